//! Lowering a page to one script.
//!
//! Layouts, blocks, includes, macros and components are written out where they are used, so names
//! are resolved here and the analysis sees one run of prints, conditions and loops. Only what
//! reaches itself again becomes a function.

mod blade;
mod calls;
mod composition;
mod expressions;
mod library;
mod macros;
mod place;
mod printing;
mod statements;
mod value;

use std::collections::BTreeMap;
use std::rc::Rc;

use absparse_ir::lowering::{NOWHERE, limit_depth, maybe, text, unknown};
use absparse_ir::{Expr, Function, Label, Op, Span, Unit};
use rustc_hash::{FxHashMap, FxHashSet};

use self::composition::{Blocks, Recursion};
use self::place::{Balance, Place};
use self::value::{Kind, Value};
use crate::renders::{Binding, Render, RenderId};
use crate::syntax::{Node, Role};
use crate::{Engine, Page, TemplateId, Templates};

/// The most nodes that are written out for one page.
const NODE_LIMIT: u32 = 100_000;

pub(crate) struct Lowered {
    pub page: Page,
    /// The templates that it has written out, and the addresses of the blocks and macros.
    pub templates: FxHashSet<TemplateId>,
    pub shown: FxHashSet<usize>,
    pub balance: Balance,
}

#[derive(Clone)]
struct Variable<'t> {
    value: Value<'t>,
    /// The scope in which it is assigned again and again, as a variable of the intermediate form.
    owner: Option<u32>,
    /// It has been given a value so far, and is not only the host's.
    is_set: bool,
}

impl<'t> Variable<'t> {
    fn fixed(value: Value<'t>) -> Self {
        Self {
            value,
            owner: None,
            is_set: true,
        }
    }
}

/// The names in scope. Any other is a variable of the host's.
#[derive(Clone, Default)]
struct Names<'t> {
    variables: BTreeMap<String, Variable<'t>>,
    /// Tells apart the host's variables where a template does not pass them on.
    realm: u32,
    scope: u32,
    /// The names at the top of the template, if this is a scope inside that.
    top: Option<Rc<Self>>,
}

/// Where in the templates the lowering is.
#[derive(Clone)]
struct Frame<'t> {
    template: TemplateId,
    /// The model that escapes what is printed.
    escaper: Option<&'static str>,
    blocks: Rc<Blocks<'t>>,
    /// The running block, and how many of its name override it.
    block: Option<(&'t str, usize)>,
    /// It is outside the blocks of a template that extends another.
    is_muted: bool,
    is_spaceless: bool,
    /// What `break` and `continue` leave.
    exits: [Option<Label>; 2],
}

/// Where a `{% call %}` stands.
struct Closure<'t> {
    names: Names<'t>,
    frame: Frame<'t>,
    /// How many bodies were being written out.
    depth: usize,
}

pub(crate) struct Lowerer<'t> {
    templates: &'t Templates<'t>,
    renders: &'t [Render],
    root: TemplateId,
    names: Names<'t>,
    frame: Frame<'t>,
    place: Place,
    /// The code so far, and what must run before all the present template's.
    steps: Vec<Expr>,
    hoisted: Vec<Expr>,
    /// What runs first of all: host code, and then the setting up of Blade's sections and stacks.
    hosting: Vec<Expr>,
    prelude: Vec<Expr>,
    host_data: FxHashMap<RenderId, Expr>,
    blade: blade::State<'t>,
    /// The bodies being written out, by address, and the functions of those that recur.
    active: Vec<usize>,
    recursions: Vec<Recursion>,
    functions: Vec<Function>,
    counter: u32,
    nodes: u32,
    used: FxHashSet<TemplateId>,
    shown: FxHashSet<usize>,
}

/// A call of one of the models in `library.models`.
fn model(name: &str, arguments: impl IntoIterator<Item = Expr>, span: Span) -> Expr {
    Expr::call_named(&format!("template {name}"), arguments, span)
}

fn echo(text: Expr) -> Expr {
    let span = text.span;
    Expr::op(Op::Echo, [text], span)
}

/// The blocks of a template that host code renders one by one, as it does the subject and the body
/// of a mail. That shows in a document that starts after another block.
fn separate_blocks(nodes: &[Node]) -> Vec<&str> {
    let blocks = Vec::from_iter(nodes.iter().filter_map(|node| {
        if let Node::Block(it) = node {
            Some(it)
        } else {
            None
        }
    }));
    let is_document = |node: &Node| matches!(node, Node::Text(text, _) if text.contains("<html"));
    let is_separate = !nodes.iter().any(|it| matches!(it, Node::Extends(_)))
        && blocks
            .iter()
            .skip(1)
            .any(|it| it.body.iter().any(is_document));
    blocks
        .iter()
        .filter(|_| is_separate)
        .map(|it| it.name.as_str())
        .collect()
}

impl<'t> Frame<'t> {
    fn new(templates: &Templates, template: TemplateId) -> Self {
        Self {
            template,
            escaper: templates[template].settings.autoescape.then_some("escape"),
            blocks: Rc::default(),
            block: None,
            is_muted: false,
            is_spaceless: false,
            exits: [None; 2],
        }
    }
}

impl<'t> Lowerer<'t> {
    pub(crate) fn new(
        templates: &'t Templates<'t>,
        renders: &'t [Render],
        root: TemplateId,
    ) -> Self {
        let (names, place, steps, hoisted, hosting, prelude, host_data, blade) = Default::default();
        let (active, recursions, functions, counter, nodes, used, shown) = Default::default();
        let frame = Frame::new(templates, root);
        Self {
            templates,
            renders,
            root,
            names,
            frame,
            place,
            steps,
            hoisted,
            hosting,
            prelude,
            host_data,
            blade,
            active,
            recursions,
            functions,
            counter,
            nodes,
            used,
            shown,
        }
    }

    /// The root as any of the `calls` renders it, with the template that closes it. Each of the
    /// `spare` macros is printed in place of that, for any arguments.
    pub(crate) fn page(
        mut self,
        calls: &[Option<RenderId>],
        closer: Option<TemplateId>,
        spare: &[&'t Node],
    ) -> Lowered {
        let (root, mut balance) = (self.root, Balance::default());
        let source = self.templates[root].source;
        let span = Span {
            source,
            line: 1,
            column: 1,
            ..NOWHERE
        };
        let mut outputs = Vec::new();
        let blocks = separate_blocks(&self.templates[root].nodes);
        for block in &blocks {
            self.add_blocks(root, &self.templates[root].nodes, &[], 0);
            outputs.push(self.fragment(|this| this.block(block, 0, true, span)));
        }
        for &call in calls.iter().filter(|_| blocks.is_empty()) {
            outputs.push(self.fragment(|this| {
                this.rendered(root, call);
                closer
                    .into_iter()
                    .for_each(|closer| this.rendered(closer, None));
                this.leftovers(&this.templates[root].nodes);
                balance = this.place.balance;
            }));
        }
        for node in spare {
            outputs.push(self.fragment(|this| this.run_macro(root, node, false, None)));
        }
        let output = outputs
            .into_iter()
            .reduce(|a, b| Expr::branch(maybe(), a, b, NOWHERE));
        let is_hosted = !self.hosting.is_empty();
        let reset = is_hosted.then(|| Expr::op(Op::SetOutput, [text("")], NOWHERE));
        let steps = self
            .hosting
            .into_iter()
            .chain(reset)
            .chain(self.prelude)
            .chain(self.hoisted)
            .chain(output);
        let script = Function {
            span,
            body: Expr::seq(Vec::from_iter(steps), span),
            ..Function::default()
        };
        let mut unit = Unit {
            source,
            script: Some(script),
            functions: self.functions,
            ..Unit::default()
        };
        for function in unit.script.iter_mut().chain(&mut unit.functions) {
            limit_depth(&mut function.body, &mut unit.problems);
        }
        let page = Page {
            unit,
            engine: self.templates[root].settings.engine,
            is_hosted,
        };
        Lowered {
            page,
            templates: self.used,
            shown: self.shown,
            balance,
        }
    }

    /// The code that `write` makes, inside whatever its first tag needs around it.
    fn fragment(&mut self, write: impl FnOnce(&mut Self)) -> Expr {
        let outer = std::mem::take(&mut self.place);
        let code = self.code(write);
        let [before, after] = std::mem::replace(&mut self.place, outer).surroundings();
        Expr::seq([echo(text(before)), code, echo(text(after))], NOWHERE)
    }

    /// Prints a template with the data of a call, or with any.
    fn rendered(&mut self, template: TemplateId, call: Option<RenderId>) {
        let realm = if self.active.is_empty() {
            0
        } else {
            self.next()
        };
        let outer = std::mem::replace(
            &mut self.names,
            Names {
                realm,
                ..Names::default()
            },
        );
        let renders = self.renders;
        for (call, (name, binding)) in call
            .iter()
            .flat_map(|&id| renders[id.0].bindings.iter().map(move |it| (id, it)))
        {
            let value = match binding {
                Binding::Constant(expr) => Kind::Plain.of(expr.clone()),
                Binding::Rendered(id) => Kind::Rendered(*id).alone(),
                Binding::Computed => {
                    let parts = [
                        self.host_data(call),
                        text(name),
                        self.lookup(name, NOWHERE).expr,
                    ];
                    Kind::Boxed.of(model("passed", parts, NOWHERE))
                }
            };
            self.names
                .variables
                .insert(name.to_string(), Variable::fixed(value));
        }
        self.template(template, None);
        self.names = outer;
    }

    /// The variable with what the host code of a call passes.
    fn host_data(&mut self, call: RenderId) -> Expr {
        if let (None, Some(function)) = (self.host_data.get(&call), &self.renders[call.0].data) {
            // Each page has a copy of its own.
            let name = format!("{} in {}", function.name, self.root.0);
            let arguments = function
                .params
                .iter()
                .map(|it| unknown(it.ty.clone(), function.span));
            let variable = self.variable("data");
            self.hosting.push(Expr::assign(
                variable.clone(),
                Expr::call_named(&name, arguments, function.span),
                NOWHERE,
            ));
            self.functions.push(Function {
                name: name.into(),
                ..function.clone()
            });
            self.host_data.insert(call, variable);
        }
        self.host_data.get(&call).cloned().unwrap_or_default()
    }

    fn engine(&self) -> Engine {
        self.templates[self.frame.template].settings.engine
    }

    fn next(&mut self) -> u32 {
        self.counter += 1;
        self.counter
    }

    /// A new variable of the intermediate form.
    fn variable(&mut self, name: &str) -> Expr {
        Expr::var(format!("{name}#t{}", self.next()), NOWHERE)
    }

    fn assign(&mut self, place: &Expr, value: Expr) {
        self.steps.push(Expr::assign(place.clone(), value, NOWHERE));
    }

    /// The steps that `write` adds, as one expression.
    fn code(&mut self, write: impl FnOnce(&mut Self)) -> Expr {
        let outer = std::mem::take(&mut self.steps);
        stacker::maybe_grow(1 << 18, 8 << 20, || write(self));
        Expr::seq(std::mem::replace(&mut self.steps, outer), NOWHERE)
    }

    fn lookup(&self, name: &str, span: Span) -> Value<'t> {
        match self.names.variables.get(name) {
            Some(Variable { value, .. })
                if matches!(value.expr.kind, absparse_ir::ExprKind::Text(_)) =>
            {
                value.clone()
            }
            Some(Variable { value, .. }) => value.kind.clone().of(Expr {
                span,
                ..value.expr.clone()
            }),
            None => self.global(name, span),
        }
    }

    /// Gives a name a value for the rest of the scope, whatever it meant before.
    fn bind(&mut self, name: &str, value: Value<'t>) {
        let value = self.kept(value);
        self.names
            .variables
            .insert(name.to_owned(), Variable::fixed(value));
    }

    fn set(&mut self, name: &str, value: Value<'t>) {
        match self.names.variables.get_mut(name) {
            Some(Variable {
                value: place,
                owner,
                is_set,
            }) if *owner == Some(self.names.scope) => {
                *is_set = true;
                let (place, value) = (place.expr.clone(), self.boxed(value));
                self.assign(&place, value);
            }
            _ => self.bind(name, value),
        }
    }

    /// Makes a name one that the present scope can assign under conditions and in loops.
    fn declare(&mut self, name: &str, span: Span) {
        let (place, value) = (self.variable(name), self.lookup(name, span));
        let value = self.boxed(value);
        self.assign(&place, value);
        let is_set = self.names.variables.get(name).is_some_and(|it| it.is_set);
        let variable = Variable {
            value: Kind::Boxed.of(place),
            owner: Some(self.names.scope),
            is_set,
        };
        self.names.variables.insert(name.to_owned(), variable);
    }

    /// Runs `work` in a scope of its own.
    fn scoped<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.names.clone();
        self.names.top.get_or_insert_with(|| Rc::new(outer.clone()));
        self.names.scope = self.next();
        let result = work(self);
        self.names = outer;
        result
    }

    /// Forgets all names, as a macro does.
    fn isolate(&mut self) {
        self.names = Names {
            realm: self.next(),
            scope: self.names.scope,
            ..Names::default()
        };
    }

    /// Declares what the nodes assign other than just once and on every path.
    fn declare_assigned(&mut self, nodes: &'t [Node], is_sure: bool) {
        for node in nodes {
            let is_inside = match node {
                Node::Set(target, _) => {
                    let mut names = Vec::new();
                    let is_element = matches!(target.form, crate::syntax::Form::Member(..));
                    target.roots(&mut names);
                    // A namespace is changed in place, from any scope.
                    names.retain(|_| {
                        if is_element {
                            self.engine().is_php()
                        } else {
                            !is_sure
                        }
                    });
                    for name in names {
                        if self
                            .names
                            .variables
                            .get(name)
                            .is_none_or(|it| it.owner != Some(self.names.scope))
                        {
                            self.declare(name, target.span);
                        }
                    }
                    false
                }
                Node::If(_) | Node::Switch(_) | Node::While { .. } => true,
                Node::For(_) => self.engine().is_php(),
                Node::Tag(tag) => !matches!(tag.role, Role::With { .. }),
                _ => false,
            };
            for body in node.bodies().into_iter().filter(|_| is_inside) {
                self.declare_assigned(body, false);
            }
        }
    }

    /// The nodes of a scope that has just been opened.
    fn body(&mut self, nodes: &'t [Node]) {
        self.declare_assigned(nodes, true);
        self.nodes(nodes);
    }

    fn nodes(&mut self, nodes: &'t [Node]) {
        for node in nodes {
            self.nodes += 1;
            if self.nodes > NODE_LIMIT {
                return self.lost(NOWHERE);
            }
            self.node(node);
        }
    }
}
