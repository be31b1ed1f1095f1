//! Forks, joins and jumps.

use super::Mode;
use super::scope::{Role, Scope, Sender};
use crate::Analysis;
use crate::domain::{Origin, Value};
use crate::logic::{Cond, Path};
use crate::store::Store;
use absparse_ir::{Expr, Label, Span, Try, Type};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Goal {
    Break(Label),
    Continue(Label),
    Return,
    Throw,
}

/// Some paths, with their store and a value.
pub(super) struct State {
    pub path: Path,
    pub store: Store,
    pub value: Value,
}

pub(super) struct Jump {
    pub goal: Goal,
    pub state: State,
}

impl<'p> Analysis<'p> {
    /// Takes the present paths out of the flow of control.
    fn suspend(&mut self, value: Value) -> State {
        let path = std::mem::replace(&mut self.path, Path::NEVER);
        State {
            path,
            store: std::mem::take(&mut self.store),
            value,
        }
    }

    /// Runs `work` on each case, on the paths where its condition is the first that holds.
    pub(super) fn fork<T>(
        &mut self,
        cases: impl IntoIterator<Item = (Cond, T)>,
        mut work: impl FnMut(&mut Self, T) -> Value,
    ) -> Value {
        let (whole, mut rest) = (self.path, self.path);
        let (mut start, mut is_failure, mut survives) = (None, false, Cond::TRUE);
        let (mut ends, mut is_whole) = (Vec::new(), true);
        for (cond, case) in cases {
            let (path, others) = self.logic.split(rest, cond);
            if path == whole {
                return work(self, case);
            }
            if path != Path::NEVER {
                let path_cond = if is_failure {
                    self.logic.since(path, whole)
                } else {
                    cond
                };
                rest = others;
                (self.path, self.store) = (
                    path,
                    start.get_or_insert_with(|| self.store.clone()).clone(),
                );
                let jumps = self.control.jumps.len();
                let value = work(self, case);
                is_failure |= self
                    .logic
                    .as_atom(cond)
                    .is_some_and(|atom| self.control.failures.contains(&atom))
                    && ends.is_empty();
                let has_ended = self.path == Path::NEVER && self.control.jumps.len() == jumps;
                is_whole &= self.path == path || is_failure && has_ended;
                if is_failure && has_ended {
                    survives = self.logic.and(survives, !path_cond);
                }
                ends.push((cond, self.suspend(value)));
            }
        }
        ends.retain(|end| end.1.path != Path::NEVER);
        self.path = match is_whole && rest == Path::NEVER && !ends.is_empty() {
            true => whole,
            false => ends
                .iter()
                .rfold(Path::NEVER, |any, end| self.logic.join(end.1.path, any).0),
        };
        let Some((_, last)) = ends.pop() else {
            return Value::Null;
        };
        self.store = last.store;
        let value = ends.into_iter().rfold(last.value, |value, (cond, end)| {
            self.merge(cond, &end, value)
        });
        if survives != Cond::TRUE && self.has_output() {
            self.require_of_page(survives);
        }
        value
    }

    /// Runs `work` on each case of a value.
    pub(super) fn fork_cases(
        &mut self,
        value: Value,
        mut work: impl FnMut(&mut Self, Value) -> Value,
    ) -> Value {
        if !matches!(value, Value::Cases(_)) {
            return work(self, value);
        }
        let cases = self.cases(value);
        self.fork(cases, work)
    }

    /// Runs `work` where `cond` holds, and nothing elsewhere.
    pub(super) fn when(&mut self, cond: Cond, mut work: impl FnMut(&mut Self) -> Value) -> Value {
        self.fork([(cond, true), (Cond::TRUE, false)], |this, holds| {
            if holds { work(this) } else { Value::Null }
        })
    }

    /// Makes the store, and a value, those of `other` where `cond` holds.
    fn merge(&mut self, cond: Cond, other: &State, value: Value) -> Value {
        for slot in other.store.differences(&self.store) {
            self.merge_slot(slot, cond, self.stored_in(&other.store, slot));
        }
        self.select(cond, other.value, value)
    }

    pub(super) fn jump(&mut self, goal: Goal, value: Value) -> Value {
        let state = self.suspend(value);
        if state.path != Path::NEVER && (goal != Goal::Throw || self.control.handlers > 0) {
            self.control.jumps.push(Jump { goal, state });
        }
        Value::Null
    }

    /// Jumps where `cond` holds, and goes on elsewhere.
    pub(super) fn jump_if(&mut self, cond: Cond, goal: Goal, value: Value) {
        let (store, (leaving, rest)) = (self.store.clone(), self.logic.split(self.path, cond));
        self.path = leaving;
        self.jump(goal, value);
        (self.path, self.store) = (rest, store);
    }

    /// Joins the present paths, which have `value`, with the jumps to `goal` since `mark`.
    pub(super) fn land(&mut self, mark: usize, goal: Goal, mut value: Value) -> Value {
        if self.control.jumps.len() <= mark {
            return value;
        }
        let landing: Vec<Jump> = self
            .control
            .jumps
            .extract_if(mark.., |jump| jump.goal == goal)
            .collect();
        // Latest first, because each has the most in common with the one after it.
        for Jump { state, .. } in landing.into_iter().rev() {
            if self.path == Path::NEVER {
                (self.path, self.store, value) = (state.path, state.store, state.value);
            } else {
                let (either, cond) = self.logic.join(state.path, self.path);
                self.path = either;
                value = self.merge(cond, &state, value);
            }
        }
        value
    }

    /// Evaluates a test, and remembers where it stands for the steps of a finding.
    pub(super) fn condition(&mut self, test: &'p Expr) -> Cond {
        let value = self.operand(test);
        let cond = self.is_true(value);
        self.name_test(cond, test.span);
        cond
    }

    /// When a value counts as true. For an object, that may run the user's code.
    pub(super) fn is_true(&mut self, mut value: Value) -> Cond {
        let method = self.program.semantics.protocol.to_bool;
        let is_asked =
            |this: &Self, case| matches!(case, Value::Object(_)) && this.has_method(case, method);
        if !method.is_empty() && self.all_cases(value).iter().any(|it| is_asked(self, it.1)) {
            value = self.fork_cases(value, |this, case| match is_asked(this, case) {
                true => this.call_method(case, method, &[]),
                false => case,
            });
        }
        self.truthy(value)
    }

    pub(super) fn branch(&mut self, [test, then, otherwise]: &'p [Expr; 3]) -> Value {
        let cond = self.condition(test);
        if self.is_dead() {
            return Value::Null;
        }
        for (cond, arm) in [(cond, then), (!cond, otherwise)] {
            if self.has_unreached_sink(arm.span) && !self.can(cond) {
                self.run_dead(arm);
            }
        }
        self.fork([(cond, then), (Cond::TRUE, otherwise)], |this, arm| {
            let value = this.eval(arm);
            this.name_test(cond, test.span);
            value
        })
    }

    /// Whether some code of the root's has a site that has not been run, where all are wanted.
    fn has_unreached_sink(&self, span: Span) -> bool {
        match &self.frame().scope {
            Scope {
                role: Role::Sender(Sender { site: None, .. }),
                slice: Some((_, slice)),
            } if span.is_somewhere() && self.task.goal == crate::interpreter::Goal::Sinks(None) => {
                slice
                    .sites_in(span)
                    .any(|site| !self.control.reached.contains(&site))
            }
            _ => false,
        }
    }

    /// Runs code that no path reaches, for its hot spots alone.
    fn run_dead(&mut self, code: &'p Expr) {
        if !matches!(self.control.mode, Mode::Live | Mode::Dead)
            || !self.control.dead_branches.insert(code.span)
        {
            return;
        }
        let (path, store, marks) = (self.path, self.store.clone(), self.marks());
        let mode = std::mem::replace(&mut self.control.mode, Mode::Dead);
        self.eval(code);
        self.control.jumps.truncate(marks.jumps);
        self.control.pages.truncate(marks.pages);
        (self.path, self.store, self.control.mode) = (path, store, mode);
    }

    pub(super) fn marks(&self) -> Marks {
        let control = &self.control;
        Marks {
            jumps: control.jumps.len(),
            pages: control.pages.len(),
            records: control.records.len(),
        }
    }

    /// Forgets the jumps, exits and hot spots since the marks.
    pub(super) fn rewind(&mut self, marks: Marks) {
        self.control.jumps.truncate(marks.jumps);
        self.control.pages.truncate(marks.pages);
        self.control.records.truncate(marks.records);
    }

    pub(super) fn may_throw(&mut self) {
        self.may_throw_if(Cond::TRUE, Origin::Opaque);
    }

    pub(super) fn may_throw_if(&mut self, cond: Cond, origin: Origin) {
        if self.control.handlers > 0 {
            let (throws, exception) = (self.logic.fresh(), self.unknown(&Type::Any, origin));
            let throws = self.logic.and(cond, throws);
            self.jump_if(throws, Goal::Throw, exception);
        }
    }

    pub(super) fn attempt(&mut self, tried: &'p Try) -> Value {
        let (mark, path, store) = (self.control.jumps.len(), self.path, self.store.clone());
        self.control.handlers += 1;
        let value = self.eval(&tried.body);
        self.control.handlers -= u32::from(tried.finally.is_none());
        let done = self.suspend(value);
        let exception = self.land(mark, Goal::Throw, Value::Null);
        let mut value = Value::Null;
        if self.is_dead() {
            (self.path, self.store) = (path, store);
            for catch in tried
                .catches
                .iter()
                .filter(|catch| self.has_unreached_sink(catch.body.span))
                .collect::<Vec<_>>()
            {
                self.run_dead(&catch.body);
            }
            self.path = Path::NEVER;
        } else {
            value = self.catch(tried, exception);
        }
        // The body's own end is joined as a jump that nothing else can make.
        let end = Goal::Break(Label(u32::MAX));
        if done.path != Path::NEVER {
            self.control.jumps.insert(
                mark,
                Jump {
                    goal: end,
                    state: done,
                },
            );
        }
        value = self.land(mark, end, value);
        if let Some(finally) = &tried.finally {
            self.control.handlers -= 1;
            self.finally(finally, mark);
        }
        value
    }

    fn catch(&mut self, tried: &'p Try, exception: Value) -> Value {
        let (mut cases, root) = (Vec::new(), self.program.semantics.protocol.exception_class);
        for catch in &tried.catches {
            let is_root = |class: &str| class.rsplit(['.', '\\']).next() == Some(root);
            let matches =
                catch
                    .classes
                    .iter()
                    .fold(Cond::from(catch.classes.is_empty()), |any, class| {
                        let holds = if is_root(class) {
                            Cond::TRUE
                        } else {
                            self.instance_of(exception, class)
                        };
                        self.logic.or(any, holds)
                    });
            cases.push((matches, Some(catch)));
        }
        self.fork(
            cases.into_iter().chain([(Cond::TRUE, None)]),
            |this, catch| {
                let Some(catch) = catch else {
                    return this.jump(Goal::Throw, exception);
                };
                if let Some(variable) = &catch.variable {
                    let ty = catch
                        .classes
                        .first()
                        .map_or(Type::Any, |class| Type::Object(class.clone()));
                    let caught = this.map_cases(exception, |this, exception| match exception {
                        Value::Unknown(id) => this.unknown(&ty, this.origin_of(id)),
                        _ => exception,
                    });
                    let slot = this.variable(variable);
                    this.write(slot, Cond::TRUE, caught);
                }
                this.eval(&catch.body)
            },
        )
    }

    /// Runs the code on the present paths, and on each kind of jump since `mark`.
    fn finally(&mut self, code: &'p Expr, mark: usize) {
        let mut passing = self.control.jumps.split_off(mark);
        let done = self.suspend(Value::Null);
        while let Some(goal) = passing.first().map(|jump| jump.goal) {
            let mark = self.control.jumps.len();
            self.control
                .jumps
                .extend(passing.extract_if(.., |jump| jump.goal == goal));
            let value = self.land(mark, goal, Value::Null);
            self.eval(code);
            self.jump(goal, value);
        }
        (self.path, self.store) = (done.path, done.store);
        self.eval(code);
    }
}

#[derive(Clone, Copy)]
pub(super) struct Marks {
    pub jumps: usize,
    pub pages: usize,
    pub records: usize,
}
