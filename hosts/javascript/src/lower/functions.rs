//! Functions: lifted ones, closures, and their parameters.

use absparse_ir::lowering::{NOWHERE, closure};
use absparse_ir::{
    Call, Callee, Closure, Expr, ExprKind, Function, Item, Name, Param, Receiver, Span, Type,
};
use oxc_ast::ast::{
    ArrowFunctionExpression, Expression, FormalParameter, FormalParameters, FunctionBody,
    TSTypeAnnotation,
};

use super::literals::spread;
use super::{Fate, Frame, Lowerer, This, cell, unknown};
use crate::link::{Entity, Id};
use crate::term::Term;
use crate::types;

/// What a function and an arrow function have in common.
#[derive(Clone, Copy)]
pub(super) struct Code<'c, 'a> {
    pub span: oxc_span::Span,
    pub parameters: &'c FormalParameters<'a>,
    block: Option<&'c FunctionBody<'a>>,
    value: Option<&'c Expression<'a>>,
    is_arrow: bool,
    is_generator: bool,
}

impl<'c, 'a> From<&'c oxc_ast::ast::Function<'a>> for Code<'c, 'a> {
    fn from(it: &'c oxc_ast::ast::Function<'a>) -> Self {
        Self {
            span: it.span,
            parameters: &it.params,
            block: it.body.as_deref(),
            value: None,
            is_arrow: false,
            is_generator: it.generator,
        }
    }
}

impl<'c, 'a> From<&'c ArrowFunctionExpression<'a>> for Code<'c, 'a> {
    fn from(it: &'c ArrowFunctionExpression<'a>) -> Self {
        Self {
            span: it.span,
            parameters: &it.params,
            block: it.get_function_body(),
            value: it.get_expression(),
            is_arrow: true,
            is_generator: false,
        }
    }
}

/// A caller may leave out any argument.
fn optional(name: Name) -> Param {
    Param {
        name,
        default: Some(Expr::default()),
        ..Param::default()
    }
}

pub(super) fn variadic(name: Name) -> Param {
    Param {
        name,
        variadic: true,
        ..Param::default()
    }
}

pub(super) fn call(callee: Callee, args: Vec<Item>, span: Span) -> Expr {
    Expr::new(ExprKind::Call(Box::new(Call { callee, args })), span)
}

impl Lowerer<'_> {
    /// A closure that passes so many arguments on to a function or model, and any others if it `takes_all`.
    pub(super) fn forwarder(
        &mut self,
        function: Name,
        count: usize,
        takes_all: bool,
        span: Span,
    ) -> Expr {
        let mut params =
            Vec::from_iter((0..count).map(|at| optional(format!("#passed{at}").into())));
        params.extend(takes_all.then(|| variadic("#rest".into())));
        let pass = |it: &Param| Item {
            spread: it.variadic,
            ..Expr::var(&it.name, span).into()
        };
        let body = call(
            Callee::Function(vec![function]),
            params.iter().map(pass).collect(),
            span,
        );
        closure(params, body, Vec::new())
    }

    /// A closure that passes all its arguments on.
    pub(super) fn passing_on(&mut self, callee: Callee, span: Span) -> Expr {
        let body = call(callee, vec![spread(Expr::var("#rest", span))], span);
        closure(vec![variadic("#rest".into())], body, Vec::new())
    }

    pub(super) fn function_value(&mut self, id: Id, span: Span) -> Expr {
        let callable = self.link.callable(id);
        self.forwarder(
            self.link.name(id),
            callable.parameters.len(),
            callable.is_variadic,
            span,
        )
    }

    /// The type of a value that is declared to be an instance of one of the project's classes.
    pub(super) fn class_type(&self, annotation: Option<&TSTypeAnnotation>) -> Type {
        match annotation.map(|it| self.meaning(&Term::of_type(&it.type_annotation)).entity) {
            Some(Entity::Instance(class)) if self.link.callable(class).has_methods => {
                Type::Nullable(Type::Object(self.link.name(class)).into())
            }
            _ => Type::Any,
        }
    }

    fn parameter(
        &mut self,
        function: &Code,
        at: usize,
        parameter: &FormalParameter,
        steps: &mut Vec<Expr>,
    ) -> Param {
        let name = parameter.pattern.get_binding_identifier();
        let span = name.map_or(self.span(&parameter.pattern), |it| {
            self.lines
                .span(it.span.start as usize..it.span.start as usize + it.name.len())
        });
        let binding = name.and_then(|it| self.survey.binding(it.span.start));
        let own = binding.filter(|it| !it.1.is_static).map(|it| it.0);
        let name = own.map_or(format!("#{}", self.label().0).into(), |it| {
            self.variable_name(it)
        });
        let variable = Expr::var(&name, span);
        let ty = parameter.type_annotation.as_deref();
        let named = |name: &str| self.link.types.get(name).copied().flatten().cloned();
        let claim = ty.and_then(|it| types::claim(&it.type_annotation, &named));
        self.unit.claims.extend(claim.map(|claim| (span, claim)));
        let request = self.request(function, at, parameter, variable.clone());
        steps.extend(request.map(|it| Expr::assign(Expr::var(&name, NOWHERE), it, NOWHERE)));
        let default = parameter
            .initializer
            .as_ref()
            .map(|it| self.default(&variable, it));
        steps.extend(default);
        match own {
            Some(id) => drop(self.declared.insert(id)),
            None => self.bind(&parameter.pattern, variable, steps),
        }
        // A call with no argument at all is not taken for one of this method by its name alone.
        let is_needed = at == 0 && parameter.initializer.is_none() && !parameter.optional;
        Param {
            name,
            ty: self.class_type(ty),
            default: (!is_needed).then(Expr::default),
            ..Param::default()
        }
    }

    /// Lowers a function in `frame`. `setup` may add to the statements of its body.
    pub(super) fn code(
        &mut self,
        code: Code,
        frame: Frame,
        setup: impl FnOnce(&mut Self, &mut Vec<Expr>),
    ) -> Closure {
        let (span, callable) = (
            self.span(&code.span),
            &self.survey.callables[&code.span.start],
        );
        let outer = (
            self.chain.take(),
            self.initialised.take(),
            std::mem::take(&mut self.labels),
        );
        self.frames.push(Frame {
            at: code.span.start,
            ..frame
        });
        let (mut steps, mut params) = (Vec::new(), Vec::new());
        for (at, parameter) in code.parameters.items.iter().enumerate() {
            params.push(self.parameter(&code, at, parameter, &mut steps));
        }
        if let Some(rest) = &code.parameters.rest {
            params.push(variadic("#rest".into()));
            let all = cell("Array", Expr::var("#rest", self.span(&**rest)));
            self.bind(&rest.rest.argument, all, &mut steps);
        }
        if code.is_generator {
            let all = self.copy(cell("Array", Expr::list([], span)), &mut steps);
            self.frame().yielded = Some(all);
        }
        let mut statements = code
            .block
            .map_or_else(Vec::new, |it| self.statements(&it.statements));
        setup(self, &mut statements);
        steps.append(&mut statements);
        steps.push(match code.value {
            Some(value) => self.returned(value),
            None => self.frame().yielded.clone().unwrap_or_default(),
        });
        let captures = self.frames.pop().unwrap_or_default().captures;
        (self.chain, self.initialised, self.labels) = outer;
        let function = Function {
            span,
            params,
            body: Expr::seq(steps, span),
            is_deferred: callable.is_async || code.is_generator,
            ..Function::default()
        };
        Closure { function, captures }
    }

    pub(super) fn returned(&mut self, value: &Expression) -> Expr {
        let at = self.frame().at;
        let is_async = self.survey.callables.get(&at).is_some_and(|it| it.is_async);
        let span = self.span(value);
        match self.fated(
            value,
            if is_async {
                Fate::Awaited
            } else {
                Fate::Returned
            },
        ) {
            result if is_async => self.awaited_query(value, result, span),
            result => result,
        }
    }

    /// Lowers a function apart from the code around it.
    pub(super) fn lift(
        &mut self,
        code: Code,
        frame: Frame,
        setup: impl FnOnce(&mut Self, &mut Vec<Expr>),
    ) -> Function {
        let outer = (
            std::mem::take(&mut self.frames),
            std::mem::take(&mut self.hoisted),
        );
        let receiver = match frame.this {
            This::Instance => Receiver::Value,
            _ => Receiver::None,
        };
        let mut function = Function {
            receiver,
            ..self.code(code, frame, setup).function
        };
        self.finish(&mut function);
        (self.frames, self.hoisted) = outer;
        function
    }

    /// A function as a value. `this` is given for a method of an object literal.
    pub(super) fn function(&mut self, code: Code, this: Option<This>) -> Expr {
        let (id, span) = (Id(self.file, code.span.start), self.span(&code.span));
        let callable = self.link.callable(id);
        if callable.is_lifted && callable.is_constructor() {
            self.constructor_function(id, code);
            return unknown(span);
        }
        if callable.is_lifted {
            let name = self.link.name(id);
            let function = self.lift(code, Frame::default(), |_, _| {});
            self.unit.functions.push(Function { name, ..function });
            return self.function_value(id, span);
        }
        let around = self.frame();
        let frame = match code.is_arrow {
            true => Frame {
                this: around.this.clone(),
                class: around.class,
                ..Frame::default()
            },
            false => Frame {
                this: this.unwrap_or_default(),
                ..Frame::default()
            },
        };
        Expr::new(
            ExprKind::Closure(Box::new(self.code(code, frame, |_, _| {}))),
            span,
        )
    }
}
