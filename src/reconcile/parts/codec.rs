//! Reading and writing the fields of sketches and messages.

use alloc::vec::Vec;
use core::ops::RangeInclusive;

use crate::mapping::ids::{Sum, join, low_bits};
use crate::value::error::Error;
use crate::value::memory;
use crate::value::seed::Seed;

const VERSION: u8 = 1;

pub(crate) struct Writer(pub(crate) Vec<u8>);

impl Writer {
    pub(crate) fn start(&mut self, magic: [u8; 2]) {
        self.0.extend_from_slice(&[magic[0], magic[1], VERSION]);
    }

    pub(crate) fn number(&mut self, value: u64, bytes: usize) {
        self.0.extend_from_slice(&value.to_le_bytes()[..bytes]);
    }

    pub(crate) fn bytes(&mut self, bytes: &[u8]) {
        self.0.extend_from_slice(bytes);
    }

    pub(crate) fn sum(&mut self, sum: Sum) {
        self.number(join(sum.0), 8);
    }

    pub(crate) fn seed(&mut self, seed: &Seed) {
        self.number(seed.as_bytes().len() as u64, 1);
        self.0.extend_from_slice(seed.as_bytes());
    }

    /// The low bits of each value, one after the other, and zeros up to a whole byte.
    pub(crate) fn packed(&mut self, values: &[u64], bits: u32) {
        self.0.reserve(packed_len(values.len() as u64, bits) as usize);
        let (mut waiting, mut len) = (0_u128, 0);
        for value in values {
            waiting |= u128::from(value & low_bits(bits)) << len;
            len += bits;
            if len >= 64 {
                self.number(waiting as u64, 8);
                (waiting, len) = (waiting >> 64, len - 64);
            }
        }
        self.number(waiting as u64, len.div_ceil(8) as usize);
    }
}

pub(crate) fn packed_len(count: u64, bits: u32) -> u64 {
    count.saturating_mul(bits.into()).div_ceil(8)
}

/// Values as [`Writer::packed`] wrote them. They cost no memory until they are wanted.
#[derive(Clone, Copy)]
pub(crate) struct Packed<'a> {
    bytes: &'a [u8],
    count: usize,
    bits: u32,
}

impl Packed<'_> {
    pub(crate) fn unpack(self) -> Result<Vec<u64>, Error> {
        let mut words = self.bytes.chunks(8).map(little_endian);
        let (mut waiting, mut len) = (0_u128, 0);
        memory::collect((0..self.count).map(|_| {
            if len < self.bits {
                waiting |= u128::from(words.next().unwrap_or(0)) << len;
                len += 64;
            }
            let value = waiting as u64 & low_bits(self.bits);
            (waiting, len) = (waiting >> self.bits, len - self.bits);
            value
        }))
    }
}

pub(crate) struct Reader<'a> {
    what: &'static str,
    bytes: &'a [u8],
    at: usize,
}

impl<'a> Reader<'a> {
    pub(crate) fn start(
        what: &'static str,
        expected: [u8; 2],
        bytes: &'a [u8],
    ) -> Result<Self, Error> {
        let mut reader = Self { what, bytes, at: 0 };
        let [a, b, version] = reader.bytes(3)?.as_chunks().0[0];
        if [a, b] != expected {
            return Err(Error::WrongMagic { what, found: [a, b], expected });
        }
        if version != VERSION {
            return Err(Error::UnknownVersion { version, newest: VERSION });
        }
        Ok(reader)
    }

    pub(crate) fn bytes(&mut self, len: u64) -> Result<&'a [u8], Error> {
        let expected = self.at.saturating_add(usize::try_from(len).unwrap_or(usize::MAX));
        let bytes = self.bytes.get(self.at..expected);
        let bytes =
            bytes.ok_or(Error::Truncated { what: self.what, len: self.bytes.len(), expected })?;
        self.at = expected;
        Ok(bytes)
    }

    pub(crate) fn number(&mut self, bytes: usize) -> Result<u64, Error> {
        self.bytes(bytes as u64).map(little_endian)
    }

    pub(crate) fn within(
        &mut self,
        field: &'static str,
        bytes: usize,
        range: RangeInclusive<u64>,
    ) -> Result<u64, Error> {
        check_range(field, self.number(bytes)?, range)
    }

    pub(crate) fn sum(&mut self) -> Result<Sum, Error> {
        self.number(8).map(Sum::from)
    }

    pub(crate) fn seed(&mut self) -> Result<Seed, Error> {
        let len = self.number(1)?;
        Seed::check_len(len as usize)?;
        Seed::new(self.bytes(len)?)
    }

    /// The bytes of so many bits, with none set after those.
    pub(crate) fn bits(&mut self, count: u64, bits_each: u32) -> Result<&'a [u8], Error> {
        let bytes = self.bytes(packed_len(count, bits_each))?;
        let used_bits = (count % 8) as u32 * bits_each % 8;
        match bytes.last() {
            Some(&byte) if used_bits != 0 && byte >> used_bits != 0 => {
                Err(Error::PaddingSet { byte, used_bits })
            }
            _ => Ok(bytes),
        }
    }

    pub(crate) fn packed(&mut self, count: u64, bits: u32) -> Result<Packed<'a>, Error> {
        Ok(Packed { bytes: self.bits(count, bits)?, count: count as usize, bits })
    }

    pub(crate) fn rest(self) -> &'a [u8] {
        &self.bytes[self.at..]
    }

    pub(crate) fn end(self) -> Result<(), Error> {
        let (what, len, expected) = (self.what, self.bytes.len(), self.at);
        if len == expected { Ok(()) } else { Err(Error::TrailingBytes { what, len, expected }) }
    }
}

pub(crate) fn check_range(
    field: &'static str,
    value: u64,
    range: RangeInclusive<u64>,
) -> Result<u64, Error> {
    if !range.contains(&value) {
        return Err(Error::OutOfRange { field, value, min: *range.start(), max: *range.end() });
    }
    Ok(value)
}

/// Up to eight bytes.
#[inline]
fn little_endian(bytes: &[u8]) -> u64 {
    match bytes.first_chunk() {
        Some(word) => u64::from_le_bytes(*word),
        None => bytes.iter().rfold(0, |value, &byte| value << 8 | u64::from(byte)),
    }
}
