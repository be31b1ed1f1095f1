//! The modules of a project and the items in them.

use std::path::{Path, PathBuf};
use std::rc::Rc;

use rustc_hash::FxHashMap;
use syn::ext::IdentExt;
use syn::{ImplItem, Item, TraitItem};

pub(super) use super::definitions::{
    Def, Module, ModuleId, TypeDef, TypeId, TypeKind, Value, ValueId, ValueKind, Variant,
};
use super::expand::Rules;
use super::files::Files;
use super::paths::Scope;
use super::types::Ty;
use absparse_ir::{Name, Span};

/// How deep macros may expand to further macros.
pub(super) const MAX_EXPANSION_DEPTH: usize = 32;

/// How many expansions a project may take for each kilobyte of its source, and at least.
const EXPANSIONS: (usize, usize) = (100, 10_000);

/// Attributes that hand a function to a framework or another language.
const HANDLERS: [&str; 13] = [
    "get",
    "post",
    "put",
    "patch",
    "delete",
    "route",
    "handler",
    "command",
    "server",
    "pyfunction",
    "wasm_bindgen",
    "napi",
    "no_mangle",
];

pub(super) struct Macro {
    pub rules: Rc<Rules>,
    /// Where its rules are written.
    pub span: Span,
}

pub(super) struct Index<'f> {
    pub files: &'f Files<'f>,
    pub modules: Vec<Module>,
    pub types: Vec<TypeDef>,
    pub values: Vec<Value>,
    /// The roots of the libraries, by the names of their crates.
    pub crates: FxHashMap<String, ModuleId>,
    /// The methods that the project's traits give to foreign types, by name.
    pub extensions: FxHashMap<String, Vec<ValueId>>,
    /// The names of all the project's methods.
    pub methods: rustc_hash::FxHashSet<String>,
    /// The names of all its functions, methods among them.
    pub functions: rustc_hash::FxHashSet<String>,
    macros: FxHashMap<String, Vec<Macro>>,
    expansions_left: usize,
    /// Files that no `mod` has claimed yet.
    unclaimed: FxHashMap<&'f Path, (usize, Vec<Item>)>,
    /// What must wait until all names are known.
    impls: Vec<(ModuleId, syn::ItemImpl)>,
    invocations: Vec<(ModuleId, syn::Macro)>,
}

pub(super) fn name_of(ident: &syn::Ident) -> String {
    ident.unraw().to_string()
}

impl<'f> Index<'f> {
    pub(super) fn new(files: &'f Files<'f>, trees: Vec<Vec<Item>>) -> Self {
        let kilobytes = files
            .files
            .iter()
            .map(|file| file.text.len())
            .sum::<usize>()
            >> 10;
        let mut index = Self {
            files,
            modules: Vec::new(),
            types: Vec::new(),
            values: Vec::new(),
            crates: FxHashMap::default(),
            extensions: FxHashMap::default(),
            methods: rustc_hash::FxHashSet::default(),
            functions: rustc_hash::FxHashSet::default(),
            macros: FxHashMap::default(),
            expansions_left: (kilobytes * EXPANSIONS.0).max(EXPANSIONS.1),
            unclaimed: files
                .files
                .iter()
                .map(|file| file.path)
                .zip(trees.into_iter().enumerate())
                .collect(),
            impls: Vec::new(),
            invocations: Vec::new(),
        };
        // Crate roots go first, so that they claim their modules. What is left is a root too.
        let mut paths: Vec<&Path> = files.files.iter().map(|file| file.path).collect();
        paths.sort_by_key(|path| {
            let rank = ["lib.rs", "main.rs", "mod.rs"]
                .iter()
                .position(|name| path.ends_with(name));
            (path.components().count(), rank.unwrap_or(3))
        });
        for path in paths {
            let Some((file, items)) = index.unclaimed.remove(path) else {
                continue;
            };
            let root = index.module(None, file);
            if path.ends_with("lib.rs") {
                let name = files
                    .manifests_of(file)
                    .first()
                    .and_then(|manifest| manifest.library.clone());
                index.crates.extend(name.map(|name| (name, root)));
            }
            index.add(root, items, path.parent());
        }
        for (alias, package) in files.manifests.iter().flat_map(|it| &it.renamed) {
            let root = index.crates.get(package).copied();
            index.crates.extend(root.map(|root| (alias.clone(), root)));
        }
        index.settle();
        index
    }

    fn module(&mut self, parent: Option<ModuleId>, file: usize) -> ModuleId {
        self.modules.push(Module {
            parent,
            file,
            ..Module::default()
        });
        ModuleId(self.modules.len() - 1)
    }

    /// Adds the items of a block in `parent`, and gives the scope in which they are visible.
    pub(super) fn block(&mut self, parent: ModuleId, items: Vec<Item>) -> ModuleId {
        let block = self.module(Some(parent), self.modules[parent.0].file);
        self.modules[block.0].is_block = true;
        self.add(block, items, None);
        self.settle();
        block
    }

    /// Expands the macros that stand for items, and attaches the members of `impl` blocks.
    fn settle(&mut self) {
        for _ in 0..MAX_EXPANSION_DEPTH {
            for (module, invocation) in std::mem::take(&mut self.invocations) {
                let items = match self.expand(&invocation) {
                    Some((tokens, _)) => syn::parse2::<syn::File>(tokens)
                        .map(|it| it.items)
                        .unwrap_or_default(),
                    None => super::macros::items_of(invocation),
                };
                self.add(module, items, None);
            }
        }
        self.invocations.clear();
        for (module, block) in std::mem::take(&mut self.impls) {
            self.implementation(module, block);
        }
    }

    /// What one of the project's macros expands to, and where its rules are.
    pub(super) fn expand(
        &mut self,
        invocation: &syn::Macro,
    ) -> Option<(proc_macro2::TokenStream, Span)> {
        let name = &invocation.path.segments.last()?.ident;
        let (all, at) = (
            self.macros.get(&name_of(name))?,
            self.files.span(name.span()),
        );
        let earlier = all
            .iter()
            .filter(|it| it.span.source == at.source && it.span.start < at.start);
        let found = earlier
            .max_by_key(|it| it.span.start)
            .or(all.first().filter(|_| all.len() == 1))?;
        self.expansions_left = self.expansions_left.checked_sub(1)?;
        let tokens = found.rules.expand(&invocation.tokens)?;
        super::nesting::check(&tokens, self.files.limit)
            .ok()
            .map(|()| (tokens, found.span))
    }

    /// Adds items to a module, whose own modules have their files in `folder`.
    fn add(&mut self, module: ModuleId, items: Vec<Item>, folder: Option<&Path>) {
        let scope = Scope::of(module);
        for item in items {
            let is_handler = matches!(&item, Item::Fn(it) if it.attrs.iter().any(|it| HANDLERS.contains(&&*super::calls::last_name(it.path()))));
            let (ident, visibility, kind) = match item {
                Item::Fn(it) => (
                    it.sig.ident.clone(),
                    it.vis,
                    ValueKind::Function(it.sig.into(), Some(it.block.into())),
                ),
                Item::Const(it) => (
                    it.ident,
                    it.vis,
                    ValueKind::Constant(it.ty.into(), Some(it.expr.into())),
                ),
                Item::Static(it) => {
                    let is_fixed = matches!(it.mutability, syn::StaticMutability::None);
                    (
                        it.ident,
                        it.vis,
                        ValueKind::Constant(it.ty.into(), is_fixed.then(|| it.expr.into())),
                    )
                }
                other => {
                    self.add_other(module, other, folder);
                    continue;
                }
            };
            let id = self.value(
                &ident,
                &scope,
                kind,
                matches!(visibility, syn::Visibility::Public(_)),
                None,
            );
            self.values[id.0].is_handler = is_handler;
            self.modules[module.0]
                .values
                .entry(name_of(&ident))
                .or_default()
                .push(id);
        }
    }

    fn add_other(&mut self, module: ModuleId, item: Item, folder: Option<&Path>) {
        match item {
            Item::Mod(it) => self.submodule(module, it, folder),
            Item::Use(it) => self.import(module, it.tree, Vec::new()),
            Item::Impl(it) => self.impls.push((module, it)),
            Item::Macro(syn::ItemMacro {
                ident: Some(name),
                mac,
                ..
            }) => {
                let span = self.files.span(mac.delimiter.span().join());
                let defined = Rules::parse(mac.tokens).map(|rules| Macro {
                    rules: rules.into(),
                    span,
                });
                self.macros
                    .entry(name_of(&name))
                    .or_default()
                    .extend(defined);
            }
            Item::Macro(it) => self.invocations.push((module, it.mac)),
            Item::Type(it) => {
                self.ty(module, &it.ident, it.generics, &[], TypeKind::Alias(it.ty));
            }
            Item::Struct(it) => {
                let id = self.ty(module, &it.ident, it.generics, &it.attrs, TypeKind::Struct);
                let class = self.types[id.0].name.clone();
                self.types[id.0]
                    .variants
                    .push(variant(&it.ident, class, it.fields, &[]));
            }
            Item::Enum(it) => {
                let id = self.ty(module, &it.ident, it.generics, &it.attrs, TypeKind::Enum);
                for each in it.variants {
                    let class = format!("{}::{}", self.types[id.0].name, each.ident).into();
                    self.types[id.0].variants.push(Variant {
                        printed: super::strum::printed(
                            &name_of(&each.ident),
                            &each.attrs,
                            &it.attrs,
                        ),
                        ..variant(&each.ident, class, each.fields, &each.attrs)
                    });
                }
            }
            Item::Trait(it) => {
                let id = self.ty(
                    module,
                    &it.ident,
                    it.generics,
                    &[],
                    TypeKind::Trait(it.supertraits.into_iter().collect()),
                );
                self.types[id.0].is_public_trait = matches!(it.vis, syn::Visibility::Public(_));
                let scope = self.types[id.0].scope.clone();
                for member in it.items {
                    let (ident, kind) = match member {
                        TraitItem::Fn(it) => (
                            it.sig.ident.clone(),
                            ValueKind::Function(it.sig.into(), it.default.map(Rc::new)),
                        ),
                        TraitItem::Const(it) => (
                            it.ident,
                            ValueKind::Constant(it.ty.into(), it.default.map(|it| it.1.into())),
                        ),
                        _ => continue,
                    };
                    let value = self.value(&ident, &scope, kind, false, None);
                    self.values[value.0].declared_by = Some(id);
                    self.types[id.0]
                        .members
                        .entry(name_of(&ident))
                        .or_default()
                        .push(value);
                }
            }
            _ => {}
        }
    }

    fn submodule(&mut self, parent: ModuleId, item: syn::ItemMod, folder: Option<&Path>) {
        let (name, file) = (name_of(&item.ident), self.modules[parent.0].file);
        let inner = folder.map(|folder| folder.join(&name));
        let explicit = item
            .attrs
            .iter()
            .find(|it| it.path().is_ident("path"))
            .and_then(|it| match &it.meta.require_name_value().ok()?.value {
                syn::Expr::Lit(syn::ExprLit {
                    lit: syn::Lit::Str(path),
                    ..
                }) => Some(self.files.files[file].path.parent()?.join(path.value())),
                _ => None,
            });
        let usual = inner
            .iter()
            .flat_map(|inner| [inner.with_extension("rs"), inner.join("mod.rs")]);
        let paths: Vec<PathBuf> = explicit.into_iter().chain(usual).collect();
        let content = item.content.map(|content| (file, content.1));
        let module = match content.or_else(|| {
            paths
                .iter()
                .find_map(|path| self.unclaimed.remove(path.as_path()))
        }) {
            Some((file, items)) => {
                let module = self.module(Some(parent), file);
                self.add(module, items, inner.as_deref());
                Def::Module(module)
            }
            // Another crate root may have the same file as a module.
            None => {
                let is_there = |module: &Module| {
                    paths
                        .iter()
                        .any(|path| path == self.files.files[module.file].path)
                };
                let shared = self.modules.iter().position(is_there).map(ModuleId);
                shared.map_or_else(
                    || Def::Foreign(vec!["self".to_owned(), name.clone()]),
                    Def::Module,
                )
            }
        };
        self.modules[parent.0].types.insert(name, module);
    }

    fn import(&mut self, module: ModuleId, tree: syn::UseTree, mut path: Vec<String>) {
        let (ident, rename) = match tree {
            syn::UseTree::Path(it) => {
                path.push(name_of(&it.ident));
                return self.import(module, *it.tree, path);
            }
            syn::UseTree::Group(it) => {
                return it
                    .items
                    .into_iter()
                    .for_each(|it| self.import(module, it, path.clone()));
            }
            syn::UseTree::Glob(_) => return self.modules[module.0].globs.push(path),
            syn::UseTree::Name(it) => (it.ident, None),
            syn::UseTree::Rename(it) => (it.ident, Some(name_of(&it.rename))),
        };
        path.extend(Some(name_of(&ident)).filter(|name| name != "self"));
        if let Some(name) = rename.or_else(|| path.last().cloned()) {
            self.modules[module.0].uses.insert(name, path);
        }
    }

    fn ty(
        &mut self,
        module: ModuleId,
        ident: &syn::Ident,
        generics: syn::Generics,
        attributes: &[syn::Attribute],
        kind: TypeKind,
    ) -> TypeId {
        let id = TypeId(self.types.len());
        let lists = attributes
            .iter()
            .filter(|it| it.path().is_ident("derive"))
            .filter_map(|it| it.meta.require_list().ok());
        let may_borrow = !generics.params.is_empty();
        let mut scope = Scope::of(module).with(generics);
        if !matches!(kind, TypeKind::Alias(_)) {
            scope.own = Some(Ty::Own(id));
        }
        self.types.push(TypeDef {
            name: format!("{ident}#{}", id.0).into(),
            scope,
            kind,
            variants: Vec::new(),
            derives: lists
                .flat_map(|list| list.tokens.clone())
                .map(|token| token.to_string())
                .collect(),
            traits: Vec::new(),
            members: FxHashMap::default(),
            may_borrow,
            is_public_trait: false,
        });
        self.modules[module.0]
            .types
            .insert(name_of(ident), Def::Type(id));
        id
    }

    fn value(
        &mut self,
        ident: &syn::Ident,
        scope: &Scope,
        kind: ValueKind,
        is_public: bool,
        of_trait: Option<String>,
    ) -> ValueId {
        let (id, simple) = (ValueId(self.values.len()), name_of(ident));
        let (mut scope, mut span) = (scope.clone(), self.files.span(ident.span()));
        if let ValueKind::Function(signature, body) = &kind {
            scope = scope.with(signature.generics.clone());
            let end = body
                .as_ref()
                .map_or(signature.paren_token.span, |body| body.brace_token.span);
            span = self.files.between(signature.fn_token.span, end.join());
            self.methods
                .extend(signature.receiver().map(|_| simple.clone()));
            self.functions.insert(simple.clone());
        }
        self.values.push(Value {
            name: format!("{simple}#{}", id.0).into(),
            simple,
            span,
            scope,
            kind,
            is_public,
            is_handler: false,
            of_trait,
            declared_by: None,
            extends: Vec::new(),
        });
        id
    }

    fn implementation(&mut self, module: ModuleId, block: syn::ItemImpl) {
        let is_generic = block.generics.type_params().next().is_some();
        let mut scope = Scope::of(module).with(block.generics);
        let is_blanket = matches!(&*block.self_ty, syn::Type::Path(it) if it.path.get_ident().is_some_and(|it| scope.declares(it)));
        let own = if is_blanket {
            Ty::Unknown
        } else {
            self.resolve_type(&block.self_ty, &scope)
        };
        let implemented = block.trait_.map(|it| super::paths::segments(&it.0));
        let declared_by = match implemented
            .as_ref()
            .map(|it| self.resolve(it, module, false))
        {
            Some(Def::Type(of)) => Some(of),
            _ => None,
        };
        let mut is_public = false;
        if let (Ty::Own(id), Some(of)) = (&own, declared_by) {
            self.types[id.0].traits.push(of);
            is_public = self.types[of.0].is_public_trait;
        }
        // Any other type that is not found is one that a macro generates, and so no known one.
        let extended = match &own {
            Ty::Own(_) => None,
            Ty::Unknown if !is_generic || implemented.is_none() => None,
            foreign => Some(foreign),
        };
        let of_trait = implemented.and_then(|mut path| path.pop());
        scope.own = Some(own.clone());
        // The trait's members that this block leaves as they are. Those of a trait outside the
        // block that this stands in may have been lowered by now.
        let mut defaults = declared_by
            .map(|of| &self.types[of.0])
            .filter(|of| !self.modules[module.0].is_block || of.scope.module == module)
            .map(|of| of.members.clone())
            .unwrap_or_default();
        for member in block.items {
            let (ident, visibility, kind) = match member {
                ImplItem::Fn(it) => (
                    it.sig.ident.clone(),
                    it.vis,
                    ValueKind::Function(it.sig.into(), Some(it.block.into())),
                ),
                ImplItem::Const(it) => (
                    it.ident,
                    it.vis,
                    ValueKind::Constant(it.ty.into(), Some(it.expr.into())),
                ),
                _ => continue,
            };
            let value = self.value(
                &ident,
                &scope,
                kind,
                is_public || matches!(visibility, syn::Visibility::Public(_)),
                of_trait.clone(),
            );
            let members = if let Ty::Own(id) = own {
                &mut self.types[id.0].members
            } else {
                &mut self.extensions
            };
            members.entry(name_of(&ident)).or_default().push(value);
            self.values[value.0].declared_by = declared_by;
            self.values[value.0].extends.extend(extended.cloned());
            defaults.remove(&name_of(&ident));
        }
        for (name, id) in defaults
            .into_iter()
            .filter_map(|(name, ids)| Some((name, *ids.first()?)))
        {
            let default = &mut self.values[id.0];
            if !matches!(own, Ty::Own(_)) && default.is_defined() && default.receiver().is_some() {
                if default.extends.is_empty() {
                    self.extensions.entry(name).or_default().push(id);
                }
                default.extends.push(own.clone());
            }
        }
    }
}

fn variant(
    ident: &syn::Ident,
    class: Name,
    fields: syn::Fields,
    attributes: &[syn::Attribute],
) -> Variant {
    let named = |(position, field): (usize, syn::Field)| {
        (
            field
                .ident
                .as_ref()
                .map_or_else(|| position.to_string(), name_of),
            field,
        )
    };
    Variant {
        simple: name_of(ident),
        class,
        fields: fields.into_iter().enumerate().map(named).collect(),
        is_default: attributes.iter().any(|it| it.path().is_ident("default")),
        printed: None,
    }
}
