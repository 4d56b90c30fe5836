//! Building the filters of ranges, and scanning a range against a peer's.

use alloc::vec::Vec;
use core::ops::ControlFlow;

use super::elements::{Elements, Stop};
use super::message::RangeFilter;
use super::pull::{Pull, Sizing};
use super::random::Random;
use crate::filter::borrowed::FilterRef;
use crate::filter::owned::Filter;
use crate::kernel::{self, BATCH, Hashes, Joined, RUN};
use crate::mapping::ids::{LEAVES, Lows, leaf_of};
use crate::mapping::{Mapping, derive_keys};
use crate::reconcile::packets::source::Source;
use crate::value::digest::Digest;
use crate::value::error::Error;
use crate::value::params::Params;
use crate::value::seed::Seed;
use crate::value::{memory, threshold};

/// From so many filters of whole leaves, one pass over a set is faster than gathering each.
const FEWEST_IN_ONE_PASS: usize = threshold(LEAVES / 2, 4);

/// A scan reads so many digests for each that it may find, beyond those that the filter can hold.
/// An honest filter hides at most half of the others, so this leaves as much again to spare.
const READ_FOR_EACH_FOUND: usize = 4;

/// Appends a message for each range of a pull.
pub(super) fn build(
    elements: &mut Elements<'_>,
    pull: &Pull,
    random: &mut Random,
    messages: &mut Vec<Vec<u8>>,
) -> Result<(), Stop> {
    let source = elements.source();
    memory::reserve(messages, pull.ranges.len())?;
    if let (Some(set), Some(size)) = (source.digests, pull.even_size)
        && pull.ranges.len() >= FEWEST_IN_ONE_PASS
        && let params = pull.sizing.params(size)?
        && pull.ranges.len() < Joined::most(params)
    {
        let shape = (params, random.next());
        return Ok(build_in_one_pass(source, set.all(), &pull.ranges, shape, messages)?);
    }
    let mut held = Vec::new();
    for lows in &pull.ranges {
        messages.push(build_one(elements, lows.clone(), pull.sizing, random, &mut held)?);
    }
    Ok(())
}

/// Each range is a whole leaf. For most of the leaves, this is about twice as fast.
fn build_in_one_pass(
    source: Source<'_>,
    set: &[Digest],
    leaves: &[Lows],
    (params, nonce): (Params, u64),
    messages: &mut Vec<Vec<u8>>,
) -> Result<(), Error> {
    let mut keys = [[0; _]];
    derive_keys(params, &Seed::from(nonce), &mut keys);

    // The leaves that are not wanted share one more filter, which is thrown away.
    let mut filter_of = [leaves.len() as u32; LEAVES];
    (0..).zip(leaves).for_each(|(number, lows)| filter_of[leaf_of(*lows.start())] = number);
    let mapping = Mapping { params: &params, keys: &keys };
    let mut joined = Joined::new(source.backend, mapping, LEAVES.ilog2(), leaves.len() + 1)?;
    let (mut hashes, mut numbers) = (Hashes::new(), [0; RUN]);
    for run in set.chunks(RUN) {
        hashes.fill(source.backend, source.keys, run, None);
        for (number, &low) in numbers.iter_mut().zip(hashes.lows()) {
            *number = filter_of[leaf_of(low)];
        }
        joined.insert_by(run, &numbers[..run.len()]);
    }
    for (number, lows) in leaves.iter().cloned().enumerate() {
        let bits = joined.bits_mut(number);
        let filter = RangeFilter { lows, nonce, params, bits };
        messages.push(filter.encode(source.seed_tag())?);
    }
    Ok(())
}

/// `held` is only room to work in.
fn build_one(
    elements: &mut Elements<'_>,
    mut lows: Lows,
    sizing: Sizing,
    random: &mut Random,
    held: &mut Vec<Digest>,
) -> Result<Vec<u8>, Stop> {
    let source = elements.source();
    gather(elements, &lows, held)?;
    if sizing.is_crowded(held.len()) {
        // The pieces share their ends, so that none is empty.
        let sorted = sorted_lows(source, held)?;
        let piece = random.piece(sorted.len(), sizing.most_held() as usize);
        let first = if piece.start == 0 { *lows.start() } else { sorted[piece.start] };
        lows = first..=*sorted.get(piece.end).unwrap_or(lows.end());
        gather(elements, &lows, held)?;
    }

    let (params, nonce) = (sizing.params(held.len() as u64)?, random.next());
    let mut filter = Filter::try_new(params, &Seed::from(nonce))?.with_backend(source.backend);
    filter.insert_all(held);
    Ok(RangeFilter { lows, nonce, params, bits: filter.as_bits() }.encode(source.seed_tag())?)
}

/// The low halves of the digests' ids.
fn sorted_lows(source: Source<'_>, digests: &[Digest]) -> Result<Vec<u32>, Error> {
    let (mut lows, mut hashes) = (memory::with_room(digests.len())?, Hashes::new());
    for run in digests.chunks(RUN) {
        hashes.fill(source.backend, source.keys, run, None);
        lows.extend_from_slice(hashes.lows());
    }
    lows.sort_unstable();
    Ok(lows)
}

/// Replaces what is held with our digests in a range.
fn gather(elements: &mut Elements<'_>, lows: &Lows, held: &mut Vec<Digest>) -> Result<(), Stop> {
    let (source, mut hashes, mut outcome) = (elements.source(), Hashes::new(), Ok(()));
    held.clear();
    elements.visit_around(lows, 0, &mut |run| {
        hashes.fill(source.backend, source.keys, run, None);
        outcome = append_within(held, run, hashes.lows(), lows);
        if outcome.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    })?;
    Ok(outcome?)
}

/// Appends the digests of a run whose ids have their low halves in a range.
fn append_within(
    held: &mut Vec<Digest>,
    run: &[Digest],
    lows: &[u32],
    wanted: &Lows,
) -> Result<(), Error> {
    memory::make_room(held, run.len())?;
    let is_wanted = |low: u32| low.wrapping_sub(*wanted.start()) <= wanted.end() - wanted.start();
    // Only the runs at a range's ends have others.
    if lows.iter().fold(true, |all, &low| all & is_wanted(low)) {
        held.extend_from_slice(run);
    } else {
        let within = run.iter().zip(lows).filter(|&(_, &low)| is_wanted(low));
        held.extend(within.map(|(digest, _)| digest));
    }
    Ok(())
}

/// Up to `most` of our digests in the filter's range that it lacks, from a random one on.
pub(super) fn scan(
    elements: &mut Elements<'_>,
    sent: &RangeFilter<'_>,
    most: usize,
    random: &mut Random,
) -> Result<Vec<Digest>, Stop> {
    let (source, mut hashes) = (elements.source(), Hashes::new());
    let filter = FilterRef::unchecked(sent.params, &Seed::from(sent.nonce), sent.bits);
    let filter = filter.with_backend(source.backend);
    // An honest filter holds fewer digests than it has bits. A full one must not make us read the
    // whole set.
    let mut to_read = most.saturating_mul(READ_FOR_EACH_FOUND).saturating_add(8 * sent.bits.len());
    let (mut found, mut outcome) = (Vec::new(), Ok(()));
    elements.visit_around(&sent.lows, random.next() as u32, &mut |run| {
        let masks = &mut [0; RUN / BATCH];
        filter.view().find_absent(run.into(), masks);
        if *masks != [0; _] {
            hashes.fill(source.backend, source.keys, run, None);
            let within =
                kernel::indices(masks).filter(|&at| sent.lows.contains(&hashes.lows()[at]));
            let mut lacked = within.take(most - found.len());
            outcome = lacked.try_for_each(|at| memory::push(&mut found, run[at]));
        }
        to_read = to_read.saturating_sub(run.len());
        match outcome.is_ok() && found.len() < most && to_read > 0 {
            true => ControlFlow::Continue(()),
            false => ControlFlow::Break(()),
        }
    })?;
    Ok(outcome.map(|()| found)?)
}
