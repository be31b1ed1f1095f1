//! Choosing how to go on after a syntax error: try small edits, and keep what parses furthest.

use rustc_hash::FxHashSet;

use super::probe::{Offer, Probe};
use crate::tables::{NonterminalId, StateId, Symbol, TerminalId, View};

/// The most symbols that a repair pops, and the most tokens that it skips.
const REACH: usize = 24;
/// How many tokens every candidate is tried on, and how many the finalists are.
const HEAT: usize = 8;
const FINAL: usize = 20_000;
const FINALISTS: usize = 12;

/// An edit at a syntax error, applied in the order of its fields.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Repair {
    /// How many symbols to pop.
    pub pop: usize,
    /// A symbol to take as read.
    pub insert: Option<Symbol>,
    /// How many tokens to pass over, from the offending one on.
    pub skip: usize,
}

impl Repair {
    /// Whether the edit is too large to trust that it restores the structure that was meant.
    pub fn is_doubtful(self) -> bool {
        self.skip > 1 || (self.skip == 1 && (self.insert.is_some() || self.pop > 0))
    }
}

/// The best repair on `stack` for an error at the first of `tokens`, which end with the end of
/// the input.
pub(super) fn choose(
    view: &View<'_>,
    stack: &[StateId],
    tokens: &[Option<TerminalId>],
) -> Option<Repair> {
    let edit = |pop, insert, skip| Repair { pop, insert, skip };
    let terminals = || view.terminals().skip(1).map(Symbol::Terminal);
    let phrases =
        || (0..view.nonterminal_count()).map(|n| Symbol::Nonterminal(NonterminalId::new(n)));
    // Earlier candidates win ties. A large edit could hide the next error, so it is a last resort.
    let small = (terminals().map(|symbol| edit(0, Some(symbol), 0)))
        .chain([edit(0, None, 1)])
        .chain((1..=REACH).map(|pop| edit(pop, None, 0)))
        .chain(phrases().map(|symbol| edit(0, Some(symbol), 0)))
        .chain(terminals().map(|symbol| edit(0, Some(symbol), 1)));
    if let Some(repair) = best(view, stack, tokens, small, 2) {
        return Some(repair);
    }
    (2..=2 * REACH).find_map(|size| {
        let skips = (size.saturating_sub(REACH).max(1)..=size.min(REACH)).rev();
        best(
            view,
            stack,
            tokens,
            skips.map(|skip| edit(size - skip, None, skip)),
            4,
        )
    })
}

/// Of the candidates after which `least` tokens parse, the one that gets furthest.
fn best(
    view: &View<'_>,
    stack: &[StateId],
    tokens: &[Option<TerminalId>],
    candidates: impl Iterator<Item = Repair>,
    least: usize,
) -> Option<Repair> {
    let mut best: Option<(usize, Repair)> = None;
    let mut finalists = FxHashSet::default();
    for repair in candidates {
        let Some(mut probe) = apply(view, stack, tokens, repair) else {
            continue;
        };
        let heat = repair.skip.max(1) + HEAT;
        let mut reached = advance(view, &mut probe, tokens, repair.skip..heat);
        if reached == heat && finalists.len() < FINALISTS && finalists.insert(probe.outline()) {
            reached = advance(view, &mut probe, tokens, heat..FINAL);
        }
        if reached == usize::MAX {
            return Some(repair);
        }
        if reached >= repair.skip + least && best.is_none_or(|(furthest, _)| reached > furthest) {
            best = Some((reached, repair));
        }
    }
    best.map(|(_, repair)| repair)
}

fn apply<'s>(
    view: &View<'_>,
    stack: &'s [StateId],
    tokens: &[Option<TerminalId>],
    repair: Repair,
) -> Option<Probe<'s>> {
    if repair.pop >= stack.len() || repair.skip >= tokens.len() {
        return None;
    }
    let mut probe = Probe::new(&stack[..stack.len() - repair.pop]);
    let fits = match repair.insert {
        None => true,
        Some(Symbol::Nonterminal(nonterminal)) => probe.assume(view, nonterminal),
        Some(Symbol::Terminal(terminal)) => {
            let rest = tokens[repair.skip..].iter().copied();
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
) -> usize {
    for at in range.clone() {
        match probe.offer(view, tokens[at..].iter().copied()) {
            Offer::Taken => {}
            Offer::Accepted => return usize::MAX,
            Offer::Refused(_) => return at,
        }
    }
    range.end
}
