//! Counts against those of Bison, when it is installed.

use std::path::{Path, PathBuf};
use std::process::Command;

use super::random::{self, Extras};
use super::*;
use crate::lr::Counts;

struct Bison {
    folder: PathBuf,
}

impl Bison {
    fn find(test: &str) -> Option<Self> {
        if Command::new("bison").arg("--version").output().is_err() {
            eprintln!("skipped: bison is not installed");
            return None;
        }
        let folder = std::env::temp_dir().join(format!("absparse-{test}-{}", std::process::id()));
        std::fs::create_dir_all(&folder).unwrap();
        Some(Self { folder })
    }

    /// The counts in Bison's report, if it reads the grammar.
    fn counts(&self, text: &[u8]) -> Option<Counts> {
        std::fs::write(self.folder.join("g.y"), text).unwrap();
        let report = self.folder.join("report");
        let _ = std::fs::remove_file(&report);
        // The report is written first. Without m4 there is no parser, which would take far longer.
        let mut bison = Command::new("bison");
        bison
            .current_dir(&self.folder)
            .env("LC_ALL", "C")
            .env("M4", "true");
        bison
            .args(["-Wnone", "--report=state", "--report-file=report", "g.y"])
            .output()
            .unwrap();
        let report = std::fs::read(report).ok()?;
        let (mut counts, mut section) = (Counts::default(), "");
        let report = String::from_utf8_lossy(&report);
        for line in report.lines().filter(|line| !line.is_empty()) {
            let words: Vec<&str> = line.split([' ', ',']).filter(|w| !w.is_empty()).collect();
            if !line.starts_with(' ') {
                section = line;
            }
            match words[..] {
                ["State", _] if section == line => counts.states += 1,
                ["State", _, "conflicts:", ref kinds @ ..] => {
                    for pair in kinds.chunks(2) {
                        *match pair[1] {
                            "shift/reduce" => &mut counts.shift_reduce,
                            _ => &mut counts.reduce_reduce,
                        } += pair[0].parse::<usize>().unwrap();
                    }
                }
                [number, ..] if section == "Grammar" && number.parse::<usize>().is_ok() => {
                    counts.rules += 1
                }
                _ => {}
            }
        }
        Some(counts)
    }
}

impl Drop for Bison {
    fn drop(&mut self) {
        let _ = std::fs::remove_dir_all(&self.folder);
    }
}

#[test]
fn counts_equal_bisons_on_random_grammars() {
    let Some(bison) = Bison::find("random") else {
        return;
    };
    let mut with_conflicts = 0;
    for seed in seeds(400) {
        let text = random::grammar(seed, Extras::All);
        let ours = build(&read(&text), Algorithm::Lalr);
        assert_eq!(Some(ours.counts), bison.counts(text.as_bytes()), "{text}");
        with_conflicts += usize::from(conflict_count(&ours) > 0);
    }
    assert!(with_conflicts > 100);
}

/// Every `.y` and `.yy` file in the folder that `ABSPARSE_YACC_FILES` names.
#[test]
fn counts_equal_bisons_on_given_files() {
    let Some(folder) = std::env::var_os("ABSPARSE_YACC_FILES") else {
        return eprintln!("skipped: ABSPARSE_YACC_FILES is not set");
    };
    let Some(bison) = Bison::find("files") else {
        return;
    };
    let entries = std::fs::read_dir(folder).unwrap();
    let mut paths: Vec<PathBuf> = entries.map(|entry| entry.unwrap().path()).collect();
    paths.retain(|path| path.extension().is_some_and(|e| e == "y" || e == "yy"));
    paths.sort();
    let agrees = |path: &Path| {
        let bytes = std::fs::read(path).unwrap();
        let theirs = bison.counts(&bytes);
        let ours = yacc::read(&String::from_utf8_lossy(&bytes))
            .map(|yacc| generate(&yacc.cfg, yacc.options).map(|generated| generated.counts));
        let same = matches!(ours, Ok(Ok(ours)) if Some(ours) == theirs);
        let ours = ours.map_err(|error| (error.range, error.message));
        eprintln!(
            "{}: {ours:?}{}",
            path.display(),
            if same {
                String::new()
            } else {
                format!(", Bison {theirs:?}")
            }
        );
        same || theirs.is_none()
    };
    paths.retain(|path| !agrees(path));
    assert!(paths.is_empty(), "{paths:?}");
}
