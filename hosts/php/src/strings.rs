//! String literals: quotes, heredocs, escapes and interpolation.

use std::ops::Range;

use tree_sitter::Node;

use super::lowerer::{Lowerer, children};
use absparse_ir::{Expr, Op};

/// How a literal's text is to be read.
#[derive(Clone, Copy)]
struct Style {
    /// Its quote; none in a heredoc or nowdoc.
    quote: Option<char>,
    interpolates: bool,
    /// How much is taken off the start of each line.
    indent: usize,
}

/// The value and the length of the escape that `text` starts with, if it does.
fn escape(text: &str, style: Style) -> Option<(Vec<u8>, usize)> {
    let next = text.strip_prefix('\\')?.chars().next()?;
    let digits = |from: usize, most: usize, radix: u32| {
        let count = text
            .get(from..)?
            .chars()
            .take(most)
            .take_while(|c| c.is_digit(radix))
            .count();
        Some((
            u32::from_str_radix(&text[from..from + count], radix).ok()?,
            from + count,
        ))
    };
    let byte = match next {
        _ if style.quote.is_none() && !style.interpolates => return None,
        _ if next == '\\' || Some(next) == style.quote => next as u8,
        _ if !style.interpolates => return None,
        'n' => b'\n',
        'r' => b'\r',
        't' => b'\t',
        'v' => 0x0B,
        'e' => 0x1B,
        'f' => 0x0C,
        '$' => b'$',
        '0'..='7' => return digits(1, 3, 8).map(|(value, length)| (vec![value as u8], length)),
        'x' => return digits(2, 2, 16).map(|(value, length)| (vec![value as u8], length)),
        'u' if text[2..].starts_with('{') => {
            let (value, length) =
                digits(3, 8, 16).filter(|found| text[found.1..].starts_with('}'))?;
            return Some((char::from_u32(value)?.to_string().into_bytes(), length + 1));
        }
        _ => return None,
    };
    Some((vec![byte], 2))
}

impl Lowerer<'_> {
    pub(super) fn string(&mut self, node: Node) -> Expr {
        let span = self.span(node);
        let Some((content, style)) = self.content(node) else {
            return self.unreadable(node);
        };
        let (mut pieces, mut at) = (Vec::new(), content.start);
        let holes = children(node.child_by_field_name("value").unwrap_or(node))
            .into_iter()
            .filter(|child| {
                style.interpolates
                    && !matches!(
                        child.kind(),
                        "string_content" | "escape_sequence" | "heredoc_start" | "heredoc_end"
                    )
            });
        for hole in holes.collect::<Vec<_>>() {
            let brace = |sibling: Option<Node<'_>>, kind: &str| {
                sibling
                    .filter(|sibling| sibling.kind() == kind)
                    .map(|sibling| sibling.byte_range())
            };
            let braces = brace(hole.prev_sibling(), "{").zip(brace(hole.next_sibling(), "}"));
            let whole = braces
                .as_ref()
                .map_or(hole.byte_range(), |(open, close)| open.start..close.end);
            self.literal(at..whole.start, style, &mut pieces);
            pieces.push(if braces.is_some() {
                self.expr(hole)
            } else {
                self.simple_hole(hole)
            });
            at = whole.end;
        }
        let is_plain = pieces.is_empty();
        self.literal(at..content.end, style, &mut pieces);
        match pieces.len() {
            0 => Expr::text("", span),
            1 if is_plain => pieces.remove(0),
            _ => Expr::op(Op::Concat, pieces, span),
        }
    }

    /// `"$list[key]"` needs no quotes around its key, and `"${list['key']}"` no `$`.
    fn simple_hole(&mut self, hole: Node) -> Expr {
        let (span, parts) = (self.span(hole), children(hole));
        match (hole.kind(), &parts[..]) {
            ("subscript_expression", &[list, key])
                if key.kind() == "name"
                    && !matches!(self.spelling(list), "$GLOBALS" | "$_SERVER") =>
            {
                Expr::index(
                    self.expr(list),
                    Expr::text(self.spelling(key), self.span(key)),
                    span,
                )
            }
            ("dynamic_variable_name", &[inner]) => match children(inner)[..] {
                [name, key] if inner.kind() == "subscript_expression" && name.kind() == "name" => {
                    Expr::index(
                        self.variable(self.spelling(name), span),
                        self.expr(key),
                        span,
                    )
                }
                _ => self.expr(hole),
            },
            _ => self.expr(hole),
        }
    }

    /// Where a literal's text lies, without its quotes or tags.
    fn content(&self, node: Node) -> Option<(Range<usize>, Style)> {
        let (text, start) = (self.spelling(node), node.start_byte());
        let interpolates = matches!(node.kind(), "encapsed_string" | "heredoc");
        let Some(tag) = node.child_by_field_name("end_tag") else {
            let quote = if interpolates { '"' } else { '\'' };
            return Some((
                start + text.find(quote)? + 1..node.end_byte() - 1,
                Style {
                    quote: Some(quote),
                    interpolates,
                    indent: 0,
                },
            ));
        };
        let last_line = text.rfind('\n')?;
        let indent = (tag.end_byte() - start - last_line - 1)
            .checked_sub(self.spelling(tag).trim_start().len())?;
        let end = last_line - usize::from(text[..last_line].ends_with('\r'));
        Some((
            start + text.find('\n')? + 1..start + end,
            Style {
                quote: None,
                interpolates,
                indent,
            },
        ))
    }

    /// Adds the text of a stretch without holes, cut after each escape so that positions are right.
    fn literal(&self, range: Range<usize>, style: Style, pieces: &mut Vec<Expr>) {
        let Some(text) = self.text.get(range.clone()) else {
            return;
        };
        let (mut value, mut start, mut at) = (Vec::new(), 0, 0);
        let mut flush = |value: &mut Vec<u8>, part: Range<usize>| {
            // Bytes that are not UTF-8 are taken as Latin-1.
            let text = String::from_utf8(std::mem::take(value))
                .unwrap_or_else(|error| error.into_bytes().into_iter().map(char::from).collect());
            pieces.extend((!text.is_empty()).then(|| {
                Expr::text(
                    &text,
                    self.range(range.start + part.start..range.start + part.end),
                )
            }));
        };
        while at < text.len() {
            let rest = &text[at..];
            let starts_line = style.indent > 0 && self.text[..range.start + at].ends_with('\n');
            let indent = if starts_line {
                rest.bytes()
                    .take(style.indent)
                    .take_while(|byte| b" \t".contains(byte))
                    .count()
            } else {
                0
            };
            if indent > 0 {
                flush(&mut value, start..at);
                at += indent;
                start = at;
            } else if let Some((bytes, length)) = escape(rest, style) {
                let is_incomplete =
                    bytes.len() == 1 && bytes[0] >= 0x80 && rest[length..].starts_with('\\');
                value.extend(bytes);
                at += length;
                if !is_incomplete {
                    flush(&mut value, start..at);
                    start = at;
                }
            } else {
                let first = rest.chars().next().map_or(1, char::len_utf8);
                let length = if rest.starts_with('\n') {
                    1
                } else {
                    rest[first..]
                        .find(['\\', '\n'])
                        .map_or(rest.len(), |end| end + first)
                };
                value.extend(&rest.as_bytes()[..length]);
                at += length;
            }
        }
        flush(&mut value, start..at);
    }
}
