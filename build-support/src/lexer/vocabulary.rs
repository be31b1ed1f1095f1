//! The tokens of a grammar: those that are declared, and the literals that its rules mention.

use absparse_runtime::CharSet;
use absparse_runtime::automata::Alphabet;
use rustc_hash::FxHashMap;

use super::modes::MAIN;
use crate::cfg::Precedence;
use crate::problem::{Fallible, Problem, Problems};
use crate::source::Place;
use crate::syntax::ast::{self, Grammar, Leaf, PatternKind, Role, TokenName};

/// A position in a [`Vocabulary`]. Not every token becomes a terminal.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct TokenId(u32);

impl TokenId {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

pub(crate) struct Token {
    /// Its name in messages.
    pub name: String,
    pub place: Place,
    pub role: Role,
    /// What a binding gives instead of the text, if it is a literal token.
    pub spelling: Option<String>,
    /// What it matches, unless declarations say that.
    pub implicit: Option<Implicit>,
    /// Whether the mode `Main` has it.
    in_main: bool,
    /// Whether a reachable rule, `fallback` or `reserved` mentions it.
    pub is_used: bool,
    pub precedence: Option<(Precedence, Place)>,
    pub fallback: Option<(TokenId, Place)>,
}

pub(crate) enum Implicit {
    Leaf(Leaf),
    /// Characters that no range or literal of the rules tells apart.
    Class(CharSet),
}

impl Token {
    fn new(name: String, place: Place, role: Role) -> Self {
        Self {
            name,
            place,
            role,
            spelling: None,
            implicit: None,
            in_main: true,
            is_used: false,
            precedence: None,
            fallback: None,
        }
    }

    /// Whether the lexer knows it. A literal that is only compared or excluded is no token.
    pub fn exists(&self) -> bool {
        self.implicit.is_none() || self.is_used
    }

    /// Whether a rule may use it.
    pub fn is_parsed(&self) -> bool {
        matches!(self.role, Role::Plain | Role::Inert)
    }
}

pub(crate) struct Vocabulary {
    tokens: Vec<Token>,
    /// The token of each of the grammar's declarations.
    declared: Vec<TokenId>,
    by_name: FxHashMap<String, TokenId>,
    /// What a leaf in a rule means: one token, or ambiguously several.
    by_leaf: FxHashMap<Leaf, Vec<TokenId>>,
    /// The tokens that match one character, by their least, once ranges are split.
    characters: Vec<(CharSet, TokenId)>,
    case_insensitive: bool,
}

impl Vocabulary {
    pub fn new(grammar: &Grammar, problems: &mut Problems) -> Self {
        let mut this = Self {
            tokens: Vec::new(),
            declared: Vec::new(),
            by_name: FxHashMap::default(),
            by_leaf: FxHashMap::default(),
            characters: Vec::new(),
            case_insensitive: grammar.case_insensitive,
        };
        // For each token, the leaf that is the whole pattern of all its declarations.
        let mut sole_leaves: Vec<Option<&Leaf>> = Vec::new();
        let mut anonymous = [None; 2];
        for declaration in &grammar.tokens {
            let leaf = match &declaration.pattern.kind {
                PatternKind::Leaf(leaf) if !matches!(leaf, Leaf::Range(..)) => Some(leaf),
                _ => None,
            };
            let id = this.declare(declaration, &mut anonymous);
            if id.index() == sole_leaves.len() {
                sole_leaves.push(leaf.filter(|_| matches!(declaration.name, TokenName::Named(_))));
            } else if sole_leaves[id.index()].map(|l| this.key(l)) != leaf.map(|l| this.key(l)) {
                sole_leaves[id.index()] = None;
            }
            let token = &mut this[id];
            if token.role != declaration.role {
                let message = format!("`{}` is declared as two kinds of token", token.name);
                problems.add(
                    Problem::error(declaration.place, message).label(token.place, "first here"),
                );
            }
            if let Some(description) = &declaration.description {
                token.name.clone_from(description);
            }
            let modes = declaration.block.map(|block| &grammar.modes[block].modes);
            token.in_main |=
                modes.is_none_or(|modes| modes.iter().any(|(name, _)| name.text == MAIN));
            this.declared.push(id);
        }
        let mut aliases: FxHashMap<Leaf, Vec<TokenId>> = FxHashMap::default();
        for (id, leaf) in (0..).map(TokenId).zip(sole_leaves) {
            if let Some(leaf) = leaf.filter(|_| this[id].is_parsed()) {
                this[id].spelling = spelling(leaf);
                aliases.entry(this.key(leaf)).or_default().push(id);
            }
        }
        for (key, tokens) in aliases {
            this.by_leaf.entry(key).or_insert(tokens);
        }
        this
    }

    fn declare(
        &mut self,
        declaration: &ast::Token,
        anonymous: &mut [Option<TokenId>; 2],
    ) -> TokenId {
        let fresh = TokenId(self.tokens.len() as u32);
        let is_skipped = declaration.role == Role::Skip;
        let (id, name, spelled) = match &declaration.name {
            TokenName::Named(name) => (
                *self.by_name.entry(name.clone()).or_insert(fresh),
                name.clone(),
                None,
            ),
            TokenName::Literal(leaf) => {
                let id = self.by_leaf.entry(self.key(leaf)).or_insert(vec![fresh])[0];
                (id, leaf.to_string(), spelling(leaf))
            }
            TokenName::Anonymous => {
                let name = if is_skipped {
                    "skipped text"
                } else {
                    "rejected text"
                };
                (
                    *anonymous[usize::from(is_skipped)].get_or_insert(fresh),
                    name.to_owned(),
                    None,
                )
            }
        };
        if id == fresh {
            self.tokens.push(Token {
                spelling: spelled,
                in_main: false,
                ..Token::new(name, declaration.place, declaration.role)
            });
        }
        id
    }

    /// The same leaf for all that match the same literal text.
    fn key(&self, leaf: &Leaf) -> Leaf {
        let Leaf::Text(text) = leaf else {
            return leaf.clone();
        };
        let mut chars = text.chars();
        match (chars.next(), chars.next()) {
            (Some(c), None) if !(self.case_insensitive && c.is_ascii_alphabetic()) => Leaf::Char(c),
            _ if self.case_insensitive => Leaf::Text(text.to_ascii_lowercase()),
            _ => leaf.clone(),
        }
    }

    pub fn named(&self, name: &str) -> Option<TokenId> {
        self.by_name.get(name).copied()
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.by_name.keys().map(String::as_str)
    }

    /// The token that a literal or regular expression in a rule stands for.
    pub fn of_leaf(&mut self, leaf: &Leaf, place: Place) -> Fallible<TokenId> {
        let key = self.key(leaf);
        match self.by_leaf.get(&key).map(Vec::as_slice) {
            Some(&[first, second, ..]) => {
                let problem = Problem::error(place, format!("{leaf} could be several tokens"));
                let problem = problem.label(self[first].place, "this one");
                Err(problem
                    .label(self[second].place, "or this one")
                    .help("use the token's name"))
            }
            Some(&[token]) => Ok(token),
            _ => {
                let id = self.push(Token {
                    spelling: spelling(leaf),
                    implicit: Some(Implicit::Leaf(leaf.clone())),
                    ..Token::new(leaf.to_string(), place, Role::Plain)
                });
                self.by_leaf.insert(key, vec![id]);
                Ok(id)
            }
        }
    }

    fn push(&mut self, token: Token) -> TokenId {
        self.tokens.push(token);
        TokenId(self.tokens.len() as u32 - 1)
    }

    /// Makes a token of each class of characters that the ranges and literals tell apart.
    /// Each range comes with its place and with whether a production has it.
    pub fn split_ranges(&mut self, ranges: &[(CharSet, Place, bool)]) -> Fallible<()> {
        let mut literals: Vec<(&Leaf, TokenId)> = Vec::new();
        for (leaf, tokens) in &self.by_leaf {
            literals.extend(tokens.iter().map(|&token| (leaf, token)));
        }
        literals.sort_unstable_by_key(|&(_, token)| token);
        for (leaf, token) in literals {
            match leaf {
                _ if !(self[token].exists() && self[token].in_main) => {}
                Leaf::Char(c) => self.characters.push((CharSet::single(*c), token)),
                Leaf::Text(letter) if letter.len() == 1 => {
                    let cases = CharSet::of(&format!("{letter}{}", letter.to_ascii_uppercase()));
                    let splits = |set: &CharSet| cases.intersects(set) && !cases.is_subset(set);
                    if let Some(&(_, place, _)) = ranges.iter().find(|(set, ..)| splits(set)) {
                        let message =
                            format!("this range has one case of {leaf}, which matches both");
                        return Err(Problem::error(place, message).label(self[token].place, ""));
                    }
                    self.characters.push((cases, token));
                }
                _ => {}
            }
        }
        let literals = self.characters.iter().map(|(set, _)| set);
        let sets: Vec<_> = literals
            .chain(ranges.iter().map(|(set, ..)| set))
            .cloned()
            .collect();
        let alphabet = Alphabet::new(&sets);
        // For each class that needs a token, the place of a range that holds it.
        let mut places = vec![None; alphabet.class_count()];
        let ranges = ranges.iter().rev().filter(|(.., is_used)| *is_used);
        let claims = ranges.map(|(set, place, _)| (set, Some(*place)));
        for (set, place) in claims.chain(self.characters.iter().map(|(set, _)| (set, None))) {
            for class in alphabet.classes_in(set) {
                places[class as usize] = place;
            }
        }
        for (class, place) in alphabet.sets().into_iter().zip(places) {
            let Some(place) = place else { continue };
            let id = self.push(Token {
                implicit: Some(Implicit::Class(class.clone())),
                is_used: true,
                ..Token::new(class_name(&class), place, Role::Plain)
            });
            self.characters.push((class, id));
        }
        self.characters.sort_by_key(|(set, _)| set.ranges()[0]);
        Ok(())
    }

    /// The tokens that make up a range.
    pub fn in_range(&self, first: char, last: char) -> Vec<TokenId> {
        let start = self
            .characters
            .partition_point(|(set, _)| set.ranges()[0].0 < first);
        let inside = self.characters[start..]
            .iter()
            .take_while(|(set, _)| set.ranges()[0].0 <= last);
        inside.map(|&(_, token)| token).collect()
    }

    pub fn declared(&self) -> &[TokenId] {
        &self.declared
    }

    pub fn iter(&self) -> impl Iterator<Item = (TokenId, &Token)> {
        (0..).map(TokenId).zip(&self.tokens)
    }
}

fn spelling(leaf: &Leaf) -> Option<String> {
    match leaf {
        Leaf::Text(text) => Some(text.clone()),
        Leaf::Char(c) => Some(c.to_string()),
        Leaf::Range(..) | Leaf::Regex(_) => None,
    }
}

fn class_name(class: &CharSet) -> String {
    class
        .as_single()
        .map_or_else(|| class.to_string(), |c| Leaf::Char(c).to_string())
}

impl std::ops::Index<TokenId> for Vocabulary {
    type Output = Token;

    fn index(&self, id: TokenId) -> &Token {
        &self.tokens[id.index()]
    }
}

impl std::ops::IndexMut<TokenId> for Vocabulary {
    fn index_mut(&mut self, id: TokenId) -> &mut Token {
        &mut self.tokens[id.index()]
    }
}
