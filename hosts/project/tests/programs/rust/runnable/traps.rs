// Dialect: postgres. Each of these makes a broken query in a way that is easy to overlook.
use postgres::Client;
use std::collections::HashMap;
use std::fmt::Write;

struct Writer<'a> {
    out: &'a mut String,
}

impl Drop for Writer<'_> {
    fn drop(&mut self) {
        self.out.push('+');
    }
}

pub fn changed_when_dropped(db: &mut Client) {
    let mut q = String::from("SELECT 1");
    {
        let _writer = Writer { out: &mut q };
    }
    let _ = db.query(&q, &[]); // expect: unknown
}

struct Pair {
    head: String,
    tail: String,
}

impl Pair {
    fn tail(&mut self) -> &mut String {
        &mut self.tail
    }
}

pub fn changed_through_a_getter(db: &mut Client) {
    let mut pair = Pair { head: "SELECT".into(), tail: " 1".into() };
    pair.tail().push('+');
    let _ = db.query(&(pair.head + &pair.tail), &[]); // expect: syntax
}

pub fn changed_through_a_pattern(db: &mut Client) {
    let mut pair = Pair { head: "SELECT".into(), tail: " 1".into() };
    let Pair { tail, .. } = &mut pair;
    tail.push('+');
    let _ = db.query(&(pair.head + &pair.tail), &[]); // expect: syntax
}

pub fn changed_by_ref_mut(db: &mut Client) {
    let mut q = Some(String::from("SELECT 1"));
    match q {
        Some(ref mut text) => *text += " +",
        None => {}
    }
    let _ = db.query(q.as_deref().unwrap_or("SELECT 2"), &[]); // expect: syntax
}

pub fn changed_by_as_mut(db: &mut Client) {
    let mut q = Some(String::from("SELECT 1"));
    q.as_mut().map(|text| text.push('+'));
    let _ = db.query(&q.unwrap(), &[]); // expect: syntax
}

pub fn changed_by_get_or_insert(db: &mut Client) {
    let mut q: Option<String> = None;
    q.get_or_insert_with(String::new).push('+');
    let _ = db.query(&q.unwrap_or("SELECT 1".into()), &[]); // expect: syntax
}

pub fn changed_in_a_map(db: &mut Client) {
    let mut all = HashMap::new();
    all.insert("q", String::from("SELECT 1"));
    all.entry("q").and_modify(|q| q.push('+'));
    let _ = db.query(&all["q"], &[]); // expect: unknown
}

pub fn changed_in_a_list_of_structs(db: &mut Client, n: u8) {
    let mut pairs = Vec::new();
    for _ in 0..n {
        pairs.push(Pair { head: "SELECT".into(), tail: " 1".into() });
    }
    for pair in &mut pairs {
        pair.tail.push('+');
    }
    for pair in &pairs {
        let _ = db.query(&format!("{}{}", pair.head, pair.tail), &[]); // expect: syntax
    }
}

pub fn changed_by_for_each(db: &mut Client) {
    let mut words = vec![String::from("SELECT 1")];
    words.iter_mut().for_each(|word| word.push('+'));
    let _ = db.query(&words.concat(), &[]); // expect: unknown
}

pub fn references_in_a_list(db: &mut Client) {
    let (mut a, mut b) = (String::from("SELECT 1"), String::from("SELECT 2"));
    for q in [&mut a, &mut b] {
        q.push('+');
    }
    let _ = db.query(&b, &[]); // expect: syntax
}

fn finish(q: &mut String) {
    q.push('+');
}

pub fn lent_on(db: &mut Client) {
    reset_and_run(db, &mut String::new());
}

pub(crate) fn reset_and_run(db: &mut Client, q: &mut String) {
    q.clear();
    q.push_str("SELECT 1");
    let apply: fn(&mut String) = finish;
    apply(q);
    let _ = db.query(q.as_str(), &[]); // expect: syntax
}

pub fn moved_closure_has_a_copy(db: &mut Client) {
    let mut closed = false;
    let mut close = move || closed = true;
    close();
    let _ = db.query(if closed { "SELECT (1)" } else { "SELECT (1" }, &[]); // expect: syntax
}

macro_rules! with_own_variable {
    ($body:expr) => {{
        let q = "SELECT 1";
        let _ = q;
        $body
    }};
}

pub fn hygiene(db: &mut Client) {
    let q = "SELECT (";
    let _ = db.query(with_own_variable!(q), &[]); // expect: syntax
}

pub fn some_none(db: &mut Client, limit: Option<Option<u8>>) {
    let tail = match limit {
        Some(Some(n)) => format!("LIMIT {n}"),
        Some(None) => "LIMIT".into(),
        None => String::new(),
    };
    let _ = db.query(&format!("SELECT 1 {tail}"), &[]); // expect: syntax
}

fn find(name: &str) -> Result<Option<&'static str>, ()> {
    Ok(if name == "a" { Some("1") } else { None })
}

pub fn ok_none(db: &mut Client, name: &str) {
    let _ = db.query(&format!("SELECT 1 + {}", find(name).unwrap().unwrap_or("")), &[]); // expect: syntax
}

fn checked(name: &str) -> Result<&'static str, &'static str> {
    if name == "a" { Ok("1") } else { Err("(") }
}

pub fn error_is_used(db: &mut Client, name: &str) {
    let _ = db.query(&format!("SELECT {}", checked(name).unwrap_or_else(|error| error)), &[]); // expect: unknown
}

#[derive(PartialEq)]
enum Limit {
    All,
    Rows(u8),
}

pub fn equal_but_not_the_same(db: &mut Client, n: u8) {
    let q = if Limit::Rows(n) == Limit::Rows(1) { "SELECT (" } else { "SELECT 1" };
    let _ = db.query(q, &[]); // expect: syntax
}

pub fn same_unit_variant_twice(db: &mut Client, n: u8) {
    let limit = if n == 0 { Limit::All } else { Limit::Rows(n) };
    let mut q = String::from("SELECT 1");
    if limit != Limit::All {
        q += " LIMIT ";
    }
    if let Limit::Rows(rows) = limit {
        write!(q, "{rows}").unwrap();
    }
    let _ = db.query(&q, &[]); // expect: valid
}

pub fn wrapped_around(db: &mut Client, n: u32) {
    let small = (n + 255) as u8;
    let _ = db.query(if small == 0 { "SELECT (" } else { "SELECT 1" }, &[]); // expect: syntax
}

pub fn cut_short(db: &mut Client, n: usize) {
    let words = ["SELECT", "1", "+", "2"];
    let q = words.iter().take(n + 2).copied().collect::<Vec<_>>().join(" ");
    let _ = db.query(&q, &[]); // expect: syntax
}

pub fn iterator_goes_on_after_a_search(db: &mut Client) {
    let mut words = ["SELECT 1", "("].iter();
    words.any(|word| word.len() > 1);
    let _ = db.query(*words.next().unwrap_or(&"SELECT 2"), &[]); // expect: syntax
}

pub fn shadowed_type(db: &mut Client) {
    struct String;
    impl String {
        fn from(_: &str) -> &'static str {
            "SELECT ("
        }
    }
    let _ = db.query(String::from("SELECT 1"), &[]); // expect: syntax
}
