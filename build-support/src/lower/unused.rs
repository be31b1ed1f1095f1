//! What the start symbols do not reach. Includes draw no warning for it.

use rustc_hash::FxHashSet;

use super::Lowerer;
use super::expand::Level;
use super::terms::Scope;
use crate::limits::DIAGNOSTICS;
use crate::problem::{Fallible, Problem};
use crate::syntax::ast::{Name, Symbol, SymbolKind, TokenName};

impl Lowerer<'_> {
    /// Finds the misspelt names that lowering did not come to.
    pub(super) fn check_unreached_names(&mut self) {
        let grammar = self.grammar;
        for rule in grammar
            .rules
            .iter()
            .filter(|rule| grammar.is_own(rule.name.place))
        {
            for symbol in rule
                .alternatives
                .iter()
                .flat_map(|alternative| &alternative.symbols)
            {
                if self.problems.is_full() {
                    return;
                }
                let checked = self.check_names(symbol, &rule.parameters);
                self.problems.keep(checked);
            }
        }
    }

    fn check_names(&self, symbol: &Symbol, parameters: &[Name]) -> Fallible<()> {
        let check = |symbol| self.check_names(symbol, parameters);
        match &symbol.kind {
            SymbolKind::Leaf(_)
            | SymbolKind::Any(None)
            | SymbolKind::Location(_)
            | SymbolKind::Error => Ok(()),
            SymbolKind::Name(name, arguments) => {
                let is_parameter = parameters.iter().any(|parameter| parameter.text == *name);
                let arity = if is_parameter {
                    Some(0)
                } else {
                    self.arity(name, Scope::default())
                };
                match (arity, arguments.len()) {
                    (None, _) => return Err(self.undeclared(name, symbol.place, parameters)),
                    // `A <B>` selects `B`.
                    (Some(0), 1) => {}
                    (Some(arity), count) if arity != count => {
                        return Err(Problem::arguments(symbol.place, name, arity, count));
                    }
                    _ => {}
                }
                arguments.iter().try_for_each(check)
            }
            SymbolKind::Group(alternatives) => alternatives.iter().flatten().try_for_each(check),
            SymbolKind::Any(Some(inner))
            | SymbolKind::Repeat(inner, _)
            | SymbolKind::Selected(_, inner) => check(inner),
        }
    }

    pub(super) fn warn_of_unused(&mut self) {
        let grammar = self.grammar;
        for (rule, is_mentioned) in grammar.rules.iter().zip(&self.is_mentioned) {
            if !is_mentioned && grammar.is_own(rule.name.place) {
                let message = format!("the rule `{}` is never used", rule.name.text);
                self.problems
                    .add(Problem::warning(rule.name.place, message));
            }
        }
        for (declaration, &id) in grammar.tokens.iter().zip(self.vocabulary.declared()) {
            let token = &self.vocabulary[id];
            if token.is_parsed() && !token.is_used && grammar.is_own(token.place) {
                let name = match &declaration.name {
                    TokenName::Named(name) => name,
                    _ => &token.name,
                };
                let problem =
                    Problem::warning(token.place, format!("the token `{name}` is never used"));
                self.problems
                    .add(problem.help("use `reject` or `reserved` if it is meant to be an error"));
            }
        }
        self.warn_of_unused_levels();
    }

    /// A misspelt token in a line of precedence would otherwise pass for the name of a level.
    fn warn_of_unused_levels(&mut self) {
        let used = self
            .productions
            .iter()
            .filter_map(|p| match p.expansion.precedence {
                Some((Level::Named(name), _)) => Some(name),
                _ => None,
            });
        let used: FxHashSet<&str> = used.collect();
        let levels = self
            .named_levels
            .iter()
            .map(|(&name, &(_, place))| (name, place));
        let mut unused: Vec<_> = levels
            .filter(|&(name, place)| !used.contains(name) && self.grammar.is_own(place))
            .collect();
        unused.sort_unstable_by_key(|(_, place)| place.start);
        for (name, place) in unused.into_iter().take(DIAGNOSTICS + 1) {
            let problem = Problem::warning(
                place,
                format!("`{name}` is no token, and no `prec` names it"),
            );
            self.problems
                .add(problem.suggest(name, self.vocabulary.names()));
        }
    }
}
