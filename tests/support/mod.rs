//! What the test programs share.

#![allow(dead_code, reason = "each test program uses only a part")]

#[path = "../../examples/udp/asking.rs"]
pub mod asking;
pub mod differential;
pub mod exchange;
pub mod frozen;
pub mod gossip;
pub mod links;
pub mod live;
pub mod mesh;
pub mod packets;
pub mod party;
pub mod peer;
pub mod properties;
pub mod reference;
pub mod reference_gossip;
pub mod reference_ids;
pub mod reference_packets;
pub mod scene;
pub mod search;
pub mod star;

use distbloom::{Digest, Layout};

pub const LAYOUTS: [Layout; 3] = [Layout::Classic, Layout::Blocked, Layout::Paper];

/// The same digests on every platform.
pub fn random_digests(seed: u64, count: usize) -> Vec<Digest> {
    let mut rng = fastrand::Rng::with_seed(seed);
    (0..count).map(|_| bytemuck::cast([(); 4].map(|()| rng.u64(..).to_le_bytes()))).collect()
}

/// The digests, squeezed into so many 256ths of their range. That wraps around at its end.
pub fn in_range(digests: &[Digest], first: u32, width: u32) -> Vec<Digest> {
    let squeeze = |mut digest: Digest| {
        let leading = u32::from_be_bytes(digest.as_chunks().0[0]) / 256 * width;
        digest[..4].copy_from_slice(&leading.wrapping_add(first << 24).to_be_bytes());
        digest
    };
    digests.iter().copied().map(squeeze).collect()
}

/// Says so on standard error itself, which the test harness does not capture.
pub fn skipped(what: impl std::fmt::Display) {
    use std::io::Write;
    let _ = std::io::stderr().write_all(format!("skipped: {what}\n").as_bytes());
}

/// Tests that map gigabytes hold this, so that one cannot take the address space of another.
pub fn large_turn() -> std::sync::MutexGuard<'static, ()> {
    static TURN: std::sync::Mutex<()> = std::sync::Mutex::new(());
    TURN.lock().unwrap_or_else(std::sync::PoisonError::into_inner)
}

pub fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

pub fn unhex(text: &str) -> Vec<u8> {
    (0..text.len()).step_by(2).map(|i| u8::from_str_radix(&text[i..i + 2], 16).unwrap()).collect()
}

/// The digests of `name-0`, `name-1` and so on.
pub fn named_digests(hash: fn(&[u8]) -> Digest, name: &str, count: u64) -> Vec<Digest> {
    (0..count).map(|i| hash(format!("{name}-{i}").as_bytes())).collect()
}

pub fn json_lines(text: &str) -> Vec<serde_json::Value> {
    let lines: Vec<_> = text.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    assert!(!lines.is_empty());
    lines
}
