//! Rust's token trees, each with its place.
//!
//! Inside a macro, the tokens of an included file have no positions. So the tokens of a file are
//! always found again in its text, in one pass beside them.

use proc_macro2::{Delimiter, Spacing, Span, TokenStream, TokenTree};

use crate::limits::DEPTH;
use crate::problem::{Fallible, Problem};
use crate::source::{FileId, Place};

pub(super) struct Token {
    pub kind: Kind,
    pub tree: TokenTree,
    pub place: Place,
}

pub(super) enum Kind {
    /// An identifier or keyword, with its `r#`.
    Word(String),
    Punct(char, Spacing),
    Literal,
    /// Its tokens, and the place of its closing bracket.
    Group(Delimiter, Vec<Token>, Place),
}

/// The tokens of a macro's input.
pub(super) fn of_stream(stream: TokenStream) -> Fallible<Vec<Token>> {
    let mut locator = Locator {
        file: None,
        text: "",
        offset: 0,
        span: None,
    };
    locator.tokens(stream, 0)
}

/// The tokens of a file. Inside a macro, `span` is that of the `include`.
pub(super) fn of_file(file: FileId, text: &str, span: Option<Span>) -> Fallible<Vec<Token>> {
    let stream = text.parse().map_err(|error: proc_macro2::LexError| {
        let mut place = Place::in_file(file, 0..0);
        if let Some(span) = span {
            // rustc does not tell a macro where the text went wrong.
            let message =
                "this file has an unclosed bracket or quote, or an escape that Rust does not know";
            (place.span, place.file) = (span, None);
            return Problem::error(place, message).help("`absparse tables FILE` shows the place");
        }
        place.start = error.span().byte_range().start.min(text.len());
        place.end = place.start + 1;
        lexical_error(place, text.get(place.start..).unwrap_or_default())
    })?;
    let mut locator = Locator {
        file: Some(file),
        text,
        offset: 0,
        span,
    };
    locator.tokens(stream, 0)
}

fn lexical_error(place: Place, rest: &str) -> Box<Problem> {
    let error = |message: &str| Problem::error(place, message);
    match rest.chars().next().unwrap_or(' ') {
        c @ ('(' | '[' | '{') => error(&format!("this `{c}` is never closed")),
        c @ (')' | ']' | '}') => error(&format!("this `{c}` closes nothing")),
        '"' => error("this string is never closed, or has an escape that Rust does not know")
            .help("a regular expression is a raw string, such as r\"\\d+\""),
        '\'' => error("single quotes hold one character").help("write longer text as \"text\""),
        'r' => error("this raw string is never closed")
            .help("one that holds a quote is written r#\"…\"#"),
        '/' => error("this comment is never closed"),
        c => error(&format!("`{}` cannot start a token", c.escape_debug())),
    }
}

struct Locator<'t> {
    file: Option<FileId>,
    text: &'t str,
    offset: usize,
    span: Option<Span>,
}

impl Locator<'_> {
    fn tokens(&mut self, stream: TokenStream, depth: usize) -> Fallible<Vec<Token>> {
        let mut tokens = Vec::new();
        for mut tree in stream {
            let (kind, place) = match &mut tree {
                TokenTree::Ident(word) => {
                    let text = word.to_string();
                    let place = self.place(&text, word.span());
                    (Kind::Word(text), place)
                }
                TokenTree::Punct(punct) => {
                    let c = punct.as_char();
                    let place = self.place(c.encode_utf8(&mut [0; 4]), punct.span());
                    (Kind::Punct(c, punct.spacing()), place)
                }
                TokenTree::Literal(literal) => (
                    Kind::Literal,
                    self.place(&literal.to_string(), literal.span()),
                ),
                TokenTree::Group(group) => {
                    let delimiter = group.delimiter();
                    let (open, close) = brackets(delimiter);
                    let first = self.place(open, group.span());
                    if depth == DEPTH {
                        return Err(Problem::limit(first, "nesting", DEPTH, "levels"));
                    }
                    let inner = self.tokens(group.stream(), depth + 1)?;
                    // `macro_rules!` wraps what it passes on in invisible brackets, which rustc
                    // ignores in our output: `$e * 2` would bind more tightly than `$e`.
                    let mut delimiter = delimiter;
                    if delimiter == Delimiter::None {
                        if !super::code::is_operation(&inner) {
                            tokens.extend(inner);
                            continue;
                        }
                        delimiter = Delimiter::Parenthesis;
                    }
                    if self.span.is_some() || delimiter != group.delimiter() {
                        let trees = inner.iter().map(|token| token.tree.clone());
                        let span = group.span();
                        *group = proc_macro2::Group::new(delimiter, trees.collect());
                        group.set_span(span);
                    }
                    let last = self.place(close, group.span_close());
                    (Kind::Group(delimiter, inner, last), first.to(last))
                }
            };
            if let Some(span) = self.span {
                tree.set_span(span);
            }
            tokens.push(Token { kind, tree, place });
        }
        Ok(tokens)
    }

    /// The place of the next token, which is spelled `spelling`.
    fn place(&mut self, spelling: &str, span: Span) -> Place {
        let mut length = 1;
        if self.file.is_some() {
            self.skip_blanks();
            let found = self.text[self.offset..].starts_with(spelling);
            length = if found { spelling.len() } else { 0 };
        }
        let start = self.offset;
        self.offset += length;
        if length == 0 && spelling == "]" {
            // The tokens `#[doc = "…"]` all stand at their comment, which the last one passes.
            self.offset += comment_length(&self.text[start..]);
        }
        Place {
            span: self.span.unwrap_or(span),
            file: self.file,
            start,
            end: self.offset,
        }
    }

    /// Skips white space and comments, other than a doc comment.
    fn skip_blanks(&mut self) {
        loop {
            let is_blank = |c: char| c.is_whitespace() || matches!(c, '\u{200e}' | '\u{200f}');
            let rest = self.text[self.offset..].trim_start_matches(is_blank);
            self.offset = self.text.len() - rest.len();
            let length = comment_length(rest);
            if length == 0 || is_doc(rest) {
                return;
            }
            self.offset += length;
        }
    }
}

pub(super) fn brackets(delimiter: Delimiter) -> (&'static str, &'static str) {
    match delimiter {
        Delimiter::Parenthesis => ("(", ")"),
        Delimiter::Brace => ("{", "}"),
        Delimiter::Bracket => ("[", "]"),
        Delimiter::None => ("", ""),
    }
}

fn is_doc(comment: &str) -> bool {
    match comment.as_bytes() {
        [b'/', b'/', b'/', b'/', ..] | [b'/', b'*', b'*', b'*' | b'/', ..] => false,
        [b'/', b'/', b'/' | b'!', ..] | [b'/', b'*', b'*' | b'!', ..] => true,
        _ => false,
    }
}

/// The length of the comment that `text` starts with, if any.
fn comment_length(text: &str) -> usize {
    if text.starts_with("//") {
        return text.find('\n').unwrap_or(text.len());
    }
    let (mut depth, mut at) = (0, 0);
    loop {
        match text.as_bytes()[at..] {
            [b'/', b'*', ..] => (depth, at) = (depth + 1, at + 2),
            _ if depth == 0 => return at,
            [b'*', b'/', ..] if depth == 1 => return at + 2,
            [b'*', b'/', ..] => (depth, at) = (depth - 1, at + 2),
            [_, ..] => at += 1,
            [] => return at,
        }
    }
}
