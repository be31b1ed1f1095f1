//! The units of one language, linked with its models.

mod calls;
mod destructors;
mod files;
mod history;

use std::hash::Hash;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use absparse_runtime::{Regular, Transducer};
use rustc_hash::{FxHashMap, FxHashSet};

pub(crate) use self::calls::Effects;
pub use self::files::Files;
pub(crate) use self::files::WILDCARD;
pub(crate) use self::history::{History, Location, Store};
use crate::hooks::Hooks;
use absparse_ir::Source;
use absparse_ir::operation::Operation;
use absparse_ir::{Class, Field, Frontend, Function, Name, Semantics, Span, Unit};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct RoutineId(u32);

/// A function or method.
pub(crate) struct Routine<'p> {
    pub function: &'p Function,
    pub class: Option<&'p Name>,
    /// None for a model.
    pub source: Option<u32>,
    pub effects: Effects,
    /// It has a hot spot in its own body, and not only through calls.
    pub has_own_hotspot: bool,
    pub callers: Vec<RoutineId>,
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
struct Cache<K, V>(Mutex<FxHashMap<K, Arc<OnceLock<Option<V>>>>>);

impl<K: Clone + Eq + Hash, V: Clone> Cache<K, V> {
    fn get(&self, key: &K, make: impl FnOnce() -> Option<V>) -> Option<V> {
        let cell = self
            .0
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .entry(key.clone())
            .or_default()
            .clone();
        cell.get_or_init(make).clone()
    }
}

/// The most characters of source that a message quotes.
const QUOTE_LIMIT: usize = 60;

pub struct Program<'p> {
    pub frontend: &'static Frontend,
    pub semantics: &'static Semantics,
    pub sources: &'p [Source],
    pub hooks: &'p Hooks,
    pub files: Files<'p>,
    pub(crate) history: History<'p>,
    pub(crate) destructors_change: FxHashSet<Location>,
    routines: Vec<Routine<'p>>,
    functions: FxHashMap<Name, Vec<RoutineId>>,
    methods: FxHashMap<(Name, Name), Vec<RoutineId>>,
    /// The methods of all classes, by name.
    namesakes: FxHashMap<Name, Vec<RoutineId>>,
    classes: FxHashMap<Name, ClassInfo<'p>>,
    statics: FxHashMap<Name, Vec<(&'p Field, Option<u32>)>>,
    /// The calls in the sources that are sure to be hot spots, in order.
    pub sinks: Vec<Span>,
    /// Those, and the calls of methods that may be.
    pub possible_sinks: Vec<Span>,
    pub awaited: FxHashSet<Span>,
    regulars: Cache<Name, Regular>,
    transducers: Cache<Operation, Transducer>,
}

impl<'p> Program<'p> {
    pub fn link(
        frontend: &'static Frontend,
        sources: &'p [Source],
        units: &'p [Unit],
        models: &'p Unit,
        hooks: &'p Hooks,
    ) -> Self {
        let (history, routines, functions, methods, namesakes, classes, statics, sinks) =
            Default::default();
        let mut program = Self {
            frontend,
            semantics: &frontend.semantics,
            sources,
            hooks,
            files: Files::new(sources, units, &frontend.semantics.protocol),
            history,
            destructors_change: FxHashSet::default(),
            routines,
            functions,
            methods,
            namesakes,
            classes,
            statics,
            sinks,
            possible_sinks: Vec::new(),
            awaited: units
                .iter()
                .flat_map(|unit| &unit.awaited)
                .copied()
                .collect(),
            regulars: Cache(Mutex::default()),
            transducers: Cache(Mutex::default()),
        };
        for (unit, source) in units
            .iter()
            .map(|unit| (unit, Some(unit.source)))
            .chain([(models, None)])
        {
            program.add(unit, source);
        }
        program.link_classes();
        program.history = History::new(&program, units);
        program.link_calls(units);
        program.destructors_change = program.survey_destructors();
        program
    }

    fn add(&mut self, unit: &'p Unit, source: Option<u32>) {
        let members = unit.classes.iter().flat_map(|class| {
            class
                .methods
                .iter()
                .map(|method| (method, Some(&class.name)))
        });
        for (function, class) in unit
            .functions
            .iter()
            .map(|function| (function, None))
            .chain(members)
        {
            let (id, name) = (RoutineId(self.routines.len() as u32), function.name.clone());
            let namesakes = match class {
                Some(class) => {
                    self.namesakes.entry(name.clone()).or_default().push(id);
                    self.methods.entry((class.clone(), name)).or_default()
                }
                None => self.functions.entry(name).or_default(),
            };
            // The user's code hides a model of the same name.
            if source.is_some()
                || namesakes
                    .iter()
                    .all(|known| self.routines[known.0 as usize].source.is_none())
            {
                namesakes.push(id);
            }
            self.routines.push(Routine {
                function,
                class,
                source,
                effects: Effects::default(),
                callers: Vec::new(),
                has_own_hotspot: false,
            });
        }
        for class in &unit.classes {
            self.classes
                .entry(class.name.clone())
                .or_default()
                .declarations
                .push((class, source));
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

    pub(crate) fn ancestry<'a>(&'a self, class: &'a Name) -> &'a [Name] {
        self.classes
            .get(class)
            .map_or(std::slice::from_ref(class), |info| &info.ancestry)
    }

    pub(crate) fn inherits(&self, class: &Name, ancestor: &Name) -> bool {
        self.ancestry(class).contains(ancestor)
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
