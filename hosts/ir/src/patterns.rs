//! What models need of regular expressions: which make a text harmless, and what lies between matches.

use absparse_runtime::{CharSet, Output, Transducer};
use regex_syntax::hir::{Class, Hir, HirKind, Look};

use crate::lowering::{NOWHERE, text};
use crate::{Expr, ExprKind, Op};

/// The most strings of a pattern that counts as a list of allowed words.
const WORD_LIMIT: u64 = 1 << 16;

/// Whether a text that a search for the pattern succeeds in is a number, a list of numbers, or one
/// of a few words.
pub fn is_allow_list(pattern: &Hir) -> bool {
    let looks = pattern.properties();
    looks.look_set_prefix().contains(Look::Start)
        && looks.look_set_suffix().contains(Look::End)
        && is_harmless(pattern)
}

/// The same for a text that matches it as a whole.
pub fn is_harmless(pattern: &Hir) -> bool {
    is_numeric(pattern) || count(pattern) <= WORD_LIMIT
}

fn is_numeric(pattern: &Hir) -> bool {
    let fits = |c: char| c.is_ascii_digit() || c.is_ascii_whitespace() || "+-.,\x0B".contains(c);
    match pattern.kind() {
        HirKind::Literal(literal) => literal.0.iter().all(|&byte| fits(byte.into())),
        HirKind::Class(Class::Unicode(class)) => class
            .iter()
            .all(|range| (range.start()..=range.end()).all(fits)),
        HirKind::Class(_) => false,
        kind => kind.subs().iter().all(is_numeric),
    }
}

/// How many strings a pattern matches, where a class counts only if it is a letter's cases.
fn count(pattern: &Hir) -> u64 {
    match pattern.kind() {
        HirKind::Class(Class::Unicode(class))
            if class.iter().map(|range| range.len()).sum::<usize>() <= 3 =>
        {
            1
        }
        HirKind::Class(_) => u64::MAX,
        HirKind::Repetition(repetition) if repetition.max != Some(1) => u64::MAX,
        HirKind::Alternation(parts) => parts.iter().map(count).fold(0, u64::saturating_add),
        kind => kind.subs().iter().map(count).fold(1, u64::saturating_mul),
    }
}

/// The parts of a model's variable `text` before its first match, between two, and after its last.
pub fn gaps(pattern: &str) -> Expr {
    const MARK: char = char::MAX;
    let marked = Expr::op(
        Op::ReplaceRegex,
        [
            Expr::var("text", NOWHERE),
            text(pattern),
            text(&MARK.to_string()),
        ],
        NOWHERE,
    );
    let other = CharSet::single(MARK).complement();
    // The states are before the gap, in it and after it.
    let gap = |(is_first, is_last): (bool, bool)| {
        let (mut builder, inside) = (Transducer::builder(), u32::from(!is_first));
        if !is_first {
            builder.transition(0, CharSet::any(), Output::nothing(), 0);
            builder.transition(0, MARK, Output::nothing(), inside);
        }
        builder.transition(inside, &other, Output::copy(), inside);
        if !is_last {
            builder.transition(inside, MARK, Output::nothing(), inside + 1);
            builder.transition(inside + 1, CharSet::any(), Output::nothing(), inside + 1);
        }
        builder.accept(inside + u32::from(!is_last), "");
        ExprKind::Apply(builder.build(), Box::new(marked.clone())).into()
    };
    Expr::list(
        [(true, false), (false, false), (false, true)].map(gap),
        NOWHERE,
    )
}
