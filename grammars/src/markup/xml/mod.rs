//! Words the syntax errors of XML.

use absparse_runtime::Failure;

use super::{Excerpt, StartTag, Unfinished, symbol};

pub(crate) fn explain(failure: &Failure<'_>) -> Option<String> {
    let found = failure.found.as_ref();
    if let Some(unfinished) = Unfinished::on(&failure.stack) {
        let tag = &unfinished.tag;
        let after_name = unfinished
            .attributes
            .last()
            .filter(|last| last.symbol == NAME);
        return Some(
            match (
                found.map(|found| (symbol(found), Excerpt(found.text))),
                after_name,
            ) {
                (Some(("UNQUOTED_VALUE", text)), _) => {
                    format!("the value {text} in {tag} needs quotes")
                }
                (Some(("MALFORMED_VALUE", text)), _) => format!(
                    "the value {text} in {tag} has a `<`, a bad reference or a control character"
                ),
                (Some((VALUE_WITH_ENTITY, text)), _) => {
                    format!("the value {text} in {tag} refers to an entity that is not declared")
                }
                (Some((">" | "/>" | NAME, _)), Some(name)) => {
                    format!(
                        "the attribute {} of {tag} needs a value",
                        Excerpt(name.text)
                    )
                }
                _ => unfinished.explain(found),
            },
        );
    }
    let open = innermost(failure);
    let Some(found) = found else {
        return Some(match open {
            Some(open) => format!("[rule: unclosed-element] {open} is never closed"),
            None => "the document has no complete root element".to_owned(),
        });
    };
    let text = Excerpt(found.text);
    Some(match found.symbol {
        "MALFORMED_END_TAG" => format!("{text} is not an end tag: only a name and `>` follow `</`"),
        "MALFORMED_REFERENCE" => format!("{text} is not a valid reference; write `&` as `&amp;`"),
        "MALFORMED_COMMENT" => format!("the comment {text} has `--` or a control character inside"),
        "MALFORMED_INSTRUCTION" if found.text.starts_with("<?xml ") => {
            "the XML declaration is malformed, or is not at the very start".to_owned()
        }
        "MALFORMED_INSTRUCTION" => format!("{text} is not a valid processing instruction"),
        "CONTRADICTED_DECLARATION" => {
            "the byte-order mark contradicts the declared encoding".to_owned()
        }
        "CDATA_END" => "`]]>` cannot be in text; write `>` as `&gt;`".to_owned(),
        "LESS_THAN_SIGN" if failure.rest.starts_with("<!") || failure.rest.starts_with("<?") => {
            format!("{} is malformed or never closed", Excerpt(failure.rest))
        }
        "LESS_THAN_SIGN" => {
            "[rule: unescaped-less-than] `<` starts no tag; write it as `&lt;`".to_owned()
        }
        "an entity reference" if open.is_some() => format!("the entity {text} is not declared"),
        END_TAG => format!("[rule: surplus-end-tag] {text} closes nothing"),
        START_TAG => format!(
            "{} is a second root element",
            Excerpt(&format!("{}>", found.text))
        ),
        "text" | "a character reference" | "an entity reference" | "a CDATA section" => {
            format!("{text} is outside the root element")
        }
        _ => return None,
    })
}

// How the grammar calls these tokens in messages.
const START_TAG: &str = "a start tag";
const END_TAG: &str = "an end tag";
const NAME: &str = "an attribute name";
const VALUE_WITH_ENTITY: &str = "a value with an entity reference";

/// The innermost open element.
fn innermost(failure: &Failure<'_>) -> Option<StartTag> {
    let mut open = Vec::new();
    for phrase in &failure.stack {
        match symbol(phrase) {
            name if name == START_TAG || name.starts_with("Open<") => open.push(phrase),
            "/>" | END_TAG => drop(open.pop()),
            _ => {}
        }
    }
    open.pop().map(StartTag::of)
}
