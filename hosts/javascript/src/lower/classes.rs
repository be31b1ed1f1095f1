//! Classes, and the constructor functions that came before them.

use absparse_ir::lowering::{NOWHERE, after, field, this};
use absparse_ir::{
    Callee, Class, ClassRef, Expr, ExprKind, Field, Function, Item, Name, Op, Receiver, Span, THIS,
};
use oxc_ast::ast::{ClassElement, Expression, MethodDefinitionKind, PropertyDefinition, Statement};

use super::functions::{Code, call, variadic};
use super::literals::spread;
use super::{Frame, Lowerer, This, unknown};
use crate::link::{Entity, Id};
use crate::term::{At, Term, bare, key_name};

const CONSTRUCTOR: &str = "constructor";
/// The parent of a class whose real one has no source, or whose members are not all known.
const UNSEEN: &str = "#unseen";

/// The function that a field is declared to hold, which serves as a method.
fn held_function<'c, 'a>(field: &'c PropertyDefinition<'a>) -> Option<Code<'c, 'a>> {
    match bare(field.value.as_ref()?) {
        Expression::ArrowFunctionExpression(it) => Some(it.as_ref().into()),
        Expression::FunctionExpression(it) => Some(it.as_ref().into()),
        _ => None,
    }
}

/// The name of the method that a member of a class is.
pub(crate) fn method_name(element: &ClassElement) -> Option<Name> {
    match element {
        ClassElement::MethodDefinition(it) => {
            let name = key_name(&it.key).unwrap_or_default();
            Some(match it.kind {
                MethodDefinitionKind::Get => format!("get {name}").into(),
                MethodDefinitionKind::Set => format!("set {name}").into(),
                _ => name,
            })
        }
        ClassElement::PropertyDefinition(it) => held_function(it).and(key_name(&it.key)),
        _ => None,
    }
}

fn frame(class: At, is_static: bool) -> Frame {
    let this = if is_static {
        This::Surveyed
    } else {
        This::Instance
    };
    Frame {
        at: class,
        this,
        class: Some(class),
        ..Frame::default()
    }
}

fn mentions_this(value: &Expr) -> bool {
    let mut found = false;
    value.walk(&mut |it| found |= matches!(&it.kind, ExprKind::Var(name) if &**name == THIS));
    found
}

impl Lowerer<'_> {
    fn parent_name(&self, class: Id) -> Option<Name> {
        self.link.callable(class).parent.as_ref()?;
        Some(
            self.link
                .parent(class)
                .map_or(UNSEEN.into(), |it| self.link.name(it)),
        )
    }

    /// `super.name(…)`.
    pub(super) fn inherited(&mut self, name: &Name, args: Vec<Item>, span: Span) -> Expr {
        let class = self.frame().class.map(|it| Id(self.file, it));
        let parent = class.and_then(|it| self.parent_name(it));
        call(
            Callee::Static(
                ClassRef::Named(parent.unwrap_or(UNSEEN.into())),
                name.clone(),
            ),
            args,
            span,
        )
    }

    /// Adds a method. One that is read as a value may be called from anywhere.
    fn add_method(&mut self, class: &mut Class, mut method: Function) {
        if self.link.read_members.contains(&method.name) && &*method.name != CONSTRUCTOR {
            method.is_entry = true;
            if method.receiver != Receiver::None {
                class.methods.push(Function {
                    name: format!("get {}", method.name).into(),
                    body: self.passing_on(Callee::Method(this(), method.name.clone()), NOWHERE),
                    receiver: Receiver::Value,
                    ..Function::default()
                });
            }
        }
        class.methods.push(method);
    }

    pub(super) fn constructor_function(&mut self, id: Id, code: Code) {
        let function = self.lift(code, frame(id.1, false), |_, _| {});
        self.unit.classes.push(Class {
            name: self.link.name(id),
            parents: vec![UNSEEN.into()],
            methods: vec![Function {
                name: CONSTRUCTOR.into(),
                ..function
            }],
            ..Class::default()
        });
    }

    /// `Class.prototype.name = function () {}`.
    pub(super) fn prototype_method(
        &mut self,
        id: Id,
        name: Name,
        function: &oxc_ast::ast::Function,
    ) {
        let this = Frame {
            this: This::Instance,
            ..Frame::default()
        };
        let function = self.lift(function.into(), this, |_, _| {});
        let mut class = Class {
            name: self.link.name(id),
            ..Class::default()
        };
        self.add_method(&mut class, Function { name, ..function });
        self.unit.classes.push(class);
    }

    /// Declares a class's fields. Gives the code that sets those which depend on the instance, and
    /// the code that the declaration itself runs.
    fn fields(&mut self, syntax: &oxc_ast::ast::Class, class: &mut Class) -> [Vec<Expr>; 2] {
        let (outer, mut code) = (std::mem::take(&mut self.frames), [Vec::new(), Vec::new()]);
        for element in syntax
            .body
            .body
            .iter()
            .filter(|it| method_name(it).is_none())
        {
            let is_static = element.r#static() || element.is_static_block();
            self.frames = vec![frame(syntax.span.start, is_static)];
            let (key, value, ty) = match element {
                ClassElement::PropertyDefinition(it) if !it.declare => {
                    (&it.key, &it.value, &it.type_annotation)
                }
                ClassElement::AccessorProperty(it) => (&it.key, &it.value, &it.type_annotation),
                ClassElement::StaticBlock(it) => {
                    code[1].push(self.block(&it.body));
                    continue;
                }
                _ => continue,
            };
            let (name, span) = (key_name(key).unwrap_or_default(), self.span(element));
            let mut init = value.as_ref().map(|it| self.expr(it));
            if let Some(value) =
                init.take_if(|it| !is_static && (mentions_this(it) || has_call(it)))
            {
                code[0].push(Expr::assign(field(this(), &name, span), value, span));
            }
            code[1].extend(init.clone().filter(has_call));
            let is_open = element.has_decorator();
            let own = Field {
                name,
                init,
                is_open,
                ty: self.class_type(ty.as_deref()),
                ..Field::default()
            };
            if is_static {
                &mut class.statics
            } else {
                &mut class.fields
            }
            .push(own);
        }
        self.frames = outer;
        code
    }

    pub(super) fn class(&mut self, syntax: &oxc_ast::ast::Class) -> Expr {
        let (id, span) = (Id(self.file, syntax.span.start), self.span(syntax));
        let mut class = Class {
            name: self.link.name(id),
            parents: Vec::from_iter(self.parent_name(id)),
            is_abstract: syntax.r#abstract,
            ..Class::default()
        };
        if let Some(parent) = syntax
            .heritage_expression()
            .filter(|_| self.link.parent(id).is_none())
        {
            self.escape(self.meaning(&Term::of(parent)).entity);
        }
        if !syntax.decorators.is_empty() {
            self.escape(Entity::Class(id));
        }
        let [mut setup, declaration] = self.fields(syntax, &mut class);
        for element in &syntax.body.body {
            let code = match element {
                ClassElement::MethodDefinition(it) if it.value.body.is_some() => {
                    Some(it.value.as_ref().into())
                }
                ClassElement::PropertyDefinition(it) => held_function(it),
                _ => None,
            };
            let Some((code, name)) = code.zip(method_name(element)) else {
                continue;
            };
            let own = frame(id.1, element.r#static());
            let mut method = match element {
                ClassElement::MethodDefinition(it) if it.kind.is_constructor() => {
                    let statements = it.value.body.iter().flat_map(|it| &it.statements);
                    let is_super = |it: &&Statement| matches!(it, Statement::ExpressionStatement(it) if it.expression.is_super_call_expression());
                    let start = statements.clone().find(is_super).map(|it| self.span(it));
                    self.lift(code, own, |this, body| {
                        let own = this.parameter_fields(code, &mut class);
                        let at = body
                            .iter()
                            .position(|it| Some(it.span.start) == start.map(|it| it.start));
                        let at = at.map_or(0, |at| at + 1);
                        body.splice(at..at, own.into_iter().chain(setup.drain(..)));
                    })
                }
                _ => self.lift(code, own, |_, _| {}),
            };
            method.is_entry = element.has_decorator();
            method.span = self.span(&oxc_span::Span::new(
                self.member_start(element),
                code.span.end,
            ));
            self.add_method(&mut class, Function { name, ..method });
        }
        if !setup.is_empty() {
            let rest = vec![spread(Expr::var("#rest", NOWHERE))];
            let parent = class.parents.first().map(|it| ClassRef::Named(it.clone()));
            let first = parent.map(|it| call(Callee::Static(it, CONSTRUCTOR.into()), rest, span));
            let mut constructor = Function {
                name: CONSTRUCTOR.into(),
                params: vec![variadic("#rest".into())],
                body: Expr::seq(Vec::from_iter(first.into_iter().chain(setup)), span),
                receiver: Receiver::Value,
                span,
                ..Function::default()
            };
            self.finish(&mut constructor);
            class.methods.push(constructor);
        }
        self.unit.classes.push(class);
        after(
            declaration,
            Expr::op(Op::Opaque, [absparse_ir::lowering::text("any")], span),
        )
    }

    /// Where a member's name starts, after its decorators.
    fn member_start(&self, element: &ClassElement) -> At {
        element
            .property_key()
            .map_or(self.span(element), |it| self.span(it))
            .start
    }

    /// Declares and sets the fields that are written as `constructor(private name)`.
    fn parameter_fields(&mut self, constructor: Code, class: &mut Class) -> Vec<Expr> {
        let mut steps = Vec::new();
        for parameter in constructor
            .parameters
            .items
            .iter()
            .filter(|it| it.has_modifier())
        {
            let Some(own) = parameter.pattern.get_binding_identifier() else {
                continue;
            };
            let (name, span) = (Name::new(&own.name), self.span(own));
            let value = match self.survey.binding(own.span.start) {
                Some((id, _)) => self.variable(id, span),
                None => unknown(span),
            };
            steps.push(Expr::assign(field(this(), &name, span), value, span));
            let ty = self.class_type(parameter.type_annotation.as_deref());
            class.fields.push(Field {
                name,
                ty,
                ..Field::default()
            });
        }
        steps
    }
}

/// Whether code has a call, which may be a hot spot.
pub(super) fn has_call(value: &Expr) -> bool {
    let mut found = false;
    value.walk(&mut |it| {
        found |= matches!(&it.kind, ExprKind::Call(it) if !matches!(&it.callee, Callee::New(_)) && !it.args.is_empty());
    });
    found
}
