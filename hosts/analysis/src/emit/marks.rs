//! Rewriting the marks in a query's literals, such as its placeholders.
//!
//! A replacement over a whole text is costly for the engine if the text has unknown pieces, and
//! hides the phrases that are assumed for them. Where no match can span two literals, each is
//! rewritten by itself, and unknown pieces stay as they are: they may be any text already.

use absparse_ir::Name;
use absparse_ir::operation::Operation;
use absparse_runtime::Position;
use rustc_hash::FxHashMap;

use super::{EMPTY, Emitter};
use crate::equations::{Kind, Piece, PieceId};

/// The most pieces that one replacement is carried through.
const PIECE_LIMIT: usize = 20_000;

/// One replacement on its way through the pieces.
struct Rewriting<'o> {
    operation: &'o Operation,
    pairs: Vec<(&'o Name, &'o Name)>,
    done: FxHashMap<PieceId, PieceId>,
    /// The literals that it has met, each joined with its neighbours.
    literals: Vec<String>,
    fuel: usize,
}

/// What an operation replaces by what, if those are all marks and no words or quotes alone.
pub(super) fn marks(operation: &Operation) -> Option<Vec<(&Name, &Name)>> {
    let pairs = match operation {
        Operation::Replace(from, to) => vec![(from, to)],
        Operation::Map(pairs) => pairs.iter().map(|it| (&it.0, &it.1)).collect(),
        _ => return None,
    };
    pairs
        .iter()
        .all(|it| it.0.contains(['%', '?', ':', ')']))
        .then_some(pairs)
}

impl Rewriting<'_> {
    /// Whether some mark could start in one of the literals and go on in another.
    fn may_span(&self) -> bool {
        let cuts = |mark: &'_ str| Vec::from_iter(mark.char_indices().skip(1).map(|it| it.0));
        self.pairs.iter().any(|(mark, _)| {
            cuts(mark)
                .into_iter()
                .map(|at| mark.split_at(at))
                .any(|(head, tail)| {
                    self.literals.iter().any(|it| it.ends_with(head))
                        && (self.literals.iter())
                            .any(|it| it.starts_with(tail) || tail.starts_with(it))
                })
        })
    }
}

impl Emitter<'_, '_> {
    /// The same strings, with the replacements of marks that are made last moved into the literals.
    pub(super) fn with_marks_replaced(&mut self, id: PieceId, depth: u32) -> PieceId {
        let Piece {
            kind,
            children,
            position,
        } = self.pieces[id.0 as usize].clone();
        let operation = self.marks.get(&id).cloned();
        if depth == 0 || operation.is_none() && !matches!(kind, Kind::Choice | Kind::Branch(_)) {
            return id;
        }
        let depth = (depth - 1) / children.len().max(1) as u32;
        let children = Vec::from_iter(
            children
                .into_iter()
                .map(|it| self.with_marks_replaced(it, depth)),
        );
        if let Some(operation) = &operation
            && let Some(pairs) = marks(operation)
        {
            let (done, literals) = Default::default();
            let mut job = Rewriting {
                operation,
                pairs,
                done,
                literals,
                fuel: PIECE_LIMIT,
            };
            let rewritten = self.rewritten(&mut job, children[0]);
            if job.fuel > 0 && !job.may_span() {
                return rewritten;
            }
        }
        self.piece(kind, children, position)
    }

    fn rewritten(&mut self, job: &mut Rewriting, id: PieceId) -> PieceId {
        if let Some(&known) = job.done.get(&id) {
            return known;
        }
        let Piece {
            kind,
            children,
            position,
        } = self.pieces[id.0 as usize].clone();
        let new = crate::deep(|| match kind {
            Kind::Opaque { .. } | Kind::Widened | Kind::Lapse(..) => id,
            Kind::Text(_) | Kind::Concat => self.rewritten_row(job, id),
            Kind::Choice | Kind::Branch(_) | Kind::Plus => {
                let children = children
                    .into_iter()
                    .map(|it| self.rewritten(job, it))
                    .collect();
                self.piece(kind, children, position)
            }
            Kind::Variable => {
                let variable = PieceId(self.pieces.len() as u32);
                self.pieces.push(self.pieces[id.0 as usize].clone());
                job.done.insert(id, variable);
                self.pieces[variable.0 as usize].children = vec![self.rewritten(job, children[0])];
                variable
            }
            _ => {
                // What another operation makes of literals may start or end inside a mark.
                let mut inside = children;
                while let Some(next) = inside.pop().filter(|_| job.fuel > 0) {
                    job.fuel -= 1;
                    let piece = &self.pieces[next.0 as usize];
                    match &piece.kind {
                        Kind::Text(_) | Kind::Variable => job.fuel = 0,
                        _ => inside.extend(&piece.children),
                    }
                }
                self.apply(job.operation, id)
            }
        });
        job.done.insert(id, new);
        new
    }

    fn rewritten_row(&mut self, job: &mut Rewriting, id: PieceId) -> PieceId {
        let (mut row, mut literals, mut work) = (Vec::new(), Vec::new(), vec![id]);
        while let Some(next) = work.pop().filter(|_| job.fuel > 0) {
            job.fuel -= 1;
            let piece = &self.pieces[next.0 as usize];
            match &piece.kind {
                Kind::Concat => work.extend(piece.children.iter().rev()),
                Kind::Text(text) => literals.push((text.clone(), piece.position)),
                _ => {
                    self.replace_marks(job, &std::mem::take(&mut literals), &mut row);
                    row.push(self.rewritten(job, next));
                }
            }
        }
        self.replace_marks(job, &literals, &mut row);
        row.reverse();
        self.concat_reversed(row)
    }

    /// Adds neighbouring literals to a row, cut after each mark so that the rest keeps its place.
    fn replace_marks(
        &mut self,
        job: &mut Rewriting,
        literals: &[(Name, Option<Position>)],
        row: &mut Vec<PieceId>,
    ) {
        let whole = String::from_iter(literals.iter().map(|it| &*it.0));
        let (mut at, mut start) = (0, 0);
        for (literal, position) in literals {
            let end = start + literal.len();
            while at < end {
                let position = position.map(|it| it.after(&whole[start..at]));
                let mark_at = |at: usize| {
                    job.pairs
                        .iter()
                        .filter(|it| whole[at..].starts_with(&**it.0))
                        .max_by_key(|it| it.0.len())
                };
                let found = whole[at..end]
                    .char_indices()
                    .find_map(|it| Some((at + it.0, mark_at(at + it.0)?)));
                let (text, next) = match found {
                    Some((found, (from, to))) => {
                        (format!("{}{to}", &whole[at..found]), found + from.len())
                    }
                    None => (whole[at..end].to_owned(), end),
                };
                row.push(if text.is_empty() {
                    EMPTY
                } else {
                    self.piece(Kind::Text(text.into()), Vec::new(), position)
                });
                at = next;
            }
            start = end;
        }
        job.literals.extend(Some(whole).filter(|it| !it.is_empty()));
    }
}
