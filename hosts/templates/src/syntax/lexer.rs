//! Cutting a Twig, Jinja or Django file into pieces, with its white-space control applied.

use std::ops::Range;

use crate::{Engine, Settings};

#[derive(Clone, Debug)]
pub(super) struct Piece<'s> {
    pub kind: Kind<'s>,
    /// The text, the expression or the tag's arguments.
    pub inside: Range<usize>,
    pub whole: Range<usize>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind<'s> {
    Text,
    Comment,
    Print,
    Raw,
    Tag(&'s str),
    /// The start of something that does not end.
    Unclosed,
}

impl Piece<'_> {
    pub(super) fn text(range: Range<usize>) -> Self {
        Self {
            kind: Kind::Text,
            inside: range.clone(),
            whole: range,
        }
    }
}

pub(super) fn is_word(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}

/// The word that the text starts with.
pub(super) fn word(text: &str) -> &str {
    &text[..text.find(|c| !is_word(c)).unwrap_or(text.len())]
}

/// The offset of the first place outside strings and brackets at which `is_end` holds of the rest.
pub(super) fn find_outside(code: &str, is_end: impl Fn(&str) -> bool) -> Option<usize> {
    let (mut depth, mut quote, mut chars) = (0_u32, None, code.char_indices());
    while let Some((at, c)) = chars.next() {
        match (quote, c) {
            (Some(_), '\\') => _ = chars.next(),
            (Some(open), _) => quote = (c != open).then_some(open),
            _ if depth == 0 && is_end(&code[at..]) => return Some(at),
            (_, '"' | '\'') => quote = Some(c),
            (_, '(' | '[' | '{') => depth += 1,
            (_, ')' | ']' | '}') => depth = depth.saturating_sub(1),
            _ => {}
        }
    }
    None
}

/// A pair of delimiters and what is between them, with the signs of white-space control.
struct Delimited<'s> {
    piece: Piece<'s>,
    before: Option<char>,
    after: Option<char>,
}

struct Lexer<'s, 'c> {
    text: &'s str,
    settings: &'c Settings,
}

impl<'s> Lexer<'s, '_> {
    /// What starts at `start`, if anything does. Within verbatim text, quotes mean nothing.
    fn delimited(&self, start: usize, is_verbatim: bool) -> Option<Delimited<'s>> {
        let (text, engine) = (self.text, self.settings.engine);
        let mut pairs =
            (self.settings.delimiters.iter()).zip([Kind::Tag(""), Kind::Print, Kind::Comment]);
        let ([open, close], mut kind) = pairs.find(|it| text[start..].starts_with(&it.0[0]))?;
        let (from, close) = (start + open.len(), close.as_str());
        let rest = &text[from..];
        let length = match (engine, kind) {
            (Engine::Django, _) => {
                let end = rest.match_indices(['\n', '%', '}', '#']);
                let mut end = end.take_while(|it| it.1 != "\n");
                Some(end.find(|it| rest[it.0..].starts_with(close))?.0)
            }
            _ if is_verbatim => Some(rest[..rest.floor_char_boundary(64)].find(close)?),
            (_, Kind::Comment) => rest.find(close),
            _ => find_outside(rest, |it| it.starts_with(close)).or_else(|| rest.find(close)),
        };
        let (mut inside, end) = match length {
            Some(length) => (from..from + length, from + length + close.len()),
            None => {
                kind = Kind::Unclosed;
                (from..from, text.len())
            }
        };
        let signs = match engine {
            Engine::Jinja => "-+",
            Engine::Twig => "-~",
            _ => "",
        };
        let is_sign = |c: &char| signs.contains(*c);
        let before = text[inside.clone()].chars().next().filter(is_sign);
        inside.start += usize::from(before.is_some());
        let after = text[inside.clone()].chars().next_back().filter(is_sign);
        inside.end -= usize::from(after.is_some());
        if kind == Kind::Tag("") {
            let code = text[inside.clone()].trim_start();
            kind = Kind::Tag(word(code));
            inside.start = inside.end - code.len() + word(code).len();
        }
        let whole = start..end;
        Some(Delimited {
            piece: Piece {
                kind,
                inside,
                whole,
            },
            before,
            after,
        })
    }

    /// A tag of Symfony's components or of django-cotton's, as a custom tag.
    fn component(&self, start: usize) -> Option<Delimited<'s>> {
        let prefix = match self.settings.engine {
            Engine::Twig => "twig:",
            Engine::Django => "c-",
            _ => return None,
        };
        let rest = self.text[start..].strip_prefix('<')?;
        rest.trim_start_matches('/').strip_prefix(prefix)?;
        let length = find_outside(rest, |it| it.starts_with('>'))?;
        let name = match (rest.starts_with('/'), rest[..length].ends_with('/')) {
            (true, _) => "end<>",
            (_, true) => "</>",
            _ => "<>",
        };
        let piece = Piece {
            kind: Kind::Tag(name),
            inside: start..start,
            whole: start..start + length + 2,
        };
        Some(Delimited {
            piece,
            before: None,
            after: None,
        })
    }

    /// The next thing that is no text, or with `until` the next tag of that name.
    fn next(&self, from: usize, until: Option<&str>) -> Option<Delimited<'s>> {
        let [a, b, c] =
            (self.settings.delimiters.each_ref()).map(|it| it[0].chars().next().unwrap_or('{'));
        self.text[from..]
            .match_indices([a, b, c, '<'])
            .find_map(|(at, _)| {
                let found = self
                    .delimited(from + at, until.is_some())
                    .or_else(|| self.component(from + at))?;
                (until.is_none_or(|name| found.piece.kind == Kind::Tag(name))).then_some(found)
            })
    }

    /// The text between two things, less the white space that they take.
    fn between(&self, left: Option<&Delimited>, right: Option<&Delimited>) -> Range<usize> {
        let Settings {
            engine,
            trim_blocks,
            lstrip_blocks,
            ..
        } = *self.settings;
        let start = left.map_or(0, |it| it.piece.whole.end);
        let mut end = right.map_or(self.text.len(), |it| it.piece.whole.start);
        let is_block = |it: &Delimited| it.piece.kind != Kind::Print;
        let whole = &self.text[start..end];
        let indent = whole.trim_end_matches([' ', '\t']);
        let kept = match right.map(|it| (it.before, is_block(it))) {
            Some((Some('-'), _)) => whole.trim_end(),
            Some((Some('~'), _)) => indent,
            Some((None, true))
                if lstrip_blocks && (indent.ends_with('\n') || start == 0 && indent.is_empty()) =>
            {
                indent
            }
            None if engine == Engine::Jinja && !self.settings.keep_trailing_newline => {
                whole.strip_suffix('\n').unwrap_or(whole)
            }
            _ => whole,
        };
        end = start + kept.len();
        let is_verbatim =
            |it: &Delimited| matches!(it.piece.kind, Kind::Tag("raw" | "verbatim" | "endverbatim"));
        let kept = match left.map(|it| (it.after, is_block(it) && !is_verbatim(it))) {
            Some((Some('-'), _)) => kept.trim_start(),
            Some((Some('~'), _)) => kept.trim_start_matches([' ', '\t']),
            Some((None, true)) if trim_blocks => kept.strip_prefix('\n').unwrap_or(kept),
            _ => kept,
        };
        end - kept.len()..end
    }
}

pub(super) fn pieces<'s>(text: &'s str, settings: &Settings) -> Vec<Piece<'s>> {
    let lexer = Lexer { text, settings };
    let (mut pieces, mut last) = (Vec::new(), None::<Delimited>);
    loop {
        let until = match last.as_ref().map(|it| it.piece.kind) {
            Some(Kind::Tag("raw")) => Some("endraw"),
            Some(Kind::Tag("verbatim")) => Some("endverbatim"),
            Some(Kind::Tag("comment")) => Some("endcomment"),
            _ => None,
        };
        let next = lexer.next(last.as_ref().map_or(0, |it| it.piece.whole.end), until);
        let between = lexer.between(last.as_ref(), next.as_ref());
        if !between.is_empty() && until != Some("endcomment") {
            pieces.push(Piece::text(between));
        }
        let Some(next) = next else {
            return pieces;
        };
        pieces.push(next.piece.clone());
        last = Some(next);
    }
}
