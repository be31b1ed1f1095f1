//! Expressions reduced to what says which declaration or library they stand for.

use absparse_ir::Name;
use oxc_ast::ast::{
    Argument, BindingPattern, ChainElement, Expression, MemberExpression, TSType, TSTypeName,
};

/// The offset at which an identifier, a function, a class or an object literal starts.
pub(crate) type At = u32;

/// How deep a term may nest.
const DEPTH: u32 = 10;

#[derive(Clone, Debug, Default)]
pub(crate) enum Term {
    #[default]
    Unknown,
    Name(At),
    This(At),
    /// A module, by its specifier.
    Import(Name),
    /// The module that the term stands in.
    Exports,
    Member(Box<Term>, Name),
    /// The result of a call, given the callee and the first argument.
    Call(Box<[Term; 2]>),
    /// An instance of a class, or a value of a type.
    New(Box<Term>),
    Tagged(Box<Term>),
    /// What a function passes to its callback.
    Passed(Box<Term>),
    Either(Box<[Term; 2]>),
    Function(At),
    Class(At),
    Record(At),
}

/// An expression without its parentheses, its types and `Object.freeze`.
pub(crate) fn bare<'e, 'a>(expr: &'e Expression<'a>) -> &'e Expression<'a> {
    match expr.get_inner_expression() {
        Expression::CallExpression(call)
            if call.callee.is_specific_member_access("Object", "freeze")
                && let Some(frozen) = call.arguments.first().and_then(Argument::as_expression) =>
        {
            frozen.get_inner_expression()
        }
        inner => inner,
    }
}

/// The name of a member, unless it is computed. A private one starts with `#`.
pub(crate) fn member_name(member: &MemberExpression) -> Option<Name> {
    match member {
        MemberExpression::PrivateFieldExpression(it) => Some(format!("#{}", it.field.name).into()),
        _ => member.static_property_name().map(Name::new),
    }
}

/// The same for the key of a property or a method.
pub(crate) fn key_name(key: &oxc_ast::ast::PropertyKey) -> Option<Name> {
    let private = key.private_name().map(|name| format!("#{name}").into());
    private.or_else(|| Some(Name::new(&key.static_name()?)))
}

/// The name that an expression ends in: `pool` for `this.pool` and for `getPool()`'s callee.
pub(crate) fn last_name(expr: &Expression) -> Option<Name> {
    match bare(expr) {
        Expression::Identifier(it) => Some(it.name.as_str().into()),
        Expression::AwaitExpression(it) => last_name(&it.argument),
        Expression::CallExpression(it) if !it.callee.is_call_expression() => last_name(&it.callee),
        other => member_name(other.as_member_expression()?),
    }
}

/// The constant text of a literal.
pub(crate) fn constant<'a>(expr: &Expression<'a>) -> Option<&'a str> {
    match expr.get_inner_expression() {
        Expression::StringLiteral(it) => Some(it.value.as_str()),
        Expression::TemplateLiteral(it) => it.single_quasi().map(|it| it.as_str()),
        _ => None,
    }
}

/// As much of the start of a text as is written out.
pub(crate) fn written_start<'a>(mut expr: &Expression<'a>) -> Option<&'a str> {
    while let Expression::BinaryExpression(sum) = expr.get_inner_expression() {
        expr = &sum.left;
    }
    match expr.get_inner_expression() {
        Expression::TemplateLiteral(it) => Some(it.quasis[0].value.cooked?.as_str()),
        other => constant(other),
    }
}

impl Term {
    pub(crate) fn of(expr: &Expression) -> Self {
        Self::within(expr, DEPTH)
    }

    pub(crate) fn of_member(member: &MemberExpression) -> Self {
        Self::member_within(member, DEPTH)
    }

    pub(crate) fn of_name(pattern: &BindingPattern) -> Self {
        let name = pattern.get_binding_identifier();
        name.map_or(Self::Unknown, |it| Self::Name(it.span.start))
    }

    fn member_within(member: &MemberExpression, depth: u32) -> Self {
        member_name(member).map_or(Self::Unknown, |name| {
            Self::within(member.object(), depth).member(name)
        })
    }

    fn within(expr: &Expression, depth: u32) -> Self {
        let Some(depth) = depth.checked_sub(1) else {
            return Self::Unknown;
        };
        let of = |inner| Self::within(inner, depth);
        let import = |specifier| constant(specifier).map_or(Self::Unknown, Self::import);
        let call = |it: &oxc_ast::ast::CallExpression| {
            let first = it.arguments.first().and_then(Argument::as_expression);
            match first {
                Some(first) if it.callee.is_specific_id("require") => {
                    constant(first).map_or(Self::Unknown, Self::import)
                }
                _ => Self::Call(Box::new([
                    Self::within(&it.callee, depth),
                    first.map_or(Self::Unknown, |it| Self::within(it, depth.min(4))),
                ])),
            }
        };
        match bare(expr) {
            Expression::Identifier(it) => Self::Name(it.span.start),
            Expression::ThisExpression(it) => Self::This(it.span.start),
            Expression::FunctionExpression(it) => Self::Function(it.span.start),
            Expression::ArrowFunctionExpression(it) => Self::Function(it.span.start),
            Expression::ClassExpression(it) => Self::Class(it.span.start),
            Expression::ObjectExpression(it) => Self::Record(it.span.start),
            Expression::AwaitExpression(it) => match bare(&it.argument) {
                Expression::ImportExpression(it) => import(&it.source),
                other => of(other),
            },
            Expression::CallExpression(it) => call(it),
            Expression::NewExpression(it) => Self::New(Box::new(of(&it.callee))),
            Expression::TaggedTemplateExpression(it) => Self::Tagged(Box::new(of(&it.tag))),
            Expression::LogicalExpression(it) => {
                Self::Either(Box::new([of(&it.left), of(&it.right)]))
            }
            Expression::ConditionalExpression(it) => {
                Self::Either(Box::new([of(&it.consequent), of(&it.alternate)]))
            }
            // `const api = module.exports = {}` names the module.
            Expression::AssignmentExpression(it) => match it.left.as_member_expression() {
                Some(target) if target.is_specific_member_access("module", "exports") => {
                    Self::member_within(target, depth)
                }
                _ => Self::Either(Box::new([of(&it.right), Self::Unknown])),
            },
            Expression::ChainExpression(it) => match &it.expression {
                ChainElement::CallExpression(it) => call(it),
                other => (other.as_member_expression())
                    .map_or(Self::Unknown, |it| Self::member_within(it, depth)),
            },
            other => (other.as_member_expression())
                .map_or(Self::Unknown, |it| Self::member_within(it, depth)),
        }
    }

    /// A value of a type.
    pub(crate) fn of_type(ty: &TSType) -> Self {
        fn named(name: &TSTypeName) -> Term {
            match name {
                TSTypeName::IdentifierReference(it) => Term::Name(it.span.start),
                TSTypeName::QualifiedName(it) => named(&it.left).member(it.right.name.as_str()),
                TSTypeName::ThisExpression(_) => Term::Unknown,
            }
        }
        let is_absent =
            |it: &&TSType| matches!(it, TSType::TSNullKeyword(_) | TSType::TSUndefinedKeyword(_));
        match ty {
            TSType::TSTypeReference(it) => match &it.type_arguments {
                Some(inner) if it.type_name.to_string() == "Promise" => {
                    inner.params.first().map_or(Self::Unknown, Self::of_type)
                }
                _ => Self::New(Box::new(named(&it.type_name))),
            },
            TSType::TSUnionType(it) => {
                match Vec::from_iter(it.types.iter().filter(|it| !is_absent(it)))[..] {
                    [only] => Self::of_type(only),
                    _ => Self::Unknown,
                }
            }
            _ => Self::Unknown,
        }
    }

    pub(crate) fn import(specifier: &str) -> Self {
        Self::Import(specifier.into())
    }

    pub(crate) fn member(self, name: impl Into<Name>) -> Self {
        match self {
            Self::Unknown => self,
            _ => Self::Member(Box::new(self), name.into()),
        }
    }

    /// What a chain of members starts with.
    pub(crate) fn root(&self) -> &Self {
        match self {
            Self::Member(object, _) => object.root(),
            _ => self,
        }
    }
}
