//! The primitives, as [`Op`] describes them.

use super::Mode;
use super::calls::Arguments;
use super::strings::Replacement;
use crate::Analysis;
use crate::Target;
use crate::domain::{Int, Kept, Key, ListId, Origin, Part, TextId, Value};
use crate::logic::{Cond, Path};
use absparse_ir::cut::Measure;
use absparse_ir::{Expr, ExprKind, Name, Op, Type};

impl<'p> Analysis<'p> {
    pub(super) fn primitive(&mut self, op: Op, args: &'p [Expr]) -> Value {
        match op {
            Op::Concat => return Value::Text(self.concat(args)),
            Op::Echo => {
                for arg in args {
                    let text = self.piece_of(arg);
                    let text = self.used(
                        text,
                        if arg.span.is_somewhere() {
                            arg.span
                        } else {
                            self.at
                        },
                        false,
                    );
                    self.echo(text);
                }
                return Value::Null;
            }
            Op::Deferred => return self.deferred(|this| this.eval(&args[0])),
            Op::Leak => {
                let place = self.place(&args[0]);
                let value = self.read(&place);
                self.leak(&place);
                return value;
            }
            _ => {}
        }
        let values: smallvec::SmallVec<[Value; 4]> =
            args.iter().map(|arg| self.eval(arg)).collect();
        if self.is_dead() {
            Value::Null
        } else {
            if let (Op::Equal | Op::LooseEqual, [_, _]) = (op, args) {
                for at in (0..2).filter(|&at| matches!(args[at].kind, ExprKind::Var(_))) {
                    self.note_keys_compared(values[1 - at], values[at]);
                }
            }
            self.operate(op, &values)
        }
    }

    pub(super) fn operate(&mut self, op: Op, raw: &[Value]) -> Value {
        let followed: smallvec::SmallVec<[Value; 4]> =
            raw.iter().map(|&value| self.follow(value)).collect();
        if let (Op::Add, &[a, b]) = (op, &followed[..])
            && [a, b].iter().any(|&value| {
                self.cases(value)
                    .iter()
                    .any(|case| matches!(case.1, Value::List(_)))
            })
        {
            let (a, b) = (self.list(a), self.list(b));
            return Value::List(self.union(a, b));
        }
        if let (Op::Step, &[value, amount]) = (op, &followed[..]) {
            return self.map_cases(value, |this, value| this.step(value, amount));
        }
        let test = self.test(op, &followed, raw).map(Value::Bool);
        test.or_else(|| self.arithmetic(op, &followed).map(Value::Int))
            .or_else(|| self.on_texts(op, &followed, raw))
            .or_else(|| self.on_lists(op, &followed, raw))
            .or_else(|| self.on_objects(op, &followed, raw))
            .unwrap_or_else(|| self.effect(op, &followed, raw))
    }

    fn test(&mut self, op: Op, values: &[Value], raw: &[Value]) -> Option<Cond> {
        let [a, b, c] = padded(values);
        Some(match op {
            Op::Truthy => self.is_true(a),
            Op::Not => !self.is_true(a),
            Op::And | Op::Or => values
                .iter()
                .fold(Cond::from(op == Op::And), |so_far, &value| {
                    let holds = self.truthy(value);
                    if op == Op::And {
                        self.logic.and(so_far, holds)
                    } else {
                        self.logic.or(so_far, holds)
                    }
                }),
            Op::Maybe => self.logic.fresh(),
            Op::Unsure if Some(a) == self.orders.last_comparison.map(Value::Bool) => self.truthy(a),
            Op::Unsure => {
                let holds = self.truthy(a);
                match self.decided(holds) {
                    known if known.is_constant() => known,
                    _ => {
                        let lost = self.logic.fresh_or_lost(true);
                        self.logic.ite(self.doubt, holds, lost)
                    }
                }
            }
            Op::Catching => (self.control.handlers > 0).into(),
            Op::Fails => {
                self.control.failures.insert(self.logic.next_atom());
                self.logic.fresh()
            }
            Op::Equal => self.same_place(a, b).unwrap_or_else(|| self.equal(a, b)),
            Op::LooseEqual => self.loosely_equal(a, b),
            Op::Less => self.is_less(a, b),
            Op::Greater => self.is_less(b, a),
            Op::LessEqual => !self.is_less(b, a),
            Op::GreaterEqual => !self.is_less(a, b),
            Op::IsNull => self.test_cases(raw[0], |this, value| match value {
                Value::Ref(slot) if this.slots[slot].class.is_some() => Cond::FALSE,
                _ => this.is_null(a),
            }),
            Op::Is => {
                let kind = self.constant(b).unwrap_or_default();
                self.is_kind(a, &kind)
            }
            Op::IsKnown => {
                let kind = self.constant(b).unwrap_or_default();
                self.test_cases(a, |this, value| match value {
                    Value::Unknown(_) => Cond::FALSE,
                    Value::Text(_) => (&*kind == "text").into(),
                    Value::Int(int) if !this.is_whole(int) => Cond::FALSE,
                    _ => this.is_kind(value, &kind),
                })
            }
            Op::IsCell => {
                let class = self.constant(b);
                self.test_cases(raw[0], |this, value| {
                    matches!(value, Value::Ref(slot) if this.slots[slot].class == class).into()
                })
            }
            Op::IsConstant => self.is_constant(a).into(),
            Op::IsUntrusted => self.holds_untrusted(a),
            Op::Matches | Op::Validates => self.matches(raw[0], b, op == Op::Validates),
            Op::Test => {
                let name = self.constant(a).unwrap_or_default();
                self.unmodelled_test(&name, &values[1..])
            }
            Op::HasKey => {
                let (list, key) = (self.list(a), self.key(b));
                let found = self.has_key(list, key);
                self.suspect_member(list, b, found);
                found
            }
            Op::Contains => {
                let (list, is_strict) = (self.elements(a), self.truthy(c) == Cond::TRUE);
                let found = self.contains(list, b, is_strict);
                self.suspect_member(list, b, found);
                found
            }
            Op::Defined => self.defined(a),
            Op::Exists => self.exists(a, b),
            _ => return None,
        })
    }

    fn is_constant(&mut self, value: Value) -> bool {
        let Value::List(list) = value else {
            return self.constants(value).is_some();
        };
        self.parts(list).iter().all(|part| match *part {
            Part::One(Cond::TRUE, Key::Is(key), value) => {
                self.constant(key).and(self.constant(value)).is_some()
            }
            Part::One(Cond::TRUE, Key::Position, value) => self.constant(value).is_some(),
            _ => false,
        })
    }

    /// A value that is looked for in a list with unseen elements may be on an allow-list.
    fn suspect_member(&mut self, list: ListId, value: Value, found: Cond) {
        if self
            .parts(list)
            .iter()
            .any(|part| matches!(part, Part::Many(..)))
            || self.has_unknown_elements(list)
        {
            self.suspect(value, found);
        }
    }

    fn step(&mut self, value: Value, amount: Value) -> Value {
        let (old, amount) = (self.number(value), self.number(amount));
        let sum = Value::Int(self.numbers.add(old, amount));
        if !matches!(value, Value::Text(_) | Value::Unknown(_))
            || matches!(value, Value::Unknown(id) if self.is_float(id))
        {
            return sum;
        }
        let text = self.plain_text(value);
        let is_number = |case: &(Cond, Name)| case.1.is_empty() || case.1.parse::<i64>().is_ok();
        match self.constants(value) {
            Some(constants) if constants.iter().all(is_number) => sum,
            Some(_) => self.opaque(),
            None if self.has_passed_test(value) => sum,
            None if self.taint(text, true) == Cond::TRUE => {
                Value::Text(self.derived(None, &[text], true))
            }
            None => {
                let worst = self.opaque();
                self.likely(sum, worst)
            }
        }
    }

    fn arithmetic(&mut self, op: Op, values: &[Value]) -> Option<Int> {
        let [a, b, _] = padded(values);
        Some(match op {
            Op::Add | Op::Subtract | Op::Multiply => {
                let (a, b) = (self.number(a), self.number(b));
                match op {
                    Op::Add => self.numbers.add(a, b),
                    Op::Subtract => self.numbers.subtract(a, b),
                    _ => self.numbers.multiply(a, b),
                }
            }
            Op::Divide | Op::Remainder => {
                let (a, b) = (self.integer(a), self.integer(b));
                if op == Op::Divide {
                    self.numbers.divide(a, b)
                } else {
                    self.remainder(a, b)
                }
            }
            Op::ToInt => self.integer(a),
            Op::Length => {
                let text = self.text(a);
                self.length(text, self.measure(values.get(1)))
            }
            Op::Count => {
                let list = self.list(a);
                let list = self.in_order(list);
                self.count(list)
            }
            _ => return None,
        })
    }

    fn measure(&self, in_characters: Option<&Value>) -> Measure {
        match in_characters {
            Some(&Value::TRUE) => Measure::Characters,
            _ => self.program.semantics.measure,
        }
    }

    fn on_texts(&mut self, op: Op, values: &[Value], raw: &[Value]) -> Option<Value> {
        let [a, b, c] = padded(values);
        Some(match op {
            Op::Concat => Value::Text(raw.iter().fold(TextId::EMPTY, |whole, &value| {
                let text = self.text(value);
                self.texts.concat(whole, text)
            })),
            Op::Replace
            | Op::ReplaceRegex
            | Op::Translate
            | Op::Trim
            | Op::TrimStart
            | Op::TrimEnd
            | Op::Upper
            | Op::Lower
            | Op::DropStart
            | Op::DropEnd => self.string_operation(op, raw[0], &values[1..]),
            Op::ReplaceWith => {
                let (text, replacement) = (self.text(raw[0]), Replacement::Computed(c, values[3]));
                match self.constants(b) {
                    Some(regexes) => self.fork(regexes, |this, regex| {
                        Value::Text(this.replace_with(text, &regex, replacement))
                    }),
                    None => Value::Text(self.opaque_text(Origin::Opaque)),
                }
            }
            Op::KnownStart => self.known_start(a, 4),
            Op::Substring => self.substring(a, b, c, self.measure(values.get(3))),
            Op::Repeat => {
                let (text, count) = (self.text(a), self.integer(b));
                Value::Text(self.repeat(text, count))
            }
            Op::Regex | Op::Phrase | Op::Quote => self.per_constant(op, a),
            Op::Derived | Op::Encoded => {
                let pattern = self
                    .constant(a)
                    .filter(|pattern| &**pattern != "(?s:.*)" && !pattern.is_empty());
                let inputs: Vec<TextId> = values[1..]
                    .iter()
                    .map(|&value| self.plain_text(value))
                    .collect();
                Value::Text(self.derived(pattern, &inputs, op == Op::Derived))
            }
            Op::Split => {
                let (text, separator) = (self.text(a), self.constant(b));
                self.split(text, separator.as_ref())
            }
            Op::Join => {
                let (list, separator) = (self.elements(a), self.text(b));
                let list = self.in_order(list);
                let print = if c == Value::TRUE {
                    Self::element_text_or_blank
                } else {
                    Self::element_text
                };
                Value::Text(self.join(list, separator, print))
            }
            _ => return None,
        })
    }

    /// How an element prints. What printing it changes is undone, as it is only perhaps there.
    fn element_text(&mut self, value: Value) -> TextId {
        let (store, jumps) = (self.store.clone(), self.control.jumps.len());
        let text = self.text(value);
        self.store = store;
        self.control.jumps.truncate(jumps);
        text
    }

    /// The same, where null and the first of the classes that count as false print as nothing.
    fn element_text_or_blank(&mut self, value: Value) -> TextId {
        let nothing = self.program.semantics.protocol.false_classes.first();
        let value = self.map_cases(value, |this, value| match value {
            Value::Null => Value::Text(TextId::EMPTY),
            Value::Missing => Value::Text(this.doubtful(TextId::EMPTY)),
            Value::Object(id) if nothing == Some(&&*this.object(id).class) => {
                Value::Text(TextId::EMPTY)
            }
            _ => value,
        });
        self.element_text(value)
    }

    fn on_lists(&mut self, op: Op, values: &[Value], raw: &[Value]) -> Option<Value> {
        let [a, b, c] = padded(values);
        let takes_list = matches!(
            op,
            Op::Keys
                | Op::Values
                | Op::Map
                | Op::Without
                | Op::Slice
                | Op::Shuffle
                | Op::Sort
                | Op::Distinct
                | Op::Picked
                | Op::Reverse
                | Op::Nth
                | Op::KeyAt
        );
        let mut list = if takes_list {
            self.elements(a)
        } else {
            ListId::EMPTY
        };
        // These two keep each part and its key, so what uses their result can still do this.
        if !matches!(op, Op::Map | Op::Without) {
            list = self.in_order(list);
        }
        Some(Value::List(match op {
            Op::Keys => self.keys(list),
            Op::Values => self.values_of(list),
            Op::Map => return Some(self.map(list, b)),
            Op::Elementwise => {
                return Some(self.fork_cases(a, |this, one| this.elementwise(one, b)));
            }
            Op::Without => {
                let key = self.key(b);
                self.without(list, key)
            }
            Op::Slice => {
                let (start, end, is_open) = (self.integer(b), self.integer(c), self.is_null(c));
                let kept = match values
                    .get(3)
                    .and_then(|&kept| self.constant(kept))
                    .as_deref()
                {
                    Some("texts") => Kept::Texts,
                    Some("all") => Kept::All,
                    _ => Kept::None,
                };
                self.slice_keeping(
                    list,
                    start,
                    Some(end).filter(|_| is_open != Cond::TRUE),
                    kept,
                )
            }
            Op::Shuffle | Op::Distinct => self.shuffle(list, op == Op::Distinct),
            Op::Sort => {
                let by_key = self.truthy(b) == Cond::TRUE;
                self.sort(list, by_key)
            }
            Op::Picked => {
                let source = self.elements(b);
                self.picked(list, source)
            }
            Op::Reverse => self.reverse(list),
            Op::Nth => {
                let position = self.integer(b);
                return Some(self.nth(list, position));
            }
            Op::KeyAt => {
                let position = self.integer(b);
                return Some(self.key_at(list, position));
            }
            Op::Merge => {
                let mut parts = Vec::new();
                for &value in values {
                    let list = self.elements(value);
                    self.merge_into(&mut parts, list);
                }
                self.new_list(parts)
            }
            Op::WithEntry => {
                let list = self.list(a);
                let mut parts = self.parts(list).to_vec();
                parts.push(Part::One(Cond::TRUE, Key::Is(b), raw[2]));
                self.new_list(parts)
            }
            Op::Fill => {
                let count = self.integer(a);
                self.fill(count, raw[1])
            }
            Op::Arguments => self.list_of(self.control.frames[self.user_frame()].arguments.clone()),
            _ => return None,
        }))
    }

    fn on_objects(&mut self, op: Op, values: &[Value], raw: &[Value]) -> Option<Value> {
        let [a, b, c] = padded(values);
        Some(match op {
            Op::Object => {
                let class = self.constant(a).unwrap_or_default();
                Value::Object(self.new_object(class, None))
            }
            Op::Cell => {
                let class = self.constant(a).unwrap_or_default();
                self.cell(class, raw[1])
            }
            Op::AsObject => {
                let mut cases = self.cases(a);
                cases.retain(|case| {
                    !matches!(case.1, Value::Bool(_) | Value::Null | Value::Missing)
                });
                if cases.is_empty() {
                    self.opaque()
                } else {
                    self.gather(cases)
                }
            }
            Op::Copy => self.fork_cases(raw[0], Self::copy),
            Op::ClassName => self.map_cases(raw[0], Self::class_name),
            Op::GetField => match self.constants(b) {
                Some(names) => self.fork(names, |this, name| this.read_field(a, &name)),
                None => self.opaque(),
            },
            Op::SetField => self.set_field(a, b, raw[2]),
            Op::CallMethod => {
                let (mut arguments, list) = (Arguments::default(), self.list(c));
                self.spread(&mut arguments, list);
                self.call_named_method(raw[0], b, &arguments)
            }
            Op::CalledClass => {
                let class = self.frame().class.clone().unwrap_or_default();
                Value::Text(self.literal(&class))
            }
            Op::Likely => self.likely(raw[0], raw[1]),
            Op::Replaceable => {
                let is_replaced = self.logic.fresh();
                self.replaceable(raw[0], is_replaced)
            }
            Op::Opaque => self.source(Origin::Opaque, values),
            Op::Data => {
                self.control.data_reads += 1;
                self.source(Origin::Data, values)
            }
            // Apart from the code around it, nothing is known of how a value has been checked.
            Op::Untrusted if self.control.mode == Mode::Detached => {
                self.source(Origin::Opaque, &values[..1])
            }
            Op::Untrusted => self.source(Origin::Untrusted, values),
            _ => return None,
        })
    }

    fn copy(&mut self, value: Value) -> Value {
        match value {
            Value::Ref(slot) => match (self.slots[slot].class.clone(), self.load(slot)) {
                (Some(class), content) => self.cell(class, content),
                (None, Value::Ref(_)) => self.follow(value),
                (None, content) => self.fork_cases(content, Self::copy),
            },
            Value::Object(id) => {
                let object = self.object(id);
                let (class, origin, fields) =
                    (object.class.clone(), object.origin, object.fields.clone());
                let copy = self.new_object(class, origin);
                for (name, slot) in fields {
                    let (value, own) = (self.load(slot), self.add_field(copy, &name, Value::Null));
                    self.share_field(own, copy, &name);
                    self.write(own, Cond::TRUE, value);
                }
                Value::Object(copy)
            }
            Value::Unknown(id) => self.copy_unknown(id),
            _ => value,
        }
    }

    fn class_name(&mut self, value: Value) -> Value {
        let classes: Vec<(Cond, Name)> = match self.follow(value) {
            Value::Object(id)
                if self.object(id).origin.is_none()
                    || self.program.is_users(&self.object(id).class) =>
            {
                self.classes_of(id).to_vec()
            }
            _ => match value {
                Value::Ref(slot) => self.slots[slot]
                    .class
                    .iter()
                    .map(|class| (Cond::TRUE, class.clone()))
                    .collect(),
                _ => Vec::new(),
            },
        };
        let names: Vec<_> = classes
            .into_iter()
            .map(|(guard, class)| (guard, Value::Text(self.literal(&class))))
            .collect();
        if names.is_empty() {
            self.unknown(&Type::Text, Origin::Opaque)
        } else {
            self.gather(names)
        }
    }

    pub(super) fn set_field(&mut self, object: Value, name: Value, value: Value) -> Value {
        match self.constants(name) {
            Some(names) => self.fork(names, |this, name| {
                this.assign_field(object, &name, value);
                value
            }),
            None => {
                self.named_field(object, name);
                value
            }
        }
    }

    fn source(&mut self, origin: Origin, values: &[Value]) -> Value {
        let spelling = self.constant(values[0]).unwrap_or_default();
        let parse = |spelling: &Name| absparse_ir::models::parse_type(spelling).unwrap_or_default();
        let ty = self
            .control
            .types
            .entry(spelling)
            .or_insert_with_key(parse)
            .clone();
        match values.get(1).and_then(|&name| self.constant(name)) {
            Some(name) if values.len() == 2 => self.remembered(&name, &[], |this| {
                this.born_at(0, |this| this.unknown(&ty, origin))
            }),
            Some(name) => self.remembered(&name, &values[2..], |this| this.unknown(&ty, origin)),
            None => self.unknown(&ty, origin),
        }
    }

    fn effect(&mut self, op: Op, values: &[Value], raw: &[Value]) -> Value {
        let [a, b, c] = padded(values);
        match op {
            Op::Assume => {
                let holds = self.truthy(a);
                self.path = self.logic.narrow(self.path, holds);
            }
            Op::Present => {
                let is_null = self.test_cases(raw[0], |_, value| (value == Value::Null).into());
                self.path = self.logic.narrow(self.path, !is_null);
                let mut cases = self.cases(raw[0]);
                cases.retain(|case| !matches!(case.1, Value::Null | Value::Missing));
                return if cases.is_empty() {
                    raw[0]
                } else {
                    self.gather(cases)
                };
            }
            Op::Unmodelled => {
                self.hand_over(raw.iter().copied());
                return self.opaque();
            }
            Op::MayThrow => self.may_throw(),
            Op::Query => self.query(raw[0], b, c),
            Op::MaybeQuery => self.maybe_query(a, b, c),
            Op::Bind => self.bind_all(a),
            Op::Prepared => return self.prepared(raw[0], b, c == Value::TRUE),
            Op::BindOne => {
                self.bind_one(a, b);
                return raw[0];
            }
            Op::Execute => self.execute(a, b),
            Op::Row => return self.row(a, b, c, values[3]),
            Op::HasRow => return self.has_row(a, b),
            Op::Check => {
                let [grammar, start] =
                    [b, c].map(|name| self.constant(name).filter(|_| name != Value::Null));
                self.record(
                    raw[0],
                    Target::named(&grammar.unwrap_or_default(), start.as_deref()),
                    None,
                    super::sinks::Certainty::Sure,
                );
                return raw[0];
            }
            Op::Output if self.has_output() => return Value::Text(self.output()),
            Op::Output => return Value::Text(self.opaque_text(Origin::Output)),
            Op::Unseen if a == Value::TRUE => {
                return Value::Text(self.opaque_text(Origin::Unread(false)));
            }
            Op::Unseen => return Value::Text(self.opaque_text(Origin::Output)),
            Op::SetOutput => self.set_output(a),
            Op::NotAPage if a == Value::TRUE && self.at.source != self.root_source() => {}
            Op::NotAPage => self.store.set(self.control.is_no_page, Some(Value::TRUE)),
            Op::Exit => self.exit(),
            Op::Abort => self.path = Path::NEVER,
            Op::Include => {
                let is_once = self.truthy(b) == Cond::TRUE;
                return self.include(a, is_once);
            }
            Op::Define => self.define(a, b),
            Op::Constant => return self.read_constant(values),
            Op::GetVariable => return self.get_variable(self.user_frame(), a),
            Op::GetGlobal => return self.get_variable(0, a),
            Op::SetVariable => {
                self.set_variable(a, Cond::TRUE, b);
                return b;
            }
            Op::Extract => self.extract(a),
            Op::Havoc => self.havoc_variables(Cond::TRUE),
            _ => return self.opaque(),
        }
        Value::Null
    }
}

/// The first three values, or nulls.
fn padded(values: &[Value]) -> [Value; 3] {
    [0, 1, 2].map(|index| values.get(index).copied().unwrap_or(Value::Null))
}
