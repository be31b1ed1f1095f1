//! The user's actions and guards.
//!
//! Each is a function of its own, with the user's spans, so that rustc reports a mistake at its
//! rule. The code that calls them cannot fail to compile.

use proc_macro2::{Delimiter, Ident, TokenStream, TokenTree};
use quote::{format_ident, quote, quote_spanned};

use crate::lower::{Body, Form, Function, Lowered, Parameter};
use crate::syntax::ast::Grammar;

pub(super) fn function_name(functions: &[Function], index: usize) -> Ident {
    format_ident!("__{}_{index}", functions[index].rule)
}

pub(super) fn generate(grammar: &Grammar, lowered: &Lowered) -> TokenStream {
    let functions = (0..lowered.functions.len()).map(|index| function(&lowered.functions, index));
    let sum = grammar.sum.as_ref().map(|sum| {
        let ty = &sum.tokens;
        quote_spanned! {sum.place.span=>
            fn __sum<'input, const __N: usize>(__parts: [#ty; __N]) -> #ty {
                __rt::sum::<#ty, __N>(__parts)
            }
        }
    });
    quote!(#sum #(#functions)*)
}

fn function(functions: &[Function], index: usize) -> TokenStream {
    let Function {
        place,
        parameters,
        aliases,
        body,
        ..
    } = &functions[index];
    let name = function_name(functions, index);
    let parameters = parameters
        .iter()
        .map(|parameter @ Parameter { pattern, ty, .. }| {
            let stored = &ty.tokens;
            match (parameter.is_borrowed(), ty.form) {
                (false, _) => quote!(#pattern: #stored),
                (true, Form::Text) => quote!(#pattern: &'input str),
                (true, _) => quote!(#pattern: ::core::option::Option<&'input str>),
            }
        });
    let (result, body) = match body {
        Body::Action(code, ty) => (ty.tokens.clone(), code.clone()),
        Body::Fallible(code, ty) => {
            let ty = &ty.tokens;
            let body = match ends_in_ok(code.clone()) {
                true => code.clone(),
                false => quote_spanned!(place.span=> __rt::fallible::<#ty, _>(#code)),
            };
            (quote!(::core::result::Result<#ty, __rt::ActionError>), body)
        }
        Body::Guard(condition, message) => {
            let body = quote_spanned! {place.span=>
                let __holds = #condition;
                __rt::Answer::new(__holds, || ::std::format!(#message))
            };
            (quote!(__rt::Answer), body)
        }
    };
    quote_spanned!(place.span=> fn #name<'input>(#(#parameters),*) -> #result { #aliases #body })
}

/// Whether the code's value is written `Ok(…)`, which leaves the type of its error to the function.
fn ends_in_ok(code: TokenStream) -> bool {
    match &Vec::from_iter(code)[..] {
        [TokenTree::Group(block)] if block.delimiter() != Delimiter::Bracket => {
            ends_in_ok(block.stream())
        }
        [.., TokenTree::Ident(name), TokenTree::Group(_)] => name == "Ok",
        _ => false,
    }
}
