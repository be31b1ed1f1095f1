// Dialect: postgres. Mutable references, closures, structs and traits.
use postgres::Client;
use std::fmt::{self, Write};

fn order_by(q: &mut String, newest: bool) {
    q.push_str(" ORDER BY placed");
    if newest {
        *q += " DESC";
    }
}

pub fn changed_by_a_callee(db: &mut Client, newest: bool) {
    let mut q = String::from("SELECT id FROM t");
    order_by(&mut q, newest);
    let _ = db.query(&q, &[]); // expect: valid
    order_by(&mut q, newest);
    let _ = db.query(&q, &[]); // expect: syntax
}

pub fn changed_through_a_reference(db: &mut Client) {
    let mut q = String::from("SELECT id FROM t");
    let same = &mut q;
    same.push_str(" WHERE");
    let _ = db.query(&q, &[]); // expect: syntax
}

pub fn replaced_through_a_reference(db: &mut Client) {
    let mut q = String::from("SELECT");
    let same = &mut q;
    *same = "SELECT 1".into();
    let _ = db.query(&q, &[]); // expect: valid
}

pub fn either_reference(db: &mut Client, left: bool) {
    let (mut a, mut b) = ("SELECT 1".to_string(), "SELECT 2".to_string());
    let one = if left { &mut a } else { &mut b };
    one.push('+');
    let _ = db.query(&b, &[]); // expect: syntax
}

pub fn swapped(db: &mut Client) {
    let mut a = "SELECT 1".to_string();
    let mut b = "SELECT (".to_string();
    std::mem::swap(&mut a, &mut b);
    let _ = db.query(&a, &[]); // expect: syntax
    let _ = db.query(&std::mem::take(&mut b), &[]); // expect: valid
}

pub fn changed_by_the_library(db: &mut Client) {
    let mut q = String::from("SELECT id FROM t");
    let _ = std::io::Read::read_to_string(&mut " WHERE".as_bytes(), &mut q);
    let _ = db.query(&q, &[]); // expect: unknown
}

pub fn changed_by_an_unknown_method(db: &mut Client) {
    let mut q = String::from("SELECT id FROM t");
    q.extend_from_within(..7);
    let _ = db.query(&q, &[]); // expect: unknown
}

pub fn elements_changed(db: &mut Client) {
    let mut columns = vec!["a".to_string(), "b".to_string()];
    for column in columns.iter_mut() {
        column.push('+');
    }
    let _ = db.query(&format!("SELECT {} FROM t", columns.join(", ")), &[]); // expect: syntax
}

pub fn changed_in_an_option(db: &mut Client) {
    let mut q = Some(String::from("SELECT 1"));
    if let Some(text) = &mut q {
        text.push('+');
    }
    let _ = db.query(&q.unwrap(), &[]); // expect: syntax
}

pub fn closure_appends(db: &mut Client, a: bool, b: bool) {
    let mut q = String::from("SELECT id FROM t");
    let mut first = true;
    let mut test = |text: &str| {
        q.push_str(if first { " WHERE " } else { " AND " });
        q.push_str(text);
        first = false;
    };
    if a {
        test("a");
    }
    if b {
        test("b");
    }
    let _ = db.query(&q, &[]); // expect: valid
}

pub fn closure_in_a_thread(db: &mut Client) {
    let q = String::from("SELECT id FROM");
    std::thread::scope(|scope| {
        scope.spawn(move || {
            let _ = db.query(&q, &[]); // expect: syntax
        });
    });
}

pub fn shared_cell(db: &mut Client) {
    let q = std::rc::Rc::new(std::cell::RefCell::new(String::from("SELECT 1")));
    let same = q.clone();
    same.borrow_mut().push('+');
    let _ = db.query(q.borrow().as_str(), &[]); // expect: unknown
}

#[derive(Default)]
struct Select {
    table: &'static str,
    tests: Vec<String>,
    limit: Option<u32>,
}

impl Select {
    const HEAD: &'static str = "SELECT * FROM ";

    fn new(table: &'static str) -> Self {
        Self { table, ..Default::default() }
    }

    fn filter(&mut self, test: impl Into<String>) -> &mut Self {
        self.tests.push(test.into());
        self
    }

    fn limit(mut self, rows: u32) -> Self {
        self.limit = Some(rows);
        self
    }

    fn build(&self) -> String {
        let mut q = [Self::HEAD, self.table].concat();
        for (i, test) in self.tests.iter().enumerate() {
            q += if i == 0 { " WHERE " } else { " AND " };
            q += test;
        }
        if let Some(rows) = self.limit {
            write!(q, " LIMIT {rows}").unwrap();
        }
        q
    }
}

pub fn builder(db: &mut Client, a: bool, rows: u32) {
    let mut select = Select::new("t").limit(rows);
    if a {
        select.filter("a").filter(format!("b < {rows}"));
    }
    let _ = db.query(&select.build(), &[]); // expect: valid
    select.filter("");
    let _ = db.query(&select.build(), &[]); // expect: syntax
}

enum Test {
    Paid,
    Above(i64),
    Between { low: i64, high: i64 },
    Not(Box<Test>),
}

impl fmt::Display for Test {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Paid => f.write_str("paid"),
            Test::Above(n) => write!(f, "total > {n}"),
            Test::Between { low, high } => write!(f, "total BETWEEN {low} AND {high}"),
            Test::Not(inner) => write!(f, "NOT ({inner})"),
        }
    }
}

pub fn displayed(db: &mut Client, n: i64) {
    let test = match n {
        0 => Test::Paid,
        1..=9 => Test::Above(n),
        n if n < 0 => Test::Not(Box::new(Test::Paid)),
        _ => Test::Between { low: 0, high: n },
    };
    let _ = db.query(&format!("SELECT 1 FROM t WHERE {test}"), &[]); // expect: valid
}

trait Table {
    fn name(&self) -> &str;
    fn count(&self) -> String {
        format!("SELECT count(*) FROM {}", self.name())
    }
}

struct Orders;
struct Groups;

impl Table for Orders {
    fn name(&self) -> &str {
        "orders"
    }
}

impl Table for Groups {
    fn name(&self) -> &str {
        "group"
    }
}

pub fn trait_methods(db: &mut Client, orders: bool) {
    let _ = db.query(&Orders.count(), &[]); // expect: valid
    let table: Box<dyn Table> = if orders { Box::new(Orders) } else { Box::new(Groups) };
    let _ = db.query(&table.count(), &[]); // expect: syntax
}

struct Job;

impl Job {
    fn execute(&self, _name: &str, _arguments: &[u8]) {}
}

pub fn not_a_database() {
    Job.execute("not SQL", &[]);
}
