//! From a multi-level automaton to the minimal DFA of its strings cut into tokens.
//!
//! The DFA reads the characters of each token that the parser sees, and then a letter for its
//! terminal. Skipped tokens leave no trace. So each sequence of tokens has exactly one path,
//! however many ways the program has of writing it.

use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

use crate::Position;
use crate::automata::graph::{self, Explorer, Few};
use crate::automata::subsets::{Letter, Nfa, Subsets};
use crate::automata::{Alphabet, CharSet, State, partition};
use crate::derived::Derived;
use crate::engine::piece::HoleId;
use crate::scanner::{Scan, Scanner, classes, successors};
use crate::semantics::Semantics;
use crate::support::{Budget, Exhausted};
use crate::tables::{ClassId, LexStateId, TerminalId, View};
use crate::values::levels::{Label, LevelId, Levels, SINK, SOURCE};

/// The most source positions that a token has.
const POSITION_LIMIT: usize = 8;
/// The steps charged for a state of either automaton.
const STATE_STEPS: usize = 6;

/// Where a piece's text comes from.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Source {
    pub(super) position: Option<Position>,
    /// Whether the position advances through the text.
    pub(super) verbatim: bool,
    /// The hole that the text belongs to, if no token may end inside that hole.
    pub(super) confined: Option<HoleId>,
}

/// The number of a set of characters and its source, or nothing for ε; and the target.
type FlatEdge = (Option<(u32, Source)>, State);

/// An automaton on characters with no levels.
struct Flat {
    edges: Vec<SmallVec<[FlatEdge; 1]>>,
    sets: Explorer<CharSet>,
}

impl Flat {
    fn new(levels: &Levels<Source>, top: LevelId, budget: &mut Budget) -> Result<Flat, Exhausted> {
        let mut flat = Flat {
            edges: vec![SmallVec::new(); 2],
            sets: Explorer::default(),
        };
        let mut pending = vec![(top, SOURCE, SINK)];
        while let Some((level, source, sink)) = pending.pop() {
            let (level, size) = (levels.get(level), flat.edges.len());
            let states: Vec<State> = [source, sink]
                .into_iter()
                .chain((2..level.len()).map(|_| flat.add_state()))
                .collect();
            for (&from, edges) in states.iter().zip(level) {
                budget.spend(edges.len())?;
                for (label, to) in edges {
                    let to = states[*to as usize];
                    match label {
                        Label::Empty => flat.edges[from as usize].push((None, to)),
                        Label::Chars(chars, source) => flat.read(from, chars.clone(), *source, to),
                        Label::Text(text, source) => flat.spell(from, text, *source, to),
                        Label::Level(lower) => pending.push((*lower, from, to)),
                    }
                }
            }
            budget.spend(STATE_STEPS * (flat.edges.len() - size))?;
        }
        Ok(flat)
    }

    fn add_state(&mut self) -> State {
        self.edges.push(SmallVec::new());
        self.edges.len() as State - 1
    }

    fn read(&mut self, from: State, chars: CharSet, source: Source, to: State) {
        self.edges[from as usize].push((Some((self.sets.intern(chars), source)), to));
    }

    fn spell(&mut self, mut from: State, text: &str, mut source: Source, to: State) {
        for (at, c) in text.char_indices() {
            let end = at + c.len_utf8();
            let next = if end == text.len() {
                to
            } else {
                self.add_state()
            };
            self.read(from, c.into(), source, next);
            if source.verbatim {
                source.position = source
                    .position
                    .map(|position| position.after(&text[at..end]));
            }
            from = next;
        }
    }
}

/// The lexer at a state of the flat automaton.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Cursor {
    at: State,
    scan: Scan,
    /// The guess that this token will turn out to be skipped.
    skipping: bool,
    start: Option<Position>,
    /// The hole of the last character.
    confined: Option<HoleId>,
    /// Whether the token began in that hole.
    began_inside: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Key {
    Reading(Cursor),
    /// A token that starts at the position is complete, and lexing goes on at the cursor.
    Ending(TerminalId, Option<Position>, Cursor),
    /// A state with no edges that only records a position; see [`Product::note_positions`].
    Note(Position),
    Done,
}

/// The product of a flat automaton and the lexer.
struct Product<'a, 't> {
    view: &'a View<'t>,
    skippable: &'a [bool],
    flat: &'a Flat,
    /// For each set of the flat automaton, its letters with their classes in the lexer.
    letters: Vec<Vec<(Letter, ClassId)>>,
    /// The letter of terminal 0; the others follow it.
    first_terminal: Letter,
    scanner: Scanner,
    states: Explorer<Key>,
    letter_sets: Explorer<Few<Letter>>,
    /// The starts of the tokens that have passed through each state on an ε-edge.
    starts: FxHashMap<State, Few<Position>>,
}

type Edges = Few<(Option<u32>, State)>;

impl Product<'_, '_> {
    fn terminal(&mut self, terminal: TerminalId, next: Key) -> (Option<u32>, State) {
        (
            Some(
                self.letter_sets
                    .intern(smallvec![self.first_terminal + terminal.0]),
            ),
            self.states.intern(next),
        )
    }

    fn edges(&mut self, key: Key) -> Edges {
        let cursor = match key {
            Key::Reading(cursor) => cursor,
            Key::Ending(terminal, _, next) => {
                return smallvec![self.terminal(terminal, Key::Reading(next))];
            }
            Key::Note(_) | Key::Done => return Edges::new(),
        };
        let mut edges = Edges::new();
        let between = cursor.scan.automaton == LexStateId::DEAD;
        if between && cursor.at == SINK && !self.view.rejects_end(cursor.scan.mode) {
            edges.push(self.terminal(TerminalId::END, Key::Done));
        }
        for &(label, at) in &self.flat.edges[cursor.at as usize] {
            let next = Cursor { at, ..cursor };
            match label {
                None => {
                    let start = cursor.start.filter(|&start| self.admits(at, start));
                    edges.push((
                        None,
                        self.states.intern(Key::Reading(Cursor { start, ..next })),
                    ));
                }
                // A confined hole does not open a quote or a comment for the text after it.
                Some((_, source))
                    if cursor.began_inside
                        && source.confined != cursor.confined
                        && self.view.lex_accept(cursor.scan.automaton).is_none() => {}
                Some((set, source)) if !between => self.read(next, set, source, &mut edges),
                Some((_, source))
                    if source.confined.is_some() && source.confined == cursor.confined => {}
                Some((set, source)) => {
                    for skipping in [false]
                        .into_iter()
                        .chain(source.confined.is_none().then_some(true))
                    {
                        self.read(
                            Cursor {
                                skipping,
                                confined: source.confined,
                                began_inside: source.confined.is_some(),
                                ..next
                            },
                            set,
                            source,
                            &mut edges,
                        );
                    }
                }
            }
        }
        edges
    }

    /// The class of the character after `at`, if there is sure to be one and only one.
    fn only_class(&self, at: State) -> Option<ClassId> {
        let &[(Some((set, _)), _)] = &self.flat.edges[at as usize][..] else {
            return None;
        };
        match self.letters[set as usize][..] {
            [(_, class)] if at != SINK => Some(class),
            _ => None,
        }
    }

    /// Whether a token may carry `start` through `at`. Past the limit it takes the position of
    /// its next character, or a run of optional pieces would make quadratically many states.
    fn admits(&mut self, at: State, start: Position) -> bool {
        let starts = self.starts.entry(at).or_default();
        if starts.len() < POSITION_LIMIT && !starts.contains(&start) {
            starts.push(start);
        }
        starts.contains(&start)
    }

    /// Adds the edges that take a character of `set` into the token, and perhaps end it there.
    fn read(&mut self, mut cursor: Cursor, set: u32, source: Source, edges: &mut Edges) {
        cursor.began_inside &= source.confined == cursor.confined;
        cursor.confined = source.confined;
        cursor.start = cursor
            .start
            .or(source.position)
            .filter(|_| !cursor.skipping);
        let mut moves = Few::new();
        for &(letter, class) in &self.letters[set as usize] {
            if let Some(scan) = self.scanner.step(self.view, cursor.scan, class)
                && scan.automaton != LexStateId::DEAD
                && (!cursor.skipping || self.skippable[scan.automaton.index()])
            {
                moves.push((scan, letter));
            }
        }
        moves.sort_unstable();
        for alike in moves.chunk_by(|a, b| a.0 == b.0) {
            let scan = alike[0].0;
            let letters = (!cursor.skipping)
                .then(|| self.letter_sets.intern(alike.iter().map(|m| m.1).collect()));
            // In the middle of a literal, the next character shows which guess is wrong.
            let further = self.only_class(cursor.at);
            if self.scanner.can_grow(self.view, scan.automaton, further) {
                let longer = Key::Reading(Cursor { scan, ..cursor });
                edges.push((letters, self.states.intern(longer)));
            }
            if let Some((terminal, scan)) = self.scanner.end(self.view, scan, further)
                && self.view.is_skip(terminal) == cursor.skipping
            {
                let next = Cursor {
                    scan,
                    skipping: false,
                    start: None,
                    began_inside: false,
                    ..cursor
                };
                let key = if cursor.skipping {
                    Key::Reading(next)
                } else {
                    Key::Ending(terminal, cursor.start, next)
                };
                edges.push((letters, self.states.intern(key)));
            }
        }
    }

    /// Gives each state where a token ends an edge on `note` to a state for its position, so
    /// that the subset construction collects the positions of each token.
    fn note_positions(&mut self, edges: &mut Vec<Edges>, note: Letter) {
        let letters = self.letter_sets.intern(smallvec![note]);
        for (state, edges) in edges
            .iter_mut()
            .enumerate()
            .filter(|(_, edges)| !edges.is_empty())
        {
            if let Key::Ending(_, Some(position), _) = *self.states.get(state as State) {
                // As the first edge it is ranked with its token, so that sets of notes share tails.
                edges.insert(0, (Some(letters), self.states.intern(Key::Note(position))));
            }
        }
        edges.resize(self.states.len(), Edges::new());
    }
}

/// A state of a [`TokenDfa`].
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub(super) struct DfaState {
    /// Whether it lies between two tokens.
    pub(super) between: bool,
    /// The moves on characters, by their letter.
    pub(super) moves: Few<(Letter, State)>,
    /// The tokens that can end here. The end of the input is one with no characters.
    pub(super) endings: Few<(TerminalId, State)>,
    /// Where those tokens start.
    pub(super) positions: Vec<Position>,
}

impl DfaState {
    fn targets(&mut self) -> impl Iterator<Item = &mut State> {
        self.moves
            .iter_mut()
            .map(|m| &mut m.1)
            .chain(self.endings.iter_mut().map(|e| &mut e.1))
    }
}

/// The minimal DFA of the token sequences, which starts in state 0.
pub(super) struct TokenDfa {
    pub(super) states: Vec<DfaState>,
    /// The characters of each letter.
    pub(super) letters: Vec<CharSet>,
}

impl TokenDfa {
    pub(super) fn new(
        Semantics { view, derived, .. }: &Semantics<'_>,
        levels: &Levels<Source>,
        top: LevelId,
        budget: &mut Budget,
    ) -> Result<TokenDfa, Exhausted> {
        let flat = Flat::new(levels, top, budget)?;
        let alphabet = Alphabet::new(&Vec::from_iter(
            flat.sets.values().chain(classes(view, derived)).cloned(),
        ));
        let letters = alphabet.sets();
        let with_class =
            |letter: Letter| (letter, view.class(letters[letter as usize].ranges()[0].0));
        let first_terminal = letters.len() as Letter;
        let note = first_terminal + view.terminal_count() as Letter;
        let start = Cursor {
            at: SOURCE,
            scan: Scan::default(),
            skipping: false,
            start: None,
            confined: None,
            began_inside: false,
        };
        let mut product = Product {
            view,
            skippable: skippable(view, derived),
            flat: &flat,
            letters: flat
                .sets
                .values()
                .map(|set| {
                    alphabet
                        .classes_in(set)
                        .into_iter()
                        .map(with_class)
                        .collect()
                })
                .collect(),
            first_terminal,
            scanner: Scanner::new(),
            states: Explorer::starting_with([Key::Reading(start)]),
            letter_sets: Explorer::default(),
            starts: FxHashMap::default(),
        };
        let mut edges = Vec::new();
        while let Some(key) = product.states.visit() {
            let leaving = product.edges(key);
            budget.spend(STATE_STEPS + leaving.len())?;
            edges.push(leaving);
        }
        let live = graph::live_states(
            &edges,
            |edge| edge.1,
            |state| *product.states.get(state as State) == Key::Done,
        );
        for edges in &mut edges {
            edges.retain(|edge| live[edge.1 as usize]);
        }
        product.note_positions(&mut edges, note);

        let nfa = Nfa {
            edges,
            letters: product
                .letter_sets
                .values()
                .map(|set| set.to_vec())
                .collect(),
        };
        let subsets = Subsets::new(&nfa, &[0], usize::MAX, budget.left()).map_err(|_| Exhausted)?;
        budget.spend(subsets.steps)?;
        let mut states = vec![DfaState::default(); subsets.moves.len()];
        states[subsets.starts[0] as usize].between = true;
        for (state, moves) in subsets.moves.iter().enumerate() {
            for &(letter, next) in moves {
                if letter < first_terminal {
                    states[state].moves.push((letter, next));
                } else if letter < note {
                    states[state]
                        .endings
                        .push((TerminalId(letter - first_terminal), next));
                    states[next as usize].between = true;
                } else {
                    let notes = subsets.members(next).take(POSITION_LIMIT);
                    let positions = &mut states[state].positions;
                    positions.extend(notes.filter_map(|note| match *product.states.get(note) {
                        Key::Note(position) => Some(position),
                        _ => None,
                    }));
                    positions.sort_unstable();
                }
            }
        }
        Ok(TokenDfa {
            states: minimised(states, subsets.starts[0]),
            letters,
        })
    }
}

/// One state for each class of equivalent states that `start` reaches, and `start` first.
fn minimised(mut states: Vec<DfaState>, start: State) -> Vec<DfaState> {
    let targets: Vec<Few<State>> = states
        .iter_mut()
        .map(|state| state.targets().map(|t| *t).collect())
        .collect();
    let blocks = partition::refine(
        &graph::predecessors(&targets, |&next| next),
        |state, blocks| {
            let mut signature = states[state as usize].clone();
            signature
                .targets()
                .for_each(|next| *next = blocks[*next as usize]);
            signature
        },
    );
    let members = partition::representatives(&blocks);
    let mut numbers = Explorer::starting_with([blocks[start as usize]]);
    let mut minimal = Vec::new();
    while let Some(block) = numbers.visit() {
        let mut state = std::mem::take(&mut states[members[block as usize] as usize]);
        state
            .targets()
            .for_each(|next| *next = numbers.intern(blocks[*next as usize]));
        minimal.push(state);
    }
    minimal
}

/// For each state of the lexer, whether its token can still turn out to be skipped.
fn skippable<'t>(view: &View<'_>, derived: &'t Derived) -> &'t [bool] {
    struct Skippable(Vec<bool>);
    let is_skipped = |state| {
        let token = view.lex_accept(LexStateId::new(state));
        token.is_some_and(|(token, _)| view.is_skip(token))
    };
    let find = || {
        Skippable(graph::live_states(
            &successors(view),
            |&next| next,
            is_skipped,
        ))
    };
    &derived.get(find).0
}
