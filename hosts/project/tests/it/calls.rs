//! Random programs of calls, closures, fields and includes. They are really run, and analysed with
//! each limit lowered and beside unrelated files.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write;
use std::path::Path;
use std::process::Command;

use absparse_project::{Limit, Limits};
use absparse_runtime::Verdict;

use crate::commands;
use crate::harness::{Program, extract, extract_limited, report, sources};

const FAMILIES: usize = 8;
const FUNCTIONS: usize = 4;

/// How a language spells the programs. In a template, `@T` is a text, `@t` a plain one, `@L` a
/// literal, `@S` a statement, `@E` a call and a query, `@Q` the start of a query, `@F` a later
/// function and `@N` the number of the family: a few functions that call only each other.
struct Spelling {
    file: &'static str,
    /// The project, with `@P` for the families and `§` for a word that its copies differ in.
    project: &'static str,
    /// What a family has beside its functions `f@N_0`, `f@N_1`, ….
    family: &'static str,
    /// A function, with `@I` for its name.
    function: &'static str,
    /// The first three are leaves.
    texts: &'static [&'static str],
    /// The first four are leaves, of which two send a query. The last is a call.
    statements: &'static [&'static str],
    /// Calls every family's entry in the files of a folder, and returns the queries, one a line.
    run: fn(&Path) -> Option<String>,
}

struct Generator<'a> {
    spelling: &'a Spelling,
    seed: u64,
    family: usize,
    function: usize,
    queries: usize,
}

impl Generator<'_> {
    fn below(&mut self, bound: usize) -> usize {
        self.seed = (self.seed.wrapping_mul(6_364_136_223_846_793_005)).wrapping_add(1);
        (self.seed >> 33) as usize % bound
    }

    fn pick(&mut self, templates: &[&str], leaves: usize, depth: usize) -> String {
        let template = templates[self.below(if depth == 0 { leaves } else { templates.len() })];
        if template.contains("@F") && self.function + 1 == FUNCTIONS {
            return self.pick(templates, leaves, depth);
        }
        self.fill(template, depth.saturating_sub(1))
    }

    fn fill(&mut self, template: &str, depth: usize) -> String {
        let mut pieces = template.split('@');
        let mut code = pieces.next().unwrap().to_owned();
        for piece in pieces {
            code += &match &piece[..1] {
                "T" => self.pick(self.spelling.texts, 3, depth.max(1)),
                "t" => self.pick(self.spelling.texts, 3, 0),
                "S" => self.pick(self.spelling.statements, 4, depth),
                "L" => ["\"a\"", "\"b\"", "\"c\"", "\"\"", "\"d\"", "\",\""][self.below(6)].into(),
                "E" => {
                    let statements = self.spelling.statements;
                    let call = statements.last().filter(|_| self.function + 1 < FUNCTIONS);
                    let query = statements[2 + self.below(2)];
                    self.fill(&format!("{}\n{query}", call.unwrap_or(&"")), 1)
                }
                "N" => self.family.to_string(),
                "I" => format!("f{}_{}", self.family, self.function),
                "F" => {
                    let later = self.function + 1 + self.below(FUNCTIONS - self.function - 1);
                    format!("f{}_{later}", self.family)
                }
                _ => {
                    self.queries += 1;
                    format!("\"SELECT {}, x\"", self.queries)
                }
            };
            code += &piece[1..];
        }
        code
    }
}

fn generate(spelling: &Spelling, seed: u64, word: &str) -> String {
    let mut generator = Generator {
        spelling,
        seed,
        family: 0,
        function: 0,
        queries: 0,
    };
    let mut code = String::new();
    for family in 0..FAMILIES {
        (generator.family, generator.function) = (family, 0);
        writeln!(code, "{}", generator.fill(spelling.family, 0)).unwrap();
        for function in 0..FUNCTIONS {
            generator.function = function;
            writeln!(code, "{}", generator.fill(spelling.function, 2)).unwrap();
        }
    }
    let project = spelling.project.replace("@P", &code);
    project.replace('§', word)
}

fn assert_generated(program: &Program, sent: &BTreeSet<&str>, with: &str) {
    let flows: Vec<_> = program.hotspots.iter().map(|it| it.flow()).collect();

    for query in sent {
        let mut answers = flows.iter().map(|(flow, at)| flow.generates(*at, query));
        assert!(
            answers.any(|answer| answer != Some(false)),
            "{with}: no equations generate {query:?} of\n{}",
            program.sources[0].text
        );
    }
}

/// The verdicts in the first file, by line and column.
fn verdicts(program: &Program, file: &str) -> BTreeMap<(u32, u32), Verdict> {
    let is_there = |source: u32| program.sources[source as usize].path == Path::new(file);
    (program.hotspots.iter())
        .filter(|it| is_there(it.position.source))
        .map(|it| {
            let place = (it.position.line, it.position.column);
            (place, report(program, it, "").verdict)
        })
        .collect()
}

fn examine(spelling: &Spelling) {
    let seed = std::env::var("ABSPARSE_SEED").map_or(1, |seed| seed.parse().unwrap());
    let (file, text) = (spelling.file, generate(spelling, seed, ""));
    let folder = commands::workspace(&format!("calls-{file}"));
    for source in sources(file, &text) {
        std::fs::write(folder.join(&source.path), &*source.text).unwrap();
    }
    let Some(printed) = (spelling.run)(&folder) else {
        return;
    };
    let sent: BTreeSet<&str> = printed.lines().filter(|it| it.len() < 120).collect();
    assert!(sent.len() > 4 * FAMILIES, "only {} queries", sent.len());

    let program = extract(file, &text);
    assert_generated(&program, &sent, "with the usual limits");
    let vague = program.hotspots.iter().map(|it| it.flow());
    let mut vague = vague.map(|(flow, at)| flow.generates(at, "SELECT"));
    assert!(vague.all(|it| it == Some(false)), "a query is opaque");
    let usual = verdicts(&program, file);
    for verdict in [Verdict::Valid, Verdict::Invalid] {
        assert!(usual.values().any(|it| *it == verdict), "none is {verdict}");
    }

    let unrelated = generate(spelling, seed + 1, "Other");
    let larger = extract(file, &format!("{text}\n#### Other{file}\n{unrelated}"));
    assert!(larger.hotspots.len() > program.hotspots.len());
    assert_eq!(verdicts(&larger, file), usual, "beside unrelated files");

    let mut lost = 0;
    for limit in Limit::ALL {
        let value = [1, Limits::default().get(limit) / 100][seed as usize % 2];
        let with = format!("with {limit:?} = {value}");
        let limited = extract_limited(file, &text, Limits::default().with(limit, value));
        assert_generated(&limited, &sent, &with);
        for (place, verdict) in verdicts(&limited, file) {
            match (usual.get(&place), verdict) {
                (Some(Verdict::Valid | Verdict::Invalid), Verdict::Unknown) => lost += 1,
                (Some(usual @ (Verdict::Valid | Verdict::Invalid)), _) => {
                    assert_eq!(*usual, verdict, "{with}, at {place:?} of\n{text}");
                }
                _ => {}
            }
        }
    }
    assert!(lost > 0, "no limit was reached");
}

#[test]
#[cfg(feature = "php")]
fn php_programs() {
    examine(&Spelling {
        file: "a.php",
        project: "<?php require_once 'lib§.php';\n@P\n#### part§.php\n<?php $s = $s . 'p';\n\
            #### lib§.php\n<?php function send§($sql) { return pg_query($sql); }\n\
            function retry§($sql) { $go = function () use ($sql) { return send§($sql); }; return $go(); }\n\
            function twice§($text, $f) { return $f($f($text)); }",
        family: "class Holder§@N { public $text = 'h'; function add($t) { $this->text .= $t; } }\n\
            function entry§@N(bool $b) { $GLOBALS['g§@N'] = 'g'; §f@N_0(@L, $b, new Holder§@N); }",
        function: "function §@I($s, $b, $o) { global $g§@N;\n@S\n@S\n@E\n@S\nreturn @T; }",
        texts: &[
            "@L",
            "$s",
            "$o->text",
            "$g§@N",
            "(@t . @t)",
            "($b ? @t : @t)",
            "§@F(@t, $b, $o)",
            "§@F(@t, !$b, $o)",
            "twice§(@t, fn($t) => $t . @L)",
        ],
        statements: &[
            "$s = @T;",
            "$o->text = @T;",
            "pg_query(@Q . @T);",
            "retry§(@Q . @T);",
            "$o->add(@T);",
            "$g§@N = @T;",
            "include 'part§.php';",
            "if ($b) {\n@S\n} else {\n@S\n}",
            "if (!$b) return @T;",
            "$k = function () use (&$s) { $s .= @L; }; $k();",
            "§@F(@T, $b, $o);",
        ],
        run: |folder| {
            let code = format!(
                "function pg_query($sql) {{ echo $sql, \"\\n\"; }} include 'a.php'; \
                 for ($n = 0; $n < {FAMILIES}; $n++) {{ \"entry$n\"(true); \"entry$n\"(false); }}"
            );
            commands::output(
                Command::new("php")
                    .args(["-n", "-r", &code])
                    .current_dir(folder),
            )
        },
    });
}

#[test]
#[cfg(feature = "java")]
fn java_programs() {
    examine(&Spelling {
        file: "A.java",
        project: "import java.sql.*; import java.util.function.*; // Dialect: postgres\n\
            public class §A { interface Work { void run() throws SQLException; }\n\
            private static void send(String sql, Statement db) throws SQLException { db.execute(sql); }\n\
            private static void retry(String sql, Statement db) throws SQLException { Work go = () -> send(sql, db); go.run(); }\n\
            private static String twice(String text, UnaryOperator<String> f) { return f.apply(f.apply(text)); }\n@P}",
        family: "private static class Holder@N { String text = \"h\"; void add(String t) { text += t; } }\n\
            private static String g@N;\n\
            public static void entry@N(boolean b, Statement db) throws SQLException { g@N = \"g\"; f@N_0(@L, b, new Holder@N(), db); }",
        function: "private static String @I(String s, boolean b, Holder@N o, Statement db) throws SQLException {\n\
            @S\n@S\n@E\n@S\nreturn @T; }",
        texts: &[
            "@L",
            "s",
            "o.text",
            "g@N",
            "(@t + @t)",
            "(b ? @t : @t)",
            "@F(@t, b, o, db)",
            "@F(@t, !b, o, db)",
            "twice(@t, t -> t + @L)",
        ],
        statements: &[
            "s = @T;",
            "o.text = @T;",
            "db.execute(@Q + @T);",
            "retry(@Q + @T, db);",
            "o.add(@T);",
            "g@N = @T;",
            "if (b) {\n@S\n} else {\n@S\n}",
            "if (!b) return @T;",
            "{ Runnable k = () -> o.add(@L); k.run(); }",
            "@F(@T, b, o, db);",
        ],
        run: |folder| {
            let main = format!(
                "import java.sql.Statement; class Main {{ public static void main(String[] all) throws Exception {{\
                 Object db = java.lang.reflect.Proxy.newProxyInstance(Main.class.getClassLoader(), \
                 new Class<?>[] {{Statement.class}}, (it, method, sql) -> {{ System.out.println(sql[0]); return true; }});\
                 for (int n = 0; n < 2 * {FAMILIES}; n++) \
                 A.class.getMethod(\"entry\" + n / 2, boolean.class, Statement.class).invoke(null, n % 2 == 0, db); }} }}"
            );
            std::fs::write(folder.join("Main.java"), main).unwrap();
            let command = |name, words: &[&str]| {
                commands::output(Command::new(name).args(words).current_dir(folder))
            };
            command("javac", &["A.java", "Main.java"])?;
            command("java", &["Main"])
        },
    });
}

#[test]
#[cfg(feature = "rust")]
fn rust_programs() {
    examine(&Spelling {
        file: "a.rs",
        project: "use postgres::Client;\n\
            fn send§(sql: &str, db: &mut Client) { let _ = db.execute(sql, &[]); }\n\
            fn retry§(sql: String, db: &mut Client) { let mut go = || send§(&sql, db); go(); }\n\
            fn twice§(text: String, f: impl Fn(String) -> String) -> String { f(f(text)) }\n@P",
        family: "struct Holder§@N { text: String }\n\
            impl Holder§@N { fn add(&mut self, t: String) { self.text.push_str(&t); } }\n\
            pub fn entry§@N(b: bool, db: &mut Client) { §f@N_0(@L.to_string(), b, &mut Holder§@N { text: \"h\".into() }, db); }",
        function: "fn §@I(mut s: String, b: bool, o: &mut Holder§@N, db: &mut Client) -> String {\n\
            @S\n@S\n@E\n@S\n@T }",
        texts: &[
            "@L.to_string()",
            "s.clone()",
            "o.text.clone()",
            "(@t + &@t)",
            "(if b { @t } else { @t })",
            "§@F(@t, b, o, db)",
            "§@F(@t, !b, o, db)",
            "twice§(@t, |t| t + @L)",
        ],
        statements: &[
            "s = @T;",
            "o.text = @T;",
            "let q = @Q.to_string() + &@T; let _ = db.execute(&q, &[]);",
            "retry§(@Q.to_string() + &@T, db);",
            "let t = @T; o.add(t);",
            "if b {\n@S\n} else {\n@S\n}",
            "if !b { return @T; }",
            "let mut k = || s.push_str(@L); k();",
            "§@F(@T, b, o, db);",
        ],
        run: |folder| {
            let calls: String = (0..2 * FAMILIES)
                .map(|n| format!("entry{}({}, &mut Client);", n / 2, n % 2 == 0))
                .collect();
            let main = format!(
                "#![allow(warnings)] mod postgres {{ pub struct Client; impl Client {{ \
                 pub fn execute(&mut self, sql: &str, _: &[()]) {{ println!(\"{{sql}}\"); }} }} }} \
                 include!(\"a.rs\"); fn main() {{ {calls} }}"
            );
            std::fs::write(folder.join("main.rs"), main).unwrap();
            let mut rustc = Command::new("rustc");
            commands::output(
                rustc
                    .args(["--edition", "2024", "main.rs"])
                    .current_dir(folder),
            )?;
            commands::output(&mut Command::new(folder.join("main")))
        },
    });
}
