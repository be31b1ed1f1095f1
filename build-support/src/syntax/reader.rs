//! Gathers the declarations of a grammar and of the files that it includes.

use std::path::{Path, PathBuf};

use proc_macro2::{Span, TokenStream};
use rustc_hash::{FxHashMap, FxHashSet};

use super::ast::{self, Code, Grammar, Name, Rule, TokenName};
use super::code::key;
use super::cursor::Cursor;
use super::items::Item;
use super::tokens::{self, Token};
use crate::limits::DEPTH;
use crate::problem::{Fallible, Problem, Problems, Reported};
use crate::source::{FileId, Place, Sources};

pub(crate) enum Input {
    File(FileId),
    /// A macro's input, and the folder that its includes are relative to.
    Macro(TokenStream, PathBuf),
}

pub(crate) fn read(
    input: Input,
    sources: &mut Sources,
    problems: &mut Problems,
) -> Result<Grammar, Reported> {
    let mut reader = Reader {
        sources,
        problems,
        grammar: Grammar::default(),
        files: FxHashSet::default(),
        rules: FxHashMap::default(),
        patterns: FxHashMap::default(),
        tokens: Vec::new(),
        token_names: FxHashMap::default(),
        uses: FxHashSet::default(),
        changes: Vec::new(),
        depth: 0,
    };
    let read = match input {
        Input::File(file) => {
            reader.grammar.root = Some(file);
            reader
                .files
                .extend(reader.sources[file].path.canonicalize());
            reader.file(file, None)
        }
        Input::Macro(stream, folder) => {
            tokens::of_stream(stream).map(|tokens| reader.items(&tokens, &folder))
        }
    };
    reader.problems.keep(read);
    reader.problems.check()?;
    for change in std::mem::take(&mut reader.changes) {
        let applied = reader.change(change);
        reader.problems.keep(applied);
        if reader.problems.is_full() {
            break;
        }
    }
    reader.problems.check()?;
    reader.grammar.tokens = reader.tokens.into_iter().flatten().collect();
    Ok(reader.grammar)
}

struct Reader<'r> {
    sources: &'r mut Sources,
    problems: &'r mut Problems,
    grammar: Grammar,
    /// The canonical paths of the files read so far.
    files: FxHashSet<PathBuf>,
    rules: FxHashMap<String, usize>,
    patterns: FxHashMap<String, usize>,
    /// With gaps where `override` has removed one.
    tokens: Vec<Option<ast::Token>>,
    token_names: FxHashMap<TokenName, Vec<usize>>,
    /// Several files may import one name.
    uses: FxHashSet<String>,
    /// Each `override` and `extend`. They may come before what they change.
    changes: Vec<Item>,
    depth: usize,
}

impl Reader<'_> {
    fn file(&mut self, file: FileId, span: Option<Span>) -> Fallible<()> {
        let source = &mut self.sources[file];
        let tokens = tokens::of_file(file, &source.text, span)?;
        source.sample = tokens.first().map(|token| token.tree.span());
        let folder = source.path.parent().unwrap_or(Path::new("")).to_owned();
        self.items(&tokens, &folder);
        Ok(())
    }

    fn items(&mut self, tokens: &[Token], folder: &Path) {
        let Some(last) = tokens.last() else { return };
        let mut cursor = Cursor::new(tokens, last.place);
        while !cursor.is_done() && !self.problems.is_full() {
            let start = cursor.clone();
            let added = match cursor.item() {
                Ok(item) => self.add(item, folder),
                Err(problem) => {
                    let unread = cursor.rest().len();
                    cursor = start;
                    cursor.skip_item();
                    while cursor.rest().len() > unread {
                        cursor.skip_item();
                    }
                    Err(problem)
                }
            };
            self.problems.keep(added);
        }
    }

    fn add(&mut self, item: Item, folder: &Path) -> Fallible<()> {
        let grammar = &mut self.grammar;
        match item {
            Item::Header(_) if self.depth > 0 => {}
            Item::Header(header) => {
                let place = header.place;
                if let Some(first) = grammar.header.replace(header) {
                    return Err(Problem::twice("grammar", place, first.place));
                }
            }
            Item::Use(code) => {
                if self.uses.insert(key(&code.tokens)) {
                    grammar.uses.push(code.tokens);
                }
            }
            Item::Include(path, place) => self.include(&folder.join(path), place)?,
            Item::CaseInsensitive => grammar.case_insensitive = true,
            Item::Ambiguous => grammar.ambiguous = true,
            // An including file has the last word.
            Item::Algorithm(_) if self.depth > 0 && grammar.algorithm.is_some() => {}
            Item::Algorithm(algorithm) => grammar.algorithm = Some(algorithm),
            Item::Expect(_) if self.depth > 0 && grammar.expect.is_some() => {}
            Item::Expect(expect) => grammar.expect = Some(expect),
            Item::Sum(ty) => set_once(&mut grammar.sum, ty, "sum")?,
            Item::Explain(function) => set_once(&mut grammar.explain, function, "explain")?,
            Item::Widen(widening) => grammar.widenings.push(widening),
            Item::Unknown(unknown) => grammar.unknowns.push(unknown),
            Item::Level(associativity, tokens) => grammar.levels.push((associativity, tokens)),
            Item::Fallback(target, tokens) => grammar.fallbacks.push((target, tokens)),
            Item::Reserved(tokens) => grammar.reserved.extend(tokens),
            Item::Token(token) => self.add_token(token),
            Item::Mode(block, tokens) => {
                for mut token in tokens {
                    token.block = Some(self.grammar.modes.len());
                    self.add_token(token);
                }
                self.grammar.modes.push(block);
            }
            Item::Pattern(name, pattern) => {
                if let Some(&first) = self.patterns.get(&name.text) {
                    return Err(Problem::twice(
                        &name.text,
                        name.place,
                        grammar.patterns[first].0.place,
                    ));
                }
                self.patterns
                    .insert(name.text.clone(), grammar.patterns.len());
                grammar.patterns.push((name, pattern));
            }
            Item::Rule(rule) => {
                if let Some(&first) = self.rules.get(&rule.name.text) {
                    let first = grammar.rules[first].name.place;
                    let help = "`extend` adds alternatives to a rule, and `override` replaces it";
                    return Err(Problem::twice(&rule.name.text, rule.name.place, first).help(help));
                }
                self.rules
                    .insert(rule.name.text.clone(), grammar.rules.len());
                grammar.rules.push(rule);
            }
            // The first declaration's position decides ties, so the replacement takes it.
            Item::Override(item) if matches!(*item, Item::Token(_)) => self.change(*item)?,
            Item::Override(item) => self.changes.push(*item),
            Item::Extend(_) => self.changes.push(item),
        }
        Ok(())
    }

    fn add_token(&mut self, token: ast::Token) {
        self.token_names
            .entry(token.name.clone())
            .or_default()
            .push(self.tokens.len());
        self.tokens.push(Some(token));
    }

    fn include(&mut self, path: &Path, place: Place) -> Fallible<()> {
        if path
            .canonicalize()
            .is_ok_and(|path| !self.files.insert(path))
        {
            return Ok(());
        }
        if self.depth == DEPTH {
            return Err(Problem::limit(place, "nesting", DEPTH, "includes"));
        }
        let file = self
            .sources
            .read(path)
            .map_err(|why| Problem::error(place, why))?;
        self.depth += 1;
        let read = self.file(file, self.grammar.root.is_none().then_some(place.span));
        self.depth -= 1;
        read
    }

    fn change(&mut self, item: Item) -> Fallible<()> {
        let grammar = &mut self.grammar;
        match item {
            Item::Pattern(name, pattern) => {
                let index = find(&self.patterns, &name, "pattern", "override")?;
                grammar.patterns[index] = (name, pattern);
            }
            Item::Token(token) => {
                let known = self
                    .token_names
                    .get_mut(&token.name)
                    .filter(|_| token.name != TokenName::Anonymous);
                let Some(positions) = known else {
                    let message = "no earlier token of this name is there to override";
                    return Err(Problem::error(token.place, message));
                };
                for position in positions.drain(1..) {
                    self.tokens[position] = None;
                }
                self.tokens[positions[0]] = Some(token);
            }
            Item::Rule(mut rule) => {
                let old = &mut grammar.rules[find(&self.rules, &rule.name, "rule", "override")?];
                let can_start = !rule.inline && rule.parameters.is_empty();
                rule.public = rule.public.or(old.public.filter(|_| can_start));
                *old = rule;
            }
            Item::Extend(rule) => {
                let index = find(&self.rules, &rule.name, "rule", "extend")?;
                extend(&mut grammar.rules[index], rule)?;
            }
            _ => {}
        }
        Ok(())
    }
}

fn extend(rule: &mut Rule, more: Rule) -> Fallible<()> {
    let names = |rule: &Rule| {
        rule.parameters
            .iter()
            .map(|p| p.text.clone())
            .collect::<Vec<_>>()
    };
    let ty = |rule: &Rule| rule.ty.as_ref().map(|ty| key(&ty.tokens));
    if names(rule) != names(&more)
        || (more.ty.is_some() && ty(rule) != ty(&more))
        || (more.public.is_some() && (rule.inline || !rule.parameters.is_empty()))
        || (more.inline && !rule.inline)
    {
        let message = "`extend` cannot change a rule's parameters, type or kind";
        return Err(Problem::error(more.name.place, message).label(rule.name.place, "the rule"));
    }
    rule.public = rule.public.or(more.public);
    rule.alternatives.extend(more.alternatives);
    Ok(())
}

fn find(known: &FxHashMap<String, usize>, name: &Name, what: &str, verb: &str) -> Fallible<usize> {
    known.get(&name.text).copied().ok_or_else(|| {
        let message = format!("there is no {what} `{}` to {verb}", name.text);
        Problem::error(name.place, message).suggest(&name.text, known.keys().map(|k| &k[..]))
    })
}

fn set_once(slot: &mut Option<Code>, code: Code, what: &str) -> Fallible<()> {
    match slot {
        Some(first) if key(&first.tokens) != key(&code.tokens) => {
            Err(Problem::twice(what, code.place, first.place))
        }
        _ => {
            *slot = Some(code);
            Ok(())
        }
    }
}
