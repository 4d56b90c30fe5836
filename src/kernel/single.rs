//! One digest at a time, with no batch to fill and no backend to enter.

use core::slice;

use super::draws::{Draws, mul_high_64};
use super::isa::scalar::Scalar;
use super::plan::blocked::Blocked;
use super::simd::Simd;
use crate::digest::Digest;
use crate::layout::Layout;
use crate::mapping::Mapping;

/// Fewer digests than this are faster one at a time than as a padded batch.
pub(super) const FEW: usize = 4;

pub(crate) fn insert(mapping: &Mapping, bits: &mut [u8], digest: &Digest) {
    for_each_bit(mapping, digest, |byte, bit| bits[byte] |= 1 << bit);
}

/// Tests every probe: stopping at the first clear bit would cost a mispredicted branch.
pub(crate) fn contains(mapping: &Mapping, bits: &[u8], digest: &Digest) -> bool {
    let mut all = 1;
    for_each_bit(mapping, digest, |byte, bit| all &= u32::from(bits[byte]) >> bit);
    all == 1
}

/// Visits the byte, and the bit in that byte, of each probe.
#[inline(always)]
fn for_each_bit(mapping: &Mapping, digest: &Digest, mut visit: impl FnMut(usize, u32)) {
    let (params, digests) = (mapping.params(), slice::from_ref(digest));
    let mut visit = |position: u64| visit((position / 8) as usize, (position % 8) as u32);
    match params.layout() {
        Layout::Classic => {
            let (mut left, mut key) = (params.probes() as usize, 0);
            while left > 0 {
                let mut draws = Draws::new(Scalar, digests, &mapping.key(key));
                let probes = left.min(mapping.probes_per_key());
                for _ in 0..probes {
                    let draw = u64::from(draws.draw());
                    visit(if mapping.takes_two_draws() {
                        mul_high_64(draw << 32 | u64::from(draws.draw()), params.bits())
                    } else {
                        (draw * params.bits()) >> 32
                    });
                }
                (left, key) = (left - probes, key + 1);
            }
        }
        Layout::Blocked => match params.probes() {
            1 => block::<1, 1>(mapping, digests, visit),
            2 => block::<2, 1>(mapping, digests, visit),
            4 => block::<4, 1>(mapping, digests, visit),
            8 => block::<8, 1>(mapping, digests, visit),
            _ => block::<8, 2>(mapping, digests, visit),
        },
        Layout::Paper => {
            let [low, high] = Scalar.leading(digests).map(u64::from);
            for hash in mapping.paper_hashes() {
                visit(((high << 32 | low) ^ hash) % params.bits());
            }
        }
    }
}

#[inline(always)]
fn block<const N: usize, const PARTS: usize>(
    mapping: &Mapping,
    digests: &[Digest],
    mut visit: impl FnMut(u64),
) {
    let plan = Blocked::<N, PARTS>::new(mapping, mapping.params().byte_len());
    let (first_word, depths) = plan.locate(Scalar, digests);
    for word in 0..N * PARTS {
        let depth = depths.as_flattened()[word / 4].to_le_bytes()[word % 4];
        visit((u64::from(first_word) + word as u64) * 32 + u64::from(31 - depth));
    }
}
