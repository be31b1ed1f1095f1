//! Lowers patterns to tests and bindings.

use rustc_hash::FxHashMap;
use syn::Pat;
use syn::spanned::Spanned;

use super::calls::Resolved;
use super::index::name_of;
use super::lowerer::{Lowerer, Typed, Variable};
use super::types::Ty;
use absparse_ir::lowering::{
    NOWHERE, after, field, instance_of, not, text, undecided, uninterpreted, unknown,
};
use absparse_ir::{Expr, ExprKind, Name, Op, Span, Type};

/// What a pattern is matched against.
#[derive(Clone)]
struct Subject {
    /// It has no effects.
    value: Expr,
    ty: Ty,
    /// It was reached through `&mut`, so that bindings refer into it.
    is_borrowed: bool,
}

#[derive(Default)]
struct Match {
    tests: Vec<Expr>,
    bindings: Vec<Expr>,
    /// The alternatives of a pattern bind the same variables.
    variables: FxHashMap<String, Name>,
}

impl Match {
    /// Takes the tests and bindings as one condition.
    fn condition(&mut self, span: Span) -> Expr {
        let tests = std::mem::take(&mut self.tests).into_iter();
        let test = Expr {
            span,
            ..tests
                .reduce(|all, next| Expr::and(all, next, span))
                .unwrap_or(Expr::bool(true))
        };
        if self.bindings.is_empty() {
            return test;
        }
        Expr::branch(
            test,
            after(std::mem::take(&mut self.bindings), Expr::bool(true)),
            Expr::bool(false),
            span,
        )
    }
}

impl Lowerer<'_> {
    pub(super) fn declare(&mut self, pattern: &syn::PatIdent, ty: Ty) -> Name {
        let name = self.hygienic(name_of(&pattern.ident), pattern.ident.span());
        self.frame.variables.declare(
            &name,
            Variable {
                ty,
                is_mutable: pattern.mutability.is_some(),
            },
        )
    }

    /// Adds the evaluation of what is matched to `steps`, unless it is a place that can be read again.
    pub(super) fn scrutinee(&mut self, (value, ty): Typed, steps: &mut Vec<Expr>) -> Typed {
        let mut root = &value;
        while let ExprKind::Field(inner, _) | ExprKind::Deref(inner) = &root.kind {
            root = inner;
        }
        (
            if matches!(root.kind, ExprKind::Var(_)) {
                value
            } else {
                self.keep(value, steps)
            },
            ty,
        )
    }

    /// Binds a pattern that cannot fail.
    pub(super) fn bind(&mut self, pattern: &Pat, value: Typed) -> Expr {
        let span = value.0.span;
        if let Pat::Ident(
            plain @ syn::PatIdent {
                by_ref: None,
                subpat: None,
                ..
            },
        ) = pattern
        {
            let moved = self.moved(value.0, &value.1);
            return Expr::assign(
                Expr::var(self.declare(plain, value.1), self.token(plain.ident.span())),
                moved,
                span,
            );
        }
        let mut steps = Vec::new();
        let subject = self.scrutinee(value, &mut steps);
        let found = self.matched(pattern, subject);
        steps.extend(
            found
                .tests
                .into_iter()
                .map(|test| Expr::op(Op::Assume, [test], NOWHERE)),
        );
        steps.extend(found.bindings);
        Expr::seq(steps, span)
    }

    /// Whether a [`scrutinee`](Self::scrutinee) matches; if so the pattern's variables are bound.
    pub(super) fn matches(&mut self, pattern: &Pat, (value, ty): Typed, span: Span) -> Expr {
        if let Pat::Guard(guarded) = pattern {
            let matched = self.matches(&guarded.pat, (value, ty), span);
            return Expr::and(matched, self.value(&guarded.guard, &Ty::Bool), span);
        }
        self.matched(pattern, (value, ty)).condition(span)
    }

    fn matched(&mut self, pattern: &Pat, (value, ty): Typed) -> Match {
        let mut found = Match::default();
        self.pattern(
            pattern,
            Subject {
                value,
                ty,
                is_borrowed: false,
            },
            &mut found,
        );
        found
    }

    fn pattern(&mut self, pattern: &Pat, subject: Subject, found: &mut Match) {
        let lowered = self.nested(subject.value.span, |it| {
            it.plain_pattern(pattern, subject, found);
            Typed::default()
        });
        if !matches!(lowered.0.kind, ExprKind::Null) {
            found.tests.push(lowered.0);
        }
    }

    fn plain_pattern(&mut self, pattern: &Pat, mut subject: Subject, found: &mut Match) {
        match pattern {
            Pat::Wild(_) | Pat::Rest(_) => return,
            Pat::Paren(inner) => return self.pattern(&inner.pat, subject, found),
            Pat::Type(typed) => {
                let (value, ty) = self.typed(subject.value, self.ty(&typed.ty).or(&subject.ty));
                return self.pattern(
                    &typed.pat,
                    Subject {
                        value,
                        ty,
                        ..subject
                    },
                    found,
                );
            }
            Pat::Ident(binding) if !self.names_a_constant(binding) => {
                return self.binding(binding, subject, found);
            }
            Pat::Or(alternatives) => return self.alternatives(alternatives, &subject, found),
            _ => {}
        }
        while let Ty::Mut(inner) = &subject.ty {
            let value = Expr::new(ExprKind::Deref(Box::new(subject.value)), NOWHERE);
            subject = Subject {
                value,
                ty: (**inner).clone(),
                is_borrowed: true,
            };
        }
        match pattern {
            Pat::Reference(inner) => self.pattern(
                &inner.pat,
                Subject {
                    is_borrowed: false,
                    ..subject
                },
                found,
            ),
            Pat::Lit(literal) => {
                let literal = self.literal(&literal.lit, &subject.ty);
                found
                    .tests
                    .push(self.equal((subject.value, subject.ty), literal, NOWHERE));
            }
            Pat::Range(range) => found
                .tests
                .push(self.within((subject.value, subject.ty), range)),
            Pat::Ident(name) => {
                self.constructor(&name.ident.clone().into(), Vec::new(), subject, found)
            }
            Pat::Path(path) => self.constructor(&path.path, Vec::new(), subject, found),
            Pat::Struct(it) => {
                let fields = it.fields.iter().map(|field| {
                    (
                        Position::Named(super::expressions::member_name(&field.member)),
                        &*field.pat,
                    )
                });
                self.constructor(&it.path, fields.collect(), subject, found);
            }
            Pat::TupleStruct(it) => {
                self.constructor(&it.path, positions(it.elems.iter()), subject, found)
            }
            Pat::Tuple(it) => {
                let types = if let Ty::Tuple(types) = subject.ty.target() {
                    types.to_vec()
                } else {
                    Vec::new()
                };
                for (position, part) in positions(it.elems.iter()) {
                    let ty = position
                        .among(types.len())
                        .and_then(|at| types.get(at))
                        .cloned()
                        .unwrap_or_default();
                    self.pattern(
                        part,
                        Subject {
                            value: position.element(&subject.value),
                            ty,
                            ..subject
                        },
                        found,
                    );
                }
            }
            Pat::Slice(it) => self.slice_pattern(it, &subject, found),
            _ => found.tests.push(absparse_ir::lowering::maybe()),
        }
    }

    fn names_a_constant(&self, pattern: &syn::PatIdent) -> bool {
        pattern.subpat.is_none() && name_of(&pattern.ident).starts_with(char::is_uppercase)
    }

    fn binding(&mut self, pattern: &syn::PatIdent, subject: Subject, found: &mut Match) {
        if let Some((_, inner)) = &pattern.subpat {
            self.pattern(inner, subject.clone(), found);
        }
        let is_reference = if pattern.by_ref.is_some() {
            pattern.mutability.is_some()
        } else {
            subject.is_borrowed
        };
        let (value, ty) = match subject.ty {
            ty if is_reference => (
                ExprKind::Ref(Box::new(subject.value)).into(),
                Ty::Mut(ty.into()),
            ),
            ty => (self.moved(subject.value, &ty), ty),
        };
        let name = found
            .variables
            .entry(name_of(&pattern.ident))
            .or_insert_with(|| self.declare(pattern, ty));
        found.bindings.push(Expr::assign(
            Expr::var(&*name, self.token(pattern.ident.span())),
            value,
            NOWHERE,
        ));
    }

    fn alternatives(&mut self, pattern: &syn::PatOr, subject: &Subject, found: &mut Match) {
        let mut inner = Match {
            variables: std::mem::take(&mut found.variables),
            ..Match::default()
        };
        let mut arms = Vec::new();
        for case in &pattern.cases {
            self.pattern(case, subject.clone(), &mut inner);
            arms.push((inner.condition(NOWHERE), Expr::bool(true)));
        }
        found.variables = inner.variables;
        found.tests.push(absparse_ir::lowering::first_of(
            self.frame.variables.label(),
            arms,
            Expr::bool(false),
            NOWHERE,
        ));
    }

    fn slice_pattern(&mut self, pattern: &syn::PatSlice, subject: &Subject, found: &mut Match) {
        let fixed = positions(pattern.elems.iter());
        let count = Expr::op(Op::Count, [subject.value.clone()], NOWHERE);
        let op = if fixed.len() == pattern.elems.len() {
            Op::Equal
        } else {
            Op::GreaterEqual
        };
        found.tests.push(Expr::op(
            op,
            [count.clone(), Expr::int(fixed.len() as i64)],
            NOWHERE,
        ));
        if let Some(start) = pattern.elems.iter().position(is_rest) {
            let end = match fixed.len() - start {
                0 => Expr::default(),
                later => Expr::op(Op::Subtract, [count, Expr::int(later as i64)], NOWHERE),
            };
            let value = Expr::op(
                Op::Slice,
                [subject.value.clone(), Expr::int(start as i64), end],
                NOWHERE,
            );
            self.pattern(
                &pattern.elems[start],
                Subject {
                    value,
                    ..subject.clone()
                },
                found,
            );
        }
        for (position, part) in fixed {
            self.pattern(
                part,
                Subject {
                    value: position.element(&subject.value),
                    ty: subject.ty.element(),
                    ..*subject
                },
                found,
            );
        }
    }

    /// A pattern that starts with a path: a constant, a struct or a variant.
    fn constructor(
        &mut self,
        path: &syn::Path,
        fields: Vec<(Position, &Pat)>,
        subject: Subject,
        found: &mut Match,
    ) {
        let (span, value) = (self.token(path.span()), subject.value.clone());
        let is_null = || Expr::op(Op::IsNull, [value.clone()], span);
        let inner = |it: &mut Self, found: &mut Match, part: &dyn Fn(&Self, &Position) -> Typed| {
            for (position, pattern) in &fields {
                let (value, ty) = part(it, position);
                it.pattern(
                    pattern,
                    Subject {
                        value,
                        ty,
                        ..subject
                    },
                    found,
                );
            }
        };
        match self.resolve(path, None) {
            Resolved::Constructor(id, variant) => {
                let definition = &self.index.types[id.0];
                let (class, count) = definition
                    .variants
                    .get(variant)
                    .map(|it| (it.class.clone(), it.fields.len()))
                    .unwrap_or_default();
                let value = self.typed(value.clone(), Ty::Own(id)).0;
                if definition.is_enumeration() {
                    found.tests.push(Expr::op(
                        Op::Equal,
                        [
                            value.clone(),
                            self.construct(id, variant, Vec::new(), None, span),
                        ],
                        span,
                    ));
                } else if definition.variants.len() > 1 {
                    found.tests.push(instance_of(value.clone(), &class, span));
                }
                inner(self, found, &|it, position| {
                    let name = position.name(count);
                    let (place, ty) = (
                        field(value.clone(), name.as_str(), NOWHERE),
                        it.field_type(id, variant, &name),
                    );
                    // An unknown of an enum's type has no declared fields.
                    let stays_place = subject.is_borrowed
                        || it.holds_copies(&ty)
                        || fields.iter().any(|field| borrows(field.1));
                    if stays_place {
                        (place, ty)
                    } else {
                        it.typed(place, ty)
                    }
                });
            }
            Resolved::Library(name) if matches!(&*name, "Some" | "Ok") => {
                found.tests.push(not(is_null()));
                inner(self, found, &|it, _| match subject.is_borrowed
                    || fields.iter().any(|field| borrows(field.1))
                {
                    true => (value.clone(), subject.ty.payload()),
                    false => it.unboxed((value.clone(), subject.ty.clone())),
                });
            }
            Resolved::Library(name) if matches!(&*name, "None" | "Err") => {
                found.tests.push(is_null());
                inner(self, found, &|_, _| (unknown(Type::Any, span), Ty::Unknown));
            }
            _ if matches!(subject.ty, Ty::Extractor(..)) => inner(self, found, &|_, _| {
                (value.clone(), subject.ty.target().clone())
            }),
            resolved @ (Resolved::Values(_) | Resolved::OfTrait(..)) => {
                let constant = self.path_value(resolved, &Ty::Unknown, span);
                found
                    .tests
                    .push(self.equal((value.clone(), subject.ty.clone()), constant, span));
            }
            _ => {
                let name = super::paths::segments(path).pop().unwrap_or_default();
                found
                    .tests
                    .push(undecided(&name, vec![value.clone()], span));
                if subject.is_borrowed {
                    found.bindings.push(Expr::op(
                        Op::Unmodelled,
                        [ExprKind::Ref(Box::new(value.clone())).into()],
                        span,
                    ));
                }
                inner(self, found, &|_, position| {
                    (
                        uninterpreted(
                            "any",
                            &name,
                            vec![value.clone(), text(&position.name(0))],
                            span,
                        ),
                        Ty::Unknown,
                    )
                });
            }
        }
    }
}

/// Which part of a value a part of a pattern is for.
enum Position {
    Named(String),
    FromStart(usize),
    /// The last is 1.
    FromEnd(usize),
}

impl Position {
    fn among(&self, count: usize) -> Option<usize> {
        match self {
            Self::Named(_) => None,
            Self::FromStart(at) => Some(*at),
            Self::FromEnd(back) => count.checked_sub(*back),
        }
    }

    fn name(&self, count: usize) -> String {
        if let Self::Named(name) = self {
            name.clone()
        } else {
            self.among(count).unwrap_or(0).to_string()
        }
    }

    fn element(&self, list: &Expr) -> Expr {
        let at = match self {
            Self::FromEnd(back) => Expr::op(
                Op::Subtract,
                [
                    Expr::op(Op::Count, [list.clone()], NOWHERE),
                    Expr::int(*back as i64),
                ],
                NOWHERE,
            ),
            _ => Expr::int(self.among(0).unwrap_or(0) as i64),
        };
        Expr::index(list.clone(), at, list.span)
    }
}

/// Whether a pattern has a `ref mut` in it.
fn borrows(pattern: &Pat) -> bool {
    match pattern {
        Pat::Ident(it) => it.by_ref.is_some() && it.mutability.is_some(),
        Pat::Paren(it) => borrows(&it.pat),
        Pat::Struct(it) => it.fields.iter().any(|field| borrows(&field.pat)),
        Pat::Or(syn::PatOr { cases, .. }) => cases.iter().any(borrows),
        Pat::Tuple(syn::PatTuple { elems, .. })
        | Pat::TupleStruct(syn::PatTupleStruct { elems, .. })
        | Pat::Slice(syn::PatSlice { elems, .. }) => elems.iter().any(borrows),
        _ => false,
    }
}

fn is_rest(pattern: &Pat) -> bool {
    match pattern {
        Pat::Ident(syn::PatIdent {
            subpat: Some((_, inner)),
            ..
        }) => is_rest(inner),
        _ => matches!(pattern, Pat::Rest(_)),
    }
}

/// The parts of a tuple or slice pattern, without `..`.
fn positions<'p>(parts: impl ExactSizeIterator<Item = &'p Pat>) -> Vec<(Position, &'p Pat)> {
    let (count, mut is_past_rest) = (parts.len(), false);
    let place = |(at, part)| {
        is_past_rest |= is_rest(part);
        (!is_rest(part)).then_some((
            if is_past_rest {
                Position::FromEnd(count - at)
            } else {
                Position::FromStart(at)
            },
            part,
        ))
    };
    parts.enumerate().filter_map(place).collect()
}
