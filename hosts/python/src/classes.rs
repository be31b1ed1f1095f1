//! Classes and enumerations.
//!
//! A variable of a class is a static, and also a field that each instance starts with. A class
//! method gets an object of the class that has just those fields.

use absparse_ir::lowering::{NOWHERE, field, maybe, method, static_of, text, this};
use absparse_ir::{Callee, Class, ClassRef, Expr, Field, Op, Span};
use ruff_python_ast::{self as ast, Stmt};

use crate::bindings::Binding;
use crate::decorators::has_decorator;
use crate::functions::{forwarder, made_method};
use crate::index::{ClassId, Symbol};
use crate::lowerer::{Local, Lowerer, Scope, model};
use crate::survey::last_name;

pub(crate) const GETTER: &str = "get ";
pub(crate) const SETTER: &str = "set ";

/// The static that stands for a class in its class methods.
pub(crate) const CLASS_OBJECT: &str = "#class";

pub(crate) fn is_property(function: &ast::StmtFunctionDef) -> bool {
    has_decorator(
        function,
        &["property", "cached_property", "abstractproperty", "getter"],
    )
}

/// Whether a class assigns an attribute with the name of one of its methods.
fn is_assigned(class: &ast::StmtClassDef, name: &str) -> bool {
    let mut found = false;
    crate::bindings::each_expr(&class.body, |it| {
        found |= it
            .as_attribute_expr()
            .is_some_and(|it| it.ctx.is_store() && it.attr.as_str() == name)
    });
    found
}

/// A new object with these fields, made without a constructor.
pub(crate) fn object<'n>(
    class: &str,
    variable: Expr,
    fields: impl IntoIterator<Item = (&'n str, Expr)>,
) -> Expr {
    let mut steps = vec![Expr::assign(
        variable.clone(),
        Expr::op(Op::Object, [text(class)], NOWHERE),
        NOWHERE,
    )];
    steps.extend(
        fields.into_iter().map(|(name, value)| {
            Expr::assign(field(variable.clone(), name, NOWHERE), value, NOWHERE)
        }),
    );
    steps.push(variable);
    Expr::seq(steps, NOWHERE)
}

impl<'a> Lowerer<'_, 'a> {
    pub(crate) fn class_ref(&self, class: ClassId) -> ClassRef {
        ClassRef::Named(self.index[class].name.clone())
    }

    /// The variables that a class's body binds.
    fn variables(&self, class: ClassId) -> Vec<&'a str> {
        let members = &self.index[class].members;
        let is_variable = |name: &&str| {
            members.all[name]
                .iter()
                .any(|it| !matches!(it, Binding::Function(_)))
        };
        members.order.iter().copied().filter(is_variable).collect()
    }

    pub(crate) fn class_scope(&self, class: ClassId) -> Scope<'a> {
        let own = &self.index[class];
        let meaning = |name: &'a str| match own.members.all[name][..] {
            [Binding::Class(inner)] => (
                name,
                Local::Symbol(Symbol::Class(self.index.class_id(own.module, inner))),
            ),
            _ => (name, Local::Static(class)),
        };
        Scope {
            names: self.variables(class).into_iter().map(meaning).collect(),
            captures: None,
        }
    }

    /// The names of an enumeration's members.
    fn member_names(&self, class: ClassId) -> Vec<&'a str> {
        let mut names = self.variables(class);
        names.retain(|name| {
            !name.starts_with('_') && self.index[class].members.only_value(name).is_some()
        });
        names
    }

    /// The tuple of an enumeration's members.
    pub(crate) fn members(&self, class: ClassId, span: Span) -> Expr {
        let members = self.member_names(class).into_iter();
        Expr::list(
            members.map(|name| static_of(&self.index[class].name, name, NOWHERE)),
            span,
        )
    }

    pub(crate) fn class(&mut self, id: ClassId) {
        let (index, own) = (self.index, &self.index[id]);
        let ancestors = own.order[1..].iter().map(|&it| index[it].name.clone());
        let mut class = Class {
            name: own.name.clone(),
            parents: ancestors
                .chain(own.foreign.iter().map(|it| it.as_str().into()))
                .collect(),
            // A base that nothing makes an object of is there for its subclasses.
            is_abstract: !own.descendants.is_empty()
                && !own.syntax.name.starts_with(char::is_lowercase)
                && !index.uses.made.contains(own.syntax.name.as_str()),
            ..Class::default()
        };
        self.methods(id, &mut class);
        let inherited = own.order[1..]
            .iter()
            .flat_map(|&it| &index[it].members.order);
        class.is_abstract |= inherited.filter_map(|name| index.member(id, name)).any(
            |it| matches!(it.1, Binding::Function(it) if has_decorator(it, &["abstractmethod"])),
        );
        for name in self.variables(id) {
            let init = self.initialiser(&own.members, name, vec![self.class_scope(id)]);
            class.statics.push(Field {
                name: name.into(),
                is_open: init.is_none(),
                init,
                ..Field::default()
            });
            let init = Some(static_of(&own.name, name, NOWHERE));
            class.fields.push(Field {
                name: name.into(),
                init,
                ..Field::default()
            });
        }
        self.field_types(id, &mut class);
        if own.is_enum() {
            self.enumeration(id, &mut class);
        }
        self.record(id, &mut class);
        let bindings = own
            .order
            .iter()
            .flat_map(|&it| index[it].members.all.values().flatten());
        if bindings
            .into_iter()
            .any(|it| matches!(it, Binding::Function(it) if has_decorator(it, &["classmethod"])))
        {
            let names = own.order.iter().flat_map(|&it| self.variables(it));
            let fields = names.map(|name| (name, static_of(&own.name, name, NOWHERE)));
            let init = Some(object(&own.name, Expr::var("#made", NOWHERE), fields));
            class.statics.push(Field {
                name: CLASS_OBJECT.into(),
                init,
                ..Field::default()
            });
        }
        self.unit.classes.push(class);
    }

    fn methods(&mut self, id: ClassId, class: &mut Class) {
        let (index, own) = (self.index, &self.index[id]);
        for &name in &own.members.order {
            for binding in &own.members.all[name] {
                let Binding::Function(syntax) = *binding else {
                    continue;
                };
                let prefix = match () {
                    () if is_property(syntax) => GETTER,
                    () if has_decorator(syntax, &["setter"]) => SETTER,
                    () => "",
                };
                let mut methods =
                    self.definitions(syntax, format!("{prefix}{name}").into(), Some(id));
                let is_empty = syntax.body.iter().all(|it| {
                    matches!(it, Stmt::Pass(_))
                        || matches!(it, Stmt::Expr(it) if it.value.is_literal_expr())
                });
                if is_empty && (own.is_protocol() || has_decorator(syntax, &["abstractmethod"])) {
                    methods.iter_mut().for_each(|it| it.is_abstract = true);
                    class.is_abstract = true;
                }
                // The language calls these from places that the call graph does not show.
                if !prefix.is_empty()
                    || name.starts_with("__") && name.ends_with("__") && name != "__init__"
                {
                    methods.iter_mut().for_each(|it| it.is_entry = true);
                }
                class.methods.extend(methods);
                if prefix.is_empty()
                    && index.uses.read.contains(name)
                    && !(index.uses.stored.contains(name) && is_assigned(own.syntax, name))
                {
                    let bound = forwarder(Callee::Method(this(), name.into()), Vec::new(), NOWHERE);
                    class
                        .methods
                        .push(made_method(format!("{GETTER}{name}"), Vec::new(), bound));
                }
            }
        }
        let lacks = |name| index.member(id, name).is_none();
        if !lacks("__len__") && lacks("__bool__") {
            class.methods.push(made_method(
                "__bool__",
                Vec::new(),
                method(this(), "__len__", [], NOWHERE),
            ));
        }
        if !lacks("__repr__") && lacks("__str__") {
            class.methods.push(made_method(
                "__str__",
                Vec::new(),
                method(this(), "__repr__", [], NOWHERE),
            ));
        }
    }

    /// Gives fields the classes that they are declared with, in the body or in the constructor.
    fn field_types(&mut self, id: ClassId, class: &mut Class) {
        let own = &self.index[id];
        let constructor = match own.members.all.get("__init__").map(|it| it[0]) {
            Some(Binding::Function(it)) => &it.body[..],
            _ => &[],
        };
        let in_body = own.syntax.body.iter().filter_map(Stmt::as_ann_assign_stmt);
        let in_constructor = constructor
            .iter()
            .filter_map(Stmt::as_ann_assign_stmt)
            .filter(|it| it.target.is_attribute_expr());
        for declaration in in_body.chain(in_constructor) {
            let (Some(name), ty) = (
                last_name(&declaration.target),
                self.class_type(&declaration.annotation),
            ) else {
                continue;
            };
            match class.fields.iter_mut().find(|it| &*it.name == name) {
                Some(known) => known.ty = ty,
                None if ty == absparse_ir::Type::Any || self.index.member(id, name).is_some() => {}
                None => class.fields.push(Field {
                    name: name.into(),
                    ty,
                    ..Field::default()
                }),
            }
        }
    }

    fn enumeration(&mut self, id: ClassId, class: &mut Class) {
        let own = &self.index[id];
        class.parents.push("Enum".into());
        for (number, name) in (1..).zip(self.member_names(id)) {
            let Some(member) = class.statics.iter_mut().find(|it| &*it.name == name) else {
                continue;
            };
            let written = own.members.only_value(name);
            let value = match (written, member.init.take().unwrap_or_default()) {
                (Some(ast::Expr::Call(call)), _) if last_name(&call.func) == Some("auto") => {
                    match own.extends(&["StrEnum"]) {
                        true => text(&name.to_lowercase()),
                        false => Expr::int(number),
                    }
                }
                // Django's choices have a label after the value.
                (Some(ast::Expr::Tuple(_)), value)
                    if own.extends(&["TextChoices", "IntegerChoices"]) =>
                {
                    Expr::index(value, Expr::int(0), NOWHERE)
                }
                (_, value) => value,
            };
            let shown = text(&format!("{}.{name}", own.syntax.name));
            let made = object(
                &own.name,
                Expr::var("#made", NOWHERE),
                [("value", value), ("name", text(name)), ("#shown", shown)],
            );
            member.init = Some(if self.index.member(id, "__init__").is_some() {
                model("#initialise member", [made], NOWHERE)
            } else {
                made
            });
            class.instances.push(name.into());
        }
        let (value, shown) = (
            field(this(), "value", NOWHERE),
            field(this(), "#shown", NOWHERE),
        );
        let mut add = |name: &str, body| class.methods.push(made_method(name, Vec::new(), body));
        if own.is_mixed_enum() {
            add("#plain", value.clone());
        }
        if self.index.member(id, "__str__").is_none() {
            add(
                "__str__",
                if own.is_mixed_enum() {
                    value.clone()
                } else {
                    shown.clone()
                },
            );
            // Up to Python 3.10, formatting gave the value.
            if own.extends(&["str", "int"]) {
                let either = Expr::branch(maybe(), value, shown.clone(), NOWHERE);
                add("#shown", Expr::op(Op::Likely, [shown, either], NOWHERE));
            }
        }
    }
}
