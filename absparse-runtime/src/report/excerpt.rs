//! Showing other people's text on one line of a terminal.

use std::ops::Range;

use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

const ELLIPSIS: &str = "…";

/// Whether `c` could drive a terminal, or change the lines or direction of the text around it.
pub fn is_hidden(c: char) -> bool {
    c.is_control()
        || matches!(
            c,
            '\u{61c}' | '\u{200b}' | '\u{200e}' | '\u{200f}' | '\u{feff}'
        )
        || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// `text` with an escape for each hidden character.
pub fn visible(text: &str) -> String {
    let mut shown = String::with_capacity(text.len());
    for c in text.chars() {
        if is_hidden(c) {
            shown.extend(c.escape_default());
        } else {
            shown.push(c);
        }
    }
    shown
}

/// The part of a text around a span, made visible.
pub struct Excerpt {
    /// With an ellipsis where it was cut.
    pub text: String,
    /// The span, in bytes of `text`.
    pub span: Range<usize>,
}

impl Excerpt {
    /// About `width` columns of `text`; more of what leads to `span` than of what follows.
    pub fn new(text: &str, span: Range<usize>, width: usize) -> Excerpt {
        let boundary = |at: usize| (0..=at.min(text.len())).rfind(|&at| text.is_char_boundary(at));
        let start = boundary(span.start).unwrap_or(0);
        let end = boundary(span.end).unwrap_or(0).max(start);
        let (length, covered) = fit(text[start..end].chars(), width / 3);
        let (end, room) = (start + length, width - covered);
        let (_, reserved) = fit(text[end..].chars(), room / 3);
        let (before, used) = fit(text[..start].chars().rev(), room - reserved);
        let (after, _) = fit(text[end..].chars(), room - used);

        let mut shown = String::from(if before < start { ELLIPSIS } else { "" });
        shown += &visible(&text[start - before..start]);
        let from = shown.len();
        shown += &visible(&text[start..end]);
        let span = from..shown.len();
        shown += &visible(&text[end..end + after]);
        shown += if end + after < text.len() {
            ELLIPSIS
        } else {
            ""
        };
        Excerpt { text: shown, span }
    }

    /// A line that points at the span when it stands under the text.
    pub fn carets(&self) -> String {
        let indent = self.text[..self.span.start].width();
        " ".repeat(indent) + &"^".repeat(self.text[self.span.clone()].width().max(1))
    }
}

/// The bytes and columns of as many of `chars` as fit in `width` columns.
fn fit(chars: impl Iterator<Item = char>, width: usize) -> (usize, usize) {
    let (mut bytes, mut columns) = (0, 0);
    for c in chars {
        let own = if is_hidden(c) {
            c.escape_default().len()
        } else {
            c.width().unwrap_or(1).max(1)
        };
        if columns + own > width {
            break;
        }
        bytes += c.len_utf8();
        columns += own;
    }
    (bytes, columns)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_carets_stand_under_the_span() {
        let excerpt = Excerpt::new("表\n\u{1b}[2J) x", 8..9, 60);
        assert_eq!(excerpt.text, r"表\n\u{1b}[2J) x");
        assert_eq!(excerpt.carets(), "             ^");
    }

    #[test]
    fn a_long_text_is_cut_around_the_span() {
        let text = format!("{}!{}", "a".repeat(1000), "é".repeat(1000));
        let excerpt = Excerpt::new(&text, 1000..1001, 13);
        assert_eq!(excerpt.text, "…aaaaaaaa!éééé…");
        assert_eq!(&excerpt.text[excerpt.span], "!");
        assert_eq!(Excerpt::new(&text, 9999..9999, 3).text, "…ééé");
    }
}
