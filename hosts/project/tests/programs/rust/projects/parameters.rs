// What each crate makes of a parameter. Drivers: checked

use mysql::prelude::*;

pub fn names_end_at_a_capital(db: &mut mysql::Conn) {
    db.exec_drop("SELECT a FROM t WHERE id = :user_id2", ()); // expect: valid
    db.exec_drop("SELECT a FROM t WHERE id = :userId", ()); // expect: syntax
    db.exec_drop("SELECT a FROM t WHERE id = :ID", ()); // expect: syntax
    db.exec_drop("SELECT a FROM t WHERE b = 'x:Y' AND id = :id", ()); // expect: valid
}

pub fn variables_are_bound(id: i32, ids: Vec<i32>) {
    sea_orm::raw_sql!(Sqlite, "SELECT a FROM t WHERE id = {id} OR id IN ({..ids})"); // expect: valid
    sea_orm::raw_sql!(Postgres, "SELECT a FROM t LIMIT 1, {id}"); // expect: syntax
    sea_orm::raw_sql!(MySql, "SELECT a FROM t LIMIT 1, {id}"); // expect: valid
}
