//! Exchanges, which find any difference with one peer.
//!
//! A [`session`] checks and counts the messages, and a [`turn`] acts on each. It asks [`strategy`]
//! for the cheapest reply, and a [`side`] for what goes into it.

mod message;
pub(super) mod passes;
pub(crate) mod reconciler;
pub(super) mod session;
pub(super) mod side;
mod state;
mod strategy;
pub(super) mod totals;
mod turn;
