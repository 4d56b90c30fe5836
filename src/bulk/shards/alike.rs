//! Among many filters, the shards of one mapping: those are built and scanned as one filter.

use alloc::vec;
use alloc::vec::Vec;

use crate::filter::header::Header;
use crate::kernel::Joined;
use crate::value::error::Error;
use crate::value::shard::Shard;
use crate::value::{memory, threshold};

/// A longer joined copy than this costs more than it saves.
const MAX_BYTES_A_DIGEST: u64 = threshold(4, 200) as u64;

pub(crate) struct Alike {
    /// By the last bits of a prefix, its filter's place among those given.
    places: Vec<Option<u32>>,
    /// The place of one that the others are like.
    pub(crate) model: usize,
}

impl Alike {
    /// All of a power of two of filters, whose prefixes count up from a multiple of that.
    pub(super) fn all(count: usize) -> Result<Self, Error> {
        Ok(Self { places: memory::collect((0..count as u32).map(Some))?, model: 0 })
    }

    /// Picks the filters that are like the middle one, as nearly all of a `Sharding`'s are. It
    /// picks none unless they cover half of all digests, and so many digests repay a joined copy.
    pub(crate) fn pick<F>(
        filters: &[F],
        header: impl Fn(&F) -> &Header,
        digests: usize,
    ) -> Option<Self> {
        let model = header(filters.get(filters.len() / 2)?);
        let prefix_bits = model.shard.prefix_bits();
        if !(1..=filters.len().ilog2() + 1).contains(&prefix_bits)
            || 1 << prefix_bits > Joined::most(model.params) as u64
            || (model.params.byte_len() as u64 + size_of::<Option<u32>>() as u64) << prefix_bits
                > digests as u64 * MAX_BYTES_A_DIGEST
        {
            return None;
        }
        let mut places = vec![None; 1 << prefix_bits];
        for (place, other) in (0..=u32::MAX).zip(filters.iter().map(header)) {
            if (other.shard.prefix_bits(), other.params, &other.seed, other.backend)
                == (prefix_bits, model.params, &model.seed, model.backend)
            {
                places[other.shard.prefix() as usize] = Some(place);
            }
        }
        let are_enough = places.iter().flatten().count() >= places.len() / 2;
        are_enough.then_some(Self { places, model: filters.len() / 2 })
    }

    pub(crate) fn place_of(&self, shard: Shard) -> Option<usize> {
        Some(self.places[shard.prefix() as usize & (self.places.len() - 1)]? as usize)
    }

    pub(super) fn places(&self) -> impl ExactSizeIterator<Item = Option<usize>> {
        self.places.iter().map(|&place| Some(place? as usize))
    }
}
