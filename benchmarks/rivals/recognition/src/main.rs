//! Recognises the same SQL with absparse and LALRPOP, from text to verdict, lexing included.

use std::hint::black_box;

use cpu_time::ThreadTime;
use fastrand::Rng;
use sqlparser::dialect::SQLiteDialect;

const BYTES: usize = 2_000_000;
const ROUNDS: usize = 9;

/// What each placeholder may become. The first choice never recurses.
const SHAPES: [(char, &[&str]); 7] = [
    (
        'S',
        &[
            "DELETE FROM $N WHERE $C;\n",
            "$Q;\n",
            "$Q;\n",
            "$Q ORDER BY $N DESC, $V LIMIT $D;\n",
            "INSERT INTO $N ($N, $N, $N) VALUES ($V, $V, $V);\n",
            "UPDATE $N SET $N = $V, $N = $V WHERE $C;\n",
            "CREATE TABLE $N (\n    $N INTEGER PRIMARY KEY,\n    $N TEXT NOT NULL,\n    $N REAL DEFAULT $D\n);\n",
        ],
    ),
    (
        'Q',
        &[
            "SELECT * FROM $N",
            "SELECT $V, $V AS $N FROM $N WHERE $C",
            "SELECT $N.$N, count(*) FROM $N LEFT JOIN $N ON $C GROUP BY $N HAVING $C",
        ],
    ),
    (
        'C',
        &[
            "$N = $D",
            "$N.$N = $V",
            "$V <= $V",
            "$C AND $C",
            "($C OR $C)",
            "$N IS NOT NULL",
            "$N LIKE $T",
            "$N IN ($D, $D, $D)",
            "$N IN ($Q)",
            "$N BETWEEN $D AND $D",
        ],
    ),
    (
        'V',
        &[
            "$N",
            "$N",
            "$N.$N",
            "$D",
            "$D",
            "$T",
            "?",
            "$V + $V",
            "($V * $V)",
            "coalesce($V, $V)",
            "CASE WHEN $C THEN $V ELSE $V END",
        ],
    ),
    (
        'N',
        &[
            "id",
            "t",
            "orders",
            "customer_id",
            "created_at",
            "price",
            "\"Line Items\"",
            "title",
            "qty",
        ],
    ),
    ('D', &["0", "1", "42", "2024", "19.99"]),
    (
        'T',
        &["'open'", "'%smith%'", "'it''s shipped'", "'2024-01-31'"],
    ),
];

fn expand(template: &str, depth: usize, rng: &mut Rng, out: &mut String) {
    let mut chars = template.chars();
    while let Some(c) = chars.next() {
        if c != '$' {
            out.push(c);
            continue;
        }
        let name = chars.next();
        let (_, shapes) = SHAPES
            .iter()
            .find(|(c, _)| Some(*c) == name)
            .expect("a placeholder");
        let shape = shapes[if depth > 5 {
            0
        } else {
            rng.usize(..shapes.len())
        }];
        expand(shape, depth + 1, rng, out);
    }
}

fn main() {
    let (mut rng, mut statements, mut bytes) = (Rng::with_seed(1), Vec::new(), 0);
    while bytes < BYTES {
        let mut statement = String::new();
        expand("$S", 0, &mut rng, &mut statement);
        bytes += statement.len();
        statements.push(statement);
    }
    let (ours, theirs) = (
        with_absparse::Sql::script(),
        with_lalrpop::ScriptParser::new(),
    );
    type Recogniser<'a> = &'a dyn Fn(&str) -> bool;
    let parsers: [(&str, Recogniser<'_>); 3] = [
        ("absparse", &|text| ours.parse(text).is_ok()),
        ("LALRPOP", &|text| theirs.parse(text).is_ok()),
        ("sqlparser", &|text| {
            sqlparser::parser::Parser::parse_sql(&SQLiteDialect {}, text).is_ok()
        }),
    ];
    for (title, inputs) in [
        ("one script", vec![statements.concat()]),
        ("statement by statement", statements),
    ] {
        let mut best = [f64::MAX; 3];
        for _ in 0..ROUNDS {
            for ((name, accepts), best) in parsers.iter().zip(&mut best) {
                let start = ThreadTime::now();
                assert!(
                    inputs.iter().all(|text| accepts(black_box(text))),
                    "{name} refuses"
                );
                *best = best.min(start.elapsed().as_secs_f64());
                assert!(
                    !accepts("SELECT * FROM t WHERE;"),
                    "{name} accepts an error"
                );
            }
        }
        let [ours, lalrpop, sqlparser] = best.map(|time| bytes as f64 / time / 1e6);
        let goal = if ours / lalrpop >= 2.0 {
            "met"
        } else {
            "MISSED"
        };
        for (name, theirs, remark) in [
            ("LALRPOP", lalrpop, &*format!("at least 2: {goal}")),
            ("sqlparser", sqlparser, "sqlparser also builds a tree"),
        ] {
            println!(
                "{:<46} time {:5.2} ({theirs:.1} against {ours:.1} MB/s); {remark}",
                format!("{name} / absparse, {title}"),
                ours / theirs,
            );
        }
    }
}
