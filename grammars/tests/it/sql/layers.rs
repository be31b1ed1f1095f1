//! The rows of JDBC, Spring, Laravel, Doctrine and ADOdb, against Debian's packages of those.

use std::path::Path;
use std::process::Command;

use absparse_grammars::sql::Receiver;
use absparse_runtime::Verdict;
use serde_json::{Value, json};

use super::drivers::TEXTS;
use super::servers::{Server, find, input, run};

const PHP_CALLS: &str = "Laravel::statement Doctrine::executeQuery ADOdb::Execute ADOdb::Query";
const JAVA_CALLS: &str = "Statement.execute Statement.executeUpdate Connection.prepareStatement NamedParameterJdbcTemplate.query";
const PHP_LIBRARIES: &str = "Illuminate/Database Doctrine/DBAL adodb";
const JARS: &str = "sqlite-jdbc postgresql mariadb-java-client commons-logging \
    spring3-jdbc spring3-core spring3-beans spring3-transaction";

/// Whether the text can fail, or pass, only for a reason that the call's row is about.
fn is_fair(engine: &str, call: &str, text: &str, count: usize) -> bool {
    match call {
        // There is no such procedure, and SQLite makes NULL of a placeholder without a value.
        _ if text.starts_with("{call") || engine == "sqlite" && text.contains("+ :a") => false,
        "Statement.executeUpdate" => !text.starts_with("SELECT"),
        "ADOdb::Execute" => count > 0,
        "ADOdb::Query" => count == 0,
        _ => true,
    }
}

/// The trials on which the program and the table disagree. `line` spells one for the program.
fn disagreements(
    command: &mut Command,
    calls: &str,
    line: impl Fn([&str; 3], &Value, usize) -> String,
) -> Vec<String> {
    let (mut trials, mut lines) = (Vec::new(), String::new());
    for engine in ["mariadb", "postgres", "sqlite"] {
        for (call, (text, values)) in calls
            .split(' ')
            .flat_map(|it| TEXTS.iter().map(move |text| (it, text)))
        {
            let count = values.matches(['7', 't']).count();
            if is_fair(engine, call, text, count) {
                trials.push([engine, call, text]);
                lines += &line([engine, call, text], &values.parse().unwrap(), count);
            }
        }
    }
    let answers = String::from_utf8(run(command.stdin(input(&lines))).stdout).unwrap();
    assert_eq!(answers.lines().count(), trials.len(), "{answers}");
    let wrong =
        trials
            .into_iter()
            .zip(answers.lines())
            .filter(|&([engine, call, text], answer)| {
                let verdict = Receiver::new(engine, &[call])
                    .unwrap()
                    .check_text(text)
                    .verdict;
                verdict != Verdict::Unknown && (verdict == Verdict::Valid) != (answer == "works")
            });
    wrong.map(|it| format!("{it:?}")).collect()
}

#[test]
fn libraries_over_the_drivers_agree_with_the_real_ones() {
    let jars = Vec::from_iter(
        JARS.split(' ')
            .map(|it| format!("/usr/share/java/{it}.jar")),
    );
    let libraries = PHP_LIBRARIES
        .split(' ')
        .map(|it| format!("/usr/share/php/{it}"));
    if let Some(missing) = libraries
        .chain(jars.clone())
        .find(|it| !Path::new(it).exists())
    {
        return println!("skipped: there is no {missing}");
    }
    let (Some(php), Some(java)) = (find("php"), find("java")) else {
        return;
    };
    let (Some(mariadb), Some(postgres)) = (Server::mariadb(), Server::postgres()) else {
        return;
    };
    let here = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/it/sql");
    let folders = [mariadb.folder(), postgres.folder()];

    let mut php = Command::new(php);
    php.args(["-d", "error_reporting=0"])
        .arg(here.join("layers.php"))
        .args(folders);
    let mut wrong = disagreements(&mut php, PHP_CALLS, |[engine, call, text], values, _| {
        format!("{}\n", json!([engine, call, text, values]))
    });
    let mut java = Command::new(java);
    java.args(["-XX:TieredStopAtLevel=1", "-cp", &jars.join(":")])
        .arg(here.join("Jdbc.java"))
        .args(folders);
    wrong.extend(disagreements(&mut java, JAVA_CALLS, |trial, _, count| {
        format!("{}\t{count}\n", trial.join("\t").replace('\n', "\\n"))
    }));
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}
