//! What a reduction means: guards and values, shared by the concrete and the abstract parser.

use crate::FindingKind;
use crate::attributes::{Actions, Answer, Args, Counting, Exactness, Linear, Slot, Value};
use crate::derived::Derived;
use crate::tables::{
    Demand, GuardKind, NonterminalId, RuleId, RuleValue, StateId, TerminalId, View,
};

/// The tables, attribute code and start state of one run, and how much of the code it needs.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Semantics<'t> {
    pub view: View<'t>,
    pub derived: &'t Derived,
    pub actions: Option<&'t dyn Actions>,
    pub start: StateId,
    /// Values and texts up to this demand are kept.
    pub level: Demand,
    /// Whether `check` guards apply.
    pub checks: bool,
    /// Whether the guards that compare counts have been decided by other means.
    pub skips_counts: bool,
}

/// Why a reduction does not simply succeed.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Objection {
    /// A guard is false. `child` is the last child that it reads.
    Rejected {
        kind: FindingKind,
        message: String,
        child: Option<usize>,
    },
    /// The grammar does not decide this input.
    Unsupported(String),
    /// A guard reads a value that is unknown, or too approximate for it.
    Undecided,
}

impl Semantics<'_> {
    /// The same, without what only `check` guards and the caller need.
    pub fn syntax_only(&self) -> Self {
        Self {
            level: Demand::Syntax,
            checks: false,
            ..*self
        }
    }

    #[inline(always)]
    pub fn needs_text(&self, terminal: TerminalId) -> bool {
        self.actions.is_some() && self.view.terminal_demand(terminal) <= self.level
    }

    pub fn counting(&self) -> &'static Counting {
        self.actions.map_or(&Counting::NONE, |code| code.counting())
    }

    /// Whether the `index`th guard of `rule` applies.
    pub fn applies(&self, rule: RuleId, index: usize) -> bool {
        let guard = self.view.rule_guards(rule).nth(index);
        guard.is_some_and(|guard| {
            guard.kind != GuardKind::Check || (self.checks && self.actions.is_some())
        })
    }

    /// What to go on with when the values of `nonterminal` keep growing, if not with `value`.
    pub fn widen(&self, nonterminal: NonterminalId, value: &Value) -> Option<Slot<'static>> {
        if let Some(wider) = self.actions?.widen(nonterminal.index(), value) {
            return (wider != *value).then(|| Slot::Value(wider.with(Exactness::Approximate)));
        }
        // Counts that keep growing are compared by other means.
        let rule = self.view.rules_of(nonterminal).next()?;
        self.counting().count_of(rule).map(|_| Slot::Unknown)
    }

    /// Whether reducing `rule` would apply a `check` guard, if those were on.
    pub fn has_check(&self, rule: RuleId) -> bool {
        self.view.rule_has_work(rule, Demand::Semantic)
            && self
                .view
                .rule_guards(rule)
                .any(|guard| guard.kind == GuardKind::Check)
    }

    /// The value of `rule` for these children, and the gravest objection to it.
    pub fn reduce<'i>(
        &self,
        rule: RuleId,
        mut children: &mut [Slot<'i>],
    ) -> (Slot<'i>, Option<Objection>) {
        let objection = self.objection(rule, children);
        if self.view.rule_demand(rule) > self.level {
            return (Slot::Empty, objection);
        }
        if self.skips_counts && self.level < Demand::Result && self.counting().only_counts(rule) {
            return (Slot::Unknown, objection);
        }
        let value = match (self.view.rule_value(rule), self.actions) {
            (RuleValue::None, _) | (_, None) => Slot::Empty,
            (RuleValue::Copy(child), _) => std::mem::take(&mut children[child as usize]),
            // An action may count on its guards.
            _ if objection.is_some() => Slot::Unknown,
            (_, Some(actions)) if any_unknown(children, self.view.rule_reads(rule)) => {
                let lhs = self.view.rule_lhs(rule);
                let any = actions.unknown(lhs.index());
                any.map_or(Slot::Unknown, |any| {
                    Slot::Value(any.with(Exactness::Approximate))
                })
            }
            (RuleValue::Computed, Some(actions)) => {
                let count = || actions.counting().count_of(rule);
                let exactness = exactness(children, self.view.rule_reads(rule), count);
                match actions.reduce(rule.index(), &mut Args(&mut children)) {
                    Ok(Some(value)) => Slot::Value(value.with(exactness)),
                    Err(error) if exactness == Exactness::Exact => {
                        let message = format!("a value is needed whose action fails: {}", error.0);
                        return (Slot::Unknown, Some(Objection::Unsupported(message)));
                    }
                    Ok(None) | Err(_) => Slot::Unknown,
                }
            }
        };
        (value, objection)
    }

    /// The objection to `rule` whatever its children are.
    pub fn refusal(&self, rule: RuleId) -> Option<Objection> {
        if let Some(message) = self.view.rule_unsupported(rule) {
            return Some(Objection::Unsupported(message.to_owned()));
        }
        if let Some(message) = self.view.rule_ban(rule) {
            return Some(Objection::Rejected {
                kind: FindingKind::Syntax,
                message: message.to_owned(),
                child: None,
            });
        }
        None
    }

    fn objection(&self, rule: RuleId, mut children: &mut [Slot<'_>]) -> Option<Objection> {
        if let Some(objection) = self.refusal(rule) {
            return Some(objection);
        }
        for (index, guard) in self.view.rule_guards(rule).enumerate() {
            let difference = || {
                let mut guards = self.counting().guards_of(rule);
                guards.find_map(|(at, difference)| (at == index).then_some(difference))
            };
            if !self.applies(rule, index) || (self.skips_counts && difference().is_some()) {
                continue;
            }
            let Some(actions) = self.actions else {
                let name = self.view.nonterminal_name(self.view.rule_lhs(rule));
                return Some(Objection::Unsupported(format!(
                    "a guard on `{name}` decides this, and its Rust code was left out of the \
                     tables; use the grammar through `grammar!` or a build script"
                )));
            };
            if any_unknown(children, guard.reads()) {
                return Some(Objection::Undecided);
            }
            let is_exact = exactness(children, guard.reads(), difference) != Exactness::Approximate;
            let answer = actions.guard(rule.index(), index, &Args(&mut children));
            if let Some(objection) = self.judge(rule, index, answer, is_exact) {
                return Some(objection);
            }
        }
        None
    }

    /// What follows from the answer of the rule's `index`th guard, on exact values or on others.
    pub fn judge(
        &self,
        rule: RuleId,
        index: usize,
        answer: Answer,
        is_exact: bool,
    ) -> Option<Objection> {
        let plain = crate::report::split_rule(&answer.message).1;
        match answer.holds {
            // That a condition holds of a widened value says nothing of those it stands for.
            _ if !is_exact && !answer.is_three_valued => Some(Objection::Undecided),
            Some(true) => None,
            None if !is_exact => Some(Objection::Undecided),
            None => Some(Objection::Unsupported(format!(
                "a guard cannot rule this out: {plain}"
            ))),
            Some(false) => self.view.rule_guards(rule).nth(index).map(|guard| {
                let kind = match guard.kind {
                    GuardKind::Check => FindingKind::Semantic,
                    GuardKind::Require => FindingKind::Syntax,
                    GuardKind::Assume => return Objection::Unsupported(plain.to_owned()),
                };
                let child = guard.reads().max();
                Objection::Rejected {
                    kind,
                    message: answer.message.clone(),
                    child,
                }
            }),
        }
    }
}

/// That of what is made from the children at `read`. `count` gives its count, if it has one.
fn exactness<'c>(
    children: &[Slot<'_>],
    mut read: impl Iterator<Item = usize>,
    count: impl FnOnce() -> Option<&'c Linear>,
) -> Exactness {
    if read.all(|child| children[child].exactness() == Exactness::Exact) {
        return Exactness::Exact;
    }
    let is_exact = |&(child, _): &(usize, _)| children[child].exactness() <= Exactness::ExactCount;
    match count() {
        Some(count) if count.terms.iter().all(is_exact) => Exactness::ExactCount,
        _ => Exactness::Approximate,
    }
}

fn any_unknown(children: &[Slot<'_>], mut read: impl Iterator<Item = usize>) -> bool {
    read.any(|child| matches!(children[child], Slot::Unknown))
}
