//! A lexer that is fed one character at a time, so that its state can be carried along a graph of
//! strings. It splits text as the grammars do, but leaves it to them to refuse any.

use std::ops::Range;
use std::sync::Arc;

use absparse_runtime::CharSet;
use absparse_runtime::graph::Label;

use super::dialect::Dialect;

pub(super) type Name = Arc<str>;

/// Stands for unknown characters in a name, such as a table's prefix.
pub const UNSEEN: char = char::REPLACEMENT_CHARACTER;
/// The longest name that is kept, and the longest string that is taken for a possible alias.
const NAME_LIMIT: usize = 128;
const ALIAS_LIMIT: usize = 32;

/// The keywords that are taken to end where unseen text touches them.
const SEPARATE: &[&str] = &[
    "SELECT", "FROM", "WHERE", "AND", "OR", "ORDER", "GROUP", "BY", "LIMIT", "HAVING", "SET", "ON",
    "JOIN", "LEFT", "INNER", "UNION", "VALUES",
];

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Token {
    Word(Name),
    /// A quoted name, with its opening quote.
    Quoted(Name, char),
    /// With its text if that could be an alias.
    String(Name),
    /// A number or a user variable.
    Value,
    /// A placeholder, as it is written.
    Parameter(Name),
    Symbol(char),
    /// PostgreSQL's `::`.
    Cast,
    /// PostgreSQL's `=>`, after the name of an argument.
    Arrow,
    /// Text that may be any tokens.
    Unseen,
}

impl Token {
    pub(super) fn is(&self, keyword: &str) -> bool {
        matches!(self, Self::Word(word) if word.eq_ignore_ascii_case(keyword))
    }

    /// Whether it is one of the words in a list with spaces between them.
    pub(super) fn is_any(&self, keywords: &str) -> bool {
        matches!(self, Self::Word(word) if keywords.split(' ').any(|it| word.eq_ignore_ascii_case(it)))
    }

    /// Its text, if it can be a name.
    pub(super) fn name(&self) -> Option<&Name> {
        match self {
            Self::Word(name) | Self::Quoted(name, _) | Self::String(name) => Some(name),
            _ => None,
        }
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
enum State {
    #[default]
    Between,
    Word,
    Number,
    /// After a character that may start a longer token.
    After(char),
    /// After MySQL's `--`, which starts a comment only before white space.
    Dashes,
    Parameter,
    Variable,
    Quoted {
        open: char,
        has_escapes: bool,
        last: Last,
    },
    /// Inside PostgreSQL's `$tag$`, with how many characters of the closing tag have been seen.
    Dollar(usize),
    Line,
    /// Inside comments this deep, after this character.
    Block(u8, Option<char>),
    /// After MySQL's `/*!`.
    Version,
    /// Inside a JDBC escape, or a library's mark for a table.
    Braces,
}

/// What the last character inside quotes was.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Last {
    Plain,
    Backslash,
    Quote,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Lexer {
    state: State,
    text: String,
    is_versioned: bool,
    /// The offsets of the token's start and of the next character. Only a lexer that has been
    /// made by [`placing`](Self::placing) counts them, so that others can be equal.
    offsets: Option<(usize, usize)>,
}

/// Where tokens go, each with its span.
pub(super) type Tokens = Vec<(Token, Range<usize>)>;

fn is_word(c: char) -> bool {
    c.is_ascii_alphanumeric() || c == '_' || c == '$' || !c.is_ascii()
}

fn is_within(alphabet: &CharSet, holds: impl Fn(char) -> bool) -> bool {
    alphabet.len() < 128 && alphabet.chars().all(holds)
}

/// The tokens of a text.
pub(super) fn tokens(dialect: Dialect, text: &str) -> Tokens {
    let (mut lexer, mut out) = (Lexer::placing(), Vec::new());
    lexer.text(dialect, text.strip_suffix('\n').unwrap_or(text), &mut out);
    lexer.end(dialect, &mut out);
    out
}

impl Lexer {
    pub(super) fn placing() -> Self {
        Self {
            offsets: Some((0, 0)),
            ..Self::default()
        }
    }

    pub(super) fn offset(&self) -> usize {
        self.offsets.map_or(0, |it| it.1)
    }

    /// Whether a character here would be inside quotes or a comment.
    pub(super) fn is_inside(&self) -> bool {
        match self.state {
            State::Quoted { last, .. } => last != Last::Quote,
            State::Dollar(_) | State::Line | State::Block(..) => true,
            _ => false,
        }
    }

    /// Reads an edge. Says whether the tokens are right for all that it stands for.
    pub(super) fn label(&mut self, dialect: Dialect, label: &Label, out: &mut Tokens) -> bool {
        let (alphabet, is_confined) = match label {
            Label::Text(text) => {
                self.text(dialect, text, out);
                return true;
            }
            Label::Unseen {
                alphabet,
                is_confined,
                ..
            } => (alphabet, *is_confined),
        };
        let (stand_in, is_exact) = if self.is_inside() {
            let ends = match self.state {
                State::Quoted { open: '[', .. } => "]".to_owned(),
                State::Quoted { open, .. } => format!("{open}\\"),
                _ => "$*/\n".to_owned(),
            };
            let stays = is_confined || !alphabet.intersects(&CharSet::of(&ends));
            (UNSEEN, stays)
        } else if !is_within(alphabet, |c| c.is_ascii_digit()) {
            (UNSEEN, is_within(alphabet, is_word))
        } else {
            match self.state {
                State::Word | State::Parameter | State::After('$' | '?' | ':' | '@') => {
                    (UNSEEN, true)
                }
                _ => ('1', true),
            }
        };
        self.character(dialect, stand_in, out);
        self.advance(label.sample().len());
        is_exact
    }

    pub(super) fn text(&mut self, dialect: Dialect, text: &str, out: &mut Tokens) {
        for c in text.chars() {
            self.character(dialect, c, out);
            self.advance(c.len_utf8());
        }
    }

    pub(super) fn end(&mut self, dialect: Dialect, out: &mut Tokens) {
        self.character(dialect, '\n', out);
        if self.state != State::Between {
            self.emit(Token::Unseen, out);
        }
    }

    fn advance(&mut self, bytes: usize) {
        self.offsets.iter_mut().for_each(|it| it.1 += bytes);
    }

    fn emit(&mut self, token: Token, out: &mut Tokens) {
        let (start, end) = self.offsets.unwrap_or_default();
        out.push((token, start..end));
        self.state = State::Between;
        self.text.clear();
    }

    /// Emits a token that ends with the present character.
    fn emit_with(&mut self, token: Token, out: &mut Tokens) {
        self.emit(token, out);
        if let Some(last) = out.last_mut().filter(|_| self.offsets.is_some()) {
            last.1.end += 1;
        }
    }

    fn push(&mut self, c: char) {
        let c = if self.text.len() < NAME_LIMIT {
            c
        } else {
            UNSEEN
        };
        if c != UNSEEN || !self.text.ends_with(UNSEEN) {
            self.text.push(c);
        }
    }

    fn emit_word(&mut self, out: &mut Tokens) {
        let word = std::mem::take(&mut self.text);
        let parts = || word.split(UNSEEN);
        if !word.contains(UNSEEN)
            || !parts().any(|it| SEPARATE.contains(&it)) && parts().any(|it| !it.is_empty())
        {
            return self.emit(Token::Word(word.into()), out);
        }
        for (at, part) in parts().enumerate() {
            if at > 0 {
                self.emit(Token::Unseen, out);
            }
            if SEPARATE.contains(&part) {
                self.emit(Token::Word(part.into()), out);
            }
        }
    }

    fn open(&mut self, open: char, has_escapes: bool) {
        let last = Last::Plain;
        self.text.clear();
        self.state = State::Quoted {
            open,
            has_escapes,
            last,
        };
    }

    fn character(&mut self, dialect: Dialect, c: char, out: &mut Tokens) {
        while !self.takes(dialect, c, out) {}
    }

    /// Says whether it has used the character, which it may leave to the next token.
    fn takes(&mut self, dialect: Dialect, c: char, out: &mut Tokens) -> bool {
        let is_postgres = dialect == Dialect::Postgres;
        match self.state {
            State::Between => self.start(dialect, c, out),
            State::Word if c == '\'' && is_postgres && self.text.eq_ignore_ascii_case("e") => {
                self.open(c, true);
            }
            State::Word if is_word(c) => self.push(c),
            State::Word => {
                self.emit_word(out);
                // The colon of an array's slice starts no placeholder.
                if c != ':' || !is_postgres {
                    return false;
                }
                self.start(dialect, c, out);
                self.state = State::After(';');
            }
            State::Number if c != UNSEEN && (is_word(c) || c == '.') => {}
            State::Variable if is_word(c) || c == '.' || c == '@' => {}
            State::Number | State::Variable => {
                self.emit(Token::Value, out);
                return false;
            }
            State::Parameter if c == '$' && is_postgres && self.text.starts_with('$') => {
                self.push(c);
                self.state = State::Dollar(0);
            }
            State::Parameter
                if is_word(c) && (c.is_ascii_digit() || !self.text.starts_with('?')) =>
            {
                self.push(c);
            }
            State::Parameter => {
                self.emit(Token::Parameter(self.text.as_str().into()), out);
                return false;
            }
            State::After(first) => return self.second(dialect, first, c, out),
            State::Dashes if c.is_ascii_whitespace() => {
                self.state = State::Line;
                return false;
            }
            State::Dashes => {
                self.emit(Token::Symbol('-'), out);
                return false;
            }
            State::Quoted { .. } => return self.quoted(dialect, c, out),
            State::Dollar(seen) if self.text[seen..].starts_with(c) => {
                self.state = State::Dollar(seen + c.len_utf8());
                if self.state == State::Dollar(self.text.len()) {
                    self.emit_with(Token::String(Name::default()), out);
                }
            }
            State::Dollar(_) => self.state = State::Dollar(usize::from(c == '$')),
            State::Line if c == '\n' => self.state = State::Between,
            State::Line => {}
            State::Block(depth, last) => {
                self.state = match (last, c) {
                    (Some('!'), '!') if dialect.is_mysql() => State::Version,
                    (Some('*'), '/') if depth == 1 => State::Between,
                    (Some('*'), '/') => State::Block(depth - 1, None),
                    (Some('/'), '*') if is_postgres => State::Block(depth.saturating_add(1), None),
                    _ => State::Block(depth, Some(c).filter(|c| "*/".contains(*c))),
                }
            }
            State::Version if c.is_ascii_digit() => {}
            State::Version => {
                (self.state, self.is_versioned) = (State::Between, true);
                return false;
            }
            State::Braces if c == '}' => self.emit_with(Token::Unseen, out),
            State::Braces => {}
        }
        true
    }

    fn start(&mut self, dialect: Dialect, c: char, out: &mut Tokens) {
        self.offsets.iter_mut().for_each(|it| it.0 = it.1);
        match c {
            _ if c.is_ascii_whitespace() || c == '\u{FEFF}' => {}
            '0'..='9' => self.state = State::Number,
            '\'' | '"' | '`' => self.open(c, c != '`' && dialect.is_mysql()),
            '[' if dialect == Dialect::Sqlite => self.open(c, false),
            '#' if dialect.is_mysql() => self.state = State::Line,
            '@' if dialect.is_mysql() => self.state = State::Variable,
            '@' if dialect == Dialect::Sqlite => self.state = State::After(c),
            '$' if !dialect.is_mysql() => self.state = State::After(c),
            '=' if dialect == Dialect::Postgres => self.state = State::After(c),
            '*' if self.is_versioned => self.state = State::After(c),
            '-' | '/' | ':' | '?' => self.state = State::After(c),
            '{' => self.state = State::Braces,
            _ if is_word(c) => {
                self.state = State::Word;
                self.push(c);
            }
            _ => self.emit_with(Token::Symbol(c), out),
        }
    }

    /// The character after one that may start a longer token. `;` stands for a colon after a word.
    fn second(&mut self, dialect: Dialect, first: char, c: char, out: &mut Tokens) -> bool {
        let is_postgres = dialect == Dialect::Postgres;
        match (first, c) {
            ('-', '-') if dialect.is_mysql() => self.state = State::Dashes,
            ('-', '-') => self.state = State::Line,
            ('/', '*') => self.state = State::Block(1, Some('!')),
            ('*', '/') => (self.state, self.is_versioned) = (State::Between, false),
            (':' | ';', ':') => self.emit_with(Token::Cast, out),
            ('=', '>') => self.emit_with(Token::Arrow, out),
            ('?', '?') if is_postgres => self.emit_with(Token::Symbol('?'), out),
            ('?' | '$' | ':' | '@', _) if first == '?' || is_word(c) => {
                self.state = State::Parameter;
                self.push(first);
                return false;
            }
            _ => {
                self.emit(Token::Symbol(if first == ';' { ':' } else { first }), out);
                return false;
            }
        }
        true
    }

    fn quoted(&mut self, dialect: Dialect, c: char, out: &mut Tokens) -> bool {
        let State::Quoted {
            open,
            has_escapes,
            last,
        } = &mut self.state
        else {
            return true;
        };
        let (open, close) = (*open, if *open == '[' { ']' } else { *open });
        let is_string = open == '\'' || open == '"' && dialect.is_mysql();
        match std::mem::replace(last, Last::Plain) {
            Last::Plain if c == close => *last = Last::Quote,
            Last::Plain if c == '\\' && *has_escapes => *last = Last::Backslash,
            Last::Quote if c != close || open == '[' => {
                let text = Name::from(self.text.as_str());
                let token = match is_string {
                    true => Token::String(text),
                    false if text.chars().eq([UNSEEN]) => Token::Word(text),
                    false => Token::Quoted(text, open),
                };
                self.emit(token, out);
                return false;
            }
            // Strings that differ are forgotten, so that the states after them are one.
            _ if is_string => {
                let is_alias = (c.is_ascii_alphanumeric() || "_ ".contains(c))
                    && self.text.len() < ALIAS_LIMIT
                    && !self.text.starts_with(UNSEEN);
                if !is_alias {
                    self.text.clear();
                }
                self.push(if is_alias { c } else { UNSEEN });
            }
            _ => self.push(c),
        }
        true
    }
}
