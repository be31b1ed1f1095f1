//! Lengths and offsets of texts, in the units that a language counts.

use absparse_runtime::{CharSet, Output, Transducer};

/// What a length counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Measure {
    Characters,
    Utf8,
    Utf16,
}

/// What is left of a character that is cut through.
const BROKEN: &str = "\u{fffd}";

impl Measure {
    pub fn of(self, text: &str) -> usize {
        match self {
            Self::Characters => text.chars().count(),
            Self::Utf8 => text.len(),
            Self::Utf16 => text.encode_utf16().count(),
        }
    }

    /// The most units in a character.
    pub fn widest(self) -> usize {
        self.of("\u{10000}")
    }

    /// The characters of each width.
    fn classes(self) -> Vec<(u32, CharSet)> {
        let mut classes: Vec<(u32, CharSet)> = Vec::new();
        for range in [
            '\0'..='\x7f',
            '\u{80}'..='\u{7ff}',
            '\u{800}'..='\u{ffff}',
            '\u{10000}'..=char::MAX,
        ] {
            let (width, chars) = (self.of(&range.start().to_string()) as u32, range.into());
            match classes.last_mut() {
                Some(last) if last.0 == width => last.1 = last.1.union(&chars),
                _ => classes.push((width, chars)),
            }
        }
        classes
    }
}

/// Keeps or drops some units at one end of a text. A shorter text is all within them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Cut {
    pub count: usize,
    pub measure: Measure,
    pub at_start: bool,
    pub keeps: bool,
}

impl Cut {
    pub fn is_identity(self) -> bool {
        self.count == 0 && !self.keeps
    }

    /// A lower bound on the characters in the result, given one on those in the input.
    pub fn shortest(self, input: u32) -> u32 {
        match self.keeps {
            true => input.min(self.count.div_ceil(self.measure.widest()) as u32),
            false => input.saturating_sub(self.count as u32),
        }
    }

    pub fn build(self) -> Option<Transducer> {
        if self.measure != Measure::Characters && self.count > 0 {
            return Some(self.by_width());
        }
        let build = match (self.keeps, self.at_start) {
            (true, true) => Transducer::take_start,
            (true, false) => Transducer::take_end,
            (false, true) => Transducer::drop_start,
            (false, false) => Transducer::drop_end,
        };
        build(self.count).ok()
    }

    fn by_width(self) -> Transducer {
        let (count, mut machine) = (self.count as u32, Transducer::builder());
        let [inside, outside] = [self.keeps, !self.keeps].map(|kept| {
            if kept {
                Output::copy()
            } else {
                Output::nothing()
            }
        });
        let classes = self.measure.classes();
        if self.at_start {
            // A state is the number of units so far.
            for seen in 0..count {
                machine.accept(seen, "");
                for (width, chars) in &classes {
                    let is_whole = seen + width <= count;
                    let output = if is_whole {
                        inside.clone()
                    } else {
                        Output::text(BROKEN)
                    };
                    machine.transition(seen, chars, output, count.min(seen + width));
                }
            }
            machine.transition(count, CharSet::any(), outside, count);
            return machine.accept(count, "").build();
        }
        // The cut is guessed. After text before it, the units still due must all come; a text with
        // nothing before it may end early.
        let (before, due, short) = (1, |units| 2 + units, |seen| 3 + count + seen);
        for from in [0, before] {
            machine.transition(from, CharSet::any(), outside.clone(), before);
        }
        for (width, chars) in &classes {
            for part in 1..(*width).min(count + 1) {
                for from in [0, before] {
                    machine.transition(from, chars, Output::text(BROKEN), due(count - part));
                }
            }
            for units in *width..=count {
                let from = if units == count { before } else { due(units) };
                machine.transition(from, chars, inside.clone(), due(units - width));
                let seen = units - width;
                let from = if seen == 0 { 0 } else { short(seen) };
                machine.transition(from, chars, inside.clone(), short(units));
            }
        }
        for state in (1..=count).map(short).chain([0, due(0)]) {
            machine.accept(state, "");
        }
        machine.build()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The same cut, made on the encoded text.
    fn reference(cut: Cut, text: &str) -> String {
        let total = cut.measure.of(text);
        let at = match cut.at_start {
            true => cut.count.min(total),
            false => total.saturating_sub(cut.count),
        };
        let kept = if cut.keeps == cut.at_start {
            0..at
        } else {
            at..total
        };
        let (mut result, mut end) = (String::new(), 0);
        for c in text.chars().map(String::from) {
            let units = end..end + cut.measure.of(&c);
            end = units.end;
            match units.clone().filter(|unit| kept.contains(unit)).count() {
                0 => {}
                some => result += if some == units.len() { &c } else { BROKEN },
            }
        }
        result
    }

    #[test]
    fn cuts_count_units() {
        let mut texts = vec![String::new()];
        for at in 0..21 {
            texts.extend(["a", "é", "€", "😀"].map(|c| format!("{}{c}", texts[at])));
        }
        for measure in [Measure::Characters, Measure::Utf8, Measure::Utf16] {
            for case in 0..28 {
                let (count, at_start, keeps) = (case / 4, case & 1 != 0, case & 2 != 0);
                let cut = Cut {
                    count,
                    measure,
                    at_start,
                    keeps,
                };
                let machine = cut.build().unwrap();
                for text in &texts {
                    let result = reference(cut, text);
                    let least = cut.shortest(text.chars().count() as u32);
                    assert!(least as usize <= result.chars().count(), "{cut:?} {text}");
                    assert_eq!(machine.apply(text), Some(result), "{cut:?} {text}");
                }
            }
        }
    }
}
