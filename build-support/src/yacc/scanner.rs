//! The tokens of a Bison file. Code is skipped by its brackets, strings and comments.

use std::ops::Range;

use super::Error;

/// A symbol as it is written.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Name<'s> {
    Identifier(&'s str),
    Character(char),
    String(String),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Kind<'s> {
    Name(Name<'s>),
    /// Without its `%`.
    Directive(&'s str),
    Number(usize),
    /// `{ … }` or `%?{ … }`, with what is between the braces.
    Code(&'s str),
    /// `%{ … %}`
    Prologue,
    /// `<type>`
    Tag,
    /// `[name]`
    Reference,
    /// `%%`
    Separator,
    Colon,
    Bar,
    Semicolon,
    Equals,
    End,
}

#[derive(Clone, Debug)]
pub(super) struct Token<'s> {
    pub kind: Kind<'s>,
    pub range: Range<usize>,
}

/// The tokens before the epilogue, ending with [`Kind::End`].
pub(super) fn scan(text: &str) -> Result<Vec<Token<'_>>, Error> {
    let at = text.len() - text.trim_start_matches('\u{feff}').len();
    let mut scanner = Scanner { text, at };
    let (mut tokens, mut in_rules) = (Vec::new(), false);
    loop {
        scanner.skip_blanks()?;
        let start = scanner.at;
        let kind = match scanner.token()? {
            Kind::Separator if std::mem::replace(&mut in_rules, true) => Kind::End,
            kind => kind,
        };
        let (done, range) = (kind == Kind::End, start..scanner.at);
        tokens.push(Token { kind, range });
        if done {
            return Ok(tokens);
        }
    }
}

struct Scanner<'s> {
    text: &'s str,
    at: usize,
}

impl<'s> Scanner<'s> {
    #[inline(always)]
    fn rest(&self) -> &'s [u8] {
        &self.text.as_bytes()[self.at..]
    }

    fn take_while(&mut self, wanted: impl Fn(u8) -> bool) -> &'s str {
        let start = self.at;
        self.at += self.rest().iter().take_while(|&&byte| wanted(byte)).count();
        &self.text[start..self.at]
    }

    fn take_char(&mut self) -> Option<char> {
        let c = self.text[self.at..].chars().next()?;
        self.at += c.len_utf8();
        Some(c)
    }

    fn unclosed(start: usize, opening: &str) -> Error {
        let range = start..start + opening.len();
        Error::new(range, format!("this `{opening}` is never closed"))
    }

    fn skip_blanks(&mut self) -> Result<(), Error> {
        loop {
            match self.rest() {
                // Bison takes a stray comma as a blank, and old grammars have them in lists.
                [b' ' | b'\t'..=b'\r' | b',', ..] => self.at += 1,
                [b'/', b'*' | b'/', ..] => self.skip_comment()?,
                [b'#', b'l', b'i', b'n', b'e', b' ', ..] => _ = self.take_while(|b| b != b'\n'),
                _ => return Ok(()),
            }
        }
    }

    fn skip_comment(&mut self) -> Result<(), Error> {
        if self.rest()[1] == b'/' {
            self.take_while(|byte| byte != b'\n');
        } else {
            let length = self.text[self.at + 2..].find("*/");
            self.at += length.ok_or_else(|| Self::unclosed(self.at, "/*"))? + 4;
        }
        Ok(())
    }

    fn token(&mut self) -> Result<Kind<'s>, Error> {
        let start = self.at;
        let (length, kind) = match self.rest() {
            [] => (0, Kind::End),
            [b':', ..] => (1, Kind::Colon),
            [b'|', ..] => (1, Kind::Bar),
            [b';', ..] => (1, Kind::Semicolon),
            [b'=', ..] => (1, Kind::Equals),
            [b'%', b'%', ..] => (2, Kind::Separator),
            [b'%', b'{', ..] => return self.code("%{").map(|_| Kind::Prologue),
            // A predicate takes its place in a rule as an action does.
            [b'%', b'?', ..] => {
                self.at += 2;
                self.skip_blanks()?;
                if !self.rest().starts_with(b"{") {
                    return Err(Error::new(start..start + 2, "expected `{` after `%?`"));
                }
                return self.code("{").map(Kind::Code);
            }
            [b'%', letter, ..] if letter.is_ascii_alphabetic() => {
                self.at += 1;
                return Ok(Kind::Directive(self.take_while(is_identifier_byte)));
            }
            [b'{', ..] => return self.code("{").map(Kind::Code),
            [b'<', ..] => return self.tag(),
            [b'[', ..] => {
                self.take_while(|byte| byte != b']' && byte != b'\n');
                if self.rest().first() != Some(&b']') {
                    return Err(Self::unclosed(start, "["));
                }
                (1, Kind::Reference)
            }
            [b'\'', ..] => return self.character(),
            [b'"', ..] => return Ok(Kind::Name(Name::String(self.quoted("\"")?))),
            [b'_', b'(', b'"', ..] => {
                self.at += 2;
                let string = self.quoted("\"")?;
                if self.rest().first() != Some(&b')') {
                    return Err(Self::unclosed(start, "_("));
                }
                (1, Kind::Name(Name::String(string)))
            }
            [b'0'..=b'9', ..] => return self.number(),
            [byte, ..] if is_identifier_byte(*byte) && *byte != b'-' => {
                let identifier = self.take_while(is_identifier_byte);
                (0, Kind::Name(Name::Identifier(identifier)))
            }
            _ => {
                let c = self.take_char().unwrap_or_default().escape_debug();
                let message = format!("`{c}` has no meaning in a yacc grammar");
                return Err(Error::new(start..self.at, message));
            }
        };
        self.at += length;
        Ok(kind)
    }

    fn number(&mut self) -> Result<Kind<'s>, Error> {
        let start = self.at;
        let digits = self.take_while(|byte| byte.is_ascii_alphanumeric());
        let number = match digits.strip_prefix("0x").or(digits.strip_prefix("0X")) {
            Some(hexadecimal) => usize::from_str_radix(hexadecimal, 16),
            None => digits.parse(),
        };
        let error = |_| Error::new(start..self.at, format!("`{digits}` is not a valid number"));
        number.map(Kind::Number).map_err(error)
    }

    fn tag(&mut self) -> Result<Kind<'s>, Error> {
        let (start, mut depth) = (self.at, 0usize);
        loop {
            match self.rest() {
                [] => return Err(Self::unclosed(start, "<")),
                [b'-', b'>', ..] => self.at += 1,
                [b'<', ..] => depth += 1,
                [b'>', ..] => depth -= 1,
                _ => {}
            }
            self.at += 1;
            if depth == 0 {
                return Ok(Kind::Tag);
            }
        }
    }

    /// Skips a prologue or braced code, and returns what is inside.
    fn code(&mut self, opening: &str) -> Result<&'s str, Error> {
        let (start, braced, mut depth) = (self.at, opening == "{", 0usize);
        self.at += opening.len();
        let closing = loop {
            match self.rest() {
                [] => return Err(Self::unclosed(start, opening)),
                [b'/', b'*' | b'/', ..] => self.skip_comment()?,
                [b'"' | b'\'', ..] => self.skip_code_literal(),
                [b'%', b'}', ..] if !braced => break 2,
                [b'}', ..] if braced && depth == 0 => break 1,
                [byte, ..] => {
                    match byte {
                        b'{' if braced => depth += 1,
                        b'}' if braced => depth -= 1,
                        _ => {}
                    }
                    self.at += 1;
                }
            }
        };
        self.at += closing;
        Ok(&self.text[start + opening.len()..self.at - closing])
    }

    /// A quote that is not closed soon (`1'000`, `#error don't`) is taken as any other character.
    fn skip_code_literal(&mut self) {
        const LONGEST_CHARACTER: usize = 12;
        let rest = self.rest();
        let quote = rest[0];
        let limit = if quote == b'"' {
            rest.len()
        } else {
            rest.len().min(LONGEST_CHARACTER)
        };
        let mut at = 1;
        while at < limit && rest[at] != quote && rest[at] != b'\n' {
            at += match rest[at..] {
                [b'\\', b'\r', b'\n', ..] => 3,
                [b'\\', ..] => 2,
                _ => 1,
            };
        }
        self.at += match at < limit && rest[at] == quote {
            true => at + 1,
            false if quote == b'"' => at.min(limit),
            false => 1,
        };
    }

    fn character(&mut self) -> Result<Kind<'s>, Error> {
        let start = self.at;
        let text = self.quoted("'")?;
        let mut chars = text.chars();
        match (chars.next(), chars.next()) {
            (Some(c), None) => Ok(Kind::Name(Name::Character(c))),
            _ => Err(Error::new(
                start..self.at,
                "a character token holds one character; write a longer one in double quotes",
            )),
        }
    }

    fn quoted(&mut self, quote: &str) -> Result<String, Error> {
        let (start, mut text) = (self.at, String::new());
        self.at += 1;
        loop {
            match self.take_char() {
                None | Some('\n') => return Err(Self::unclosed(start, quote)),
                Some(c) if quote.starts_with(c) => return Ok(text),
                Some('\\') => text.push(self.escape()?),
                Some(c) => text.push(c),
            }
        }
    }

    /// One of C's escapes, after its backslash.
    fn escape(&mut self) -> Result<char, Error> {
        let start = self.at - 1;
        let escaped = match self.take_char() {
            Some('a') => Some('\x07'),
            Some('b') => Some('\x08'),
            Some('t') => Some('\t'),
            Some('n') => Some('\n'),
            Some('v') => Some('\x0b'),
            Some('f') => Some('\x0c'),
            Some('r') => Some('\r'),
            Some(c @ ('\\' | '\'' | '"' | '?')) => Some(c),
            Some('0'..='7') => {
                self.at -= 1;
                self.code_point(8, 3)
            }
            Some('x' | 'U') => self.code_point(16, 8),
            Some('u') => self.code_point(16, 4),
            _ => None,
        };
        escaped.ok_or_else(|| Error::new(start..self.at, "this is not a valid escape"))
    }

    fn code_point(&mut self, radix: u32, most_digits: usize) -> Option<char> {
        let (start, digits) = (self.at, self.rest().iter().take(most_digits));
        self.at += digits
            .take_while(|&&b| char::from(b).is_digit(radix))
            .count();
        char::from_u32(u32::from_str_radix(&self.text[start..self.at], radix).ok()?)
    }
}

fn is_identifier_byte(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'.' | b'-')
}
