//! Blade's sections, stacks and components.
//!
//! Unlike blocks, sections are run where they stand. What they print is kept in variables that the
//! whole page shares, and the layout is included last.

use std::collections::BTreeSet;
use std::rc::Rc;

use absparse_ir::lowering::{NOWHERE, not, text, when};
use absparse_ir::{Expr, ExprKind, Op, Span};

use super::place::{Place, Spot};
use super::value::{Kind, Value, choice, fresh};
use super::{Lowerer, Variable, echo, model};
use crate::syntax::{Argument, Ending, Form, Node, Role, Tag};

type Attributes<'t> = Vec<(String, Value<'t>)>;

#[derive(Default)]
pub(super) struct State<'t> {
    /// The shared variables that have been set up.
    shared: BTreeSet<String>,
    /// The sections and stacks that have been filled, each with the markup that it starts with.
    filled: Vec<(Expr, &'t Tag, Place)>,
    /// Of the running section: the variable with what came before `@parent`, or null.
    before_parent: Option<Expr>,
    /// The variables for the named slots of the component that is being called.
    slots: Vec<(&'t str, Expr)>,
}

/// A section is `before`, then if it `is_open` what a layout gives it, then `after`.
struct Section {
    before: Expr,
    after: Expr,
    is_open: Expr,
    is_defined: Expr,
}

fn concat(parts: impl Into<Vec<Expr>>) -> Expr {
    Expr::op(Op::Concat, parts, NOWHERE)
}

fn camel_case(name: &str) -> String {
    let mut words = name.split('-');
    let first = words.next().unwrap_or_default().to_owned();
    words.fold(first, |whole, word| {
        let mut letters = word.chars();
        whole
            .chars()
            .chain(letters.next().map(|it| it.to_ascii_uppercase()))
            .chain(letters)
            .collect()
    })
}

fn name_of(tag: &Tag) -> Option<&str> {
    tag.arguments.first()?.value.as_text()
}

impl<'t> Lowerer<'t> {
    fn shared(&mut self, name: String, initial: Expr) -> Expr {
        if self.blade.shared.insert(name.clone()) {
            self.prelude.push(Expr::assign(
                Expr::var(name.as_str(), NOWHERE),
                initial,
                NOWHERE,
            ));
        }
        if self.recursions.is_empty() {
            Expr::var(name, NOWHERE)
        } else {
            ExprKind::Global(name.into()).into()
        }
    }

    fn section(&mut self, name: &str) -> Section {
        Section {
            before: self.shared(format!("section {name}"), text("")),
            after: self.shared(format!("end of section {name}"), text("")),
            is_open: self.shared(format!("open section {name}"), Expr::bool(true)),
            is_defined: self.shared(format!("defined section {name}"), Expr::bool(false)),
        }
    }

    pub(super) fn has_section(&mut self, name: &str) -> Expr {
        let Section { before, after, .. } = self.section(name);
        model("is not blank", [concat([before, after])], NOWHERE)
    }

    /// What `write` prints, as a text for a place that is not yet known, and how that text starts.
    fn aside(&mut self, write: impl FnOnce(&mut Self)) -> (Expr, Place) {
        let outer = std::mem::take(&mut self.place);
        let code = self.code(write);
        (
            self.capture(code),
            std::mem::replace(&mut self.place, outer),
        )
    }

    pub(super) fn directive(&mut self, tag: &'t Tag) {
        let span = tag.span;
        match (tag.role, name_of(tag)) {
            (Role::Layout, _) if !tag.arguments.is_empty() => {
                let name = &tag.arguments[0].value;
                self.each_named(name, false, &mut |this, found| match found {
                    Some(id) => this.scoped(|this| {
                        this.pass(&tag.arguments[1..], false);
                        this.template(id, None);
                    }),
                    None => this.absent_layout(name.span),
                });
            }
            (Role::Section(ending), Some(name)) => self.define_section(tag, name, ending),
            (Role::Parent, _) if let Some(before) = self.blade.before_parent.clone() => {
                let split = self.code(|this| {
                    this.assign(&before, Expr::op(Op::Output, [], NOWHERE));
                    this.steps
                        .push(Expr::op(Op::SetOutput, [text("")], NOWHERE));
                });
                let again = self.code(|this| this.lost(span));
                self.steps.push(Expr::branch(
                    Expr::op(Op::IsNull, [before], NOWHERE),
                    split,
                    again,
                    NOWHERE,
                ));
            }
            (Role::Yield, Some(name)) => {
                let Section {
                    before,
                    after,
                    is_defined,
                    ..
                } = self.section(name);
                self.take(&before);
                let default = self.code(|this| {
                    tag.arguments
                        .get(1)
                        .into_iter()
                        .for_each(|it| this.print_term(&it.value, false))
                });
                self.steps.push(Expr::branch(
                    is_defined,
                    echo(concat([before, after])),
                    default,
                    NOWHERE,
                ));
            }
            (Role::Push { at_start }, Some(name)) => {
                let (pushed, place) = self.aside(|this| this.nodes(&tag.body));
                let stack = self.shared(format!("stack {name}"), text(""));
                let parts = if at_start {
                    [pushed, stack.clone()]
                } else {
                    [stack.clone(), pushed]
                };
                self.assign(&stack, concat(parts));
                self.fill(stack, tag, place);
            }
            (Role::Stack, Some(name)) => {
                let stack = self.shared(format!("stack {name}"), text(""));
                self.take(&stack);
                self.steps.push(echo(stack));
            }
            (Role::Once, _) => {
                let is_done = self.shared(
                    format!("once {} {}", span.source, span.start),
                    Expr::bool(false),
                );
                let body = self.code(|this| {
                    this.assign(&is_done, Expr::bool(true));
                    this.nodes(&tag.body);
                });
                self.steps.push(when(not(is_done), body));
            }
            (Role::Component { has_attributes }, _) if !tag.arguments.is_empty() => {
                self.component(tag, has_attributes)
            }
            (Role::Slot, Some(name))
                if let Some((_, slot)) =
                    self.blade.slots.iter().find(|it| it.0 == name).cloned() =>
            {
                let content = self.aside(|this| this.nodes(&tag.body)).0;
                self.assign(&slot, model("markup", [content], span));
            }
            (Role::Props, _) => self.props(tag),
            _ => {
                self.unseen(span);
                self.nodes(&tag.body);
            }
        }
    }

    fn fill(&mut self, variable: Expr, tag: &'t Tag, place: Place) {
        self.take(&variable);
        self.blade.filled.push((variable, tag, place));
    }

    /// Notes that a layout has printed a section or a stack.
    fn take(&mut self, variable: &Expr) {
        let is_it = |other: &Expr| matches!((&variable.kind, &other.kind), (ExprKind::Var(a), ExprKind::Var(b)) if a == b);
        self.blade.filled.retain(|it| !is_it(&it.0));
    }

    fn define_section(&mut self, tag: &'t Tag, name: &'t str, ending: Ending) {
        let own_before = self.variable("before parent");
        self.assign(&own_before, Expr::default());
        let outer = self.blade.before_parent.replace(own_before.clone());
        let (content, place) = self.aside(|this| this.nodes(&tag.body));
        self.blade.before_parent = outer;
        let Section {
            before,
            after,
            is_open,
            is_defined,
        } = self.section(name);
        if ending == Ending::Overwrite {
            self.assign(&before, text(""));
            self.assign(&after, text(""));
            self.assign(&is_open, Expr::bool(true));
        }
        let has_parent = not(Expr::op(Op::IsNull, [own_before.clone()], NOWHERE));
        let set = |place: &Expr, value| Expr::assign(place.clone(), value, NOWHERE);
        let around = [
            set(&before, concat([before.clone(), own_before])),
            set(&after, concat([content.clone(), after.clone()])),
        ];
        let closed = [
            set(&before, concat([before.clone(), content.clone()])),
            set(&is_open, Expr::bool(false)),
        ];
        let extended = Expr::branch(
            has_parent,
            Expr::seq(around, NOWHERE),
            Expr::seq(closed, NOWHERE),
            NOWHERE,
        );
        let extended = when(is_open, extended);
        self.steps.push(match ending {
            Ending::Append => Expr::branch(
                is_defined.clone(),
                set(&after, concat([after.clone(), content])),
                extended,
                NOWHERE,
            ),
            _ => extended,
        });
        self.assign(&is_defined, Expr::bool(true));
        self.fill(before, tag, place);
    }

    /// Stands in for a layout that is not in the project: it prints each section and stack once.
    pub(super) fn absent_layout(&mut self, span: Span) {
        self.unseen(span);
        for (variable, tag, place) in std::mem::take(&mut self.blade.filled) {
            let (name, is_section) = (
                name_of(tag).unwrap_or_default(),
                matches!(tag.role, Role::Section(_)),
            );
            let after = if is_section {
                self.section(name).after
            } else {
                text("")
            };
            self.loose_part(name, |this| {
                this.place = place;
                this.steps.push(echo(concat([variable, after])));
            });
        }
    }

    /// Prints the sections and stacks of a page that no layout has taken, since it has none.
    pub(super) fn leftovers(&mut self, nodes: &[Node]) {
        let has_layout = nodes
            .iter()
            .any(|it| matches!(it, Node::Tag(tag) if tag.role == Role::Layout));
        if let Some(first) = self
            .blade
            .filled
            .first()
            .filter(|_| !has_layout && !self.place.is_document())
        {
            self.absent_layout(first.1.span);
        }
    }

    fn component(&mut self, tag: &'t Tag, has_attributes: bool) {
        let (span, from) = (tag.span, self.frame.template);
        let found = name_of(tag).and_then(|name| match has_attributes {
            true => self.templates.find_component(name, from),
            false => self.templates.find_from(name, from, true),
        });
        let mut slots = Vec::new();
        let mut due = Vec::from_iter(&tag.body);
        while let Some(node) = due.pop() {
            match node {
                Node::Tag(own) if own.role == Role::Slot => {
                    slots.extend(name_of(own).map(|name| (name, self.variable(name))))
                }
                Node::Tag(own) if matches!(own.role, Role::Component { .. }) => {}
                _ => due.extend(node.bodies().into_iter().flatten()),
            }
        }
        slots
            .iter()
            .for_each(|it| self.assign(&it.1, Expr::default()));
        let outer = std::mem::replace(&mut self.blade.slots, slots);
        let (content, place) = self.aside(|this| {
            this.place.spot = Spot::Text;
            this.nodes(&tag.body);
        });
        let slots = std::mem::replace(&mut self.blade.slots, outer);
        let Some(id) = found else {
            // It may be a table, a list or a form, so each slot is put where its own markup can be.
            self.unseen(span);
            let [before, after] = if self.place.spot == Spot::NoText {
                ["", ""]
            } else {
                place.surroundings()
            };
            let parts =
                slots
                    .into_iter()
                    .map(|it| it.1)
                    .chain([text(before), content, text(after)]);
            return self.steps.push(echo(concat(Vec::from_iter(parts))));
        };
        let (mut attributes, properties) = if has_attributes {
            self.attributes(&tag.arguments[1..])
        } else {
            Default::default()
        };
        // What a class takes as a parameter is no attribute.
        let class = name_of(tag)
            .and_then(|name| self.templates.component_class(name))
            .unwrap_or_default();
        let taken = Vec::from_iter(
            class
                .split('$')
                .skip(1)
                .filter_map(|it| it.split(|c: char| !c.is_alphanumeric()).next()),
        );
        attributes.retain(|it| !taken.contains(&&*camel_case(&it.0)));
        self.scoped(|this| {
            this.pass(
                if has_attributes {
                    &[]
                } else {
                    &tag.arguments[1..]
                },
                true,
            );
            properties
                .into_iter()
                .for_each(|(name, value)| this.bind(&camel_case(&name), value));
            slots
                .into_iter()
                .for_each(|(name, slot)| this.bind(&camel_case(name), Kind::Boxed.of(slot)));
            this.bind("slot", Kind::Safe.of(content));
            this.bind("attributes", Kind::Attributes(Rc::new(attributes)).alone());
            this.template(id, None);
        });
    }

    /// The attributes of a component as it prints them, and as its variables hold them.
    fn attributes(&mut self, arguments: &'t [Argument]) -> (Attributes<'t>, Attributes<'t>) {
        let (mut printed, mut held) = (Vec::new(), Vec::new());
        for argument in arguments {
            let value = self.term(&argument.value);
            let value = self.kept(value);
            match (
                argument.name().filter(|it| *it != ":attributes"),
                &value.kind,
            ) {
                (None, Kind::Attributes(all)) => {
                    printed.extend(all.iter().cloned());
                    held.extend(all.iter().cloned());
                }
                (None, _) => {
                    printed.push((String::new(), Kind::Foreign.of(fresh(argument.value.span))))
                }
                (Some(name), _) => {
                    let own = name.strip_prefix(':').unwrap_or(name);
                    let is_bound = own != name && !own.starts_with(':');
                    let attribute = if is_bound {
                        self.sanitised(value.clone(), argument.value.span)
                    } else {
                        value.clone()
                    };
                    printed.retain(|it: &(String, _)| it.0 != own);
                    printed.push((own.to_owned(), attribute));
                    held.push((own.to_owned(), value));
                }
            }
        }
        (printed, held)
    }

    /// A bound attribute's value, which is escaped if it is a text.
    fn sanitised(&mut self, value: Value<'t>, span: Span) -> Value<'t> {
        let value = self.kept(value);
        let value = self.data(value);
        match (&value.kind, &value.expr.kind) {
            (Kind::Number, _) | (_, ExprKind::Null) => value,
            _ => {
                let is_absent = Expr::op(Op::IsNull, [value.expr.clone()], span);
                let escaped = self.nested(|this| Kind::Plain.of(this.markup(value, span)));
                choice(is_absent, Kind::Plain.alone(), escaped)
            }
        }
    }

    /// `@props`: gives the variables their defaults, and takes them out of the attributes.
    fn props(&mut self, tag: &'t Tag) {
        let (Some(Form::List(props)), Kind::Attributes(all)) = (
            tag.arguments.first().map(|it| &it.value.form),
            self.lookup("attributes", NOWHERE).kind,
        ) else {
            return;
        };
        let mut rest = Attributes::clone(&all);
        for prop in props {
            let Some(name) = prop.name().or(prop.value.as_text()) else {
                continue;
            };
            rest.retain(|it| camel_case(&it.0) != camel_case(name));
            if prop.key.is_some() {
                // The top of the template may have declared it, as one of the host's.
                let is_passed = all.len() > rest.len()
                    && all.iter().any(|it| camel_case(&it.0) == name)
                    || matches!(
                        self.names.variables.get(name),
                        Some(Variable { owner: None, .. })
                    );
                let passed = if is_passed {
                    self.lookup(name, NOWHERE)
                } else {
                    Kind::Plain.alone()
                };
                let value = self.or_else(passed, "is set", Some(&prop.value), tag.span);
                self.set(name, value);
            }
        }
        self.bind("attributes", Kind::Attributes(Rc::new(rest)).alone());
    }

    pub(super) fn attributes_method(
        &mut self,
        all: &Attributes<'t>,
        name: &str,
        arguments: &'t [Argument],
        span: Span,
    ) -> Value<'t> {
        let listed = match arguments.first().map(|it| &it.value.form) {
            Some(Form::List(entries)) => entries,
            _ => arguments,
        };
        let is_listed = |own: &str| {
            listed.iter().filter_map(|it| it.value.as_text()).any(|it| {
                if name.ends_with("With") {
                    own.starts_with(it)
                } else {
                    own == it
                }
            })
        };
        let mut all = all.clone();
        match name {
            "merge" if listed.iter().all(|it| it.name().is_some()) => {
                for entry in listed {
                    let value = self.term(&entry.value);
                    let value = self.sanitised(value, entry.value.span);
                    self.merge(&mut all, entry.name().unwrap_or_default(), value);
                }
            }
            "class" | "style" => {
                let chosen = Kind::Plain.of(model("classes", self.operands(arguments), span));
                let chosen = Kind::Plain.of(self.markup(chosen, span));
                self.merge(&mut all, name, chosen);
            }
            "only" | "whereStartsWith" | "thatStartWith" => all.retain(|it| is_listed(&it.0)),
            "except" | "whereDoesntStartWith" => all.retain(|it| !is_listed(&it.0)),
            "has" if listed.len() == 1 => {
                return Kind::Number.of(Expr::bool(all.iter().any(|it| is_listed(&it.0))));
            }
            "get" if let Some(key) = arguments.first().and_then(|it| it.value.as_text()) => {
                let found = all.into_iter().find(|it| it.0 == key).map(|it| it.1);
                return found.unwrap_or_else(|| {
                    arguments
                        .get(1)
                        .map_or(Kind::Plain.alone(), |it| self.term(&it.value))
                });
            }
            _ => return Kind::Foreign.of(fresh(span)),
        }
        Kind::Attributes(Rc::new(all)).of(Expr {
            span,
            ..Expr::default()
        })
    }

    /// Adds a default. That of `class` or `style` goes before what was passed.
    fn merge(&mut self, all: &mut Attributes<'t>, name: &str, default: Value<'t>) {
        let default = self.kept(default);
        match all.iter().position(|it| it.0 == name) {
            Some(at) if matches!(name, "class" | "style") => {
                let parts = [default.expr, text(" "), self.data(all[at].1.clone()).expr];
                all[at].1 = Kind::Plain.of(concat(parts));
            }
            Some(_) => {}
            None => all.push((name.to_owned(), default)),
        }
    }

    pub(super) fn print_attributes(&mut self, all: &Attributes<'t>, span: Span) {
        for (at, (name, value)) in all.iter().enumerate() {
            if name.is_empty() {
                self.unseen(span);
                continue;
            }
            let value = self.data(value.clone()).expr;
            let start = text(&format!("{}{name}=\"", if at == 0 { "" } else { " " }));
            self.steps
                .push(echo(model("attribute", [start, text(name), value], span)));
        }
    }
}
