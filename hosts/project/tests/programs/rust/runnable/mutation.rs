// Dialect: postgres. Changes that reach a query by a side door.
use postgres::Client;
use std::cell::RefCell;
use std::collections::HashMap;
use std::fmt::{self, Display, Write};
use std::ops::{Deref, DerefMut};
use std::rc::Rc;

pub fn last_changed(db: &mut Client) {
    let mut parts = vec!["SELECT".to_string(), "1".to_string()];
    parts.last_mut().unwrap().push('+');
    let _ = db.query(&parts.join(" "), &[]); // expect: unknown
}

pub fn each_changed(db: &mut Client) {
    let mut parts = vec!["SELECT".to_string(), "1".to_string()];
    parts.iter_mut().for_each(|part| part.push('+'));
    let _ = db.query(&parts.join(" "), &[]); // expect: unknown
}

pub fn inserted_option(db: &mut Client) {
    let mut tail: Option<String> = Some("1".into());
    tail.get_or_insert_with(String::new).push('+');
    let _ = db.query(&format!("SELECT {}", tail.unwrap()), &[]); // expect: syntax
}

pub fn option_as_mut(db: &mut Client) {
    let mut tail = Some("1".to_string());
    tail.as_mut().map(|it| it.push('+'));
    let _ = db.query(&format!("SELECT {}", tail.unwrap()), &[]); // expect: syntax
}

pub fn option_unwrapped(db: &mut Client) {
    let mut tail = Some("1".to_string());
    tail.as_mut().unwrap().push('+');
    let _ = db.query(&format!("SELECT {}", tail.unwrap()), &[]); // expect: syntax
}

fn maybe_add(out: Option<&mut String>) {
    if let Some(out) = out {
        out.push('+');
    }
}

pub fn optional_borrow(db: &mut Client) {
    let mut q = "SELECT 1".to_string();
    maybe_add(Some(&mut q));
    let _ = db.query(&q, &[]); // expect: syntax
}

pub fn list_of_borrows(db: &mut Client) {
    let (mut a, mut b) = ("SELECT 1".to_string(), "SELECT 2".to_string());
    for q in [&mut a, &mut b] {
        q.push('+');
    }
    let _ = db.query(&a, &[]); // expect: syntax
}

pub fn mapped_borrows(db: &mut Client) {
    let mut a = "SELECT 1".to_string();
    vec![&mut a].into_iter().for_each(|q| q.push('+'));
    let _ = db.query(&a, &[]); // expect: syntax
}

struct Sql(String);

impl Deref for Sql {
    type Target = String;
    fn deref(&self) -> &String {
        &self.0
    }
}

impl DerefMut for Sql {
    fn deref_mut(&mut self) -> &mut String {
        &mut self.0
    }
}

pub fn through_deref(db: &mut Client) {
    let mut q = Sql("SELECT 1".into());
    q.push_str(" +");
    let _ = db.query(&q.0, &[]); // expect: syntax
}

fn plus(q: &mut String) {
    q.push('+');
}

pub fn through_coercion(db: &mut Client) {
    let mut q = Sql("SELECT 1".into());
    plus(&mut q);
    let _ = db.query(q.as_str(), &[]); // expect: syntax
}

struct Handle<'a>(&'a mut Client);

impl Deref for Handle<'_> {
    type Target = Client;
    fn deref(&self) -> &Client {
        self.0
    }
}

impl DerefMut for Handle<'_> {
    fn deref_mut(&mut self) -> &mut Client {
        self.0
    }
}

pub fn wrapped_client(db: &mut Client) {
    let mut handle = Handle(db);
    let _ = handle.query("SELECT (", &[]); // expect: syntax
}

pub fn full_path(db: &mut Client) {
    let _ = Client::query(db, "SELECT (", &[]); // expect: syntax
}

pub fn push_by_path(db: &mut Client) {
    let mut q = "SELECT 1".to_string();
    String::push_str(&mut q, " +");
    let _ = db.query(&q, &[]); // expect: syntax
}

pub fn write_by_path(db: &mut Client) {
    let mut q = "SELECT 1".to_string();
    let _ = fmt::write(&mut q, format_args!(" +"));
    let _ = db.query(&q, &[]); // expect: unknown
}

struct Out {
    text: String,
}

impl Write for Out {
    fn write_str(&mut self, more: &str) -> fmt::Result {
        self.text.push_str(more);
        self.text.push('+');
        Ok(())
    }
}

pub fn own_writer(db: &mut Client) {
    let mut out = Out { text: String::new() };
    let _ = write!(out, "SELECT 1");
    let _ = db.query(&out.text, &[]); // expect: syntax
}

pub fn shared_cell(db: &mut Client) {
    let q = Rc::new(RefCell::new("SELECT 1".to_string()));
    let other = Rc::clone(&q);
    other.borrow_mut().push('+');
    let _ = db.query(q.borrow().as_str(), &[]); // expect: unknown
}

pub fn entry(db: &mut Client) {
    let mut sets: HashMap<&str, String> = HashMap::new();
    sets.insert("a", "1".into());
    sets.entry("a").or_default().push('+');
    let _ = db.query(&format!("SELECT {}", sets["a"]), &[]); // expect: unknown
}

pub fn retained(db: &mut Client) {
    let mut q = "SELECT (1)".to_string();
    q.retain(|c| c != ')');
    let _ = db.query(&q, &[]); // expect: syntax
}

pub fn drained(db: &mut Client) {
    let mut parts = vec!["a", "b"];
    let first = parts.drain(..).collect::<Vec<_>>().join(",");
    let _ = db.query(&format!("SELECT ({first}), ({})", parts.join(",")), &[]); // expect: syntax
}

pub fn array_copied(db: &mut Client) {
    let mut a = ["SELECT", "("];
    let b = a;
    a[1] = "1";
    let _ = db.query(&b.join(" "), &[]); // expect: syntax
}

#[derive(Clone, Copy)]
struct Flag {
    open: bool,
}

pub fn copied_in_tuple(db: &mut Client) {
    let mut flag = Flag { open: true };
    let pair = (flag, 1);
    flag.open = false;
    let _ = db.query(if pair.0.open { "SELECT (" } else { "SELECT 1" }, &[]); // expect: syntax
}

pub fn copied_in_option(db: &mut Client) {
    let mut flag = Flag { open: true };
    let kept = Some(flag);
    flag.open = false;
    let _ = db.query(if kept.unwrap().open { "SELECT (" } else { "SELECT 1" }, &[]); // expect: syntax
}

pub fn copied_by_closure(db: &mut Client) {
    let mut flag = Flag { open: true };
    let is_open = move || flag.open;
    flag.open = false;
    let _ = db.query(if is_open() { "SELECT (" } else { "SELECT 1" }, &[]); // expect: syntax
}

pub fn copied_from_list(db: &mut Client) {
    let flags = [Flag { open: true }];
    let mut copy = flags;
    copy[0].open = false;
    let _ = db.query(if flags[0].open { "SELECT (" } else { "SELECT 1" }, &[]); // expect: syntax
}

#[derive(Clone, Copy)]
enum Level { Low, High }

impl PartialEq for Level {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

pub fn own_equality(db: &mut Client) {
    let _ = db.query(if Level::Low == Level::High { "SELECT (" } else { "SELECT 1" }, &[]); // expect: syntax
}

struct Name(&'static str);

impl Display for Name {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        if f.alternate() { write!(f, "({}", self.0) } else { f.write_str(self.0) }
    }
}

pub fn alternate(db: &mut Client) {
    let _ = db.query(&format!("SELECT {:#}", Name("a")), &[]); // expect: unknown
}

trait Table {
    const NAME: &'static str;
    fn all() -> String {
        format!("SELECT * FROM {}", Self::NAME)
    }
}
struct Users;
struct Order;
impl Table for Users {
    const NAME: &'static str = "users";
}
impl Table for Order {
    const NAME: &'static str = "order";
}

fn count<T: Table>() -> String {
    format!("SELECT count(*) FROM {}", T::NAME)
}

pub fn generic(db: &mut Client) {
    let _ = db.query(&Users::all(), &[]); // expect: valid
    let _ = db.query(&Order::all(), &[]); // expect: syntax
    let _ = db.query(&count::<Users>(), &[]); // expect: valid
    let _ = db.query(&count::<Order>(), &[]); // expect: syntax
}

fn fails(out: &mut String, text: &str) -> Result<(), std::num::ParseFloatError> {
    out.push_str(" LIMIT ");
    text.parse::<f32>()?;
    out.push('1');
    Ok(())
}

pub fn half_done(db: &mut Client, text: &str) {
    let mut q = "SELECT 1".to_string();
    let _ = fails(&mut q, text);
    let _ = db.query(&q, &[]); // expect: syntax
}

fn refuse(n: u32) -> Result<&'static str, &'static str> {
    if n > 1 { Ok("SELECT 1") } else { Err("SELECT (") }
}

pub fn error_text(db: &mut Client, n: u32) {
    let _ = db.query(refuse(n).unwrap_or_else(|text| text), &[]); // expect: unknown
}

pub fn caught(db: &mut Client, n: u32) {
    let mut q = "SELECT (1".to_string();
    let _ = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| {
        assert!(n > 1);
        q.push(')');
    }));
    let _ = db.query(&q, &[]); // expect: syntax
}

pub fn in_panic(db: &mut Client, n: u32) {
    if n > 2 {
        panic!("{:?}", db.query("SELECT (", &[])); // expect: syntax
    }
    assert!(n > 2, "{:?}", db.query("SELECT (", &[])); // expect: syntax
}

pub fn in_print(db: &mut Client) {
    println!("{:?}", db.batch_execute("SELECT (")); // expect: syntax
}

struct Parts(Vec<&'static str>);
impl Parts { fn add(&mut self) -> usize { self.0.push("+"); 1 } }

pub fn changed_in_print(db: &mut Client) {
    let mut parts = Parts(vec!["SELECT 1"]);
    println!("{}", parts.add());
    let _ = db.query(&parts.0.concat(), &[]); // expect: syntax
}

pub fn shadowed(db: &mut Client, wide: bool) {
    let q = "SELECT (1".to_string();
    if wide {
        let q = q.clone() + ")";
        drop(q);
    }
    let _ = db.query(&q, &[]); // expect: syntax
}

pub fn stepped(db: &mut Client) {
    let parts = ["SELECT", "a", "(", ")"];
    let _ = db.query(&parts.iter().step_by(2).copied().collect::<Vec<_>>().join(" "), &[]); // expect: syntax
}

pub fn swapped(db: &mut Client) {
    let mut parts = vec!["SELECT", "1"];
    parts.swap(0, 1);
    let _ = db.query(&parts.join(" "), &[]); // expect: syntax
}

pub fn closure_in_struct(db: &mut Client) {
    struct Hook<F: FnMut()>(F);
    let mut q = "SELECT 1".to_string();
    let mut hook = Hook(|| q.push('+'));
    (hook.0)();
    let _ = db.query(&q, &[]); // expect: syntax
}

pub fn scoped_thread(db: &mut Client) {
    let mut q = "SELECT 1".to_string();
    std::thread::scope(|s| {
        s.spawn(|| q.push('+'));
    });
    let _ = db.query(&q, &[]); // expect: syntax
}

pub fn debugged(db: &mut Client) {
    let _ = db.query(&format!("SELECT 1 FROM t WHERE a IN {:?}", vec![1, 2]), &[]); // expect: syntax
    let _ = db.query(&format!("SELECT 1 FROM t WHERE a IN {:?}", (1, 2)), &[]); // expect: valid
}

pub fn reborrowed(db: &mut Client, first: bool) {
    let (mut a, mut b) = ("SELECT 1".to_string(), "SELECT 2".to_string());
    let mut target = &mut a;
    if first { target = &mut b; }
    *target += "+";
    let _ = db.query(&b, &[]); // expect: syntax
}

pub fn boxed(db: &mut Client) {
    let mut q = "SELECT 1".to_string();
    let out: Box<&mut dyn Write> = Box::new(&mut q);
    let _ = out.write_char('+');
    let _ = db.query(&q, &[]); // expect: syntax
}

pub fn swallowed(db: &mut Client) {
    let mut it = ["SELECT", "1"].into_iter();
    it.next();
    let _ = db.query(&it.collect::<Vec<_>>().join(" "), &[]); // expect: syntax
}
