//! Thompson's construction over characters, keeping the priorities of leftmost-first matching.

use regex_syntax::hir::{Class, Hir, HirKind, Look, LookSet, Repetition};

use super::look::{self, Side};
use super::{CharSet, State, TooLarge};

/// The most states that one pattern may compile to.
const STATE_LIMIT: usize = 500_000;
/// The most states that the ε-closures of one automaton may visit in all.
const WORK_LIMIT: usize = 20_000_000;

enum Node {
    Chars(CharSet, State),
    /// Alternatives, the preferred one first.
    Split(Vec<State>),
    Look(Look, State),
    /// The end of a pattern, whose other nodes follow this one.
    Match,
}

/// What a thread can do once its ε-moves are made.
pub(crate) enum Thread {
    /// Read one of the characters and go to the state.
    Read(CharSet, State),
    /// Match the pattern with this index.
    Match(usize),
}

/// A nondeterministic automaton with ordered ε-moves and assertions.
pub(crate) struct Thompson {
    nodes: Vec<Node>,
    start: State,
    /// The `Match` node of each pattern.
    ends: Vec<State>,
    asserts: bool,
    sides: Vec<(Side, CharSet)>,
    /// For each node, the last closure that visited it.
    visited: Vec<usize>,
    closures: usize,
    work: usize,
}

/// The members of a class. The parser's UTF-8 mode keeps byte classes within ASCII.
pub(super) fn class_set(class: &Class) -> CharSet {
    match class {
        Class::Unicode(class) => CharSet::from_ranges(class.iter().map(|r| (r.start(), r.end()))),
        Class::Bytes(class) => {
            CharSet::from_ranges(class.iter().map(|r| (r.start().into(), r.end().into())))
        }
    }
}

impl Thompson {
    /// The automaton for any of `patterns`, the earlier ones preferred.
    pub(crate) fn new<'a>(
        patterns: impl IntoIterator<Item = &'a Hir>,
    ) -> Result<Thompson, TooLarge> {
        let mut compiler = Compiler::default();
        let (mut starts, mut ends, mut looks) = (Vec::new(), Vec::new(), LookSet::empty());
        for hir in patterns {
            let end = compiler.add(Node::Match)?;
            ends.push(end);
            starts.push(compiler.compile(hir, end)?);
            looks.set_union(hir.properties().look_set());
        }
        let start = compiler.add(Node::Split(starts))?;
        Ok(Thompson {
            visited: vec![0; compiler.nodes.len()],
            nodes: compiler.nodes,
            start,
            ends,
            asserts: !looks.is_empty(),
            sides: look::sides(looks),
            closures: 0,
            work: 0,
        })
    }

    /// What lies before the text, as far as the patterns can tell.
    pub(crate) fn first_side(&self) -> Side {
        if self.asserts {
            Side::Edge
        } else {
            Side::Other
        }
    }

    /// The index of the pattern that `state` is part of.
    pub(crate) fn pattern_of(&self, state: State) -> usize {
        self.ends.partition_point(|&end| end <= state) - 1
    }

    /// Whether `state` is the very end of a pattern.
    pub(crate) fn is_match(&self, state: State) -> bool {
        matches!(self.nodes[state as usize], Node::Match)
    }

    pub(crate) fn start(&self) -> State {
        self.start
    }

    /// The kinds of character that this pattern's assertions tell apart.
    pub(crate) fn sides(&self) -> Vec<(Side, CharSet)> {
        self.sides.clone()
    }

    /// The threads that `states` give between `before` and `after`, the preferred one first.
    pub(crate) fn closure(
        &mut self,
        states: &[State],
        before: Side,
        after: Side,
    ) -> Result<Vec<Thread>, TooLarge> {
        self.closures += 1;
        let mut threads = Vec::new();
        let mut stack: Vec<State> = states.iter().rev().copied().collect();
        while let Some(state) = stack.pop() {
            self.work += 1;
            if std::mem::replace(&mut self.visited[state as usize], self.closures) == self.closures
            {
                continue;
            }
            match &self.nodes[state as usize] {
                Node::Chars(set, next) => threads.push(Thread::Read(set.clone(), *next)),
                Node::Split(alternatives) => stack.extend(alternatives.iter().rev()),
                Node::Look(look, next) if look::holds(*look, before, after) => stack.push(*next),
                Node::Look(..) => {}
                Node::Match => threads.push(Thread::Match(self.pattern_of(state))),
            }
        }
        TooLarge::check(self.work, WORK_LIMIT, "steps to build")?;
        Ok(threads)
    }
}

#[derive(Default)]
struct Compiler {
    nodes: Vec<Node>,
    /// The set of each class by its address, so that the copies in `\w{500}` share one.
    classes: rustc_hash::FxHashMap<*const Class, CharSet>,
}

impl Compiler {
    fn add(&mut self, node: Node) -> Result<State, TooLarge> {
        self.nodes.push(node);
        TooLarge::check(self.nodes.len(), STATE_LIMIT, "states")?;
        Ok(self.nodes.len() as State - 1)
    }

    /// The state that matches `hir` and continues at `next`. The parser bounds the nesting.
    fn compile(&mut self, hir: &Hir, next: State) -> Result<State, TooLarge> {
        match hir.kind() {
            HirKind::Empty => Ok(next),
            HirKind::Literal(literal) => (String::from_utf8_lossy(&literal.0).chars())
                .try_rfold(next, |next, c| self.add(Node::Chars(c.into(), next))),
            HirKind::Class(class) => {
                let set = self
                    .classes
                    .entry(class)
                    .or_insert_with(|| class_set(class))
                    .clone();
                self.add(Node::Chars(set, next))
            }
            HirKind::Look(look) => self.add(Node::Look(*look, next)),
            HirKind::Capture(capture) => self.compile(&capture.sub, next),
            HirKind::Concat(parts) => parts
                .iter()
                .try_rfold(next, |next, part| self.compile(part, next)),
            HirKind::Alternation(parts) => {
                let starts = parts.iter().map(|part| self.compile(part, next));
                let split = Node::Split(starts.collect::<Result<_, _>>()?);
                self.add(split)
            }
            HirKind::Repetition(repetition) => self.repeat(repetition, next),
        }
    }

    fn repeat(&mut self, repetition: &Repetition, next: State) -> Result<State, TooLarge> {
        let Repetition {
            min,
            max,
            greedy,
            ref sub,
        } = *repetition;
        let choice = |more| {
            Node::Split(if greedy {
                vec![more, next]
            } else {
                vec![next, more]
            })
        };
        let mut start = next;
        let mut copies = min;
        if let Some(max) = max {
            for _ in min..max {
                let body = self.compile(sub, start)?;
                start = self.add(choice(body))?;
            }
        } else {
            let again = self.add(Node::Match)?;
            let body = self.compile(sub, again)?;
            self.nodes[again as usize] = choice(body);
            start = if min > 0 {
                copies -= 1;
                body
            } else if sub.properties().minimum_len().is_some_and(|len| len > 0) {
                again
            } else {
                // `x*` is `(x+)?` when `x` can match nothing, so that an empty turn leaves the loop.
                self.add(choice(body))?
            };
        }
        for _ in 0..copies {
            start = self.compile(sub, start)?;
        }
        Ok(start)
    }
}
