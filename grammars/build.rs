//! Generates the grammars whose features are on.

/// Each grammar's feature and file.
const GRAMMARS: &[(&str, &str)] = &[
    ("html", "src/markup/html/html.grammar"),
    ("json", "src/json.grammar"),
    ("mysql", "src/sql/mysql.grammar"),
    ("outline", "src/markup/outline/outline.grammar"),
    ("postgres", "src/sql/postgres.grammar"),
    ("sqlite", "src/sql/sqlite.grammar"),
    ("xml", "src/markup/xml/xml.grammar"),
];

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    for (feature, file) in GRAMMARS {
        if std::env::var_os(format!("CARGO_FEATURE_{}", feature.to_uppercase())).is_some() {
            absparse_build::generate(file);
        }
    }
}
