//! How much of a project's JavaScript is analysed.

use absparse_ir::Frontend;
use rayon::prelude::*;

use crate::{Config, Language, Source};

/// The front end for a language's files, in place of the `usual` one. There is none for the scripts
/// that a project in another language has for its pages, if they show no sign of a query.
pub(crate) fn frontend(
    language: Language,
    usual: &'static Frontend,
    sources: &[Source],
    config: &Config,
) -> Option<&'static Frontend> {
    if language != Language::JavaScript {
        return Some(usual);
    }
    let is_script = |source: &Source| Language::of(&source.path) == Some(language);
    let sends =
        |source: &Source| is_script(source) && absparse_javascript::may_send_queries(&source.text);
    let frontend = match config.hooks.is_empty() {
        true => usual,
        false => &absparse_javascript::WHOLE_FRONTEND,
    };
    (sources.iter().all(is_script) || sources.par_iter().any(sends)).then_some(frontend)
}
