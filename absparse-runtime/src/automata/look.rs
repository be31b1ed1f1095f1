//! Anchors and word boundaries, decided from the kinds of the two neighbouring characters.

use regex_syntax::hir::{Look, LookSet};

use super::CharSet;
use super::class_syntax::WORD;

/// All that an assertion can ask about what lies on one side of it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum Side {
    /// The start or the end of the text.
    Edge,
    LineFeed,
    CarriageReturn,
    AsciiWord,
    /// A word character outside ASCII.
    UnicodeWord,
    Other,
}

/// Splits all characters into the kinds that `looks` tell apart.
pub(crate) fn sides(looks: LookSet) -> Vec<(Side, CharSet)> {
    let mut sides = Vec::new();
    let mut rest = CharSet::any();
    let mut split_off = |side, set: &CharSet| {
        sides.push((side, rest.intersection(set)));
        rest = rest.difference(set);
    };
    if looks.contains_anchor_line() {
        split_off(Side::LineFeed, &'\n'.into());
        split_off(Side::CarriageReturn, &'\r'.into());
    }
    if looks.contains_word() {
        let ascii = [('0', '9'), ('A', 'Z'), ('_', '_'), ('a', 'z')];
        split_off(Side::AsciiWord, &CharSet::from_ranges(ascii));
    }
    if looks.contains_word_unicode() {
        split_off(Side::UnicodeWord, &WORD);
    }
    sides.push((Side::Other, rest));
    sides
}

/// Whether `look` holds between `before` and `after`.
pub(crate) fn holds(look: Look, before: Side, after: Side) -> bool {
    use Side::{AsciiWord, CarriageReturn, Edge, LineFeed, UnicodeWord};
    let unicode = LookSet::singleton(look).contains_word_unicode();
    let is_word = |side| side == AsciiWord || (unicode && side == UnicodeWord);
    let inside_crlf = before == CarriageReturn && after == LineFeed;
    match look {
        Look::Start => before == Edge,
        Look::End => after == Edge,
        Look::StartLF => matches!(before, Edge | LineFeed),
        Look::EndLF => matches!(after, Edge | LineFeed),
        Look::StartCRLF => matches!(before, Edge | LineFeed | CarriageReturn) && !inside_crlf,
        Look::EndCRLF => matches!(after, Edge | LineFeed | CarriageReturn) && !inside_crlf,
        Look::WordAscii | Look::WordUnicode => is_word(before) != is_word(after),
        Look::WordAsciiNegate | Look::WordUnicodeNegate => is_word(before) == is_word(after),
        Look::WordStartAscii | Look::WordStartUnicode => !is_word(before) && is_word(after),
        Look::WordEndAscii | Look::WordEndUnicode => is_word(before) && !is_word(after),
        Look::WordStartHalfAscii | Look::WordStartHalfUnicode => !is_word(before),
        Look::WordEndHalfAscii | Look::WordEndHalfUnicode => !is_word(after),
    }
}
