//! The lexer's side of a fragment: cutting text whose ends are loose, and spelling tokens.

use std::ops::Range;
use std::sync::OnceLock;

use rustc_hash::FxHashSet;

use crate::CharSet;
use crate::concrete::lexer::{can_continue, is_quote};
use crate::scanner::class_sets;
use crate::support::{Budget, Exhausted};
use crate::tables::{ClassId, LexStateId, ModeId, TerminalId, View};

/// How many ways to begin a token are tried before a name.
const NAME_LEADS: usize = 128;

/// A token that the parser sees.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Token {
    pub terminal: TerminalId,
    pub span: Range<usize>,
    /// The mode in which it was read, and the one that follows.
    pub modes: (ModeId, ModeId),
}

/// One way in which following text can take up a cut: after `count` tokens, with the token that
/// began at `start` in `state`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Way {
    pub count: usize,
    pub start: usize,
    pub state: LexStateId,
}

/// A text, cut into tokens.
#[derive(Clone, Debug)]
pub(super) struct Cut {
    /// The tokens if nothing follows, as far as there are any.
    pub tokens: Vec<Token>,
    /// Longest match first: a later way applies only if the token of each earlier one never ends.
    pub ways: Vec<Way>,
    /// Text that is no token if nothing follows.
    pub broken: Option<Range<usize>>,
    /// The mode after the last token.
    pub mode: ModeId,
}

/// The shortest text that finishes a token.
#[derive(Clone, Debug)]
pub(super) struct Word {
    pub terminal: TerminalId,
    pub text: String,
    state: LexStateId,
    pub next: ModeId,
}

pub(super) struct Lexicon<'t> {
    view: View<'t>,
    /// A character of each class, the most readable first.
    letters: Vec<(ClassId, char)>,
    words: Vec<OnceLock<Vec<Word>>>,
    skips: Vec<OnceLock<Vec<(String, ModeId)>>>,
    /// The initial mode, and those that skipped text leads to from there.
    home: Vec<ModeId>,
}

impl<'t> Lexicon<'t> {
    pub fn new(view: View<'t>) -> Self {
        let sets = class_sets(&view).into_iter().enumerate();
        let mut letters: Vec<_> = sets
            .filter_map(|(class, set)| Some((ClassId::new(class), set.sample()?)))
            .collect();
        letters.sort_by_key(|&(_, c)| CharSet::obscurity(c));
        let mut lexicon = Self {
            view,
            letters,
            words: vec![OnceLock::new(); view.mode_count()],
            skips: vec![OnceLock::new(); view.mode_count()],
            home: vec![ModeId::INITIAL],
        };
        let words = lexicon.words(ModeId::INITIAL).iter();
        let skipped = words.filter(|word| view.is_skip(word.terminal));
        let home: Vec<_> = skipped.map(|word| word.next).collect();
        lexicon.home.extend(home);
        lexicon
    }

    pub fn modes(&self) -> impl Iterator<Item = ModeId> + use<> {
        (0..self.view.mode_count()).map(ModeId::new)
    }

    pub fn is_home(&self, mode: ModeId) -> bool {
        self.home.contains(&mode)
    }

    /// Each state that `sources` lead to, with the shortest text that does, shortest first.
    fn paths(&self, sources: impl IntoIterator<Item = LexStateId>) -> Vec<(LexStateId, String)> {
        let mut seen = vec![false; self.view.lex_state_count()];
        seen[LexStateId::DEAD.index()] = true;
        let mut is_new = |state: LexStateId| !std::mem::replace(&mut seen[state.index()], true);
        let sources = sources.into_iter().filter(|&state| is_new(state));
        let mut paths: Vec<_> = sources.map(|state| (state, String::new())).collect();
        let mut at = 0;
        while at < paths.len() {
            for &(class, c) in &self.letters {
                let next = self.view.lex_next(paths[at].0, class);
                if is_new(next) {
                    paths.push((next, format!("{}{c}", paths[at].1)));
                }
            }
            at += 1;
        }
        paths
    }

    /// Each token that can be finished from one of `sources`, shortest first.
    pub fn endings(&self, sources: impl IntoIterator<Item = LexStateId>) -> Vec<Word> {
        let mut seen = FxHashSet::default();
        let word = |(state, text)| {
            let (terminal, next) = self.view.lex_accept(state)?;
            seen.insert(terminal).then_some(Word {
                terminal,
                text,
                state,
                next,
            })
        };
        self.paths(sources).into_iter().filter_map(word).collect()
    }

    /// The most readable character with which `state` ends a token.
    pub fn continuation(&self, state: LexStateId) -> Option<char> {
        let leads_on = |(class, _): &&(ClassId, char)| {
            (self.view.lex_accept(self.view.lex_next(state, *class))).is_some()
        };
        self.letters.iter().find(leads_on).map(|&(_, c)| c)
    }

    /// The states that some character leads to.
    pub fn inner_states(&self) -> Vec<bool> {
        let mut inner = vec![false; self.view.lex_state_count()];
        for state in (1..inner.len()).map(LexStateId::new) {
            for &(class, _) in &self.letters {
                inner[self.view.lex_next(state, class).index()] = true;
            }
        }
        inner
    }

    /// The tokens that can be written in `mode`, some of them only after skipped text.
    pub fn words(&self, mode: ModeId) -> &[Word] {
        self.words[mode.index()].get_or_init(|| {
            let mut words = self.endings([self.view.lex_start(mode)]);
            if let Some((gap, next)) = self.gap(mode).filter(|&(_, next)| next != mode) {
                let known: FxHashSet<_> = words.iter().map(|word| word.terminal).collect();
                let mut further = self.endings([self.view.lex_start(next)]);
                further.retain(|word| !known.contains(&word.terminal));
                further.iter_mut().for_each(|word| word.text.insert(0, gap));
                words.extend(further);
            }
            words
        })
    }

    /// The tokens after which the lexer can be in one of `modes`, perhaps by way of skipped text, and
    /// those that they fall back to. The start of the input is not among them.
    pub fn last_tokens(&self, modes: &[ModeId]) -> FxHashSet<TerminalId> {
        let mut modes: FxHashSet<_> = modes.iter().copied().collect();
        let mut count = 0;
        while std::mem::replace(&mut count, modes.len()) < modes.len() {
            for mode in self.modes() {
                let leads_there = self
                    .skips(mode)
                    .iter()
                    .any(|(_, next)| modes.contains(next));
                modes.extend(leads_there.then_some(mode));
            }
        }
        let states = (1..self.view.lex_state_count()).map(LexStateId::new);
        let tokens = states.filter_map(|state| self.view.lex_accept(state));
        let tokens = tokens.filter(|(_, next)| modes.contains(next));
        tokens
            .flat_map(|(token, _)| self.view.fallback(token).into_iter().chain([token]))
            .collect()
    }

    /// Each mode that a skipped token leads to from `mode`, after the shortest text that does.
    pub fn skips(&self, mode: ModeId) -> &[(String, ModeId)] {
        self.skips[mode.index()].get_or_init(|| {
            let mut seen = FxHashSet::default();
            let skip = |(state, text)| {
                let (terminal, next) = self.view.lex_accept(state)?;
                (self.view.is_skip(terminal) && seen.insert(next)).then_some((text, next))
            };
            self.paths([self.view.lex_start(mode)])
                .into_iter()
                .filter_map(skip)
                .collect()
        })
    }

    /// A character that is skipped in `mode`, and the mode after it.
    pub fn gap(&self, mode: ModeId) -> Option<(char, ModeId)> {
        let start = self.view.lex_start(mode);
        let others = self.letters.iter().map(|&(_, c)| c);
        [' ', '\n'].into_iter().chain(others).find_map(|c| {
            let (terminal, next) = self.view.lex_accept(self.step(start, c))?;
            self.view.is_skip(terminal).then_some((c, next))
        })
    }

    fn step(&self, state: LexStateId, c: char) -> LexStateId {
        self.view.lex_next(state, self.view.class(c))
    }

    /// Writes `terminals` from `mode` on, and gives the mode after them.
    pub fn spell(&self, terminals: &[TerminalId], mut mode: ModeId) -> Option<(String, ModeId)> {
        let (mut text, mut state) = (String::new(), LexStateId::DEAD);
        for &terminal in terminals {
            let find = |mode| (self.words(mode).iter()).find(|word| word.terminal == terminal);
            let mut word = find(mode)?;
            let first = word.text.chars().next()?;
            let touches = self.step(state, first) != LexStateId::DEAD
                || (text.ends_with(char::is_alphanumeric) && first.is_alphanumeric());
            if let (true, Some((gap, next))) = (touches, self.gap(mode)) {
                text.push(gap);
                word = find(next)?;
            }
            text += &word.text;
            (state, mode) = (word.state, word.next);
        }
        Some((text, mode))
    }

    /// Short tokens of `mode` that have `name` in them.
    pub fn around(&self, name: &str, mode: ModeId) -> Vec<Word> {
        let mut words = Vec::new();
        let leads = self.paths([self.view.lex_start(mode)]);
        for (state, lead) in leads.into_iter().take(NAME_LEADS) {
            if lead.ends_with(char::is_alphanumeric) {
                continue;
            }
            let state = name.chars().fold(state, |state, c| self.step(state, c));
            for mut word in self.endings([state]) {
                word.text = format!("{lead}{name}{}", word.text);
                words.push(word);
            }
        }
        words.sort_by_key(|word| word.text.len());
        words
    }

    /// Cuts a text that starts between two tokens.
    pub fn cut(&self, text: &str, mode: ModeId, budget: &mut Budget) -> Result<Cut, Exhausted> {
        self.cut_from(text, (self.view.lex_start(mode), mode), budget)
    }

    /// Cuts a text whose first character is read in `state`.
    pub fn cut_from(
        &self,
        text: &str,
        (mut state, mode): (LexStateId, ModeId),
        budget: &mut Budget,
    ) -> Result<Cut, Exhausted> {
        let view = &self.view;
        let mut cut = Cut {
            tokens: Vec::new(),
            ways: Vec::new(),
            broken: None,
            mode,
        };
        let mut start = 0;
        let mut is_closed = true;
        while start < text.len() {
            let (mut best, mut reach) = (None, start);
            for c in text[start..].chars() {
                (state, reach) = (self.step(state, c), reach + c.len_utf8());
                if state == LexStateId::DEAD {
                    break;
                }
                best = view.lex_accept(state).map(|token| (token, reach)).or(best);
            }
            budget.spend(1 + (reach - start) / 16)?;
            let count = cut.tokens.len();
            is_closed = state == LexStateId::DEAD || !can_continue(view, state);
            cut.ways.extend((!is_closed).then_some(Way {
                count,
                start,
                state,
            }));
            let Some(((terminal, next), end)) = best else {
                cut.broken = Some(start..reach);
                return Ok(cut);
            };
            cut.tokens
                .extend((!view.is_skip(terminal)).then_some(Token {
                    terminal,
                    span: start..end,
                    modes: (cut.mode, next),
                }));
            (start, state, cut.mode) = (end, view.lex_start(next), next);
        }
        let count = cut.tokens.len();
        cut.ways.extend(is_closed.then_some(Way {
            count,
            start,
            state,
        }));
        Ok(cut)
    }

    /// The modes in which a fragment with these strings may start, the initial one first. Of
    /// modes that cut all of them alike, there is one.
    pub fn entries(&self, texts: &[&str], budget: &mut Budget) -> Result<Vec<Entry>, Exhausted> {
        let mut entries: Vec<Entry> = Vec::new();
        for mode in self.modes() {
            let cuts = texts.iter().map(|text| self.cut(text, mode, budget));
            let cuts = cuts.collect::<Result<Vec<_>, _>>()?;
            let is_home = self.is_home(mode);
            let shows =
                |index| self.shows_its_mode(texts[index], &cuts[index], &entries[0].cuts[index]);
            let is_admitted = is_home || (0..texts.len()).any(shows);
            let is_alike = |entry: &Entry| entry.cuts.iter().zip(&cuts).all(|(a, b)| a.is_like(b));
            match entries.iter().position(is_alike) {
                _ if !is_admitted => {}
                Some(alike) => entries[alike].modes.push(mode),
                None => entries.push(Entry {
                    cuts,
                    is_home,
                    modes: vec![mode],
                }),
            }
        }
        Ok(entries)
    }

    /// Whether `cut`, which starts in a mode away from home, is a fair reading of `text`. Raw text
    /// and the like hold anything, so they count as a string unless the text is seen to end them.
    fn shows_its_mode(&self, text: &str, cut: &Cut, at_home: &Cut) -> bool {
        let back = (cut.tokens.iter()).position(|token| self.is_home(token.modes.1));
        let away = &cut.tokens[..back.map_or(cut.tokens.len(), |last| last + 1)];
        let ends_a_string = |token: &Token| {
            let text = &text[token.span.clone()];
            let quote = text.chars().next_back().filter(|&c| is_quote(c));
            quote.is_some_and(|quote| text.matches(quote).count() == 1)
        };
        let Some(last) = away.last().filter(|_| !away.iter().any(ends_a_string)) else {
            return false;
        };
        match back {
            // Read from home, the text may itself open what it ends here.
            Some(_) => !(at_home.tokens.iter())
                .any(|token| token.span.end == last.span.end && token.modes == last.modes),
            None => {
                cut.broken.is_none() && !away.iter().any(|token| self.view.is_inert(token.terminal))
            }
        }
    }
}

/// Some strings, cut from one mode.
pub(super) struct Entry {
    pub cuts: Vec<Cut>,
    pub is_home: bool,
    /// That mode, and those that cut the strings alike.
    pub modes: Vec<ModeId>,
}

impl Cut {
    pub fn terminals(&self) -> impl Iterator<Item = TerminalId> {
        self.tokens.iter().map(|token| token.terminal)
    }

    fn is_like(&self, other: &Self) -> bool {
        let is_same = |(a, b): (&Token, &Token)| a.terminal == b.terminal && a.span == b.span;
        (self.tokens.len(), &self.ways, &self.broken)
            == (other.tokens.len(), &other.ways, &other.broken)
            && self.tokens.iter().zip(&other.tokens).all(is_same)
    }
}
