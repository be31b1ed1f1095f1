//! Writes the rules of `sql.grammar` for LALRPOP, one for one and without actions.

use absparse_runtime::tables::{NonterminalId, Symbol, View};

/// The grammar's tokens that are not literals.
const LEXER: &str = r###"grammar;

match {
    r"[ \t\r\n]+" => {},
    r"[A-Za-z_][A-Za-z0-9_]*" => WORD,
    r#""[^"]*""# => QUOTED,
    r"[0-9]+(\.[0-9]+)?" => NUMBER,
    r"'([^']|'')*'" => STRING,
    _
}

"###;

pub fn to_lalrpop(view: View<'_>) -> String {
    let start = view.starts().next().expect("tables have a start symbol");
    let mut text = LEXER.to_owned();
    let name = |symbol| match symbol {
        Symbol::Nonterminal(n) if n == start.nonterminal => start.name.to_owned(),
        Symbol::Nonterminal(n) => format!("N{}", n.0),
        Symbol::Terminal(terminal) => view.terminal_name(terminal).to_owned(),
    };
    for lhs in (0..view.nonterminal_count()).map(NonterminalId::new) {
        let visibility = if lhs == start.nonterminal { "pub " } else { "" };
        text += &format!("{visibility}{}: () = {{\n", name(Symbol::Nonterminal(lhs)));
        for rule in view.rules_of(lhs) {
            let rhs: Vec<String> = view.rule_rhs(rule).map(name).collect();
            text += &format!("    {} => (),\n", rhs.join(" "));
        }
        text += "};\n";
    }
    text
}
