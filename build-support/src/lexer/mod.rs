//! From tokens' patterns and modes to one minimal DFA.

mod combine;
mod modes;
mod patterns;
pub(crate) mod vocabulary;

use absparse_runtime::automata::{Automaton, Dfa, Label};
use absparse_runtime::tables::{ClassId, LexStateId, LexerParts, ModeId, TerminalId};
use rustc_hash::{FxHashMap, FxHashSet};

pub(crate) use self::modes::MAIN;
use self::patterns::Patterns;
use self::vocabulary::{Implicit, Token, TokenId, Vocabulary};
use crate::limits::{LEXER_CELLS, LEXER_STATES, MODE_STATES};
use crate::problem::{Fallible, Problem, Problems, Reported};
use crate::source::Place;
use crate::syntax::ast::{Grammar, Leaf, Pattern, PatternKind};

/// One way to match a token: a top-level alternative of a declaration, or a token of the rules.
struct Spelling {
    automaton: Automaton,
    is_literal: bool,
    token: TokenId,
    place: Place,
    /// The first spelling of its declaration, which stands for all of them.
    declaration: usize,
}

/// A spelling in one mode. The least wins between matches of equal length.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct Candidate {
    /// How many steps of inheritance bring it into the mode.
    distance: usize,
    is_pattern: bool,
    spelling: usize,
    next: ModeId,
}

/// Builds the lexer of the tokens that `terminals` numbers.
pub(crate) fn build(
    grammar: &Grammar,
    vocabulary: &Vocabulary,
    terminals: &[Option<TerminalId>],
    place: Place,
    problems: &mut Problems,
) -> Result<LexerParts, Reported> {
    let (spellings, declared) = spellings(grammar, vocabulary, problems)?;
    let modes = modes::reachable(grammar, place, problems)?;
    problems.check()?;

    let implicit = declared.last().map_or(0, |last| last.end)..spellings.len();
    let candidates_of = |mode: &modes::Mode| -> Vec<Candidate> {
        let members = mode.members.iter().flat_map(|member| {
            let range = member.declaration.map_or(&implicit, |at| &declared[at]);
            range.clone().map(|spelling| Candidate {
                distance: member.distance,
                is_pattern: !spellings[spelling].is_literal,
                spelling,
                next: member.next,
            })
        });
        members.collect()
    };
    let (mut by_mode, mut size) = (Vec::new(), 0);
    for candidates in modes.iter().map(candidates_of) {
        size += candidates
            .iter()
            .map(|c| spellings[c.spelling].automaton.state_count())
            .sum::<usize>();
        if size > MODE_STATES {
            return Err(problems.add(modes::too_many(place)));
        }
        by_mode.push(candidates);
    }
    let mut ranked = by_mode.concat();
    ranked.sort_unstable();
    ranked.dedup();
    let labelled = |candidate: &Candidate| {
        let label = ranked.partition_point(|other| other < candidate) as Label;
        (&spellings[candidate.spelling].automaton, label)
    };
    let patterns: Vec<Vec<_>> = by_mode
        .iter()
        .map(|all| all.iter().map(labelled).collect())
        .collect();
    let mut dfa = Dfa::new(&patterns, LEXER_STATES)
        .map_err(|e| problems.add(Problem::too_large(place, "the lexer", e)))?;

    let spelling_of = |label: Label| &spellings[ranked[label as usize].spelling];
    warn_of_losers(
        &dfa,
        ranked.len(),
        spelling_of,
        grammar,
        vocabulary,
        problems,
    );

    let outcome = |label: Label| {
        let terminal = terminals[spelling_of(label).token.index()];
        (
            terminal.expect("a token that is matched is a terminal"),
            ranked[label as usize].next,
        )
    };
    let mut first = FxHashMap::default();
    let labels = 0..ranked.len() as Label;
    let merged: Vec<Label> = labels
        .map(|l| *first.entry(outcome(l)).or_insert(l))
        .collect();
    if first.len() < merged.len() {
        dfa.merge_labels(|label| merged[label as usize]);
    }
    parts(
        &dfa,
        modes.into_iter().map(|mode| (mode.name, mode.rejects_end)),
        outcome,
        place,
    )
    .map_err(|problem| problems.add(problem))
}

/// All spellings, and the range of those of each of the grammar's token declarations.
fn spellings(
    grammar: &Grammar,
    vocabulary: &Vocabulary,
    problems: &mut Problems,
) -> Result<(Vec<Spelling>, Vec<std::ops::Range<usize>>), Reported> {
    let mut patterns = Patterns::new(grammar);
    let mut spellings = Vec::new();
    let mut declared = Vec::new();
    for (declaration, &token) in grammar.tokens.iter().zip(vocabulary.declared()) {
        let start = spellings.len();
        for pattern @ &Pattern { ref kind, place } in alternatives(&declaration.pattern) {
            let is_literal = matches!(kind, PatternKind::Leaf(Leaf::Text(_) | Leaf::Char(_)));
            let automaton = checked(patterns.compile(pattern), place, problems)?;
            spellings.extend(automaton.map(|automaton| Spelling {
                automaton,
                is_literal,
                token,
                place,
                declaration: start,
            }));
        }
        declared.push(start..spellings.len());
    }
    for (
        token,
        &Token {
            ref implicit,
            place,
            ..
        },
    ) in vocabulary.iter().filter(|(_, token)| token.exists())
    {
        let (automaton, is_literal) = match implicit {
            None => continue,
            Some(Implicit::Class(set)) => (Ok(Automaton::sequence([set.clone()])), true),
            Some(Implicit::Leaf(leaf)) => {
                (patterns.leaf(leaf, place), !matches!(leaf, Leaf::Regex(_)))
            }
        };
        let (automaton, declaration) = (checked(automaton, place, problems)?, spellings.len());
        spellings.extend(automaton.map(|automaton| Spelling {
            automaton,
            is_literal,
            token,
            place,
            declaration,
        }));
    }
    if problems.check().is_ok() {
        patterns.warn_of_unused(problems);
    }
    Ok((spellings, declared))
}

/// The automaton, if it can be a token's. Fails if it is pointless to go on.
fn checked(
    automaton: Fallible<Automaton>,
    place: Place,
    problems: &mut Problems,
) -> Result<Option<Automaton>, Reported> {
    let automaton = problems.keep(automaton);
    if automaton
        .as_ref()
        .is_some_and(|automaton| automaton.is_final(0))
    {
        let problem = Problem::error(place, "a token cannot match the empty string");
        problems.add(problem.help("match at least one character, with `+` rather than `*`"));
    }
    if problems.is_full() {
        Err(Reported)
    } else {
        Ok(automaton)
    }
}

fn alternatives(pattern: &Pattern) -> &[Pattern] {
    match &pattern.kind {
        PatternKind::Choice(alternatives) => alternatives,
        _ => std::slice::from_ref(pattern),
    }
}

/// Warns of each declaration that wins no string in any mode.
fn warn_of_losers<'s>(
    dfa: &Dfa,
    label_count: usize,
    spelling_of: impl Fn(Label) -> &'s Spelling,
    grammar: &Grammar,
    vocabulary: &Vocabulary,
    problems: &mut Problems,
) {
    let winners = (0..dfa.state_count() as u32).filter_map(|state| dfa.label(state));
    let mut settled: FxHashSet<usize> = winners.map(|l| spelling_of(l).declaration).collect();
    for label in 0..label_count as Label {
        let loser = spelling_of(label);
        let token = &vocabulary[loser.token];
        if !settled.insert(loser.declaration) || !(token.is_used || grammar.is_own(loser.place)) {
            continue;
        }
        let mut problem =
            Problem::warning(loser.place, format!("`{}` can never match", token.name));
        let overlaps = dfa.overlaps();
        let rivals = overlaps[overlaps.partition_point(|&(l, _)| l < label)..].iter();
        for &(_, winner) in rivals.take_while(|&&(l, _)| l == label).take(3) {
            let winner = spelling_of(winner);
            let caption = format!("`{}` wins", vocabulary[winner.token].name);
            problem = problem.label(winner.place, caption);
        }
        problems.add(match problem.labels.len() {
            1 => problem.note("its pattern matches no string"),
            _ => problem.note("at equal length a literal wins, and then the earlier declaration"),
        });
    }
}

/// The tables of `dfa`, whose labels stand for `outcome`s. Each mode comes with whether it rejects
/// the end of the input.
pub(crate) fn parts(
    dfa: &Dfa,
    modes: impl IntoIterator<Item = (String, bool)>,
    outcome: impl Fn(Label) -> (TerminalId, ModeId),
    place: Place,
) -> Fallible<LexerParts> {
    let class_count = dfa.alphabet().class_count();
    let states = 0..dfa.state_count() as u32;
    if states.len().saturating_mul(class_count) > LEXER_CELLS {
        return Err(Problem::limit(
            place,
            "the lexer's table",
            LEXER_CELLS,
            "cells",
        ));
    }
    let mut next = vec![LexStateId::DEAD; states.len() * class_count];
    for (state, row) in states.clone().zip(next.chunks_mut(class_count)) {
        for &(class, target) in dfa.moves(state) {
            row[class as usize] = LexStateId(target);
        }
    }
    let starts = dfa.starts().iter().map(|&start| LexStateId(start));
    let classes = dfa.alphabet().ranges();
    Ok(LexerParts {
        class_count,
        classes: classes
            .map(|(first, _, class)| (first, ClassId(class)))
            .collect(),
        modes: (modes.into_iter().zip(starts))
            .map(|((name, rejects_end), start)| (name, start, rejects_end))
            .collect(),
        next,
        accept: states.map(|state| dfa.label(state).map(&outcome)).collect(),
    })
}
