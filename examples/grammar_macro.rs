//! Defines a language of search filters with `grammar!`, parses one, and checks a whole family.
//!
//! Run it with `cargo run --example grammar_macro`.

use absparse::{Flow, Regular, Verdict};

absparse::grammar! {
    /// Filters such as `age > 30 and (city = 'Oslo' or vip)`.
    grammar Search;

    case_insensitive;
    skip r"\s+";
    token FIELD as "a field" = r"[A-Za-z_]+";
    token VALUE as "a value" = r"[0-9]+" | r"'[^']*'";

    left "or";
    left "and";

    /// A filter. Its value is the depth of its brackets.
    pub Filter: u32 = {
        <a:Filter> ("and" | "or") <b:Filter> => a.max(b),
        "(" <depth:Filter> ")" check depth < 3 else "brackets nest too deep" => depth + 1,
        FIELD (("=" | "<" | ">") VALUE)? => 0,
    };
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let depth = Search::filter().parse("age > 30 AND (city = 'Oslo' OR vip)")?;
    println!("one filter parses, with depth {depth}");

    // What a program builds that appends any number of conditions to "active".
    for separator in [" and ", "and "] {
        let mut flow = Flow::new();
        let [first, separator, test] = ["active", separator, "age > "].map(|text| flow.text(text));
        let number = flow.regular(&Regular::new("[0-9]+")?);
        let condition = flow.concat([separator, test, number]);
        let conditions = flow.star(condition);
        let filter = flow.concat([first, conditions]);

        let report = Search::filter().check(&flow, filter);
        match report.findings.first() {
            Some(finding) => println!("{:?} is wrong: {}", finding.witness, finding.message),
            None if report.verdict == Verdict::Valid => println!("every filter is correct"),
            None => println!("undecided: {:?}", report.reason),
        }
    }
    Ok(())
}
