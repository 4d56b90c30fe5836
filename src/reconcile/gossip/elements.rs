//! Reading a set's digests by their ids, from a live set or from the caller's store.

use alloc::vec::Vec;

use super::random::Random;
use crate::kernel::{self, RUN};
use crate::mapping::ids::{LEAVES, Lows, leaf_of, lows_of};
use crate::mapping::leaf::ID_BITS;
use crate::reconcile::live::members::Members;
use crate::reconcile::packets::source::{Digests, Source, Visitor};
use crate::value::digest::Digest;
use crate::value::error::Error;
use crate::value::threshold;

/// A store is asked for a wide range in pieces of about so many digests, or else a leaf at a time.
const DIGESTS_AT_ONCE: usize = threshold(4_096, 64);

/// Why a call ends early.
pub(super) enum Stop {
    Error(Error),
    /// The caller's lookup failed. Its error has a type of its own, so it is kept beside it.
    Lookup,
}

impl From<Error> for Stop {
    fn from(error: Error) -> Self {
        Self::Error(error)
    }
}

/// A call of a [`Lookup`](super::lookup::Lookup).
pub(super) enum Query<'a> {
    Range(Lows),
    Ids(&'a [u64]),
}

/// Where the digests are.
pub(super) enum Store<'a> {
    Live(&'a Members),
    /// With its error's type left out, so that gossip is compiled only once.
    Lookup(&'a mut dyn FnMut(Query<'_>) -> Result<Vec<Digest>, Stop>),
}

/// A set's sums, and its digests.
pub(super) struct Elements<'a> {
    source: Source<'a>,
    store: Store<'a>,
}

impl<'a> Elements<'a> {
    pub(super) fn new(source: Source<'a>, store: Store<'a>) -> Self {
        Self { source, store }
    }

    pub(super) fn source(&self) -> Source<'a> {
        self.source
    }

    pub(super) fn id(&self, digest: &Digest) -> u64 {
        kernel::id_and_term(self.source.keys, digest, ID_BITS).0
    }

    /// The digests that have these ids, which are ascending.
    pub(super) fn find(&mut self, ids: &[u64]) -> Result<Vec<Digest>, Stop> {
        match &mut self.store {
            _ if ids.is_empty() => Ok(Vec::new()),
            Store::Live(members) => Ok(members.find_all(ids)?),
            Store::Lookup(lookup) => {
                let mut found = lookup(Query::Ids(ids))?;
                found.retain(|digest| ids.binary_search(&self.id(digest)).is_ok());
                Ok(found)
            }
        }
    }

    /// Visits each digest of the range once, and perhaps some others. `start` picks the first.
    pub(super) fn visit_around(
        &mut self,
        lows: &Lows,
        start: u32,
        visit: &mut Visitor<'_>,
    ) -> Result<(), Stop> {
        let lookup = match &mut self.store {
            Store::Lookup(lookup) => lookup,
            Store::Live(members) => {
                members.visit_around(self.source.backend, lows, start, visit);
                return Ok(());
            }
        };
        let (first, end) = (leaf_of(*lows.start()), leaf_of(*lows.end()) + 1);
        let step = (DIGESTS_AT_ONCE * LEAVES) as u64 / self.source.len().max(1);
        let (step, mut random) = ((step as usize).clamp(1, LEAVES), Random::new(start.into()));
        for piece in random.turns((end - first).div_ceil(step)) {
            let leaves = lows_of(&(first + piece * step..end.min(first + (piece + 1) * step)));
            let wanted = *lows.start().max(leaves.start())..=*lows.end().min(leaves.end());
            let digests = lookup(Query::Range(wanted))?;
            let (before, after) = digests.split_at(random.below(digests.len()));
            if after.chunks(RUN).chain(before.chunks(RUN)).try_for_each(&mut *visit).is_break() {
                break;
            }
        }
        Ok(())
    }
}
