//! Combining filters, and what their bits say about the sets.

use core::iter;

use libm::{log1p, pow};

use crate::filter::borrowed::FilterRef;
use crate::filter::owned::Filter;
use crate::filter::query::for_both_filters;
use crate::value::error::Error;
use crate::value::layout::{Layout, WORD_BITS};
use crate::value::params::Params;
use crate::value::storage;

impl Filter {
    /// Adds the elements of another filter. The result is exactly the filter of both sets, so
    /// parts built on separate machines merge.
    ///
    /// ```
    /// use distbloom::{Filter, Layout, Params, Seed};
    ///
    /// let (params, seed) = (Params::for_rate(Layout::Classic, 3, 0.001)?, Seed::from(1));
    /// let (a, b, c) = ([1; 32], [2; 32], [3; 32]);
    /// let mut filter = Filter::build(params, &seed, &[a, b]);
    /// filter.union_with(&Filter::build(params, &seed, &[c]))?;
    /// assert_eq!(filter, Filter::build(params, &seed, &[a, b, c]));
    ///
    /// filter.intersect_with(&Filter::build(params, &seed, &[b]))?;
    /// assert_eq!(filter.missing(&[a, b, c]), [0, 2]);
    /// # Ok::<(), distbloom::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::ParamsMismatch`], [`Error::SeedMismatch`] or [`Error::ShardMismatch`] if the
    /// filters differ in that. The filter is then unchanged.
    pub fn union_with<'b>(&mut self, other: impl Into<FilterRef<'b>>) -> Result<(), Error> {
        self.combine(&other.into(), |ours, theirs| ours | theirs)
    }

    /// Keeps the bits that both filters have. The result holds every element of both sets, with
    /// more false positives than a filter built from just those.
    ///
    /// **Do not count the result.** It keeps bits that different elements set by chance, so two
    /// disjoint sets of 10,000 seem to share about 4,000. Use
    /// [`estimate_intersection`](Self::estimate_intersection).
    ///
    /// # Errors
    ///
    /// Those of [`union_with`](Self::union_with).
    pub fn intersect_with<'b>(&mut self, other: impl Into<FilterRef<'b>>) -> Result<(), Error> {
        self.combine(&other.into(), |ours, theirs| ours & theirs)
    }

    fn combine(&mut self, other: &FilterRef<'_>, with: impl Fn(u8, u8) -> u8) -> Result<(), Error> {
        self.header.check_matches(&other.header)?;
        storage::combine(self.parts_mut().1, other.bits, with);
        Ok(())
    }
}

for_both_filters!(
    /// The paper's subtraction: the positions, ascending, of the bits that this filter has and
    /// the other lacks. Swap the two for the bits that this one lacks.
    ///
    /// The result is not a filter, since elements of the difference can lose bits to it.
    ///
    /// ```
    /// use distbloom::{Filter, Layout, Params, Seed};
    ///
    /// let (params, seed) = (Params::new(Layout::Classic, 10_000, 3)?, Seed::from(1));
    /// let ahead = Filter::build(params, &seed, &[[1; 32], [2; 32]]);
    /// let behind = Filter::build(params, &seed, &[[1; 32]]);
    /// assert_eq!(ahead.bits_not_in(&behind)?.count(), 3);
    /// assert_eq!(behind.bits_not_in(&ahead)?.count(), 0);
    /// # Ok::<(), distbloom::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Those of [`Filter::union_with`].
    pub fn bits_not_in<'b>(
        &self,
        other: impl Into<FilterRef<'b>>,
    ) -> Result<impl Iterator<Item = u64>, Error> {
        let other = other.into();
        self.header.check_matches(&other.header)?;
        let only_ours =
            words(self.as_bits()).zip(words(other.bits)).map(|(ours, theirs)| ours & !theirs);
        Ok(only_ours.zip((0..).step_by(64)).flat_map(|(word, first)| set_bits(word, first)))
    }

    /// Whether no bit is set, so that the filter holds no element.
    #[must_use]
    pub fn is_empty(&self) -> bool {
        words(self.as_bits()).all(|word| word == 0)
    }

    /// The number of bits that are set.
    #[must_use]
    pub fn count_ones(&self) -> u64 {
        ones(words(self.as_bits()))
    }

    /// The share of bits that are set, from 0 to 1.
    #[must_use]
    pub fn fill(&self) -> f64 {
        fill(self.params(), words(self.as_bits()))
    }

    /// The chance that an absent digest passes this very filter, given the bits that it has.
    ///
    /// Check it on a received filter: at 1, the filter is full and hides everything.
    ///
    /// ```
    /// use distbloom::{FilterRef, Layout, Params, Seed};
    ///
    /// let params = Params::new(Layout::Classic, 16, 2)?;
    /// let half = FilterRef::from_bits(params, &Seed::from(1), &[0xff, 0x00])?;
    /// assert_eq!((half.fill(), half.present_rate()), (0.5, 0.25));
    /// # Ok::<(), distbloom::Error>(())
    /// ```
    #[must_use]
    pub fn present_rate(&self) -> f64 {
        match self.params().layout() {
            Layout::Classic | Layout::Paper => pow(self.fill(), self.params().probes().into()),
            Layout::Blocked => blocked_rate(self.params(), self.as_bits()),
        }
    }

    /// About how many different elements the set has. Infinite for a full filter.
    ///
    /// After [`Filter::intersect_with`] it is far too high: use
    /// [`estimate_intersection`](Self::estimate_intersection) instead.
    #[must_use]
    pub fn estimate_len(&self) -> f64 {
        items_at(self.params(), self.fill())
    }

    /// About how many elements only this set has, and how many only the other has.
    ///
    /// The error grows with the fill. Both are infinite if the filters together have every bit.
    ///
    /// ```
    /// use distbloom::{Digest, Filter, Layout, Params, Seed, digest};
    ///
    /// let all: Vec<Digest> = (0..25_000_u32).map(|i| digest::pad(&i.to_le_bytes())).collect();
    /// let (params, seed) = (Params::for_rate(Layout::Classic, all.len(), 0.01)?, Seed::from(1));
    /// let ours = Filter::build(params, &seed, &all[..20_000]);
    /// let theirs = Filter::build(params, &seed, &all[2_000..]);
    /// let (only_ours, only_theirs) = ours.estimate_difference(&theirs)?;
    /// assert!((only_ours - 2_000.0).abs() < 100.0 && (only_theirs - 5_000.0).abs() < 100.0);
    /// assert!((ours.estimate_len() - 20_000.0).abs() < 200.0);
    /// # Ok::<(), distbloom::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Those of [`Filter::union_with`].
    pub fn estimate_difference<'b>(
        &self,
        other: impl Into<FilterRef<'b>>,
    ) -> Result<(f64, f64), Error> {
        let other = other.into();
        let union = self.estimate_union(&other)?;
        if union.is_infinite() {
            return Ok((union, union));
        }
        Ok((union - other.estimate_len(), union - self.estimate_len()))
    }

    /// About how many elements both sets have: the sum of their sizes, less that of their union.
    ///
    /// The error grows with the fill. It is infinite if the filters together have every bit.
    ///
    /// ```
    /// use distbloom::{Digest, Filter, Layout, Params, Seed, digest};
    ///
    /// let all: Vec<Digest> = (0..20_000_u32).map(|i| digest::pad(&i.to_le_bytes())).collect();
    /// let (params, seed) = (Params::for_rate(Layout::Classic, all.len(), 0.01)?, Seed::from(1));
    /// let ours = Filter::build(params, &seed, &all[..10_000]);
    /// let shared = ours.estimate_intersection(&Filter::build(params, &seed, &all[7_000..]))?;
    /// assert!((shared - 3_000.0).abs() < 100.0);
    /// # Ok::<(), distbloom::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Those of [`Filter::union_with`].
    pub fn estimate_intersection<'b>(&self, other: impl Into<FilterRef<'b>>) -> Result<f64, Error> {
        let other = other.into();
        let union = self.estimate_union(&other)?;
        if union.is_infinite() {
            return Ok(union);
        }
        Ok((self.estimate_len() + other.estimate_len() - union).max(0.0))
    }

    fn estimate_union(&self, other: &FilterRef<'_>) -> Result<f64, Error> {
        self.header.check_matches(&other.header)?;
        let either =
            words(self.as_bits()).zip(words(other.bits)).map(|(ours, theirs)| ours | theirs);
        Ok(items_at(self.params(), fill(self.params(), either)))
    }
);

/// The bits as 64-bit words, the last filled up with zeros.
fn words(bits: &[u8]) -> impl Iterator<Item = u64> {
    let (full, rest) = bits.as_chunks();
    let mut last = [0; 8];
    last[..rest.len()].copy_from_slice(rest);
    full.iter().copied().chain([last]).map(u64::from_le_bytes)
}

fn set_bits(mut word: u64, first: u64) -> impl Iterator<Item = u64> {
    iter::from_fn(move || {
        let bit = (word != 0).then(|| word.trailing_zeros())?;
        word &= word - 1;
        Some(first + u64::from(bit))
    })
}

fn ones(words: impl Iterator<Item = u64>) -> u64 {
    words.map(|word| u64::from(word.count_ones())).sum()
}

fn fill(params: Params, words: impl Iterator<Item = u64>) -> f64 {
    ones(words) as f64 / params.bits() as f64
}

/// The mean over blocks, whose loads differ, of the chance to pass each of their words.
fn blocked_rate(params: Params, bits: &[u8]) -> f64 {
    let passes =
        |word: &[u8; 4]| f64::from(u32::from_le_bytes(*word).count_ones()) / WORD_BITS as f64;
    let blocks = bits.as_chunks().0.chunks_exact(params.probes() as usize);
    let count = blocks.len() as f64;
    blocks.map(|block| block.iter().map(passes).product::<f64>()).sum::<f64>() / count
}

/// The number of elements whose expected fill this is.
fn items_at(params: Params, fill: f64) -> f64 {
    if fill == 1.0 {
        return f64::INFINITY;
    }
    let (bits, probes) = (params.bits() as f64, f64::from(params.probes()));
    let log_spared = match params.layout() {
        Layout::Classic | Layout::Paper => probes * log1p(-1.0 / bits),
        Layout::Blocked => log1p(-probes / bits),
    };
    log1p(-fill) / log_spared
}
