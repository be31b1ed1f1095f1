//! Conversions between the kinds of value. References have been followed.

use super::number::Range;
use super::{Int, Leaf, ListId, Origin, Question, Text, TextId, Value};
use crate::Analysis;
use crate::logic::Cond;
use absparse_ir::Name;

/// The most values of an integer that are printed one by one.
const PRINTED_LIMIT: usize = 12;

/// The integer that a text starts with, or 0, and whether a fraction or exponent follows it.
fn leading_integer(text: &str) -> (i64, bool) {
    let text = text.trim_start();
    let signed = usize::from(text.starts_with(['+', '-']));
    let end = text[signed..]
        .find(|c: char| !c.is_ascii_digit())
        .map_or(text.len(), |at| at + signed);
    let (digits, rest) = text.split_at(end);
    let continues = rest.starts_with('.') || end > signed && rest.starts_with(['e', 'E']);
    digits
        .parse()
        .map_or((0, continues || end > signed), |value| (value, continues))
}

impl Analysis<'_> {
    pub(crate) fn truthy(&mut self, value: Value) -> Cond {
        self.test_cases(value, |this, value| match value {
            Value::Null | Value::Missing | Value::Unset => Cond::FALSE,
            Value::Bool(cond) => cond,
            Value::Int(int) => !this.equal_ints(int, Int::ZERO),
            Value::Text(text) => this.truthy_text(text),
            Value::List(list) if !this.program.semantics.lists_are_true => {
                !this.is_empty_list(list)
            }
            Value::Object(id) => {
                let classes = this.program.semantics.protocol.false_classes;
                (!classes.contains(&&*this.object(id).class)).into()
            }
            Value::Unknown(id) => this.truth_view(id),
            _ => Cond::TRUE,
        })
    }

    pub(super) fn truthy_text(&mut self, text: TextId) -> Cond {
        let is_empty = self.is_empty_text(text);
        let is_zero = match self.program.semantics.false_text {
            Some(zero) => self.equals(text, zero),
            None => Cond::FALSE,
        };
        !self.logic.or(is_empty, is_zero)
    }

    pub(crate) fn is_null(&mut self, value: Value) -> Cond {
        self.test_cases(value, |this, value| match value {
            Value::Null | Value::Missing | Value::Unset => Cond::TRUE,
            Value::Unknown(id) => this.null_view(id),
            _ => Cond::FALSE,
        })
    }

    pub(crate) fn is_kind(&mut self, value: Value, kind: &str) -> Cond {
        self.test_cases(value, |this, value| match (value, kind) {
            (Value::Unknown(id), "unknown") => (!this.is_float(id)).into(),
            (Value::Unknown(id), "unsettled") => {
                let origin = this.origin_of(id);
                (this.is_lost(origin) || origin == Origin::Skipped).into()
            }
            (Value::Unknown(id), _) => this.kind_view(id, kind),
            (Value::Int(int), "int" | "float") if !this.is_whole(int) => {
                let is_int = this.uninterpreted("is whole", &[value]);
                if kind == "int" { is_int } else { !is_int }
            }
            (Value::Text(text), "list" | "text")
                if let Some((is_list, _)) = this.text_as_list(text) =>
            {
                if kind == "list" {
                    is_list
                } else {
                    !is_list
                }
            }
            (Value::Bool(_), "bool")
            | (Value::Int(_), "int")
            | (Value::Text(_), "text")
            | (Value::List(_), "list")
            | (Value::Object(_) | Value::Closure(_), "object")
            | (Value::Closure(_), "closure") => Cond::TRUE,
            _ => Cond::FALSE,
        })
    }

    /// How a value prints, without running any of the user's code.
    pub(crate) fn plain_text(&mut self, value: Value) -> TextId {
        self.printed(value, |_, null| null)
    }

    /// The same, where `note` gets the text of a null that is only one of the value's cases.
    pub(crate) fn printed(
        &mut self,
        value: Value,
        note: fn(&mut Self, TextId) -> TextId,
    ) -> TextId {
        let (semantics, has_cases) = (self.program.semantics, matches!(value, Value::Cases(_)));
        let text = self.map_cases(value, |this, value| {
            Value::Text(match value {
                Value::Text(text) => text,
                Value::Null | Value::Unset if !has_cases => this.literal(semantics.null),
                Value::Null | Value::Unset | Value::Missing => {
                    let null = this.literal(semantics.null);
                    let null = note(this, null);
                    if value == Value::Missing {
                        this.doubtful(null)
                    } else {
                        null
                    }
                }
                // It is what a function gives when it fails.
                Value::FALSE if has_cases && semantics.no.is_empty() => note(this, TextId::EMPTY),
                Value::Bool(cond) => {
                    let (yes, no) = (this.literal(semantics.yes), this.literal(semantics.no));
                    this.select_text(cond, yes, no)
                }
                Value::Int(int) => this.int_text(int),
                Value::Unknown(id) => this.text_view(id),
                Value::List(_) if let Some(printed) = semantics.list => {
                    // That a list is printed is more likely a path that the analysis has made up.
                    let (printed, any) = (this.literal(printed), this.opaque_text(Origin::Opaque));
                    this.select_text(this.doubt, printed, any)
                }
                _ => this.opaque_text(Origin::Opaque),
            })
        });
        match text {
            Value::Text(text) => text,
            _ => TextId::EMPTY,
        }
    }

    fn int_text(&mut self, int: Int) -> TextId {
        if let Some(mut constants) = self.int_constants(int, PRINTED_LIMIT)
            && let Some((_, last)) = constants.pop()
        {
            let last = self.literal(&last.to_string());
            return constants.into_iter().fold(last, |rest, (guard, value)| {
                let text = self.literal(&value.to_string());
                self.select_text(guard, text, rest)
            });
        }
        let is_natural = self.at_least(int, 0);
        let is_signed = self.can(!is_natural);
        let number = Text::Leaf(Leaf::Number(int, is_signed), self.at);
        let number = self.texts.shared(number);
        let overflow = self.program.semantics.overflow;
        match overflow.filter(|it| self.may_overflow(int, it.1)) {
            Some((pattern, _)) => {
                let (float, has_overflowed) = (
                    self.leaf(Leaf::Language(pattern.into())),
                    self.logic.fresh(),
                );
                let has_overflowed = self.logic.and(self.doubt, has_overflowed);
                self.select_text(has_overflowed, float, number)
            }
            None => number,
        }
    }

    /// The number that a value counts as in arithmetic.
    pub(crate) fn number(&mut self, value: Value) -> Int {
        let number = self.map_cases(value, |this, value| {
            Value::Int(match value {
                Value::Int(int) => int,
                Value::Null | Value::Missing | Value::Unset => Int::ZERO,
                Value::Bool(cond) => this.select_int(cond, Int::constant(1), Int::ZERO),
                Value::Unknown(id) => {
                    let (number, text) = (this.number_view(id), this.text_view(id));
                    this.with_sign_of(number, text)
                }
                Value::Text(text) => {
                    let number = this.text_number(text);
                    this.with_sign_of(number, text)
                }
                _ => this.numbers.at_least(0),
            })
        });
        match number {
            Value::Int(int) => int,
            _ => Int::ZERO,
        }
    }

    /// The number that a text counts as, which is not negative if a test has ruled out a minus sign.
    fn with_sign_of(&mut self, number: Int, text: TextId) -> Int {
        let mut is_unsigned = Cond::FALSE;
        for test in self.tests_of(text).to_vec() {
            if let Question::Matches(pattern, true) = test.question
                && self.program.lacks(&pattern, '-')
            {
                is_unsigned = self.logic.or(is_unsigned, test.holds);
            }
        }
        if self.decided(is_unsigned) == Cond::TRUE {
            let is_natural = self.at_least(number, 0);
            self.path = self.logic.narrow(self.path, is_natural);
        }
        number
    }

    fn text_number(&mut self, text: TextId) -> Int {
        match *self.texts.get(text) {
            Text::Leaf(Leaf::Number(int, _), _) => return int,
            Text::Used(_, inner) => return self.text_number(inner),
            _ => {}
        }
        if let Some(constants) = self.constants_where(text, self.path)
            && constants.iter().all(|case| !leading_integer(&case.1).1)
        {
            return constants.iter().fold(Int::ZERO, |rest, (guard, text)| {
                self.select_int(*guard, Int::constant(leading_integer(text).0), rest)
            });
        }
        let is_vague = self.taint(text, true) != Cond::TRUE;
        let range = Range {
            is_vague,
            is_chosen: self.taint(text, false) != Cond::FALSE,
            is_fractional: true,
            ..Range::default()
        };
        self.remembered_int("number", Value::Text(text), range)
    }

    fn remembered_int(&mut self, name: &str, of: Value, range: Range) -> Int {
        match self.remembered(&name.into(), &[of], |this| {
            Value::Int(this.numbers.fresh(range))
        }) {
            Value::Int(int) => int,
            _ => Int::ZERO,
        }
    }

    /// The value as an integer, without any fraction.
    pub(crate) fn integer(&mut self, value: Value) -> Int {
        let number = self.number(value);
        let range = self.numbers.range(number);
        if !range.is_fractional {
            return number;
        }
        // Rounding keeps the sign, so what was tested of the number still holds of the integer.
        let whole = Range {
            is_fractional: false,
            ..range
        };
        let signs = [("positive", Some(1), None), ("negative", None, Some(-1))];
        let [positive, negative] = signs.map(|(name, least, most)| {
            self.remembered_int(
                name,
                Value::Int(number),
                Range {
                    least,
                    most,
                    ..whole
                },
            )
        });
        let (is_natural, is_positive) = (self.at_least(number, 0), self.at_least(number, 1));
        let natural = self.select_int(is_positive, positive, Int::ZERO);
        self.select_int(is_natural, natural, negative)
    }

    /// The elements of a value; none if it is no list.
    pub(crate) fn list(&mut self, value: Value) -> ListId {
        // A list that is only perhaps missing is no emptier than one that is presumed filled.
        for (guard, _) in self
            .all_cases(value)
            .into_iter()
            .filter(|it| it.1 == Value::Missing)
        {
            self.presume_false(guard);
        }
        let list = self.map_cases(value, |this, value| match value {
            Value::List(_) => value,
            Value::Unknown(id) => Value::List(this.list_view(id)),
            Value::Text(text) if let Some((_, list)) = this.text_as_list(text) => Value::List(list),
            Value::Object(_) | Value::Closure(_) => {
                let elements = this.remembered(&"elements".into(), &[value], Self::opaque);
                Value::List(this.list(elements))
            }
            _ => Value::List(ListId::EMPTY),
        });
        match list {
            Value::List(list) => list,
            _ => ListId::EMPTY,
        }
    }

    /// The texts that a value can print as on the present path, if they are few and known.
    pub(crate) fn constants(&mut self, value: Value) -> Option<Vec<(Cond, Name)>> {
        let text = self.plain_text(value);
        self.constants_where(text, self.path)
    }

    pub(crate) fn constant(&mut self, value: Value) -> Option<Name> {
        let mut constants = self.constants(value)?;
        constants
            .pop()
            .filter(|_| constants.is_empty())
            .map(|case| case.1)
    }
}
