//! Testing scattered bits, and sparing the later probes of digests that the first ones decide.

use core::mem::MaybeUninit;
use core::ops::Range;

use bytemuck::Zeroable;

use super::Positions;
use crate::kernel::isa::prefetch::{Cache, prefetch_row};
use crate::kernel::isa::schedule::{Input, Schedule};
use crate::kernel::isa::simd::{BATCH, Mask, Simd, lane_numbers, write_lanes};
use crate::kernel::loops::indices::indices;
use crate::kernel::parts::batches::{Batches, Feed};
use crate::kernel::parts::draws::Halves;
use crate::kernel::parts::pipeline::Pipeline;
use crate::kernel::parts::starts::{Starts, is_far};
use crate::value::threshold;

/// Probes that every digest gets. In a half-full filter they decide three in four absent ones.
const FIRST_ROWS: usize = 2;

/// With fewer probes than this, dropping digests costs more than it saves.
const MIN_ROWS_TO_DROP: usize = 5;

/// Digests that go through the first probes together.
const CHUNK: usize = threshold(1024, 160);

/// Sets a bit in `masks` for each digest that has a clear bit.
///
/// # Safety
///
/// The bits must hold every position, with its start added.
#[inline]
pub(in crate::kernel) unsafe fn find_absent<S: Simd, P: Positions, T: Starts>(
    simd: S,
    positions: P,
    (feed, schedule): (Feed<'_>, Schedule),
    (bits, starts): (&[u8], T),
    masks: &mut [Mask],
) {
    let (scanner, rows) = (Scanner { simd, positions, bits, starts, schedule }, positions.rows());
    if !may_drop::<P, T>() || rows < MIN_ROWS_TO_DROP || feed.digests.len() < 8 * BATCH {
        let room = &mut MaybeUninit::uninit();
        return scanner.test(
            PassInput::Digests(Batches::new(feed, schedule, room), None),
            0..rows,
            masks,
        );
    }
    test_and_drop(simd, &scanner, rows, (feed, schedule), masks);
}

/// Not generic over the layout, so that it is compiled once for each backend.
fn test_and_drop<S: Simd>(
    simd: S,
    scanner: &dyn Test,
    rows: usize,
    (feed, schedule): (Feed<'_>, Schedule),
    masks: &mut [Mask],
) {
    let (room, mut undecided) = (&mut MaybeUninit::uninit(), Undecided::new());
    for (feed, masks) in feed.chunks(CHUNK).zip(masks.chunks_mut(CHUNK / BATCH)) {
        let input = PassInput::Digests(Batches::new(feed, schedule, room), Some(&mut undecided));
        scanner.test(input, 0..FIRST_ROWS, masks);
        // SAFETY: the first probes have saved a state for each mask.
        let Some(len) = (unsafe { undecided.drop_absent(simd, masks) }) else {
            scanner.test(PassInput::Saved(&undecided, masks.len()), FIRST_ROWS..rows, masks);
            continue;
        };
        let absent = &mut [0; CHUNK / BATCH][..len.div_ceil(BATCH)];
        scanner.test(PassInput::Saved(&undecided, absent.len()), FIRST_ROWS..rows, absent);
        for place in indices(absent).take_while(|&place| place < len) {
            // SAFETY: `drop_absent` has written that many origins.
            let origin = unsafe { undecided.origins[place].assume_init() } as usize;
            masks[origin / BATCH] |= 1 << (origin % BATCH);
        }
    }
}

/// What a pass starts from.
enum PassInput<'a> {
    /// With somewhere to save the states that the last row leaves.
    Digests(Batches<'a>, Option<&'a mut Undecided>),
    /// So many batches of states that were saved.
    Saved(&'a Undecided, usize),
}

trait Test {
    /// Sets a bit in `masks` for each digest or state that has a clear bit in these rows.
    fn test(&self, input: PassInput<'_>, rows: Range<usize>, masks: &mut [Mask]);
}

/// Made only by [`find_absent`], so the bits hold every position.
struct Scanner<'a, S, P, T> {
    simd: S,
    positions: P,
    bits: &'a [u8],
    starts: T,
    schedule: Schedule,
}

impl<S: Simd, P: Positions, T: Starts> Test for Scanner<'_, S, P, T> {
    fn test(&self, input: PassInput<'_>, rows: Range<usize>, masks: &mut [Mask]) {
        let Self { simd, positions, bits, starts, schedule } = *self;
        simd.enter(
            #[inline(always)]
            move || {
                let (first_row, rows) = if may_drop::<P, T>() {
                    (rows.start, rows.len())
                } else {
                    (0, positions.rows())
                };
                let (batches, digests, saved, saving) = match input {
                    PassInput::Digests(digests, saving) => {
                        (digests.len(), Some(digests), None, saving)
                    }
                    PassInput::Saved(saved, batches) if may_drop::<P, T>() => {
                        (batches, None, Some(saved), None)
                    }
                    PassInput::Saved(..) => return,
                };
                let (scanner, far) =
                    (Self { simd, positions, bits, starts, schedule }, is_far(bits.len()));
                schedule.specialise(
                    const { S::TUNED && P::IS_COMMON && T::ARE_ZERO },
                    #[inline(always)]
                    move |schedule| {
                        let input = schedule.input_beside(P::MAX_ROWS, far);
                        Testing { scanner, digests, input, saved, saving, first_row, masks }
                            .run::<S>(batches, rows, schedule, far);
                    },
                );
            },
        );
    }
}

/// Whether a layout can have enough probes for its loop to save and load states. Starts would
/// have to move with those.
#[inline(always)]
const fn may_drop<P: Positions, T: Starts>() -> bool {
    P::MAX_ROWS >= MIN_ROWS_TO_DROP && T::ARE_ZERO
}

/// It has either digests or saved states, as its [`PassInput`] did.
struct Testing<'a, S, P, T> {
    scanner: Scanner<'a, S, P, T>,
    digests: Option<Batches<'a>>,
    input: Input,
    saved: Option<&'a Undecided>,
    saving: Option<&'a mut Undecided>,
    first_row: usize,
    masks: &'a mut [Mask],
}

impl<S: Simd, P: Positions, T: Starts> Pipeline for Testing<'_, S, P, T> {
    type State = (Halves<S>, T::Lanes<S>);
    /// The offsets of bytes, and their marks.
    type Spots = (S::Vector, S::Marks);

    #[inline(always)]
    fn start(&self, batch: usize) -> Self::State {
        let Scanner { simd, positions, starts, .. } = &self.scanner;
        match self.digests {
            Some(digests) => {
                let digests = digests.get(batch, self.input);
                (positions.start(*simd, digests), starts.numbers(*simd, batch, digests))
            }
            None => {
                let saved = self.saved.expect("saved states");
                // SAFETY: the pass's input says that these states were saved.
                (unsafe { saved.load::<S>(batch) }, Zeroable::zeroed())
            }
        }
    }

    #[inline(always)]
    fn warm(&self, (state, starts): &mut Self::State, batch: usize) {
        // SAFETY: `start` gave the numbers.
        *starts = unsafe { self.scanner.starts.scale(self.scanner.simd, batch, starts, 1) };
        if self.digests.is_some() {
            self.scanner.positions.warm(self.scanner.simd, state);
        }
    }

    #[inline(always)]
    fn pinpoint(&self, (state, starts): &mut Self::State, row: usize) -> Self::Spots {
        let Scanner { simd, positions, .. } = &self.scanner;
        let positions = positions.position(*simd, state, self.first_row + row);
        let positions = T::add(*simd, *starts, positions);
        (simd.shr(positions, 3), simd.marks(positions))
    }

    #[inline(always)]
    fn finish(&mut self, (state, _): Self::State, batch: usize) {
        if may_drop::<P, T>()
            && let Some(saving) = &mut self.saving
        {
            saving.store::<S>(batch * BATCH, state);
        }
    }

    #[inline(always)]
    fn prefetch(&self, (offsets, _): &Self::Spots, cache: Cache) {
        prefetch_row::<S>(self.scanner.bits.as_ptr(), offsets, cache);
    }

    #[inline(always)]
    fn apply(&mut self, (offsets, marks): &Self::Spots, batch: usize) {
        let (Scanner { simd, bits, .. }, mask) = (&self.scanner, &mut self.masks[batch]);
        // SAFETY: the bytes are within the bits.
        *mask |= unsafe { simd.bits_lack(bits.as_ptr(), offsets, marks) };
    }
}

/// The states of a chunk's digests after their first probes.
#[repr(align(64))]
struct Undecided {
    halves: [[MaybeUninit<u32>; CHUNK]; 2],
    /// Where each state's digest is in the chunk, once some have been dropped.
    origins: [MaybeUninit<u32>; CHUNK],
}

impl Undecided {
    #[inline(always)]
    fn new() -> Self {
        Self {
            halves: [const { [const { MaybeUninit::uninit() }; _] }; _],
            origins: [const { MaybeUninit::uninit() }; _],
        }
    }

    #[inline(always)]
    fn store<S: Simd>(&mut self, place: usize, [low, high]: Halves<S>) {
        write_lanes(low, &mut self.halves[0][place..]);
        write_lanes(high, &mut self.halves[1][place..]);
    }

    /// # Safety
    ///
    /// The batch must have been stored.
    #[inline(always)]
    unsafe fn load<S: Simd>(&self, batch: usize) -> Halves<S> {
        let lanes = |half: usize| self.halves[half][batch * BATCH..][..BATCH].as_ptr();
        // SAFETY: the lanes are written, and a vector is that many.
        unsafe {
            [
                lanes(0).cast::<S::Vector>().read_unaligned(),
                lanes(1).cast::<S::Vector>().read_unaligned(),
            ]
        }
    }

    /// Moves the states that are not yet known to be absent to the front, and returns their
    /// number. Returns `None`, and moves nothing, if too few would go to repay it.
    ///
    /// # Safety
    ///
    /// A batch must have been stored for each mask.
    unsafe fn drop_absent<S: Simd>(&mut self, simd: S, masks: &[Mask]) -> Option<usize> {
        simd.enter(
            #[inline(always)]
            move || {
                let absent: u32 = masks.iter().map(|mask| mask.count_ones()).sum();
                if (absent as usize) < masks.len() * BATCH / 4 {
                    return None;
                }
                let (mut origins, mut len) = (lane_numbers::<S>(), 0);
                for (batch, &mask) in masks.iter().enumerate() {
                    // SAFETY: the caller vouches for the batch.
                    let [low, high] = unsafe { self.load::<S>(batch) };
                    let [lows, highs] = &mut self.halves;
                    for (lanes, out) in [(low, lows), (high, highs), (origins, &mut self.origins)] {
                        simd.compress(lanes, !mask, &mut out[len..][..BATCH]);
                    }
                    origins = simd.add(origins, simd.splat(BATCH as u32));
                    len += mask.count_zeros() as usize;
                }
                Some(len)
            },
        )
    }
}
