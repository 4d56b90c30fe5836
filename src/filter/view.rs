//! Scanning, as both filter types do it.

use alloc::vec::Vec;

use crate::filter::header::Header;
use crate::filter::pieces::{Cutter, Piece};
use crate::kernel::{self, BATCH, Covered, Feed, Joined, Mask, RUN, Run, STRETCH};
use crate::mapping::Mapping;
use crate::mapping::keys::Key;
use crate::value::digest::Digest;
use crate::value::error::Error;
use crate::value::shard::Shard;
use crate::value::threshold;

/// Digests scanned before their masks become indices.
const CHUNK: usize = threshold(4096, 320);

/// The same for a larger set, since a loop's prefetches run dry at the end of each chunk. Clearing
/// so many masks would slow a small scan.
const LONG_CHUNK: usize = threshold(32_768, 400);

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

    /// So many empty filters like that of this shard, side by side.
    pub(crate) fn try_join(self, count: usize) -> Result<Joined, Error> {
        Joined::new(self.header.backend, self.mapping(), self.header.shard.prefix_bits(), count)
    }

    /// Appends the index of each digest that the filter lacks.
    pub(crate) fn append_missing(self, digests: &[Digest], out: &mut Vec<usize>) {
        match self.header.shard {
            Shard::WHOLE if digests.len() <= CHUNK => self.scan::<{ CHUNK / BATCH }>(digests, out),
            Shard::WHOLE => self.scan::<{ LONG_CHUNK / BATCH }>(digests, out),
            own => {
                for (first, piece) in
                    Cutter::new(self.header.backend, own.prefix_bits()).cut(digests)
                {
                    match piece {
                        Piece::Stretch(shard, feed) if shard == own => {
                            self.append_missing_in(feed, first, out)
                        }
                        Piece::Stretch(..) => {}
                        Piece::Mixed(digests) => self.append_own_missing(digests, first, out),
                    }
                }
            }
        }
    }

    /// Appends `first + i` for each digest `i` of the filter's shard that has a clear bit.
    fn append_own_missing(self, digests: &[Digest], first: usize, out: &mut Vec<usize>) {
        let mut covered = Covered::<CHUNK>::new();
        for (chunk, digests) in digests.chunks(CHUNK).enumerate() {
            let picked = covered.find(self.header.backend, self.header.shard, digests);
            self.append_missing_among(digests, picked, first + chunk * CHUNK, out);
        }
    }

    /// Appends `first + i` for each digest `i` of a stretch that has a clear bit.
    pub(crate) fn append_missing_in(self, stretch: Feed<'_>, first: usize, out: &mut Vec<usize>) {
        let masks = &mut [0; STRETCH / BATCH][..stretch.digests.len().div_ceil(BATCH)];
        self.find_absent(stretch, masks);
        kernel::append_indices(self.header.backend, masks, first, out);
    }

    /// In chunks of so many batches.
    #[inline]
    fn scan<const BATCHES: usize>(self, digests: &[Digest], out: &mut Vec<usize>) {
        for (chunk, digests) in digests.chunks(BATCHES * BATCH).enumerate() {
            let masks = &mut [0; BATCHES][..digests.len().div_ceil(BATCH)];
            self.find_absent(digests.into(), masks);
            kernel::append_indices(self.header.backend, masks, chunk * BATCHES * BATCH, out);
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
            self.find_absent(run.into(), masks);
            kernel::append_indices(self.header.backend, masks, 0, out);
            out[start..].iter_mut().for_each(|index| *index = first + picked[*index] as usize);
        }
    }

    /// Sets a bit in `masks`, which start as zeros, for each digest that has a clear bit. It is
    /// for the caller to leave out the digests of other shards.
    #[inline]
    pub(crate) fn find_absent(self, feed: Feed<'_>, masks: &mut [Mask]) {
        kernel::find_absent(self.header.backend, self.mapping(), self.bits, feed, masks);
    }
}
