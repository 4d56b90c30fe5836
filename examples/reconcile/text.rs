//! Writing to a terminal, whatever the names hold and whether or not anyone listens.

use std::fmt::Display;
use std::io::{self, Write};
use std::path::Path;

/// A line on standard error, which may be closed. It takes one write, so that the lines of a server
/// that shares the stream do not cut into it.
pub fn note(line: impl Display) {
    let _ = io::stderr().write_all(format!("{line}\n").as_bytes());
}

/// A name as plain text on one line, and as no other name. A backslash is doubled, and whatever is
/// not printable is written as in Rust: `\n`, `\u{1b}`, or `\xff` for a byte that is not UTF-8.
pub fn escaped(name: &[u8]) -> String {
    let mut text = String::new();
    for chunk in name.utf8_chunks() {
        // Quotes are plain enough as they are.
        for piece in chunk.valid().split_inclusive(['\'', '"']) {
            let unquoted = piece.trim_end_matches(['\'', '"']);
            text.extend(unquoted.escape_debug().chain(piece[unquoted.len()..].chars()));
        }
        text.extend(chunk.invalid().iter().map(|byte| format!("\\x{byte:02x}")));
    }
    text
}

pub fn shown(path: &Path) -> String {
    escaped(path.as_os_str().as_encoded_bytes())
}
