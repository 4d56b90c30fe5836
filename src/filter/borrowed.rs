//! A filter read in place.

use crate::filter::header::Header;
use crate::filter::view::View;
use crate::filter::wire;
use crate::mapping::keys::Key;
use crate::mapping::{MAX_KEYS, derive_keys};
use crate::value::error::Error;
use crate::value::params::Params;
use crate::value::seed::Seed;
use crate::value::shard::Shard;

/// A filter that borrows its bits, at any alignment: usually from an encoded filter that has come.
///
/// Making one checks the bytes, and neither copies them nor allocates.
#[derive(Clone, Copy)]
pub struct FilterRef<'a> {
    pub(crate) header: Header,
    pub(crate) keys: [Key; MAX_KEYS],
    pub(crate) bits: &'a [u8],
}

impl<'a> FilterRef<'a> {
    /// Views the bytes from [`to_bytes`](Self::to_bytes). Any bytes are safe to pass.
    ///
    /// # Errors
    ///
    /// An [`Error`] that names the field, if one is unknown or out of range, if the bytes are
    /// not exactly as long as they say, or if bits are set beyond the filter's end.
    #[inline]
    pub fn from_bytes(encoded: &'a [u8]) -> Result<Self, Error> {
        wire::decode(encoded).map(|(header, bits)| Self::new(header, bits))
    }

    /// Views the filter at the front of a buffer, and returns the bytes after it too: for filters
    /// that are padded, or that follow one another.
    ///
    /// ```
    /// use distbloom::{Filter, FilterRef, Layout, Params, Seed};
    ///
    /// let filter = Filter::new(Params::new(Layout::Classic, 100, 3)?, &Seed::from(1));
    /// let datagram = [&filter.to_bytes()[..], b"padding"].concat();
    /// let (view, rest) = FilterRef::from_front(&datagram)?;
    /// assert!(view == filter && rest == b"padding");
    /// # Ok::<(), distbloom::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Those of [`from_bytes`](Self::from_bytes), but for [`Error::TrailingBytes`].
    pub fn from_front(buffer: &'a [u8]) -> Result<(Self, &'a [u8]), Error> {
        let (encoded, rest) = wire::split(buffer)?;
        Ok((Self::from_bytes(encoded)?, rest))
    }

    /// Views the bare bits from [`as_bits`](Self::as_bits), for peers that already share the
    /// shape and the seed.
    ///
    /// The view covers every digest. Bare bits do not name a [`Shard`], so for those of a shard
    /// pass it only the digests of that shard.
    ///
    /// ```
    /// use distbloom::{Filter, FilterRef, Layout, Params, Seed};
    ///
    /// let (params, seed) = (Params::new(Layout::Classic, 100, 3)?, Seed::from(1));
    /// let sent = Filter::build(params, &seed, &[[7; 32]]).as_bits().to_vec();
    /// assert_eq!(sent.len(), 13);
    /// assert!(FilterRef::from_bits(params, &seed, &sent)?.contains(&[7; 32]));
    /// # Ok::<(), distbloom::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::Truncated`] or [`Error::TrailingBytes`] unless there are ⌈m / 8⌉ bytes, and
    /// [`Error::PaddingSet`] if bits are set beyond the filter's end.
    pub fn from_bits(params: Params, seed: &Seed, bits: &'a [u8]) -> Result<Self, Error> {
        wire::check_bits(params, bits, 0)?;
        Ok(Self::unchecked(params, seed, bits))
    }

    /// The ⌈m / 8⌉ bytes of the bits. Bit `i` is `bytes[i / 8] >> (i % 8) & 1`.
    #[inline]
    #[must_use]
    pub fn as_bits(&self) -> &'a [u8] {
        self.bits
    }

    /// [`from_bits`](Self::from_bits) for bits that are known to be right.
    pub(crate) fn unchecked(params: Params, seed: &Seed, bits: &'a [u8]) -> Self {
        Self::new(Header::new(params, seed, Shard::WHOLE), bits)
    }

    #[inline]
    pub(crate) fn view(&self) -> View<'_> {
        View { header: &self.header, keys: &self.keys, bits: self.bits }
    }

    #[inline]
    fn new(header: Header, bits: &'a [u8]) -> Self {
        let mut filter = Self { header, keys: [[0; _]; _], bits };
        derive_keys(header.params, &header.seed, &mut filter.keys);
        filter
    }
}

impl<'a> From<&FilterRef<'a>> for FilterRef<'a> {
    fn from(filter: &Self) -> Self {
        *filter
    }
}
