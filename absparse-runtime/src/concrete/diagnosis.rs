//! Puts the problems of a string into words.

use std::ops::Range;

use super::lexer::is_quote;
use super::{Cause, Problem, Recovery, Replay, parse};
use crate::attributes::{Failure, Phrase};
use crate::semantics::Semantics;
use crate::tables::{Symbol, TerminalId, View};
use crate::{Finding, FindingKind, Position, Reason, ReasonKind, Report};

/// The most characters of the user's text that a message shows.
const QUOTE_LIMIT: usize = 40;

/// The source position of a byte offset in the string that was parsed.
pub(crate) type Locate<'a> = &'a dyn Fn(usize) -> Option<Position>;

/// `text` for a one-line message: between backticks, shortened, and with controls escaped.
pub(crate) fn quote(text: &str) -> String {
    let mut quoted = String::from('`');
    for (index, c) in text.chars().enumerate() {
        if index == QUOTE_LIMIT {
            quoted.push('…');
            break;
        }
        match c.is_control() {
            true => quoted.extend(c.escape_default()),
            false => quoted.push(c),
        }
    }
    quoted + "`"
}

impl Replay {
    /// The finding for `problem`, or the reason why there is no verdict.
    pub fn describe(
        &self,
        semantics: &Semantics<'_>,
        input: &str,
        problem: &Problem,
        locate: Locate<'_>,
    ) -> Result<Finding, Reason> {
        let position = locate(problem.span.start);
        let (kind, message, expected) = match &problem.cause {
            Cause::Unsupported(message) => {
                return Err(Reason::new(ReasonKind::Unsupported, message, position));
            }
            Cause::Guard {
                kind,
                message,
                rule,
            } if semantics.view.rule_ban(*rule).is_some() => {
                let text = match &input[problem.span.clone()] {
                    "" => "the text".to_owned(),
                    text => quote(text),
                };
                (*kind, format!("{text} {message}"), Vec::new())
            }
            Cause::Guard { kind, message, .. } => (*kind, message.clone(), Vec::new()),
            Cause::Syntax { .. } => {
                let expected = names(&semantics.view, &self.expected(&semantics.view, problem));
                let message = (self.explain(semantics, input, problem, &expected, locate))
                    .unwrap_or_else(|| self.unexpected(input, problem.token));
                (FindingKind::Syntax, message, expected)
            }
        };
        Ok(Finding {
            position,
            expected,
            ..Finding::new(kind, &message, input, problem.span.clone())
        })
    }

    /// The plain wording of a syntax error at token `at`, after its rule if it has one.
    pub fn unexpected(&self, input: &str, at: usize) -> String {
        let token = self.tokens[at];
        let text = &input[token.start..token.end];
        let before = at.checked_sub(1).map(|before| self.tokens[before]);
        let before = before.map(|before| &input[before.start..before.end]);
        let after = before.map_or(String::new(), |before| format!(" after {}", quote(before)));
        let rule = match (token.terminal, before, text) {
            (Some(TerminalId::END), ..) | (None, _, "") => "[rule: incomplete-text] ",
            (_, Some("("), ")") => "[rule: empty-list] ",
            (_, Some(","), _) | (_, _, ",") => "[rule: stray-comma] ",
            _ => "",
        };
        match token.terminal {
            Some(TerminalId::END) if at == 0 => format!("{rule}the text is empty"),
            Some(TerminalId::END) => format!("{rule}the text ends too early,{after}"),
            Some(_) => format!("{rule}unexpected {}{after}", quote(text)),
            None if text.is_empty() => {
                format!("{rule}the text ends{after}, in a comment or the like that is never closed")
            }
            None if token.end == input.len() && text.starts_with(is_quote) => {
                format!(
                    "[rule: unclosed-quote] the quote in {} is never closed",
                    quote(text)
                )
            }
            None => {
                let stopper = input[token.reach..]
                    .chars()
                    .next()
                    .map_or(0, char::len_utf8);
                let stopper = if text.starts_with(is_quote) {
                    stopper
                } else {
                    0
                };
                let text = &input[token.start..token.end.max(token.reach + stopper)];
                format!("{} is not a valid token", quote(text))
            }
        }
    }

    fn explain(
        &self,
        semantics: &Semantics<'_>,
        input: &str,
        problem: &Problem,
        expected: &[String],
        locate: Locate<'_>,
    ) -> Option<String> {
        let actions = semantics.actions?;
        let phrase = |symbol: Option<Symbol>, span: &Range<usize>| Phrase {
            symbol: symbol.map_or("", |symbol| semantics.view.symbol_name(symbol)),
            is_token: !matches!(symbol, Some(Symbol::Nonterminal(_))),
            text: &input[span.clone()],
            line: locate(span.start).map(|position| position.line),
        };
        let terminal = self.tokens[problem.token].terminal;
        actions.explain(&Failure {
            stack: problem
                .stack(&semantics.view)
                .iter()
                .map(|(symbol, span)| phrase(Some(*symbol), span))
                .collect(),
            found: (terminal != Some(TerminalId::END))
                .then(|| phrase(terminal.map(Symbol::Terminal), &problem.span)),
            rest: &input[problem.span.start..],
            expected,
        })
    }
}

pub(super) fn names(view: &View<'_>, terminals: &[TerminalId]) -> Vec<String> {
    // Several tokens may go by one description, such as "an operator".
    let mut seen = rustc_hash::FxHashSet::default();
    let names = terminals
        .iter()
        .map(|&terminal| view.terminal_name(terminal));
    names
        .filter(|&name| seen.insert(name))
        .map(str::to_owned)
        .collect()
}

/// Checks one document. Positions are its own lines and columns, in source 0.
pub(crate) fn check_text(semantics: &Semantics<'_>, bytes: &[u8]) -> Report {
    let input = match str::from_utf8(bytes) {
        Ok(input) => input,
        Err(error) => return Report::new(vec![not_utf8(bytes, error.valid_up_to())], None),
    };
    if parse(semantics, input).is_some() {
        return Report::new(Vec::new(), None);
    }
    let marks = marks(input);
    let locate = |offset: usize| {
        let (start, position) = marks[marks.partition_point(|&(start, _)| start <= offset) - 1];
        Some(position.after(&input[start..offset]))
    };
    let replay = Replay::of(semantics, input, input.len(), &mut Recovery::default());
    let (mut findings, mut reason) = (Vec::new(), None);
    for problem in replay.problems.iter().filter(|problem| !problem.cascade) {
        match replay.describe(semantics, input, problem, &locate) {
            Ok(finding) => findings.push(finding),
            Err(obstacle) => reason = Some(obstacle),
        }
    }
    if findings.is_empty() && reason.is_none() {
        let message = "the tables refuse this text without a syntax error; generate them again";
        reason = Some(Reason::new(ReasonKind::Unsupported, message, None));
    }
    Report::new(findings, reason)
}

/// Offsets a short way apart with their positions, so that finding any other is quick.
fn marks(input: &str) -> Vec<(usize, Position)> {
    let mut marks = vec![(0, Position::new(0, 1, 1))];
    for (offset, _) in input.char_indices().step_by(128).skip(1) {
        let (start, position) = marks[marks.len() - 1];
        marks.push((offset, position.after(&input[start..offset])));
    }
    marks
}

fn not_utf8(bytes: &[u8], offset: usize) -> Finding {
    let witness = String::from_utf8_lossy(bytes).into_owned();
    let message = format!("byte 0x{:02x} is not UTF-8", bytes[offset]);
    let span = offset..offset + char::REPLACEMENT_CHARACTER.len_utf8();
    Finding {
        position: Some(Position::new(0, 1, 1).after(&witness[..offset])),
        ..Finding::new(FindingKind::Syntax, &message, &witness, span)
    }
}
