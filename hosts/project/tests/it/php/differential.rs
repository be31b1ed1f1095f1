//! Runs programs with PHP itself, and compares what they send with the extracted equations.

use std::collections::BTreeSet;
use std::fmt::Write as _;
use std::io::Write as _;
use std::process::{Command, Stdio};

use crate::harness::{equations, extract_with};

pub(super) fn from_hex(hex: &str) -> String {
    let byte = |at| u8::from_str_radix(&hex[at..at + 2], 16).unwrap();
    String::from_utf8((0..hex.len()).step_by(2).map(byte).collect()).unwrap()
}

/// Runs `program` and then `driver`. Gives the texts sent from each line, or none without PHP.
fn run(program: &str, driver: &str) -> Option<BTreeSet<(u32, String)>> {
    // A program that doubles a text in nested loops would send gigabytes.
    let record = r#"function mysql_query($q) { if (strlen($q) < 10000) echo debug_backtrace()[0]['line'], " ", bin2hex($q), "\n"; }"#;
    let mut php = Command::new("php");
    php.args(["-d", "error_reporting=1", "-d", "display_errors=stderr"])
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped());
    let Ok(mut php) = php.spawn() else {
        eprintln!("skipped: php is not installed");
        return None;
    };
    write!(
        php.stdin.take().unwrap(),
        "{program}\n{record}\nmt_srand(1);\n{driver}"
    )
    .unwrap();
    let output = php.wait_with_output().unwrap();
    assert!(
        output.status.success(),
        "PHP failed: {}",
        String::from_utf8_lossy(&output.stderr)
    );
    let sent = |line: &str| {
        let (number, hex) = line.split_once(' ').unwrap();
        (number.parse().unwrap(), from_hex(hex))
    };
    Some(
        String::from_utf8(output.stdout)
            .unwrap()
            .lines()
            .map(sent)
            .collect(),
    )
}

/// Asks the equations of each line about texts, and gives the lines that answer `wrong` to one.
fn lines_that(program: &str, texts: &BTreeSet<(u32, String)>, wrong: bool) -> Vec<String> {
    lines_with("", program, texts, wrong)
}

fn lines_with(
    settings: &str,
    program: &str,
    texts: &BTreeSet<(u32, String)>,
    wrong: bool,
) -> Vec<String> {
    let (extraction, lines): (_, Vec<&str>) = (
        extract_with("generated.php", program, settings),
        program.lines().collect(),
    );
    let problems = extraction
        .problems
        .iter()
        .map(|problem| (&problem.message, lines[problem.position.line as usize - 1]));
    assert_eq!(problems.collect::<Vec<_>>(), []);
    let mut faults = Vec::new();
    for line in texts.iter().map(|text| text.0).collect::<BTreeSet<u32>>() {
        let hotspot = extraction
            .hotspots
            .iter()
            .find(|hotspot| hotspot.position.line == line)
            .unwrap();
        let (flow, expr) = hotspot.flow();
        let mut own = texts.range((line, String::new())..(line + 1, String::new()));
        if let Some((_, text)) = own.find(|text| flow.generates(expr, &text.1) == Some(wrong)) {
            let flow = if std::env::var_os("ABSPARSE_SHOW_FLOWS").is_some() {
                equations(hotspot)
            } else {
                String::new()
            };
            faults.push(format!(
                "{text:?} from {}\n{flow}",
                lines[line as usize - 1]
            ));
        }
    }
    faults
}

pub(super) fn assert_all_generated(program: &str, sent: &BTreeSet<(u32, String)>) {
    let missed = lines_that(program, sent, false);
    assert!(
        missed.is_empty(),
        "{} lines send what their equations lack:\n{}",
        missed.len(),
        missed.join("\n")
    );
}

/// The texts with a character that no program writes. Equations that have one say nothing.
fn damaged(sent: &BTreeSet<(u32, String)>) -> BTreeSet<(u32, String)> {
    let mut firsts: Vec<_> = sent
        .iter()
        .map(|(line, text)| (*line, format!("{text}\u{1}")))
        .collect();
    firsts.dedup_by_key(|text| text.0);
    firsts.into_iter().collect()
}

/// Writes random statements. In a template, `S` is a statement, `T` a text, `C` a condition, `I` an
/// integer, `L` a literal, `V` a text variable, `A` an array variable, `B` a flag, `N` a counter,
/// `K` the variable of the innermost loop and `J` a jump out of it; each after a `@`.
struct Generator {
    seed: u64,
    /// No loops, and no inputs but the flags.
    is_finite: bool,
    loops: usize,
}

const STATEMENTS: &[&str] = &[
    "@V .= @T;",
    "@V .= @L;",
    "@V = @T;",
    "@A[] = @T;",
    "@B = @C;",
    "@N++;",
    "@N = @I;",
    "if (@C) { @S @S }",
    "if (@C) { @S } else { @S }",
    "if (@C): @S; elseif (@C): @S endif;",
    "switch (@N) { case 0: @S case 1: @S break; default: @S }",
    "add(@V, @T);",
    "$o->put(@T);",
    "$r['k'] = @T;",
    "$r['m'] .= @L;",
    "[$x, $y] = [$y, $x];",
    "$f(@L);",
    "try { if (@C) throw new Exception(); @S } catch (Exception $e) { @S } finally { @S }",
];
const LOOPS: &[&str] = &[
    "for (@K = 0; @K < $n; @K++) { @S @S }",
    "for (@K = $n; @K > 0; @K--) { @S if (@C) @J; @S }",
    "foreach ($list as $unused) { @K = (int) $unused; @S @S }",
    "foreach (@A as @K => $item) { @V .= $item; @S }",
    "for (@K = 1; @K <= 3; @K++) { @S }",
    "@K = 0; do { @S if (@K % 2 == 1) { @S } } while (++@K < $n);",
    "@K = 0; while (@K++ < $n) { if (@C) @J; @S }",
    "foreach (@A as @K => &$each) { $each .= @L; } unset($each);",
    "array_pop(@A);",
    "@V .= array_shift(@A);",
    "array_unshift(@A, @L);",
    "@A = array_filter(@A);",
    "sort(@A);",
    "@A = array_map(fn($t) => \"[$t]\", @A);",
    "@A = array_merge($p, array_slice($q, 1));",
    "unset(@A[0]);",
    "@A[@N] = @L;",
    "nest(@V, $n);",
    "@A = array_reverse(@A);",
    "foreach ($list as $unused) { @K = 0; @A[] = @L; if (@C) @A[] = @T; @S }",
    "for (@K = 0; @K < $n; @K++) { @A[] = @K % 2 ? @L : @T; @S }",
    "foreach (range(1, $n) as @K) { @A[] = @K == $n ? @L : @T; }",
    "foreach (array_reverse(array_keys(array_values($list))) as @K) { @V .= @K ? @L : @L; @S }",
    "foreach (array_slice(range(0, $n), 1) as @K) { @V .= @K > 1 ? @L : @L; }",
    "@A = array_map(fn($i) => $i > 1 ? @L : @L, range(1, $n));",
    "@A = array_map(function ($t) use (&@N) { return @N++ ? $t : @L; }, @A);",
    "foreach ($list as $key => $unused) { @K = 0; if ($key !== array_key_last($list)) { @S } @S }",
    "for (@K = 0; @K < 13 * $n; @K++) { if (@K % 13 == 12) { @S } elseif (@K % 13 == 0) @V .= @L; }",
    "for (@K = 0; @K < 2 * $n; @K++) { if (@K % max($n, 1) == $n - 1) { @S } }",
    "$t = []; for (@K = 0; @K < $n; @K++) $t[] = @C ? [@L, @T] : [@L, @L]; foreach ($t as [$u, $w]) @V .= $w . $u;",
    "if (@N > 0) @N--; else { @S }",
    "ksort(@A);",
];
const TEXTS: &[&str] = &[
    "@L",
    "@L",
    "@V",
    "@T . @L",
    "\"<{@V}>\"",
    "(@C ? @T : @T)",
    "implode(@L, @A)",
    "@N",
    "wrap(@T, @C)",
    "$o->text",
    "($r['k'] ?? @L)",
    "$r['m']",
    "sprintf('%s-%d', @T, @N)",
    "rtrim(@V, ',')",
    "substr(@V, 0, -1)",
    "strtoupper(@V)",
];
const UNBOUNDED_TEXTS: &[&str] = &[
    "@I",
    "str_repeat(@L, max($n, 0))",
    "tree($n)",
    "str_replace('a', 'b', @V)",
    "(@A[0] ?? '')",
    "end(@A)",
];
const CONDITIONS: &[&str] = &[
    "$a",
    "$b",
    "$c",
    "@B",
    "!(@C)",
    "(@C && @C)",
    "(@C || @C)",
    "@V",
    "@V === ''",
    "@V != 'a'",
    "empty(@A)",
    "count(@A) > 1",
    "@N > 0",
    "@N == 2",
    "strlen(@V) > 1",
    "isset($r['k'])",
];
const UNBOUNDED_CONDITIONS: &[&str] = &[
    "$n > 1",
    "@I < @I",
    "@I == $n - 1",
    "@I % 2",
    "$n % 2",
    "$n > count($list)",
    "$n + count($list) > 1",
    "$list",
    "count($list) == $n",
    "str_contains(@V, ',')",
    "substr(@V, -1) == ','",
    "in_array('a', @A)",
];
const HELPERS: &str = r#"
function add(&$to, $text) { $to .= $text; }
function wrap($text, $does) { if (!$does) return $text; return "($text)"; }
function tree($n) { return $n <= 0 ? 'x' : '(' . tree($n - 1) . tree($n - 2) . ')'; }
function nest(&$to, $n) { if ($n > 0) { $to .= '{'; nest($to, $n - 1); $to .= '}'; } }
class Holder { public $text = ''; function put($more) { $this->text .= $more; } }
"#;

impl Generator {
    fn below(&mut self, count: usize) -> usize {
        self.seed = self
            .seed
            .wrapping_mul(6_364_136_223_846_793_005)
            .wrapping_add(1_442_695_040_888_963_407);
        (self.seed >> 33) as usize % count
    }

    /// One of the templates; when depth has run out, one of the first few, which end.
    fn pick(&mut self, finite: &[&str], unbounded: &[&str], simple: usize, depth: usize) -> String {
        let more = if self.is_finite { 0 } else { unbounded.len() };
        let at = self.below(if depth == 0 {
            simple
        } else {
            finite.len() + more
        });
        let template = finite
            .get(at)
            .unwrap_or_else(|| &unbounded[at - finite.len()]);
        let is_loop = usize::from(template.contains("@K"));
        self.loops += is_loop;
        let code = self.fill(template, depth.saturating_sub(1));
        self.loops -= is_loop;
        code
    }

    fn fill(&mut self, template: &str, depth: usize) -> String {
        let mut pieces = template.split('@');
        let mut code = pieces.next().unwrap().to_owned();
        for piece in pieces {
            let mut one_of = |words: &[&str]| words[self.below(words.len())].to_owned();
            code += &match &piece[..1] {
                "L" => one_of(&["'a'", "'b'", "','", "''", "'0'", "\"c\\n\""]),
                "V" => one_of(&["$x", "$y"]),
                "A" => one_of(&["$p", "$q"]),
                "B" => one_of(&["$first", "$seen"]),
                "N" => one_of(&["$i", "$j"]),
                "J" => one_of(&["break", "continue"]),
                "K" => format!("$k{}", self.loops),
                "S" => self.pick(STATEMENTS, LOOPS, 7, depth),
                "T" => self.pick(TEXTS, UNBOUNDED_TEXTS, 3, depth.min(2)),
                "C" => self.pick(CONDITIONS, UNBOUNDED_CONDITIONS, 4, depth.min(2)),
                _ if self.loops > 0 && self.below(2) == 0 => format!("(int) $k{}", self.loops),
                _ => self.pick(
                    &["0", "1", "@N", "(@N + 1)"],
                    &["$n", "count($list)"],
                    4,
                    depth,
                ),
            };
            code += &piece[1..];
        }
        code
    }

    /// Functions `f0`, `f1`, …, each on a line.
    fn program(&mut self, count: usize) -> String {
        let start = "$x = $y = ''; $p = $q = []; $r = ['m' => '']; $i = $j = 0; $first = true; $seen = false; \
            $o = new Holder; $f = function ($t) use (&$y) { $y .= $t; };";
        let mut program = format!("<?php{HELPERS}");
        for index in 0..count {
            let body = self.fill("@S @S @S @S @S", 3);
            let end = "mysql_query(\"$x|$y|\" . implode(';', $p) . \"|$o->text\");";
            writeln!(program, "function f{index}(bool $a, bool $b, bool $c, int $n, array $list) {{ {start} {body} {end} }}").unwrap();
        }
        program
    }
}

fn driver(count: usize, numbers: &str) -> String {
    format!(
        "for ($f = 0; $f < {count}; $f++) for ($bits = 0; $bits < 8; $bits++) foreach ({numbers} as [$n, $list]) \
         \"f$f\"((bool) ($bits & 1), (bool) ($bits & 2), (bool) ($bits & 4), $n, $list);"
    )
}

/// The seed and the number of programs; `ABSPARSE_SEED` gives a longer run on others.
pub(super) fn plan(count: usize) -> (u64, usize) {
    std::env::var("ABSPARSE_SEED").map_or((1, count), |seed| (seed.parse().unwrap(), 5 * count))
}

#[test]
fn equations_generate_what_random_programs_send() {
    let (seed, count) = plan(120);
    let program = Generator {
        seed,
        is_finite: false,
        loops: 0,
    }
    .program(count);
    let inputs = "[[0, []], [1, [4]], [2, []], [3, [0, 7, -1]], [-1, [1, 2]]]";
    let Some(mut sent) = run(&program, &driver(count, inputs)) else {
        return;
    };
    sent.retain(|text| text.1.len() < 200);
    assert_all_generated(&program, &sent);
    for effort in ["effort = 0.0003", "effort = 0.003"] {
        let missed = lines_with(effort, &program, &sent, false);
        assert!(missed.is_empty(), "with {effort}:\n{}", missed.join("\n"));
    }
    let vague = lines_that(&program, &damaged(&sent), true);
    assert!(
        vague.len() * 10 <= count,
        "{} of {count} have opaque equations:\n{}",
        vague.len(),
        vague.join("\n")
    );
}

/// Without loops, the equations have no string that the program lacks: none of those that it would
/// send if a flag could change between its tests.
#[test]
fn equations_are_exact_without_loops() {
    let (seed, count) = plan(120);
    let program = Generator {
        seed,
        is_finite: true,
        loops: 0,
    }
    .program(count);
    let Some(sent) = run(&program, &driver(count, "[[0, []]]")) else {
        return;
    };
    assert_all_generated(&program, &sent);
    let unsteady = ["$a", "$b", "$c"]
        .iter()
        .fold(program.clone(), |program, flag| {
            let program = [")", " "].iter().fold(program, |program, after| {
                program.replace(&format!("{flag}{after}"), &format!("mt_rand(0, 1){after}"))
            });
            program.replace(&format!("{flag};"), "mt_rand(0, 1);")
        });
    let others = &run(&unsteady, &driver(count, "[[0, []], [0, []], [0, []]]")).unwrap() - &sent;
    assert!(
        others.len() > count / 20,
        "only {} strings to refuse",
        others.len()
    );
    let loose = lines_that(&program, &others, true);
    assert!(
        loose.is_empty(),
        "equations have strings that are never sent:\n{}",
        loose.join("\n")
    );
}

#[test]
fn models_agree_with_the_library() {
    let inputs = r#"['', 'a', 'Ab c', " it's \"x\" ", 'a,b,', '<b>&amp;</b>', "12\n", '-7', '0', '1.50', 'a\\b\\0', "l1\nl2\r\n", '12ab', 'asc']"#;
    let mut program = String::from("<?php\n");
    let calls: Vec<&str> = include_str!("library.txt")
        .lines()
        .filter(|line| !line.is_empty() && !line.starts_with('#'))
        .collect();
    for (index, call) in calls.iter().enumerate() {
        let start = format!(
            "if ($i < 0 || $i > 13) return; $s = {inputs}[$i]; $l = $i % 2 ? ['k' => 'x', 'y', 'z'] : ($i ? [$s] : []);"
        );
        let (steps, result) = call
            .trim_start_matches('~')
            .rsplit_once("; ")
            .unwrap_or(("", call.trim_start_matches('~')));
        writeln!(
            program,
            "function f{index}(int $i) {{ {start} {steps}; mysql_query({result}); }}"
        )
        .unwrap();
    }
    let driver = format!(
        "for ($f = 0; $f < {}; $f++) for ($i = 0; $i < 14; $i++) \"f$f\"($i);",
        calls.len()
    );
    let Some(mut sent) = run(&program, &driver) else {
        return;
    };
    assert_all_generated(&program, &sent);
    sent.retain(|text| !calls[text.0 as usize - 2].starts_with('~'));
    let vague = lines_that(&program, &damaged(&sent), true);
    assert!(
        vague.is_empty(),
        "these models say nothing:\n{}",
        vague.join("\n")
    );
}
