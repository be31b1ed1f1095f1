//! The text in a hot spot that no analysis could see, and putting assumptions in its place.

use std::sync::Arc;

use absparse_ir::Span;
use absparse_runtime::{Position, Reason, ReasonKind, Regular};

use crate::Hotspot;
use crate::domain::Origin;
use crate::equations::{Equations, Kind, Lapse, Piece, PieceId};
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
    /// It is what unseen code may have put in the place of other text.
    pub is_replacement: bool,
    /// It has no text, and notes that the code may fall short in this way.
    pub lapse: Option<Lapse>,
    /// It is in some string that findings may come from.
    pub is_believed: bool,
    /// It passes on its own through an operation, such as escaping.
    pub is_changed: bool,
    /// It passes through an operation, alone or as part of a query.
    pub is_operand: bool,
    /// What comes before and after it in one string, with [`Place::OTHER`] for other unknown text.
    pub before: String,
    pub after: String,
}

impl Place {
    pub const OTHER: char = char::REPLACEMENT_CHARACTER;

    fn of(piece: &Piece, is_changed: bool, before: String, after: String) -> Option<Self> {
        Some(Self {
            source: source(piece)?,
            position: piece.position,
            is_output: matches!(origin(piece), Some(Origin::Output | Origin::Unread(_))),
            is_replacement: matches!(origin(piece), Some(Origin::Replaced(_))),
            lapse: match piece.kind {
                Kind::Lapse(lapse, _) => Some(lapse),
                _ => None,
            },
            is_believed: false,
            is_changed,
            is_operand: is_changed,
            before,
            after,
        })
    }
}

/// What is put in the place of unseen text.
#[derive(Clone, Debug)]
pub enum StandIn<'a> {
    /// The strings of an assumption, as the configuration spells it.
    Value(&'a str),
    Text(String),
}

/// What a stand-in says of some code.
struct Statement {
    strings: Option<Kind>,
    is_present: bool,
    is_natural: bool,
}

impl Statement {
    fn of(stand_in: StandIn<'_>) -> Option<Self> {
        let is_natural = matches!(stand_in, StandIn::Value("natural"));
        let (strings, is_present) = match stand_in {
            StandIn::Text(text) => (Some(Kind::Text(text.into())), true),
            StandIn::Value(spelling) => match assumed(spelling).ok()? {
                Assumed::Phrase(nonterminal) => (Some(Kind::Phrase(nonterminal.into())), true),
                Assumed::Regex(pattern) => {
                    let language = Regular::new(&pattern).ok()?;
                    // The sample of a prefix is not empty, though a prefix may be.
                    let is_present = !language.matches("") && spelling != "name-prefix";
                    (Some(Kind::Regular(language)), is_present)
                }
                Assumed::Harmless => (None, false),
                Assumed::Present => (None, true),
            },
        };
        Some(Self {
            strings,
            is_present,
            is_natural,
        })
    }
}

fn origin(piece: &Piece) -> Option<Origin> {
    match piece.kind {
        Kind::Opaque { origin, .. } => Some(origin),
        _ => None,
    }
}

fn reason(piece: &Piece) -> Option<Reason> {
    let Kind::Opaque { what, origin, .. } = &piece.kind else {
        return None;
    };
    let advice = if *origin == Origin::Data {
        "escape it, or state"
    } else {
        "state"
    };
    let message = format!("{what} could be any text; {advice} what it can hold");
    Some(Reason::new(ReasonKind::Opaque, message, piece.position))
}

/// The code that the piece comes from, if an assumption may be about it. None may be about
/// untrusted text, or about what the analysis itself has lost.
fn source(piece: &Piece) -> Option<Span> {
    match piece.kind {
        Kind::Opaque {
            origin:
                Origin::Data
                | Origin::Parameter
                | Origin::Opaque
                | Origin::Output
                | Origin::Unread(true)
                | Origin::Replaced(_)
                | Origin::State
                | Origin::Stale,
            source,
            ..
        }
        | Kind::Lapse(_, source) => source.is_somewhere().then_some(source),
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
            Kind::Lapse(..) => String::new(),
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
    fn places(&self, places: &mut Vec<Place>) {
        let pieces = self.pieces();
        if pieces.iter().all(|piece| source(piece).is_none()) {
            return;
        }
        let outlines = outlines(pieces);
        let mut seen = vec![false; pieces.len()];
        let mut work = vec![(self.all, false, false, String::new(), String::new())];
        while let Some((PieceId(at), is_changed, is_operand, mut before, after)) = work.pop() {
            let piece = &pieces[at as usize];
            if piece.children.is_empty() {
                let place = Place::of(piece, is_changed, before, after);
                places.extend(place.map(|place| Place {
                    is_operand,
                    ..place
                }));
                continue;
            }
            if std::mem::replace(&mut seen[at as usize], true) {
                continue;
            }
            let is_operation = matches!(piece.kind, Kind::Apply(_));
            let is_changed = is_changed || is_operation && !outlines[at as usize].has_text;
            let is_operand = is_operand || is_operation;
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
                    work.push((child, is_changed, is_operand, before.clone(), later));
                }
                if in_a_row && before.len() < 4 * SAMPLE_LIMIT {
                    before += &outline.sample;
                }
            }
        }
    }
}

/// A walk through a long text from its start, which keeps only the end of what it has read.
struct Reader<'a> {
    pieces: &'a [Piece],
    shorten: fn(&mut String),
    seen: Vec<bool>,
    places: &'a mut Vec<Place>,
}

impl Reader<'_> {
    /// A shared piece is looked into once, and then taken to leave things as they were.
    fn read(&mut self, PieceId(at): PieceId, before: &mut String, is_changed: bool) {
        let piece = &self.pieces[at as usize];
        if let Kind::Text(text) = &piece.kind {
            *before += text;
            return (self.shorten)(before);
        }
        if piece.children.is_empty() {
            self.places
                .extend(Place::of(piece, is_changed, before.clone(), String::new()));
            return before.push(Place::OTHER);
        }
        if std::mem::replace(&mut self.seen[at as usize], true) {
            return;
        }
        let is_changed = match piece.kind {
            Kind::Concat => false,
            _ => is_changed || matches!(piece.kind, Kind::Apply(_)),
        };
        let start = (piece.kind == Kind::Choice).then(|| before.clone());
        for &child in &piece.children {
            start.iter().for_each(|start| before.clone_from(start));
            crate::deep(|| self.read(child, before, is_changed));
        }
    }
}

impl Hotspot {
    /// The places of its unseen text. Those in a page come without what follows them, and with as
    /// much before them as `shorten` leaves.
    pub fn places(&self, shorten: fn(&mut String)) -> Vec<Place> {
        let mut places = Vec::new();
        for context in &self.contexts {
            if self.target != crate::Target::Page {
                context.places(&mut places);
                continue;
            }
            let (pieces, places) = (context.pieces(), &mut places);
            let seen = vec![false; pieces.len()];
            Reader {
                pieces,
                shorten,
                seen,
                places,
            }
            .read(context.all, &mut String::new(), false);
        }
        let believed = self.contexts.iter().flat_map(|it| it.believed());
        let believed = rustc_hash::FxHashSet::from_iter(believed.filter_map(|it| source(&it)));
        places
            .iter_mut()
            .for_each(|it| it.is_believed = believed.contains(&it.source));
        places.sort_by_key(|place| place.source);
        places
    }

    /// Opaque text of it that no assumption may be about, as the reason why there is no proof.
    pub fn lost_text(&self) -> Option<Reason> {
        let mut pieces = self.contexts.iter().flat_map(|it| it.pieces());
        pieces.find_map(|piece| reason(piece).filter(|_| source(piece).is_none()))
    }

    /// The first opaque text that nothing changes or tests, as the reason why there can be no proof.
    /// What a driver does to a whole query does not count.
    pub fn obstacle(&self) -> Option<Reason> {
        let is_query = matches!(self.target, crate::Target::Query(_));
        self.contexts
            .iter()
            .find_map(|it| reason(it.obstacle(is_query)?))
    }

    /// Whether its verdict can turn on how a grammar reads quotes and escapes.
    pub fn has_escaping(&self) -> bool {
        let counts = |piece: &Piece| matches!(piece.kind, Kind::Apply(_) | Kind::Untrusted);
        self.contexts.iter().flat_map(|it| it.pieces()).any(counts)
    }

    /// Whether some of its text is untrusted, and whether some may be for all that is known.
    pub fn taint(&self) -> (bool, bool) {
        let pieces = || self.contexts.iter().flat_map(|it| it.pieces());
        (
            pieces().any(|piece| piece.kind == Kind::Untrusted),
            pieces().any(|piece| origin(piece).is_some_and(|it| it != Origin::Data)),
        )
    }

    /// The hot spot with nothing in the place of stored data.
    #[must_use]
    pub fn without_data(&self) -> Self {
        let is_data = |piece: &Piece| origin(piece) == Some(Origin::Data);
        self.with_leaves(&mut |piece| is_data(piece).then(|| Kind::Text("".into())))
    }

    /// The hot spot with no unknown text: `gap` stands for what may open or close something, and
    /// nothing for the rest.
    #[must_use]
    pub fn outlined(&self, gap: &str) -> Self {
        let mut hotspot = self.clone();
        for context in &mut hotspot.contexts {
            *context = context.without_closers().map_or(context.clone(), Arc::new);
        }
        hotspot.with_leaves(&mut |piece| match (&piece.kind, origin(piece)) {
            (Kind::Widened, _) => Some(Kind::Text(gap.into())),
            (_, Some(Origin::Unread(false) | Origin::Limit(_))) => Some(Kind::Text(gap.into())),
            (Kind::Phrase(_), _) | (_, Some(_)) => Some(Kind::Text("".into())),
            _ => None,
        })
    }

    /// The hot spot with a stand-in for the unseen text from some code. Any assumption about code
    /// also says that it replaces no other text.
    #[must_use]
    pub fn assuming<'a>(&self, stand_in: &dyn Fn(Span) -> Option<StandIn<'a>>) -> Self {
        let mut known = rustc_hash::FxHashMap::default();
        self.with_leaves(&mut |piece| {
            let statement = |&span: &Span| Statement::of(stand_in(span)?);
            let statement = known
                .entry(source(piece)?)
                .or_insert_with_key(statement)
                .as_ref()?;
            let is_ruled_out = match piece.kind {
                Kind::Lapse(Lapse::Absent, _) => statement.is_present,
                Kind::Lapse(Lapse::Unnatural, _) => statement.is_natural,
                _ if matches!(origin(piece), Some(Origin::Replaced(_))) => true,
                _ => return statement.strings.clone(),
            };
            // A choice of nothing has no strings.
            is_ruled_out.then_some(Kind::Choice)
        })
    }

    fn with_leaves(&self, replacement: &mut dyn FnMut(&Piece) -> Option<Kind>) -> Self {
        let mut hotspot = self.clone();
        for context in &mut hotspot.contexts {
            if let Some(changed) = context.with_leaves(replacement) {
                *context = Arc::new(changed);
            }
        }
        hotspot
    }
}
