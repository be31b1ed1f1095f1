//! Recognises a loop that checks each character of a text, so that the text is known after it.

use tree_sitter::Node;

use super::library::character_class;
use super::literals;
use super::lowerer::Lowerer;
use super::syntax::{parts, parts_of, unparenthesised};
use absparse_ir::lowering::{NOWHERE, text};
use absparse_ir::{Expr, Op};

/// How deep a test of a character is read.
const MAX_TEST_DEPTH: usize = 32;

impl<'t> Lowerer<'t> {
    /// What holds after a loop whose body is only `if (test of the character) return` or `throw`.
    pub(super) fn checked_by(&self, looped: Node<'t>) -> Option<Expr> {
        let written = |node: Node, field| self.file.field_text(node, field).replace(' ', "");
        let mut body = statements(looped.child_by_field_name("body")?);
        let (subject, mut letter) = if looped.kind() == "enhanced_for_statement" {
            (
                written(looped, "value")
                    .strip_suffix(".toCharArray()")?
                    .to_owned(),
                written(looped, "name"),
            )
        } else {
            let start = looped
                .child_by_field_name("init")
                .filter(|it| parts(*it).len() == 2)?
                .child_by_field_name("declarator")?;
            let (counter, step) = (written(start, "name"), written(looped, "update"));
            let subject = written(looped, "condition")
                .strip_prefix(&format!("{counter}<"))?
                .strip_suffix(".length()")?
                .to_owned();
            let is_whole = written(start, "value") == "0"
                && step.replace("++", "") == counter
                && parts(looped).len() == 4;
            is_whole.then(|| (subject.clone(), format!("{subject}.charAt({counter})")))?
        };
        if let Some(named) = body
            .first()?
            .child_by_field_name("declarator")
            .filter(|it| written(*it, "value") == letter)
        {
            letter = written(named, "name");
            body.remove(0);
        }
        let refused = body.into_iter().map(|check| {
            let last = *statements(check.child_by_field_name("consequence")?).last()?;
            let leaves = matches!(last.kind(), "return_statement" | "throw_statement");
            let is_plain = check.child_by_field_name("alternative").is_none()
                && !["break", "continue"]
                    .iter()
                    .any(|it| self.file.text(check).contains(it));
            self.class_of(
                check
                    .child_by_field_name("condition")
                    .filter(|_| leaves && is_plain)?,
                &letter,
                MAX_TEST_DEPTH,
            )
        });
        let refused = refused
            .collect::<Option<String>>()
            .filter(|it| !it.is_empty())?;
        let (subject, _) = self
            .variable(&subject, NOWHERE)
            .filter(|it| it.1.is_string())?;
        let test = Expr::op(
            Op::Validates,
            [subject, text(&format!("[^{refused}]*"))],
            self.span(looped),
        );
        Some(Expr::op(Op::Assume, [test], NOWHERE))
    }

    /// The characters for which a test of `letter` holds.
    fn class_of(&self, test: Node<'t>, letter: &str, depth: usize) -> Option<String> {
        let (test, depth) = (unparenthesised(test), depth.checked_sub(1)?);
        let is_letter = |node: Node| self.file.text(node).replace(' ', "") == letter;
        let inner = |field| self.class_of(test.child_by_field_name(field)?, letter, depth);
        Some(
            match (test.kind(), self.file.field_text(test, "operator")) {
                ("unary_expression", "!") => format!("[^{}]", inner("operand")?),
                ("binary_expression", "||") => format!("[{}{}]", inner("left")?, inner("right")?),
                ("binary_expression", "&&") => format!("[{}&&{}]", inner("left")?, inner("right")?),
                ("binary_expression", operator @ ("==" | "!=" | "<" | "<=" | ">" | ">="))
                    if is_letter(test.child_by_field_name("left")?) =>
                {
                    let bound = test.child_by_field_name("right")?;
                    let bound = match bound.kind() {
                        "character_literal" => literals::letters(self.file, bound).first()?.value,
                        _ => char::from_u32(self.file.text(bound).parse().ok()?)?,
                    };
                    range(operator, bound)
                }
                ("method_invocation", _)
                    if self.file.field_text(test, "object") == "Character"
                        && is_letter(*parts_of(test, "arguments").first()?) =>
                {
                    format!("[{}]", character_class(self.file.field_text(test, "name"))?)
                }
                _ => return None,
            },
        )
    }
}

fn statements(body: Node<'_>) -> Vec<Node<'_>> {
    if body.kind() == "block" {
        parts(body)
    } else {
        vec![body]
    }
}

/// The characters that stand in a relation to `bound`.
pub(super) fn range(operator: &str, bound: char) -> String {
    let bound = format!(r"\x{{{:x}}}", u32::from(bound));
    match operator {
        "<" => format!(r"[^{bound}-\x{{10ffff}}]"),
        "<=" => format!(r"[\x00-{bound}]"),
        ">" => format!(r"[^\x00-{bound}]"),
        ">=" => format!(r"[{bound}-\x{{10ffff}}]"),
        "!=" => format!("[^{bound}]"),
        _ => format!("[{bound}]"),
    }
}
