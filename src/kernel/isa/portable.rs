//! Four lanes through `wide`, which compiles to SSE2, WebAssembly SIMD or plain arrays.

use bytemuck::must_cast as cast;
use wide::{f32x4, u8x16, u16x8, u32x4, u32x8, u64x2};

use super::simd::{Mask, Simd, Sources, lane_of, lanewise, step};
use crate::mapping::keys::Key;
use crate::value::digest::Digest;

#[derive(Clone, Copy)]
pub(in crate::kernel) struct Portable;

impl Portable {
    /// Whether `wide` has real vectors here, and no better backend has the same ones. At
    /// `opt-level = "z"`, SSE2's long multiplies stay calls, and it falls behind.
    pub(in crate::kernel) const BEATS_SCALAR: bool =
        cfg!(any(all(target_feature = "sse2", not(for_least_size)), target_feature = "simd128"));

    /// The two sums of products of one digest.
    #[inline(always)]
    fn sums(digest: &Digest, key: &Key) -> u64x2 {
        let (halves, key) = (digest.as_chunks().0, key.as_chunks().0);
        let (front, back) = (load(&halves[0]) + load(&key[0]), load(&halves[1]) + load(&key[1]));
        let [left, right]: [u64x2; 2] = cast(front.widening_mul(back));
        left.interleave_low(right) + left.interleave_high(right)
    }

    #[inline(always)]
    fn fold_two(self, digests: &[Digest], key: &Key) -> [u64; 2] {
        step!(self, {
            let (one, other) = (Self::sums(&digests[0], key), Self::sums(&digests[1], key));
            let (first, second) = (one.interleave_low(other), one.interleave_high(other));
            (first + (second << 32_u32 | second >> 32_u32)).to_array()
        })
    }

    /// Neither SSE2 nor WebAssembly shifts each lane by its own count, so this builds the float
    /// -2^index and converts it. The negative is what still fits an `i32` at index 31.
    #[inline(always)]
    fn bit(self, index: u32x4) -> u32x4 {
        let negative: f32x4 = cast((index << 23_u32) + splat((-1.0_f32).to_bits()));
        splat(0) - cast::<_, u32x4>(negative.fast_trunc_int())
    }

    /// For each lane, the bits that its source picks in four words.
    #[inline(always)]
    fn picked(self, sources: u32x4) -> [u32x4; 4] {
        step!(self, {
            let bytes: u8x16 = cast(little_endian((sources & splat(0x1f1f_1f1f)).to_array()));
            let halves = [u16x8::from_u8x16_low(bytes), u16x8::from_u8x16_high(bytes)];
            let [a, b, c, d]: [u32x4; 4] = cast([u32x8::from(halves[0]), u32x8::from(halves[1])]);
            [self.bit(a), self.bit(b), self.bit(c), self.bit(d)]
        })
    }
}

/// `wide`'s own stays a call in a build for size.
#[inline(always)]
fn splat(value: u32) -> u32x4 {
    cast([value, value, value, value])
}

#[inline(always)]
fn load(bytes: &[u8; 16]) -> u32x4 {
    little_endian(cast(*bytes)).into()
}

#[inline(always)]
fn little_endian([a, b, c, d]: [u32; 4]) -> [u32; 4] {
    [a.to_le(), b.to_le(), c.to_le(), d.to_le()]
}

#[inline(always)]
fn widen([a, b, c, d]: [u8; 4]) -> u32x4 {
    u32x4::from_array([a.into(), b.into(), c.into(), d.into()])
}

#[inline(always)]
fn halves([a, b, c, d]: [u64; 4]) -> [u32x4; 2] {
    let high = |value: u64| (value >> 32) as u32;
    [
        u32x4::from_array([a as u32, b as u32, c as u32, d as u32]),
        u32x4::from_array([high(a), high(b), high(c), high(d)]),
    ]
}

// SAFETY: `wide` uses only what the whole build has.
unsafe impl Simd for Portable {
    const LANES: usize = 4;
    const PACKS_FAST: bool = true;
    /// Where a native backend is compiled, few CPUs are left for this one.
    const TUNED: bool = cfg!(any(fuzzing, not(any(backend_x86, backend_neon))));

    type Vector = u32x4;
    /// The positions as they are.
    type Marks = u32x4;

    #[inline(never)]
    fn enter<R>(self, kernel: impl FnOnce() -> R) -> R {
        kernel()
    }

    lanewise! { self, a, b;
        add => a + b;
        sub => a - b;
        and => a & b;
        or => a | b;
        xor => a ^ b;
        min => a.min(b);
        mul_low => a * b;
    }

    #[inline(always)]
    fn splat(self, value: u32) -> u32x4 {
        splat(value)
    }

    #[inline(always)]
    fn mul_high(self, a: u32x4, factor: u32) -> u32x4 {
        a.mul_keep_high(splat(factor))
    }

    #[inline(always)]
    fn shl(self, a: u32x4, count: u32) -> u32x4 {
        a << count
    }

    #[inline(always)]
    fn shr(self, a: u32x4, count: u32) -> u32x4 {
        a >> count
    }

    #[inline(always)]
    fn swap_halves(self, a: u32x4) -> u32x4 {
        a << 16_u32 | a >> 16_u32
    }

    #[inline(always)]
    fn marks(self, positions: u32x4) -> u32x4 {
        positions
    }

    #[inline(always)]
    fn nonzero(self, a: u32x4) -> Mask {
        a.simd_eq(splat(0)).to_bitmask() as Mask ^ 0b1111
    }

    #[inline(always)]
    fn fold(self, digests: &[Digest], key: &Key) -> [u32x4; 2] {
        halves(cast([self.fold_two(digests, key), self.fold_two(&digests[2..], key)]))
    }

    #[inline(always)]
    fn leading(self, digests: &[Digest]) -> [u32x4; 2] {
        step!(self, {
            let at = |lane: usize| u64::from_be_bytes(digests[lane].as_chunks().0[0]);
            halves([at(0), at(1), at(2), at(3)])
        })
    }

    #[inline(always)]
    unsafe fn bits_lack(
        self,
        bits: *const u8,
        offsets: &Self::Vector,
        marks: &Self::Marks,
    ) -> Mask {
        // SAFETY: the caller vouches for the bytes.
        let byte = |lane| unsafe { *bits.add(lane_of(offsets, lane) as usize) };
        let bytes = widen([byte(0), byte(1), byte(2), byte(3)]);
        let positions = *marks;
        self.nonzero(step!(self, { self.bit(positions & splat(7)) }) & !bytes)
    }

    #[inline(always)]
    unsafe fn set_blocks<const WORDS: usize>(
        self,
        block: impl Fn(usize) -> *mut u8,
        sources: Sources<'_, Self>,
    ) {
        let blocks = [block(0), block(1), block(2), block(3)];
        for (quad, &&sources) in sources[..WORDS / 4].iter().enumerate() {
            for (block, picked) in blocks.into_iter().zip(self.picked(sources)) {
                // SAFETY: the caller vouches for the blocks.
                let words = unsafe { &mut *block.cast::<[u8; 16]>().add(quad) };
                *words = cast(little_endian((load(words) | picked).to_array()));
            }
        }
    }

    #[inline(always)]
    unsafe fn blocks_lack<const WORDS: usize>(
        self,
        block: impl Fn(usize) -> *const u8,
        sources: Sources<'_, Self>,
    ) -> Mask {
        let (blocks, mut clear) = ([block(0), block(1), block(2), block(3)], [splat(0); 4]);
        for (quad, &&sources) in sources[..WORDS / 4].iter().enumerate() {
            for (lane, picked) in self.picked(sources).into_iter().enumerate() {
                // SAFETY: the caller vouches for the blocks.
                clear[lane] |=
                    picked & !load(unsafe { &*blocks[lane].cast::<[u8; 16]>().add(quad) });
            }
        }
        // Each step merges two words of each lane.
        let merge = |a: u32x4, b: u32x4| a.interleave_low(b) | a.interleave_high(b);
        self.nonzero(merge(merge(clear[0], clear[2]), merge(clear[1], clear[3])))
    }

    #[inline(always)]
    fn pack(self, flags: &[u8; 64]) -> u64 {
        let quarters: [u8x16; 4] = cast(*flags);
        quarters.iter().rfold(0, |packed, flags| packed << 16 | u64::from(flags.to_bitmask()))
    }
}
