//! A string of the hot spot, with the origin of each stretch of it.

use std::ops::Range;

use super::equations::Equations;
use super::piece::{HoleId, Mark, Origin, Piece, Pool};
use crate::flow::Node;
use crate::{Expr, Flow, Position, Step};

/// The most bytes that a witness may have.
pub(crate) const LENGTH_LIMIT: usize = 16 << 20;

/// The text that a hole holds at one place.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Filling {
    pub hole: HoleId,
    pub span: Range<usize>,
    /// The indices of its marks among the pieces.
    pub marks: Range<usize>,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Witness {
    pub text: String,
    /// The offset at which each piece with text starts.
    pub stretches: Vec<(usize, Origin)>,
    /// In the order in which they end.
    pub fillings: Vec<Filling>,
    branches: Vec<(usize, Expr)>,
}

impl Witness {
    /// `None` if it would be too long.
    pub fn new(pieces: &[Piece], pool: &Pool) -> Option<Self> {
        let mut witness = Self::default();
        let mut open = Vec::new();
        for (index, &piece) in pieces.iter().enumerate() {
            let offset = witness.text.len();
            match piece {
                Piece::Text(_, origin) | Piece::Class(_, origin) => {
                    witness.stretches.push((offset, origin))
                }
                Piece::Mark(Mark::Branch(expr)) => witness.branches.push((offset, expr)),
                Piece::Mark(Mark::Enter(_)) => open.push((offset, index)),
                Piece::Mark(Mark::Leave(hole)) => {
                    let (start, first) = open.pop().unwrap_or((offset, index));
                    witness.fillings.push(Filling {
                        hole,
                        span: start..offset,
                        marks: first..index,
                    });
                }
                Piece::Empty | Piece::Mark(Mark::Token(_) | Mark::Phrase(_)) => {}
            }
            pool.spell(piece, &mut witness.text);
            if witness.text.len() > LENGTH_LIMIT {
                return None;
            }
        }
        Some(witness)
    }

    /// Where the text at `offset` comes from; at the end, just after the last text.
    pub fn origin(&self, offset: usize) -> Option<Origin> {
        let after = self
            .stretches
            .partition_point(|&(start, _)| start <= offset);
        let &(start, origin) = self.stretches[..after].last()?;
        Some(origin.advanced(offset - start))
    }

    pub fn position(&self, flow: &Flow, offset: usize) -> Option<Position> {
        self.origin(offset)?.position(flow)
    }

    /// The branches that it takes, and what stands in for opaque text.
    pub fn steps(&self, flow: &Flow, equations: &Equations) -> Vec<Step> {
        let branches = self
            .branches
            .iter()
            .filter_map(|&(offset, expr)| match flow.node(expr) {
                Node::Branch(_, note) => Some(Step {
                    note: note.to_owned(),
                    position: flow.position(expr),
                    offset,
                }),
                _ => None,
            });
        let opaque = self
            .fillings
            .iter()
            .filter(|filling| equations.hole(filling.hole).is_opaque());
        let stand_ins = opaque.map(|filling| {
            let source = equations.hole(filling.hole).source;
            let text = crate::concrete::quote(&self.text[filling.span.clone()]);
            let note = format!("{text} stands for {}", describe_opaque(flow, source));
            Step {
                note,
                position: flow.position(source),
                offset: filling.span.start,
            }
        });
        let mut steps: Vec<_> = branches.chain(stand_ins).collect();
        steps.sort_by_key(|step| step.offset);
        steps
    }

    /// The text with `span` replaced.
    pub fn spliced(&self, span: &Range<usize>, text: &str) -> String {
        [&self.text[..span.start], text, &self.text[span.end..]].concat()
    }
}

/// What the source of an opaque hole is, as a noun phrase.
pub(crate) fn describe_opaque(flow: &Flow, source: Expr) -> String {
    match flow.node(source) {
        Node::Opaque { reason, .. } if !reason.is_empty() => reason.to_owned(),
        Node::Phrase(name) => format!("`<{name}>`, which is not a nonterminal of the grammar,"),
        Node::Variable(None) => "a variable that was never defined".to_owned(),
        _ => "an opaque value".to_owned(),
    }
}
