//! From guarded texts to flow equations.
//!
//! A text is written from right to left under a *constraint*: what the path to the hot spot, and
//! the choices made in the pieces to the right, say about the atoms. The alternatives of a piece
//! are kept apart only while they constrain the pieces to its left differently, and are merged as
//! soon as those atoms are dead. A loop becomes one variable for each constraint on its state.

use std::rc::Rc;

use absparse_runtime::Position;
use rustc_hash::{FxHashMap, FxHashSet};

use super::domain::{Int, Leaf, LoopId, Origin, PoolId, Question, Test, Text, TextId, Value};
use super::logic::{Atom, Atoms, Cond};
use super::{Analysis, deep};
use crate::equations::{Equations, Kind, Piece, PieceId};
use crate::ir::{Name, Span};
use crate::operation::{Operation, quote};

/// The most alternatives that are kept apart in one text, constraints under which one text is
/// written, ways in which a loop is split for the text before it, and regexes that filter a text.
const ALTERNATIVE_LIMIT: usize = 32;
const CONSTRAINT_LIMIT: usize = 96;
const SPLIT_LIMIT: usize = 16;
const FILTER_LIMIT: usize = 5;

/// The steps after which the first three are halved, down to an eighth.
const HALVING_STEPS: u64 = 60_000;

const EMPTY: PieceId = PieceId(0);
const NOTHING: PieceId = PieceId(1);

/// Alternatives, each with what it says about the atoms that are still of interest.
type Outcomes = Vec<(Cond, PieceId)>;
type Shared = Rc<[(Cond, PieceId)]>;

/// What is known while one of the two sets of equations is written.
#[derive(Default)]
struct Memory {
    outcomes: FxHashMap<(TextId, Cond, Atoms), Shared>,
    constraints: FxHashMap<TextId, usize>,
    loops: FxHashMap<(TextId, Cond), PieceId>,
    pools: FxHashMap<PoolId, PieceId>,
}

enum Definition {
    Loop(TextId, Cond),
    Pool(PoolId),
}

/// What tests say about a text.
#[derive(Clone, Default)]
struct Facts {
    equals: Option<Name>,
    differs: Vec<Name>,
    patterns: Vec<(Name, bool)>,
    is_trusted: bool,
}

pub(super) struct Emitter<'a, 'p> {
    analysis: &'a mut Analysis<'p>,
    pieces: Vec<Piece>,
    shared: FxHashMap<Piece, PieceId>,
    supports: FxHashMap<TextId, Atoms>,
    states: FxHashMap<LoopId, Vec<Atom>>,
    /// Whether only strings without doubt are being written. Past a limit, those are thinned out,
    /// whereas the others are blurred.
    is_certain: bool,
    has_overflowed: bool,
    /// The work that had been done when this set of equations was begun.
    start: u64,
    memories: [Memory; 2],
    undefined: Vec<(PieceId, Definition)>,
}

impl<'a, 'p> Emitter<'a, 'p> {
    pub(super) fn new(analysis: &'a mut Analysis<'p>) -> Self {
        analysis.path = Cond::TRUE;
        analysis.settle_loops();
        let mut states: FxHashMap<LoopId, Vec<Atom>> = FxHashMap::default();
        for (&atom, state) in &analysis.loops.states {
            states.entry(state.pass).or_default().push(atom);
        }
        let (pieces, shared, supports, memories, undefined) = Default::default();
        let mut emitter = Self {
            analysis,
            pieces,
            shared,
            supports,
            states,
            is_certain: false,
            has_overflowed: false,
            start: 0,
            memories,
            undefined,
        };
        emitter.piece(Kind::Text(Name::default()), Vec::new(), None);
        emitter.piece(Kind::Choice, Vec::new(), None);
        emitter
    }

    /// The equations of some texts, each on its paths.
    pub(super) fn equations(&mut self, texts: &[(Cond, TextId)]) -> Equations {
        let overflows = self.analysis.logic.overflows;
        let all = self.write(texts, false);
        self.has_overflowed |= self.analysis.logic.overflows != overflows;
        let doubt = Atom(1);
        let has_doubt = self.has_overflowed
            || texts.iter().any(|&(path, text)| {
                let (own, around) = (self.support(text), self.analysis.logic.support(path));
                self.analysis.logic.contains(own, doubt)
                    || self.analysis.logic.contains(around, doubt)
            });
        let certain = if has_doubt {
            self.write(texts, true)
        } else {
            all
        };
        Equations::extract(&self.pieces, all, certain)
    }

    fn write(&mut self, texts: &[(Cond, TextId)], is_certain: bool) -> PieceId {
        (self.is_certain, self.start) = (is_certain, self.analysis.logic.work);
        self.analysis.logic.fallback = Some(Cond::from(!is_certain));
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

    fn any_of(&mut self, texts: &[(Cond, TextId)]) -> PieceId {
        let mut pieces = Vec::new();
        for &(path, text) in texts {
            let (support, mode) = (self.support(text), self.mode());
            let logic = &mut self.analysis.logic;
            let doubt = logic.support(mode);
            let relevant = logic.union(support, doubt);
            // A path that is too intricate is better ignored than taken to be impossible.
            let fallback = logic.fallback.replace(Cond::TRUE);
            let path = logic.project(path, relevant);
            logic.fallback = fallback;
            let constraint = logic.and(path, mode);
            pieces.extend(
                self.within(text, constraint, Atoms::NONE)
                    .into_iter()
                    .map(|outcome| outcome.1),
            );
        }
        self.choice(pieces)
    }

    /// A limit, lowered as the hot spot that is being written turns out to be costly.
    fn limit(&self, full: usize) -> usize {
        (full >> ((self.analysis.logic.work - self.start) / HALVING_STEPS).min(8)).max(full / 8)
    }

    fn mode(&self) -> Cond {
        if self.is_certain {
            !self.analysis.doubt
        } else {
            self.analysis.doubt
        }
    }

    fn memory(&mut self) -> &mut Memory {
        &mut self.memories[usize::from(self.is_certain)]
    }

    /// The alternatives of a text under a constraint, each with what then holds of `keep`.
    fn within(&mut self, text: TextId, constraint: Cond, keep: Atoms) -> Outcomes {
        if constraint == Cond::FALSE || self.analysis.logic.is_exhausted() {
            return Vec::new();
        }
        let support = self.support(text);
        let logic = &mut self.analysis.logic;
        let own = logic.project(constraint, support);
        let mut shared = logic.common(support, keep);
        if keep != Atoms::NONE && support != Atoms::NONE {
            // The constraint may tie the text's atoms to others.
            let others = logic.forget(constraint, support);
            if logic.and(own, others) != constraint {
                let mentioned = logic.support(constraint);
                let tied = logic.common(support, mentioned);
                shared = logic.union(shared, tied);
            }
        }
        let outcomes = self.outcomes(text, own, shared);
        let logic = &mut self.analysis.logic;
        let in_context = |&(cond, piece): &(Cond, PieceId)| {
            let both = if keep == Atoms::NONE {
                Cond::TRUE
            } else {
                logic.and(constraint, cond)
            };
            (logic.project(both, keep), piece)
        };
        let outcomes = outcomes.iter().map(in_context).collect();
        self.merged(outcomes)
    }

    /// [`within`](Self::within), where the constraint and `keep` have only the text's own atoms.
    fn outcomes(&mut self, text: TextId, constraint: Cond, keep: Atoms) -> Shared {
        if let Some(known) = self.memory().outcomes.get(&(text, constraint, keep)) {
            return known.clone();
        }
        let limit = self.limit(CONSTRAINT_LIMIT);
        let count = self.memory().constraints.entry(text).or_default();
        *count += 1;
        if *count > limit
            && (constraint, keep) != (self.mode(), Atoms::NONE)
            && self.is_costly(text)
        {
            self.has_overflowed = true;
            return if self.is_certain {
                Rc::new([])
            } else {
                self.outcomes(text, self.mode(), Atoms::NONE)
            };
        }
        let outcomes = deep(|| self.tested(text, constraint, keep));
        let outcomes = self.merged(outcomes);
        let outcomes: Rc<[_]> = self.bounded(outcomes).into();
        self.memory()
            .outcomes
            .insert((text, constraint, keep), outcomes.clone());
        outcomes
    }

    /// Whether writing a text once more may take much work. Others are written as often as asked.
    fn is_costly(&mut self, text: TextId) -> bool {
        let support = self.support(text);
        self.analysis.logic.members(support).len() > 8
    }

    /// Splits a text on its own tests, and filters it by their answers.
    fn tested(&mut self, text: TextId, constraint: Cond, keep: Atoms) -> Outcomes {
        if self.analysis.tests_of(text).is_empty() {
            return self.untested(text, constraint, keep, false);
        }
        if let Text::Leaf(Leaf::Unknown(_, None), _) = self.analysis.texts.get(text) {
            // If it may be anything at all, nothing is gained by telling its values apart.
            let groups = self.groups(text, constraint, Atoms::NONE);
            if groups
                .iter()
                .any(|group| group.1.equals.is_none() && group.1.patterns.is_empty())
            {
                return self.untested(text, constraint, keep, false);
            }
        }
        let mut outcomes = Vec::new();
        for (constraint, facts) in self.groups(text, constraint, keep) {
            for (cond, piece) in self.untested(text, constraint, keep, facts.is_trusted) {
                outcomes.push((cond, self.filtered(text, piece, &facts)));
            }
        }
        outcomes
    }

    /// Splits a constraint by the answers to the tests that it, or the text before, turns on.
    fn groups(&mut self, text: TextId, mut rest: Cond, keep: Atoms) -> Vec<(Cond, Facts)> {
        let analysis = &mut *self.analysis;
        let mentioned = analysis.logic.support(rest);
        let relevant = analysis.logic.union(mentioned, keep);
        let matters = |test: &&Test| {
            analysis.logic.contains(relevant, test.atom)
                && !analysis.loops.states.contains_key(&test.atom)
        };
        let tests: Vec<Test> = analysis
            .tests_of(text)
            .iter()
            .filter(matters)
            .cloned()
            .collect();
        let (mut equal, mut other, mut unequal) = (Vec::new(), Facts::default(), rest);
        for test in &tests {
            if let Question::Equals(constant) = &test.question {
                let facts = Facts {
                    equals: Some(constant.clone()),
                    is_trusted: true,
                    ..Facts::default()
                };
                equal.push((analysis.logic.and(rest, test.holds), facts));
                rest = analysis.logic.and(rest, !test.holds);
                other.differs.push(constant.clone());
                let literal = analysis.logic.literal(test.atom);
                unequal = analysis.logic.restrict(unequal, !literal);
            }
        }
        let mut groups = vec![(rest, other)];
        // An equality mentions every regex that was tried before it, which need not matter here.
        let mentioned = analysis.logic.support(unequal);
        let relevant = analysis.logic.union(mentioned, keep);
        for test in tests
            .iter()
            .filter(|test| !matches!(test.question, Question::Equals(_)))
        {
            if !analysis.logic.contains(relevant, test.atom) {
                continue;
            }
            let mut split = Vec::new();
            for (cond, facts) in groups {
                let sides = [true, false].map(|holds| {
                    (
                        holds,
                        analysis
                            .logic
                            .and(cond, if holds { test.holds } else { !test.holds }),
                    )
                });
                if facts.patterns.len() >= FILTER_LIMIT
                    && sides.iter().all(|side| side.1 != Cond::FALSE)
                {
                    split.push((cond, facts));
                    continue;
                }
                for (holds, cond) in sides.into_iter().filter(|side| side.1 != Cond::FALSE) {
                    let mut facts = facts.clone();
                    facts.patterns.push((test.question.pattern(), holds));
                    facts.is_trusted |=
                        holds && matches!(test.question, Question::Matches(_, true));
                    split.push((cond, facts));
                }
            }
            groups = split;
        }
        equal
            .into_iter()
            .chain(groups)
            .filter(|group| group.0 != Cond::FALSE)
            .collect()
    }

    fn filtered(&mut self, text: TextId, mut piece: PieceId, facts: &Facts) -> PieceId {
        if let Some(constant) = &facts.equals {
            // A constant is no longer untrusted or opaque, whatever it was made from.
            let is_seen = !self.has_unknown(piece, 64);
            return match is_seen {
                true => self.apply(&Operation::Filter(quote(constant).into(), true), piece),
                false => {
                    let position = self.origin(text);
                    self.piece(Kind::Text(constant.clone()), Vec::new(), position)
                }
            };
        }
        let differs: Vec<String> = facts
            .differs
            .iter()
            .map(|constant| quote(constant))
            .collect();
        let differs = (!differs.is_empty()).then(|| (differs.join("|").into(), false));
        for (pattern, holds) in facts.patterns.iter().cloned().chain(differs) {
            let filter = Operation::Filter(pattern, holds);
            if self.analysis.program.transducer(&filter).is_some() {
                piece = self.apply(&filter, piece);
            }
        }
        piece
    }

    fn origin(&self, text: TextId) -> Option<Position> {
        match self
            .analysis
            .texts
            .get(*self.analysis.texts.heads(text).first()?)
        {
            Text::Leaf(_, span) | Text::Literal(_, span) => span.position(),
            _ => None,
        }
    }

    /// Whether a piece is an opaque or untrusted one under operations, to a depth.
    fn has_unknown(&self, id: PieceId, depth: u32) -> bool {
        let piece = &self.pieces[id.0 as usize];
        match piece.kind {
            Kind::Opaque { .. } | Kind::Untrusted | Kind::Any => true,
            Kind::Apply(_) | Kind::Choice | Kind::Branch(_) | Kind::Concat if depth > 0 => {
                let depth = depth / piece.children.len().max(2) as u32;
                piece
                    .children
                    .iter()
                    .any(|&child| self.has_unknown(child, depth))
            }
            _ => false,
        }
    }

    fn untested(
        &mut self,
        text: TextId,
        constraint: Cond,
        keep: Atoms,
        is_trusted: bool,
    ) -> Outcomes {
        let only =
            |this: &mut Self, cond, piece| vec![(this.analysis.logic.project(cond, keep), piece)];
        let mapped = |this: &mut Self, inner, change: &dyn Fn(&mut Self, PieceId) -> PieceId| {
            let outcomes = this.within(inner, constraint, keep);
            outcomes
                .into_iter()
                .map(|(cond, piece)| (cond, change(this, piece)))
                .collect::<Outcomes>()
        };
        let outcomes = match self.analysis.texts.get(text).clone() {
            Text::Literal(text, span) => {
                let piece = self.piece(Kind::Text(text), Vec::new(), span.position());
                only(self, constraint, piece)
            }
            Text::Leaf(mut leaf, span) => {
                let mut suspicions = self
                    .analysis
                    .texts
                    .suspicions
                    .get(&text)
                    .into_iter()
                    .flatten();
                if let Leaf::Unknown(origin, _) = &mut leaf
                    && self.is_certain
                    && suspicions.any(|&cond| !self.analysis.logic.meets(constraint, !cond))
                {
                    *origin = Origin::Tested;
                }
                let piece = self.leaf(&leaf, span);
                only(self, constraint, piece)
            }
            Text::Require(cond) => {
                let both = self.analysis.logic.and(constraint, cond);
                only(self, both, EMPTY)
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
            Text::Used(span, inner) => mapped(self, inner, &|this, piece| {
                this.moved(piece, Some(span), 64)
            }),
            Text::Choice(cond, then, otherwise, note) => {
                let mut outcomes = Vec::new();
                for (is_first, cond, inner) in [(true, cond, then), (false, !cond, otherwise)] {
                    let both = self.analysis.logic.and(constraint, cond);
                    for (cond, mut piece) in self.within(inner, both, keep) {
                        if let Some((span, holds)) = note {
                            let note = format!(
                                "`{}` is {}",
                                self.analysis.program.quote(span),
                                holds == is_first
                            );
                            piece =
                                self.piece(Kind::Branch(note.into()), vec![piece], span.position());
                        }
                        outcomes.push((cond, piece));
                    }
                }
                outcomes
            }
            Text::Concat(left, right) => self.spine(left, right, constraint, keep),
            Text::Carried(_) => self.carried(text, constraint, keep),
        };
        let trust = |(cond, piece)| {
            (
                cond,
                if is_trusted {
                    self.moved(piece, None, 64)
                } else {
                    piece
                },
            )
        };
        outcomes.into_iter().map(trust).collect()
    }

    fn spine(
        &mut self,
        mut left: TextId,
        mut right: TextId,
        constraint: Cond,
        keep: Atoms,
    ) -> Outcomes {
        // Each alternative's pieces so far, last first.
        let mut alternatives: Vec<(Cond, Vec<PieceId>)> = vec![(constraint, Vec::new())];
        loop {
            let before = self.support(left);
            let live = self.analysis.logic.union(keep, before);
            let mut next = Vec::new();
            for (cond, mut pieces) in alternatives {
                let outcomes = self.within(right, cond, live);
                if let [(cond, piece)] = outcomes[..] {
                    pieces.push(piece);
                    next.push((cond, pieces));
                } else {
                    let rest = self.concat_reversed(pieces);
                    next.extend(
                        outcomes
                            .into_iter()
                            .map(|(cond, piece)| (cond, vec![rest, piece])),
                    );
                }
            }
            let distinct: FxHashSet<Cond> = next.iter().map(|alternative| alternative.0).collect();
            if distinct.len() < next.len()
                || next.len() > self.limit(ALTERNATIVE_LIMIT)
                || left == TextId::EMPTY
            {
                let outcomes = next
                    .into_iter()
                    .map(|(cond, pieces)| (cond, self.concat_reversed(pieces)))
                    .collect();
                let outcomes = self.merged(outcomes);
                if left == TextId::EMPTY {
                    return outcomes;
                }
                next = self
                    .bounded(outcomes)
                    .into_iter()
                    .map(|(cond, piece)| (cond, vec![piece]))
                    .collect();
            }
            alternatives = next;
            (left, right) = self
                .analysis
                .texts
                .split_last(left)
                .unwrap_or((TextId::EMPTY, left));
        }
    }

    /// A loop's text cannot tell its alternatives apart afterwards, so it is split beforehand.
    fn carried(&mut self, text: TextId, constraint: Cond, keep: Atoms) -> Outcomes {
        let mut atoms = self.analysis.logic.members(keep);
        atoms.sort_by_key(|atom| !self.analysis.loops.states.contains_key(atom));
        let (mut constraints, limit) = (vec![constraint], self.limit(SPLIT_LIMIT));
        for (index, atom) in atoms.into_iter().enumerate() {
            let logic = &mut self.analysis.logic;
            let literal = logic.literal(atom);
            let sides = constraints
                .iter()
                .map(|&cond| [logic.and(cond, literal), logic.and(cond, !literal)]);
            let sides: Vec<[Cond; 2]> = sides.collect();
            let split: Vec<Cond> = sides
                .iter()
                .flatten()
                .copied()
                .filter(|&cond| cond != Cond::FALSE)
                .collect();
            if split.len() <= limit {
                constraints = split;
                continue;
            }
            self.has_overflowed = true;
            if self.is_certain {
                let pick = |(at, sides): (usize, &[Cond; 2])| {
                    let side = (at + index) % 2;
                    if sides[side] == Cond::FALSE {
                        sides[1 - side]
                    } else {
                        sides[side]
                    }
                };
                constraints = sides.iter().enumerate().map(pick).collect();
            }
        }
        let own = self.analysis.tests_of(text).iter().map(|test| test.atom);
        let own: Vec<Atom> = own
            .filter(|atom| !self.analysis.loops.states.contains_key(atom))
            .collect();
        let own = self.analysis.logic.set_of(own);
        let variable = |constraint| {
            let state = self.analysis.logic.forget(constraint, own);
            let known = self.memory().loops.get(&(text, state)).copied();
            let variable = known.unwrap_or_else(|| self.variable(Definition::Loop(text, state)));
            self.memory().loops.insert((text, state), variable);
            (self.analysis.logic.project(constraint, keep), variable)
        };
        constraints.into_iter().map(variable).collect()
    }

    /// What a loop's text can be when its state meets a constraint: what it was at first, if the
    /// state was such; or what the body makes, on the paths where that leaves the state such.
    fn iterations(&mut self, text: TextId, constraint: Cond) -> PieceId {
        let Text::Carried(id) = *self.analysis.texts.get(text) else {
            return NOTHING;
        };
        let loops = &self.analysis.loops;
        let carried = &loops.carried[id.index()];
        let pass = &loops.passes[carried.pass.index()];
        let mut texts = Vec::new();
        for (value, is_first) in [(Some(carried.first), true), (carried.next, false)] {
            let Some(Value::Text(value)) = value else {
                continue;
            };
            let definition = |atom| {
                let state = loops
                    .states
                    .get(&atom)
                    .filter(|state| state.pass == carried.pass)?;
                Some(if is_first { state.first } else { state.next })
            };
            let logic = &mut self.analysis.logic;
            let before = logic.substitute(constraint, pass.first_atom, &definition);
            texts.push((
                if is_first {
                    before
                } else {
                    logic.and(before, pass.again)
                },
                value,
            ));
        }
        self.any_of(&texts)
    }

    /// The atoms that a text depends on.
    fn support(&mut self, text: TextId) -> Atoms {
        if let Some(&known) = self.supports.get(&text) {
            return known;
        }
        let tests: Vec<Atom> = self
            .analysis
            .tests_of(text)
            .iter()
            .map(|test| test.atom)
            .collect();
        let mut support = self.analysis.logic.set_of(tests);
        let (conds, texts) = match *self.analysis.texts.get(text) {
            Text::Carried(id) => {
                self.loop_inputs(text, self.analysis.loops.carried[id.index()].pass)
            }
            _ => self.inputs(text),
        };
        for cond in conds {
            let atoms = self.analysis.logic.support(cond);
            support = self.analysis.logic.union(support, atoms);
        }
        for inner in texts {
            let atoms = deep(|| self.support(inner));
            support = self.analysis.logic.union(support, atoms);
        }
        self.supports.insert(text, support);
        support
    }

    /// The conditions and texts that a text is directly made from.
    fn inputs(&self, text: TextId) -> (Vec<Cond>, Vec<TextId>) {
        match *self.analysis.texts.get(text) {
            Text::Leaf(Leaf::Number(int, is_signed), _)
                if self.patterns(int, is_signed, true) != self.patterns(int, is_signed, false) =>
            {
                (vec![self.analysis.doubt], Vec::new())
            }
            Text::Literal(..) | Text::Leaf(..) => {
                let suspicions = self.analysis.texts.suspicions.get(&text);
                (
                    suspicions.map_or_else(Vec::new, |conds| {
                        [conds, &[self.analysis.doubt][..]].concat()
                    }),
                    Vec::new(),
                )
            }
            Text::Member(_) => (vec![self.analysis.doubt], Vec::new()),
            Text::Require(cond) => (vec![cond], Vec::new()),
            Text::Concat(a, b) => (Vec::new(), vec![a, b]),
            Text::Choice(cond, a, b, _) => (vec![cond], vec![a, b]),
            Text::Apply(_, inner) | Text::Plus(inner) | Text::Used(_, inner) => {
                (Vec::new(), vec![inner])
            }
            Text::Carried(id) => {
                let carried = &self.analysis.loops.carried[id.index()];
                let text = |value| {
                    if let Value::Text(text) = value {
                        Some(text)
                    } else {
                        None
                    }
                };
                (
                    Vec::new(),
                    [carried.first]
                        .into_iter()
                        .chain(carried.next)
                        .filter_map(text)
                        .collect(),
                )
            }
        }
    }

    /// A loop's state atoms, and the atoms and texts from before it that its text depends on.
    fn loop_inputs(&mut self, text: TextId, pass: LoopId) -> (Vec<Cond>, Vec<TextId>) {
        let (mut atoms, mut older) = (Vec::new(), Vec::new());
        let (mut seen, mut passes) = (FxHashSet::default(), FxHashSet::default());
        let (mut texts, mut conds) = (vec![text], Vec::new());
        let loops = &self.analysis.loops;
        let own = &loops.passes[pass.index()];
        while let Some(text) = texts.pop() {
            if text < own.first_text {
                older.push(text);
            } else if seen.insert(text) {
                let inputs = self.inputs(text);
                conds.extend(inputs.0);
                texts.extend(inputs.1);
                if let Text::Carried(id) = *self.analysis.texts.get(text)
                    && let inner = loops.carried[id.index()].pass
                    && passes.insert(inner)
                {
                    conds.push(loops.passes[inner.index()].again);
                    for atom in self.states.get(&inner).into_iter().flatten() {
                        conds.extend([loops.states[atom].first, loops.states[atom].next]);
                    }
                }
            }
        }
        conds.sort_unstable();
        conds.dedup();
        for cond in conds {
            let support = self.analysis.logic.support(cond);
            let is_outer = |atom: &Atom| {
                *atom < own.first_atom
                    || loops
                        .states
                        .get(atom)
                        .is_some_and(|state| state.pass < pass)
            };
            atoms.extend(
                self.analysis
                    .logic
                    .members(support)
                    .into_iter()
                    .filter(is_outer),
            );
        }
        atoms.extend(self.states.get(&pass).into_iter().flatten());
        atoms.sort_unstable();
        atoms.dedup();
        (
            atoms
                .into_iter()
                .map(|atom| self.analysis.logic.literal(atom))
                .collect(),
            older,
        )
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
        while outcomes.len() > self.limit(ALTERNATIVE_LIMIT) && !self.analysis.logic.is_exhausted()
        {
            self.has_overflowed = true;
            if self.is_certain {
                // An irregular sample, so that no choice is always lost.
                let mut index = 0_u32;
                outcomes.retain(|_| (index += 1, (index - 1).count_ones().is_multiple_of(2)).1);
                continue;
            }
            let logic = &mut self.analysis.logic;
            let all = outcomes.iter().fold(Atoms::NONE, |all, outcome| {
                let support = logic.support(outcome.0);
                logic.union(all, support)
            });
            let members = logic.members(all);
            let latest = members[..members.len().div_ceil(8)].iter().copied();
            let latest = logic.set_of(latest);
            outcomes
                .iter_mut()
                .for_each(|outcome| outcome.0 = logic.forget(outcome.0, latest));
            outcomes = self.merged(outcomes);
        }
        outcomes
    }

    fn piece(&mut self, kind: Kind, children: Vec<PieceId>, position: Option<Position>) -> PieceId {
        if children.contains(&NOTHING) {
            return NOTHING;
        }
        let position = position.filter(|_| !matches!(&kind, Kind::Text(text) if text.is_empty()));
        *self
            .shared
            .entry(Piece {
                kind,
                children,
                position,
            })
            .or_insert_with_key(|piece| {
                self.pieces.push(piece.clone());
                PieceId(self.pieces.len() as u32 - 1)
            })
    }

    fn variable(&mut self, definition: Definition) -> PieceId {
        let variable = PieceId(self.pieces.len() as u32);
        self.pieces.push(Piece {
            kind: Kind::Variable,
            children: vec![NOTHING],
            position: None,
        });
        self.undefined.push((variable, definition));
        variable
    }

    fn choice(&mut self, mut pieces: Vec<PieceId>) -> PieceId {
        let mut seen = FxHashSet::default();
        pieces.retain(|&piece| piece != NOTHING && seen.insert(piece));
        if let [only] = pieces[..] {
            only
        } else {
            self.piece(Kind::Choice, pieces, None)
        }
    }

    fn concat_reversed(&mut self, mut pieces: Vec<PieceId>) -> PieceId {
        pieces.retain(|&piece| piece != EMPTY);
        pieces.reverse();
        match pieces[..] {
            [] => EMPTY,
            [only] => only,
            _ => self.piece(Kind::Concat, pieces, None),
        }
    }

    fn apply(&mut self, operation: &Operation, piece: PieceId) -> PieceId {
        let position = self.pieces[piece.0 as usize].position;
        match self.analysis.program.transducer(operation) {
            Some(transducer) => self.piece(Kind::Apply(transducer), vec![piece], position),
            None => {
                let what = "the result of a string operation that is too large to model".into();
                self.piece(
                    Kind::Opaque {
                        what,
                        is_data: false,
                    },
                    Vec::new(),
                    position,
                )
            }
        }
    }

    /// The piece with its unknown text placed at `span`; or, with no span, trusted.
    fn moved(&mut self, id: PieceId, span: Option<Span>, depth: u32) -> PieceId {
        let Piece {
            kind,
            children,
            position,
        } = self.pieces[id.0 as usize].clone();
        let is_note = matches!(kind, Kind::Branch(_));
        let position = span
            .filter(|_| !is_note && position.is_some())
            .map_or(position, Span::position);
        match kind {
            Kind::Untrusted if span.is_none() => children[0],
            Kind::Text(_) | Kind::Concat | Kind::Plus | Kind::Variable => id,
            _ if depth == 0 => id,
            _ => {
                let depth = (depth - 1) / children.len().max(1) as u32;
                let children = children
                    .into_iter()
                    .map(|child| self.moved(child, span, depth))
                    .collect();
                self.piece(kind, children, position)
            }
        }
    }

    /// The regexes for an integer's digits.
    fn patterns(&self, int: Int, is_signed: bool, is_certain: bool) -> &'static str {
        let range = self.analysis.numbers.range(int);
        if range.is_fractional && !is_certain {
            self.analysis.program.semantics.float
        } else if is_signed && !(range.is_vague && is_certain) {
            "0|-?[1-9][0-9]*"
        } else if range.least > Some(0) {
            "[1-9][0-9]*"
        } else {
            "0|[1-9][0-9]*"
        }
    }

    fn leaf(&mut self, leaf: &Leaf, span: Span) -> PieceId {
        let (program, position) = (self.analysis.program, span.position());
        let language = |pattern: &Name| program.regular(pattern).map_or(Kind::Any, Kind::Regular);
        let kind = match leaf {
            Leaf::Language(pattern) => language(pattern),
            Leaf::Phrase(nonterminal) => Kind::Phrase(nonterminal.clone()),
            Leaf::Number(int, is_signed) => {
                language(&self.patterns(*int, *is_signed, self.is_certain).into())
            }
            Leaf::Unknown(Origin::Untrusted, pattern) => {
                let inner = self.piece(
                    pattern.as_ref().map_or(Kind::Any, language),
                    Vec::new(),
                    position,
                );
                return self.piece(Kind::Untrusted, vec![inner], position);
            }
            Leaf::Unknown(origin, pattern) => {
                let code = program.quote(span);
                let what = match origin {
                    Origin::Data => format!("stored data from `{code}`"),
                    Origin::Parameter => format!("the parameter `{code}`"),
                    Origin::Tested => {
                        format!("`{code}`, which is checked in a way that is not modelled")
                    }
                    Origin::Output => format!("whatever `{code}` writes"),
                    Origin::Limit => {
                        format!("the value of `{code}`, which is past a limit of the analysis")
                    }
                    _ => format!("the value of `{code}`"),
                };
                let kind = Kind::Opaque {
                    what: what.into(),
                    is_data: *origin == Origin::Data,
                };
                let opaque = self.piece(kind, Vec::new(), position);
                return pattern.as_ref().map_or(opaque, |pattern| {
                    self.apply(&Operation::Filter(pattern.clone(), true), opaque)
                });
            }
        };
        self.piece(kind, Vec::new(), position)
    }
}
