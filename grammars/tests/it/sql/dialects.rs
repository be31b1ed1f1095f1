//! Written cases whose labels the real servers confirm.

use absparse_grammars::sql::Receiver;

use super::engines::{self, Answer};
use super::servers::Server;
use super::{check_cases, grammar, labelled, outcome};

const ENGINES: &str = include_str!("cases/engines.txt");
const MIGRATIONS: &str = include_str!("cases/migrations.txt");

#[test]
fn each_name_of_mysql_takes_what_its_engines_do() {
    let receivers = ["mysql", "mysql8", "mariadb"].map(|dialect| Receiver::new(dialect, &[""]));
    let mut wrong = Vec::new();
    for (label, sql) in labelled(ENGINES) {
        let expected = match label {
            "both" => ["valid", "valid", "valid"],
            "mysql8" | "recent" => ["unknown", "valid", "syntax"],
            "mariadb" => ["unknown", "syntax", "valid"],
            _ => ["syntax", "syntax", "syntax"],
        };
        let reports = Vec::from_iter(receivers.iter().flatten().map(|it| it.check_text(&sql)));
        let is_in_grammar = grammar("mysql").checker().parse(&sql).is_ok();
        if !reports.iter().map(outcome).eq(expected) || is_in_grammar == (label == "neither") {
            wrong.push(format!("{label} {sql}\n  {reports:?}"));
        }
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}

/// `accepts` says of a label whether the engine takes its statements, if that is known.
fn confirm(
    cases: &str,
    engine: impl Fn(&[String]) -> Vec<Answer>,
    accepts: impl Fn(&str) -> Option<bool>,
) {
    let (labels, statements): (Vec<_>, Vec<_>) = labelled(cases).unzip();
    let answers = engine(&statements);
    assert_eq!(answers.len(), labels.len());
    let mut wrong = Vec::new();
    for ((label, sql), answer) in labels.iter().zip(&statements).zip(answers) {
        if let (Some(true), Answer::Refused(_)) | (Some(false), Answer::Parsed) =
            (accepts(label), &answer)
        {
            wrong.push(format!("{label} {sql}\n  {answer:?}"));
        }
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}

#[test]
fn mariadb_confirms_the_labels() {
    let Some(server) = Server::mariadb() else {
        return;
    };
    let accepts = |label: &str| Some(matches!(label, "both" | "mariadb"));
    confirm(ENGINES, |all| engines::mysql(&server, all), accepts);
}

#[test]
fn mysql_confirms_the_labels() {
    let Some(server) = Server::mysql() else {
        return;
    };
    let version = server
        .mysql_client()
        .args(["-Ne", "SELECT VERSION()"])
        .output();
    let is_recent = !version.unwrap().stdout.starts_with(b"8.");
    let accepts = |label: &str| match label {
        "recent" => is_recent.then_some(true),
        _ => Some(matches!(label, "both" | "mysql8")),
    };
    confirm(ENGINES, |all| engines::mysql(&server, all), accepts);
}

#[test]
fn postgres_migrations() {
    check_cases(grammar("postgres").checker(), MIGRATIONS);
    let Some(server) = Server::postgres() else {
        return;
    };
    let accepts = |label: &str| Some(label == "valid");
    confirm(MIGRATIONS, |all| engines::postgres(&server, all), accepts);
}
