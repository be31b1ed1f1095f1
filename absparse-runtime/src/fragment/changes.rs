//! Configuration changes: what some strings take from one unknown stack, and what each leaves.
//!
//! The parser starts on a stack of which only the top is known. When a reduction pops further, the
//! walk branches over the states that can lie beneath. One token can cause any number of such
//! reductions (the automaton is not ε-bounded), so there may be infinitely many changes. But what
//! has been popped has no bearing on the rest of the run, so they are the paths of a finite graph,
//! and each of its nodes is visited once.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::rc::Rc;

use rustc_hash::FxHashSet;

use super::atlas::{Atlas, Cost, add};
use super::lexicon::Token;
use crate::concrete::decide;
pub(super) use crate::concrete::refuter::Input;
use crate::interned::{ValueId, Values};
use crate::semantics::Objection;
use crate::support::{Budget, Exhausted};
use crate::tables::{Action, RuleId, StateId, Symbol, TerminalId};

pub(super) fn input(atlas: &Atlas<'_>, text: &str, tokens: &[Token], values: &mut Values) -> Input {
    let pair = |token: &Token| match atlas.semantics.needs_text(token.terminal) {
        true => (
            token.terminal,
            values.text(text[token.span.clone()].to_owned()),
        ),
        false => (token.terminal, ValueId::EMPTY),
    };
    tokens.iter().map(pair).collect()
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Purpose {
    /// To find the stacks on which all the strings are certainly covered by the grammar.
    Find,
    /// To show that there is no stack on which all the strings could even be right.
    Refute,
    /// To find every stack on which some string is read to its end.
    Compare,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Status {
    /// A reduction needs more of the stack.
    Popping,
    /// It needs a further token.
    Read,
    Accepted,
    Failed,
}

/// The parser, some way through one string.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Run {
    pub status: Status,
    pub at: usize,
    /// What is known of the stack. All runs of a change that have not failed share the lowest.
    pub stack: Vec<(StateId, ValueId)>,
    /// Whether a guard or a value depended on what is not known.
    pub guessed: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Change {
    pub runs: Vec<Run>,
    /// Tokens that follow each of the strings.
    pub sequel: Vec<TerminalId>,
    /// The first states that were taken, where they are to keep changes apart.
    landmarks: Vec<StateId>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Move {
    Take(StateId),
    Follow(TerminalId),
    /// Hand out the change itself.
    Yield,
}

struct Node {
    change: Rc<Change>,
    parent: usize,
    by: Move,
    floor: StateId,
    /// The cost of the symbols that were taken above `floor`.
    cost: Cost,
    /// How many guards were applied on the way.
    guards: Cost,
}

/// Lists the changes of some strings, that with the cheapest context first.
pub(super) struct Changes<'a, 't> {
    atlas: &'a Atlas<'t>,
    inputs: &'a [Input],
    values: &'a mut Values,
    purpose: Purpose,
    /// How many of the first states taken keep changes apart that are otherwise the same.
    pub landmarks: usize,
    /// The furthest token at which a run has failed.
    pub furthest: usize,
    /// Those of the change that is being made.
    guards: Cost,
    nodes: Vec<Node>,
    seen: FxHashSet<Rc<Change>>,
    /// Of equally cheap moves, those from the latest node come first.
    moves: BinaryHeap<(Reverse<Cost>, usize, Reverse<Move>)>,
}

/// What each guard adds to the cost of a context, and all together. It makes `<tr>` a row of a
/// table rather than some element of SVG whose tags only have to match.
const GUARD_DELAY: (Cost, Cost) = (7, 21);

/// The node from which every walk starts.
const ROOT: usize = 0;

impl<'a, 't> Changes<'a, 't> {
    /// The changes on stacks as they are just after a token, or at the start.
    pub fn after_token(
        atlas: &'a Atlas<'t>,
        inputs: &'a [Input],
        values: &'a mut Values,
        purpose: Purpose,
    ) -> Self {
        let view = atlas.view;
        let is_top = |state| {
            let takes = |&(first, _): &_| view.action(state, first) != Action::Error;
            !matches!(view.accessing_symbol(state), Some(Symbol::Nonterminal(_)))
                && inputs.iter().all(|input| input.first().is_none_or(takes))
        };
        Self::new(atlas, inputs, values, purpose, is_top)
    }

    /// The changes on stacks that are ready to shift the first token, of strings that start alike.
    pub fn before_shift(
        atlas: &'a Atlas<'t>,
        inputs: &'a [Input],
        values: &'a mut Values,
        purpose: Purpose,
    ) -> Self {
        let tokens = || inputs[0].iter().map(|&(terminal, _)| Some(terminal));
        let is_top = |state| {
            let action = decide(&atlas.view, state, tokens()).0;
            inputs[0].is_empty() || matches!(action, Action::Shift(_) | Action::Peek(_))
        };
        Self::new(atlas, inputs, values, purpose, is_top)
    }

    fn new(
        atlas: &'a Atlas<'t>,
        inputs: &'a [Input],
        values: &'a mut Values,
        purpose: Purpose,
        is_top: impl Fn(StateId) -> bool,
    ) -> Self {
        let run = Run {
            status: Status::Popping,
            at: 0,
            stack: Vec::new(),
            guessed: false,
        };
        let root = Node {
            change: Rc::new(Change {
                runs: vec![run; inputs.len()],
                sequel: Vec::new(),
                landmarks: Vec::new(),
            }),
            parent: ROOT,
            by: Move::Follow(TerminalId::END),
            floor: atlas.start.state,
            cost: 0,
            guards: 0,
        };
        let take = |top| (Reverse(atlas.approach(top)), ROOT, Reverse(Move::Take(top)));
        Self {
            atlas,
            inputs,
            values,
            purpose,
            landmarks: 0,
            furthest: 0,
            guards: 0,
            nodes: vec![root],
            seen: FxHashSet::default(),
            moves: atlas.states().filter(|&s| is_top(s)).map(take).collect(),
        }
    }

    /// Before the first change is made: keeps only the stacks that have one of `tokens` on top.
    pub fn keep_after(&mut self, tokens: &FxHashSet<TerminalId>) {
        let view = self.atlas.view;
        let is_kept = |top| matches!(view.accessing_symbol(top), Some(Symbol::Terminal(token)) if tokens.contains(&token));
        self.moves
            .retain(|&(_, _, Reverse(by))| matches!(by, Move::Take(top) if is_kept(top)));
    }

    pub fn get(&self, node: usize) -> &Change {
        &self.nodes[node].change
    }

    /// The states that a change takes from the stack on its cheapest path, from the top down.
    pub fn taken(&self, mut node: usize) -> Vec<StateId> {
        let mut states = Vec::new();
        while node != ROOT {
            if let Move::Take(state) = self.nodes[node].by {
                states.push(state);
            }
            node = self.nodes[node].parent;
        }
        states.reverse();
        states
    }

    /// Goes on from a change with each of `terminals` after its strings.
    pub fn follow(&mut self, node: usize, terminals: impl Iterator<Item = TerminalId>) {
        let Node {
            change,
            floor,
            cost,
            ..
        } = &self.nodes[node];
        let estimate = Reverse(add(*cost, self.atlas.approach(*floor)));
        let may_come = |&terminal: &TerminalId| {
            change.runs.iter().zip(self.inputs).all(|(run, input)| {
                let refuses =
                    |&(top, _): &_| self.atlas.view.action(top, terminal) == Action::Error;
                run.at < input.len() + change.sequel.len() || !run.stack.last().is_some_and(refuses)
            })
        };
        let follow = |terminal| (estimate, node, Reverse(Move::Follow(terminal)));
        self.moves.extend(terminals.filter(may_come).map(follow));
    }

    /// The next change in which the strings, or for a comparison one of them, have been read.
    pub fn next(&mut self, budget: &mut Budget) -> Result<Option<usize>, Exhausted> {
        while let Some((_, parent, Reverse(by))) = self.moves.pop() {
            if by == Move::Yield {
                return Ok(Some(parent));
            }
            self.guards = self.nodes[parent].guards;
            let Some(change) = self.make(parent, by, budget)?.map(Rc::new) else {
                continue;
            };
            if !self.seen.insert(Rc::clone(&change)) {
                continue;
            }
            let has = |status| change.runs.iter().any(|run| run.status == status);
            let is_complete =
                !has(Status::Popping) || (self.purpose == Purpose::Compare && has(Status::Read));
            let Node { floor, cost, .. } = self.nodes[parent];
            let (floor, cost) = match by {
                Move::Take(state) => (state, add(cost, self.atlas.entry_cost(floor))),
                Move::Follow(_) | Move::Yield => (floor, cost),
            };
            let node = self.nodes.len();
            self.nodes.push(Node {
                change,
                parent,
                by,
                floor,
                cost,
                guards: self.guards,
            });
            if is_complete && self.purpose == Purpose::Find {
                let delay = (self.guards * GUARD_DELAY.0).min(GUARD_DELAY.1);
                let estimate = add(add(cost, delay), self.atlas.approach(floor));
                self.moves
                    .push((Reverse(estimate), node, Reverse(Move::Yield)));
                continue;
            } else if is_complete {
                return Ok(Some(node));
            }
            let cost = add(cost, self.atlas.entry_cost(floor));
            budget.spend(self.atlas.beneath(floor).len())?;
            for &state in self.atlas.beneath(floor) {
                let estimate = Reverse(add(cost, self.atlas.approach(state)));
                self.moves
                    .push((estimate, node, Reverse(Move::Take(state))));
            }
        }
        Ok(None)
    }

    /// The change after a move, unless it has failed.
    fn make(
        &mut self,
        parent: usize,
        by: Move,
        budget: &mut Budget,
    ) -> Result<Option<Change>, Exhausted> {
        if self.purpose != Purpose::Compare
            && matches!(by, Move::Take(state) if self.atlas.is_wild(state))
        {
            return Ok(None);
        }
        let mut change = Change::clone(&self.nodes[parent].change);
        match by {
            Move::Take(state) if change.landmarks.len() < self.landmarks => {
                change.landmarks.push(state);
            }
            Move::Take(_) | Move::Yield => {}
            Move::Follow(terminal) => change.sequel.push(terminal),
        }
        let mut is_alive = false;
        for (run, input) in change.runs.iter_mut().zip(self.inputs) {
            if run.status == Status::Failed {
                continue;
            }
            budget.spend(2 + run.stack.len() / 4)?;
            if let Move::Take(state) = by {
                let symbol = self.atlas.view.accessing_symbol(state);
                run.stack.insert(0, (state, self.unknown(symbol)));
            }
            run.status = self.advance(run, input, &change.sequel, budget)?;
            if run.status != Status::Failed {
                is_alive = true;
                continue;
            }
            self.furthest = self.furthest.max(run.at);
            if self.purpose != Purpose::Compare {
                return Ok(None);
            }
            (run.at, run.stack, run.guessed) = (0, Vec::new(), false);
        }
        Ok(is_alive.then_some(change))
    }

    /// The value of a symbol of the context.
    fn unknown(&self, symbol: Option<Symbol>) -> ValueId {
        let semantics = &self.atlas.semantics;
        let is_needed = symbol.is_some_and(|symbol| match symbol {
            Symbol::Terminal(terminal) => semantics.needs_text(terminal),
            Symbol::Nonterminal(lhs) => semantics.view.nonterminal_demand(lhs) <= semantics.level,
        });
        match is_needed {
            true => ValueId::UNKNOWN,
            false => ValueId::EMPTY,
        }
    }

    fn advance(
        &mut self,
        run: &mut Run,
        input: &Input,
        sequel: &[TerminalId],
        budget: &mut Budget,
    ) -> Result<Status, Exhausted> {
        let view = self.atlas.view;
        loop {
            let own = input.get(run.at..).unwrap_or_default();
            let after = &sequel[run.at.saturating_sub(input.len())..];

            budget.spend(1)?;
            let tokens = own.iter().map(|(terminal, _)| terminal).chain(after);
            let top = run.stack[run.stack.len() - 1].0;
            let decision = match own.is_empty() && after.is_empty() {
                false => decide(&view, top, tokens.map(|&terminal| Some(terminal))),
                // A guard on the last phrase is better asked once than for each next token.
                true => match self.atlas.only_reduction(top) {
                    Some(rule)
                        if self.purpose != Purpose::Compare
                            && view.rule_len(rule) < run.stack.len() =>
                    {
                        (Action::Reduce(rule), 0)
                    }
                    _ => return Ok(Status::Read),
                },
            };
            let entry = match decision {
                (Action::Shift(state), _) => {
                    run.at += 1;
                    let unknown = || self.unknown(view.accessing_symbol(state));
                    Some((state, own.first().map_or_else(unknown, |token| token.1)))
                }
                (Action::Reduce(rule), _) if view.rule_len(rule) >= run.stack.len() => {
                    return Ok(Status::Popping);
                }
                (Action::Reduce(rule), _) => self.reduce(run, rule),
                (Action::Peek(_), _) => return Ok(Status::Read),
                (Action::Accept, _) => return Ok(Status::Accepted),
                (Action::Error, ahead) => {
                    run.at += ahead;
                    None
                }
            };
            let is_open =
                |&(state, _): &_| self.purpose == Purpose::Refute || self.atlas.covers(state);
            match entry.filter(is_open) {
                Some(entry) => run.stack.push(entry),
                None => return Ok(Status::Failed),
            }
        }
    }

    /// Pops the rule's symbols, and gives what takes their place.
    fn reduce(&mut self, run: &mut Run, rule: RuleId) -> Option<(StateId, ValueId)> {
        let (semantics, view) = (&self.atlas.semantics, self.atlas.view);
        let height = run.stack.len() - view.rule_len(rule);
        let mut value = ValueId::EMPTY;
        if view.rule_has_work(rule, semantics.level) {
            let children: Vec<_> = run.stack[height..].iter().map(|&(_, id)| id).collect();
            let objection;
            (value, objection) = self.values.reduce(semantics, rule, &children);
            match objection {
                Some(Objection::Rejected { .. }) => return None,
                Some(Objection::Unsupported(_)) if self.purpose != Purpose::Refute => return None,
                _ => {}
            }
            self.guards += view.rule_guards(rule).len() as Cost;
            let is_guess = objection.is_some() || value == ValueId::UNKNOWN;
            run.guessed |= is_guess && self.purpose == Purpose::Compare;
        }
        run.stack.truncate(height);
        Some((
            view.goto(run.stack[height - 1].0, view.rule_lhs(rule))?,
            value,
        ))
    }
}
