//! The host code that works out a template's variables, made ready to run before the template.

use absparse_ir::lowering::{NOWHERE, abort, text};
use absparse_ir::{Callee, Expr, ExprKind, Function, Item, Name, Op, Source, Span, THIS};
use rustc_hash::FxHashSet;

use super::{Host, Site, callee_name};

/// What is spelled by code that is worth running for a template's sake.
const TELLING: [&str; 24] = [
    "$_GET",
    "$_POST",
    "$_REQUEST",
    "$_COOKIE",
    "$_SERVER",
    "$request->",
    "request(",
    "request.args",
    "request.form",
    "request.values",
    "request.cookies",
    "request.headers",
    "request.path",
    "request.query",
    "request.GET",
    "request.POST",
    "request.COOKIES",
    "request.META",
    "Markup",
    "mark_safe",
    "format_html",
    "HtmlString",
    "htmlspecialchars(",
    "escape(",
];

/// Whether it reads or calls something of the object that the function belongs to. That is wired
/// up by a framework, and is not followed.
fn is_of_this(expr: &Expr) -> bool {
    match &expr.kind {
        ExprKind::Var(name) => &**name == THIS,
        ExprKind::Field(owner, _) | ExprKind::Index(owner, _) | ExprKind::Narrow(owner, _) => {
            is_of_this(owner)
        }
        ExprKind::Call(call) => {
            matches!(&call.callee, Callee::Method(owner, _) if is_of_this(owner))
        }
        _ => false,
    }
}

impl<'u> Host<'u> {
    /// Whether the code that an expression depends on reads the request or writes markup.
    pub(super) fn is_telling(
        &self,
        expr: &'u Expr,
        sources: &[Source],
        seen: &mut FxHashSet<&'u Name>,
    ) -> bool {
        let mut is_telling = match &expr.kind {
            _ if is_of_this(expr) => return false,
            ExprKind::Op(Op::Untrusted, _) => true,
            ExprKind::Text(text) => text.contains('<'),
            ExprKind::Var(name) | ExprKind::Global(name) => {
                let mut stores = self.stores.iter().filter(|it| it.variable == name);
                seen.insert(name) && stores.any(|it| self.is_telling(it.value, sources, seen))
            }
            _ => false,
        };
        let Span {
            source, start, end, ..
        } = expr.span;
        let code = sources[source as usize]
            .text
            .get(start as usize..end as usize)
            .unwrap_or_default();
        let head = code.split_inclusive(['(', '[']).next().unwrap_or_default();
        is_telling |= TELLING.iter().any(|it| head.contains(it));
        expr.children(|child| is_telling = is_telling || self.is_telling(child, sources, seen));
        is_telling
    }

    /// The function, made to return the site's data when it comes to the call.
    pub(super) fn data_function(&self, site: &Site, name: Name) -> Function {
        let item = |&(key, value): &(Option<&Name>, &Expr)| Item {
            key: key.map(|it| text(it)),
            value: match key {
                Some(_) => value.clone(),
                None => Expr::call_named("template mapping", [value.clone()], NOWHERE),
            },
            spread: key.is_none(),
        };
        let mut data: Expr = ExprKind::List(site.data.iter().map(item).collect()).into();
        redirect(&mut data, None);
        let mut body = self.function.body.clone();
        redirect(&mut body, Some((site.expr.span, &data)));
        let captured = self
            .captures
            .iter()
            .map(|it| absparse_ir::lowering::param(it.0.clone(), Default::default()));
        let params = self
            .function
            .params
            .iter()
            .cloned()
            .map(|it| absparse_ir::Param {
                variadic: false,
                by_ref: false,
                ..it
            });
        Function {
            name,
            span: self.function.span,
            params: params.chain(captured).collect(),
            body: Expr::seq([body, abort()], NOWHERE),
            ..Function::default()
        }
    }
}

/// Has the call at a span return `data`, and every other way out of the function end the path.
fn redirect(expr: &mut Expr, call: Option<(Span, &Expr)>) {
    let span = expr.span;
    match (&mut expr.kind, call) {
        (ExprKind::Call(_), Some((at, data))) if at == span => {
            return expr.kind = ExprKind::Return(data.clone().into());
        }
        (ExprKind::Closure(_), _) => return,
        (ExprKind::Return(value), _) => {
            expr.kind = ExprKind::Seq(vec![std::mem::take(value), abort()])
        }
        (ExprKind::Call(new), _)
            if matches!(new.callee, Callee::New(_))
                && matches!(&*callee_name(new), "htmlstring" | "markup") =>
        {
            new.callee = Callee::Function(vec!["template markup".into()]);
            new.args.truncate(1);
        }
        _ => {}
    }
    let mut has_call = false;
    if is_of_this(expr) {
        expr.walk(&mut |it| has_call |= call.is_some_and(|call| call.0 == it.span));
        if !has_call {
            return *expr = Expr::op(Op::Data, [text("any")], span);
        }
    }
    expr.children_mut(|child| redirect(child, call));
}
