//! Writes an analysed automaton out as the parser's part of the tables.

use absparse_runtime::tables::{
    Action, NonterminalId, ParserParts, PeekId, StateId, StatePart, TerminalId,
};
use rustc_hash::FxHashMap;

use super::automaton::renumber;
use super::contests::{Choice, Contest, Decision};
use super::grammar::{Grammar, Sym};
use super::{Analysis, bits};
use crate::cfg::Cfg;

/// The parts, and the number in them of each state of the automaton that a parse can be in.
pub(super) fn emit(
    cfg: &Cfg,
    grammar: &Grammar,
    analysis: &Analysis,

    keep_conflicts: bool,
) -> (ParserParts, Vec<StateId>) {
    let automaton = &analysis.automaton;
    let kept = automaton.reachable(|state, edge| {
        analysis.is_open(state, edge) && !automaton[edge.target].is_final(grammar)
    });
    let mut emitter = Emitter {
        grammar,
        analysis,
        keep_conflicts,
        numbers: renumber(&kept),
        sets: FxHashMap::default(),
        parts: ParserParts::default(),
    };
    for state in (0..kept.len()).filter(|&at| kept[at]).map(StateId::new) {
        let part = emitter.state(state);
        emitter.parts.states.push(part);
    }
    let starts = cfg.starts.iter().copied();
    emitter.parts.starts = starts.zip((0..).map(StateId)).collect();
    (emitter.parts, emitter.numbers)
}

struct Emitter<'a> {
    grammar: &'a Grammar,
    analysis: &'a Analysis,
    keep_conflicts: bool,
    numbers: Vec<StateId>,
    sets: FxHashMap<&'a [u64], usize>,
    parts: ParserParts,
}

impl Emitter<'_> {
    fn state(&mut self, state: StateId) -> StatePart {
        let (grammar, analysis) = (self.grammar, self.analysis);
        let items = &analysis.automaton[state];
        let mut part = StatePart {
            accessing: (items.symbol != Sym::NONE).then(|| grammar.symbol(items.symbol)),
            actions: Vec::with_capacity(items.shift_count),
            ..StatePart::default()
        };
        let mut contested = vec![0; grammar.terminal_count.div_ceil(64)];
        let contested = contested.as_mut_slice();
        for contest in analysis.contests_in(state) {
            bits::insert(contested, contest.terminal.index());
            self.contest(contest, &mut part);
        }
        for edge in items.shifts() {
            if !bits::contains(contested, edge.symbol.index()) {
                let action = self.shift(edge.symbol, edge.target);
                part.actions.push((TerminalId(edge.symbol.0), action));
            }
        }
        let set = |at| analysis.lookaheads.reduction(state, at);
        let largest = (0..items.reductions.len()).max_by_key(|&at| bits::count(set(at)));
        for (at, &rule) in items.reductions.iter().enumerate() {
            if Some(at) == largest {
                let shared = self.sets.entry(set(at)).or_insert_with(|| {
                    self.parts.lookaheads.push(bits::terminals(set(at)));
                    self.parts.lookaheads.len() - 1
                });
                part.default = Some((rule, *shared));
                continue;
            }
            bits::for_each(set(at), |terminal| {
                if !bits::contains(contested, terminal) {
                    part.actions
                        .push((TerminalId::new(terminal), Action::Reduce(rule)));
                }
            });
        }
        for edge in items.gotos() {
            let nonterminal = NonterminalId::new(edge.symbol.index() - grammar.terminal_count);
            part.gotos
                .push((nonterminal, self.numbers[edge.target.index()]));
        }
        part
    }

    #[inline(always)]
    fn shift(&self, symbol: Sym, target: StateId) -> Action {
        if symbol.0 == Sym::END.0 && self.analysis.automaton[target].is_final(self.grammar) {
            Action::Accept
        } else {
            Action::Shift(self.numbers.as_slice()[target.index()])
        }
    }

    fn action(&self, contest: &Contest, choice: Option<Choice>) -> Action {
        let symbol = Sym(contest.terminal.0);
        match choice {
            None => Action::Error,
            Some(Choice::Reduce(rule)) => Action::Reduce(rule),
            Some(Choice::Shift) => (self.analysis.automaton[contest.state].target(symbol))
                .map_or(Action::Error, |target| self.shift(symbol, target)),
        }
    }

    fn contest(&mut self, contest: &Contest, part: &mut StatePart) {
        let Contest {
            terminal, settled, ..
        } = contest;
        let kept = self.keep_conflicts && !settled.refused && !contest.conflict().is_empty();
        let action = match &contest.decision {
            // A generalised parser tries every action, so it has no use for further tokens.
            Some(decision) if !kept => self.decision(contest, decision),
            _ => self.action(contest, settled.winner()),
        };
        part.actions.push((*terminal, action));
        if kept {
            let losers = settled.choices[1..].iter();
            let losers = losers.map(|&choice| (*terminal, self.action(contest, Some(choice))));
            part.alternatives.extend(losers);
        }
    }

    fn decision(&mut self, contest: &Contest, decision: &Decision) -> Action {
        let (Decision::Peek(children), None) = (decision, decision.constant()) else {
            return self.action(contest, decision.constant());
        };
        let node = self.parts.peeks.len();
        self.parts.peeks.push(Vec::new());
        for (terminal, child) in children {
            let action = self.decision(contest, child);
            self.parts.peeks[node].push((*terminal, action));
        }
        Action::Peek(PeekId::new(node))
    }
}
