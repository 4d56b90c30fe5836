//! What an exchange asks of the set on its side.

use crate::mapping::ids::{BUCKETS, Sum};
use crate::reconcile::exchange::whole::Whole;
use crate::reconcile::parts::table::Table;
use crate::value::error::Error;
use crate::value::seed::Seed;

/// Of the elements in play.
#[derive(Clone, Copy)]
pub(crate) struct Totals {
    pub(crate) size: u64,
    /// This and the counts are from the beginning of the try.
    pub(crate) check: Sum,
    pub(crate) counts: [u16; BUCKETS],
    /// The tries before this one.
    pub(crate) failures: u32,
}

/// A set, and what the exchange has found out about it. Calls fail only for want of memory.
///
/// Passes over the [`Whole`] set can make every message. The other calls are all that a small
/// difference needs, so a set that keeps summaries can answer them without a pass.
pub(crate) trait Side {
    /// Comes first, with the seed of the hello.
    fn begin(&mut self, seed: &Seed) -> Result<(), Error>;

    fn whole(&mut self) -> Result<Whole<'_>, Error>;

    fn totals(&mut self) -> Result<Totals, Error>;

    /// The cells in a part and the bits in an id that suit it, for a table that wants these.
    fn table_shape(&self, part_len: usize, id_bits: u32) -> (usize, u32) {
        (part_len, id_bits)
    }

    /// Adds the ids of our elements.
    fn add_to(&mut self, table: &mut Table) -> Result<(), Error> {
        self.whole().map(|whole| whole.add_to(table))
    }

    /// Finds the elements that have these ascending ids. Returns the check of all others in play.
    fn own(&mut self, ids: &[u64], id_bits: u32) -> Result<Sum, Error> {
        self.whole()?.own(ids, id_bits)
    }

    /// Comes last: the peer lacks what was found.
    fn finish(&mut self) -> Result<(), Error>;
}
