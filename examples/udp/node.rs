//! One node. It reports on standard output, as a word and then `label=value` pairs.

use std::net::SocketAddr;
use std::time::{Duration, Instant};
use std::{io, process, thread};

use clap::{Args, value_parser};
use distbloom::{Checksum, Digest, Distance, Gossip, LiveSet, Seed, digest};

use crate::Result;
use crate::asking::{Asking, Limits};
use crate::link::{BYTES_A_SECOND, Datagram, Faults, Link, MESSAGE_BYTES};

struct Node {
    gossip: Gossip,
    set: LiveSet,
    /// In the order of the set's digests.
    bodies: Vec<Vec<u8>>,
    asking: Asking<SocketAddr>,
    start: Instant,
    link: Link,
}

impl Node {
    /// The nodes trust their writers, so any random numbers will do.
    fn open_round(&mut self, peer: SocketAddr) -> Result<()> {
        let messages = self.gossip.open(&self.set, fastrand::u64(..))?;
        self.link.send_messages(peer, messages);
        Ok(())
    }

    fn answer(&mut self, peer: SocketAddr, message: &[u8]) -> Result<Option<Distance>> {
        let gossip = self.gossip.with_burst(self.asking.burst(peer));
        let mut answer = gossip.answer(&self.set, message, fastrand::u64(..))?;
        self.asking.choose(peer, &mut answer.offered, self.start.elapsed());
        answer.messages.extend(gossip.ask(self.set.seed(), &answer.offered)?);

        let places = answer.elements.iter().filter_map(|digest| self.set.index_of(digest));
        self.link.send_bodies(peer, places.map(|place| &self.bodies[place][..]));
        self.link.send_messages(peer, answer.messages);
        Ok(answer.distance)
    }

    /// A body is stored under its own hash, so a peer cannot pass it off as another.
    fn store(&mut self, body: Vec<u8>) {
        let digest = digest::sha256(&body);
        self.asking.arrived(self.set.id(&digest));
        if self.set.insert(&digest) {
            self.bodies.push(body);
        }
    }
}

pub const WRITES: u64 = 1_000;
const BETWEEN_WRITES: Duration = Duration::from_millis(2);
const BETWEEN_REPORTS: Duration = Duration::from_millis(200);

/// A round takes about so many trips until its bodies leave.
const TRIPS_A_ROUND: u32 = 4;

/// A request and its bodies take a trip each, and can wait so long in the queues of both sides.
const MOST_QUEUED: Duration = Duration::from_millis(250);

/// A usual body, with its length in a datagram.
const BODY_BYTES: f64 = 16.0;

fn limits(trip: Duration) -> Limits {
    let deadline = 2 * trip + MOST_QUEUED;
    let most = (BYTES_A_SECOND * 0.75 * deadline.as_secs_f64() / BODY_BYTES) as usize;
    Limits { deadline, in_all: most, each_peer: most / 3, refusal: Duration::from_secs(600) }
}

#[derive(Args)]
pub struct Options {
    /// Where its peers find it. On Windows `[::]` takes only IPv6, so use `0.0.0.0` for IPv4.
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
    #[arg(long, value_name = "PERCENT", default_value_t = 0, value_parser = value_parser!(u8).range(..100))]
    loss: u8,
    /// How long it holds back each datagram that it sends.
    #[arg(long, value_name = "MILLISECONDS", default_value_t = 0)]
    delay: u16,
    /// The longest that a datagram takes to a peer, with that delay. Its waits follow from this.
    #[arg(long, value_name = "MILLISECONDS", default_value_t = 150, value_parser = value_parser!(u16).range(1..))]
    trip: u16,
    /// Sends a body as soon as a peer seems to lack it, without offering it first. A peer whose
    /// program predates offers gets nothing from this node, unless it is given this flag.
    #[arg(long)]
    at_once: bool,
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

pub fn run(options: Options) -> Result<()> {
    let Options { listen, peers, stored, writer, loss, delay, trip, at_once } = options;
    let [delay, trip] = [delay, trip].map(|time| Duration::from_millis(time.into()));
    let link = Link::bind(listen, peers.clone(), Faults { loss_percent: loss, delay })?;
    // Every node of a cluster has the same seed.
    let (gossip, set) = (Gossip::new(MESSAGE_BYTES)?, LiveSet::new(&Seed::from(1)));
    let gossip = if at_once { gossip } else { gossip.with_offers() };
    let (asking, start) = (Asking::new(limits(trip)), Instant::now());
    let mut node = Node { gossip, set, bodies: Vec::new(), asking, start, link };
    (0..stored).for_each(|number| node.store(stored_body(number)));
    thread::spawn(|| process::exit(io::copy(&mut io::stdin(), &mut io::sink()).is_err().into()));

    let (start, mut report) = (Instant::now(), Report::default());
    let mut writes =
        writer.into_iter().flat_map(|id| (0..WRITES).map(move |i| written_body(id, i)));
    let (mut next_write, mut next_round, mut next_report) = (start, start, start);
    loop {
        match node.link.receive() {
            Some((peer, Datagram::Message(message))) => match node.answer(peer, &message) {
                Ok(distance) => report.distance = distance.or(report.distance),
                Err(error) => eprintln!("udp: dropped a message from {peer}: {error}"),
            },
            Some((_, Datagram::Bodies(bodies))) => {
                let len = node.set.len();
                report.bodies += bodies.len();
                bodies.into_iter().for_each(|body| node.store(body));
                report.new_bodies += node.set.len() - len;
            }
            None => {}
        }
        let now = Instant::now();
        if now >= next_write {
            next_write += BETWEEN_WRITES;
            writes.next().into_iter().for_each(|body| node.store(body));
        }
        // A round that overlaps the last would find again what is still on its way.
        if now >= next_round {
            next_round = now + TRIPS_A_ROUND * trip;
            if node.link.is_idle() && !node.asking.is_busy(node.start.elapsed()) {
                report.rounds += 1;
                node.open_round(peers[fastrand::usize(..peers.len())])?;
            }
        }
        if now >= next_report {
            next_report = now + BETWEEN_REPORTS;
            report.print(&node);
        }
    }
}

#[derive(Default)]
struct Report {
    rounds: usize,
    /// Those that came, and those of them that were new.
    bodies: usize,
    new_bodies: usize,
    /// The last since it was printed.
    distance: Option<Distance>,
    /// The set's size when it was last seen, and last printed.
    seen: Option<usize>,
    said: Option<usize>,
}

impl Report {
    fn print(&mut self, node: &Node) {
        if let Some(Distance { behind, ahead, is_exact, .. }) = self.distance.take()
            && behind > 0
        {
            // The estimates can be far too high in a catch-up, but their difference is exact.
            let at_least = behind.saturating_sub(ahead);
            println!(
                "is_behind behind={behind} ahead={ahead} is_exact={is_exact} at_least={at_least}"
            );
        }
        // Only once the set has come to rest, since the fingerprint reads all of it.
        let len = node.set.len();
        if self.seen.replace(len) == Some(len) && self.said.replace(len) != Some(len) {
            let (rounds, [messages, bodies]) = (self.rounds, node.link.bytes_sent);
            let copies = self.bodies as f64 / self.new_bodies.max(1) as f64;
            println!(
                "holds fingerprint={:032x} elements={len} rounds_opened={rounds} \
                 message_bytes={messages} body_bytes={bodies} copies={copies:.3}",
                fingerprint(node.set.as_slice())
            );
        }
    }
}
