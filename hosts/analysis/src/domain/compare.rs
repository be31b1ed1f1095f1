//! Equality and order of values.

use super::{Int, ObjectId, Origin, Question, TextId, Value};
use crate::Analysis;
use crate::logic::Cond;

/// The numbers that are not spelled as an integer prints.
pub(super) const ODD_NUMBER: &str = r"[\t-\r ]*(?:[+-]?(?:(?:[0-9]+\.[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?|[0-9]+[eE][+-]?[0-9]+|0[0-9]+|[0-9]+[\t-\r ])|\+[0-9]+|-0|[\t-\r ]-?[0-9]+)[\t-\r ]*";

/// The value of a text that PHP compares as a number.
pub(super) fn numeric(text: &str) -> Option<f64> {
    let is_plain = !text.contains(|c: char| c.is_alphabetic() && !matches!(c, 'e' | 'E'));
    text.trim().parse().ok().filter(|_| is_plain)
}

impl Analysis<'_> {
    fn compare(
        &mut self,
        a: Value,
        b: Value,
        test: fn(&mut Self, Value, Value) -> Option<Cond>,
    ) -> Cond {
        self.test_cases(a, |this, a| {
            this.test_cases(b, |this, b| {
                test(this, a, b)
                    .or_else(|| test(this, b, a))
                    .unwrap_or(Cond::FALSE)
            })
        })
    }

    pub(crate) fn equal(&mut self, a: Value, b: Value) -> Cond {
        self.compare(a, b, Self::equal_one_way)
    }

    fn equal_one_way(&mut self, a: Value, b: Value) -> Option<Cond> {
        let (kind, same) = match (a, b) {
            _ if a == b => return Some(Cond::TRUE),
            (_, Value::Null | Value::Missing) => return Some(self.is_null(a)),
            (Value::Bool(a), Value::Bool(b)) => return Some(self.logic.iff(a, b)),
            (Value::Int(a), Value::Int(b)) => return Some(self.equal_ints(a, b)),
            (Value::Text(a), Value::Text(b)) => return Some(self.equal_texts(a, b)),
            (Value::List(_) | Value::Unknown(_), Value::List(other)) => {
                let list = self.list(a);
                let (list, other) = (self.in_order(list), self.in_order(other));
                let sizes = (self.count(list), self.count(other));
                let (same_size, alike) = (self.equal_ints(sizes.0, sizes.1), self.alike(a, b));
                let is_empty = self.is_empty_list(other);
                let alike = self.logic.or(alike, is_empty);
                ("list", self.logic.and(same_size, alike))
            }
            (Value::Object(x), Value::Object(y))
                if self.is_enumerated(x) && self.is_enumerated(y) =>
            {
                return Some(Cond::FALSE);
            }
            (Value::Object(x), Value::Object(y)) => {
                let (x, y) = (self.object(x), self.object(y));
                let related = self.program.inherits(&x.class, &y.class)
                    || self.program.inherits(&y.class, &x.class);
                return (related && (x.origin.is_some() || y.origin.is_some()))
                    .then(|| self.alike(a, b));
            }
            (Value::Unknown(id), Value::Text(other)) => {
                let text = self.text_view(id);
                let same = self.equal_texts(text, other);
                // Asking its kind as well would hide from `!==` that the text differs.
                let is_null = self.null_view(id);
                return Some(self.logic.and(same, !is_null));
            }
            (Value::Unknown(id), Value::Int(other)) if !self.is_float(id) => {
                let number = self.number_view(id);
                ("int", self.equal_ints(number, other))
            }
            (Value::Unknown(id), Value::Bool(other)) => {
                let truthy = self.truth_view(id);
                ("bool", self.logic.iff(truthy, other))
            }
            (Value::Unknown(_), _) => return Some(self.alike(a, b)),
            _ => return None,
        };
        let has_kind = self.is_kind(a, kind);
        Some(self.logic.and(has_kind, same))
    }

    /// Whether an object is a constant of an enum, which is made only once.
    fn is_enumerated(&self, id: ObjectId) -> bool {
        self.exact_class(id).is_some_and(|class| {
            self.program
                .ancestry(&class)
                .iter()
                .any(|it| !self.program.instances(it).is_empty())
        })
    }

    /// An unknown but repeatable answer to whether two values are equal.
    fn alike(&mut self, a: Value, b: Value) -> Cond {
        let pair = [self.identity(a), self.identity(b)];
        if pair[0] == pair[1] {
            return Cond::TRUE;
        }
        let rank = |value| std::hash::BuildHasher::hash_one(&rustc_hash::FxBuildHasher, value);
        let in_order = rank(pair[0]) <= rank(pair[1]);
        self.uninterpreted("equal", &if in_order { pair } else { [pair[1], pair[0]] })
    }

    pub(super) fn equal_texts(&mut self, a: TextId, b: TextId) -> Cond {
        if let Some(literal) = self.texts.literal(a).cloned() {
            return self.answer(b, &Question::Equals(literal));
        }
        for (text, other) in [(a, b), (b, a)] {
            if let Some(constants) = self.constants_where(other, self.path) {
                return constants
                    .into_iter()
                    .fold(Cond::FALSE, |rest, (guard, constant)| {
                        let same = self.answer(text, &Question::Equals(constant));
                        self.logic.ite(guard, same, rest)
                    });
            }
        }
        // The other may be an entry of an allow-list.
        let same = self.alike(Value::Text(a), Value::Text(b));
        for (text, other) in [(a, b), (b, a)] {
            if self.untrusted_pieces(Value::Text(other)).is_empty() {
                self.suspect(Value::Text(text), same);
            }
        }
        same
    }

    /// PHP's `==`.
    pub(crate) fn loosely_equal(&mut self, a: Value, b: Value) -> Cond {
        let same = self.equal_as_keys(a, b);
        for (text, number) in [(a, b), (b, a)] {
            let is_number = |case: &(Cond, absparse_ir::Name)| numeric(&case.1).is_some();
            let is_scalar = matches!(number, Value::Int(_) | Value::Text(_));
            if is_scalar
                && !self.untrusted_pieces(text).is_empty()
                && (matches!(number, Value::Int(_))
                    || self
                        .constants(number)
                        .is_some_and(|all| all.iter().any(is_number)))
            {
                // An outsider may spell the number in another way, such as `1e1` or `10.0`.
                let text = self.plain_text(text);
                let is_odd = self.answer(text, &Question::Matches(ODD_NUMBER.into(), true));
                let is_odd = self.logic.and(self.doubt, is_odd);
                let plain =
                    self.remembered(&"plain spelling".into(), &[Value::Text(text)], |this| {
                        Value::Text(this.opaque_text(Origin::Opaque))
                    });
                let is_same_number = self.equal_as_keys(plain, number);
                return self.logic.ite(is_odd, is_same_number, same);
            }
        }
        same
    }

    /// Like `==`, but a text that is not constant is a number only in that number's own spelling.
    pub(super) fn equal_as_keys(&mut self, a: Value, b: Value) -> Cond {
        self.compare(a, b, Self::loosely_equal_one_way)
    }

    fn loosely_equal_one_way(&mut self, a: Value, b: Value) -> Option<Cond> {
        Some(match (a, b) {
            _ if a == b => Cond::TRUE,
            (_, Value::Bool(cond)) => {
                let truthy = self.truthy(a);
                self.logic.iff(truthy, cond)
            }
            (Value::Bool(_), _) => return None,
            (Value::Unknown(id), Value::Null | Value::Missing)
                if self.origin_of(id) == Origin::Untrusted =>
            {
                let text = self.text_view(id);
                self.is_empty_text(text)
            }
            (Value::Text(text), Value::Null | Value::Missing) => self.is_empty_text(text),
            (_, Value::Null | Value::Missing) => !self.truthy(a),
            (Value::Unknown(id), _) if self.is_float(id) => self.alike(a, b),
            (Value::Unknown(id), Value::Int(int)) if self.origin_of(id) != Origin::Untrusted => {
                let number = self.number_view(id);
                self.equal_ints(number, int)
            }
            (Value::Text(_) | Value::Unknown(_), Value::Int(_) | Value::Text(_)) => {
                self.loosely_equal_texts(a, b)
            }
            (Value::Object(_), Value::Object(_)) => self.alike(a, b),
            _ => return self.equal_one_way(a, b),
        })
    }

    /// Compares as texts. Other spellings of a number, such as `1.0`, count only between constants.
    fn loosely_equal_texts(&mut self, a: Value, b: Value) -> Cond {
        let (text, other) = (self.plain_text(a), self.plain_text(b));
        let constants = (
            self.constants_where(text, self.path),
            self.constants_where(other, self.path),
        );
        if let (Some(firsts), Some(seconds)) = constants {
            let mut any = Cond::FALSE;
            for (first, second) in firsts
                .iter()
                .flat_map(|first| seconds.iter().map(move |second| (first, second)))
            {
                let numbers = numeric(&first.1).zip(numeric(&second.1));
                if numbers.map_or(first.1 == second.1, |(x, y)| x == y) {
                    let both = self.logic.and(first.0, second.0);
                    any = self.logic.or(any, both);
                }
            }
            return any;
        }
        let same = self.equal_texts(text, other);
        let Value::Int(int) = b else { return same };
        // Null equals 0.
        let (is_null, is_zero) = (self.is_null(a), self.equal_ints(int, Int::ZERO));
        self.logic.ite(is_null, is_zero, same)
    }

    pub(crate) fn is_less(&mut self, a: Value, b: Value) -> Cond {
        self.test_cases(a, |this, a| {
            this.test_cases(b, |this, b| {
                let is_number = |this: &mut Self, value| match value {
                    Value::Unknown(id) => !this.is_float(id),
                    Value::Text(_) => this
                        .constant(value)
                        .is_none_or(|text| text.parse::<i64>().is_ok()),
                    _ => matches!(
                        value,
                        Value::Int(_) | Value::Null | Value::Missing | Value::Bool(_)
                    ),
                };
                if is_number(this, a) && is_number(this, b) {
                    let (a, b) = (this.number(a), this.number(b));
                    return this.less_in_value(a, b);
                }
                this.uninterpreted("less", &[a, b])
            })
        })
    }
}
