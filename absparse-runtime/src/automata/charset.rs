//! Sets of Unicode scalar values.

use std::hash::{Hash, Hasher};
use std::ops::RangeInclusive;
use std::sync::{Arc, LazyLock};

use super::Alphabet;
use super::graph::Explorer;

/// A set of characters, kept as sorted ranges. Cloning is cheap.
///
/// ```
/// # extern crate absparse_runtime as absparse;
/// use absparse::CharSet;
///
/// let hex = CharSet::from('0'..='9').union(&CharSet::of("abcdef"));
/// assert!(hex.contains('c'));
/// assert_eq!(hex.complement().sample(), Some('g'));
/// ```
#[derive(Clone, Default, PartialOrd, Ord)]
pub struct CharSet(Arc<[(char, char)]>);

/// Ranges that cover every character, the most readable first.
const READABLE_FIRST: [(char, char); 14] = [
    ('a', 'z'),
    ('0', '9'),
    ('A', 'Z'),
    (' ', ' '),
    ('_', '_'),
    ('+', '.'),
    ('!', '~'),
    ('\u{c0}', '\u{2af}'),
    ('\n', '\n'),
    ('\t', '\r'),
    ('\u{a1}', '\u{d7ff}'),
    ('\u{f900}', char::MAX),
    ('\u{1}', char::MAX),
    ('\0', '\0'),
];

/// The next character, stepping over the surrogates.
pub(super) fn successor(c: char) -> Option<char> {
    match c {
        '\u{d7ff}' => Some('\u{e000}'),
        _ => char::from_u32(c as u32 + 1),
    }
}

/// The previous character, stepping over the surrogates.
pub(super) fn predecessor(c: char) -> Option<char> {
    match c {
        '\u{e000}' => Some('\u{d7ff}'),
        _ => char::from_u32((c as u32).checked_sub(1)?),
    }
}

impl CharSet {
    /// The set with no member.
    pub fn empty() -> CharSet {
        CharSet::default()
    }

    /// Every character.
    pub fn any() -> CharSet {
        static ANY: LazyLock<CharSet> = LazyLock::new(|| CharSet::from('\0'..=char::MAX));
        ANY.clone()
    }

    /// The set of one character.
    pub fn single(c: char) -> CharSet {
        // Literals make one such set for each character, so the common ones are shared.
        static ASCII: LazyLock<Vec<CharSet>> = LazyLock::new(|| {
            ('\0'..='\x7f')
                .map(|c| CharSet(Arc::new([(c, c)])))
                .collect()
        });
        match ASCII.get(c as usize) {
            Some(set) => set.clone(),
            None => CharSet(Arc::new([(c, c)])),
        }
    }

    /// The characters that occur in `text`.
    pub fn of(text: &str) -> CharSet {
        text.chars().collect()
    }

    /// Unicode white space: what [`str::trim`] strips.
    pub fn whitespace() -> CharSet {
        let scattered = " \u{85}\u{a0}\u{1680}\u{2028}\u{2029}\u{202f}\u{205f}\u{3000}";
        let ranges = [('\t', '\r'), ('\u{2000}', '\u{200a}')];
        CharSet::from_ranges(scattered.chars().map(|c| (c, c)).chain(ranges))
    }

    /// The union of inclusive `(first, last)` ranges, in any order. A reversed range is empty.
    pub fn from_ranges(ranges: impl IntoIterator<Item = (char, char)>) -> CharSet {
        let mut ranges: Vec<_> = ranges.into_iter().filter(|(lo, hi)| lo <= hi).collect();
        ranges.sort();
        ranges.dedup_by(|next, kept| {
            let touches = successor(kept.1).is_none_or(|after| next.0 <= after);
            if touches {
                kept.1 = kept.1.max(next.1);
            }
            touches
        });
        CharSet(ranges.into())
    }

    /// The inclusive ranges, ascending, neither overlapping nor adjacent.
    pub fn ranges(&self) -> &[(char, char)] {
        &self.0
    }

    /// The members, ascending.
    pub fn chars(&self) -> impl Iterator<Item = char> + '_ {
        self.0.iter().flat_map(|&(lo, hi)| lo..=hi)
    }

    /// Whether there is no member.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Whether every character is a member.
    pub fn is_any(&self) -> bool {
        *self.0 == [('\0', char::MAX)]
    }

    /// The number of members.
    pub fn len(&self) -> usize {
        self.0.iter().map(|&(lo, hi)| (lo..=hi).count()).sum()
    }

    /// The only member, if there is exactly one.
    pub fn as_single(&self) -> Option<char> {
        match *self.0 {
            [(lo, hi)] if lo == hi => Some(lo),
            _ => None,
        }
    }

    /// Whether `c` is a member.
    pub fn contains(&self, c: char) -> bool {
        self.first_within(c, c).is_some()
    }

    /// The least member from `lo` to `hi`.
    fn first_within(&self, lo: char, hi: char) -> Option<char> {
        let &(first, _) = self.0.get(self.0.partition_point(|range| range.1 < lo))?;
        (first <= hi).then_some(first.max(lo))
    }

    /// Whether the sets share a member.
    pub fn intersects(&self, other: &CharSet) -> bool {
        let (few, many) = if self.0.len() <= other.0.len() {
            (self, other)
        } else {
            (other, self)
        };
        few.0
            .iter()
            .any(|&(lo, hi)| many.first_within(lo, hi).is_some())
    }

    /// Whether every member is also one of `other`.
    pub fn is_subset(&self, other: &CharSet) -> bool {
        self.0.iter().all(|&(lo, hi)| {
            let covering = other.0.get(other.0.partition_point(|range| range.1 < lo));
            covering.is_some_and(|range| range.0 <= lo && hi <= range.1)
        })
    }

    /// The characters in either set.
    #[must_use]
    pub fn union(&self, other: &CharSet) -> CharSet {
        if other.is_subset(self) {
            return self.clone();
        }
        if self.is_empty() {
            return other.clone();
        }
        CharSet::from_ranges(self.0.iter().chain(other.0.iter()).copied())
    }

    /// The characters in both sets.
    #[must_use]
    pub fn intersection(&self, other: &CharSet) -> CharSet {
        if self.is_subset(other) {
            return self.clone();
        }
        if other.is_subset(self) {
            return other.clone();
        }
        let mut common = Vec::new();
        let (mut i, mut j) = (0, 0);
        while let (Some(a), Some(b)) = (self.0.get(i), other.0.get(j)) {
            let (lo, hi) = (a.0.max(b.0), a.1.min(b.1));
            if lo <= hi {
                common.push((lo, hi));
            }
            if a.1 < b.1 { i += 1 } else { j += 1 }
        }
        if common.is_empty() {
            CharSet::empty()
        } else {
            CharSet(common.into())
        }
    }

    /// The members that are not in `other`.
    #[must_use]
    pub fn difference(&self, other: &CharSet) -> CharSet {
        if !self.intersects(other) {
            return self.clone();
        }
        self.intersection(&other.complement())
    }

    /// The characters that are not members.
    #[must_use]
    pub fn complement(&self) -> CharSet {
        let mut gaps = Vec::with_capacity(self.0.len() + 1);
        let mut start = Some('\0');
        for &(lo, hi) in self.0.iter() {
            gaps.extend(start.zip(predecessor(lo)));
            start = successor(hi);
        }
        gaps.extend(start.zip(Some(char::MAX)));
        CharSet(gaps.into())
    }

    /// Splits the union of tagged sets into parts whose members are in the same sets, and gives
    /// each part the tags of those sets in their original order.
    pub(crate) fn split<'a, T: Copy>(
        tagged: impl IntoIterator<Item = (&'a CharSet, T)>,
    ) -> Vec<(CharSet, Vec<T>)> {
        let tagged: Vec<_> = tagged.into_iter().collect();
        if let [(set, tag)] = tagged[..] {
            return vec![(set.clone(), vec![tag])];
        }
        let mut sets = Explorer::default();
        let numbers: Vec<_> = tagged
            .iter()
            .map(|&(set, _)| sets.intern(set.clone()))
            .collect();
        let alphabet = Alphabet::new(&Vec::from_iter(sets.values().cloned()));
        let classes: Vec<_> = sets.values().map(|set| alphabet.classes_in(set)).collect();
        let mut parts: Vec<_> = alphabet
            .sets()
            .into_iter()
            .map(|set| (set, Vec::new()))
            .collect();
        for (&(_, tag), number) in tagged.iter().zip(numbers) {
            for &class in &classes[number as usize] {
                parts[class as usize].1.push(tag);
            }
        }
        parts.retain(|(_, tags)| !tags.is_empty());
        parts
    }

    /// The most readable member: letters and digits before punctuation before controls.
    pub fn sample(&self) -> Option<char> {
        READABLE_FIRST
            .iter()
            .find_map(|&(lo, hi)| self.first_within(lo, hi))
    }

    /// The key by which [`CharSet::sample`] prefers characters: the lower, the more readable.
    pub(crate) fn obscurity(c: char) -> u32 {
        let rank = READABLE_FIRST
            .iter()
            .take_while(|&&(lo, hi)| c < lo || hi < c)
            .count();
        (rank as u32) << 21 | c as u32
    }

    /// The members moved by `shift` code points; those that leave the scalar values are dropped.
    #[must_use]
    pub(crate) fn shifted(&self, shift: i32) -> CharSet {
        if shift == 0 {
            return self.clone();
        }
        const PLANES: [(i64, i64); 2] = [(0, 0xd7ff), (0xe000, 0x10_ffff)];
        let clip = |(lo, hi): (i64, i64)| {
            let parts = PLANES.map(|(min, max)| (lo.max(min), hi.min(max)));
            parts.into_iter().filter(|(lo, hi)| lo <= hi)
        };
        let to_char = |code: i64| char::from_u32(code as u32);
        let moved = (self.0.iter())
            .flat_map(|&(lo, hi)| clip((lo as i64, hi as i64)))
            .flat_map(|(lo, hi)| clip((lo + i64::from(shift), hi + i64::from(shift))));
        CharSet::from_ranges(moved.filter_map(|(lo, hi)| to_char(lo).zip(to_char(hi))))
    }
}

impl PartialEq for CharSet {
    fn eq(&self, other: &CharSet) -> bool {
        Arc::ptr_eq(&self.0, &other.0) || self.0 == other.0
    }
}

impl Eq for CharSet {}

impl Hash for CharSet {
    fn hash<H: Hasher>(&self, state: &mut H) {
        // Unicode classes have hundreds of ranges; nearly all sets differ in the first few.
        self.0.len().hash(state);
        self.0[..self.0.len().min(8)].hash(state);
    }
}

impl From<char> for CharSet {
    fn from(c: char) -> CharSet {
        CharSet::single(c)
    }
}

impl From<&str> for CharSet {
    fn from(text: &str) -> CharSet {
        CharSet::of(text)
    }
}

impl From<&CharSet> for CharSet {
    fn from(set: &CharSet) -> CharSet {
        set.clone()
    }
}

impl From<RangeInclusive<char>> for CharSet {
    fn from(range: RangeInclusive<char>) -> CharSet {
        CharSet::from_ranges([range.into_inner()])
    }
}

impl FromIterator<char> for CharSet {
    fn from_iter<I: IntoIterator<Item = char>>(chars: I) -> CharSet {
        CharSet::from_ranges(chars.into_iter().map(|c| (c, c)))
    }
}
