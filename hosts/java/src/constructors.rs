//! Finds the constants that subclasses pass up to a final field, as in `super("users")`.
//!
//! Such a field is read through a method, which each of those subclasses overrides. The text is
//! then known of an object that the analysis did not see made, and goes with its class.

use rustc_hash::{FxHashMap, FxHashSet};
use tree_sitter::Node;

use super::index::{Body, CONSTRUCTOR, ClassId, Field, Index, Kind, Method};
use super::syntax::{child_of_kind, descend, last_name, parts, parts_of};
use super::types::Ty;
use absparse_ir::Name;

#[derive(Default)]
pub(super) struct Passed<'t> {
    fields: FxHashSet<(ClassId, Name)>,
    /// The fields that each class gives a constant, with the constant.
    pub constants: FxHashMap<ClassId, Vec<(Name, Node<'t>)>>,
}

impl Passed<'_> {
    pub(super) fn is_passed(&self, owner: ClassId, field: &Name) -> bool {
        self.fields.contains(&(owner, field.clone()))
    }
}

/// The method that reads a field.
pub(super) fn getter(field: &Name) -> Name {
    format!("{field}#passed").into()
}

pub(super) fn passed_constants<'t>(index: &Index<'t>) -> Passed<'t> {
    let mut passed = Passed::default();
    for class in (0..index.classes.len()).map(ClassId) {
        for &owner in &index[class].ancestry[1..] {
            let is_wanted = |field: &&Field| {
                field.modifiers.is_final && !field.modifiers.is_static && field.ty.is_string()
            };
            for field in index[owner].fields.iter().filter(is_wanted) {
                if let Some(value) =
                    given(index, class, owner, field).filter(|it| is_constant(index, class, *it))
                {
                    passed.fields.insert((owner, field.name.clone()));
                    passed
                        .constants
                        .entry(class)
                        .or_default()
                        .push((field.name.clone(), value));
                }
            }
        }
    }
    passed
}

/// What the only constructor of `class` gives a field of `owner`, itself or through `super(…)`.
fn given<'t>(index: &Index<'t>, class: ClassId, owner: ClassId, field: &Field) -> Option<Node<'t>> {
    let file = &index.files[index[class].file];
    let Body::Written(body) = only_constructor(index, class)?.body else {
        return None;
    };
    if class == owner {
        let mut assignments = parts(body)
            .into_iter()
            .filter_map(|it| child_of_kind(it, "assignment_expression"));
        let is_field = |left: &str| left.strip_prefix("this.").unwrap_or(left) == field.simple;
        return assignments
            .find(|it| is_field(file.field_text(*it, "left")))?
            .child_by_field_name("right");
    }
    let &Ty::Class(parent) = index.superclass(class)? else {
        return None;
    };
    // In a cycle of classes, each has as many ancestors as its parent.
    if index[parent].ancestry.len() >= index[class].ancestry.len() {
        return None;
    }
    let name = index.files[index[parent].file].text(given(index, parent, owner, field)?);
    let above = only_constructor(index, parent)?;
    let position = above
        .params
        .iter()
        .position(|param| param.name == name && param.ty.is_string())?;
    let mut is_changed = false;
    descend(above.node, |node, _| {
        is_changed |= node.kind() == "assignment_expression"
            && index.files[index[parent].file].field_text(node, "left") == name;
    });
    let call = child_of_kind(body, "explicit_constructor_invocation").filter(|_| !is_changed)?;
    parts_of(call, "arguments").get(position).copied()
}

fn only_constructor<'i, 't>(index: &'i Index<'t>, class: ClassId) -> Option<&'i Method<'t>> {
    match index.overloads(class, CONSTRUCTOR)[..] {
        [only] if index[class].kind == Kind::Class && index[class].block.is_none() => Some(only),
        _ => None,
    }
}

/// Whether an argument in the constructor of `class` is a literal, or names a final field.
fn is_constant(index: &Index, class: ClassId, value: Node) -> bool {
    let name = index.files[index[class].file].text(value);
    let is_parameter = only_constructor(index, class)
        .is_none_or(|it| it.params.iter().any(|param| param.name == name));
    let own = index
        .field(class, last_name(name))
        .filter(|_| value.kind() == "identifier" && !is_parameter);
    value.kind() == "string_literal"
        || own.is_some_and(|(_, field)| field.modifiers.is_final && field.modifiers.is_static)
}
