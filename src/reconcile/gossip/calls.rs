//! Gossip's settings, and its calls.

use alloc::vec::Vec;

use super::elements::{Elements, Stop};
use super::lookup::{Caught, Lookup, Stored};
use super::random::Random;
use super::reply::Reply;
use crate::kernel::Backend;
use crate::reconcile::live::set::LiveSet;
use crate::reconcile::packets::plan::Plan;
use crate::reconcile::packets::source::Source;
use crate::reconcile::packets::summary::Summary;
use crate::value::digest::Digest;
use crate::value::error::Error;

/// Syncs two sets, however much they differ, in messages that may be lost, repeated or reordered.
///
/// Now and then, [`open`](Self::open) a *round* with a peer. Pass every message that comes to
/// [`answer`](Self::answer), and send back what that gives. A round ends by itself, and later
/// rounds find whatever it left. This type holds only settings: nobody remembers anything between
/// two messages, and the sets may be written at any time. Both must have the same seed.
///
/// ```
/// use distbloom::{Gossip, LiveSet, Seed, digest};
///
/// let (seed, item) = (Seed::from(1), |i: u32| digest::sha256(&i.to_le_bytes()));
/// let mut sets = [LiveSet::new(&seed), LiveSet::new(&seed)];
/// sets[0].extend((0..60_000).map(item));
/// sets[1].extend((50_000..70_000).map(item));
///
/// let gossip = Gossip::new(1_232)?;
/// while sets[0] != sets[1] {
///     // Each message on its way, and the side that it goes to.
///     let opening = gossip.open(&sets[0], fastrand::u64(..))?;
///     let mut wire = Vec::from_iter(opening.into_iter().map(|message| (message, 1)));
///     while let Some((message, side)) = wire.pop() {
///         let answer = gossip.answer(&sets[side], &message, fastrand::u64(..))?;
///         wire.extend(answer.messages.into_iter().map(|message| (message, 1 - side)));
///         sets[1 - side].extend(answer.elements);
///     }
/// }
/// assert_eq!(sets[0].len(), 70_000);
/// # Ok::<(), distbloom::Error>(())
/// ```
///
/// A difference of up to about 30,000 elements takes one or two rounds, and about 16 bytes for
/// each. A larger one moves up to `burst × max_bytes / 6` elements in each direction in a round,
/// which is 52,480 for a cap of 1,232 bytes.
///
/// One short message can draw a whole burst of long ones, so answer only peers that you know.
/// `docs/security.md` has the limits, and `docs/how-it-works.md` the method.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Gossip {
    pub(super) max_bytes: usize,
    pub(super) burst: usize,
    pub(super) backend: Backend,
}

/// What to send back for one message, from [`Gossip::answer`].
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[must_use]
#[non_exhaustive]
pub struct Answer {
    /// Send each of these to the peer, for it to answer. There are no more than the burst.
    pub messages: Vec<Vec<u8>>,
    /// The peer lacks these elements, so send it their bodies in any way that you like. There are
    /// at most `max_bytes / 6`.
    pub elements: Vec<Digest>,
}

impl Gossip {
    /// Settings under which no message is longer than `max_bytes`, the *cap*. The peer's may
    /// differ.
    ///
    /// Over UDP take 1,232, which every IPv6 path carries, less your own header. Over a stream, a
    /// cap of 64 KB catches up in fewer rounds.
    ///
    /// # Errors
    ///
    /// [`Error::BudgetTooSmall`] if `max_bytes` is below 256.
    pub fn new(max_bytes: usize) -> Result<Self, Error> {
        Plan::check_cap(max_bytes)?;
        Ok(Self { max_bytes, burst: 256, backend: Backend::best() })
    }

    /// The same settings with another *burst*: the most messages in one answer, 256 by default.
    ///
    /// A smaller burst takes more rounds for a large difference. With 0, answers hold only
    /// elements, so this side learns only in the rounds that it opens, and only of a small
    /// difference.
    #[must_use]
    pub fn with_burst(self, burst: usize) -> Self {
        Self { burst, ..self }
    }

    /// The same settings, with the kernels on another backend than [`Backend::best`].
    #[must_use]
    pub fn with_backend(self, backend: Backend) -> Self {
        Self { backend, ..self }
    }

    /// The one or two messages that begin a round. Both sides learn from it, whichever opens.
    ///
    /// If they arrive and draw an empty answer, from a peer whose burst is not 0, the sets are
    /// equal.
    ///
    /// `random` must be new in each call. If strangers can submit elements, take it from a secure
    /// source.
    ///
    /// # Errors
    ///
    /// [`Error::OutOfMemory`] if the allocator refuses.
    pub fn open(&self, set: &LiveSet, random: u64) -> Result<Vec<Vec<u8>>, Error> {
        self.on_set(set, None, random).map(|answer| answer.messages)
    }

    /// Answers a peer's message from the set as it is now. Any bytes are safe to pass.
    ///
    /// It also takes the packets of [`LiveSet::packets`]. `random` is as for [`open`](Self::open).
    /// It does not fix the answer: each set orders its index by a random key, so two equal sets can
    /// name different elements where not all fit.
    ///
    /// # Errors
    ///
    /// [`Error::ForeignSeed`] if the peer has another seed, and an [`Error`] that says so if the
    /// message is cut, damaged or of an unknown kind. Drop such a message, and carry on.
    /// [`Error::OutOfMemory`] if the allocator refuses.
    pub fn answer(&self, set: &LiveSet, message: &[u8], random: u64) -> Result<Answer, Error> {
        self.on_set(set, Some(message), random)
    }

    /// [`open`](Self::open) for elements that are in a store of your own. [`Lookup`] has an
    /// example.
    ///
    /// # Errors
    ///
    /// Those of `open`, and those of the lookup.
    pub fn open_summary<L: Lookup + ?Sized>(
        &self,
        summary: &Summary,
        lookup: &mut L,
        random: u64,
    ) -> Result<Vec<Vec<u8>>, L::Error> {
        self.on_summary(summary, lookup, None, random).map(|answer| answer.messages)
    }

    /// [`answer`](Self::answer) for elements that are in a store of your own.
    ///
    /// # Errors
    ///
    /// Those of `answer`, and those of the lookup.
    pub fn answer_summary<L: Lookup + ?Sized>(
        &self,
        summary: &Summary,
        lookup: &mut L,
        message: &[u8],
        random: u64,
    ) -> Result<Answer, L::Error> {
        self.on_summary(summary, lookup, Some(message), random)
    }

    fn on_set(&self, set: &LiveSet, message: Option<&[u8]>, random: u64) -> Result<Answer, Error> {
        self.reply(set.source(), &mut &set.members, message, random).map_err(|stop| match stop {
            Stop::Error(error) => error,
            Stop::Lookup => unreachable!("a live set has no lookup"),
        })
    }

    fn on_summary<L: Lookup + ?Sized>(
        &self,
        summary: &Summary,
        lookup: &mut L,
        message: Option<&[u8]>,
        random: u64,
    ) -> Result<Answer, L::Error> {
        let mut caught = Caught { lookup, error: None };
        let elements = &mut Stored { summary, store: &mut caught };
        self.reply(summary.source(), elements, message, random).map_err(|stop| match stop {
            Stop::Error(error) => error.into(),
            Stop::Lookup => caught.error.expect("a failed lookup leaves its error"),
        })
    }

    /// With no message, it opens a round.
    fn reply(
        &self,
        source: Source<'_>,
        elements: &mut dyn Elements,
        message: Option<&[u8]>,
        random: u64,
    ) -> Result<Answer, Stop> {
        let (source, answer) = (Source { backend: self.backend, ..source }, Answer::default());
        let mut reply = Reply { settings: *self, source, elements, random: Random(random), answer };
        match message {
            Some(message) => reply.answer(message)?,
            None => reply.open()?,
        }
        Ok(reply.answer)
    }
}
