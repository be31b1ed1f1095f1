//! The runtime's `Actions`: the attribute code as the checker calls it, with types erased.

use absparse_runtime::tables::RuleValue;
use proc_macro2::TokenStream;
use quote::{format_ident, quote, quote_spanned};
use rustc_hash::FxHashMap;

use super::arms::Arms;
use super::building::Building;
use super::expressions::Expressions;
use crate::lower::counting::{self, Linear};
use crate::lower::{Lowered, Ty, Value};
use crate::syntax::ast::{Grammar, TypeHook};
use crate::syntax::code;

/// Implements `Actions` for `ty`, the generated type.
pub(super) fn generate(
    grammar: &Grammar,
    lowered: &Lowered,
    building: &Building<'_>,
    ty: &TokenStream,
) -> TokenStream {
    let (helpers, reduce) = reduce(lowered);
    let (guard, hooks) = (guard(lowered), hooks(grammar, lowered));
    let (counting, build) = (counting(lowered), build(lowered, building));
    let explain = grammar
        .explain
        .as_ref()
        .map_or(quote!(|_| ::core::option::Option::None), |code| {
            code.tokens.clone()
        });
    quote! {
        #helpers
        static __COUNTING: __rt::Counting = #counting;
        const __EXPLAIN: fn(&__rt::Failure<'_>) -> ::core::option::Option<::std::string::String> = #explain;

        impl __rt::Actions for #ty {
            #reduce #guard #hooks #build

            fn explain(&self, __failure: &__rt::Failure<'_>) -> ::core::option::Option<::std::string::String> {
                __EXPLAIN(__failure)
            }

            fn counting(&self) -> &'static __rt::Counting {
                &__COUNTING
            }
        }
    }
}

/// The functions that erase each type, and the method.
fn reduce(lowered: &Lowered) -> (TokenStream, TokenStream) {
    let is_guarded = lowered.read_by_guards(|_, _| true);
    let mut arms = Arms::default();
    // One function a type boxes its values, so that a missing trait is reported once.
    let mut stores: FxHashMap<(&str, bool), usize> = FxHashMap::default();
    let mut helpers = TokenStream::new();
    let rules = lowered.productions.iter().zip(&lowered.cfg.rules);
    for (index, (production, rule)) in rules.enumerate() {
        let (Some(value), RuleValue::Computed) = (&production.value, rule.value) else {
            continue;
        };
        let nonterminal = &lowered.nonterminals[rule.lhs.index()];
        let mut can_be_erased = nonterminal.ty.can_be_erased() && !value.has_location();
        value.for_each_read(&mut |_, read| {
            can_be_erased &= !matches!(read, Value::Child(_, ty, _) if !ty.can_be_erased());
        });
        if !can_be_erased {
            continue;
        }
        let (fresh, is_guarded) = (stores.len(), is_guarded[rule.lhs.index()]);
        let number = *stores
            .entry((&nonterminal.ty.key, is_guarded))
            .or_insert(fresh);
        let store = format_ident!("__store{number}");
        if number == fresh {
            let (ty, span) = (&nonterminal.ty.tokens, nonterminal.place.span);
            let erased = match (nonterminal.ty.is_input_text(), is_guarded) {
                (true, _) => quote!(__rt::Value::of_text(__value)),
                (_, true) => quote_spanned!(span=> __rt::Value::read_by_guard::<#ty>(__value)),
                (_, false) => quote!(__rt::Erase::<#ty>::if_comparable(__value)),
            };
            helpers.extend(quote! {
                fn #store<'input>(__value: #ty) -> ::core::option::Option<__rt::Value> { #erased }
            });
        }
        let (statements, value) = Expressions::erased_value(&lowered.functions, value);
        arms.add(quote!(#index), quote!({ #statements #store(#value) }));
    }
    let arms = arms.finish();
    let method = quote! {
        fn reduce(
            &self,
            __rule: usize,
            __args: &mut __rt::Args<'_>,
        ) -> ::core::result::Result<::core::option::Option<__rt::Value>, __rt::ActionError> {
            let __grammar = self;
            ::core::result::Result::Ok(match __rule {
                #arms
                _ => ::core::option::Option::None,
            })
        }
    };
    (helpers, method)
}

fn guard(lowered: &Lowered) -> TokenStream {
    let mut arms = Arms::default();
    for (rule, production) in lowered.productions.iter().enumerate() {
        for (index, guard) in production.guards.iter().enumerate() {
            arms.add(
                quote!((#rule, #index)),
                Expressions::erased_guard(&lowered.functions, &guard.call),
            );
        }
    }
    let arms = arms.finish();
    quote! {
        fn guard(&self, __rule: usize, __index: usize, __args: &__rt::Args<'_>) -> __rt::Answer {
            let __grammar = self;
            match (__rule, __index) {
                #arms
                _ => ::core::unreachable!("the tables have no such guard"),
            }
        }
    }
}

/// The method that parses from a start symbol whose value does not borrow.
fn build(lowered: &Lowered, building: &Building<'_>) -> TokenStream {
    let mut arms = Arms::default();
    for (index, start) in lowered.cfg.starts.iter().enumerate() {
        if !lowered.nonterminals[start.index()].ty.borrows() {
            let value = building.value(index);
            arms.add(quote!(#index), quote!(__rt::put(__result, #value)));
        }
    }
    let arms = arms.finish();
    quote! {
        fn build(&self, __run: &mut __rt::Run<'_, '_>, __result: &mut dyn ::core::any::Any) {
            let __grammar = self;
            match __run.start {
                #arms
                _ => {}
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
        fn widen(&self, __nonterminal: usize, __value: &__rt::Value) -> ::core::option::Option<__rt::Value> {
            match __nonterminal {
                #widenings
                _ => ::core::option::Option::None,
            }
        }
        fn unknown(&self, __nonterminal: usize) -> ::core::option::Option<__rt::Value> {
            match __nonterminal {
                #unknowns
                _ => ::core::option::Option::None,
            }
        }
    }
}
