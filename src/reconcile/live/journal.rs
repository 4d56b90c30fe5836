//! The last writes to a set, so that an exchange can see the set as it was.

use alloc::collections::VecDeque;

use crate::value::digest::Digest;
use crate::value::error::Error;
use crate::value::{memory, threshold};

const FEWEST_KEPT: usize = threshold(256, 8);
const MOST_KEPT: usize = threshold(4_096, 32);

#[derive(Clone, Copy)]
pub(super) struct Write {
    pub(super) digest: Digest,
    /// The id, over a bit that is set for an insert.
    id_and_kind: u64,
}

impl Write {
    #[inline]
    pub(super) fn new(digest: &Digest, id: u64, is_insert: bool) -> Self {
        Self { digest: *digest, id_and_kind: id << 1 | u64::from(is_insert) }
    }

    #[inline]
    pub(super) fn id(&self) -> u64 {
        self.id_and_kind >> 1
    }

    /// 1 for an insert, and -1 for a removal.
    #[inline]
    pub(super) fn times(&self) -> i32 {
        2 * (self.id_and_kind & 1) as i32 - 1
    }
}

#[derive(Clone, Default)]
pub(super) struct Journal {
    last: VecDeque<Write>,
    /// How many there have been.
    pub(super) writes: u64,
}

impl Journal {
    #[inline]
    pub(super) fn record(&mut self, write: Write, set_len: usize) {
        if self.last.len() >= kept(set_len) {
            self.last.pop_front();
        } else if self.last.len() == self.last.capacity() {
            memory::or_abort(self.grow());
        }
        self.last.push_back(write);
        self.writes += 1;
    }

    /// Makes sure that the next record allocates nothing.
    #[inline]
    pub(super) fn make_room(&mut self, set_len: usize) -> Result<(), Error> {
        let len = self.last.len();
        if len < kept(set_len) && len == self.last.capacity() { self.grow() } else { Ok(()) }
    }

    /// A copy with room for all that is kept for a set of this size, unless this one has that room.
    pub(super) fn grown_for(&self, set_len: usize) -> Result<Option<Self>, Error> {
        if self.last.capacity() >= kept(set_len) {
            return Ok(None);
        }
        let mut last = memory::with_room(kept(set_len))?;
        last.extend(&self.last);
        Ok(Some(Self { last: last.into(), writes: self.writes }))
    }

    /// Notes a change that it cannot follow. The room stays.
    pub(super) fn break_off(&mut self) {
        self.last.clear();
        self.writes += 1;
    }

    /// Those after the first so many, if all of them are still here.
    pub(super) fn since(&self, writes: u64) -> Option<impl Iterator<Item = &Write>> {
        let later = usize::try_from(self.writes.checked_sub(writes)?).ok()?;
        Some(self.last.range(self.last.len().checked_sub(later)?..))
    }

    /// It doubles, but not beyond what is ever kept.
    #[cold]
    fn grow(&mut self) -> Result<(), Error> {
        let len = self.last.len();
        let more = len.max(4).min(MOST_KEPT - len);
        self.last.try_reserve_exact(more).map_err(|_| memory::refused::<Write>(len + more))
    }
}

/// A small set keeps fewer writes, since an exchange can copy it at little cost.
#[inline]
fn kept(set_len: usize) -> usize {
    (set_len / 4).clamp(FEWEST_KEPT, MOST_KEPT)
}
