//! Scanning against shards of one mapping as if they were one filter, with no digest moved.

use alloc::vec;
use alloc::vec::Vec;

use crate::filter::borrowed::FilterRef;
use crate::filter::view::CHUNK;
use crate::kernel::{self, BATCH};
use crate::value::digest::Digest;
use crate::value::shard::prefix_of;
use crate::value::threshold;

/// A longer copy than this costs more than it saves.
const MAX_BYTES_A_DIGEST: u64 = threshold(4, 200) as u64;

/// A copy of some filters' bits, side by side in order of prefix.
pub(super) struct Joined<'a> {
    model: &'a FilterRef<'a>,
    /// A shard that did not come is full, so that it lacks nothing.
    bits: Vec<u8>,
    /// For each prefix, its filter's place among those given.
    places: Vec<Option<u32>>,
}

impl<'a> Joined<'a> {
    /// Joins the filters that are like the middle one, as nearly all of a `Sharding`'s are. It
    /// returns `None` unless they cover half of all digests, and so many digests repay the copy.
    pub(super) fn new(filters: &'a [FilterRef<'a>], digests: usize) -> Option<Self> {
        let model = filters.get(filters.len() / 2)?;
        let (prefix_bits, len) = (model.shard().prefix_bits(), model.as_bits().len());
        let copied = (len as u64 + size_of::<Option<u32>>() as u64) << prefix_bits;
        if !kernel::scans_shards(model.header.backend, model.params())
            || !(1..=filters.len().ilog2() + 1).contains(&prefix_bits)
            || copied > (digests as u64 * MAX_BYTES_A_DIGEST).min(1 << 30)
        {
            return None;
        }
        let mut places = vec![None; 1 << prefix_bits];
        let kind = |filter: &'a FilterRef<'a>| {
            (filter.shard().prefix_bits(), filter.params(), filter.seed(), filter.header.backend)
        };
        for (place, filter) in
            (0..=u32::MAX).zip(filters).filter(|(_, filter)| kind(filter) == kind(model))
        {
            places[filter.shard().prefix() as usize] = Some(place);
        }
        if places.iter().flatten().count() < places.len() / 2 {
            return None;
        }
        let mut bits = Vec::with_capacity(len << prefix_bits);
        for place in &places {
            match place {
                Some(place) => bits.extend_from_slice(filters[*place as usize].as_bits()),
                None => bits.resize(bits.len() + len, u8::MAX),
            }
        }
        Some(Self { model, bits, places })
    }

    /// Whether the filter at this place is among the joined.
    pub(super) fn has(&self, place: usize, filter: &FilterRef<'_>) -> bool {
        let joined = self.places.get(filter.shard().prefix() as usize);
        joined.is_some_and(|joined| joined.is_some_and(|joined| joined as usize == place))
    }

    /// Appends the index of each digest that its filter lacks to that filter's list.
    pub(super) fn append_missing(&self, digests: &[Digest], missing: &mut [Vec<usize>]) {
        let (backend, prefix_bits) = (self.model.header.backend, self.model.shard().prefix_bits());
        for (chunk, digests) in digests.chunks(CHUNK).enumerate() {
            let masks = &mut [0; CHUNK / BATCH][..digests.len().div_ceil(BATCH)];
            let mapping = self.model.view().mapping();
            kernel::find_absent_in_shards(
                backend,
                mapping,
                (prefix_bits, &self.bits),
                digests,
                masks,
            );
            for index in kernel::indices(masks) {
                if let Some(place) = self.places[prefix_of(&digests[index], prefix_bits) as usize] {
                    missing[place as usize].push(chunk * CHUNK + index);
                }
            }
        }
    }
}
