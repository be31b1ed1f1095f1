//! A regex, with what tells where in a partly known text no match of it can be.

use absparse_runtime::CharSet;
use regex::Regex;
use regex_syntax::hir::{Class, Hir, HirKind};

pub(crate) struct Pattern {
    pub regex: Regex,
    /// The characters that a match can have before its last one, and after its first.
    continued: CharSet,
    continuing: CharSet,
    /// It has an anchor or a word boundary, and so looks at the characters around a match.
    pub has_looks: bool,
    pub matches_empty: bool,
    /// It matches all runs of digits alike.
    pub takes_any_number: bool,
    /// A match can have a digit or a minus sign.
    pub touches_numbers: bool,
}

impl Pattern {
    pub(crate) fn new(pattern: &str) -> Option<Self> {
        let hir = regex_syntax::parse(pattern).ok()?;
        let has_looks = !hir.properties().look_set().is_empty();
        let all = alphabet(&hir);
        let [continued, continuing] = [true, false].map(|from_end| match has_looks {
            true => all.clone(),
            false => inner_alphabet(&hir, from_end),
        });
        Some(Self {
            regex: Regex::new(pattern).ok()?,
            continued,
            continuing,
            has_looks,
            matches_empty: hir.properties().minimum_len() == Some(0),
            takes_any_number: takes_any_number(&hir),
            touches_numbers: ('0'..='9').chain(['-']).any(|c| all.contains(c)),
        })
    }

    /// The first and the last offset in a literal that no match spans, whatever stands around it.
    pub(crate) fn cuts(&self, literal: &str) -> Option<(usize, usize)> {
        let cuts_at = |(at, c): (usize, char)| {
            let before = (!self.continuing.contains(c)).then_some(at);
            let after = (!self.continued.contains(c) && !self.has_looks).then(|| at + c.len_utf8());
            before.into_iter().chain(after)
        };
        let mut cuts = literal.char_indices().flat_map(cuts_at);
        let first = cuts.next().filter(|_| !self.matches_empty)?;
        Some((first, cuts.next_back().unwrap_or(first)))
    }
}

fn union(sets: impl Iterator<Item = CharSet>) -> CharSet {
    sets.fold(CharSet::empty(), |all, set| all.union(&set))
}

fn alphabet(hir: &Hir) -> CharSet {
    match hir.kind() {
        HirKind::Literal(literal) => String::from_utf8_lossy(&literal.0).chars().collect(),
        HirKind::Class(Class::Unicode(class)) => union(
            class
                .iter()
                .map(|range| (range.start()..=range.end()).into()),
        ),
        HirKind::Class(Class::Bytes(_)) => CharSet::any(),
        kind => union(kind.subs().iter().map(alphabet)),
    }
}

/// The characters of matches, leaving out the last of each or the first.
fn inner_alphabet(hir: &Hir, from_end: bool) -> CharSet {
    let inner = |hir| inner_alphabet(hir, from_end);
    match hir.kind() {
        HirKind::Literal(literal) => {
            let text = String::from_utf8_lossy(&literal.0);
            match from_end {
                true => text.chars().rev().skip(1).collect(),
                false => text.chars().skip(1).collect(),
            }
        }
        HirKind::Concat(parts) => {
            let edge = if from_end { parts.len() - 1 } else { 0 };
            let own = |(at, part)| {
                if at == edge {
                    inner(part)
                } else {
                    alphabet(part)
                }
            };
            union(parts.iter().enumerate().map(own))
        }
        HirKind::Repetition(repetition) if repetition.max != Some(1) => alphabet(hir),
        kind => union(kind.subs().iter().map(inner)),
    }
}

fn takes_any_number(hir: &Hir) -> bool {
    let digits = |hir| {
        let own = alphabet(hir);
        ('0'..='9').filter(|&digit| own.contains(digit)).count()
    };
    match hir.kind() {
        HirKind::Repetition(run)
            if run.min <= 1 && run.max.is_none() && matches!(run.sub.kind(), HirKind::Class(_)) =>
        {
            matches!(digits(hir), 0 | 10)
        }
        HirKind::Literal(_) | HirKind::Class(_) => digits(hir) == 0,
        kind => kind.subs().iter().all(takes_any_number),
    }
}
