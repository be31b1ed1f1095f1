//! Links the command at a fixed address on Linux.
//!
//! A position-independent one must patch some 20,000 pointers, most of them in tables that a run
//! never reads, each time it starts. That is a sixth of the time of checking one query.

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    let has = |name, part| std::env::var(name).is_ok_and(|value| value.contains(part));
    if has("TARGET", "-linux-gnu") && !has("CARGO_CFG_TARGET_FEATURE", "crt-static") {
        println!("cargo::rustc-link-arg-bins=-no-pie");
    }
}
