//! Languages in which a field is an element with a text for its key, and a method is a field that
//! holds a closure: see [`Semantics::has_records`](absparse_ir::Semantics::has_records).

use std::sync::Arc;

use absparse_ir::Name;

use super::calls::Arguments;
use super::scope::{Role, Scope, Sender};
use crate::domain::{TextId, Value};
use crate::logic::Cond;
use crate::slice::{Demand, Seeds, Slice};
use crate::{Analysis, Likeness};

impl<'p> Analysis<'p> {
    /// Assigns a field of an object, or an element of the list in a cell.
    pub(super) fn assign_member(&mut self, owner: Value, name: &Name, value: Value) {
        self.fork_cases(owner, |this, owner| {
            if let Value::Ref(_) = owner {
                let key = Value::Text(this.literal(name));
                this.with_element(owner, &[Some(key)], value);
            } else {
                this.assign_field(owner, name, value);
            }
            Value::Null
        });
    }

    /// The field of an object that a key names. A method is not followed from there.
    pub(super) fn field_at(&mut self, object: Value, key: Value) -> Value {
        let Some(names) = self.constants(key) else {
            return self.opaque();
        };
        self.fork(names, |this, name| match this.has_method(object, &name) {
            true => this.opaque(),
            false => this.read_field(object, &name),
        })
    }

    /// A text's character at a position, where it has one.
    pub(super) fn character_at(&mut self, text: TextId, at: Value) -> Value {
        let length = Value::Int(self.length(text, self.program.semantics.measure));
        let (is_before_end, is_negative) =
            (self.is_less(at, length), self.is_less(at, Value::int(0)));
        let (is_there, character) = (
            self.logic.and(is_before_end, !is_negative),
            self.character(text, at),
        );
        self.select(is_there, Value::Text(character), Value::Missing)
    }

    /// Calls the closure that a list or an object has under a name, if it has one.
    pub(super) fn call_member(
        &mut self,
        owner: Value,
        name: &Name,
        arguments: &Arguments<'p>,
    ) -> Option<Value> {
        let function = match owner {
            _ if !self.program.semantics.has_records => return None,
            Value::List(_) => self.read_field(owner, name),
            Value::Object(id) if self.program.is_users(&self.object(id).class) => {
                self.read_field(owner, name)
            }
            _ => return None,
        };
        let is_closure = |case: &(Cond, Value)| matches!(case.1, Value::Closure(_));
        let is_there = self.cases(function).iter().any(is_closure);
        is_there.then(|| self.call_value(function, arguments))
    }

    /// The text of a query that is given as a record, or else the value itself.
    pub(super) fn text_of_query(&mut self, value: Value) -> Value {
        let fields = self.program.semantics.protocol.query_fields;
        if fields.is_empty() {
            return value;
        }
        self.map_cases(value, |this, value| {
            let Value::List(list) = this.follow(value) else {
                return value;
            };
            fields.iter().rfold(value, |otherwise, field| {
                let key = Value::Text(this.literal(field));
                let (found, text) = this.lookup(list, key);
                this.select(found, text, otherwise)
            })
        })
    }

    /// A closure that another function has made, and that is handed a query here, is a wrapper.
    pub(super) fn as_wrapper_scope(&mut self, scope: Scope, arguments: &Arguments<'p>) -> Scope {
        let (Role::Idle, Some(outer), false) = (scope.role, self.sender(), self.frame().is_model)
        else {
            return scope;
        };
        let Some((_, text)) = self.first_like(arguments.values(), Likeness::Verb) else {
            return scope;
        };
        let Some((maker, _)) = scope.slice else {
            self.guess_query(arguments);
            return scope;
        };
        let seeds = (
            Seeds::Sinks(&self.shared_work.wrappers, None),
            &self.task.wanted,
        );
        let slice = Slice::new(self.program, maker, &Demand::all(), Some(seeds));
        Scope {
            slice: Some((maker, Arc::new(slice))),
            role: Role::Sender(Sender {
                site: outer.site.or(Some(self.at)),
                handed: outer.handed.or(Some((self.at, text))),
                ..outer
            }),
        }
    }
}
