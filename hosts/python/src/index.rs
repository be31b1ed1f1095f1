//! The modules of a project, linked by their imports, and its classes with their ancestors.

use std::path::{Path, PathBuf};

use absparse_ir::lowering::nearness;
use absparse_ir::{Name, absolute};
use ruff_python_ast::{self as ast, Expr};
use ruff_text_size::TextSize;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::bindings::{Binding, Bindings};
use crate::library::LIBRARY;
use crate::survey::{Module, Uses, last_name};

/// How many imports and aliases in a row are followed.
const HOP_LIMIT: u32 = 12;

/// How many ancestors in a row a class may have.
const ANCESTRY_LIMIT: u32 = 100;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct ModuleId(usize);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct ClassId(usize);

/// What a name means, if it is no variable of a function.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Symbol<'a> {
    /// A module or a package, by its path without an extension.
    Module(PathBuf),
    Function(ModuleId, &'a str),
    Class(ClassId),
    Variable(ModuleId, &'a str),
    /// Something outside the project, by its dotted name. That of a built-in has no dot.
    Library(String),
}

pub(crate) struct Class<'a> {
    pub module: ModuleId,
    pub syntax: &'a ast::StmtClassDef,
    pub name: Name,
    pub members: Bindings<'a>,
    /// Itself and its ancestors in the project, in the order in which members are looked up.
    pub order: Vec<ClassId>,
    /// Its other ancestors.
    pub foreign: Vec<String>,
    pub descendants: Vec<ClassId>,
}

impl Class<'_> {
    /// Whether it has an ancestor outside the project whose last name is one of these.
    pub(crate) fn extends(&self, names: &[&str]) -> bool {
        self.foreign
            .iter()
            .any(|it| names.contains(&it.rsplit('.').next().unwrap_or(it)))
    }

    pub(crate) fn is_enum(&self) -> bool {
        self.extends(&[
            "Enum",
            "StrEnum",
            "IntEnum",
            "TextChoices",
            "IntegerChoices",
        ])
    }

    /// Whether it is an enumeration whose members are texts or integers too.
    pub(crate) fn is_mixed_enum(&self) -> bool {
        self.is_enum()
            && self.extends(&[
                "str",
                "int",
                "StrEnum",
                "IntEnum",
                "TextChoices",
                "IntegerChoices",
            ])
    }

    pub(crate) fn is_protocol(&self) -> bool {
        self.syntax
            .bases()
            .iter()
            .any(|it| last_name(unsubscripted(it)) == Some("Protocol"))
    }
}

/// `A` of `A[T]`.
pub(crate) fn unsubscripted(expr: &Expr) -> &Expr {
    expr.as_subscript_expr().map_or(expr, |it| &it.value)
}

#[derive(Default)]
pub(crate) struct Index<'a> {
    pub modules: Vec<Module<'a>>,
    pub uses: Uses<'a>,
    /// All methods, by name.
    pub methods: FxHashMap<&'a str, Vec<&'a ast::StmtFunctionDef>>,
    pub has_mixed_enums: bool,
    classes: Vec<Class<'a>>,
    class_ids: FxHashMap<(ModuleId, TextSize), ClassId>,
    /// Each module's path, as [`Symbol::Module`] has it, and its folder.
    paths: Vec<(PathBuf, PathBuf)>,
    /// All such paths, with those of folders that have no `__init__.py`.
    by_path: FxHashMap<PathBuf, Option<ModuleId>>,
    by_name: FxHashMap<String, Vec<PathBuf>>,
}

impl<'a> std::ops::Index<ModuleId> for Index<'a> {
    type Output = Module<'a>;

    fn index(&self, id: ModuleId) -> &Module<'a> {
        &self.modules[id.0]
    }
}

impl<'a> std::ops::Index<ClassId> for Index<'a> {
    type Output = Class<'a>;

    fn index(&self, id: ClassId) -> &Class<'a> {
        &self.classes[id.0]
    }
}

impl<'a> Index<'a> {
    pub(crate) fn new(modules: Vec<Module<'a>>) -> Self {
        let mut index = Self {
            modules,
            ..Self::default()
        };
        index.place_modules();
        for id in index.module_ids() {
            let uses = std::mem::take(&mut index.modules[id.0].uses);
            index.uses.absorb(uses);
            let mut seen = FxHashSet::default();
            for syntax in index[id].classes.clone() {
                let mut name = format!("{}.{}", index[id].name, syntax.name);
                if !seen.insert(syntax.name.as_str()) {
                    name += &format!("#{}", index.classes.len());
                }
                let members = Bindings::of(&syntax.body);
                for (&name, all) in &members.all {
                    if let Binding::Function(method) = all[0] {
                        index.methods.entry(name).or_default().push(method);
                    }
                }
                index
                    .class_ids
                    .insert((id, syntax.range.start()), ClassId(index.classes.len()));
                let (order, foreign, descendants) = Default::default();
                index.classes.push(Class {
                    module: id,
                    syntax,
                    name: name.into(),
                    members,
                    order,
                    foreign,
                    descendants,
                });
            }
        }
        (0..index.classes.len()).for_each(|id| index.linearise(ClassId(id), ANCESTRY_LIMIT));
        index.has_mixed_enums = index.classes.iter().any(Class::is_mixed_enum);
        index
    }

    pub(crate) fn module_ids(&self) -> Vec<ModuleId> {
        (0..self.modules.len()).map(ModuleId).collect()
    }

    pub(crate) fn class_id(&self, module: ModuleId, class: &ast::StmtClassDef) -> ClassId {
        self.class_ids[&(module, class.range.start())]
    }

    fn place_modules(&mut self) {
        let files = Vec::from_iter(self.modules.iter().map(|it| absolute(&it.source.path)));
        let shared = files
            .iter()
            .map(|it| nearness(&it.with_extension(""), &files[0].with_file_name("")))
            .min();
        for (id, file) in files.iter().enumerate() {
            let (stem, folder) = (
                file.with_extension(""),
                file.parent().unwrap_or(file).to_owned(),
            );
            let parts = stem
                .iter()
                .skip(shared.unwrap_or(0))
                .map(|it| it.to_string_lossy().replace('.', "%"));
            self.modules[id].name = Vec::from_iter(parts).join(".");
            let path = if stem.ends_with("__init__") {
                folder.clone()
            } else {
                stem
            };
            // The folder that has all the files may be a package too.
            let depth = (path.iter().count() + 1).saturating_sub(shared.unwrap_or(0));
            for above in path.ancestors().take(depth) {
                if !self.by_path.contains_key(above) {
                    self.by_path.insert(above.to_owned(), None);
                    let name = above.file_name().unwrap_or_default().to_string_lossy();
                    self.by_name
                        .entry(name.into_owned())
                        .or_default()
                        .push(above.to_owned());
                }
            }
            self.by_path.insert(path.clone(), Some(ModuleId(id)));
            self.paths.push((path, folder));
        }
    }

    /// Works out the order of a class's ancestors, as C3 does.
    fn linearise(&mut self, id: ClassId, room: u32) {
        if !self[id].order.is_empty() {
            return;
        }
        self.classes[id.0].order.push(id);
        let (module, syntax) = (self[id].module, self[id].syntax);
        let (mut direct, mut foreign) = (Vec::new(), Vec::new());
        for base in syntax.bases().iter().map(unsubscripted) {
            // In `class A(A)`, the base is what the name meant before.
            let earlier = || {
                self.meaning(
                    module,
                    syntax.name.as_str(),
                    self[module]
                        .bindings
                        .all
                        .get(syntax.name.as_str())?
                        .get(..1)?,
                    HOP_LIMIT,
                )
            };
            let is_namesake = base
                .as_name_expr()
                .is_some_and(|it| it.id == syntax.name.id);
            let local = || {
                self[module].classes.iter().rfind(|it| {
                    Some(it.name.as_str()) == last_name(base)
                        && it.range.end() <= syntax.range.start()
                })
            };
            match if is_namesake {
                earlier()
            } else {
                self.resolve(module, base)
            } {
                Some(Symbol::Class(parent)) if parent != id && room > 0 => direct.push(parent),
                Some(Symbol::Library(name))
                    if !name.contains('.')
                        && let Some(parent) = local()
                        && room > 0 =>
                {
                    direct.push(self.class_id(module, parent))
                }
                Some(Symbol::Library(name))
                    if ["object", "abc.ABC", "typing.Generic", "typing.Protocol"]
                        .contains(&&*name) => {}
                Some(Symbol::Library(name)) => foreign.push(name),
                _ => foreign.push("#unknown".to_owned()),
            }
        }
        direct
            .iter()
            .for_each(|&parent| self.linearise(parent, room - 1));
        foreign.extend(direct.iter().flat_map(|&it| self[it].foreign.clone()));
        foreign.sort();
        foreign.dedup();
        let mut lists = Vec::from_iter(direct.iter().map(|&it| self[it].order.clone()));
        lists.push(direct);
        let mut order = vec![id];
        loop {
            lists
                .iter_mut()
                .for_each(|list| list.retain(|it| Some(it) != order.last()));
            lists.retain(|list| !list.is_empty());
            let heads = || lists.iter().map(|list| list[0]);
            let free = heads().find(|head| lists.iter().all(|list| !list[1..].contains(head)));
            let Some(next) = free.or(heads().next()) else {
                break;
            };
            order.push(next);
            self.classes[next.0].descendants.push(id);
        }
        (self.classes[id.0].order, self.classes[id.0].foreign) = (order, foreign);
    }

    /// The first of the classes that has a member, and how it first binds it.
    pub(crate) fn find(&self, order: &[ClassId], name: &str) -> Option<(ClassId, Binding<'a>)> {
        order
            .iter()
            .find_map(|&id| Some((id, self[id].members.all.get(name)?[0])))
    }

    pub(crate) fn member(&self, class: ClassId, name: &str) -> Option<(ClassId, Binding<'a>)> {
        self.find(&self[class].order, name)
    }

    /// The definition of a module's function.
    pub(crate) fn function(
        &self,
        module: ModuleId,
        name: &str,
    ) -> Option<&'a ast::StmtFunctionDef> {
        match self[module].bindings.all.get(name)?.last()? {
            Binding::Function(it) => Some(it),
            _ => None,
        }
    }

    /// What `a` or `a.b.c` means in a module's own scope.
    pub(crate) fn resolve(&self, module: ModuleId, expr: &Expr) -> Option<Symbol<'a>> {
        self.dotted(module, expr, HOP_LIMIT)
    }

    fn dotted(&self, module: ModuleId, expr: &Expr, hops: u32) -> Option<Symbol<'a>> {
        match expr {
            Expr::Name(it) => Some(
                self.own(module, &it.id, hops)
                    .unwrap_or_else(|| Symbol::Library(it.id.to_string())),
            ),
            Expr::Attribute(it) => {
                self.inside(&self.dotted(module, &it.value, hops)?, &it.attr, hops)
            }
            _ => None,
        }
    }

    /// What a module binds a name to, or imports with `*`.
    fn own(&self, module: ModuleId, name: &str, hops: u32) -> Option<Symbol<'a>> {
        let (own, hops) = (&self[module], hops.checked_sub(1)?);
        if let Some((name, bindings)) = own.bindings.all.get_key_value(name) {
            return self
                .meaning(module, name, bindings, hops)
                .or(Some(Symbol::Variable(module, name)));
        }
        let starred = |star: &&ast::StmtImportFrom| match self.source_of(module, star) {
            Symbol::Module(path) => self.own((*self.by_path.get(&path)?)?, name, hops / 2),
            Symbol::Library(path) => Some(format!("{path}.{name}"))
                .filter(|it| LIBRARY.defines(it))
                .map(Symbol::Library),
            _ => None,
        };
        let global = || {
            own.changed
                .get(name)
                .filter(|_| !LIBRARY.defines(name))
                .map(|name| Symbol::Variable(module, name))
        };
        own.bindings
            .stars
            .iter()
            .rev()
            .find_map(starred)
            .or_else(global)
    }

    /// What some bindings of a name make it mean, unless they make it a variable.
    pub(crate) fn bound(
        &self,
        module: ModuleId,
        name: &'a str,
        bindings: &[Binding<'a>],
    ) -> Option<Symbol<'a>> {
        self.meaning(module, name, bindings, HOP_LIMIT)
    }

    fn meaning(
        &self,
        module: ModuleId,
        name: &'a str,
        bindings: &[Binding<'a>],
        hops: u32,
    ) -> Option<Symbol<'a>> {
        let meaning = |binding: &Binding<'a>| match *binding {
            Binding::Module(path) => Some(self.import(module, path)),
            Binding::Member(from, member) => {
                let source = self.source_of(module, from);
                // A package that imports its own module does not mean its name for it.
                let is_own = source == Symbol::Module(self.paths[module.0].0.clone());
                self.inside(&source, member, if is_own { 0 } else { hops })
                    .or(Some(Symbol::Library(format!("#unknown.{member}"))))
            }
            Binding::Function(_) => Some(Symbol::Function(module, name)),
            Binding::Class(class) => Some(Symbol::Class(self.class_id(module, class))),
            Binding::Value(value)
                if bindings.len() == 1 && !self[module].changed.contains(name) =>
            {
                self.dotted(module, value, hops).filter(|it| match it {
                    Symbol::Library(name) => LIBRARY.defines(name),
                    other => !matches!(other, Symbol::Variable(..)),
                })
            }
            _ => None,
        };
        let first = meaning(bindings.first()?)?;
        // An import of a library may have a stand-in for when it fails.
        let is_library = matches!(first, Symbol::Library(_));
        (is_library
            || bindings[1..]
                .iter()
                .all(|it| meaning(it).as_ref() == Some(&first)))
        .then_some(first)
    }

    /// A member of a module, of a library, or a class in a class.
    pub(crate) fn attribute(&self, outer: &Symbol<'a>, name: &str) -> Option<Symbol<'a>> {
        self.inside(outer, name, HOP_LIMIT)
    }

    fn inside(&self, outer: &Symbol<'a>, name: &str, hops: u32) -> Option<Symbol<'a>> {
        match outer {
            Symbol::Library(path) if path == "builtins" => Some(Symbol::Library(name.to_owned())),
            Symbol::Library(path) if !LIBRARY.constants.contains(&**path) => {
                Some(Symbol::Library(format!("{path}.{name}")))
            }
            Symbol::Module(path) => {
                let module = self.by_path.get(path).copied().flatten();
                let inner = || Some(path.join(name)).filter(|it| self.by_path.contains_key(it));
                module
                    .and_then(|it| self.own(it, name, hops))
                    .or_else(|| inner().map(Symbol::Module))
            }
            &Symbol::Class(class) => match self[class].members.all.get(name)?[..] {
                [Binding::Class(inner)] => {
                    Some(Symbol::Class(self.class_id(self[class].module, inner)))
                }
                _ => None,
            },
            _ => None,
        }
    }

    fn source_of(&self, module: ModuleId, from: &ast::StmtImportFrom) -> Symbol<'a> {
        let path = from.module.as_ref().map_or("", ast::Identifier::as_str);
        let Some(up) = from.level.checked_sub(1) else {
            return self.import(module, path);
        };
        let mut found = self.paths[module.0]
            .1
            .ancestors()
            .nth(up as usize)
            .unwrap_or(Path::new(""))
            .to_owned();
        found.extend(path.split('.').filter(|it| !it.is_empty()));
        Symbol::Module(found)
    }

    /// The module that an absolute import means: the nearest whose top is in no package.
    fn import(&self, module: ModuleId, path: &str) -> Symbol<'a> {
        let (top, rest) = path.split_once('.').unwrap_or((path, ""));
        let here = &self.paths[module.0].1;
        let candidate = |start: &PathBuf| {
            let mut found = start.clone();
            found.extend(rest.split('.').filter(|it| !it.is_empty()));
            let (folder, is_module) = (start.parent()?, self.by_path.get(&found)?.is_some());
            let is_top = !matches!(self.by_path.get(folder), Some(Some(_)));
            (is_top || here.starts_with(folder))
                .then(|| ((is_top, is_module, nearness(folder, here)), found))
        };
        let starts = self
            .by_name
            .get(top)
            .filter(|_| !LIBRARY.packages.contains(top));
        let best = starts.into_iter().flatten().filter_map(candidate).max();
        best.map_or_else(
            || Symbol::Library(path.replace("typing_extensions", "typing")),
            |it| Symbol::Module(it.1),
        )
    }
}
