//! No import of the runtime runs back up its layers.

use std::fs;
use std::path::{Path, PathBuf};

use regex::Regex;

/// Lowest first. The modules of one entry may import each other.
const LAYERS: &str = "stack support derived automata transducer flow report operand tables items \
    attributes+semantics+interned+concrete scanner engine checker parser generated values forest \
    fragment stack_domain graph";

fn files(path: PathBuf) -> Vec<PathBuf> {
    match fs::read_dir(&path) {
        Ok(entries) => entries
            .flat_map(|entry| files(entry.unwrap().path()))
            .collect(),
        Err(_) => vec![path],
    }
}

#[test]
fn imports_only_run_down() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let exports = fs::read_to_string(root.join("lib.rs")).unwrap();
    let layer = |module: &str| {
        let mut layers = LAYERS.split_whitespace();
        let found = layers.position(|layer| layer.split('+').any(|name| name == module));
        found.unwrap_or_else(|| panic!("`{module}` needs a place in `LAYERS`"))
    };
    // A name at the crate's root is a module, or is exported from one.
    let home = |name: &str| {
        let mut lines = exports
            .split("pub use ")
            .skip(1)
            .map(|line| line.split_once("::").unwrap());
        let has_name = |list: &str| {
            list.split(|c: char| !c.is_alphanumeric())
                .any(|n| n == name)
        };
        let export = lines.find(|(_, rest)| has_name(rest.split(';').next().unwrap()));
        layer(export.map_or(name, |(module, _)| module))
    };
    let paths = Regex::new(r"crate::(\w+|\{[\w\s,]*\})").unwrap();
    let mut imports = 0;
    for file in files(root.clone()) {
        let module = file.strip_prefix(&root).unwrap().iter().next().unwrap();
        let module = module.to_str().unwrap().trim_end_matches(".rs");
        if module == "lib" || file.ends_with("tests.rs") {
            continue;
        }
        let text = fs::read_to_string(&file).unwrap();
        let code: String = text
            .lines()
            .filter(|line| !line.trim().starts_with("//"))
            .collect();
        for path in paths.captures_iter(&code) {
            for name in path[1]
                .split(['{', '}', ',', ' '])
                .filter(|name| !name.is_empty())
            {
                assert!(
                    home(name) <= layer(module),
                    "{} imports `{name}`",
                    file.display()
                );
                imports += 1;
            }
        }
    }
    assert!(imports > 100, "{imports}");
}
