// Dialect: postgres. Ways of building queries that data access code is known for.
use postgres::Client;
use std::borrow::Cow;
use std::collections::{HashMap, HashSet};
use std::fmt::{self, Display, Write};

fn marks(count: usize) -> String {
    assert_ne!(count, 0);
    let mut out = "1,".repeat(count);
    out.pop();
    out
}

pub fn marks_by_count(db: &mut Client, ids: &[i64]) {
    let _ = db.query(&format!("SELECT 1 WHERE 1 IN ({})", marks(ids.len())), &[]); // expect: valid
}

pub fn repeated_and_taken(db: &mut Client, ids: Vec<i64>) {
    if ids.len() >= 1 {
        let marks = std::iter::repeat("1").take(ids.len()).collect::<Vec<_>>().join(",");
        let _ = db.query(&format!("SELECT 1 WHERE 1 IN ({marks})"), &[]); // expect: valid
    }
}

pub fn first_then_the_rest(db: &mut Client, ids: &[i64]) {
    let Some((first, rest)) = ids.split_first() else { return };
    let mut q = format!("SELECT 1 WHERE 1 IN ({first}");
    rest.iter().for_each(|id| write!(q, ", {id}").unwrap());
    q.push(')');
    let _ = db.query(&q, &[]); // expect: valid
}

pub fn iterator_advanced(db: &mut Client, ids: &[i64]) {
    let mut q = "SELECT 1 FROM t".to_owned();
    let mut ids = ids.iter();
    if let Some(id) = ids.next() {
        q += &format!(" WHERE id = {id}");
    }
    for id in ids {
        q += &format!(" OR id = {id}");
    }
    let _ = db.query(&q, &[]); // expect: valid
}

pub fn not_the_last_index(db: &mut Client, ids: &[i64]) {
    if ids.is_empty() {
        return;
    }
    let mut q = String::from("SELECT 1 WHERE 1 IN (");
    for i in 0..ids.len() {
        q.push_str(&ids[i].to_string());
        if i + 1 < ids.len() {
            q.push(',');
        }
    }
    let _ = db.query(&format!("{q})"), &[]); // expect: valid
}

pub fn numbered_by_the_values(db: &mut Client, name: Option<String>, age: Option<i32>) {
    let (mut set, mut values): (Vec<String>, Vec<Box<dyn Display>>) = (vec![], vec![]);
    if let Some(name) = name {
        values.push(Box::new(name));
        set.push(format!("name = ${}", values.len()));
    }
    if let Some(ref age) = age {
        set.push(format!("age = ${}", values.len() + 1));
        values.push(Box::new(*age));
    }
    if values.is_empty() {
        return;
    }
    let _ = db.execute(&format!("UPDATE t SET {} WHERE id = ${}", set.join(", "), values.len() + 1), &[]); // expect: valid
}

pub fn counter_in_a_closure(db: &mut Client, rows: &[i64]) {
    let mut n = 0;
    let mut next = move || {
        n += 1;
        format!("${n}")
    };
    let rows: Vec<_> = rows.iter().map(|_| format!("({}, {})", next(), next())).collect();
    if !rows.is_empty() {
        let _ = db.execute(&format!("INSERT INTO t VALUES {}", rows.join(",")), &[]); // expect: valid
    }
}

pub fn separator_replaced(db: &mut Client, a: bool, b: bool) {
    let mut q = String::from("SELECT 1 FROM t");
    let mut glue = " WHERE ";
    for (wanted, test) in [(a, "a"), (b, "b")] {
        if wanted {
            q = q + std::mem::replace(&mut glue, " AND ") + test;
        }
    }
    let _ = db.query(&q, &[]); // expect: valid
}

pub fn chained(db: &mut Client, extra: Option<u8>) {
    let columns = ["id", "name"].iter().map(|c| c.to_string()).chain(extra.map(|n| format!("c{n}")));
    let _ = db.query(&format!("SELECT {} FROM t", columns.collect::<Vec<_>>().join(", ")), &[]); // expect: valid
}

pub fn option_of_a_list(db: &mut Client, ids: Option<Vec<i64>>) {
    let test = ids.as_ref().filter(|ids| !ids.is_empty()).map(|ids| {
        ids.iter().map(i64::to_string).collect::<Vec<_>>().join(",")
    });
    let q: Cow<str> = match test {
        Some(list) => format!("SELECT 1 WHERE 1 IN ({list})").into(),
        None => Cow::Borrowed("SELECT 1"),
    };
    let _ = db.query(&*q, &[]); // expect: valid
}

pub fn some_but_empty(db: &mut Client, ids: Option<Vec<i64>>) {
    for ids in ids.iter() {
        let list: Vec<String> = ids.iter().map(|id| id.to_string()).collect();
        let _ = db.query(&format!("SELECT 1 WHERE 1 IN ({})", list.join(",")), &[]); // expect: syntax
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
enum Order {
    #[default]
    Asc,
    Desc,
    Random,
}

impl Order {
    const fn sql(self) -> &'static str {
        use Order::*;
        match self {
            Asc => "id",
            Desc => "id DESC",
            Random => "random(",
        }
    }
}

impl From<bool> for Order {
    fn from(newest: bool) -> Self {
        if newest { Self::Desc } else { Self::default() }
    }
}

pub fn enums(db: &mut Client, newest: bool, n: u8) {
    let order: Order = newest.into();
    let _ = db.query(&format!("SELECT 1 FROM t ORDER BY {}", order.sql()), &[]); // expect: valid
    let order = if n > 1 { Order::Random } else { order };
    if order != Order::Random {
        let _ = db.query(&format!("SELECT 1 FROM t ORDER BY id {order:?}"), &[]); // expect: valid
    }
    let _ = db.query(&format!("SELECT 1 FROM t ORDER BY {}", order.sql()), &[]); // expect: syntax
}

#[derive(Clone, Copy)]
struct Table {
    name: &'static str,
    columns: &'static [&'static str],
}

const ORDERS: Table = Table { name: "orders", columns: &["id", "total"] };

pub fn constant_struct(db: &mut Client) {
    let good = ORDERS;
    let mut bad = good;
    bad.name = "order";
    let marks = (1..=good.columns.len()).map(|i| format!("${i}")).collect::<Vec<_>>().join(", ");
    let _ = db.execute(&format!("INSERT INTO {} ({}) VALUES ({marks})", good.name, good.columns.join(", ")), &[]); // expect: valid
    let _ = db.execute(&format!("DELETE FROM {}", bad.name), &[]); // expect: syntax
}

trait Entity {
    const TABLE: &'static str;
    fn key() -> &'static str {
        "id"
    }
}

struct User;
struct Item;

impl Entity for User {
    const TABLE: &'static str = "users";
}

impl Entity for Item {
    const TABLE: &'static str = "items";
    fn key() -> &'static str {
        "sku"
    }
}

fn delete<T: Entity>(db: &mut Client) {
    let _ = db.execute(&format!("DELETE FROM {} WHERE {} = $1", T::TABLE, T::key()), &[]); // expect: valid
}

pub fn generics(db: &mut Client) {
    delete::<User>(db);
    delete::<Item>(db);
}

struct Quoted<'a>(&'a str);

impl Display for Quoted<'_> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_char('\'')?;
        for c in self.0.chars() {
            match c {
                '\'' => f.write_str("''")?,
                _ => f.write_char(c)?,
            }
        }
        write!(f, "'")
    }
}

trait Sql {
    fn clause(&mut self, word: &str, body: &str);
}

impl Sql for String {
    fn clause(&mut self, word: &str, body: &str) {
        if !body.is_empty() {
            *self = format!("{self} {word} {body}");
        }
    }
}

pub fn own_escaping(db: &mut Client, name: &str, a: bool) {
    let mut q = format!("SELECT {}", Quoted(name));
    q.clause("WHERE", if a { "a" } else { "" });
    let _ = db.query(&q, &[]); // expect: valid
}

#[track_caller]
fn run(db: &mut Client, sql: &str) {
    let _ = db.execute(sql, &[]);
}

pub fn through_a_wrapper(db: &mut Client) {
    run(db, "DELETE FROM t"); // expect: valid
    run(db, "DELETE t"); // expect: syntax
}

enum Expr {
    Column(&'static str),
    Number(i64),
    Sum(Box<Expr>, Box<Expr>),
}

fn write_expr(out: &mut impl Write, expr: &Expr) -> fmt::Result {
    match expr {
        Expr::Column(name) => out.write_str(name),
        Expr::Number(n) => write!(out, "{n}"),
        Expr::Sum(left, right) => {
            out.write_char('(')?;
            write_expr(out, left)?;
            out.write_str(" + ")?;
            write_expr(out, right)?;
            out.write_char(')')
        }
    }
}

pub fn tree(db: &mut Client, ids: &[i64]) {
    let mut expr = Expr::Column("a");
    for id in ids {
        expr = Expr::Sum(Box::new(expr), Box::new(Expr::Number(*id)));
    }
    let mut q = "SELECT ".to_string();
    write_expr(&mut q, &expr).unwrap();
    let _ = db.query(&q, &[]); // expect: unknown
    let mut q = "SELECT ".to_string();
    write_expr(&mut q, &Expr::Sum(Expr::Column("a").into(), Box::new(Expr::Number(1)))).unwrap();
    let _ = db.query(&q, &[]); // expect: valid
}

pub fn looked_up(db: &mut Client, sort: &str) {
    let columns = HashMap::from([("a", "name"), ("id", "id")]);
    let allowed: HashSet<&str> = ["id", "a"].into_iter().collect();
    let _ = db.query(&format!("SELECT 1 ORDER BY {}", columns.get(sort).unwrap_or(&"1")), &[]); // expect: valid
    if allowed.contains(sort) {
        let _ = db.query(&format!("SELECT 1 ORDER BY {sort}"), &[]); // expect: valid
    }
}

pub fn last_element_changed(db: &mut Client) {
    let mut parts = vec![String::from("SELECT"), String::from("1")];
    parts[1].push_str(" + 2");
    let _ = db.query(&parts.join(" "), &[]); // expect: valid
    parts.last_mut().unwrap().push('+');
    let _ = db.query(&parts.join(" "), &[]); // expect: unknown
}

pub fn tuple_changed(db: &mut Client) {
    let mut query = (String::from("SELECT 1"), 0);
    query.0.push_str(" + 2");
    query.1 += 1;
    let _ = db.query(&query.0, &[]); // expect: valid
}

pub fn configured(db: &mut Client) {
    let mut q = String::from("SELECT (1");
    #[cfg(unix)]
    q.push_str(" + 1)");
    #[cfg(not(unix))]
    q.push(')');
    let _ = db.query(&q, &[]); // expect: valid
}

pub fn suffix_stripped(db: &mut Client, a: bool) {
    let q = format!("SELECT 1 WHERE b AND {}", if a { "a AND " } else { "" });
    let _ = db.query(q.strip_suffix(" AND ").unwrap_or(&q), &[]); // expect: valid
    let _ = db.query(q.trim_end_matches(" AND "), &[]); // expect: valid
    let _ = db.query(q.trim_end_matches("AND"), &[]); // expect: syntax
}

pub fn characters_kept(db: &mut Client, name: &str) {
    let name: String = name.chars().filter(|c| c.is_ascii_alphanumeric() || *c == '_').collect();
    let _ = db.query(&format!("SELECT 1 FROM t_{name}"), &[]); // expect: valid
}

pub fn let_chains(db: &mut Client, low: Option<i64>, high: Option<i64>) {
    let test;
    if let Some(low) = low && let Some(high) = high && low < high {
        test = format!("id BETWEEN {low} AND {high}");
    } else {
        test = "true".to_string();
    }
    let _ = db.query(&format!("SELECT 1 WHERE {test}"), &[]); // expect: valid
}

fn numbers(ids: &[i64]) -> impl Iterator<Item = String> + '_ {
    ids.iter().map(|id| id.to_string())
}

fn comma_list<I: IntoIterator>(items: I) -> String
where
    I::Item: Display,
{
    let mut out = String::new();
    for item in items {
        if !out.is_empty() {
            out.push_str(", ");
        }
        out += &item.to_string();
    }
    out
}

pub fn generic_helpers(db: &mut Client, ids: &[i64]) {
    let _ = db.query(&format!("SELECT {}", comma_list(["a", "b"])), &[]); // expect: valid
    if ids.first().is_some() {
        let _ = db.query(&format!("SELECT 1 IN ({})", comma_list(numbers(ids))), &[]); // expect: valid
    }
}
