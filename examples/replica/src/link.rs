//! What two replicas say to each other over one connection.
//!
//! Each first sends its id. Then either starts a sync whenever its timer says so: an exchange, and
//! a transfer each way. They take turns throughout, so the two never both wait to write.

use std::time::{Duration, Instant};

use distbloom::{Digest, Error, Exchange, LiveSet, digest};
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::task::block_in_place;
use tokio::time::{sleep, timeout};

use crate::Result;
use crate::frames::{Frames, MAX_FRAME_BYTES};
use crate::store::Store;

const PAUSE: Duration = Duration::from_millis(50);

/// For a whole sync, so that a peer cannot hold us by sending slowly either.
const DEADLINE: Duration = Duration::from_secs(10);

const DIGESTS_IN_AN_OFFER: usize = 1_024;

/// The rest wait for the next sync, which keeps each within its deadline.
const MOST_IN_A_TRANSFER: usize = 20_000;

/// What one sync cost this side.
#[derive(Default)]
pub struct Report {
    /// Of the exchange, in both directions.
    pub bytes: usize,
    /// In the exchange's calls.
    pub cpu: Duration,
    /// The elements that were offered, in both directions.
    pub offered: usize,
    /// The bodies that came.
    pub received: usize,
    pub has_crossed: bool,
}

struct Link<'a, S> {
    frames: Frames<S>,
    store: &'a Store,
    /// If both start at once.
    yields: bool,
    report: Report,
}

/// Syncs again and again, until the connection or the peer fails.
pub async fn run(
    stream: impl AsyncRead + AsyncWrite + Unpin,
    our_id: u64,
    store: &Store,
    report: impl Fn(Report),
) -> Result<()> {
    let mut frames = Frames::new(stream);
    frames.send(&our_id.to_le_bytes()).await?;
    let their_id = timeout(DEADLINE, frames.receive_number()).await??;
    if their_id == our_id {
        return Err(format!("the peer has our own id, {our_id}").into());
    }
    let mut link = Link { frames, store, yields: our_id < their_id, report: Report::default() };
    // A new connection is a reason to sync, for both sides at once.
    let mut starts = true;
    loop {
        timeout(DEADLINE, link.sync(starts)).await??;
        report(std::mem::take(&mut link.report));
        starts = tokio::select! {
            () = sleep(PAUSE) => true,
            readable = link.frames.readable() => readable.map(|()| false)?,
        };
    }
}

impl<S: AsyncRead + AsyncWrite + Unpin> Link<'_, S> {
    async fn sync(&mut self, starts: bool) -> Result<()> {
        let (exchange, has_started) = self.exchange(starts).await?;
        let missing = exchange.missing().expect("it is done");
        if has_started {
            self.push(missing).await?;
            self.pull().await
        } else {
            self.pull().await?;
            self.push(missing).await
        }
    }

    /// Returns the finished exchange, and whether it was ours that went ahead.
    async fn exchange(&mut self, mut starts: bool) -> Result<(Exchange, bool)> {
        let mut exchange = Exchange::accept();
        if starts {
            let hello;
            (exchange, hello) = self.with_set(|set| Exchange::start(set, set.seed()));
            self.send(&hello).await?;
        }
        while exchange.missing().is_none() {
            let message = self.frames.receive().await?;
            self.report.bytes += message.len();
            let receive = |link: &mut Self, exchange: &mut Exchange| {
                exchange.set_byte_limit(4 * MAX_FRAME_BYTES as usize);
                link.with_set(|set| exchange.receive(set, &message))
            };
            let reply = match receive(self, &mut exchange) {
                Err(Error::CrossedHello { .. }) => {
                    self.report.has_crossed = true;
                    if !self.yields {
                        continue;
                    }
                    (exchange, starts) = (Exchange::accept(), false);
                    receive(self, &mut exchange)?
                }
                reply => reply?,
            };
            if let Some(reply) = reply {
                self.send(&reply).await?;
            }
        }
        Ok((exchange, starts))
    }

    /// Says how many elements will come, since an exchange tells only the side that has them. Then
    /// it offers their digests, since another peer may be sending some of them already.
    async fn push(&mut self, missing: &[Digest]) -> Result<()> {
        let missing = &missing[..missing.len().min(MOST_IN_A_TRANSFER)];
        self.frames.send(&(missing.len() as u64).to_le_bytes()).await?;
        for offer in missing.chunks(DIGESTS_IN_AN_OFFER) {
            self.frames.send(offer.as_flattened()).await?;
            let wants = self.frames.receive().await?;
            if wants.len() != offer.len() {
                return Err(
                    format!("{} answers to an offer of {}", wants.len(), offer.len()).into()
                );
            }
            for (digest, _) in offer.iter().zip(wants).filter(|&(_, want)| want == 1) {
                // A store that also removes elements would need a frame that says "gone" here.
                self.frames.queue(&self.store.body(digest).expect("none is removed")).await?;
            }
            self.frames.flush().await?;
        }
        self.report.offered += missing.len();
        Ok(())
    }

    async fn pull(&mut self) -> Result<()> {
        let mut to_come = self.frames.receive_number().await?;
        while to_come > 0 {
            let offer = self.frames.receive().await?;
            let offer = digest::from_bytes(&offer)?;
            if !(1..=to_come).contains(&(offer.len() as u64)) {
                return Err(format!("an offer of {}, with {to_come} to come", offer.len()).into());
            }
            to_come -= offer.len() as u64;
            let (claim, wants) = self.store.claim(offer);
            self.frames.send(&wants).await?;
            for digest in &claim.digests {
                let body = self.frames.receive().await?;
                if digest::sha256(&body) != *digest {
                    return Err("a body does not match its digest".into());
                }
                self.store.insert_checked(*digest, &body);
            }
            self.report.offered += offer.len();
            self.report.received += claim.digests.len();
        }
        Ok(())
    }

    async fn send(&mut self, message: &[u8]) -> Result<()> {
        self.report.bytes += message.len();
        self.frames.send(message).await
    }

    /// A call mostly takes microseconds, but milliseconds if it must read the whole set.
    fn with_set<T>(&mut self, call: impl FnOnce(&LiveSet) -> T) -> T {
        block_in_place(|| {
            self.store.with_set(|set| {
                let (start, outcome) = (Instant::now(), call(set));
                self.report.cpu += start.elapsed();
                outcome
            })
        })
    }
}

#[cfg(test)]
mod tests;
