//! Inferring the little that a proof needs to assume about text that no analysis could see.
//!
//! Each subject gets one class for all its places in a hot spot. Nothing here looks at other hot
//! spots, so a verdict and its assumptions depend only on the code that the hot spot reads.

mod claims;
mod classes;
mod init;
mod markup;
mod templates;

use std::collections::BTreeMap;

use absparse_analysis::{Place, StandIn};
use absparse_ir::Span;
use absparse_runtime::{Finding, FindingKind, Position, Reason, ReasonKind, Report};

use crate::dialects::is_glaring;
use crate::{Config, Hotspot, Source, Target};
pub(crate) use claims::Claims;
pub use classes::Class;
pub(crate) use init::one_or_list;
pub(crate) use templates::is_template;

/// The most characters of a call that name it; a longer one goes by its callee.
const CALL_LIMIT: usize = 60;
/// The ends of the names of calls whose text is that of their arguments, which so tell them apart.
const PASSERS: [&str; 6] = ["implode", "explode", "join", "include", "require", "_once"];
/// How many subjects that pass through an operation are assumed, one after another.
const ROUND_LIMIT: usize = 4;

/// What some unseen text is taken to be.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Assumption {
    /// The code that gives the text, as `unseen` in the configuration spells it.
    pub subject: String,
    /// What the text is.
    pub is: &'static Class,
    /// Where that code is.
    pub position: Position,
}

impl Assumption {
    /// "`$a` is a name and `b()` is an integer"
    pub fn in_words(all: &[Self]) -> String {
        let words = all
            .iter()
            .map(|it| format!("`{}` is {}", it.subject, it.is.phrase));
        Vec::from_iter(words).join(" and ")
    }
}

/// The code at a span, on one line. Calls that differ only in their data, as those of a translating
/// function do, are one subject; a call with one key, such as `setting('prefix')`, is its own.
pub(crate) fn subject(span: Span, sources: &[Source]) -> String {
    let text = sources.get(span.source as usize).map(|source| &source.text);
    let code = text.and_then(|text| text.get(span.start as usize..span.end as usize));
    let code = Vec::from_iter(code.unwrap_or_default().split_whitespace()).join(" ");
    if code.starts_with("<?php") && code.len() > CALL_LIMIT {
        return "the rest of the file".to_owned();
    }
    // The elements that a loop reads go by its head.
    let code = match code.split_once(") {").filter(|_| code.len() > CALL_LIMIT) {
        Some((head, _)) => return format!("{head})"),
        None => code,
    };
    let call = code.strip_suffix(')').and_then(|call| call.split_once('('));
    let is_key = |c: char| c.is_ascii_lowercase() || c.is_ascii_digit() || "_.-'\", ".contains(c);
    let is_prose = |arguments: &str| arguments.split(',').any(|it| it.trim().contains(' '));
    match call {
        Some((callee, arguments))
            if !callee.is_empty()
                && !PASSERS.iter().any(|it| callee.trim_end().ends_with(it))
                && !arguments.contains(")->")
                && !arguments.contains(").")
                && (code.len() > CALL_LIMIT
                    || !arguments.chars().all(is_key)
                    || is_prose(arguments)) =>
        {
            format!("{callee}(…)")
        }
        _ => code,
    }
}

/// The hot spot with the configuration's `unseen` assumptions in place, if it has any.
pub(crate) fn configured(
    hotspot: &Hotspot,
    config: &Config,
    sources: &[Source],
) -> Option<Hotspot> {
    config.has_unseen().then(|| {
        hotspot.assuming(&|span| {
            let path = &sources.get(span.source as usize)?.path;
            config
                .unseen(&subject(span, sources), path)
                .map(StandIn::Value)
        })
    })
}

/// One subject of a hot spot.
struct Need {
    position: Position,
    /// The classes that suit all its places, the widest first. With none it cannot be assumed.
    classes: Vec<&'static Class>,
    /// Where it is used, if it is escaped or otherwise changed at each place. It may then need no
    /// assumption.
    changed_at: Option<Vec<Option<Position>>>,
}

fn needs(hotspot: &Hotspot, sources: &[Source], claims: &Claims) -> BTreeMap<String, Need> {
    let classes = |place: &Place| match &hotspot.target {
        _ if place.is_replacement => vec![&classes::HARMLESS],
        Target::Query(_) => {
            claims.classes(place.source, classes::in_query(&place.before, &place.after))
        }
        Target::Page => {
            let code = subject(place.source, sources);
            let is_include = ["include", "require"]
                .iter()
                .any(|it| code.trim_start_matches('@').starts_with(it));
            markup::in_page(place, is_include)
        }
        _ => Vec::new(),
    };
    let mut needs: BTreeMap<String, Need> = BTreeMap::new();
    for place in hotspot.places(markup::shorten) {
        let Some(position) = place.source.position().filter(|_| place.lapse.is_none()) else {
            continue;
        };
        let mut own = classes(&place);
        if place.is_operand {
            own = own.into_iter().filter_map(Class::as_operand).collect();
        }
        let need = needs
            .entry(subject(place.source, sources))
            .or_insert_with(|| Need {
                position,
                classes: own.clone(),
                changed_at: Some(Vec::new()),
            });
        let suits =
            |class: &Class, others: &[&Class]| others.iter().any(|other| class.implies(other));
        let earlier = std::mem::take(&mut need.classes);
        need.classes
            .extend(earlier.iter().filter(|it| suits(it, &own)));
        if need.classes.is_empty() {
            need.classes
                .extend(own.iter().filter(|it| suits(it, &earlier)));
        }
        if need.classes.is_empty() && hotspot.target == Target::Page {
            need.classes.push(&classes::NOTHING);
        }
        need.changed_at = need
            .changed_at
            .take()
            .filter(|_| place.is_changed && !place.is_replacement);
        need.changed_at
            .iter_mut()
            .for_each(|all| all.push(place.position));
    }
    needs
}

/// The assumptions that rule out the nulls, empty lists and signs which might break a query.
fn precautions(hotspot: &Hotspot, sources: &[Source]) -> Vec<Assumption> {
    let is_query = matches!(hotspot.target, Target::Query(_));
    let places = is_query.then(|| hotspot.places(markup::shorten));
    let precaution = |place: Place| {
        Some(Assumption {
            is: classes::against(place.lapse?, &place.before, &place.after)?,
            subject: subject(place.source, sources),
            position: place.source.position()?,
        })
    };
    let mut all = Vec::from_iter(places.into_iter().flatten().filter_map(precaution));
    all.sort();
    all.dedup_by(|a, b| a.subject == b.subject);
    all
}

/// The unseen output that a finding in a page takes to be well-formed: that of its own file, up
/// to the fault.
pub(crate) fn grounds(page: &Hotspot, finding: &Finding, sources: &[Source]) -> Vec<Assumption> {
    let mut grounds: Vec<Assumption> = Vec::new();
    for place in page.places(markup::shorten) {
        let subject = subject(place.source, sources);
        if let Some((position, fault)) = place.source.position().zip(finding.position)
            && place.is_output
            && place.is_believed
            && position.source == fault.source
            && position < fault
            && grounds.iter().all(|it| it.subject != subject)
        {
            grounds.push(Assumption {
                subject,
                is: &classes::MARKUP,
                position,
            });
        }
    }
    grounds
}

/// What assumptions do for a hot spot.
pub(crate) enum Inference {
    /// Every string is proved under them.
    Proved(Vec<Assumption>),
    /// These faults lie behind them.
    Faults(Vec<Finding>, Vec<Assumption>),
    /// Even under them, this stands in the way.
    Stuck(Reason),
}

/// Tries assumptions on a hot spot that unseen text keeps undecided. `judge` checks a hot spot.
pub(crate) fn infer(
    hotspot: &Hotspot,
    sources: &[Source],
    claims: &Claims,
    judge: impl Fn(&Hotspot) -> Report,
) -> Option<Inference> {
    let mut needs = needs(hotspot, sources, claims);
    // What an include prints may be any markup, so no fault behind it is worth reporting, and a
    // page is costly to check twice for nothing.
    let is_page = hotspot.target == Target::Page;
    if let Some(reason) = hotspot.lost_text().filter(|_| is_page) {
        return Some(Inference::Stuck(reason));
    }
    needs.retain(|_, need| !need.classes.is_empty());
    let attempt = |given: &[Assumption], stand_in: &dyn Fn(&Assumption) -> StandIn<'static>| {
        judge(&hotspot.assuming(&|span| {
            let subject = subject(span, sources);
            given.iter().find(|it| it.subject == subject).map(stand_in)
        }))
    };
    let prove = |given: &[Assumption]| attempt(given, &|it| StandIn::Value(it.is.name));
    let narrowest = |(subject, need): (&String, &Need)| Assumption {
        subject: subject.clone(),
        is: need.classes[need.classes.len() - 1],
        position: need.position,
    };
    let mut given = Vec::from_iter(
        needs
            .iter()
            .filter(|it| it.1.changed_at.is_none())
            .map(narrowest),
    );
    let sample = |given: &[Assumption]| {
        attempt(given, &|it| match *it.is == classes::HARMLESS {
            true => StandIn::Value(it.is.name),
            false => StandIn::Text(it.is.sample(&it.subject)),
        })
    };
    // Unlike a script's, a template's unseen text is seldom half of an element.
    let is_own = is_template(hotspot, sources) && !given.iter().any(templates::may_be_unbalanced);
    // With samples for most of it, a fault is found much sooner than a proof fails.
    if is_own && 2 * given.len() > needs.len() {
        let findings = sample(&given).findings;
        if !findings.is_empty() {
            return Some(Inference::Faults(findings, given));
        }
    }
    let mut precautions = precautions(hotspot, sources);
    let mut report = (!needs.is_empty() || !precautions.is_empty()).then(|| prove(&given))?;
    for _ in 0..ROUND_LIMIT {
        if is_own && !report.findings.is_empty() {
            break;
        }
        let Some(reason) = report
            .reason
            .as_ref()
            .filter(|it| it.kind == ReasonKind::Opaque)
        else {
            break;
        };
        let is_in_the_way = |(subject, need): &(&String, &Need)| {
            need.changed_at
                .as_ref()
                .is_some_and(|at| at.contains(&reason.position))
                && given.iter().all(|it| it.subject != **subject)
        };
        let Some(next) = needs.iter().find(is_in_the_way).map(narrowest) else {
            break;
        };
        given.push(next);
        report = prove(&given);
    }
    precautions.retain(|own| given.iter().all(|it| it.subject != own.subject));
    let is_doubted = (report.reason.as_ref())
        .is_some_and(|it| !matches!(it.kind, ReasonKind::Opaque | ReasonKind::Limit));
    if is_doubted && report.findings.is_empty() && !precautions.is_empty() {
        given.extend(precautions);
        report = prove(&given);
    }
    if given.is_empty() {
        return None;
    }
    if report.is_valid() {
        let widest = |it: &Assumption| {
            let need = needs
                .get(&it.subject)
                .filter(|need| need.classes.contains(&it.is));
            Assumption {
                is: need.map_or(it.is, |need| need.classes[0]),
                ..it.clone()
            }
        };
        let widest = Vec::from_iter(given.iter().map(widest));
        let holds = widest != given && prove(&widest).is_valid();
        return Some(Inference::Proved(if holds { widest } else { given }));
    }

    if is_page && !is_own || report.findings.is_empty() {
        let reason = report.reason.filter(|it| it.kind != ReasonKind::Limit)?;
        return Some(Inference::Stuck(reason));
    }
    let mut findings = sample(&given).findings;
    // Under a looser class a fault may be that of the guess, unless it is in plain sight.
    let is_firm = is_own || given.iter().all(|it| it.is.is_firm);
    findings.retain(|finding| match finding.kind {
        FindingKind::Syntax => is_firm || is_glaring(finding),
        FindingKind::Injection => true,
        _ => is_firm,
    });
    Some(Inference::Faults(findings, given))
}
