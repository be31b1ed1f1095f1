//! Making the pieces of equations. Equal pieces are made once.

use absparse_runtime::Position;
use rustc_hash::FxHashSet;

use super::{Definition, EMPTY, Emitter, NOTHING};
use crate::domain::{Int, Leaf, Origin};
use crate::equations::{Kind, Lapse, Piece, PieceId};
use absparse_ir::operation::Operation;
use absparse_ir::{Name, Span};

impl Emitter<'_, '_> {
    pub(super) fn piece(
        &mut self,
        kind: Kind,
        children: Vec<PieceId>,
        position: Option<Position>,
    ) -> PieceId {
        if children.contains(&NOTHING) {
            return NOTHING;
        }
        let position = position.filter(|_| !matches!(&kind, Kind::Text(text) if text.is_empty()));
        *self
            .shared
            .entry(Piece {
                kind,
                children,
                position,
            })
            .or_insert_with_key(|piece| {
                self.pieces.push(piece.clone());
                PieceId(self.pieces.len() as u32 - 1)
            })
    }

    pub(super) fn variable(&mut self, definition: Definition) -> PieceId {
        let variable = PieceId(self.pieces.len() as u32);
        self.pieces.push(Piece {
            kind: Kind::Variable,
            children: vec![NOTHING],
            position: None,
        });
        self.undefined.push((variable, definition));
        variable
    }

    pub(super) fn choice(&mut self, mut pieces: Vec<PieceId>) -> PieceId {
        let mut seen = FxHashSet::default();
        pieces.retain(|&piece| piece != NOTHING && seen.insert(piece));
        if let [only] = pieces[..] {
            only
        } else {
            self.piece(Kind::Choice, pieces, None)
        }
    }

    pub(super) fn concat_reversed(&mut self, mut pieces: Vec<PieceId>) -> PieceId {
        pieces.retain(|&piece| piece != EMPTY);
        pieces.reverse();
        match pieces[..] {
            [] => EMPTY,
            [only] => only,
            _ => self.piece(Kind::Concat, pieces, None),
        }
    }

    pub(super) fn apply(&mut self, operation: &Operation, piece: PieceId) -> PieceId {
        let position = self.pieces[piece.0 as usize].position;
        match self.analysis.program.transducer(operation) {
            Some(transducer) => {
                let applied = self.piece(Kind::Apply(transducer), vec![piece], position);
                if piece != NOTHING && super::marks::marks(operation).is_some() {
                    self.marks.insert(applied, operation.clone());
                }
                applied
            }
            None => {
                let what = "the result of a string operation that is too large to model".into();
                self.piece(
                    Kind::Opaque {
                        what,
                        origin: Origin::Limit(crate::Limit::Cases),
                        source: Span::default(),
                    },
                    Vec::new(),
                    position,
                )
            }
        }
    }

    /// The piece with its unknown text placed at `span`; or, with no span, trusted.
    pub(super) fn moved(&mut self, id: PieceId, span: Option<Span>, depth: u32) -> PieceId {
        let Piece {
            kind,
            children,
            position,
        } = self.pieces[id.0 as usize].clone();
        let is_note = matches!(kind, Kind::Branch(_));
        let position = span
            .filter(|_| !is_note && position.is_some())
            .map_or(position, Span::position);
        match kind {
            Kind::Untrusted if span.is_none() => children[0],
            Kind::Text(_) | Kind::Concat | Kind::Plus | Kind::Variable => id,
            _ if depth == 0 => id,
            _ => {
                let depth = (depth - 1) / children.len().max(1) as u32;
                let children = children
                    .into_iter()
                    .map(|child| self.moved(child, span, depth))
                    .collect();
                self.piece(kind, children, position)
            }
        }
    }

    /// The regexes for an integer's digits.
    pub(super) fn patterns(&self, int: Int, is_signed: bool, is_certain: bool) -> &'static str {
        let range = self.analysis.numbers.range(int);
        if range.is_fractional && !is_certain {
            self.analysis.program.semantics.float
        } else if is_signed && !(range.is_vague && is_certain) {
            "0|-?[1-9][0-9]*"
        } else if range.least > Some(0) {
            "[1-9][0-9]*"
        } else {
            "0|[1-9][0-9]*"
        }
    }

    /// Findings rest on no assumption, so their equations have no such piece.
    pub(super) fn lapse(&mut self, lapse: Lapse, code: Span) -> PieceId {
        match self.is_certain || self.page_ends.is_some() {
            true => EMPTY,
            false => self.piece(Kind::Lapse(lapse, code), Vec::new(), None),
        }
    }

    pub(super) fn leaf(&mut self, leaf: &Leaf, span: Span) -> PieceId {
        let (program, position) = (self.analysis.program, span.position());
        let language = |pattern: &Name| program.regular(pattern).map_or(Kind::Any, Kind::Regular);
        let kind = match leaf {
            Leaf::Language(pattern) => language(pattern),
            Leaf::Phrase(nonterminal) => Kind::Phrase(nonterminal.clone()),
            Leaf::Number(int, is_signed) => {
                let [likely, own] =
                    [true, self.is_certain].map(|it| self.patterns(*int, *is_signed, it));
                if likely != own && !likely.contains("-?") && self.page_ends.is_none() {
                    let [likely, own] = [likely, own]
                        .map(|it| self.piece(language(&it.into()), Vec::new(), position));
                    let lapse = self.lapse(Lapse::Unnatural, span);
                    let other = self.concat_reversed(vec![own, lapse]);
                    return self.choice(vec![likely, other]);
                }
                language(&own.into())
            }
            Leaf::Unknown(Origin::Untrusted, pattern) => {
                let inner = self.piece(
                    pattern.as_ref().map_or(Kind::Any, language),
                    Vec::new(),
                    position,
                );
                return self.piece(Kind::Untrusted, vec![inner], position);
            }
            Leaf::Unknown(origin, pattern) => {
                // All that comes from a replaced value is the doing of the code that replaced it.
                let (origin, span) = match *origin {
                    Origin::Replaced(code) => (
                        &Origin::Replaced(0),
                        self.analysis.unknowns.replacers[code as usize],
                    ),
                    _ => (origin, span),
                };
                let code = program.quote(span);
                let what = match origin {
                    Origin::Data => format!("stored data from `{code}`"),
                    Origin::Parameter => format!("the parameter `{code}`"),
                    Origin::Tested => {
                        format!("`{code}`, which is checked in a way that is not modelled")
                    }
                    Origin::Output => format!("whatever `{code}` writes"),
                    Origin::Unread(_) => format!("the output of `{code}`, which is past a limit"),
                    Origin::Replaced(_) => format!("what `{code}` may put in a value's place"),
                    Origin::Limit(limit) => format!("the value of `{code}`, which is past {limit}"),
                    _ => format!("the value of `{code}`"),
                };
                let kind = Kind::Opaque {
                    what: what.into(),
                    origin: *origin,
                    source: span,
                };
                let opaque = self.piece(kind, Vec::new(), position);
                return pattern.as_ref().map_or(opaque, |pattern| {
                    self.apply(&Operation::Filter(pattern.clone(), true), opaque)
                });
            }
        };
        self.piece(kind, Vec::new(), position)
    }
}
