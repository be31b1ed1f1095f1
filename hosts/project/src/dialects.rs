//! Telling a mistake in a query from the syntax of another engine that the project uses.

use absparse_runtime::{Finding, FindingKind, Reason, ReasonKind, Report};

use crate::{Extraction, Hotspot, Source, Target};

/// An engine that has no grammar: its name, what shows that code uses it, and words for it in paths.
#[derive(Debug)]
pub(crate) struct Engine(
    &'static str,
    &'static [&'static str],
    &'static [&'static str],
);

static ENGINES: [Engine; 9] = [
    Engine(
        "ClickHouse",
        &["jdbc:clickhouse:", "jdbc:ch:", "com.clickhouse."],
        &["clickhouse"],
    ),
    Engine(
        "Db2",
        &["jdbc:db2:", "com.ibm.db2.", "db2_connect"],
        &["db2"],
    ),
    Engine("Derby", &["jdbc:derby:", "org.apache.derby."], &["derby"]),
    Engine("DuckDB", &["jdbc:duckdb:", "org.duckdb."], &["duckdb"]),
    Engine(
        "Firebird",
        &["jdbc:firebird", "ibase_connect", "firebird:"],
        &["firebird"],
    ),
    Engine("H2", &["jdbc:h2:", "org.h2."], &["h2"]),
    Engine("HSQLDB", &["jdbc:hsqldb:", "org.hsqldb."], &["hsql"]),
    Engine(
        "Oracle",
        &[
            "jdbc:oracle:",
            "oracle.jdbc.",
            "oci_connect",
            "oci_new_connect",
            "oci:dbname",
        ],
        &["oracle"],
    ),
    Engine(
        "SQL Server",
        &[
            "jdbc:sqlserver:",
            "jdbc:jtds:",
            "sqlsrv_connect",
            "mssql_connect",
            "sqlsrv:",
            "dblib:",
        ],
        &["mssql", "sqlserver", "sqlsrv"],
    ),
];

impl Engine {
    fn is_used_in(&self, source: &Source) -> bool {
        self.1.iter().any(|sign| source.text.contains(sign))
    }
}

/// Words in paths for the dialects that have a grammar.
const DIALECTS: [(&str, &[&str]); 3] = [
    ("mysql", &["mysql", "maria"]),
    ("postgres", &["postgre", "pgsql"]),
    ("sqlite", &["sqlite"]),
];

/// Whether a file's name, or that of its folder, has one of the words.
fn is_named(source: &Source, words: &[&str]) -> bool {
    source.path.iter().rev().take(2).any(|part| {
        let part = part.to_string_lossy().to_lowercase();
        words.iter().any(|word| part.contains(word))
    })
}

/// Whether a fault is one that joining pieces makes, and that no engine's syntax is likely to excuse.
fn is_plain_slip(finding: &Finding) -> bool {
    const JOINTS: [&str; 11] = [
        "", ")", ",", "AND", "FROM", "GROUP", "OR", "ORDER", "SET", "VALUES", "WHERE",
    ];
    let token = finding
        .witness
        .get(finding.offset..finding.offset + finding.length);
    let is_joint = |word: &str| JOINTS.iter().any(|joint| joint.eq_ignore_ascii_case(word));
    // A comma or bracket may also end a type or a call that another engine has.
    let follows_joint = || {
        let before = finding.witness[..finding.offset].trim_end();
        before.ends_with(['(', ',', '='])
            || before.split_whitespace().next_back().is_some_and(is_joint)
    };
    token.is_none_or(|token| is_joint(token) && (!matches!(token, ")" | ",") || follows_joint()))
        || finding.witness.matches('\'').count() % 2 == 1
        || finding.message.contains("a space is missing")
}

impl Extraction {
    /// In a project with several dialects, gives a query without a clue the one that its file is
    /// named after.
    pub(crate) fn take_dialects_from_paths(&mut self) {
        for index in 0..self.hotspots.len() {
            let hotspot = &self.hotspots[index];
            if hotspot.target == Target::Query(None) && self.dialects.len() > 1 {
                let dialect = self.dialect_of(&self.sources[hotspot.position.source as usize]);
                self.hotspots[index].target = Target::Query(dialect.map(str::to_owned));
            }
        }
    }

    fn dialect_of(&self, source: &Source) -> Option<&'static str> {
        let mut named = DIALECTS
            .iter()
            .filter(|dialect| is_named(source, dialect.1));
        let only = named.next().filter(|_| named.next().is_none())?.0;
        self.dialects
            .iter()
            .any(|used| used == only)
            .then_some(only)
    }

    /// The report of a hot spot that was checked in `dialect`, which the user did not choose,
    /// without the syntax errors that may be right for another engine of the project's.
    /// `accepts(dialect, text)` says whether a text parses.
    pub fn reconsider(
        &self,
        hotspot: &Hotspot,
        dialect: &str,
        mut report: Report,
        accepts: impl Fn(&str, &str) -> bool,
    ) -> Report {
        let mut reason = None;
        report.findings.retain(|finding| {
            let excuse = (finding.kind == FindingKind::Syntax)
                .then(|| self.excuse(hotspot, dialect, finding, &accepts));
            let Some(excuse) = excuse.flatten() else {
                return true;
            };
            let message = format!(
                "it fails as {dialect} ({}) but {excuse}; name its dialect with `--sql` or a comment",
                finding.message
            );
            reason.get_or_insert(Reason::new(ReasonKind::Unsupported, message, Some(hotspot.position)));
            false
        });
        Report::new(report.findings, reason.or(report.reason))
    }

    fn excuse(
        &self,
        hotspot: &Hotspot,
        dialect: &str,
        finding: &Finding,
        accepts: impl Fn(&str, &str) -> bool,
    ) -> Option<String> {
        let Target::Query(clue) = &hotspot.target else {
            return None;
        };
        let is_slip = is_plain_slip(finding);
        // A call that reaches several drivers is often given each one's own text.
        let is_rival = |other: &String| match clue {
            None => true,
            Some(_) => !is_slip && self.is_also_sent_to(hotspot, other),
        };
        let mut others = self
            .dialects
            .iter()
            .filter(|&other| other != dialect && is_rival(other));
        if let Some(other) = others.find(|other| accepts(other, &finding.witness)) {
            return Some(format!("not as {other}, and the project uses both"));
        }
        let places = finding.position.into_iter().chain([hotspot.position]);
        let files = Vec::from_iter(places.filter_map(|at| self.sources.get(at.source as usize)));
        let mut named = files.iter().filter_map(|file| self.dialect_of(file));
        if let Some(other) = named.find(|&other| other != dialect)
            && (!is_slip || self.is_also_sent_to(hotspot, other))
        {
            return Some(format!("is written for {other}, going by its file's name"));
        }
        if is_slip {
            return None;
        }
        let engine = self.other_engines().iter().find(|engine| {
            files.iter().any(|file| is_named(file, engine.2))
                || clue.is_none()
                    && (self.dialects.is_empty()
                        || files.iter().any(|file| engine.is_used_in(file)))
        })?;
        Some(format!(
            "may be meant for {}, for which there is no grammar",
            engine.0
        ))
    }

    fn is_also_sent_to(&self, hotspot: &Hotspot, dialect: &str) -> bool {
        let first = self
            .hotspots
            .partition_point(|other| other.position < hotspot.position);
        (self.hotspots[first..].iter())
            .take_while(|other| other.position == hotspot.position)
            .any(|other| matches!(&other.target, Target::Query(Some(own)) if own == dialect))
    }

    fn other_engines(&self) -> &[&'static Engine] {
        self.other_engines.get_or_init(|| {
            let is_used =
                |engine: &&Engine| self.sources.iter().any(|file| engine.is_used_in(file));
            ENGINES.iter().filter(is_used).collect()
        })
    }
}
