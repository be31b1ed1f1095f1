//! The tree of a GraphQL query document, which all three parsers build.

pub type Document<'a> = Vec<Definition<'a>>;
pub type Pair<'a> = (&'a str, Value<'a>);

#[derive(Debug, PartialEq)]
pub enum Definition<'a> {
    Operation {
        kind: &'a str,
        name: Option<&'a str>,
        variables: Vec<Variable<'a>>,
        body: Body<'a>,
    },
    Fragment {
        name: &'a str,
        on: &'a str,
        body: Body<'a>,
    },
}

#[derive(Debug, PartialEq)]
pub struct Body<'a> {
    pub directives: Vec<Directive<'a>>,
    pub selections: Vec<Selection<'a>>,
}

#[derive(Debug, PartialEq)]
pub struct Variable<'a> {
    pub name: &'a str,
    pub ty: Type<'a>,
    pub default: Option<Value<'a>>,
}

#[derive(Debug, PartialEq)]
pub enum Type<'a> {
    Named(&'a str),
    List(Box<Type<'a>>),
    NonNull(Box<Type<'a>>),
}

#[derive(Debug, PartialEq)]
pub enum Selection<'a> {
    Field {
        alias: Option<&'a str>,
        name: &'a str,
        arguments: Vec<Pair<'a>>,
        body: Body<'a>,
    },
    Spread(&'a str, Vec<Directive<'a>>),
    Inline(Option<&'a str>, Body<'a>),
}

#[derive(Debug, PartialEq)]
pub struct Directive<'a>(pub &'a str, pub Vec<Pair<'a>>);

#[derive(Debug, PartialEq)]
pub enum Value<'a> {
    Variable(&'a str),
    Number(f64),
    Text(&'a str),
    /// An enumerator, `true`, `false` or `null`.
    Word(&'a str),
    List(Vec<Value<'a>>),
    Object(Vec<Pair<'a>>),
}

/// The tree of a text, or the message of its error.
pub type Parse = fn(&str) -> Result<Document<'_>, String>;

/// Prints how many definitions the standard input has.
pub fn count_definitions(parse: Parse) {
    let text = std::io::read_to_string(std::io::stdin()).expect("the input is text");
    println!("{:?}", parse(&text).map(|document| document.len()));
}
