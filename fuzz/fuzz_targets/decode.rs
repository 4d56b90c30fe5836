//! The decoders of filters, sketches and seeds on raw bytes, directly and through serde. What
//! opens must scan as the reference does, and encode to itself.

#![no_main]

#[path = "../../tests/support/mod.rs"]
mod support;

use distbloom::Seed;
use libfuzzer_sys::fuzz_target;
use support::exchange::check_sketch_packet;
use support::properties::{check_packet, check_serde};
use support::random_digests;

fuzz_target!(|bytes: &[u8]| {
    let queries = random_digests(bytes.len() as u64, 70);
    check_packet(bytes, &queries);
    check_sketch_packet(bytes, &queries);
    check_serde(bytes, Seed::new(bytes).ok());

    // Few raw inputs have the right length. Mend the framing, so that all reach the kernels.
    if let [_, _, _, layout, probes, seed_len, unused, ..] = *bytes
        && let Some(bits_len @ 1..) = bytes.len().checked_sub(16 + usize::from(seed_len))
    {
        let bits = bits_len as u64 * 8 - u64::from(unused % 8);
        let header = [b'D', b'B', 1, layout % 3, probes, seed_len];
        check_packet(&[&header, &bits.to_le_bytes()[..5], &bytes[11..]].concat(), &queries);
    }
    if let part_len @ 1.. = bytes.len().saturating_sub(16) / 32 {
        let (header, fields) = (b"DS\x01\x00", &bytes[..16 + 32 * part_len]);
        let packet = [header, &(part_len as u32).to_le_bytes(), fields].concat();
        assert!(check_sketch_packet(&packet, &queries));
    }
});
