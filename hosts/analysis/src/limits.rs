//! The limits of the analysis. Reaching one gives a superset of the program's behaviour, in which
//! no finding may rest on what was given up; so it can make a verdict unknown, and nothing else.

use std::fmt;

macro_rules! limits {
    ($($(#[$doc:meta])* $name:ident = $value:literal, $what:literal;)*) => {
        /// A bound on work or size. Those on work count steps, so every run gives the same answer.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub enum Limit {
            $($(#[$doc])* $name,)*
        }

        impl Limit {
            pub const ALL: [Self; [$($value),*].len()] = [$(Self::$name),*];
        }

        impl Default for Limits {
            fn default() -> Self {
                Self([$($value),*])
            }
        }

        impl fmt::Display for Limit {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str(match self {
                    $(Self::$name => concat!("the limit on ", $what),)*
                })
            }
        }
    };
}

limits! {
    /// After these, a run follows no calls but those that lead to its hot spots.
    RunSteps = 24_000, "steps for one function or page";
    /// The same for one call of the root's, with all that it calls.
    CallSteps = 3_000, "steps for one call";
    /// After these, a run follows no includes either.
    ScriptSteps = 200_000, "steps for included files";
    /// For all the runs of callers that one function's hot spots may ask for.
    CallerSteps = 30_000, "steps for a function's callers";
    /// Steps on decision diagrams that a run has in hand. Intricate code uses them up, and its
    /// conditions are then cut loose from each other; plain code earns them back.
    Fuel = 8_000, "steps for conditions";
    /// The steps on decision diagrams after which a run is given up.
    LogicSteps = 600_000, "all steps for conditions";
    CallDepth = 96, "nested calls";
    /// How many calls deep the effects of recursive code are sure to be followed.
    Reach = 3, "calls that are followed for their side effects";
    LoopDepth = 14, "nested loops";
    /// The implementations that one call is followed into.
    Targets = 12, "implementations of one method";
    /// The assignments to one field or global that are evaluated.
    Stores = 64, "assignments to one field or global";
    /// The objects and unknowns that one value tells apart.
    Cases = 40, "the size of one value";
}

/// The value of each limit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Limits([u64; Limit::ALL.len()]);

impl Limits {
    pub fn get(&self, limit: Limit) -> u64 {
        self.0[limit as usize]
    }

    #[must_use]
    pub fn with(mut self, limit: Limit, value: u64) -> Self {
        self.0[limit as usize] = value;
        self
    }

    /// The same, with the steps multiplied by `effort`.
    #[must_use]
    pub fn scaled(self, effort: f64) -> Self {
        use Limit::{CallSteps, CallerSteps, Fuel, LogicSteps, RunSteps, ScriptSteps};
        let scale = |limits: Self, limit| {
            // Giving up a run loses all of it, so less effort does not bring that nearer.
            let factor = effort.max(match limit {
                LogicSteps => 1.0,
                Fuel => 1.0 / 64.0,
                _ => 0.0,
            });
            limits.with(limit, (self.get(limit) as f64 * factor) as u64)
        };
        [
            RunSteps,
            CallSteps,
            ScriptSteps,
            CallerSteps,
            Fuel,
            LogicSteps,
        ]
        .into_iter()
        .fold(self, scale)
    }

    pub(crate) fn is_past(&self, limit: Limit, amount: usize) -> bool {
        amount as u64 > self.get(limit)
    }
}
