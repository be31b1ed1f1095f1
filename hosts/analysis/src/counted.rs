//! Finding repetitions that close what another one opens, as in `str_repeat(')', count($terms))`.
//!
//! The equations do not say that the two run equally often, so no finding may rest on that.

use rustc_hash::FxHashMap;

use crate::equations::{Kind, Piece, PieceId};

/// The most pieces of a repetition that only closes.
const SIZE_LIMIT: usize = 48;
/// The most kinds of bracket that are looked into, and rounds after which a depth counts as endless.
const KIND_LIMIT: usize = 4;
const ROUND_LIMIT: usize = 12;
const ENDLESS: i64 = i64::MAX / 4;

/// The brackets and tags in a text, each with 1 if it opens and -1 if it closes.
fn brackets(text: &str) -> impl Iterator<Item = (&str, i64)> {
    text.match_indices(['(', ')', '[', ']', '{', '}', '<'])
        .filter_map(|(at, mark)| {
            if mark != "<" {
                let index = "()[]{}".find(mark)?;
                return Some((["(", "[", "{"][index / 2], 1 - 2 * (index as i64 % 2)));
            }
            let rest = &text[at + 1..];
            let (name, change) = rest.strip_prefix('/').map_or((rest, 1), |name| (name, -1));
            let name = name.split(|c: char| !c.is_ascii_alphanumeric()).next()?;
            (!name.is_empty()).then_some((name, change))
        })
}

/// The repetitions that close a bracket or element without end, where others open it without end.
pub(crate) fn closers(pieces: &[Piece], root: PieceId) -> Vec<PieceId> {
    let (mut closers, mut kinds) = (Vec::new(), FxHashMap::default());
    for (id, piece) in (0..).map(PieceId).zip(pieces) {
        if matches!(piece.kind, Kind::Plus | Kind::Variable)
            && let Some(kind) = only_closed(pieces, id)
            && (kinds.len() < KIND_LIMIT || kinds.contains_key(kind))
            && *kinds
                .entry(kind)
                .or_insert_with(|| opens_without_end(pieces, root, kind))
        {
            closers.push(id);
        }
    }
    closers
}

/// What a small piece closes and nowhere opens.
fn only_closed(pieces: &[Piece], id: PieceId) -> Option<&str> {
    let (mut inside, mut found) = (vec![id], Vec::new());
    for next in 0.. {
        let Some(id) = inside.get(next) else { break };
        let piece = &pieces[id.0 as usize];
        if let Kind::Text(text) = &piece.kind {
            found.extend(brackets(text).take(SIZE_LIMIT));
        }
        for child in &piece.children {
            if !inside.contains(child) {
                inside.push(*child);
            }
            if inside.len() > SIZE_LIMIT {
                return None;
            }
        }
    }
    let is_closed = |&&(kind, change): &&(&str, i64)| change < 0 && !found.contains(&(kind, 1));
    found.iter().find(is_closed).map(|bracket| bracket.0)
}

/// Whether there is no bound on how many more brackets of a kind a string opens than it closes.
fn opens_without_end(pieces: &[Piece], root: PieceId, kind: &str) -> bool {
    // None for a piece that has no string yet.
    let mut depths: Vec<Option<i64>> = vec![None; pieces.len()];
    let mut growths = vec![0; pieces.len()];
    for _ in 0..4 * ROUND_LIMIT {
        let mut has_changed = false;
        for (at, piece) in pieces.iter().enumerate() {
            let mut children = piece.children.iter().map(|child| depths[child.0 as usize]);
            let mut depth = match &piece.kind {
                Kind::Text(_) if depths[at].is_some() => continue,
                Kind::Text(text) => Some(
                    brackets(text)
                        .filter(|it| it.0 == kind)
                        .map(|it| it.1)
                        .sum(),
                ),
                Kind::Choice => children.max().flatten(),
                Kind::Plus => children
                    .max()
                    .flatten()
                    .map(|one| if one > 0 { ENDLESS } else { one }),
                _ => children.try_fold(0, |sum: i64, depth| {
                    Some((sum + depth?).clamp(-ENDLESS, ENDLESS))
                }),
            };
            if depth > depths[at] {
                growths[at] += usize::from(piece.kind == Kind::Variable);
                depth = depth.max((growths[at] > ROUND_LIMIT).then_some(ENDLESS));
                (depths[at], has_changed) = (depth, true);
            }
        }
        if !has_changed {
            break;
        }
    }
    depths[root.0 as usize] > Some(ENDLESS / 2)
}
