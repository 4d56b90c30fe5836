//! Picks the instruction set and the loop for a shape, once for each call.
//!
//! Every loop named here is compiled for every backend, so only common shapes have one.

use crate::kernel::isa::backend::{Backend, with_simd};
use crate::kernel::isa::simd::Simd;
use crate::kernel::loops::blocks::{
    Blocks, HALF_LINE, ONE_KEY, ONE_ROW, QUARTER_LINE, TWO_KEYS, TWO_ROWS,
};
use crate::kernel::loops::scattered::Positions;
use crate::kernel::loops::scattered::classic::{Classic, ONE_PROBE};
use crate::kernel::loops::scattered::narrow::NarrowBlocks;
use crate::kernel::loops::scattered::paper::{self, ANY_SIZE, POWER_OF_TWO, Paper};
use crate::kernel::loops::scattered::wide::WideClassic;
use crate::mapping::{
    Mapping, ONE_DRAW_MAX_BITS, PROBES_PER_KEY, WIDE_PROBES_PER_KEY, key_count, shares,
};
use crate::value::layout::Layout;
use crate::value::params::Params;

/// For fewer digests than this, filling a batch costs more than it saves.
const MIN_DIGESTS: usize = 4;

/// Something to do with a slice of digests and a filter's bits, in each way that there is to
/// place them. One job can get several calls, each with some of the probes.
pub(super) trait Job {
    /// If not, it has loops only for the shapes that are [`is_usual_for_a_shard`].
    const HAS_EVERY_LOOP: bool = true;

    fn digest_count(&self) -> usize;

    fn scattered<S: Simd, P: Positions>(&mut self, simd: S, positions: P);

    fn blocks<S: Simd, const WORDS: usize, const ROWS: usize, const KEYS: usize>(
        &mut self,
        simd: S,
        blocks: Blocks<'_, WORDS, ROWS, KEYS>,
    );

    fn plain(&mut self, mapping: Mapping<'_>);
}

#[inline]
pub(super) fn dispatch(backend: Backend, mapping: Mapping<'_>, job: &mut impl Job) {
    if job.digest_count() < MIN_DIGESTS {
        return job.plain(mapping);
    }
    with_simd!(backend, |simd| on_vectors(simd, mapping, job), || job.plain(mapping));
}

/// The others have megabytes of bits, or are `Paper`.
pub(super) fn is_usual_for_a_shard(params: Params) -> bool {
    match params.layout() {
        Layout::Classic => params.bits() <= ONE_DRAW_MAX_BITS,
        Layout::Blocked => params.probes() != 8 || key_count(params) == ONE_KEY,
        Layout::Paper => false,
    }
}

fn on_vectors<S: Simd, J: Job>(simd: S, mapping: Mapping<'_>, job: &mut J) {
    let (bits, probes) = (mapping.params.bits(), mapping.params.probes() as usize);
    match (mapping.params.layout(), probes) {
        (Layout::Classic, _) if bits <= ONE_DRAW_MAX_BITS => {
            for (key, probes) in mapping.keys.iter().zip(shares(probes, PROBES_PER_KEY)) {
                if const { S::TUNED && J::HAS_EVERY_LOOP } && probes == 1 {
                    job.scattered(simd, Classic::<ONE_PROBE>::new(key, bits, probes));
                } else {
                    job.scattered(simd, Classic::<PROBES_PER_KEY>::new(key, bits, probes));
                }
            }
        }
        (Layout::Blocked, 8) if key_count(*mapping.params) == ONE_KEY => {
            job.blocks(simd, Blocks::<HALF_LINE, ONE_ROW, ONE_KEY>::new(mapping));
        }
        _ if const { !S::TUNED } => job.plain(mapping),
        (Layout::Classic, _) if const { J::HAS_EVERY_LOOP } && bits <= WideClassic::MAX_BITS => {
            for (key, probes) in mapping.keys.iter().zip(shares(probes, WIDE_PROBES_PER_KEY)) {
                job.scattered(simd, WideClassic::new(key, bits, probes));
            }
        }
        (Layout::Paper, _) if const { J::HAS_EVERY_LOOP } && bits <= paper::MAX_BITS => {
            match bits.is_power_of_two() {
                true => job.scattered(simd, Paper::<POWER_OF_TWO>::new(mapping)),
                false => job.scattered(simd, Paper::<ANY_SIZE>::new(mapping)),
            }
        }
        (Layout::Blocked, 1 | 2) if bits <= NarrowBlocks::MAX_BITS => {
            job.scattered(simd, NarrowBlocks::new(mapping));
        }
        (Layout::Blocked, 4) => {
            job.blocks(simd, Blocks::<QUARTER_LINE, ONE_ROW, ONE_KEY>::new(mapping))
        }
        (Layout::Blocked, 8) if const { J::HAS_EVERY_LOOP } => {
            job.blocks(simd, Blocks::<HALF_LINE, ONE_ROW, TWO_KEYS>::new(mapping))
        }
        (Layout::Blocked, 16) => {
            job.blocks(simd, Blocks::<HALF_LINE, TWO_ROWS, TWO_KEYS>::new(mapping))
        }
        _ => job.plain(mapping),
    }
}
