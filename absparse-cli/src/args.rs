//! The command line.

use std::ffi::OsString;
use std::num::NonZeroUsize;
use std::path::PathBuf;

use absparse::Regular;
use absparse_build::Algorithm;
use absparse_project::Severity;
use clap::{Args, ColorChoice, Parser, Subcommand, ValueEnum, ValueHint};

const AFTER_HELP: &str = "\
A grammar G is sqlite, mysql, postgres, html, xml, json, a grammar file, a table file or a yacc \
.y file.

Exit status: 0 nothing is invalid; 1 something is invalid; 2 absparse could not run, or could \
not read a named input.";

/// Proves that every string a program can build belongs to a grammar, or shows one that does not.
#[derive(Parser)]
#[command(name = "absparse", version, after_help = AFTER_HELP)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
    #[command(flatten, next_help_heading = "Options of every command")]
    pub global: Global,
}

#[derive(Args, Clone)]
pub struct Global {
    /// The form of the report
    #[arg(long, global = true, value_enum, default_value_t = Format::Text)]
    pub format: Format,
    /// Write the report to this file; for `tables`, write the table file
    #[arg(short, long, global = true, value_name = "FILE")]
    pub output: Option<PathBuf>,
    /// When to use colour
    #[arg(long, global = true, value_name = "WHEN", default_value_t = ColorChoice::Auto)]
    pub color: ColorChoice,
    /// Print no progress or notes
    #[arg(short, long, global = true)]
    pub quiet: bool,
    /// The number of threads, up to four for each core [default: one for each core]
    #[arg(short, long, global = true, value_name = "N")]
    pub jobs: Option<NonZeroUsize>,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Format {
    Text,
    Json,
    /// SARIF 2.1.0, for `check` and `parse`
    Sarif,
    /// Annotations for GitHub Actions, for `check` and `parse`
    Github,
    /// Graphviz, for `tables` and `forest`
    Dot,
}

// Only the options of the command that is run are built, which shortens start-up.
#[derive(Subcommand)]
#[command(defer = true)]
pub enum Command {
    /// Check the strings that source code or flow files can build
    Check(Check),
    /// Check concrete documents
    Parse(Parse),
    /// Print the flow equations of source code, as a flow file
    Flow(Inputs),
    /// Build a grammar's tables and explain its conflicts
    Tables(Tables),
    /// Give a regular expression and examples for each hot spot
    Values(Values),
    /// Give the parse forest of each hot spot's correct strings
    Forest(Forest),
    /// Write an absparse.toml with the dialect and the assumptions that the code points to
    Init(Init),
    /// Print the tables and columns that were found, and where
    Schema(Schema),
    /// Show a broken and a repaired example of a rule, or list the rules
    Explain {
        /// The rule, such as missing-space
        rule: Option<String>,
    },
    /// Serve an editor, by the Language Server Protocol on standard input and output
    Lsp(Lsp),
    /// Print a script that completes this command in a shell
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

// A doc comment on a group of options would replace the description of each command that has it.
// Source code and flow files, and the grammars that they are read against.
#[derive(Args)]
pub struct Inputs {
    /// Source files, templates or flow files, or folders of them; `-` is a flow file on standard input
    #[arg(required = true, value_name = "PATH", value_hint = ValueHint::AnyPath)]
    pub paths: Vec<PathBuf>,
    /// The grammar of flow files: sqlite, mysql, postgres, html, xml, json or a file
    #[arg(short, long, value_name = "G", value_hint = ValueHint::FilePath)]
    pub grammar: Option<String>,
    /// The dialect of all SQL in source code [default: from the API, the DSN or the best fit]
    #[arg(long, value_name = "DIALECT", value_parser = dialect(), ignore_case = true)]
    pub sql: Option<String>,
    /// A file or folder of DDL that is the whole schema; may be repeated [default: what the project has]
    #[arg(long, value_name = "PATH", value_hint = ValueHint::AnyPath)]
    pub schema: Vec<PathBuf>,
    /// The configuration [default: the nearest absparse.toml above the paths]
    #[arg(long, value_name = "FILE")]
    pub config: Option<PathBuf>,
    /// Also read what .gitignore leaves out, and hidden folders
    #[arg(long)]
    pub no_ignore: bool,
    /// Pass over the named files that are excluded, vendored or no source code
    #[arg(long)]
    pub force_exclude: bool,
    #[command(flatten)]
    pub generator: Generator,
}

#[derive(Args, Clone, Copy)]
pub struct Generator {
    /// How tables are built from a grammar file: lalr, lr1, lr2, … [default: the grammar's own]
    #[arg(long)]
    pub algorithm: Option<Algorithm>,
}

// What is judged, and how strictly.
#[derive(Args)]
pub struct Judging {
    /// The start symbol, where a flow file's `check` names none
    #[arg(long, value_name = "SYMBOL")]
    pub start: Option<String>,
    /// Apply attribute rules, such as that columns and values agree [default for source code]
    #[arg(long, overrides_with = "no_semantic")]
    semantic: bool,
    /// Check syntax alone [default for flow files and documents]
    #[arg(long)]
    no_semantic: bool,
    /// The least severity of a finding that gives exit status 1
    #[arg(long, value_enum, value_name = "SEVERITY", default_value_t = FailOn::Warning)]
    pub fail_on: FailOn,
    /// Exit with 1 if anything is unknown
    #[arg(long)]
    pub deny_unknown: bool,
    /// List what stood in the way of each unknown hot spot
    #[arg(long)]
    pub show_unknown: bool,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum FailOn {
    Warning,
    Error,
}

impl From<FailOn> for Severity {
    fn from(least: FailOn) -> Severity {
        match least {
            FailOn::Warning => Severity::Warning,
            FailOn::Error => Severity::Error,
        }
    }
}

impl Judging {
    pub fn semantic(&self, default: bool) -> bool {
        self.semantic || (default && !self.no_semantic)
    }
}

#[derive(Args)]
pub struct Check {
    #[command(flatten)]
    pub inputs: Inputs,
    /// Accept a hot spot if one context completes each of its strings into a document
    #[arg(long)]
    pub fragment: bool,
    #[command(flatten)]
    pub judging: Judging,
    /// List the literals that look like queries but reach no hot spot
    #[arg(long)]
    pub show_stray: bool,
    /// Fail only on what this file does not record [default: `baseline` in absparse.toml]
    #[arg(long, value_name = "FILE")]
    pub baseline: Option<PathBuf>,
    /// Record today's findings and unknowns in this file, and exit with 0
    #[arg(long, value_name = "FILE")]
    pub write_baseline: Option<PathBuf>,
    /// The steps that one hot spot may take before it is given up as unknown
    #[arg(long, value_name = "STEPS")]
    pub budget: Option<u64>,
}

#[derive(Args)]
pub struct Lsp {
    /// Options of `check`, such as --show-unknown or --sql DIALECT
    #[arg(allow_hyphen_values = true, value_name = "OPTION")]
    pub options: Vec<OsString>,
}

#[derive(Args)]
pub struct Schema {
    /// The project's folder
    #[arg(default_value = ".", value_hint = ValueHint::DirPath)]
    pub folder: PathBuf,
    /// The dialect of all SQL [default: those of the project's queries]
    #[arg(long, value_name = "DIALECT", value_parser = dialect(), ignore_case = true)]
    pub sql: Option<String>,
}

#[derive(Args)]
pub struct Init {
    /// The project's folder
    #[arg(default_value = ".", value_hint = ValueHint::DirPath)]
    pub folder: PathBuf,
}

#[derive(Args)]
pub struct Parse {
    /// The documents; `-` is standard input
    #[arg(required = true, value_name = "FILE")]
    pub files: Vec<PathBuf>,
    /// Their grammar: sqlite, mysql, postgres, html, xml, json or a file
    #[arg(short, long, value_name = "G", value_hint = ValueHint::FilePath)]
    pub grammar: String,
    #[command(flatten)]
    pub generator: Generator,
    #[command(flatten)]
    pub judging: Judging,
}

#[derive(Args)]
pub struct Tables {
    /// A bundled grammar's name, a grammar file, a table file or a yacc .y file
    #[arg(value_name = "G", value_hint = ValueHint::FilePath)]
    pub grammar: String,
    #[command(flatten)]
    pub generator: Generator,
    /// Keep the losing actions of conflicts in the table file, for `forest`
    #[arg(long)]
    pub keep_conflicts: bool,
}

#[derive(Args)]
pub struct Values {
    #[command(flatten)]
    pub inputs: Inputs,
    /// The most examples for one hot spot
    #[arg(long, value_name = "N", default_value_t = 5)]
    pub examples: usize,
    /// Exit with 1 if a hot spot has a string that this does not match as a whole
    #[arg(long, value_name = "REGEX")]
    pub within: Option<Regular>,
}

#[derive(Args)]
pub struct Forest {
    #[command(flatten)]
    pub inputs: Inputs,
    /// The most trees to show for one hot spot, shortest first
    #[arg(long, value_name = "N", default_value_t = 3)]
    pub examples: usize,
    /// The start symbol, where a flow file's `check` names none
    #[arg(long, value_name = "SYMBOL")]
    pub start: Option<String>,
    /// The steps that one hot spot may take before it is given up
    #[arg(long, value_name = "STEPS")]
    pub budget: Option<u64>,
}

fn dialect() -> impl clap::builder::TypedValueParser<Value = String> {
    use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
    let dialects = [
        PossibleValue::new("mysql"),
        PossibleValue::new("mariadb"),
        PossibleValue::new("mysql8"),
        PossibleValue::new("postgres").aliases(["postgresql", "pgsql"]),
        PossibleValue::new("sqlite").alias("sqlite3"),
    ];
    PossibleValuesParser::new(dialects.clone()).map(move |given| {
        let known = dialects
            .iter()
            .find(|dialect| dialect.matches(&given, true));
        known.map_or(given, |dialect| dialect.get_name().to_owned())
    })
}
