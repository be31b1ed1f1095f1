//! Proposing an `absparse.toml`.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write;

use absparse_runtime::display::visible;

use super::classes::PRESENT;
use super::{Assumption, Class, needs, precautions};
use crate::{Checked, Project, Target, counted};

/// The most assumptions that a person is asked to review.
const ASSUMPTION_LIMIT: usize = 30;
/// A subject in more files than this is assumed everywhere.
const PATH_LIMIT: usize = 3;

/// A subject, the class that serves its hot spots best, and those hot spots.
struct Proposal<'c> {
    first: &'c Assumption,
    is: &'static Class,
    /// The files in which the class suits the subject's places. `None` if it does nearly everywhere.
    files: Option<BTreeSet<u32>>,
}

impl Proposal<'_> {
    fn serves(&self, need: &Assumption) -> bool {
        let is_there = |files: &BTreeSet<u32>| files.contains(&need.position.source);
        self.first.subject == need.subject
            && self.is.implies(need.is)
            && self.files.as_ref().is_none_or(is_there)
    }
}

fn quoted(text: &str) -> String {
    toml::Value::from(text).to_string()
}

/// The `[[assume]]` for unseen text in these files, or with none in any.
fn entry(subject: &str, is: &Class, files: &[String]) -> String {
    let (subject, is) = (quoted(subject), quoted(is.name));
    let patterns = Vec::from_iter(files.iter().map(|it| format!("/{}", globset::escape(it))));
    let path = match files {
        [] => String::new(),
        _ => format!("path = {}\n", one_or_list(&patterns)),
    };
    format!("[[assume]]\nunseen = {subject}\nis = {is}\n{path}")
}

impl Assumption {
    /// Its entry in `absparse.toml`, given the path of its file inside the project.
    pub fn entry(&self, file: &str) -> String {
        entry(&self.subject, self.is, &[file.to_owned()])
    }
}

pub(crate) fn one_or_list(texts: &[impl AsRef<str>]) -> String {
    match &Vec::from_iter(texts.iter().map(|text| quoted(text.as_ref())))[..] {
        [only] => only.clone(),
        all => format!("[{}]", all.join(", ")),
    }
}

impl Project {
    /// The text of a configuration with the dialects and the assumptions that `verdicts` point to.
    /// `path` gives a source's path from the folder of the configuration.
    pub fn propose(&self, verdicts: &[Checked<'_>], path: impl Fn(u32) -> String) -> String {
        let mut text = String::from(
            "# Written by `absparse init`. Review it: what it states is believed, and not checked.\n",
        );
        self.write_dialects(&mut text);
        (self.schemas).propose(&self.sql_dialects(), &self.code.sources, &mut text);
        let mut open = Vec::from_iter(verdicts.iter().filter(|it| !it.given.is_empty()));
        let (mut proposals, mut chosen) = (self.proposals(&open), Vec::new());
        let is_met =
            |need: &Assumption, chosen: &[Proposal<'_>]| chosen.iter().any(|it| it.serves(need));
        while chosen.len() < ASSUMPTION_LIMIT {
            // Each hot spot that can be proved is worth one, shared among the assumptions it lacks.
            let mut worth: BTreeMap<&str, (u64, u64)> = BTreeMap::new();
            open.retain(|it| {
                it.given.iter().all(|need| {
                    is_met(need, &chosen)
                        || proposals
                            .get(&*need.subject)
                            .is_some_and(|it| it.serves(need))
                })
            });
            for checked in &open {
                let lacking =
                    Vec::from_iter(checked.given.iter().filter(|need| !is_met(need, &chosen)));
                for need in &lacking {
                    let (queries, pages) = worth.entry(&need.subject).or_default();
                    *(if checked.hotspot.target == Target::Page {
                        pages
                    } else {
                        queries
                    }) += 1_000 / lacking.len() as u64;
                }
            }
            let Some((best, _)) = worth.into_iter().min_by_key(|&(_, worth)| Reverse(worth)) else {
                break;
            };
            chosen.extend(proposals.remove(best));
        }
        open.retain(|it| it.given.iter().all(|need| is_met(need, &chosen)));
        for proposal in &chosen {
            let count = open
                .iter()
                .filter(|it| it.given.iter().any(|need| proposal.serves(need)))
                .count();
            if count == 0 {
                continue;
            }
            let Assumption {
                subject, position, ..
            } = proposal.first;
            let (hotspots, file, phrase) = (
                counted(count, "hot spot"),
                visible(&path(position.source)),
                proposal.is.phrase,
            );
            _ = write!(
                text,
                "\n# The proof of {hotspots} needs this to be {phrase}; see {file}:{}.\n",
                position.line
            );
            let files = proposal.files.iter().flatten().map(|&source| path(source));
            text += &entry(subject, proposal.is, &Vec::from_iter(files));
        }
        text
    }

    fn write_dialects(&self, text: &mut String) {
        let queries = self
            .hotspots()
            .filter(|it| matches!(it.0.target, Target::Query(_)));
        let mut all = self
            .reader()
            .summaries(queries.map(|it| it.0.position))
            .into_iter();
        if let Some((_, engines, why)) = all.next() {
            _ = write!(text, "\n# {why}\nsql = {}\n", one_or_list(&engines));
            for (language, own, why) in all.filter(|other| other.1 != engines) {
                let (path, own) = (quoted(language.pattern()), one_or_list(&own));
                _ = write!(text, "\n# {why}\n[[dialect]]\npath = {path}\nsql = {own}\n");
            }
        }
    }

    /// For each subject, the class that meets the most needs, and where it is safe to state it.
    fn proposals<'c>(&self, open: &[&'c Checked<'_>]) -> BTreeMap<&'c str, Proposal<'c>> {
        let mut wanted: BTreeMap<&str, Vec<&Assumption>> = BTreeMap::new();
        for need in open.iter().flat_map(|checked| &checked.given) {
            wanted.entry(&need.subject).or_default().push(need);
        }
        let mut places: BTreeMap<String, Vec<(u32, Vec<&Class>)>> = BTreeMap::new();
        for (hotspot, _) in self.hotspots() {
            for (subject, need) in needs(hotspot, &self.code.sources, &self.code.claims) {
                places
                    .entry(subject)
                    .or_default()
                    .push((need.position.source, need.classes));
            }
            for it in precautions(hotspot, &self.code.sources) {
                places
                    .entry(it.subject)
                    .or_default()
                    .push((it.position.source, vec![it.is]));
            }
        }
        let proposal = |(subject, wanted): (&'c str, Vec<&'c Assumption>)| {
            let classes = BTreeSet::from_iter(wanted.iter().map(|need| need.is));
            let is = classes
                .into_iter()
                .max_by_key(|class| wanted.iter().filter(|it| class.implies(it.is)).count())?;
            // The same spelling may stand for something else, which the class would misdescribe.
            let places = &places[subject];
            let misfits = places
                .iter()
                .filter(|(_, classes)| !classes.iter().any(|it| is.implies(it) || **it == PRESENT));
            let misfits = Vec::from_iter(misfits.map(|&(file, _)| file));
            let mut files = BTreeSet::from_iter(wanted.iter().map(|need| need.position.source));
            // A field or a constant is seldom something else elsewhere, as a variable may well be.
            let is_member = ["->", "::", "."].iter().any(|it| subject.contains(it));
            let is_shared =
                is_member && !subject.contains(['(', '[']) || !subject.contains(char::is_lowercase);
            let is_uniform = misfits.len() * if is_shared { 2 } else { 10 } < places.len();
            files.retain(|file| is_uniform || !misfits.contains(file));
            let first = *wanted
                .iter()
                .find(|it| is.implies(it.is) && files.contains(&it.position.source))?;
            let files = (!is_uniform || files.len() <= PATH_LIMIT).then_some(files);
            Some((subject, Proposal { first, is, files }))
        };
        wanted.into_iter().filter_map(proposal).collect()
    }
}
