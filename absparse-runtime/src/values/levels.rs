//! The multi-level automaton, and the Mohri–Nederhof approximation that yields it.
//!
//! A level is a finite automaton whose edges may stand for lower levels. Each way through a
//! procedure of the engine's machine becomes one. Procedures that call each other become one
//! level together: a call turns into an ε-edge to the callee's entry and one back from its exit,
//! which forgets only which call a return belongs to. For `x = "1" | "[" x "]"` that gives
//! `\[*1\]*`. Only the exit of the procedure that was asked for is final, so that
//! `s = t s | "a"; t = s "+"` gives `a(\+a)*`, without `a+`.

use rustc_hash::FxHashMap;

use crate::automata::graph::{self, Explorer};
use crate::automata::{CharSet, State};
use crate::engine::machine::{EdgeKind, Machine, Move, NodeId};
use crate::engine::piece::{Origin, Piece, Pool};
use crate::support::{Budget, Exhausted, Groups, Index, Interner, indices};

indices! {
    /// A level. It refers only to levels with lower numbers.
    LevelId;
}

/// Where every path of a level starts. No edge enters it.
pub(crate) const SOURCE: State = 0;
/// Where every path of a level ends. No edge leaves it.
pub(crate) const SINK: State = 1;

/// The steps charged for an edge, which stays in memory.
const EDGE_STEPS: usize = 4;

/// What an edge reads. `T` is what the caller keeps of the text's origin.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) enum Label<T> {
    Empty,
    Text(Box<str>, T),
    Chars(CharSet, T),
    Level(LevelId),
}

/// For each state, its edges. Every state is on a path from the source to the sink.
pub(crate) type Level<T> = Vec<Vec<(Label<T>, State)>>;

/// Levels, each kept once however many hot spots use it.
pub(crate) struct Levels<T>(Interner<LevelId, Level<T>>);

/// The regular language of one machine.
#[derive(Clone, Copy)]
pub(crate) struct Approximation {
    pub(crate) level: LevelId,
    /// Whether there was self-embedding recursion, so that the level may have more strings.
    pub(crate) widened: bool,
}

/// The moves on the paths from a procedure's entry to `exit`.
struct Route {
    exit: NodeId,
    moves: Vec<Move>,
}

impl Route {
    fn new(exit: NodeId, arrivals: &Groups<Move>) -> Route {
        let mut moves = Vec::new();
        let mut nodes = Explorer::starting_with([exit]);
        while let Some(node) = nodes.visit() {
            for &way in arrivals.get(node.index()) {
                nodes.intern(way.from);
                moves.push(way);
            }
        }
        moves.sort_by_key(|way| way.edge);
        Route { exit, moves }
    }
}

impl<T: Clone + Eq + std::hash::Hash> Levels<T> {
    pub(crate) fn new() -> Self {
        Levels(Interner::default())
    }

    pub(crate) fn get(&self, level: LevelId) -> &Level<T> {
        self.0.get(level)
    }

    /// `top` and the levels below it, each after those that it refers to.
    pub(crate) fn below(&self, top: LevelId) -> Vec<LevelId> {
        let mut levels = Explorer::starting_with([top]);
        while let Some(level) = levels.visit() {
            for (label, _) in self.get(level).iter().flatten() {
                if let Label::Level(lower) = label {
                    levels.intern(*lower);
                }
            }
        }
        let mut levels: Vec<_> = levels.values().cloned().collect();
        levels.sort_unstable();
        levels
    }

    /// Adds the levels of a trimmed machine.
    pub(crate) fn add(
        &mut self,
        machine: &Machine<Piece>,
        pool: &Pool,
        mut keep: impl FnMut(Origin) -> T,
        budget: &mut Budget,
    ) -> Result<Approximation, Exhausted> {
        let arrivals = machine.arrivals();
        let mut exits = Explorer::starting_with([Machine::<Piece>::ROOT.exit]);
        let (mut routes, mut callees) = (Vec::new(), Vec::<Vec<State>>::new());
        while let Some(exit) = exits.visit() {
            let route = Route::new(exit, &arrivals);
            budget.spend(EDGE_STEPS * route.moves.len())?;
            callees.push(
                route
                    .moves
                    .iter()
                    .filter_map(|way| Some(exits.intern(way.exit?)))
                    .collect(),
            );
            routes.push(route);
        }

        // A route needs a level of its own if something outside its component calls it.
        let components = graph::components(routes.len(), |route| {
            callees[route as usize].iter().copied()
        });
        let mut component_of = vec![0; routes.len()];
        for (index, members) in components.iter().enumerate() {
            members
                .iter()
                .for_each(|&route| component_of[route as usize] = index);
        }
        let mut wanted: Vec<bool> = (0..routes.len()).map(|route| route == 0).collect();
        let mut widened = false;
        for (caller, callees) in callees.iter().enumerate() {
            for &callee in callees {
                let recursive = component_of[callee as usize] == component_of[caller];
                widened |= recursive;
                wanted[callee as usize] |= !recursive;
            }
        }

        let mut levels: FxHashMap<NodeId, LevelId> = FxHashMap::default();
        for members in components {
            let mut made = Vec::new();
            for &asked in members.iter().filter(|&&route| wanted[route as usize]) {
                let mut level = Drawing::new(machine);
                level.call(SOURCE, routes[asked as usize].exit, SINK);
                for Route { exit, moves } in members.iter().map(|&route| &routes[route as usize]) {
                    budget.spend(EDGE_STEPS * moves.len())?;
                    for way in moves {
                        let (from, to) = (level.state(*exit, way.from), level.state(*exit, way.to));
                        match (&machine.edge(way.edge).kind, way.exit) {
                            (_, Some(callee)) => match levels.get(&callee) {
                                Some(&lower) => level.edge(from, Label::Level(lower), to),
                                None => level.call(from, callee, to),
                            },
                            (EdgeKind::Step { label, .. }, _) => {
                                level.edge(from, Label::of(*label, pool, &mut keep), to)
                            }
                            (EdgeKind::Call { .. }, None) => {
                                unreachable!("a call leaves through an exit")
                            }
                        }
                    }
                }
                let edges = if machine.is_empty() {
                    vec![Vec::new(); 2]
                } else {
                    level.edges
                };
                made.push((routes[asked as usize].exit, self.0.intern(edges)));
            }
            levels.extend(made);
        }
        Ok(Approximation {
            level: levels[&routes[0].exit],
            widened,
        })
    }
}

impl<T> Label<T> {
    fn of(piece: Piece, pool: &Pool, keep: impl FnOnce(Origin) -> T) -> Label<T> {
        match piece {
            Piece::Text(span, origin) => Label::Text(pool.text(span).into(), keep(origin)),
            Piece::Class(set, origin) => Label::Chars(pool.set(set).clone(), keep(origin)),
            Piece::Empty | Piece::Mark(_) => Label::Empty,
        }
    }
}

/// A level that is being drawn. A state is a node of the machine on the route to one exit.
struct Drawing<'m, T> {
    machine: &'m Machine<Piece>,
    states: Explorer<(NodeId, NodeId)>,
    edges: Level<T>,
}

impl<'m, T> Drawing<'m, T> {
    fn new(machine: &'m Machine<Piece>) -> Self {
        Drawing {
            machine,
            states: Explorer::default(),
            edges: vec![Vec::new(), Vec::new()],
        }
    }

    fn state(&mut self, exit: NodeId, node: NodeId) -> State {
        let state = SINK + 1 + self.states.intern((exit, node));
        if state as usize == self.edges.len() {
            self.edges.push(Vec::new());
        }
        state
    }

    fn edge(&mut self, from: State, label: Label<T>, to: State) {
        self.edges[from as usize].push((label, to));
    }

    /// Leads from `from` into the route to `exit`, and from its end to `to`.
    fn call(&mut self, from: State, exit: NodeId, to: State) {
        let entry = self.state(exit, self.machine.entry(self.machine.proc(exit)));
        let end = self.state(exit, exit);
        self.edge(from, Label::Empty, entry);
        self.edge(end, Label::Empty, to);
    }
}
