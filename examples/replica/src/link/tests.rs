//! A link against honest peers and against some that misbehave, over a stream in memory.

use std::ops::Range;

use tokio::io::{AsyncWriteExt, DuplexStream, duplex};

use super::*;
use crate::node::stored_body;
use crate::store::cluster_seed;

fn store(numbers: Range<u64>) -> Store {
    let store = Store::new();
    numbers.for_each(|number| _ = store.insert(&stored_body(number)));
    store
}

/// One sync, and the report of the side that starts it.
async fn sync(stores: &[Store; 2], expected: usize) -> Report {
    let (one, other) = duplex(1 << 16);
    let [mut first, mut second] =
        [(one, &stores[0]), (other, &stores[1])].map(|(stream, store)| Link {
            frames: Frames::new(stream),
            store,
            exchange: None,
            report: Report::default(),
        });
    tokio::try_join!(first.sync(Some(expected)), second.sync(None)).unwrap();
    first.report
}

fn are_equal([a, b]: &[Store; 2]) -> bool {
    a.with_set(|a| b.with_set(|b| a == b))
}

#[tokio::test(flavor = "multi_thread")]
async fn an_ordinary_sync_moves_the_bodies_within_two_round_trips() {
    for (each, expected, trips) in [(0, 0, 2), (12, 24, 3), (12, 0, 4), (500, 100, 4)] {
        let stores = [store(0..20_000), store(each..20_000 + each)];
        let report = sync(&stores, expected).await;
        assert!(are_equal(&stores) && !report.was_far);
        assert_eq!(
            (report.sent, report.received, report.trips),
            (each as usize, each as usize, trips)
        );
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_far_peer_catches_up_in_one_sync() {
    for (ours, theirs) in [(0..0, 0..100_000), (0..100_000, 0..0), (0..600_000, 300_000..900_000)] {
        let (overlap, stores) = (theirs.start > 0, [store(ours), store(theirs)]);
        let report = sync(&stores, 0).await;
        assert!(are_equal(&stores) && report.was_far && report.trips <= 12, "{}", report.trips);
        // So some message came in pieces.
        assert!(!overlap || report.bytes > report.trips * MAX_FRAME_BYTES);
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_busy_node_puts_an_exchange_off() {
    for busy in 0..2 {
        let stores = [store(0..0), store(0..40_000)];
        let permit = stores[busy].permit_exchange();
        assert_eq!(sync(&stores, 0).await.received, 0);
        drop(permit);
        assert_eq!(sync(&stores, 0).await.received, 40_000);
    }
}

/// Runs a replica against a peer, and returns why the link ended.
async fn refusal(peer: impl AsyncFnOnce(&mut DuplexStream) -> Result<()>) -> String {
    let ((ours, mut theirs), store) = (duplex(1 << 20), store(0..20_000));
    let (ended, peer) = tokio::join!(run(ours, false, &store, |_| {}), peer(&mut theirs));
    peer.unwrap();
    ended.unwrap_err().to_string()
}

async fn turn(stream: &mut DuplexStream, kind: Kind, frame: &[u8], times: usize) -> Result<()> {
    let mut frames = Frames::new(stream);
    for _ in 0..times {
        frames.send(kind, frame).await?;
    }
    frames.send(Kind::End, &[]).await
}

#[tokio::test(flavor = "multi_thread")]
async fn asking_for_too_much_is_refused() {
    let empty = LiveSet::new(&cluster_seed()).packets(0, PACKET_BYTES).unwrap().next().unwrap();
    for (kind, frame, times, expected) in [
        (Kind::Packet, &empty[..], 2, "512 packets asked for are over the limit of 256"),
        (Kind::Packet, &empty, 300, "257 packets in a turn are over the limit of 256"),
        (Kind::Wants, &[0; 60_000], 7, "70000 wants in a turn are over the limit of 65536"),
        (Kind::Wants, &[0; 7], 1, "7 bytes are not whole ids"),
    ] {
        assert_eq!(refusal(async |stream| turn(stream, kind, frame, times).await).await, expected);
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_long_frame_is_refused() {
    let peer = async |stream: &mut DuplexStream| Ok(stream.write_all(&[0, 0, 0, 0, 1]).await?);
    assert_eq!(refusal(peer).await, "a frame of 16777216 bytes is over the limit of 65536");
}

#[tokio::test(flavor = "multi_thread")]
async fn a_peer_that_falls_silent_is_given_up_on() {
    let peer = async |stream: &mut DuplexStream| Ok(stream.write_all(&[0, 9, 0, 0, 0]).await?);
    assert_eq!(refusal(peer).await, "deadline has elapsed");
}
