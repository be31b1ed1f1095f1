//! The fast LR driver. It only accepts or refuses; `replay` finds out why.

use std::collections::VecDeque;

use super::lexer::Lexer;
use super::probe::decide;
use super::stream::{Source, Stream, Token};
use crate::attributes::Slot;
use crate::derived::Derived;
use crate::semantics::Semantics;
use crate::tables::{Action, Demand, RuleId, Shortcuts, StateId, TerminalId, View};

/// What is kept beside the parser's stack of states. A height is a position on that stack.
pub(super) trait Values {
    fn shift(&mut self, height: usize, terminal: TerminalId, token: Token);
    /// Replaces what stands at `height` and above, before the token that starts at `next`. Fails if
    /// the rule is turned down, and otherwise says whether a shortcut may follow.
    fn reduce(&mut self, rule: RuleId, height: usize, next: usize) -> Option<bool>;
    /// Whether a shortcut may reduce the rule without a call of `reduce`.
    fn can_pass_over(&self, rule: RuleId) -> bool;
}

/// `None` if anything is wrong with `input` or cannot be decided.
pub(crate) fn parse(semantics: &Semantics<'_>, input: &str) -> Option<()> {
    let mut slots = Slots {
        semantics,
        input,
        held: Vec::new(),
        highest: 0,
        children: Vec::new(),
    };
    drive(semantics, input, &mut slots)
}

pub(super) fn drive(
    semantics: &Semantics<'_>,
    input: &str,
    values: &mut impl Values,
) -> Option<()> {
    match Stream::new(semantics.view, input) {
        Some(stream) => run(semantics, input, stream, values),
        None => run(semantics, input, Lexer::new(semantics.view, input), values),
    }
}

fn run(
    semantics: &Semantics<'_>,
    input: &str,
    mut source: impl Source,
    values: &mut impl Values,
) -> Option<()> {
    let view = semantics.view;
    let mut ahead: VecDeque<Token> = VecDeque::new();
    // The top state is kept apart, so `stack.len()` is the height at which it stands.
    let mut state = semantics.start;
    let mut stack: Vec<StateId> = Vec::with_capacity(64);
    let mut shortcuts = Shortcuts::for_input(input.len());
    loop {
        let token = ahead.pop_front().unwrap_or_else(|| source.next());
        let terminal = token.terminal?;
        let mut action = view.action(state, terminal);
        loop {
            if let Action::Peek(_) = action {
                while ahead.len() + 1 < view.lookahead() {
                    ahead.push_back(source.next());
                }
                let tokens = [&token].into_iter().chain(&ahead);
                action = decide(&view, state, tokens.map(|token| token.terminal)).0;
            }
            match action {
                Action::Shift(next) => {
                    stack.push(std::mem::replace(&mut state, next));
                    values.shift(stack.len(), terminal, token);
                    break;
                }
                Action::Reduce(rule) => {
                    match view.rule_len(rule) {
                        0 => stack.push(state),
                        length => stack.truncate(stack.len() + 1 - length),
                    }
                    let below = *stack.last()?;
                    let may_cut_short = values.reduce(rule, stack.len(), token.start)?;
                    if let (Some(shortcuts), true) = (&mut shortcuts, may_cut_short) {
                        let is_free = |rule| values.can_pass_over(rule);
                        let shortcut = shortcuts.after(&view, (below, rule, terminal), is_free)?;
                        shortcut.push_on(&mut stack);
                        (state, action) = (shortcut.top, shortcut.next);
                    } else {
                        state = view.goto(below, view.rule_lhs(rule))?;
                        action = view.action(state, terminal);
                    }
                }
                Action::Accept => return Some(()),
                Action::Peek(_) | Action::Error => return None,
            }
        }
    }
}

/// Whether `input` parses from `start` with no help from attribute code.
pub(crate) fn is_plainly_correct(view: &View<'_>, start: StateId, input: &str) -> bool {
    let semantics = Semantics {
        view: *view,
        derived: &Derived::new(),
        actions: None,
        start,
        level: Demand::Syntax,
        checks: false,
        skips_counts: false,
    };
    parse(&semantics, input).is_some()
}

/// The few symbols on the stack that carry something for a guard, each with its height.
struct Slots<'a, 'i> {
    semantics: &'a Semantics<'a>,
    input: &'i str,
    held: Vec<(usize, Slot<'i>)>,
    highest: usize,
    children: Vec<Slot<'i>>,
}

impl Values for Slots<'_, '_> {
    #[inline(always)]
    fn shift(&mut self, height: usize, terminal: TerminalId, token: Token) {
        if self.semantics.needs_text(terminal) {
            self.push(height, Slot::Text(&self.input[token.start..token.end]));
        }
    }

    #[inline(always)]
    fn reduce(&mut self, rule: RuleId, height: usize, _: usize) -> Option<bool> {
        if !self.can_pass_over(rule) {
            return self.evaluate(rule, height).map(|()| false);
        }
        if self.highest >= height {
            self.drop_from(height);
        }
        Some(true)
    }

    #[inline(always)]
    fn can_pass_over(&self, rule: RuleId) -> bool {
        !self
            .semantics
            .view
            .rule_has_work(rule, self.semantics.level)
    }
}

impl<'i> Slots<'_, 'i> {
    fn push(&mut self, height: usize, slot: Slot<'i>) {
        self.held.push((height, slot));
        self.highest = height;
    }

    fn pop_from(&mut self, height: usize) -> Option<(usize, Slot<'i>)> {
        let popped = self.held.pop_if(|(at, _)| *at >= height)?;
        self.highest = self.held.last().map_or(0, |(at, _)| *at);
        Some(popped)
    }

    fn drop_from(&mut self, height: usize) {
        while self.pop_from(height).is_some() {}
    }

    fn evaluate(&mut self, rule: RuleId, height: usize) -> Option<()> {
        let semantics = self.semantics;
        self.children.clear();
        self.children
            .resize_with(semantics.view.rule_len(rule), Slot::default);
        while let Some((at, slot)) = self.pop_from(height) {
            self.children[at - height] = slot;
        }
        match semantics.reduce(rule, &mut self.children) {
            (_, Some(_)) => return None,
            (Slot::Empty, None) => {}
            (slot, None) => self.push(height, slot),
        }
        Some(())
    }
}
