//! A link against honest peers and against some that misbehave, over a stream in memory.

use std::collections::BTreeSet;
use std::ops::Range;

use distbloom::{Error, digest};
use tokio::io::{AsyncWriteExt, DuplexStream, duplex};

use super::*;
use crate::node::stored_body;
use crate::store::{fingerprint, shard_of, shard_seed};

async fn store(numbers: Range<u64>) -> Store {
    let store = Store::new();
    store.insert(numbers.map(stored_body)).await;
    store
}

fn link(stream: DuplexStream, store: &Store) -> Link<'_, DuplexStream> {
    Link { frames: Frames::new(stream), store, report: Report::default() }
}

/// One round, and the report of the side that opens it.
async fn round(stores: &[Store; 2]) -> Report {
    let (one, other) = duplex(1 << 16);
    let (mut first, mut second) = (link(one, &stores[0]), link(other, &stores[1]));
    tokio::try_join!(first.round(true), second.round(false)).unwrap();
    first.report
}

async fn are_equal([a, b]: &[Store; 2]) -> bool {
    for shard in 0..SHARDS {
        if a.with_set(shard, LiveSet::clone).await != b.with_set(shard, LiveSet::clone).await {
            return false;
        }
    }
    true
}

#[tokio::test(flavor = "multi_thread")]
async fn an_ordinary_round_moves_the_bodies_within_two_round_trips() {
    fastrand::seed(1);
    for (each, trips) in [(0, 2), (12, 3), (500, 4)] {
        let stores = [store(0..20_000).await, store(each..20_000 + each).await];
        let report = round(&stores).await;
        assert!(are_equal(&stores).await);
        assert_eq!(
            (report.sent, report.received, report.trips),
            (each as usize, each as usize, trips)
        );
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_far_peer_catches_up_in_a_few_rounds() {
    fastrand::seed(1);
    for (ours, theirs, rounds) in
        [(0..0, 0..100_000, 1), (0..100_000, 0..0, 1), (0..600_000, 300_000..900_000, 3)]
    {
        let stores = [store(ours).await, store(theirs).await];
        for _ in 0..rounds {
            round(&stores).await;
        }
        assert!(are_equal(&stores).await);
    }
}

/// The answer to a thousand messages for each shard, which each ask for all of it.
async fn answer_to_wanting_all(store: &Store) -> Turn {
    let (gossip, mut theirs) = (Gossip::new(MAX_MESSAGE_BYTES).unwrap(), Turn::default());
    for shard in 0..SHARDS {
        let empty = LiveSet::new(&shard_seed(shard));
        let filter = (0..).find_map(|random| gossip.open(&empty, random).unwrap().get(1).cloned());
        theirs.add(shard, vec![filter.unwrap(); 1_000], Vec::new());
    }
    link(duplex(1).0, store).answer(gossip, theirs).await.unwrap()
}

#[tokio::test(flavor = "multi_thread")]
async fn asking_for_too_much_fills_one_turn_and_no_more() {
    fastrand::seed(1);
    let ours = answer_to_wanting_all(&store(0..20_000).await).await;
    assert_eq!(size_of_val(&ours.elements[..]) / FULL_TURN_BYTES, 1);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_full_turn_starves_no_shard() {
    fastrand::seed(1);
    let ours = answer_to_wanting_all(&store(0..20_000).await).await;
    assert!(ours.is_full());
    assert!(BTreeSet::from_iter(ours.elements.iter().map(shard_of)).into_iter().eq(0..SHARDS));
}

#[tokio::test(flavor = "multi_thread")]
async fn tables_name_a_difference_too_large_for_those_of_one_set() {
    fastrand::seed(1);
    let stores = [store(0..800_000).await, store(40_000..840_000).await];
    let report = round(&stores).await;
    // Filters would hide one in a hundred of the 80,000, or more.
    assert!(report.sent + report.received > 79_900);
}

#[tokio::test(flavor = "multi_thread")]
async fn the_filters_of_an_opening_share_one_cap() {
    fastrand::seed(1);
    let store = store(0..400_000).await;
    let mut lens = Vec::new();
    for _ in 0..8 {
        let opening = link(duplex(1).0, &store).open().await.unwrap();
        lens.extend(opening.messages.iter().map(|(_, message)| message.len()));
    }
    assert!(lens.len() > 8 * usize::from(SHARDS), "none had a filter");
    assert!(lens.iter().all(|len| len * usize::from(SHARDS) <= MAX_FRAME_BYTES));
}

#[tokio::test(flavor = "multi_thread")]
async fn a_fingerprint_covers_every_shard() {
    let digests = Vec::from_iter((0..1_000).map(|number| digest::sha256(&stored_body(number))));
    assert_eq!(store(0..1_000).await.len_and_fingerprint().await, (1_000, fingerprint(&digests)));
}

/// On one worker, a lock that blocked it would stop the timer that lets the reader go.
#[tokio::test(flavor = "multi_thread", worker_threads = 1)]
async fn a_writer_that_waits_holds_up_no_worker() {
    let (store, (done, wait)) = (std::sync::Arc::new(Store::new()), std::sync::mpsc::channel());
    let (reading, writing) = (store.clone(), store.clone());
    let (patience, shard) = (Duration::from_secs(10), shard_of(&digest::sha256(&stored_body(1))));
    let reader =
        tokio::spawn(
            async move { reading.with_set(shard, move |_| wait.recv_timeout(patience)).await },
        );
    sleep(Duration::from_millis(50)).await;
    let writer = tokio::spawn(async move { writing.insert([stored_body(1)]).await });
    tokio::spawn(async move {
        sleep(Duration::from_millis(50)).await;
        done.send(())
    });
    assert!(reader.await.unwrap().is_ok() && writer.await.is_ok());
    assert_eq!(store.len().await, 1);
}

/// Runs a replica against a peer that sends these bytes, and returns why the link ended.
async fn refusal(bytes: &[u8]) -> String {
    let ((ours, mut theirs), store): ((_, DuplexStream), _) = (duplex(1 << 20), store(0..20).await);
    theirs.write_all(bytes).await.unwrap();
    run(ours, false, &store, |_| {}).await.unwrap_err().to_string()
}

#[tokio::test(flavor = "multi_thread")]
async fn a_long_frame_or_a_bad_message_is_refused() {
    assert_eq!(
        refusal(&[0, 0, 0, 0, 1]).await,
        "a frame of 16777216 bytes is over the limit of 65536"
    );
    assert!(refusal(&[0, 2, 0, 0, 0, 0, 7, 2, 0, 0, 0, 0]).await.contains("is cut short"));
}

#[tokio::test(flavor = "multi_thread")]
async fn a_message_with_a_bad_shard_or_the_wrong_one_is_refused() {
    assert_eq!(refusal(&[0, 1, 0, 0, 0, 16]).await, "shard 16 is over the limit of 15");
    assert!(refusal(b"\0\x03\0\0\0DP\x01").await.starts_with("the peer is of an older version"));
    assert!(refusal(&[0, 0, 0, 0, 0]).await.contains("has no shard's number"));

    let (gossip, mut theirs) = (Gossip::new(MAX_MESSAGE_BYTES).unwrap(), Turn::default());
    theirs.add(3, gossip.open(&LiveSet::new(&shard_seed(2)), 1).unwrap(), Vec::new());
    let error = link(duplex(1).0, &Store::new()).answer(gossip, theirs).await.err().unwrap();
    assert!(matches!(error.downcast_ref(), Some(Error::ForeignSeed { .. })), "{error}");
}

#[tokio::test(start_paused = true)]
async fn a_peer_that_falls_silent_is_given_up_on() {
    let (ours, mut theirs) = duplex(1 << 20);
    theirs.write_all(&[0, 9, 0, 0, 0]).await.unwrap();
    let error = run(ours, false, &Store::new(), |_| {}).await.unwrap_err();
    assert_eq!(error.to_string(), "the link is silent, or slower than 100 KB a second");
}
