//! What `absparse check` says of source code and flow files, in an editor's terms.

use std::collections::{BTreeSet, HashMap};
use std::ffi::OsString;
use std::path::{Path, PathBuf};

use absparse::display::{title, visible};
use absparse::{Position, Repair, ValueAnalysis};
use absparse_project::files::{Workspace, display};
use absparse_project::{Assumption, Hotspot, Notice, Rule, Severity, isolate};
use clap::Parser;
use serde_json::{Value, json};

use super::protocol;
use crate::args::{Arguments, Check, Command, Global};
use crate::commands::check;
use crate::files::Sources;
use crate::grammars::Grammars;
use crate::report::{Finding, HotSpot, Standing, json::merge};
use crate::run::{Result, Run};
use crate::workload::Workload;

/// How many strings a hover shows, and the steps that it may take to find them.
const EXAMPLES: usize = 4;
const HOVER_BUDGET: u64 = 500_000;

/// Runs `check` again and again.
pub struct Checks {
    arguments: Check,
    global: Global,
    grammars: Grammars,
}

/// All that is known of one document.
#[derive(Default)]
pub struct Findings {
    pub diagnostics: Vec<Value>,
    spots: Vec<Spot>,
}

/// A hot spot of a document.
struct Spot {
    line: u32,
    /// That line, and those on which its text is written.
    lines: BTreeSet<u32>,
    /// In Markdown.
    verdict: String,
    equations: Option<Hotspot>,
    fixes: Vec<Value>,
}

impl Checks {
    /// `options` are those of `check`.
    pub fn new(options: &[OsString], run: &Run) -> Result<Checks> {
        // Some clients add `--stdio`.
        let options = options.iter().filter(|it| *it != "--stdio").cloned();
        let words = ["absparse", "check", "."].map(OsString::from);
        let parsed = Arguments::try_parse_from(words.into_iter().chain(options));
        let Command::Check(arguments) = parsed.unwrap_or_else(|error| error.exit()).command else {
            unreachable!("the first word is `check`");
        };
        if arguments.inputs.paths.len() > 1 || arguments.write_baseline.is_some() {
            let message = "`absparse lsp` takes no paths, and writes no baseline";
            return Err(Notice::error(message));
        }
        run.workers.start();
        Ok(Checks {
            grammars: Grammars::new(arguments.inputs.generator),
            global: run.options.clone(),
            arguments,
        })
    }

    pub fn run(&mut self, paths: &[PathBuf], workspace: &Workspace) -> HashMap<PathBuf, Findings> {
        let mut all = HashMap::from_iter(paths.iter().map(|it| (it.clone(), Findings::default())));
        if paths.is_empty() {
            return all;
        }
        self.arguments.inputs.paths = paths.to_vec();
        self.grammars.forget_changed();
        let mut run = Run::in_editor(self.global.clone(), workspace.clone());
        let result = isolate(|| self.examine(&mut all, &mut run));
        if let Err(error) = result.unwrap_or_else(|panic| Err(Notice::error(panic))) {
            run.say(error);
        }
        let named = Vec::from_iter(paths.iter().map(|path| Some(display(path))));
        for (path, findings) in &mut all {
            let is_shown = |it: &&Notice| match named.contains(&it.file) {
                true => it.file == Some(display(path)) && it.severity > Severity::Note,
                false => it.severity == Severity::Error,
            };
            let notices = run.problems.iter().filter(is_shown);
            (findings.diagnostics).extend(notices.map(|it| protocol::notice(it, path)));
        }
        all
    }

    fn examine(&mut self, all: &mut HashMap<PathBuf, Findings>, run: &mut Run) -> Result<()> {
        let arguments = &self.arguments;
        for workload in Workload::load(&arguments.inputs, run)? {
            let outcome = check::examine(arguments, &workload, &mut self.grammars, run)?;
            let view = View {
                workload: &workload,
                sources: outcome.sources,
                workspace: &run.workspace,
                show_unknown: arguments.judging.show_unknown,
            };
            for hotspot in &outcome.hotspots {
                if let Some(findings) = all.get_mut(view.path(hotspot.site.position)) {
                    view.add(hotspot, findings);
                }
            }
        }
        Ok(())
    }
}

/// Turns the hot spots of one run into diagnostics, hovers and fixes.
struct View<'a> {
    workload: &'a Workload,
    sources: &'a Sources,
    workspace: &'a Workspace,
    show_unknown: bool,
}

impl View<'_> {
    fn path(&self, at: Position) -> &Path {
        Path::new(&self.sources.get(at.source).name)
    }

    /// The range of `text` if that stands at the position, and otherwise of one character.
    fn range(&self, at: Position, text: &str) -> Value {
        let line = self.sources.get(at.source).line(at.line);
        let width = self.sources.width(at, text).unwrap_or(1);
        protocol::range(line.unwrap_or_default(), (at.line, at.column), width)
    }

    fn related(&self, at: Position, message: &str) -> Value {
        protocol::related(self.path(at), self.range(at, ""), &visible(message))
    }

    fn add(&self, hotspot: &HotSpot, findings: &mut Findings) {
        let site = hotspot.site.position;
        let mut all = self.workload.project.iter().flat_map(|it| it.hotspots());
        let equations = all.find(|it| it.0.position == site).map(|it| it.0.clone());
        let places = equations.iter().flat_map(Hotspot::literals);
        let places = places.chain(hotspot.findings.iter().map(|it| it.position));
        let own = places.chain([site]).filter(|at| at.source == site.source);
        let mut spot = Spot {
            line: site.line,
            lines: own.map(|at| at.line).collect(),
            verdict: verdict(hotspot),
            equations,
            fixes: Vec::from_iter(self.assuming(&hotspot.given, site)),
        };
        let open = hotspot.findings.iter();
        for finding in open.filter(|it| it.standing == Standing::Open) {
            let diagnostic = self.diagnostic(hotspot, finding);
            let fixes = finding.repairs.iter().filter_map(|it| self.repairing(it));
            (spot.fixes).extend(fixes.map(|fix| merge(fix, json!({"diagnostics": [diagnostic]}))));
            // Several hot spots may share a fault.
            let is_same = |it: &Value| {
                ["range", "code"]
                    .iter()
                    .all(|key| it[key] == diagnostic[key])
            };
            if !findings.diagnostics.iter().any(is_same) {
                findings.diagnostics.push(diagnostic);
            }
        }
        if let Some(reason) = hotspot.obstacle().filter(|_| self.show_unknown) {
            let range = self.range(site, &hotspot.site.name);
            let related = self.related(reason.position, "this is in the way");
            findings.diagnostics.push(merge(
                protocol::diagnostic(range, Severity::Note, &title(&reason.message)),
                json!({"code": Rule::unknown().name, "relatedInformation": [related]}),
            ));
        }
        findings.spots.push(spot);
    }

    /// A fault whose text is in another file is shown at the hot spot.
    fn diagnostic(&self, HotSpot { site, .. }: &HotSpot, finding: &Finding) -> Value {
        let (range, other) = match finding.position.source == site.position.source {
            true => (
                self.range(finding.position, finding.subject()),
                self.related(site.position, &format!("checked here as {}", site.grammar)),
            ),
            false => (
                self.range(site.position, &site.name),
                self.related(finding.position, "the text at fault"),
            ),
        };
        let steps = finding.steps.iter();
        let steps = steps.filter_map(|step| Some(self.related(step.position?, &step.note)));
        merge(
            protocol::diagnostic(range, finding.rule.severity, &finding.in_one_line()),
            json!({"code": finding.rule.name, "relatedInformation": Value::from_iter(steps.chain([other]))}),
        )
    }

    fn repairing(&self, repair: &Repair) -> Option<Value> {
        let Repair {
            position, old, new, ..
        } = repair;
        self.sources.width(*position, old)?;
        let title = match (new.strip_prefix(' '), new.strip_suffix(' ')) {
            (Some(rest), _) if rest == old => "Add the missing space".to_owned(),
            (_, Some(rest)) if rest == old => {
                "Add the missing space to the earlier piece".to_owned()
            }
            _ => visible(&format!("Change `{old}` to `{new}`")),
        };
        let edit = json!({"range": self.range(*position, old), "newText": new});
        Some(fix(
            &title,
            json!({"changes": {protocol::uri(self.path(*position)): [edit]}}),
        ))
    }

    /// The fix that appends the assumptions to the configuration, or makes one of them.
    fn assuming(&self, given: &[Assumption], site: Position) -> Option<Value> {
        let files = &self.workload.files;
        let entry = |it: &Assumption| format!("\n{}", it.entry(&files.key(self.path(it.position))));
        let entries =
            Some(String::from_iter(given.iter().map(entry))).filter(|it| !it.is_empty())?;
        let path = std::path::absolute(files.config_file_for(self.path(site))).ok()?;
        let (uri, text) = (protocol::uri(&path), self.workspace.read(&path).ok());
        let lines = text.as_deref().unwrap_or_default().split('\n');
        let (number, last) = (1..).zip(lines).last()?;
        let end = protocol::range(last, (number, u32::MAX), 0);
        let edits = json!([{"range": end, "newText": entries}]);
        let edit = match text {
            Some(_) => json!({"changes": {uri: edits}}),
            None => json!({"documentChanges": [
                {"kind": "create", "uri": uri, "options": {"ignoreIfExists": true}},
                {"textDocument": {"uri": uri, "version": null}, "edits": edits},
            ]}),
        };
        let words = title(&Assumption::in_words(given));
        Some(fix(&format!("Assume in absparse.toml that {words}"), edit))
    }
}

fn fix(title: &str, edit: Value) -> Value {
    json!({"title": title, "kind": "quickfix", "edit": edit})
}

/// Markdown that shows the text as it is, whatever marks it has.
fn block(language: &str, lines: impl Iterator<Item = String>) -> String {
    let text = String::from_iter(lines.map(|line| visible(&line) + "\n"));
    let longest = text.split(|c| c != '`').map(str::len).max();
    let fence = "`".repeat(longest.unwrap_or(0).max(2) + 1);
    format!("\n\n{fence}{language}\n{text}{fence}")
}

fn verdict(hotspot: &HotSpot) -> String {
    let mut lines = Vec::from_iter(hotspot.findings.iter().map(|it| it.message.clone()));
    lines.extend(hotspot.reason.iter().map(|it| it.message.clone()));
    if !hotspot.given.is_empty() {
        lines.push(format!(
            "proved if {}",
            Assumption::in_words(&hotspot.given)
        ));
    }
    let head = format!("**{}** as {}", hotspot.verdict(), hotspot.site.grammar);
    match lines.is_empty() {
        true => head,
        false => head + &block("text", lines.iter().map(|line| title(line))),
    }
}

impl Findings {
    pub fn only(diagnostics: Vec<Value>) -> Findings {
        let spots = Vec::new();
        Findings { diagnostics, spots }
    }

    pub fn hover(&self, position: &Value) -> Option<Value> {
        let line = protocol::line(position);
        let spots = self.spots.iter().filter(|it| it.lines.contains(&line));
        let spot = spots.min_by_key(|it| it.line.abs_diff(line))?;
        let mut text = spot.verdict.clone();
        if let Some((flow, expr)) = spot.equations.as_ref().map(Hotspot::flow) {
            let mut analysis = ValueAnalysis::new().examples(EXAMPLES).budget(HOVER_BUDGET);
            let examples = analysis.values(&flow, expr).examples;
            if !examples.is_empty() {
                let in_one_line = |it: &String| Vec::from_iter(it.split_whitespace()).join(" ");
                text += "\n\nIt can be:";
                text += &block("text", examples.iter().map(in_one_line));
            }
        }
        Some(json!({"contents": {"kind": "markdown", "value": text}}))
    }

    /// The fixes of the hot spots whose lines the range touches.
    pub fn fixes(&self, range: &Value) -> Value {
        let lines = protocol::line(&range["start"])..=protocol::line(&range["end"]);
        let touched = |it: &&Spot| it.lines.iter().any(|line| lines.contains(line));
        let mut fixes: Vec<Value> = Vec::new();
        for fix in self.spots.iter().filter(touched).flat_map(|it| &it.fixes) {
            if fixes.iter().all(|known| known["edit"] != fix["edit"]) {
                fixes.push(fix.clone());
            }
        }
        fixes.into()
    }
}
