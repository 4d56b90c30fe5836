//! A link against honest peers and against some that misbehave, over a stream in memory.

use std::ops::Range;

use tokio::io::{AsyncWriteExt, DuplexStream, duplex};

use super::*;
use crate::node::stored_body;
use crate::store::cluster_seed;

async fn store(numbers: Range<u64>) -> Store {
    let store = Store::new();
    store.insert(numbers.map(stored_body)).await;
    store
}

/// One round, and the report of the side that opens it.
async fn round(stores: &[Store; 2]) -> Report {
    let (one, other) = duplex(1 << 16);
    let [mut first, mut second] =
        [(one, &stores[0]), (other, &stores[1])].map(|(stream, store)| Link {
            frames: Frames::new(stream),
            store,
            report: Report::default(),
        });
    tokio::try_join!(first.round(true), second.round(false)).unwrap();
    first.report
}

async fn are_equal([a, b]: &[Store; 2]) -> bool {
    a.with_set(LiveSet::clone).await == b.with_set(LiveSet::clone).await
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

#[tokio::test(flavor = "multi_thread")]
async fn asking_for_too_much_fills_one_turn_and_no_more() {
    let (gossip, store) = (Gossip::new(MAX_FRAME_BYTES).unwrap(), store(0..20_000).await);
    let empty = LiveSet::new(&cluster_seed());
    let wants_all = (0..).find_map(|random| gossip.open(&empty, random).unwrap().get(1).cloned());
    let theirs = Turn { messages: vec![wants_all.unwrap(); 1_000], ..Turn::default() };
    let ours = store.with_set(|set| theirs.answer(gossip, set)).await.unwrap();
    assert_eq!(size_of_val(&ours.elements[..]) / FULL_TURN_BYTES, 1);
}

/// On one worker, a lock that blocked it would stop the timer that lets the reader go.
#[tokio::test(flavor = "multi_thread", worker_threads = 1)]
async fn a_writer_that_waits_holds_up_no_worker() {
    let (store, (done, wait)) = (std::sync::Arc::new(Store::new()), std::sync::mpsc::channel());
    let (reading, writing) = (store.clone(), store.clone());
    let patience = Duration::from_secs(10);
    let reader =
        tokio::spawn(async move { reading.with_set(move |_| wait.recv_timeout(patience)).await });
    sleep(Duration::from_millis(50)).await;
    let writer = tokio::spawn(async move { writing.insert([stored_body(1)]).await });
    tokio::spawn(async move {
        sleep(Duration::from_millis(50)).await;
        done.send(())
    });
    assert!(reader.await.unwrap().is_ok() && writer.await.unwrap() > 0);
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
    assert!(refusal(&[0, 1, 0, 0, 0, 7, 2, 0, 0, 0, 0]).await.contains("is cut short"));
}

#[tokio::test(flavor = "multi_thread")]
async fn a_peer_that_falls_silent_is_given_up_on() {
    assert_eq!(refusal(&[0, 9, 0, 0, 0]).await, "deadline has elapsed");
}
