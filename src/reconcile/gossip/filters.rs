//! Building the filters of ranges, and answering a peer's.

use alloc::vec::Vec;
use core::ops::ControlFlow;

use super::elements::Stop;
use super::message::RangeFilter;
use super::pull::Sizing;
use super::reply::Reply;
use crate::filter::borrowed::FilterRef;
use crate::filter::owned::Filter;
use crate::kernel::{self, BATCH, Hashes, RUN, Shards};
use crate::mapping::ids::{BUCKETS, Lows, lows_of};
use crate::mapping::{Mapping, derive_keys};
use crate::value::digest::Digest;
use crate::value::memory;
use crate::value::params::Params;
use crate::value::seed::Seed;
use crate::value::storage::LINE_BYTES;

impl Reply<'_> {
    /// Sends a filter of each of these leaves, from one pass over the set. For most of the leaves,
    /// that is about twice as fast as gathering each.
    pub(super) fn send_filters_of(
        &mut self,
        leaves: &mut dyn Iterator<Item = usize>,
        params: Params,
        set: &[Digest],
    ) -> Result<(), Stop> {
        let (source, nonce, mut keys) = (self.source, self.random.next(), [[0; _]]);
        derive_keys(params, &Seed::from(nonce), &mut keys);
        let stride = params.byte_len().next_multiple_of(LINE_BYTES);
        let (mut all, mut hashes) = (memory::zeroed(BUCKETS * stride)?, Hashes::new());
        let mut shards =
            Shards::new(Mapping { params: &params, keys: &keys }, all.chunks_mut(stride))?;
        for run in set.chunks(RUN) {
            hashes.fill(source.backend, source.keys, run, None);
            shards.insert_by(source.backend, run, hashes.lows());
        }
        for leaf in leaves {
            let (lows, bits) =
                (lows_of(&(leaf..leaf + 1)), &all[leaf * stride..][..params.byte_len()]);
            self.send(RangeFilter { lows, nonce, params, bits }.encode(source.seed_tag()))?;
        }
        Ok(())
    }

    pub(super) fn send_filter(
        &mut self,
        mut lows: Lows,
        sizing: Sizing,
        held: &mut Vec<Digest>,
    ) -> Result<(), Stop> {
        self.read(&lows, held)?;
        let most_held = sizing.most_held() as usize;
        if held.len() > most_held + most_held / 4 {
            // Someone has crowded it. The pieces share their ends, so that none is empty.
            let sorted = self.sorted_lows(held)?;
            let piece = self.random.piece(sorted.len(), most_held);
            let first = if piece.start == 0 { *lows.start() } else { sorted[piece.start] as u32 };
            lows = first..=sorted.get(piece.end).map_or(*lows.end(), |&low| low as u32);
            self.read(&lows, held)?;
        }

        let (params, nonce) = (sizing.params(held.len() as u64)?, self.random.next());
        let mut filter =
            Filter::try_new(params, &Seed::from(nonce))?.with_backend(self.source.backend);
        filter.insert_all(held);
        let filter = RangeFilter { lows, nonce, params, bits: filter.as_bits() };
        self.send(filter.encode(self.source.seed_tag()))
    }

    /// The low halves of the digests' ids. They are as wide as ids, so that they share their sort:
    /// another is slow to compile.
    fn sorted_lows(&self, digests: &[Digest]) -> Result<Vec<u64>, Stop> {
        let (mut lows, mut hashes) = (memory::with_room(digests.len())?, Hashes::new());
        for run in digests.chunks(RUN) {
            hashes.fill(self.source.backend, self.source.keys, run, None);
            lows.extend(hashes.lows().iter().map(|&low| u64::from(low)));
        }
        lows.sort_unstable();
        Ok(lows)
    }

    /// Replaces what is held with our digests in a range.
    fn read(&mut self, lows: &Lows, held: &mut Vec<Digest>) -> Result<(), Stop> {
        let (source, mut hashes, mut outcome) = (self.source, Hashes::new(), Ok(()));
        held.clear();
        self.elements.visit_around(source.backend, lows, 0, &mut |run| {
            hashes.fill(source.backend, source.keys, run, None);
            outcome = append_within(held, run, hashes.lows(), lows);
            if outcome.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        })?;
        outcome
    }

    /// Names our elements in the filter's range that it lacks, from a random one on.
    pub(super) fn answer_filter(&mut self, sent: &RangeFilter<'_>) -> Result<(), Stop> {
        let (source, most, mut hashes) = (self.source, self.most_elements(), Hashes::new());
        let filter = FilterRef::unchecked(sent.params, &Seed::from(sent.nonce), sent.bits);
        let filter = filter.with_backend(source.backend);
        // An honest filter holds fewer digests than it has bits, and hides at most half of the
        // others. So by then it has drawn all it may, and a full one cannot make us read the whole
        // set.
        let mut to_read = most.saturating_mul(4).saturating_add(8 * sent.bits.len());
        let (found, mut outcome, start) =
            (&mut self.answer.elements, Ok(()), self.random.next() as u32);
        self.elements.visit_around(source.backend, &sent.lows, start, &mut |run| {
            let masks = &mut [0; RUN / BATCH];
            filter.view().find_absent(run, masks);
            if *masks != [0; _] {
                hashes.fill(source.backend, source.keys, run, None);
                let within =
                    kernel::indices(masks).filter(|&at| sent.lows.contains(&hashes.lows()[at]));
                outcome =
                    within.take(most - found.len()).try_for_each(|at| memory::push(found, run[at]));
            }
            to_read = to_read.saturating_sub(run.len());
            match outcome.is_ok() && found.len() < most && to_read > 0 {
                true => ControlFlow::Continue(()),
                false => ControlFlow::Break(()),
            }
        })?;
        Ok(outcome?)
    }
}

/// Appends the digests of a run whose ids have their low halves in a range.
fn append_within(
    held: &mut Vec<Digest>,
    run: &[Digest],
    lows: &[u32],
    wanted: &Lows,
) -> Result<(), Stop> {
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
