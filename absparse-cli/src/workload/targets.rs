//! Giving each hot spot its grammar.

use absparse::{Checker, FlowCheck, FlowFile, Grammar};
use absparse_project::{Goal, Hotspot, Notice, grammar_of};

use super::{Subject, Workload};
use crate::args::Inputs;
use crate::grammars::{self, Grammars};
use crate::report::Site;
use crate::run::{Result, Run};

/// A hot spot that is ready to be checked.
pub struct Job<'p> {
    pub subject: Subject<'p>,
    pub site: Site,
    pub checker: Checker<'static>,
}

impl Workload {
    /// A job for each check of the flow files. `start` is the default start symbol.
    pub fn flow_jobs(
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

    /// A job for each hot spot of the source code that has a grammar.
    pub fn code_jobs(&self, grammars: &mut Grammars, run: &mut Run) -> Vec<Job<'_>> {
        let hotspots = self.project.iter().flat_map(|project| project.hotspots());
        let jobs = hotspots.filter_map(|(hotspot, goal)| {
            let checker = self.checker(hotspot, goal?, grammars, run)?;
            let subject = Subject::Code(hotspot, goal);
            let site = subject.site(goal?.0);
            Some(Job {
                subject,
                site,
                checker,
            })
        });
        jobs.collect()
    }

    /// The checker of a hot spot in source code. If there is none, it says why.
    pub fn checker(
        &self,
        hotspot: &Hotspot,
        (name, start): Goal<'_>,
        grammars: &mut Grammars,
        run: &mut Run,
    ) -> Option<Checker<'static>> {
        let subject = Subject::Code(hotspot, None);
        let grammar = self.grammar(name, subject, grammars, run);
        let checker = grammar.and_then(|grammar| grammars::checker(grammar, name, start));
        checker
            .map_err(|problem| run.say(self.blame(problem, subject)))
            .ok()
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
            (Some(name), ..) => (name, grammars.load(name, run)?),
            (None, None, Some(name)) => (name, grammars.load(grammar_of(name), run)?),
            (None, Some(name), _) => (name, self.grammar(name, subject, grammars, run)?),
            (None, None, None) => {
                let problem = Notice::error(format!("`{}` has no grammar", check.name));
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
                let problem = Notice::error(format!("{name} has no nonterminal `{phrase}`"));
                Err(self.sources.notice(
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
        match self.files.config.grammar(name).or_else(beside) {
            Some(path) => grammars.load(&path.to_string_lossy(), run),
            None => grammars.load(grammar_of(name), run),
        }
    }

    /// Places `problem` at the hot spot, unless it has a place.
    fn blame(&self, problem: Notice, subject: Subject<'_>) -> Notice {
        if problem.spot.is_some() {
            problem
        } else {
            self.sources.notice(problem, subject.position())
        }
    }
}
