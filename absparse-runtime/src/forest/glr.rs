//! Generalised LR parsing of a token automaton, cycles included.
//!
//! A node of the graph-structured stack is a vertex of the automaton, the terminals that are
//! assumed to come next, and an LR state. Links lead to the nodes that can lie beneath it. A link
//! with no symbol stays at the same height: it records an assumption, or a fork that was taken.
//!
//! A reduction by a rule of length n asks for the *cell* (node, n): every node n symbols down,
//! each with a forest node for those symbols. Cells are built from the cells one symbol shorter
//! and stay subscribed to them, so a link that a cycle adds later reaches every reduction that
//! passes through it. Empty rules need no special care, and the forest is binary, so its size is
//! at most cubic in the automaton's.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::tokens::TokenGraph;
use crate::automata::State;
use crate::automata::graph::{self, Explorer, Few};
use crate::support::{Budget, Exhausted, Index, indices};
use crate::tables::{Action, NonterminalId, RuleId, Start, StateId, TerminalId, View};

indices! {
    /// A node of the stack graph.
    StackId;
    CellId;
}

/// The steps charged for anything that stays in memory.
const WEIGHT: usize = 4;

/// What a node of the forest stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Kind {
    Phrase(NonterminalId),
    /// The first symbols of a rule.
    Sequence,
    /// A leaf, by its number.
    Token(u32),
}

/// One way to derive a node.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct Packed {
    /// The rule, for a phrase.
    pub(super) rule: Option<RuleId>,
    pub(super) children: SmallVec<[State; 4]>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct RawNode {
    pub(super) kind: Kind,
    pub(super) alternatives: SmallVec<[Packed; 1]>,
}

/// The terminals that are assumed to come next, as a number; 0 is none.
type Lookahead = u32;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Place {
    vertex: State,
    lookahead: Lookahead,
    state: StateId,
}

#[derive(Clone, Copy)]
struct Link {
    below: StackId,
    /// The forest node of the symbol between the two.
    symbol: Option<State>,
}

struct StackNode {
    place: Place,
    links: Few<Link>,
    /// The cells that start here, with their lengths.
    cells: SmallVec<[(usize, CellId); 1]>,
}

/// Who is told of a cell's results.
#[derive(Clone, Copy)]
enum Subscriber {
    /// A cell higher up, and the symbol in between.
    Cell(CellId, Option<State>),
    Reduce(StackId, RuleId),
    Accept,
}

#[derive(Default)]
struct Cell {
    results: Few<(StackId, State)>,
    subscribers: Few<Subscriber>,
}

enum Task {
    /// Take the actions of a new node.
    Act(StackId),
    /// Follow a link for a cell of this length.
    Follow(CellId, usize, Link),
    /// Hand over the node at the bottom of some symbols, and their forest node if there are any.
    Tell(Subscriber, StackId, Option<State>),
}

/// The stacks that are about to shift from one vertex, on the same lookahead in the same state.
#[derive(Default)]
struct Shift {
    waiting: Few<StackId>,
    passed: bool,
    /// The node that stands for all of them, once there are several.
    shared: Option<StackId>,
}

struct Parser<'a, 't> {
    view: &'a View<'t>,
    graph: &'a TokenGraph,
    lookaheads: Explorer<Few<TerminalId>>,
    stack: Vec<StackNode>,
    by_place: FxHashMap<Place, StackId>,
    cells: Vec<Cell>,
    tasks: Vec<Task>,
    /// Shifts by place and target state, and those that wait in the order of their vertices.
    shifts: FxHashMap<(Place, StateId), Shift>,
    agenda: BTreeMap<u32, Few<(Place, StateId)>>,
    ranks: Vec<u32>,
    forest: Vec<RawNode>,
    sequences: FxHashMap<(CellId, StackId), State>,
    phrases: FxHashMap<(StackId, StackId), State>,
    accepted: Vec<State>,
}

/// The forest of the correct strings, and its root if there are any. Node i is leaf i, for each
/// leaf. It still has the nodes of parses that came to nothing.
pub(super) fn parse(
    view: &View<'_>,
    start: Start<'_>,
    graph: &TokenGraph,
    budget: &mut Budget,
) -> Result<(Vec<RawNode>, Option<State>), Exhausted> {
    let successors: Vec<Few<State>> = (graph.vertices.iter())
        .map(|vertex| {
            vertex
                .forks
                .iter()
                .copied()
                .chain(vertex.tokens.iter().map(|token| token.1))
                .collect()
        })
        .collect();
    let mut ranks = vec![0; successors.len()];
    for (rank, vertex) in (0..).zip(graph::reverse_postorder(&successors, |&next| next, &[0])) {
        ranks[vertex as usize] = rank;
    }
    let leaf = |leaf| RawNode {
        kind: Kind::Token(leaf),
        alternatives: SmallVec::new(),
    };
    let mut parser = Parser {
        view,
        graph,
        lookaheads: Explorer::starting_with([Few::new()]),
        stack: Vec::new(),
        by_place: FxHashMap::default(),
        cells: Vec::new(),
        tasks: Vec::new(),
        shifts: FxHashMap::default(),
        agenda: BTreeMap::new(),
        ranks,
        forest: (0..graph.leaves.len() as u32).map(leaf).collect(),
        sequences: FxHashMap::default(),
        phrases: FxHashMap::default(),
        accepted: Vec::new(),
    };
    parser.node(Place {
        vertex: 0,
        lookahead: 0,
        state: start.state,
    });
    parser.run(budget)?;

    let Parser {
        mut forest,
        mut accepted,
        ..
    } = parser;
    let root = (!accepted.is_empty()).then_some(forest.len() as State);
    // What was accepted is a sequence of one phrase, for each way in which the input can end.
    let mut alternatives = SmallVec::new();
    while let Some(node) = accepted.pop() {
        let node = &forest[node as usize];
        match node.kind {
            Kind::Sequence => accepted.extend(node.alternatives.iter().flat_map(|a| &a.children)),
            _ => alternatives.extend(node.alternatives.iter().cloned()),
        }
    }
    forest.push(RawNode {
        kind: Kind::Phrase(start.nonterminal),
        alternatives,
    });
    Ok((forest, root))
}

impl Parser<'_, '_> {
    fn run(&mut self, budget: &mut Budget) -> Result<(), Exhausted> {
        loop {
            while let Some(task) = self.tasks.pop() {
                let queued = self.tasks.len();
                match task {
                    Task::Act(node) => self.act(node),
                    Task::Follow(cell, len, link) => self.follow(cell, len, link),
                    Task::Tell(subscriber, origin, symbols) => {
                        self.tell(subscriber, origin, symbols)
                    }
                }
                budget.spend(WEIGHT + self.tasks.len() - queued)?;
            }
            // Shifting last, and in order, lets all the stacks that meet at a fork meet there.
            let Some((_, shifts)) = self.agenda.pop_first() else {
                return Ok(());
            };
            for (place, target) in shifts {
                let vertex = &self.graph.vertices[place.vertex as usize];
                budget.spend(WEIGHT + vertex.forks.len() + vertex.tokens.len())?;
                self.shift(place, target);
            }
        }
    }

    fn add_node(&mut self, place: Place) -> StackId {
        self.stack.push(StackNode {
            place,
            links: Few::new(),
            cells: SmallVec::new(),
        });
        StackId::new(self.stack.len() - 1)
    }

    fn node(&mut self, place: Place) -> StackId {
        if let Some(&node) = self.by_place.get(&place) {
            return node;
        }
        let node = self.add_node(place);
        self.by_place.insert(place, node);
        self.tasks.push(Task::Act(node));
        node
    }

    fn link(&mut self, node: StackId, below: StackId, symbol: Option<State>) {
        let (node, link) = (&mut self.stack[node.index()], Link { below, symbol });
        node.links.push(link);
        self.tasks.extend(
            node.cells
                .iter()
                .map(|&(len, cell)| Task::Follow(cell, len, link)),
        );
    }

    fn act(&mut self, node: StackId) {
        let view = self.view;
        let place = self.stack[node.index()].place;
        let lookahead = self.lookaheads.get(place.lookahead).clone();
        let next = &self.graph.vertices[place.vertex as usize].next;
        let Some((&first, further)) = lookahead.split_first() else {
            let possible =
                |&&terminal: &&TerminalId| view.action(place.state, terminal) != Action::Error;
            return self.assume(node, &lookahead, next.iter().filter(possible).copied());
        };
        if next.binary_search(&first).is_err() {
            return;
        }
        let mut action = view.action(place.state, first);
        let mut further = further.iter().copied();
        while let Action::Peek(peek) = action {
            let ended = (lookahead.last() == Some(&TerminalId::END)).then_some(TerminalId::END);
            let Some(terminal) = further.next().or(ended) else {
                let possible = view
                    .terminals()
                    .filter(|&t| view.peek(peek, t) != Action::Error);
                return self.assume(node, &lookahead, possible);
            };
            action = view.peek(peek, terminal);
        }
        let mut actions: Few<Action> = view
            .alternatives(place.state, first)
            .chain([action])
            .collect();
        actions.sort_unstable();
        actions.dedup();
        for action in actions {
            match action {
                Action::Shift(target) => self.wait(place, target, node),
                Action::Reduce(rule) => {
                    self.subscribe(node, view.rule_len(rule), Subscriber::Reduce(node, rule))
                }
                Action::Accept => self.subscribe(node, 1, Subscriber::Accept),
                Action::Peek(_) | Action::Error => {}
            }
        }
    }

    /// Splits `node` by the terminal that follows `known`. Wrong assumptions die when it is due.
    fn assume(
        &mut self,
        node: StackId,
        known: &[TerminalId],
        terminals: impl Iterator<Item = TerminalId>,
    ) {
        for terminal in terminals {
            let lookahead = self
                .lookaheads
                .intern(known.iter().copied().chain([terminal]).collect());
            let split = self.node(Place {
                lookahead,
                ..self.stack[node.index()].place
            });
            self.link(split, node, None);
        }
    }

    fn wait(&mut self, place: Place, target: StateId, node: StackId) {
        let shift = self.shifts.entry((place, target)).or_default();
        if shift.waiting.is_empty() {
            self.agenda
                .entry(self.ranks[place.vertex as usize])
                .or_default()
                .push((place, target));
        }
        shift.waiting.push(node);
    }

    /// Moves the waiting stacks over the vertex's tokens, and on to its forks. A single stack
    /// goes as it is, so that a list which can start at many forks still has one bottom.
    fn shift(&mut self, place: Place, target: StateId) {
        let mut shift = self.shifts.remove(&(place, target)).unwrap_or_default();
        let waiting = std::mem::take(&mut shift.waiting);
        let goes_on = shift.shared.is_none();
        let below = match waiting[..] {
            [only] if !shift.passed => only,
            _ => {
                let shared = *shift.shared.get_or_insert_with(|| self.add_node(place));
                waiting
                    .into_iter()
                    .for_each(|node| self.link(shared, node, None));
                shared
            }
        };
        self.shifts.insert(
            (place, target),
            Shift {
                passed: true,
                ..shift
            },
        );
        if !goes_on {
            return;
        }
        let graph = self.graph;
        let lookahead = self.lookaheads.get(place.lookahead);
        let (terminal, rest) = (lookahead[0], Few::from_slice(&lookahead[1..]));
        let lookahead = self.lookaheads.intern(rest);
        let vertex = &graph.vertices[place.vertex as usize];
        for &(leaf, vertex) in &vertex.tokens {
            if graph.leaves[leaf as usize].terminal == terminal {
                let node = self.node(Place {
                    vertex,
                    lookahead,
                    state: target,
                });
                self.link(node, below, Some(leaf));
            }
        }
        for &vertex in &vertex.forks {
            if graph.vertices[vertex as usize]
                .next
                .binary_search(&terminal)
                .is_ok()
            {
                self.wait(Place { vertex, ..place }, target, below);
            }
        }
    }

    /// Tells `subscriber` of every way, now and later, to go `len` symbols down from `node`.
    fn subscribe(&mut self, node: StackId, len: usize, subscriber: Subscriber) {
        if len == 0 {
            return self.tasks.push(Task::Tell(subscriber, node, None));
        }
        let StackNode { links, cells, .. } = &mut self.stack[node.index()];
        let known = cells.iter().find(|cell| cell.0 == len).map(|cell| cell.1);
        let cell = known.unwrap_or_else(|| {
            let cell = CellId::new(self.cells.len());
            self.cells.push(Cell::default());
            cells.push((len, cell));
            self.tasks
                .extend(links.iter().map(|&link| Task::Follow(cell, len, link)));
            cell
        });
        let Cell {
            results,
            subscribers,
        } = &mut self.cells[cell.index()];
        subscribers.push(subscriber);
        self.tasks.extend(
            results
                .iter()
                .map(|&(origin, symbols)| Task::Tell(subscriber, origin, Some(symbols))),
        );
    }

    fn follow(&mut self, cell: CellId, len: usize, Link { below, symbol }: Link) {
        self.subscribe(
            below,
            len - usize::from(symbol.is_some()),
            Subscriber::Cell(cell, symbol),
        );
    }

    /// Adds an alternative to `node`, or to a new node if there is none yet.
    fn pack(&mut self, node: Option<State>, kind: Kind, packed: Packed) -> State {
        let node = node.unwrap_or_else(|| {
            self.forest.push(RawNode {
                kind,
                alternatives: SmallVec::new(),
            });
            self.forest.len() as State - 1
        });
        self.forest[node as usize].alternatives.push(packed);
        node
    }

    fn tell(&mut self, subscriber: Subscriber, origin: StackId, symbols: Option<State>) {
        match subscriber {
            Subscriber::Cell(cell, last) => {
                let known = self.sequences.get(&(cell, origin)).copied();
                let children = symbols.into_iter().chain(last).collect();
                let sequence = self.pack(
                    known,
                    Kind::Sequence,
                    Packed {
                        rule: None,
                        children,
                    },
                );
                if known.is_none() {
                    self.sequences.insert((cell, origin), sequence);
                    let Cell {
                        results,
                        subscribers,
                    } = &mut self.cells[cell.index()];
                    results.push((origin, sequence));
                    self.tasks.extend(
                        subscribers
                            .iter()
                            .map(|&s| Task::Tell(s, origin, Some(sequence))),
                    );
                }
            }
            Subscriber::Reduce(top, rule) => {
                let nonterminal = self.view.rule_lhs(rule);
                let Some(state) = self
                    .view
                    .goto(self.stack[origin.index()].place.state, nonterminal)
                else {
                    return;
                };
                let node = self.node(Place {
                    state,
                    ..self.stack[top.index()].place
                });
                let known = self.phrases.get(&(node, origin)).copied();
                let packed = Packed {
                    rule: Some(rule),
                    children: symbols.into_iter().collect(),
                };
                let phrase = self.pack(known, Kind::Phrase(nonterminal), packed);
                if known.is_none() {
                    self.phrases.insert((node, origin), phrase);
                    self.link(node, origin, Some(phrase));
                }
            }
            Subscriber::Accept => self.accepted.extend(symbols),
        }
    }
}
