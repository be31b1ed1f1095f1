//! The real parsers. None of them runs a statement that it is given.

use std::collections::HashMap;
use std::fmt::Write as _;
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Output, Stdio};
use std::time::Duration;

use tempfile::TempDir;

use super::sentences::KNOWN_NAME;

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

pub fn mariadb(statements: &[String]) -> Vec<Answer> {
    read_to_the_end(statements, prepare_in_mariadb)
}

/// An engine that stops over a name or a type has still parsed the whole statement, if it notices
/// a stray parenthesis after it.
fn read_to_the_end(statements: &[String], engine: fn(&[String]) -> Vec<Answer>) -> Vec<Answer> {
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

/// Asks a PostgreSQL server in single-user mode, which opens no socket at all.
pub fn postgres(statements: &[String]) -> Vec<Answer> {
    let folder = TempDir::new().unwrap();
    let data = folder.path().join("data");
    let output = folder.path().join("answers");
    // PostgreSQL does not run as root.
    let root = run(Command::new("id").arg("-u")).stdout == b"0\n";
    if root {
        run(Command::new("chown").arg("postgres").arg(folder.path()));
    }
    let program = |name: &str| {
        let mut command = Command::new(if root { "runuser" } else { "env" });
        command.args(
            root.then_some(["-u", "postgres", "--"])
                .into_iter()
                .flatten(),
        );
        command.arg(postgres_folder().join(name));
        command.current_dir(folder.path());
        command
    };
    run(program("initdb")
        .args(["-N", "-E", "UTF8", "--no-locale"])
        .arg(&data));

    // A script is parsed whole before its first statement runs, and that one fails.
    let mut script = String::from(
        "CREATE TEMP TABLE statements (n int, hex text);\n\
         CREATE FUNCTION refusal(sql text) RETURNS text LANGUAGE plpgsql AS $$ BEGIN \
         EXECUTE 'SELECT 1/0; ' || sql; \
         EXCEPTION WHEN division_by_zero THEN RETURN NULL; WHEN OTHERS THEN RETURN SQLERRM; END $$;\n",
    );
    for (n, sql) in statements.iter().enumerate() {
        writeln!(
            script,
            "INSERT INTO statements VALUES ({n}, '{}');",
            hex(sql)
        )
        .unwrap();
    }
    writeln!(
        script,
        "COPY (SELECT n, refusal(convert_from(decode(hex, 'hex'), 'UTF8')) FROM statements ORDER BY n) TO '{}';",
        output.display()
    )
    .unwrap();
    let mut server = program("postgres");
    server
        .args(["--single", "-F", "-D"])
        .arg(&data)
        .arg("postgres");
    run(server.stdin(input(folder.path(), &script)));
    let answers = fs::read_to_string(output).unwrap();
    let answer = |line: &str| match line.split_once('\t').unwrap().1 {
        "\\N" => Answer::Parsed,
        message => Answer::Refused(message.to_owned()),
    };
    answers.lines().map(answer).collect()
}

fn postgres_folder() -> PathBuf {
    let folder = run(Command::new("pg_config").arg("--bindir")).stdout;
    String::from_utf8(folder).unwrap().trim().into()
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
    let folder = TempDir::new().unwrap();
    let lines: String = statements.iter().map(|sql| hex(sql) + "\n").collect();
    let mut python = Command::new("python3");
    let output = run(python
        .args(["-c", SCRIPT])
        .stdin(input(folder.path(), &lines)));
    let answer = |line: &str| match line {
        "" => Answer::Parsed,
        message => Answer::Refused(message.to_owned()),
    };
    String::from_utf8_lossy(&output.stdout)
        .lines()
        .map(answer)
        .collect()
}

/// Asks a MariaDB server, started on a socket in a temporary folder, to prepare each statement.
fn prepare_in_mariadb(statements: &[String]) -> Vec<Answer> {
    let folder = TempDir::new().unwrap();
    let socket = format!("--socket={}", folder.path().join("socket").display());
    let user = String::from_utf8(run(Command::new("id").arg("-un")).stdout).unwrap();
    let server = Command::new("mariadbd")
        .args([
            "--no-defaults",
            "--skip-networking",
            "--skip-grant-tables",
            &socket,
        ])
        .arg(format!("--datadir={}", folder.path().display()))
        .arg(format!("--user={}", user.trim()))
        .stderr(Stdio::null())
        .spawn();
    let _server = Server(server.expect("mariadbd must be on the PATH"));
    let client = || {
        let mut client = Command::new("mariadb");
        client.args([
            "--no-defaults",
            &socket,
            "--force",
            "--default-character-set=utf8mb4",
        ]);
        client
    };
    let ready = (0..600).any(|_| {
        std::thread::sleep(Duration::from_millis(100));
        client()
            .args(["-e", "DO 1"])
            .output()
            .unwrap()
            .status
            .success()
    });
    assert!(ready, "MariaDB did not start");

    let mut script = String::from("CREATE DATABASE sentences;\nUSE sentences;\n");
    let first_line = 1 + script.lines().count();
    for sql in statements {
        writeln!(script, "PREPARE s FROM _utf8mb4 x'{}';", hex(sql)).unwrap();
    }
    let output = client()
        .stdin(input(folder.path(), &script))
        .output()
        .unwrap();
    let mut errors = HashMap::new();
    // ERROR 1064 (42000) at line 3: message
    for line in String::from_utf8_lossy(&output.stderr).lines() {
        if let ["ERROR", code, _, "at", "line", at, message] =
            line.splitn(7, ' ').collect::<Vec<_>>()[..]
        {
            let answer = match code {
                "1064" | "1149" => {
                    Answer::Refused(message.rsplit("to use ").next().unwrap().to_owned())
                }
                "2002" | "2006" | "2013" => panic!("MariaDB is gone: {line}"),
                _ => Answer::Stopped,
            };
            errors.insert(at.trim_end_matches(':').parse::<usize>().unwrap(), answer);
        }
    }
    (0..statements.len())
        .map(|n| errors.remove(&(first_line + n)).unwrap_or(Answer::Parsed))
        .collect()
}

struct Server(Child);

impl Drop for Server {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

fn run(command: &mut Command) -> Output {
    let output = command
        .output()
        .unwrap_or_else(|error| panic!("{command:?}: {error}"));
    let errors = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success(), "{command:?}: {errors}");
    output
}

fn input(folder: &Path, text: &str) -> File {
    let path = folder.join("input");
    fs::write(&path, text).unwrap();
    File::open(path).unwrap()
}

fn hex(text: &str) -> String {
    text.bytes().map(|byte| format!("{byte:02x}")).collect()
}
