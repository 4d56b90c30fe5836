//! All the choices of one call, from the one number that its caller gives.

use core::ops::Range;

use crate::mapping::keys::split_mix;

pub(super) struct Random(u64);

impl Random {
    pub(super) fn new(seed: u64) -> Self {
        Self(seed)
    }

    pub(super) fn next(&mut self) -> u64 {
        split_mix(&mut self.0)
    }

    /// It is 0 if the bound is.
    pub(super) fn below(&mut self, bound: usize) -> usize {
        ((u128::from(self.next()) * bound as u128) >> 64) as usize
    }

    pub(super) fn one_in(&mut self, times: usize) -> bool {
        self.below(times) == 0
    }

    /// The numbers below `len`, from a random one on and round to it. Whoever takes only the first
    /// few still gives each its turn.
    pub(super) fn turns(&mut self, len: usize) -> impl Iterator<Item = usize> + use<> {
        let start = self.below(len);
        (start..len).chain(0..start)
    }

    /// One of the even pieces, of at most `most` each, that `len` items fall into.
    pub(super) fn piece(&mut self, len: usize, most: usize) -> Range<usize> {
        if len <= most || most == 0 {
            return 0..len.min(most);
        }
        let pieces = len.div_ceil(most);
        let (piece, start) =
            (self.below(pieces), |piece| (piece as u64 * len as u64 / pieces as u64) as usize);
        start(piece)..start(piece + 1)
    }
}
