//! Lexes a long input without a branch at the end of each token.
//!
//! Most of a lexer's time goes to mispredicting where tokens end. Here the automaton never stops:
//! a character that cannot extend a finished token leads straight into the next, by a transition
//! that is flagged. Each step writes down a token, and only a flagged one keeps it. Whatever does
//! not fit that pattern, such as going back or a character beyond ASCII, is left to the [`Lexer`].

use super::lexer::{Lexeme, Lexer};
use crate::tables::{LexStateId, ModeId, TerminalId, View};

/// Shorter inputs do not pay for working out the transitions.
const MIN_INPUT_BYTES: usize = 4096;
/// The bytes that are read at a time.
const CHUNK: usize = 256;

/// A transition is its target, in the lower 16 bits, and these flags. 0 is not worked out yet.
const ENDS_TOKEN: u32 = 1 << 16;
const KEEPS_TOKEN: u32 = 1 << 17;

/// What the fast parser needs of a [`Lexeme`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Token {
    pub terminal: Option<TerminalId>,
    pub start: usize,
    pub end: usize,
}

impl From<Lexeme> for Token {
    #[inline(always)]
    fn from(
        Lexeme {
            terminal,
            start,
            end,
            ..
        }: Lexeme,
    ) -> Self {
        Self {
            terminal,
            start,
            end,
        }
    }
}

/// A source of the tokens that the parser sees. The end of the input repeats.
pub(super) trait Source {
    fn next(&mut self) -> Token;
}

impl Source for Lexer<'_, '_> {
    #[inline(always)]
    fn next(&mut self) -> Token {
        self.next_token().into()
    }
}

/// The text from `start` to `end` has led the automaton to `state`.
#[derive(Clone, Copy, Default)]
struct Scan {
    start: usize,
    end: usize,
    state: LexStateId,
}

pub(super) struct Stream<'t, 'i> {
    view: View<'t>,
    input: &'i [u8],
    lexer: Lexer<'t, 'i>,
    /// For each byte, where the transitions on it start. Those beyond ASCII are never filled in.
    columns: [u32; 256],
    transitions: Vec<u32>,
    /// The token that is being read, and its mode.
    scan: Scan,
    mode: ModeId,
    /// Whether only the lexer can finish that token.
    is_stuck: bool,
    /// Finished tokens; those in `taken..count` are still to be handed out.
    ready: Box<[Scan; CHUNK]>,
    taken: usize,
    count: usize,
}

impl<'t, 'i> Stream<'t, 'i> {
    /// `None` if the input is too short to gain from one.
    pub fn new(view: View<'t>, input: &'i str) -> Option<Self> {
        if input.len() < MIN_INPUT_BYTES {
            return None;
        }
        let (states, classes) = (view.lex_state_count(), view.class_count());
        let column = |byte: usize| match byte {
            ..128 => view.ascii_class(byte as u8).index(),
            _ => classes,
        };
        (input.len() >= states * classes / 2).then(|| Self {
            view,
            input: input.as_bytes(),
            lexer: Lexer::new(view, input),
            columns: std::array::from_fn(|byte| (column(byte) * states) as u32),
            transitions: vec![0; (classes + 1) * states],
            scan: Scan {
                state: view.lex_start(ModeId::INITIAL),
                ..Scan::default()
            },
            mode: ModeId::INITIAL,
            is_stuck: false,
            ready: Box::new([Scan::default(); CHUNK]),
            taken: 0,
            count: 0,
        })
    }

    /// Reads a chunk, or as far as the first transition that is not there.
    #[inline(never)]
    fn read(&mut self) {
        let Scan {
            mut start,
            mut end,
            mut state,
        } = self.scan;
        let (mut count, mut last_accepted) = (0, LexStateId::DEAD);
        let limit = self.input.len().min(end + CHUNK);
        let (transitions, ready) = (&self.transitions[..], &mut *self.ready);
        for &byte in &self.input[end..limit] {
            let transition = transitions[self.columns[usize::from(byte)] as usize + state.index()];
            if transition == 0 {
                break;
            }
            ready[count % CHUNK] = Scan { start, end, state };
            count += usize::from(transition & KEEPS_TOKEN != 0);
            let ends = transition & ENDS_TOKEN != 0;
            start = std::hint::select_unpredictable(ends, end, start);
            last_accepted = std::hint::select_unpredictable(ends, state, last_accepted);
            state = LexStateId(transition & 0xffff);
            end += 1;
        }
        (self.scan, self.taken, self.count) = (Scan { start, end, state }, 0, count);
        if let Some((_, mode)) = self.view.lex_accept(last_accepted) {
            self.mode = mode;
        }
        self.is_stuck = end == self.input.len() || (end < limit && self.add_transition().is_none());
    }

    /// Works out the transition at which the scan has stopped, if there can be one.
    fn add_transition(&mut self) -> Option<()> {
        let (view, state, byte) = (&self.view, self.scan.state, self.input[self.scan.end]);
        let class = byte.is_ascii().then(|| view.ascii_class(byte))?;
        let (mut next, mut flags) = (view.lex_next(state, class), 0);
        if next == LexStateId::DEAD {
            let (terminal, mode) = view.lex_accept(state)?;
            next = view.lex_next(view.lex_start(mode), class);
            flags = ENDS_TOKEN
                | if view.is_skip(terminal) {
                    0
                } else {
                    KEEPS_TOKEN
                };
        }
        let at = self.columns[usize::from(byte)] as usize + state.index();
        (next != LexStateId::DEAD).then(|| self.transitions[at] = next.0 | flags)
    }

    /// Has the lexer read the next token from where the current one starts.
    #[inline(never)]
    fn fall_back(&mut self) -> Token {
        self.lexer.advance(self.scan.start, self.mode);
        let token = self.lexer.next_token();
        self.mode = self.lexer.mode();
        self.scan = Scan {
            start: token.end,
            end: token.end,
            state: self.view.lex_start(self.mode),
        };
        self.is_stuck = self.lexer.has_looked_ahead();
        token.into()
    }
}

impl Source for Stream<'_, '_> {
    #[inline(always)]
    fn next(&mut self) -> Token {
        while self.taken == self.count {
            if self.is_stuck {
                return self.fall_back();
            }
            self.read();
        }
        let Scan { start, end, state } = self.ready[self.taken % CHUNK];
        self.taken += 1;
        let terminal = self.view.lex_accept(state).map(|(terminal, _)| terminal);
        Token {
            terminal,
            start,
            end,
        }
    }
}
