//! The tokens of a flow file.

use std::fmt;

use super::{FlowFileError, Result};
use crate::Position;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Kind<'s> {
    Name(&'s str),
    Number(&'s str),
    /// What stands between the quotes, with its escapes as written.
    Text(&'s str),
    /// What stands between the slashes.
    Regex(&'s str),
    /// What stands between the angle brackets.
    Phrase(&'s str),
    Mark(u8),
    End,
}

impl<'s> Kind<'s> {
    /// The text of a name or a pattern.
    pub fn text(self) -> &'s str {
        match self {
            Kind::Name(text) | Kind::Regex(text) => text,
            _ => "",
        }
    }
}

impl fmt::Display for Kind<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Kind::Name(text) | Kind::Number(text) => write!(f, "`{text}`"),
            Kind::Text(_) => f.write_str("a string"),
            Kind::Regex(_) => f.write_str("a regular expression"),
            Kind::Phrase(name) => write!(f, "`<{name}>`"),
            Kind::Mark(mark) => write!(f, "`{}`", char::from(*mark)),
            Kind::End => f.write_str("the end of the file"),
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Token<'s> {
    pub kind: Kind<'s>,
    pub position: Position,
    /// Whether white space or a comment comes before it.
    pub spaced: bool,
}

impl Token<'_> {
    pub fn error(&self, message: impl Into<String>) -> FlowFileError {
        FlowFileError::new(self.position, message)
    }

    pub fn unexpected(&self, expected: &str) -> FlowFileError {
        self.error(format!("expected {expected}, found {}", self.kind))
    }

    /// The position of what follows `prefix` inside this token's delimiters.
    pub fn inside(&self, prefix: &str) -> Position {
        advance(self.position, 1 + prefix.chars().count())
    }
}

/// `position` moved along its line.
pub(super) fn advance(mut position: Position, columns: usize) -> Position {
    let columns = u32::try_from(columns).unwrap_or(u32::MAX);
    position.column = position.column.saturating_add(columns);
    position
}

pub(super) fn is_name_char(c: char) -> bool {
    c == '_' || c.is_alphanumeric()
}

/// A cursor with one token of lookahead.
#[derive(Clone)]
pub(super) struct Scanner<'s> {
    rest: &'s str,
    /// Where `rest` starts.
    position: Position,
    /// The next token.
    pub peek: Token<'s>,
    /// Where the token before `peek` ends.
    pub previous_end: Position,
}

impl<'s> Scanner<'s> {
    pub fn new(text: &'s str, source: u32) -> Result<Self> {
        let position = Position::new(source, 1, 1);
        let mut scanner = Scanner {
            rest: text.strip_prefix('\u{feff}').unwrap_or(text),
            position,
            peek: Token {
                kind: Kind::End,
                position,
                spaced: false,
            },
            previous_end: position,
        };
        scanner.next()?;
        Ok(scanner)
    }

    pub fn next(&mut self) -> Result<Token<'s>> {
        self.previous_end = self.position;
        let spaced = self.skip_blanks();
        let position = self.position;
        let kind = self.scan()?;
        Ok(std::mem::replace(
            &mut self.peek,
            Token {
                kind,
                position,
                spaced,
            },
        ))
    }

    /// Takes the next token if it is `kind`.
    pub fn eat(&mut self, kind: Kind<'_>) -> Result<bool> {
        let found = self.peek.kind == kind;
        if found {
            self.next()?;
        }
        Ok(found)
    }

    pub fn expect(&mut self, mark: u8) -> Result<()> {
        if self.eat(Kind::Mark(mark))? {
            return Ok(());
        }
        Err(self.peek.unexpected(&Kind::Mark(mark).to_string()))
    }

    /// Takes a string literal and gives its value.
    pub fn string(&mut self) -> Result<String> {
        let Kind::Text(written) = self.peek.kind else {
            return Err(self.peek.unexpected("a string"));
        };
        let mut value = String::new();
        unescape(written, self.peek.inside(""), |piece, _| {
            value.push_str(piece)
        })?;
        self.next()?;
        Ok(value)
    }

    pub fn number<N: std::str::FromStr>(&mut self) -> Result<N> {
        let Kind::Number(digits) = self.peek.kind else {
            return Err(self.peek.unexpected("a number"));
        };
        let token = self.next()?;
        digits
            .parse()
            .map_err(|_| token.error("this number is too large"))
    }

    fn take(&mut self, length: usize) -> &'s str {
        let (taken, rest) = self.rest.split_at(length);
        self.rest = rest;
        let columns = if taken.is_ascii() {
            length
        } else {
            taken.chars().count()
        };
        self.position = advance(self.position, columns);
        taken
    }

    fn take_while(&mut self, wanted: impl Fn(char) -> bool) -> &'s str {
        self.take(self.rest.find(|c| !wanted(c)).unwrap_or(self.rest.len()))
    }

    fn skip_blanks(&mut self) -> bool {
        let before = self.rest.len();
        loop {
            match self.rest.as_bytes() {
                [b'\r', b'\n', ..] | [b' ' | b'\t' | 0x0c, ..] => {
                    self.rest = &self.rest[1..];
                    self.position = advance(self.position, 1);
                }
                [b'\n' | b'\r', ..] => {
                    self.rest = &self.rest[1..];
                    self.position = self.position.after("\n");
                }
                [b'#', ..] => _ = self.take_while(|c| c != '\n' && c != '\r'),
                [0x80..=0xff, ..] if self.rest.starts_with(char::is_whitespace) => {
                    self.take_while(|c| !c.is_ascii() && c.is_whitespace());
                }
                _ => return self.rest.len() != before,
            }
        }
    }

    fn scan(&mut self) -> Result<Kind<'s>> {
        let Some(first) = self.rest.chars().next() else {
            return Ok(Kind::End);
        };
        Ok(match first {
            '"' => Kind::Text(self.delimited(b'"', "string")?),
            '/' => Kind::Regex(self.delimited(b'/', "regular expression")?),
            '<' => Kind::Phrase(self.phrase()?),
            '=' | ';' | '|' | '*' | '+' | '?' | '(' | ')' | '[' | ']' | ',' => {
                Kind::Mark(self.take(1).as_bytes()[0])
            }
            '0'..='9' => Kind::Number(self.take_while(|c| c.is_ascii_digit())),
            c if is_name_char(c) => Kind::Name(self.take_while(is_name_char)),
            c => {
                let hint = match c {
                    '\'' | '`' | '“' | '”' | '‘' | '’' => {
                        "; a string is written between `\"`"
                    }
                    '.' => "; pieces are joined by writing one after the other",
                    _ => "",
                };
                let message = format!("unexpected character {c:?}{hint}");
                return Err(FlowFileError::new(self.position, message));
            }
        })
    }

    /// The text between two `delimiter`s on one line. A backslash hides the next character.
    fn delimited(&mut self, delimiter: u8, what: &str) -> Result<&'s str> {
        let bytes = self.rest.as_bytes();
        let mut at = 1;
        loop {
            let stop = |&b: &u8| b == delimiter || matches!(b, b'\\' | b'\n' | b'\r');
            at += bytes[at..]
                .iter()
                .position(stop)
                .unwrap_or(bytes.len() - at);
            match bytes[at..] {
                [b'\\', next, ..] if next != b'\n' && next != b'\r' => at += 2,
                [b, ..] if b == delimiter => return Ok(&self.take(at + 1)[1..at]),
                _ => {
                    let message =
                        format!("this {what} is not closed on its line (a line break is `\\n`)");
                    return Err(FlowFileError::new(self.position, message));
                }
            }
        }
    }

    /// Brackets nest, for a parameterised nonterminal: `<Comma<Expr>>`.
    fn phrase(&mut self) -> Result<&'s str> {
        let start = self.position;
        let mut depth = 0_usize;
        for (at, byte) in self.rest.bytes().enumerate() {
            match byte {
                b'<' => depth += 1,
                b'>' if depth > 1 => depth -= 1,
                b'>' if !self.rest[1..at].trim().is_empty() => {
                    return Ok(self.take(at + 1)[1..at].trim());
                }
                b'>' | b'\n' | b'\r' | b';' => break,
                _ => {}
            }
        }
        Err(FlowFileError::new(
            start,
            "expected a nonterminal's name between `<` and `>`",
        ))
    }
}

/// Gives `piece` the value of a literal that starts at `position`, in parts whose characters
/// each stand one column after the one before: a part ends at each escape. The last part has no
/// escape and may be empty.
pub(super) fn unescape(
    mut written: &str,
    mut position: Position,
    mut piece: impl FnMut(&str, Position),
) -> Result<()> {
    let mut part = String::new();
    while let Some(at) = written.find('\\') {
        let (plain, escape) = written.split_at(at);
        let backslash = advance(position, plain.chars().count());
        let (value, length) =
            escape_value(escape).map_err(|message| FlowFileError::new(backslash, message))?;
        part.clear();
        part.push_str(plain);
        part.push(value);
        piece(&part, position);
        position = advance(backslash, length);
        written = &escape[length..];
    }
    piece(written, position);
    Ok(())
}

/// The character that the escape at the start of `text` stands for, and the escape's length.
fn escape_value(text: &str) -> Result<(char, usize), String> {
    let unit = |at: usize| {
        let digits = text.get(at..at + 6)?.strip_prefix("\\u")?;
        let plain = digits.bytes().all(|b| b.is_ascii_hexdigit());
        u16::from_str_radix(digits, 16).ok().filter(|_| plain)
    };
    let value = match text[1..].chars().next().unwrap_or(' ') {
        c @ ('"' | '\\' | '/') => c,
        'b' => '\u{8}',
        'f' => '\u{c}',
        'n' => '\n',
        'r' => '\r',
        't' => '\t',
        'u' => {
            let first = unit(0).ok_or("`\\u` takes four hexadecimal digits")?;
            return match char::decode_utf16([first].into_iter().chain(unit(6))).next() {
                Some(Ok(c)) => Ok((c, 6 * c.len_utf16())),
                _ => Err(format!("`{}` is half of a surrogate pair", &text[..6])),
            };
        }
        other => {
            return Err(format!(
                "unknown escape `\\{other}`; escapes are those of JSON, and a backslash is `\\\\`"
            ));
        }
    };
    Ok((value, 2))
}

/// `text` as a string literal in which every character is visible.
pub(super) fn quote(text: &str) -> String {
    let mut literal = String::with_capacity(text.len() + 2);
    literal.push('"');
    for c in text.chars() {
        match c {
            '"' => literal.push_str("\\\""),
            '\\' => literal.push_str("\\\\"),
            '\n' => literal.push_str("\\n"),
            '\r' => literal.push_str("\\r"),
            '\t' => literal.push_str("\\t"),
            c if is_hidden(c) => literal.push_str(&format!("\\u{:04x}", u32::from(c))),
            c => literal.push(c),
        }
    }
    literal.push('"');
    literal
}

/// Whether `c` is a control character, or changes the lines or direction of the text around it.
pub(super) fn is_hidden(c: char) -> bool {
    c.is_control() || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}' | '\u{feff}')
}
