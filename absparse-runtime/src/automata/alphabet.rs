//! Partition of all characters into classes that some sets do not tell apart.

use rustc_hash::FxHashMap;

use super::charset::{CharSet, predecessor, successor};

/// The number of a class in an [`Alphabet`].
pub type ClassId = u32;

/// A partition of all characters. Classes are numbered by their least member.
#[derive(Clone, Debug)]
pub struct Alphabet {
    /// The first character of each interval, ascending from `'\0'`.
    starts: Vec<char>,
    /// The class of each interval.
    classes: Vec<ClassId>,
    class_count: usize,
}

impl Alphabet {
    /// The coarsest partition in which each of `sets` is a union of classes.
    pub fn new(sets: &[CharSet]) -> Alphabet {
        let mut starts = vec!['\0'];
        for &(lo, hi) in sets.iter().flat_map(CharSet::ranges) {
            starts.push(lo);
            starts.extend(successor(hi));
        }
        starts.sort_unstable();
        starts.dedup();

        let mut classes = vec![0; starts.len()];
        // For each class: the last set that split it, and the class of its members in that set.
        let mut splits = vec![(usize::MAX, 0)];
        let mut unused = Vec::new();
        let mut sizes = vec![starts.len()];
        for (index, set) in sets.iter().enumerate() {
            for interval in intervals(&starts, set) {
                let old = classes[interval] as usize;
                if splits[old].0 != index {
                    let new = unused.pop().unwrap_or_else(|| {
                        splits.push((usize::MAX, 0));
                        sizes.push(0);
                        sizes.len() - 1
                    });
                    splits[old] = (index, new);
                }
                let new = splits[old].1;
                classes[interval] = new as ClassId;
                sizes[new] += 1;
                sizes[old] -= 1;
                if sizes[old] == 0 {
                    unused.push(old);
                }
            }
        }
        Alphabet::numbered(starts, classes).0
    }

    /// Renumbers classes by first occurrence and joins neighbouring intervals of one class.
    fn numbered(
        starts: Vec<char>,
        classes: Vec<ClassId>,
    ) -> (Alphabet, FxHashMap<ClassId, ClassId>) {
        let mut numbers = FxHashMap::default();
        let mut alphabet = Alphabet {
            starts: Vec::new(),
            classes: Vec::new(),
            class_count: 0,
        };
        for (start, class) in starts.into_iter().zip(classes) {
            let fresh = numbers.len() as ClassId;
            let class = *numbers.entry(class).or_insert(fresh);
            if alphabet.classes.last() != Some(&class) {
                alphabet.starts.push(start);
                alphabet.classes.push(class);
            }
        }
        alphabet.class_count = numbers.len();
        (alphabet, numbers)
    }

    /// Joins the classes that have the same entry in `groups`; also gives each old class's new number.
    pub(super) fn coarsened(&self, groups: &[u32]) -> (Alphabet, Vec<ClassId>) {
        let classes = self
            .classes
            .iter()
            .map(|&class| groups[class as usize])
            .collect();
        let (alphabet, numbers) = Alphabet::numbered(self.starts.clone(), classes);
        (
            alphabet,
            groups.iter().map(|group| numbers[group]).collect(),
        )
    }

    /// The number of classes.
    pub fn class_count(&self) -> usize {
        self.class_count
    }

    /// The class of `c`.
    pub fn class_of(&self, c: char) -> ClassId {
        self.classes[self.starts.partition_point(|&start| start <= c) - 1]
    }

    /// The classes that meet `set`, ascending.
    pub fn classes_in(&self, set: &CharSet) -> Vec<ClassId> {
        let mut classes: Vec<_> = intervals(&self.starts, set)
            .map(|i| self.classes[i])
            .collect();
        classes.sort_unstable();
        classes.dedup();
        classes
    }

    /// Ascending `(first, last, class)` ranges that cover all characters.
    pub fn ranges(&self) -> impl Iterator<Item = (char, char, ClassId)> + '_ {
        (0..self.starts.len()).map(|i| {
            let last = self.starts.get(i + 1).and_then(|&next| predecessor(next));
            (self.starts[i], last.unwrap_or(char::MAX), self.classes[i])
        })
    }

    /// The members of each class.
    pub fn sets(&self) -> Vec<CharSet> {
        let mut ranges = vec![Vec::new(); self.class_count];
        for (lo, hi, class) in self.ranges() {
            ranges[class as usize].push((lo, hi));
        }
        ranges.into_iter().map(CharSet::from_ranges).collect()
    }
}

/// The indices of the intervals that meet `set`.
fn intervals<'a>(starts: &'a [char], set: &'a CharSet) -> impl Iterator<Item = usize> + 'a {
    let index = |c: char| starts.partition_point(|&start| start <= c) - 1;
    set.ranges()
        .iter()
        .flat_map(move |&(lo, hi)| index(lo)..index(hi) + 1)
}
