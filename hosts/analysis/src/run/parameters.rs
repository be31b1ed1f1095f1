//! Giving a function's parameters their values.

use absparse_ir::{Function, KEYWORDS, Param, Type};

use super::calls::{Activation, Argument, Arguments};
use super::places::Place;
use crate::Analysis;
use crate::domain::{Cases, ListId, Origin, Slot, Value};
use crate::logic::Cond;

/// How many of a function's parameters can be passed by position, up to a variadic one.
fn positions(function: &Function) -> usize {
    let variadic = function.params.iter().position(|it| it.variadic);
    variadic.map_or(
        function.params.len() - usize::from(takes_keywords(function)),
        |at| at + 1,
    )
}

/// Whether an argument is passed by a name that no parameter has.
pub(super) fn has_stray_name(function: &Function, arguments: &Arguments) -> bool {
    let mut names = arguments.items.iter().filter_map(|item| item.name);
    !takes_keywords(function)
        && names.any(|name| function.params.iter().all(|param| param.name != *name))
}

pub(super) fn takes_keywords(function: &Function) -> bool {
    function
        .params
        .last()
        .is_some_and(|it| &*it.name == KEYWORDS)
}

impl<'p> Analysis<'p> {
    pub(super) fn bind_parameters(
        &mut self,
        activation: &mut Activation<'p>,
        arguments: &Arguments<'p>,
        copies: &mut Vec<(Place, Slot)>,
    ) {
        let positional: Vec<&Argument> = arguments
            .items
            .iter()
            .filter(|item| item.name.is_none())
            .collect();
        activation.arguments = positional.iter().map(|item| item.value).collect();
        let params = &activation.function.params;
        let has_stray = activation.is_model && has_stray_name(activation.function, arguments);
        for (index, param) in params.iter().enumerate() {
            let named = |name: &str| {
                (arguments.items.iter()).find(|item| item.name.is_some_and(|it| &**it == name))
            };
            let is_positional = index < positions(activation.function);
            let given = positional.get(index).copied().filter(|_| is_positional);
            let value = if &*param.name == KEYWORDS {
                self.keywords(params, arguments)
            } else if param.variadic {
                for place in positional
                    .iter()
                    .skip(index)
                    .filter_map(|item| item.place)
                    .filter(|_| param.by_ref)
                {
                    let place = self.place(place);
                    self.leak(&place);
                }
                self.remaining(&activation.arguments, index, arguments.rest)
            } else if let Some(&argument) = given.or_else(|| named(&param.name)) {
                if param.by_ref {
                    self.bind(argument, copies)
                } else {
                    self.narrow(argument.value, &param.ty)
                }
            } else if arguments.rest.is_some() || named(KEYWORDS).is_some() {
                let mut value = if param.default.is_some() {
                    Value::Unset
                } else {
                    Value::Missing
                };
                if let Some(more) = named(KEYWORDS) {
                    let (more, key) = (
                        self.elements(more.value),
                        Value::Text(self.literal(&param.name)),
                    );
                    let (found, own) = self.lookup(more, key);
                    value = self.select(found, own, value);
                }
                if let Some(rest) = arguments.rest.filter(|_| is_positional) {
                    let (found, own) =
                        self.lookup(rest, Value::int((index - positional.len()) as i64));
                    value = self.select(found, own, value);
                }
                value
            } else if has_stray {
                self.opaque()
            } else {
                Value::Unset
            };
            activation.variables.push((param.name.clone(), value));
        }
    }

    /// The map of the named arguments that are for none of the parameters.
    fn keywords(&mut self, params: &[Param], arguments: &Arguments<'p>) -> Value {
        let mut parts = Vec::new();
        for (name, value) in arguments
            .items
            .iter()
            .filter_map(|it| Some((it.name?, it.value)))
        {
            if &**name == KEYWORDS {
                let mut more = self.elements(value);
                for param in params.iter().filter(|it| !it.variadic && it.name != *name) {
                    let key = Value::Text(self.literal(&param.name));
                    more = self.without(more, key);
                }
                self.merge_into(&mut parts, more);
            } else if params.iter().all(|it| it.variadic || it.name != *name) {
                let key = Value::Text(self.literal(name));
                self.put_part(&mut parts, Cond::TRUE, key, value);
            }
        }
        Value::List(self.new_list(parts))
    }

    /// The list of the arguments from `index` on.
    pub(super) fn remaining(
        &mut self,
        values: &[Value],
        index: usize,
        rest: Option<ListId>,
    ) -> Value {
        let known = self.list_of(values.iter().skip(index).copied());
        let Some(mut rest) = rest else {
            return Value::List(known);
        };
        if index > values.len() {
            rest = self.slice(
                rest,
                crate::domain::Int::constant((index - values.len()) as i64),
                None,
            );
        }
        let mut parts = self.parts(known).to_vec();
        self.merge_into(&mut parts, rest);
        Value::List(self.new_list(parts))
    }

    /// An alias of an argument's place. An element is copied in, to be copied back afterwards.
    pub(super) fn bind(
        &mut self,
        argument: Argument<'p>,
        copies: &mut Vec<(Place, Slot)>,
    ) -> Value {
        let mut slots = self.referents(argument.value);
        for _ in 0..4 {
            // A reference to a reference stands for the place at the end.
            let Some([(_, slot)]) = slots.as_deref() else {
                break;
            };
            let inner = self.load(*slot);
            let Some(further) = self.referents(inner) else {
                break;
            };
            slots = Some(further);
        }
        let slots = slots.unwrap_or_else(|| {
            let place = argument
                .place
                .map(|place| self.place(place))
                .unwrap_or_default();
            if place.keys.is_empty() && !place.slots.is_empty() {
                self.settle_type(&place, argument.value);
                return place.slots;
            }
            let slot = self.slots.add(argument.value, self.birth());
            copies.push((place, slot));
            Place::from(slot).slots
        });
        let mut aliases: Cases = Cases::new();
        for (guard, slot) in slots {
            for (also, target) in self.targets(slot) {
                aliases.push((self.logic.and(guard, also), Value::Alias(target)));
            }
        }
        self.gather(aliases)
    }

    /// Makes a place that holds an unknown hold the value that this was narrowed to.
    fn settle_type(&mut self, place: &Place, narrowed: Value) {
        if !matches!(narrowed, Value::Unknown(_))
            && matches!(self.read(place), Value::Unknown(_) | Value::Null)
        {
            self.put_in(place, narrowed);
        }
    }

    pub(super) fn default_argument(&mut self, param: &'p Param) {
        let Some(default) = &param.default else {
            return;
        };
        let slot = self.variable(&param.name);
        let is_absent = self.is_unset(slot);
        self.when(is_absent, |this| {
            let value = this.eval(default);
            this.store.set(slot, Some(value));
            value
        });
    }

    /// Unknown arguments for all of a function's parameters.
    pub(super) fn any_arguments(&mut self, function: &'p Function) -> Arguments<'p> {
        let (origin, at) = (Origin::Parameter, self.at);
        let mut arguments = Arguments::default();
        for (index, param) in function.params.iter().enumerate() {
            self.at = self.parameter_span(function, &param.name);
            if param.variadic {
                let ty = if matches!(param.ty, Type::List(_)) {
                    param.ty.clone()
                } else {
                    Type::List(param.ty.clone().into())
                };
                let rest = self.unknown(&ty, origin);
                arguments.rest = Some(self.list(rest));
            } else {
                let name = (index >= positions(function)).then_some(&param.name);
                arguments.items.push(Argument {
                    name,
                    ..self.unknown(&param.ty, origin).into()
                });
            }
        }
        self.at = at;
        arguments
    }

    /// Where a function's source first names a parameter.
    pub(super) fn parameter_span(&self, function: &Function, name: &str) -> absparse_ir::Span {
        let (span, name) = (function.span, name.split('#').next().unwrap_or(name));
        let text = self
            .program
            .sources
            .get(span.source as usize)
            .and_then(|source| source.text.get(span.start as usize..));
        let (text, Some(position)) = (text.unwrap_or_default(), span.position()) else {
            return span;
        };
        let is_word = |c: char| c.is_alphanumeric() || c == '_';
        let open = text.find('(').unwrap_or(0);
        let alone = |&(at, _): &(usize, &str)| {
            at > open
                && !text[..at].ends_with(is_word)
                && !text[at + name.len()..].starts_with(is_word)
        };
        let Some((at, _)) = text.match_indices(name).take(64).find(alone) else {
            return span;
        };
        let start = at - usize::from(text[..at].ends_with('$'));
        let position = position.after(&text[..start]);
        let [start, end] = [start, at + name.len()].map(|offset| span.start + offset as u32);
        absparse_ir::Span {
            line: position.line,
            column: position.column,
            start,
            end,
            ..span
        }
    }
}
