//! Which engines a project uses, going by the text of its files.
//!
//! The text is the same whichever files are reported on, which the results of the analysis are not.

use std::sync::LazyLock;

use absparse_runtime::ParseError;
use aho_corasick::{AhoCorasick, MatchKind};

use super::Engines;

/// The weight of a file that connects to an engine, of one that uses the engine's own API, and of
/// a statement that only that engine accepts. A statement that two accept counts half for each.
const CONNECTION: u32 = 20;
const API: u32 = 6;
const STATEMENT: u32 = 2;
/// How many statements of one file are parsed, and how many bytes of each.
const STATEMENT_LIMIT: usize = 40;
const LENGTH_LIMIT: usize = 2_000;

#[derive(Clone, Copy)]
enum Sign {
    Connection(Engines),
    Api(Engines),
    /// A DSN that has a host, but whose driver is not spelled out.
    Server,
}

static SIGNS: LazyLock<(AhoCorasick, Vec<Sign>)> = LazyLock::new(|| {
    let mut signs = vec![(":host=", Sign::Server)];
    for (one, engine) in Engines::ALL.members() {
        signs.extend(
            engine
                .connections
                .iter()
                .map(|&text| (text, Sign::Connection(one))),
        );
        signs.extend(engine.apis.iter().map(|&text| (text, Sign::Api(one))));
    }
    let (texts, signs): (Vec<_>, _) = signs.into_iter().unzip();
    let finder = AhoCorasick::builder()
        .match_kind(MatchKind::LeftmostLongest)
        .build(texts);
    (finder.expect("the signs are few and short"), signs)
});

/// What one file shows.
#[derive(Clone, Debug, Default)]
pub(super) struct Clues {
    /// The engines that it connects to.
    pub connections: Engines,
    apis: Engines,
    has_server: bool,
    /// Whether it connects through a driver of MariaDB's own, and through one of MySQL's.
    drivers: [bool; 2],
    /// For each statement that tells grammars apart, those that accept it.
    votes: Vec<Engines>,
}

impl Clues {
    pub fn of(text: &str) -> Self {
        let mut clues = Self::default();
        for found in SIGNS.0.find_iter(text) {
            let before = &text[..found.start()];
            let line = before.rsplit('\n').next().unwrap_or(before).trim_start();
            if ["//", "*", "/*", "# "]
                .iter()
                .any(|marker| line.starts_with(marker))
            {
                continue;
            }
            let sign = text[found.range()].to_ascii_lowercase();
            clues.drivers[0] |= sign.contains("mariadb");
            clues.drivers[1] |= sign.contains("mysql");
            match SIGNS.1[found.pattern()] {
                Sign::Connection(one) => clues.connections = clues.connections | one,
                Sign::Api(one) => clues.apis = clues.apis | one,
                Sign::Server => clues.has_server = true,
            }
        }
        let all = Engines::WITH_GRAMMAR.parsers().count();
        for statement in statements(text).take(STATEMENT_LIMIT) {
            let fits = Engines::WITH_GRAMMAR.parsers().filter(|(_, parser)| {
                matches!(
                    parser.parse(&statement),
                    Ok(()) | Err(ParseError::UnrecognizedEof { .. })
                )
            });
            let fits: Engines = fits.filter_map(|(name, _)| Engines::named(name)).collect();
            if (1..all).contains(&fits.iter().count()) {
                clues.votes.push(fits);
            }
        }
        clues
    }

    /// The clues of a test, whose connection need not be the product's.
    pub fn of_test(&self) -> Self {
        Self {
            connections: Engines::NONE,
            apis: self.apis | self.connections,
            ..self.clone()
        }
    }

    /// What speaks for `engine`, apart from the statements that `explained` accepts too.
    fn weight(&self, engine: Engines, explained: Engines) -> u32 {
        let is_connected =
            self.connections.meets(engine) || self.has_server && Engines::SERVERS.meets(engine);
        let votes = self
            .votes
            .iter()
            .filter(|fits| fits.meets(engine) && !fits.meets(explained));
        let votes: u32 = votes
            .map(|fits| STATEMENT / fits.iter().count() as u32)
            .sum();
        votes + CONNECTION * u32::from(is_connected) + API * u32::from(self.apis.meets(engine))
    }
}

/// The engines of a project.
#[derive(Clone, Debug, Default)]
pub(super) struct Evidence {
    /// The engines that have a grammar, the likeliest first.
    pub ranking: Vec<&'static str>,
    /// Those that any query may be sent to: the likeliest of all, and any that the same code may
    /// connect to in its place.
    pub main: Engines,
    /// Those that some query may be meant for.
    pub candidates: Engines,
    /// Those that the code names, in a connection or by their API.
    pub named: Engines,
    /// `mariadb` or `mysql8`, if it is known which engine `mysql` is.
    pub flavour: Option<&'static str>,
}

impl Evidence {
    pub fn weigh(files: &[Clues]) -> Self {
        let weight = |one| {
            files
                .iter()
                .map(|file| file.weight(one, Engines::NONE))
                .sum::<u32>()
        };
        let mut weights = Vec::from_iter(Engines::ALL.members().map(|(one, _)| (one, weight(one))));
        weights.sort_by_key(|&(_, weight)| std::cmp::Reverse(weight));
        let connected: Engines = files.iter().map(|file| file.connections).collect();
        let named = connected | files.iter().map(|file| file.apis).collect();
        // An engine without a grammar gets no votes, so votes alone do not put another before it.
        let is_eligible = |one: Engines| {
            named.meets(one) || connected.is_empty() || connected.meets(Engines::WITH_GRAMMAR)
        };
        let first = weights.iter().find(|(one, _)| is_eligible(*one));
        let (first, most) = first.copied().unwrap_or_default();
        // Of the queries that an engine without a grammar seems to get, nothing can be told.
        let is_alternative =
            |set: &Engines| set.meets(first) || !first.meets(Engines::WITH_GRAMMAR);
        let alternatives = files
            .iter()
            .map(|file| file.connections)
            .filter(is_alternative);
        let main = if most == 0 {
            Engines::NONE
        } else {
            first | alternatives.collect()
        };
        // A statement that the named engine accepts is no sign of another.
        let apart = |one| {
            files
                .iter()
                .map(|file| file.weight(one, first & named))
                .sum::<u32>()
        };
        let close = Engines::ALL
            .members()
            .filter(|&(one, _)| 2 * apart(one) >= most);
        let likely = named | close.map(|(one, _)| one).collect();
        let ranking = weights
            .iter()
            .flat_map(|&(one, _)| (one & Engines::WITH_GRAMMAR).iter());
        Self {
            ranking: ranking.map(|engine| engine.name).collect(),
            main,
            candidates: main | likely & Engines::WITH_GRAMMAR,
            named,
            // MySQL's drivers serve MariaDB too, so they tell nothing.
            flavour: ([0, 1].map(|at| files.iter().any(|file| file.drivers[at])) == [true, false])
                .then_some("mariadb"),
        }
    }

    /// The engines as the user lists them.
    pub fn stated(names: &[String]) -> Self {
        let engines = || names.iter().filter_map(|name| Engines::named(name));
        let ranking = engines()
            .chain([Engines::ALL])
            .flat_map(|set| (set & Engines::WITH_GRAMMAR).iter());
        let all = engines().collect();
        Self {
            ranking: ranking.map(|engine| engine.name).collect(),
            main: all,
            candidates: all,
            named: all,
            flavour: match ["mariadb", "mysql8", "mysql"]
                .map(|name| names.iter().any(|it| it == name))
            {
                [true, false, false] => Some("mariadb"),
                [false, true, false] => Some("mysql8"),
                _ => None,
            },
        }
    }
}

/// The starts of the statements in the string literals of a file in any host language.
fn statements(text: &str) -> impl Iterator<Item = String> {
    const VERBS: [&str; 15] = [
        "SELECT ",
        "INSERT ",
        "UPDATE ",
        "DELETE ",
        "REPLACE ",
        "CREATE ",
        "ALTER ",
        "DROP ",
        "TRUNCATE ",
        "WITH ",
        "SHOW ",
        "PRAGMA ",
        "BEGIN ",
        "OPTIMIZE ",
        "SET ",
    ];
    text.match_indices(['"', '\'']).filter_map(|(at, quote)| {
        let rest = text[at + 1..].trim_start();
        let head = |verb: &str| {
            rest.get(..verb.len())
                .filter(|head| head.eq_ignore_ascii_case(verb))
        };
        let verb = VERBS.into_iter().find_map(head)?;
        let statement = literal(&rest[..rest.floor_char_boundary(LENGTH_LIMIT)], quote);
        // "Select all" and "show more" are prose.
        let has_clause = || {
            [" from ", " into ", " set ", " table "]
                .iter()
                .any(|it| statement.contains(it))
        };
        (VERBS.contains(&verb) || verb.starts_with(char::is_lowercase) && has_clause())
            .then_some(statement)
    })
}

/// The text of a literal that goes on at `rest`. Where the program puts something into it, a
/// letter stands in if that is inside quotes, and otherwise the text ends.
fn literal(mut rest: &str, quote: &str) -> String {
    let (mut text, mut open) = (String::new(), None);
    while let Some(c) = rest.chars().next() {
        let after = &rest[c.len_utf8()..];
        let is_name = |c: char| c.is_alphabetic() || c == '_';
        let is_end = rest.starts_with(quote);
        if is_end && open.is_some() && after.trim_start().starts_with(['.', '+']) {
            let resumes = |&(at, _): &(usize, _)| after[..at].trim_end().ends_with(['.', '+']);
            let Some((at, _)) = after.match_indices(quote).find(resumes) else {
                break;
            };
            text.push('x');
            rest = &after[at + 1..];
            continue;
        }
        if is_end
            || open.is_none() && (matches!(c, '{' | '%') || c == '$' && after.starts_with(is_name))
        {
            text.truncate(if is_end {
                text.len()
            } else {
                text.trim_end_matches(is_name).len()
            });
            break;
        }
        let escaped = after.chars().next().filter(|_| c == '\\');
        rest = &after[escaped.map_or(0, char::len_utf8)..];
        let c = escaped.map_or(c, |c| if matches!(c, 'n' | 'r' | 't') { ' ' } else { c });
        if open == Some(c) {
            open = None;
        } else if open.is_none() && matches!(c, '\'' | '"' | '`') {
            open = Some(c);
        }
        text.push(c);
    }
    text
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn statements_are_read_as_far_as_they_are_known() {
        let code = r#"say("Select all"); q("SELECT `a` FROM `" . P . "t` WHERE b = '$b' LIMIT $n");
            q('delete from t where a = \'x\' and ' . $more);"#;
        let expected = [
            "SELECT `a` FROM `xt` WHERE b = '$b' LIMIT ",
            "delete from t where a = 'x' and ",
        ];
        assert_eq!(Vec::from_iter(statements(code)), expected);
    }
}
