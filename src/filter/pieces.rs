//! Cutting a set where the prefix of its digests changes, as long as that is seldom. It is here and
//! not in `bulk::shards`, because the filter of one shard needs it too.

use crate::filter::header::Header;
use crate::kernel::{self, Backend, Covered, Feed, STRETCH};
use crate::value::digest::Digest;
use crate::value::shard::Shard;
use crate::value::threshold;

/// The most digests in a mixed piece. Only after those is order looked for again.
pub(crate) const MIXED: usize = threshold(32_768, 352);

/// Stretches repay a call of their own if they have so many digests on average.
const MIN_STRETCH: usize = threshold(64, 4);

/// How many short stretches can follow a long one: a stray digest, or the end of a shard.
const SPARE_STRETCHES: usize = 4;

/// The digests that one shard's are picked from at once.
const PICKED: usize = threshold(4096, 320);

/// Some of the digests of one shard, among those from the index `first` on.
#[derive(Clone, Copy)]
pub(crate) enum Delivery<'a> {
    Stretch {
        feed: Feed<'a>,
        first: usize,
    },
    /// Only those at the picked indices.
    Picked {
        digests: &'a [Digest],
        first: usize,
        picked: &'a [u32],
    },
}

/// Takes the pieces of a set in order, and gives each digest to the filters of its shard.
/// `first` is the index of a piece's first digest.
pub(crate) trait Dealer {
    /// Up to [`STRETCH`] digests that are all in this shard.
    fn stretch(&mut self, shard: Shard, feed: Feed<'_>, first: usize);

    /// Up to [`MIXED`] digests of any shards.
    fn mixed(&mut self, digests: &[Digest], first: usize);
}

/// It reads every prefix of a stretch, so no order is assumed.
pub(crate) struct Cutter {
    backend: Backend,
    prefix_bits: u32,
    /// What the latest stretches had beyond their due.
    credit: usize,
}

impl Cutter {
    /// For shards with prefixes as long as this filter's.
    pub(crate) fn new(header: &Header) -> Self {
        Self {
            backend: header.backend,
            prefix_bits: header.shard.prefix_bits(),
            credit: MIN_STRETCH,
        }
    }

    pub(crate) fn cut(&mut self, set: &[Digest], dealer: &mut dyn Dealer) {
        let mut first = 0;
        while let rest @ [digest, ..] = &set[first..] {
            let shard = Shard::around(digest, self.prefix_bits);
            let mut len =
                kernel::stretch_len(self.backend, shard, &rest[..rest.len().min(STRETCH)]);
            let left = (self.credit + len).checked_sub(MIN_STRETCH);
            self.credit = left.unwrap_or(0).min(SPARE_STRETCHES * MIN_STRETCH);
            if left.is_some() || len == rest.len() {
                dealer.stretch(shard, Feed::stretch(rest, len), first);
            } else {
                len = rest.len().min(MIXED);
                dealer.mixed(&rest[..len], first);
            }
            first += len;
        }
    }
}

/// Delivers the digests of one filter's shard, in order.
pub(crate) fn deliver_own(header: &Header, set: &[Digest], deliver: &mut dyn FnMut(Delivery<'_>)) {
    Cutter::new(header).cut(set, &mut Own { header, deliver });
}

struct Own<'a> {
    header: &'a Header,
    deliver: &'a mut dyn FnMut(Delivery<'_>),
}

impl Dealer for Own<'_> {
    fn stretch(&mut self, shard: Shard, feed: Feed<'_>, first: usize) {
        if shard == self.header.shard {
            (self.deliver)(Delivery::Stretch { feed, first });
        }
    }

    fn mixed(&mut self, digests: &[Digest], first: usize) {
        let mut covered = Covered::<PICKED>::new();
        for (first, digests) in (first..).step_by(PICKED).zip(digests.chunks(PICKED)) {
            let picked = covered.find(self.header.backend, self.header.shard, digests);
            (self.deliver)(Delivery::Picked { digests, first, picked });
        }
    }
}
