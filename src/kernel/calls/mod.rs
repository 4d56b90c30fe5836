//! The ways into the loops that build and scan a filter. Building and scanning are each a
//! [`dispatch::Job`].

pub(super) mod build;
mod dispatch;
pub(super) mod joined;
pub(super) mod scan;
#[cfg(feature = "rayon")]
pub(super) mod threads;
