//! Turns [`Parts`] into the sections of a blob.

use super::TablesError;
use super::compress::{ActionRows, displace_gotos};
use super::demand::Demands;
use super::ids::*;
use super::layout::*;
use super::parts::{LexerParts, Parts, StatePart};

pub(super) fn pack(parts: &Parts) -> Result<Vec<u8>, TablesError> {
    if parts.lexer.accept.len() > MAX_LEX_STATES {
        return Err(TablesError::TooManyLexerStates);
    }
    if parts.lexer.next.len() > MAX_LEX_CELLS {
        return Err(TablesError::TooLarge);
    }
    let mut rules_of = vec![Vec::new(); parts.nonterminals.len()];
    for (at, rule) in parts.rules.iter().enumerate() {
        rules_of[rule.lhs.index()].push(at as u32);
    }
    let demands = Demands::of(parts, &rules_of);

    let mut out = Sections::default();
    // Every empty list is this one.
    out.push(Section::Lists, [0]);
    let name = out.string(&parts.name);
    let class_count = parts.lexer.class_count as u32;
    out.push(Section::Header, [name, class_count, lookahead(parts)]);
    out.push(Section::Counts, parts.parser.counts.to_words());
    out.symbols(parts, &rules_of, &demands);
    out.rules(parts, &demands);
    out.parser(parts)?;
    out.lexer(&parts.lexer, &demands);
    out.join().ok_or(TablesError::TooLarge)
}

/// One more than the depth of the deepest lookahead trie.
fn lookahead(parts: &Parts) -> u32 {
    let peeks = &parts.parser.peeks;
    let mut depths = vec![2; peeks.len()];
    for (node, actions) in peeks.iter().enumerate() {
        for (_, action) in actions {
            if let Action::Peek(next) = action {
                depths[next.index()] = depths[next.index()].max(depths[node] + 1);
            }
        }
    }
    depths.into_iter().max().unwrap_or(1)
}

impl Sections {
    fn push<const WIDTH: usize>(&mut self, section: Section, record: [u32; WIDTH]) {
        self.words[section as usize].extend_from_slice(&record);
    }

    fn list(&mut self, items: &[u32]) -> u32 {
        if items.is_empty() {
            return 0;
        }
        let lists = &mut self.words[Section::Lists as usize];
        let offset = lists.len() as u32;
        lists.push(items.len() as u32);
        lists.extend_from_slice(items);
        offset
    }

    fn string(&mut self, string: &str) -> u32 {
        let start = self.text.len() as u32;
        self.text.push_str(string);
        self.list(&[start, self.text.len() as u32])
    }

    fn symbols(&mut self, parts: &Parts, rules_of: &[Vec<u32>], demands: &Demands) {
        for (terminal, &demand) in parts.terminals.iter().zip(&demands.terminals) {
            let name = self.string(&terminal.name);
            let flags = u32::from(terminal.skip) * SKIP + u32::from(terminal.inert) * INERT;
            let fallback = terminal.fallback.map_or(NONE, |fallback| fallback.0);
            self.push(Section::Terminals, [name, flags, fallback, demand as u32]);
        }
        for (at, name) in parts.nonterminals.iter().enumerate() {
            let (name, rules) = (self.string(name), self.list(&rules_of[at]));
            let demand = demands.nonterminals[at] as u32;
            self.push(Section::Nonterminals, [name, rules, demand]);
        }
    }

    fn rules(&mut self, parts: &Parts, demands: &Demands) {
        for rule in &parts.rules {
            let len = (rule.rhs.len() as u32) << RULE_FLAG_BITS | demands.work(rule) as u32;
            self.push(Section::Rules, [rule.lhs.0, len]);
            let rhs: Vec<u32> = rule.rhs.iter().map(|&s| encode_symbol(s)).collect();
            let guards = rule.guards.iter();
            let guards: Vec<u32> = guards
                .flat_map(|guard| [guard.kind as u32, self.list(&guard.reads)])
                .collect();
            let detail = [
                self.list(&rhs),
                encode_value(rule.value),
                self.list(&rule.reads),
                self.list(&guards),
                rule.unsupported.as_ref().map_or(NONE, |m| self.string(m)),
            ];
            self.push(Section::RuleDetails, detail);
        }
    }

    fn parser(&mut self, parts: &Parts) -> Result<(), TablesError> {
        for &(nonterminal, state) in &parts.parser.starts {
            self.push(Section::Starts, [nonterminal.0, state.0]);
        }
        let (bases, gotos) = displace_gotos(parts);
        let mut rows = ActionRows::new(parts);
        for (at, state) in parts.parser.states.iter().enumerate() {
            let row = rows.add(&state.actions, state.default.map(|(_, set)| set));
            let default = state.default.map_or(NONE, |(rule, _)| rule.0);
            let accessing = state.accessing.map_or(NONE, encode_symbol);
            self.push(Section::States, [row, default, bases[at], accessing]);
            for (terminal, action) in alternatives(parts, state) {
                let record = [at as u32, terminal.0, encode_action(action)];
                self.push(Section::Alternatives, record);
            }
            if (rows.rows.len() + rows.chunks.len()) * 4 > MAX_BYTES {
                return Err(TablesError::TooLarge);
            }
        }
        for actions in &parts.parser.peeks {
            self.push(Section::Peeks, [rows.add(actions, None)]);
        }
        self.words[Section::Rows as usize] = rows.rows;
        self.words[Section::Chunks as usize] = rows.chunks;
        self.words[Section::Gotos as usize] = gotos;
        Ok(())
    }

    fn lexer(&mut self, lexer: &LexerParts, demands: &Demands) {
        for c in '\0'..='\x7f' {
            let after = lexer.classes.partition_point(|&(first, _)| first <= c);
            self.push(Section::Ascii, [lexer.classes[after - 1].1.0]);
        }
        for &(first, class) in &lexer.classes {
            self.push(Section::Classes, [first as u32, class.0]);
        }
        for (name, start, rejects_end) in &lexer.modes {
            let name = self.string(name);
            self.push(Section::Modes, [name, start.0, u32::from(*rejects_end)]);
        }
        for (accept, &demand) in lexer.accept.iter().zip(&demands.lex_states) {
            let (terminal, mode) = accept.map_or((NONE, 0), |(t, mode)| (t.0, mode.0));
            self.push(Section::LexStates, [terminal, mode, demand as u32]);
        }
        let state_count = lexer.accept.len();
        self.lex_next = vec![0; lexer.next.len()];
        let columns = &mut self.lex_next[..];
        for (state, row) in lexer.next.chunks(lexer.class_count).enumerate() {
            let mut at = state;
            for next in row {
                columns[at] = next.0 as u16;
                at += state_count;
            }
        }
    }
}

/// The state's losing actions in order, with those that keywords inherit from their fallbacks.
fn alternatives(parts: &Parts, state: &StatePart) -> Vec<(TerminalId, Action)> {
    let mut all = state.alternatives.clone();
    if all.is_empty() {
        return all;
    }
    let mut has_action = vec![false; parts.terminals.len()];
    let set = state.default.iter();
    let set = set.flat_map(|&(_, set)| &parts.parser.lookaheads[set]);
    for terminal in set.chain(state.actions.iter().map(|(terminal, _)| terminal)) {
        has_action[terminal.index()] = true;
    }
    for (keyword, terminal) in parts.terminals.iter().enumerate() {
        if let (Some(fallback), false) = (terminal.fallback, has_action[keyword]) {
            let inherited = state.alternatives.iter().filter(|(t, _)| *t == fallback);
            all.extend(inherited.map(|&(_, action)| (TerminalId::new(keyword), action)));
        }
    }
    all.sort();
    all
}
