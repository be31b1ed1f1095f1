//! Bounds the depth of the syntax tree before `syn` builds it.
//!
//! `syn` recurses on brackets, but also on `!!!x`, `A<A<A<…>>>` and `|| || x`, and dropping
//! `a + a + …` recurses too. Each level of the tree uses up at least one token, so the length of
//! a run of tokens that no separator ends, plus the depth of the groups in it, is an upper bound.

use proc_macro2::{Delimiter, Spacing, Span, TokenStream, TokenTree, token_stream};

/// The deepest nesting that is read, in tokens.
pub(super) const LIMIT: usize = 10_000;

/// Checks that `tokens` nest no deeper than `limit`, or gives a place where they do.
pub(super) fn check(tokens: &TokenStream, limit: usize) -> Result<(), Span> {
    let mut open = vec![Level::new(tokens.clone())];
    while let Some(level) = open.last_mut() {
        let Some(token) = level.rest.next() else {
            let depth = level.deepest;
            open.pop();
            if let Some(outer) = open.last_mut() {
                outer.inner = outer.inner.max(depth);
                outer.measure(limit)?;
            }
            continue;
        };
        level.advance(&token);
        level.measure(limit)?;
        if let TokenTree::Group(group) = token {
            if open.len() >= limit {
                return Err(group.span_open());
            }
            open.push(Level::new(group.stream()));
        }
    }
    Ok(())
}

/// The tokens between one pair of brackets.
struct Level {
    rest: token_stream::IntoIter,
    last: Span,
    /// The length of the current run.
    run: usize,
    /// The depth of the deepest group in the current run.
    inner: usize,
    deepest: usize,
    /// The run's length at each `<` that is not closed: a comma goes back only that far.
    angles: Vec<usize>,
    /// Likewise at the last `|` that may have opened a closure's parameters.
    bar: usize,
    previous: Previous,
}

#[derive(Clone, Copy, PartialEq)]
enum Previous {
    Braces,
    /// A literal or bracket: `<` or `|` after it is an operator.
    Operand,
    Joint(char),
    Other,
}

impl Level {
    fn new(tokens: TokenStream) -> Self {
        Self {
            rest: tokens.into_iter(),
            last: Span::call_site(),
            run: 0,
            inner: 0,
            deepest: 0,
            angles: Vec::new(),
            bar: 0,
            previous: Previous::Other,
        }
    }

    fn measure(&mut self, limit: usize) -> Result<(), Span> {
        self.deepest = self.deepest.max(self.run + self.inner);
        if self.deepest > limit {
            Err(self.last)
        } else {
            Ok(())
        }
    }

    fn end_run(&mut self) {
        (self.run, self.inner, self.bar) = (0, 0, 0);
        self.angles.clear();
    }

    fn advance(&mut self, token: &TokenTree) {
        let previous = std::mem::replace(&mut self.previous, Previous::Other);
        self.last = token.span();
        self.run += 1;
        match token {
            TokenTree::Group(group) if group.delimiter() == Delimiter::Brace => {
                self.previous = Previous::Braces;
            }
            // An attribute, such as a line of documentation, is not a level of the tree.
            TokenTree::Group(_) if previous == Previous::Joint('#') => {
                self.run = self.run.saturating_sub(2);
            }
            TokenTree::Group(_) => {}
            TokenTree::Literal(_) => self.previous = Previous::Operand,
            TokenTree::Ident(word) => {
                if previous == Previous::Braces && word != "else" && word != "as" && word != "in" {
                    self.end_run();
                }
            }
            TokenTree::Punct(mark) => self.punctuation(mark.as_char(), mark.spacing(), previous),
        }
    }

    fn punctuation(&mut self, mark: char, spacing: Spacing, previous: Previous) {
        if spacing == Spacing::Joint {
            self.previous = Previous::Joint(mark);
        }
        match (mark, previous) {
            (';', _) | ('>', Previous::Joint('=')) => self.end_run(),
            ('#', _) => {
                if previous == Previous::Braces {
                    self.end_run();
                    self.run = 1;
                }
                self.previous = Previous::Joint('#');
            }
            ('!', Previous::Joint('#')) => {
                self.run -= 1;
                self.previous = previous;
            }
            (',', _) => {
                self.run = self.angles.last().map_or(0, |&at| at).max(self.bar);
                if self.run == 0 {
                    self.inner = 0;
                }
            }
            ('<' | '|', Previous::Operand) if spacing == Spacing::Joint => self.previous = previous,
            ('<' | '|', Previous::Operand) | ('>', Previous::Joint('-')) => {}
            ('<', _) => self.angles.push(self.run),
            ('>', _) => drop(self.angles.pop()),
            ('|', _) => self.bar = self.run,
            _ => {}
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn accepted(source: &str) -> bool {
        check(&source.parse().unwrap(), LIMIT).is_ok()
    }

    #[test]
    fn refuses_each_way_to_nest() {
        let n = LIMIT + 1;
        for (before, after) in [
            ("(", ")"),
            ("!", ""),
            ("A<B, ", ", C>"),
            ("|a, b| ", ""),
            ("return ", ""),
            ("if a {} else ", ""),
            ("", ".f()"),
            ("", " + {}"),
        ] {
            let source = format!("{}x{}", before.repeat(n), after.repeat(n));
            assert!(!accepted(&source), "{before}x{after}");
        }
    }

    #[test]
    fn accepts_what_is_only_long() {
        for piece in [
            "f(1);",
            "1 << 2,",
            "A<B, C>,",
            "fn f() {}",
            "/// text\n",
            "//! text\n",
            "A | B => {}",
        ] {
            assert!(accepted(&piece.repeat(LIMIT + 1)), "{piece}");
        }
    }
}
