//! Setting scattered bits: in place, or for a small filter through a byte for each bit.

use core::mem::MaybeUninit;

use super::Positions;
use crate::kernel::isa::prefetch::{Cache, prefetch_each};
use crate::kernel::isa::schedule::{Input, Schedule};
use crate::kernel::isa::simd::{BATCH, Simd, Unaligned};
use crate::kernel::parts::batches::Batches;
use crate::kernel::parts::draws::Halves;
use crate::kernel::parts::pipeline::Pipeline;
use crate::kernel::parts::starts::{Starts, is_far};
use crate::value::threshold;

/// The largest filter that is built through flags. Those must fit the first cache.
const MAX_FLAGGED_BYTES: usize = threshold(4096, 256);

/// # Safety
///
/// The whole lines of the bits must hold every position, with its start added.
pub(in crate::kernel) unsafe fn set<S: Simd, P: Positions, T: Starts>(
    simd: S,
    positions: P,
    batches: Batches<'_>,
    (bits, starts): (&mut [u8], T),
) {
    let (far, bits) = (is_far(bits.len()), bits.as_mut_ptr());
    simd.enter(
        #[inline(always)]
        move || {
            batches.schedule.specialise(
                const { S::TUNED && P::IS_COMMON && T::ARE_ZERO },
                #[inline(always)]
                move |schedule| {
                    let input = schedule.input_beside(P::MAX_ROWS, far);
                    let setting = Setting { simd, positions, batches, input, bits, starts };
                    setting.run::<S>(batches.len(), positions.rows(), schedule, far);
                },
            )
        },
    );
}

/// Made only by [`set`], so the bits hold every position.
struct Setting<'a, S, P, T> {
    simd: S,
    positions: P,
    batches: Batches<'a>,
    input: Input,
    bits: *mut u8,
    starts: T,
}

impl<S: Simd, P: Positions, T: Starts> Pipeline for Setting<'_, S, P, T> {
    type State = (Halves<S>, T::Lanes<S>);
    type Spots = Spots<S>;

    #[inline(always)]
    fn start(&self, batch: usize) -> Self::State {
        let (simd, digests) = (self.simd, self.batches.get(batch, self.input));
        (self.positions.start(simd, digests), self.starts.numbers(simd, batch, digests))
    }

    #[inline(always)]
    fn warm(&self, (state, starts): &mut Self::State, batch: usize) {
        // SAFETY: `start` gave the numbers.
        *starts = unsafe { self.starts.scale(self.simd, batch, starts, 1) };
        self.positions.warm(self.simd, state);
    }

    #[inline(always)]
    fn pinpoint(&self, (state, starts): &mut Self::State, row: usize) -> Spots<S> {
        let positions = self.positions.position(self.simd, state, row);
        Spots::new(self.simd, T::add(self.simd, *starts, positions))
    }

    #[inline(always)]
    fn prefetch(&self, spots: &Spots<S>, cache: Cache) {
        prefetch_each(
            (self.bits, cache),
            0..BATCH,
            #[inline(always)]
            |lane| [spots.offset(lane)],
        );
    }

    #[inline(always)]
    fn apply(&mut self, spots: &Spots<S>, _: usize) {
        // SAFETY: the positions are within the filter.
        unsafe { spots.set(self.simd, self.bits) }
    }
}

/// A row of positions, or with [`Simd::MARKS_BYTES`] the offsets of their bytes and their marks.
#[derive(Clone, Copy)]
struct Spots<S: Simd>(S::Vector, MaybeUninit<S::Marks>);

impl<S: Simd> Spots<S> {
    #[inline(always)]
    fn new(simd: S, positions: S::Vector) -> Self {
        match S::MARKS_BYTES {
            true => Self(simd.shr(positions, 3), MaybeUninit::new(simd.marks(positions))),
            false => Self(positions, MaybeUninit::uninit()),
        }
    }

    /// Of a lane's byte, or of its word.
    #[inline(always)]
    fn offset(&self, lane: usize) -> usize {
        let first = S::lane(&self.0, lane) as usize;
        if S::MARKS_BYTES { first } else { first / 32 * 4 }
    }

    /// # Safety
    ///
    /// The whole line of each position must be writable.
    #[inline(always)]
    unsafe fn set(&self, simd: S, bits: *mut u8) {
        if const { S::MARKS_BYTES } {
            // SAFETY: `new` wrote the marks, and the caller vouches for the bytes.
            return unsafe { simd.set_marked(bits, &self.0, self.1.assume_init_ref()) };
        }
        for lane in 0..BATCH {
            let position = S::lane(&self.0, lane);
            let word = bits.cast::<Unaligned<u32>>().wrapping_add(position as usize / 32);
            // SAFETY: the word is within the position's line.
            unsafe { (*word).0 |= 1_u32.wrapping_shl(position).to_le() };
        }
    }
}

/// Whether so many probes pay for clearing and packing the flags of a filter.
#[inline]
pub(in crate::kernel) fn repays_flags(filter_bytes: usize, probes: usize) -> bool {
    filter_bytes <= MAX_FLAGGED_BYTES.min(probes / 2) && filter_bytes.is_multiple_of(8)
}

/// Stores a byte for each bit, and packs those afterwards. A store needs no load, and never waits
/// for an earlier probe of the same byte.
///
/// # Safety
///
/// The bits must hold every position, and be of a length that [`repays_flags`].
pub(in crate::kernel) unsafe fn set_through_flags<S: Simd, P: Positions>(
    simd: S,
    positions: P,
    batches: Batches<'_>,
    bits: &mut [u8],
) {
    #[repr(align(64))]
    struct Room([MaybeUninit<[u8; 64]>; MAX_FLAGGED_BYTES / 8]);

    simd.enter(
        #[inline(always)]
        move || {
            let words = bits.as_chunks_mut().0;
            let mut room = Room([const { MaybeUninit::uninit() }; _]);
            let flags = &mut room.0[..words.len()];
            flags.fill(MaybeUninit::zeroed());

            let first_flag = flags.as_mut_ptr().cast::<u8>();
            // In a near filter the schedules differ only for one probe, and only in their input.
            batches.schedule.specialise(
                const { P::MAX_ROWS == 1 },
                #[inline(always)]
                move |schedule| {
                    let input = schedule.input_beside(P::MAX_ROWS, false);
                    let flagging = Flagging { simd, positions, batches, input, first_flag };
                    flagging.run::<S>(batches.len(), positions.rows(), Schedule::Shallow, false);
                },
            );

            for (word, flags) in words.iter_mut().zip(flags) {
                // SAFETY: these flags were zeroed above.
                let packed = simd.pack(unsafe { flags.assume_init_ref() });
                *word = (u64::from_le_bytes(*word) | packed).to_le_bytes();
            }
        },
    );
}

/// Made only by [`set_through_flags`], so there is a flag for every position.
struct Flagging<'a, S, P> {
    simd: S,
    positions: P,
    batches: Batches<'a>,
    input: Input,
    first_flag: *mut u8,
}

impl<S: Simd, P: Positions> Pipeline for Flagging<'_, S, P> {
    type State = Halves<S>;
    type Spots = S::Vector;

    #[inline(always)]
    fn start(&self, batch: usize) -> Halves<S> {
        self.positions.start(self.simd, self.batches.get(batch, self.input))
    }

    #[inline(always)]
    fn warm(&self, state: &mut Halves<S>, _: usize) {
        self.positions.warm(self.simd, state);
    }

    #[inline(always)]
    fn pinpoint(&self, state: &mut Halves<S>, row: usize) -> S::Vector {
        self.positions.position(self.simd, state, row)
    }

    #[inline(always)]
    fn apply(&mut self, row: &S::Vector, _: usize) {
        for lane in 0..BATCH {
            // SAFETY: the position has a flag.
            unsafe { *self.first_flag.add(S::lane(row, lane) as usize) = u8::MAX };
        }
    }
}
