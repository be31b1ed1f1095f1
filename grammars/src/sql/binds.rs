//! Comparing the placeholders of every string with the values that are bound to it.

use std::ops::Range;

use absparse_runtime::graph::{Edge, Graph};
use absparse_runtime::{Expr, Finding, Flow};

use super::calls::Call;
use super::construct::Construct;
use super::dialect::Dialect;
use super::lexer::{Name, Token, UNSEEN};
use super::search::{Machine, Strings, is_well_formed, read_text};

/// The most states of one walk.
const STATE_LIMIT: usize = 50_000;
/// The calls that refuse a named value with no placeholder, and named values for a `?`.
const STRICT: [&str; 3] = ["PDO::prepare", "rusqlite::execute", "SQLite3::prepare"];

/// What is bound to some strings.
#[derive(Clone, Copy, Debug)]
pub enum Bound<'a> {
    /// Keys that are names, or numbers from 1: those that are bound, and all that may be.
    Keys(&'a [String], &'a [String]),
    /// Fewer values than placeholders.
    Fewer,
    /// More values than placeholders.
    More,
    /// As many, but the placeholders' numbers are all too high or too low.
    Misnumbered,
}

#[derive(Clone, Default, PartialEq, Eq, Hash)]
struct State {
    highest: usize,
    /// The keys that have a placeholder, and those placeholders that have been numbered by name.
    used: Vec<Name>,
    has_unseen: bool,
}

struct Binder<'a> {
    dialect: Dialect,
    bound: Bound<'a>,
    calls: Vec<Call>,
    /// It is on one string, and counts to its end.
    explains: bool,
    /// The placeholders without a value, and the last of all.
    unbound: Vec<(Name, Range<usize>)>,
    last: Option<Range<usize>>,
    fault: Option<(String, Range<usize>)>,
    has_gap: bool,
}

fn bare(name: &str) -> &str {
    name.trim_start_matches([':', '@', '$', '?'])
}

fn counted(count: usize, one: &str, several: &str) -> String {
    format!("{count} {}", if count == 1 { one } else { several })
}

impl Binder<'_> {
    fn is_strict(&self) -> bool {
        !self.calls.is_empty() && self.calls.iter().all(|it| STRICT.contains(&it.name))
    }

    fn is_by_name(&self) -> bool {
        matches!(self.bound, Bound::Keys(_, all) if all.iter().any(|it| bare(it).parse::<usize>().is_err()))
    }

    /// The key of a placeholder.
    fn key(&self, state: &mut State, text: &Name) -> Option<Name> {
        let number = match bare(text).parse::<usize>() {
            Ok(number) if !text.starts_with(':') => number,
            _ if &**text == "?" => state.highest + 1,
            _ if self.is_by_name() => return Some(bare(text).into()),
            // Bound by position, a name has the number of its first use.
            _ if state.used.contains(text) => return None,
            _ => {
                state.used.push(text.clone());
                state.highest + 1
            }
        };
        state.highest = state.highest.max(number);
        Some(number.to_string().into())
    }

    fn describe(
        &self,
        state: &State,
        sure: &[String],
        possible: &[String],
        end: usize,
    ) -> Option<(String, Range<usize>)> {
        let is_used = |key: &&String| {
            // SQLite leaves room for each number below the highest.
            state.used.iter().any(|it| **it == *bare(key))
                || self.dialect == Dialect::Sqlite
                    && key
                        .parse()
                        .is_ok_and(|it: usize| (1..=state.highest).contains(&it))
        };
        let may_be_spare = state.has_unseen || self.is_by_name() && !self.is_strict();
        let spare = sure.iter().find(|it| !may_be_spare && !is_used(it));
        let (unbound, end) = (self.unbound.first(), self.last.clone().unwrap_or(end..end));
        let is_plain = |keys: &[String]| {
            (1..)
                .zip(keys)
                .all(|(at, key): (usize, _)| *key == at.to_string())
        };
        if sure.len() == possible.len() && is_plain(sure) && sure.len() != state.highest {
            let place = unbound.map(|it| it.1.clone()).or(spare.map(|_| end))?;
            let placeholders = counted(state.highest, "placeholder", "placeholders");
            let values = counted(sure.len(), "value is", "values are");
            return Some((
                format!("[rule: bind-count] the query has {placeholders}, but {values} bound"),
                place,
            ));
        }
        let rule = if self.is_by_name() {
            "bind-name"
        } else {
            "bind-count"
        };
        let fills_in =
            !self.calls.is_empty() && self.calls.iter().all(|it| it.name.starts_with("rusqlite"));
        match (unbound, spare) {
            // rusqlite binds null to a name that is left out.
            (_, None) if self.is_by_name() && fills_in => None,
            (Some((key, place)), _) if self.is_by_name() && key.parse::<usize>().is_err() => {
                let others = possible.iter().filter(|it| !is_used(it));
                let hint = super::schema::nearest(key, others.map(|it| bare(it)));
                let hint = hint
                    .map(|it| format!("; one is bound to `{it}`"))
                    .unwrap_or_default();
                Some((
                    format!("[rule: {rule}] no value is bound to `{key}`{hint}"),
                    place.clone(),
                ))
            }
            (Some((key, place)), _) => Some((
                format!("[rule: {rule}] no value is bound to placeholder {key}"),
                place.clone(),
            )),
            (None, Some(key)) => Some((
                format!("[rule: {rule}] the value that is bound to `{key}` has no placeholder"),
                end,
            )),
            (None, None) => None,
        }
    }
}

impl Machine for Binder<'_> {
    type State = State;

    fn read(&mut self, state: &mut State, token: &Token, span: &Range<usize>) {
        let is_wild = match token {
            Token::Parameter(text) => text.contains(UNSEEN),
            Token::Word(word) => word.ends_with(UNSEEN),
            _ => *token == Token::Unseen,
        };
        state.has_unseen |= is_wild;
        self.has_gap |= is_wild && matches!(self.bound, Bound::Keys(..));
        let Token::Parameter(text) = token else {
            return;
        };
        // PostgreSQL's `?` is an operator, unless the driver takes it first.
        let takes_marks =
            self.calls.is_empty() || self.calls.iter().any(|it| it.takes(Construct::Anonymous));
        if &**text == "?" && self.dialect == Dialect::Postgres && !takes_marks {
            return;
        }
        self.last = Some(span.clone());
        let Bound::Keys(sure, possible) = self.bound else {
            state.highest += usize::from(self.explains || state.highest == 0);
            return;
        };
        if self.is_by_name() && &**text == "?" && !self.is_strict() {
            (state.has_unseen, self.has_gap) = (true, true);
            return;
        }
        let Some(key) = (!is_wild).then(|| self.key(state, text)).flatten() else {
            return;
        };
        let most = possible
            .iter()
            .filter_map(|it| it.parse().ok())
            .max()
            .unwrap_or(0);
        // After unseen text a `?` has some later number, which is surely too high only past them all.
        let is_sure = !state.has_unseen || &**text != "?" || state.highest > most;
        if is_sure && possible.iter().all(|it| *bare(it) != *key) {
            self.unbound.push((key, span.clone()));
        } else if (self.explains || sure.iter().any(|it| *bare(it) == *key))
            && !state.used.contains(&key)
        {
            state.used.push(key);
            state.used.sort();
        }
        if !self.explains {
            state.highest = state.highest.min(most + 1);
        }
    }

    fn end(&mut self, state: &mut State, end: usize) {
        let placeholders = counted(state.highest, "placeholder", "placeholders");
        let message = match self.bound {
            Bound::Keys(sure, possible) => {
                self.fault = self.describe(state, sure, possible, end);
                return;
            }
            Bound::Fewer | Bound::Misnumbered if state.highest == 0 => return,
            Bound::Fewer => format!("the query has {placeholders}, but fewer values are bound"),
            Bound::More => format!("the query has {placeholders}, but more values are bound"),
            Bound::Misnumbered => {
                "the placeholders' numbers do not match the positions of their values".to_owned()
            }
        };
        self.fault = Some((
            format!("[rule: bind-count] {message}"),
            self.last.clone().unwrap_or(end..end),
        ));
    }

    fn take_faults(&mut self) -> Option<String> {
        let (fault, unbound) = (self.fault.take(), std::mem::take(&mut self.unbound));
        (fault.is_some() || !unbound.is_empty()).then(String::new)
    }
}

/// A fault in how values are bound to the strings of `root`, if one has any, and whether every
/// string has been decided. `calls` are those of the drivers that get them.
pub fn check_values(
    dialect: &str,
    calls: &[String],
    bound: Bound<'_>,
    flow: &Flow,
    root: Expr,
) -> (Option<Finding>, bool) {
    let Some(dialect) = Dialect::named(dialect) else {
        return (None, false);
    };
    let binder = |explains| Binder {
        dialect,
        bound,
        calls: calls
            .iter()
            .filter_map(|it| Call::named(it, dialect))
            .collect(),
        explains,
        unbound: Vec::new(),
        last: None,
        fault: None,
        has_gap: false,
    };
    if let Some(text) = flow.fixed_text(root) {
        let mut own = binder(true);
        read_text(&mut own, State::default(), dialect, &text);
        if own.fault.is_none() {
            return (None, !own.has_gap);
        }
    }
    let Some(graph) = Graph::new(flow, root) else {
        return (None, false);
    };
    let (strings, mut own) = (Strings::new(&graph, dialect), binder(false));
    let walked = strings.walk(&mut own, State::default(), STATE_LIMIT);
    let explain = |path: &Vec<&Edge>| {
        let mut own = binder(true);
        strings.replay(&mut own, State::default(), path);
        let (message, span) = own.fault.filter(|_| is_well_formed(path))?;
        graph.finding(path, span, &message)
    };
    let finding = walked.suspects.iter().find_map(explain);
    let is_decided = walked.is_finished && walked.is_exact && !own.has_gap;
    let is_decided = is_decided && (finding.is_some() || walked.suspects.is_empty());
    (finding, is_decided)
}
