//! Which choices of a page change how the rest of it is read.
//!
//! Most do not: each branch closes the tags that it opens. Forgetting how such a choice
//! is correlated with later ones adds strings, which keeps a proof sound, and adds no faults that the real
//! strings lack. It is what makes a page with thousands of conditions cheap to write.

use std::hash::{BuildHasher, Hash};
use std::num::Wrapping;
use std::rc::Rc;

use rustc_hash::FxBuildHasher;

use super::Emitter;
use crate::deep;
use crate::domain::{Leaf, Origin, Text, TextId, Value};
use crate::logic::{Atoms, Cond};

/// A sum with a term for each thing that a text opens, less one for each that it closes. A choice
/// weighs its branches by an arbitrary number that stands for its condition, so that an opener and
/// a closer under one condition cancel. The sum is taken with two sets of such numbers: if the
/// results agree, it does not depend on the conditions.
type Effect = [Wrapping<u64>; 2];

/// Where a text ends.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
enum End {
    Content,
    /// Where it began, as it has no angle brackets.
    #[default]
    Unchanged,
    Tag,
    TagName,
}

#[derive(Clone, Default)]
pub(super) struct Shape {
    effect: Effect,
    /// The atoms that the effect depends on.
    pub steering: Atoms,
    end: End,
    /// The atoms of the tag that it may end in, whose attributes must not be repeated.
    tag: Atoms,
}

fn weight(thing: impl Hash) -> Wrapping<u64> {
    let hash = FxBuildHasher.hash_one(thing);
    Wrapping((hash ^ hash >> 29).wrapping_mul(0x9E37_79B9_7F4A_7C15) | 1)
}

/// A sum with a term for each thing that a literal opens, less one for each that it closes.
pub(crate) fn balance(text: &str, settings: &dyn crate::Settings) -> Wrapping<u64> {
    Shape::of_literal(text, settings).effect[0]
}

impl Shape {
    fn of_literal(text: &str, settings: &dyn crate::Settings) -> Self {
        let (mut sum, mut end) = (Wrapping(0), End::Unchanged);
        for (at, bracket) in text.match_indices(['<', '>']) {
            if bracket == ">" {
                (sum, end) = (sum - weight('<'), End::Content);
                continue;
            }
            let (is_closing, rest) = match text[at + 1..].strip_prefix('/') {
                Some(rest) => (true, rest),
                None => (false, &text[at + 1..]),
            };
            let length = rest.find(|c: char| !c.is_ascii_alphanumeric() && c != '-');
            let name = rest[..length.unwrap_or(rest.len())].to_ascii_lowercase();
            if !name.is_empty() && !settings.is_void(&name) {
                sum += if is_closing {
                    -weight(name)
                } else {
                    weight(name)
                };
            }
            (sum, end) = (sum + weight('<'), length.map_or(End::TagName, |_| End::Tag));
        }
        Self {
            effect: [sum; 2],
            end,
            ..Self::default()
        }
    }

    /// A text of which nothing is known but that it depends on these atoms.
    fn unsteady(text: TextId, atoms: Atoms) -> Self {
        Self {
            effect: [0, 1].map(|set| weight((text, set))),
            steering: atoms,
            ..Self::default()
        }
    }

    fn is_steady(&self) -> bool {
        self.effect[0] == self.effect[1]
    }

    /// Whether it leaves everything as it was.
    pub(super) fn is_neutral(&self) -> bool {
        self.effect == Effect::default()
    }
}

impl Emitter<'_, '_> {
    /// For each piece of a row: the atoms by which it binds all that follows, and those by which
    /// the start of its tag binds it.
    pub(super) fn markup_correlations(&mut self, row: &[TextId]) -> (Vec<Atoms>, Vec<Atoms>) {
        let (mut binding, mut local) = (Vec::new(), Vec::new());
        self.along(row, |steering, tag| {
            binding.push(steering.clone());
            local.push(tag.clone());
        });
        (binding, local)
    }

    /// The shape of a row, without its steering atoms. Those of each piece go to `visit`, with the
    /// atoms of the tag that the piece may start in.
    fn along(&mut self, row: &[TextId], mut visit: impl FnMut(&Atoms, &Atoms)) -> Shape {
        let mut whole = Shape::default();
        for &text in row {
            let own = deep(|| self.shape(text));
            whole.effect = [0, 1].map(|set| whole.effect[set] + own.effect[set]);
            match whole.end {
                End::TagName => visit(&self.support(text).atoms, &whole.tag),
                _ => visit(&own.steering, &whole.tag),
            }
            (whole.end, whole.tag) = match (whole.end, own.end) {
                (End::Content, End::Unchanged) => (End::Content, Atoms::NONE),
                (before, End::Unchanged) => (before.min(End::Tag), whole.tag.union(&own.tag)),
                _ => (own.end, own.tag.clone()),
            };
        }
        whole
    }

    pub(super) fn shape(&mut self, text: TextId) -> Rc<Shape> {
        if let Some(known) = self.shapes.get(&text) {
            return known.clone();
        }
        let mut shape = match *self.analysis.texts.get(text) {
            Text::Literal(ref literal, _) => {
                Shape::of_literal(literal, self.analysis.program.settings)
            }
            Text::Leaf(Leaf::Unknown(Origin::Output | Origin::Unread(false), _), _) => Shape {
                effect: [weight(text); 2],
                ..Shape::default()
            },
            Text::Leaf(..) | Text::Member(_) | Text::Require(_) => Shape::default(),
            Text::Used(_, inner) | Text::Apply(_, inner) | Text::Unordered(inner) => {
                Shape::clone(&deep(|| self.shape(inner)))
            }
            Text::Plus(inner) => self.repeated(text, [inner].into_iter()),
            Text::Carried(id) => {
                let carried = &self.analysis.loops.carried[id.index()];
                let texts = [Some(carried.first), carried.next].map(|value| match value {
                    Some(Value::Text(text)) => text,
                    _ => TextId::EMPTY,
                });
                self.repeated(text, texts.into_iter())
            }
            Text::Concat(left, right) => {
                let mut steering = Vec::new();
                let whole = self.along(&self.row(left, right), |own, _| steering.extend(&**own));
                Shape {
                    steering: steering.into_iter().collect(),
                    ..whole
                }
            }
            Text::Choice(cond, then, otherwise, _) => self.either(cond, then, otherwise),
        };
        if shape.is_steady() {
            shape.steering = Atoms::NONE;
        }
        let shape = Rc::new(shape);
        self.shapes.insert(text, shape.clone());
        shape
    }

    fn either(&mut self, cond: Cond, then: TextId, otherwise: TextId) -> Shape {
        let cond = self.settled(cond);
        if cond.is_constant() {
            return Shape::clone(&deep(|| {
                self.shape(if cond == Cond::TRUE { then } else { otherwise })
            }));
        }
        // A condition and its negation get one weight.
        let (cond, texts) = if cond < !cond {
            (cond, [then, otherwise])
        } else {
            (!cond, [otherwise, then])
        };
        let [a, b] = texts.map(|text| deep(|| self.shape(text)));
        let (own, end) = (self.analysis.logic.support(cond), a.end.max(b.end));
        let steering = a.steering.union(&b.steering);
        Shape {
            effect: [0, 1]
                .map(|set| b.effect[set] + (a.effect[set] - b.effect[set]) * weight((cond, set))),
            steering: if a.effect == b.effect {
                steering
            } else {
                steering.union(&own)
            },
            tag: if end == End::Content {
                Atoms::NONE
            } else {
                a.tag.union(&b.tag).union(&own)
            },
            end,
        }
    }

    /// The shape of any number of some texts, which may contain the whole.
    fn repeated(&mut self, whole: TextId, mut texts: impl Iterator<Item = TextId>) -> Shape {
        self.shapes.insert(whole, Rc::default());
        match texts.all(|text| deep(|| self.shape(text)).is_neutral()) {
            true => Shape::default(),
            false => Shape::unsteady(whole, self.support(whole).atoms),
        }
    }
}
