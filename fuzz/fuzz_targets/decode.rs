//! The decoder on raw bytes, then a scan and a round trip.

#![no_main]

#[path = "../../tests/support/mod.rs"]
mod support;

use libfuzzer_sys::fuzz_target;
use support::properties::check_packet;
use support::random_digests;

fuzz_target!(|bytes: &[u8]| {
    let queries = random_digests(bytes.len() as u64, 70);
    check_packet(bytes, &queries);

    // Few raw inputs have the right length. Mend the framing, so that all reach the kernels.
    if let [_, _, _, layout, probes, seed_len, unused, ..] = *bytes
        && let Some(bits_len @ 1..) = bytes.len().checked_sub(16 + usize::from(seed_len))
    {
        let bits = bits_len as u64 * 8 - u64::from(unused % 8);
        let header = [b'D', b'B', 1, layout % 3, probes, seed_len];
        check_packet(&[&header, &bits.to_le_bytes()[..5], &bytes[11..]].concat(), &queries);
    }
});
