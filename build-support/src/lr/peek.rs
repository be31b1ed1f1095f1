//! Decides conflicts by further tokens: LR(k), only where one token is not enough.
//!
//! Each choice is simulated on a graph-structured stack whose bottom is the automaton itself, read
//! backwards, and so stands for every stack that ends in the conflict's state. The simulation goes
//! one token deeper only for the strings that several choices can continue with.

use std::collections::BTreeMap;

use absparse_runtime::tables::{StateId, TerminalId};
use rustc_hash::{FxHashMap, FxHashSet};

use super::Error;
use super::automaton::Automaton;
use super::contests::{Choice, Contest, Decision};
use super::grammar::{Grammar, Sym};
use super::limits::{Budget, MAX_PEEK_STEPS, MAX_PEEK_STEPS_EACH};

/// Gives a decision by up to `k` tokens to each contest that precedence left open.
pub(super) fn decide_all(
    grammar: &Grammar,
    automaton: &Automaton,
    contests: &mut [Contest],
    k: usize,
) {
    let predecessors = automaton.predecessors();
    let mut left = MAX_PEEK_STEPS;
    for contest in contests {
        if contest.settled.choices.len() < 2 || contest.settled.refused {
            continue;
        }
        let steps = left.min(MAX_PEEK_STEPS_EACH);
        let mut simulation = Simulation::new(grammar, automaton, &predecessors, steps);
        let top = Node(contest.state.0);
        let decision = simulation.decide(top, contest.terminal, &contest.settled.choices, k);
        left = left.saturating_sub(simulation.budget.spent());
        contest.abandoned = decision.is_err();
        contest.decision = decision.ok();
    }
}

/// Whether `k` tokens decide between `choices` on one given stack. The work is taken from `steps`.
pub(super) fn decides(
    grammar: &Grammar,
    automaton: &Automaton,
    stack: &[StateId],
    terminal: TerminalId,
    choices: &[Choice],
    k: usize,
    steps: &mut usize,
) -> Result<bool, Error> {
    let mut simulation = Simulation::new(grammar, automaton, &[], *steps);
    let mut below = Vec::new();
    for &state in stack {
        below = vec![simulation.add(state, below)];
    }
    simulation.stop_at_conflict = true;
    let decision = simulation.decide(below[0], terminal, choices, k);
    *steps = steps.saturating_sub(simulation.budget.spent());
    decision.map(|_| !simulation.met_conflict)
}

/// A node of the stack graph. The first ones are the states of the automaton.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Node(u32);

/// A state to push, and the node to push it on.
type Push = (StateId, Node);

/// From this node pop so many states, then go to this nonterminal.
type Pop = (Node, usize, Sym);

struct Simulation<'a> {
    grammar: &'a Grammar,
    automaton: &'a Automaton,
    predecessors: &'a [Vec<StateId>],
    /// The state of each further node, and the nodes beneath it.
    nodes: Vec<(StateId, Vec<Node>)>,
    budget: Budget,
    stop_at_conflict: bool,
    met_conflict: bool,
}

impl<'a> Simulation<'a> {
    fn new(
        grammar: &'a Grammar,
        automaton: &'a Automaton,
        predecessors: &'a [Vec<StateId>],
        steps: usize,
    ) -> Self {
        Self {
            grammar,
            automaton,
            predecessors,
            nodes: Vec::new(),
            budget: Budget::new(steps, "steps of lookahead"),
            stop_at_conflict: false,
            met_conflict: false,
        }
    }

    fn add(&mut self, state: StateId, below: Vec<Node>) -> Node {
        self.nodes.push((state, below));
        Node((self.predecessors.len() + self.nodes.len() - 1) as u32)
    }

    /// The position in `nodes`, unless the node is a state of the automaton.
    fn position(&self, node: Node) -> Option<usize> {
        (node.0 as usize).checked_sub(self.predecessors.len())
    }

    fn state(&self, node: Node) -> StateId {
        (self.position(node)).map_or(StateId(node.0), |at| self.nodes[at].0)
    }

    fn decide(
        &mut self,
        top: Node,
        terminal: TerminalId,
        choices: &[Choice],
        k: usize,
    ) -> Result<Decision, Error> {
        let mut live = Vec::new();
        for &choice in choices {
            let tops = match choice {
                Choice::Shift => vec![top],
                Choice::Reduce(rule) => {
                    let rule = self.grammar.rules[rule.index()];
                    self.reduce(Vec::new(), vec![(top, rule.len, rule.lhs)])?
                }
            };
            let shift = |&node: &Node| {
                let target = self.automaton[self.state(node)].target(Sym(terminal.0))?;
                Some((target, node))
            };
            live.push((choice, tops.iter().filter_map(shift).collect()));
        }
        self.deepen(terminal, live, k - 1)
    }

    /// The decision among choices that can all shift `last`, by up to `more` tokens.
    fn deepen(
        &mut self,
        last: TerminalId,
        live: Vec<(Choice, Vec<Push>)>,
        more: usize,
    ) -> Result<Decision, Error> {
        if live.len() == 1 || more == 0 || last == TerminalId::END {
            self.met_conflict |= live.len() > 1;
            // A leaf is kept, so it counts for more than a step.
            self.budget.spend(8)?;
            return Ok(Decision::Leaf(live.iter().map(|l| l.0).collect()));
        }
        let mark = self.nodes.len();
        let mut next: BTreeMap<Sym, Vec<(Choice, Vec<Push>)>> = BTreeMap::new();
        for (choice, pushes) in live {
            for node in self.reduce(pushes, Vec::new())? {
                let shifts = self.automaton[self.state(node)].shifts();
                self.budget.spend(shifts.len())?;
                for edge in shifts {
                    let live = next.entry(edge.symbol).or_default();
                    match live.last_mut() {
                        Some((last, pushes)) if *last == choice => pushes.push((edge.target, node)),
                        _ => live.push((choice, vec![(edge.target, node)])),
                    }
                }
            }
        }
        let mut children = Vec::new();
        for (symbol, live) in next {
            if self.stop_at_conflict && self.met_conflict {
                break;
            }
            let terminal = TerminalId(symbol.0);
            children.push((terminal, self.deepen(terminal, live, more - 1)?));
        }
        self.nodes.truncate(mark);
        Ok(Decision::Peek(children))
    }

    /// Makes the pushes and pops, and every reduction that they allow. Returns the new nodes.
    ///
    /// No lookahead is consulted: a wrong reduction only leads to a node that cannot shift.
    fn reduce(&mut self, mut pushes: Vec<Push>, mut pops: Vec<Pop>) -> Result<Vec<Node>, Error> {
        let mut tops = Vec::new();
        // A new node may gain edges later, so it remembers the pops that have passed through it.
        let mut level: FxHashMap<StateId, (Node, Vec<(usize, Sym)>)> = FxHashMap::default();
        let mut popped = FxHashSet::default();
        loop {
            self.budget.spend(1)?;
            if let Some((state, below)) = pushes.pop() {
                let (node, passed) = level.entry(state).or_insert_with(|| {
                    let node = self.add(state, Vec::new());
                    let rules = self.automaton[state].reductions.iter();
                    let rules = rules.map(|rule| self.grammar.rules[rule.index()]);
                    pops.extend(rules.map(|rule| (node, rule.len, rule.lhs)));
                    tops.push(node);
                    (node, Vec::new())
                });
                pops.extend(passed.iter().map(|&(len, lhs)| (below, len - 1, lhs)));
                let at = node.0 as usize - self.predecessors.len();
                self.nodes[at].1.push(below);
                continue;
            }
            let Some(pop @ (node, len, lhs)) = pops.pop() else {
                return Ok(tops);
            };
            if !popped.insert(pop) {
                continue;
            }
            let state = self.state(node);
            if len == 0 {
                pushes.extend(self.automaton[state].target(lhs).map(|goto| (goto, node)));
            } else if let Some(at) = self.position(node) {
                pops.extend(self.nodes[at].1.iter().map(|&below| (below, len - 1, lhs)));
                if let Some((_, passed)) = level.get_mut(&state).filter(|top| top.0 == node) {
                    passed.push((len, lhs));
                }
            } else {
                let below = self.predecessors[state.index()].iter();
                pops.extend(below.map(|below| (Node(below.0), len - 1, lhs)));
            }
        }
    }
}
