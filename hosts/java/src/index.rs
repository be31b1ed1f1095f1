//! The classes of a project and their members, with the names that they get when lowered.

use std::ops::{Index as Indexing, Range};

use rustc_hash::{FxHashMap, FxHashSet};
use tree_sitter::Node;

use super::names::Imports;
use super::syntax::{File, Modifiers, child_of_kind, fields, parts, parts_of};
use super::types::Ty;
use absparse_ir::Name;

/// The most ancestors that a class is taken to have.
const MAX_ANCESTORS: usize = 256;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct ClassId(pub usize);

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    Class,
    Interface,
    Enum,
    Record,
    /// The body of a `new` or of an enum constant.
    Anonymous,
}

pub(super) struct Class<'t> {
    /// Unique in the project, and unlike any class in the models.
    pub name: Name,
    pub simple: &'t str,
    pub kind: Kind,
    pub file: usize,
    pub node: Node<'t>,
    pub modifiers: Modifiers<'t, 't>,
    /// The declarations in its body.
    pub members: Vec<Node<'t>>,
    pub outer: Option<ClassId>,
    /// For a class declared in a block, where it can be named.
    pub block: Option<Range<usize>>,
    pub nested: Vec<ClassId>,
    /// The superclass, then the interfaces.
    pub parents: Vec<Ty>,
    /// Itself and its ancestors in the sources, superclasses before interfaces.
    pub ancestry: Vec<ClassId>,
    pub fields: Vec<Field<'t>>,
    pub methods: Vec<Method<'t>>,
}

pub(super) struct Field<'t> {
    pub simple: &'t str,
    /// Differs from the simple name if the field hides another.
    pub name: Name,
    pub ty: Ty,
    pub modifiers: Modifiers<'t, 't>,
    /// The declarator, record component or enum constant.
    pub node: Node<'t>,
}

pub(super) struct Method<'t> {
    /// [`CONSTRUCTOR`] for a constructor.
    pub simple: &'t str,
    /// The names that dispatch finds it under: those of the methods that it overrides, or else
    /// one that sets it apart from its overloads.
    pub names: Vec<Name>,
    pub class: ClassId,
    pub params: Vec<Parameter<'t>>,
    pub is_variadic: bool,
    pub returns: Ty,
    pub modifiers: Modifiers<'t, 't>,
    pub body: Body<'t>,
    pub node: Node<'t>,
}

pub(super) const CONSTRUCTOR: &str = "<init>";

#[derive(Clone, Copy)]
pub(super) enum Body<'t> {
    Absent,
    Written(Node<'t>),
    /// A default or canonical constructor, with the compact constructor's block if there is one.
    Implicit(Option<Node<'t>>),
    /// The accessor of a record's component: it returns the field with this index.
    Getter(usize),
}

#[derive(Clone)]
pub(super) struct Parameter<'t> {
    pub name: &'t str,
    pub ty: Ty,
    pub modifiers: Modifiers<'t, 't>,
}

pub(super) struct Index<'t> {
    pub files: &'t [File<'t>],
    pub imports: Vec<Imports<'t>>,
    pub classes: Vec<Class<'t>>,
    /// Top-level classes by qualified name.
    pub qualified: FxHashMap<String, Vec<ClassId>>,
    /// The interfaces with one method that only classes implement.
    pub implemented: FxHashSet<ClassId>,
    pub passed: super::constructors::Passed<'t>,
    /// Classes by file and node.
    declared: FxHashMap<(usize, usize), ClassId>,
    /// The classes that declare a method, by its simple name.
    declaring: FxHashMap<&'t str, Vec<ClassId>>,
}

impl<'t> Indexing<ClassId> for Index<'t> {
    type Output = Class<'t>;

    fn index(&self, class: ClassId) -> &Class<'t> {
        &self.classes[class.0]
    }
}

impl<'t> Class<'t> {
    /// The constants, if it is an enum.
    pub(super) fn constants(&self) -> impl Iterator<Item = &Field<'t>> {
        self.fields
            .iter()
            .filter(|field| field.node.kind() == "enum_constant")
    }
}

impl Method<'_> {
    fn overrides(&self, other: &Self) -> bool {
        let suits = |(own, inherited): (&Parameter, &Parameter)| {
            own.ty.same_erasure(&inherited.ty)
                || inherited.ty == Ty::Unknown && !matches!(own.ty, Ty::Primitive(_))
        };
        !other.modifiers.is_private
            && self.params.len() == other.params.len()
            && self.params.iter().zip(&other.params).all(suits)
    }
}

impl<'t> Index<'t> {
    /// Indexes `files`, given the declarations of classes in each, outermost first, each with the
    /// node that it is in.
    pub(super) fn new(files: &'t [File<'t>], declarations: &[&[(Node<'t>, Node<'t>)]]) -> Self {
        let mut index = Self {
            files,
            imports: files.iter().map(Imports::of).collect(),
            classes: Vec::new(),
            qualified: FxHashMap::default(),
            declared: FxHashMap::default(),
            implemented: FxHashSet::default(),
            passed: Default::default(),
            declaring: FxHashMap::default(),
        };
        let mut taken = FxHashSet::default();
        for (file, declarations) in declarations.iter().enumerate() {
            let mut around: Vec<ClassId> = Vec::new();
            for &(node, parent) in *declarations {
                while around
                    .pop_if(|class| index[*class].node.end_byte() <= node.start_byte())
                    .is_some()
                {}
                // The arguments of a `new` are not inside its body.
                let outer = around.iter().rev().copied().find(|class| {
                    body_of(index[*class].node)
                        .is_some_and(|body| body.start_byte() <= node.start_byte())
                });
                around.push(index.declare(file, node, parent, outer, &mut taken));
            }
        }
        let all = || {
            (0..)
                .map(ClassId)
                .take(declarations.iter().map(|each| each.len()).sum())
        };
        // A parent may be named through another class's inherited members, hence twice.
        for _ in 0..2 {
            for class in all() {
                index.classes[class.0].parents = index.parents(class);
            }
            for class in all() {
                index.classes[class.0].ancestry = index.ancestry(class);
            }
        }
        let mut order: Vec<ClassId> = all().collect();
        order.sort_by_key(|class| index[*class].ancestry.len());
        for class in order {
            index.classes[class.0].fields = index.fields(class);
            let mut methods = index.methods(class);
            index.name_methods(class, &mut methods);
            for method in &methods {
                let classes = index.declaring.entry(method.simple).or_default();
                if classes.last() != Some(&class) {
                    classes.push(class);
                }
            }
            index.classes[class.0].methods = methods;
        }
        index
    }

    fn declare(
        &mut self,
        file: usize,
        node: Node<'t>,
        parent: Node<'t>,
        outer: Option<ClassId>,
        taken: &mut FxHashSet<String>,
    ) -> ClassId {
        let id = ClassId(self.classes.len());
        let kind = match node.kind() {
            "class_declaration" | "program" => Kind::Class,
            "enum_declaration" => Kind::Enum,
            "record_declaration" => Kind::Record,
            "interface_declaration" | "annotation_type_declaration" => Kind::Interface,
            _ => Kind::Anonymous,
        };
        let source = &self.files[file];
        let simple = if kind == Kind::Anonymous {
            ""
        } else {
            source.field_text(node, "name")
        };
        let package = self.imports[file].package;
        let mut name = match outer {
            Some(outer) if simple.is_empty() => format!("{}.#{}", self[outer].simple, id.0),
            Some(outer) => format!("{}.{simple}", self[outer].name),
            None => format!("{package}.{simple}"),
        };
        match outer {
            Some(outer) => self.classes[outer.0].nested.push(id),
            None => self.qualified.entry(name.clone()).or_default().push(id),
        }
        if !taken.insert(name.clone()) {
            name = format!("{name}#{}", id.0);
        }
        let mut members = body_of(node).map(parts).unwrap_or_default();
        if let Some(rest) = members.pop_if(|last| last.kind() == "enum_body_declarations") {
            members.extend(parts(rest));
        }
        let is_member = matches!(
            parent.kind(),
            "program"
                | "class_body"
                | "interface_body"
                | "enum_body_declarations"
                | "annotation_type_body"
        );
        let mut modifiers = source.modifiers(node);
        modifiers.is_static |= node.kind() == "enum_constant"
            || !matches!(kind, Kind::Class | Kind::Anonymous)
            || outer.is_none_or(|outer| is_member && self[outer].kind == Kind::Interface);
        self.declared.insert((file, node.id()), id);
        self.classes.push(Class {
            name: name.into(),
            simple,
            kind,
            file,
            node,
            modifiers,
            members,
            outer,
            block: (!is_member).then(|| node.start_byte()..parent.end_byte()),
            nested: Vec::new(),
            parents: Vec::new(),
            ancestry: vec![id],
            fields: Vec::new(),
            methods: Vec::new(),
        });
        id
    }

    fn parents(&self, id: ClassId) -> Vec<Ty> {
        let class = &self[id];
        let mut named = parts_of(class.node, "superclass");
        match class.node.kind() {
            "enum_constant" => return class.outer.map(Ty::Class).into_iter().collect(),
            "object_creation_expression" => named.extend(class.node.child_by_field_name("type")),
            _ => {}
        }
        for clause in ["super_interfaces", "extends_interfaces"] {
            let lists = child_of_kind(class.node, clause)
                .map(parts)
                .unwrap_or_default();
            named.extend(lists.into_iter().flat_map(parts));
        }
        let place = super::names::Place {
            file: class.file,
            class: class.outer,
            variables: &[],
        };
        let mut parents: Vec<Ty> = named.into_iter().map(|node| self.ty(node, place)).collect();
        if class.kind == Kind::Enum {
            parents.push(Ty::library("Enum"));
        }
        parents
    }

    fn ancestry(&self, class: ClassId) -> Vec<ClassId> {
        let mut found = vec![class];
        let mut next = 0;
        while let Some(&current) = found.get(next).filter(|_| found.len() < MAX_ANCESTORS) {
            for parent in &self[current].parents {
                if let Ty::Class(parent) = parent
                    && !found.contains(parent)
                {
                    found.push(*parent);
                }
            }
            next += 1;
        }
        found[1..].sort_by_key(|ancestor| self[*ancestor].kind == Kind::Interface);
        found
    }

    fn fields(&self, id: ClassId) -> Vec<Field<'t>> {
        let class = &self[id];
        let (file, place) = (&self.files[class.file], self.inside(id));
        let mut found = Vec::new();
        let mut add = |node: Node<'t>, ty: Ty, modifiers| {
            let simple = file.field_text(node, "name");
            let hides = class.ancestry[1..]
                .iter()
                .any(|a| self[*a].fields.iter().any(|f| f.simple == simple));
            let name = if hides {
                format!("{simple}#{}", id.0).into()
            } else {
                simple.into()
            };
            found.push(Field {
                simple,
                name,
                ty,
                modifiers,
                node,
            });
        };
        for component in parts_of(class.node, "parameters") {
            let Parameter { ty, modifiers, .. } = self.parameter(component, place);
            let node = child_of_kind(component, "variable_declarator").unwrap_or(component);
            add(
                node,
                ty,
                Modifiers {
                    is_final: true,
                    ..modifiers
                },
            );
        }
        for &member in &class.members {
            let mut modifiers = file.modifiers(member);
            if matches!(member.kind(), "enum_constant" | "constant_declaration") {
                (modifiers.is_static, modifiers.is_final) = (true, true);
            }
            match member.kind() {
                "enum_constant" => add(member, Ty::Class(id), modifiers),
                "field_declaration" | "constant_declaration" | "local_variable_declaration" => {
                    // No other file can name the class of a compact source file.
                    modifiers.is_private |= class.node.kind() == "program";
                    for declarator in fields(member, "declarator") {
                        add(
                            declarator,
                            self.declared_type(member, declarator, place),
                            modifiers.clone(),
                        );
                    }
                }
                _ => {}
            }
        }
        found
    }

    fn methods(&self, id: ClassId) -> Vec<Method<'t>> {
        let class = &self[id];
        let implicit = |simple, params, returns, body| Method {
            simple,
            names: Vec::new(),
            class: id,
            params,
            is_variadic: false,
            returns,
            modifiers: Modifiers::default(),
            body,
            node: class.node,
        };
        let written = class.members.iter().filter(|member| {
            matches!(
                member.kind(),
                "method_declaration" | "constructor_declaration"
            )
        });
        let mut methods: Vec<Method> = written.map(|&member| self.method(id, member)).collect();
        let components: Vec<Parameter> = parts_of(class.node, "parameters")
            .into_iter()
            .map(|component| self.parameter(component, self.inside(id)))
            .collect();
        let mut added = Vec::new();
        for (position, field) in class.fields.iter().enumerate() {
            if position < components.len() {
                added.push(implicit(
                    field.simple,
                    Vec::new(),
                    field.ty.clone(),
                    Body::Getter(position),
                ));
            }
        }
        let has_constructor = methods.iter().any(|method| method.simple == CONSTRUCTOR);
        if class.kind == Kind::Record || !has_constructor && class.kind != Kind::Interface {
            let compact = class
                .members
                .iter()
                .find(|m| m.kind() == "compact_constructor_declaration");
            let body =
                Body::Implicit(compact.and_then(|compact| compact.child_by_field_name("body")));
            added.push(implicit(CONSTRUCTOR, components, Ty::Unknown, body));
        }
        added.retain(|new| {
            !methods
                .iter()
                .any(|old| old.simple == new.simple && old.overrides(new))
        });
        methods.extend(added);
        methods
    }

    fn method(&self, class: ClassId, node: Node<'t>) -> Method<'t> {
        let file = &self.files[self[class].file];
        let variables = self.type_variables(file, node);
        let place = super::names::Place {
            variables: &variables,
            ..self.inside(class)
        };
        let mut declared = parts_of(node, "parameters");
        declared.retain(|parameter| parameter.kind() != "receiver_parameter");
        let mut modifiers = file.modifiers(node);
        modifiers.is_exported |= self[class].kind == Kind::Interface && !modifiers.is_private;
        let is_constructor = node.kind() == "constructor_declaration";
        Method {
            simple: if is_constructor {
                CONSTRUCTOR
            } else {
                file.field_text(node, "name")
            },
            names: Vec::new(),
            class,
            is_variadic: declared
                .last()
                .is_some_and(|last| last.kind() == "spread_parameter"),
            params: declared
                .into_iter()
                .map(|parameter| self.parameter(parameter, place))
                .collect(),
            returns: self.declared_type(node, node, place),
            modifiers,
            body: node
                .child_by_field_name("body")
                .map_or(Body::Absent, Body::Written),
            node,
        }
    }

    fn name_methods(&self, class: ClassId, methods: &mut [Method<'t>]) {
        let mut alike: FxHashMap<(&str, usize), usize> = FxHashMap::default();
        for method in &*methods {
            *alike
                .entry((method.simple, method.params.len()))
                .or_default() += 1;
        }
        for (position, method) in methods.iter_mut().enumerate() {
            let inherited = self[class].ancestry[1..]
                .iter()
                .flat_map(|a| &self[*a].methods);
            let mut is_ambiguous = alike[&(method.simple, method.params.len())] > 1;
            if method.simple == CONSTRUCTOR {
                is_ambiguous = true;
            } else {
                for other in inherited.filter(|other| other.simple == method.simple) {
                    is_ambiguous = true;
                    if method.overrides(other) {
                        method.names.extend(other.names.iter().cloned());
                    }
                }
            }
            method.names.sort();
            method.names.dedup();
            if method.names.is_empty() {
                let unique = || format!("{}#{}.{position}", method.simple, class.0).into();
                method.names.push(if is_ambiguous {
                    unique()
                } else {
                    method.simple.into()
                });
            }
        }
    }

    /// The class that `node` of `file` declares.
    pub(super) fn declared_by(&self, file: usize, node: Node) -> Option<ClassId> {
        self.declared.get(&(file, node.id())).copied()
    }

    /// The classes that declare a method of this name.
    pub(super) fn declaring(&self, method: &str) -> &[ClassId] {
        self.declaring.get(method).map_or(&[], Vec::as_slice)
    }

    /// A field of `class`, its own or inherited, with the class that declares it.
    pub(super) fn field(&self, class: ClassId, name: &str) -> Option<(ClassId, &Field<'t>)> {
        self[class].ancestry.iter().find_map(|&owner| {
            Some((
                owner,
                self[owner]
                    .fields
                    .iter()
                    .find(|field| field.simple == name)?,
            ))
        })
    }

    /// The methods of this name that `class` has, without those that are overridden.
    pub(super) fn overloads(&self, class: ClassId, name: &str) -> Vec<&Method<'t>> {
        let mut found: Vec<&Method> = Vec::new();
        let owners = if name == CONSTRUCTOR {
            &[class]
        } else {
            &self[class].ancestry[..]
        };
        for method in owners.iter().flat_map(|owner| &self[*owner].methods) {
            if method.simple == name
                && !found
                    .iter()
                    .any(|near| near.class != method.class && near.overrides(method))
            {
                found.push(method);
            }
        }
        found
    }

    /// The library classes that `class` descends from.
    pub(super) fn library_parents(&self, class: ClassId) -> impl Iterator<Item = &Ty> {
        let parents = self[class]
            .ancestry
            .iter()
            .flat_map(|ancestor| &self[*ancestor].parents);
        parents.filter(|parent| !matches!(parent, Ty::Class(_)))
    }

    pub(super) fn superclass(&self, class: ClassId) -> Option<&Ty> {
        let has_one = self[class].kind == Kind::Anonymous
            || self[class].node.child_by_field_name("superclass").is_some();
        self[class].parents.first().filter(|_| has_one)
    }

    /// Whether a value of this type may be a lambda.
    pub(super) fn may_be_lambda(&self, class: ClassId) -> bool {
        !self.implemented.contains(&class) && self.functional_method(class).is_some()
    }

    /// The method that a lambda implements, if `class` is an interface that one can.
    pub(super) fn functional_method(&self, class: ClassId) -> Option<&'t str> {
        if self[class].kind != Kind::Interface
            || self[class].node.child_by_field_name("permits").is_some()
        {
            return None;
        }
        let methods = self[class]
            .ancestry
            .iter()
            .flat_map(|owner| &self[*owner].methods);
        let mut absent = methods.filter(|method| matches!(method.body, Body::Absent));
        let first = absent.next()?.simple;
        absent.all(|method| method.simple == first).then_some(first)
    }
}

fn body_of(class: Node<'_>) -> Option<Node<'_>> {
    class
        .child_by_field_name("body")
        .or_else(|| child_of_kind(class, "class_body"))
        .or(Some(class).filter(|it| it.kind() == "program"))
}
