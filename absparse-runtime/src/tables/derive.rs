//! Which nonterminals derive the empty string, or any string at all.

use super::ids::Symbol;
use super::parts::Parts;

/// For each nonterminal that has a derivation, the number of rules in one, saturated. Unless
/// `with_tokens`, only derivations of the empty string count.
pub(super) fn derivation_sizes(parts: &Parts, with_tokens: bool) -> Vec<Option<usize>> {
    let mut users = vec![Vec::new(); parts.nonterminals.len()];
    let mut missing = vec![0usize; parts.rules.len()];
    for (at, rule) in parts.rules.iter().enumerate() {
        for symbol in &rule.rhs {
            match symbol {
                Symbol::Terminal(_) if with_tokens => continue,
                Symbol::Terminal(_) => {}
                Symbol::Nonterminal(used) => users[used.index()].push(at),
            }
            missing[at] += 1;
        }
    }
    let mut sizes = vec![None; parts.nonterminals.len()];
    let mut rule_sizes = vec![1usize; parts.rules.len()];
    let mut ready: Vec<usize> = (0..missing.len()).filter(|&at| missing[at] == 0).collect();
    while let Some(rule) = ready.pop() {
        let lhs = parts.rules[rule].lhs.index();
        if sizes[lhs].is_some() {
            continue;
        }
        let size = *sizes[lhs].insert(rule_sizes[rule]);
        for &user in &users[lhs] {
            rule_sizes[user] = rule_sizes[user].saturating_add(size);
            missing[user] -= 1;
            if missing[user] == 0 {
                ready.push(user);
            }
        }
    }
    sizes
}
