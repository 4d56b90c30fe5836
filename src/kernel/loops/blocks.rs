//! The loops for `Blocked`: one vector sets or tests a bit in each word of a block.

use core::convert::identity;
use core::ops::Range;

use crate::kernel::isa::prefetch::prefetch_each;
use crate::kernel::isa::schedule::Schedule;
use crate::kernel::isa::simd::{Batch, Mask, Simd, Sources};
use crate::kernel::parts::batches::Batches;
use crate::kernel::parts::draws::{Halves, draw, warm_up};
use crate::kernel::parts::stages::Stages;
use crate::kernel::parts::starts::{Starts, is_far};
use crate::mapping::Mapping;
use crate::mapping::keys::Key;
use crate::value::layout::{LINE_BITS, WORD_BITS};

/// Values for `WORDS`, which one vector covers.
pub(in crate::kernel) const QUARTER_LINE: usize = 4;
pub(in crate::kernel) const HALF_LINE: usize = 8;

/// Values for `ROWS`. The block of 16 probes is two rows, of half a line each.
pub(in crate::kernel) const ONE_ROW: usize = 1;
pub(in crate::kernel) const TWO_ROWS: usize = 2;

/// Values for `KEYS`. A second key picks the bits of a block's back half.
pub(in crate::kernel) const ONE_KEY: usize = 1;
pub(in crate::kernel) const TWO_KEYS: usize = 2;

/// A `Blocked` mapping whose blocks are `ROWS` rows of `WORDS` words, and which uses `KEYS` keys.
#[derive(Clone, Copy)]
pub(in crate::kernel) struct Blocks<'a, const WORDS: usize, const ROWS: usize, const KEYS: usize> {
    keys: &'a [Key; KEYS],
    lines: u32,
}

/// Where a filter's bits lie.
#[derive(Clone, Copy)]
struct Placing<T> {
    starts: T,
    far: bool,
    /// Whether some blocks cross a cache line.
    crosses: bool,
}

/// The ways to run the [`Stages`].
enum Pacing {
    /// For a near filter.
    Turns,
    /// For a far one, where one loop of all stages would run out of registers.
    LaggingTurns,
    Overlap,
}

/// The blocks of a batch, in the lanes of a shuffled fold. Each is within one of the mapping's
/// lines.
#[derive(Clone, Copy)]
struct Spots<S: Simd, const ROWS: usize> {
    /// Each block's offset in words. In bytes it would not fit.
    words: S::Vector,
    /// For each row of a block.
    sources: [[S::Vector; 2]; ROWS],
}

impl<S: Simd, const ROWS: usize> Spots<S, ROWS> {
    #[inline(always)]
    fn offset(&self, lane: usize) -> usize {
        S::lane(&self.words, lane) as usize * 4
    }

    #[inline(always)]
    fn sources_of(&self, row: usize) -> Sources<'_, S> {
        let [front, back] = &self.sources[row];
        [front, back]
    }
}

impl<'a, const WORDS: usize, const ROWS: usize, const KEYS: usize> Blocks<'a, WORDS, ROWS, KEYS> {
    const PROBES: usize = WORDS * ROWS;

    #[inline]
    pub(in crate::kernel) fn new(mapping: Mapping<'a>) -> Self {
        let (bits, probes) = (mapping.params.bits(), mapping.params.probes());
        assert!(bits >= LINE_BITS && probes as usize == Self::PROBES);
        Self { keys: &mapping.keys.as_chunks().0[0], lines: (bits / LINE_BITS) as u32 }
    }

    /// # Safety
    ///
    /// The bits must hold every line of the mapping's, from each start.
    pub(in crate::kernel) unsafe fn set<S: Simd>(
        self,
        simd: S,
        batches: Batches<'_>,
        (bits, starts): (&mut [u8], impl Starts),
    ) {
        let (far, cache, bits) = (is_far(bits.len()), batches.schedule.cache(), bits.as_mut_ptr());
        self.run(
            simd,
            batches,
            Placing { starts, far, crosses: false },
            #[inline(always)]
            move |spots, lanes| {
                prefetch_each(
                    (bits, cache),
                    lanes,
                    #[inline(always)]
                    |lane| [spots.offset(lane)],
                );
            },
            #[inline(always)]
            move |spots, _, row| {
                let block = identity(
                    #[inline(always)]
                    |lane| bits.wrapping_add(spots.offset(lane) + 4 * WORDS * row),
                );
                // SAFETY: each row of a block is within a line of the filter.
                unsafe { simd.set_blocks::<WORDS>(block, spots.sources_of(row)) }
            },
        );
    }

    /// Sets a bit in `masks` for each digest whose block has a clear bit.
    ///
    /// # Safety
    ///
    /// As for [`set`](Self::set).
    pub(in crate::kernel) unsafe fn test<S: Simd, T: Starts>(
        self,
        simd: S,
        batches: Batches<'_>,
        (bits, starts): (&[u8], T),
        masks: &mut [Mask],
    ) {
        let (far, cache, bits) = (is_far(bits.len()), batches.schedule.cache(), bits.as_ptr());
        // Borrowed bits can start anywhere, and then some blocks cross a cache line.
        let len = 4 * Self::PROBES;
        let crosses = T::ARE_ZERO && !bits.addr().is_multiple_of(len);
        self.run(
            simd,
            batches,
            Placing { starts, far, crosses },
            #[inline(always)]
            move |spots, lanes| {
                if crosses {
                    prefetch_each(
                        (bits, cache),
                        lanes,
                        #[inline(always)]
                        |lane| {
                            let block = spots.offset(lane);
                            [block, block + len - 1]
                        },
                    );
                } else {
                    prefetch_each(
                        (bits, cache),
                        lanes,
                        #[inline(always)]
                        |lane| [spots.offset(lane)],
                    );
                }
            },
            #[inline(always)]
            move |spots, batch, row| {
                // First, or its bounds check would part the loads from their uses.
                let (mask, bits) = (&mut masks[batch], bits.wrapping_add(4 * WORDS * row));
                let block = identity(
                    #[inline(always)]
                    |lane| bits.wrapping_add(spots.offset(lane)),
                );
                // SAFETY: each row of a block is within the bits.
                let lacking = unsafe { simd.blocks_lack::<WORDS>(block, spots.sources_of(row)) };
                *mask |= S::unshuffle(lacking);
            },
        );
    }

    /// `prefetch` gets some lanes, and `apply` a batch and a row.
    #[inline(always)]
    fn run<S: Simd, T: Starts>(
        self,
        simd: S,
        batches: Batches<'_>,
        Placing { starts, far, crosses }: Placing<T>,
        prefetch: impl Fn(&Spots<S, ROWS>, Range<usize>),
        mut apply: impl FnMut(&Spots<S, ROWS>, usize, usize),
    ) {
        let keys = *self.keys;
        let stages = Stages::new(
            batches,
            #[inline(always)]
            move |digests: &Batch| {
                (Self::fold(simd, digests, &keys), starts.numbers_shuffled(simd, digests))
            },
            #[inline(always)]
            move |(streams, numbers), batch| {
                // SAFETY: the numbers are those of the stage before.
                let starts = unsafe { starts.scale(simd, batch, numbers, WORD_BITS as u32) };
                let spots = self.pinpoint(simd, *streams);
                Spots { words: T::add(simd, starts, spots.words), ..spots }
            },
            #[inline(always)]
            move |spots: &Spots<S, ROWS>, batch| {
                for row in 0..ROWS {
                    apply(spots, batch, row);
                }
            },
        );
        // The guards keep a loop from being compiled where it is never chosen.
        match Self::choose::<S>(far, batches.schedule) {
            Pacing::Turns if const { KEYS == ONE_KEY } => {
                stages.take_turns::<S, false>(simd, prefetch)
            }
            Pacing::LaggingTurns if const { KEYS > ROWS && S::HAS_FEW_REGISTERS } => {
                stages.take_turns::<S, true>(simd, prefetch);
            }
            Pacing::Overlap if const { KEYS == TWO_KEYS || S::TUNED } => {
                stages.overlap(simd, far, batches.schedule.batch_lags(crosses), prefetch);
            }
            Pacing::Turns | Pacing::LaggingTurns | Pacing::Overlap => {
                unreachable!("it was left out")
            }
        }
    }

    #[inline(always)]
    fn choose<S: Simd>(far: bool, schedule: Schedule) -> Pacing {
        // Two keys mostly come with a far filter, so they get no loop for a near one.
        if KEYS == ONE_KEY && !(S::TUNED && far) {
            Pacing::Turns
        } else if KEYS > ROWS && S::HAS_FEW_REGISTERS && far && schedule == Schedule::Shallow {
            Pacing::LaggingTurns
        } else {
            Pacing::Overlap
        }
    }

    #[cfg_attr(optimised, inline(always))]
    fn fold<S: Simd>(simd: S, digests: &Batch, keys: &[Key; KEYS]) -> [Halves<S>; KEYS] {
        if KEYS == ONE_KEY {
            return [simd.fold_shuffled(digests, &keys[0]); KEYS];
        }
        let [first, second] = simd.fold_twice(digests, [&keys[0], &keys[KEYS - 1]]);
        let mut streams = [first; KEYS];
        streams[KEYS - 1] = second;
        streams
    }

    /// [`Mapping::block_of`] in lanes. A draw picks the bits of four words.
    #[cfg_attr(optimised, inline(always))]
    fn pinpoint<S: Simd>(self, simd: S, mut streams: [Halves<S>; KEYS]) -> Spots<S, ROWS> {
        for stream in &mut streams {
            warm_up(simd, stream);
        }
        // Some word of the line, whose number is then made that of the block's first.
        let word = simd.mul_high(draw(simd, &mut streams[0]), 16 * self.lines);
        let front = draw(simd, &mut streams[0]);
        let words =
            simd.and(simd.insert_top_nibble(word, front), simd.splat(!(Self::PROBES as u32 - 1)));

        let mut sources = [[front, front]; ROWS];
        if KEYS > ROWS {
            sources[0][1] = draw(simd, &mut streams[KEYS - 1]);
        } else if WORDS == HALF_LINE {
            sources[0][1] = draw(simd, &mut streams[0]);
            if ROWS == TWO_ROWS {
                let second = &mut streams[KEYS - 1];
                sources[ROWS - 1] = [draw(simd, second), draw(simd, second)];
            }
        }
        Spots { words, sources }
    }
}
