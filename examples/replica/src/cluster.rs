//! Runs the replicas, kills one and starts it again, and checks that all end with every element.

use std::env;
use std::process::Stdio;
use std::time::Duration;

use distbloom::digest;
use tokio::io::{AsyncBufReadExt, BufReader};
use tokio::process::{Child, Command};
use tokio::sync::mpsc::{self, UnboundedSender};
use tokio::time::{sleep, timeout};

use crate::Result;
use crate::node::{WRITES, stored_body, written_body};
use crate::store::fingerprint;

const REPLICAS: usize = 3;

pub async fn run(stored: u64) -> Result<()> {
    let deadline = Duration::from_secs(90 + stored / 50_000);
    timeout(deadline, converge(stored))
        .await
        .map_err(|_| "the replicas did not converge in time")?
}

async fn converge(stored: u64) -> Result<()> {
    let written = (0..REPLICAS as u64).flat_map(|id| (0..WRITES).map(move |i| written_body(id, i)));
    let bodies = (0..stored).map(stored_body).chain(written);
    let all = Vec::from_iter(bodies.map(|body| digest::sha256(&body)));
    let expected = fingerprint(&all);

    // Each dials those that started before it.
    let (sender, mut lines) = mpsc::unbounded_channel();
    let (mut children, mut addresses) = (Vec::new(), Vec::new());
    for id in 0..REPLICAS {
        let (child, address) = spawn(id, "127.0.0.1:0", stored, &addresses, sender.clone()).await?;
        children.push(child);
        addresses.push(address);
    }
    println!("{REPLICAS} replicas hold {stored} elements, and take {WRITES} writes each");

    sleep(Duration::from_millis(800)).await;
    children[0].kill().await?;
    children[0] = spawn(0, &addresses[0], 0, &[], sender).await?.0;
    println!("replica 0 was killed, and has started again on its port with nothing");

    let (mut has_all, mut syncs) = ([false; REPLICAS], Vec::new());
    while has_all != [true; REPLICAS] {
        let (id, line) = lines.recv().await.ok_or("every replica has ended")?;
        let received = value(&line, "received").and_then(|count| count.parse::<u64>().ok());
        match (value(&line, "fingerprint"), received) {
            (Some(fingerprint), _) => has_all[id] = fingerprint == expected,
            // A round in which a replica catches up is worth a line of its own.
            (_, Some(..WRITES)) => syncs.push(line),
            _ => println!("replica {id}: {line}"),
        }
    }
    println!("all hold the same {} elements", all.len());
    summarise(&syncs)
}

async fn spawn(
    id: usize,
    address: &str,
    stored: u64,
    peers: &[String],
    sender: UnboundedSender<(usize, String)>,
) -> Result<(Child, String)> {
    let mut command = Command::new(env::current_exe()?);
    command.args(["node", "--attached", "--listen", address]);
    command.args(["--writer", &id.to_string(), "--stored", &stored.to_string()]);
    command.args(peers.iter().flat_map(|peer| ["--peer", peer]));
    let mut child =
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).kill_on_drop(true).spawn()?;
    let mut lines = BufReader::new(child.stdout.take().expect("piped")).lines();
    let first = lines.next_line().await?.unwrap_or_default();
    let address = value(&first, "address").ok_or("a replica did not start")?.to_owned();
    tokio::spawn(async move {
        while let Ok(Some(line)) = lines.next_line().await {
            _ = sender.send((id, line));
        }
    });
    Ok((child, address))
}

fn value<'a>(line: &'a str, label: &str) -> Option<&'a str> {
    line.split(' ').find_map(|pair| pair.strip_prefix(label)?.strip_prefix('='))
}

/// Each side of each round that moved bodies has given its line.
fn summarise(syncs: &[String]) -> Result<()> {
    let median = |labels: &[&str]| {
        let figure =
            |line| labels.iter().filter_map(|label| value(line, label)?.parse::<u64>().ok()).sum();
        let mut figures: Vec<u64> = syncs.iter().map(|line| figure(line)).collect();
        figures.sort_unstable();
        figures.get(figures.len() / 2).copied().ok_or("no round found a difference")
    };
    println!(
        "the median of {} rounds moved {} bodies in {} one-way trips, with {} other \
         bytes and {} µs of CPU on each side",
        syncs.len() / 2,
        median(&["sent", "received"])?,
        median(&["trips"])?,
        median(&["bytes"])?,
        median(&["cpu_us"])?,
    );
    Ok(())
}
