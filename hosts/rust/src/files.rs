//! Reads the files of a project: syntax trees, comments, manifests.

use std::ops::Range;
use std::path::Path;

use proc_macro2::{TokenStream, TokenTree};
use rustc_hash::FxHashMap;

use super::drivers::{Driver, Manifest, dialect_of_name};
use super::nesting;
use absparse_ir::lowering::{Lines, NOWHERE};
use absparse_ir::{Problem, Source};
use absparse_ir::{Span, Unit};

pub(super) struct Files<'s> {
    pub files: Vec<File<'s>>,
    pub manifests: Vec<Manifest<'s>>,
    /// How many tokens deep the code may nest, and whether a file was refused for that.
    pub limit: usize,
    pub is_too_deep: bool,
    /// The files by the names that `proc_macro2` gave them.
    by_name: FxHashMap<String, usize>,
}

pub(super) struct File<'s> {
    pub source: u32,
    pub path: &'s Path,
    pub text: &'s str,
    pub lines: Lines,
    /// The database crates that it names.
    pub drivers: Vec<Driver>,
    /// The dialects that names such as `PgPool` in it point to, with their offsets.
    pub clues: Vec<(usize, &'static str)>,
    problem: Option<Problem>,
}

impl<'s> Files<'s> {
    /// The files, and the items of each.
    pub(super) fn read(sources: &[(u32, &'s Source)], limit: usize) -> (Self, Vec<Vec<syn::Item>>) {
        let mut all = Self {
            files: Vec::new(),
            manifests: Vec::new(),
            limit,
            is_too_deep: false,
            by_name: FxHashMap::default(),
        };
        let mut trees = Vec::new();
        for &(
            source,
            Source {
                path,
                text,
                is_context,
                ..
            },
        ) in sources
        {
            let lines = Lines::new(source, text);
            let mut file = File {
                source,
                path,
                text,
                lines,
                drivers: Vec::new(),
                clues: Vec::new(),
                problem: None,
            };
            let read = if path
                .extension()
                .is_some_and(|extension| extension == "toml")
            {
                let manifest =
                    Manifest::read(path, text).map(|manifest| all.manifests.push(manifest));
                manifest.map(|()| Vec::new()).map_err(|error| {
                    (
                        error.span().unwrap_or_default(),
                        format!("cannot read this manifest: {}", error.message()),
                    )
                })
            } else if *is_context && path.extension().is_none_or(|extension| extension != "rs") {
                // It is embedded as text.
                Ok(Vec::new())
            } else {
                all.parse(&mut file)
            };
            trees.push(read.unwrap_or_else(|(at, message)| {
                file.problem = file
                    .lines
                    .span(at)
                    .position()
                    .map(|at| Problem::new(at, message));
                Vec::new()
            }));
            all.files.push(file);
        }
        (all, trees)
    }

    fn parse(&mut self, file: &mut File) -> Result<Vec<syn::Item>, (Range<usize>, String)> {
        let refusal = |at: proc_macro2::Span, why: &str| {
            (at.byte_range(), format!("{why}; the file is not analysed"))
        };
        let mut text = file.text.to_owned();
        if text.starts_with("#!/") {
            text.replace_range(..2, "//");
        }
        let tokens = text
            .parse::<TokenStream>()
            .map_err(|error| refusal(error.span(), "cannot split this Rust code into tokens"))?;
        nesting::check(&tokens, self.limit).map_err(|at| {
            self.is_too_deep = true;
            refusal(
                at,
                &format!("the code nests more than {} tokens deep", self.limit),
            )
        })?;
        if let Some(first) = tokens.clone().into_iter().next() {
            self.by_name.insert(first.span().file(), self.files.len());
        }
        file.find_clues(tokens.clone());
        match syn::parse2::<syn::File>(tokens) {
            Ok(tree) => Ok(tree.items),
            Err(error) => Err(refusal(
                error.span(),
                &format!("cannot parse this Rust code: {error}"),
            )),
        }
    }

    /// The file that a token is from.
    pub(super) fn of(&self, token: proc_macro2::Span) -> Option<usize> {
        self.by_name.get(&token.file()).copied()
    }

    pub(super) fn span(&self, token: proc_macro2::Span) -> Span {
        self.of(token).map_or(NOWHERE, |file| {
            self.files[file].lines.span(token.byte_range())
        })
    }

    /// From the start of one token to the end of another.
    pub(super) fn between(&self, first: proc_macro2::Span, last: proc_macro2::Span) -> Span {
        let is_in_order = first.byte_range().start <= last.byte_range().start;
        self.span(first.join(last).filter(|_| is_in_order).unwrap_or(first))
    }

    /// The manifests of the folders that hold a file, innermost first.
    pub(super) fn manifests_of(&self, file: usize) -> Vec<&Manifest<'s>> {
        let mut found: Vec<_> = self
            .manifests
            .iter()
            .filter(|it| self.files[file].path.starts_with(it.folder))
            .collect();
        found.sort_by_key(|manifest| std::cmp::Reverse(manifest.folder.as_os_str().len()));
        found
    }
}

impl File<'_> {
    fn find_clues(&mut self, tokens: TokenStream) {
        let mut open = vec![tokens];
        while let Some(tokens) = open.pop() {
            let mut word: Option<String> = None;
            let mut is_inner = false;
            for token in tokens {
                match token {
                    TokenTree::Group(group) => open.push(group.stream()),
                    TokenTree::Ident(ident) => {
                        let name = ident.to_string();
                        let clue =
                            dialect_of_name(&name).filter(|_| name.starts_with(char::is_uppercase));
                        self.clues
                            .extend(clue.map(|dialect| (ident.span().byte_range().start, dialect)));
                        word = Some(name).filter(|_| !is_inner);
                        is_inner = false;
                        continue;
                    }
                    TokenTree::Punct(mark) if mark.as_char() == ':' => {
                        let is_path = mark.spacing() == proc_macro2::Spacing::Joint;
                        let driver = word
                            .take()
                            .filter(|_| is_path)
                            .and_then(|name| Driver::of_crate(&name));
                        self.drivers
                            .extend(driver.filter(|driver| !self.drivers.contains(driver)));
                        is_inner |= is_path;
                        continue;
                    }
                    _ => {}
                }
                (word, is_inner) = (None, false);
            }
        }
    }

    /// The unit for this file, before any code is added.
    pub(super) fn unit(&self) -> Unit {
        let marked = if self.text.contains("absparse:")
            && self.path.extension().is_some_and(|it| it == "rs")
        {
            comments(self.text)
        } else {
            Vec::new()
        };
        let marked = marked
            .into_iter()
            .filter(|range| self.text[range.clone()].contains("absparse:"));
        Unit {
            source: self.source,
            comments: marked
                .map(|range| (self.lines.span(range.clone()), self.text[range].to_owned()))
                .collect(),
            problems: self.problem.iter().cloned().collect(),
            ..Unit::default()
        }
    }
}

/// The comments in `text`, without documentation: they are what lies between the tokens.
fn comments(text: &str) -> Vec<Range<usize>> {
    let mut literals = Vec::new();
    let mut open: Vec<TokenStream> = text.parse().into_iter().collect();
    while let Some(tokens) = open.pop() {
        for token in tokens {
            match token {
                TokenTree::Group(group) => open.push(group.stream()),
                TokenTree::Literal(literal) => literals.push(literal.span().byte_range()),
                _ => {}
            }
        }
    }
    literals.sort_by_key(|literal| literal.start);
    literals.push(text.len()..text.len());
    let (mut found, mut at) = (Vec::new(), 0);
    for literal in literals {
        while let Some(start) = text
            .get(at..literal.start)
            .and_then(|gap| gap.find('/'))
            .map(|slash| at + slash)
        {
            let rest = &text[start..];
            let length = match rest.get(..2) {
                Some("//") => rest.find('\n').unwrap_or(rest.len()),
                Some("/*") => rest.find("*/").map_or(rest.len(), |end| end + 2),
                _ => 1,
            };
            at = start + length;
            found.push(start..at);
        }
        at = at.max(literal.end);
    }
    found
}
