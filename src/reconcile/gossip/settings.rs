//! One side's settings, and the limits that follow from them.

use core::ops::Range;

use super::message::{ID_BYTES, MAX_LISTED, OFFER_BYTES, OFFERED_BYTES, WANTS_BYTES};
use crate::kernel::Backend;
use crate::mapping::ids::LEAVES;

/// The messages that may answer the narrowest range, if the burst allows.
const LEAST_SHARE: usize = 16;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Settings {
    pub(super) max_bytes: usize,
    pub(super) burst: usize,
    pub(super) has_offers: bool,
    pub(super) backend: Backend,
}

impl Settings {
    /// One filter for each leaf.
    const DEFAULT_BURST: usize = LEAVES;

    pub(super) fn new(max_bytes: usize) -> Self {
        Self { max_bytes, burst: Self::DEFAULT_BURST, has_offers: false, backend: Backend::best() }
    }

    /// The most elements that one message brings: about as many as a message of wants can name.
    pub(super) fn most_brought(&self) -> usize {
        self.max_bytes / ID_BYTES
    }

    /// The most elements to send unasked, or with offers to offer in so many messages.
    pub(super) fn most_given(&self, messages: usize) -> usize {
        match self.has_offers {
            true => self.most_brought().min(self.ids_in_an_offer().saturating_mul(messages)),
            false => self.most_brought(),
        }
    }

    /// The most ids to ask for in so many messages. With offers the caller asks, and may do so even
    /// where an answer may have no messages.
    pub(super) fn most_wanted(&self, messages: usize) -> usize {
        self.ids_in_wants().saturating_mul(messages.max(self.has_offers.into()))
    }

    pub(super) fn ids_in_wants(&self) -> usize {
        ((self.max_bytes - WANTS_BYTES) / ID_BYTES).min(MAX_LISTED)
    }

    pub(super) fn ids_in_an_offer(&self) -> usize {
        ((self.max_bytes - OFFER_BYTES) / OFFERED_BYTES).min(MAX_LISTED)
    }

    /// The messages that may answer one about a range: its share of the burst.
    pub(super) fn budget(&self, leaves: &Range<usize>) -> usize {
        ((self.burst as u128 * leaves.len() as u128 / LEAVES as u128) as usize)
            .max(self.burst.min(LEAST_SHARE))
    }
}
