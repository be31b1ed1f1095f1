//! What a piece of code reads, writes and calls, going by its own text.

use absparse_ir::{Call, Callee, ClassRef, Expr, ExprKind, Name, Op, Receiver, THIS};
use bitflags::bitflags;
use rustc_hash::FxHashSet;
use smallvec::SmallVec;

use super::{Node, Program, RoutineId};

/// A place that more than one function can reach. All fields of one name are one location here;
/// [`Stores`](super::Stores) tells their classes apart.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Location {
    Global(Name),
    Static(Name),
    Field(Name),
    /// A field whose name is computed.
    AnyField,
    Constant(Name),
    /// Whether a script has been run.
    Script(u32),
}

bitflags! {
    /// What code may do, apart from assigning named places.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
    pub(crate) struct Acts: u32 {
        const PRINTS = 1;
        const EXITS = 1 << 1;
        /// It has a `throw`, a panic or an assertion of its own.
        const FAILS = 1 << 2;
        const CALLS = 1 << 3;
        /// It calls code that has neither source nor model.
        const CALLS_UNSEEN = 1 << 4;
        /// It calls a value: a closure, or a function that a text names.
        const CALLS_VALUE = 1 << 5;
        /// It changes a field, or what a reference or a cell refers to.
        const MUTATES = 1 << 6;
        const WRITES_ANY_GLOBAL = 1 << 7;
        /// It makes an object that has a destructor.
        const AWAITS_DESTRUCTOR = 1 << 12;
        /// It reads or assigns variables by computed names. That stays within a function.
        const READS_FRAME = 1 << 8;
        const WRITES_FRAME = 1 << 9;
        /// It is a hot spot. That passes up through models only.
        const SINKS = 1 << 10;

        /// It has a `return`, `break` or `continue` that leaves it.
        const JUMPS = 1 << 11;

        /// It prepares a statement; it binds values to one, or runs one; it runs one.
        const PREPARES = 1 << 20;
        const BINDS = 1 << 21;
        const EXECUTES = 1 << 22;
    }
}

impl Acts {
    /// What a function of the user's passes on to its callers.
    pub(crate) const INHERITED: Self = Self::all().difference(
        Self::READS_FRAME
            .union(Self::WRITES_FRAME)
            .union(Self::SINKS)
            .union(Self::JUMPS),
    );

    pub(crate) fn of(op: Op) -> Self {
        match op {
            Op::Query | Op::MaybeQuery | Op::Check => Self::SINKS | Self::CALLS,

            Op::Echo | Op::Output | Op::SetOutput | Op::NotAPage => Self::PRINTS,
            Op::Prepared => Self::PREPARES,
            Op::BindOne => Self::BINDS,
            Op::Bind | Op::Execute => Self::BINDS | Self::EXECUTES,
            Op::Exit => Self::EXITS,
            Op::Abort | Op::Assume => Self::FAILS,
            Op::MayThrow => Self::CALLS,
            Op::Unmodelled => Self::CALLS | Self::CALLS_UNSEEN | Self::MUTATES,
            Op::CallMethod => Self::CALLS | Self::CALLS_VALUE,
            Op::Map | Op::ReplaceWith | Op::Elementwise => Self::CALLS_VALUE,
            Op::SetField => Self::MUTATES,
            Op::GetVariable | Op::Arguments => Self::READS_FRAME,
            Op::SetVariable | Op::Extract => Self::WRITES_FRAME,
            Op::Havoc => Self::WRITES_FRAME | Self::PRINTS | Self::CALLS,
            _ => Self::empty(),
        }
    }
}

#[derive(Debug, Default)]
pub(crate) struct Footprint {
    pub acts: Acts,
    /// The variables that it names, and those of them that it may assign.
    pub variables: Vec<Name>,
    pub assigned: Vec<Name>,
    /// The same for locations.
    pub touches: Vec<Location>,
    pub writes: Vec<Location>,
    /// With one entry for each call.
    pub callees: Vec<Node>,
    /// The number of its expressions.
    pub size: u32,
}

/// The variable or field that a place is, or is an element of.
pub(crate) fn base(mut place: &Expr) -> &Expr {
    loop {
        place = match &place.kind {
            ExprKind::Index(inner, _)
            | ExprKind::Append(inner)
            | ExprKind::Deref(inner)
            | ExprKind::Narrow(inner, _) => inner,
            ExprKind::Op(Op::Present, args) => &args[0],
            _ => return place,
        };
    }
}

pub(crate) fn is_this(expr: &Expr) -> bool {
    matches!(&base(expr).kind, ExprKind::Var(name) if &**name == THIS)
}

/// Whether an alias only says that a variable is a global or a static.
pub(crate) fn is_declaration(name: &Expr, place: &Expr) -> bool {
    matches!(
        (&name.kind, &place.kind),
        (ExprKind::Var(_), ExprKind::Global(_) | ExprKind::Static(..))
    )
}

fn distinct<T: Clone + Eq + std::hash::Hash>(items: &mut Vec<T>) {
    let mut seen = FxHashSet::default();
    items.retain(|item| seen.insert(item.clone()));
}

impl<'p> Program<'p> {
    /// The location that an expression of a routine names, if it names one.
    pub(crate) fn location(&self, routine: RoutineId, expr: &Expr) -> Option<Location> {
        let routine = self.routine(routine);
        Some(match &expr.kind {
            ExprKind::Var(name) if routine.is_script => Location::Global(name.clone()),
            ExprKind::Var(name) => routine.aliases.get(name)?.clone(),
            ExprKind::Global(name) => Location::Global(name.clone()),
            ExprKind::Static(_, name) => Location::Static(name.clone()),
            ExprKind::Field(_, name) => Location::Field(name.clone()),
            ExprKind::Op(Op::GetField | Op::SetField, _) => Location::AnyField,
            ExprKind::Op(Op::Constant, names) => match &names.last()?.kind {
                ExprKind::Text(name) => Location::Constant(name.clone()),
                _ => return None,
            },
            ExprKind::Call(call) => Location::Constant(self.definition(call)?.0.clone()),
            _ => return None,
        })
    }

    /// The name and value of the constant that a call defines.
    pub(crate) fn definition<'e>(&self, call: &'e Call) -> Option<(&'e Name, &'e Expr)> {
        super::files::definition(&self.semantics.protocol, call)
    }

    /// The places that an expression itself may change, each with what it assigns if it says so.
    pub(crate) fn changed_places<'e>(
        &self,
        expr: &'e Expr,
    ) -> SmallVec<[(&'e Expr, Option<&'e Expr>); 2]> {
        let mut places = SmallVec::new();
        match &expr.kind {
            ExprKind::Assign(place, value) => places.push((&**place, Some(&**value))),
            ExprKind::Update(_, place, _) | ExprKind::Ref(place) => places.push((&**place, None)),
            ExprKind::Op(Op::Leak, args) => places.push((&args[0], None)),
            ExprKind::Op(Op::SetField, _) => places.push((expr, None)),
            ExprKind::Alias(name, place) if !is_declaration(name, place) => {
                places.extend([(&**name, None), (&**place, None)]);
            }
            ExprKind::Each(each) => {
                let list = Some(&each.list).filter(|_| each.by_ref);
                let all = each.key.iter().chain([&each.value]).chain(list);
                places.extend(all.map(|place| (place, None)));
            }
            ExprKind::Call(call) => {
                places.extend(self.by_ref_arguments(call).map(|place| (place, None)));
                if let Callee::Method(receiver, name) = &call.callee
                    && self.mutators.contains(name)
                {
                    places.push((receiver, None));
                }
                places.extend(self.definition(call).map(|it| (expr, Some(it.1))));
            }
            _ => {}
        }
        places
    }

    /// The places that a call of unseen code may change.
    pub(crate) fn exposed_places<'e>(&self, call: &'e Call) -> impl Iterator<Item = &'e Expr> {
        let has_references = self.semantics.has_hidden_references;
        let receiver = match &call.callee {
            Callee::Method(receiver, _) if !has_references => Some(receiver),
            _ => None,
        };
        let arguments = call.args.iter().filter(move |_| has_references);
        (receiver.into_iter())
            .chain(arguments.map(|item| &item.value))
            .filter(|place| base(place).is_place())
    }

    fn by_ref_arguments<'e>(&self, call: &'e Call) -> impl Iterator<Item = &'e Expr> {
        let mask = match &call.callee {
            _ if !call.args.iter().any(|arg| base(&arg.value).is_place()) => 0,
            Callee::Method(_, name) | Callee::Static(_, name) => {
                self.by_ref.get(name).copied().unwrap_or(0)
            }
            callee => (self.candidates(callee).iter())
                .fold(0, |mask, &id| mask | by_ref_mask(self.routine(id).function)),
        };
        let is_by_ref = move |at: usize, is_named: bool| match is_named {
            true => mask != 0,
            false => mask >> at.min(63) & 1 == 1,
        };
        (call.args.iter().enumerate())
            .filter(move |(at, arg)| {
                base(&arg.value).is_place() && is_by_ref(*at, arg.key.is_some())
            })
            .map(|arg| &arg.1.value)
    }

    /// The names of the methods that assign to their receiver, or pass it to one that does.
    pub(super) fn find_mutators(&mut self) {
        let mut methods: Vec<_> = self.routines.iter().map(|it| it.function).collect();
        methods.retain(|method| method.receiver == Receiver::Ref);
        loop {
            let mutates = |method: &mut &absparse_ir::Function| {
                let mut found = false;
                method.body.walk(&mut |expr| {
                    found |= self.changed_places(expr).iter().any(|it| is_this(it.0));
                });
                found
            };
            let found: Vec<_> = methods.extract_if(.., mutates).collect();
            if found.is_empty() {
                return;
            }
            self.mutators.extend(found.iter().map(|it| it.name.clone()));
        }
    }

    /// The footprint of some code of a routine.
    pub(crate) fn footprint(&self, routine: RoutineId, code: &Expr) -> Footprint {
        let mut all = Footprint::default();
        let mut labels = Vec::new();
        let mut closure_end = 0;
        code.walk(&mut |expr| {
            all.size += 1;
            match &expr.kind {
                ExprKind::Var(name) => all.variables.push(name.clone()),
                ExprKind::Op(op, _) => all.acts |= Acts::of(*op),
                ExprKind::Throw(_) => all.acts |= Acts::FAILS,
                ExprKind::Block(label, _) => labels.push(*label),
                ExprKind::Loop(looped) => labels.push(looped.label),
                ExprKind::Each(each) => labels.push(each.label),
                ExprKind::Closure(_) if all.size > closure_end => {
                    closure_end = all.size - 1;
                    expr.walk(&mut |_| closure_end += 1);
                }
                _ if all.size <= closure_end => {}
                ExprKind::Return(_) => all.acts |= Acts::JUMPS,
                ExprKind::Break(label, _) | ExprKind::Continue(label) => {
                    all.acts.set(
                        Acts::JUMPS,
                        all.acts.contains(Acts::JUMPS) || !labels.contains(label),
                    );
                }
                _ => {}
            }
            all.touches.extend(self.location(routine, expr));
            let (callees, acts) = self.callees(routine, expr);
            all.acts |= acts;
            all.callees.extend(callees);
            for (place, _) in self.changed_places(expr) {
                self.note_write(&mut all, routine, place);
            }
            match &expr.kind {
                ExprKind::Call(call) if acts.contains(Acts::CALLS_UNSEEN) => {
                    let places = self.exposed_places(call).map(base);
                    all.assigned.extend(places.filter_map(variable));
                }
                ExprKind::Try(tried) => {
                    let caught = tried.catches.iter().filter_map(|it| it.variable.clone());
                    all.assigned.extend(caught);
                }
                _ => {}
            }
        });
        distinct(&mut all.variables);
        distinct(&mut all.assigned);
        distinct(&mut all.touches);
        distinct(&mut all.writes);
        all
    }

    fn note_write(&self, all: &mut Footprint, routine: RoutineId, place: &Expr) {
        let (whole, function) = (base(place), self.routine(routine).function);
        match &whole.kind {
            ExprKind::Var(name) => all.assigned.push(name.clone()),
            ExprKind::Op(Op::GetVariable, _) => all.acts |= Acts::WRITES_FRAME,
            ExprKind::Op(Op::GetGlobal, _) => all.acts |= Acts::WRITES_ANY_GLOBAL,
            // What a constructor does to its own object changes nothing that was there before.
            ExprKind::Field(object, _)
                if is_this(object) && self.semantics.is_constructor(function) =>
            {
                return all.acts |= Acts::MUTATES;
            }
            _ => {}
        }
        let is_indirect = !std::ptr::eq(whole, place) || !matches!(whole.kind, ExprKind::Var(_));
        let is_by_ref = || {
            let is_it = |name: &Name| variable(whole).as_ref() == Some(name);
            is_this(whole)
                || function
                    .params
                    .iter()
                    .any(|it| it.by_ref && is_it(&it.name))
        };
        if is_indirect || is_by_ref() {
            all.acts |= Acts::MUTATES;
        }
        all.writes.extend(self.location(routine, whole));
    }

    /// Every routine that a call may run, going by names alone.
    pub(crate) fn candidates(&self, callee: &Callee) -> &[RoutineId] {
        let constructor = || Name::new(self.semantics.protocol.constructor);
        match callee {
            Callee::Function(names) => self.called(names),
            Callee::Static(ClassRef::Named(class), name) => self.methods(class, name, |_| true),
            Callee::Method(_, name) | Callee::Static(_, name) => self.namesakes(name),
            Callee::New(ClassRef::Named(class)) if self.is_users(class) => {
                self.methods(class, &constructor(), |_| true)
            }
            Callee::New(ClassRef::Named(class)) => self.methods(class, &"new".into(), |_| true),
            Callee::New(_) => self.namesakes(&constructor()),
            Callee::Value(_) => &[],
        }
    }
}

fn variable(expr: &Expr) -> Option<Name> {
    match &expr.kind {
        ExprKind::Var(name) => Some(name.clone()),
        _ => None,
    }
}

/// A bit for each argument that a function takes by reference.
pub(super) fn by_ref_mask(function: &absparse_ir::Function) -> u64 {
    let params = function.params.iter().take(64).enumerate();
    params
        .filter(|(_, param)| param.by_ref)
        .map(|(at, param)| if param.variadic { !0 << at } else { 1 << at })
        .fold(0, |mask, bits| mask | bits)
}
