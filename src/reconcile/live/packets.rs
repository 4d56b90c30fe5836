//! A live set's calls for a sync by packets.

use alloc::vec::Vec;

use super::set::LiveSet;
use crate::kernel::Backend;
use crate::reconcile::packets::compare::Comparison;
use crate::reconcile::packets::iterator::Packets;
use crate::reconcile::packets::source::Source;
use crate::value::digest::Digest;
use crate::value::error::Error;
use crate::value::memory::or_abort;

impl LiveSet {
    /// Packets that together tell a peer with the same seed which elements differ.
    ///
    /// This is the lower level of [`Gossip`](crate::Gossip), which most users want instead. It leaves
    /// you to ask for elements, and to deal with a peer that is [too far](Comparison::TooFar).
    ///
    /// `expected_differences` is your guess of how many elements only one of the two sides has. If
    /// it is too low, the peer answers with finer packets, which costs a trip. If it is too high, it
    /// costs about 16 bytes for each element too many. With 0 you get one packet of 30 bytes, which
    /// only tells whether the sets are equal.
    ///
    /// No packet is longer than `max_bytes`, and one of 1,232 bytes can name 100 elements. There are
    /// never more than 256, which together can name about 25,000, so a higher guess changes nothing.
    /// Each can be answered alone, whatever else is lost, repeated, reordered or written.
    ///
    /// ```
    /// use distbloom::{Comparison, LiveSet, Seed, digest};
    ///
    /// let (seed, item) = (Seed::from(1), |i: u32| digest::sha256(&i.to_le_bytes()));
    /// let mut sets = [LiveSet::new(&seed), LiveSet::new(&seed)];
    /// sets[0].extend((0..10_000).map(item));
    /// sets[1].extend((500..10_500).map(item));
    ///
    /// // Each packet, and the side that it goes to.
    /// let mut wire = Vec::from_iter(sets[0].packets(24, 1_232)?.map(|packet| (packet, 1)));
    /// while let Some((packet, side)) = wire.pop() {
    ///     match sets[side].compare(&packet, 1_232)? {
    ///         Comparison::Found(ids) => {
    ///             let (sent, asked) = (sets[side].find(ids.ours()), sets[1 - side].find(ids.theirs()));
    ///             sets[1 - side].extend(sent);
    ///             sets[side].extend(asked);
    ///         }
    ///         Comparison::Finer(packets) => wire.extend(packets.map(|packet| (packet, 1 - side))),
    ///         _ => unreachable!("too far for packets"),
    ///     }
    /// }
    /// assert_eq!(sets[0], sets[1]);
    /// # Ok::<(), distbloom::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::BudgetTooSmall`] if `max_bytes` is below 256.
    #[inline]
    pub fn packets(
        &self,
        expected_differences: usize,
        max_bytes: usize,
    ) -> Result<Packets<'_>, Error> {
        Packets::first(self.source(), expected_differences, max_bytes)
    }

    /// Compares a peer's packet with the set as it is now. Any bytes are safe to pass.
    ///
    /// `max_bytes` caps the packets of a [`Finer`](Comparison::Finer) answer, and need not be the
    /// peer's cap. Such answers always come to an end. A set of 16,384 elements or more is never
    /// read, and of a smaller one only the packet's range is.
    ///
    /// # Errors
    ///
    /// [`Error::ForeignSeed`] if the peer has another seed, and an [`Error`] that says so if the
    /// packet is cut, damaged or something else. [`Error::BudgetTooSmall`] if `max_bytes` is below
    /// 256, and [`Error::OutOfMemory`] if the allocator refuses.
    #[inline]
    pub fn compare(&self, packet: &[u8], max_bytes: usize) -> Result<Comparison<'_>, Error> {
        Comparison::of(self.source(), packet, max_bytes)
    }

    /// The digests that have these ids, in the order of the ids. Any numbers are safe to pass.
    ///
    /// An id that none has gives nothing, and one that several share gives them all. An id that
    /// comes again may be answered again. Lookups overlap, so pass many at once.
    #[inline]
    #[must_use]
    pub fn find(&self, ids: &[u64]) -> Vec<Digest> {
        if ids.is_empty() { Vec::new() } else { or_abort(self.members.find_all(ids)) }
    }

    /// The id of a digest under this set's seed, which is below 2<sup>48</sup>. It is the same in
    /// every release, and in a [`Summary`](crate::Summary).
    #[must_use]
    pub fn id(&self, digest: &Digest) -> u64 {
        self.members.id(digest)
    }

    #[inline]
    pub(crate) fn source(&self) -> Source<'_> {
        let sums = self.ledger.as_ref().map(|ledger| &ledger.sums);
        Source {
            keys: self.members.keys(),
            backend: Backend::best(),
            sums,
            digests: Some(&self.members),
        }
    }
}
