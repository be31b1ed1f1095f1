//! What a transition writes.

use std::fmt::{self, Write};

/// Text that a transducer inserts. Each character records whether it is trusted whatever the
/// input was; the others take the taint of the input character.
#[derive(Clone, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Text(Vec<(char, bool)>);

impl Text {
    /// Each character, and whether it is trusted.
    pub(crate) fn chars(&self) -> &[(char, bool)] {
        &self.0
    }

    pub(crate) fn push(&mut self, c: char, trusted: bool) {
        self.0.push((c, trusted));
    }

    /// Appends `text`, all of it trusted if `trusted`.
    pub(super) fn append(&mut self, text: &Text, trusted: bool) {
        self.0
            .extend(text.0.iter().map(|&(c, own)| (c, own || trusted)));
    }

    pub(super) fn trust(&mut self) {
        self.0.iter_mut().for_each(|(_, trusted)| *trusted = true);
    }
}

impl From<&str> for Text {
    fn from(text: &str) -> Text {
        Text(text.chars().map(|c| (c, false)).collect())
    }
}

impl fmt::Display for Text {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.iter().try_for_each(|&(c, _)| f.write_char(c))
    }
}

impl fmt::Debug for Text {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Debug::fmt(&self.to_string(), f)
    }
}

/// What a transition of a [`Transducer`](super::Transducer) writes for the character that it reads.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Output {
    pub(crate) before: Text,
    /// Whether the input character is written, and by how many code points it is moved.
    pub(crate) copy: Option<i32>,
    /// Empty unless the character is copied.
    pub(crate) after: Text,
}

impl Output {
    /// Nothing: the character is dropped.
    pub fn nothing() -> Output {
        Output::text("")
    }

    /// The character itself.
    pub fn copy() -> Output {
        Output::around("", "")
    }

    /// `text` in place of the character.
    pub fn text(text: &str) -> Output {
        Output {
            before: text.into(),
            copy: None,
            after: Text::default(),
        }
    }

    /// The character between two texts.
    pub fn around(before: &str, after: &str) -> Output {
        Output {
            before: before.into(),
            copy: Some(0),
            after: after.into(),
        }
    }

    /// The character that lies `offset` code points further on; -32 makes `a` into `A`.
    /// The transition does not apply to characters for which there is none.
    pub fn shifted(offset: i32) -> Output {
        const BEYOND: i32 = char::MAX as i32 + 1;
        Output {
            copy: Some(offset.clamp(-BEYOND, BEYOND)),
            ..Output::nothing()
        }
    }

    /// The copy of `input` that is written, if one is.
    pub(crate) fn copied(&self, input: char) -> Option<char> {
        char::from_u32((input as u32).checked_add_signed(self.copy?)?)
    }
}
