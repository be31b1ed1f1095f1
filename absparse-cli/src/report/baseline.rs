//! The file that records the findings and unknowns which a team has accepted for now.
//!
//! It has one sorted line for each, with nothing that depends on the others, so that it merges well.

use std::collections::BTreeSet;
use std::path::Path;

use absparse::Position;
use absparse::display::visible;
use absparse_project::files::read_program;
use absparse_project::{Files, Notice, Rule, Severity};

use super::fingerprint::{Fingerprint, Fingerprints};
use super::{Outcome, Standing};
use crate::run::Result;

const HEADER: &str = "# absparse baseline, version ";
const VERSION: &str = "1";
/// What stands for a rule in the entry of a warning.
const UNREAD: &str = "unread";

/// A file, a rule and a fingerprint.
type Entry = (String, String, Fingerprint);

#[derive(Clone, Default)]
pub struct Baseline(BTreeSet<Entry>);

impl Baseline {
    /// All that would fail the strictest run: findings, unknowns and the warnings among `notices`.
    pub fn of(outcome: &Outcome<'_>, notices: &[Notice], files: &Files) -> Baseline {
        let mut entries = BTreeSet::from_iter(Baseline::warnings(notices, files));
        let mut add = |position: Position, rule: &Rule, fingerprint| {
            let file = visible(&outcome.sources.get(position.source).key);
            entries.insert((file, rule.name.to_owned(), fingerprint));
        };
        for spot in &outcome.hotspots {
            for finding in spot
                .findings
                .iter()
                .filter(|it| it.standing != Standing::Suppressed)
            {
                add(
                    spot.site.home_of(finding),
                    finding.rule,
                    finding.fingerprint,
                );
            }
            if let Some(reason) = &spot.reason {
                add(spot.site.position, Rule::unknown(), reason.fingerprint);
            }
        }
        Baseline(entries)
    }

    /// An entry for each warning, since that is about code that was not checked.
    fn warnings(notices: &[Notice], files: &Files) -> Vec<Entry> {
        let (mut fingerprints, rule) = (Fingerprints::default(), UNREAD);
        let entry = |notice: &Notice| {
            let file = notice
                .file
                .as_ref()
                .map(|name| files.key(name.as_ref()))
                .unwrap_or_default();
            let line = notice.spot.as_ref().map_or("", |spot| &spot.text);
            (
                visible(&file),
                rule.to_owned(),
                fingerprints.next(rule, &file, line),
            )
        };
        notices
            .iter()
            .filter(|notice| notice.severity == Severity::Warning)
            .map(entry)
            .collect()
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn render(&self) -> String {
        let lines = self
            .0
            .iter()
            .map(|(file, rule, hash)| format!("{file}\t{rule}\t{hash}\n"));
        format!("{HEADER}{VERSION}\n{}", String::from_iter(lines))
    }

    pub fn read(path: &Path) -> Result<Baseline> {
        let text = read_program(path)?;
        let fault = |line, message: &str| {
            let error = Notice::error(message).at(path, &text, Position::new(0, line, 1));
            error.help("`--write-baseline` writes it afresh")
        };
        let mut lines = (1..).zip(text.lines());
        match lines
            .next()
            .and_then(|(_, first)| first.strip_prefix(HEADER))
        {
            Some(VERSION) => {}
            Some(other) => {
                return Err(fault(
                    1,
                    &format!("this release cannot read version {other} of a baseline"),
                ));
            }
            None => {
                return Err(fault(
                    1,
                    &format!("a baseline starts with `{HEADER}{VERSION}`"),
                ));
            }
        }
        let entry = |line: &str| match Vec::from_iter(line.split('\t'))[..] {
            [file, rule, hash] => Some((file.to_owned(), rule.to_owned(), hash.parse().ok()?)),
            _ => None,
        };
        let entries = lines
            .filter(|(_, line)| !line.is_empty())
            .map(|(number, line)| {
                entry(line).ok_or_else(|| {
                    fault(
                        number,
                        "expected a file, a rule and a fingerprint, with tabs between",
                    )
                })
            });
        entries.collect::<Result<_>>().map(Baseline)
    }

    /// Sets aside what it records. An entry that matches nothing is stale if `covers` its file.
    pub fn apply(self, outcome: &mut Outcome<'_>, today: Baseline, covers: impl Fn(&str) -> bool) {
        let known: BTreeSet<_> = self.0.iter().map(|entry| entry.2).collect();
        for spot in &mut outcome.hotspots {
            for finding in spot
                .findings
                .iter_mut()
                .filter(|it| it.standing == Standing::Open)
            {
                if known.contains(&finding.fingerprint) {
                    finding.standing = Standing::Baselined;
                }
            }
            if let Some(reason) = &mut spot.reason {
                reason.is_baselined = known.contains(&reason.fingerprint);
            }
        }
        outcome.baseline = Usage {
            accepted_warnings: self
                .0
                .intersection(&today.0)
                .filter(|it| it.1 == UNREAD)
                .count(),
            covered: self
                .0
                .into_iter()
                .filter(|entry| covers(&entry.0))
                .collect(),
            today,
        };
    }
}

/// How a run compares with its baseline.
#[derive(Default)]
pub struct Usage {
    /// What the run would record.
    pub today: Baseline,
    /// The recorded entries that are about the named paths.
    covered: BTreeSet<Entry>,
    pub accepted_warnings: usize,
}

impl Usage {
    /// Adds that of another project, which may have the same baseline.
    pub fn add(&mut self, other: Usage) {
        self.today.0.extend(other.today.0);
        self.covered.extend(other.covered);
        self.accepted_warnings += other.accepted_warnings;
    }

    /// How many entries no longer match, and of how many.
    pub fn stale(&self) -> (usize, usize) {
        let stale = self.covered.difference(&self.today.0);
        (stale.count(), self.covered.len())
    }
}
