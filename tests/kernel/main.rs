//! The same bits and bytes on every backend and target. Emulators run this program, and so do the
//! checks of each set of features, so it is small.

mod backends;
mod frozen;
mod paper;
mod repeat;
#[path = "../support/mod.rs"]
mod support;
#[cfg(feature = "rayon")]
mod threads;
mod wire;
