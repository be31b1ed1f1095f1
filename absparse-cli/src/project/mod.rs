//! From paths to hot spots: flow files are read, and equations are extracted from source code.

mod code;
mod config;
pub mod dialect;
mod targets;

use std::path::Path;

use absparse::{Expr, Flow, FlowCheck, FlowFile, Position};
use absparse_project::{Config, Extraction, Hotspot, Language};

use crate::args::Inputs;
use crate::files::walk::{self, Input};
use crate::files::{self, Source, Sources};
use crate::problem::{Problem, Result, Severity};
use crate::report::Site;
use crate::run::Run;

pub use dialect::guess;
pub use targets::Job;

pub struct Project {
    /// The files of `code` come first.
    pub sources: Sources,
    pub config: Config,
    pub code: Option<Extraction>,
    pub flow_files: Vec<FlowFile>,
}

/// A hot spot, and its equations.
#[derive(Clone, Copy)]
pub enum Subject<'p> {
    Code(&'p Extraction, &'p Hotspot),
    Check(&'p FlowFile, &'p FlowCheck),
}

impl Subject<'_> {
    pub fn position(self) -> Position {
        match self {
            Subject::Code(_, hotspot) => hotspot.position,
            Subject::Check(_, check) => check.position.expect("the reader places each check"),
        }
    }

    pub fn site(self, grammar: &str) -> Site {
        let (name, in_source_code) = match self {
            Subject::Code(_, hotspot) => (hotspot.name.clone(), true),
            Subject::Check(_, check) => (check.name.clone(), false),
        };
        Site {
            name,
            position: self.position(),
            grammar: grammar.to_owned(),
            in_source_code,
        }
    }

    pub fn with_flow<T>(self, work: impl FnOnce(&Flow, Expr) -> T) -> T {
        match self {
            Subject::Code(_, hotspot) => {
                let (flow, expr) = hotspot.flow();
                work(&flow, expr)
            }
            Subject::Check(file, check) => work(&file.flow, check.expr),
        }
    }
}

impl Project {
    /// Reads what can be read, and says what cannot. A folder's flow files are read only if
    /// they are given a grammar or there is no source code, since other tools use that extension too.
    pub fn load(inputs: &Inputs, run: &mut Run) -> Result<Project> {
        let mut problems = Vec::new();
        let wanted = |path: &Path| Language::of(path).is_some() || is_flow_file(path);
        let found = walk::inputs(&inputs.paths, !inputs.no_ignore, wanted, &mut problems);
        run.say_all(problems);
        let (code, mut flows): (Vec<_>, Vec<_>) = found
            .into_iter()
            .partition(|input| Language::of(&input.path).is_some());
        flows.retain(|input| input.named || inputs.grammar.is_some() || code.is_empty());
        if code.is_empty() && flows.is_empty() && !run.has(Severity::Error) {
            let help =
                "hidden folders and what .gitignore lists are left out, unless `--no-ignore`";
            run.say(Problem::warning("found no PHP, Java, Rust or flow files").help(help));
        }

        let mut project = Project {
            sources: Sources::default(),
            config: Config::default(),
            code: None,
            flow_files: Vec::new(),
        };
        if !code.is_empty() || inputs.config.is_some() {
            project.config = config::load(inputs, &run.reader)?;
        }
        flows.retain(|input| input.named || !project.config.excludes(&input.path));
        if !code.is_empty() {
            project.code = Some(code::extract(
                code,
                &project.config,
                &mut project.sources,
                run,
            ));
        }
        project.read_flow_files(&flows, run);
        run.say_all(run.reader.guesses());
        Ok(project)
    }

    pub fn subjects(&self) -> Vec<Subject<'_>> {
        let code = self
            .code
            .iter()
            .flat_map(|code| code.hotspots.iter().map(move |h| Subject::Code(code, h)));
        let files = self.flow_files.iter();
        let checks =
            files.flat_map(|file| file.checks.iter().map(move |c| Subject::Check(file, c)));
        code.chain(checks).collect()
    }

    fn read_flow_files(&mut self, inputs: &[Input], run: &mut Run) {
        let numbered: Vec<_> = (self.sources.next_number()..).zip(inputs).collect();
        let results = run.workers.map("reading", &numbered, |&(number, input)| {
            let (text, file) = match run.reader.program(&input.path) {
                Ok(text) => {
                    let file = FlowFile::parse(&text, number);
                    (text, Ok(file))
                }
                Err(problem) => (String::new(), Err(input.soften(problem))),
            };
            let source = Source::new(&input.path, text);
            let file = file.and_then(|file| {
                file.map_err(|error| {
                    let problem = Problem::error(error.message()).at(&source, error.position());
                    if is_flow_file(&input.path) || files::is_standard_stream(&input.path) {
                        return problem;
                    }
                    problem.help("this was read as a flow file; `absparse parse` checks a document")
                })
            });
            (source, file)
        });
        for (source, file) in results {
            match file {
                Ok(file) if file.checks.is_empty() => {
                    run.say(Problem::note(format!("{} has no `check`", source.name)));
                }
                Ok(file) => self.flow_files.push(file),
                Err(problem) => run.say(problem),
            }
            self.sources.add(source);
        }
    }

    /// `problem`, placed in one of the project's files.
    pub fn place(&self, problem: Problem, position: Position) -> Problem {
        problem.at(self.sources.get(position.source), position)
    }
}

fn is_flow_file(path: &Path) -> bool {
    path.extension()
        .is_some_and(|extension| extension == "flow")
}
