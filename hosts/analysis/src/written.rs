//! A hot spot's text as its program writes it, whichever paths are taken and whatever is not known.

use absparse_runtime::{Expr, Flow};

use crate::Hotspot;
use crate::equations::{Equations, Kind, Piece, PieceId};

/// The least and the greatest of some sums. `None` if they have no bound, or there are none.
type Range = Option<(i64, i64)>;

/// One way to reach a hot spot, with its believed strings or with all of them.
pub struct Written<'h> {
    equations: &'h Equations,
    root: PieceId,
}

impl Hotspot {
    /// Its believed texts, and all of them where those say little. A call that no path reaches has none.
    pub fn written(&self) -> impl Iterator<Item = Written<'_>> {
        let live = self.contexts.iter().filter(|_| !self.is_dead);
        live.flat_map(|equations| {
            let has_text = equations
                .believed()
                .iter()
                .any(|it| matches!(it.kind, Kind::Text(_)));
            let all = Some(equations.all).filter(|_| equations.is_widened() || !has_text);
            let roots = [equations.certain].into_iter().chain(all);
            roots.map(|root| Written { equations, root })
        })
    }
}

impl Written<'_> {
    /// Whether one of its literals is such.
    pub fn has_literal(&self, is_such: impl Fn(&str) -> bool) -> bool {
        let is_it = |piece: &Piece| matches!(&piece.kind, Kind::Text(text) if is_such(text));
        self.equations.pieces().iter().any(is_it)
    }

    /// Whether the `weight` of its literals adds up to more than nothing in some string, whichever
    /// other choices are made.
    pub fn has_surplus(&self, weight: impl Fn(&str) -> i64) -> bool {
        let pieces = self.equations.pieces();
        let mut ranges: Vec<Range> = Vec::with_capacity(pieces.len());
        for (at, piece) in pieces.iter().enumerate() {
            let mut parts = piece.children.iter().map(|it| *ranges.get(it.0 as usize)?);
            let range = match &piece.kind {
                Kind::Text(text) => Some((weight(text), weight(text))),
                Kind::Widened => None,
                // A loop is followed only if none of its literals counts.
                Kind::Variable => {
                    let counts =
                        |it: &Piece| matches!(&it.kind, Kind::Text(text) if weight(text) != 0);
                    let inside = self.equations.within(PieceId(at as u32));
                    (!inside.iter().any(counts)).then_some((0, 0))
                }
                Kind::Plus => parts.next().flatten().filter(|&range| range == (0, 0)),
                Kind::Choice => parts
                    .reduce(|a, b| a.zip(b).map(|(a, b)| (a.0.min(b.0), a.1.max(b.1))))
                    .flatten()
                    .filter(|range| range.0 >= 0 || range.0 == range.1),
                _ => parts.try_fold((0, 0), |a: (i64, i64), b| {
                    b.map(|b| (a.0.saturating_add(b.0), a.1.saturating_add(b.1)))
                }),
            };
            ranges.push(range);
        }
        ranges[self.root.0 as usize].is_some_and(|range| range.0 >= 0 && range.1 > 0)
    }

    /// Its equations, with `filler` for each text that is not known.
    pub fn flow(&self, filler: &str) -> (Flow, Expr) {
        let filled = self.equations.with_leaves(&mut |piece| {
            matches!(piece.kind, Kind::Opaque { .. } | Kind::Widened | Kind::Any)
                .then(|| Kind::Text(filler.into()))
        });
        let mut flow = Flow::new();
        let expr = filled
            .as_ref()
            .unwrap_or(self.equations)
            .write(self.root, &mut flow);
        (flow, expr)
    }
}
