//! A filter's shape, checked against the limits.

use crate::value::error::Error;
use crate::value::layout::Layout;
use crate::value::rate;

/// A filter's shape: its layout, its size in bits (m), and its probes for each element (k).
///
/// ```
/// use distbloom::{Layout, Params};
///
/// let params = Params::for_rate(Layout::Classic, 1_000, 0.01)?;
/// assert_eq!((params.bits(), params.probes()), (9_595, 7));
/// assert!(params.rate(1_000) <= 0.01);
/// # Ok::<(), distbloom::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Params {
    layout: Layout,
    bits: u64,
    probes: u32,
}

impl Params {
    /// The most bits in a filter: 2<sup>36</sup>, or 2<sup>33</sup> where `usize` has 32 bits.
    pub const MAX_BITS: u64 = 1 << if usize::BITS >= 64 { 36 } else { usize::BITS + 1 };

    /// The most probes for an element.
    pub const MAX_PROBES: u32 = 64;

    /// Exactly this shape.
    ///
    /// # Errors
    ///
    /// [`Error::BitsOutOfRange`] or [`Error::ProbesOutOfRange`] for zero or more than the limit,
    /// and [`Error::InvalidBlockedShape`] for a shape that [`Layout::Blocked`] does not take.
    pub fn new(layout: Layout, bits: u64, probes: u32) -> Result<Self, Error> {
        Self::check_bits(bits.into())?;
        Self::check_probes(probes)?;
        if !bits.is_multiple_of(layout.bit_step()) || !layout.allows_probes(probes) {
            return Err(Error::InvalidBlockedShape { bits, probes });
        }
        Ok(Self { layout, bits, probes })
    }

    /// The layout.
    #[inline]
    #[must_use]
    pub fn layout(&self) -> Layout {
        self.layout
    }

    /// The size in bits, m.
    #[inline]
    #[must_use]
    pub fn bits(&self) -> u64 {
        self.bits
    }

    /// The probes for each element, k.
    #[inline]
    #[must_use]
    pub fn probes(&self) -> u32 {
        self.probes
    }

    /// The false positive rate with `items` different elements, as a mean over seeds.
    ///
    /// The formula is exact for independent probes, in small filters too, where the textbook's
    /// is too low. At the sizes that are unsafe for [`Layout::Paper`], the true rate is higher.
    #[must_use]
    pub fn rate(&self, items: usize) -> f64 {
        rate::predict(self.layout, self.bits, self.probes, items)
    }

    /// The bytes that the bits take.
    #[inline]
    pub(crate) fn byte_len(&self) -> usize {
        self.bits.div_ceil(8) as usize
    }

    pub(crate) fn check_bits(bits: u128) -> Result<u64, Error> {
        match u64::try_from(bits) {
            Ok(bits @ 1..=Self::MAX_BITS) => Ok(bits),
            _ => Err(Error::BitsOutOfRange { bits, max: Self::MAX_BITS }),
        }
    }

    pub(crate) fn check_probes(probes: u32) -> Result<u32, Error> {
        match probes {
            1..=Self::MAX_PROBES => Ok(probes),
            _ => Err(Error::ProbesOutOfRange { probes, max: Self::MAX_PROBES }),
        }
    }
}
