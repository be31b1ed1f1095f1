//! Respells the Java that tree-sitter's grammar refuses as Java that it takes.
//!
//! Every byte keeps its offset, and the lowering reads the text of a node from the original: a name
//! that is parsed as `Shape_Circle` is still read as `Shape.Circle`.

use std::ops::Range;

use tree_sitter::Node;

use super::syntax::descend;

/// The most tokens that the patterns of one `case` are taken to have.
const MAX_PATTERN: usize = 500;

type Token<'s> = (&'s str, Range<usize>);

/// The text to parse instead of `text`, whose tree is `root`.
pub(super) fn respelled(text: &str, root: Node) -> Vec<u8> {
    let (mut tokens, mut out) = (Vec::<Token>::new(), text.as_bytes().to_vec());
    descend(root, |node, _| {
        let is_token =
            node.child_count() == 0 && !node.is_missing() && !node.kind().ends_with("_comment");
        let spelling = text.get(node.byte_range()).filter(|_| is_token);
        tokens.extend(spelling.map(|it| (it, node.byte_range())));
    });
    for (at, (word, bytes)) in tokens.iter().enumerate() {
        let before = |count: usize| at.checked_sub(count).map_or("", |at| tokens[at].0);
        let rest = &tokens[at + 1..];
        match (before(1), *word, rest.first().map_or("", |next| next.0)) {
            // `String @Nullable ... names`
            ("@", ..) if text[bytes.end..].trim_start().starts_with("...") => {
                out[tokens[at - 1].1.start..bytes.end].fill(b' ')
            }
            ("import", "module", next) if next != "." => out[bytes.clone()].fill(b' '),
            // A constructor's call of another, after other statements, is parsed as a method's.
            (";" | "}", "super" | "this", "(") => out[bytes.start] = b'_',
            (_, "case" | "instanceof", _) => patterns(*word == "case", rest, &mut out),
            _ => {}
        }
    }
    out
}

/// Respells the patterns that `tokens` start with.
fn patterns(is_case: bool, tokens: &[Token], out: &mut [u8]) {
    let (mut depth, mut length, mut second) = (0, 0, None);
    for (at, (word, _)) in tokens.iter().enumerate().take(MAX_PATTERN) {
        let is_closed = at > 0 && matches!(tokens[at - 1].0, ")" | "_");
        match *word {
            "(" | "<" => depth += 1,
            ")" | ">" | ">>" if depth > 0 => depth -= word.len().min(depth),
            _ if depth > 0 => {}
            "," if is_case && is_closed => second = second.or(Some(at)),
            "when" => break,
            _ if *word == "." || word.starts_with(|it: char| it.is_alphabetic() || it == '_') => {}
            _ => break,
        }
        length = at + 1;
    }
    let has_record = tokens[..length].iter().any(|token| token.0 == "(");
    for (at, (word, bytes)) in tokens[..length].iter().enumerate() {
        // Patterns after the first declare no variables, and are read from the original.
        if *word == "final" || second.is_some_and(|second| at >= second) {
            out[bytes.clone()].fill(b' ');
        } else if *word == "." && has_record {
            out[bytes.start] = b'_';
        }
    }
}
