//! Scanning, as both filter types do it.

use alloc::vec::Vec;

use crate::filter::header::Header;
use crate::filter::lazy::Missing;
use crate::kernel::{self, BATCH, Mask};
use crate::mapping::Mapping;
use crate::mapping::keys::Key;
use crate::value::digest::Digest;
use crate::value::shard::Shard;

/// Digests scanned before their masks become indices.
const STRETCH: usize = 4096;

/// The parts of a filter, wherever it keeps them.
#[derive(Clone, Copy)]
pub(crate) struct View<'a> {
    pub(crate) header: &'a Header,
    pub(crate) keys: &'a [Key],
    /// They can go on past the filter's end, with zeros.
    pub(crate) bits: &'a [u8],
}

impl<'a> View<'a> {
    #[inline]
    pub(crate) fn mapping(self) -> Mapping<'a> {
        Mapping { params: &self.header.params, keys: self.keys }
    }

    /// Appends the index of each digest that the filter lacks.
    pub(crate) fn append_missing(self, digests: &[Digest], out: &mut Vec<usize>) {
        for (stretch, digests) in digests.chunks(STRETCH).enumerate() {
            let masks = &mut [0; STRETCH / BATCH][..digests.len().div_ceil(BATCH)];
            self.find_absent(digests, masks);
            kernel::append_indices(self.header.backend, masks, stretch * STRETCH, out);
        }
    }

    /// Sets a bit in `masks`, which start as zeros, for each digest that the filter lacks.
    pub(crate) fn find_absent(self, digests: &[Digest], masks: &mut [Mask]) {
        if self.header.shard == Shard::WHOLE {
            return self.find_absent_covered(digests, masks);
        }
        let mut covered = [0; STRETCH / BATCH];
        for (digests, masks) in digests.chunks(STRETCH).zip(masks.chunks_mut(STRETCH / BATCH)) {
            let covered = &mut covered[..digests.len().div_ceil(BATCH)];
            kernel::find_covered(self.header.backend, self.header.shard, digests, covered);
            Missing::new(self, kernel::indices(covered), |&index| digests[index])
                .for_each(|index| masks[index / BATCH] |= 1 << (index % BATCH));
        }
    }

    /// The same, for digests that are all in the shard.
    #[inline]
    pub(crate) fn find_absent_covered(self, digests: &[Digest], masks: &mut [Mask]) {
        kernel::find_absent(self.header.backend, self.mapping(), self.bits, digests, masks);
    }
}
