//! Lowers `new`.

use tree_sitter::Node;

use super::calls::{Receiver, snapshot};
use super::index::{CONSTRUCTOR, ClassId, Kind};
use super::library;
use super::lowerer::{Lowerer, Typed};
use super::syntax::{descend, parts, parts_of};
use super::types::{Ty, family};
use absparse_ir::lowering::{NOWHERE, after, narrow, text, unknown};
use absparse_ir::{Callee, ClassRef, Expr, Op, Span};

/// The variable that holds a collection while its double braces run.
pub(super) const FILLED: &str = "#filled";

impl<'t> Lowerer<'t> {
    pub(super) fn creation(&mut self, node: Node<'t>) -> Typed {
        let span = self.span(node);
        let named = node.child_by_field_name("type");
        self.calls.extend(named.map(|it| it.start_byte()));
        let outer = parts(node)
            .first()
            .filter(|first| first.start_byte() == node.start_byte())
            .map(|it| self.expression(*it));
        let ty = match (&outer, named) {
            (Some((_, Ty::Class(outer))), Some(name)) => self
                .index
                .member_class(*outer, self.file.text(name))
                .map(Ty::Class)
                .unwrap_or_default(),
            _ => named
                .map(|ty| self.index.ty(ty, self.place()))
                .unwrap_or_default(),
        };
        let nodes = parts_of(node, "arguments");
        // `new String(text.getBytes(…), …)` is untrusted if the text is.
        if ty.is_string()
            && let Some(bytes) = nodes
                .first()
                .filter(|it| self.file.field_text(**it, "name") == "getBytes")
            && let Some(encoded) = bytes.child_by_field_name("object")
        {
            return (
                Expr::op(Op::Derived, [text(""), self.value(encoded)], span),
                ty,
            );
        }
        let args = self.arguments(&nodes, &Ty::Unknown);
        match self.index.declared_by(self.file_index, node) {
            Some(anonymous) if ty.is_mutable() && self.only_fills(anonymous) => {
                self.captured.insert(anonymous, Vec::new());
                let made = self.create(ty.clone(), None, args, span);
                let steps = self.scoped(|it| {
                    let filled = it.declare(FILLED, ty.clone(), NOWHERE);
                    [
                        Expr::assign(filled.clone(), made, NOWHERE),
                        it.statements(&it.index[anonymous].members, node),
                        filled,
                    ]
                });
                (Expr::seq(steps, span), ty)
            }
            Some(anonymous) if self.is_lambda(anonymous) => {
                self.captured.insert(anonymous, Vec::new());
                let method = self.index[anonymous].members[0];
                (
                    self.function(method, &Ty::Unknown),
                    Ty::library(library::FUNCTION),
                )
            }
            Some(anonymous) => {
                self.class(anonymous);
                (
                    self.create(Ty::Class(anonymous), None, args, span),
                    Ty::Class(anonymous),
                )
            }
            None => (
                self.create(ty.clone(), outer.map(|it| it.0), args, span),
                ty,
            ),
        }
    }

    /// Whether an anonymous class is only the double braces of `new HashMap<>() {{ put(…); }}`.
    fn only_fills(&self, class: ClassId) -> bool {
        let mut is_plain = self.index[class].nested.is_empty();
        for member in &self.index[class].members {
            is_plain &= member.kind() == "block";
            descend(*member, |node, _| {
                is_plain &= match node.kind() {
                    "method_invocation" if node.child_by_field_name("object").is_none() => {
                        let name = self.file.field_text(node, "name");
                        matches!(name, "add" | "addAll" | "put" | "putAll")
                            || !self.index.declaring(name).is_empty()
                                && !library::may_change_collection(name)
                    }
                    kind => !matches!(kind, "this" | "super"),
                }
            });
        }
        is_plain
    }

    /// Whether an anonymous class says no more than a lambda would.
    fn is_lambda(&self, class: ClassId) -> bool {
        let class = &self.index[class];
        let ([member], [parent]) = (&class.members[..], &class.parents[..]) else {
            return false;
        };
        let (name, body) = (
            self.file.field_text(*member, "name"),
            self.file.field_text(*member, "body"),
        );
        let is_callback = match parent {
            Ty::Class(parent) => {
                self.index.may_be_lambda(*parent)
                    && self.index.functional_method(*parent) == Some(name)
            }
            _ => name != "toString" && !parent.is_mutable(),
        };
        let mut names_itself = false;
        descend(*member, |node, above| {
            let Some(around) = above.last() else { return };
            names_itself |= match node.kind() {
                "this" => around.child_by_field_name("field") != Some(node),
                "method_invocation" => {
                    node.child_by_field_name("object").is_none()
                        && self.file.field_text(node, "name") == name
                }
                kind => kind == "super",
            };
        });
        member.kind() == "method_declaration"
            && !body.is_empty()
            && is_callback
            && !names_itself
            && class.nested.is_empty()
            && parts_of(class.node, "arguments").is_empty()
    }

    pub(super) fn create(
        &mut self,
        ty: Ty,
        outer: Option<Expr>,
        args: Vec<Typed>,
        span: Span,
    ) -> Expr {
        let Ty::Class(class) = ty else {
            let name = ty.library_name().unwrap_or("#unknown");
            let mut values: Vec<Expr> = Vec::new();
            for (value, ty) in args {
                // A capacity or a load factor says nothing of the contents.
                let is_capacity =
                    family(name).is_some_and(|it| it != "Atomic") && matches!(ty, Ty::Primitive(_));
                values.extend((!is_capacity).then(|| {
                    if family(name).is_some_and(|it| it != "Atomic") {
                        snapshot((value, ty))
                    } else {
                        value
                    }
                }));
            }
            if name == "Timestamp" {
                return after(values, unknown(ty.lowered_present(self.index), span));
            }
            let made = Expr::call(Callee::New(ClassRef::Named(name.into())), values, span);
            return narrow(made, ty.lowered_present(self.index));
        };
        let mut steps = Vec::new();
        let object = self.allocate(class, outer, &mut steps);
        steps.extend([self.construct(class, object.clone(), args, span), object]);
        Expr::seq(steps, span)
    }

    /// Runs a constructor of `class` on `object`.
    pub(super) fn construct(
        &mut self,
        class: ClassId,
        object: Expr,
        mut args: Vec<Typed>,
        span: Span,
    ) -> Expr {
        let mut steps = Vec::new();
        if self.index[class].kind == Kind::Anonymous {
            let args = std::mem::take(&mut args);
            match self.index.superclass(class) {
                Some(Ty::Class(parent)) if self.index[*parent].kind == Kind::Interface => {}
                Some(Ty::Class(parent)) => {
                    steps.push(self.construct(*parent, object.clone(), args, span))
                }
                _ => steps.push(Expr::op(
                    Op::Unmodelled,
                    args.into_iter().map(|it| it.0).collect::<Vec<_>>(),
                    span,
                )),
            }
        }
        let candidates = self.applicable(self.index.overloads(class, CONSTRUCTOR), &args);
        if candidates.is_empty() {
            // The constructor is generated, as by Lombok, so nothing is known of the fields.
            let values: Vec<Expr> = std::iter::once(object)
                .chain(args.into_iter().map(|it| it.0))
                .collect();
            return Expr::op(Op::Unmodelled, values, span);
        }
        after(
            steps,
            self.call_any(
                Receiver::Value((object, Ty::Class(class))),
                &candidates,
                args,
                span,
            )
            .0,
        )
    }
}
