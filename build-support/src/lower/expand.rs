//! Expands groups, options and inline rules in place.
//!
//! `A = "x" B? (C | D)` becomes four productions. Each keeps the values, guards and precedence of
//! what was expanded into it, with positions counted in its own right-hand side.

use std::rc::Rc;

use super::Lowerer;
use super::actions::{Recipe, Site};
use super::terms::{Scope, TermId, TermKind};
use super::types::Form;
use super::value::{Guard, Operation, Value};
use crate::limits::{DEPTH, EXPANSIONS, SYMBOLS};
use crate::problem::{Fallible, Problem};
use crate::source::Place;
use crate::syntax::ast::{Alternative, Rule, Symbol, SymbolKind};

/// One string of terminals and nonterminals that a symbol or an alternative stands for.
#[derive(Clone)]
pub(super) struct Expansion<'g> {
    pub rhs: Vec<TermId>,
    pub value: Value,
    /// The values that it adds to a sum.
    pub sum: Vec<Value>,
    pub guards: Vec<Guard>,
    pub precedence: Option<(Level<'g>, Place)>,
    /// The token sets that must not follow.
    pub not_before: Vec<(TermId, Place)>,
    pub unsupported: Option<&'g str>,
}

/// What follows `prec`.
#[derive(Clone, Copy)]
pub(super) enum Level<'g> {
    Token(TermId),
    /// A name that stands only for a level.
    Named(&'g str),
}

impl Expansion<'_> {
    pub fn new(rhs: Vec<TermId>, value: Value) -> Self {
        Self {
            rhs,
            value,
            sum: Vec::new(),
            guards: Vec::new(),
            precedence: None,
            not_before: Vec::new(),
            unsupported: None,
        }
    }
}

/// An expansion of a sequence, with the value of each of its symbols.
type Partial<'g> = (Expansion<'g>, Vec<Value>);

impl<'g> Lowerer<'g> {
    /// The expansions of one alternative of `instance`.
    pub(super) fn alternative(
        &mut self,
        instance: TermId,
        rule: &'g Rule,
        alternative: &'g Alternative,
        scope: Scope<'_>,
    ) -> Fallible<Vec<Expansion<'g>>> {
        if !self.is_kept(alternative, scope)? {
            return Ok(Vec::new());
        }
        let members = self.members(&alternative.symbols, scope)?;
        for member in &members {
            self.check_parsed(member.term, member.place)?;
        }
        let ty = self[instance].ty.clone();
        let site = Site {
            rule,
            alternative,
            members: &members,
            scope,
            ty: &ty,
        };
        let (guards, value) = (self.guard_recipes(&site)?, self.value_recipe(&site)?);
        let precedence = match &alternative.precedence {
            Some(symbol) => Some((self.level(symbol, scope)?, symbol.place)),
            None => None,
        };
        let not_before = match &alternative.not_before {
            Some(symbol) => Some((self.resolve(symbol, scope)?, symbol.place)),
            None => None,
        };
        let terms: Vec<_> = members.iter().map(|member| member.term).collect();
        let mut expansions = Vec::new();
        for (mut expansion, values) in self.sequence(&terms, alternative.place)? {
            for (kind, recipe) in &guards {
                let call = recipe.follow(&values, &expansion.sum, &mut self.work);
                expansion.guards.push(Guard { kind: *kind, call });
            }
            expansion.value = value.follow(&values, &expansion.sum, &mut self.work);
            expansion.sum.clear();
            if ty.form == Form::Sum && rule.inline {
                expansion.sum.push(expansion.value.clone());
            }
            expansion.precedence = precedence.or(expansion.precedence);
            expansion.not_before.extend(not_before);
            expansion.unsupported = alternative.unsupported.as_deref().or(expansion.unsupported);
            expansions.push(expansion);
            self.check_work(alternative.place)?;
        }
        Ok(expansions)
    }

    pub(super) fn level(&mut self, symbol: &'g Symbol, scope: Scope<'_>) -> Fallible<Level<'g>> {
        match &symbol.kind {
            SymbolKind::Name(name, arguments)
                if arguments.is_empty() && self.arity(name, scope).is_none() =>
            {
                Ok(Level::Named(name))
            }
            _ => self.resolve(symbol, scope).map(Level::Token),
        }
    }

    pub(super) fn check_parsed(&self, term: TermId, place: Place) -> Fallible<()> {
        match *self[term].kind {
            TermKind::Token(token) if !self.vocabulary[token].is_parsed() => {
                let message = format!(
                    "`{}` is skipped or rejected, so no rule can have it",
                    self[term].name
                );
                Err(Problem::error(place, message)
                    .label(self.vocabulary[token].place, "declared here"))
            }
            _ => Ok(()),
        }
    }

    pub(super) fn check_work(&self, place: Place) -> Fallible<()> {
        if self.work > SYMBOLS {
            return Err(Problem::limit(
                place,
                "the expanded grammar",
                SYMBOLS,
                "symbols and values",
            ));
        }
        Ok(())
    }

    /// Each way to expand all of `terms`.
    fn sequence(&mut self, terms: &[TermId], place: Place) -> Fallible<Vec<Partial<'g>>> {
        let mut partials = vec![(Expansion::new(Vec::new(), Value::UNIT), Vec::new())];
        for &term in terms {
            let options = self.expand(term, place)?;
            if options.len() > 1
                && partials.len() > 1
                && partials.len() * options.len() > EXPANSIONS
            {
                let problem = Problem::limit(place, "this alternative", EXPANSIONS, "expansions");
                return Err(problem.help("make rules of some of its options and groups"));
            }
            let Some((last, others)) = options.split_last() else {
                return Ok(Vec::new());
            };
            let mut longer = Vec::with_capacity(partials.len() * options.len());
            for partial in partials {
                for option in others {
                    self.work += partial.0.rhs.len() + partial.1.len();
                    longer.push(self.append(partial.clone(), option, place)?);
                }
                longer.push(self.append(partial, last, place)?);
            }
            partials = longer;
        }
        Ok(partials)
    }

    fn append(
        &mut self,
        partial: Partial<'g>,
        next: &Expansion<'g>,
        place: Place,
    ) -> Fallible<Partial<'g>> {
        let (mut whole, mut values) = partial;
        if let (Some(&(_, restriction)), false) = (whole.not_before.first(), next.rhs.is_empty()) {
            let problem = Problem::error(
                restriction,
                "`not_before` must end what it is expanded into",
            );
            return Err(problem
                .label(place, "more follows here")
                .help("do not make its rule inline"));
        }
        let offset = whole.rhs.len() as u32;
        let work = &mut self.work;
        *work += next.rhs.len();
        whole.rhs.extend_from_slice(&next.rhs);
        values.push(next.value.shifted(offset, work));
        for part in &next.sum {
            whole.sum.push(part.shifted(offset, work));
        }
        for Guard { kind, call } in &next.guards {
            whole.guards.push(Guard {
                kind: *kind,
                call: call.shifted(offset, work),
            });
        }
        whole.precedence = next.precedence.or(whole.precedence);
        whole.not_before.extend_from_slice(&next.not_before);
        whole.unsupported = whole.unsupported.or(next.unsupported);
        self.check_work(place)?;
        Ok((whole, values))
    }

    /// What a symbol stands for in a right-hand side.
    fn expand(&mut self, term: TermId, place: Place) -> Fallible<Rc<[Expansion<'g>]>> {
        if let Some(known) = self.expansions.get(&term) {
            return Ok(known.clone());
        }
        if self.expanding.contains(&term) {
            let is_rule = |&&open: &&TermId| matches!(*self[open].kind, TermKind::Rule(..));
            let rule = self
                .expanding
                .iter()
                .rfind(is_rule)
                .map_or(term, |&rule| rule);
            let message = format!("`{}` is recursive, so it cannot be inline", self[rule].name);
            return Err(Problem::error(place, message));
        }
        if self.expanding.len() == 2 * DEPTH {
            return Err(Problem::limit(
                place,
                "nesting",
                2 * DEPTH,
                "groups and inline rules",
            ));
        }
        self.expanding.push(term);
        let expansions = self.expand_anew(term);
        self.expanding.pop();
        let expansions: Rc<[_]> = expansions?.into();
        self.expansions.insert(term, expansions.clone());
        Ok(expansions)
    }

    fn expand_anew(&mut self, term: TermId) -> Fallible<Vec<Expansion<'g>>> {
        let (ty, place) = (self[term].ty.clone(), self[term].place);
        let mut expansions = Vec::new();
        match &*self[term].kind.clone() {
            TermKind::Token(token) => {
                self.check_parsed(term, place)?;
                let spelling = self.vocabulary[*token].spelling.clone();
                expansions.push(Expansion::new(
                    vec![term],
                    spelling.map_or(Value::Text(0), Value::Spelling),
                ));
            }
            TermKind::Range(..) | TermKind::Any(_) => {
                expansions.push(Expansion::new(vec![term], Value::Text(0)));
            }
            TermKind::Rule(rule, arguments) if self.grammar.rules[*rule].inline => {
                let rule = &self.grammar.rules[*rule];
                let scope = Scope {
                    parameters: &rule.parameters,
                    arguments,
                };
                for alternative in &rule.alternatives {
                    expansions.extend(self.alternative(term, rule, alternative, scope)?);
                }
            }
            TermKind::Rule(..) | TermKind::Plus(_) | TermKind::Error => {
                expansions.push(self.reference(term))
            }
            TermKind::Location(side) => {
                expansions.push(Expansion::new(Vec::new(), Value::Location(0, *side)))
            }
            TermKind::Star(plus) => {
                let empty = if ty.form == Form::Sum {
                    Operation::Sum
                } else {
                    Operation::Empty(ty)
                };
                expansions.push(Expansion::new(Vec::new(), Value::Apply(empty, Vec::new())));
                expansions.push(self.reference(*plus));
            }
            TermKind::Optional(inner) => {
                expansions.push(Expansion::new(
                    Vec::new(),
                    Value::Apply(Operation::Empty(ty), Vec::new()),
                ));
                for (mut expansion, value) in self.sequence(&[*inner], place)? {
                    expansion.value = Value::Apply(Operation::Some, value);
                    expansions.push(expansion);
                }
            }
            TermKind::Group(alternatives) => {
                for members in alternatives {
                    let fits = self.sequence_type(members).key == ty.key;
                    let chosen = Recipe::of_choice(self.choose(members)).filter(|_| fits);
                    let recipe = chosen.unwrap_or(if ty.form == Form::Sum {
                        Recipe::Sum
                    } else {
                        Recipe::UNIT
                    });
                    let terms: Vec<_> = members.iter().map(|&(term, _)| term).collect();
                    for (mut expansion, values) in self.sequence(&terms, place)? {
                        expansion.value = recipe.follow(&values, &expansion.sum, &mut self.work);
                        expansions.push(expansion);
                    }
                }
            }
        }
        Ok(expansions)
    }

    /// A nonterminal, as it stands in a right-hand side.
    fn reference(&self, term: TermId) -> Expansion<'g> {
        let stored = self.stored_type(term);
        let field = |index| Value::Child(0, stored.clone(), Some(index));
        let child = Value::Child(0, stored.clone(), None);
        let (value, sum) = match self[term].ty.form {
            Form::Unit => (Value::UNIT, vec![]),
            Form::Sum => (child.clone(), vec![child]),
            _ if self[term].has_sum => (field(0), vec![field(1)]),
            _ => (child, vec![]),
        };
        Expansion {
            sum,
            ..Expansion::new(vec![term], value)
        }
    }

    /// The productions `X+ = X | X+ X`.
    pub(super) fn repetition(
        &mut self,
        plus: TermId,
        item: TermId,
    ) -> Fallible<Vec<Expansion<'g>>> {
        let place = self[plus].place;
        let mut expansions = Vec::new();
        for (operation, terms) in [
            (Operation::List, &[item][..]),
            (Operation::Push, &[plus, item]),
        ] {
            for (mut expansion, values) in self.sequence(terms, place)? {
                if expansion.rhs.is_empty() {
                    let problem = Problem::error(place, "this repeats something that can be empty");
                    return Err(
                        problem.note("it could be repeated any number of times on no input")
                    );
                }
                let list = Value::Apply(operation.clone(), values);
                let sum = Value::Apply(Operation::Sum, std::mem::take(&mut expansion.sum));
                expansion.value = match self[plus].ty.form {
                    Form::Sum => sum,
                    _ if self[plus].has_sum => Value::Apply(Operation::Tuple, vec![list, sum]),
                    _ => list,
                };
                expansions.push(expansion);
            }
        }
        Ok(expansions)
    }
}
