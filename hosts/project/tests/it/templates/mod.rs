//! Small projects of templates, each broken and repaired.
//!
//! In `tests/programs/templates`, a line `== title: ANSWER, ANSWER` starts a project and `#### path`
//! one of its files. The files before the first project are in all of them. Where a project has
//! `«broken¦repaired»`, each answer is for one reading. An answer is the worst of its pages': a
//! kind of finding, `unknown`, `given` or `valid`, and `none` if it has no page.

mod differential;

use std::path::Path;

use absparse_project::{Config, Method, Options, Project, Source, Target, bundled};
use absparse_runtime::Verdict;

use crate::harness::sources;

fn analyse(text: &str) -> Project {
    let file = |path: &Path| {
        let (_, rest) = text.split_once(&format!("#### {}\n", path.display()))?;
        rest.split("\n#### ").next().map(String::from)
    };
    let config = Config::parse(&file(Path::new("absparse.toml")).unwrap_or_default()).unwrap();
    let sources: Vec<Source> = sources("", text);
    Project::of(sources, &config, &Options::default(), &file)
}

/// The worst answer of the templates, and why.
fn answer(project: &Project) -> (String, String) {
    let verdicts = project.check(Method::default(), |_, goal| bundled(goal), &|_| {});
    let is_template = |at: u32| {
        absparse_project::Language::of(&project.code.sources[at as usize].path)
            == Some(absparse_project::Language::Template)
    };
    let pages = verdicts
        .iter()
        .filter(|it| it.hotspot.target == Target::Page && is_template(it.hotspot.position.source));
    let answers = pages.map(|it| {
        let finding = it
            .report
            .findings
            .iter()
            .find(|finding| !project.code.suppresses(it.hotspot, finding));
        match (finding, it.report.verdict) {
            (Some(finding), _) => (
                3,
                finding.kind.to_string(),
                format!("{}: {:?}", finding.message, finding.witness),
            ),
            (_, Verdict::Unknown) if it.given.is_empty() => {
                (2, "unknown".into(), format!("{:?}", it.report.reason))
            }
            (_, Verdict::Unknown) => (
                1,
                "given".into(),
                format!(
                    "{:?}",
                    Vec::from_iter(it.given.iter().map(|it| &it.subject))
                ),
            ),
            _ => (0, "valid".into(), String::new()),
        }
    });
    answers
        .max()
        .map_or(("none".into(), String::new()), |it| (it.1, it.2))
}

fn reading(text: &str, which: usize) -> String {
    let mut parts = text.split('«');
    let start = parts.next().unwrap().to_owned();
    parts.fold(start, |whole, part| {
        let (both, rest) = part.split_once('»').unwrap();
        whole + both.split('¦').nth(which).unwrap() + rest
    })
}

fn check(name: &str) {
    let path = Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("tests/programs/templates")
        .join(name);
    let text = format!("\n{}", std::fs::read_to_string(path).unwrap());
    let mut projects = text.split("\n== ");
    let (common, mut mistakes) = (projects.next().unwrap(), Vec::new());
    for project in projects {
        let (head, files) = project.split_once('\n').unwrap();
        let (title, expected) = head.rsplit_once(": ").unwrap();
        for (which, expected) in expected.split(", ").enumerate() {
            let project = analyse(&format!("{common}\n{}", reading(files, which)));
            let (found, why) = answer(&project);
            if found != expected || !project.code.problems.is_empty() && !title.contains("problem")
            {
                mistakes.push(format!(
                    "{title} ({which}): {found}, not {expected}: {why} {:?}",
                    project.code.problems
                ));
            }
        }
    }
    assert!(mistakes.is_empty(), "\n{}", mistakes.join("\n"));
}

#[test]
fn twig() {
    check("twig.txt");
}

#[test]
fn jinja() {
    check("jinja.txt");
}

#[test]
fn django() {
    check("django.txt");
}

#[test]
fn blade() {
    check("blade.txt");
}

#[test]
fn settings_and_calls_in_php() {
    check("php.txt");
}

#[test]
#[cfg(feature = "python")]
fn settings_and_calls_in_python() {
    check("python.txt");
}

#[test]
fn malformed_and_huge_templates_are_never_proved() {
    let huge = [
        "{% if a %}".repeat(50_000),
        format!("{{{{ {}a|raw }}}}", "(".repeat(50_000)),
        format!("{{{{ a{}|safe|raw }}}}", "|e".repeat(50_000)),
        "{% for %}{% endfor %}".to_owned(),
        "{% endif %}".to_owned(),
        "{% if a %}<p>{% endfor %}".to_owned(),
        "{% block é%}".to_owned(),
    ];
    let blade = [
        "@if (a) ".repeat(50_000),
        "<x-a>".repeat(5_000),
        "@endif".to_owned(),
        "{{ $a".to_owned(),
        "@foreach ($a) @endforeach".to_owned(),
    ];
    let files = ["a.html", "a.twig", "a.html.j2"]
        .iter()
        .flat_map(|name| huge.iter().map(move |text| (*name, text)));
    for (name, text) in files.chain(blade.iter().map(|text| ("a.blade.php", text))) {
        let found = answer(&analyse(&format!("#### templates/{name}\n{text}"))).0;
        assert!(
            !matches!(&*found, "valid" | "none"),
            "{name}: {found}: {text:.60}"
        );
    }
}

#[test]
fn every_start_of_a_template_is_read_without_a_panic() {
    for (name, file) in [
        ("twig.txt", "a.twig"),
        ("jinja.txt", "a.j2"),
        ("django.txt", "a.html"),
        ("blade.txt", "a.blade.php"),
    ] {
        let path = Path::new(env!("CARGO_MANIFEST_DIR"))
            .join("tests/programs/templates")
            .join(name);
        let text = std::fs::read_to_string(path).unwrap();
        let cuts = text.lines().flat_map(|line| {
            line.char_indices()
                .skip(3)
                .step_by(7)
                .map(move |it| &line[..it.0])
        });
        let ends = ["", " %}", ")", " }}"];
        let files = cuts.enumerate().map(|(at, cut)| {
            Source::new(
                format!("templates/{at}{file}"),
                format!("{cut}{}", ends[at % 4]),
            )
        });
        let project = Project::of(
            files.collect(),
            &Config::default(),
            &Options::default(),
            &|_| None,
        );
        let failures = project
            .code
            .problems
            .iter()
            .filter(|it| it.message.contains("failed"));
        assert_eq!(failures.count(), 0, "{name}");
    }
}
