// Written by `scripts/manual` from `docs`. Do not edit it.

//! The manual. Start with [how it works](how_it_works), which defines the terms.
//!
//! Its pages are those of the `docs` folder, and it holds no code.

pub mod accuracy;
pub mod choosing;
pub mod contributing;
pub mod format;
pub mod gossip;
pub mod how_it_works;
pub mod paper;
pub mod performance;
pub mod security;
