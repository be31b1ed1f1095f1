//! Takes the scanner through one piece, and follows each token's text and taint on the way.
//!
//! A token ends only when the next character is seen, and text that is no token is kept as one, so
//! that every string has a path. Where a longer token is still possible, both are tried.

use smallvec::SmallVec;

use super::lexing::Token;
use super::phrase::Phrase;
use super::taint::{Guarded, Taint, Whose};
use crate::engine::phrase::Phrases;
use crate::interned::{ValueId, Values};
use crate::scanner::{ForbiddenId, Scan, Scanner, States};
use crate::semantics::Semantics;
use crate::support::{Budget, Exhausted, Interner, indices};
use crate::tables::{ClassId, LexStateId, ModeId, NonterminalId, TerminalId};

indices! {
    /// The text of the token so far, as a node of a trie.
    PrefixId;
}

impl PrefixId {
    const EMPTY: Self = Self(0);
    pub const UNKNOWN: Self = Self(1);
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct State {
    /// Dead between two tokens.
    pub automaton: LexStateId,
    pub mode: ModeId,
    pub forbidden: ForbiddenId,
    /// The token could have ended earlier; another path has it end there.
    pub tentative: bool,
    pub prefix: PrefixId,
    pub taint: Taint,
    /// After a breakout, the rest of the string is only carried along.
    pub escaped: bool,
    /// Where the tokens of a `<Nonterminal>` that came before may be by now. If one of these states
    /// accepts, that token has grown.
    pub watched: ForbiddenId,
    /// The terminal of the token, if it began as the last of a `<Nonterminal>`. The parser has had it.
    pub grown: Option<TerminalId>,
    /// Whether a `<Nonterminal>` is the last thing that was read.
    pub touches_phrase: bool,
}

impl State {
    /// The state that only checks the guesses of this one.
    pub fn escaped(&self) -> Self {
        Self {
            escaped: true,
            forbidden: self.forbidden,
            ..Self::default()
        }
    }
}

/// One path through a piece.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Thread {
    pub state: State,
    pub tokens: Vec<Token>,
    pub breakout: Option<Whose>,
}

impl Thread {
    pub fn new(state: State) -> Self {
        Self {
            state,
            tokens: Vec::new(),
            breakout: None,
        }
    }

    /// Ends the lexing of a path at a breakout. Only its guesses are still checked.
    fn escape(&mut self, whose: Whose) {
        self.state = self.state.escaped();
        self.breakout = Some(whose);
    }
}

/// A character, or several that the lexer treats alike.
#[derive(Clone, Copy)]
struct Input {
    class: ClassId,
    /// `None` if they are too many to keep apart in the token's text.
    exactly: Option<char>,
    guarded: Option<Guarded>,
}

/// What the numbers in states stand for.
pub(super) struct Numbering {
    scanner: Scanner,
    prefixes: Interner<PrefixId, (PrefixId, Option<char>)>,
}

impl Numbering {
    pub fn new() -> Self {
        Self {
            scanner: Scanner::new(),
            prefixes: Interner::starting_with([(PrefixId::EMPTY, None), (PrefixId::UNKNOWN, None)]),
        }
    }
}

pub(super) struct Stepper<'a, 't> {
    pub semantics: &'a Semantics<'t>,
    pub numbering: &'a mut Numbering,
    pub values: &'a mut Values,
    /// Whether a token could reach across the edge of a `<Nonterminal>`.
    pub fused: bool,
}

impl Stepper<'_, '_> {
    fn input(&self, c: char, exact: bool, guarded: bool) -> Input {
        Input {
            class: self.semantics.view.class(c),
            exactly: exact.then_some(c),
            guarded: guarded.then(|| Guarded {
                blank: c.is_whitespace(),
            }),
        }
    }

    /// The paths through `text`, which is `guarded` if it must stay within one token.
    pub fn read_text(
        &mut self,
        state: State,
        text: &str,
        guarded: bool,
        budget: &mut Budget,
    ) -> Result<Vec<Thread>, Exhausted> {
        let (mut threads, mut next) = (vec![Thread::new(state)], Vec::new());
        for c in text.chars() {
            let input = self.input(c, true, guarded);
            budget.spend(threads.len())?;
            if let [only] = &mut threads[..]
                && self.advance_alone(only, input)
            {
                continue;
            }
            for thread in threads.drain(..) {
                self.advance(thread, input, &mut next, budget)?;
            }
            std::mem::swap(&mut threads, &mut next);
        }
        Ok(threads)
    }

    /// The different paths through one of `choices`, each with the first character that takes it.
    pub fn read_one_of(
        &mut self,
        state: State,
        choices: &[char],
        (exact, guarded): (bool, bool),
        budget: &mut Budget,
    ) -> Result<Vec<(char, Thread)>, Exhausted> {
        budget.spend(choices.len())?;
        let (mut paths, mut threads) = (Vec::<(char, Thread)>::new(), Vec::new());
        for &c in choices {
            let input = self.input(c, exact, guarded);
            self.advance(Thread::new(state), input, &mut threads, budget)?;
            for thread in threads.drain(..) {
                if !paths.iter().any(|(_, known)| *known == thread) {
                    paths.push((c, thread));
                }
            }
        }
        Ok(paths)
    }

    /// Like `advance`, in place, in the usual case that no guess is made or tested.
    #[inline]
    fn advance_alone(&mut self, thread: &mut Thread, input: Input) -> bool {
        let (view, state) = (&self.semantics.view, &thread.state);
        if [state.forbidden, state.watched] != [ForbiddenId::NONE; 2] || state.tentative {
            return false;
        }
        let next = view.lex_next(state.automaton, input.class);
        if next != LexStateId::DEAD {
            if view.lex_accept(next).is_none() && view.lex_accept(state.automaton).is_some() {
                return false;
            }
            self.consume(thread, next, input, false);
            return true;
        }
        if state.automaton != LexStateId::DEAD {
            self.end_token(thread);
        }
        self.start_token(thread, input);
        true
    }

    /// Adds what becomes of `thread` on `input` to `threads`.
    fn advance(
        &mut self,
        mut thread: Thread,
        input: Input,
        threads: &mut Vec<Thread>,
        budget: &mut Budget,
    ) -> Result<(), Exhausted> {
        let (view, state) = (&self.semantics.view, thread.state);
        let scan = Scan {
            automaton: state.automaton,
            mode: state.mode,
            forbidden: state.forbidden,
        };
        let Some(longer) = self.numbering.scanner.step(view, scan, input.class) else {
            return Ok(());
        };
        thread.state.forbidden = longer.forbidden;
        if state.watched != ForbiddenId::NONE {
            self.watch(&mut thread, input, threads);
        }
        if state.automaton != LexStateId::DEAD {
            let next = longer.automaton;
            if next != LexStateId::DEAD {
                let scanner = &mut self.numbering.scanner;
                let ended = scanner.end(view, scan, Some(input.class));
                let shorter = ended.and_then(|(_, ended)| scanner.step(view, ended, input.class));
                let shorter = shorter.map(|scan| (thread.clone(), scan.forbidden));
                thread.state.tentative =
                    view.lex_accept(next).is_none() && (ended.is_some() || state.tentative);
                self.consume(&mut thread, next, input, false);
                threads.push(thread);
                let Some((shorter, forbidden)) = shorter else {
                    return Ok(());
                };
                budget.spend(shorter.tokens.len() / 32)?;
                thread = shorter;
                thread.state.forbidden = forbidden;
            } else if state.tentative {
                return Ok(());
            }
            self.end_token(&mut thread);
        }
        self.start_token(&mut thread, input);
        threads.push(thread);
        Ok(())
    }

    /// Moves the watched states. The first character after a phrase may lengthen its last token, as
    /// a line break does to running text, and each way in which it can is added to `threads`.
    fn watch(&mut self, thread: &mut Thread, input: Input, threads: &mut Vec<Thread>) {
        let view = &self.semantics.view;
        let touches = std::mem::take(&mut thread.state.touches_phrase);
        let (mut watched, mut grown) = (States::new(), Vec::new());
        for &state in self.numbering.scanner.states(thread.state.watched) {
            let next = view.lex_next(state, input.class);
            match (view.lex_accept(state), view.lex_accept(next)) {
                (_, None) => watched.push(next),
                (Some((terminal, _)), Some(_)) if touches => grown.push((terminal, next)),
                _ => self.fused = true,
            }
        }
        thread.state.watched = self.numbering.scanner.intern(watched);
        grown.sort_unstable();
        grown.dedup();
        for (terminal, next) in grown {
            let mut longer = thread.clone();
            (longer.state.grown, longer.state.watched) = (Some(terminal), ForbiddenId::NONE);
            self.consume(&mut longer, next, input, false);
            threads.push(longer);
        }
    }

    #[inline]
    fn start_token(&mut self, thread: &mut Thread, input: Input) {
        let view = &self.semantics.view;
        if !thread.state.escaped {
            let next = view.lex_next(view.lex_start(thread.state.mode), input.class);
            self.consume(thread, next, input, true);
        }
    }

    /// Makes `input` part of the token, whose automaton goes to `next`.
    #[inline]
    fn consume(&mut self, thread: &mut Thread, next: LexStateId, input: Input, first: bool) {
        let (view, numbering) = (&self.semantics.view, &mut *self.numbering);
        let state = &mut thread.state;
        let is_loop = std::mem::replace(&mut state.automaton, next) == next && !first;
        let keeps_text =
            self.semantics.actions.is_some() && view.lex_demand(next) <= self.semantics.level;
        state.prefix = match input.exactly {
            _ if !keeps_text => PrefixId::EMPTY,
            Some(c) if state.prefix != PrefixId::UNKNOWN => {
                numbering.prefixes.intern((state.prefix, Some(c)))
            }
            _ => PrefixId::UNKNOWN,
        };
        if let Err(whose) = state.taint.read(input.guarded, first) {
            return thread.escape(whose);
        }
        // A token that cannot grow ends at once, so that fewer states reach the next piece.
        let continues = is_loop
            || (next != LexStateId::DEAD && view.lex_accept(next).is_none())
            || numbering.scanner.can_grow(view, next, None);
        if !continues {
            self.end_token(thread);
        }
    }

    /// The paths through any phrase of `nonterminal`, which leaves one token unless it is empty.
    pub fn read_phrase(&mut self, state: State, nonterminal: NonterminalId) -> Vec<Thread> {
        let view = &self.semantics.view;
        let (phrases, mut thread) = (Phrases::of(self.semantics), Thread::new(state));
        let mut threads = Vec::from_iter(phrases.is_nullable(nonterminal).then(|| thread.clone()));
        let watched = self.numbering.scanner.states(state.watched).iter();
        let may_prolong = |&state: &_| phrases.may_prolong(view, nonterminal, state);
        self.fused |= watched.chain([&state.automaton]).any(may_prolong);
        if state.tentative {
            return threads;
        }
        if state.automaton != LexStateId::DEAD {
            self.end_token(&mut thread);
        }
        if thread.state.escaped {
            thread.state.forbidden = ForbiddenId::NONE;
            threads.push(thread);
            return threads;
        }
        let mode = thread.state.mode;
        let phrase = Phrase { nonterminal, mode };
        let Some(cut) = phrases.cut(view, phrase) else {
            self.fused = true;
            return threads;
        };
        thread.tokens.push(Token {
            phrase: Some(phrase),
            ..Token::new(None, ValueId::UNKNOWN)
        });
        let watched = self.numbering.scanner.intern(cut.growing.into());
        threads.extend(cut.modes.into_iter().map(|mode| Thread {
            state: State {
                mode,
                watched,
                touches_phrase: watched != ForbiddenId::NONE,
                ..State::default()
            },
            ..thread.clone()
        }));
        threads
    }

    pub fn end_token(&mut self, thread: &mut Thread) {
        let view = &self.semantics.view;
        let state = &mut thread.state;
        let accepted = view.lex_accept(state.automaton);
        let terminal = accepted.map(|(terminal, _)| terminal);
        if let Err(whose) = state.taint.end_token(view, terminal) {
            return thread.escape(whose);
        }
        if let Some(given) = state.grown.take() {
            // The phrase's guards held for the shorter text.
            self.fused |=
                terminal != Some(given) || view.terminal_demand(given) <= self.semantics.level;
        } else if !terminal.is_some_and(|terminal| view.is_skip(terminal)) {
            let text = match terminal.is_some_and(|terminal| self.semantics.needs_text(terminal)) {
                true => self.text(state.prefix),
                false => ValueId::EMPTY,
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
        let mut reversed = SmallVec::<[char; 16]>::new();
        while let &(before, Some(c)) = self.numbering.prefixes.get(prefix) {
            reversed.push(c);
            prefix = before;
        }
        self.values.text(reversed.into_iter().rev().collect())
    }
}
