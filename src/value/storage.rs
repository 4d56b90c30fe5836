//! Owned bits that start on a cache line and fill whole lines.

use alloc::vec;
use alloc::vec::Vec;

use crate::value::error::Error;

pub(crate) const LINE_BYTES: usize = 64;

/// Aligns by hand within a plain byte buffer. The allocator hands that out already zeroed, while
/// it would write every page of an over-aligned one.
pub(crate) struct Storage {
    buffer: Vec<u8>,
    start: usize,
}

impl Storage {
    #[inline]
    pub(crate) fn zeroed(bytes: usize) -> Self {
        Self::within(vec![0; Self::buffer_len(bytes)])
    }

    pub(crate) fn try_zeroed(bytes: usize) -> Result<Self, Error> {
        let buffer = bytemuck::try_zeroed_vec(Self::buffer_len(bytes));
        buffer.map(Self::within).map_err(|()| Error::OutOfMemory { bytes })
    }

    /// The bytes asked for, and zeros up to the end of the last line.
    #[inline]
    pub(crate) fn lines(&self) -> &[u8] {
        &self.buffer[self.start..]
    }

    #[inline]
    pub(crate) fn lines_mut(&mut self) -> &mut [u8] {
        &mut self.buffer[self.start..]
    }

    #[inline]
    fn buffer_len(bytes: usize) -> usize {
        bytes.next_multiple_of(LINE_BYTES) + LINE_BYTES - 1
    }

    #[inline]
    fn within(mut buffer: Vec<u8>) -> Self {
        let start = buffer.as_ptr().addr().wrapping_neg() % LINE_BYTES;
        buffer.truncate(start + buffer.len() - (LINE_BYTES - 1));
        Self { buffer, start }
    }
}

impl Clone for Storage {
    fn clone(&self) -> Self {
        let mut copy = Self::zeroed(self.lines().len());
        copy.lines_mut().copy_from_slice(self.lines());
        copy
    }
}

/// Replaces each byte of `ours` with a function of it and the same byte of `theirs`.
#[inline]
pub(crate) fn combine(ours: &mut [u8], theirs: &[u8], with: impl Fn(u8, u8) -> u8) {
    for (ours, &theirs) in ours.iter_mut().zip(theirs) {
        *ours = with(*ours, theirs);
    }
}
