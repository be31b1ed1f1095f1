//! The Rust code of a grammar: a unit struct, its checkers, and its attribute code.

mod attributes;
mod expressions;
pub(crate) mod print;

use proc_macro2::{Ident, Span, TokenStream};
use quote::{quote, quote_spanned};
use rustc_hash::FxHashMap;

use crate::lower::Lowered;
use crate::problem::{Fallible, Problem};
use crate::source::Place;
use crate::syntax::ast::{Grammar, Name};

const RELEASE: &str = env!("CARGO_PKG_VERSION");

/// `tables` is an expression for the bytes of the tables; `place` stands for the whole grammar.
pub(crate) fn generate(
    grammar: &Grammar,
    lowered: &Lowered,
    tables: &TokenStream,
    place: Place,
) -> Fallible<TokenStream> {
    let Some(header) = &grammar.header else {
        let problem = Problem::error(place, "the grammar has no name");
        return Err(problem.help("start it with `grammar Name;`, which names the generated type"));
    };
    let (name, uses) = (&header.name, &grammar.uses);
    let visibility = header.visibility.clone().unwrap_or_else(|| quote!(pub));
    let documentation = documented(&header.attributes, &format!("The `{name}` grammar."));
    let checkers = checkers(grammar, lowered)?;
    let actions = attributes::generate(grammar, lowered);
    let whole = match actions {
        Some(_) => quote!(__rt::Grammar::with_actions(&__TABLES, &__ACTIONS)),
        None => quote!(__rt::Grammar::new(&__TABLES)),
    };
    Ok(quote! {
        #documentation
        #[derive(::core::clone::Clone, ::core::marker::Copy, ::core::fmt::Debug)]
        #visibility struct #name;

        #[allow(dead_code, unused_imports, unused_mut, unused_parens, unused_braces)]
        #[allow(unused_variables, unused_qualifications, non_snake_case, private_interfaces)]
        #[allow(unreachable_pub, clippy::all, clippy::pedantic)]
        const _: () = {
            use ::absparse::__private as __rt;
            #(#uses;)*

            __rt::require_release(#RELEASE);

            static __TABLES: __rt::Tables = __rt::Tables::from_static(#tables);

            impl #name {
                /// The grammar, with all its start symbols.
                pub const fn grammar() -> __rt::Grammar<'static> {
                    #whole
                }

                #checkers
            }

            #actions
        };
    })
}

fn documented(attributes: &TokenStream, default: &str) -> TokenStream {
    if attributes.to_string().contains("doc") {
        return attributes.clone();
    }
    quote!(#[doc = #default] #attributes)
}

fn checkers(grammar: &Grammar, lowered: &Lowered) -> Fallible<TokenStream> {
    let mut methods = TokenStream::new();
    let mut taken: FxHashMap<String, Place> = FxHashMap::default();
    for (index, start) in lowered.cfg.starts.iter().enumerate() {
        let start = &lowered.nonterminals[start.index()];
        let rule = &grammar.rules[start.rule.expect("a start symbol is a rule")];
        let Name { text, place } = &rule.name;
        let method = method_name(text, *place);
        if let Some(first) = taken.insert(method.to_string(), *place) {
            let problem =
                Problem::error(*place, format!("two checkers would be called `{method}`"));
            return Err(problem.label(first, "the other"));
        }
        let documentation = documented(&rule.attributes, &format!("The checker of `{text}`."));
        let ty = &start.ty.tokens;
        methods.extend(quote! {
            #documentation
            pub const fn #method() -> __rt::Checker<'static, #ty> {
                Self::grammar().typed_checker(#index)
            }
        });
    }
    Ok(methods)
}

/// The rule's name in snake case, kept apart from keywords and from `grammar`.
fn method_name(rule: &str, place: Place) -> Ident {
    let chars: Vec<char> = rule.chars().collect();
    let mut name = String::new();
    for (at, c) in chars.iter().enumerate() {
        let before = at.checked_sub(1).map_or('_', |at| chars[at]);
        let ends_acronym = chars.get(at + 1).is_some_and(char::is_ascii_lowercase);
        if c.is_ascii_uppercase() && before != '_' && (!before.is_ascii_uppercase() || ends_acronym)
        {
            name.push('_');
        }
        name.push(c.to_ascii_lowercase());
    }
    match &name[..] {
        "grammar" | "self" | "super" | "crate" | "_" => Ident::new(&format!("{name}_"), place.span),
        _ if name != "gen" && syn::parse_str::<Ident>(&name).is_ok() => {
            Ident::new(&name, place.span)
        }
        _ => Ident::new_raw(&name, place.span),
    }
}

/// Makes rustc warn at `span`. Stable Rust gives a macro no other way than a deprecation.
pub(crate) fn warning(span: Span, message: &str) -> TokenStream {
    let mention = quote_spanned!(span=> grammar_warning);
    quote! {
        const _: () = {
            #[deprecated(note = #message)]
            #[allow(non_upper_case_globals)]
            const grammar_warning: () = ();
            #mention
        };
    }
}
