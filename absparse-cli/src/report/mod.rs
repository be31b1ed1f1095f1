//! What a run found, and the ways to print it.

pub mod baseline;
mod fingerprint;
pub mod github;
pub mod json;
pub mod sarif;
pub mod text;

use std::collections::BTreeMap;
use std::ops::Range;
use std::path::PathBuf;

use absparse::display::Excerpt;
use absparse::{FindingKind, FragmentContext, Position, ReasonKind, Repair, Report, Step, Verdict};
use absparse_project::{Assumption, Covered, Rule};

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
    pub is_page: bool,
}

impl Site {
    /// A place in the file under which a baseline keeps a finding. Each query that sends a faulty
    /// text is a fault of its own, but not each page that includes one.
    fn home_of(&self, finding: &Finding) -> Position {
        if self.is_page {
            finding.position
        } else {
            self.position
        }
    }
}

/// A site and its verdict.
pub struct HotSpot {
    pub site: Site,
    pub findings: Vec<Finding>,
    pub reason: Option<Reason>,
    /// If it is unknown, assumptions under which it is proved.
    pub given: Vec<Assumption>,
    /// For a valid fragment, the context in which it was proved.
    pub context: Option<FragmentContext>,
    pub covered: Covered,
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
    pub repairs: Vec<Repair>,
    pub rule: &'static Rule,
    pub fingerprint: Fingerprint,
    pub standing: Standing,
    /// The assumptions that it rests on.
    pub given: Vec<Assumption>,
}

/// Whether a finding counts.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Standing {
    Open,
    /// A comment or the configuration sets it aside.
    Suppressed,
    Baselined,
}

/// Reads a step such as "`x` stands for the value of `$a`".
fn stands_for(step: &Step) -> Option<(&str, &str)> {
    let (stand_in, what) = step.note.strip_prefix('`')?.split_once("` stands for ")?;
    let code = what
        .split_once('`')
        .and_then(|(_, rest)| rest.rsplit_once('`'));
    Some((stand_in, code.map_or("…", |(code, _)| code)))
}

impl Finding {
    /// The message, and the part of the witness around the fault.
    pub fn in_one_line(&self) -> String {
        let (witness, span) = self.readable();
        let witness = Excerpt::new(&witness, span.start..span.start, 200).text;
        match Assumption::in_words(&self.given).as_str() {
            "" => format!("{}, in: {witness}", self.message),
            given => format!("{}, in: {witness} (if {given})", self.message),
        }
    }

    /// The witness with `⟨code⟩` in place of what stands in for opaque text, and the fault's span in it.
    pub fn readable(&self) -> (String, Range<usize>) {
        let (mut text, mut span) = (self.witness.clone(), self.offset..self.offset + self.length);
        for step in self.steps.iter().rev() {
            let Some((stand_in, code)) = stands_for(step) else {
                continue;
            };
            let (own, shown) = (
                step.offset..step.offset + stand_in.len(),
                format!("⟨{code}⟩"),
            );
            let is_at_fault = own.start < span.end && span.start < own.end;
            if text.get(own.clone()) == Some(stand_in) && !is_at_fault {
                if own.end <= span.start {
                    span = span.start + shown.len() - own.len()..span.end + shown.len() - own.len();
                }
                text.replace_range(own, &shown);
            }
        }
        (text, span)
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
            given: Vec::new(),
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
            repairs: finding.repairs,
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
            given: Vec::new(),
            context: None,
            covered: Covered::default(),
            site,
        }
    }

    pub fn unknown(site: Site, message: String) -> HotSpot {
        let reason = absparse::Reason::new(ReasonKind::Limit, message, None);
        HotSpot::new(site, Report::new(Vec::new(), Some(reason)), |_| false)
    }

    /// The same, where its sources come after `first` others.
    pub fn renumbered(mut self, first: u32) -> HotSpot {
        let findings = self.findings.iter_mut().flat_map(|finding| {
            let steps = finding.steps.iter_mut().flat_map(|it| &mut it.position);
            let repairs = finding.repairs.iter_mut().map(|it| &mut it.position);
            let given = finding.given.iter_mut().map(|it| &mut it.position);
            steps
                .chain(repairs)
                .chain(given)
                .chain([&mut finding.position])
        });
        let reason = self.reason.iter_mut().map(|it| &mut it.position);
        let given = self.given.iter_mut().map(|it| &mut it.position);
        for position in findings
            .chain(reason)
            .chain(given)
            .chain([&mut self.site.position])
        {
            position.source += first;
        }
        self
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

/// An assumption, and the hot spots that it proves alone, and alone or with others.
pub struct Ranked<'a> {
    pub assumption: &'a Assumption,
    pub alone: usize,
    pub in_all: usize,
}

/// The result of `check` or `parse`.
pub struct Outcome<'s> {
    pub sources: &'s Sources,
    pub hotspots: Vec<HotSpot>,
    pub coverage: Coverage,
    pub baseline: baseline::Usage,
}

/// What a run over source code leaves unchecked.
#[derive(Default)]
pub struct Coverage {
    /// The source files in other languages, by the name of the language.
    pub unread: BTreeMap<&'static str, Vec<PathBuf>>,
    /// How many files were only context, as vendored code or fixtures.
    pub vendored: usize,
    /// The literals that look like queries but reach no hot spot, and whether to list them.
    pub stray: Vec<Position>,
    pub lists_stray: bool,
}

impl Coverage {
    /// Adds that of a project whose sources come after `first` others.
    pub fn add(&mut self, other: Coverage, first: u32) {
        for (language, files) in other.unread {
            self.unread.entry(language).or_default().extend(files);
        }
        let renumbered = |at: &Position| Position::new(at.source + first, at.line, at.column);
        self.stray.extend(other.stray.iter().map(renumbered));
        self.vendored += other.vendored;
        self.lists_stray |= other.lists_stray;
    }
}

impl<'s> Outcome<'s> {
    /// Gives each finding and each unknown its fingerprint.
    pub fn new(sources: &'s Sources, mut hotspots: Vec<HotSpot>, coverage: Coverage) -> Self {
        let mut fingerprints = Fingerprints::default();
        let mut next = |rule: &Rule, home: Position, at: Position| {
            let line = sources.get(at.source).line(at.line).unwrap_or_default();
            fingerprints.next(rule.name, &sources.get(home.source).key, line)
        };
        let mut findings = Vec::new();
        for HotSpot {
            site,
            findings: own,
            reason,
            ..
        } in &mut hotspots
        {
            findings.extend(own.iter_mut().map(|it| (site.home_of(it), it)));
            if let Some(reason) = reason {
                reason.fingerprint = next(Rule::unknown(), site.position, site.position);
            }
        }
        type Placed<'a> = (Position, &'a mut Finding);
        let order = |(x, a): &Placed<'_>, (y, b): &Placed<'_>| {
            (a.position, a.rule.name, x, &a.message).cmp(&(b.position, b.rule.name, y, &b.message))
        };
        findings.sort_by(order);
        for same in findings.chunk_by_mut(|a, b| order(a, b).is_eq()) {
            let fingerprint = next(same[0].1.rule, same[0].0, same[0].1.position);
            same.iter_mut()
                .for_each(|it| it.1.fingerprint = fingerprint);
        }
        Outcome {
            sources,
            hotspots,
            coverage,
            baseline: baseline::Usage::default(),
        }
    }

    /// How many unknown hot spots are proved under assumptions.
    pub fn count_given(&self) -> usize {
        self.hotspots
            .iter()
            .filter(|it| !it.given.is_empty())
            .count()
    }

    /// The assumptions, those that prove the most first.
    pub fn ranking(&self) -> Vec<Ranked<'_>> {
        let mut ranked = BTreeMap::new();
        for spot in &self.hotspots {
            for assumption in &spot.given {
                let entry = ranked.entry((&assumption.subject, assumption.is.name));
                let entry = entry.or_insert(Ranked {
                    assumption,
                    alone: 0,
                    in_all: 0,
                });
                entry.alone += usize::from(spot.given.len() == 1);
                entry.in_all += 1;
            }
        }
        let mut ranked = Vec::from_iter(ranked.into_values());
        ranked.sort_by_key(|it| std::cmp::Reverse((it.in_all, it.alone)));
        ranked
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
