//! Building and scanning the filters of many shards in one pass.
//!
//! [`Cutter`](crate::filter::pieces::Cutter) cuts the set. A stretch goes straight to its filter.
//! A mixed piece goes to a joined copy ([`joining`]) of the filters that are [`alike`], and to any
//! others through the [`router`]. [`sharding`] picks the shards of a set.

pub(super) mod alike;
pub(super) mod joining;
pub(super) mod router;
pub(crate) mod sharding;
