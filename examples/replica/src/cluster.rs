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
const STORED: u64 = 100_000;
const DEADLINE: Duration = Duration::from_secs(90);

pub async fn run() -> Result<()> {
    timeout(DEADLINE, converge()).await.map_err(|_| "the replicas did not converge in time")?
}

async fn converge() -> Result<()> {
    let written = (0..REPLICAS as u64).flat_map(|id| (0..WRITES).map(move |i| written_body(id, i)));
    let bodies = (0..STORED).map(stored_body).chain(written);
    let all = Vec::from_iter(bodies.map(|body| digest::sha256(&body)));
    let expected = fingerprint(&all).to_string();

    // Each dials those that started before it.
    let (sender, mut lines) = mpsc::unbounded_channel();
    let (mut children, mut addresses) = (Vec::new(), Vec::new());
    for id in 0..REPLICAS {
        let (child, address) = spawn(id, STORED, &addresses, sender.clone()).await?;
        children.push(child);
        addresses.push(address);
    }
    println!("{REPLICAS} replicas hold {STORED} elements, and take {WRITES} writes each");

    let last = REPLICAS - 1;
    sleep(Duration::from_millis(800)).await;
    children[last].kill().await?;
    children[last] = spawn(last, 0, &addresses[..last], sender).await?.0;
    println!("replica {last} was killed, and has started again with nothing");

    let (mut has_all, mut syncs) = ([false; REPLICAS], Vec::new());
    while has_all != [true; REPLICAS] {
        let (id, line) = lines.recv().await.ok_or("every replica has ended")?;
        match line.split_once(' ') {
            Some(("holds", fingerprint)) => has_all[id] = fingerprint == expected,
            Some(("synced", figures)) => {
                let figures = figures.split(' ').map(str::parse);
                syncs.push(figures.collect::<std::result::Result<Vec<u64>, _>>()?);
            }
            _ => println!("replica {id}: {line}"),
        }
    }
    println!("all hold the same {} elements", all.len());
    summarise(syncs)
}

async fn spawn(
    id: usize,
    stored: u64,
    peers: &[String],
    sender: UnboundedSender<(usize, String)>,
) -> Result<(Child, String)> {
    let mut command = Command::new(env::current_exe()?);
    command.args(["node", &id.to_string(), &stored.to_string()]).args(peers);
    let mut child =
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).kill_on_drop(true).spawn()?;
    let mut lines = BufReader::new(child.stdout.take().expect("piped")).lines();
    let first = lines.next_line().await?.unwrap_or_default();
    let address = first.strip_prefix("listens ").ok_or("a replica did not start")?.to_owned();
    tokio::spawn(async move {
        while let Ok(Some(line)) = lines.next_line().await {
            _ = sender.send((id, line));
        }
    });
    Ok((child, address))
}

/// Each side of each sync has given its figures, in the order that `node.rs` prints them.
fn summarise(mut syncs: Vec<Vec<u64>>) -> Result<()> {
    let total = |figure: usize| syncs.iter().map(|sync| sync[figure]).sum::<u64>();
    let (count, crossed, offered, sent) = (syncs.len() / 2, total(4) / 2, total(0) / 2, total(3));
    println!("{count} syncs, of which both sides started {crossed} at once");
    println!("{offered} elements were offered, and {sent} were wanted and sent");

    syncs.retain(|sync| sync[0] > 0);
    let mut median = |figure: usize| {
        syncs.sort_unstable_by_key(|sync| sync[figure]);
        syncs.get(syncs.len() / 2).map(|sync| sync[figure]).ok_or("no sync found a difference")
    };
    let (differences, bytes, cpu) = (median(0)?, median(1)?, median(2)?);
    println!(
        "the median sync found {differences} differences, in {bytes} bytes and {cpu} µs of CPU on each side"
    );
    Ok(())
}
