//! The subset construction, on sets that share their tails.
//!
//! After the first of n optional clauses, any of the other n − 1 may come next, so plain subsets
//! take quadratic room. Here a set is a hash-consed list in topological order, and its moves are
//! worked out once for each cell from those of its head and its tail. The set after one clause is
//! then a single cell in front of the set after the next, and the construction is linear.

use rustc_hash::FxHashMap;

use super::graph::{self, Explorer, Few};
use super::{State, TooLarge};

/// A letter of the automaton: a character class, or whatever else the caller numbers.
pub(crate) type Letter = u32;

/// An automaton with ε-moves.
#[derive(Default)]
pub(crate) struct Nfa {
    /// For each state, its edges: an index into `letters`, or none for ε, and the target.
    pub(crate) edges: Vec<Few<(Option<u32>, State)>>,
    /// Sets of letters, each ascending.
    pub(crate) letters: Vec<Vec<Letter>>,
}

/// A set of states: the index of its first cell.
type List = u32;

const EMPTY: List = 0;

#[derive(Clone, Copy)]
struct Cell {
    /// The rank of the first state; the tail's ranks are higher.
    head: u32,
    tail: List,
}

/// A deterministic automaton whose state 0 is the empty set.
pub(crate) struct Subsets {
    /// The state of each start state of the [`Nfa`].
    pub(crate) starts: Vec<State>,
    /// For each state, its moves to other states than 0, by ascending letter.
    pub(crate) moves: Vec<Vec<(Letter, State)>>,
    /// The steps that it took.
    pub(crate) steps: usize,
    lists: Vec<List>,
    cells: Vec<Cell>,
    by_rank: Vec<State>,
}

impl Subsets {
    /// Determinises `nfa` from each of `starts`, in at most `limit` states and `step_limit` steps.
    pub(crate) fn new(
        nfa: &Nfa,
        starts: &[State],
        limit: usize,
        step_limit: usize,
    ) -> Result<Subsets, TooLarge> {
        let by_rank = graph::reverse_postorder(&nfa.edges, |edge| edge.1, starts);
        let mut builder = Builder {
            nfa,
            by_rank,
            cells: vec![Cell {
                head: u32::MAX,
                tail: EMPTY,
            }],
            interned: FxHashMap::default(),
            unions: FxHashMap::default(),
            closures: Vec::new(),
            moves: FxHashMap::from_iter([(EMPTY, Few::new())]),
            steps: 0,
            step_limit,
        };
        builder.close()?;
        let mut lists = Explorer::starting_with([EMPTY]);
        let starts = starts
            .iter()
            .map(|&start| lists.intern(builder.closures[start as usize]))
            .collect();
        let mut moves = Vec::new();
        while let Some(list) = lists.visit() {
            builder.find_moves(list)?;
            let mut last = (EMPTY, 0);
            let numbered = builder.moves[&list].iter().map(|&(letter, next)| {
                if next != last.0 {
                    last = (next, lists.intern(next));
                }
                (letter, last.1)
            });
            moves.push(numbered.collect());
            TooLarge::check(lists.len() - 1, limit, "states")?;
        }
        let Builder {
            cells,
            by_rank,
            steps,
            ..
        } = builder;
        Ok(Subsets {
            starts,
            moves,
            steps,
            lists: lists.values().cloned().collect(),
            cells,
            by_rank,
        })
    }

    /// The members of `state` that read a letter or have no edge at all, the earliest first.
    pub(crate) fn members(&self, state: State) -> impl Iterator<Item = State> + Clone + '_ {
        let lists = std::iter::successors(Some(self.lists[state as usize]), |&list| {
            Some(self.cells[list as usize].tail)
        });
        let cells = lists
            .take_while(|&list| list != EMPTY)
            .map(|list| self.cells[list as usize]);
        cells.map(|cell| self.by_rank[cell.head as usize])
    }
}

struct Builder<'a> {
    nfa: &'a Nfa,
    by_rank: Vec<State>,
    cells: Vec<Cell>,
    interned: FxHashMap<(u32, List), List>,
    unions: FxHashMap<(List, List), List>,
    /// The ε-closure of each state.
    closures: Vec<List>,
    moves: FxHashMap<List, Few<(Letter, List)>>,
    steps: usize,
    step_limit: usize,
}

impl Builder<'_> {
    fn check(&self) -> Result<(), TooLarge> {
        TooLarge::check(self.steps, self.step_limit, "steps to build")
    }

    fn cons(&mut self, head: u32, tail: List) -> List {
        *self.interned.entry((head, tail)).or_insert_with(|| {
            // A cell and its table entries take several times the room of a move.
            self.steps += 4;
            self.cells.push(Cell { head, tail });
            self.cells.len() as List - 1
        })
    }

    fn union(&mut self, mut a: List, mut b: List) -> List {
        let mut path = Few::new();
        let mut list = loop {
            if a == b || a == EMPTY || b == EMPTY {
                break a.max(b);
            }
            if let Some(&known) = self.unions.get(&(a, b)) {
                break known;
            }
            let (first, second) = (self.cells[a as usize], self.cells[b as usize]);
            path.push(((a, b), first.head.min(second.head)));
            if first.head <= second.head {
                a = first.tail;
            }
            if second.head <= first.head {
                b = second.tail;
            }
        };
        self.steps += 2 * path.len();
        while let Some((pair, head)) = path.pop() {
            list = self.cons(head, list);
            self.unions.insert(pair, list);
        }
        list
    }

    /// The union of many sets. Adding them last first makes each a new front.
    fn union_all(&mut self, mut lists: Few<List>) -> Result<List, TooLarge> {
        lists.sort_unstable_by_key(|&list| self.cells[list as usize].head);
        lists.into_iter().try_rfold(EMPTY, |all, list| {
            self.check()?;
            Ok(self.union(list, all))
        })
    }

    fn close(&mut self) -> Result<(), TooLarge> {
        let edges = &self.nfa.edges;
        let mut ranks = vec![None; edges.len()];
        for (rank, &state) in (0..).zip(&self.by_rank) {
            ranks[state as usize] = Some(rank);
        }
        let silent = |state: State| {
            edges[state as usize]
                .iter()
                .filter(|e| e.0.is_none())
                .map(|e| e.1)
        };
        self.closures = vec![EMPTY; edges.len()];
        for component in graph::components(edges.len(), silent).iter() {
            let mut parts = Few::new();
            for &state in component {
                let Some(rank) = ranks[state as usize] else {
                    break;
                };
                let own = &edges[state as usize];
                if own.is_empty() || own.iter().any(|edge| edge.0.is_some()) {
                    parts.push(self.cons(rank, EMPTY));
                }
                parts.extend(silent(state).map(|next| self.closures[next as usize]));
            }
            let closure = self.union_all(parts)?;
            for &state in component {
                self.closures[state as usize] = closure;
            }
        }
        Ok(())
    }

    /// The moves of one state of the NFA, by ascending letter.
    fn own_moves(&mut self, state: State) -> Result<Few<(Letter, List)>, TooLarge> {
        let mut moves = Few::new();
        for &(letters, next) in &self.nfa.edges[state as usize] {
            let letters = letters.map_or(&[][..], |index| &self.nfa.letters[index as usize]);
            moves.extend(
                letters
                    .iter()
                    .map(|&letter| (letter, self.closures[next as usize])),
            );
        }
        self.steps += moves.len();
        if moves.is_sorted_by(|a, b| a.0 < b.0) {
            return Ok(moves);
        }
        moves.sort_unstable();
        (moves.chunk_by(|a, b| a.0 == b.0))
            .map(|same| {
                Ok((
                    same[0].0,
                    self.union_all(same.iter().map(|m| m.1).collect())?,
                ))
            })
            .collect()
    }

    /// Works out the moves of `list` and of its tails.
    fn find_moves(&mut self, mut list: List) -> Result<(), TooLarge> {
        let mut unknown = Few::new();
        while !self.moves.contains_key(&list) {
            unknown.push(list);
            list = self.cells[list as usize].tail;
        }
        while let Some(list) = unknown.pop() {
            let Cell { head, tail } = self.cells[list as usize];
            let mut moves = self.moves[&tail].clone();
            let mut at = 0;
            for (letter, next) in self.own_moves(self.by_rank[head as usize])? {
                while at < moves.len() && moves[at].0 < letter {
                    at += 1;
                }
                match moves.get(at) {
                    Some(&(same, others)) if same == letter => {
                        moves[at].1 = self.union(next, others)
                    }
                    _ if next == EMPTY => {}
                    _ => moves.insert(at, (letter, next)),
                }
            }
            self.steps += moves.len();
            self.moves.insert(list, moves);
            self.check()?;
        }
        Ok(())
    }
}
