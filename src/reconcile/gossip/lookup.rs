//! How the caller gives the digests of a summary, which are in a store of its own.

use alloc::vec::Vec;
use core::ops::RangeInclusive;

use crate::value::digest::Digest;
use crate::value::error::Error;
use crate::value::memory;

/// How [`Gossip`](crate::Gossip) reads the digests of a [`Summary`](crate::Summary), which holds
/// none itself.
///
/// Store each element's [`id`](crate::Summary::id) beside it, and index the id's low 32 bits. Both
/// methods may give their digests in any order.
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
        let mut lows = memory::collect(ids.iter().map(|&id| id as u32))?;
        lows.sort_unstable();
        lows.dedup();
        let mut found = Vec::new();
        for low in lows {
            let digests = self.by_range(low..=low)?;
            memory::make_room(&mut found, digests.len())?;
            found.extend(digests);
        }
        Ok(found)
    }
}
