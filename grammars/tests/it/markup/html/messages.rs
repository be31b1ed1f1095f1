//! What the findings of one document say, and that one slip is one finding.

use absparse_grammars::Html;
use absparse_runtime::Verdict;
use fastrand::Rng;

use super::generate;
use crate::markup::{assert_findings, scaled};

#[test]
fn end_tags() {
    assert_findings(
        Html::document(),
        &[
            ("<p>a</div>", &["`</div>` closes nothing"]),
            (
                "<table><tr><td>\n<A href=x>a\n</td></table>",
                &["`<a>` from line 2 is still open at `</td>`"],
            ),
            (
                "<div>\n<span>a</body>",
                &["`<span>` from line 2 is still open at `</body>`"],
            ),
            ("<div><p>a", &["`<div>` from line 1 is never closed"]),
            (
                "<b><i>a</b></i>",
                &["`<i>` from line 1 is still open at `</b>`"],
            ),
            (
                "<b><p>a</b>",
                &["`<p>` from line 1 is still open at `</b>`"],
            ),
            (
                "a<br></br>b",
                &["`</br>` closes nothing: `<br>` has no end tag"],
            ),
            (
                "<p><ul></ul></p>",
                &["`</p>` closes nothing (the start of a block ends a paragraph)"],
            ),
            (
                "<div><table><tr><td></div></table></div>",
                &["`</div>` closes nothing inside `<td>` from line 1"],
            ),
            (
                "<table><tr><td>a</body>",
                &["`<table>` from line 1 is still open at `</body>`"],
            ),
            (
                "a</body></div></html>",
                &["`</div>` closes nothing: it comes after `</body>`"],
            ),
            ("<x-a><x-b></x-a>", &["`<x-b>` is still open at `</x-a>`"]),
            (
                "<svg><path d='M0'></svg>",
                &["`<path>` from line 1 is still open at `</svg>`"],
            ),
            (
                "<div><select><option>a<p>b</p></div>",
                &["`<select>` from line 1 is still open at `</div>`"],
            ),
            ("<script>f()", &["`<script>` from line 1 is never closed"]),
            (
                "<title>a<body>b",
                &["`<title>` from line 1 is never closed"],
            ),
        ],
    );
}

#[test]
fn misplaced_tags() {
    assert_findings(
        Html::document(),
        &[
            (
                "<a>a<a>b</a></a>",
                &["`<a>` cannot be inside `<a>` from line 1"],
            ),
            (
                "<form><table><tr><td><form></form></table></form>",
                &["`<form>` cannot be inside `<form>` from line 1"],
            ),
            (
                "<table><form><tr><td>a</td></tr></form></table>",
                &["`<form>` is inside `<table>` from line 1, but in none of its cells"],
            ),
            (
                "<table><tr>a<td></table>",
                &["the text `a` is inside `<tr>` from line 1, but in none of its cells"],
            ),
            (
                "<table><td>a</td></table>",
                &["`<td>` needs a `<tr>` around it"],
            ),
            (
                "<div><td>a</td></div>",
                &["`<td>` is outside any `<table>`"],
            ),
            (
                "<table><tr><td><b>a<td>b</table>",
                &["`<b>` from line 1 is still open at `<td>`, which ends `<td>` from line 1"],
            ),
            (
                "<p><b><div></div></b>",
                &["`<b>` from line 1 is still open at `<div>`, which ends `<p>` from line 1"],
            ),
            (
                "<ul><li><i>a<li>b</ul>",
                &["`<i>` from line 1 is still open at `<li>`, which ends `<li>` from line 1"],
            ),
            (
                "<h1>a<h2>b</h2></h1>",
                &["`<h2>` cannot be inside `<h1>` from line 1"],
            ),
            (
                "<select><input></select>",
                &["`<input>` cannot be inside `<select>` from line 1"],
            ),
            (
                "<svg><br></svg>",
                &["`<br>` cannot be inside `<svg>` from line 1"],
            ),
            (
                "<head></head><link><body>",
                &["`<link>` is between `</head>` and `<body>`"],
            ),
            (
                "a<body>b</body>",
                &["`<body>` comes too late: what is before it has begun the page"],
            ),
            (
                "</html><script></script>",
                &["`<script>` comes after `</html>`"],
            ),
            (
                "<noscript><img></noscript>",
                &[
                    "`<img>` cannot be inside `<noscript>` from line 1, which is in the head; move it to the body",
                ],
            ),
            (
                "a<!DOCTYPE html>",
                &["the doctype must come first, and once"],
            ),
        ],
    );
}

#[test]
fn malformed_markup() {
    assert_findings(
        Html::document(),
        &[
            (
                "<div class=a <b>x</b></div>",
                &["the tag `<div>` from line 1 has no `>` before `<b`"],
            ),
            (
                "<div class='a'</div>",
                &["the tag `<div>` from line 1 has no `>` before `</div>`"],
            ),
            (
                "<img a='1'b='2'>",
                &["`b` needs a space before it, in `<img>` from line 1"],
            ),
            (
                "<img a='1'' b='2'>",
                &["`'` does not belong in the tag `<img>` from line 1"],
            ),
            (
                "<img a=\"1 b=\"2\">",
                &["the value `\"1 b=\"` in `<img>` from line 1 seems to lack its closing quote"],
            ),
            (
                "<img a=\"1>text",
                &["the value `\"1>text` in `<img>` from line 1 has no closing quote"],
            ),
            (
                "<img a=>",
                &["an attribute of `<img>` from line 1 has `=` and no value"],
            ),
            (
                "<a href=x?a=1>a</a>",
                &["the value `x?a=1` in `<a>` from line 1 needs quotes around it"],
            ),
            ("<img a A>", &["the attribute `A` is given twice"]),
            (
                "<p><a name=x />a</p>",
                &[
                    "`/>` does not close `<a>` from line 1, which is not a void element; it needs an end tag",
                ],
            ),
            (
                "<div></div id=a>",
                &["`</div id=a>` is not an end tag: only a name and `>` follow `</`"],
            ),
            ("a < b", &["`<` starts no tag; write it as `&lt;`"]),
            ("<table><?marker name='rows'?></table><?end>", &[]),
            (
                "<?1a>",
                &["`<?1a>` is not HTML; a comment is written `<!-- … -->`"],
            ),
            (
                "<?xml version='1.0'?><p>",
                &["`<?xml version='1.0'?>` is not HTML; a comment is written `<!-- … -->`"],
            ),
            (
                "<!-- a <!-- b -->",
                &["the comment `<!-- a <!-- b -->` has another `<!--` inside"],
            ),
            ("<!-- a", &["the comment `<!-- a` is never closed"]),
        ],
    );
}

#[test]
fn character_references() {
    assert_findings(
        Html::document(),
        &[
            ("AT&T &check; <a href='?a&copy=1&copyx &hellip;'></a>", &[]),
            (
                "a&nbsp b",
                &["`&nbsp` is read as a character reference without its `;`; write `&` as `&amp;`"],
            ),
            ("&nbps;", &["`&nbps;` is not a character reference"]),
            (
                "&#150;",
                &["`&#150;` refers to a character that HTML does not allow"],
            ),
            (
                "<img alt='&hellip; &nbps;'>",
                &["`&nbps;` is not a character reference"],
            ),
        ],
    );
}

#[test]
fn every_error_is_put_in_terms_of_html() {
    let mut rng = Rng::with_seed(3);
    let mut plain = Vec::new();
    for _ in 0..scaled(50) {
        for page in [generate::soup(&mut rng), generate::scribble(&mut rng)] {
            let findings = Html::document().check_text(&page).findings;
            let messages = findings.into_iter().map(|finding| finding.message);
            let is_plain = |message: &String| {
                message.starts_with("unexpected") || message.starts_with("the text ends")
            };
            plain.extend(
                messages
                    .filter(is_plain)
                    .map(|message| (page.clone(), message)),
            );
        }
    }
    assert!(plain.is_empty(), "{plain:#?}");
}

#[test]
fn what_is_not_covered_is_unknown() {
    let pages = [
        "<select><option><p>a</p></option></select>",
        "<select><div><option><h2>a</h2></option></div></select>",
        "<button><nobr>a</nobr></button>",
        "<svg><title><b>a</b></title></svg>",
        "<math><annotation-xml encoding='text/html'><div></div></annotation-xml></math>",
    ];
    for page in pages {
        assert_eq!(
            Html::document().check_text(page).verdict,
            Verdict::Unknown,
            "{page}"
        );
    }
}
