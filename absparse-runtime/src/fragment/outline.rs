//! The phrases of one document, and how a piece of it cuts across them.

use std::collections::BTreeMap;
use std::ops::Range;

use super::FragmentContext;
use super::atlas::Atlas;
use crate::attributes::Slot;
use crate::concrete::decide;
use crate::concrete::lexer::{Lexeme, Lexer};
use crate::semantics::{Objection, Semantics};
use crate::tables::{Action, RuleId, Symbol, View};

/// A reduction of at least two symbols.
struct Phrase {
    rule: RuleId,
    tokens: Range<usize>,
    /// The first token of its second symbol.
    second: usize,
    /// The first token of its last symbol.
    last: usize,
}

/// A guard that was false.
pub(super) struct Refusal {
    /// The tokens of each child that the rule's guards read, if it has any.
    pub read: Vec<Range<usize>>,
    /// The symbol of each of those children.
    pub symbols: Vec<Symbol>,
    pub message: String,
}

pub(super) struct Outline {
    pub tokens: Vec<Lexeme>,
    phrases: Vec<Phrase>,
    pub refusals: Vec<Refusal>,
    /// Whether the text is a document, but for its refusals.
    pub is_whole: bool,
}

impl Outline {
    pub fn new(semantics: &Semantics<'_>, text: &str) -> Self {
        let view = semantics.view;
        let mut outline = Self {
            tokens: Lexer::new(view, text).tokens(),
            phrases: Vec::new(),
            refusals: Vec::new(),
            is_whole: false,
        };
        // Each state, with the first token of its symbol.
        let (mut stack, mut slots) = (vec![(semantics.start, 0)], vec![Slot::Empty]);
        let mut at = 0;
        loop {
            let ahead = outline.tokens[at..].iter().map(|token| token.terminal);
            let rule = match decide(&view, stack[stack.len() - 1].0, ahead).0 {
                Action::Shift(state) => {
                    let Lexeme { start, end, .. } = outline.tokens[at];
                    stack.push((state, at));
                    slots.push(Slot::Text(&text[start..end]));
                    at += 1;
                    continue;
                }
                Action::Reduce(rule) => rule,
                action => {
                    outline.is_whole = action == Action::Accept;
                    return outline;
                }
            };
            let height = stack.len() - view.rule_len(rule);
            let start_of = |child: usize| stack.get(height + child).map_or(at, |entry| entry.1);
            let (slot, objection) = semantics.reduce(rule, &mut slots[height..]);
            match objection {
                Some(Objection::Rejected { message, .. }) => {
                    let children = view.rule_guards(rule).flat_map(|guard| guard.reads());
                    let read = children.filter_map(|child| {
                        let tokens = start_of(child)..start_of(child + 1);
                        Some((tokens, view.rule_rhs(rule).nth(child)?))
                    });
                    let (read, symbols) = read.filter(|(tokens, _)| !tokens.is_empty()).unzip();
                    outline.refusals.push(Refusal {
                        read,
                        symbols,
                        message: crate::report::split_rule(&message).1.to_owned(),
                    });
                }
                Some(Objection::Unsupported(_)) => return outline,
                Some(Objection::Undecided) | None => {}
            }
            let (tokens, second) = (start_of(0)..at, start_of(1));
            let last = start_of(view.rule_len(rule).saturating_sub(1));
            let Some(state) = view.goto(stack[height - 1].0, view.rule_lhs(rule)) else {
                return outline;
            };
            stack.truncate(height);
            slots.truncate(height);
            stack.push((state, tokens.start));
            slots.push(slot);
            if view.rule_len(rule) > 1 {
                outline.phrases.push(Phrase {
                    rule,
                    tokens,
                    second,
                    last,
                });
            }
        }
    }

    /// The tokens that start within `bytes`.
    pub fn tokens_in(&self, bytes: Range<usize>) -> Range<usize> {
        let first_from = |offset| self.tokens.partition_point(|token| token.start < offset);
        first_from(bytes.start)..first_from(bytes.end)
    }
}

impl FragmentContext {
    /// Names what `piece` stands in, closes and leaves open here.
    pub(super) fn described(mut self, atlas: &Atlas<'_>, piece: &str) -> Self {
        if self.before.is_empty() && self.after.is_empty() {
            return self;
        }
        let (view, text) = (atlas.view, self.around(piece));
        let outline = Outline::new(&atlas.semantics, &text);
        let own = outline.tokens_in(self.before.len()..self.before.len() + piece.len());
        // By first token. Of phrases that start together the outermost comes last, and counts.
        let mut cut = BTreeMap::new();
        for phrase in &outline.phrases {
            let rule = &phrase.rule;
            let has_brackets = has_brackets(&view, *rule);
            let mut tokens = phrase.tokens.clone();
            if has_brackets {
                tokens.start = phrase.second;
            }
            let mut last = view.rule_rhs(*rule).next_back();
            if let Some(closer) = closer_before_tail(atlas, *rule) {
                (tokens.end, last) = (phrase.last, Some(closer));
            }
            let Some(last) = last else { continue };
            let may_grow = tokens.end == own.end && atlas.cost(last) == 0;
            let is_open = tokens.end > own.end || may_grow;
            let is_crossed = match tokens.start < own.start {
                true => is_open || tokens.end > own.start,
                false => is_open && tokens.start < own.end,
            };
            let first = outline.tokens[tokens.start];
            if is_crossed
                && (has_brackets || has_opener(atlas, *rule, &text[first.start..first.end]))
            {
                cut.insert(tokens.start, !is_open && is_token(&view, last));
            }
        }
        for (first, is_closed) in cut {
            let token = outline.tokens[first];
            let name = name_in(&text[token.start..token.end]).to_owned();
            match (first < own.start, is_closed) {
                (true, true) => self.closes.push(name),
                (true, false) => self.inside.push(name),
                (false, _) => self.leaves_open.push(name),
            }
        }
        self.closes.reverse();
        self
    }
}

/// Whether the rule starts with a keyword or bracket, whose text is `token`, or with something like
/// a start tag: a nonterminal that always starts with the same token.
fn has_opener(atlas: &Atlas<'_>, rule: RuleId, token: &str) -> bool {
    let view = &atlas.view;
    let first = |rule| view.rule_rhs(rule).next();
    match first(rule) {
        Some(Symbol::Nonterminal(opener)) => {
            let one = view.rules_of(opener).next().and_then(first);
            let starts_alike = |rule| view.rule_len(rule) > 1 && first(rule) == one;
            one.is_some_and(|symbol| is_token(view, symbol))
                && view.rules_of(opener).all(starts_alike)
        }
        Some(Symbol::Terminal(terminal)) => {
            let name = view.terminal_name(terminal).to_lowercase();
            atlas.semantics.needs_text(terminal)
                || name_in(&name) == name_in(&token.to_lowercase())
                || (!token.contains(char::is_alphanumeric) && name.contains(token))
        }
        None => false,
    }
}

/// The closing bracket of a rule like `S = "(" S ")" S`. What may follow it is outside the brackets.
fn closer_before_tail(atlas: &Atlas<'_>, rule: RuleId) -> Option<Symbol> {
    let rhs: Vec<_> = atlas.view.rule_rhs(rule).collect();
    let [Symbol::Terminal(open), .., Symbol::Terminal(close), tail] = rhs[..] else {
        return None;
    };
    let is_balanced = |tokens: &[_]| !atlas.balance().tells_apart(tokens, &[]);
    (atlas.cost(tail) == 0 && !is_balanced(&[open]) && is_balanced(&[open, close]))
        .then_some(Symbol::Terminal(close))
}

/// Whether the rule is like a call, `Name "(" Arguments ")"`, which its second symbol opens.
fn has_brackets(view: &View<'_>, rule: RuleId) -> bool {
    let shape = view
        .rule_rhs(rule)
        .map(|symbol| matches!(symbol, Symbol::Terminal(_)));
    shape.eq([false, true, false, true])
}

/// Whether `symbol` is always one token.
fn is_token(view: &View<'_>, symbol: Symbol) -> bool {
    let is_single = |rule| {
        view.rule_len(rule) == 1 && matches!(view.rule_rhs(rule).next(), Some(Symbol::Terminal(_)))
    };
    match symbol {
        Symbol::Terminal(_) => true,
        Symbol::Nonterminal(kinds) => view.rules_of(kinds).all(is_single),
    }
}

/// A token without the punctuation around its name: `div` for `</div>`.
pub(super) fn name_in(token: &str) -> &str {
    match token.trim_matches(|c: char| !c.is_alphanumeric() && c != '_') {
        "" => token,
        name => name,
    }
}
