//! An abstract interpreter of your own, on the domain of parser stacks.
//!
//! It runs programs of the `while` language in Doh, Kim and Schmidt's *Abstract Parsing* (2009), and
//! for each `print` shows the stacks and the verdict. The built-in program is the one whose stacks
//! are in the paper's figure 5: a finished `S`, or an `S` above one or more `[`.
//!
//! `cargo run --example while_language [PROGRAM]`

use absparse::{Operand, StackDomain, Stacks};

const FIGURE_5: &str = "x = '['; while { x = x . '['; } x = x . 'a' . ']'; print x;";

absparse::grammar! {
    grammar Brackets;
    pub S = "a" | "[" S "]";
}

// Conditions are left out, since the analysis follows both outcomes of each.
absparse::grammar! {
    grammar While;
    skip r"\s+";
    token VARIABLE as "a variable" = r"[a-z]";
    token STRING as "a string" = r"'[^']*'";

    pub Program: Vec<Statement> = Command*;
    Block: Vec<Statement> = "{" <Command*> "}";
    Command: Statement = {
        <x:Variable> "=" <mut terms:(<Atom> ".")*> <last:Atom> ";"
            => { terms.push(last); Statement::Assign(x, terms) },
        "if" <yes:Block> "else" <no:Block> => Statement::If(yes, no),
        "while" <body:Block> => Statement::While(body),
        "print" <x:Variable> ";" => Statement::Print(x),
    };
    Atom: Term = {
        <x:Variable> => Term::Variable(x),
        <text:STRING> => Term::Text(text.trim_matches('\'').to_owned()),
    };
    Variable: usize = { <name:VARIABLE> => usize::from(name.as_bytes()[0] - b'a') };
}

const VARIABLES: usize = 26;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
enum Statement {
    Assign(usize, Vec<Term>),
    If(Vec<Statement>, Vec<Statement>),
    While(Vec<Statement>),
    Print(usize),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
enum Term {
    Variable(usize),
    Text(String),
}

/// What is known of a variable. Stacks only say what its text does at the start of a document, so
/// anywhere else it must be a constant.
#[derive(Clone, PartialEq)]
struct Value {
    stacks: Stacks,
    constant: Option<String>,
}

type Store = Vec<Value>;

struct Interpreter<'d> {
    domain: &'d StackDomain<'d>,
    printed: Vec<Stacks>,
}

impl Interpreter<'_> {
    /// The stacks at each `print`. Every variable starts as the empty string.
    fn run(domain: &StackDomain<'_>, program: &[Statement]) -> Vec<Stacks> {
        let printed = Vec::new();
        let mut interpreter = Interpreter { domain, printed };
        interpreter.block(program, vec![interpreter.empty(); VARIABLES]);
        interpreter.printed
    }

    fn empty(&self) -> Value {
        Value {
            stacks: self.domain.start(),
            constant: Some(String::new()),
        }
    }

    fn block(&mut self, statements: &[Statement], mut store: Store) -> Store {
        for statement in statements {
            match statement {
                Statement::Assign(x, terms) => store[*x] = self.concatenate(terms, &store),
                Statement::Print(x) => self.printed.push(store[*x].stacks.clone()),
                Statement::If(yes, no) => {
                    let (yes, no) = (self.block(yes, store.clone()), self.block(no, store));
                    store = merge(&yes, &no, |a, b| self.domain.join(a, b));
                }
                Statement::While(body) => store = self.repeat(body, store),
            }
        }
        store
    }

    /// The store at the head of a loop. Only the last turn's `print`s are kept: they cover all.
    fn repeat(&mut self, body: &[Statement], mut head: Store) -> Store {
        let printed = self.printed.len();
        loop {
            self.printed.truncate(printed);
            let next = self.block(body, head.clone());
            let widened = merge(&head, &next, |old, new| self.domain.widen(old, new));
            if widened == head {
                return widened;
            }
            head = widened;
        }
    }

    fn concatenate(&self, terms: &[Term], store: &Store) -> Value {
        let (mut value, rest) = match terms {
            [Term::Variable(x), rest @ ..] => (store[*x].clone(), rest),
            _ => (self.empty(), terms),
        };
        for term in rest {
            let text = match term {
                Term::Text(text) => Some(text.as_str()),
                Term::Variable(x) => store[*x].constant.as_deref(),
            };
            let unseen = || Operand::opaque("an appended variable that is not a constant");
            let operand = text.map_or_else(unseen, Operand::literal);
            value = Value {
                stacks: self.domain.feed(&value.stacks, operand),
                constant: value.constant.zip(text).map(|(head, tail)| head + tail),
            };
        }
        value
    }
}

fn merge(a: &Store, b: &Store, merge: impl Fn(&Stacks, &Stacks) -> Stacks) -> Store {
    let both = |(a, b): (&Value, &Value)| Value {
        stacks: merge(&a.stacks, &b.stacks),
        constant: a.constant.clone().filter(|_| a.constant == b.constant),
    };
    a.iter().zip(b).map(both).collect()
}

fn main() -> Result<(), String> {
    let source = std::env::args().nth(1).unwrap_or(FIGURE_5.to_owned());
    let program = While::program().parse(&source).map_err(|e| e.to_string())?;
    let domain = Brackets::s().stacks();
    println!("{source}");
    for stacks in Interpreter::run(&domain, &program) {
        println!("\nstacks: {}", domain.display(&stacks));
        println!("{}", domain.verdict(&stacks));
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use absparse::{Expr, Flow};
    use fastrand::Rng;

    use super::*;

    #[test]
    fn the_stacks_are_those_of_figure_5() {
        let domain = Brackets::s().stacks();
        let printed = Interpreter::run(&domain, &While::program().parse(FIGURE_5).unwrap());
        assert_eq!(domain.display(&printed[0]).to_string(), r#"S | "["+ S"#);
        assert_eq!(domain.verdict(&printed[0]).findings[0].witness, "[[a]");
    }

    /// Statements over `x` and `y`, which append literals and the constant `r`.
    fn statements(rng: &mut Rng, depth: u32) -> String {
        let statement = |rng: &mut Rng| {
            let [x, y] = [(); 2].map(|()| ["x", "x", "y"][rng.usize(..3)]);
            match rng.u8(..if depth == 0 { 5 } else { 8 }) {
                0..2 => format!("{x} = {};", ["'a'", "'[a' . r", "'['"][rng.usize(..3)]),
                2..4 => format!(
                    "{x} = {y} . {};",
                    ["'['", "'a]'", "r", "''"][rng.usize(..4)]
                ),
                4 => format!("print {x};"),
                5 => format!("if {{ {} }} else {{ }}", statements(rng, depth - 1)),
                _ => format!("while {{ {} }}", statements(rng, depth - 1)),
            }
        };
        (0..rng.usize(1..4)).map(|_| statement(rng)).collect()
    }

    /// The same program as flow equations, with a hot spot for each `print`.
    fn equations(
        program: &[Statement],
        flow: &mut Flow,
        store: &mut [Expr],
        spots: &mut Vec<Expr>,
    ) {
        for statement in program {
            match statement {
                Statement::Assign(x, terms) => {
                    let part = |term: &Term| match term {
                        Term::Variable(y) => store[*y],
                        Term::Text(text) => flow.text(text),
                    };
                    let parts: Vec<_> = terms.iter().map(part).collect();
                    store[*x] = flow.concat(parts);
                }
                Statement::Print(x) => spots.push(store[*x]),
                Statement::If(yes, no) => {
                    let mut other = store.to_vec();
                    equations(yes, flow, store, spots);
                    equations(no, flow, &mut other, spots);
                    (store.iter_mut().zip(other)).for_each(|(a, b)| *a = flow.choice([*a, b]));
                }
                Statement::While(body) => {
                    let heads: Vec<_> = store.iter().map(|_| flow.variable()).collect();
                    let mut after = heads.clone();
                    equations(body, flow, &mut after, spots);
                    for ((before, head), after) in store.iter_mut().zip(heads).zip(after) {
                        let either = flow.choice([*before, after]);
                        flow.define(head, either);
                        *before = head;
                    }
                }
            }
        }
    }

    #[test]
    fn verdicts_agree_with_the_checker() {
        let (checker, mut counts) = (Brackets::s(), [0; 3]);
        for seed in 0..200 {
            let body = statements(&mut Rng::with_seed(seed), 2);
            let source = format!("r = ']'; x = 'a'; y = '[a]'; {body} print x;");
            let program = While::program().parse(&source).unwrap();
            let (mut flow, mut spots) = (Flow::new(), Vec::new());
            let mut store = [flow.text(""); VARIABLES];
            equations(&program, &mut flow, &mut store, &mut spots);

            let domain = checker.stacks();
            let printed = Interpreter::run(&domain, &program);
            assert_eq!(printed.len(), spots.len());
            for (stacks, spot) in printed.iter().zip(spots) {
                let report = domain.verdict(stacks);
                assert_eq!(
                    report.verdict,
                    checker.check(&flow, spot).verdict,
                    "{source}"
                );
                for finding in &report.findings {
                    assert_eq!(
                        flow.generates(spot, &finding.witness),
                        Some(true),
                        "{source}"
                    );
                    assert!(checker.parse(&finding.witness).is_err(), "{source}");
                }
                counts[report.verdict as usize] += 1;
            }
        }
        println!("valid, invalid, unknown: {counts:?}");
        assert!(counts[0] > 50 && counts[1] > 50, "{counts:?}");
    }
}
