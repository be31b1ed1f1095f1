//! A recursive-descent parser for the model notation.

use std::sync::Arc;

use super::lexer::{Token, tokens};
use crate::{
    Call, Callee, Class, ClassRef, Closure, Each, Expr, ExprKind, Field, Function, Item, Label,
    Loop, Name, Op, Param, Receiver, Span, Type, Unit,
};

type Parsed<T> = Result<T, String>;

/// Adds the models in `source` to `unit`. An error quotes the line.
pub fn parse(source: &str, unit: &mut Unit) -> Parsed<()> {
    let mut parser = Parser::new(source)?;
    while *parser.peek() != Token::End {
        parser.declaration(unit)?;
    }
    Ok(())
}

/// Parses the body of a block.
pub fn parse_expr(source: &str) -> Parsed<Expr> {
    Parser::new(&format!("{{{source}}}"))?.block()
}

pub fn parse_type(source: &str) -> Parsed<Type> {
    Parser::new(source)?.ty()
}

struct Parser<'s> {
    source: &'s str,
    tokens: Vec<(Token<'s>, usize)>,
    next: usize,
    loops: Vec<Label>,
    labels: u32,
}

/// The binary operators, loosest first.
const LEVELS: &[&[(&str, Op)]] = &[
    &[("||", Op::Or)],
    &[("&&", Op::And)],
    &[
        ("==", Op::Equal),
        ("!=", Op::Not),
        ("<", Op::Less),
        ("<=", Op::LessEqual),
        (">", Op::Greater),
        (">=", Op::GreaterEqual),
    ],
    &[("~", Op::Concat)],
    &[("+", Op::Add), ("-", Op::Subtract)],
    &[("*", Op::Multiply), ("/", Op::Divide), ("%", Op::Remainder)],
];

const NOWHERE: Span = Span {
    source: 0,
    line: 0,
    column: 0,
    start: 0,
    end: 0,
};

fn complain(source: &str, at: usize, message: &str) -> String {
    let start = source[..at].rfind('\n').map_or(0, |newline| newline + 1);
    let line = source[start..].lines().next().unwrap_or("");
    format!(
        "{message} at column {} of the model line: {line}",
        at - start + 1
    )
}

fn variable(name: Name) -> Name {
    if &*name == "keywords" {
        crate::KEYWORDS.into()
    } else {
        name
    }
}

fn class_named<'u>(unit: &'u mut Unit, name: &Name) -> &'u mut Class {
    let known = unit.classes.iter().rposition(|class| class.name == *name);
    let index = known.unwrap_or_else(|| {
        unit.classes.push(Class {
            name: name.clone(),
            ..Class::default()
        });
        unit.classes.len() - 1
    });
    &mut unit.classes[index]
}

impl<'s> Parser<'s> {
    fn new(source: &'s str) -> Parsed<Self> {
        let tokens = tokens(source).map_err(|at| complain(source, at, "bad token"))?;
        // Labels start high, so that they differ from those of the code that they are put into.
        Ok(Self {
            source,
            tokens,
            next: 0,
            loops: Vec::new(),
            labels: 1 << 30,
        })
    }

    fn peek(&self) -> &Token<'s> {
        &self.tokens[self.next].0
    }

    fn fail<T>(&self, message: &str) -> Parsed<T> {
        Err(complain(self.source, self.tokens[self.next].1, message))
    }

    fn at(&self, text: &str) -> bool {
        matches!(self.peek(), Token::Word(found) | Token::Sign(found) if *found == text)
    }

    fn eat(&mut self, text: &str) -> bool {
        let found = self.at(text);
        self.next += usize::from(found);
        found
    }

    fn expect(&mut self, text: &str) -> Parsed<()> {
        if self.eat(text) {
            Ok(())
        } else {
            self.fail(&format!("expected `{text}`"))
        }
    }

    fn name(&mut self) -> Parsed<Name> {
        let name = match self.peek() {
            Token::Word(word) => Name::new(word),
            Token::Text(text) => Name::new(text),
            _ => return self.fail("expected a name"),
        };
        self.next += 1;
        Ok(name)
    }

    /// Items between commas, up to and including `close`.
    fn until<T>(&mut self, close: &str, item: fn(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        let mut items = Vec::new();
        while !self.eat(close) {
            items.push(item(self)?);
            if !self.at(close) {
                self.expect(",")?;
            }
        }
        Ok(items)
    }

    fn declaration(&mut self, unit: &mut Unit) -> Parsed<()> {
        if self.eat("fn") {
            return self.function(unit);
        }
        if self.eat("class") {
            let class = class_named(unit, &self.name()?);
            while self.eat(":") || self.eat(",") {
                class.parents.push(self.name()?);
            }
            if self.eat("{") {
                class.fields.extend(self.until("}", Self::field)?);
            }
        } else {
            self.expect("const")?;
            let mut name = self.name()?;
            let statics = if self.eat("::") {
                let class = std::mem::replace(&mut name, self.name()?);
                &mut class_named(unit, &class).statics
            } else {
                &mut unit.statics
            };
            self.expect("=")?;
            statics.push(Field {
                name,
                init: Some(self.expr()?),
                ..Field::default()
            });
        }
        self.expect(";")
    }

    fn field(&mut self) -> Parsed<Field> {
        let name = self.name()?;
        self.expect(":")?;
        Ok(Field {
            name,
            ty: self.ty()?,
            init: None,
            is_open: true,
            is_ordered: false,
        })
    }

    fn function(&mut self, unit: &mut Unit) -> Parsed<()> {
        let mut names = Vec::new();
        loop {
            let first = self.name()?;
            let is_method = self.eat(".");
            names.push(match is_method || self.eat("::") {
                true => (Some(first), self.name()?, is_method),
                false => (None, first, false),
            });
            if !self.eat(",") {
                break;
            }
        }
        self.expect("(")?;
        let params = self.until(")", Self::param)?;
        let is_abstract = self.eat(":");
        let (returns, body) = match is_abstract {
            true => (self.ty()?, Expr::default()),
            false if self.eat("=") => (Type::Any, self.expr()?),
            false => (Type::Any, self.block()?),
        };
        self.eat(";");
        for (class, name, is_method) in names {
            let mut function = Function {
                name,
                params: params.clone(),
                body: body.clone(),
                returns: returns.clone(),
                is_abstract,
                ..Function::default()
            };
            if is_method {
                if params
                    .first()
                    .is_none_or(|first| &*first.name != crate::THIS)
                {
                    return self.fail("the method before this must take `this` first");
                }
                let by_ref = function.params.remove(0).by_ref;
                function.receiver = if by_ref {
                    Receiver::Ref
                } else {
                    Receiver::Value
                };
            }
            match class {
                Some(class) => class_named(unit, &class).methods.push(function),
                None => unit.functions.push(function),
            }
        }
        Ok(())
    }

    fn param(&mut self) -> Parsed<Param> {
        let (by_ref, variadic) = (self.eat("&"), self.eat("..."));
        let name = variable(self.name()?);
        let ty = if self.eat(":") { self.ty()? } else { Type::Any };
        let default = if self.eat("=") {
            Some(self.expr()?)
        } else {
            None
        };
        Ok(Param {
            name,
            ty,
            default,
            by_ref,
            variadic,
        })
    }

    fn ty(&mut self) -> Parsed<Type> {
        if self.eat("?") {
            return Ok(Type::Optional(Arc::new(self.ty()?)));
        }
        if self.eat("(") {
            return Ok(Type::Tuple(self.until(")", Self::ty)?.into()));
        }
        let name = self.name()?;
        let takes_types = matches!(&*name, "list" | "map" | "cell" | "nullable") && self.eat("<");
        let inner = if takes_types {
            self.until(">", Self::ty)?
        } else {
            Vec::new()
        };
        let part = |index: usize| Arc::new(inner.get(index).cloned().unwrap_or_default());
        Ok(match (&*name, inner.first()) {
            ("any", _) => Type::Any,
            ("bool", _) => Type::Bool,
            ("int", _) => Type::Int,
            ("natural", _) => Type::Natural,
            ("float", _) => Type::Float,
            ("text", _) => Type::Text,
            ("record", _) => Type::Record,
            ("matching", _) => Type::Matching(self.name()?),
            ("nullable", _) => Type::Nullable(part(0)),
            ("list", _) => Type::List(part(0)),
            ("map", _) => Type::Map(part(0), part(1)),
            ("cell", Some(Type::Object(class))) => Type::Cell(class.clone(), part(1)),
            _ => Type::Object(name),
        })
    }

    fn block(&mut self) -> Parsed<Expr> {
        self.expect("{")?;
        let mut parts = Vec::new();
        while !self.eat("}") {
            // As in Rust, a statement that ends in a block needs no semicolon.
            if ["if", "while", "for", "{"].iter().any(|word| self.at(word)) {
                parts.push(self.primary()?);
                self.eat(";");
            } else {
                parts.push(self.expr()?);
                if !self.at("}") {
                    self.expect(";")?;
                }
            }
        }
        Ok(Expr::seq(parts, NOWHERE))
    }

    fn expr(&mut self) -> Parsed<Expr> {
        let left = self.binary(0)?;
        if self.eat("=") {
            return Ok(Expr::assign(left, self.expr()?, NOWHERE));
        }
        for (sign, op) in [("~=", Op::Concat), ("+=", Op::Add), ("-=", Op::Subtract)] {
            if self.eat(sign) {
                return Ok(ExprKind::Update(op, Box::new(left), Box::new(self.expr()?)).into());
            }
        }
        Ok(left)
    }

    fn binary(&mut self, level: usize) -> Parsed<Expr> {
        let Some(operators) = LEVELS.get(level) else {
            return self.unary();
        };
        let mut left = self.binary(level + 1)?;
        while let Some(&(_, op)) = operators.iter().find(|(sign, _)| self.at(sign)) {
            self.next += 1;
            let right = self.binary(level + 1)?;
            left = match op {
                Op::Or => Expr::or(left, right, NOWHERE),
                Op::And => Expr::and(left, right, NOWHERE),
                Op::Not => Expr::op(op, [Expr::op(Op::Equal, [left, right], NOWHERE)], NOWHERE),
                _ => Expr::op(op, [left, right], NOWHERE),
            };
        }
        Ok(left)
    }

    fn unary(&mut self) -> Parsed<Expr> {
        Ok(if self.eat("!") {
            Expr::op(Op::Not, [self.unary()?], NOWHERE)
        } else if self.eat("-") {
            Expr::op(Op::Subtract, [Expr::int(0), self.unary()?], NOWHERE)
        } else if self.eat("*") {
            ExprKind::Deref(Box::new(self.unary()?)).into()
        } else if self.eat("&") {
            ExprKind::Ref(Box::new(self.unary()?)).into()
        } else {
            self.postfix()?
        })
    }

    fn postfix(&mut self) -> Parsed<Expr> {
        let mut expr = self.primary()?;
        loop {
            expr = if self.eat(".") {
                let name = self.name()?;
                match self.at("(") {
                    true => self.call(Callee::Method(expr, name))?,
                    false => ExprKind::Field(Box::new(expr), name).into(),
                }
            } else if self.at("(") {
                self.call(Callee::Value(expr))?
            } else if self.eat("[") {
                if self.eat("]") {
                    ExprKind::Append(Box::new(expr)).into()
                } else {
                    let key = self.expr()?;
                    self.expect("]")?;
                    Expr::index(expr, key, NOWHERE)
                }
            } else if self.eat("is") {
                ExprKind::InstanceOf(Box::new(expr), ClassRef::Named(self.name()?)).into()
            } else if self.eat("as") {
                ExprKind::Narrow(Box::new(expr), self.ty()?).into()
            } else {
                return Ok(expr);
            };
        }
    }

    fn call(&mut self, callee: Callee) -> Parsed<Expr> {
        self.expect("(")?;
        let args = self.until(")", Self::item)?;
        Ok(ExprKind::Call(Box::new(Call { callee, args })).into())
    }

    fn item(&mut self) -> Parsed<Item> {
        let spread = self.eat("...");
        let first = self.expr()?;
        Ok(match self.eat("=>") {
            true => Item {
                key: Some(first),
                value: self.expr()?,
                spread,
            },
            false => Item {
                key: None,
                value: first,
                spread,
            },
        })
    }

    fn primary(&mut self) -> Parsed<Expr> {
        if self.at("{") {
            return self.block();
        }
        let token = self.peek().clone();
        if token == Token::End {
            return self.fail("expected an expression");
        }
        self.next += 1;
        Ok(match token {
            Token::Int(value) => Expr::int(value),
            Token::Text(name) if self.at("(") || self.at("::") => self.named(name.into())?,
            Token::Text(text) => Expr::text(&text, NOWHERE),
            Token::Word(word) => self.word(word)?,
            Token::Sign("(") => {
                let inner = self.expr()?;
                self.expect(")")?;
                inner
            }
            Token::Sign("[") => ExprKind::List(self.until("]", Self::item)?).into(),
            Token::Sign("$") => ExprKind::Global(self.name()?).into(),
            Token::Sign("@") => {
                let Some((op, least)) = Op::named(&self.name()?) else {
                    return self.fail("no such primitive");
                };
                self.expect("(")?;
                let args = self.until(")", Self::expr)?;
                if args.len() < least {
                    return self.fail("too few arguments for the primitive");
                }
                Expr::op(op, args, NOWHERE)
            }
            Token::Sign("|") => {
                let params = self.until("|", Self::param)?;
                self.closure(params)?
            }
            Token::Sign("||") => self.closure(Vec::new())?,
            _ => return self.fail("expected an expression before this"),
        })
    }

    fn closure(&mut self, params: Vec<Param>) -> Parsed<Expr> {
        let body = self.expr()?;
        let mut captures = Vec::new();
        body.walk(&mut |expr| {
            if let ExprKind::Var(name) = &expr.kind
                && params.iter().all(|param| param.name != *name)
                && !captures.contains(&(name.clone(), true))
            {
                captures.push((name.clone(), true));
            }
        });
        let function = Function {
            params,
            body,
            ..Function::default()
        };
        Ok(ExprKind::Closure(Box::new(Closure { function, captures })).into())
    }

    fn word(&mut self, word: &str) -> Parsed<Expr> {
        Ok(match word {
            "null" => Expr::default(),
            "true" | "false" => Expr::bool(word == "true"),
            "if" => {
                let (condition, then) = (self.expr()?, self.block()?);
                let otherwise = if self.eat("else") {
                    self.primary()?
                } else {
                    Expr::default()
                };
                Expr::branch(condition, then, otherwise, NOWHERE)
            }
            "while" => {
                let condition = self.expr()?;
                let (label, body) = self.loop_body()?;
                let step = Expr::default();
                ExprKind::Loop(Box::new(Loop {
                    label,
                    condition,
                    body,
                    step,
                    body_first: false,
                }))
                .into()
            }
            "for" => {
                let (mut key, mut value) = (None, Expr::var(self.name()?, NOWHERE));
                if self.eat(",") {
                    key = Some(std::mem::replace(
                        &mut value,
                        Expr::var(self.name()?, NOWHERE),
                    ));
                }
                self.expect("in")?;
                let list = self.expr()?;
                let (label, body) = self.loop_body()?;
                ExprKind::Each(Box::new(Each {
                    label,
                    list,
                    key,
                    value,
                    by_ref: false,
                    body,
                }))
                .into()
            }
            "break" | "continue" => match self.loops.last() {
                Some(&label) if word == "break" => ExprKind::Break(label, Box::default()).into(),
                Some(&label) => ExprKind::Continue(label).into(),
                None => return self.fail("no loop around this"),
            },
            "return" if self.at(";") || self.at("}") => ExprKind::Return(Box::default()).into(),
            "return" => ExprKind::Return(Box::new(self.expr()?)).into(),
            "throw" => ExprKind::Throw(Box::new(self.expr()?)).into(),
            "new" => {
                let class = ClassRef::Named(self.name()?);
                self.call(Callee::New(class))?
            }
            "native" => {
                let name = self.name()?;
                self.expect("(")?;
                let args = self.until(")", Self::expr)?;
                self.expect("else")?;
                ExprKind::Native {
                    name,
                    args,
                    fallback: Box::new(self.expr()?),
                }
                .into()
            }
            _ => self.named(word.into())?,
        })
    }

    fn named(&mut self, name: Name) -> Parsed<Expr> {
        if self.eat("::") {
            let (class, member) = (ClassRef::Named(name), self.name()?);
            return match self.at("(") {
                true => self.call(Callee::Static(class, member)),
                false => Ok(ExprKind::Static(Some(class), member).into()),
            };
        }
        match self.at("(") {
            true => self.call(Callee::Function(vec![name])),
            false => Ok(Expr::var(variable(name), NOWHERE)),
        }
    }

    fn loop_body(&mut self) -> Parsed<(Label, Expr)> {
        self.labels += 1;
        let label = Label(self.labels);
        self.loops.push(label);
        let body = self.block()?;
        self.loops.pop();
        Ok((label, body))
    }
}
