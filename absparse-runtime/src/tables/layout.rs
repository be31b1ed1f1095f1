//! The layout of the blob: a directory, then sections of little-endian numbers.
//!
//! Only generated code and the runtime of the same release share it. The encodings of actions,
//! symbols, values and guard kinds, and the size of a chunk, are also those of table files.

use super::ids::*;

/// A little-endian `u32` that needs no alignment.
pub(super) type Word = [u8; 4];

/// The sections, in the order of the directory. All but the last two are made of words.
#[derive(Clone, Copy)]
pub(super) enum Section {
    Header,
    Counts,
    Terminals,
    Nonterminals,
    Rules,
    RuleDetails,
    Starts,
    States,
    Peeks,
    Rows,
    Chunks,
    Gotos,
    Alternatives,
    Lists,
    Ascii,
    Classes,
    Modes,
    LexStates,
    LexNext,
    Text,
}

pub(super) const WORD_SECTIONS: usize = Section::LexNext as usize;
const SECTIONS: usize = Section::Text as usize + 1;

/// Stands for an absent index.
pub(super) const NONE: u32 = u32::MAX;

/// How many terminals share a chunk of an action row.
pub(super) const CHUNK: usize = 16;

/// Lexer states are stored in 16 bits.
pub(super) const MAX_LEX_STATES: usize = 1 << 16;

/// The most transitions of the lexer, dead ones included.
pub(super) const MAX_LEX_CELLS: usize = MAX_BYTES / 4;

/// The most bytes that tables may take.
pub(super) const MAX_BYTES: usize = 256 << 20;

/// Beneath a rule's length lies the [`Demand`] of the first level at which it has work to do.
pub(super) const RULE_FLAG_BITS: u32 = 2;

pub(super) const SKIP: u32 = 1;
pub(super) const INERT: u32 = 2;

macro_rules! records {
    ($($record:ident { $($field:ident),* })*) => {$(
        /// The positions of a record's fields, and its width in words.
        pub(super) mod $record {
            records!(@fields 0; $($field)*);
        }
    )*};
    (@fields $at:expr; $field:ident $($rest:ident)*) => {
        pub const $field: usize = $at;
        records!(@fields $field + 1; $($rest)*);
    };
    (@fields $at:expr;) => { #[allow(dead_code)] pub const WIDTH: usize = $at; };
}

// A NAME or MESSAGE is the offset of a two-element list: where the string starts and ends in Text.
records! {
    header { NAME, CLASS_COUNT, LOOKAHEAD }
    terminal { NAME, FLAGS, FALLBACK, DEMAND }
    nonterminal { NAME, RULES, DEMAND }
    rule { LHS, LEN }
    detail { RHS, VALUE, READS, GUARDS, MESSAGE }
    start { NONTERMINAL, STATE }
    state { ROW, DEFAULT, GOTOS, ACCESSING }
    alternative { STATE, TERMINAL, ACTION }
    class { FIRST, CLASS }
    mode { NAME, START, REJECTS_END }
    lex_state { TERMINAL, MODE, DEMAND }
}

/// The sections before they are joined into a blob.
#[derive(Default)]
pub(super) struct Sections {
    pub words: [Vec<u32>; WORD_SECTIONS],
    pub lex_next: Vec<u16>,
    pub text: String,
}

impl Sections {
    /// Joins the sections, unless they pass [`MAX_BYTES`].
    pub fn join(&self) -> Option<Vec<u8>> {
        let sizes = self.words.iter().map(|words| words.len() * 4);
        let sizes = sizes.chain([self.lex_next.len() * 2, self.text.len()]);
        let mut end = (SECTIONS + 1) * 4;
        let mut directory = vec![end as u32];
        for size in sizes {
            end += size;
            directory.push(end as u32);
        }
        if end > MAX_BYTES {
            return None;
        }
        let mut blob = Vec::with_capacity(end);
        for words in [&directory].into_iter().chain(&self.words) {
            for word in words {
                blob.extend_from_slice(&word.to_le_bytes());
            }
        }
        for half in &self.lex_next {
            blob.extend_from_slice(&half.to_le_bytes());
        }
        blob.extend_from_slice(self.text.as_bytes());
        Some(blob)
    }
}

#[inline(always)]
pub(super) fn word(word: Word) -> u32 {
    u32::from_le_bytes(word)
}

#[inline]
pub(super) fn bytes(blob: &[u8], section: Section) -> &[u8] {
    let directory = blob.as_chunks::<4>().0;
    let at = section as usize;
    &blob[word(directory[at]) as usize..word(directory[at + 1]) as usize]
}

#[inline]
pub(super) fn words(blob: &[u8], section: Section) -> &[Word] {
    bytes(blob, section).as_chunks().0
}

#[inline]
pub(super) fn records<const WIDTH: usize>(blob: &[u8], section: Section) -> &[[Word; WIDTH]] {
    words(blob, section).as_chunks().0
}

// An action cell has a tag in its low two bits. Tag 0 covers the cells without an operand.
pub(super) const ERROR_CELL: u32 = 0;
pub(super) const ACCEPT_CELL: u32 = 4;
/// Reduce by the state's default rule. This lets states that differ only in that rule share a row.
pub(super) const DEFAULT_CELL: u32 = 8;

#[inline(always)]
pub(super) fn encode_action(action: Action) -> u32 {
    match action {
        Action::Error => ERROR_CELL,
        Action::Accept => ACCEPT_CELL,
        Action::Shift(state) => state.0 << 2 | 1,
        Action::Reduce(rule) => rule.0 << 2 | 2,
        Action::Peek(node) => node.0 << 2 | 3,
    }
}

#[inline(always)]
pub(super) fn decode_action(cell: u32) -> Action {
    // Tests in order of frequency: they predict better than a jump table.
    if cell & 3 == 1 {
        Action::Shift(StateId(cell >> 2))
    } else if cell & 1 != 0 {
        Action::Peek(PeekId(cell >> 2))
    } else if cell & 2 != 0 {
        Action::Reduce(RuleId(cell >> 2))
    } else if cell == ACCEPT_CELL {
        Action::Accept
    } else {
        Action::Error
    }
}

#[inline(always)]
pub(super) fn encode_symbol(symbol: Symbol) -> u32 {
    match symbol {
        Symbol::Terminal(terminal) => terminal.0 << 1,
        Symbol::Nonterminal(nonterminal) => nonterminal.0 << 1 | 1,
    }
}

#[inline(always)]
pub(super) fn decode_symbol(code: u32) -> Symbol {
    if code & 1 == 0 {
        Symbol::Terminal(TerminalId(code >> 1))
    } else {
        Symbol::Nonterminal(NonterminalId(code >> 1))
    }
}

pub(super) fn encode_value(value: RuleValue) -> u32 {
    match value {
        RuleValue::None => 0,
        RuleValue::Computed => 1,
        RuleValue::Copy(child) => child + 2,
    }
}

#[inline]
pub(super) fn decode_value(code: u32) -> RuleValue {
    match code {
        0 => RuleValue::None,
        1 => RuleValue::Computed,
        _ => RuleValue::Copy(code - 2),
    }
}

/// Indexed by `kind as usize`.
pub(super) const GUARD_KINDS: [GuardKind; 3] =
    [GuardKind::Require, GuardKind::Assume, GuardKind::Check];
