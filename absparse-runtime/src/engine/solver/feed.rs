//! Moves a set of stacks across the tokens of one step.
//!
//! A *cursor* is an ordinary LR parser whose own stack stands on a node of the graph. It forks
//! only when it pops a node with several links, and nodes are made only at the end of the step.

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::{SmallVec, smallvec};

use super::stacks::{Link, Links, Name, ShapeId, StackId, SymbolId};
use super::{Event, Site, Solver, Stop, What};
use crate::attributes::Slot;
use crate::automata::graph::Few;
use crate::concrete::{Repair, decide};
use crate::engine::lexing::Token;
use crate::engine::machine::EdgeId;
use crate::engine::trace::{Cost, TraceId};
use crate::interned::ValueId;
use crate::semantics::Objection;
use crate::support::{Exhausted, Index};
use crate::tables::{self, Action, NonterminalId, RuleId, RuleValue, StateId};

/// A value is widened once its place has had this many values, or new ones this many times.
const WIDEN_AT: (usize, usize) = (128, 24);
/// The same when only guards read the values, and not the caller.
const WIDEN_FOR_GUARDS_AT: (usize, usize) = (32, 8);
/// Past this many values at one place, a further one is unknown.
pub(crate) const VALUE_LIMIT: usize = 256;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Symbol {
    State(StateId, ValueId),
    /// Tokens that LR(k) tables cannot act on before they see the next.
    Waiting(Vec<Token>),
    /// The number of tokens that a repair has yet to pass over.
    Skipping(usize),
}

impl Symbol {
    /// A state that carries no value.
    pub fn plain(state: StateId) -> Self {
        Self::State(state, ValueId::EMPTY)
    }

    pub fn state(&self) -> Option<StateId> {
        match *self {
            Self::State(state, _) => Some(state),
            Self::Waiting(_) | Self::Skipping(_) => None,
        }
    }

    /// The same with an unknown value, if it has a value.
    pub fn without_value(&self) -> Self {
        match *self {
            Self::State(state, value) => Self::State(state, value.min(ValueId::UNKNOWN)),
            _ => self.clone(),
        }
    }
}

/// The values that one reduction has had.
#[derive(Debug, Default)]
pub(super) struct Place {
    values: FxHashSet<ValueId>,
    growths: usize,
    latest_feed: u64,
}

#[derive(Clone, Debug)]
pub(super) struct Cursor {
    pub base: Link,
    pub above: SmallVec<[SymbolId; 12]>,
    /// The index of the next token of the step.
    pub at: usize,
    /// Tokens that come before that one, the first last.
    pub queue: Vec<Token>,
    /// An error before the token with this index is the last repair's, and ends the cursor.
    pub repaired_until: usize,
}

/// The work of one step.
pub(super) struct Feed<'t> {
    pub site: Site,
    pub edge: EdgeId,
    pub tokens: &'t [Token],
    pub pending: Few<Cursor>,
    finished: Few<Cursor>,
    /// Whether there has been more than one cursor, so that two may meet.
    pub forked: bool,
    seen: FxHashMap<(usize, ShapeId, SymbolId, Vec<Token>), Cost>,
    pub phrase_runs: super::phrase::Seen,
}

/// What lies beneath popped symbols, and their values from the top down.
type Fork = (Link, SmallVec<[ValueId; 4]>);

impl Solver<'_> {
    /// A state without a value is its own number, which is all that most grammars need.
    #[inline]
    pub(super) fn symbol(&mut self, symbol: Symbol) -> SymbolId {
        match symbol {
            Symbol::State(state, ValueId::EMPTY) => SymbolId(state.0),
            _ => SymbolId::new(
                self.task.semantics.view.state_count() + self.symbols.intern(symbol).index(),
            ),
        }
    }

    #[inline]
    pub(super) fn meaning(&self, symbol: SymbolId) -> Symbol {
        match symbol
            .index()
            .checked_sub(self.task.semantics.view.state_count())
        {
            None => Symbol::State(StateId(symbol.0), ValueId::EMPTY),
            Some(index) => self.symbols.get(SymbolId::new(index)).clone(),
        }
    }

    fn value(&self, symbol: SymbolId) -> ValueId {
        match self.meaning(symbol) {
            Symbol::State(_, value) => value,
            Symbol::Waiting(_) | Symbol::Skipping(_) => ValueId::EMPTY,
        }
    }

    #[inline]
    pub(super) fn top(&self, cursor: &Cursor) -> Symbol {
        self.meaning(
            cursor
                .above
                .last()
                .copied()
                .unwrap_or_else(|| self.stacks.node(cursor.base.node).symbol),
        )
    }

    pub(super) fn feed(
        &mut self,
        site: Site,
        edge: EdgeId,
        tokens: &[Token],
        tops: &[Link],
    ) -> Result<Links, Stop> {
        let step = TraceId::of(edge);
        if tokens.is_empty() {
            return Ok(tops
                .iter()
                .map(|&top| self.stacks.extended(top, step))
                .collect());
        }
        self.feeds += 1;
        let cursor = |&base| Cursor {
            base,
            above: SmallVec::new(),
            at: 0,
            queue: Vec::new(),
            repaired_until: 0,
        };
        let mut pending: Few<_> = tops.iter().map(cursor).collect();
        pending.sort_by_key(|cursor| std::cmp::Reverse(self.stacks.cost(cursor.base)));
        let forked = pending.len() > 1;
        let mut feed = Feed {
            site,
            edge,
            tokens,
            pending,
            finished: Few::new(),
            forked,
            seen: FxHashMap::default(),
            phrase_runs: FxHashSet::default(),
        };

        while let Some(cursor) = feed.pending.pop() {
            self.advance(&mut feed, cursor)?;
        }

        feed.finished.sort_by(|a, b| a.above.cmp(&b.above));
        let mut links = Links::new();
        for group in feed.finished.chunk_by(|a, b| a.above == b.above) {
            let bases: Links = group.iter().map(|cursor| cursor.base).collect();
            if group[0].above.is_empty() {
                let extended = |base| self.stacks.extended(base, step);
                links.extend(bases.into_iter().map(extended));
            } else {
                let node = self.stack_up(&feed, &group[0].above, bases)?;
                links.push(Link { node, trace: step });
            }
        }
        Ok(links)
    }

    /// Makes nodes of `symbols`, of which there are some, on `bases`. Returns the highest.
    pub(super) fn stack_up(
        &mut self,
        feed: &Feed<'_>,
        symbols: &[SymbolId],
        bases: Links,
    ) -> Result<StackId, Exhausted> {
        let mut node = match feed.site.naming {
            true => {
                let sequence = self.sequences.intern(symbols.to_vec());
                let name = Name::Pushed(feed.site.frame, feed.edge, sequence);
                self.stacks.push_named(name, symbols[0], bases)?
            }
            false => self.stacks.push(symbols[0], bases)?,
        };
        for &symbol in &symbols[1..] {
            node = self.stacks.push(symbol, smallvec![Link::bare(node)])?;
        }
        Ok(node)
    }

    /// Runs `cursor` until it finishes, dies, or hands over to others.
    fn advance(&mut self, feed: &mut Feed<'_>, mut cursor: Cursor) -> Result<(), Stop> {
        let semantics = self.task.semantics;
        while let Some(&token) = cursor.queue.last().or(feed.tokens.get(cursor.at)) {
            self.stacks.budget.spend(1)?;
            let (state, value) = match self.top(&cursor) {
                Symbol::State(state, value) => (state, value),
                held_up => return self.resume(feed, cursor, held_up),
            };
            let rest = cursor.queue.iter().rev().chain(&feed.tokens[cursor.at..]);
            let terminals = rest.clone().map(|token| token.terminal);
            let (action, ahead) = decide(&semantics.view, state, terminals);
            if token.phrase.is_some() || ahead > 0 {
                // A phrase is read once the token after it is known.
                match (token.phrase, rest.clone().nth(1).copied()) {
                    (Some(_), None) => {
                        cursor.above.push(self.symbol(Symbol::Waiting(vec![token])));
                        break;
                    }
                    (_, Some(next)) if next.phrase.is_some() && next.terminal.is_none() => {
                        self.choose_first_token(feed, cursor);
                        return Ok(());
                    }
                    (Some(phrase), Some(next)) => {
                        return self.read_phrase(
                            feed,
                            cursor,
                            (phrase, token.terminal),
                            next.terminal,
                        );
                    }
                    (None, _) => {}
                }
            }
            match action {
                Action::Shift(next) => {
                    cursor
                        .above
                        .push(self.symbol(Symbol::State(next, token.text)));
                    cursor.consume();
                }
                Action::Reduce(rule) => match self.reduce(feed, cursor, rule)? {
                    Some(next) => cursor = next,
                    None => return Ok(()),
                },
                Action::Peek(_) => {
                    let waiting = Symbol::Waiting(rest.copied().collect());
                    cursor.above.push(self.symbol(waiting));
                    break;
                }
                Action::Accept => {
                    self.accepted.insert(value);
                    return Ok(());
                }
                Action::Error if cursor.at < cursor.repaired_until => return Ok(()),
                Action::Error => {
                    let event = Event {
                        edge: feed.edge,
                        token: cursor.at,
                        what: What::Refused(state),
                    };
                    return match self.record(event, feed.site.frame, cursor.base) {
                        Some(repair) if cursor.queue.is_empty() => {
                            self.repair(feed, cursor, repair)
                        }
                        _ => Ok(()),
                    };
                }
            }
        }
        feed.finished.push(cursor);
        Ok(())
    }

    /// Takes off a symbol that is not a state, now that there is another token.
    fn resume(
        &mut self,
        feed: &mut Feed<'_>,
        mut cursor: Cursor,
        held_up: Symbol,
    ) -> Result<(), Stop> {
        let forks = self.pop(&mut cursor, 1, false)?;
        match held_up {
            Symbol::Waiting(tokens) => cursor.queue.extend(tokens.into_iter().rev()),
            Symbol::Skipping(count) => self.skip(feed, &mut cursor, count),
            Symbol::State(..) => {}
        }
        feed.forked = true;
        feed.pending
            .extend(forks.into_iter().map(|(base, _)| Cursor {
                base,
                ..cursor.clone()
            }));
        Ok(())
    }

    fn skip(&mut self, feed: &Feed<'_>, cursor: &mut Cursor, count: usize) {
        let skipped = count.min(feed.tokens.len() - cursor.at);
        cursor.at += skipped;
        if skipped < count {
            cursor
                .above
                .push(self.symbol(Symbol::Skipping(count - skipped)));
        }
    }

    fn repair(
        &mut self,
        feed: &mut Feed<'_>,
        mut cursor: Cursor,
        repair: Repair,
    ) -> Result<(), Stop> {
        feed.forked = true;
        cursor.repaired_until = cursor.at + repair.skip + 1;
        for (base, _) in self.pop(&mut cursor, repair.pop, false)? {
            let mut cursor = Cursor {
                base,
                ..cursor.clone()
            };
            if repair
                .push
                .iter()
                .all(|&symbol| self.assume(&mut cursor, symbol))
            {
                self.skip(feed, &mut cursor, repair.skip);
                feed.pending.push(cursor);
            }
        }
        Ok(())
    }

    /// Pushes a symbol that was never read, if it can come here.
    fn assume(&mut self, cursor: &mut Cursor, symbol: tables::Symbol) -> bool {
        let view = &self.task.semantics.view;
        let Symbol::State(state, _) = self.top(cursor) else {
            return false;
        };
        let next = match symbol {
            tables::Symbol::Nonterminal(nonterminal) => view.goto(state, nonterminal),
            tables::Symbol::Terminal(terminal) => match view.action(state, terminal) {
                Action::Shift(next) => Some(next),
                _ => None,
            },
        };
        cursor
            .above
            .extend(next.map(|next| self.symbol(Symbol::State(next, ValueId::UNKNOWN))));
        next.is_some()
    }

    /// Pops `count` symbols: first from the cursor's own stack, then along every link.
    fn pop(
        &mut self,
        cursor: &mut Cursor,
        count: usize,
        with_values: bool,
    ) -> Result<Few<Fork>, Stop> {
        let own = count.min(cursor.above.len());
        let popped = cursor.above.drain(cursor.above.len() - own..).rev();
        let values = popped
            .filter(|_| with_values)
            .map(|symbol| self.value(symbol))
            .collect();
        let mut forks: Few<Fork> = smallvec![(cursor.base, values)];
        for left in (1..=count - own).rev() {
            for (link, mut values) in std::mem::take(&mut forks) {
                let node = self.stacks.node(link.node);
                // Only a repair can ask for the start state; that stack is given up.
                if node.links.is_empty() && !self.is_start(node.symbol) {
                    return Err(Stop::Underflow(left));
                }
                values.extend(with_values.then(|| self.value(node.symbol)));
                forks.extend(
                    self.stacks
                        .popped(link)
                        .map(|below| (below, values.clone())),
                );
            }
            self.stacks.budget.spend(forks.len())?;
            if forks.len() > 1 {
                let key = |(link, _): &Fork| self.stacks.shape(*link);
                let cost = |(link, _): &Fork| self.stacks.cost(*link);
                forks.sort_by(|a, b| (key(a), &a.1, cost(a)).cmp(&(key(b), &b.1, cost(b))));
                forks.dedup_by(|a, b| key(a) == key(b) && a.1 == b.1);
            }
        }
        Ok(forks)
    }

    pub(super) fn is_start(&self, symbol: SymbolId) -> bool {
        symbol.0 == self.task.semantics.start.0
    }

    /// Returns the cursor to go on with; any others are left pending.
    fn reduce(
        &mut self,
        feed: &mut Feed<'_>,
        mut cursor: Cursor,
        rule: RuleId,
    ) -> Result<Option<Cursor>, Stop> {
        let semantics = self.task.semantics;
        let length = semantics.view.rule_len(rule);
        let has_work = semantics.view.rule_has_work(rule, semantics.level);
        self.outcome.met_check |= !semantics.checks && semantics.has_check(rule);
        if !has_work && length <= cursor.above.len() {
            cursor.above.truncate(cursor.above.len() - length);
            return Ok(self.go_to(feed, cursor, rule, ValueId::EMPTY));
        }
        let forks = self.pop(&mut cursor, length, has_work)?;
        feed.forked |= forks.len() > 1;
        let (mut cursor, count) = (Some(cursor), forks.len());
        for (index, (base, values)) in forks.into_iter().enumerate() {
            let Some(mut fork) = (if index + 1 == count {
                cursor.take()
            } else {
                cursor.clone()
            }) else {
                break;
            };
            fork.base = base;
            let value = if has_work {
                self.evaluate_rule(feed, &fork, rule, values)
            } else {
                Some(ValueId::EMPTY)
            };
            let next = value.and_then(|value| self.go_to(feed, fork, rule, value));
            feed.pending.extend(next);
        }
        Ok(None)
    }

    /// All the cursors after a reduction, whatever others have met.
    pub(super) fn reduced(
        &mut self,
        feed: &Feed<'_>,
        mut cursor: Cursor,
        rule: RuleId,
    ) -> Result<Few<Cursor>, Stop> {
        let semantics = self.task.semantics;
        let has_work = semantics.view.rule_has_work(rule, semantics.level);
        self.outcome.met_check |= !semantics.checks && semantics.has_check(rule);
        let mut cursors = Few::new();
        for (base, values) in self.pop(&mut cursor, semantics.view.rule_len(rule), has_work)? {
            let mut fork = Cursor {
                base,
                ..cursor.clone()
            };
            let value = match has_work {
                true => self.evaluate_rule(feed, &fork, rule, values),
                false => Some(ValueId::EMPTY),
            };
            if let Some(symbol) = value.and_then(|value| self.after_goto(&fork, rule, value)) {
                fork.above.push(symbol);
                cursors.push(fork);
            }
        }
        Ok(cursors)
    }

    #[inline]
    fn after_goto(&mut self, cursor: &Cursor, rule: RuleId, value: ValueId) -> Option<SymbolId> {
        let view = &self.task.semantics.view;
        let Symbol::State(state, _) = self.top(cursor) else {
            return None;
        };
        // Only a folded stack can lack the transition, and no string leads to such a stack.
        Some(self.symbol(Symbol::State(view.goto(state, view.rule_lhs(rule))?, value)))
    }

    /// Pushes the rule's nonterminal, unless another cursor has been in this situation already.
    fn go_to(
        &mut self,
        feed: &mut Feed<'_>,
        mut cursor: Cursor,
        rule: RuleId,
        value: ValueId,
    ) -> Option<Cursor> {
        let symbol = self.after_goto(&cursor, rule, value)?;
        if feed.forked && cursor.above.is_empty() {
            let cost = self.stacks.cost(cursor.base);
            let key = (
                cursor.at,
                self.stacks.shape(cursor.base),
                symbol,
                cursor.queue.clone(),
            );
            if feed.seen.get(&key).is_some_and(|&known| known <= cost) {
                return None;
            }
            feed.seen.insert(key, cost);
        }
        cursor.above.push(symbol);
        Some(cursor)
    }

    /// Applies the guards of `rule`, and gives its value unless the parse ends here.
    fn evaluate_rule(
        &mut self,
        feed: &Feed<'_>,
        cursor: &Cursor,
        rule: RuleId,
        mut values: SmallVec<[ValueId; 4]>,
    ) -> Option<ValueId> {
        let semantics = self.task.semantics;
        values.reverse();
        let mut slots: SmallVec<[_; 4]> = values
            .iter()
            .map(|&value| self.values.slot(value))
            .collect();
        let (slot, objection) = semantics.reduce(rule, &mut slots);
        drop(slots);
        let value = match (slot, semantics.view.rule_value(rule)) {
            (Slot::Empty, _) => ValueId::EMPTY,
            (_, RuleValue::Copy(child)) => values[child as usize],
            (Slot::Value(value), _) => {
                let value = self.values.value(value);
                self.widened(feed, cursor, semantics.view.rule_lhs(rule), value)
            }
            _ => ValueId::UNKNOWN,
        };
        let Some(objection) = objection else {
            return Some(value);
        };
        let what = if objection == Objection::Undecided {
            What::Undecided(rule)
        } else {
            What::Objection(rule)
        };
        self.record(
            Event {
                edge: feed.edge,
                token: cursor.at,
                what,
            },
            feed.site.frame,
            cursor.base,
        );
        (!matches!(objection, Objection::Unsupported(_))).then_some(value)
    }

    /// Keeps the values of one reduction finite.
    fn widened(
        &mut self,
        feed: &Feed<'_>,
        cursor: &Cursor,
        lhs: NonterminalId,
        mut value: ValueId,
    ) -> ValueId {
        let place = self
            .places
            .entry((feed.edge, cursor.at, lhs, cursor.above.len()))
            .or_default();
        if place.values.contains(&value) {
            return value;
        }
        place.growths +=
            usize::from(std::mem::replace(&mut place.latest_feed, self.feeds) != self.feeds);
        let (values, growths) = if self.task.semantics.level == tables::Demand::Result {
            WIDEN_AT
        } else {
            WIDEN_FOR_GUARDS_AT
        };
        if place.growths > growths || place.values.len() >= values {
            value = self.values.widen(self.task.semantics, lhs, value);
        }
        if place.values.len() >= VALUE_LIMIT && !place.values.contains(&value) {
            return ValueId::UNKNOWN;
        }
        place.values.insert(value);
        value
    }
}

impl Cursor {
    pub fn consume(&mut self) {
        if self.queue.pop().is_none() {
            self.at += 1;
        }
    }
}
