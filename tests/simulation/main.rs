//! Gossip at full size and in simulated networks. It takes nearly as long as all other tests, so
//! it runs only by name: `cargo test --test simulation`.

mod costs;
mod distance;
mod mesh;
#[path = "../support/mod.rs"]
mod support;
