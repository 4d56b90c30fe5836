//! The same bits and bytes on every backend and target. Emulators run this program, so it is small.

mod backends;
mod frozen;
mod paper;
mod repeat;
#[path = "../support/mod.rs"]
mod support;
mod wire;
