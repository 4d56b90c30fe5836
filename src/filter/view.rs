//! Scanning, as both filter types do it.

use alloc::vec::Vec;

use crate::filter::header::Header;
use crate::kernel::{self, BATCH, Covered, Mask, RUN, Run};
use crate::mapping::Mapping;
use crate::mapping::keys::Key;
use crate::value::digest::Digest;
use crate::value::shard::Shard;
use crate::value::threshold;

/// Digests scanned before their masks become indices.
pub(crate) const STRETCH: usize = threshold(4096, 320);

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
        let Header { backend, shard, .. } = *self.header;
        for (stretch, digests) in digests.chunks(STRETCH).enumerate() {
            if shard == Shard::WHOLE {
                let masks = &mut [0; STRETCH / BATCH][..digests.len().div_ceil(BATCH)];
                self.find_absent(digests, masks);
                kernel::append_indices(backend, masks, stretch * STRETCH, out);
            } else {
                let mut covered = Covered::<STRETCH>::new();
                let picked = covered.find(backend, shard, digests);
                self.append_missing_among(digests, picked, stretch * STRETCH, out);
            }
        }
    }

    /// Appends `first + i` for each picked digest `i` that has a clear bit.
    pub(crate) fn append_missing_among(
        self,
        digests: &[Digest],
        picked: &[u32],
        first: usize,
        out: &mut Vec<usize>,
    ) {
        let mut room = Run::new();
        for picked in picked.chunks(RUN) {
            let run = room.fill(|place| Some(&digests[*picked.get(place)? as usize]));
            let (masks, start) = (&mut [0; RUN / BATCH][..run.len().div_ceil(BATCH)], out.len());
            self.find_absent(run, masks);
            kernel::append_indices(self.header.backend, masks, 0, out);
            out[start..].iter_mut().for_each(|index| *index = first + picked[*index] as usize);
        }
    }

    /// Sets a bit in `masks`, which start as zeros, for each digest that has a clear bit. It is
    /// for the caller to leave out the digests of other shards.
    #[inline]
    pub(crate) fn find_absent(self, digests: &[Digest], masks: &mut [Mask]) {
        kernel::find_absent(self.header.backend, self.mapping(), self.bits, digests, masks);
    }
}
