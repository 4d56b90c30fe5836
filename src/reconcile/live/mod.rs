//! A set that keeps changing, and exchanges over it that cost what the difference costs.
//!
//! All that a first try sends is a sum over the set, and a sum can be kept up to date.

pub(crate) mod exchange;
mod index;
mod journal;
mod members;
pub(crate) mod set;
mod side;
mod summaries;

/// The width of the ids in kept tables. Folding a table cannot narrow them, since they choose the
/// cells. Like the sizes of those tables, it is a convention that must stay: see `docs/format.md`.
const ID_BITS: u32 = 48;
