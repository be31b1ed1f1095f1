//! Finds the interfaces with one method that no lambda of the project can implement. A value of
//! such a type is one of its classes, as for any other interface.

use rustc_hash::FxHashSet;
use tree_sitter::Node;

use super::index::{Body, ClassId, Index, Kind};
use super::survey::Survey;
use super::syntax::parts;
use super::types::Ty;

/// Library methods whose lambdas are of the library's own interfaces.
const CONSUMERS: &[&str] = &[
    "map",
    "flatMap",
    "filter",
    "forEach",
    "reduce",
    "sorted",
    "sort",
    "anyMatch",
    "allMatch",
    "noneMatch",
    "ifPresent",
    "orElseGet",
    "orElseThrow",
    "removeIf",
    "computeIfAbsent",
    "comparing",
    "mapToObj",
    "toArray",
    "query",
    "queryForObject",
];

pub(super) fn only_implemented(index: &Index, surveys: &[Survey]) -> FxHashSet<ClassId> {
    let classes = index
        .classes
        .iter()
        .filter(|class| class.kind != Kind::Interface);
    let mut found: FxHashSet<ClassId> = classes
        .flat_map(|class| &class.ancestry[1..])
        .copied()
        .collect();
    found.retain(|&id| {
        index.functional_method(id).is_some()
            && !index[id].modifiers.has_any(&["FunctionalInterface"])
    });
    found.retain(|&id| {
        let heirs = (0..index.classes.len())
            .map(ClassId)
            .filter(|it| index[*it].kind == Kind::Interface && index[*it].ancestry.contains(&id));
        !heirs
            .into_iter()
            .any(|heir| has_lambda(index, surveys, heir))
    });
    found
}

/// Whether some lambda fits an interface, and is passed as one or stands in a file that names it.
fn has_lambda(index: &Index, surveys: &[Survey], id: ClassId) -> bool {
    let methods = || index[id].ancestry.iter().flat_map(|it| &index[*it].methods);
    let fits = |lambda: Node| {
        lambda.child_by_field_name("parameters").is_none_or(|list| {
            let count = if list.kind() == "identifier" {
                1
            } else {
                parts(list).len()
            };
            methods().any(|it| matches!(it.body, Body::Absent) && it.params.len() == count)
        })
    };
    let takes_it = |callee: &str| {
        let is_it = |ty: &Ty| *ty == Ty::Class(id) || ty.argument(0) == Ty::Class(id);
        let mut methods = index
            .declaring(callee)
            .iter()
            .flat_map(|it| &index[*it].methods);
        methods.any(|it| it.simple == callee && it.params.iter().any(|param| is_it(&param.ty)))
    };
    let name = index[id].simple;
    let argument = if index[id]
        .node
        .child_by_field_name("type_parameters")
        .is_some()
    {
        format!("{name}<")
    } else {
        format!("{name}>")
    };
    surveys.iter().zip(index.files).any(|(survey, file)| {
        // A library's method can expect the interface only if the file names it as a type argument.
        let is_named = |callee: &str| match callee {
            "" => file.text.contains(name),
            _ => !CONSUMERS.contains(&callee) && file.text.contains(&argument),
        };
        let mut callees: Vec<&str> = survey
            .lambdas
            .iter()
            .filter(|it| fits(it.0))
            .map(|it| it.1)
            .collect();
        callees.sort_unstable();
        callees.dedup();
        callees
            .into_iter()
            .any(|callee| is_named(callee) || takes_it(callee))
    })
}
