//! What a run found, and the ways to print it.

pub mod baseline;
mod fingerprint;
pub mod github;
pub mod json;
pub mod sarif;
pub mod text;

use std::collections::BTreeMap;
use std::path::PathBuf;

use absparse::display::Excerpt;
use absparse::{FindingKind, FragmentContext, Position, ReasonKind, Report, Step, Verdict};
use absparse_project::Rule;

use crate::files::Sources;
use fingerprint::{Fingerprint, Fingerprints};

/// A place whose strings must belong to a grammar.
#[derive(Clone)]
pub struct Site {
    pub name: String,
    pub position: Position,
    pub grammar: String,
    /// Whether it was found in source code, where unknowns are too common to list unasked.
    pub in_source_code: bool,
}

/// A site and its verdict.
pub struct HotSpot {
    pub site: Site,
    pub findings: Vec<Finding>,
    pub reason: Option<Reason>,
    /// For a valid fragment, the context in which it was proved.
    pub context: Option<FragmentContext>,
}

pub struct Finding {
    pub kind: FindingKind,
    pub message: String,
    pub position: Position,
    pub witness: String,
    pub offset: usize,
    pub length: usize,
    pub expected: Vec<String>,
    pub steps: Vec<Step>,
    pub rule: &'static Rule,
    pub fingerprint: Fingerprint,
    pub standing: Standing,
}

/// Whether a finding counts.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Standing {
    Open,
    /// A comment or the configuration sets it aside.
    Suppressed,
    Baselined,
}

impl Finding {
    /// The message, and the part of the witness around the fault.
    pub fn in_one_line(&self) -> String {
        let witness = Excerpt::new(&self.witness, self.offset..self.offset, 200);
        format!("{}, in: {}", self.message, witness.text)
    }

    /// The offending text.
    pub fn subject(&self) -> &str {
        self.witness
            .get(self.offset..self.offset + self.length)
            .unwrap_or_default()
    }
}

pub struct Reason {
    pub message: String,
    pub position: Position,
    /// It goes by the hot spot's line, so that it outlasts a change of obstacle.
    pub fingerprint: Fingerprint,
    pub is_baselined: bool,
}

impl HotSpot {
    /// What has no position of its own gets the site's.
    pub fn new(
        site: Site,
        report: Report,
        is_suppressed: impl Fn(&absparse::Finding) -> bool,
    ) -> HotSpot {
        let findings = report.findings.into_iter().map(|finding| Finding {
            standing: if is_suppressed(&finding) {
                Standing::Suppressed
            } else {
                Standing::Open
            },
            rule: Rule::of(&finding),
            fingerprint: Fingerprint::default(),
            kind: finding.kind,
            message: finding.message,
            position: finding.position.unwrap_or(site.position),
            witness: finding.witness,
            offset: finding.offset,
            length: finding.length,
            expected: finding.expected,
            steps: finding.steps,
        });
        let reason = report.reason.map(|reason| Reason {
            message: reason.message,
            position: reason.position.unwrap_or(site.position),
            fingerprint: Fingerprint::default(),
            is_baselined: false,
        });
        HotSpot {
            findings: findings.collect(),
            reason,
            context: None,
            site,
        }
    }

    pub fn unknown(site: Site, message: String) -> HotSpot {
        let reason = absparse::Reason::new(ReasonKind::Limit, message, None);
        HotSpot::new(site, Report::new(Vec::new(), Some(reason)), |_| false)
    }

    pub fn verdict(&self) -> Verdict {
        match (&self.findings[..], &self.reason) {
            ([_, ..], _) => Verdict::Invalid,
            ([], Some(_)) => Verdict::Unknown,
            ([], None) => Verdict::Valid,
        }
    }

    pub fn has_open_findings(&self) -> bool {
        self.findings
            .iter()
            .any(|finding| finding.standing == Standing::Open)
    }

    /// What stood in the way, unless the hot spot fails in any case or the baseline has it.
    pub fn obstacle(&self) -> Option<&Reason> {
        self.reason
            .as_ref()
            .filter(|reason| !reason.is_baselined && !self.has_open_findings())
    }
}

/// Something that is reported once, and the sites that share it.
pub struct Shared<'a, T> {
    pub item: &'a T,
    /// The first is the one that `item` comes from.
    pub sites: Vec<&'a Site>,
}

/// The result of `check` or `parse`.
pub struct Outcome<'s> {
    pub sources: &'s Sources,
    pub hotspots: Vec<HotSpot>,
    pub coverage: Coverage,
    pub baseline: Option<baseline::Usage>,
}

/// What a run over source code leaves unchecked.
#[derive(Default)]
pub struct Coverage {
    /// The source files in other languages, by the name of the language.
    pub unread: BTreeMap<&'static str, Vec<PathBuf>>,
    /// How many files were only context, as vendored code or fixtures.
    pub vendored: usize,
}

impl<'s> Outcome<'s> {
    /// Gives each finding and each unknown its fingerprint.
    pub fn new(sources: &'s Sources, mut hotspots: Vec<HotSpot>, coverage: Coverage) -> Self {
        let mut fingerprints = Fingerprints::default();
        let mut next = |rule: &Rule, at: Position| {
            let source = sources.get(at.source);
            fingerprints.next(
                rule.name,
                &source.key,
                source.line(at.line).unwrap_or_default(),
            )
        };
        let mut findings = Vec::new();
        for spot in &mut hotspots {
            findings.extend(&mut spot.findings);
            if let Some(reason) = &mut spot.reason {
                reason.fingerprint = next(Rule::unknown(), spot.site.position);
            }
        }
        let order = |a: &&mut Finding, b: &&mut Finding| {
            (a.position, a.rule.name, &a.message).cmp(&(b.position, b.rule.name, &b.message))
        };
        findings.sort_by(order);
        for same in findings.chunk_by_mut(|a, b| order(a, b).is_eq()) {
            let fingerprint = next(same[0].rule, same[0].position);
            same.iter_mut()
                .for_each(|finding| finding.fingerprint = fingerprint);
        }
        Outcome {
            sources,
            hotspots,
            coverage,
            baseline: None,
        }
    }

    /// The findings that count, each once.
    pub fn open_findings(&self) -> Vec<Shared<'_, Finding>> {
        self.findings(Standing::Open)
    }

    pub fn count(&self, verdict: Verdict) -> usize {
        self.hotspots
            .iter()
            .filter(|hotspot| hotspot.verdict() == verdict)
            .count()
    }

    /// Each fault once, with its shortest witness, in the order of files and lines.
    pub fn findings(&self, standing: Standing) -> Vec<Shared<'_, Finding>> {
        let all = self
            .hotspots
            .iter()
            .flat_map(|spot| spot.findings.iter().map(|f| (f, &spot.site)));
        let mut all: Vec<_> = all.filter(|(f, _)| f.standing == standing).collect();
        all.sort_by_key(|(finding, _)| finding.witness.len());
        share(all, |f| {
            (self.sources.locate(f.position), f.kind, &f.message)
        })
    }

    /// Each obstacle once, in the order of files and lines.
    pub fn obstacles(&self, wanted: impl Fn(&Site) -> bool) -> Vec<Shared<'_, Reason>> {
        let all = self.hotspots.iter().filter(|spot| wanted(&spot.site));
        let all = all.filter_map(|spot| Some((spot.obstacle()?, &spot.site)));
        share(all, |reason| {
            (self.sources.locate(reason.position), &reason.message)
        })
    }
}

fn share<'a, T, K: Ord>(
    all: impl IntoIterator<Item = (&'a T, &'a Site)>,
    key: impl Fn(&'a T) -> K,
) -> Vec<Shared<'a, T>> {
    let mut groups = BTreeMap::new();
    for (item, site) in all {
        let sites = Vec::new();
        groups
            .entry(key(item))
            .or_insert(Shared { item, sites })
            .sites
            .push(site);
    }
    groups.into_values().collect()
}

/// `text` as a JSON string, so that its ends and white space show.
pub fn quoted(text: &str) -> String {
    serde_json::Value::from(text).to_string()
}
