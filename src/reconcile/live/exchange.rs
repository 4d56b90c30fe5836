//! An exact exchange over a set that keeps changing.

use alloc::vec::Vec;
use core::fmt;

use super::set::LiveSet;
use super::side::{LiveSide, Stage};
use crate::reconcile::exchange::session::Session;
use crate::value::digest::Digest;
use crate::value::error::Error;
use crate::value::seed::Seed;

/// One side of an exchange over a [`LiveSet`], which tells two peers exactly what the other lacks.
///
/// It is a [`Reconciler`](crate::Reconciler) that borrows its set only during each call, and the
/// peer can be either. So many can run at once on one set, under a read lock, and the set may
/// change between any two messages. Each element that neither side writes meanwhile gets the exact
/// answer. One that is written may be named or not, and the next exchange settles it.
///
/// ```
/// use distbloom::{Exchange, LiveSet, Seed, digest};
///
/// let (seed, item) = (Seed::from(1), |i: u32| digest::sha256(&i.to_le_bytes()));
/// let (mut mine, mut theirs) = (LiveSet::new(&seed), LiveSet::new(&seed));
/// mine.extend((0..10_000).map(item));
/// theirs.extend((1..10_000).map(item));
///
/// let (mut first, mut message) = Exchange::start(&mine, &seed);
/// let mut second = Exchange::accept();
/// while let Some(reply) = second.receive(&theirs, &message)? {
///     mine.remove(&item(7)); // writers go on
///     let Some(next) = first.receive(&mine, &reply)? else { break };
///     message = next;
/// }
/// assert_eq!(first.missing(), Some(&[item(0)][..]));
/// # Ok::<(), distbloom::Error>(())
/// ```
///
/// # Keep exchanges apart
///
/// A message does not name its exchange. Two that start under one seed, from a set that has not
/// changed, have the same first message. So a late reply to the first is accepted by the second,
/// which can then report that nothing is missing, though the peer has changed since. Give each
/// exchange a connection of its own, or put a number of your own around its messages.
///
/// # What it costs
///
/// An exchange is *quick*, and reads only the set's sums and the digests that differ, while all of
/// this holds:
///
/// - The peer is an `Exchange` too, and both sets have the seed of the exchange.
/// - The difference is at most 2% of the set, or more for a small set, and at most 20,000 elements.
/// - The writes since the exchange began are within a limit. That limit is a quarter of the set's
///   size, held between 256 and 4,096.
/// - The first table peels. That fails for about one pair of sets in a hundred. The seed fixes the
///   table, so later exchanges fail in the same way until one of the differing elements is sent or
///   removed.
///
/// Otherwise it copies the set, at 32 bytes an element, and goes on as a `Reconciler` would. It
/// does that under your lock, and [`is_quick`](Self::is_quick) tells you that it did.
pub struct Exchange {
    session: Session,
    stage: Stage,
    is_quick: bool,
}

impl Exchange {
    /// Begins an exchange, and returns its first message, of about 550 bytes at most plus the seed.
    ///
    /// Pass [`set.seed()`](LiveSet::seed) for a quick one. With a random seed it reads the whole
    /// set, but then nobody can have chosen elements that hide from it.
    #[must_use]
    pub fn start(set: &LiveSet, seed: &Seed) -> (Self, Vec<u8>) {
        let (mut stage, mut is_quick) = (Stage::Idle, true);
        let side = &mut LiveSide { set, stage: &mut stage, is_quick: &mut is_quick };
        let (session, hello) = Session::start(side, seed);
        (Self { session, stage, is_quick }, hello)
    }

    /// The other side, which waits for that first message.
    #[must_use]
    pub fn accept() -> Self {
        Self { session: Session::ACCEPTING, stage: Stage::Idle, is_quick: true }
    }

    /// Ends the exchange with [`Error::ByteLimit`] rather than let its messages, in both
    /// directions and from the first on, come to more than this. A refused one does not count.
    pub fn set_byte_limit(&mut self, max_bytes: usize) {
        self.session.max_bytes = max_bytes;
    }

    /// Takes the peer's message, and returns the reply to send. With `None`, both sides are done.
    ///
    /// Any bytes are safe to pass. Pass the same set each time: another counts as so many writes.
    ///
    /// # Errors
    ///
    /// Those of [`Reconciler::receive`](crate::Reconciler::receive).
    pub fn receive(&mut self, set: &LiveSet, message: &[u8]) -> Result<Option<Vec<u8>>, Error> {
        let side = &mut LiveSide { set, stage: &mut self.stage, is_quick: &mut self.is_quick };
        let reply = self.session.receive(side, message);
        if self.session.has_failed() {
            self.stage = Stage::Idle;
        }
        reply
    }

    /// Our digests that the peer lacks, each once and in no promised order, once this side is done.
    /// That can be while its last message is still to be sent.
    ///
    /// A writer may have removed some of them from the set by now.
    #[must_use]
    pub fn missing(&self) -> Option<&[Digest]> {
        match &self.stage {
            Stage::Done(missing) => Some(missing),
            _ => None,
        }
    }

    /// Whether this side has so far done without a copy of its set. A copy of under 1,024 elements
    /// is as quick, and does not count.
    ///
    /// Count the exchanges that end with `false`. If most do, the seeds differ or something else
    /// [lasts](Self#what-it-costs).
    #[must_use]
    pub fn is_quick(&self) -> bool {
        self.is_quick
    }
}

impl fmt::Debug for Exchange {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.session.describe(&mut f.debug_struct("Exchange"))
    }
}
