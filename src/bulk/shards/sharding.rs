//! Splitting a set by digest prefix into filters that each fit a datagram.

use alloc::borrow::Cow;
use alloc::vec::Vec;
use core::borrow::Borrow;
use core::cell::LazyCell;
use core::f64::consts::LOG2_E;

use libm::{log2, sqrt};

use super::alike::Alike;
use super::joining;
use crate::filter::header::Header;
use crate::filter::owned::Filter;
use crate::filter::wire;
use crate::kernel::{Backend, Joined, for_each_run, prefetch_beyond};
use crate::value::digest::Digest;
use crate::value::error::Error;
use crate::value::fewest_bits::first_from;
use crate::value::layout::Layout;
use crate::value::memory;
use crate::value::params::Params;
use crate::value::seed::Seed;
use crate::value::shard::{Shard, prefix_of};

/// Splits a set by digest prefix into filters that each fit a datagram and keep a rate.
///
/// Each filter carries its [`Shard`], so a receiver scans its whole set against any one of them
/// and gets only elements of that shard. A lost datagram delays only its own shard.
///
/// ```
/// use distbloom::{Digest, FilterRef, Layout, Seed, Sharding, digest};
///
/// let theirs: Vec<Digest> = (0..20_000_u32).map(|i| digest::sha256(&i.to_le_bytes())).collect();
/// let mine = &theirs[100..];
///
/// let mut found = 0;
/// for filter in Sharding::new(Layout::Classic, 1_232, 0.1)?.build_slice(&Seed::from(1), mine)? {
///     let encoded = filter.to_bytes();
///     assert!(encoded.len() <= 1_232);
///     found += FilterRef::from_bytes(&encoded)?.missing(&theirs).len();
/// }
/// assert!((85..=100).contains(&found));
/// # Ok::<(), distbloom::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Sharding {
    max_bytes: usize,
    rate: f64,
    /// The shape for one element.
    smallest: Params,
    backend: Backend,
}

impl Sharding {
    /// Filters of at most `max_bytes` once encoded, header and seed included, each with a
    /// false positive rate of at most `rate`.
    ///
    /// # Errors
    ///
    /// Those of [`Params::for_rate`], and [`Error::BudgetTooSmall`] if a datagram cannot hold a
    /// filter of one element even with an empty seed.
    pub fn new(layout: Layout, max_bytes: usize, rate: f64) -> Result<Self, Error> {
        let smallest = Params::for_rate(layout, 1, rate)?;
        let sharding = Self { max_bytes, rate, smallest, backend: Backend::best() };
        sharding.room(&Seed::new(&[])?)?;
        Ok(sharding)
    }

    /// The same, on another backend than [`Backend::best`].
    #[must_use]
    pub fn with_backend(self, backend: Backend) -> Self {
        Self { backend, ..self }
    }

    /// The filters of a set, in order of prefix. Every digest falls in exactly one of their shards.
    /// For a slice, use [`build_slice`](Self::build_slice).
    ///
    /// Random digests take one pass, after a count if the iterator does not know its length.
    /// Where a few too many fall in a shard, a second pass copies those out and splits that shard
    /// further, so the rate holds in every shard. A set that is far from evenly spread is copied
    /// whole and sorted, and each shard is then sized for what it holds.
    ///
    /// # Errors
    ///
    /// [`Error::BudgetTooSmall`] if a datagram cannot hold this seed and a filter of one element,
    /// [`Error::ShardOverfull`] if more digests share their first 32 bits than fit a datagram, and
    /// [`Error::OutOfMemory`] if the allocator refuses.
    pub fn build<I>(&self, seed: &Seed, digests: I) -> Result<Vec<Filter>, Error>
    where
        I: IntoIterator<Item: Borrow<Digest>, IntoIter: Clone>,
    {
        self.build_with(seed, digests.into_iter(), None)
    }

    /// [`build`](Self::build) for a slice, with the same filters.
    ///
    /// It is up to twice as fast, since it reads the digests where they lie. A large set is faster
    /// still if the digests of each shard lie together, as in a sorted slice. A sorted slice
    /// without repeats is never copied, however unevenly it is spread.
    ///
    /// # Errors
    ///
    /// Those of [`build`](Self::build).
    #[inline] // so that only its callers compile it, as for `build`
    pub fn build_slice(&self, seed: &Seed, digests: &[Digest]) -> Result<Vec<Filter>, Error> {
        self.build_with(seed, digests.iter(), Some(digests))
    }

    /// `slice` has the same digests, if they are in one.
    fn build_with(
        &self,
        seed: &Seed,
        digests: impl Iterator<Item: Borrow<Digest>> + Clone,
        slice: Option<&[Digest]>,
    ) -> Result<Vec<Filter>, Error> {
        let items = match digests.size_hint() {
            (least, Some(most)) if least == most => most,
            _ => digests.clone().count(),
        };
        let room = self.room(seed)?;
        let (prefix_bits, load, params) = self.even_split(items, room);
        // What the crowded shards have too much, the others waste.
        let is_uneven = |excess| excess > items / 64 + 16;
        let in_order = LazyCell::new(|| slice.filter(|set| is_ascending(set)));
        let sorted_copy = |wanted: &dyn Fn(&Digest) -> bool| match *in_order {
            Some(set) => Ok(Cow::Borrowed(set)),
            None => sorted(digests.clone(), wanted).map(Cow::Owned),
        };
        let splitter = |filters| Splitter { sharding: self, seed, room, fits: [None; _], filters };
        let split_all = || {
            let mut splitter = splitter(Vec::new());
            splitter.split(Shard::WHOLE, &sorted_copy(&|_| true)?)?;
            Ok(splitter.filters)
        };

        // The ends of a set in order can show that too few shards get all of it.
        if let Some([first, .., last]) = slice
            && let Some(between) =
                prefix_of(last, prefix_bits).checked_sub(prefix_of(first, prefix_bits))
            && is_uneven(items.saturating_sub(load.saturating_mul(between as usize + 1)))
            && in_order.is_some()
        {
            return split_all();
        }

        let mut even = self.empty_filters(params, seed, prefix_bits)?;
        let loads = fill(&mut even, &digests, slice)?;
        let excess: usize = loads.iter().map(|actual| actual.saturating_sub(load)).sum();
        if excess == 0 {
            return Ok(even);
        }
        if is_uneven(excess) {
            drop(even);
            return split_all();
        }

        let crowded = sorted_copy(&|digest| loads[prefix_of(digest, prefix_bits) as usize] > load)?;
        let mut splitter = splitter(memory::with_room(even.len())?);
        for (filter, &actual) in even.into_iter().zip(&loads) {
            match filter.shard() {
                shard if actual > load => splitter.split(shard, within(&crowded, shard))?,
                _ => memory::push(&mut splitter.filters, filter)?,
            }
        }
        Ok(splitter.filters)
    }

    /// One for each prefix of a length, in order.
    fn empty_filters(
        &self,
        params: Params,
        seed: &Seed,
        prefix_bits: u32,
    ) -> Result<Vec<Filter>, Error> {
        let mut filters = memory::with_room(1 << prefix_bits)?;
        filters.push(Filter::try_empty(self.header(params, seed, Shard::new(prefix_bits, 0)?))?);
        for prefix in 1..1 << prefix_bits {
            filters.push(filters[0].try_empty_like(Shard::new(prefix_bits, prefix)?)?);
        }
        Ok(filters)
    }

    fn header(&self, params: Params, seed: &Seed, shard: Shard) -> Header {
        Header { backend: self.backend, ..Header::new(params, seed, shard) }
    }

    /// The bytes of a datagram that are left for the bits.
    fn room(&self, seed: &Seed) -> Result<usize, Error> {
        let min = wire::overhead(seed) + self.smallest.byte_len();
        if self.max_bytes < min {
            return Err(Error::BudgetTooSmall { bytes: self.max_bytes, min });
        }
        Ok(self.max_bytes - wire::overhead(seed))
    }

    /// The shape for so many elements, if it fits in `room` bytes.
    fn fit(&self, items: usize, room: usize) -> Option<Params> {
        // No filter beats this bound, and testing it spares most of the sizing.
        if items as f64 * -log2(self.rate) * LOG2_E > room as f64 * 8.0 {
            return None;
        }
        let params = Params::for_rate(self.smallest.layout(), items, self.rate).ok()?;
        (params.byte_len() <= room).then_some(params)
    }

    /// The shortest prefix that spreads random digests thinly enough, the load that it is safe
    /// to expect of a shard, and the shape for that load.
    fn even_split(&self, items: usize, room: usize) -> (u32, usize, Params) {
        // About one shard in 30,000 is further above its mean.
        const DEVIATIONS: f64 = 4.0;
        // Datagrams that hold almost nothing get a shard for each element, and split from there.
        let deepest = items.max(1).ilog2().min(Shard::MAX_PREFIX_BITS - 1);
        let fitting = (0..=deepest).find_map(|prefix_bits| {
            let mean = items as f64 / (1_u64 << prefix_bits) as f64;
            let load = items.min((mean + DEVIATIONS * sqrt(mean)) as usize + 1);
            Some((prefix_bits, load, self.fit(load, room)?))
        });
        fitting.unwrap_or((deepest, 1, self.smallest))
    }
}

/// Makes filters that are each sized for what they hold.
struct Splitter<'a> {
    sharding: &'a Sharding,
    seed: &'a Seed,
    room: usize,
    /// Some loads and what fits them. Many shards have the same, and sizing is dear.
    fits: [Option<(usize, Option<Params>)>; 128],
    filters: Vec<Filter>,
}

impl Splitter<'_> {
    /// Halves a shard until each part of its sorted digests fits a datagram.
    fn split(&mut self, shard: Shard, digests: &[Digest]) -> Result<(), Error> {
        let (sharding, seed, room, items) = (self.sharding, self.seed, self.room, digests.len());
        let known = &mut self.fits[items % self.fits.len()];
        known.take_if(|(load, _)| *load != items);
        if let (_, Some(params)) = *known.get_or_insert_with(|| (items, sharding.fit(items, room)))
        {
            let mut filter = Filter::try_empty(sharding.header(params, seed, shard))?;
            filter.insert_covered(digests.into());
            return memory::push(&mut self.filters, filter);
        }
        if shard.prefix_bits() == Shard::MAX_PREFIX_BITS {
            let max =
                first_from(2, &|items| sharding.fit(items as usize, room).is_none()) as usize - 1;
            return Err(Error::ShardOverfull { prefix: shard.prefix(), items, max });
        }
        let half = |bit| Shard::new(shard.prefix_bits() + 1, shard.prefix() << 1 | bit);
        let (low, high) = (half(0)?, half(1)?);
        let (front, back) = digests.split_at(digests.partition_point(|digest| low.covers(digest)));
        self.split(low, front)?;
        self.split(high, back)
    }
}

/// Adds the digests to the filters of all prefixes of one length, and returns how many each got.
fn fill(
    filters: &mut [Filter],
    digests: &(impl Iterator<Item: Borrow<Digest>> + Clone),
    slice: Option<&[Digest]>,
) -> Result<Vec<usize>, Error> {
    let mut loads = memory::zeroed(filters.len())?;
    // Each group takes a pass. Up to half a gigabyte of filters, there is only one.
    let group_len = 1 << Joined::most(filters[0].params()).clamp(1, filters.len()).ilog2();
    let (group_bits, alike) = ((filters.len() / group_len).ilog2(), Alike::all(group_len)?);
    let groups = filters.chunks_mut(group_len).zip(loads.chunks_mut(group_len));
    for (number, (filters, loads)) in (0..).zip(groups) {
        let group = Shard::new(group_bits, number)?;
        joining::fill(&alike, filters, loads, |add| match (group, slice) {
            (Shard::WHOLE, Some(slice)) => add(slice),
            (Shard::WHOLE, None) => for_each_run(digests.clone(), add),
            _ => for_each_run(digests.clone().filter(|digest| group.covers(digest.borrow())), add),
        })?;
    }
    Ok(loads)
}

/// Copies of the wanted digests, without repeats.
fn sorted(
    digests: impl Iterator<Item: Borrow<Digest>>,
    wanted: impl Fn(&Digest) -> bool,
) -> Result<Vec<Digest>, Error> {
    let mut sorted = Vec::new();
    for digest in digests.map(|digest| *digest.borrow()).filter(wanted) {
        memory::push(&mut sorted, digest)?;
    }
    sorted.sort_unstable();
    sorted.dedup();
    Ok(sorted)
}

/// Whether it is sorted, and has no repeats.
fn is_ascending(set: &[Digest]) -> bool {
    let leading = |digest: &Digest| u64::from_be_bytes(digest.as_chunks().0[0]);
    set.is_sorted_by(|one, next| {
        prefetch_beyond(next);
        leading(one) < leading(next) || one < next
    })
}

fn within(sorted: &[Digest], shard: Shard) -> &[Digest] {
    let is_before = |digest: &Digest| prefix_of(digest, shard.prefix_bits()) < shard.prefix();
    let rest = &sorted[sorted.partition_point(is_before)..];
    &rest[..rest.partition_point(|digest| shard.covers(digest))]
}
