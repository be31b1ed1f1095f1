//! Agreement with the real engines, in both directions.
//!
//! The long comparisons with servers, and with `pglast`, run under `--ignored`.

use std::path::Path;

use absparse_build::Generator;
use absparse_grammars::sql::Receiver;
use absparse_runtime::{Checker, Grammar, ParseError, RejectionKind, Verdict};

use super::engines::{self, Answer};
use super::grammar;
use super::sentences::Sentences;
use super::servers::Server;

type Engine<'e> = &'e dyn Fn(&[String]) -> Vec<Answer>;

/// The verdict without the search for further errors, which would take most of the time.
fn verdict_of(checker: Checker<'_>, sql: &str) -> Verdict {
    match checker.parse(sql) {
        Ok(()) => Verdict::Valid,
        Err(ParseError::User { error }) if error.kind == RejectionKind::Unsupported => {
            Verdict::Unknown
        }
        Err(_) => Verdict::Invalid,
    }
}

/// The statements of a test suite, each with whether it is valid.
pub fn labelled_rows(dialect: &str) -> Option<Vec<(String, bool)>> {
    let Some(data) = std::env::var_os("ABSPARSE_TEST_DATA") else {
        println!("skipped: ABSPARSE_TEST_DATA is not set");
        return None;
    };
    let file = Path::new(&data).join(format!("sql/{dialect}.jsonl"));
    let row = |line| {
        let row: serde_json::Value = serde_json::from_str(line).unwrap();
        (
            row["sql"].as_str().unwrap().to_owned(),
            row["valid"] == true,
        )
    };
    Some(
        std::fs::read_to_string(file)
            .unwrap()
            .lines()
            .map(row)
            .collect(),
    )
}

/// Compares with the labelled rows of a test suite. `unknown` is a miss.
fn agrees_with_rows(dialect: &str, least: f64) {
    let Some(rows) = labelled_rows(dialect) else {
        return;
    };
    let checker = grammar(dialect).checker().semantic(false);
    for (label, verdict) in [(true, Verdict::Valid), (false, Verdict::Invalid)] {
        let rows = rows.iter().filter(|row| row.1 == label);
        let statements: Vec<_> = rows.map(|row| row.0.as_str()).collect();
        let misses = (statements.iter()).filter(|sql| verdict_of(checker, sql) != verdict);
        let misses = misses.map(|sql| sql.to_string()).collect();
        require(
            &format!("{dialect}, {verdict:?} rows"),
            statements.len(),
            misses,
            least,
        );
    }
}

/// Compares with an engine on random sentences, and on near misses of them.
fn agrees_with_engine(
    name: &str,
    mut random: Sentences<'_>,
    verdict: &dyn Fn(&str) -> Verdict,
    engine: Engine<'_>,
    count: usize,
) {
    let (mut sentences, mut damaged) = (Vec::new(), Vec::new());
    while sentences.len() < count {
        let tokens = random.next();
        if verdict(&tokens.join(" ")) == Verdict::Valid {
            sentences.push(tokens.join(" "));
            damaged.push(random.damage(tokens).join(" "));
        }
    }
    let answers = engine(&[&sentences[..], &damaged[..]].concat());
    assert_eq!(answers.len(), 2 * count);
    let (of_sentences, of_damaged) = answers.split_at(count);
    let is_decided = |answer: &&Answer| !matches!(answer, Answer::Stopped);
    let decided = of_sentences.iter().filter(is_decided).count();
    println!("{name}: the engine decided {decided} of {count} sentences");
    assert!(2 * decided > count);

    let refusals = sentences
        .iter()
        .zip(of_sentences)
        .filter_map(|pair| match pair {
            (sql, Answer::Refused(why)) => Some(format!("{sql}\n    {why}")),
            _ => None,
        });
    require(
        &format!("{name}, sentences"),
        decided,
        refusals.collect(),
        0.99,
    );

    let (mut compared, mut differences) = (0, Vec::new());
    for (sql, answer) in damaged.iter().zip(of_damaged) {
        let verdict = verdict(sql);
        match (answer, verdict) {
            (Answer::Stopped, _) | (_, Verdict::Unknown) => continue,
            (Answer::Parsed, Verdict::Valid) | (Answer::Refused(_), Verdict::Invalid) => {}
            _ => differences.push(format!("{sql}\n    {verdict:?}, but {answer:?}")),
        }
        compared += 1;
    }
    require(&format!("{name}, near misses"), compared, differences, 0.98);
}

fn require(what: &str, total: usize, misses: Vec<String>, least: f64) {
    for miss in misses.iter().take(20) {
        println!("  {miss}");
    }
    let agreed = total - misses.len();
    let share = agreed as f64 / total as f64;
    println!("{what}: {agreed} of {total} agree ({:.2}%)", 100.0 * share);
    assert!(share >= least, "{what}: too few agree");
}

/// Compares a whole grammar.
fn grammar_agrees(grammar: Grammar<'_>, left_out: &[&str], engine: Engine<'_>, count: usize) {
    let checker = grammar.checker().semantic(false);
    let random = Sentences::new(grammar, left_out, 1);
    agrees_with_engine(
        grammar.name(),
        random,
        &|sql| verdict_of(checker, sql),
        engine,
        count,
    );
}

/// Compares what `dialect` takes of the `mysql` grammar. The near misses may have the rest.
fn dialect_agrees(dialect: &str, other: &str, server: &Server, count: usize) {
    let receiver = Receiver::new(dialect, &["mysqli::query"])
        .unwrap()
        .semantic(false);
    let left_out = [other, "JdbcEscape", "?", "?1", ":a", "$1", "$"];
    let random = Sentences::new(receiver.grammar(), &left_out, 1);
    let checker = receiver.grammar().checker().semantic(false);
    let verdict = |sql: &str| match verdict_of(checker, sql) {
        Verdict::Valid => receiver.check_text(sql).verdict,
        other => other,
    };
    agrees_with_engine(
        dialect,
        random,
        &verdict,
        &|all| engines::mysql(server, all),
        count,
    );
}

#[test]
fn sqlite_rows() {
    agrees_with_rows("sqlite", 0.998);
}

#[test]
fn postgres_rows() {
    agrees_with_rows("postgres", 0.99);
}

#[test]
fn mysql_rows() {
    agrees_with_rows("mysql", 0.99);
}

#[test]
fn sqlite_sentences() {
    // rusqlite's build has no LIMIT on UPDATE and DELETE.
    grammar_agrees(grammar("sqlite"), &["ChangeLimit"], &engines::sqlite, 3_000);
}

/// What drivers replace before PostgreSQL sees it.
const POSTGRES_DRIVER: &[&str] = &["?", "?1", "{"];

#[test]
#[ignore = "needs Python with pglast"]
fn postgres_sentences() {
    grammar_agrees(
        grammar("postgres"),
        POSTGRES_DRIVER,
        &engines::pglast,
        10_000,
    );
}

#[test]
#[ignore = "slow"]
fn postgres_15_sentences() {
    let Some(server) = Server::postgres() else {
        return;
    };
    let file = concat!(
        env!("CARGO_MANIFEST_DIR"),
        "/src/sql/postgres/version15.grammar"
    );
    let tables = Generator::new().compile_file(file).unwrap().into_tables();
    let engine = |all: &[String]| engines::postgres(&server, all);
    grammar_agrees(Grammar::new(&tables), POSTGRES_DRIVER, &engine, 10_000);
}

#[test]
#[ignore = "slow"]
fn mariadb_sentences() {
    let Some(server) = Server::mariadb() else {
        return;
    };
    dialect_agrees("mariadb", "MySqlOnly", &server, 10_000);
}

#[test]
#[ignore = "slow"]
fn mysql8_sentences() {
    let Some(server) = Server::mysql() else {
        return;
    };
    // MySQL 9.6 goes away before it has answered 10,000.
    dialect_agrees("mysql8", "MariaDbOnly", &server, 3_000);
}
