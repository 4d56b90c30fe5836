//! Packets that are made only as they are taken.

use alloc::vec::Vec;
use core::fmt;
use core::iter::FusedIterator;
use core::ops::Range;

use super::plan::Plan;
use super::source::Source;
use crate::value::error::Error;
use crate::value::memory::or_abort;

/// A set's packets, each for its own range of ids. There are at most 256.
///
/// Each is made only when it is taken, so `nth`, `skip`, `last` and `count` make none of those that
/// they pass over. One small packet can ask for all 256, so cap your replies to strangers. Start at
/// a random one, or the last ranges would never have their turn:
///
/// ```
/// use distbloom::{Seed, Summary};
///
/// let (summary, random) = (Summary::new(&Seed::from(1)), 0x5eed_usize);
/// let packets = summary.packets(10_000, 1_232)?;
/// let start = random % packets.len();
/// let reply: Vec<Vec<u8>> = packets.clone().skip(start).chain(packets.take(start)).take(8).collect();
/// assert_eq!(reply.len(), 8);
/// # Ok::<(), distbloom::Error>(())
/// ```
#[derive(Clone)]
#[must_use = "packets are made only as they are taken"]
pub struct Packets<'a> {
    source: Source<'a>,
    plan: Plan,
    left: Range<usize>,
}

impl<'a> Packets<'a> {
    #[inline]
    pub(crate) fn first(
        source: Source<'a>,
        differences: usize,
        max_bytes: usize,
    ) -> Result<Self, Error> {
        Plan::check_cap(max_bytes)?;
        Ok(Self::new(source, Plan::first(differences, max_bytes)))
    }

    #[inline]
    pub(super) fn new(source: Source<'a>, plan: Plan) -> Self {
        Self { source, left: 0..plan.packets, plan }
    }

    #[inline]
    fn make(&self, number: usize) -> Vec<u8> {
        or_abort(self.plan.shape(number).encode(self.source))
    }
}

impl Iterator for Packets<'_> {
    type Item = Vec<u8>;

    #[inline]
    fn next(&mut self) -> Option<Vec<u8>> {
        self.nth(0)
    }

    #[inline]
    fn nth(&mut self, skipped: usize) -> Option<Vec<u8>> {
        self.left.nth(skipped).map(|number| self.make(number))
    }

    #[inline]
    fn count(self) -> usize {
        self.len()
    }

    fn last(mut self) -> Option<Vec<u8>> {
        self.nth(self.len().checked_sub(1)?)
    }

    #[inline]
    fn size_hint(&self) -> (usize, Option<usize>) {
        self.left.size_hint()
    }
}

impl ExactSizeIterator for Packets<'_> {}

impl FusedIterator for Packets<'_> {}

impl fmt::Debug for Packets<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Packets").field("len", &self.len()).finish_non_exhaustive()
    }
}
