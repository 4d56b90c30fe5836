//! Runs the nodes, and checks that all end with every element.

use std::io::{BufRead, BufReader};
use std::net::UdpSocket;
use std::process::{Command, Stdio};
use std::sync::mpsc;
use std::time::{Duration, Instant};
use std::{env, thread};

use clap::{Args, value_parser};
use distbloom::digest;

use crate::Result;
use crate::node::{WRITES, fingerprint, stored_body, written_body};

#[derive(Args)]
pub struct Options {
    /// How many processes to start. The last joins empty.
    #[arg(long, value_name = "COUNT", default_value_t = 4, value_parser = value_parser!(u64).range(2..=64))]
    nodes: u64,
    /// The elements that each of the others starts with.
    #[arg(long, value_name = "COUNT", default_value_t = 100_000)]
    stored: u64,
    /// The percentage of datagrams that are lost.
    #[arg(long, value_name = "PERCENT", default_value_t = 20, value_parser = value_parser!(u8).range(..100))]
    loss: u8,
    /// How long each datagram takes.
    #[arg(long, value_name = "MILLISECONDS", default_value_t = 0, value_parser = value_parser!(u16).range(..=10_000))]
    delay: u16,
    /// Sends a body as soon as a peer seems to lack it, without offering it first. A `node`
    /// needs this to serve a peer whose program predates offers.
    #[arg(long)]
    at_once: bool,
}

/// What a trip takes on the loopback of a busy machine.
const LOOPBACK_MILLISECONDS: u16 = 10;

pub fn run(&Options { nodes, stored, loss, delay, at_once }: &Options) -> Result<()> {
    let written = (0..nodes).flat_map(|id| (0..WRITES).map(move |number| written_body(id, number)));
    let all = Vec::from_iter(
        (0..stored).map(stored_body).chain(written).map(|body| digest::sha256(&body)),
    );
    let expected = format!("holds fingerprint={:032x} ", fingerprint(&all));

    // Each node must know the others from its start, so free ports are found first.
    let sockets: Vec<_> =
        (0..nodes).map(|_| UdpSocket::bind("127.0.0.1:0")).collect::<std::io::Result<_>>()?;
    let addresses: Vec<_> =
        sockets.into_iter().map(|socket| socket.local_addr()).collect::<std::io::Result<_>>()?;

    // The nodes end with this process, which holds their standard input.
    let ((sender, lines), mut children, start) = (mpsc::channel(), Vec::new(), Instant::now());
    for (id, address) in (0..nodes).zip(&addresses) {
        let stored = if id + 1 < nodes { stored } else { 0 };
        let mut command = Command::new(env::current_exe()?);
        command.args(
            format!("node --listen {address} --stored {stored} --writer {id} --loss {loss}")
                .split(' '),
        );
        let trip = delay + LOOPBACK_MILLISECONDS;
        command.args([format!("--delay={delay}"), format!("--trip={trip}")]);
        command.args(at_once.then_some("--at-once"));
        command.args(
            addresses.iter().filter(|&peer| peer != address).map(|peer| format!("--peer={peer}")),
        );
        let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn()?;
        let (output, sender) =
            (BufReader::new(child.stdout.take().expect("piped")), sender.clone());
        thread::spawn(move || {
            output
                .lines()
                .map_while(std::io::Result::ok)
                .for_each(|line| _ = sender.send(Ok((id, line))));
            _ = sender.send(Err(format!("node {id} has ended")));
        });
        children.push(child);
    }
    println!(
        "{} nodes hold {stored} elements and one joins empty. Each takes {WRITES} writes. \
         Datagrams take {delay} ms, and {loss}% of them are lost.",
        nodes - 1
    );

    let patience = Duration::from_secs((120 + stored / 5_000) * (1 + u64::from(delay) / 100));
    let (mut done, mut next_progress) = (0, Duration::ZERO);
    while done < nodes {
        let line = lines.recv_timeout(patience.saturating_sub(start.elapsed()));
        let (id, line) =
            line.map_err(|_| format!("the nodes did not converge in {patience:?}"))??;
        if let Some(figures) = line.strip_prefix(&expected) {
            println!("node {id} has all after {:.1?}: {figures}", start.elapsed());
            done += 1;
        } else if let Some(distance) = line.strip_prefix("is_behind ")
            && id + 1 == nodes
            && start.elapsed() >= next_progress
        {
            println!("node {id} catches up after {:.1?}: {distance}", start.elapsed());
            next_progress = start.elapsed().mul_f64(1.25);
        }
    }
    Ok(())
}
