//! Whether two strings make the same configuration change, whatever text is around them.
//!
//! The lexer's state is part of the configuration, so a string may start or end inside a token.

use rustc_hash::FxHashMap;

use super::atlas::Atlas;
use super::changes::{Changes, Input, Purpose, Status, input};
use super::lexicon::{Cut, Way};
use crate::interned::{ValueId, Values};
use crate::support::{Budget, Exhausted};
use crate::tables::{LexStateId, ModeId};

/// Compares strings, and remembers what it has learned about their tokens.
pub(super) struct Comparer<'a, 't> {
    atlas: &'a Atlas<'t>,
    /// The lexer states that can be reached inside a token.
    inner: &'a [bool],
    steps: u64,
    values: Values,
    alike: FxHashMap<[Input; 2], bool>,
    fitting: FxHashMap<Input, bool>,
}

impl<'a, 't> Comparer<'a, 't> {
    pub fn new(atlas: &'a Atlas<'t>, inner: &'a [bool], steps: u64) -> Self {
        Self {
            atlas,
            inner,
            steps,
            values: Values::new(),
            alike: FxHashMap::default(),
            fitting: FxHashMap::default(),
        }
    }

    /// If so, either can replace the other in any document. When in doubt, they differ.
    pub fn are_alike(&mut self, a: &str, b: &str) -> bool {
        let view = self.atlas.view;
        let budget = &mut Budget::new(self.steps);
        // Most strings that differ do so from the initial state.
        let others = (1..view.lex_state_count()).map(LexStateId::new);
        let mut states = [view.lex_start(ModeId::INITIAL)].into_iter().chain(others);
        a == b || states.all(|state| self.are_alike_from(state, [a, b], budget) == Ok(true))
    }

    fn are_alike_from(
        &mut self,
        state: LexStateId,
        texts: [&str; 2],
        budget: &mut Budget,
    ) -> Result<bool, Exhausted> {
        let (lexicon, from) = (&self.atlas.lexicon, (state, ModeId::INITIAL));
        let cuts = [
            lexicon.cut_from(texts[0], from, budget)?,
            lexicon.cut_from(texts[1], from, budget)?,
        ];
        // Where a text ends no token, the lexer goes back into what came before it.
        let backs_off = |side: usize| {
            texts[side].is_empty() || cuts[side].broken.as_ref().is_some_and(|at| at.start == 0)
        };
        if backs_off(0) != backs_off(1) {
            return Ok(false);
        }
        for at in 0..cuts[0].ways.len().max(cuts[1].ways.len()) {
            let [a, b] = [0, 1].map(|side| {
                let way = cuts[side].ways.get(at)?;
                Some(self.reading(state, texts[side], &cuts[side], way))
            });
            if let (Some(a), Some(b)) = (&a, &b)
                && a.ends == b.ends
                && self.change_alike([a.tokens.clone(), b.tokens.clone()], budget)?
            {
                continue;
            }
            // Later ways only add tokens, so they fail if this one does.
            for reading in [a, b].into_iter().flatten() {
                if self.fits(reading.tokens, budget)? {
                    return Ok(false);
                }
            }
            break;
        }
        Ok(true)
    }

    fn reading<'i>(
        &mut self,
        from: LexStateId,
        text: &'i str,
        cut: &Cut,
        way: &Way,
    ) -> Reading<'i> {
        let semantics = &self.atlas.semantics;
        let mut tokens = input(self.atlas, text, &cut.tokens[..way.count], &mut self.values);
        let mut head = None;
        if let (Some((_, value)), Some(first)) = (tokens.first_mut(), cut.tokens.first())
            && (*value != ValueId::EMPTY && first.span.start == 0 && self.inner[from.index()])
        {
            (*value, head) = (ValueId::UNKNOWN, Some(&text[first.span.clone()]));
        }
        let is_needed = semantics.view.lex_demand(way.state) <= semantics.level;
        let tail = is_needed.then(|| (way.start == 0, &text[way.start..]));
        Reading {
            tokens,
            ends: (head, way.state, tail),
        }
    }

    fn change_alike(&mut self, inputs: [Input; 2], budget: &mut Budget) -> Result<bool, Exhausted> {
        // The reductions before the first shift are the same if the lookahead is.
        let lookahead = |side: usize| inputs[side].iter().take(self.atlas.view.lookahead().max(1));
        if inputs[0] == inputs[1] || !lookahead(0).eq(lookahead(1)) {
            return Ok(inputs[0] == inputs[1]);
        }
        if let Some(&known) = self.alike.get(&inputs) {
            return Ok(known);
        }
        let mut changes =
            Changes::before_shift(self.atlas, &inputs, &mut self.values, Purpose::Compare);
        let mut alike = true;
        while alike && let Some(node) = changes.next(budget)? {
            let [a, b] = [0, 1].map(|side| &changes.get(node).runs[side]);
            alike = [a, b]
                .iter()
                .all(|run| run.status == Status::Read && !run.guessed)
                && (&a.stack, &inputs[0][a.at..]) == (&b.stack, &inputs[1][b.at..]);
        }
        self.alike.insert(inputs, alike);
        Ok(alike)
    }

    fn fits(&mut self, tokens: Input, budget: &mut Budget) -> Result<bool, Exhausted> {
        if let Some(&known) = self.fitting.get(&tokens) {
            return Ok(known);
        }
        let inputs = std::slice::from_ref(&tokens);
        let mut changes =
            Changes::before_shift(self.atlas, inputs, &mut self.values, Purpose::Compare);
        let fits = changes.next(budget)?.is_some();
        self.fitting.insert(tokens, fits);
        Ok(fits)
    }
}

/// What one way of cutting a text gives the parser, and what it shares with its neighbours.
struct Reading<'i> {
    tokens: Input,
    /// The end of a first token that began earlier, if a guard reads it; the lexer's last state;
    /// and if a guard may read the last token, whether it began earlier, and its text so far.
    ends: (Option<&'i str>, LexStateId, Option<(bool, &'i str)>),
}
