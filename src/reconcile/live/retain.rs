//! Removing many digests at once, with or without values beside them.

use alloc::vec::Vec;

use super::set::LiveSet;
use crate::reconcile::parts::subset::Subset;
use crate::value::digest::Digest;
use crate::value::error::{Error, check_range};
use crate::value::memory::or_abort;
use crate::value::threshold;

/// Removing one digest takes about as long as indexing and summing so many anew.
const REBUILT_FOR_A_REMOVAL: usize = 4;

/// It also takes about as long as making a new index with room for so many.
const ROOM_FOR_A_REMOVAL: usize = 64;

/// Fewer are always removed one by one, which exchanges that are under way can follow.
const FEWEST_TO_REBUILD: usize = threshold(256, 8);

impl LiveSet {
    /// Removes the digests that are not to be kept. The others can change places, so with values
    /// beside the set use [`retain_with`](Self::retain_with).
    pub fn retain(&mut self, mut keep: impl FnMut(&Digest) -> bool) {
        let mut dropped = or_abort(Subset::none(self.len()));
        for (place, digest) in self.iter().enumerate().rev() {
            dropped.insert_if(!keep(digest), place);
        }
        self.remove_places(&dropped);
    }

    /// [`retain`](Self::retain) for a set with a `Vec` of
    /// [values beside it](Self#values-beside-it). It removes from both, and each value that is kept
    /// stays at the place of its digest.
    ///
    /// It reads the whole set. If you know the few that must go, [`remove`](Self::remove) them.
    ///
    /// ```
    /// let (mut set, mut expiries) = (distbloom::LiveSet::new(&1.into()), vec![10, 30, 20]);
    /// set.extend([[1; 32], [2; 32], [3; 32]]);
    ///
    /// let now = 15;
    /// set.retain_with(&mut expiries, |_, expiry| *expiry > now)?;
    /// assert_eq!(set.len(), 2);
    /// assert_eq!(set.index_of(&[3; 32]).map(|place| expiries[place]), Some(20));
    /// # Ok::<(), distbloom::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::OutOfRange`] unless there are as many values as digests, and [`Error::OutOfMemory`]
    /// if the allocator refuses. Neither has then changed.
    pub fn retain_with<T>(
        &mut self,
        values: &mut Vec<T>,
        mut keep: impl FnMut(&Digest, &mut T) -> bool,
    ) -> Result<(), Error> {
        let len = self.len();
        check_range("values beside the set", values.len() as u64, len as u64..=len as u64)?;
        let mut dropped = Subset::none(len)?;
        // The journal notes each removal, and could not be refused its room then.
        if let Some(ledger) = &mut self.ledger
            && let Some(journal) = ledger.journal.grown_for(len)?
        {
            ledger.journal = journal;
        }
        for (place, (digest, value)) in self.iter().zip(&mut *values).enumerate() {
            dropped.insert_if(!keep(digest, value), place);
        }
        if self.remove_places(&dropped) {
            let mut places = 0..len;
            values.retain(|_| places.next().is_some_and(|place| !dropped.has(place)));
        } else {
            let places = (0..len).rev().filter(|&place| dropped.has(place));
            places.for_each(|place| drop(values.swap_remove(place)));
        }
        Ok(())
    }

    /// Returns whether the others kept their order. If not, each removal from the last to the first
    /// was a `swap_remove`.
    fn remove_places(&mut self, dropped: &Subset) -> bool {
        let count = dropped.count();
        let rebuilding =
            (self.len() - count) / REBUILT_FOR_A_REMOVAL + self.capacity() / ROOM_FOR_A_REMOVAL;
        // If a new index is refused, the other way needs none.
        if count > FEWEST_TO_REBUILD.max(rebuilding) && self.members.remove_all(dropped).is_ok() {
            self.refill_ledger();
            return true;
        }
        // From the end, so that whatever moves is to be kept.
        for place in (0..self.len()).rev().filter(|&place| dropped.has(place)) {
            let digest = self.as_slice()[place];
            self.remove(&digest);
        }
        false
    }
}
