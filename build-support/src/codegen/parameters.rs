//! The generated type, which holds the grammar's parameters.

use proc_macro2::{Delimiter, Group, Ident, TokenStream, TokenTree};
use quote::{ToTokens, quote};
use rustc_hash::FxHashMap;
use syn::UseTree;

use crate::syntax::ast::{Grammar, Header};
use crate::syntax::code::substitute;

pub(super) struct GrammarType<'g> {
    header: &'g Header,
    /// The type of each field, as it can be written outside the scope of the grammar's `use`s.
    fields: Vec<TokenStream>,
    has_lifetime: bool,
}

impl<'g> GrammarType<'g> {
    pub fn new(grammar: &Grammar, header: &'g Header) -> Self {
        let mut paths = FxHashMap::default();
        for item in grammar
            .uses
            .iter()
            .filter(|_| !header.parameters.is_empty())
        {
            if let Ok(item) = syn::parse2::<syn::ItemUse>(quote!(#item;)) {
                add_paths(item.leading_colon.to_token_stream(), &item.tree, &mut paths);
            }
        }
        let mut has_lifetime = false;
        let fields = header.parameters.iter().map(|(_, ty)| {
            let ty = substitute(ty.tokens.clone(), &|name| paths.get(name).cloned());
            name_lifetimes(ty, &mut has_lifetime)
        });
        Self {
            header,
            fields: fields.collect(),
            has_lifetime,
        }
    }

    pub fn has_parameters(&self) -> bool {
        !self.fields.is_empty()
    }

    /// The type, with this lifetime if it takes one.
    pub fn with(&self, lifetime: TokenStream) -> TokenStream {
        let (name, lifetime) = (&self.header.name, self.has_lifetime.then_some(lifetime));
        let lifetime = lifetime.into_iter();
        quote!(#name #(<#lifetime>)*)
    }

    /// Its declaration, with its constructor.
    pub fn declaration(&self, documentation: &TokenStream) -> TokenStream {
        let visibility = self
            .header
            .visibility
            .clone()
            .unwrap_or_else(|| quote!(pub));
        let (ty, fields) = (self.with(quote!('p)), &self.fields);
        if !self.has_parameters() {
            return quote! {
                #documentation
                #[derive(::core::clone::Clone, ::core::marker::Copy, ::core::fmt::Debug)]
                #visibility struct #ty;
            };
        }
        let names = Vec::from_iter(self.header.parameters.iter().map(|(name, _)| name));
        let generics = self.has_lifetime.then(|| quote!(<'p>));
        quote! {
            #documentation
            #[derive(::core::clone::Clone, ::core::marker::Copy)]
            #[allow(dead_code, missing_debug_implementations, unused_qualifications)]
            #visibility struct #ty { #(#names: #fields),* }

            #[allow(dead_code, private_interfaces, unreachable_pub, unused_qualifications)]
            #[allow(clippy::all, clippy::pedantic)]
            impl #generics #ty {
                /// The grammar, with these values for its parameters.
                pub const fn new(#(#names: #fields),*) -> Self {
                    Self { #(#names),* }
                }
            }
        }
    }
}

/// Notes the whole path of each name that `tree` brings in. `prefix` ends in `::`, or is empty.
fn add_paths(prefix: TokenStream, tree: &UseTree, paths: &mut FxHashMap<Ident, TokenStream>) {
    let (name, alias) = match tree {
        UseTree::Path(path) => {
            let name = &path.ident;
            return add_paths(quote!(#prefix #name::), &path.tree, paths);
        }
        UseTree::Group(group) => {
            let trees = group.items.iter();
            return trees.for_each(|tree| add_paths(prefix.clone(), tree, paths));
        }
        UseTree::Name(name) => (&name.ident, &name.ident),
        UseTree::Rename(rename) => (&rename.ident, &rename.rename),
        UseTree::Glob(_) => return,
    };
    if name != "self" {
        paths.insert(alias.clone(), quote!(#prefix #name));
    }
}

/// Puts `'p` for each lifetime that a type elides, other than in the signature of a function.
fn name_lifetimes(ty: TokenStream, found: &mut bool) -> TokenStream {
    let is =
        |tree: Option<&TokenTree>, c| matches!(tree, Some(TokenTree::Punct(p)) if p.as_char() == c);
    let trees = Vec::from_iter(ty);
    let (mut named, mut at) = (TokenStream::new(), 0);
    while let Some(tree) = trees.get(at) {
        let follows_word = matches!(trees[..at].last(), Some(TokenTree::Ident(_)));
        at += 1;
        match (tree, trees.get(at)) {
            (TokenTree::Group(group), _)
                if !follows_word || group.delimiter() != Delimiter::Parenthesis =>
            {
                let mut copy = Group::new(group.delimiter(), name_lifetimes(group.stream(), found));
                copy.set_span(group.span());
                named.extend([TokenTree::from(copy)]);
            }
            (_, next) if is(Some(tree), '&') && !is(next, '\'') => {
                *found = true;
                named.extend(quote!(&'p));
            }
            (_, Some(TokenTree::Ident(name))) if is(Some(tree), '\'') && name == "_" => {
                (*found, at) = (true, at + 1);
                named.extend(quote!('p));
            }
            _ => named.extend([tree.clone()]),
        }
    }
    named
}
