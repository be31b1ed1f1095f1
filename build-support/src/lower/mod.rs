//! From a grammar as it is written to plain productions.
//!
//! Lowering starts at the `pub` rules and visits only what they reach, so a rule that is included
//! but not used makes no keywords.

mod actions;
mod assemble;
pub(crate) mod counting;
mod expand;
mod purity;
mod sets;
mod terms;
mod types;
mod unused;
mod value;

use std::rc::Rc;

use absparse_runtime::tables::{NonterminalId, RuleId, Symbol, TerminalId};
use quote::quote;
use rustc_hash::FxHashMap;

use self::expand::Expansion;
use self::terms::{Scope, Term, TermId, TermKind};
use self::types::Type;
pub(crate) use self::types::{Form, Ty};
pub(crate) use self::value::{Body, Function, Guard, Operation, Parameter, Value};
use crate::cfg::{Cfg, Precedence};
use crate::lexer::vocabulary::{TokenId, Vocabulary};
use crate::problem::{Fallible, Problem, Problems, Reported};
use crate::source::{Place, PlaceKey};
use crate::syntax::ast::Grammar;
pub(crate) use crate::syntax::ast::Side;

pub(crate) struct Lowered {
    pub cfg: Cfg,
    pub vocabulary: Vocabulary,
    /// The terminal of each token that has one.
    pub terminals: Vec<Option<TerminalId>>,
    /// These two lists run beside those of `cfg`.
    pub nonterminals: Vec<Nonterminal>,
    pub productions: Vec<Semantics>,
    pub functions: Vec<Function>,
    /// The nonterminal `!`, if some rule has it. It has no productions.
    pub error: Option<NonterminalId>,
}

impl Lowered {
    /// For each nonterminal, whether one of the guards that `picks` chooses depends on its value.
    pub fn read_by_guards(&self, picks: impl Fn(RuleId, usize) -> bool) -> Vec<bool> {
        let (mut pending, mut sources) = (Vec::new(), vec![Vec::new(); self.nonterminals.len()]);
        for (number, rule) in self.cfg.rules.iter().enumerate() {
            let read = |value: &Value| {
                let symbols = value.reads().into_iter().map(|at| rule.rhs[at as usize]);
                symbols.filter_map(|symbol| match symbol {
                    Symbol::Nonterminal(nonterminal) => Some(nonterminal.index()),
                    Symbol::Terminal(_) => None,
                })
            };
            let Semantics { value, guards, .. } = &self.productions[number];
            sources[rule.lhs.index()].extend(value.iter().flat_map(read));
            for (index, guard) in guards.iter().enumerate() {
                if picks(RuleId::new(number), index) {
                    pending.extend(read(&guard.call));
                }
            }
        }
        reached(pending, sources)
    }
}

/// Marks the nodes in `pending`, and all that `edges` lead to from them.
fn reached(mut pending: Vec<usize>, mut edges: Vec<Vec<usize>>) -> Vec<bool> {
    let mut is_reached = vec![false; edges.len()];
    while let Some(node) = pending.pop() {
        is_reached[node] = true;
        pending.append(&mut edges[node]);
    }
    is_reached
}

pub(crate) struct Nonterminal {
    pub place: Place,
    /// The rule that it is an instance of; none for a repetition or a wildcard.
    pub rule: Option<usize>,
    pub ty: Ty,
    /// For `X+`, the type of `X`, if its value is just the list of those.
    pub item: Option<Ty>,
    /// Whether it has a value that something reads.
    pub has_value: bool,
}

/// What the tables do not hold of a production.
pub(crate) struct Semantics {
    pub place: Place,
    /// Its value, if anything reads that or it can fail.
    pub value: Option<Value>,
    pub guards: Vec<Guard>,
}

struct Production<'g> {
    lhs: TermId,
    /// The position of the rule that it comes from: the earlier wins a conflict.
    order: usize,
    place: Place,
    expansion: Expansion<'g>,
}

struct Lowerer<'g> {
    grammar: &'g Grammar,
    problems: &'g mut Problems,
    vocabulary: Vocabulary,
    rules: FxHashMap<&'g str, usize>,
    is_mentioned: Vec<bool>,
    current_rule: usize,

    unit: Ty,
    text: Ty,
    sum: Option<Ty>,

    terms: Vec<Term>,
    interned: FxHashMap<TermKind, TermId>,
    expansions: FxHashMap<TermId, Rc<[Expansion<'g>]>>,
    sets: FxHashMap<TermId, Rc<[TokenId]>>,
    /// The terms whose expansions or sets are being worked out, outermost first.
    expanding: Vec<TermId>,
    named_levels: FxHashMap<&'g str, (Precedence, Place)>,
    /// The symbols and values written so far.
    work: usize,

    /// The terms that are nonterminals, the start symbols first.
    nonterminals: Vec<TermId>,
    /// Those of them that wait until all tokens are known: `any` and ranges.
    wildcards: Vec<TermId>,
    productions: Vec<Production<'g>>,
    functions: Vec<Function>,
    /// By the place of its code and its types, the position of each function.
    function_numbers: FxHashMap<(PlaceKey, String), usize>,
}

/// `place` is where to report what concerns the whole grammar.
pub(crate) fn lower(
    grammar: &Grammar,
    place: Place,
    problems: &mut Problems,
) -> Result<Lowered, Reported> {
    let mut lowerer = Lowerer::new(grammar, problems);
    lowerer.check_clashes()?;
    let start_count = lowerer.add_starts(place)?;
    let mut done = 0;
    while let Some(&term) = lowerer.nonterminals.get(done) {
        lowerer.add_productions(term)?;
        done += 1;
    }
    lowerer.complete_vocabulary();
    lowerer.add_wildcards();
    lowerer.apply_declarations();
    let restrictions = lowerer.restrictions();
    let restrictions = lowerer.problems.keep(restrictions).unwrap_or_default();
    lowerer.check_unreached_names();
    // After an error, what it cut short would seem unused.
    lowerer.problems.check()?;
    lowerer.warn_of_unused();
    let lowered = lowerer.assemble(start_count, restrictions)?;
    purity::check(&lowered, problems)?;
    Ok(lowered)
}

impl<'g> Lowerer<'g> {
    fn new(grammar: &'g Grammar, problems: &'g mut Problems) -> Self {
        let names = grammar.rules.iter().map(|rule| &rule.name.text[..]);
        Self {
            grammar,
            vocabulary: Vocabulary::new(grammar, problems),
            problems,
            rules: names.zip(0..).collect(),
            is_mentioned: vec![false; grammar.rules.len()],
            current_rule: 0,
            unit: Type::new(quote!(()), Form::Unit, false),
            text: Type::new(quote!(::std::string::String), Form::Text, false),
            sum: grammar
                .sum
                .as_ref()
                .map(|sum| Type::new(sum.tokens.clone(), Form::Sum, false)),
            terms: Vec::new(),
            interned: FxHashMap::default(),
            expansions: FxHashMap::default(),
            sets: FxHashMap::default(),
            expanding: Vec::new(),
            named_levels: FxHashMap::default(),
            work: 0,
            nonterminals: Vec::new(),
            wildcards: Vec::new(),
            productions: Vec::new(),
            functions: Vec::new(),
            function_numbers: FxHashMap::default(),
        }
    }

    /// A token's name must not be that of a rule or a pattern.
    fn check_clashes(&mut self) -> Result<(), Reported> {
        let rules = self.grammar.rules.iter().map(|rule| &rule.name);
        for name in rules.chain(self.grammar.patterns.iter().map(|(name, _)| name)) {
            if let Some(token) = self.vocabulary.named(&name.text) {
                let problem =
                    Problem::error(name.place, format!("`{}` is also a token", name.text));
                self.problems
                    .add(problem.label(self.vocabulary[token].place, "declared here"));
            }
        }
        self.problems.check()
    }

    fn add_starts(&mut self, place: Place) -> Result<usize, Reported> {
        let grammar = self.grammar;
        let mut starts: Vec<_> = grammar
            .rules
            .iter()
            .enumerate()
            .filter(|(_, rule)| rule.public.is_some())
            .collect();
        starts.sort_by_key(|(_, rule)| {
            let own = rule.public.filter(|&place| grammar.is_own(place));
            own.map_or(usize::MAX, |place| place.start)
        });
        for &(index, rule) in &starts {
            let term = self.intern(TermKind::Rule(index, Vec::new()), rule.name.place);
            let term = term.map_err(|problem| self.problems.add(problem))?;
            self.activate(term);
        }
        if starts.is_empty() {
            let place = grammar.rules.first().map_or(place, |rule| rule.name.place);
            let problem = Problem::error(place, "the grammar has no start symbol");
            return Err(self.problems.add(problem.help("put `pub` before a rule")));
        }
        Ok(starts.len())
    }

    fn activate(&mut self, term: TermId) {
        if std::mem::replace(&mut self.terms[term.0].is_active, true) {
            return;
        }
        match *self[term].kind {
            TermKind::Token(token) => self.vocabulary[token].is_used = true,
            _ => self.nonterminals.push(term),
        }
    }

    fn add_productions(&mut self, lhs: TermId) -> Result<(), Reported> {
        match &*self[lhs].kind.clone() {
            TermKind::Rule(index, arguments) => {
                self.current_rule = *index;
                let rule = &self.grammar.rules[*index];
                let scope = Scope {
                    parameters: &rule.parameters,
                    arguments,
                };
                for alternative in &rule.alternatives {
                    let expansions = self.alternative(lhs, rule, alternative, scope);
                    self.add(lhs, alternative.place, expansions)?;
                }
            }
            TermKind::Plus(item) => {
                self.current_rule = self[lhs].rule;
                let expansions = self.repetition(lhs, *item);
                self.add(lhs, self[lhs].place, expansions)?;
            }
            TermKind::Error => {}
            _ => self.wildcards.push(lhs),
        }
        Ok(())
    }

    /// Fails if it is pointless to go on.
    fn add(
        &mut self,
        lhs: TermId,
        place: Place,
        expansions: Fallible<Vec<Expansion<'g>>>,
    ) -> Result<(), Reported> {
        for expansion in self.problems.keep(expansions).unwrap_or_default() {
            expansion.rhs.iter().for_each(|&term| self.activate(term));
            let order = self.current_rule;
            self.productions.push(Production {
                lhs,
                order,
                place,
                expansion,
            });
        }
        if self.problems.is_full() {
            Err(Reported)
        } else {
            Ok(())
        }
    }

    fn add_wildcards(&mut self) {
        for lhs in std::mem::take(&mut self.wildcards) {
            let place = self[lhs].place;
            self.current_rule = self[lhs].rule;
            let expansions = self.set(lhs, place).and_then(|tokens| {
                self.work += 4 * tokens.len();
                self.check_work(place)?;
                let expansions = tokens.iter().map(|&token| {
                    let term = self.intern(TermKind::Token(token), place)?;
                    Ok(Expansion::new(vec![term], Value::Text(0)))
                });
                expansions.collect()
            });
            if self.add(lhs, place, expansions).is_err() {
                return;
            }
        }
    }

    fn apply_declarations(&mut self) {
        for (target, keywords) in &self.grammar.fallbacks {
            if self.problems.is_full() {
                return;
            }
            let applied = self.apply_fallback(target, keywords);
            self.problems.keep(applied);
        }
        self.check_fallback_chains();
        for (level, (associativity, symbols)) in (1..).zip(&self.grammar.levels) {
            for symbol in symbols {
                if self.problems.is_full() {
                    return;
                }
                let applied = self.apply_level(
                    symbol,
                    Precedence {
                        level,
                        associativity: *associativity,
                    },
                );
                self.problems.keep(applied);
            }
        }
    }

    /// Puts the productions in their final order, and gives the tokens that must not follow each.
    fn restrictions(&mut self) -> Fallible<Vec<Vec<TokenId>>> {
        self.productions.sort_by_key(|production| production.order);
        let mut restrictions = vec![Vec::new(); self.productions.len()];
        for (index, tokens) in restrictions.iter_mut().enumerate() {
            for (set, place) in self.productions[index].expansion.not_before.clone() {
                tokens.extend_from_slice(&self.set(set, place)?);
            }
        }
        Ok(restrictions)
    }
}
