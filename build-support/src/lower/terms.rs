//! Resolves names, and interns each symbol with its arguments filled in.

use std::rc::Rc;

use super::Lowerer;
use super::types::Ty;
use crate::lexer::vocabulary::TokenId;
use crate::limits::{INSTANCE_NAME, NONTERMINALS};
use crate::problem::{Fallible, Problem};
use crate::source::Place;
use crate::syntax::ast::{Alternative, Code, Leaf, Name, Repeat, Side, Symbol, SymbolKind};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct TermId(pub usize);

/// A symbol without parameters.
pub(super) struct Term {
    pub kind: Rc<TermKind>,
    pub name: String,
    /// Where it is first mentioned.
    pub place: Place,
    /// The rule in which it is first mentioned.
    pub rule: usize,
    /// Whether some production has it.
    pub is_active: bool,
    /// Whether it holds a symbol of the `sum` type.
    pub has_sum: bool,
    pub ty: Ty,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) enum TermKind {
    Token(TokenId),
    Range(char, char),
    /// Any token but those of a set.
    Any(Option<TermId>),
    /// The grammar's rule at this position, with arguments.
    Rule(usize, Vec<TermId>),
    /// For each alternative, its symbols and whether each is selected.
    Group(Vec<Vec<(TermId, bool)>>),
    Optional(TermId),
    Plus(TermId),
    /// Holds the `Plus`.
    Star(TermId),
    Location(Side),
    /// `!`, a nonterminal without productions.
    Error,
}

/// A rule's parameters and their arguments.
#[derive(Clone, Copy, Default)]
pub(super) struct Scope<'s> {
    pub parameters: &'s [Name],
    pub arguments: &'s [TermId],
}

impl Scope<'_> {
    pub fn get(&self, name: &str) -> Option<TermId> {
        let index = self
            .parameters
            .iter()
            .position(|parameter| parameter.text == name);
        index.map(|index| self.arguments[index])
    }
}

/// One symbol of an alternative.
#[derive(Clone, Copy)]
pub(super) struct Member<'g> {
    pub term: TermId,
    pub place: Place,
    pub is_selected: bool,
    pub pattern: Option<&'g Code>,
    /// Whether it is written as a parameter, whose value has the type that the parameter names.
    pub is_parameter: bool,
}

impl<'g> Lowerer<'g> {
    pub(super) fn members(
        &mut self,
        symbols: &'g [Symbol],
        scope: Scope<'_>,
    ) -> Fallible<Vec<Member<'g>>> {
        let mut members = Vec::with_capacity(symbols.len());
        for symbol in symbols {
            let (term, selected) = match &symbol.kind {
                SymbolKind::Selected(pattern, inner) => (None, Some((pattern.as_ref(), &**inner))),
                SymbolKind::Name(name, arguments)
                    if arguments.len() == 1 && self.arity(name, scope) == Some(0) =>
                {
                    let term = self.name(name, &[], symbol.place, scope)?;
                    (Some(term), Some((None, &arguments[0])))
                }
                _ => (Some(self.resolve(symbol, scope)?), None),
            };
            let member = |term, symbol: &Symbol| Member {
                term,
                place: symbol.place,
                is_selected: false,
                pattern: None,
                is_parameter: is_parameter(symbol, scope),
            };
            members.extend(term.map(|term| member(term, symbol)));
            if let Some((pattern, inner)) = selected {
                members.push(Member {
                    is_selected: true,
                    pattern,
                    ..member(self.resolve(inner, scope)?, inner)
                });
            }
        }
        Ok(members)
    }

    /// The number of arguments that a name takes, if it is declared.
    pub(super) fn arity(&self, name: &str, scope: Scope<'_>) -> Option<usize> {
        if scope.get(name).is_some() || self.vocabulary.named(name).is_some() {
            return Some(0);
        }
        Some(self.grammar.rules[*self.rules.get(name)?].parameters.len())
    }

    pub(super) fn resolve(&mut self, symbol: &'g Symbol, scope: Scope<'_>) -> Fallible<TermId> {
        let place = symbol.place;
        let kind = match &symbol.kind {
            SymbolKind::Leaf(Leaf::Range(first, last)) => TermKind::Range(*first, *last),
            SymbolKind::Leaf(leaf) => TermKind::Token(self.vocabulary.of_leaf(leaf, place)?),
            SymbolKind::Name(name, arguments) => return self.name(name, arguments, place, scope),
            SymbolKind::Location(side) => TermKind::Location(*side),
            SymbolKind::Error => TermKind::Error,
            SymbolKind::Any(except) => TermKind::Any(
                except
                    .as_ref()
                    .map(|set| self.resolve(set, scope))
                    .transpose()?,
            ),
            SymbolKind::Repeat(inner, repeat) => {
                let inner = self.resolve(inner, scope)?;
                match repeat {
                    Repeat::Optional => TermKind::Optional(inner),
                    Repeat::Plus => TermKind::Plus(inner),
                    Repeat::Star => TermKind::Star(self.intern(TermKind::Plus(inner), place)?),
                }
            }
            SymbolKind::Group(alternatives) => {
                let mut resolved = Vec::new();
                for symbols in alternatives {
                    let members = self.members(symbols, scope)?;
                    if let Some(pattern) = members.iter().find_map(|member| member.pattern) {
                        let problem =
                            Problem::error(pattern.place, "a name cannot be bound inside a group");
                        return Err(
                            problem.help("bind the group and select inside it: `<x:(A <B>)>`")
                        );
                    }
                    resolved.push(
                        members
                            .iter()
                            .map(|m| (m.term, m.is_selected))
                            .collect::<Vec<_>>(),
                    );
                }
                if let [only] = &resolved[..]
                    && let [(term, _)] = only[..]
                {
                    return Ok(term);
                }
                TermKind::Group(resolved)
            }
            SymbolKind::Selected(..) => {
                return Err(Problem::error(
                    place,
                    "nothing can be bound or selected here",
                ));
            }
        };
        self.intern(kind, place)
    }

    fn name(
        &mut self,
        name: &str,
        arguments: &'g [Symbol],
        place: Place,
        scope: Scope<'_>,
    ) -> Fallible<TermId> {
        let Some(arity) = self.arity(name, scope) else {
            return Err(self.undeclared(name, place, scope.parameters));
        };
        if arity != arguments.len() {
            return Err(Problem::arguments(place, name, arity, arguments.len()));
        }
        if let Some(argument) = scope.get(name) {
            return Ok(argument);
        }
        if let Some(token) = self.vocabulary.named(name) {
            return self.intern(TermKind::Token(token), place);
        }
        let arguments = arguments
            .iter()
            .map(|argument| self.resolve(argument, scope));
        let arguments = arguments.collect::<Fallible<_>>()?;
        self.intern(TermKind::Rule(self.rules[name], arguments), place)
    }

    pub(super) fn undeclared(&self, name: &str, place: Place, parameters: &[Name]) -> Box<Problem> {
        let problem = Problem::error(place, format!("there is no rule or token `{name}`"));
        if self
            .grammar
            .patterns
            .iter()
            .any(|(pattern, _)| pattern.text == name)
        {
            return problem.help("a `pattern` is only a part of tokens; declare it with `token`");
        }
        let names = self.rules.keys().copied().chain(self.vocabulary.names());
        problem.suggest(name, names.chain(parameters.iter().map(|p| &p.text[..])))
    }

    pub(super) fn intern(&mut self, kind: TermKind, place: Place) -> Fallible<TermId> {
        if let Some(&known) = self.interned.get(&kind) {
            return Ok(known);
        }
        let mut name = self.show(&kind);
        if name.len() > INSTANCE_NAME {
            if matches!(&kind, TermKind::Rule(_, arguments) if !arguments.is_empty()) {
                let problem =
                    Problem::limit(place, "the name of an instance", INSTANCE_NAME, "bytes");
                return Err(
                    problem.note("an argument must not grow each time that its rule recurs")
                );
            }
            let end = (0..=INSTANCE_NAME).rfind(|&end| name.is_char_boundary(end));
            name.replace_range(end.unwrap_or(0).., "…");
        }
        if self.terms.len() == NONTERMINALS {
            return Err(Problem::limit(
                place,
                "the grammar",
                NONTERMINALS,
                "distinct symbols",
            ));
        }
        if let TermKind::Rule(rule, _) = kind {
            self.is_mentioned[rule] = true;
        }
        let (ty, has_sum) = self.type_of(&kind, place)?;
        self.work += (name.len() + ty.key.len()) / 8;
        self.check_work(place)?;
        let id = TermId(self.terms.len());
        self.interned.insert(kind.clone(), id);
        self.terms.push(Term {
            kind: Rc::new(kind),
            name,
            place,
            rule: self.current_rule,
            is_active: false,
            has_sum,
            ty,
        });
        Ok(id)
    }

    fn show(&self, kind: &TermKind) -> String {
        let name = |term: &TermId| &self[*term].name[..];
        let operand = |term: &TermId| match *self[*term].kind {
            TermKind::Any(Some(_)) => format!("({})", name(term)),
            _ => name(term).to_owned(),
        };
        match kind {
            TermKind::Token(token) => self.vocabulary[*token].name.clone(),
            TermKind::Range(first, last) => Leaf::Range(*first, *last).to_string(),
            TermKind::Location(Side::Left) => "@L".to_owned(),
            TermKind::Location(Side::Right) => "@R".to_owned(),
            TermKind::Error => "!".to_owned(),
            TermKind::Any(None) => "any".to_owned(),
            TermKind::Any(Some(except)) => format!("any except {}", name(except)),
            TermKind::Rule(rule, arguments) => {
                let rule = &self.grammar.rules[*rule].name.text;
                if arguments.is_empty() {
                    return rule.clone();
                }
                format!(
                    "{rule}<{}>",
                    arguments.iter().map(name).collect::<Vec<_>>().join(", ")
                )
            }
            TermKind::Group(alternatives) => {
                let member = |(term, is_selected): &(TermId, bool)| match is_selected {
                    true => format!("<{}>", name(term)),
                    false => name(term).to_owned(),
                };
                let sequence = |all: &Vec<_>| all.iter().map(member).collect::<Vec<_>>().join(" ");
                format!(
                    "({})",
                    alternatives
                        .iter()
                        .map(sequence)
                        .collect::<Vec<_>>()
                        .join(" | ")
                )
            }
            TermKind::Optional(inner) => format!("{}?", operand(inner)),
            TermKind::Plus(inner) => format!("{}+", operand(inner)),
            TermKind::Star(plus) => format!("{}*", name(plus).trim_end_matches('+')),
        }
    }

    /// Whether the alternative's `if` keeps it.
    pub(super) fn is_kept(
        &mut self,
        alternative: &'g Alternative,
        scope: Scope<'_>,
    ) -> Fallible<bool> {
        let mut is_kept = alternative.conditions.is_empty();
        for conditions in &alternative.conditions {
            let mut all_hold = true;
            for condition in conditions {
                let Name { text, place } = &condition.parameter;
                let Some(argument) = scope.get(text) else {
                    let problem =
                        Problem::error(*place, format!("`{text}` is not a parameter of this rule"));
                    return Err(problem.suggest(text, scope.parameters.iter().map(|p| &p.text[..])));
                };
                all_hold &= (argument == self.resolve(&condition.other, scope)?) == condition.equal;
            }
            is_kept |= all_hold;
        }
        Ok(is_kept)
    }
}

fn is_parameter(symbol: &Symbol, scope: Scope<'_>) -> bool {
    match &symbol.kind {
        SymbolKind::Name(name, _) => scope.get(name).is_some(),
        SymbolKind::Repeat(inner, _) => is_parameter(inner, scope),
        _ => false,
    }
}

impl std::ops::Index<TermId> for Lowerer<'_> {
    type Output = Term;

    fn index(&self, id: TermId) -> &Term {
        &self.terms[id.0]
    }
}
