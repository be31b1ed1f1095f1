//! Lists every table that a dynamic query can touch, from the parse forest of its correct strings.
//!
//! Run it with `cargo run --example tables_touched --features sqlite`.

use std::collections::BTreeMap;

use absparse::FlowFile;
use absparse::grammars::Sqlite;

const QUERY: &str = r#"
period = "2023" | "2024";
filter = " AND paid"
       | " AND customer IN (SELECT id FROM " ("customers" | "partners") ")"
       | " AND EXISTS SELECT 1 FROM audit";
query  = "SELECT orders FROM orders_" period
         " JOIN refunds USING (id)"?
         " WHERE total > " /[0-9]+/ filter*;
check query;
"#;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let file = FlowFile::parse(QUERY, 0)?;
    let forest = Sqlite::grammar()
        .checker()
        .forest(&file.flow, file.checks[0].expr)?;
    println!("trees: {}; nodes: {}", forest.count(), forest.nodes().len());

    let names = forest.nodes().filter(|node| node.name() == "TableName");
    let tokens = names
        .flat_map(|name| name.descendants())
        .filter_map(|node| node.token());
    let tables: BTreeMap<_, _> = tokens
        .filter_map(|token| Some((token.text()?, token.positions()[0])))
        .collect();
    for (table, at) in &tables {
        println!("{table} (line {}, column {})", at.line, at.column);
    }

    // `orders` is a column, and `audit` occurs only in strings that do not parse.
    let expected = [
        "customers",
        "orders_2023",
        "orders_2024",
        "partners",
        "refunds",
    ];
    assert!(tables.keys().eq(&expected));
    Ok(())
}
