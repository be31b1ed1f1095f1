//! Lowers method calls.

use syn::Expr as Syn;

use super::calls::Resolved;
use super::expressions::{dereferenced, unparenthesised};
use super::index::name_of;
use super::library;
use super::lowerer::{Lowerer, Typed};
use super::types::Ty;
use absparse_ir::lowering::{NOWHERE, after, method, text};
use absparse_ir::{Callee, Expr, ExprKind, Op, Span};

impl Lowerer<'_> {
    pub(super) fn method_call(
        &mut self,
        call: &syn::ExprMethodCall,
        expected: &Ty,
        span: Span,
    ) -> Typed {
        let mut name = name_of(&call.method);
        let expected = &match self.column_type(call) {
            Some(ty) => ty,
            None => {
                library::expected_result(&name, self.turbofish(call.turbofish.as_ref()), expected)
            }
        };
        if let (Syn::Range(range), Some(arg), "contains") =
            (unparenthesised(&call.receiver), call.args.first(), &*name)
        {
            let (mut steps, (value, ty)) = (Vec::new(), self.expression(arg, &Ty::Unknown));
            let value = self.keep(value, &mut steps);
            return (
                after(
                    steps,
                    Expr {
                        span,
                        ..self.within((value, ty), range)
                    },
                ),
                Ty::Bool,
            );
        }
        let around = self.frame.executor;
        self.frame.executor = call
            .args
            .iter()
            .find_map(|arg| self.peek(arg).dialect())
            .or(around);
        let only_reads = library::only_reads(&name);
        let wanted = library::expected_receiver(&name, expected);
        let receiver = if only_reads {
            self.expression(&call.receiver, &wanted)
        } else {
            self.place(&call.receiver, &wanted)
        };
        self.frame.executor = around;
        let is_changed =
            !only_reads && (self.may_change(&call.receiver) || matches!(receiver.1, Ty::Mut(_)));
        let (mut value, mut ty) = self.receiver_of(receiver, &name, is_changed);
        if let Some(value) = self.initialised_once(call, &ty) {
            return value;
        }
        if matches!(ty, Ty::Unknown | Ty::Driver(_))
            && library::is_of_texts(&name, call.args.len())
            && !self.index.methods.contains(&name)
        {
            ty = Ty::Text;
            value = if value.is_place() && !only_reads && name != "replace" {
                value
            } else {
                self.typed(value, Ty::Text).0
            };
        }
        let own = self.own_methods(&ty, &name);
        let borrows = match own.first() {
            Some(first) => matches!(self.signature(*first).0.first(), Some(Ty::Mut(_))),
            None => !only_reads && self.may_change(&call.receiver),
        };
        // A reference into a list makes the list unknown, so an element is passed as a place instead.
        let is_element = own.is_empty()
            && library::takes_place(&name)
            && matches!(value.kind, ExprKind::Index(..));
        let is_lent = borrows && value.is_place() && !is_element && !matches!(ty, Ty::Mut(_));
        if is_lent {
            value = Expr::new(ExprKind::Ref(Box::new(value)), self.span(&call.receiver));
        }
        if let Some(first) = own.first() {
            let inputs = self.signature(*first).0;
            let mut args = self.arguments(call.args.iter(), inputs.get(1..).unwrap_or_default());
            if let [only] = own[..] {
                args.extend(self.type_arguments(only, None, call.turbofish.as_ref(), &args));
            }
            return self.query_or(
                (value, ty),
                &name,
                args,
                expected,
                span,
                |it, receiver, mut args| {
                    let spelled = it.instantiated(own[0], call.turbofish.as_ref());
                    args.insert(0, receiver);
                    let (value, ty) = it.call_any(own, args, span);
                    if spelled == Ty::Unknown {
                        (value, ty)
                    } else {
                        it.typed(value, ty.or(&spelled))
                    }
                },
            );
        }
        if let Some(test) = self.character_test((&value, &ty), &name, call, span) {
            return (test, Ty::Bool);
        }
        let (mut args, mut written) = (Vec::new(), call.args.iter());
        if matches!(&*name, "drain" | "replace_range")
            && matches!(ty.target(), Ty::Text | Ty::List(_))
            && let Some(Syn::Range(range)) = call.args.first()
        {
            args.extend(self.bounds(range).0.map(|bound| (bound, Ty::Unknown)));
            name.insert(0, '#');
            written.next();
        }
        for arg in written {
            let wanted = library::expected_argument(ty.target(), &name, &args, expected);
            let inputs = library::closure_inputs(ty.target(), &name, &args);
            let class = self
                .character_class(arg)
                .filter(|_| args.is_empty() && *ty.target() == Ty::Text);
            args.push(match class {
                Some(class) => (
                    Expr::call_named("letters", [text(&class)], span),
                    Ty::Unknown,
                ),
                None => self.argument(arg, inputs.as_deref(), &wanted),
            });
        }
        if let Some(content) = library::content_type(ty.target(), &name, &args) {
            self.refine(&call.receiver, &content);
        }
        let ty = if is_lent { Ty::Mut(ty.into()) } else { ty };
        self.query_or(
            (value, ty),
            &name,
            args,
            expected,
            span,
            |it, receiver, args| it.dispatch(receiver, &name, args, expected, span),
        )
    }

    /// `CELL.get_or_init(|| value)`, where nothing else can fill the cell or bears on the value.
    fn initialised_once(&mut self, call: &syn::ExprMethodCall, ty: &Ty) -> Option<Typed> {
        let (Syn::Path(cell), Some(Syn::Closure(make)), Ty::Guarded(content)) =
            (&*call.receiver, call.args.first(), ty)
        else {
            return None;
        };
        let name = cell
            .path
            .get_ident()
            .filter(|it| call.method == "get_or_init" && self.variable(it).is_none())?
            .to_string();
        let uses = self
            .index
            .files
            .files
            .iter()
            .map(|file| file.text.matches(&name).count());
        let is_local = matches!(self.resolve(&cell.path, None), Resolved::Values(it) if self.index.modules[self.index.values[it[0].0].scope.module.0].is_block);
        let function = self.frame.span;
        let inside = self.index.files.files[self.file()]
            .text
            .get(function.start as usize..function.end as usize)?;
        let uses = if is_local {
            inside.matches(&name).count()
        } else {
            uses.sum()
        };
        if uses != 2 {
            return None;
        }
        let (closure, _) = self.closure(make, &[], content, self.span(&call.args[0]));
        let is_closed = matches!(&closure.kind, ExprKind::Closure(it) if it.captures.is_empty());
        let made = Expr::call(Callee::Value(closure), [], NOWHERE);
        is_closed.then(|| (made, (**content).clone()))
    }

    /// An argument of a library's method: if it is a function, it is called with `inputs`.
    fn argument(&mut self, arg: &Syn, inputs: Option<&[Ty]>, expected: &Ty) -> Typed {
        let span = self.span(arg);
        match (unparenthesised(arg), inputs) {
            (Syn::Closure(closure), Some(inputs)) => self.nested(span, |it| {
                it.closure(closure, inputs, &expected.result(), span)
            }),
            (Syn::Path(path), Some(inputs))
                if matches!(expected, Ty::Closure(..))
                    && path
                        .path
                        .get_ident()
                        .is_none_or(|it| self.variable(it).is_none()) =>
            {
                self.function_value(
                    self.resolve(&path.path, path.qself.as_ref()),
                    Some(inputs),
                    &expected.result(),
                    span,
                )
            }
            _ => self
                .arguments([arg].into_iter(), std::slice::from_ref(expected))
                .remove(0),
        }
    }

    /// The type of a variable or field, without lowering it.
    fn peek(&self, expr: &Syn) -> Ty {
        match unparenthesised(expr) {
            Syn::Path(path) => path
                .path
                .get_ident()
                .and_then(|it| self.variable(it))
                .map(|it| it.1.ty.clone())
                .unwrap_or_default(),
            Syn::Reference(syn::ExprReference { expr, .. })
            | Syn::Unary(syn::ExprUnary { expr, .. }) => self.peek(expr),
            Syn::Field(field) => match self.peek(&field.base).target() {
                Ty::Own(id) => {
                    self.field_type(*id, 0, &super::expressions::member_name(&field.member))
                }
                _ => Ty::Unknown,
            },
            _ => Ty::Unknown,
        }
    }

    /// Whether the program is allowed to change the place that `expr` is.
    pub(super) fn may_change(&self, expr: &Syn) -> bool {
        match unparenthesised(expr) {
            Syn::Path(path) => path
                .path
                .get_ident()
                .and_then(|it| self.variable(it))
                .is_some_and(|(_, variable)| {
                    variable.is_mutable || matches!(variable.ty, Ty::Mut(_))
                }),
            Syn::Field(syn::ExprField { base: inner, .. })
            | Syn::Index(syn::ExprIndex { expr: inner, .. })
            | Syn::Unary(syn::ExprUnary { expr: inner, .. }) => {
                self.may_change(inner) || matches!(self.peek(inner), Ty::Unknown | Ty::Mut(_))
            }
            _ => false,
        }
    }

    /// A call of a method that the static type does not show to be the project's.
    pub(super) fn dispatch(
        &mut self,
        receiver: Typed,
        name: &str,
        mut args: Vec<Typed>,
        expected: &Ty,
        span: Span,
    ) -> Typed {
        if let Some(lowered) = self.diesel_method(&receiver, name, &mut args, span) {
            return lowered;
        }
        let own = receiver.1.target().clone();
        let ty = match library::method_type(&own, name, &args) {
            Ty::Unknown | Ty::Driver(_) | Ty::Option(_)
                if library::gives_number(name) && !self.index.methods.contains(name) =>
            {
                Ty::Int
            }
            // A driver's method is only guessed to return a driver's type, so an expected type wins.
            Ty::Driver(_)
                if !matches!(
                    expected.payload(),
                    Ty::Unknown | Ty::Driver(_) | Ty::Foreign
                ) =>
            {
                expected.clone()
            }
            ty => ty.or(expected),
        };
        if let Some(lowered) = self.statement_method(&receiver, name, &mut args, &ty, span) {
            return lowered;
        }
        match (name, &own, &args[..]) {
            ("into", _, []) => return self.converted(receiver, expected.clone(), span),
            ("checked_sub", Ty::Natural, [_]) => {
                return self.typed(
                    Expr::call_named("natural_difference", [receiver.0, args.remove(0).0], span),
                    ty,
                );
            }
            ("saturating_sub", Ty::Int | Ty::Natural, [_]) => {
                let args = [receiver.0, args.remove(0).0, Expr::bool(own == Ty::Int)];
                return (Expr::call_named("saturated", args, span), own);
            }
            ("collect", _, []) => return self.collected(receiver, expected.clone(), span),
            ("into_inner", _, []) if matches!(receiver.1, Ty::Extractor(..)) => {
                return (receiver.0, own);
            }
            ("as_mut" | "as_deref_mut" | "as_mut_str" | "as_mut_slice" | "by_ref", _, [])
                if matches!(receiver.1, Ty::Mut(_)) =>
            {
                return receiver;
            }
            ("parse", _, []) if !matches!(own, Ty::Own(_)) => {
                return self.parsed(receiver.0, ty, span);
            }
            ("clone" | "cloned" | "copied" | "to_owned", Ty::Option(_) | Ty::List(_), []) => {
                return (self.cloned(dereferenced(receiver.0), &own), own);
            }
            ("unzip" | "partition", _, _) if !matches!(&ty, Ty::Tuple(parts) if parts.iter().all(|it| matches!(it, Ty::List(_)))) =>
            {
                args.push(receiver);
                return self.unmodelled(args, ty, span);
            }
            ("unwrap_or_default", _, []) => {
                let default = self.default_of(&ty, span);
                return self.typed(
                    Expr::call_named("Option::unwrap_or", [receiver.0, default], span),
                    ty,
                );
            }
            // The other iterator may be endless, and so is not turned into a list.
            ("chain" | "zip", Ty::Iter(_), [(_, Ty::Iter(_))]) => {}
            ("extend" | "chain" | "zip" | "push_values" | "push_tuples", _, [_, ..]) => {
                let source = args.remove(0);
                args.insert(
                    0,
                    (
                        self.items(source.clone()),
                        Ty::List(source.1.element().into()),
                    ),
                );
            }
            ("flatten" | "flat_map", Ty::Iter(element), _)
                if matches!(
                    args.first().map_or((**element).clone(), |it| it.1.result()),
                    Ty::Option(_)
                ) =>
            {
                return self.typed(
                    method(
                        receiver.0,
                        "filter_map",
                        args.into_iter().map(|arg| arg.0),
                        span,
                    ),
                    ty,
                );
            }
            _ => {}
        }
        let values = |args: Vec<Typed>| args.into_iter().map(|arg| arg.0);
        let of_option = format!("Option::{name}");
        let is_wrapped = matches!(
            own,
            Ty::Option(_) | Ty::Driver(_) | Ty::Statement | Ty::Foreign
        );
        let value = match own {
            _ if is_wrapped
                && library::has_function(&of_option)
                && (matches!(own, Ty::Option(_)) || library::is_of_results(name)) =>
            {
                Expr::call_named(
                    &of_option,
                    std::iter::once(receiver.0).chain(values(args)),
                    span,
                )
            }
            Ty::Unknown if self.index.methods.contains(name) => {
                args.insert(0, receiver);
                self.call_on_unknown(name, None, args, span)
            }
            _ if library::has_method(name) && !is_wrapped && !matches!(own, Ty::Guarded(_)) => {
                method(receiver.0, name, values(args), span)
            }
            Ty::Foreign | Ty::Driver(_) if name == "is_match" || name == "to_string" => {
                method(receiver.0, name, values(args), span)
            }
            _ => {
                let receiver = if library::only_reads(name) {
                    (dereferenced(receiver.0), own)
                } else {
                    receiver
                };
                // The receiver goes last, so that a configured sink's argument keeps its number.
                let mut steps = Vec::new();
                args.push((self.keep(receiver.0, &mut steps), receiver.1));
                let (result, ty) = self.unseen(name, args, ty, span);
                return (after(steps, result), ty);
            }
        };
        self.typed(value, ty)
    }

    /// `text.chars().all(test)` and `any`, where the test is a set of characters.
    fn character_test(
        &mut self,
        (chars, ty): (&Expr, &Ty),
        name: &str,
        call: &syn::ExprMethodCall,
        span: Span,
    ) -> Option<Expr> {
        let Syn::MethodCall(source) = unparenthesised(&call.receiver) else {
            return None;
        };
        if !matches!(name, "all" | "any")
            || source.method != "chars" && source.method != "bytes"
            || !matches!(ty, Ty::Iter(_))
        {
            return None;
        }
        let class = self.character_class(call.args.first()?)?;
        let mut subject = chars;
        while let ExprKind::Narrow(inner, _) = &subject.kind {
            subject = inner;
        }
        let ExprKind::Call(lowered) = &subject.kind else {
            return None;
        };
        let Callee::Method(subject, _) = &lowered.callee else {
            return None;
        };
        let test = |regex: String| Expr::op(Op::Validates, [subject.clone(), text(&regex)], span);
        Some(if name == "all" {
            test(format!("{class}*"))
        } else {
            absparse_ir::lowering::not(test(format!("[^{class}]*")))
        })
    }
}
