//! Bits and bytes that never change, on any CPU or in any release.

#[test]
fn the_frozen_vectors_hold() {
    for (name, check) in crate::support::frozen::CHECKS {
        check();
        println!("{name}: ok");
    }
}

#[test]
fn so_do_those_of_large_filters() {
    crate::support::frozen::large_filters();
}
