//! Decides whether a run of untrusted characters stays within one token.
//!
//! A run may touch one ordinary token, or any number of inert ones. White space that the lexer
//! skips is free. A run that opens a comment could swallow the text after it, so that counts too.

use crate::tables::{TerminalId, View};

/// An untrusted character.
#[derive(Clone, Copy, Debug)]
pub(super) struct Guarded {
    pub blank: bool,
}

/// A hole, as one piece sees it. Naming none lets holes share what is worked out for a piece.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Whose {
    /// The one that mattered to the token before the piece.
    Earlier,
    Own,
}

/// The weightiest kind of token that some text touches.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Touch {
    #[default]
    Nothing,
    Inert,
    Ordinary,
}

/// What the current token holds of untrusted text.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Share {
    #[default]
    None,
    Blank,
    Some,
    /// Its first character, which is not blank.
    Opening,
}

/// The part of the lexer's state that follows untrusted text.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Taint {
    /// The latest hole that matters to the current token.
    hole: Option<Whose>,
    /// Whether the last character was untrusted.
    running: bool,
    /// What the run touched before the current token.
    earlier: Touch,
    share: Share,
}

impl Taint {
    /// The hole that matters to the current token. To the next piece it is an earlier one.
    pub fn leave_piece(&mut self) -> Option<Whose> {
        let whose = self.hole;
        self.hole = whose.map(|_| Whose::Earlier);
        whose
    }

    /// Notes a character, which may be the `first` of its token. Fails with the hole that breaks out.
    #[inline]
    pub fn read(&mut self, guarded: Option<Guarded>, first: bool) -> Result<(), Whose> {
        let Some(Guarded { blank }) = guarded else {
            self.running = false;
            if self.share <= Share::Blank {
                *self = Self::default();
            }
            return Ok(());
        };
        if first && !blank && self.earlier == Touch::Ordinary {
            return Err(Whose::Own);
        }
        let share = match (blank, first) {
            (true, _) => Share::Blank,
            (false, false) => Share::Some,
            (false, true) => Share::Opening,
        };
        *self = Self {
            hole: Some(Whose::Own),
            running: true,
            share: self.share.max(share),
            ..*self
        };
        Ok(())
    }

    /// Notes the end of a token, or of text that is no token.
    #[inline]
    pub fn end_token(
        &mut self,
        view: &View<'_>,
        terminal: Option<TerminalId>,
    ) -> Result<(), Whose> {
        let Some(hole) = self.hole else { return Ok(()) };
        let touch = match terminal {
            Some(terminal) if view.is_skip(terminal) => match self.share {
                Share::Opening => return Err(hole),
                Share::Some => Touch::Ordinary,
                Share::None | Share::Blank => Touch::Nothing,
            },
            Some(terminal) if view.is_inert(terminal) => Touch::Inert,
            _ => Touch::Ordinary,
        };
        let (lighter, heavier) = (touch.min(self.earlier), touch.max(self.earlier));
        if lighter != Touch::Nothing && heavier == Touch::Ordinary {
            return Err(hole);
        }
        *self = match self.running {
            true => Self {
                earlier: heavier,
                share: Share::None,
                ..*self
            },
            false => Self::default(),
        };
        Ok(())
    }
}
