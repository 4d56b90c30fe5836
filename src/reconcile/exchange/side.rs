//! What an exchange asks of the set on its side.

use crate::mapping::ids::Sum;
use crate::reconcile::exchange::passes::Passes;
use crate::reconcile::exchange::totals::Totals;
use crate::reconcile::parts::table::Table;
use crate::value::error::Error;
use crate::value::seed::Seed;

/// A set, and what the exchange has found out about it. Calls fail only for want of memory.
///
/// [`Passes`] over the set can make every message. The other calls are all that a small
/// difference needs, so a set that keeps sums can answer them without a pass.
pub(crate) trait Side {
    /// Comes first, with the seed of the hello.
    fn begin(&mut self, seed: &Seed) -> Result<(), Error>;

    fn passes(&mut self) -> Result<Passes<'_>, Error>;

    fn totals(&mut self) -> Result<Totals, Error>;

    /// The cells in a part and the bits in an id that suit it, for a table that wants these.
    fn table_shape(&self, part_len: usize, id_bits: u32) -> (usize, u32) {
        (part_len, id_bits)
    }

    /// Adds the ids of our elements.
    fn add_to(&mut self, table: &mut Table) -> Result<(), Error> {
        self.passes().map(|passes| passes.add_to(table))
    }

    /// Finds the elements that have these ascending ids. Returns the check of all others in play.
    fn own(&mut self, ids: &[u64], id_bits: u32) -> Result<Sum, Error> {
        self.passes()?.own(ids, id_bits)
    }

    /// Comes last: the peer lacks what was found.
    fn finish(&mut self) -> Result<(), Error>;
}
