//! Splitting a set by digest prefix into filters that each fit a packet.

use alloc::vec;
use alloc::vec::Vec;
use core::borrow::Borrow;

use libm::sqrt;

use crate::digest::Digest;
use crate::error::Error;
use crate::filter::Filter;
use crate::header::Header;
use crate::kernel::{self, Backend};
use crate::layout::Layout;
use crate::params::Params;
use crate::runs::for_each_run;
use crate::seed::Seed;
use crate::shard::{Shard, prefix_of};
use crate::sizing::first_from;
use crate::storage::Storage;
use crate::wire;

/// Splits a set by digest prefix into filters that each fit a packet and keep a rate.
///
/// Each filter carries its [`Shard`], so a receiver scans its whole set against any one of them
/// and gets only elements of that shard. A lost packet delays only its own shard.
///
/// ```
/// use distbloom::{Digest, FilterRef, Layout, Seed, Sharding, digest};
///
/// let theirs: Vec<Digest> = (0..20_000_u32).map(|i| digest::sha256(&i.to_le_bytes())).collect();
/// let mine = &theirs[100..];
///
/// let mut found = 0;
/// for filter in Sharding::new(Layout::Classic, 1_232, 0.1)?.build(&Seed::from(1), mine)? {
///     let packet = filter.to_bytes();
///     assert!(packet.len() <= 1_232);
///     found += FilterRef::from_bytes(&packet)?.missing(&theirs).len();
/// }
/// assert!((85..=100).contains(&found));
/// # Ok::<(), distbloom::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Sharding {
    layout: Layout,
    packet_bytes: usize,
    rate: f64,
    backend: Backend,
}

impl Sharding {
    /// Filters of at most `packet_bytes` once encoded, header and seed included, each with a
    /// false positive rate of at most `rate`.
    ///
    /// # Errors
    ///
    /// Those of [`Params::for_rate`], and [`Error::BudgetTooSmall`] if a packet cannot hold a
    /// filter of one element even with an empty seed.
    pub fn new(layout: Layout, packet_bytes: usize, rate: f64) -> Result<Self, Error> {
        let sharding = Self { layout, packet_bytes, rate, backend: Backend::best() };
        sharding.room(&Seed::new(&[])?)?;
        Ok(sharding)
    }

    /// The same, on another backend than [`Backend::best`].
    #[must_use]
    pub fn with_backend(self, backend: Backend) -> Self {
        Self { backend, ..self }
    }

    /// The filters of a set, in order of prefix. Every digest falls in exactly one of their shards.
    ///
    /// Random digests take one pass, after a count if the iterator does not know its length.
    /// Where digests crowd a prefix, a second pass copies those out and splits that shard further,
    /// so the rate holds in every shard.
    ///
    /// # Errors
    ///
    /// [`Error::BudgetTooSmall`] if a packet cannot hold this seed and a filter of one element,
    /// and [`Error::ShardOverfull`] if more digests share their first 32 bits than fit a packet.
    pub fn build<I>(&self, seed: &Seed, digests: I) -> Result<Vec<Filter>, Error>
    where
        I: IntoIterator<Item: Borrow<Digest>, IntoIter: Clone>,
    {
        let digests = digests.into_iter();
        let items = match digests.size_hint() {
            (least, Some(most)) if least == most => most,
            _ => digests.clone().count(),
        };
        let capacity = self.capacity(self.room(seed)?, items);
        let (prefix_bits, load) = even_split(items, capacity);
        let header = self.header(seed, load)?;

        let mut loads = vec![0; 1 << prefix_bits];
        let mut shards = vec![Storage::zeroed(header.params().byte_len()); loads.len()];
        for_each_run(digests.clone(), |run| {
            run.iter().for_each(|digest| loads[prefix_of(digest, prefix_bits) as usize] += 1);
            kernel::build_shards(self.backend, &header.mapping, &mut shards, run);
        });

        let mut crowded = Vec::new();
        if loads.iter().any(|&actual| actual > load) {
            let is_crowded =
                |digest: &Digest| loads[prefix_of(digest, prefix_bits) as usize] > load;
            crowded.extend(digests.map(|digest| *digest.borrow()).filter(is_crowded));
            crowded.sort_unstable();
            crowded.dedup();
        }

        let (mut filters, mut crowded) = (Vec::with_capacity(shards.len()), &crowded[..]);
        for (prefix, storage) in shards.into_iter().enumerate() {
            let shard = Shard::new(prefix_bits, prefix as u32)?;
            match split_off(&mut crowded, shard) {
                [] => filters.push(Filter { header: Header { shard, ..header }, storage }),
                digests => self.split(seed, shard, digests, capacity, &mut filters)?,
            }
        }
        Ok(filters)
    }

    /// Halves a shard until each part of its sorted digests fits a packet.
    fn split(
        &self,
        seed: &Seed,
        shard: Shard,
        mut digests: &[Digest],
        capacity: usize,
        filters: &mut Vec<Filter>,
    ) -> Result<(), Error> {
        if digests.len() <= capacity {
            let header = Header { shard, ..self.header(seed, digests.len())? };
            let mut filter =
                Filter { header, storage: Storage::zeroed(header.params().byte_len()) };
            filter.insert_all(digests);
            filters.push(filter);
            return Ok(());
        }
        if shard.prefix_bits() == Shard::MAX_PREFIX_BITS {
            let (prefix, items) = (shard.prefix(), digests.len());
            return Err(Error::ShardOverfull { prefix, items, max: capacity });
        }
        for bit in [0, 1] {
            let half = Shard::new(shard.prefix_bits() + 1, shard.prefix() << 1 | bit)?;
            self.split(seed, half, split_off(&mut digests, half), capacity, filters)?;
        }
        Ok(())
    }

    fn header(&self, seed: &Seed, items: usize) -> Result<Header, Error> {
        let params = Params::for_rate(self.layout, items, self.rate)?;
        Ok(Header { backend: self.backend, ..Header::new(params, seed, Shard::WHOLE) })
    }

    /// The bytes of a packet that are left for the bits.
    fn room(&self, seed: &Seed) -> Result<usize, Error> {
        let min = wire::overhead(seed) + Params::for_rate(self.layout, 1, self.rate)?.byte_len();
        if self.packet_bytes < min {
            return Err(Error::BudgetTooSmall { bytes: self.packet_bytes, min });
        }
        Ok(self.packet_bytes - wire::overhead(seed))
    }

    /// The most elements, up to `items`, whose filter fits in `room` bytes.
    fn capacity(&self, room: usize, items: usize) -> usize {
        let overflows = |load: u64| {
            load > items as u64
                || !Params::for_rate(self.layout, load as usize, self.rate)
                    .is_ok_and(|params| params.byte_len() <= room)
        };
        (first_from(2, overflows) - 1) as usize
    }
}

/// The shortest prefix that spreads random digests thinly enough, and the load to size for.
fn even_split(items: usize, capacity: usize) -> (u32, usize) {
    // About one shard in 30,000 is further above its mean.
    const DEVIATIONS: f64 = 4.0;
    for prefix_bits in 0..Shard::MAX_PREFIX_BITS {
        let mean = items as f64 / (1_u64 << prefix_bits) as f64;
        let load = items.min((mean + DEVIATIONS * sqrt(mean)) as usize + 1);
        // With a tiny capacity, splitting crowded shards is cheaper than avoiding them.
        if load <= capacity || mean <= capacity as f64 / 2.0 {
            return (prefix_bits, load.min(capacity));
        }
    }
    (Shard::MAX_PREFIX_BITS - 1, capacity)
}

/// Takes the digests of a shard off the front of a sorted slice.
fn split_off<'a>(sorted: &mut &'a [Digest], shard: Shard) -> &'a [Digest] {
    let (front, rest) = sorted.split_at(sorted.partition_point(|digest| shard.covers(digest)));
    *sorted = rest;
    front
}
