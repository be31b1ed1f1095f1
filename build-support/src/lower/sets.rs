//! Token sets, and the declarations that take them: `reserved`, `fallback` and precedence.

use std::rc::Rc;

use absparse_runtime::CharSet;

use super::Lowerer;
use super::expand::Level;
use super::terms::{Scope, TermId, TermKind};
use crate::cfg::Precedence;
use crate::lexer::vocabulary::TokenId;
use crate::limits::{DEPTH, RANGES};
use crate::problem::{Fallible, Problem};
use crate::source::Place;
use crate::syntax::ast::Symbol;

impl<'g> Lowerer<'g> {
    /// The tokens of a set, ascending. Until all tokens are known, `any` and ranges lack some.
    pub(super) fn set(&mut self, term: TermId, place: Place) -> Fallible<Rc<[TokenId]>> {
        let tokens = match self.sets.get(&term) {
            Some(known) => known.clone(),
            None => self.gather(term, place)?,
        };
        // Whoever asks goes through them, which is cheap beside writing a symbol.
        self.work += tokens.len() / 8;
        self.check_work(place)?;
        Ok(tokens)
    }

    fn gather(&mut self, term: TermId, place: Place) -> Fallible<Rc<[TokenId]>> {
        if self.expanding.contains(&term) {
            return Err(Problem::error(
                place,
                format!("the token set `{}` refers to itself", self[term].name),
            ));
        }
        if self.expanding.len() == DEPTH {
            return Err(Problem::limit(place, "nesting", DEPTH, "token sets"));
        }
        self.expanding.push(term);
        let tokens = self.set_anew(term, place);
        self.expanding.pop();
        let mut tokens = tokens?;
        tokens.sort_unstable();
        tokens.dedup();
        Ok(self.sets.entry(term).or_insert(tokens.into()).clone())
    }

    fn set_anew(&mut self, term: TermId, place: Place) -> Fallible<Vec<TokenId>> {
        let mut parts: Vec<(Vec<TermId>, Place)> = Vec::new();
        match &*self[term].kind.clone() {
            TermKind::Token(token) => return Ok(vec![*token]),
            TermKind::Range(first, last) => {
                return Ok(self.vocabulary.in_range(*first, *last));
            }
            TermKind::Any(except) => {
                let except = except
                    .map(|set| self.set(set, place))
                    .transpose()?
                    .unwrap_or_default();
                let tokens = self.vocabulary.iter().filter(|(id, token)| {
                    token.exists() && token.is_parsed() && except.binary_search(id).is_err()
                });
                return Ok(tokens.map(|(id, _)| id).collect());
            }
            TermKind::Group(alternatives) => {
                let terms = |members: &Vec<(TermId, bool)>| members.iter().map(|m| m.0).collect();
                parts.extend(
                    alternatives
                        .iter()
                        .map(|members| (terms(members), self[term].place)),
                );
            }
            TermKind::Rule(rule, arguments) => {
                let rule = &self.grammar.rules[*rule];
                let scope = Scope {
                    parameters: &rule.parameters,
                    arguments,
                };
                for alternative in &rule.alternatives {
                    if self.is_kept(alternative, scope)? {
                        let members = self.members(&alternative.symbols, scope)?;
                        parts.push((members.iter().map(|m| m.term).collect(), alternative.place));
                    }
                }
            }
            _ => parts.push((Vec::new(), self[term].place)),
        }
        let mut tokens = Vec::new();
        for (terms, part) in parts {
            let [only] = terms[..] else {
                let problem = Problem::error(place, "expected a set of tokens");
                return Err(problem.label(part, "this is not one token"));
            };
            tokens.extend_from_slice(&self.set(only, place)?);
        }
        Ok(tokens)
    }

    fn set_of(&mut self, symbol: &'g Symbol) -> Fallible<Rc<[TokenId]>> {
        let term = self.resolve(symbol, Scope::default())?;
        self.set(term, symbol.place)
    }

    /// Makes tokens of what `reserved` and `fallback` list, and then of the pieces of ranges.
    pub(super) fn complete_vocabulary(&mut self) {
        let grammar = self.grammar;
        let fallbacks = grammar.fallbacks.iter();
        let listed = fallbacks.flat_map(|(target, keywords)| keywords.iter().chain([target]));
        for symbol in listed.chain(&grammar.reserved) {
            if self.problems.is_full() {
                return;
            }
            let tokens = self.set_of(symbol);
            for &token in self.problems.keep(tokens).as_deref().unwrap_or_default() {
                self.vocabulary[token].is_used = true;
            }
        }
        if !self
            .terms
            .iter()
            .any(|term| matches!(*term.kind, TermKind::Range(..)))
        {
            return self.sets.clear();
        }
        // A range that is only part of a set cuts the others too. Errors come when it is used.
        let restrictions = self
            .productions
            .iter()
            .flat_map(|p| &p.expansion.not_before);
        let mut sets: Vec<TermId> = restrictions.map(|&(set, _)| set).collect();
        sets.extend(&self.wildcards);
        for symbol in grammar.levels.iter().flat_map(|(_, symbols)| symbols) {
            sets.extend(self.resolve(symbol, Scope::default()));
        }
        for set in sets {
            _ = self.set(set, self[set].place);
        }
        self.sets.clear();
        let ranges = self.terms.iter().filter_map(|term| match *term.kind {
            TermKind::Range(first, last) => Some((
                CharSet::from_ranges([(first, last)]),
                term.place,
                term.is_active,
            )),
            _ => None,
        });
        let ranges: Vec<_> = ranges.collect();
        let split = match ranges.get(RANGES) {
            Some(&(_, place, _)) => Err(Problem::limit(
                place,
                "the grammar",
                RANGES,
                "ranges in rules",
            )),
            None => self.vocabulary.split_ranges(&ranges),
        };
        self.problems.keep(split);
    }

    pub(super) fn apply_fallback(
        &mut self,
        target: &'g Symbol,
        keywords: &'g [Symbol],
    ) -> Fallible<()> {
        let term = self.resolve(target, Scope::default())?;
        let TermKind::Token(fallback) = *self[term].kind else {
            return Err(Problem::error(target.place, "a fallback must be one token"));
        };
        self.check_parsed(term, target.place)?;
        for symbol in keywords {
            for &keyword in self
                .set_of(symbol)?
                .iter()
                .filter(|&&keyword| keyword != fallback)
            {
                let token = &mut self.vocabulary[keyword];
                if !token.is_parsed() {
                    let message = format!(
                        "`{}` is skipped or rejected, so it has no fallback",
                        token.name
                    );
                    return Err(Problem::error(symbol.place, message));
                }
                let earlier = token.fallback.replace((fallback, symbol.place));
                if let Some((_, first)) = earlier.filter(|&(other, _)| other != fallback) {
                    let message = format!("`{}` has two fallbacks", token.name);
                    return Err(Problem::error(symbol.place, message).label(first, "the other"));
                }
            }
        }
        Ok(())
    }

    pub(super) fn check_fallback_chains(&mut self) {
        for (_, token) in self.vocabulary.iter() {
            if let Some(target) = token.fallback.map(|(target, _)| &self.vocabulary[target])
                && let Some((_, place)) = target.fallback
            {
                let message = format!("`{}` is a fallback, so it cannot have one", target.name);
                self.problems.add(Problem::error(place, message));
            }
        }
    }

    pub(super) fn apply_level(
        &mut self,
        symbol: &'g Symbol,
        precedence: Precedence,
    ) -> Fallible<()> {
        let place = symbol.place;
        let twice = |name: &str, first| {
            Problem::error(place, format!("`{name}` has a precedence already"))
                .label(first, "from here")
        };
        match self.level(symbol, Scope::default())? {
            Level::Named(name) => {
                if let Some((_, first)) = self.named_levels.insert(name, (precedence, place)) {
                    return Err(twice(name, first));
                }
            }
            Level::Token(term) => {
                for &token in &*self.set(term, place)? {
                    let token = &mut self.vocabulary[token];
                    let earlier = token.precedence.replace((precedence, place));
                    if let Some((_, first)) = earlier.filter(|&(other, _)| other != precedence) {
                        return Err(twice(&token.name, first));
                    }
                }
            }
        }
        Ok(())
    }

    /// The precedence that `prec` names.
    pub(super) fn precedence_of(&self, level: Level<'g>, place: Place) -> Fallible<Precedence> {
        let (name, found) = match level {
            Level::Named(name) => (name, self.named_levels.get(name).copied()),
            Level::Token(term) => match *self[term].kind {
                TermKind::Token(token) => (&self[term].name[..], self.vocabulary[token].precedence),
                _ => {
                    return Err(Problem::error(
                        place,
                        "`prec` takes one token or the name of a level",
                    ));
                }
            },
        };
        found.map(|(precedence, _)| precedence).ok_or_else(|| {
            let problem = Problem::error(place, format!("`{name}` has no precedence"));
            problem.suggest(name, self.named_levels.keys().copied())
        })
    }
}
