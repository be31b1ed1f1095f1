//! Giving each hot spot its grammar.

use absparse::{Checker, FlowCheck, FlowFile, Grammar};
use absparse_project::{Extraction, Hotspot, Target};

use super::dialect::{self, DIALECTS};
use super::{Project, Subject};
use crate::args::Inputs;
use crate::grammars::{self, Grammars};
use crate::problem::{Problem, Result};
use crate::report::Site;
use crate::run::Run;

/// A hot spot that is ready to be checked.
pub struct Job<'p> {
    pub subject: Subject<'p>,
    pub site: Site,
    pub checker: Checker<'static>,
    /// It is SQL in a dialect that the user did not choose.
    pub is_inferred: bool,
}

impl Project {
    /// A job for each hot spot that has a grammar. `start` is the default for flow files.
    pub fn jobs(
        &self,
        inputs: &Inputs,
        start: Option<&str>,
        grammars: &mut Grammars,
        run: &mut Run,
    ) -> Result<Vec<Job<'_>>> {
        if let Some(name) = &inputs.grammar {
            grammars::checker(grammars.load(name, run)?, name, start)?;
        }
        let mut jobs = Vec::new();
        if let Some(code) = &self.code {
            let mut guessed = None;
            for hotspot in &code.hotspots {
                let mut is_inferred =
                    inputs.sql.is_none() && matches!(hotspot.target, Target::Query(Some(_)));
                let guess = || {
                    is_inferred = true;
                    guessed
                        .get_or_insert_with(|| dialect::guess(code, run))
                        .clone()
                };
                if let Some((name, start)) = self.target(hotspot, inputs, guess) {
                    match self.code_job(code, hotspot, (&name, start), grammars, run) {
                        Ok(job) => jobs.push(Job { is_inferred, ..job }),
                        Err(problem) => run.say(self.blame(problem, Subject::Code(code, hotspot))),
                    }
                }
            }
        }
        for file in &self.flow_files {
            let mut job = |check| {
                let job = self.flow_job(file, check, inputs, start, grammars, run);
                job.map_err(|problem| self.blame(problem, Subject::Check(file, check)))
            };
            match file.checks.iter().map(&mut job).collect::<Result<Vec<_>>>() {
                Ok(more) => jobs.extend(more),
                Err(problem) => run.say(problem),
            }
        }
        Ok(jobs)
    }

    /// The grammar and start symbol of a hot spot in source code, if it has any.
    pub fn target<'h>(
        &self,
        hotspot: &'h Hotspot,
        inputs: &Inputs,
        guess: impl FnOnce() -> String,
    ) -> Option<(String, Option<&'h str>)> {
        match &hotspot.target {
            Target::Query(own) => {
                let for_flows = inputs
                    .grammar
                    .as_deref()
                    .filter(|name| DIALECTS.contains(name));
                let known = inputs
                    .sql
                    .as_deref()
                    .or(own.as_deref())
                    .or(self.config.sql());
                Some((known.or(for_flows).map_or_else(guess, str::to_owned), None))
            }
            Target::Page => Some(("html".to_owned(), None)),
            Target::Named { grammar, start } => Some((grammar.clone(), start.as_deref())),
            _ => None,
        }
    }

    fn code_job<'p>(
        &self,
        code: &'p Extraction,
        hotspot: &'p Hotspot,
        (name, start): (&str, Option<&str>),
        grammars: &mut Grammars,
        run: &mut Run,
    ) -> Result<Job<'p>> {
        let subject = Subject::Code(code, hotspot);
        let checker = grammars::checker(self.grammar(name, subject, grammars, run)?, name, start)?;
        Ok(Job {
            subject,
            site: subject.site(name),
            checker,
            is_inferred: false,
        })
    }

    fn flow_job<'p>(
        &self,
        file: &'p FlowFile,
        check: &'p FlowCheck,
        inputs: &Inputs,
        start: Option<&str>,
        grammars: &mut Grammars,
        run: &mut Run,
    ) -> Result<Job<'p>> {
        let subject = Subject::Check(file, check);
        let (name, grammar) = match (&inputs.grammar, &check.grammar, &inputs.sql) {
            (Some(name), ..) | (None, None, Some(name)) => (name, grammars.load(name, run)?),
            (None, Some(name), _) => (name, self.grammar(name, subject, grammars, run)?),
            (None, None, None) => {
                let problem = Problem::error(format!("`{}` has no grammar", check.name));
                return Err(problem.help("name one with `--grammar`, such as `--grammar sqlite`"));
            }
        };
        // Once for the file, and not where its checks differ: a phrase may be meant for another.
        let agree =
            || inputs.grammar.is_some() || file.checks.iter().all(|c| c.grammar == check.grammar);
        if std::ptr::eq(check, &file.checks[0]) && agree() {
            self.require_phrases(file, grammar, name)?;
        }
        let checker = grammars::checker(grammar, name, check.start.as_deref().or(start))?;
        Ok(Job {
            subject,
            site: subject.site(name),
            checker,
            is_inferred: false,
        })
    }

    fn require_phrases(&self, file: &FlowFile, grammar: Grammar<'_>, name: &str) -> Result<()> {
        match file
            .phrases
            .iter()
            .find(|(phrase, _)| !grammar.has_nonterminal(phrase))
        {
            Some((phrase, position)) => {
                let public = Vec::from_iter(grammar.start_symbols()).join(", ");
                let problem = Problem::error(format!("{name} has no nonterminal `{phrase}`"));
                Err(self.place(
                    problem.help(format!("its public ones are {public}")),
                    *position,
                ))
            }
            None => Ok(()),
        }
    }

    /// A grammar that a file names: the configuration's, a bundled one, or one beside the file.
    fn grammar(
        &self,
        name: &str,
        subject: Subject<'_>,
        grammars: &mut Grammars,
        run: &mut Run,
    ) -> Result<Grammar<'static>> {
        let beside = || {
            let file = std::path::Path::new(&self.sources.get(subject.position().source).name);
            let is_bundled = absparse::grammars::by_name(name).is_some();
            Some(file.with_file_name(name)).filter(|path| !is_bundled && path.is_file())
        };
        match self.config.grammar(name).or_else(beside) {
            Some(path) => grammars.load(&path.to_string_lossy(), run),
            None => grammars.load(name, run),
        }
    }

    /// Places `problem` at the hot spot, unless it has a place.
    fn blame(&self, problem: Problem, subject: Subject<'_>) -> Problem {
        if problem.spot.is_some() {
            problem
        } else {
            self.place(problem, subject.position())
        }
    }
}
