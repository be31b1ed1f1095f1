//! Counting placeholders and the items of an `INSERT` in the pieces of a query, one piece at a time.
//!
//! A program's loops make these counts grow, so it is the analysis of the program that adds them
//! up. Between two pieces it keeps a small number, which says what quotes and brackets are open.

/// What a piece of text does to a count.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mark {
    /// It adds this much.
    Add(i64),
    /// The placeholder that has just been counted has this number.
    Number(i64),
    /// The count is that of the commas which each row must have.
    Save,
    /// A row ends, and has taken one from the count for each of its commas.
    Compare,
    /// Unseen text may add to it.
    Unseen,
}

/// The parts of an `INSERT`, in order.
const BEFORE: u8 = 0;
const COLUMNS: u8 = 1;
const BETWEEN: u8 = 2;
/// With no list of columns, the first row says how long the others must be.
const FIRST_ROW: u8 = 3;
const ROWS: u8 = 4;
const AFTER: u8 = 5;

/// The state between two pieces. It starts as 0.
#[derive(Clone, Copy)]
struct State {
    /// The character that ends the open quotes or comment, or 0.
    closer: u8,
    part: u8,
    depth: u8,
}

impl State {
    fn of(state: u32) -> Self {
        let [closer, part, depth, _] = state.to_le_bytes();
        Self {
            closer,
            part,
            depth,
        }
    }

    fn packed(self) -> u32 {
        u32::from_le_bytes([self.closer, self.part, self.depth, 0])
    }

    /// Calls `read` with the text before and from each character that is in no quotes or comment.
    /// `None` where the dialects would not agree on which those are.
    fn scan(
        mut self,
        text: &str,
        mut read: impl FnMut(&mut Self, &str, &str) -> Option<()>,
    ) -> Option<u32> {
        for (at, c) in text.char_indices() {
            let (before, rest) = text.split_at(at);
            match (self.closer, c) {
                (0, '\'' | '"' | '`') => self.closer = c as u8,
                (0, '-') if rest.starts_with("--") => self.closer = b'\n',
                (0, '/') if rest.starts_with("/*") => self.closer = b'/',
                (0, '#') => return None,
                (0, _) => read(&mut self, before, rest)?,
                (b'\'' | b'"', '\\')
                    if rest[1..]
                        .chars()
                        .next()
                        .is_none_or(|it| it == char::from(self.closer)) =>
                {
                    return None;
                }
                (b'/', '/') if !before.ends_with('*') => {}
                _ if c == char::from(self.closer) => self.closer = 0,
                _ => {}
            }
        }
        Some(self.packed())
    }
}

fn is_word(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}

/// Whether a piece of text may have a placeholder.
pub fn has_placeholder(text: &str) -> bool {
    text.contains(['?', '$', ':', '@'])
}

/// Whether a piece of text may start the rows of an `INSERT`.
pub fn has_rows(text: &str) -> bool {
    let mut words = text.split(|c: char| !c.is_ascii_alphanumeric() && c != '_');
    words.any(|it| it.eq_ignore_ascii_case("values"))
        || text
            .to_ascii_lowercase()
            .split("value")
            .skip(1)
            .any(|rest| {
                let rest = rest.trim_start();
                rest.is_empty() || rest.starts_with('(')
            })
}

/// Counts the placeholders in a piece, which is `None` if it is unseen and comes after the character
/// `last`. It gives `None` for named ones, whose number says nothing.
pub fn placeholders(
    state: u32,
    last: Option<char>,
    text: Option<&str>,
) -> Option<(u32, Vec<Mark>)> {
    let (state, mut marks) = (State::of(state), Vec::new());
    let Some(text) = text else {
        return Some((
            state.packed(),
            Vec::from_iter((state.closer == 0).then_some(Mark::Unseen)),
        ));
    };
    let state = state.scan(text, |_, before, rest| {
        let digits = &rest[..rest
            .find(|c: char| !c.is_ascii_digit())
            .unwrap_or(rest.len())];
        match (before.chars().next_back().or(last), digits.parse()) {
            (Some('?'), Ok(number)) => marks.push(Mark::Number(number)),
            (Some('$'), Ok(number)) => marks.extend([Mark::Add(1), Mark::Number(number)]),
            (Some(':' | '@' | '$'), _) if rest.starts_with(is_word) && !before.ends_with("::") => {
                return None;
            }
            _ if rest.starts_with('?') => marks.push(Mark::Add(1)),
            _ => {}
        }
        Some(())
    })?;
    Some((state, marks))
}

/// The same for the commas between the columns of an `INSERT`, less those between a row's values.
pub fn widths(state: u32, text: Option<&str>) -> Option<(u32, Vec<Mark>)> {
    let (state, mut marks) = (State::of(state), Vec::new());
    let Some(text) = text else {
        let is_item = state.closer == 0 && state.depth == 1 && state.part != AFTER;
        return Some((
            state.packed(),
            Vec::from_iter(is_item.then_some(Mark::Unseen)),
        ));
    };
    let state = state.scan(text, |state, before, rest| {
        let word = &rest[..rest.find(|c| !is_word(c)).unwrap_or(rest.len())];
        let word = if before.ends_with(is_word) { "" } else { word };
        let is_values = ["values", "value"]
            .iter()
            .any(|it| word.eq_ignore_ascii_case(it));
        match (rest.as_bytes()[0], state.part, state.depth) {
            // A further list of rows is not followed.
            (_, AFTER, _) if word.eq_ignore_ascii_case("insert") => return None,
            (_, AFTER, _) => {}
            (_, BEFORE..=BETWEEN, _)
                if ["select", "with"]
                    .iter()
                    .any(|it| word.eq_ignore_ascii_case(it)) =>
            {
                return None;
            }
            (_, BEFORE, 0) if is_values => state.part = FIRST_ROW,
            (_, BETWEEN, 0) if is_values => state.part = ROWS,
            (_, ROWS, 0) if !word.is_empty() && !word.eq_ignore_ascii_case("row") => {
                state.part = AFTER
            }
            (b'(', BETWEEN, 0) => return None,
            (b'(' | b'[', part, depth) => {
                (state.part, state.depth) = (part.max(COLUMNS), depth.checked_add(1)?)
            }
            (b',', COLUMNS | FIRST_ROW, 1) => marks.push(Mark::Add(1)),
            (b',', ROWS, 1) => marks.push(Mark::Add(-1)),
            (b')', part, 1) => {
                marks.push(if part == ROWS {
                    Mark::Compare
                } else {
                    Mark::Save
                });
                (state.part, state.depth) = (if part == COLUMNS { BETWEEN } else { ROWS }, 0);
            }
            (b')' | b']', _, depth) => state.depth = depth.checked_sub(1)?,
            _ => {}
        }
        Some(())
    })?;
    Some((state, marks))
}
