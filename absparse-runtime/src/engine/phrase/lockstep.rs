//! Decides whether two parsers make the same moves on every phrase of a nonterminal.
//!
//! Each rule is walked from the pair of states in which the parsers start. Wherever the own parser
//! can shift or reduce on that walk, the actual one must do the same. Once the two are in one state
//! they stay together, so most walks end at once. Only near the end of the whole phrase do they see
//! different tokens, and there they are compared in any state.

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Phrases, is_usable};
use crate::automata::graph::Few;
use crate::support::{Budget, Exhausted};
use crate::tables::{Action, NonterminalId, RuleId, StateId, Symbol, TerminalId, View};

/// How many cells of the tables are read for one step.
pub(crate) const CELLS_PER_STEP: usize = 8;

/// The states of the two parsers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Pair {
    pub own: StateId,
    pub actual: StateId,
}

/// What the two parsers see after the whole phrase.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Sequel {
    /// The end of the input for a start symbol. `None` stands for any token.
    pub own: Option<TerminalId>,
    pub actual: TerminalId,
}

impl Sequel {
    pub fn own_tokens(self, view: &View<'_>) -> impl Iterator<Item = TerminalId> + use<> {
        (view.terminals()).filter(move |&token| self.own.is_none_or(|only| only == token))
    }
}

/// How many tokens of the whole phrase are still to come.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Left {
    Several,
    One,
    /// None, and the reductions that then follow are of no concern.
    NoneUnreduced,
    None,
}

/// A phrase of a nonterminal that both parsers begin, and what is left after it.
type Goal = (Pair, NonterminalId, Left);

/// The answers for one sequel.
pub(crate) struct Lockstep<'t> {
    view: View<'t>,
    phrases: &'t Phrases,
    sequel: Sequel,
    known: FxHashMap<Goal, bool>,
    /// The moves of the own parser for which the actual one can make another.
    quarrels: FxHashMap<(Pair, Left), Few<Action>>,
}

/// The moves that `action` can stand for, whatever token comes after `first`.
pub(crate) fn outcomes(view: &View<'_>, action: Action, first: TerminalId) -> Few<Action> {
    let Action::Peek(node) = action else {
        return Few::from_iter([action]);
    };
    let mut moves = Few::new();
    for second in (view.terminals()).filter(|&t| first != TerminalId::END || t == first) {
        let action = view.peek(node, second);
        moves.extend((action != Action::Error && !moves.contains(&action)).then_some(action));
    }
    moves
}

/// The move for `action` if `second` is the token after next. `None` if no rule allows the two
/// tokens there: whichever move were made instead, the second would still be refused.
fn resolved(view: &View<'_>, action: Action, second: TerminalId) -> Option<Action> {
    match action {
        Action::Peek(node) => Some(view.peek(node, second)).filter(|&m| m != Action::Error),
        _ => Some(action),
    }
}

/// Whether `action` shifts `token` as another terminal.
pub(crate) fn falls_back(view: &View<'_>, action: Action, token: TerminalId) -> bool {
    matches!(action, Action::Shift(next) if view.accessing_symbol(next) != Some(Symbol::Terminal(token)))
}

impl<'t> Lockstep<'t> {
    pub fn new(view: View<'t>, phrases: &'t Phrases, sequel: Sequel) -> Self {
        let (known, quarrels) = Default::default();
        Self {
            view,
            phrases,
            sequel,
            known,
            quarrels,
        }
    }

    /// Whether the parsers move alike through `nonterminal`, but for the reductions that follow the
    /// last token of the whole phrase.
    pub fn holds(
        &mut self,
        pair: Pair,
        nonterminal: NonterminalId,
        budget: &mut Budget,
    ) -> Result<bool, Exhausted> {
        let cases = [Left::Several, Left::One, Left::NoneUnreduced];
        let count = if self.view.lookahead() > 1 { 3 } else { 1 };
        for left in cases.into_iter().take(count) {
            if !self.decide((pair, nonterminal, left), budget)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Whether they also make those reductions alike, if `nonterminal` ends the whole phrase.
    pub fn holds_at_the_end(
        &mut self,
        pair: Pair,
        nonterminal: NonterminalId,
        budget: &mut Budget,
    ) -> Result<bool, Exhausted> {
        self.decide((pair, nonterminal, Left::None), budget)
    }

    /// The state of the own parser after each symbol of `rule`, unless it cannot accept the rule.
    fn own_path(&self, mut state: StateId, rule: RuleId) -> Option<Few<StateId>> {
        let view = &self.view;
        let step = |symbol| {
            // Precedence may have taken away the shifts that start an operator's nonterminal.
            if let Symbol::Nonterminal(inner) = symbol {
                let starts = |&token: &_| match view.action(state, token) {
                    Action::Reduce(rule) => view.rule_len(rule) == 0,
                    action => action != Action::Error,
                };
                let first = self.phrases.first(view, inner);
                (self.phrases.is_nullable(inner) || first.iter().any(starts)).then_some(())?;
            }
            state = transition(view, state, symbol)?;
            Some(state)
        };
        is_usable(view, rule).then_some(())?;
        view.rule_rhs(rule).map(step).collect()
    }

    /// The pairs of states before each symbol of `rule` and after the last. It is empty if the own
    /// parser cannot accept the rule, and `None` if only the actual one cannot.
    pub fn path(&self, start: Pair, rule: RuleId) -> Option<Vec<Pair>> {
        let Some(own) = self.own_path(start.own, rule) else {
            return Some(Vec::new());
        };
        let (mut pairs, mut actual) = (vec![start], start.actual);
        for (symbol, own) in self.view.rule_rhs(rule).zip(own) {
            actual = transition(&self.view, actual, symbol)?;
            pairs.push(Pair { own, actual });
        }
        Some(pairs)
    }

    /// A goal holds unless it leads to one whose own rules show a difference.
    fn decide(&mut self, root: Goal, budget: &mut Budget) -> Result<bool, Exhausted> {
        if let Some(&known) = self.known.get(&root) {
            return Ok(known);
        }
        // Each goal, with the index of the one that led to it.
        let mut goals = vec![(root, 0)];
        let (mut seen, mut inner) = (FxHashSet::from_iter([root]), Vec::new());
        let mut at = 0;
        while let Some(&(goal, _)) = goals.get(at) {
            let holds = match self.known.get(&goal) {
                Some(&known) => known,
                None => self.walk(goal, &mut inner, budget)?,
            };
            if !holds {
                let callers = std::iter::successors(Some(at), |&at| (at > 0).then(|| goals[at].1));
                self.known.extend(callers.map(|at| (goals[at].0, false)));
                return Ok(false);
            }
            let new = inner.drain(..).filter(|&goal| seen.insert(goal));
            goals.extend(new.map(|goal| (goal, at)));
            at += 1;
        }
        self.known.extend(seen.into_iter().map(|goal| (goal, true)));
        Ok(true)
    }

    /// Compares the moves in the rules of one goal, and adds the goals of their nonterminals.
    fn walk(
        &mut self,
        (start, nonterminal, left): Goal,
        inner: &mut Vec<Goal>,
        budget: &mut Budget,
    ) -> Result<bool, Exhausted> {
        let view = self.view;
        if view.goto(start.actual, nonterminal).is_none() {
            return Ok(false);
        }
        if left == Left::Several && start.own == start.actual {
            return Ok(true);
        }
        for rule in view.rules_of(nonterminal) {
            budget.spend(1 + view.rule_len(rule) / 2)?;
            let Some(path) = self.path(start, rule) else {
                return Ok(false);
            };
            let Some(&end) = path.last() else { continue };
            if self.quarrel(end, Action::Reduce(rule), left, budget)? {
                return Ok(false);
            }
            for (at, symbol) in view.rule_rhs(rule).enumerate() {
                let rest = self.phrases.lengths(view.rule_rhs(rule).skip(at + 1));
                let is_last = matches!(left, Left::None | Left::NoneUnreduced);
                let same = (left == Left::Several || rest.zero).then_some(left);
                let one = (is_last && rest.one && view.lookahead() > 1).then_some(Left::One);
                for after in same.into_iter().chain(one) {
                    let before = match (symbol, after) {
                        (Symbol::Nonterminal(nonterminal), _) => {
                            inner.push((path[at], nonterminal, after));
                            continue;
                        }
                        (_, Left::Several) => Left::Several,
                        (_, Left::One) => continue,
                        (_, Left::None | Left::NoneUnreduced) => Left::One,
                    };
                    if self.quarrel(path[at], Action::Shift(path[at + 1].own), before, budget)? {
                        return Ok(false);
                    }
                }
            }
        }
        Ok(true)
    }

    /// Whether the actual parser can make another move where the own one makes `action`.
    fn quarrel(
        &mut self,
        pair: Pair,
        action: Action,
        left: Left,
        budget: &mut Budget,
    ) -> Result<bool, Exhausted> {
        if left == Left::NoneUnreduced || (left == Left::Several && pair.own == pair.actual) {
            return Ok(false);
        }
        if !self.quarrels.contains_key(&(pair, left)) {
            let quarrels = self.find_quarrels(pair, left, budget)?;
            self.quarrels.insert((pair, left), quarrels);
        }
        Ok(self.quarrels[&(pair, left)].contains(&action))
    }

    fn find_quarrels(
        &self,
        pair: Pair,
        left: Left,
        budget: &mut Budget,
    ) -> Result<Few<Action>, Exhausted> {
        let (view, sequel) = (&self.view, self.sequel);
        let (mut quarrels, mut cells) = (Few::new(), 0);
        let mut compare = |own, actual| {
            cells += 1;
            let (Some(own), Some(actual)) = (own, actual) else {
                return;
            };
            let is_alike = match (own, actual) {
                (Action::Shift(a), Action::Shift(b)) => {
                    view.accessing_symbol(a) == view.accessing_symbol(b)
                }
                _ => own == actual || own == Action::Error,
            };
            quarrels.extend((!is_alike && !quarrels.contains(&own)).then_some(own));
        };
        let inner_tokens = || view.terminals().filter(|&token| token != TerminalId::END);
        if left == Left::None {
            let actual = outcomes(view, view.action(pair.actual, sequel.actual), sequel.actual);
            for token in sequel.own_tokens(view) {
                for own in outcomes(view, view.action(pair.own, token), token) {
                    (actual.iter()).for_each(|&actual| compare(Some(own), Some(actual)));
                }
            }
        }
        for token in inner_tokens().filter(|_| left != Left::None) {
            let (own, actual) = (
                view.action(pair.own, token),
                view.action(pair.actual, token),
            );
            if own == Action::Error {
                continue;
            }
            // The own state may be shared with places where the token can follow. If no rule lets
            // it follow here, it would still be refused after the same reduction. Only precedence
            // refuses what a rule allows.
            if actual == Action::Error
                && matches!(own, Action::Reduce(_) | Action::Peek(_))
                && !outcomes(view, own, token)
                    .iter()
                    .any(|m| matches!(m, Action::Shift(_)))
                && !self.phrases.expects(view, pair.actual, token)
            {
                continue;
            }
            let is_peeked = matches!((own, actual), (Action::Peek(_), _) | (_, Action::Peek(_)));
            // Where only the actual parser looks further, it is not asked about a second token that
            // the own one would refuse.
            let looks_further = is_peeked && own != actual;
            let shifted = looks_further
                .then(|| after_shift(view, own, token))
                .flatten();
            let mut before = |a, b| {
                let takes = |&state: &StateId| view.action(state, a) != Action::Error;
                let own = resolved(view, own, a).filter(|&own| !falls_back(view, own, token));
                if shifted
                    .as_ref()
                    .is_none_or(|states| states.iter().any(takes))
                {
                    compare(own, resolved(view, actual, b));
                }
            };
            if !is_peeked {
                before(token, token);
            } else if left == Left::One {
                (sequel.own_tokens(view)).for_each(|second| before(second, sequel.actual));
            } else {
                inner_tokens().for_each(|second| before(second, second));
            }
        }
        budget.spend(1 + cells / CELLS_PER_STEP)?;
        Ok(quarrels)
    }
}

/// The states that `token` can lead to, if `action` shifts it at once or after one reduction.
fn after_shift(view: &View<'_>, action: Action, token: TerminalId) -> Option<Vec<StateId>> {
    let lhs = match action {
        Action::Shift(next) => return Some(vec![next]),
        Action::Reduce(rule) => Symbol::Nonterminal(view.rule_lhs(rule)),
        _ => return None,
    };
    let states = view
        .states()
        .filter(|&state| view.accessing_symbol(state) == Some(lhs));
    let shifts = states.filter_map(|state| match view.action(state, token) {
        Action::Shift(next) => Some(Some(next)),
        Action::Error => None,
        _ => Some(None),
    });
    shifts.collect()
}

/// The state after `symbol` itself, and not after the name that a keyword falls back to.
fn transition(view: &View<'_>, state: StateId, symbol: Symbol) -> Option<StateId> {
    let token = match symbol {
        Symbol::Terminal(token) => token,
        Symbol::Nonterminal(nonterminal) => return view.goto(state, nonterminal),
    };
    let moves = outcomes(view, view.action(state, token), token);
    moves.into_iter().find_map(|action| match action {
        Action::Shift(next) if !falls_back(view, action, token) => Some(next),
        _ => None,
    })
}
