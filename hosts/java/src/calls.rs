//! Lowers calls.

use tree_sitter::Node;

use super::index::{ClassId, Kind};
use super::library;
use super::lowerer::{Lowerer, Typed};
use super::syntax::{parts, parts_of, unparenthesised};
use super::types::{BOOLEAN, Ty};
use absparse_ir::lowering::{
    NOWHERE, after, first_of, instance_of, is_kind, method, narrow, text, this,
};
use absparse_ir::{Callee, ClassRef, Expr, ExprKind, Op, Span, Type};

/// What a method is called on.
#[derive(Clone)]
pub(super) enum Receiver {
    Type(Ty),
    Value(Typed),
    /// `super`, of this type.
    Super(Ty),
}

impl Receiver {
    pub(super) fn ty(&self) -> &Ty {
        let (Self::Type(ty) | Self::Super(ty) | Self::Value((_, ty))) = self;
        ty
    }
}

impl<'t> Lowerer<'t> {
    /// Lowers arguments. A lambda among them takes an `element`.
    pub(super) fn arguments(&mut self, nodes: &[Node<'t>], element: &Ty) -> Vec<Typed> {
        let lower = |node: &Node<'t>| match unparenthesised(*node).kind() {
            "lambda_expression" | "method_reference" => self.nested(*node, |it| {
                (
                    it.function(unparenthesised(*node), element),
                    Ty::library(library::FUNCTION),
                )
            }),
            // A `check` comment applies to a statement, so an argument under one is wrapped in one.
            _ if self.checked.contains(&self.span(*node).line) && self.file.starts_line(*node) => {
                let ((value, ty), span) = (self.expression(*node), self.span(*node));
                (
                    Expr::seq(
                        [Expr::assign(self.frame.scopes.temporary(), value, span)],
                        span,
                    ),
                    ty,
                )
            }
            _ => self.expression(*node),
        };
        nodes.iter().map(lower).collect()
    }

    pub(super) fn invocation(&mut self, node: Node<'t>) -> Typed {
        let (span, name) = (self.span(node), self.file.field_text(node, "name"));
        let nodes = parts_of(node, "arguments");
        self.calls
            .extend(node.child_by_field_name("name").map(|it| it.start_byte()));
        if let Some(lowered) = self.idiom(node, name, &nodes) {
            return lowered;
        }
        let receiver = match node.child_by_field_name("object") {
            Some(object) if parts(node).iter().any(|part| part.kind() == "super") => {
                Receiver::Super(
                    self.as_type(object)
                        .unwrap_or_else(|| self.expression(object).1),
                )
            }
            Some(object) => self.receiver(object),
            None => self.implicit_receiver(name),
        };
        let element = match &receiver {
            Receiver::Value((_, ty)) => ty.element(),
            _ => Ty::Unknown,
        };
        let args = self.arguments(&nodes, &element);
        // Spring's `queryForObject(sql, Long.class)` and its like.
        if let Some(wanted) = nodes
            .iter()
            .find(|it| it.kind() == "class_literal")
            .filter(|_| name == "queryForObject")
        {
            let ty = self.named_class(*wanted);
            return (
                narrow(self.call(receiver, name, args, span).0, self.lowered(&ty)),
                ty,
            );
        }
        if let Some(root) = self.repeated_test(node, &receiver) {
            let spelling = text(&self.file.text(node).replace(char::is_whitespace, ""));
            let (answer, ty) = self.call(receiver, name, args, span);
            return (
                Expr::call_named("asElsewhere", [answer, spelling, root], span),
                ty,
            );
        }
        match self.formatting(&receiver, name, node, &args) {
            Some(formatted) => (formatted, Ty::string()),
            None => self.call(receiver, name, args, span),
        }
    }

    /// The variable that a question such as `c.getMetaData().supportsSavepoints()` starts from, if
    /// it is put to a library's object and the file has it more than once.
    fn repeated_test(&self, call: Node<'t>, receiver: &Receiver) -> Option<Expr> {
        let (name, getter) = (
            self.file.field_text(call, "name"),
            call.child_by_field_name("object")?,
        );
        let is_question = name.starts_with("supports")
            || name.starts_with("is")
                && !library::reads_receiver(name)
                && !matches!(name, "isPresent" | "isBlank");
        let is_plain = [call, getter]
            .iter()
            .all(|it| parts_of(*it, "arguments").is_empty())
            && self.file.field_text(getter, "name").starts_with("get");
        if !is_question || !is_plain || matches!(receiver.ty(), Ty::Class(_)) {
            return None;
        }
        let root = self
            .variable(self.file.field_text(getter, "object"), NOWHERE)?
            .0;
        self.file
            .text
            .matches(self.file.text(call))
            .nth(1)
            .map(|_| root)
    }

    /// Calls whose meaning is in how they are written.
    fn idiom(&mut self, call: Node<'t>, name: &str, args: &[Node<'t>]) -> Option<Typed> {
        let (span, object, &[only]) = (self.span(call), call.child_by_field_name("object")?, args)
        else {
            return None;
        };
        if name == "allOf"
            && only.kind() == "class_literal"
            && self.file.text(object).ends_with("EnumSet")
        {
            let Ty::Class(class) = self.named_class(only) else {
                return None;
            };
            let constants = Expr::op(Op::Values, [self.enum_values(class)], span);
            return Some((
                Expr::op(Op::Cell, [text("Set"), constants], span),
                Ty::Library("Set".into(), vec![Ty::Class(class)]),
            ));
        }
        let class = library::character_class(self.file.text(only).strip_prefix("Character::")?)?;
        if name != "allMatch"
            || !matches!(self.file.field_text(object, "name"), "chars" | "codePoints")
        {
            return None;
        }
        let subject = self.value(object.child_by_field_name("object")?);
        Some((
            Expr::op(Op::Validates, [subject, text(&format!("{class}*"))], span),
            BOOLEAN,
        ))
    }

    pub(super) fn receiver(&mut self, object: Node<'t>) -> Receiver {
        match self.as_type(object) {
            Some(ty) => Receiver::Type(ty),
            None if object.kind() == "super" => Receiver::Super(self.expression(object).1),
            None => Receiver::Value(self.expression(object)),
        }
    }

    /// What a call without a receiver is made on.
    fn implicit_receiver(&self, name: &str) -> Receiver {
        if matches!(name, "add" | "addAll" | "put" | "putAll")
            && let Some(filled) = self.variable(super::creation::FILLED, NOWHERE)
        {
            return Receiver::Value(filled);
        }
        let declares = |class: ClassId| {
            !self.index.overloads(class, name).is_empty()
                || self.index[class].kind == Kind::Enum
                    && matches!(name, "values" | "valueOf" | "name" | "ordinal")
        };
        let on = |class| Receiver::Value((self.instance(class), Ty::Class(class)));
        if let Some(class) = self
            .index
            .enclosing(self.frame.class)
            .find(|class| declares(*class))
        {
            return on(class);
        }
        let imported = self
            .index
            .static_imports(self.file_index, name)
            .into_iter()
            .find(|owner| match owner {
                Ty::Class(class) => declares(*class),
                _ => owner
                    .library_name()
                    .is_some_and(|class| library::has_static(class, name)),
            });
        let inherits = |class: &ClassId| self.index.library_parents(*class).next().is_some();
        let heir = self
            .index
            .enclosing(self.frame.class)
            .find(inherits)
            .filter(|_| !self.frame.is_static);
        match imported {
            Some(owner) => Receiver::Type(owner),
            None if name == "toString" => self.frame.class.map_or(Receiver::Type(Ty::Unknown), on),
            None => heir.map_or(Receiver::Type(Ty::Unknown), on),
        }
    }

    pub(super) fn call(
        &mut self,
        receiver: Receiver,
        name: &str,
        args: Vec<Typed>,
        span: Span,
    ) -> Typed {
        if let Some(checked) = self.sink(&receiver, name, &args, span) {
            return checked;
        }
        let ty = receiver.ty();
        if let Ty::Class(class) = *ty {
            let candidates = self.applicable(self.index.overloads(class, name), &args);
            if !candidates.is_empty() {
                return self.call_any(receiver, &candidates, args, span);
            }
            if self.index[class].kind == Kind::Enum && matches!(name, "values" | "valueOf") {
                let args = std::iter::once(self.enum_values(class))
                    .chain(args.into_iter().map(|arg| arg.0));
                let ty = if name == "values" {
                    Ty::Array(Box::new(ty.clone()))
                } else {
                    ty.clone()
                };
                return (Expr::call_named(&format!("Enum.{name}"), args, span), ty);
            }
            if let Receiver::Value((object, _)) = &receiver
                && let Some(getter) = self
                    .generated_getter(class, name, object, span)
                    .filter(|_| args.is_empty())
            {
                return getter;
            }
        }
        if let Receiver::Value((object, Ty::Unknown)) = &receiver
            && library::is_of_strings(name, args.len())
            && self.index.declaring(name).is_empty()
        {
            let object = narrow(object.clone(), Type::Nullable(Type::Text.into()));
            return self.call(Receiver::Value((object, Ty::string())), name, args, span);
        }
        // The library's result types do not apply if the receiver may be of one of the project's classes.
        let is_own = *ty == Ty::Unknown
            && !self.index.declaring(name).is_empty()
            && !matches!(name, "toString" | "equals" | "hashCode" | "stream");
        let result = if is_own {
            Ty::Unknown
        } else {
            library::result_type(ty, name, &args, matches!(receiver, Receiver::Type(_)))
        };
        let mut imported = self.index.imports[self.file_index].mentioned();
        let name = match name {
            "isNumeric" if imported.any(|it| it.starts_with("org.apache.commons.lang.")) => {
                "isNumeric#2"
            }
            _ => library::overload(ty, name, &args),
        };
        let is_reader = library::reads_arguments(name)
            || name == "addAll" && args.len() == 1
            || name == "of" && matches!(args[..], [(_, Ty::Array(_))]);
        let values = args.iter().map(|arg| {
            if is_reader {
                snapshot(arg.clone())
            } else {
                arg.0.clone()
            }
        });
        let value = match receiver {
            // Going through a variable tells the analysis that a field's content may be changed.
            Receiver::Value((object, ty))
                if ty.is_mutable()
                    && (!library::reads_receiver(name)
                        || ty.argument(0).is_mutable()
                        || ty.argument(1).is_mutable())
                    && matches!(object.kind, ExprKind::Field(..) | ExprKind::Static(..)) =>
            {
                let mut steps = Vec::new();
                let object = self.frame.scopes.keep(object, &mut steps);
                after(steps, method(object, name, values, span))
            }
            Receiver::Value((stream, ty))
                if name == "map" && ty.library_name() == Some("Stream") =>
            {
                mapped(stream, values.collect(), span)
            }
            Receiver::Type(Ty::Library(class, _)) => Expr::call(
                Callee::Static(ClassRef::Named(class), name.into()),
                values,
                span,
            ),
            Receiver::Type(_) => Expr::call_named(&format!("{name}#imported"), values, span),
            Receiver::Super(_) => {
                Expr::call_named(&format!("super.{name}"), values.chain([this()]), span)
            }
            Receiver::Value((object, Ty::Unknown)) => {
                self.call_on_unknown(object, name, args, span)
            }
            Receiver::Value((object, _)) if library::reads_receiver(name) => {
                method(without_view(object), name, values, span)
            }
            Receiver::Value((object, _)) => method(object, name, values, span),
        };
        (narrow(value, self.lowered(&result)), result)
    }

    /// A getter that is not in the source, as Lombok generates them.
    fn generated_getter(
        &self,
        class: ClassId,
        name: &str,
        object: &Expr,
        span: Span,
    ) -> Option<Typed> {
        let property = name
            .strip_prefix("get")
            .or_else(|| name.strip_prefix("is"))?;
        self.index[class].ancestry.iter().find_map(|&owner| {
            let member = self.index[owner]
                .fields
                .iter()
                .find(|it| it.simple.eq_ignore_ascii_case(property))?;
            let is_generated = [&member.modifiers, &self.index[owner].modifiers]
                .iter()
                .any(|it| it.has_any(&["Getter", "Data", "Value"]));
            is_generated.then(|| self.member(object.clone(), owner, member, span))
        })
    }

    /// A call whose receiver has no static type. Dispatch by name finds what is not overloaded.
    fn call_on_unknown(&mut self, object: Expr, name: &str, args: Vec<Typed>, span: Span) -> Expr {
        let index = self.index;
        let is_special = |class: &&ClassId| {
            index.functional_method(**class) == Some(name)
                || index[**class].methods.iter().any(|it| {
                    it.simple == name
                        && !it.modifiers.is_static
                        && (it.is_variadic || *it.names[0] != *name)
                })
        };
        let mut classes: Vec<ClassId> = index
            .declaring(name)
            .iter()
            .filter(is_special)
            .copied()
            .collect();
        if classes.is_empty() {
            return method(object, name, args.into_iter().map(|arg| arg.0), span);
        }
        classes.sort_by_key(|class| std::cmp::Reverse(index[*class].ancestry.len()));
        let mut steps = Vec::new();
        let object = self.frame.scopes.keep(object, &mut steps);
        let args = self.keep_all(args, &mut steps);
        let mut arms = Vec::new();
        for class in classes {
            let candidates = self.applicable(index.overloads(class, name), &args);
            if !candidates.is_empty() {
                let test = match index.functional_method(class) {
                    Some(_) => is_kind(object.clone(), "closure"),
                    None => instance_of(object.clone(), &index[class].name, NOWHERE),
                };
                let receiver = Receiver::Value((object.clone(), Ty::Class(class)));
                arms.push((
                    test,
                    self.call_any(receiver, &candidates, args.clone(), span).0,
                ));
            }
        }
        let otherwise = method(object, name, args.into_iter().map(|arg| arg.0), span);
        after(
            steps,
            first_of(self.frame.scopes.label(), arms, otherwise, span),
        )
    }

    pub(super) fn keep_all(&mut self, args: Vec<Typed>, steps: &mut Vec<Expr>) -> Vec<Typed> {
        args.into_iter()
            .map(|(value, ty)| (self.frame.scopes.keep(value, steps), ty))
            .collect()
    }
}

/// An argument that is only read. A copy tells the analysis that the original stays as it is.
pub(super) fn snapshot((value, ty): Typed) -> Expr {
    let span = value.span;
    if ty.is_mutable() {
        Expr::op(Op::Copy, [without_view(value)], span)
    } else {
        value
    }
}

/// A list that is only read. If it is `Arrays.asList(array)`, so is the array.
fn without_view(mut list: Expr) -> Expr {
    if let ExprKind::Narrow(inner, _) = &mut list.kind
        && let ExprKind::Call(call) = &mut inner.kind
        && matches!(&call.callee, Callee::Static(_, name) if &**name == "asList")
        && let [only] = &mut call.args[..]
        && matches!(only.value.kind, ExprKind::Static(..) | ExprKind::Field(..))
    {
        only.value = Expr::op(Op::Copy, [std::mem::take(&mut only.value)], NOWHERE);
    }
    list
}

/// `stream.map(change)`, fused with a `filter` before it.
fn mapped(mut stream: Expr, change: Vec<Expr>, span: Span) -> Expr {
    if let ExprKind::Narrow(inner, _) = &mut stream.kind
        && let ExprKind::Call(call) = &mut inner.kind
        && let Callee::Method(_, name) = &mut call.callee
        && &**name == "filter"
    {
        *name = "filter#map".into();
        call.args.extend(change.into_iter().map(Into::into));
        return stream;
    }
    method(stream, "map", change, span)
}
