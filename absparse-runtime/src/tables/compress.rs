//! Compresses the action and goto tables. Every lookup gives what the plain table would.

use rustc_hash::FxHashMap;

use super::ids::*;
use super::layout::*;
use super::parts::Parts;

/// Cuts action rows into chunks and stores each distinct chunk and row once.
///
/// Unlike row displacement this needs no search to build and no check to read.
pub(super) struct ActionRows<'p> {
    parts: &'p Parts,
    /// Pairs of a keyword and its fallback.
    fallbacks: Vec<(usize, usize)>,
    cells: Vec<u32>,
    /// The rows that are one default reduction and nothing else, by lookahead set.
    default_rows: Vec<u32>,
    row_offsets: FxHashMap<Vec<u32>, u32>,
    chunk_offsets: FxHashMap<[u32; CHUNK], u32>,
    pub rows: Vec<u32>,
    pub chunks: Vec<u32>,
}

/// An explicit error, while a row is being filled: a fallback must not replace it.
const REFUSED_CELL: u32 = 12;

impl<'p> ActionRows<'p> {
    pub fn new(parts: &'p Parts) -> Self {
        let terminals = parts.terminals.iter().enumerate();
        Self {
            parts,
            fallbacks: terminals
                .filter_map(|(at, terminal)| Some((at, terminal.fallback?.index())))
                .collect(),
            cells: vec![ERROR_CELL; parts.terminals.len().next_multiple_of(CHUNK)],
            default_rows: vec![NONE; parts.parser.lookaheads.len()],
            row_offsets: FxHashMap::default(),
            chunk_offsets: FxHashMap::default(),
            rows: Vec::new(),
            // Most chunks hold only errors; they are this one.
            chunks: vec![ERROR_CELL; CHUNK],
        }
    }

    /// The offset of the row with these actions, and the default on the given lookahead set.
    pub fn add(&mut self, actions: &[(TerminalId, Action)], default: Option<usize>) -> u32 {
        match default {
            Some(set) if actions.is_empty() => {
                if self.default_rows[set] == NONE {
                    self.default_rows[set] = self.build(actions, default);
                }
                self.default_rows[set]
            }
            _ => self.build(actions, default),
        }
    }

    fn build(&mut self, actions: &[(TerminalId, Action)], default: Option<usize>) -> u32 {
        self.fill(actions, default);
        let mut row = Vec::with_capacity(self.cells.len() / CHUNK);
        for chunk in self.cells.as_chunks_mut::<CHUNK>().0 {
            if *chunk == [ERROR_CELL; CHUNK] {
                row.push(0);
                continue;
            }
            let chunk = std::mem::replace(chunk, [ERROR_CELL; CHUNK]);
            row.push(*self.chunk_offsets.entry(chunk).or_insert_with(|| {
                self.chunks.extend_from_slice(&chunk);
                (self.chunks.len() - CHUNK) as u32
            }));
        }
        *self.row_offsets.entry(row).or_insert_with_key(|row| {
            self.rows.extend_from_slice(row);
            (self.rows.len() - row.len()) as u32
        })
    }

    fn fill(&mut self, actions: &[(TerminalId, Action)], default: Option<usize>) {
        let cells = &mut self.cells[..];
        if let Some(set) = default {
            for terminal in &self.parts.parser.lookaheads[set] {
                cells[terminal.index()] = DEFAULT_CELL;
            }
        }
        let mut refused = Vec::new();
        for &(terminal, action) in actions {
            cells[terminal.index()] = encode_action(action);
            if let Action::Error = action {
                cells[terminal.index()] = REFUSED_CELL;
                refused.push(terminal);
            }
        }
        for &(keyword, fallback) in &self.fallbacks {
            if cells[keyword] == ERROR_CELL && cells[fallback] != REFUSED_CELL {
                cells[keyword] = cells[fallback];
            }
        }
        for terminal in refused {
            cells[terminal.index()] = ERROR_CELL;
        }
    }
}

/// Overlays the sparse goto rows in one array, each distinct row at a base of its own.
/// Returns the base of each state and the array.
pub(super) fn displace_gotos(parts: &Parts) -> (Vec<u32>, Vec<u32>) {
    /// How far back from the end a gap is looked for; this keeps large tables linear.
    const REACH: usize = 1 << 14;

    let states = &parts.parser.states;
    let mut order: Vec<usize> = (0..states.len()).collect();
    order.retain(|&state| !states[state].gotos.is_empty());
    order.sort_by_key(|&state| std::cmp::Reverse(states[state].gotos.len()));

    // Base 0 is that of the states without gotos.
    let mut bases = vec![0; states.len()];
    let (mut used_bases, mut used_cells) = (Bits(vec![1]), Bits(Vec::new()));
    let mut cells = Vec::new();
    let mut placed = FxHashMap::default();
    let mut highest = 0usize;
    for state in order {
        let row = &states[state].gotos[..];
        bases[state] = *placed.entry(row).or_insert_with(|| {
            let base = first_fit(row, highest.saturating_sub(REACH), &used_bases, &used_cells);
            highest = highest.max(base);
            used_bases.insert(base);
            for &(nonterminal, target) in row {
                let at = base + nonterminal.index();
                used_cells.insert(at);
                cells.resize(cells.len().max(at + 1), NONE);
                cells[at] = target.0;
            }
            base as u32
        });
    }
    (bases, cells)
}

/// The first base at or after `from` at which `row` fits, trying 64 bases at a time.
fn first_fit(row: &[(NonterminalId, StateId)], from: usize, bases: &Bits, cells: &Bits) -> usize {
    let mut base = from;
    loop {
        let mut taken = bases.window(base);
        for (nonterminal, _) in row {
            if taken == u64::MAX {
                break;
            }
            taken |= cells.window(base + nonterminal.index());
        }
        if taken != u64::MAX {
            return base + taken.trailing_ones() as usize;
        }
        base += 64;
    }
}

struct Bits(Vec<u64>);

impl Bits {
    fn insert(&mut self, bit: usize) {
        self.0.resize(self.0.len().max(bit / 64 + 1), 0);
        self.0[bit / 64] |= 1 << (bit % 64);
    }

    /// The 64 bits from `first` on.
    #[inline(always)]
    fn window(&self, first: usize) -> u64 {
        let (words, at) = (&self.0[..], first / 64);
        let low = if at < words.len() { words[at] } else { 0 };
        let high = if at + 1 < words.len() {
            words[at + 1]
        } else {
            0
        };
        (((high as u128) << 64 | low as u128) >> (first % 64)) as u64
    }
}
