//! GraphQL by pest, and the walk that turns its pairs into the tree.

use std::iter::{Peekable, from_fn};

use graphql_tree::*;
use pest::Parser;

#[derive(pest_derive::Parser)]
#[grammar = "graphql.pest"]
struct GraphQl;

type Node<'a> = pest::iterators::Pair<'a, Rule>;

/// The children of a node that have not been taken yet.
struct Parts<'a>(Peekable<pest::iterators::Pairs<'a, Rule>>);

impl<'a> Parts<'a> {
    fn of(node: Node<'a>) -> Self {
        Self(node.into_inner().peekable())
    }

    fn take(&mut self, rule: Rule) -> Option<Node<'a>> {
        self.0.next_if(|node| node.as_rule() == rule)
    }

    fn all<T>(&mut self, rule: Rule, build: fn(Self) -> T) -> Vec<T> {
        from_fn(|| self.take(rule))
            .map(|node| build(Self::of(node)))
            .collect()
    }

    fn word(&mut self) -> &'a str {
        self.0.next().unwrap().as_str()
    }

    fn name(&mut self) -> Option<&'a str> {
        self.take(Rule::name).map(|node| node.as_str())
    }

    fn on(&mut self) -> Option<&'a str> {
        self.take(Rule::on).and_then(|_| self.name())
    }

    fn pairs(&mut self) -> Vec<Pair<'a>> {
        self.all(Rule::pair, |mut pair| {
            (pair.word(), value(pair.0.next().unwrap()))
        })
    }

    fn directives(&mut self) -> Vec<Directive<'a>> {
        self.all(Rule::directive, |mut parts| {
            Directive(parts.word(), parts.pairs())
        })
    }

    fn body(mut self) -> Body<'a> {
        Body {
            directives: self.directives(),
            selections: self.0.map(selection).collect(),
        }
    }
}

pub fn parse(text: &str) -> Result<Document<'_>, String> {
    let nodes = GraphQl::parse(Rule::document, text).map_err(|error| error.to_string())?;
    Ok(nodes.filter_map(definition).collect())
}

fn definition(node: Node<'_>) -> Option<Definition<'_>> {
    let (rule, mut parts) = (node.as_rule(), Parts::of(node));
    match rule {
        Rule::operation => Some(Definition::Operation {
            kind: parts.word(),
            name: parts.name(),
            variables: parts.all(Rule::variable, |mut parts| Variable {
                name: parts.word(),
                ty: ty(parts.0.next().unwrap()),
                default: parts.0.next().map(value),
            }),
            body: parts.body(),
        }),
        Rule::fragment => Some(Definition::Fragment {
            name: parts.word(),
            on: parts.on()?,
            body: parts.body(),
        }),
        _ => None,
    }
}

fn selection(node: Node<'_>) -> Selection<'_> {
    let (rule, mut parts) = (node.as_rule(), Parts::of(node));
    match rule {
        Rule::spread => Selection::Spread(parts.word(), parts.directives()),
        Rule::inline => Selection::Inline(parts.on(), parts.body()),
        _ => {
            let (first, second) = (parts.word(), parts.name());
            Selection::Field {
                alias: second.and(Some(first)),
                name: second.unwrap_or(first),
                arguments: parts.pairs(),
                body: parts.body(),
            }
        }
    }
}

fn ty(node: Node<'_>) -> Type<'_> {
    let mut parts = Parts::of(node);
    let nullable = match parts.take(Rule::ty) {
        Some(item) => Type::List(Box::new(ty(item))),
        None => Type::Named(parts.word()),
    };
    match parts.take(Rule::bang) {
        Some(_) => Type::NonNull(Box::new(nullable)),
        None => nullable,
    }
}

fn value(node: Node<'_>) -> Value<'_> {
    match node.as_rule() {
        Rule::reference => Value::Variable(Parts::of(node).word()),
        Rule::number => Value::Number(node.as_str().parse().unwrap()),
        Rule::text => Value::Text(node.as_str()),
        Rule::list => Value::List(node.into_inner().map(value).collect()),
        Rule::object => Value::Object(Parts::of(node).pairs()),
        _ => Value::Word(node.as_str()),
    }
}
