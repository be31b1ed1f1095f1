//! What the sources store in each global, static and field, by name. It says what such a place
//! can hold when the analysis starts in the middle of a program's life.

use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Program, RoutineId};
use absparse_ir::{Callee, Expr, ExprKind, Function, Name, Op, Receiver, THIS, Unit};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Location {
    Global(Name),
    Static(Name),
    Field(Name),
    /// A field whose name is computed.
    AnyField,
    Constant(Name),
}

/// A piece of code that changes a place.
#[derive(Clone, Copy)]
pub(crate) struct Store<'p> {
    /// What it assigns; none if it changes the place in some other way.
    pub value: Option<&'p Expr>,
    /// None for a script.
    pub routine: Option<RoutineId>,
    pub source: u32,
    /// The place is a field of the method's receiver.
    pub is_own: bool,
}

#[derive(Default)]
pub(crate) struct History<'p> {
    stores: FxHashMap<Location, Vec<Store<'p>>>,
    /// Places whose value is handed on, so that a cell in one may be changed from elsewhere.
    leaked: FxHashSet<Location>,
    /// Places that a function other than a constructor changes.
    rewritten: FxHashSet<Location>,
}

struct Survey<'a, 'p> {
    program: &'a Program<'p>,
    /// The methods that change the place that they are called on.
    mutators: &'a FxHashSet<Name>,
    routine: Option<RoutineId>,
    source: u32,
    /// The function's variables that are other names for globals and statics.
    aliases: FxHashMap<Name, Location>,
    stores: Vec<(Location, Store<'p>)>,
    leaked: Vec<Location>,
}

/// The variable or field that a place is, or is an element of.
fn base(mut place: &Expr) -> &Expr {
    while let ExprKind::Index(inner, _)
    | ExprKind::Append(inner)
    | ExprKind::Deref(inner)
    | ExprKind::Narrow(inner, _) = &place.kind
    {
        place = inner;
    }
    place
}

fn is_this(expr: &Expr) -> bool {
    matches!(&base(expr).kind, ExprKind::Var(name) if &**name == THIS)
}

fn location_of(place: &ExprKind) -> Option<Location> {
    match place {
        ExprKind::Global(name) => Some(Location::Global(name.clone())),
        ExprKind::Static(_, name) => Some(Location::Static(name.clone())),
        ExprKind::Field(_, name) => Some(Location::Field(name.clone())),
        _ => None,
    }
}

/// The names of the methods that assign to their receiver, or pass it to one that does.
fn mutators(program: &Program) -> FxHashSet<Name> {
    let mut names = FxHashSet::default();
    let methods: Vec<&Function> = program
        .routines
        .iter()
        .map(|routine| routine.function)
        .collect();
    loop {
        let known = names.len();
        for method in methods
            .iter()
            .filter(|method| method.receiver == Receiver::Ref)
        {
            let mut mutates = false;
            method.body.walk(&mut |expr| {
                mutates |= match &expr.kind {
                    ExprKind::Assign(place, _)
                    | ExprKind::Update(_, place, _)
                    | ExprKind::Ref(place) => is_this(place),
                    ExprKind::Call(call) => match &call.callee {
                        Callee::Method(receiver, name) => is_this(receiver) && names.contains(name),
                        _ => program.by_ref_arguments(call).any(is_this),
                    },
                    _ => false,
                };
            });
            if mutates {
                names.insert(method.name.clone());
            }
        }
        if names.len() == known {
            return names;
        }
    }
}

impl<'p> Program<'p> {
    fn by_ref_arguments<'e>(&self, call: &'e absparse_ir::Call) -> impl Iterator<Item = &'e Expr> {
        let ids = match &call.callee {
            Callee::Function(names) => names
                .iter()
                .map(|name| self.functions(name))
                .find(|ids| !ids.is_empty()),
            Callee::Method(_, name) | Callee::Static(_, name) => Some(self.namesakes(name)),
            _ => None,
        };
        let is_by_ref = move |at: usize| {
            let takes = |&id: &RoutineId| {
                self.routine(id)
                    .function
                    .params
                    .get(at)
                    .is_some_and(|param| param.by_ref)
            };
            ids.unwrap_or_default().iter().any(takes)
        };
        call.args
            .iter()
            .enumerate()
            .filter(move |arg| arg.1.value.is_place() && is_by_ref(arg.0))
            .map(|arg| &arg.1.value)
    }
}

impl<'p> Survey<'_, 'p> {
    fn location(&self, place: &Expr) -> Option<Location> {
        match &place.kind {
            ExprKind::Var(name) if self.routine.is_none() => Some(Location::Global(name.clone())),
            ExprKind::Var(name) => self.aliases.get(name).cloned(),
            place => location_of(place),
        }
    }

    fn note(&mut self, location: Location, value: Option<&'p Expr>, is_own: bool) {
        self.stores.push((
            location,
            Store {
                value,
                routine: self.routine,
                source: self.source,
                is_own,
            },
        ));
    }

    fn store(&mut self, place: &Expr, value: Option<&'p Expr>) {
        let whole = base(place);
        if let ExprKind::Op(Op::GetField, args) = &whole.kind {
            self.note(Location::AnyField, None, is_this(&args[0]));
        }
        if let Some(location) = self.location(whole) {
            let is_own = matches!(&whole.kind, ExprKind::Field(object, _) if is_this(object));
            self.note(
                location,
                value.filter(|_| std::ptr::eq(whole, place)),
                is_own,
            );
        }
    }

    fn leak(&mut self, mut value: &Expr) {
        while let ExprKind::Narrow(inner, _) = &value.kind {
            value = inner;
        }
        self.leaked.extend(self.location(value));
    }

    fn visit(&mut self, expr: &'p Expr) {
        match &expr.kind {
            ExprKind::Assign(place, value) => {
                self.store(place, Some(value));
                self.leak(value);
            }
            ExprKind::Update(_, place, _) | ExprKind::Ref(place) => self.store(place, None),
            ExprKind::Op(Op::Leak, places) => self.store(&places[0], None),
            ExprKind::Return(value) => self.leak(value),
            ExprKind::Alias(name, place) => match (&name.kind, location_of(&place.kind)) {
                (
                    ExprKind::Var(name),
                    Some(location @ (Location::Global(_) | Location::Static(_))),
                ) => {
                    self.aliases.insert(name.clone(), location);
                }
                _ => [name, place]
                    .into_iter()
                    .for_each(|place| self.store(place, None)),
            },
            ExprKind::Each(each) => {
                let list = Some(&each.list).filter(|_| each.by_ref);
                each.key
                    .iter()
                    .chain([&each.value])
                    .chain(list)
                    .for_each(|place| self.store(place, None));
            }
            ExprKind::Op(Op::SetField, args) => {
                self.note(Location::AnyField, None, is_this(&args[0]))
            }
            ExprKind::Call(call) => {
                self.program
                    .by_ref_arguments(call)
                    .for_each(|place| self.store(place, None));
                call.args.iter().for_each(|arg| self.leak(&arg.value));
                match (&call.callee, &call.args[..]) {
                    (Callee::Method(receiver, name), _) if self.mutators.contains(name) => {
                        self.store(receiver, None)
                    }
                    (Callee::Function(names), [name, value, ..])
                        if names.last().is_some_and(|last| {
                            &**last == self.program.semantics.protocol.define
                        }) =>
                    {
                        if let ExprKind::Text(name) = &name.value.kind {
                            self.note(Location::Constant(name.clone()), Some(&value.value), false);
                        }
                    }
                    _ => {}
                }
            }
            _ => {}
        }
    }
}

impl<'p> History<'p> {
    pub(super) fn new(program: &Program<'p>, units: &'p [Unit]) -> Self {
        let scripts = units
            .iter()
            .filter_map(|unit| Some((unit.script.as_ref()?, None, unit.source)));
        let routines = program
            .routines()
            .filter_map(|(id, routine)| Some((routine.function, Some(id), routine.source?)));
        let (code, mutators): (Vec<_>, _) = (scripts.chain(routines).collect(), mutators(program));
        let survey = |&(function, routine, source): &(&'p Function, _, _)| {
            let (aliases, stores, leaked) = Default::default();
            let mut survey = Survey {
                program,
                mutators: &mutators,
                routine,
                source,
                aliases,
                stores,
                leaked,
            };
            function.body.walk(&mut |expr| survey.visit(expr));
            let rewrites = routine.is_some() && !program.semantics.is_constructor(function);
            (survey.stores, survey.leaked, rewrites)
        };
        let mut history = Self::default();
        for (stores, leaked, rewrites) in code.par_iter().map(survey).collect::<Vec<_>>() {
            history.leaked.extend(leaked);
            for (location, store) in stores {
                if rewrites || matches!(location, Location::Field(_)) && !store.is_own {
                    history.rewritten.insert(location.clone());
                }
                history.stores.entry(location).or_default().push(store);
            }
        }
        history
    }

    pub(crate) fn stores(&self, location: &Location) -> &[Store<'p>] {
        self.stores.get(location).map_or(&[], Vec::as_slice)
    }

    pub(super) fn all(&self) -> impl Iterator<Item = (&Location, &Vec<Store<'p>>)> {
        self.stores.iter()
    }

    pub(crate) fn is_leaked(&self, location: &Location) -> bool {
        self.leaked.contains(location)
    }

    pub(crate) fn is_rewritten(&self, location: &Location) -> bool {
        self.rewritten.contains(location)
    }

    /// Whether some function changes a place with this name.
    pub(super) fn may_change(&self, place: &ExprKind) -> bool {
        location_of(place).is_some_and(|location| self.is_rewritten(&location))
    }
}
