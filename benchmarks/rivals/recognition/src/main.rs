//! Recognises the same SQL with absparse and LALRPOP, from text to verdict, lexing included.

use std::hint::black_box;

use cpu_time::ThreadTime;
use sqlparser::dialect::SQLiteDialect;

const ROUNDS: usize = 9;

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

fn main() {
    let statements = samples::generate(&SHAPES);
    let bytes: usize = statements.iter().map(String::len).sum();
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
