//! Measures absparse beside Bison, LALRPOP and sqlparser. docs/tables.md and
//! docs/performance.md have the results.
//!
//! Times are processor times of whole processes, with their children.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, bail, ensure};
use nix::sys::resource::{UsageWho, getrusage};
use nix::sys::time::TimeValLike;

const USAGE: &str = "usage: driver bison PATH/TO/gram.y | unoptimised | lalrpop | recognition";
const RUNS: usize = 5;

/// Rules that give PostgreSQL's grammar conflicts.
const PLANTED: [(&str, &str); 3] = [
    (
        "an operator without precedence",
        "a_expr: a_expr \"op\" a_expr;",
    ),
    ("a reserved word as a name", "unreserved_keyword: LIMIT;"),
    ("two rules for one phrase", "func_name: unreserved_keyword;"),
];

fn main() -> Result<()> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let bench = Bench::new()?;
    match Vec::from_iter(arguments.iter().map(String::as_str))[..] {
        ["bison", grammar] => bench.bison(&fs::canonicalize(grammar).context(grammar.to_owned())?),
        ["unoptimised"] => bench.unoptimised(),
        ["lalrpop"] => bench.lalrpop(),
        ["recognition"] => bench.recognition(),
        // LALRPOP in a process of its own, as absparse is.
        ["run-lalrpop", file] => (lalrpop::Configuration::new().force_build(true))
            .process_file(file)
            .map_err(|error| anyhow::anyhow!("{error}")),
        _ => bail!(USAGE),
    }
}

/// The processor time of `command` in seconds, and its output.
fn run(command: &mut Command) -> Result<(f64, String)> {
    let used = || {
        let usage = getrusage(UsageWho::RUSAGE_CHILDREN)?;
        anyhow::Ok((usage.user_time() + usage.system_time()).num_microseconds() as f64 / 1e6)
    };
    let before = used()?;
    let output = command.output().with_context(|| format!("{command:?}"))?;
    let [out, errors] = [&output.stdout, &output.stderr].map(|text| String::from_utf8_lossy(text));
    ensure!(output.status.success(), "{command:?}\n{out}{errors}");
    Ok((used()? - before, out.into_owned()))
}

fn best(command: &mut Command) -> Result<f64> {
    (0..RUNS).try_fold(f64::MAX, |best, _| Ok(best.min(run(command)?.0)))
}

fn kilobytes(path: impl AsRef<Path>) -> Result<u64> {
    Ok(fs::metadata(path)?.len() / 1000)
}

struct Bench {
    root: PathBuf,
    generated: PathBuf,
}

impl Bench {
    fn new() -> Result<Self> {
        let root = fs::canonicalize(concat!(env!("CARGO_MANIFEST_DIR"), "/.."))?;
        let generated = root.join("target/generated");
        fs::create_dir_all(&generated)?;
        Ok(Self { root, generated })
    }

    fn cargo(&self, verb: &str, package: &str, profile: &str) -> Command {
        let mut cargo = Command::new(env!("CARGO"));
        cargo.current_dir(&self.root).env("CARGO_INCREMENTAL", "0");
        cargo.args([
            verb,
            "-q",
            "--target-dir",
            "target",
            "-p",
            package,
            "--profile",
            profile,
        ]);
        cargo
    }

    fn worker(&self, profile: &str, mode: &str, grammar: &Path, output: &Path) -> Result<Command> {
        run(&mut self.cargo("build", "worker", profile))?;
        let folder = if profile == "dev" { "debug" } else { profile };
        let mut worker = Command::new(self.root.join("target").join(folder).join("worker"));
        worker.arg(mode).args([grammar, output]);
        Ok(worker)
    }

    fn bison(&self, grammar: &Path) -> Result<()> {
        let (file, parser) = (
            self.generated.join("gram.tables"),
            self.generated.join("gram.c"),
        );
        let theirs = best(
            Command::new("bison")
                .args(["-Wnone", "-o"])
                .args([&parser, grammar]),
        )?;
        let ours = best(&mut self.worker("release", "tables", grammar, &file)?)?;
        println!("Bison     {theirs:.3} s");
        println!(
            "absparse  {ours:.3} s, {} kB: {:.1} times as fast",
            kilobytes(&file)?,
            theirs / ours
        );

        let text = fs::read_to_string(grammar)?;
        let (rules, _) = text
            .rsplit_once("\n%%")
            .context("the grammar has no second %%")?;
        let planted = self.generated.join("planted.y");
        for (what, rule) in PLANTED {
            fs::write(&planted, format!("{rules}\n{rule}\n"))?;
            let mut worker = self.worker("release", "tables", &planted, &file)?;
            let messages = run(&mut worker)?.1.matches("/reduce conflict").count();
            ensure!(messages > 0, "`{rule}` causes no conflict");
            let time = best(&mut worker)?;
            println!(
                "{what}: {messages} explained in {time:.3} s, {:.2} times the clean time",
                time / ours
            );
        }
        Ok(())
    }

    fn unoptimised(&self) -> Result<()> {
        for name in ["sqlite", "postgres", "mysql"] {
            let grammar = self
                .root
                .join(format!("../../grammars/src/sql/{name}.grammar"));
            let time = best(&mut self.worker("dev", "code", &grammar, &self.generated)?)?;
            println!("{name}: generated in {time:.2} s by an unoptimised build");
        }
        Ok(())
    }

    /// Generates both parsers, and returns the times of absparse and LALRPOP.
    fn generate(&self, profile: &str) -> Result<[f64; 2]> {
        let grammar = self.root.join("sql.grammar");

        let translated = self.generated.join("lalrpop.lalrpop");
        print!(
            "{}",
            run(&mut self.worker(profile, "translate", &grammar, &translated)?)?.1
        );
        let ours = run(&mut self.worker(profile, "code", &grammar, &self.generated)?)?;
        let theirs = run(Command::new(std::env::current_exe()?)
            .arg("run-lalrpop")
            .arg(translated))?;
        Ok([ours.0, theirs.0])
    }

    fn lalrpop(&self) -> Result<()> {
        let generation = self.generate("release")?;
        let ours = ["sql.rs", "sql.tables.bin"];
        let mut totals = Vec::new();
        for (at, (name, files)) in [("absparse", &ours[..]), ("lalrpop", &["lalrpop.rs"])]
            .iter()
            .enumerate()
        {
            let package = format!("with-{name}");
            let source = self.generated.join(files[0]);
            let code = fs::read(&source)?;
            // The first build, of an empty crate, leaves only the generated code to compile.
            fs::write(&source, "")?;
            let prepared = run(&mut self.cargo("build", &package, "dev"));
            fs::write(&source, code)?;
            prepared?;
            let rustc = run(&mut self.cargo("build", &package, "dev"))?.0;
            let size: Result<u64> = files
                .iter()
                .map(|f| kilobytes(self.generated.join(f)))
                .sum();
            println!(
                "{name:9} {:.2} s to generate {} kB, {rustc:.2} s to compile",
                generation[at], size?
            );
            totals.push(generation[at] + rustc);
        }
        println!("absparse is {:.0} times as fast", totals[1] / totals[0]);
        Ok(())
    }

    /// Uses LALRPOP's parser from an earlier run if there is one: it is slow to make and compile.
    fn recognition(&self) -> Result<()> {
        let grammar = self.root.join("sql.grammar");
        let changed = |path: &Path| fs::metadata(path).and_then(|file| file.modified()).ok();
        if changed(&self.generated.join("lalrpop.rs")) < changed(&grammar) {
            self.generate("dev")?;
        }
        run(&mut self.worker("dev", "code", &grammar, &self.generated)?)?;
        print!(
            "{}",
            run(&mut self.cargo("run", "recognition", "release"))?.1
        );
        Ok(())
    }
}
