//! The attribute value of a phrase that is not spelled out.

use rustc_hash::FxHashMap;

use super::is_usable;
use crate::attributes::Exactness;
use crate::interned::{ValueId, Values};
use crate::semantics::Semantics;
use crate::support::{Budget, Exhausted};
use crate::tables::{NonterminalId, Symbol};

/// For each nonterminal, the one value of all its phrases, or else what stands for any.
#[derive(Default)]
pub(crate) struct Constants(FxHashMap<NonterminalId, ValueId>);

impl Constants {
    pub fn value(
        &mut self,
        semantics: &Semantics<'_>,
        symbol: Symbol,
        values: &mut Values,
        budget: &mut Budget,
    ) -> Result<ValueId, Exhausted> {
        let root = match plain(semantics, symbol) {
            Ok(value) => return Ok(value),
            Err(nonterminal) => nonterminal,
        };
        if let Some(&known) = self.0.get(&root) {
            return Ok(known);
        }
        let mut value = constant(semantics, root, values, budget)?;
        if value == ValueId::UNKNOWN
            && let Some(any) = semantics
                .actions
                .and_then(|code| code.unknown(root.index()))
        {
            value = values.value(any.with(Exactness::Approximate));
        }
        self.0.insert(root, value);
        Ok(value)
    }
}

/// The value of `symbol`, unless it is a nonterminal whose value is needed.
fn plain(semantics: &Semantics<'_>, symbol: Symbol) -> Result<ValueId, NonterminalId> {
    match symbol {
        Symbol::Terminal(terminal) if semantics.needs_text(terminal) => Ok(ValueId::UNKNOWN),
        Symbol::Nonterminal(lhs) if semantics.view.nonterminal_demand(lhs) <= semantics.level => {
            Err(lhs)
        }
        _ => Ok(ValueId::EMPTY),
    }
}

/// Constant propagation over the rules: a nonterminal has no value yet, one, or an unknown one.
fn constant(
    semantics: &Semantics<'_>,
    root: NonterminalId,
    values: &mut Values,
    budget: &mut Budget,
) -> Result<ValueId, Exhausted> {
    let view = &semantics.view;
    let (mut reached, mut known) = (vec![root], FxHashMap::from_iter([(root, None)]));
    let mut changed = true;
    while std::mem::take(&mut changed) && known[&root] != Some(ValueId::UNKNOWN) {
        for at in (0..reached.len()).rev() {
            let lhs = reached[at];
            for rule in view.rules_of(lhs).filter(|&rule| is_usable(view, rule)) {
                if known[&lhs] == Some(ValueId::UNKNOWN) {
                    break;
                }
                budget.spend(1 + view.rule_len(rule) / 2)?;
                let mut children = Vec::new();
                for symbol in view.rule_rhs(rule) {
                    children.push(plain(semantics, symbol).map_or_else(
                        |inner| {
                            *known.entry(inner).or_insert_with(|| {
                                reached.push(inner);
                                changed = true;
                                None
                            })
                        },
                        Some,
                    ));
                }
                let Some(children) = children.into_iter().collect::<Option<Vec<_>>>() else {
                    continue;
                };
                let (value, _) = values.reduce(semantics, rule, &children);
                let joined = match known[&lhs] {
                    Some(other) if other != value => Some(ValueId::UNKNOWN),
                    _ => Some(value),
                };
                changed |= known.insert(lhs, joined) != Some(joined);
            }
        }
    }
    Ok(known[&root].unwrap_or(ValueId::UNKNOWN))
}
