//! Bringing a sync to its end. Imports `filter` and the layers below it.
//!
//! [`sketch`] and [`reconciler`] both hash a set into a [`hashed::Hashed`], add that to a
//! [`table::Table`], and peel the difference of two tables.

pub(crate) mod checksum;
mod codec;
mod hashed;
mod marks;
mod message;
pub(crate) mod reconciler;
pub(crate) mod rounds;
mod side;
pub(crate) mod sketch;
mod strategy;
mod table;
mod turn;
