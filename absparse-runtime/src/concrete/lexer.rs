//! The longest-match lexer. `engine::lexing` is its twin for sets of strings.

use rustc_hash::FxHashSet;

use crate::tables::{ClassId, LexStateId, ModeId, TerminalId, View};

/// How far a scan may look past its token before the lexer notes where it was in vain. Without
/// the notes, many openings of a comment that never ends would take quadratic time.
const LONG_LOOK: usize = 64;

/// An input that is worth a look at the tables before it is read.
const LONG_INPUT: usize = 1024;

/// One token of the input, or text that is no token.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Lexeme {
    /// `None` for what was read before every token became impossible, or else for one character;
    /// or for no text, at an end of the input that the mode rejects.
    pub terminal: Option<TerminalId>,
    pub start: usize,
    pub end: usize,
    /// The offset of the first character that did not extend the scan.
    pub reach: usize,
    /// The lexer's state at `end`.
    pub state: LexStateId,
    /// The mode in which it was read.
    pub mode: ModeId,
}

pub(crate) struct Lexer<'t, 'i> {
    view: View<'t>,
    input: &'i str,
    at: usize,
    mode: ModeId,
    mode_start: LexStateId,
    /// Pairs of a state and an offset from which no token ends.
    in_vain: FxHashSet<(LexStateId, usize)>,
    in_vain_until: usize,
    /// A space before a visible ASCII character is known to be a whole skipped token.
    skips_lone_space: bool,
    has_ended: bool,
}

impl<'t, 'i> Lexer<'t, 'i> {
    pub fn new(view: View<'t>, input: &'i str) -> Self {
        Self::resume(view, input, 0, ModeId::INITIAL)
    }

    /// A lexer that starts between two tokens, at `at`.
    pub fn resume(view: View<'t>, input: &'i str, at: usize, mode: ModeId) -> Self {
        Self {
            view,
            input,
            at,
            mode,
            mode_start: view.lex_start(mode),
            in_vain: FxHashSet::default(),
            in_vain_until: 0,
            has_ended: false,
            skips_lone_space: input.len() >= LONG_INPUT && skips_lone_space(&view),
        }
    }

    /// The next token that the parser sees. The end of the input repeats.
    #[inline(always)]
    pub fn next_token(&mut self) -> Lexeme {
        // Whether a space comes next is hard to predict, so it is passed without a branch.
        if let Some(&[first, second]) = self.input.as_bytes().get(self.at..self.at + 2) {
            self.at +=
                usize::from(self.skips_lone_space & (first == b' ') & second.is_ascii_graphic());
        }
        loop {
            let lexeme = self.next_lexeme();
            if !lexeme
                .terminal
                .is_some_and(|terminal| self.view.is_skip(terminal))
            {
                return lexeme;
            }
        }
    }

    /// The next token, skipped or not.
    #[inline(always)]
    pub fn next_lexeme(&mut self) -> Lexeme {
        self.scan(self.mode_start)
    }

    /// All remaining tokens, the end of the input last.
    pub fn tokens(mut self) -> Vec<Lexeme> {
        let mut tokens = Vec::new();
        loop {
            let token = self.next_token();
            tokens.push(token);
            if token.terminal == Some(TerminalId::END) {
                return tokens;
            }
        }
    }

    #[inline(always)]
    fn class_at(&self, at: usize, byte: u8) -> (ClassId, usize) {
        if byte.is_ascii() {
            return (self.view.ascii_class(byte), 1);
        }
        let c = self.input[at..].chars().next().unwrap_or_default();
        (self.view.class(c), c.len_utf8())
    }

    /// Reads one token, skipped or not, whose automaton is in `from`.
    #[inline(always)]
    fn scan(&mut self, from: LexStateId) -> Lexeme {
        let start = self.at;
        if start >= self.in_vain_until {
            // Nearly every token ends where its automaton stops.
            let (mut state, mut at) = (from, start);
            while let Some(&byte) = self.input.as_bytes().get(at) {
                let (class, width) = self.class_at(at, byte);
                let next = self.view.lex_next(state, class);
                if next == LexStateId::DEAD {
                    break;
                }
                (state, at) = (next, at + width);
            }
            if let Some((terminal, mode)) = self.view.lex_accept(state) {
                let read_in = self.mode;
                self.advance(at, mode);
                return Lexeme {
                    mode: read_in,
                    terminal: Some(terminal),
                    start,
                    end: at,
                    reach: at,
                    state,
                };
            }
        }
        self.scan_back(from)
    }

    /// The mode of the next token.
    pub fn mode(&self) -> ModeId {
        self.mode
    }

    /// Whether it has looked far past where it is, in vain. Nobody should look there again.
    pub fn has_looked_ahead(&self) -> bool {
        self.at < self.in_vain_until
    }

    /// Goes on at `to`, which is between two tokens.
    #[inline(always)]
    pub fn advance(&mut self, to: usize, mode: ModeId) {
        self.at = to;
        if mode != self.mode {
            (self.mode, self.mode_start) = (mode, self.view.lex_start(mode));
        }
    }

    /// Like `scan`, but ready to go back to the last place where a token could end.
    #[cold]
    pub fn scan_back(&mut self, from: LexStateId) -> Lexeme {
        let (start, read_in) = (self.at, self.mode);
        let (mut state, mut at) = (from, start);
        let mut best = self
            .view
            .lex_accept(from)
            .map(|accept| (accept, start, from));
        let mut since_best = Vec::new();
        let mut cut_short = false;
        while let Some(&byte) = self.input.as_bytes().get(at) {
            let (class, width) = self.class_at(at, byte);
            let next = self.view.lex_next(state, class);
            if next == LexStateId::DEAD {
                break;
            }
            (state, at) = (next, at + width);
            if let Some(accept) = self.view.lex_accept(state) {
                best = Some((accept, at, state));
                since_best.clear();
            } else if best.is_some() {
                cut_short = self.in_vain.contains(&(state, at));
                if cut_short {
                    break;
                }
                since_best.push((state, at));
            }
        }
        let reach = if cut_short { self.in_vain_until } else { at };
        if since_best.len() > LONG_LOOK {
            self.in_vain.extend(since_best);
            self.in_vain_until = self.in_vain_until.max(at);
        }
        if let Some(((terminal, mode), end, state)) = best {
            self.advance(end, mode);
            return Lexeme {
                mode: read_in,
                terminal: Some(terminal),
                start,
                end,
                reach,
                state,
            };
        }
        let (terminal, end) = match self.input[start..].chars().next() {
            None => {
                let is_first = !std::mem::replace(&mut self.has_ended, true);
                let is_rejected = is_first && self.view.rejects_end(read_in);
                ((!is_rejected).then_some(TerminalId::END), start)
            }
            Some(c) => (None, at.max(start + c.len_utf8())),
        };
        self.at = end;
        Lexeme {
            mode: read_in,
            terminal,
            start,
            end,
            reach,
            state,
        }
    }
}

/// Whether some character leads on from `state`.
pub(crate) fn can_continue(view: &View<'_>, state: LexStateId) -> bool {
    (0..view.class_count())
        .any(|class| view.lex_next(state, ClassId::new(class)) != LexStateId::DEAD)
}

/// Whether `c` opens or closes quoted text in the languages that programs commonly build.
pub(crate) fn is_quote(c: char) -> bool {
    matches!(c, '\'' | '"' | '`')
}

fn skips_lone_space(view: &View<'_>) -> bool {
    let next = |state, byte| view.lex_next(state, view.ascii_class(byte));
    let space = next(view.lex_start(ModeId::INITIAL), b' ');
    view.mode_count() == 1
        && view
            .lex_accept(space)
            .is_some_and(|(terminal, _)| view.is_skip(terminal))
        && (b'!'..=b'~').all(|byte| next(space, byte) == LexStateId::DEAD)
}
