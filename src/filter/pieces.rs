//! Cutting a set where the prefix of its digests changes, as long as that is seldom.

use crate::kernel::{self, Backend, Feed, STRETCH};
use crate::value::digest::Digest;
use crate::value::shard::Shard;
use crate::value::threshold;

/// The most digests in a mixed piece. Only after those is order looked for again.
pub(crate) const MIXED: usize = threshold(32_768, 352);

/// Stretches repay a call of their own if they have so many digests on average.
const MIN_STRETCH: usize = threshold(64, 4);

/// How many short stretches can follow a long one: a stray digest, or the end of a shard.
const SPARE_STRETCHES: usize = 4;

/// Digests that lie side by side.
#[derive(Clone, Copy)]
pub(crate) enum Piece<'a> {
    /// Up to [`STRETCH`] that are all in one shard.
    Stretch(Shard, Feed<'a>),
    /// Up to [`MIXED`] of any shards.
    Mixed(&'a [Digest]),
}

/// It reads every prefix of a stretch, so no order is assumed.
pub(crate) struct Cutter {
    backend: Backend,
    prefix_bits: u32,
    /// What the latest stretches had beyond their due.
    credit: usize,
}

impl Cutter {
    pub(crate) fn new(backend: Backend, prefix_bits: u32) -> Self {
        Self { backend, prefix_bits, credit: MIN_STRETCH }
    }

    /// The pieces in order, each with the index of its first digest.
    pub(crate) fn cut<'a>(
        &mut self,
        set: &'a [Digest],
    ) -> impl Iterator<Item = (usize, Piece<'a>)> {
        let mut next = 0;
        core::iter::from_fn(move || {
            let (first, rest) = (next, &set[next..]);
            let shard = Shard::around(rest.first()?, self.prefix_bits);
            let len = kernel::stretch_len(self.backend, shard, &rest[..rest.len().min(STRETCH)]);
            let left = (self.credit + len).checked_sub(MIN_STRETCH);
            self.credit = left.unwrap_or(0).min(SPARE_STRETCHES * MIN_STRETCH);
            if left.is_some() || len == rest.len() {
                next += len;
                return Some((first, Piece::Stretch(shard, Feed::stretch(rest, len))));
            }
            next += rest.len().min(MIXED);
            Some((first, Piece::Mixed(&set[first..next])))
        })
    }
}
