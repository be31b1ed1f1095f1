//! Shortens the command's start-up on Linux.

use std::env;
use std::path::Path;
use std::process::Command;

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    let setting = |name| env::var(name).unwrap_or_default();
    let is_usual = setting("TARGET").ends_with("-linux-gnu")
        && setting("TARGET") == setting("HOST")
        && !setting("CARGO_CFG_TARGET_FEATURE").contains("crt-static");
    // With the unwinder linked in, as `-static-libgcc` would have it, one library fewer is loaded.
    if is_usual && setting("RUSTC_LINKER").is_empty() && has_static_unwinder() {
        println!("cargo::rustc-link-lib=static:+whole-archive=gcc_eh");
    }
}

fn has_static_unwinder() -> bool {
    let output = Command::new("cc")
        .arg("-print-file-name=libgcc_eh.a")
        .output();
    output
        .is_ok_and(|output| Path::new(String::from_utf8_lossy(&output.stdout).trim()).is_absolute())
}
