//! Lowers functions, constants and types, and generates what `derive` would.

use rustc_hash::FxHashMap;

use super::drivers::Driver;
use super::fixed::INERT_DERIVES;
use super::index::{TypeId, TypeKind, ValueId, ValueKind};
use super::lowerer::{Frame, Lowerer, Variable};
use super::types::Ty;
use absparse_ir::comments::checked_lines;
use absparse_ir::lowering::{
    NOWHERE, after, end_iterations, field, limit_depth, maybe, method, notation, param, static_of,
    text, this, unknown,
};
use absparse_ir::{
    Callee, Class, ClassRef, Expr, ExprKind, Field, Function, Name, Op, Param, Receiver, Span,
    Type, Unit,
};

/// How deep defaults of structs in structs are made.
const MAX_DEFAULT_DEPTH: usize = 6;

impl Lowerer<'_> {
    pub(super) fn project(mut self) -> Vec<Unit> {
        let files = &self.index.files.files;
        let mut units: Vec<Unit> = files.iter().map(|file| file.unit()).collect();
        for (unit, file) in units.iter().zip(files) {
            self.checked.extend(
                checked_lines(&unit.comments, file.text)
                    .into_iter()
                    .map(|line| (unit.source, line)),
            );
        }
        let mut methods: FxHashMap<usize, Vec<Function>> = FxHashMap::default();
        // Lowering a function finds the items that are declared in it.
        let mut next = 0;
        while let Some(value) = self.index.values.get(next) {
            let (id, unit) = (
                ValueId(next),
                &mut units[self.index.modules[value.scope.module.0].file],
            );
            self.frame = Frame::new(value.scope.clone(), value.span);
            match value.kind.clone() {
                ValueKind::Constant(ty, init) => {
                    unit.functions.push(self.constant(id, &ty, init.as_deref()))
                }
                ValueKind::Function(signature, body) => {
                    let mut function = self.function(id, &signature, body.as_deref());

                    end_iterations(
                        &mut function.body,
                        function.params.iter().map(|param| &param.name),
                    );
                    match self.class_of_method(id) {
                        Some(class) => methods.entry(class.0).or_default().push(function),
                        None => unit.functions.push(function),
                    }
                }
            }
            unit.problems.append(&mut self.problems);
            unit.awaited.append(&mut self.awaited);
            next += 1;
        }
        for (id, definition) in self.index.types.iter().enumerate() {
            let unit = &mut units[self.index.modules[definition.scope.module.0].file];
            unit.classes
                .extend(self.classes(TypeId(id), methods.remove(&id).unwrap_or_default()));
        }
        self.makings.settle(&mut units);
        units
    }

    /// The type that has `value` as a method, if dispatch is to find it.
    pub(super) fn class_of_method(&self, value: ValueId) -> Option<TypeId> {
        let value = &self.index.values[value.0];
        if let Some(Ty::Own(class)) = value.scope.own {
            value
                .receiver()
                .filter(|_| value.extends.is_empty())
                .map(|_| class)
        } else {
            None
        }
    }

    /// The name that dispatch finds a method under.
    pub(super) fn method_name(&self, id: ValueId, class: TypeId) -> Name {
        let value = &self.index.values[id.0];
        match value.of_trait.as_deref() {
            Some(of)
                if value.simple == "fmt"
                    || !self.index.members(class, &value.simple).contains(&id) =>
            {
                format!("{of}::{}", value.simple).into()
            }
            _ => value.simple.as_str().into(),
        }
    }

    /// A constant is a function, as each use of it is a value of its own. So is a static: what
    /// can change in one is never known.
    fn constant(&mut self, id: ValueId, ty: &syn::Type, init: Option<&syn::Expr>) -> Function {
        let (ty, span) = (self.ty(ty), self.frame.span);
        let value = match init {
            Some(init) => self.value(init, &ty),
            None => self.unknown(ty, span).0,
        };
        let mut body = Expr::seq(
            [Expr::assign(self.frame.variables.temporary(), value, span)],
            NOWHERE,
        );
        limit_depth(&mut body, &mut self.problems);
        Function {
            name: self.index.values[id.0].name.clone(),
            body,
            ..Function::default()
        }
    }

    fn function(
        &mut self,
        id: ValueId,
        signature: &syn::Signature,
        body: Option<&syn::Block>,
    ) -> Function {
        let class = self.class_of_method(id);
        let (inputs, returns) = self.signature(id);
        self.frame.returns = returns.clone();
        let is_harmless = |ty: &Ty| {
            matches!(ty.target(), Ty::Driver(_) | Ty::Foreign | Ty::Statement)
                || !ty.gives_access(&self.index)
        };
        self.frame.may_fail = inputs.iter().all(is_harmless).then_some(false);
        let (mut params, mut steps, mut receiver) = (Vec::new(), Vec::new(), Receiver::None);
        for (input, ty) in signature.inputs.iter().zip(inputs) {
            let own = match input {
                syn::FnArg::Typed(input) => {
                    let param = self.parameter(&input.pat, ty, &mut steps);
                    if let Some(length) = array_length(&input.ty) {
                        let count = Expr::op(Op::Count, [Expr::var(&param.name, NOWHERE)], NOWHERE);
                        steps.push(Expr::op(
                            Op::Assume,
                            [Expr::op(Op::Equal, [count, Expr::int(length)], NOWHERE)],
                            NOWHERE,
                        ));
                    }
                    params.push(param);
                    continue;
                }
                syn::FnArg::Receiver(own) => own,
            };
            let (is_borrowed, lowered) = (matches!(ty, Ty::Mut(_)), self.lowered(&ty));
            let value = if is_borrowed {
                ExprKind::Ref(Box::new(this())).into()
            } else {
                self.moved(this(), &ty)
            };
            let name = self.frame.variables.declare(
                "self",
                Variable {
                    ty,
                    is_mutable: own.mutability.is_some(),
                },
            );
            if class.is_some() {
                receiver = if is_borrowed {
                    Receiver::Ref
                } else {
                    Receiver::Value
                };
                steps.push(Expr::assign(Expr::var(name, NOWHERE), value, NOWHERE));
            } else {
                params.push(param(name, lowered));
            }
        }
        params.extend(self.type_parameters(id));
        let result = body.map(|body| self.block(body, &returns).0);
        steps.extend(result.map(|result| self.or_failure(result)));
        let mut lowered = Expr::seq(steps, NOWHERE);
        limit_depth(&mut lowered, &mut self.problems);
        let value = &self.index.values[id.0];
        let root = self.index.modules[self.index.root(value.scope.module).0].file;
        Function {
            name: class.map_or_else(|| value.name.clone(), |class| self.method_name(id, class)),
            span: value.span,
            params,
            body: lowered,
            returns: self.lowered(&returns),
            receiver,
            is_abstract: body.is_none(),
            is_deferred: signature.asyncness.is_some(),
            // No other crate can call the public functions of a binary.
            is_entry: value.is_handler
                || value.is_public && !self.index.files.files[root].path.ends_with("main.rs"),
        }
    }

    /// A function's body, or the failure of one of the library calls in it.
    pub(super) fn or_failure(&self, body: Expr) -> Expr {
        if self.frame.may_fail == Some(true) {
            Expr::branch(maybe(), body, Expr::default(), NOWHERE)
        } else {
            body
        }
    }

    /// The types of a function's parameters, `self` among them, and of its result or a constant.
    pub(super) fn signature(&self, id: ValueId) -> (Vec<Ty>, Ty) {
        let value = &self.index.values[id.0];
        let resolve = |ty: &syn::Type| self.index.resolve_type(ty, &value.scope);
        let signature = match &value.kind {
            ValueKind::Function(signature, _) => signature,
            ValueKind::Constant(ty, _) => return (Vec::new(), resolve(ty)),
        };
        let own = || value.scope.own.clone().unwrap_or_default();
        let inputs = signature.inputs.iter().map(|input| match input {
            syn::FnArg::Typed(input) => resolve(&input.ty),
            syn::FnArg::Receiver(receiver) => match &receiver.kind {
                syn::ReceiverKind::Reference(_, _, Some(_)) => Ty::Mut(own().into()),
                syn::ReceiverKind::Typed(_, ty) => resolve(ty),
                _ => own(),
            },
        });
        let output = if let syn::ReturnType::Type(_, ty) = &signature.output {
            resolve(ty)
        } else {
            Ty::unit()
        };
        (inputs.collect(), output)
    }

    /// Declares a parameter, and adds to `steps` what binds its pattern.
    pub(super) fn parameter(&mut self, pattern: &syn::Pat, ty: Ty, steps: &mut Vec<Expr>) -> Param {
        let (name, lowered) = (self.frame.variables.fresh("#"), self.lowered(&ty));
        let span = self.token(syn::spanned::Spanned::span(pattern));
        if matches!(ty, Ty::Mut(_)) {
            // A caller outside the sources passes a value, which needs a place.
            let reference = Expr::new(ExprKind::Ref(Box::new(Expr::var(&name, span))), span);
            steps.push(self.bind(pattern, (reference, ty)));
            return Param {
                by_ref: true,
                ..param(name, lowered)
            };
        }
        if let (syn::Pat::Ident(plain), false) =
            (pattern, matches!(ty, Ty::Extractor(..) | Ty::Own(_)))
        {
            return param(self.declare(plain, ty), lowered);
        }
        let value = match &ty {
            Ty::Extractor(_, true) => Expr::op(Op::Untrusted, [text(&notation(&lowered))], span),
            _ => Expr::var(&name, span),
        };
        steps.push(self.bind(pattern, (value, ty)));
        param(name, lowered)
    }

    /// The class of a type, and those of its variants.
    fn classes(&self, id: TypeId, methods: Vec<Function>) -> Vec<Class> {
        let definition = &self.index.types[id.0];
        let parents = self
            .index
            .traits(id)
            .into_iter()
            .map(|it| self.index.types[it.0].name.clone())
            .collect();
        let mut class = Class {
            name: definition.name.clone(),
            parents,
            methods,
            ..Class::default()
        };
        let has =
            |class: &Class, name: &str| class.methods.iter().any(|method| *method.name == *name);
        if has(&class, "Display::fmt") && !has(&class, "to_string") {
            class.parents.push("Display".into());
        }
        let mut variants = Vec::new();
        match definition.kind {
            TypeKind::Alias(_) => return Vec::new(),
            TypeKind::Trait(_) => class.is_abstract = true,
            TypeKind::Struct => self.add_fields(id, 0, &mut class),
            TypeKind::Enum if definition.is_enumeration() => {
                // The models compare such values by identity.
                class
                    .parents
                    .extend((!definition.members.contains_key("eq")).then(|| "Enumeration".into()));
                for (_, name) in super::strum::PRINTERS
                    .into_iter()
                    .filter(|it| definition.derives(it.0))
                {
                    let body = field(this(), "#printed", NOWHERE);
                    class.methods.push(Function {
                        name: name.into(),
                        body,
                        receiver: Receiver::Value,
                        ..Function::default()
                    });
                }
                for variant in &definition.variants {
                    let printed = variant
                        .printed
                        .as_deref()
                        .map_or_else(|| unknown(Type::Text, NOWHERE), text);
                    let made = Expr::call_named(
                        "variant",
                        [text(&class.name), text(&variant.simple), printed],
                        NOWHERE,
                    );
                    class.instances.push(variant.simple.as_str().into());
                    class.statics.push(Field {
                        name: variant.simple.as_str().into(),
                        init: Some(made),
                        ..Field::default()
                    });
                }
            }
            TypeKind::Enum => {
                class.is_abstract = true;
                for (position, variant) in definition.variants.iter().enumerate() {
                    let mut subclass = Class {
                        name: variant.class.clone(),
                        parents: vec![class.name.clone()],
                        ..Class::default()
                    };
                    self.add_fields(id, position, &mut subclass);
                    variants.push(subclass);
                }
            }
        }
        variants.push(class);
        variants
    }

    /// Gives a class its fields, a constructor that takes them in order, and a deep copy.
    fn add_fields(&self, id: TypeId, variant: usize, class: &mut Class) {
        let definition = &self.index.types[id.0];
        let (mut params, mut setting, mut copies) = (Vec::new(), Vec::new(), Vec::new());
        for (name, _) in &definition.variants[variant].fields {
            let (ty, own) = (
                self.field_type(id, variant, name),
                field(this(), name.as_str(), NOWHERE),
            );
            class.fields.push(Field {
                name: name.as_str().into(),
                ty: self.lowered(&ty),
                init: None,
                is_open: true,
                is_ordered: false,
            });
            params.push(param(format!("{name}#").into(), Type::Any));
            setting.push(Expr::assign(
                own.clone(),
                Expr::var(format!("{name}#"), NOWHERE),
                NOWHERE,
            ));
            copies.push(self.cloned(own, &ty));
        }
        let copy = Expr::call(
            Callee::New(ClassRef::Named(class.name.clone())),
            copies,
            NOWHERE,
        );
        let named = |name: &str, body| Function {
            name: name.into(),
            body,
            receiver: Receiver::Value,
            ..Function::default()
        };
        class.methods.extend(
            definition
                .derives("Clone")
                .then(|| named("clone", copy.clone())),
        );
        class.methods.push(named("#copy", copy));
        class.methods.push(Function {
            params,
            ..named(
                super::FRONTEND.semantics.protocol.constructor,
                Expr::seq(setting, NOWHERE),
            )
        });
    }

    pub(super) fn field_type(&self, id: TypeId, variant: usize, name: &str) -> Ty {
        let definition = &self.index.types[id.0];
        let found = definition
            .variants
            .get(variant)
            .and_then(|it| it.fields.iter().find(|field| field.0 == name));
        found
            .map(|field| self.index.resolve_type(&field.1.ty, &definition.scope))
            .unwrap_or_default()
    }

    /// A copy of `value` that shares no object with it.
    pub(super) fn cloned(&self, value: Expr, ty: &Ty) -> Expr {
        let span = value.span;
        match ty {
            Ty::Bool
            | Ty::Int
            | Ty::Natural
            | Ty::Float
            | Ty::Char
            | Ty::Text
            | Ty::Printed(_)
            | Ty::Driver(_)
            | Ty::Foreign => value,
            Ty::List(inner) | Ty::Option(inner) if inner.is_textual() || inner.is_integer() => {
                value
            }
            _ => method(value, "#copy", [], span),
        }
    }

    /// `value` as it is after a move: a copy, if the original can still be changed.
    pub(super) fn moved(&self, value: Expr, ty: &Ty) -> Expr {
        if value.is_place() && self.holds_copies(ty) {
            self.cloned(value, ty)
        } else {
            value
        }
    }

    /// Whether a value is, or is an array, tuple or option of, structs that are `Copy`.
    pub(super) fn holds_copies(&self, ty: &Ty) -> bool {
        match ty {
            Ty::Own(id) => {
                self.index.types[id.0].derives("Copy") && !self.index.types[id.0].is_enumeration()
            }
            Ty::List(inner) | Ty::Option(inner) => self.holds_copies(inner),
            Ty::Tuple(parts) => {
                parts.iter().any(|it| self.holds_copies(it)) && !ty.gives_access(&self.index)
            }
            _ => false,
        }
    }

    /// A value of a struct or of a variant, with these fields.
    pub(super) fn construct(
        &mut self,
        id: TypeId,
        variant: usize,
        fields: Vec<(String, Expr)>,
        base: Option<Expr>,
        span: Span,
    ) -> Expr {
        let definition = &self.index.types[id.0];
        let position = variant;
        let Some(variant) = definition.variants.get(position) else {
            return self.unknown(Ty::Own(id), span).0;
        };
        if definition.is_enumeration() {
            return static_of(&definition.name, variant.simple.as_str(), span);
        }
        let (class, names): (Name, Vec<String>) = (
            variant.class.clone(),
            variant.fields.iter().map(|it| it.0.clone()).collect(),
        );
        let has_drop = definition.members.contains_key("drop");
        if matches!(definition.kind, TypeKind::Struct)
            && definition.derives.iter().all(|it| {
                INERT_DERIVES.contains(&it.as_str()) || !it.starts_with(char::is_alphabetic)
            })
        {
            for (name, value) in &fields {
                let is_private = variant
                    .fields
                    .iter()
                    .any(|it| it.0 == *name && !matches!(it.1.vis, syn::Visibility::Public(_)));
                if is_private && self.field_type(id, position, name) == Ty::Text {
                    self.makings.note(&class, name, value);
                }
            }
        }
        let mut steps = Vec::new();
        let mut given: FxHashMap<_, _> = fields
            .into_iter()
            .map(|(name, value)| (name, self.keep(value, &mut steps)))
            .collect();
        if has_drop {
            // When it is dropped is not followed, so what it borrows is unknown from now on.
            let borrowed = names
                .iter()
                .filter(|name| matches!(self.field_type(id, position, name), Ty::Mut(_)));
            steps.push(Expr::op(
                Op::Unmodelled,
                borrowed
                    .filter_map(|name| given.get(name).cloned())
                    .collect::<Vec<_>>(),
                span,
            ));
        }
        let base = base.map(|base| self.keep(base, &mut steps));
        let args = names.into_iter().map(|name| {
            let inherited = || Some(field(base.clone()?, name.as_str(), span));
            given
                .remove(&name)
                .or_else(inherited)
                .unwrap_or_else(|| unknown(Type::Any, span))
        });
        let made = Expr::call(Callee::New(ClassRef::Named(class)), args, span);
        after(steps, made)
    }

    /// `Default::default()`.
    pub(super) fn default_of(&mut self, ty: &Ty, span: Span) -> Expr {
        self.default_within(ty, span, MAX_DEFAULT_DEPTH)
    }

    fn default_within(&mut self, ty: &Ty, span: Span, depth: usize) -> Expr {
        match ty {
            Ty::Bool => Expr::bool(false),
            Ty::Int | Ty::Natural => Expr::int(0),
            Ty::Text => Expr::text("", span),
            Ty::Option(_) => Expr::default(),
            Ty::Builder(dialect) => {
                self.builder(text(""), Driver::new("sqlx", *dialect), span)
                    .0
            }
            Ty::List(_) => Expr::list([], span),
            Ty::Set(_) | Ty::Map(..) => Expr::call_named(
                if matches!(ty, Ty::Set(_)) {
                    "Set::new"
                } else {
                    "Map::new"
                },
                [],
                span,
            ),
            Ty::Tuple(parts) if depth > 0 => Expr::list(
                parts
                    .iter()
                    .map(|it| self.default_within(it, span, depth - 1))
                    .collect::<Vec<_>>(),
                span,
            ),
            &Ty::Own(id) if depth > 0 && self.index.types[id.0].derives("Default") => {
                let variants = &self.index.types[id.0].variants;
                let variant = variants
                    .iter()
                    .position(|variant| variant.is_default)
                    .unwrap_or(0);
                let names: Vec<String> = variants
                    .iter()
                    .skip(variant)
                    .take(1)
                    .flat_map(|it| &it.fields)
                    .map(|it| it.0.clone())
                    .collect();
                let value = |name: String| {
                    let value =
                        self.default_within(&self.field_type(id, variant, &name), span, depth - 1);
                    (name, value)
                };
                let fields = names.into_iter().map(value).collect();
                self.construct(id, variant, fields, None, span)
            }
            Ty::Own(id) if !self.index.members(*id, "default").is_empty() => {
                self.call_any(self.index.members(*id, "default"), Vec::new(), span)
                    .0
            }
            _ => self.unknown(ty.clone(), span).0,
        }
    }
}

/// `N` of `[T; N]`, if it is written as a number.
fn array_length(ty: &syn::Type) -> Option<i64> {
    match ty {
        syn::Type::Reference(it) => array_length(&it.elem),
        syn::Type::Array(syn::TypeArray {
            len:
                syn::Expr::Lit(syn::ExprLit {
                    lit: syn::Lit::Int(length),
                    ..
                }),
            ..
        }) => length.base10_parse().ok(),
        _ => None,
    }
}
