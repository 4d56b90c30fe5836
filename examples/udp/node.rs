//! One node. It reports on standard output, as a word and then `label=value` pairs.

use std::net::SocketAddr;
use std::time::{Duration, Instant};
use std::{io, process, thread};

use clap::Args;
use distbloom::{Checksum, Digest, Gossip, LiveSet, Seed, digest};

use crate::Result;
use crate::link::{Datagram, Link, MESSAGE_BYTES};

struct Node {
    gossip: Gossip,
    set: LiveSet,
    /// In the order of the set's digests.
    bodies: Vec<Vec<u8>>,
    link: Link,
}

impl Node {
    /// The nodes trust their writers, so any random numbers will do.
    fn open_round(&mut self, peer: SocketAddr) -> Result<()> {
        let messages = self.gossip.open(&self.set, fastrand::u64(..))?;
        self.link.send_messages(peer, messages);
        Ok(())
    }

    fn receive(&mut self, peer: SocketAddr, datagram: Datagram) -> Result<()> {
        match datagram {
            Datagram::Message(message) => {
                let answer = self.gossip.answer(&self.set, &message, fastrand::u64(..))?;
                let places = answer.elements.iter().filter_map(|digest| self.set.index_of(digest));
                self.link.send_bodies(peer, places.map(|place| &self.bodies[place][..]));
                self.link.send_messages(peer, answer.messages);
            }
            Datagram::Bodies(bodies) => bodies.into_iter().for_each(|body| self.store(body)),
        }
        Ok(())
    }

    /// A body is stored under its own hash, so a peer cannot pass it off as another.
    fn store(&mut self, body: Vec<u8>) {
        if self.set.insert(&digest::sha256(&body)) {
            self.bodies.push(body);
        }
    }
}

pub const WRITES: u64 = 1_000;
const BETWEEN_WRITES: Duration = Duration::from_millis(2);
const BETWEEN_ROUNDS: Duration = Duration::from_millis(40);
const BETWEEN_REPORTS: Duration = Duration::from_millis(200);

#[derive(Args)]
pub struct Options {
    /// Where its peers find it.
    #[arg(long, value_name = "ADDRESS")]
    listen: SocketAddr,
    /// A node to sync with. It can be given several times, and no other is answered.
    #[arg(long = "peer", value_name = "ADDRESS", required = true)]
    peers: Vec<SocketAddr>,
    /// The elements that it starts with, which are the same on every node.
    #[arg(long, value_name = "COUNT", default_value_t = 0)]
    stored: u64,
    /// Takes a thousand writes, which differ for each such number.
    #[arg(long, value_name = "NUMBER")]
    writer: Option<u64>,
    /// The percentage of datagrams that it drops as they come.
    #[arg(long, value_name = "PERCENT", default_value_t = 0, value_parser = clap::value_parser!(u8).range(..100))]
    loss: u8,
}

/// Stands for what a node has on its disk.
pub fn stored_body(number: u64) -> Vec<u8> {
    format!("stored {number}").into()
}

/// Stands for what its clients send.
pub fn written_body(writer: u64, number: u64) -> Vec<u8> {
    format!("write {number} to node {writer}").into()
}

/// Equal for equal sets.
pub fn fingerprint(digests: &[Digest]) -> u128 {
    let mut checksum = Checksum::new(&Seed::from(0));
    checksum.extend(digests);
    u128::from_le_bytes(checksum.to_bytes())
}

pub fn run(Options { listen, peers, stored, writer, loss }: Options) -> Result<()> {
    let link = Link::bind(listen, peers.clone(), loss)?;
    // Every node of a cluster has the same seed.
    let (gossip, set) = (Gossip::new(MESSAGE_BYTES)?, LiveSet::new(&Seed::from(1)));
    let mut node = Node { gossip, set, bodies: Vec::new(), link };
    (0..stored).for_each(|number| node.store(stored_body(number)));
    thread::spawn(|| process::exit(io::copy(&mut io::stdin(), &mut io::sink()).is_err().into()));

    let start = Instant::now();
    let mut writes =
        writer.into_iter().flat_map(|id| (0..WRITES).map(move |i| written_body(id, i)));
    let (mut next_write, mut next_round, mut next_report) = (start, start, start);
    let (mut rounds, mut seen, mut said) = (0, None, None);
    loop {
        if let Some((peer, datagram)) = node.link.receive()?
            && let Err(error) = node.receive(peer, datagram)
        {
            eprintln!("udp: dropped a message from {peer}: {error}");
        }
        let now = Instant::now();
        if now >= next_write {
            next_write += BETWEEN_WRITES;
            writes.next().into_iter().for_each(|body| node.store(body));
        }
        // A round that overlaps the last would ask again for what is still on its way.
        if now >= next_round && node.link.is_idle() {
            (next_round, rounds) = (now + BETWEEN_ROUNDS, rounds + 1);
            node.open_round(peers[fastrand::usize(..peers.len())])?;
        }
        // Whenever the set has come to rest, since the fingerprint reads all of it.
        if now >= next_report {
            next_report = now + BETWEEN_REPORTS;
            let len = Some(node.set.len());
            if std::mem::replace(&mut seen, len) == len && std::mem::replace(&mut said, len) != len
            {
                let (fingerprint, [messages, bodies]) =
                    (fingerprint(node.set.as_slice()), node.link.bytes_sent);
                println!(
                    "holds fingerprint={fingerprint:032x} elements={} rounds_opened={rounds} \
                     message_bytes={messages} body_bytes={bodies}",
                    node.set.len()
                );
            }
        }
    }
}
