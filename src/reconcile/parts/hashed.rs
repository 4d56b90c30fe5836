//! The passes over a set's hashes under one seed.
//!
//! Each pass hashes the digests anew. That keeps up with reading them, and is faster than touching
//! fresh memory to keep the hashes in.

use alloc::vec::Vec;

use crate::kernel::{self, BATCH, Backend, Hashes, RUN};
use crate::mapping::ids::{IdKeys, LEAVES, Sum, id_keys, leaf_of};
use crate::reconcile::parts::subset::Subset;
use crate::reconcile::parts::table::Table;
use crate::value::digest::Digest;
use crate::value::error::Error;
use crate::value::memory;
use crate::value::seed::Seed;

/// Passes take the elements to leave `out`. Where they take a check, they add the whole set's.
pub(crate) struct Hashed<'a> {
    set: &'a [Digest],
    backend: Backend,
    keys: IdKeys,
}

impl<'a> Hashed<'a> {
    pub(crate) fn new(set: &'a [Digest], seed: &Seed, backend: Backend) -> Self {
        Self { set, backend, keys: id_keys(seed) }
    }

    pub(crate) fn counts(&self, out: &Subset, check: &mut Sum) -> [u16; LEAVES] {
        let mut counts = [0; LEAVES];
        self.for_each_run(Some(check), &mut |first, hashes| {
            hashes.count_into(&mut counts);
            for low in out.in_run(first).map(|place| hashes.lows()[place]) {
                counts[leaf_of(low)] = counts[leaf_of(low)].wrapping_sub(1);
            }
        });
        counts
    }

    pub(crate) fn add_to(&self, table: &mut Table, out: &Subset, check: Option<&mut Sum>) {
        self.for_each_run(check, &mut |first, hashes| {
            out.in_run(first).for_each(|place| hashes.set(place, 0));
            table.add_all(self.backend, hashes);
        });
    }

    /// The check of the rest, from that of the whole set. It hashes whichever part is smaller.
    pub(crate) fn check_without(&self, out: &Subset, of_all: Sum) -> Result<Sum, Error> {
        let mut part = Sum::default();
        if out.count() <= self.set.len() / 2 {
            self.for_each_picked(out, Some(&mut part), &mut |_| {});
            return Ok(of_all - part);
        }
        self.for_each_picked(&out.others(self.set.len())?, Some(&mut part), &mut |_| {});
        Ok(part)
    }

    pub(crate) fn ids_of(&self, picked: &Subset, id_bits: u32) -> Result<Vec<u64>, Error> {
        let mut ids = memory::with_room(picked.count())?;
        self.for_each_picked(picked, None, &mut |hashes| {
            ids.extend((0..hashes.lows().len()).map(|place| hashes.id(place, id_bits)));
        });
        Ok(ids)
    }

    /// Visits, in order, each element whose id is among the sorted ones, with its place there.
    pub(crate) fn find(
        &self,
        sorted: &[u64],
        id_bits: u32,
        visit: &mut dyn FnMut(usize, usize),
    ) -> Result<(), Error> {
        if sorted.is_empty() {
            return Ok(());
        }
        // A sparse sieve spares all but a few of the searches. It is denser where few are left to
        // spare, which keeps it within the memory that is promised for each element.
        let bits_each = if sorted.len() < self.set.len() / 4 { 64 } else { 32 };
        let bits = sorted.len().saturating_mul(bits_each).max(self.set.len().min(1 << 17));
        let mut sieve = Sieve::new(bits)?;
        sorted.iter().for_each(|&id| sieve.insert_if(true, id as u32));
        // Ids are spread evenly, so their top bits narrow a search to a few places.
        let top_bits = (sorted.len() / 4).max(1).ilog2().min(id_bits);
        let top = |id: u64| (id >> (id_bits - top_bits)) as usize;
        let mut starts = memory::zeroed::<usize>((1 << top_bits) + 1)?;
        sorted.iter().for_each(|&id| starts[top(id) + 1] += 1);
        (1..starts.len()).for_each(|next| starts[next] += starts[next - 1]);

        self.for_each_run(None, &mut |first, hashes| {
            let passed = hashes.sift(self.backend, &sieve.0);
            for place in kernel::indices(&passed).take_while(|&place| place < hashes.lows().len()) {
                let id = hashes.id(place, id_bits);
                let (start, end) = (starts[top(id)], starts[top(id) + 1]);
                if let Ok(found) = sorted[start..end].binary_search(&id) {
                    visit(first + place, start + found);
                }
            }
        });
        Ok(())
    }

    /// Each element that is equal to an earlier one.
    pub(crate) fn repeats(&self) -> Result<Subset, Error> {
        let sieve = || Sieve::new(self.set.len().saturating_mul(8));
        let (mut lows, mut seen, mut seen_twice) =
            (memory::with_room(self.set.len())?, sieve()?, sieve()?);
        self.for_each_run(None, &mut |_, hashes| lows.extend_from_slice(hashes.lows()));
        for &low in &lows {
            seen_twice.insert_if(seen.contains(low), low);
            seen.insert_if(true, low);
        }
        let mut suspects = Subset::none(self.set.len())?;
        for (mask, lows) in suspects.0.iter_mut().zip(lows.chunks(BATCH)) {
            *mask =
                lows.iter().rfold(0, |mask, &low| mask * 2 + u16::from(seen_twice.contains(low)));
        }
        drop((seen, seen_twice));

        let (mut sorted, mut repeats) =
            (suspects.to_indices(self.backend)?, Subset::none(self.set.len())?);
        let value = |index: usize| (lows[index], &self.set[index]);
        sorted.sort_unstable_by_key(|&index| (value(index), index));
        let pairs = sorted.windows(2).filter(|pair| value(pair[0]) == value(pair[1]));
        pairs.for_each(|pair| repeats.insert(pair[1]));
        Ok(repeats)
    }

    /// Visits each run's hashes, with the index of its first element.
    fn for_each_run(&self, mut check: Option<&mut Sum>, visit: &mut dyn FnMut(usize, &mut Hashes)) {
        let mut hashes = Hashes::new();
        for (number, run) in self.set.chunks(RUN).enumerate() {
            hashes.fill(self.backend, &self.keys, run, check.as_deref_mut());
            visit(number * RUN, &mut hashes);
        }
    }

    fn for_each_picked(
        &self,
        picked: &Subset,
        mut check: Option<&mut Sum>,
        visit: &mut dyn FnMut(&Hashes),
    ) {
        let mut hashes = Hashes::new();
        picked.for_each_run(self.set, &mut |run| {
            hashes.fill(self.backend, &self.keys, run, check.as_deref_mut());
            visit(&hashes);
        });
    }
}

/// A Bloom filter with one probe, of values that are already hashed.
struct Sieve(Vec<u8>);

impl Sieve {
    fn new(bits: usize) -> Result<Self, Error> {
        memory::zeroed((bits / 8).min(1 << 29).next_power_of_two()).map(Self)
    }

    #[inline]
    fn byte(&self, hash: u32) -> usize {
        (hash as usize / 8) & (self.0.len() - 1)
    }

    #[inline]
    fn contains(&self, hash: u32) -> bool {
        self.0[self.byte(hash)] >> (hash % 8) & 1 == 1
    }

    #[inline]
    fn insert_if(&mut self, wanted: bool, hash: u32) {
        let byte = self.byte(hash);
        self.0[byte] |= u8::from(wanted) << (hash % 8);
    }
}
