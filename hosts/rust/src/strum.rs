//! How `strum`'s derives print the variants of an enum.

use syn::punctuated::Punctuated;
use syn::{Attribute, Meta, Token};

/// The derives that print a variant, each with its method.
pub(super) const PRINTERS: [(&str, &str); 3] = [
    ("Display", "to_string"),
    ("ToString", "to_string"),
    ("AsRefStr", "as_ref"),
];

/// The text of a variant, given its own attributes and its enum's.
pub(super) fn printed(name: &str, own: &[Attribute], shared: &[Attribute]) -> Option<String> {
    // Other crates derive `Display` too, from attributes of their own.
    if own
        .iter()
        .chain(shared)
        .any(|it| it.path().is_ident("display"))
    {
        return None;
    }
    let is_strum = shared.iter().any(|it| it.path().is_ident("strum"));
    if !is_strum
        && own.iter().any(|it| it.path().is_ident("doc"))
        && !own.iter().any(|it| it.path().is_ident("strum"))
    {
        return None;
    }
    let (own, shared) = (options(own)?, options(shared)?);
    let values = |key: &'static str| {
        own.iter()
            .filter(move |it| it.0 == key)
            .map(|it| it.1.clone())
    };
    let given = values("to_string")
        .next()
        .or_else(|| values("serialize").max_by_key(String::len));
    match &shared[..] {
        [] => given.or_else(|| Some(name.to_owned())),
        [(key, style)] if key == "serialize_all" => given.or_else(|| restyled(name, style)),
        _ => None,
    }
}

/// The `key = "value"` pairs of `#[strum(…)]`, or `None` if it has anything else that bears on printing.
fn options(attributes: &[Attribute]) -> Option<Vec<(String, String)>> {
    let mut found = Vec::new();
    for attribute in attributes.iter().filter(|it| it.path().is_ident("strum")) {
        for option in attribute
            .parse_args_with(Punctuated::<Meta, Token![,]>::parse_terminated)
            .ok()?
        {
            match &option {
                _ if option.path().is_ident("ascii_case_insensitive") => {}
                Meta::NameValue(syn::MetaNameValue {
                    value:
                        syn::Expr::Lit(syn::ExprLit {
                            lit: syn::Lit::Str(text),
                            ..
                        }),
                    ..
                }) => {
                    found.push((option.path().get_ident()?.to_string(), text.value()));
                }
                _ => return None,
            }
        }
    }
    Some(found)
}

fn restyled(name: &str, style: &str) -> Option<String> {
    let (separator, is_upper) = match style {
        "lowercase" => ("", false),
        "UPPERCASE" => ("", true),
        "snake_case" => ("_", false),
        "SCREAMING_SNAKE_CASE" => ("_", true),
        _ => return None,
    };
    let letters: Vec<char> = name.chars().collect();
    let mut words = String::new();
    for (at, &letter) in letters.iter().enumerate() {
        let ends_acronym = || letters.get(at + 1).is_some_and(|next| next.is_lowercase());
        if at > 0 && letter.is_uppercase() && (!letters[at - 1].is_uppercase() || ends_acronym()) {
            words.push_str(separator);
        }
        words.push(letter);
    }
    Some(if is_upper {
        words.to_uppercase()
    } else {
        words.to_lowercase()
    })
}
