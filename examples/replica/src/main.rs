//! Replicas on TCP, which each take writes and sync until all hold the same elements.
//!
//! ```sh
//! cargo run --release --manifest-path examples/replica/Cargo.toml
//! ```
//!
//! `link.rs` is the part to copy: what two replicas say to each other.

mod cluster;
mod frames;
mod link;
mod node;
mod socket;
mod store;

use std::process;

use clap::{Parser, Subcommand};

type Result<T> = std::result::Result<T, Box<dyn std::error::Error + Send + Sync>>;

/// Starts three replicas, kills one, starts it again with nothing, and prints what a round costs.
#[derive(Parser)]
#[command(name = "replica", args_conflicts_with_subcommands = true)]
struct Arguments {
    /// The elements that each replica starts with.
    #[arg(long, value_name = "COUNT", default_value_t = 100_000)]
    stored: u64,
    #[command(subcommand)]
    role: Option<Role>,
}

#[derive(Subcommand)]
enum Role {
    /// Runs one replica, until it is stopped.
    Node(node::Options),
}

#[tokio::main]
async fn main() {
    let outcome = match Arguments::parse() {
        Arguments { role: Some(Role::Node(options)), .. } => node::run(options).await,
        Arguments { stored, .. } => cluster::run(stored).await,
    };
    if let Err(error) = &outcome {
        eprintln!("replica: {error}");
    }
    // Returning would stop the runtime, and a task in `block_in_place` would then poll its timer.
    process::exit(outcome.is_err().into())
}
