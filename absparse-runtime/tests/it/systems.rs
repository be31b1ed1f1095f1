//! Random flow equations, with their strings found by brute force.

use std::collections::BTreeSet;
use std::fmt;

use absparse_runtime::tables::Tables;
use absparse_runtime::{Expr, Flow, FlowCheck, FlowFile, FlowWriter, Regular};
use fastrand::Rng;

use crate::random::{self, Operation, all_strings};

pub type Strings = BTreeSet<String>;

pub fn tables(grammar: &str) -> Tables {
    let compiled = absparse_build::Generator::new().compile(grammar);
    compiled
        .unwrap_or_else(|error| panic!("{grammar}\n{error}"))
        .into_tables()
}

/// The flow of a flow file, and its first hot spot.
pub fn read(text: &str) -> (Flow, Expr) {
    let file = FlowFile::parse(text, 0).unwrap_or_else(|error| panic!("{text}\n{error}"));
    (file.flow, file.checks[0].expr)
}

enum Node {
    Text(String),
    /// A language, with its strings over the alphabet as far as they are needed.
    Regular(Regular, Strings),
    Name(usize),
    Concat(Vec<Node>),
    Choice(Vec<Node>),
    Star(Box<Node>),
    Apply(Operation, Box<Node>),
}

/// What the equations are made of.
#[derive(Clone, Copy)]
pub struct Shape {
    pub alphabet: &'static str,
    /// Whether there are loops and recursion.
    pub cycles: bool,
    /// The length to which regular pieces are enumerated; 0 for none of them.
    pub regular: usize,
    pub operations: bool,
}

/// Equations, of which the first is the hot spot.
pub struct System {
    equations: Vec<Node>,
    pub flow: Flow,
    pub hot_spot: Expr,
}

impl Shape {
    fn node(self, rng: &mut Rng, names: &std::ops::Range<usize>, depth: u32) -> Node {
        let sub = |rng: &mut Rng| self.node(rng, names, depth - 1);
        match if depth == 0 {
            rng.u32(..5)
        } else {
            rng.u32(3..14)
        } {
            0 if self.regular > 0 => {
                // Brute force sees only the alphabet, so negated classes are left out.
                let mut patterns =
                    std::iter::repeat_with(|| random::pattern(rng, self.alphabet, 1, false));
                let pattern =
                    patterns.find(|pattern| !pattern.contains("[^") && !pattern.contains(r"\s"));
                let language = Regular::new(&pattern.unwrap()).unwrap();
                let strings = all_strings(self.alphabet, self.regular).into_iter();
                let strings = strings.filter(|text| language.matches(text)).collect();
                Node::Regular(language, strings)
            }
            1 | 3 if !names.is_empty() => Node::Name(rng.usize(names.clone())),
            0..=4 => Node::Text(random::text(
                rng,
                self.alphabet,
                if self.operations { 3 } else { 2 },
            )),
            5 if self.cycles => Node::Star(Box::new(sub(rng))),
            6..=8 if self.operations => {
                Node::Apply(random::operation(rng, self.alphabet), Box::new(sub(rng)))
            }
            5..=7 | 9..=10 => Node::Concat((0..rng.usize(2..=3)).map(|_| sub(rng)).collect()),
            _ => Node::Choice((0..rng.usize(2..=3)).map(|_| sub(rng)).collect()),
        }
    }

    pub fn system(self, rng: &mut Rng) -> System {
        let count = rng.usize(1..=3);
        let equation = |index: usize| {
            let node = self.node(
                rng,
                &(if self.cycles { 0 } else { index + 1 }..count),
                2 + u32::from(index == 0),
            );
            // A way out keeps most recursion productive.
            match self.cycles && rng.u32(..4) > 0 {
                true => Node::Choice(vec![Node::Text(random::text(rng, self.alphabet, 2)), node]),
                false => node,
            }
        };
        System::new((0..count).map(equation).collect())
    }

    /// `x = text | operation(text x text)`, and an operation on `x` for the hot spot.
    pub fn operation_in_a_loop(self, rng: &mut Rng) -> System {
        let text = |rng: &mut Rng, longest| Node::Text(random::text(rng, self.alphabet, longest));
        let apply = |rng: &mut Rng, node| {
            Node::Apply(random::operation(rng, self.alphabet), Box::new(node))
        };
        let turn = Node::Concat(vec![
            text(rng, 1),
            Node::Name(1),
            Node::Choice(vec![text(rng, 2), text(rng, 2)]),
        ]);
        let body = Node::Choice(vec![text(rng, 3), apply(rng, turn)]);
        let hot_spot = if rng.bool() {
            Node::Name(1)
        } else {
            apply(rng, Node::Name(1))
        };
        System::new(vec![hot_spot, body])
    }
}

impl Node {
    fn build(&self, flow: &mut Flow, names: &[Expr]) -> Expr {
        let mut all = |nodes: &[Node]| {
            nodes
                .iter()
                .map(|node| node.build(flow, names))
                .collect::<Vec<_>>()
        };
        match self {
            Node::Text(text) => flow.text(text),
            Node::Regular(language, _) => flow.regular(language),
            Node::Name(name) => names[*name],
            Node::Concat(parts) => {
                let parts = all(parts);
                flow.concat(parts)
            }
            Node::Choice(parts) => {
                let parts = all(parts);
                flow.choice(parts)
            }
            Node::Star(inner) => {
                let inner = inner.build(flow, names);
                flow.star(inner)
            }
            Node::Apply(operation, inner) => {
                let inner = inner.build(flow, names);
                flow.apply(&operation.transducer, inner)
            }
        }
    }

    /// The strings of up to `longest` bytes; `cut` is set if there is a longer one.
    fn strings(&self, names: &[Strings], longest: usize, cut: &mut bool) -> Strings {
        let product = |heads: &Strings, tails: &Strings, cut: &mut bool| {
            let pairs = heads
                .iter()
                .flat_map(|head| tails.iter().map(move |tail| (head, tail)));
            let fitting = pairs.filter(|(head, tail)| {
                *cut |= head.len() + tail.len() > longest;
                head.len() + tail.len() <= longest
            });
            fitting
                .map(|(head, tail)| format!("{head}{tail}"))
                .collect::<Strings>()
        };
        let empty = Strings::from([String::new()]);
        let strings = match self {
            Node::Text(text) => Strings::from([text.clone()]),
            Node::Regular(_, strings) => strings.clone(),
            Node::Name(name) => names[*name].clone(),
            Node::Concat(parts) => parts.iter().fold(empty, |heads, part| {
                product(&heads, &part.strings(names, longest, cut), cut)
            }),
            Node::Choice(parts) => parts
                .iter()
                .flat_map(|part| part.strings(names, longest, cut))
                .collect(),
            Node::Star(inner) => {
                let (turn, mut all, mut newest) =
                    (inner.strings(names, longest, cut), empty.clone(), empty);
                while !newest.is_empty() {
                    newest = &product(&newest, &turn, cut) - &all;
                    all.extend(newest.iter().cloned());
                }
                all
            }
            Node::Apply(operation, inner) => inner
                .strings(names, longest, cut)
                .iter()
                .filter_map(|s| (operation.reference)(s))
                .collect(),
        };
        *cut |= strings.iter().any(|text| text.len() > longest);
        strings
            .into_iter()
            .filter(|text| text.len() <= longest)
            .collect()
    }
}

impl System {
    fn new(equations: Vec<Node>) -> System {
        let mut flow = Flow::new();
        let names: Vec<_> = equations.iter().map(|_| flow.variable()).collect();
        for (&name, node) in names.iter().zip(&equations) {
            let value = node.build(&mut flow, &names);
            flow.define(name, value);
        }
        System {
            equations,
            flow,
            hot_spot: names[0],
        }
    }

    /// The strings that can be built without any part longer than `longest` bytes, and whether
    /// those are all that there are (regular pieces aside).
    pub fn strings(&self, longest: usize) -> (Strings, bool) {
        let mut names = vec![Strings::new(); self.equations.len()];
        loop {
            let mut cut = false;
            let next: Vec<_> = self
                .equations
                .iter()
                .map(|node| node.strings(&names, longest, &mut cut))
                .collect();
            if next == names {
                return (names.swap_remove(0), !cut);
            }
            names = next;
        }
    }
}

impl fmt::Display for System {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut writer = FlowWriter::new();
        writer.write(
            &self.flow,
            &[FlowCheck::new("hot_spot", self.hot_spot)],
            |_| None,
        );
        f.write_str(&writer.finish())
    }
}
