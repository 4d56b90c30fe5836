//! Reconciles two directory trees, as two peers would: by exchanging filters.
//!
//! Prints `< path` for a file that only the first tree has, and `> path` for one that only the
//! second has. A changed file gives both. With no arguments, it reconciles two generated sets.

mod exchange;
mod tree;

use std::error::Error;
use std::io::{self, BufWriter, ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::Parser;
use distbloom::{Digest, digest};
use tree::Tree;

/// Lists the files that differ between two trees, by exchanging Bloom filters.
///
/// With no arguments, reconciles two generated sets of a million digests.
#[derive(Parser)]
#[command(name = "reconcile")]
struct Arguments {
    /// Files only here are listed as `< path`.
    #[arg(requires = "dir_b")]
    dir_a: Option<PathBuf>,
    /// Files only here are listed as `> path`.
    dir_b: Option<PathBuf>,
}

fn main() -> ExitCode {
    let Arguments { dir_a, dir_b } = Arguments::parse();
    let outcome = match dir_a.zip(dir_b) {
        Some((a, b)) => compare_trees([&a, &b], &mut BufWriter::new(io::stdout().lock())),
        None => compare_generated(),
    };
    let reader_left = |error: &io::Error| error.kind() == ErrorKind::BrokenPipe;
    match outcome {
        Err(error) if !error.downcast_ref().is_some_and(reader_left) => {
            eprintln!("reconcile: {error}");
            ExitCode::FAILURE
        }
        _ => ExitCode::SUCCESS,
    }
}

fn compare_trees(roots: [&Path; 2], out: &mut impl Write) -> Result<(), Box<dyn Error>> {
    // List both before hashing either, so that a mistyped path fails at once.
    let trees = [Tree::list(roots[0])?, Tree::list(roots[1])?];
    let only_in = exchange::reconcile([trees[0].digests()?, trees[1].digests()?])?;

    let mut lines = Vec::new();
    for ((tree, indices), mark) in trees.iter().zip(only_in).zip(["< ", "> "]) {
        lines.extend(indices.into_iter().map(|index| (&tree.names()[index], mark)));
    }
    lines.sort_unstable();
    for (name, mark) in lines {
        out.write_all(mark.as_bytes())?;
        // A line break in a name would read as another difference.
        out.write_all(&name.split(|&byte| byte == b'\n').collect::<Vec<_>>().join(&b"\\n"[..]))?;
        out.write_all(b"\n")?;
    }
    Ok(out.flush()?)
}

fn compare_generated() -> Result<(), Box<dyn Error>> {
    const LEN: usize = 1_000_000;
    const ONLY_IN_EACH: usize = 5_000;
    let element = |number: usize| digest::sha256(&(number as u64).to_le_bytes());
    let all: Vec<Digest> = (0..LEN + ONLY_IN_EACH).map(element).collect();
    exchange::reconcile([all[..LEN].to_vec(), all[ONLY_IN_EACH..].to_vec()])?;
    Ok(())
}

#[cfg(test)]
mod tests;
