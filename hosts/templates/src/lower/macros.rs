//! Macros, and importing them.

use absparse_ir::lowering::NOWHERE;
use absparse_ir::{Expr, ExprKind, Span};

use super::value::{Kind, Value, fresh};
use super::{Closure, Frame, Lowerer, Names, model};
use crate::syntax::{Macro, Node, Term, walk};
use crate::{Engine, TemplateId};

/// The values of a call, each with its name if it has one.
pub(super) type Arguments<'t> = Vec<(Option<&'t str>, Value<'t>)>;

impl<'t> Lowerer<'t> {
    pub(super) fn import(
        &mut self,
        from: &'t Term,
        names: &'t [(Option<String>, String)],
        with_context: bool,
    ) {
        let value = self.term(from);
        let found = match (value.kind, value.expr.kind) {
            (Kind::Module(id, _), _) => Some(id),
            (_, ExprKind::Text(name)) => self.templates.find_from(&name, self.frame.template, true),
            _ => None,
        };
        for (own, alias) in names {
            let value = match (found, own) {
                (Some(id), None) => Kind::Module(id, with_context).alone(),
                (Some(id), Some(own)) => self.export(id, own, with_context, from.span),
                (None, _) => Kind::Foreign.of(fresh(from.span)),
            };
            self.bind(alias, value);
        }
    }

    /// A macro or variable of another template.
    pub(super) fn export(
        &mut self,
        id: TemplateId,
        name: &str,
        with_context: bool,
        span: Span,
    ) -> Value<'t> {
        let mut found = None;
        walk(&self.templates[id].nodes, &mut |node| {
            found = found.or(matches!(node, Node::Macro(own) if own.name == name).then_some(node));
        });
        found.map_or_else(
            || Kind::Foreign.of(fresh(span)),
            |node| Kind::Macro(id, node, with_context).alone(),
        )
    }

    /// Prints a macro's result for some arguments, or for any.
    pub(super) fn run_macro(
        &mut self,
        template: TemplateId,
        node: &'t Node,
        sees_context: bool,
        arguments: Option<Arguments<'t>>,
    ) {
        let Node::Macro(own) = node else { return };
        self.shown.insert(std::ptr::from_ref(node).addr());
        self.used.insert(template);
        let (outer, nodes) = (self.names.clone(), &self.templates[template].nodes);
        let is_at_top = nodes.iter().any(|it| std::ptr::eq(it, node));
        match self.names.top.clone() {
            _ if !sees_context => self.isolate(),
            Some(top) if is_at_top => self.names = Names::clone(&top),
            _ => {}
        }
        let has_own_variables = self.templates[template].settings.engine == Engine::Jinja
            && !(sees_context && template == self.frame.template);
        self.in_frame(Frame::new(self.templates, template), |this| {
            this.scoped(|this| {
                for node in nodes {
                    match node {
                        Node::Macro(other) => this.bind(
                            &other.name,
                            Kind::Macro(template, node, sees_context).alone(),
                        ),
                        Node::Import { .. } => this.node(node),
                        Node::Set(_, value) if has_own_variables && value.is_constant() => {
                            this.node(node)
                        }
                        _ => {}
                    }
                }
                this.invoke(own, arguments);
            });
        });
        self.names = outer;
    }

    /// Prints the body of a `{% call %}`.
    pub(super) fn run_caller(
        &mut self,
        caller: &'t Macro,
        closure: &Closure<'t>,
        arguments: Arguments<'t>,
    ) {
        let outer = std::mem::replace(&mut self.names, closure.names.clone());
        // The macro that calls back is not inside itself if the body calls it too.
        let active = std::mem::take(&mut self.active);
        self.active.extend(active.iter().take(closure.depth));
        self.in_frame(closure.frame.clone(), |this| {
            this.scoped(|this| this.invoke(caller, Some(arguments)))
        });
        (self.names, self.active) = (outer, active);
    }

    fn invoke(&mut self, own: &'t Macro, arguments: Option<Arguments<'t>>) {
        let is_open = arguments.is_none();
        let (named, unnamed): (Vec<_>, Vec<_>) = arguments
            .into_iter()
            .flatten()
            .partition(|it| it.0.is_some());
        let mut unnamed = unnamed.into_iter().map(|it| it.1);
        let find = |name: &str| {
            named
                .iter()
                .find(|it| it.0 == Some(name))
                .map(|it| it.1.clone())
        };
        for (name, default) in own.parameters.iter().filter(|_| !is_open) {
            let value = match (unnamed.next().or_else(|| find(name)), default) {
                (Some(value), _) => value,
                (None, Some(default)) => self.term(default),
                (None, None) if self.engine().is_php() => Kind::Plain.alone(),
                (None, None) => Kind::Plain.of(model("undefined", [], NOWHERE)),
            };
            self.bind(name, value);
        }
        if !is_open {
            let rest = Vec::from_iter(unnamed.map(|it| self.boxed(it)));
            self.bind("varargs", Kind::Boxed.of(Expr::list(rest, NOWHERE)));
            if own.name != "caller" {
                self.bind(
                    "caller",
                    find("caller")
                        .unwrap_or_else(|| Kind::Plain.of(model("undefined", [], NOWHERE))),
                );
            }
        }
        self.guarded(own, |this| this.scoped(|this| this.body(&own.body)));
    }
}
