extern crate absparse_runtime as absparse;

#[derive(Clone, PartialEq, Eq)]
pub struct Depth(u8);

absparse_macros::grammar! {
    grammar Brackets;
    pub Shallow = <d:Nest> check d.0 < 3 else "too deep";
    pub Nest: Depth = { "a" => Depth(0), "[" <d:Nest> "]" => Depth(d.0 + 1) };
}

fn main() {}
