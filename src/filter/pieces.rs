//! Cutting a set where the prefix of its digests changes, as long as that is seldom. It is here and
//! not in `bulk::shards`, because the filter of one shard needs it too.

use crate::filter::header::Header;
use crate::kernel::{self, Backend, Covered, Feed, STRETCH};
use crate::value::digest::Digest;
use crate::value::shard::Shard;
use crate::value::threshold;

/// The usual length of a mixed piece.
pub(crate) const MIXED: usize = threshold(32_768, 352);

/// Stretches repay a call of their own if they have so many digests on average.
const MIN_STRETCH: usize = threshold(64, 4);

/// How many short stretches can follow a long one: a stray digest, or the end of a shard.
const SPARE_STRETCHES: usize = 4;

/// The digests that one shard's are picked from at once.
const PICKED: usize = threshold(4096, 320);

/// Some of the digests of one shard.
#[derive(Clone, Copy)]
pub(crate) struct Delivery<'a> {
    pub(crate) feed: Feed<'a>,
    /// The index in the set of the feed's first digest.
    pub(crate) first: usize,
    /// Which of the feed's digests they are. `None` is all of a stretch, of up to [`STRETCH`].
    pub(crate) picked: Option<&'a [u32]>,
}

/// Takes the pieces of a set in order, and gives each digest to the filters of its shard.
pub(crate) trait Dealer {
    fn stretch(&mut self, shard: Shard, stretch: Delivery<'_>);

    /// Digests of any shards, from the index `first` on.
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
        let (backend, prefix_bits) = (header.backend, header.shard.prefix_bits());
        Self { backend, prefix_bits, credit: MIN_STRETCH }
    }

    /// Only after a mixed piece, which has `most_mixed` digests at most, is order looked for again.
    pub(crate) fn cut(&mut self, set: &[Digest], most_mixed: usize, dealer: &mut dyn Dealer) {
        let mut first = 0;
        while let rest @ [digest, ..] = &set[first..] {
            let shard = Shard::around(digest, self.prefix_bits);
            let mut len =
                kernel::stretch_len(self.backend, shard, &rest[..rest.len().min(STRETCH)]);
            let left = (self.credit + len).checked_sub(MIN_STRETCH);
            self.credit = left.unwrap_or(0).min(SPARE_STRETCHES * MIN_STRETCH);
            if left.is_some() || len == rest.len() {
                let feed = Feed::stretch(rest, len);
                dealer.stretch(shard, Delivery { feed, first, picked: None });
            } else {
                len = rest.len().min(most_mixed);
                dealer.mixed(&rest[..len], first);
            }
            first += len;
        }
    }
}

/// Delivers the digests of one filter's shard, in order.
pub(crate) fn deliver_own(header: &Header, set: &[Digest], deliver: &mut dyn FnMut(Delivery<'_>)) {
    Cutter::new(header).cut(set, MIXED, &mut Own { header, deliver });
}

struct Own<'a> {
    header: &'a Header,
    deliver: &'a mut dyn FnMut(Delivery<'_>),
}

impl Dealer for Own<'_> {
    fn stretch(&mut self, shard: Shard, stretch: Delivery<'_>) {
        if shard == self.header.shard {
            (self.deliver)(stretch);
        }
    }

    fn mixed(&mut self, digests: &[Digest], first: usize) {
        let mut covered = Covered::<PICKED>::new();
        for (first, digests) in (first..).step_by(PICKED).zip(digests.chunks(PICKED)) {
            let picked = covered.find(self.header.backend, self.header.shard, digests);
            (self.deliver)(Delivery { feed: digests.into(), first, picked: Some(picked) });
        }
    }
}
