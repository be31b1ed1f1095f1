// Dialect: postgres. Builders that are lent and handed on, and lists that are filtered.
use sqlx::{QueryBuilder, Postgres, PgPool};
pub struct U { name: Option<String>, age: Option<i32>, ids: Vec<i64> }
impl U { fn is_empty(&self) -> bool { self.name.is_none() && self.age.is_none() } }
struct W<'a, 'b> { qb: &'a mut QueryBuilder<'b, Postgres>, first: bool }
impl<'a, 'b> W<'a, 'b> { fn and(&mut self) -> &mut QueryBuilder<'b, Postgres> { self.qb.push(if std::mem::take(&mut self.first) { " WHERE " } else { " AND " }) } }
fn base<'a>() -> QueryBuilder<'a, Postgres> { QueryBuilder::new("SELECT 1 FROM t") }
pub async fn builders(p: &PgPool, u: U) -> sqlx::Result<()> {
    if u.is_empty() { return Ok(()) }
    let mut qb = QueryBuilder::new("UPDATE t SET ");
    { let mut s = qb.separated(", ");
      if let Some(n) = &u.name { s.push("name = "); s.push_bind_unseparated(n); }
      if let Some(n) = u.age { s.push("age = "); s.push_bind_unseparated(n); } }
    qb.push(" WHERE id = ANY(").push_bind(&u.ids).push(")").build().execute(p).await?; // expect: valid
    let mut qb = base();
    let mut w = W { qb: &mut qb, first: true };
    if u.name.is_some() { w.and().push("a"); } if u.age.is_some() { w.and().push("b = ").push_bind(1); }
    qb.build_query_scalar::<i64>().fetch_one(p).await?; // expect: valid
    qb.reset(); qb.push(" WHERE (a, b) IN").push_tuples(u.ids.iter(), |mut b, i| { b.push_bind(i).push("2"); });
    qb.build().execute(p).await?; // expect: syntax
    let mut qb = QueryBuilder::<Postgres>::new("INSERT INTO t (a, b) ");
    qb.push_values([1, 2], |mut b, i| { b.push_bind(i); });
    qb.build().execute(p).await?; // expect: semantic
    if u.ids.is_empty() { return Ok(()) }
    let mut qb = QueryBuilder::<Postgres>::new("INSERT INTO t (a, b) ");
    qb.push_values(&u.ids, |mut b, i| { b.push_bind(i); });
    qb.build().execute(p).await?; // expect: semantic
    let mut qb = QueryBuilder::<Postgres>::new("SELECT 1 WHERE a IN (");
    u.ids.iter().fold(qb.separated(","), |mut s, i| { s.push_bind(i); s }).push_unseparated(")");
    let sql = qb.into_sql();
    sqlx::query(&sql).execute(p).await?; // expect: valid
    let futs = u.ids.iter().map(|i| async move { sqlx::query(&format!("SELECT {i} +")).execute(p).await }); // expect: syntax
    futures::future::join_all(futs).await;
    Ok(())
}
pub fn groups(c: &mut postgres::Client, key: [u8; 4], m: &std::collections::HashMap<String, Vec<i32>>) {
    c.query(&format!("SELECT 1 WHERE a IN ({})", key.iter().map(|b| b.to_string()).collect::<Vec<_>>().join(",")), &[]); // expect: valid
    let mut q = "SELECT 1".to_string();
    for v in m.values().filter(|v| !v.is_empty()) { q += &format!(", greatest({})", v.iter().map(|x| x.to_string()).collect::<Vec<_>>().join(",")); }
    c.query(&q, &[]); // expect: valid
    let groups: Vec<String> = m.iter().filter(|(_, v)| v.len() > 0).map(|(_, v)| format!(", greatest({})", vec!["1"; v.len()].join(","))).collect();
    c.query(&format!("SELECT 1{}", groups.concat()), &[]); // expect: valid
}
pub fn filtered(c: &mut postgres::Client, f: &[(Option<i32>, bool)], w: Vec<Option<u8>>) {
    let t: Vec<_> = f.iter().filter(|x| x.0.is_some()).map(|x| match x.0 { Some(n) => format!(", {n}"), None => "(".into() }).collect();
    c.query(&format!("SELECT 1{}", t.concat()), &[]); // expect: valid
    let t: Vec<String> = w.iter().map(|x| x.map(|n| n.to_string()).unwrap_or_default()).filter(|s| !s.is_empty()).collect();
    if !t.is_empty() { c.query(&format!("SELECT {}", t.join(",")), &[]); } // expect: valid
}
