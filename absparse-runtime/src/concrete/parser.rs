//! The fast LR driver. It only accepts or refuses; `replay` finds out why.

use std::collections::VecDeque;

use super::lexer::{Lexeme, Lexer};
use super::probe::decide;
use crate::attributes::Slot;
use crate::derived::Derived;
use crate::semantics::Semantics;
use crate::tables::{Action, Demand, RuleId, Shortcuts, StateId, View};

/// The start symbol's value, or `None` if anything is wrong with `input` or cannot be decided.
pub(crate) fn parse<'i>(semantics: &Semantics<'_>, input: &'i str) -> Option<Slot<'i>> {
    let view = semantics.view;
    let mut lexer = Lexer::new(view, input);
    let mut ahead: VecDeque<Lexeme> = VecDeque::new();
    // The top state is kept apart, so `stack.len()` is the height at which it stands.
    let mut state = semantics.start;
    let mut stack: Vec<StateId> = Vec::with_capacity(64);
    let mut values = Values::default();
    let mut shortcuts = Shortcuts::for_input(input.len(), semantics.level);
    loop {
        let token = ahead.pop_front().unwrap_or_else(|| lexer.next_token());
        let terminal = token.terminal?;
        let mut action = view.action(state, terminal);
        loop {
            if let Action::Peek(_) = action {
                while ahead.len() + 1 < view.lookahead() {
                    ahead.push_back(lexer.next_token());
                }
                let tokens = [&token].into_iter().chain(&ahead);
                action = decide(&view, state, tokens.map(|token| token.terminal)).0;
            }
            match action {
                Action::Shift(next) => {
                    stack.push(std::mem::replace(&mut state, next));
                    if semantics.needs_text(terminal) {
                        values.push(stack.len(), Slot::Text(&input[token.start..token.end]));
                    }
                    break;
                }
                Action::Reduce(rule) => {
                    match view.rule_len(rule) {
                        0 => stack.push(state),
                        length => stack.truncate(stack.len() + 1 - length),
                    }
                    let below = *stack.last()?;
                    let has_work = view.rule_has_work(rule, semantics.level);
                    if has_work {
                        values.reduce(semantics, rule, stack.len())?;
                    } else if values.highest >= stack.len() {
                        values.drop_from(stack.len());
                    }
                    if let (Some(shortcuts), false) = (&mut shortcuts, has_work) {
                        let shortcut = shortcuts.after(&view, below, rule, terminal)?;
                        shortcut.push_on(&mut stack);
                        (state, action) = (shortcut.top, shortcut.next);
                    } else {
                        state = view.goto(below, view.rule_lhs(rule))?;
                        action = view.action(state, terminal);
                    }
                }
                Action::Accept => return Some(values.held.pop().unwrap_or_default().1),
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

/// The few symbols on the stack that carry something, each with its height.
#[derive(Default)]
struct Values<'i> {
    held: Vec<(usize, Slot<'i>)>,
    highest: usize,
    children: Vec<Slot<'i>>,
}

impl<'i> Values<'i> {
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

    fn reduce(&mut self, semantics: &Semantics<'_>, rule: RuleId, height: usize) -> Option<()> {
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
