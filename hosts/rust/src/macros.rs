//! Lowers macro invocations: the project's own, the well-known ones, and the rest as opaque.

use proc_macro2::{Delimiter, Group, TokenStream, TokenTree};
use syn::parse::discouraged::Speculative;
use syn::parse::{ParseStream, Parser};
use syn::punctuated::Punctuated;
use syn::{Expr as Syn, Token};

use super::calls::last_name;
use super::index::MAX_EXPANSION_DEPTH;
use super::library;
use super::lowerer::{Lowerer, Typed};
use super::types::Ty;
use absparse_ir::lowering::{
    NOWHERE, abort, after, debug_assertion, maybe, not, spell, text, when,
};
use absparse_ir::{Expr, ExprKind, Op, Span};

/// Macros that only read their arguments.
const READERS: &[&str] = &[
    "print",
    "println",
    "eprint",
    "eprintln",
    "trace",
    "debug",
    "info",
    "warn",
    "error",
    "log",
    "event",
    "span",
    "anyhow",
    "eyre",
    "json",
    "assert_matches",
];

/// The arguments of a macro, if they are expressions between commas.
pub(super) fn expressions(invocation: &syn::Macro) -> Option<Vec<Syn>> {
    Some(
        invocation
            .parse_body_with(Punctuated::<Syn, Token![,]>::parse_terminated)
            .ok()?
            .into_iter()
            .collect(),
    )
}

/// The arguments of `matches!`.
pub(super) fn subject_and_pattern(input: ParseStream) -> syn::Result<(Syn, syn::Pat)> {
    let subject = input.parse()?;
    input.parse::<Token![,]>()?;
    let rest: TokenStream = input.parse()?;
    let mut tokens: Vec<TokenTree> = rest.into_iter().collect();
    tokens.pop_if(|last| last.to_string() == ",");
    let arm: syn::Arm = syn::parse2(
        tokens
            .into_iter()
            .chain("=> {}".parse::<TokenStream>()?)
            .collect(),
    )?;
    Ok((subject, arm.pat))
}

impl Lowerer<'_> {
    /// Runs `lower` on the expansion of one of the project's macros.
    pub(super) fn expanded<T>(
        &mut self,
        invocation: &syn::Macro,
        lower: impl FnOnce(&mut Self, TokenStream) -> Option<T>,
    ) -> Option<T> {
        if self.frame.expansions.len() >= MAX_EXPANSION_DEPTH {
            return None;
        }
        let (tokens, rules) = self.index.expand(invocation)?;
        self.frame.expansions.push(rules);
        let lowered = lower(self, tokens);
        self.frame.expansions.pop();
        lowered
    }

    pub(super) fn invocation(
        &mut self,
        invocation: &syn::Macro,
        expected: &Ty,
        span: Span,
    ) -> Typed {
        let lower = |it: &mut Self, tokens| {
            Some(it.statements(
                &syn::Block::parse_within.parse2(tokens).ok()?,
                expected,
                span,
            ))
        };
        self.expanded(invocation, lower)
            .or_else(|| self.known(invocation, expected, span))
            .unwrap_or_else(|| self.opaque(invocation, expected, span))
    }

    fn known(&mut self, invocation: &syn::Macro, expected: &Ty, span: Span) -> Option<Typed> {
        let name = last_name(&invocation.path);
        let failure = || Expr::new(ExprKind::Return(Box::default()), span);
        match name.as_str() {
            "panic" | "unreachable" | "todo" | "unimplemented" => {
                return Some((self.after_message(invocation, abort()), Ty::Unknown));
            }
            "bail" => return Some((self.after_message(invocation, failure()), Ty::Unknown)),
            "cfg" => {
                return Some((
                    Expr {
                        span,
                        ..super::control::configuration(&invocation.tokens)
                    },
                    Ty::Bool,
                ));
            }
            "matches" => {
                let (subject, pattern) = invocation.parse_body_with(subject_and_pattern).ok()?;
                return Some((
                    self.scoped(|it| it.test(&pattern, &subject, span)),
                    Ty::Bool,
                ));
            }
            "vec" | "smallvec" => {
                let array =
                    TokenTree::from(Group::new(Delimiter::Bracket, invocation.tokens.clone()));
                return match syn::parse2(array.into()).ok()? {
                    Syn::Array(it) => Some(self.list(it.elems.iter(), expected, span)),
                    Syn::Repeat(it) => Some(self.repeated(&it.expr, &it.len, expected, span)),
                    _ => None,
                };
            }
            "concat" | "stringify" | "indoc" | "include_str" => {
                let whole = Syn::Macro(syn::ExprMacro {
                    attrs: Vec::new(),
                    mac: invocation.clone(),
                });
                if let Some(letters) = self.constant_text(&whole) {
                    return Some((spell(&letters, span), Ty::Text));
                }
            }
            _ => {}
        }
        if let Some(query) = self.query_macro(invocation, span) {
            return Some(query);
        }
        if name == "named_params" {
            let entry = |input: ParseStream| {
                let name: syn::LitStr = input.parse()?;
                input.parse::<Token![:]>()?;
                Ok((name.value(), input.parse::<Syn>()?))
            };
            let entries = |input: ParseStream| {
                Punctuated::<_, Token![,]>::parse_terminated_with(input, entry)
            };
            let pair = |(name, value): (String, Syn)| {
                Expr::list([text(&name), self.bound_value(&value)], span)
            };
            let pairs = Vec::from_iter(
                invocation
                    .parse_body_with(entries)
                    .ok()?
                    .into_iter()
                    .map(pair),
            );
            return Some((Expr::list(pairs, span), Ty::List(Ty::Foreign.into())));
        }
        let args = expressions(invocation)?;
        let check = |it: &mut Self, test, message: &[Syn], otherwise| {
            let mut steps = Vec::new();
            if it.may_matter(invocation.tokens.clone()) {
                steps.extend(
                    message
                        .iter()
                        .filter(|it| !matches!(it, Syn::Assign(_)))
                        .map(|part| it.value(part, &Ty::Unknown)),
                );
            }
            (
                Expr::branch(test, Expr::default(), after(steps, otherwise), span),
                Ty::unit(),
            )
        };
        let (value, ty) = match (name.trim_start_matches("debug_"), &args[..]) {
            ("format" | "format_args" | "formatcp" | "formatdoc", _) => {
                (self.formatted(&args, name == "formatdoc", span)?, Ty::Text)
            }
            ("concat" | "concatcp", _) => {
                let pieces: Vec<Expr> = args
                    .iter()
                    .map(|arg| self.value(arg, &Ty::Unknown))
                    .collect();
                (Expr::op(Op::Concat, pieces, span), Ty::Text)
            }
            ("write" | "writeln" | "writedoc", [target, rest @ ..]) => {
                self.write(target, rest, &name, span)?
            }
            ("include_str" | "env", _) => self.unknown(Ty::Text, span),
            ("dbg", [only]) => self.expression(only, expected),
            ("assert" | "ensure", [test, message @ ..]) => {
                let test = self.value(test, &Ty::Bool);
                check(
                    self,
                    test,
                    message,
                    if name == "ensure" { failure() } else { abort() },
                )
            }
            ("assert_eq" | "assert_ne", [left, right, message @ ..]) => {
                let left = self.expression(left, &Ty::Unknown);
                let right = self.expression(right, &left.1);
                let equal = self.equal(left, right, span);
                check(
                    self,
                    if name.ends_with("eq") {
                        equal
                    } else {
                        not(equal)
                    },
                    message,
                    abort(),
                )
            }

            ("params", _) => {
                let values = args.iter().map(|it| self.bound_value(it));
                (
                    Expr::list(Vec::from_iter(values), span),
                    Ty::List(Ty::Foreign.into()),
                )
            }
            _ => return None,
        };
        Some((
            if name.starts_with("debug_") {
                debug_assertion(value)
            } else {
                value
            },
            ty,
        ))
    }

    /// A value as a driver takes it, of which nothing is known.
    fn bound_value(&mut self, value: &Syn) -> Expr {
        let args = self.arguments([value].into_iter(), &[]);
        self.unmodelled(args, Ty::Foreign, self.span(value)).0
    }

    /// `end`, after whatever in the arguments of a macro may hold a hot spot.
    fn after_message(&mut self, invocation: &syn::Macro, end: Expr) -> Expr {
        let mut steps = Vec::new();
        if self.may_matter(invocation.tokens.clone()) {
            self.embedded(invocation.tokens.clone(), &mut steps);
        }
        after(steps, end)
    }

    /// Whether arguments may hold a hot spot, call the project's code, or change a text or a list.
    fn may_matter(&self, tokens: TokenStream) -> bool {
        const WORDS: [&str; 11] = [
            "query", "exec", "prep", "fetch", "raw_sql", "mut", "pop", "push", "remove", "drain",
            "next",
        ];
        let mut previous = String::new();
        tokens.into_iter().any(|token| {
            let name = std::mem::take(&mut previous);
            match token {
                TokenTree::Group(group) => {
                    self.index.functions.contains(&name) && !library::only_reads(&name)
                        || self.may_matter(group.stream())
                }
                TokenTree::Ident(name) => {
                    previous = name.to_string();
                    WORDS.iter().any(|word| previous.contains(word))
                }
                _ => false,
            }
        })
    }

    fn write(&mut self, target: &Syn, format: &[Syn], name: &str, span: Span) -> Option<Typed> {
        let mut written = self.formatted(format, name == "writedoc", span)?;
        if name == "writeln" {
            written = Expr::op(Op::Concat, [written, text("\n")], span);
        }
        let (mut target, ty) = self.place(target, &Ty::Unknown);
        if target.is_place() && !matches!(ty, Ty::Mut(_)) {
            target = ExprKind::Ref(Box::new(target)).into();
        }
        // Bytes are not text, and so are written to by a method that has no model.
        let name = if matches!(ty.target(), Ty::Text | Ty::Unknown | Ty::Own(_)) {
            "write_str"
        } else {
            "write_all"
        };
        Some((
            absparse_ir::lowering::method(target, name, [written], span),
            Ty::Option(Ty::unit().into()),
        ))
    }

    /// A macro that cannot be seen into. It may change any variable that it is given, and run
    /// whatever in its arguments is code.
    fn opaque(&mut self, invocation: &syn::Macro, expected: &Ty, span: Span) -> Typed {
        let mut changed = Vec::new();
        if !READERS.contains(&last_name(&invocation.path).as_str()) {
            self.mentioned(invocation.tokens.clone(), &mut changed);
        } else if !self.may_matter(invocation.tokens.clone()) {
            return self.unknown(expected.clone(), span);
        }
        let spoil = Expr::op(Op::Unmodelled, changed, span);
        let mut steps = vec![spoil.clone()];
        self.embedded(invocation.tokens.clone(), &mut steps);
        steps.push(spoil);
        self.typed(Expr::seq(steps, span), expected.clone())
    }

    /// Adds references to the variables that `tokens` name and can change.
    fn mentioned(&self, tokens: TokenStream, changed: &mut Vec<Expr>) {
        for token in tokens {
            match token {
                TokenTree::Group(group) => self.mentioned(group.stream(), changed),
                TokenTree::Ident(name) => match self.variable(&name) {
                    Some((name, variable)) if variable.is_mutable => {
                        changed.push(ExprKind::Ref(Box::new(Expr::var(name, NOWHERE))).into())
                    }
                    Some((name, variable)) if variable.ty.gives_access(&self.index) => {
                        changed.push(Expr::var(name, NOWHERE))
                    }
                    _ => {}
                },
                _ => {}
            }
        }
    }

    /// Adds the expressions among `tokens`, each of which may or may not run, for their hot spots.
    fn embedded(&mut self, tokens: TokenStream, steps: &mut Vec<Expr>) {
        for piece in pieces(tokens) {
            let span = match &piece {
                Ok(expr) => self.span(expr),
                Err(group) => self.token(group.span()),
            };
            let lowered = self.nested(span, |it| match piece {
                Ok(Syn::Path(_) | Syn::Lit(_)) => Typed::default(),
                // It is a named argument, or `pattern = future` in `select!`.
                Ok(Syn::Assign(named)) => it.scoped(|it| it.expression(&named.right, &Ty::Unknown)),
                Ok(expr) => it.scoped(|it| it.expression(&expr, &Ty::Unknown)),
                Err(group) => {
                    let mut inner = Vec::new();
                    it.embedded(group.stream(), &mut inner);
                    (Expr::seq(inner, NOWHERE), Ty::Unknown)
                }
            });
            if !matches!(lowered.0.kind, ExprKind::Null) {
                steps.push(when(maybe(), lowered.0));
            }
        }
    }
}

/// The expressions that can be read among `tokens`, and the bracketed groups that are in none.
fn pieces(tokens: TokenStream) -> Vec<Result<Syn, Group>> {
    let statements = syn::Block::parse_within.parse2(tokens.clone());
    if let Some(stmts) = statements.ok().filter(|it| it.len() > 1) {
        let block = syn::Block {
            brace_token: Default::default(),
            stmts,
        };
        return vec![Ok(Syn::Block(syn::ExprBlock {
            attrs: Vec::new(),
            label: None,
            block,
        }))];
    }
    let mut found = Vec::new();
    let read = |input: ParseStream| {
        // Only the start of a phrase is tried, which keeps this linear.
        let mut is_start = true;
        while !input.is_empty() {
            let ahead = input.fork();
            if is_start && let Ok(expr) = ahead.parse() {
                input.advance_to(&ahead);
                found.push(Ok(expr));
                continue;
            }
            is_start = match input.parse()? {
                TokenTree::Punct(mark) => is_start || ",;=>:".contains(mark.as_char()),
                TokenTree::Group(group) => {
                    let is_block = group.delimiter() == Delimiter::Brace;
                    let block = syn::parse2(TokenTree::from(group.clone()).into());
                    found.push(block.ok().filter(|_| is_block).ok_or(group));
                    is_block
                }
                _ => false,
            };
        }
        Ok(())
    };
    // What has been found before an error still counts.
    let _ = read.parse2(tokens);
    found
}

/// The items that an unknown macro is taken to stand for: its arguments, or those in each branch of
/// a `cfg_if!`. Failing that it is put into a function, for the hot spots in its arguments.
pub(super) fn items_of(invocation: syn::Macro) -> Vec<syn::Item> {
    let read = |tokens| syn::parse2::<syn::File>(tokens).map(|it| it.items);
    if declares_statics(&invocation) {
        let tokens = invocation.tokens.into_iter();
        return read(tokens.filter(|it| it.to_string() != "ref").collect()).unwrap_or_default();
    }
    if last_name(&invocation.path) == "cfg_if" {
        let branches = invocation
            .tokens
            .into_iter()
            .filter_map(|token| match token {
                TokenTree::Group(it) if it.delimiter() == Delimiter::Brace => {
                    read(it.stream()).ok()
                }
                _ => None,
            });
        return branches.flatten().collect();
    }
    read(invocation.tokens.clone()).unwrap_or_else(|_| {
        let mut function =
            syn::parse_str::<syn::ItemFn>("fn __macro() {}").expect("it is a function");
        let call = syn::ExprMacro {
            attrs: Vec::new(),
            mac: invocation,
        };
        function
            .block
            .stmts
            .push(syn::Stmt::Expr(Syn::Macro(call), None));
        vec![syn::Item::Fn(function)]
    })
}

pub(super) fn declares_statics(invocation: &syn::Macro) -> bool {
    matches!(
        &*last_name(&invocation.path),
        "lazy_static" | "thread_local"
    )
}
