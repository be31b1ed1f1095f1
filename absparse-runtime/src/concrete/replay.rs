//! The careful parser: it lists every problem of one string, and how it went on after each.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::Brackets;
use super::lexer::{Lexeme, Lexer, is_quote};
use super::probe::{self, Offer, Probe, decide};
use super::refuter::{Opening, Refuter};
use super::repair::{self, Edit, Insertion, Repair};
use crate::FindingKind;
use crate::attributes::Slot;
use crate::semantics::{Objection, Semantics};
use crate::tables::{Action, RuleId, StateId, Symbol, TerminalId, View};

/// The most problems that are listed for one string.
const PROBLEM_LIMIT: usize = 100;

/// How many tokens from an error on must be equal for a repair to be used again, and how many are
/// read past the place where a replay is to stop.
const HORIZON: usize = 32;

/// The steps spent on showing that an error is no cascade.
const CASCADE_STEPS: u64 = 2_000_000;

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
        /// The stack before the token was looked at, and the text of each of its symbols.
        states: Vec<StateId>,
        spans: Vec<Range<usize>>,
        /// How many tokens before this one were waiting for it.
        waiting: usize,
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

/// What replays of similar strings have in common: the strings of one hot spot repeat its errors.
#[derive(Default)]
pub(crate) struct Recovery<'t> {
    edits: FxHashMap<Situation, Option<Edit>>,
    refuter: Option<Refuter<'t>>,
    /// How many edits have had to be chosen.
    pub choices: usize,
}

/// A stack, the next tokens, and the length of the excursions that they start.
type Situation = (Vec<StateId>, Vec<Option<TerminalId>>, Option<usize>);

impl<'t> Recovery<'t> {
    pub fn refuter(&mut self, semantics: &Semantics<'t>) -> &mut Refuter<'t> {
        self.refuter.get_or_insert_with(|| Refuter::new(semantics))
    }
}

impl Replay {
    /// Lists every problem, up to a syntax error that starts at `offset` or later.
    pub fn of<'t>(
        semantics: &Semantics<'t>,
        input: &str,
        offset: usize,
        recovery: &mut Recovery<'t>,
    ) -> Self {
        let tokens = Lexer::new(semantics.view, input).tokens();
        let mut parser = Parser::new(semantics, input, tokens, recovery);
        parser.finds_cascades = true;
        parser.run(offset)
    }

    /// Stops at the first syntax error that starts at `offset` or later, or some way past there.
    /// Cascades are not told from other problems.
    pub fn up_to<'t>(
        semantics: &Semantics<'t>,
        input: &str,
        offset: usize,
        recovery: &mut Recovery<'t>,
    ) -> Self {
        let (mut lexer, mut tokens) = (Lexer::new(semantics.view, input), Vec::new());
        let mut beyond = 0;
        while beyond < 2 * HORIZON {
            let token = lexer.next_token();
            tokens.push(token);
            beyond += usize::from(token.start >= offset);
            if token.terminal == Some(TerminalId::END) {
                return Parser::new(semantics, input, tokens, recovery).run(offset);
            }
        }
        let last = tokens.len() - 1;
        tokens[last].terminal = Some(TerminalId::END);
        let mut parser = Parser::new(semantics, input, tokens, recovery);
        parser.end = last - HORIZON;
        parser.run(offset)
    }

    /// The terminals that could have stood in place of the token of a syntax error.
    pub fn expected(&self, view: &View<'_>, problem: &Problem) -> Vec<TerminalId> {
        let Cause::Syntax {
            states, waiting, ..
        } = &problem.cause
        else {
            return Vec::new();
        };
        let pending = &self.tokens[problem.token - waiting..problem.token];
        probe::expected(
            view,
            states,
            &Vec::from_iter(pending.iter().map(|t| t.terminal)),
        )
    }

    /// The parser's stack after `count` tokens, if there is no error among them.
    pub fn stack_after(&self, semantics: &Semantics<'_>, count: usize) -> Option<Vec<StateId>> {
        let start = [semantics.start];
        let mut probe = Probe::new(&start);
        let from = |at: usize| self.tokens[at..].iter().map(|token| token.terminal);
        let is_read = (0..count).all(|at| probe.offer(&semantics.view, from(at)) == Offer::Taken);
        is_read.then(|| probe.states())
    }
}

impl Problem {
    /// The symbols on the stack at a syntax error, each with its text.
    pub fn stack(&self, view: &View<'_>) -> Vec<(Symbol, Range<usize>)> {
        let Cause::Syntax { states, spans, .. } = &self.cause else {
            return Vec::new();
        };
        let entry = |(&state, span): (_, &Range<usize>)| {
            Some((view.accessing_symbol(state)?, span.clone()))
        };
        states.iter().zip(spans).filter_map(entry).collect()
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
    /// The heights on the stack of the opening phrases that repairs have made up. What goes wrong
    /// inside one is the repair's doing, and a message would name what is not there.
    inventions: Vec<usize>,
    /// The first token after the last repair.
    resumed_at: usize,
    /// The index of a token that is not to be read.
    end: usize,
    finds_cascades: bool,
    recovery: &'s mut Recovery<'t>,
}

/// How reading one token ended.
enum Read {
    Shifted,
    Refused,
    Finished,
}

impl<'s, 't, 'i> Parser<'s, 't, 'i> {
    fn new(
        semantics: &'s Semantics<'t>,
        input: &'i str,
        tokens: Vec<Lexeme>,
        recovery: &'s mut Recovery<'t>,
    ) -> Self {
        Self {
            semantics,
            input,
            terminals: tokens.iter().map(|token| token.terminal).collect(),
            end: tokens.len(),
            finds_cascades: false,
            replay: Replay {
                tokens,
                problems: Vec::new(),
            },
            states: vec![semantics.start],
            spans: vec![Range::default()],
            slots: vec![Slot::Empty],
            doubts: 0,
            orphans: Vec::new(),
            inventions: Vec::new(),
            resumed_at: 0,
            recovery,
        }
    }

    fn run(mut self, stop_from: usize) -> Replay {
        let view = &self.semantics.view;
        let mut at = 0;
        while self.replay.problems.len() < PROBLEM_LIMIT && at < self.end {
            let tokens = self.terminals[at..].iter().copied();
            // Reductions on a wrong token lose what was expected, so look before making them.
            let offer = match decide(view, self.top(), tokens.clone()).0 {
                Action::Shift(_) => Offer::Taken,
                _ => Probe::new(&self.states).offer(view, tokens),
            };
            let read = match offer {
                Offer::Refused(ahead) => self.recover(at, ahead, stop_from),
                _ => matches!(self.read(at, None), Read::Shifted).then_some(1),
            };
            let Some(read) = read else { break };
            at += read;
        }
        self.replay
    }

    /// Notes that the token `ahead` places after `at` is refused. If the parse can go on, says how
    /// many tokens to pass over.
    fn recover(&mut self, at: usize, ahead: usize, stop_from: usize) -> Option<usize> {
        let view = &self.semantics.view;
        let (states, spans, slots) = (self.states.clone(), self.spans.clone(), self.slots.clone());
        let inventions = self.inventions.clone();
        let known = self.replay.problems.len();
        if let Read::Finished = self.read(at, None) {
            return None;
        }
        // What was reduced on a wrong token need not be the construct that a restriction refuses.
        let is_ban = |problem: &mut Problem| matches!(problem.cause, Cause::Guard { rule, .. } if view.rule_ban(rule).is_some());
        self.replay.problems.extract_if(known.., is_ban).count();
        let token = self.replay.tokens[at + ahead];
        let is_last = token.start >= stop_from;
        let mut orphans = self.orphans.iter();
        let orphan = orphans.rposition(|&closer| Some(closer) == self.terminals[at]);
        let edit = match orphan.map(|index| self.orphans.remove(index)) {
            _ if ahead > 0 || is_last || self.quotes_are_off(at) => None,
            Some(_) => Some(Edit::DELETION),
            None => self.choose(&states, at),
        };
        let closes_made_up = |edit| {
            let brackets = self.semantics.derived.get(|| Brackets::new(view));
            let made_up = states
                .iter()
                .zip(&spans)
                .filter(|(_, span)| span.is_empty());
            let mut openers = made_up.filter_map(|(&state, _)| view.accessing_symbol(state));
            openers.any(|opener| brackets.is_closed_by(opener, edit))
        };
        // An empty phrase looks made up too, but nothing is before the first problem.
        let cascade = self.finds_cascades
            && !self.replay.problems.is_empty()
            && (orphan.is_some()
                || !inventions.is_empty()
                || edit.is_some_and(closes_made_up)
                || self.is_cascade(at + ahead));
        let (index, state) = (self.replay.problems.len(), self.top());
        let reduced = std::mem::replace(&mut self.states, states.clone());
        (self.spans, self.slots, self.inventions) = (spans.clone(), slots, inventions);
        self.replay.problems.push(Problem {
            token: at + ahead,
            span: token.start..token.end,
            cause: Cause::Syntax {
                state,
                states,
                spans,
                waiting: ahead,
                repair: None,
            },
            cascade,
        });
        let edit = edit?;
        let goes_on = self.apply(edit, at);
        if let Cause::Syntax { repair, .. } = &mut self.replay.problems[index].cause {
            *repair = Some(Repair::between(view, &reduced, &self.states, edit.skip));
        }
        goes_on.then_some(edit.skip)
    }

    /// The edit for an error at token `at`, as it was chosen for the same situation before.
    fn choose(&mut self, states: &[StateId], at: usize) -> Option<Edit> {
        let (lexemes, terminals) = (&self.replay.tokens[at..], &self.terminals[at..]);
        let next = terminals[..terminals.len().min(HORIZON)].to_vec();
        let situation = (
            states.to_vec(),
            next,
            repair::run(lexemes).or(repair::excursion(lexemes)),
        );
        let Semantics { view, derived, .. } = self.semantics;
        *self.recovery.edits.entry(situation).or_insert_with(|| {
            self.recovery.choices += 1;
            repair::choose(
                view,
                derived.get(|| Brackets::new(view)),
                states,
                lexemes,
                terminals,
            )
        })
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
        self.inventions.retain(|&at| at < height);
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
                let cascade = !self.inventions.is_empty()
                    || self.replay.problems.iter().any(|earlier| {
                        let related = match earlier.cause {
                            Cause::Guard { rule: other, .. } => {
                                view.rule_lhs(other) == view.rule_lhs(rule)
                            }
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
        let brackets = self.semantics.derived.get(|| Brackets::new(&view));
        match edit.insert {
            None => true,
            Some(Insertion::Token(terminal)) => {
                matches!(self.read(self.resumed_at, Some(terminal)), Read::Shifted)
            }
            Some(phrase @ Insertion::Phrase(first, nonterminal)) => {
                while let Action::Reduce(rule) = view.action(self.top(), first) {
                    if !self.reduce(rule, at) {
                        return false;
                    }
                }
                let offset = self.replay.tokens[at].start;
                self.inventions
                    .extend(brackets.is_opening(phrase).then_some(self.states.len()));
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
        let tokens = self.terminals[self.resumed_at..=at].iter();
        let refuter = self.recovery.refuter(self.semantics);
        let error = refuter.first_error(
            tokens.map(|&terminal| (terminal, None)),
            Opening::Any,
            CASCADE_STEPS,
        );
        let excused = error.is_none();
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
