//! The Rust types of symbols' values.

use std::rc::Rc;

use proc_macro2::TokenStream;
use quote::quote;

use super::Lowerer;
use super::terms::{Scope, TermId, TermKind};
use crate::limits::TYPE_BYTES;
use crate::problem::{Fallible, Problem};
use crate::source::Place;
use crate::syntax::code::{elide_input, key, mentions_input, substitute};

pub(crate) type Ty = Rc<Type>;

pub(crate) struct Type {
    /// The type in which the value is stored; text is a `String`.
    pub tokens: TokenStream,
    /// The tokens as text. Types are compared as they are written.
    pub key: String,
    pub form: Form,
    /// Whether it is made of a type that a rule declares, other than the `sum` type.
    is_declared: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Form {
    Unit,
    /// A token's text, which a binding borrows.
    Text,
    OptionalText,
    Sum,
    /// It holds a group whose alternatives differ in type, as a unit. It cannot be bound.
    Mixed,
    Other,
}

impl Type {
    pub fn new(tokens: TokenStream, form: Form, is_declared: bool) -> Ty {
        Rc::new(Self {
            key: key(&tokens),
            tokens,
            form,
            is_declared,
        })
    }

    /// Whether it mentions `'input`.
    pub fn borrows(&self) -> bool {
        mentions_input(&self.tokens)
    }

    pub fn is_input_text(&self) -> bool {
        self.key == "&'inputstr"
    }

    /// Whether the checker can hold its values, which must outlive any input. It copies text.
    pub fn can_be_erased(&self) -> bool {
        self.is_input_text() || !self.borrows()
    }

    /// The type, for an expression in which no `'input` need be declared.
    pub fn with_elided_input(&self) -> TokenStream {
        elide_input(self.tokens.clone())
    }

    /// A type that holds values of the types `parts`.
    fn around(tokens: TokenStream, parts: &[&Ty]) -> Ty {
        let is_mixed = parts.iter().any(|part| part.form == Form::Mixed);
        let form = if is_mixed { Form::Mixed } else { Form::Other };
        Self::new(tokens, form, parts.iter().any(|part| part.is_declared))
    }

    pub fn tuple(parts: &[&Ty]) -> Ty {
        let tokens = parts.iter().map(|part| &part.tokens);
        Self::around(quote!((#(#tokens),*)), parts)
    }
}

/// Which symbols give a sequence its value when no action does.
pub(super) enum Choice {
    One(usize),
    Several(Vec<usize>),
    Nothing,
}

impl Lowerer<'_> {
    /// A symbol's type, and whether it holds a symbol of the `sum` type.
    pub(super) fn type_of(&self, kind: &TermKind, place: Place) -> Fallible<(Ty, bool)> {
        let (ty, has_sum) = match kind {
            TermKind::Token(_) | TermKind::Range(..) | TermKind::Any(_) => {
                (self.text.clone(), false)
            }
            TermKind::Location(_) => (Type::new(quote!(usize), Form::Other, false), false),
            TermKind::Error => (self.unit.clone(), false),
            TermKind::Rule(rule, arguments) => {
                let ty = self.rule_type(*rule, arguments);
                let has_sum = ty.form == Form::Sum;
                (ty, has_sum)
            }
            TermKind::Group(alternatives) => {
                let has_sum = alternatives
                    .iter()
                    .flatten()
                    .any(|&(term, _)| self[term].has_sum);
                let types: Vec<_> = alternatives
                    .iter()
                    .map(|all| self.sequence_type(all))
                    .collect();
                let ty = match &self.sum {
                    _ if types.iter().all(|ty| ty.key == types[0].key) => types[0].clone(),
                    Some(sum) if has_sum => sum.clone(),
                    _ => Type::new(quote!(()), Form::Mixed, false),
                };
                (ty, has_sum)
            }
            TermKind::Optional(inner) => {
                let (ty, tokens) = (&self[*inner].ty, &self[*inner].ty.tokens);
                let tokens = quote!(::core::option::Option<#tokens>);
                let ty = match ty.form {
                    Form::Text => Type::new(tokens, Form::OptionalText, false),
                    _ => Type::around(tokens, &[ty]),
                };
                (ty, self[*inner].has_sum)
            }
            TermKind::Plus(inner) => {
                let (ty, tokens) = (&self[*inner].ty, &self[*inner].ty.tokens);
                let ty = match ty.form {
                    Form::Sum => ty.clone(),
                    _ => Type::around(quote!(::std::vec::Vec<#tokens>), &[ty]),
                };
                (ty, self[*inner].has_sum)
            }
            TermKind::Star(plus) => (self[*plus].ty.clone(), self[*plus].has_sum),
        };
        if ty.key.len() > TYPE_BYTES {
            return Err(Problem::limit(
                place,
                "the type of this symbol",
                TYPE_BYTES,
                "bytes",
            ));
        }
        Ok((ty, has_sum))
    }

    fn rule_type(&self, rule: usize, arguments: &[TermId]) -> Ty {
        let rule = &self.grammar.rules[rule];
        let Some(written) = &rule.ty else {
            return self.sum.as_ref().unwrap_or(&self.unit).clone();
        };
        let parameters = &rule.parameters;
        let scope = Scope {
            parameters,
            arguments,
        };
        let tokens = substitute(written.tokens.clone(), &|name| {
            scope
                .get(&name.to_string())
                .map(|argument| self[argument].ty.tokens.clone())
        });
        let ty = Type::new(tokens, Form::Other, true);
        let known = self
            .sum
            .iter()
            .chain([&self.unit])
            .find(|known| known.key == ty.key);
        known.cloned().unwrap_or(ty)
    }

    pub(super) fn choose(&self, members: &[(TermId, bool)]) -> Choice {
        let positions = |keep: &dyn Fn(TermId, bool) -> bool| -> Vec<usize> {
            (0..members.len())
                .filter(|&at| keep(members[at].0, members[at].1))
                .collect()
        };
        match positions(&|_, is_selected| is_selected) {
            selected if selected.len() == 1 => Choice::One(selected[0]),
            selected if selected.len() > 1 => Choice::Several(selected),
            _ if members.len() == 1 => Choice::One(0),
            _ => match positions(&|term, _| self[term].ty.is_declared)[..] {
                [only] => Choice::One(only),
                _ => Choice::Nothing,
            },
        }
    }

    pub(super) fn sequence_type(&self, members: &[(TermId, bool)]) -> Ty {
        let ty = |at: usize| &self[members[at].0].ty;
        match (self.choose(members), &self.sum) {
            (Choice::One(at), _) => ty(at).clone(),
            (Choice::Several(all), _) => Type::tuple(&all.into_iter().map(ty).collect::<Vec<_>>()),
            (Choice::Nothing, Some(sum)) if members.iter().any(|m| self[m.0].has_sum) => {
                sum.clone()
            }
            (Choice::Nothing, _) => self.unit.clone(),
        }
    }

    /// The type of a nonterminal's slot. A list keeps the sum of what it passed over beside it.
    pub(super) fn stored_type(&self, term: TermId) -> Ty {
        match (&self.sum, &self[term].ty) {
            (Some(sum), ty) if self[term].has_sum && ty.form != Form::Sum => {
                Type::tuple(&[ty, sum])
            }
            (_, ty) => ty.clone(),
        }
    }
}
