//! Compares each model with the function that it stands for.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write as _;
use std::io::Write as _;
use std::process::{Command, Stdio};

use absparse_ir::{Function, Type, Unit};

use super::differential::{assert_all_generated, from_hex, plan};

/// Prints a value with its kind.
const SHOW: &str = "function show($v) { if ($v === null) return 'N'; if (is_bool($v)) return $v ? 'T' : 'F'; \
    if (is_array($v)) return '[' . implode(',', array_keys($v)) . '|' . implode(',', $v) . ']'; return \"<$v>\"; }";

/// The models that a program can name, with a method as `class.method`.
fn models() -> BTreeMap<String, Function> {
    let mut unit = Unit::default();
    for source in absparse_php::FRONTEND.models {
        absparse_ir::models::parse(source, &mut unit).unwrap();
    }
    let functions = unit
        .functions
        .iter()
        .map(|model| (model.name.to_string(), model));
    let methods = unit.classes.iter().flat_map(|class| {
        let methods = class.methods.iter();
        methods.map(|model| (format!("{}.{}", class.name, model.name), model))
    });
    let is_named = |name: &str| {
        name.starts_with(|c: char| c.is_alphabetic() || c == '_') && !name.contains([' ', '*'])
    };
    let named = functions.chain(methods).filter(|model| is_named(&model.0));
    named.map(|(name, model)| (name, model.clone())).collect()
}

fn has_reason(name: &str) -> bool {
    let lists = include_str!("unchecked.txt")
        .lines()
        .filter(|line| line.starts_with(' '));
    let mut patterns = lists.flat_map(str::split_whitespace);
    patterns.any(|pattern| {
        pattern
            .strip_suffix('*')
            .map_or(name == pattern, |start| name.starts_with(start))
    })
}

/// Whether `library.txt` has a call that needs more than generated arguments.
fn is_called_in_context(name: &str) -> bool {
    let lines = include_str!("library.txt").lines();
    let mut names = lines
        .filter_map(|line| line.strip_prefix("# Checks "))
        .flat_map(str::split_whitespace);
    names.any(|own| own == name)
}

/// The lines that `calls.php` answers with, as words; none without PHP.
fn ask(task: &str, names: &[&String]) -> Option<Vec<Vec<String>>> {
    let (seed, count) = plan(1);
    let mut php = Command::new("php");
    php.args([
        "-d",
        "error_reporting=1",
        "-d",
        "display_errors=stderr",
        "-d",
        "allow_url_fopen=0",
    ])
    .arg(concat!(
        env!("CARGO_MANIFEST_DIR"),
        "/tests/it/php/calls.php"
    ))
    .args([&seed.to_string(), &count.to_string(), SHOW])
    .stdin(Stdio::piped())
    .stdout(Stdio::piped());
    let Ok(mut php) = php.spawn() else {
        eprintln!("skipped: php is not installed");
        return None;
    };
    let tasks: String = names
        .iter()
        .map(|name| format!("{task} {name}\n"))
        .collect();
    php.stdin
        .take()
        .unwrap()
        .write_all(tasks.as_bytes())
        .unwrap();
    let output = php.wait_with_output().unwrap();
    assert!(output.status.success());
    let words = |line: &str| line.split(' ').skip(1).map(String::from).collect();
    Some(
        String::from_utf8(output.stdout)
            .unwrap()
            .lines()
            .map(words)
            .collect(),
    )
}

#[test]
fn each_model_covers_generated_calls_or_has_a_reason_not_to() {
    let models = models();
    let is_due = |model: &(&String, &Function)| {
        !model.1.is_abstract && !has_reason(model.0) && !is_called_in_context(model.0)
    };
    let names: Vec<&String> = models.iter().filter(is_due).map(|model| model.0).collect();
    let Some(calls) = ask("call", &names) else {
        return;
    };
    let (mut program, mut sent) = (format!("<?php {SHOW}\n"), BTreeSet::new());
    for (line, call) in (2..).zip(&calls) {
        writeln!(program, "function f{line}{}", from_hex(&call[1])).unwrap();
        sent.insert((line, from_hex(&call[2])));
    }
    assert_all_generated(&program, &sent);
    let unchecked: Vec<_> = names
        .iter()
        .filter(|name| calls.iter().all(|call| call[0] != ***name))
        .collect();
    assert!(
        unchecked.is_empty(),
        "no check, and no reason in unchecked.txt: {unchecked:?}"
    );
}

#[test]
fn signatures_are_those_of_php() {
    let models = models();
    let names: Vec<&String> = models
        .iter()
        .filter(|model| model.1.is_abstract)
        .map(|model| model.0)
        .collect();
    let Some(signatures) = ask("sign", &names) else {
        return;
    };
    assert!(
        signatures.len() > 200,
        "PHP knows only {}",
        signatures.len()
    );
    let is_wrong = |signature: &&Vec<String>| {
        let model = &models[&signature[0]];
        let fits = match model.returns {
            Type::Bool => matches!(&*signature[1], "bool" | "true"),
            Type::Int => signature[1] == "int",
            Type::Float => signature[1] == "float",
            Type::Text => signature[1] == "string",
            Type::Map(..) => signature[1] == "array",
            _ => true,
        };
        let mut references = signature[2]
            .split_terminator(',')
            .map(|at| model.params.get(at.parse::<usize>().unwrap()));
        !fits || !references.all(|param| param.is_some_and(|param| param.by_ref))
    };
    let wrong: Vec<_> = signatures.iter().filter(is_wrong).collect();
    assert!(wrong.is_empty(), "{wrong:?}");
}
