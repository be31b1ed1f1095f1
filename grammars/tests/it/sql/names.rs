//! Generated schemas and queries with optional clauses, given to real engines string by string.

use std::collections::BTreeMap;
use std::fmt::Write;
use std::process::Command;

use absparse_grammars::sql::{Schema, SchemaError};
use absparse_runtime::{Expr, Flow, Verdict};
use fastrand::Rng;

use super::grammar;
use super::servers::{Server, input};

const COLUMNS: [&str; 6] = ["id", "ca", "cb", "cc", "cd", "ce"];
const SCHEMAS: u64 = 12;
const QUERIES: usize = 50;

/// A query: the alternatives of each of its parts.
type Parts = Vec<Vec<String>>;

struct Generator<'d> {
    rng: Rng,
    dialect: &'d str,
    /// The tables' names and columns. The last is a view.
    tables: Vec<(String, Vec<&'static str>)>,
    ddl: Vec<String>,
}

/// The aliases that a name may be drawn from, each with its table.
type Sources = Vec<(&'static str, usize)>;

impl<'d> Generator<'d> {
    fn new(seed: u64, dialect: &'d str) -> Self {
        let (mut rng, mut tables, mut ddl) = (Rng::with_seed(seed), Vec::new(), Vec::new());
        for number in 0..3 {
            let (name, mut columns) = (format!("t{seed}x{number}"), COLUMNS.to_vec());
            rng.shuffle(&mut columns[1..]);
            let spare = columns.split_off(4);
            let defined =
                String::from_iter(columns[1..].iter().map(|it| format!(", {it} integer")));
            ddl.push(format!(
                "CREATE TABLE old{name} (id integer PRIMARY KEY{defined})"
            ));
            ddl.push(format!("ALTER TABLE old{name} RENAME TO {name}"));
            ddl.push(match rng.u8(..3) {
                0 => {
                    (
                        format!("ALTER TABLE {name} ADD COLUMN {} integer", spare[0]),
                        columns.push(spare[0]),
                    )
                        .0
                }
                1 => format!("ALTER TABLE {name} DROP COLUMN {}", columns.remove(2)),
                _ => format!(
                    "ALTER TABLE {name} RENAME COLUMN {} TO {}",
                    std::mem::replace(&mut columns[1], spare[0]),
                    spare[0]
                ),
            });
            tables.push((name, columns));
        }
        let (table, columns) = &tables[0];
        ddl.push(format!(
            "CREATE VIEW v{seed} AS SELECT id, {} AS ce FROM {table}",
            columns[1]
        ));
        tables.push((format!("v{seed}"), vec!["id", "ce"]));
        Self {
            rng,
            dialect,
            tables,
            ddl,
        }
    }

    fn pick<const N: usize>(&mut self, all: [String; N]) -> String {
        self.rng.choice(all).unwrap()
    }

    /// Mostly a column of the table, sometimes in capitals.
    fn own(&mut self, table: usize) -> String {
        match self.rng.u8(..30) {
            0 => self.rng.choice(COLUMNS).unwrap().to_owned(),
            1 => self
                .rng
                .choice(&self.tables[table].1)
                .unwrap()
                .to_uppercase(),
            _ => self.rng.choice(&self.tables[table].1).unwrap().to_string(),
        }
    }

    fn column(&mut self, sources: &Sources) -> String {
        let &(alias, table) = self.rng.choice(sources).unwrap();
        match self.rng.u8(..60) {
            0 => "rowid".to_owned(),
            1 => format!("{}.{}", alias.to_uppercase(), self.own(table)),
            2..14 => self.own(table),
            _ => format!("{alias}.{}", self.own(table)),
        }
    }

    fn table(&mut self, table: usize) -> String {
        match self.rng.u8(..60) {
            0 => "nowhere".to_owned(),
            1 => self.tables[table].0.to_uppercase(),
            _ => self.tables[table].0.clone(),
        }
    }

    fn condition(&mut self, sources: &Sources) -> String {
        let (a, b, at) = (
            self.column(sources),
            self.column(sources),
            self.rng.usize(..4),
        );
        let (table, inner) = (self.table(at), self.column(&vec![("s", at)]));
        self.pick([
            format!("{a} = {b}"),
            format!("{a} IS NOT NULL"),
            format!("{a} BETWEEN 1 AND coalesce({b}, 2)"),
            format!("CASE WHEN {a} > 0 THEN 1 ELSE 0 END = 1"),
            format!("{a} IN (SELECT {inner} FROM {table} s)"),
            format!("EXISTS (SELECT 1 FROM {table} s WHERE {inner} = {a})"),
        ])
    }

    fn source(&mut self, table: usize, alias: &str) -> String {
        let (name, own) = (self.table(table), self.own(table));
        match self.rng.u8(..8) {
            0 => format!("(SELECT * FROM {name}) {alias}"),
            1 => format!("(SELECT id, {own} AS cb FROM {name} WHERE id > 0) AS {alias}"),
            _ => format!("{name} {alias}"),
        }
    }

    fn join(&mut self, sources: &Sources) -> String {
        let &(alias, table) = sources.last().unwrap();
        let (source, left, right) = (
            self.source(table, alias),
            self.column(sources),
            self.own(table),
        );
        self.pick([
            format!(" JOIN {source} ON {left} = {alias}.{right}"),
            format!(" LEFT JOIN {source} ON {left} = {alias}.id"),
            format!(" JOIN {source} USING (id)"),
            format!(" JOIN {source} USING ({right})"),
            format!(" NATURAL JOIN {source}"),
            format!(", {source}"),
        ])
    }

    fn optional(&mut self, text: String) -> Vec<String> {
        if self.rng.bool() {
            vec![text]
        } else {
            vec![text, String::new()]
        }
    }

    fn select(&mut self) -> Parts {
        let mut sources = vec![("a", self.rng.usize(..4))];
        let (from, mut joins) = (self.source(sources[0].1, "a"), Vec::new());
        for alias in ["b", "c"].into_iter().take(self.rng.usize(..3)) {
            sources.push((alias, self.rng.usize(..4)));
            let join = self.join(&sources);
            joins.push(self.optional(join));
        }
        sources.truncate(self.rng.usize(1..4));
        let [first, second, order] = [(); 3].map(|()| self.column(&sources));
        let (list, condition) = (
            self.pick([
                format!("{first} AS n"),
                format!("{first} + 1 n"),
                format!("{first} AS n, {second}"),
            ]),
            self.condition(&sources),
        );
        let (star, sorted) = (
            self.pick(["*", "a.*", "b.*"].map(String::from)),
            self.pick([order.clone(), order, "n".into(), "n + 1".into()]),
        );
        let (is_common, mut parts) = (self.rng.u8(..6) == 0, Parts::new());
        parts.push(vec![format!(
            "{}SELECT {list}",
            if is_common { "WITH w AS (" } else { "" }
        )]);
        let is_grouped = self.rng.u8(..5) == 0;
        parts.extend(
            (!is_common && !is_grouped && self.rng.u8(..4) == 0)
                .then(|| self.optional(format!(", {star}"))),
        );
        parts.push(vec![format!(" FROM {from}")]);
        parts.extend(joins);
        let condition = if self.rng.u8(..12) == 0 {
            "n > 0".to_owned()
        } else {
            condition
        };
        parts.push(self.optional(format!(" WHERE {condition}")));
        if is_grouped {
            let having = self.pick(["n".into(), first.clone(), format!("max({second})")]);
            parts.push(vec![format!(
                " GROUP BY {first}, {second} HAVING {having} > 0"
            )]);
        }
        parts.push(match is_common {
            true => vec![
                ") SELECT n FROM w".into(),
                format!(") SELECT w.{} FROM w", self.own(sources[0].1)),
            ],
            false => self.optional(format!(" ORDER BY {sorted}")),
        });
        parts
    }

    fn change(&mut self) -> Parts {
        let at = self.rng.usize(..3);
        let (table, is_mysql) = (self.table(at), self.dialect == "mariadb");
        let [a, b, c, d] = [(); 4].map(|()| self.own(at));
        let condition = self
            .condition(&vec![("a", at)])
            .replace("a.", &format!("{table}."));
        let returning = self.optional(format!(" RETURNING {d}"));
        let listed = if a.eq_ignore_ascii_case("id") {
            "id) VALUES (1".to_owned()
        } else {
            format!("id, {a}) VALUES (1, 2")
        };
        match self.rng.u8(..5) {
            0 => vec![
                vec![format!("INSERT INTO {table} VALUES (1, 2, 3")],
                self.optional(", 4".into()),
                self.optional(", 5".into()),
                vec![")".into()],
            ],
            1 => {
                let upserts = match is_mysql {
                    true => [format!("VALUES({c})"), format!("{c} + 1")]
                        .map(|it| format!(" ON DUPLICATE KEY UPDATE {b} = {it}")),
                    false => [format!("excluded.{c}"), format!("{c} + 1")]
                        .map(|it| format!(" ON CONFLICT (id) DO UPDATE SET {b} = {it}")),
                };
                let upsert = self.pick(upserts);
                vec![
                    vec![format!("INSERT INTO {table} ({listed})")],
                    self.optional(upsert),
                    returning,
                ]
            }
            2 => {
                let other = self.rng.usize(..3);
                vec![vec![format!(
                    "INSERT INTO {table} SELECT * FROM {}",
                    self.table(other)
                )]]
            }
            3 => {
                let returning = if is_mysql {
                    vec![String::new()]
                } else {
                    returning
                };
                vec![
                    vec![format!("UPDATE {table} SET {a} = {b} + 1")],
                    self.optional(format!(" WHERE {condition}")),
                    returning,
                ]
            }
            _ => vec![
                vec![format!("DELETE FROM {table}")],
                self.optional(format!(" WHERE {condition}")),
                returning,
            ],
        }
    }
}

fn strings(parts: &Parts) -> Vec<String> {
    parts.iter().fold(vec![String::new()], |starts, part| {
        let all = starts
            .iter()
            .flat_map(|start| part.iter().map(move |it| format!("{start}{it}")));
        all.collect()
    })
}

fn flow_of(parts: &Parts) -> (Flow, Expr) {
    let mut flow = Flow::new();
    let part = |part: &Vec<String>| {
        let texts = Vec::from_iter(part.iter().map(|it| flow.text(it)));
        flow.choice(texts)
    };
    let parts = Vec::from_iter(parts.iter().map(part));
    let whole = flow.concat(parts);
    (flow, whole)
}

/// The errors in a client's output, by the index of their statement. `mark` comes before a line's number.
fn errors(
    mut client: Command,
    ddl: &[String],
    statements: impl Iterator<Item = String>,
    mark: &str,
) -> BTreeMap<usize, String> {
    let mut script = String::new();
    ddl.iter()
        .cloned()
        .chain(statements)
        .for_each(|it| writeln!(script, "{it};").unwrap());
    let output = client.stdin(input(&script)).output().unwrap();
    let error = |line: &str| {
        let number: usize = line.split_once(mark)?.1.split(':').next()?.parse().ok()?;
        Some((
            (number - 1).checked_sub(ddl.len()).expect(line),
            line.to_owned(),
        ))
    };
    let lines = String::from_utf8_lossy(&output.stderr);
    lines
        .lines()
        .filter(|it| it.contains("ERROR"))
        .filter_map(error)
        .collect()
}

/// `ask` gives an engine the definitions and then the statements, and gives back its errors.
fn compare(dialect: &str, ask: impl Fn(&[String], &[String]) -> BTreeMap<usize, String>) {
    let (mut total, mut refused, mut undecided) = (0, 0, Vec::new());
    let checker = grammar(if dialect == "mariadb" {
        "mysql"
    } else {
        dialect
    })
    .checker();
    for seed in 0..SCHEMAS {
        let mut generator = Generator::new(seed, dialect);
        let schema = Schema::parse(dialect, &generator.ddl.join(";\n")).unwrap();
        let checker = schema.checker(checker);
        let queries = Vec::from_iter((0..QUERIES).map(|at| {
            if at % 3 == 0 {
                generator.change()
            } else {
                generator.select()
            }
        }));
        let all = Vec::from_iter(queries.iter().flat_map(strings));
        let (mut errors, mut next) = (ask(&generator.ddl, &all), 0);
        // The rules of grouping are not about names.
        errors.retain(|_, it| !it.contains("must appear in the GROUP BY"));
        for parts in &queries {
            let own = next..next + strings(parts).len();
            next = own.end;
            let (flow, whole) = flow_of(parts);
            let first = errors.range(own.clone()).next().map(|it| it.1);
            let each = own.map(|at| {
                (
                    checker.check_text(&all[at]),
                    errors.get(&at),
                    all[at].clone(),
                )
            });
            for (report, error, text) in
                each.chain([(checker.check(&flow, whole), first, format!("{parts:?}"))])
            {
                assert!(
                    !report.is_valid() || error.is_none(),
                    "wrongly valid: {text}\n{error:?}\n{:#?}",
                    generator.ddl
                );
                assert!(
                    report.verdict != Verdict::Invalid || error.is_some(),
                    "wrongly invalid: {text}\n{report}"
                );
                undecided.extend((report.verdict == Verdict::Unknown).then_some(text));
                (total, refused) = (total + 1, refused + usize::from(error.is_some()));
            }
        }
    }
    println!(
        "{dialect}: {} of {total} verdicts agree; the engine refuses {refused}",
        total - undecided.len()
    );
    assert!(refused > total / 5 && refused < total * 4 / 5);
    assert!(undecided.len() * 100 <= total, "{}", undecided.join("\n"));
}

#[test]
fn names_agree_with_sqlite() {
    compare("sqlite", |ddl, statements| {
        let connection = rusqlite::Connection::open_in_memory().unwrap();
        connection.execute_batch(&ddl.join(";")).unwrap();
        let error =
            |(at, sql): (usize, &String)| Some((at, connection.prepare(sql).err()?.to_string()));
        statements.iter().enumerate().filter_map(error).collect()
    });
}

#[test]
fn names_agree_with_postgres() {
    let Some(server) = Server::postgres() else {
        return;
    };
    compare("postgres", |ddl, statements| {
        let mut client = Command::new("psql");
        client
            .args(["-XqAt", "-U", "postgres", "-f", "-", "-h"])
            .arg(server.folder());
        errors(
            client,
            ddl,
            statements.iter().map(|it| format!("EXPLAIN {it}")),
            "<stdin>:",
        )
    });
}

#[test]
fn names_agree_with_mariadb() {
    let Some(server) = Server::mariadb() else {
        return;
    };
    compare("mariadb", |ddl, statements| {
        let mut client = server.mysql_client();
        client.arg("test");
        // No row stays, so that none is refused for its key.
        let run = |sql: &String| format!("BEGIN; {sql}; ROLLBACK");
        errors(client, ddl, statements.iter().map(run), " at line ")
    });
}

/// Optional joins, and any number of further tests.
#[test]
fn a_wrong_name_is_found_among_endlessly_many_strings() {
    let schema = Schema::parse(
        "postgres",
        "CREATE TABLE t (id int, a int); CREATE TABLE u (id int, b int)",
    )
    .unwrap();
    let verdict = |last: &str| {
        let mut flow = Flow::new();
        let mut parts = vec![flow.text("SELECT a FROM t")];
        for number in 0..4 {
            let join = flow.text(&format!(" JOIN u u{number} ON u{number}.id = t.id"));
            parts.push(flow.optional(join));
        }
        let tests = [
            flow.text(" AND a > 0"),
            flow.text(" OR t.id IN (SELECT b FROM u)"),
        ];
        let test = flow.choice(tests);
        parts.extend([flow.text(" WHERE true"), flow.star(test), flow.text(last)]);
        let whole = flow.concat(parts);
        schema
            .checker(grammar("postgres").checker())
            .check(&flow, whole)
    };
    assert!(
        verdict(" ORDER BY t.id").is_valid(),
        "{}",
        verdict(" ORDER BY t.id")
    );
    let rule = |last| verdict(last).findings[0].rule.clone().unwrap();
    assert_eq!(rule(" ORDER BY u3.b"), "unknown-alias");
    assert_eq!(rule(" ORDER BY id"), "ambiguous-column");
    assert_eq!(rule(" ORDER BY t.b"), "unknown-column");
}

#[test]
fn other_words_are_not_taken_for_columns() {
    let ddl = "CREATE TABLE t (id int, made timestamp, name text)";
    for (dialect, query) in [
        (
            "postgres",
            "SELECT DISTINCT ON (n) name::varchar(9) n, extract(year FROM made), made AT TIME ZONE 'UTC' FROM t ORDER BY n DESC NULLS LAST",
        ),
        (
            "postgres",
            "SELECT count(*) FILTER (WHERE id > 0) OVER (PARTITION BY name ORDER BY made ROWS UNBOUNDED PRECEDING) FROM t",
        ),
        (
            "postgres",
            "SELECT t, ctid, CAST(id AS double precision) FROM public.t WHERE made > now() - interval '1 day' FOR UPDATE OF t",
        ),
        (
            "postgres",
            "WITH RECURSIVE r (n) AS (SELECT id FROM t UNION SELECT n + 1 FROM r) SELECT l.m FROM r, LATERAL (SELECT n AS m) l",
        ),
        (
            "mysql",
            "SELECT SQL_CALC_FOUND_ROWS TIMESTAMPDIFF(DAY, made, NOW()), CONVERT(id, CHAR) 'c' FROM t FORCE INDEX (i) WHERE made > NOW() - INTERVAL 1 DAY ORDER BY c LIMIT 1, 2",
        ),
        (
            "mysql",
            "SELECT GROUP_CONCAT(DISTINCT name ORDER BY id SEPARATOR \",\"), @n := 1 FROM `t` WHERE MATCH (name) AGAINST ('a' IN BOOLEAN MODE)",
        ),
        (
            "mysql",
            "UPDATE LOW_PRIORITY t a JOIN t b USING (id) SET a.name = b.name, a.made = DEFAULT",
        ),
        (
            "sqlite",
            "INSERT OR REPLACE INTO t (rowid, [name]) SELECT _rowid_, \"text\" COLLATE NOCASE FROM t INDEXED BY i WHERE name GLOB :a",
        ),
    ] {
        let schema = Schema::parse(dialect, ddl).unwrap();
        let report = schema.checker(grammar(dialect).checker()).check_text(query);
        assert!(report.is_valid(), "{query}\n{report}");
    }
}

#[test]
fn a_definition_that_cannot_be_read_has_a_place() {
    let error =
        Schema::parse("sqlite", "CREATE TABLE a (x);\nCREATE TABLE b (x,, y);").unwrap_err();
    assert!(
        matches!(error, SchemaError::Syntax(at, _) if (at.line, at.column) == (2, 19)),
        "{error}"
    );
}
