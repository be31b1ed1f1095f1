//! Moves a cursor across every phrase of a nonterminal; `engine::phrase` has the idea.
//!
//! The phrase's own parser runs beside the cursor and says which tokens can come. Its items are
//! closed only over the nonterminals that are not in lockstep. The others are *operands*, which
//! both parsers take in one `goto`. In `b AND <Expr>`, say, `Expr` is unfolded because the cursor
//! reduces before an `OR` where the own parser shifts, but what follows the `OR` is an operand.
//!
//! If an operand ends the phrase and the next token pulls it apart, as in `<Expr> AND b`, its
//! right edge is unfolded into a graph of stacks, and the cursor goes on from those.

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::smallvec;

use super::feed::{Cursor, Feed, Symbol};
use super::stacks::{Link, Links, Name, ShapeId, SymbolId};
use super::{Event, Solver, Stop, Symbols, What};
use crate::automata::graph::Few;
use crate::engine::lexing::Token;
use crate::engine::phrase::Phrase;
use crate::engine::phrase::Phrases;
use crate::engine::phrase::lockstep::{CELLS_PER_STEP, Pair, falls_back};
use crate::engine::phrase::own::{ItemsId, Look, LooksId, Own, OwnParser};
use crate::engine::phrase::value::Constants;
use crate::support::Exhausted;
use crate::tables::{self, Action, NonterminalId, StateId, TerminalId};

/// How often one state may be on the own parser's stack. More often means a right recursion that
/// does not fall into lockstep.
const REPEATS: usize = 2;

/// What one run of the solver has worked out about phrases.
#[derive(Default)]
pub(super) struct Memo<'t> {
    /// For each nonterminal and the token after it.
    parsers: FxHashMap<(NonterminalId, TerminalId), (OwnParser<'t>, RightEdges)>,
    constants: Constants,
    /// How many right edges have been unfolded.
    unfoldings: u32,
}

/// For a stack, the own parser's state and an operand, the stacks that the operand leaves.
type RightEdges = FxHashMap<(ShapeId, StateId, NonterminalId), Links>;

/// Both parsers, and the tokens that earlier decisions allow.
#[derive(Clone)]
struct Run {
    own: Own,
    cursor: Cursor,
    looks: LooksId,
}

impl Run {
    fn is_bottomless(&self) -> bool {
        let top = self.own[self.own.len() - 1].0;
        self.own.iter().filter(|level| level.0 == top).count() > REPEATS
    }
}

/// The runs that one step has met, each with the tokens after its phrase.
pub(super) type Seen = FxHashSet<(
    NonterminalId,
    Own,
    LooksId,
    ShapeId,
    Symbols,
    usize,
    Vec<Token>,
)>;

/// Why the phrases could not be followed.
enum Halt {
    /// The cursor may refuse one.
    Doubt,
    Stop(Stop),
}

impl<E: Into<Stop>> From<E> for Halt {
    fn from(stop: E) -> Self {
        Self::Stop(stop.into())
    }
}

/// The work on one phrase for one cursor.
struct Reader<'r, 's, 'f> {
    solver: &'r mut Solver<'s>,
    feed: &'r mut Feed<'f>,
    parser: &'r mut OwnParser<'s>,
    right_edges: &'r mut RightEdges,
    pending: Vec<Run>,
}

impl Solver<'_> {
    /// Gives the cursor's second token, a phrase, each terminal that it can start with.
    pub(super) fn choose_first_token(&mut self, feed: &mut Feed<'_>, mut cursor: Cursor) {
        let semantics = self.task.semantics;
        let later = feed.tokens[cursor.at..].iter().rev();
        cursor.queue.splice(..0, later.copied());
        cursor.at = feed.tokens.len();
        let second = cursor.queue.len() - 2;
        let phrases = Phrases::of(semantics);
        let cut = (cursor.queue[second].phrase).and_then(|p| phrases.cut(&semantics.view, p));
        feed.forked = true;
        for (_, first) in cut.unwrap_or_default().first {
            cursor.queue[second].terminal = Some(first);
            feed.pending.push(cursor.clone());
        }
    }

    /// Leaves pending a cursor for each way to have read a phrase that starts with `first`, if that
    /// has been chosen, and that comes before `next`.
    pub(super) fn read_phrase(
        &mut self,
        feed: &mut Feed<'_>,
        mut cursor: Cursor,
        (phrase, first): (Phrase, Option<TerminalId>),
        next: Option<TerminalId>,
    ) -> Result<(), Stop> {
        let semantics = self.task.semantics;
        let event = Event {
            edge: feed.edge,
            token: cursor.at,
            what: What::Refused(semantics.start),
        };
        let Some(next) = next else {
            self.record(event, feed.site.frame, cursor.base);
            return Ok(());
        };
        let (view, key) = (semantics.view, (phrase.nonterminal, next));
        let phrases = Phrases::of(semantics);
        let (mut parser, mut right_edges) =
            (self.phrases.parsers.remove(&key)).unwrap_or_else(|| {
                (
                    OwnParser::new(view, phrases, phrase.nonterminal, next),
                    RightEdges::default(),
                )
            });
        let pairs = phrases.cut(&view, phrase).unwrap_or_default().first;
        let looks = (pairs.into_iter())
            .filter(|&(_, actual)| first.is_none_or(|first| first == actual))
            .map(|(own, actual)| Look {
                own,
                actual,
                is_sequel: false,
            });
        let looks = parser.looks.intern(looks.collect());
        cursor.consume();
        feed.forked = true;
        let run = |&start: &StateId| Run {
            own: smallvec![(start, ItemsId::NONE)],
            cursor: cursor.clone(),
            looks,
        };
        let result = Reader {
            pending: parser.starts.iter().map(run).collect(),
            solver: self,
            feed,
            parser: &mut parser,
            right_edges: &mut right_edges,
        }
        .read();
        self.phrases.parsers.insert(key, (parser, right_edges));
        match result {
            Ok(()) => {}
            Err(Halt::Stop(stop)) => return Err(stop),
            Err(Halt::Doubt) => _ = self.record(event, feed.site.frame, cursor.base),
        }
        Ok(())
    }
}

impl Reader<'_, '_, '_> {
    fn spend(&mut self, steps: usize) -> Result<(), Exhausted> {
        self.solver.stacks.budget.spend(steps)
    }

    fn read(&mut self) -> Result<(), Halt> {
        if self.pending.is_empty() {
            return Err(Halt::Doubt);
        }
        while let Some(run) = self.pending.pop() {
            let looks = self.parser.looks.get(run.looks).clone();
            self.spend(1 + looks.len() / CELLS_PER_STEP)?;
            let top = run.own[run.own.len() - 1].0;
            for look in looks.into_iter().filter(|look| !look.is_sequel) {
                if self.parser.view.action(top, look.own) != Action::Error {
                    self.take(&run, look)?;
                }
            }
        }
        Ok(())
    }

    /// Notes a run that has just taken a token or an operand, and says whether it is new.
    fn reach(&mut self, run: &Run) -> Result<bool, Halt> {
        if run.is_bottomless() {
            return Err(Halt::Doubt);
        }
        let Cursor {
            base,
            above,
            at,
            queue,
            ..
        } = run.cursor.clone();
        let (goal, shape) = (self.parser.goal, self.solver.stacks.shape(base));
        let key = (goal, run.own.clone(), run.looks, shape, above, at, queue);
        let is_new = self.feed.phrase_runs.insert(key);
        self.pending.extend(is_new.then(|| run.clone()));
        Ok(is_new)
    }

    /// Runs both parsers on one token, until they have taken it or an operand that starts with it.
    fn take(&mut self, run: &Run, look: Look) -> Result<(), Halt> {
        let view = self.parser.view;
        let mut pending = vec![Run {
            looks: LooksId::ALL,
            ..run.clone()
        }];
        while let Some(run) = pending.pop() {
            if run.is_bottomless() {
                return Err(Halt::Doubt);
            }
            let action = view.action(run.own[run.own.len() - 1].0, look.own);
            for (action, looks) in self.split(action, run.looks, |look| look.own)? {
                match action {
                    _ if falls_back(&view, action, look.own) => {}
                    Action::Reduce(rule) if view.rule_len(rule) > 0 => {
                        let own = self.parser.reduced(&run.own, rule);
                        let cursor = run.cursor.clone();
                        pending.extend(own.map(|own| Run { own, cursor, looks }));
                    }
                    Action::Reduce(_) | Action::Shift(_) => {
                        for (cursor, actual, looks) in self.catch_up(&run, action, look, looks)? {
                            let own = run.own.clone();
                            let run = Run { own, cursor, looks };
                            self.push(run, look, (action, actual), &mut pending)?;
                        }
                    }
                    Action::Peek(_) | Action::Accept | Action::Error => {}
                }
            }
        }
        Ok(())
    }

    fn split(
        &mut self,
        action: Action,
        looks: LooksId,
        side: fn(&Look) -> TerminalId,
    ) -> Result<Few<(Action, LooksId)>, Exhausted> {
        let peeked = matches!(action, Action::Peek(_)).then(|| self.parser.looks.get(looks).len());
        self.spend(1 + peeked.unwrap_or(0) / CELLS_PER_STEP)?;
        Ok(self.parser.split(action, looks, side))
    }

    /// Makes the cursor's reductions until it is about to make the own parser's move, or has none.
    fn catch_up(
        &mut self,
        run: &Run,
        own_move: Action,
        look: Look,
        looks: LooksId,
    ) -> Result<Few<(Cursor, Action, LooksId)>, Halt> {
        let (mut ready, mut seen) = (Few::new(), FxHashSet::default());
        let mut pending: Few<_> = smallvec![(run.cursor.clone(), looks)];
        while let Some((cursor, looks)) = pending.pop() {
            let action = self.parser.view.action(self.state(&cursor)?, look.actual);
            for (action, looks) in self.split(action, looks, |look| look.actual)? {
                let (Action::Reduce(rule), true) = (action, action != own_move) else {
                    ready.push((cursor.clone(), action, looks));
                    continue;
                };
                for next in self.solver.reduced(self.feed, cursor.clone(), rule)? {
                    // Only popping the graph can go round in a circle.
                    let shape = self.solver.stacks.shape(next.base);
                    if next.above.len() > 1 || seen.insert((shape, next.above[0], looks)) {
                        pending.push((next, looks));
                    }
                }
            }
        }
        Ok(ready)
    }

    fn state(&self, cursor: &Cursor) -> Result<StateId, Halt> {
        match self.solver.top(cursor) {
            Symbol::State(state, _) => Ok(state),
            _ => Err(Halt::Doubt),
        }
    }

    /// The symbol for a state that any token or phrase has led to.
    fn symbol(&mut self, state: StateId) -> Result<SymbolId, Halt> {
        let solver = &mut *self.solver;
        let (semantics, budget) = (solver.task.semantics, &mut *solver.stacks.budget);
        let symbol = semantics.view.accessing_symbol(state).ok_or(Halt::Doubt)?;
        let value = (solver.phrases.constants).value(semantics, symbol, solver.values, budget)?;
        Ok(solver.symbol(Symbol::State(state, value)))
    }

    /// Pushes what can start with `look`, when the own parser shifts or reduces an empty rule. Runs
    /// that have yet to take the token go to `again`.
    fn push(
        &mut self,
        mut run: Run,
        look: Look,
        (own_move, actual_move): (Action, Action),
        again: &mut Vec<Run>,
    ) -> Result<(), Halt> {
        let (view, phrases, top) = (self.parser.view, self.parser.phrases, run.own.len() - 1);
        let pair = Pair {
            own: run.own[top].0,
            actual: self.state(&run.cursor)?,
        };
        let (items, operands) = (self.parser).closure(
            &run.own,
            pair,
            look.own == look.actual,
            self.solver.stacks.budget,
        )?;
        run.own[top].1 = items;
        for operand in operands {
            let starts = phrases
                .first(&view, operand)
                .binary_search(&look.own)
                .is_ok();
            let vanishes = phrases.is_nullable(operand) && matches!(own_move, Action::Reduce(_));
            if !starts && !vanishes {
                continue;
            }
            let Some(own) = self.parser.after_goto(run.own.clone(), operand) else {
                continue;
            };
            let mut next = Run { own, ..run.clone() };
            let state = view.goto(pair.actual, operand).ok_or(Halt::Doubt)?;
            next.cursor.above.push(self.symbol(state)?);
            again.extend(vanishes.then(|| next.clone()));
            next.looks = LooksId::ALL;
            if starts && self.reach(&next)? && self.parser.can_end(&next.own, next.looks) {
                self.end_with(run.cursor.clone(), pair, operand)?;
            }
        }
        match (own_move, actual_move) {
            (Action::Reduce(rule), _) => {
                let own = self.parser.reduced(&run.own, rule);
                again.extend(own.map(|own| Run { own, ..run }));
            }
            (Action::Shift(state), _) => {
                let symbol = tables::Symbol::Terminal(look.own);
                let Some(own) = self.parser.pushed(run.own.clone(), symbol, state) else {
                    return Ok(());
                };
                let Action::Shift(actual) = actual_move else {
                    return match self
                        .parser
                        .takes(&own, self.parser.looks.get(run.looks).iter())
                    {
                        true => Err(Halt::Doubt),
                        false => Ok(()),
                    };
                };
                run.own = own;
                run.cursor.above.push(self.symbol(actual)?);
                if self.reach(&run)? && self.parser.can_end(&run.own, run.looks) {
                    self.feed.pending.push(run.cursor);
                }
            }
            _ => {}
        }
        Ok(())
    }

    /// Leaves pending the cursors for a phrase that ends with `operand`.
    fn end_with(
        &mut self,
        mut cursor: Cursor,
        pair: Pair,
        operand: NonterminalId,
    ) -> Result<(), Halt> {
        let budget = &mut *self.solver.stacks.budget;
        if (self.parser.lockstep).holds_at_the_end(pair, operand, budget)? {
            let state = self
                .parser
                .view
                .goto(pair.actual, operand)
                .ok_or(Halt::Doubt)?;
            cursor.above.push(self.symbol(state)?);
            self.feed.pending.push(cursor);
            return Ok(());
        }
        let above = std::mem::take(&mut cursor.above);
        if !above.is_empty() {
            let bases = smallvec![cursor.base];
            cursor.base = Link::bare(self.solver.stack_up(self.feed, &above, bases)?);
        }
        let key = (self.solver.stacks.shape(cursor.base), pair.own, operand);
        if !self.right_edges.contains_key(&key) {
            let ends = self.right_edge(cursor.base, pair, operand)?;
            self.right_edges.insert(key, ends);
        }
        let ends = self.right_edges[&key].iter();
        self.feed.pending.extend(ends.map(|&base| Cursor {
            base,
            ..cursor.clone()
        }));
        Ok(())
    }

    /// The stacks that `operand` leaves on `base` before the next token is looked at, with one `goto`
    /// for each part that this token does not pull apart. Right recursion makes cycles.
    fn right_edge(
        &mut self,
        base: Link,
        pair: Pair,
        operand: NonterminalId,
    ) -> Result<Links, Halt> {
        let (view, phrases) = (self.parser.view, self.parser.phrases);
        self.solver.phrases.unfoldings += 1;
        let (mut ends, mut seen) = (Links::new(), FxHashSet::default());
        let mut pending = vec![(base, pair, operand)];
        while let Some((base, pair, nonterminal)) = pending.pop() {
            if !seen.insert((base.node, nonterminal)) {
                continue;
            }
            let budget = &mut *self.solver.stacks.budget;
            if (self.parser.lockstep).holds_at_the_end(pair, nonterminal, budget)? {
                let state = view.goto(pair.actual, nonterminal).ok_or(Halt::Doubt)?;
                ends.push(self.stacked(base, state)?);
                continue;
            }
            for rule in view.rules_of(nonterminal) {
                let path = self.parser.lockstep.path(pair, rule).ok_or(Halt::Doubt)?;
                let (mut below, mut top) = (base, base);
                for (at, (symbol, pairs)) in view.rule_rhs(rule).zip(path.windows(2)).enumerate() {
                    let next = self.stacked(top, pairs[1].actual)?;
                    match symbol {
                        _ if !phrases.lengths(view.rule_rhs(rule).skip(at + 1)).zero => {}
                        tables::Symbol::Terminal(_) => ends.push(next),
                        tables::Symbol::Nonterminal(last) if at == 0 => {
                            pending.push((base, pair, last));
                        }
                        tables::Symbol::Nonterminal(last) => {
                            let name =
                                Name::RightEdge(self.solver.phrases.unfoldings, pairs[0], last);
                            let symbol = self.symbol(pairs[0].actual)?;
                            let node =
                                (self.solver.stacks).push_named(name, symbol, smallvec![below])?;
                            pending.push((Link::bare(node), pairs[0], last));
                        }
                    }
                    (below, top) = (top, next);
                }
            }
        }
        self.solver.stacks.tidy(&mut ends);
        Ok(ends)
    }

    fn stacked(&mut self, below: Link, state: StateId) -> Result<Link, Halt> {
        let symbol = self.symbol(state)?;
        Ok(Link::bare(
            self.solver.stacks.push(symbol, smallvec![below])?,
        ))
    }
}
