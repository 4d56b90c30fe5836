//! The elements of a summary, which are in the caller's store.

use alloc::vec::Vec;
use core::ops::RangeInclusive;

use super::elements::{Elements, Stop};
use super::random::Random;
use crate::kernel::{Backend, RUN};
use crate::mapping::ids::{BUCKETS, Lows, SLICES, bucket, lows_of, slice};
use crate::reconcile::packets::source::Visitor;
use crate::reconcile::packets::summary::Summary;
use crate::value::digest::Digest;
use crate::value::error::Error;
use crate::value::{memory, threshold};

/// A wide range is asked for in pieces of about so many digests, or else a leaf at a time.
const DIGESTS_AT_ONCE: usize = threshold(4_096, 64);

/// How [`Gossip`](crate::Gossip) reads the digests of a [`Summary`], which holds none itself.
///
/// Store each element's [`id`](Summary::id) beside it, and index the id's low 32 bits. Both methods
/// may give their digests in any order.
///
/// ```
/// use std::collections::BTreeSet;
/// use std::ops::RangeInclusive;
///
/// use distbloom::{Digest, Error, Gossip, LiveSet, Lookup, Seed, Summary};
///
/// /// Stands for a table with an index: each row is the low half of an id, and its digest.
/// struct Rows(BTreeSet<(u32, Digest)>);
///
/// impl Lookup for Rows {
///     type Error = Error;
///
///     fn by_range(&mut self, lows: RangeInclusive<u32>) -> Result<Vec<Digest>, Error> {
///         let rows = self.0.range((*lows.start(), [0; 32])..=(*lows.end(), [0xff; 32]));
///         Ok(rows.map(|row| row.1).collect())
///     }
/// }
///
/// let (gossip, seed, digest) = (Gossip::new(1_232)?, Seed::from(1), [7; 32]);
/// let (mut summary, mut rows) = (Summary::new(&seed), Rows(BTreeSet::new()));
/// rows.0.insert((summary.id(&digest) as u32, digest));
/// summary.insert(&digest);
///
/// // The peer can hold a summary or a live set. This one is empty.
/// let opening = gossip.open(&LiveSet::new(&seed), 1)?;
/// assert_eq!(gossip.answer_summary(&summary, &mut rows, &opening[0], 2)?.elements, [digest]);
/// # Ok::<(), Error>(())
/// ```
pub trait Lookup {
    /// Your store's failures. A call of `Gossip` returns them as they are, and its own as these
    /// too.
    type Error: From<Error>;

    /// The digests of all elements for which `id as u32` is in the range.
    ///
    /// One call is for at most a 256th of all ids, or for about 4,096 elements if that is more.
    ///
    /// # Errors
    ///
    /// Whatever your store fails with.
    fn by_range(&mut self, lows: RangeInclusive<u32>) -> Result<Vec<Digest>, Self::Error>;

    /// The digests of all elements that have one of these ids, which are ascending. Now and then
    /// two share an id. It is enough to match their low halves, since other digests are ignored.
    ///
    /// By default it calls [`by_range`](Self::by_range) for each. Override it if one query is
    /// faster.
    ///
    /// # Errors
    ///
    /// Whatever your store fails with.
    fn by_ids(&mut self, ids: &[u64]) -> Result<Vec<Digest>, Self::Error> {
        let mut found = Vec::new();
        for low in distinct_lows(ids)? {
            let digests = self.by_range(low as u32..=low as u32)?;
            memory::make_room(&mut found, digests.len())?;
            found.extend(digests);
        }
        Ok(found)
    }
}

/// Ascending, and as wide as ids, so that they share their sort.
fn distinct_lows(ids: &[u64]) -> Result<Vec<u64>, Error> {
    let mut lows = memory::collect(ids.iter().map(|&id| u64::from(id as u32)))?;
    lows.sort_unstable();
    lows.dedup();
    Ok(lows)
}

/// A lookup with its error's type left out, so that gossip is compiled only once.
pub(super) trait Store {
    fn by_range(&mut self, lows: Lows) -> Result<Vec<Digest>, Stop>;
    fn by_ids(&mut self, ids: &[u64]) -> Result<Vec<Digest>, Stop>;
}

/// It keeps the error that the lookup failed with.
pub(super) struct Caught<'a, L: Lookup + ?Sized> {
    pub(super) lookup: &'a mut L,
    pub(super) error: Option<L::Error>,
}

impl<L: Lookup + ?Sized> Caught<'_, L> {
    fn keep(&mut self, error: L::Error) -> Stop {
        self.error = Some(error);
        Stop::Lookup
    }
}

impl<L: Lookup + ?Sized> Store for Caught<'_, L> {
    fn by_range(&mut self, lows: Lows) -> Result<Vec<Digest>, Stop> {
        self.lookup.by_range(lows).map_err(|error| self.keep(error))
    }

    fn by_ids(&mut self, ids: &[u64]) -> Result<Vec<Digest>, Stop> {
        self.lookup.by_ids(ids).map_err(|error| self.keep(error))
    }
}

pub(super) struct Stored<'a> {
    pub(super) summary: &'a Summary,
    pub(super) store: &'a mut dyn Store,
}

impl Elements for Stored<'_> {
    fn find(&mut self, ids: &[u64]) -> Result<Vec<Digest>, Stop> {
        let mut found = self.store.by_ids(ids)?;
        found.retain(|digest| ids.binary_search(&self.summary.id(digest)).is_ok());
        Ok(found)
    }

    fn visit_around(
        &mut self,
        _: Backend,
        lows: &Lows,
        start: u32,
        visit: &mut Visitor<'_>,
    ) -> Result<(), Stop> {
        let (first, end, mut random) =
            (bucket(*lows.start()), bucket(*lows.end()) + 1, Random(start.into()));
        let step = (DIGESTS_AT_ONCE * BUCKETS / self.summary.len().max(1)).clamp(1, BUCKETS);
        for piece in random.turns((end - first).div_ceil(step)) {
            let leaves = lows_of(&(first + piece * step..end.min(first + (piece + 1) * step)));
            let wanted = *lows.start().max(leaves.start())..=*lows.end().min(leaves.end());
            let digests = self.store.by_range(wanted)?;
            let (before, after) = digests.split_at(random.below(digests.len()));
            for half in [after, before] {
                if half.chunks(RUN).try_for_each(&mut *visit).is_break() {
                    return Ok(());
                }
            }
        }
        Ok(())
    }

    fn slice_sizes(&mut self, leaf: usize) -> Result<[u32; SLICES], Stop> {
        let mut sizes = [0_u32; SLICES];
        for digest in self.store.by_range(lows_of(&(leaf..leaf + 1)))? {
            let size = &mut sizes[slice(self.summary.id(&digest) as u32)];
            *size = size.saturating_add(1);
        }
        Ok(sizes)
    }
}
