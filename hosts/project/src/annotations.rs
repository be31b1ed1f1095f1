//! `absparse:` comments, and the configuration's assumptions, applied to lowered code.

use std::ops::RangeInclusive;

use crate::config::{Config, Subject};
use crate::{Problem, Rule, Target};
use absparse_analysis::{Action, Hooks, assumption};
use absparse_ir::comments::Annotation;
use absparse_ir::{Expr, ExprKind, Function, Name, Op, Span, Unit};

/// Lines on which findings are not wanted.
#[derive(Clone, Debug)]
pub(crate) struct Suppression {
    pub source: u32,
    pub lines: RangeInclusive<u32>,
    /// Empty for all.
    pub rules: Vec<&'static Rule>,
}

fn last_line(span: Span, text: &str) -> u32 {
    span.line
        + text
            .get(span.start as usize..span.end as usize)
            .map_or(0, |own| own.trim_end().matches('\n').count() as u32)
}

/// The unit's code, each piece with its class.
fn functions(unit: &mut Unit) -> impl Iterator<Item = (Option<&Name>, &mut Function)> {
    let methods = unit.classes.iter_mut().flat_map(|class| {
        let name = &class.name;
        class
            .methods
            .iter_mut()
            .map(move |method| (Some(name), method))
    });
    unit.script
        .iter_mut()
        .chain(&mut unit.functions)
        .map(|function| (None, function))
        .chain(methods)
}

/// Applies `change` to the outermost statement that starts on the line, or else to the innermost
/// one that goes on there. Says whether there is one.
fn with_statement(
    expr: &mut Expr,
    line: u32,
    text: &str,
    change: &mut dyn FnMut(&mut Expr),
) -> bool {
    let is_written = |part: &Expr| {
        part.span.is_somewhere() && !matches!(part.kind, ExprKind::Seq(_) | ExprKind::Null)
    };
    if let ExprKind::Seq(parts) = &mut expr.kind {
        let is_blank = |part: &Expr| matches!(&part.kind, ExprKind::Op(Op::Echo, args) if matches!(&args[..], [Expr { kind: ExprKind::Text(_), .. }]));
        let mut starting: Vec<&mut Expr> = parts
            .iter_mut()
            .filter(|part| is_written(part) && part.span.line == line)
            .collect();
        starting.sort_by_key(|part| is_blank(part));
        if let Some(statement) = starting.into_iter().next() {
            change(statement);
            return true;
        }
    }
    let mut found = false;
    expr.children_mut(|child| found = found || with_statement(child, line, text, change));
    let ExprKind::Seq(parts) = &mut expr.kind else {
        return found;
    };
    let around = |part: &&mut Expr| {
        is_written(part) && part.span.line < line && line <= last_line(part.span, text)
    };
    found || parts.iter_mut().find(around).map(change).is_some()
}

/// Applies `change` to the outermost expression that starts at an offset, or whose quote does.
fn with_operand(expr: &mut Expr, start: u32, change: &mut dyn FnMut(&mut Expr)) -> bool {
    let quote = if matches!(expr.kind, ExprKind::Text(_)) {
        3
    } else {
        1
    };
    if expr.span.is_somewhere() && (start..=start + quote).contains(&expr.span.start) {
        change(expr);
        return true;
    }
    let (mut is_place, mut found) = (matches!(expr.kind, ExprKind::Assign(..)), false);
    expr.children_mut(|child| {
        found = found || !std::mem::take(&mut is_place) && with_operand(child, start, change)
    });
    found
}

/// Makes `subject` a hot spot that stands at `span`.
fn check(subject: &mut Expr, span: Span, grammar: &str, start: Option<&str>) {
    let names = [grammar]
        .into_iter()
        .chain(start)
        .map(|name| Expr::text(name, Span::default()));
    *subject = Expr::op(
        Op::Check,
        [std::mem::take(subject)]
            .into_iter()
            .chain(names)
            .collect::<Vec<_>>(),
        span,
    );
}

/// The expression that a statement is about: what it assigns, returns, prints or first passes.
fn subject(statement: &mut Expr) -> &mut Expr {
    let has_subject = match &statement.kind {
        ExprKind::Assign(..)
        | ExprKind::Update(..)
        | ExprKind::Return(_)
        | ExprKind::Narrow(..) => true,
        ExprKind::Op(Op::Echo, args) => args.len() == 1,
        ExprKind::Call(call) => !call.args.is_empty(),
        _ => false,
    };
    if !has_subject {
        return statement;
    }
    match &mut statement.kind {
        ExprKind::Assign(_, value)
        | ExprKind::Update(_, _, value)
        | ExprKind::Return(value)
        | ExprKind::Narrow(value, _) => value,
        ExprKind::Op(_, args) => &mut args[0],
        ExprKind::Call(call) => &mut call.args[0].value,
        _ => unreachable!("it has just been matched"),
    }
}

fn is_named(own: &str, name: &str) -> bool {
    own.split('#').next() == Some(name)
}

/// Replaces the reads that `is_meant` picks with `value`. Says whether there were any.
fn replace_reads(expr: &mut Expr, is_meant: &dyn Fn(&Expr) -> bool, value: &Expr) -> bool {
    if is_meant(expr) {
        expr.kind = value.kind.clone();
        return true;
    }
    let mut skips = matches!(&expr.kind, ExprKind::Assign(place, _) | ExprKind::Update(_, place, _) if is_meant(place));
    let mut found = false;
    if !matches!(expr.kind, ExprKind::Alias(..) | ExprKind::Ref(_)) {
        expr.children_mut(|child| {
            found |= !std::mem::take(&mut skips) && replace_reads(child, is_meant, value)
        });
    }
    found
}

/// `assume NAME VALUE`: the variable has that value after the statement if that assigns it, and
/// otherwise from the statement on.
fn assume_variable(statement: &mut Expr, name: &str, value: &Expr) {
    let mut variable = Name::new(name);
    statement.walk(&mut |expr| match &expr.kind {
        ExprKind::Var(own) if is_named(own, name) => variable = own.clone(),
        _ => {}
    });
    let (span, is_it) = (
        statement.span,
        |place: &Expr| matches!(&place.kind, ExprKind::Var(own) if *own == variable),
    );
    let assumed = Expr::assign(
        Expr::var(&variable, Span::default()),
        value.clone(),
        Span::default(),
    );
    match &mut statement.kind {
        ExprKind::Each(each) if is_it(&each.value) || each.key.as_ref().is_some_and(is_it) => {
            each.body = Expr::seq([assumed, std::mem::take(&mut each.body)], span);
        }
        ExprKind::Assign(place, _) if is_it(place) => {
            *statement = Expr::seq([std::mem::take(statement), assumed], span)
        }
        _ => *statement = Expr::seq([assumed, std::mem::take(statement)], span),
    }
}

/// Splits `GRAMMAR [as Start]`.
fn grammar_and_start(words: &str) -> Result<(&str, Option<&str>), String> {
    match words.split_whitespace().collect::<Vec<_>>()[..] {
        [] => Ok(("sql", None)),
        [grammar] => Ok((if grammar == "values" { "" } else { grammar }, None)),
        [grammar, "as", start] => Ok((grammar, Some(start))),
        _ => Err("expected a grammar, and perhaps `as` and a start symbol".to_owned()),
    }
}

/// Splits `[NAME] VALUE`, where a regex may hold spaces.
fn name_and_value(words: &str, span: Span) -> Result<(Option<&str>, Expr), String> {
    let (name, value) = match words.split_once(char::is_whitespace) {
        Some((name, value)) if !name.starts_with('/') => (
            Some(name.trim_start_matches('$').trim_end_matches(':')),
            value,
        ),
        _ => (None, words),
    };
    let value = ["is an ", "is a ", "is ", ""]
        .iter()
        .find_map(|filler| value.trim().strip_prefix(filler))
        .unwrap_or(value);
    Ok((name, assumption(value.trim(), span)?))
}

pub(crate) struct Annotator<'a> {
    pub config: &'a Config,
    pub hooks: Hooks,
    pub suppressions: Vec<Suppression>,
}

impl Annotator<'_> {
    pub(crate) fn annotate(&mut self, unit: &mut Unit, text: &str) {
        for (span, comment) in std::mem::take(&mut unit.comments) {
            let applied = Annotation::read(span, &comment, text)
                .map_or(Ok(()), |annotation| self.apply(&annotation, unit, text));
            if let (Err(message), Some(position)) = (applied, span.position()) {
                unit.problems.push(Problem::new(
                    position,
                    format!("this annotation has no effect: {message}"),
                ));
            }
        }
        for (subject, name, value) in &self.config.assumptions {
            let is_meant = |expr: &Expr| match (&expr.kind, subject) {
                (ExprKind::Var(own) | ExprKind::Global(own), Subject::Variable) => {
                    is_named(own, name)
                }
                (ExprKind::Field(_, own), Subject::Field)
                | (ExprKind::Static(_, own), Subject::Field | Subject::Constant) => {
                    own.rsplit([':', '$']).next() == Some(name)
                }
                (ExprKind::Call(call), Subject::Constant) if call.args.is_empty() => {
                    matches!(&call.callee, absparse_ir::Callee::Function(own) if is_named(&own[0], name))
                }
                (ExprKind::Op(Op::Constant, names), Subject::Constant) => names
                    .iter()
                    .any(|own| matches!(&own.kind, ExprKind::Text(own) if **own == **name)),
                _ => false,
            };
            for (_, function) in functions(unit) {
                replace_reads(&mut function.body, &is_meant, value);
            }
        }
    }

    fn apply(
        &mut self,
        annotation: &Annotation,
        unit: &mut Unit,
        text: &str,
    ) -> Result<(), String> {
        let Annotation {
            span,
            verb,
            rest,
            line,
            inline,
        } = *annotation;
        let starts_here = |function: &Function| {
            let own = function.span;
            own.is_somewhere()
                && !function.name.is_empty()
                && (span.line..=line).contains(&own.line)
        };
        if matches!(verb, "ignore" | "ignore-file") {
            let mut lines = if verb == "ignore" {
                line..=line
            } else {
                0..=u32::MAX
            };
            for (_, function) in functions(unit).filter(|_| verb == "ignore") {
                let mut widen = |span: Span| lines = span.line..=last_line(span, text).max(line);
                if starts_here(function) {
                    widen(function.span);
                    break;
                }
                with_statement(&mut function.body, line, text, &mut |statement| {
                    widen(statement.span)
                });
            }
            let rules = rest.split([',', ' ']).map_while(|word| {
                if word.is_empty() {
                    Some(None)
                } else {
                    Rule::named(word).map(Some)
                }
            });
            self.suppressions.push(Suppression {
                source: span.source,
                lines,
                rules: rules.flatten().collect(),
            });
            return Ok(());
        }
        if let Some(start) = inline.filter(|_| verb == "check") {
            let (grammar, symbol) = grammar_and_start(rest)?;
            let is_around = |function: &Function| {
                !function.span.is_somewhere()
                    || (function.span.start..function.span.end).contains(&start)
            };
            let found = functions(unit)
                .filter(|found| is_around(found.1))
                .any(|(_, function)| {
                    with_operand(&mut function.body, start, &mut |operand| {
                        check(operand, operand.span, grammar, symbol)
                    })
                });
            return found
                .then_some(())
                .ok_or_else(|| "no expression follows it".to_owned());
        }
        if let Some((class, function)) = functions(unit).find(|(_, function)| starts_here(function))
        {
            return self.on_function(annotation, class, function);
        }
        let mut change: Box<dyn FnMut(&mut Expr)> = match verb {
            "check" => {
                let (grammar, start) = grammar_and_start(rest)?;
                Box::new(move |statement| {
                    let span = statement.span;
                    check(subject(statement), span, grammar, start);
                })
            }
            "assume" => match name_and_value(rest, span)? {
                (Some(name), value) => {
                    Box::new(move |statement| assume_variable(statement, name, &value))
                }
                (None, value) => Box::new(move |statement| {
                    let subject = subject(statement);
                    let span = subject.span;
                    *subject = Expr::seq(
                        [std::mem::take(subject), Expr::new(value.kind.clone(), span)],
                        span,
                    );
                }),
            },
            "sink" | "sanitizer" | "sanitiser" => {
                return Err(format!("`{verb}` must stand before a function"));
            }
            _ => {
                return Err(format!(
                    "expected check, assume, sink, sanitizer, ignore or ignore-file, not `{verb}`"
                ));
            }
        };
        let found = functions(unit)
            .any(|(_, function)| with_statement(&mut function.body, line, text, &mut change));
        if found {
            Ok(())
        } else {
            Err("no statement follows it".to_owned())
        }
    }

    fn on_function(
        &mut self,
        annotation: &Annotation,
        class: Option<&Name>,
        function: &mut Function,
    ) -> Result<(), String> {
        let name = class.map_or_else(
            || function.name.to_string(),
            |class| format!("{class}::{}", function.name),
        );
        let parameter = |name: &str| {
            function
                .params
                .iter()
                .position(|param| is_named(&param.name, name.trim_start_matches('$')))
        };
        match annotation.verb {
            "sink" => {
                let (first, rest) = annotation
                    .rest
                    .split_once(' ')
                    .unwrap_or((annotation.rest, ""));
                let named = parameter(first)
                    .filter(|_| first.starts_with('$') || first != "sql" || !rest.is_empty());
                let (grammar, start) = grammar_and_start(if named.is_some() {
                    rest
                } else {
                    annotation.rest
                })?;
                let argument = named.or_else(|| parameter(first)).unwrap_or(0);
                self.hooks.add(
                    &name,
                    Action::Sink {
                        argument,
                        target: Target::named(grammar, start),
                    },
                );
            }
            "check" => {
                let (grammar, start) = grammar_and_start(annotation.rest)?;
                let (span, names) = (function.span, [grammar].into_iter().chain(start));
                let closure = absparse_ir::Closure {
                    captures: function
                        .params
                        .iter()
                        .map(|param| (param.name.clone(), true))
                        .collect(),
                    function: Function {
                        body: std::mem::take(&mut function.body),
                        ..Function::default()
                    },
                };
                let result = Expr::call(
                    absparse_ir::Callee::Value(ExprKind::Closure(Box::new(closure)).into()),
                    [],
                    Span::default(),
                );
                let names = names.map(|name| Expr::text(name, Span::default()));
                function.body = Expr::op(
                    Op::Check,
                    [result].into_iter().chain(names).collect::<Vec<_>>(),
                    span,
                );
            }
            "assume" | "sanitizer" | "sanitiser" => {
                match name_and_value(annotation.rest, Span::default())? {
                    (Some(variable), value) => {
                        parameter(variable)
                            .ok_or_else(|| format!("the function has no parameter `{variable}`"))?;
                        let span = function.span;
                        assume_variable(&mut function.body, variable, &Expr::new(value.kind, span));
                    }
                    (None, value) => self.hooks.add(&name, Action::Returns(value)),
                }
            }
            verb => {
                return Err(format!(
                    "expected check, assume, sink, sanitizer, ignore or ignore-file, not `{verb}`"
                ));
            }
        }
        Ok(())
    }
}
