//! The real parsers. None of them runs a statement that it is given.

use std::collections::HashMap;
use std::fmt::Write as _;
use std::process::{Command, Output};

use super::sentences::KNOWN_NAME;
use super::servers::{Server, input, run};

/// What an engine makes of a statement.
#[derive(Clone, Debug)]
pub enum Answer {
    Parsed,
    Refused(String),
    /// It stopped for a reason other than syntax, perhaps before it had read everything.
    Stopped,
}

pub fn sqlite(statements: &[String]) -> Vec<Answer> {
    read_to_the_end(statements, prepare_in_sqlite)
}

pub fn mysql(server: &Server, statements: &[String]) -> Vec<Answer> {
    read_to_the_end(statements, |all| prepare_in_mysql(server, all))
}

/// An engine that stops over a name or a type has still parsed the whole statement, if it notices
/// a stray parenthesis after it.
fn read_to_the_end(
    statements: &[String],
    engine: impl Fn(&[String]) -> Vec<Answer>,
) -> Vec<Answer> {
    let pairs = statements
        .iter()
        .flat_map(|sql| [sql.clone(), format!("{sql}\n)")]);
    let answers = engine(&pairs.collect::<Vec<_>>());
    let answer = |pair: &[Answer]| match pair {
        [Answer::Stopped, Answer::Refused(_)] => Answer::Parsed,
        _ => pair[0].clone(),
    };
    answers.chunks(2).map(answer).collect()
}

fn prepare_in_sqlite(statements: &[String]) -> Vec<Answer> {
    let mut connection = rusqlite::Connection::open_in_memory().unwrap();
    let schema = format!("CREATE TABLE {KNOWN_NAME} ({KNOWN_NAME})");
    connection.execute_batch(&schema).unwrap();
    // Ignoring every action keeps the parser going where a name is already taken.
    let ignore = |_: rusqlite::hooks::AuthContext<'_>| rusqlite::hooks::Authorization::Ignore;
    connection.authorizer(Some(ignore)).unwrap();
    let syntax = ["syntax error", "unrecognized token", "incomplete input"];
    let answer = |sql: &String| match connection.prepare(sql) {
        Ok(_) => Answer::Parsed,
        Err(error) if syntax.iter().any(|s| error.to_string().contains(s)) => {
            Answer::Refused(error.to_string().chars().take(40).collect())
        }
        Err(_) => Answer::Stopped,
    };
    statements.iter().map(answer).collect()
}

/// Asks a PostgreSQL server to parse each statement.
pub fn postgres(server: &Server, statements: &[String]) -> Vec<Answer> {
    // A script is parsed whole before its first statement runs, and that one fails.
    let mut script = String::from(
        "CREATE OR REPLACE FUNCTION refusal(hex text) RETURNS text LANGUAGE plpgsql AS $$ BEGIN \
         EXECUTE 'SELECT 1/0; ' || convert_from(decode(hex, 'hex'), 'UTF8'); \
         EXCEPTION WHEN division_by_zero THEN RETURN NULL; \
         WHEN OTHERS THEN RETURN quote_literal(translate(SQLERRM, E'\\n', ' ')); END $$;\n",
    );
    for sql in statements {
        writeln!(script, "SELECT refusal('{}');", hex(sql)).unwrap();
    }
    let mut client = Command::new("psql");
    client
        .args(["-XqAt", "-U", "postgres", "-h"])
        .arg(server.folder());
    answers(&run(client.stdin(input(&script))))
}

/// One for each line of output, which is empty or a message.
fn answers(output: &Output) -> Vec<Answer> {
    let answer = |line: &str| match line {
        "" => Answer::Parsed,
        message => Answer::Refused(message.to_owned()),
    };
    String::from_utf8_lossy(&output.stdout)
        .lines()
        .map(answer)
        .collect()
}

/// Asks the parser of a current PostgreSQL, through Python's `pglast`.
pub fn pglast(statements: &[String]) -> Vec<Answer> {
    const SCRIPT: &str = "
import sys, pglast
for line in sys.stdin:
    try:
        pglast.parser.parse_sql_json(bytes.fromhex(line).decode())
        print()
    except pglast.parser.ParseError as error:
        print(ascii(str(error)))
";
    let lines: String = statements.iter().map(|sql| hex(sql) + "\n").collect();
    answers(&run(Command::new("python3")
        .args(["-c", SCRIPT])
        .stdin(input(&lines))))
}

/// Asks a MySQL or MariaDB server to prepare each statement.
fn prepare_in_mysql(server: &Server, statements: &[String]) -> Vec<Answer> {
    let mut script = String::from("USE test;\n");
    let first_line = 1 + script.lines().count();
    for sql in statements {
        writeln!(
            script,
            "SET @s = _utf8mb4 x'{}'; PREPARE s FROM @s;",
            hex(sql)
        )
        .unwrap();
    }
    let output = server
        .mysql_client()
        .stdin(input(&script))
        .output()
        .unwrap();
    let mut errors = HashMap::new();
    // ERROR 1064 (42000) at line 3: message
    for line in String::from_utf8_lossy(&output.stderr).lines() {
        if let ["ERROR", code, _, "at", "line", at, message] =
            line.splitn(7, ' ').collect::<Vec<_>>()[..]
        {
            let answer = match code {
                "1064" | "1065" | "1149" => {
                    Answer::Refused(message.rsplit("to use ").next().unwrap().to_owned())
                }
                "2002" | "2006" | "2013" => panic!("the server is gone: {line}"),
                _ => Answer::Stopped,
            };
            errors.insert(at.trim_end_matches(':').parse::<usize>().unwrap(), answer);
        }
    }
    (0..statements.len())
        .map(|n| errors.remove(&(first_line + n)).unwrap_or(Answer::Parsed))
        .collect()
}

fn hex(text: &str) -> String {
    text.bytes().map(|byte| format!("{byte:02x}")).collect()
}
