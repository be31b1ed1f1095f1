//! What can be said of a page beyond its syntax, and of a part of one whose context is not known.

use absparse_runtime::{Finding, FindingKind};

include!(concat!(env!("OUT_DIR"), "/outline.rs"));

/// What stands in a part for text that may open or close anything.
pub const GAP: &str = "<!-- … -->";

const SURPLUS: &str = "surplus-end-tag";

/// The elements of HTML, the obsolete ones too, and of SVG and MathML, that need an end tag. The
/// names of SVG's filter primitives and of MathML's elements are told by their start.
const ELEMENTS: &str = "a abbr acronym address animate animatemotion animatetransform annotation \
    applet article aside audio b bdi bdo big blink blockquote button canvas center circle cite \
    clippath code data datalist defs del desc details dfn dialog dir div dl ellipse em fieldset \
    figcaption figure filter font footer foreignobject form frameset g h1 h2 h3 h4 h5 h6 header \
    hgroup i iframe image ins kbd label legend line lineargradient listing nav nobr noembed \
    noframes noscript object ol output path pattern picture polygon polyline pre progress q \
    radialgradient rect ruby s samp search section select selectedcontent semantics set slot small \
    span stop strike strong sub summary sup svg switch symbol table template text textpath time \
    tspan tt u ul use var video view xmp";

/// The other elements of HTML, which are void, hold text, or have an end tag that may be left out.
const OTHER_ELEMENTS: &str = "area base body br caption col colgroup dd dt embed frame head hr html \
    img input li link optgroup option p param rp rt script source style tbody td textarea tfoot th \
    thead title tr track wbr";

/// Whether a text seems to be XML, or plain text with angle brackets: it has no `html` element, and
/// either has an XML declaration or opens more kinds of element that HTML lacks than that it has.
#[doc(hidden)]
pub fn is_other_markup(text: &str) -> bool {
    let tags = text.match_indices('<').map(|it| &text[it.0..]);
    let opened = tags.filter(|it| it[1..].starts_with(|c: char| c.is_ascii_alphabetic()));
    let names = std::collections::BTreeSet::from_iter(opened.map(name));
    let is_known =
        |name: &&String| is_element(name) || OTHER_ELEMENTS.split(' ').any(|it| it == *name);
    let known = names.iter().filter(is_known).count();
    !names.contains("html") && (text.contains("<?xml") || names.len() - known > known.max(1))
}

/// The element name in a tag, in the letter case by which tags are matched.
pub(crate) fn name(tag: &str) -> String {
    super::tag_name(tag).to_ascii_lowercase()
}

/// Whether markup that is not known can be believed to open an element of this name.
pub(crate) fn is_element(name: &str) -> bool {
    name.contains(['-', ':'])
        || name.starts_with("fe")
        || name.starts_with('m')
        || ELEMENTS.split(' ').any(|known| known == name)
}

/// How many tags of a text start so.
fn count(text: &str, start: &str) -> usize {
    let is_whole = |&(at, _): &(usize, &str)| {
        !text[at + start.len()..].starts_with(|c: char| c.is_ascii_alphanumeric() || c == '-')
    };
    text.match_indices(start).filter(is_whole).count()
}

/// Whether a finding of the HTML grammar names an open element that its witness lacks. The parser
/// makes one up to go on after text that it cannot see.
pub fn blames_invention(finding: &Finding) -> bool {
    let mut blamed = finding
        .message
        .match_indices(">` from line")
        .filter_map(|(end, _)| {
            let before = &finding.message[..end];
            Some(before[before.rfind('<')?..].to_ascii_lowercase())
        });
    blamed.any(|start| count(&finding.witness.to_ascii_lowercase(), &start) == 0)
}

/// A finding of [`Outline::part`], worded for what its witness shows. There is none if the
/// `source` that it is written in opens the element that it takes for no element at all.
pub fn review(mut finding: Finding, source: &str) -> Option<Finding> {
    if finding.kind != FindingKind::Syntax {
        return Some(finding);
    }
    let (before, tag) = finding.witness.split_at_checked(finding.offset)?;
    let name = name(tag.starts_with("</").then_some(tag)?);
    let (before, start) = (before.to_ascii_lowercase(), format!("<{name}"));
    let is_open = count(&before, &start) > count(&before, &format!("</{name}"));
    let is_loose = !is_open || finding.rule.as_deref() == Some(SURPLUS);
    if is_loose && !is_element(&name) && count(&source.to_ascii_lowercase(), &start) > 0 {
        return None;
    }
    let end = super::Excerpt(&format!("</{name}>")).to_string();
    if ["body", "html"].contains(&&*name) {
        finding.message = format!("an element is still open at {end}");
        finding.rule = Some("unclosed-element".to_owned());
    } else if !is_open {
        finding.message = format!("{end} closes nothing");
        finding.rule = Some(SURPLUS.to_owned());
    }
    finding.expected.clear();
    Some(finding)
}
