//! The mixer of `Classic` and `Blocked`: a stream of random words from a key and a digest.

use super::keys::Key;
use crate::value::digest::Digest;

/// Multiplies at each step from one draw to the next: 2^32 over the golden ratio, made prime.
pub(crate) const MULTIPLIER: u32 = 0x9e37_79b1;

/// Steps thrown away before the first draw. With fewer, counters show in the positions.
pub(crate) const WARM_UP_STEPS: usize = 2;

/// The last two words of a stream.
pub(crate) struct Draws([u32; 2]);

impl Draws {
    #[inline(always)]
    pub(crate) fn new(key: &Key, digest: &Digest) -> Self {
        Self::warm(fold(key, digest))
    }

    #[inline(always)]
    pub(crate) fn warm(folded: u64) -> Self {
        let mut draws = Self::from_state(folded);
        for _ in 0..WARM_UP_STEPS {
            draws.next();
        }
        draws
    }

    #[inline(always)]
    pub(crate) fn from_state(state: u64) -> Self {
        Self([state as u32, (state >> 32) as u32])
    }

    /// A step is a bijection of the state, so digests that fold differently never fall into step.
    #[inline(always)]
    pub(crate) fn next(&mut self) -> u32 {
        let [previous, current] = self.0;
        self.0 = [current, (current.rotate_left(16) ^ previous).wrapping_mul(MULTIPLIER)];
        self.0[1]
    }

    /// For the last two draws, the bit that each byte picks in a little-endian word of `Blocked`.
    #[cfg(not(backend_x86))]
    #[inline(always)]
    pub(crate) fn picked(&self) -> [[u32; 4]; 2] {
        #[inline(always)]
        fn bits(source: u32) -> [u32; 4] {
            let bit = |shift: u32| 1_u32.wrapping_shl(source >> shift).to_le();
            [bit(0), bit(8), bit(16), bit(24)]
        }
        [bits(self.0[0]), bits(self.0[1])]
    }

    /// Scales one draw to a number below `bound`.
    #[inline(always)]
    pub(crate) fn below(&mut self, bound: u32) -> u32 {
        ((u64::from(self.next()) * u64::from(bound)) >> 32) as u32
    }

    /// Scales two draws to a number below `bound`.
    #[inline(always)]
    pub(crate) fn wide_below(&mut self, bound: u64) -> u64 {
        let wide = u64::from(self.next()) << 32 | u64::from(self.next());
        ((u128::from(wide) * u128::from(bound)) >> 64) as u64
    }
}

/// All 256 bits of a digest, under a key, as 64: the NH hash.
#[inline(always)]
pub(crate) fn fold(key: &Key, digest: &Digest) -> u64 {
    #[inline(always)]
    fn product(key: &Key, digest: &Digest, i: usize) -> u64 {
        let (key, words) = (key.as_chunks().0, digest.as_chunks().0);
        let front = u32::from_le_bytes(words[i]).wrapping_add(u32::from_le_bytes(key[i]));
        let back = u32::from_le_bytes(words[i + 4]).wrapping_add(u32::from_le_bytes(key[i + 4]));
        u64::from(front) * u64::from(back)
    }
    let first = product(key, digest, 0).wrapping_add(product(key, digest, 1));
    let second = product(key, digest, 2).wrapping_add(product(key, digest, 3));
    first.wrapping_add(second.rotate_left(32))
}
