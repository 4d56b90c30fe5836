//! Some of the elements of a set, as a bit for each.

use alloc::vec::Vec;

use crate::kernel::{self, BATCH, Backend, Mask, RUN};
use crate::value::digest::Digest;
use crate::value::error::Error;
use crate::value::memory;

pub(crate) struct Subset(pub(crate) Vec<Mask>);

impl Subset {
    pub(crate) fn none(len: usize) -> Result<Self, Error> {
        memory::zeroed(len.div_ceil(BATCH)).map(Self)
    }

    #[inline]
    pub(crate) fn has(&self, index: usize) -> bool {
        self.0[index / BATCH] >> (index % BATCH) & 1 == 1
    }

    #[inline]
    pub(crate) fn insert(&mut self, index: usize) {
        self.insert_if(true, index);
    }

    #[inline]
    pub(crate) fn insert_if(&mut self, is_wanted: bool, index: usize) {
        self.0[index / BATCH] |= Mask::from(is_wanted) << (index % BATCH);
    }

    pub(crate) fn insert_all(&mut self, other: &Self) {
        self.0.iter_mut().zip(&other.0).for_each(|(ours, theirs)| *ours |= theirs);
    }

    pub(crate) fn count(&self) -> usize {
        self.0.iter().map(|mask| mask.count_ones() as usize).sum()
    }

    pub(crate) fn union(&self, other: &Self) -> Result<Self, Error> {
        memory::collect(self.0.iter().zip(&other.0).map(|(ours, theirs)| ours | theirs)).map(Self)
    }

    /// Those of `len` elements that are not in it.
    pub(crate) fn others(&self, len: usize) -> Result<Self, Error> {
        let mut others = memory::collect(self.0.iter().map(|mask| !mask))?;
        if let Some(last) = others.get_mut(len / BATCH) {
            *last &= (1 << (len % BATCH)) - 1;
        }
        Ok(Self(others))
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = usize> {
        kernel::indices(&self.0)
    }

    /// Those in the run that starts at this element, counted from there.
    pub(crate) fn in_run(&self, first: usize) -> impl Iterator<Item = usize> {
        let masks = &self.0[first / BATCH..];
        kernel::indices(&masks[..masks.len().min(RUN / BATCH)])
    }

    /// Gathers its digests into runs.
    pub(crate) fn for_each_run(&self, set: &[Digest], consume: &mut dyn FnMut(&[Digest])) {
        let digests = self.iter().map(|index| &set[index]);
        kernel::for_each_run(digests.inspect(|digest| kernel::prefetch_beyond(digest)), consume);
    }

    pub(crate) fn to_indices(&self, backend: Backend) -> Result<Vec<usize>, Error> {
        let mut indices = memory::with_room(self.count())?;
        kernel::append_indices(backend, &self.0, 0, &mut indices);
        Ok(indices)
    }
}
