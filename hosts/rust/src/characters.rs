//! Reads a test of one character, such as a closure, as a class of a regex.

use syn::Expr as Syn;

use super::calls::Resolved;
use super::index::ValueKind;
use super::lowerer::Lowerer;
use absparse_ir::lowering::{NOWHERE, text};
use absparse_ir::{Expr, Op};

impl Lowerer<'_> {
    /// The characters that a closure or a function accepts.
    pub(super) fn character_class(&self, function: &Syn) -> Option<String> {
        if let Syn::Path(path) = function
            && let Resolved::Values(values) = self.resolve(&path.path, path.qself.as_ref())
        {
            let ValueKind::Function(signature, Some(body)) =
                &self.index.values[super::drivers::only(values)?.0].kind
            else {
                return None;
            };
            let (syn::FnArg::Typed(input), [syn::Stmt::Expr(test, None)]) =
                (signature.inputs.first()?, &body.stmts[..])
            else {
                return None;
            };
            return class_of_test(test, bound_name(&input.pat)?);
        }
        match function {
            Syn::Path(path) => {
                class_of_method(&super::calls::last_name(&path.path)).map(String::from)
            }
            Syn::Closure(closure) => {
                class_of_test(&closure.body, bound_name(closure.inputs.first()?)?)
            }
            _ => None,
        }
    }

    /// What holds after `for c in text.chars() { if test(c) { return … } }`.
    pub(super) fn checked_by(&self, looped: &syn::ExprForLoop) -> Option<Expr> {
        let Syn::MethodCall(source) = &*looped.expr else {
            return None;
        };
        let Syn::Path(subject) = &*source.receiver else {
            return None;
        };
        let (subject, about) = self.variable(
            subject
                .path
                .get_ident()
                .filter(|_| source.method == "chars")?,
        )?;
        let refused = looped.body.stmts.iter().map(|statement| {
            let syn::Stmt::Expr(Syn::If(check), _) = statement else {
                return None;
            };
            let leaves = match &check.then_branch.stmts[..] {
                [syn::Stmt::Expr(Syn::Return(_), _)] => true,
                [
                    syn::Stmt::Macro(syn::StmtMacro { mac, .. })
                    | syn::Stmt::Expr(Syn::Macro(syn::ExprMacro { mac, .. }), _),
                ] => {
                    matches!(&*super::calls::last_name(&mac.path), "panic" | "bail")
                }
                _ => false,
            };
            class_of_test(&check.cond, bound_name(&looped.pat)?)
                .filter(|_| leaves && check.else_branch.is_none())
        });
        let refused = refused
            .collect::<Option<String>>()
            .filter(|it| !it.is_empty() && about.ty.is_textual())?;
        let test = Expr::op(
            Op::Validates,
            [Expr::var(subject, NOWHERE), text(&format!("[^{refused}]*"))],
            self.span(&looped.expr),
        );
        Some(Expr::op(Op::Assume, [test], NOWHERE))
    }
}

fn bound_name(mut pattern: &syn::Pat) -> Option<&syn::Ident> {
    while let syn::Pat::Type(syn::PatType { pat, .. })
    | syn::Pat::Reference(syn::PatReference { pat, .. }) = pattern
    {
        pattern = pat;
    }
    if let syn::Pat::Ident(it) = pattern {
        Some(&it.ident)
    } else {
        None
    }
}

/// The characters for which a method of `char` or `u8` holds.
pub(super) fn class_of_method(name: &str) -> Option<&'static str> {
    Some(match name {
        "is_ascii_digit" => "[0-9]",
        "is_ascii_hexdigit" => "[0-9A-Fa-f]",
        "is_ascii_alphabetic" => "[A-Za-z]",
        "is_ascii_alphanumeric" => "[0-9A-Za-z]",
        "is_ascii_lowercase" => "[a-z]",
        "is_ascii_uppercase" => "[A-Z]",
        "is_ascii_whitespace" => r"[\t\n\x0C\r ]",
        "is_ascii_punctuation" => "[[:punct:]]",
        "is_ascii" => "[[:ascii:]]",
        "is_alphabetic" => r"[\p{Alphabetic}]",
        "is_alphanumeric" => r"[\p{Alphabetic}\pN]",
        "is_numeric" => r"[\pN]",
        "is_whitespace" => r"[\s]",
        "is_lowercase" => r"[\p{Lowercase}]",
        "is_uppercase" => r"[\p{Uppercase}]",
        _ => return None,
    })
}

fn class_of_test(test: &Syn, letter: &syn::Ident) -> Option<String> {
    let is_letter = |mut expr: &Syn| {
        while let Syn::Unary(syn::ExprUnary {
            op: syn::UnOp::Deref(_),
            expr: inner,
            ..
        })
        | Syn::Reference(syn::ExprReference { expr: inner, .. }) = expr
        {
            expr = inner;
        }
        matches!(expr, Syn::Path(path) if path.path.is_ident(letter))
    };
    Some(match super::expressions::unparenthesised(test) {
        Syn::Block(block) => match &block.block.stmts[..] {
            [syn::Stmt::Expr(only, None)] => class_of_test(only, letter)?,
            _ => return None,
        },
        Syn::Unary(syn::ExprUnary {
            op: syn::UnOp::Not(_),
            expr,
            ..
        }) => format!("[^{}]", class_of_test(expr, letter)?),
        Syn::Call(call) if call.args.len() == 1 && is_letter(&call.args[0]) => match &*call.func {
            Syn::Path(path)
                if path.path.segments.len() == 2 && path.path.segments[0].ident == "char" =>
            {
                class_of_method(&super::calls::last_name(&path.path))?.to_owned()
            }
            _ => return None,
        },
        Syn::MethodCall(call) if is_letter(&call.receiver) => {
            class_of_method(&call.method.to_string())?.to_owned()
        }
        Syn::Binary(it) => match it.op {
            syn::BinOp::Or(_) => format!(
                "[{}{}]",
                class_of_test(&it.left, letter)?,
                class_of_test(&it.right, letter)?
            ),
            syn::BinOp::And(_) => format!(
                "[{}&&{}]",
                class_of_test(&it.left, letter)?,
                class_of_test(&it.right, letter)?
            ),
            syn::BinOp::Eq(_) if is_letter(&it.left) => format!("[{}]", escaped(&it.right)?),
            syn::BinOp::Ne(_) if is_letter(&it.left) => format!("[^{}]", escaped(&it.right)?),
            _ => return None,
        },
        Syn::Macro(it) if it.mac.path.is_ident("matches") => {
            let (subject, pattern) = it
                .mac
                .parse_body_with(super::macros::subject_and_pattern)
                .ok()?;
            class_of_pattern(&pattern).filter(|_| is_letter(&subject))?
        }
        _ => return None,
    })
}

fn class_of_pattern(pattern: &syn::Pat) -> Option<String> {
    let inside = match pattern {
        syn::Pat::Lit(literal) => escaped(&Syn::Lit(literal.clone()))?,
        syn::Pat::Range(range) if matches!(range.limits, syn::RangeLimits::Closed(_)) => {
            format!(
                "{}-{}",
                escaped(range.start.as_ref()?)?,
                escaped(range.end.as_ref()?)?
            )
        }
        syn::Pat::Or(alternatives) => alternatives
            .cases
            .iter()
            .map(class_of_pattern)
            .collect::<Option<String>>()?,
        _ => return None,
    };
    Some(format!("[{inside}]"))
}

fn escaped(literal: &Syn) -> Option<String> {
    let code = match literal {
        Syn::Lit(syn::ExprLit {
            lit: syn::Lit::Char(letter),
            ..
        }) => u32::from(letter.value()),
        Syn::Lit(syn::ExprLit {
            lit: syn::Lit::Byte(byte),
            ..
        }) if byte.value().is_ascii() => byte.value().into(),
        _ => return None,
    };
    Some(format!(r"\x{{{code:x}}}"))
}
