//! Scripts, and which of them include which.

use std::path::{Path, PathBuf};

use rustc_hash::{FxHashMap, FxHashSet};

use absparse_ir::{Call, Callee, Expr, ExprKind, Function, Name, Op, Protocol, Span, Unit};
use absparse_ir::{Source, absolute};

/// Stands in a path for text that is not known.
pub(crate) const WILDCARD: char = '\0';

/// How many definitions deep a path is worked out.
const DEPTH_LIMIT: u32 = 8;

pub struct Files {
    /// For each include: the scripts that it may mean, and whether it is sure to.
    targets: FxHashMap<Span, (Vec<u32>, bool)>,
    /// The scripts that run together with one that cannot be seen.
    exposed: FxHashSet<u32>,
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

/// The name and value of the constant that a call defines.
pub(super) fn definition<'e>(protocol: &Protocol, call: &'e Call) -> Option<(&'e Name, &'e Expr)> {
    match (&call.callee, &call.args[..]) {
        (Callee::Function(names), [name, value, ..])
            if names.last().is_some_and(|last| &**last == protocol.define)
                && let ExprKind::Text(name) = &name.value.kind =>
        {
            Some((name, &value.value))
        }
        _ => None,
    }
}

/// The function that an expression calls and its first argument, if that may name a file.
fn file_argument(expr: &Expr) -> Option<(&Name, &Name)> {
    let ExprKind::Call(call) = &expr.kind else {
        return None;
    };
    match (&call.callee, &call.args.first()?.value.kind) {
        (Callee::Function(names), ExprKind::Text(text)) if text.contains('.') => {
            Some((names.last()?, text))
        }
        _ => None,
    }
}

impl<'p> Definitions<'p> {
    fn note(&mut self, source: u32, expr: &'p Expr) {
        let (key, value) = match &expr.kind {
            ExprKind::Assign(place, value) => match &place.kind {
                ExprKind::Var(name) => ((false, name), &**value),
                _ => return,
            },
            ExprKind::Call(call) => match definition(self.protocol, call) {
                Some((name, value)) => ((true, name), value),
                None => return,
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

impl Files {
    pub fn new<'p>(sources: &[Source], units: &'p [Unit], protocol: &'p Protocol) -> Self {
        let paths: Vec<PathBuf> = sources
            .iter()
            .map(|source| absolute(&source.path))
            .collect();
        let (targets, exposed, by_path, by_name, includes, included, blind, missing) =
            Default::default();
        let mut files = Self {
            targets,
            exposed,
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
        let mut calls = Vec::new();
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

            let methods = unit.classes.iter().flat_map(|class| &class.methods);
            for function in [script].into_iter().chain(&unit.functions).chain(methods) {
                function.body.walk(&mut |expr| match &expr.kind {
                    ExprKind::Op(Op::Include, args) => {
                        wanted.push((unit.source, function, expr.span, &args[0]))
                    }
                    _ => {
                        calls.extend(file_argument(expr).map(|it| (unit.source, it)));
                        definitions.note(unit.source, expr)
                    }
                });
            }
        }
        let mut unseen = Vec::new();
        for (source, function, span, path) in wanted {
            let mut found = files.note_include(source, &definitions.spell(path, source, 0));
            if found.0.is_empty() {
                found.0 = files.named_near(source, function, path, &calls);
                files.included.extend(&found.0);
            }
            unseen.extend(found.0.is_empty().then_some(source));
            files.targets.insert(span, found);
        }
        let unseen = FxHashSet::from_iter(unseen);
        for &source in files.includes.keys() {
            if !files.included.contains(&source) || unseen.contains(&source) {
                let all = files.closure(source);
                if !all.is_disjoint(&unseen) {
                    files.exposed.extend(all);
                }
            }
        }
        files
    }

    /// The scripts that an include with a computed path may mean: those whose names are assigned to
    /// a variable in the path, or passed as one.
    fn named_near(
        &self,
        source: u32,
        function: &Function,
        path: &Expr,
        calls: &[(u32, (&Name, &Name))],
    ) -> Vec<u32> {
        let mut variables = Vec::new();
        path.walk(&mut |it| {
            if let ExprKind::Var(name) = &it.kind {
                variables.push(name)
            }
        });
        let is_passed = function
            .params
            .first()
            .is_some_and(|it| variables.contains(&&it.name));
        let passed = calls
            .iter()
            .filter(|call| is_passed && *call.1.0 == function.name);
        let mut names: Vec<(u32, &Name)> = passed.map(|call| (call.0, call.1.1)).collect();
        function.body.walk(&mut |expr| {
            if let ExprKind::Assign(place, value) = &expr.kind
                && matches!(&place.kind, ExprKind::Var(it) if variables.contains(&it))
                && let ExprKind::Text(name) = &value.kind
            {
                names.push((source, name));
            }
        });
        let mut seen = FxHashSet::default();
        names.retain(|name| name.1.contains('.') && seen.insert(name.1));
        let found = names
            .iter()
            .filter_map(|&(from, name)| self.resolve(name, from, from));
        found.filter(|&other| other != source).collect()
    }

    fn note_include(&mut self, source: u32, path: &str) -> (Vec<u32>, bool) {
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
                self.by_path
                    .values()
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
            .extend(found.iter().filter(|_| is_sure));
        found.sort_unstable();
        (found, is_sure)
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

    /// The scripts that an include may mean, and whether it is sure to.
    pub(crate) fn targets(&self, include: Span) -> (&[u32], bool) {
        self.targets
            .get(&include)
            .map_or((&[], false), |found| (&found.0, found.1))
    }

    /// Whether a file that cannot be seen may run before or after this one, among the same globals.
    pub(crate) fn is_exposed(&self, source: u32) -> bool {
        self.exposed.contains(&source)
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
