//! What a method does with a parameter, as far as its text shows.

use tree_sitter::Node;

use super::index::{Body, Index, Kind, Method, Parameter};
use super::library;
use super::syntax::{File, descend, parts};
use super::types::Ty;

/// Whether a parameter's annotations say that it may be left out.
fn is_optional(file: &File, parameter: &Parameter) -> bool {
    let mut written = parameter
        .modifiers
        .annotations
        .iter()
        .map(|it| file.text(it.1));
    let names = [
        "Nullable",
        "CheckForNull",
        "QueryParam",
        "FormParam",
        "HeaderParam",
        "CookieParam",
    ];
    (parameter.modifiers.has_any(&names) || written.clone().any(|it| it.contains("false")))
        && !written.any(|it| it.contains("efaultValue"))
}

impl<'t> Index<'t> {
    /// Whether `is_harmless` holds of each use of a parameter, given with its parent and the node
    /// above that.
    fn all_uses(
        &self,
        method: &Method<'t>,
        name: &str,
        is_harmless: impl Fn([Node<'t>; 3]) -> bool,
    ) -> bool {
        let Body::Written(body) = method.body else {
            return false;
        };
        let (file, mut all) = (&self.files[self[method.class].file], true);
        descend(body, |node, above| {
            if let ("identifier", &[.., outer, parent]) = (node.kind(), above)
                && file.text(node) == name
            {
                all &= is_harmless([node, parent, outer]);
            }
        });
        all
    }

    /// Whether the parameter is an enum or a boxed number that is only printed or called, or a
    /// collection of enums in a method that tests nothing else for null. Nothing could then tell a
    /// null, except that "null" would be printed.
    pub(super) fn ignores_null(&self, method: &Method<'t>, parameter: &Parameter) -> bool {
        let file = &self.files[self[method.class].file];
        if is_optional(file, parameter) {
            return false;
        }
        if let Ty::Class(element) = parameter.ty.element()
            && parameter.ty.is_mutable()
        {
            let is_tested = file.text(method.node).match_indices("ull").any(|(at, _)| {
                let before = file.text(method.node)[..at].trim_end_matches(['n', ' ', '=', '!']);
                !before.ends_with(parameter.name)
            });
            return self[element].kind == Kind::Enum && !is_tested;
        }
        let is_wanted = match &parameter.ty {
            Ty::Class(class) => self[*class].kind == Kind::Enum,
            ty => ty.library_name().is_some() && ty.unboxed().is_some(),
        };
        is_wanted
            && self.all_uses(method, parameter.name, |[_, parent, outer]| {
                match parent.kind() {
                    "binary_expression" => {
                        parts(parent).iter().all(|it| it.kind() != "null_literal")
                    }
                    "argument_list" => matches!(
                        file.field_text(outer, "name"),
                        "append" | "format" | "formatted" | "valueOf"
                    ),
                    "parenthesized_expression" => {
                        outer.kind() == "switch_expression"
                            && !file.text(outer).contains("case null")
                    }
                    kind => matches!(kind, "method_invocation" | "field_access"),
                }
            })
    }

    /// Whether a method that nothing can override only reads a collection that it is given.
    pub(super) fn only_reads(&self, method: &Method<'t>, parameter: &Parameter) -> bool {
        let (file, modifiers) = (&self.files[self[method.class].file], &method.modifiers);
        (modifiers.is_static || modifiers.is_private || modifiers.is_final)
            && self.all_uses(method, parameter.name, |[_, parent, outer]| {
                match parent.kind() {
                    "method_invocation" => library::reads_receiver(file.field_text(parent, "name")),
                    "argument_list" => library::reads_arguments(file.field_text(outer, "name")),
                    "array_access" => {
                        outer.child_by_field_name("left") != Some(parent)
                            || outer.kind() != "assignment_expression"
                    }
                    kind => matches!(
                        kind,
                        "enhanced_for_statement" | "field_access" | "binary_expression"
                    ),
                }
            })
    }
}
