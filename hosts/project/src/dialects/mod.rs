//! Deciding which engines a query is for.
//!
//! What the user states comes first, then the call's own API, then the branch, class and file that
//! the call stands in, and last the weight of the whole project's evidence.

mod branches;
mod engines;
mod evidence;
mod slips;

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::OnceLock;

use absparse_grammars::sql::Receiver;
use absparse_runtime::{Finding, Position};
use rayon::prelude::*;

use crate::files::{Layout, is_vendored};
use crate::{Config, Hotspot, Language, Options, Source};
use branches::Branches;
pub(crate) use branches::in_name;
pub(crate) use engines::Engines;
use evidence::{Clues, Evidence};
pub(crate) use slips::{is_glaring, is_plain_slip, note_misspelling, written_slips};

/// The engines that a query may be sent to.
#[derive(Clone, Debug)]
pub(crate) struct Audience {
    /// The dialect in which faults are sought.
    pub dialect: String,
    /// It is sent to each of these too, so a proof must hold for them.
    pub peers: Engines,
    /// It may be meant for one of these instead. Their syntax is no fault, and escaping that they
    /// would break is no proof.
    pub rivals: Engines,
    pub basis: Basis,
}

/// What a query's dialect rests on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Basis {
    /// The user names it for all SQL, or for this file.
    Forced,
    /// The call's API or the configuration names it.
    Known,
    /// The code around the call, or the project's connections, name it.
    Inferred,
    /// The project's text suggests it.
    Guessed,
}

impl Audience {
    fn only(dialect: &str, basis: Basis) -> Self {
        let (dialect, peers, rivals) = (dialect.to_owned(), Engines::NONE, Engines::NONE);
        Self {
            dialect,
            peers,
            rivals,
            basis,
        }
    }

    /// A query for each of `engines`, or perhaps for one of `rivals`.
    fn of(engines: Engines, rivals: Engines, evidence: &Evidence, basis: Basis) -> Self {
        let with_grammar = engines & Engines::WITH_GRAMMAR;
        let best = |set: Engines| {
            let is_in = |name: &&str| Engines::named(name).is_some_and(|one| one.meets(set));
            evidence.ranking.iter().copied().find(is_in)
        };
        let built = || {
            Engines::ALL
                .parsers()
                .filter_map(|(name, _)| Engines::named(name))
                .collect()
        };
        let dialect = best(with_grammar)
            .or_else(|| best(built()))
            .unwrap_or("mysql");
        // For an engine without a grammar, only what all the grammars accept is proved.
        let is_foreign = with_grammar.is_empty() && !engines.is_empty();
        let peers = if is_foreign {
            Engines::WITH_GRAMMAR
        } else {
            with_grammar
        };
        let others = !Engines::named(dialect).unwrap_or_default();
        Self {
            dialect: dialect.to_owned(),
            peers: peers & others,
            rivals: (engines | rivals) & others,
            basis,
        }
    }
}

/// What one file says about engines.
#[derive(Debug)]
struct File {
    /// Its path inside the project.
    path: PathBuf,
    language: Language,
    clues: OnceLock<Clues>,
    branches: OnceLock<Branches>,
}

/// What a project says about engines. Each part is worked out when a query first needs it.
#[derive(Debug)]
pub(crate) struct Dialects {
    options: Options,
    files: Vec<File>,
    /// How many of the files were listed, and not loaded for an include.
    listed: usize,
    evidence: BTreeMap<Language, OnceLock<Evidence>>,
}

/// The same, with what it is read from.
#[derive(Clone, Copy)]
pub(crate) struct Reader<'p> {
    pub dialects: &'p Dialects,
    pub sources: &'p [Source],
    pub config: &'p Config,
}

impl Dialects {
    pub fn new(sources: &[Source], listed: usize, layout: &Layout, options: &Options) -> Self {
        let file = |source: &Source| File {
            path: layout.inside(&source.path),
            language: Language::of(&source.path).unwrap_or(Language::Php),
            clues: OnceLock::new(),
            branches: OnceLock::new(),
        };
        let files = Vec::from_iter(sources.iter().map(file));
        let evidence = files
            .iter()
            .map(|file| (file.language, OnceLock::new()))
            .collect();
        Self {
            options: options.clone(),
            files,
            listed,
            evidence,
        }
    }
}

impl<'p> Reader<'p> {
    fn clues(self, source: usize) -> &'p Clues {
        let clues = &self.dialects.files[source].clues;
        let file = &self.sources[source];
        clues.get_or_init(|| file.memoised(source as u32, || Clues::of(&file.text)))
    }

    fn evidence(self, source: usize) -> &'p Evidence {
        let Dialects {
            files,
            listed,
            evidence,
            ..
        } = self.dialects;
        let language = files[source].language;
        if let Some(known) = evidence[&language].get() {
            return known;
        }
        // A thread that waits for parallel work may ask again, so the cell is not held meanwhile.
        let weighed = if self.config.engines().is_empty() {
            let counts =
                |at: &usize| files[*at].language == language && !is_vendored(&files[*at].path);
            let clues = (0..*listed).into_par_iter().filter(counts).map(|at| {
                match files[at]
                    .path
                    .iter()
                    .any(|part| part == "test" || part == "tests")
                {
                    true => self.clues(at).of_test(),
                    false => self.clues(at).clone(),
                }
            });
            Evidence::weigh(&clues.collect::<Vec<_>>())
        } else {
            Evidence::stated(self.config.engines())
        };
        evidence[&language].get_or_init(|| weighed)
    }

    /// For each language of `queries`, the commonest first: its engines, the main one first, and why.
    pub fn summaries(
        self,
        queries: impl Iterator<Item = Position>,
    ) -> Vec<(Language, Vec<&'static str>, String)> {
        let mut counts = BTreeMap::new();
        for source in queries.map(|at| at.source as usize) {
            counts
                .entry(self.dialects.files[source].language)
                .or_insert((0, source))
                .0 += 1;
        }
        let mut counts = Vec::from_iter(counts);
        counts.sort_by_key(|&(_, (count, _))| std::cmp::Reverse(count));
        let summary = |(language, (_, source))| {
            let Evidence {
                ranking,
                flavour,
                main,
                named,
                ..
            } = self.evidence(source);
            let names = |set: Engines| Vec::from_iter(set.iter().map(|engine| engine.name));
            let mut engines = if main.is_empty() {
                ranking[..1].to_vec()
            } else {
                names(*main)
            };
            engines.sort_by_key(|name| {
                ranking
                    .iter()
                    .position(|it| it == name)
                    .unwrap_or(usize::MAX)
            });
            engines
                .iter_mut()
                .filter(|it| **it == "mysql")
                .for_each(|it| *it = flavour.unwrap_or(it));
            let why = match names(*named).join(", ") {
                none if none.is_empty() => {
                    "No connection names an engine, and the queries fit this one as well as any."
                        .to_owned()
                }
                named => format!(
                    "The code connects to {named}; its connections and queries point most to this."
                ),
            };
            (language, engines, why)
        };
        counts.into_iter().map(summary).collect()
    }

    fn branches(self, source: usize) -> &'p Branches {
        let (known, text) = (self.evidence(source).named, &self.sources[source].text);
        self.dialects.files[source]
            .branches
            .get_or_init(|| Branches::of(text, known))
    }

    /// The engines that a file, or else its folder, is named after.
    fn in_path(self, source: usize) -> Engines {
        let names = self.dialects.files[source].path.iter().rev().take(2);
        let mut named =
            names.map(|name| in_name(&name.to_string_lossy(), self.evidence(source).named));
        named.find(|named| !named.is_empty()).unwrap_or_default()
    }

    /// The engines under which the code at a position can run, going by its branch and class.
    pub fn branch(self, at: Position) -> Engines {
        self.branches(at.source as usize).at(at.line)
    }

    /// Whom a query at a position is for, given the dialect that its API names.
    pub fn audience(self, at: Position, api: Option<&str>) -> Audience {
        let (options, source) = (&self.dialects.options, at.source as usize);
        let has_grammar =
            |name: &String| Engines::named(name).is_none_or(|one| one.meets(Engines::WITH_GRAMMAR));
        let for_path = self.config.engines_of(&self.sources[source].path);
        let mut audience = match (
            &options.sql,
            api,
            for_path,
            self.config.engines(),
            &options.default_sql,
        ) {
            (Some(name), ..) => Audience::only(name, Basis::Forced),
            (_, Some(name), ..) => Audience::only(name, Basis::Known),
            (_, _, Some([name]), ..) if has_grammar(name) => Audience::only(name, Basis::Forced),
            (_, _, Some(names), ..) => self.narrowed(at, &Evidence::stated(names)),
            (.., [name], _) if has_grammar(name) => Audience::only(name, Basis::Known),
            (.., [], Some(name)) => Audience::only(name, Basis::Known),
            _ => self.narrowed(at, self.evidence(source)),
        };
        if audience.dialect == "mysql" && options.sql.is_none() {
            let flavour = match for_path.or(options.default_sql.as_ref().map(std::slice::from_ref))
            {
                Some(names) => Evidence::stated(names).flavour,
                None => self.evidence(source).flavour,
            };
            audience.dialect = flavour.unwrap_or("mysql").to_owned();
        }
        audience
    }

    /// The engines of `project`, as far as the code around a position leaves them.
    fn narrowed(self, at: Position, project: &Evidence) -> Audience {
        let (source, branch) = (at.source as usize, self.branch(at));
        let (named, connected) = (
            self.in_path(source) & branch,
            self.clues(source).connections & branch,
        );
        let (main, candidates) = (project.main & branch, project.candidates & branch);
        let local = [branch, named].into_iter().find(|set| set.is_definite());
        let (engines, rivals, basis) = match local {
            // A name such as `ImportFromMysql` may not be that of the engine which gets the query.
            Some(local) if !local.meets(project.named) => (local, project.named, Basis::Inferred),
            Some(local) => (local, Engines::NONE, Basis::Inferred),
            None if !connected.is_empty() => (connected, main, Basis::Inferred),
            None if main.meets(project.named) => (main, candidates, Basis::Inferred),
            None if main.is_empty() && branch != Engines::ALL => {
                (candidates & project.named, candidates, Basis::Guessed)
            }
            None => (main, candidates, Basis::Guessed),
        };
        Audience::of(engines, rivals, project, basis)
    }

    /// Another engine for which the text of a syntax error may be right, and why.
    pub fn excuse(
        self,
        hotspot: &Hotspot,
        audience: &Audience,
        finding: &Finding,
    ) -> Option<String> {
        let at = hotspot.position;
        let own = Engines::named(&audience.dialect).filter(|_| audience.basis != Basis::Forced)?;
        let (_, parser) = own.parsers().next()?;
        // The text may be chosen for its engine far from the call that sends it.
        let text = finding.position.unwrap_or(at);
        let (mut rivals, branch) = (audience.rivals, self.branch(text));
        let named = self.in_path(text.source as usize);
        let elsewhere = [branch, named]
            .into_iter()
            .find(|set| !set.is_empty() && !set.meets(own));
        if audience.basis != Basis::Known && !self.branch(at).is_definite() && !named.meets(own) {
            let mentioned = [at, text].map(|at| self.branches(at.source as usize).mentioned);
            rivals = rivals | (mentioned[0] | mentioned[1]) & branch & !own;
        }
        let accepts = |rivals: Engines, offset| {
            let gets_past = |name: &&str| {
                let report = Receiver::new(name, &hotspot.apis)
                    .map(|it| it.semantic(false).check_text(&finding.witness));
                report.is_some_and(|it| {
                    it.findings
                        .first()
                        .is_none_or(|first| first.offset > offset)
                })
            };
            let name = rivals.iter().map(|engine| engine.name).find(gets_past)?;
            Some(format!("not as {name}, for which it may be meant"))
        };
        if is_plain_slip(finding, parser) {
            // SQLite does take `IN ()`, which helps unless the query surely goes to this engine too.
            let is_guess = audience.basis == Basis::Guessed;
            return accepts(audience.rivals, finding.witness.len()).filter(|_| is_guess);
        }
        if elsewhere.is_some() {
            return Some("its branch, class or file is for another engine".to_owned());
        }
        accepts(rivals, finding.offset).or_else(|| {
            let foreign = (rivals & !Engines::WITH_GRAMMAR).iter().next()?.name;
            Some(format!(
                "may be meant for {foreign}, for which there is no grammar"
            ))
        })
    }
}
