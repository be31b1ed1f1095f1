// Dialect: postgres. Patterns, early exits, Option and iterators.
use postgres::Client;
use std::collections::BTreeMap;

pub fn optional_clauses(db: &mut Client, low: Option<i64>, limit: Option<u32>) {
    let test = low.map(|n| format!(" WHERE id > {n}")).unwrap_or_default();
    let limit = limit.map_or_else(String::new, |n| format!(" LIMIT {n}"));
    let _ = db.query(&format!("SELECT id FROM t{test}{limit}"), &[]); // expect: valid
    let _ = db.query(&format!("SELECT id FROM t{limit}{test}"), &[]); // expect: syntax
}

pub fn same_option_twice(db: &mut Client, low: Option<i64>, high: Option<i64>) {
    let mut q = String::from("SELECT id FROM t");
    if low.is_some() || high.is_some() {
        q += " WHERE ";
    }
    if let Some(low) = low {
        q += &format!("id > {low}");
    }
    if low.is_some() && high.is_some() {
        q += " AND ";
    }
    if let Some(high) = high {
        q += &format!("id < {high}");
    }
    let _ = db.query(&q, &[]); // expect: valid
}

pub fn pair_matched(db: &mut Client, low: Option<i64>, paid: bool) {
    let test = match (low, paid) {
        (Some(n), true) => format!("WHERE paid AND id > {n}"),
        (Some(n), false) => format!("WHERE id > {n}"),
        (None, true) => "WHERE paid".into(),
        _ => String::new(),
    };
    let _ = db.query(&format!("SELECT id FROM t {test}"), &[]); // expect: valid
}

fn column(name: &str) -> Option<&'static str> {
    Some(match name {
        "a" | "b" => "name",
        "1" => "placed",
        _ => return None,
    })
}

fn ordered(name: &str) -> Result<String, String> {
    let column = column(name).ok_or("no such column")?;
    Ok(format!("SELECT id FROM t ORDER BY {column}"))
}

pub fn question_mark(db: &mut Client, name: &str) {
    let Ok(q) = ordered(name) else { return };
    let _ = db.query(&q, &[]); // expect: valid
}

fn limit(q: &mut String, rows: &str) -> Option<()> {
    q.push_str(" LIMIT ");
    q.push_str(&rows.parse::<u8>().ok()?.to_string());
    Some(())
}

pub fn left_half_way(db: &mut Client, rows: &str) {
    let mut q = String::from("SELECT id FROM t");
    if limit(&mut q, rows).is_some() {
        let _ = db.query(&q, &[]); // expect: valid
    }
    let _ = db.query(&q, &[]); // expect: syntax
}

pub fn numbered_marks(db: &mut Client, names: &[String]) {
    assert!(!names.is_empty());
    let marks: Vec<String> = (1..=names.len()).map(|i| format!("${i}")).collect();
    let _ = db.query(&format!("SELECT 1 FROM t WHERE n IN ({})", marks.join(",")), &[]); // expect: valid
}

pub fn numbered_by_a_counter(db: &mut Client, a: bool, b: bool) {
    let mut q = "SELECT id FROM t WHERE true".to_string();
    let mut n = 1;
    for (wanted, column) in [(a, "a"), (b, "b")] {
        if wanted {
            q.push_str(&format!(" AND {column} = ${n}"));
            n += 1;
        }
    }
    let _ = db.query(&q, &[]); // expect: valid
}

pub fn rows_of_values(db: &mut Client, rows: &[(i32, i32)]) {
    if rows.len() == 0 {
        return;
    }
    let mut q = String::from("INSERT INTO t (a, b) VALUES ");
    for (i, _) in rows.iter().enumerate() {
        if i != 0 {
            q.push(',');
        }
        q += &format!("(${}, ${})", i * 2 + 1, i * 2 + 2);
    }
    let _ = db.execute(&q, &[]); // expect: valid
}

pub fn chunked(db: &mut Client, ids: &[i64]) {
    for chunk in ids.chunks(2) {
        let marks = vec!["1"; chunk.len()].join(", ");
        let _ = db.execute(&format!("DELETE FROM t WHERE id IN ({marks})"), &[]); // expect: valid
    }
}

pub fn filtered_after_the_guard(db: &mut Client, ids: &[i64]) {
    if !ids.is_empty() {
        let kept: Vec<_> = ids.iter().filter(|id| **id > 0).map(ToString::to_string).collect();
        let _ = db.query(&format!("SELECT 1 WHERE 1 IN ({})", kept.join(",")), &[]); // expect: syntax
    }
}

pub fn collected_into_a_string(db: &mut Client, ids: &[i64]) {
    let tests: String = ids.iter().map(|id| format!(" OR id = {id}")).collect();
    let _ = db.query(&format!("SELECT 1 FROM t WHERE false{tests}"), &[]); // expect: valid
}

pub fn folded(db: &mut Client, ids: &[i64]) {
    let sum = ids.iter().fold("0".to_string(), |sum, id| format!("({sum} + {id})"));
    let _ = db.query(&format!("SELECT {sum}"), &[]); // expect: valid
}

pub fn flattened_options(db: &mut Client, a: bool, b: Option<u8>) {
    let tests = [a.then_some("a".to_string()), b.map(|b| format!("b = {b}"))];
    let tests: Vec<String> = tests.into_iter().flatten().collect();
    let q = match tests.as_slice() {
        [] => "SELECT 1".to_string(),
        _ => format!("SELECT 1 WHERE {}", tests.join(" AND ")),
    };
    let _ = db.query(&q, &[]); // expect: valid
}

pub fn peeked(db: &mut Client, ids: &[i64]) {
    let mut q = String::from("SELECT 1 WHERE 1 IN (");
    let mut ids = ids.iter().peekable();
    if ids.peek().is_none() {
        return;
    }
    while let Some(id) = ids.next() {
        q += &id.to_string();
        if ids.peek().is_some() {
            q += ", ";
        }
    }
    let _ = db.query(&(q + ")"), &[]); // expect: valid
}

pub fn map_of_columns(db: &mut Client, name: bool) {
    let mut values = BTreeMap::new();
    values.insert("paid", 1);
    if name {
        values.insert("name", 2);
    }
    let set = values.iter().map(|(column, value)| format!("{column} = {value}")).collect::<Vec<_>>();
    let _ = db.execute(&format!("UPDATE t SET {}", set.join(", ")), &[]); // expect: valid
}

pub fn loop_with_a_value(db: &mut Client, mut n: u8) {
    let mut q = String::from("SELECT 0");
    let tail = 'search: loop {
        q.push_str(" + (1");
        if n == 0 {
            break 'search ")";
        }
        q.push(')');
        n -= 1;
    };
    let _ = db.query(&format!("{q}{tail}"), &[]); // expect: valid
}

fn nest(depth: u8) -> String {
    if depth == 0 { "SELECT 1".into() } else { format!("SELECT * FROM ({}) x", nest(depth - 1)) }
}

pub fn recursion(db: &mut Client, depth: u8) {
    let _ = db.query(&nest(depth), &[]); // expect: valid
}

const MIGRATIONS: &[&str] = &["CREATE TABLE a (id int)", "CREATE TABLE b (id int,)"];

pub fn each_migration(db: &mut Client) {
    for migration in MIGRATIONS {
        let _ = db.batch_execute(migration); // expect: syntax
    }
}

pub fn prepared_first(db: &mut Client) {
    let statement = db.prepare("SELECT id FROM t WHERE id = $1").unwrap(); // expect: valid
    let _ = db.query(&statement, &[]);
}
