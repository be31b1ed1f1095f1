//! The primitives that work on texts.

mod rewrite;

pub(super) use self::rewrite::Replacement;
use crate::Analysis;
use crate::domain::{Int, Key, Leaf, Origin, Part, Question, Text, TextId, Value};
use crate::logic::Cond;
use absparse_ir::cut::{Cut, Measure};
use absparse_ir::operation::{COUNT_LIMIT, Operation, quote};
use absparse_ir::{Expr, Name, Op};

/// Where a substring starts or ends.
#[derive(Clone, Copy, PartialEq)]
enum Bound {
    FromStart(usize),
    FromEnd(usize),
    Unknown,
}

impl<'p> Analysis<'p> {
    /// How a value prints. For an object, that may run the user's code.
    pub(super) fn text(&mut self, value: Value) -> TextId {
        let method = self.program.semantics.protocol.to_text;
        let may_call = |case: &(Cond, Value)| {
            matches!(case.1, Value::Object(_) | Value::Ref(_))
                || matches!(case.1, Value::List(_)) && self.has_method(case.1, method)
        };
        if !self.all_cases(value).iter().any(may_call) {
            return self.printed(value, Self::lacking);
        }
        let printed = self.fork_cases(value, |this, value| {
            let value = if this.has_method(value, method) {
                value
            } else {
                this.follow(value)
            };
            let printed =
                this.fork_cases(value, |this, value| match this.has_method(value, method) {
                    true => this.call_method(value, method, &[]),
                    false => value,
                });
            let printed = this.follow(printed);
            Value::Text(this.plain_text(printed))
        });
        self.plain_text(printed)
    }

    pub(super) fn concat(&mut self, parts: &'p [Expr]) -> TextId {
        let mut whole = TextId::EMPTY;
        for part in parts {
            let piece = self.piece_of(part);
            let piece = match parts.len() {
                1 => piece,
                _ => self.used(
                    piece,
                    if part.span.is_somewhere() {
                        part.span
                    } else {
                        self.at
                    },
                    whole == TextId::EMPTY,
                ),
            };
            whole = self.texts.concat(whole, piece);
        }
        whole
    }

    /// How an expression prints, placed at the expression.
    pub(super) fn piece_of(&mut self, part: &'p Expr) -> TextId {
        let (value, at) = (self.eval(part), self.at);
        self.at = if part.span.is_somewhere() {
            part.span
        } else {
            at
        };
        let text = self.text(value);
        self.at = at;
        text
    }

    /// Applies the operation that `describe` makes of constant arguments.
    pub(super) fn transform(
        &mut self,
        text: Value,
        arguments: &[Value],
        describe: impl Fn(&[Name]) -> Option<Operation>,
    ) -> Value {
        let text = self.text(text);
        let Some(combinations) = self.combinations(arguments) else {
            return Value::Text(self.opaque_text(Origin::Opaque));
        };
        let result = |(guard, constants): (Cond, Vec<Name>)| match describe(&constants) {
            Some(operation) => (guard, Value::Text(self.apply(operation, text))),
            None => (guard, Value::Text(self.opaque_text(Origin::Opaque))),
        };
        let cases: Vec<_> = combinations.into_iter().map(result).collect();
        self.gather(cases)
    }

    pub(super) fn string_operation(&mut self, op: Op, text: Value, rest: &[Value]) -> Value {
        if op == Op::Replace && self.constants(rest[1]).is_none() {
            return self.replace_with_unknown(text, rest[0], rest[1]);
        }
        let mut rest = rest.to_vec();
        if let (Op::Translate, &[Value::List(map)]) = (op, &rest[..]) {
            let pair = |(position, part)| match part {
                Part::One(_, Key::Is(from), to) => [from, to],
                Part::One(_, Key::Position, to) => [Value::Int(position), to],
                Part::Many(..) => [Value::List(map); 2],
            };
            rest = self.numbered(map).into_iter().flat_map(pair).collect();
        }
        let program = self.program;
        self.transform(text, &rest, |constants| {
            let dropped = |count: usize| {
                Operation::Cut(Cut {
                    count,
                    measure: program.semantics.measure,
                    at_start: op == Op::DropStart,
                    keeps: false,
                })
            };
            let trim = |start, end| {
                Some(Operation::Trim {
                    chars: constants[0].clone(),
                    start,
                    end,
                })
            };
            match op {
                Op::Replace
                    if constants[0].is_empty() && program.semantics.ignores_empty_pattern =>
                {
                    Some(dropped(0))
                }
                Op::Replace => Some(Operation::Replace(
                    constants[0].clone(),
                    constants[1].clone(),
                )),
                Op::ReplaceRegex => Some(Operation::ReplaceRegex(
                    constants[0].clone(),
                    constants[1].clone(),
                )),
                Op::Translate => Some(Operation::Map(
                    constants
                        .chunks_exact(2)
                        .map(|pair| (pair[0].clone(), pair[1].clone()))
                        .collect(),
                )),
                Op::Trim => trim(true, true),
                Op::TrimStart => trim(true, false),
                Op::TrimEnd => trim(false, true),
                Op::Upper => Some(Operation::Upper),
                Op::Lower => Some(Operation::Lower),
                _ => constants[0]
                    .parse()
                    .ok()
                    .filter(|&count| count <= COUNT_LIMIT)
                    .map(dropped),
            }
        })
    }

    /// Fills in a template. The result is known if the template is.
    fn replace_with_unknown(&mut self, text: Value, from: Value, to: Value) -> Value {
        let (text, to) = (self.text(text), self.text(to));
        Value::Text(match self.constant(from).filter(|from| !from.is_empty()) {
            Some(from) => self.replace_with(text, &quote(&from).into(), Replacement::Fixed(to)),
            None => self.opaque_text(Origin::Opaque),
        })
    }

    pub(super) fn known_start(&mut self, value: Value, depth: u32) -> Value {
        let (mut start, mut work) = (TextId::EMPTY, vec![self.plain_text(value)]);
        for _ in 0..64 {
            let Some(text) = work.pop() else { break };
            match self.texts.get(text).clone() {
                _ if self.constants_where(text, self.path).is_some() => {
                    start = self.texts.concat(start, text)
                }
                Text::Concat(left, right) => work.extend([right, left]),
                Text::Used(_, inner) => work.push(inner),
                Text::Choice(cond, then, otherwise, _) if start == TextId::EMPTY && depth > 0 => {
                    let [then, otherwise] = [then, otherwise]
                        .map(|inner| self.known_start(Value::Text(inner), depth - 1));
                    return self.select(cond, then, otherwise);
                }
                _ => break,
            }
        }
        Value::Text(start)
    }

    pub(super) fn matches(&mut self, text: Value, pattern: Value, trusts: bool) -> Cond {
        let text = self.text(text);
        let patterns = self.constants(pattern).filter(|all| {
            all.iter()
                .all(|case| self.program.regular(&case.1).is_some())
        });
        let Some(patterns) = patterns else {
            return self.unmodelled_test("matches", &[Value::Text(text), pattern]);
        };
        patterns
            .into_iter()
            .fold(Cond::FALSE, |rest, (guard, pattern)| {
                let holds = self.answer(text, &Question::Matches(pattern, trusts));
                self.logic.ite(guard, holds, rest)
            })
    }

    /// A test that is not understood. It may well be what makes its untrusted arguments safe.
    pub(super) fn unmodelled_test(&mut self, name: &str, values: &[Value]) -> Cond {
        let holds = self.uninterpreted(name, values);
        for &value in values {
            self.suspect(value, holds);
            self.suspect(value, !holds);
        }
        holds
    }

    fn bounds(&mut self, text: TextId, bound: Value, measure: Measure) -> Vec<(Cond, Bound)> {
        let (is_null, length) = (self.is_null(bound), self.length(text, measure));
        let number = self.integer(bound);
        let from_end = self.numbers.subtract(length, number);
        let mut bounds = vec![(is_null, Bound::FromEnd(0))];
        let is_near = number
            .as_constant()
            .is_some_and(|count| count <= COUNT_LIMIT as i64);
        let is_relative = from_end.as_constant().is_some() && !is_near;
        let tries = [
            (from_end, Bound::FromEnd as fn(usize) -> Bound),
            (number, Bound::FromStart),
        ];
        let known = self.assuming(!is_null, |this| {
            tries
                .into_iter()
                .skip(usize::from(!is_relative))
                .chain(tries)
                .find_map(|(int, make): (Int, _)| Some((this.int_constants(int, 8)?, make)))
        });
        match known {
            Some((constants, make)) => {
                bounds.extend(constants.into_iter().map(|(guard, count)| {
                    (
                        guard,
                        usize::try_from(count.max(0))
                            .ok()
                            .filter(|&count| count <= COUNT_LIMIT)
                            .map_or(Bound::Unknown, make),
                    )
                }))
            }
            // A search from the end is exact where it finds something there.
            None => {
                let near = self
                    .constant_cases(from_end, 8, false)
                    .into_iter()
                    .flatten();
                let near = near.filter(|case| (0..=COUNT_LIMIT as i64).contains(&case.1));
                bounds.extend(near.map(|(guard, count)| (guard, Bound::FromEnd(count as usize))));
                bounds.push((Cond::TRUE, Bound::Unknown));
            }
        }
        bounds
    }

    pub(super) fn substring(
        &mut self,
        text: Value,
        start: Value,
        end: Value,
        measure: Measure,
    ) -> Value {
        let text = self.text(text);
        let cut = |keeps, at_start| {
            move |count| {
                Operation::Cut(Cut {
                    count,
                    measure,
                    at_start,
                    keeps,
                })
            }
        };
        let [take_start, take_end] = [true, false].map(|at_start| cut(true, at_start));
        let [drop_start, drop_end] = [true, false].map(|at_start| cut(false, at_start));
        let (starts, ends) = (
            self.bounds(text, start, measure),
            self.bounds(text, end, measure),
        );
        self.fork(starts, |this, start| {
            this.fork(ends.clone(), |this, end| {
                let operations = match (start, end) {
                    (Bound::FromEnd(last), Bound::FromEnd(cut)) => [take_end(last), drop_end(cut)],
                    (Bound::FromStart(skip), Bound::FromEnd(cut)) => {
                        [drop_start(skip), drop_end(cut)]
                    }
                    (Bound::FromStart(skip), Bound::FromStart(keep)) => {
                        [take_start(keep), drop_start(skip)]
                    }
                    (Bound::FromStart(skip), _) => [drop_start(skip), Operation::AnyPrefix],
                    (_, Bound::FromEnd(cut)) => [drop_end(cut), Operation::AnySuffix],
                    _ => [Operation::AnySuffix, Operation::AnyPrefix],
                };
                let is_guess = operations.iter().any(|operation| !operation.is_function());
                let needed = operations.into_iter().filter(
                    |operation| !matches!(operation, Operation::Cut(cut) if cut.is_identity()),
                );
                let cut = needed.fold(text, |text, operation| this.apply_anew(operation, text));
                if !is_guess {
                    return Value::Text(cut);
                }
                // Where it is cut is not known, and need not be just anywhere.
                let likely = this.derived(None, &[text], true);
                Value::Text(this.select_text(this.doubt, cut, likely))
            })
        })
    }

    /// Like `apply`; but if the operation has several results, this one is distinct from others.
    fn apply_anew(&mut self, operation: Operation, text: TextId) -> TextId {
        match operation.is_function() {
            true => self.apply(operation, text),
            false => self.texts.fresh(Text::Apply(operation, text), 0),
        }
    }

    pub(super) fn character(&mut self, text: TextId, index: Value) -> TextId {
        let measure = self.program.semantics.measure;
        let (mut start, length) = (self.integer(index), self.length(text, measure));
        if start.as_constant().is_some_and(|start| start < 0) {
            start = self.numbers.add(length, start);
        }
        let character = self.substring(
            Value::Text(text),
            Value::Int(start),
            Value::Int(start.plus(1)),
            measure,
        );
        self.plain_text(character)
    }

    /// Makes a text of each constant that a value can be.
    pub(super) fn per_constant(&mut self, op: Op, value: Value) -> Value {
        let Some(constants) = self.constants(value) else {
            return Value::Text(self.opaque_text(Origin::Opaque));
        };
        let text = |(guard, constant): (Cond, Name)| {
            let text = match op {
                Op::Quote => self.literal(&quote(&constant)),
                Op::Phrase => self.leaf(Leaf::Phrase(constant)),
                _ if self.program.regular(&constant).is_some() => {
                    self.leaf(Leaf::Language(constant))
                }
                _ => self.opaque_text(Origin::Opaque),
            };
            (guard, Value::Text(text))
        };
        let cases: Vec<_> = constants.into_iter().map(text).collect();
        self.gather(cases)
    }
}
