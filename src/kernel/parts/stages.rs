//! The two loops for one access a digest, as `Blocked` has: fold, pinpoint, and apply.

use core::convert::identity;
use core::mem::MaybeUninit;
use core::ops::Range;

use bytemuck::Zeroable;

use super::batches::{Batches, LINES};
use crate::kernel::isa::schedule::RING;
use crate::kernel::isa::simd::{BATCH, Batch, Simd};

/// The batches that a stage takes in its turn.
const TURN: usize = 8;

/// `apply` gets only what `pinpoint` returned. Both also get the number of their batch.
pub(in crate::kernel) struct Stages<'a, F, M, A> {
    batches: Batches<'a>,
    fold: F,
    pinpoint: M,
    apply: A,
}

impl<'a, Folded: Copy + Zeroable, Spots: Copy, F, M, A> Stages<'a, F, M, A>
where
    F: Fn(&Batch) -> Folded,
    M: Fn(&Folded, usize) -> Spots,
    A: FnMut(&Spots, usize),
{
    #[inline(always)]
    pub(in crate::kernel) fn new(batches: Batches<'a>, fold: F, pinpoint: M, apply: A) -> Self {
        Self { batches, fold, pinpoint, apply }
    }

    /// Each stage is a short loop, which keeps its constants in registers and lets the CPU overlap
    /// its batches.
    ///
    /// If it `LAGS`, a turn applies the spots of the one before, and `prefetch` gets those
    /// meanwhile, with some lanes. Prefetches are then spread evenly over the
    /// stages, since a burst of them stalls the rest.
    #[inline(always)]
    pub(in crate::kernel) fn take_turns<S: Simd, const LAGS: bool>(
        self,
        simd: S,
        prefetch: impl Fn(&Spots, Range<usize>),
    ) {
        simd.enter(
            #[inline(always)]
            move || {
                let (Self { batches, fold, pinpoint, mut apply }, prefetch) = (self, prefetch);
                let (len, lag) = (batches.len(), if LAGS { TURN } else { 0 });
                let mut folded = [const { MaybeUninit::<Folded>::uninit() }; TURN];
                let mut spots = [const { [const { MaybeUninit::<Spots>::uninit() }; TURN] }; 2];
                let mut first = 0;
                while first < len + lag {
                    let turn = 0..TURN.min(if LAGS { len } else { len - first });
                    // In the first turn, a lag wraps this to beyond `len`.
                    let (due, later) = (first.wrapping_sub(lag), batches.later(first + TURN));
                    let (new, old) = if LAGS { (first / TURN % 2, due / TURN % 2) } else { (0, 0) };
                    // Only as an argument can a closure take an attribute.
                    let fetch = identity(
                        #[inline(always)]
                        |spots: &MaybeUninit<Spots>, at: usize, lanes| {
                            if LAGS && due + at < len {
                                // SAFETY: the last turn has pinpointed that batch.
                                prefetch(unsafe { spots.assume_init_ref() }, lanes);
                            }
                        },
                    );
                    let half = if LAGS { LINES.end / 2 } else { 0 };
                    for at in turn.clone() {
                        later.prefetch(at, 0..half);
                        fetch(&spots[old][at], at, 0..BATCH / 2);
                        if !LAGS || first + at < len {
                            folded[at].write(fold(batches.at(first + at)));
                        }
                    }
                    for at in turn.clone() {
                        // This stage waits on a chain of multiplies, so its loads are free.
                        later.prefetch(at, 2 * half..LINES.end);
                        fetch(&spots[old][at], at, BATCH / 2..BATCH);
                        if !LAGS || first + at < len {
                            // SAFETY: this turn has folded that batch.
                            spots[new][at].write(pinpoint(
                                unsafe { folded[at].assume_init_ref() },
                                first + at,
                            ));
                        }
                    }
                    for at in turn {
                        later.prefetch(at, half..2 * half);
                        if !LAGS || due + at < len {
                            // SAFETY: this turn or the last has pinpointed that batch.
                            apply(unsafe { spots[old][at].assume_init_ref() }, due + at);
                        }
                    }
                    first += TURN;
                }
            },
        );
    }

    /// One loop has every stage, each at another batch, so that cache misses are always in flight.
    /// Prefetches come between the stages.
    /// `prefetch` gets spots and some lanes, if the filter is indeed `far`.
    #[inline(always)]
    pub(in crate::kernel) fn overlap<S: Simd>(
        self,
        simd: S,
        far: bool,
        [lag, ahead]: [usize; 2],
        prefetch: impl Fn(&Spots, Range<usize>),
    ) {
        assert!(lag < RING);
        simd.enter(
            #[inline(always)]
            move || {
                let (Self { batches, fold, pinpoint, mut apply }, prefetch) = (self, prefetch);
                let (len, later) = (batches.len(), batches.later(ahead));
                let mut ring = [const { MaybeUninit::<Spots>::uninit() }; RING];
                let mut next = Folded::zeroed();
                for turn in 0..len + lag + 1 {
                    // In the first turns these wrap to beyond `len`, which leaves their stage out.
                    let batch = turn.wrapping_sub(1);
                    let (folded, last, due) =
                        (next, batch.wrapping_sub(1), batch.wrapping_sub(lag));
                    // Only as an argument can a closure take an attribute.
                    let fetch = identity(
                        #[inline(always)]
                        |ring: &[MaybeUninit<Spots>; RING], lanes: Range<usize>| {
                            later.prefetch(batch, lanes.start / 2..lanes.end / 2);
                            if far && last < len {
                                // SAFETY: that batch was pinpointed just before.
                                let spots = unsafe { ring[last % RING].assume_init_ref() };
                                prefetch(spots, lanes);
                            }
                        },
                    );
                    fetch(&ring, 0..6);
                    if turn < len {
                        next = fold(batches.at(turn));
                    }
                    fetch(&ring, 6..12);
                    if batch < len {
                        ring[batch % RING].write(pinpoint(&folded, batch));
                    }
                    fetch(&ring, 12..BATCH);
                    if due < len {
                        // SAFETY: that batch was pinpointed earlier, and the ring still has it.
                        apply(unsafe { ring[due % RING].assume_init_ref() }, due);
                    }
                }
            },
        );
    }
}
