//! The code with which `parse` builds values: a stack for each type, and what each rule does to them.

use absparse_runtime::tables::{GuardKind, Symbol};
use proc_macro2::{Ident, Literal, TokenStream};
use quote::{format_ident, quote};
use rustc_hash::FxHashMap;

use super::arms::Arms;
use super::expressions::{Expressions, local};
use crate::lower::{Form, Lowered, Nonterminal, Operation, Value};

pub(super) struct Building<'l> {
    lowered: &'l Lowered,
    /// The type of each stack.
    types: Vec<TokenStream>,
    /// For each nonterminal, the field that holds the stack of its values, if it has any.
    stacks: Vec<Option<Ident>>,
}

impl<'l> Building<'l> {
    pub fn new(lowered: &'l Lowered) -> Self {
        let (mut types, mut numbers) = (Vec::new(), FxHashMap::default());
        let stack = |Nonterminal {
                         ty,
                         item,
                         has_value,
                         ..
                     }: &'l _| {
            // The text of a wildcard is taken from the input, like that of a token.
            (*has_value && ty.form != Form::Text).then(|| {
                let number = *numbers.entry((&ty.key, item.is_some())).or_insert_with(|| {
                    let (ty, item) = (&ty.tokens, item.as_ref().map(|item| &item.tokens));
                    types.push(match item {
                        Some(item) => quote!(__rt::Lists<#item>),
                        None => quote!(::std::vec::Vec<#ty>),
                    });
                    types.len() - 1
                });
                format_ident!("__stack{number}")
            })
        };
        let stacks = lowered.nonterminals.iter().map(stack).collect();
        Self {
            lowered,
            types,
            stacks,
        }
    }

    /// An `Option` of the value of this start symbol, from `__grammar` and `__run`.
    pub fn value(&self, start: usize) -> TokenStream {
        let values = quote!(__build(__grammar, __run));
        match &self.stacks[self.lowered.cfg.starts[start].index()] {
            Some(stack) => quote!(#values.and_then(|mut __values| __values.#stack.pop())),
            None => quote!(#values.map(|_| ())),
        }
    }

    /// `fn __build` and what it needs. `grammar` is the generated type, and `recovery` has the bytes
    /// of the tables for `!`.
    pub fn items(&self, grammar: &TokenStream, recovery: Option<&[u8]>) -> TokenStream {
        let (mut reductions, mut idle) = (Arms::default(), Vec::new());
        for rule in 0..self.lowered.productions.len() {
            let work = self.reduction(rule);
            idle.push(u8::from(work.is_none()));
            work.into_iter()
                .for_each(|work| reductions.add(quote!(#rule), work));
        }
        // Those tables have one more rule.
        idle.extend(recovery.map(|_| 1));
        let mut discards = Arms::default();
        for (nonterminal, stack) in self.stacks.iter().enumerate() {
            if let Some(stack) = stack {
                discards.add(quote!(#nonterminal), quote!({ self.#stack.pop(); }));
            }
        }
        let (reductions, discards) = (reductions.finish(), discards.finish());
        let (idle, types) = (Literal::byte_string(&idle), &self.types);
        let stacks =
            Vec::from_iter((0..types.len()).map(|number| format_ident!("__stack{number}")));
        let recovery = match recovery.map(Literal::byte_string) {
            Some(bytes) => quote!({
                static __RECOVERY: __rt::Tables = __rt::Tables::from_static(#bytes);
                ::core::option::Option::Some(&__RECOVERY)
            }),
            None => quote!(::core::option::Option::None),
        };
        quote! {
            struct __Values<'__g, 'input> {
                __grammar: &'__g #grammar,
                __input: ::core::marker::PhantomData<&'input str>,
                #(#stacks: #types,)*
            }

            impl<'input> __rt::Builder<'input> for __Values<'_, 'input> {
                fn reduce(
                    &mut self,
                    __rule: usize,
                    __args: &__rt::Children<'_, 'input>,
                ) -> ::core::result::Result<(), __rt::Fault> {
                    let __grammar = self.__grammar;
                    match __rule {
                        #reductions
                        _ => {}
                    }
                    ::core::result::Result::Ok(())
                }

                fn discard(&mut self, __nonterminal: usize) {
                    match __nonterminal {
                        #discards
                        _ => {}
                    }
                }
            }

            fn __build<'__g, 'input>(
                __grammar: &'__g #grammar,
                __run: &mut __rt::Run<'_, 'input>,
            ) -> ::core::option::Option<__Values<'__g, 'input>> {
                let mut __values = __Values {
                    __grammar,
                    __input: ::core::marker::PhantomData,
                    #(#stacks: ::core::default::Default::default(),)*
                };
                __run.drive(&mut __values, #idle, #recovery).then_some(__values)
            }
        }
    }

    /// What reducing the rule does, if anything.
    fn reduction(&self, index: usize) -> Option<TokenStream> {
        let (rule, production) = (
            &self.lowered.cfg.rules[index],
            &self.lowered.productions[index],
        );
        let children = (0..)
            .zip(&rule.rhs)
            .filter_map(|(at, symbol)| match symbol {
                Symbol::Nonterminal(child) => Some((at, self.stacks[child.index()].as_ref()?)),
                Symbol::Terminal(_) => None,
            });
        let children: Vec<(u32, &Ident)> = children.collect();
        let own = self.stacks[rule.lhs.index()].as_ref();
        let value = production.value.as_ref();
        let value = value.filter(|value| own.is_some() || value.can_fail(&self.lowered.functions));
        let changes_nothing = match (value, &children[..]) {
            (None, []) => true,
            (Some(Value::Child(at, _, None)), &[only]) => Some(only) == own.map(|own| (*at, own)),
            _ => false,
        };
        if changes_nothing && production.guards.is_empty() {
            return None;
        }
        // A list stays on its stack while it grows.
        let is_list = self.lowered.nonterminals[rule.lhs.index()].item.is_some();
        let (method, value, kept) = match value {
            Some(Value::Apply(Operation::List, parts)) if is_list => {
                (quote!(start), parts.last(), 0)
            }
            Some(Value::Apply(Operation::Push, parts)) if is_list => {
                (quote!(extend), parts.last(), 1)
            }
            _ => (quote!(push), value, 0),
        };
        let mut work = TokenStream::new();
        for (at, stack) in children.into_iter().skip(kept).rev() {
            let name = local(at);
            work.extend(quote!(let #name = __rt::child(self.#stack.pop());));
        }
        let functions = &self.lowered.functions;
        for (index, guard) in production.guards.iter().enumerate() {
            let answer = Expressions::built_guard(functions, &guard.call);
            let dropped = own.iter().take(kept);
            let test = quote! {
                if let ::core::result::Result::Err(__fault) = __args.require(#index, #answer) {
                    #(self.#dropped.pop();)*
                    return ::core::result::Result::Err(__fault);
                }
            };
            work.extend(match guard.kind {
                GuardKind::Check => quote!(if __args.checks { #test }),
                GuardKind::Require | GuardKind::Assume => test,
            });
        }
        if let Some(value) = value.map(|value| Expressions::built_value(functions, value)) {
            work.extend(match own {
                Some(stack) => quote!(self.#stack.#method(#value);),
                None => quote!(let _ = #value;),
            });
        }
        Some(quote!({ #work }))
    }
}
