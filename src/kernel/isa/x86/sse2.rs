//! One digest's draws and block in SSE2, which every x86-64 CPU has.
//!
//! Single calls are a long chain of dependent steps. In vector registers that chain leaves the
//! integer units free for the probes, so the CPU can overlap one call with the next.

use core::arch::x86_64::*;

use bytemuck::must_cast as cast;

use crate::mapping::draws::{MULTIPLIER, WARM_UP_STEPS};
use crate::mapping::keys::Key;
use crate::value::digest::Digest;

/// The same as [`crate::mapping::draws::Draws`], with each word in the lowest lane.
pub(in crate::kernel) struct Draws([__m128i; 2]);

impl Draws {
    #[inline(always)]
    pub(in crate::kernel) fn new(key: &Key, digest: &Digest) -> Self {
        let mut draws = Self::from_low_half(folded(key, digest));
        for _ in 0..WARM_UP_STEPS {
            draws.next();
        }
        draws
    }

    #[inline(always)]
    pub(in crate::kernel) fn from_state(state: u64) -> Self {
        Self::from_low_half(cast([state, 0]))
    }

    #[inline(always)]
    fn from_low_half(state: __m128i) -> Self {
        // SAFETY: this file is compiled only where the whole build has SSE2.
        Self([state, unsafe { _mm_srli_epi64(state, 32) }])
    }

    #[inline(always)]
    pub(in crate::kernel) fn next(&mut self) -> u32 {
        let [previous, current] = self.0;
        // SAFETY: as above.
        unsafe {
            let mixed = _mm_xor_si128(_mm_shufflelo_epi16(current, 0b10_11_00_01), previous);
            self.0 = [current, _mm_mul_epu32(mixed, _mm_set1_epi32(MULTIPLIER as i32))];
            _mm_cvtsi128_si32(self.0[1]) as u32
        }
    }

    /// SSE2 cannot shift each lane by its own count, so
    /// this builds the float 2^count and converts it. At 31 that overflows, to the top bit too.
    #[inline(always)]
    pub(in crate::kernel) fn picked(&self) -> [[u32; 4]; 2] {
        // SAFETY: as above.
        cast(unsafe {
            let (bytes, zero) = (_mm_unpacklo_epi32(self.0[0], self.0[1]), _mm_setzero_si128());
            let counts = _mm_unpacklo_epi8(_mm_and_si128(bytes, _mm_set1_epi8(31)), zero);
            let tops = _mm_add_epi16(_mm_slli_epi16(counts, 7), _mm_set1_epi16(0x3f80));
            [
                _mm_cvttps_epi32(cast(_mm_unpacklo_epi16(zero, tops))),
                _mm_cvttps_epi32(cast(_mm_unpackhi_epi16(zero, tops))),
            ]
        })
    }
}

/// The same as [`crate::mapping::draws::fold`].
#[inline(always)]
pub(in crate::kernel) fn fold(key: &Key, digest: &Digest) -> u64 {
    cast::<_, [u64; 2]>(folded(key, digest))[0]
}

/// In the low half.
#[inline(always)]
fn folded(key: &Key, digest: &Digest) -> __m128i {
    let (digest, key): ([__m128i; 2], [__m128i; 2]) = (cast(*digest), cast(*key));
    // SAFETY: as above.
    unsafe {
        let (front, back) = (_mm_add_epi32(digest[0], key[0]), _mm_add_epi32(digest[1], key[1]));
        let odd = _mm_mul_epu32(_mm_srli_epi64(front, 32), _mm_srli_epi64(back, 32));
        let sums = _mm_add_epi64(_mm_mul_epu32(front, back), odd);
        _mm_add_epi64(sums, _mm_shuffle_epi32(sums, 0b10_11_10_11))
    }
}
