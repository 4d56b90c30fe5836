//! A directory tree as a set of digests.

use std::fmt::Display;
use std::fs::{self, File};
use std::io::{self, ErrorKind, Read};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use distbloom::Digest;
use sha2::{Digest as _, Sha256};
use walkdir::WalkDir;

/// The regular files below a directory. Links within it are not followed.
pub struct Tree {
    root: PathBuf,
    paths: Vec<PathBuf>,
    names: Vec<Vec<u8>>,
}

impl Tree {
    pub fn list(root: &Path) -> Result<Self, String> {
        if !fs::metadata(root).map_err(|error| about(root, error))?.is_dir() {
            return Err(about(root, "not a directory"));
        }
        let mut tree = Self { root: root.to_owned(), paths: Vec::new(), names: Vec::new() };
        for entry in WalkDir::new(root) {
            let entry = entry.map_err(|error| match error.io_error() {
                Some(cause) => about(error.path().unwrap_or(root), cause),
                None => about(root, error),
            })?;
            if entry.file_type().is_file() {
                let parts = entry.path().iter().rev().take(entry.depth());
                let mut parts: Vec<_> = parts.map(|part| part.as_encoded_bytes()).collect();
                parts.reverse();
                tree.names.push(parts.join(&b'/'));
                tree.paths.push(entry.into_path());
            }
        }
        Ok(tree)
    }

    /// Each file's path from the root, with `/` between its parts.
    pub fn names(&self) -> &[Vec<u8>] {
        &self.names
    }

    /// A digest of each file's name and content, in the order of [`names`](Self::names).
    pub fn digests(&self) -> Result<Vec<Digest>, String> {
        let (root, total) = (self.root.display(), self.paths.len());
        let (mut digests, mut buffer, mut shown) = (Vec::new(), vec![0; 1 << 16], Instant::now());
        eprintln!("hashing {root}: {total} files");
        for (path, name) in self.paths.iter().zip(&self.names) {
            digests.push(hash(name, path, &mut buffer).map_err(|error| about(path, error))?);
            if shown.elapsed() > Duration::from_secs(1) {
                eprintln!("hashing {root}: {} of {total}", digests.len());
                shown = Instant::now();
            }
        }
        Ok(digests)
    }
}

fn hash(name: &[u8], path: &Path, buffer: &mut [u8]) -> io::Result<Digest> {
    // No name holds a zero byte, so it marks where the content starts.
    let mut hasher = Sha256::new_with_prefix(name).chain_update([0]);
    let mut file = File::open(path)?;
    loop {
        match file.read(buffer) {
            Ok(0) => return Ok(hasher.finalize().into()),
            Ok(len) => hasher.update(&buffer[..len]),
            Err(error) if error.kind() == ErrorKind::Interrupted => {}
            Err(error) => return Err(error),
        }
    }
}

fn about(path: &Path, problem: impl Display) -> String {
    format!("{}: {problem}", path.display())
}
