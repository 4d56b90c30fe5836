//! Exchanges, which find any difference with one peer.

mod message;
pub(crate) mod reconciler;
mod side;
mod strategy;
mod turn;
