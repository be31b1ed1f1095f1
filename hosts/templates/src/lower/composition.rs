//! Inheritance, blocks, includes and recursion.

use std::rc::Rc;

use absparse_ir::lowering::{NOWHERE, param, text};
use absparse_ir::{Expr, ExprKind, Function, Name, Span, Type};
use rustc_hash::FxHashMap;

use super::value::{Kind, Value};
use super::{Frame, Lowerer, Names, echo};
use crate::syntax::{Argument, Block, Form, Include, Node, Role, Term, walk};
use crate::{Engine, TemplateId};

/// The most templates, blocks and macros inside each other.
const DEPTH_LIMIT: usize = 64;

/// The blocks of each name, the one that overrides the others first.
pub(super) type Blocks<'t> = FxHashMap<&'t str, Vec<(TemplateId, &'t Node, &'t Block)>>;

/// The function of a body that reaches itself.
#[derive(Clone)]
pub(super) struct Recursion {
    body: usize,
    name: Name,
    /// The variables that it takes, and whether each is [`Kind::Free`].
    parameters: Vec<(String, bool)>,
}

fn has_extends(nodes: &[Node]) -> bool {
    nodes.iter().any(|node| match node {
        Node::If(arms) => arms.iter().any(|arm| has_extends(&arm.1)),
        _ => matches!(node, Node::Extends(_)),
    })
}

impl<'t> Lowerer<'t> {
    /// Runs `write` in another frame.
    pub(super) fn in_frame(&mut self, frame: Frame<'t>, write: impl FnOnce(&mut Self)) {
        let is_spaceless = self.frame.is_spaceless;
        // Django's setting is passed on with the variables, while the others go by the file.
        let escaper = if self.engine() == Engine::Django {
            self.frame.escaper
        } else {
            frame.escaper
        };
        let outer = std::mem::replace(
            &mut self.frame,
            Frame {
                is_spaceless,
                escaper,
                ..frame
            },
        );
        write(self);
        self.frame = outer;
    }

    /// Writes a body out, or calls its function if it is inside itself.
    pub(super) fn guarded<T>(&mut self, body: &T, write: impl FnOnce(&mut Self)) {
        let body = std::ptr::from_ref(body).addr();
        if self.active.len() > DEPTH_LIMIT {
            return self.lost(NOWHERE);
        }
        if !self.active.contains(&body) {
            self.active.push(body);
            write(self);
            self.active.pop();
            return;
        }
        let known = self.recursions.iter().find(|it| it.body == body).cloned();
        let recursion = known.unwrap_or_else(|| self.function(body, write));
        let mut arguments = Vec::new();
        for (name, is_free) in &recursion.parameters {
            let value = self.lookup(name, NOWHERE);
            if *is_free && !matches!(value.kind, Kind::Free) {
                return self.lost(NOWHERE);
            }
            arguments.push(self.boxed(value));
        }
        self.steps
            .push(Expr::call_named(&recursion.name, arguments, NOWHERE));
    }

    fn function(&mut self, body: usize, write: impl FnOnce(&mut Self)) -> Recursion {
        let outer = self.names.clone();
        let (mut parameters, mut params) = (Vec::new(), Vec::new());
        for (name, variable) in &outer.variables {
            let kind = match variable.value.kind {
                Kind::Request | Kind::Macro(..) | Kind::Module(..) | Kind::Rendered(_) => continue,
                Kind::Free => Kind::Free,
                _ => Kind::Boxed,
            };
            parameters.push((name.clone(), matches!(kind, Kind::Free)));
            params.push(param(name.as_str().into(), Type::Any));
            let value = kind.of(Expr::var(name.as_str(), NOWHERE));
            self.names
                .variables
                .insert(name.clone(), super::Variable::fixed(value));
        }
        self.names.top = None;
        let name: Name = format!("template {} in {}", self.next(), self.root.0).into();
        let recursion = Recursion {
            body,
            name: name.clone(),
            parameters,
        };
        self.recursions.push(recursion.clone());
        let body = self.code(|this| this.hoisting(write));
        self.recursions.pop();
        let span = Span {
            source: self.templates[self.root].source,
            line: 1,
            column: 1,
            ..NOWHERE
        };
        self.functions.push(Function {
            name,
            span,
            params,
            body,
            ..Function::default()
        });
        self.names = outer;
        recursion
    }

    /// Puts what `write` hoists before its code.
    fn hoisting(&mut self, write: impl FnOnce(&mut Self)) {
        let outer = std::mem::take(&mut self.hoisted);
        let code = self.code(write);
        self.steps.extend(
            std::mem::replace(&mut self.hoisted, outer)
                .into_iter()
                .chain([code]),
        );
    }

    /// Prints a template with the names in scope, and with the blocks of an `embed`.
    pub(super) fn template(&mut self, id: TemplateId, blocks: Option<Rc<Blocks<'t>>>) {
        let template = &self.templates[id];
        self.used.insert(id);
        let frame = Frame {
            blocks: blocks.unwrap_or_default(),
            ..Frame::new(self.templates, id)
        };
        self.in_frame(frame, |this| {
            this.guarded(template, |this| {
                this.scoped(|this| this.hoisting(|this| this.layer(&template.nodes)))
            });
        });
    }

    /// Adds the blocks among some nodes to those that override them.
    pub(super) fn add_blocks(
        &mut self,
        template: TemplateId,
        nodes: &'t [Node],
        aliases: &'t [Argument],
        depth: usize,
    ) {
        let mut used = Vec::new();
        let blocks = Rc::make_mut(&mut self.frame.blocks);
        walk(nodes, &mut |node| match node {
            Node::Block(block) => {
                let alias = aliases
                    .iter()
                    .find(|it| matches!(&it.value.form, Form::Name(name) if *name == block.name));
                blocks
                    .entry(alias.and_then(Argument::name).unwrap_or(&block.name))
                    .or_default()
                    .push((template, node, block));
            }
            Node::Tag(tag) if tag.role == Role::Use && depth < 4 => used.push(&tag.arguments),
            _ => {}
        });
        for arguments in used.into_iter().rev() {
            if let Some(id) = arguments[0]
                .value
                .as_text()
                .and_then(|name| self.templates.find_from(name, template, false))
            {
                self.add_blocks(id, &self.templates[id].nodes, &arguments[1..], depth + 1);
            }
        }
    }

    /// Runs the top of one template in a chain of inheritance.
    fn layer(&mut self, nodes: &'t [Node]) {
        self.names.top = None;
        self.add_blocks(self.frame.template, nodes, &[], 0);
        self.declare_assigned(nodes, true);
        self.top_nodes(nodes, &[]);
    }

    /// Runs nodes that may say `extends`, and then the `later` ones.
    fn top_nodes(&mut self, nodes: &'t [Node], later: &[&'t [Node]]) {
        let Some(at) = nodes
            .iter()
            .position(|node| has_extends(std::slice::from_ref(node)))
        else {
            self.nodes(nodes);
            return later
                .split_first()
                .into_iter()
                .for_each(|(next, later)| self.top_nodes(next, later));
        };
        self.frame.is_muted = self.engine() == Engine::Twig;
        self.nodes(&nodes[..at]);
        let later = [&[&nodes[at + 1..]], later].concat();
        match &nodes[at] {
            Node::If(arms) if later.len() < 4 => {
                let (names, frame) = (self.names.clone(), self.frame.clone());
                let flag = self.variable("extended");
                self.assign(&flag, Expr::bool(false));
                let mut run = |this: &mut Self, body| {
                    this.top_nodes(body, &later);
                    (this.names, this.frame) = (names.clone(), frame.clone());
                    this.assign(&flag, Expr::bool(true));
                };
                self.condition(arms, &mut run);
                let otherwise = self.code(|this| run(this, &[]));
                self.steps.push(Expr::branch(
                    flag.clone(),
                    Expr::default(),
                    otherwise,
                    NOWHERE,
                ));
            }
            Node::Extends(parent) => {
                self.frame.is_muted = true;
                for nodes in later
                    .iter()
                    .filter(|_| self.engine() != Engine::Django)
                    .collect::<Vec<_>>()
                {
                    self.nodes(nodes);
                }
                self.frame.is_muted = false;
                self.extend(parent, false);
            }
            _ => self.lost(NOWHERE),
        }
    }

    fn extend(&mut self, parent: &'t Term, may_be_itself: bool) {
        self.each_named(parent, may_be_itself, &mut |this, found| match found {
            Some(id) => this.template(id, Some(this.frame.blocks.clone())),
            None => this.orphan(parent.span),
        });
    }

    /// Stands in for a parent that is not in the project: it prints each outermost block once.
    fn orphan(&mut self, span: Span) {
        self.unseen(span);
        let blocks = self.frame.blocks.clone();
        let mut inner = Vec::new();
        for (_, _, block) in blocks.values().flatten() {
            walk(&block.body, &mut |node| {
                inner.extend(if let Node::Block(it) = node {
                    Some(&*it.name)
                } else {
                    None
                })
            });
        }
        let mut outermost = Vec::from_iter(blocks.iter().filter(|it| !inner.contains(it.0)));
        outermost.sort_by_key(|(_, all)| all.last().map(|it| it.2.span));
        for (name, _) in outermost {
            self.loose_part(name, |this| this.block(name, 0, false, span));
        }
    }

    /// Prints a block or section whose place is not known. One that is named as a script or style is
    /// taken to be inside such an element, unless it has a tag.
    pub(super) fn loose_part(&mut self, name: &str, write: impl FnOnce(&mut Self)) {
        let mut has_tag = false;
        let code = self.fragment(|this| {
            write(this);
            has_tag = this.place.has_end_tag();
        });
        let is_code = !has_tag
            && ["js", "script", "css", "style", "ready"]
                .iter()
                .any(|it| name.contains(it));
        let [before, after] = if is_code {
            ["<script>", "</script>"]
        } else {
            ["", ""]
        };
        self.steps
            .extend([echo(text(before)), code, echo(text(after))]);
    }

    /// Prints a block, as it is after `skipped` of those that override it.
    pub(super) fn block(&mut self, name: &str, skipped: usize, is_scoped: bool, span: Span) {
        let blocks = self.frame.blocks.clone();
        let Some((&name, &(template, node, block))) = blocks
            .get_key_value(name)
            .and_then(|(name, all)| Some((name, all.get(skipped)?)))
        else {
            return self.unseen(span);
        };
        self.shown.insert(std::ptr::from_ref(node).addr());
        self.used.insert(template);
        let usual = Frame::new(self.templates, template);
        let escaper = if template == self.frame.template && self.engine() == Engine::Twig {
            self.frame.escaper
        } else {
            usual.escaper
        };
        let frame = Frame {
            escaper,
            blocks: blocks.clone(),
            block: Some((name, skipped)),
            ..usual
        };
        let outer = self.names.clone();
        if let Some(top) = self.names.top.take().filter(|_| !is_scoped) {
            self.names = Names::clone(&top);
        }
        self.in_frame(frame, |this| {
            this.guarded(block, |this| this.scoped(|this| this.body(&block.body)))
        });
        self.names = outer;
    }

    /// Runs `write` with each template that a term may name, under the condition that it does.
    pub(super) fn each_named(
        &mut self,
        name: &'t Term,
        may_be_itself: bool,
        write: &mut dyn FnMut(&mut Self, Option<TemplateId>),
    ) {
        let from = self.frame.template;
        if let Form::List(names) = &name.form
            && names.iter().all(|it| it.value.as_text().is_some())
        {
            let found = names.iter().find_map(|it| {
                self.templates
                    .find_from(it.value.as_text()?, from, may_be_itself)
            });
            return write(self, found);
        }
        let value = self.term(name);
        self.each_valued(value, may_be_itself, write);
    }

    fn each_valued(
        &mut self,
        name: Value<'t>,
        may_be_itself: bool,
        write: &mut dyn FnMut(&mut Self, Option<TemplateId>),
    ) {
        let found = match (&name.kind, &name.expr.kind) {
            (Kind::Choice(arms), _) => {
                let before = self.place.clone();
                let [then, otherwise] = (**arms).clone().map(|arm| {
                    self.place.resume(&before);
                    self.code(|this| this.each_valued(arm, may_be_itself, write))
                });
                return self
                    .steps
                    .push(Expr::branch(name.expr, then, otherwise, NOWHERE));
            }
            (Kind::Module(id, _), _) => Some(*id),
            (_, ExprKind::Text(name)) => {
                self.templates
                    .find_from(name, self.frame.template, may_be_itself)
            }
            _ => None,
        };
        write(self, found);
    }

    /// Binds what an include or a `with` passes, in a scope that has just been opened.
    pub(super) fn pass(&mut self, arguments: &'t [Argument], is_isolated: bool) {
        let (mut values, mut is_open) = (Vec::new(), false);
        for argument in arguments {
            let entries = match (&argument.key, &argument.value.form) {
                (Some(_), _) => std::slice::from_ref(argument),
                (None, Form::List(entries) | Form::Dict(entries)) => entries,
                (None, Form::Function(name, names)) if name == "compact" => {
                    values.extend(
                        names
                            .iter()
                            .filter_map(|it| it.value.as_text())
                            .map(|it| (it, self.lookup(it, NOWHERE))),
                    );
                    continue;
                }
                _ => {
                    is_open = true;
                    continue;
                }
            };
            for entry in entries {
                let value = self.term(&entry.value);
                let value = self.kept(value);
                values.extend(entry.name().map(|name| (name, value)));
            }
        }
        if is_isolated {
            self.isolate();
        } else if is_open {
            // A mapping that is not known may replace any of the host's variables.
            self.names.realm = self.next();
        }
        values
            .into_iter()
            .for_each(|(name, value)| self.bind(name, value));
    }

    pub(super) fn include(&mut self, include: &'t Include) {
        self.included(
            &include.name,
            &include.with,
            include.is_isolated,
            include.overrides.as_deref(),
            include.is_optional,
            include.span,
        );
    }

    pub(super) fn included(
        &mut self,
        name: &'t Term,
        with: &'t [Argument],
        is_isolated: bool,
        overrides: Option<&'t [Node]>,
        is_optional: bool,
        span: Span,
    ) {
        let is_absent = is_optional && name.as_text().is_some_and(|it| !it.contains(['@', ':']));
        self.each_named(name, true, &mut |this, found| {
            this.scoped(|this| {
                this.pass(with, is_isolated);
                match (overrides, found) {
                    (Some(nodes), _) => this.in_frame(
                        Frame {
                            is_muted: true,
                            ..Frame::new(this.templates, this.frame.template)
                        },
                        |this| {
                            this.layer(nodes);
                            this.frame.is_muted = false;
                            match found {
                                Some(id) => this.template(id, Some(this.frame.blocks.clone())),
                                None => this.orphan(name.span),
                            }
                        },
                    ),
                    (None, Some(id)) => this.template(id, None),
                    (None, None) if is_absent => {}
                    (None, None) => this.unseen(span),
                }
            });
        });
    }
}
