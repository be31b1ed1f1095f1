//! Moves a set of stacks across a call.
//!
//! What a procedure does depends only on as much of the stack as it pops: its *window*. It is run
//! once for each window, in a *context*, and the small graph that results is copied on to each
//! caller's stacks. If it pops past its window, the caller asks again with deeper ones. Recursive
//! contexts are run again until their results stop growing.
//!
//! Two things can go on for ever in a recursion, and each has a sound way out. If windows keep
//! deepening, the call is *merged* with the other such calls of its context, as if it were a jump.
//! If results keep growing, they are *folded*.

use std::collections::VecDeque;

use rustc_hash::FxHashMap;
use smallvec::smallvec;

use super::stacks::{Link, Links, Name, Node, StackId, SymbolId};
use super::{ContextId, Exits, Frame, Site, Solver, Stop, Symbols};
use crate::automata::graph::Few;
use crate::engine::machine::{EdgeId, ProcId};
use crate::engine::paths::FrameId;
use crate::support::{Exhausted, Index, deeper};

/// A procedure with at most this many edges, its callees' included, is cheaper to run in place
/// than for more than so many windows.
const SMALL: (usize, usize) = (20_000, 6);
/// The most symbols in a window, and the most windows for one call.
const WINDOW_DEPTH: usize = 96;
const WINDOW_COUNT: usize = 512;
/// How often in a row a recursive call's window may be its caller's with more on top, before any
/// call is merged.
const PUMPS: usize = 4;
/// How often the result of a recursive context may change before it is folded in any case.
const CHANGE_LIMIT: usize = 200;

#[derive(Debug)]
pub(super) struct Context {
    frame: FrameId,
    bottom: StackId,
    pub tops: Links,
    /// From the top down.
    window: Symbols,
    /// How many of the contexts that led to it made their caller's window taller.
    pumps: usize,
    exits: Exits,
    /// How many more symbols it needs than its window has.
    underflow: Option<usize>,
    /// The contexts of its recursion that have read its result.
    readers: Vec<ContextId>,
    is_stale: bool,
    changes: usize,
    height: u32,
    growths: usize,
    is_folded: bool,
    pub has_merged: bool,
    /// Whether it has been run to its end without an event.
    pub is_untroubled: bool,
    /// How often it has been run, so that each run enters each merged procedure once.
    runs: usize,
}

/// A procedure that a context enters by merged calls.
#[derive(Debug)]
pub(super) struct Merged {
    frame: FrameId,
    tops: Links,
    exits: Exits,
    run: usize,
}

/// A context, and the caller's nodes for the bottom of its window.
type Summary = (ContextId, Links);

/// Some of a caller's stacks that have the same top symbols.
struct Window {
    /// From the top down.
    symbols: Symbols,
    /// The nodes of the last symbol.
    bases: Links,
}

impl Solver<'_> {
    fn new_frame(&mut self, proc: ProcId, context: ContextId) -> FrameId {
        self.frames.push(Frame { proc, context });
        FrameId::new(self.frames.len() - 1)
    }

    /// The context of the root procedure, which has the first frame in every run.
    pub(super) fn new_root(&mut self, start: SymbolId) -> Result<ContextId, Exhausted> {
        let root = self.new_context(ProcId::ROOT, &[start], 0)?;
        self.contexts[root.index()].frame = FrameId(0);
        self.frames[0].context = root;
        Ok(root)
    }

    fn new_context(
        &mut self,
        proc: ProcId,
        window: &[SymbolId],
        pumps: usize,
    ) -> Result<ContextId, Exhausted> {
        let id = ContextId::new(self.contexts.len());
        let mut symbols = window.iter().rev();
        let bottom = self.stacks.push(
            *symbols.next().expect("a window is not empty"),
            Links::new(),
        )?;
        let top = symbols.try_fold(bottom, |below, &symbol| {
            self.stacks.push(symbol, smallvec![Link::bare(below)])
        })?;
        let frame = self.new_frame(proc, id);
        self.contexts.push(Context {
            frame,
            bottom,
            tops: smallvec![Link::bare(top)],
            window: window.into(),
            pumps,
            exits: Exits::new(),
            underflow: None,
            readers: Vec::new(),
            is_stale: false,
            changes: 0,
            height: 0,
            growths: 0,
            is_folded: false,
            has_merged: false,
            is_untroubled: false,
            runs: 0,
        });
        Ok(id)
    }

    fn recursion_of(&self, frame: FrameId) -> Option<usize> {
        self.task
            .plan
            .procedure(self.frames[frame.index()].proc)
            .recursion
    }

    pub(super) fn call(
        &mut self,
        site: Site,
        edge: EdgeId,
        callee: ProcId,
        tops: &[Link],
    ) -> Result<Exits, Stop> {
        let procedure = self.task.plan.procedure(callee);
        let worth_sharing = procedure.call_sites > 1 || procedure.recursion.is_some();
        if worth_sharing
            && !self.jumps.contains(&edge)
            && let Some(summaries) = self.summaries(site, edge, callee, tops)?
        {
            let mut exits = Exits::new();
            for (context, bases) in summaries {
                self.graft(site, edge, context, bases, &mut exits)?;
            }
            return Ok(exits);
        }
        if procedure.recursion.is_some() && procedure.recursion == self.recursion_of(site.frame) {
            return self.call_merged(site, edge, callee, tops);
        }
        if procedure.inlined_size <= SMALL.0 {
            self.jumps.insert(edge);
        }
        let frame = match self.inlined.get(&(site.frame, edge)) {
            Some(&frame) => frame,
            None => {
                let frame = self.new_frame(callee, self.frames[site.frame.index()].context);
                self.inlined.insert((site.frame, edge), frame);
                self.calls.insert((site.frame, edge, frame), None);
                frame
            }
        };
        deeper(|| self.run(Site { frame, ..site }, tops.into()))
    }

    /// Splits `tops` into windows that are deep enough for `callee`, unless that takes too many.
    fn summaries(
        &mut self,
        site: Site,
        edge: EdgeId,
        callee: ProcId,
        tops: &[Link],
    ) -> Result<Option<Few<Summary>>, Stop> {
        let procedure = self.task.plan.procedure(callee);
        let is_recursive = procedure.recursion.is_some();
        let most = if procedure.inlined_size <= SMALL.0 {
            SMALL.1
        } else {
            WINDOW_COUNT
        };
        let mut pending = Few::new();
        self.split(Symbols::new(), tops.into(), 0, &mut pending);
        let mut summaries = Few::new();
        while let Some((window, mut missing)) = pending.pop() {
            let lowest = window.symbols[window.symbols.len() - 1];
            let repeats = || {
                window
                    .symbols
                    .iter()
                    .filter(|&&symbol| symbol == lowest)
                    .count()
            };
            let on_cycle = window
                .bases
                .iter()
                .any(|base| self.stacks.node(base.node).is_named);
            if window.symbols.len() > WINDOW_DEPTH
                || summaries.len() + pending.len() >= most
                || ((on_cycle || is_recursive && self.may_merge)
                    && repeats() > 1 + self.task.precision.pumps)
            {
                return Ok(None);
            }
            self.stacks
                .budget
                .spend(window.bases.len() + window.symbols.len() / 4)?;
            if missing == 0 || self.is_start(lowest) {
                let Some(context) = self.enter(site, edge, callee, &window)? else {
                    return Ok(None);
                };
                let Some(more) = self.contexts[context.index()].underflow else {
                    summaries.push((context, window.bases));
                    continue;
                };
                missing = more;
            }
            let mut below = Links::new();
            for base in window.bases {
                if self.stacks.node(base.node).links.is_empty() {
                    return Err(Stop::Underflow(missing));
                }
                below.extend(self.stacks.popped(base));
            }
            self.split(window.symbols, below, missing - 1, &mut pending);
        }
        Ok(Some(summaries))
    }

    /// Adds a window to `windows` for each symbol among `links`, which lie beneath `above`. Each is
    /// known to lack `missing` symbols.
    fn split(
        &self,
        mut above: Symbols,
        mut links: Links,
        missing: usize,
        windows: &mut Few<(Window, usize)>,
    ) {
        let symbol = |link: &Link| self.stacks.node(link.node).symbol;
        if let [only] = links[..] {
            above.push(symbol(&only));
            return windows.push((
                Window {
                    symbols: above,
                    bases: links,
                },
                missing,
            ));
        }
        self.stacks.tidy(&mut links);
        links.sort_by_key(symbol);
        for bases in links.chunk_by(|a, b| symbol(a) == symbol(b)) {
            let mut symbols = Symbols::from_slice(&above);
            symbols.push(symbol(&bases[0]));
            windows.push((
                Window {
                    symbols,
                    bases: bases.into(),
                },
                missing,
            ));
        }
    }

    /// The context for `window`, with a result that is final unless the caller is part of the
    /// same recursion. `None` if the windows of that recursion seem to grow for ever.
    fn enter(
        &mut self,
        site: Site,
        edge: EdgeId,
        callee: ProcId,
        window: &Window,
    ) -> Result<Option<ContextId>, Stop> {
        let recursion = self.task.plan.procedure(callee).recursion;
        let caller = self.frames[site.frame.index()].context;
        let outer = &self.contexts[caller.index()];
        let is_inner = recursion.is_some() && recursion == self.recursion_of(outer.frame);
        let pumps = match is_inner && window.symbols.ends_with(&outer.window) {
            true => outer.pumps + usize::from(window.symbols.len() > outer.window.len()),
            false => 0,
        };
        let limit = match (self.may_merge, self.outcome.approximate) {
            (true, _) => self.task.precision.pumps,
            (false, true) => 1,
            (false, false) => PUMPS,
        };
        let key = (callee, Symbols::from_slice(&window.symbols));
        let known = self.windows.get(&key).copied();
        let id = match known {
            Some(id) => id,
            None if pumps > limit => return Ok(None),
            None => self.new_context(callee, &window.symbols, pumps)?,
        };

        if known.is_none() {
            self.windows.insert(key, id);
            let troubles = self.troubles;
            let result = deeper(|| self.evaluate(id));
            // Its events need this call for their witnesses, even if the run stops here.
            self.contexts[id.index()].is_untroubled =
                result.is_ok() && self.troubles == troubles && !self.task.plan.has_recursion();
            self.note_call(site, edge, id, window);
            result?;
        } else {
            self.note_call(site, edge, id, window);
        }
        if is_inner {
            let readers = &mut self.contexts[id.index()].readers;
            if readers.last() != Some(&caller) {
                readers.push(caller);
            }
        } else if let Some(recursion) = recursion {
            while let Some(stale) = self.stale.get_mut(&recursion).and_then(VecDeque::pop_front) {
                self.contexts[stale.index()].is_stale = false;
                deeper(|| self.evaluate(stale))?;
            }
        }
        Ok(Some(id))
    }

    /// Notes the cheapest way into a context, if that may have an event.
    fn note_call(&mut self, site: Site, edge: EdgeId, callee: ContextId, window: &Window) {
        let context = &self.contexts[callee.index()];
        if !context.is_untroubled {
            self.troubles += 1;
            let cheapest = self
                .calls
                .entry((site.frame, edge, context.frame))
                .or_default();
            let bases = window.bases.iter().copied().chain(*cheapest);
            *cheapest = bases.min_by_key(|&link| self.stacks.cost(link));
        }
    }

    /// Runs a context, and tells its readers if its result has changed.
    pub(super) fn evaluate(&mut self, id: ContextId) -> Result<(), Stop> {
        let growth = self.stacks.growth;
        let changed = match self.run_context(id) {
            Ok(exits) => {
                // Each round would copy a cycle once for every recursive call, and then the copies.
                let mut tops = exits.iter().flat_map(|(_, tops)| tops);
                let has_cycle = tops.any(|top| self.stacks.node(top.node).reaches_named);
                let is_recursive = self.recursion_of(self.contexts[id.index()].frame).is_some();
                let context = &mut self.contexts[id.index()];
                context.is_folded |= is_recursive && has_cycle;
                let exits = if context.is_folded {
                    self.fold(id, exits)?
                } else {
                    exits
                };
                self.absorb(id, exits, growth)
            }
            Err(Stop::Underflow(missing)) => self.contexts[id.index()]
                .underflow
                .replace(missing)
                .is_none(),
            Err(stop) => return Err(stop),
        };
        let context = &mut self.contexts[id.index()];
        let frame = context.frame;
        let readers = if changed {
            std::mem::take(&mut context.readers)
        } else {
            Vec::new()
        };
        for reader in readers {
            let context = &mut self.contexts[reader.index()];
            if context.underflow.is_none() && !std::mem::replace(&mut context.is_stale, true) {
                let recursion = self
                    .recursion_of(frame)
                    .expect("only a recursive context has readers");
                self.stale.entry(recursion).or_default().push_back(reader);
            }
        }
        Ok(())
    }

    fn run_context(&mut self, id: ContextId) -> Result<Exits, Stop> {
        loop {
            let growth = self.stacks.growth;
            let context = &mut self.contexts[id.index()];
            context.runs += 1;
            let site = Site {
                frame: context.frame,
                naming: false,
            };
            let tops = context.tops.clone();
            let exits = self.run(site, tops)?;
            if !self.contexts[id.index()].has_merged || self.stacks.growth == growth {
                return Ok(exits);
            }
        }
    }

    /// Adds `exits` to the result of a context, and says whether that has changed since the
    /// graph's count of growths was `growth`.
    fn absorb(&mut self, id: ContextId, exits: Exits, growth: u64) -> bool {
        let context = &mut self.contexts[id.index()];
        let mut changed = merge_exits(&self.stacks, &mut context.exits, exits);
        let tops = || {
            context
                .exits
                .iter()
                .flat_map(|(_, tops)| tops)
                .map(|top| self.stacks.node(top.node))
        };
        let has_named = tops().any(|node| node.reaches_named);
        let height = tops().map(|node| node.height).max().unwrap_or(0);
        changed |= has_named && self.stacks.growth != growth;
        context.changes += usize::from(changed);
        context.growths += usize::from(height > context.height);
        context.height = height;
        context.is_folded |=
            context.growths > self.task.precision.growths || context.changes > CHANGE_LIMIT;
        changed
    }

    /// Merges the nodes of each exit's stacks that have the same symbol, unless they are at
    /// different small distances from the top or the bottom.
    fn fold(&mut self, id: ContextId, mut exits: Exits) -> Result<Exits, Exhausted> {
        self.note_approximation();
        let margin = self.task.precision.margin;
        let bottom = Link::bare(self.contexts[id.index()].bottom);
        for (exit, tops) in &mut exits {
            let mut depths: FxHashMap<StackId, u32> = FxHashMap::default();
            let mut level: Vec<_> = tops.iter().map(|top| top.node).collect();
            for depth in 0..margin {
                level.retain(|&node| *depths.entry(node).or_insert(depth) == depth);
                level.sort_unstable();
                level.dedup();
                level = level
                    .iter()
                    .flat_map(|&node| &self.stacks.node(node).links)
                    .map(|link| link.node)
                    .collect();
            }
            let name = |original, node: &Node| {
                let depth = depths.get(&original).copied().unwrap_or(margin);
                Some(Name::Fold(
                    id,
                    *exit,
                    node.symbol,
                    depth,
                    node.height.min(margin),
                ))
            };
            *tops = self
                .stacks
                .copy(tops, &[bottom], &name, &mut FxHashMap::default())?;
        }
        Ok(exits)
    }

    /// Adds to `exits` a copy of the result of `context` that stands on `bases`.
    fn graft(
        &mut self,
        site: Site,
        edge: EdgeId,
        context: ContextId,
        mut bases: Links,
        exits: &mut Exits,
    ) -> Result<(), Exhausted> {
        let result = self.contexts[context.index()].exits.clone();
        if site.naming {
            let symbol = self.stacks.node(bases[0].node).symbol;
            let mut below = Links::new();
            bases.retain(|&mut base| {
                below.extend(self.stacks.popped(base));
                self.stacks.node(base.node).links.is_empty()
            });
            if !below.is_empty() {
                let name = Name::Window(site.frame, edge, context);
                bases.push(Link::bare(self.stacks.push_named(name, symbol, below)?));
            }
        }
        let name = |original, node: &Node| {
            node.is_named
                .then_some(Name::Copy(site.frame, edge, original))
        };
        let mut copies = FxHashMap::default();
        for (exit, tops) in result {
            exits.push((exit, self.stacks.copy(&tops, &bases, &name, &mut copies)?));
        }
        Ok(())
    }

    fn call_merged(
        &mut self,
        site: Site,
        edge: EdgeId,
        callee: ProcId,
        tops: &[Link],
    ) -> Result<Exits, Stop> {
        if !self.may_merge {
            return Err(Stop::Unbounded);
        }
        self.note_approximation();
        self.jumps.insert(edge);
        let id = self.frames[site.frame.index()].context;
        if !self.merged.contains_key(&(id, callee)) {
            let frame = self.new_frame(callee, id);
            self.merged.insert(
                (id, callee),
                Merged {
                    frame,
                    tops: Links::new(),
                    exits: Exits::new(),
                    run: 0,
                },
            );
        }
        let context = &mut self.contexts[id.index()];
        context.has_merged = true;
        let merged = self
            .merged
            .get_mut(&(id, callee))
            .expect("it was just made");
        self.calls.insert((site.frame, edge, merged.frame), None);
        self.stacks.growth += u64::from(self.stacks.merge(&mut merged.tops, tops));
        let mut exits = Exits::new();
        if std::mem::replace(&mut merged.run, context.runs) != context.runs {
            let (site, tops) = (
                Site {
                    frame: merged.frame,
                    naming: true,
                },
                merged.tops.clone(),
            );
            exits = deeper(|| self.run(site, tops))?;
        }
        let merged = self
            .merged
            .get_mut(&(id, callee))
            .expect("it was just made");
        self.stacks.growth += u64::from(merge_exits(&self.stacks, &mut merged.exits, exits));
        Ok(merged.exits.clone())
    }
}

/// Adds `more` to `exits`, which are sorted, and says whether anything was new.
fn merge_exits(stacks: &super::Stacks<'_>, exits: &mut Exits, more: Exits) -> bool {
    let mut changed = false;
    for (exit, tops) in more {
        let at = exits
            .binary_search_by_key(&exit, |(known, _)| *known)
            .unwrap_or_else(|at| {
                exits.insert(at, (exit, Links::new()));
                at
            });
        changed |= stacks.merge(&mut exits[at].1, &tops);
    }
    changed
}
