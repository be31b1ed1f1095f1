//! GraphQL by absparse.

use graphql_tree::*;

absparse::grammar! {
    grammar GraphQl;
    skip r"[ \t\r\n,]+" | r"#[^\n]*";

    pub Document: Document<'input> = Definition+;
    Definition: Definition<'input> = {
        <kind:("query" | "mutation")> <name:Name?> <variables:("(" <Variable+> ")")?> <body:Body> =>
            Definition::Operation { kind, name, variables: variables.unwrap_or_default(), body },
        "fragment" <name:Word> "on" <on:Name> <body:Body> => Definition::Fragment { name, on, body },
    };
    Body: Body<'input> =
        <directives:Directive*> <selections:Selections> => Body { directives, selections };
    Selections: Vec<Selection<'input>> = "{" <Selection+> "}";
    Selection: Selection<'input> = {
        <alias:(<Name> ":")?> <name:Name> <arguments:Arguments?> <directives:Directive*>
        <selections:Selections?> => Selection::Field {
            alias,
            name,
            arguments: arguments.unwrap_or_default(),
            body: Body { directives, selections: selections.unwrap_or_default() },
        },
        "..." <Word> <Directive*> => Selection::Spread(<>),
        "..." <("on" <Name>)?> <Body> => Selection::Inline(<>),
    };
    Directive: Directive<'input> =
        "@" <name:Name> <arguments:Arguments?> => Directive(name, arguments.unwrap_or_default());
    Arguments: Vec<Pair<'input>> = "(" <Pair+> ")";
    Pair: Pair<'input> = <Name> ":" <Value>;
    Variable: Variable<'input> =
        "$" <name:Name> ":" <ty:Type> <default:("=" <Value>)?> => Variable { name, ty, default };
    Type: Type<'input> = { Nullable, <Nullable> "!" => Type::NonNull(Box::new(<>)) };
    Nullable: Type<'input> = { Name => Type::Named(<>), "[" <Type> "]" => Type::List(Box::new(<>)) };
    Value: Value<'input> = {
        "$" <Name> => Value::Variable(<>),
        r"-?[0-9]+(\.[0-9]+)?" => Value::Number(<>.parse().unwrap()),
        r#""([^"\\\n]|\\.)*""# => Value::Text(<>),
        Name => Value::Word(<>),
        "[" <Value*> "]" => Value::List(<>),
        "{" <Pair*> "}" => Value::Object(<>),
    };
    Name: &'input str = { Word, "on" };
    Word: &'input str = { r"[_A-Za-z][_A-Za-z0-9]*", "query", "mutation", "fragment" };
}

pub fn parse(text: &str) -> Result<Document<'_>, String> {
    let parsed = GraphQl::document().parse(text);
    parsed.map_err(|error| error.to_string())
}
