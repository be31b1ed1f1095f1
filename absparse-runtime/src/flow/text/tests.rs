use std::collections::BTreeSet;

use super::*;
use crate::flow::Node;
use crate::{CharSet, Output, Regular, Transducer};

const MAX_LENGTH: usize = 7;

/// The strings of up to `MAX_LENGTH` bytes, by plain iteration. Holes and regular expressions
/// stand for a few samples, and untrusted text is bracketed.
fn strings(flow: &Flow, root: Expr) -> BTreeSet<String> {
    let mut order = vec![root];
    let mut sets = std::collections::BTreeMap::from([(root, BTreeSet::<String>::new())]);
    while let Some(expr) = order.pop() {
        for &child in flow.children(expr) {
            if sets.insert(child, BTreeSet::new()).is_none() {
                order.push(child);
            }
        }
    }
    let product = |a: &BTreeSet<String>, b: &BTreeSet<String>| -> BTreeSet<String> {
        let pairs = a
            .iter()
            .flat_map(|a| b.iter().map(move |b| format!("{a}{b}")));
        pairs.filter(|text| text.len() <= MAX_LENGTH).collect()
    };
    let one = |text: &str| BTreeSet::from([text.to_owned()]);
    loop {
        let before = sets.clone();
        for &expr in before.keys() {
            let mut set = match flow.node(expr) {
                Node::Text(text) => one(text),
                Node::Regular(language) => {
                    let samples = ["", "a", "b", "/", "\n", "ab", "a b"].into_iter();
                    samples
                        .filter(|text| language.matches(text))
                        .map(Into::into)
                        .collect()
                }
                Node::Any => one("*"),
                Node::Opaque { reason, data } => {
                    one(&format!("{}{}", u8::from(data), reason.len()))
                }
                Node::Phrase(name) => one(name),
                Node::Concat(parts) => parts.iter().fold(one(""), |a, b| product(&a, &sets[b])),
                Node::Plus(inner) => &sets[&inner] | &product(&sets[&expr], &sets[&inner]),
                Node::Untrusted(inner) => product(&one("!"), &sets[&inner]),
                Node::Apply(operation, inner) => sets[&inner]
                    .iter()
                    .filter_map(|text| operation.apply(text))
                    .collect(),
                _ => flow
                    .children(expr)
                    .iter()
                    .flat_map(|child| sets[child].clone())
                    .collect(),
            };
            set.retain(|text| text.len() <= MAX_LENGTH);
            sets.insert(expr, set);
        }
        if sets == before {
            return sets.remove(&root).unwrap();
        }
    }
}

fn parse(text: &str) -> FlowFile {
    FlowFile::parse(text, 0).unwrap_or_else(|error| panic!("{error}\n{text}"))
}

fn write(flow: &Flow, checks: &[FlowCheck]) -> String {
    let mut writer = FlowWriter::new();
    writer.write(flow, checks, |_| Some("a\nb.php"));
    writer.finish()
}

#[test]
fn expressions_mean_what_the_manual_says() {
    let cases: &[(&str, &[&str])] = &[
        (r#"x = "a" "b" | "c" ("d" | "e");"#, &["ab", "cd", "ce"]),
        (r#"x = "a" "b"? y; y = "c";"#, &["abc", "ac"]),
        (r#"x = "abc"*;"#, &["", "abc", "abcabc"]),
        (r#"x = ("ab" "c")+;"#, &["abc", "abcabc"]),
        (r#"x = "a" | "[[" x "]";"#, &["[[[[a]]", "[[a]", "a"]),
        (
            r#"x = "\"\\\/\b\f\n" | "\r\t\u00e9" | "\ud83d\ude00#";"#,
            &["\r\té", "\"\\/\u{8}\u{c}\n", "😀#"],
        ),
        (r"x = /\/|a./;", &["/", "ab"]),
        (
            r#"x = replace("aXa", "a", "b") replace("ab", /a|b/, "c");"#,
            &["bXbcc"],
        ),
        (
            r#"x = replace_first("aa", "a", "") map("ab", "a", "b", "b", "a");"#,
            &["aba"],
        ),
        (
            r#"x = matching("a" | "1", /\d/) not_matching("a" | "1", /\d/);"#,
            &["1a"],
        ),
        (
            r#"x = trim(" a ") trim_start("-b-", "-") trim_end("1c2", /[0-9]/);"#,
            &["ab-1c"],
        ),
        (
            r#"x = drop_start("abc", 1) drop_end("abc", 2) drop_end("a", 5);"#,
            &["bca"],
        ),
        (
            r#"x = take_start("abc", 1) take_end("abc", 2) upper("a") lower ("B");"#,
            &["abcAb"],
        ),
        (
            r#"x = transduce("ab", (0, /[a-z]/, "<" down 32, 0), (0, end, "."));"#,
            &["<A<B."],
        ),
        (r#"x = untrusted(any) <L<A>> | nothing;"#, &["!*L<A>"]),
        (r#"x = opaque["ab"] opaque_data["c"];"#, &["0211"]),
        // Later additions to the syntax take no name away.
        (
            r#"x = map ("b") check nothing; map = "a"; check = "c"; nothing = "d";"#,
            &["abcd"],
        ),
        ("\u{feff}# c\r\nx\u{a0}= \"a\" # c\r\"b\";", &["ab"]),
    ];
    for (text, expected) in cases {
        let file = parse(&format!("{text} check x;"));
        let expected = expected.iter().map(ToString::to_string).collect();
        assert_eq!(
            strings(&file.flow, file.expr("x").unwrap()),
            expected,
            "{text}"
        );
    }
}

#[test]
fn mistakes_have_a_line_and_a_column() {
    let cases = [
        ("x = \"a\"\ny = \"b\";", "1:8: expected `;`, found `y`"),
        ("x = \"a\"\ncheck x;", "1:8: expected `;`, found `check`"),
        (
            "x = \"a\";\r\ncheck x",
            "2:8: expected `;`, found the end of the file",
        ),
        ("x = \"é\" (\"a\" | \"b\";", "1:9: this `(` is not closed"),
        (
            "x = \"a\");",
            "1:8: expected an expression, `|` or `;`, found `)`",
        ),
        ("x = \"a\" | ;", "1:11: expected an expression (the empty"),
        ("x = \"a\nb\";", "1:5: this string is not closed"),
        ("x = \"a\\", "1:5: this string is not closed"),
        ("x = \"a\\n\\q\";", "1:9: unknown escape `\\q`"),
        (
            "x = \"\\ud800\";",
            "1:6: `\\ud800` is half of a surrogate pair",
        ),
        ("x = \"\\u+123\";", "1:6: `\\u` takes four"),
        ("x = /é(a/;", "1:7: bad regular expression: unclosed group"),
        ("x = 'a';", "1:5: unexpected character '\\''"),
        (
            "query = qeury;",
            "1:9: `qeury` is not defined; did you mean `query`?",
        ),
        ("check z;\ncheck y;", "1:7: `z` is not defined"),
        (
            "x = \"a\";\nx = \"b\";",
            "2:1: `x` is already defined on line 1",
        ),
        ("any = \"a\";", "1:1: `any` is built in"),
        (
            "x = drop_end(\"a\");",
            "1:17: expected a number, found `)`; the form is `drop_end(e, count)`",
        ),
        ("x = upper(\"a\", 1);", "1:16: expected no further argument"),
        ("x = trim(\"a\", \" \";", "1:18: expected `)`, found `;`"),
        (
            "x = drop_end(\"a\", 99999999999999999999999);",
            "1:19: this number is too large",
        ),
        (
            "x = escape(\"a\", \"b\");",
            "1:15: only an operation has arguments",
        ),
        ("x = <Name;", "1:5: expected a nonterminal's name"),
        ("x \"a\";", "1:3: expected `=` after `x`"),
    ];
    for (text, expected) in cases {
        let error = FlowFile::parse(text, 0).unwrap_err().to_string();
        assert!(error.starts_with(expected), "{text}: {error}");
    }
}

#[test]
fn each_character_of_a_literal_keeps_its_column() {
    let file = parse("x =\n  \"é\\nb\\u0041\\ud83d\\ude00c\"; check x as A in \"b.y\";");
    let check = &file.checks[0];
    let pieces = file.flow.children(file.flow.children(check.expr)[0]);
    let mut columns = Vec::new();
    for &piece in pieces {
        let Node::Text(text) = file.flow.node(piece) else {
            panic!()
        };
        let start = file.flow.position(piece).unwrap();
        let place = |(at, c)| {
            (
                c,
                start.after(&text[..at]).line,
                start.after(&text[..at]).column,
            )
        };
        columns.extend(text.char_indices().map(place));
    }
    let expected = [
        ('é', 2, 4),
        ('\n', 2, 5),
        ('b', 2, 7),
        ('A', 2, 8),
        ('😀', 2, 14),
        ('c', 2, 26),
    ];
    assert_eq!(columns, expected);
    assert_eq!(check.position, Some(Position::new(0, 2, 30)));
    assert_eq!(
        (check.start.as_deref(), check.grammar.as_deref()),
        (Some("A"), Some("b.y"))
    );
}

#[test]
fn any_depth_is_read_and_written() {
    const DEPTH: usize = 200_000;
    let text = format!(
        "x = {}\"a\"{}; check x;",
        "(\"[\" ".repeat(DEPTH),
        ")+".repeat(DEPTH)
    );
    let file = parse(&text);
    let written = write(&file.flow, &file.checks);
    assert_eq!(written.matches("\"[").count(), DEPTH);
}

fn operations() -> Vec<Transducer> {
    let language = Regular::new("(?x) a+ # letters\n | /").unwrap();
    let tagged = Transducer::replace("a", "<").unwrap().trusted_output();
    let mixed = tagged
        .then(&Transducer::replace("b", "\"").unwrap())
        .unwrap();
    let own = Transducer::builder()
        .transition(0, 'a'..='z', Output::shifted(-32), 7)
        .transition(7, CharSet::any(), Output::around("[", "]"), 0)
        .accept(7, "/")
        .build();
    vec![
        Transducer::replace_first("a", "").unwrap(),
        Transducer::replace_regex(r"\/|\\", "b").unwrap(),
        Transducer::replace_first_regex("[a/]", "").unwrap(),
        Transducer::map([("a", "b"), ("ab", "")]).unwrap(),
        Transducer::matching(&language),
        Transducer::not_matching(&language).unwrap(),
        Transducer::trim(CharSet::whitespace()),
        Transducer::trim_start('a'..='z'),
        Transducer::trim_end("/\n"),
        Transducer::drop_start(1).unwrap(),
        Transducer::drop_end(1).unwrap(),
        Transducer::take_start(2).unwrap(),
        Transducer::take_end(2).unwrap(),
        Transducer::any_prefix(),
        Transducer::any_suffix(),
        Transducer::upper(),
        Transducer::lower(),
        (0..70).fold(mixed.clone(), |long, _| {
            long.then(&Transducer::lower()).unwrap()
        }),
        mixed.trusted_output(),
        mixed,
        own,
    ]
}

#[test]
fn every_operation_is_read_back_as_the_same_machine() {
    for operation in operations() {
        let text = format!(
            "x = {}; check x;",
            operations::write(&operation, "any".into())
        );
        let file = parse(&text);
        let mut read = Transducer::identity();
        let mut expr = file.flow.children(file.checks[0].expr)[0];
        while let Node::Apply(step, inner) = file.flow.node(expr) {
            (read, expr) = (step.then(&read).unwrap(), inner);
        }
        assert_eq!(read, operation, "{text}");
    }
}

#[test]
fn random_flows_keep_their_strings() {
    let operations = operations();
    let mut random = fastrand::Rng::with_seed(1);
    let mut inhabited = 0;
    for _ in 0..200 {
        let mut flow = Flow::new();
        flow.at(Position::new(0, 1, 1));
        let variable = flow.variable();
        let mut made = vec![variable, flow.text("a"), flow.text(""), flow.text("\"\n")];
        for _ in 0..random.usize(1..14) {
            let [a, b] = [0, 1].map(|_| made[made.len() - 1 - random.usize(..made.len().min(5))]);
            made.push(match random.u8(..14) {
                0..=2 => flow.concat([a, b]),
                3..=5 => flow.choice([a, b]),
                6 => flow.star(a),
                7 => flow.optional(a),
                8 => flow.branch(a, "line\nbreak"),
                9 => flow.untrusted(a),
                10 => flow.opaque_data("`\"`"),
                11 => flow.regular(&Regular::new("/|\n").unwrap()),
                12 => flow.nothing(),
                // These keep or add to the length, so that the cut-off does not show.
                _ => flow.apply(&operations[[4, 5, 15, 19][random.usize(..4)]], a),
            });
        }
        let value = flow.choice([made[1], made[random.usize(..made.len())]]);
        flow.define(variable, value);
        let roots = [made[made.len() - 1], variable, variable];
        let checks = roots.map(|expr| FlowCheck::new("$db->trim", expr));
        let text = write(&flow, &checks);
        let file = parse(&text);
        for (check, root) in file.checks.iter().zip(roots).take(2) {
            let expected = strings(&flow, root);
            inhabited += usize::from(expected.len() > 1);
            assert_eq!(strings(&file.flow, check.expr), expected, "{text}");
        }
    }
    assert!(inhabited > 150, "{inhabited}");
}
