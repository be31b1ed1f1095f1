//! Statements.

use absparse_ir::lowering::{NOWHERE, after, block, each, havoc, leave};
use absparse_ir::{Catch, Expr, ExprKind, Item, Label, Loop, Op, Try};
use oxc_ast::ast::{
    BinaryOperator, Declaration, ExportDefaultDeclarationKind, ForStatementInit, ForStatementLeft,
    LabelIdentifier, Statement, SwitchStatement, TSEnumDeclaration, TSNamespaceDeclarationBody,
    TryStatement, VariableDeclaration,
};
use oxc_span::GetSpan;

use super::literals::entry;
use super::operators::operate;
use super::{Fate, Lowerer, Target, cell, deep, model, unknown};
use crate::survey::TOP;
use crate::term::At;

/// The functions that a block declares, and where each is used.
struct Hoisting<'h, 'a> {
    functions: Vec<Option<&'h oxc_ast::ast::Function<'a>>>,
    uses: Vec<(At, usize)>,
}

impl Lowerer<'_> {
    pub(super) fn block(&mut self, statements: &[Statement]) -> Expr {
        Expr::seq(self.statements(statements), NOWHERE)
    }

    /// A closure is made as late as may be, so that what it captures has its value by then.
    pub(super) fn statements(&mut self, statements: &[Statement]) -> Vec<Expr> {
        let mut hoisting = Hoisting {
            functions: Vec::new(),
            uses: Vec::new(),
        };
        for statement in statements {
            if let Statement::FunctionDeclaration(it) = statement
                && let Some((_, binding)) = it
                    .id
                    .as_ref()
                    .and_then(|it| self.survey.binding(it.span.start))
                && it.body.is_some()
            {
                let places = binding.uses.iter().chain([&it.span.start]);
                hoisting
                    .uses
                    .extend(places.map(|&at| (at, hoisting.functions.len())));
                hoisting.functions.push(Some(it));
            }
        }
        hoisting.uses.sort_unstable();
        let mut steps = Vec::new();
        for statement in statements {
            self.hoist(&mut hoisting, statement.span(), &mut steps);
            if !matches!(statement, Statement::FunctionDeclaration(_)) {
                deep(|| self.statement(statement, &mut steps));
            }
        }
        steps
    }

    /// Makes the functions that some code uses.
    fn hoist(&mut self, hoisting: &mut Hoisting, code: oxc_span::Span, steps: &mut Vec<Expr>) {
        let [first, end] =
            [code.start, code.end].map(|at| hoisting.uses.partition_point(|it| it.0 < at));
        for index in first..end {
            if let Some(function) = hoisting.functions[hoisting.uses[index].1].take() {
                deep(|| self.hoist(hoisting, function.span, steps));
                self.function_declaration(function, steps);
            }
        }
    }

    fn function_declaration(&mut self, function: &oxc_ast::ast::Function, steps: &mut Vec<Expr>) {
        if function.body.is_some() {
            let value = self.function(function.into(), None);
            self.name(function.id.as_ref(), value, steps);
        }
    }

    /// Gives a function or class to its name, unless the link knows what that means.
    fn name(
        &mut self,
        name: Option<&oxc_ast::ast::BindingIdentifier>,
        value: Expr,
        steps: &mut Vec<Expr>,
    ) {
        let Some((name, (_, binding))) =
            name.zip(name.and_then(|it| self.survey.binding(it.span.start)))
        else {
            return;
        };
        if self.link.alias(self.file, binding).is_none() {
            for value in &binding.values {
                self.escape(self.meaning(value).entity);
            }
            self.initialise(name.span.start, value, self.span(name), steps);
        }
    }

    fn class_declaration(&mut self, class: &oxc_ast::ast::Class, steps: &mut Vec<Expr>) {
        steps.push(self.class(class));
        self.name(class.id.as_ref(), unknown(self.span(class)), steps);
    }

    fn nested(&mut self, statement: &Statement) -> Expr {
        Expr::seq(
            self.statements(std::slice::from_ref(statement)),
            self.span(statement),
        )
    }

    fn variables(&mut self, declaration: &VariableDeclaration, steps: &mut Vec<Expr>) {
        for declarator in &declaration.declarations {
            self.declarator(declarator, steps);
        }
    }

    fn declaration(&mut self, declaration: &Declaration, steps: &mut Vec<Expr>) {
        match declaration {
            Declaration::VariableDeclaration(it) => self.variables(it, steps),
            Declaration::FunctionDeclaration(it) => self.function_declaration(it, steps),
            Declaration::ClassDeclaration(it) => self.class_declaration(it, steps),
            Declaration::TSEnumDeclaration(it) => self.enumeration(it, steps),
            Declaration::TSNamespaceDeclaration(it) => {
                let mut body = &it.body;
                while let TSNamespaceDeclarationBody::TSNamespaceDeclaration(inner) = body {
                    body = &inner.body;
                }
                if let TSNamespaceDeclarationBody::TSModuleBlock(it) = body {
                    steps.push(self.block(&it.body));
                }
            }
            _ => {}
        }
    }

    fn enumeration(&mut self, declaration: &TSEnumDeclaration, steps: &mut Vec<Expr>) {
        let (span, mut next, mut items) = (self.span(declaration), Some(0), Vec::<Item>::new());
        for member in &declaration.body.members {
            let counted = next.map_or(unknown(span), Expr::int);
            let value = member
                .initializer
                .as_ref()
                .map_or(counted, |it| self.expr(it));
            let name = Expr::text(&member.id.static_name(), self.span(&member.id));
            next = None;
            if let ExprKind::Int(number) = value.kind {
                next = Some(number + 1);
                items.push(entry(value.clone(), name.clone()));
            }
            items.push(entry(name, value));
        }
        let value = cell("Object", Expr::new(ExprKind::List(items), span));
        match self.survey.binding(declaration.id.span.start) {
            Some((id, binding)) if binding.is_static => {
                self.add_static(self.link.static_name(self.file, id), value)
            }
            _ => self.initialise(declaration.id.span.start, value, span, steps),
        }
    }

    /// Lowers the body of a statement that `break` can leave.
    fn targeted<T>(
        &mut self,
        is_loop: bool,
        is_breakable: bool,
        work: impl FnOnce(&mut Self) -> T,
    ) -> (Label, T) {
        let (label, names) = (self.label(), std::mem::take(&mut self.labels));
        self.frame().targets.push(Target {
            names,
            label,
            is_loop,
            is_breakable,
        });
        let result = work(self);
        self.frame().targets.pop();
        (label, result)
    }

    fn target(&mut self, name: Option<&LabelIdentifier>, needs_loop: bool) -> Option<Label> {
        let fits = |target: &&Target| match name {
            Some(name) => target.names.iter().any(|it| **it == *name.name.as_str()),
            None => target.is_breakable,
        } && (target.is_loop || !needs_loop);
        self.frame().targets.iter().rfind(fits).map(|it| it.label)
    }

    fn repeat(
        &mut self,
        parts: [Option<&oxc_ast::ast::Expression>; 2],
        body: &Statement,
        body_first: bool,
    ) -> ExprKind {
        let (label, body) = self.targeted(true, true, |this| this.nested(body));
        let condition = parts[0].map_or(Expr::bool(true), |it| self.condition(it));
        let step = parts[1].map_or_else(Expr::default, |it| self.expr(it));
        ExprKind::Loop(Box::new(Loop {
            label,
            condition,
            body,
            step,
            body_first,
        }))
    }

    fn for_each(&mut self, left: &ForStatementLeft, list: Expr, body: &Statement) -> ExprKind {
        let item = self.temporary(self.span(left));
        let (label, body) = self.targeted(true, true, |this| {
            let mut steps = Vec::new();
            match left {
                ForStatementLeft::VariableDeclaration(it) => {
                    (it.declarations.iter())
                        .for_each(|it| this.bind(&it.id, item.clone(), &mut steps));
                }
                _ => this.store(left.to_assignment_target(), item.clone(), &mut steps),
            }
            steps.iter_mut().for_each(|it| it.span = NOWHERE);
            after(steps, this.nested(body))
        });
        each(label, list, item, body, NOWHERE).kind
    }

    fn switch(&mut self, switch: &SwitchStatement) -> Expr {
        let (span, mut steps) = (self.span(switch), Vec::new());
        let subject = self.expr(&switch.discriminant);
        let subject = self.copy(subject, &mut steps);
        let (label, arms) = self.targeted(false, true, |this| {
            let mut arms = Vec::new();
            for case in &switch.cases {
                let test = case.test.as_ref().map(|it| {
                    let test = operate(
                        BinaryOperator::StrictEquality,
                        subject.clone(),
                        this.expr(it),
                        this.span(it),
                    );
                    this.copy(test, &mut steps)
                });
                arms.push((
                    test,
                    Expr::seq(this.statements(&case.consequent), this.span(case)),
                ));
            }
            arms
        });
        steps.push(Expr::switch(
            label,
            format!("#case{}", label.0).into(),
            arms,
            span,
        ));
        Expr::seq(steps, span)
    }

    fn attempt(&mut self, attempt: &TryStatement) -> ExprKind {
        let body = self.block(&attempt.block.body);
        let catch = attempt.handler.as_ref().map(|handler| {
            let (name, mut steps) = (format!("#caught{}", handler.span.start), Vec::new());
            if let Some(parameter) = &handler.param {
                self.bind(
                    &parameter.pattern,
                    Expr::var(&*name, self.span(parameter)),
                    &mut steps,
                );
            }
            steps.push(self.block(&handler.body.body));
            let body = Expr::seq(steps, self.span(&**handler));
            Catch {
                classes: Vec::new(),
                variable: Some(name.into()),
                body,
            }
        });
        let finally = attempt.finalizer.as_ref().map(|it| self.block(&it.body));
        ExprKind::Try(Box::new(Try {
            body,
            catches: Vec::from_iter(catch),
            finally,
        }))
    }

    fn statement(&mut self, statement: &Statement, steps: &mut Vec<Expr>) {
        let span = self.span(statement);
        let kind = match statement {
            Statement::ExpressionStatement(it) => {
                return steps.push(self.fated(&it.expression, Fate::Run));
            }
            Statement::BlockStatement(it) => ExprKind::Seq(self.statements(&it.body)),
            Statement::IfStatement(it) => {
                let (test, then) = (self.condition(&it.test), self.nested(&it.consequent));
                let otherwise = it.alternate.as_ref().map(|it| self.nested(it));
                ExprKind::If(Box::new([test, then, otherwise.unwrap_or_default()]))
            }
            Statement::WhileStatement(it) => self.repeat([Some(&it.test), None], &it.body, false),
            Statement::DoWhileStatement(it) => self.repeat([Some(&it.test), None], &it.body, true),
            Statement::ForStatement(it) => {
                match &it.init {
                    Some(ForStatementInit::VariableDeclaration(it)) => self.variables(it, steps),
                    Some(init) => steps.push(self.expr(init.to_expression())),
                    None => {}
                }
                self.repeat([it.test.as_ref(), it.update.as_ref()], &it.body, false)
            }
            Statement::ForOfStatement(it) => {
                self.unit.awaited.push(self.span(&it.right));
                self.fate = (it.right.span(), Fate::Awaited);
                let items = self.items(&it.right);
                self.for_each(&it.left, items, &it.body)
            }
            Statement::ForInStatement(it) => {
                let keys = model("Object.keys", [self.expr(&it.right)], self.span(&it.right));
                self.for_each(&it.left, keys, &it.body)
            }
            Statement::LabeledStatement(it) => {
                self.labels.push(it.label.name.as_str().into());
                if it.body.is_iteration_statement()
                    || matches!(it.body, Statement::LabeledStatement(_))
                {
                    return deep(|| self.statement(&it.body, steps));
                }
                let (label, body) = self.targeted(false, false, |this| this.nested(&it.body));
                block(label, body, span).kind
            }
            Statement::BreakStatement(it) => match self.target(it.label.as_ref(), false) {
                Some(label) => leave(label, Expr::default()).kind,
                None => havoc(span).kind,
            },
            Statement::ContinueStatement(it) => {
                (self.target(it.label.as_ref(), true)).map_or(havoc(span).kind, ExprKind::Continue)
            }
            Statement::ReturnStatement(it) => {
                let value = it.argument.as_ref().map(|it| self.returned(it));
                ExprKind::Return(Box::new(match self.frame().yielded.clone() {
                    Some(all) => after(Vec::from_iter(value), all),
                    None => value.unwrap_or_default(),
                }))
            }
            Statement::ThrowStatement(it) => ExprKind::Throw(Box::new(self.expr(&it.argument))),
            Statement::TryStatement(it) => self.attempt(it),
            Statement::SwitchStatement(it) => self.switch(it).kind,
            // Any name in its body may be a member of the object.
            Statement::WithStatement(it) => {
                let object = Expr::op(Op::Unmodelled, [self.expr(&it.object)], span);
                ExprKind::Seq(vec![
                    object,
                    havoc(span),
                    self.nested(&it.body),
                    havoc(span),
                ])
            }
            Statement::ExportDeclaration(it) => return self.declaration(&it.declaration, steps),
            Statement::ExportDefaultDeclaration(it) => match &it.declaration {
                ExportDefaultDeclarationKind::FunctionDeclaration(it) => {
                    return self.function_declaration(it, steps);
                }
                ExportDefaultDeclarationKind::ClassDeclaration(it) => {
                    return self.class_declaration(it, steps);
                }
                other if let Some(value) = other.as_expression() => {
                    let is_top = self.frame().at == TOP;
                    return steps.push(self.export(&"default".into(), value, is_top, span));
                }
                _ => return,
            },
            Statement::TSExportAssignment(it) => {
                return steps.push(self.export(
                    &crate::survey::WHOLE.into(),
                    &it.expression,
                    true,
                    span,
                ));
            }
            _ => {
                return statement
                    .as_declaration()
                    .into_iter()
                    .for_each(|it| self.declaration(it, steps));
            }
        };
        steps.push(Expr::new(kind, span));
    }
}
