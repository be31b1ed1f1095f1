//! The longest-match lexer, one character at a time and without going back.
//!
//! Every lexer over flows is built on these two moves: take a character, or guess that the token
//! ends. The guess holds only while the longer token never accepts, so a scan carries the automaton
//! states that are *forbidden* to. For each string exactly one run survives, with the tokens that
//! `concrete::lexer` gives.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::automata::CharSet;
use crate::concrete::lexer::can_continue;
use crate::derived::Derived;
use crate::support::{Interner, indices};
use crate::tables::{ClassId, LexStateId, ModeId, TerminalId, View};

indices! {
    /// A set of automaton states that must not accept.
    ForbiddenId;
}

impl ForbiddenId {
    pub const NONE: Self = Self(0);
}

/// Where the lexer is. The default is the start of the input.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Scan {
    /// Dead between two tokens.
    pub automaton: LexStateId,
    pub mode: ModeId,
    pub forbidden: ForbiddenId,
}

pub(crate) type States = SmallVec<[LexStateId; 4]>;

/// Makes the moves, and numbers the sets of forbidden states.
pub(crate) struct Scanner {
    sets: Interner<ForbiddenId, States>,
    growing: FxHashMap<LexStateId, bool>,
}

impl Scanner {
    pub fn new() -> Self {
        Self {
            sets: Interner::starting_with([States::new()]),
            growing: FxHashMap::default(),
        }
    }

    /// Takes a character into the token, or starts one with it. The automaton is then dead if no
    /// token goes on so. `None` if the character shows that an earlier token was not the longest.
    #[inline]
    pub fn step(&mut self, view: &View<'_>, scan: Scan, class: ClassId) -> Option<Scan> {
        let from = match scan.automaton {
            LexStateId::DEAD => view.lex_start(scan.mode),
            state => state,
        };
        Some(Scan {
            automaton: view.lex_next(from, class),
            forbidden: self.step_set(view, scan.forbidden, class)?,
            ..scan
        })
    }

    /// Guesses that the token ends here, if it can. Where the `next` character is known, fewer
    /// guesses are made and kept.
    #[inline]
    pub fn end(
        &mut self,
        view: &View<'_>,
        scan: Scan,
        next: Option<ClassId>,
    ) -> Option<(TerminalId, Scan)> {
        let (terminal, mode) = view.lex_accept(scan.automaton)?;
        if next.is_some_and(|class| {
            view.lex_accept(view.lex_next(scan.automaton, class))
                .is_some()
        }) {
            return None;
        }
        let forbidden = match self.can_grow(view, scan.automaton, next) {
            true => self.with(scan.forbidden, scan.automaton),
            false => scan.forbidden,
        };
        let automaton = LexStateId::DEAD;
        Some((
            terminal,
            Scan {
                automaton,
                mode,
                forbidden,
            },
        ))
    }

    /// Whether a token in `state` can take the `next` character, or any if that is not known.
    #[inline]
    pub fn can_grow(&mut self, view: &View<'_>, state: LexStateId, next: Option<ClassId>) -> bool {
        match next {
            Some(class) => view.lex_next(state, class) != LexStateId::DEAD,
            None => *(self.growing.entry(state)).or_insert_with(|| can_continue(view, state)),
        }
    }

    pub fn states(&self, set: ForbiddenId) -> &[LexStateId] {
        self.sets.get(set)
    }

    /// The set after a character, or `None` if that makes one of its states accept.
    #[inline]
    fn step_set(
        &mut self,
        view: &View<'_>,
        set: ForbiddenId,
        class: ClassId,
    ) -> Option<ForbiddenId> {
        if set == ForbiddenId::NONE {
            return Some(set);
        }
        let known = self.sets.get(set);
        let next: States = known.iter().map(|&s| view.lex_next(s, class)).collect();
        if next == *known {
            return next
                .iter()
                .all(|&s| view.lex_accept(s).is_none())
                .then_some(set);
        }
        next.iter()
            .all(|&state| view.lex_accept(state).is_none())
            .then(|| self.intern(next))
    }

    #[inline]
    fn with(&mut self, set: ForbiddenId, state: LexStateId) -> ForbiddenId {
        self.intern(self.sets.get(set).iter().copied().chain([state]).collect())
    }

    pub fn intern(&mut self, mut states: States) -> ForbiddenId {
        states.retain(|state| *state != LexStateId::DEAD);
        if states.is_empty() {
            return ForbiddenId::NONE;
        }
        states.sort_unstable();
        states.dedup();
        self.sets.intern(states)
    }
}

/// The characters of each class.
pub(crate) fn class_sets(view: &View<'_>) -> Vec<CharSet> {
    let mut ranges = vec![Vec::new(); view.class_count()];
    for (range, class) in view.class_ranges() {
        ranges[class.index()].push(range.into_inner());
    }
    ranges.into_iter().map(CharSet::from_ranges).collect()
}

/// For each state of the lexer, the states that some character leads to.
pub(crate) fn successors(view: &View<'_>) -> Vec<Vec<u32>> {
    let successors = |state| {
        let classes = (0..view.class_count()).map(ClassId::new);
        let mut next = Vec::from_iter(classes.map(|c| view.lex_next(LexStateId::new(state), c).0));
        next.dedup();
        next
    };
    (0..view.lex_state_count()).map(successors).collect()
}

/// The characters of each class, kept beside the tables.
pub(crate) fn classes<'t>(view: &View<'_>, derived: &'t Derived) -> &'t [CharSet] {
    struct Classes(Vec<CharSet>);
    &derived.get(|| Classes(class_sets(view))).0
}
