//! A client and an HTTP server, each on SQLite, that sync a window of hours by gossip.
//!
//! ```sh
//! cargo run --release --manifest-path examples/database/Cargo.toml
//! ```
//!
//! `store.rs` keeps a summary for each hour beside the rows, and `protocol.rs` is what the two
//! sides say. Those are the parts to copy.

mod client;
mod demo;
mod protocol;
mod server;
mod store;
#[cfg(test)]
mod tests;

use std::path::PathBuf;
use std::process::ExitCode;

use clap::{Parser, Subcommand};
use store::{Store, Window};

type Result<T> = std::result::Result<T, Box<dyn std::error::Error + Send + Sync>>;

/// Syncs two new databases, kills the server between a write and its next save, and syncs again.
#[derive(Parser)]
#[command(name = "database", args_conflicts_with_subcommands = true)]
struct Arguments {
    /// The rows that each database starts with, over 24 hours.
    #[arg(long, value_name = "COUNT", default_value_t = 100_000)]
    rows: u32,
    /// Keeps the databases in this directory, which must not have them yet.
    #[arg(long, value_name = "DIR")]
    keep: Option<PathBuf>,
    #[command(subcommand)]
    role: Option<Role>,
}

#[derive(Subcommand)]
enum Role {
    /// Serves a database, until it is stopped.
    Serve {
        /// It is made if it is not there.
        file: PathBuf,
        /// Port 0 takes any that is free.
        #[arg(long, value_name = "ADDRESS", default_value = "127.0.0.1:0")]
        listen: String,
    },
    /// Syncs a database with a server.
    Sync {
        /// It is made if it is not there.
        file: PathBuf,
        /// Such as 127.0.0.1:8080.
        server: String,
        #[arg(long, value_name = "HOUR", default_value_t = 0)]
        first: u32,
        #[arg(long, value_name = "HOUR", default_value_t = 23)]
        last: u32,
    },
}

fn main() -> ExitCode {
    let outcome = run(Arguments::parse());
    if let Err(error) = &outcome {
        eprintln!("database: {error}");
    }
    ExitCode::from(u8::from(outcome.is_err()))
}

fn run(arguments: Arguments) -> Result<()> {
    match arguments.role {
        Some(Role::Serve { file, listen }) => server::run(&file, &listen),
        Some(Role::Sync { file, server, first, last }) => {
            let report = client::sync(&mut Store::open(&file)?, &server, Window { first, last })?;
            println!("synced {report}");
            Ok(())
        }
        None => demo::run(arguments.rows, arguments.keep),
    }
}
