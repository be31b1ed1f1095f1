//! Runs compilers and the programs that they make.

use std::path::{Path, PathBuf};
use std::process::Command;

/// An empty folder to compile in.
pub fn workspace(name: &str) -> PathBuf {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join(name);
    let _ = std::fs::remove_dir_all(&folder);
    std::fs::create_dir_all(&folder).unwrap();
    folder
}

/// What a command prints; `None` if it is not installed.
pub fn output(command: &mut Command) -> Option<String> {
    let Ok(output) = command.output() else {
        eprintln!(
            "skipped: {} is not installed",
            command.get_program().display()
        );
        return None;
    };
    assert!(
        output.status.success(),
        "{}",
        String::from_utf8_lossy(&output.stderr)
    );
    Some(String::from_utf8(output.stdout).unwrap())
}
