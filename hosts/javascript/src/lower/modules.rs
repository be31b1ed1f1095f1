//! Exports, the members of modules, and what code elsewhere may call.

use absparse_ir::lowering::after;
use absparse_ir::{Callee, Class, ClassRef, Expr, ExprKind, Function, Name, Span, Unit};
use oxc_ast::ast::{Expression, MemberExpression, ObjectPropertyKind, PropertyKind};
use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

use super::names::static_named;
use super::{Lowerer, unknown};
use crate::link::{Entity, Link};
use crate::survey::{TOP, WHOLE};
use crate::term::{Term, bare, key_name, member_name};

impl Lowerer<'_> {
    /// Gives a value to a member of a module or function, outside all functions.
    pub(super) fn define(
        &mut self,
        owner: &Entity,
        name: &Name,
        value: &Expression,
        span: Span,
    ) -> Expr {
        let Some(own) = Link::member_name(owner, name) else {
            return self.expr(value);
        };
        let is_fixed = self.link.is_fixed(owner, name);
        let value = if is_fixed {
            self.unescaped(value)
        } else {
            self.expr(value)
        };
        let meaning = self.link.member_of(owner, name);
        if meaning.variable.as_ref() != Some(&own) {
            // It is another name for something.
            return Expr::default();
        }
        if self.unit.statics.iter().any(|it| it.name == own) {
            return Expr::assign(static_named(own, span), value, span);
        }
        self.add_static(own, value.clone());
        value
    }

    /// An assignment that the link follows, if this is one.
    pub(super) fn member_definition(
        &mut self,
        target: &MemberExpression,
        value: &Expression,
        span: Span,
    ) -> Option<Expr> {
        let module = Entity::Module(self.file);
        if target.is_specific_member_access("module", "exports") {
            return Some(self.exports(value, span));
        }
        let (name, owner) = (
            member_name(target)?,
            self.meaning(&Term::of(target.object())).entity,
        );
        (self.frame().at == TOP).then_some(())?;
        let is_declared = self.link.member_of(&owner, &name).entity.is_declared();
        match (&owner, bare(value)) {
            (Entity::Module(_), _) if value.is_void_0() => Some(Expr::default()),
            (Entity::Module(_) | Entity::Function(_), _)
                if owner == module || is_declared || matches!(owner, Entity::Function(_)) =>
            {
                Some(self.define(&owner, &name, value, span))
            }
            (Entity::Record(_), _) if is_declared => {
                self.unescaped(value);
                let record = self.unescaped(target.object());
                Some(after(
                    Vec::from_iter(Self::marks(&record, true)),
                    unknown(span),
                ))
            }
            (Entity::Instance(class), Expression::FunctionExpression(it))
                if crate::term::last_name(target.object())
                    .is_some_and(|it| &*it == "prototype") =>
            {
                self.prototype_method(*class, name, it);
                Some(Expr::default())
            }
            _ => None,
        }
    }

    /// `module.exports = value`.
    pub(super) fn exports(&mut self, value: &Expression, span: Span) -> Expr {
        let (module, is_top) = (Entity::Module(self.file), self.frame().at == TOP);
        let Expression::ObjectExpression(record) = bare(value) else {
            return self.export(&WHOLE.into(), value, is_top, span);
        };
        let mut steps = Vec::new();
        for property in &record.properties {
            steps.push(match property {
                ObjectPropertyKind::ObjectProperty(it) => match key_name(&it.key) {
                    Some(name) if it.kind == PropertyKind::Init => {
                        let owner = self.meaning(&Term::Exports).entity;
                        match owner == module {
                            true => self.export(&name, &it.value, is_top, span),
                            false => self.expr(&it.value),
                        }
                    }
                    _ => self.expr(&it.value),
                },
                ObjectPropertyKind::SpreadProperty(it) => self.unescaped(&it.argument),
            });
        }
        after(steps, unknown(span))
    }

    pub(super) fn export(
        &mut self,
        name: &Name,
        value: &Expression,
        is_top: bool,
        span: Span,
    ) -> Expr {
        let module = Entity::Module(self.file);
        match Link::member_name(&module, name) {
            Some(own) if !is_top => Expr::assign(static_named(own, span), self.expr(value), span),
            _ => self.define(&module, name, value, span),
        }
    }
}

/// Makes what is used as a value callable from anywhere. The functions of such a module or record
/// also become methods, so that a call on a receiver that is not known can find them by name.
pub(crate) fn open_up(link: &Link, units: &mut [Unit], mut escaped: Vec<Entity>) {
    let (mut seen, mut open) = (FxHashSet::default(), FxHashSet::default());
    let mut homes: FxHashMap<Name, (Name, Name)> = FxHashMap::default();
    while let Some(entity) = escaped.pop() {
        if !seen.insert(entity.clone()) {
            continue;
        }
        if let Entity::Function(id) | Entity::Class(id) = entity {
            open.insert(link.name(id));
        }
        for (name, member) in link.members(&entity) {
            if let Entity::Function(id) = member {
                homes
                    .entry(link.name(id))
                    .or_insert((Link::home(&entity), name.clone()));
            }
            escaped.push(member);
        }
    }
    for (owner, name, id) in &link.namesakes {
        homes
            .entry(link.name(*id))
            .or_insert((Link::home(owner), name.clone()));
    }
    fn redirect(expr: &mut Expr, homes: &FxHashMap<Name, (Name, Name)>) {
        if let ExprKind::Call(call) = &mut expr.kind
            && let Callee::Function(names) = &call.callee
            && let Some((class, name)) = homes.get(&names[0])
        {
            call.callee = Callee::Static(ClassRef::Named(class.clone()), name.clone());
        }
        expr.children_mut(|child| redirect(child, homes));
    }
    units.par_iter_mut().for_each(|unit| {
        for class in &mut unit.classes {
            let is_open = open.contains(&class.name);
            for method in &mut class.methods {
                let is_own = method.receiver == absparse_ir::Receiver::None
                    || &*method.name == "constructor";
                method.is_entry |= is_open && is_own;
            }
        }
        for function in &mut unit.functions {
            function.is_entry |= open.contains(&function.name);
        }
        for function in Vec::from_iter(
            unit.functions
                .extract_if(.., |it| homes.contains_key(&it.name)),
        ) {
            let (class, name) = homes[&function.name].clone();
            unit.classes.push(Class {
                name: class,
                methods: vec![Function { name, ..function }],
                ..Class::default()
            });
        }
        let classes = unit.classes.iter_mut().flat_map(|it| {
            let fields = it
                .fields
                .iter_mut()
                .chain(&mut it.statics)
                .flat_map(|it| &mut it.init);
            it.methods.iter_mut().map(|it| &mut it.body).chain(fields)
        });
        let code = (unit.functions.iter_mut().map(|it| &mut it.body))
            .chain(unit.statics.iter_mut().flat_map(|it| &mut it.init));
        code.chain(classes).for_each(|it| redirect(it, &homes));
    });
}
