//! String literals, f-strings and t-strings, and the formatting of a literal.

use absparse_ir::format::Argument;
use absparse_ir::lowering::{Letter, after, text, unknown};
use absparse_ir::{Expr, ExprKind, Op, Span, Type};
use ruff_python_ast::{self as ast, InterpolatedStringElement as Element, StringFlags};
use ruff_text_size::TextRange;

use crate::format::{braces, formatted, percents};
use crate::lowerer::{Lowerer, borrowed, model};

/// How many bytes the escape at the start of `source` has, and how many characters it stands for.
fn escape(source: &str) -> (usize, usize) {
    let rest = &source[1..];
    match rest.chars().next() {
        Some('\n') => (2, 0),
        Some('\r') => (2 + usize::from(rest.starts_with("\r\n")), 0),
        Some('x') => (4, 1),
        Some('u') => (6, 1),
        Some('U') => (10, 1),
        Some('N') => (source.find('}').map_or(2, |it| it + 1), 1),
        Some('0'..='7') => (
            1 + rest
                .bytes()
                .take(3)
                .take_while(|it| (b'0'..b'8').contains(it))
                .count(),
            1,
        ),
        Some('\\' | '\'' | '"' | 'a' | 'b' | 'f' | 'n' | 'r' | 't' | 'v') => (2, 1),
        _ => (1, 1),
    }
}

fn joined(mut pieces: Vec<Expr>, span: Span) -> Expr {
    match &pieces[..] {
        [] => Expr::text("", span),
        [
            Expr {
                kind: ExprKind::Text(_),
                ..
            },
        ] => pieces.remove(0),
        _ => Expr::op(Op::Concat, pieces, span),
    }
}

impl<'a> Lowerer<'_, 'a> {
    /// Adds a value that the source spells in `range`, cut after each escape.
    fn spelled(
        &self,
        mut value: &str,
        range: TextRange,
        is_raw: bool,
        has_braces: bool,
        pieces: &mut Vec<Expr>,
    ) {
        let (mut at, end): (usize, usize) = (range.start().into(), range.end().into());
        while !value.is_empty() {
            let source = self.text().get(at..end).unwrap_or_default();
            let special =
                source.find(|c| c == '\\' && !is_raw || has_braces && matches!(c, '{' | '}'));
            let (bytes, length) = match special.filter(|&plain| value.starts_with(&source[..plain]))
            {
                None => (source.len(), value.len()),
                Some(plain) => {
                    let (bytes, count) = if source[plain..].starts_with('\\') {
                        escape(&source[plain..])
                    } else {
                        (2, 1)
                    };
                    (
                        plain + bytes,
                        plain
                            + value[plain..]
                                .chars()
                                .take(count)
                                .map(char::len_utf8)
                                .sum::<usize>(),
                    )
                }
            };
            let next = (at + bytes).min(end).max(at);
            pieces.extend((length > 0).then(|| Expr::text(&value[..length], self.bytes(at..next))));
            (at, value) = (next, &value[length..]);
        }
    }

    fn literal(&self, it: &ast::StringLiteral, pieces: &mut Vec<Expr>) {
        self.spelled(
            &it.value,
            inside(it.range, it.flags),
            it.flags.prefix().is_raw(),
            false,
            pieces,
        );
    }

    pub(crate) fn string(&mut self, syntax: &'a ast::Expr, span: Span) -> Expr {
        let mut pieces = Vec::new();
        match syntax {
            ast::Expr::StringLiteral(it) => {
                it.value.iter().for_each(|it| self.literal(it, &mut pieces))
            }
            ast::Expr::BytesLiteral(it) => {
                for part in it.value.iter() {
                    self.spelled(
                        &String::from_utf8_lossy(&part.value),
                        inside(part.range, part.flags),
                        part.flags.prefix().is_raw(),
                        false,
                        &mut pieces,
                    );
                }
            }
            ast::Expr::FString(it) => {
                for part in it.value.iter() {
                    match part {
                        ast::FStringPart::Literal(it) => self.literal(it, &mut pieces),
                        ast::FStringPart::FString(it) => self.interpolated(
                            &it.elements,
                            it.flags.prefix().is_raw(),
                            false,
                            &mut pieces,
                        ),
                    }
                }
            }
            ast::Expr::TString(it) => it.value.iter().for_each(|it| {
                self.interpolated(&it.elements, it.flags.prefix().is_raw(), true, &mut pieces)
            }),
            _ => {}
        }
        joined(pieces, span)
    }

    /// A template string is taken to be what psycopg makes of it.
    fn interpolated(
        &mut self,
        elements: &'a [Element],
        is_raw: bool,
        is_template: bool,
        pieces: &mut Vec<Expr>,
    ) {
        for element in elements {
            let it = match element {
                Element::Interpolation(it) => it,
                Element::Literal(it) => {
                    self.spelled(&it.value, it.range, is_raw, true, pieces);
                    continue;
                }
            };
            let (value, span) = (self.expr(&it.expression), self.span(&*it.expression));
            let spec = match it
                .format_spec
                .as_ref()
                .map_or(&[][..], |it| &it.elements[..])
            {
                [] => Some(""),
                [Element::Literal(it)] => Some(&*it.value),
                _ => None,
            };
            pieces.extend(
                it.debug_text
                    .as_ref()
                    .map(|it| Expr::text(it.as_str(), span)),
            );
            let is_debug = it.debug_text.is_some() && it.format_spec.is_none();
            let conversion = it.conversion.to_char().or(is_debug.then_some('r'));
            pieces.push(match spec {
                Some("q") if is_template => value,
                Some("i") if is_template => model("psycopg.sql.Identifier", [value], span),
                _ if is_template => model("psycopg.sql.Literal", [value], span),
                Some("") if conversion.is_none() => self.for_enums("#shown", value),
                Some(spec) => formatted(value, conversion, spec, span),
                None => model("#altered", [value], span),
            });
        }
    }

    fn letters(&mut self, literal: &'a ast::Expr) -> Vec<Letter> {
        let mut letters = Vec::new();
        self.expr(literal).walk(&mut |it| {
            if let ExprKind::Text(text) = &it.kind {
                letters.extend(Letter::placed(text, it.span));
            }
        });
        letters
    }

    /// `"…" % operand`. A format that does not fit its values raises, so nothing is known of it.
    pub(crate) fn percent(
        &mut self,
        format: &'a ast::Expr,
        operand: &'a ast::Expr,
        span: Span,
    ) -> Expr {
        let (letters, mut steps) = (self.letters(format), Vec::new());
        let written = operand
            .as_tuple_expr()
            .map(|it| &it.elts[..])
            .filter(|it| !it.iter().any(ast::Expr::is_starred_expr));
        let result = match written
            .or(crate::operators::is_text(operand).then_some(std::slice::from_ref(operand)))
        {
            Some(written) => {
                let values = self.kept(written.iter(), &mut steps);
                let value = |argument: &Argument| {
                    if let &Argument::Position(at) = argument {
                        values.get(at).cloned()
                    } else {
                        None
                    }
                };
                percents(&letters, value)
                    .filter(|it| it.1 == values.len())
                    .map(|it| it.0)
            }
            None => {
                let operand = borrowed(self.expr(operand));
                let (values, at) = (self.fresh.temporary(), operand.span);
                let found = percents(&letters, |argument| {
                    Some(crate::format::lookup(&values, &values, argument, at))
                });
                let count = found.as_ref().map_or(0, |it| it.1);
                steps.push(Expr::assign(
                    values,
                    model("#operands", [operand, Expr::int(count as i64)], at),
                    at,
                ));
                found.map(|it| it.0)
            }
        };
        Expr {
            span,
            ..after(
                steps,
                Expr {
                    span,
                    ..result.unwrap_or_else(|| unknown(Type::Text, span))
                },
            )
        }
    }

    /// `"…".format(…)`, unless it has starred arguments.
    pub(crate) fn format(
        &mut self,
        format: &'a ast::Expr,
        arguments: &'a ast::Arguments,
        span: Span,
    ) -> Option<Expr> {
        if arguments.args.iter().any(ast::Expr::is_starred_expr) {
            return None;
        }
        let names: Vec<&str> = arguments
            .keywords
            .iter()
            .map(|it| it.arg.as_deref())
            .collect::<Option<_>>()?;
        let (letters, mut steps) = (self.letters(format), Vec::new());
        let values = self.kept(
            arguments
                .args
                .iter()
                .chain(arguments.keywords.iter().map(|it| &it.value)),
            &mut steps,
        );
        let (positional, named) = values.split_at(arguments.args.len());
        let result = braces(&letters, |argument| match argument {
            &Argument::Position(at) => positional.get(at).cloned(),
            Argument::Name(name) => Some(named[names.iter().position(|it| it == name)?].clone()),
        });
        Some(after(
            steps,
            Expr {
                span,
                ..result.unwrap_or_else(|| Expr::op(Op::Opaque, [text("text")], span))
            },
        ))
    }

    fn kept(
        &mut self,
        values: impl Iterator<Item = &'a ast::Expr>,
        steps: &mut Vec<Expr>,
    ) -> Vec<Expr> {
        let keep = |syntax| {
            let value = self.expr(syntax);
            let value = self.for_enums("#shown", value);
            self.keep(borrowed(value), steps)
        };
        values.map(keep).collect()
    }
}

/// The range between a literal's quotes.
fn inside(range: TextRange, flags: impl StringFlags) -> TextRange {
    let start = (range.start() + flags.opener_len()).min(range.end());
    TextRange::new(
        start,
        range
            .end()
            .checked_sub(flags.closer_len())
            .unwrap_or(start)
            .max(start),
    )
}
