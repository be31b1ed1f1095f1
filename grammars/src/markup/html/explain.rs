//! Words a syntax error in terms of tags and open elements.

use absparse_runtime::{Failure, Phrase};

use super::element_name;
use crate::markup::{Excerpt, StartTag, Unfinished, begins_start_tag, symbol};

const VOID: &str = "area base basefont bgsound br col embed frame hr img input keygen link meta param source track wbr";
const RAW_TEXT: &str = "iframe noembed noframes script style xmp";
const OPTIONAL_END: &str = "body caption colgroup dd dt head html li optgroup option p rb rp rt rtc tbody td tfoot th thead tr";
const TABLE_PARTS: &str = "caption col colgroup tbody td tfoot th thead tr";
const CELLS: &str = "caption td th";
/// Elements whose children can only be parts of a table.
const TABLE_FRAME: &str = "colgroup table tbody tfoot thead tr";
const HEADINGS: &str = "h1 h2 h3 h4 h5 h6";
const FOREIGN_ROOTS: &str = "math svg";
const INTEGRATION_POINTS: &str = "desc foreignobject mi mn mo ms mtext";

fn is_in(name: &str, names: &str) -> bool {
    names.split(' ').any(|listed| listed == name)
}

pub(crate) fn explain(failure: &Failure<'_>) -> Option<String> {
    let found = failure.found.as_ref();
    if let Some(unfinished) = Unfinished::on(&failure.stack) {
        return Some(inside_tag(&unfinished, found));
    }
    let place = Place::of(&failure.stack);
    let in_raw_text = place.innermost().filter(|tag| is_in(&tag.name, RAW_TEXT));
    let Some(found) = found.filter(|found| !found.symbol.is_empty() || in_raw_text.is_none())
    else {
        let blocker = place.blocker(0)?;
        // A browser closes what is open where a whole page stops, as after `die()`.
        let swallows = is_in(&blocker.name, RAW_TEXT) || is_in(&blocker.name, "textarea title");
        let rule = match place.depth_of("html body") {
            Some(_) if !swallows => "page-cut-short",
            _ => "unclosed-element",
        };
        return Some(format!("[rule: {rule}] {blocker} is never closed"));
    };
    let text = Excerpt(found.text);
    Some(match found.symbol {
        "MALFORMED_END_TAG" => format!("{text} is not an end tag: only a name and `>` follow `</`"),
        "MALFORMED_RAW_TEXT" => format!("the end tag of {} has more than a name", in_raw_text?),
        "MALFORMED_COMMENT" if found.text.ends_with("--!>") => {
            format!("the comment {text} ends with `--!>` instead of `-->`")
        }
        "MALFORMED_COMMENT" if found.text[1..].contains("<!--") => {
            format!("the comment {text} has another `<!--` inside")
        }
        "MALFORMED_COMMENT" => format!("{text} is not a whole comment; an empty one is `<!---->`"),
        "BOGUS_COMMENT" if element_name(found.text).starts_with("!doctype") => {
            format!("the doctype {text} is malformed")
        }
        "BOGUS_COMMENT" => format!("{text} is not HTML; a comment is written `<!-- … -->`"),
        "LESS_THAN_SIGN" if failure.rest.starts_with("<!--") => {
            format!(
                "[rule: unclosed-element] the comment {} is never closed",
                Excerpt(failure.rest)
            )
        }
        "LESS_THAN_SIGN" => {
            "[rule: unescaped-less-than] `<` starts no tag; write it as `&lt;`".to_owned()
        }
        "a CDATA section" => "a CDATA section can only be inside SVG or MathML".to_owned(),
        "a doctype" | "a legacy doctype" => "the doctype must come first, and once".to_owned(),
        "" => return None,
        _ if found.text.starts_with("</") => place.end_tag(&element_name(found.text)),
        _ if found.text.starts_with('<') => {
            let name = element_name(found.text);
            place.start_tag(&name).unwrap_or_else(|| {
                format!(
                    "[rule: misplaced-element] {} cannot come here",
                    Excerpt(&format!("<{name}>"))
                )
            })
        }
        _ => place.misplaced(&format!("the text {text}"))?,
    })
}

fn inside_tag(unfinished: &Unfinished<'_>, found: Option<&Phrase<'_>>) -> String {
    let tag = &unfinished.tag;
    match found.map(|found| (symbol(found), found.text)) {
        Some(("/>", _))
            if unfinished
                .attributes
                .last()
                .is_none_or(|last| symbol(last) != "=") =>
        {
            format!("`/>` does not close {tag}, which is not a void element; it needs an end tag")
        }
        Some(("MALFORMED_VALUE", value)) => {
            format!(
                "the value {} in {tag} needs quotes around it",
                Excerpt(value)
            )
        }
        _ => unfinished.explain(found),
    }
}

/// Where in the page the parser is.
struct Place {
    /// The open elements whose start tags are written, outermost first.
    open: Vec<StartTag>,
    /// The end tag of `head`, `body` or `html`, if nothing has come since.
    after: Option<String>,
    in_body: bool,
}

impl Place {
    fn of(stack: &[Phrase<'_>]) -> Self {
        let mut open: Vec<StartTag> = Vec::new();
        let mut after = None;
        for phrase in stack {
            let tag = || {
                let tag = StartTag::of(phrase);
                StartTag {
                    name: tag.name.to_ascii_lowercase(),
                    ..tag
                }
            };
            // The last element or tag is still in pieces: the parser has not yet looked past it.
            let last = open.last().map_or("", |tag| &tag.name);
            match symbol(phrase) {
                "/>" | "text and the end tag" | "raw text and the end tag" => drop(open.pop()),
                ">" if is_in(last, VOID) => drop(open.pop()),
                symbol if !phrase.is_token && symbol.starts_with("Open") => open.push(tag()),
                symbol if symbol.starts_with("</") || symbol.ends_with(" end tag") => {
                    let name = tag().name;
                    open.pop_if(|last| last.name == name);
                    after = is_in(&name, "head body html").then_some(name);
                }
                _ if begins_start_tag(phrase) => open.push(tag()),
                _ => {}
            }
        }
        let in_body = stack
            .iter()
            .any(|phrase| phrase.symbol.starts_with("List<Node<"));
        Self {
            open,
            after,
            in_body,
        }
    }

    fn innermost(&self) -> Option<&StartTag> {
        self.open.last()
    }

    /// The depth of the innermost open element that has one of `names`.
    fn depth_of(&self, names: &str) -> Option<usize> {
        self.open.iter().rposition(|tag| is_in(&tag.name, names))
    }

    /// The innermost element from `depth` on that needs an end tag.
    fn blocker(&self, depth: usize) -> Option<&StartTag> {
        self.open[depth..]
            .iter()
            .rfind(|tag| !is_in(&tag.name, OPTIONAL_END))
    }

    fn end_tag(&self, name: &str) -> String {
        let tag = format!("</{name}>");
        let tag = Excerpt(&tag);
        if let Some(after) = &self.after {
            return format!(
                "[rule: surplus-end-tag] {tag} closes nothing: it comes after `</{after}>`"
            );
        }
        if is_in(name, VOID) {
            return format!(
                "[rule: surplus-end-tag] {tag} closes nothing: `<{name}>` has no end tag"
            );
        }
        let inside = match name {
            "body" | "html" => Some(0),
            "tbody" => self.depth_of("table").map(|depth| depth + 1),
            _ => self.depth_of(name).map(|depth| depth + 1),
        };
        let cell = self
            .depth_of(CELLS)
            .filter(|&cell| inside.is_some_and(|inside| cell >= inside));
        if let Some(cell) = cell.filter(|_| name != "table" && !is_in(name, TABLE_PARTS)) {
            return match name {
                "body" | "html" => {
                    format!(
                        "[rule: unclosed-element] {} is still open at {tag}",
                        self.open[self.table(cell)]
                    )
                }
                _ => format!(
                    "[rule: surplus-end-tag] {tag} closes nothing inside {}",
                    self.open[cell]
                ),
            };
        }
        match inside.and_then(|inside| self.blocker(inside).or(self.open[inside..].last())) {
            Some(blocker) => format!("[rule: unclosed-element] {blocker} is still open at {tag}"),
            None if name == "p" => {
                format!(
                    "[rule: surplus-end-tag] {tag} closes nothing (the start of a block ends a paragraph)"
                )
            }
            None => format!("[rule: surplus-end-tag] {tag} closes nothing"),
        }
    }

    /// The depth of the table around the cell at `cell`, or of the cell if a template holds it.
    fn table(&self, cell: usize) -> usize {
        self.open[..cell]
            .iter()
            .rposition(|tag| tag.name == "table")
            .unwrap_or(cell)
    }

    fn start_tag(&self, name: &str) -> Option<String> {
        let tag = format!("<{name}>");
        let tag = Excerpt(&tag).to_string();
        let not_inside = |names: &str| {
            self.depth_of(names).map(|depth| {
                format!(
                    "[rule: misplaced-element] {tag} cannot be inside {}",
                    self.open[depth]
                )
            })
        };
        // The tag ends one of `names`, and an element inside that has not been closed.
        let ends = |names: &str| {
            let depth = self.depth_of(names)?;
            let (blocker, ended) = (self.blocker(depth + 1)?, &self.open[depth]);
            Some(format!(
                "[rule: unclosed-element] {blocker} is still open at {tag}, which ends {ended}"
            ))
        };
        if self.depth_of(FOREIGN_ROOTS) > self.depth_of(INTEGRATION_POINTS) {
            return not_inside(FOREIGN_ROOTS);
        }
        let in_table_frame = self
            .innermost()
            .is_some_and(|tag| is_in(&tag.name, TABLE_FRAME));
        if in_table_frame && matches!(name, "td" | "th") {
            return Some(format!(
                "[rule: misplaced-element] {tag} needs a `<tr>` around it"
            ));
        }
        if in_table_frame && name == "table" {
            let outer = &self.open[self.depth_of("table")?];
            return Some(format!(
                "[rule: unclosed-element] {outer} is still open at {tag}, which is in none of its cells"
            ));
        }
        let specific = match name {
            "html" | "head" | "body" | "frameset" if self.depth_of(name).is_some() => {
                not_inside(name)
            }
            "html" | "head" | "body" | "frameset" if self.after.is_none() => Some(format!(
                "[rule: misplaced-element] {tag} comes too late: what is before it has begun the page"
            )),
            _ => None,
        };
        specific
            .or_else(|| self.misplaced(&tag))
            .or_else(|| match name {
                "image" => Some("`<image>` is not an HTML element; write `<img>`".to_owned()),
                "plaintext" => Some("`<plaintext>` can never be closed; use `<pre>`".to_owned()),
                "frame" => Some(
                    "[rule: misplaced-element] `<frame>` is outside any `<frameset>`".to_owned(),
                ),
                "rb" | "rp" | "rt" | "rtc" => Some(format!(
                    "[rule: misplaced-element] {tag} must be directly inside `<ruby>`"
                )),
                _ if is_in(name, TABLE_PARTS) => ends(CELLS).or_else(|| {
                    Some(format!(
                        "[rule: misplaced-element] {tag} is outside any `<table>`"
                    ))
                }),
                "a" | "button" | "nobr" => not_inside(name),
                "input" | "select" => not_inside("select"),
                "option" => ends("option"),
                "optgroup" => ends("optgroup option"),
                "form" => not_inside("form").or_else(|| ends("p")),
                "hr" => ends("p optgroup option"),
                "li" => ends("p li"),
                "dd" | "dt" => ends("p dd dt"),
                _ if is_in(name, HEADINGS) => ends("p").or_else(|| not_inside(HEADINGS)),
                _ => ends("p"),
            })
    }

    /// For a place where hardly anything is allowed.
    fn misplaced(&self, what: &str) -> Option<String> {
        match self.after.as_deref() {
            Some("head") => {
                return Some(format!(
                    "[rule: misplaced-element] {what} is between `</head>` and `<body>`"
                ));
            }
            Some(after) => {
                return Some(format!(
                    "[rule: misplaced-element] {what} comes after `</{after}>`"
                ));
            }
            None => {}
        }
        let parent = self.innermost()?;
        match parent.name.as_str() {
            name if is_in(name, TABLE_FRAME) => Some(format!(
                "[rule: misplaced-element] {what} is inside {parent}, but in none of its cells"
            )),
            "frameset" => Some(format!(
                "[rule: misplaced-element] {what} cannot be inside {parent}"
            )),
            "noscript" if !self.in_body => Some(format!(
                "[rule: misplaced-element] {what} cannot be inside {parent}, which is in the head; move it to the body"
            )),
            _ => None,
        }
    }
}
