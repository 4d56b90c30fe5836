//! Answering one packet.

use core::ops::Range;

use super::lazy::Packets;
use super::packet::{Cells, Packet, SIZE_BITS, SentTable, fold, grid};
use super::plan::Plan;
use super::source::{Room, Source};
use crate::kernel::Backend;
use crate::mapping::leaf::Leaf;
use crate::reconcile::parts::difference::Difference;
use crate::reconcile::parts::peel::Peeler;
use crate::value::error::Error;

/// What a peer's packet shows of its range of ids, from
/// [`LiveSet::compare`](crate::LiveSet::compare) or [`Summary::compare`](crate::Summary::compare).
#[derive(Clone, Debug)]
#[must_use]
#[non_exhaustive]
pub enum Comparison<'a> {
    /// All that differs in the range, which may be nothing. Send the elements of
    /// [`ours`](Difference::ours), and ask the peer for [`theirs`](Difference::theirs).
    Found(Difference),
    /// More differs than the packet holds. Send these back, for the peer to compare.
    Finer(Packets<'a>),
    /// No packet can tell what differs in the range. Sending it again will not help, so run an
    /// [`Exchange`](crate::Exchange) or a [`Reconciler`](crate::Reconciler), or send filters.
    TooFar,
}

impl<'a> Comparison<'a> {
    #[inline]
    pub(crate) fn of(source: Source<'a>, packet: &[u8], max_bytes: usize) -> Result<Self, Error> {
        Plan::check_cap(max_bytes)?;
        let Packet { leaves, size, check, table } = Packet::decode(packet, source.seed_tag())?;
        let Some(leaves) = leaves else { return Ok(Self::TooFar) };
        let mut room = Room::default();
        let (ours, counts) = source.sum(&leaves, table.is_some(), &mut room);
        let unused = u64::BITS - SIZE_BITS;
        let surplus = (ours.size.wrapping_sub(size) << unused) as i64 >> unused;
        if surplus == 0 && ours.check == check {
            return Ok(Self::Found(Difference::NONE));
        }

        let plan = match table {
            None => {
                let sizes = [surplus.unsigned_abs(), ours.size.saturating_add(size)];
                Plan::after_check(leaves, sizes, max_bytes)
            }
            Some(theirs) => match peel(source.backend, &leaves, ours, &theirs)? {
                // Equal ids with unequal checks are different digests that share an id.
                Some(ids) if ids.is_empty() => None,
                Some(ids) if ids.ours.len() as i64 - ids.theirs.len() as i64 == surplus => {
                    return Ok(Self::Found(ids));
                }
                _ => {
                    let counts = (counts, theirs.counts);
                    Plan::after_table(leaves, theirs.part_len, surplus, counts, max_bytes)
                }
            },
        };
        Ok(plan.map_or(Self::TooFar, |plan| Self::Finer(Packets::new(source, plan))))
    }
}

#[inline(never)]
fn peel(
    backend: Backend,
    leaves: &Range<usize>,
    ours: &Leaf,
    theirs: &SentTable<'_>,
) -> Result<Option<Difference>, Error> {
    let (grid, mut cells): (_, Cells) = (grid(theirs.part_len).within(leaves.clone()), [0; _]);
    for (cell, theirs) in cells.iter_mut().zip(theirs.cells.iter()) {
        *cell = theirs.wrapping_neg();
    }
    fold(ours, &grid, &mut cells);
    Peeler::new(&mut cells, ours.guard - theirs.guard, grid)?.sweep(backend)
}
