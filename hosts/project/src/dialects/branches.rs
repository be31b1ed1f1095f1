//! Which engines each line of a file is for, going by the branches, functions and classes around it.
//!
//! Nesting is read from indentation, so that one reader serves every host language. What it
//! cannot read narrows nothing.

use super::Engines;

/// What a file's own words say about engines.
#[derive(Debug, Default)]
pub(super) struct Branches {
    /// The engines that its code mentions anywhere.
    pub mentioned: Engines,
    /// For each line, the engines under which it can run. Empty if nothing is mentioned.
    lines: Vec<Engines>,
}

/// A line, and the lines that are indented under it.
#[derive(Clone, Copy)]
struct Block {
    indent: usize,
    /// The engines under which it runs.
    engines: Engines,
    /// Those that are left for an `else` or a `default` after it.
    others: Engines,
    /// It is a `case` with no code yet, and so shares that of the next.
    is_bare_label: bool,
}

/// The engines whose words are in a name, such as `MysqlDriver` or `store_sqlite.php`.
/// A word that may mean something else, such as `h2`, counts only for the engines in `known`.
pub(crate) fn in_name(name: &str, known: Engines) -> Engines {
    let name = name.to_ascii_lowercase();
    having(known, |word| name.contains(word))
}

fn having(known: Engines, has: impl Fn(&str) -> bool) -> Engines {
    let is_clear = |word: &str| word.len() > 5 || word.contains("sql");
    let clear =
        Engines::ALL.filter(|engine| engine.words.iter().any(|word| is_clear(word) && has(word)));
    clear | known.filter(|engine| engine.words.iter().any(|word| has(word)))
}

/// The engines that code names as values or tests: `'mysql'`, `Engine.MYSQL`, `isMySQL()`. Neither
/// `mysql_error()`, nor a connection called `$mysql`, nor a word in a sentence does.
fn in_code(code: &str, known: Engines) -> Engines {
    let is_word = |c: char| c.is_ascii_alphanumeric() || c == '_' || c == '$';
    let (mut found, mut quote, mut start) = (Engines::NONE, None, 0);
    for part in code.split_inclusive(|c| !is_word(c)) {
        let (word, before) = (part.trim_end_matches(|c| !is_word(c)), &code[..start]);
        let after = &code[start + word.len()..];
        let is_whole =
            quote.is_none_or(|quote| before.ends_with(quote) && after.starts_with(quote));
        if is_whole && word.len() > 1 && !(word.starts_with('$') && after.starts_with("->")) {
            let ends_with = |own: &str| {
                let at = word.len().saturating_sub(own.len());
                word[at..].eq_ignore_ascii_case(own) && &word[..at] != "$"
            };
            found = found | having(known, ends_with);
        }
        if let Some(c @ ('"' | '\'')) = after.chars().next() {
            quote = if quote == Some(c) {
                None
            } else {
                quote.or(Some(c))
            };
        }
        start += part.len();
    }
    found
}

/// The engines under which a condition can hold, and those under which it can fail.
fn condition(text: &str, known: Engines) -> (Engines, Engines) {
    if text.contains("!(") || text.contains("not (") {
        return (Engines::ALL, Engines::ALL);
    }
    if let Some((left, right)) = text.split_once("||").or(text.split_once(" or ")) {
        let (left, right) = (condition(left, known), condition(right, known));
        return (left.0 | right.0, left.1 & right.1);
    }
    if let Some((left, right)) = text.split_once("&&").or(text.split_once(" and ")) {
        let (left, right) = (condition(left, known), condition(right, known));
        return (left.0 & right.0, left.1 | right.1);
    }
    let negations = ["!", "<>", "false", "FALSE", "null", "-1", "empty(", "not "]
        .map(|sign| text.matches(sign).count());
    match in_code(text, known) {
        Engines::NONE => (Engines::ALL, Engines::ALL),
        named if negations.iter().sum::<usize>() % 2 == 0 => (named, !named),
        named => (!named, named),
    }
}

/// The condition at the start of `text`, if it ends on this line.
fn condition_text(text: &str) -> Option<&str> {
    if let Some(condition) = text.strip_suffix(':') {
        return Some(condition);
    }
    if !text.starts_with('(') {
        return text.split_once('{').map(|(condition, _)| condition);
    }
    let mut depth = 0;
    let end = text.find(|c| {
        depth += i32::from(c == '(') - i32::from(c == ')');
        depth == 0
    })?;
    Some(&text[..end])
}

impl Branches {
    /// Lines longer than this are generated, and their indentation says nothing.
    const LINE_LIMIT: usize = 1_000;

    pub fn of(text: &str, known: Engines) -> Self {
        let mut branches = Self::read(text, known);
        // MySQL and MariaDB are one engine here, which a test for just one of them does not rule out.
        let tells_apart =
            |line: &str| line.contains("if") && line.to_ascii_lowercase().contains("mariadb");
        if let Some(mysql) = Engines::named("mysql").filter(|_| text.lines().any(tells_apart)) {
            for other in ["mariadb", "mysql"] {
                let own = Self::read(&text.to_ascii_lowercase().replace(other, "sqlite"), known);
                for (line, own) in branches.lines.iter_mut().zip(own.lines) {
                    *line = *line | own & mysql;
                }
            }
        }
        branches
    }

    fn read(text: &str, known: Engines) -> Self {
        let mut branches = Self::default();
        if in_name(text, known).is_empty() {
            return branches;
        }
        let mut open: Vec<Block> = Vec::new();
        for line in text.lines() {
            let code = line.trim_start();
            let indent = line.len() - code.len();
            let code = code
                .split("//")
                .next()
                .unwrap_or(code)
                .trim_start_matches(['}', '{'])
                .trim();
            if !code.is_empty()
                && !code.starts_with(['#', '*', '/'])
                && code.len() <= Self::LINE_LIMIT
            {
                let closed = open.split_off(open.partition_point(|block| block.indent < indent));
                let mut previous = closed
                    .first()
                    .copied()
                    .filter(|block| block.indent == indent);
                previous
                    .iter_mut()
                    .for_each(|block| block.is_bare_label &= closed.len() == 1);
                let outer = open.last().map_or(Engines::ALL, |block| block.engines);
                let mut block = Block::read(code, indent, previous, known);
                if block.engines.meets(outer) {
                    block.engines = block.engines & outer;
                }
                branches.mentioned = branches.mentioned | in_code(code, known);
                open.push(block);
            }
            branches
                .lines
                .push(open.last().map_or(Engines::ALL, |block| block.engines));
        }
        branches
    }

    /// The engines under which a line, counted from 1, can run.
    pub fn at(&self, line: u32) -> Engines {
        let engines = self.lines.get((line as usize).wrapping_sub(1));
        engines.copied().unwrap_or(Engines::ALL)
    }
}

/// The name of the function that a line declares, unless it is about telling engines apart or
/// going from one to another.
fn function_name(code: &str) -> Option<&str> {
    let head = code.split_once('(')?.0;
    let (mut words, keywords) = (
        head.split_whitespace(),
        ["fn", "function", "def", "public", "private", "protected"],
    );
    let name = words
        .next_back()
        .filter(|_| !head.contains('=') && words.any(|it| keywords.contains(&it)))?;
    let lower = name.to_ascii_lowercase().replace('_', "");
    let is_other = |word: &&str| lower.contains(word);
    let others = [
        "is", "has", "check", "detect", "convert", "migrat", "port", "from", "tomy", "tosql",
        "topg", "topost",
    ];
    (!others.iter().any(is_other)).then_some(name)
}

impl Block {
    /// `previous` is the block just before it at the same depth.
    fn read(code: &str, indent: usize, previous: Option<Self>, known: Engines) -> Self {
        let left = previous.map_or(Engines::ALL, |block| block.others);
        let after = |keyword: &str| {
            let is_apart =
                |rest: &&str| !rest.starts_with(|c: char| c.is_alphanumeric() || c == '_');
            Some(code.strip_prefix(keyword).filter(is_apart)?.trim_start())
        };
        let test = |rest: &str| condition(condition_text(rest).unwrap_or_default(), known);
        let assigned_if = || code.split_once("= if ").map(|(_, rest)| rest);
        let declared = || {
            let mut words = code.split_whitespace().take(5);
            words
                .find(|word| matches!(*word, "class" | "mod"))
                .and(words.next())
                .or_else(|| function_name(code))
        };
        let is_label = after("case").is_some();
        let (engines, others) = if let Some(rest) = after("elseif")
            .or_else(|| after("elif"))
            .or_else(|| after("else if"))
        {
            let (holds, fails) = test(rest);
            (left & holds, left & fails)
        } else if after("else")
            .or_else(|| after("default"))
            .or_else(|| after("_ =>"))
            .is_some()
        {
            (left, Engines::ALL)
        } else if let Some(rest) = after("if").or_else(assigned_if) {
            test(rest)
        } else if let Some(name) = declared() {
            let named = in_name(name, known);
            (
                if named.is_empty() {
                    Engines::ALL
                } else {
                    named
                },
                Engines::ALL,
            )
        } else if is_label || code.contains("=>") {
            let ends = ["=>", "->", ": "].map(|sign| code.find(sign).unwrap_or(code.len()));
            let label = &code[..ends.into_iter().min().unwrap_or(0)];
            let (holds, fails) = condition(if label.contains('=') { "" } else { label }, known);
            let shared = previous.filter(|block| block.is_bare_label);
            (
                holds | shared.map(|block| block.engines).unwrap_or_default(),
                left & fails,
            )
        } else {
            (Engines::ALL, Engines::ALL)
        };
        Self {
            indent,
            engines,
            others,
            is_bare_label: is_label && code.ends_with(':'),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each `q(…)` lists the engines, of the three with a grammar, under which it can run.
    #[test]
    fn conditions_labels_and_classes_narrow_the_engines() {
        let code = "
            if ($type == 'mysql' || db_is_pgsql()) {
                q(m p)
            }
            elseif (strpos($dsn, 'sqlite') !== false && $fast)
            {
                q(s)
            } else {
                q(s)
            }
            if (!config.isMySQL()) q(p s)
            if (!mysql_query('no sqlite here')) q(m p s)
            switch ($type) {
                case 'mysqli':
                case 'sqlite':
                    q(m s)
                case 'pgsql': q(p)
                default:
                    q()
            }
            class SqliteStore {
                q(s)
            }
            private static void createMySQLTables(Statement s) {
                q(m)
            }
            function copy_to_sqlite($db) {
                q(m p s)
            }
            match kind {
                Kind::Postgres => q(p)
                _ => q(m s)
            }";
        let branches = Branches::of(code, Engines::NONE);
        for (number, line) in (1..).zip(code.lines()) {
            let Some((_, expected)) = line.rsplit_once(" q(") else {
                continue;
            };
            let found = (branches.at(number) & Engines::WITH_GRAMMAR)
                .iter()
                .map(|it| &it.name[..1]);
            assert_eq!(
                Vec::from_iter(found).join(" ") + ")",
                expected,
                "line {number}"
            );
        }
    }
}
