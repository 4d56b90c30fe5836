//! The entries that find no room in an index's buckets.
//!
//! A `BTreeMap` would do, but it aborts if an allocation is refused.

use alloc::vec::Vec;

use crate::mapping::ids::Lows;
use crate::value::digest::Digest;
use crate::value::error::Error;
use crate::value::{memory, threshold};

/// An insert moves up to so many entries, and a full page is split in two.
const PAGE_LEN: usize = threshold(128, 4);

/// An id with its low half first, so that a range's entries are neighbours, and then its digest.
type Key = (u64, Digest);

fn key(id: u64, digest: &Digest) -> Key {
    (id.rotate_left(32), *digest)
}

/// Places in a set's list, as one sorted sequence that is cut into pages. No page is empty.
#[derive(Clone, Default)]
pub(super) struct Spill {
    pages: Vec<Vec<(Key, u32)>>,
}

impl Spill {
    pub(super) fn is_empty(&self) -> bool {
        self.pages.is_empty()
    }

    #[cold]
    pub(super) fn place_of(&self, id: u64, digest: &Digest) -> Option<usize> {
        self.held(id, digest).map(|(page, at)| self.pages[page][at].1 as usize)
    }

    /// The places of the digests that have this id.
    pub(super) fn with_id(&self, id: u64) -> impl Iterator<Item = u32> {
        self.between(id, id)
    }

    /// The places of a range's digests, in order of their ids' low halves.
    pub(super) fn within(&self, lows: Lows) -> impl Iterator<Item = u32> {
        self.between((*lows.start()).into(), u64::from(*lows.end()) | u64::MAX << 32)
    }

    /// Takes a digest that it does not hold.
    #[cold]
    pub(super) fn insert(&mut self, id: u64, digest: &Digest, place: usize) -> Result<(), Error> {
        let entry = (key(id, digest), place as u32);
        if self.is_empty() {
            return memory::push(&mut self.pages, memory::copy_of(&[entry])?);
        }
        let (mut page, mut at) = self.seek(&entry.0);
        if self.pages[page].len() == PAGE_LEN {
            let back = memory::copy_of(&self.pages[page][PAGE_LEN / 2..])?;
            memory::make_room(&mut self.pages, 1)?;
            self.pages[page].truncate(PAGE_LEN / 2);
            self.pages.insert(page + 1, back);
            (page, at) = self.seek(&entry.0);
        }
        memory::make_room(&mut self.pages[page], 1)?;
        self.pages[page].insert(at, entry);
        Ok(())
    }

    /// Returns the place that the digest had.
    #[cold]
    pub(super) fn remove(&mut self, id: u64, digest: &Digest) -> Option<u32> {
        let (page, at) = self.held(id, digest)?;
        let (_, place) = self.pages[page].remove(at);
        if self.pages[page].is_empty() {
            self.pages.remove(page);
        }
        Some(place)
    }

    /// Gives a digest that it holds another place.
    #[cold]
    pub(super) fn repoint(&mut self, id: u64, digest: &Digest, place: usize) {
        let (page, at) = self.held(id, digest).expect("a digest that is in no bucket has spilled");
        self.pages[page][at].1 = place as u32;
    }

    fn between(&self, first: u64, last: u64) -> impl Iterator<Item = u32> {
        let (page, at) = self.seek(&key(first, &[0; 32]));
        let entries = self.pages[page..].iter().flatten().skip(at);
        entries.take_while(move |((id, _), _)| *id <= last.rotate_left(32)).map(|entry| entry.1)
    }

    fn held(&self, id: u64, digest: &Digest) -> Option<(usize, usize)> {
        let key = key(id, digest);
        let (page, at) = self.seek(&key);
        (self.pages.get(page)?.get(at)?.0 == key).then_some((page, at))
    }

    /// The page where a key is or belongs, and its number there.
    fn seek(&self, key: &Key) -> (usize, usize) {
        let page = self.pages.partition_point(|page| page[0].0 <= *key).saturating_sub(1);
        (page, self.pages.get(page).map_or(0, |page| page.partition_point(|entry| entry.0 < *key)))
    }
}
