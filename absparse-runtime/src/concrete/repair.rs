//! Choosing how to go on after a syntax error: try small edits, and keep what parses furthest.

use rustc_hash::FxHashSet;

use super::lexer::Lexeme;
use super::probe::{Offer, Probe};
use crate::tables::{NonterminalId, StateId, Symbol, TerminalId, View};

/// The most symbols that an edit pops, and the most tokens that it skips one by one.
const REACH: usize = 24;
/// The most tokens in an [excursion].
const EXCURSION: usize = 200;
/// The most excursions in a [run].
const RUN: usize = 100;
/// How many tokens every candidate is tried on, how many a finalist is, and how many all are.
const HEAT: usize = 8;
const FINAL: usize = 20_000;
const ALL_FINALS: usize = 100_000;

/// An edit at a syntax error, applied in the order of its fields to the stack as it was before
/// the offending token was looked at.
#[derive(Clone, Copy, Debug)]
pub(super) struct Edit {
    /// How many symbols to pop.
    pub pop: usize,
    pub insert: Option<Insertion>,
    /// How many tokens to pass over, from the offending one on.
    pub skip: usize,
    /// Whether it is too large to trust that it restores the structure that was meant.
    pub is_doubtful: bool,
    /// A closing token that the edit may leave with nothing to close, as `[{]}` does its `}`.
    pub orphan: Option<TerminalId>,
}

impl Edit {
    pub const DELETION: Self = Self {
        pop: 0,
        insert: None,
        skip: 1,
        is_doubtful: false,
        orphan: None,
    };
}

/// Something to take as read.
#[derive(Clone, Copy, Debug)]
pub(super) enum Insertion {
    Token(TerminalId),
    /// A nonterminal, after the reductions that this token would cause.
    Phrase(TerminalId, NonterminalId),
}

/// What an [`Edit`] comes to for a parser that has already reduced on the offending token.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Repair {
    pub pop: usize,
    /// The symbols to push then.
    pub push: Vec<Symbol>,
    pub skip: usize,
}

impl Repair {
    /// The repair that turns the stack `from` into `to`.
    pub(super) fn between(view: &View<'_>, from: &[StateId], to: &[StateId], skip: usize) -> Self {
        let shared = from.iter().zip(to).take_while(|(a, b)| a == b).count();
        let symbols = to[shared..]
            .iter()
            .filter_map(|&state| view.accessing_symbol(state));
        Self {
            pop: from.len() - shared,
            push: symbols.collect(),
            skip,
        }
    }
}

/// The best edit on `stack` for an error at the first of `lexemes`, which end with the end of
/// the input. `tokens` are their terminals.
pub(super) fn choose(
    view: &View<'_>,
    brackets: &Brackets,
    stack: &[StateId],
    lexemes: &[Lexeme],
    tokens: &[Option<TerminalId>],
) -> Option<Edit> {
    let edit = |pop, insert, skip, is_doubtful| Edit {
        pop,
        insert,
        skip,
        is_doubtful,
        orphan: None,
    };
    let at_closer = tokens[0].is_some_and(|token| brackets.closes(token));
    let terminals = || view.terminals().skip(1);
    let insertions = terminals().map(|token| Edit {
        orphan: (at_closer && brackets.closes(token)).then_some(token),
        ..edit(0, Some(Insertion::Token(token)), 0, false)
    });
    let without_excursion = excursion(lexemes).map(|length| Edit {
        orphan: tokens[0].and_then(|opener| brackets.partner(view, opener)),
        ..edit(0, None, length, false)
    });
    // Several tags of one kind in a wrong place are one slip, and deleting one would gain nothing.
    let without_run = (without_excursion.filter(|edit| edit.orphan.is_none()))
        .and(run(lexemes))
        .map(|length| edit(0, None, length, false));
    // One start tag in place of another would be blamed later under a name that is not there.
    let opens = without_excursion.is_some_and(|edit| edit.orphan.is_some());
    // Earlier candidates win ties. A large edit could hide the next error, so it is a last resort.
    let small = insertions
        .chain([Edit::DELETION])
        .chain(without_excursion)
        .chain(without_run)
        .chain((1..=REACH).map(|pop| edit(pop, None, 0, false)))
        .chain(
            terminals()
                .filter(|_| !opens)
                .map(|token| edit(0, Some(Insertion::Token(token)), 1, true)),
        )
        .chain((1..=3).map(|pop| edit(pop, None, 1, true)))
        .chain(
            phrases(view, stack)
                .map(|phrase| edit(0, Some(phrase), 0, brackets.is_opening(phrase))),
        );
    if let Some(edit) = best(view, stack, tokens, small, 2) {
        return Some(edit);
    }
    (2..=2 * REACH).find_map(|size| {
        let skips = (size.saturating_sub(REACH).max(1)..=size.min(REACH)).rev();
        best(
            view,
            stack,
            tokens,
            skips.map(|skip| edit(size - skip, None, skip, true)),
            4,
        )
    })
}

/// If the first token changes the lexer's mode, the number of tokens until it is back. They are
/// one thing to the author, such as a tag.
pub(super) fn excursion(lexemes: &[Lexeme]) -> Option<usize> {
    let mut later = lexemes.iter().take(EXCURSION).skip(1);
    let inside = later.position(|lexeme| lexeme.mode == lexemes[0].mode)?;
    (inside > 0).then_some(inside + 1)
}

/// The number of tokens in two or more excursions in a row that start with the same token.
pub(super) fn run(lexemes: &[Lexeme]) -> Option<usize> {
    let (mut length, mut count) = (0, 0);
    while let Some(next) = lexemes.get(length)
        && next.terminal == lexemes[0].terminal
        && count < RUN
        && let Some(more) = excursion(&lexemes[length..])
    {
        (length, count) = (length + more, count + 1);
    }
    (count > 1).then_some(length)
}

/// Which symbols open what others close, as the rules show it.
pub(crate) struct Brackets {
    /// The first and last symbols of the rules of the form `opener … Inside closer`. A repair that
    /// supplies one of these leaves the other to be accounted for.
    pairs: Vec<(Symbol, TerminalId)>,
    /// The last symbol of any rule, and the nearest token before it, or else the rule's first symbol.
    /// This is the place to blame when the last symbol is missing.
    endings: FxHashSet<(Symbol, Symbol)>,
}

impl Brackets {
    pub fn new(view: &View<'_>) -> Self {
        let ends = |rule| {
            let mut symbols = view.rule_rhs(rule);
            match (symbols.next()?, symbols.next_back()?, symbols.next_back()?) {
                (first, Symbol::Terminal(last), Symbol::Nonterminal(_)) => Some((first, last)),
                _ => None,
            }
        };
        let mut seen = FxHashSet::default();
        let pairs = view
            .rules()
            .filter_map(ends)
            .filter(|&pair| seen.insert(pair))
            .collect();
        let ending = |rule| {
            let mut symbols = view.rule_rhs(rule).rev();
            let last = symbols.next()?;
            let token = symbols
                .clone()
                .find(|symbol| matches!(symbol, Symbol::Terminal(_)));
            Some((last, token.or(symbols.next_back())?))
        };
        let endings = view.rules().filter_map(ending).collect();
        Self { pairs, endings }
    }

    /// Whether a missing `last` symbol can be put down to `opener`.
    pub fn is_opened_by(&self, last: Symbol, opener: Symbol) -> bool {
        self.endings.contains(&(last, opener))
    }

    /// Whether `edit` supplies the token that closes `opener`.
    pub(super) fn is_closed_by(&self, opener: Symbol, edit: Edit) -> bool {
        matches!(edit.insert, Some(Insertion::Token(token)) if self.pairs.contains(&(opener, token)))
    }

    /// Whether `insertion` is a phrase that opens something, such as a whole start tag.
    pub(super) fn is_opening(&self, insertion: Insertion) -> bool {
        let opens = |phrase| {
            self.pairs
                .iter()
                .any(|&(first, _)| first == Symbol::Nonterminal(phrase))
        };
        matches!(insertion, Insertion::Phrase(_, phrase) if opens(phrase))
    }

    fn closes(&self, token: TerminalId) -> bool {
        self.pairs.iter().any(|&(_, closer)| closer == token)
    }

    /// The token that closes what `opener` starts.
    fn partner(&self, view: &View<'_>, opener: TerminalId) -> Option<TerminalId> {
        let opener = Symbol::Terminal(opener);
        let starts = |symbol| match symbol {
            Symbol::Terminal(_) => symbol == opener,
            Symbol::Nonterminal(phrase) => view
                .rules_of(phrase)
                .any(|rule| view.rule_rhs(rule).next() == Some(opener)),
        };
        self.pairs
            .iter()
            .find(|&&(first, _)| starts(first))
            .map(|&(_, closer)| closer)
    }
}

/// The nonterminals that can come next on `stack`.
fn phrases(view: &View<'_>, stack: &[StateId]) -> impl Iterator<Item = Insertion> {
    let mut seen = FxHashSet::default();
    let places = view.terminals().filter_map(move |terminal| {
        let mut probe = Probe::new(stack);
        (probe.reduce_before(view, terminal) && seen.insert(probe.top()))
            .then(|| (terminal, probe.top()))
    });
    places.flat_map(move |(terminal, state)| {
        (0..view.nonterminal_count())
            .map(NonterminalId::new)
            .filter(move |&nonterminal| view.goto(state, nonterminal).is_some())
            .map(move |nonterminal| Insertion::Phrase(terminal, nonterminal))
    })
}

/// Of the candidates after which `least` tokens parse, the one that gets furthest.
fn best(
    view: &View<'_>,
    stack: &[StateId],
    tokens: &[Option<TerminalId>],
    candidates: impl Iterator<Item = Edit>,
    least: usize,
) -> Option<Edit> {
    let mut best: Option<(usize, Edit)> = None;
    let mut spent = 0;
    let mut finalists = FxHashSet::default();
    for edit in candidates {
        let Some(mut probe) = apply(view, stack, tokens, edit) else {
            continue;
        };
        let heat = edit.skip.max(1) + HEAT;
        let mut orphan = edit.orphan;
        let mut reached = advance(view, &mut probe, tokens, edit.skip..heat, &mut orphan);
        if reached == heat && spent < ALL_FINALS && finalists.insert(probe.outline()) {
            reached = advance(view, &mut probe, tokens, heat..FINAL, &mut orphan);
            spent += reached.min(FINAL);
        }
        if reached == usize::MAX {
            return Some(edit);
        }
        if reached >= edit.skip + least && best.is_none_or(|(furthest, _)| reached > furthest) {
            best = Some((reached, edit));
        }
    }
    best.map(|(_, edit)| edit)
}

fn apply<'s>(
    view: &View<'_>,
    stack: &'s [StateId],
    tokens: &[Option<TerminalId>],
    edit: Edit,
) -> Option<Probe<'s>> {
    if edit.pop >= stack.len() || edit.skip >= tokens.len() {
        return None;
    }
    let mut probe = Probe::new(&stack[..stack.len() - edit.pop]);
    let fits = match edit.insert {
        None => true,
        Some(Insertion::Phrase(first, nonterminal)) => {
            probe.reduce_before(view, first) && probe.assume(view, nonterminal)
        }
        Some(Insertion::Token(terminal)) => {
            let rest = tokens[edit.skip..].iter().copied();
            probe.offer(view, [Some(terminal)].into_iter().chain(rest)) == Offer::Taken
        }
    };
    fits.then_some(probe)
}

/// The index of the first token of `range` that is refused, its end if none is, and the greatest
/// number if the input is accepted.
fn advance(
    view: &View<'_>,
    probe: &mut Probe<'_>,
    tokens: &[Option<TerminalId>],
    range: std::ops::Range<usize>,
    orphan: &mut Option<TerminalId>,
) -> usize {
    for at in range.clone() {
        let is_stray = |closer: &mut _| {
            tokens[at] == Some(*closer) && !probe.clone().reduce_before(view, *closer)
        };
        if orphan.take_if(is_stray).is_some() {
            continue;
        }
        match probe.offer(view, tokens[at..].iter().copied()) {
            Offer::Taken => {}
            Offer::Accepted => return usize::MAX,
            Offer::Refused(_) => return at,
        }
    }
    range.end
}
