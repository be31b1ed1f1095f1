//! What type annotations say of parameters, in languages that do not enforce them.

use std::collections::BTreeMap;
use std::sync::{Mutex, PoisonError};

use absparse_ir::Span;

use super::classes::{Class, class};

/// The assumption for each parameter, by its file and offset.
#[derive(Debug, Default)]
pub(crate) struct Claims(BTreeMap<(u32, u32), String>);

/// The classes that claims have spelled. Each is made once, and kept like the built-in ones.
static SPELLED: Mutex<BTreeMap<String, &Class>> = Mutex::new(BTreeMap::new());

impl Claims {
    pub(crate) fn extend(&mut self, claims: Vec<(Span, String)>) {
        self.0.extend(
            claims
                .into_iter()
                .map(|(span, is)| ((span.source, span.start), is)),
        );
    }

    /// The classes for the text from `source`, given those that its place suggests.
    pub(super) fn classes(
        &self,
        source: Span,
        by_place: Vec<&'static Class>,
    ) -> Vec<&'static Class> {
        let Some(claim) = self.0.get(&(source.source, source.start)) else {
            return by_place;
        };
        if claim == "integer" && by_place.iter().any(|it| it.name == "natural") {
            return by_place;
        }
        let make = |claim: &String| {
            let name: &'static str = claim.clone().leak();
            let (phrase, sample) = match name.strip_prefix('/').and_then(|it| it.strip_suffix('/'))
            {
                Some(words) => (
                    format!("one of `{words}`"),
                    words.split('|').next().unwrap_or(words).replace('\\', ""),
                ),
                None => (
                    format!("a{} {name}", if name == "integer" { "n" } else { "" }),
                    "1".to_owned(),
                ),
            };
            &*Box::leak(Box::new(class(
                name,
                phrase.leak(),
                sample.leak(),
                true,
                &["sql-string"],
            )))
        };
        let mut spelled = SPELLED.lock().unwrap_or_else(PoisonError::into_inner);
        vec![*spelled.entry(claim.clone()).or_insert_with_key(make)]
    }
}
