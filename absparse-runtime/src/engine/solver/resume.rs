//! Takes stacks into the solver and out of it, for a run over one piece of a string.

use rustc_hash::FxHashMap;
use smallvec::smallvec;

use super::stacks::{Link, Links, Name, StackId};
use super::{Outcome, Solver, Stop, Summaries, Symbol, Task};
use crate::automata::graph::Few;
use crate::engine::lexing::StateId;
use crate::engine::trace::Traces;
use crate::interned::Values;
use crate::support::{Budget, Exhausted};

/// Stacks outside the solver. Each path from a node to one without links is a stack.
#[derive(Clone, Debug, Default)]
pub(crate) struct StackGraph {
    /// Each symbol, and the nodes that can lie beneath it.
    pub nodes: Vec<(Symbol, Few<usize>)>,
}

impl StackGraph {
    pub fn add(&mut self, symbol: Symbol, links: impl IntoIterator<Item = usize>) -> usize {
        self.nodes.push((symbol, links.into_iter().collect()));
        self.nodes.len() - 1
    }
}

/// Runs the solver from the stacks of `tops` in `before`, where each node but a bottom has a link to
/// an earlier one. Adds those at the end of the machine to `after`, and gives their nodes, each with
/// the lexer's state there.
pub(crate) fn resume(
    task: Task<'_>,
    (before, tops, after): (&StackGraph, &[usize], &mut StackGraph),
    traces: &mut Traces,
    values: &mut Values,
    budget: &mut Budget,
) -> Result<(Outcome, Vec<(StateId, usize)>), Exhausted> {
    super::merging_if_needed(|may_merge| {
        let kept = Summaries::default();
        let mut solver = Solver::new(task, may_merge, kept, traces, values, budget);
        let tops = solver.import(before, tops)?;
        solver.run_root(Some(tops))?;
        let ends = solver.export(after);
        Ok((solver.outcome(), ends))
    })
}

impl Solver<'_> {
    fn import(&mut self, graph: &StackGraph, tops: &[usize]) -> Result<Links, Stop> {
        let mut made: Vec<Link> = Vec::new();
        // Only a named node can gain the links to later ones.
        for (index, (symbol, links)) in graph.nodes.iter().enumerate() {
            let symbol = self.symbol(symbol.clone());
            let earlier: Links = links
                .iter()
                .filter_map(|&link| made.get(link).copied())
                .collect();
            made.push(Link::bare(match earlier.len() == links.len() {
                true => self.stacks.push(symbol, earlier)?,
                false => self
                    .stacks
                    .push_named(Name::Given(index), symbol, earlier)?,
            }));
        }
        for (index, (_, links)) in graph.nodes.iter().enumerate() {
            let symbol = self.stacks.node(made[index].node).symbol;
            for &link in links.iter().filter(|&&link| link >= index) {
                (self.stacks).push_named(Name::Given(index), symbol, smallvec![made[link]])?;
            }
        }
        Ok(tops.iter().map(|&top| made[top]).collect())
    }

    fn export(&mut self, graph: &mut StackGraph) -> Vec<(StateId, usize)> {
        let (mut copies, mut pending) = (FxHashMap::<StackId, usize>::default(), Vec::new());
        let mut copy = |graph: &mut StackGraph, pending: &mut Vec<_>, node| {
            *copies.entry(node).or_insert_with(|| {
                let index = graph.add(self.meaning(self.stacks.node(node).symbol), []);
                pending.push((node, index));
                index
            })
        };
        let ends = self.ends.iter();
        let ends =
            Vec::from_iter(ends.map(|&(state, node)| (state, copy(graph, &mut pending, node))));
        while let Some((node, index)) = pending.pop() {
            for link in &self.stacks.node(node).links {
                let below = copy(graph, &mut pending, link.node);
                graph.nodes[index].1.push(below);
            }
        }
        ends
    }
}
