//! Names for findings that stay the same when lines move.

use std::collections::HashMap;
use std::fmt;
use std::str::FromStr;

/// A hash of a rule, a file and the text of a line, and of how many like it came before.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Fingerprint(u64);

impl fmt::Display for Fingerprint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:016x}", self.0)
    }
}

impl FromStr for Fingerprint {
    type Err = ();

    fn from_str(text: &str) -> Result<Self, ()> {
        let hash = u64::from_str_radix(text, 16)
            .ok()
            .filter(|_| text.len() == 16);
        hash.map(Fingerprint).ok_or(())
    }
}

/// Gives out fingerprints. It must be asked in the order of each file's lines.
#[derive(Default)]
pub struct Fingerprints {
    counts: HashMap<u64, u64>,
}

impl Fingerprints {
    /// The fingerprint of something of `rule`, on a `line` of the file whose key is `file`.
    pub fn next(&mut self, rule: &str, file: &str, line: &str) -> Fingerprint {
        let parts = [rule, file].into_iter().chain(line.split_whitespace());
        let hash = fnv(parts.flat_map(|part| part.bytes().chain([0])));
        let earlier = self.counts.entry(hash).or_default();
        *earlier += 1;
        Fingerprint(fnv([hash, *earlier].into_iter().flat_map(u64::to_le_bytes)))
    }
}

/// FNV-1a. Baselines keep these values, so the standard library's hash, which may change, will not do.
fn fnv(bytes: impl Iterator<Item = u8>) -> u64 {
    bytes.fold(0xcbf2_9ce4_8422_2325, |hash, byte| {
        (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3)
    })
}
