//! Single digests: no batch to fill, and no instruction set to enter.

use core::slice;

use bytemuck::must_cast as cast;

use crate::kernel::isa::simd::{Mask, Quad};
#[cfg(backend_x86)]
use crate::kernel::isa::x86::sse2::{Draws, fold};
use crate::kernel::parts::starts::{Starts, Zeros};
#[cfg(not(backend_x86))]
use crate::mapping::draws::{Draws, fold};
use crate::mapping::ids::{IdKeys, Sum, hash_of_folds, low_bits};
use crate::mapping::{Mapping, PROBES_PER_KEY, is_simple, key_count};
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
    for_each_simple::<5>(mapping, draws, |scaled| {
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
    for_each_simple::<0>(mapping, draws, |position| {
        // SAFETY: the position is within the bits.
        let byte = u32::from(*unsafe { bits.get_unchecked(position / 8) });
        all &= byte >> (position % 8);
    });
    all != 0
}

/// Visits the positions of `Classic`, each followed by so many bits of fraction.
#[inline(always)]
fn for_each_simple<const FRACTION: u32>(
    mapping: Mapping<'_>,
    mut draws: Draws,
    mut visit: impl FnMut(usize),
) {
    let (bits, probes) = (mapping.params.bits(), mapping.params.probes() as usize);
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
    insert_each(mapping, (bits, Zeros), slice::from_ref(digest));
}

/// Tests the bits of one digest.
pub(crate) fn contains(mapping: Mapping<'_>, bits: &[u8], digest: &Digest) -> bool {
    absent_among(mapping, (bits, Zeros), 0, slice::from_ref(digest)) == 0
}

/// Sets the bits of each digest in turn. The layout is looked at once.
#[inline(always)]
pub(in crate::kernel) fn insert_each(
    mapping: Mapping<'_>,
    (bits, starts): (&mut [u8], impl Starts),
    digests: &[Digest],
) {
    // With a copy, the compiler sees that no store changes the shape.
    let mapping = Mapping { params: &{ *mapping.params }, ..mapping };
    let digests =
        digests.iter().enumerate().map(|(index, digest)| (starts.byte_of(index, digest), digest));
    if is_simple(*mapping.params) {
        digests.for_each(|(start, digest)| insert_inline(mapping, &mut bits[start..], digest));
    } else if is_inlined(*mapping.params) {
        // A loop of its own, so that neither tests the layout for each digest.
        for (start, digest) in digests {
            insert_inline(mapping, &mut bits[start..], digest);
        }
    } else if mapping.params.layout() != Layout::Blocked {
        for (start, digest) in digests {
            mapping
                .for_each_position(digest, |at| bits[start + (at / 8) as usize] |= 1 << (at % 8));
        }
    } else {
        for (start, digest) in digests {
            for_each_word(mapping, digest, |word, source| {
                let word = &mut bits.as_chunks_mut().0[start / 4 + word];
                *word = (u32::from_le_bytes(*word) | 1_u32.wrapping_shl(source)).to_le_bytes();
            });
        }
    }
}

/// A bit for each digest, of up to a batch from the index `first` on, that has a clear bit. It
/// makes every probe, since stopping early would cost a mispredicted branch.
#[inline(always)]
pub(in crate::kernel) fn absent_among(
    mapping: Mapping<'_>,
    (bits, starts): (&[u8], impl Starts),
    first: usize,
    digests: &[Digest],
) -> Mask {
    let bits = |lane: usize| &bits[starts.byte_of(first + lane, &digests[lane])..];
    if is_inlined(*mapping.params) {
        mask_of(digests, |lane, digest, all| {
            *all = contains_inline(mapping, bits(lane), digest).into()
        })
    } else if mapping.params.layout() != Layout::Blocked {
        mask_of(digests, |lane, digest, all| {
            mapping.for_each_position(digest, |at| *all &= bit_at(bits(lane), at))
        })
    } else {
        mask_of(digests, |lane, digest, all| {
            for_each_word(mapping, digest, |word, source| {
                *all &= u32::from_le_bytes(bits(lane).as_chunks().0[word]).wrapping_shr(source);
            });
        })
    }
}

/// A bit for each digest for which `probe` turns a one into a zero.
#[inline(always)]
fn mask_of(digests: &[Digest], probe: impl Fn(usize, &Digest, &mut u32)) -> Mask {
    digests.iter().enumerate().rfold(0, |mask, (lane, digest)| {
        let mut all = 1;
        probe(lane, digest, &mut all);
        mask << 1 | Mask::from(all == 0)
    })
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
pub(in crate::kernel) fn bit_at(bits: &[u8], position: u64) -> u32 {
    u32::from(bits[(position / 8) as usize]) >> (position % 8)
}
