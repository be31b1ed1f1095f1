//! GraphQL by LALRPOP, with its own lexer.

use std::sync::LazyLock;

use graphql_tree::Document;

lalrpop_util::lalrpop_mod!(graphql);

pub fn parse(text: &str) -> Result<Document<'_>, String> {
    static PARSER: LazyLock<graphql::DocumentParser> = LazyLock::new(graphql::DocumentParser::new);
    PARSER.parse(text).map_err(|error| error.to_string())
}
