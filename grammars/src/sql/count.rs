use std::fmt;
use std::ops::Add;

/// A number of things, which a loop may have left unbounded.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Count {
    /// This many.
    Exactly(usize),
    /// This many or more.
    AtLeast(usize),
}

impl Count {
    /// Whether `n` is one of the numbers that this count stands for.
    pub fn allows(self, n: usize) -> bool {
        match self {
            Count::Exactly(count) => count == n,
            Count::AtLeast(least) => least <= n,
        }
    }

    pub(crate) fn least(self) -> usize {
        let (Count::Exactly(n) | Count::AtLeast(n)) = self;
        n
    }

    pub(crate) fn widened(&self) -> Count {
        Count::AtLeast(self.least().min(1))
    }
}

impl Default for Count {
    fn default() -> Count {
        Count::Exactly(0)
    }
}

impl Add for Count {
    type Output = Count;

    fn add(self, other: Count) -> Count {
        let sum = self.least().saturating_add(other.least());
        match (self, other) {
            (Count::Exactly(_), Count::Exactly(_)) => Count::Exactly(sum),
            _ => Count::AtLeast(sum),
        }
    }
}

impl fmt::Display for Count {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Count::Exactly(n) => write!(f, "{n}"),
            Count::AtLeast(n) => write!(f, "{n} or more"),
        }
    }
}
