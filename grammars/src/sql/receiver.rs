//! Checking SQL for the engine and the driver's calls that get it.

use std::sync::OnceLock;

use absparse_runtime::{
    Checker, Constructs, Expr, Finding, Flow, Grammar, Reason, ReasonKind, Report, Restriction,
};

use super::calls::Call;
use super::construct::{Ban, Construct, Force};
use super::dialect::{DIALECTS, Dialect};

/// An engine, and the calls of a driver through which a query reaches it.
///
/// A grammar takes all that some driver and some engine of its dialect do. A receiver takes only
/// what its own do: their placeholders, their number of statements, their reserved words.
///
/// ```
/// # #[cfg(feature = "mysql")] {
/// use absparse_grammars::sql::Receiver;
///
/// let receiver = Receiver::new("mariadb", &["mysqli::prepare"]).unwrap();
/// assert!(receiver.check_text("SELECT rank FROM t WHERE a = ?").is_valid());
/// assert_eq!(
///     receiver.check_text("SELECT * FROM t WHERE a = :a").findings[0].message,
///     "`:a` is not a placeholder for `mysqli::prepare`, which takes `?`",
/// );
/// # }
/// ```
#[derive(Clone, Debug)]
pub struct Receiver {
    checker: Checker<'static>,
    constructs: &'static Constructs,
    bans: Vec<Ban>,
    /// The bans of named and of positional placeholders, if each string must keep to one of them.
    either: Option<[Vec<Ban>; 2]>,
}

/// One run of a checker on what is being checked.
type Run<'r> = &'r dyn Fn(Checker<'_>) -> Report;

impl Receiver {
    /// The receiver for one of the [`dialects`](Self::dialects), if its feature is on.
    ///
    /// [`calls`](Self::calls) that are not known, or that cannot reach the engine, are left out.
    /// With none, whatever some driver takes passes. What only some of them refuse is unknown.
    pub fn new(dialect: &str, calls: &[impl AsRef<str>]) -> Option<Self> {
        static CONSTRUCTS: [OnceLock<Constructs>; DIALECTS.len()] = [const { OnceLock::new() }; _];
        let &(dialect, _, grammar) = DIALECTS.iter().find(|known| known.1 == dialect)?;
        let grammar = crate::by_name(grammar)?;
        let number = |rule: &str| Construct::of_rule(rule).map(|construct| construct as u8);
        let calls = (calls.iter()).filter_map(|name| Call::named(name.as_ref(), dialect));
        let calls = Vec::from_iter(calls);
        let mut bans = dialect.bans();
        bans.extend(common_bans(&calls, dialect));
        Some(Self {
            // Only `mysql` has a script that cannot be blank.
            checker: (grammar.checker_for("OptionalScript")).unwrap_or(grammar.checker()),
            constructs: CONSTRUCTS[dialect as usize]
                .get_or_init(|| Constructs::new(grammar, number)),
            bans,
            either: calls.iter().find(|call| !call.mixes).map(mixing_bans),
        })
    }

    /// The names of the dialects whose features are on. `mysql` stands for both `mariadb` and
    /// `mysql8`, so what only one of them accepts is unknown.
    pub fn dialects() -> impl Iterator<Item = &'static str> {
        let known = DIALECTS.iter().filter(|it| crate::by_name(it.2).is_some());
        known.map(|it| it.1)
    }

    /// The names of the drivers' calls that are known.
    pub fn calls() -> impl Iterator<Item = &'static str> {
        Call::names()
    }

    /// The grammar of the dialect.
    pub fn grammar(&self) -> Grammar<'static> {
        self.checker.grammar()
    }

    /// As [`Checker::semantic`].
    #[must_use]
    pub fn semantic(mut self, apply: bool) -> Self {
        self.checker = self.checker.semantic(apply);
        self
    }

    /// As [`Checker::budget`].
    #[must_use]
    pub fn budget(mut self, steps: u64) -> Self {
        self.checker = self.checker.budget(steps);
        self
    }

    /// Proves that every string of `hot_spot` is accepted, or finds those that are not.
    pub fn check(&self, flow: &Flow, hot_spot: Expr) -> Report {
        match flow.fixed_text(hot_spot) {
            Some(text) if self.is_plainly_valid(&text) => Report::new(Vec::new(), None),
            _ => self.decide(&|checker| checker.check(flow, hot_spot)),
        }
    }

    /// Checks one text.
    pub fn check_text(&self, text: &str) -> Report {
        self.decide(&|checker| checker.check_text(text))
    }

    fn is_plainly_valid(&self, text: &str) -> bool {
        let parses = |extra: &[Ban]| {
            let restriction = self.restriction(extra.iter().chain(&self.bans));
            self.checker.restricted(&restriction).parse(text).is_ok()
        };
        match &self.either {
            None => parses(&[]),
            Some(either) => either.iter().any(|bans| parses(bans)),
        }
    }

    /// Of two bans on one construct, the later counts.
    fn restriction<'r>(&self, bans: impl IntoIterator<Item = &'r Ban>) -> Restriction<'r> {
        let bans = bans.into_iter();
        Restriction::new(
            self.constructs,
            bans.map(|ban| (ban.construct as u8, &*ban.message)),
        )
    }

    /// Tries each form of placeholder alone, where they may not be mixed.
    fn decide(&self, run: Run<'_>) -> Report {
        let Some([named, positional]) = &self.either else {
            return self.settle(&[], run);
        };
        // Whether a finding is for a form that is the only one in its witness.
        let is_unmixed = |finding: &Finding, bans: &[Ban], others: &[Ban]| {
            is_for(finding, &bans[0]) && {
                let restriction = self.restriction(others);
                let report = (self.checker.restricted(&restriction)).check_text(&finding.witness);
                !report.findings.iter().any(|it| is_for(it, &others[0]))
            }
        };
        let report = self.settle(named, run);
        if !(report.findings.iter()).any(|it| is_unmixed(it, named, positional)) {
            return report;
        }
        let report = self.settle(positional, run);
        let (unmixed, findings): (Vec<_>, _) =
            (report.findings.into_iter()).partition(|it| is_unmixed(it, positional, named));
        let doubt = unmixed.first().map(|finding| {
            let message = "some strings have named placeholders and some have positional ones, \
                           and none may have both; keep to one form";
            Reason::new(ReasonKind::Approximation, message, finding.position)
        });
        Report::new(findings, report.reason.or(doubt))
    }

    /// Runs with every ban, which is nearly always enough, and then again without those whose
    /// findings show no failure.
    fn settle(&self, extra: &[Ban], run: Run<'_>) -> Report {
        let (mut bans, mut doubt) = (Vec::from_iter(extra.iter().chain(&self.bans)), None);
        loop {
            let mut report = run(self
                .checker
                .restricted(&self.restriction(bans.iter().copied())));
            let count = bans.len();
            bans.retain(|ban| {
                let mut findings = (report.findings.iter()).filter(|it| is_for(it, ban));
                let Some(first) = findings.clone().next() else {
                    return true;
                };
                match ban.force {
                    Force::Certain => true,
                    Force::Doubtful => {
                        let (kind, message) = (ReasonKind::Unsupported, &first.message);
                        doubt.get_or_insert_with(|| Reason::new(kind, message, first.position));
                        false
                    }
                    Force::UnlessComment => findings.any(|it| is_empty(&it.witness)),
                    Force::UnlessInner => findings.any(|it| needs_values(&it.witness)),
                }
            });
            if bans.len() == count {
                for finding in &mut report.findings {
                    if let Some(ban) = bans.iter().find(|ban| is_for(finding, ban)) {
                        finding.rule = ban.rule().map(str::to_owned);
                    }
                }
                return Report::new(report.findings, report.reason.or(doubt));
            }
        }
    }
}

fn is_for(finding: &Finding, ban: &Ban) -> bool {
    finding.message.contains(&ban.message)
}

fn is_empty(text: &str) -> bool {
    text.trim_ascii().is_empty()
}

/// Whether a text for PostgreSQL has placeholders that its driver must bind.
fn needs_values(text: &str) -> bool {
    #[cfg(feature = "postgres")]
    if let Ok(parameters) = crate::Postgres::script().semantic(false).parse(text) {
        return !parameters.count().allows(0);
    }
    !is_empty(text)
}

/// What `calls` refuse. A ban is doubtful unless they all agree on it.
fn common_bans(calls: &[Call], dialect: Dialect) -> Vec<Ban> {
    let all = Vec::from_iter(calls.iter().flat_map(|call| call.bans(dialect)));
    let mut bans: Vec<Ban> = Vec::new();
    for ban in &all {
        if bans.iter().all(|known| known.construct != ban.construct) {
            let agrees =
                |other: &&Ban| (other.construct, other.force) == (ban.construct, ban.force);
            bans.push(match all.iter().filter(agrees).count() == calls.len() {
                true => ban.clone(),
                false => {
                    let message = format!("{}; the query may reach that call", ban.message);
                    Ban::new(ban.construct, Force::Doubtful, message)
                }
            });
        }
    }
    bans.extend((calls.is_empty() && dialect.is_mysql()).then(Call::empty_text));
    bans
}

fn mixing_bans(call: &Call) -> [Vec<Ban>; 2] {
    let ban = |construct, other| {
        let message = format!(
            "is mixed with {other} placeholders, which `{}` refuses",
            call.name
        );
        Ban::new(construct, Force::Certain, message)
    };
    let positional = [Construct::Anonymous, Construct::Numbered];
    [
        vec![ban(Construct::Named, "positional")],
        positional.map(|form| ban(form, "named")).into(),
    ]
}
