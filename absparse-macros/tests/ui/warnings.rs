extern crate absparse_runtime as absparse;

#[deny(deprecated)]
mod strict {
    absparse_macros::grammar! {
        grammar Words;
        token WORD = r"\w+";
        token NUMBER = r"[0-9]+";
        pub Pair = WORD "=" NUMBER;
        Forgotten = WORD;
    }
}

fn main() {}
