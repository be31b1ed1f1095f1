//! The text in a hot spot that no analysis could see, and putting assumptions in its place.

use std::sync::Arc;

use absparse_ir::Span;
use absparse_runtime::{Position, Regular};

use crate::Hotspot;
use crate::domain::Origin;
use crate::equations::{Equations, Kind, Piece, PieceId};
use crate::hooks::{Assumed, assumed};

/// The most bytes of a piece's sample.
const SAMPLE_LIMIT: usize = 4_000;

/// A place where unseen text stands in a hot spot's strings.
#[derive(Clone, Debug)]
pub struct Place {
    /// The code that gives the text.
    pub source: Span,
    /// The position that a reason about it has.
    pub position: Option<Position>,
    /// It is what unseen code prints.
    pub is_output: bool,
    /// It passes on its own through an operation, such as escaping.
    pub is_changed: bool,
    /// What comes before and after it in one string, with [`Place::OTHER`] for other unknown text.
    pub before: String,
    pub after: String,
}

impl Place {
    pub const OTHER: char = char::REPLACEMENT_CHARACTER;
}

/// What is put in the place of unseen text.
#[derive(Clone, Debug)]
pub enum StandIn<'a> {
    /// The strings of an assumption, as the configuration spells it.
    Value(&'a str),
    Text(String),
}

/// The code that the piece comes from, if an assumption may be about it. None may be about
/// untrusted text, or about what the analysis itself has lost.
fn source(piece: &Piece) -> Option<Span> {
    match piece.kind {
        Kind::Opaque {
            origin:
                Origin::Data | Origin::Parameter | Origin::Opaque | Origin::Output | Origin::State,
            source,
            ..
        } => source.is_somewhere().then_some(source),
        _ => None,
    }
}

/// What is known of each piece's strings.
#[derive(Clone, Default)]
struct Outline {
    /// A long one, since that shows the most clauses.
    sample: String,
    has_text: bool,
    has_unseen: bool,
}

fn outlines(pieces: &[Piece]) -> Vec<Outline> {
    let mut outlines = vec![Outline::default(); pieces.len()];
    // A variable comes before its definition, so it takes a second pass to see through it.
    let has_loop = pieces.iter().any(|piece| piece.kind == Kind::Variable);
    for (at, piece) in (0..=u8::from(has_loop)).flat_map(|_| pieces.iter().enumerate()) {
        let children = || {
            piece
                .children
                .iter()
                .map(|child| &outlines[child.0 as usize])
        };
        let mut sample = match &piece.kind {
            Kind::Text(text) => text.to_string(),
            Kind::Regular(_) => "1".to_owned(),
            Kind::Choice => children()
                .map(|it| &it.sample)
                .max_by_key(|it| it.len())
                .cloned()
                .unwrap_or_default(),
            _ if piece.children.is_empty() => Place::OTHER.to_string(),
            _ => children().map(|it| it.sample.as_str()).collect(),
        };
        sample.truncate(sample.floor_char_boundary(SAMPLE_LIMIT));
        outlines[at] = Outline {
            has_text: matches!(&piece.kind, Kind::Text(text) if !text.is_empty())
                || children().any(|it| it.has_text),
            has_unseen: source(piece).is_some()
                || piece.kind == Kind::Variable
                || children().any(|it| it.has_unseen),
            sample,
        };
    }
    outlines
}

impl Equations {
    /// A shared piece is looked into once, so some of the places in it may be missing.
    fn places(&self, with_text: bool, places: &mut Vec<Place>) {
        let pieces = self.pieces();
        let place = |piece: &Piece, is_changed, before, after| {
            let is_output = matches!(
                piece.kind,
                Kind::Opaque {
                    origin: Origin::Output,
                    ..
                }
            );
            Some(Place {
                source: source(piece)?,
                position: piece.position,
                is_output,
                is_changed,
                before,
                after,
            })
        };
        if pieces.iter().all(|piece| source(piece).is_none()) {
            return;
        }
        let mut outlines = outlines(pieces);
        outlines
            .iter_mut()
            .filter(|_| !with_text)
            .for_each(|it| it.sample.clear());
        let mut seen = vec![false; pieces.len()];
        let mut work = vec![(self.all, false, String::new(), String::new())];
        while let Some((PieceId(at), is_changed, mut before, after)) = work.pop() {
            let piece = &pieces[at as usize];
            if piece.children.is_empty() {
                places.extend(place(piece, is_changed, before, after));
                continue;
            }
            if std::mem::replace(&mut seen[at as usize], true) {
                continue;
            }
            let is_changed = is_changed
                || matches!(piece.kind, Kind::Apply(_)) && !outlines[at as usize].has_text;
            let in_a_row = piece.kind == Kind::Concat;
            for (index, &child) in piece.children.iter().enumerate() {
                let outline = &outlines[child.0 as usize];
                if outline.has_unseen {
                    let later =
                        piece.children[index + 1..]
                            .iter()
                            .take(if in_a_row { 3 } else { 0 });
                    let later = later
                        .map(|it| outlines[it.0 as usize].sample.as_str())
                        .chain([after.as_str()]);
                    let later = later.flat_map(str::chars).take(40).collect();
                    work.push((child, is_changed, before.clone(), later));
                }
                if in_a_row && before.len() < 4 * SAMPLE_LIMIT {
                    before += &outline.sample;
                }
            }
        }
    }
}

impl Hotspot {
    /// The places of its unseen text. Those in a page come without the text around them.
    pub fn places(&self) -> Vec<Place> {
        let mut places = Vec::new();
        for context in &self.contexts {
            context.places(self.target != crate::Target::Page, &mut places);
        }
        places.sort_by_key(|place| place.source);
        places
    }

    /// Whether it has opaque text that no assumption may be about.
    pub fn has_lost_text(&self) -> bool {
        let is_lost =
            |piece: &Piece| matches!(piece.kind, Kind::Opaque { .. }) && source(piece).is_none();
        self.contexts.iter().flat_map(|it| it.pieces()).any(is_lost)
    }

    /// Whether its verdict can turn on how a grammar reads quotes and escapes.
    pub fn has_escaping(&self) -> bool {
        let counts = |piece: &Piece| matches!(piece.kind, Kind::Apply(_) | Kind::Untrusted);
        self.contexts.iter().flat_map(|it| it.pieces()).any(counts)
    }

    /// The hot spot with a stand-in for the unseen text from some code.
    #[must_use]
    pub fn assuming<'a>(&self, stand_in: &dyn Fn(Span) -> Option<StandIn<'a>>) -> Self {
        let mut known = rustc_hash::FxHashMap::default();
        let mut replacement = |piece: &Piece| {
            let kind =
                known
                    .entry(source(piece)?)
                    .or_insert_with_key(|&span| match stand_in(span)? {
                        StandIn::Text(text) => Some(Kind::Text(text.into())),
                        StandIn::Value(spelling) => match assumed(spelling).ok()? {
                            Assumed::Phrase(nonterminal) => Some(Kind::Phrase(nonterminal.into())),
                            Assumed::Regex(pattern) => {
                                Regular::new(&pattern).ok().map(Kind::Regular)
                            }
                        },
                    });
            kind.clone()
        };
        let mut hotspot = self.clone();
        for context in &mut hotspot.contexts {
            if let Some(changed) = context.with_leaves(&mut replacement) {
                *context = Arc::new(changed);
            }
        }
        hotspot
    }
}
