//! A value for each lane of a batch, written by vectors and read by lanes.

use core::mem::MaybeUninit;
use core::slice;

use bytemuck::Pod;

use crate::kernel::simd::BATCH;

/// Starts uninitialised: clearing the rows would cost a small build as much as its hashing.
#[repr(C, align(64))]
pub(super) struct Row<T>(MaybeUninit<[T; BATCH]>);

impl<T: Pod> Row<T> {
    pub(super) const UNWRITTEN: Self = Self(MaybeUninit::uninit());

    /// Writes the `index`th value of the row, seen as an array of `V`.
    #[inline(always)]
    pub(super) fn write<V: Pod>(&mut self, index: usize, value: V) {
        assert!(index < size_of::<[T; BATCH]>() / size_of::<V>());
        // SAFETY: the assertion keeps the write inside the row.
        unsafe { self.0.as_mut_ptr().cast::<V>().add(index).write_unaligned(value) }
    }

    /// # Safety
    ///
    /// The whole row must have been written.
    #[inline(always)]
    pub(super) unsafe fn lanes(&self) -> &[T; BATCH] {
        // SAFETY: the caller vouches for the bytes, and any bytes are a valid `Pod`.
        unsafe { self.0.assume_init_ref() }
    }
}

/// A vector as its lanes.
#[inline(always)]
pub(super) fn lanes_of<V: Pod>(vector: &V) -> &[u32] {
    bytemuck::cast_slice(slice::from_ref(vector))
}
