//! Gossip's calls.

use alloc::vec::Vec;

use super::answer::Answer;
use super::elements::{Elements, Query, Stop, Store};
use super::lookup::Lookup;
use super::message::encode_wants;
use super::reply::Reply;
use super::settings::Settings;
use crate::kernel::Backend;
use crate::mapping::ids::{live_keys, low_bits, seed_tag};
use crate::mapping::leaf::ID_BITS;
use crate::reconcile::live::set::LiveSet;
use crate::reconcile::packets::plan::Plan;
use crate::reconcile::packets::source::Source;
use crate::reconcile::packets::summary::Summary;
use crate::value::error::Error;
use crate::value::memory;
use crate::value::seed::Seed;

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
/// With several peers at once, use [offers](Self::with_offers). One short message can bring a whole
/// burst of long ones, so [answer only peers that you know](crate::manual::security#gossip). The
/// manual says [how to run it](crate::manual::gossip) and
/// [how it works](crate::manual::how_it_works#a-round-of-gossip).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Gossip(Settings);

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
        Ok(Self(Settings::new(max_bytes)))
    }

    /// The same settings with another *burst*: the most messages in one answer, 256 by default.
    ///
    /// A smaller burst takes more rounds for a large difference. With 0, answers have no
    /// messages, so this side learns only in the rounds that it opens, and only of a small
    /// difference. If the peer has [offers](Self::with_offers), it learns nothing unless it has
    /// them too: it could not ask, whereas [`ask`](Self::ask) takes no notice of the burst.
    #[must_use]
    pub fn with_burst(self, burst: usize) -> Self {
        Self(Settings { burst, ..self.0 })
    }

    /// The same settings with *offers*, under which the receiver chooses what it gets.
    ///
    /// This side then sends an element only when it is asked for it, and otherwise offers its id.
    /// Nor does it ask for anything by itself: what it lacks comes in [`Answer::offered`], for you
    /// to pass to [`ask`](Self::ask). Leave out the ids that you refuse, and those that you have
    /// just asked another peer for. Then each element comes once, however many peers have it.
    ///
    /// ```
    /// use std::collections::HashSet;
    ///
    /// use distbloom::{Gossip, LiveSet, Seed};
    ///
    /// let [mut mine, mut theirs] = [(); 2].map(|()| LiveSet::new(&Seed::from(1)));
    /// theirs.extend([[1; 32], [2; 32]]);
    /// let refused = HashSet::from([mine.id(&[2; 32])]);
    ///
    /// let gossip = Gossip::new(1_232)?.with_offers();
    /// let opening = gossip.open(&theirs, fastrand::u64(..))?;
    /// let mut answer = gossip.answer(&mine, &opening[0], fastrand::u64(..))?;
    /// answer.offered.retain(|id| !refused.contains(id));
    /// for wants in gossip.ask(mine.seed(), &answer.offered)? {
    ///     mine.extend(gossip.answer(&theirs, &wants, fastrand::u64(..))?.elements);
    /// }
    /// assert_eq!(mine.as_slice(), [[1; 32]]);
    /// # Ok::<(), distbloom::Error>(())
    /// ```
    ///
    /// Peers with and without offers work together. A peer on 0.1.0 may refuse them as an unknown
    /// kind of message, so upgrade all nodes to 0.1.1 or later first. The manual has
    /// [the rest](crate::manual::gossip#many-peers-offers).
    #[must_use]
    pub fn with_offers(self) -> Self {
        Self(Settings { has_offers: true, ..self.0 })
    }

    /// The same settings, with the kernels on another backend than [`Backend::best`].
    #[must_use]
    pub fn with_backend(self, backend: Backend) -> Self {
        Self(Settings { backend, ..self.0 })
    }

    /// The one or two messages that begin a round. Both sides learn from it, whichever opens.
    ///
    /// The answer to the first has the [`distance`](Answer::distance), which tells the peer
    /// whether the sets are equal.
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
    ///
    /// The same calls on a set, with the same numbers, give the same answers in every run and on
    /// every CPU. Where not all elements fit, the order of the set's writes decides which are
    /// named.
    ///
    /// # Errors
    ///
    /// [`Error::ForeignSeed`] if the peer has another seed, and an [`Error`] that says so if the
    /// message is cut, damaged or of an unknown kind. Drop such a message, and carry on.
    /// [`Error::OutOfMemory`] if the allocator refuses.
    pub fn answer(&self, set: &LiveSet, message: &[u8], random: u64) -> Result<Answer, Error> {
        self.on_set(set, Some(message), random)
    }

    /// Messages that ask a peer for the elements with these ids, which are usually some of
    /// [`Answer::offered`]. `seed` is that of the set.
    ///
    /// There are as many messages as the ids need, whatever the burst, and for no ids there are
    /// none. Any numbers are safe to pass. Those from 2<sup>48</sup> on are nobody's ids, so they
    /// are not asked for.
    ///
    /// # Errors
    ///
    /// [`Error::OutOfMemory`] if the allocator refuses.
    pub fn ask(&self, seed: &Seed, ids: &[u64]) -> Result<Vec<Vec<u8>>, Error> {
        if ids.is_empty() {
            return Ok(Vec::new());
        }
        let (tag, mut ids) = (seed_tag(&live_keys(seed)), memory::copy_of(ids)?);
        ids.retain(|&id| id <= low_bits(ID_BITS));
        let lists = ids.chunks(self.0.ids_in_wants());
        let mut messages = memory::with_room(lists.len())?;
        for ids in lists {
            messages.push(encode_wants(tag, ids)?);
        }
        Ok(messages)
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
        self.reply(set.source(), Store::Live(&set.members), message, random).map_err(|stop| {
            match stop {
                Stop::Error(error) => error,
                Stop::Lookup => unreachable!("a live set has no lookup"),
            }
        })
    }

    fn on_summary<L: Lookup + ?Sized>(
        &self,
        summary: &Summary,
        lookup: &mut L,
        message: Option<&[u8]>,
        random: u64,
    ) -> Result<Answer, L::Error> {
        let mut failure = None;
        let store = Store::Lookup(&mut |query| {
            let digests = match query {
                Query::Range(lows) => lookup.by_range(lows),
                Query::Ids(ids) => lookup.by_ids(ids),
            };
            digests.map_err(|error| {
                failure = Some(error);
                Stop::Lookup
            })
        });
        self.reply(summary.source(), store, message, random).map_err(|stop| match stop {
            Stop::Error(error) => error.into(),
            Stop::Lookup => failure.expect("a failed lookup leaves its error"),
        })
    }

    fn reply<'a>(
        &self,
        source: Source<'a>,
        store: Store<'a>,
        message: Option<&[u8]>,
        random: u64,
    ) -> Result<Answer, Stop> {
        let elements = Elements::new(Source { backend: self.0.backend, ..source }, store);
        Reply::to(message, self.0, elements, random)
    }
}
