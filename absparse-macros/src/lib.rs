//! The `grammar!` macro of absparse. Use it through the `absparse` crate.

use proc_macro::TokenStream;

/// Generates a checker and a parser from a grammar, at compile time.
///
/// `grammar Name;` names the generated type. `Name::grammar()` is the whole grammar, and each `pub`
/// rule gets a typed checker, named in snake case. `docs/grammar.md` describes the syntax.
///
/// ```
/// # extern crate absparse_runtime as absparse;
/// # use absparse_macros::grammar;
/// grammar! {
///     grammar Brackets;
///
///     pub Depth: u32 = {
///         "a" => 0,
///         "[" <inner:Depth> "]" => inner + 1,
///     };
/// }
///
/// # fn main() {
/// assert_eq!(Brackets::depth().parse("[[a]]"), Ok(2));
/// assert!(Brackets::depth().parse("[[a]").is_err());
/// # }
/// ```
#[proc_macro]
pub fn grammar(input: TokenStream) -> TokenStream {
    absparse_build::expand_macro(input.into()).into()
}
