//! Property hooks. A property that has any becomes a getter, a setter and a field behind them.

use tree_sitter::Node;

use super::lowerer::{Lowerer, child_of_kind, children};
use absparse_ir::lowering::{NOWHERE, field, param, this, unknown};
use absparse_ir::{Class, Expr, ExprKind, Function, Name, Op, Receiver, THIS, Type};

pub(super) const GETTER: &str = "get ";
pub(super) const SETTER: &str = "set ";

/// Makes `$this->name` the field behind the property.
fn bypass_hooks(expr: &mut Expr, name: &str, stored: &Name) {
    if let ExprKind::Field(object, own) = &mut expr.kind
        && **own == *name
        && matches!(&object.kind, ExprKind::Var(object) if &**object == THIS)
    {
        *own = stored.clone();
    }
    expr.children_mut(|child| bypass_hooks(child, name, stored));
}

impl Lowerer<'_> {
    /// Adds the methods for the hooks of a declaration, and gives the name of its field.
    pub(super) fn hooked_field(
        &mut self,
        declaration: Node,
        name: &str,
        class: &mut Class,
    ) -> Name {
        let mut hooks = child_of_kind(declaration, "property_hook_list")
            .map(children)
            .unwrap_or_default();
        hooks.retain(|hook| hook.child_by_field_name("body").is_some());
        if hooks.is_empty() {
            return name.into();
        }
        let stored: Name = format!("{name}#stored").into();
        let place = field(this(), &stored, NOWHERE);
        for prefix in [GETTER, SETTER] {
            let is_own = |hook: &&Node| {
                child_of_kind(**hook, "name")
                    .is_some_and(|own| self.spelling(own).eq_ignore_ascii_case(prefix.trim_end()))
            };
            let hook = hooks.iter().find(is_own).copied();
            let mut method = match hook {
                Some(hook) => self.function(hook, String::new()),
                None => Function {
                    body: if prefix == GETTER {
                        place.clone()
                    } else {
                        Expr::var("value", NOWHERE)
                    },
                    ..Function::default()
                },
            };
            bypass_hooks(&mut method.body, name, &stored);
            let body = hook.and_then(|hook| hook.child_by_field_name("body"));
            if prefix == SETTER && body.is_none_or(|body| body.kind() != "compound_statement") {
                method.body = Expr::assign(place.clone(), method.body, NOWHERE);
            }
            if prefix == SETTER && method.params.is_empty() {
                method.params.push(param("value".into(), Type::Any));
            }
            // What is changed through the reference that `&get` returns is not followed.
            if hook.is_some_and(|hook| child_of_kind(hook, "reference_modifier").is_some()) {
                let changed = Expr::op(
                    Op::Likely,
                    [place.clone(), unknown(Type::Any, method.span)],
                    NOWHERE,
                );
                method.body = Expr::seq(
                    [Expr::assign(place.clone(), changed, NOWHERE), method.body],
                    NOWHERE,
                );
            }
            class.methods.push(Function {
                name: format!("{prefix}{name}").into(),
                receiver: Receiver::Value,
                ..method
            });
        }
        stored
    }
}
