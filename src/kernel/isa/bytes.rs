//! Comparing a few bytes at once, with the vectors that every CPU of the target has.

/// A bit for each of the bytes that is this one.
#[inline(always)]
pub(crate) fn equal_bytes(bytes: &[u8; 16], wanted: u8) -> u32 {
    #[cfg(backend_portable)]
    return wide::u8x16::from(*bytes).simd_eq(wide::u8x16::splat(wanted)).to_bitmask();
    #[cfg(not(backend_portable))]
    bytes.iter().rfold(0, |bits, &byte| bits << 1 | u32::from(byte == wanted))
}
