//! Draws the LR automaton in Graphviz's DOT language.

use std::collections::BTreeMap;
use std::fmt::{self, Write};

use super::ids::*;
use super::items::{Item, Kernel, leaves};
use super::parts::{Parts, StatePart};
use super::stored::Stored;
use super::validate::validate;
use super::{Tables, TablesError};

/// A longer list of lookahead tokens, or more of a rule on one side of its dot, is cut short.
const MAX_LISTED: usize = 12;

impl Tables {
    /// The LR automaton as a Graphviz graph.
    ///
    /// A state lists its kernel items, then its reductions with their tokens. Shifts are solid
    /// edges and gotos dashed. A state with a kept conflict is red.
    ///
    /// # Errors
    ///
    /// If the automaton is too large to recover its items.
    pub fn to_dot(&self) -> Result<String, TablesError> {
        let parts = Stored::new(self.view()).to_parts();
        let parts = parts.map_err(|_| TablesError::TooLarge)?;
        let kernels = validate(&parts).map_err(|_| TablesError::TooLarge)?;
        Ok(Picture { parts, kernels }.to_string())
    }
}

struct Picture {
    parts: Parts,
    kernels: Vec<Kernel>,
}

impl fmt::Display for Picture {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "digraph \"{}\" {{", Escaped(&self.parts.name))?;
        writeln!(f, "  rankdir=LR;")?;
        writeln!(f, "  node [shape=box, fontname=\"monospace\"];")?;
        writeln!(f, "  edge [fontname=\"monospace\"];")?;
        for (at, state) in self.parts.parser.states.iter().enumerate() {
            self.state(f, at, state)?;
        }
        writeln!(f, "}}")
    }
}

impl Picture {
    fn state(&self, f: &mut fmt::Formatter<'_>, at: usize, state: &StatePart) -> fmt::Result {
        write!(f, "  {at} [label=\"state {at}\\l")?;
        for &item in &self.kernels[at] {
            write!(f, "{}\\l", Escaped(&self.item(item, true)))?;
        }
        let actions = self.actions(state);
        for (action, tokens) in &actions {
            let what = match *action {
                Action::Reduce(rule) => format!("reduce {}", self.item((rule, 0), false)),
                Action::Accept => "accept".to_owned(),
                _ => continue,
            };
            write!(f, "  on {}: {}\\l", Escaped(&list(tokens)), Escaped(&what))?;
        }
        let colour = if state.alternatives.is_empty() {
            ""
        } else {
            ", color=red"
        };
        writeln!(f, "\"{colour}];")?;
        for (action, tokens) in &actions {
            if let Action::Shift(StateId(target)) = action {
                writeln!(
                    f,
                    "  {at} -> {target} [label=\"{}\"];",
                    Escaped(&list(tokens))
                )?;
            }
        }
        for &(nonterminal, StateId(target)) in &state.gotos {
            let name = Escaped(self.name(Symbol::Nonterminal(nonterminal)));
            writeln!(f, "  {at} -> {target} [label=\"{name}\", style=dashed];")?;
        }
        Ok(())
    }

    /// The state's actions, each with its tokens.
    fn actions(&self, state: &StatePart) -> BTreeMap<Action, Vec<String>> {
        let name = |terminal| self.name(Symbol::Terminal(terminal));
        let mut actions: BTreeMap<Action, Vec<String>> = BTreeMap::new();
        let mut add = |action, token| actions.entry(action).or_default().push(token);
        if let Some((rule, set)) = state.default {
            for &terminal in &self.parts.parser.lookaheads[set] {
                add(Action::Reduce(rule), name(terminal).to_owned());
            }
        }
        for &(terminal, action) in &state.actions {
            let Action::Peek(node) = action else {
                add(action, name(terminal).to_owned());
                continue;
            };
            for leaf in leaves(&self.parts, node).0 {
                add(leaf, format!("{} (by further tokens)", name(terminal)));
            }
        }
        for &(terminal, action) in &state.alternatives {
            add(action, format!("{} (in conflict)", name(terminal)));
        }
        actions
    }

    fn name(&self, symbol: Symbol) -> &str {
        match symbol {
            Symbol::Terminal(terminal) => &self.parts.terminals[terminal.index()].name,
            Symbol::Nonterminal(nonterminal) => &self.parts.nonterminals[nonterminal.index()],
        }
    }

    fn item(&self, (rule, dot): Item, with_dot: bool) -> String {
        let start;
        let (lhs, rhs) = match rule.index().checked_sub(self.parts.rules.len()) {
            Some(at) => {
                start = [Symbol::Nonterminal(self.parts.parser.starts[at].0)];
                ("$accept", &start[..])
            }
            None => {
                let rule = &self.parts.rules[rule.index()];
                (self.name(Symbol::Nonterminal(rule.lhs)), &rule.rhs[..])
            }
        };
        let dot = dot as usize;
        let (first, last) = (
            dot.saturating_sub(MAX_LISTED),
            rhs.len().min(dot + MAX_LISTED),
        );
        let mut words = vec![lhs, "="];
        words.extend((first > 0).then_some("…"));
        words.extend(rhs[first..dot].iter().map(|&symbol| self.name(symbol)));
        words.extend(with_dot.then_some("•").or(rhs.is_empty().then_some("ε")));
        words.extend(rhs[dot..last].iter().map(|&symbol| self.name(symbol)));
        words.extend((last < rhs.len()).then_some("…"));
        words.join(" ")
    }
}

fn list(tokens: &[String]) -> String {
    match tokens.split_at_checked(MAX_LISTED) {
        Some((shown, rest @ [_, ..])) => format!("{} and {} more", shown.join(", "), rest.len()),
        _ => tokens.join(", "),
    }
}

/// Text inside a quoted DOT string, where backslashes and HTML entities have a meaning.
struct Escaped<'a>(&'a str);

impl fmt::Display for Escaped<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.chars().try_for_each(|c| match c {
            '"' | '\\' => write!(f, "\\{c}"),
            '&' => f.write_str("&amp;"),
            _ if c.is_control() => write!(f, "\\{}", c.escape_default()),
            _ => f.write_char(c),
        })
    }
}
