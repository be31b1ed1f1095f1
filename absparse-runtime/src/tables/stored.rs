//! What a table file holds: version 1 of the format that docs/tables.md describes.
//!
//! Nothing that can be worked out is stored, so nothing derived has to be trusted, and the layout
//! of the blob can change without a new version. The order and types of these fields are the
//! format; they must never change.

use rustc_hash::FxHashMap;

use super::ids::*;
use super::layout::*;
use super::parts::*;
use super::validate::{Fault, ensure};
use super::view::View;

/// The most actions that the rows of a file may stand for.
const MAX_ACTIONS: usize = 40_000_000;

/// Marks a mode in which the input may not end.
const REJECTS_END: u32 = 1 << 31;

macro_rules! stored {
    ($($item:item)*) => {$(
        #[cfg_attr(feature = "table-files", derive(serde::Serialize, serde::Deserialize))]
        #[cfg_attr(feature = "table-files", serde(bound(deserialize = "'de: 'a")))]
        $item
    )*};
}

stored! {
    pub(super) struct Stored<'a> {
        name: &'a str,
        /// States, rules, shift/reduce and reduce/reduce conflicts; only for reports.
        counts: [u32; 4],
        /// Name, skip, inert, fallback.
        terminals: Vec<(&'a str, bool, bool, Option<u32>)>,
        nonterminals: Vec<&'a str>,
        rules: Vec<Rule<'a>>,
        /// Nonterminal and state.
        starts: Vec<(u32, u32)>,
        chunks: Vec<[u32; CHUNK]>,
        /// Each is a list of chunks.
        rows: Vec<Vec<u32>>,
        states: Vec<State>,
        /// The row of each.
        peeks: Vec<u32>,
        lexer: Lexer<'a>,
    }

    struct Rule<'a> {
        lhs: u32,
        rhs: Vec<u32>,
        value: u32,
        reads: Vec<u32>,
        /// Kind, and what it reads.
        guards: Vec<(u32, Vec<u32>)>,
        unsupported: Option<&'a str>,
    }

    struct Lexer<'a> {
        class_count: u32,
        /// First character and class.
        classes: Vec<(u32, u32)>,
        /// Name and start state, the latter with [`REJECTS_END`] added if that holds.
        modes: Vec<(&'a str, u32)>,
        /// By state, a terminal and the next mode.
        accept: Vec<Option<(u32, u32)>>,
        /// The transitions, row by row, as runs: a length and a target.
        runs: Vec<(u32, u32)>,
    }
}

#[cfg_attr(feature = "table-files", derive(serde::Serialize, serde::Deserialize))]
struct State {
    accessing: Option<u32>,
    row: u32,
    default: Option<u32>,
    /// The targets; each has its nonterminal as its accessing symbol.
    gotos: Vec<u32>,
    /// Terminal and action.
    alternatives: Vec<(u32, u32)>,
}

/// A row's explicit actions, and the terminals on which it reduces by default.
type Row = (Vec<(TerminalId, Action)>, Vec<TerminalId>);

fn optional(value: Word) -> Option<u32> {
    Some(word(value)).filter(|&value| value != NONE)
}

impl<'a> Stored<'a> {
    pub fn new(view: View<'a>) -> Self {
        let width = view.terminal_count().div_ceil(CHUNK);
        let row = |offset: Word| word(offset) / width as u32;
        let chunk = |offset: &Word| word(*offset) / CHUNK as u32;
        let terminal = |t| {
            let fallback = view.fallback(t).map(|fallback| fallback.0);
            (
                view.terminal_name(t),
                view.is_skip(t),
                view.is_inert(t),
                fallback,
            )
        };
        let nonterminals = (0..view.nonterminal_count()).map(NonterminalId::new);
        let gotos = gotos_by_base(view);
        let state = |record: &[Word; state::WIDTH]| State {
            accessing: optional(record[state::ACCESSING]),
            row: row(record[state::ROW]),
            default: optional(record[state::DEFAULT]),
            gotos: (gotos.get(&word(record[state::GOTOS])).cloned()).unwrap_or_default(),
            alternatives: Vec::new(),
        };
        let mut states: Vec<State> = records(view.blob, Section::States)
            .iter()
            .map(state)
            .collect();
        for record in records::<{ alternative::WIDTH }>(view.blob, Section::Alternatives) {
            let [state, terminal, action] = record.map(word);
            states[state as usize].alternatives.push((terminal, action));
        }
        let chunks = records::<CHUNK>(view.blob, Section::Chunks).iter();
        let rows = words(view.blob, Section::Rows).chunks(width);
        Self {
            name: view.name(),
            counts: view.counts().to_words(),
            terminals: view.terminals().map(terminal).collect(),
            nonterminals: nonterminals.map(|n| view.nonterminal_name(n)).collect(),
            rules: view.rules().map(|rule| Rule::new(view, rule)).collect(),
            starts: view
                .starts()
                .map(|s| (s.nonterminal.0, s.state.0))
                .collect(),
            chunks: chunks.map(|chunk| chunk.map(word)).collect(),
            rows: rows.map(|row| row.iter().map(chunk).collect()).collect(),
            states,
            peeks: words(view.blob, Section::Peeks)
                .iter()
                .copied()
                .map(row)
                .collect(),
            lexer: Lexer::new(view),
        }
    }

    /// The same as plain data, whose indices are still to be checked.
    pub fn to_parts(&self) -> Result<Parts, Fault> {
        let terminal = |&(name, skip, inert, fallback): &(&str, _, _, Option<u32>)| TerminalPart {
            name: name.to_owned(),
            skip,
            inert,
            fallback: fallback.map(TerminalId),
        };
        Ok(Parts {
            name: self.name.to_owned(),
            terminals: self.terminals.iter().map(terminal).collect(),
            nonterminals: self.nonterminals.iter().map(|n| n.to_string()).collect(),
            rules: self
                .rules
                .iter()
                .map(Rule::to_part)
                .collect::<Result<_, _>>()?,
            parser: self.parser()?,
            lexer: self.lexer.to_parts()?,
        })
    }

    fn parser(&self) -> Result<ParserParts, Fault> {
        let mut parser = ParserParts {
            counts: Counts::from_words(self.counts),
            ..ParserParts::default()
        };
        let mut total = 0;
        let mut count = |actions: usize| {
            total += actions;
            ensure(total <= MAX_ACTIONS, "it has too many actions")
        };
        let mut rows = Vec::new();
        for row in &self.rows {
            let (actions, by_default) = self.row(row)?;
            count(actions.len() + by_default.len() / 4)?;
            rows.push(actions);
            parser.lookaheads.push(by_default);
        }
        let mut actions = |row: u32| {
            let actions = rows.get(row as usize).ok_or("a row is out of range")?;
            let filling = if actions.is_empty() {
                0
            } else {
                self.terminals.len() / 64
            };
            count(actions.len() + filling).map(|()| actions.clone())
        };
        let goto = |&target: &u32| {
            let accessing = self.states.get(target as usize).and_then(|s| s.accessing);
            match accessing.map(decode_symbol) {
                Some(Symbol::Nonterminal(nonterminal)) => Ok((nonterminal, StateId(target))),
                _ => Err("a goto leads to no state of a nonterminal"),
            }
        };
        for state in &self.states {
            let alternatives = state.alternatives.iter();
            parser.states.push(StatePart {
                accessing: state.accessing.map(decode_symbol),
                actions: actions(state.row)?,
                default: state.default.map(|rule| (RuleId(rule), state.row as usize)),
                gotos: state.gotos.iter().map(goto).collect::<Result<_, _>>()?,
                alternatives: (alternatives.map(|&(t, a)| (TerminalId(t), decode_action(a))))
                    .collect(),
            });
        }
        parser.peeks = (self.peeks.iter().map(|&row| actions(row))).collect::<Result<_, _>>()?;
        let starts = self.starts.iter();
        parser.starts = starts
            .map(|&(n, s)| (NonterminalId(n), StateId(s)))
            .collect();
        Ok(parser)
    }

    fn row(&self, row: &[u32]) -> Result<Row, Fault> {
        let width = self.terminals.len().div_ceil(CHUNK);
        ensure(row.len() == width, "a row has the wrong length")?;
        let mut cells = Vec::with_capacity(width * CHUNK);
        for &chunk in row {
            cells.extend(
                self.chunks
                    .get(chunk as usize)
                    .ok_or("a chunk is out of range")?,
            );
        }
        let (mut actions, mut by_default) = (Vec::new(), Vec::new());
        for (at, (&cell, &(.., fallback))) in cells.iter().zip(&self.terminals).enumerate() {
            let inherited = fallback.and_then(|fallback| cells.get(fallback as usize));
            match cell {
                // Where its fallback has an action, a keyword's error must be explicit.
                ERROR_CELL if inherited.is_none_or(|&other| other == ERROR_CELL) => {}
                DEFAULT_CELL => by_default.push(TerminalId::new(at)),
                _ => actions.push((TerminalId::new(at), decode_action(cell))),
            }
        }
        Ok((actions, by_default))
    }
}

/// Takes the overlaid goto rows apart again.
fn gotos_by_base(view: View<'_>) -> FxHashMap<u32, Vec<u32>> {
    let mut rows: FxHashMap<u32, Vec<u32>> = FxHashMap::default();
    for (row, _, target) in view.goto_cells() {
        rows.entry(row).or_default().push(target.0);
    }
    rows
}

fn positions(children: impl Iterator<Item = usize>) -> Vec<u32> {
    children.map(|child| child as u32).collect()
}

impl<'a> Rule<'a> {
    fn new(view: View<'a>, rule: RuleId) -> Self {
        let guards = view.rule_guards(rule);
        Self {
            lhs: view.rule_lhs(rule).0,
            rhs: view.rule_rhs(rule).map(encode_symbol).collect(),
            value: encode_value(view.rule_value(rule)),
            reads: positions(view.rule_reads(rule)),
            guards: guards
                .map(|g| (g.kind as u32, positions(g.reads())))
                .collect(),
            unsupported: view.rule_unsupported(rule),
        }
    }

    fn to_part(&self) -> Result<RulePart, Fault> {
        let guard = |(kind, reads): &(u32, Vec<u32>)| {
            let kind = *GUARD_KINDS
                .get(*kind as usize)
                .ok_or("a guard is of no known kind")?;
            let reads = reads.clone();
            Ok(GuardPart { kind, reads })
        };
        Ok(RulePart {
            lhs: NonterminalId(self.lhs),
            rhs: self.rhs.iter().copied().map(decode_symbol).collect(),
            value: decode_value(self.value),
            reads: self.reads.clone(),
            guards: self
                .guards
                .iter()
                .map(guard)
                .collect::<Result<_, Fault>>()?,
            unsupported: self.unsupported.map(str::to_owned),
        })
    }
}

impl<'a> Lexer<'a> {
    fn new(view: View<'a>) -> Self {
        let states = (0..view.lex_state_count()).map(LexStateId::new);
        let modes = (0..view.mode_count()).map(ModeId::new);
        let class_count = view.class_count() as u32;
        let mut runs: Vec<(u32, u32)> = Vec::new();
        for state in states.clone() {
            for next in (0..class_count).map(|class| view.lex_next(state, ClassId(class))) {
                match runs.last_mut() {
                    Some((length, target)) if *target == next.0 => *length += 1,
                    _ => runs.push((1, next.0)),
                }
            }
        }
        let classes = view.class_ranges();
        let flag = |mode| REJECTS_END * u32::from(view.rejects_end(mode));
        let accept = |state| view.lex_accept(state).map(|(t, mode)| (t.0, mode.0));
        Self {
            class_count,
            classes: classes
                .map(|(chars, class)| (*chars.start() as u32, class.0))
                .collect(),
            modes: modes
                .map(|m| (view.mode_name(m), view.lex_start(m).0 | flag(m)))
                .collect(),
            accept: states.map(accept).collect(),
            runs,
        }
    }

    fn to_parts(&self) -> Result<LexerParts, Fault> {
        let cells: u64 = self.runs.iter().map(|&(length, _)| u64::from(length)).sum();
        ensure(cells <= MAX_LEX_CELLS as u64, "the lexer is too large")?;
        let class = |&(first, class): &(u32, u32)| Some((char::from_u32(first)?, ClassId(class)));
        let classes: Option<_> = self.classes.iter().map(class).collect();
        let run =
            |&(length, next): &(u32, u32)| std::iter::repeat_n(LexStateId(next), length as usize);
        let accept = |accept: &Option<(u32, u32)>| accept.map(|(t, m)| (TerminalId(t), ModeId(m)));
        let modes = self.modes.iter();
        Ok(LexerParts {
            class_count: self.class_count as usize,
            classes: classes.ok_or("a class starts at no character")?,
            modes: modes
                .map(|&(name, start)| {
                    (
                        name.to_owned(),
                        LexStateId(start & !REJECTS_END),
                        start >= REJECTS_END,
                    )
                })
                .collect(),
            next: self.runs.iter().flat_map(run).collect(),
            accept: self.accept.iter().map(accept).collect(),
        })
    }
}
