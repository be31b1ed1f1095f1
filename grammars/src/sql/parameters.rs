use std::ops::Add;
use std::sync::Arc;

use super::Count;

/// Past this many names only a lower bound is kept, so that counting stays linear.
const MAX_STEPS: usize = 1000;

/// The bind parameters of a piece of SQL.
///
/// They are numbered as SQLite numbers them: `?` and the first use of a name take the next free
/// number, and `?5` or PostgreSQL's `$5` takes its own. The statements of a script are numbered
/// separately, and their counts added.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Parameters {
    /// In order of appearance. The usual case, only `?`, leaves this empty and allocates nothing.
    steps: Vec<Step>,
    /// The anonymous parameters after the last step.
    tail: Count,
}

/// A numbered or named parameter, and the anonymous ones just before it.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct Step {
    anonymous: usize,
    key: Key,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
enum Key {
    Number(usize),
    Name(Arc<str>),
}

impl Parameters {
    /// How many values must be bound: the highest number in use.
    pub fn count(&self) -> Count {
        let highest = self.steps.iter().fold(0, |highest: usize, step| {
            let highest = highest.saturating_add(step.anonymous);
            match step.key {
                Key::Number(number) => highest.max(number),
                Key::Name(_) => highest.saturating_add(1),
            }
        });
        Count::Exactly(highest) + self.tail
    }

    pub(crate) fn anonymous() -> Parameters {
        Parameters::of(Count::Exactly(1))
    }

    /// `text` is a sigil and digits.
    pub(crate) fn numbered(text: &str) -> Parameters {
        Parameters::keyed(Key::Number(text[1..].parse().unwrap_or(usize::MAX)))
    }

    pub(crate) fn named(text: &str) -> Parameters {
        Parameters::keyed(Key::Name(text.into()))
    }

    /// Those of a finished statement, which shares no numbers or names with the next.
    pub(crate) fn closed(self) -> Parameters {
        Parameters::of(self.count())
    }

    pub(crate) fn widened(&self) -> Parameters {
        Parameters::of(self.count().widened())
    }

    pub(crate) fn any_number() -> Parameters {
        Parameters::of(Count::AtLeast(0))
    }

    fn of(tail: Count) -> Parameters {
        Parameters {
            steps: Vec::new(),
            tail,
        }
    }

    fn keyed(key: Key) -> Parameters {
        Parameters {
            steps: vec![Step { anonymous: 0, key }],
            tail: Count::default(),
        }
    }

    fn is_exact(&self) -> bool {
        matches!(self.tail, Count::Exactly(_))
    }

    fn push(&mut self, step: Step) {
        let anonymous = self.tail.least().saturating_add(step.anonymous);
        self.tail = Count::default();
        if self.steps.iter().any(|seen| seen.key == step.key) {
            self.tail = Count::Exactly(anonymous);
        } else if let (0, Key::Number(number), Some(Key::Number(last))) = (
            anonymous,
            &step.key,
            self.steps.last_mut().map(|last| &mut last.key),
        ) {
            *last = (*last).max(*number);
        } else {
            self.steps.push(Step { anonymous, ..step });
        }
    }
}

/// The parameters of one text followed by another.
impl Add for Parameters {
    type Output = Parameters;

    fn add(mut self, next: Parameters) -> Parameters {
        if !self.is_exact() || !next.is_exact() || self.steps.len() > MAX_STEPS {
            // What was forgotten may be shared with the other side.
            return Parameters::of(Count::AtLeast(
                self.count().least().max(next.count().least()),
            ));
        }
        for step in next.steps {
            self.push(step);
        }
        self.tail = self.tail + next.tail;
        self
    }
}
