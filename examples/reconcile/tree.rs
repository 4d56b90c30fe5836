//! A directory tree as a set of digests.

use std::fmt::Display;
use std::fs::{self, File};
use std::io::{self, ErrorKind, Read};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use distbloom::Digest;
use sha2::{Digest as _, Sha256};
use walkdir::{DirEntry, WalkDir};

use crate::text::{note, shown};

/// A path from the root, with `/` between its parts.
pub type Name = Vec<u8>;

/// The regular files and symbolic links below a directory. A link stands for its target's name,
/// and is not followed.
pub struct Tree {
    root: PathBuf,
    entries: Vec<(Name, DirEntry)>,
}

impl Tree {
    /// Names whatever it skips on standard error.
    pub fn list(root: &Path) -> Result<Self, String> {
        if !fs::metadata(root).map_err(|error| about(root, error))?.is_dir() {
            return Err(about(root, "not a directory"));
        }
        let mut tree = Self { root: root.to_owned(), entries: Vec::new() };
        for entry in WalkDir::new(root).min_depth(1) {
            let entry = entry.map_err(|error| match error.io_error() {
                Some(cause) => about(error.path().unwrap_or(root), cause),
                None => about(root, error),
            })?;
            let (kind, path) = (entry.file_type(), entry.path());
            if kind.is_file() || kind.is_symlink() {
                let parts = path.iter().rev().take(entry.depth());
                let mut parts: Vec<_> = parts.map(|part| part.as_encoded_bytes()).collect();
                parts.reverse();
                tree.entries.push((parts.join(&b'/'), entry));
            } else if !kind.is_dir() {
                note(format_args!("skipped {}", about(path, "neither a file nor a link")));
            } else if fs::read_dir(path).is_ok_and(|mut entries| entries.next().is_none()) {
                note(format_args!("skipped {}", about(path, "an empty directory")));
            }
        }
        Ok(tree)
    }

    /// The names of some of the [`digests`](Self::digests).
    pub fn names(&self, indices: &[usize]) -> Vec<Name> {
        indices.iter().map(|&index| self.entries[index].0.clone()).collect()
    }

    /// A digest of each entry's name and content.
    pub fn digests(&self) -> Result<Vec<Digest>, String> {
        let (root, total) = (shown(&self.root), self.entries.len());
        let (mut digests, mut buffer, mut noted) = (Vec::new(), vec![0; 1 << 16], Instant::now());
        note(format_args!("hashing {root}: {total} files"));
        for (name, entry) in &self.entries {
            digests
                .push(hash(name, entry, &mut buffer).map_err(|error| about(entry.path(), error))?);
            if noted.elapsed() > Duration::from_secs(1) {
                note(format_args!("hashing {root}: {} of {total}", digests.len()));
                noted = Instant::now();
            }
        }
        Ok(digests)
    }
}

fn hash(name: &[u8], entry: &DirEntry, buffer: &mut [u8]) -> io::Result<Digest> {
    // No name holds a zero byte, so it marks where the kind and the content start.
    let is_link = entry.file_type().is_symlink();
    let mut hasher = Sha256::new_with_prefix(name).chain_update([0, is_link.into()]);
    if is_link {
        let target = fs::read_link(entry.path())?;
        return Ok(hasher.chain_update(target.as_os_str().as_encoded_bytes()).finalize().into());
    }
    let mut file = File::open(entry.path())?;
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
    format!("{}: {problem}", shown(path))
}
