//! The lexer's side of a phrase: how its text begins and ends, and in which mode.

use std::sync::OnceLock;

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Part, Phrase, Phrases};
use crate::automata::State;
use crate::automata::graph::{Explorer, Few, live_states};
use crate::tables::{ClassId, LexStateId, ModeId, NonterminalId, Symbol, TerminalId, View};

/// The most pairs of lexer states that are visited for one question.
const SCAN_LIMIT: usize = 200_000;

/// The lexer's automaton without its characters.
pub(super) struct LexerMap {
    successors: Vec<Vec<State>>,
    modes: Vec<OnceLock<Mode>>,
}

/// What the lexer can read in one mode.
struct Mode {
    accepting: Vec<LexStateId>,
    /// The modes after each terminal.
    after: FxHashMap<TerminalId, Few<ModeId>>,
    after_skips: Few<ModeId>,
}

/// The phrases of one nonterminal, as their own lexer cuts them from the initial mode.
pub(super) struct Edges {
    /// The classes of their first characters.
    initials: Vec<ClassId>,
    /// The terminals that they can have, in order.
    used: Vec<TerminalId>,
    /// The modes after them.
    modes: Vec<ModeId>,
    /// The states at their end from which a longer token could take in the text that follows.
    growing: Vec<LexStateId>,
}

/// How the actual lexer reads a [`Phrase`].
#[derive(Default)]
pub(crate) struct Cut {
    /// The first token for the own lexer, and for the actual one. They can differ in another mode:
    /// a byte-order mark at the start of a page is plain text inside an element.
    pub first: Vec<(TerminalId, TerminalId)>,
    /// The modes after the phrase.
    pub modes: Vec<ModeId>,
    /// If one of these states goes on to accept, a token of the phrase has grown.
    pub growing: Vec<LexStateId>,
}

/// The scan for a token of a phrase, which has gone on past that token's end without a match.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Overhang {
    scan: LexStateId,
    /// The state of the token that is really being read.
    current: LexStateId,
    /// The token for which the scan began, until the next one is complete.
    before: Option<TerminalId>,
    /// Between two tokens, the state in which the first ended. Otherwise dead.
    ended: LexStateId,
}

impl Overhang {
    fn new(scan: LexStateId, current: LexStateId, before: Option<TerminalId>) -> Self {
        Self {
            scan,
            current,
            before,
            ended: LexStateId::DEAD,
        }
    }
}

fn classes(view: &View<'_>) -> impl Iterator<Item = ClassId> + use<> {
    (0..view.class_count()).map(ClassId::new)
}

/// Adds `item` to a short list that is a set, and says whether it was new.
fn add(modes: &mut Few<ModeId>, item: ModeId) -> bool {
    let is_new = !modes.contains(&item);
    modes.extend(is_new.then_some(item));
    is_new
}

impl LexerMap {
    pub fn new(view: &View<'_>) -> Self {
        Self {
            successors: crate::scanner::successors(view),
            modes: (0..view.mode_count()).map(|_| OnceLock::new()).collect(),
        }
    }

    fn mode(&self, view: &View<'_>, mode: ModeId) -> &Mode {
        self.modes[mode.index()].get_or_init(|| {
            let (accepting, after, after_skips) = Default::default();
            let mut made = Mode {
                accepting,
                after,
                after_skips,
            };
            let mut states = Explorer::starting_with([view.lex_start(mode)]);
            while let Some(state) = states.visit() {
                for &next in &self.successors[state.index()] {
                    states.intern(LexStateId(next));
                }
                let Some((token, next)) = view.lex_accept(state) else {
                    continue;
                };
                made.accepting.push(state);
                add(made.after.entry(token).or_default(), next);
                if view.is_skip(token) {
                    add(&mut made.after_skips, next);
                }
            }
            made
        })
    }

    /// `mode`, and those that skipped text leads to from there.
    fn with_skips(&self, view: &View<'_>, mode: ModeId) -> Few<ModeId> {
        let (mut modes, mut at) = (Few::from_iter([mode]), 0);
        while let Some(&mode) = modes.get(at) {
            for &next in &self.mode(view, mode).after_skips {
                add(&mut modes, next);
            }
            at += 1;
        }
        modes
    }

    /// The modes after a phrase that starts in the initial one, and all that it passes through.
    fn modes_of(&self, view: &View<'_>, root: NonterminalId) -> (Few<ModeId>, Few<ModeId>) {
        let mut goals = Explorer::starting_with([(root, ModeId::INITIAL)]);
        let (mut exits, mut passed) = (vec![Few::new()], Few::new());
        let mut changed = true;
        while std::mem::take(&mut changed) {
            // Callees are found later than their callers, so this order settles soonest.
            for goal in (0..goals.len()).rev() {
                let (nonterminal, entry) = *goals.get(goal as State);
                for rule in view.rules_of(nonterminal) {
                    let mut modes = Few::from_iter([entry]);
                    for symbol in view.rule_rhs(rule) {
                        let mut next = Few::new();
                        for mode in std::mem::take(&mut modes) {
                            match symbol {
                                Symbol::Nonterminal(inner) => {
                                    let inner = goals.intern((inner, mode)) as usize;
                                    changed |= inner == exits.len();
                                    exits.resize(goals.len(), Few::new());
                                    next.extend_from_slice(&exits[inner]);
                                }
                                Symbol::Terminal(token) => {
                                    for mode in self.with_skips(view, mode) {
                                        add(&mut passed, mode);
                                        let after = self.mode(view, mode).after.get(&token);
                                        next.extend(after.into_iter().flatten().copied());
                                    }
                                }
                            }
                        }
                        next.into_iter().for_each(|mode| _ = add(&mut modes, mode));
                    }
                    for mode in modes {
                        changed |= add(&mut exits[goal], mode);
                    }
                }
            }
        }
        (exits.swap_remove(0), passed)
    }
}

impl Phrases {
    /// `None` if a phrase may start in another mode than the initial one, or past a limit.
    fn edges(&self, view: &View<'_>, nonterminal: NonterminalId) -> Option<&Edges> {
        let edges = self.edges[nonterminal.index()].get_or_init(|| {
            let first = self.first(view, nonterminal);
            let at_home = &self.lexer.mode(view, ModeId::INITIAL).after;
            let is_public = view.starts().any(|start| start.nonterminal == nonterminal);
            let is_away = |token| !at_home.contains_key(token);
            if !is_public && first.iter().any(is_away) {
                return None;
            }
            let ends_first = |state| {
                let token = view.lex_accept(LexStateId::new(state));
                token.is_some_and(|(token, _)| first.binary_search(&token).is_ok())
            };
            let leads_on = live_states(&self.lexer.successors, |&next| next, ends_first);
            let start = view.lex_start(ModeId::INITIAL);
            let is_initial = |&class: &_| leads_on[view.lex_next(start, class).index()];
            let (mut modes, passed) = self.lexer.modes_of(view, nonterminal);
            modes.retain(|mode| !(is_public && view.rejects_end(*mode)));
            let mut edges = Edges {
                initials: classes(view).filter(is_initial).collect(),
                used: self.tokens(view, nonterminal, Part::All),
                modes: modes.into_vec(),
                growing: Vec::new(),
            };
            let accepting =
                (passed.iter()).flat_map(|&mode| &self.lexer.mode(view, mode).accepting);
            edges.growing = self.growing_states(view, (nonterminal, &edges), accepting.copied())?;
            Some(edges)
        });
        edges.as_ref()
    }

    /// The states in which a phrase's last token ends, and those that the scan for an earlier token
    /// can be in by then: with the tokens `a`, `b` and `abc`, the phrase `ab` fuses with a `c`.
    fn growing_states(
        &self,
        view: &View<'_>,
        (nonterminal, edges): (NonterminalId, &Edges),
        accepting: impl Iterator<Item = LexStateId>,
    ) -> Option<Vec<LexStateId>> {
        let last = self.tokens(view, nonterminal, Part::Last);
        let (mut growing, mut followers) = (FxHashSet::default(), FxHashMap::default());
        let mut end_token = |scans: &mut Explorer<Overhang>, at: Overhang| {
            let token = view.lex_accept(at.current);
            let Some((token, mode)) = token.filter(|&(token, _)| edges.has(view, token)) else {
                return;
            };
            let mut next = Overhang {
                current: view.lex_start(mode),
                ended: at.current,
                ..at
            };
            if !view.is_skip(token) {
                let can_follow = |before| {
                    let find = || self.followers(view, nonterminal, before);
                    followers
                        .entry(before)
                        .or_insert_with(find)
                        .contains(&token)
                };
                if !at.before.is_none_or(can_follow) {
                    return;
                }
                next.before = view.lex_accept(at.scan).map(|_| token);
                let is_last = last.binary_search(&token).is_ok() && edges.modes.contains(&mode);
                growing.extend(is_last.then_some(at.scan));
            }
            scans.intern(next);
        };
        let mut scans = Explorer::default();
        for state in accepting {
            end_token(&mut scans, Overhang::new(state, state, None));
        }
        while let Some(at) = scans.visit() {
            (scans.len() <= SCAN_LIMIT).then_some(())?;
            for class in classes(view) {
                let step = |state| view.lex_next(state, class);
                let is_longest = |state| view.lex_accept(step(state)).is_none();
                let next = Overhang::new(step(at.scan), step(at.current), at.before);
                if ![next.scan, next.current].contains(&LexStateId::DEAD)
                    && is_longest(at.scan)
                    && is_longest(at.ended)
                {
                    scans.intern(next);
                    end_token(&mut scans, next);
                }
            }
        }
        Some(growing.into_iter().collect())
    }

    /// Whether the first character of some phrase could prolong a token that is in `state`.
    pub fn may_prolong(
        &self,
        view: &View<'_>,
        nonterminal: NonterminalId,
        state: LexStateId,
    ) -> bool {
        let prolongs = |&class: &_| view.lex_next(state, class) != LexStateId::DEAD;
        (self.edges(view, nonterminal)).is_none_or(|edges| edges.initials.iter().any(prolongs))
    }

    /// `None` unless the actual lexer cuts every phrase where its own does, and into the same
    /// tokens after the first.
    pub fn cut(&self, view: &View<'_>, phrase: Phrase) -> Option<Cut> {
        let edges = self.edges(view, phrase.nonterminal)?;
        let first = self.first(view, phrase.nonterminal);
        let is_read = |mode, token| self.lexer.mode(view, mode).after.contains_key(token);
        let shared =
            (first.iter()).filter(|t| is_read(ModeId::INITIAL, *t) && is_read(phrase.mode, *t));
        let mut cut = Cut {
            first: shared.map(|&token| (token, token)).collect(),
            modes: edges.modes.clone(),
            growing: edges.growing.clone(),
        };
        // Both states; whether this is the first token; and whether the own lexer would fall back
        // to a token of the phrase if it accepted nothing more.
        let starts =
            |own, actual, is_first| (view.lex_start(own), view.lex_start(actual), is_first, false);
        let mut pairs = Explorer::starting_with([starts(ModeId::INITIAL, phrase.mode, true)]);
        while let Some((own, actual, is_first, mut falls_back)) = pairs.visit() {
            (pairs.len() <= SCAN_LIMIT).then_some(())?;
            if own == actual || (own == LexStateId::DEAD && !falls_back) {
                continue;
            }
            let seen = view.lex_accept(actual);
            if let Some((token, mode)) = view.lex_accept(own) {
                falls_back = match is_first {
                    true => first.binary_search(&token).is_ok(),
                    false => edges.has(view, token),
                };
                if falls_back {
                    let (other, next) = seen.filter(|&(other, _)| {
                        other == token || (is_first && !view.is_skip(other))
                    })?;
                    cut.first.extend((other != token).then_some((token, other)));
                    cut.modes.push(next);
                    cut.growing.push(actual);
                    pairs.intern(starts(mode, next, false));
                }
            } else if falls_back && seen.is_some() {
                return None;
            }
            for class in classes(view) {
                let (own, actual) = (view.lex_next(own, class), view.lex_next(actual, class));
                pairs.intern((own, actual, is_first, falls_back));
            }
        }
        cut.first.sort_unstable();
        cut.first.dedup();
        cut.modes.sort_unstable();
        cut.modes.dedup();
        Some(cut)
    }
}

impl Edges {
    fn has(&self, view: &View<'_>, token: TerminalId) -> bool {
        view.is_skip(token) || self.used.binary_search(&token).is_ok()
    }
}
