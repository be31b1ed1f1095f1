//! `absparse schema`

use std::collections::BTreeSet;
use std::fmt::Write;

use absparse::display::visible;
use absparse::grammars::sql::{Column, Table};
use absparse_project::files::display;
use absparse_project::{Described, Files, Notice, Options, counted};
use serde_json::{Value, json};

use crate::args::{Format, Schema};
use crate::report::json;
use crate::run::{Result, Run, Status};
use crate::workload::Workload;

pub fn run(Schema { folder, sql }: &Schema, run: &mut Run) -> Result<Status> {
    let format = run.format(&[Format::Json])?;
    if !folder.is_dir() {
        return Err(Notice::unreadable(folder, "it is not a folder"));
    }
    let options = Options {
        sql: sql.clone(),
        ..Options::default()
    };
    let (mut text, mut databases) = (String::new(), Vec::new());
    for files in Files::find(std::slice::from_ref(folder), &options)? {
        let workload = Workload::read(files, &[], &options, run)?;
        let (project, stated) = (
            workload.project.as_ref(),
            sql.as_deref().or(workload.files.config.sql()),
        );
        let sources = project.map_or(&[][..], |it| &it.code.sources);
        let mut dialects = project.map(|it| it.sql_dialects()).unwrap_or_default();
        if dialects.is_empty() {
            dialects = stated.map_or(BTreeSet::from(["mysql", "postgres", "sqlite"]), |it| {
                [it].into()
            });
        }
        let Some(schemas) = workload.schemas() else {
            continue;
        };
        for notice in dialects.iter().flat_map(|it| schemas.notices(it, sources)) {
            if !run.problems.contains(notice) {
                run.say(notice.clone());
            }
        }
        for database in schemas.describe(&dialects, sources) {
            write(&mut text, &database);
            databases.push(as_json(&database));
        }
    }
    if databases.is_empty() {
        text += "no schema was found; name one with `schema` in absparse.toml\n";
    }
    let problems = Vec::from_iter(run.problems.iter().map(json::problem));
    run.print(&match format {
        Format::Json => json::print(&json!({"databases": databases, "problems": problems})),
        _ => text,
    })?;
    Ok(Status::Passed)
}

/// A name with `…` for its unseen parts, such as a prefix.
fn shown(name: &str) -> String {
    name.replace(char::REPLACEMENT_CHARACTER, "…")
}

fn kind(table: &Table) -> &'static str {
    if table.is_view() { "view" } else { "table" }
}

fn write(text: &mut String, database: &Described<'_>) {
    let mut origins = Vec::from_iter(database.origins.iter().map(|it| display(it)));
    origins.retain(|it| !it.is_empty());
    origins.extend(
        database
            .has_code
            .then(|| "the program's queries".to_owned()),
    );
    let from = if origins.is_empty() {
        "this folder".to_owned()
    } else {
        origins.join(", ")
    };
    let (count, gap) = (
        counted(database.tables.len(), "table"),
        if text.is_empty() { "" } else { "\n" },
    );
    _ = writeln!(text, "{gap}{count} from {}", visible(&from));
    for (table, file) in &database.tables {
        let column = |it: &Column| {
            let mark = if it.is_unsure { "?" } else { "" };
            format!("{}{mark} {}", it.spelling, it.ty)
                .trim_end()
                .to_owned()
        };
        let mut columns = Vec::from_iter(table.columns.iter().map(column));
        columns.extend(table.is_open.then(|| "…".to_owned()));
        let (name, file, line) = (shown(&table.name), display(file), table.position.line);
        let row = format!(
            "{} {name} ({})  {file}:{line}",
            kind(table),
            columns.join(", ")
        );
        _ = writeln!(text, "  {}", visible(&row));
    }
}

fn as_json(database: &Described<'_>) -> Value {
    let tables = database.tables.iter().map(|(table, file)| {
        let column =
            |it: &Column| json!({"name": *it.spelling, "type": it.ty, "certain": !it.is_unsure});
        json!({
            "name": shown(&table.name),
            "kind": kind(table),
            "file": display(file),
            "line": table.position.line,
            "columns": Vec::from_iter(table.columns.iter().map(column)),
            "complete": !table.is_open,
        })
    });
    json!({
        "dialect": database.dialect,
        "files": Vec::from_iter(database.origins.iter().map(|it| display(it))),
        "from_code": database.has_code,
        "tables": Vec::from_iter(tables),
    })
}
