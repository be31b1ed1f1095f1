//! Reading `absparse:` comments.

use crate::Span;

/// One comment, and the line of the code that it is about.
pub struct Annotation<'a> {
    pub span: Span,
    pub verb: &'a str,
    pub rest: &'a str,
    pub line: u32,
    /// Where that code starts, if the comment stands in the middle of a line.
    pub inline: Option<u32>,
}

impl<'a> Annotation<'a> {
    /// The annotation in a comment of `text`, if it is one.
    pub fn read(span: Span, comment: &'a str, text: &str) -> Option<Self> {
        let (before, after) = comment.split_once("absparse:")?;
        let start_of_line = before.rsplit('\n').next().unwrap_or(before);
        if start_of_line.contains(|c: char| !c.is_whitespace() && !"/*#!".contains(c)) {
            return None;
        }
        let words = after
            .lines()
            .next()
            .unwrap_or_default()
            .trim_end()
            .trim_end_matches("*/");
        let words = words.split(" -- ").next().unwrap_or(words).trim();
        let (verb, rest) = words.split_once(char::is_whitespace).unwrap_or((words, ""));
        let (before, after) = (
            text.get(..span.start as usize)?,
            text.get(span.end as usize..)?,
        );
        let code = before.rsplit('\n').next().unwrap_or(before).trim();
        let is_trailing = !matches!(code, "" | "<?php" | "<?") && !code.ends_with('{');
        let passed = text[span.start as usize..text.len() - skip_trivia(after).len()]
            .matches('\n')
            .count() as u32;
        let next = (text.len() - skip_trivia(after).len()) as u32;
        let is_operand = passed == 0 && code.ends_with(['(', ',', '=', '+', '.', '[', '?', ':']);
        Some(Self {
            inline: is_operand.then_some(next),
            span,
            verb,
            rest: rest.trim(),
            line: if is_trailing {
                span.line
            } else {
                span.line + passed
            },
        })
    }
}

/// The text from the next code on.
fn skip_trivia(mut text: &str) -> &str {
    loop {
        text = text.trim_start();
        let end = match text.get(..2) {
            Some("/*") => "*/",
            Some("//") => "\n",
            _ if text.starts_with(['#', '@'])
                && !text.starts_with("@$")
                && !text.lines().next().is_some_and(|line| line.ends_with(';')) =>
            {
                "\n"
            }
            Some("?>") => "?>",
            _ => return text,
        };
        text = text.split_once(end).map_or("", |(_, rest)| rest);
    }
}

/// The lines of the statements that `check` comments are about.
pub fn checked_lines(comments: &[(Span, String)], text: &str) -> Vec<u32> {
    let annotations = comments
        .iter()
        .filter_map(|(span, comment)| Annotation::read(*span, comment, text));
    annotations
        .filter(|it| it.verb == "check" && it.inline.is_none())
        .map(|it| it.line)
        .collect()
}
