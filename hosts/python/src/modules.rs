//! A module's own code, its variables, and what could not be read in it.

use std::collections::BTreeSet;

use absparse_ir::lowering::{NOWHERE, too_deep};
use absparse_ir::{Expr, Field, Function, Problem, Unit};
use ruff_python_ast::token::TokenKind;
use ruff_text_size::Ranged;

use crate::bindings::{Binding, Bindings, each_expr};
use crate::index::{Index, ModuleId, Symbol};
use crate::lowerer::{Local, Lowerer, Scope};

/// The most statements that are run to set up one variable.
const SETUP_LIMIT: usize = 64;

pub(crate) fn lower(index: &Index, id: ModuleId) -> Unit {
    let (mut lowerer, module) = (Lowerer::new(index, id), &index[id]);
    if let Some(range) = module.too_deep {
        lowerer.unit.problems.extend(too_deep(lowerer.span(range)));
    }
    if let Some(error) = module.tree.errors().first() {
        let message = format!(
            "syntax error: {}; what is around it is not analysed",
            error.error
        );
        let position = lowerer.span(error.location).position();
        lowerer
            .unit
            .problems
            .extend(position.map(|it| Problem::new(it, message)));
    }
    if module.source.text.contains("absparse:") {
        for comment in module
            .tree
            .tokens()
            .iter()
            .filter(|it| it.kind() == TokenKind::Comment)
        {
            let text = &module.source.text[comment.range()];
            if text.contains("absparse:") {
                lowerer
                    .unit
                    .comments
                    .push((lowerer.span(comment), text.to_owned()));
            }
        }
    }
    for name in &module.bindings.order {
        for binding in &module.bindings.all[name] {
            if let Binding::Function(function) = binding {
                let functions =
                    lowerer.definitions(function, lowerer.function_name(id, name), None);
                lowerer.unit.functions.extend(functions);
            }
        }
    }
    for class in &module.classes {
        lowerer.class(index.class_id(id, class));
    }
    lowerer.own_code();
    lowerer.unit
}

impl<'a> Lowerer<'_, 'a> {
    /// Declares the module's variables, and lowers its statements.
    ///
    /// Other code sees a variable as the statements leave it. They work on a copy of their own,
    /// unless they may meet the module's functions on the way.
    fn own_code(&mut self) {
        let (index, id) = (self.index, self.module);
        let (module, bindings) = (&index[id], &index[id].bindings);
        let mut scope = Scope::default();
        let is_variable = |name: &&'a str| index.bound(id, name, &bindings.all[name]).is_none();
        for name in bindings.order.iter().copied().filter(is_variable) {
            let is_shared = module.shared.contains(name);
            let is_single = bindings.only_value(name).is_some();
            let is_stored = is_shared && self.is_annotated(bindings, name)
                || !is_single
                    && (module.changed.contains(name) || is_shared && self.is_seen_early(name));
            let init = if is_stored {
                None
            } else {
                self.initialiser(bindings, name, Vec::new())
            };
            if is_stored {
            } else if is_single && (is_shared || module.changed.contains(name)) {
                self.initialised.insert(name);
            } else {
                scope
                    .names
                    .insert(name, Local::Variable(self.fresh.fresh(name)));
            }
            let is_open = init.is_none() && !is_stored;
            self.unit.statics.push(Field {
                name: self.static_name(id, name),
                init,
                is_open,
                ..Field::default()
            });
        }
        self.scopes = vec![scope];
        let body = self.block(bindings.body);
        let (name, body) = (self.function_name(id, "<module>"), self.bounded(body));
        self.unit.functions.push(Function {
            name,
            body,
            is_entry: true,
            ..Function::default()
        });
    }

    /// Whether a comment may be about a statement that sets a variable up.
    fn is_annotated(&self, bindings: &Bindings, name: &str) -> bool {
        let is_about = |statement: &ruff_python_ast::Stmt| {
            let span = self.span(statement);
            let mut comments = self
                .unit
                .comments
                .iter()
                .filter(|it| !it.1.contains("ignore"));
            comments.any(|it| (span.line.saturating_sub(1)..=span.line).contains(&it.0.line))
        };
        bindings.touched[name]
            .iter()
            .any(|&at| is_about(&bindings.body[at]))
    }

    /// Whether the module calls its own code while it is still setting a variable up.
    fn is_seen_early(&self, name: &str) -> bool {
        let bindings = &self.index[self.module].bindings;
        let (touched, mut found) = (&bindings.touched[name], false);
        let between = &bindings.body[touched[0]..=touched[touched.len() - 1]];
        for statement in between
            .iter()
            .filter(|it| !it.is_function_def_stmt() && !it.is_class_def_stmt())
        {
            each_expr(std::slice::from_ref(statement), |expr| {
                let callee = expr
                    .as_call_expr()
                    .and_then(|it| self.index.resolve(self.module, &it.func));
                found |= matches!(callee, Some(Symbol::Function(own, _)) if own == self.module);
            });
        }
        found
    }

    /// What the statements of a module or a class leave in a variable; none if they are too many.
    pub(crate) fn initialiser(
        &mut self,
        bindings: &Bindings<'a>,
        name: &'a str,
        outer: Vec<Scope<'a>>,
    ) -> Option<Expr> {
        // The variables that it reads are set up with it if they change as the statements run.
        let (mut names, mut statements) = (vec![name], BTreeSet::new());
        for next in 0.. {
            let Some(&name) = names.get(next) else { break };
            for &at in bindings.touched[name]
                .iter()
                .filter(|&&at| statements.insert(at))
            {
                each_expr(&bindings.body[at..=at], |expr| {
                    if let Some(other) = expr.as_name_expr().map(|it| it.id.as_str())
                        && bindings.all.get(other).is_some_and(|all| {
                            all.iter()
                                .any(|it| matches!(it, Binding::Value(_) | Binding::Other))
                        })
                        && bindings.only_value(other).is_none()
                        && !names.contains(&other)
                    {
                        names.push(other);
                    }
                });
            }
            if statements.len() > SETUP_LIMIT {
                return None;
            }
        }
        let code = self.apart(outer, |this| {
            if let (Some(value), 1) = (bindings.only_value(name), names.len()) {
                // In a class, `a = a` reads the module's.
                this.scopes
                    .iter_mut()
                    .for_each(|it| drop(it.names.remove(name)));
                return this.expr(value);
            }
            let names = names
                .iter()
                .map(|&it| (it, Local::Variable(this.fresh.fresh(it))))
                .collect();
            this.scopes.push(Scope {
                names,
                captures: None,
            });
            let mut steps = Vec::from_iter(
                statements
                    .iter()
                    .map(|&at| this.statement(&bindings.body[at])),
            );
            steps.push(this.target(name, NOWHERE));
            Expr::seq(steps, NOWHERE)
        });
        Some(self.bounded(code))
    }
}
