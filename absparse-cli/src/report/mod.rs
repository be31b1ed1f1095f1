//! What a run found, and the ways to print it.

pub mod json;
pub mod sarif;
pub mod text;

use std::collections::BTreeMap;
use std::path::PathBuf;

use absparse::{FindingKind, FragmentContext, Position, Report, Step, Verdict};

use crate::files::Sources;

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
    pub suppressed: bool,
}

pub struct Reason {
    pub message: String,
    pub position: Position,
}

impl HotSpot {
    /// What has no position of its own gets the site's.
    pub fn new(
        site: Site,
        report: Report,
        is_suppressed: impl Fn(&absparse::Finding) -> bool,
    ) -> HotSpot {
        let findings = report.findings.into_iter().map(|finding| Finding {
            suppressed: is_suppressed(&finding),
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
        });
        HotSpot {
            findings: findings.collect(),
            reason,
            context: None,
            site,
        }
    }

    pub fn unknown(site: Site, message: String) -> HotSpot {
        let reason = Some(Reason {
            message,
            position: site.position,
        });
        HotSpot {
            site,
            findings: Vec::new(),
            reason,
            context: None,
        }
    }

    pub fn verdict(&self) -> Verdict {
        match (&self.findings[..], &self.reason) {
            ([_, ..], _) => Verdict::Invalid,
            ([], Some(_)) => Verdict::Unknown,
            ([], None) => Verdict::Valid,
        }
    }

    pub fn has_open_findings(&self) -> bool {
        self.findings.iter().any(|finding| !finding.suppressed)
    }

    /// What stood in the way, unless the hot spot fails in any case.
    pub fn obstacle(&self) -> Option<&Reason> {
        self.reason.as_ref().filter(|_| !self.has_open_findings())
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
}

/// What a run over source code leaves unchecked.
#[derive(Default)]
pub struct Coverage {
    /// The source files in other languages, by the name of the language.
    pub unread: BTreeMap<&'static str, Vec<PathBuf>>,
    /// How many files were only context, as vendored code or fixtures.
    pub vendored: usize,
}

impl Outcome<'_> {
    pub fn count(&self, verdict: Verdict) -> usize {
        self.hotspots
            .iter()
            .filter(|hotspot| hotspot.verdict() == verdict)
            .count()
    }

    /// Each fault once, with its shortest witness, in the order of files and lines.
    pub fn findings(&self) -> Vec<Shared<'_, Finding>> {
        let all = self
            .hotspots
            .iter()
            .flat_map(|spot| spot.findings.iter().map(|f| (f, &spot.site)));
        let mut all: Vec<_> = all.collect();
        all.sort_by_key(|(finding, _)| finding.witness.len());
        share(all, |f| {
            (
                self.sources.locate(f.position),
                f.kind,
                &f.message,
                f.suppressed,
            )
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
