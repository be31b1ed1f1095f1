// Dialect: postgres. Literals, formatting and the methods of strings.
use postgres::Client;
use std::fmt::Write as _;

mod names {
    pub const TABLE: &str = "orders";
    pub mod columns {
        pub static ALL: &str = concat!("id", ", ", "total + ", 1);
    }
}
use names::{columns::ALL as COLUMNS, *};

pub fn constants(db: &mut Client) {
    let _ = db.query(&format!("SELECT {COLUMNS} FROM {}", TABLE), &[]); // expect: valid
    let _ = db.query(&format!("SELECT {} FROM{}", self::names::columns::ALL, names::TABLE), &[]); // expect: valid
    let _ = db.query(&format!("SELECT {COLUMNS}, FROM {TABLE}"), &[]); // expect: syntax
}

pub fn raw_and_escaped(db: &mut Client) {
    let _ = db.execute(r#"UPDATE "t" SET a = '\' WHERE b = $1"#, &[]); // expect: valid
    let _ = db.execute("UPDATE\x20\"t\"\u{20}SET a = '{}'\n", &[]); // expect: valid
}

pub fn format_arguments(db: &mut Client, id: u32, price: f64) {
    let q = format!("SELECT {0}, {0} + {p:.2}, '{{}}', {id:>8}, {1:03} FROM {t}", id, 7, p = price, t = "t");
    let _ = db.query(q.as_str(), &[]); // expect: valid
}

pub fn debug_quotes(db: &mut Client, ids: Vec<i32>) {
    let _ = db.query(&format!("SELECT id FROM {:?}", "order"), &[]); // expect: valid
    let _ = db.query(&format!("SELECT id FROM t WHERE id IN ({ids:?})"), &[]); // expect: syntax
}

pub fn added(db: &mut Client, id: i64) {
    let q = "SELECT id FROM t WHERE id = ".to_owned() + &id.to_string() + " LIMIT 1";
    let _ = db.query(&q, &[]); // expect: valid
}

pub fn shadowed(db: &mut Client) {
    let q = "SELECT id FROM t";
    {
        let q = format!("{q} WHERE");
        let _ = db.query(&q, &[]); // expect: syntax
    }
    let _ = db.query(q, &[]); // expect: valid
    let q = q.to_string() + " LIMIT 1";
    let _ = db.query(&q, &[]); // expect: valid
}

pub fn clone_is_no_alias(db: &mut Client) {
    let base = String::from("SELECT id FROM t");
    let mut other = base.clone();
    other.push_str(" WHERE");
    let _ = db.query(&base, &[]); // expect: valid
    let _ = db.query(&other, &[]); // expect: syntax
}

pub fn escaped(db: &mut Client, name: &str) {
    let _ = db.query(&format!("SELECT 1 FROM t WHERE n = '{}'", name.replace('\'', "''")), &[]); // expect: valid
    let _ = db.query(&format!("SELECT 1 FROM t WHERE n = '{name}'"), &[]); // expect: unknown
}

pub fn template(db: &mut Client, old: bool) {
    let q = "SELECT id FROM $TABLE".replace("$TABLE", if old { "archive" } else { "t" });
    let _ = db.query(&q.to_uppercase(), &[]); // expect: valid
}

pub fn truncated(db: &mut Client, b: bool) {
    let mut q = String::with_capacity(64);
    q += "UPDATE t SET a = 1, ";
    if b {
        writeln!(&mut q, "b = 2,").unwrap();
    }
    q.truncate(q.len() - 2);
    let _ = db.execute(&q, &[]); // expect: valid
}

pub fn sliced(db: &mut Client, b: bool) {
    let mut tests = String::from(" AND a");
    if b {
        tests.push_str(" AND b");
    }
    let _ = db.query(&format!("SELECT 1 WHERE {}", &tests[5..]), &[]); // expect: valid
    let _ = db.query(&format!("SELECT 1 WHERE true {}", &tests[..tests.len() - 1]), &[]); // expect: syntax
}

pub fn trimmed(db: &mut Client, n: usize) {
    let marks = "1,".repeat(n);
    let q = format!("SELECT 1 WHERE 1 IN ({})", marks.trim_end_matches(','));
    if n > 0 {
        let _ = db.query(&q, &[]); // expect: valid
    }
    let _ = db.query(&q, &[]); // expect: syntax
}

pub fn popped_if_there(db: &mut Client, b: bool) {
    let mut q = String::from("SELECT a,");
    if b {
        q.push('b');
    }
    if q.ends_with(',') {
        q.pop();
    }
    q.insert_str(0, "EXPLAIN ");
    let _ = db.query(&q, &[]); // expect: valid
}

pub fn validated(db: &mut Client, id: &str, order: &str) {
    if id.is_empty() || !id.chars().all(|c| c.is_ascii_digit()) {
        return;
    }
    if !matches!(order, "ASC" | "DESC") {
        return;
    }
    let _ = db.query(&format!("SELECT 1 FROM t WHERE id = {id} ORDER BY 1 {order}"), &[]); // expect: valid
}

pub fn allow_list(db: &mut Client, column: &str) {
    const SORTABLE: [&str; 2] = ["id", "name"];
    let column = if SORTABLE.contains(&column) { column } else { "id" };
    let _ = db.query(&format!("SELECT 1 FROM t ORDER BY {column}"), &[]); // expect: valid
}

pub fn parsed(db: &mut Client, page: &str) {
    let page: u32 = page.parse().unwrap_or(0);
    let _ = db.query(&format!("SELECT 1 FROM t OFFSET {}", page * 10), &[]); // expect: valid
}

macro_rules! select {
    ($table:literal) => {
        concat!("SELECT id FROM ", $table)
    };
}

macro_rules! add {
    ($q:ident, $($piece:expr),+) => {
        $($q.push_str($piece);)+
    };
}

pub fn own_macros(db: &mut Client) {
    let _ = db.query(select!("t"), &[]); // expect: valid
    let mut q = String::from(select!("t"));
    add!(q, " WHERE", " a AND");
    let _ = db.query(&q, &[]); // expect: syntax
}

pub fn printing_changes_nothing(db: &mut Client) {
    let mut q = String::new();
    q.push_str("SELECT 1");
    eprintln!("{q} {}", q.len());
    assert!(!q.is_empty());
    let _ = db.query(&q, &[]); // expect: valid
}
