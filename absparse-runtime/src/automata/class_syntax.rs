//! Writes a set of characters as a regular expression.

use std::fmt;
use std::sync::LazyLock;

use regex_syntax::hir::HirKind;

use super::charset::{CharSet, successor};
use super::thompson::class_set;

pub(super) static WORD: LazyLock<CharSet> = LazyLock::new(|| named(r"\w"));
static DIGIT: LazyLock<CharSet> = LazyLock::new(|| named(r"\d"));
static SPACE: LazyLock<CharSet> = LazyLock::new(CharSet::whitespace);

fn named(name: &str) -> CharSet {
    match regex_syntax::parse(name).as_ref().map(|hir| hir.kind()) {
        Ok(HirKind::Class(class)) => class_set(class),
        _ => unreachable!("{name} is a class"),
    }
}

/// Writes `c` so that both the `regex` crate and PCRE read it as itself, and a terminal shows it.
fn write_literal(text: &mut String, c: char, special: &str) {
    match c {
        '\n' | '\r' | '\t' => text.extend(c.escape_default()),
        _ if special.contains(c) => text.extend(['\\', c]),
        ' '..='~' => text.push(c),
        _ if !c.is_ascii() && c.escape_debug().len() == 1 => text.push(c),
        '\0'..='\u{ff}' => *text += &format!("\\x{:02X}", c as u32),
        _ => *text += &format!("\\x{{{:X}}}", c as u32),
    }
}

/// What stands between the brackets of a class for `set`, and whether that is a single name.
fn members(set: &CharSet) -> (String, bool) {
    const SPECIAL: &str = r"\[]^-";
    let (mut text, mut rest) = (String::new(), set.clone());
    // Only a set with many ranges can hold a Unicode class.
    if set.ranges().len() >= 8 {
        for (name, class) in [(r"\w", &*WORD), (r"\d", &*DIGIT), (r"\s", &*SPACE)] {
            if class.is_subset(&rest) {
                text.push_str(name);
                rest = rest.difference(class);
            }
        }
    }
    let is_name = rest.is_empty() && text.len() == 2;
    for &(lo, hi) in rest.ranges() {
        write_literal(&mut text, lo, SPECIAL);
        if lo != hi {
            text.extend((successor(lo) != Some(hi)).then_some('-'));
            write_literal(&mut text, hi, SPECIAL);
        }
    }
    (text, is_name)
}

/// A regular expression for one member, in the syntax that the `regex` crate and PCRE share.
impl fmt::Display for CharSet {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(c) = self.as_single() {
            let mut text = String::new();
            write_literal(&mut text, c, r"\.+*?()|[]{}^$");
            return f.write_str(&text);
        }
        if self.is_any() || self.is_empty() {
            return f.write_str(if self.is_any() { r"[\s\S]" } else { r"[^\s\S]" });
        }
        let negated = self.contains(char::MAX);
        let listed = if negated {
            self.complement()
        } else {
            self.clone()
        };
        let (mut text, is_name) = members(&listed);
        if is_name {
            return f.write_str(&if negated { text.to_uppercase() } else { text });
        }
        // `\w` without a few characters is the complement of `\W` and those.
        if listed.ranges().len() > 100 && !negated && listed.is_subset(&WORD) {
            let (missing, _) = members(&WORD.difference(&listed));
            if missing.len() < text.len() {
                return write!(f, "[^\\W{missing}]");
            }
        }
        text.insert_str(0, if negated { "[^" } else { "[" });
        write!(f, "{text}]")
    }
}

impl fmt::Debug for CharSet {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
