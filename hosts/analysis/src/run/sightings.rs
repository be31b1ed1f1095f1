//! What a run hands back: the equations of its hot spots, and its root's summary as a wrapper.

use std::collections::BTreeMap;

use absparse_ir::Span;

use super::sinks::{Certainty, Record};
use crate::domain::{Leaf, Origin, Text, TextId};
use crate::emit::Emitter;
use crate::interpreter::{Goal, Sighting};
use crate::logic::{Atoms, Path};
use crate::slice::Slice;
use crate::summary::{Forward, Wrapper};
use crate::{Analysis, Target};

/// The most wrappers in a row that take their text from something other than a parameter.
const INDIRECTION: u32 = 3;
/// The steps from which a wrapper is not followed just to learn a connection's dialect.
const COSTLY: u64 = 200;

impl Analysis<'_> {
    /// The outputs of all the paths that have ended, as one text in which they share their starts.
    fn whole_page(&mut self) -> (Path, TextId) {
        let mut ends = std::mem::take(&mut self.control.pages);
        let last = ends.pop().unwrap_or((Path::NEVER, TextId::EMPTY));
        ends.into_iter().rfold(last, |(later, text), (path, own)| {
            let (any, cond) = self.logic.join(path, later);
            (any, self.select_text(cond, own, text))
        })
    }

    /// Writes the equations of all that was recorded.
    pub(super) fn sightings(&mut self, slice: &Slice) {
        if self.task.goal.is_output() {
            let first_end = self.texts.next_id();
            let mut texts =
                Vec::from_iter(self.control.records.iter().map(|it| (it.path, it.text)));
            if self.control.has_echoed && !self.control.pages.is_empty() {
                texts.push(self.whole_page());
            }
            if !texts.is_empty() {
                let start = self.program.start_of(self.task.chain[0]);
                let equations = Emitter::new(self).equations(&texts, Some(first_end));
                self.outcome
                    .sightings
                    .push(Sighting::new(start, Target::Page, equations));
            }
            return;
        }
        let mut records = std::mem::take(&mut self.control.records);
        if self.task.goal == Goal::Sinks(None) {
            self.outcome.wrapper = self.as_wrapper(&records, slice);
            let unreached = slice
                .sites
                .iter()
                .filter(|it| it.is_sure && !self.control.reached.contains(&it.span));
            self.outcome.unreached = unreached.map(|it| it.span).collect();
        }
        let is_skipped = |&it: &TextId| {
            matches!(
                self.texts.get(it),
                Text::Leaf(Leaf::Unknown(Origin::Skipped, _), _)
            )
        };
        let is_undecided = |it: &Record| {
            it.kind == Certainty::Tentative && self.starts(it.text).iter().any(is_skipped)
        };
        self.outcome.is_undecided |= records.iter().any(is_undecided);
        records.retain(|record| record.kind != Certainty::Tentative);
        let mut places: BTreeMap<(Span, Span, Target, bool, Certainty), Vec<Record>> =
            BTreeMap::new();
        for record in records {
            let key = (
                record.site,
                record.span,
                record.target.clone(),
                record.is_dead,
                record.kind,
            );
            places.entry(key).or_default().push(record);
        }
        if places.is_empty() {
            return;
        }
        let task = Some(std::sync::Arc::new(self.task.clone()));
        let mut emitter = Emitter::new(self);
        let sighting = |((site, span, target, is_dead, kind), records): (_, Vec<Record>)| {
            let texts: Vec<_> = records.iter().map(|it| (it.path, it.text)).collect();
            let equations = emitter.equations(&texts, None);
            Sighting {
                site,
                is_dead,
                wrapper: (records[0].sender.wrapper)
                    .filter(|&id| records.iter().all(|it| it.sender.wrapper == Some(id))),
                is_guess: kind >= Certainty::Rewritten,
                is_unseen: kind == Certainty::Unseen,
                apis: records.into_iter().filter_map(|it| it.api).collect(),
                task: task.clone(),
                ..Sighting::new(span, target, equations)
            }
        };
        self.outcome.sightings = places.into_iter().map(sighting).collect();
    }

    /// The root's summary, if some of its hot spots get a text that it does not start itself.
    fn as_wrapper(&mut self, records: &[Record], slice: &Slice) -> Option<Wrapper> {
        self.path = Path::ALWAYS;
        let parameters = self.control.parameters.clone().into_iter();
        let parameters: Vec<_> = parameters.map(|value| self.textual(value)).collect();
        let takes_text = self
            .shared_work
            .wrappers
            .query_parameters(self.task.chain[0])
            & slice.parameters
            != 0;
        let mut wrapper = Wrapper {
            parameters: slice.parameters,
            indirection: u32::MAX,
            is_costly: self.spent() - self.control.idle_steps
                > 4 * self.program.limits.get(crate::Limit::CallSteps),
            ..Wrapper::default()
        };
        for record in records
            .iter()
            .filter(|it| !it.is_dead && it.kind != Certainty::Unseen)
        {
            if matches!(record.target, Target::Values) {
                continue;
            }
            let text = record.sender.handed.map_or(record.text, |handed| handed.1);
            let starts = self.starts(text);
            let is_start = |own: TextId| {
                let is_own = |it: &TextId| self.texts.literal(*it).is_none() && starts.contains(it);
                self.starts(own).iter().any(is_own)
            };
            let found = parameters
                .iter()
                .enumerate()
                .filter(|it| it.1.is_some_and(is_start));
            let texts = found.fold(0, |all, it| all | 1 << it.0.min(63));
            let is_given = |&start: &TextId| {
                matches!(
                    self.texts.get(start),
                    Text::Leaf(Leaf::Unknown(Origin::Parameter, _), _)
                )
            };
            let is_indirect = (record.kind != Certainty::Tentative
                || record.sender.site.is_none()
                || !record.sender.is_foreign
                || record.sender.handed.is_some())
                && !self.starts_with_literal(text)
                && (takes_text || !record.sender.is_foreign && starts.iter().any(is_given));
            let indirection = match texts {
                0 if is_indirect && record.sender.indirection < INDIRECTION => {
                    record.sender.indirection + 1
                }
                0 => continue,
                _ => 0,
            };
            wrapper.sites.push(record.site);
            wrapper.texts |= texts;
            wrapper.indirection = wrapper.indirection.min(indirection);
            let is_known = record.kind != Certainty::Tentative;
            wrapper.target = wrapper
                .target
                .take()
                .or(is_known.then(|| record.target.clone()));
        }
        wrapper.sites.sort_unstable();
        wrapper.sites.dedup();
        let forwarded = records
            .iter()
            .filter(|it| !it.is_dead && wrapper.sites.contains(&it.site));
        let forwards: Option<Vec<Forward>> =
            forwarded.map(|it| self.forward(it, &parameters)).collect();
        let has_dialect = |it: &Forward| !matches!(it.target, None | Some(Target::Query(None)));
        // Which of two rewritings is sent may turn on the other arguments.
        let is_alike = |all: &Vec<Forward>| {
            all.iter().all(|a| {
                all.iter().all(|b| {
                    a.target != b.target
                        || a.engine != b.engine
                        || a.parameter != b.parameter
                        || a.operations == b.operations
                })
            })
        };
        wrapper.forwards = forwards
            .filter(is_alike)
            .filter(|all| {
                self.control.has_forwarded || self.spent() > COSTLY || all.iter().all(has_dialect)
            })
            .map(|all| {
                let is_first = |&(at, it): &(usize, &Forward)| !all[..at].contains(it);
                all.iter()
                    .enumerate()
                    .filter(is_first)
                    .map(|it| it.1.clone())
                    .collect()
            });
        (!wrapper.sites.is_empty()).then_some(wrapper)
    }

    /// A record as a parameter and the operations on it, if it is no more than that.
    fn forward(&mut self, record: &Record, parameters: &[Option<TextId>]) -> Option<Forward> {
        let unwrapped = |this: &Self, mut text| {
            while let Text::Used(_, inner) = *this.texts.get(text) {
                text = inner;
            }
            text
        };
        for (parameter, own) in parameters.iter().enumerate() {
            let Some(own) = own.map(|own| unwrapped(self, own)) else {
                continue;
            };
            let is_full = self.truthy(self.control.parameters[parameter]);
            let is_empty = self.is_empty_text(own);
            self.path = self.logic.narrow(record.path, is_full);
            self.path = self.logic.narrow(self.path, !is_empty);
            let (mut text, mut operations) = (record.text, Vec::new());
            let reaches = self.path != Path::NEVER
                && loop {
                    text = unwrapped(self, text);
                    if text == own {
                        break true;
                    }
                    // A test that lets only some texts through is part of what is sent.
                    let tests: Atoms = self.tests_of(text).iter().map(|test| test.atom).collect();
                    text = match self.texts.get(text).clone() {
                        _ if self.logic.mentions(record.path, &tests) => break false,
                        Text::Apply(operation, inner) => {
                            operations.insert(0, operation);
                            inner
                        }
                        Text::Choice(cond, then, _, _) if !self.can(!cond) => then,
                        Text::Choice(cond, _, otherwise, _) if !self.can(cond) => otherwise,
                        _ => break false,
                    };
                };
            self.path = Path::ALWAYS;
            let tests: Atoms = self.checks_of(own).map(|test| test.atom).collect();
            if reaches && !self.logic.mentions(record.path, &tests) {
                let target = (record.kind == Certainty::Sure).then(|| record.target.clone());
                return Some(Forward {
                    parameter,
                    operations,
                    target,
                    api: record.api.clone(),
                    engine: match &record.target {
                        Target::Query(own) if !self.control.engines.is_empty() => own.clone(),
                        _ => None,
                    },
                });
            }
        }
        None
    }
}
