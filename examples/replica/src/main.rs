//! Replicas on loopback TCP, which each take writes and sync until all hold the same elements.
//!
//! ```sh
//! cargo run --release --manifest-path examples/replica/Cargo.toml
//! ```
//!
//! That starts three processes, kills one, starts it again with nothing, and prints what a sync
//! costs. `link.rs` is the part to copy: what two replicas say to each other.

mod cluster;
mod frames;
mod link;
mod node;
mod store;

use std::env;
use std::process::ExitCode;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error + Send + Sync>>;

#[tokio::main]
async fn main() -> ExitCode {
    let arguments = Vec::from_iter(env::args().skip(1));
    let outcome = match &arguments[..] {
        [] => cluster::run().await,
        [role, id, stored, peers @ ..] if role == "node" => node::run(id, stored, peers).await,
        _ => Err("usage: replica, or replica node ID STORED_ELEMENTS [PEER_ADDRESS...]".into()),
    };
    if let Err(error) = &outcome {
        eprintln!("replica: {error}");
    }
    ExitCode::from(u8::from(outcome.is_err()))
}
