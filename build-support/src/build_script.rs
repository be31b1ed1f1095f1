//! Generating Rust code from a build script.

use std::path::{Path, PathBuf};
use std::{env, fs, io, process};

use quote::quote;

use crate::Generator;
use crate::codegen::print::print;
use crate::diagnostic::{Diagnostic, Error, Severity, printable};
use crate::pipeline::Run;
use crate::problem::{Problem, Reported};
use crate::source::is_yacc;
use crate::syntax::Input;

/// From a build script, generates `$OUT_DIR/NAME.rs` for the grammar file `NAME.grammar`.
///
/// It tells Cargo which files to watch and passes on warnings. If the grammar has errors, it
/// prints them and ends the process. [`Generator::generate`] has options and returns the errors.
///
/// ```no_run
/// absparse_build::generate("src/query.grammar");
/// ```
///
/// The crate then says `include!(concat!(env!("OUT_DIR"), "/query.rs"));`.
pub fn generate(path: impl AsRef<Path>) {
    if let Err(error) = Generator::new().generate(path) {
        eprintln!("{error}");
        process::exit(1);
    }
}

impl Generator {
    /// Makes [`generate`](Self::generate) write to this folder instead of `$OUT_DIR`.
    pub fn out_dir(mut self, folder: impl Into<PathBuf>) -> Self {
        self.out_dir = Some(folder.into());
        self
    }

    /// Writes `NAME.rs`, and the `NAME.tables.bin` that it includes, for the grammar file
    /// `NAME.grammar`, and returns the path of the former.
    ///
    /// It prints Cargo's `rerun-if-changed` for each file that it reads, and the warnings.
    ///
    /// # Errors
    ///
    /// The mistakes in the grammar, or why a file cannot be read or written.
    pub fn generate(&self, path: impl AsRef<Path>) -> Result<PathBuf, Error> {
        Run::with(self, |mut run| {
            let written = run.write_code(path.as_ref());
            for source in run.sources.iter() {
                println!(
                    "cargo::rerun-if-changed={}",
                    printable(&source.path.to_string_lossy())
                );
            }
            let (written, warnings) = run.finish(written)?;
            for warning in warnings.iter().map(Diagnostic::body) {
                warning
                    .lines()
                    .for_each(|line| println!("cargo::warning={line}"));
            }
            Ok(written)
        })
    }
}

impl Run<'_> {
    fn write_code(&mut self, path: &Path) -> Result<PathBuf, Reported> {
        let folder = self
            .options
            .out_dir
            .clone()
            .or_else(|| env::var_os("OUT_DIR").map(PathBuf::from));
        let Some(folder) = folder else {
            return Err(self.fail(
                "OUT_DIR is not set: call this from a build script, or set `out_dir`".into(),
            ));
        };
        if is_yacc(path) {
            return Err(self
                .fail("a yacc grammar gives tables but no Rust code: use `compile_file`".into()));
        }
        let file = self.read_file(path)?;
        let native = self.native(Input::File(file))?;
        let stem = self.sources[file].stem();
        let tables = format!("{stem}.tables.bin");
        let code = native.code(&quote!(::core::include_bytes!(#tables)), &mut self.problems)?;
        let code = print(code, &self.sources);
        let target = folder.join(format!("{stem}.rs"));
        for (path, bytes) in [
            (&folder.join(tables), native.built.tables.as_bytes()),
            (&target, code.as_bytes()),
        ] {
            replace(path, bytes).map_err(|error| {
                self.fail(format!("cannot write `{}`: {error}", path.display()))
            })?;
        }
        Ok(target)
    }

    fn fail(&mut self, message: String) -> Reported {
        self.problems.add(Problem::new(Severity::Error, message))
    }
}

/// Writes a file in one step, unless it has these bytes already.
fn replace(path: &Path, bytes: &[u8]) -> io::Result<()> {
    if fs::read(path).is_ok_and(|old| old == bytes) {
        return Ok(());
    }
    fs::create_dir_all(path.parent().unwrap_or(Path::new("")))?;
    let draft = path.with_extension(format!("{}.tmp", process::id()));
    let written = fs::write(&draft, bytes).and_then(|()| fs::rename(&draft, path));
    written.inspect_err(|_| _ = fs::remove_file(&draft))
}
