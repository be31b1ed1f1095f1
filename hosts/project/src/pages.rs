//! What is checked of a page beside its syntax: the languages inside it, and its parts.

use absparse_grammars::outline::{GAP, Outline, blames_invention, is_other_markup, review};
use absparse_runtime::{Finding, FindingKind, Reason, ReasonKind, Report};

use crate::{Hotspot, Method, Prover, Source};

/// Checks pages against the outline of HTML.
pub(crate) struct Pages<'s> {
    sources: &'s [Source],
    part: Prover<'static>,
    tokens: Prover<'static>,
}

impl<'s> Pages<'s> {
    pub(crate) fn new(sources: &'s [Source], method: Method) -> Self {
        let method = Method {
            fragment: false,
            ..method
        };
        Self {
            sources,
            part: Prover::new(Outline::part(), method).within(PART_BUDGET),
            tokens: Prover::new(Outline::tokens(), method),
        }
    }

    /// The report on a page's syntax, unless that is a proof which fails in a script, an event
    /// handler or a URL. Stored data is not taken to be hostile there.
    pub(crate) fn confirm(&self, page: &Hotspot, mut report: Report) -> Report {
        let is_xml = |it: &Finding| is_other_markup(&it.witness);
        if report.findings.iter().any(is_xml) {
            report
                .findings
                .retain(|it| !is_xml(it) || it.kind == FindingKind::Injection);
            let reason = Reason::new(
                ReasonKind::Unsupported,
                "it can print XML",
                Some(page.position),
            );
            report.reason.get_or_insert(reason);
        }
        if report.reason.is_some() {
            report.findings.retain(|it| !blames_invention(it));
            return Report::new(report.findings, report.reason);
        }
        if !report.is_valid() || page.taint() == (false, false) {
            return report;
        }
        let mut report = page
            .without_data()
            .check(|flow, expr| self.tokens.check(flow, expr, &[]).0);
        report
            .findings
            .iter_mut()
            .for_each(|it| it.message += INSIDE);
        report
    }

    /// The faults that a page or part has whatever stands around it, if its unseen text is
    /// well-formed.
    pub(crate) fn faults(&self, part: &Hotspot) -> Vec<Finding> {
        let outlined = part.outlined(GAP);
        let reports = outlined
            .believed()
            .map(|(flow, expr)| self.part.check(&flow, expr, &[]).0);
        let reviewed = |mut finding: Finding| {
            if finding.kind == FindingKind::Injection {
                // What the outline makes of the rest is no help.
                let end = finding
                    .message
                    .find("; with ")
                    .unwrap_or(finding.message.len());
                finding.message.truncate(end);
            }
            let source = &self.sources[finding.position?.source as usize];
            review(finding, &source.text)
        };
        reports
            .flat_map(|it| it.findings)
            .filter(|it| it.kind == FindingKind::Injection || !is_other_markup(&it.witness))
            .filter_map(reviewed)
            .collect()
    }
}

/// The steps for one part. Nothing is proved of it, so running out loses only further findings.
const PART_BUDGET: u64 = 500_000;
const INSIDE: &str = "; escaping for HTML does not hold it in a script, an event handler, `srcdoc` \
    or the start of a URL";
