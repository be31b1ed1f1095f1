//! Rust expressions for the values of productions.

use std::collections::BTreeMap;

use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};

use super::functions::function_name;
use crate::lower::{Body, Form, Function, Operation, Side, Ty, Value};

/// Writes expressions over the children of a production, and `__grammar`.
pub(super) struct Expressions<'l> {
    functions: &'l [Function],
    /// Whether the children are the checker's, which are in `__args`, or those of `parse`, whose
    /// values are in locals.
    is_erased: bool,
    /// For each child or field that may be moved, how many of its uses are still to come.
    uses: BTreeMap<(u32, Option<usize>), usize>,
}

impl<'l> Expressions<'l> {
    /// For the checker, an expression that leaves the children as they are.
    pub fn erased_guard(functions: &'l [Function], call: &Value) -> TokenStream {
        Self::new(functions, true, None).owned(call)
    }

    /// For the checker, statements that move the children out, and an expression that consumes them.
    pub fn erased_value(functions: &'l [Function], value: &Value) -> (TokenStream, TokenStream) {
        let mut expressions = Self::new(functions, true, Some(value));
        let mut children = BTreeMap::new();
        value.for_each_read(&mut |child, read| match read {
            Value::Child(_, ty, _) if !expressions.is_text(ty) => {
                let (name, index, ty) = (local(child), child as usize, &ty.tokens);
                children.insert(child, quote!(let #name = __args.take::<#ty>(#index);));
            }
            _ => {}
        });
        (children.into_values().collect(), expressions.owned(value))
    }

    /// For `parse`, an expression that leaves the children as they are.
    pub fn built_guard(functions: &'l [Function], call: &Value) -> TokenStream {
        Self::new(functions, false, None).owned(call)
    }

    /// For `parse`, an expression that consumes the children.
    pub fn built_value(functions: &'l [Function], value: &Value) -> TokenStream {
        Self::new(functions, false, Some(value)).owned(value)
    }

    fn new(functions: &'l [Function], is_erased: bool, consumer: Option<&Value>) -> Self {
        let mut uses = BTreeMap::new();
        if let Some(value) = consumer {
            value.for_each_read(&mut |child, read| {
                if let Value::Child(_, _, field) = read {
                    *uses.entry((child, *field)).or_default() += 1;
                }
            });
        }
        Self {
            functions,
            is_erased,
            uses,
        }
    }

    /// Whether `__args` gives a child of this type as text.
    fn is_text(&self, ty: &Ty) -> bool {
        ty.form == Form::Text || (self.is_erased && ty.is_input_text())
    }

    fn owned(&mut self, value: &Value) -> TokenStream {
        match value {
            Value::Child(_, ty, _) if self.is_erased && ty.is_input_text() => self.text(value),
            Value::Child(child, ty, field) if ty.form != Form::Text => {
                let (name, index, ty) = (local(*child), *child as usize, &ty.tokens);
                let access = field.map(syn::Index::from).map(|field| quote!(.#field));
                match self.uses.get_mut(&(*child, *field)) {
                    None if self.is_erased => {
                        quote!(::core::clone::Clone::clone(&(*__args.get::<#ty>(#index)) #access))
                    }
                    Some(1) => quote!(#name #access),
                    uses => {
                        uses.into_iter().for_each(|uses| *uses -= 1);
                        quote!(::core::clone::Clone::clone(&#name #access))
                    }
                }
            }
            Value::Child(..) | Value::Text(_) | Value::Spelling(_) => {
                let text = self.text(value);
                quote!(::std::string::String::from(#text))
            }
            Value::Location(at, side) => {
                let index = *at as usize;
                match side {
                    Side::Left => quote!(__args.left(#index)),
                    Side::Right => quote!(__args.right(#index)),
                }
            }
            Value::Apply(Operation::Call(index), arguments) => self.call(*index, arguments),
            Value::Apply(operation, parts) => {
                let parts: Vec<_> = parts.iter().map(|part| self.owned(part)).collect();
                match operation {
                    Operation::Some => quote!(::core::option::Option::Some(#(#parts)*)),
                    Operation::Empty(ty) => {
                        let ty = ty.with_elided_input();
                        quote!(<#ty as ::core::default::Default>::default())
                    }
                    Operation::List => quote!(::std::vec![#(#parts)*]),
                    Operation::Push => quote!(__rt::push(#(#parts),*)),
                    Operation::Sum => quote!(__sum([#(#parts),*])),
                    Operation::Parameter(name) => quote!(__grammar.#name),
                    _ => quote!((#(#parts),*)),
                }
            }
        }
    }

    /// A `&str`.
    fn text(&mut self, value: &Value) -> TokenStream {
        let index = match value {
            Value::Text(child) => *child as usize,
            Value::Child(child, ty, _) if self.is_text(ty) => *child as usize,
            Value::Spelling(text) => return quote!(#text),
            _ => {
                let owned = self.owned(value);
                return quote!(#owned.as_str());
            }
        };
        quote!(__args.text(#index))
    }

    /// An `Option<&str>`.
    fn optional_text(&mut self, value: &Value) -> TokenStream {
        match value {
            Value::Apply(Operation::Empty(_), _) => quote!(::core::option::Option::None),
            Value::Apply(Operation::Some, parts) => {
                let text = self.text(&parts[0]);
                quote!(::core::option::Option::Some(#text))
            }
            _ => {
                let option = self.owned(value);
                quote!(#option.as_deref())
            }
        }
    }

    fn call(&mut self, index: usize, arguments: &[Value]) -> TokenStream {
        let (name, function) = (function_name(self.functions, index), &self.functions[index]);
        let arguments =
            function
                .parameters
                .iter()
                .zip(arguments)
                .map(
                    |(parameter, argument)| match (parameter.is_borrowed(), parameter.ty.form) {
                        (false, _) => self.owned(argument),
                        (true, Form::Text) => self.text(argument),
                        (true, _) => self.optional_text(argument),
                    },
                );
        let question = matches!(function.body, Body::Fallible(..)).then(|| quote!(?));
        quote!(#name(#(#arguments),*) #question)
    }
}

/// The variable that holds a child's value.
pub(super) fn local(child: u32) -> Ident {
    format_ident!("__child{child}")
}
