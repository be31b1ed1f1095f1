//! Type annotations. Nothing enforces them, so only a class is believed, to find its methods.

use absparse_ir::lowering::{NOWHERE, is_kind, when};
use absparse_ir::operation::quote;
use absparse_ir::{Expr, Op, Param, Span, Type};
use ruff_python_ast as ast;

use crate::index::{ClassId, ModuleId, Symbol};
use crate::library::LIBRARY;
use crate::lowerer::{Lowerer, model};
use crate::survey::constant;

/// How many aliases and brackets are looked through.
const DEPTH: u32 = 8;

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Hint {
    Other,
    /// A built-in or a library's class, by its dotted name.
    Library(String),
    Class(ClassId),
    /// `Literal[…]` of texts.
    Texts(Vec<String>),
    Optional(Box<Hint>),
    List(Box<Hint>),
}

impl Hint {
    pub(crate) fn required(&self) -> &Self {
        match self {
            Self::Optional(inner) => inner.required(),
            _ => self,
        }
    }
}

impl<'a> Lowerer<'_, 'a> {
    pub(crate) fn hint(&self, module: ModuleId, hint: &ast::Expr) -> Hint {
        self.read_hint(module, hint, DEPTH).unwrap_or(Hint::Other)
    }

    fn read_hint(&self, module: ModuleId, hint: &ast::Expr, depth: u32) -> Option<Hint> {
        let depth = depth.checked_sub(1)?;
        let inner = |it: &ast::Expr| self.read_hint(module, it, depth).unwrap_or(Hint::Other);
        let union = |parts: &[&ast::Expr]| match parts {
            [a, b] if a.is_none_literal_expr() || b.is_none_literal_expr() => Some(Hint::Optional(
                inner(if a.is_none_literal_expr() { b } else { a }).into(),
            )),
            _ => None,
        };
        match hint {
            ast::Expr::StringLiteral(it) if it.value.len() < 200 => Some(inner(
                ruff_python_parser::parse_expression(it.value.to_str())
                    .ok()?
                    .expr(),
            )),
            ast::Expr::BinOp(it) => union(&[&it.left, &it.right]),
            ast::Expr::Subscript(it) => {
                let parts = it
                    .slice
                    .as_tuple_expr()
                    .map_or(vec![&*it.slice], |it| it.elts.iter().collect());
                let Hint::Library(outer) = inner(&it.value) else {
                    return Some(inner(&it.value));
                };
                Some(match outer.rsplit('.').next()? {
                    "Optional" => Hint::Optional(inner(parts.first()?).into()),
                    "Union" => union(&parts)?,
                    "Annotated" | "Final" | "ClassVar" => inner(parts.first()?),
                    "Literal" => Hint::Texts(
                        parts
                            .iter()
                            .map(|it| constant(it).map(String::from))
                            .collect::<Option<_>>()?,
                    ),
                    "list" | "List" | "Sequence" | "set" | "Set" => {
                        Hint::List(inner(parts.first()?).into())
                    }
                    _ => Hint::Library(outer),
                })
            }
            _ => match self.index.resolve(module, hint)? {
                Symbol::Class(class) => Some(Hint::Class(class)),
                Symbol::Library(name) => Some(Hint::Library(name)),
                Symbol::Variable(module, name) => {
                    self.read_hint(module, self.index[module].bindings.only_value(name)?, depth)
                }
                _ => None,
            },
        }
    }

    /// The type that an annotation gives to a value of which nothing is known.
    pub(crate) fn class_type(&self, hint: &ast::Expr) -> Type {
        self.type_of(&self.hint(self.module, hint))
    }

    fn type_of(&self, hint: &Hint) -> Type {
        match hint {
            &Hint::Class(id) => {
                let class = &self.index[id];
                let is_plain = class.is_protocol()
                    || class.is_enum()
                    || class.extends(&[
                        "TypedDict",
                        "str",
                        "int",
                        "dict",
                        "list",
                        "tuple",
                        "Dict",
                        "List",
                    ]);
                if is_plain {
                    Type::Any
                } else {
                    Type::Object(class.name.clone())
                }
            }
            Hint::Library(name) if name.contains('.') && LIBRARY.classes.contains(name) => {
                Type::Object(name.as_str().into())
            }
            Hint::Optional(inner) => match self.type_of(inner) {
                Type::Any => Type::Any,
                inner => Type::Nullable(inner.into()),
            },
            _ => Type::Any,
        }
    }

    /// Applies a parameter's annotation. Gives the code for the start of the function.
    pub(crate) fn declare(
        &mut self,
        param: &mut Param,
        syntax: ast::AnyParameterRef<'a>,
        span: Span,
    ) -> Option<Expr> {
        let mut hint = self.hint(self.module, syntax.annotation()?);
        if syntax
            .default()
            .is_some_and(ast::Expr::is_none_literal_expr)
        {
            hint = Hint::Optional(hint.required().clone().into());
        }
        param.ty = self.type_of(&hint);
        let (claim, choices) = match hint.required() {
            Hint::Library(name) if name == "int" => (Some("integer".to_owned()), None),
            Hint::Library(name) if name == "float" => (Some("number".to_owned()), None),
            Hint::Texts(texts) => {
                let pattern = Vec::from_iter(texts.iter().map(|it| quote(it))).join("|");
                (Some(format!("/{pattern}/")), None)
            }
            &Hint::Class(class) if self.index[class].is_enum() => {
                (None, Some(self.members(class, NOWHERE)))
            }
            _ => (None, None),
        };
        self.unit.claims.extend(claim.map(|it| (span, it)));
        // Findings take it to be one of the members, and proofs do not.
        let variable = Expr::var(&param.name, NOWHERE);
        let believed = Expr::op(
            Op::Likely,
            [model("#any of", [choices?], NOWHERE), variable.clone()],
            NOWHERE,
        );
        let is_unknown = Expr::and(
            is_kind(variable.clone(), "unknown"),
            Expr::op(
                Op::Not,
                [Expr::op(Op::IsNull, [variable.clone()], NOWHERE)],
                NOWHERE,
            ),
            NOWHERE,
        );
        Some(when(is_unknown, Expr::assign(variable, believed, NOWHERE)))
    }
}
