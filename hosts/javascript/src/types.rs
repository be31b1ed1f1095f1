//! What TypeScript's types claim of a value. Nothing enforces them, so each is only an assumption.

use absparse_ir::operation::quote;
use oxc_ast::ast::{TSEnumDeclaration, TSLiteral, TSType};

use crate::term::constant;

fn any_of(words: impl Iterator<Item = Option<String>>) -> Option<String> {
    let words: Vec<String> = words.collect::<Option<_>>()?;
    (!words.is_empty()).then(|| format!("/{}/", words.join("|")))
}

/// The assumption that describes a type's values. `named` gives that of an alias or an enum.
pub(crate) fn claim(ty: &TSType, named: &dyn Fn(&str) -> Option<String>) -> Option<String> {
    let word = |ty: &TSType| match ty {
        TSType::TSLiteralType(it) => match &it.literal {
            TSLiteral::StringLiteral(it) => Some(quote(&it.value)),
            TSLiteral::NumericLiteral(it) => Some(quote(&it.value.to_string())),
            _ => None,
        },
        _ => None,
    };
    match ty {
        TSType::TSNumberKeyword(_) => Some("number".to_owned()),
        TSType::TSBigIntKeyword(_) => Some("integer".to_owned()),
        TSType::TSTypeReference(it) => named(&it.type_name.to_string()),
        TSType::TSUnionType(it) => any_of(it.types.iter().map(word)),
        _ => any_of([word(ty)].into_iter()),
    }
}

pub(crate) fn enumerated(declaration: &TSEnumDeclaration) -> Option<String> {
    let values = || declaration.body.members.iter().map(|it| &it.initializer);
    match values().flatten().all(|it| it.is_number_literal()) {
        true => Some("integer".to_owned()),
        false => any_of(values().map(|it| constant(it.as_ref()?).map(quote))),
    }
}
