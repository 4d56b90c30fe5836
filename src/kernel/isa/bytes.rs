//! Comparing a few bytes at once, with the vectors that every CPU of the target has.

/// A bit for each of the bytes that is this one.
#[inline(always)]
pub(in crate::kernel) fn equal_bytes(bytes: &[u8; 16], wanted: u8) -> u32 {
    #[cfg(backend_portable)]
    return wide::u8x16::from(*bytes).simd_eq(wide::u8x16::splat(wanted)).to_bitmask();
    #[cfg(not(backend_portable))]
    bytes.iter().rfold(0, |bits, &byte| bits << 1 | u32::from(byte == wanted))
}

/// A bit for each of the bytes that is from `least` to `most`, which is not below it.
#[inline(always)]
pub(in crate::kernel) fn bytes_within(bytes: &[u8; 16], least: u8, most: u8) -> u32 {
    #[cfg(backend_portable)]
    {
        let above = wide::u8x16::from(*bytes) - wide::u8x16::splat(least);
        above.min(wide::u8x16::splat(most - least)).simd_eq(above).to_bitmask()
    }
    #[cfg(not(backend_portable))]
    bytes.iter().rfold(0, |bits, byte| bits << 1 | u32::from((least..=most).contains(byte)))
}
