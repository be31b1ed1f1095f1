//! A rough reading of the markup written so far.
//!
//! No proof rests on it. It chooses what to assume of unknown output, and what stands around a
//! fragment that starts with a table's row.

/// Elements that hold no text, and those after which none may stand.
const WITHOUT_TEXT: [&str; 8] = [
    "html", "table", "thead", "tbody", "tfoot", "tr", "colgroup", "col",
];
const BEFORE_NO_TEXT: [&str; 11] = [
    "tr", "td", "th", "thead", "tbody", "tfoot", "caption", "colgroup", "head", "body", "html",
];
const RAW_TEXT: [&str; 4] = ["script", "style", "title", "textarea"];
const CONTAINERS: [&str; 9] = [
    "html", "body", "div", "main", "section", "article", "form", "table", "ul",
];
const SHAPES: [&str; 11] = [
    "path", "g", "circle", "rect", "line", "polyline", "polygon", "ellipse", "defs", "use",
    "symbol",
];

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Spot {
    /// Nothing has been written.
    #[default]
    Start,
    Text,
    /// In the head, or in a table outside its cells.
    NoText,
    /// Between the attributes of a tag.
    Tag,
    /// After an attribute's `=`.
    Value,
    Quoted(char),
    Comment,
}

/// How many more start tags than end tags there are.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Balance {
    pub elements: i32,
    /// Of `html` and `body` alone.
    pub documents: i32,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Place {
    pub spot: Spot,
    pub balance: Balance,
    /// The name of the last tag, after `/` if it is an end tag, and that of the first.
    last: String,
    first: Option<String>,
    is_in_head: bool,
}

impl Place {
    pub(super) fn read(&mut self, text: &str) {
        for (at, c) in text.char_indices() {
            self.spot = match (self.spot, c) {
                (Spot::Comment, '>') if text[..at].ends_with("--") => self.after_tag(),
                (Spot::Quoted(quote), _) if c == quote => Spot::Tag,
                (Spot::Tag | Spot::Value, '>') => self.after_tag(),
                (Spot::Tag, '=') => Spot::Value,
                (Spot::Value, '"' | '\'') => Spot::Quoted(c),
                (Spot::Value, ' ' | '\n') => Spot::Tag,
                (Spot::Start | Spot::Text | Spot::NoText, '<') => self.tag(&text[at + 1..]),
                (Spot::Start, _) if !c.is_whitespace() => Spot::Text,
                (spot, _) => spot,
            };
        }
    }

    fn tag(&mut self, rest: &str) -> Spot {
        let is_end = rest.starts_with('/');
        let name = &rest[usize::from(is_end)..];
        let name = name[..name
            .find(|c: char| !c.is_ascii_alphanumeric() && c != '-')
            .unwrap_or(name.len())]
            .to_ascii_lowercase();
        if RAW_TEXT.contains(&&*self.last) && !(is_end && name == self.last) {
            return self.spot;
        }
        if rest.starts_with("!--") {
            return Spot::Comment;
        }
        if !name.starts_with(|c: char| c.is_ascii_alphabetic()) {
            return self.spot;
        }
        let step = if is_end { -1 } else { 1 };
        self.balance.elements += step * i32::from(CONTAINERS.contains(&&*name));
        self.balance.documents += step * i32::from(CONTAINERS[..2].contains(&&*name));
        if name == "head" || name == "body" {
            self.is_in_head = name == "head" && !is_end;
        }
        self.last = if is_end { format!("/{name}") } else { name };
        self.first.get_or_insert_with(|| self.last.clone());
        Spot::Tag
    }

    fn after_tag(&self) -> Spot {
        let takes_none = match self.last.strip_prefix('/') {
            Some(name) => BEFORE_NO_TEXT.contains(&name),
            None => WITHOUT_TEXT.contains(&&*self.last),
        };
        if takes_none || self.is_in_head && !RAW_TEXT.contains(&&*self.last) {
            Spot::NoText
        } else {
            Spot::Text
        }
    }

    /// Goes on from where another branch began, with the first tag that this one has met.
    pub(super) fn resume(&mut self, earlier: &Self) {
        *self = Self {
            first: self.first.take(),
            ..earlier.clone()
        };
    }

    pub(super) fn is_document(&self) -> bool {
        matches!(self.first.as_deref(), Some("html" | "head"))
    }

    pub(super) fn has_end_tag(&self) -> bool {
        self.last.starts_with('/') || matches!(&*self.last, "link" | "script" | "style")
    }

    /// What must stand before and after all that has been read, for it to be in a document.
    pub(super) fn surroundings(&self) -> [&'static str; 2] {
        match self.first.as_deref().unwrap_or_default() {
            "td" | "th" => ["<table><tr>", "</table>"],
            "tr" | "thead" | "tbody" | "tfoot" | "caption" | "colgroup" | "col" => {
                ["<table>", "</table>"]
            }
            shape if SHAPES.contains(&shape) => ["<svg>", "</svg>"],
            _ => ["", ""],
        }
    }
}
