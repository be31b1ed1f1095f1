//! The Rust code of a grammar: its type, its checkers, and its attribute code.

mod arms;
mod attributes;
mod building;
mod expressions;
mod functions;
mod parameters;
pub(crate) mod print;

use proc_macro2::{Ident, Span, TokenStream};
use quote::{quote, quote_spanned};
use rustc_hash::FxHashMap;

use self::building::Building;
use self::parameters::GrammarType;
use crate::lower::{Body, Form, Function, Lowered};
use crate::problem::{Fallible, Problem};
use crate::source::Place;
use crate::syntax::ast::{Grammar, Name};

const RELEASE: &str = env!("CARGO_PKG_VERSION");

/// `tables` is an expression for the bytes of the tables, and `recovery` has those of the tables
/// for `!`; `place` stands for the whole grammar.
pub(crate) fn generate(
    grammar: &Grammar,
    lowered: &Lowered,
    (tables, recovery): (&TokenStream, Option<&[u8]>),
    place: Place,
) -> Fallible<TokenStream> {
    let Some(header) = &grammar.header else {
        let problem = Problem::error(place, "the grammar has no name");
        return Err(problem.help("start it with `grammar Name;`, which names the generated type"));
    };
    let (name, uses) = (&header.name, &grammar.uses);
    let own = GrammarType::new(grammar, header);
    let documentation = documented(&header.attributes, &format!("The `{name}` grammar."));
    let (declaration, ty) = (own.declaration(&documentation), own.with(quote!('_)));
    let building = Building::new(lowered);
    let checkers = checkers(grammar, lowered, &own, &building)?;
    let has_code = lowered.nonterminals.iter().any(|rule| rule.has_value)
        || !lowered.functions.is_empty()
        || grammar.explain.is_some()
        || recovery.is_some();
    let Receiver {
        parameter,
        lifetime,
        this,
    } = Receiver::of(&own);
    let (whole, code) = match has_code {
        true => (
            quote!(__rt::Grammar::with_actions(&__TABLES, #this)),
            vec![
                functions::generate(grammar, lowered),
                attributes::generate(grammar, lowered, &building, &ty),
                building.items(&own.with(quote!('__g)), recovery),
            ],
        ),
        false => (quote!(__rt::Grammar::new(&__TABLES)), Vec::new()),
    };
    Ok(quote! {
        #declaration

        #[allow(dead_code, unused_imports, unused_mut, unused_parens, unused_braces)]
        #[allow(unused_variables, unused_qualifications, non_snake_case, private_interfaces)]
        #[allow(unreachable_pub, unused_lifetimes, single_use_lifetimes, elided_lifetimes_in_paths)]
        #[allow(clippy::all, clippy::pedantic)]
        const _: () = {
            use ::absparse::__private::{self as __rt, Incomparable as _};
            #(#uses;)*

            __rt::require_release(#RELEASE);

            static __TABLES: __rt::Tables = __rt::Tables::from_static(#tables);

            impl #ty {
                /// The grammar, with all its start symbols.
                pub const fn grammar(#parameter) -> __rt::Grammar<#lifetime> {
                    #whole
                }

                #checkers
            }

            #(#code)*
        };
    })
}

/// How the generated functions come by the grammar's parameters: they are methods if it has any.
struct Receiver {
    parameter: TokenStream,
    /// That of what they return.
    lifetime: TokenStream,
    /// A reference to the value of the generated type.
    this: TokenStream,
}

impl Receiver {
    fn of(own: &GrammarType<'_>) -> Self {
        let (parameter, lifetime, this) = match own.has_parameters() {
            true => (quote!(&self), quote!('_), quote!(self)),
            false => (quote!(), quote!('static), quote!(&Self)),
        };
        Self {
            parameter,
            lifetime,
            this,
        }
    }
}

fn documented(attributes: &TokenStream, default: &str) -> TokenStream {
    if attributes.to_string().contains("doc") {
        return attributes.clone();
    }
    quote!(#[doc = #default] #attributes)
}

fn checkers(
    grammar: &Grammar,
    lowered: &Lowered,
    own: &GrammarType<'_>,
    building: &Building<'_>,
) -> Fallible<TokenStream> {
    let Receiver {
        parameter,
        lifetime,
        this,
    } = Receiver::of(own);
    let whole = match own.has_parameters() {
        true => quote!(self.grammar()),
        false => quote!(Self::grammar()),
    };
    // A start symbol without a value runs no action, unless that could change the outcome.
    let can_fail = |function: &Function| matches!(function.body, Body::Fallible(..));
    let always_builds = lowered.error.is_some() || lowered.functions.iter().any(can_fail);
    let mut methods = TokenStream::new();
    let mut taken: FxHashMap<String, Place> = FxHashMap::default();
    for (index, start) in lowered.cfg.starts.iter().enumerate() {
        let start = &lowered.nonterminals[start.index()];
        let rule = &grammar.rules[start.rule.expect("a start symbol is a rule")];
        let Name { text, place } = &rule.name;
        let mut method = method_name(text, *place);
        if method == "new" && own.has_parameters() {
            method = Ident::new("new_", place.span);
        }
        if let Some(first) = taken.insert(method.to_string(), *place) {
            let problem =
                Problem::error(*place, format!("two checkers would be called `{method}`"));
            return Err(problem.label(first, "the other"));
        }
        let documentation = documented(&rule.attributes, &format!("The checker of `{text}`."));
        let ty = &start.ty.tokens;
        let (result, body) = if start.ty.borrows() {
            let value = building.value(index);
            let build = quote!(for<'input> fn(&Self, &mut __rt::Run<'_, 'input>) -> ::core::option::Option<#ty>);
            let checker = quote!(#whole.typed_checker(#index, false));
            (
                quote!(__rt::Parser<#lifetime, Self, #build>),
                quote!({
                    let __function: #build = |__grammar, __run| #value;
                    __rt::Parser::new(#checker, #this, __function)
                }),
            )
        } else {
            let builds = always_builds || start.ty.form != Form::Unit;
            (
                quote!(__rt::Checker<#lifetime, #ty>),
                quote!({ #whole.typed_checker(#index, #builds) }),
            )
        };
        methods.extend(quote!(#documentation pub const fn #method(#parameter) -> #result #body));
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
