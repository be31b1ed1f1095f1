//! Errors after opaque text: those that no text could mend are found, and no others.

use absparse_runtime::{Flow, FlowFile, Report, Verdict};
use fastrand::Rng;

use super::conformance::labelled_rows;
use super::{DIALECTS, grammar};

/// One in so many labelled rows is tried.
const STEP: usize = 11;

fn check(dialect: &str, equation: &str) -> Report {
    let file = FlowFile::parse(&format!("q = {equation}; check q;"), 0).unwrap();
    grammar(dialect)
        .checker()
        .check(&file.flow, file.checks[0].expr)
}

#[test]
fn an_error_that_fits_no_context_is_reported_where_it_is() {
    for (equation, rest) in [
        (r#""SELECT 1 WHERE " opaque " ORDER BY , a""#, ", a"),
        (r#"opaque " WHERE a = AND b""#, "AND b"),
        (r#""CREATE TABLE t (" opaque ", , a int)""#, ", a int)"),
        (r#""SELECT * FROM t " opaque " WHERE a = 1 AND""#, ""),
        (r#""SELECT " opaque " FROM t WHERE a b c""#, "b c"),
        (
            r#""SELECT " opaque " WHERE (a" (")" | ")) AND AND")"#,
            "AND",
        ),
        (
            r#""SELECT " opaque ", " opaque " GROUP BY HAVING a""#,
            "HAVING a",
        ),
    ] {
        for dialect in DIALECTS {
            let report = check(dialect, equation);
            let rests: Vec<_> = (report.findings.iter())
                .map(|f| &f.witness[f.offset..])
                .collect();
            assert_eq!(rests, [rest], "{dialect}: {equation}");
        }
    }
}

#[test]
fn a_place_that_takes_any_token_excuses_only_what_can_stand_in_it() {
    for (dialect, equation) in [
        (
            "sqlite",
            r#""CREATE VIRTUAL TABLE t USING fts5(" opaque ", , a b c)""#,
        ),
        ("mysql", r#""GRANT " opaque " ON db.* TO 'u'@'h'""#),
        ("mysql", r#"opaque " ON db.* TO 'u'@'h'""#),
        ("postgres", r#""SELECT 1; " opaque " ON SCHEMA s TO u""#),
        (
            "postgres",
            r#""CREATE " opaque " f() RETURNS int AS 'a' LANGUAGE sql""#,
        ),
        ("postgres", r#""SELECT " opaque "' AND b = 'c'""#),
    ] {
        assert_eq!(
            check(dialect, equation).verdict,
            Verdict::Unknown,
            "{dialect}: {equation}"
        );
    }
}

/// Any stretch of a correct statement may be what an opaque value holds.
#[test]
fn hiding_a_part_of_a_correct_statement_raises_no_alarm() {
    let cases = [
        include_str!("cases/sqlite.txt"),
        include_str!("cases/postgres.txt"),
        include_str!("cases/mysql.txt"),
    ];
    let (mut rng, mut alarms, mut count) = (Rng::with_seed(8), Vec::new(), 0);
    for (dialect, cases) in DIALECTS.into_iter().zip(cases) {
        let written = cases.lines().filter_map(|line| line.strip_prefix("valid "));
        let rows = labelled_rows(dialect).unwrap_or_default().into_iter();
        let labelled = rows
            .filter_map(|(sql, is_valid)| is_valid.then_some(sql))
            .step_by(STEP);
        let statements = written
            .flat_map(|sql| [sql; 4])
            .map(String::from)
            .chain(labelled);
        let checker = grammar(dialect).checker().semantic(false);
        // Opaque text is taken to leave no comment open, and no token past the end of its line.
        let is_plain = |sql: &String| {
            !["--", "/*", "#", "\n", "⏎", "$"]
                .iter()
                .any(|s| sql.contains(s))
        };
        for sql in statements
            .filter(is_plain)
            .filter(|sql| checker.parse(sql).is_ok())
        {
            let cuts: Vec<_> = (0..=sql.len())
                .filter(|&at| sql.is_char_boundary(at))
                .collect();
            let mut ends = [0; 2].map(|_| cuts[rng.usize(..cuts.len())]);
            ends.sort_unstable();
            let (before, after) = (&sql[..ends[0]], &sql[ends[1]..]);
            // Inside quotes that the program opens, it is taken to stay there.
            let quotes = |text: &str, quote| text.matches(quote).count();
            let is_inside = |&quote: &char| quotes(before, quote) % 2 == 1;
            if ['\'', '"', '`'].iter().any(is_inside) || quotes(before, '[') > quotes(before, ']') {
                continue;
            }
            // Nor does it make a name of a reserved word that follows a space.
            let head = sql[..ends[1]].trim_end().to_lowercase();
            if after.starts_with(' ') && (head.ends_with('.') || head.ends_with(" as")) {
                continue;
            }
            let mut flow = Flow::new();
            let hidden = flow.opaque("a part");
            let whole = flow.surround(before, hidden, after);
            count += 1;
            if let Some(finding) = checker.check(&flow, whole).findings.first() {
                let hidden = &sql[ends[0]..ends[1]];
                alarms.push(format!(
                    "{dialect}: {before}«{hidden}»{after}\n  {}",
                    finding.message
                ));
            }
        }
    }
    println!("{count} statements");
    assert!(
        count > 200 && alarms.is_empty(),
        "{} of {count}:\n{}",
        alarms.len(),
        alarms.join("\n")
    );
}
