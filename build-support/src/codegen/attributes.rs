//! The functions behind the runtime's `Actions`.
//!
//! Each piece of the user's code is a function of its own, with the user's spans, so that rustc
//! reports a mistake at its rule. The code that calls them cannot fail to compile.

use absparse_runtime::tables::RuleValue;
use proc_macro2::TokenStream;
use quote::{format_ident, quote, quote_spanned};
use rustc_hash::FxHashMap;

use super::expressions::{Expressions, function_name};
use crate::lower::counting::{self, Linear};
use crate::lower::{Body, Form, Function, Lowered, Parameter, Ty};
use crate::syntax::ast::{Grammar, TypeHook};
use crate::syntax::code;

/// `static __ACTIONS` and what it needs, unless the grammar has no code.
pub(super) fn generate(grammar: &Grammar, lowered: &Lowered) -> Option<TokenStream> {
    let computes = (lowered.cfg.rules.iter()).any(|rule| rule.value == RuleValue::Computed);
    if !computes && lowered.functions.is_empty() && grammar.explain.is_none() {
        return None;
    }
    let functions = (0..lowered.functions.len()).map(|index| function(&lowered.functions, index));
    let (reduce, guard, hooks) = (reduce(lowered), guard(lowered), hooks(grammar, lowered));
    let explain = grammar
        .explain
        .as_ref()
        .map_or(quote!(|_| ::core::option::Option::None), |code| {
            code.tokens.clone()
        });
    let sum = grammar.sum.as_ref().map(|sum| {
        let ty = &sum.tokens;
        quote_spanned! {sum.place.span=>
            fn __sum<const __N: usize>(__parts: [#ty; __N]) -> #ty {
                __rt::sum::<#ty, __N>(__parts)
            }
        }
    });
    let counting = counting(lowered);
    Some(quote! {
        static __ACTIONS: __rt::Actions = __rt::Actions {
            reduce: __reduce,
            guard: __guard,
            widen: __widen,
            unknown: __unknown,
            explain: #explain,
            counting: &#counting,
        };
        #reduce #guard #hooks #sum #(#functions)*
    })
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
                (true, Form::Text) => quote!(#pattern: &str),
                (true, _) => quote!(#pattern: ::core::option::Option<&str>),
            }
        });
    match body {
        Body::Action(code, ty) => {
            let ty = &ty.tokens;
            quote_spanned!(place.span=> fn #name(#(#parameters),*) -> #ty { #aliases #code })
        }
        Body::Guard(condition, message) => quote_spanned! {place.span=>
            fn #name(#(#parameters),*) -> __rt::Answer {
                #aliases
                let __holds = #condition;
                __rt::Answer::new(__holds, || ::std::format!(#message))
            }
        },
    }
}

/// The arms of a `match`. Those with the same body are joined.
#[derive(Default)]
struct Arms {
    numbers: FxHashMap<String, usize>,
    arms: Vec<(Vec<TokenStream>, TokenStream)>,
}

impl Arms {
    fn add(&mut self, pattern: TokenStream, body: TokenStream) {
        let index = *self.numbers.entry(body.to_string()).or_insert_with(|| {
            self.arms.push((Vec::new(), body));
            self.arms.len() - 1
        });
        self.arms[index].0.push(pattern);
    }

    fn finish(self) -> TokenStream {
        let arms = self.arms.into_iter();
        arms.map(|(patterns, body)| quote!(#(#patterns)|* => #body,))
            .collect()
    }
}

fn reduce(lowered: &Lowered) -> TokenStream {
    let mut arms = Arms::default();
    // One function a type boxes its values, so that a missing trait is reported once.
    let mut stores: FxHashMap<&str, usize> = FxHashMap::default();
    let mut helpers = TokenStream::new();
    for (index, (production, rule)) in lowered
        .productions
        .iter()
        .zip(&lowered.cfg.rules)
        .enumerate()
    {
        let (Some(value), RuleValue::Computed) = (&production.value, rule.value) else {
            continue;
        };
        let nonterminal = &lowered.nonterminals[rule.lhs.index()];
        let (ty, fresh) = (&nonterminal.ty.tokens, stores.len());
        let number = *stores.entry(&nonterminal.ty.key).or_insert(fresh);
        let store = format_ident!("__store{number}");
        if number == fresh {
            helpers.extend(quote_spanned! {nonterminal.place.span=>
                fn #store(__value: #ty) -> __rt::Value { __rt::Value::new::<#ty>(__value) }
            });
        }
        let (statements, value) = Expressions::consuming(&lowered.functions, value);
        arms.add(quote!(#index), quote!({ #statements #store(#value) }));
    }
    let arms = arms.finish();
    quote! {
        #helpers
        fn __reduce(__rule: usize, __args: &mut __rt::Args<'_>) -> __rt::Value {
            match __rule {
                #arms
                _ => ::core::unreachable!("the tables say that this rule computes no value"),
            }
        }
    }
}

fn guard(lowered: &Lowered) -> TokenStream {
    let mut arms = Arms::default();
    for (rule, production) in lowered.productions.iter().enumerate() {
        for (index, guard) in production.guards.iter().enumerate() {
            arms.add(
                quote!((#rule, #index)),
                Expressions::borrowing(&lowered.functions, &guard.call),
            );
        }
    }
    let arms = arms.finish();
    quote! {
        fn __guard(
            __rule: usize,
            __index: usize,
            __args: &__rt::Args<'_>,
        ) -> __rt::Answer {
            match (__rule, __index) {
                #arms
                _ => ::core::unreachable!("the tables have no such guard"),
            }
        }
    }
}

fn counting(lowered: &Lowered) -> TokenStream {
    let counting = counting::find(lowered);
    let is_shared = lowered.read_by_guards(|rule, at| !counting.guards.contains_key(&(rule, at)));
    let linear = |linear: &Linear| {
        let constant = linear.constant;
        let terms = linear.terms().map(|(at, factor)| quote!((#at, #factor)));
        quote!(__rt::Linear { constant: #constant, terms: &[#(#terms),*] })
    };
    let rules = counting.rules.iter().map(|(rule, count)| {
        let (rule, count) = (rule.index(), linear(count));
        let is_shared = is_shared[lowered.cfg.rules[rule].lhs.index()];
        quote!((#rule, #count, #is_shared))
    });
    let guards = counting.guards.iter().map(|((rule, index), difference)| {
        let (rule, difference) = (rule.index(), linear(difference));
        quote!((#rule, #index, #difference))
    });
    quote!(__rt::Counting { rules: &[#(#rules),*], guards: &[#(#guards),*] })
}

/// An arm for each nonterminal whose type has one of `hooks`. `call` gets the type and the function.
fn hook_arms(
    hooks: &[TypeHook],
    lowered: &Lowered,
    call: impl Fn(&TokenStream, &TokenStream) -> TokenStream,
) -> TokenStream {
    let mut arms = Arms::default();
    for hook in hooks {
        let key = code::key(&hook.ty.tokens);
        let value = call(&hook.ty.tokens, &hook.function.tokens);
        let types = lowered
            .nonterminals
            .iter()
            .map(|nonterminal| &nonterminal.ty);
        for (index, _) in types.enumerate().filter(|(_, ty): &(_, &Ty)| ty.key == key) {
            let body = quote!({ ::core::option::Option::Some(__rt::Value::new(#value)) });
            arms.add(quote!(#index), body);
        }
    }
    arms.finish()
}

fn hooks(grammar: &Grammar, lowered: &Lowered) -> TokenStream {
    let widenings = hook_arms(&grammar.widenings, lowered, |ty, function| {
        quote!({
            let __widening: fn(&#ty) -> #ty = #function;
            __widening(__value.get())
        })
    });
    let unknowns = hook_arms(&grammar.unknowns, lowered, |ty, function| {
        quote!({
            let __unknown: fn() -> #ty = #function;
            __unknown()
        })
    });
    quote! {
        fn __widen(__nonterminal: usize, __value: &__rt::Value) -> ::core::option::Option<__rt::Value> {
            match __nonterminal {
                #widenings
                _ => ::core::option::Option::None,
            }
        }
        fn __unknown(__nonterminal: usize) -> ::core::option::Option<__rt::Value> {
            match __nonterminal {
                #unknowns
                _ => ::core::option::Option::None,
            }
        }
    }
}
