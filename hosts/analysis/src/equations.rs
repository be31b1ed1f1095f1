//! Flow equations in a form that can be compared, so that a hot spot that many roots reach in the
//! same way is checked once.

use absparse_runtime::{Expr, Flow, Position, Regular, Transducer};
use rustc_hash::FxHashMap;

use crate::Limit;
use crate::domain::Origin;
use absparse_ir::{Name, Span};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct PieceId(pub u32);

/// What the [`Flow`] method of the same name makes.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Kind {
    Text(Name),
    Regular(Regular),
    Any,
    Opaque {
        what: Name,
        origin: Origin,
        /// The code that it comes from.
        source: Span,
    },
    /// Opaque text in place of a choice that findings must not rest on.
    Widened,
    /// No text. It stands beside what some code gives only if an assumption about it fails.
    Lapse(Lapse, Span),
    Phrase(Name),
    Untrusted,
    Concat,
    Choice,
    Plus,
    Apply(Transducer),
    Branch(Name),
    /// Its child is its definition. Every cycle passes through one.
    Variable,
}

/// A way in which a value may fall short, for all that is known of unseen data.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Lapse {
    /// It is null or an empty list, or has a null in it.
    Absent,
    /// It is a number with a sign or a fraction.
    Unnatural,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Piece {
    pub kind: Kind,
    pub children: Vec<PieceId>,
    pub position: Option<Position>,
}

/// The strings of a hot spot. Each piece but a variable comes after its children.
#[derive(Debug, PartialEq, Eq, Hash)]
pub(crate) struct Equations {
    pieces: Vec<Piece>,
    /// Every string that the program can build.
    pub all: PieceId,
    /// Those that do not rest on a doubt.
    pub certain: PieceId,
    /// What a proof is tried on: `all`, or else a piece of it that is sure to stand in the way.
    pub trial: PieceId,
    /// The repetitions in `certain` that are opaque for findings.
    closers: Vec<PieceId>,
}

/// What a hot spot's text is made from, which says what more analysis could do for it.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Sources {
    pub has_parameter: bool,
    /// A field or global whose history is not known.
    pub has_state: bool,
    pub has_request: bool,
    /// The result of code that a slice left out.
    pub has_skipped: bool,
    /// Text that was lost because the whole run had taken too many steps.
    pub is_starved: bool,
    /// A choice that findings must not rest on.
    pub has_loss: bool,
    pub has_doubt: bool,
    /// A number that only with doubt may be negative.
    pub has_number: bool,
    /// Unknown text that nothing changes or tests, so that there can be no proof.
    pub has_obstacle: bool,
}

impl Sources {
    /// Whether it may turn on how its function was reached.
    pub(crate) fn has_context(self) -> bool {
        self.has_parameter || self.has_state || self.has_request || self.has_loss
    }
}

impl Equations {
    pub(crate) fn sources(&self) -> Sources {
        let mut sources = Sources {
            has_doubt: self.all != self.certain,
            ..Sources::default()
        };
        for piece in &self.pieces {
            match piece.kind {
                Kind::Opaque {
                    origin: Origin::Parameter,
                    ..
                } => sources.has_parameter = true,
                Kind::Opaque {
                    origin: Origin::State | Origin::Stale,
                    ..
                } => sources.has_state = true,
                Kind::Opaque {
                    origin: Origin::Skipped,
                    ..
                } => sources.has_skipped = true,
                Kind::Opaque {
                    origin: Origin::Limit(Limit::RunSteps | Limit::ScriptSteps | Limit::LogicSteps),
                    ..
                } => sources.is_starved = true,
                Kind::Untrusted => sources.has_request = true,
                Kind::Widened => sources.has_loss = true,
                Kind::Regular(ref it) if sources.has_doubt => {
                    sources.has_number |= it.matches("-1")
                }
                _ => {}
            }
        }
        sources.has_obstacle = self.obstacle(true).is_some();
        sources
    }

    /// The first opaque piece to which no operation is applied, other than a rewriting of the whole
    /// text if that `may_be_rewritten`.
    pub(crate) fn obstacle(&self, may_be_rewritten: bool) -> Option<&Piece> {
        let mut seen = vec![false; self.pieces.len()];
        let mut work = vec![(self.all, may_be_rewritten)];
        while let Some((PieceId(at), is_whole)) = work.pop() {
            let piece = &self.pieces[at as usize];
            match piece.kind {
                _ if std::mem::replace(&mut seen[at as usize], true) => {}
                Kind::Opaque { .. } => return Some(piece),
                Kind::Apply(_) if !is_whole || !self.is_whole_text(piece) => {}
                _ => {
                    let is_text =
                        |it: &&PieceId| !matches!(self.pieces[it.0 as usize].kind, Kind::Lapse(..));
                    let is_whole = is_whole
                        && (piece.kind != Kind::Concat
                            || piece.children.iter().filter(is_text).count() < 2);
                    work.extend(piece.children.iter().rev().map(|&it| (it, is_whole)));
                }
            }
        }
        None
    }

    /// Whether an operation is applied to pieces put together, as a driver's rewriting is, and not
    /// to one value, as escaping is.
    fn is_whole_text<'a>(&'a self, mut piece: &'a Piece) -> bool {
        while let (Kind::Apply(_) | Kind::Branch(_) | Kind::Choice, Some(first)) =
            (&piece.kind, piece.children.first())
        {
            piece = &self.pieces[first.0 as usize];
        }
        piece.kind == Kind::Concat
    }

    /// Whether it has no choice and nothing unknown.
    pub(crate) fn is_fixed(&self) -> bool {
        let is_fixed = |it: &Piece| {
            matches!(
                it.kind,
                Kind::Text(_) | Kind::Concat | Kind::Apply(_) | Kind::Branch(_)
            )
        };
        self.all == self.certain && self.pieces.iter().all(is_fixed)
    }

    /// The pieces that one is made of.
    pub(crate) fn within(&self, root: PieceId) -> Vec<Piece> {
        Self::reachable(&self.pieces, &[root]).0
    }

    /// The pieces of the strings that do not rest on a doubt.
    pub(crate) fn believed(&self) -> Vec<Piece> {
        self.within(self.certain)
    }

    /// Its literals, each with where it is written.
    pub(crate) fn texts(&self) -> impl Iterator<Item = (&str, Option<Position>)> {
        self.pieces.iter().filter_map(|piece| match &piece.kind {
            Kind::Text(text) => Some((&**text, piece.position)),
            _ => None,
        })
    }

    /// Whether a piece has no string, short of what its operations refuse.
    pub(crate) fn is_empty(&self, root: PieceId) -> bool {
        let mut has_string = vec![false; self.pieces.len()];
        loop {
            let before = has_string.clone();
            for (at, piece) in self.pieces.iter().enumerate() {
                let mut children = piece.children.iter().map(|it| has_string[it.0 as usize]);
                has_string[at] = match piece.kind {
                    Kind::Choice => children.any(|it| it),
                    _ => children.all(|it| it),
                };
            }
            if has_string == before {
                return !has_string[root.0 as usize];
            }
        }
    }

    /// Where its literals are written.
    pub(crate) fn literals(&self) -> impl Iterator<Item = Position> {
        self.texts().filter_map(|it| it.1)
    }

    /// Copies what the roots reach, numbering it in a way that depends only on its shape.
    pub(crate) fn extract(arena: &[Piece], [all, mut certain, trial]: [PieceId; 3]) -> Self {
        let shape = |root| Self::reachable(arena, &[root]);
        if all != certain && all == trial && shape(all) == shape(certain) {
            certain = all;
        }
        let (pieces, roots) = Self::reachable(arena, &[all, certain, trial]);
        Self {
            closers: crate::counted::closers(&pieces, roots[0]),
            pieces,
            all: roots[0],
            certain: roots[1],
            trial: roots[2],
        }
    }

    /// Whether the strings that findings come from have opaque text that the others lack.
    pub(crate) fn is_widened(&self) -> bool {
        self.pieces.iter().any(|piece| piece.kind == Kind::Widened)
    }

    pub(crate) fn pieces(&self) -> &[Piece] {
        &self.pieces
    }

    /// The same, with the leaves that `replacement` gives another kind. `None` if it gives none.
    pub(crate) fn with_leaves(
        &self,
        replacement: &mut dyn FnMut(&Piece) -> Option<Kind>,
    ) -> Option<Self> {
        let mut pieces = None;
        for (at, piece) in self.pieces.iter().enumerate() {
            if let Some(kind) = replacement(piece) {
                pieces.get_or_insert_with(|| self.pieces.clone())[at].kind = kind;
            }
        }
        Some(Self {
            pieces: pieces?,
            closers: self.closers.clone(),
            ..*self
        })
    }

    /// The same, with opaque text for the repetitions that close what others open.
    pub(crate) fn without_closers(&self) -> Option<Self> {
        let mut pieces = (!self.closers.is_empty()).then(|| self.pieces.clone())?;
        for closer in &self.closers {
            let piece = &mut pieces[closer.0 as usize];
            (piece.kind, piece.children) = (Kind::Widened, Vec::new());
        }
        Some(Self {
            pieces,
            closers: Vec::new(),
            ..*self
        })
    }

    fn reachable(arena: &[Piece], roots: &[PieceId]) -> (Vec<Piece>, Vec<PieceId>) {
        let mut numbers: FxHashMap<PieceId, PieceId> = FxHashMap::default();
        let (mut order, mut definitions) = (Vec::new(), roots.to_vec());
        while let Some(root) = definitions.pop() {
            let mut work = vec![(root, false)];
            while let Some((id, is_ready)) = work.pop() {
                let piece = &arena[id.0 as usize];
                if numbers.contains_key(&id) {
                    continue;
                }
                if piece.kind == Kind::Variable {
                    definitions.extend(&piece.children);
                } else if !is_ready {
                    work.push((id, true));
                    work.extend(piece.children.iter().rev().map(|&child| (child, false)));
                    continue;
                }
                numbers.insert(id, PieceId(order.len() as u32));
                order.push(piece);
            }
        }
        let copy = |piece: &Piece| Piece {
            children: piece.children.iter().map(|child| numbers[child]).collect(),
            kind: piece.kind.clone(),
            position: piece.position,
        };
        (
            order.into_iter().map(copy).collect(),
            roots.iter().map(|root| numbers[root]).collect(),
        )
    }

    /// The text of some expressions in a row, going by their literals alone.
    pub(crate) fn written(row: &[&absparse_ir::Expr]) -> Self {
        use absparse_ir::ExprKind::{Call, If, Text};
        let leaf = |expr: &&absparse_ir::Expr| Piece {
            kind: match &expr.kind {
                Text(text) => Kind::Text(text.clone()),
                Call(_) | If(_) => Kind::Widened,
                _ => Kind::Text(Name::default()),
            },
            children: Vec::new(),
            position: expr.span.position(),
        };
        let mut pieces = Vec::from_iter(row.iter().map(leaf));
        let whole = PieceId(pieces.len() as u32);
        pieces.push(Piece {
            kind: Kind::Concat,
            children: (0..whole.0).map(PieceId).collect(),
            position: None,
        });
        Self::extract(&pieces, [whole; 3])
    }

    /// Text that was not worked out, for this reason.
    pub(crate) fn opaque(what: &str, position: Option<Position>) -> Self {
        let kind = Kind::Opaque {
            what: what.into(),
            origin: Origin::Limit(Limit::LogicSteps),
            source: Span::default(),
        };
        Self {
            pieces: vec![Piece {
                kind,
                children: Vec::new(),
                position,
            }],
            all: PieceId(0),
            certain: PieceId(0),
            trial: PieceId(0),
            closers: Vec::new(),
        }
    }

    /// Adds the strings of `root` to a flow.
    pub(crate) fn write(&self, root: PieceId, flow: &mut Flow) -> Expr {
        let (pieces, roots) = Self::reachable(&self.pieces, &[root]);
        let mut made: Vec<Expr> = Vec::with_capacity(pieces.len());
        for piece in &pieces {
            let children = piece.children.iter().map(|child| made[child.0 as usize]);
            let child = || made[piece.children[0].0 as usize];
            flow.at(piece.position);
            let expr = match &piece.kind {
                Kind::Text(text) => flow.text(text),
                Kind::Regular(language) => flow.regular(language),
                Kind::Any => flow.any(),
                Kind::Opaque {
                    what,
                    origin: Origin::Data,
                    ..
                } => flow.opaque_data(what),
                Kind::Opaque { what, .. } => flow.opaque(what),
                Kind::Widened => {
                    flow.opaque("text that is chosen by conditions past a limit of the analysis")
                }
                Kind::Lapse(..) => flow.text(""),
                Kind::Phrase(nonterminal) => flow.phrase(nonterminal),
                Kind::Untrusted => flow.untrusted(child()),
                Kind::Concat => flow.concat(children),
                Kind::Choice => flow.choice(children),
                Kind::Plus => flow.plus(child()),
                Kind::Apply(transducer) => flow.apply(transducer, child()),
                Kind::Branch(note) => flow.branch(child(), note),
                Kind::Variable => flow.variable(),
            };
            made.push(expr);
        }
        for (piece, &variable) in pieces
            .iter()
            .zip(&made)
            .filter(|pair| pair.0.kind == Kind::Variable)
        {
            flow.define(variable, made[piece.children[0].0 as usize]);
        }
        flow.at(None);
        made[roots[0].0 as usize]
    }

    /// Whether a loop repeats the items of a comma-separated list, and not whole bracketed rows.
    /// The equations do not say that two such lists are equally long, so that is worked out apart.
    pub(crate) fn repeats_items(&self) -> bool {
        let repeats =
            |at: &u32| matches!(self.pieces[*at as usize].kind, Kind::Plus | Kind::Variable);
        (0..self.pieces.len() as u32).filter(repeats).any(|at| {
            let inside = Self::reachable(&self.pieces, &[PieceId(at)]).0;
            let has = |c| {
                inside
                    .iter()
                    .any(|piece| matches!(&piece.kind, Kind::Text(text) if text.contains(c)))
            };
            has(',') && !has('(')
        })
    }
}
