//! One replica. It reports on standard output, and ends when its standard input does.

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use tokio::io;
use tokio::net::{TcpListener, TcpStream};
use tokio::time::{interval, sleep};

use crate::Result;
use crate::link::{self, Report};
use crate::store::{Store, fingerprint};

pub const WRITES: u64 = 1_000;
const BETWEEN_WRITES: Duration = Duration::from_millis(2);

/// Stands for what a replica has on its disk.
pub fn stored_body(number: u64) -> Vec<u8> {
    format!("stored element {number}").into()
}

/// Stands for what its clients send.
pub fn written_body(id: u64, number: u64) -> Vec<u8> {
    format!("write {number} to replica {id}").into()
}

pub async fn run(id: &str, stored: &str, peers: &[String]) -> Result<()> {
    let (id, store): (u64, _) = (id.parse()?, Arc::new(Store::new()));
    (0..stored.parse()?).for_each(|number| store.insert(&stored_body(number)));
    let listener = TcpListener::bind("127.0.0.1:0").await?;
    println!("listens {}", listener.local_addr()?);

    for peer in peers {
        tokio::spawn(dial(peer.parse()?, id, Arc::clone(&store)));
    }
    tokio::spawn(write(id, Arc::clone(&store)));
    tokio::spawn(async move {
        while let Ok((stream, _)) = listener.accept().await {
            tokio::spawn(keep_in_sync(stream, id, Arc::clone(&store)));
        }
    });
    io::copy(&mut io::stdin(), &mut io::sink()).await?;
    Ok(())
}

async fn write(id: u64, store: Arc<Store>) {
    let mut ticks = interval(BETWEEN_WRITES);
    for number in 0..WRITES {
        ticks.tick().await;
        store.insert(&written_body(id, number));
    }
    loop {
        println!("holds {}", store.with_set(|set| fingerprint(set)));
        sleep(Duration::from_millis(200)).await;
    }
}

async fn dial(peer: SocketAddr, id: u64, store: Arc<Store>) {
    loop {
        if let Ok(stream) = TcpStream::connect(peer).await {
            keep_in_sync(stream, id, Arc::clone(&store)).await;
        }
        sleep(Duration::from_millis(200)).await;
    }
}

async fn keep_in_sync(stream: TcpStream, id: u64, store: Arc<Store>) {
    // Each side waits for the other's short message, so none may be held back.
    _ = stream.set_nodelay(true);
    let report = |Report { bytes, cpu, offered, received, has_crossed }| {
        let (cpu, crossed) = (cpu.as_micros(), u8::from(has_crossed));
        println!("synced {offered} {bytes} {cpu} {received} {crossed}");
    };
    if let Err(error) = link::run(stream, id, &store, report).await {
        println!("lost {error}");
    }
}
