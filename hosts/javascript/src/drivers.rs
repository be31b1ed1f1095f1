//! The table of the calls that send SQL, and the signs that code has any.

use std::path::PathBuf;
use std::sync::LazyLock;

use absparse_ir::Source;
use absparse_ir::lowering::Sink;
use oxc_ast::ast::{Argument, CallExpression};

use crate::term::last_name;

pub(crate) static SINKS: LazyLock<Vec<Sink>> =
    LazyLock::new(|| Sink::table(include_str!("sinks.table")));

/// How the names of connections end, in lower case.
const CONNECTIONS: [&str; 21] = [
    "db",
    "database",
    "pool",
    "client",
    "conn",
    "con",
    "connection",
    "tx",
    "trx",
    "transaction",
    "knex",
    "sequelize",
    "manager",
    "runner",
    "datasource",
    "prisma",
    "sql",
    "pg",
    "sqlite",
    "postgres",
    "queryable",
];

const VERBS: [&str; 20] = [
    "SELECT",
    "INSERT",
    "UPDATE",
    "DELETE",
    "REPLACE",
    "CREATE",
    "ALTER",
    "DROP",
    "TRUNCATE",
    "WITH",
    "PRAGMA",
    "BEGIN",
    "COMMIT",
    "ROLLBACK",
    "SAVEPOINT",
    "RELEASE",
    "EXPLAIN",
    "VACUUM",
    "SHOW",
    "CALL",
];

/// Whether a specifier is one of a row's packages.
pub(crate) fn owns(sink: &Sink, specifier: &str) -> bool {
    // Prisma generates its client into a folder of the project's choice.
    let is_generated =
        specifier.contains("generated/prisma") || specifier.ends_with("prisma/client");
    sink.owners
        .iter()
        .any(|owner| match owner.strip_suffix("/*") {
            Some("@prisma/client") if is_generated => true,
            Some(package) => (specifier.strip_prefix(package))
                .is_some_and(|rest| rest.is_empty() || rest.starts_with('/')),
            None => *owner == specifier,
        })
}

pub(crate) fn is_package(specifier: &str) -> bool {
    SINKS.iter().any(|sink| owns(sink, specifier))
}

/// Whether a method is named as only a call that sends SQL is.
pub(crate) fn is_call(name: &str) -> bool {
    SINKS.iter().any(|it| it.is_telling(name))
}

/// The row for a package's call.
pub(crate) fn sink(package: &str, call: &str) -> Option<&'static Sink> {
    (SINKS.iter()).find(|it| it.position().is_some() && it.has(call) && owns(it, package))
}

pub(crate) fn is_connection(name: &str) -> bool {
    let name = name.trim_end_matches(|c: char| c.is_ascii_digit());
    CONNECTIONS.iter().any(|word| {
        let Some((before, end)) = name.split_at_checked(name.len().saturating_sub(word.len()))
        else {
            return false;
        };
        end.eq_ignore_ascii_case(word)
            && (!before.ends_with(char::is_alphabetic) || end.starts_with(char::is_uppercase))
    })
}

/// Whether a variable is named as one that holds a query.
pub(crate) fn is_query_name(name: &str) -> bool {
    let name = name.to_ascii_lowercase();
    ["sql", "query", "statement", "ddl"]
        .iter()
        .any(|it| name.contains(it))
}

pub(crate) fn is_tag(name: &str) -> bool {
    matches!(
        name,
        "sql" | "SQL" | "tx" | "trx" | "$queryRaw" | "$executeRaw"
    )
}

/// Whether a text starts with the verb of a statement, in either case.
pub(crate) fn starts_with_verb(text: &str) -> bool {
    let mut text = text.trim_start();
    while text.starts_with("--") {
        text = text.split_once('\n').map_or("", |it| it.1.trim_start());
    }
    let end = text.find(|c: char| !c.is_ascii_alphabetic());
    let word = &text[..end.unwrap_or(text.len())];
    VERBS.iter().any(|verb| verb.eq_ignore_ascii_case(word))
}

/// Whether a literal starts as a statement does, and prose does not.
pub(crate) fn is_statement(text: &str) -> bool {
    let Some((verb, rest)) = text.trim_start().split_once(char::is_whitespace) else {
        return false;
    };
    let has_clause = || {
        ["from ", "into ", "set ", "table "]
            .iter()
            .any(|it| rest.contains(it))
    };
    VERBS.contains(&verb)
        || verb.starts_with(char::is_lowercase) && starts_with_verb(verb) && has_clause()
}

/// Whether a call of a method may send a query, going by the names in it.
pub(crate) fn may_send(method: &str, call: &CallExpression) -> bool {
    let first = call.arguments.first().and_then(Argument::as_expression);
    let Some((first, sink)) = first.zip(SINKS.iter().find(|it| it.has(method))) else {
        return false;
    };
    let receiver = call.callee.get_member_expr().map(|it| it.object());
    let is_sent = receiver
        .and_then(last_name)
        .is_some_and(|it| is_connection(&it));
    let is_query = last_name(first).is_some_and(|it| is_query_name(&it));
    if sink.is_telling(method) {
        is_sent || is_query || method.contains("Raw")
    } else {
        is_sent && is_query
    }
}

/// Whether a file is worth parsing in a project that is in another language: it loads a driver,
/// hands a statement to a call such as `query`, or has an annotation.
pub fn may_send_queries(text: &str) -> bool {
    static SIGNS: LazyLock<aho_corasick::AhoCorasick> = LazyLock::new(|| {
        let calls = [
            ".query(",
            ".execute(",
            ".prepare(",
            ".exec(",
            ".raw(",
            ".run(",
            "sql`",
        ];
        let signs = ["absparse:", "require(", "from '", "from \"", "import("];
        aho_corasick::AhoCorasick::new(signs.iter().chain(&calls)).expect("a few short words")
    });
    !crate::is_minified(text)
        && SIGNS.find_iter(text).any(|found| {
            let rest = text[found.end()..].trim_start();
            let quoted = rest.trim_start_matches(['\'', '"', '`']);
            let quoted = &quoted[..quoted.floor_char_boundary(200)];
            match found.pattern().as_usize() {
                0 => true,
                1..5 => (quoted.split_once(['\'', '"'])).is_some_and(|it| is_package(it.0)),
                _ => is_statement(quoted),
            }
        })
}

/// A row for a call that may be that of any of these, or of a driver that is not known.
pub(crate) fn common(rows: &[&Sink]) -> &'static Sink {
    let agrees = |it: &&Sink| !rows.is_empty() && rows.iter().all(|row| row.dialect == it.dialect);
    let mut unknown = SINKS.iter().filter(|it| it.owners == ["?"]);
    (unknown.clone().find(agrees).or(unknown.next_back())).expect("a row for any driver")
}

/// Where Prisma's schema may be, if the sources use its raw queries.
pub(crate) fn prisma_schemas(sources: &[Source]) -> Vec<PathBuf> {
    let is_script = |it: &&Source| {
        it.path
            .extension()
            .is_some_and(|end| end.to_string_lossy().contains(['j', 't']))
    };
    let is_user = |it: &&Source| it.text.contains("$queryRaw") || it.text.contains("$executeRaw");
    let folders = sources
        .iter()
        .filter(is_script)
        .find(is_user)
        .into_iter()
        .flat_map(|it| it.path.ancestors().skip(1).take(8));
    folders
        .flat_map(|it| ["prisma/schema.prisma", "schema.prisma"].map(|name| it.join(name)))
        .collect()
}

pub(crate) fn is_prisma_schema(source: &Source) -> bool {
    source.path.ends_with("schema.prisma")
}

pub(crate) fn prisma_dialect(source: &Source) -> Option<&'static str> {
    let (_, settings) =
        is_prisma_schema(source).then(|| source.text.split_once("datasource "))??;
    let provider = settings.split_once("provider")?.1.split('"').nth(1)?;
    ["postgres", "mysql", "sqlite"]
        .into_iter()
        .find(|it| provider.starts_with(it))
}
