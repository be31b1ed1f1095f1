//! What unseen text must be, going by its place in a page.

use absparse_analysis::Place;

use super::classes::{ATTRIBUTES, Class, HTML, MARKUP, NAME, NOTHING};

/// The elements whose content is no markup.
const RAW: [&str; 4] = ["script", "style", "textarea", "title"];
/// The tags after which there can be no text.
const FRAMES: [&str; 18] = [
    "table", "thead", "tbody", "tfoot", "tr", "/thead", "/tbody", "/tfoot", "/tr", "/td", "/th",
    "html", "head", "/head", "meta", "link", "/title", "/body",
];

/// What a text starts with, after its `<`.
fn tag_name(tag: &str) -> String {
    let name = tag
        .split(|c: char| c.is_ascii_whitespace() || c == '>')
        .next();
    name.unwrap_or_default().to_ascii_lowercase()
}

/// Where a text that starts with a tag ends.
enum End {
    /// After the tag, which has this length.
    After(usize),
    InTag,
    InQuotes,
}

fn end_of(tag: &str) -> End {
    let mut quote = None;
    for (at, c) in tag.char_indices() {
        match (quote, c) {
            (None, '>') => return End::After(at + 1),
            (None, '"' | '\'') if tag[..at].trim_end().ends_with('=') => quote = Some(c),
            (Some(open), _) if open == c => quote = None,
            _ => {}
        }
    }
    quote.map_or(End::InTag, |_| End::InQuotes)
}

/// Cuts the start of a page down to its last tag, or to the raw text that it ends in.
pub(super) fn shorten(page: &mut String) {
    let mut start = page.find('<').unwrap_or(page.len());
    while let Some(tag) = page.get(start + 1..)
        && let End::After(length) = end_of(tag)
    {
        let (name, rest) = (tag_name(tag), start + 1 + length);
        let next = match RAW.contains(&&*name) {
            true => page[rest..].to_ascii_lowercase().find(&format!("</{name}")),
            false => page[rest..].find('<'),
        };
        let Some(next) = next else {
            page.truncate(rest);
            break;
        };
        start = rest + next;
    }
    page.drain(..start);
}

/// The classes that the text at a place may have, the widest first.
pub(super) fn in_page(place: &Place, is_include: bool) -> Vec<&'static Class> {
    let tag = place.before.strip_prefix('<').unwrap_or(">");
    let name = tag_name(tag);
    vec![match end_of(tag) {
        End::InQuotes => &HTML,
        End::InTag if tag.trim_end().ends_with('=') || name.is_empty() => &NAME,
        End::InTag => &ATTRIBUTES,
        _ if is_include => &NOTHING,
        _ if RAW.contains(&&*name) => &HTML,
        _ if place.is_output || FRAMES.contains(&&*name) => &MARKUP,
        _ => &HTML,
    }]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_page_is_cut_down_to_where_it_ends() {
        for (page, end) in [
            ("a <b>c</b> d", "</b>"),
            ("<p><a title='>' href=\"x", "<a title='>' href=\"x"),
            ("<p><script>if (a<b) c = '<i>';", "<script>"),
            ("<script>a</script><table>\n", "<table>"),
            ("text", ""),
        ] {
            let mut page = page.to_owned();
            shorten(&mut page);
            assert_eq!(page, end);
        }
    }
}
