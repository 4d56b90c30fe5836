//! `Serialize` and `Deserialize`, always through the checked constructors.
//!
//! A filter, a sketch, a summary or a seed is its bytes. A layout is its number on
//! the wire, and a shape the tuple of layout, bits and probes.

use alloc::vec::Vec;
use core::fmt;

use serde::de::{self, Error as _, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::filter::borrowed::FilterRef;
use crate::filter::owned::Filter;
use crate::reconcile::packets::summary::Summary;
use crate::reconcile::sketch::Sketch;
use crate::value::error::Error;
use crate::value::layout::Layout;
use crate::value::memory;
use crate::value::params::Params;
use crate::value::seed::Seed;

impl Serialize for Filter {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_bytes(&self.to_bytes())
    }
}

impl<'de> Deserialize<'de> for Filter {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_byte_buf(Bytes {
            from_vec: Some(Self::from_vec),
            ..Bytes::of(Self::from_bytes)
        })
    }
}

impl Serialize for FilterRef<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_bytes(&self.to_bytes())
    }
}

/// Needs a format that can lend its bytes.
impl<'de: 'a, 'a> Deserialize<'de> for FilterRef<'a> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Self::from_bytes(Deserialize::deserialize(deserializer)?).map_err(D::Error::custom)
    }
}

impl Serialize for Sketch {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_bytes(&self.to_bytes())
    }
}

impl<'de> Deserialize<'de> for Sketch {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_byte_buf(Bytes::of(Self::from_bytes))
    }
}

impl Serialize for Summary {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_bytes(&self.to_bytes())
    }
}

impl<'de> Deserialize<'de> for Summary {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_byte_buf(Bytes::of(Self::from_bytes))
    }
}

impl Serialize for Seed {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_bytes(self.as_bytes())
    }
}

impl<'de> Deserialize<'de> for Seed {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_bytes(Bytes { check_len: Seed::check_len, ..Bytes::of(Self::new) })
    }
}

impl Serialize for Layout {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.code().serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Layout {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let code = u8::deserialize(deserializer)?;
        Self::from_code(code).ok_or_else(|| D::Error::custom(Error::UnknownLayout { code }))
    }
}

impl Serialize for Params {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        (self.layout(), self.bits(), self.probes()).serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Params {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let (layout, bits, probes) = Deserialize::deserialize(deserializer)?;
        Self::new(layout, bits, probes).map_err(D::Error::custom)
    }
}

type Constructor<Bytes, T> = fn(Bytes) -> Result<T, Error>;

/// Makes a value from bytes in whichever form a format has them, with no copy in between.
struct Bytes<T> {
    from_slice: fn(&[u8]) -> Result<T, Error>,
    /// For a value that can take over a buffer.
    from_vec: Option<Constructor<Vec<u8>, T>>,
    /// Refuses bytes that come one by one, as soon as they are too many.
    check_len: fn(usize) -> Result<(), Error>,
}

impl<T> Bytes<T> {
    fn of(from_slice: fn(&[u8]) -> Result<T, Error>) -> Self {
        Self { from_slice, from_vec: None, check_len: |_| Ok(()) }
    }
}

impl<'de, T> Visitor<'de> for Bytes<T> {
    type Value = T;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("bytes")
    }

    fn visit_bytes<E: de::Error>(self, bytes: &[u8]) -> Result<T, E> {
        (self.from_slice)(bytes).map_err(E::custom)
    }

    fn visit_byte_buf<E: de::Error>(self, bytes: Vec<u8>) -> Result<T, E> {
        match self.from_vec {
            Some(from_vec) => from_vec(bytes).map_err(E::custom),
            None => self.visit_bytes(&bytes),
        }
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut sequence: A) -> Result<T, A::Error> {
        // Grows with the bytes that arrive, by an eighth: a length that a peer claims is not
        // trusted.
        let mut bytes = Vec::new();
        while let Some(byte) = sequence.next_element()? {
            (self.check_len)(bytes.len() + 1).map_err(A::Error::custom)?;
            if bytes.len() == bytes.capacity() {
                let more = bytes.len() / 8 + Seed::MAX_LEN;
                memory::reserve(&mut bytes, more).map_err(A::Error::custom)?;
            }
            bytes.push(byte);
        }
        self.visit_byte_buf(bytes)
    }
}
