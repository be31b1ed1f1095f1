//! Tests of texts. A test is answered from the text's structure where that can be done exactly;
//! otherwise it becomes an atom, which filters the text when equations are written.

use super::carry::StateTest;
use super::{Int, Leaf, Origin, Text, TextId, Value};
use crate::logic::{Atom, Cond, Path};
use crate::{Analysis, deep};
use absparse_ir::Name;
use absparse_ir::operation::{Operation, any_of, quote};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Question {
    Equals(Name),
    /// It has no characters but these.
    Only(Name),
    /// It matches a regex; and whether that makes it trusted.
    Matches(Name, bool),
}

impl Question {
    pub(crate) fn pattern(&self) -> Name {
        match self {
            Self::Equals(text) => quote(text).into(),
            Self::Only(chars) => format!("{}*", any_of(chars)).into(),
            Self::Matches(pattern, _) => pattern.clone(),
        }
    }
}

/// A question that has an atom.
#[derive(Clone)]
pub(crate) struct Test {
    pub question: Question,
    pub atom: Atom,
    pub holds: Cond,
}

/// The tests of one text.
pub(super) struct Asked {
    tests: Vec<Test>,
    /// The text is none of the constants that it was compared with.
    is_other: Cond,
}

/// The most tests of one text that are kept consistent with each other.
const TEST_LIMIT: usize = 1024;

impl Analysis<'_> {
    pub(crate) fn tests_of(&self, text: TextId) -> &[Test] {
        self.texts
            .asked
            .get(&text)
            .map_or(&[], |asked| &asked.tests)
    }

    /// Whether a test of the text as a whole may be what makes it trusted.
    pub(crate) fn is_validated(&self, text: TextId) -> bool {
        let trusts = |test: &Test| matches!(test.question, Question::Matches(_, true));
        self.tests_of(text).iter().any(trusts)
    }

    pub(crate) fn is_empty_text(&mut self, text: TextId) -> Cond {
        self.answer(text, &Question::Equals(Name::default()))
    }

    /// States when a text that has just been made is empty.
    pub(super) fn note_emptiness(&mut self, text: TextId, is_empty: Cond) {
        self.texts
            .answers
            .insert((text, Question::Equals(Name::default())), is_empty);
    }

    pub(crate) fn equals(&mut self, text: TextId, constant: &str) -> Cond {
        self.answer(text, &Question::Equals(constant.into()))
    }

    pub(crate) fn answer(&mut self, text: TextId, question: &Question) -> Cond {
        if let Some(literal) = self.texts.literal(text) {
            return self.holds_of(question, literal).into();
        }
        let key = (text, question.clone());
        if let Some(&known) = self.texts.answers.get(&key) {
            return known;
        }
        self.steps += 1;
        let answer =
            deep(|| self.decompose(text, question)).unwrap_or_else(|| self.ask(text, question));
        self.texts.answers.insert(key, answer);
        answer
    }

    fn holds_of(&self, question: &Question, text: &str) -> bool {
        match question {
            Question::Equals(constant) => **constant == *text,
            Question::Only(chars) => text.chars().all(|c| chars.contains(c)),
            Question::Matches(pattern, _) => self
                .program
                .regular(pattern)
                .is_some_and(|regular| regular.matches(text)),
        }
    }

    fn decompose(&mut self, text: TextId, question: &Question) -> Option<Cond> {
        if let Question::Equals(constant) = question
            && self.texts.shortest(text) as usize > constant.len()
        {
            return Some(Cond::FALSE);
        }
        let node = self.texts.get(text).clone();
        match (&node, question) {
            (Text::Require(_), _) => return Some(self.holds_of(question, "").into()),
            (Text::Used(_, inner), _) => return Some(self.answer(*inner, question)),
            (&Text::Choice(cond, then, otherwise, _), _) => {
                let (then, otherwise) = (
                    self.answer(then, question),
                    self.answer(otherwise, question),
                );
                return Some(self.logic.ite(cond, then, otherwise));
            }
            (&Text::Concat(left, right), _) => {
                if let Some(answer) = self.decompose_concat(left, right, question) {
                    return Some(answer);
                }
            }
            (&Text::Leaf(Leaf::Number(number, _), _), Question::Equals(constant))
                if self.is_whole(number) =>
            {
                let value = constant
                    .parse::<i64>()
                    .ok()
                    .filter(|value| value.to_string() == **constant);
                return Some(value.map_or(Cond::FALSE, |value| {
                    self.equal_ints(number, Int::constant(value))
                }));
            }
            (Text::Leaf(Leaf::Number(..), _), Question::Only(chars)) => {
                return (!chars.contains(|c: char| c.is_ascii_digit())).then_some(Cond::FALSE);
            }
            (
                Text::Leaf(Leaf::Language(pattern) | Leaf::Unknown(_, Some(pattern)), _),
                Question::Equals(constant),
            ) => {
                let language = Question::Matches(pattern.clone(), false);
                return (!self.holds_of(&language, constant)).then_some(Cond::FALSE);
            }
            (&Text::Plus(inner), Question::Only(_)) => {
                return Some(self.answer(inner, question)).filter(|answer| answer.is_constant());
            }
            _ => {}
        }
        if let Some(constants) = self.constants_where(text, Path::ALWAYS) {
            let holding: Vec<_> = constants
                .iter()
                .filter(|case| self.holds_of(question, &case.1))
                .collect();
            return Some(
                holding
                    .iter()
                    .fold(Cond::FALSE, |any, case| self.logic.or(any, case.0)),
            );
        }
        match (node, question) {
            (Text::Apply(operation, inner), Question::Equals(constant)) => {
                let question = preimage(&operation, constant)?;
                Some(question.map_or(Cond::FALSE, |question| self.answer(inner, &question)))
            }
            _ => None,
        }
    }

    fn decompose_concat(
        &mut self,
        left: TextId,
        right: TextId,
        question: &Question,
    ) -> Option<Cond> {
        let both = |this: &mut Self, first: &Question, second: &Question| match this
            .answer(right, second)
        {
            Cond::FALSE => Cond::FALSE,
            second => {
                let first = this.answer(left, first);
                this.logic.and(first, second)
            }
        };
        if matches!(self.texts.get(right), Text::Require(_)) {
            return Some(self.answer(left, question));
        }
        let constant = match question {
            Question::Equals(constant) if !constant.is_empty() => constant,
            Question::Matches(..) => return None,
            _ => return Some(both(self, question, question)),
        };
        if let Some(end) = self.texts.literal(right) {
            return Some(
                constant
                    .strip_suffix(&**end)
                    .map_or(Cond::FALSE, |start| self.equals(left, start)),
            );
        }
        if let Some(start) = self.texts.literal(left) {
            return Some(
                constant
                    .strip_prefix(&**start)
                    .map_or(Cond::FALSE, |end| self.equals(right, end)),
            );
        }
        (constant.chars().count() == 1).then(|| {
            let empty = Question::Equals(Name::default());
            let (first, second) = (both(self, question, &empty), both(self, &empty, question));
            self.logic.or(first, second)
        })
    }

    /// Makes an atom for the question. The condition is built so that it cannot contradict the
    /// text's being equal to a constant, whichever was asked first.
    fn ask(&mut self, text: TextId, question: &Question) -> Cond {
        let atom = self.logic.next_atom();
        let is_lost = matches!(
            self.texts.get(text),
            Text::Leaf(Leaf::Unknown(origin, _), _) if self.is_lost(*origin)
        );
        let mut holds = self.logic.fresh_or_lost(is_lost);
        let asked = self.texts.asked.remove(&text);
        let mut asked = asked.unwrap_or(Asked {
            tests: Vec::new(),
            is_other: Cond::TRUE,
        });
        if asked.tests.len() < TEST_LIMIT {
            holds = self.logic.and(holds, asked.is_other);
            for earlier in &asked.tests {
                match (question, &earlier.question) {
                    (Question::Equals(_), Question::Equals(_)) => {}
                    (Question::Equals(constant), other) => {
                        let agrees = if self.holds_of(other, constant) {
                            earlier.holds
                        } else {
                            !earlier.holds
                        };
                        holds = self.logic.and(holds, agrees);
                    }
                    (_, Question::Equals(constant)) if self.holds_of(question, constant) => {
                        holds = self.logic.or(holds, earlier.holds);
                    }
                    _ => {}
                }
            }
            if matches!(question, Question::Equals(_)) {
                asked.is_other = self.logic.and(asked.is_other, !holds);
            }
            asked.tests.push(Test {
                question: question.clone(),
                atom,
                holds,
            });
        }
        self.texts.asked.insert(text, asked);
        if let Text::Carried(carried) = *self.texts.get(text)
            && !matches!(question, Question::Matches(..))
        {
            self.track(atom, carried, StateTest::Text(question.clone()));
        }
        holds
    }

    /// The constants that the text was compared with, if `care` says that it is one of them.
    pub(super) fn allowed_constants(
        &mut self,
        text: TextId,
        care: Path,
    ) -> Option<Vec<(Cond, Name)>> {
        let asked = self.texts.asked.get(&text)?;
        if self.logic.allows(care, asked.is_other) {
            return None;
        }
        let constant = |test: &Test| match &test.question {
            Question::Equals(constant) => Some((test.holds, constant.clone())),
            _ => None,
        };
        let mut constants: Vec<_> = asked.tests.iter().filter_map(constant).collect();
        constants.retain(|case| self.logic.allows(care, case.0));
        Some(constants)
    }

    /// The tests of a text that may make it safe, as one of its emptiness does not.
    pub(crate) fn checks_of(&self, text: TextId) -> impl Iterator<Item = &Test> {
        let false_text = self.program.semantics.false_text;
        self.tests_of(text)
            .iter()
            .filter(move |test| match &test.question {
                Question::Equals(constant) => {
                    !constant.is_empty() && Some(&**constant) != false_text
                }
                Question::Only(_) => false,
                Question::Matches(..) => true,
            })
    }

    /// The atom of the first of those, or of a test that is not understood.
    pub(crate) fn first_check(&mut self, text: TextId) -> Option<Atom> {
        let test = self.checks_of(text).next().map(|test| test.atom);
        let suspicions = self.texts.suspicions.get(&text).into_iter().flatten();
        let latest = |&cond| {
            self.logic
                .support(cond)
                .last()
                .copied()
                .unwrap_or(Atom::DOUBT)
        };
        suspicions.map(latest).chain(test).min()
    }

    /// The untrusted pieces of a value.
    pub(crate) fn untrusted_pieces(&mut self, value: Value) -> Vec<TextId> {
        let (mut pieces, mut work) = (Vec::new(), Vec::new());
        for (_, value) in self.cases(value) {
            match value {
                Value::Text(text) => work.push(text),
                Value::Unknown(id) if self.origin_of(id) == Origin::Untrusted => {
                    work.push(self.text_view(id))
                }
                _ => {}
            }
        }
        for _ in 0..32 {
            let Some(text) = work.pop() else { break };
            match *self.texts.get(text) {
                Text::Leaf(Leaf::Unknown(Origin::Untrusted, _), _) => pieces.push(text),
                Text::Apply(_, inner) | Text::Used(_, inner) => work.push(inner),
                Text::Choice(_, a, b, _) => work.extend([a, b]),
                _ => {}
            }
        }
        pieces
    }

    /// Notes that where `cond` holds, the value has passed a test that may make it safe. Then
    /// there is no reason to believe that it can be just anything.
    pub(crate) fn suspect(&mut self, value: Value, cond: Cond) {
        for piece in self.untrusted_pieces(value) {
            let known = self.texts.suspicions.entry(piece).or_default();
            if !known.contains(&cond) && known.len() < 16 {
                known.push(cond);
            }
        }
    }

    /// When no test is known to have narrowed the text.
    pub(super) fn unchecked(&mut self, text: TextId) -> Cond {
        let suspicions = self
            .texts
            .suspicions
            .get(&text)
            .cloned()
            .unwrap_or_default();
        if suspicions.into_iter().any(|cond| !self.can(!cond)) {
            return Cond::FALSE;
        }
        let Some(asked) = self.texts.asked.get(&text) else {
            return Cond::TRUE;
        };
        let is_other = asked.is_other;
        let patterns = asked
            .tests
            .iter()
            .filter(|test| matches!(test.question, Question::Matches(..)));
        let patterns: Vec<Cond> = patterns.map(|test| test.holds).collect();
        if patterns
            .into_iter()
            .any(|holds| self.decided(holds).is_constant())
        {
            return Cond::FALSE;
        }
        if self.can(is_other) {
            Cond::TRUE
        } else {
            Cond::FALSE
        }
    }
}

/// What must hold of an operation's input for its result to be `constant`, if that can be said:
/// `Some(None)` if no input gives it.
fn preimage(operation: &Operation, constant: &Name) -> Option<Option<Question>> {
    let quoted = quote(constant);
    let length = constant.chars().count();
    let pattern = |pattern: String, trusts| Some(Some(Question::Matches(pattern.into(), trusts)));
    match operation {
        Operation::Trim { chars, .. } if length == 0 => Some(Some(Question::Only(chars.clone()))),
        Operation::Upper | Operation::Lower => {
            let is_upper = *operation == Operation::Upper;
            let cased = if is_upper {
                constant.to_ascii_uppercase()
            } else {
                constant.to_ascii_lowercase()
            };
            let either = |c: char| {
                any_of(&format!(
                    "{}{}",
                    c.to_ascii_lowercase(),
                    c.to_ascii_uppercase()
                ))
            };
            if *cased != **constant {
                Some(None)
            } else if constant.contains(|c: char| c.is_ascii_alphabetic()) {
                pattern(constant.chars().map(either).collect(), true)
            } else {
                Some(Some(Question::Equals(constant.clone())))
            }
        }
        Operation::Cut(cut) if cut.keeps && cut.count > 0 && !constant.contains('\u{fffd}') => {
            match cut.measure.of(constant).cmp(&cut.count) {
                std::cmp::Ordering::Less => Some(Some(Question::Equals(constant.clone()))),
                std::cmp::Ordering::Greater => Some(None),
                _ if cut.at_start => pattern(format!("{quoted}(?s:.*)"), false),
                _ => pattern(format!("(?s:.*){quoted}"), false),
            }
        }
        Operation::Map(pairs) => {
            // Escaping leaves alone a constant that nothing is escaped to.
            let apart = |(from, to): &(Name, Name)| {
                !constant.contains(&**from) && !constant.contains(&**to)
            };
            pairs
                .iter()
                .all(apart)
                .then(|| Some(Question::Equals(constant.clone())))
        }
        _ => None,
    }
}
