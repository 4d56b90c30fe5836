//! What the test programs share.

#![allow(dead_code, reason = "each test program uses only a part")]

pub mod differential;
pub mod reference;

use distbloom::{Digest, Layout};

pub const LAYOUTS: [Layout; 3] = [Layout::Classic, Layout::Blocked, Layout::Paper];

/// The same digests on every platform.
pub fn random_digests(seed: u64, count: usize) -> Vec<Digest> {
    let mut rng = fastrand::Rng::with_seed(seed);
    (0..count).map(|_| bytemuck::cast([(); 4].map(|()| rng.u64(..).to_le_bytes()))).collect()
}

pub fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}
