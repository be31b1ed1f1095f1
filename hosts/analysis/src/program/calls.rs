//! A call graph by name, and what each function may do through it.

use rayon::prelude::*;

use super::{Program, RoutineId};
use absparse_ir::{Callee, ClassRef, Expr, ExprKind, Name, Op, Span, Unit};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Effects {
    pub echoes: bool,
    /// It may write a global, a static or a field.
    pub writes: bool,
    pub has_hotspot: bool,
}

impl Effects {
    pub(crate) fn or(self, other: Self) -> Self {
        Self {
            echoes: self.echoes || other.echoes,
            writes: self.writes || other.writes,
            has_hotspot: self.has_hotspot || other.has_hotspot,
        }
    }
}

fn takes_callback(callee: &Callee) -> bool {
    let Callee::Function(names) = callee else {
        return matches!(callee, Callee::Value(_));
    };
    let starts = [
        "call_user_func",
        "forward_static_call",
        "array_map",
        "array_walk",
    ];
    names
        .last()
        .is_some_and(|name| starts.iter().any(|start| name.starts_with(start)))
}

impl Program<'_> {
    /// Every routine that a call may run, going by names alone.
    pub(crate) fn candidates(&self, callee: &Callee) -> &[RoutineId] {
        let constructor = || Name::new(self.semantics.protocol.constructor);
        let or_model = |class, found: &'_ [RoutineId]| {
            found
                .is_empty()
                .then(|| self.methods(class, &"new".into(), |_| true))
        };
        match callee {
            Callee::Function(names) => self.called(names),
            Callee::Static(ClassRef::Named(class), name) => self.methods(class, name, |_| true),
            Callee::Method(_, name) | Callee::Static(_, name) => self.namesakes(name),
            Callee::New(ClassRef::Named(class)) => {
                let found = self.methods(class, &constructor(), |_| true);
                or_model(class, found).unwrap_or(found)
            }
            Callee::New(_) => self.namesakes(&constructor()),
            Callee::Value(_) => &[],
        }
    }

    /// What code does itself, and what it calls.
    fn survey(&self, body: &Expr, is_model: bool) -> (Effects, Vec<RoutineId>) {
        let (mut effects, mut callees) = (Effects::default(), Vec::new());
        let (mut texts, mut is_dynamic) = (Vec::new(), false);
        body.walk(&mut |expr| match &expr.kind {
            ExprKind::Op(Op::Query | Op::MaybeQuery | Op::Check, _) => effects.has_hotspot = true,
            ExprKind::Op(Op::Echo | Op::SetOutput, _) => effects.echoes = true,
            ExprKind::Op(Op::Include | Op::Havoc, _) => {
                (effects.echoes, effects.writes) = (true, true)
            }
            ExprKind::Op(Op::SetField | Op::GetField | Op::GetGlobal, _) | ExprKind::Global(_) => {
                effects.writes = true
            }
            ExprKind::Field(..) | ExprKind::Static(..) if !is_model => {
                effects.writes |= self.history.may_change(&expr.kind);
            }
            ExprKind::Text(text) => texts.push(text),
            ExprKind::Call(call) => {
                is_dynamic |= takes_callback(&call.callee);
                let found = self.candidates(&call.callee);
                effects.has_hotspot |= self.hooks.may_be_sink(&call.callee);
                effects.echoes |=
                    found.is_empty() && self.semantics.is_dynamically_typed && !is_model;
                effects.writes |= matches!(call.callee, Callee::Value(_)) && !is_model;
                callees.extend(found);
            }
            _ => {}
        });
        // What is called by a computed name is most likely named in the same function.
        if is_dynamic && self.semantics.is_dynamically_typed && !is_model {
            for name in texts.into_iter().filter(|text| text.len() < 64) {
                let name = name.to_ascii_lowercase().into();
                callees.extend(self.functions(&name).iter().chain(self.namesakes(&name)));
            }
        }
        callees.sort_unstable();
        callees.dedup();
        (effects, callees)
    }

    pub(super) fn link_calls(&mut self, units: &[Unit]) {
        let survey = |routine: &super::Routine| {
            self.survey(&routine.function.body, routine.source.is_none())
        };
        let surveys: Vec<_> = self.routines.par_iter().map(survey).collect();
        let mut work = Vec::new();
        for (caller, (effects, callees)) in (0..).map(RoutineId).zip(surveys) {
            self.routines[caller.0 as usize].effects = effects;
            self.routines[caller.0 as usize].has_own_hotspot = effects.has_hotspot;
            callees
                .iter()
                .for_each(|callee| self.routines[callee.0 as usize].callers.push(caller));
            work.push(caller);
        }
        while let Some(callee) = work.pop() {
            for caller in self.routine(callee).callers.clone() {
                let effects = self
                    .routine(caller)
                    .effects
                    .or(self.routine(callee).effects);
                if std::mem::replace(&mut self.routines[caller.0 as usize].effects, effects)
                    != effects
                {
                    work.push(caller);
                }
            }
        }
        let scripts = units.iter().filter_map(|unit| unit.script.as_ref());
        let users = self
            .routines
            .iter()
            .filter(|routine| routine.source.is_some())
            .map(|routine| routine.function);
        let bodies: Vec<&Expr> = scripts
            .chain(users)
            .map(|function| &function.body)
            .collect();
        let mut found: Vec<(Span, bool)> = bodies
            .par_iter()
            .flat_map_iter(|body| self.sinks_in(body))
            .collect();
        found.sort_unstable();
        found.dedup();
        self.sinks = found
            .iter()
            .filter(|sink| sink.1)
            .map(|sink| sink.0)
            .collect();
        self.possible_sinks = found.into_iter().map(|sink| sink.0).collect();
    }

    /// The calls that may be hot spots, each with whether it is sure to be.
    fn sinks_in(&self, body: &Expr) -> Vec<(Span, bool)> {
        let is_sink = |expr: &Expr| matches!(expr.kind, ExprKind::Op(Op::Query | Op::Check, _));
        let mut sinks = Vec::new();
        body.walk(&mut |expr| {
            let is_sure = match &expr.kind {
                ExprKind::Call(call) if matches!(call.callee, Callee::Function(_)) => {
                    self.candidates(&call.callee).first().is_some_and(|&id| {
                        let routine = self.routine(id);
                        // By name, a model's call of a method may be of any of the user's.
                        let is_own = self.semantics.is_dynamically_typed || routine.has_own_hotspot;
                        routine.source.is_none() && routine.effects.has_hotspot && is_own
                    })
                }
                _ => is_sink(expr),
            };
            let is_models = |id: &RoutineId| self.routine(*id).source.is_none() && self.routine(*id).effects.has_hotspot;
            let is_possible = self.semantics.is_dynamically_typed && matches!(&expr.kind, ExprKind::Call(call) if self.candidates(&call.callee).iter().any(is_models));
            if (is_sure || is_possible) && expr.span.is_somewhere() {
                sinks.push((expr.span, is_sure));
            }
        });
        sinks
    }

    pub(crate) fn callees(&self, body: &Expr) -> Vec<RoutineId> {
        self.survey(body, false).1
    }

    /// Whether running the code may reach a hot spot.
    pub(crate) fn may_have_hotspot(&self, body: &Expr) -> bool {
        let (effects, callees) = self.survey(body, false);
        effects.has_hotspot
            || callees
                .iter()
                .any(|&callee| self.routine(callee).effects.has_hotspot)
    }
}
