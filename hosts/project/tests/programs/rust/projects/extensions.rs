// The project's traits on a driver's types.
use rusqlite::{Connection, Params, Result, Transaction};

pub trait Shortcuts {
    fn link(&self) -> &Connection;

    fn table(&self) -> &'static str {
        "books"
    }

    fn run_cached<P: Params>(&self, text: &str, args: P) -> Result<usize> {
        self.link().prepare_cached(text)?.execute(args)
    }

    fn run_one(&self, text: &str) -> Result<usize> {
        self.run_cached(text, [])
    }
}

impl Shortcuts for Connection {
    fn link(&self) -> &Connection {
        self
    }
}

impl Shortcuts for Transaction<'_> {
    fn link(&self) -> &Connection {
        self
    }
}

pub struct Shelf(Connection);

impl Shortcuts for Shelf {
    fn link(&self) -> &Connection {
        &self.0
    }

    fn table(&self) -> &'static str {
        "shelves,"
    }
}

pub fn on_the_drivers_type(db: &Connection) -> Result<usize> {
    db.run_cached("DELETE FROM books", [])?; // expect: valid
    db.run_one(&format!("DELETE FROM {}", db.table()))?; // expect: valid
    Shortcuts::run_one(db, "DELETE FROM books WHERE")?; // expect: syntax
    db.run_cached("DELETE FROM books WHERE AND loans = 0", []) // expect: syntax
}

pub fn on_the_projects_type(shelf: &Shelf) -> Result<usize> {
    shelf.run_one("DELETE FROM books")?; // expect: valid
    shelf.run_one(&format!("DELETE FROM {}", Shortcuts::table(shelf))) // expect: syntax
}

pub fn on_any_type(db: &impl Shortcuts) -> Result<usize> {
    db.run_one("DELETE FROM books")?; // expect: valid
    db.run_one(&format!("DELETE FROM {}", db.table())) // expect: syntax
}

trait Quick: std::ops::Deref<Target = Connection> {
    fn quickly(&self, db: &Connection, text: &str) {
        db.execute_batch(text);
    }
}

impl<T: std::ops::Deref<Target = Connection>> Quick for T {}

pub fn on_all_types(db: &Transaction) {
    db.quickly(db, "DELETE books"); // expect: syntax
}
