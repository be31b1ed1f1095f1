//! Resolves the names of types: nested and local classes, imports, packages.

use tree_sitter::Node;

use super::index::{ClassId, Index, Parameter};
use super::syntax::{File, child_of_kind, last_name, parts, parts_of};
use super::types::{Primitive, Ty};
use absparse_ir::lowering::nearness;

/// How deep type arguments and array dimensions are followed.
const MAX_TYPE_DEPTH: usize = 8;

/// The packages whose classes the models know by their simple names.
const MODELLED: &[&str] = &[
    "java.lang.",
    "java.util.",
    "java.sql.",
    "java.math.",
    "java.time.",
    "java.io.",
    "java.text.",
    "java.net.",
    "javax.sql.",
    "javax.servlet.",
    "javax.persistence.",
    "jakarta.servlet.",
    "jakarta.persistence.",
    "org.springframework.jdbc.",
    "org.springframework.util.",
    "org.springframework.web.",
    "org.hibernate.",
    "org.apache.commons.lang",
    "org.apache.commons.dbutils.",
    "org.apache.commons.collections",
    "com.google.common.",
    "android.content.",
    "android.database.",
    "android.text.",
];

/// A file's package and imports.
#[derive(Default)]
pub(super) struct Imports<'t> {
    pub package: &'t str,
    /// Imports of one name each, static or not.
    single: Vec<&'t str>,
    /// Packages and classes whose members are all imported.
    whole: Vec<&'t str>,
    /// Those of `single` and `whole` that are static.
    statics: Vec<&'t str>,
}

impl<'t> Imports<'t> {
    pub(super) fn of(file: &File<'t>) -> Self {
        let mut imports = Self::default();
        for node in parts(file.tree.root_node()) {
            let is_name = |part: &Node| part.kind().ends_with("identifier");
            let name = || {
                parts(node)
                    .into_iter()
                    .find(is_name)
                    .map_or("", |name| file.text(name))
            };
            match node.kind() {
                "package_declaration" => imports.package = name(),
                "import_declaration" => {
                    let is_whole = child_of_kind(node, "asterisk").is_some();
                    if is_whole {
                        &mut imports.whole
                    } else {
                        &mut imports.single
                    }
                    .push(name());
                    imports
                        .statics
                        .extend(child_of_kind(node, "static").map(|_| name()));
                }
                _ => {}
            }
        }
        imports
    }

    /// The package and everything imported.
    pub(super) fn mentioned(&self) -> impl Iterator<Item = &'t str> {
        self.single
            .iter()
            .chain(&self.whole)
            .copied()
            .chain([self.package])
    }
}

/// Where a name stands.
#[derive(Clone, Copy)]
pub(super) struct Place<'p> {
    pub file: usize,
    pub class: Option<ClassId>,
    /// The type variables of the method.
    pub variables: &'p [&'p str],
}

impl<'t> Index<'t> {
    pub(super) fn inside(&self, class: ClassId) -> Place<'static> {
        Place {
            file: self[class].file,
            class: Some(class),
            variables: &[],
        }
    }

    /// `class` and the classes around it, innermost first.
    pub(super) fn enclosing(&self, class: Option<ClassId>) -> impl Iterator<Item = ClassId> {
        std::iter::successors(class, |class| self[*class].outer)
    }

    pub(super) fn type_variables(&self, file: &File<'t>, declaration: Node) -> Vec<&'t str> {
        let declared = parts_of(declaration, "type_parameters").into_iter();
        declared
            .filter_map(|it| Some(file.text(child_of_kind(it, "type_identifier")?)))
            .collect()
    }

    /// The type that `node` spells.
    pub(super) fn ty(&self, node: Node, place: Place) -> Ty {
        self.ty_within(node, place, MAX_TYPE_DEPTH)
    }

    fn ty_within(&self, node: Node, place: Place, depth: usize) -> Ty {
        let file = &self.files[place.file];
        let Some(depth) = depth.checked_sub(1) else {
            return Ty::Unknown;
        };
        let inner = |node: Option<&Node>| {
            node.map(|node| self.ty_within(*node, place, depth))
                .unwrap_or_default()
        };
        match node.kind() {
            "integral_type" | "floating_point_type" | "boolean_type" => {
                Primitive::named(file.text(node))
                    .map(Ty::Primitive)
                    .unwrap_or_default()
            }
            "array_type" => with_dimensions(
                inner(parts(node).first()),
                file.field_text(node, "dimensions"),
            ),
            "annotated_type" => inner(parts(node).last()),
            "wildcard" if child_of_kind(node, "extends").is_some() => inner(parts(node).last()),
            "generic_type" => match (
                inner(parts(node).first()),
                child_of_kind(node, "type_arguments"),
            ) {
                (Ty::Library(name, _), Some(arguments)) => Ty::Library(
                    name,
                    parts(arguments).iter().map(|it| inner(Some(it))).collect(),
                ),
                (ty, _) => ty,
            },
            "type_identifier" | "identifier" | "scoped_type_identifier" => {
                let path: Vec<&str> = file.text(node).split('.').map(bare_name).collect();
                self.named_type(&path, node.start_byte(), place)
            }
            _ => Ty::Unknown,
        }
    }

    /// The type of a variable or of a method's result, with the brackets after its name.
    pub(super) fn declared_type(&self, declaration: Node, declarator: Node, place: Place) -> Ty {
        let ty = declaration
            .child_by_field_name("type")
            .map(|ty| self.ty(ty, place));
        with_dimensions(
            ty.unwrap_or_default(),
            self.files[place.file].field_text(declarator, "dimensions"),
        )
    }

    pub(super) fn parameter(&self, node: Node<'t>, place: Place) -> Parameter<'t> {
        let file = &self.files[place.file];
        let modifiers = file.modifiers(node);
        let Some(declarator) = child_of_kind(node, "variable_declarator") else {
            let name = node.child_by_field_name("name").unwrap_or(node);
            return Parameter {
                name: file.text(name),
                ty: self.declared_type(node, node, place),
                modifiers,
            };
        };
        let element = parts(node)
            .into_iter()
            .find(|part| part.kind() != "modifiers");
        let ty = Ty::Array(Box::new(
            element.map(|ty| self.ty(ty, place)).unwrap_or_default(),
        ));
        Parameter {
            name: file.field_text(declarator, "name"),
            ty,
            modifiers,
        }
    }

    /// The type that a dotted name at the offset `at` means.
    pub(super) fn named_type(&self, path: &[&str], at: usize, place: Place) -> Ty {
        let Some((&first, rest)) = path.split_first() else {
            return Ty::Unknown;
        };
        if rest.is_empty() && (first == "var" || place.variables.contains(&first)) {
            return Ty::Unknown;
        }
        for class in self.enclosing(place.class) {
            if self
                .type_variables(&self.files[place.file], self[class].node)
                .contains(&first)
            {
                return Ty::Unknown;
            }
            let local = self[class].nested.iter().copied().rfind(|nested| {
                self[*nested].simple == first
                    && self[*nested]
                        .block
                        .as_ref()
                        .is_some_and(|b| b.contains(&at))
            });
            if let Some(found) = local.or_else(|| self.member_class(class, first)) {
                return self.members(found, rest);
            }
        }
        let imports = &self.imports[place.file];
        if let Some(import) = imports
            .single
            .iter()
            .find(|import| last_name(import) == first)
        {
            let path: Vec<&str> = import.split('.').chain(rest.iter().copied()).collect();
            return self.qualified_type(&path, place.file);
        }
        let prefixes = std::iter::once(&imports.package).chain(&imports.whole);
        let mut nearby = prefixes.map(|prefix| {
            self.qualified_type(
                &prefix
                    .split('.')
                    .chain(path.iter().copied())
                    .collect::<Vec<_>>(),
                place.file,
            )
        });
        match nearby.find(|ty| matches!(ty, Ty::Class(_))) {
            Some(ty) => ty,
            None if first.starts_with(char::is_lowercase) => self.qualified_type(path, place.file),
            None => Ty::library(path[path.len() - 1]),
        }
    }

    fn qualified_type(&self, path: &[&str], file: usize) -> Ty {
        for length in 2..=path.len().min(MAX_TYPE_DEPTH * 4) {
            if let Some(classes) = self.qualified.get(&path[..length].join(".")) {
                let near = |class: &ClassId| {
                    nearness(self.files[self[*class].file].path, self.files[file].path)
                };
                let class = classes
                    .iter()
                    .copied()
                    .rev()
                    .max_by_key(near)
                    .unwrap_or(classes[0]);
                return self.members(class, &path[length..]);
            }
        }
        let name = path.join(".");
        let is_modelled = MODELLED.iter().any(|package| name.starts_with(package));
        Ty::library(if is_modelled { last_name(&name) } else { &name })
    }

    fn members(&self, class: ClassId, path: &[&str]) -> Ty {
        let found = path
            .iter()
            .try_fold(class, |class, name| self.member_class(class, name));
        found.map(Ty::Class).unwrap_or_default()
    }

    pub(super) fn member_class(&self, class: ClassId, name: &str) -> Option<ClassId> {
        let mut nested = self[class]
            .ancestry
            .iter()
            .flat_map(|owner| &self[*owner].nested);
        nested
            .find(|it| self[**it].simple == name && self[**it].block.is_none())
            .copied()
    }

    /// The types from which a file may import a static member of this name.
    pub(super) fn static_imports(&self, file: usize, member: &str) -> Vec<Ty> {
        let imports = &self.imports[file];
        let single = imports
            .single
            .iter()
            .filter(|it| imports.statics.contains(it));
        let single = single.filter_map(|it| it.strip_suffix(member)?.strip_suffix('.'));
        let whole = imports
            .whole
            .iter()
            .copied()
            .filter(|it| imports.statics.contains(it));
        let owners = single.chain(whole);
        owners
            .map(|owner| self.qualified_type(&owner.split('.').collect::<Vec<_>>(), file))
            .collect()
    }
}

/// `Name` of `@Annotation Name<T>`.
fn bare_name(part: &str) -> &str {
    let part = part.split('<').next().unwrap_or(part);
    part.split_whitespace().next_back().unwrap_or(part)
}

pub(super) fn with_dimensions(element: Ty, brackets: &str) -> Ty {
    brackets
        .matches('[')
        .take(MAX_TYPE_DEPTH)
        .fold(element, |ty, _| Ty::Array(Box::new(ty)))
}
