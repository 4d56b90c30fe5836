//! Among many filters, the shards of one mapping: those are built and scanned as one filter.

use alloc::vec;
use alloc::vec::Vec;

use crate::bulk::filling::Filling;
use crate::filter::borrowed::FilterRef;
use crate::filter::header::Header;
use crate::filter::owned::Filter;
use crate::filter::pieces::{Cutter, MIXED, Piece};
use crate::kernel::{self, BATCH, Joined};
use crate::value::digest::Digest;
use crate::value::shard::{Shard, prefix_of};
use crate::value::{memory, threshold};

/// A longer joined copy than this costs more than it saves.
const MAX_BYTES_A_DIGEST: u64 = threshold(4, 200) as u64;

/// For each prefix, its filter's place among those given. Empty if none are alike.
#[derive(Default)]
pub(super) struct Alike(Vec<Option<u32>>);

impl Alike {
    /// Picks the filters that are like the middle one, as nearly all of a `Sharding`'s are. It
    /// picks none unless they cover half of all digests, and so many digests repay a joined copy.
    pub(super) fn new<F>(filters: &[F], header: impl Fn(&F) -> &Header, digests: usize) -> Self {
        let Some(model) = filters.get(filters.len() / 2).map(&header) else {
            return Self::default();
        };
        let prefix_bits = model.shard.prefix_bits();
        if !(1..=filters.len().ilog2() + 1).contains(&prefix_bits)
            || 1 << prefix_bits > Joined::most(model.params) as u64
            || (model.params.byte_len() as u64 + size_of::<Option<u32>>() as u64) << prefix_bits
                > digests as u64 * MAX_BYTES_A_DIGEST
        {
            return Self::default();
        }
        let mut places = vec![None; 1 << prefix_bits];
        for (place, other) in (0..=u32::MAX).zip(filters.iter().map(header)) {
            if (other.shard.prefix_bits(), other.params, &other.seed, other.backend)
                == (prefix_bits, model.params, &model.seed, model.backend)
            {
                places[other.shard.prefix() as usize] = Some(place);
            }
        }
        if places.iter().flatten().count() < places.len() / 2 {
            Self::default()
        } else {
            Self(places)
        }
    }

    /// [`new`](Self::new) for a scan, which suits fewer shapes.
    pub(super) fn to_scan(filters: &[FilterRef<'_>], digests: usize) -> Self {
        match filters.get(filters.len() / 2) {
            Some(model) if Joined::scans_fast(model.params()) => {
                Self::new(filters, |filter| &filter.header, digests)
            }
            _ => Self::default(),
        }
    }

    /// Whether the filter at this place, which is of this shard, is among them.
    pub(super) fn has(&self, place: usize, shard: Shard) -> bool {
        self.place_of(shard.prefix()) == Some(place)
    }

    fn place_of(&self, prefix: u32) -> Option<usize> {
        Some((*self.0.get(prefix as usize)?)? as usize)
    }

    pub(super) fn insert_all(&self, filters: &mut [Filter], digests: &[Digest]) {
        if self.0.is_empty() {
            return;
        }
        let mut by_prefix = Vec::from_iter(self.0.iter().map(|_| None));
        for (place, filter) in filters.iter_mut().enumerate() {
            let shard = filter.shard();
            if self.has(place, shard) {
                by_prefix[shard.prefix() as usize] = Some(filter);
            }
        }
        let mut filling = Filling::new(by_prefix, &mut []);
        memory::or_abort(filling.insert_all(digests));
        filling.finish();
    }

    /// Appends the index of each digest that its filter lacks to that filter's list.
    pub(super) fn append_missing(
        &self,
        filters: &[FilterRef<'_>],
        digests: &[Digest],
        missing: &mut [Vec<usize>],
    ) {
        let Some(&model) = self.0.iter().flatten().next() else { return };
        let model = &filters[model as usize];
        let (prefix_bits, mut joined) = (model.shard().prefix_bits(), None);
        for (first, piece) in Cutter::new(model.header.backend, prefix_bits).cut(digests) {
            match piece {
                Piece::Stretch(shard, feed) => {
                    if let Some(place) = self.place_of(shard.prefix()) {
                        filters[place].view().append_missing_in(feed, first, &mut missing[place]);
                    }
                }
                Piece::Mixed(digests) => {
                    let joined = joined.get_or_insert_with(|| self.join(model, filters));
                    let masks = &mut [0; MIXED / BATCH][..digests.len().div_ceil(BATCH)];
                    joined.find_absent(digests, masks);
                    for index in kernel::indices(masks) {
                        if let Some(place) = self.place_of(prefix_of(&digests[index], prefix_bits))
                        {
                            missing[place].push(first + index);
                        }
                    }
                }
            }
        }
    }

    fn join(&self, model: &FilterRef<'_>, filters: &[FilterRef<'_>]) -> Joined {
        let mut joined = memory::or_abort(model.view().try_join(self.0.len()));
        for (prefix, place) in self.0.iter().enumerate() {
            let bits = joined.bits_mut(prefix);
            match place {
                Some(place) => bits.copy_from_slice(filters[*place as usize].as_bits()),
                // A shard that did not come is full, so that it lacks nothing.
                None => bits.fill(u8::MAX),
            }
        }
        joined
    }
}
