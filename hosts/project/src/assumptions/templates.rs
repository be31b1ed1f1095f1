//! When a fault behind a template's assumptions is worth reporting.

use super::Assumption;
use crate::{Hotspot, Language, Source, Target};

/// Words in the name of a tag or an include that may open or close an element for the template.
const UNBALANCED: [&str; 9] = [
    "open", "close", "start", "begin", "end", "header", "footer", "top", "bottom",
];

pub(crate) fn is_template(page: &Hotspot, sources: &[Source]) -> bool {
    let path = &sources[page.position.source as usize].path;
    page.target == Target::Page && Language::of(path) == Some(Language::Template)
}

/// Whether the subject is code that is named as if it printed half of an element.
pub(super) fn may_be_unbalanced(Assumption { subject, .. }: &Assumption) -> bool {
    let name = subject.split(['(', '=']).next().unwrap_or(subject);
    let is_include = name.contains("include");
    // Symfony's `form_start` and `form_end` are modelled.
    let is_code = subject.contains(['{', '@', '(']) && !name.starts_with("form_");
    let words = name.split(|c: char| !c.is_alphanumeric() && c != '_');
    let words = words.filter(|it| !it.is_empty());
    let words = words.take(if is_include { usize::MAX } else { 1 });
    is_code
        && words
            .flat_map(|word| word.split('_'))
            .any(|it| UNBALANCED.contains(&it))
}
