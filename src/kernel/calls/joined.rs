//! Filters of one mapping, side by side, which are built and scanned as if they were one.

use super::build::build_from;
use super::dispatch::Loop;
use super::scan::find_absent_from;
use crate::kernel::isa::backend::Backend;
use crate::kernel::isa::simd::{BATCH, Mask};
use crate::kernel::parts::run::RUN;
use crate::kernel::parts::starts::ByPrefix;
use crate::mapping::{Mapping, key_count};
use crate::value::digest::Digest;
use crate::value::error::Error;
use crate::value::params::Params;
use crate::value::storage::{Extent, Storage};

pub(crate) struct Joined {
    backend: Backend,
    params: Params,
    prefix_bits: u32,
    count: usize,
    storage: Storage,
}

impl Joined {
    /// The most filters of a shape that can be joined.
    pub(crate) fn most(params: Params) -> usize {
        ByPrefix::MAX_BYTES / params.byte_len()
    }

    /// Whether joined filters of a shape are scanned on vectors. Each shape costs time to compile.
    pub(crate) fn scans_fast(params: Params) -> bool {
        Loop::of(params).is_usual_for_a_shard()
    }

    /// Empty filters, from 2 to [`most`](Self::most).
    pub(crate) fn new(
        backend: Backend,
        mapping: Mapping<'_>,
        prefix_bits: u32,
        count: usize,
    ) -> Result<Self, Error> {
        let (params, keys) = (*mapping.params, &mapping.keys[..key_count(*mapping.params)]);
        let extent = Extent { key_bytes: size_of_val(keys), bit_bytes: count * params.byte_len() };
        let mut storage = Storage::try_zeroed(extent)?;
        storage.parts_mut().0[..keys.len()].copy_from_slice(keys);
        Ok(Self { backend, params, prefix_bits, count, storage })
    }

    /// The bits of the filter with this number.
    pub(crate) fn bits_mut(&mut self, number: usize) -> &mut [u8] {
        let len = self.params.byte_len();
        &mut self.storage.parts_mut().1[number * len..][..len]
    }

    /// Unless `loads` is empty, it counts there how many digests each filter gets.
    pub(crate) fn insert(&mut self, digests: &[Digest], loads: &mut [usize]) {
        let starts = self.starts(&[], (loads, digests.len()));
        self.build(digests, &starts);
        starts.count_the_rest(digests);
    }

    /// Adds up to a [`RUN`] of digests to `Classic` filters, by their numbers and not their
    /// prefixes.
    pub(crate) fn insert_by(&mut self, run: &[Digest], numbers: &[u32]) {
        let mut given = [[0; BATCH]; RUN / BATCH];
        let lanes = &mut given.as_flattened_mut()[..run.len().next_multiple_of(BATCH)];
        lanes[..run.len()].copy_from_slice(numbers);
        // The last batch is filled up by going round again.
        for lane in run.len()..lanes.len() {
            lanes[lane] = lanes[lane - run.len()];
        }
        self.build(run, &self.starts(&given, (&mut [], 0)));
    }

    /// Sets a bit in `masks`, which start as zeros, for each digest that its filter lacks.
    pub(crate) fn find_absent(&self, digests: &[Digest], masks: &mut [Mask]) {
        let ((keys, lines), starts) = (self.storage.parts(), self.starts(&[], (&mut [], 0)));
        let mapping = Mapping { params: &self.params, keys };
        find_absent_from(self.backend, mapping, (lines, &starts), digests.into(), masks);
    }

    fn build(&mut self, digests: &[Digest], starts: &ByPrefix<'_>) {
        let (keys, lines) = self.storage.parts_mut();
        let mapping = Mapping { params: &self.params, keys };
        build_from(self.backend, mapping, (lines, starts), digests.into());
    }

    fn starts<'a>(
        &self,
        given: &'a [[u32; BATCH]],
        loads: (&'a mut [usize], usize),
    ) -> ByPrefix<'a> {
        ByPrefix::new((self.count, self.params, self.prefix_bits), given, loads)
    }
}
