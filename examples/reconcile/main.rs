//! Reconciles two directory trees, as two peers would: by exchanging a few small messages.
//!
//! Prints `< path` for a file that only the first tree has, and `> path` for one that only the
//! second has. A changed file gives both. With no arguments, it reconciles two generated sets.

mod exact;
mod filters;
mod generated;
mod gossip;
mod remote;
mod text;
mod tree;

use std::error::Error;
use std::io::{self, BufWriter, ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::Duration;

use clap::Parser;
use text::{escaped, note};
use tree::{Name, Tree};

type Result<T> = std::result::Result<T, Box<dyn Error>>;

/// Lists the files and links that differ between two trees, here or on another machine.
///
/// With no arguments, reconciles generated sets of a million digests, in three ways.
#[derive(Parser)]
#[command(name = "reconcile")]
struct Arguments {
    /// Files only here are listed as `< path`.
    #[arg(requires = "other")]
    dir_a: Option<PathBuf>,
    /// Files only here are listed as `> path`.
    #[arg(group = "other")]
    dir_b: Option<PathBuf>,
    /// In place of DIR_B: a shell command that runs `reconcile --serve`, perhaps through ssh.
    #[arg(long, value_name = "COMMAND", group = "other", requires = "dir_a")]
    via: Option<String>,
    /// How long that command may take to finish, once DIR_A is hashed.
    #[arg(long, value_name = "SECONDS", default_value_t = 300)]
    timeout: u32,
    /// Speaks for this tree on standard input and output.
    #[arg(long, value_name = "DIR", exclusive = true)]
    serve: Option<PathBuf>,
}

fn main() -> ExitCode {
    let outcome = match Arguments::parse() {
        Arguments { serve: Some(root), .. } => remote::serve(&root),
        Arguments { dir_a: Some(a), via: Some(command), timeout, .. } => {
            remote::compare(&a, &command, Duration::from_secs(timeout.into())).and_then(list)
        }
        Arguments { dir_a: Some(a), dir_b: Some(b), .. } => compare([&a, &b]).and_then(list),
        _ => generated::compare(),
    };
    let reader_left = |error: &io::Error| error.kind() == ErrorKind::BrokenPipe;
    match outcome {
        Err(error) if !error.downcast_ref().is_some_and(reader_left) => {
            note(format_args!("reconcile: {error}"));
            ExitCode::FAILURE
        }
        _ => ExitCode::SUCCESS,
    }
}

/// The names that only each tree has.
fn compare(roots: [&Path; 2]) -> Result<[Vec<Name>; 2]> {
    // List both before hashing either, so that a mistyped path fails at once.
    let [a, b] = [Tree::list(roots[0])?, Tree::list(roots[1])?];
    let outcome = exact::reconcile([&a.digests()?, &b.digests()?])?;
    outcome.report();
    Ok([a.names(&outcome.only_in[0]), b.names(&outcome.only_in[1])])
}

fn list(only_in: [Vec<Name>; 2]) -> Result<()> {
    let mut lines = Vec::new();
    for (names, mark) in only_in.iter().zip(['<', '>']) {
        lines.extend(names.iter().map(|name| (name, mark)));
    }
    lines.sort_unstable();
    let mut out = BufWriter::new(io::stdout().lock());
    for (name, mark) in lines {
        writeln!(out, "{mark} {}", escaped(name))?;
    }
    Ok(out.flush()?)
}
