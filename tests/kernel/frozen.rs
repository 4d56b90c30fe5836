//! Bits and bytes that never change, on any CPU or in any release.

use crate::support::frozen::{CHECKS, LARGE_FILTERS};

fn run(is_wanted: fn(&str) -> bool) {
    for (name, check) in CHECKS.into_iter().filter(|(name, _)| is_wanted(name)) {
        check();
        println!("{name}: ok");
    }
}

#[test]
fn the_frozen_vectors_hold() {
    run(|name| name != LARGE_FILTERS);
}

/// A test of its own, so that a slow emulator can leave it out.
#[test]
fn so_do_those_of_large_filters() {
    run(|name| name == LARGE_FILTERS);
}
