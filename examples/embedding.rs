//! An analysis of your own builds flow equations, and absparse checks them.
//!
//! Run with `cargo run --example embedding --features sqlite`. The equations describe:
//!
//! ```text
//! 1  sql = "SELECT id FROM orders"
//! 2  if by_name: sql += " WHERE name = '" + request.name.replace("'", "''") + "'"
//! 3  if late:    sql += " AND due < ?"
//! 4  db.run(sql)
//! ```

use absparse::grammars::Sqlite;
use absparse::{Expr, Flow, Position, Regular, Transducer};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let at = |line, column| Position::new(0, line, column);
    let mut flow = Flow::new();
    let sql = flow.at(at(1, 8)).text("SELECT id FROM orders");

    let name = flow.at(at(2, 41)).regular(&Regular::new(r"[^\x00]*")?);
    let name = flow.untrusted(name);
    let escaped = flow.apply(&Transducer::replace("'", "''")?, name);
    let filter = flow.at(at(2, 21)).surround(" WHERE name = '", escaped, "'");
    let sql = append_if(flow.at(at(2, 4)), sql, "by_name", filter);

    let late = flow.at(at(3, 21)).text(" AND due < ?");
    let sql = append_if(flow.at(at(3, 4)), sql, "late", late);

    let report = Sqlite::script().check(&flow, sql);
    println!("{}", report.verdict);
    for finding in &report.findings {
        let line = finding.position.map_or(0, |position| position.line);
        println!("line {line}: {}\n  {}", finding.message, finding.witness);
        for step in &finding.steps {
            println!("  when {}", step.note);
        }
    }
    Ok(())
}

/// `if condition { text += more }`. Both outcomes share `text`, so n conditions cost n steps.
fn append_if(flow: &mut Flow, text: Expr, condition: &str, more: Expr) -> Expr {
    let empty = flow.text("");
    let skipped = flow.branch(empty, &format!("`{condition}` is false"));
    let taken = flow.branch(more, &format!("`{condition}` is true"));
    let either = flow.choice([skipped, taken]);
    flow.concat([text, either])
}
