//! A set that keeps changing, and syncs over it that cost what the difference costs.
//!
//! A packet is a sum over the set, as is all that an exchange's first try sends, and a sum can be
//! kept up to date.

pub(crate) mod exchange;
mod extend;
mod index;
mod journal;
mod ledger;
pub(super) mod members;
mod packets;
mod ranges;
mod retain;
pub(crate) mod set;
mod side;
mod spill;
