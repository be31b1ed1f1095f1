//! The careful parser: it lists every problem of one string, and how it went on after each.

use std::ops::Range;

use super::lexer::{Lexeme, Lexer, is_quote};
use super::probe::{self, Offer, Probe, decide};
use super::repair::{self, Brackets, Edit, Insertion, Repair};
use super::substring::Substrings;
use crate::FindingKind;
use crate::attributes::Slot;
use crate::semantics::{Objection, Semantics};
use crate::tables::{Action, RuleId, StateId, Symbol, TerminalId};

/// The most problems that are listed for one string.
const PROBLEM_LIMIT: usize = 100;

/// Something that is wrong with a string, or that the grammar does not decide.
#[derive(Clone, Debug)]
pub(crate) struct Problem {
    /// The index of the token that the parser was looking at.
    pub token: usize,
    /// The offending text.
    pub span: Range<usize>,
    pub cause: Cause,
    /// It may be only a consequence of an earlier problem.
    pub cascade: bool,
}

#[derive(Clone, Debug)]
pub(crate) enum Cause {
    Syntax {
        /// The state that had no action.
        state: StateId,
        expected: Vec<TerminalId>,
        /// The stack before the token was looked at.
        stack: Vec<(Symbol, Range<usize>)>,
        repair: Option<Repair>,
    },
    Guard {
        kind: FindingKind,
        message: String,
        rule: RuleId,
    },
    Unsupported(String),
}

/// The tokens of a string and its problems, in order.
#[derive(Clone, Debug)]
pub(crate) struct Replay {
    pub tokens: Vec<Lexeme>,
    pub problems: Vec<Problem>,
}

impl Replay {
    pub fn of(semantics: &Semantics<'_>, input: &str) -> Self {
        Self::up_to(semantics, input, input.len())
    }

    /// Stops at the first syntax error that starts at `offset` or later.
    pub fn up_to(semantics: &Semantics<'_>, input: &str, offset: usize) -> Self {
        let tokens = Lexer::new(semantics.view, input).tokens();
        let mut parser = Parser {
            semantics,
            input,
            terminals: tokens.iter().map(|token| token.terminal).collect(),
            replay: Replay {
                tokens,
                problems: Vec::new(),
            },
            states: vec![semantics.start],
            spans: vec![Range::default()],
            slots: vec![Slot::Empty],
            doubts: 0,
            orphans: Vec::new(),
            resumed_at: 0,
            substrings: None,
            brackets: None,
        };
        parser.run(offset);
        parser.replay
    }
}

struct Parser<'s, 't, 'i> {
    semantics: &'s Semantics<'t>,
    input: &'i str,
    terminals: Vec<Option<TerminalId>>,
    replay: Replay,
    states: Vec<StateId>,
    spans: Vec<Range<usize>>,
    slots: Vec<Slot<'i>>,
    /// How many doubtful repairs have not yet been answered by an error that they could explain.
    doubts: usize,
    /// The closing tokens that repairs may have left with nothing to close.
    orphans: Vec<TerminalId>,
    /// The first token after the last repair.
    resumed_at: usize,
    substrings: Option<Substrings<'t>>,
    brackets: Option<Brackets>,
}

/// How reading one token ended.
enum Read {
    Shifted,
    Refused,
    Finished,
}

impl<'i> Parser<'_, '_, 'i> {
    fn run(&mut self, stop_from: usize) {
        let view = self.semantics.view;
        let mut at = 0;
        while self.replay.problems.len() < PROBLEM_LIMIT {
            // Reductions on a wrong token lose what was expected, so look before making them.
            let offer = Probe::new(&self.states).offer(&view, self.terminals[at..].iter().copied());
            let Offer::Refused(ahead) = offer else {
                match self.read(at, None) {
                    Read::Shifted => at += 1,
                    Read::Refused | Read::Finished => return,
                }
                continue;
            };
            let expected = probe::expected(&view, &self.states, &self.terminals[at..at + ahead]);
            let symbols = self
                .states
                .iter()
                .filter_map(|&state| view.accessing_symbol(state));
            let stack: Vec<_> = symbols.zip(self.spans[1..].iter().cloned()).collect();
            let unreduced = (self.states.clone(), self.spans.clone(), self.slots.clone());
            if let Read::Finished = self.read(at, None) {
                return;
            }
            let token = self.replay.tokens[at + ahead];
            let hopeless = ahead > 0 || token.start >= stop_from || self.quotes_are_off(at);
            let (lexemes, terminals) = (&self.replay.tokens[at..], &self.terminals[at..]);
            let orphan = self
                .orphans
                .iter()
                .rposition(|&closer| Some(closer) == terminals[0]);
            let edit = match orphan.map(|index| self.orphans.remove(index)) {
                _ if hopeless => None,
                Some(_) => Some(Edit::DELETION),
                None => {
                    let brackets = self.brackets.get_or_insert_with(|| Brackets::new(&view));
                    repair::choose(&view, brackets, &unreduced.0, lexemes, terminals)
                }
            };
            let closes_made_up =
                edit.zip(self.brackets.as_ref())
                    .is_some_and(|(edit, brackets)| {
                        let mut made_up = stack.iter().filter(|(_, span)| span.is_empty());
                        made_up.any(|&(opener, _)| brackets.is_closed_by(opener, edit))
                    });
            // An empty phrase looks made up too, but nothing is before the first problem.
            let cascade = !self.replay.problems.is_empty()
                && (orphan.is_some() || closes_made_up || self.is_cascade(at + ahead));
            let (index, state) = (self.replay.problems.len(), self.top());
            self.replay.problems.push(Problem {
                token: at + ahead,
                span: token.start..token.end,
                cause: Cause::Syntax {
                    state,
                    expected,
                    stack,
                    repair: None,
                },
                cascade,
            });
            let Some(edit) = edit else { return };
            let reduced = std::mem::take(&mut self.states);
            (self.states, self.spans, self.slots) = unreduced;
            let goes_on = self.apply(edit, at);
            if let Cause::Syntax { repair, .. } = &mut self.replay.problems[index].cause {
                *repair = Some(Repair::between(&view, &reduced, &self.states, edit.skip));
            }
            if !goes_on {
                return;
            }
            at += edit.skip;
        }
    }

    fn top(&self) -> StateId {
        self.states[self.states.len() - 1]
    }

    fn push(&mut self, state: StateId, span: Range<usize>, slot: Slot<'i>) {
        self.states.push(state);
        self.spans.push(span);
        self.slots.push(slot);
    }

    fn truncate(&mut self, height: usize) {
        self.states.truncate(height);
        self.spans.truncate(height);
        self.slots.truncate(height);
    }

    /// Reads the token at `at`, or a made-up one before it.
    fn read(&mut self, at: usize, made_up: Option<TerminalId>) -> Read {
        let token = self.replay.tokens[at];
        loop {
            let tokens = made_up
                .map(Some)
                .into_iter()
                .chain(self.terminals[at..].iter().copied());
            match decide(&self.semantics.view, self.top(), tokens).0 {
                Action::Shift(state) => {
                    match made_up {
                        Some(_) => self.push(state, token.start..token.start, Slot::Unknown),
                        None => {
                            let span = token.start..token.end;
                            self.push(state, span.clone(), Slot::Text(&self.input[span]));
                        }
                    }
                    return Read::Shifted;
                }
                Action::Reduce(rule) if self.reduce(rule, at) => {}
                Action::Reduce(_) | Action::Accept => return Read::Finished,
                Action::Peek(_) | Action::Error => return Read::Refused,
            }
        }
    }

    /// Says whether the parse can go on.
    fn reduce(&mut self, rule: RuleId, at: usize) -> bool {
        let view = self.semantics.view;
        let height = self.states.len() - view.rule_len(rule);
        let end = self.spans[self.spans.len() - 1].end;
        let start = self.spans[height..].iter().find(|span| !span.is_empty());
        let span = start.map_or(end, |span| span.start)..end;
        let (slot, objection) = match view.rule_has_work(rule, self.semantics.level) {
            true => self.semantics.reduce(rule, &mut self.slots[height..]),
            false => (Slot::Empty, None),
        };
        match objection {
            // Only what a repair made up is unknown, and that has been reported.
            None | Some(Objection::Undecided) => {}
            Some(Objection::Unsupported(message)) => {
                let cause = Cause::Unsupported(message);
                self.replay.problems.push(Problem {
                    token: at,
                    span,
                    cause,
                    cascade: false,
                });
                return false;
            }
            Some(Objection::Rejected {
                kind,
                message,
                child,
            }) => {
                let cascade = self.replay.problems.iter().any(|earlier| {
                    let related = match earlier.cause {
                        Cause::Guard { rule: other, .. } => other == rule,
                        _ => true,
                    };
                    related && earlier.span.start >= span.start
                });
                // A rule that encloses something may have been given another's closing symbol.
                if kind == FindingKind::Syntax && view.rule_len(rule) >= 3 && !cascade {
                    (self.doubts, self.resumed_at) = (self.doubts + 1, at);
                }
                let span = child.map_or(span.clone(), |child| self.spans[height + child].clone());
                let cause = Cause::Guard {
                    kind,
                    message,
                    rule,
                };
                self.replay.problems.push(Problem {
                    token: at,
                    span,
                    cause,
                    cascade,
                });
            }
        }
        self.truncate(height);
        let state = view.goto(self.top(), view.rule_lhs(rule));
        state.map(|state| self.push(state, span, slot)).is_some()
    }

    /// Applies `edit` at token `at`, and says whether the parse can go on.
    fn apply(&mut self, edit: Edit, at: usize) -> bool {
        let view = self.semantics.view;
        self.truncate(self.states.len() - edit.pop);
        self.resumed_at = at + edit.skip;
        self.doubts += usize::from(edit.is_doubtful);
        self.orphans.extend(edit.orphan);
        match edit.insert {
            None => true,
            Some(Insertion::Token(terminal)) => {
                matches!(self.read(self.resumed_at, Some(terminal)), Read::Shifted)
            }
            Some(Insertion::Phrase(first, nonterminal)) => {
                while let Action::Reduce(rule) = view.action(self.top(), first) {
                    if !self.reduce(rule, at) {
                        return false;
                    }
                }
                let offset = self.replay.tokens[at].start;
                let state = view.goto(self.top(), nonterminal);
                state
                    .map(|state| self.push(state, offset..offset, Slot::Unknown))
                    .is_some()
            }
        }
    }

    /// Whether a syntax error at token `at` may follow from how earlier ones were handled.
    fn is_cascade(&mut self, at: usize) -> bool {
        if self.doubts == 0 {
            return false;
        }
        let substrings = self
            .substrings
            .get_or_insert_with(|| Substrings::new(self.semantics.view));
        let excused = substrings
            .first_error(&self.terminals[self.resumed_at..=at])
            .is_none();
        self.doubts -= usize::from(excused);
        excused
    }

    /// Whether a quote seems to be missing or surplus at token `at`. From there on, text inside
    /// and outside quotes have changed places, and any further error would be noise.
    fn quotes_are_off(&self, at: usize) -> bool {
        let text = |token: &Lexeme| &self.input[token.start..token.end];
        let is_broken =
            |token: &Lexeme| token.terminal.is_none() && text(token).starts_with(is_quote);
        let tokens = &self.replay.tokens;
        let touches_quote = at > 0
            && tokens[at - 1].end == tokens[at].start
            && text(&tokens[at - 1]).ends_with(is_quote);
        is_broken(&tokens[at]) || (touches_quote && tokens[at..].iter().any(is_broken))
    }
}
