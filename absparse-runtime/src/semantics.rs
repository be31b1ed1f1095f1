//! What a reduction means: guards and values, shared by the concrete and the abstract parser.

use crate::FindingKind;
use crate::attributes::{Actions, Args, Slot};
use crate::derived::Derived;
use crate::tables::{Demand, GuardKind, RuleId, RuleValue, StateId, TerminalId, View};

/// The tables, attribute code and start state of one run, and how much of the code it needs.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Semantics<'t> {
    pub view: View<'t>,
    pub derived: &'t Derived,
    pub actions: Option<&'static Actions>,
    pub start: StateId,
    /// Values and texts up to this demand are kept.
    pub level: Demand,
    /// Whether `check` guards apply.
    pub checks: bool,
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
    /// A guard reads a value that is not known.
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
        let value = match (self.view.rule_value(rule), self.actions) {
            (RuleValue::None, _) | (_, None) => Slot::Empty,
            (RuleValue::Copy(child), _) => std::mem::take(&mut children[child as usize]),
            // An action may count on its guards.
            _ if objection.is_some() => Slot::Unknown,
            (_, Some(actions)) if any_unknown(children, self.view.rule_reads(rule)) => {
                let lhs = self.view.rule_lhs(rule);
                (actions.unknown)(lhs.index()).map_or(Slot::Unknown, Slot::Value)
            }
            (RuleValue::Computed, Some(actions)) => {
                Slot::Value((actions.reduce)(rule.index(), &mut Args(&mut children)))
            }
        };
        (value, objection)
    }

    fn objection(&self, rule: RuleId, mut children: &mut [Slot<'_>]) -> Option<Objection> {
        if let Some(message) = self.view.rule_unsupported(rule) {
            return Some(Objection::Unsupported(message.to_owned()));
        }
        for (index, guard) in self.view.rule_guards(rule).enumerate() {
            let kind = match guard.kind {
                GuardKind::Check if !self.checks || self.actions.is_none() => continue,
                GuardKind::Check => Some(FindingKind::Semantic),
                GuardKind::Require => Some(FindingKind::Syntax),
                GuardKind::Assume => None,
            };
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
            if let Some(message) = (actions.guard)(rule.index(), index, &Args(&mut children)) {
                return Some(match kind {
                    Some(kind) => Objection::Rejected {
                        kind,
                        message,
                        child: guard.reads().max(),
                    },
                    None => Objection::Unsupported(message),
                });
            }
        }
        None
    }
}

fn any_unknown(children: &[Slot<'_>], mut read: impl Iterator<Item = usize>) -> bool {
    read.any(|child| matches!(children[child], Slot::Unknown))
}
