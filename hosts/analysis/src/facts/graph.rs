//! The call graph, and what each function may do through it.

use std::collections::VecDeque;
use std::sync::Arc;

use absparse_ir::{Call, Callee, ClassRef, Expr, ExprKind, Name, Op};
use fixedbitset::FixedBitSet;
use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::{Direction, algo};
use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::{Acts, Cache, Footprint, Location, Program, RoutineId};

/// What a call may run: a routine, all the methods of one name, or whatever is called as a value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Node(u32);

impl From<RoutineId> for Node {
    fn from(id: RoutineId) -> Self {
        Self(id.0)
    }
}

impl Node {
    fn index(self) -> NodeIndex {
        NodeIndex::new(self.0 as usize)
    }
}

/// The number of a [`Location`], and its bit in a set of them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct LocationId(pub usize);

/// What a call may do, with all that it calls in turn.
#[derive(Clone, Debug, Default)]
pub(crate) struct Effects {
    pub touches: FixedBitSet,
    pub writes: FixedBitSet,
    /// The size of the user's code that following it would run through, loops apart.
    pub weight: u32,
}

impl Effects {
    /// Whether the call leads into a cycle of calls, so that its weight has no bound.
    pub(crate) fn is_cyclic(&self) -> bool {
        self.weight == u32::MAX
    }
}

#[derive(Default)]
pub(super) struct Graph {
    calls: DiGraph<(), ()>,
    /// The node for the methods of each name.
    names: FxHashMap<Name, Node>,
    locations: FxHashMap<Location, LocationId>,
    /// For each node, the locations that its own code names and writes.
    own: Vec<[Vec<usize>; 2]>,
    near: Cache<Node, Arc<Effects>>,
    /// For each node, what it may do, and the index of the effects that it shares with its cycle.
    acts: Vec<Acts>,
    cycles: Vec<usize>,
    effects: Vec<Effects>,
    never_returns: FixedBitSet,
    /// The routines that a text names, so that they may be called from anywhere.
    named: FxHashSet<RoutineId>,
}

/// The most methods that one call is linked to one by one.
const MOST_EDGES: usize = 24;

type Nodes = SmallVec<[Node; 2]>;

impl<'p> Program<'p> {
    /// The node for a call of a value that is not known.
    pub(crate) fn any_value(&self) -> Node {
        Node((self.routines.len() + self.graph.names.len()) as u32)
    }

    /// What an expression of a routine may itself call or include, and what else that involves.
    pub(crate) fn callees(&self, routine: RoutineId, expr: &Expr) -> (Nodes, Acts) {
        let is_model = self.routine(routine).source.is_none();
        let call = match &expr.kind {
            ExprKind::Call(call) => call,
            ExprKind::Op(Op::Include, _) => {
                let (scripts, is_sure) = self.files.targets(expr.span);
                let scripts = scripts.iter().filter_map(|&source| self.script(source));
                let unseen = if is_sure {
                    Acts::empty()
                } else {
                    Acts::of(Op::Havoc)
                };
                return (scripts.map(Node::from).collect(), unseen);
            }
            ExprKind::Op(Op::CallMethod, _) if !is_model => {
                return ([self.any_value()].into_iter().collect(), Acts::empty());
            }
            _ => return (Nodes::new(), Acts::empty()),
        };
        let (mut nodes, mut acts) = (self.dispatched(routine, call), Acts::CALLS);
        if matches!(call.callee, Callee::Value(_)) {
            acts |= Acts::CALLS_VALUE | Acts::MUTATES;
        } else if nodes.is_empty() && !self.is_plain_construction(call) {
            acts |= Acts::CALLS_UNSEEN | Acts::MUTATES;
            acts.set(Acts::PRINTS, self.semantics.has_page && !is_model);
        }
        if let Callee::New(class) = &call.callee {
            let destructors = match class {
                ClassRef::Named(class) => self.destructors(class),
                _ => self.namesakes(&self.semantics.protocol.destructor.into()),
            };
            nodes.extend(destructors.iter().map(|&id| Node::from(id)));
            acts.set(Acts::AWAITS_DESTRUCTOR, !destructors.is_empty());
        }
        if self.hooks.may_be_sink(&call.callee) && !is_model {
            acts |= Acts::SINKS;
        }
        if !is_model && (acts.contains(Acts::CALLS_VALUE) || self.calls_back(call)) {
            let is_callback = |arg: &absparse_ir::Item| match &arg.value.kind {
                ExprKind::Closure(_) => true,
                _ => !self.named_by(&arg.value).is_empty(),
            };
            if acts.contains(Acts::CALLS_VALUE) || !call.args.iter().any(is_callback) {
                nodes.push(self.any_value());
            }
            let named = call.args.iter().flat_map(|arg| self.named_by(&arg.value));
            nodes.extend(named.map(|&id| Node::from(id)));
        }
        (nodes, acts)
    }

    fn is_plain_construction(&self, call: &Call) -> bool {
        matches!(&call.callee, Callee::New(ClassRef::Named(class)) if self.is_users(class))
    }

    /// Whether a call is of a model that calls one of its arguments.
    fn calls_back(&self, call: &Call) -> bool {
        let callee = match &call.callee {
            Callee::Function(_) => self.candidates(&call.callee).first(),
            Callee::Method(_, name) => self.namesakes(name).last(),
            _ => None,
        };
        !call.args.is_empty() && callee.is_some_and(|&id| self.routine(id).calls_back)
    }

    fn dispatched(&self, routine: RoutineId, call: &Call) -> Nodes {
        let (own, protocol) = (self.routine(routine), &self.semantics.protocol);
        let by_name = |name: &Name| self.graph.names.get(name).copied();
        let mut nodes = Nodes::new();
        match (&call.callee, own.class) {
            // A model is taken not to reach the user's methods, which would join everything up.
            (callee, _) if own.source.is_none() => {
                let all = self.candidates(callee).iter().copied();
                nodes.extend(
                    all.filter(|&id| self.routine(id).source.is_none())
                        .map(Node::from),
                );
            }
            (Callee::Method(receiver, name), _)
                if let Some(class) = self.declared_class(routine, receiver)
                    && let found = self.methods_for(&class, name)
                    && found.len() <= MOST_EDGES
                    && (!found.is_empty() || protocol.call_method.is_empty()) =>
            {
                nodes.extend(found.iter().map(|&id| Node::from(id)));
            }
            (
                Callee::Method(_, name) | Callee::Static(ClassRef::Late | ClassRef::Of(_), name),
                _,
            ) => {
                nodes.extend(by_name(name));
                if nodes.is_empty() {
                    nodes.extend(by_name(&protocol.call_method.into()));
                }
            }
            (Callee::Static(ClassRef::Named(class), name), _) => {
                // An overload may stand in any ancestor.
                let inherited = (self.ancestry(class).iter())
                    .flat_map(|it| self.methods.get(&(it.clone(), name.clone())));
                nodes.extend(inherited.flatten().map(|&id| Node::from(id)));
                if nodes.is_empty() {
                    let handlers = self.methods(class, &protocol.call_static.into(), |_| true);
                    nodes.extend(handlers.iter().map(|&id| Node::from(id)));
                }
            }
            (Callee::New(ClassRef::Late | ClassRef::Of(_)), _) => {
                nodes.extend(by_name(&protocol.constructor.into()));
            }
            (callee, _) => nodes.extend(self.candidates(callee).iter().map(|&id| Node::from(id))),
        }
        nodes
    }

    /// The routines that an expression names, in a language where a text can be called.
    fn named_by(&self, expr: &Expr) -> &[RoutineId] {
        let Some(lower) = self.semantics.reflect else {
            return &[];
        };
        match &expr.kind {
            ExprKind::Text(text) if text.len() < 128 && !text.contains(' ') => {
                match lower(text).split_once("::") {
                    Some((class, name)) => self.methods(&class.into(), &name.into(), |_| true),
                    None => self.functions(&lower(text).into()),
                }
            }
            ExprKind::List(pair) => match &pair[..] {
                [_, name] if let ExprKind::Text(name) = &name.value.kind => {
                    self.namesakes(&lower(name).into())
                }
                _ => &[],
            },
            _ => &[],
        }
    }

    /// The user's routines that a routine names in texts that may come to be called.
    fn names_in(&self, routine: RoutineId) -> Vec<RoutineId> {
        let (mut named, mut inert) = (Vec::new(), FxHashSet::default());
        let mut visit = |expr: &'p Expr| match &expr.kind {
            ExprKind::Index(_, key) => drop(inert.insert(&raw const **key)),
            ExprKind::List(items) => {
                inert.extend(items.iter().flat_map(|it| &it.key).map(std::ptr::from_ref));
                named.extend(self.named_by(expr));
            }
            ExprKind::Op(Op::Concat | Op::Echo | Op::Equal | Op::LooseEqual, args) => {
                inert.extend(args.iter().map(std::ptr::from_ref));
            }
            ExprKind::Call(call) if matches!(call.callee, Callee::Function(_)) => {
                let first = self.candidates(&call.callee).first();
                if first.is_some_and(|&id| self.routine(id).only_asks) {
                    inert.extend(call.args.iter().map(|arg| &raw const arg.value));
                }
            }
            ExprKind::Text(_) if !inert.contains(&&raw const *expr) => {
                named.extend(self.named_by(expr));
            }
            _ => {}
        };
        if self.semantics.reflect.is_some() && self.routine(routine).source.is_some() {
            self.routine(routine).function.body.walk(&mut visit);
        }
        named.retain(|&id| self.routine(id).source.is_some());
        named
    }

    pub(super) fn link_calls(&mut self) {
        let mut names: Vec<&Name> = self.namesakes.keys().collect();
        names.sort_unstable();
        let numbers = (self.routines.len() as u32..).map(Node);
        self.graph.names = names.into_iter().cloned().zip(numbers).collect();

        let ids: Vec<RoutineId> = self.routines().map(|pair| pair.0).collect();
        let survey = |&id: &RoutineId| {
            let routine = self.routine(id);
            let mut own = self.footprint(id, &routine.function.body);
            let script = routine.source.filter(|_| routine.is_script);
            own.writes.extend(script.map(Location::Script));
            // A closure may be called from anywhere.
            let mut closures = Vec::new();
            routine.function.body.walk(&mut |expr| {
                if matches!(expr.kind, ExprKind::Closure(_)) && routine.source.is_some() {
                    closures.push(self.footprint(id, expr));
                }
            });
            (own, closures, self.names_in(id))
        };
        let surveys: Vec<_> = ids.par_iter().map(survey).collect();

        let mut footprints = Vec::new();
        let mut any_value = Footprint {
            acts: Acts::CALLS_UNSEEN,
            ..Footprint::default()
        };
        any_value.acts.set(Acts::PRINTS, self.semantics.has_page);
        for (own, closures, named) in surveys {
            footprints.push(own);
            for closure in closures {
                any_value.acts |= closure.acts & Acts::INHERITED;
                any_value.touches.extend(closure.touches);
                any_value.writes.extend(closure.writes);
                any_value.callees.extend(closure.callees);
            }
            any_value
                .callees
                .extend(named.iter().map(|&id| Node::from(id)));
            self.graph.named.extend(named);
        }
        footprints.resize_with(self.any_value().0 as usize, Footprint::default);
        for (name, node) in &self.graph.names {
            let methods = self.namesakes[name].iter();
            footprints[node.0 as usize].callees = methods.map(|&id| id.into()).collect();
        }
        footprints.push(any_value);
        self.close_over(&footprints);
    }

    /// Builds the graph, and passes what each node does up to its callers.
    fn close_over(&mut self, footprints: &[Footprint]) {
        let graph = &mut self.graph;
        for own in footprints {
            graph.calls.add_node(());
            graph.acts.push(own.acts - Acts::JUMPS);
            for location in own.touches.iter().chain(&own.writes) {
                let next = LocationId(graph.locations.len());
                graph.locations.entry(location.clone()).or_insert(next);
            }
            let bits = |all: &Vec<Location>| all.iter().map(|it| graph.locations[it].0).collect();
            graph.own.push([&own.touches, &own.writes].map(bits));
        }
        for (caller, own) in footprints.iter().enumerate() {
            let mut callees = own.callees.clone();
            callees.sort_unstable();
            callees.dedup();
            for callee in callees {
                graph
                    .calls
                    .add_edge(NodeIndex::new(caller), callee.index(), ());
            }
        }
        graph.cycles = vec![usize::MAX; footprints.len()];
        graph.never_returns.grow(footprints.len());
        // Callees come first.
        for cycle in algo::kosaraju_scc(&graph.calls) {
            let cycle: Vec<Node> = cycle.iter().map(|it| Node(it.index() as u32)).collect();
            self.close_effects(&cycle, footprints);
            self.close_acts(&cycle, footprints);
        }
    }

    fn close_effects(&mut self, cycle: &[Node], footprints: &[Footprint]) {
        let mut all = Effects::default();
        let mut merged = FxHashSet::default();
        for &node in cycle {
            let (own, routine) = (&footprints[node.0 as usize], self.routine_at(node));
            let bit = |location: &Location| self.graph.locations[location].0;
            all.touches.extend(own.touches.iter().map(bit));
            all.writes.extend(own.writes.iter().map(bit));
            all.weight = all.weight.saturating_add(own.size);
            for callee in &own.callees {
                let index = self.graph.cycles[callee.0 as usize];
                let Some(effects) = self.graph.effects.get(index) else {
                    all.weight = u32::MAX;
                    continue;
                };
                all.weight = match routine {
                    Some(_) => all.weight.saturating_add(effects.weight),
                    None => all.weight.max(effects.weight),
                };
                if merged.insert(index) {
                    all.touches.union_with(&effects.touches);
                    all.writes.union_with(&effects.writes);
                }
            }
            if routine.is_some_and(|id| self.routine(id).source.is_none()) {
                all.weight = 0;
            }
        }
        for node in cycle {
            self.graph.cycles[node.0 as usize] = self.graph.effects.len();
        }
        self.graph.effects.push(all);
    }

    fn close_acts(&mut self, cycle: &[Node], footprints: &[Footprint]) {
        let mut has_grown = true;
        while std::mem::take(&mut has_grown) {
            for &node in cycle {
                let callees = footprints[node.0 as usize].callees.iter();
                let old = self.graph.acts[node.0 as usize];
                let new = callees.fold(old, |all, &callee| all | self.acts(callee));
                has_grown |= new != old && cycle.len() > 1;
                self.graph.acts[node.0 as usize] = new;
            }
        }
        for &node in cycle {
            if let Some(id) = self.routine_at(node) {
                let ends = self.never_ends(id, &self.routine(id).function.body);
                self.graph.never_returns.set(id.0 as usize, ends);
            }
        }
    }

    /// Whether code is sure to exit or throw.
    fn never_ends(&self, routine: RoutineId, code: &Expr) -> bool {
        let all_end = || {
            let (callees, acts) = self.callees(routine, code);
            let ends = |node: &Node| self.graph.never_returns.contains(node.0 as usize);
            !callees.is_empty() && !acts.contains(Acts::WRITES_FRAME) && callees.iter().all(ends)
        };
        match &code.kind {
            ExprKind::Op(Op::Exit | Op::Abort, _) | ExprKind::Throw(_) => true,
            ExprKind::Op(Op::Include, args) => {
                matches!(args[1].kind, ExprKind::Bool(false)) && all_end()
            }
            ExprKind::Call(_) => all_end(),
            ExprKind::Narrow(inner, _) | ExprKind::Return(inner) => self.never_ends(routine, inner),
            ExprKind::If(parts) => parts[1..].iter().all(|arm| self.never_ends(routine, arm)),
            ExprKind::Seq(parts) => {
                let end = parts.iter().position(|part| self.never_ends(routine, part));
                let stays = |part| !self.footprint(routine, part).acts.contains(Acts::JUMPS);
                end.is_some_and(|end| parts[..end].iter().all(stays))
            }
            _ => false,
        }
    }

    /// Whether a routine calls one of its parameters, itself or through so many others.
    pub(crate) fn calls_parameter(&self, id: RoutineId, through: u32) -> bool {
        let function = self.routine(id).function;
        let is_given = |it: &Expr| matches!(&it.kind, ExprKind::Var(name) if function.params.iter().any(|it| it.name == *name));
        let (mut found, mut work) = (false, vec![&function.body]);
        while let Some(expr) = work.pop().filter(|_| !found) {
            match &expr.kind {
                ExprKind::Closure(_) => continue,
                ExprKind::Call(call) if let Callee::Value(callee) = &call.callee => {
                    found = is_given(callee)
                }
                ExprKind::Call(call)
                    if through > 0 && call.args.iter().any(|it| is_given(&it.value)) =>
                {
                    found = self
                        .candidates(&call.callee)
                        .iter()
                        .take(4)
                        .any(|&it| self.calls_parameter(it, through - 1));
                }
                _ => {}
            }
            expr.children(|child| work.push(child));
        }
        found
    }

    pub(crate) fn never_returns(&self, id: RoutineId) -> bool {
        self.graph.never_returns.contains(id.0 as usize)
    }

    pub(crate) fn routine_at(&self, node: Node) -> Option<RoutineId> {
        (self.routines.len() > node.0 as usize).then_some(RoutineId(node.0))
    }

    /// What a routine's body may do, with all that it calls.
    pub(crate) fn own_acts(&self, id: RoutineId) -> Acts {
        self.graph.acts[id.0 as usize]
    }

    /// What a call of a node may do, as its caller sees it.
    pub(crate) fn acts(&self, node: Node) -> Acts {
        let all = self.graph.acts[node.0 as usize];
        match self.routine_at(node).map(|id| self.routine(id)) {
            Some(routine) if routine.is_script => all - Acts::SINKS,
            Some(routine) if routine.source.is_some() => all & Acts::INHERITED,
            None if node == self.any_value() => all & Acts::INHERITED,
            _ => all,
        }
    }

    pub(crate) fn effects(&self, node: impl Into<Node>) -> &Effects {
        &self.graph.effects[self.cycle(node.into())]
    }

    /// What a call does within a few calls, if it leads into a cycle. Through logging, errors and
    /// hooks, that is often most of the program.
    pub(crate) fn near_effects(&self, node: Node) -> Option<Arc<Effects>> {
        let make = || {
            let (mut near, mut seen) =
                (Effects::default(), FxHashSet::from_iter([self.any_value()]));
            let mut work = VecDeque::from([(node, 0)]);
            while let Some((node, depth)) = work.pop_front() {
                if !seen.insert(node) {
                    continue;
                }
                let effects = self.effects(node);
                if !effects.is_cyclic() {
                    near.touches.union_with(&effects.touches);
                    near.writes.union_with(&effects.writes);
                } else {
                    let [touches, writes] = &self.graph.own[node.0 as usize];
                    near.touches.extend(touches.iter().copied());
                    near.writes.extend(writes.iter().copied());
                    // An include, or a name for several methods, is no call of its own.
                    let is_call = self
                        .routine_at(node)
                        .is_some_and(|id| !self.routine(id).is_script);
                    let depth = depth + u64::from(is_call);
                    let callees = self
                        .graph
                        .calls
                        .neighbors(node.index())
                        .filter(|_| depth < self.limits.get(crate::Limit::Reach));
                    work.extend(callees.map(|it| (Node(it.index() as u32), depth)));
                }
            }
            Arc::new(near)
        };
        self.effects(node)
            .is_cyclic()
            .then(|| self.graph.near.get(&node, make))
    }

    /// Equal for the nodes that have the same effects.
    pub(crate) fn cycle(&self, node: Node) -> usize {
        self.graph.cycles[node.0 as usize]
    }

    pub(crate) fn location_id(&self, location: &Location) -> Option<LocationId> {
        self.graph.locations.get(location).copied()
    }

    /// The nodes through which a routine is called.
    pub(crate) fn entrances(&self, id: RoutineId) -> impl Iterator<Item = Node> {
        let routine = self.routine(id);
        let by_name = routine
            .class
            .and(self.graph.names.get(&routine.function.name));
        [id.into()].into_iter().chain(by_name.copied())
    }

    /// Nodes whose effects cover those of the routines; one for many methods of the same name.
    pub(crate) fn nodes_for(&self, routines: &[RoutineId]) -> Vec<Node> {
        match routines {
            [first, _, _, _, ..] => self.entrances(*first).nth(1),
            _ => None,
        }
        .map_or_else(
            || routines.iter().map(|&id| id.into()).collect(),
            |node| vec![node],
        )
    }

    /// The user's routines that may call or include one, in order.
    pub(crate) fn callers(&self, id: RoutineId) -> Vec<RoutineId> {
        let sources = |node: Node| {
            self.graph
                .calls
                .neighbors_directed(node.index(), Direction::Incoming)
        };
        let mut callers: Vec<RoutineId> = (self.entrances(id).flat_map(sources))
            .filter_map(|node| self.routine_at(Node(node.index() as u32)))
            .filter(|&caller| self.routine(caller).source.is_some())
            .collect();
        callers.sort_unstable();
        callers.dedup();
        callers
    }

    /// Whether something may call a routine that the graph does not show.
    pub(crate) fn is_open(&self, id: RoutineId) -> bool {
        self.routine(id).function.is_entry
            || self.graph.named.contains(&id)
            || self.callers(id).iter().all(|&caller| caller == id)
    }

    /// The routines, and all that they may call by name.
    pub(crate) fn reachable(
        &self,
        from: impl IntoIterator<Item = RoutineId>,
    ) -> FxHashSet<RoutineId> {
        let mut work: Vec<Node> = from.into_iter().map(Node::from).collect();
        let mut seen: FxHashSet<Node> = work.iter().copied().chain([self.any_value()]).collect();
        while let Some(node) = work.pop() {
            let callees = self.graph.calls.neighbors(node.index());
            work.extend(
                callees
                    .map(|it| Node(it.index() as u32))
                    .filter(|&it| seen.insert(it)),
            );
        }
        seen.into_iter()
            .filter_map(|node| self.routine_at(node))
            .collect()
    }
}
