//! The frozen vectors, on every backend that WebAssembly has. A failure traps.

mod host;
#[path = "../support/mod.rs"]
mod support;

use distbloom::Backend;

#[unsafe(no_mangle)]
extern "C" fn run() {
    host::print_panics();
    let best = if cfg!(target_feature = "simd128") { "portable" } else { "scalar" };
    assert_eq!(Backend::best().name(), best);
    host::print(&format!("backends {:?}, of which {best} is the best", Backend::available()));
    for (name, check) in support::frozen::CHECKS {
        check();
        host::print(&format!("{name}: ok"));
    }
}
