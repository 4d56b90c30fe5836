//! Adding many digests, with room for as many as turn out to be new.

use core::borrow::Borrow;
use core::hint::black_box;

use super::ledger::Ledger;
use super::members::Scratch;
use super::set::LiveSet;
use crate::kernel::{self, RUN};
use crate::value::digest::Digest;
use crate::value::error::Error;
use crate::value::memory;

/// A hint can be wrong, so it gets room for at most this multiple of what has been filled.
const MOST_GUESSED: usize = 16;

/// More than all that a set keeps beside its digests and their index.
const LEAST_MARGIN_BYTES: usize = 1 << 20;

/// Appends the new digests from wherever they live, on the vector kernels. If the iterator panics,
/// up to 255 of its last digests are left out.
///
/// It makes room ahead, by the iterator's size hint and by how many of its digests have been new.
/// So during the call the set can take up to 16 times the memory that it needs, if the allocator
/// grants that. What is left unused is given back before the call ends.
impl<D: Borrow<Digest>> Extend<D> for LiveSet {
    fn extend<I: IntoIterator<Item = D>>(&mut self, digests: I) {
        let digests = digests.into_iter();
        let mut extension = Extension::new(self, digests.size_hint().0);
        kernel::for_each_run(digests, |run| extension.take(run));
    }
}

/// A size hint counts digests that the set has already, so the share of new ones scales it.
struct Extension<'a> {
    set: &'a mut LiveSet,
    scratch: Scratch,
    /// By the hint.
    to_come: usize,
    new_in_last_run: usize,
    first_capacity: usize,
}

impl<'a> Extension<'a> {
    #[inline]
    fn new(set: &'a mut LiveSet, to_come: usize) -> Self {
        let (new_in_last_run, first_capacity) = (RUN * usize::from(set.is_empty()), set.capacity());
        Self { set, scratch: Scratch::new(), to_come, new_in_last_run, first_capacity }
    }

    fn take(&mut self, run: &[Digest]) {
        let (len, spare) = (self.set.len(), self.set.capacity() - self.set.len());
        if spare < run.len() {
            let to_come = if run.len() < RUN { run.len() } else { self.to_come };
            let likely = (to_come as u64).saturating_mul(self.new_in_last_run as u64) / RUN as u64;
            let mut capacity = len.saturating_add(likely as usize);
            while capacity / MOST_GUESSED > self.set.capacity().max(RUN) {
                // So the last step is the long one, and few digests are indexed twice.
                capacity = capacity.div_ceil(MOST_GUESSED);
            }
            if capacity > self.set.capacity() {
                // It is only a guess, and the set still grows for what does come.
                _ = self.guess(capacity);
            }
        }
        self.set.insert_run(run, &mut self.scratch);
        (self.to_come, self.new_in_last_run) =
            (self.to_come.saturating_sub(run.len()), self.set.len() - len);
    }

    /// It must leave memory for the sums and the spilled entries, which cannot be refused.
    fn guess(&mut self, capacity: usize) -> Result<(), Error> {
        let has_sums = capacity >= Ledger::outgrown_at(None);
        let margin = if has_sums { LEAST_MARGIN_BYTES.max(capacity) } else { 0 };
        let _held = black_box(memory::with_room::<u8>(margin)?);
        self.set.members.try_grow(capacity - self.set.len())
    }
}

/// Gives back what a guess has left unused, also if the iterator panics.
impl Drop for Extension<'_> {
    fn drop(&mut self) {
        let members = &mut self.set.members;
        if members.capacity() > members.usual_capacity().max(self.first_capacity) {
            members.shrink_to(members.as_slice().len().max(self.first_capacity));
        }
    }
}
