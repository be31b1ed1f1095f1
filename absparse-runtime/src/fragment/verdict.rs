//! Checks flow equations as a fragment.
//!
//! The engine checks the strings in one context, at first the empty one. Those that fail there
//! become samples, and the next context is one that completes all the samples. This ends when the
//! engine has a proof, or when the samples are shown to have no context.

use std::ops::Range;
use std::sync::OnceLock;

use rustc_hash::FxHashMap;

use super::atlas::Atlas;
use super::balance::Balance;
use super::outline::{Outline, Refusal};
use super::samples::{Sample, Sampler};
use super::{FragmentContext, FragmentReport, names, refute, search};
use crate::concrete::{self, quote};
use crate::support::{Budget, Exhausted};
use crate::{Checker, Expr, Finding, FindingKind, Flow, Reason, ReasonKind, Report};

/// The most contexts that are tried, and the most samples that each adds.
const ROUNDS: usize = 12;
const SAMPLES_PER_ROUND: usize = 3;
/// The most witnesses that are examined for further errors, and the most errors in each.
const EXAMINED: usize = 24;
/// One search or proof may take this fraction of the checker's budget, and some steps a byte.
const SHARE: u64 = 4;
const STEPS_PER_BYTE: usize = 400;

pub(super) struct Trial<'a, 't> {
    checker: Checker<'t>,
    atlas: &'a OnceLock<Atlas<'t>>,
    flow: &'a Flow,
    root: Expr,
    sampler: Sampler<'a>,
    samples: Vec<Sample>,
}

impl<'a, 't> Trial<'a, 't> {
    pub fn hold(
        checker: Checker<'t>,
        atlas: &'a OnceLock<Atlas<'t>>,
        flow: &'a Flow,
        root: Expr,
    ) -> FragmentReport {
        let mut trial = Trial {
            checker,
            atlas,
            flow,
            root,
            sampler: Sampler::new(checker, flow, root),
            samples: Vec::new(),
        };
        let (report, context) = trial.run();
        let context = context.filter(|_| report.is_valid());
        FragmentReport { report, context }
    }

    fn atlas(&self) -> &'a Atlas<'t> {
        super::atlas_of(&self.checker, self.atlas)
    }

    fn balance(&self) -> &Balance<'t> {
        self.atlas().balance()
    }

    fn budget(&self, texts: &[&str]) -> Budget {
        let mut budget = Budget::new(self.checker.step_budget() / SHARE);
        budget.grant(STEPS_PER_BYTE * texts.iter().map(|text| text.len()).sum::<usize>());
        budget
    }

    fn run(&mut self) -> (Report, Option<FragmentContext>) {
        let mut context = FragmentContext::default();
        // What holds in a context where no string has a syntax error. It stands unless one is
        // found in which all is well.
        let mut standing: Option<Report> = None;
        for _ in 0..ROUNDS {
            let report = self.check_in(&context, self.checker.semantic(false));
            if report.is_valid() {
                return self.conclude(context);
            }
            let is_syntax = |finding: &&Finding| finding.kind == FindingKind::Syntax;
            let mut findings: Vec<_> = report.findings.iter().filter(is_syntax).collect();
            let was_standing = standing.is_some();
            if findings.is_empty() {
                findings.extend(&report.findings);
                standing.get_or_insert_with(|| report.clone());
            }
            let known = self.samples.len();
            self.add_samples(&findings, &report, &context);
            let is_stuck = self.samples.len() == known;
            let next = match &standing {
                Some(_) if is_stuck || (was_standing && !report.findings.is_empty()) => None,
                Some(_) => self.between_tokens(&self.texts()).unwrap_or(None),
                None if is_stuck => return (self.give_up(report.reason, false), None),
                None => match self.next_context(known, report.reason) {
                    Ok(context) => Some(context),
                    Err(report) => return (report, None),
                },
            };
            let Some(next) = next else { break };
            context = next;
        }
        (standing.unwrap_or_else(|| self.give_up(None, true)), None)
    }

    /// The engine's report on the strings in `context`, with witnesses that are without it.
    fn check_in(&self, context: &FragmentContext, checker: Checker<'t>) -> Report {
        let (before, after) = (&context.before, &context.after);
        if before.is_empty() && after.is_empty() {
            return checker.check(self.flow, self.root);
        }
        let mut flow = self.flow.clone();
        let parts = [flow.at(None).text(before), self.root, flow.text(after)];
        let whole = flow.at(self.flow.position(self.root)).concat(parts);
        let mut report = checker.check(&flow, whole);
        for finding in &mut report.findings {
            let witness = finding.witness.strip_prefix(before.as_str());
            let Some(own) = witness.and_then(|rest| rest.strip_suffix(after.as_str())) else {
                continue;
            };
            let inside = |offset: usize| offset.saturating_sub(before.len()).min(own.len());
            let (start, end) = (
                inside(finding.offset),
                inside(finding.offset + finding.length),
            );
            for step in &mut finding.steps {
                step.offset = inside(step.offset);
            }
            (finding.witness, finding.offset, finding.length) =
                (own.to_owned(), start, end - start);
        }
        report
    }

    fn add_samples(&mut self, findings: &[&Finding], report: &Report, context: &FragmentContext) {
        let mut samples = self.sampler.witnesses(findings);
        // The engine shows no witness of a string that the grammar does not cover in this context.
        let reason = report.reason.as_ref();
        if samples.is_empty() && reason.is_some_and(|r| r.kind == ReasonKind::Unsupported) {
            let semantics = self.checker.semantic(false).semantics(false);
            samples = self.sampler.short_strings().unwrap_or_default();
            samples.retain(|s| concrete::parse(&semantics, &context.around(&s.text)).is_none());
        }
        samples.sort_by_key(|sample| (sample.is_opaque, sample.text.len()));
        let limit = self.samples.len() + SAMPLES_PER_ROUND;
        for sample in samples {
            if self.samples.len() < limit && self.samples.iter().all(|s| s.text != sample.text) {
                self.samples.push(sample);
            }
        }
    }

    fn texts(&self) -> Vec<&str> {
        self.samples.iter().map(|s| s.text.as_str()).collect()
    }

    fn between_tokens(&self, texts: &[&str]) -> Result<Option<FragmentContext>, Exhausted> {
        search::between_tokens(self.atlas(), texts, &mut self.budget(texts))
    }

    fn within_token(&self, texts: &[&str]) -> Result<Option<FragmentContext>, Exhausted> {
        search::within_token(self.atlas(), texts, &mut self.budget(texts))
    }

    fn first_error(&self, text: &str) -> Option<Range<usize>> {
        refute::first_error(self.atlas(), text, &mut self.budget(&[text])).unwrap_or(None)
    }

    /// A context for all the samples, of which those from `known` on are new; or else the verdict.
    fn next_context(
        &self,
        known: usize,
        reason: Option<Reason>,
    ) -> Result<FragmentContext, Report> {
        for sample in &self.samples[known..] {
            if let Some(error) = self.first_error(&sample.text) {
                return Err(self.report_errors(sample, error));
            }
        }
        let texts = self.texts();
        if let Some(samples) = self.conflict() {
            return Err(self.report_conflict(&samples));
        }
        let first = self.between_tokens(&texts);
        if let Ok(Some(context)) = first {
            return Ok(context);
        }
        if let Some(samples) = self.name_conflict() {
            return Err(self.report_conflict(&samples));
        }
        match self.within_token(&texts) {
            Ok(Some(context)) => Ok(context),
            second => Err(self.give_up(reason, first.is_err() || second.is_err())),
        }
    }

    /// Samples that share no context, of which none can be left out.
    fn conflict(&self) -> Option<Vec<&Sample>> {
        let clash = |samples: &[&Sample]| {
            let texts: Vec<_> = samples.iter().map(|s| s.text.as_str()).collect();
            let budget = &mut self.budget(&texts);
            texts.len() > 1
                && refute::share_no_context(self.atlas(), self.balance(), &texts, budget)
                    == Ok(true)
        };
        let mut samples: Vec<_> = self.samples.iter().filter(|s| !s.is_opaque).collect();
        if !clash(&samples) {
            return None;
        }
        for at in (0..samples.len()).rev() {
            let sample = samples.remove(at);
            if !clash(&samples) {
                samples.insert(at, sample);
            }
        }
        Some(samples)
    }

    /// Two samples that need different names of their context.
    fn name_conflict(&self) -> Option<[&Sample; 2]> {
        let real = self.samples.iter().filter(|sample| !sample.is_opaque);
        let alone = |sample: &'_ Sample| self.between_tokens(&[&sample.text]).unwrap_or(None);
        let placed: Vec<_> = real
            .filter_map(|sample| Some((sample, alone(sample)?)))
            .collect();
        let mut pairs = (0..placed.len()).flat_map(|b| (0..b).map(move |a| [a, b]));
        let pair = pairs.find(|pair| {
            let pair = pair.map(|at| (placed[at].0.text.as_str(), &placed[at].1));
            names::clash(self.atlas(), pair)
                && !matches!(self.between_tokens(&pair.map(|p| p.0)), Ok(Some(_)))
        })?;
        Some(pair.map(|at| placed[at].0))
    }

    fn report_conflict(&self, samples: &[&Sample]) -> Report {
        let texts: Vec<_> = samples.iter().map(|s| s.text.as_str()).collect();
        let all = differences(&texts);
        if let Ok(Some(context)) = self.within_token(&texts) {
            let message = format!(
                "the only context found for {all} goes on with {}, which runs into the last token \
                 of a string; see whether that is meant, and end each string with a space",
                quote(&context.after)
            );
            return self.unknown(ReasonKind::Approximation, message);
        }
        // They cannot all be documents, so one is a witness in the usual sense too.
        let semantics = &self.atlas().semantics;
        let is_witness = |s: &&&Sample| concrete::parse(semantics, &s.text).is_none();
        let sample = samples.iter().rfind(is_witness).unwrap_or(&samples[0]);
        let describe = |text: &str| {
            let context = self.between_tokens(&[text]).unwrap_or(None)?;
            Some(context.described(self.atlas(), text).to_string())
        };
        let mut message = format!("no one context completes {all}");
        if let [a, b] = texts[..]
            && let (Some(a), Some(b)) = (describe(a), describe(b))
            && a != b
        {
            message += &format!(": the first {a}, but the second {b}").replace("; ", " and ");
        }
        let span = sample
            .finding
            .as_ref()
            .map(|f| f.offset..f.offset + f.length);
        Report::new(
            vec![self.finding(sample, span.unwrap_or(0..0), message)],
            None,
        )
    }

    /// The engine's findings that no context could mend, starting from one sample that has one.
    fn report_errors(&self, sample: &Sample, error: Range<usize>) -> Report {
        // In the context of the text before it, the engine meets this error first, and words it.
        let context = self.between_tokens(&[&sample.text[..error.start]]);
        let context = context.unwrap_or(None).unwrap_or_default();
        let mut report = self.check_in(&context, self.checker.semantic(false));
        let mut errors = FxHashMap::default();
        report.findings.retain(|finding| {
            if finding.kind == FindingKind::Injection {
                return true;
            }
            if errors.len() == EXAMINED && !errors.contains_key(&finding.witness) {
                return false;
            }
            let errors = errors
                .entry(finding.witness.clone())
                .or_insert_with(|| self.errors(&finding.witness));
            // A guard objects to an earlier token than the one that the parser has come to.
            let is_guard = finding.expected.is_empty() && finding.length > 0;
            let end = finding.offset + finding.length;
            let follows = |&at: &usize| {
                finding
                    .witness
                    .get(end..at)
                    .is_some_and(|gap| gap.trim().is_empty())
            };
            errors.contains(&finding.offset) || (is_guard && errors.iter().any(follows))
        });
        if report.findings.is_empty() && sample.is_opaque {
            return self.give_up(report.reason, false);
        }
        if report.findings.is_empty() {
            let message = format!(
                "{} cannot come here in any context",
                quote(&sample.text[error.clone()])
            );
            report.findings.push(self.finding(sample, error, message));
        }
        Report::new(report.findings, report.reason)
    }

    /// Where `text` is wrong in every context, starting afresh after each error.
    fn errors(&self, text: &str) -> Vec<usize> {
        let (mut offsets, mut from) = (Vec::new(), 0);
        while offsets.len() < EXAMINED
            && from < text.len()
            && let Some(error) = self.first_error(&text[from..])
        {
            offsets.push(from + error.start);
            from += if error.is_empty() {
                text.len()
            } else {
                error.end
            };
        }
        offsets
    }

    fn finding(&self, sample: &Sample, span: Range<usize>, message: String) -> Finding {
        let known = sample.finding.as_ref();
        let position = known
            .filter(|f| f.offset == span.start)
            .and_then(|f| f.position);
        Finding {
            position: position.or(self.flow.position(self.root)),
            steps: known.map(|f| f.steps.clone()).unwrap_or_default(),
            ..Finding::new(FindingKind::Syntax, &message, &sample.text, span)
        }
    }

    /// Applies the `check` guards to strings whose syntax is proved in `context`.
    fn conclude(&self, context: FragmentContext) -> (Report, Option<FragmentContext>) {
        let semantics = self.checker.semantics(false);
        let mut report = Report::new(Vec::new(), None);
        if semantics.view.rules().any(|rule| semantics.has_check(rule)) && semantics.checks {
            report = self.check_in(&context, self.checker);
            report
                .findings
                .retain(|finding| self.is_own_fault(finding, &context));
            report = Report::new(report.findings, report.reason);
        }
        let longest = self.texts().into_iter().max_by_key(|text| text.len());
        let context = match longest {
            Some(text) => context.described(self.atlas(), text),
            None => context,
        };
        (report, Some(context))
    }

    /// Whether the guard behind `finding` read only phrases that no context could add to.
    fn is_own_fault(&self, finding: &Finding, context: &FragmentContext) -> bool {
        let start = context.before.len();
        let document = context.around(&finding.witness);
        let outline = Outline::new(&self.checker.semantics(false), &document);
        let own = outline.tokens_in(start..start + finding.witness.len());
        let is_closer = |at: usize| {
            self.balance()
                .tells_apart(outline.tokens[at].terminal.as_slice(), &[])
        };
        let is_own = |tokens: &Range<usize>| {
            own.start <= tokens.start
                && (tokens.end < own.end || (tokens.end == own.end && is_closer(own.end - 1)))
        };
        let is_cause = |refusal: &Refusal| {
            refusal.message == finding.message && refusal.read.iter().all(is_own)
        };
        finding.kind != FindingKind::Semantic || outline.refusals.iter().any(is_cause)
    }

    fn give_up(&self, reason: Option<Reason>, ran_out: bool) -> Report {
        if reason.is_some() {
            return Report::new(Vec::new(), reason);
        }
        let (kind, why) = match ran_out {
            true => (
                ReasonKind::Limit,
                "the search reached its limits before it found a context",
            ),
            false => (ReasonKind::Approximation, "no context was found"),
        };
        let texts = self.texts();
        let message = format!(
            "{why} that completes {}, and none could be ruled out; check the piece together with \
             the text around it",
            differences(&texts[texts.len().saturating_sub(SAMPLES_PER_ROUND)..])
        );
        self.unknown(kind, message)
    }

    fn unknown(&self, kind: ReasonKind, message: String) -> Report {
        let reason = Reason::new(kind, message, self.flow.position(self.root));
        Report::new(Vec::new(), Some(reason))
    }
}

/// `texts` for a message, each from shortly before the place where they first differ.
fn differences(texts: &[&str]) -> String {
    const LEAD: usize = 16;
    let first = texts.first().copied().unwrap_or_default();
    let shared = |text: &&str| {
        first
            .chars()
            .zip(text.chars())
            .take_while(|(a, b)| a == b)
            .count()
    };
    let skipped = (texts.iter().skip(1).map(shared).min()).map_or(0, |n| n.saturating_sub(LEAD));
    let show = |text: &&str| match (skipped, text.is_empty()) {
        (_, true) => "the empty string".to_owned(),
        (0, _) => quote(text),
        _ => quote(
            &"…"
                .chars()
                .chain(text.chars().skip(skipped))
                .collect::<String>(),
        ),
    };
    let both = if texts.len() == 2 { "both " } else { "" };
    both.to_owned() + &super::list(texts.iter().map(show).collect())
}
