//! `absparse tables`

use absparse::tables::{Counts, Tables};
use absparse_build::Diagnostic;
use absparse_project::{Notice, counted};
use serde_json::json;

use crate::args::{self, Format};
use crate::files;
use crate::grammars::{self, Origin};
use crate::report::{json, text};
use crate::run::{Result, Run, Status};

/// What the generator made of a grammar.
struct Built {
    /// None if its conflicts leave no working parser.
    tables: Option<Tables>,
    counts: Counts,
    diagnostics: Vec<Diagnostic>,
    has_unexpected_conflicts: bool,
}

pub fn run(arguments: &args::Tables, run: &mut Run) -> Result<Status> {
    let format = run.format(&[Format::Json, Format::Dot])?;
    let built = build(arguments, format, run)?;
    let remarks: Vec<_> = built.diagnostics.iter().map(grammars::problem).collect();
    let Counts {
        states,
        rules,
        shift_reduce,
        reduce_reduce,
        ..
    } = built.counts;

    let is_picture = |path: &std::path::Path| {
        format == Format::Dot
            && path
                .extension()
                .is_some_and(|end| end == "dot" || end == "gv")
    };
    let output = run.options.output.clone();
    let (picture_file, table_file) = match &output {
        Some(path) if is_picture(path) => (output.as_deref(), None),
        _ => (None, output.as_deref()),
    };
    if let (Some(path), Some(tables)) = (table_file, &built.tables) {
        if files::is_standard_stream(path) {
            return Err(Notice::error(
                "a table file cannot be written to standard output",
            ));
        }
        run.write(Some(path), &tables.to_file_bytes())?;
        if tables.needs_attribute_code() {
            run.say(grammars::code_is_left_out(path));
        }
    }
    let report = match (format, &built.tables) {
        (Format::Dot, Some(tables)) => {
            run.say_all(remarks);
            tables
                .to_dot()
                .map_err(|error| Notice::error(error.to_string()))?
        }
        (Format::Json, _) => json::print(&json!({
            "states": states,
            "rules": rules,
            "conflicts": {"shift_reduce": shift_reduce, "reduce_reduce": reduce_reduce},
            "problems": Vec::from_iter(remarks.iter().chain(&run.problems).map(json::problem)),
        })),
        _ => {
            let remarks =
                String::from_iter(remarks.iter().map(|remark| text::problem(remark, false)));
            let (states, rules) = (counted(states, "state"), counted(rules, "rule"));
            let conflicts =
                format!("{shift_reduce} shift/reduce and {reduce_reduce} reduce/reduce");
            format!("{remarks}{states}, {rules}, {conflicts} conflicts\n")
        }
    };
    run.write(picture_file, report.as_bytes())?;
    Ok(Status::failed_if(built.has_unexpected_conflicts))
}

fn build(arguments: &args::Tables, format: Format, run: &mut Run) -> Result<Built> {
    let tables = match Origin::of(&arguments.grammar, run)? {
        Origin::Bundled(grammar) => grammar.tables().clone(),
        Origin::TableFile(tables) => *tables,
        Origin::Text(path) => {
            let generator = grammars::generator(arguments.generator)
                .allow_conflicts(true)
                .keep_conflicts(arguments.keep_conflicts || format == Format::Dot);
            let needs_tables = run.options.output.is_some() || format == Format::Dot;
            return match grammars::compile(&generator, path, run) {
                Ok(compiled) => Ok(Built {
                    counts: compiled.counts(),
                    diagnostics: compiled.warnings().to_vec(),
                    has_unexpected_conflicts: compiled.has_unexpected_conflicts(),
                    tables: Some(compiled.into_tables()),
                }),
                Err(error) => match error.counts() {
                    Some(counts)
                        if counts.shift_reduce + counts.reduce_reduce > 0 && !needs_tables =>
                    {
                        let diagnostics = error.diagnostics().to_vec();
                        Ok(Built {
                            tables: None,
                            counts,
                            diagnostics,
                            has_unexpected_conflicts: true,
                        })
                    }
                    _ => Err(grammars::failure(&error, run)),
                },
            };
        }
    };
    if arguments.generator.algorithm.is_some() {
        run.say(Notice::note(
            "these tables are built already, so `--algorithm` has no effect",
        ));
    }
    let counts = tables.counts();
    Ok(Built {
        tables: Some(tables),
        counts,
        diagnostics: Vec::new(),
        has_unexpected_conflicts: false,
    })
}
