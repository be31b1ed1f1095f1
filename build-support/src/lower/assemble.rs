//! Numbers symbols and productions, and keeps only the values that something reads.

use absparse_runtime::tables::{
    GuardPart, NonterminalId, RuleId, RulePart, RuleValue, Symbol, TerminalId, TerminalPart,
};

use super::terms::{TermId, TermKind};
use super::{Form, Lowered, Lowerer, Nonterminal, Production, Semantics, Value, reached};
use crate::cfg::Cfg;
use crate::lexer::vocabulary::TokenId;
use crate::problem::Reported;
use crate::syntax::ast::Role;

impl Lowerer<'_> {
    pub(super) fn assemble(
        mut self,
        start_count: usize,
        restrictions: Vec<Vec<TokenId>>,
    ) -> Result<Lowered, Reported> {
        let is_hollow = self.drop_empty_sums(start_count);
        let is_read = self.find_read(start_count);
        let has_value =
            |term: TermId, form| is_read[term.0] && !is_hollow[term.0] && form != Form::Unit;
        let mut cfg = Cfg::default();
        let terminals = self.add_terminals(&mut cfg);
        let mut numbers = vec![NonterminalId::default(); self.terms.len()];
        let mut nonterminals = Vec::new();
        for (index, &term) in self.nonterminals.iter().enumerate() {
            numbers[term.0] = NonterminalId::new(index);
            cfg.nonterminals.push(self[term].name.clone());
            nonterminals.push(self.describe(term, has_value(term, self[term].ty.form)));
        }
        cfg.starts.extend((0..start_count).map(NonterminalId::new));

        let mut productions = Vec::new();
        for (production, restriction) in std::mem::take(&mut self.productions)
            .into_iter()
            .zip(restrictions)
        {
            let Production {
                lhs,
                place,
                expansion,
                ..
            } = production;
            let rhs = expansion.rhs.iter().map(|&term| match *self[term].kind {
                TermKind::Token(token) => {
                    Symbol::Terminal(terminals[token.index()].expect("a token that is used exists"))
                }
                _ => Symbol::Nonterminal(numbers[term.0]),
            });
            let rhs: Vec<Symbol> = rhs.collect();
            let precedence = match expansion.precedence {
                Some((level, place)) => self.problems.keep(self.precedence_of(level, place)),
                None => cfg.default_precedence(&rhs),
            };
            let is_wildcard = matches!(*self[lhs].kind, TermKind::Any(_) | TermKind::Range(..));
            let value = match expansion.value {
                _ if !has_value(lhs, self[lhs].ty.form) => RuleValue::None,
                Value::Child(child, _, None) => RuleValue::Copy(child),
                Value::Text(child) if is_wildcard => RuleValue::Copy(child),
                _ => RuleValue::Computed,
            };
            let kept = (value != RuleValue::None || expansion.value.can_fail(&self.functions))
                .then_some(expansion.value);
            let computed = kept.as_ref().filter(|_| value == RuleValue::Computed);
            let guards = expansion.guards.iter();
            cfg.rules.push(RulePart {
                lhs: numbers[lhs.0],
                rhs,
                value,
                reads: computed.map(Value::reads).unwrap_or_default(),
                guards: guards
                    .map(|guard| GuardPart {
                        kind: guard.kind,
                        reads: guard.call.reads(),
                    })
                    .collect(),
                unsupported: expansion.unsupported.map(str::to_owned),
            });
            cfg.rule_precedence.push(precedence);
            let restriction = restriction
                .into_iter()
                .filter_map(|token| terminals[token.index()]);
            cfg.not_before
                .extend(restriction.map(|terminal| (RuleId::new(productions.len()), terminal)));
            productions.push(Semantics {
                place,
                value: kept,
                guards: expansion.guards,
            });
        }
        self.problems.check()?;
        let error = self
            .interned
            .get(&TermKind::Error)
            .filter(|&&term| self[term].is_active);
        Ok(Lowered {
            error: error.map(|term| numbers[term.0]),
            cfg,
            vocabulary: self.vocabulary,
            terminals,
            nonterminals,
            productions,
            functions: self.functions,
        })
    }

    fn describe(&self, term: TermId, has_value: bool) -> Nonterminal {
        let rule = match *self[term].kind {
            TermKind::Rule(rule, _) => Some(rule),
            _ => None,
        };
        Nonterminal {
            place: rule.map_or(self[term].place, |rule| self.grammar.rules[rule].name.place),
            rule,
            ty: self.stored_type(term),
            item: match *self[term].kind {
                TermKind::Plus(item) if !self[term].has_sum => Some(self[item].ty.clone()),
                _ => None,
            },
            has_value,
        }
    }

    fn add_terminals(&self, cfg: &mut Cfg) -> Vec<Option<TerminalId>> {
        let mut numbers = (1..).map(TerminalId);
        let tokens = self.vocabulary.iter().map(|(_, token)| token);
        let terminals: Vec<_> = tokens
            .map(|token| token.exists().then(|| numbers.next())?)
            .collect();
        cfg.terminals.push(TerminalPart {
            name: "end of input".into(),
            ..TerminalPart::default()
        });
        cfg.terminal_precedence.push(None);
        for (_, token) in self.vocabulary.iter().filter(|(_, token)| token.exists()) {
            cfg.terminals.push(TerminalPart {
                name: token.name.clone(),
                skip: token.role == Role::Skip,
                inert: token.role == Role::Inert,
                fallback: token
                    .fallback
                    .and_then(|(target, _)| terminals[target.index()]),
            });
            cfg.terminal_precedence
                .push(token.precedence.map(|(precedence, _)| precedence));
        }
        terminals
    }

    /// Finds the summed nonterminals to which no action adds anything, and stops reading them.
    fn drop_empty_sums(&mut self, start_count: usize) -> Vec<bool> {
        let mut is_hollow: Vec<bool> = self
            .terms
            .iter()
            .map(|term| term.ty.form == Form::Sum)
            .collect();
        if self.sum.is_none() {
            return is_hollow;
        }
        // A start symbol hands its value to the caller, even if that is empty.
        let mut solid = self.nonterminals[..start_count].to_vec();
        let mut readers = vec![Vec::new(); self.terms.len()];
        for Production { lhs, expansion, .. } in &self.productions {
            let mut alone = expansion.value.clone();
            alone.simplify(&|child| is_hollow[expansion.rhs[child as usize].0]);
            if !alone.is_empty_sum() {
                solid.push(*lhs);
            }
            expansion
                .value
                .for_each_read(&mut |child, _| readers[expansion.rhs[child as usize].0].push(*lhs));
        }
        while let Some(term) = solid.pop() {
            if std::mem::take(&mut is_hollow[term.0]) {
                solid.append(&mut readers[term.0]);
            }
        }
        for Production { expansion, .. } in &mut self.productions {
            let calls = expansion.guards.iter_mut().map(|guard| &mut guard.call);
            for value in calls.chain([&mut expansion.value]) {
                value.simplify(&|child| is_hollow[expansion.rhs[child as usize].0]);
            }
        }
        is_hollow
    }

    /// The terms whose values a guard, a fallible action or a start symbol depends on.
    fn find_read(&self, start_count: usize) -> Vec<bool> {
        let mut pending = Vec::from_iter(self.nonterminals[..start_count].iter().map(|t| t.0));
        let mut sources = vec![Vec::new(); self.terms.len()];
        for Production { lhs, expansion, .. } in &self.productions {
            let child = |at: u32| expansion.rhs[at as usize].0;
            expansion
                .value
                .for_each_read(&mut |at, _| sources[lhs.0].push(child(at)));
            let fallible = Some(&expansion.value).filter(|value| value.can_fail(&self.functions));
            for call in expansion
                .guards
                .iter()
                .map(|guard| &guard.call)
                .chain(fallible)
            {
                call.for_each_read(&mut |at, _| pending.push(child(at)));
            }
        }
        reached(pending, sources)
    }
}
