//! What sketches and exchanges are made of. Both hash a set through [`hashed::Hashed`], add that to
//! a [`table::Table`], and peel the difference of two tables.

pub(super) mod codec;
pub(crate) mod difference;
pub(super) mod hashed;
pub(super) mod peel;
pub(super) mod subset;
pub(super) mod table;
