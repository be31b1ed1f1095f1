//! The body of `grammar!`.

use std::env;
use std::path::PathBuf;

use proc_macro2::{Literal, Span, TokenStream};
use quote::quote;

use crate::diagnostic::{Diagnostic, Severity};
use crate::pipeline::Run;
use crate::problem::{Problem, Reported};
use crate::source::Sources;
use crate::syntax::Input;
use crate::{Generator, codegen};

/// The code for a grammar, or its errors as `compile_error!`s.
pub fn expand_macro(input: TokenStream) -> TokenStream {
    Run::with(&Generator::new(), |mut run| {
        let mut output = code(&mut run, input).unwrap_or_default();
        // rustc expands the macro again when a file that it has included changes.
        for path in run.sources.iter().filter_map(|source| source.path.to_str()) {
            output.extend(quote!(
                const _: &[u8] = ::core::include_bytes!(#path);
            ));
        }
        for problem in run.problems.finish() {
            output.extend(report(&problem, &run.sources));
        }
        output
    })
}

fn code(run: &mut Run<'_>, input: TokenStream) -> Result<TokenStream, Reported> {
    let root = env::var_os("CARGO_MANIFEST_DIR").map(PathBuf::from);
    let root = root.or_else(|| env::current_dir().ok()).unwrap_or_default();
    let native = run.native(Input::Macro(input, root))?;
    let tables = Literal::byte_string(native.built.tables.as_bytes());
    native.code(&quote!(#tables), &mut run.problems)
}

/// rustc shows one place for each message, so each other place gets a message of its own.
fn report(problem: &Problem, sources: &Sources) -> TokenStream {
    let mut message = Diagnostic::new(problem, sources).body();
    let first = problem.labels.first().map(|&(place, _)| place);
    let span = first.map_or_else(Span::call_site, |place| place.span);
    let in_macro = problem
        .labels
        .iter()
        .filter(|(place, caption)| place.file.is_none() && !caption.is_empty());
    let (here, elsewhere): (Vec<_>, Vec<_>) =
        in_macro.partition(|(place, _)| first.is_some_and(|first| first.key() == place.key()));
    let captions: String = here
        .iter()
        .flat_map(|(_, caption)| ["\n  = ", caption])
        .collect();
    message.insert_str(message.find('\n').unwrap_or(message.len()), &captions);
    if problem.severity == Severity::Warning {
        for (place, caption) in elsewhere {
            message += &format!("\n  = line {}: {caption}", place.span.start().line);
        }
        return codegen::warning(span, &message);
    }
    let mut errors = syn::Error::new(span, message);
    for (place, caption) in elsewhere {
        errors.combine(syn::Error::new(
            place.span,
            format!("{}\n  = {caption}", problem.message),
        ));
    }
    errors.into_compile_error()
}
