//! The loops for `Blocked`: one vector sets or tests a bit in each word of a block.

use crate::kernel::isa::prefetch::{Cache, prefetch_bits};
use crate::kernel::isa::simd::{BATCH, Mask, Simd, Sources, lane_of};
use crate::kernel::parts::draws::{Halves, draw, warm_up};
use crate::kernel::parts::pipeline::{Batches, Pipeline, is_far};
use crate::kernel::parts::target::Target;
use crate::mapping::Mapping;
use crate::mapping::keys::Key;
use crate::value::layout::LINE_BITS;

/// Values for `WORDS`. The block of 16 probes is two rows, of half a line each.
pub(in crate::kernel) const QUARTER_LINE: usize = 4;
pub(in crate::kernel) const HALF_LINE: usize = 8;

/// Values for `KEYS`. A second key picks the bits of a block's back half.
pub(in crate::kernel) const ONE_KEY: usize = 1;
pub(in crate::kernel) const TWO_KEYS: usize = 2;

/// A `Blocked` mapping whose marks each cover `WORDS` words, and which uses `KEYS` keys.
#[derive(Clone, Copy)]
pub(in crate::kernel) struct Blocks<'a, const WORDS: usize, const KEYS: usize> {
    keys: &'a [Key; KEYS],
    lines: u32,
    probes: u32,
}

/// A row of blocks. Each is within one of the mapping's lines.
#[derive(Clone, Copy)]
struct Marks<S: Simd> {
    /// Each block's offset in words. In bytes it would not fit.
    words: S::Vector,
    sources: [S::Vector; 2],
}

impl<S: Simd> Marks<S> {
    #[inline(always)]
    fn offset(&self, lane: usize) -> usize {
        lane_of(&self.words, lane) as usize * 4
    }

    #[inline(always)]
    fn sources(&self) -> Sources<'_, S> {
        [&self.sources[0], &self.sources[1]]
    }
}

impl<'a, const WORDS: usize, const KEYS: usize> Blocks<'a, WORDS, KEYS> {
    #[inline]
    pub(in crate::kernel) fn new(mapping: Mapping<'a>) -> Self {
        let (bits, probes) = (mapping.params.bits(), mapping.params.probes());
        assert!(
            bits >= LINE_BITS && (probes == WORDS as u32 || probes == 16 && WORDS == HALF_LINE)
        );
        Self { keys: &mapping.keys.as_chunks().0[0], lines: (bits / LINE_BITS) as u32, probes }
    }

    /// # Safety
    ///
    /// The target must be for a filter of the mapping's length, or longer.
    pub(in crate::kernel) unsafe fn set<S: Simd>(
        self,
        simd: S,
        batches: Batches<'_>,
        target: &mut (impl Target + ?Sized),
    ) {
        let (far, place) = (is_far(target.len()), target.place());
        self.run(
            simd,
            batches,
            far,
            #[inline(always)]
            move |marks, batch| {
                for lane in 0..BATCH {
                    prefetch_bits(place(marks.offset(lane), batch * BATCH + lane));
                }
            },
            #[inline(always)]
            move |marks, batch| {
                let block = |lane| place(marks.offset(lane), batch * BATCH + lane);
                // SAFETY: each block is within a line of the filter.
                unsafe { simd.set_blocks::<WORDS>(block, marks.sources()) }
            },
        );
    }

    /// Sets a bit in `masks` for each digest whose block has a clear bit.
    ///
    /// # Safety
    ///
    /// The bits must be of the mapping's length, or longer.
    pub(in crate::kernel) unsafe fn test<S: Simd>(
        self,
        simd: S,
        batches: Batches<'_>,
        bits: &[u8],
        masks: &mut [Mask],
    ) {
        let (far, bits) = (is_far(bits.len()), bits.as_ptr());
        // The bits of a packet can start anywhere, and then some blocks cross a cache line.
        let crosses = !bits.addr().is_multiple_of(4 * WORDS);
        self.run(
            simd,
            batches,
            far,
            #[inline(always)]
            move |marks, _| {
                for lane in 0..BATCH {
                    let block = bits.wrapping_add(marks.offset(lane));
                    prefetch_bits(block);
                    if crosses {
                        prefetch_bits(block.wrapping_add(4 * WORDS - 1));
                    }
                }
            },
            #[inline(always)]
            move |marks, batch| {
                // First, or its bounds check would part the loads from their uses.
                let mask = &mut masks[batch];
                let block = |lane| bits.wrapping_add(marks.offset(lane));
                // SAFETY: each block is within the bits.
                *mask |= unsafe { simd.blocks_lack::<WORDS>(block, marks.sources()) };
            },
        );
    }

    #[inline(always)]
    fn run<S: Simd>(
        self,
        simd: S,
        batches: Batches<'_>,
        far: bool,
        prefetch: impl Fn(&Marks<S>, usize),
        apply: impl FnMut(&Marks<S>, usize),
    ) {
        simd.enter(
            #[inline(always)]
            move || {
                let rows = if KEYS == TWO_KEYS { self.probes as usize / WORDS } else { 1 };
                let keys = *self.keys;
                Pipeline { batches: batches.len(), rows, far }.run(
                    #[inline(always)]
                    |batch| {
                        let digests = batches.get(batch, Cache::First);
                        let mut streams = [simd.fold(digests, &keys[0]); KEYS];
                        if KEYS == TWO_KEYS {
                            streams[KEYS - 1] = simd.fold(digests, &keys[KEYS - 1]);
                        }
                        streams
                    },
                    #[inline(always)]
                    |streams| {
                        for stream in streams {
                            warm_up(simd, stream);
                        }
                    },
                    #[inline(always)]
                    |streams, row| self.mark(simd, streams, row),
                    |_, _| {},
                    prefetch,
                    apply,
                );
            },
        );
    }

    /// [`Mapping::block_of`] in lanes. A draw picks the bits of four words.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn mark<S: Simd>(self, simd: S, streams: &mut [Halves<S>; KEYS], row: usize) -> Marks<S> {
        let (words, front, back);
        if row == 0 {
            let line = simd.mul_high(draw(simd, &mut streams[0]), self.lines);
            front = draw(simd, &mut streams[0]);
            let block = simd.and(simd.shr(front, 28), simd.splat(16 - self.probes));
            words = simd.or(simd.shl(line, 4), block);
            back = match KEYS == TWO_KEYS && self.probes == 8 {
                true => draw(simd, &mut streams[KEYS - 1]),
                false => draw(simd, &mut streams[0]),
            };
            // The first stream is used up, and holds the place for a second row.
            streams[0][0] = words;
        } else {
            words = simd.add(streams[0][0], simd.splat(WORDS as u32));
            (front, back) =
                (draw(simd, &mut streams[KEYS - 1]), draw(simd, &mut streams[KEYS - 1]));
        }
        Marks { words, sources: [front, if WORDS == HALF_LINE { back } else { front }] }
    }
}
