// Dialect: postgres. Data access in the styles of ordinary projects.
use postgres::Client;
use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::fmt::{self, Write};
use std::sync::{LazyLock, OnceLock};

const COLUMNS: [&str; 3] = ["id", "name", "price"];
const MIGRATIONS: &[(u32, &str)] = &[(1, "CREATE TABLE a (x int)"), (2, "ALTER TABLE a ADD y int")];
static SELECT: LazyLock<String> = LazyLock::new(|| format!("SELECT {} FROM t", COLUMNS.join(", ")));

#[derive(Default)]
struct Select {
    tests: Vec<String>,
    order: Option<(&'static str, bool)>,
    limit: Option<u32>,
    count: usize,
}

impl Select {
    fn bind(&mut self) -> String {
        self.count += 1;
        format!("${}", self.count)
    }
    fn equal(mut self, column: &str) -> Self {
        let mark = self.bind();
        self.tests.push(format!("{column} = {mark}"));
        self
    }
    fn limit(self, limit: impl Into<Option<u32>>) -> Self {
        Self { limit: limit.into(), ..self }
    }
}

impl fmt::Display for Select {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("SELECT * FROM t")?;
        for (i, test) in self.tests.iter().enumerate() {
            write!(f, " {} {test}", if i == 0 { "WHERE" } else { "AND" })?;
        }
        if let Some(limit) = self.limit {
            write!(f, " LIMIT {limit}")?;
        }
        Ok(())
    }
}

pub fn fluent(db: &mut Client, a: bool, b: bool, limit: Option<u32>) {
    let mut select = Select::default().limit(limit);
    if a { select = select.equal("a"); }
    if b { select = select.equal("b").limit(3); }
    let _ = db.query(&select.to_string(), &[]); // expect: valid
}

pub fn constants(db: &mut Client, version: u32) {
    let _ = db.query(SELECT.as_str(), &[]); // expect: valid
    let _ = db.query(&format!("{} LIMIT 1", *SELECT), &[]); // expect: valid
    for (_, sql) in MIGRATIONS.iter().skip_while(|(v, _)| *v <= version) {
        let _ = db.batch_execute(sql); // expect: valid
    }
    for (_, sql) in &MIGRATIONS[(version as usize).min(2)..] {
        let _ = db.batch_execute(sql); // expect: valid
    }
    static CACHED: OnceLock<String> = OnceLock::new();
    let _ = db.query(CACHED.get_or_init(|| format!("SELECT {}", COLUMNS[0])), &[]); // expect: valid
    let sets = COLUMNS.map(|c| format!("{c} = excluded.{c}")).join(", ");
    let _ = db.query(&format!("INSERT INTO t VALUES (1) ON CONFLICT (id) DO UPDATE SET {sets}"), &[]); // expect: valid
    let sets: Vec<_> = COLUMNS.iter().zip(1..).map(|(c, n)| format!("{c} = ${n}")).collect();
    let _ = db.query(&format!("UPDATE t SET {}", sets.join(", ")), &[]); // expect: valid
}

pub fn rows(db: &mut Client, rows: Vec<(i32, String)>) {
    for chunk in rows.chunks(2) {
        let values = (0..chunk.len()).map(|i| format!("(${}, ${})", i * 2 + 1, i * 2 + 2)).collect::<Vec<_>>().join(",");
        let _ = db.query(&format!("INSERT INTO t VALUES {values}"), &[]); // expect: valid
    }
    let [first, rest @ ..] = rows.as_slice() else { return };
    let mut q = format!("INSERT INTO t VALUES ({})", first.0);
    rest.iter().for_each(|(n, _)| write!(q, ", ({n})").unwrap());
    let _ = db.query(&q, &[]); // expect: valid
    let (ids, _): (Vec<String>, Vec<&String>) = rows.iter().map(|(n, s)| (n.to_string(), s)).unzip();
    let _ = db.query(&format!("SELECT 1 WHERE a IN ({})", ids.join(",")), &[]); // expect: valid
    let marks = "?,".repeat(rows.len());
    let _ = db.query(&format!("SELECT 1 WHERE a IN ({})", marks.trim_end_matches(',')), &[]); // expect: valid
    let _ = db.query(&format!("SELECT 1 WHERE a IN ({})", &marks[..marks.len() - 1]), &[]); // expect: valid
    let marks: String = std::iter::repeat_with(|| "?").take(rows.len()).collect::<Vec<_>>().join(",");
    let _ = db.query(&format!("SELECT 1 WHERE a IN ({marks})"), &[]); // expect: valid
    let set: BTreeSet<i32> = rows.iter().map(|r| r.0).collect();
    let _ = db.query(&format!("SELECT 1 WHERE a IN ({})", set.iter().map(ToString::to_string).collect::<Vec<_>>().join(",")), &[]); // expect: valid
}

pub fn chained(db: &mut Client, name: Option<String>, min: Option<i32>) {
    let mut tests: Vec<Cow<str>> = Vec::new();
    if let Some(name) = &name && !name.is_empty() && let Some(min) = min {
        tests.push(format!("n > {min}").into());
    }
    tests.extend(name.as_ref().map(|_| Cow::Borrowed("name = $1")));
    let clause = match tests.as_slice() {
        [] => String::new(),
        [one] => format!(" WHERE {one}"),
        all => format!(" WHERE ({})", all.join(") AND (")),
    };
    let _ = db.query(&["SELECT 1", &clause].concat(), &[]); // expect: valid
    let all = [name.is_some().then_some("a"), min.map(|_| "b")].into_iter().flatten().collect::<Vec<_>>();
    let clause = (!all.is_empty()).then(|| format!("WHERE {}", all.join(" AND "))).unwrap_or_default();
    let _ = db.query(&format!("SELECT 1 {clause}"), &[]); // expect: valid
    let mut word = ["WHERE"].into_iter().chain(std::iter::repeat("AND"));
    let mut q = "SELECT 1".to_owned();
    if name.is_some() { q += &format!(" {} a", word.next().unwrap()); }
    if min.is_some() { q += &format!(" {} b", word.next().unwrap()); }
    let _ = db.query(&q, &[]); // expect: valid
    let mut word = "WHERE";
    let mut q = "SELECT 1".to_owned();
    let mut add = |test: &str| { q = format!("{q} {} {test}", std::mem::replace(&mut word, "AND")); };
    if name.is_some() { add("a"); }
    if min.is_some() { add("b"); }
    let _ = db.query(&q, &[]); // expect: valid
}

enum Test { Equal(&'static str, i64), In(Vec<i64>), All(Vec<Test>), Not(Box<Test>) }

impl Test {
    fn write(&self, out: &mut String) {
        match self {
            Self::Equal(_, n) => write!(out, "a = {n}").unwrap(),
            Self::In(ids) if ids.is_empty() => out.push_str("FALSE"),
            Self::In(ids) => { out.push_str("a IN ("); for id in ids { write!(out, "{id},").unwrap(); } out.pop(); out.push(')'); }
            Self::All(all) => { out.push_str("(TRUE"); for t in all { out.push_str(" AND "); t.write(out); } out.push(')'); }
            Self::Not(inner) => { out.push_str("NOT "); inner.write(out) }
        }
    }
}

pub fn tree(db: &mut Client, ids: Vec<i64>) {
    let mut q = String::from("SELECT 1 WHERE ");
    Test::All(vec![Test::Not(Box::new(Test::In(ids))), Test::Equal("a", 1)]).write(&mut q);
    let _ = db.query(&q, &[]); // expect: valid
}

fn escape(text: &str) -> String {
    let mut out = String::from("'");
    for c in text.chars() {
        match c { '\'' => out.push_str("''"), c => out.push(c) }
    }
    out + "'"
}

pub fn quoting(db: &mut Client, text: &str) {
    let _ = db.query(&format!("SELECT {}", escape(text)), &[]); // expect: valid
    let clean: String = text.chars().filter(|c| c.is_ascii_alphanumeric()).collect();
    let _ = db.query(&format!("SELECT '{clean}'"), &[]); // expect: valid
    let _ = db.query(&format!("SELECT '{}'", text.replace(|c: char| !c.is_alphanumeric(), "_")), &[]); // expect: valid
    let column = COLUMNS.iter().find(|c| **c == text).unwrap_or(&"id");
    let _ = db.query(&format!("SELECT {column}"), &[]); // expect: valid
    let column = COLUMNS.iter().position(|c| *c == text).map_or("id", |i| COLUMNS[i]);
    let _ = db.query(&format!("SELECT {column}"), &[]); // expect: valid
    if COLUMNS.contains(&text) { let _ = db.query(&format!("SELECT {text}"), &[]); } // expect: valid
    let dir = match text.to_lowercase().as_str() { "asc" | "desc" => text, _ => "" };
    let _ = db.query(&format!("SELECT 1 ORDER BY 1 {dir}"), &[]); // expect: valid
    if let Ok(n) = text.parse::<f64>() { let _ = db.query(&format!("SELECT {n:.2}"), &[]); } // expect: valid
}

pub fn script(db: &mut Client) {
    for one in "CREATE TABLE a (x int);\nCREATE TABLE b (y int);\n".split(';').map(str::trim).filter(|s| !s.is_empty()) {
        let _ = db.batch_execute(one); // expect: valid
    }
    let q = "SELECT a\n   FROM t".lines().map(str::trim).collect::<Vec<_>>().join(" ");
    let _ = db.query(&q, &[]); // expect: valid
    let q = "SELECT a\n   FROM t".split_whitespace().collect::<Vec<_>>().join(" ");
    let _ = db.query(&q, &[]); // expect: valid
    let mut sets = BTreeMap::new();
    sets.insert("a", 1);
    let _ = db.query(&format!("UPDATE t SET {}", sets.iter().map(|(k, v)| format!("{k} = {v}")).collect::<Vec<_>>().join(",")), &[]); // expect: valid
}

#[derive(Clone, Copy, PartialEq)]
enum Sort { Newest, Name }

pub fn exclusive(db: &mut Client, new: bool, least: f64) {
    let (sort, word) = (if new { Sort::Newest } else { Sort::Name }, |holds| if holds { " a" } else { "" });
    let _ = db.query(&format!("SELECT 1{}{}", word(sort == Sort::Name), word(matches!(sort, Sort::Newest))), &[]); // expect: valid
    let _ = db.query(&format!("SELECT 1{}{}", word(least > 0.0), word(0.0 >= least)), &[]); // expect: valid
    let _ = db.query(&format!("SELECT 1{}{}", word(least > 0.0), word(least >= 0.0)), &[]); // expect: syntax
}

pub fn numbers(db: &mut Client, page: u32, sizes: Vec<u32>) {
    let wait = std::time::Duration::from_secs(5);
    let _ = db.query(&format!("SELECT {}, {}", wait.as_secs(), wait.as_millis()), &[]); // expect: valid
    let _ = db.query(&format!("SELECT {}, {}", sizes.iter().sum::<u32>(), sizes.iter().max().copied().unwrap_or(0)), &[]); // expect: valid
    let _ = db.query(&format!("SELECT {}, {}", page.saturating_sub(1).saturating_mul(10), i64::from(page).pow(2)), &[]); // expect: valid
    let _ = db.query(&format!("SELECT {}, {}", i64::MAX, u32::try_from(sizes.len()).unwrap_or(u32::MAX)), &[]); // expect: valid
}

trait Dialect { fn limit(&self, n: u32) -> String; fn quote(&self, name: &str) -> String { format!("\"{name}\"") } }
struct Old; struct New;
impl Dialect for Old { fn limit(&self, n: u32) -> String { format!("LIMIT {n}") } }
impl Dialect for New { fn limit(&self, n: u32) -> String { format!("FETCH FIRST {n} ROWS") } }

pub fn dialects(db: &mut Client, old: bool) {
    let d: Box<dyn Dialect> = if old { Box::new(Old) } else { Box::new(New) };
    let _ = db.query(&format!("SELECT {} {}", d.quote("a"), d.limit(1)), &[]); // expect: syntax
    let _ = db.query(&format!("SELECT {} {}", Old.quote("a"), Old.limit(1)), &[]); // expect: valid
}
