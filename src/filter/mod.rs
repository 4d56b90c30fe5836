//! The two filter types, and their encoding. Imports `value`, `mapping` and `kernel`.

mod algebra;
pub(crate) mod borrowed;
pub(crate) mod header;
mod lazy;
pub(crate) mod owned;
pub(crate) mod pieces;
pub(crate) mod query;
pub(crate) mod view;
pub(crate) mod wire;
