//! What do the correct strings look like? A shared packed parse forest of them all.
//!
//! 1. `values` gives a multi-level automaton of the hot spot's strings.
//! 2. `lexing` runs the lexer over it and determinises the result.
//! 3. `tokens` finds the leaves in that DFA.
//! 4. `glr` parses the token automaton, and drops what does not parse.
//! 5. `compact` keeps the complete parses and merges equal nodes.
//! 6. `guards` drops the trees that a guard refuses.

mod compact;
mod count;
mod export;
mod glr;
mod guards;
mod lexing;
mod node;
mod tokens;
mod trees;

use std::fmt;

pub use count::TreeCount;
use glr::{Kind, RawNode};
use lexing::{Source, TokenDfa};
pub use node::{ForestAlternative, ForestNode, ForestNodeKind, ForestToken};
use rustc_hash::{FxHashMap, FxHashSet};
use tokens::{Leaf, TokenGraph};
pub use trees::{Tree, Trees};

use crate::automata::State;
use crate::engine::cycles::Bound;
use crate::engine::equations::Detail;
use crate::engine::layout::{Pin, Pins};
use crate::engine::piece::Origin;
use crate::semantics::Semantics;
use crate::support::{Budget, Exhausted};
use crate::tables::{GuardKind, RuleId, Start, Symbol, View};
use crate::values::levels::Levels;
use crate::values::strings::{HotSpot, Strings};
use crate::{Checker, Expr, Flow, Reason, ReasonKind};

/// The parse trees of all the correct strings of a hot spot, with their common parts shared.
///
/// It is finite even where the trees are not: a loop in the program is a cycle here. Strings that
/// differ only in skipped tokens have the same tree, and incorrect strings have none.
/// [`Checker::forest`] makes one.
///
/// ```
/// # extern crate absparse_runtime as absparse;
/// # use absparse_macros::grammar;
/// grammar! {
///     grammar Lists;
///     pub List = "[" (Item ",")* "]";
///     Item = List | r"[0-9]+";
/// }
///
/// # fn main() {
/// let file = absparse::FlowFile::parse(r#"x = "[" ("1," | "[],")? "]" | "[,"; check x;"#, 0).unwrap();
/// let forest = Lists::list().forest(&file.flow, file.checks[0].expr).unwrap();
/// assert_eq!(forest.count().to_u128(), Some(3));
///
/// let shortest = forest.trees().next().unwrap();
/// let text: String = shortest.tokens().map(|token| token.example()).collect();
/// assert_eq!(text, "[]");
/// # }
/// ```
#[derive(Clone)]
pub struct Forest {
    /// The root first. Each is below the root and has a tree.
    nodes: Vec<RawNode>,
    leaves: Vec<Leaf>,
    names: FxHashMap<Symbol, Box<str>>,
    reason: Option<Reason>,
}

/// Which holes are held to a single token.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Confine {
    Opaque,
    All,
}

impl<T> Checker<'_, T> {
    /// The parse forest of those strings of `hot_spot` that are correct.
    ///
    /// If the tables keep their conflicts, it has every parse of an ambiguous string.
    ///
    /// # Errors
    /// If it takes more steps than the [budget](Self::budget).
    pub fn forest(&self, flow: &Flow, hot_spot: Expr) -> Result<Forest, Reason> {
        let view = self.grammar().tables().view();
        let hot_spot = HotSpot {
            flow,
            expr: hot_spot,
            view: Some(view),
        };
        let steps = self.step_budget();
        let shortened = || {
            let budget = &mut Budget::new(steps);
            let mut subject = hot_spot.subject(Detail::Located, Bound::Upper, budget)?;
            let mut pins = Pins::default();
            for hole in subject.phrases() {
                let shortest = subject.plain_values(hole, budget)?.first().cloned();
                pins.extend(shortest.map(|text| (hole, Pin::new(text))));
            }
            let first = pins
                .keys()
                .min()
                .map(|&hole| subject.equations.hole(hole).source);
            Ok((first, pins))
        };
        let forest = shortened().and_then(|(phrase, pins)| {
            let whole = |steps| self.forest_with(hot_spot, &Pins::default(), steps);
            let Some(phrase) = phrase else {
                return whole(steps);
            };
            // A nonterminal of a large grammar cannot be spelled out.
            whole(steps / 8).or_else(|Exhausted| {
                let message =
                    "a nonterminal has too many phrases, so a shortest one stands for all";
                let reason = Some(Reason::new(
                    ReasonKind::Limit,
                    message,
                    flow.position(phrase),
                ));
                Ok(Forest {
                    reason,
                    ..self.forest_with(hot_spot, &pins, steps)?
                })
            })
        });
        forest.map_err(|Exhausted| hot_spot.out_of_steps(steps))
    }

    fn forest_with(
        &self,
        hot_spot: HotSpot<'_>,
        pins: &Pins,
        steps: u64,
    ) -> Result<Forest, Exhausted> {
        let mut budget = Budget::new(steps);
        let subject = hot_spot.subject(Detail::Located, Bound::Upper, &mut budget)?;
        let strings = Strings::pinned(hot_spot, subject, pins, &mut budget)?;
        let semantics = self.semantics(false).syntax_only();
        let build = |confine, mut budget| {
            Forest::build(&semantics, self.start(), &strings, confine, &mut budget)
        };
        let Some(wide) = strings.wide_hole() else {
            return build(Confine::Opaque, budget);
        };

        // Arbitrary text has the trees of the whole grammar, which may be too many.
        build(Confine::Opaque, Budget::new(budget.left() as u64 / 4)).or_else(|Exhausted| {
            let message = "arbitrary text has too many parses, so only those in which it stays \
                           inside one token were kept";
            let position = hot_spot.flow.position(wide);
            let reason = Some(Reason::new(ReasonKind::Limit, message, position));
            Ok(Forest {
                reason,
                ..build(Confine::All, budget)?
            })
        })
    }
}

impl Forest {
    fn build(
        semantics: &Semantics<'_>,
        start: Start<'_>,
        strings: &Strings<'_>,
        confine: Confine,
        budget: &mut Budget,
    ) -> Result<Forest, Exhausted> {
        let (view, hot_spot) = (&semantics.view, strings.hot_spot);
        let source = |origin: Origin| Source {
            position: origin.position(hot_spot.flow),
            verbatim: origin.verbatim,
            confined: origin
                .hole
                .filter(|&hole| confine == Confine::All || strings.is_opaque(hole)),
        };
        let mut levels = Levels::new();
        let regular = levels.add(&strings.machine, &strings.subject.pool, source, budget)?;
        let graph = TokenGraph::new(
            &TokenDfa::new(semantics, &levels, regular.level, budget)?,
            budget,
        )?;
        let (nodes, root) = glr::parse(view, start, &graph, budget)?;
        let mut nodes = root.map_or_else(Vec::new, |root| compact::compact(nodes, root));
        let is_guarded = |&rule: &RuleId| {
            view.rule_unsupported(rule).is_some()
                || view
                    .rule_guards(rule)
                    .any(|guard| guard.kind != GuardKind::Check)
        };
        let mut undecided: FxHashSet<_> = rules(&nodes).filter(is_guarded).collect();
        if !undecided.is_empty()
            && let Ok(sifted) = guards::apply(semantics, &nodes, &graph.leaves, budget)
        {
            (nodes, undecided) = sifted;
        }

        let mut forest = Forest {
            nodes,
            leaves: graph.leaves,
            names: FxHashMap::default(),
            reason: None,
        };
        for node in 0..forest.nodes.len() {
            if let Some(symbol) = forest.symbol(forest.nodes[node].kind) {
                forest
                    .names
                    .entry(symbol)
                    .or_insert_with(|| view.symbol_name(symbol).into());
            }
        }
        let widened =
            || (regular.widened && !forest.nodes.is_empty()).then(|| hot_spot.recursion());
        forest.reason = strings
            .doubt()
            .or_else(widened)
            .or_else(|| forest.undecided_rule(view, &undecided, hot_spot));
        Ok(forest)
    }

    /// Why the first of the `undecided` rules in the forest may have trees that are not correct.
    fn undecided_rule(
        &self,
        view: &View<'_>,
        undecided: &FxHashSet<RuleId>,
        hot_spot: HotSpot<'_>,
    ) -> Option<Reason> {
        let rule = rules(&self.nodes).find(|rule| undecided.contains(rule))?;
        let name = view.nonterminal_name(view.rule_lhs(rule));
        let message = view.rule_unsupported(rule).map_or_else(
            || {
                format!(
                    "a guard on `{name}` could not be decided, and may refuse some of the trees"
                )
            },
            String::from,
        );
        Some(hot_spot.reason(ReasonKind::Unsupported, message))
    }

    fn symbol(&self, kind: Kind) -> Option<Symbol> {
        match kind {
            Kind::Phrase(nonterminal) => Some(Symbol::Nonterminal(nonterminal)),
            Kind::Token(leaf) => Some(Symbol::Terminal(self.leaves[leaf as usize].terminal)),
            Kind::Sequence => None,
        }
    }

    fn node(&self, index: State) -> ForestNode<'_> {
        ForestNode {
            forest: self,
            index,
        }
    }

    /// The node of the start symbol; `None` if no string is correct.
    pub fn root(&self) -> Option<ForestNode<'_>> {
        self.nodes().next()
    }

    /// Every node once, the root first. Each is part of some tree.
    pub fn nodes(&self) -> impl ExactSizeIterator<Item = ForestNode<'_>> {
        (0..self.nodes.len() as State).map(|index| self.node(index))
    }

    /// The number of trees, which is that of [`trees`](Self::trees).
    pub fn count(&self) -> TreeCount {
        TreeCount::of(&self.nodes)
    }

    /// Each tree once, those with the fewest tokens first.
    pub fn trees(&self) -> Trees<'_> {
        Trees::new(self)
    }

    /// Whether the trees are those of the correct strings, no more and no fewer.
    pub fn is_exact(&self) -> bool {
        self.reason.is_none()
    }

    /// Why the forest is not [exact](Self::is_exact).
    pub fn reason(&self) -> Option<&Reason> {
        self.reason.as_ref()
    }
}

fn rules(nodes: &[RawNode]) -> impl Iterator<Item = RuleId> {
    let alternatives = nodes.iter().flat_map(|node| &node.alternatives);
    alternatives.filter_map(|packed| packed.rule)
}

impl fmt::Debug for Forest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Forest")
            .field("nodes", &self.nodes.len())
            .field("reason", &self.reason)
            .finish()
    }
}
