//! Building the filters of one mapping and one length of prefix, in one pass.

use alloc::vec::Vec;

use crate::filter::owned::Filter;
use crate::filter::pieces::{Cutter, Piece};
use crate::kernel::Joined;
use crate::value::digest::Digest;
use crate::value::error::Error;
use crate::value::storage;

/// A stretch goes straight to its filter. Mixed pieces go to a joined copy of all the filters,
/// which [`finish`](Self::finish) adds to them.
pub(super) struct Filling<'a> {
    /// By the last bits of their prefixes, which are all that differ. At least one is there.
    filters: Vec<Option<&'a mut Filter>>,
    /// How many digests each filter has got, repeats included. Empty if that is not wanted.
    loads: &'a mut [usize],
    cutter: Cutter,
    /// Made when the first mixed piece comes.
    joined: Option<Joined>,
}

impl<'a> Filling<'a> {
    /// The places for filters must be a power of two, and one or at most [`Joined::most`].
    pub(super) fn new(filters: Vec<Option<&'a mut Filter>>, loads: &'a mut [usize]) -> Self {
        let header = model(&filters).header;
        let cutter = Cutter::new(header.backend, header.shard.prefix_bits());
        Self { filters, loads, cutter, joined: None }
    }

    pub(super) fn insert_all(&mut self, digests: &[Digest]) -> Result<(), Error> {
        let count = self.filters.len();
        for (_, piece) in self.cutter.cut(digests) {
            match (piece, &mut self.joined) {
                (Piece::Stretch(shard, feed), _) => {
                    let number = shard.prefix() as usize & (count - 1);
                    if let Some(filter) = &mut self.filters[number] {
                        filter.insert_covered(feed);
                    }
                    if let Some(load) = self.loads.get_mut(number) {
                        *load += feed.digests.len();
                    }
                }
                (Piece::Mixed(digests), Some(joined)) => joined.insert(digests, self.loads),
                (Piece::Mixed(digests), none) => {
                    let joined = model(&self.filters).view().try_join(count)?;
                    none.insert(joined).insert(digests, self.loads);
                }
            }
        }
        Ok(())
    }

    pub(super) fn finish(self) {
        let Some(mut joined) = self.joined else { return };
        for (number, filter) in self.filters.into_iter().enumerate() {
            if let Some(filter) = filter {
                let bits = joined.bits_mut(number);
                storage::combine(filter.parts_mut().1, bits, |ours, theirs| ours | theirs);
            }
        }
    }
}

fn model<'a>(filters: &'a [Option<&mut Filter>]) -> &'a Filter {
    filters.iter().flatten().next().expect("a filter")
}
