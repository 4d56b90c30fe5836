//! Answering one packet.

use core::ops::Range;

use super::failure::{Cause, Failure};
use super::iterator::Packets;
use super::packet::{Cells, Packet, SIZE_BITS, SentTable, fold, grid};
use super::plan::Plan;
use super::source::{Room, Source};
use crate::kernel::Backend;
use crate::mapping::ids::PARTS;
use crate::mapping::leaf::Subtotal;
use crate::reconcile::parts::difference::Difference;
use crate::reconcile::parts::peel::Peeler;
use crate::value::error::Error;

/// The cells of two ids. With no more than these left, a table was not too full.
const MOST_STUCK_CELLS: usize = 2 * PARTS;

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
    /// Packets will not find what differs in the range. Either that is more than the table of each
    /// leaf holds, or one leaf's table has failed at its largest, or two digests share an id. It
    /// stays so while the same elements differ. [`Gossip`](crate::Gossip) goes on from here with
    /// filters, or you can run an [`Exchange`](crate::Exchange).
    TooFar,
}

impl<'a> Comparison<'a> {
    #[inline]
    pub(crate) fn of(source: Source<'a>, packet: &[u8], max_bytes: usize) -> Result<Self, Error> {
        Plan::check_cap(max_bytes)?;
        let packet = Packet::decode(packet, source.seed_tag())?;
        if packet.splits_a_leaf {
            return Ok(Self::TooFar);
        }
        examine(source, packet, |outcome| match outcome {
            Ok(ids) => Self::Found(ids),
            Err(failure) if failure.cause == Cause::SharedId => Self::TooFar,
            Err(failure) => Plan::after(failure, max_bytes)
                .map_or(Self::TooFar, |plan| Self::Finer(Packets::new(source, plan))),
        })
    }
}

/// Compares a packet of whole leaves with our own sum for them, and passes the outcome on.
#[inline]
pub(crate) fn examine<T>(
    source: Source<'_>,
    Packet { leaves, size, check, table, .. }: Packet<'_>,
    then: impl FnOnce(Result<Difference, &Failure>) -> T,
) -> Result<T, Error> {
    let mut room = Room::default();
    let (ours, counts) = source.sum(&leaves, table.is_some(), &mut room);
    let unused = u64::BITS - SIZE_BITS;
    let surplus = (ours.size.wrapping_sub(size) << unused) as i64 >> unused;
    if surplus == 0 && ours.check == check {
        return Ok(then(Ok(Difference::NONE)));
    }

    let peeled = match &table {
        Some(theirs) => peel(source.backend, &leaves, ours, theirs)?,
        None => Err(Cause::Bare),
    };
    let cause = match peeled {
        Ok(ids) if ids.is_empty() => Cause::SharedId,
        Ok(ids) if ids.ours.len() as i64 - ids.theirs.len() as i64 == surplus => {
            return Ok(then(Ok(ids)));
        }
        Ok(_) => Cause::Stuck,
        Err(cause) => cause,
    };
    let (part_len, their_counts) = table.map_or((0, &[][..]), |sent| (sent.part_len, sent.counts));
    let sizes = (surplus, ours.size.saturating_add(size));
    Ok(then(Err(&Failure::new(cause, (leaves, part_len), sizes, (counts, their_counts)))))
}

#[inline(never)]
fn peel(
    backend: Backend,
    leaves: &Range<usize>,
    ours: &Subtotal,
    theirs: &SentTable<'_>,
) -> Result<Result<Difference, Cause>, Error> {
    let (grid, mut cells): (_, Cells) = (grid(theirs.part_len).within(leaves.clone()), [0; _]);
    for (cell, theirs) in cells.iter_mut().zip(theirs.cells.iter()) {
        *cell = theirs.wrapping_neg();
    }
    fold(ours, &grid, &mut cells);
    let ids = Peeler::new(&mut cells, ours.guard - theirs.guard, grid)?.sweep(backend)?;
    Ok(ids.ok_or_else(|| {
        let cells = &cells[..PARTS * theirs.part_len];
        match cells.iter().filter(|&&cell| grid.signed(cell) != 0).count() {
            left if left == cells.len() => Cause::Flooded,
            left if left <= MOST_STUCK_CELLS.min(cells.len() / 2) => Cause::Stuck,
            _ => Cause::Overfull,
        }
    }))
}
