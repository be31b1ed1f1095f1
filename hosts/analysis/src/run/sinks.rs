//! Recording the texts that reach hot spots, directly or through wrappers.

use absparse_ir::{Callee, ClassRef, Name, Span};

use super::Mode;
use super::calls::Arguments;
use super::scope::{Role, Scope, Sender};
use crate::domain::{Leaf, Origin, Text, TextId, Value};
use crate::facts::RoutineId;
use crate::hooks::Action;
use crate::logic::{Cond, Path};
use crate::summary::Passing;
use crate::{Analysis, Likeness, Target};

/// How much of a text is looked at to see whether it is a query, in bytes and in pieces.
const SAMPLE: (usize, usize) = (2000, 400);

#[derive(Clone)]
pub(super) struct Record {
    /// The call in the function that the task is about, and the place where it is reported.
    pub site: Span,
    pub span: Span,
    pub target: Target,
    pub api: Option<Name>,
    pub path: Path,
    pub text: TextId,
    pub sender: Sender,
    pub is_dead: bool,
    pub kind: Certainty,
    /// The call that sent the text, and when.
    pub at: Span,
    pub time: u32,
    /// What has since been done with it, if this is not the record of its sending.
    pub event: Option<super::binding::Event>,
}

/// How sure it is that a call sends a text as a query.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Certainty {
    Sure,
    /// It does if the text looks like one, which it does.
    Likely,
    /// What is sent is made from the text in a way that is not modelled.
    Rewritten,
    /// The text looks like a statement, and goes into code that has no source.
    Unseen,
    /// The text comes from a caller, and may look like one there.
    Tentative,
}

impl<'p> Analysis<'p> {
    pub(super) fn query(&mut self, text: Value, dialect: Value, api: Value) {
        let api = self.constant(api).filter(|api| !api.is_empty());
        let target = Target::Query(self.dialect(dialect));
        self.record(text, target, api, Certainty::Sure);
        self.may_throw();
    }

    /// The dialect that a value names where there is no doubt.
    fn dialect(&mut self, name: Value) -> Option<String> {
        let (text, settings) = (self.plain_text(name), self.program.settings);
        let heads = self.texts.heads(text).into_iter();
        let literals = heads.filter_map(|head| self.texts.literal(head).cloned());
        let mut named: Vec<Name> = literals.filter(|name| settings.is_dialect(name)).collect();
        named.dedup();
        let name = match &named[..] {
            [only] => Some(only.clone()),
            _ => self.constant(name),
        };
        name.filter(|name| settings.is_dialect(name))
            .map(|name| name.to_string())
    }

    /// A call whose name suggests that it sends a query, on a receiver that is not known.
    pub(super) fn maybe_query(&mut self, value: Value, dialect: Value, api: Value) {
        let api = self
            .constant(api)
            .filter(|it| api != Value::Null && !it.is_empty());
        let dialect = self.dialect(dialect);
        self.record_if_query(value, dialect, api);
        self.may_throw();
    }

    fn record_if_query(&mut self, value: Value, dialect: Option<String>, api: Option<Name>) {
        let Some(text) = self.sender().and_then(|_| self.textual(value)) else {
            return;
        };
        let handed = self.sender().and_then(|it| it.handed).map(|it| it.1);
        let record = |this: &mut Self, value, kind| {
            this.record(value, Target::Query(dialect.clone()), api.clone(), kind)
        };
        if [Some(text), handed]
            .iter()
            .flatten()
            .any(|&it| self.likeness(it) > Likeness::None)
        {
            record(self, value, Certainty::Likely);
        } else if self.taint(text, true) != Cond::FALSE && !self.texts.has_literals(text) {
            // An outsider chooses all of it, but nothing says that it is a query.
            let text = self.opaque_text(Origin::Tested);
            record(self, Value::Text(text), Certainty::Likely);
        } else if !self.starts_with_literal(text) {
            record(self, value, Certainty::Tentative);
        }
    }

    /// A call of a function that is not known: a query that the running one was passed may be sent.
    pub(super) fn pass_on_query(&mut self, arguments: &Arguments<'p>) {
        let Some(&(id, _)) = self
            .scope()
            .slice
            .as_ref()
            .filter(|_| !self.frame().is_model)
        else {
            return;
        };
        let wrappers = &self.shared_work.wrappers;
        for argument in &arguments.items {
            if argument
                .place
                .is_some_and(|it| wrappers.is_query_parameter(self.program, id, it))
            {
                self.record(
                    argument.value,
                    Target::Query(None),
                    None,
                    match self.sender().and_then(|it| it.handed) {
                        Some(_) => Certainty::Unseen,
                        None => Certainty::Tentative,
                    },
                );
            }
        }
    }

    /// A call of code that has no source: a statement among its arguments is a hot spot.
    pub(super) fn guess_query(&mut self, arguments: &Arguments<'p>) {
        if self.sender().is_none() || self.frame().is_model {
            return;
        }
        // What is given a builder or a reference presumably adds to it.
        let values = arguments
            .items
            .iter()
            .map(|it| it.value)
            .filter(|it| !matches!(it, Value::Ref(_)));
        if let Some((value, _)) = self.first_like(values, Likeness::Statement) {
            self.record(value, Target::Query(None), None, Certainty::Unseen);
        }
    }

    pub(super) fn first_like(
        &mut self,
        values: impl IntoIterator<Item = Value>,
        least: Likeness,
    ) -> Option<(Value, TextId)> {
        values.into_iter().find_map(|value| {
            let text = self.textual(value)?;
            (self.likeness(text) >= least).then_some((value, text))
        })
    }

    /// A value as a text, if it may be one.
    pub(super) fn textual(&mut self, value: Value) -> Option<TextId> {
        let value = self.text_of_query(value);
        let value = self.follow(value);
        let is_text = |case: &(Cond, Value)| matches!(case.1, Value::Text(_) | Value::Unknown(_));
        self.cases(value)
            .iter()
            .any(is_text)
            .then(|| self.plain_text(value))
    }

    /// The pieces that a text can start with, also from before a loop that has added to it.
    pub(super) fn starts(&self, text: TextId) -> Vec<TextId> {
        let (mut starts, mut work) = (Vec::new(), self.texts.heads(text));
        while let Some(head) = work.pop() {
            match *self.texts.get(head) {
                Text::Carried(id)
                    if let Value::Text(first) = self.loops.carried[id.index()].first =>
                {
                    work.extend(self.texts.heads(first));
                }
                _ => starts.push(head),
            }
        }
        starts
    }

    pub(super) fn starts_with_literal(&self, text: TextId) -> bool {
        let is_written = |&start: &TextId| match self.texts.get(start) {
            // What a model prints for null is no text of the program's.
            Text::Literal(text, _) => text.len() > self.program.semantics.null.len(),
            _ => false,
        };
        self.starts(text).iter().any(is_written)
    }

    /// The start of a long one of a text's strings, with `x` for what is not known.
    fn sample(&self, text: TextId) -> String {
        let (mut sample, mut work) = (String::new(), vec![text]);
        for _ in 0..SAMPLE.1 {
            let Some(piece) = work.pop().filter(|_| sample.len() < SAMPLE.0) else {
                break;
            };
            match *self.texts.get(piece) {
                Text::Literal(ref own, _) => sample.push_str(own),
                Text::Concat(left, right) => work.extend([right, left]),
                Text::Choice(_, a, b, _) => {
                    work.push(std::cmp::max_by_key(a, b, |&it| self.texts.shortest(it)))
                }
                Text::Apply(_, inner)
                | Text::Used(_, inner)
                | Text::Plus(inner)
                | Text::Unordered(inner) => work.push(inner),
                Text::Carried(id)
                    if let Value::Text(first) = self.loops.carried[id.index()].first =>
                {
                    work.push(first)
                }
                Text::Member(pool) => work.extend(self.summaries.pool(pool).first().map(|it| it.1)),
                Text::Require(_) => {}
                _ => sample.push('x'),
            }
        }
        sample
    }

    /// How much the likeliest of a text's strings looks like a query.
    fn likeness(&self, text: TextId) -> Likeness {
        let (settings, sample) = (self.program.settings, self.sample(text));
        let literals = self
            .starts(text)
            .into_iter()
            .filter_map(|it| self.texts.literal(it));
        literals
            .map(|it| settings.likeness(it))
            .fold(settings.likeness(&sample), Likeness::max)
    }

    /// How the code here sends queries for the task, if it does.
    pub(super) fn sender(&self) -> Option<Sender> {
        match (self.scope(), self.control.mode) {
            (
                Scope {
                    role: Role::Sender(sender),
                    slice: Some((_, slice)),
                },
                Mode::Live | Mode::Dead,
            ) => slice.has_site(self.at).then_some(*sender),
            _ => None,
        }
    }

    pub(super) fn record(
        &mut self,
        value: Value,
        target: Target,
        api: Option<Name>,
        kind: Certainty,
    ) {
        if let Some(sender) = self.sender() {
            let value = self.text_of_query(value);
            let text = self.text(value);
            self.record_for(sender, text, target, api, kind);
        }
    }

    fn record_for(
        &mut self,
        sender: Sender,
        mut text: TextId,
        target: Target,
        api: Option<Name>,
        mut kind: Certainty,
    ) {
        if self.is_dead() {
            return;
        }
        let (site, is_dead) = (
            sender.site.unwrap_or(self.at),
            self.control.mode == Mode::Dead,
        );
        let span = sender.handed.map_or(self.at, |handed| handed.0);
        self.control.reached.insert(site);
        // Where a wrapper's rewriting is not modelled, what it was handed can still show a slip.
        let is_lost = |it: &TextId| {
            matches!(
                self.texts.get(*it),
                Text::Leaf(Leaf::Unknown(Origin::Limit(_), _), _)
            )
        };
        let handed = sender
            .handed
            .map(|it| it.1)
            .filter(|&it| self.starts_with_literal(it));
        let rewritten = handed.filter(|&handed| {
            !self.starts_with_literal(text)
                || self.starts(text).iter().any(is_lost) && !self.starts(handed).iter().any(is_lost)
        });
        kind = rewritten.map_or(kind, |_| Certainty::Rewritten);
        if let Some(written) = rewritten.or(Some(text).filter(|_| kind == Certainty::Unseen))
            && let plain = self.unmarked(written)
            && plain != text
        {
            // The callee may send anything, unless it is assumed to leave the syntax alone.
            let at = std::mem::replace(&mut self.at, span);
            let (origin, is_replaced) = (self.replaced_here(), self.logic.fresh());
            let (other, is_replaced) = (
                self.opaque_text(origin),
                self.logic.and(self.doubt, is_replaced),
            );
            (self.at, text) = (at, self.select_text(is_replaced, other, plain));
        }
        let is_named =
            |it: &(Span, Name)| self.program.settings.is_subject(&self.sample(text), &it.1);
        let helped = self.control.subject.clone().filter(is_named).map(|it| it.0);
        let text = self.used(text, span, true);
        let (targets, time) = (self.for_each_engine(target), self.tick());
        // Values are not followed where the text may differ from engine to engine.
        let at = if targets.len() == 1 {
            self.at
        } else {
            Span::default()
        };
        for (cond, target) in targets {
            let path = self.logic.narrow(self.path, cond);
            for span in [span]
                .into_iter()
                .chain(helped)
                .filter(|_| path != Path::NEVER)
            {
                let (target, api) = (target.clone(), api.clone());
                self.control.records.push(Record {
                    site,
                    span,
                    target,
                    api,
                    path,
                    text,
                    sender,
                    is_dead,
                    kind,
                    at,
                    time,
                    event: None,
                });
            }
        }
    }

    /// A text without the marks that stand for names, which would hide any slip after them.
    fn unmarked(&mut self, text: TextId) -> TextId {
        let operation = self.program.settings.unmarking(&self.sample(text));
        operation.map_or(text, |it| self.apply(it, text))
    }

    /// The statement that an object holds, if the run has made the object and put one in it.
    fn query_in(&mut self, object: Value) -> Option<(Value, TextId)> {
        let Value::Object(id) = self.follow(object) else {
            return None;
        };
        let slots = Vec::from_iter(self.object(id).fields.iter().map(|it| it.1));
        let held = Vec::from_iter(slots.into_iter().map(|slot| self.stored(slot)));
        let is_text = |it: &Value| matches!(it, Value::Text(_));
        self.first_like(held.into_iter().filter(is_text), Likeness::Statement)
    }

    /// The sender that a wrapper is if it is called from here.
    fn sender_in(
        &mut self,
        id: RoutineId,
        receiver: Option<Value>,
        arguments: &Arguments<'p>,
    ) -> Option<Sender> {
        let (outer, wrapper) = (self.sender()?, self.shared_work.wrappers.get(id)?);
        let [class, own] = [id, self.task.chain[0]].map(|id| self.program.routine(id).class);
        let is_foreign = class
            .zip(own)
            .is_none_or(|(a, b)| !self.program.are_related(a, b));
        let values = arguments
            .items
            .iter()
            .map(|argument| argument.value)
            .enumerate();
        let named = values
            .clone()
            .filter(|it| wrapper.texts >> it.0.min(63) & 1 == 1)
            .map(|it| it.1);
        let queries = self.shared_work.wrappers.query_parameters(id) & wrapper.parameters;
        let handed = match outer.handed {
            Some(_) => None,
            None => (self.first_like(named.clone(), Likeness::Verb))
                .or_else(|| self.first_like(values.clone().map(|it| it.1), Likeness::Verb))
                .or_else(|| self.query_in(receiver.filter(|_| wrapper.texts == 0)?))
                .or_else(|| self.first_like(named, Likeness::None))
                // Where its rewriting has hidden which parameter it sends, its other callers tell.
                .or_else(|| {
                    let needed = values.filter(|it| queries >> it.0.min(63) & 1 == 1);
                    self.first_like(needed.map(|it| it.1), Likeness::None)
                }),
        };
        Some(Sender {
            site: outer.site.or(Some(self.at)),
            wrapper: outer.wrapper.or(Some(id)),
            is_foreign: if outer.site.is_some() {
                outer.is_foreign
            } else {
                is_foreign
            },
            handed: outer.handed.or(handed.map(|it| (self.at, it.1))),
            indirection: if outer.site.is_some() {
                outer.indirection
            } else {
                wrapper.indirection
            },
        })
    }

    /// The role of a wrapper that is called from here. If its summary says all that it sends, that
    /// is recorded, and it has no role.
    pub(super) fn role_of_wrapper(
        &mut self,
        id: RoutineId,
        receiver: Option<Value>,
        arguments: &Arguments<'p>,
    ) -> Option<Role> {
        let wrapper = self.shared_work.wrappers.get(id)?;
        let sender = self.sender_in(id, receiver, arguments)?;
        self.outcome.passed.extend(&wrapper.sites);
        let passing = self.shared_work.wrappers.passing(id);
        if self.task.binds && passing == Passing::Intricate {
            return Some(Role::Sender(sender));
        }
        let is_positional =
            arguments.rest.is_none() && arguments.items.iter().all(|it| it.name.is_none());
        let mut sent = Vec::new();
        for forward in wrapper.forwards.iter().flatten() {
            let argument = arguments.items.get(forward.parameter).map(|it| it.value);
            // The slice has left out what does not start like a query.
            let is_aside = |value: &Value| {
                forward.target.is_none()
                    && sender.handed.is_some()
                    && matches!(*value, Value::Unknown(id) if matches!(self.origin_of(id), Origin::Skipped | Origin::Limit(crate::Limit::LogicSteps)))
                    && arguments.items.len() > 1
            };
            let argument = argument.filter(|it| !is_aside(it));
            let text = argument.and_then(|value| self.textual(value));
            let is_full =
                |&text: &TextId| self.texts.shortest(text) > 1 || !self.texts.has_literals(text);
            match (
                text,
                argument.filter(|_| text.as_ref().is_some_and(is_full)),
            ) {
                (None, _) if forward.target.is_none() => {}
                (_, Some(value)) if is_positional => sent.push((forward, value)),
                _ => return Some(Role::Sender(sender)),
            }
        }
        if wrapper.forwards.is_none() {
            return Some(Role::Sender(sender));
        }
        self.control.has_forwarded = true;
        let frame = self.user_frame();
        let outer = std::mem::replace(
            &mut self.control.frames[frame].scope.role,
            Role::Sender(sender),
        );
        for (forward, value) in sent {
            let value = self.text_of_query(value);
            let start = self.text(value);
            let operations = forward.operations.iter().cloned();
            let text = Value::Text(operations.fold(start, |text, it| self.apply(it, text)));
            let (whole, is_for_engine) = (self.path, self.is_for_engine(forward.engine.as_deref()));
            self.path = self.logic.narrow(whole, is_for_engine);
            match forward.target.clone() {
                Some(target) => self.record(text, target, forward.api.clone(), Certainty::Sure),
                None => self.record_if_query(text, forward.engine.clone(), forward.api.clone()),
            }
            self.bind_passed(id, passing, arguments);
            self.path = whole;
        }
        self.control.frames[frame].scope.role = outer;
        None
    }

    /// Accounts for the hot spots behind calls that are not followed. The receiver `is_guessed` if
    /// nothing says that it has any of these routines.
    pub(super) fn miss(
        &mut self,
        routines: &[RoutineId],
        receiver: Option<Value>,
        arguments: &Arguments<'p>,
        origin: Origin,
        is_guessed: bool,
    ) {
        for &id in routines {
            self.outcome.is_partial |= self.role_in_chain(id).is_some() && !is_guessed;
            let wrapper = self.shared_work.wrappers.get(id);
            let Some((wrapper, sender)) =
                wrapper.and_then(|it| Some((it, self.sender_in(id, receiver, arguments)?)))
            else {
                continue;
            };
            let is_query = sender
                .handed
                .is_some_and(|it| self.likeness(it.1) >= Likeness::Verb);
            let is_open = sender
                .handed
                .is_none_or(|it| !self.starts_with_literal(it.1));
            if is_query || !is_guessed && (wrapper.target.is_some() || is_open) {
                let text = self.opaque_text(origin);
                let target = wrapper.target.clone().filter(|_| !is_guessed);
                self.outcome.passed.extend(&wrapper.sites);
                self.record_for(
                    sender,
                    text,
                    target.unwrap_or(Target::Query(None)),
                    None,
                    if is_query || wrapper.target.is_some() {
                        Certainty::Likely
                    } else {
                        Certainty::Tentative
                    },
                );
            } else if wrapper.texts != 0 && sender.handed.is_some() {
                self.outcome.unpassed.extend(&wrapper.sites);
            }
        }
    }

    /// Accounts for the hot spots of a closure that is not followed.
    pub(super) fn miss_sites_in(&mut self, scope: &Scope, code: Span, origin: Origin) {
        match (scope.role, &scope.slice) {
            (Role::Caller(_), _) => self.outcome.is_partial = true,
            (Role::Sender(sender), Some((_, slice))) => {
                let at = self.at;
                for site in slice.sites_in(code) {
                    self.at = site;
                    let text = self.leaf(Leaf::Unknown(origin, None));
                    self.record_for(sender, text, Target::Query(None), None, Certainty::Likely);
                }
                self.at = at;
            }
            _ => {}
        }
    }

    /// A wrapper that was handed a query is not seen to send it. It is a hot spot all the same.
    pub(super) fn note_unsent(&mut self, sender: Sender) {
        let is_outermost = self.sender().is_some_and(|outer| outer.site.is_none());
        if is_outermost
            && sender
                .handed
                .is_some_and(|it| self.likeness(it.1) == Likeness::Statement)
        {
            let text = self.opaque_text(Origin::Opaque);
            self.record_for(sender, text, Target::Query(None), None, Certainty::Likely);
        }
    }

    /// The scope of a closure that is called from here. One that is handed a query is a wrapper.
    pub(super) fn scope_of_closure(
        &mut self,
        mut scope: Scope,
        arguments: &Arguments<'p>,
    ) -> Scope {
        if let Role::Sender(sender) = &mut scope.role
            && sender.handed.is_none()
            && !self.frame().is_model
            && self.sender().is_some()
        {
            let values = arguments.items.iter().map(|argument| argument.value);
            sender.handed = self
                .first_like(values, Likeness::Verb)
                .map(|it| (self.at, it.1));
        }
        self.as_wrapper_scope(scope, arguments)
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
                Callee::Static(ClassRef::Named(class), _) | Callee::New(ClassRef::Named(class)),
                _,
            ) => Some(class.clone()),
            (_, Value::Object(id)) => {
                Some(self.object(id).class.clone()).filter(|class| !class.is_empty())
            }
            _ => None,
        };
        let (mode, mut result) = (self.control.mode, None);
        for action in
            (program.hooks).actions(callee, class.as_ref().map(|class| program.ancestry(class)))
        {
            match action {
                Action::Sink { argument, target }
                    if let Some(argument) = arguments.items.get(*argument) =>
                {
                    self.control.mode = mode;
                    self.record(argument.value, target.clone(), None, Certainty::Sure);
                    // It stands for the hot spots inside.
                    let wrappers = program
                        .candidates(callee)
                        .iter()
                        .filter_map(|&id| self.shared_work.wrappers.get(id));
                    self.outcome
                        .passed
                        .extend(wrappers.flat_map(|it| &it.sites));
                    self.control.mode = if mode == Mode::Live {
                        Mode::Muted
                    } else {
                        mode
                    };
                }
                Action::Sink { .. } => {}
                Action::Returns(value) => result = Some(value),
            }
        }
        let value = match result {
            // All that matters of an unseen function is now known.
            Some(_) if program.candidates(callee).is_empty() => Value::Null,
            _ => call(self),
        };
        self.control.mode = mode;
        result.map_or(value, |result| self.unsliced(|this| this.eval(result)))
    }
}
