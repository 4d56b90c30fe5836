//! The schedule for scattered probes: it walks digests batch by batch, hashing ahead of the memory accesses.
//!
//! A batch gives a *row* of *marks* for each probe: the places that its 16 digests touch. Each
//! turn of the loop works on three things that do not wait for each other:
//!
//! ```text
//!   batch b + 1      batch b                       the ring of rows
//!   start ---------> warm, then mark each row ---> [ t ][ t-1 ] ... [ t-lag ] ---> apply
//!   (fold digests)   (a chain of multiplies)               |                 (loads and stores)
//!                                                       prefetch
//! ```
//!
//! Alone, each would leave most of the CPU idle. The lag lets a row's stores finish before its
//! lanes are read, and in a far filter lets its cache lines arrive.

use core::mem::MaybeUninit;

/// The rows that are kept, and so more than the longest lag.
const RING: usize = 8;

/// The extent of a pipeline's work.
#[derive(Clone, Copy)]
pub(in crate::kernel) struct Pipeline {
    pub batches: usize,
    /// For each batch.
    pub rows: usize,
    pub far: bool,
}

impl Pipeline {
    /// `mark` gets the number of its row, and the others the number of their batch. `prefetch`
    /// and `apply` get only what `mark` returned.
    ///
    /// To empty the ring it goes on marking the last batch for a while, and applies none of that.
    /// A second loop would double the code.
    #[inline(always)]
    pub(in crate::kernel) fn run<State: Copy, Marks: Copy>(
        self,
        start: impl Fn(usize) -> State,
        warm: impl Fn(&mut State),
        mark: impl Fn(&mut State, usize) -> Marks,
        mut finish: impl FnMut(State, usize),
        prefetch: impl Fn(&Marks, usize),
        mut apply: impl FnMut(&Marks, usize),
    ) {
        let mut ring = [const { MaybeUninit::<Marks>::uninit() }; RING];
        let mut batch_of = [0; RING];
        let lag = if self.far { RING - 1 } else { 3 };
        let first_prefetch = if self.far { 1 } else { usize::MAX };
        let rows_in_all = self.batches * self.rows;
        if rows_in_all == 0 {
            return;
        }

        let (mut next, mut batch, mut marked) = (start(0), 0, 0);
        while marked < rows_in_all + lag {
            let mut state = next;
            warm(&mut state);
            if batch + 1 < self.batches {
                next = start(batch + 1);
            }
            for row in 0..self.rows {
                let due = marked.wrapping_sub(lag);
                if due < rows_in_all {
                    // SAFETY: that row was marked earlier.
                    apply(unsafe { ring[due % RING].assume_init_ref() }, batch_of[due % RING]);
                }
                ring[marked % RING].write(mark(&mut state, row));
                batch_of[marked % RING] = batch;
                if marked >= first_prefetch {
                    let last = (marked - 1) % RING;
                    // SAFETY: that row was marked just before.
                    prefetch(unsafe { ring[last].assume_init_ref() }, batch_of[last]);
                }
                marked += 1;
            }
            if batch < self.batches {
                finish(state, batch);
            }
            batch += 1;
        }
    }
}
