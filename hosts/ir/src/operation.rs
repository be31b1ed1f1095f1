//! String operations, by description. Their transducers are built once, when first needed.

use absparse_runtime::{CharSet, Regular, Transducer};

use crate::Name;
use crate::cut::Cut;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Operation {
    Replace(Name, Name),
    ReplaceRegex(Name, Name),
    /// Replacements made in one pass.
    Map(Vec<(Name, Name)>),
    Trim {
        chars: Name,
        start: bool,
        end: bool,
    },
    Upper,
    Lower,
    Cut(Cut),
    AnyPrefix,
    AnySuffix,
    /// Passes the strings that match a regex, or those that do not.
    Filter(Name, bool),
    Custom(Transducer),
}

/// The most units that are counted off a text.
pub const COUNT_LIMIT: usize = 256;

impl Operation {
    /// None if a pattern is malformed or the machine is too large.
    pub fn build(&self) -> Option<Transducer> {
        match self {
            Self::Replace(from, to) => Transducer::replace(from, to).ok(),
            Self::ReplaceRegex(pattern, to) => Transducer::replace_regex(pattern, to).ok(),
            Self::Map(pairs) => {
                Transducer::map(pairs.iter().map(|(from, to)| (&**from, &**to))).ok()
            }
            Self::Trim { chars, start, end } => {
                let chars: CharSet = chars.chars().collect();
                Some(match (start, end) {
                    (true, true) => Transducer::trim(chars),
                    (true, false) => Transducer::trim_start(chars),
                    (false, _) => Transducer::trim_end(chars),
                })
            }
            Self::Upper => Some(Transducer::upper()),
            Self::Lower => Some(Transducer::lower()),
            Self::Cut(cut) => cut.build(),
            Self::AnyPrefix => Some(Transducer::any_prefix()),
            Self::AnySuffix => Some(Transducer::any_suffix()),
            Self::Filter(pattern, true) => Some(Transducer::matching(&Regular::new(pattern).ok()?)),
            Self::Filter(pattern, false) => {
                Transducer::not_matching(&Regular::new(pattern).ok()?).ok()
            }
            Self::Custom(transducer) => Some(transducer.clone()),
        }
    }

    /// Whether each string is known to have just one result.
    pub fn is_function(&self) -> bool {
        !matches!(
            self,
            Self::AnyPrefix | Self::AnySuffix | Self::Filter(..) | Self::Custom(_)
        )
    }

    pub fn may_sanitise(&self) -> bool {
        matches!(
            self,
            Self::Replace(..)
                | Self::ReplaceRegex(..)
                | Self::Map(_)
                | Self::Filter(..)
                | Self::Custom(_)
        )
    }

    /// A lower bound on the length of the result, given one on the input.
    pub fn shortest(&self, input: u32) -> u32 {
        match self {
            Self::Upper | Self::Lower => input,
            Self::Cut(cut) => cut.shortest(input),
            Self::Replace(_, to) if !to.is_empty() => input.min(1),
            Self::Map(pairs) if pairs.iter().all(|pair| !pair.1.is_empty()) => input.min(1),
            _ => 0,
        }
    }
}

/// The regex that matches just this text.
pub fn quote(text: &str) -> String {
    regex_syntax::escape(text)
}

/// The regex that matches any one of the characters.
pub fn any_of(chars: &str) -> String {
    if chars.is_empty() {
        r"[^\s\S]".to_owned()
    } else {
        format!("[{}]", quote(chars))
    }
}
