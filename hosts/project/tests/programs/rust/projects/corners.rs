// What holds of most values, but not of all, gives no proof.
use axum::extract::Path;
use mysql::{Conn, prelude::*};

pub fn casts(db: &mut Conn, size: u32, rows: &[u8]) {
    db.query_drop(format!("SELECT * FROM t LIMIT {}", size as i32)); // expect: unknown
    db.query_drop(format!("SELECT * FROM t LIMIT {}", size.min(100) as i64)); // expect: valid
    db.query_drop(format!("SELECT * FROM t LIMIT {}", rows.len() as i64)); // expect: valid
}

pub fn saturation(db: &mut Conn, Path(page): Path<String>, unsigned: u32) {
    let page: i64 = page.parse().unwrap_or(1);
    db.query_drop(format!("SELECT * FROM t LIMIT 20 OFFSET {}", page.saturating_sub(1) * 20)); // expect: syntax
    db.query_drop(format!("SELECT * FROM t LIMIT 20 OFFSET {}", unsigned.saturating_sub(1) * 20)); // expect: valid
}

pub fn not_a_number(db: &mut Conn, price: f64) {
    db.query_drop(format!("SELECT * FROM t WHERE price > {price:.2}")); // expect: valid
    db.query_drop(format!("CREATE TABLE t (price DOUBLE DEFAULT {price})")); // expect: unknown
}

pub fn assertion(db: &mut Conn, ids: &[String]) {
    debug_assert!(!ids.is_empty());
    db.query_drop(format!("SELECT 1 IN ({})", vec!["1"; ids.len()].join(","))); // expect: unknown
}

pub fn overflow(db: &mut Conn, Path((signed, unsigned)): Path<(i64, u32)>) {
    db.query_drop(format!("SELECT * FROM t LIMIT {}", signed.max(0) * 20)); // expect: unknown
    db.query_drop(format!("SELECT * FROM t LIMIT {}", signed.clamp(0, 100) * 20)); // expect: valid
    db.query_drop(format!("SELECT * FROM t LIMIT {}", unsigned * 20)); // expect: valid
}
