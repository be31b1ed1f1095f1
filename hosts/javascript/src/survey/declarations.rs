//! Names, functions, classes, members, imports and exports.

use absparse_ir::Name;
use oxc_ast::AstKind;
use oxc_ast::ast::{
    Argument, BindingIdentifier, CallExpression, Class, ClassElement, ExportDefaultDeclarationKind,
    Expression, FormalParameters, ObjectExpression, ObjectPropertyKind, PropertyKind,
    TSModuleReference, TSTypeAnnotation,
};
use oxc_span::GetSpan;

use super::{Binding, BindingId, Callable, Definition, MODULE, Reference, ScopeId};
use super::{Surveyor, TOP, WHOLE};
use crate::lower::{has_builtin_method, method_name};
use crate::term::{At, Term, bare, constant, key_name, last_name, member_name, written_start};
use crate::types;

/// The methods of a router that take a path and its handlers.
const ROUTES: [&str; 9] = [
    "get", "post", "put", "patch", "delete", "del", "head", "options", "all",
];

fn annotated(annotation: Option<&TSTypeAnnotation>) -> Option<Term> {
    Some(Term::of_type(&annotation?.type_annotation))
}

/// Whether a node only wraps the expression in it.
pub(super) fn is_transparent(node: &AstKind) -> bool {
    match node {
        AstKind::CallExpression(it) => it.callee.is_specific_member_access("Object", "freeze"),
        _ => matches!(
            node,
            AstKind::ParenthesizedExpression(_)
                | AstKind::TSAsExpression(_)
                | AstKind::TSSatisfiesExpression(_)
                | AstKind::TSNonNullExpression(_)
                | AstKind::TSTypeAssertion(_)
                | AstKind::ChainExpression(_)
        ),
    }
}

fn has_schema(options: &ObjectExpression) -> bool {
    let mut properties = options.properties.iter().filter_map(|it| it.as_property());
    properties.any(|it| it.key.is_specific_static_name("schema"))
}

fn is_test(call: &CallExpression) -> bool {
    ["describe", "it", "test"]
        .iter()
        .any(|it| call.callee.is_specific_id(it))
}

fn is_route(call: &CallExpression) -> bool {
    let path = call.arguments.first().and_then(Argument::as_expression);
    last_name(&call.callee).is_some_and(|it| ROUTES.contains(&&*it))
        && (path.and_then(written_start)).is_some_and(|it| it.starts_with(['/', '*']))
}

/// Whether a function gives several functions to something, as members or as handlers.
pub(super) fn is_factory(node: AstKind) -> bool {
    let body = match node {
        AstKind::Function(it) => it.body.as_deref(),
        AstKind::ArrowFunctionExpression(it) => it.get_function_body(),
        _ => None,
    };
    let gives = |statement: &&oxc_ast::ast::Statement| match statement {
        oxc_ast::ast::Statement::ExpressionStatement(it) => match &it.expression {
            Expression::AssignmentExpression(it) => {
                it.right.is_function()
                    && it
                        .left
                        .as_member_expression()
                        .is_some_and(|it| it.object().is_identifier_reference())
            }
            Expression::CallExpression(it) => is_route(it) || is_test(it),
            _ => false,
        },
        _ => false,
    };
    body.is_some_and(|it| it.statements.iter().filter(gives).count() > 1)
}

impl<'a> Surveyor<'a> {
    /// The nodes around the present one, from the inside out.
    pub(super) fn parents(&self) -> impl Iterator<Item = AstKind<'a>> + Clone {
        let all = self.path.iter().rev().copied();
        all.filter(|it| !is_transparent(it))
    }

    pub(super) fn declare(
        &mut self,
        scope: ScopeId,
        name: &'a str,
        at: At,
        values: Vec<Term>,
    ) -> &mut Binding {
        let (is_outermost, is_top) = (self.is_top(scope), self.is_top(self.scopes[scope.0].1));
        let ([function, lifted, _], bindings) = (self.function(), &mut self.survey.bindings);
        let new = BindingId(bindings.len() as u32);
        let id = *self.names.entry((scope, name)).or_insert(new);
        if id == new {
            bindings.push(Binding {
                name: name.into(),
                function,
                lifted,
                statement: self.statement,
                is_outermost,
                is_top,
                ..Binding::default()
            });
        }
        self.survey.references.insert(at, Reference::Binding(id));
        let binding = &mut bindings[id.0 as usize];
        binding.is_reassigned |= id != new;
        binding.values.extend(values);
        binding
    }

    /// Declares a name in the present scope, and exports it if its declaration says so.
    fn bind(&mut self, scope: ScopeId, name: &BindingIdentifier<'a>, values: Vec<Term>) {
        let (at, name) = (name.span.start, name.name.as_str());
        let is_exported =
            scope == MODULE && matches!(self.path.first(), Some(AstKind::ExportDeclaration(_)));
        self.declare(scope, name, at, values).is_static |= is_exported;
        if is_exported {
            self.define(Term::Exports, name, Term::Name(at));
        }
    }

    fn define(&mut self, owner: Term, name: &str, value: Term) {
        let is_outermost = self.function()[0] == TOP;
        if is_outermost && !matches!(owner, Term::Record(_)) {
            self.initialisers.insert(self.statement);
        }
        if !matches!(owner, Term::Unknown) {
            self.survey.definitions.push(Definition {
                owner,
                name: name.into(),
                value,
                is_outermost,
            });
        }
    }

    fn load(&mut self, specifier: &Expression) {
        match constant(specifier) {
            Some(whole) => self.survey.imports.push(whole.into()),
            None => (self.survey.computed_imports).extend(written_start(specifier).map(Name::new)),
        }
    }

    pub(super) fn note_declarations(&mut self, node: AstKind<'a>) {
        match node {
            AstKind::BindingIdentifier(it) => self.note_binding(it),
            AstKind::Function(it) => {
                let at = it.span.start;
                if let Some(name) = it.id.as_ref().filter(|_| it.is_declaration())
                    && it.body.is_some()
                {
                    self.bind(self.scope(), name, vec![Term::Function(at)]);
                }
                let name = it.id.as_ref().map(|it| it.name.as_str());
                let callable = self.note_function(node, name, &it.params);
                callable.is_async = it.r#async;
                callable
                    .results
                    .extend(annotated(it.return_type.as_deref()));
            }
            AstKind::ArrowFunctionExpression(it) => {
                let callable = self.note_function(node, None, &it.params);
                callable.is_async = it.r#async;
                if callable.is_lifted {
                    callable.results.extend(it.get_expression().map(Term::of));
                }
            }
            AstKind::Class(it) => self.note_class(it),
            AstKind::ReturnStatement(it) => {
                let callable = self.survey.callables.get_mut(&self.function()[0]);
                if let Some(own) = callable.filter(|it| it.is_lifted && it.results.len() < 3) {
                    own.results.extend(it.argument.as_ref().map(Term::of));
                }
            }
            AstKind::ObjectExpression(it) => self.note_record(it),
            AstKind::AssignmentExpression(it) => {
                if let Some(target) = it.left.as_member_expression()
                    && let Some(name) = member_name(target)
                    && !it.right.is_void_0()
                {
                    if bare(&it.right).is_function() {
                        self.survey.closures.insert(name.clone());
                    }
                    match target.is_specific_member_access("module", "exports") {
                        true if matches!(bare(&it.right), Expression::ObjectExpression(_)) => {}
                        true => self.define(Term::Exports, WHOLE, Term::of(&it.right)),
                        false => self.define(Term::of(target.object()), &name, Term::of(&it.right)),
                    }
                }
            }
            AstKind::CallExpression(it) if it.callee.is_specific_id("require") => {
                let specifier = it.arguments.first().and_then(Argument::as_expression);
                specifier.into_iter().for_each(|it| self.load(it));
            }
            AstKind::ImportExpression(it) => self.load(&it.source),
            AstKind::TSTypeAliasDeclaration(it) => {
                let claim = types::claim(&it.type_annotation, &|_| None);
                (self.survey.types).extend(claim.map(|claim| (it.id.name.as_str().into(), claim)));
            }
            AstKind::TSEnumDeclaration(it) => {
                self.bind(self.scope(), &it.id, vec![Term::Unknown]);
                let claim = types::enumerated(it);
                (self.survey.types).extend(claim.map(|claim| (it.id.name.as_str().into(), claim)));
            }
            _ => self.note_exchange(node),
        }
    }

    /// Imports and exports.
    fn note_exchange(&mut self, node: AstKind<'a>) {
        let mut import = |specifier: &str| {
            self.survey.imports.push(specifier.into());
            Term::import(specifier)
        };
        match node {
            AstKind::ImportDeclaration(it) => {
                use oxc_ast::ast::ImportDeclarationSpecifier as Specifier;
                let module = import(&it.source.value);
                for specifier in it.specifiers.iter().flatten() {
                    let value = match specifier {
                        Specifier::ImportSpecifier(it) => {
                            module.clone().member(it.imported.name().as_str())
                        }
                        Specifier::ImportDefaultSpecifier(_) => module.clone().member("default"),
                        Specifier::ImportNamespaceSpecifier(_) => module.clone(),
                    };
                    self.bind(MODULE, specifier.local(), vec![value]);
                }
            }
            AstKind::TSImportEqualsDeclaration(it) => {
                if let TSModuleReference::ExternalModuleReference(from) = &it.module_reference {
                    let module = import(&from.expression.value);
                    self.bind(MODULE, &it.id, vec![module]);
                }
            }
            AstKind::ExportFromDeclaration(it) => {
                let module = import(&it.source.value);
                for it in &it.specifiers {
                    let value = module.clone().member(it.local.name().as_str());
                    self.define(Term::Exports, &it.exported.name(), value);
                }
            }
            AstKind::ExportAllDeclaration(it) => match (import(&it.source.value), &it.exported) {
                (module, Some(name)) => self.define(Term::Exports, &name.name(), module),
                (module, None) => self.survey.reexports.push(module),
            },
            AstKind::ExportSpecifier(it)
                if let Some(AstKind::ExportNamedDeclaration(_)) = self.path.last() =>
            {
                let value = Term::Name(it.local.span().start);
                self.define(Term::Exports, &it.exported.name(), value);
            }
            AstKind::ExportDefaultDeclaration(it) => {
                let value = match &it.declaration {
                    ExportDefaultDeclarationKind::FunctionDeclaration(it) if it.body.is_some() => {
                        Term::Function(it.span.start)
                    }
                    ExportDefaultDeclarationKind::ClassDeclaration(it) => {
                        Term::Class(it.span.start)
                    }
                    other if let Some(value) = other.as_expression() => Term::of(value),
                    _ => return,
                };
                self.define(Term::Exports, "default", value);
            }
            AstKind::TSExportAssignment(it) => {
                self.define(Term::Exports, WHOLE, Term::of(&it.expression));
            }
            _ => {}
        }
    }

    /// A name in a pattern.
    fn note_binding(&mut self, name: &BindingIdentifier<'a>) {
        let (mut keys, mut is_plain) = (Vec::new(), true);
        let mut parents = self.path.iter().rev().copied();
        let declaration = parents.find(|parent| {
            match parent {
                AstKind::ObjectPattern(_) => {}
                AstKind::BindingProperty(it) if let Some(key) = key_name(&it.key) => keys.push(key),
                AstKind::BindingProperty(_)
                | AstKind::ArrayPattern(_)
                | AstKind::AssignmentPattern(_)
                | AstKind::BindingRestElement(_) => is_plain = false,
                _ => return true,
            }
            false
        });
        let (mut scope, mut is_var) = (self.scope(), false);
        let (first, ty) = match (declaration, parents.next()) {
            (Some(AstKind::VariableDeclarator(it)), Some(AstKind::VariableDeclaration(all))) => {
                is_var = all.kind.is_var();
                (it.init.as_ref().map(Term::of), &it.type_annotation)
            }
            (Some(AstKind::FormalParameter(it)), _) => {
                let passed = match (parents.next(), parents.find(|it| !is_transparent(it))) {
                    (Some(AstKind::Function(_) | AstKind::ArrowFunctionExpression(_)), call) => {
                        match call {
                            Some(AstKind::CallExpression(it)) => Some(Term::of(&it.callee)),
                            _ => None,
                        }
                    }
                    // It is a parameter in a type.
                    _ => return,
                };
                let passed = passed.map(|it| Term::Passed(Box::new(it)));
                (passed, &it.type_annotation)
            }
            (Some(AstKind::FormalParameterRest(_)), _) if self.functions.is_empty() => return,
            (Some(AstKind::FormalParameterRest(_) | AstKind::CatchParameter(_)), _) => {
                (None, &None)
            }
            (Some(AstKind::Function(it)), _) if it.is_expression() => {
                (Some(Term::Function(it.span.start)), &None)
            }
            (Some(AstKind::Class(it)), _) if it.is_expression() => {
                (Some(Term::Class(it.span.start)), &None)
            }
            _ => return,
        };
        // A `var` in a block is given its value anew each time round a loop.
        let is_hoisted = is_var && scope != self.scopes[scope.0].1;
        if is_var {
            scope = self.scopes[scope.0].1;
        }
        let values = [first.unwrap_or_default()].into_iter();
        let part = |whole| match is_plain {
            true => keys.iter().rfold(whole, Term::member),
            false => Term::Unknown,
        };
        let values = values.chain(annotated(ty.as_deref())).map(part).collect();
        self.bind(scope, name, values);
        let binding = self.names[&(scope, name.name.as_str())];
        let binding = &mut self.survey.bindings[binding.0 as usize];
        binding.is_var |= is_var;
        binding.is_fresh = is_plain
            && keys.is_empty()
            && matches!(declaration, Some(AstKind::VariableDeclarator(it)) if matches!(it.init.as_ref().map(bare), Some(Expression::ArrayExpression(_) | Expression::ObjectExpression(_))));
        binding.is_reassigned |= is_hoisted;
    }

    /// What holds the expression that has these parents.
    fn holder(mut parents: impl Iterator<Item = AstKind<'a>>) -> Term {
        match parents.next() {
            Some(AstKind::VariableDeclarator(it)) => Term::of_name(&it.id),
            Some(AstKind::ExportDefaultDeclaration(_)) => Term::Exports.member("default"),
            Some(AstKind::AssignmentExpression(it)) => {
                (it.left.as_member_expression()).map_or(Term::Unknown, Term::of_member)
            }
            _ => Term::Unknown,
        }
    }

    fn note_function(
        &mut self,
        node: AstKind<'a>,
        name: Option<&str>,
        parameters: &FormalParameters,
    ) -> &mut Callable {
        let ([class, lifted, this], at) = (self.function(), node.span().start);
        let is_arrow = matches!(node, AstKind::ArrowFunctionExpression(_));
        let names = parameters.items.iter();
        let names = names.map(|it| Some(it.pattern.get_binding_identifier()?.span.start));
        let mut own = Callable {
            name: name.unwrap_or_default().into(),
            is_lifted: self.is_top(self.scope()),
            this: Term::New(Box::new(Term::Function(at))),
            parameters: names.collect(),
            is_variadic: parameters.rest.is_some(),
            ..Callable::default()
        };
        let mut member = |is_static| {
            own.is_lifted = true;
            own.this = match is_static {
                true => Term::Class(class),
                false => Term::New(Box::new(Term::Class(class))),
            };
        };
        let mut parents = Vec::from_iter(self.parents().take(3)).into_iter();
        match parents.next() {
            Some(AstKind::MethodDefinition(it)) => member(it.r#static),
            Some(AstKind::PropertyDefinition(it)) => member(it.r#static),
            Some(AstKind::VariableDeclarator(it))
                if let Some(name) = it.id.get_identifier_name() =>
            {
                own.name = name.as_str().into();
            }
            Some(AstKind::AssignmentExpression(it))
                if let Some(target) = it.left.as_member_expression() =>
            {
                own.name = member_name(target).unwrap_or_default();
                own.this = Term::of(target.object());
            }
            Some(AstKind::ObjectProperty(it)) => {
                own.name = key_name(&it.key).unwrap_or_default();
                if let Some(AstKind::ObjectExpression(options)) = parents.next() {
                    own.is_route = &*own.name == "handler" && options.properties.len() > 2;
                    own.is_validated = has_schema(options);
                }
                own.this = Self::holder(parents);
            }
            // What the library's methods call back shares the variables around it.
            Some(AstKind::CallExpression(call)) => {
                let method = call.callee.get_member_expr().and_then(member_name);
                own.is_route = is_route(call);
                own.is_lifted &= own.is_route
                    || is_test(call)
                    || method.is_some_and(|it| !has_builtin_method(&it));
                own.is_validated = call.arguments.iter().any(
                    |it| matches!(it, Argument::ObjectExpression(options) if has_schema(options)),
                );
            }
            Some(AstKind::NewExpression(_) | AstKind::StaticMemberExpression(_)) => {
                own.is_lifted = false;
            }
            _ => {}
        }
        if let Term::Name(holder) = own.this
            && let Some((id, _)) = self.survey.binding(holder)
        {
            self.survey.bindings[id.0 as usize].is_static |= own.is_lifted;
        }
        let has_this =
            !is_arrow || matches!(self.parents().next(), Some(AstKind::PropertyDefinition(_)));
        self.functions.push([
            at,
            if own.is_lifted { at } else { lifted },
            if has_this { at } else { this },
        ]);
        self.survey.callables.entry(at).insert_entry(own).into_mut()
    }

    fn note_class(&mut self, class: &Class<'a>) {
        let (at, instance) = (class.span.start, |at| Term::New(Box::new(Term::Class(at))));
        if let Some(name) = class.id.as_ref().filter(|_| class.is_declaration()) {
            self.bind(self.scope(), name, vec![Term::Class(at)]);
        }
        self.functions.push([at; 3]);
        let mut own = Callable {
            name: class.name().map_or("", |it| it.as_str()).into(),
            is_lifted: true,
            this: instance(at),
            has_methods: class.heritage.is_some()
                || class.body.body.iter().any(|it| method_name(it).is_some()),
            parent: class.heritage_expression().map(Term::of),
            ..Callable::default()
        };
        for element in &class.body.body {
            if let Some(name) = method_name(element) {
                match element.r#static() {
                    true => own.static_methods.push(name),
                    false => drop(self.survey.methods.insert(name)),
                }
            }
            match element {
                ClassElement::PropertyDefinition(it) if let Some(name) = key_name(&it.key) => {
                    let values = it.value.as_ref().map(Term::of).into_iter();
                    for value in values.chain(annotated(it.type_annotation.as_deref())) {
                        match it.r#static {
                            true => self.define(Term::Class(at), &name, value),
                            false => self.define(instance(at), &name, value),
                        }
                    }
                }
                ClassElement::MethodDefinition(it) => {
                    for field in it.value.params.items.iter().filter(|it| it.has_modifier()) {
                        if let Some(name) = field.pattern.get_identifier_name() {
                            self.define(instance(at), &name, Term::of_name(&field.pattern));
                        }
                    }
                }
                _ => {}
            }
        }
        self.survey.callables.insert(at, own);
    }

    fn note_record(&mut self, record: &ObjectExpression<'a>) {
        let is_exports = matches!(self.parents().next(), Some(AstKind::AssignmentExpression(it))
            if (it.left.as_member_expression())
                .is_some_and(|it| it.is_specific_member_access("module", "exports")));
        let is_known = is_exports || self.scope() == MODULE;
        for property in &record.properties {
            match property {
                ObjectPropertyKind::ObjectProperty(it) => {
                    let is_function = it.value.is_function();
                    let Some(name) = (is_known || is_function)
                        .then(|| key_name(&it.key))
                        .flatten()
                    else {
                        continue;
                    };
                    let value = match it.kind {
                        PropertyKind::Init => Term::of(&it.value),
                        _ => Term::Unknown,
                    };
                    if is_exports {
                        self.define(Term::Exports, &name, value);
                    } else if is_known {
                        self.define(Term::Record(record.span.start), &name, value);
                    }
                    self.survey.closures.extend(is_function.then_some(name));
                }
                ObjectPropertyKind::SpreadProperty(it) if is_exports => {
                    self.survey.reexports.push(Term::of(&it.argument));
                }
                ObjectPropertyKind::SpreadProperty(_) => {}
            }
        }
    }
}
