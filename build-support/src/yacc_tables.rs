//! Gives a yacc grammar a lexer, and tables.

use absparse_runtime::CharSet;
use absparse_runtime::automata::{Automaton, Dfa, Label};
use absparse_runtime::tables::{ModeId, TerminalId, TerminalPart};

use crate::diagnostic::Severity;
use crate::limits::LEXER_STATES;
use crate::lr::Subject;
use crate::pipeline::{Built, Plain, Policy, Run};
use crate::problem::{Problem, Reported};
use crate::source::{FileId, Place};
use crate::syntax::ast::Expect;
use crate::{lexer, yacc};

impl Run<'_> {
    pub(crate) fn yacc(&mut self, file: FileId) -> Result<Built, Reported> {
        let mut yacc = yacc::read(&self.sources[file].text).map_err(|error| {
            let problem = Problem::error(Place::in_file(file, error.range), error.message);
            self.problems.add(match &error.unknown {
                Some((name, known)) => problem.suggest(name, known.iter().map(String::as_str)),
                None => problem,
            })
        })?;
        let start = yacc.cfg.starts[0].index();
        let place = Place::in_file(file, yacc.nonterminal_ranges[start].clone());

        let literal = |text: &str| Automaton::sequence(text.chars().map(CharSet::single));
        let mut tokens: Vec<_> = yacc
            .literals
            .iter()
            .map(|(terminal, text)| (literal(text), *terminal))
            .collect();
        // One character at a time, and last, so that a token such as '\n' is never skipped.
        tokens.push((
            Automaton::sequence([CharSet::whitespace()]),
            TerminalId::new(yacc.cfg.terminals.len()),
        ));
        yacc.cfg.terminals.push(TerminalPart {
            name: "white space".into(),
            skip: true,
            ..TerminalPart::default()
        });
        yacc.cfg.terminal_precedence.push(None);
        let patterns = tokens
            .iter()
            .map(|(automaton, _)| automaton)
            .zip(0..)
            .collect();
        let dfa = Dfa::new(&[patterns], LEXER_STATES).map_err(|error| {
            self.problems
                .add(Problem::too_large(place, "the lexer", error))
        })?;
        let outcome = |label: Label| (tokens[label as usize].1, ModeId::INITIAL);

        let (shift_reduce, reduce_reduce) =
            (yacc.expected_shift_reduce, yacc.expected_reduce_reduce);
        let expect = Expect {
            shift_reduce,
            reduce_reduce,
            place,
        };
        let plain = Plain {
            name: self.sources[file].stem(),
            cfg: &yacc.cfg,
            lexer: lexer::parts(&dfa, [(lexer::MAIN.to_owned(), false)], outcome, place)
                .map_err(|problem| self.problems.add(problem))?,
            options: yacc.options,
            conflicts: Policy {
                expect: Some(expect).filter(|_| shift_reduce > 0 || reduce_reduce > 0),
                accepts_any: false,
                severity: Severity::Warning,
            },
            place_of: &|subject| match subject {
                Subject::Grammar => place,
                Subject::Nonterminal(n) => {
                    Place::in_file(file, yacc.nonterminal_ranges[n.index()].clone())
                }
                Subject::Rule(rule) => Place::in_file(file, yacc.rule_ranges[rule.index()].clone()),
            },
        };
        self.tables(plain, |warnings| warnings)
    }
}
