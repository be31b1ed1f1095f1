//! Scripts, and which of them include which.

use std::path::{Path, PathBuf};

use rustc_hash::{FxHashMap, FxHashSet};

use absparse_ir::{Callee, Expr, ExprKind, Function, Name, Op, Protocol, Unit};
use absparse_ir::{Source, absolute};

/// Stands in a path for text that is not known.
pub(crate) const WILDCARD: char = '\0';

/// How many definitions deep a path is worked out.
const DEPTH_LIMIT: u32 = 8;

pub struct Files<'p> {
    scripts: FxHashMap<u32, &'p Function>,
    paths: Vec<PathBuf>,
    by_path: FxHashMap<PathBuf, u32>,
    by_name: FxHashMap<String, Vec<u32>>,
    /// What each file is seen to include without running anything.
    includes: FxHashMap<u32, Vec<u32>>,
    /// The files that some other file may include.
    included: FxHashSet<u32>,
    /// The files with an include that may mean any file at all.
    blind: Vec<u32>,
    /// Where an include may point that is not among the sources: for each, the places to try.
    pub missing: Vec<Vec<PathBuf>>,
}

/// The constants and top-level variables that are given a value, for working out paths.
struct Definitions<'p> {
    protocol: &'p Protocol,
    values: FxHashMap<(bool, &'p Name), Vec<(u32, &'p Expr)>>,
}

impl<'p> Definitions<'p> {
    fn note(&mut self, source: u32, expr: &'p Expr) {
        let (key, value) = match &expr.kind {
            ExprKind::Assign(place, value) => match &place.kind {
                ExprKind::Var(name) => ((false, name), &**value),
                _ => return,
            },
            ExprKind::Call(call) => match (&call.callee, &call.args[..]) {
                (Callee::Function(names), [name, value, ..])
                    if names
                        .last()
                        .is_some_and(|last| &**last == self.protocol.define) =>
                {
                    let ExprKind::Text(name) = &name.value.kind else {
                        return;
                    };
                    ((true, name), &value.value)
                }
                _ => return,
            },
            _ => return,
        };
        self.values.entry(key).or_default().push((source, value));
    }

    fn spell_name(&self, key: (bool, &Name), source: u32, depth: u32) -> Option<String> {
        let all = self.values.get(&key)?;
        let is_local = all.iter().any(|definition| definition.0 == source);
        let near = all
            .iter()
            .filter(|definition| !is_local || definition.0 == source)
            .take(DEPTH_LIMIT as usize / (depth as usize + 1) + 1);
        let mut spellings = near.map(|&(source, value)| self.spell(value, source, depth + 1));
        let first = spellings.next()?;
        spellings.all(|other| other == first).then_some(first)
    }

    /// The text of an expression, with wildcards.
    fn spell(&self, expr: &Expr, source: u32, depth: u32) -> String {
        let known = match &expr.kind {
            _ if depth > DEPTH_LIMIT => None,
            ExprKind::Text(text) => Some(text.to_string()),
            ExprKind::Op(Op::Concat, parts) => Some(
                parts
                    .iter()
                    .take(16)
                    .map(|part| self.spell(part, source, depth))
                    .collect(),
            ),
            ExprKind::Var(name) => self.spell_name((false, name), source, depth + 2),
            ExprKind::Op(Op::Constant, names) => names.iter().find_map(|name| match &name.kind {
                ExprKind::Text(name) if &**name == self.protocol.path_separator => {
                    Some("/".to_owned())
                }
                ExprKind::Text(name) => self.spell_name((true, name), source, depth),
                _ => None,
            }),
            ExprKind::Call(call) => match (&call.callee, call.args.first()) {
                (Callee::Function(names), Some(path)) => {
                    let levels = match (
                        names.last().map(|name| &**name),
                        call.args.get(1).map(|arg| &arg.value.kind),
                    ) {
                        (Some(name), Some(&ExprKind::Int(levels @ 1..=64)))
                            if name == self.protocol.parent_path =>
                        {
                            Some(levels)
                        }
                        (Some(name), None) if name == self.protocol.parent_path => Some(1),
                        (Some(name), None) if name == self.protocol.real_path => Some(0),
                        _ => None,
                    };
                    levels.map(|levels| {
                        self.spell(&path.value, source, depth + 1) + &"/..".repeat(levels as usize)
                    })
                }
                _ => None,
            },
            _ => None,
        };
        known.unwrap_or_else(|| WILDCARD.to_string())
    }
}

impl<'p> Files<'p> {
    pub fn new(sources: &[Source], units: &'p [Unit], protocol: &'p Protocol) -> Self {
        let paths: Vec<PathBuf> = sources
            .iter()
            .map(|source| absolute(&source.path))
            .collect();
        let (scripts, by_path, by_name, includes, included, blind, missing) = Default::default();
        let mut files = Self {
            scripts,
            paths,
            by_path,
            by_name,
            includes,
            included,
            blind,
            missing,
        };
        let (mut definitions, mut wanted) = (
            Definitions {
                protocol,
                values: FxHashMap::default(),
            },
            Vec::new(),
        );
        for (unit, script) in units
            .iter()
            .filter_map(|unit| Some((unit, unit.script.as_ref()?)))
        {
            let path = &files.paths[unit.source as usize];
            let name = path
                .file_name()
                .unwrap_or_default()
                .to_string_lossy()
                .to_lowercase();
            files.by_name.entry(name).or_default().push(unit.source);
            files.by_path.insert(path.clone(), unit.source);
            files.scripts.insert(unit.source, script);
            let methods = unit.classes.iter().flat_map(|class| &class.methods);
            for function in [script].into_iter().chain(&unit.functions).chain(methods) {
                function.body.walk(&mut |expr| match &expr.kind {
                    ExprKind::Op(Op::Include, args) => wanted.push((unit.source, &args[0])),
                    _ => definitions.note(unit.source, expr),
                });
            }
        }
        for (source, path) in wanted {
            files.note_include(source, &definitions.spell(path, source, 0));
        }
        files
    }

    fn note_include(&mut self, source: u32, path: &str) {
        let mut found: Vec<u32> = self.resolve(path, source, source).into_iter().collect();
        let is_sure = !found.is_empty();
        if !path.contains(WILDCARD)
            && self
                .candidates(path, source, source)
                .all(|path| !self.by_path.contains_key(&path))
        {
            self.missing
                .push(self.candidates(path, source, source).collect());
        }
        // `"pages/$name"` may be any file of that folder.
        if let Some((start, end)) = path.rsplit_once(WILDCARD).filter(|_| !is_sure)
            && let Some(start) = start
                .rsplit(WILDCARD)
                .next()
                .and_then(|start| start.rsplit("../").next())
            && let start = start.trim_start_matches(['.', '/'])
            && start.len() > 1
        {
            let matches = |path: &Path| {
                path.to_str()
                    .is_some_and(|path| path.ends_with(end) && path.contains(&format!("/{start}")))
            };
            found.extend(
                self.scripts
                    .keys()
                    .filter(|&&other| matches(&self.paths[other as usize])),
            );
        }
        let is_blind = found.is_empty()
            && path
                .rsplit('/')
                .next()
                .is_some_and(|name| name.contains(WILDCARD));
        self.blind.extend(is_blind.then_some(source));
        found.retain(|&other| other != source);
        self.included.extend(&found);
        self.includes
            .entry(source)
            .or_default()
            .extend(found.into_iter().filter(|_| is_sure));
    }

    fn candidates(&self, path: &str, from: u32, page: u32) -> impl Iterator<Item = PathBuf> {
        [page, from].into_iter().filter_map(move |base| {
            Some(absolute(
                &self.paths.get(base as usize)?.parent()?.join(path),
            ))
        })
    }

    /// The script that an include in `from` means when `page` is running. If the start of the
    /// path is unknown or leads nowhere, it is the nearest script whose path ends in the same way.
    pub(crate) fn resolve(&self, path: &str, from: u32, page: u32) -> Option<u32> {
        let path = path.replace('\\', "/");
        let exact = self
            .candidates(&path, from, page)
            .find_map(|path| self.by_path.get(&path).copied());
        exact.or_else(|| {
            let end = path
                .rsplit(WILDCARD)
                .next()?
                .rsplit("../")
                .next()?
                .trim_start_matches(['.', '/'])
                .to_lowercase();
            let ends_so = |other: &&u32| {
                Path::new(
                    &self.paths[**other as usize]
                        .to_string_lossy()
                        .to_lowercase(),
                )
                .ends_with(&end)
            };
            let own = self.paths.get(from as usize)?;
            let nearness = |other: u32| {
                self.paths[other as usize]
                    .iter()
                    .zip(own)
                    .take_while(|pair| pair.0 == pair.1)
                    .count()
            };
            let named = self.by_name.get(end.rsplit('/').next()?)?;
            let found: Vec<u32> = named
                .iter()
                .filter(ends_so)
                .copied()
                .filter(|&other| other != from)
                .collect();
            let best = found.iter().map(|&other| nearness(other)).max()?;
            let mut nearest = found.into_iter().filter(|&other| nearness(other) == best);
            nearest.next().filter(|_| nearest.next().is_none())
        })
    }

    pub(crate) fn script(&self, source: u32) -> Option<&'p Function> {
        self.scripts.get(&source).copied()
    }

    pub(crate) fn is_included(&self, source: u32) -> bool {
        self.included.contains(&source)
    }

    /// Whether some other file has an include that may mean this one, or any other.
    pub(crate) fn has_blind_include_beside(&self, source: u32) -> bool {
        self.blind.iter().any(|&other| other != source)
    }

    /// The file, and all that it is seen to include.
    pub(crate) fn closure(&self, source: u32) -> FxHashSet<u32> {
        let (mut all, mut work) = (FxHashSet::default(), vec![source]);
        while let Some(next) = work.pop() {
            if all.insert(next) {
                work.extend(self.includes.get(&next).into_iter().flatten());
            }
        }
        all
    }
}
