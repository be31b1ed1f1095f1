//! Renders generated templates with the real engines. The equations must generate each result.

use std::path::Path;
use std::process::Command;

use absparse_project::{Config, Options, Project, Source};

use crate::commands::{output, workspace};
use crate::runs::from_hex;

/// Each is a page, a layout and a partial.
const FAMILIES: usize = 24;

/// How an engine spells things. In each, `§S` is a statement, `§V` a value, `§C` a condition, `§L`
/// a statement in a loop, `§T` a text, `§-` a sign of white-space control and `§N` the family.
struct Spelling {
    extension: &'static str,
    /// The page, its layout and the partial.
    files: [&'static str; 3],
    /// The first [`LEAVES`] of each have nothing of their own kind inside.
    statements: &'static [&'static str],
    values: &'static [&'static str],
    conditions: &'static [&'static str],
    in_loop: &'static [&'static str],
    signs: &'static [&'static str],
}

const LEAVES: usize = 3;
const TEXTS: [&str; 6] = ["<a>", " <b> ", "\n<c>\n", "<d>\n  ", "</e> <f>", "  "];

struct Generator<'s> {
    spelling: &'s Spelling,
    seed: u64,
    family: usize,
}

impl Generator<'_> {
    fn fill(&mut self, text: &str, depth: usize) -> String {
        let mut pieces = text.split('§');
        let mut code = pieces.next().unwrap().to_owned();
        for piece in pieces {
            let Spelling {
                statements,
                values,
                conditions,
                in_loop,
                signs,
                ..
            } = *self.spelling;
            let family = self.family.to_string();
            let all = match &piece[..1] {
                "S" => statements,
                "V" => values,
                "C" => conditions,
                "L" => in_loop,
                "T" => &TEXTS,
                "-" => signs,
                _ => &[&*family],
            };
            self.seed = self
                .seed
                .wrapping_mul(6_364_136_223_846_793_005)
                .wrapping_add(1);
            let count = if depth == 0 && "SVC".contains(&piece[..1]) {
                LEAVES
            } else {
                all.len()
            };
            code += &self.fill(
                all[(self.seed >> 33) as usize % count],
                depth.saturating_sub(1),
            );
            code += &piece[1..];
        }
        code
    }
}

/// `driver` is run with the engine's name, the folder and the number of families. It prints a line
/// for each page and each set of data, or nothing if the engine is not installed.
fn compare(engine: &str, spelling: &Spelling, [program, driver]: [&str; 2], settings: &str) {
    let seed = std::env::var("ABSPARSE_SEED").map_or(1, |it| it.parse().unwrap());
    let (folder, mut sources) = (workspace(&format!("templates-{engine}")), Vec::new());
    let mut generator = Generator {
        spelling,
        seed,
        family: 0,
    };
    for family in 0..FAMILIES {
        generator.family = family;
        for (name, text) in ["page", "layout", "part"].iter().zip(spelling.files) {
            let (name, text) = (
                format!("{name}{family}.{}", spelling.extension),
                generator.fill(text, 3),
            );
            std::fs::write(folder.join(&name), &text).unwrap();
            sources.push(Source::new(format!("templates/{name}"), text));
        }
    }
    let driver = Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("tests/it/templates")
        .join(driver);
    let printed = output(
        Command::new(program)
            .arg(driver)
            .arg(engine)
            .arg(&folder)
            .arg(FAMILIES.to_string()),
    );
    let Some(printed) = printed.filter(|it| !it.is_empty()) else {
        return eprintln!("skipped: {engine} is not installed");
    };
    let config = Config::parse(&format!("[[templates]]\n{settings}")).unwrap();
    let project = Project::of(sources, &config, &Options::default(), &|_| None);
    assert_eq!(project.code.problems, []);
    let (mut mistakes, mut refused) = (Vec::new(), 0);
    for (family, results) in printed.lines().enumerate() {
        let pages = project.code.hotspots.iter();
        let (flow, expr) = pages
            .into_iter()
            .find(|it| it.position.source as usize == 3 * family)
            .unwrap()
            .flow();
        let results = Vec::from_iter(results.split(' ').map(from_hex));
        if let Some(result) = results
            .iter()
            .find(|it| flow.generates(expr, it) != Some(true))
        {
            mistakes.push(format!("{}/page{family}: {result:?}", folder.display()));
        }
        // Equations that generate everything would pass too.
        refused +=
            usize::from(flow.generates(expr, &results[0].replacen('<', "<z", 1)) == Some(false));
    }
    assert!(mistakes.is_empty(), "\n{}", mistakes.join("\n"));
    assert!(refused * 10 >= FAMILIES * 7, "{refused}");
}

const PYTHON: [&str; 2] = ["/usr/bin/python3", "render.py"];
const PHP: [&str; 2] = ["php", "render.php"];

const JINJA: Spelling = Spelling {
    extension: "html",
    files: [
        "§T{% extends 'layout§N.html' %}§T{% from 'part§N.html' import box with context %}{% set v = §V %}\
         {%§- block one §-%}§S{{ super() }}{% include 'part§N.html' %}§S{%§- endblock %}\
         {% block two %}{% call(w) box(§V) %}§S{{ w }}{% endcall %}{{ self.three() }}{% endblock %}",
        "§S{% block one %}§S{% endblock §-%}§T{% block two %}§T{% endblock %}{% block three %}§S{% endblock %}§T\n",
        "{% macro box(p, q='<q>') §-%}§T{{ p }}{{ caller(q) }}{%§- endmacro %}§S§S\n",
    ],
    statements: &[
        "§T",
        "{{§- §V §-}}§T",
        "§T{{ v }}",
        "§T{%§- if §C §-%}§S{%§- elif §C %}§S{% else §-%}§S{%§- endif §-%}§T",
        "{% if §C %}{% set v = §V %}{% endif %}§S",
        "{% for x in xs §-%}§L§S{%§- else %}§T{% endfor %}",
        "{% for x in ['<x>', s, n] if x %}§L{% set v = x %}{{ v }}{% endfor %}{{ v }}",
        "{% for k, x in {'<k>': §V}.items() %}{{ k|safe }}{{ x }}{% endfor %}",
        "{% set c %}§S{% endset %}{{ c }}",
        "{% with v = §V %}§S{{ v }}{% endwith %}",
        "{% set ns = namespace(on=false) %}{% for x in xs %}{% set ns.on = x %}{% endfor %}{% if ns.on %}<on>{% endif %}",
        "{% autoescape false %}{{ '<r>' }}{% endautoescape %}§S",
        "{% filter upper %}§T{% endfilter %}",
        "§T{#§- <no> §-#}§T{% raw %}{{ <r> }}{% endraw %}",
    ],
    values: &[
        "s",
        "'<l>'",
        "('<m>'|safe)",
        "n",
        "(§V ~ §V)",
        "(§V|e)",
        "(§V|upper)",
        "(§V if §C else §V)",
        "(§V if §C)",
        "(missing|default(§V))",
        "(§V or §V)",
        "([§V, §V]|join('<j>'))",
        "(xs|length)",
        "('<f>%s'|format(§V))",
        "(§V|string|trim)",
    ],
    conditions: &[
        "a",
        "not b",
        "n > 1",
        "§C and §C",
        "(§C or §C)",
        "s == 'x'",
        "n is odd",
        "xs",
        "v is defined",
        "s in ['x', '<s>']",
        "missing is none",
    ],
    in_loop: &[
        "{% if loop.first %}<first>{% endif %}",
        "{% if not loop.last %}<more>{% endif %}",
        "<i{{ loop.index }}>{{ x }}",
        "{{ loop.cycle('<o>', '<e>')|safe }}",
        "{% if loop.revindex == 2 %}<second last>{% endif %}",
        "{% if loop.index0 % 2 == 0 %}<even>{% endif %}",
    ],
    signs: &["", "", "-"],
};

#[test]
fn jinja() {
    compare("jinja", &JINJA, PYTHON, "engine = 'jinja'");
}

#[test]
fn jinja_with_trimmed_blocks() {
    compare(
        "jinja-trimmed",
        &JINJA,
        PYTHON,
        "engine = 'jinja'\ntrim_blocks = true\nlstrip_blocks = true",
    );
}

#[test]
fn django() {
    let spelling = Spelling {
        extension: "html",
        files: [
            "§T{% extends 'layout§N.html' %}§T{% block one %}§S{{ block.super }}{% include 'part§N.html' with v=§V %}§S{% endblock %}\
             {% block two %}{% for x in xs %}{% include 'part§N.html' with a=b only %}{% endfor %}{% endblock two %}",
            "§S{% block one %}§S{% endblock %}§T{% block two %}§T{% endblock %}{% block three %}§S{% endblock %}§T\n",
            "§S{% cycle '<p>' '<q>' %}§S\n",
        ],
        statements: &[
            "§T",
            "{{ §V }}§T",
            "§T{{ v }}",
            "§T{% if §C %}§S{% elif §C %}§S{% else %}§S{% endif %}",
            "{% for x in xs %}§L§S{% empty %}§T{% endfor %}",
            "{% for x in xs reversed %}§L{% for y in xs %}{% if forloop.parentloop.first %}<pf>{% endif %}{% endfor %}{% endfor %}",
            "{% with v=§V %}§S{{ v }}{% endwith %}",
            "{% firstof missing §V '<z>' %}",
            "{% autoescape off %}{{ '<r>'|upper }}{% endautoescape %}§S",
            "{% filter upper %}§T{% endfilter %}",
            "{% spaceless %}§T{% if §C %}§T{% endif %}§T{% endspaceless %}",
            "{# <no> #}{% comment %}<no>{% endcomment %}{% verbatim %}{{ <r> }}{% endverbatim %}{% templatetag openbrace %}",
        ],
        values: &[
            "s",
            "'<l>'",
            "n",
            "§V|escape",
            "§V|upper",
            "§V|lower",
            "§V|default:'<d>'",
            "§V|force_escape",
            "xs|length",
            "a|yesno:'<y>,<n>'",
            "n|pluralize",
            "§V|linebreaksbr",
            "xs|join:'<j>'",
            "'<c>'|add:'<d>'",
            "§V|cut:'l'",
        ],
        conditions: &[
            "a",
            "not b",
            "n > 1",
            "§C and §C",
            "§C or §C",
            "s == 'x'",
            "n|divisibleby:2",
            "xs",
            "v",
            "xs|length == 1",
            "missing is None",
        ],
        in_loop: &[
            "{% if forloop.first %}<first>{% endif %}",
            "{% if not forloop.last %}<more>{% endif %}",
            "<i{{ forloop.counter }}>{{ x }}",
            "{% cycle '<o>' s '<e>' %}",
            "{% if forloop.revcounter0 == 1 %}<second last>{% endif %}",
            "{% ifchanged x %}<new>{% endifchanged %}",
        ],
        signs: &[""],
    };
    compare("django", &spelling, PYTHON, "engine = 'django'");
}

#[test]
fn twig() {
    let spelling = Spelling {
        extension: "twig",
        files: [
            "{% extends 'layout§N.twig' %}\n{% set v = §V %}{%§- block one §-%}§S{{ parent() }}{% include 'part§N.twig' with {v: §V} %}§S{% endblock %}\
             {% block two %}{% import 'part§N.twig' as m %}{{ m.box(§V) }}{{ block('three') }}\
             {% embed 'part§N.twig' with {a: b} only %}{% block slot %}§S{{ parent() }}{% endblock %}{% endembed %}{% endblock %}",
            "§S{% block one %}§S{% endblock §-%}§T{% block two %}§T{% endblock %}{% block three %}§S{% endblock %}§T\n",
            "{% macro box(p, q = '<q>') §-%}§T{{ p }}{{ q|raw }}{%§- endmacro %}§S{% block slot '<slot>' %}§S\n",
        ],
        statements: &[
            "§T",
            "{{§- §V §-}}§T",
            "§T{{ v }}",
            "§T{%§- if §C §-%}§S{%§- elseif §C %}§S{% else §-%}§S{%§- endif §-%}§T",
            "{% if §C %}{% set v = §V %}{% endif %}§S",
            "{% for x in xs §-%}§L§S{%§- else %}§T{% endfor %}",
            "{% for k, x in {'<k>': '<x>', b: n} %}§L{{ k|raw }}{% set v = x %}{% endfor %}{{ v }}",
            "{% set w %}§T§S{% endset %}{{ w }}",
            "{% with {v: §V} %}§S{{ v }}{% endwith %}",
            "{% set on = false %}{% for x in xs %}{% set on = x %}{% endfor %}{% if on %}<on>{% endif %}",
            "{% autoescape false %}{{ '<r>' ~ '<t>' }}{% endautoescape %}§S",
            "{% apply upper %}§T{% endapply %}",
            "{% for i in 1..2 %}<r{{ i }}>{% endfor %}",
            "§T{#§- <no> §-#}§T{% verbatim %}{{ <r> }}{% endverbatim %}",
        ],
        values: &[
            "s",
            "'<l>'",
            "('<m>'|raw)",
            "n",
            "(§V ~ §V)",
            "(§V|e)",
            "(§V|upper)",
            "(§C ? §V : §V)",
            "(§C ? §V)",
            "(missing|default(§V))",
            "(missing ?? §V)",
            "([§V, §V]|join('<j>'))",
            "(xs|length)",
            "('<f>%s'|format(§V))",
            "(§V|trim)",
            "(§V|nl2br)",
            "\"<i>#{n}\"",
        ],
        conditions: &[
            "a",
            "not b",
            "n > 1",
            "§C and §C",
            "(§C or §C)",
            "s == 'x'",
            "n is odd",
            "xs is not empty",
            "v is defined",
            "s in ['x', '<s>']",
            "missing is null",
        ],
        in_loop: &[
            "{% if loop.first %}<first>{% endif %}",
            "{% if not loop.last %}<more>{% endif %}",
            "<i{{ loop.index }}>{{ x }}",
            "{{ cycle(['<o>', '<e>'], loop.index0)|raw }}",
            "{% if loop.revindex == 2 %}<second last>{% endif %}",
            "{% if loop.index is divisible by(2) %}<even>{% endif %}",
        ],
        signs: &["", "", "-", "~"],
    };
    compare("twig", &spelling, PHP, "");
}

#[test]
fn blade() {
    let spelling = Spelling {
        extension: "blade.php",
        files: [
            "@extends('layout§N')\n@section('one')§S @parent §S @include('part§N', ['v' => §V]) @endsection\n\
             @if (§C) @section('two', §V) @endif\n@push('end')§S @endpush\n",
            "<l>§S @section('one')§S @show §T @yield('two', '<none>') @hasSection('three') <three> @endif @stack('end')§T\n",
            "<p>§S @prepend('end')§T @endprepend §S\n",
        ],
        statements: &[
            "§T",
            "{{ §V }}§T",
            "§T{{ $v }}",
            "§T @if (§C)§S @elseif (§C)§S @else §S @endif §T",
            "§T @unless (§C) @php($v = §V) @endunless §S",
            "§T @forelse ($xs as $x)§L §S @empty §T @endforelse\n",
            "§T @foreach (['<k>' => '<x>', 'b' => $n] as $k => $x)§L {!! $k !!} @continue(§C) <rest> @endforeach ",
            "§T @for ($i = 0; $i < 2; $i++) <r{{ $i }}> @endfor\n",
            "§T @switch($n)\n@case(1) <one> @case(2) <two> @break\n@default <other> @endswitch ",
            "§T @isset($missing) <set> @endisset @empty($xs) <empty> @endempty ",
            "<?php $w = '<w>' . e(§V); if (§C) { echo $w; } ?>\n",
            "{{-- <no> --}} @{{ <r> }} @verbatim {{ <t> }} @endverbatim ",
        ],
        values: &[
            "$s",
            "'<l>'",
            "$n",
            "(§V . §V)",
            "e(§V)",
            "strtoupper(§V)",
            "(§C ? §V : §V)",
            "($missing ?? §V)",
            "count($xs)",
            "\"<i>{$n}\"",
            "(§V ?: §V)",
        ],
        conditions: &[
            "$a",
            "!$b",
            "$n > 1",
            "§C && §C",
            "(§C || §C)",
            "$s === 'x'",
            "$n % 2 == 1",
            "!empty($xs)",
            "in_array($s, ['x', '<s>'])",
        ],
        in_loop: &[
            " @if ($loop->first)<first>@endif",
            " @if (!$loop->last)<more>@endif",
            "<i{{ $loop->iteration }}>{{ $x }}",
            " @if ($loop->even)<even>@endif",
            " @if ($loop->remaining == 1)<second last>@endif",
        ],
        signs: &[""],
    };
    compare("blade", &spelling, PHP, "");
}
