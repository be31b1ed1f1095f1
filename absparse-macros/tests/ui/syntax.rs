extern crate absparse_runtime as absparse;

absparse_macros::grammar! {
    grammar Query;
    pub Select = "select" Column
    Column = "a" | "b";
    Limit : "limit" | "top";
    Order = "asc" | ;
    Sign: i8 = { "+" => 1 "-" => -1 };
    Column = "c";
}

fn main() {}
