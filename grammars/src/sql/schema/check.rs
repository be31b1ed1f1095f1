//! Checking the names in every string of a hot spot.

use std::collections::BTreeSet;
use std::ops::Range;

use absparse_runtime::graph::{Edge, Graph};
use absparse_runtime::{
    Checker, Expr, Finding, Flow, Position, Reason, ReasonKind, Repair, Report,
};

use super::Schema;
use super::reader::Reader;
use super::scope::{Fault, Field, Focus, Walk};
use crate::sql::lexer::{Token, UNSEEN, tokens};
use crate::sql::search::{Machine, Strings, is_well_formed, read_text};

/// The most states of a walk, for each node and beyond that: about all names, and about one.
const WHOLE_LIMIT: (usize, usize) = (3, 300);
const FOCUSED_LIMIT: (usize, usize) = (12, 1_000);
/// The most states of all the walks about one name each.
const TOTAL_LIMIT: usize = 200_000;

/// What is known of the names in a hot spot's strings.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Names {
    /// Each wrong name, once for each place.
    pub faults: Vec<WrongName>,
    /// Whether every name in every string was either found or shown to be wrong.
    pub is_decided: bool,
    /// Whether a column is not spelled out, or there were too many ways to put the names together.
    pub is_unbounded: bool,
}

/// A name that is wrong in some string.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct WrongName {
    /// What is wrong.
    pub fault: Fault,
    /// The same for a user, with the string.
    pub finding: Finding,
    /// How many different columns that string names, and how many of those are missing.
    pub columns: (usize, usize),
}

/// A column of a query's result.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ResultColumn {
    /// Its name, which is empty if the engine makes one up.
    pub name: String,
    /// It is an integer, and never null.
    pub is_integer: bool,
    /// It is a `COUNT`.
    pub is_count: bool,
    /// It counts all the rows, so the query has exactly one.
    pub is_total: bool,
}

impl Machine for Walk<'_> {
    type State = Reader;

    fn read(&mut self, reader: &mut Reader, token: &Token, span: &Range<usize>) {
        reader.read(self, token, span);
    }

    fn end(&mut self, reader: &mut Reader, offset: usize) {
        reader.end(self, offset);
    }

    fn take_faults(&mut self) -> Option<String> {
        let mut faults = std::mem::take(&mut self.faults);
        // The walk about tables has noted those.
        if let Focus::Column(..) = self.focus {
            faults.retain(|it| !matches!(it.0, Fault::Table { .. } | Fault::Width { .. }));
        }
        (!faults.is_empty()).then(|| format!("{faults:?}"))
    }
}

fn quoted(names: &[String], conjunction: &str) -> String {
    let mut names = Vec::from_iter(
        names
            .iter()
            .map(|it| format!("`{}`", it.replace(UNSEEN, "…"))),
    );
    names.dedup();
    match names.split_last() {
        Some((last, others @ [_, ..])) => format!("{} {conjunction} {last}", others.join(", ")),
        _ => names.concat(),
    }
}

impl Fault {
    fn near(&self) -> Option<&str> {
        match self {
            Self::Table { near, .. } | Self::Column { near, .. } => near.as_deref(),
            _ => None,
        }
    }

    /// The message, which starts with the name of its rule.
    fn message(&self) -> String {
        let message = match self {
            Self::Table { name, .. } => {
                format!("[rule: unknown-table] the schema has no table `{name}`")
            }
            Self::Column { name, tables, .. } if tables.is_empty() => {
                format!("[rule: unknown-column] there is no column `{name}` here")
            }
            Self::Column { name, tables, .. } => {
                let tables = quoted(tables, "or");
                format!("[rule: unknown-column] there is no column `{name}` in {tables}")
            }
            Self::Qualifier(name) => format!(
                "[rule: unknown-alias] no table or alias `{name}` is in scope here; its `JOIN` may be missing"
            ),
            Self::Ambiguous(name, tables) => {
                let tables = quoted(tables, "and");
                format!(
                    "[rule: ambiguous-column] the column `{name}` is ambiguous: it is in {tables}"
                )
            }
            Self::Width {
                table,
                columns,
                values,
            } => format!(
                "[rule: value-count] `{}` has a column count of {columns}, but INSERT has a value count of {values}",
                table.replace(UNSEEN, "…")
            ),
        };
        match self.near() {
            Some(near) => format!("{message}; did you mean `{}`?", near.replace(UNSEEN, "…")),
            None => message,
        }
    }
}

impl Names {
    /// Adds the faults of one string. Says whether it has any.
    fn explain(
        &mut self,
        schema: &Schema,
        strings: &Strings<'_, '_>,
        path: &[&Edge],
        doubts_width: bool,
    ) -> bool {
        let mut walk = Walk::new(schema, Focus::All, true);
        strings.replay(&mut walk, Reader::new(), path);
        walk.faults
            .retain(|it| !(doubts_width && matches!(it.0, Fault::Width { .. })));
        if walk.faults.is_empty() || !is_well_formed(path) {
            return false;
        }
        let missing = walk.faults.iter().filter_map(|it| match &it.0 {
            Fault::Column { name, .. } => Some(name),
            _ => None,
        });
        let columns = (walk.references.len(), BTreeSet::from_iter(missing).len());
        for (fault, mut span) in walk.faults {
            // A missing column is placed at its own name, after any qualifier.
            let text = String::from_iter(path.iter().map(|it| it.label.sample()));
            if let (Fault::Column { .. }, Some(dot)) =
                (&fault, text.get(span.clone()).and_then(|it| it.rfind('.')))
            {
                span.start += dot + 1;
            }
            let old = text
                .get(span.clone())
                .unwrap_or_default()
                .trim_matches(['`', '"'])
                .to_owned();
            let Some(mut finding) = strings.graph.finding(path, span.clone(), &fault.message())
            else {
                continue;
            };
            if let (Some(position), Some(near), true) =
                (finding.position, fault.near(), old.len() == span.len())
            {
                finding.repairs.push(Repair::new(position, old, near));
            }
            let is_same = |it: &WrongName| {
                it.finding.position == finding.position
                    && (finding.position.is_some() || it.fault == fault)
            };
            if !self.faults.iter().any(is_same) {
                self.faults.push(WrongName {
                    fault,
                    finding,
                    columns,
                });
            }
        }
        true
    }
}

impl Schema {
    /// Looks up the tables and columns of every string of `hot_spot`.
    ///
    /// That says nothing of their syntax, and is a proof only together with one of that.
    #[doc(hidden)]
    pub fn names(&self, flow: &Flow, hot_spot: Expr) -> Names {
        let mut names = Names::default();
        if let Some(text) = flow.fixed_text(hot_spot) {
            let mut walk = Walk::new(self, Focus::All, false);
            read_text(&mut walk, Reader::new(), self.dialect, &text);
            if walk.faults.is_empty() {
                names.is_decided = !walk.has_gap;
                return names;
            }
        }
        let Some(graph) = Graph::new(flow, hot_spot) else {
            names.is_unbounded = true;
            return names;
        };
        let strings = Strings::new(&graph, self.dialect);
        names.is_decided = true;
        let mut run = |focus, limit, is_last| {
            let mut walk = Walk::new(self, focus, false);
            let walked = strings.walk(&mut walk, Reader::new(), limit);
            if walked.is_finished || is_last {
                names.is_decided &= walked.is_finished && walked.is_exact && !walk.has_gap;
                names.is_unbounded |= !walked.is_finished || walk.has_wild_column;
                // The program presumably sees to it that a loop adds as many values as are needed.
                let doubts_width = walk.has_right_width && graph.repeats_text();
                for path in &walked.suspects {
                    let is_explained = names.explain(self, &strings, path, doubts_width);
                    names.is_decided &= is_explained;
                }
            }
            (walked.is_finished, walk.references)
        };
        let limit =
            |(each, more): (usize, usize)| (each * graph.edges.len() + more).min(TOTAL_LIMIT / 8);
        if run(Focus::All, limit(WHOLE_LIMIT), false).0 {
            return names;
        }
        let references = run(Focus::Tables, limit(FOCUSED_LIMIT), true).1;
        let mut most = limit(FOCUSED_LIMIT).min(TOTAL_LIMIT / references.len().max(1));
        for focus in references {
            // Once there can be no proof, only the short strings are searched.
            if !run(focus, most, true).0 {
                most = most.min(limit(WHOLE_LIMIT));
            }
        }
        names
    }

    /// The columns of a query's result, if they are all known.
    #[doc(hidden)]
    pub fn result(&self, query: &str) -> Option<Vec<ResultColumn>> {
        let mut walk = Walk::new(self, Focus::All, true);
        read_text(&mut walk, Reader::new(), self.dialect, query);
        let all = tokens(self.dialect, query);
        let has = |words| all.iter().any(|it| it.0.is_any(words));
        // A rollup gives nulls in any column.
        let output = walk
            .result
            .filter(|it| !it.is_open && !has("rollup cube grouping"))?;
        let is_one_row = !has("group having limit offset fetch over");
        let column = |it: &Field| ResultColumn {
            name: it.name.to_string(),
            is_integer: it.is_integer && !it.is_unsure,
            is_count: it.is_integer && it.is_count,
            is_total: it.is_integer && it.is_count && is_one_row,
        };
        let mut columns = Vec::from_iter(output.fields.iter().map(column));
        // Beside an aggregate a column is null if there are no rows.
        let may_aggregate = has("count sum min max avg total group_concat") && !has("group");
        columns
            .iter_mut()
            .for_each(|it| it.is_integer &= it.is_count || !may_aggregate);
        Some(columns)
    }

    /// A checker that holds queries to this schema as well as to the grammar of `checker`.
    pub fn checker<'t>(&self, checker: Checker<'t>) -> SchemaChecker<'_, 't> {
        SchemaChecker {
            schema: self,
            checker,
        }
    }
}

/// A [`Checker`] of whole statements, and the [`Schema`] that their names must be in.
#[derive(Clone, Copy, Debug)]
pub struct SchemaChecker<'s, 't> {
    schema: &'s Schema,
    checker: Checker<'t>,
}

impl SchemaChecker<'_, '_> {
    /// As [`Checker::check`]. It is valid only if every name was found, too.
    pub fn check(&self, flow: &Flow, hot_spot: Expr) -> Report {
        let (mut report, names) = (
            self.checker.check(flow, hot_spot),
            self.schema.names(flow, hot_spot),
        );
        report
            .findings
            .extend(names.faults.into_iter().map(|it| it.finding));
        let gap = (!names.is_decided).then(|| {
            let message = "the syntax is proved, but not that the schema has every name";
            Reason::new(ReasonKind::Unsupported, message, flow.position(hot_spot))
        });
        Report::new(report.findings, report.reason.or(gap))
    }

    /// Checks one text.
    pub fn check_text(&self, text: &str) -> Report {
        let mut flow = Flow::new();
        let whole = flow.at(Position::new(0, 1, 1)).text(text);
        self.check(&flow, whole)
    }
}
