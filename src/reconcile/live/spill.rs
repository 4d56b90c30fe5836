//! The entries that find no room in an index's buckets.
//!
//! A `BTreeMap` would do, but it aborts if an allocation is refused.

use alloc::vec::Vec;
use core::{iter, mem};

use crate::mapping::ids::Lows;
use crate::value::digest::Digest;
use crate::value::error::Error;
use crate::value::{memory, threshold};

/// An insert moves up to so many entries, and a full page is split in two.
const PAGE_LEN: usize = threshold(32, 4);

/// An id with its low half first, so that a range's entries are neighbours, and then its digest.
type Key = (u64, Digest);

/// With its place.
type Entry = (Key, u32);

fn key(id: u64, digest: &Digest) -> Key {
    (id.rotate_left(32), *digest)
}

/// Places in a set's list, as a B-tree. Its pages are never merged, but an empty one is dropped.
#[derive(Clone)]
pub(super) enum Spill {
    Entries(Vec<Entry>),
    /// Each but the first has only keys from its own on. There is at least one.
    Pages(Vec<(Key, Spill)>),
}

impl Default for Spill {
    fn default() -> Self {
        Self::Entries(Vec::new())
    }
}

impl Spill {
    pub(super) fn is_empty(&self) -> bool {
        self.page_len() == 0
    }

    #[cold]
    pub(super) fn place_of(&self, id: u64, digest: &Digest) -> Option<usize> {
        let key = key(id, digest);
        self.entries_from(&key)
            .0
            .first()
            .filter(|entry| entry.0 == key)
            .map(|entry| entry.1 as usize)
    }

    /// The places of the digests that have this id.
    pub(super) fn with_id(&self, id: u64) -> impl Iterator<Item = u32> {
        self.between(id, id)
    }

    /// The places of a range's digests, in order of their ids' low halves.
    pub(super) fn within(&self, lows: Lows) -> impl Iterator<Item = u32> {
        self.between((*lows.start()).into(), u64::from(*lows.end()) | u64::MAX << 32)
    }

    /// Takes a digest that it does not hold. After an error it holds what it did.
    #[cold]
    pub(super) fn insert(&mut self, id: u64, digest: &Digest, place: usize) -> Result<(), Error> {
        let (key, mut page) = (key(id, digest), self);
        if page.page_len() == PAGE_LEN {
            let mut pages = memory::with_room(2)?;
            pages.push((Key::default(), mem::take(page)));
            *page = Self::Pages(pages);
        }
        // Full pages are split on the way down, so that the one above always has room.
        loop {
            match page {
                Self::Pages(pages) => {
                    let mut at = page_of(pages, &key);
                    if pages[at].1.page_len() == PAGE_LEN {
                        memory::make_room(pages, 1)?;
                        let back = pages[at].1.split()?;
                        pages.insert(at + 1, back);
                        at = page_of(pages, &key);
                    }
                    page = &mut pages[at].1;
                }
                Self::Entries(entries) => {
                    memory::make_room(entries, 1)?;
                    entries.insert(
                        entries.partition_point(|entry| entry.0 < key),
                        (key, place as u32),
                    );
                    return Ok(());
                }
            }
        }
    }

    /// Returns the place that the digest had.
    #[cold]
    pub(super) fn remove(&mut self, id: u64, digest: &Digest) -> Option<u32> {
        self.change(&key(id, digest), &mut |entries, at| entries.remove(at).1)
    }

    /// Gives a digest that it holds another place.
    #[cold]
    pub(super) fn repoint(&mut self, id: u64, digest: &Digest, place: usize) {
        self.change(&key(id, digest), &mut |entries, at| {
            mem::replace(&mut entries[at].1, place as u32)
        })
        .expect("a digest that is in no bucket has spilled");
    }

    /// Calls `change` with the entries around a key and its number among them, if it is held.
    fn change(
        &mut self,
        key: &Key,
        change: &mut dyn FnMut(&mut Vec<Entry>, usize) -> u32,
    ) -> Option<u32> {
        let place = match self {
            Self::Entries(entries) => {
                let at = entries.binary_search_by(|entry| entry.0.cmp(key)).ok()?;
                change(entries, at)
            }
            Self::Pages(pages) => {
                let at = page_of(pages, key);
                let place = pages[at].1.change(key, change)?;
                if pages[at].1.is_empty() {
                    pages.remove(at);
                }
                place
            }
        };
        if self.is_empty() {
            *self = Self::default();
        }
        Some(place)
    }

    fn between(&self, first: u64, last: u64) -> impl Iterator<Item = u32> {
        let first = self.entries_from(&key(first, &[0; 32]));
        let pages =
            iter::successors(Some(first), |(_, next)| next.map(|key| self.entries_from(key)));
        let entries = pages.flat_map(|(entries, _)| entries);
        entries.take_while(move |((id, _), _)| *id <= last.rotate_left(32)).map(|entry| entry.1)
    }

    /// Those from a key on, up to the end of their page, and the key of the next page.
    fn entries_from(&self, key: &Key) -> (&[Entry], Option<&Key>) {
        match self {
            Self::Entries(entries) => (&entries[entries.partition_point(|it| it.0 < *key)..], None),
            Self::Pages(pages) => {
                let at = page_of(pages, key);
                let (entries, next) = pages[at].1.entries_from(key);
                (entries, next.or(pages.get(at + 1).map(|page| &page.0)))
            }
        }
    }

    /// Takes the back half off a full page.
    fn split(&mut self) -> Result<(Key, Self), Error> {
        Ok(match self {
            Self::Entries(all) => (all[PAGE_LEN / 2].0, Self::Entries(back_half(all)?)),
            Self::Pages(all) => (all[PAGE_LEN / 2].0, Self::Pages(back_half(all)?)),
        })
    }

    fn page_len(&self) -> usize {
        match self {
            Self::Entries(entries) => entries.len(),
            Self::Pages(pages) => pages.len(),
        }
    }
}

/// The page where a key is or belongs.
fn page_of(pages: &[(Key, Spill)], key: &Key) -> usize {
    pages[1..].partition_point(|page| page.0 <= *key)
}

fn back_half<T>(all: &mut Vec<T>) -> Result<Vec<T>, Error> {
    let mut back = memory::with_room(PAGE_LEN / 2)?;
    back.extend(all.drain(PAGE_LEN / 2..));
    Ok(back)
}

#[cfg(test)]
mod tests {
    use alloc::collections::BTreeMap;

    use super::*;

    impl Spill {
        /// The most entries that a write can move: those of one page on each level.
        fn most_moved(&self) -> usize {
            let Self::Pages(pages) = self else { return self.page_len() };
            pages.len() + pages.iter().map(|page| page.1.most_moved()).max().unwrap()
        }
    }

    #[test]
    fn it_is_an_ordered_map_whose_writes_move_few_entries_in_any_order() {
        const LEN: u64 = 100_000;
        let orders: [fn(u64) -> u64; 3] = [|i| i, |i| LEN - 1 - i, |i| i * 7_919 % LEN];
        for (order, other) in [(0, 1), (1, 2), (2, 0)].map(|(a, b)| (orders[a], orders[b])) {
            let (mut spill, mut map) = (Spill::default(), BTreeMap::new());
            // Pairs of digests share an id.
            let entry = |number: u64| (number / 2, [number as u8 % 2; 32]);
            for (place, (id, digest)) in (0..LEN).map(order).map(entry).enumerate() {
                spill.insert(id, &digest, place).unwrap();
                map.insert((id, digest), place as u32);
            }
            assert!(spill.most_moved() <= 5 * PAGE_LEN);

            for (step, (id, digest)) in (0..LEN).map(other).map(entry).enumerate() {
                if step % 10_007 == 0 {
                    let due =
                        map.range((30_000, [0; 32])..(45_001, [0; 32])).map(|(_, &place)| place);
                    assert!(spill.within(30_000..=45_000).eq(due));
                    assert!(spill.within(0..=u32::MAX).eq(map.values().copied()));
                }
                let due = map.range((id, [0; 32])..=(id, [1; 32])).map(|(_, &place)| place);
                assert!(spill.with_id(id).eq(due));
                assert_eq!(
                    spill.place_of(id, &digest),
                    map.remove(&(id, digest)).map(|at| at as usize)
                );
                spill.repoint(id, &digest, 7);
                assert_eq!([spill.remove(id, &digest), spill.remove(id, &digest)], [Some(7), None]);
            }
            assert!(spill.is_empty());
        }
    }
}
