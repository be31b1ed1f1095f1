//! The code behind the guards and messages of the HTML and XML grammars.

#[cfg(feature = "html")]
pub(crate) mod html;
#[cfg(feature = "outline")]
pub mod outline;
#[cfg(feature = "xml")]
pub(crate) mod xml;

use std::collections::BTreeSet;
use std::fmt;
use std::rc::Rc;

use absparse_runtime::Phrase;

/// The most characters of the user's text that a message shows.
const EXCERPT_LIMIT: usize = 40;

/// The names of the attributes that a tag has so far. They are shared, as each guard gets a clone.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct AttributeNames(Rc<BTreeSet<String>>);

impl AttributeNames {
    pub fn contains(&self, name: &str) -> bool {
        self.0.contains(name)
    }

    pub fn with(mut self, name: String) -> Self {
        Rc::make_mut(&mut self.0).insert(name);
        self
    }
}

/// The name of a phrase's symbol, without the quotes around that of a literal token.
fn symbol<'a>(phrase: &Phrase<'a>) -> &'a str {
    phrase.symbol.trim_matches('"')
}

/// Whether a phrase is the `<` and name with which a start tag begins.
fn begins_start_tag(phrase: &Phrase<'_>) -> bool {
    let text = if phrase.text.is_empty() {
        symbol(phrase)
    } else {
        phrase.text
    };
    let is_text = phrase.symbol.ends_with("Characters");
    text.len() > 1 && text.starts_with('<') && !text.contains(['>', '!']) && !is_text
}

/// The element name in a tag, or in the start of one.
fn tag_name(tag: &str) -> &str {
    let name = tag.trim_start_matches(['<', '/']);
    name.split(|c: char| c.is_ascii_whitespace() || c == '/' || c == '>')
        .next()
        .unwrap_or(name)
}

/// A start tag on the parser's stack. It is displayed as "`<a>` from line 12".
#[derive(Clone, Debug)]
struct StartTag {
    name: String,
    line: Option<u32>,
}

impl StartTag {
    fn of(phrase: &Phrase<'_>) -> Self {
        // What recovery made up has no text, but its symbol may name the tag.
        let literal = || phrase.symbol.split('"').nth(1).unwrap_or("…");
        let tag = if phrase.text.is_empty() {
            literal()
        } else {
            phrase.text
        };
        Self {
            name: tag_name(tag).to_owned(),
            line: phrase.line,
        }
    }
}

impl fmt::Display for StartTag {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", Excerpt(&format!("<{}>", self.name)))?;
        self.line
            .map_or(Ok(()), |line| write!(f, " from line {line}"))
    }
}

/// The user's text in a message: between backticks, shortened, and on one line.
struct Excerpt<'a>(&'a str);

impl fmt::Display for Excerpt<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let line = self.0.split(['\n', '\r']).next().unwrap_or_default();
        let mut characters = line.trim_ascii_end().chars();
        f.write_str("`")?;
        for c in characters.by_ref().take(EXCERPT_LIMIT) {
            match c.is_control() {
                true => write!(f, "{}", c.escape_default())?,
                false => write!(f, "{c}")?,
            }
        }
        let is_cut = characters.next().is_some() || line.len() < self.0.trim_ascii_end().len();
        f.write_str(if is_cut { "…`" } else { "`" })
    }
}

/// The start tag that the parser is in the middle of.
struct Unfinished<'a> {
    tag: StartTag,
    /// The symbols after the tag's name.
    attributes: &'a [Phrase<'a>],
}

impl<'a> Unfinished<'a> {
    fn on(stack: &'a [Phrase<'a>]) -> Option<Self> {
        let is_boundary = |phrase: &Phrase<'_>| {
            matches!(symbol(phrase), ">" | "/>")
                || phrase.text.starts_with('<')
                || begins_start_tag(phrase)
        };
        let at = stack.iter().rposition(is_boundary)?;
        let first = &stack[at];
        begins_start_tag(first).then(|| Self {
            tag: StartTag::of(first),
            attributes: &stack[at + 1..],
        })
    }

    /// Words the slips that HTML and XML tags have in common.
    fn explain(&self, found: Option<&Phrase<'_>>) -> String {
        let tag = &self.tag;
        let last = self.attributes.last();
        let awaits_value = last.is_some_and(|last| symbol(last) == "=");
        let Some(found) = found else {
            return format!("the tag {tag} has no `>`");
        };
        let text = Excerpt(found.text);
        match (symbol(found), last) {
            (_, Some(value)) if has_run_on(value.text) => {
                format!(
                    "[rule: unclosed-quote] the value {} in {tag} seems to lack its closing quote",
                    Excerpt(value.text)
                )
            }
            ("", _) if awaits_value && found.text.starts_with(['"', '\'']) => {
                format!("[rule: unclosed-quote] the value {text} in {tag} has no closing quote")
            }
            (">" | "/>", _) if awaits_value => {
                format!("an attribute of {tag} has `=` and no value")
            }
            _ if found.text.starts_with('<') => format!("the tag {tag} has no `>` before {text}"),
            ("ADJACENT_NAME", _) if found.text.starts_with(char::is_alphabetic) => {
                format!("[rule: adjacent-attributes] {text} needs a space before it, in {tag}")
            }
            _ => format!("{text} does not belong in the tag {tag}"),
        }
    }
}

/// Whether a quoted value seems to have been closed by the opening quote of a later one.
fn has_run_on(value: &str) -> bool {
    value.starts_with(['"', '\'']) && (value.ends_with("=\"") || value.ends_with("='"))
}
