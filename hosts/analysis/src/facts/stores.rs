//! What the sources store in each global, static and field. Where the analysis has not followed
//! how a program got somewhere, such a place holds one of these.

use absparse_ir::{ClassRef, Expr, ExprKind, Name, Op};
use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

use super::footprint::{base, is_this};
use super::{Location, Program, RoutineId};

/// A piece of code that changes a place.
#[derive(Clone, Copy)]
pub(crate) struct Store<'p> {
    /// What it assigns; none if it changes the place in some other way.
    pub value: Option<&'p Expr>,
    /// What it adds to the end of a list, if it does no more.
    pub appended: Option<&'p Expr>,
    pub routine: RoutineId,
    /// The class that has the place, if the code says.
    pub owner: Option<&'p Name>,
    /// The place is a field of the method's receiver.
    pub is_own: bool,
    /// It may change a place that has been set up: it is neither a constructor's nor a script's.
    pub is_rewrite: bool,
}

#[derive(Default)]
pub(crate) struct Stores<'p> {
    all: FxHashMap<Location, Vec<Store<'p>>>,
    /// Places whose value is handed on, so that a cell in one may be changed from elsewhere.
    leaked: FxHashSet<Location>,
    /// The files that assign each global.
    files: FxHashMap<Location, FxHashSet<u32>>,
}

impl<'p> Program<'p> {
    fn store(&self, id: RoutineId, place: &'p Expr, value: Option<&'p Expr>) -> Store<'p> {
        let (routine, whole) = (self.routine(id), base(place));
        let (is_field, is_own) = match &whole.kind {
            ExprKind::Field(object, _) => (true, is_this(object)),
            ExprKind::Op(Op::GetField | Op::SetField, args) => (true, is_this(&args[0])),
            _ => (false, false),
        };
        let is_setup = routine.is_script || self.semantics.is_constructor(routine.function);
        Store {
            value: value.filter(|_| std::ptr::eq(whole, place)),
            appended: None,
            routine: id,
            owner: match &whole.kind {
                ExprKind::Static(Some(ClassRef::Named(class)), _) => Some(class),
                _ => routine.class.filter(|_| is_own),
            },
            is_own,
            is_rewrite: !is_setup || is_field && !is_own,
        }
    }

    /// The one value that a call adds to the end of its receiver.
    fn appended(&self, expr: &'p Expr) -> Option<&'p Expr> {
        let ExprKind::Call(call) = &expr.kind else {
            return None;
        };
        match (&call.callee, &call.args[..]) {
            (absparse_ir::Callee::Method(_, name), [only])
                if **name == *self.semantics.protocol.append && !only.spread =>
            {
                Some(&only.value)
            }
            _ => None,
        }
    }

    pub(super) fn find_stores(&self) -> Stores<'p> {
        let survey = |&id: &RoutineId| {
            let (mut stores, mut leaked) = (Vec::new(), Vec::new());
            let mut leak = |mut value: &Expr| {
                while let ExprKind::Narrow(inner, _) = &value.kind {
                    value = inner;
                }
                leaked.extend(self.location(id, value));
            };
            self.routine(id).function.body.walk(&mut |expr| {
                for (place, value) in self.changed_places(expr) {
                    let location = self.location(id, base(place));
                    let appended = self
                        .appended(expr)
                        .filter(|_| std::ptr::eq(place, base(place)));
                    stores.extend(location.map(|it| {
                        (
                            it,
                            Store {
                                appended,
                                ..self.store(id, place, value)
                            },
                        )
                    }));
                }
                match &expr.kind {
                    ExprKind::Assign(_, value) | ExprKind::Return(value) => leak(value),
                    ExprKind::Call(call) => call.args.iter().for_each(|arg| leak(&arg.value)),
                    _ => {}
                }
            });
            (stores, leaked)
        };
        let (users, mut all) = (Vec::from_iter(self.users()), Stores::default());
        for (stores, leaked) in users.par_iter().map(survey).collect::<Vec<_>>() {
            all.leaked.extend(leaked);
            for (location, store) in stores {
                if matches!(location, Location::Global(_) | Location::Constant(_)) {
                    all.files
                        .entry(location.clone())
                        .or_default()
                        .extend(self.routine(store.routine).source);
                }
                all.all.entry(location).or_default().push(store);
            }
        }
        all
    }

    /// The stores to a location, without those that are to an unrelated class's place of that name.
    pub(crate) fn stores(
        &self,
        location: &Location,
        class: Option<&Name>,
    ) -> impl Iterator<Item = Store<'p>> {
        let all = self.stores.all.get(location).into_iter().flatten();
        all.copied()
            .filter(move |store| match (store.owner, class) {
                (Some(owner), Some(class)) => class.is_empty() || self.are_related(owner, class),
                _ => true,
            })
    }

    /// Whether the program puts text together in a location, and keeps no mere setting or row there.
    pub(crate) fn is_built(&self, location: &Location, class: Option<&Name>) -> bool {
        self.stores(location, class)
            .any(|store| match store.value.map(|it| &it.kind) {
                Some(ExprKind::Op(Op::Concat, _)) => true,
                Some(ExprKind::Text(text)) => text.is_empty() || text.contains(' '),
                _ => false,
            })
    }

    /// Whether one of the files assigns a global or defines a constant.
    pub(crate) fn is_assigned_in(&self, location: &Location, files: &FxHashSet<u32>) -> bool {
        self.stores
            .files
            .get(location)
            .is_some_and(|all| !all.is_disjoint(files))
    }

    pub(crate) fn is_leaked(&self, location: &Location) -> bool {
        self.stores.leaked.contains(location)
    }

    /// Whether a field may change once its object has been constructed.
    pub(crate) fn is_rewritten(&self, class: &Name, field: &Name) -> bool {
        let location = Location::Field(field.clone());
        self.stores(&location, Some(class))
            .any(|store| store.is_rewrite)
    }

    pub(crate) fn destructors(&self, class: &Name) -> &[RoutineId] {
        self.methods(class, &self.semantics.protocol.destructor.into(), |_| true)
    }

    /// The places that a destructor, or what it calls, may change outside its own object.
    pub(super) fn changed_by_destructors(&self) -> FxHashSet<Location> {
        let mut changed = FxHashSet::default();
        for &destructor in self.namesakes(&self.semantics.protocol.destructor.into()) {
            let (reached, class) = (self.reachable([destructor]), self.routine(destructor).class);
            // Nothing reads the fields of the object that is being freed.
            let is_freed = |store: &Store| {
                store.is_own
                    && store
                        .owner
                        .zip(class)
                        .is_some_and(|(a, b)| self.are_related(a, b))
            };
            let is_seen = |store: &Store| reached.contains(&store.routine) && !is_freed(store);
            let places = (self.stores.all.iter()).filter(|place| place.1.iter().any(is_seen));
            changed.extend(places.map(|place| place.0.clone()));
        }
        changed
    }
}
