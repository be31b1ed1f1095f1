//! Lowers classes, constructors and methods.

use rustc_hash::FxHashSet;
use tree_sitter::Node;

use super::constructors::getter;
use super::index::{Body, CONSTRUCTOR, ClassId, Kind, Method, Parameter};
use super::lowerer::{Frame, Lowerer, captured_field, outer_field};
use super::syntax::{descend, parts, parts_of};
use super::types::{Primitive, Ty};
use absparse_ir::lowering::{
    NOWHERE, end_iterations, field, limit_depth, notation, param, text, this,
};
use absparse_ir::{self as ir, Expr, ExprKind, Function, Op, Receiver, Type, Unit};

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
        if self.file.tree.root_node().has_error() {
            self.unread_queries();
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
        for method in classes.iter_mut().flat_map(|class| &mut class.methods) {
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
            is_ordered: false,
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
                is_ordered: false,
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

    pub(super) fn identifiers(&self, roots: &[Node<'t>]) -> Vec<&'t str> {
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
        for (at, declared) in method.params.iter().enumerate() {
            let mut param = self.parameter(declared);
            // Spring gives null for a parameter without an annotation that the request lacks.
            let is_bare = is_handler && declared.modifiers.annotations.is_empty();
            let is_passed_null = || {
                let name = match method.node.kind() {
                    "method_declaration" => self.file.field_text(method.node, "name"),
                    _ => "new",
                };
                let arguments = [(name, Some(at)), (name, None)];
                let mut passed = self.surveys.iter().map(|it| &it.passed_null);
                passed.any(|all| arguments.iter().any(|it| all.contains(it)))
            };
            if !is_bare && self.index.ignores_null(method, declared) && !is_passed_null() {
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
            is_deferred: false,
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
        // An implicit `super()` has no span, so that no `check` comment can apply to it.
        let (id, mut span) = (method.class, NOWHERE);
        self.frame.constructs = Some(id);
        let block = match method.body {
            Body::Written(block) => Some(block),
            Body::Implicit(block) => block,
            _ => None,
        };
        let mut statements = block.map(parts).unwrap_or_default();
        let explicit = statements.iter().position(|it| {
            it.kind() == "explicit_constructor_invocation"
                || parts(*it).first().is_some_and(|call| {
                    matches!(self.file.field_text(*call, "name"), "this" | "super")
                })
        });
        let mut delegates = false;
        let mut args = Vec::new();
        if let Some(position) = explicit {
            let mut invocation = statements.remove(position);
            if invocation.kind() == "expression_statement" {
                invocation = parts(invocation)[0];
            }
            span = self.span(invocation);
            steps.extend(
                statements
                    .drain(..position)
                    .map(|before| self.statement(before)),
            );
            delegates = ["constructor", "name"]
                .iter()
                .any(|it| self.file.field_text(invocation, it) == "this");
            args = self.arguments(&parts_of(invocation, "arguments"), &Ty::Unknown);
        }
        match self.index.superclass(id) {
            _ if delegates => steps.push(self.construct(id, this(), args, span)),
            // The `new` of an anonymous class has the arguments, and runs that constructor itself.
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
