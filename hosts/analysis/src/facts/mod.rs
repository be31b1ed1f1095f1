//! Facts about a whole program, worked out once: its units linked with the models, the call graph,
//! what each function may read and write, and what is stored in each field and global.

mod files;
mod footprint;
mod graph;
mod receivers;
mod stores;

use std::hash::Hash;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use absparse_ir::operation::Operation;
use absparse_ir::{
    Class, Expr, ExprKind, Field, Frontend, Function, Name, Op, Semantics, Source, Span, Unit,
};
use absparse_runtime::{Regular, Transducer};
use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

pub use self::files::Files;
pub(crate) use self::files::WILDCARD;
pub(crate) use self::footprint::{Acts, Footprint, Location, base, is_declaration};
use self::graph::Graph;
pub(crate) use self::graph::{LocationId, Node};
pub(crate) use self::stores::{Store, Stores};
use crate::hooks::Hooks;
use crate::{Likeness, Limits, Settings};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct RoutineId(u32);

/// A function, a method or a file's top-level code.
pub(crate) struct Routine<'p> {
    pub function: &'p Function,
    pub class: Option<&'p Name>,
    /// None for a model.
    pub source: Option<u32>,
    pub is_script: bool,
    /// Its variables that are other names for globals and statics.
    aliases: FxHashMap<Name, Location>,
    /// Those whose class is known.
    classes: FxHashMap<Name, Name>,
    /// It is a model that calls an argument, or one that only asks whether a name is declared.
    calls_back: bool,
    only_asks: bool,
}

impl<'p> Routine<'p> {
    fn new(function: &'p Function, class: Option<&'p Name>, source: Option<u32>) -> Self {
        let (aliases, is_script, calls_back, only_asks) = Default::default();
        let mut routine = Self {
            function,
            class,
            source,
            is_script,
            aliases,
            classes: FxHashMap::default(),
            calls_back,
            only_asks,
        };
        let is_model = source.is_none();
        function.body.walk(&mut |expr| match &expr.kind {
            ExprKind::Alias(name, place) => match (&name.kind, &place.kind) {
                (ExprKind::Var(name), ExprKind::Global(it)) => {
                    routine
                        .aliases
                        .insert(name.clone(), Location::Global(it.clone()));
                }
                (ExprKind::Var(name), ExprKind::Static(_, it)) => {
                    routine
                        .aliases
                        .insert(name.clone(), Location::Static(it.clone()));
                }
                _ => {}
            },
            ExprKind::Call(call) if matches!(call.callee, absparse_ir::Callee::Value(_)) => {
                routine.calls_back |= is_model;
            }
            ExprKind::Op(op, _) if Acts::of(*op).contains(Acts::CALLS_VALUE) => {
                routine.calls_back |= is_model
            }
            ExprKind::Op(Op::Exists, _) => routine.only_asks |= is_model,
            _ => {}
        });
        routine
    }
}

#[derive(Default)]
struct ClassInfo<'p> {
    /// Each with its source. A name may be declared in several files, and in the models.
    declarations: Vec<(&'p Class, Option<u32>)>,
    /// The class itself first, in the order in which members are looked up.
    ancestry: Vec<Name>,
    concrete: Vec<Name>,
}

/// Values that are costly to make, shared between threads and made once.
pub(crate) struct Cache<K, V>(Mutex<FxHashMap<K, Arc<OnceLock<V>>>>);

impl<K, V> Default for Cache<K, V> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<K: Clone + Eq + Hash, V: Clone> Cache<K, V> {
    pub(crate) fn get(&self, key: &K, make: impl FnOnce() -> V) -> V {
        let mut all = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let cell = match all.get(key) {
            Some(cell) => cell.clone(),
            None => all.entry(key.clone()).or_default().clone(),
        };
        drop(all);
        cell.get_or_init(make).clone()
    }
}

/// The most characters of source that a message quotes.
const QUOTE_LIMIT: usize = 60;

/// The units of one language, linked with its models.
pub struct Program<'p> {
    pub(crate) frontend: &'static Frontend,
    pub(crate) semantics: &'static Semantics,
    pub(crate) sources: &'p [Source],
    pub(crate) hooks: &'p Hooks,
    pub(crate) settings: &'p dyn Settings,
    pub(crate) limits: Limits,
    pub(crate) files: Files,
    pub(crate) destructors_change: FxHashSet<Location>,
    pub(crate) awaited: FxHashSet<Span>,
    stores: Stores<'p>,
    graph: Graph,
    routines: Vec<Routine<'p>>,
    scripts: FxHashMap<u32, RoutineId>,
    functions: FxHashMap<Name, Vec<RoutineId>>,
    methods: FxHashMap<(Name, Name), Vec<RoutineId>>,
    /// The methods of all classes, by name.
    namesakes: FxHashMap<Name, Vec<RoutineId>>,
    /// For those, the arguments that any takes by reference, and whether any changes its receiver.
    by_ref: FxHashMap<Name, u64>,
    mutators: FxHashSet<Name>,
    queries: FxHashSet<Name>,
    classes: FxHashMap<Name, ClassInfo<'p>>,
    statics: FxHashMap<Name, Vec<(&'p Field, Option<u32>)>>,
    dispatches: Cache<(Name, Name), Arc<[RoutineId]>>,
    regulars: Cache<Name, Option<Regular>>,
    transducers: Cache<Operation, Option<Transducer>>,
}

impl<'p> Program<'p> {
    pub fn link(
        frontend: &'static Frontend,
        sources: &'p [Source],
        units: &'p [Unit],
        models: &'p Unit,
        hooks: &'p Hooks,
        settings: &'p dyn Settings,
    ) -> Self {
        let (stores, graph, routines, scripts, functions, methods, namesakes) = Default::default();
        let (by_ref, mutators, classes, statics, regulars, transducers) = Default::default();
        let mut program = Self {
            frontend,
            semantics: &frontend.semantics,
            sources,
            hooks,
            settings,
            limits: settings.limits(),
            files: Files::new(sources, units, &frontend.semantics.protocol),
            destructors_change: FxHashSet::default(),
            queries: FxHashSet::default(),
            dispatches: Cache::default(),
            awaited: units
                .iter()
                .flat_map(|unit| &unit.awaited)
                .copied()
                .collect(),
            stores,
            graph,
            routines,
            scripts,
            functions,
            methods,
            namesakes,
            by_ref,
            mutators,
            classes,
            statics,
            regulars,
            transducers,
        };
        units
            .iter()
            .for_each(|unit| program.add(unit, Some(unit.source)));
        program.add(models, None);
        program.link_classes();
        program.find_mutators();
        program.queries = program.find_queries();
        program.stores = program.find_stores();
        let users = Vec::from_iter(program.users());
        let classes: Vec<_> = users
            .par_iter()
            .map(|&id| program.variable_classes(id))
            .collect();
        for (id, classes) in users.into_iter().zip(classes) {
            program.routines[id.0 as usize].classes = classes;
        }
        program.link_calls();
        program.destructors_change = program.changed_by_destructors();
        program
    }

    fn add(&mut self, unit: &'p Unit, source: Option<u32>) {
        if let Some(script) = &unit.script {
            self.scripts
                .insert(unit.source, RoutineId(self.routines.len() as u32));
            self.routines.push(Routine {
                is_script: true,
                ..Routine::new(script, None, source)
            });
        }
        let members = (unit.classes.iter()).flat_map(|class| {
            class
                .methods
                .iter()
                .map(|method| (method, Some(&class.name)))
        });
        for (function, class) in unit.functions.iter().map(|it| (it, None)).chain(members) {
            let (id, name) = (RoutineId(self.routines.len() as u32), function.name.clone());
            let namesakes = match class {
                Some(class) => {
                    self.namesakes.entry(name.clone()).or_default().push(id);
                    *self.by_ref.entry(name.clone()).or_default() |=
                        footprint::by_ref_mask(function);
                    self.methods.entry((class.clone(), name)).or_default()
                }
                None => self.functions.entry(name).or_default(),
            };
            // The user's code hides a model of the same name.
            let is_model = |known: &RoutineId| self.routines[known.0 as usize].source.is_none();
            if source.is_some() || namesakes.iter().all(is_model) {
                namesakes.push(id);
            }
            self.routines.push(Routine::new(function, class, source));
        }
        for class in &unit.classes {
            let info = self.classes.entry(class.name.clone()).or_default();
            info.declarations.push((class, source));
        }
        for field in &unit.statics {
            self.statics
                .entry(field.name.clone())
                .or_default()
                .push((field, source));
        }
    }

    fn link_classes(&mut self) {
        let mut names: Vec<Name> = self.classes.keys().cloned().collect();
        names.sort_unstable();
        for name in names {
            let (mut ancestry, mut work) = (Vec::new(), vec![&name]);
            let mut seen = FxHashSet::default();
            while let Some(next) = work.pop() {
                if seen.insert(next) {
                    ancestry.push(next.clone());
                    work.extend(
                        self.declarations(next)
                            .iter()
                            .rev()
                            .flat_map(|class| class.0.parents.iter().rev()),
                    );
                }
            }
            if self.semantics.lists_all_ancestors
                && let Some((class, _)) = self.declarations(&name).first()
            {
                let rank = |it: &Name| class.parents.iter().position(|own| own == it);
                ancestry[1..].sort_by_key(|it| rank(it).unwrap_or(usize::MAX));
            }
            let is_concrete = self
                .declarations(&name)
                .iter()
                .any(|(class, source)| source.is_some() && !class.is_abstract);
            for ancestor in ancestry.iter().filter(|_| is_concrete) {
                let is_users = self.is_users(ancestor);
                self.classes
                    .get_mut(ancestor)
                    .filter(|_| is_users)
                    .into_iter()
                    .for_each(|info| info.concrete.push(name.clone()));
            }
            self.classes.entry(name).or_default().ancestry = ancestry;
        }
    }

    pub(crate) fn routine(&self, id: RoutineId) -> &Routine<'p> {
        &self.routines[id.0 as usize]
    }

    pub(crate) fn routines(&self) -> impl Iterator<Item = (RoutineId, &Routine<'p>)> {
        (0..).map(RoutineId).zip(&self.routines)
    }

    /// The routines that have source.
    pub(crate) fn users(&self) -> impl Iterator<Item = RoutineId> {
        self.routines()
            .filter_map(|(id, routine)| routine.source.map(|_| id))
    }

    /// Where a routine starts. A script starts with its file.
    pub(crate) fn start_of(&self, id: RoutineId) -> Span {
        let routine = self.routine(id);
        match routine.source {
            Some(source) if routine.is_script || !routine.function.span.is_somewhere() => Span {
                source,
                line: 1,
                column: 1,
                start: 0,
                end: 0,
            },
            _ => routine.function.span,
        }
    }

    /// All the user's code, each piece with its source: bodies, and the initialisers of statics.
    pub(crate) fn code(&self) -> impl Iterator<Item = (u32, &'p Expr)> {
        let bodies = self
            .routines
            .iter()
            .filter_map(|it| Some((it.source?, &it.function.body)));
        bodies.chain(
            self.all_statics()
                .filter_map(|(field, source)| Some((source?, field.init.as_ref()?))),
        )
    }

    fn all_statics(&self) -> impl Iterator<Item = (&'p Field, Option<u32>)> {
        let classes = self.classes.values().flat_map(|info| &info.declarations);
        let members =
            classes.flat_map(|&(class, source)| class.statics.iter().map(move |it| (it, source)));
        members.chain(self.statics.values().flatten().copied())
    }

    /// Whether some static of this name starts out as a text that looks like a query.
    pub(crate) fn holds_query(&self, name: &Name) -> bool {
        self.queries.contains(name)
    }

    fn find_queries(&self) -> FxHashSet<Name> {
        let is_query = |(field, _): &(&Field, _)| {
            let mut found = false;
            field.init.iter().for_each(|init| init.walk(&mut |expr| {
                found |= matches!(&expr.kind, ExprKind::Text(it) if self.settings.likeness(it) >= Likeness::Verb);
            }));
            found
        };
        self.all_statics()
            .filter(is_query)
            .map(|it| it.0.name.clone())
            .collect()
    }

    pub(crate) fn is_mutator(&self, method: &Name) -> bool {
        self.mutators.contains(method)
    }

    pub(crate) fn script(&self, source: u32) -> Option<RoutineId> {
        self.scripts.get(&source).copied()
    }

    pub(crate) fn functions(&self, name: &Name) -> &[RoutineId] {
        self.functions.get(name).map_or(&[], Vec::as_slice)
    }

    /// The functions that a call by these names means. A model named `curl_*` stands for all of
    /// that family that have none of their own.
    pub(crate) fn called(&self, names: &[Name]) -> &[RoutineId] {
        let family =
            || Some(self.functions(&format!("{}_*", names.last()?.split_once('_')?.0).into()));
        names
            .iter()
            .map(|name| self.functions(name))
            .find(|found| !found.is_empty())
            .or_else(family)
            .unwrap_or_default()
    }

    /// The methods of all classes that have this name.
    pub(crate) fn namesakes(&self, name: &Name) -> &[RoutineId] {
        self.namesakes.get(name).map_or(&[], Vec::as_slice)
    }

    /// The methods of that name in the nearest ancestor that has one that `fits`. One with a body
    /// is preferred, since an interface may come before the class that implements it.
    pub(crate) fn methods(
        &self,
        class: &Name,
        name: &Name,
        fits: impl Fn(&Function) -> bool,
    ) -> &[RoutineId] {
        let mut found = self
            .ancestry(class)
            .iter()
            .filter_map(|class| self.methods.get(&(class.clone(), name.clone())));
        let has = |ids: &[RoutineId], body: bool| {
            ids.iter()
                .map(|&id| self.routine(id).function)
                .any(|function| function.is_abstract != body && fits(function))
        };
        found
            .clone()
            .find(|ids| has(ids, true))
            .or_else(|| found.find(|ids| has(ids, false)))
            .map_or(&[], Vec::as_slice)
    }

    pub(crate) fn declarations(&self, class: &Name) -> &[(&'p Class, Option<u32>)] {
        self.classes
            .get(class)
            .map_or(&[], |info| &info.declarations)
    }

    pub(crate) fn statics(&self, name: &Name) -> &[(&'p Field, Option<u32>)] {
        self.statics.get(name).map_or(&[], Vec::as_slice)
    }

    pub(crate) fn is_library_static(&self, name: &Name) -> bool {
        matches!(self.statics(name), [(_, None)])
    }

    pub(crate) fn ancestry<'a>(&'a self, class: &'a Name) -> &'a [Name] {
        self.classes
            .get(class)
            .map_or(std::slice::from_ref(class), |info| &info.ancestry)
    }

    pub(crate) fn inherits(&self, class: &Name, ancestor: &Name) -> bool {
        self.ancestry(class).contains(ancestor)
    }

    /// Whether one object can be of both classes.
    pub(crate) fn are_related(&self, a: &Name, b: &Name) -> bool {
        self.inherits(a, b)
            || self.inherits(b, a)
            || self
                .concrete_subclasses(b)
                .iter()
                .any(|sub| self.inherits(sub, a))
    }

    /// Whether the sources declare the class.
    pub(crate) fn is_users(&self, class: &Name) -> bool {
        self.declarations(class)
            .iter()
            .any(|declaration| declaration.1.is_some())
    }

    /// Whether an object that is said to be of this class is known not to be of a subclass that
    /// the analysis has not told apart.
    pub(crate) fn is_closed(&self, class: &Name) -> bool {
        self.concrete_subclasses(class).contains(class)
    }

    pub(crate) fn has_unseen_parent(&self, class: &Name) -> bool {
        self.ancestry(class)
            .iter()
            .any(|ancestor| !self.is_users(ancestor))
    }

    pub(crate) fn concrete_subclasses(&self, class: &Name) -> &[Name] {
        self.classes.get(class).map_or(&[], |info| &info.concrete)
    }

    pub(crate) fn instances(&self, class: &Name) -> &'p [Name] {
        self.declarations(class)
            .first()
            .map_or(&[], |declaration| &declaration.0.instances)
    }

    /// The source text of a span, on one line and shortened.
    pub(crate) fn quote(&self, span: Span) -> String {
        let text = self
            .sources
            .get(span.source as usize)
            .and_then(|source| source.text.get(span.start as usize..span.end as usize));
        let words = text
            .unwrap_or_default()
            .split_whitespace()
            .flat_map(|word| [' '].into_iter().chain(word.chars()));
        let mut chars = words.skip(1);
        let quoted: String = chars.by_ref().take(QUOTE_LIMIT).collect();
        if chars.next().is_some() {
            quoted + "…"
        } else {
            quoted
        }
    }

    /// What the call at a span calls, as the source spells it.
    pub(crate) fn callee_at(&self, span: Span) -> String {
        let call = self.quote(span);
        call.split('(')
            .next()
            .map(str::trim)
            .filter(|name| !name.is_empty())
            .unwrap_or(&call)
            .to_owned()
    }

    pub(crate) fn regular(&self, pattern: &Name) -> Option<Regular> {
        self.regulars.get(pattern, || Regular::new(pattern).ok())
    }

    /// Whether no match of a regex has the character.
    pub(crate) fn lacks(&self, pattern: &Name, letter: char) -> bool {
        let filter = self.transducer(&Operation::Filter(pattern.clone(), true));
        filter.is_some_and(|filter| filter.image(&letter.into()).is_empty())
    }

    pub(crate) fn transducer(&self, operation: &Operation) -> Option<Transducer> {
        self.transducers.get(operation, || operation.build())
    }

    /// An operation's only result for a text.
    pub(crate) fn operate(&self, operation: &Operation, text: &str) -> Option<String> {
        match operation {
            Operation::Replace(from, to) => Some(text.replace(&**from, to)),
            Operation::Upper => Some(text.to_ascii_uppercase()),
            Operation::Lower => Some(text.to_ascii_lowercase()),
            _ if operation.is_function() => self.transducer(operation)?.apply(text),
            _ => None,
        }
    }
}
