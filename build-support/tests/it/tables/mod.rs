//! Algorithms, table files and limits, as a user meets them.

mod files;

use absparse_build::{Algorithm, Generator};
use absparse_runtime::tables::Tables;
use absparse_runtime::{Flow, Grammar, Verdict};

const LR1_NOT_LALR: &str = r#"
    pub S = "a" E "x" | "a" F "y" | "b" E "y" | "b" F "x" | "(" S ")";
    E = "c" | "c" E;
    F = "c" | "c" F;
"#;

/// Rules without a closing mark: only the `:` after a name shows that the next one has begun.
const LR2_NOT_LR1: &str = r#"
    skip " ";
    token NAME = r"[a-z]+";
    pub Rules = Rule+;
    Rule = NAME ":" NAME*;
"#;

fn remedies(grammar: &str, algorithm: Algorithm) -> String {
    let compiled = Generator::new().algorithm(algorithm).compile(grammar);
    compiled.unwrap_err().to_string()
}

/// The tables, after a trip through a table file.
fn tables(grammar: &str, algorithm: Algorithm) -> Tables {
    let compiled = Generator::new().algorithm(algorithm).compile(grammar);
    Tables::from_file_bytes(&compiled.unwrap().tables().to_file_bytes()).unwrap()
}

/// The witness among `before (one of middles)* after`, or none if all are proved.
fn witness(tables: &Tables, before: &str, middles: &[&str], after: &str) -> Option<String> {
    let mut flow = Flow::new();
    let middles: Vec<_> = middles.iter().map(|text| flow.text(text)).collect();
    let middle = flow.choice(middles);
    let repeated = flow.star(middle);
    let hot_spot = flow.surround(before, repeated, after);
    let report = Grammar::new(tables).checker().check(&flow, hot_spot);
    assert_ne!(report.verdict, Verdict::Unknown, "{report:?}");
    report.findings.first().map(|found| found.witness.clone())
}

#[test]
fn an_lr1_grammar_is_parsed_abstractly() {
    assert!(remedies(LR1_NOT_LALR, Algorithm::Lalr).contains("use `algorithm lr1;`"));
    let tables = tables(LR1_NOT_LALR, Algorithm::Lr1);
    for (before, after) in [("(ac", "x)"), ("ac", "y"), ("bc", "x"), ("bc", "y")] {
        assert_eq!(witness(&tables, before, &["c"], after), None);
    }
    assert_eq!(witness(&tables, "b", &["c"], "x").unwrap(), "bx");
}

#[test]
fn an_lr2_grammar_is_parsed_abstractly() {
    assert!(remedies(LR2_NOT_LR1, Algorithm::Lr1).contains("use `algorithm lr(2);`"));
    let tables = tables(LR2_NOT_LR1, Algorithm::Lr(2));
    assert_eq!(witness(&tables, "a:", &[" b", "c", " d:"], ""), None);
    assert_eq!(
        witness(&tables, "a: b", &[" c", ":"], "").unwrap(),
        "a: b::"
    );
}

/// Long inputs take shortcuts through chains of reductions; short ones do not.
#[test]
fn a_long_input_is_parsed_as_its_statements_are() {
    let grammar = r#"
        skip r" +";
        pub Script = (Statement ";")*;
        Statement = Label ":" "!" | Variable ":" "=" Sum A B C D;
        Label = "x"; Variable = "x";
        A = "a"?; B = "b"?; C = "c"?; D = "d" A | E; E = "e"?;
        Sum = Product | Sum "+" Product;
        Product = Atom | Product "*" Atom;
        Atom = "x" | "(" Sum C ")";
    "#;
    let tables = tables(grammar, Algorithm::Lr(2));
    let checker = Grammar::new(&tables).checker();
    let mut rng = fastrand::Rng::with_seed(1);
    let pieces = [
        " + x", "*  x", "+(x)", "*(x+xc)", "a", "b", "c", "d", "e", ")", ";x:!",
    ];
    let (mut script, mut wrong) = (String::new(), Vec::new());
    while script.len() < 6_000 {
        let tail = (0..rng.usize(..4)).map(|_| pieces[rng.usize(..pieces.len())]);
        let statement = format!("x:=x{};", tail.collect::<String>());
        match checker.parse(&statement) {
            Ok(()) => script += &statement,
            Err(_) => wrong.push(statement),
        }
    }
    assert!(checker.parse(&script).is_ok());
    for statement in &wrong[..25] {
        assert!(
            checker.parse(&(script.clone() + statement)).is_err(),
            "{statement}"
        );
    }
}

#[test]
fn a_yacc_grammar_reads_its_tokens_by_text() {
    let grammar = r#"%token NUM PLUS "plus" %left PLUS %%
        lines: | lines sum '\n' | lines error '\n'; sum: NUM | sum PLUS sum | '+' "+";"#;
    let compiled = Generator::new().compile_yacc(grammar).unwrap();
    let checker = Grammar::new(compiled.tables()).checker();
    assert!(checker.parse("NUM  plus NUM \n+ +\n").is_ok());
    for text in ["NUM", "NUM PLUS NUM\n", "error\n"] {
        assert!(checker.parse(text).is_err(), "{text}");
    }
}

/// Ukkonen's family: the LR(0) automaton has a state for each subset of the nonterminals.
#[test]
fn an_exploding_grammar_is_refused_with_its_limit() {
    let mut grammar = String::from("%%\n");
    for i in 0..40 {
        grammar += &format!("s: a{i}; a{i}: \"t{i}\" \"end{i}\"");
        grammar.extend(
            (0..40)
                .filter(|&j| j != i)
                .map(|j| format!(" | \"t{j}\" a{i}")),
        );
        grammar += ";\n";
    }
    let error = Generator::new().compile_yacc(&grammar).unwrap_err();
    assert!(
        error
            .to_string()
            .contains("passes the limit of 30000000 items"),
        "{error}"
    );
}
