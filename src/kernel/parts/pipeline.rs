//! The schedule for scattered probes: batch by batch, with hashing ahead of the memory accesses.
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

/// The extent of the work, and the steps that have been named so far. Name them in the order below.
/// The last one runs them.
pub(in crate::kernel) struct Pipeline<Steps> {
    batches: usize,
    /// For each batch.
    rows: usize,
    far: bool,
    steps: Steps,
}

impl Pipeline<()> {
    #[inline(always)]
    pub(in crate::kernel) fn new(batches: usize, rows: usize, far: bool) -> Self {
        Self { batches, rows, far, steps: () }
    }

    /// Gives the state of the batch with this number.
    #[inline(always)]
    pub(in crate::kernel) fn start<State, S: Fn(usize) -> State>(self, start: S) -> Pipeline<(S,)> {
        let Self { batches, rows, far, .. } = self;
        Pipeline { batches, rows, far, steps: (start,) }
    }
}

impl<State, S: Fn(usize) -> State> Pipeline<(S,)> {
    /// Makes a state ready for its first row.
    #[inline(always)]
    pub(in crate::kernel) fn warm<W: Fn(&mut State)>(self, warm: W) -> Pipeline<(S, W)> {
        let Self { batches, rows, far, steps: (start,) } = self;
        Pipeline { batches, rows, far, steps: (start, warm) }
    }
}

impl<State, S: Fn(usize) -> State, W> Pipeline<(S, W)> {
    /// Gives the marks of the row with this number.
    #[inline(always)]
    pub(in crate::kernel) fn mark<Marks, M>(self, mark: M) -> Pipeline<(S, W, M)>
    where
        M: Fn(&mut State, usize) -> Marks,
    {
        let Self { batches, rows, far, steps: (start, warm) } = self;
        Pipeline { batches, rows, far, steps: (start, warm, mark) }
    }
}

impl<State, S: Fn(usize) -> State, W, M> Pipeline<(S, W, M)> {
    /// Takes the state that a batch's last row leaves, with the number of that batch.
    #[inline(always)]
    pub(in crate::kernel) fn finish<F>(self, finish: F) -> Pipeline<(S, W, M, F)>
    where
        F: FnMut(State, usize),
    {
        let Self { batches, rows, far, steps: (start, warm, mark) } = self;
        Pipeline { batches, rows, far, steps: (start, warm, mark, finish) }
    }
}

impl<State, Marks, S, W, M, F> Pipeline<(S, W, M, F)>
where
    S: Fn(usize) -> State,
    M: Fn(&mut State, usize) -> Marks,
{
    /// In a far filter, takes what `mark` gave some rows early, with the number of its batch.
    #[inline(always)]
    pub(in crate::kernel) fn prefetch<P>(self, prefetch: P) -> Pipeline<(S, W, M, F, P)>
    where
        P: Fn(&Marks, usize),
    {
        let Self { batches, rows, far, steps: (start, warm, mark, finish) } = self;
        Pipeline { batches, rows, far, steps: (start, warm, mark, finish, prefetch) }
    }
}

impl<State: Copy, Marks: Copy, S, W, M, F, P> Pipeline<(S, W, M, F, P)>
where
    S: Fn(usize) -> State,
    W: Fn(&mut State),
    M: Fn(&mut State, usize) -> Marks,
    F: FnMut(State, usize),
    P: Fn(&Marks, usize),
{
    /// Runs all the steps. `apply` gets only what `mark` gave, with the number of its batch.
    ///
    /// To empty the ring it goes on marking the last batch for a while, and applies none of that.
    /// A second loop would double the code.
    #[inline(always)]
    pub(in crate::kernel) fn apply(self, mut apply: impl FnMut(&Marks, usize)) {
        let (start, warm, mark, mut finish, prefetch) = self.steps;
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
