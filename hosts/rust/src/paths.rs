//! Resolves paths to items, and written types to [`Ty`].

use std::rc::Rc;

use syn::{GenericArgument, PathArguments, TypeParamBound};

use super::drivers::Driver;
use super::index::{Def, Index, ModuleId, TypeId, TypeKind, ValueId, name_of};
use super::types::Ty;

/// How many imports one path, and how many aliases and arguments one type, may lead through.
const MAX_STEPS: usize = 400;

/// Where names are looked up.
#[derive(Clone)]
pub(super) struct Scope {
    pub module: ModuleId,
    /// What `Self` is.
    pub own: Option<Ty>,
    generics: Vec<Rc<syn::Generics>>,
    /// The arguments of the alias that is being expanded, or of the function that is called.
    pub arguments: Vec<(syn::Ident, Ty)>,
}

impl Scope {
    pub(super) fn of(module: ModuleId) -> Self {
        Self {
            module,
            own: None,
            generics: Vec::new(),
            arguments: Vec::new(),
        }
    }

    pub(super) fn with(mut self, generics: syn::Generics) -> Self {
        self.generics
            .extend((!generics.params.is_empty()).then(|| generics.into()));
        self
    }

    fn parameters(&self) -> impl Iterator<Item = &syn::TypeParam> {
        self.generics
            .iter()
            .flat_map(|generics| generics.type_params())
    }

    pub(super) fn declares(&self, name: &syn::Ident) -> bool {
        self.parameters().any(|parameter| parameter.ident == *name)
    }

    fn bounds<'s>(&'s self, name: &'s syn::Ident) -> impl Iterator<Item = &'s TypeParamBound> {
        let clauses = self
            .generics
            .iter()
            .filter_map(|it| it.where_clause.as_ref())
            .flat_map(|it| &it.predicates);
        let later = clauses.filter_map(move |predicate| match predicate {
            syn::WherePredicate::Type(it) if matches!(&it.bounded_ty, syn::Type::Path(ty) if ty.path.is_ident(name)) => Some(&it.bounds),
            _ => None,
        });
        self.parameters()
            .filter(move |it| it.ident == *name)
            .map(|it| &it.bounds)
            .chain(later)
            .flatten()
    }
}

pub(super) fn segments(path: &syn::Path) -> Vec<String> {
    path.segments
        .iter()
        .map(|segment| name_of(&segment.ident))
        .collect()
}

/// A search, which cycles of imports or aliases cannot keep going.
struct Search<'i, 'f> {
    index: &'i Index<'f>,
    steps: usize,
    /// The names that are being looked up.
    open: Vec<(ModuleId, String)>,
}

impl Index<'_> {
    fn search(&self) -> Search<'_, '_> {
        Search {
            index: self,
            steps: MAX_STEPS,
            open: Vec::new(),
        }
    }

    /// What `path` means in `module`. Its last name is that of a value if `is_value`.
    pub(super) fn resolve(&self, path: &[String], module: ModuleId, is_value: bool) -> Def {
        self.search()
            .path(path, module, is_value)
            .unwrap_or_else(|| Def::Foreign([&["self".to_owned()], path].concat()))
    }

    pub(super) fn resolve_type(&self, ty: &syn::Type, scope: &Scope) -> Ty {
        self.search().ty(ty, scope)
    }

    /// The type that the first `length` segments of `path` name.
    pub(super) fn resolve_type_path(&self, path: &syn::Path, length: usize, scope: &Scope) -> Ty {
        self.search().named(path, length, scope)
    }

    /// The type arguments in angle brackets.
    pub(super) fn resolve_arguments(
        &self,
        arguments: &syn::AngleBracketedGenericArguments,
        scope: &Scope,
    ) -> Vec<Ty> {
        self.search().arguments(arguments, scope)
    }

    /// The project's traits that a type implements or a trait requires.
    pub(super) fn traits(&self, id: TypeId) -> Vec<TypeId> {
        let definition = &self.types[id.0];
        let TypeKind::Trait(bounds) = &definition.kind else {
            return definition.traits.clone();
        };
        let required =
            bounds.iter().filter_map(
                |bound| match self.search().bound(bound, &definition.scope) {
                    Some(Ty::Own(other)) if other != id => Some(other),
                    _ => None,
                },
            );
        required.collect()
    }

    /// The associated items of a type that have this name: its own, or else its traits'.
    pub(super) fn members(&self, id: TypeId, name: &str) -> Vec<ValueId> {
        let owners = std::iter::once(id).chain(self.traits(id));
        let mut found = owners
            .filter_map(|owner| self.types[owner.0].members.get(name))
            .next()
            .cloned()
            .unwrap_or_default();
        if found
            .iter()
            .any(|member| self.values[member.0].of_trait.is_none())
        {
            found.retain(|member| self.values[member.0].of_trait.is_none());
        }
        found
    }

    /// The module around `module` that is not a block.
    fn named_module(&self, mut module: ModuleId) -> ModuleId {
        while let Some(parent) = self.modules[module.0]
            .parent
            .filter(|_| self.modules[module.0].is_block)
        {
            module = parent;
        }
        module
    }

    pub(super) fn root(&self, module: ModuleId) -> ModuleId {
        std::iter::successors(Some(module), |module| self.modules[module.0].parent)
            .last()
            .unwrap_or(module)
    }
}

impl Search<'_, '_> {
    fn step(&mut self) -> Option<()> {
        self.steps = self.steps.checked_sub(1)?;
        Some(())
    }

    fn path(&mut self, path: &[String], module: ModuleId, is_value: bool) -> Option<Def> {
        let index = self.index;
        let (first, rest) = path.split_first()?;
        let mut found = match first.as_str() {
            "crate" => Def::Module(index.root(module)),
            "self" => Def::Module(index.named_module(module)),
            "super" => self.inside(Def::Module(index.named_module(module)), first, false)?,
            _ => self.lexical(first, module, is_value && rest.is_empty()),
        };
        for (position, name) in rest.iter().enumerate() {
            found = self.inside(found, name, is_value && position + 1 == rest.len())?;
        }
        Some(found)
    }

    fn lexical(&mut self, name: &str, module: ModuleId, is_value: bool) -> Def {
        let index = self.index;
        let scopes = || {
            std::iter::successors(Some(module), |it| {
                index.modules[it.0]
                    .parent
                    .filter(|_| index.modules[it.0].is_block)
            })
        };
        if let Some(found) = scopes().find_map(|scope| self.member(scope, name, is_value)) {
            return found;
        }
        if let Some(root) = index.crates.get(name) {
            return Def::Module(*root);
        }
        // A name that is not found may come from `use postgres::*`.
        let is_plausible =
            |path: &&Vec<String>| Driver::of_path(path).is_some_and(|driver| driver.exports(name));
        let glob = scopes()
            .flat_map(|scope| &index.modules[scope.0].globs)
            .find(is_plausible);
        Def::Foreign(
            glob.into_iter()
                .flatten()
                .cloned()
                .chain([name.to_owned()])
                .collect(),
        )
    }

    fn inside(&mut self, outer: Def, name: &str, is_value: bool) -> Option<Def> {
        let index = self.index;
        match outer {
            Def::Module(module) if name == "super" => Some(Def::Module(
                index.named_module(index.modules[module.0].parent?),
            )),
            Def::Module(module) => self.member(module, name, is_value),
            Def::Type(id) => {
                let definition = &index.types[id.0];
                let variant = definition
                    .variants
                    .iter()
                    .position(|variant| variant.simple == name);
                variant
                    .filter(|_| matches!(definition.kind, TypeKind::Enum))
                    .map(|variant| Def::Variant(id, variant))
            }
            Def::Foreign(path) => Some(Def::Foreign([path, vec![name.to_owned()]].concat())),
            Def::Variant(..) | Def::Values(_) => None,
        }
    }

    fn member(&mut self, id: ModuleId, name: &str, is_value: bool) -> Option<Def> {
        let module = &self.index.modules[id.0];
        if let Some(values) = module.values.get(name).filter(|_| is_value) {
            return Some(Def::Values(values.clone()));
        }
        if let Some(found) = module
            .types
            .get(name)
            .filter(|it| !is_value || matches!(it, Def::Type(_)))
        {
            return Some(found.clone());
        }
        if module.globs.is_empty() && !module.uses.contains_key(name)
            || self.open.iter().any(|it| it.0 == id && it.1 == name)
        {
            return None;
        }
        self.step()?;
        self.open.push((id, name.to_owned()));
        let imported = module
            .uses
            .get(name)
            .and_then(|path| self.path(path, id, is_value));
        let found = imported.or_else(|| {
            module
                .globs
                .iter()
                .find_map(|glob| self.through(glob, id, name, is_value))
        });
        self.open.pop();
        found
    }

    /// Looks `name` up in what `use glob::*` imports.
    fn through(
        &mut self,
        glob: &[String],
        module: ModuleId,
        name: &str,
        is_value: bool,
    ) -> Option<Def> {
        let first = glob.first()?;
        let here = &self.index.modules[module.0];
        // Globs are not searched for the start of a glob, which would take exponential time.
        let is_own = matches!(&**first, "crate" | "self" | "super")
            || here.is_block
            || here.types.contains_key(first)
            || here.uses.contains_key(first)
            || self.index.crates.contains_key(first);
        let from = match self.index.crates.get(first) {
            Some(root) if glob.len() == 1 => Def::Module(*root),
            _ => self.path(glob, module, false).filter(|_| is_own)?,
        };
        if matches!(from, Def::Foreign(_)) {
            None
        } else {
            self.inside(from, name, is_value)
        }
    }

    fn ty(&mut self, ty: &syn::Type, scope: &Scope) -> Ty {
        if self.step().is_none() {
            return Ty::Unknown;
        }
        match ty {
            syn::Type::Reference(it) if it.mutability.is_some() => {
                Ty::Mut(self.ty(&it.elem, scope).into())
            }
            syn::Type::Reference(syn::TypeReference { elem, .. })
            | syn::Type::Paren(syn::TypeParen { elem, .. })
            | syn::Type::Group(syn::TypeGroup { elem, .. }) => self.ty(elem, scope),
            syn::Type::Slice(syn::TypeSlice { elem, .. })
            | syn::Type::Array(syn::TypeArray { elem, .. }) => {
                Ty::List(self.ty(elem, scope).into())
            }
            syn::Type::Tuple(it) => {
                Ty::Tuple(it.elems.iter().map(|it| self.ty(it, scope)).collect())
            }
            syn::Type::ImplTrait(syn::TypeImplTrait { bounds, .. })
            | syn::Type::TraitObject(syn::TypeTraitObject { bounds, .. }) => bounds
                .iter()
                .find_map(|bound| self.bound(bound, scope))
                .unwrap_or_default(),
            syn::Type::FnPtr(it) => {
                let inputs = it.inputs.iter().map(|it| self.ty(&it.ty, scope)).collect();
                Ty::Closure(self.output(&it.output, scope).into(), inputs)
            }
            syn::Type::Path(it) if it.qself.is_none() => {
                self.named(&it.path, it.path.segments.len(), scope)
            }
            _ => Ty::Unknown,
        }
    }

    fn output(&mut self, output: &syn::ReturnType, scope: &Scope) -> Ty {
        if let syn::ReturnType::Type(_, ty) = output {
            self.ty(ty, scope)
        } else {
            Ty::unit()
        }
    }

    fn arguments(
        &mut self,
        arguments: &syn::AngleBracketedGenericArguments,
        scope: &Scope,
    ) -> Vec<Ty> {
        let types = arguments.args.iter().filter_map(|argument| match argument {
            GenericArgument::Type(ty) | GenericArgument::AssocType(syn::AssocType { ty, .. }) => {
                Some(self.ty(ty, scope))
            }
            _ => None,
        });
        types.collect()
    }

    fn named(&mut self, path: &syn::Path, length: usize, scope: &Scope) -> Ty {
        let Some(last) = path.segments.iter().take(length).next_back() else {
            return Ty::Unknown;
        };
        let first = &path.segments[0].ident;
        if first == "Self" || scope.declares(first) {
            let given = scope.arguments.iter().find(|argument| argument.0 == *first);
            return match given {
                _ if length > 1 => Ty::Unknown,
                Some(argument) => argument.1.clone(),
                None if first == "Self" => scope.own.clone().unwrap_or_default(),
                None => scope
                    .bounds(first)
                    .find_map(|bound| self.bound(bound, scope))
                    .unwrap_or_default(),
            };
        }
        let arguments = match &last.arguments {
            PathArguments::AngleBracketed(arguments) => self.arguments(arguments, scope),
            _ => Vec::new(),
        };
        let names = &segments(path)[..length];
        match self.path(names, scope.module, false) {
            Some(Def::Type(id)) => {
                let definition = &self.index.types[id.0];
                let TypeKind::Alias(aliased) = &definition.kind else {
                    return Ty::Own(id);
                };
                let mut inner = definition.scope.clone();
                inner.arguments = definition
                    .scope
                    .parameters()
                    .map(|it| it.ident.clone())
                    .zip(arguments)
                    .collect();
                self.ty(aliased, &inner)
            }
            Some(Def::Foreign(path)) => Ty::foreign(&path, &arguments),
            _ if last.ident == "Result" => Ty::foreign(names, &arguments),
            _ => Ty::Unknown,
        }
    }

    /// What a trait bound says of a type, if it says anything that is used.
    fn bound(&mut self, bound: &TypeParamBound, scope: &Scope) -> Option<Ty> {
        let TypeParamBound::Trait(syn::TraitBound { path, .. }) = bound else {
            return None;
        };
        self.step()?;
        let last = path.segments.last()?;
        let first = match &last.arguments {
            PathArguments::Parenthesized(it) => {
                let inputs = it.inputs.iter().map(|it| self.ty(&it.ty, scope)).collect();
                return Some(Ty::Closure(self.output(&it.output, scope).into(), inputs));
            }
            PathArguments::AngleBracketed(it) => self
                .arguments(it, scope)
                .into_iter()
                .next()
                .unwrap_or_default(),
            PathArguments::None => Ty::Unknown,
        };
        let path = match self.path(&segments(path), scope.module, false)? {
            Def::Type(id) => return Some(Ty::Own(id)),
            Def::Foreign(path) => path,
            _ => return None,
        };
        match path.last()?.as_str() {
            "Into" | "AsRef" | "Borrow" | "Future" if !matches!(first, Ty::Own(_)) => Some(first),
            "Iterator" | "ExactSizeIterator" | "DoubleEndedIterator" => {
                Some(Ty::Iter(first.into()))
            }
            "IntoIterator" => Some(Ty::List(first.into())),
            "Write" if path.iter().any(|name| name == "fmt") => Some(Ty::Text),
            "ToSql" | "Encode" | "Type" | "FromRow" | "FromSql" => None,
            _ => Driver::of_path(&path).map(|driver| {
                Ty::Driver(Driver {
                    dialect: driver.dialect.or(first.dialect()),
                    ..driver
                })
            }),
        }
    }
}
