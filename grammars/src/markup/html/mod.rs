//! What the HTML grammar calls.

mod explain;
pub(crate) mod reference;

pub(crate) use explain::explain;

/// The element name in a tag, in the letter case by which tags are matched.
pub(crate) fn element_name(tag: &str) -> String {
    super::tag_name(tag).to_ascii_lowercase()
}
