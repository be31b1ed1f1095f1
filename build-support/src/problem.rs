//! Errors and warnings while their places are still tokens.

use rustc_hash::FxHashSet;

use crate::diagnostic::Severity;
use crate::limits::DIAGNOSTICS;
use crate::source::{Place, PlaceKey};

/// Boxed, so that a `Result` with one stays small.
pub(crate) type Fallible<T> = Result<T, Box<Problem>>;

#[derive(Debug)]
pub(crate) struct Problem {
    pub severity: Severity,
    pub message: String,
    /// The offending place first, then related ones, each with a caption that may be empty.
    pub labels: Vec<(Place, String)>,
    /// Whole notes, such as `help: …`.
    pub notes: Vec<String>,
    /// Whether a limit was passed, after which the same error would follow everywhere.
    pub is_limit: bool,
}

impl Problem {
    pub fn new(severity: Severity, message: impl Into<String>) -> Box<Self> {
        Box::new(Self {
            severity,
            message: message.into(),
            labels: Vec::new(),
            notes: Vec::new(),
            is_limit: false,
        })
    }

    pub fn error(place: Place, message: impl Into<String>) -> Box<Self> {
        Self::new(Severity::Error, message).label(place, "")
    }

    pub fn warning(place: Place, message: impl Into<String>) -> Box<Self> {
        Self::new(Severity::Warning, message).label(place, "")
    }

    /// `what` passes one of the generator's limits.
    pub fn limit(place: Place, what: &str, limit: usize, unit: &str) -> Box<Self> {
        let mut problem = Self::error(place, format!("{what} passes the limit of {limit} {unit}"));
        problem.is_limit = true;
        problem
    }

    /// An automaton for `what` passes a limit, which `why` names.
    pub fn too_large(place: Place, what: &str, why: impl std::fmt::Display) -> Box<Self> {
        let mut problem = Self::error(place, format!("{what} passes a limit: {why}"));
        problem.is_limit = true;
        problem
    }

    pub fn arguments(place: Place, name: &str, expected: usize, found: usize) -> Box<Self> {
        let message = match expected {
            0 => format!("`{name}` takes no arguments"),
            1 => format!("`{name}` takes 1 argument, but has {found}"),
            _ => format!("`{name}` takes {expected} arguments, but has {found}"),
        };
        Self::error(place, message)
    }

    pub fn twice(name: &str, place: Place, first: Place) -> Box<Self> {
        Self::error(place, format!("`{name}` is declared twice")).label(first, "first here")
    }

    pub fn label(mut self: Box<Self>, place: Place, caption: impl Into<String>) -> Box<Self> {
        self.labels.push((place, caption.into()));
        self
    }

    pub fn note(mut self: Box<Self>, note: impl Into<String>) -> Box<Self> {
        self.notes.push(note.into());
        self
    }

    pub fn help(self: Box<Self>, help: impl std::fmt::Display) -> Box<Self> {
        self.note(format!("help: {help}"))
    }

    /// Adds "did you mean" if one of `names` is close to `name`.
    pub fn suggest<'n>(
        self: Box<Self>,
        name: &str,
        names: impl IntoIterator<Item = &'n str>,
    ) -> Box<Self> {
        match closest(name, names) {
            Some(close) => self.help(format!("did you mean `{close}`?")),
            None => self,
        }
    }
}

fn closest<'n>(name: &str, names: impl IntoIterator<Item = &'n str>) -> Option<&'n str> {
    let allowed = (name.len() / 3).clamp(1, 4);
    let lower = name.to_lowercase();
    let similar = |other: &&str| other.len() <= 100 && other.len().abs_diff(name.len()) <= allowed;
    let distance = |other: &'n str| (strsim::osa_distance(&lower, &other.to_lowercase()), other);
    let (distance, close) = names.into_iter().filter(similar).map(distance).min()?;
    (distance <= allowed && distance < name.len()).then_some(close)
}

/// What a run has found so far. A mistake that many instances of a rule share is kept once.
#[derive(Default)]
pub(crate) struct Problems {
    list: Vec<Problem>,
    seen: FxHashSet<(Option<PlaceKey>, String)>,
    errors: usize,
    warnings: usize,
    has_passed_limit: bool,
}

/// A pass has reported errors, so that the next one cannot run.
pub(crate) struct Reported;

impl Problems {
    #[allow(clippy::boxed_local, reason = "problems travel boxed")]
    pub fn add(&mut self, problem: Box<Problem>) -> Reported {
        let place = problem.labels.first().map(|(p, _)| p.key());
        let text = format!("{}{}", problem.message, problem.notes.concat());
        self.has_passed_limit |= problem.is_limit;
        if self.seen.insert((place, text)) {
            let count = match problem.severity {
                Severity::Error => &mut self.errors,
                Severity::Warning => &mut self.warnings,
            };
            *count += 1;
            if *count <= DIAGNOSTICS {
                self.list.push(*problem);
            }
        }
        Reported
    }

    /// The value, or nothing once the problem is recorded.
    pub fn keep<T>(&mut self, result: Fallible<T>) -> Option<T> {
        result.map_err(|problem| self.add(problem)).ok()
    }

    /// Whether looking for more errors is pointless.
    pub fn is_full(&self) -> bool {
        self.errors > DIAGNOSTICS || self.has_passed_limit
    }

    pub fn check(&self) -> Result<(), Reported> {
        if self.errors == 0 {
            Ok(())
        } else {
            Err(Reported)
        }
    }

    /// Errors, then warnings, each in the order of the text.
    pub fn finish(mut self) -> Vec<Problem> {
        for (severity, count, what) in [
            (Severity::Error, self.errors, "errors"),
            (Severity::Warning, self.warnings, "warnings"),
        ] {
            if count > DIAGNOSTICS {
                let message = format!("only {DIAGNOSTICS} {what} are shown");
                self.list.push(*Problem::new(severity, message));
            }
        }
        self.list.sort_by_key(|problem| {
            let place = problem.labels.first().map(|(p, _)| p.key());
            (problem.severity != Severity::Error, place.is_none(), place)
        });
        self.list
    }
}
