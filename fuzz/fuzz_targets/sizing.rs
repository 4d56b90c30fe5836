//! Sizing on raw numbers.

#![no_main]

#[path = "../../tests/support/mod.rs"]
mod support;

use distbloom::{Params, Sharding, rounds_needed};
use libfuzzer_sys::fuzz_target;
use support::LAYOUTS;
use support::properties::{check_for_bytes, check_for_rate};

fuzz_target!(|input: (u8, [u8; 2], usize, u64, u32, f64, f64)| {
    let (layout, shifts, items, size, probes, rate, confidence) = input;
    let layout = LAYOUTS[usize::from(layout) % LAYOUTS.len()];
    // Raw numbers are nearly all huge, and raw floats nearly all out of range.
    let (items, size) = (items.wrapping_shr(shifts[0].into()), size.wrapping_shr(shifts[1].into()));
    let likely_rate = 0.5_f64.powf(f64::from(probes % 66_000) / 1e3);

    for rate in [rate, likely_rate] {
        check_for_rate(layout, items, rate);
        let _ = Sharding::new(layout, size as usize, rate);
        if let Ok(rounds) = rounds_needed(rate, items, confidence) {
            assert_eq!(rounds == 0, items == 0);
        }
        for params in
            [Params::paper(items, rate), Params::new(layout, size, probes)].into_iter().flatten()
        {
            assert!((1..=Params::MAX_BITS).contains(&params.bits()));
            assert!((1..=Params::MAX_PROBES).contains(&params.probes()));
            assert!((0.0..=1.0).contains(&params.rate(items)), "{params:?} with {items}");
        }
    }
    check_for_bytes(layout, items, size as usize);
});
