//! The lexer as a reader of character-level machines.
//!
//! `stepping` takes it through one piece. Programs repeat their text, and a hot spot is read again
//! whenever a hole is fixed, so what a piece does to a state is worked out once.

use std::ops::Range;

use rustc_hash::{FxHashMap, FxHashSet};

use super::equations::Equations;
use super::machine::{EdgeId, Machine, NodeId};
use super::phrase::Phrase;
use super::piece::{HoleId, Mark, Origin, Piece, Pool, SetId, Span, Spelled};
use super::product::{Paths, Reader, product};
use super::stepping::{Numbering, PrefixId, State, Stepper, Thread};
use super::taint::Whose;
use crate::CharSet;
use crate::interned::{ValueId, Values};
use crate::scanner::{ForbiddenId, classes};
use crate::semantics::Semantics;
use crate::support::{Budget, Exhausted, Interner, indices};
use crate::tables::{LexStateId, TerminalId, View};

/// The largest set of characters, and the most different beginnings at one place, for which the
/// text of a token is kept for attribute code.
const TEXT_CHOICE_LIMIT: usize = 16;
const TEXT_LIMIT: usize = 256;
/// Text with more possible characters than this is held to one token at first, like untrusted
/// text. Where it leaves the token there is nearly always an error, which is then quickly found.
const WILD: usize = 1000;

indices! {
    /// A state of the lexer.
    StateId;
}

/// A token; it has no terminal if it is text that is no token.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Token {
    pub terminal: Option<TerminalId>,
    pub text: ValueId,
    /// The whole phrase that it stands for. Its terminal is then the first of the phrase, once the
    /// solver has had to choose that.
    pub phrase: Option<Phrase>,
}

impl Token {
    pub fn new(terminal: Option<TerminalId>, text: ValueId) -> Self {
        Self {
            terminal,
            text,
            phrase: None,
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
    /// On the last step of a path, the state in which that leaves the lexer.
    pub last: Option<StateId>,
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
    /// Whether some strings were left out, after a breakout or at the edge of a phrase.
    pub partial: bool,
    pub has_phrases: bool,
}

/// What to do about text that reaches beyond one token.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Breakouts {
    /// Mark the edge.
    Mark,
    /// Also follow only one character of each edge of that hole from then on. One breakout is
    /// all that is reported, and the hole could lead to every state of the lexer.
    MarkAndPrune,
    /// Read no further, since there can be no quick proof.
    GiveUp,
    /// The untrusted text is that of probes. Follow one only if it breaks out at once, and its hole
    /// has not broken out elsewhere.
    Probe,
}

/// What has been worked out for the pieces of one pool.
pub(crate) struct Readings {
    numbering: Numbering,
    states: Interner<StateId, State>,
    known: FxHashMap<(StateId, Matter), Range<usize>>,
    readings: Vec<Reading>,
    tokens: Vec<Token>,
    /// One character for each kind in a set, the most readable first.
    choices: FxHashMap<SetId, Vec<char>>,
}

impl Readings {
    pub fn new() -> Self {
        Self {
            numbering: Numbering::new(),
            states: Interner::starting_with([State::default()]),
            known: FxHashMap::default(),
            readings: Vec::new(),
            tokens: Vec::new(),
            choices: FxHashMap::default(),
        }
    }

    /// Makes ready for the pieces of another pool. States keep their numbers.
    pub fn forget_pieces(&mut self) {
        self.known.clear();
        self.readings.clear();
        self.tokens.clear();
        self.choices.clear();
    }

    /// Whether the string has gone wrong, so that only the lexer's guesses are still checked.
    pub fn is_failure(&self, state: StateId) -> bool {
        self.states.get(state).escaped
    }

    /// The failure with the guesses of `state`.
    pub fn failure(&mut self, state: StateId) -> StateId {
        self.states.intern(self.states.get(state).escaped())
    }

    /// `state`, knowing nothing of the token's text so far.
    pub fn without_text(&mut self, state: StateId) -> StateId {
        let state = *self.states.get(state);
        let prefix = state.prefix.min(PrefixId::UNKNOWN);
        self.states.intern(State { prefix, ..state })
    }

    /// Whether a token has begun that is not known to be skipped.
    pub fn is_inside_token(&self, view: &View<'_>, state: StateId) -> bool {
        let automaton = self.states.get(state).automaton;
        let is_skipped = view
            .lex_accept(automaton)
            .is_some_and(|(token, _)| view.is_skip(token));
        automaton != LexStateId::DEAD && !is_skipped
    }
}

/// A piece, as far as the lexer cares. Guarded text must stay within one token.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Matter {
    Text {
        span: Span,
        guarded: bool,
    },
    Class {
        set: SetId,
        guarded: bool,
        /// Whether its characters are told apart in the text of a token.
        exact: bool,
        /// Whether only its first character is followed.
        pruned: bool,
    },
}

/// One way to read a piece.
#[derive(Clone)]
struct Reading {
    /// The character that it takes from a set.
    sample: Option<SetId>,
    tokens: Range<usize>,
    state: StateId,
    /// The hole that matters to the token after it.
    holder: Option<Whose>,
    breakout: Option<Whose>,
}

/// Where the lexer starts, and whether the input ends with the machine's strings.
#[derive(Clone, Copy)]
pub(crate) struct Ends {
    pub from: StateId,
    pub is_last: bool,
}

/// Lexes whole strings.
pub(crate) fn lex(
    characters: &Machine<Piece>,
    equations: &Equations,
    semantics: &Semantics<'_>,
    breakouts: Breakouts,
    shared: (&mut Pool, &mut Values, &mut Readings),
    budget: &mut Budget,
) -> Result<TokenMachine, Exhausted> {
    let ends = Ends {
        from: StateId::default(),
        is_last: true,
    };
    lex_between(
        characters,
        equations,
        semantics,
        (breakouts, ends),
        shared,
        budget,
    )
}

pub(crate) fn lex_between(
    characters: &Machine<Piece>,
    equations: &Equations,
    semantics: &Semantics<'_>,
    (breakouts, ends): (Breakouts, Ends),
    (pool, values, readings): (&mut Pool, &mut Values, &mut Readings),
    budget: &mut Budget,
) -> Result<TokenMachine, Exhausted> {
    let mut lexer = Lexer {
        stepper: Stepper {
            semantics,
            numbering: &mut readings.numbering,
            values,
            fused: false,
        },
        equations,
        breakouts,
        is_last: ends.is_last,
        pool,
        states: &mut readings.states,
        known: &mut readings.known,
        readings: &mut readings.readings,
        tokens: &mut readings.tokens,
        choices: &mut readings.choices,
        prefixes_at: FxHashMap::default(),
        broken: FxHashMap::default(),
    };
    let root = Machine::<Piece>::ROOT;
    let start = Cursor {
        state: ends.from,
        holder: None,
    };
    let machine = product(characters, root, &mut lexer, start, budget)?;
    let is_pruned = breakouts != Breakouts::Mark && !lexer.broken.is_empty();
    Ok(TokenMachine {
        machine: machine.trimmed(),
        partial: lexer.stepper.fused || is_pruned,
        tokens: lexer.tokens.clone(),
        has_phrases: lexer.tokens.iter().any(|token| token.phrase.is_some()),
    })
}

/// Where the lexer is.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
struct Cursor {
    state: StateId,
    /// The hole that the state calls [`Whose::Earlier`].
    holder: Option<HoleId>,
}

struct Lexer<'a, 't> {
    stepper: Stepper<'a, 't>,
    equations: &'a Equations,
    breakouts: Breakouts,
    is_last: bool,
    pool: &'a mut Pool,
    states: &'a mut Interner<StateId, State>,
    known: &'a mut FxHashMap<(StateId, Matter), Range<usize>>,
    readings: &'a mut Vec<Reading>,
    tokens: &'a mut Vec<Token>,
    choices: &'a mut FxHashMap<SetId, Vec<char>>,
    prefixes_at: FxHashMap<EdgeId, FxHashSet<PrefixId>>,
    /// The holes that break out, each with the node from which it first does.
    broken: FxHashMap<HoleId, NodeId>,
}

type Out<'p> = Paths<'p, Cursor, Lexed>;

impl Reader<Piece> for Lexer<'_, '_> {
    type State = Cursor;
    type Label = Lexed;

    fn read(
        &mut self,
        mut cursor: Cursor,
        edge: EdgeId,
        &piece: &Piece,
        out: &mut Out<'_>,
    ) -> Result<(), Exhausted> {
        if self.breakouts == Breakouts::GiveUp && !self.broken.is_empty() {
            return Ok(());
        }
        let state = *self.states.get(cursor.state);
        let broken_at = |origin: Origin| self.broken.get(&origin.hole?).copied();
        let (matter, origin) = match piece {
            Piece::Text(_, origin)
                if self.breakouts == Breakouts::Probe
                    && origin.untrusted
                    && origin.hole.is_some()
                    && (state.escaped || broken_at(origin).is_some_and(|at| at != out.from)) =>
            {
                return Ok(());
            }
            _ if state.escaped && state.forbidden == ForbiddenId::NONE => (None, None),
            Piece::Text(span, origin) => {
                let guarded = origin.untrusted && origin.hole.is_some();
                (Some(Matter::Text { span, guarded }), Some(origin))
            }
            Piece::Class(set, origin) => {
                let size = self.pool.set(set).len();
                let is_wild = |hole| !self.equations.hole(hole).roams && size > WILD;
                let matter = Matter::Class {
                    set,
                    guarded: (origin.hole).is_some_and(|hole| origin.untrusted || is_wild(hole)),
                    exact: size <= if origin.endless { 1 } else { TEXT_CHOICE_LIMIT },
                    pruned: self.breakouts != Breakouts::Mark && broken_at(origin).is_some(),
                };
                (Some(matter), Some(origin))
            }
            Piece::Mark(Mark::Phrase(nonterminal)) => {
                for thread in self.stepper.read_phrase(state, nonterminal) {
                    let reading = self.note(thread, None);
                    self.emit(&reading, Piece::Empty, (cursor.holder, None), out);
                }
                return Ok(());
            }
            Piece::Empty | Piece::Mark(_) => (None, None),
        };
        let Some((matter, origin)) = matter.zip(origin) else {
            let (tokens, breakout) = (0..0, None);
            out.emit(
                Lexed {
                    piece,
                    tokens,
                    breakout,
                    last: None,
                },
                cursor,
            );
            return Ok(());
        };
        if state.prefix > PrefixId::UNKNOWN && !self.admits(edge, state.prefix) {
            let prefix = PrefixId::UNKNOWN;
            cursor.state = self.states.intern(State { prefix, ..state });
        }
        for index in self.readings_of(cursor.state, matter, out.budget)? {
            let reading = self.readings[index].clone();
            if self.breakouts == Breakouts::Probe
                && origin.untrusted
                && origin.hole.is_some()
                && reading.breakout.is_none()
            {
                continue;
            }
            let piece = (reading.sample).map_or(piece, |sample| Piece::Class(sample, origin));
            self.emit(&reading, piece, (cursor.holder, origin.hole), out);
        }
        Ok(())
    }

    fn finish(&mut self, cursor: Cursor, out: &mut Out<'_>, end: NodeId) {
        let mut thread = Thread::new(*self.states.get(cursor.state));
        if self.is_last && thread.state.tentative {
            return;
        }
        if self.is_last && thread.state.automaton != LexStateId::DEAD {
            self.stepper.end_token(&mut thread);
        }
        if self.is_last && !thread.state.escaped {
            if self.stepper.semantics.view.rejects_end(thread.state.mode) {
                thread.tokens.push(Token::new(None, ValueId::EMPTY));
            }
            let end = Token::new(Some(TerminalId::END), ValueId::EMPTY);
            thread.tokens.push(end);
        }
        let reading = self.note(thread, None);
        let label = self.label(&reading, Piece::Empty, (cursor.holder, None), out.from);
        let last = Some(reading.state);
        out.step(out.from, Lexed { last, ..label }, end);
    }
}

/// The hole that mattered to the token before a piece, and the piece's own.
type Holes = (Option<HoleId>, Option<HoleId>);

fn resolve(whose: Option<Whose>, (earlier, own): Holes) -> Option<HoleId> {
    match whose? {
        Whose::Earlier => earlier,
        Whose::Own => own,
    }
}

impl Lexer<'_, '_> {
    /// Whether the text of a token that starts with `prefix` is still kept at `edge`.
    fn admits(&mut self, edge: EdgeId, prefix: PrefixId) -> bool {
        let known = self.prefixes_at.entry(edge).or_default();
        if known.len() < TEXT_LIMIT {
            known.insert(prefix);
        }
        known.contains(&prefix)
    }

    /// The indices of the ways to read `matter` from a state.
    fn readings_of(
        &mut self,
        from: StateId,
        matter: Matter,
        budget: &mut Budget,
    ) -> Result<Range<usize>, Exhausted> {
        if let Some(known) = self.known.get(&(from, matter)) {
            return Ok(known.clone());
        }
        let (state, start) = (*self.states.get(from), self.readings.len());
        match matter {
            Matter::Text { span, guarded } => {
                let text = self.pool.text(span);
                for thread in self.stepper.read_text(state, text, guarded, budget)? {
                    let reading = self.note(thread, None);
                    self.readings.push(reading);
                }
            }
            Matter::Class {
                set,
                guarded,
                exact,
                pruned,
            } => {
                let Semantics { view, derived, .. } = self.stepper.semantics;
                let choices = (self.choices.entry(set))
                    .or_insert_with(|| choices(self.pool.set(set), classes(view, derived)));
                let choices = &choices[..if pruned {
                    choices.len().min(1)
                } else {
                    choices.len()
                }];
                for (c, thread) in
                    self.stepper
                        .read_one_of(state, choices, (exact, guarded), budget)?
                {
                    let sample = self.pool.single(c);
                    let reading = self.note(thread, Some(sample));
                    self.readings.push(reading);
                }
            }
        }
        self.known
            .insert((from, matter), start..self.readings.len());
        Ok(start..self.readings.len())
    }

    fn note(&mut self, mut thread: Thread, sample: Option<SetId>) -> Reading {
        let start = self.tokens.len();
        self.tokens.append(&mut thread.tokens);
        Reading {
            sample,
            tokens: start..self.tokens.len(),
            holder: thread.state.taint.leave_piece(),
            state: self.states.intern(thread.state),
            breakout: thread.breakout,
        }
    }

    fn label(&mut self, reading: &Reading, piece: Piece, holes: Holes, from: NodeId) -> Lexed {
        let breakout = resolve(reading.breakout, holes);
        // A breakout that rests on a guess may yet prove unreal, as between doubled quotes.
        if let Some(hole) = breakout
            && self.states.get(reading.state).forbidden == ForbiddenId::NONE
        {
            self.broken.entry(hole).or_insert(from);
        }
        Lexed {
            piece,
            tokens: reading.tokens.clone(),
            breakout,
            last: None,
        }
    }

    fn emit(&mut self, reading: &Reading, piece: Piece, holes: Holes, out: &mut Out<'_>) {
        let cursor = Cursor {
            state: reading.state,
            holder: resolve(reading.holder, holes),
        };
        let label = self.label(reading, piece, holes, out.from);
        out.emit(label, cursor);
    }
}

/// The characters of a small set; of a large one, a blank and another for each of the lexer's
/// `classes`. The most readable come first.
fn choices(set: &CharSet, classes: &[CharSet]) -> Vec<char> {
    let mut choices: Vec<char> = match set.len() <= TEXT_CHOICE_LIMIT {
        true => set.chars().collect(),
        false => {
            let blank = CharSet::whitespace();
            let halves = [set.intersection(&blank), set.difference(&blank)];
            let samples = |class: &CharSet| {
                halves.each_ref().map(|half| match class.as_single() {
                    Some(c) => half.contains(c).then_some(c),
                    None => half.intersection(class).sample(),
                })
            };
            classes.iter().flat_map(samples).flatten().collect()
        }
    };
    choices.sort_by_cached_key(|&c| CharSet::obscurity(c));
    choices
}
