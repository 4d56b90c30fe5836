//! Some of the elements of a set, as a bit for each.

use alloc::vec;
use alloc::vec::Vec;

use crate::kernel::{self, BATCH, Backend, Mask, RUN};
use crate::value::digest::Digest;

#[derive(Clone)]
pub(in crate::reconcile) struct Subset(pub(in crate::reconcile) Vec<Mask>);

impl Subset {
    pub(in crate::reconcile) fn none(len: usize) -> Self {
        Self(vec![0; len.div_ceil(BATCH)])
    }

    #[inline]
    pub(in crate::reconcile) fn has(&self, index: usize) -> bool {
        self.0[index / BATCH] >> (index % BATCH) & 1 == 1
    }

    #[inline]
    pub(in crate::reconcile) fn insert(&mut self, index: usize) {
        self.0[index / BATCH] |= 1 << (index % BATCH);
    }

    pub(in crate::reconcile) fn count(&self) -> usize {
        self.0.iter().map(|mask| mask.count_ones() as usize).sum()
    }

    pub(in crate::reconcile) fn union(&self, other: &Self) -> Self {
        Self(self.0.iter().zip(&other.0).map(|(ours, theirs)| ours | theirs).collect())
    }

    /// Those of `len` elements that are not in it.
    pub(in crate::reconcile) fn others(&self, len: usize) -> Self {
        let mut others = Self(self.0.iter().map(|mask| !mask).collect());
        if let Some(last) = others.0.get_mut(len / BATCH) {
            *last &= (1 << (len % BATCH)) - 1;
        }
        others
    }

    pub(in crate::reconcile) fn iter(&self) -> impl Iterator<Item = usize> {
        kernel::indices(&self.0)
    }

    /// Those in the run that starts at this element, counted from there.
    pub(in crate::reconcile) fn in_run(&self, first: usize) -> impl Iterator<Item = usize> {
        let masks = &self.0[first / BATCH..];
        kernel::indices(&masks[..masks.len().min(RUN / BATCH)])
    }

    /// Gathers its digests into runs.
    pub(in crate::reconcile) fn for_each_run(
        &self,
        set: &[Digest],
        consume: &mut dyn FnMut(&[Digest]),
    ) {
        let digests = self.iter().map(|index| &set[index]);
        kernel::for_each_run(digests.inspect(|digest| kernel::prefetch_beyond(digest)), consume);
    }

    pub(in crate::reconcile) fn to_indices(&self, backend: Backend) -> Vec<usize> {
        let mut indices = Vec::new();
        kernel::append_indices(backend, &self.0, 0, &mut indices);
        indices
    }
}
