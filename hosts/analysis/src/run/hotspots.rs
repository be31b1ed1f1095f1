//! Recording the texts that reach hot spots.

use std::collections::BTreeMap;

use super::Mode;
use super::calls::Arguments;
use crate::Target;
use crate::domain::{Text, TextId, Value};
use crate::emit::Emitter;
use crate::hooks::Action;
use crate::logic::Path;
use crate::{Analysis, Sighting};
use absparse_ir::{Callee, Name, Span};

pub(super) struct Record {
    span: Span,
    target: Target,
    path: Path,
    text: TextId,
    is_dead: bool,
    api: Option<Name>,
}

const DIALECTS: [&str; 3] = ["sqlite", "mysql", "postgres"];

fn looks_like_sql(text: &str) -> bool {
    let text = text.to_ascii_uppercase();
    let mut words = text
        .split(|c: char| !c.is_ascii_alphabetic())
        .filter(|word| !word.is_empty());
    let first = words.next().unwrap_or_default();
    let verbs = [
        "SELECT", "INSERT", "UPDATE", "DELETE", "REPLACE", "CREATE", "ALTER", "DROP", "TRUNCATE",
        "WITH", "SHOW", "PRAGMA",
    ];
    let is_spaced = text
        .trim_start_matches(|c: char| c.is_whitespace() || c == '(')
        .strip_prefix(first)
        .is_some_and(|rest| rest.starts_with(char::is_whitespace));
    is_spaced
        && (verbs.contains(&first) || words.any(|word| matches!(word, "FROM" | "INTO" | "WHERE")))
}

impl<'p> Analysis<'p> {
    pub(super) fn query(&mut self, text: Value, dialect: Value, api: Value) {
        let dialect = self.dialect(dialect);
        self.outcome.dialects.extend(dialect.clone());
        let (count, api) = (self.control.records.len(), self.constant(api));
        self.record(text, Target::Query(dialect));
        if let Some(record) = self.control.records.get_mut(count) {
            record.api = api.filter(|api| !api.is_empty());
        }
        self.may_throw();
    }

    /// The dialect that a value names where there is no doubt.
    pub(super) fn dialect(&mut self, name: Value) -> Option<String> {
        let text = self.plain_text(name);
        let literals = self
            .texts
            .heads(text)
            .into_iter()
            .filter_map(|head| self.texts.literal(head).cloned());
        let mut named: Vec<Name> = literals
            .filter(|name| DIALECTS.contains(&&**name))
            .collect();
        named.dedup();
        let name = if let [only] = &named[..] {
            Some(only.clone())
        } else {
            self.constant(name)
        };
        name.filter(|name| DIALECTS.contains(&&**name))
            .map(|name| name.to_string())
    }

    pub(super) fn maybe_query(&mut self, value: Value) {
        if self.starts_like_sql(value) {
            self.record(value, Target::Query(None));
        }
        self.may_throw();
    }

    pub(super) fn is_query(&mut self, value: Value) -> bool {
        let Value::Text(text) = value else {
            return false;
        };
        let ends_transaction = |text: &Name| {
            let first = text.split_whitespace().next().unwrap_or_default();
            ["BEGIN", "COMMIT", "ROLLBACK"]
                .iter()
                .any(|verb| verb.eq_ignore_ascii_case(first))
        };
        self.texts.literal(text).is_some_and(ends_transaction) || self.starts_like_sql(value)
    }

    fn starts_like_sql(&mut self, value: Value) -> bool {
        let text = self.plain_text(value);
        let mut heads = self.texts.heads(text);
        heads.extend(
            heads
                .clone()
                .into_iter()
                .filter_map(|head| self.first_text(head))
                .flat_map(|first| self.texts.heads(first)),
        );
        heads
            .into_iter()
            .filter_map(|head| self.texts.literal(head))
            .any(|head| looks_like_sql(head))
    }

    /// What a loop's text was before the loop.
    fn first_text(&self, text: TextId) -> Option<TextId> {
        let Text::Carried(id) = *self.texts.get(text) else {
            return None;
        };
        if let Value::Text(first) = self.loops.carried[id.index()].first {
            Some(first)
        } else {
            None
        }
    }

    pub(super) fn record(&mut self, value: Value, target: Target) {
        let text = self.text(value);
        if self.is_dead() || self.control.mode == Mode::Detached {
            return;
        }
        let is_dead = self.control.mode == Mode::Dead;
        if !is_dead {
            self.outcome.reached.insert(self.at);
        }
        if self.control.mode != Mode::Muted && self.at.is_somewhere() {
            let span = if is_dead {
                self.at
            } else {
                self.outermost_wrapper(text)
            };
            let text = self.used(text, span, true);
            self.control.records.push(Record {
                span,
                target,
                path: self.path,
                text,
                is_dead,
                api: None,
            });
        }
    }

    /// The hot spot's own call, or that of the outermost function that was handed the text's start.
    fn outermost_wrapper(&mut self, text: TextId) -> Span {
        let (mut span, heads) = (self.at, self.texts.heads(text));
        // What a wrapper makes of a query need not be seen.
        let is_rewritten = heads.iter().all(|&head| self.texts.literal(head).is_none());
        for index in (0..self.control.frames.len()).rev() {
            let frame = &self.control.frames[index];
            if frame.is_model {
                continue;
            }
            let call = frame.call;
            let is_handed = frame.arguments.clone().into_iter().any(|argument| {
                let argument = self.follow(argument);
                let is_text = self
                    .cases(argument)
                    .iter()
                    .any(|case| matches!(case.1, Value::Text(_) | Value::Unknown(_)));
                let own = is_text
                    .then(|| self.plain_text(argument))
                    .map(|text| self.texts.heads(text));
                own.is_some_and(|own| {
                    heads
                        .iter()
                        .any(|&head| own.iter().any(|&own| self.is_cut_from(head, own)))
                }) || is_rewritten && self.is_query(argument)
            });
            if !is_handed || !call.is_somewhere() {
                break;
            }
            span = call;
        }
        span
    }

    /// Whether a piece is another, or the start of that literal.
    fn is_cut_from(&self, piece: TextId, whole: TextId) -> bool {
        match (self.texts.get(piece), self.texts.get(whole)) {
            (Text::Literal(_, piece), Text::Literal(_, whole)) if whole.is_somewhere() => {
                piece.position() == whole.position()
            }
            _ => piece == whole,
        }
    }

    /// Makes a call, with what the configuration and annotations say about its callee.
    pub(super) fn hooked(
        &mut self,
        callee: &Callee,
        receiver: Value,
        arguments: &Arguments<'p>,
        call: impl FnOnce(&mut Self) -> Value,
    ) -> Value {
        let program = self.program;
        if program.hooks.is_empty() || self.frame().is_model {
            return call(self);
        }
        let class = match (callee, self.follow(receiver)) {
            (
                Callee::Static(absparse_ir::ClassRef::Named(class), _)
                | Callee::New(absparse_ir::ClassRef::Named(class)),
                _,
            ) => Some(class.clone()),
            (_, Value::Object(id)) => {
                Some(self.object(id).class.clone()).filter(|class| !class.is_empty())
            }
            _ => None,
        };
        let (mode, mut result) = (self.control.mode, None);
        for action in program
            .hooks
            .actions(callee, class.as_ref().map(|class| program.ancestry(class)))
        {
            match action {
                Action::Sink { argument, target } => {
                    if let Some(argument) = arguments.items.get(*argument) {
                        self.control.mode = mode;
                        self.record(argument.value, target.clone());
                        self.control.mode = if mode == Mode::Live {
                            Mode::Muted
                        } else {
                            mode
                        };
                    }
                }
                Action::Returns(value) => result = Some(value),
            }
        }
        let value = match result {
            // All that matters of an unseen function is now known.
            Some(_) if program.candidates(callee).is_empty() => Value::Null,
            _ => call(self),
        };
        self.control.mode = mode;
        result.map_or(value, |result| self.eval(result))
    }

    /// The outputs of all the paths that have ended, as one text in which they share their starts.
    fn whole_page(&mut self) -> (Path, TextId) {
        let mut ends = std::mem::take(&mut self.control.pages);
        let last = ends.pop().unwrap_or((Path::NEVER, TextId::EMPTY));
        ends.into_iter().rfold(last, |(later, text), (path, own)| {
            let (any, cond) = self.logic.join(path, later);
            (any, self.select_text(cond, own, text))
        })
    }

    /// Writes the equations of all that was recorded.
    pub(super) fn sightings(&mut self) {
        let mut apis = Vec::new();
        let mut places: BTreeMap<(Span, Target, bool), Vec<(Path, TextId)>> = BTreeMap::new();
        for Record {
            span,
            target,
            path,
            text,
            is_dead,
            api,
        } in std::mem::take(&mut self.control.records)
        {
            apis.extend(api.map(|api| (span, api)));
            places
                .entry((span, target, is_dead))
                .or_default()
                .push((path, text));
        }
        let (program, source) = (self.program, self.root_source());
        let page = Span {
            source,
            line: 1,
            column: 1,
            start: 0,
            end: 0,
        };
        let first_end = self.texts.next_id();
        if self.control.has_echoed && !self.control.pages.is_empty() {
            places.insert((page, Target::Page, false), vec![self.whole_page()]);
        }
        if places.is_empty() {
            return;
        }
        let mut emitter = Emitter::new(self);
        let needs_callers = places.values().any(|texts| emitter.has_parameter(texts));
        let sighting = |((span, target, is_dead), texts): ((Span, Target, bool), Vec<_>)| {
            let name = match target {
                Target::Page => program.sources[source as usize]
                    .path
                    .file_name()
                    .unwrap_or_default()
                    .to_string_lossy()
                    .into_owned(),
                _ => program.callee_at(span),
            };
            Sighting {
                equations: emitter.equations(&texts, (target == Target::Page).then_some(first_end)),
                span,
                name,
                target,
                is_dead,
                apis: apis
                    .iter()
                    .filter(|api| api.0 == span)
                    .map(|api| api.1.to_string())
                    .collect(),
            }
        };
        let sightings = places.into_iter().map(sighting).collect();
        (self.outcome.sightings, self.outcome.needs_callers) = (sightings, needs_callers);
    }
}
