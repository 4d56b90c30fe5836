//! Single digests: no batch to fill, and no instruction set to enter.

use core::ops::Range;

use bytemuck::must_cast as cast;

use crate::kernel::isa::simd::Quad;
#[cfg(backend_x86)]
use crate::kernel::isa::x86::sse2::{Draws, fold};
#[cfg(not(backend_x86))]
use crate::mapping::draws::{Draws, fold};
use crate::mapping::ids::{IdKeys, Sum, hash_of_folds, join, low_bits};
use crate::mapping::{Mapping, ONE_DRAW_MAX_BITS, PROBES_PER_KEY, is_simple, key_count, shares};
use crate::value::digest::Digest;
use crate::value::layout::{LINE_BITS, Layout};
use crate::value::params::Params;

/// A digest's id of so many bits, and its term of the check. The folds are in vector
/// registers where all CPUs of the target have them. That takes half the instructions, so more
/// lookups overlap.
#[inline(always)]
pub(crate) fn id_and_term(keys: &IdKeys, digest: &Digest, id_bits: u32) -> (u64, Sum) {
    let (hash, term) =
        hash_of_folds([fold(&keys[0], digest), fold(&keys[1], digest), fold(&keys[2], digest)]);
    (hash & low_bits(id_bits), term)
}

/// Whether a shape's single calls are short enough to be inlined, as most are: they take one key.
#[inline]
pub(crate) fn is_inlined(params: Params) -> bool {
    is_simple(params)
        || params.layout() == Layout::Blocked && params.probes() >= 4 && key_count(params) == 1
}

/// Sets the bits of one digest, for a mapping that [`is_inlined`].
#[inline(always)]
pub(crate) fn insert_inline(mapping: Mapping<'_>, bits: &mut [u8], digest: &Digest) {
    /// The bit that a byte's top three bits name. A load is cheaper than x86's shift by a register.
    static BIT: [u8; 256] = {
        let (mut bits, mut byte) = ([0; 256], 0);
        while byte < 256 {
            bits[byte] = 1 << (byte >> 5);
            byte += 1;
        }
        bits
    };
    let draws = Draws::new(&mapping.keys[0], digest);
    assert!(mapping.params.bits() <= 8 * bits.len() as u64);
    if mapping.params.layout() == Layout::Blocked {
        // SAFETY: the bits were just checked.
        return unsafe { insert_block(mapping, bits, draws) };
    }
    for_each_simple::<5>(mapping.params, mapping.params.probes() as usize, draws, |scaled| {
        // SAFETY: the position is within the bits.
        *unsafe { bits.get_unchecked_mut(scaled >> 8) } |= BIT[scaled % 256];
    });
}

/// Tests them, for such a mapping.
#[inline(always)]
pub(crate) fn contains_inline(mapping: Mapping<'_>, bits: &[u8], digest: &Digest) -> bool {
    let draws = Draws::new(&mapping.keys[0], digest);
    assert!(mapping.params.bits() <= 8 * bits.len() as u64);
    if mapping.params.layout() == Layout::Blocked {
        // SAFETY: the bits were just checked.
        return unsafe { contains_block(mapping, bits, draws) };
    }
    let mut all = 1;
    for_each_simple::<0>(mapping.params, mapping.params.probes() as usize, draws, |position| {
        // SAFETY: the position is within the bits.
        let byte = u32::from(*unsafe { bits.get_unchecked(position / 8) });
        all &= byte >> (position % 8);
    });
    all != 0
}

/// Visits so many positions of one key of `Classic`, each followed by so many bits of fraction.
#[inline(always)]
fn for_each_simple<const FRACTION: u32>(
    params: &Params,
    probes: usize,
    mut draws: Draws,
    mut visit: impl FnMut(usize),
) {
    let bits = params.bits();
    // A fixed count is unrolled, which spares moving the stream's words along.
    for probe in 0..PROBES_PER_KEY {
        // In a larger filter than a simple one this would wrap, and so only be too small.
        visit((u64::from(draws.next()).wrapping_mul(bits << FRACTION) >> 32) as usize);
        if probe + 1 == probes {
            break;
        }
    }
}

/// # Safety
///
/// The mapping must be `Blocked`, and the bits of its length or longer.
#[inline(always)]
unsafe fn insert_block(mapping: Mapping<'_>, bits: &mut [u8], draws: Draws) {
    let (first, wanted) = quads(mapping, draws);
    for (quad, wanted) in first.into_iter().zip(wanted) {
        // SAFETY: the words are within the bits.
        let words = unsafe { bits.as_chunks_mut::<16>().0.get_unchecked_mut(quad) };
        *words = cast(cast::<_, Quad>(*words) | cast::<_, Quad>(wanted));
    }
}

/// # Safety
///
/// As for [`insert_block`].
#[inline(always)]
unsafe fn contains_block(mapping: Mapping<'_>, bits: &[u8], draws: Draws) -> bool {
    let ([front, back], wanted) = quads(mapping, draws);
    let clear = |quad: usize, wanted: [u32; 4]| {
        // SAFETY: the words are within the bits.
        cast::<_, Quad>(wanted)
            & !cast::<_, Quad>(*unsafe { bits.as_chunks::<16>().0.get_unchecked(quad) })
    };
    clear(front, wanted[0]) | clear(back, wanted[1]) == cast([0_u32; 4])
}

/// [`Mapping::block_of`] as two runs of four words: their numbers, and their bits in little-endian
/// order. A block of four words is given again with no bits: with one more branch, the compiler
/// leaves the tests of the shape in a caller's loop, which slows `Classic` by a tenth.
#[inline(always)]
fn quads(mapping: Mapping<'_>, mut draws: Draws) -> ([usize; 2], [[u32; 4]; 2]) {
    let (lines, is_wide) = (mapping.params.bits() / LINE_BITS, mapping.params.probes() == 8);
    let (line, front) = (((u64::from(draws.next()) * lines) >> 32) as usize, draws.next());
    let quad = 4 * line + (front >> 30) as usize;
    draws.next();
    let ([front, back], step) = (draws.picked(), usize::from(is_wide));
    let ([a, b, c, d], kept) = (back, (step as u32).wrapping_neg());
    ([quad & !step, quad | step], [front, [a & kept, b & kept, c & kept, d & kept]])
}

/// Sets the bits of one digest.
pub(crate) fn insert(mapping: Mapping<'_>, bits: &mut [u8], digest: &Digest) {
    if mapping.params.layout() == Layout::Blocked {
        let (bytes, sources) = block(mapping, 0, digest);
        return set_block(&mut bits[bytes], sources);
    }
    for_each_position(mapping, digest, |position| set_bit(bits, position));
}

/// Tests the bits of one digest.
pub(crate) fn contains(mapping: Mapping<'_>, bits: &[u8], digest: &Digest) -> bool {
    if mapping.params.layout() == Layout::Blocked {
        let (bytes, sources) = block(mapping, 0, digest);
        return has_block(&bits[bytes], sources);
    }
    let mut all = 1;
    for_each_position(mapping, digest, |position| all &= bit_at(bits, position));
    all != 0
}

/// [`Mapping::for_each_position`], with each key of `Classic` on the path that one key has. That
/// takes two thirds of the time.
#[inline(always)]
pub(super) fn for_each_position(mapping: Mapping<'_>, digest: &Digest, mut visit: impl FnMut(u64)) {
    let Mapping { params, keys } = mapping;
    if params.layout() != Layout::Classic || params.bits() > ONE_DRAW_MAX_BITS {
        return mapping.for_each_position(digest, visit);
    }
    for (key, probes) in keys.iter().zip(shares(params.probes() as usize, PROBES_PER_KEY)) {
        for_each_simple::<0>(params, probes, Draws::new(key, digest), |position| {
            visit(position as u64)
        });
    }
}

/// The bytes of a digest's block in a filter from `start` on, and a source for each of its quads.
#[inline(always)]
pub(super) fn block(
    mapping: Mapping<'_>,
    start: usize,
    digest: &Digest,
) -> (Range<usize>, [u32; 4]) {
    let (word, sources) = mapping.block_of(|key| fold(key, digest));
    let first = start + 4 * word as usize;
    (first..first + 4 * mapping.params.probes() as usize, sources)
}

/// Sets the bits that the sources pick in a block.
#[inline(always)]
pub(super) fn set_block(block: &mut [u8], sources: [u32; 4]) {
    let (quads, narrow) = block.as_chunks_mut::<16>();
    for (word, source) in narrow.as_chunks_mut().0.iter_mut().zip(sources[0].to_le_bytes()) {
        *word = (u32::from_le_bytes(*word) | 1 << (source % 32)).to_le_bytes();
    }
    for_each_quad(quads.len(), sources, |quad, wanted| {
        quads[quad] = cast(cast::<_, Quad>(quads[quad]) | wanted);
    });
}

/// Tests them.
#[inline(always)]
pub(super) fn has_block(block: &[u8], sources: [u32; 4]) -> bool {
    let ((quads, narrow), none) = (block.as_chunks::<16>(), cast::<_, Quad>([0_u32; 4]));
    if quads.is_empty() {
        let words = narrow.as_chunks().0.iter().zip(sources[0].to_le_bytes());
        return words
            .fold(1, |all, (&word, source)| all & u32::from_le_bytes(word) >> (source % 32))
            != 0;
    }
    let mut clear = none;
    for_each_quad(quads.len(), sources, |quad, wanted| {
        clear |= wanted & !cast::<_, Quad>(quads[quad])
    });
    clear == none
}

#[inline(always)]
fn for_each_quad(len: usize, sources: [u32; 4], mut visit: impl FnMut(usize, Quad)) {
    for first in [0, 2] {
        if first < len {
            let [front, back] =
                Draws::from_state(join([sources[first], sources[first + 1]])).picked();
            visit(first, cast(front));
            if first + 1 < len {
                visit(first + 1, cast(back));
            }
        }
    }
}

#[inline(always)]
pub(super) fn set_bit(bits: &mut [u8], position: u64) {
    bits[(position / 8) as usize] |= 1 << (position % 8);
}

/// The bit at a position, as the lowest of a number.
#[inline(always)]
pub(super) fn bit_at(bits: &[u8], position: u64) -> u32 {
    u32::from(bits[(position / 8) as usize]) >> (position % 8)
}
