//! The block of a split block filter, for the rivals that we write ourselves.

/// Eight words, in each of which an element has one bit.
pub type Block = [u32; 8];

/// An element's bits. `bit` turns a number below 32 into a word with that bit.
#[inline(always)]
pub fn pattern(hash: u32, bit: impl Fn(u32) -> u32) -> Block {
    const SALTS: Block = [
        0x9e37_79b1,
        0x85eb_ca77,
        0xc2b2_ae3d,
        0x27d4_eb2f,
        0x1656_67b1,
        0x7feb_352d,
        0x846c_a68b,
        0x2c1b_3c6d,
    ];
    let mut bits = [hash; 8];
    bits.iter_mut().zip(SALTS).for_each(|(word, salt)| *word = bit(hash.wrapping_mul(salt) >> 27));
    bits
}

#[inline(always)]
pub fn set(block: &mut Block, bits: Block) {
    block.iter_mut().zip(bits).for_each(|(word, bit)| *word |= bit);
}

/// With no branch, so that it becomes vector code.
#[inline(always)]
pub fn has(block: &Block, bits: Block) -> bool {
    block.iter().zip(bits).fold(0, |clear, (word, bit)| clear | bit & !word) == 0
}
