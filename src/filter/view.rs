//! Scanning, as both filter types do it.

use alloc::vec::Vec;

use crate::filter::header::Header;
use crate::filter::pieces::{Delivery, deliver_own};
use crate::kernel::{self, BATCH, Feed, Mask, RUN, Run, STRETCH};
use crate::mapping::Mapping;
use crate::mapping::keys::Key;
use crate::value::digest::Digest;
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

    /// Appends the index of each digest that the filter lacks.
    pub(crate) fn append_missing(self, digests: &[Digest], out: &mut Vec<usize>) {
        match self.header.shard {
            Shard::WHOLE if digests.len() <= CHUNK => self.scan::<{ CHUNK / BATCH }>(digests, out),
            Shard::WHOLE => self.scan::<{ LONG_CHUNK / BATCH }>(digests, out),
            _ => deliver_own(self.header, digests, &mut |own| self.append_delivered(own, out)),
        }
    }

    /// The same for digests that are all in the filter's shard.
    pub(crate) fn append_delivered(self, delivery: Delivery<'_>, out: &mut Vec<usize>) {
        let Delivery { feed, first, picked } = delivery;
        let Some(picked) = picked else {
            return self.append_absent(feed, &mut [0; STRETCH / BATCH], first, out);
        };
        let mut room = Run::new();
        for picked in picked.chunks(RUN) {
            let run = room.fill(|place| Some(&feed.digests[*picked.get(place)? as usize]));
            let start = out.len();
            self.append_absent(run.into(), &mut [0; RUN / BATCH], 0, out);
            out[start..].iter_mut().for_each(|index| *index = first + picked[*index] as usize);
        }
    }

    /// In chunks of so many batches.
    #[inline]
    fn scan<const BATCHES: usize>(self, digests: &[Digest], out: &mut Vec<usize>) {
        for (chunk, digests) in digests.chunks(BATCHES * BATCH).enumerate() {
            self.append_absent(digests.into(), &mut [0; BATCHES], chunk * BATCHES * BATCH, out);
        }
    }

    /// Appends `first + i` for each digest `i` that has a clear bit. The masks are zeros to work in.
    #[inline]
    fn append_absent(self, feed: Feed<'_>, masks: &mut [Mask], first: usize, out: &mut Vec<usize>) {
        let masks = &mut masks[..feed.digests.len().div_ceil(BATCH)];
        self.find_absent(feed, masks);
        kernel::append_indices(self.header.backend, masks, first, out);
    }

    /// Sets a bit in `masks`, which start as zeros, for each digest that has a clear bit. It is
    /// for the caller to leave out the digests of other shards.
    #[inline]
    pub(crate) fn find_absent(self, feed: Feed<'_>, masks: &mut [Mask]) {
        kernel::find_absent(self.header.backend, self.mapping(), self.bits, feed, masks);
    }
}
