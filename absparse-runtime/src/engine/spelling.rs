//! Spells out the tokens of an unfolded nonterminal: the lexer, run backwards.
//!
//! Two tokens may touch only where the lexer would still cut between them. So a state carries
//! the automaton states of earlier tokens, none of which may go on to accept.

use rustc_hash::FxHashMap;

use super::machine::{EdgeId, Machine, NodeId, Routine};
use super::piece::{Mark, Origin, Piece, Pool};
use super::product::{Paths, Reader, product};
use crate::CharSet;
use crate::automata::graph::Explorer;
use crate::concrete::lexer::Lexer;
use crate::scanner::{ForbiddenId, Scan, Scanner, class_sets};
use crate::support::{Budget, Exhausted};
use crate::tables::{ClassId, LexStateId, ModeId, TerminalId, View};

/// Every string that the lexer cuts into a token sequence of `routine`. It is not trimmed.
pub(super) fn spell(
    machine: &Machine<Piece>,
    routine: Routine,
    view: View<'_>,
    origin: Origin,
    pool: &mut Pool,
    budget: &mut Budget,
) -> Result<Machine<Piece>, Exhausted> {
    budget.spend(view.lex_state_count() * view.class_count() / 8)?;
    let mut sources = vec![Vec::new(); view.lex_state_count()];
    for state in (1..view.lex_state_count()).map(LexStateId::new) {
        for class in (0..view.class_count()).map(ClassId::new) {
            sources[view.lex_next(state, class).index()].push(state);
        }
    }
    let mut speller = Speller {
        view,
        origin,
        pool,
        classes: class_sets(&view),
        sources,
        leads_to: FxHashMap::default(),
        scanner: Scanner::new(),
        alike: FxHashMap::default(),
    };
    product(machine, routine, &mut speller, None, budget)
}

/// A short text with these tokens, if that is easy to find.
pub(super) fn sample(view: &View<'_>, terminals: &[TerminalId]) -> Option<String> {
    let mut chars: Vec<char> = class_sets(view)
        .iter()
        .filter_map(CharSet::sample)
        .collect();
    chars.sort_by_key(|&c| CharSet::obscurity(c));
    let (mut mode, mut words) = (ModeId::INITIAL, Vec::new());
    for &terminal in terminals {
        let mut states = Explorer::starting_with([view.lex_start(mode)]);
        let mut texts = vec![String::new()];
        for number in 0.. {
            let state = states.visit()?;
            if let Some((_, next)) = view
                .lex_accept(state)
                .filter(|&(accepted, _)| accepted == terminal)
            {
                mode = next;
                words.push(texts.swap_remove(number));
                break;
            }
            for &c in &chars {
                if states.intern(view.lex_next(state, view.class(c))) as usize == texts.len() {
                    texts.push(format!("{}{c}", texts[number]));
                }
            }
        }
    }
    let wanted = || terminals.iter().copied().chain([TerminalId::END]).map(Some);
    let fits = |text: &String| {
        Lexer::new(*view, text)
            .tokens()
            .iter()
            .map(|token| token.terminal)
            .eq(wanted())
    };
    [words.join(" "), words.concat()].into_iter().find(fits)
}

/// The lexer between two tokens; `None` before the first, which may be in any mode.
type Between = Option<(ModeId, ForbiddenId)>;

struct Speller<'a, 't> {
    view: View<'t>,
    origin: Origin,
    pool: &'a mut Pool,
    classes: Vec<CharSet>,
    sources: Vec<Vec<LexStateId>>,
    /// The states from which each terminal can be reached.
    leads_to: FxHashMap<TerminalId, Vec<bool>>,
    scanner: Scanner,
    /// One state for all those that forbid the same continuations, such as those of all names.
    alike: FxHashMap<(Vec<Option<LexStateId>>, Option<ModeId>), LexStateId>,
}

impl Reader<Piece> for Speller<'_, '_> {
    type State = Between;
    type Label = Piece;

    fn read(
        &mut self,
        state: Between,
        _: EdgeId,
        piece: &Piece,
        out: &mut Paths<'_, Between, Piece>,
    ) -> Result<(), Exhausted> {
        match (*piece, state) {
            (Piece::Mark(Mark::Token(terminal)), Some((mode, forbidden))) => {
                self.token(terminal, mode, forbidden, out)
            }
            (Piece::Mark(Mark::Token(terminal)), None) if self.view.is_skip(terminal) => Ok(()),
            (Piece::Mark(Mark::Token(terminal)), None) => {
                // Only the first mode that has the token: a phrase is not written in several.
                let mut modes = (0..self.view.mode_count()).map(ModeId::new);
                let view = self.view;
                let useful = self.useful_states(terminal);
                match modes.find(|&mode| useful[view.lex_start(mode).index()]) {
                    Some(mode) => self.token(terminal, mode, ForbiddenId::NONE, out),
                    None => Ok(()),
                }
            }
            _ => {
                out.emit(*piece, state);
                Ok(())
            }
        }
    }

    fn finish(&mut self, _: Between, out: &mut Paths<'_, Between, Piece>, end: NodeId) {
        out.step(out.from, Piece::Empty, end);
    }
}

impl Speller<'_, '_> {
    fn useful_states(&mut self, terminal: TerminalId) -> &[bool] {
        self.leads_to.entry(terminal).or_insert_with(|| {
            let mut useful = vec![false; self.sources.len()];
            let states = (1..useful.len()).map(LexStateId::new);
            let accepts = |state: &LexStateId| {
                self.view
                    .lex_accept(*state)
                    .is_some_and(|(t, _)| t == terminal)
            };
            let mut pending: Vec<_> = states.filter(accepts).collect();
            while let Some(state) = pending.pop() {
                if !std::mem::replace(&mut useful[state.index()], true) {
                    pending.extend(&self.sources[state.index()]);
                }
            }
            useful
        })
    }

    fn token(
        &mut self,
        terminal: TerminalId,
        mode: ModeId,
        forbidden: ForbiddenId,
        out: &mut Paths<'_, Between, Piece>,
    ) -> Result<(), Exhausted> {
        let view = self.view;
        let useful = self.useful_states(terminal).to_vec();
        let mut pairs = Explorer::starting_with([Scan {
            automaton: view.lex_start(mode),
            mode,
            forbidden,
        }]);
        let mut nodes = vec![out.node()];
        out.step(out.from, Piece::Empty, nodes[0]);
        for number in 0.. {
            let Some(scan) = pairs.visit() else {
                break;
            };
            out.budget.spend(self.classes.len())?;
            if view
                .lex_accept(scan.automaton)
                .is_some_and(|(accepted, _)| accepted == terminal)
                && let automaton = self.representative(scan.automaton)
                && let Some((_, ended)) = self.scanner.end(&view, Scan { automaton, ..scan }, None)
            {
                let to = out.arrive(Some((ended.mode, ended.forbidden)));
                out.step(nodes[number], Piece::Empty, to);
            }
            let mut edges: Vec<(usize, CharSet)> = Vec::new();
            for (class, set) in self
                .classes
                .iter()
                .enumerate()
                .filter(|(_, set)| !set.is_empty())
            {
                let next = self.scanner.step(&view, scan, ClassId::new(class));
                let Some(next) = next.filter(|next| useful[next.automaton.index()]) else {
                    continue;
                };
                let target = pairs.intern(next) as usize;
                match edges.iter_mut().find(|(known, _)| *known == target) {
                    Some((_, chars)) => *chars = chars.union(set),
                    None => edges.push((target, set.clone())),
                }
            }
            nodes.resize_with(pairs.len(), || out.node());
            for (target, set) in edges {
                out.step(
                    nodes[number],
                    self.pool.class_piece(set, self.origin),
                    nodes[target],
                );
            }
        }
        Ok(())
    }

    fn representative(&mut self, state: LexStateId) -> LexStateId {
        let view = &self.view;
        let next = (0..view.class_count()).map(|class| view.lex_next(state, ClassId::new(class)));
        let effect: Vec<_> = next
            .map(|next| view.lex_accept(next).is_none().then_some(next))
            .collect();
        let mode = view.lex_accept(state).map(|(_, mode)| mode);
        *self.alike.entry((effect, mode)).or_insert(state)
    }
}
