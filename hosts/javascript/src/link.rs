//! What a term stands for, across files.
//!
//! A module, function, class or record is given only where the term can be nothing else. An
//! instance or a library's value is a hint, which may come from a type or from one of several
//! assignments; it serves to find methods and drivers.

use absparse_ir::Name;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::drivers;
use crate::modules::FileId;
use crate::survey::{Binding, BindingId, Callable, Definition, Reference, Survey, WHOLE};
use crate::term::{At, Term};

/// How many terms are looked at for one answer.
const FUEL: u32 = 100;
/// The [`Library::maker`] of what a tagged template gives.
pub(crate) const TAG: &str = "`";

/// A function, class or object literal.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Id(pub FileId, pub At);

/// Something that comes from a package.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Library {
    pub package: Name,
    /// The last member that was taken since the last call, and the name of that call.
    pub name: Name,
    pub maker: Option<Name>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) enum Entity {
    #[default]
    Unknown,
    Module(FileId),
    Function(Id),
    Class(Id),
    Record(Id),
    Instance(Id),
    /// A name that nothing declares, with its members: `Object.keys`.
    Global(Name),
    Library(Library),
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Meaning {
    pub entity: Entity,
    /// The static that holds it.
    pub variable: Option<Name>,
}

impl From<Entity> for Meaning {
    fn from(entity: Entity) -> Self {
        let variable = None;
        Self { entity, variable }
    }
}

impl Entity {
    fn hint(self) -> Option<Self> {
        matches!(self, Self::Instance(_) | Self::Library(_)).then_some(self)
    }

    /// Whether it needs no variable to hold it.
    pub(crate) fn is_declared(&self) -> bool {
        matches!(self, Self::Module(_) | Self::Function(_) | Self::Class(_))
    }
}

type Members<'p> = FxHashMap<Name, Vec<(FileId, &'p Definition)>>;

/// The files that bear on queries.
pub(crate) struct Link<'p> {
    surveys: &'p [Survey],
    imports: &'p [FxHashMap<Name, FileId>],
    members: FxHashMap<Entity, Members<'p>>,
    /// The classes that have subclasses.
    pub parents: FxHashSet<Id>,
    /// The specifiers that are imported, and those of them that are drivers.
    pub packages: FxHashSet<&'p str>,
    pub drivers: Vec<&'p str>,
    /// The engine that Prisma's schema names, if there is one.
    pub prisma_dialect: &'static str,
    /// The names of the members that are functions in a file with SQL, or in one that imports
    /// a file with a driver.
    pub senders: FxHashSet<&'p Name>,
    /// The same for the functions that are found only through the value that holds them.
    pub closures: FxHashSet<&'p Name>,
    /// The functions of modules and records that are named as a driver's call is, with their owners.
    pub namesakes: Vec<(Entity, Name, Id)>,
    pub has_marks: bool,
    pub read_members: FxHashSet<&'p Name>,
    /// The static methods and getters of all classes.
    pub static_methods: FxHashSet<&'p Name>,
    /// None where several types have the name.
    pub types: FxHashMap<&'p str, Option<&'p String>>,
}

impl<'p> Link<'p> {
    pub(crate) fn new(
        surveys: &'p [Survey],
        imports: &'p [FxHashMap<Name, FileId>],
        files: &[FileId],
    ) -> Self {
        let all = || files.iter().map(|&file| (file, &surveys[file.0]));
        let is_near_sql = |it: &(FileId, &Survey)| {
            it.1.has_sql
                || imports[it.0.0].values().any(|it| {
                    surveys[it.0]
                        .imports
                        .iter()
                        .any(|it| drivers::is_package(it))
                })
        };
        let callables = || all().flat_map(|it| it.1.callables.values());
        let mut link = Self {
            surveys,
            imports,
            members: FxHashMap::default(),
            parents: FxHashSet::default(),
            packages: (surveys.iter().flat_map(|it| &it.imports).map(|it| &**it)).collect(),
            drivers: Vec::new(),
            prisma_dialect: "",
            senders: (all().filter(is_near_sql).flat_map(|it| &it.1.methods)).collect(),
            closures: (all().filter(is_near_sql).flat_map(|it| &it.1.closures)).collect(),
            namesakes: Vec::new(),
            has_marks: all().any(|it| it.1.has_marks),
            read_members: all().flat_map(|it| &it.1.read_members).collect(),
            static_methods: callables().flat_map(|it| &it.static_methods).collect(),
            types: FxHashMap::default(),
        };
        link.drivers
            .extend(link.packages.iter().filter(|it| drivers::is_package(it)));
        for (name, claim) in all().flat_map(|it| &it.1.types) {
            let known = link.types.entry(name).or_insert(Some(claim));
            *known = known.filter(|it| *it == claim);
        }
        // An owner may be known only through the definitions of an earlier round.
        let own = |(file, survey): (FileId, &'p Survey)| {
            survey.definitions.iter().map(move |it| (file, it))
        };
        let (mut found, mut left): (Vec<_>, Vec<_>) = (all().flat_map(own))
            .partition(|it| matches!(it.1.owner, Term::Exports | Term::Record(_)));
        for _ in 0..3 {
            let owners = Vec::from_iter(found.iter().map(|it| link.owner(it.0, it.1)));
            for (owner, it) in owners.into_iter().zip(found) {
                let members = link.members.entry(owner).or_default();
                members.entry(it.1.name.clone()).or_default().push(it);
            }
            let has_owner = |it: &mut (FileId, &Definition)| {
                let owner = link.owner(it.0, it.1);
                !matches!(
                    owner,
                    Entity::Unknown | Entity::Global(_) | Entity::Library(_)
                )
            };
            found = left.extract_if(.., has_owner).collect();
        }
        for (owner, members) in &link.members {
            for (name, definitions) in members.iter().filter(|it| drivers::is_call(it.0)) {
                let (file, definition) = definitions[0];
                if let Entity::Function(id) = link.member_of(owner, name).entity
                    && is_near_sql(&(file, &surveys[file.0]))
                {
                    link.namesakes.push((owner.clone(), name.clone(), id));
                    link.senders.insert(&definition.name);
                } else if matches!(
                    (owner, &definition.value),
                    (Entity::Instance(_), Term::Function(_))
                ) {
                    link.senders.insert(&definition.name);
                }
            }
        }
        link.namesakes
            .sort_by_key(|it| (Self::home(&it.0), it.1.clone()));
        let ids = all().flat_map(|(file, it)| it.callables.keys().map(move |&at| Id(file, at)));
        link.parents = ids.filter_map(|id| link.parent(id)).collect();
        link
    }

    fn owner(&self, file: FileId, definition: &Definition) -> Entity {
        match definition.owner {
            Term::Exports if &*definition.name == WHOLE => Entity::Module(file),
            _ => self.meaning(file, &definition.owner).entity,
        }
    }

    /// Whether some function of the project is a member with this name.
    pub(crate) fn has_member(&self, name: &Name) -> bool {
        self.surveys
            .iter()
            .any(|it| it.methods.contains(name) || it.closures.contains(name))
    }

    pub(crate) fn survey(&self, file: FileId) -> &'p Survey {
        &self.surveys[file.0]
    }

    pub(crate) fn callable(&self, id: Id) -> &'p Callable {
        &self.survey(id.0).callables[&id.1]
    }

    /// The name of a function or class in the intermediate form.
    pub(crate) fn name(&self, id: Id) -> Name {
        format!("{}#{}_{}", self.callable(id).name, id.0.0, id.1).into()
    }

    /// The name of a class that can have the functions of a module or record as its methods.
    pub(crate) fn home(owner: &Entity) -> Name {
        match owner {
            Entity::Module(file) => format!("#{}", file.0).into(),
            Entity::Function(id) | Entity::Record(id) => format!("#{}_{}", id.0.0, id.1).into(),
            _ => Name::default(),
        }
    }

    pub(crate) fn parent(&self, class: Id) -> Option<Id> {
        match (self.meaning(class.0, self.callable(class).parent.as_ref()?)).entity {
            Entity::Class(parent) => Some(parent),
            _ => None,
        }
    }

    pub(crate) fn ancestry(&self, class: Id) -> impl Iterator<Item = Id> {
        std::iter::successors(Some(class), |&it| self.parent(it)).take(16)
    }

    /// What is given to the members of something, by their names.
    pub(crate) fn members(&self, owner: &Entity) -> Vec<(&Name, Entity)> {
        let mut all = Vec::new();
        for (name, definitions) in self.members.get(owner).into_iter().flatten() {
            let value = |it: &(FileId, &Definition)| (name, self.meaning(it.0, &it.1.value).entity);
            all.extend(definitions.iter().map(value));
        }
        all.sort_by_key(|it| it.0);
        all
    }

    fn definitions(&self, owner: &Entity, name: &Name) -> &[(FileId, &'p Definition)] {
        let all = self.members.get(owner).and_then(|it| it.get(name));
        all.map_or(&[], Vec::as_slice)
    }

    /// Whether a member is given a value only once, outside all functions.
    pub(crate) fn is_fixed(&self, owner: &Entity, name: &Name) -> bool {
        matches!(self.definitions(owner, name), [only] if only.1.is_outermost)
    }

    pub(crate) fn meaning(&self, file: FileId, term: &Term) -> Meaning {
        self.resolve(file, term, &mut { FUEL })
    }

    /// What loading a file gives.
    pub(crate) fn module_of(&self, file: FileId) -> Entity {
        self.meaning(file, &Term::Exports).entity
    }

    pub(crate) fn member_of(&self, owner: &Entity, name: &Name) -> Meaning {
        self.member(owner, name, &mut { FUEL })
    }

    /// The term that a name is just another spelling of: a declaration, or a part of a module.
    pub(crate) fn alias(&self, file: FileId, binding: &'p Binding) -> Option<&'p Term> {
        let value = binding.values.first()?;
        let meaning = self.meaning(file, value);
        Self::is_alias(binding, &meaning).then_some(value)
    }

    fn is_alias(binding: &Binding, value: &Meaning) -> bool {
        let is_imported = |it: &Term| matches!(it.root(), Term::Import(_));
        !binding.is_reassigned
            && (value.entity.is_declared() || binding.values.first().is_some_and(is_imported))
    }

    pub(crate) fn static_name(&self, file: FileId, id: BindingId) -> Name {
        let name = &self.survey(file).bindings[id.0 as usize].name;
        format!("{}_{}::{name}", file.0, id.0).into()
    }

    /// The static that holds a member of a module or function.
    pub(crate) fn member_name(owner: &Entity, name: &str) -> Option<Name> {
        match owner {
            Entity::Module(file) => Some(format!("{}::{name}", file.0).into()),
            Entity::Function(Id(file, at)) => Some(format!("{}@{at}::{name}", file.0).into()),
            _ => None,
        }
    }

    fn hint<'t>(
        &self,
        terms: impl IntoIterator<Item = (FileId, &'t Term)>,
        fuel: &mut u32,
    ) -> Entity {
        let hint = |(file, term)| self.resolve(file, term, fuel).entity.hint();
        terms.into_iter().take(6).find_map(hint).unwrap_or_default()
    }

    fn resolve(&self, file: FileId, term: &Term, fuel: &mut u32) -> Meaning {
        if *fuel == 0 {
            return Meaning::default();
        }
        *fuel -= 1;
        let survey = self.survey(file);
        Meaning::from(match term {
            Term::Unknown => Entity::Unknown,
            Term::Name(at) | Term::This(at) => match survey.references.get(at) {
                Some(Reference::Binding(id)) => return self.binding(file, *id, fuel),
                Some(Reference::This(owner)) if let Some(it) = survey.callables.get(owner) => {
                    return self.resolve(file, &it.this, fuel);
                }
                Some(Reference::Global(name)) if &**name == "exports" => {
                    return self.module(file, fuel);
                }
                Some(Reference::Global(name)) => Entity::Global(name.clone()),
                _ => Entity::Unknown,
            },
            Term::Exports => return self.module(file, fuel),
            Term::Import(specifier) => match self.imports[file.0].get(specifier) {
                Some(&module) => return self.module(module, fuel),
                None => Entity::Library(Library {
                    package: specifier.clone(),
                    name: Name::default(),
                    maker: None,
                }),
            },
            Term::Member(object, name) => {
                let object = self.resolve(file, object, fuel);
                return match &object.entity {
                    Entity::Global(it) if &**it == "module" && &**name == "exports" => {
                        self.module(file, fuel)
                    }
                    // The default export of a CommonJS module is the whole of it.
                    owner if &**name == "default" && self.definitions(owner, name).is_empty() => {
                        object
                    }
                    owner => self.member(owner, name, fuel),
                };
            }
            Term::Call(parts) => self.result(file, parts, fuel),
            Term::New(inner) | Term::Tagged(inner) | Term::Passed(inner) => {
                match (term, self.resolve(file, inner, fuel).entity) {
                    (Term::New(_), Entity::Class(id)) => Entity::Instance(id),
                    (Term::Tagged(_), Entity::Library(it)) => it.made_by(TAG.into()),
                    (_, Entity::Library(it)) => it.made_by(it.name.clone()),
                    _ => Entity::Unknown,
                }
            }
            Term::Either(both) => self.hint(both.iter().map(|it| (file, it)), fuel),
            Term::Function(at) => match survey.callables.get(at).filter(|it| it.is_lifted) {
                Some(it) if it.is_constructor() => Entity::Class(Id(file, *at)),
                Some(_) => Entity::Function(Id(file, *at)),
                None => Entity::Unknown,
            },
            Term::Class(at) => Entity::Class(Id(file, *at)),
            Term::Record(at) => Entity::Record(Id(file, *at)),
        })
    }

    fn result(&self, file: FileId, [callee, argument]: &[Term; 2], fuel: &mut u32) -> Entity {
        if let Term::Member(function, name) = callee
            && &**name == "bind"
        {
            return self.hint([(file, &**function)], fuel);
        }
        match self.resolve(file, callee, fuel).entity {
            Entity::Library(it) if &*it.name == "promisify" => self.hint([(file, argument)], fuel),
            Entity::Library(it) => it.made_by(it.name.clone()),
            Entity::Function(id) => {
                self.hint(self.callable(id).results.iter().map(|it| (id.0, it)), fuel)
            }
            _ => Entity::Unknown,
        }
    }

    fn binding(&self, file: FileId, id: BindingId, fuel: &mut u32) -> Meaning {
        let binding = &self.survey(file).bindings[id.0 as usize];
        let first = binding.values.first();
        let value = first.map_or_else(Meaning::default, |it| self.resolve(file, it, fuel));
        if Self::is_alias(binding, &value) {
            return value;
        }
        let entity = match value.entity {
            it @ (Entity::Record(_) | Entity::Global(_)) if !binding.is_reassigned => it,
            other => other.hint().unwrap_or_else(|| {
                self.hint(binding.values.iter().skip(1).map(|it| (file, it)), fuel)
            }),
        };
        let variable = binding.is_static.then(|| self.static_name(file, id));
        Meaning { entity, variable }
    }

    fn module(&self, file: FileId, fuel: &mut u32) -> Meaning {
        let (module, whole) = (Entity::Module(file), Name::new(WHOLE));
        match self.definitions(&module, &whole) {
            [] => module.into(),
            _ => self.member(&module, &whole, fuel),
        }
    }

    fn member(&self, owner: &Entity, name: &Name, fuel: &mut u32) -> Meaning {
        let definitions = self.definitions(owner, name);
        let values = definitions.iter().map(|it| (it.0, &it.1.value));
        match owner {
            Entity::Unknown => Meaning::default(),
            Entity::Global(path) => Entity::Global(format!("{path}.{name}").into()).into(),
            // What a query gives is data.
            Entity::Library(it) if it.is_result() => Meaning::default(),
            Entity::Library(it) => {
                let name = name.clone();
                Entity::Library(Library { name, ..it.clone() }).into()
            }
            Entity::Class(id) if &**name == "prototype" => Entity::Instance(*id).into(),
            Entity::Class(_) | Entity::Instance(_) if !definitions.is_empty() => {
                self.hint(values, fuel).into()
            }
            Entity::Class(id) | Entity::Instance(id) => {
                let parent = self.callable(*id).parent.as_ref();
                match parent.map(|it| self.resolve(id.0, it, fuel).entity) {
                    Some(Entity::Class(parent)) if matches!(owner, Entity::Instance(_)) => {
                        self.member(&Entity::Instance(parent), name, fuel)
                    }
                    Some(parent @ (Entity::Class(_) | Entity::Library(_))) => {
                        self.member(&parent, name, fuel)
                    }
                    _ => Meaning::default(),
                }
            }
            Entity::Function(_) if definitions.is_empty() => Meaning::default(),
            Entity::Module(file) if definitions.is_empty() => {
                let find = |other| {
                    let other = self.resolve(*file, other, fuel).entity;
                    let found = self.member(&other, name, fuel);
                    (found.variable.is_some() || found.entity != Entity::Unknown).then_some(found)
                };
                let mut others = self.survey(*file).reexports.iter();
                others.find_map(find).unwrap_or_default()
            }
            _ => {
                let variable = Self::member_name(owner, name);
                if !self.is_fixed(owner, name) {
                    let entity = self.hint(values, fuel);
                    return Meaning { entity, variable };
                }
                let (file, value) = (definitions[0].0, &definitions[0].1.value);
                let own = self.resolve(file, value, fuel);
                let is_shared = variable.is_some()
                    && (own.variable.is_some() || matches!(value.root(), Term::Import(_)));
                match own.entity.is_declared() || is_shared {
                    true => own,
                    false => Meaning { variable, ..own },
                }
            }
        }
    }
}

impl Library {
    fn made_by(&self, maker: Name) -> Entity {
        Entity::Library(Self {
            package: self.package.clone(),
            name: Name::default(),
            maker: Some(maker),
        })
    }

    pub(crate) fn is_result(&self) -> bool {
        // A builder's method gives the builder.
        let is_sink = |it: &Name| {
            &**it == TAG || drivers::sink(&self.package, it).is_some() && !it.ends_with("Raw")
        };
        self.maker.as_ref().is_some_and(is_sink)
    }
}

impl Callable {
    /// Whether it is a function that is meant for `new`.
    pub(crate) fn is_constructor(&self) -> bool {
        self.uses_this && self.name.starts_with(char::is_uppercase)
    }
}
