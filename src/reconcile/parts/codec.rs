//! Reading and writing the fields of sketches, messages, packets and summaries.

use alloc::vec::Vec;
use core::hint::select_unpredictable;
use core::ops::RangeInclusive;

use crate::mapping::ids::{Sum, join, low_bits};
use crate::value::digest::xxhash::xxh3_64_with_seed;
use crate::value::error::{Error, check_range};
use crate::value::memory;
use crate::value::seed::Seed;

const VERSION: u8 = 1;

pub(crate) struct Writer(pub(crate) Vec<u8>);

impl Writer {
    #[inline]
    pub(crate) fn start(&mut self, magic: [u8; 2]) {
        self.0.extend_from_slice(&[magic[0], magic[1], VERSION]);
    }

    #[inline]
    pub(crate) fn number(&mut self, value: u64, bytes: usize) {
        self.0.extend_from_slice(&value.to_le_bytes()[..bytes]);
    }

    pub(crate) fn bytes(&mut self, bytes: &[u8]) {
        self.0.extend_from_slice(bytes);
    }

    /// Ends with so many low bytes of the XXH3-64 of all before them.
    #[inline]
    pub(crate) fn end_with_checksum(mut self, bytes: usize) -> Vec<u8> {
        self.number(checksum_of(&self.0), bytes);
        self.0
    }

    #[inline]
    pub(crate) fn sum(&mut self, sum: Sum) {
        self.number(join(sum.0), 8);
    }

    pub(crate) fn seed(&mut self, seed: &Seed) {
        self.number(seed.as_bytes().len() as u64, 1);
        self.0.extend_from_slice(seed.as_bytes());
    }

    /// The low bits of each value, one after the other, and zeros up to a whole byte.
    pub(crate) fn packed(&mut self, values: &[u64], bits: u32) {
        let start = self.0.len();
        self.0.resize(start + packed_len(values.len() as u64, bits) as usize, 0);
        let (words, rest) = self.0[start..].as_chunks_mut();
        // The open word is stored each time, which spares a branch on whether it is full.
        let (mut number, mut word, mut used) = (0, 0, 0);
        for value in values {
            let value = value & low_bits(bits);
            word |= value << used;
            if let Some(bytes) = words.get_mut(number) {
                *bytes = word.to_le_bytes();
            }
            let is_full = used + bits >= 64;
            word = select_unpredictable(is_full, value >> 1 >> (63 - used), word);
            (number, used) = (number + usize::from(is_full), (used + bits) % 64);
        }
        let last = words.get_mut(number).map_or(rest, |bytes| bytes);
        last.copy_from_slice(&word.to_le_bytes()[..last.len()]);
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
    /// Each value is found by itself, so the loop has no branch that depends on the width.
    #[inline]
    pub(crate) fn iter(self) -> impl ExactSizeIterator<Item = u64> {
        (0..self.count).map(move |number| {
            let first = number as u64 * u64::from(self.bits);
            let (bytes, shift) = (&self.bytes[(first / 8) as usize..], first % 8);
            let mut value = little_endian(bytes) >> shift;
            if self.bits > 57 {
                value |= u64::from(bytes.get(8).copied().unwrap_or(0)) << 1 << (63 - shift);
            }
            value & low_bits(self.bits)
        })
    }

    pub(crate) fn unpack(self) -> Result<Vec<u64>, Error> {
        memory::collect(self.iter())
    }
}

#[derive(Clone)]
pub(crate) struct Reader<'a> {
    what: &'static str,
    bytes: &'a [u8],
    at: usize,
}

impl<'a> Reader<'a> {
    #[inline]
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

    #[inline]
    pub(crate) fn bytes(&mut self, len: u64) -> Result<&'a [u8], Error> {
        let expected = self.at.saturating_add(usize::try_from(len).unwrap_or(usize::MAX));
        let bytes = self.bytes.get(self.at..expected);
        let bytes =
            bytes.ok_or(Error::Truncated { what: self.what, len: self.bytes.len(), expected })?;
        self.at = expected;
        Ok(bytes)
    }

    #[inline]
    pub(crate) fn number(&mut self, bytes: usize) -> Result<u64, Error> {
        self.bytes(bytes as u64).map(little_endian)
    }

    #[inline]
    pub(crate) fn within(
        &mut self,
        field: &'static str,
        bytes: usize,
        range: RangeInclusive<u64>,
    ) -> Result<u64, Error> {
        check_range(field, self.number(bytes)?, range)
    }

    #[inline]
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

    /// Ends with so many low bytes of the XXH3-64 of all before them.
    #[inline]
    pub(crate) fn end_with_checksum(mut self, bytes: usize) -> Result<(), Error> {
        let (what, before, checksum) = (self.what, &self.bytes[..self.at], self.number(bytes)?);
        self.end()?;
        let expected = checksum_of(before) & low_bits(8 * bytes as u32);
        if checksum == expected { Ok(()) } else { Err(Error::Damaged { what, checksum, expected }) }
    }

    #[inline]
    pub(crate) fn end(self) -> Result<(), Error> {
        let (what, len, expected) = (self.what, self.bytes.len(), self.at);
        if len == expected { Ok(()) } else { Err(Error::TrailingBytes { what, len, expected }) }
    }
}

/// Plain XXH3-64, by the code that messages use too.
#[inline]
fn checksum_of(bytes: &[u8]) -> u64 {
    xxh3_64_with_seed(bytes, 0)
}

/// The first eight bytes, or as many as there are.
#[inline]
fn little_endian(bytes: &[u8]) -> u64 {
    match bytes.first_chunk() {
        Some(word) => u64::from_le_bytes(*word),
        None => {
            let mut word = [0; 8];
            word[..bytes.len()].copy_from_slice(bytes);
            u64::from_le_bytes(word)
        }
    }
}
