//! Variables, `this`, and the members of modules, classes and objects.

use absparse_ir::lowering::{self, NOWHERE, field, method, text};
use absparse_ir::{Callee, ClassRef, Expr, ExprKind, Name, Op, Span, Type};
use oxc_ast::ast::{Expression, MemberExpression};

use super::{Lowerer, This, cell, has_model, model, unknown};
use crate::link::{Entity, Id, Meaning};
use crate::survey::{BindingId, Reference};
use crate::term::{At, Term, bare, member_name};

pub(super) fn static_named(name: Name, span: Span) -> Expr {
    Expr::new(ExprKind::Static(None, name), span)
}

/// Something that has no source, and is the same wherever it is named.
fn foreign(name: &str, span: Span) -> Expr {
    Expr::op(Op::Opaque, [text("any"), text(name)], span)
}

impl Lowerer<'_> {
    pub(super) fn variable_name(&self, id: BindingId) -> Name {
        format!("{}#{}", self.survey.bindings[id.0 as usize].name, id.0).into()
    }

    /// A variable of the frame at an index, which the closures inside that capture.
    fn captured(&mut self, name: Name, frame: usize, is_shared: bool, span: Span) -> Expr {
        for inner in &mut self.frames[frame + 1..] {
            if inner.captures.iter().all(|it| it.0 != name) {
                inner.captures.push((name.clone(), is_shared));
            }
        }
        Expr::var(name, span)
    }

    pub(super) fn variable(&mut self, id: BindingId, span: Span) -> Expr {
        let binding = &self.survey.bindings[id.0 as usize];
        if binding.is_static {
            return static_named(self.link.static_name(self.file, id), span);
        }
        let Some(frame) = (self.frames.iter()).rposition(|it| it.at == binding.function) else {
            return unknown(span);
        };
        let (name, is_early) = (self.variable_name(id), !self.declared.contains(&id));
        if (is_early || binding.is_var) && !self.hoisted.contains(&name) {
            self.hoisted.push(name.clone());
        }
        self.captured(name, frame, binding.is_reassigned || is_early, span)
    }

    pub(super) fn identifier(&mut self, at: At, span: Span) -> Expr {
        match self.survey.references.get(&at) {
            Some(Reference::Binding(id)) => {
                let binding = &self.survey.bindings[id.0 as usize];
                match self.link.alias(self.file, binding) {
                    Some(alias) => self.term(alias, span),
                    None => self.variable(*id, span),
                }
            }
            Some(Reference::Global(name)) => match &**name {
                "undefined" => Expr::new(ExprKind::Null, span),
                "NaN" => static_named("NaN".into(), span),
                "Infinity" => lowering::float("Infinity", span),
                "arguments" => cell("Array", Expr::op(Op::Arguments, [], span)),
                _ => self.term(&Term::Name(at), span),
            },
            _ => unknown(span),
        }
    }

    /// The value of an import, of a global, or of a member of one.
    pub(super) fn term(&mut self, term: &Term, span: Span) -> Expr {
        let meaning = self.meaning(term);
        match (self.known(&meaning, span), term, meaning.entity) {
            (Some(value), ..) => value,
            (_, Term::Member(object, name), _) if &**name == "default" => self.term(object, span),
            (_, Term::Member(object, name), _) => {
                let owner = self.meaning(object).entity;
                match owner.is_declared() {
                    true => self.declared_member(&owner, name, span),
                    false => field(self.term(object, span), name, span),
                }
            }
            (_, Term::Name(at), _) if self.survey.binding(*at).is_some() => {
                self.identifier(*at, span)
            }
            (.., Entity::Global(name)) if has_model(&name) => self.forwarder(name, 1, false, span),
            (.., Entity::Global(name)) => foreign(&name, span),
            (_, Term::Import(name), _) => foreign(name, span),
            _ => unknown(span),
        }
    }

    /// The value of what is in a static, or is declared.
    pub(super) fn known(&mut self, meaning: &Meaning, span: Span) -> Option<Expr> {
        match (&meaning.variable, &meaning.entity) {
            (Some(name), _) => Some(static_named(name.clone(), span)),
            (_, Entity::Function(id)) => Some(self.function_value(*id, span)),
            (_, Entity::Module(_) | Entity::Class(_)) => Some(unknown(span)),
            _ => None,
        }
    }

    pub(super) fn this(&mut self, at: At, span: Span) -> Expr {
        match self.frame().this.clone() {
            This::Instance => Expr::var(absparse_ir::THIS, span),
            This::Literal(name, frame) => self.captured(name, frame, true, span),
            This::Surveyed => {
                let meaning = self.meaning(&Term::This(at));
                self.known(&meaning, span).unwrap_or_else(|| unknown(span))
            }
        }
    }

    /// The class that an expression gives, if it is known. Through `this` it may be a subclass.
    pub(super) fn class_ref(&mut self, expr: &Expression) -> Option<(Id, ClassRef)> {
        let (own, is_instance) = (
            self.frame().class,
            matches!(self.frame().this, This::Instance),
        );
        let expr = bare(expr);
        if let Expression::StaticMemberExpression(it) = expr
            && it.property.name == "constructor"
            && matches!(it.object, Expression::ThisExpression(_))
            && is_instance
        {
            return Some((Id(self.file, own?), ClassRef::Late));
        }
        let id = match (expr, self.meaning(&Term::of(expr)).entity) {
            (Expression::Super(_), _) if !is_instance => self.link.parent(Id(self.file, own?))?,
            (_, Entity::Class(id)) => id,
            _ => return None,
        };
        let name = self.link.name(id);
        if !matches!(expr, Expression::ThisExpression(_)) || !self.link.parents.contains(&id) {
            return Some((id, ClassRef::Named(name)));
        }
        let ty = lowering::notation(&Type::Object(name.clone()));
        let instance = Expr::op(Op::Opaque, [text(&ty), text(&name)], NOWHERE);
        Some((id, ClassRef::Of(Box::new(instance))))
    }

    fn class_member(&mut self, id: Id, class: ClassRef, name: &Name, span: Span) -> Expr {
        let (link, getter) = (self.link, Name::from(format!("get {name}")));
        let has = |name: &Name| match class {
            ClassRef::Named(_) => {
                (link.ancestry(id)).any(|it| link.callable(it).static_methods.contains(name))
            }
            _ => link.static_methods.contains(name),
        };
        if has(&getter) {
            Expr::call(Callee::Static(class, getter), [], span)
        } else if has(name) {
            self.passing_on(Callee::Static(class, name.clone()), span)
        } else {
            Expr::new(ExprKind::Static(Some(class), name.clone()), span)
        }
    }

    /// A member of a module, function or class.
    fn declared_member(&mut self, owner: &Entity, name: &Name, span: Span) -> Expr {
        match owner {
            Entity::Class(id) => {
                self.class_member(*id, ClassRef::Named(self.link.name(*id)), name, span)
            }
            _ => unknown(span),
        }
    }

    /// A member, which is a place unless it is `length` or is known to be a function.
    pub(super) fn member(&mut self, member: &MemberExpression) -> Expr {
        let (span, object) = (self.span(member), member.object());
        let Some(name) = member_name(member) else {
            let MemberExpression::ComputedMemberExpression(it) = member else {
                return unknown(span);
            };
            let (object, key) = (self.expr(object), self.expr(&it.expression));
            let object = self.chained(object, it.optional);
            return match &object.kind {
                ExprKind::Var(name) if &**name == absparse_ir::THIS => {
                    Expr::op(Op::GetField, [object, key], span)
                }
                _ => Expr::index(object, key, span),
            };
        };
        let term = Term::of_member(member);
        let meaning = self.meaning(&term);
        if let Some(value) = self.known(&meaning, span) {
            return value;
        }
        if let Some((id, class)) = self.class_ref(object) {
            return self.class_member(id, class, &name, span);
        }
        if let Expression::Super(_) = object {
            return self.inherited(&format!("get {name}").into(), Vec::new(), span);
        }
        if let Entity::Global(path) = &meaning.entity
            && has_model(path)
        {
            return self.forwarder(path.clone(), 1, false, span);
        }
        if let Some(constant) = self.library_constant(&meaning.entity, span) {
            return constant;
        }
        let object = self.unescaped(object);
        let object = self.chained(object, member.optional());
        match &*name {
            "length" if member.optional() => model("optional length", [object], span),
            "length" => model("length of", [object], span),
            "size" => method(object, "#size", [], span),
            _ => field(object, name, span),
        }
    }
}
