//! Lowers fields, `static` blocks and the constants of enums.

use rustc_hash::FxHashSet;
use tree_sitter::Node;

use super::classes::default_value;
use super::index::{Body, CONSTRUCTOR, ClassId, Field};
use super::lowerer::Lowerer;
use super::syntax::{descend, parts, parts_of};
use super::types::{ARRAY, Ty};
use absparse_ir::lowering::{NOWHERE, field, static_of, text, unknown};
use absparse_ir::{self as ir, Expr, ExprKind, Function, Item, Op, Type};

/// The static that holds what a class's `static` blocks leave in its fields.
const STATIC_BLOCKS: &str = "static#";

/// Annotations on a field that do not mean that a framework sets it.
const INERT_ANNOTATIONS: &[&str] = &[
    "Nullable",
    "NonNull",
    "Nonnull",
    "NotNull",
    "SuppressWarnings",
    "Deprecated",
    "Language",
    "VisibleForTesting",
    "Getter",
];

/// Annotations on a class that generate code, or invite a framework, to set its fields.
const GENERATING_ANNOTATIONS: &[&str] = &[
    "Data",
    "Value",
    "Setter",
    "Builder",
    "SuperBuilder",
    "With",
    "AllArgsConstructor",
    "RequiredArgsConstructor",
    "Entity",
    "ConfigurationProperties",
];

fn is_annotated(field: &Field) -> bool {
    field
        .modifiers
        .annotations
        .iter()
        .any(|it| !INERT_ANNOTATIONS.contains(&it.0))
}

fn runs_code(value: &Expr) -> bool {
    let mut found = false;
    value.walk(&mut |expr| {
        found |= matches!(
            expr.kind,
            ExprKind::Call(_) | ExprKind::Op(Op::Query | Op::MaybeQuery | Op::Check, _)
        )
    });
    found
}

impl<'t> Lowerer<'t> {
    /// Whether only a framework sets a field of this file.
    pub(super) fn is_injected(&self, field: &Field) -> bool {
        is_annotated(field)
            && !self.surveys[self.file_index]
                .assigned
                .contains(field.simple)
    }

    pub(super) fn fields(&mut self, id: ClassId, lowered: &mut ir::Class) {
        let class = &self.index[id];
        let is_block = |member: &Node| member.kind() == "static_initializer";
        let blocks: Vec<Node> = class.members.iter().copied().filter(is_block).collect();
        let in_blocks = self.identifiers(&blocks);
        let mut set_by_blocks = Vec::new();
        for member in &class.fields {
            let modifiers = &member.modifiers;
            let has_value = member.node.child_by_field_name("value").is_some();
            let is_constant = modifiers.is_final && has_value;
            // A field that the sources never set is most likely set by a deserialiser.
            let is_set = has_value
                || self.surveys[self.file_index]
                    .assigned
                    .contains(member.simple);
            let is_own = modifiers.is_private && is_set
                || modifiers.is_static && has_value && !modifiers.is_exported;
            let is_open = !modifiers.is_final && !is_own
                || !is_constant && class.modifiers.has_any(GENERATING_ANNOTATIONS)
                || !is_constant && is_annotated(member);
            let mut field = ir::Field {
                name: member.name.clone(),
                ty: self.lowered(&member.ty),
                init: None,
                is_open,
                is_ordered: modifiers.is_static && !is_constant,
            };
            if !modifiers.is_static {
                lowered.fields.push(field);
                continue;
            }
            self.enter(id, true);
            let span = self.span(member.node);
            if self.checked.contains(&span.line) {
                // A `check` comment applies to a statement, so one that reads the constant is made up.
                let read = Expr::assign(
                    self.frame.scopes.temporary(),
                    static_of(&class.name, &member.name, span),
                    span,
                );
                let name = format!("{}#checked", member.name).into();
                lowered.methods.push(Function {
                    name,
                    body: Expr::seq([read], NOWHERE),
                    is_entry: true,
                    ..Function::default()
                });
            }
            if member.node.kind() == "enum_constant" {
                // An unknown of the enum's type reads all its constants, which would be circular here.
                field.ty = Type::Any;
            }
            field.init =
                if member.node.kind() != "enum_constant" && in_blocks.contains(&member.simple) {
                    set_by_blocks.push(member);
                    Some(Expr::index(
                        static_of(&class.name, STATIC_BLOCKS, NOWHERE),
                        text(member.simple),
                        NOWHERE,
                    ))
                } else if self.reads_later_static(id, member) {
                    // It may see the default of that field, and the analysis initialises a field when it is read.
                    let any = unknown(field.ty.clone(), span);
                    self.initial_value(id, member)
                        .map(|value| Expr::op(Op::Likely, [value, any], span))
                } else {
                    self.initial_value(id, member)
                };
            // Initialisers are not searched for hot spots, so one that runs code is a method too.
            if let Some(init) = field.init.as_ref().filter(|init| runs_code(init)) {
                let name = format!("{}#initialiser", member.name).into();
                let mut body = init.clone();
                // This copy must not count as a further store to the constant's name and ordinal.
                if let ExprKind::Seq(steps) = &mut body.kind
                    && member.node.kind() == "enum_constant"
                {
                    steps.retain(|step| !matches!(&step.kind, ExprKind::Assign(place, _) if matches!(place.kind, ExprKind::Field(..))));
                }
                lowered.methods.push(Function {
                    name,
                    body,
                    is_entry: true,
                    ..Function::default()
                });
            }
            lowered.statics.push(field);
        }
        if !blocks.is_empty() {
            let init = Some(self.static_blocks(id, &blocks, &set_by_blocks));
            lowered.statics.push(ir::Field {
                name: STATIC_BLOCKS.into(),
                init,
                ..ir::Field::default()
            });
            let body = self.static_blocks(id, &blocks, &set_by_blocks);
            lowered.methods.push(Function {
                name: STATIC_BLOCKS.into(),
                body,
                is_entry: true,
                ..Function::default()
            });
        }
    }

    /// Whether the initialiser of a static may, through methods of its class, read one that is
    /// initialised after it.
    fn reads_later_static(&self, id: ClassId, member: &Field<'t>) -> bool {
        let (class, mut called, mut is_read) = (&self.index[id], FxHashSet::default(), false);
        let is_later = |field: &Field| {
            let value = field
                .node
                .child_by_field_name("value")
                .map(|it| self.file.text(it));
            let is_constant = field.modifiers.is_final
                && (field.ty.is_string() || matches!(field.ty, Ty::Primitive(_)))
                && value.is_some_and(|it| it.starts_with('"') || !it.contains('('));
            field.modifiers.is_static
                && field.node.start_byte() > member.node.start_byte()
                && !is_constant
        };
        let mut open: Vec<Node> = member
            .node
            .child_by_field_name("value")
            .into_iter()
            .collect();
        while let Some(code) = open.pop() {
            descend(code, |node, _| {
                let name = match node.kind() {
                    "method_invocation" => self.file.field_text(node, "name"),
                    "object_creation_expression"
                        if self.file.field_text(node, "type") == class.simple =>
                    {
                        CONSTRUCTOR
                    }
                    "identifier" if !called.is_empty() => {
                        is_read |= self
                            .index
                            .field(id, self.file.text(node))
                            .is_some_and(|it| it.0 == id && is_later(it.1));
                        return;
                    }
                    _ => return,
                };
                for method in class.methods.iter().filter(|it| it.simple == name) {
                    if let (Body::Written(body), true) =
                        (method.body, called.insert(method.node.id()))
                    {
                        open.push(body);
                    }
                }
            });
        }
        is_read
    }

    /// Runs the `static` blocks with `members` as variables, and gives the map of their values.
    fn static_blocks(&mut self, id: ClassId, blocks: &[Node<'t>], members: &[&Field<'t>]) -> Expr {
        self.enter(id, true);
        let (mut steps, mut values) = (Vec::new(), Vec::new());
        for member in members {
            let variable = self.declare(member.simple, member.ty.clone(), NOWHERE);
            steps.push((
                0,
                Expr::assign(variable.clone(), default_value(&member.ty), NOWHERE),
            ));
            if let Some(value) = self.initial_value(id, member) {
                steps.push((
                    member.node.start_byte(),
                    Expr::assign(variable.clone(), value, NOWHERE),
                ));
            }
            values.push(Item {
                key: Some(text(member.simple)),
                value: variable,
                spread: false,
            });
        }
        for block in blocks {
            steps.push((block.start_byte(), self.statements(&parts(*block), *block)));
        }
        steps.sort_by_key(|step| step.0);
        let steps = steps
            .into_iter()
            .map(|step| step.1)
            .chain([ExprKind::List(values).into()]);
        Expr::seq(steps.collect::<Vec<_>>(), NOWHERE)
    }

    pub(super) fn initial_value(&mut self, id: ClassId, member: &Field<'t>) -> Option<Expr> {
        if member.node.kind() == "enum_constant" {
            return Some(self.enum_constant(id, member));
        }
        match member.node.child_by_field_name("value") {
            Some(value) => Some(self.converted(value, &member.ty)),
            None => (!member.modifiers.is_final).then(|| default_value(&member.ty)),
        }
    }

    fn enum_constant(&mut self, id: ClassId, constant: &Field<'t>) -> Expr {
        let span = self.span(constant.node);
        let class = self
            .index
            .declared_by(self.file_index, constant.node)
            .unwrap_or(id);
        let ordinal = self.index[id]
            .fields
            .iter()
            .take_while(|it| it.simple != constant.simple)
            .count();
        let mut steps = Vec::new();
        let object = self.allocate(class, None, &mut steps);
        let name_at = constant
            .node
            .child_by_field_name("name")
            .map_or(span, |name| self.span(name));
        for (name, value) in [
            ("#name", Expr::text(constant.simple, name_at)),
            ("#ordinal", Expr::int(ordinal as i64)),
        ] {
            steps.push(Expr::assign(
                field(object.clone(), name, NOWHERE),
                value,
                NOWHERE,
            ));
        }
        let args = self.arguments(&parts_of(constant.node, "arguments"), &Ty::Unknown);
        steps.extend([self.construct(class, object.clone(), args, span), object]);
        Expr::seq(steps, span)
    }

    /// The array of the constants of an enum.
    pub(super) fn enum_values(&self, id: ClassId) -> Expr {
        let class = &self.index[id];
        let values = class
            .constants()
            .map(|constant| static_of(&class.name, &constant.name, NOWHERE));
        Expr::op(
            Op::Cell,
            [text(ARRAY), Expr::list(values, NOWHERE)],
            NOWHERE,
        )
    }
}
