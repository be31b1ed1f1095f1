//! The longest-match lexer as a reader of character-level machines.
//!
//! Where a token could end but a longer one is still possible, both are tried. The guess that it
//! ends holds only while the longer one never accepts, so a state carries the automaton states
//! that are *forbidden* to. For each string exactly one path survives, with the tokens that
//! `concrete::lexer` gives.

use std::ops::Range;

use rustc_hash::{FxHashMap, FxHashSet};

use super::equations::Equations;
use super::machine::{EdgeId, Machine, NodeId};
use super::piece::{HoleId, Mark, Origin, Piece, Pool, SetId, Span, Spelled};
use super::product::{Paths, Reader, product};
use super::sketch::{Sketches, Stroke};
use super::support::{Budget, Exhausted, Interner, indices};
use super::taint::{Guarded, Taint};
use super::values::{ValueId, Values};
use crate::CharSet;
use crate::concrete::lexer::can_continue;
use crate::semantics::Semantics;
use crate::tables::{ClassId, LexStateId, ModeId, NonterminalId, TerminalId, View};

/// The largest set of characters, and the most different beginnings at one place, for which the
/// text of a token is kept for attribute code.
const TEXT_CHOICE_LIMIT: usize = 16;
const TEXT_LIMIT: usize = 256;
/// Text with more possible characters than this is held to one token at first, like untrusted
/// text. Where it leaves the token there is nearly always an error, which is then quickly found.
const WILD: usize = 1000;

indices! {
    /// A set of automaton states that must not accept.
    ForbiddenId;
    /// The text of the token so far, as a node of a trie.
    PrefixId;
}

impl ForbiddenId {
    pub const NONE: Self = Self(0);
}

impl PrefixId {
    const EMPTY: Self = Self(0);
    const UNKNOWN: Self = Self(1);
}

/// A token; it has no terminal if it is text that is no token.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Token {
    pub terminal: Option<TerminalId>,
    pub text: ValueId,
    /// In a sketch, the nonterminal whose whole phrase it stands for. The solver chooses the terminal.
    pub operand: Option<NonterminalId>,
}

impl Token {
    pub fn new(terminal: Option<TerminalId>, text: ValueId) -> Self {
        Self {
            terminal,
            text,
            operand: None,
        }
    }
}

/// The label of a token-level machine: a piece, and the tokens that reading it completes.
#[derive(Clone, Debug)]
pub(crate) struct Lexed {
    pub piece: Piece,
    pub tokens: Range<usize>,
    /// The hole whose text reaches beyond one token here. No tokens follow on such a path.
    pub breakout: Option<HoleId>,
}

impl Spelled for Lexed {
    fn piece(&self) -> Piece {
        self.piece
    }
}

/// A trimmed machine whose paths are the strings with their tokens, the end of the input last.
pub(crate) struct TokenMachine {
    pub machine: Machine<Lexed>,
    pub tokens: Vec<Token>,
    /// Whether some strings were left out, after a breakout or at the edge of a sketch.
    pub partial: bool,
    pub sketches: Option<Sketches>,
}

/// What to do about text that reaches beyond one token.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Breakouts {
    /// Mark the edge.
    Mark,
    /// Also follow only one character of each edge of that hole from then on. One breakout is
    /// all that is reported, and the hole could lead to every state of the lexer.
    MarkAndPrune,
}

pub(crate) fn lex(
    characters: &Machine<Piece>,
    equations: &Equations,
    semantics: &Semantics<'_>,
    breakouts: Breakouts,
    (pool, values): (&mut Pool, &mut Values),
    budget: &mut Budget,
) -> Result<TokenMachine, Exhausted> {
    let mut lexer = Lexer {
        semantics,
        equations,
        breakouts,
        pool,
        values,
        classes: Vec::new(),
        choices: FxHashMap::default(),
        forbidden: Forbidden::new(),
        prefixes: Interner::starting_with([(PrefixId::EMPTY, None), (PrefixId::UNKNOWN, None)]),
        prefixes_at: FxHashMap::default(),
        continues: vec![None; semantics.view.lex_state_count()],
        broken: FxHashSet::default(),
        fused: false,
        tokens: Vec::new(),
    };
    let machine = product(
        characters,
        Machine::<Piece>::ROOT,
        &mut lexer,
        State::default(),
        budget,
    )?;
    let partial = lexer.fused || (breakouts == Breakouts::MarkAndPrune && !lexer.broken.is_empty());
    Ok(TokenMachine {
        machine: machine.trimmed(),
        tokens: lexer.tokens,
        partial,
        sketches: equations.sketches.clone(),
    })
}

/// The characters of each class.
pub(crate) fn class_sets(view: &View<'_>) -> Vec<CharSet> {
    let mut ranges = vec![Vec::new(); view.class_count()];
    for (range, class) in view.class_ranges() {
        ranges[class.index()].push(range.into_inner());
    }
    ranges.into_iter().map(CharSet::from_ranges).collect()
}

pub(crate) struct Forbidden(Interner<ForbiddenId, Vec<LexStateId>>);

impl Forbidden {
    pub fn new() -> Self {
        Self(Interner::starting_with([Vec::new()]))
    }

    /// The set after a character, or `None` if that makes one of its states accept.
    #[inline]
    pub fn step(
        &mut self,
        view: &View<'_>,
        set: ForbiddenId,
        class: ClassId,
    ) -> Option<ForbiddenId> {
        if set == ForbiddenId::NONE {
            return Some(set);
        }
        let next: Vec<_> = self
            .0
            .get(set)
            .iter()
            .map(|&state| view.lex_next(state, class))
            .collect();
        next.iter()
            .all(|&state| view.lex_accept(state).is_none())
            .then(|| self.intern(next))
    }

    #[inline]
    pub fn with(&mut self, set: ForbiddenId, state: LexStateId) -> ForbiddenId {
        match state {
            LexStateId::DEAD => set,
            _ => self.intern([&self.0.get(set)[..], &[state]].concat()),
        }
    }

    fn intern(&mut self, mut states: Vec<LexStateId>) -> ForbiddenId {
        states.retain(|&state| state != LexStateId::DEAD);
        states.sort_unstable();
        states.dedup();
        self.0.intern(states)
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
struct State {
    /// Dead between two tokens.
    automaton: LexStateId,
    mode: ModeId,
    forbidden: ForbiddenId,
    /// The token could have ended earlier; another path has it end there.
    tentative: bool,
    prefix: PrefixId,
    taint: Taint,
    /// After a breakout, the rest of the string is only carried along.
    escaped: bool,
    /// The nonterminal of a sketch that has just ended.
    after: Option<NonterminalId>,
}

/// One path through a piece.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct Thread {
    state: State,
    tokens: Vec<Token>,
    breakout: Option<HoleId>,
}

/// A character, or several that the lexer treats alike.
#[derive(Clone, Copy)]
struct Input {
    class: ClassId,
    /// `None` if they are too many to keep apart in the token's text.
    exactly: Option<char>,
    guarded: Option<Guarded>,
}

struct Lexer<'a, 't> {
    semantics: &'a Semantics<'t>,
    equations: &'a Equations,
    breakouts: Breakouts,
    pool: &'a mut Pool,
    values: &'a mut Values,
    classes: Vec<CharSet>,
    /// One character for each kind in a set, the most readable first.
    choices: FxHashMap<SetId, Vec<char>>,
    forbidden: Forbidden,
    prefixes: Interner<PrefixId, (PrefixId, Option<char>)>,
    prefixes_at: FxHashMap<EdgeId, FxHashSet<PrefixId>>,
    continues: Vec<Option<bool>>,
    broken: FxHashSet<HoleId>,
    /// Whether a token could reach across the edge of a sketch.
    fused: bool,
    tokens: Vec<Token>,
}

type Out<'p> = Paths<'p, State, Lexed>;

impl Reader<Piece> for Lexer<'_, '_> {
    type State = State;
    type Label = Lexed;

    fn read(
        &mut self,
        mut state: State,
        edge: EdgeId,
        piece: &Piece,
        out: &mut Out<'_>,
    ) -> Result<(), Exhausted> {
        if state.prefix > PrefixId::UNKNOWN {
            let known = self.prefixes_at.entry(edge).or_default();
            if known.len() < TEXT_LIMIT {
                known.insert(state.prefix);
            } else if !known.contains(&state.prefix) {
                state.prefix = PrefixId::UNKNOWN;
            }
        }
        let thread = Thread {
            state,
            tokens: Vec::new(),
            breakout: None,
        };
        let settled = state.escaped && state.forbidden == ForbiddenId::NONE;
        match *piece {
            Piece::Text(span, origin) if !settled => {
                for thread in self.read_text(thread, span, origin, out.budget)? {
                    let state = thread.state;
                    out.emit(self.label(*piece, thread), state);
                }
            }
            Piece::Class(set, origin) if !settled => self.read_class(&thread, set, origin, out)?,
            Piece::Mark(Mark::Stroke(stroke)) if !state.escaped => {
                self.read_stroke(thread, stroke, out)
            }
            _ => out.emit(self.label(*piece, thread), state),
        }
        Ok(())
    }

    fn finish(&mut self, state: State, out: &mut Out<'_>, end: NodeId) {
        let mut thread = Thread {
            state,
            tokens: Vec::new(),
            breakout: None,
        };
        if state.tentative {
            return;
        }
        if state.automaton != LexStateId::DEAD {
            self.end_token(&mut thread);
        }
        if !thread.state.escaped {
            if self.semantics.view.rejects_end(thread.state.mode) {
                thread.tokens.push(Token::new(None, ValueId::EMPTY));
            }
            thread
                .tokens
                .push(Token::new(Some(TerminalId::END), ValueId::EMPTY));
        }
        out.step(out.from, self.label(Piece::Empty, thread), end);
    }
}

impl Lexer<'_, '_> {
    fn label(&mut self, piece: Piece, thread: Thread) -> Lexed {
        let start = self.tokens.len();
        self.tokens.extend(thread.tokens);
        // A breakout that rests on a guess may yet prove unreal, as between doubled quotes.
        self.broken.extend(
            thread
                .breakout
                .filter(|_| thread.state.forbidden == ForbiddenId::NONE),
        );
        Lexed {
            piece,
            tokens: start..self.tokens.len(),
            breakout: thread.breakout,
        }
    }

    fn input(&self, c: char, exact: bool, hole: Option<HoleId>) -> Input {
        Input {
            class: self.semantics.view.class(c),
            exactly: exact.then_some(c),
            guarded: hole.map(|hole| Guarded {
                hole,
                blank: c.is_whitespace(),
            }),
        }
    }

    fn read_text(
        &mut self,
        thread: Thread,
        span: Span,
        origin: Origin,
        budget: &mut Budget,
    ) -> Result<Vec<Thread>, Exhausted> {
        let hole = origin.hole.filter(|_| origin.untrusted);
        let (mut threads, mut next) = (vec![thread], Vec::new());
        let mut at = span.start;
        while let Some(c) = self.pool.text(Span { start: at, ..span }).chars().next() {
            at += c.len_utf8();
            let input = self.input(c, true, hole);
            budget.spend(threads.len())?;
            for thread in threads.drain(..) {
                self.advance(thread, input, &mut next, budget)?;
            }
            std::mem::swap(&mut threads, &mut next);
        }
        Ok(threads)
    }

    fn read_class(
        &mut self,
        thread: &Thread,
        set: SetId,
        origin: Origin,
        out: &mut Out<'_>,
    ) -> Result<(), Exhausted> {
        let chars = self.pool.set(set).clone();
        let is_wild = |hole: &HoleId| !self.equations.hole(*hole).roams && chars.len() > WILD;
        let hole = origin.hole.filter(|hole| origin.untrusted || is_wild(hole));
        let few = chars.len() <= if origin.endless { 1 } else { TEXT_CHOICE_LIMIT };
        let mut choices = self.choices(set);
        if self.breakouts == Breakouts::MarkAndPrune
            && origin.hole.is_some_and(|hole| self.broken.contains(&hole))
        {
            choices.truncate(1);
        }
        out.budget.spend(choices.len())?;
        let (mut seen, mut threads) = (FxHashSet::default(), Vec::new());
        for c in choices {
            self.advance(
                thread.clone(),
                self.input(c, few, hole),
                &mut threads,
                out.budget,
            )?;
            for thread in threads.drain(..) {
                if seen.insert(thread.clone()) {
                    let (piece, state) = (
                        self.pool.class_piece(CharSet::single(c), origin),
                        thread.state,
                    );
                    out.emit(self.label(piece, thread), state);
                }
            }
        }
        Ok(())
    }

    fn read_stroke(&mut self, mut thread: Thread, stroke: Stroke, out: &mut Out<'_>) {
        let (view, state) = (&self.semantics.view, thread.state);
        let Some(sketches) = &self.equations.sketches else {
            return;
        };
        let token = |terminal| Token::new(Some(terminal), ValueId::SKETCHED);
        let mut modes = vec![state.mode];
        match stroke {
            Stroke::Token(terminal) => thread.tokens.push(token(terminal)),
            Stroke::Operand(operand) => thread.tokens.push(Token {
                operand: Some(operand),
                ..token(TerminalId::END)
            }),
            Stroke::Open(nonterminal) => {
                if state.automaton != LexStateId::DEAD {
                    self.fused |= sketches.fuses_before(view, nonterminal, state.automaton);
                    if state.tentative {
                        return;
                    }
                    self.end_token(&mut thread);
                }
                self.fused |= state.after.is_some() || thread.state.mode != ModeId::INITIAL;
                thread.state = State {
                    escaped: thread.state.escaped,
                    ..State::default()
                };
                modes = vec![ModeId::INITIAL];
            }
            Stroke::Close(nonterminal) => {
                thread.state.after = Some(nonterminal);
                modes.extend(sketches.endings(view, nonterminal).map(|(_, mode)| mode));
                modes.sort_unstable();
                modes.dedup();
            }
        }
        for mode in modes {
            out.emit(
                self.label(Piece::Empty, thread.clone()),
                State {
                    mode,
                    ..thread.state
                },
            );
        }
    }

    fn choices(&mut self, set: SetId) -> Vec<char> {
        if self.classes.is_empty() {
            self.classes = class_sets(&self.semantics.view);
        }
        let choices = self.choices.entry(set).or_insert_with(|| {
            let set = self.pool.set(set);
            let mut choices: Vec<char> = match set.len() <= TEXT_CHOICE_LIMIT {
                true => set.chars().collect(),
                false => {
                    let blank = CharSet::whitespace();
                    let parts = self.classes.iter().map(|class| class.intersection(set));
                    let samples = parts.flat_map(|part| {
                        [
                            part.intersection(&blank).sample(),
                            part.difference(&blank).sample(),
                        ]
                    });
                    samples.flatten().collect()
                }
            };
            choices.sort_by_key(|&c| CharSet::obscurity(c));
            choices
        });
        choices.clone()
    }

    /// Adds what becomes of `thread` on `input` to `threads`.
    #[inline]
    fn advance(
        &mut self,
        mut thread: Thread,
        input: Input,
        threads: &mut Vec<Thread>,
        budget: &mut Budget,
    ) -> Result<(), Exhausted> {
        let view = &self.semantics.view;
        let state = thread.state;
        let Some(forbidden) = self.forbidden.step(view, state.forbidden, input.class) else {
            return Ok(());
        };
        thread.state.forbidden = forbidden;
        if let (Some(nonterminal), Some(sketches)) =
            (thread.state.after.take(), &self.equations.sketches)
        {
            let prolongs = |(state, _)| view.lex_next(state, input.class) != LexStateId::DEAD;
            self.fused |= sketches.endings(view, nonterminal).any(prolongs);
        }
        if state.automaton != LexStateId::DEAD {
            let next = view.lex_next(state.automaton, input.class);
            let accepts = view.lex_accept(state.automaton).is_some();
            if next != LexStateId::DEAD {
                let undecided = view.lex_accept(next).is_none();
                let shorter = (accepts && undecided).then(|| thread.clone());
                thread.state.tentative = undecided && (accepts || state.tentative);
                self.consume(&mut thread, next, input, false);
                threads.push(thread);
                let Some(shorter) = shorter else {
                    return Ok(());
                };
                budget.spend(shorter.tokens.len() / 32)?;
                thread = shorter;
                thread.state.forbidden = self.forbidden.with(forbidden, next);
            } else if state.tentative {
                return Ok(());
            }
            self.end_token(&mut thread);
        }
        if !thread.state.escaped {
            let next = view.lex_next(view.lex_start(thread.state.mode), input.class);
            self.consume(&mut thread, next, input, true);
        }
        threads.push(thread);
        Ok(())
    }

    /// Makes `input` part of the token, whose automaton goes to `next`.
    #[inline]
    fn consume(&mut self, thread: &mut Thread, next: LexStateId, input: Input, first: bool) {
        let view = &self.semantics.view;
        let state = &mut thread.state;
        state.automaton = next;
        let keeps_text =
            self.semantics.actions.is_some() && view.lex_demand(next) <= self.semantics.level;
        state.prefix = match input.exactly {
            _ if !keeps_text => PrefixId::EMPTY,
            Some(c) if state.prefix != PrefixId::UNKNOWN => {
                self.prefixes.intern((state.prefix, Some(c)))
            }
            _ => PrefixId::UNKNOWN,
        };
        if let Err(hole) = state.taint.read(input.guarded, first) {
            return escape(thread, hole);
        }
        // A token that cannot grow ends at once, so that fewer states reach the next piece.
        if !*self.continues[next.index()].get_or_insert_with(|| can_continue(view, next)) {
            self.end_token(thread);
        }
    }

    fn end_token(&mut self, thread: &mut Thread) {
        let view = &self.semantics.view;
        let state = &mut thread.state;
        let accepted = view.lex_accept(state.automaton);
        let terminal = accepted.map(|(terminal, _)| terminal);
        if let Err(hole) = state.taint.end_token(view, terminal) {
            return escape(thread, hole);
        }
        if !terminal.is_some_and(|terminal| view.is_skip(terminal)) {
            let needed = terminal.is_some_and(|terminal| self.semantics.needs_text(terminal));
            let text = if needed {
                self.text(state.prefix)
            } else {
                ValueId::EMPTY
            };
            thread.tokens.push(Token::new(terminal, text));
        }
        state.mode = accepted.map_or(state.mode, |(_, mode)| mode);
        (state.automaton, state.prefix) = (LexStateId::DEAD, PrefixId::EMPTY);
    }

    fn text(&mut self, mut prefix: PrefixId) -> ValueId {
        if prefix == PrefixId::UNKNOWN {
            return ValueId::UNKNOWN;
        }
        let mut reversed = Vec::new();
        while let &(before, Some(c)) = self.prefixes.get(prefix) {
            reversed.push(c);
            prefix = before;
        }
        self.values.text(reversed.into_iter().rev().collect())
    }
}

/// Ends the lexing of a path at a breakout. Only its guesses are still checked.
fn escape(thread: &mut Thread, hole: HoleId) {
    thread.state = State {
        escaped: true,
        forbidden: thread.state.forbidden,
        ..State::default()
    };
    thread.breakout = Some(hole);
}
