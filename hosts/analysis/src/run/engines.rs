//! A database engine that is chosen as the program runs, by the class of an object.
//!
//! Where a class has one subclass for each engine, all its objects in one run are taken to be for
//! the same engine. A query that is sent after that choice is checked for each engine apart.

use absparse_ir::Name;

use crate::logic::Cond;
use crate::{Analysis, Target};

impl Analysis<'_> {
    /// When an object is of each of some classes.
    pub(crate) fn one_of_classes(&mut self, classes: &[Name]) -> Vec<Cond> {
        let engines: Option<Vec<_>> = classes
            .iter()
            .map(|it| self.program.settings.engine_of(it))
            .collect();
        let engines = engines.unwrap_or_default();
        let is_choice =
            engines.len() > 1 && (1..engines.len()).all(|at| !engines[..at].contains(&engines[at]));
        if is_choice && self.control.engines.is_empty() {
            self.control.engines = engines
                .iter()
                .copied()
                .zip(self.logic.one_of(engines.len()))
                .collect();
        }
        let known = |engine| Some(self.control.engines.iter().find(|it| it.0 == engine)?.1);
        let shared: Option<Vec<Cond>> = engines.iter().copied().map(known).collect();
        let shared = shared.filter(|_| is_choice && engines.len() == self.control.engines.len());
        shared.unwrap_or_else(|| self.logic.one_of(classes.len()))
    }

    /// When the run has chosen an engine, as far as it has come to a choice.
    pub(super) fn is_for_engine(&self, engine: Option<&str>) -> Cond {
        let own = self.control.engines.iter().find(|it| Some(it.0) == engine);
        own.map_or(Cond::TRUE, |it| it.1)
    }

    /// The targets that a hot spot has, each with its condition.
    pub(super) fn for_each_engine(&self, target: Target) -> Vec<(Cond, Target)> {
        match target {
            Target::Query(None) if !self.control.engines.is_empty() => {
                (self.control.engines.iter())
                    .map(|it| (it.1, Target::Query(Some(it.0.to_owned()))))
                    .collect()
            }
            _ => vec![(Cond::TRUE, target)],
        }
    }
}
