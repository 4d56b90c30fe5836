//! What two replicas say to each other over one connection.
//!
//! The side that dialled opens each round, for every shard. Then they take turns, so that the two
//! never both wait to write. A turn is the answers to all messages of the last one, and a turn with
//! no message ends the round. A message's frame has its shard's number in the first byte.

use std::mem;
use std::time::{Duration, Instant};

use distbloom::{Digest, Gossip, LiveSet};
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::task::block_in_place;
use tokio::time::sleep;

use crate::Result;
use crate::frames::{Frames, Kind, MAX_FRAME_BYTES};
use crate::store::{SHARDS, Store};

const PAUSE_MILLISECONDS: u64 = 50;

const MAX_MESSAGE_BYTES: usize = MAX_FRAME_BYTES - 1;

/// Once a turn takes this much memory, further messages are dropped. A later round makes up for
/// them.
const FULL_TURN_BYTES: usize = 32 << 20;

/// Bodies are stored and read so many at a time, each time under one lock.
const BODIES_AT_ONCE: usize = 256;

/// What one round cost this side.
#[derive(Default)]
pub struct Report {
    /// Bodies.
    pub sent: usize,
    pub received: usize,
    /// One way.
    pub trips: usize,
    /// Of the messages, in both directions.
    pub bytes: usize,
    /// In the library's calls.
    pub cpu: Duration,
}

/// All that one side says before the other answers.
#[derive(Default)]
struct Turn {
    /// Each with its shard.
    messages: Vec<(u8, Vec<u8>)>,
    /// The digests of bodies to send. Those that come are stored at once.
    elements: Vec<Digest>,
    bytes: usize,
}

impl Turn {
    fn add(&mut self, shard: u8, messages: Vec<Vec<u8>>, elements: Vec<Digest>) {
        for message in messages {
            self.bytes += size_of::<(u8, Vec<u8>)>() + message.len();
            self.messages.push((shard, message));
        }
        self.bytes += size_of_val(&elements[..]);
        self.elements.extend(elements);
    }

    fn is_full(&self) -> bool {
        self.bytes >= FULL_TURN_BYTES
    }
}

struct Link<'a, S> {
    frames: Frames<S>,
    store: &'a Store,
    report: Report,
}

/// Syncs again and again, until the connection or the peer fails.
pub async fn run(
    stream: impl AsyncRead + AsyncWrite + Unpin,
    has_dialled: bool,
    store: &Store,
    report: impl Fn(Report),
) -> Result<()> {
    let mut link = Link { frames: Frames::new(stream), store, report: Report::default() };
    loop {
        link.frames.renew_deadline();
        link.round(has_dialled).await?;
        report(mem::take(&mut link.report));
        if has_dialled {
            // Uneven, so that two links that got in each other's way do not do so again.
            let pause = fastrand::u64(PAUSE_MILLISECONDS / 2..PAUSE_MILLISECONDS * 3 / 2);
            sleep(Duration::from_millis(pause)).await;
        }
    }
}

impl<S: AsyncRead + AsyncWrite + Unpin> Link<'_, S> {
    async fn round(&mut self, opens: bool) -> Result<()> {
        let gossip = Gossip::new(MAX_MESSAGE_BYTES)?;
        if opens {
            let opening = self.open().await?;
            self.send(&opening).await?;
        }
        loop {
            let theirs = self.receive().await?;
            if theirs.messages.is_empty() {
                return Ok(());
            }
            let mut ours = self.answer(gossip, theirs).await?;
            // An opening's packet and its filter can name the same element.
            block_in_place(|| ours.elements.sort_unstable());
            ours.elements.dedup();
            self.send(&ours).await?;
            if ours.messages.is_empty() {
                return Ok(());
            }
        }
    }

    /// The replicas trust their writers, so any random numbers will do.
    async fn open(&mut self) -> Result<Turn> {
        // Some openings carry a filter as large as the cap, so the shards share one cap.
        let gossip = Gossip::new(MAX_MESSAGE_BYTES / usize::from(SHARDS))?;
        let mut ours = Turn::default();
        for shard in 0..SHARDS {
            let messages = self.with_set(shard, |set| gossip.open(set, fastrand::u64(..))).await?;
            ours.add(shard, messages, Vec::new());
        }
        Ok(ours)
    }

    async fn answer(&mut self, gossip: Gossip, mut theirs: Turn) -> Result<Turn> {
        // In a fixed order, the first shards could fill every turn and starve the others.
        fastrand::shuffle(&mut theirs.messages);
        let mut ours = Turn::default();
        for (shard, message) in theirs.messages {
            if ours.is_full() {
                break;
            }
            let answer = |set: &LiveSet| gossip.answer(set, &message, fastrand::u64(..));
            let answer = self.with_set(shard, answer).await?;
            ours.add(shard, answer.messages, answer.elements);
        }
        Ok(ours)
    }

    async fn send(&mut self, turn: &Turn) -> Result<()> {
        for (shard, message) in &turn.messages {
            self.frames.send(Kind::Message, &[&[*shard], &message[..]].concat()).await?;
            self.report.bytes += message.len();
        }
        for digests in turn.elements.chunks(BODIES_AT_ONCE) {
            for body in self.store.bodies(digests).await {
                self.frames.send(Kind::Body, &body).await?;
                self.report.sent += 1;
            }
        }
        self.report.trips += 1;
        self.frames.send(Kind::End, &[]).await
    }

    async fn receive(&mut self) -> Result<Turn> {
        let (mut turn, mut bodies) = (Turn::default(), Vec::new());
        loop {
            let (kind, frame) = self.frames.receive().await?;
            match kind {
                Kind::Message if !turn.is_full() => {
                    let (shard, message) = split_shard(&frame)?;
                    self.report.bytes += message.len();
                    turn.add(shard, vec![message.into()], Vec::new());
                }
                Kind::Body => bodies.push(frame),
                _ => {}
            }
            if bodies.len() == BODIES_AT_ONCE || kind == Kind::End {
                self.report.received += bodies.len();
                self.store.insert(mem::take(&mut bodies)).await;
            }
            if kind == Kind::End {
                self.report.trips += 1;
                return Ok(turn);
            }
        }
    }

    async fn with_set<T>(&mut self, shard: u8, call: impl FnOnce(&LiveSet) -> T) -> T {
        let timed = |set: &LiveSet| {
            let (start, outcome) = (Instant::now(), call(set));
            self.report.cpu += start.elapsed();
            outcome
        };
        self.store.with_set(shard, timed).await
    }
}

fn split_shard(frame: &[u8]) -> Result<(u8, &[u8])> {
    match *frame {
        [shard @ ..SHARDS, ref message @ ..] => Ok((shard, message)),
        // A bare message starts so.
        [b'D', b'G' | b'P', ..] => {
            Err("the peer is of an older version, which has no shards: upgrade it".into())
        }
        [shard, ..] => Err(format!("shard {shard} is over the limit of {}", SHARDS - 1).into()),
        [] => Err("a message of 0 bytes has no shard's number, which takes 1".into()),
    }
}

#[cfg(test)]
mod tests;
