//! The passes, in order.

use absparse_runtime::__private::on_new_stack;
use absparse_runtime::tables::{LexerParts, Parts, Tables};
use proc_macro2::{Span, TokenStream};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::cfg::Cfg;
use crate::diagnostic::{Diagnostic, Error, Severity};
use crate::limits::{DIAGNOSTICS, STACK_BYTES};
use crate::lower::{self, Lowered};
use crate::lr::{self, Counts, Subject};
use crate::problem::{Problem, Problems, Reported};
use crate::source::{FileId, Place, Sources};
use crate::syntax::{self, Input, ast};
use crate::{Generator, codegen, lexer};

/// One grammar on its way through the generator.
pub(crate) struct Run<'o> {
    pub options: &'o Generator,
    pub sources: Sources,
    pub problems: Problems,
    counts: Option<Counts>,
}

/// A grammar in plain productions, from either syntax.
#[derive(Clone)]
pub(crate) struct Plain<'p> {
    pub name: String,
    pub cfg: &'p Cfg,
    pub lexer: LexerParts,
    /// What the grammar itself asks for.
    pub options: lr::Options,
    pub conflicts: Policy,
    pub place_of: &'p dyn Fn(Subject) -> Place,
}

/// Which conflicts a grammar puts up with.
#[derive(Clone, Copy)]
pub(crate) struct Policy {
    pub expect: Option<ast::Expect>,
    pub accepts_any: bool,
    /// That of the others.
    pub severity: Severity,
}

#[derive(Clone, Debug)]
pub(crate) struct Built {
    pub tables: Tables,
    pub counts: Counts,
    pub has_unexpected_conflicts: bool,
}

/// A grammar in our own syntax, with its tables.
pub(crate) struct Native {
    pub grammar: ast::Grammar,
    pub lowered: Lowered,
    pub built: Built,
    /// The tables in which `!` is a token, if the grammar has one.
    pub recovery: Option<Tables>,
    pub place: Place,
}

impl Native {
    /// `tables` is an expression for the bytes of the tables.
    pub fn code(
        &self,
        tables: &TokenStream,
        problems: &mut Problems,
    ) -> Result<TokenStream, Reported> {
        let recovery = self.recovery.as_ref().map(Tables::as_bytes);
        codegen::generate(&self.grammar, &self.lowered, (tables, recovery), self.place)
            .map_err(|p| problems.add(p))
    }
}

impl<'o> Run<'o> {
    /// Runs `passes` on a stack that the limits cannot overflow.
    pub fn with<T>(options: &'o Generator, passes: impl FnOnce(Self) -> T) -> T {
        let run = Self {
            options,
            sources: Sources::with_unsaved(options.unsaved.clone()),
            problems: Problems::default(),
            counts: None,
        };
        on_new_stack(STACK_BYTES, || passes(run))
    }

    pub fn read_file(&mut self, path: &std::path::Path) -> Result<FileId, Reported> {
        self.sources
            .read(path)
            .map_err(|why| self.problems.add(Problem::new(Severity::Error, why)))
    }

    pub fn native(&mut self, input: Input) -> Result<Native, Reported> {
        // Declarations from every file, well-formed, with unique names.
        let grammar = syntax::read(input, &mut self.sources, &mut self.problems)?;
        let start = Place {
            span: Span::call_site(),
            file: grammar.root,
            start: 0,
            end: 0,
        };
        let place = grammar.header.as_ref().map_or(start, |header| header.place);
        // Productions of what the start symbols reach, each with a recipe for its value.
        let lowered = lower::lower(&grammar, place, &mut self.problems)?;
        self.check_hooks("widen", &grammar.widenings, &grammar, &lowered)?;
        self.check_hooks("unknown", &grammar.unknowns, &grammar, &lowered)?;
        // One minimal DFA for all modes, in which no token is empty.
        let lexer = lexer::build(
            &grammar,
            &lowered.vocabulary,
            &lowered.terminals,
            place,
            &mut self.problems,
        )?;
        let mut plain = Plain {
            name: self.name(&grammar),
            cfg: &lowered.cfg,
            lexer,
            options: lr::Options {
                algorithm: grammar.algorithm.unwrap_or_default(),
                keep_conflicts: grammar.ambiguous,
            },
            conflicts: Policy {
                expect: grammar.expect,
                accepts_any: grammar.ambiguous,
                severity: if self.options.allow_conflicts {
                    Severity::Warning
                } else {
                    Severity::Error
                },
            },
            place_of: &|subject| match subject {
                Subject::Grammar => place,
                Subject::Nonterminal(nonterminal) => {
                    lowered.nonterminals[nonterminal.index()].place
                }
                Subject::Rule(rule) => lowered
                    .productions
                    .get(rule.index())
                    .map_or(place, |rule| rule.place),
            },
        };
        // Tables in which every parse ends.
        let select = |warnings| relevant(warnings, &grammar, &lowered);
        let (built, recovery) = match lowered.error {
            None => (self.tables(plain, select)?, None),
            // Those for recovery have all the conflicts and warnings of the others, in which `!`
            // derives nothing.
            Some(error) => {
                let cfg = &lowered.cfg.with_error_token(error);
                let recovery = self.tables(
                    Plain {
                        cfg,
                        ..plain.clone()
                    },
                    select,
                )?;
                (plain.conflicts.expect, plain.conflicts.accepts_any) = (None, true);
                let built = Built {
                    has_unexpected_conflicts: recovery.has_unexpected_conflicts,
                    ..self.tables(plain, |_| Vec::new())?
                };
                (built, Some(recovery.tables))
            }
        };
        Ok(Native {
            grammar,
            lowered,
            built,
            recovery,
            place,
        })
    }

    fn name(&self, grammar: &ast::Grammar) -> String {
        match (&grammar.header, grammar.root) {
            (Some(header), _) => header.name.to_string(),
            (None, Some(file)) => self.sources[file].stem(),
            (None, None) => String::new(),
        }
    }

    fn check_hooks(
        &mut self,
        keyword: &str,
        hooks: &[ast::TypeHook],
        grammar: &ast::Grammar,
        lowered: &Lowered,
    ) -> Result<(), Reported> {
        let types = lowered
            .nonterminals
            .iter()
            .map(|nonterminal| &nonterminal.ty.key[..]);
        let types: FxHashSet<&str> = types.collect();
        let mut seen = FxHashMap::default();
        for ast::TypeHook { ty, .. } in hooks {
            let key = syntax::code::key(&ty.tokens);
            if let Some(first) = seen.insert(key.clone(), ty.place) {
                self.problems
                    .add(Problem::twice(&format!("{keyword} {key}"), ty.place, first));
            } else if syntax::code::mentions_input(&ty.tokens) {
                let message =
                    format!("`{keyword}` does not apply to a type that borrows from the input");
                self.problems.add(Problem::error(ty.place, message));
            } else if grammar.is_own(ty.place)
                && !types.contains(&key[..])
                && seen.len() <= DIAGNOSTICS
            {
                let problem =
                    Problem::warning(ty.place, "no rule has this type, as it is written here");
                self.problems
                    .add(problem.suggest(&key, types.iter().copied()));
            }
        }
        self.problems.check()
    }

    /// Builds the automaton and packs it. `select` drops the warnings that would be noise.
    pub fn tables(
        &mut self,
        plain: Plain<'_>,
        select: impl FnOnce(Vec<lr::Warning>) -> Vec<lr::Warning>,
    ) -> Result<Built, Reported> {
        let Plain { cfg, place_of, .. } = plain;
        let options = lr::Options {
            algorithm: self.options.algorithm.unwrap_or(plain.options.algorithm),
            keep_conflicts: self.options.keep_conflicts || plain.options.keep_conflicts,
        };
        let mut generated = lr::generate(cfg, options).map_err(|error| {
            self.problems
                .add(Problem::error(place_of(error.subject), error.message))
        })?;
        let counts = *self.counts.insert(generated.counts);
        let has_unexpected_conflicts = self.conflicts(&generated, &plain);
        self.problems.check()?;
        for warning in select(std::mem::take(&mut generated.warnings)) {
            self.problems
                .add(Problem::warning(place_of(warning.subject), warning.message));
        }
        let parts = Parts {
            name: plain.name,
            terminals: cfg.terminals.clone(),
            nonterminals: cfg.nonterminals.clone(),
            rules: cfg.rules.clone(),
            parser: generated.parser,
            lexer: plain.lexer,
        };
        let tables = Tables::pack(&parts).map_err(|error| {
            self.problems.add(Problem::error(
                place_of(Subject::Grammar),
                error.to_string(),
            ))
        })?;
        Ok(Built {
            tables,
            counts,
            has_unexpected_conflicts,
        })
    }

    /// Reports the conflicts if there are more than the grammar expects, and says if there are.
    fn conflicts(&mut self, generated: &lr::Generated, plain: &Plain<'_>) -> bool {
        let Policy {
            expect,
            accepts_any,
            severity,
        } = plain.conflicts;
        let found = (
            generated.counts.shift_reduce,
            generated.counts.reduce_reduce,
        );
        let expected = expect.map_or((0, 0), |expect| (expect.shift_reduce, expect.reduce_reduce));
        let is_unexpected = !accepts_any && (found.0 > expected.0 || found.1 > expected.1);
        if let Some(expect) = expect.filter(|_| found != expected) {
            let message = format!(
                "the grammar has {} shift/reduce and {} reduce/reduce conflicts, but expects {} and {}",
                found.0, found.1, expected.0, expected.1
            );
            let severity = if is_unexpected {
                severity
            } else {
                Severity::Warning
            };
            self.problems
                .add(Problem::new(severity, message).label(expect.place, ""));
        }
        if !is_unexpected {
            return false;
        }
        let conflicts = generated.conflicts(plain.cfg);
        if conflicts.is_empty() {
            let message = format!(
                "{} shift/reduce and {} reduce/reduce conflicts",
                found.0, found.1
            );
            self.problems
                .add(Problem::new(severity, message).label((plain.place_of)(Subject::Grammar), ""));
        }
        for conflict in conflicts {
            let mut problem = Problem::new(severity, conflict.headline);
            for (rule, caption) in conflict.rules {
                problem = problem.label((plain.place_of)(Subject::Rule(rule)), caption);
            }
            self.problems
                .add(problem.note(conflict.example).help(conflict.remedy));
        }
        true
    }

    /// The result of the passes with its warnings, or their errors.
    pub fn finish<T>(self, result: Result<T, Reported>) -> Result<(T, Vec<Diagnostic>), Error> {
        let problems = self.problems.finish();
        let diagnostics = problems
            .iter()
            .map(|problem| Diagnostic::new(problem, &self.sources))
            .collect();
        match result {
            Ok(value) => Ok((value, diagnostics)),
            Err(Reported) => Err(Error {
                diagnostics,
                counts: self.counts,
                files: self.sources.paths(),
            }),
        }
    }
}

/// Keeps the warnings that hold for all that was made from one rule or alternative.
fn relevant(
    mut warnings: Vec<lr::Warning>,
    grammar: &ast::Grammar,
    lowered: &Lowered,
) -> Vec<lr::Warning> {
    // The rule that gives `!` its token is not the user's.
    warnings.retain(|warning| !matches!(warning.subject, Subject::Rule(rule) if rule.index() == lowered.productions.len()));
    let mut nonterminals: Vec<_> = lowered.nonterminals.iter().map(|n| Some(n.place)).collect();
    let mut productions: Vec<_> = lowered.productions.iter().map(|p| Some(p.place)).collect();
    for warning in &warnings {
        match warning.subject {
            Subject::Nonterminal(nonterminal) => nonterminals[nonterminal.index()] = None,
            Subject::Rule(rule) => productions[rule.index()] = None,
            Subject::Grammar => {}
        }
    }
    let settled =
        |places: Vec<Option<Place>>| places.into_iter().flatten().map(Place::key).collect();
    let mut nonterminals: FxHashSet<_> = settled(nonterminals);
    let mut productions: FxHashSet<_> = settled(productions);
    warnings.retain(|warning| match warning.subject {
        Subject::Nonterminal(nonterminal) => {
            let nonterminal = &lowered.nonterminals[nonterminal.index()];
            // A rule without alternatives is meant to match nothing.
            let is_meant = nonterminal
                .rule
                .is_none_or(|rule| grammar.rules[rule].alternatives.is_empty());
            !is_meant && nonterminals.insert(nonterminal.place.key())
        }
        Subject::Rule(rule) => productions.insert(lowered.productions[rule.index()].place.key()),
        Subject::Grammar => true,
    });
    warnings
}
