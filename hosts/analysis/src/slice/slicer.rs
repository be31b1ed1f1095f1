//! The backward walk that makes a slice.

use absparse_ir::{Callee, ClassRef, Expr, ExprKind, Label, Name, Op, THIS, Type};
use fixedbitset::FixedBitSet;
use rustc_hash::{FxHashMap, FxHashSet};

use super::seeds::Queries;
use super::{Demand, Extent, Need, Seeds, Slice, address};
use crate::deep;
use crate::facts::{Acts, Location, Program, RoutineId, base, is_declaration};

pub(super) struct Slicer<'a, 'p> {
    pub program: &'a Program<'p>,
    pub routine: RoutineId,
    pub demand: &'a Demand,
    pub seeds: Option<(Seeds<'a>, Queries<'a, 'p>)>,
    pub read_by_seeds: Option<&'a FixedBitSet>,
    /// It has seeds, and a literal that looks like a query.
    pub has_query: bool,
    pub slice: Slice,
    /// What is printed is needed, for the page or because later code reads it back.
    pub output: bool,
    /// What the code after the present point needs. [`Slice::inputs`] has the locations whose
    /// values it needs, and `steering` those that only steer it.
    pub variables: FxHashMap<Name, Need>,
    pub every_variable: Need,
    steering: FixedBitSet,
    /// The locations that calls after the present point may read.
    pub read_by_calls: FixedBitSet,
    pub has_include: bool,
    /// Something after the present point is kept, so it matters whether that is reached.
    pub is_live: bool,
    /// An exception here may be caught, and lead to something that is kept.
    pub is_guarded: bool,
    /// Counts the times that any of these grew.
    pub growth: u32,
    /// The variables that are needed wherever they stand: the aliases of needed objects, and what
    /// closures read.
    pinned: FxHashMap<Name, Need>,
    /// The variables that may hold something that a call can change.
    mutable: FxHashSet<&'p Name>,
    /// Those that are given a prepared statement, if bound values are wanted.
    pub statements: FxHashSet<&'p Name>,
    /// What is needed of the values of the blocks around the present point, and of a `return`.
    blocks: Vec<(Label, Need)>,
    returned: Need,
    closures: u32,
    loops: u32,
    /// For each closure: what was needed of it and how things stood when it was last visited.
    visited: FxHashMap<usize, (Need, u32, usize)>,
}

fn is_plain(ty: &Type) -> bool {
    match ty {
        Type::Optional(inner) | Type::Nullable(inner) => is_plain(inner),
        _ => matches!(
            ty,
            Type::Bool | Type::Int | Type::Natural | Type::Float | Type::Text
        ),
    }
}

/// Whether an expression plainly gives a value that has no identity.
fn gives_plain(expr: &Expr) -> bool {
    match &expr.kind {
        ExprKind::Null | ExprKind::Bool(_) | ExprKind::Int(_) | ExprKind::Text(_) => true,
        ExprKind::Op(op, _) => matches!(op, Op::Concat | Op::Add | Op::Subtract | Op::Not),
        ExprKind::Narrow(inner, ty) => is_plain(ty) || gives_plain(inner),
        ExprKind::If(parts) => parts[1..].iter().all(gives_plain),
        _ => false,
    }
}

impl<'a, 'p> Slicer<'a, 'p> {
    pub(super) fn new(
        program: &'a Program<'p>,
        routine: RoutineId,
        demand: &'a Demand,
        seeds: Option<(Seeds<'a>, &'a FixedBitSet)>,
    ) -> Self {
        let (slice, variables, steering, read_by_calls, pinned, mutable, blocks) =
            Default::default();
        Self {
            program,
            routine,
            demand,
            seeds: seeds.map(|it| (it.0, Queries::new(program, routine, 0))),
            read_by_seeds: seeds.map(|it| it.1),
            output: demand.output,
            has_query: seeds.is_some()
                && !super::query_literals(program, &program.routine(routine).function.body)
                    .is_empty(),
            slice,
            variables,
            steering,
            read_by_calls,
            pinned,
            mutable,
            statements: FxHashSet::default(),
            blocks,
            every_variable: Need::None,
            has_include: false,
            is_live: false,
            is_guarded: false,
            growth: 0,
            returned: demand.result,
            closures: 0,
            loops: 0,
            visited: FxHashMap::default(),
        }
    }

    pub(super) fn run(mut self) -> Slice {
        let (function, demand) = (self.program.routine(self.routine).function, self.demand);
        self.find_mutable();
        self.slice
            .inputs
            .extend(demand.wanted.iter().map(|id| id.0));
        for param in &function.params {
            let may_change = param.by_ref || self.mutable.contains(&param.name);
            if demand.guards || demand.mutation && may_change {
                self.raise(&param.name, Need::Value);
            }
        }
        if demand.mutation {
            self.raise(&THIS.into(), Need::Value);
        }
        self.is_live = demand.result > Need::None
            || demand.mutation
            || demand.guards
            || demand.output
            || !demand.wanted.is_empty();
        loop {
            let pinned = self.pinned.len();
            self.visit(&function.body, demand.result);
            if self.pinned.len() == pinned {
                break;
            }
            for (name, need) in self.pinned.clone() {
                self.raise(&name, need);
            }
        }
        for (at, param) in function.params.iter().enumerate() {
            let need = self.variable_need(&param.name);
            self.slice.parameters |= u64::from(
                need == Need::Value || need == Need::Steering && self.slice.has_doubtful_site,
            ) << at.min(63);
            param
                .default
                .iter()
                .for_each(|value| _ = self.visit(value, need));
        }
        self.slice
            .sites
            .sort_by_key(|site| (site.span.start, site.span, !site.is_sure));
        self.slice.sites.dedup_by_key(|site| site.span);
        self.slice
    }

    /// Without static types, a variable is taken to hold an object only if it is used as one.
    fn find_mutable(&mut self) {
        let routine = self.program.routine(self.routine);
        let (mut given, mut used) = (FxHashSet::default(), FxHashSet::default());
        let variable = |expr: &'p Expr| match &base(expr).kind {
            ExprKind::Var(name) => Some(name),
            _ => None,
        };
        routine.function.body.walk(&mut |expr| match &expr.kind {
            ExprKind::Assign(place, value) if !gives_plain(value) => {
                given.extend(variable(place));
                let is_made = matches!(&value.kind, ExprKind::Call(call) if matches!(call.callee, Callee::New(_))) || matches!(value.kind, ExprKind::Op(Op::Cell, _));
                used.extend(variable(place).filter(|_| is_made));
            }
            ExprKind::Each(each) => given.extend(variable(&each.value)),
            ExprKind::Closure(closure) => {
                given.extend(closure.function.params.iter().map(|param| &param.name));
            }
            ExprKind::Field(object, _) => used.extend(variable(object)),
            ExprKind::Call(call) => {
                if let Callee::Method(subject, _) | Callee::Value(subject) = &call.callee {
                    used.extend(variable(subject));
                } else if self.demand.binds && let Some(first) = call.args.first() {
                    let mut callees = self.program.callees(self.routine, expr).0.into_iter();
                    let binds = callees.any(|it| self.program.acts(it).contains(Acts::BINDS));
                    used.extend(variable(&first.value).filter(|_| binds));
                }
            }
            _ => {}
        });
        let params = routine.function.params.iter();
        let params = params.filter(|it| !is_plain(&it.ty)).map(|it| &it.name);
        used.extend(params.clone().filter(|_| self.demand.mutation));
        given.extend(params);
        if self.program.semantics.is_dynamically_typed {
            given.retain(|name| used.contains(name));
        }
        self.mutable = given;
    }

    pub(super) fn raise(&mut self, name: &Name, need: Need) {
        if need > self.variables.get(name).copied().unwrap_or_default() {
            self.variables.insert(name.clone(), need);
            self.growth += 1;
        }
    }

    /// Notes that a part of a parameter is needed.
    fn note_parameter(&mut self, variable: &Expr) {
        let params = &self.program.routine(self.routine).function.params;
        let at = params
            .iter()
            .position(|it| matches!(&variable.kind, ExprKind::Var(name) if *name == it.name));
        self.slice.parameters |= at.map_or(0, |at| 1 << at.min(63));
    }

    fn pin(&mut self, name: &Name, need: Need) {
        let known = self.pinned.entry(name.clone()).or_default();
        *known = need.max(*known);
    }

    pub(super) fn variable_need(&self, name: &Name) -> Need {
        let own = self.variables.get(name).copied().unwrap_or_default();
        // An included script has the function's variables as its globals.
        let is_read = self.has_include
            && (self.program.location_id(&Location::Global(name.clone())))
                .is_some_and(|id| self.read_by_calls.contains(id.0));
        if is_read {
            Need::Value
        } else {
            own.max(self.every_variable)
        }
    }

    fn bit(&self, expr: &Expr) -> Option<usize> {
        let location = self.program.location(self.routine, expr)?;
        Some(self.program.location_id(&location)?.0)
    }

    /// Notes that the variable or location that an expression names is needed.
    fn read(&mut self, expr: &Expr, need: Need) {
        if need == Need::None {
            return;
        }
        if let ExprKind::Var(name) = &expr.kind {
            self.raise(name, need);
            if self.closures > 0 {
                self.pin(name, need);
            }
        }
        // A constant is known from its definitions, without following the code that runs them.
        let is_settled = matches!(expr.kind, ExprKind::Op(Op::Constant, _))
            && self.demand.extent <= Extent::Lean;
        if let Some(bit) = self.bit(expr) {
            let set = match need {
                Need::Value if !is_settled => &mut self.slice.inputs,
                _ => &mut self.steering,
            };
            self.growth += u32::from(!set.contains(bit));
            set.grow_and_insert(bit);
        }
    }

    /// How much what is stored in a place matters.
    pub(super) fn place_need(&self, place: &Expr) -> Need {
        let whole = base(place);
        let by_location = match self.bit(whole) {
            Some(bit) if self.slice.inputs.contains(bit) || self.read_by_calls.contains(bit) => {
                Need::Value
            }
            Some(bit) if self.steering.contains(bit) => Need::Steering,
            _ => Need::None,
        };
        match &whole.kind {
            ExprKind::Var(name) => by_location.max(self.variable_need(name)),
            ExprKind::Op(Op::GetVariable | Op::GetGlobal | Op::GetField | Op::SetField, _)
                if self.is_live =>
            {
                Need::Value
            }
            _ if self.is_needed_object(whole) => Need::Value,
            _ => by_location,
        }
    }

    /// Whether an expression may give a needed thing that can be changed, or a part of one.
    pub(super) fn is_needed_object(&self, expr: &Expr) -> bool {
        let whole = base(expr);
        if let Some(answer) = self.gives_statement(whole) {
            return answer;
        }
        let has_cells = self.program.semantics.has_cells;
        let is_input = || {
            has_cells
                && self
                    .bit(whole)
                    .is_some_and(|bit| self.slice.inputs.contains(bit))
        };
        match &whole.kind {
            ExprKind::Var(name) if &**name == THIS => self.demand.mutation,
            ExprKind::Var(name) => {
                self.mutable.contains(name) && self.variable_need(name) == Need::Value
            }
            ExprKind::Field(object, _) => is_input() || self.is_needed_object(object),
            ExprKind::Static(..) => is_input(),
            ExprKind::Ref(inner) => self.place_need(inner) == Need::Value,
            ExprKind::Closure(_) => self.slice.keeps(whole),
            ExprKind::Seq(parts) => parts.last().is_some_and(|last| self.is_needed_object(last)),
            ExprKind::List(items) => items.iter().any(|item| self.is_needed_object(&item.value)),
            ExprKind::If(parts) => parts[1..].iter().any(|arm| self.is_needed_object(arm)),
            ExprKind::Call(call) => match &call.callee {
                Callee::Method(receiver, _) => {
                    let is_kept_closure = |arg: &absparse_ir::Item| {
                        matches!(
                            base(&arg.value).kind,
                            ExprKind::Closure(_) | ExprKind::Seq(_)
                        ) && self.is_needed_object(&arg.value)
                    };
                    self.is_needed_object(receiver) || call.args.iter().any(is_kept_closure)
                }
                Callee::New(_) => call
                    .args
                    .iter()
                    .any(|arg| self.is_needed_object(&arg.value)),
                _ => false,
            },
            _ => false,
        }
    }

    /// Notes a place that is given a needed object, and so is another way to change it.
    fn note_alias(&mut self, mut place: &'p Expr) -> bool {
        while let ExprKind::Field(object, _) = &base(place).kind {
            place = object;
        }
        if let ExprKind::Var(name) = &base(place).kind
            && (self.mutable.contains(name) || !self.program.semantics.is_dynamically_typed)
        {
            self.mutable.insert(name);
            self.pin(name, Need::Value);
            return true;
        }
        false
    }

    /// What steers the code is needed this much.
    pub(super) fn steering(&self) -> Need {
        match self.demand.extent {
            Extent::Bare => Need::None,
            Extent::Lean => Need::Steering,
            _ => Need::Value,
        }
    }

    /// Bound values are needed this much: only their number and keys matter.
    pub(super) fn shape(&self) -> Need {
        self.steering().max(Need::Steering)
    }

    pub(super) fn keep(&mut self, expr: &Expr, demand: Option<Demand>) {
        self.slice.kept.insert(address(expr), demand);
        self.is_live = true;
    }

    /// Decides whether an expression is kept, given what is needed of its value.
    pub(super) fn visit(&mut self, expr: &'p Expr, need: Need) -> bool {
        let need = if self.demand.extent == Extent::Whole {
            Need::Value
        } else {
            need
        };
        if matches!(expr.kind, ExprKind::Call(_) | ExprKind::Op(Op::Include, _)) {
            return deep(|| self.visit_call(expr, need));
        }
        let is_kept = deep(|| self.visit_parts(expr, need)) || need > Need::None;
        if is_kept {
            self.keep(expr, None);
        }
        is_kept
    }

    fn visit_all(&mut self, parts: &'p [Expr], need: Need) -> bool {
        (parts.iter().rev()).fold(false, |any, part| self.visit(part, need) | any)
    }

    /// Keeps what it takes to find a place that is written.
    pub(super) fn visit_place(&mut self, place: &'p Expr, need: Need) {
        let need = need.max(self.steering()).max(Need::Steering);
        match &place.kind {
            ExprKind::Var(_) | ExprKind::Global(_) => {}
            ExprKind::Index(inner, key) => {
                self.visit(key, need);
                self.visit_place(inner, need);
            }
            ExprKind::Append(inner) | ExprKind::Deref(inner) | ExprKind::Narrow(inner, _)
                if inner.is_place() =>
            {
                self.read(base(inner), Need::Steering);
                self.visit_place(inner, need);
            }
            ExprKind::Field(..) | ExprKind::Static(..) => {
                place.children(|inner| _ = self.visit(inner, need))
            }
            _ if self.slice.keeps(place) => {}
            _ => _ = self.visit(place, need),
        }
    }

    fn visit_assignment(&mut self, place: &'p Expr, value: &'p Expr, need: Need) -> bool {
        let mut need = need.max(self.place_need(place));
        let is_kept = self.visit(value, need);
        if let (ExprKind::Var(name), true) = (&place.kind, is_kept && self.is_statement(value)) {
            self.statements.insert(name);
        }
        if is_kept && self.is_needed_object(value) && self.note_alias(place) && need < Need::Value {
            need = Need::Value;
            self.visit(value, need);
        }
        if is_kept {
            self.visit_place(place, need);
        }
        is_kept
    }

    /// Visits the parts of a loop until nothing more is needed. The outermost does that for all.
    fn visit_loop(&mut self, mut parts: impl FnMut(&mut Self) -> bool) -> bool {
        self.loops += 1;
        loop {
            let before = (self.growth, self.slice.kept.len());
            let is_kept = parts(self);
            if self.loops > 1 || before == (self.growth, self.slice.kept.len()) {
                self.loops -= 1;
                return is_kept;
            }
        }
    }

    /// Visits the parts of an expression. Says whether it is kept even if its value is not needed.
    fn visit_parts(&mut self, expr: &'p Expr, need: Need) -> bool {
        let steering = self.steering();
        match &expr.kind {
            ExprKind::Var(_) => {
                self.read(expr, need);
                self.is_needed_object(expr)
            }
            ExprKind::Assign(place, value) => self.visit_assignment(place, value, need),
            ExprKind::Update(_, place, value) => {
                self.read(base(place), need);
                self.visit_assignment(place, value, need)
            }
            ExprKind::Alias(name, place) if is_declaration(name, place) => self.is_live,
            ExprKind::Alias(name, place) if self.is_live => {
                let need = need.max(self.place_need(name)).max(self.place_need(place));
                for side in [name, place] {
                    self.visit_place(side, need);
                    self.read(base(side), need);
                    if let ExprKind::Var(own) = &base(side).kind
                        && need > Need::None
                    {
                        self.pin(own, need);
                    }
                }
                true
            }
            ExprKind::Ref(place) => {
                let need = need.max(self.place_need(place));
                if need > Need::None {
                    self.visit_place(place, need);
                }
                self.visit(place, need)
            }
            ExprKind::Seq(parts) => match parts.split_last() {
                Some((last, rest)) => self.visit(last, need) | self.visit_all(rest, Need::None),
                None => false,
            },
            ExprKind::If(parts) => {
                let is_kept = self.visit_all(&parts[1..], need);
                self.visit(&parts[0], if is_kept { steering } else { Need::None }) | is_kept
            }
            ExprKind::Block(label, body) => {
                self.blocks.push((*label, need));
                let is_kept = self.visit(body, need);
                self.blocks.pop();
                is_kept
            }
            ExprKind::Loop(looped) => {
                self.blocks.push((looped.label, need));
                let is_kept = self.visit_loop(|this| {
                    this.is_live |= this.slice.keeps(expr);
                    let is_kept =
                        this.visit(&looped.step, Need::None) | this.visit(&looped.body, Need::None);
                    let need = if is_kept || this.slice.keeps(expr) {
                        steering
                    } else {
                        Need::None
                    };
                    let is_kept = this.visit(&looped.condition, need) || is_kept;
                    if is_kept {
                        this.keep(expr, None);
                    }
                    is_kept
                });
                self.blocks.pop();
                is_kept
            }
            ExprKind::Each(each) => {
                let places = || each.key.iter().chain([&each.value]);
                let is_kept = self.visit_loop(|this| {
                    this.is_live |= this.slice.keeps(&each.body);
                    let changes = each.by_ref && this.place_need(&each.list) > Need::None;
                    if changes {
                        this.read(base(&each.value), this.place_need(&each.list));
                    }
                    this.visit(&each.body, Need::None) || changes
                });
                let need = places()
                    .map(|place| self.place_need(place))
                    .max()
                    .unwrap_or_default();
                let is_kept = self
                    .visit(&each.list, if is_kept { need.max(steering) } else { need })
                    || is_kept;
                if is_kept {
                    places().for_each(|place| self.visit_place(place, need));
                    if each.by_ref {
                        self.visit(&each.value, steering);
                        self.visit_place(&each.list, need);
                    }
                    if self.is_needed_object(&each.list) {
                        self.note_alias(&each.value);
                    }
                }
                is_kept
            }
            ExprKind::Break(label, value) => {
                let block = self.blocks.iter().rfind(|block| block.0 == *label);
                self.visit(value, block.map_or(Need::None, |block| block.1)) || self.is_live
            }
            ExprKind::Continue(_) => self.is_live,
            ExprKind::Return(value) => self.visit(value, self.returned) || self.is_live,
            ExprKind::Throw(value) => {
                self.visit(value, if self.is_live { steering } else { Need::None }) || self.is_live
            }
            ExprKind::Try(tried) => {
                let mut is_kept = tried
                    .finally
                    .as_ref()
                    .is_some_and(|it| self.visit(it, Need::None));
                for catch in tried.catches.iter().rev() {
                    is_kept |= self.visit(&catch.body, need);
                }
                let outer = self.is_guarded;
                self.is_guarded |= self.is_live;
                is_kept |= self.visit(&tried.body, need);
                self.is_guarded = outer;
                is_kept
            }
            ExprKind::Closure(closure) => {
                let state = |this: &Self| {
                    (
                        need,
                        this.growth,
                        this.slice.kept.len() - usize::from(this.slice.keeps(expr)),
                    )
                };
                let was_kept = self.slice.keeps(expr);
                if self.visited.get(&address(expr)).is_some_and(|it| {
                    it.0 >= need && (it.1, it.2) == (state(self).1, state(self).2)
                }) {
                    return was_kept;
                }
                let is_kept = self.visit_closure(closure, need);
                self.visited.insert(address(expr), state(self));
                is_kept
            }
            ExprKind::List(items) if self.demand.binds && need == Need::Steering => {
                for item in items.iter().rev() {
                    let is_pair = matches!(base(&item.value).kind, ExprKind::List(_));
                    self.visit(
                        &item.value,
                        if item.spread || is_pair {
                            need
                        } else {
                            Need::None
                        },
                    );
                    item.key.iter().for_each(|key| _ = self.visit(key, need));
                }
                true
            }
            ExprKind::Op(op, args) => self.visit_operation(expr, *op, args, need),
            _ => {
                self.read(expr, need);
                let mut parts = Vec::new();
                expr.children(|part| parts.push(part));
                if let ExprKind::Static(Some(ClassRef::Late), _) = &expr.kind {
                    self.raise(&THIS.into(), need);
                }
                // A field's stores are relevant by its location, so its object need not be watched as well.
                let is_given = |part: &Expr| matches!(&base(part).kind, ExprKind::Var(name) if self.program.routine(self.routine).function.params.iter().any(|it| it.name == *name));
                let need = match &expr.kind {
                    ExprKind::Field(object, _)
                        if is_given(object)
                            && self.demand.extent <= Extent::Lean
                            && need == Need::Value =>
                    {
                        self.note_parameter(base(object));
                        Need::Steering
                    }
                    _ => need,
                };
                let is_kept =
                    (parts.iter().rev()).fold(false, |any, part| self.visit(part, need) | any);
                is_kept
                    || matches!(expr.kind, ExprKind::Field(..) | ExprKind::Static(..))
                        && self.is_needed_object(expr)
            }
        }
    }

    /// A closure may run any number of times, and its jumps stay inside it.
    fn visit_closure(&mut self, closure: &'p absparse_ir::Closure, need: Need) -> bool {
        let (body, was_live) = (&closure.function.body, self.is_live);
        let outer = std::mem::replace(&mut self.returned, need);
        self.closures += 1;
        self.is_live = self.slice.keeps(body);
        for param in closure
            .function
            .params
            .iter()
            .filter(|_| need == Need::Value)
        {
            if param.by_ref || self.mutable.contains(&param.name) {
                self.raise(&param.name, need);
            }
        }
        let is_kept = self.visit_loop(|this| this.visit(body, need));
        for default in closure
            .function
            .params
            .iter()
            .flat_map(|param| &param.default)
        {
            self.visit(default, need);
        }
        self.closures -= 1;
        (self.returned, self.is_live) = (outer, was_live);
        is_kept
    }

    fn visit_operation(&mut self, expr: &'p Expr, op: Op, args: &'p [Expr], need: Need) -> bool {
        let acts = Acts::of(op);
        if self.demand.binds && acts.intersects(Acts::PREPARES | Acts::BINDS) {
            let is_kept = self.visit_all(args, need);
            let is_ours = match op {
                Op::Bind | Op::Prepared => self.seeds.is_some(),
                _ => self.is_needed_object(&args[0]),
            };
            return is_ours && self.visit_all(&args[..args.len().min(2)], self.shape()) || is_kept;
        }
        let is_site =
            acts.contains(Acts::SINKS) && self.note_site(expr, op != Op::MaybeQuery, &args[..1]);
        let is_output = self.output && acts.intersects(Acts::PRINTS | Acts::EXITS);
        let matters = self.is_live
            && acts.intersects(Acts::EXITS | Acts::FAILS | Acts::WRITES_FRAME)
            || self.is_guarded && op == Op::MayThrow;
        let places = self.program.changed_places(expr);
        let changed = places.iter().map(|place| self.place_need(place.0)).max();
        let mut need = need.max(changed.unwrap_or_default());
        if is_site || is_output || matters && acts.contains(Acts::WRITES_FRAME) {
            need = Need::Value;
        } else if matters {
            need = need.max(self.steering());
        }
        if need > Need::None {
            self.read(expr, need);
            places
                .iter()
                .filter(|_| op == Op::Leak)
                .for_each(|place| self.visit_place(place.0, need));
            if acts.contains(Acts::READS_FRAME) {
                self.every_variable = self.every_variable.max(need);
            }
        }
        self.visit_all(args, need)
            || need > Need::None
            || matters
            || self.is_guarded && acts.contains(Acts::CALLS)
    }
}
