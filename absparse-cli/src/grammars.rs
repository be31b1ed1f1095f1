//! From a grammar's name or file to a checker.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use absparse::tables::Tables;
use absparse::{Checker, Grammar, grammars};
use absparse_build::{Compiled, Diagnostic, Generator};
use absparse_project::files::read_bytes;
use absparse_project::{Notice, Severity, Spot};

use crate::args;
use crate::files;
use crate::run::{Result, Run};

/// Where a grammar comes from. A bundled grammar's name wins over a file of that name.
pub enum Origin<'a> {
    Bundled(Grammar<'static>),
    TableFile(Box<Tables>),
    Text(&'a Path),
}

impl Origin<'_> {
    pub fn of<'a>(name: &'a str, run: &mut Run) -> Result<Origin<'a>> {
        if let Some(grammar) = grammars::by_name(name) {
            return Ok(Origin::Bundled(grammar));
        }
        let path = Path::new(name);
        run.inputs.push(path.to_owned());
        if !path.exists() {
            let names = Vec::from_iter(grammars::names()).join(", ");
            let help = format!("a grammar is {names}, a grammar file, a table file or a `.y` file");
            return Err(Notice::error(format!("there is no grammar or file `{name}`")).help(help));
        }
        // A pipe can be read only once, and so is taken to hold grammar text.
        let bytes = if path.is_file() {
            read_bytes(path)?
        } else {
            Vec::new()
        };
        if !Tables::is_table_file(&bytes) {
            return Ok(Origin::Text(path));
        }
        let tables = Tables::from_file_bytes(&bytes);
        tables
            .map(|tables| Origin::TableFile(Box::new(tables)))
            .map_err(|error| Notice::unreadable(path, error))
    }
}

/// The grammars of a run, each loaded once.
pub struct Grammars {
    options: args::Generator,
    keep_conflicts: bool,
    loaded: HashMap<String, Result<Grammar<'static>>>,
    /// What they were read from, and when each file had last been changed.
    files: Vec<(PathBuf, Option<SystemTime>)>,
}

fn modified(path: &Path) -> Option<SystemTime> {
    path.metadata().and_then(|it| it.modified()).ok()
}

impl Grammars {
    pub fn new(options: args::Generator) -> Grammars {
        Grammars {
            options,
            keep_conflicts: false,
            loaded: HashMap::new(),
            files: Vec::new(),
        }
    }

    /// Grammar files may be ambiguous, and their tables keep every reading.
    pub fn keeping_conflicts(self) -> Grammars {
        Grammars {
            keep_conflicts: true,
            ..self
        }
    }

    /// Has them loaded afresh if one of their files has changed.
    pub fn forget_changed(&mut self) {
        if self.files.iter().any(|it| modified(&it.0) != it.1) {
            self.loaded.clear();
            self.files.clear();
        }
    }

    pub fn load(&mut self, name: &str, run: &mut Run) -> Result<Grammar<'static>> {
        if !self.loaded.contains_key(name) {
            let earlier = run.inputs.len();
            let loaded = self.read(name, run);
            let files = run.inputs[earlier..].iter();
            self.files
                .extend(files.map(|it| (it.clone(), modified(it))));
            self.loaded.insert(name.to_owned(), loaded);
        }
        self.loaded[name].clone()
    }

    fn read(&self, name: &str, run: &mut Run) -> Result<Grammar<'static>> {
        let tables = match Origin::of(name, run)? {
            Origin::Bundled(grammar) => return Ok(grammar),
            Origin::TableFile(tables) => {
                if tables.needs_attribute_code() {
                    run.say(code_is_left_out(Path::new(name)));
                }
                *tables
            }
            Origin::Text(path) => {
                let generator = generator(self.options)
                    .allow_conflicts(self.keep_conflicts)
                    .keep_conflicts(self.keep_conflicts);
                let compiled =
                    compile(&generator, path, run).map_err(|error| failure(&error, run))?;
                run.say_all(compiled.warnings().iter().map(problem));
                compiled.into_tables()
            }
        };
        // Every grammar is in use until the process ends.
        Ok(Grammar::new(Box::leak(Box::new(tables))))
    }
}

/// The checker of `start`, or else of the default start symbol, of the grammar called `name`.
pub fn checker<'t>(grammar: Grammar<'t>, name: &str, start: Option<&str>) -> Result<Checker<'t>> {
    let Some(start) = start else {
        return Ok(grammar.checker());
    };
    grammar.checker_for(start).ok_or_else(|| {
        let known = Vec::from_iter(grammar.start_symbols()).join(", ");
        Notice::error(format!("`{start}` is not a public nonterminal of {name}"))
            .help(format!("it has {known}"))
    })
}

pub fn code_is_left_out(table_file: &Path) -> Notice {
    let name = files::display(table_file);
    Notice::note(format!(
        "the grammar's Rust attribute code is left out of {name}"
    ))
    .help("`check` guards do not apply; where another guard would decide, the verdict is unknown")
}

pub fn generator(options: args::Generator) -> Generator {
    match options.algorithm {
        Some(algorithm) => Generator::new().algorithm(algorithm),
        None => Generator::new(),
    }
}

/// Compiles a grammar, whose files become inputs of the run.
pub fn compile(
    generator: &Generator,
    path: &Path,
    run: &mut Run,
) -> Result<Compiled, absparse_build::Error> {
    let compiled = generator.compile_file(path);
    let files = (compiled.as_ref()).map_or_else(absparse_build::Error::files, Compiled::files);
    run.inputs.extend_from_slice(files);
    compiled
}

/// Says all of the generator's diagnostics but the last, which it returns.
pub fn failure(error: &absparse_build::Error, run: &mut Run) -> Notice {
    let is_error = |problem: &Notice| problem.severity == Severity::Error;
    let mut problems: Vec<_> = error
        .diagnostics()
        .iter()
        .map(problem)
        .filter(is_error)
        .collect();
    let last = problems
        .pop()
        .unwrap_or_else(|| Notice::error(error.to_string()));
    run.say_all(problems);
    last
}

/// A grammar's warning leaves nothing unchecked, and so ranks as a note.
pub fn problem(diagnostic: &Diagnostic) -> Notice {
    let mut problem = match diagnostic.severity() {
        absparse_build::Severity::Error => Notice::error(diagnostic.message()),
        _ => Notice::note(diagnostic.message()),
    };
    if let Some(label) = diagnostic.labels().first() {
        let [line, column] =
            [label.line(), label.column()].map(|n| n.try_into().unwrap_or(u32::MAX));
        problem = problem.about(label.path());
        problem.spot = Some(Box::new(Spot {
            line,
            column,
            text: String::new(),
        }));
    }
    Notice {
        rendered: Some(format!("{}\n\n", diagnostic.to_string().trim_end())),
        ..problem
    }
}
