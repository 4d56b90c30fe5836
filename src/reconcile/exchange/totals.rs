//! What a side says of its set when a try begins.

use crate::mapping::ids::{LEAVES, Sum};

/// Of the elements in play.
#[derive(Clone, Copy)]
pub(crate) struct Totals {
    pub(crate) size: u64,
    /// This and the counts are from the beginning of the try.
    pub(crate) check: Sum,
    pub(crate) counts: [u16; LEAVES],
    /// The tries before this one.
    pub(crate) failures: u32,
}
