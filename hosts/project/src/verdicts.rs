//! From hot spots to verdicts.

use absparse_runtime::{
    Checker, Finding, FindingKind, FragmentContext, Reason, ReasonKind, Report, Verdict,
};
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use crate::assumptions::{Assumption, Inference, grounds, infer};
use crate::dialects::{Audience, Engines, is_plain_slip, note_misspelling, written_slips};
use crate::pages::Pages;
use crate::project::{Goal, Job, Progress};
use crate::{Covered, Hotspot, Method, Project, Prover, isolate};

/// A hot spot and its verdict.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Checked<'p> {
    /// The hot spot.
    pub hotspot: &'p Hotspot,
    /// The name of its grammar. Of several, it is the one that gives the worst verdict.
    pub grammar: &'p str,
    /// Its findings, also the suppressed ones, and what stood in the way.
    pub report: Report,
    /// If it is unknown, assumptions under which it is proved; otherwise none.
    pub given: Vec<Assumption>,
    /// For each finding, the assumptions that it rests on.
    pub grounds: Vec<Vec<Assumption>>,
    /// For a valid fragment, the context in which it was proved.
    pub context: Option<FragmentContext>,
    /// What the verdict covers beyond syntax and injection.
    pub covered: Covered,
}

impl<'p> Checked<'p> {
    fn new(hotspot: &'p Hotspot, grammar: &'p str, report: Report) -> Self {
        let grounds = vec![Vec::new(); report.findings.len()];
        Self {
            hotspot,
            grammar,
            report,
            given: Vec::new(),
            grounds,
            context: None,
            covered: Covered::default(),
        }
    }

    fn take(&mut self, inference: Option<Inference>) {
        match inference {
            Some(Inference::Proved(given)) if self.report.findings.is_empty() => self.given = given,
            Some(Inference::Faults(findings, given)) => {
                for finding in findings {
                    self.add(finding, given.clone());
                }
            }
            Some(Inference::Stuck(reason)) => self.report.reason = Some(reason),
            _ => {}
        }
    }

    /// Adds the verdict of the same call for another driver.
    fn merge(self, other: Self) -> Self {
        let rank = |checked: &Self| match checked.report.verdict {
            Verdict::Valid => 0,
            Verdict::Unknown if !checked.given.is_empty() => 1,
            Verdict::Unknown => 2,
            Verdict::Invalid => 3,
        };
        let (mut worse, better) = if rank(&other) > rank(&self) {
            (other, self)
        } else {
            (self, other)
        };
        worse.covered.names &= better.covered.names;
        worse.covered.binds &= better.covered.binds;
        if !worse.given.is_empty() {
            worse.given.extend(better.given);
            worse.given.sort();
            worse
                .given
                .dedup_by(|a, b| (&a.subject, a.is.name) == (&b.subject, b.is.name));
        }
        for (finding, grounds) in better.report.findings.into_iter().zip(better.grounds) {
            worse.add(finding, grounds);
        }
        worse
    }

    fn add(&mut self, finding: Finding, grounds: Vec<Assumption>) {
        // Two engines may notice one slip at different tokens.
        let is_same = |own: &Finding| {
            (own.kind, own.position) == (finding.kind, finding.position)
                || !own.repairs.is_empty() && own.repairs == finding.repairs
        };
        if !self.report.findings.iter().any(is_same) {
            self.report.findings.push(finding);
            self.report.verdict = Verdict::Invalid;
            self.given.clear();
            self.grounds.push(grounds);
        }
    }
}

/// What checks the hot spots of one project.
struct Judge<'p, 'g> {
    project: &'p Project,
    provers: FxHashMap<Goal<'p>, Prover<'g>>,
    pages: Pages<'p>,
    method: Method,
}

impl Project {
    /// The verdicts, in the order of files and lines. A call that reaches several drivers comes
    /// once. If absparse fails on one hot spot, that one is unknown.
    ///
    /// `checker` is asked once for each grammar, with the first hot spot that needs it. The hot
    /// spots for which it gives none are left out.
    pub fn check<'p, 'g>(
        &'p self,
        method: Method,
        mut checker: impl FnMut(&Hotspot, Goal<'_>) -> Option<Checker<'g>>,
        progress: Progress<'_>,
    ) -> Vec<Checked<'p>> {
        let mut checkers = FxHashMap::default();
        for (hotspot, goal) in self.hotspots() {
            if let Some(goal) = goal {
                checkers
                    .entry(goal)
                    .or_insert_with(|| checker(hotspot, goal));
            }
        }
        if let Some(part) = self.code.parts.first() {
            checkers.entry(HTML).or_insert_with(|| checker(part, HTML));
        }
        for (name, parser) in Engines::ALL.parsers() {
            checkers.entry((name, None)).or_insert(Some(parser));
        }
        let prover = |(goal, checker): (Goal<'p>, Option<_>)| {
            Some((goal, Prover::new(checker?, method).for_engine(goal.0)))
        };
        let provers = checkers.into_iter().filter_map(prover).collect();
        let judge = Judge {
            project: self,
            provers,
            pages: Pages::new(&self.code.sources, method),
            method,
        };

        let position = |job: &Job| self.code.hotspots[job.index].position;
        let is_one_call = |a: &Job, b: &Job| {
            position(a) == position(b) && a.audience.is_some() && b.audience.is_some()
        };
        let calls: Vec<_> = self.jobs.chunk_by(is_one_call).collect();
        let checked = calls
            .par_iter()
            .with_max_len(1)
            .map(|&jobs| judge.call(jobs));
        let mut checked = checked
            .inspect(|_| progress(calls.len()))
            .flatten()
            .collect();
        if judge.provers.contains_key(&HTML) {
            judge.add_parts(&mut checked);
        }
        checked
    }
}

impl<'p> Judge<'p, '_> {
    /// The worst verdict of one call, which has a job for each driver that it reaches.
    fn call(&self, jobs: &'p [Job]) -> Option<Checked<'p>> {
        let project = self.project;
        let engine = |job: &Job| Engines::named(&job.audience.as_ref()?.dialect);
        let mut drivers: Engines = jobs.iter().filter_map(engine).collect();
        if jobs.len() > 1 {
            let branch = project
                .reader()
                .branch(project.code.hotspots[jobs[0].index].position);
            drivers = if drivers.meets(branch) {
                drivers & branch
            } else {
                drivers
            };
        }
        let live = jobs
            .iter()
            .filter(|job| engine(job).is_none_or(|own| own.meets(drivers)));
        let check = |job: &'p Job| {
            let (hotspot, goal) = (&project.code.hotspots[job.index], project.goal(job)?);
            let prover = self.provers.get(&goal)?;
            let judge = |hotspot: &Hotspot, prover: &Prover<'_>, context: &mut Option<_>| {
                let report = prove(hotspot, prover, context);
                let Some(audience) = &job.audience else {
                    return match goal.0 == HTML.0 {
                        true => self.pages.confirm(hotspot, report),
                        false => report,
                    };
                };
                // A call that reaches several drivers is often given each one's own text.
                let rivals = audience.rivals | drivers & !engine(job).unwrap_or_default();
                let report = self.excuse(
                    hotspot,
                    &Audience {
                        rivals,
                        ..audience.clone()
                    },
                    report,
                );
                self.confirm(hotspot, audience, report)
            };
            let checked = isolate(|| {
                let mut checked = self.verdict(hotspot, goal.0, prover, &judge);
                if job.audience.is_some() && self.method.semantic && !self.method.fragment {
                    let (sources, report) = (&project.code.sources, &mut checked.report);
                    checked.covered = project.schemas.check(hotspot, goal.0, sources, report);
                    checked.grounds.resize(report.findings.len(), Vec::new());
                    checked.given.retain(|_| report.findings.is_empty());
                }
                checked
            });
            let failed =
                |panic| Checked::new(hotspot, goal.0, unknown(hotspot, ReasonKind::Limit, panic));
            Some(checked.unwrap_or_else(failed))
        };
        live.filter_map(check).reduce(Checked::merge)
    }

    /// The verdict that `judge` gives, with the assumptions that would settle it.
    fn verdict(
        &self,
        hotspot: &'p Hotspot,
        grammar: &'p str,
        prover: &Prover<'_>,
        judge: &dyn Fn(&Hotspot, &Prover<'_>, &mut Option<FragmentContext>) -> Report,
    ) -> Checked<'p> {
        let sources = &self.project.code.sources;
        // Most templates have assumptions, so for them this is the check that counts.
        let is_template = crate::assumptions::is_template(hotspot, sources);
        let trial = &prover.within(if is_template {
            TEMPLATE_BUDGET
        } else {
            TRIAL_BUDGET
        });
        let infer = || {
            infer(hotspot, sources, &self.project.code.claims, |it| {
                judge(it, trial, &mut None)
            })
        };
        // What is proved under assumptions has no fault, and a proof is quicker than a search.
        let obstacle = hotspot.obstacle();
        let inference = obstacle.is_some().then(infer);
        if let Some(Some(Inference::Proved(given))) = inference {
            let report = Report::new(Vec::new(), obstacle);
            return Checked {
                given,
                ..Checked::new(hotspot, grammar, report)
            };
        }
        if let Some(Some(Inference::Faults(faults, _))) = &inference
            && is_template
            && !faults.is_empty()
            && !hotspot.taint().0
        {
            let mut checked =
                Checked::new(hotspot, grammar, Report::new(Vec::new(), obstacle.clone()));
            self.add_faults(&mut checked, hotspot, faults.clone());
            return checked;
        }
        let (search, mut context) = (prover.within(SEARCH_BUDGET), None);
        let report = judge(
            hotspot,
            if obstacle.is_some() { &search } else { prover },
            &mut context,
        );
        let mut checked = Checked::new(hotspot, grammar, report);
        checked.context = context.filter(|_| checked.report.is_valid());
        // Assumptions lift no other obstacle, and find no further faults in a page.
        let (is_page, report) = (grammar == HTML.0, &checked.report);
        let is_opaque = report.reason.as_ref().is_some_and(|it| {
            it.kind == ReasonKind::Opaque
                || it.kind == ReasonKind::Approximation && !is_page && report.findings.is_empty()
        });
        if let Some(inference) = inference {
            checked.take(inference);
        } else if is_opaque && (!is_page || report.findings.is_empty()) {
            checked.take(infer());
        }
        let is_hidden = checked.report.reason.is_some() && checked.given.is_empty();
        if is_page && (is_hidden || !checked.report.findings.is_empty() && hotspot.taint().0) {
            self.add_faults(&mut checked, hotspot, self.pages.faults(hotspot));
        }
        let has_syntax = checked
            .report
            .findings
            .iter()
            .any(|it| it.kind == FindingKind::Syntax);
        if is_hidden && !has_syntax && matches!(hotspot.target, crate::Target::Query(_)) {
            for slip in written_slips(hotspot, sources, trial) {
                checked.add(slip, Vec::new());
            }
        }
        checked
    }

    fn add_faults(&self, checked: &mut Checked<'p>, page: &Hotspot, faults: Vec<Finding>) {
        for finding in faults {
            let grounds = match finding.kind {
                FindingKind::Syntax => grounds(page, &finding, &self.project.code.sources),
                _ => Vec::new(),
            };
            checked.add(finding, grounds);
        }
    }

    /// Adds the faults of each file's parts to its page. A file that is no page is a hot spot only
    /// if they have some.
    fn add_parts(&self, all: &mut Vec<Checked<'p>>) {
        let project = self.project;
        let parts = project.code.parts.par_iter().with_max_len(1);
        let faults = |part| {
            (
                part,
                isolate(|| self.pages.faults(part)).unwrap_or_default(),
            )
        };
        let faults: Vec<_> = parts
            .filter(|it| project.reports(it.position))
            .map(faults)
            .collect();
        // A fault that a page has too is worded as there, so that it is reported once.
        let pages = all.iter().filter(|it| it.grammar == HTML.0);
        let known: FxHashMap<_, Finding> = (pages.flat_map(|it| &it.report.findings))
            .map(|it| ((it.kind, it.position), it.clone()))
            .collect();
        for (part, mut faults) in faults.into_iter().filter(|it| !it.1.is_empty()) {
            for own in &mut faults {
                if let Some(same) = known.get(&(own.kind, own.position)) {
                    own.message.clone_from(&same.message);
                    own.rule.clone_from(&same.rule);
                }
            }
            let start = all.partition_point(|it| it.hotspot.position < part.position);
            let mut there = all[start..]
                .iter()
                .take_while(|it| it.hotspot.position == part.position);
            let page = there.position(|it| it.hotspot.target == part.target);
            if page.is_none() {
                all.insert(
                    start,
                    Checked::new(part, HTML.0, Report::new(Vec::new(), None)),
                );
            }
            let checked = &mut all[start + page.unwrap_or(0)];
            self.add_faults(checked, part, faults);
        }
    }

    /// The report without the syntax errors that may be right for another engine.
    fn excuse(&self, hotspot: &Hotspot, audience: &Audience, mut report: Report) -> Report {
        let mut reason = None;
        let parser = Engines::named(&audience.dialect).and_then(|own| own.parsers().next());
        for finding in report
            .findings
            .iter_mut()
            .filter(|it| it.kind == FindingKind::Syntax)
        {
            if let Some((_, parser)) = parser {
                note_misspelling(finding, parser);
            }
        }
        report.findings.retain(|finding| {
            let reader = self.project.reader();
            let is_slip = || parser.is_some_and(|it| is_plain_slip(finding, it.1));
            let excuse = match finding.kind {
                FindingKind::Syntax if hotspot.is_guess && !is_slip() => Some(NOT_SEEN.to_owned()),
                FindingKind::Syntax => reader
                    .excuse(hotspot, audience, finding)
                    .map(|why| format!("{why}; {NAME_IT}")),
                _ => None,
            };
            let Some(excuse) = excuse else {
                return true;
            };
            let (dialect, fault) = (&audience.dialect, &finding.message);
            let message = format!("it fails as {dialect} ({fault}) but {excuse}");
            reason.get_or_insert(Reason::new(
                ReasonKind::Unsupported,
                message,
                Some(hotspot.position),
            ));
            false
        });
        Report::new(report.findings, reason.or(report.reason))
    }

    /// The report, unless it is a proof that fails for another engine of the audience.
    fn confirm(&self, hotspot: &Hotspot, audience: &Audience, report: Report) -> Report {
        if !report.is_valid() {
            return report;
        }
        let rivals = if hotspot.has_escaping() {
            audience.rivals
        } else {
            Engines::NONE
        };
        for (one, engine) in (audience.peers | rivals).members() {
            let Some(prover) = self.provers.get(&(engine.name, None)) else {
                continue;
            };
            let other = prove(hotspot, prover, &mut None);
            let has = |kind| other.findings.iter().any(|finding| finding.kind == kind);
            let is_loose = other
                .reason
                .as_ref()
                .is_some_and(|it| it.kind == ReasonKind::Opaque);
            // What a rival cannot parse was not meant for it.
            let breaks_escaping =
                (has(FindingKind::Injection) || is_loose) && !has(FindingKind::Syntax);
            if !other.is_valid() && (audience.peers.meets(one) || breaks_escaping) {
                let fault = other.findings.first().map(|finding| &finding.message);
                let fault = fault.or(other.reason.as_ref().map(|reason| &reason.message));
                let (dialect, other, fault) = (
                    &audience.dialect,
                    engine.name,
                    fault.map_or("", String::as_str),
                );
                let message =
                    format!("it is proved as {dialect} but not as {other} ({fault}); {NAME_IT}");
                return unknown(hotspot, ReasonKind::Unsupported, message);
            }
        }
        report
    }
}

/// The steps for a proof under assumptions. Several are tried, and failing costs only a hint.
const TRIAL_BUDGET: u64 = 400_000;
const TEMPLATE_BUDGET: u64 = 2_000_000;
const HTML: Goal<'static> = ("html", None);
/// The steps for finding faults where unknown text leaves little hope of a proof.
const SEARCH_BUDGET: u64 = 400_000;
const NOT_SEEN: &str = "the call may rewrite it; if it does not, declare the call as a `[[sink]]`";
const NAME_IT: &str = "name its dialect in absparse.toml or a comment";

fn prove(hotspot: &Hotspot, prover: &Prover<'_>, context: &mut Option<FragmentContext>) -> Report {
    hotspot.check(|flow, expr| {
        let report;
        (report, *context) = prover.check(flow, expr, &hotspot.apis);
        report
    })
}

fn unknown(hotspot: &Hotspot, kind: ReasonKind, message: String) -> Report {
    Report::new(
        Vec::new(),
        Some(Reason::new(kind, message, Some(hotspot.position))),
    )
}
