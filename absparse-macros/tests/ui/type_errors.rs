extern crate absparse_runtime as absparse;

absparse_macros::grammar! {
    grammar Numbers;
    token NUMBER = r"[0-9]+";
    pub Length: usize = { <n:NUMBER> => n };
    pub Small: u8 = Length;
    pub Even = { <n:Length> check n % 2 else "{n} is odd" };
    pub Named = { <n:Length> check n > 2 else "{m} is short" };
}

fn main() {}
