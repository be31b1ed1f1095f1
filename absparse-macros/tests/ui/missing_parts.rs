extern crate absparse_runtime as absparse;

absparse_macros::grammar! {
    pub Word = "a";
}

absparse_macros::grammar! {
    grammar Private;
    Word = "a";
}

absparse_macros::grammar! {
    grammar Untyped;
    pub One = { "1" => 1 };
}

fn main() {}
