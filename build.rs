//! Turns the target into one `cfg` name for each family of backends that can be compiled for it,
//! and the profile into names for whether it is optimised, and whether for size. It also makes
//! the manual's pages ready for rustdoc.

use std::path::Path;
use std::{env, fs, io};

fn main() -> io::Result<()> {
    name_the_configuration();
    prepare_the_manual()
}

fn name_the_configuration() {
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
    // `Cargo.toml` has the same conditions for `pulp`, and the next for `wide`.
    let portable = !matches!(arch.as_str(), "x86" | "x86_64") || has("sse2");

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
}

/// Copies each page, with the name of its module.
fn prepare_the_manual() -> io::Result<()> {
    // Some tools copy only the sources, and only rustdoc needs the pages.
    let Ok(files) = fs::read_dir("docs") else { return Ok(()) };
    println!("cargo::rerun-if-changed=docs");
    let out = env::var_os("OUT_DIR").expect("Cargo sets it");
    for file in files {
        let name = file?.file_name().to_string_lossy().into_owned();
        if name.ends_with(".md") && !name.starts_with('.') {
            let page = fs::read_to_string(Path::new("docs").join(&name))?;
            let lines: io::Result<Vec<_>> = page.lines().map(for_rustdoc).collect();
            fs::write(Path::new(&out).join(name.replace('-', "_")), lines?.join("\n"))?;
        }
    }
    Ok(())
}

/// Rustdoc copies no images, so a chart takes the place of its link. A link to a page becomes one
/// to its module.
fn for_rustdoc(line: &str) -> io::Result<String> {
    if let Some((_, chart)) = line.strip_suffix(".svg)").and_then(|line| line.split_once("](")) {
        let chart = fs::read_to_string(format!("docs/{chart}.svg"))?.replace(['\r', '\n'], " ");
        return Ok(format!("<div style=\"overflow-x: auto\">{chart}</div>"));
    }
    let link = |part: &str| match part.split_once(".md") {
        Some((page, rest)) if page.chars().all(|c| c.is_ascii_lowercase() || c == '-') => {
            format!("crate::manual::{}{rest}", page.replace('-', "_"))
        }
        _ => part.to_owned(),
    };
    Ok(Vec::from_iter(line.split("](").map(link)).join("]("))
}
