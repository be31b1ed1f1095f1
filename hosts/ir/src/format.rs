//! Format strings: the `%5d` of `printf` and its heirs, and the `{:>5}` of Rust.
//!
//! A front end reads a format into [`Piece`]s, and decides what each conversion means for the types
//! of its language. How numbers look and how a field is padded is the same everywhere, and is here.

use crate::lowering::{Letter, NOWHERE, matching, spell, text, unknown};
use crate::operation::quote;
use crate::{Expr, Op, Span, Type};

pub enum Piece {
    Text(Expr),
    Field(Field),
}

#[derive(Clone)]
pub enum Argument {
    /// Counted from 0.
    Position(usize),
    Name(String),
}

/// A placeholder.
pub struct Field {
    pub argument: Argument,
    /// Such as `d` or `?`; `s` if braces name none.
    pub conversion: char,
    /// Those of `+ 0#,(` that are given.
    pub flags: String,
    /// With `None` inside if an argument gives it.
    pub precision: Option<Option<usize>>,
    pub span: Span,
    /// It is 0 if there is none, and 1 if an argument gives it.
    width: usize,
    fill: char,
    /// `<`, `^` or `>`.
    alignment: Option<char>,
}

/// What is left of a format.
struct Reader<'f>(&'f [Letter]);

impl Reader<'_> {
    fn take_if(&mut self, test: impl Fn(char) -> bool) -> Option<char> {
        let (first, rest) = self.0.split_first().filter(|it| test(it.0.value))?;
        self.0 = rest;
        Some(first.value)
    }

    fn take(&mut self, choices: &str) -> Option<char> {
        self.take_if(|it| choices.contains(it))
    }

    fn take_while(&mut self, test: fn(char) -> bool) -> String {
        std::iter::from_fn(|| self.take_if(test)).collect()
    }

    fn number(&mut self) -> Option<usize> {
        self.take_while(|it| it.is_ascii_digit()).parse().ok()
    }

    fn word(&mut self) -> String {
        self.take_while(|it| it.is_alphanumeric() || it == '_')
    }

    /// The word before a `$`, if that comes next.
    fn reference(&mut self) -> Option<String> {
        let mut ahead = Reader(self.0);
        let word = ahead.word();
        ahead.take("$")?;
        *self = ahead;
        Some(word)
    }
}

/// Splits a format at its `marks`, of which two stand for one. `read` reads the rest of a field.
fn pieces(
    format: &[Letter],
    marks: &str,
    mut read: impl FnMut(&mut Reader, &mut Field) -> Option<()>,
) -> Option<Vec<Piece>> {
    let (mut rest, mut pieces, mut plain) = (Reader(format), Vec::new(), Vec::new());
    while let Some((&first, later)) = rest.0.split_first() {
        rest.0 = later;
        if !marks.contains(first.value) || rest.take_if(|it| it == first.value).is_some() {
            plain.push(first);
            continue;
        }
        let mut field = Field {
            argument: Argument::Position(0),
            conversion: 's',
            flags: String::new(),
            precision: None,
            span: first.span,
            width: 0,
            fill: ' ',
            alignment: None,
        };
        read(&mut rest, &mut field)?;
        let last = format[format.len() - rest.0.len() - 1].span;
        if last.source == first.span.source {
            field.span.end = last.end.max(first.span.end);
        }
        pieces.push(Piece::Text(spell(&std::mem::take(&mut plain), NOWHERE)));
        pieces.push(Piece::Field(field));
    }
    pieces.push(Piece::Text(spell(&plain, NOWHERE)));
    Some(pieces)
}

/// Reads a format with `%`, or gives `None` if it is malformed. `taken` counts the arguments that
/// have been used in order. It knows the options of both PHP and Java: each refuses the other's.
pub fn percents(format: &[Letter], taken: &mut usize) -> Option<Vec<Piece>> {
    let mut previous = None;
    pieces(format, "%", |rest, field| {
        let mut position = match rest
            .0
            .first()?
            .value
            .is_ascii_digit()
            .then(|| rest.reference())
            .flatten()
        {
            Some(number) => Some(number.parse::<usize>().ok()?.checked_sub(1)?),
            None => None,
        };
        field.alignment = Some('>');
        while let Some(flag) = rest.take("-<'+ 0#,(") {
            match flag {
                '-' => field.alignment = Some('<'),
                '<' => position = Some(previous?),
                '\'' => field.fill = rest.take_if(|_| true)?,
                _ => field.flags.push(flag),
            }
            if flag == '0' {
                field.fill = flag;
            }
        }
        field.width = rest.number().unwrap_or(0);
        field.precision = rest.take(".").map(|_| rest.number().or(Some(0)));
        rest.take("l");
        field.conversion = rest.take_if(|it| it.is_ascii_alphabetic())?;
        match field.conversion {
            'n' => return Some(()),
            // A second letter names the part of a date.
            't' | 'T' => drop(rest.take_if(|_| true)?),
            _ => {}
        }
        previous = position.or_else(|| Some(std::mem::replace(taken, *taken + 1)));
        field.argument = Argument::Position(previous?);
        Some(())
    })
}

/// Reads a format with braces, or gives `None` if it is malformed.
pub fn braces(format: &[Letter]) -> Option<Vec<Piece>> {
    let mut taken = 0;
    pieces(format, "{}", |rest, field| {
        let name = rest.word();
        rest.take_while(char::is_whitespace);
        if rest.take(":").is_some() {
            if rest.0.get(1).is_some_and(|it| "<^>".contains(it.value)) {
                field.fill = rest.take_if(|_| true)?;
            }
            field.alignment = rest.take("<^>");
            field.flags = rest.take_while(|it| "+-#".contains(it));
            if rest.0.get(1).is_some_and(|it| it.value != '$') {
                field.flags.extend(rest.take("0"));
            }
            field.width = rest
                .reference()
                .map(|_| 1)
                .or_else(|| rest.number())
                .unwrap_or(0);
            if rest.take(".").is_some() {
                taken += usize::from(rest.take("*").is_some());
                field.precision = Some(rest.reference().map_or_else(|| rest.number(), |_| None));
            }
            let mut kind = rest.take_while(|it| it != '}');
            kind.retain(|it| !it.is_whitespace());
            // `x?` is not `x`, nor `?`.
            field.conversion = if kind.len() > 1 {
                '!'
            } else {
                kind.pop().unwrap_or('s')
            };
        }
        field.argument = match name.parse() {
            Ok(position) => Argument::Position(position),
            Err(_) if name.is_empty() => {
                taken += 1;
                Argument::Position(taken - 1)
            }
            Err(_) => Argument::Name(name),
        };
        rest.take("}").map(drop)
    })
}

impl Field {
    /// `likely` for findings; for proofs also what matches `worst`.
    fn likely(&self, likely: &str, worst: &str) -> Expr {
        let both = [likely, worst].map(|regex| matching(regex, self.span));
        Expr::op(Op::Likely, both, self.span)
    }

    fn concat(&self, pieces: impl Into<Vec<Expr>>) -> Expr {
        Expr::op(Op::Concat, pieces, self.span)
    }

    /// The sign of a number. One that need not be there is not believed to be a minus.
    fn sign(&self, is_signed: bool) -> Expr {
        match (
            self.flags.contains('+'),
            self.flags.contains(' '),
            is_signed,
        ) {
            (true, _, true) => self.likely(r"\+", "[-+]"),
            (true, _, false) => self.likely(r"\+", r"\+?"),
            (false, true, _) => self.likely("", "[- ]?"),
            (false, false, true) => self.likely("", "-?"),
            (false, false, false) => text(""),
        }
    }

    /// An integer, in the radix that the conversion names.
    pub fn integer(&self, value: Expr, is_signed: bool) -> Expr {
        let digit = match self.conversion {
            'x' => "[0-9a-f]",
            'X' => "[0-9A-F]",
            'o' => "[0-7]",
            'b' => "[01]",
            _ if self.flags.is_empty() => return value,
            _ => "[0-9]",
        };
        let is_signed = is_signed && digit == "[0-9]";
        let digits = match self.width {
            _ if self.flags.contains(['#', ',', '(']) => return unknown(Type::Text, self.span),
            // It most likely fits, which matters where digits must come in pairs.
            width @ 2..=32 if self.flags == "0" && self.alignment != Some('<') => {
                let least = width - usize::from(is_signed);
                self.likely(
                    &format!("{digit}{{{width}}}"),
                    &format!("{digit}{{{least},}}"),
                )
            }
            _ => matching(&format!("{digit}+"), self.span),
        };
        self.concat([self.sign(is_signed), digits])
    }

    /// A floating-point number as `f`, `e` or `g` prints it. `others` is a regex for infinity and
    /// for what is not a number.
    pub fn float(&self, style: char, point: Expr, others: &str) -> Expr {
        let digits = || matching("[0-9]+", self.span);
        let fraction = self.concat([point, digits()]);
        let either =
            |usual, other| Expr::branch(Expr::op(Op::Maybe, [], NOWHERE), usual, other, NOWHERE);
        let rest = match (style.to_ascii_lowercase(), self.precision) {
            _ if self.flags.contains(['#', ',', '(']) => return unknown(Type::Text, self.span),
            ('f', Some(Some(0))) => text(""),
            ('f', Some(None)) => either(fraction, text("")),
            ('f', _) => fraction,
            _ => self.concat([
                either(fraction, text("")),
                matching("([eE][-+]?[0-9]+)?", self.span),
            ]),
        };
        let finite = self.concat([self.sign(true), digits(), rest]);
        let is_other = Expr::op(
            Op::Likely,
            [Expr::bool(false), Expr::op(Op::Maybe, [], NOWHERE)],
            NOWHERE,
        );
        Expr::branch(is_other, matching(others, self.span), finite, NOWHERE)
    }

    /// A text, cut to the precision.
    pub fn text(&self, value: Expr, in_characters: bool) -> Expr {
        let whole = self.concat([value]);
        let Some(precision) = self.precision else {
            return whole;
        };
        let end = precision
            .and_then(|it| it.try_into().ok())
            .map_or(unknown(Type::Natural, self.span), Expr::int);
        Expr::op(
            Op::Substring,
            [whole, Expr::int(0), end, Expr::bool(in_characters)],
            self.span,
        )
    }

    /// `printed`, filled up to the width. `usual` is the alignment where the field gives none.
    pub fn padded(&self, printed: Expr, is_number: bool, usual: char) -> Expr {
        let alignment = self.alignment.unwrap_or(usual);
        let has_zeros = is_number && self.flags.contains('0');
        if self.width == 0 || has_zeros && alignment != '<' {
            return printed;
        }
        let fill = if has_zeros {
            "[ 0]".to_owned()
        } else {
            quote(&self.fill.to_string())
        };
        let side = |bare| {
            if alignment == bare {
                text("")
            } else {
                matching(&format!("{fill}*"), self.span)
            }
        };
        self.concat([side('<'), printed, side('>')])
    }
}
