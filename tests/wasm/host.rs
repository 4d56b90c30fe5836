//! What `scripts/wasm` gives a module, which has neither output nor a clock of its own.

#![allow(dead_code, reason = "the tests need no clock")]

#[link(wasm_import_module = "host")]
unsafe extern "C" {
    safe fn print_line(text: *const u8, len: usize);
    pub safe fn milliseconds() -> f64;
}

pub fn print(line: &str) {
    print_line(line.as_ptr(), line.len());
}

pub fn print_panics() {
    std::panic::set_hook(Box::new(|panic| print(&panic.to_string())));
}
