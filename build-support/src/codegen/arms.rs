//! The arms of a generated `match`.

use proc_macro2::TokenStream;
use quote::quote;
use rustc_hash::FxHashMap;

/// Those with the same body are joined.
#[derive(Default)]
pub(super) struct Arms {
    numbers: FxHashMap<String, usize>,
    arms: Vec<(Vec<TokenStream>, TokenStream)>,
}

impl Arms {
    pub fn add(&mut self, pattern: TokenStream, body: TokenStream) {
        let index = *self.numbers.entry(body.to_string()).or_insert_with(|| {
            self.arms.push((Vec::new(), body));
            self.arms.len() - 1
        });
        self.arms[index].0.push(pattern);
    }

    pub fn finish(self) -> TokenStream {
        let arms = self.arms.into_iter();
        arms.map(|(patterns, body)| quote!(#(#patterns)|* => #body,))
            .collect()
    }
}
