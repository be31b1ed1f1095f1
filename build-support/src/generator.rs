//! The generator's options, and compiling a grammar at run time.

use std::path::{Path, PathBuf};

use absparse_runtime::tables::Tables;

use crate::diagnostic::{Diagnostic, Error};
use crate::lr::{Algorithm, Counts};
use crate::pipeline::{Built, Run};
use crate::problem::{Problem, Reported};
use crate::source::{FileId, is_yacc};
use crate::syntax::Input;

/// Turns a grammar into tables or into Rust code.
///
/// ```
/// # extern crate absparse_runtime as absparse;
/// use absparse_build::Generator;
///
/// let compiled = Generator::new().compile(r#"pub List = "[" List* "]";"#)?;
/// assert_eq!(compiled.counts().shift_reduce, 0);
///
/// let checker = absparse::Grammar::new(compiled.tables()).checker();
/// assert!(checker.parse("[[][]]").is_ok());
/// # Ok::<(), absparse_build::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Generator {
    pub(crate) algorithm: Option<Algorithm>,
    pub(crate) allow_conflicts: bool,
    pub(crate) keep_conflicts: bool,
    pub(crate) out_dir: Option<PathBuf>,
    pub(crate) unsaved: Vec<(PathBuf, String)>,
}

impl Generator {
    /// A generator that does what the grammar says.
    pub fn new() -> Self {
        Self::default()
    }

    /// Overrides the grammar's `algorithm`.
    pub fn algorithm(mut self, algorithm: Algorithm) -> Self {
        self.algorithm = Some(algorithm);
        self
    }

    /// Makes conflicts warnings rather than errors, as they always are in a yacc grammar. The
    /// shift, or else the earlier rule, wins.
    pub fn allow_conflicts(mut self, allow: bool) -> Self {
        self.allow_conflicts = allow;
        self
    }

    /// Keeps the losing actions of conflicts in the tables, for parse forests.
    pub fn keep_conflicts(mut self, keep: bool) -> Self {
        self.keep_conflicts = keep;
        self
    }

    /// Reads `text` wherever it would read the file at `path`, as an editor needs.
    pub fn unsaved(mut self, path: impl Into<PathBuf>, text: impl Into<String>) -> Self {
        self.unsaved.push((path.into(), text.into()));
        self
    }

    /// Builds the tables of a grammar's text. Includes are relative to the current directory.
    ///
    /// Tables cannot run the grammar's Rust code; a warning says if there is any.
    ///
    /// # Errors
    ///
    /// The mistakes in the grammar.
    pub fn compile(&self, text: &str) -> Result<Compiled, Error> {
        self.compile_with(|run| {
            let file = run.sources.add(Path::new("<grammar>"), text);
            run.without_code(file)
        })
    }

    /// Builds the tables of the text of a yacc or Bison grammar.
    ///
    /// # Errors
    ///
    /// The first mistake in the grammar.
    pub fn compile_yacc(&self, text: &str) -> Result<Compiled, Error> {
        self.compile_with(|run| {
            let file = run.sources.add(Path::new("<grammar>"), text);
            run.yacc(file)
        })
    }

    /// Like [`compile`](Self::compile) for a file, or like [`compile_yacc`](Self::compile_yacc) if
    /// its name ends in `.y` or `.yy`.
    ///
    /// # Errors
    ///
    /// The mistakes in the grammar, or why a file cannot be read.
    pub fn compile_file(&self, path: impl AsRef<Path>) -> Result<Compiled, Error> {
        let path = path.as_ref();
        self.compile_with(|run| {
            let file = run.read_file(path)?;
            if is_yacc(path) {
                run.yacc(file)
            } else {
                run.without_code(file)
            }
        })
    }

    fn compile_with(
        &self,
        passes: impl FnOnce(&mut Run<'_>) -> Result<Built, Reported>,
    ) -> Result<Compiled, Error> {
        Run::with(self, |mut run| {
            let built = passes(&mut run);
            let files = run.sources.paths();
            let (built, warnings) = run.finish(built)?;
            Ok(Compiled {
                built,
                warnings,
                files,
            })
        })
    }
}

impl Run<'_> {
    fn without_code(&mut self, file: FileId) -> Result<Built, Reported> {
        let native = self.native(Input::File(file))?;
        let functions = native
            .lowered
            .functions
            .iter()
            .map(|function| function.place);
        let places = functions.chain(native.grammar.explain.as_ref().map(|code| code.place));
        if let Some(place) = places.min_by_key(|place| place.key()) {
            let note = "only `grammar!` and build scripts compile it; here `check` guards do not apply,\n\
                and the verdict is unknown where `require` or `assume` would decide";
            self.problems
                .add(Problem::warning(place, "the grammar's Rust code is left out").note(note));
        }
        Ok(native.built)
    }
}

/// The tables of a grammar, and what the generator has to say about it.
#[derive(Clone, Debug)]
pub struct Compiled {
    built: Built,
    warnings: Vec<Diagnostic>,
    files: Vec<PathBuf>,
}

impl Compiled {
    /// The grammar's file, and those that it includes.
    pub fn files(&self) -> &[PathBuf] {
        &self.files
    }

    /// The tables.
    pub fn tables(&self) -> &Tables {
        &self.built.tables
    }

    /// The tables, without the warnings.
    pub fn into_tables(self) -> Tables {
        self.built.tables
    }

    /// The warnings, in the order of the text, with any conflicts that were allowed.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }

    /// The numbers of states, rules and conflicts.
    pub fn counts(&self) -> Counts {
        self.built.counts
    }

    /// Whether there are more conflicts than the grammar declares.
    pub fn has_unexpected_conflicts(&self) -> bool {
        self.built.has_unexpected_conflicts
    }
}
