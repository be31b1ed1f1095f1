//! From guarded texts to flow equations.
//!
//! A text is written from right to left under a *constraint*: what the path to the hot spot, and
//! the choices made in the pieces to the right, say about the atoms. The alternatives of a piece
//! are kept apart only while they constrain the pieces to its left differently, and are merged as
//! soon as those atoms are dead. A loop becomes one variable for each constraint on its state.

mod filters;
mod loops;
mod losses;
mod marks;
mod markup;
mod pieces;
mod spine;
mod support;

use std::rc::Rc;

use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

use self::markup::Shape;
pub(crate) use self::markup::balance;
use self::support::Support;
use super::domain::{Leaf, LoopId, Origin, PoolId, Text, TextId};
use super::logic::{Atom, Atoms, Cond, Path};
use super::{Analysis, deep};
use crate::equations::{Equations, Kind, Lapse, Piece, PieceId};
use absparse_ir::{Name, Span};

/// The most alternatives that are kept apart in one text, and constraints under which one text is
/// written.
const ALTERNATIVE_LIMIT: usize = 32;
const CONSTRAINT_LIMIT: usize = 96;
/// The most atoms of a page, and steps, with which all of its choices are correlated together.
const EXACT_LIMITS: (usize, u64) = (200, 10_000);

const EMPTY: PieceId = PieceId(0);
const NOTHING: PieceId = PieceId(1);

/// Alternatives, each with what it says about the atoms that are still of interest.
type Outcomes = SmallVec<[(Cond, PieceId); 2]>;

/// Which choices in a row of pieces are kept consistent with those after them.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Correlations {
    All,
    /// Those that change how the rest of a page is read. A choice is also kept consistent with
    /// those that it stands inside.
    Markup,
    /// No choice with any other, where no proof is to be had anyway.
    None,
}

/// What is known while one of the two sets of equations is written.
#[derive(Default)]
struct Memory {
    outcomes: FxHashMap<(TextId, Cond, Atoms), Outcomes>,
    constraints: FxHashMap<TextId, usize>,
    loops: FxHashMap<(TextId, Cond), PieceId>,
    pools: FxHashMap<PoolId, PieceId>,
}

enum Definition {
    Loop(TextId, Cond),
    Pool(PoolId),
}

pub(super) struct Emitter<'a, 'p> {
    analysis: &'a mut Analysis<'p>,
    pieces: Vec<Piece>,
    shared: FxHashMap<Piece, PieceId>,
    /// The operations of the pieces that replace marks.
    marks: FxHashMap<PieceId, absparse_ir::operation::Operation>,
    notes: FxHashMap<(Span, bool), Name>,
    states: FxHashMap<LoopId, Vec<Atom>>,
    /// Whether only strings without doubt are being written. Past a limit, those are thinned out,
    /// whereas the others are widened.
    is_certain: bool,
    /// For a page, the first of the texts that choose where it ends.
    page_ends: Option<TextId>,
    correlations: Correlations,
    lost_on_path: Option<Atom>,
    has_overflowed: bool,
    /// Why no correlations were kept in the equations for a proof.
    obstacle: Option<PieceId>,
    /// The work that had been done when this set of equations was begun, and that at which it is
    /// abandoned.
    start: u64,
    deadline: u64,
    /// With doubt, and without.
    memories: [Memory; 2],
    supports: [FxHashMap<TextId, Support>; 2],
    shapes: FxHashMap<TextId, Rc<Shape>>,
    undefined: Vec<(PieceId, Definition)>,
}

impl<'a, 'p> Emitter<'a, 'p> {
    pub(super) fn new(analysis: &'a mut Analysis<'p>) -> Self {
        analysis.path = Path::ALWAYS;
        analysis.settle_loops();
        let mut states: FxHashMap<LoopId, Vec<Atom>> = FxHashMap::default();
        for (&atom, state) in &analysis.loops.states {
            states.entry(state.pass).or_default().push(atom);
        }
        let (pieces, shared, notes, memories, supports, shapes, undefined) = Default::default();
        let mut emitter = Self {
            analysis,
            pieces,
            shared,
            marks: FxHashMap::default(),
            notes,
            states,
            is_certain: false,
            page_ends: None,
            correlations: Correlations::All,
            lost_on_path: None,
            has_overflowed: false,
            obstacle: None,
            start: 0,
            deadline: u64::MAX,
            memories,
            supports,
            shapes,
            undefined,
        };
        emitter.piece(Kind::Text(Name::default()), Vec::new(), None);
        emitter.piece(Kind::Choice, Vec::new(), None);
        emitter
    }

    /// The equations of some texts, each on its paths.
    pub(super) fn equations(
        &mut self,
        texts: &[(Path, TextId)],
        page_ends: Option<TextId>,
    ) -> Equations {
        let overflows = self.analysis.logic.overflows;
        let mut texts = texts.to_vec();
        for (path, text) in texts.iter_mut().filter(|_| page_ends.is_none()) {
            *text = self.in_reachable_states(*path, *text);
        }
        let texts = &texts[..];
        let write = if page_ends.is_some() {
            Self::write_page
        } else {
            Self::write
        };
        (self.is_certain, self.page_ends) = (false, page_ends);
        // Nothing is proved of a part.
        if self.analysis.task.goal == crate::interpreter::Goal::Part {
            self.is_certain = true;
            let certain = write(self, texts);
            return Equations::extract(&self.pieces, [certain; 3]);
        }
        let all = write(self, texts);
        self.note_losses(texts);
        self.has_overflowed |= self.analysis.logic.overflows != overflows;
        let has_doubt = self.has_overflowed
            || texts.iter().any(|&(path, text)| {
                let support = self.support(text);
                support.has_doubt
                    || self.has_losses(text)
                    || self.analysis.logic.turns_on_doubt(path, &support.atoms)
            });
        self.is_certain = true;
        let certain = if has_doubt { write(self, texts) } else { all };
        let depth = if page_ends.is_some() { 0 } else { 256 };
        let rewritten = self.with_marks_replaced(all, depth);
        let certain = if certain == all {
            rewritten
        } else {
            self.with_marks_replaced(certain, depth)
        };
        let all = rewritten;
        Equations::extract(
            &self.pieces,
            [all, certain, self.obstacle.take().unwrap_or(all)],
        )
    }

    /// Writes a page with all its correlations if that is cheap, and else with those that matter.
    fn write_page(&mut self, texts: &[(Path, TextId)]) -> PieceId {
        let support = texts.iter().fold(Support::default(), |all, text| {
            all.with(&self.support(text.1))
        });
        if support.atoms.len() <= EXACT_LIMITS.0 {
            self.deadline = self.analysis.logic.work + EXACT_LIMITS.1;
            let root = self.write(texts);
            if self.analysis.logic.work <= std::mem::replace(&mut self.deadline, u64::MAX) {
                return root;
            }
        }
        let is_hopeless = !self.is_certain && support.obstacle.is_some();
        self.correlations = if is_hopeless {
            Correlations::None
        } else {
            Correlations::Markup
        };
        self.has_overflowed |= is_hopeless;
        *self.memory() = Memory::default();
        let root = self.write(texts);
        if let Some(text) = support.obstacle.filter(|_| is_hopeless) {
            self.obstacle = Some(self.whole(text, Cond::TRUE));
        }
        (self.correlations, *self.memory()) = (Correlations::All, Memory::default());
        self.shapes.clear();
        root
    }

    fn write(&mut self, texts: &[(Path, TextId)]) -> PieceId {
        self.start = self.analysis.logic.work;
        self.analysis.logic.fallback = Some(Cond::from(!self.is_certain));
        let root = self.any_of(texts);
        while let Some((variable, definition)) = self.undefined.pop() {
            let value = match definition {
                Definition::Loop(text, constraint) => self.iterations(text, constraint),
                Definition::Pool(pool) => {
                    let texts = self.analysis.summaries.pool(pool).to_vec();
                    self.any_of(&texts)
                }
            };
            self.pieces[variable.0 as usize].children = vec![value];
        }
        root
    }

    fn any_of(&mut self, texts: &[(Path, TextId)]) -> PieceId {
        let piece = |&(path, text)| {
            let atoms = self.support(text).atoms;
            let constraint = self
                .analysis
                .logic
                .knowledge(path, &atoms, !self.is_certain);
            self.whole(text, constraint)
        };
        let pieces = texts.iter().map(piece).collect();
        self.choice(pieces)
    }

    /// All the strings of a text under a constraint.
    fn whole(&mut self, text: TextId, constraint: Cond) -> PieceId {
        let outcomes = self.within(text, constraint, &Atoms::NONE);
        outcomes.first().map_or(NOTHING, |only| only.1)
    }

    /// A limit, halved each time that the hot spot being written has cost the root's fuel.
    fn limit(&self, full: usize) -> usize {
        let logic = &self.analysis.logic;
        let halvings = (logic.work - self.start) / logic.reserve;
        full >> halvings.min(3)
    }

    /// A condition of the program's, with doubt decided as for the equations being written.
    fn settled(&mut self, cond: Cond) -> Cond {
        self.analysis.logic.with_doubt(cond, !self.is_certain)
    }

    fn memory(&mut self) -> &mut Memory {
        &mut self.memories[usize::from(self.is_certain)]
    }

    fn is_abandoned(&self) -> bool {
        self.analysis.logic.is_exhausted() || self.analysis.logic.work > self.deadline
    }

    /// The alternatives of a text under a constraint, each with what then holds of `keep`.
    fn within(&mut self, text: TextId, constraint: Cond, keep: &Atoms) -> Outcomes {
        if constraint == Cond::FALSE || self.is_abandoned() {
            return Outcomes::new();
        }
        if self.correlations == Correlations::None {
            return self.outcomes(text, Cond::TRUE, &Atoms::NONE);
        }
        let support = self.support(text).atoms;
        let logic = &mut self.analysis.logic;
        let own = logic.project(constraint, |atom| support.has(atom));
        if keep.is_empty() {
            return self.outcomes(text, own, keep);
        }
        let mut shared = support.common(keep);
        if own != constraint && self.correlations == Correlations::All {
            // The constraint may tie the text's atoms to others.
            let others = logic.project(constraint, |atom| !support.has(atom));
            if logic.and(own, others) != constraint {
                shared = shared.union(&support.common(&logic.support(constraint)));
            }
        }
        let mut outcomes = self.outcomes(text, own, &shared);
        if own == constraint {
            return outcomes;
        }
        let logic = &mut self.analysis.logic;
        for (cond, _) in &mut outcomes {
            let both = logic.and(constraint, *cond);
            *cond = logic.project(both, |atom| keep.has(atom));
        }
        self.merged(outcomes)
    }

    /// [`within`](Self::within), where the constraint and `keep` have only the text's own atoms.
    fn outcomes(&mut self, text: TextId, constraint: Cond, keep: &Atoms) -> Outcomes {
        if constraint == Cond::FALSE {
            return Outcomes::new();
        }
        let key = (text, constraint, keep.clone());
        if let Some(known) = self.memory().outcomes.get(&key) {
            return known.clone();
        }
        // A text with few atoms is cheap, and is written as often as is asked.
        if self.support(text).atoms.len() > 8 && (constraint != Cond::TRUE || !keep.is_empty()) {
            let limit = self.limit(CONSTRAINT_LIMIT);
            let count = self.memory().constraints.entry(text).or_default();
            *count += 1;
            if *count > limit {
                self.has_overflowed = true;
                return match self.is_certain {
                    true => Outcomes::new(),
                    false => self.outcomes(text, Cond::TRUE, &Atoms::NONE),
                };
            }
        }
        self.analysis.logic.work += 1;
        let outcomes = deep(|| self.tested(text, constraint, keep));
        let outcomes = self.merged(outcomes);
        let outcomes = self.bounded(outcomes);
        self.memory().outcomes.insert(key, outcomes.clone());
        outcomes
    }

    /// The alternatives of a text, without regard to its own tests.
    fn untested(&mut self, text: TextId, constraint: Cond, keep: &Atoms) -> Outcomes {
        let only = |this: &mut Self, cond, piece| {
            smallvec![(
                this.analysis.logic.project(cond, |atom| keep.has(atom)),
                piece
            )]
        };
        let mapped = |this: &mut Self, inner, change: &dyn Fn(&mut Self, PieceId) -> PieceId| {
            let mut outcomes = this.within(inner, constraint, keep);
            for (_, piece) in &mut outcomes {
                *piece = change(this, *piece);
            }
            outcomes
        };
        match self.analysis.texts.get(text).clone() {
            Text::Literal(text, span) => {
                let piece = self.piece(Kind::Text(text), Vec::new(), span.position());
                only(self, constraint, piece)
            }
            Text::Leaf(mut leaf, span) => {
                if let Leaf::Unknown(origin @ Origin::Untrusted, _) = &mut leaf
                    && self.is_suspect(text, constraint)
                {
                    *origin = Origin::Tested;
                }
                let piece = self.leaf(&leaf, span);
                only(self, constraint, piece)
            }
            Text::Require(_) if let Some(&span) = self.analysis.texts.lacks.get(&text) => {
                let piece = self.lapse(Lapse::Absent, span);
                only(self, constraint, piece)
            }
            Text::Require(cond) => {
                let cond = self.settled(cond);
                let both = self.analysis.logic.and(constraint, cond);
                let loss = self.loss_in(cond, text);
                let piece = self.widened(text, EMPTY, loss, None);
                only(self, both, piece)
            }
            Text::Member(pool) => {
                let known = self.memory().pools.get(&pool).copied();
                let variable = known.unwrap_or_else(|| self.variable(Definition::Pool(pool)));
                self.memory().pools.insert(pool, variable);
                only(self, constraint, variable)
            }
            Text::Apply(operation, inner) => {
                mapped(self, inner, &|this, piece| this.apply(&operation, piece))
            }
            Text::Plus(inner) => mapped(self, inner, &|this, piece| {
                this.piece(Kind::Plus, vec![piece], None)
            }),
            Text::Unordered(inner) => mapped(self, inner, &|this, piece| {
                let loss = this.is_certain.then_some(Atom::DOUBT);
                this.widened(inner, piece, loss, None)
            }),
            Text::Used(span, inner) => mapped(self, inner, &|this, piece| {
                this.moved(piece, Some(span), 64)
            }),
            Text::Choice(cond, then, otherwise, note) => {
                let (cond, mut outcomes) = (self.settled(cond), Outcomes::new());
                let loss = self.loss_in(cond, text);
                for (is_first, cond, inner) in [(true, cond, then), (false, !cond, otherwise)] {
                    let both = self.analysis.logic.and(constraint, cond);
                    for (cond, piece) in self.within(inner, both, keep) {
                        let piece = self.widened(inner, piece, loss, note.map(|note| note.0));
                        let noted = |(test, holds)| self.noted(piece, test, holds == is_first);
                        outcomes.push((cond, note.map_or(piece, noted)));
                    }
                }
                outcomes
            }
            Text::Concat(left, right) => self.spine(left, right, constraint, keep),
            Text::Carried(_) => self.carried(text, constraint, keep),
        }
    }

    /// Whether the constraint says that an untrusted text has passed a test that is not understood.
    fn is_suspect(&mut self, text: TextId, constraint: Cond) -> bool {
        let Analysis {
            texts, logic, task, ..
        } = &mut *self.analysis;
        // The callers that have not been looked at may have checked it.
        let may_be_checked = !task.is_open;
        let mut suspicions = texts.suspicions.get(&text).into_iter().flatten();
        self.is_certain
            && (may_be_checked
                || suspicions.any(|&cond| {
                    let cond = logic.with_doubt(cond, false);
                    !logic.meets(constraint, !cond)
                }))
    }

    /// The piece, as one that is reached if a test has this outcome.
    fn noted(&mut self, piece: PieceId, test: Span, holds: bool) -> PieceId {
        let program = self.analysis.program;
        let note = self.notes.entry((test, holds));
        let note = note.or_insert_with(|| format!("`{}` is {holds}", program.quote(test)).into());
        let kind = Kind::Branch(note.clone());
        self.piece(kind, vec![piece], test.position())
    }

    /// Joins the alternatives that say the same.
    fn merged(&mut self, mut outcomes: Outcomes) -> Outcomes {
        outcomes.retain(|outcome| outcome.0 != Cond::FALSE && outcome.1 != NOTHING);
        if outcomes.len() < 2 {
            return outcomes;
        }
        let mut groups: Vec<(Cond, Vec<PieceId>)> = Vec::new();
        for (cond, piece) in outcomes {
            match groups.iter_mut().find(|group| group.0 == cond) {
                Some(group) => group.1.push(piece),
                None => groups.push((cond, vec![piece])),
            }
        }
        let mut merged = Outcomes::new();
        for (cond, pieces) in groups {
            let piece = self.choice(pieces);
            match merged.iter_mut().find(|outcome| outcome.1 == piece) {
                Some(outcome) => outcome.0 = self.analysis.logic.or(outcome.0, cond),
                None => merged.push((cond, piece)),
            }
        }
        merged
    }

    fn bounded(&mut self, mut outcomes: Outcomes) -> Outcomes {
        while outcomes.len() > self.limit(ALTERNATIVE_LIMIT) && !self.is_abandoned() {
            self.has_overflowed = true;
            if self.is_certain {
                // An irregular sample, so that no choice is always lost.
                let mut index = 0_u32;
                outcomes.retain(|_| (index += 1, (index - 1).count_ones().is_multiple_of(2)).1);
                continue;
            }
            let logic = &mut self.analysis.logic;
            let supports = outcomes.iter().map(|outcome| logic.support(outcome.0));
            let all = supports.fold(Atoms::NONE, |all, support| all.union(&support));
            let first_lost = all[all.len() - all.len().div_ceil(8)];
            for (cond, _) in &mut outcomes {
                *cond = logic.project(*cond, |atom| atom < first_lost);
            }
            outcomes = self.merged(outcomes);
        }
        outcomes
    }
}
