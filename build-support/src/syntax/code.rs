//! The Rust inside a grammar: finding where a piece ends, checking it, and looking into it.

use proc_macro2::{Group, Ident, Spacing, TokenStream, TokenTree};
use quote::quote;
use rustc_hash::FxHashMap;
use syn::parse::Parser;

use super::ast::Code;
use super::cursor::Cursor;
use super::tokens::{Kind, Token};
use crate::limits::CHECKED_CODE_TOKENS;
use crate::problem::{Fallible, Problem};
use crate::source::Place;

impl Cursor<'_> {
    /// A type, up to `=` or `;`.
    pub(super) fn rust_type(&mut self) -> Fallible<Code> {
        self.type_before("=")
    }

    /// The type of a parameter, up to `,`.
    pub(super) fn parameter_type(&mut self) -> Fallible<Code> {
        self.type_before(",")
    }

    fn type_before(&mut self, end: &str) -> Fallible<Code> {
        let count = self.length(true, |ahead| ahead.is(end));
        self.code(count, "a type", |tokens| {
            syn::parse2::<syn::Type>(tokens).map(drop)
        })
    }

    /// An expression, up to `,`, `;`, `=>` or the `else` of a guard.
    pub(super) fn rust_expression(&mut self) -> Fallible<Code> {
        let count = self.length(false, |ahead| {
            let guard_else = ahead.is("else") && ahead.ahead(1).is_literal();
            guard_else || ahead.is(",") || ahead.is("=>")
        });
        self.code(count, "an expression", |tokens| {
            syn::parse2::<syn::Expr>(fill_selection(tokens, &quote!(selected))).map(drop)
        })
    }

    /// The pattern of a binding, which has `count` tokens.
    pub(super) fn rust_pattern(&mut self, count: usize) -> Fallible<Code> {
        self.code(count, "a name", |tokens| {
            syn::Pat::parse_single.parse2(tokens).map(drop)
        })
    }

    /// A `use` declaration, up to its `;`.
    pub(super) fn rust_use(&mut self) -> Fallible<Code> {
        let count = self.length(false, |_| false);
        self.code(count, "a path", |tokens| {
            syn::parse2::<syn::ItemUse>(quote!(#tokens;)).map(drop)
        })
    }

    /// The number of tokens before `;`, or before `ends` holds outside generic arguments.
    fn length(&self, is_type: bool, ends: impl Fn(&Self) -> bool) -> usize {
        let mut ahead = self.clone();
        let mut angles = 0_usize;
        let mut in_cast = false;
        while !(ahead.is_done() || ahead.is(";") || (angles == 0 && ends(&ahead))) {
            let is_first = ahead.rest().len() == self.rest().len();
            let may_open = is_type || is_first || in_cast || angles > 0;
            if ahead.eat("::<") || (may_open && ahead.eat("<")) {
                angles += 1;
            } else if ahead.eat(">") {
                angles = angles.saturating_sub(1);
            } else if !(ahead.eat("->") || ahead.eat("::")) {
                in_cast = ahead.is("as") || (in_cast && ahead.word().is_some());
                ahead.take(1);
            }
            in_cast &= !ahead.is("<=");
        }
        self.rest().len() - ahead.rest().len()
    }

    pub(super) fn code(
        &mut self,
        count: usize,
        what: &str,
        check: impl FnOnce(TokenStream) -> syn::Result<()>,
    ) -> Fallible<Code> {
        if count == 0 {
            return Err(self.expected(what));
        }
        let start = self.place();
        let taken = self.take(count);
        let place = self.since(start);
        let tokens: TokenStream = taken.iter().map(|token| token.tree.clone()).collect();
        if size(taken) <= CHECKED_CODE_TOKENS {
            check(tokens.clone()).map_err(|error| syntax_error(&error, place))?;
        }
        Ok(Code { tokens, place })
    }
}

/// Whether the tokens are an expression with an operator at its top, or are too long to tell.
pub(super) fn is_operation(tokens: &[Token]) -> bool {
    use syn::Expr::{Assign, Binary, Cast, Closure, Range, Reference, Unary};
    size(tokens) > CHECKED_CODE_TOKENS
        || matches!(
            syn::parse2(tokens.iter().map(|token| token.tree.clone()).collect()),
            Ok(Assign(_) | Binary(_) | Cast(_) | Closure(_) | Range(_) | Reference(_) | Unary(_))
        )
}

/// The expression, unless it is too long to be parsed safely.
pub(crate) fn parse_expression(code: &TokenStream) -> Option<syn::Expr> {
    fn count(tokens: TokenStream) -> usize {
        let counts = tokens.into_iter().map(|tree| match tree {
            TokenTree::Group(group) => 1 + count(group.stream()),
            _ => 1,
        });
        counts.sum()
    }
    (count(code.clone()) <= CHECKED_CODE_TOKENS).then(|| syn::parse2(code.clone()).ok())?
}

fn size(tokens: &[Token]) -> usize {
    let sizes = tokens.iter().map(|token| match &token.kind {
        Kind::Group(_, inner, _) => 1 + size(inner),
        _ => 1,
    });
    sizes.sum()
}

fn syntax_error(error: &syn::Error, mut place: Place) -> Box<Problem> {
    let message = error.to_string();
    let range = error.span().byte_range();
    // In a file that a macro includes, every token has the span of the `include`.
    let is_in_file = place.file.is_some() && range != place.span.byte_range();
    if place.file.is_none() && !message.starts_with("unexpected end of input") {
        place.span = error.span();
    } else if is_in_file && (place.start..place.end).contains(&range.start) {
        (place.start, place.end) = (range.start, range.end);
    }
    let problem = Problem::error(place, format!("in this Rust code: {message}"));
    if message == "unexpected token" {
        return problem.help("is a `,` or `;` missing before it?");
    }
    problem
}

/// Text that is equal for tokens that are written alike, whatever their spacing.
pub(crate) fn key(tokens: &TokenStream) -> String {
    tokens.to_string().split_whitespace().collect()
}

/// Rebuilds `tokens` with each group's contents mapped by `inner`.
fn map_groups(tokens: TokenStream, inner: impl Fn(TokenStream) -> TokenStream) -> Vec<TokenTree> {
    let trees = tokens.into_iter().map(|tree| match tree {
        TokenTree::Group(old) => {
            let mut group = Group::new(old.delimiter(), inner(old.stream()));
            group.set_span(old.span());
            group.into()
        }
        other => other,
    });
    trees.collect()
}

/// Replaces each `<>` by `selection`.
pub(crate) fn fill_selection(tokens: TokenStream, selection: &TokenStream) -> TokenStream {
    let trees = map_groups(tokens, |inner| fill_selection(inner, selection));
    let mut filled = TokenStream::new();
    let mut rest = &trees[..];
    while let [first, after @ ..] = rest {
        rest = after;
        match (first, after) {
            (TokenTree::Punct(open), [TokenTree::Punct(close), after @ ..])
                if (open.as_char(), open.spacing(), close.as_char())
                    == ('<', Spacing::Joint, '>') =>
            {
                filled.extend(selection.clone());
                rest = after;
            }
            _ => filled.extend([first.clone()]),
        }
    }
    filled
}

/// Replaces the identifiers for which `replacement` has tokens, except after `::`.
pub(crate) fn substitute(
    tokens: TokenStream,
    replacement: &dyn Fn(&Ident) -> Option<TokenStream>,
) -> TokenStream {
    let mut replaced = TokenStream::new();
    let mut in_path = false;
    for tree in map_groups(tokens, |inner| substitute(inner, replacement)) {
        let tokens = match &tree {
            TokenTree::Ident(name) if !in_path => replacement(name),
            _ => None,
        };
        in_path = matches!(&tree, TokenTree::Punct(punct) if punct.as_char() == ':');
        replaced.extend(tokens.unwrap_or_else(|| tree.into()));
    }
    replaced
}

/// Replaces each `'input` by `'_`.
pub(crate) fn elide_input(tokens: TokenStream) -> TokenStream {
    let mut trees = map_groups(tokens, elide_input);
    for at in 1..trees.len() {
        if let [TokenTree::Punct(mark), TokenTree::Ident(name)] = &mut trees[at - 1..=at]
            && mark.as_char() == '\''
            && name == "input"
        {
            *name = Ident::new("_", name.span());
        }
    }
    trees.into_iter().collect()
}

pub(crate) fn mentions_input(tokens: &TokenStream) -> bool {
    let text = tokens.to_string();
    let mut rests = text.split("'input").skip(1);
    rests.any(|rest| !rest.starts_with(|c: char| c.is_alphanumeric() || c == '_'))
}

/// The variables that some code may name, each with the span that its hygiene depends on.
#[derive(Default)]
pub(crate) struct Mentions(pub FxHashMap<String, proc_macro2::Span>);

impl Mentions {
    /// Adds identifiers, other than fields and methods, and what format strings may capture.
    pub fn add(&mut self, tokens: TokenStream) {
        let mut dots = 0;
        for tree in tokens {
            match &tree {
                TokenTree::Ident(name) if dots != 1 => {
                    let text = name.to_string();
                    self.insert(text.trim_start_matches("r#"), name.span());
                }
                TokenTree::Group(group) => self.add(group.stream()),
                TokenTree::Literal(literal) => {
                    for field in literal.to_string().split('{').skip(1) {
                        let field = field.split('}').next().unwrap_or_default();
                        for name in field.split(|c: char| !c.is_alphanumeric() && c != '_') {
                            self.insert(name, literal.span());
                        }
                    }
                }
                _ => {}
            }
            let is_dot = matches!(&tree, TokenTree::Punct(punct) if punct.as_char() == '.');
            dots = if is_dot { dots + 1 } else { 0 };
        }
    }

    fn insert(&mut self, name: &str, span: proc_macro2::Span) {
        self.0.entry(name.to_owned()).or_insert(span);
    }

    /// The names that a binding's pattern introduces.
    pub fn of_pattern(pattern: TokenStream) -> Self {
        let mut names = Self::default();
        names.add(pattern);
        names
            .0
            .retain(|name, _| !matches!(&name[..], "mut" | "ref" | "_"));
        names
    }

    pub fn meets(&self, other: &Self) -> bool {
        other.0.keys().any(|name| self.0.contains_key(name))
    }
}
