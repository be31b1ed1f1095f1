//! Regular expressions as a shared, simplified syntax tree, and how they are written.

use std::fmt::Write;

use rustc_hash::FxHashMap;

use crate::automata::CharSet;
use crate::support::deeper;

/// The longest sequence that is copied item by item; a longer one is shared as one term.
pub(super) const SPLICE_LIMIT: usize = 200;

/// The highest count of a repetition that PCRE takes.
const COUNT_LIMIT: u32 = 65_535;

/// A regular expression: an index into [`Patterns`]. Equal trees are equal terms.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct Term(u32);

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) enum Shape {
    Chars(CharSet),
    Sequence(Vec<Term>),
    /// Two or more alternatives.
    Choice(Vec<Term>),
    Repeat {
        body: Term,
        min: u32,
        max: Option<u32>,
    },
}

/// What is known of a term without walking it. The sums saturate.
pub(super) struct Facts {
    /// The bytes that it is written in, at most.
    pub(super) len: usize,
    /// An estimate of its size in a regex engine, with counted repetitions written out.
    pub(super) weight: usize,
    /// How deeply a regex parser nests to read it.
    pub(super) depth: usize,
    pub(super) nullable: bool,
    /// The characters that occur in it.
    pub(super) chars: CharSet,
    /// The least character of its first set, by which alternatives are ordered.
    first: char,
}

/// The arena of terms.
#[derive(Default)]
pub(super) struct Patterns {
    terms: Vec<(Shape, Facts)>,
    interned: FxHashMap<Shape, Term>,
    choices: FxHashMap<Vec<Vec<Term>>, Term>,
    /// How many more items may be copied or compared. With none left, choices are not simplified.
    pub(super) steps_left: usize,
    /// While a term is made coarser, the weight that is worth a byte of text.
    pub(super) weight_per_byte: usize,
}

fn suffix(min: u32, max: Option<u32>) -> String {
    match (min, max) {
        (0, None) => "*".into(),
        (1, None) => "+".into(),
        (0, Some(1)) => "?".into(),
        (_, None) => format!("{{{min},}}"),
        (_, Some(max)) if min == max => format!("{{{min}}}"),
        (_, Some(max)) => format!("{{{min},{max}}}"),
    }
}

impl Patterns {
    pub(super) fn shape(&self, term: Term) -> &Shape {
        &self.terms[term.0 as usize].0
    }

    pub(super) fn facts(&self, term: Term) -> &Facts {
        &self.terms[term.0 as usize].1
    }

    pub(super) fn allow(&mut self, steps: usize) {
        self.steps_left += steps;
    }

    /// Takes `steps`, and says whether any are left.
    pub(super) fn spend(&mut self, steps: usize) -> bool {
        self.steps_left = self.steps_left.saturating_sub(steps);
        self.steps_left > 0
    }

    fn intern(&mut self, shape: Shape) -> Term {
        if let Some(&term) = self.interned.get(&shape) {
            return term;
        }
        let term = Term(self.terms.len() as u32);
        self.terms.push((shape.clone(), self.measure(&shape)));
        self.interned.insert(shape, term);
        term
    }

    fn measure(&self, shape: &Shape) -> Facts {
        const GROUP: usize = "(?:)".len();
        let combined = |parts: &[Term]| {
            let facts = || parts.iter().map(|&part| self.facts(part));
            Facts {
                len: facts().fold(0, |len: usize, part| len.saturating_add(part.len)),
                weight: facts().fold(0, |sum: usize, part| sum.saturating_add(part.weight)),
                depth: facts().map(|part| part.depth + 1).max().unwrap_or(0),
                nullable: facts().all(|part| part.nullable),
                chars: facts().fold(CharSet::empty(), |chars, part| chars.union(&part.chars)),
                first: facts().next().map_or('\0', |part| part.first),
            }
        };
        match shape {
            Shape::Chars(chars) => Facts {
                len: chars.to_string().len(),
                // Engines compile a range beyond ASCII into several sequences of bytes.
                weight: chars
                    .ranges()
                    .iter()
                    .map(|r| if r.0 == r.1 || r.1.is_ascii() { 1 } else { 4 })
                    .sum(),
                depth: 2,
                nullable: false,
                chars: chars.clone(),
                first: chars.ranges().first().map_or('\0', |range| range.0),
            },
            Shape::Sequence(parts) => combined(parts),
            Shape::Choice(parts) => {
                let all = combined(parts);
                Facts {
                    len: all.len.saturating_add(GROUP + parts.len() - 1),
                    depth: all.depth + 1,
                    nullable: parts.iter().any(|&part| self.facts(part).nullable),
                    ..all
                }
            }
            &Shape::Repeat { body, min, max } => {
                let once = combined(&[body]);
                let group = if self.is_atom(body) { 0 } else { GROUP };
                Facts {
                    len: once.len.saturating_add(group + suffix(min, max).len()),
                    weight: match max.unwrap_or(min).max(1) {
                        turns @ ..=COUNT_LIMIT => {
                            once.weight.saturating_add(1).saturating_mul(turns as usize)
                        }
                        _ => usize::MAX,
                    },
                    depth: once.depth + group.min(1),
                    nullable: once.nullable || min == 0,
                    ..once
                }
            }
        }
    }

    fn is_atom(&self, term: Term) -> bool {
        matches!(self.shape(term), Shape::Chars(_) | Shape::Choice(_))
    }

    /// Whether `term` is one letter or digit: words are not split to share their parts.
    fn is_letter(&self, term: Term) -> bool {
        let is_letter = |c: char| c.is_alphanumeric() || c == '_';
        matches!(self.shape(term), Shape::Chars(chars) if chars.as_single().is_some_and(is_letter))
    }

    /// One character of `chars`; with none, the empty language.
    pub(super) fn chars(&mut self, chars: &CharSet) -> Term {
        self.intern(Shape::Chars(chars.clone()))
    }

    /// Exactly `text`.
    pub(super) fn text(&mut self, text: &str) -> Term {
        let items: Vec<_> = text.chars().map(|c| self.chars(&c.into())).collect();
        self.sequence(items)
    }

    /// The terms whose sequence is `term`.
    pub(super) fn items(&self, term: Term) -> Vec<Term> {
        match self.shape(term) {
            Shape::Sequence(items) if items.len() <= SPLICE_LIMIT => items.clone(),
            _ => vec![term],
        }
    }

    /// `term` as a repetition, if only of one turn.
    fn as_repeat(&self, term: Term) -> (Term, u32, Option<u32>) {
        match *self.shape(term) {
            Shape::Repeat { body, min, max } => (body, min, max),
            _ => (term, 1, Some(1)),
        }
    }

    /// The items in a row. Neighbouring turns of one body are counted: `x x*` is `x+`.
    pub(super) fn sequence(&mut self, items: impl IntoIterator<Item = Term>) -> Term {
        let mut done: Vec<Term> = Vec::new();
        // Where the last repetition is in `done`, and the items of its body.
        let mut open: Option<(usize, Vec<Term>)> = None;
        for item in items {
            let (body, mut min, mut max) = self.as_repeat(item);
            let is_class = matches!(self.shape(body), Shape::Chars(c) if c.as_single().is_none());
            let mut add = |(_, more_min, more_max): (Term, u32, Option<u32>)| {
                let sum = min.checked_add(more_min).zip(match max.zip(more_max) {
                    Some((a, b)) => a.checked_add(b).map(Some),
                    None => Some(None),
                });
                sum.map(|sum| (min, max) = sum).is_some()
            };
            if body != item || is_class {
                let turn = self.items(body);
                while let Some(&last) = done.last() {
                    if self.as_repeat(last).0 == body && add(self.as_repeat(last)) {
                        done.pop();
                    } else if done.ends_with(&turn) && add((body, 1, Some(1))) {
                        done.truncate(done.len() - turn.len());
                    } else {
                        break;
                    }
                }
                done.push(self.repeat(body, min, max));
                open = Some((done.len() - 1, turn));
                continue;
            }
            done.push(item);
            if let Some((at, turn)) = &open
                && done[at + 1..] == turn[..]
                && let (body, min, None) = self.as_repeat(done[*at])
            {
                done.truncate(*at);
                done.push(self.repeat(body, min.saturating_add(1), None));
            }
        }
        match done[..] {
            [only] => only,
            _ => self.intern(Shape::Sequence(done)),
        }
    }

    /// From `min` to `max` turns of `body`.
    pub(super) fn repeat(&mut self, body: Term, min: u32, max: Option<u32>) -> Term {
        let min = if self.facts(body).nullable { 0 } else { min };
        if max == Some(1) && (min == 1 || self.facts(body).nullable) {
            return body;
        }
        match self.shape(body).clone() {
            Shape::Sequence(items) if items.is_empty() => body,
            Shape::Repeat {
                body,
                min: inner @ ..=1,
                max: most,
            } if min <= 1 && max.is_none_or(|max| max == 1) => {
                self.repeat(body, min * inner, max.and(most))
            }
            // Inside a star, `a+|b?` is `a|b`, and so is `a*b*`.
            Shape::Choice(parts) | Shape::Sequence(parts)
                if max.is_none()
                    && (self.is_atom(body) || self.facts(body).nullable)
                    && parts.iter().any(|&part| self.turn_of(part) != part) =>
            {
                let turns = parts
                    .iter()
                    .map(|&part| self.items(self.turn_of(part)))
                    .collect();
                let body = self.choice(turns);
                deeper(|| self.repeat(body, min, None))
            }
            _ => self.intern(Shape::Repeat { body, min, max }),
        }
    }

    /// The body of `term` if it is a repetition that allows a single turn, or else `term`.
    fn turn_of(&self, term: Term) -> Term {
        let (body, min, _) = self.as_repeat(term);
        if min <= 1 { body } else { term }
    }

    /// Any one of the sequences, with what they have in common at either end written once.
    pub(super) fn choice(&mut self, alternatives: Vec<Vec<Term>>) -> Term {
        let mut flat = Vec::with_capacity(alternatives.len());
        let mut pending = alternatives;
        while let Some(items) = pending.pop() {
            match (self.spend(1 + items.len()) && items.len() == 1).then(|| self.shape(items[0])) {
                Some(Shape::Choice(parts)) if parts.len() <= SPLICE_LIMIT => {
                    pending.extend(parts.iter().map(|&part| self.items(part)));
                }
                Some(&Shape::Repeat {
                    body,
                    min: 0,
                    max: Some(1),
                }) => {
                    pending.extend([Vec::new(), self.items(body)]);
                }
                _ => flat.push(items),
            }
        }
        let key = |term: &Term| (self.facts(*term).first, *term);
        flat.sort_by(|a, b| a.iter().map(key).cmp(b.iter().map(key)));
        flat.dedup();
        if flat.len() == 1 {
            return self.sequence(flat.remove(0));
        }
        if flat.is_empty() {
            return self.chars(&CharSet::empty());
        }

        if self.steps_left == 0 {
            let parts = flat.into_iter().map(|items| self.sequence(items)).collect();
            return self.intern(Shape::Choice(parts));
        }
        if let Some(&known) = self.choices.get(&flat) {
            return known;
        }
        let term = self.factored(flat.clone());
        self.choices.insert(flat, term);
        term
    }

    /// The choice among two or more sorted sequences.
    fn factored(&mut self, mut flat: Vec<Vec<Term>>) -> Term {
        let (head, tail) = (self.shared(&flat, false), self.shared(&flat, true));
        if head + tail > 0 {
            let tail = if head > 0 { 0 } else { tail };
            let first = flat[0].clone();
            let middles = flat
                .iter()
                .map(|items| items[head..items.len() - tail].to_vec());
            let middle = deeper(|| self.choice(middles.collect()));
            let items = [
                &first[..head],
                &self.items(middle),
                &first[first.len() - tail..],
            ];
            return self.sequence(items.concat());
        }

        let optional = flat[0].is_empty();
        let flat = flat.split_off(usize::from(optional));
        let body = if optional {
            deeper(|| self.choice(flat))
        } else {
            self.unrelated(flat)
        };
        self.repeat(body, u32::from(!optional), Some(1))
    }

    /// The choice among sorted, non-empty sequences that do not all start or end alike.
    fn unrelated(&mut self, alternatives: Vec<Vec<Term>>) -> Term {
        let mut groups: Vec<Vec<Vec<Term>>> = Vec::new();
        for items in alternatives {
            let related = |group: &&mut Vec<Vec<Term>>| self.word(&group[0]) == self.word(&items);
            match groups.last_mut().filter(related) {
                Some(group) => group.push(items),
                None => groups.push(vec![items]),
            }
        }
        if groups.len() == 1 {
            groups = groups
                .remove(0)
                .into_iter()
                .map(|items| vec![items])
                .collect();
        }
        let (mut parts, mut singles) = (Vec::new(), Vec::new());
        for mut group in groups {
            let part = match group.len() {
                1 => self.sequence(group.remove(0)),
                _ => deeper(|| self.choice(group)),
            };
            match self.shape(part) {
                Shape::Chars(chars) => singles.extend(chars.ranges()),
                _ => parts.push(part),
            }
        }
        if !singles.is_empty() || parts.is_empty() {
            parts.insert(0, self.chars(&CharSet::from_ranges(singles)));
        }
        match parts[..] {
            [only] => only,
            _ => self.intern(Shape::Choice(parts)),
        }
    }

    /// The first word of `items`, or else its first item.
    fn word<'a>(&self, items: &'a [Term]) -> &'a [Term] {
        &items[..items
            .iter()
            .take_while(|&&item| self.is_letter(item))
            .count()
            .max(1)]
    }

    /// How many items all `alternatives` start (or end) with, short of splitting a word.
    fn shared(&self, alternatives: &[Vec<Term>], from_end: bool) -> usize {
        let at = |items: &[Term], index: usize| {
            let index = if from_end {
                items.len().checked_sub(index + 1)?
            } else {
                index
            };
            items.get(index).copied()
        };
        let agree = |index: &usize| {
            let item = at(&alternatives[0], *index);
            item.is_some() && alternatives.iter().all(|items| at(items, *index) == item)
        };
        let is_letter =
            |items: &[Term], index| at(items, index).is_some_and(|item| self.is_letter(item));
        let splits_word = |count: usize| {
            is_letter(&alternatives[0], count - 1)
                && alternatives.iter().any(|items| is_letter(items, count))
        };
        let common = (0..).take_while(agree).count();
        // A word is split when little of it is left: `col[123]`.
        let nearly_all = alternatives
            .iter()
            .all(|items| !is_letter(items, common + 1));
        (1..=common)
            .rev()
            .find(|&count| nearly_all || !splits_word(count))
            .unwrap_or(0)
    }

    /// `term` in the syntax that the `regex` crate and PCRE share.
    pub(super) fn write(&self, term: Term) -> String {
        let mut text = String::new();
        self.write_to(&mut text, term);
        text
    }

    /// `term` with the `name` of each character, and spaces between them.
    pub(super) fn write_words(&self, term: Term, name: &dyn Fn(char) -> String) -> String {
        let group = |mut parts: Vec<String>| match parts.len() {
            1 => parts.swap_remove(0),
            _ => format!("({})", parts.join(" | ")),
        };
        let all =
            |terms: &[Term]| Vec::from_iter(terms.iter().map(|&term| self.write_words(term, name)));
        deeper(|| match self.shape(term) {
            Shape::Chars(chars) => group(chars.chars().map(name).collect()),
            Shape::Sequence(items) => all(items).join(" "),
            Shape::Choice(parts) => group(all(parts)),
            &Shape::Repeat { body, min, max } => match self.write_words(body, name) {
                text if self.is_atom(body) => text + &suffix(min, max),
                text => format!("({text}){}", suffix(min, max)),
            },
        })
    }

    fn write_to(&self, text: &mut String, term: Term) {
        deeper(|| match self.shape(term) {
            Shape::Chars(chars) => write!(text, "{chars}").expect("a string can be written to"),
            Shape::Sequence(items) => items.iter().for_each(|&item| self.write_to(text, item)),
            Shape::Choice(parts) => {
                for (index, &part) in parts.iter().enumerate() {
                    text.push_str(if index == 0 { "(?:" } else { "|" });
                    self.write_to(text, part);
                }
                text.push(')');
            }
            &Shape::Repeat { body, min, max } => {
                let (open, close) = if self.is_atom(body) {
                    ("", "")
                } else {
                    ("(?:", ")")
                };
                text.push_str(open);
                self.write_to(text, body);
                text.push_str(close);
                text.push_str(&suffix(min, max));
            }
        });
    }
}
