//! Keeping findings from resting on conditions that a limit has cut loose.
//!
//! A lost atom can take values together with others that no run gives them. That only adds strings,
//! so proofs stay sound, but a fault in such a string would be a false alarm. In the equations that
//! findings come from, what such an atom chooses is therefore opaque. Untrusted text that nothing
//! has tested stays, since it is a fault whatever is chosen around it.

use super::{Emitter, Memory, NOTHING};
use crate::domain::TextId;
use crate::equations::{Kind, PieceId};
use crate::logic::{Atom, Cond, Path};
use absparse_ir::Span;

impl Emitter<'_, '_> {
    /// Notes the latest lost atom on the way to a hot spot, which may stand for a test of any
    /// earlier one.
    pub(super) fn note_losses(&mut self, texts: &[(Path, TextId)]) {
        let losses = texts
            .iter()
            .map(|text| self.analysis.logic.latest_lost_on(text.0));
        let latest = losses.max().flatten().filter(|_| self.page_ends.is_none());
        // Only whether it is later than the texts' atoms matters.
        let atoms = texts
            .iter()
            .map(|text| self.support(text.1).atoms.first().copied());
        let earliest: Option<Atom> = atoms.flatten().min();
        let latest = latest.filter(|&latest| earliest.is_some_and(|earliest| earliest < latest));
        if std::mem::replace(&mut self.lost_on_path, latest) != latest {
            self.memories[1] = Memory::default();
        }
    }

    pub(super) fn has_losses(&mut self, text: TextId) -> bool {
        let atoms = self.support(text).atoms;
        self.lost_on_path.is_some() || self.analysis.logic.latest_lost(&atoms).is_some()
    }

    /// If findings are being written, the latest lost atom that makes a condition of the text
    /// unreliable. Opaque text hides most faults of the page after it, so there only a plain choice
    /// counts that opens or closes something.
    pub(super) fn loss_in(&mut self, cond: Cond, text: TextId) -> Option<Atom> {
        if !self.is_certain || cond.is_constant() {
            return None;
        }
        let atoms = self.analysis.logic.support(cond);
        let on_path = self.lost_on_path.filter(|&lost| atoms[0] < lost);
        let loss = on_path.max(self.analysis.logic.latest_lost(&atoms))?;
        let Some(ends) = self.page_ends else {
            return Some(loss);
        };
        let is_plain = text < ends && self.support(text).atoms == atoms;
        (is_plain && self.shape(text).steering.has(loss)).then_some(loss)
    }

    /// What stands for a text's piece, if the condition that chooses it has this `loss`.
    pub(super) fn widened(
        &mut self,
        text: TextId,
        piece: PieceId,
        loss: Option<Atom>,
        test: Option<Span>,
    ) -> PieceId {
        if piece == NOTHING || loss.is_none() || self.support(text).unchecked_before > loss {
            return piece;
        }
        self.piece(Kind::Widened, Vec::new(), test.and_then(Span::position))
    }
}
