//! Which templates are hot spots.
//!
//! A layout or a partial is checked in the pages that use it, since it may open what they close.
//! It is a hot spot itself only if host code renders it, or if some of it is in no page.

use absparse_ir::Unit;
use rayon::prelude::*;
use rustc_hash::FxHashSet;

use crate::lower::{Lowered, Lowerer};
use crate::names::nearness;
use crate::renders::{self, Render, RenderId};
use crate::syntax::{Node, walk};
use crate::{Engine, TemplateId, Templates};

/// The most calls with different data for which one template is written out.
const RENDER_LIMIT: usize = 8;

/// A script that prints all that a template can.
pub struct Page {
    pub unit: Unit,
    pub engine: Engine,
    /// It calls host code, and so must run among the host's units.
    pub is_hosted: bool,
}

/// The bodies of the blocks and macros that have markup of their own.
fn parts(nodes: &[Node]) -> Vec<&Node> {
    let mut parts = Vec::new();
    walk(nodes, &mut |node| {
        let body = match node {
            Node::Block(block) => &block.body,
            Node::Macro(own) => &own.body,
            _ => return,
        };
        let mut has_markup = false;
        walk(body, &mut |it| {
            has_markup |= matches!(it, Node::Text(text, _) if text.contains("</"))
        });
        parts.extend(has_markup.then_some(node));
    });
    parts
}

impl Templates<'_> {
    /// The pages of the files that are not only context. `hosts` are the lowered files that
    /// [may render](crate::may_render) templates.
    pub fn pages(&self, hosts: &[&Unit]) -> Vec<Page> {
        let renders = renders::find(self, hosts);
        let ids = Vec::from_iter(
            (0..self.all.len())
                .map(TemplateId)
                .filter(|&id| self[id].is_html),
        );
        let calls = |id| calls_of(&renders, id);
        let lower = |id, closer, spare: &[&Node]| {
            Lowerer::new(self, &renders, id).page(&calls(id), closer, spare)
        };
        let lowered: Vec<Lowered> = ids.par_iter().map(|&id| lower(id, None, &[])).collect();
        let mut all = Vec::from_iter(ids.iter().copied().zip(lowered));

        let others = |(id, page): &(TemplateId, Lowered)| {
            Vec::from_iter(page.templates.iter().copied().filter(|it| it != id))
        };
        let used: FxHashSet<TemplateId> = all.iter().flat_map(others).collect();
        let is_rendered = |id| renders.iter().any(|it| it.template == id && !it.is_nested);
        // The surest pages come first, and what they leave out is taken up by the later ones.
        all.sort_by_key(|it| {
            (
                used.contains(&it.0) && !is_rendered(it.0),
                std::cmp::Reverse(it.1.templates.len()),
            )
        });
        let (mut covered, mut shown) = (FxHashSet::default(), FxHashSet::<usize>::default());
        let mut pages: Vec<(TemplateId, Lowered)> = Vec::new();
        for (id, mut page) in all {
            let mut unshown = parts(&self[id].nodes);
            unshown.retain(|&it| !shown.contains(&std::ptr::from_ref(it).addr()));
            let is_shown_here = |it: &&Node| page.shown.contains(&std::ptr::from_ref(*it).addr());
            let spare = Vec::from_iter(
                unshown
                    .iter()
                    .copied()
                    .filter(|it| matches!(it, Node::Macro(_)) && !is_shown_here(it)),
            );
            if covered.contains(&id)
                && !is_rendered(id)
                && spare.is_empty()
                && !unshown.iter().any(is_shown_here)
            {
                continue;
            }
            if !spare.is_empty() {
                page = lower(id, None, &spare);
            }
            covered.extend(page.templates.iter().copied());
            shown.extend(&page.shown);
            pages.push((id, page));
        }

        let mut closers = FxHashSet::default();
        for at in 0..pages.len() {
            if let Some(closer) = self.closer_of(&pages[at], &pages) {
                pages[at].1 = lower(pages[at].0, Some(closer), &[]);
                closers.insert(closer);
            }
        }
        pages.retain(|(id, _)| {
            !closers.contains(id) && !self.sources[self[*id].source as usize].is_context
        });
        pages.into_iter().map(|it| it.1.page).collect()
    }

    /// The footer that closes what a header leaves open, where code that is not seen joins them.
    fn closer_of(
        &self,
        (id, opener): &(TemplateId, Lowered),
        pages: &[(TemplateId, Lowered)],
    ) -> Option<TemplateId> {
        let path = &self[*id].path;
        let name = path.last().filter(|_| opener.balance.elements > 0)?;
        let pairs = [
            ("header", "footer"),
            ("head", "foot"),
            ("top", "bottom"),
            ("start", "end"),
            ("open", "close"),
        ];
        let names = Vec::from_iter(
            pairs
                .iter()
                .filter(|it| name.contains(it.0))
                .map(|it| name.replace(it.0, it.1)),
        );
        let is_named =
            |other: TemplateId| self[other].path.last().is_some_and(|it| names.contains(it));
        let closers = pages.iter().filter(|(other, page)| {
            page.balance.elements < 0
                && (is_named(*other) || opener.balance.documents > 0 && page.balance.documents < 0)
        });
        closers
            .map(|it| it.0)
            .max_by_key(|&other| (nearness(path, &self[other].path), is_named(other)))
    }
}

/// The calls that give a template different data, where `None` stands for any data.
fn calls_of(renders: &[Render], template: TemplateId) -> Vec<Option<RenderId>> {
    let mut calls: Vec<usize> = Vec::new();
    for (at, render) in renders
        .iter()
        .enumerate()
        .filter(|it| it.1.template == template)
    {
        if !calls.iter().any(|&other| renders[other].is_like(render)) {
            calls.push(at);
        }
    }
    // A call that passes only constants has no strings that any data would not give.
    let is_plain = |at: &usize| {
        renders[*at]
            .bindings
            .iter()
            .all(|it| matches!(it.1, renders::Binding::Constant(_)))
    };
    let has_any = calls.is_empty()
        || calls.len() > RENDER_LIMIT && calls.iter().any(is_plain)
        || calls.iter().any(|&at| renders[at].bindings.is_empty());
    calls.retain(|at| !has_any || !is_plain(at));
    calls
        .into_iter()
        .map(|at| Some(RenderId(at)))
        .chain(has_any.then_some(None))
        .collect()
}
