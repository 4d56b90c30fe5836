//! Nodes that gossip over UDP, while they take writes and lose datagrams.
//!
//! ```sh
//! cargo run --release --example udp -- --loss 20 --delay 100
//! ```
//!
//! The parts to copy are `asking.rs`, and the methods of `Node` at the top of `node.rs`. With
//! `--at-once` the nodes make no offers, and then a body often comes more than once.

#[allow(dead_code, reason = "these nodes refuse nothing")]
mod asking;
mod cluster;
mod link;
mod node;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

/// Starts nodes on the loopback, one of them empty, and waits until all hold every element.
#[derive(Parser)]
#[command(name = "udp", args_conflicts_with_subcommands = true)]
struct Arguments {
    #[command(flatten)]
    cluster: cluster::Options,
    #[command(subcommand)]
    role: Option<Role>,
}

#[derive(Subcommand)]
enum Role {
    /// Runs one node, until its standard input ends.
    Node(node::Options),
}

fn main() -> ExitCode {
    let outcome = match Arguments::parse() {
        Arguments { role: Some(Role::Node(options)), .. } => node::run(options),
        Arguments { cluster, .. } => cluster::run(&cluster),
    };
    if let Err(error) = &outcome {
        eprintln!("udp: {error}");
    }
    ExitCode::from(u8::from(outcome.is_err()))
}
