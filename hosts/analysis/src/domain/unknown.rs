//! Values that are not known. One of no particular type is looked at through *views*, as a text,
//! a number, a list or an object, which are made on demand and agree with each other.

use rustc_hash::FxHashMap;

use super::number::Range;
use super::{Int, Leaf, ListId, ObjectId, Part, Text, TextId, Value};
use crate::logic::{Cond, Path};
use crate::{Analysis, Limit};
use absparse_ir::{Name, Span, Type};

index!(UnknownId);

/// Where an unknown value comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Origin {
    Untrusted,
    /// A database, or another store of plain data.
    Data,
    /// A parameter of the root, which can be any value of its type.
    Parameter,
    Opaque,
    /// Untrusted text that has passed a test that is not understood.
    Tested,
    /// What code that cannot be seen writes to the page.
    Output,
    /// What code of the user's that is not followed prints or gives, and whether its tags balance.
    Unread(bool),
    /// What code that cannot be seen may have put in a value's place. It has that code's number.
    Replaced(u32),
    /// A field or global, where its history has not been followed.
    State,
    /// A shared place that the program only stores settings or data in, after a call that is past a limit.
    Stale,
    /// The result of code that a slice has left out.
    Skipped,
    Limit(Limit),
}

#[derive(Clone)]
struct Unknown {
    origin: Origin,
    is_float: bool,
    span: Span,
    born: u32,
    text: Option<TextId>,
    is_null: Option<Cond>,
    int: Option<Int>,
    size: Option<Int>,
    kinds: Option<Vec<Cond>>,
    /// It is a key of a list that is probably numbered from 0, at this position.
    position: Option<Int>,
    /// It stands for what an earlier iteration left in a variable.
    is_earlier: bool,
    nesting: Nesting,
}

/// Where an unknown stands in a list of records that unseen code has made, such as the columns of
/// a table to create. Nothing suggests that a record lacks a field, so no finding rests on that.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Nesting {
    Outside,
    Record,
    Field,
}

/// What [`Op::Is`](absparse_ir::Op::Is) can ask, in the order of [`Unknown::kinds`].
const KINDS: [&str; 7] = ["list", "text", "int", "object", "bool", "float", "closure"];

#[derive(Default)]
pub(crate) struct Unknowns {
    all: Vec<Unknown>,
    /// The code of each [`Origin::Replaced`].
    pub replacers: Vec<Span>,
    narrowed: FxHashMap<(UnknownId, Type), Value>,
    /// Values and tests that are the same whenever a name and some arguments are.
    named: FxHashMap<(Name, Vec<Value>), Value>,
}

impl Unknowns {
    pub(crate) fn next(&self) -> UnknownId {
        UnknownId::new(self.all.len())
    }
}

impl Analysis<'_> {
    /// Names a value after the running code, where it is unseen data that was first met from `first` on.
    pub(crate) fn place_here(&mut self, value: Value, first: UnknownId) {
        for (_, case) in self.all_cases(value) {
            if let Value::Unknown(id) = case
                && let unknown = &mut self.unknowns.all[id.index()]
                && id >= first
                && matches!(
                    unknown.origin,
                    Origin::Opaque | Origin::State | Origin::Stale | Origin::Data
                )
            {
                unknown.span = self.at;
                unknown
                    .text
                    .into_iter()
                    .for_each(|it| self.texts.place_leaf(it, self.at));
            }
        }
    }

    /// Any value of the type.
    pub(crate) fn unknown(&mut self, ty: &Type, origin: Origin) -> Value {
        let is_lost = self.is_lost(origin);
        let is_vague = is_lost || !matches!(origin, Origin::Untrusted | Origin::Parameter);
        match ty {
            Type::Any | Type::Float => Value::Unknown(self.untyped(origin, *ty == Type::Float)),
            Type::Bool => Value::Bool(self.logic.fresh_or_lost(is_lost)),
            Type::Int => Value::Int(self.numbers.fresh(Range {
                is_vague: is_vague || origin == Origin::Parameter && self.has_callers(),
                is_lost,
                is_chosen: origin == Origin::Untrusted,
                ..Range::default()
            })),
            Type::Natural => Value::Int(self.numbers.size(0, is_lost)),
            Type::Text => Value::Text(self.opaque_text(origin)),
            Type::Matching(pattern) => Value::Text(self.leaf(Leaf::Language(pattern.clone()))),
            Type::List(_) | Type::Map(..) => {
                let size = self.numbers.size(0, is_lost);
                Value::List(self.unknown_list(ty, origin, size))
            }
            Type::Record => {
                let (ty, size) = (
                    Type::Map(Type::Any.into(), Type::Any.into()),
                    self.numbers.at_least(1),
                );
                Value::List(self.unknown_list(&ty, origin, size))
            }
            Type::Tuple(types) => {
                let values: Vec<Value> = types.iter().map(|ty| self.unknown(ty, origin)).collect();
                Value::List(self.list_of(values))
            }
            Type::Optional(inner) | Type::Nullable(inner) => {
                let (present, value) = (
                    self.logic.fresh_or_lost(is_lost),
                    self.unknown(inner, origin),
                );
                let is_vague = is_vague || matches!(ty, Type::Nullable(_));
                self.select(
                    present,
                    value,
                    if is_vague {
                        Value::Missing
                    } else {
                        Value::Null
                    },
                )
            }
            Type::Object(class) => self.unknown_instance(class, origin),
            Type::Cell(class, inner) => {
                let content = self.unknown(inner, origin);
                self.cell(class.clone(), content)
            }
        }
    }

    /// Whether the root has callers, which then show whether it is passed negative numbers or
    /// empty lists.
    fn has_callers(&self) -> bool {
        !self.program.callers(self.task.chain[0]).is_empty()
    }

    /// Whether findings must not rest on what a value of this origin happens to be: a limit has cut
    /// it loose, or it is an argument that the root's callers will settle.
    pub(crate) fn is_lost(&self, origin: Origin) -> bool {
        matches!(origin, Origin::Limit(_) | Origin::Stale)
            || origin == Origin::Parameter && !self.task.is_open
    }

    /// The origin of what the code being run may put in the place of other values.
    pub(crate) fn replaced_here(&mut self) -> Origin {
        let all = &mut self.unknowns.replacers;
        if all.last() != Some(&self.at) {
            all.push(self.at);
        }
        Origin::Replaced(all.len() as u32 - 1)
    }

    /// The value, unless code that cannot be seen has replaced it, which it has where `cond` holds.
    pub(crate) fn replaceable(&mut self, value: Value, cond: Cond) -> Value {
        let origin = self.replaced_here();
        let other = self.unknown(&Type::Any, origin);
        let cond = self.logic.and(self.doubt, cond);
        self.select(cond, other, value)
    }

    pub(crate) fn opaque(&mut self) -> Value {
        self.unknown(&Type::Any, Origin::Opaque)
    }

    fn untyped(&mut self, origin: Origin, is_float: bool) -> UnknownId {
        let (text, is_null, int, size, kinds, position) = Default::default();
        let (span, born) = (self.at, self.birth());
        self.unknowns.all.push(Unknown {
            origin,
            is_float,
            span,
            born,
            text,
            is_null,
            int,
            size,
            kinds,
            position,
            is_earlier: false,
            nesting: Nesting::Outside,
        });
        UnknownId::new(self.unknowns.all.len() - 1)
    }

    pub(super) fn nest(&mut self, value: Value, nesting: Nesting) {
        if let Value::Unknown(id) = value
            && matches!(
                self.origin_of(id),
                Origin::Parameter | Origin::Opaque | Origin::State
            )
        {
            self.unknowns.all[id.index()].nesting = nesting;
        }
    }

    /// An unknown that is the same text, but another object.
    pub(crate) fn copy_unknown(&mut self, id: UnknownId) -> Value {
        self.null_view(id);
        self.text_view(id);
        self.unknowns
            .all
            .push(self.unknowns.all[id.index()].clone());
        Value::Unknown(UnknownId::new(self.unknowns.all.len() - 1))
    }

    /// The key at `position` of a list whose keys are not known.
    pub(super) fn unknown_key(&mut self, origin: Origin, position: Int) -> Value {
        let id = self.untyped(origin, false);
        let unknown = &mut self.unknowns.all[id.index()];
        (unknown.position, unknown.is_null) = (Some(position), Some(Cond::FALSE));
        Value::Unknown(id)
    }

    pub(super) fn note_earlier_value(&mut self, value: Value) {
        if let Value::Unknown(id) = value {
            self.unknowns.all[id.index()].is_earlier = true;
        }
    }

    /// A loop that compares each key with a variable that has the one `before` starts with null, 0
    /// or an empty text for "none yet". There is no reason to believe that a stored key is such.
    pub(crate) fn note_keys_compared(&mut self, key: Value, before: Value) {
        if let Value::Cases(_) = key {
            return self
                .cases(key)
                .into_iter()
                .for_each(|it| self.note_keys_compared(it.1, before));
        }
        let Value::Unknown(id) = key else { return };
        let origin = self.origin_of(id);
        for (_, before) in self.all_cases(before) {
            let keys = match before {
                _ if origin == Origin::Untrusted => continue,
                Value::Unknown(id) if self.unknowns.all[id.index()].is_earlier => vec![key, before],
                Value::Null | Value::Text(TextId::EMPTY) if origin == Origin::Data => vec![key],
                Value::Int(int)
                    if origin == Origin::Data && int.as_constant().is_some_and(|it| it < 1) =>
                {
                    vec![key]
                }
                _ => continue,
            };
            for key in keys {
                let (is_full, number) = (self.truthy(key), self.number(key));
                let is_positive = self.at_least(number, 1);
                let both = self.logic.and(is_full, is_positive);
                let believed = self.logic.or(self.doubt, both);
                self.path = self.logic.narrow(self.path, believed);
                self.require_of_page(believed);
            }
        }
    }

    pub(crate) fn origin_of(&self, id: UnknownId) -> Origin {
        self.unknowns.all[id.index()].origin
    }

    pub(crate) fn is_float(&self, id: UnknownId) -> bool {
        self.unknowns.all[id.index()].is_float
    }

    /// What `make` gave when it was first called with this name and these arguments.
    pub(crate) fn remembered(
        &mut self,
        name: &Name,
        arguments: &[Value],
        make: impl FnOnce(&mut Self) -> Value,
    ) -> Value {
        let key = (
            name.clone(),
            arguments
                .iter()
                .map(|&value| self.identity(value))
                .collect(),
        );
        self.unknowns.named.get(&key).copied().unwrap_or_else(|| {
            let value = self.assuming_nothing(make);
            self.unknowns.named.insert(key, value);
            value
        })
    }

    /// Works out something that will be used on other paths too.
    pub(crate) fn assuming_nothing<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let path = std::mem::replace(&mut self.path, Path::ALWAYS);
        let result = work(self);
        self.path = path;
        result
    }

    /// An unknown condition that is the same whenever the name and the arguments are.
    pub(crate) fn uninterpreted(&mut self, name: &str, arguments: &[Value]) -> Cond {
        match self.remembered(&name.into(), arguments, |this| {
            Value::Bool(this.logic.fresh())
        }) {
            Value::Bool(cond) => cond,
            _ => self.logic.fresh(),
        }
    }

    /// The value without the positions that tell equal ones apart.
    pub(crate) fn identity(&mut self, value: Value) -> Value {
        let Value::Text(text) = value else {
            return value;
        };
        match self.texts.get(text).clone() {
            Text::Literal(text, _) => Value::Text(self.literal_at(&text, Span::default())),
            Text::Used(_, inner) => self.identity(Value::Text(inner)),
            Text::Concat(left, right) if self.texts.shortest(text) < 64 => {
                match [left, right].map(|part| crate::deep(|| self.identity(Value::Text(part)))) {
                    [Value::Text(left), Value::Text(right)] => {
                        Value::Text(self.texts.concat(left, right))
                    }
                    _ => value,
                }
            }
            _ => value,
        }
    }

    pub(super) fn text_view(&mut self, id: UnknownId) -> TextId {
        let Unknown {
            origin,
            is_float,
            span,
            text,
            ..
        } = self.unknowns.all[id.index()];
        text.unwrap_or_else(|| {
            let at = std::mem::replace(&mut self.at, span);
            let text = if is_float {
                self.float_text()
            } else {
                self.opaque_text(origin)
            };
            self.at = at;
            *self.unknowns.all[id.index()].text.insert(text)
        })
    }

    /// How a float prints. Only plain decimals are believed in.
    pub(super) fn float_text(&mut self) -> TextId {
        let plain = self.leaf(Leaf::Language(r"[0-9]+\.[0-9]+".into()));
        let any = self.leaf(Leaf::Language(self.program.semantics.float.into()));
        self.select_text(self.doubt, any, plain)
    }

    pub(super) fn null_view(&mut self, id: UnknownId) -> Cond {
        let Unknown {
            is_float, is_null, ..
        } = self.unknowns.all[id.index()];
        is_null.unwrap_or_else(|| {
            let mut is_null = if is_float {
                Cond::FALSE
            } else {
                let is_lost = self.is_lost(self.origin_of(id));
                self.logic.fresh_or_lost(is_lost)
            };
            if self.unknowns.all[id.index()].nesting == Nesting::Field {
                is_null = self.logic.and(is_null, self.doubt);
            }
            if !is_float && self.program.semantics.null.is_empty() {
                let text = self.text_view(id);
                let is_empty = self.is_empty_text(text);
                is_null = self.logic.and(is_null, is_empty);
            }
            *self.unknowns.all[id.index()].is_null.insert(is_null)
        })
    }

    pub(super) fn truth_view(&mut self, id: UnknownId) -> Cond {
        let Unknown {
            is_float, position, ..
        } = self.unknowns.all[id.index()];
        if is_float {
            return !self.uninterpreted("is zero", &[Value::Unknown(id)]);
        }
        let text = self.text_view(id);
        let mut truthy = self.truthy_text(text);
        if !self.program.semantics.null.is_empty() {
            let is_null = self.null_view(id);
            truthy = self.logic.and(truthy, !is_null);
        }
        if self.program.semantics.lists_are_true {
            let is_zero = self.uninterpreted("is zero", &[Value::Unknown(id)]);
            truthy = self.logic.and(truthy, !is_zero);
        }
        let Some(position) = position else {
            return truthy;
        };
        let is_later = self.at_least(position, 1);
        self.logic.ite(self.doubt, truthy, is_later)
    }

    /// The number that it counts as, which may have a fraction.
    pub(super) fn number_view(&mut self, id: UnknownId) -> Int {
        let Unknown {
            origin,
            int,
            position,
            ..
        } = self.unknowns.all[id.index()];
        int.unwrap_or_else(|| {
            let is_vague = origin != Origin::Untrusted;
            let any = self.numbers.fresh(Range {
                is_vague,
                is_chosen: !is_vague,
                is_lost: self.is_lost(origin),
                is_fractional: true,
                ..Range::default()
            });
            let int = match position {
                Some(position) => self.select_int(self.doubt, any, position),
                None => {
                    let truthy = self.truth_view(id);
                    self.select_int(truthy, any, Int::ZERO)
                }
            };
            *self.unknowns.all[id.index()].int.insert(int)
        })
    }

    pub(crate) fn kind_view(&mut self, id: UnknownId, kind: &str) -> Cond {
        let Some(index) = KINDS.iter().position(|known| *known == kind) else {
            return Cond::FALSE;
        };
        let Unknown {
            is_float,
            origin,
            position,
            ..
        } = self.unknowns.all[id.index()];
        if is_float {
            return Cond::from(kind == "float");
        }
        if self.unknowns.all[id.index()].kinds.is_none() {
            // A request has only texts and lists.
            let is_plain =
                origin == Origin::Untrusted && !self.program.semantics.has_typed_requests;
            let mut kinds = self.logic.one_of(if is_plain { 2 } else { KINDS.len() });
            kinds.resize(KINDS.len(), Cond::FALSE);
            self.unknowns.all[id.index()].kinds = Some(kinds);
        }
        let is_null = self.null_view(id);
        let holds = self.unknowns.all[id.index()]
            .kinds
            .as_ref()
            .map_or(Cond::FALSE, |kinds| kinds[index]);
        let holds = self.logic.and(holds, !is_null);
        match position {
            Some(_) => self.logic.ite(self.doubt, holds, Cond::from(kind == "int")),
            None => holds,
        }
    }

    pub(super) fn list_view(&mut self, id: UnknownId) -> ListId {
        let ty = Type::Map(Type::Any.into(), Type::Any.into());
        match self.narrow_unknown(id, &ty) {
            Value::List(list) => list,
            _ => ListId::EMPTY,
        }
    }

    pub(crate) fn object_view(&mut self, id: UnknownId) -> ObjectId {
        match self.narrow_unknown(id, &Type::Object(Name::default())) {
            Value::Object(object) => object,
            _ => self.new_object(Name::default(), Some(self.origin_of(id))),
        }
    }

    /// The value, with its unknown cases taken to have the type.
    pub(crate) fn narrow(&mut self, value: Value, ty: &Type) -> Value {
        if *ty == Type::Any {
            return value;
        }
        self.map_cases(value, |this, value| match value {
            Value::Unknown(id) if !this.is_float(id) => this.narrow_unknown(id, ty),
            _ => value,
        })
    }

    fn narrow_unknown(&mut self, id: UnknownId, ty: &Type) -> Value {
        if let Some(&known) = self.unknowns.narrowed.get(&(id, ty.clone())) {
            return known;
        }
        let Unknown {
            origin, born, span, ..
        } = self.unknowns.all[id.index()];
        // There is no reason to believe that a library has given an empty collection.
        let is_unseen = matches!(origin, Origin::Opaque | Origin::State | Origin::Skipped)
            && self.program.semantics.has_cells;
        let at = std::mem::replace(&mut self.at, span);
        let value = self.born_at(born, |this| match ty {
            Type::Any => Value::Unknown(id),
            Type::Bool => Value::Bool(this.truth_view(id)),
            Type::Text => Value::Text(this.text_view(id)),
            Type::Optional(inner) | Type::Nullable(inner) => {
                let (is_null, value) = (this.null_view(id), this.narrow_unknown(id, inner));
                this.select(is_null, Value::Missing, value)
            }
            Type::List(_) | Type::Map(..) => {
                let size = this.unknowns.all[id.index()].size.unwrap_or_else(|| {
                    let (truthy, some) = (
                        this.truth_view(id),
                        this.numbers.size(1, this.is_lost(origin)),
                    );
                    let size = match this.program.semantics.lists_are_true {
                        true => {
                            let any = this.numbers.size(0, this.is_lost(origin));
                            this.select_int(truthy, any, Int::ZERO)
                        }
                        false => this.select_int(truthy, some, Int::ZERO),
                    };
                    if is_unseen {
                        this.select_int(this.doubt, size, some)
                    } else {
                        size
                    }
                });
                this.unknowns.all[id.index()].size = Some(size);
                let (list, is_given) = (
                    this.unknown_list(ty, origin, size),
                    this.is_parameter(Value::Unknown(id)) && !this.has_callers(),
                );
                if origin != Origin::Untrusted
                    && !is_given
                    && this.program.semantics.is_dynamically_typed
                {
                    this.presume_filled(list);
                }
                if let (Nesting::Record, [Part::Many(_, run)]) =
                    (this.unknowns.all[id.index()].nesting, &*this.parts(list))
                {
                    this.lists.records.insert(run.id);
                }
                Value::List(list)
            }
            Type::Cell(class, content)
                if is_unseen && matches!(**content, Type::List(_) | Type::Map(..)) =>
            {
                let any = this.numbers.at_least(0);
                let size = this.likely_positive(any);
                let list = this.unknown_list(content, origin, size);
                this.cell(class.clone(), Value::List(list))
            }
            _ => this.unknown(ty, origin),
        });
        self.at = at;
        self.unknowns.narrowed.insert((id, ty.clone()), value);
        value
    }

    /// A size that is `any` for proofs, and not zero for findings.
    fn likely_positive(&mut self, any: Int) -> Int {
        let some = self.numbers.at_least(1);
        self.select_int(self.doubt, any, some)
    }

    /// Makes values that were there all along, though nothing had looked at them.
    pub(crate) fn born_at<T>(&mut self, time: u32, make: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.objects.backdated.replace(time);
        let result = self.assuming_nothing(make);
        self.objects.backdated = outer;
        result
    }

    /// What unseen code may have made of a variable's value. Without types, it only probably
    /// keeps its kind.
    pub(crate) fn widen(&mut self, value: Value, origin: Origin) -> Value {
        let has_kind = |case: &(Cond, Value)| {
            matches!(case.1, Value::Bool(_) | Value::Int(_) | Value::List(_))
        };
        let alike = self.widen_within_kinds(value, origin);
        if !self.program.semantics.is_dynamically_typed || !self.cases(value).iter().any(has_kind) {
            return alike;
        }
        let any = self.unknown(&Type::Any, origin);
        self.likely(alike, any)
    }

    /// A value of the same kinds, with nothing else known of it.
    pub(crate) fn widen_within_kinds(&mut self, value: Value, origin: Origin) -> Value {
        self.map_cases(value, |this, value| match value {
            Value::Bool(_) => this.unknown(&Type::Bool, origin),
            Value::Int(_) => this.unknown(&Type::Int, origin),
            Value::Text(_) if !this.program.semantics.is_dynamically_typed => {
                this.unknown(&Type::Text, origin)
            }
            Value::List(_) if let Origin::Limit(limit) = origin => this.lost_list(limit),
            Value::List(list) => {
                // There is no reason to believe that it has become empty, or has stayed so.
                let (any, old) = (this.numbers.at_least(0), this.count(list));
                let size = match old.as_constant() {
                    Some(0) if this.program.semantics.has_cells => this.likely_positive(any),
                    _ => this.select_int(this.doubt, any, old),
                };
                Value::List(this.unknown_list(
                    &Type::Map(Type::Any.into(), Type::Any.into()),
                    origin,
                    size,
                ))
            }
            _ => this.unknown(&Type::Any, origin),
        })
    }

    /// The value, with each unknown that has passed a test as the text that it passed as.
    pub(super) fn as_checked(&mut self, value: Value) -> Value {
        self.map_cases(value, |this, value| match value {
            Value::Unknown(id) if this.is_checked(id) => Value::Text(this.text_view(id)),
            _ => value,
        })
    }

    /// Whether the present path knows that a test has narrowed the unknown's text.
    fn is_checked(&mut self, id: UnknownId) -> bool {
        self.unknowns.all[id.index()]
            .text
            .is_some_and(|text| self.unchecked(text) == Cond::FALSE)
    }
}
