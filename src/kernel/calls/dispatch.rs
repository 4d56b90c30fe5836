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
    /// If not, it has only the loops that are [usual for a shard](Loop::is_usual_for_a_shard).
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

/// The vector loop that a shape has, if its backend and its job have that loop.
#[derive(Clone, Copy)]
pub(super) enum Loop {
    Classic,
    WideClassic,
    Paper,
    NarrowBlocks,
    QuarterLine,
    HalfLine,
    HalfLineTwoKeys,
    WholeLine,
    None,
}

impl Loop {
    #[inline]
    pub(super) fn of(params: Params) -> Self {
        match (params.layout(), params.probes(), params.bits()) {
            (Layout::Classic, _, ..=ONE_DRAW_MAX_BITS) => Self::Classic,
            (Layout::Classic, _, ..=WideClassic::MAX_BITS) => Self::WideClassic,
            (Layout::Paper, _, ..=paper::MAX_BITS) => Self::Paper,
            (Layout::Blocked, 1 | 2, ..=NarrowBlocks::MAX_BITS) => Self::NarrowBlocks,
            (Layout::Blocked, 4, _) => Self::QuarterLine,
            (Layout::Blocked, 8, _) if key_count(params) == ONE_KEY => Self::HalfLine,
            (Layout::Blocked, 8, _) => Self::HalfLineTwoKeys,
            (Layout::Blocked, 16, _) => Self::WholeLine,
            _ => Self::None,
        }
    }

    /// The others are for megabytes of bits, or for `Paper`.
    pub(super) const fn is_usual_for_a_shard(self) -> bool {
        !matches!(self, Self::WideClassic | Self::HalfLineTwoKeys | Self::Paper | Self::None)
    }

    const fn is_compiled<S: Simd, J: Job>(self) -> bool {
        (S::TUNED || matches!(self, Self::Classic | Self::HalfLine | Self::HalfLineTwoKeys))
            && (J::HAS_EVERY_LOOP || self.is_usual_for_a_shard())
    }
}

fn on_vectors<S: Simd, J: Job>(simd: S, mapping: Mapping<'_>, job: &mut J) {
    /// A `match` whose arms are there only if their loop is compiled.
    macro_rules! run {
        ($($name:ident => $body:expr,)*) => {
            match Loop::of(*mapping.params) {
                $(Loop::$name if const { Loop::$name.is_compiled::<S, J>() } => $body,)*
                _ => job.plain(mapping),
            }
        };
    }
    let (bits, probes) = (mapping.params.bits(), mapping.params.probes() as usize);
    run! {
        Classic => for (key, probes) in mapping.keys.iter().zip(shares(probes, PROBES_PER_KEY)) {
            if const { S::TUNED && J::HAS_EVERY_LOOP } && probes == 1 {
                job.scattered(simd, Classic::<ONE_PROBE>::new(key, bits, probes));
            } else {
                job.scattered(simd, Classic::<PROBES_PER_KEY>::new(key, bits, probes));
            }
        },
        WideClassic => {
            for (key, probes) in mapping.keys.iter().zip(shares(probes, WIDE_PROBES_PER_KEY)) {
                job.scattered(simd, WideClassic::new(key, bits, probes));
            }
        },
        Paper => match bits.is_power_of_two() {
            true => job.scattered(simd, Paper::<POWER_OF_TWO>::new(mapping)),
            false => job.scattered(simd, Paper::<ANY_SIZE>::new(mapping)),
        },
        NarrowBlocks => job.scattered(simd, NarrowBlocks::new(mapping)),
        QuarterLine => job.blocks(simd, Blocks::<QUARTER_LINE, ONE_ROW, ONE_KEY>::new(mapping)),
        HalfLine => job.blocks(simd, Blocks::<HALF_LINE, ONE_ROW, ONE_KEY>::new(mapping)),
        HalfLineTwoKeys => job.blocks(simd, Blocks::<HALF_LINE, ONE_ROW, TWO_KEYS>::new(mapping)),
        WholeLine => job.blocks(simd, Blocks::<HALF_LINE, TWO_ROWS, TWO_KEYS>::new(mapping)),
    }
}
