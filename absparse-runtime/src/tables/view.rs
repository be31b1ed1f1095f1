//! Reading tables in place.

use std::fmt;
use std::ops::RangeInclusive;

use super::ids::*;
use super::layout::*;
use super::restriction::Restriction;

/// The accessors of [`Tables`](super::Tables).
///
/// Make one before a loop, not in it: it holds the sections that a parse reads at each step.
/// An identifier from other tables gives a panic or a meaningless answer.
#[derive(Clone, Copy)]
pub struct View<'t> {
    pub(super) blob: &'t [u8],
    states: &'t [[Word; state::WIDTH]],
    rows: &'t [Word],
    chunks: &'t [Word],
    gotos: &'t [Word],
    rules: &'t [[Word; rule::WIDTH]],
    terminals: &'t [[Word; terminal::WIDTH]],
    ascii: &'t [Word; 128],
    lex_states: &'t [[Word; lex_state::WIDTH]],
    lex_next: &'t [[u8; 2]],
    restriction: Option<&'t Restriction<'t>>,
}

/// A start symbol.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Start<'t> {
    /// The nonterminal's name.
    pub name: &'t str,
    /// The nonterminal.
    pub nonterminal: NonterminalId,
    /// The state in which its parse begins.
    pub state: StateId,
}

/// A guard of a rule.
#[derive(Clone, Copy, Debug)]
pub struct Guard<'t> {
    /// What its failure means.
    pub kind: GuardKind,
    reads: &'t [Word],
}

impl<'t> Guard<'t> {
    /// The positions of the children that it reads.
    pub fn reads(&self) -> impl ExactSizeIterator<Item = usize> + Clone + use<'t> {
        self.reads.iter().map(|&child| word(child) as usize)
    }
}

impl fmt::Debug for View<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Tables")
            .field("name", &self.name())
            .field("states", &self.state_count())
            .field("rules", &self.rule_count())
            .finish_non_exhaustive()
    }
}

/// The grammar.
impl<'t> View<'t> {
    #[inline]
    pub(super) fn new(blob: &'t [u8]) -> Self {
        Self {
            blob,
            states: records(blob, Section::States),
            rows: words(blob, Section::Rows),
            chunks: words(blob, Section::Chunks),
            gotos: words(blob, Section::Gotos),
            rules: records(blob, Section::Rules),
            terminals: records(blob, Section::Terminals),
            ascii: &records(blob, Section::Ascii)[0],
            lex_states: records(blob, Section::LexStates),
            lex_next: bytes(blob, Section::LexNext).as_chunks().0,
            restriction: None,
        }
    }

    /// The same tables, with the rules that `restriction` refuses, and no others.
    #[inline]
    pub(crate) fn restricted(mut self, restriction: Option<&'t Restriction<'t>>) -> Self {
        self.restriction = restriction;
        self
    }

    /// What is wrong with using the rule, if a restriction refuses it.
    #[inline(always)]
    pub(crate) fn rule_ban(&self, rule: RuleId) -> Option<&'t str> {
        self.restriction?.message(rule)
    }

    /// The nonterminal's rules that no restriction refuses.
    pub(crate) fn allowed_rules_of(
        &self,
        nonterminal: NonterminalId,
    ) -> impl Iterator<Item = RuleId> {
        let rules = self.rules_of(nonterminal);
        rules.filter(|&rule| self.rule_ban(rule).is_none())
    }

    #[inline]
    fn list(&self, offset: Word) -> &'t [Word] {
        let list = &words(self.blob, Section::Lists)[word(offset) as usize..];
        &list[1..=word(list[0]) as usize]
    }

    fn string(&self, offset: Word) -> &'t str {
        let ends = self.list(offset);
        let range = word(ends[0]) as usize..word(ends[1]) as usize;
        str::from_utf8(&bytes(self.blob, Section::Text)[range]).unwrap_or_default()
    }

    fn header(&self, field: usize) -> Word {
        words(self.blob, Section::Header)[field]
    }

    #[inline]
    fn nonterminals(&self) -> &'t [[Word; nonterminal::WIDTH]] {
        records(self.blob, Section::Nonterminals)
    }

    #[inline]
    fn detail(&self, rule: RuleId) -> &'t [Word; detail::WIDTH] {
        &records(self.blob, Section::RuleDetails)[rule.index()]
    }

    /// The grammar's name.
    pub fn name(&self) -> &'t str {
        self.string(self.header(header::NAME))
    }

    /// The number of terminals, the end of the input included.
    #[inline]
    pub fn terminal_count(&self) -> usize {
        self.terminals.len()
    }

    /// All terminals, the end of the input first.
    pub fn terminals(&self) -> impl ExactSizeIterator<Item = TerminalId> + Clone + use<> {
        (0..self.terminal_count()).map(TerminalId::new)
    }

    /// The terminal's name in messages.
    pub fn terminal_name(&self, terminal: TerminalId) -> &'t str {
        self.string(self.terminals[terminal.index()][terminal::NAME])
    }

    /// Whether the parser never sees this token.
    #[inline(always)]
    pub fn is_skip(&self, terminal: TerminalId) -> bool {
        word(self.terminals[terminal.index()][terminal::FLAGS]) & SKIP != 0
    }

    /// Whether untrusted text may make any number of these tokens.
    #[inline]
    pub fn is_inert(&self, terminal: TerminalId) -> bool {
        word(self.terminals[terminal.index()][terminal::FLAGS]) & INERT != 0
    }

    /// The terminal that this one may stand for. [`action`](Self::action) already allows for it.
    pub fn fallback(&self, terminal: TerminalId) -> Option<TerminalId> {
        let fallback = word(self.terminals[terminal.index()][terminal::FALLBACK]);
        (fallback != NONE).then_some(TerminalId(fallback))
    }

    /// Who needs the token's text.
    #[inline]
    pub fn terminal_demand(&self, terminal: TerminalId) -> Demand {
        demand(self.terminals[terminal.index()][terminal::DEMAND])
    }

    /// The number of nonterminals.
    pub fn nonterminal_count(&self) -> usize {
        self.nonterminals().len()
    }

    /// The nonterminal's name.
    pub fn nonterminal_name(&self, nonterminal: NonterminalId) -> &'t str {
        self.string(self.nonterminals()[nonterminal.index()][nonterminal::NAME])
    }

    /// The nonterminal of this name.
    pub fn nonterminal_named(&self, name: &str) -> Option<NonterminalId> {
        (0..self.nonterminal_count())
            .map(NonterminalId::new)
            .find(|&nonterminal| self.nonterminal_name(nonterminal) == name)
    }

    /// Who needs the nonterminal's value.
    #[inline]
    pub fn nonterminal_demand(&self, nonterminal: NonterminalId) -> Demand {
        demand(self.nonterminals()[nonterminal.index()][nonterminal::DEMAND])
    }

    /// The nonterminal's rules.
    pub fn rules_of(
        &self,
        nonterminal: NonterminalId,
    ) -> impl ExactSizeIterator<Item = RuleId> + Clone + use<'t> {
        let rules = self.list(self.nonterminals()[nonterminal.index()][nonterminal::RULES]);
        rules.iter().map(|&rule| RuleId(word(rule)))
    }

    /// The symbol's name in messages.
    pub fn symbol_name(&self, symbol: Symbol) -> &'t str {
        match symbol {
            Symbol::Terminal(terminal) => self.terminal_name(terminal),
            Symbol::Nonterminal(nonterminal) => self.nonterminal_name(nonterminal),
        }
    }

    /// The start symbols. There is at least one, and the first is the default.
    pub fn starts(&self) -> impl ExactSizeIterator<Item = Start<'t>> + Clone + use<'t> {
        let view = *self;
        let starts = records::<{ start::WIDTH }>(self.blob, Section::Starts);
        starts.iter().map(move |record| {
            let nonterminal = NonterminalId(word(record[start::NONTERMINAL]));
            Start {
                name: view.nonterminal_name(nonterminal),
                nonterminal,
                state: StateId(word(record[start::STATE])),
            }
        })
    }

    /// The number of rules.
    #[inline]
    pub fn rule_count(&self) -> usize {
        self.rules.len()
    }

    /// All rules.
    pub fn rules(&self) -> impl ExactSizeIterator<Item = RuleId> + Clone + use<> {
        (0..self.rule_count()).map(RuleId::new)
    }

    /// The rule's left-hand side.
    #[inline(always)]
    pub fn rule_lhs(&self, rule: RuleId) -> NonterminalId {
        NonterminalId(word(self.rules[rule.index()][rule::LHS]))
    }

    /// The length of the rule's right-hand side.
    #[inline(always)]
    pub fn rule_len(&self, rule: RuleId) -> usize {
        (word(self.rules[rule.index()][rule::LEN]) >> RULE_FLAG_BITS) as usize
    }

    /// Whether a run at this level has more to do on reducing the rule than to pop and go to:
    /// a guard to apply, a value to make or copy, an `unsupported` message, or a restriction. It
    /// costs little more than [`rule_len`](Self::rule_len).
    #[inline(always)]
    pub fn rule_has_work(&self, rule: RuleId, level: Demand) -> bool {
        demand(self.rules[rule.index()][rule::LEN]) <= level || self.rule_ban(rule).is_some()
    }

    /// The rule's right-hand side.
    pub fn rule_rhs(
        &self,
        rule: RuleId,
    ) -> impl ExactSizeIterator<Item = Symbol> + DoubleEndedIterator + Clone + use<'t> {
        let rhs = self.list(self.detail(rule)[detail::RHS]);
        rhs.iter().map(|&symbol| decode_symbol(word(symbol)))
    }

    /// Where the rule's value comes from.
    #[inline]
    pub fn rule_value(&self, rule: RuleId) -> RuleValue {
        decode_value(word(self.detail(rule)[detail::VALUE]))
    }

    /// The positions of the children that the rule's computed value reads.
    pub fn rule_reads(
        &self,
        rule: RuleId,
    ) -> impl ExactSizeIterator<Item = usize> + Clone + use<'t> {
        let reads = self.list(self.detail(rule)[detail::READS]);
        reads.iter().map(|&child| word(child) as usize)
    }

    /// Who needs the rule's value.
    #[inline]
    pub fn rule_demand(&self, rule: RuleId) -> Demand {
        self.nonterminal_demand(self.rule_lhs(rule))
    }

    /// The rule's guards, in the order in which they apply.
    pub fn rule_guards(
        &self,
        rule: RuleId,
    ) -> impl ExactSizeIterator<Item = Guard<'t>> + Clone + use<'t> {
        let view = *self;
        let guards = self.list(self.detail(rule)[detail::GUARDS]).as_chunks().0;
        guards.iter().map(move |&[kind, reads]| Guard {
            kind: GUARD_KINDS[word(kind) as usize],
            reads: view.list(reads),
        })
    }

    /// Why reducing the rule makes the verdict unknown.
    pub fn rule_unsupported(&self, rule: RuleId) -> Option<&'t str> {
        let message = self.detail(rule)[detail::MESSAGE];
        (word(message) != NONE).then(|| self.string(message))
    }

    /// Whether some rule has a guard or a computed value, which only attribute code can supply.
    pub fn needs_attribute_code(&self) -> bool {
        self.rules().any(|rule| {
            self.rule_value(rule) == RuleValue::Computed || self.rule_guards(rule).len() > 0
        })
    }
}

/// The parser.
impl<'t> View<'t> {
    /// The number of LR states.
    #[inline]
    pub fn state_count(&self) -> usize {
        self.states.len()
    }

    /// What the generator counted.
    pub fn counts(&self) -> Counts {
        Counts::from_words(records(self.blob, Section::Counts)[0].map(word))
    }

    /// All LR states.
    pub fn states(&self) -> impl ExactSizeIterator<Item = StateId> + Clone + use<> {
        (0..self.state_count()).map(StateId::new)
    }

    /// The most tokens that a decision looks at: the k of LR(k).
    pub fn lookahead(&self) -> usize {
        word(self.header(header::LOOKAHEAD)) as usize
    }

    #[inline(always)]
    fn cell(&self, row: Word, terminal: TerminalId) -> u32 {
        let chunk = self.rows[word(row) as usize + terminal.index() / CHUNK];
        word(self.chunks[word(chunk) as usize + terminal.index() % CHUNK])
    }

    /// What to do in `state` on `terminal`, fallback included. No reduction is made by default.
    #[inline(always)]
    pub fn action(&self, state: StateId, terminal: TerminalId) -> Action {
        let record = &self.states[state.index()];
        match self.cell(record[state::ROW], terminal) {
            DEFAULT_CELL => Action::Reduce(RuleId(word(record[state::DEFAULT]))),
            cell => decode_action(cell),
        }
    }

    /// What to do when the next further token is `terminal`. The end of the input repeats.
    #[inline]
    pub fn peek(&self, node: PeekId, terminal: TerminalId) -> Action {
        decode_action(self.cell(words(self.blob, Section::Peeks)[node.index()], terminal))
    }

    /// The state to push on `state` after a reduction to `nonterminal`. After a reduction that
    /// the tables asked for, on a stack that they built, there always is one.
    #[inline(always)]
    pub fn goto(&self, state: StateId, nonterminal: NonterminalId) -> Option<StateId> {
        let base = word(self.states[state.index()][state::GOTOS]) as usize;
        let target = word(*self.gotos.get(base + nonterminal.index())?);
        // Rows overlap, each at a base of its own, so a cell of another row has another symbol.
        let accessing = word(self.states.get(target as usize)?[state::ACCESSING]);
        (accessing == encode_symbol(Symbol::Nonterminal(nonterminal))).then_some(StateId(target))
    }

    /// A number that states with the same gotos share.
    pub(crate) fn goto_row(&self, state: StateId) -> u32 {
        word(self.states[state.index()][state::GOTOS])
    }

    /// Each goto of each [row](Self::goto_row), with its nonterminal and target.
    pub(crate) fn goto_cells(&self) -> impl Iterator<Item = (u32, NonterminalId, StateId)> {
        (0..).zip(self.gotos).filter_map(|(at, &cell)| {
            let target = (word(cell) != NONE).then_some(StateId(word(cell)))?;
            match self.accessing_symbol(target)? {
                Symbol::Nonterminal(nonterminal) => Some((at - nonterminal.0, nonterminal, target)),
                Symbol::Terminal(_) => None,
            }
        })
    }

    /// The symbol on every edge into `state`; none for an initial state. A keyword that falls
    /// back is shifted into a state of its fallback.
    #[inline]
    pub fn accessing_symbol(&self, state: StateId) -> Option<Symbol> {
        let symbol = word(self.states[state.index()][state::ACCESSING]);
        (symbol != NONE).then(|| decode_symbol(symbol))
    }

    /// The shifts and reductions that lost to [`action`](Self::action) in a conflict that was kept.
    pub fn alternatives(
        &self,
        state: StateId,
        terminal: TerminalId,
    ) -> impl Iterator<Item = Action> + Clone + use<'t> {
        let key = |record: &[Word; alternative::WIDTH]| {
            let (state, terminal) = (record[alternative::STATE], record[alternative::TERMINAL]);
            (StateId(word(state)), TerminalId(word(terminal)))
        };
        let all = records(self.blob, Section::Alternatives);
        all[all.partition_point(|record| key(record) < (state, terminal))..]
            .iter()
            .take_while(move |record| key(record) == (state, terminal))
            .map(|record| decode_action(word(record[alternative::ACTION])))
    }
}

/// The lexer.
impl<'t> View<'t> {
    fn classes(&self) -> &'t [[Word; class::WIDTH]] {
        records(self.blob, Section::Classes)
    }

    fn modes(&self) -> &'t [[Word; mode::WIDTH]] {
        records(self.blob, Section::Modes)
    }

    /// The number of character classes.
    pub fn class_count(&self) -> usize {
        word(self.header(header::CLASS_COUNT)) as usize
    }

    /// The class of an ASCII character.
    #[inline(always)]
    pub fn ascii_class(&self, byte: u8) -> ClassId {
        debug_assert!(byte.is_ascii());
        ClassId(word(self.ascii[usize::from(byte & 0x7f)]))
    }

    /// The class of a character.
    #[inline(always)]
    pub fn class(&self, c: char) -> ClassId {
        if c.is_ascii() {
            self.ascii_class(c as u8)
        } else {
            self.search_class(c)
        }
    }

    fn search_class(&self, c: char) -> ClassId {
        let classes = self.classes();
        let after = classes.partition_point(|record| word(record[class::FIRST]) <= c as u32);
        ClassId(word(classes[after - 1][class::CLASS]))
    }

    /// All characters, in ascending ranges of one class each.
    pub fn class_ranges(
        &self,
    ) -> impl ExactSizeIterator<Item = (RangeInclusive<char>, ClassId)> + Clone + use<'t> {
        let classes = self.classes();
        classes.iter().enumerate().map(move |(at, record)| {
            let first = char::from_u32(word(record[class::FIRST])).unwrap_or_default();
            // The only code before a character that is not one itself is the last surrogate.
            let last = classes.get(at + 1).map_or(char::MAX, |next| {
                char::from_u32(word(next[class::FIRST]) - 1).unwrap_or('\u{d7ff}')
            });
            (first..=last, ClassId(word(record[class::CLASS])))
        })
    }

    /// The number of lexer modes.
    pub fn mode_count(&self) -> usize {
        self.modes().len()
    }

    /// The mode's name.
    pub fn mode_name(&self, mode: ModeId) -> &'t str {
        self.string(self.modes()[mode.index()][mode::NAME])
    }

    /// Whether it is an error for the input to end in this mode.
    pub fn rejects_end(&self, mode: ModeId) -> bool {
        word(self.modes()[mode.index()][mode::REJECTS_END]) != 0
    }

    /// The number of lexer states, the dead one included.
    #[inline]
    pub fn lex_state_count(&self) -> usize {
        self.lex_states.len()
    }

    /// The state in which a token starts. A fast loop asks only when the mode changes.
    #[inline]
    pub fn lex_start(&self, mode: ModeId) -> LexStateId {
        LexStateId(word(self.modes()[mode.index()][mode::START]))
    }

    /// The state after a character of `class`.
    #[inline(always)]
    pub fn lex_next(&self, state: LexStateId, class: ClassId) -> LexStateId {
        // By column: the multiplication does not have to wait for the previous step.
        let cell = self.lex_next[class.index() * self.lex_states.len() + state.index()];
        LexStateId(u16::from_le_bytes(cell) as u32)
    }

    /// The token that ends in `state`, and the mode that follows it.
    #[inline(always)]
    pub fn lex_accept(&self, state: LexStateId) -> Option<(TerminalId, ModeId)> {
        let record = &self.lex_states[state.index()];
        match word(record[lex_state::TERMINAL]) {
            NONE => None,
            terminal => Some((TerminalId(terminal), ModeId(word(record[lex_state::MODE])))),
        }
    }

    /// The strongest demand for the text of any token that `state` accepts or can still reach.
    #[inline]
    pub fn lex_demand(&self, state: LexStateId) -> Demand {
        demand(self.lex_states[state.index()][lex_state::DEMAND])
    }
}

#[inline(always)]
fn demand(code: Word) -> Demand {
    match word(code) & 3 {
        0 => Demand::Syntax,
        1 => Demand::Semantic,
        2 => Demand::Result,
        _ => Demand::Never,
    }
}
