//! Trial parsing on top of a stack that stays as it is.

use smallvec::SmallVec;

use crate::tables::{Action, NonterminalId, RuleId, StateId, TerminalId, View};

/// The action in `state` on `tokens`, of which LR(k) tables may need several; `None` stands for
/// text that is no token. Also says how many tokens after the first were looked at. The action
/// is a `Peek` only if the tokens ran out before the end of the input.
#[inline]
pub(crate) fn decide(
    view: &View<'_>,
    state: StateId,
    mut tokens: impl Iterator<Item = Option<TerminalId>>,
) -> (Action, usize) {
    let Some(Some(mut terminal)) = tokens.next() else {
        return (Action::Error, 0);
    };
    let (mut action, mut ahead) = (view.action(state, terminal), 0);
    while let Action::Peek(node) = action {
        if terminal != TerminalId::END {
            ahead += 1;
            match tokens.next() {
                Some(Some(next)) => terminal = next,
                Some(None) => return (Action::Error, ahead),
                None => break,
            }
        }
        action = view.peek(node, terminal);
    }
    (action, ahead)
}

/// What came of offering a token.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Offer {
    /// It was shifted, or nothing can be said against it yet.
    Taken,
    Accepted,
    /// The token this many places further on cannot come.
    Refused(usize),
}

type Above = SmallVec<[StateId; 16]>;

/// A parser's stack of states: a borrowed lower part, and what was pushed since.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Probe<'s> {
    below: &'s [StateId],
    above: Above,
}

impl<'s> Probe<'s> {
    pub fn new(stack: &'s [StateId]) -> Self {
        Self {
            below: stack,
            above: Above::new(),
        }
    }

    pub fn top(&self) -> StateId {
        *self
            .above
            .last()
            .or(self.below.last())
            .expect("the start state is never popped")
    }

    /// A cheap summary that equal stacks usually share.
    pub fn outline(&self) -> (usize, Above) {
        (self.below.len(), self.above.clone())
    }

    /// The whole stack.
    pub fn states(&self) -> Vec<StateId> {
        [self.below, &self.above].concat()
    }

    /// Pushes a phrase that was never read, if one can come here.
    pub fn assume(&mut self, view: &View<'_>, nonterminal: NonterminalId) -> bool {
        let next = view.goto(self.top(), nonterminal);
        self.above.extend(next);
        next.is_some()
    }

    /// Makes the reductions that `terminal` calls for, and says whether it can then come.
    pub fn reduce_before(&mut self, view: &View<'_>, terminal: TerminalId) -> bool {
        loop {
            match view.action(self.top(), terminal) {
                Action::Reduce(rule) => self.reduce(view, rule),
                Action::Shift(_) | Action::Peek(_) => return true,
                Action::Accept | Action::Error => return false,
            }
        }
    }

    fn reduce(&mut self, view: &View<'_>, rule: RuleId) {
        let from_above = view.rule_len(rule).min(self.above.len());
        self.above.truncate(self.above.len() - from_above);
        self.below = &self.below[..self.below.len() - (view.rule_len(rule) - from_above)];
        self.assume(view, view.rule_lhs(rule));
    }

    /// Offers the first of `tokens`.
    pub fn offer(
        &mut self,
        view: &View<'_>,
        tokens: impl Iterator<Item = Option<TerminalId>> + Clone,
    ) -> Offer {
        loop {
            match decide(view, self.top(), tokens.clone()) {
                (Action::Shift(state), _) => {
                    self.above.push(state);
                    return Offer::Taken;
                }
                (Action::Reduce(rule), _) => self.reduce(view, rule),
                (Action::Peek(_), _) => return Offer::Taken,
                (Action::Accept, _) => return Offer::Accepted,
                (Action::Error, ahead) => return Offer::Refused(ahead),
            }
        }
    }
}

/// The terminals that can follow `pending` on `stack`, without keywords that would only be names.
pub(super) fn expected(
    view: &View<'_>,
    stack: &[StateId],
    pending: &[Option<TerminalId>],
) -> Vec<TerminalId> {
    let fits = |terminal: TerminalId| {
        let tokens: Vec<_> = pending.iter().copied().chain([Some(terminal)]).collect();
        let mut probe = Probe::new(stack);
        (0..tokens.len()).all(|at| {
            !matches!(
                probe.offer(view, tokens[at..].iter().copied()),
                Offer::Refused(_)
            )
        })
    };
    let mut all = Vec::new();
    // Most terminals call for the same reductions, which are made once for all of them.
    let mut groups = vec![(Probe::new(stack), Vec::from_iter(view.terminals()))];
    while let Some((probe, terminals)) = groups.pop() {
        let mut reductions: Vec<(RuleId, Vec<TerminalId>)> = Vec::new();
        for terminal in terminals {
            match (view.action(probe.top(), terminal), pending) {
                (Action::Peek(_), _) | (_, [_, ..]) => {
                    all.extend(fits(terminal).then_some(terminal))
                }
                (Action::Shift(_) | Action::Accept, _) => all.push(terminal),
                (Action::Error, _) => {}
                (Action::Reduce(rule), _) => match reductions.iter_mut().find(|r| r.0 == rule) {
                    Some((_, alike)) => alike.push(terminal),
                    None => reductions.push((rule, vec![terminal])),
                },
            }
        }
        for (rule, terminals) in reductions {
            let mut probe = probe.clone();
            probe.reduce(view, rule);
            groups.push((probe, terminals));
        }
    }
    all.sort_unstable();
    let is_name = |terminal| {
        view.fallback(terminal)
            .is_some_and(|name| all.binary_search(&name).is_ok())
    };
    all.iter()
        .copied()
        .filter(|&terminal| !is_name(terminal))
        .collect()
}
