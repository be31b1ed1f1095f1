extern crate absparse_runtime as absparse;

absparse_macros::grammar! {
    grammar Query;
    token NAME = r"[a-z]+";
    pub Select = "select" Colums "from" Name;
    Columns = Comma;
    Comma<T> = T | Comma<T> "," T;
}

fn main() {}
