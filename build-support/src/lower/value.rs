//! How a production's value is computed from its children.

use absparse_runtime::tables::GuardKind;
use proc_macro2::{Ident, TokenStream};

use super::types::{Form, Ty};
use crate::source::Place;
use crate::syntax::ast::Side;

/// Expanding groups and inline rules in place composes these.
#[derive(Clone)]
pub(crate) enum Value {
    /// The value of the nonterminal at this position, or one field of it.
    Child(u32, Ty, Option<usize>),
    /// The text of the token at this position.
    Text(u32),
    /// The spelling of a literal token.
    Spelling(String),
    /// `@L` or `@R`, before the child at this position.
    Location(u32, Side),
    Apply(Operation, Vec<Value>),
}

#[derive(Clone)]
pub(crate) enum Operation {
    Tuple,
    Some,
    /// Of an option or a list.
    Empty(Ty),
    List,
    Push,
    Sum,
    /// Calls the function at this position in the grammar's list.
    Call(usize),
    /// One of the grammar's parameters.
    Parameter(Ident),
}

impl Value {
    pub const UNIT: Self = Self::Apply(Operation::Tuple, Vec::new());

    pub fn is_empty_sum(&self) -> bool {
        matches!(self, Self::Apply(Operation::Sum, parts) if parts.is_empty())
    }

    pub fn has_location(&self) -> bool {
        match self {
            Self::Apply(_, parts) => parts.iter().any(Self::has_location),
            _ => matches!(self, Self::Location(..)),
        }
    }

    /// Whether it is that of a fallible action, which is never a part of another value.
    pub fn can_fail(&self, functions: &[Function]) -> bool {
        matches!(self, Self::Apply(Operation::Call(index), _) if matches!(functions[*index].body, Body::Fallible(..)))
    }

    /// The same value when `offset` symbols stand before its children. Adds its size to `work`.
    pub fn shifted(&self, offset: u32, work: &mut usize) -> Self {
        *work += 1;
        match self {
            Self::Child(at, ty, field) => Self::Child(at + offset, ty.clone(), *field),
            Self::Text(at) => Self::Text(at + offset),
            Self::Spelling(_) => self.clone(),
            Self::Location(at, side) => Self::Location(at + offset, *side),
            Self::Apply(operation, parts) => {
                let parts = parts.iter().map(|part| part.shifted(offset, work));
                Self::Apply(operation.clone(), parts.collect())
            }
        }
    }

    /// Calls `visit` with each use of a child, and the child's position.
    pub fn for_each_read(&self, visit: &mut impl FnMut(u32, &Self)) {
        match self {
            Self::Child(at, ..) | Self::Text(at) => visit(*at, self),
            Self::Spelling(_) | Self::Location(..) => {}
            Self::Apply(_, parts) => parts.iter().for_each(|part| part.for_each_read(visit)),
        }
    }

    /// The positions of the children that it reads, ascending.
    pub fn reads(&self) -> Vec<u32> {
        let mut reads = Vec::new();
        self.for_each_read(&mut |at, _| reads.push(at));
        reads.sort_unstable();
        reads.dedup();
        reads
    }

    /// Drops the children whose sums are always empty, and flattens sums.
    pub fn simplify(&mut self, is_hollow: &impl Fn(u32) -> bool) {
        match self {
            Self::Child(at, ..) if is_hollow(*at) => {
                *self = Self::Apply(Operation::Sum, Vec::new())
            }
            Self::Apply(operation, parts) => {
                parts.iter_mut().for_each(|part| part.simplify(is_hollow));
                if let Operation::Sum = operation {
                    parts.retain(|part| !part.is_empty_sum());
                    if parts.len() == 1 {
                        *self = parts.remove(0);
                    }
                }
            }
            _ => {}
        }
    }
}

/// A guard of a production: a call that gives the message if it fails.
#[derive(Clone)]
pub(crate) struct Guard {
    pub kind: GuardKind,
    pub call: Value,
}

/// A piece of the user's code, as a function of the bindings that it mentions.
pub(crate) struct Function {
    /// The name of the rule.
    pub rule: String,
    pub place: Place,
    pub parameters: Vec<Parameter>,
    /// The rule's parameters that the code mentions, as type aliases.
    pub aliases: TokenStream,
    pub body: Body,
}

pub(crate) struct Parameter {
    pub pattern: TokenStream,
    pub ty: Ty,
    /// Whether text is passed as `&str`.
    pub borrows: bool,
}

impl Parameter {
    pub fn is_borrowed(&self) -> bool {
        self.borrows && matches!(self.ty.form, Form::Text | Form::OptionalText)
    }
}

pub(crate) enum Body {
    Action(TokenStream, Ty),
    /// It gives a `Result` of the type.
    Fallible(TokenStream, Ty),
    /// A condition and a format string.
    Guard(TokenStream, TokenStream),
}
