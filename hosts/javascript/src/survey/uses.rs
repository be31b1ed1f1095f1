//! What is done with each name, and signs of SQL.

use oxc_ast::AstKind;
use oxc_ast::ast::{Expression, UnaryOperator};
use oxc_span::{GetSpan, Span};

use super::declarations::is_transparent;
use super::{Mention, Reference, Surveyor};
use crate::drivers;
use crate::term::{Term, last_name};

/// The library's methods that change their receiver.
pub(crate) const MUTATORS: [&str; 13] = [
    "push", "pop", "shift", "unshift", "splice", "sort", "reverse", "fill", "set", "add", "delete",
    "clear", "append",
];

pub(super) enum Use {
    Read,
    /// It is read, in a tagged template.
    Spliced,
    /// Its value goes where it may be changed.
    HandedOn,
    Mutated,
    Assigned(Term),
}

impl<'a> Surveyor<'a> {
    pub(super) fn note_uses(&mut self, node: AstKind<'a>) {
        match node {
            AstKind::IdentifierReference(it) => self.mentions.push(Mention {
                at: it.span.start,
                name: it.name.as_str(),
                scope: self.scope(),
                lifted: self.function()[1],
                statement: self.statement,
                usage: self.usage(it.span),
            }),
            AstKind::ThisExpression(it) => {
                let owner = self.function()[2];
                (self.survey.references).insert(it.span.start, Reference::This(owner));
                if let Some(callable) = self.survey.callables.get_mut(&owner) {
                    callable.uses_this = true;
                }
            }
            AstKind::StaticMemberExpression(it) => self.note_member(&it.property.name, it.span),
            AstKind::PrivateFieldExpression(it) => {
                self.note_member(&format!("#{}", it.field.name), it.span);
            }
            AstKind::BindingProperty(it) if let Some(name) = it.key.static_name() => {
                self.note_member(&name, it.span);
            }
            AstKind::StringLiteral(it) => self.note_text(&it.value),
            AstKind::TemplateElement(it) => self.note_text(&it.value.raw),
            AstKind::TaggedTemplateExpression(it) => {
                self.survey.has_sql |= last_name(&it.tag).is_some_and(|it| drivers::is_tag(&it));
            }
            _ => {}
        }
    }

    fn note_text(&mut self, text: &str) {
        self.survey.has_sql |= drivers::is_statement(text);
        self.survey.has_marks |= text.contains('?')
            && ["??", "SET ?", "set ?", "VALUES ?", "values ?", "UPDATE ?"]
                .iter()
                .any(|it| text.contains(it));
    }

    fn note_member(&mut self, name: &str, span: Span) {
        let is_own = |it: Span| it.contains_inclusive(span);
        let parent = self.parents().next();
        match parent {
            Some(AstKind::CallExpression(it)) if is_own(it.callee.span()) => {
                self.survey.has_sql |= drivers::may_send(name, it);
            }
            Some(AstKind::AssignmentExpression(it)) if is_own(it.left.span()) => {}
            _ => drop(self.survey.read_members.insert(name.into())),
        }
    }

    /// Follows a name outwards through the members that are taken of it.
    fn usage(&self, mut span: Span) -> Use {
        let (mut member, mut is_part) = ("", false);
        let mut parents = self.path.iter().rev().copied().peekable();
        while let Some(parent) = parents.next() {
            let is_own = |it: Span| it == span;
            let changed = |value| match is_part {
                true => Use::Mutated,
                false => Use::Assigned(value),
            };
            match parent {
                _ if is_transparent(&parent) => {}
                AstKind::StaticMemberExpression(it) => {
                    (member, is_part) = (it.property.name.as_str(), true);
                }
                AstKind::ComputedMemberExpression(it) if is_own(it.object.span()) => {
                    (member, is_part) = ("", true);
                }
                AstKind::PrivateFieldExpression(_) => (member, is_part) = ("", true),
                AstKind::AssignmentExpression(it) if is_own(it.left.span()) => {
                    return changed(Term::of(&it.right));
                }
                AstKind::AssignmentTargetWithDefault(it) if is_own(it.binding.span()) => {
                    return changed(Term::Unknown);
                }
                AstKind::ForInStatement(it) if is_own(it.left.span()) => {
                    return changed(Term::Unknown);
                }
                AstKind::ForOfStatement(it) if is_own(it.left.span()) => {
                    return changed(Term::Unknown);
                }
                AstKind::UpdateExpression(_)
                | AstKind::ArrayAssignmentTarget(_)
                | AstKind::AssignmentTargetRest(_)
                | AstKind::AssignmentTargetPropertyIdentifier(_)
                | AstKind::AssignmentTargetPropertyProperty(_) => return changed(Term::Unknown),
                AstKind::UnaryExpression(it) if it.operator == UnaryOperator::Delete => {
                    return Use::Mutated;
                }
                AstKind::CallExpression(it) if is_own(it.callee.span()) => {
                    return match MUTATORS.contains(&member) {
                        true => Use::Mutated,
                        false => Use::Read,
                    };
                }
                AstKind::CallExpression(it)
                    if let Expression::StaticMemberExpression(callee) = &it.callee
                        && let Some(global) = callee.object.get_identifier_reference()
                        && ["Object", "Array", "JSON", "console"].contains(&&*global.name) =>
                {
                    return match callee.property.name == "assign" && is_own(it.arguments[0].span())
                    {
                        true => Use::Mutated,
                        false => Use::Read,
                    };
                }
                AstKind::TemplateLiteral(_)
                    if let Some(AstKind::TaggedTemplateExpression(_)) = parents.peek() =>
                {
                    return Use::Spliced;
                }
                AstKind::ConditionalExpression(it) if is_own(it.test.span()) => return Use::Read,
                AstKind::LogicalExpression(_) | AstKind::ConditionalExpression(_) => {}
                AstKind::TemplateLiteral(_)
                | AstKind::BinaryExpression(_)
                | AstKind::UnaryExpression(_)
                | AstKind::IfStatement(_)
                | AstKind::ForOfStatement(_)
                | AstKind::ForInStatement(_)
                | AstKind::SpreadElement(_) => return Use::Read,
                _ => break,
            }
            span = parent.span();
        }
        if is_part { Use::Read } else { Use::HandedOn }
    }
}
