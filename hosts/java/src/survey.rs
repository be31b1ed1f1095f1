//! One pass over a file, for what must be known before any code is lowered.

use rustc_hash::FxHashSet;
use tree_sitter::Node;

use super::clues::Clues;
use super::syntax::{File, child_of_kind, descend, last_name, parts, unparenthesised};
use absparse_ir::Problem;
use absparse_ir::lowering::too_deep;
use absparse_ir::{MAX_DEPTH, Span};

/// The most syntax errors that are reported for one file.
const MAX_PROBLEMS: usize = 5;

#[derive(Default)]
pub(super) struct Survey<'t> {
    /// The declarations of classes, outermost first, each with the node that it is in.
    pub classes: Vec<(Node<'t>, Node<'t>)>,
    pub comments: Vec<(Span, String)>,
    pub problems: Vec<Problem>,
    /// The names that stand on the left of an assignment, or beside `++` or `--`.
    pub assigned: FxHashSet<&'t str>,
    /// Lambdas and method references, each with the name of the method or class that it is passed to.
    pub lambdas: Vec<(Node<'t>, &'t str)>,
    pub clues: Clues,
    pub passed_null: FxHashSet<Argument<'t>>,
}

/// A callee's name, and the position of an argument if that is known.
pub(super) type Argument<'t> = (&'t str, Option<usize>);

/// What `node` may pass a null to, or a collection that has one: the name of a method or `new`, and
/// the position, which a method reference does not show.
fn null_passed<'t>(file: &'t File<'t>, node: Node<'t>, above: &[Node<'t>]) -> Vec<Argument<'t>> {
    let name = match (node.kind(), above.last()) {
        ("method_reference", _) => {
            let name = file.text(node).rsplit("::").next();
            return vec![(name.unwrap_or_default().trim(), None)];
        }
        ("argument_list", Some(call)) if call.kind() == "method_invocation" => {
            file.field_text(*call, "name")
        }
        ("argument_list", _) => "new",
        _ => return Vec::new(),
    };
    let is_present = |argument: &Node| match argument.kind() {
        // An enum's constant.
        "identifier" | "field_access" => {
            !last_name(file.text(*argument)).contains(char::is_lowercase)
        }
        "null_literal" => false,
        kind => {
            kind.ends_with("_literal") || matches!(kind, "true" | "false" | "binary_expression")
        }
    };
    let others = parts(node)
        .into_iter()
        .enumerate()
        .filter(|it| !is_present(&it.1));
    others.map(|(at, _)| (name, Some(at))).collect()
}

impl<'t> Survey<'t> {
    pub(super) fn of(file: &'t File<'t>) -> Self {
        let (mut survey, mut is_too_deep) = (Self::default(), false);
        descend(file.tree.root_node(), |node, above| {
            if node.is_error() || node.is_missing() {
                survey.syntax_error(file.span(node));
            }
            survey.passed_null.extend(null_passed(file, node, above));
            match (node.kind(), above) {
                ("line_comment" | "block_comment", _) if file.text(node).contains("absparse:") => {
                    survey
                        .comments
                        .push((file.span(node), file.text(node).to_owned()));
                }
                ("string_literal", _) => {
                    survey.clues = survey.clues.or(Clues::of(file.text(node)));
                }
                ("assignment_expression" | "update_expression", _) => {
                    let target = node.named_child(0).map(unparenthesised);
                    survey
                        .assigned
                        .extend(target.map(|it| last_name(file.text(it)).trim()));
                }
                ("lambda_expression" | "method_reference", _) => {
                    let call = above
                        .iter()
                        .rev()
                        .take(4)
                        .skip_while(|it| it.kind() != "argument_list")
                        .nth(1);
                    let callee = call.map_or("", |call| match call.kind() {
                        "method_invocation" => file.field_text(*call, "name"),
                        _ => super::index::CONSTRUCTOR,
                    });
                    survey.lambdas.push((node, callee));
                }
                ("class_body" | "interface_body" | "enum_body", _)
                    if above.len() > MAX_DEPTH + 1 && !is_too_deep =>
                {
                    is_too_deep = true;
                    survey.problems.extend(too_deep(file.span(node)));
                }
                _ if above.len() > MAX_DEPTH => {}
                // A compact source file is the body of a class.
                ("program", []) if child_of_kind(node, "method_declaration").is_some() => {
                    survey.classes.push((node, node))
                }
                (
                    "class_declaration"
                    | "interface_declaration"
                    | "enum_declaration"
                    | "record_declaration"
                    | "annotation_type_declaration",
                    [.., parent],
                ) => survey.classes.push((node, *parent)),
                ("object_creation_expression" | "enum_constant", [.., parent])
                    if child_of_kind(node, "class_body").is_some() =>
                {
                    survey.classes.push((node, *parent));
                }
                _ => {}
            }
        });
        survey
    }

    fn syntax_error(&mut self, span: Span) {
        let message = "cannot parse this Java code; whatever it could change is unknown";
        if self.problems.len() < MAX_PROBLEMS {
            self.problems
                .extend(span.position().map(|at| Problem::new(at, message)));
        }
    }
}
