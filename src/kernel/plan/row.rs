//! A value for each digest of a batch, written by vectors and read by lanes.

use core::mem::MaybeUninit;
use core::ptr;

use bytemuck::{Pod, cast};

use crate::kernel::simd::BATCH;

/// Starts uninitialised: clearing the rows would cost a small build as much as its hashing.
#[repr(C, align(64))]
pub(super) struct Row<T>(MaybeUninit<[T; BATCH]>);

impl<T: Pod> Row<T> {
    pub(super) const UNWRITTEN: Self = Self(MaybeUninit::uninit());

    /// Writes the whole row, from any value of its size.
    #[inline(always)]
    pub(super) fn write<V: Pod>(&mut self, lanes: V) {
        self.0.write(cast(lanes));
    }

    /// # Safety
    ///
    /// The row must have been written.
    #[inline(always)]
    pub(super) unsafe fn lanes(&self) -> &[T; BATCH] {
        // SAFETY: the caller vouches for it.
        unsafe { self.0.assume_init_ref() }
    }

    /// One lane, by a load of its own. The compiler would otherwise load the row as a vector,
    /// and spend more on taking it apart.
    ///
    /// # Safety
    ///
    /// The row must have been written.
    #[inline(always)]
    pub(super) unsafe fn lane(&self, lane: usize) -> T {
        // SAFETY: the row is written, and the pointer comes from a reference.
        unsafe { ptr::read_volatile(&self.lanes()[lane]) }
    }
}

/// A function of each lane of two vectors as wide as a batch, in scalar code.
#[inline(always)]
pub(super) fn map_lanes<V: Pod, T: Pod>(
    vectors: [V; 2],
    map: impl Fn([u32; 2]) -> T,
) -> [T; BATCH] {
    let [first, second]: [[u32; BATCH]; 2] = cast(vectors);
    let mut mapped = [T::zeroed(); BATCH];
    for (lane, mapped) in mapped.iter_mut().enumerate() {
        *mapped = map([first[lane], second[lane]]);
    }
    mapped
}
