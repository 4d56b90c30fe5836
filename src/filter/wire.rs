//! The encoded form of a filter, as `docs/format.md` specifies it.

use alloc::vec::Vec;
use core::cmp::Ordering;

use crate::filter::header::Header;
use crate::value::error::Error;
use crate::value::layout::Layout;
use crate::value::params::Params;
use crate::value::seed::Seed;
use crate::value::shard::Shard;

const WHAT: &str = "filter";
const MAGIC: [u8; 2] = *b"DB";
const VERSION: u8 = 1;

/// The bytes before the seed.
const FIXED_LEN: usize = 16;

/// The bytes before the bits.
pub(crate) fn overhead(seed: &Seed) -> usize {
    FIXED_LEN + seed.as_bytes().len()
}

pub(crate) fn encode(header: &Header, bits: &[u8], out: &mut Vec<u8>) {
    let (params, seed) = (header.params, header.seed.as_bytes());
    let [m0, m1, m2, m3, m4, ..] = params.bits().to_le_bytes();
    let [p0, p1, p2, p3] = header.shard.prefix().to_le_bytes();
    let (code, probes, seed_len) =
        (params.layout().code(), params.probes() as u8, seed.len() as u8);
    let ([d, b], prefix_bits) = (MAGIC, header.shard.prefix_bits() as u8);
    out.reserve(overhead(&header.seed) + bits.len());
    out.extend_from_slice(&[
        d,
        b,
        VERSION,
        code,
        probes,
        seed_len,
        m0,
        m1,
        m2,
        m3,
        m4,
        prefix_bits,
        p0,
        p1,
        p2,
        p3,
    ]);
    out.extend_from_slice(seed);
    out.extend_from_slice(bits);
}

/// Checks every field, and the length, before it derives anything from them.
#[inline]
pub(crate) fn decode(encoded: &[u8]) -> Result<(Header, &[u8]), Error> {
    let (params, shard, bits_start) = decode_fixed(encoded)?;
    check_bits(params, encoded, bits_start)?;
    let seed = Seed::new(&encoded[FIXED_LEN..bits_start])?;
    Ok((Header::new(params, &seed, shard), &encoded[bits_start..]))
}

/// The encoded filter at the front of a buffer, as far as it is there, and the rest.
pub(crate) fn split(buffer: &[u8]) -> Result<(&[u8], &[u8]), Error> {
    let (params, _, bits_start) = decode_fixed(buffer)?;
    Ok(buffer.split_at(buffer.len().min(bits_start + params.byte_len())))
}

/// The shape, the shard, and where the bits start.
#[inline]
fn decode_fixed(encoded: &[u8]) -> Result<(Params, Shard, usize), Error> {
    let Some(fixed) = encoded.first_chunk::<FIXED_LEN>() else {
        return Err(Error::Truncated { what: WHAT, len: encoded.len(), expected: FIXED_LEN });
    };
    let [d, b, version, code, probes, seed_len, m0, m1, m2, m3, m4, prefix_bits, prefix @ ..] =
        *fixed;
    if [d, b] != MAGIC {
        return Err(Error::NotAFilter { found: [d, b], expected: MAGIC });
    }
    if version != VERSION {
        return Err(Error::UnknownVersion { version, newest: VERSION });
    }
    let layout = Layout::from_code(code).ok_or(Error::UnknownLayout { code })?;
    let bits = u64::from_le_bytes([m0, m1, m2, m3, m4, 0, 0, 0]);
    let params = Params::new(layout, bits, probes.into())?;
    let shard = Shard::new(prefix_bits.into(), u32::from_le_bytes(prefix))?;
    Seed::check_len(seed_len.into())?;
    Ok((params, shard, FIXED_LEN + usize::from(seed_len)))
}

/// Checks that `bytes`, from `start` on, are exactly the bits of a filter of this shape.
pub(crate) fn check_bits(params: Params, bytes: &[u8], start: usize) -> Result<(), Error> {
    let (len, expected) = (bytes.len(), start + params.byte_len());
    match len.cmp(&expected) {
        Ordering::Less => return Err(Error::Truncated { what: WHAT, len, expected }),
        Ordering::Greater => return Err(Error::TrailingBytes { what: WHAT, len, expected }),
        Ordering::Equal => {}
    }
    let (byte, used_bits) = (bytes[len - 1], (params.bits() % 8) as u32);
    if used_bits != 0 && byte >> used_bits != 0 {
        return Err(Error::PaddingSet { byte, used_bits });
    }
    Ok(())
}
