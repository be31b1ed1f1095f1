//! Texts: a graph of literals, unknown pieces, concatenations and guarded choices.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::carry::CarriedId;
use super::text_test::Asked;
use super::{Int, ListForm, Origin, Pattern, PoolId, Question};
use crate::Analysis;
use crate::logic::{Cond, Path};
use absparse_ir::operation::Operation;
use absparse_ir::{Name, Span};

index!(TextId);

impl TextId {
    pub(crate) const EMPTY: Self = Self(0);
}

/// How many pieces are visited to list a text's constants, and the most that are listed.
const CONSTANT_LIMITS: (usize, usize) = (600, 64);

/// One string on each path. Tests of it hold wherever it is used.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Text {
    Literal(Name, Span),
    Leaf(Leaf, Span),
    /// Appending makes these nest to the left; that side is the text's *spine*.
    Concat(TextId, TextId),
    /// With the test that chose, and whether it was true for the first text.
    Choice(Cond, TextId, TextId, Option<(Span, bool)>),
    /// The empty string, on the paths where the condition holds; no string elsewhere.
    Require(Cond),
    Apply(Operation, TextId),
    /// One or more in a row.
    Plus(TextId),
    /// The text, with its unknown pieces reported at the place where it is used.
    Used(Span, TextId),
    /// What a variable holds at the head of a loop.
    Carried(CarriedId),
    /// Some text of the pool.
    Member(PoolId),
    /// Elements in any order, where theirs has been forgotten. No finding rests on it.
    Unordered(TextId),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Leaf {
    /// Opaque or untrusted text, perhaps known to match a regex.
    Unknown(Origin, Option<Name>),
    /// Every match of a regex.
    Language(Name),
    Phrase(Name),
    /// An integer in decimal, and whether it may be negative.
    Number(Int, bool),
}

struct Node {
    text: Text,
    /// The number of concatenations on its spine.
    depth: u32,
    shortest: u32,
    /// It is a [spelling](super::order), or a part of one.
    has_gaps: bool,
    has_literals: bool,
    /// The text that it was copied from, or itself.
    original: TextId,
}

pub(crate) struct Texts {
    nodes: Vec<Node>,
    shared: FxHashMap<Text, TextId>,
    /// The number of leaves that have been made.
    pub leaves: u32,
    pub(super) answers: FxHashMap<(TextId, Question), Cond>,
    pub(super) asked: FxHashMap<TextId, Asked>,
    /// For untrusted texts, the outcomes of tests that were not understood.
    pub suspicions: FxHashMap<TextId, Vec<Cond>>,
    /// How often each [`Text::Plus`] repeats, where that is known.
    pub repeats: FxHashMap<TextId, Int>,
    pub list_forms: FxHashMap<TextId, ListForm>,
    pub patterns: FxHashMap<Name, Option<Rc<Pattern>>>,
    /// The empty texts that note a [lack](Analysis::lacking), and the code that each is about.
    pub lacks: FxHashMap<TextId, Span>,
    lacks_at: FxHashMap<Span, TextId>,
}

impl Texts {
    pub(crate) fn new() -> Self {
        let text = Text::Literal(Name::default(), Span::default());
        let (shared, answers, asked, suspicions, list_forms, patterns) = Default::default();
        Self {
            nodes: vec![Node {
                text,
                depth: 0,
                shortest: 0,
                has_gaps: false,
                has_literals: false,
                original: TextId::EMPTY,
            }],
            shared,
            leaves: 0,
            answers,
            asked,
            suspicions,
            repeats: FxHashMap::default(),
            lacks: FxHashMap::default(),
            lacks_at: FxHashMap::default(),
            list_forms,
            patterns,
        }
    }

    pub(crate) fn get(&self, id: TextId) -> &Text {
        &self.nodes[id.index()].text
    }

    pub(crate) fn next_id(&self) -> TextId {
        TextId::new(self.nodes.len())
    }

    /// A lower bound on the length in characters.
    pub(crate) fn shortest(&self, id: TextId) -> u32 {
        self.nodes[id.index()].shortest
    }

    pub(crate) fn literal(&self, id: TextId) -> Option<&Name> {
        match self.get(id) {
            Text::Literal(text, _) => Some(text),
            _ => None,
        }
    }

    /// A text that is distinct from all others.
    pub(crate) fn fresh(&mut self, text: Text, shortest: u32) -> TextId {
        let depth = match text {
            Text::Concat(left, _) => self.nodes[left.index()].depth + 1,
            _ => 0,
        };
        let has_gaps = match text {
            Text::Concat(a, b) | Text::Choice(_, a, b, _) => self.has_gaps(a) || self.has_gaps(b),
            Text::Plus(inner) | Text::Unordered(inner) => self.has_gaps(inner),
            _ => false,
        };
        let has_literals = match text {
            Text::Literal(..) | Text::Carried(_) => true,
            Text::Concat(a, b) | Text::Choice(_, a, b, _) => {
                self.has_literals(a) || self.has_literals(b)
            }
            Text::Apply(_, inner)
            | Text::Plus(inner)
            | Text::Used(_, inner)
            | Text::Unordered(inner) => self.has_literals(inner),
            Text::Leaf(..) | Text::Require(_) | Text::Member(_) => false,
        };
        let id = self.next_id();
        self.leaves += u32::from(matches!(text, Text::Leaf(..) | Text::Member(_)));
        self.nodes.push(Node {
            text,
            depth,
            shortest,
            has_gaps,
            has_literals,
            original: id,
        });
        id
    }

    /// A fresh text that is a gap, or that a loop may add gaps to.
    pub(crate) fn with_gaps(&mut self, text: Text) -> TextId {
        let id = self.fresh(text, 0);
        self.nodes[id.index()].has_gaps = true;
        id
    }

    pub(super) fn place_leaf(&mut self, id: TextId, at: Span) {
        if let Text::Leaf(Leaf::Unknown(..), span) = &mut self.nodes[id.index()].text {
            *span = at;
        }
    }

    pub(crate) fn has_literals(&self, id: TextId) -> bool {
        self.nodes[id.index()].has_literals
    }

    pub(crate) fn note_literals(&mut self, id: TextId, has_literals: bool) {
        self.nodes[id.index()].has_literals = has_literals;
    }

    pub(crate) fn has_gaps(&self, id: TextId) -> bool {
        self.nodes[id.index()].has_gaps
    }

    /// Has a copy count as made when its original was.
    pub(crate) fn date_back(&mut self, copy: TextId, original: TextId) {
        let own = &mut self.nodes[copy.index()].original;
        *own = original.min(*own);
    }

    pub(crate) fn is_older(&self, id: TextId, other: TextId) -> bool {
        self.nodes[id.index()].original < other
    }

    /// A text that is the same whenever it is made of the same parts.
    pub(crate) fn shared(&mut self, text: Text) -> TextId {
        if let Some(&known) = self.shared.get(&text) {
            return known;
        }
        let shortest = match &text {
            Text::Literal(text, _) => text.chars().count() as u32,
            Text::Leaf(Leaf::Number(..), _) => 1,
            Text::Concat(a, b) => self.shortest(*a).saturating_add(self.shortest(*b)),
            Text::Choice(_, a, b, _) => self.shortest(*a).min(self.shortest(*b)),
            Text::Apply(operation, inner) => operation.shortest(self.shortest(*inner)),
            Text::Used(_, inner) => self.shortest(*inner),
            _ => 0,
        };
        let id = self.fresh(text.clone(), shortest);
        self.shared.insert(text, id);
        id
    }

    pub(crate) fn concat(&mut self, left: TextId, right: TextId) -> TextId {
        match (left, right) {
            (TextId::EMPTY, only) | (only, TextId::EMPTY) => only,
            _ => self.shared(Text::Concat(left, right)),
        }
    }

    /// The text, but no string where `cond` fails.
    pub(crate) fn requiring(&mut self, text: TextId, cond: Cond) -> TextId {
        if cond == Cond::TRUE {
            return text;
        }
        let marker = self.shared(Text::Require(cond));
        self.concat(text, marker)
    }

    /// Takes the last piece off a spine. A text that has been tested stays whole, since the
    /// answer filters it.
    pub(crate) fn split_last(&self, id: TextId) -> Option<(TextId, TextId)> {
        match *self.get(id) {
            Text::Concat(left, right) if !self.asked.contains_key(&id) => Some((left, right)),
            _ => None,
        }
    }

    /// What was appended to `prefix` to make `text`, if that is how it was made.
    pub(crate) fn after(&mut self, prefix: TextId, mut text: TextId) -> Option<TextId> {
        if prefix == TextId::EMPTY {
            return Some(text);
        }
        let mut pieces = Vec::new();
        while text != prefix {
            let (left, right) = self.split_last(text).filter(|_| text > prefix)?;
            pieces.push(right);
            text = left;
        }
        Some(
            pieces
                .into_iter()
                .rfold(TextId::EMPTY, |so_far, piece| self.concat(so_far, piece)),
        )
    }

    /// The longest start of the spines that two texts share.
    fn common_prefix(&self, mut a: TextId, mut b: TextId) -> Option<TextId> {
        while a != b {
            let a_is_deeper = self.nodes[a.index()].depth >= self.nodes[b.index()].depth;
            let deeper = if a_is_deeper { &mut a } else { &mut b };
            *deeper = self.split_last(*deeper)?.0;
        }
        Some(a)
    }

    /// The pieces that the text can start with.
    pub(crate) fn heads(&self, id: TextId) -> Vec<TextId> {
        let (mut heads, mut work) = (Vec::new(), vec![id]);
        for _ in 0..CONSTANT_LIMITS.0 {
            let Some(mut id) = work.pop() else { break };
            while let Text::Concat(inner, _) | Text::Apply(_, inner) | Text::Used(_, inner) =
                self.get(id)
            {
                id = *inner;
            }
            match *self.get(id) {
                Text::Choice(_, a, b, _) => work.extend([a, b]),
                _ if id != TextId::EMPTY => heads.push(id),
                _ => {}
            }
        }
        heads
    }
}

impl Analysis<'_> {
    /// A literal at the code being run.
    pub(crate) fn literal(&mut self, text: &str) -> TextId {
        self.literal_at(&text.into(), self.at)
    }

    pub(crate) fn literal_at(&mut self, text: &Name, span: Span) -> TextId {
        if text.is_empty() {
            TextId::EMPTY
        } else {
            self.texts.shared(Text::Literal(text.clone(), span))
        }
    }

    /// Where the byte at `offset` of a constant text was written.
    pub(crate) fn span_within(&mut self, text: TextId, mut offset: usize) -> Option<Span> {
        let mut work = vec![text];
        while let Some(text) = work.pop() {
            match *self.texts.get(text) {
                Text::Literal(ref own, span) if offset < own.len() => {
                    let position = span.position()?.after(own.get(..offset)?);
                    return Some(Span {
                        line: position.line,
                        column: position.column,
                        ..span
                    });
                }
                Text::Literal(ref own, _) => offset -= own.len(),
                Text::Concat(left, right) => work.extend([right, left]),
                Text::Used(_, inner) => work.push(inner),
                Text::Choice(cond, then, otherwise, _) => {
                    work.push(if self.can(cond) { then } else { otherwise })
                }
                _ => return None,
            }
        }
        None
    }

    pub(crate) fn leaf(&mut self, leaf: Leaf) -> TextId {
        let pattern = match &leaf {
            Leaf::Language(pattern) | Leaf::Unknown(_, Some(pattern)) => Some(pattern),
            _ => None,
        };
        let regular = pattern.and_then(|pattern| self.program.regular(pattern));
        let shortest = regular.is_some_and(|regular| !regular.matches(""));
        self.texts.fresh(Text::Leaf(leaf, self.at), shortest.into())
    }

    pub(crate) fn opaque_text(&mut self, origin: Origin) -> TextId {
        self.leaf(Leaf::Unknown(origin, None))
    }

    /// The text, as one that there is no reason to believe in.
    pub(crate) fn doubtful(&mut self, text: TextId) -> TextId {
        self.texts.requiring(text, self.doubt)
    }

    /// The text, as what the running code prints for null or for an empty list. An assumption
    /// about that code can then rule it out.
    pub(crate) fn lacking(&mut self, text: TextId) -> TextId {
        if self.task.goal.is_output() || !self.at.is_somewhere() {
            return text;
        }
        let known = self.texts.lacks_at.get(&self.at).copied();
        let note = known.unwrap_or_else(|| self.texts.fresh(Text::Require(Cond::TRUE), 0));
        self.texts.lacks_at.insert(self.at, note);
        self.texts.lacks.insert(note, self.at);
        self.texts.concat(text, note)
    }

    pub(crate) fn select_text(&mut self, cond: Cond, then: TextId, otherwise: TextId) -> TextId {
        if cond.is_constant() || then == otherwise {
            return if cond == Cond::FALSE { otherwise } else { then };
        }
        // A separator that many branches set to the same text stays a choice of two.
        if let Text::Choice(earlier, same, rest, _) = *self.texts.get(otherwise)
            && self
                .texts
                .literal(then)
                .is_some_and(|text| self.texts.literal(same) == Some(text))
        {
            let either = self.logic.or(cond, earlier);
            return self.select_text(either, same, rest);
        }
        let prefix = self
            .texts
            .common_prefix(then, otherwise)
            .unwrap_or(TextId::EMPTY);
        let (prefix, then, otherwise) = match (
            self.texts.after(prefix, then),
            self.texts.after(prefix, otherwise),
        ) {
            (Some(then), Some(otherwise)) => (prefix, then, otherwise),
            _ => (TextId::EMPTY, then, otherwise),
        };
        let note = self.test_of(cond);
        let choice = self.texts.shared(Text::Choice(cond, then, otherwise, note));
        self.texts.concat(prefix, choice)
    }

    pub(crate) fn apply(&mut self, operation: Operation, text: TextId) -> TextId {
        let keeps =
            |literal: &Name| self.program.operate(&operation, literal).as_deref() == Some(literal);
        if self.texts.literal(text).is_some_and(keeps) {
            return text;
        }
        self.texts.shared(Text::Apply(operation, text))
    }

    /// The text as an operand of a concatenation at `span`.
    pub(crate) fn used(&mut self, text: TextId, span: Span, is_first: bool) -> TextId {
        match self.texts.get(text) {
            // The first operand stays as it is if it may be the start of a spine.
            Text::Choice(..) if is_first => text,
            Text::Leaf(..) | Text::Apply(..) | Text::Choice(..) | Text::Member(_)
                if span.is_somewhere() =>
            {
                self.texts.shared(Text::Used(span, text))
            }
            _ => text,
        }
    }

    /// The strings that the text can be where `care` holds, if they are few and known.
    pub(crate) fn constants_where(
        &mut self,
        text: TextId,
        care: Path,
    ) -> Option<Vec<(Cond, Name)>> {
        let mut fuel = CONSTANT_LIMITS.0;
        let mut all = self.list_constants(text, care, &mut fuel)?;
        all.retain(|case| self.logic.allows(care, case.0));
        if let [only] = &mut all[..] {
            only.0 = Cond::TRUE;
        }
        Some(all)
    }

    fn list_constants(
        &mut self,
        text: TextId,
        care: Path,
        fuel: &mut usize,
    ) -> Option<Vec<(Cond, Name)>> {
        *fuel = fuel.checked_sub(1)?;
        let mut all = Vec::new();
        match self.texts.get(text).clone() {
            Text::Literal(text, _) => return Some(vec![(Cond::TRUE, text)]),
            Text::Require(_) => return Some(vec![(Cond::TRUE, Name::default())]),
            Text::Used(_, inner) => return self.list_constants(inner, care, fuel),
            Text::Concat(left, right) => {
                let ends = self.list_constants(right, care, fuel)?;
                for (guard, start) in self.list_constants(left, care, fuel)? {
                    for (also, end) in &ends {
                        *fuel = fuel.checked_sub((start.len() + end.len()) / 1024)?;
                        all.push((self.logic.and(guard, *also), format!("{start}{end}").into()));
                    }
                }
            }
            Text::Choice(cond, then, otherwise, _) => {
                for (cond, inner) in [(cond, then), (!cond, otherwise)] {
                    if self.logic.allows(care, cond) {
                        let care = if care == Path::ALWAYS {
                            care
                        } else {
                            self.logic.narrow(care, cond)
                        };
                        for (guard, text) in self.list_constants(inner, care, fuel)? {
                            all.push((self.logic.and(guard, cond), text));
                        }
                    }
                }
            }
            Text::Apply(operation, inner) if operation.is_function() => {
                let Some(inputs) = self.list_constants(inner, care, fuel) else {
                    return self.allowed_constants(text, care);
                };
                for (guard, text) in inputs {
                    all.push((guard, self.program.operate(&operation, &text)?.into()));
                }
            }
            _ => return self.allowed_constants(text, care),
        }
        let mut distinct: Vec<(Cond, Name)> = Vec::new();
        for (guard, text) in all.into_iter().filter(|case| case.0 != Cond::FALSE) {
            match distinct.iter_mut().find(|case| case.1 == text) {
                Some(case) => case.0 = self.logic.or(case.0, guard),
                None => distinct.push((guard, text)),
            }
            if distinct.len() > CONSTANT_LIMITS.1 {
                return None;
            }
        }
        Some(distinct)
    }

    /// The literals that a text is a choice of on the present path, if it is nothing else.
    pub(crate) fn literal_cases(
        &mut self,
        text: TextId,
        limit: usize,
    ) -> Option<Vec<(Cond, TextId)>> {
        let (mut cases, mut work) = (Vec::new(), vec![(Cond::TRUE, text)]);
        for _ in 0..4 * limit {
            let Some((guard, text)) = work.pop() else {
                return Some(cases);
            };
            match *self.texts.get(text) {
                Text::Literal(..) => cases.push((guard, text)),
                Text::Used(_, inner) => work.push((guard, inner)),
                Text::Choice(cond, then, otherwise, _) => {
                    for (cond, inner) in [(!cond, otherwise), (cond, then)] {
                        let guard = self.logic.and(guard, cond);
                        if self.can(guard) {
                            work.push((guard, inner));
                        }
                    }
                }
                _ => return None,
            }
        }
        None
    }

    /// When the text holds untrusted text: only such as nothing has checked or escaped, if `raw`.
    pub(crate) fn taint(&mut self, text: TextId, raw: bool) -> Cond {
        self.taint_within(text, raw, &mut { CONSTANT_LIMITS.0 })
    }

    fn taint_within(&mut self, text: TextId, raw: bool, fuel: &mut usize) -> Cond {
        if *fuel == 0 {
            return Cond::FALSE;
        }
        *fuel -= 1;
        let inside = match self.texts.get(text).clone() {
            Text::Leaf(Leaf::Unknown(Origin::Untrusted, pattern), _) => {
                Cond::from(!raw || pattern.is_none())
            }
            Text::Concat(a, b) => {
                let (a, b) = (
                    self.taint_within(a, raw, fuel),
                    self.taint_within(b, raw, fuel),
                );
                self.logic.or(a, b)
            }
            Text::Choice(cond, a, b, _) => {
                let (a, b) = (
                    self.taint_within(a, raw, fuel),
                    self.taint_within(b, raw, fuel),
                );
                self.logic.ite(cond, a, b)
            }
            Text::Apply(operation, _) if raw && operation.may_sanitise() => Cond::FALSE,
            Text::Apply(_, inner)
            | Text::Used(_, inner)
            | Text::Plus(inner)
            | Text::Unordered(inner) => self.taint_within(inner, raw, fuel),
            _ => Cond::FALSE,
        };
        let unchecked = if raw {
            self.unchecked(text)
        } else {
            Cond::TRUE
        };
        self.logic.and(inside, unchecked)
    }
}
