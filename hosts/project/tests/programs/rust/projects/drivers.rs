// Each crate has its own dialect: only SQLite takes `IN ()`, and only MySQL `LIMIT 1, 2` with `#`.
use diesel::prelude::*;
use mysql::prelude::*;
use std::sync::{Arc, Mutex};

struct App {
    cache: Arc<Mutex<rusqlite::Connection>>,
    pool: r2d2::Pool<r2d2_sqlite::SqliteConnectionManager>,
}

fn sqlite(app: &App) -> rusqlite::Result<()> {
    app.cache.lock().unwrap().execute("DELETE FROM t WHERE id IN ()", [])?; // expect: valid
    let mut db = app.pool.get().unwrap();
    let tx = db.transaction()?;
    let mut statement = tx.prepare("SELECT id FROM t WHERE a = ?1 AND")?; // expect: syntax
    statement.query(rusqlite::params![1])?;
    assert_eq!(tx.query_row("SELECT 1", [], |row| row.get::<_, i32>(0))?, 1); // expect: valid
    Ok(())
}

async fn postgres(pool: deadpool_postgres::Pool) {
    let client = pool.get().await.unwrap();
    client.execute("DELETE FROM t WHERE id IN ()", &[]).await.unwrap(); // expect: syntax
}

fn mysql(url: &str) -> mysql::Result<()> {
    let mut db = mysql::Pool::new(url)?.get_conn()?;
    db.query_drop("SELECT `a` FROM t LIMIT 1, 2 # some")?; // expect: valid
    db.exec_drop("UPDATE t SET a = :a WHERE id IN ()", ()) // expect: syntax
}

fn diesel(db: &mut SqliteConnection) {
    diesel::sql_query("SELECT 1 WHERE 1 IN ()").execute(db).unwrap(); // expect: valid
}

// absparse: check json
const EMPTY: &str = r#"{"a": [1,]}"#; // expect: syntax

fn marks(client: &reqwest::Client, id: u32, paid: bool) -> String {
    // absparse: check json
    let body = format!(r#"{{"id": {id}, "paid": {paid}}}"#); // expect: valid
    // absparse: check json
    client.post("/").body(format!("[{body},]")).send().unwrap(); // expect: syntax
    other::put("/orders", /* absparse: check json */ &format!("[{id}]")); // expect: valid
    // absparse: check json
    ["[", &body, "]"].concat() // expect: valid
}
