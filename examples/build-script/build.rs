//! Turns the grammar into `$OUT_DIR/table.rs`.

fn main() {
    absparse_build::generate("src/table.grammar");
}
