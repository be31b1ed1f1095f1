//! Lowers classes: fields, initialisers, constructors, methods and enums.

use rustc_hash::FxHashSet;
use tree_sitter::Node;

use super::constructors::getter;
use super::index::{Body, CONSTRUCTOR, ClassId, Field, Kind, Method, Parameter};
use super::lowerer::{Frame, Lowerer, captured_field, outer_field};
use super::syntax::{child_of_kind, descend, parts, parts_of};
use super::types::{ARRAY, Primitive, Ty};
use crate::ir::{self, Callee, ClassRef, Expr, ExprKind, Function, Item, Op, Receiver, Type, Unit};
use crate::lowering::{
    NOWHERE, end_iterations, field, limit_depth, notation, param, split_constant_queries,
    static_of, text, this,
};

/// The static that holds what a class's `static` blocks leave in its fields.
const STATIC_BLOCKS: &str = "static#";

/// Annotations on a field that do not mean that a framework sets it.
const INERT_ANNOTATIONS: &[&str] = &[
    "Nullable",
    "NonNull",
    "Nonnull",
    "NotNull",
    "SuppressWarnings",
    "Deprecated",
    "Language",
    "VisibleForTesting",
    "Getter",
];

/// Annotations on a class that generate code, or invite a framework, to set its fields.
const GENERATING_ANNOTATIONS: &[&str] = &[
    "Data",
    "Value",
    "Setter",
    "Builder",
    "SuperBuilder",
    "With",
    "AllArgsConstructor",
    "RequiredArgsConstructor",
    "Entity",
    "ConfigurationProperties",
];

/// Annotations of parameters that take their value from a web request.
const REQUEST_ANNOTATIONS: &[&str] = &[
    "RequestParam",
    "PathVariable",
    "RequestHeader",
    "RequestBody",
    "CookieValue",
    "ModelAttribute",
    "QueryParam",
    "PathParam",
    "FormParam",
    "HeaderParam",
    "CookieParam",
];

/// Annotations of the methods that Spring calls for a request.
const HANDLER_ANNOTATIONS: &[&str] = &[
    "RequestMapping",
    "GetMapping",
    "PostMapping",
    "PutMapping",
    "PatchMapping",
    "DeleteMapping",
];

impl<'t> Lowerer<'t> {
    pub(super) fn file(mut self) -> Unit {
        // Local classes are lowered where they stand; the others, and any in unread code, here.
        let declared = self.surveys[self.file_index].classes.iter();
        for class in declared
            .filter_map(|(node, _)| self.index.declared_by(self.file_index, *node))
            .collect::<Vec<_>>()
        {
            self.class(class);
        }
        let Unit {
            classes,
            functions,
            problems,
            ..
        } = &mut self.unit;
        let bodies = classes.iter_mut().flat_map(|class| {
            let initialisers = class
                .statics
                .iter_mut()
                .filter_map(|field| field.init.as_mut());
            class
                .methods
                .iter_mut()
                .map(|method| &mut method.body)
                .chain(initialisers)
        });
        for body in bodies.chain(functions.iter_mut().map(|function| &mut function.body)) {
            limit_depth(body, problems);
        }
        let is_fixed = |expr: &ExprKind| match expr {
            ExprKind::Static(Some(ClassRef::Named(class)), name) => {
                self.index.is_string_constant(class, name)
            }
            ExprKind::Call(call) => {
                matches!(&call.callee, Callee::Function(names) if super::sinks::is_rewriting(&names[0]))
            }
            _ => false,
        };
        for method in classes.iter_mut().flat_map(|class| &mut class.methods) {
            functions.extend(split_constant_queries(method, &is_fixed));
            end_iterations(
                &mut method.body,
                method.params.iter().map(|param| &param.name),
            );
        }
        self.unit
    }

    /// Lowers a class, unless that has been done.
    pub(super) fn class(&mut self, id: ClassId) {
        if self.captured.contains_key(&id) {
            return;
        }
        let (index, class) = (self.index, &self.index[id]);
        let captured = self.variables_used_in(class.node, class.block.is_some());
        self.captured.insert(id, captured.clone());
        let around = std::mem::take(&mut self.frame);
        let parents = class.parents.iter().filter_map(|parent| match parent {
            Ty::Class(parent) => {
                (!index[*parent].ancestry.contains(&id)).then(|| index[*parent].name.clone())
            }
            // The models of builders and collections work on cells, not on objects.
            Ty::Library(name, _) if !parent.is_mutable() => Some(name.clone()),
            _ => None,
        });
        let mut lowered = ir::Class {
            name: class.name.clone(),
            parents: parents.collect(),
            is_abstract: class.modifiers.is_abstract || class.kind == Kind::Interface,
            instances: class
                .constants()
                .map(|constant| constant.name.clone())
                .collect(),
            ..ir::Class::default()
        };
        let hidden = |name, ty: Type| ir::Field {
            name,
            ty,
            init: None,
            is_open: false,
        };
        for (name, ty) in &captured {
            lowered
                .fields
                .push(hidden(captured_field(name), self.lowered(ty)));
        }
        if let Some(outer) = class.outer.filter(|_| !class.modifiers.is_static) {
            let ty = Type::Object(index[outer].name.clone());
            lowered.fields.push(ir::Field {
                is_open: true,
                ..hidden(outer_field(id), ty)
            });
        }
        self.fields(id, &mut lowered);
        for method in &class.methods {
            let function = self.method(method);
            let named = |name: &ir::Name| Function {
                name: name.clone(),
                ..function.clone()
            };
            lowered.methods.extend(method.names.iter().map(named));
            self.annotated_queries(id, &method.modifiers);
        }
        self.passed_fields(id, &mut lowered);
        self.annotated_queries(id, &class.modifiers);
        self.unit.classes.push(lowered);
        self.frame = around;
    }

    /// Adds the methods that read the fields to which subclasses pass constants.
    fn passed_fields(&mut self, id: ClassId, lowered: &mut ir::Class) {
        let passed = &self.index.passed;
        let own = self.index[id]
            .fields
            .iter()
            .filter(|it| passed.is_passed(id, &it.name));
        let mut bodies: Vec<_> = own
            .map(|it| (&it.name, field(this(), &it.name, NOWHERE)))
            .collect();
        self.enter(id, true);
        for (name, value) in passed.constants.get(&id).into_iter().flatten() {
            bodies.push((name, self.value(*value)));
        }
        let read = |(name, body)| Function {
            name: getter(name),
            body,
            receiver: Receiver::Value,
            ..Function::default()
        };
        lowered.methods.extend(bodies.into_iter().map(read));
    }

    /// The variables in scope that are named inside `node`.
    fn variables_used_in(&self, node: Node<'t>, is_local: bool) -> Vec<(&'t str, Ty)> {
        let names = if is_local {
            self.identifiers(&[node])
        } else {
            Vec::new()
        };
        let found = |name| Some((name, self.frame.scopes.find(name)?.1.clone()));
        names.into_iter().filter_map(found).collect()
    }

    fn identifiers(&self, roots: &[Node<'t>]) -> Vec<&'t str> {
        let (mut names, mut seen) = (Vec::new(), FxHashSet::default());
        for root in roots {
            descend(*root, |node, _| {
                if node.kind() == "identifier" && seen.insert(self.file.text(node)) {
                    names.push(self.file.text(node));
                }
            });
        }
        names
    }

    pub(super) fn enter(&mut self, class: ClassId, is_static: bool) {
        self.frame = Frame {
            class: Some(class),
            is_static,
            ..Frame::default()
        };
    }

    fn fields(&mut self, id: ClassId, lowered: &mut ir::Class) {
        let class = &self.index[id];
        let is_block = |member: &Node| member.kind() == "static_initializer";
        let blocks: Vec<Node> = class.members.iter().copied().filter(is_block).collect();
        let in_blocks = self.identifiers(&blocks);
        let mut set_by_blocks = Vec::new();
        for member in &class.fields {
            let modifiers = &member.modifiers;
            let has_value = member.node.child_by_field_name("value").is_some();
            let is_constant = modifiers.is_final && has_value;
            // What the sources never set is there for a deserialiser to set.
            let is_set = has_value
                || self.surveys[self.file_index]
                    .assigned
                    .contains(member.simple);
            let is_own = modifiers.is_private && is_set
                || modifiers.is_static && has_value && !modifiers.is_exported;
            let is_open = !modifiers.is_final && !is_own
                || !is_constant && class.modifiers.has_any(GENERATING_ANNOTATIONS)
                || !is_constant
                    && modifiers
                        .annotations
                        .iter()
                        .any(|it| !INERT_ANNOTATIONS.contains(&it.0));
            let mut field = ir::Field {
                name: member.name.clone(),
                ty: self.lowered(&member.ty),
                init: None,
                is_open,
            };
            if !modifiers.is_static {
                lowered.fields.push(field);
                continue;
            }
            self.enter(id, true);
            let span = self.span(member.node);
            if self.checked.contains(&span.line) {
                // Comments mark statements, so the constant is given one.
                let read = Expr::assign(
                    self.frame.scopes.temporary(),
                    static_of(&class.name, &member.name, span),
                    span,
                );
                let name = format!("{}#checked", member.name).into();
                lowered.methods.push(Function {
                    name,
                    body: Expr::seq([read], NOWHERE),
                    is_entry: true,
                    ..Function::default()
                });
            }
            if member.node.kind() == "enum_constant" {
                // An unknown of the enum's type is one of the constants, such as this.
                field.ty = Type::Any;
            }
            field.init =
                if member.node.kind() != "enum_constant" && in_blocks.contains(&member.simple) {
                    set_by_blocks.push(member);
                    Some(Expr::index(
                        static_of(&class.name, STATIC_BLOCKS, NOWHERE),
                        text(member.simple),
                        NOWHERE,
                    ))
                } else {
                    self.initial_value(id, member)
                };
            // Initialisers are not searched for hot spots, so one that runs code is a method too.
            if let Some(init) = field.init.as_ref().filter(|init| runs_code(init)) {
                let name = format!("{}#initialiser", member.name).into();
                let mut body = init.clone();
                // An enum's constant gets its name only once.
                if let ExprKind::Seq(steps) = &mut body.kind
                    && member.node.kind() == "enum_constant"
                {
                    steps.retain(|step| !matches!(&step.kind, ExprKind::Assign(place, _) if matches!(place.kind, ExprKind::Field(..))));
                }
                lowered.methods.push(Function {
                    name,
                    body,
                    is_entry: true,
                    ..Function::default()
                });
            }
            lowered.statics.push(field);
        }
        if !blocks.is_empty() {
            let init = Some(self.static_blocks(id, &blocks, &set_by_blocks));
            lowered.statics.push(ir::Field {
                name: STATIC_BLOCKS.into(),
                init,
                ..ir::Field::default()
            });
            let body = self.static_blocks(id, &blocks, &set_by_blocks);
            lowered.methods.push(Function {
                name: STATIC_BLOCKS.into(),
                body,
                is_entry: true,
                ..Function::default()
            });
        }
    }

    /// Runs the `static` blocks with `members` as variables, and gives the map of their values.
    fn static_blocks(&mut self, id: ClassId, blocks: &[Node<'t>], members: &[&Field<'t>]) -> Expr {
        self.enter(id, true);
        let (mut steps, mut values) = (Vec::new(), Vec::new());
        for member in members {
            let variable = self.declare(member.simple, member.ty.clone(), NOWHERE);
            steps.push((
                0,
                Expr::assign(variable.clone(), default_value(&member.ty), NOWHERE),
            ));
            if let Some(value) = self.initial_value(id, member) {
                steps.push((
                    member.node.start_byte(),
                    Expr::assign(variable.clone(), value, NOWHERE),
                ));
            }
            values.push(Item {
                key: Some(text(member.simple)),
                value: variable,
                spread: false,
            });
        }
        for block in blocks {
            steps.push((block.start_byte(), self.statements(&parts(*block), *block)));
        }
        steps.sort_by_key(|step| step.0);
        let steps = steps
            .into_iter()
            .map(|step| step.1)
            .chain([ExprKind::List(values).into()]);
        Expr::seq(steps.collect::<Vec<_>>(), NOWHERE)
    }

    fn initial_value(&mut self, id: ClassId, member: &Field<'t>) -> Option<Expr> {
        if member.node.kind() == "enum_constant" {
            return Some(self.enum_constant(id, member));
        }
        match member.node.child_by_field_name("value") {
            Some(value) => Some(self.converted(value, &member.ty)),
            None => (!member.modifiers.is_final).then(|| default_value(&member.ty)),
        }
    }

    fn enum_constant(&mut self, id: ClassId, constant: &Field<'t>) -> Expr {
        let span = self.span(constant.node);
        let class = self
            .index
            .declared_by(self.file_index, constant.node)
            .unwrap_or(id);
        let ordinal = self.index[id]
            .fields
            .iter()
            .take_while(|it| it.simple != constant.simple)
            .count();
        let mut steps = Vec::new();
        let object = self.allocate(class, None, &mut steps);
        let name_at = constant
            .node
            .child_by_field_name("name")
            .map_or(span, |name| self.span(name));
        for (name, value) in [
            ("#name", Expr::text(constant.simple, name_at)),
            ("#ordinal", Expr::int(ordinal as i64)),
        ] {
            steps.push(Expr::assign(
                field(object.clone(), name, NOWHERE),
                value,
                NOWHERE,
            ));
        }
        let args = self.arguments(&parts_of(constant.node, "arguments"), &Ty::Unknown);
        steps.extend([self.construct(class, object.clone(), args, span), object]);
        Expr::seq(steps, span)
    }

    /// The array of the constants of an enum.
    pub(super) fn enum_values(&self, id: ClassId) -> Expr {
        let class = &self.index[id];
        let values = class
            .constants()
            .map(|constant| static_of(&class.name, &constant.name, NOWHERE));
        Expr::op(
            Op::Cell,
            [text(ARRAY), Expr::list(values, NOWHERE)],
            NOWHERE,
        )
    }

    fn method(&mut self, method: &'t Method<'t>) -> Function {
        let span = self.span(method.node);
        self.enter(method.class, method.modifiers.is_static);
        self.frame.type_variables = self.index.type_variables(self.file, method.node);
        self.frame.returns = method.returns.clone();
        let mut steps = Vec::new();
        let is_handler = method
            .modifiers
            .annotations
            .iter()
            .any(|it| HANDLER_ANNOTATIONS.contains(&it.0));
        let mut params = Vec::new();
        for declared in &method.params {
            let mut param = self.parameter(declared);
            if self.index.ignores_null(method, declared) {
                param.ty = declared.ty.without_nulls(self.index);
            }
            // Spring fills a handler's other texts and beans from the request too.
            let annotations = &declared.modifiers.annotations;
            let is_bound = is_handler
                && annotations
                    .iter()
                    .all(|it| matches!(it.0, "Valid" | "Validated" | "Nullable"))
                && (declared.ty.is_string() || matches!(declared.ty, Ty::Class(_)));
            if is_bound || declared.modifiers.has_any(REQUEST_ANNOTATIONS) {
                let at = annotations
                    .first()
                    .or(method.modifiers.annotations.first())
                    .map_or(span, |it| self.span(it.1));
                let value = Expr::op(Op::Untrusted, [text(&notation(&param.ty))], at);
                steps.push(Expr::assign(
                    Expr::var(&param.name, NOWHERE),
                    value,
                    NOWHERE,
                ));
            }
            params.push(param);
        }
        match method.body {
            _ if method.simple == CONSTRUCTOR => self.constructor(method, &mut steps),
            Body::Written(body) => steps.extend([self.statement(body), Expr::default()]),
            Body::Getter(position) => {
                steps.push(field(
                    this(),
                    &self.index[method.class].fields[position].name,
                    NOWHERE,
                ));
            }
            Body::Absent | Body::Implicit(_) => {}
        }
        let is_reachable = self.index.enclosing(Some(method.class)).all(|class| {
            !self.index[class].modifiers.is_private && self.index[class].block.is_none()
        });
        Function {
            name: method.names[0].clone(),
            span,
            params,
            body: Expr::seq(steps, NOWHERE),
            returns: self.lowered(&method.returns),
            receiver: if method.modifiers.is_static {
                Receiver::None
            } else {
                Receiver::Value
            },
            is_abstract: matches!(method.body, Body::Absent),
            is_entry: is_handler || method.modifiers.is_exported && is_reachable,
        }
    }

    pub(super) fn parameter(&mut self, parameter: &Parameter) -> ir::Param {
        let name = self
            .frame
            .scopes
            .declare(parameter.name, parameter.ty.clone());
        param(name, self.lowered(&parameter.ty))
    }

    /// The superclass's constructor, the initialisers of the fields, and then the body.
    fn constructor(&mut self, method: &'t Method<'t>, steps: &mut Vec<Expr>) {
        // Only a call that is written has a place, or a comment would take it for a statement.
        let (id, mut span) = (method.class, NOWHERE);
        self.frame.constructs = Some(id);
        let block = match method.body {
            Body::Written(block) => Some(block),
            Body::Implicit(block) => block,
            _ => None,
        };
        let mut statements = block.map(parts).unwrap_or_default();
        let explicit = statements
            .iter()
            .position(|it| it.kind() == "explicit_constructor_invocation");
        let mut delegates = false;
        let mut args = Vec::new();
        if let Some(position) = explicit {
            let invocation = statements.remove(position);
            span = self.span(invocation);
            steps.extend(
                statements
                    .drain(..position)
                    .map(|before| self.statement(before)),
            );
            delegates = child_of_kind(invocation, "this").is_some();
            args = self.arguments(&parts_of(invocation, "arguments"), &Ty::Unknown);
        }
        match self.index.superclass(id) {
            _ if delegates => steps.push(self.construct(id, this(), args, span)),
            // Whoever makes it runs the superclass's constructor, with the arguments.
            _ if self.index[id].kind == Kind::Anonymous => {}
            Some(Ty::Class(parent)) => steps.push(self.construct(*parent, this(), args, span)),
            _ => steps.push(Expr::op(
                Op::Unmodelled,
                args.into_iter().map(|arg| arg.0).collect::<Vec<_>>(),
                span,
            )),
        }
        if !delegates {
            // The initialisers do not see the constructor's parameters.
            let parameters: Vec<_> = method
                .params
                .iter()
                .filter_map(|it| Some((it.name, self.frame.scopes.find(it.name)?.clone())))
                .collect();
            self.frame.scopes.close(0);
            self.initialisers(id, steps);
            for (name, variable) in parameters {
                self.frame.scopes.restore(name, variable);
            }
        }
        steps.extend(
            statements
                .into_iter()
                .map(|statement| self.statement(statement)),
        );
        if matches!(method.body, Body::Implicit(_)) {
            for component in &self.index[id].fields[..method.params.len()] {
                let value = self
                    .variable(component.simple, NOWHERE)
                    .unwrap_or_default()
                    .0;
                steps.push(Expr::assign(
                    field(this(), &component.name, NOWHERE),
                    value,
                    NOWHERE,
                ));
            }
        }
    }

    fn initialisers(&mut self, id: ClassId, steps: &mut Vec<Expr>) {
        let class = &self.index[id];
        let mut found = Vec::new();
        for member in class
            .fields
            .iter()
            .filter(|field| !field.modifiers.is_static)
        {
            if let Some(value) = self.initial_value(id, member) {
                let place = field(this(), &member.name, NOWHERE);
                found.push((
                    member.node.start_byte(),
                    Expr::assign(place, value, self.span(member.node)),
                ));
            }
        }
        for block in class
            .members
            .iter()
            .filter(|member| member.kind() == "block")
        {
            found.push((block.start_byte(), self.statement(*block)));
        }
        found.sort_by_key(|step| step.0);
        steps.extend(found.into_iter().map(|step| step.1));
    }

    /// Adds to `steps` the making of an object whose constructor has yet to run.
    pub(super) fn allocate(
        &mut self,
        id: ClassId,
        outer: Option<Expr>,
        steps: &mut Vec<Expr>,
    ) -> Expr {
        let object = Expr::op(Op::Object, [text(&self.index[id].name)], NOWHERE);
        let object = self.frame.scopes.keep(object, steps);
        let mut set = |name, value| {
            steps.push(Expr::assign(
                field(object.clone(), name, NOWHERE),
                value,
                NOWHERE,
            ))
        };
        for &class in &self.index[id].ancestry {
            if let Some(around) = self.index[class]
                .outer
                .filter(|_| !self.index[class].modifiers.is_static)
            {
                let mut visible = self.index.enclosing(self.frame.class);
                let holder = visible.find(|it| self.index[*it].ancestry.contains(&around));
                set(
                    outer_field(class),
                    outer
                        .clone()
                        .unwrap_or_else(|| self.instance(holder.unwrap_or(around))),
                );
            }
            for (name, _) in self.captured.get(&class).into_iter().flatten() {
                if let Some((value, _)) = self.variable(name, NOWHERE) {
                    set(captured_field(name), value);
                }
            }
        }
        object
    }
}

fn runs_code(value: &Expr) -> bool {
    let mut found = false;
    value.walk(&mut |expr| {
        found |= matches!(
            expr.kind,
            ExprKind::Call(_) | ExprKind::Op(Op::Sql | Op::MaybeSql | Op::Check, _)
        )
    });
    found
}

pub(super) fn default_value(ty: &Ty) -> Expr {
    match ty {
        Ty::Primitive(Primitive::Boolean) => Expr::bool(false),
        Ty::Primitive(Primitive::Char) => text("\0"),
        Ty::Primitive(primitive) if primitive.is_floating() => {
            ExprKind::Unknown(Type::Float).into()
        }
        Ty::Primitive(_) => Expr::int(0),
        _ => Expr::default(),
    }
}
