//! Compares the models of Java's, Rust's and JavaScript's libraries with the real functions.
//!
//! `library.txt` in each language's folder has one *check* a line: code that gives a value from
//! the variables of [`Library::variables`]. Each is run on generated values, and the equations must
//! generate what it gave: once where the values are constants, once where they are parameters of
//! which a test tells something. A line `[Class …]` names the classes whose methods the next checks
//! call, and `! Model …: reason` says why some models have no check.
//!
//! `ABSPARSE_SAMPLES=20` tries more values than usual.

use std::fmt::Write;
use std::path::Path;
use std::process::Command;

use absparse_ir::{Frontend, Receiver, Unit};

use crate::commands::{output, workspace};
use crate::harness::extract;

/// Literals that both languages read alike, between `|`.
const TEXTS: &str = "\"\"|\"a\"|\"b\"|\",\"|\"ab, \"|\"a,b,,c,\"|\" a b \"|\"it's\"|\"A\\tb\\n\"|\"a\\r\\nb\"|\
    \"\u{2003}日\u{2003}\"|\"a😀\"|\"12\"|\"-7\"|\"1.5\"|\"aab\"|\"a\\\\$\\\"\"";
const SIZES: &str = "0|1|2|3|5";
const INTEGERS: &str = "0|1|2|39|300|-1|-12";
const FLOATS: &str = "0.0|2.0|0.25|-1.5|1e21|1e-9|(0.0/0.0)|(-1.0/0.0)";

/// A name and a type.
type Parameter = (&'static str, &'static str);

/// The number of a function, and its arguments with a comma before each.
type Call = (usize, String);

struct Library {
    frontend: &'static Frontend,
    table: &'static str,
    file: &'static str,
    /// The names of each kind of variable, its type and its values.
    variables: &'static [(&'static str, &'static str, &'static str)],
    /// A function, given its number, parameters, first statements and check. It gives the value of
    /// the check to `db.execute`.
    function: fn(usize, &[Parameter], &str, &str) -> String,
    /// Compiles the functions, runs the calls, and gives one line for each: `=` and the value in
    /// hexadecimal, or anything else if there is none.
    run: fn(&Path, &str, &[Call]) -> Option<String>,
    /// The source that holds the functions.
    module: fn(&str) -> String,
}

fn words(code: &str) -> impl Iterator<Item = &str> {
    code.split(|it: char| !it.is_alphanumeric() && it != '_')
}

impl Library {
    /// Each check, with the classes of its section.
    fn checks(&self) -> Vec<(&'static str, &'static str)> {
        let (mut section, mut checks) = ("", Vec::new());
        for line in self.table.lines() {
            match line.strip_prefix('[').and_then(|it| it.strip_suffix(']')) {
                Some(classes) => section = classes,
                None if line.is_empty() || line.starts_with("# ") || line.starts_with("! ") => {}
                None => checks.push((section, line)),
            }
        }
        checks
    }

    /// The models that have neither a check nor a reason. Those that only other models or the
    /// lowering can call are checked through them.
    fn unchecked(&self) -> Vec<String> {
        let (mut unit, checks, mut missing) = (Unit::default(), self.checks(), Vec::new());
        for models in self.frontend.models {
            absparse_ir::models::parse(models, &mut unit).unwrap();
        }
        let members = unit.classes.iter().flat_map(|class| {
            class
                .methods
                .iter()
                .map(|it| (&*class.name, &*it.name, it.receiver == Receiver::None))
        });
        let paths = unit
            .functions
            .iter()
            .filter_map(|it| it.name.split_once("::"));
        let reasons = self
            .table
            .lines()
            .filter_map(|it| it.strip_prefix("! ")?.split_once(": "));
        let excused: Vec<&str> = reasons.flat_map(|it| it.0.split(' ')).collect();
        for (class, name, is_static) in
            members.chain(paths.map(|(class, name)| (class, name, false)))
        {
            let name = name.split('#').next().unwrap();
            let is_called = |(section, code): &(&str, &str)| match is_static {
                true if name == "new" => code.contains(&format!("new {class}")),
                true => code.contains(&format!("{class}.{name}(")),
                false => {
                    section.split(' ').any(|it| it == class) && words(code).any(|it| it == name)
                }
            };
            let full = format!("{class}.{name}");
            if !name.is_empty()
                && !checks.iter().any(is_called)
                && !excused.contains(&class)
                && !excused.contains(&&*full)
            {
                missing.push(full);
            }
        }
        missing
    }

    fn compare(&self) {
        let samples = std::env::var("ABSPARSE_SAMPLES").map_or(2, |it| it.parse().unwrap());
        let (mut seed, mut real, mut calls, mut trials) =
            (1_u64, String::new(), Vec::new(), Vec::new());
        for (number, (_, check)) in self.checks().into_iter().enumerate() {
            let kinds = self.variables.iter();
            let mut used: Vec<_> = kinds
                .flat_map(|it| it.0.split(' ').map(|name| (name, it.1, it.2)))
                .collect();
            used.retain(|it| words(check).any(|word| word == it.0));
            let parameters: Vec<Parameter> = used.iter().map(|it| (it.0, it.1)).collect();
            real += &(self.function)(number, &parameters, "", check);
            for _ in 0..if used.is_empty() { 1 } else { samples } {
                let mut pick = |values: &'static str| {
                    seed = seed.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
                    values
                        .split('|')
                        .nth((seed >> 33) as usize % values.split('|').count())
                        .unwrap()
                };
                let values: Vec<&str> = used.iter().map(|it| pick(it.2)).collect();
                calls.push((number, values.iter().map(|it| format!(", {it}")).collect()));
                trials.push((check, parameters.clone(), values));
            }
        }
        let Some(printed) = (self.run)(&workspace(self.file), &real, &calls) else {
            return;
        };
        assert_eq!(printed.lines().count(), trials.len());
        let (mut code, mut wanted) = (String::new(), Vec::new());
        for ((check, parameters, values), line) in trials.iter().zip(printed.lines()) {
            let Some(result) = line.strip_prefix('=').map(crate::runs::from_hex) else {
                continue;
            };
            let (mut constants, mut tests) = (String::new(), String::new());
            for ((name, ty), value) in parameters.iter().zip(values) {
                let is_java = !self.file.ends_with("rs");
                let [start, end] = if is_java {
                    ["startsWith", "endsWith"]
                } else {
                    ["starts_with", "ends_with"]
                };
                let declared = if is_java {
                    format!("{ty} {name}")
                } else {
                    format!("let {name}: {ty}")
                };
                write!(constants, "{declared} = {value}; ").unwrap();
                if value.starts_with('"') {
                    write!(
                        tests,
                        "if (!{name}.{start}({value}) || !{name}.{end}({value})) {{ return; }} "
                    )
                    .unwrap();
                } else if value.parse::<i64>().is_ok() {
                    write!(
                        tests,
                        "if ({name} < {value} || {name} > {value} + 20) {{ return; }} "
                    )
                    .unwrap();
                }
            }
            let forms = [(&[][..], constants), (&parameters[..], tests)];
            for (parameters, start) in forms.iter().take(1 + parameters.len()) {
                code += &(self.function)(wanted.len(), parameters, start, check);
                wanted.push((format!("{start}{check}"), result.clone()));
            }
        }
        let extraction = extract(self.file, &((self.module)(&code) + "// Dialect: sqlite"));
        assert!(extraction.problems.is_empty(), "{:?}", extraction.problems);
        let (mut mistakes, mut exact) = (String::new(), 0);
        for (line, (what, result)) in (2..).zip(&wanted) {
            let hotspot = extraction
                .hotspots
                .iter()
                .find(|it| it.position.line == line);
            let (flow, expr) = hotspot
                .unwrap_or_else(|| panic!("no hot spot: {what}"))
                .flow();
            if flow.generates(expr, result) == Some(false) {
                writeln!(mistakes, "{result:?} is left out for: {what}").unwrap();
            }
            exact += usize::from(flow.generates(expr, &format!("{result}~")) == Some(false));
        }
        assert!(mistakes.is_empty(), "\n{mistakes}");
        // Models that gave any text would pass.
        assert!(
            exact * 2 > wanted.len(),
            "{exact} of {} say anything",
            wanted.len()
        );
    }
}

#[cfg(feature = "java")]
const JAVA: Library = Library {
    frontend: &absparse_java::FRONTEND,
    table: include_str!("../programs/java/library.txt"),
    file: "Checks.java",
    variables: &[
        ("s t u", "String", TEXTS),
        ("z", "String", "null|\"\"|\"a \""),
        ("n m", "int", SIZES),
        ("i j", "int", INTEGERS),
        ("x", "double", FLOATS),
        ("c", "char", "'a'|'7'|','|'Z'"),
        ("f", "boolean", "true|false"),
    ],
    function: |number, parameters, start, check| {
        let parameters: String = parameters
            .iter()
            .map(|(name, ty)| format!(", {ty} {name}"))
            .collect();
        let (steps, value) = check.rsplit_once("; ").unwrap_or(("", check));
        format!(
            "public static void f{number}(java.sql.Statement db{parameters}) throws Exception {{ {start} String result; \
             try {{ {steps}; result = \"\" + ({value}); }} catch (Exception thrown) {{ result = \"thrown\"; }} db.execute(result); }}\n"
        )
    },
    module: |functions| {
        let packages = "java.io java.math java.net java.text java.time java.time.format java.util \
            java.util.concurrent java.util.concurrent.atomic java.util.function java.util.regex java.util.stream \
            com.google.common.base com.google.common.collect org.apache.commons.lang3 org.apache.commons.collections4";
        let imports: String = packages
            .split(' ')
            .map(|it| format!("import {it}.*; "))
            .collect();
        let clashing = "util.Optional util.Objects util.function.Function util.function.Predicate util.function.Supplier";
        let chosen: String = clashing
            .split(' ')
            .map(|it| format!("import java.{it}; "))
            .collect();
        format!("{imports}{chosen}public class Checks {{ enum Way {{ UP, DOWN }}\n{functions}}}")
    },
    run: |folder, functions, calls| {
        let jars = "commons-lang commons-lang3 commons-collections4 guava spring3-core".split(' ');
        let jars: Vec<String> = jars.map(|it| format!("/usr/share/java/{it}.jar")).collect();
        if let Some(jar) = jars.iter().find(|it| !Path::new(it).exists()) {
            eprintln!("skipped: {jar} is not installed");
            return None;
        }
        let mut main = String::new();
        // A method's code has a greatest size.
        for some in calls.chunks(500) {
            let calls: String = some
                .iter()
                .map(|(number, values)| format!("f{number}(db{values});"))
                .collect();
            write!(
                main,
                "((Callable<Object>) () -> {{ {calls} return null; }}).call();"
            )
            .unwrap();
        }
        let main = format!(
            "public static void main(String[] none) throws Exception {{
                var db = (java.sql.Statement) java.lang.reflect.Proxy.newProxyInstance(Checks.class.getClassLoader(),
                    new Class<?>[] {{java.sql.Statement.class}}, (self, method, given) -> {{
                        String text = (String) given[0];
                        boolean isWhole = text.codePoints().allMatch(it -> it < 0xd800 || it > 0xdfff);
                        System.out.println(isWhole ? \"=\" + HexFormat.of().formatHex(text.getBytes(\"UTF-8\")) : \"\");
                        return true;
                    }});
                {main} }}"
        );
        let source = folder.join("Checks.java");
        std::fs::write(&source, (JAVA.module)(&format!("{functions}{main}"))).unwrap();
        let options = [
            "-XX:TieredStopAtLevel=1",
            "-XX:+UseSerialGC",
            "-Dfile.encoding=UTF-8",
            "-cp",
        ];
        output(
            Command::new("java")
                .args(options)
                .arg(jars.join(":"))
                .arg(source),
        )
    },
};

#[cfg(feature = "rust")]
const RUST: Library = Library {
    frontend: &absparse_rust::FRONTEND,
    table: include_str!("../programs/rust/library.txt"),
    file: "checks.rs",
    variables: &[
        ("s t u", "&str", TEXTS),
        ("n m", "usize", SIZES),
        ("i j", "i64", INTEGERS),
        ("x", "f64", FLOATS),
        ("c", "char", "'a'|'7'|','|'Z'"),
        ("f", "bool", "true|false"),
    ],
    function: |number, parameters, start, check| {
        let parameters: String = parameters
            .iter()
            .map(|(name, ty)| format!(", {name}: {ty}"))
            .collect();
        format!(
            "pub fn f{number}(db: &rusqlite::Connection{parameters}) {{ {start} let result = {{ {check} }}; db.execute_batch(&format!(\"{{result}}\")); }}\n"
        )
    },
    module: |functions| {
        format!(
            "use std::{{borrow::*, cmp, collections::*, fmt::{{self, Write}}, iter, mem, ops::*}};\n{functions}"
        )
    },
    run: |folder, functions, calls| {
        let call = |(number, values): &Call| {
            format!("attempt(|| f{number}(&rusqlite::Connection{values}));")
        };
        let code = format!(
            "{} mod rusqlite {{ pub struct Connection; impl Connection {{ pub fn execute_batch(&self, text: &str) {{
                print!(\"=\"); text.bytes().for_each(|byte| print!(\"{{byte:02x}}\")) }} }} }}
            fn attempt(call: fn()) {{ std::panic::catch_unwind(call); println!() }}
            fn main() {{ std::panic::set_hook(Box::new(|_| {{}})); {} }}",
            (RUST.module)(functions),
            calls.iter().map(call).collect::<String>(),
        );
        let (source, program) = (folder.join("main.rs"), folder.join("run"));
        std::fs::write(&source, code).unwrap();
        output(
            Command::new("rustc")
                .args(["--edition", "2024", "-Awarnings", "-o"])
                .arg(&program)
                .arg(source),
        )?;
        output(&mut Command::new(program))
    },
};

#[cfg(feature = "javascript")]
const JAVASCRIPT: Library = Library {
    frontend: &absparse_javascript::FRONTEND,
    table: include_str!("../programs/javascript/library.txt"),
    file: "checks.js",
    variables: &[
        ("s t u", "let", TEXTS),
        ("z", "let", "null|undefined|\"\"|\"a \""),
        ("n m", "let", SIZES),
        ("i j", "let", INTEGERS),
        ("x", "let", FLOATS),
        ("f", "let", "true|false"),
    ],
    function: |number, parameters, start, check| {
        let parameters: String = parameters.iter().map(|it| format!(", {}", it.0)).collect();
        let (steps, value) = check.rsplit_once("; ").unwrap_or(("", check));
        format!(
            "function f{number}(db{parameters}) {{ {start} let result; try {{ {steps}; result = '' + ({value}); }} \
             catch {{ result = 'thrown'; }} db.query(result); }}\n"
        )
    },
    module: |functions| format!("require.cache || require('pg');\n{functions}"),
    run: |folder, functions, calls| {
        let call = |(number, values): &Call| format!("f{number}(db{values});");
        let code = format!(
            "{functions} const db = {{ query: (text) => console.log(/\\p{{Cs}}/u.test(text) ? '' : '=' + Buffer.from(text).toString('hex')) }}; {}",
            calls.iter().map(call).collect::<String>(),
        );
        std::fs::write(folder.join("main.js"), code).unwrap();
        output(Command::new("node").arg(folder.join("main.js")))
    },
};

/// An API that the grammars do not know would accept every placeholder.
#[test]
fn each_sink_names_a_known_api() {
    let tables = [
        include_str!("../../../java/src/sinks.table"),
        include_str!("../../../rust/src/sinks.table"),
        include_str!("../../../javascript/src/sinks.table"),
    ];
    for sink in tables
        .into_iter()
        .flat_map(absparse_ir::lowering::Sink::table)
    {
        let mut known = absparse_grammars::sql::Receiver::calls().chain(["-", ""]);
        assert!(known.any(|api| api == sink.api), "{}", sink.api);
    }
}

macro_rules! tests {
    ($($feature:literal $module:ident $library:ident)*) => {$(
        #[cfg(feature = $feature)]
        mod $module {
            #[test]
            fn models_cover_what_the_real_functions_give() {
                super::$library.compare();
            }

            #[test]
            fn each_model_has_a_check_or_a_reason() {
                assert_eq!(super::$library.unchecked().join(" "), "");
            }
        }
    )*};
}

tests!("java" java JAVA "rust" rust RUST "javascript" javascript JAVASCRIPT);
