//! Values, and how they are joined.

use std::rc::Rc;

use smallvec::{SmallVec, smallvec};

use super::merge::MergeId;
use super::object::ClosureId;
use super::unknown::UnknownId;
use super::{Int, ListId, ObjectId, Origin, Part, Slot, TextId};
use crate::logic::Cond;
use crate::{Analysis, Limit, deep};
use absparse_ir::Type;

index!(CasesId);

/// The most opaque unknowns of one origin that a value tells apart, with fuel and without.
const UNKNOWN_LIMITS: (usize, usize) = (12, 2);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Value {
    Null,
    /// A null that the analysis cannot rule out but has no reason to believe in, such as that of
    /// a lookup with an unknown key. Printing it is doubtful.
    Missing,
    /// The content of a variable that has not been assigned. Only slots hold it.
    Unset,
    /// The content of a slot that code which was not followed may have written. Only slots hold it.
    Havocked,
    /// Makes a slot another name for this one. Only slots hold it.
    Alias(Slot),
    /// Two values that are still to be merged. Only stores hold it.
    Merge(MergeId),
    Bool(Cond),
    Int(Int),
    Text(TextId),
    List(ListId),
    Object(ObjectId),
    Ref(Slot),
    Closure(ClosureId),
    Unknown(UnknownId),
    /// One of several of the above, under conditions of which exactly one holds. There is at most
    /// one boolean, one integer, one text and one list among them.
    Cases(CasesId),
}

impl Value {
    pub(crate) const TRUE: Self = Self::Bool(Cond::TRUE);
    pub(crate) const FALSE: Self = Self::Bool(Cond::FALSE);

    pub(crate) fn int(value: i64) -> Self {
        Self::Int(Int::constant(value))
    }

    fn merges_with(self, other: Self) -> bool {
        use Value::{Bool, Int, List, Text};
        self == other
            || matches!(
                (self, other),
                (Bool(_), Bool(_)) | (Int(_), Int(_)) | (Text(_), Text(_)) | (List(_), List(_))
            )
    }
}

pub(crate) type Cases<T = Value> = SmallVec<[(Cond, T); 2]>;

#[derive(Default)]
pub(crate) struct Values(Vec<Rc<[(Cond, Value)]>>);

impl Values {
    pub(super) fn get(&self, id: CasesId) -> &[(Cond, Value)] {
        &self.0[id.index()]
    }
}

impl Analysis<'_> {
    /// The cases of a value, whatever the path.
    pub(crate) fn all_cases(&self, value: Value) -> Cases {
        match value {
            Value::Cases(id) => SmallVec::from_slice(self.values.get(id)),
            _ => smallvec![(Cond::TRUE, value)],
        }
    }

    /// The cases of a value that the present path allows.
    pub(crate) fn cases(&mut self, value: Value) -> Cases {
        let mut cases = self.all_cases(value);
        if cases.len() > 1 {
            cases.retain(|case| self.can(case.0));
            if let [only] = &mut cases[..] {
                only.0 = Cond::TRUE;
            }
        }
        cases
    }

    /// `then` where `cond` holds, and `otherwise` elsewhere.
    pub(crate) fn select(&mut self, cond: Cond, then: Value, otherwise: Value) -> Value {
        if cond == Cond::TRUE || then == otherwise {
            return then;
        }
        if cond == Cond::FALSE {
            return otherwise;
        }
        self.steps += 1;
        match (then, otherwise) {
            (Value::Bool(a), Value::Bool(b)) => Value::Bool(self.logic.ite(cond, a, b)),
            (Value::Int(a), Value::Int(b)) => Value::Int(self.select_int(cond, a, b)),
            (Value::Text(a), Value::Text(b)) => Value::Text(self.select_text(cond, a, b)),
            (Value::List(a), Value::List(b)) if self.is_overdue() && self.are_plain(a, b) => {
                self.lost_list(Limit::CallSteps)
            }
            (Value::List(a), Value::List(b)) => Value::List(deep(|| self.select_list(cond, a, b))),
            _ => self.select_cases(cond, then, otherwise),
        }
    }

    fn select_cases(&mut self, cond: Cond, then: Value, otherwise: Value) -> Value {
        let [mut cases, mut others] = [(cond, then), (!cond, otherwise)].map(|(cond, value)| {
            let mut cases = self.all_cases(value);
            cases.retain(|case| self.logic.meets(case.0, cond));
            cases
        });
        for (guard, value) in &mut cases {
            let twin = others.iter().position(|other| value.merges_with(other.1));
            let (also, other) = twin.map_or((Cond::FALSE, *value), |at| others.remove(at));
            (*guard, *value) = (
                self.logic.ite(cond, *guard, also),
                self.select(cond, *value, other),
            );
        }
        for (guard, value) in others {
            cases.push((self.logic.and(guard, !cond), value));
        }
        let limit = if self.logic.has_fuel() {
            UNKNOWN_LIMITS.0
        } else {
            UNKNOWN_LIMITS.1
        };
        if cases.len() > limit {
            self.merge_unknowns(&mut cases, limit);
        }
        if self.program.limits.is_past(Limit::Cases, cases.len()) {
            let mut rest = Cond::FALSE;
            cases.retain(|&mut (guard, value)| {
                let goes = matches!(
                    value,
                    Value::Object(_) | Value::Unknown(_) | Value::Closure(_)
                );
                rest = if goes {
                    self.logic.or(rest, guard)
                } else {
                    rest
                };
                !goes
            });
            cases.push((rest, self.unknown(&Type::Any, Origin::Limit(Limit::Cases))));
        }
        match cases[..] {
            [] => then,
            [(_, only)] => only,
            _ => {
                self.values.0.push(cases[..].into());
                Value::Cases(CasesId::new(self.values.0.len() - 1))
            }
        }
    }

    /// Whether no element of two lists is seen to have identity, which must not be forgotten.
    fn are_plain(&self, a: ListId, b: ListId) -> bool {
        let has_identity = |part: &Part| match *part {
            Part::One(_, _, value) => self.has_identity(value),
            Part::Many(_, many) => self
                .summaries
                .exact(many.values)
                .iter()
                .any(|&value| self.has_identity(value)),
        };
        ![a, b]
            .iter()
            .any(|&list| self.parts(list).iter().any(has_identity))
    }

    /// What stands for a list that a limit keeps from being worked out.
    pub(super) fn lost_list(&mut self, limit: Limit) -> Value {
        self.unknown(
            &Type::Map(Type::Any.into(), Type::Any.into()),
            Origin::Limit(limit),
        )
    }

    /// Replaces the unknowns of one origin by a single one, if there are more than `limit`.
    /// Untrusted ones stay apart, as what they have passed makes them safe.
    fn merge_unknowns(&mut self, cases: &mut Cases, limit: usize) {
        let limits = Limit::ALL.map(Origin::Limit);
        for origin in [Origin::Data, Origin::Opaque, Origin::State, Origin::Skipped]
            .into_iter()
            .chain(limits)
        {
            let is_such = |this: &Self, value| matches!(value, Value::Unknown(id) if this.origin_of(id) == origin && !this.is_float(id));
            if cases.iter().filter(|case| is_such(self, case.1)).count() > limit {
                let mut any = Cond::FALSE;
                cases.retain(|&mut (guard, value)| {
                    let goes = is_such(self, value);
                    any = self.logic.or(any, if goes { guard } else { Cond::FALSE });
                    !goes
                });
                cases.push((any, self.unknown(&Type::Any, origin)));
            }
        }
    }

    /// The value of the first case whose condition holds; the last is taken if none does.
    pub(crate) fn gather(&mut self, cases: impl IntoIterator<Item = (Cond, Value)>) -> Value {
        let mut cases: Cases = cases.into_iter().collect();
        let last = cases.pop().map_or(Value::Null, |case| case.1);
        cases
            .into_iter()
            .rev()
            .fold(last, |rest, (guard, value)| self.select(guard, value, rest))
    }

    /// Any one of the values.
    pub(crate) fn any_of(&mut self, values: &[Value]) -> Value {
        self.one_of(values, false)
    }

    /// The same, where findings must not rest on which it is if that `is_lost`.
    pub(crate) fn one_of(&mut self, values: &[Value], is_lost: bool) -> Value {
        let choose = |rest, &value| {
            let cond = self.logic.fresh_or_lost(is_lost);
            self.select(cond, value, rest)
        };
        values.split_first().map_or(Value::Null, |(first, rest)| {
            rest.iter().fold(*first, choose)
        })
    }

    /// `likely`, unless there is doubt.
    pub(crate) fn likely(&mut self, likely: Value, worst: Value) -> Value {
        self.select(self.doubt, worst, likely)
    }

    /// Applies `work` to each case of a value. It must not change the store.
    pub(crate) fn map_cases(
        &mut self,
        value: Value,
        mut work: impl FnMut(&mut Self, Value) -> Value,
    ) -> Value {
        if !matches!(value, Value::Cases(_)) {
            return work(self, value);
        }
        let mut cases = self.cases(value);
        for (guard, value) in &mut cases {
            *value = self.assuming(*guard, |this| work(this, *value));
        }
        self.gather(cases)
    }

    /// The condition under which `test` holds of the value.
    pub(crate) fn test_cases(
        &mut self,
        value: Value,
        mut test: impl FnMut(&mut Self, Value) -> Cond,
    ) -> Cond {
        self.cases(value)
            .into_iter()
            .fold(Cond::FALSE, |so_far, (guard, value)| {
                let holds = test(self, value);
                self.logic.ite(guard, holds, so_far)
            })
    }
}
