extern crate absparse_runtime as absparse;

absparse_macros::grammar! {
    grammar Sums;
    pub Sum = {
        Sum "+" Sum,
        "1",
    };
}

fn main() {}
