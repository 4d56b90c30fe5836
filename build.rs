//! Turns the target into one `cfg` name for each backend that can be compiled for it.

use std::env;

fn main() {
    let target = |key: &str| env::var(format!("CARGO_CFG_TARGET_{key}")).unwrap_or_default();
    let (arch, features) = (target("ARCH"), target("FEATURE"));
    let has = |feature: &str| features.split(',').any(|enabled| enabled == feature);

    // Kernel and firmware targets turn SSE2 or NEON off: their vector registers are not ours.
    // The x86 backends also take a pointer and a `usize` for 64 bits, which x32's are not.
    let x86 = arch == "x86_64" && has("sse2") && target("POINTER_WIDTH") == "64";
    let neon = arch == "aarch64" && has("neon") && target("ENDIAN") == "little";

    println!("cargo::rerun-if-changed=build.rs");
    println!("cargo::rustc-check-cfg=cfg(fuzzing)");
    for (name, compiled) in [("avx512", x86), ("avx2", x86), ("neon", neon)] {
        println!("cargo::rustc-check-cfg=cfg(backend_{name})");
        if compiled {
            println!("cargo::rustc-cfg=backend_{name}");
        }
    }
}
