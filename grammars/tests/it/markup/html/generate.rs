//! Random pages, as lists of tags and pieces of text.

use fastrand::Rng;

use crate::markup::pick;

pub const DOCTYPES: &[&str] = &[
    "",
    "<!DOCTYPE html>",
    "<!doctype html>\n",
    r#"<!DOCTYPE HTML PUBLIC "-//W3C//DTD HTML 4.01 Transitional//EN">"#,
    r#"<!DOCTYPE HTML PUBLIC "-//W3C//DTD HTML 4.01 Transitional//EN" "loose.dtd">"#,
    r#"<!DOCTYPE html PUBLIC "-//W3C//DTD XHTML 1.0 Strict//EN" 'strict.dtd'>"#,
];
const TEXTS: &[&str] = &[
    "text",
    " ",
    "\n",
    "a &amp; b",
    "Q&A ",
    "&copy;",
    "&#8212;",
    "&#x1F600;",
    "1 > 0",
    "naïve",
    "<!-- note -->",
];
const ATTRIBUTES: &[&str] = &[
    "",
    "",
    "",
    " class=\"a b\"",
    " id='x' hidden",
    " width=10",
    " href=\"?a=1&b=2&amp;c\"",
    "\n  title = \"&eacute; <b>\"",
];

fn word<'a>(rng: &mut Rng, words: &'a str) -> &'a str {
    pick(rng, &words.split(' ').collect::<Vec<_>>())
}

/// Writes a page that keeps to the standard's content models.
pub struct Author<'r> {
    rng: &'r mut Rng,
    pieces: Vec<String>,
    open: Vec<&'static str>,
}

impl<'r> Author<'r> {
    pub fn page(rng: &'r mut Rng) -> Vec<String> {
        let mut author = Self {
            rng,
            pieces: Vec::new(),
            open: Vec::new(),
        };
        author.one_of(DOCTYPES);
        author.element("html", |author| {
            author.element("head", |author| {
                author.void("meta");
                author.element("title", |author| author.one_of(&["Home", "a < b &amp; c"]));
                author.element("style", |author| author.one_of(&["p > a { }", ""]));
            });
            author.element("body", |author| (0..4).for_each(|_| author.block()));
        });
        author.pieces
    }

    /// A table cell, whose own tags come first and last.
    pub fn cell(rng: &'r mut Rng) -> Vec<String> {
        let mut author = Self {
            rng,
            pieces: vec!["<td>".to_owned()],
            open: vec!["td"; 4],
        };
        (0..2).for_each(|_| author.block());
        author.pieces.push("</td>".to_owned());
        author.pieces
    }

    fn one_of(&mut self, texts: &[&str]) {
        self.pieces.push(pick(self.rng, texts).to_owned());
    }

    fn tag(&mut self, name: &str, end: &str) {
        let name = if self.rng.u8(..8) == 0 {
            name.to_uppercase()
        } else {
            name.to_owned()
        };
        self.pieces
            .push(format!("<{name}{}{end}", pick(self.rng, ATTRIBUTES)));
    }

    fn void(&mut self, name: &str) {
        let end = pick(self.rng, &[">", " />"]);
        self.tag(name, end);
    }

    fn element(&mut self, name: &'static str, content: impl FnOnce(&mut Self)) {
        self.tag(name, ">");
        self.open.push(name);
        content(self);
        self.open.pop();
        let optional = "html head body li dd dt option optgroup thead tbody tr td th caption rt";
        if !optional.split(' ').any(|listed| listed == name) || self.rng.u8(..3) > 0 {
            self.pieces.push(format!("</{name}>"));
        }
    }

    /// An element with one of `names`, and a few children.
    fn parent(&mut self, names: &'static str, child: impl Fn(&mut Self)) {
        let name = word(self.rng, names);
        let count = if self.open.len() > 7 {
            0
        } else {
            self.rng.usize(1..4)
        };
        self.element(name, |author| (0..count).for_each(|_| child(author)));
    }

    fn block(&mut self) {
        match self.rng.u8(..12) {
            0 | 1 => self.parent(
                "div div section nav main blockquote center fieldset",
                Self::block,
            ),
            2 | 3 => self.parent("p p h1 h2 pre", Self::inline),
            4 => self.parent("ul ol", |author| author.parent("li", Self::block)),
            5 => self.parent("dl", |author| author.parent("dt dd", Self::inline)),
            6 => self.parent("table", |author| {
                let row = |author: &mut Self| {
                    author.parent("tr", |author| author.parent("td td th", Self::block));
                };
                match author.rng.u8(..6) {
                    0 => author.parent("thead tbody", row),
                    _ => row(author),
                }
            }),
            7 if !self.open.contains(&"form") => self.parent("form", Self::block),
            8 => self.void("hr"),
            _ => self.inline(),
        }
    }

    fn inline(&mut self) {
        let is_interactive = self.open.contains(&"a") || self.open.contains(&"button");
        match self.rng.u8(..20) {
            0..3 => self.parent(
                "b i em strong span font label code my-card time",
                Self::inline,
            ),
            3 | 4 if !is_interactive => self.parent("a a button", Self::inline),
            5 | 6 => {
                let name = word(self.rng, "br img input");
                self.void(name);
            }
            7 => self.parent("select", |author| {
                author.parent("option", |a| a.one_of(TEXTS))
            }),
            8 => self.element("textarea", |author| author.one_of(&["", "<b>&lt;"])),
            9 => self.element("script", |author| {
                author.one_of(&[
                    "if (a < b && c) f('</b>');",
                    "<!--\nf('<script></script>') //-->",
                ]);
            }),
            10 => self.parent("svg", Self::drawing),
            _ => self.one_of(TEXTS),
        }
    }

    fn drawing(&mut self) {
        match self.rng.u8(..6) {
            0 => self.parent("g linearGradient", Self::drawing),
            1 => self.element("title", |author| author.one_of(&["Icon"])),
            2 => self.parent("foreignObject", Self::inline),
            _ => self.tag("path", " />"),
        }
    }
}

/// Makes one of an author's mistakes, which need not be a parse error.
pub fn slip(rng: &mut Rng, pieces: &mut Vec<String>) {
    const STRAY: &[&str] = &[
        "</div>",
        "</p>",
        "</b>",
        "</td>",
        "</br>",
        "<div>",
        "<b>",
        "<li>",
        "<tr>",
        "<td>",
        "<a>",
        "<form>",
        "<table>",
        "<p>",
        "<body>",
        "<div/>",
        "text",
        "<",
        "&copy ",
        "&nbps;",
        "&#0;",
        "<!-->",
        "<img a=1 a=2>",
        "<img alt=\"a\"src=\"b\">",
        "<img src=a?b=c>",
    ];
    let at = rng.usize(1..pieces.len() - 1);
    match rng.u8(..5) {
        0 => drop(pieces.remove(at)),
        1 => pieces.swap(at, at + 1),
        2 => pieces.insert(at, pieces[at].clone()),
        3 => pieces.insert(at, pick(rng, STRAY).to_owned()),
        _ => {
            let offsets: Vec<_> = pieces[at].char_indices().collect();
            if let Some((offset, _)) = rng.choice(offsets) {
                pieces[at].remove(offset);
            }
        }
    }
}

/// Groups of elements that the standard's parser treats alike.
const KINDS: &[&str] = &[
    "a",
    "b i font big code em s small strike strong tt u",
    "nobr",
    "span label sub sup var x-y q",
    "p",
    "p",
    "div address dialog",
    "li",
    "dd dt",
    "h1 h2 h6",
    "form",
    "button",
    "noscript",
    "ul ol dl section center pre listing menu dir main summary details figure hgroup search",
    "table",
    "tbody thead tfoot",
    "tr",
    "td th",
    "caption colgroup col",
    "template",
    "select",
    "option",
    "optgroup",
    "ruby",
    "rb rp rt rtc",
    "object marquee applet",
    "br img input hr meta link base param wbr embed image frame",
    "html head body frameset",
    "title textarea script style iframe xmp noembed noframes plaintext",
    "svg",
    "math",
    "foreignObject desc g",
    "mi mtext annotation-xml",
];

/// A small tree of any elements, with no regard for what may hold what.
pub fn soup(rng: &mut Rng) -> String {
    let mut page = pick(rng, DOCTYPES).to_owned();
    let mut budget = rng.usize(2..8);
    // A few kinds at a time, so that they meet one another.
    let kinds: Vec<_> = (0..rng.usize(1..5)).map(|_| pick(rng, KINDS)).collect();
    while budget > 0 {
        tree(rng, &kinds, &mut budget, &mut page);
    }
    page
}

fn tree(rng: &mut Rng, kinds: &[&str], budget: &mut usize, page: &mut String) {
    *budget -= 1;
    let kind = pick(rng, kinds);
    let name = word(rng, kind);
    let (before, after) = match (name, rng.u8(..3)) {
        ("td" | "th", 0) => ("<table><tr>", "</table>"),
        ("tr" | "tbody" | "thead" | "caption" | "colgroup" | "col", 0) => ("<table>", "</table>"),
        ("foreignObject" | "desc" | "g", 0 | 1) => ("<svg>", "</svg>"),
        ("mi" | "mtext" | "annotation-xml", 0 | 1) => ("<math>", "</math>"),
        ("rb" | "rp" | "rt" | "rtc", 0) => ("<ruby>", "</ruby>"),
        _ => ("", ""),
    };
    // html5ever overlooks the `/` of an element whose content is text.
    let slash = if rng.u8(..20) == 0 && !kind.starts_with("title") {
        "/"
    } else {
        ""
    };
    *page += &format!("{before}<{name}{slash}>");
    while *budget > 0 && rng.u8(..3) > 0 {
        match rng.u8(..8) {
            0 => *page += pick(rng, &["x", " ", "<![CDATA[x]]>"]),
            _ => tree(rng, kinds, budget, page),
        }
    }
    if rng.u8(..4) > 0 {
        *page += &format!("</{name}>");
    }
    *page += after;
}

/// A few characters and words that steer the tokenizer, in one of its contexts.
pub fn scribble(rng: &mut Rng) -> String {
    const REFERENCE: &[&str] = &[
        "&", "&", "&#", "&#x", ";", ";", "amp", "not", "in", "copy", "AMP", "check", "=", " ", "0",
        "13", "65", "128", "D800", "FFFE", "1F600", "1114112", "z", "\"", "'",
    ];
    const TAG: &[&str] = &[
        " ", " ", "a", "A", "b", "=", "=", "\"", "'", "\"v\"", "/", "<", ">", "`", "&", "\n",
    ];
    // html5ever overlooks a `<!--` that directly follows the comment's start or a dash.
    const COMMENT: &[&str] = &["-", "--", "!", ">", "x<", "x<!--", "-->", "x", "?"];
    const SCRIPT: &[&str] = &[
        "<!--",
        "-->",
        "<script>",
        "</script>",
        "</script",
        "<SCRIPT ",
        "-",
        ">",
        "<",
        " ",
        "x",
        "/",
    ];
    const END: &[&str] = &[
        "</title", "</STYLE", "</", ">", ">", " ", "/", "x", "<b>", "&", "&lt;",
    ];
    const DOCTYPE: &[&str] = &[" ", " ", " html", "PUBLIC", " system ", "\"x\"", "'", "x"];
    const CONTEXTS: &[(&str, &[&str])] = &[
        ("@", REFERENCE),
        ("<title>@</title>", REFERENCE),
        ("<img a=\"@\">", REFERENCE),
        ("<img a='@'>", REFERENCE),
        ("<img a=@>", REFERENCE),
        ("<img@>", TAG),
        ("<img a@>", TAG),
        ("<b></b@>", TAG),
        ("<!--@-->", COMMENT),
        ("<!@", COMMENT),
        ("<script>@</script>", SCRIPT),
        ("<script><!--@</script>", SCRIPT),
        ("<title>@</title>", END),
        ("<style>@</style>", END),
        ("<!DOCTYPE@>", DOCTYPE),
        ("<!DOCTYPE html PUBLIC@>", DOCTYPE),
    ];
    let (context, pieces) = CONTEXTS[rng.usize(..CONTEXTS.len())];
    context.replace(
        '@',
        &(0..rng.usize(..7))
            .map(|_| pick(rng, pieces))
            .collect::<String>(),
    )
}
