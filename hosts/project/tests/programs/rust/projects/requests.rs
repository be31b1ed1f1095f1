// Dialect: postgres. Checks of request data, conversions, itertools and generic code.
use axum::extract::{Json, Path, Query};
use itertools::Itertools;
use postgres::Client;
use std::collections::{HashMap, HashSet};
use std::fmt::Write as _;

pub fn letters(db: &mut Client, Path(s): Path<String>) {
    for c in s.chars() {
        if !c.is_ascii_alphanumeric() {
            return;
        }
    }
    db.query(&format!("SELECT '{s}'"), &[]); // expect: valid
}
fn ok(c: char) -> bool {
    c.is_ascii_lowercase() || c == '_'
}
pub fn letters2(db: &mut Client, Path(s): Path<String>) {
    if s.chars().all(ok) {
        db.query(&format!("SELECT '{s}'"), &[]); // expect: valid
    }
}
pub fn letters3(db: &mut Client, Path(s): Path<String>) {
    if s.contains('\'') || s.contains('\0') {
        return;
    }
    db.query(&format!("SELECT '{s}'"), &[]); // expect: valid
    db.query(&format!("SELECT {s}"), &[]); // expect: injection
}
pub fn all(db: &mut Client, Json(v): Json<Vec<String>>) {
    if v.is_empty() || !v.iter().all(|c| ["a", "b"].contains(&c.as_str())) {
        return;
    }
    db.query(&format!("SELECT {}", v.join(",")), &[]); // expect: unknown
}
pub fn map(db: &mut Client, Query(m): Query<HashMap<String, String>>) {
    let mut q = String::from("SELECT 1 WHERE true");
    for (k, _) in &m {
        if matches!(k.as_str(), "a" | "b") {
            write!(q, " AND {k} = $1").ok();
        }
    }
    db.query(&q, &[]); // expect: valid
    let n: u32 = m.get("n").and_then(|s| s.parse().ok()).unwrap_or(10);
    db.query(&format!("SELECT {n}"), &[]); // expect: valid
    let s = m.get("s").map(String::as_str).filter(|s| ["a", "b"].contains(s)).unwrap_or("a");
    db.query(&format!("SELECT {s}"), &[]); // expect: valid
    db.query(&format!("SELECT '{}'", m.get("s").cloned().unwrap_or_default()), &[]); // expect: injection
    db.query(&format!("SELECT '{}'", m["s"].trim().to_lowercase()), &[]); // expect: injection
}
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Dir {
    Asc,
    Desc,
}
impl From<Dir> for &'static str {
    fn from(d: Dir) -> Self {
        match d {
            Dir::Asc => "ASC",
            Dir::Desc => "DESC",
        }
    }
}
impl AsRef<str> for Dir {
    fn as_ref(&self) -> &str {
        (*self).into()
    }
}
impl std::str::FromStr for Dir {
    type Err = ();
    fn from_str(s: &str) -> Result<Self, ()> {
        match s {
            "a" => Ok(Self::Asc),
            "d" => Ok(Self::Desc),
            _ => Err(()),
        }
    }
}
pub struct Ident(String);
impl Ident {
    pub fn new(s: &str) -> Option<Self> {
        s.chars().all(|c| c.is_ascii_lowercase()).then(|| Self(format!("t_{s}")))
    }
}
pub fn conv(db: &mut Client, d: Dir, s: &str) -> Option<()> {
    let w: &str = d.into();
    db.query(&format!("SELECT 1 ORDER BY 1 {w}, 2 {}, 3 {d:?}, 4 {}", d.as_ref(), <&str>::from(d)), &[]); // expect: valid
    db.query(&format!("SELECT 1 ORDER BY 1 {:?}", s.parse::<Dir>().ok()?), &[]); // expect: valid
    db.query(&format!("SELECT * FROM {}", Ident::new(s)?.0), &[]); // expect: valid
    None
}
pub fn tools(db: &mut Client, ids: &[i64], set: HashSet<u32>, names: &[&str]) {
    if ids.is_empty() {
        return;
    }
    db.query(&format!("SELECT 1 WHERE a IN ({})", ids.iter().format(",")), &[]); // expect: valid
    db.query(&format!("SELECT 1 WHERE a IN ({})", ids.iter().map(|_| "?").join(",")), &[]); // expect: valid
    db.query(&format!("SELECT 1 WHERE a IN ({})", ids.iter().format_with(",", |x, f| f(&format_args!("({x})")))), &[]); // expect: unknown
    db.query(&format!("SELECT 1 WHERE a IN ({})", (1..=ids.len()).map(|i| format!("${i}")).collect::<Vec<_>>().join(",")), &[]); // expect: valid
    db.query(&format!("SELECT 1 WHERE a IN ({})", (1..ids.len()).map(|i| format!("${i}")).collect::<Vec<_>>().join(",")), &[]); // expect: syntax
    db.query(&format!("SELECT 1 WHERE a IN (?{})", ",?".repeat(ids.len() - 1)), &[]); // expect: valid
    db.query(&format!("SELECT 1 WHERE a IN ({})", format!("{ids:?}").trim_matches(|c| c == '[' || c == ']')), &[]); // expect: valid
    let s = ids.iter().fold(String::new(), |mut s, id| {
        if !s.is_empty() {
            s.push(',');
        }
        s + &id.to_string()
    });
    db.query(&format!("SELECT 1 WHERE a IN ({s})"), &[]); // expect: valid
    let mut s = String::new();
    let mut it = ids.iter().peekable();
    while let Some(id) = it.next() {
        s += &id.to_string();
        if it.peek().is_some() {
            s += ","
        }
    }
    db.query(&format!("SELECT 1 WHERE a IN ({s})"), &[]); // expect: valid
    let mut s: String = ids.iter().map(|i| format!("{i},")).collect();
    s.remove(s.len() - 1);
    db.query(&format!("SELECT 1 WHERE a IN ({s})"), &[]); // expect: valid
    let mut s: String = ids.iter().map(|i| format!("{i}, ")).collect();
    s.replace_range(s.len() - 2.., ")");
    db.query(&format!("SELECT 1 WHERE a IN ({s}"), &[]); // expect: valid
    let mut s: String = ids.iter().map(|i| format!(",{i}")).collect();
    s.drain(..1);
    db.query(&format!("SELECT 1 WHERE a IN ({s})"), &[]); // expect: valid
    for w in &ids.iter().chunks(10) {
        db.query(&format!("SELECT 1 WHERE a IN ({})", w.map(|i| i.to_string()).join(",")), &[]); // expect: unknown
    }
    for w in ids.windows(2) {
        db.query(&format!("SELECT 1 WHERE a IN ({})", w.iter().join(",")), &[]); // expect: valid
    }
    let mut rest = ids.to_vec();
    while !rest.is_empty() {
        let part: Vec<_> = rest.drain(..rest.len().min(10)).collect();
        db.query(&format!("SELECT 1 WHERE a IN ({})", vec!["?"; part.len()].join(",")), &[]); // expect: valid
    }
    let mut by: HashMap<u32, Vec<i64>> = HashMap::new();
    for id in ids {
        by.entry(1).or_default().push(*id);
    }
    for (_, g) in by {
        db.query(&format!("SELECT 1 WHERE a IN ({})", vec!["?"; g.len()].join(",")), &[]); // expect: unknown
    }
}
macro_rules! cond { ($q:ident, $first:ident, $($o:expr => $t:literal),*) => { $( if $o.is_some() { $q.push_str(if $first { " WHERE " } else { " AND " }); $q.push_str($t); $first = false; } )* } }
pub fn mac(db: &mut Client, a: Option<i32>, b: Option<i32>) {
    let (mut q, mut first) = (String::from("SELECT 1"), true);
    cond!(q, first, a => "a", b => "b");
    db.query(&q, &[]); // expect: valid
    let mut q = String::from("UPDATE t SET");
    let mut n = 0;
    for (col, v) in [("a", a), ("b", b)] {
        let Some(_) = v else { continue };
        n += 1;
        q += &format!("{} {col} = ${n}", if n > 1 { "," } else { "" });
    }
    if n == 0 {
        return;
    }
    db.query(&format!("{q} WHERE id = ${}", n + 1), &[]); // expect: valid
    let w = match (a, b) {
        (Some(_), None) | (None, Some(_)) => "a",
        (Some(x), Some(y)) if x > y => "b",
        (None, None) => "(",
        _ => "c",
    };
    db.query(&format!("SELECT {w}"), &[]); // expect: valid
    let w = 'x: {
        if a.is_some() {
            break 'x "a";
        }
        "b"
    };
    db.query(&format!("SELECT {w:>5} {0} {n:03} {x}", "+", x = "+ 1"), &[]); // expect: valid
}
pub trait Entity {
    const TABLE: &'static str;
    const COLS: &'static [&'static str];
    fn key() -> &'static str {
        "id"
    }
}
pub struct U;
pub struct V;
impl Entity for U {
    const TABLE: &'static str = "u";
    const COLS: &'static [&'static str] = &["a", "b"];
}
impl Entity for V {
    const TABLE: &'static str = "v";
    const COLS: &'static [&'static str] = &["c"];
    fn key() -> &'static str {
        "k"
    }
}
pub struct Repo<T> {
    db: Client,
    _t: std::marker::PhantomData<T>,
}
impl<T: Entity> Repo<T> {
    pub fn get(&mut self) {
        self.db.query(&format!("SELECT {} FROM {} WHERE {} = $1", T::COLS.join(","), T::TABLE, <T as Entity>::key()), &[]); // expect: valid
    }
    pub fn ins(&mut self) {
        self.db.query(&format!("INSERT INTO {} ({}) VALUES ({})", T::TABLE, T::COLS.join(","), (1..=T::COLS.len()).map(|i| format!("${i}")).join(",")), &[]); // expect: valid
    }
}
pub struct B {
    sql: String,
    has: bool,
}
impl B {
    pub fn new() -> Self {
        B { sql: "SELECT 1".into(), has: false }
    }
    pub fn and(&mut self, n: i32) -> &mut Self {
        self.sql += if self.has { " AND " } else { " WHERE " };
        self.sql += &n.to_string();
        self.has = true;
        self
    }
    pub fn run(&self, db: &mut Client) {
        db.query(&self.sql, &[]); // expect: unknown
    }
}
pub fn use_b(db: &mut Client, n: Vec<i32>) {
    let mut b = B::new();
    for x in n {
        b.and(x).and(1);
    }
    db.query(&b.sql, &[]); // expect: valid
}
fn build(f: &dyn Fn(&mut String)) -> String {
    let mut s = "SELECT 1".to_owned();
    f(&mut s);
    s
}
fn pick(n: u8) -> fn() -> &'static str {
    fn a() -> &'static str {
        "1"
    }
    fn b() -> &'static str {
        "("
    }
    if n > 0 { a } else { b }
}
pub async fn hof(db: &mut Client, n: u8) {
    db.query(&build(&|s| s.push_str(" LIMIT 1")), &[]); // expect: valid
    db.query(&format!("SELECT {}", pick(n)()), &[]); // expect: syntax
    let parts: Vec<Box<dyn Fn() -> String>> = vec![Box::new(|| "a".into()), Box::new(move || n.to_string())];
    db.query(&format!("SELECT {}", parts.iter().map(|p| p()).join(",")), &[]); // expect: valid
    const S: &str = "SELECT a FROM t ORDER BY a";
    db.query(&format!("SELECT count(*) {}", &S[S.find("FROM").unwrap()..S.rfind("ORDER").unwrap()]), &[]); // expect: valid
    db.query(S.split_once("ORDER").unwrap().0, &[]); // expect: valid
    db.query(&format!("SELECT {}, {}", 1.5, (n as f64) / 2.0), &[]); // expect: valid
    let r: Result<String, String> = if n > 1 { Ok("a".into()) } else { Err("x".into()) };
    match r {
        Ok(c) => {
            db.query(&format!("SELECT {c}"), &[]); // expect: valid
        }
        Err(_) => {}
    }
    let mut buf = Vec::new();
    {
        use std::io::Write;
        write!(buf, "SELECT {n}").unwrap();
    }
    db.query(&String::from_utf8(buf).unwrap(), &[]); // expect: unknown
}
