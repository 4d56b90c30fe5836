//! A filter's memory: its keys, and then bits that start on a cache line and fill whole lines.

use alloc::vec;
use alloc::vec::Vec;
use core::mem;

use crate::value::error::Error;

pub(crate) const LINE_BYTES: usize = 64;

/// Aligns by hand within a plain byte buffer. The allocator hands that out already zeroed, while
/// it would write every page of an over-aligned one.
pub(crate) struct Storage {
    buffer: Vec<u8>,
    /// Where the lines start.
    start: usize,
}

/// The sizes that a [`Storage`] is asked for.
#[derive(Clone, Copy)]
pub(crate) struct Extent {
    pub(crate) key_bytes: usize,
    pub(crate) bit_bytes: usize,
}

impl Extent {
    #[inline]
    fn buffer_len(self) -> usize {
        self.key_bytes + (LINE_BYTES - 1) + self.bit_bytes.next_multiple_of(LINE_BYTES)
    }

    #[inline]
    fn start_in(self, buffer: &[u8]) -> usize {
        self.key_bytes + (buffer.as_ptr().addr() + self.key_bytes).wrapping_neg() % LINE_BYTES
    }

    fn refused(self) -> Error {
        Error::OutOfMemory { what: "filter", bytes: self.bit_bytes }
    }
}

impl Storage {
    #[inline]
    pub(crate) fn zeroed(extent: Extent) -> Self {
        Self::within(vec![0; extent.buffer_len()], extent)
    }

    pub(crate) fn try_zeroed(extent: Extent) -> Result<Self, Error> {
        match bytemuck::try_zeroed_vec(extent.buffer_len()) {
            Ok(buffer) => Ok(Self::within(buffer, extent)),
            Err(()) => Err(extent.refused()),
        }
    }

    /// Memory that nothing has touched yet. It has no parts until it is [`reset`](Self::reset).
    #[cfg(feature = "rayon")]
    pub(crate) fn try_reserved(extent: Extent) -> Result<Self, Error> {
        Ok(Self { buffer: super::memory::with_room(extent.buffer_len())?, start: 0 })
    }

    /// Takes over a buffer that ends with the bits. The keys are left to be written. Its spare room
    /// stays, since shrinking a `Vec` aborts if the allocator refuses.
    #[cfg(feature = "serde")]
    pub(crate) fn from_tail(mut buffer: Vec<u8>, extent: Extent) -> Result<Self, Error> {
        let (len, wanted) = (buffer.len(), extent.buffer_len().max(buffer.len()));
        buffer.try_reserve_exact(wanted - len).map_err(|_| extent.refused())?;
        buffer.resize(wanted, 0);
        let start = extent.start_in(&buffer);
        buffer.copy_within(len - extent.bit_bytes..len, start);
        buffer[start + extent.bit_bytes..].fill(0);
        Ok(Self::within(buffer, extent))
    }

    /// Clears it for another extent, in the same memory if that is large enough.
    pub(crate) fn reset(&mut self, extent: Extent) {
        let len = extent.buffer_len();
        let buffer = if len <= self.buffer.capacity() {
            self.buffer.clear();
            self.buffer.resize(len, 0);
            mem::take(&mut self.buffer)
        } else {
            vec![0; len + len / 8]
        };
        *self = Self::within(buffer, extent);
    }

    /// At least the keys asked for. Then the bits, and zeros up to the end of their last line.
    #[inline]
    pub(crate) fn parts(&self) -> (&[[u8; 32]], &[u8]) {
        let (keys, lines) = self.buffer.split_at(self.start);
        (keys.as_chunks().0, lines)
    }

    #[inline]
    pub(crate) fn parts_mut(&mut self) -> (&mut [[u8; 32]], &mut [u8]) {
        let (keys, lines) = self.buffer.split_at_mut(self.start);
        (keys.as_chunks_mut().0, lines)
    }

    #[inline]
    fn within(mut buffer: Vec<u8>, extent: Extent) -> Self {
        let start = extent.start_in(&buffer);
        buffer.truncate(start + extent.bit_bytes.next_multiple_of(LINE_BYTES));
        Self { buffer, start }
    }
}

/// Replaces each byte of `ours` with a function of it and the same byte of `theirs`.
#[inline]
pub(crate) fn combine(ours: &mut [u8], theirs: &[u8], with: impl Fn(u8, u8) -> u8) {
    for (ours, &theirs) in ours.iter_mut().zip(theirs) {
        *ours = with(*ours, theirs);
    }
}
