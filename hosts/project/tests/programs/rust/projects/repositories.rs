// Dialect: sqlite. Helper types, and the many ways to place a separator or to rule out an empty list.
use rusqlite::{Connection, Result, ToSql, Transaction, params_from_iter};
use std::fmt::{self, Display, Formatter, Write};
mod schema {
    pub mod users {
        pub const TABLE: &str = "users";
        pub(crate) const COLS: &str = concat!("id", ", ", "name");
    }
    pub use users::TABLE as USERS;
}
use schema::{USERS, users::*};
#[derive(Default)]
pub struct Filter {
    pub name: Option<String>,
    pub tags: Vec<String>,
    pub range: Option<(i64, i64)>,
    pub sort: Sort,
    pub page: Option<Page>,
}
pub struct Page {
    pub size: u32,
    pub number: u32,
}
#[derive(Default, Clone, Copy)]
pub enum Sort {
    #[default]
    Id,
    Name {
        desc: bool,
    },
    Nth(u8),
}
impl Display for Sort {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match *self {
            Sort::Id => f.pad("id"),
            Sort::Name { desc } => write!(f, "name{}", if desc { " DESC" } else { "" }),
            Sort::Nth(n) => n.fmt(f),
        }
    }
}
struct Marks(usize);
impl Display for Marks {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        for i in 0..self.0 {
            if i != 0 {
                f.write_char(',')?;
            }
            f.write_str("?")?;
        }
        Ok(())
    }
}
impl Filter {
    fn clauses(&self) -> (String, Vec<Box<dyn ToSql + '_>>) {
        let mut w: Vec<String> = vec![];
        let mut p: Vec<Box<dyn ToSql>> = vec![];
        if let Some(n) = self.name.as_deref().filter(|n| !n.is_empty()) {
            w.push("name = ?".into());
            p.push(Box::new(n));
        }
        if !self.tags.is_empty() {
            w.push(format!("tag IN ({})", Marks(self.tags.len())));
        }
        if let Some((lo, hi)) = self.range {
            w.push(format!("n BETWEEN {lo} AND {hi}"));
        }
        (if w.is_empty() { String::new() } else { String::from(" WHERE ") + &w.join(" AND ") }, p)
    }
}
pub fn a(c: &Connection, f: &Filter) -> Result<()> {
    let (w, p) = f.clauses();
    let mut q = format!("SELECT {COLS} FROM {USERS}{w} ORDER BY {}", f.sort);
    if let Some(Page { size, number }) = f.page {
        write!(&mut q, " LIMIT {size} OFFSET {}", size * number).unwrap();
    }
    c.prepare(&q)?.query(params_from_iter(p))?; // expect: valid
    c.prepare(&format!("SELECT 1 FROM {TABLE}{w} AND a"))?; // expect: syntax
    c.prepare(&format!("INSERT INTO t VALUES ({})", Marks(f.tags.len())))?; // expect: syntax
    Ok(())
}
trait Ext {
    fn and(&mut self, t: &str) -> &mut Self;
}
impl Ext for String {
    fn and(&mut self, t: &str) -> &mut Self {
        let w = if self.contains("WHERE") { " AND " } else { " WHERE " };
        self.push_str(w);
        self.push_str(t);
        self
    }
}
trait Count {
    fn count(&self, t: &str) -> Result<i64>;
}
impl Count for Connection {
    fn count(&self, t: &str) -> Result<i64> {
        self.query_row(&["SELECT count(*) FROM", t].join(" "), [], |r| r.get(0)) // expect: syntax
    }
}
pub fn b(tx: &Transaction, x: bool, y: bool) -> Result<()> {
    let mut q = "SELECT 1 FROM t".to_string();
    if x {
        q.and("a").and("b");
    }
    if y {
        q.and("c");
    }
    tx.execute(&q, ())?; // expect: valid
    tx.count("t")?;
    tx.count("order")?;
    Ok(())
}
pub fn c(path: &str, rows: &[[i32; 2]], n: usize) -> anyhow::Result<()> {
    let mut conn = Connection::open(path)?;
    let tx = conn.transaction()?;
    anyhow::ensure!(!rows.is_empty(), "none");
    let mut q = String::with_capacity(64);
    q += "SELECT ";
    let mut i = 0;
    loop {
        q.push('?');
        i += 1;
        if i >= n {
            break;
        }
        q.push(',');
    }
    tx.prepare(&q)?; // expect: valid
    let mut q = String::from("SELECT ");
    let mut left = rows.len();
    while left > 0 {
        q.push('?');
        left -= 1;
        if left > 0 {
            q.push(',')
        }
    }
    tx.prepare(&q)?; // expect: valid
    let mut q = String::from("SELECT ");
    let mut it = rows.iter();
    if let Some(_) = it.next() {
        q.push('?');
        for _ in it {
            q.push_str(",?")
        }
    }
    tx.prepare(&q)?; // expect: valid
    let mut q = String::from("SELECT ");
    if let Some((_, init)) = rows.split_last() {
        for _ in init {
            q.push_str("?,")
        }
        q.push('?')
    }
    tx.prepare(&q)?; // expect: valid
    let q: String = std::iter::once("SELECT ?").chain(rows.iter().skip(1).map(|_| ",?")).collect();
    tx.prepare(&q)?; // expect: valid
    let q = ["?"].iter().cycle().take(rows.len()).copied().collect::<Vec<_>>().join(",");
    tx.prepare(&format!("SELECT {q}"))?; // expect: valid
    let mut v = Vec::new();
    v.resize(rows.len(), "?");
    tx.prepare(&format!("SELECT {}", v.join(",")))?; // expect: valid
    let mut q = "SELECT a, ".to_string();
    if q.ends_with(", ") {
        q.truncate(q.len() - 2)
    }
    tx.prepare(q.strip_suffix(',').unwrap_or(&q))?; // expect: valid
    let Some(n) = std::num::NonZeroUsize::new(n) else { return Ok(()) };
    tx.prepare(&format!("SELECT {}", vec!["?"; n.get()].join(",")))?; // expect: valid
    Ok(())
}
pub fn d(c: &Connection, n: std::num::NonZeroUsize, k: u8, it: impl Iterator<Item = u32>, s: impl AsRef<[u32]>) -> Result<()> {
    c.prepare(&format!("SELECT {}", vec!["?"; n.get()].join(",")))?; // expect: valid
    if (1..=5).contains(&k) {
        c.prepare(&format!("SELECT {}", vec!["?"; k as usize].join(",")))?; // expect: valid
    }
    if matches!(k, 1..=5) {
        c.prepare(&format!("SELECT {}", vec!["?"; usize::from(k)].join(",")))?; // expect: valid
    }
    c.prepare(&format!("SELECT 0{}", it.map(|n| format!(",{n}")).collect::<String>()))?; // expect: valid
    let s = s.as_ref();
    if s.first().is_none() {
        return Ok(());
    }
    c.prepare(&format!("SELECT {}", s.iter().map(|n| n.to_string()).collect::<Vec<String>>().join(",")))?; // expect: valid
    let m = s.len().checked_sub(1).ok_or(rusqlite::Error::InvalidQuery)?;
    c.prepare(&format!("SELECT {}?", "?,".repeat(m)))?; // expect: valid
    Ok(())
}
pub fn e(c: &Connection, s: &[u32]) -> Option<()> {
    let m = s.len().checked_sub(1)?;
    c.prepare(&format!("SELECT {}", vec!["?"; s.len()].join(","))).ok()?; // expect: valid
    None
}
pub fn f(c: &Connection, s: &[u32]) -> Option<()> {
    let _ = s.iter().max()?;
    c.prepare(&format!("SELECT {}", vec!["?"; s.len()].join(","))).ok()?; // expect: valid
    None
}
enum Cmd {
    Run(String),
    Stop,
}
fn next(n: u8) -> Result<Cmd, Cmd> {
    if n > 0 { Ok(Cmd::Run("SELECT 1".into())) } else { Err(Cmd::Stop) }
}
pub fn g(c: &Connection, n: u8) {
    if let Ok(Cmd::Run(q)) = next(n) {
        c.execute(&q, []); // expect: valid
    }
}
pub enum C {
    Eq(i64),
    In(Vec<u32>),
    Name { col: Col, desc: bool },
    Not(Box<C>),
    All(Vec<C>),
    Opt(Option<u8>),
}
pub enum Col {
    A,
    B,
}
fn rendered(c: &C) -> String {
    match c {
        C::Eq(n) => format!("a = {n}"),
        C::In(v) => format!("a IN (0{})", v.iter().map(|n| format!(",{n}")).collect::<String>()),
        C::Name { col, desc } => format!(
            "{} = {desc}",
            match col {
                Col::A => "a",
                Col::B => "b",
            }
        ),
        C::Not(c) => format!("NOT ({})", rendered(c)),
        C::All(v) => format!("(1{})", v.iter().map(|c| format!(" AND {}", rendered(c))).collect::<String>()),
        C::Opt(o) => o.unwrap_or(1).to_string(),
    }
}
pub fn payloads(c: &rusqlite::Connection, x: &C) {
    c.prepare(&format!("SELECT {}", rendered(x))); // expect: valid
    if let C::Eq(n) = x {
        c.prepare(&format!("SELECT {n}")); // expect: valid
    }
}
pub fn chained(c: &rusqlite::Connection, n: u8, rows: &[u8]) {
    let q: String = std::iter::once("SELECT ?").collect();
    c.prepare(&q); // expect: valid
    let q: String = ["SELECT ?"].into_iter().chain([",?"].into_iter()).collect();
    c.prepare(&q); // expect: valid
    let q: String = ["SELECT ?"].into_iter().chain(rows.iter().map(|_| ",?")).collect();
    c.prepare(&q); // expect: valid
}
