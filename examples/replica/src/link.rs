//! What two replicas say to each other over one connection.
//!
//! The side that dialled starts each sync, which finds what both lack. Then they take turns, so the
//! two never both wait to write, until a turn asks for nothing:
//!
//! ```text
//!   packets ->                        as many as the last sync's difference would need
//!           <- finer packets          only if that was too few
//!   bodies and wants ->               from whichever side could peel
//!           <- the bodies wanted
//! ```
//!
//! A peer that is too far for packets gets an exchange in their place.

use std::mem;
use std::time::{Duration, Instant};

use distbloom::{Comparison, Digest, Exchange, LiveSet};
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::sync::SemaphorePermit;
use tokio::task::block_in_place;
use tokio::time::sleep;

use crate::Result;
use crate::frames::{Frames, Kind, MAX_FRAME_BYTES};
use crate::store::Store;

const PAUSE_MILLISECONDS: u64 = 50;
const PACKET_BYTES: usize = 1_232;
const ID_BYTES: usize = 6;

/// An honest peer's packets are for separate ranges, so it neither sends nor asks for more.
const MAX_PACKETS: usize = 256;
const MAX_WANTS: usize = 256 * MAX_PACKETS;

/// An exchange takes under 20 bytes an element, so this serves over ten million.
const MAX_EXCHANGE_BYTES: usize = 1 << 28;

/// What one sync cost this side.
#[derive(Default)]
pub struct Report {
    /// Bodies.
    pub sent: usize,
    pub received: usize,
    /// One way.
    pub trips: usize,
    /// Of all but the bodies, in both directions.
    pub bytes: usize,
    /// In the library's calls.
    pub cpu: Duration,
    pub was_far: bool,
}

/// All that one side says before the other answers.
#[derive(Default)]
struct Turn {
    packets: Vec<Vec<u8>>,
    wants: Vec<u64>,
    /// An exchange's.
    message: Vec<u8>,
    /// The digests of bodies to send. Those that come are stored at once.
    bodies: Vec<Digest>,
}

impl Turn {
    fn asks(&self) -> bool {
        !(self.packets.is_empty() && self.wants.is_empty() && self.message.is_empty())
    }
}

struct Link<'a, S> {
    frames: Frames<S>,
    store: &'a Store,
    exchange: Option<(Exchange, SemaphorePermit<'a>)>,
    report: Report,
}

/// Syncs again and again, until the connection or the peer fails.
pub async fn run(
    stream: impl AsyncRead + AsyncWrite + Unpin,
    has_dialled: bool,
    store: &Store,
    report: impl Fn(Report),
) -> Result<()> {
    let frames = Frames::new(stream);
    let (mut link, mut expected) =
        (Link { frames, store, exchange: None, report: Report::default() }, 0);
    loop {
        link.frames.renew_deadline();
        if has_dialled {
            link.sync(Some(expected)).await?;
        } else {
            link.frames.readable().await?;
            link.sync(None).await?;
        }
        let done = mem::take(&mut link.report);
        expected = if done.was_far { 0 } else { (done.sent + done.received) * 3 / 2 };
        link.exchange = None;
        report(done);
        if has_dialled {
            // Uneven, so that two links that got in each other's way do not do so again.
            let pause = fastrand::u64(PAUSE_MILLISECONDS / 2..PAUSE_MILLISECONDS * 3 / 2);
            sleep(Duration::from_millis(pause)).await;
        }
    }
}

impl<S: AsyncRead + AsyncWrite + Unpin> Link<'_, S> {
    /// We start if we are given the differences to expect.
    async fn sync(&mut self, expected: Option<usize>) -> Result<()> {
        if let Some(expected) = expected {
            let packets =
                self.with_set(|set| set.packets(expected, PACKET_BYTES).map(Vec::from_iter))?;
            self.send(Turn { packets, ..Turn::default() }).await?;
        }
        loop {
            let theirs = self.receive().await?;
            if !theirs.asks() {
                return Ok(());
            }
            let ours = if theirs.message.is_empty() {
                self.answer_packets(&theirs)?
            } else {
                self.answer_message(&theirs.message)?
            };
            let asks = ours.asks();
            self.send(ours).await?;
            if !asks {
                return Ok(());
            }
        }
    }

    /// These calls take microseconds, so they need no thread of their own.
    fn answer_packets(&mut self, theirs: &Turn) -> Result<Turn> {
        let answer = self.with_set(|set| -> Result<Option<Turn>> {
            let (mut ours, mut ids) = (Turn::default(), theirs.wants.clone());
            for packet in &theirs.packets {
                match set.compare(packet, PACKET_BYTES)? {
                    Comparison::Found(difference) => {
                        ids.extend(difference.ours());
                        ours.wants.extend(difference.theirs());
                    }
                    Comparison::Finer(packets) => {
                        check(
                            "packets asked for",
                            ours.packets.len() + packets.len(),
                            MAX_PACKETS,
                        )?;
                        ours.packets.extend(packets);
                    }
                    _ => return Ok(None),
                }
            }
            Ok(Some(Turn { bodies: set.find(&ids), ..ours }))
        })?;
        Ok(answer.unwrap_or_else(|| self.start_exchange()))
    }

    /// If the node is busy with another, this sync ends, and a later one has its turn.
    fn start_exchange(&mut self) -> Turn {
        self.report.was_far = true;
        let Some(permit) = self.store.permit_exchange() else { return Turn::default() };
        let (exchange, message) = self.with_set(|set| Exchange::start(set, set.seed()));
        self.exchange = Some((exchange, permit));
        Turn { message, ..Turn::default() }
    }

    fn answer_message(&mut self, message: &[u8]) -> Result<Turn> {
        self.report.was_far = true;
        let accept = || Some((Exchange::accept(), self.store.permit_exchange()?));
        let Some((mut exchange, permit)) = self.exchange.take().or_else(accept) else {
            return Ok(Turn::default());
        };
        exchange.set_byte_limit(MAX_EXCHANGE_BYTES);
        // It may read the whole set.
        let reply = block_in_place(|| self.with_set(|set| exchange.receive(set, message)))?;
        // All are sent, from a random start: a link that always breaks early must starve none.
        let mut bodies = exchange.missing().unwrap_or_default().to_vec();
        let start = fastrand::usize(..=bodies.len());
        bodies.rotate_left(start);
        self.exchange = Some((exchange, permit));
        Ok(Turn { message: reply.unwrap_or_default(), bodies, ..Turn::default() })
    }

    async fn send(&mut self, turn: Turn) -> Result<()> {
        let wants = Vec::from_iter(
            turn.wants.iter().flat_map(|id| id.to_le_bytes().into_iter().take(ID_BYTES)),
        );
        let packets = turn.packets.iter().map(|packet| (Kind::Packet, &packet[..]));
        let wants =
            wants.chunks(MAX_FRAME_BYTES / ID_BYTES * ID_BYTES).map(|ids| (Kind::Wants, ids));
        let pieces = turn.message.chunks(MAX_FRAME_BYTES).map(|piece| (Kind::Piece, piece));
        for (kind, frame) in Vec::from_iter(packets.chain(wants).chain(pieces)) {
            self.frames.send(kind, frame).await?;
            self.report.bytes += frame.len();
            if let Kind::Piece = kind {
                self.frames.earn(frame.len());
            }
        }
        // A store that also removes elements passes over those that have gone meanwhile.
        for digest in &turn.bodies {
            let Some(body) = self.store.body(digest) else { continue };
            self.frames.send(Kind::Body, &body).await?;
            self.report.sent += 1;
            if self.exchange.is_some() {
                self.frames.earn(body.len());
            }
        }
        self.report.trips += 1;
        self.frames.send(Kind::End, &[]).await
    }

    async fn receive(&mut self) -> Result<Turn> {
        let mut turn = Turn::default();
        self.report.trips += 1;
        loop {
            let (kind, frame) = self.frames.receive().await?;
            self.report.bytes += if let Kind::Body = kind { 0 } else { frame.len() };
            match kind {
                Kind::Packet => {
                    check("packets in a turn", turn.packets.len() + 1, MAX_PACKETS)?;
                    turn.packets.push(frame);
                }
                Kind::Wants => {
                    let (ids, []) = frame.as_chunks::<ID_BYTES>() else {
                        return Err(format!("{} bytes are not whole ids", frame.len()).into());
                    };
                    check("wants in a turn", turn.wants.len() + ids.len(), MAX_WANTS)?;
                    let id = |bytes: &[u8; _]| {
                        bytes.iter().rfold(0, |id, &byte| id << 8 | u64::from(byte))
                    };
                    turn.wants.extend(ids.iter().map(id));
                }
                Kind::Piece => {
                    check(
                        "bytes in a message",
                        turn.message.len() + frame.len(),
                        MAX_EXCHANGE_BYTES,
                    )?;
                    turn.message.extend(&frame);
                    self.frames.earn(frame.len());
                }
                // A body is stored under its own hash, so a peer cannot pass it off as another.
                Kind::Body => {
                    self.report.received += 1;
                    if self.store.insert(&frame) {
                        self.frames.earn(frame.len());
                    }
                }
                Kind::End => return Ok(turn),
            }
        }
    }

    fn with_set<T>(&mut self, call: impl FnOnce(&LiveSet) -> T) -> T {
        self.store.with_set(|set| {
            let (start, outcome) = (Instant::now(), call(set));
            self.report.cpu += start.elapsed();
            outcome
        })
    }
}

fn check(what: &str, count: usize, max: usize) -> Result<()> {
    if count > max {
        return Err(format!("{count} {what} are over the limit of {max}").into());
    }
    Ok(())
}

#[cfg(test)]
mod tests;
