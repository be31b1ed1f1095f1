//! Positions in source text, and literals that remember where each character was written.

use std::ops::Range;

use crate::{Expr, Op, Span};

/// Turns byte offsets in one file into spans.
pub struct Lines {
    source: u32,
    starts: Vec<usize>,
    /// The offsets of the bytes that do not start a character.
    continuations: Vec<usize>,
}

impl Lines {
    pub fn new(source: u32, text: &str) -> Self {
        let (mut starts, mut continuations) = (vec![0], Vec::new());
        for (at, byte) in text.bytes().enumerate() {
            match byte {
                b'\n' => starts.push(at + 1),
                0x80..0xC0 => continuations.push(at),
                _ => {}
            }
        }
        Self {
            source,
            starts,
            continuations,
        }
    }

    pub fn span(&self, bytes: Range<usize>) -> Span {
        let line = self.starts.partition_point(|&start| start <= bytes.start);
        let characters = |at: usize| at - self.continuations.partition_point(|&byte| byte < at);
        let column = characters(bytes.start) - characters(self.starts[line - 1]) + 1;
        let [line, column, start, end] =
            [line, column, bytes.start, bytes.end].map(|n| u32::try_from(n).unwrap_or(u32::MAX));
        Span {
            source: self.source,
            line,
            column,
            start,
            end,
        }
    }
}

/// A character of a literal, with the text that stands for it.
#[derive(Clone, Copy)]
pub struct Letter {
    pub value: char,
    pub span: Span,
}

impl Letter {
    /// The letters of a text that the source spells from `start` on, or that is nowhere.
    pub fn placed(text: &str, start: Span) -> Vec<Self> {
        let mut next = start;
        let place = |value: char| {
            let mut span = next;
            if start.is_somewhere() {
                span.end = span.start + value.len_utf8() as u32;
                next.start = span.end;
                (next.line, next.column) = if value == '\n' {
                    (span.line + 1, 1)
                } else {
                    (span.line, span.column + 1)
                };
            }
            Self { value, span }
        };
        text.chars().map(place).collect()
    }

    /// The letters of a [native](crate::Frontend::native)'s first argument.
    pub fn of_argument(text: &str) -> Vec<Self> {
        let place = |(at, value): (usize, char)| {
            let (start, end) = (at as u32, (at + value.len_utf8()) as u32);
            Self {
                value,
                span: Span {
                    start,
                    end,
                    ..Span::default()
                },
            }
        };
        text.char_indices().map(place).collect()
    }

    /// Whether `next` is where a reader of the value would expect it in the source.
    fn runs_into(self, next: Self) -> bool {
        let (here, there) = (self.span, next.span);
        let is_verbatim = (here.end - here.start) as usize == self.value.len_utf8();
        here == there && !here.is_somewhere()
            || is_verbatim && here.source == there.source && here.end == there.start
    }
}

/// The text of `letters`, cut wherever the source does not spell it character for character.
pub fn spell(letters: &[Letter], whole: Span) -> Expr {
    let mut pieces: Vec<Expr> = letters
        .chunk_by(|a, b| a.runs_into(*b))
        .map(|run| {
            let span = Span {
                end: run[run.len() - 1].span.end,
                ..run[0].span
            };
            Expr::text(
                &run.iter().map(|letter| letter.value).collect::<String>(),
                span,
            )
        })
        .collect();
    match pieces.len() {
        0 => Expr::text("", whole),
        1 => pieces.remove(0),
        _ => Expr::op(Op::Concat, pieces, whole),
    }
}
