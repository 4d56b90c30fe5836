//! One replica. It reports on standard output, as a word and then `label=value` pairs.

use std::future::pending;
use std::io::{Write, stdout};
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use clap::Args;
use tokio::io;
use tokio::net::{TcpListener, TcpStream};
use tokio::time::{interval, sleep};

use crate::Result;
use crate::link::{self, Report};
use crate::socket;
use crate::store::Store;

pub const WRITES: u64 = 1_000;
const BETWEEN_WRITES: Duration = Duration::from_millis(2);
const BETWEEN_TRIES: Duration = Duration::from_millis(200);

/// Unlike `println!`, it does not end its task once nobody reads.
macro_rules! say {
    ($($line:tt)*) => {
        _ = writeln!(stdout(), $($line)*)
    };
}

#[derive(Args)]
pub struct Options {
    /// Where peers find it. Port 0 takes any that is free.
    #[arg(long, value_name = "ADDRESS", default_value = "127.0.0.1:0")]
    listen: SocketAddr,
    /// A replica to dial, again whenever the link fails. It can be given several times.
    #[arg(long = "peer", value_name = "ADDRESS")]
    peers: Vec<SocketAddr>,
    /// The elements that it starts with, which are the same on every replica.
    #[arg(long, value_name = "COUNT", default_value_t = 0)]
    stored: u64,
    /// Takes a thousand writes, which differ for each such number.
    #[arg(long, value_name = "NUMBER")]
    writer: Option<u64>,
    /// Ends when standard input does.
    #[arg(long)]
    attached: bool,
}

/// Stands for what a replica has on its disk.
pub fn stored_body(number: u64) -> Vec<u8> {
    format!("stored element {number}").into()
}

/// Stands for what its clients send.
pub fn written_body(writer: u64, number: u64) -> Vec<u8> {
    format!("write {number} to replica {writer}").into()
}

pub async fn run(options: Options) -> Result<()> {
    let store = Arc::new(Store::new());
    store.insert((0..options.stored).map(stored_body)).await;
    let listener = TcpListener::bind(options.listen).await;
    let listener =
        listener.map_err(|error| format!("cannot listen on {}: {error}", options.listen))?;
    say!("listens address={}", listener.local_addr()?);

    for peer in options.peers {
        tokio::spawn(dial(peer, Arc::clone(&store)));
    }
    if let Some(writer) = options.writer {
        tokio::spawn(write(writer, Arc::clone(&store)));
    }
    tokio::spawn(say_what_it_holds(Arc::clone(&store)));
    tokio::spawn(listen(listener, store));
    if !options.attached {
        return pending().await;
    }
    Ok(io::copy(&mut io::stdin(), &mut io::sink()).await.map(drop)?)
}

async fn write(writer: u64, store: Arc<Store>) {
    let mut ticks = interval(BETWEEN_WRITES);
    for number in 0..WRITES {
        ticks.tick().await;
        store.insert([written_body(writer, number)]).await;
    }
}

/// Whenever the set has come to rest, since the fingerprint reads all of it.
async fn say_what_it_holds(store: Arc<Store>) {
    let (mut seen, mut said) = (None, None);
    loop {
        sleep(BETWEEN_TRIES).await;
        let len = store.len().await;
        if seen.replace(len) == Some(len) && said.replace(len) != Some(len) {
            let (len, fingerprint) = store.len_and_fingerprint().await;
            say!("holds elements={len} fingerprint={fingerprint}");
        }
    }
}

async fn listen(listener: TcpListener, store: Arc<Store>) {
    loop {
        match listener.accept().await {
            Ok((stream, peer)) => {
                tokio::spawn(keep_in_sync(stream, peer, false, Arc::clone(&store)));
            }
            // Such as for too many open files, which passes.
            Err(error) => {
                say!("refused error=\"{error}\"");
                sleep(BETWEEN_TRIES).await;
            }
        }
    }
}

async fn dial(peer: SocketAddr, store: Arc<Store>) {
    // A peer that stays away for one reason gets one line.
    let mut said = None;
    loop {
        match socket::connect(peer).await {
            Ok(stream) => {
                said = None;
                keep_in_sync(stream, peer, true, Arc::clone(&store)).await;
            }
            Err(error) => {
                if said.replace(error.to_string()) != said {
                    say!("unreachable peer={peer} error=\"{error}\"");
                }
            }
        }
        sleep(BETWEEN_TRIES).await;
    }
}

async fn keep_in_sync(stream: TcpStream, peer: SocketAddr, has_dialled: bool, store: Arc<Store>) {
    let report = |Report { sent, received, trips, bytes, cpu }| {
        if sent + received > 0 {
            let cpu = cpu.as_micros();
            say!(
                "synced peer={peer} sent={sent} received={received} trips={trips} \
                 bytes={bytes} cpu_us={cpu}"
            );
        }
    };
    let sync = async {
        socket::prepare(&stream)?;
        link::run(stream, has_dialled, &store, report).await
    };
    if let Err(error) = sync.await {
        say!("lost peer={peer} error=\"{error}\"");
    }
}
