//! A link against peers that misbehave, over a stream in memory.

use tokio::io::{AsyncWriteExt, DuplexStream, duplex};

use super::*;
use crate::store::cluster_seed;

/// Runs an empty replica against a peer, and returns why the link ended. It must have stored
/// nothing, and have no claim left.
async fn refusal(peer: impl AsyncFnOnce(&mut DuplexStream) -> Result<()>) -> String {
    let ((ours, mut theirs), store) = (duplex(1 << 16), Store::new());
    let (ended, peer) = tokio::join!(run(ours, 2, &store, |_| {}), peer(&mut theirs));
    peer.unwrap();
    assert!(store.with_set(LiveSet::is_empty));
    assert_eq!(store.claim(&[digest::sha256(b"body")]).1, [1]);
    ended.unwrap_err().to_string()
}

/// Goes through a sync, up to and with an offer that names one element twice.
async fn offer(stream: &mut DuplexStream, announced: u64) -> Result<Frames<&mut DuplexStream>> {
    let (mut frames, nothing) = (Frames::new(stream), LiveSet::new(&cluster_seed()));
    frames.send(&1_u64.to_le_bytes()).await?;
    frames.receive_number().await?;
    let done = Exchange::accept().receive(&nothing, &frames.receive().await?)?;
    frames.send(&done.unwrap()).await?;
    assert_eq!(frames.receive_number().await?, 0);
    frames.send(&announced.to_le_bytes()).await?;
    frames.send(&digest::sha256(b"body").repeat(2)).await?;
    Ok(frames)
}

#[tokio::test(flavor = "multi_thread")]
async fn a_wrong_body_is_refused() {
    let peer = async |stream: &mut _| offer(stream, 2).await?.send(b"another").await;
    assert_eq!(refusal(peer).await, "a body does not match its digest");
}

#[tokio::test(flavor = "multi_thread")]
async fn more_than_was_announced_is_refused() {
    let peer = async |stream: &mut _| offer(stream, 1).await.map(drop);
    assert_eq!(refusal(peer).await, "an offer of 2, with 1 to come");
}

#[tokio::test(flavor = "multi_thread")]
async fn a_long_frame_is_refused() {
    let peer = async |stream: &mut DuplexStream| Ok(stream.write_all(&[0xff; 4]).await?);
    assert_eq!(refusal(peer).await, "a frame of 4294967295 bytes is over the limit of 1048576");
}

#[tokio::test(flavor = "multi_thread")]
async fn a_peer_that_falls_silent_is_given_up_on() {
    let peer = async |stream: &mut _| offer(stream, 2).await.map(drop);
    assert_eq!(refusal(peer).await, "deadline has elapsed");
}
