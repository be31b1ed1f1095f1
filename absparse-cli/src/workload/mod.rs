//! What a command works on: the checks of flow files, and the hot spots of a project's code.

mod targets;

use std::path::Path;

use absparse::{Expr, Flow, FlowCheck, FlowFile, Position};
use absparse_project::files::{is_flow_file, is_standard_stream};
use absparse_project::{
    Files, Goal, Hotspot, Input, Notice, Options, Project, Role, Schemas, Severity, Sheets, Target,
};

use crate::args::Inputs;
use crate::files::{Source, Sources};
use crate::report::{Coverage, Site};
use crate::run::{Result, Run};

pub use targets::Job;

pub struct Workload {
    pub files: Files,
    /// The sources of `project` come first.
    pub sources: Sources,
    pub project: Option<Project>,
    pub flow_files: Vec<FlowFile>,
    /// What is known of the tables, if there is no `project` to say.
    schemas: Option<Schemas>,
    /// What was said while it was read.
    pub problems: Vec<Notice>,
}

/// A hot spot, and its equations.
#[derive(Clone, Copy)]
pub enum Subject<'p> {
    Code(&'p Hotspot, Option<Goal<'p>>),
    Check(&'p FlowFile, &'p FlowCheck),
}

impl Subject<'_> {
    pub fn position(self) -> Position {
        match self {
            Subject::Code(hotspot, _) => hotspot.position,
            Subject::Check(_, check) => check.position.expect("the reader places each check"),
        }
    }

    pub fn site(self, grammar: &str) -> Site {
        let (name, in_source_code) = match self {
            Subject::Code(hotspot, _) => (hotspot.name.clone(), true),
            Subject::Check(_, check) => (check.name.clone(), false),
        };
        Site {
            name,
            position: self.position(),
            grammar: grammar.to_owned(),
            in_source_code,
            is_page: matches!(self, Subject::Code(it, _) if it.target == Target::Page),
        }
    }

    pub fn with_flow<T>(self, work: impl FnOnce(&Flow, Expr) -> T) -> T {
        match self {
            Subject::Code(hotspot, _) => {
                let (flow, expr) = hotspot.flow();
                work(&flow, expr)
            }
            Subject::Check(file, check) => work(&file.flow, check.expr),
        }
    }
}

impl Workload {
    /// One for each project. It reads what can be read, and says what cannot.
    pub fn load(inputs: &Inputs, run: &mut Run) -> Result<Vec<Workload>> {
        let is_dialect = |name: &String| matches!(name.as_str(), "mysql" | "postgres" | "sqlite");
        let options = Options {
            config: inputs.config.clone(),
            no_ignore: inputs.no_ignore,
            force_exclude: inputs.force_exclude,
            workspace: run.workspace.clone(),
            schema: inputs.schema.clone(),
            sql: inputs.sql.clone(),
            default_sql: inputs.grammar.clone().filter(is_dialect),
            ..Options::default()
        };
        let all = Files::find(&inputs.paths, &options)?;
        // Other tools use the extension of flow files too.
        let wants_flows = inputs.grammar.is_some() || all.iter().all(|it| it.code.is_empty());
        let (mut workloads, mut is_empty) = (Vec::new(), !inputs.force_exclude);
        for mut files in all {
            let mut flows = std::mem::take(&mut files.flows);
            flows.retain(|input| input.role == Role::Named || wants_flows);
            is_empty &= files.code.is_empty() && flows.is_empty();
            workloads.push(Workload::read(files, &flows, &options, run)?);
        }
        if is_empty && !run.has(Severity::Error) {
            let help =
                "hidden folders and what .gitignore lists are left out, unless `--no-ignore`";
            run.say(Notice::warning("found no source files or flow files").help(help));
        }
        Ok(workloads)
    }

    /// The source code in a folder, whatever project and configuration are around it.
    pub fn of_new_project(folder: &Path, run: &mut Run) -> Result<Workload> {
        let options = Options {
            is_new_project: true,
            ..Options::default()
        };
        let files = Files::find(&[folder.to_owned()], &options)?.remove(0);
        Workload::read(files, &[], &options, run)
    }

    pub fn read(
        mut files: Files,
        flows: &[Input],
        options: &Options,
        run: &mut Run,
    ) -> Result<Workload> {
        let earlier = run.problems.len();
        run.say_all(files.notices.drain(..));
        let listed = files.code.iter().chain(flows).map(|input| &input.path);
        run.inputs.extend(listed.chain(&files.config_file).cloned());
        let mut workload = Workload {
            files,
            sources: Sources::default(),
            project: None,
            flow_files: Vec::new(),
            schemas: None,
            problems: Vec::new(),
        };
        if !workload.files.code.is_empty() {
            workload.read_code(options, run)?;
        } else if !options.schema.is_empty() || flows.is_empty() {
            let mut notices = Vec::new();
            let sheets = Sheets::find(&workload.files, options, &mut notices);
            run.say_all(notices);
            workload.schemas = Some(Schemas::of_sheets(sheets.into(), &workload.files.config));
        }
        run.inputs.extend(
            workload
                .schemas()
                .into_iter()
                .flat_map(Schemas::paths)
                .map(Path::to_owned),
        );
        workload.read_flow_files(flows, run);
        workload.problems = run.problems[earlier..].to_vec();
        Ok(workload)
    }

    fn read_code(&mut self, options: &Options, run: &mut Run) -> Result<()> {
        run.workers.start();
        let progress = run.workers.progress("analysing");
        let mut project = Project::read(&self.files, options, &|total| progress.step(total))?;
        drop(progress);
        for file in &project.code.sources {
            self.sources
                .add(Source::among(&self.files, &file.path, file.text.clone()));
            run.inputs.push(file.path.clone());
        }
        run.say_all(project.notices.drain(..));
        self.project = Some(project);
        Ok(())
    }

    pub fn schemas(&self) -> Option<&Schemas> {
        let own = self.project.as_ref().map(|it| &it.schemas);
        own.or(self.schemas.as_ref())
    }

    pub fn coverage(&self, lists_stray: bool) -> Coverage {
        let vendored = self
            .files
            .code
            .iter()
            .filter(|input| input.role == Role::Vendored);
        let stray = self.project.iter().flat_map(|project| {
            let all = project.code.stray_literals.iter().copied();
            all.filter(|&at| project.reports(at))
        });
        Coverage {
            stray: stray.collect(),
            lists_stray,
            unread: self.files.unread.clone(),
            vendored: vendored.count(),
        }
    }

    pub fn subjects(&self) -> Vec<Subject<'_>> {
        let code = self.project.iter().flat_map(Project::hotspots);
        let code = code.map(|(hotspot, goal)| Subject::Code(hotspot, goal));
        let files = self.flow_files.iter();
        let checks =
            files.flat_map(|file| file.checks.iter().map(move |c| Subject::Check(file, c)));
        code.chain(checks).collect()
    }

    fn read_flow_files(&mut self, inputs: &[Input], run: &mut Run) {
        let numbered: Vec<_> = (self.sources.next_number()..).zip(inputs).collect();
        let results = run.workers.map("reading", &numbered, |&(number, input)| {
            let (text, file) = match input.read(&run.workspace) {
                Ok(text) => {
                    let file = FlowFile::parse(&text, number);
                    (text, Ok(file))
                }
                Err(problem) => (String::new(), Err(problem)),
            };
            let source = Source::among(&self.files, &input.path, text);
            let file = file.and_then(|file| {
                file.map_err(|error| {
                    let problem = Notice::error(error.message()).at(
                        &input.path,
                        &source.text,
                        error.position(),
                    );
                    if is_flow_file(&input.path) || is_standard_stream(&input.path) {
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
                    run.say(Notice::note(format!("{} has no `check`", source.name)));
                }
                Ok(file) => self.flow_files.push(file),
                Err(problem) => run.say(problem),
            }
            self.sources.add(source);
        }
    }
}
