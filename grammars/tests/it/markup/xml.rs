use std::fs;
use std::path::Path;

use absparse_grammars::Xml;
use absparse_runtime::{FlowFile, Verdict};

use super::{Tally, assert_findings, assert_flows, files, folder};

#[test]
fn well_formed_documents() {
    assert_findings(
        Xml::document(),
        &[
            ("<a/>", &[]),
            (
                "\u{FEFF}<?xml version='1.0' encoding=\"UTF-8\"?>\n<!-- c --><?p x?><a></a >\n",
                &[],
            ),
            (
                "<é:a b = '&lt;\"' B=\"&#x1F600;\">]]&gt;<![CDATA[<&]]]><b/>&#10;</é:a>",
                &[],
            ),
            (
                "<!DOCTYPE html PUBLIC '-//X' 'x.dtd'><html a='&copy;'>&nbsp;</html>",
                &[],
            ),
            (
                "<!DOCTYPE a [<!ELEMENT a (b, (c | d)*)+><!ATTLIST a x (y|z) 'y'><!ENTITY e 'x'>]><a/>",
                &[],
            ),
        ],
    );
}

#[test]
fn messages() {
    assert_findings(
        Xml::document(),
        &[
            ("<a><b></a>", &["`<b>` is still open at `</a>`"]),
            ("<a></A>", &["`<a>` is still open at `</A>`"]),
            ("<a>\n<b/>", &["`<a>` from line 1 is never closed"]),
            ("<a/></a>", &["`</a>` closes nothing"]),
            ("<a/><b/>", &["`<b>` is a second root element"]),
            ("x<a/>", &["`x` is outside the root element"]),
            ("<a b='1' b='2'/>", &["the attribute `b` is given twice"]),
            (
                "<a b=1/>",
                &["the value `1` in `<a>` from line 1 needs quotes"],
            ),
            (
                "<a b/>",
                &["the attribute `b` of `<a>` from line 1 needs a value"],
            ),
            (
                "<a b='1'c='2'/>",
                &["`c` needs a space before it, in `<a>` from line 1"],
            ),
            (
                "<a b='<'/>",
                &[
                    "the value `'<'` in `<a>` from line 1 has a `<`, a bad reference or a control character",
                ],
            ),
            (
                "<a>Q&A</a>",
                &["`&A` is not a valid reference; write `&` as `&amp;`"],
            ),
            ("<a>&nbsp;</a>", &["the entity `&nbsp;` is not declared"]),
            (
                "<a>]]></a>",
                &["`]]>` cannot be in text; write `>` as `&gt;`"],
            ),
            (
                "<a><!-- -- --></a>",
                &["the comment `<!-- -- -->` has `--` or a control character inside"],
            ),
            (
                "\n<?xml version='1.0'?><a/>",
                &["the XML declaration is malformed, or is not at the very start"],
            ),
        ],
    );
}

#[test]
fn flows() {
    assert_flows(Xml::document(), include_str!("xml.flow"));
}

#[test]
fn fragments_that_need_different_names_share_no_context() {
    for (equation, verdict) in [
        (r#""<a>" | "<b>""#, Verdict::Invalid),
        (r#""</a>" | "</b>""#, Verdict::Invalid),
        (r#""<r><a>" | "<r><b/><c>""#, Verdict::Invalid),
        (r#""<a>" | "<b></b><a x='1'>""#, Verdict::Valid),
    ] {
        let file = FlowFile::parse(&format!("x = {equation}; check x;"), 0).unwrap();
        let outcome = Xml::document().check_fragment(&file.flow, file.checks[0].expr);
        assert_eq!(outcome.report.verdict, verdict, "{equation}");
    }
}

#[test]
fn a_forest_has_only_the_trees_whose_tags_match() {
    let forest = |equation: &str| {
        let file = FlowFile::parse(&format!("x = {equation}; check x;"), 0).unwrap();
        Xml::document()
            .forest(&file.flow, file.checks[0].expr)
            .unwrap()
    };
    let names = r#"("a" | "b" | "c")"#;
    let crossed = forest(&format!(
        r#""<" {names} "><" {names} "></" {names} "></" {names} ">""#
    ));
    assert!(crossed.is_exact());
    assert_eq!(crossed.count().to_u128(), Some(9));
    for tree in crossed.trees() {
        let text: String = tree.tokens().map(|token| token.example()).collect();
        assert!(Xml::document().parse(&text).is_ok(), "{text}");
    }
    let looped = forest(r#""<r>" ("<a>" ("</a>" | "</b>"))* "</r>""#);
    assert!(looped.is_exact() && looped.count().is_infinite());
    assert!(
        looped
            .trees()
            .take(20)
            .all(|tree| !tree.to_string().contains("</b>"))
    );
    assert!(forest(r#""<a></b>""#).root().is_none());
    assert!(!forest(r#""<" /[a-z]+/ "></a>""#).is_exact());
}

#[test]
fn declared_entities_are_unknown() {
    let report = Xml::document().check_text("<!DOCTYPE a [<!ENTITY e '<b>'>]><a>&e;</a>");
    assert_eq!(report.verdict, Verdict::Unknown);
}

#[test]
fn a_declared_encoding_must_be_able_to_hold_the_text() {
    use Verdict::{Invalid, Unknown, Valid};
    for (mark, encoding, content, verdict) in [
        ("\u{FEFF}", "utf-8", "<é>中</é>", Valid),
        ("", "US-ASCII", "<a>&#233;</a>", Valid),
        ("", "ISO-8859-1", "<a b='é'>é</a>", Valid),
        ("", "Shift_JIS", "<a/>", Valid),
        ("", "US-ASCII", "<a>é</a>", Unknown),
        ("", "Shift_JIS", "<a>é</a>", Unknown),
        ("", "ISO-8859-1", "<a b='' é=''/>", Unknown),
        ("", "UTF-16", "<a/>", Unknown),
        ("\u{FEFF}", "UTF-16", "<a/>", Unknown),
        ("", "IBM037", "<a/>", Unknown),
        ("", "UTF-16", "<a></b>", Invalid),
        ("", "ISO-8859-1", "<a>é</b>", Invalid),
        ("\u{FEFF}", "ISO-8859-1", "<a/>", Invalid),
    ] {
        let text = format!("{mark}<?xml version='1.0' encoding='{encoding}'?>{content}");
        let mut flow = absparse_runtime::Flow::new();
        let expr = flow.text(&text);
        assert_eq!(Xml::document().check_text(&text).verdict, verdict, "{text}");
        assert_eq!(
            Xml::document().check(&flow, expr).verdict,
            verdict,
            "{text}"
        );
    }
}

#[test]
fn numeric_references_are_those_of_characters() {
    let edges = [
        9, 32, 100, 0xD800, 0xE000, 0x10000, 100_000, 1_000_000, 1_110_000, 0x110000,
    ];
    let near = edges
        .into_iter()
        .flat_map(|edge: u32| edge.saturating_sub(15)..edge + 15);
    for number in near.chain((0..1_200_000).step_by(499)) {
        let is_character = matches!(
            number,
            9 | 10 | 13 | 0x20..=0xD7FF | 0xE000..=0xFFFD | 0x10000..=0x10FFFF
        );
        for text in [format!("&#{number};"), format!("&#x{number:04X};")] {
            assert_eq!(Xml::fragment().parse(&text).is_ok(), is_character, "{text}");
        }
    }
}

/// The suite's cases for XML 1.0, fifth edition, that need no external entity. `ABSPARSE_XMLCONF`
/// names its `xmlconf` folder.
#[test]
fn w3c_conformance_suite() {
    const CATALOGUES: &str = "xmltest sun oasis ibm japanese eduni/errata-2e eduni/errata-3e \
                              eduni/errata-4e eduni/misc";
    let Some(suite) = folder("ABSPARSE_XMLCONF") else {
        return;
    };
    let mut tally = Tally::default();
    for name in CATALOGUES.split(' ') {
        for path in files(&suite.join(name), "xml") {
            let catalogue = String::from_utf8_lossy(&fs::read(&path).unwrap()).into_owned();
            for entry in catalogue.split("<TEST").skip(1) {
                run_case(
                    &suite.join(name),
                    entry.split('>').next().unwrap(),
                    &mut tally,
                );
            }
        }
    }
    println!("{tally}");
    assert!(tally.decided() > 1000);
    assert_eq!(tally.agreed(), tally.decided());
}

fn run_case(folder: &Path, entry: &str, tally: &mut Tally) {
    let attribute = |name: &str| {
        entry
            .split_once(&format!("{name}="))?
            .1
            .split(['"', '\''])
            .nth(1)
    };
    let (Some(uri), Some(kind)) = (attribute("URI"), attribute("TYPE")) else {
        return;
    };
    let applies = kind != "error"
        && attribute("ENTITIES").is_none_or(|entities| entities == "none")
        && attribute("EDITION").is_none_or(|editions| editions.contains('5'))
        && attribute("VERSION").is_none_or(|versions| versions.contains("1.0"))
        && attribute("RECOMMENDATION").is_none_or(|name| name.starts_with("XML1.0"));
    if applies {
        let bytes = fs::read(folder.join(uri)).unwrap_or_else(|error| panic!("{uri}: {error}"));
        tally.add(
            uri,
            Xml::document().check_text(decode(bytes)).verdict,
            kind != "not-wf",
        );
    }
}

/// The checker reads UTF-8, so UTF-16 is converted, and its declaration with it. What declares
/// another encoding is left as it is.
fn decode(bytes: Vec<u8>) -> Vec<u8> {
    let unit = match bytes[..] {
        [0xFF, 0xFE, ..] => u16::from_le_bytes,
        [0xFE, 0xFF, ..] => u16::from_be_bytes,
        _ => return bytes,
    };
    let units: Vec<u16> = bytes.as_chunks().0.iter().map(|&pair| unit(pair)).collect();
    let text = String::from_utf16(&units).unwrap_or_default();
    let (declaration, rest) = text.split_at(text.find('>').unwrap_or(0));
    let declaration = declaration.replace("utf-16", "UTF-16");
    match text.is_empty() || (declaration.contains("encoding") && !declaration.contains("UTF-16")) {
        true => bytes,
        false => (declaration.replace("UTF-16", "UTF-8") + rest).into_bytes(),
    }
}
