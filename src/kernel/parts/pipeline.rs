//! The schedule for scattered probes: batch by batch, with hashing ahead of the memory accesses.
//!
//! A batch gives a *row* of *spots* for each probe: the places that its 16 digests touch. Each
//! turn of the loop works on three things that do not wait for each other:
//!
//! ```text
//!   batch b + 1      batch b                       the ring of rows
//!   start ---------> warm, pinpoint each row ----> [ t ][ t-1 ] ... [ t-lag ] ---> apply
//!   (fold digests)   (a chain of multiplies)               |                 (loads and stores)
//!                                                       prefetch
//! ```
//!
//! Alone, each would leave most of the CPU idle. The lag lets a row's stores finish before its
//! lanes are read, and in a far filter lets its cache lines arrive.

use core::convert::identity;
use core::mem::MaybeUninit;

use crate::kernel::isa::prefetch::Cache;
use crate::kernel::isa::schedule::{RING, Schedule};
use crate::kernel::isa::simd::Simd;

/// The lag in a near filter.
const NEAR_LAG: usize = 3;

/// The steps of a loop. Each must be `#[inline(always)]`.
pub(in crate::kernel) trait Pipeline: Sized {
    type State: Copy;
    type Spots: Copy;

    /// The state of the batch with this number.
    fn start(&self, batch: usize) -> Self::State;

    /// Makes a state ready for its first row.
    fn warm(&self, state: &mut Self::State, batch: usize);

    /// The spots of the row with this number.
    fn pinpoint(&self, state: &mut Self::State, row: usize) -> Self::Spots;

    /// Takes the state that a batch's last row leaves.
    #[inline(always)]
    fn finish(&mut self, _state: Self::State, _batch: usize) {}

    /// In a far filter, takes what `pinpoint` gave some rows early.
    #[inline(always)]
    fn prefetch(&self, _spots: &Self::Spots, _cache: Cache) {}

    /// Gets only what `pinpoint` gave, with the number of its batch.
    fn apply(&mut self, spots: &Self::Spots, batch: usize);

    /// Runs the steps for so many batches of so many rows.
    ///
    /// To empty the ring it goes on pinpointing the last batch for a while, and applies none of
    /// that. A second loop would double the code.
    #[inline(always)]
    fn run<S: Simd>(mut self, batches: usize, rows: usize, schedule: Schedule, far: bool) {
        let mut ring = [const { MaybeUninit::<Self::Spots>::uninit() }; RING];
        let mut batch_of = [0; RING];
        let (lag, first_prefetch) =
            if far { (schedule.row_lag(), 1) } else { (NEAR_LAG, usize::MAX) };
        // No more of the ring than the lag needs, since the filter's lines push the rest out.
        let (cache, last_slot) =
            (schedule.cache(), (schedule.row_lag() + 1).next_power_of_two() - 1);
        let slot = identity(
            #[inline(always)]
            |row: usize| (row & last_slot) % RING,
        );
        let rows_in_all = batches * rows;
        if rows_in_all == 0 {
            return;
        }

        let (mut next, mut batch, mut pinpointed) = (self.start(0), 0, 0);
        while pinpointed < rows_in_all + lag {
            let mut state = next;
            if const { !S::SPARES_COPIES } || batch < batches {
                self.warm(&mut state, batch);
            }
            if const { !S::SPARES_COPIES } && batch + 1 < batches {
                next = self.start(batch + 1);
            }
            let mut take_row = identity(
                #[inline(always)]
                |row| {
                    let due = pinpointed.wrapping_sub(lag);
                    if due < rows_in_all {
                        // SAFETY: that row was pinpointed earlier.
                        let spots = unsafe { ring[slot(due)].assume_init_ref() };
                        self.apply(spots, batch_of[slot(due)]);
                    }
                    ring[slot(pinpointed)].write(self.pinpoint(&mut state, row));
                    batch_of[slot(pinpointed)] = batch;
                    if pinpointed >= first_prefetch {
                        let last = slot(pinpointed - 1);
                        // SAFETY: that row was pinpointed just before.
                        self.prefetch(unsafe { ring[last].assume_init_ref() }, cache);
                    }
                    pinpointed += 1;
                },
            );
            let mut left = 0..rows;
            while let Some(row) = left.next() {
                take_row(row);
                // After two draws, the halves of a state are back in their own registers.
                if const { S::SPARES_COPIES } {
                    let Some(row) = left.next() else { break };
                    take_row(row);
                }
            }
            if batch < batches {
                self.finish(state, batch);
            }
            batch += 1;
            if const { S::SPARES_COPIES } {
                next = if batch < batches { self.start(batch) } else { state };
            }
        }
    }
}
