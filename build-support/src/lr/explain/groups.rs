//! Puts together the conflicts that have one cause, so that one mistake makes one message.
//!
//! Two shift/reduce conflicts belong together when they reduce the same rule or shift in the same
//! item. An operator without precedence thus makes one group, however many others it meets, and
//! so does a whole expression grammar without any. Two reduce/reduce conflicts belong together
//! when the same two nonterminals overlap.

use absparse_runtime::tables::RuleId;
use petgraph::unionfind::UnionFind;
use rustc_hash::FxHashMap;

use crate::lr::Generated;
use crate::lr::contests::{Choice, Contest};
use crate::lr::grammar::{Item, Sym};

/// Two actions in conflict.
#[derive(Clone, Copy)]
pub(super) struct Clash<'g> {
    pub contest: &'g Contest,
    /// The action that wins by default.
    pub first: Choice,
    pub second: RuleId,
}

impl Clash<'_> {
    pub fn choices(&self) -> [Choice; 2] {
        [self.first, Choice::Reduce(self.second)]
    }

    /// The items that shift the token, with the dot before it; those under way come first.
    pub fn shifted_items(&self, generated: &Generated) -> Vec<Item> {
        let automaton = &generated.analysis.automaton;
        let target = automaton[self.contest.state].target(Sym(self.contest.terminal.0));
        let kernel = target.iter().flat_map(|&target| &automaton[target].kernel);
        let mut items: Vec<Item> = kernel.map(|item| item.previous()).collect();
        items.sort_by_key(|&item| generated.grammar.dot(item) == 0);
        items
    }
}

#[derive(PartialEq, Eq, Hash)]
enum Cause {
    Reduced(RuleId),
    Shifted(Item),
    Overlap(Sym, Sym),
}

/// The groups, in the order of their first conflicts. Their sizes add up to the counts.
pub(super) fn group(generated: &Generated) -> Vec<Vec<Clash<'_>>> {
    let mut clashes = Vec::new();
    for (contest, choices) in generated.analysis.conflicts(&generated.live) {
        let mut first = choices[0];
        for &choice in &choices[1..] {
            if let Choice::Reduce(second) = choice {
                clashes.push(Clash {
                    contest,
                    first,
                    second,
                });
            }
            // Further reductions are in conflict with the first one.
            if first == Choice::Shift {
                first = choice;
            }
        }
    }
    let lhs = |rule: RuleId| generated.grammar.rules[rule.index()].lhs;
    let mut sets = UnionFind::new(clashes.len());
    let mut first_with = FxHashMap::default();
    for (at, clash) in clashes.iter().enumerate() {
        let causes = match clash.first {
            Choice::Shift => {
                let item = clash.shifted_items(generated)[0];
                vec![Cause::Reduced(clash.second), Cause::Shifted(item)]
            }
            Choice::Reduce(first) => {
                let (a, b) = (lhs(first), lhs(clash.second));
                vec![Cause::Overlap(a.min(b), a.max(b))]
            }
        };
        for cause in causes {
            sets.union(at, *first_with.entry(cause).or_insert(at));
        }
    }
    let (mut groups, mut numbers) = (Vec::new(), FxHashMap::default());
    for (clash, set) in clashes.into_iter().zip(sets.into_labeling()) {
        let number = *numbers.entry(set).or_insert_with(|| {
            groups.push(Vec::new());
            groups.len() - 1
        });
        groups[number].push(clash);
    }
    groups
}
