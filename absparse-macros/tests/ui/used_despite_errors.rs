extern crate absparse_runtime as absparse;

absparse_macros::grammar! {
    grammar Query;
    pub Select: u8 = { "select" Missing => 1 };
}

fn main() {
    let _ = Query::select().parse("select");
    let _ = Query::grammar();
}
