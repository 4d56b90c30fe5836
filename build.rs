//! Turns the target into one `cfg` name for each family of backends that can be compiled for it,
//! and the profile into names for whether it is optimised, and whether for size. It reads no file.
//! `Cargo.toml` has the same conditions for the dependencies that each needs.

use std::env;

fn main() {
    let target = |key: &str| env::var(format!("CARGO_CFG_TARGET_{key}")).unwrap_or_default();
    let (arch, features) = (target("ARCH"), target("FEATURE"));
    let has = |feature: &str| features.split(',').any(|enabled| enabled == feature);

    // The native backends use assembly, which Miri cannot run, and pulp, which does not compile
    // under the `-C link-dead-code` of coverage tools.
    let is_set = |cfg: &str| env::var_os(format!("CARGO_CFG_{cfg}")).is_some();
    let native = !["MIRI", "TARPAULIN", "DISTBLOOM_PORTABLE"].into_iter().any(is_set);
    // Kernel and firmware targets turn SSE2 or NEON off: their vector registers are not ours.
    // The x86 backends also take a pointer and a `usize` for 64 bits, which x32's are not.
    let x86 = native && arch == "x86_64" && has("sse2") && target("POINTER_WIDTH") == "64";
    let neon = native && arch == "aarch64" && has("neon") && target("ENDIAN") == "little";
    // Where the vector code of our dependencies is wrong, or does not compile.
    let has_broken_vectors = match arch.as_str() {
        "aarch64" => target("ENDIAN") == "big",
        "arm" => has("neon"),
        "wasm64" => has("simd128"),
        _ => false,
    };
    let lacks_sse2 = matches!(arch.as_str(), "x86" | "x86_64") && !has("sse2");
    let portable = !has_broken_vectors && !lacks_sse2;

    println!("cargo::rerun-if-changed=build.rs");
    println!("cargo::rustc-check-cfg=cfg(fuzzing)");
    // Forced inlining makes the kernels fast, but without the optimiser it only bloats the stack.
    println!("cargo::rustc-check-cfg=cfg(optimised)");
    let level = env::var("OPT_LEVEL").unwrap_or_else(|_| "0".into());
    if level != "0" {
        println!("cargo::rustc-cfg=optimised");
    }
    // For size, the compiler inlines next to nothing by itself.
    println!("cargo::rustc-check-cfg=cfg(for_size, for_least_size)");
    if level == "s" || level == "z" {
        println!("cargo::rustc-cfg=for_size");
    }
    if level == "z" {
        println!("cargo::rustc-cfg=for_least_size");
    }
    for (name, compiled) in [("x86", x86), ("neon", neon), ("portable", portable)] {
        println!("cargo::rustc-check-cfg=cfg(backend_{name})");
        if compiled {
            println!("cargo::rustc-cfg=backend_{name}");
        }
    }
    println!("cargo::rustc-check-cfg=cfg(plain_xxh3)");
    if has_broken_vectors {
        println!("cargo::rustc-cfg=plain_xxh3");
    }
}
