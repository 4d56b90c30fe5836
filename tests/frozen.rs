//! Bits and bytes that never change, on any CPU or in any release.

mod support;

#[test]
fn the_frozen_vectors_hold() {
    for (name, check) in support::frozen::CHECKS {
        check();
        println!("{name}: ok");
    }
}
