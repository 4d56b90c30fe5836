//! Single digests: no batch to fill, and no instruction set to enter.

#[cfg(backend_avx2)]
use super::isa::sse2::Draws;
#[cfg(not(backend_avx2))]
use crate::mapping::draws::Draws;
use crate::mapping::{Mapping, PROBES_PER_KEY, is_simple};
use crate::value::digest::Digest;
use crate::value::layout::Layout;

/// [`insert`] for a mapping that [`is_simple`]: short enough to be inlined.
#[inline(always)]
pub(crate) fn insert_simple(mapping: Mapping<'_>, bits: &mut [u8], digest: &Digest) {
    /// The bit that a byte's top three bits name. A load is cheaper than x86's shift by a register.
    static BIT: [u8; 256] = {
        let (mut bits, mut byte) = ([0; 256], 0);
        while byte < 256 {
            bits[byte] = 1 << (byte >> 5);
            byte += 1;
        }
        bits
    };
    for_each_simple::<5>(mapping, bits.len(), digest, |scaled| {
        // SAFETY: the position is within the bits.
        *unsafe { bits.get_unchecked_mut(scaled >> 8) } |= BIT[scaled % 256];
    });
}

/// [`contains`] for such a mapping.
#[inline(always)]
pub(crate) fn contains_simple(mapping: Mapping<'_>, bits: &[u8], digest: &Digest) -> bool {
    let mut all = 1;
    for_each_simple::<0>(mapping, bits.len(), digest, |position| {
        // SAFETY: the position is within the bits.
        let byte = u32::from(*unsafe { bits.get_unchecked(position / 8) });
        all &= byte >> (position % 8);
    });
    all != 0
}

/// Visits positions within `len` bytes, each followed by so many bits of fraction.
#[inline(always)]
fn for_each_simple<const FRACTION: u32>(
    mapping: Mapping<'_>,
    len: usize,
    digest: &Digest,
    mut visit: impl FnMut(usize),
) {
    let (bits, probes) = (mapping.params.bits(), mapping.params.probes() as usize);
    assert!(bits <= 8 * len as u64);
    let mut draws = Draws::new(&mapping.keys[0], digest);
    // A fixed count is unrolled, which spares moving the stream's words along.
    for probe in 0..PROBES_PER_KEY {
        // In a larger filter than a simple one this would wrap, and so only be too small.
        visit((u64::from(draws.next()).wrapping_mul(bits << FRACTION) >> 32) as usize);
        if probe + 1 == probes {
            break;
        }
    }
}

/// Sets the bits of one digest.
pub(crate) fn insert(mapping: Mapping<'_>, bits: &mut [u8], digest: &Digest) {
    if is_simple(*mapping.params) {
        return insert_simple(mapping, bits, digest);
    }
    if mapping.params.layout() != Layout::Blocked {
        return mapping.for_each_position(digest, |at| bits[(at / 8) as usize] |= 1 << (at % 8));
    }
    for_each_word(mapping, digest, |word, source| {
        let word = &mut bits.as_chunks_mut().0[word];
        *word = (u32::from_le_bytes(*word) | 1_u32.wrapping_shl(source)).to_le_bytes();
    });
}

/// Tests all the bits of one digest. Stopping early would cost a mispredicted branch.
pub(crate) fn contains(mapping: Mapping<'_>, bits: &[u8], digest: &Digest) -> bool {
    if is_simple(*mapping.params) {
        return contains_simple(mapping, bits, digest);
    }
    let mut all = 1;
    if mapping.params.layout() != Layout::Blocked {
        mapping.for_each_position(digest, |at| all &= bit_at(bits, at));
    } else {
        for_each_word(mapping, digest, |word, source| {
            all &= u32::from_le_bytes(bits.as_chunks().0[word]).wrapping_shr(source);
        });
    }
    all != 0
}

/// Visits each word of a `Blocked` digest, with a number whose low five bits pick its bit.
#[inline(always)]
fn for_each_word(mapping: Mapping<'_>, digest: &Digest, mut visit: impl FnMut(usize, u32)) {
    let ((first, sources), probes) = (mapping.block_of(digest), mapping.params.probes() as usize);
    for word in 0..16 {
        visit(first as usize + word, sources[word / 4] >> (8 * (word % 4)));
        if word + 1 == probes {
            break;
        }
    }
}

/// The bit at a position, as the lowest of a number.
#[inline(always)]
pub(super) fn bit_at(bits: &[u8], position: u64) -> u32 {
    u32::from(bits[(position / 8) as usize]) >> (position % 8)
}
