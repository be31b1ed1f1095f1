//! Positions, steps, limits and bad input.

use absparse_project::{Config, Extractor, Source};
use absparse_runtime::{Finding, Verdict};

use crate::harness::{check, equations, extract, report};

fn only_finding(code: &str) -> Finding {
    let extraction = extract("a.php", code);
    let mut findings = extraction
        .hotspots
        .iter()
        .flat_map(|hotspot| report(&extraction, hotspot, "postgres").findings);
    let finding = findings.next().expect("a finding");
    assert_eq!(findings.next(), None);
    finding
}

#[test]
fn a_finding_stands_at_its_text() {
    let cases = [
        "pg_query(\"SELECT 'é\\t' FROM t WHERE a = ^)\");",
        "pg_query(<<<SQL\n    SELECT 1\n      FROM ^)\n    SQL);",
        "pg_query(sprintf('SELECT %d,\n %s FROM ^)', 1, 'a'));",
        "$id = $_GET['id'];\npg_query('SELECT 1 WHERE id = ' . ^$id);",
        "?>\n<p>a</p>\n  ^</div>",
    ];
    for case in cases {
        let code = format!("<?php {case}");
        let before = code.split('^').next().unwrap();
        let expected = (
            before.lines().count(),
            before.rsplit('\n').next().unwrap().chars().count() + 1,
        );
        let position = only_finding(&code.replace('^', "")).position.unwrap();
        assert_eq!(
            (position.line as usize, position.column as usize),
            expected,
            "{case}"
        );
    }
}

#[test]
fn a_finding_lists_its_branches() {
    let finding = only_finding(
        "<?php function f($a, $b) { $q = 'SELECT 1 FROM t';
        if ($a > 1) $q .= ' WHERE a';
        if (isset($b)) $q .= ' AND b';
        pg_query($q); }",
    );
    let steps: Vec<_> = finding
        .steps
        .iter()
        .map(|step| (step.note.as_str(), step.position.unwrap().line))
        .collect();
    assert_eq!(
        steps,
        [("`$a > 1` is false", 2), ("`isset($b)` is true", 3)]
    );
}

#[test]
fn independent_tests_cost_one_step_each() {
    let size = |count: usize| {
        let tests: String = (0..count)
            .map(|n| format!("if ($f['k{n}']) {{ $q .= $glue . 'c{n}'; $glue = ' AND '; }}\n"))
            .collect();
        let code = format!(
            "<?php function f($f) {{ $q = 'SELECT 1'; $glue = ' WHERE ';\n{tests} pg_query($q); }} // expect: valid"
        );
        check("a.php", &code);
        equations(&extract("a.php", &code).hotspots[0]).len()
    };
    assert!(size(100) < 15 * size(10));
}

/// Eight flags that are each tested twice are more than can be told apart.
#[test]
fn too_many_correlations_give_no_false_alarm() {
    let tests = |tag: &str, order: &mut dyn Iterator<Item = u32>| -> String {
        order
            .map(|n| format!("if ($_GET['k{n}']) echo '<{tag}x-{n}>';\n"))
            .collect()
    };
    let nested = format!(
        "{}{}",
        tests("", &mut (0..8)),
        tests("/", &mut (0..8).rev())
    );
    check("a.php", &format!("<?php // expect: unknown\n{nested}"));
    check(
        "a.php",
        &format!("<?php // expect: syntax\n{nested} echo '</div>';"),
    );
}

/// Too many conditions for each to be tied to every other, around the few that must be.
#[test]
fn a_large_page_keeps_the_ties_that_steer_its_markup() {
    let tests: Vec<String> = (0..110).map(|n| format!("$_GET['k{n}']")).collect();
    let filler = format!(
        "if ({}) echo '<p>a</p>'; if ($a) echo 'b';",
        tests.join(" || ")
    );
    let cases = [
        ("if ($a) echo '<div>';", "if ($a) echo '</div>';", "valid"),
        ("if ($a) echo '<div>';", "if ($b) echo '</div>';", "syntax"),
        (
            "if ($a) echo '<div>';",
            "$x = unseen(); if ($a) echo '</div>';",
            "unknown",
        ),
        (
            "echo $a ? '<div>' : '<main>';",
            "if ($b) echo '<hr>'; echo $a ? '</div>' : '</main>';",
            "valid",
        ),
        (
            "$tag = $a ? 'div' : 'main'; echo \"<$tag id='a'>\";",
            "echo \"</$tag>\";",
            "valid",
        ),
        (
            "",
            "echo '<hr', $a ? ' id=\"a\"' : '', $b ? ' hidden' : '', $a ? '' : ' id=\"b\"', '>';",
            "valid",
        ),
        (
            "",
            "echo $a ? '<table>' : '<div>'; echo $a ? '<tr><td>a</td></tr>' : 'a'; echo $a ? '</table>' : '</div>';",
            "valid",
        ),
        (
            "$open = false; foreach ($_GET as $v) { if (!$open) echo '<div>'; $open = true; }",
            "if ($open) echo '</div>';",
            "valid",
        ),
        (
            "$open = false; foreach ($_GET as $v) { if ($v) echo '<div>'; $open = true; }",
            "if ($open) echo '</div>';",
            "syntax",
        ),
        (
            "if (!ctype_digit($_GET['n'])) exit;",
            "if ($a) echo $_GET['n'];",
            "valid",
        ),
        (
            "$n = $_GET['n']; if ($a) $n = htmlspecialchars($n);",
            "if ($a) echo $n;",
            "valid",
        ),
        (
            "$n = $_GET['n']; if ($a) $n = htmlspecialchars($n);",
            "if ($b) echo $n;",
            "injection",
        ),
    ];
    for (before, after, answer) in cases {
        let flags = "$a = isset($_GET['a']); $b = isset($_GET['b']);";
        check(
            "a.php",
            &format!(
                "<?php /* {before} {after} */ // expect: {answer}\n{flags} {before}\n{filler}{after}"
            ),
        );
    }
}

#[test]
fn deep_and_long_code_gets_an_answer() {
    let deep = 20_000;
    let programs = [
        format!("pg_query({}'SELECT 1'{});", "(".repeat(deep), ")".repeat(deep)),
        format!("{}pg_query('SELECT 1');{}", "if ($a) {".repeat(deep), "}".repeat(deep)),
        format!("$a = {}{}; pg_query($a);", "[".repeat(deep), "]".repeat(deep)),
        format!("pg_query('SELECT 1'{});", " . ' '".repeat(deep)),
        format!("$q = 'SELECT 1'; {} pg_query($q);", "$q = \"$q$q\";".repeat(200)),
        format!("$q = 'SELECT 1'; {}{} pg_query($q);", "while (f()) { $q .= ' ';".repeat(40), "}".repeat(40)),
        "function f($a) { return f([$a]) . f($a . 'x'); } $a = &$b; $b = &$a; include __FILE__; pg_query(f($a));".to_owned(),
        "class A extends A { const B = self::B; public $a = new A; } pg_query(A::B . new A);".to_owned(),
    ];
    for program in programs {
        let extraction = extract("a.php", &format!("<?php {program}"));
        let queries = extraction
            .hotspots
            .iter()
            .filter(|hotspot| hotspot.name == "pg_query");
        assert_eq!(queries.count(), 1, "{}", &program[..40]);
        assert!(
            extraction
                .problems
                .iter()
                .all(|problem| !problem.message.contains("failed")),
            "{:?}",
            extraction.problems
        );
    }
}

#[test]
fn every_start_of_a_file_can_be_lowered() {
    let text = include_str!("../../programs/php/site.php").replace("####", "");
    let cuts = (0..text.len())
        .step_by(53)
        .map(|end| Source::new(format!("{end}.php"), &text[end.saturating_sub(400)..end]));
    let problems = Extractor::new(&Config::default())
        .run(cuts.collect())
        .problems;
    assert!(
        problems
            .iter()
            .all(|problem| problem.message.starts_with("syntax error")),
        "{problems:?}"
    );
    assert!(!problems.is_empty());
}

#[test]
fn included_files_are_asked_for() {
    let program = "<?php include 'lib/top.tpl' ?></div>
#### lib/top.tpl
<div><?php include __DIR__ . '/../more.part';
#### more.part
<p>";
    let extraction = extract("page.php", program);
    assert_eq!(extraction.sources.len(), 3);
    let verdicts: Vec<_> = extraction
        .hotspots
        .iter()
        .map(|hotspot| report(&extraction, hotspot, "").verdict)
        .collect();
    assert_eq!(verdicts, [Verdict::Valid]);
}

#[test]
fn a_bad_configuration_says_where() {
    let cases = [
        ("^sqll = 'mysql'", "unknown field"),
        ("exclude = [^'a[']", "class"),
        ("[[sink]]\nfunction = 'f'\nargument = ^0", "from 1"),
        (
            "[[assume]]\nfunction = 'f'\nis = ^'integr'",
            "no assumption",
        ),
        ("[[sanitizer]]\nfunction = 'f'\nreturns = ^'/(/'", "regex"),
        ("[[ignore]]\nkind = ^'typo'", "kinds"),
        ("effort = ^0", "above 0"),
        ("sql = ^['mysql', 'sqlight']", "`sqlight` is not"),
    ];
    for (text, part) in cases {
        let error = Config::parse(&text.replace('^', "")).unwrap_err();
        assert_eq!(error.offset(), text.find('^'), "{text}");
        assert!(error.to_string().contains(part), "{error}");
    }
}
