//! Rust expressions for the values of productions.

use std::collections::BTreeMap;

use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};

use crate::lower::{Form, Function, Operation, Value};

pub(super) fn function_name(functions: &[Function], index: usize) -> Ident {
    format_ident!("__{}_{index}", functions[index].rule)
}

/// Writes expressions over `__args`, the children of the production.
pub(super) struct Expressions<'l> {
    functions: &'l [Function],
    /// For each child or field that has been moved out, how many of its uses are still to come.
    taken: BTreeMap<(u32, Option<usize>), usize>,
}

impl<'l> Expressions<'l> {
    /// An expression that leaves the children as they are.
    pub fn borrowing(functions: &'l [Function], value: &Value) -> TokenStream {
        let taken = BTreeMap::new();
        Self { functions, taken }.owned(value)
    }

    /// Statements that move the children out, and an expression that consumes them.
    pub fn consuming(functions: &'l [Function], value: &Value) -> (TokenStream, TokenStream) {
        let mut taken = BTreeMap::new();
        let mut children = BTreeMap::new();
        value.for_each_read(&mut |child, read| {
            if let Value::Child(_, ty, field) = read {
                let (name, index, ty) = (local(child), child as usize, &ty.tokens);
                children.insert(child, quote!(let #name = __args.take::<#ty>(#index);));
                *taken.entry((child, *field)).or_default() += 1;
            }
        });
        (
            children.into_values().collect(),
            Self { functions, taken }.owned(value),
        )
    }

    fn owned(&mut self, value: &Value) -> TokenStream {
        match value {
            Value::Child(child, ty, field) => {
                let (name, index, ty) = (local(*child), *child as usize, &ty.tokens);
                let access = field.map(syn::Index::from).map(|field| quote!(.#field));
                match self.taken.get_mut(&(*child, *field)) {
                    None => {
                        quote!(::core::clone::Clone::clone(&(*__args.get::<#ty>(#index)) #access))
                    }
                    Some(1) => quote!(#name #access),
                    Some(uses) => {
                        *uses -= 1;
                        quote!(::core::clone::Clone::clone(&#name #access))
                    }
                }
            }
            Value::Text(_) | Value::Spelling(_) => {
                let text = self.text(value);
                quote!(::std::string::String::from(#text))
            }
            Value::Apply(Operation::Call(index), arguments) => self.call(*index, arguments),
            Value::Apply(operation, parts) => {
                let parts: Vec<_> = parts.iter().map(|part| self.owned(part)).collect();
                match operation {
                    Operation::Some => quote!(::core::option::Option::Some(#(#parts)*)),
                    Operation::Empty(ty) => {
                        let ty = &ty.tokens;
                        quote!(<#ty as ::core::default::Default>::default())
                    }
                    Operation::List => quote!(::std::vec![#(#parts)*]),
                    Operation::Push => quote!(__rt::push(#(#parts),*)),
                    Operation::Sum => quote!(__sum([#(#parts),*])),
                    _ => quote!((#(#parts),*)),
                }
            }
        }
    }

    /// A `&str`.
    fn text(&mut self, value: &Value) -> TokenStream {
        match value {
            Value::Text(child) => {
                let index = *child as usize;
                quote!(__args.text(#index))
            }
            Value::Spelling(text) => quote!(#text),
            _ => {
                let owned = self.owned(value);
                quote!(#owned.as_str())
            }
        }
    }

    fn call(&mut self, index: usize, arguments: &[Value]) -> TokenStream {
        let name = function_name(self.functions, index);
        let parameters = &self.functions[index].parameters;
        let arguments = parameters
            .iter()
            .zip(arguments)
            .map(
                |(parameter, argument)| match (parameter.is_borrowed(), parameter.ty.form) {
                    (false, _) => self.owned(argument),
                    (true, Form::Text) => self.text(argument),
                    (true, _) => {
                        let option = self.owned(argument);
                        quote!(#option.as_deref())
                    }
                },
            );
        quote!(#name(#(#arguments),*))
    }
}

fn local(child: u32) -> Ident {
    format_ident!("__child{child}")
}
