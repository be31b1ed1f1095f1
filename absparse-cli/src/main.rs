//! The `absparse` command.

mod args;
mod commands;
mod files;
mod grammars;
mod lsp;
mod progress;
mod report;
mod run;
mod work;
mod workload;

use std::process::ExitCode;

use absparse_project::{Notice, isolate, quieten_panics};
use clap::Parser;

use args::{Arguments, Command};
use run::Run;

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> ExitCode {
    let Arguments { command, global } = Arguments::parse();
    quieten_panics();
    let mut run = Run::new(global);
    let result = isolate(|| match &command {
        Command::Check(arguments) => commands::check::run(arguments, &mut run),
        Command::Parse(arguments) => commands::parse::run(arguments, &mut run),
        Command::Flow(arguments) => commands::flow::run(arguments, &mut run),
        Command::Tables(arguments) => commands::tables::run(arguments, &mut run),
        Command::Values(arguments) => commands::values::run(arguments, &mut run),
        Command::Forest(arguments) => commands::forest::run(arguments, &mut run),
        Command::Init(arguments) => commands::init::run(arguments, &mut run),
        Command::Schema(arguments) => commands::schema::run(arguments, &mut run),
        Command::Explain { rule } => commands::explain::run(rule.as_deref(), &mut run),
        Command::Lsp(arguments) => lsp::run(arguments, &mut run),
        Command::Completions { shell } => commands::completions(*shell, &mut run),
    });
    run.finish(result.unwrap_or_else(|panic| Err(Notice::error(panic))))
}
