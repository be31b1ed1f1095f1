//! Parse forests against brute force.

use absparse_runtime::{Forest, ForestNodeKind, Grammar, Position, ReasonKind};
use fastrand::Rng;

use crate::random::seeds;
use crate::systems::{Shape, read, tables};

const BRACKETS: &str = r#"grammar G; pub S = "(" S ")" S | ();"#;
const LISTS: &str = r#"
    grammar G;
    skip r"\s+";
    token NUMBER = r"[0-9]+";
    token NAME = r"[a-z]+";
    token STRING = r"'[^']*'";
    pub List = "[" Items "]";
    Items = Value | Items "," Value;
    Value = NUMBER | NAME | STRING | "null" | List;"#;

fn forest(grammar: &str, equations: &str) -> Forest {
    let (flow, hot_spot) = read(&format!("{equations} check x;"));
    Grammar::new(&tables(grammar))
        .checker()
        .forest(&flow, hot_spot)
        .unwrap()
}

fn first_trees(forest: &Forest, count: usize) -> Vec<String> {
    forest
        .trees()
        .take(count)
        .map(|tree| tree.to_string())
        .collect()
}

/// The texts of the trees, with a space between tokens.
fn sentences(forest: &Forest) -> Vec<String> {
    let sentence = |tree: absparse_runtime::Tree| {
        Vec::from_iter(tree.tokens().map(|token| token.example())).join(" ")
    };
    let mut sentences: Vec<_> = forest.trees().map(sentence).collect();
    sentences.sort();
    sentences
}

/// A grammar whose nonterminals are `A`, `B`, … and whose terminals are other characters.
struct Rules(Vec<(char, String)>);

impl Rules {
    fn random(rng: &mut Rng) -> Rules {
        let mut rules = Vec::new();
        for name in ['A', 'B', 'C'] {
            for index in 0..rng.usize(2..=3) {
                // A first rule of terminals keeps every nonterminal productive.
                let symbols = if index == 0 { "ab" } else { "abABC" };
                rules.push((
                    name,
                    crate::random::text(rng, symbols, if index == 0 { 1 } else { 3 }),
                ));
            }
        }
        rules.sort();
        rules.dedup();
        Rules(rules)
    }

    fn grammar(&self, options: &str) -> String {
        let symbol = |c: char| {
            if c.is_uppercase() {
                format!("{c} ")
            } else {
                format!("\"{c}\" ")
            }
        };
        let nonterminal = |rules: &[(char, String)]| {
            let sides: Vec<_> = rules
                .iter()
                .map(|rule| rule.1.chars().map(symbol).collect::<String>() + "()")
                .collect();
            format!("{} = {};", rules[0].0, sides.join(" | "))
        };
        let rules: String = self
            .0
            .chunk_by(|a, b| a.0 == b.0)
            .map(nonterminal)
            .collect();
        format!(r#"grammar G; {options} skip " "; pub {rules}"#)
    }

    /// Every way to derive `text` from `symbols`. `open` holds the phrases being derived, so that
    /// a nonterminal which derives itself is cut off.
    fn trees<'t>(
        &self,
        symbols: &str,
        text: &'t str,
        open: &mut Vec<(char, &'t str)>,
    ) -> Vec<Vec<String>> {
        let Some(first) = symbols.chars().next() else {
            return Vec::from_iter(text.is_empty().then(Vec::new));
        };
        let mut all = Vec::new();
        for (head, tail) in (0..=text.len()).map(|at| text.split_at(at)) {
            let terminals = symbols[1..].chars().filter(|c| c.is_lowercase()).count();
            let is_open = open
                .iter()
                .any(|&(name, span)| name == first && std::ptr::eq(span, head));
            if terminals > tail.len() || (symbols.len() == 1 && !tail.is_empty()) || is_open {
                continue;
            }
            let mut heads = Vec::from_iter((head == &symbols[..1]).then(|| format!("{head:?}")));
            open.push((first, head));
            for (_, side) in self.0.iter().filter(|rule| rule.0 == first) {
                heads.extend(
                    self.trees(side, head, open)
                        .iter()
                        .map(|children| format!("{first}({})", children.join(" "))),
                );
            }
            open.pop();
            if !heads.is_empty() {
                for rest in self.trees(&symbols[1..], tail, open) {
                    all.extend(
                        heads
                            .iter()
                            .map(|head| [std::slice::from_ref(head), &rest].concat()),
                    );
                }
            }
        }
        all
    }
}

/// Compares the trees of up to `LONGEST` tokens. Returns whether there were any.
fn agrees_with_brute_force(rules: &Rules, grammar: &str, rng: &mut Rng) -> Option<bool> {
    const LONGEST: usize = 4;
    let tables = absparse_build::Generator::new()
        .compile(grammar)
        .ok()?
        .into_tables();
    let system = Shape {
        alphabet: "ab",
        cycles: true,
        regular: LONGEST,
        operations: false,
    }
    .system(rng);
    let forest = Grammar::new(&tables)
        .checker()
        .forest(&system.flow, system.hot_spot)
        .unwrap();
    let short: Vec<_> = forest
        .trees()
        .take_while(|tree| tree.tokens().count() <= LONGEST)
        .take(100)
        .collect();
    assert!(short.is_sorted_by_key(|tree| tree.tokens().count()));
    // A nonterminal that derives itself gives one string endless trees.
    if short.len() == 100 {
        return None;
    }
    let (strings, _) = system.strings(LONGEST);
    let mut expected: Vec<_> = strings
        .iter()
        .flat_map(|text| rules.trees("A", text, &mut Vec::new()))
        .flatten()
        .collect();
    expected.sort();
    let mut found: Vec<_> = short.iter().map(|tree| tree.to_string()).collect();
    found.sort();
    if !forest.is_exact() {
        found.retain(|tree| expected.binary_search(tree).is_ok());
    }
    assert_eq!(found, expected, "{grammar}\n{system}");
    match forest.count().to_u128() {
        Some(count @ ..50) => {
            assert_eq!(forest.trees().count() as u128, count, "{grammar}\n{system}")
        }
        _ => assert_eq!(forest.trees().take(50).count(), 50, "{grammar}\n{system}"),
    }
    Some(!expected.is_empty())
}

#[test]
fn the_trees_of_ambiguous_grammars_are_those_of_brute_force() {
    let with_trees = seeds(100).filter_map(|(_, mut rng)| {
        let rules = Rules::random(&mut rng);
        agrees_with_brute_force(&rules, &rules.grammar("ambiguous;"), &mut rng)
    });
    assert!(with_trees.filter(|&any| any).count() >= 35);
}

#[test]
fn further_lookahead_gives_the_trees_of_brute_force() {
    // `B` and `C` are told apart by the second token after them.
    let rules = [
        ('A', ""),
        ('A', "BaaA"),
        ('A', "Cab"),
        ('A', "Ca"),
        ('B', "b"),
        ('C', "b"),
    ];
    let rules = Rules(rules.map(|(name, side)| (name, side.into())).into());
    let grammar = rules.grammar("algorithm lr(2);");
    let with_trees = seeds(60)
        .filter(|(_, rng)| agrees_with_brute_force(&rules, &grammar, &mut rng.clone()).unwrap());
    assert!(with_trees.count() >= 20);
}

#[test]
fn the_sentences_are_those_that_the_concrete_parser_accepts() {
    // Longest match has to back up in `1.`, and precedence shrinks the language.
    let tables = tables(
        r#"grammar G; skip " "; token N = r"1+(\.1+)?"; nonassoc "<"; left "."; pub E = N | E "<" E | E "." E | E E prec ".";
           left N;"#,
    );
    let checker = Grammar::new(&tables).checker();
    let tokens = regex::Regex::new(r"1+(\.1+)?|[.<]").unwrap();
    let mut with_trees = 0;
    for (_, mut rng) in seeds(150) {
        let system = Shape {
            alphabet: "1111.< ",
            cycles: false,
            regular: 0,
            operations: false,
        }
        .system(&mut rng);
        let (strings, true) = system.strings(12) else {
            continue;
        };
        let correct = strings.iter().filter(|text| checker.parse(text).is_ok());
        let mut expected: Vec<_> = correct
            .map(|text| Vec::from_iter(tokens.find_iter(text).map(|m| m.as_str())).join(" "))
            .collect();
        expected.sort();
        expected.dedup();
        assert_eq!(
            sentences(&checker.forest(&system.flow, system.hot_spot).unwrap()),
            expected,
            "{system}"
        );
        with_trees += usize::from(!expected.is_empty());
    }
    assert!(with_trees >= 50, "{with_trees}");
}

#[test]
fn a_loop_of_brackets_has_a_finite_forest() {
    let forest = forest(BRACKETS, r#"x = "" | "()" x;"#);
    assert!(forest.count().is_infinite() && forest.is_exact());
    let trees = [
        "S()",
        r#"S("(" S() ")" S())"#,
        r#"S("(" S() ")" S("(" S() ")" S()))"#,
    ];
    assert_eq!(first_trees(&forest, 3), trees);
    // The root, the cycle, the empty phrase between the brackets, and the two tokens.
    assert_eq!(forest.nodes().len(), 5);
}

#[test]
fn incorrect_strings_are_left_out() {
    assert_eq!(
        sentences(&forest(BRACKETS, r#"x = ("(" | ")" | "") ("()" | ")");"#)),
        ["( )"]
    );
    let none = forest(BRACKETS, r#"x = "("+;"#);
    assert!(none.root().is_none() && none.trees().next().is_none());
    assert_eq!(none.count().to_string(), "0");
}

#[test]
fn an_ambiguous_string_has_a_catalan_number_of_trees() {
    let sum = format!(r#"x = "1{}";"#, "+1".repeat(40));
    let forest = forest(r#"grammar G; ambiguous; pub E = E "+" E | "1";"#, &sum);
    assert_eq!(forest.count().to_string(), "2622127042276492108820");
}

#[test]
fn each_sentence_counts_once() {
    let count = |equations: &str| forest(LISTS, equations).count().to_string();
    assert_eq!(count(r#"x = "[1]" | "[" "1" "]" | "[ 1" " "* "]";"#), "1");
    assert_eq!(count(r#"x = "[" ("1" | "2" | /[2-4]/ | "null") "]";"#), "5");
    assert_eq!(
        count(&format!(r#"x = "[0" {} "]";"#, r#"",1"? "#.repeat(50))),
        "51"
    );
    let distinct: String = (0..130).map(|item| format!("\"{item},\"? ")).collect();
    assert_eq!(
        count(&format!(r#"x = "[" {distinct} "0]";"#)),
        "1361129467683753853853498429727072845824"
    );
}

#[test]
fn optional_clauses_make_a_forest_of_linear_size() {
    for clause in ["\"{},\"? ", "\"1,\"? ", "(\"{}, '\" /[a-z]*/ \"',\")? "] {
        let size = |count| {
            let clauses: String = (0..count)
                .map(|item: u32| clause.replace("{}", &item.to_string()))
                .collect();
            let forest = forest(LISTS, &format!(r#"x = "[" {clauses} "0]";"#));
            forest
                .nodes()
                .map(|node| node.alternatives().len())
                .sum::<usize>()
        };
        assert!(
            size(200) <= 20 * size(20),
            "{clause}: {} and {}",
            size(200),
            size(20)
        );
    }
}

#[test]
fn a_token_with_endless_spellings_is_one_leaf() {
    let forest = forest(LISTS, r#"x = "[" (/[0-9]+/ | "'" /[a-z]*/ "'") "]";"#);
    let mut trees = first_trees(&forest, 9);
    trees.sort();
    assert_eq!(
        trees,
        [
            r#"List("[" Items(Value(/'[a-z]*'/)) "]")"#,
            r#"List("[" Items(Value(/[0-9]+/)) "]")"#
        ]
    );
    let number = forest
        .nodes()
        .filter_map(|node| node.token())
        .find(|token| token.name() == "NUMBER")
        .unwrap();
    assert!(number.matches("042") && !number.matches("") && number.text().is_none());
    assert_eq!(number.example(), "0");
}

#[test]
fn leaves_carry_the_positions_where_their_tokens_start() {
    let forest = forest(LISTS, "x = \"[ab\" \"c, \"\n  (\"1\" | \"1\") \"]\";");
    let tree = forest.trees().next().unwrap();
    let places: Vec<_> = tree
        .tokens()
        .map(|token| (token.text().unwrap(), token.positions().to_vec()))
        .collect();
    let at = |line, column| Position::new(0, line, column);
    let one = vec![at(2, 5), at(2, 11)];
    let expected = [
        ("[", vec![at(1, 6)]),
        ("abc", vec![at(1, 7)]),
        (",", vec![at(1, 13)]),
        ("1", one),
        ("]", vec![at(2, 16)]),
    ];
    assert_eq!(places, expected);
}

#[test]
fn descendants_find_the_tokens_of_a_phrase() {
    let forest = forest(LISTS, r#"x = "[a" (", [" ("b" | "c") "]")* "]" | "[d";"#);
    let inner = forest
        .nodes()
        .skip(1)
        .find(|node| node.name() == "List")
        .unwrap();
    assert_eq!(inner.kind(), ForestNodeKind::Phrase);
    let mut names: Vec<_> = inner
        .descendants()
        .filter(|node| node.name() == "NAME")
        .filter_map(|node| node.token()?.text())
        .collect();
    names.sort();
    assert_eq!(names, ["b", "c"]);
}

#[test]
fn what_is_not_exact_says_why() {
    let kind = |equations| forest(LISTS, equations).reason().map(|reason| reason.kind);
    assert_eq!(
        kind(r#"x = "[" y "]"; y = "1" | "[" y "]";"#),
        Some(ReasonKind::Approximation)
    );
    assert_eq!(kind(r#"x = "[" any "]";"#), None);
    let opaque = forest(LISTS, r#"x = "['" opaque "']";"#);
    assert_eq!(opaque.reason().unwrap().kind, ReasonKind::Opaque);
    assert_eq!(
        first_trees(&opaque, 9),
        [r#"List("[" Items(Value(/'[^']*'/)) "]")"#]
    );
    let uncovered = forest(
        r#"grammar G; pub S = "a" | "b" unsupported "no b";"#,
        r#"x = "a" | "b";"#,
    );
    assert_eq!(uncovered.reason().unwrap().message, "no b");
}

#[test]
fn a_forest_past_the_budget_is_refused() {
    let (flow, hot_spot) = read(&format!(
        "x0 = \"()\"; {} check x60;",
        String::from_iter((1..=60).map(|i| format!("x{i} = x{0} x{0};", i - 1)))
    ));
    let tables = tables(BRACKETS);
    let refusal = Grammar::new(&tables)
        .checker()
        .budget(100_000)
        .forest(&flow, hot_spot)
        .unwrap_err();
    assert!(refusal.kind == ReasonKind::Limit && refusal.message.contains("100000 steps"));
}

#[test]
fn exports_keep_text_as_text() {
    let forest = forest(LISTS, r#"x = "['\"\\&lt;\u001b']";"#);
    let json: serde_json::Value =
        serde_json::from_str(&forest.to_json(|_| "a\"b.flow".into())).unwrap();
    assert_eq!(
        (&json["trees"], &json["root"], &json["exact"]),
        (&"1".into(), &0.into(), &true.into())
    );
    let string = json["nodes"]
        .as_array()
        .unwrap()
        .iter()
        .find(|node| node["name"] == "STRING")
        .unwrap();
    assert_eq!(string["text"], "'\"\\&lt;\u{1b}'");
    assert_eq!(string["positions"][0]["file"], "a\"b.flow");
    assert!(
        forest
            .to_dot()
            .contains(r#"label="\"'\\\"\\\\&amp;lt;\\u{1b}'\"\n1:7""#),
        "{}",
        forest.to_dot()
    );
}
