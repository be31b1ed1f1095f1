//! The strings of a hot spot as a finite graph, for rules that walk over text themselves.

use std::ops::Range;

use rustc_hash::FxHashMap;

use crate::engine::cycles::Bound;
use crate::engine::equations::{Detail, HoleKind};
use crate::engine::layout::{Pin, Pins, lay_out};
use crate::engine::machine::{EdgeId, EdgeKind, Machine, NodeId, returns_from};
use crate::engine::piece::{HoleId, Piece};
use crate::engine::subject::Subject;
use crate::engine::witness::Witness;
use crate::support::{Budget, Digraph, Exhausted, Index};
use crate::{CharSet, Expr, Finding, FindingKind, Flow};

/// The steps for building a graph, and its most nodes.
const BUDGET: u64 = 400_000;
const NODE_LIMIT: usize = 50_000;
/// A set of this many characters is still one edge for each.
const SPELLED_LIMIT: usize = 8;

/// What an edge adds to a string.
#[derive(Clone, Debug)]
pub enum Label {
    /// This text, which may be empty.
    Text(String),
    /// Text that is not spelled out.
    Unseen {
        /// What stands for it in a witness.
        sample: String,
        /// The characters that it may have.
        alphabet: CharSet,
        /// A proof of the syntax shows that it stays inside one token.
        is_confined: bool,
    },
}

impl Label {
    /// Its text in a witness.
    pub fn sample(&self) -> &str {
        let (Self::Text(text) | Self::Unseen { sample: text, .. }) = self;
        text
    }
}

/// A step from one node to another.
#[derive(Clone, Debug)]
pub struct Edge {
    /// What it adds.
    pub label: Label,
    /// The node that it leads to.
    pub to: usize,
    piece: Piece,
}

/// A graph whose paths from [`START`](Self::START) to [`END`](Self::END) are a hot spot's strings.
pub struct Graph<'f> {
    /// The edges that leave each node.
    pub edges: Vec<Vec<Edge>>,
    /// Whether no string has been left out, as some are where a recursion is cut off.
    pub is_whole: bool,
    subject: Subject<'f, 'static>,
}

impl<'f> Graph<'f> {
    /// Where each string starts.
    pub const START: usize = 0;
    /// Where each string ends.
    pub const END: usize = 1;

    /// The graph of `root`. `None` past a limit, or if its strings are only guessed at.
    pub fn new(flow: &'f Flow, root: Expr) -> Option<Self> {
        let budget = &mut Budget::new(BUDGET);
        let mut subject = |bound| Subject::new(flow, root, None, (Detail::Located, bound), budget);
        let upper = subject(Bound::Upper).ok()?;
        let is_whole = upper.approximated.is_none();
        let mut graph = Self {
            edges: vec![Vec::new(); 2],
            subject: if is_whole {
                upper
            } else {
                subject(Bound::Lower).ok()?
            },
            is_whole,
        };
        if graph.subject.unknown_cut.is_some() {
            return None;
        }
        let (pins, alphabets) = graph.endless_holes(budget).ok()?;
        let machine = graph.subject.machine(&pins, budget).ok()?.trimmed();
        graph.flatten(&machine, &alphabets)?;
        Some(graph)
    }

    /// A value and the alphabet of each hole that has no end of strings.
    fn endless_holes(
        &mut self,
        budget: &mut Budget,
    ) -> Result<(Pins, FxHashMap<HoleId, CharSet>), Exhausted> {
        let (mut pins, mut alphabets) = (Pins::default(), FxHashMap::default());
        for id in (0..self.subject.equations.holes.len()).map(HoleId::new) {
            let Subject {
                equations, pool, ..
            } = &mut self.subject;
            let (hole, none) = (equations.hole(id), Pins::default());
            let machine = lay_out(equations, hole.inner, &none, None, pool, budget)?.trimmed();
            let moves = machine.moves().map(|it| (it.from.index(), it.to.index()));
            let components = Digraph::new(machine.node_count(), moves).components();
            if !components.iter().any(|it| it.cyclic) {
                continue;
            }
            let mut alphabet = CharSet::empty();
            for (_, edge) in machine.edges() {
                if let EdgeKind::Step { label, .. } = edge.kind {
                    alphabet = match label {
                        Piece::Text(span, _) => alphabet.union(&CharSet::of(pool.text(span))),
                        Piece::Class(set, _) => alphabet.union(pool.set(set)),
                        _ => alphabet,
                    };
                }
            }
            // What an operation makes of the text around it may turn on its value.
            self.is_whole &= !hole.mixed;
            let values = self.subject.plain_values(id, budget)?;
            if let Some(value) = values.first() {
                pins.insert(id, Pin::new(value.clone()));
                alphabets.insert(id, alphabet);
            }
        }
        Ok((pins, alphabets))
    }

    /// Copies each procedure once for each chain of calls that leads to it.
    fn flatten(
        &mut self,
        machine: &Machine<Piece>,
        alphabets: &FxHashMap<HoleId, CharSet>,
    ) -> Option<()> {
        type Place = (NodeId, Vec<EdgeId>);
        let root = Machine::<Piece>::ROOT;
        let mut places: Vec<Place> = vec![
            (machine.entry(root.proc), Vec::new()),
            (root.exit, Vec::new()),
        ];
        let mut numbers: FxHashMap<Place, usize> = places.iter().cloned().zip(0..).collect();
        for from in 0.. {
            let Some((node, calls)) = places.get(from).cloned() else {
                break;
            };
            let mut ways: Vec<(Piece, Place)> = Vec::new();
            if let Some((&call, outer)) = calls.split_last()
                && let EdgeKind::Call { returns, .. } = &machine.edge(call).kind
            {
                ways.extend(
                    returns_from(returns, node).map(|to| (Piece::Empty, (to, outer.into()))),
                );
            }
            for (edge, kind) in machine.edges_from(node) {
                match kind {
                    EdgeKind::Step { label, to } => ways.push((*label, (*to, calls.clone()))),
                    EdgeKind::Call { .. } if calls.contains(&edge) => self.is_whole = false,
                    EdgeKind::Call { callee, .. } => {
                        let inner = [&calls[..], &[edge]].concat();
                        ways.push((Piece::Empty, (machine.entry(*callee), inner)));
                    }
                }
            }
            for (piece, place) in ways {
                let to = *numbers.entry(place).or_insert_with_key(|place| {
                    places.push(place.clone());
                    self.edges.push(Vec::new());
                    places.len() - 1
                });
                for piece in self.spelled(piece) {
                    let label = self.label(piece, alphabets);
                    self.edges[from].push(Edge { label, to, piece });
                }
            }
            if places.len() > NODE_LIMIT {
                return None;
            }
        }
        Some(())
    }

    /// A small set as its characters, unless they are the digits of some number.
    fn spelled(&mut self, piece: Piece) -> Vec<Piece> {
        let pool = &mut self.subject.pool;
        let Piece::Class(set, origin) = piece else {
            return vec![piece];
        };
        let set = pool.set(set).clone();
        let is_digit =
            || set.chars().all(|c| c.is_ascii_digit()) && (origin.endless || set.len() > 1);
        if set.len() > SPELLED_LIMIT || is_digit() {
            return vec![piece];
        }
        let text = |c: char| pool.text_piece(&c.to_string(), origin);
        set.chars().map(text).collect()
    }

    fn label(&self, piece: Piece, alphabets: &FxHashMap<HoleId, CharSet>) -> Label {
        let Subject {
            equations, pool, ..
        } = &self.subject;
        let mut sample = String::new();
        pool.spell(piece, &mut sample);
        let (Piece::Text(_, origin) | Piece::Class(_, origin)) = piece else {
            return Label::Text(sample);
        };
        let alphabet = match (origin.hole.and_then(|it| alphabets.get(&it)), piece) {
            (Some(alphabet), _) => alphabet.clone(),
            (None, Piece::Class(set, _)) => pool.set(set).clone(),
            _ => return Label::Text(sample),
        };
        Label::Unseen {
            sample,
            alphabet,
            is_confined: (origin.hole).is_some_and(|it| equations.hole(it).kind != HoleKind::Wide),
        }
    }

    /// Whether it has a loop that adds fixed text.
    pub fn repeats_text(&self) -> bool {
        let all = || (0..).zip(&self.edges);
        let moves = all().flat_map(|(from, edges)| edges.iter().map(move |it| (from, it.to)));
        let components = Digraph::new(self.edges.len(), moves).components();
        let has_text = |edge: &Edge| matches!(&edge.label, Label::Text(text) if !text.is_empty());
        components.iter().filter(|it| it.cyclic).any(|component| {
            let nodes = &component.nodes;
            let mut edges = nodes.iter().flat_map(|&node| &self.edges[node]);
            edges.any(|edge| has_text(edge) && nodes.contains(&edge.to))
        })
    }

    /// A semantic finding in the string that `path` spells.
    pub fn finding(&self, path: &[&Edge], span: Range<usize>, message: &str) -> Option<Finding> {
        let Subject {
            flow,
            equations,
            pool,
            ..
        } = &self.subject;
        let witness = Witness::new(&Vec::from_iter(path.iter().map(|it| it.piece)), pool)?;
        Some(Finding {
            position: witness.position(flow, span.start),
            steps: witness.steps(flow, equations),
            ..Finding::new(FindingKind::Semantic, message, &witness.text, span)
        })
    }
}
