//! Single strings of a hot spot, from which its context is chosen.

use crate::engine::cycles::Bound;
use crate::engine::equations::Detail;
use crate::engine::layout::Pins;
use crate::engine::paths::short_strings;
use crate::engine::subject::{Subject, pieces};
use crate::engine::trace::Traces;
use crate::engine::witness::{Witness, describe_opaque};
use crate::support::{Budget, Exhausted};
use crate::{Checker, Expr, Finding, Flow};

/// How many short strings are listed, and the steps spent on finding them.
const SHORT: (usize, usize) = (32, 20_000);

pub(super) struct Sample {
    pub text: String,
    /// Whether it has a stand-in for opaque text, so that the program may never build it.
    pub is_opaque: bool,
    /// What was wrong with it in some context.
    pub finding: Option<Finding>,
}

pub(super) struct Sampler<'a> {
    checker: Checker<'a>,
    flow: &'a Flow,
    root: Expr,
}

impl<'a> Sampler<'a> {
    pub fn new(checker: Checker<'a>, flow: &'a Flow, root: Expr) -> Self {
        Self {
            checker,
            flow,
            root,
        }
    }

    fn subject(&self, budget: &mut Budget) -> Result<Subject<'a, 'a>, Exhausted> {
        let view = Some(self.checker.grammar().tables().view());
        Subject::new(
            self.flow,
            self.root,
            view,
            (Detail::Located, Bound::Lower),
            budget,
        )
    }

    /// The witnesses of `findings`.
    pub fn witnesses(&self, findings: &[&Finding]) -> Vec<Sample> {
        // A finding has a step for each stand-in, which ends by naming the opaque text.
        let names = self
            .subject(&mut Budget::new(self.checker.step_budget()))
            .map(|subject| {
                let holes = subject
                    .equations
                    .holes
                    .iter()
                    .filter(|hole| hole.is_opaque());
                Vec::from_iter(holes.map(|hole| describe_opaque(self.flow, hole.source)))
            });
        let is_stand_in = |note: &str| match &names {
            Ok(names) => names.iter().any(|name| note.ends_with(name)),
            Err(Exhausted) => true,
        };
        let sample = |&finding: &&Finding| Sample {
            text: finding.witness.clone(),
            is_opaque: finding.steps.iter().any(|step| is_stand_in(&step.note)),
            finding: Some(finding.clone()),
        };
        findings.iter().map(sample).collect()
    }

    pub fn short_strings(&self) -> Result<Vec<Sample>, Exhausted> {
        let budget = &mut Budget::new(self.checker.step_budget());
        let mut subject = self.subject(budget)?;
        let machine = subject.machine(&Pins::default(), budget)?;
        let Subject {
            equations, pool, ..
        } = &subject;
        let mut traces = Traces::new(&machine, equations, pool);
        let found = short_strings(&machine, &mut traces, pool, SHORT, budget)?;
        let sample = |trace| {
            let witness = Witness::new(&pieces(&machine, &traces, trace)?, pool)?;
            Some(Sample {
                is_opaque: (witness.fillings.iter()).any(|f| equations.hole(f.hole).is_opaque()),
                text: witness.text,
                finding: None,
            })
        };
        Ok(found.into_iter().filter_map(sample).collect())
    }
}
