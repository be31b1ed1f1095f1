//! What the analysis is told about SQL, HTML and the project, since it knows none of them.

use std::path::Path;
use std::sync::{Arc, OnceLock};

use absparse_analysis::{Column, Hotspot, Likeness, Limits, Mark, Settings, Tally, Target};
use absparse_grammars::sql::tally;
use absparse_ir::operation::Operation;
use absparse_runtime::{Position, Report, Verdict};

use crate::dialects::Engines;
use crate::files::Layout;
use crate::{Config, Method, Prover, Schemas, Sheets, Source, bundled, isolate};

/// The verbs that start a statement, each with the words of which one must follow it, directly
/// or after `…`, for the text to be no prose.
const STATEMENTS: [(&str, &[&str]); 13] = [
    ("SELECT", &["…FROM"]),
    ("INSERT", &["INTO", "IGNORE", "OR"]),
    ("REPLACE", &["INTO"]),
    ("UPDATE", &["…SET"]),
    ("DELETE", &["FROM"]),
    (
        "CREATE",
        &[
            "TABLE",
            "INDEX",
            "UNIQUE",
            "VIEW",
            "TRIGGER",
            "TEMPORARY",
            "TEMP",
            "VIRTUAL",
        ],
    ),
    ("ALTER", &["TABLE"]),
    ("DROP", &["TABLE", "INDEX", "VIEW", "TRIGGER"]),
    ("TRUNCATE", &["TABLE"]),
    ("WITH", &["…SELECT"]),
    ("SHOW", &[]),
    ("PRAGMA", &[]),
    ("EXPLAIN", &[]),
];
const CLAUSES: [&str; 7] = [
    " FROM ",
    " WHERE ",
    " INTO ",
    " ORDER BY ",
    " VALUES",
    " JOIN ",
    " LIMIT ",
];

/// The elements that have no end tag.
const VOID: [&str; 13] = [
    "area", "base", "br", "col", "embed", "hr", "img", "input", "link", "meta", "param", "source",
    "wbr",
];

/// The steps of a first verdict.
const BUDGET: u64 = 300_000;

fn likeness(text: &str) -> Likeness {
    let start = text.trim_start_matches(|c: char| c.is_whitespace() || c == '(');
    let mut words = start.split_whitespace();
    let verb = words.next().unwrap_or_default();
    // Keywords are in one case throughout, and a sentence starts with a capital.
    let is_upper = verb.bytes().all(|byte| byte.is_ascii_uppercase());
    let is_lower = verb.bytes().all(|byte| byte.is_ascii_lowercase());
    let known = STATEMENTS.iter().find(|it| it.0.eq_ignore_ascii_case(verb));
    let Some((_, followers)) = known.filter(|_| start.len() > verb.len()) else {
        let has_clause = text.len() < 4096 && CLAUSES.iter().any(|clause| text.contains(clause));
        return if has_clause {
            Likeness::Clause
        } else {
            Likeness::None
        };
    };
    let is_word = |word: &str, keyword: &str| match is_upper {
        true => word == keyword,
        false => word.eq_ignore_ascii_case(keyword),
    };
    let follows = |follower: &&str| match follower.strip_prefix('…') {
        Some(later) => words.clone().any(|word| is_word(word, later)),
        None => words
            .clone()
            .next()
            .is_some_and(|word| is_word(word, follower)),
    };
    let is_code = is_upper || is_lower && start.contains(['=', '*', '(', '_', '?']);
    match (followers.iter().any(follows), is_code) {
        (true, true) => Likeness::Statement,
        (true, false) => Likeness::Verb,
        (false, _) if is_upper => Likeness::Verb,
        (false, _) => Likeness::Clause,
    }
}

pub(crate) struct Embedded<'a> {
    pub language: crate::Language,
    pub config: &'a Config,
    pub progress: &'a (dyn Fn(usize, usize) + Sync),
    pub sources: &'a [Source],
    pub sheets: Option<(&'a Arc<Sheets>, &'a Layout)>,
    /// What is known of the tables, once the program's own definitions have been analysed.
    pub schemas: OnceLock<Schemas>,
}

impl Embedded<'_> {
    fn check(&self, hotspot: &Hotspot, goal: crate::Goal<'_>) -> Option<Report> {
        let method = Method {
            semantic: self.config.semantic(),
            budget: Some(BUDGET),
            fragment: false,
        };
        let prover = Prover::new(bundled(goal)?, method);
        isolate(|| hotspot.check(|flow, expr| prover.check(flow, expr, &[]).0)).ok()
    }

    /// The report in the first dialect, or in another that takes the text which that refuses.
    fn check_in_any(&self, hotspot: &Hotspot) -> Option<Report> {
        let mut parsers = Engines::ALL.parsers();
        let report = self.check(hotspot, (parsers.next()?.0, None))?;
        let Some(finding) = report.findings.first() else {
            return Some(report);
        };
        let other = parsers.find(|it| it.1.parse(&finding.witness).is_ok());
        other
            .and_then(|it| self.check(hotspot, (it.0, None)))
            .or(Some(report))
    }
}

impl Settings for Embedded<'_> {
    fn limits(&self) -> Limits {
        self.config.limits
    }

    fn is_page(&self, path: &Path) -> Option<bool> {
        self.config.is_page(path)
    }

    fn can_be_requested(&self, path: &Path) -> bool {
        path.extension().is_none_or(|extension| extension != "inc")
    }

    fn is_document(&self, script: &str) -> bool {
        let script = script.to_ascii_lowercase();
        ["<html", "<!doctype", "<body"]
            .iter()
            .any(|tag| script.contains(tag))
    }

    fn has_tags(&self, text: &str) -> (bool, bool) {
        // A regular expression only looks like markup.
        if ["[^", ".*", ".+?", "(.+", "\\s*", "\\s+"]
            .iter()
            .any(|it| text.contains(it))
            && !text.contains("<script")
        {
            return (false, false);
        }
        let is_name = |rest: &str| rest.starts_with(|c: char| c.is_ascii_alphabetic());
        let mut tags = text.match_indices('<').map(|(at, _)| &text[at + 1..]);
        let has_end = tags
            .clone()
            .filter_map(|it| it.strip_prefix('/'))
            .any(is_name);
        (has_end || tags.any(is_name), has_end)
    }

    fn is_void(&self, element: &str) -> bool {
        VOID.contains(&element)
    }

    fn is_dialect(&self, name: &str) -> bool {
        Engines::named(name).is_some()
    }

    fn engine_of(&self, class: &str) -> Option<&'static str> {
        let name = class
            .rsplit('.')
            .next()
            .filter(|_| self.language == crate::Language::Python)?;
        let named = Vec::from_iter(crate::dialects::in_name(name, Engines::NONE).parsers());
        (named.len() == 1).then(|| named[0].0)
    }

    fn is_subject(&self, query: &str, name: &str) -> bool {
        let mut words = query
            .split(|c: char| c.is_whitespace() || "(\"`".contains(c))
            .filter(|it| !it.is_empty());
        let leads = |word: &str| {
            ["FROM", "INTO", "UPDATE"]
                .iter()
                .any(|it| it.eq_ignore_ascii_case(word))
        };
        self.language == crate::Language::Python && words.any(leads) && words.next() == Some(name)
    }

    fn likeness(&self, text: &str) -> Likeness {
        likeness(text)
    }

    /// `{table}`, as in Drupal, Moodle and MantisBT.
    fn unmarking(&self, query: &str) -> Option<Operation> {
        let marks = ["{", "}"].map(|mark| (mark.into(), "".into()));
        query.contains('{').then(|| Operation::Map(marks.into()))
    }

    fn verdict(&self, hotspot: &Hotspot) -> Verdict {
        let stated = self.config.engines().first().map(String::as_str);
        let report = match &hotspot.target {
            Target::Query(own) => match own.as_deref().or(stated) {
                Some(dialect) => self.check(hotspot, (dialect, None)),
                None => self.check_in_any(hotspot),
            },
            Target::Named { grammar, start } => self.check(hotspot, (grammar, start.as_deref())),
            _ => None,
        };
        // Its callers may show that a wrong name is real.
        let is_suspect = || match (&hotspot.target, self.schemas.get()) {
            (Target::Query(own), Some(schemas))
                if hotspot.is_widened() && self.config.semantic() =>
            {
                schemas.suspects(hotspot, own.as_deref(), self.sources)
            }
            _ => false,
        };
        let report = report.filter(|it| !it.is_valid() || !is_suspect());
        report.map_or(Verdict::Unknown, |report| report.verdict)
    }

    fn may_define(&self, text: &str) -> bool {
        crate::schema::may_define(text)
    }

    fn learn(&self, hotspots: &[Hotspot]) {
        let (none, here) = Default::default();
        let (sheets, layout) = self.sheets.unwrap_or((&none, &here));
        (self.schemas).get_or_init(|| {
            Schemas::new(sheets.clone(), self.config, layout, self.sources, hotspots)
        });
    }

    fn columns(&self, query: &str, dialect: Option<&str>, at: Position) -> Option<Vec<Column>> {
        (self.schemas.get()?).columns(query, dialect, at, self.sources)
    }

    fn has_marks(&self, tally: Tally, text: &str) -> bool {
        match tally {
            Tally::Placeholders => tally::has_placeholder(text),
            Tally::Widths => tally::has_rows(text),
        }
    }

    fn tally(
        &self,
        tally: Tally,
        state: u32,
        last: Option<char>,
        text: Option<&str>,
    ) -> Option<(u32, Vec<Mark>)> {
        let (state, marks) = match tally {
            Tally::Placeholders => tally::placeholders(state, last, text)?,
            Tally::Widths => tally::widths(state, text)?,
        };
        let mark = |mark| match mark {
            tally::Mark::Add(amount) => Mark::Add(amount),
            tally::Mark::Number(number) => Mark::Number(number),
            tally::Mark::Save => Mark::Save,
            tally::Mark::Compare => Mark::Compare,
            tally::Mark::Unseen => Mark::Unseen,
        };
        Some((state, marks.into_iter().map(mark).collect()))
    }

    fn progress(&self, done: usize, total: usize) {
        (self.progress)(done, total);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn statements_are_told_from_prose() {
        for (text, expected) in [
            ("\n  SELECT a FROM t", Likeness::Statement),
            ("update t set a = 1", Likeness::Statement),
            ("INSERT INTO ", Likeness::Statement),
            ("SELECT ", Likeness::Verb),
            ("Select a file from the list", Likeness::Verb),
            ("delete from the list", Likeness::Verb),
            ("UPDATE failed", Likeness::Verb),
            ("x WHERE a = 1", Likeness::Clause),
            ("select", Likeness::None),
            ("selection from t", Likeness::None),
        ] {
            assert_eq!(likeness(text), expected, "{text}");
        }
    }
}
