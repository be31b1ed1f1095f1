//! The findings about names and bound values, and when there is reason to believe them.

use std::sync::Arc;

use absparse_analysis::{Column, Values};
use absparse_grammars::sql::{self, Bound, Fault, Schema, Table, WrongName};
use absparse_runtime::{Expr, Finding, FindingKind, Flow, Position, Reason, ReasonKind, Report};

use super::evidence::{Place, Surroundings, changes_column, moves_column, named_tables};
use super::{Schemas, View};
use crate::dialects::Engines;
use crate::{Hotspot, Source};

/// A query that misses this many of its columns, and a third of them, is for another database.
const FOREIGN_COLUMNS: usize = 3;
/// The most tables that a whole schema may lack of those that the code names, apart from slips.
const STRANGER_LIMIT: usize = 2;

/// What a verdict covers beyond syntax and injection: each was decided for every string.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Covered {
    /// The tables and columns.
    pub names: bool,
    /// The placeholders and their values.
    pub binds: bool,
}

/// Adds a further report to `report`. Its reason counts only if it is one of doubt.
fn add(report: &mut Report, more: Report) {
    let is_new = |it: &Finding| {
        !report
            .findings
            .iter()
            .any(|own| (own.position, &own.message) == (it.position, &it.message))
    };
    let new = Vec::from_iter(more.findings.into_iter().filter(is_new));
    let doubt = more
        .reason
        .filter(|it| it.kind != ReasonKind::Unsupported && report.is_valid());
    *report = Report::new(
        [report.findings.clone(), new].concat(),
        report.reason.clone().or(doubt),
    );
}

/// The report of one walk. Where no proof is wanted, its reason keeps the doubtful strings from being walked.
fn walked(findings: Vec<Finding>, wants_proof: bool) -> Report {
    Report::new(
        findings,
        (!wants_proof).then(|| Reason::new(ReasonKind::Unsupported, "", None)),
    )
}

/// Whether the strings' tokens are known, which a rule that reads them needs for a proof.
fn has_tokens(report: &Report) -> bool {
    report.reason.is_none()
        && report
            .findings
            .iter()
            .all(|it| it.kind == FindingKind::Semantic)
}

/// Whether a name is one slip away from another, and not just its neighbour in a series.
fn is_slip(name: &str, near: &str) -> bool {
    let letters = |it: &str| it.replace(char::is_numeric, "");
    letters(name) != letters(near)
}

fn has_column(table: &Table, name: &str) -> bool {
    table
        .columns
        .iter()
        .any(|it| it.spelling.eq_ignore_ascii_case(name))
}

/// Whether a column, or one of its tables, is one of several names that are pasted into a query.
fn is_picked(hotspot: &Hotspot, column: &str, tables: &[String], view: &View) -> bool {
    let literals = Vec::from_iter(hotspot.texts().map(|it| it.0.to_lowercase()));
    let is_pasted = |name: &str| literals.iter().any(|it| it == name);
    let has_other = |own: &Table| literals.iter().any(|it| has_column(own, it));
    let is_another = |name: &String| !tables.contains(name) && view.schema.table(name).is_some();
    is_pasted(column)
        && tables
            .iter()
            .filter_map(|it| view.schema.table(it))
            .any(has_other)
        || tables.iter().any(|it| is_pasted(it))
            && literals.iter().filter(|it| is_another(it)).any(|it| {
                view.schema
                    .table(it)
                    .is_some_and(|it| has_column(it, column))
            })
}

/// Whether a table has an unseen prefix, and one that it may be under that prefix has the column.
fn is_in_namesake(column: &str, table: &str, view: &View) -> bool {
    let stem = table.trim_start_matches(|c: char| !c.is_ascii());
    let is_namesake = |it: &Table| {
        it.name.strip_suffix(stem).is_some_and(|it| {
            it.ends_with('_') && !it.trim_end_matches('_').contains('_') && it.is_ascii()
        })
    };
    stem != table
        && view
            .schema
            .tables()
            .any(|it| is_namesake(it) && has_column(it, column))
}

impl Covered {
    /// Adds the findings of a flow file's check under a schema that the user names.
    pub fn of_flow(schema: &Schema, flow: &Flow, root: Expr, report: &mut Report) -> Self {
        let (names, has_tokens) = (schema.names(flow, root), has_tokens(report));
        let findings = names.faults.into_iter().map(|it| it.finding).collect();
        add(
            report,
            Report::new(
                findings,
                names.is_unbounded.then(|| unbounded(flow.position(root))),
            ),
        );
        Self {
            names: names.is_decided && has_tokens,
            binds: false,
        }
    }
}

fn unbounded(at: Option<Position>) -> Reason {
    let message = "the syntax is proved, but its names are too many to look up in the schema";
    Reason::new(ReasonKind::Limit, message, at)
}

impl Schemas {
    /// Adds the findings about a query's names and values to the `report` on its syntax.
    pub(crate) fn check(
        &self,
        hotspot: &Hotspot,
        dialect: &str,
        sources: &[Source],
        report: &mut Report,
    ) -> Covered {
        let is_proved = has_tokens(report) && !hotspot.is_guess;
        Covered {
            names: self.check_names(hotspot, dialect, sources, report) && is_proved,
            binds: check_values(hotspot, dialect, report) && is_proved,
        }
    }

    fn view_at(
        &self,
        at: Position,
        dialect: &str,
        sources: &[Source],
    ) -> Option<(Arc<View>, Surroundings)> {
        self.databases(dialect, sources)?;
        let mut around = self.around(at, sources);
        // What leads up to the renaming or dropping of a column still has that column.
        around.is_upgrade |= self.code.iter().any(|it| {
            let own = it.hotspot.position;
            (own.source, it.around.function) == (at.source, around.function)
                && own >= at
                && it.hotspot.texts().any(|it| takes_away(it.0))
        });
        Some((
            self.view(dialect, &around.place, self.list_of(at, sources), sources)?,
            around,
        ))
    }

    fn check_names(
        &self,
        hotspot: &Hotspot,
        dialect: &str,
        sources: &[Source],
        report: &mut Report,
    ) -> bool {
        // A part of a builder's query is checked in a statement that is made up around it.
        let is_part = hotspot.name.to_ascii_lowercase().ends_with("raw")
            && hotspot.texts().any(|it| {
                it.0 == "SELECT " || it.0.contains("FROM t ") || it.0.ends_with("FROM t")
            })
            || [
                "condition",
                "where",
                "having",
                "on",
                "and",
                "or",
                "field",
                "table",
            ]
            .iter()
            .any(|it| {
                hotspot.name.rsplit('.').next() == Some(it)
                    && hotspot.apis.iter().any(|api| &**api == "DSLContext.fetch")
            });
        let Some((view, around)) = self
            .view_at(hotspot.position, dialect, sources)
            .filter(|_| !is_part)
        else {
            return false;
        };
        let schema = if around.is_upgrade {
            &view.history
        } else {
            &view.schema
        };
        let wants_proof = has_tokens(report) && !around.is_upgrade;
        let (mut is_decided, mut is_unbounded) = (false, false);
        let mut more = hotspot.decide(|flow, root| {
            let mut names = schema.names(flow, root);
            let count = names.faults.len();
            names
                .faults
                .retain(|it| self.believes(it, hotspot, &view, &around, sources));
            (is_decided, is_unbounded) = (
                names.is_decided && names.faults.len() == count,
                names.is_unbounded,
            );
            walked(
                names.faults.into_iter().map(|it| it.finding).collect(),
                wants_proof,
            )
        });
        is_decided &= more.is_valid() || more.reason.is_none() && !hotspot.has_doubt();
        if is_unbounded && view.is_stated && wants_proof {
            more.reason
                .get_or_insert_with(|| unbounded(Some(hotspot.position)));
        }
        add(report, more);
        is_decided && wants_proof
    }

    fn believes(
        &self,
        wrong: &WrongName,
        hotspot: &Hotspot,
        view: &View,
        around: &Surroundings,
        sources: &[Source],
    ) -> bool {
        let (named, missing) = wrong.columns;
        let is_foreign = !view.is_stated && missing >= FOREIGN_COLUMNS && 3 * missing >= named;
        let own = &sources[hotspot.position.source as usize];
        let at_fault = &wrong.finding.witness[wrong.finding.offset..][..wrong.finding.length];
        let is_lost = |table: &str, column: &str| {
            view.schema
                .table(table)
                .is_some_and(|it| it.has_lost(column))
        };
        match &wrong.fault {
            _ if is_foreign => false,
            // Tests and examples set up databases of their own, often at older versions.
            _ if around.place.is_aside && !view.is_stated => false,
            // An upgrade may add a column for a while, under a table name that it then replaces.
            Fault::Column { name, .. } if around.is_upgrade && changes_column(own, name) => false,
            // A column that is no longer defined is named more than once where its data is moved.
            Fault::Column { name, tables, .. }
                if !view.is_stated
                    && !tables.iter().any(|it| is_lost(it, name))
                    && moves_column(own, hotspot.position.line, name, tables) =>
            {
                false
            }
            // The code may be about an SQLite database beside the project's own.
            Fault::Column { name, .. }
                if name == "rowid" && !view.is_stated && own.text.contains("sqlite") =>
            {
                false
            }
            // A query without tables has nothing to do with a schema that happens to be found.
            Fault::Column { tables, .. }
                if tables.is_empty()
                    && !view.is_stated
                    && !wrong.finding.witness.to_ascii_lowercase().contains("from") =>
            {
                false
            }
            // The text may be in a language whose names are those of classes and fields.
            Fault::Column { .. } if hotspot.is_guess && at_fault.contains(char::is_uppercase) => {
                false
            }
            // What picks a name from a list, or a table to go with it, is seldom followed in full.
            Fault::Column {
                name,
                tables,
                near: None,
            } if !view.is_stated && is_picked(hotspot, name, tables, view) => false,
            Fault::Column { name, tables, .. }
                if tables.iter().any(|it| is_in_namesake(name, it, view)) =>
            {
                false
            }
            Fault::Column { name, tables, .. } => {
                view.is_stated && !around.is_upgrade
                    || tables.iter().any(|it| is_lost(it, name))
                    || !self.may_be_defined(name, sources)
                        && !view.unread.contains(&name.to_lowercase())
            }
            _ if around.is_upgrade || hotspot.is_guess => false,
            // A table that is numbered as the program runs may be filled before it is altered.
            Fault::Width { table, .. } if table.ends_with(|c: char| !c.is_ascii()) => false,
            Fault::Table { .. } if view.is_stated => true,
            Fault::Table { name, near } => {
                let (known, strangers) = *view.share.get_or_init(|| self.share(view, sources));
                let is_slip =
                    view.schema.has_lost(name) || near.as_ref().is_some_and(|it| is_slip(name, it));
                let is_whole = view.home.is_some()
                    && !view.schema.has_unnamed()
                    && strangers <= STRANGER_LIMIT
                    && known > strangers;
                (is_whole || is_slip && known >= strangers)
                    && !self.is_for_another(name, is_slip, hotspot.position.source, view, sources)
                    && !self.may_be_defined(name, sources)
            }
            _ => true,
        }
    }

    /// Whether a source that names an absent table seems to be about an older or a foreign database.
    fn is_for_another(
        &self,
        name: &str,
        is_slip: bool,
        source: u32,
        view: &View,
        sources: &[Source],
    ) -> bool {
        let own = &sources[source as usize];
        let text = own.text.to_ascii_lowercase();
        if view.schema.has_lost(name) {
            let defines = self
                .code
                .iter()
                .any(|it| it.hotspot.position.source == source);
            // A name that is pasted in may be from a list of tables that the code first looks for.
            let is_pasted = ['"', '\''].iter().any(|quote| {
                text.contains(&format!("{quote}{}{quote}", name.to_ascii_lowercase()))
            });
            return is_pasted
                || !defines && ["upgrade", "migrate"].iter().any(|it| text.contains(it));
        }
        !is_slip
            && text.matches(&name.to_ascii_lowercase()).count() > 1
            && named_tables(own)
                .iter()
                .all(|it| view.schema.table(it).is_none())
    }

    /// How many of the tables that the code names a view has, and how many it lacks but for slips.
    pub(super) fn share(&self, view: &View, sources: &[Source]) -> (usize, usize) {
        let places = Vec::from_iter(self.paths.iter().map(|it| Place::of_file(it)));
        let home = view
            .home
            .as_ref()
            .filter(|home| places.iter().any(|it| home.holds(it)));
        let own = (self.paths.iter().zip(&places).zip(sources)).filter(|((path, place), _)| {
            !place.is_aside
                && !super::evidence::is_upgrade_file(path)
                && home.is_none_or(|it| it.holds(place))
        });
        let mut names = Vec::from_iter(own.flat_map(|it| named_tables(it.1)));
        names.sort_unstable();
        names.dedup();
        let known = names
            .iter()
            .filter(|it| view.schema.table(it).is_some())
            .count();
        (
            known,
            names
                .iter()
                .filter(|it| view.schema.is_stranger(it))
                .count(),
        )
    }

    /// The dialect to take during the analysis for a query whose own may not be known yet. SQLite
    /// promises the least.
    fn provisional<'a>(&'a self, own: Option<&'a str>) -> &'a str {
        let is_named = |&(one, _): &(Engines, _)| {
            self.sheets
                .all
                .iter()
                .any(|it| it.is_for(one) == Some(true))
        };
        let mut named = Engines::WITH_GRAMMAR.members().filter(is_named);
        let only = named
            .next()
            .filter(|_| named.next().is_none())
            .map(|it| it.1.name);
        (self
            .sheets
            .dialect
            .as_deref()
            .or(own)
            .or(self.config.sql())
            .or(only))
        .unwrap_or("sqlite")
    }

    /// Whether some string that a query may have, for all that is known of its callers, has a wrong column.
    pub(crate) fn suspects(
        &self,
        hotspot: &Hotspot,
        dialect: Option<&str>,
        sources: &[Source],
    ) -> bool {
        self.view_at(hotspot.position, self.provisional(dialect), sources)
            .is_some_and(|(view, around)| {
                let (flow, root) = hotspot.flow();
                let is_believed =
                    |it: &WrongName| self.believes(it, hotspot, &view, &around, sources);
                !around.is_upgrade
                    && view
                        .schema
                        .names(&flow, root)
                        .faults
                        .iter()
                        .any(is_believed)
            })
    }

    /// The columns of a query's result, if they are known.
    pub(crate) fn columns(
        &self,
        query: &str,
        dialect: Option<&str>,
        at: Position,
        sources: &[Source],
    ) -> Option<Vec<Column>> {
        let dialect = self.provisional(dialect);
        let view = self
            .view_at(at, dialect, sources)
            .filter(|it| !it.1.is_upgrade);
        let result = match &view {
            Some((view, _)) => view.schema.result(query),
            None => Schema::empty(dialect)?.result(query),
        };
        let column = |it: sql::ResultColumn| Column {
            name: it.name,
            is_integer: it.is_integer,
            is_natural: it.is_count,
            is_always_there: it.is_total,
        };
        Some(result?.into_iter().map(column).collect())
    }
}

/// Whether a part of a statement may take a name away from a table.
fn takes_away(text: &str) -> bool {
    let text = text.to_ascii_lowercase();
    text.contains("rename ")
        || [" drop ", " change "].iter().any(|it| text.contains(it)) && !text.contains("drop table")
}

fn check_values(hotspot: &Hotspot, dialect: &str, report: &mut Report) -> bool {
    // A placeholder of the wrong form is reported already.
    let is_misread = report
        .findings
        .iter()
        .any(|it| it.rule.as_deref() == Some("wrong-placeholder"));
    let (mut is_whole, wants_proof) = (hotspot.has_all_values() && !is_misread, has_tokens(report));
    for (values, part) in hotspot.bound().filter(|_| !is_misread && !hotspot.is_guess) {
        let bound = match values {
            Values::Keys { sure, possible } => Bound::Keys(sure, possible),
            Values::Fewer => Bound::Fewer,
            Values::More => Bound::More,
            Values::Misnumbered => Bound::Misnumbered,
        };
        let mut is_decided = false;
        let mut more = part.decide(|flow, root| {
            let finding;
            (finding, is_decided) = sql::check_values(dialect, &hotspot.apis, bound, flow, root);
            walked(finding.into_iter().collect(), wants_proof)
        });
        is_whole &= is_decided && (more.is_valid() || more.reason.is_none() && !part.has_doubt());
        // One fault shows in many of the ways to bind values.
        more.findings
            .retain(|new| report.findings.iter().all(|it| it.rule != new.rule));
        add(report, more);
    }
    is_whole
}
