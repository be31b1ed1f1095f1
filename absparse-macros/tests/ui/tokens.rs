extern crate absparse_runtime as absparse;

absparse_macros::grammar! {
    grammar Words;
    skip r"\s*";
    token WORD = r"[a-z";
    token COMMENT = r"/\*.*?\*/";
    pub Text = (WORD | COMMENT)+;
}

fn main() {}
