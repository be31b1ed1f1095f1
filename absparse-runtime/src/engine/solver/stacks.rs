//! Sets of LR stacks as one shared graph.
//!
//! A node is a symbol with links to what may lie beneath it; each path to the bottom is a stack.
//! A link carries the input that was read meanwhile, so the path also spells a witness.
//!
//! Most nodes never change, and those with the same *shape* stand for the same stacks, so one can
//! be dropped for the other. A loop that keeps pushing needs cycles: there, nodes are *named* by
//! the place that pushes them, and gain links until nothing is new.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::ContextId;
use crate::engine::machine::{EdgeId, NodeId};
use crate::engine::paths::FrameId;
use crate::engine::phrase::lockstep::Pair;
use crate::engine::trace::{Cost, TraceId, Traces};
use crate::support::{Budget, Exhausted, Index, deeper, indices};
use crate::tables::NonterminalId;

indices! {
    /// A node of the graph.
    StackId;
    /// What a node holds: an LR state with its value, or tokens that wait.
    SymbolId;
    /// Equal for nodes that stand for the same stacks.
    ShapeId;
    /// A sequence of symbols.
    SymbolsId;
}

/// The stacks of a node, and the input that was read after it was pushed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Link {
    pub node: StackId,
    pub trace: TraceId,
}

/// Nearly always few.
pub(super) type Links = SmallVec<[Link; 2]>;

impl Link {
    pub fn bare(node: StackId) -> Self {
        Self {
            node,
            trace: TraceId::EMPTY,
        }
    }
}

/// The name of a node that can gain links. What happens to a stack after the named place depends
/// only on what is above the node, so all but `Fold` lose nothing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Name {
    /// The lowest of the symbols that a step pushes.
    Pushed(FrameId, EdgeId, SymbolsId),
    /// The bottom of the window of a call.
    Window(FrameId, EdgeId, ContextId),
    /// A call's copy of a named node of its callee.
    Copy(FrameId, EdgeId, StackId),
    /// Where a nonterminal is the last symbol in one unfolding of a phrase's right edge.
    RightEdge(u32, Pair, NonterminalId),
    /// A node of the graph that a run was given to start from.
    Given(usize),
    /// All nodes of a recursive result that look alike: an exit, a symbol, a depth and a height.
    Fold(ContextId, NodeId, SymbolId, u32, u32),
}

#[derive(Debug)]
pub(super) struct Node {
    pub symbol: SymbolId,
    pub shape: ShapeId,
    /// Sorted by shape. Only a bottom has none.
    pub links: Links,
    /// The link of the cheapest known path. These never form a cycle.
    best: Option<Link>,
    cost: Cost,
    /// The longest path to the bottom when the node was made.
    pub height: u32,
    pub is_named: bool,
    pub reaches_named: bool,
}

/// The nodes of a finished run, which gain no more links.
#[derive(Default)]
pub(super) struct Graph {
    nodes: Vec<Node>,
    shapes: Shapes,
    shape_count: usize,
}

type Shapes = FxHashMap<(SymbolId, SmallVec<[ShapeId; 4]>), ShapeId>;

pub(super) struct Stacks<'a> {
    pub traces: &'a mut Traces,
    pub budget: &'a mut Budget,
    nodes: Vec<Node>,
    shapes: Shapes,
    shape_count: usize,
    named: FxHashMap<Name, StackId>,
    /// How often a node that already existed has gained a link.
    pub growth: u64,
    paths: FxHashMap<StackId, TraceId>,
}

impl<'a> Stacks<'a> {
    pub fn new(graph: Graph, traces: &'a mut Traces, budget: &'a mut Budget) -> Self {
        let (named, paths) = Default::default();
        Self {
            traces,
            budget,
            nodes: graph.nodes,
            shapes: graph.shapes,
            shape_count: graph.shape_count,
            named,
            growth: 0,
            paths,
        }
    }

    pub fn into_graph(self) -> Graph {
        Graph {
            nodes: self.nodes,
            shapes: self.shapes,
            shape_count: self.shape_count,
        }
    }

    #[inline]
    pub fn node(&self, node: StackId) -> &Node {
        &self.nodes[node.index()]
    }

    #[inline]
    pub fn cost(&self, link: Link) -> Cost {
        self.node(link.node)
            .cost
            .saturating_add(self.traces.cost(link.trace))
    }

    #[inline]
    pub fn shape(&self, link: Link) -> ShapeId {
        self.node(link.node).shape
    }

    /// `link`, after reading `trace` as well.
    #[inline]
    pub fn extended(&mut self, link: Link, trace: TraceId) -> Link {
        Link {
            node: link.node,
            trace: self.traces.join(link.trace, trace),
        }
    }

    /// The stacks of `link` without their top.
    pub fn popped(&mut self, link: Link) -> impl Iterator<Item = Link> {
        let traces = &mut *self.traces;
        let links = self.nodes[link.node.index()].links.iter();
        links.map(move |below| Link {
            node: below.node,
            trace: traces.join(below.trace, link.trace),
        })
    }

    /// Sorts `links` by shape, and keeps the cheapest of each.
    pub fn tidy(&self, links: &mut Links) {
        if links.len() > 1 {
            links.sort_by_key(|&link| (self.shape(link), self.cost(link)));
            links.dedup_by_key(|link| self.shape(*link));
        }
    }

    /// Adds `more` to the tidy set `links`, and says whether a shape was new.
    pub fn merge(&self, links: &mut Links, more: &[Link]) -> bool {
        let before = links.len();
        links.extend_from_slice(more);
        self.tidy(links);
        links.len() > before
    }

    /// A node that will not change. Without links, it is a bottom.
    pub fn push(&mut self, symbol: SymbolId, mut links: Links) -> Result<StackId, Exhausted> {
        self.tidy(&mut links);
        let key = (symbol, links.iter().map(|&link| self.shape(link)).collect());
        let fresh = ShapeId::new(self.shape_count);
        let shape = *self.shapes.entry(key).or_insert(fresh);
        self.add(symbol, shape, links, false)
    }

    fn add(
        &mut self,
        symbol: SymbolId,
        shape: ShapeId,
        links: Links,
        is_named: bool,
    ) -> Result<StackId, Exhausted> {
        self.budget.spend(3 + links.len())?;
        self.shape_count = self.shape_count.max(shape.index() + 1);
        let best = links.iter().copied().min_by_key(|&link| self.cost(link));
        let below = || links.iter().map(|link| self.node(link.node));
        self.nodes.push(Node {
            symbol,
            shape,
            best,
            cost: best.map_or(0, |link| self.cost(link)),
            height: below().map(|node| node.height + 1).max().unwrap_or(0),
            is_named,
            reaches_named: is_named || below().any(|node| node.reaches_named),
            links,
        });
        Ok(StackId::new(self.nodes.len() - 1))
    }

    /// The node of this name, which now has `links` too. They are not empty.
    pub fn push_named(
        &mut self,
        name: Name,
        symbol: SymbolId,
        mut links: Links,
    ) -> Result<StackId, Exhausted> {
        let Some(&node) = self.named.get(&name) else {
            self.tidy(&mut links);
            let node = self.add(symbol, ShapeId::new(self.shape_count), links, true)?;
            self.named.insert(name, node);
            return Ok(node);
        };
        let mut known = std::mem::take(&mut self.nodes[node.index()].links);
        self.growth += u64::from(self.merge(&mut known, &links));
        self.budget.spend(known.len())?;
        self.nodes[node.index()].links = known;
        for link in links {
            let cost = self.cost(link);
            let node = &mut self.nodes[node.index()];
            if cost < node.cost {
                (node.cost, node.best) = (cost, Some(link));
            }
        }
        Ok(node)
    }

    /// Copies the stacks of `tops`, with `bases` in place of their bottom. A node for which
    /// `name_of` gives a name is merged into the node of that name; every cycle needs one.
    pub fn copy(
        &mut self,
        tops: &[Link],
        bases: &[Link],
        name_of: &dyn Fn(StackId, &Node) -> Option<Name>,
        copies: &mut FxHashMap<StackId, StackId>,
    ) -> Result<Links, Exhausted> {
        let mut copier = Copier {
            stacks: self,
            bases,
            name_of,
            copies,
            unfinished: Vec::new(),
        };
        let tops = copier.links(tops)?;
        while let Some((name, original)) = copier.unfinished.pop() {
            let node = copier.stacks.node(original);
            let (symbol, links) = (node.symbol, node.links.clone());
            let links = copier.links(&links)?;
            copier.stacks.push_named(name, symbol, links)?;
        }
        Ok(tops)
    }

    /// The cheapest input that leads to a stack of `link`. Ask only once the graph is finished.
    pub fn path(&mut self, link: Link) -> TraceId {
        let mut chain = Vec::new();
        let mut node = link.node;
        while let (Some(best), false) = (self.node(node).best, self.paths.contains_key(&node)) {
            chain.push((node, best.trace));
            node = best.node;
        }
        let mut path = self.paths.get(&node).copied().unwrap_or(TraceId::EMPTY);
        for (node, trace) in chain.into_iter().rev() {
            path = self.traces.join(path, trace);
            self.paths.insert(node, path);
        }
        self.traces.join(path, link.trace)
    }
}

struct Copier<'c, 'a> {
    stacks: &'c mut Stacks<'a>,
    bases: &'c [Link],
    name_of: &'c dyn Fn(StackId, &Node) -> Option<Name>,
    copies: &'c mut FxHashMap<StackId, StackId>,
    /// Named copies that have only their best link so far.
    unfinished: Vec<(Name, StackId)>,
}

impl Copier<'_, '_> {
    fn links(&mut self, links: &[Link]) -> Result<Links, Exhausted> {
        let mut copied = Links::new();
        for &link in links {
            if self.stacks.node(link.node).links.is_empty() {
                copied.extend(
                    self.bases
                        .iter()
                        .map(|&base| self.stacks.extended(base, link.trace)),
                );
            } else {
                copied.push(Link {
                    node: self.node(link.node)?,
                    ..link
                });
            }
        }
        self.stacks.budget.spend(copied.len())?;
        Ok(copied)
    }

    fn node(&mut self, original: StackId) -> Result<StackId, Exhausted> {
        if let Some(&copy) = self.copies.get(&original) {
            return Ok(copy);
        }
        let node = self.stacks.node(original);
        let (symbol, name) = (node.symbol, (self.name_of)(original, node));
        // A named node starts with one link, which cannot lead back to it.
        let links = if name.is_some() {
            Links::from_iter(node.best)
        } else {
            node.links.clone()
        };
        let links = deeper(|| self.links(&links))?;
        let copy = match name {
            Some(name) => {
                self.unfinished.push((name, original));
                self.stacks.push_named(name, symbol, links)?
            }
            None => self.stacks.push(symbol, links)?,
        };
        self.copies.insert(original, copy);
        Ok(copy)
    }
}
