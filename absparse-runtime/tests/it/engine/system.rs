//! Plain systems of equations, with reference answers that share no code with the engine.

use std::collections::BTreeSet;
use std::fmt;

use absparse_runtime::{Expr, Flow};
use fastrand::Rng;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Item {
    Char(char),
    Use(usize),
}

pub type Sequence = Vec<Item>;

/// A context-free grammar over ASCII characters. Equation 0 is the one that is asked about.
#[derive(Clone, Debug, Default)]
pub struct System(pub Vec<Vec<Sequence>>);

pub fn chars(text: &str) -> Sequence {
    text.chars().map(Item::Char).collect()
}

impl System {
    /// The strings of at most `length` characters, or some of them if they are over `count`.
    pub fn strings(&self, length: usize, count: usize) -> BTreeSet<String> {
        let mut sets = vec![BTreeSet::<(usize, String)>::new(); self.0.len()];
        loop {
            let mut changed = false;
            for (index, alternatives) in self.0.iter().enumerate().rev() {
                let mut all = sets[index].clone();
                for sequence in alternatives {
                    let mut prefixes = BTreeSet::from([(0, String::new())]);
                    for item in sequence {
                        let own = BTreeSet::from_iter(match item {
                            Item::Char(c) => Some((1, c.to_string())),
                            Item::Use(_) => None,
                        });
                        let suffixes = if let Item::Use(other) = item {
                            &sets[*other]
                        } else {
                            &own
                        };
                        let joined = prefixes.iter().flat_map(|(n, a)| {
                            let fitting = suffixes.iter().take_while(move |(m, _)| n + m <= length);
                            fitting.map(move |(m, b)| (n + m, format!("{a}{b}")))
                        });
                        prefixes = joined
                            .collect::<BTreeSet<_>>()
                            .into_iter()
                            .take(count)
                            .collect();
                    }
                    all.extend(prefixes);
                }
                let all = all.into_iter().take(count).collect();
                changed |= sets[index] != all;
                sets[index] = all;
            }
            if !changed {
                return sets
                    .swap_remove(0)
                    .into_iter()
                    .map(|(_, text)| text)
                    .collect();
            }
        }
    }

    /// A random string, unless the derivation gets too long.
    pub fn sample(&self, rng: &mut Rng) -> Option<String> {
        let (mut text, mut pending) = (String::new(), vec![Item::Use(0)]);
        for _ in 0..600 {
            match pending.pop() {
                None => return Some(text),
                Some(Item::Char(c)) => text.push(c),
                Some(Item::Use(index)) => pending.extend(rng.choice(&self.0[index])?.iter().rev()),
            }
        }
        None
    }

    /// Earley's algorithm.
    pub fn derives(&self, text: &str) -> bool {
        let text: Vec<char> = text.chars().collect();
        let predict =
            |index: usize, at| (0..self.0[index].len()).map(move |rule| (index, rule, 0, at));
        let mut charts = vec![BTreeSet::new(); text.len() + 1];
        charts[0].extend(predict(0, 0));
        for at in 0..=text.len() {
            let mut size = 0;
            while std::mem::replace(&mut size, charts[at].len()) != charts[at].len() {
                for (index, rule, dot, from) in charts[at].clone() {
                    match self.0[index][rule].get(dot) {
                        Some(Item::Use(other)) => charts[at].extend(predict(*other, at)),
                        Some(Item::Char(c)) if text.get(at) == Some(c) => {
                            charts[at + 1].insert((index, rule, dot + 1, from));
                        }
                        Some(Item::Char(_)) => {}
                        None => {
                            let waits = |&(i, r, d, _): &(usize, usize, usize, usize)| {
                                self.0[i][r].get(d) == Some(&Item::Use(index))
                            };
                            let waiting: Vec<_> =
                                charts[from].iter().copied().filter(waits).collect();
                            charts[at]
                                .extend(waiting.into_iter().map(|(i, r, d, f)| (i, r, d + 1, f)));
                        }
                    }
                }
            }
        }
        charts[text.len()]
            .iter()
            .any(|&(i, r, d, f)| (i, f) == (0, 0) && d == self.0[i][r].len())
    }

    /// Whether some equation can occur in itself with something on both sides.
    pub fn is_self_embedding(&self) -> bool {
        let mut seen = BTreeSet::new();
        let mut pending: Vec<_> = (0..self.0.len())
            .map(|index| (index, index, false, false))
            .collect();
        while let Some((root, index, left, right)) = pending.pop() {
            for sequence in &self.0[index] {
                for (at, item) in sequence.iter().enumerate() {
                    let &Item::Use(other) = item else { continue };
                    let next = (
                        root,
                        other,
                        left || at > 0,
                        right || at + 1 < sequence.len(),
                    );
                    pending.extend(seen.insert(next).then_some(next));
                }
            }
        }
        seen.iter()
            .any(|&(root, index, left, right)| root == index && left && right)
    }

    /// Moves random stretches into equations of their own, which equal stretches share.
    pub fn cut(&mut self, rng: &mut Rng, times: usize) {
        for _ in 0..times {
            let index = rng.usize(..self.0.len());
            let Some(rule) = rng.choice(0..self.0[index].len()) else {
                continue;
            };
            let end = rng.usize(..=self.0[index][rule].len());
            let start = rng.usize(..=end);
            let stretch = self.0[index][rule][start..end].to_vec();
            let name = Item::Use(self.0.len());
            for sequence in self.0.iter_mut().flatten().filter(|_| !stretch.is_empty()) {
                while let Some(at) = sequence
                    .windows(stretch.len())
                    .position(|window| window == stretch)
                {
                    sequence.splice(at..at + stretch.len(), [name]);
                }
            }
            self.0.push(vec![stretch]);
        }
    }

    /// Drops, doubles or changes one item.
    pub fn damage(&mut self, rng: &mut Rng, alphabet: &str) {
        let index = rng.usize(..self.0.len());
        let Some(sequence) = rng.choice(&mut self.0[index]) else {
            return;
        };
        let other = Item::Char(
            rng.choice(alphabet.as_bytes())
                .map_or(' ', |&byte| byte.into()),
        );
        match (rng.choice(0..sequence.len()), rng.u8(..4)) {
            (Some(at), 0) => drop(sequence.remove(at)),
            (Some(at), 1) => sequence.insert(at, sequence[at]),
            (Some(at), 2) => sequence[at] = other,
            (at, _) => sequence.insert(at.unwrap_or(0), other),
        }
    }

    pub fn flow(&self) -> (Flow, Expr) {
        let mut flow = Flow::new();
        let names: Vec<_> = self.0.iter().map(|_| flow.variable()).collect();
        for (&name, alternatives) in names.iter().zip(&self.0) {
            let mut choices = Vec::new();
            for sequence in alternatives {
                let runs =
                    sequence.chunk_by(|a, b| matches!((a, b), (Item::Char(_), Item::Char(_))));
                let parts: Vec<_> = runs
                    .map(|run| match run[0] {
                        Item::Use(other) => names[other],
                        Item::Char(_) => {
                            flow.text(&run.iter().map(Item::to_string).collect::<String>())
                        }
                    })
                    .collect();
                let sequence = flow.concat(parts);
                choices.push(flow.branch(sequence, "an alternative"));
            }
            let value = flow.choice(choices);
            flow.define(name, value);
        }
        (flow, names[0])
    }
}

impl fmt::Display for Item {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Item::Char(c) => write!(f, "{c}"),
            Item::Use(index) => write!(f, "‹{index}›"),
        }
    }
}

impl fmt::Display for System {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (index, alternatives) in self.0.iter().enumerate() {
            let show =
                |sequence: &Sequence| sequence.iter().map(Item::to_string).collect::<String>();
            writeln!(
                f,
                "‹{index}› = {:?}",
                alternatives.iter().map(show).collect::<Vec<_>>()
            )?;
        }
        Ok(())
    }
}
