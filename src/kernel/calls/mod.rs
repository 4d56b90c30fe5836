//! The ways into the loops that build and scan a filter. Each is a [`dispatch::Job`].

pub(super) mod build;
mod dispatch;
pub(super) mod scan;
pub(super) mod shards;
#[cfg(feature = "rayon")]
pub(super) mod threads;
