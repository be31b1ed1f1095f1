//! The tags of Twig, Jinja and Django.

use absparse_ir::Span;

use super::parser::{Head, Parser, nothing, transparent};
use super::terms::Reader;
use super::{Argument, Block, For, Form, Include, Macro, Node, Role, Term};
use crate::Engine;

/// Tags that print nothing, and those that print just their body.
const SILENT: &str = "load raw endraw verbatim endverbatim comment endcomment flush deprecated types \
    form_theme trans_default_domain";
const TRANSPARENT: &str = "cache language localize localtime sandbox stopwatch timezone";

/// Django's tags that print a value, or with `as` assign it. Each is a function of the library.
const VALUES: &str = "csrf_token cycle firstof get_available_languages get_current_language \
    get_current_language_bidi get_current_timezone get_language_info get_language_info_list \
    get_media_prefix get_static_prefix lorem now querystring regroup static trans translate url widthratio";

const TEMPLATE_TAGS: [(&str, &str); 8] = [
    ("openblock", "{%"),
    ("closeblock", "%}"),
    ("openvariable", "{{"),
    ("closevariable", "}}"),
    ("openbrace", "{"),
    ("closebrace", "}"),
    ("opencomment", "{#"),
    ("closecomment", "#}"),
];

pub(super) fn is_among(names: &str, name: &str) -> bool {
    names.split_whitespace().any(|own| own == name)
}

/// One term, or a list of several.
fn tuple(code: &mut Reader, read: impl Fn(&mut Reader) -> Option<Term>) -> Option<Term> {
    let first = read(code)?;
    let (span, mut parts) = (first.span, vec![Argument::from(first)]);
    while code.eat(",") {
        parts.push(read(code)?.into());
    }
    match parts.len() {
        1 => Some(parts.pop()?.value),
        _ => Some(Term::new(Form::List(parts), span)),
    }
}

/// Django's `a=b c=d`, `b as a and d as c`, or Jinja's `a = b, c = d`.
fn bindings(code: &mut Reader, engine: Engine) -> Vec<Argument> {
    let value = |code: &mut Reader| {
        if engine == Engine::Django {
            code.operand()
        } else {
            code.term()
        }
    };
    let mut found = Vec::new();
    while let Some(binding) = code
        .attempt(|code| {
            Some(Argument {
                key: Some(code.key(false)?),
                value: value(code)?,
            })
        })
        .or_else(|| {
            code.attempt(|code| {
                let value = code.operand().filter(|_| code.eat("as"))?;
                Some(Argument::named(code.word()?, value))
            })
        })
    {
        found.push(binding);
        _ = code.eat(",") || code.eat("and");
    }
    found
}

fn parameters(code: &mut Reader) -> Option<Vec<(String, Option<Term>)>> {
    let all = if code.eat("(") {
        code.arguments(")")?
    } else {
        Vec::new()
    };
    let parameter = |it: Argument| match (it.name(), &it.value.form) {
        (Some(name), _) => Some((name.to_owned(), Some(it.value.clone()))),
        (None, Form::Name(name)) => Some((name.clone(), None)),
        _ => None,
    };
    all.into_iter().map(parameter).collect()
}

/// The variable after a last `as`.
fn alias(code: &mut Reader, span: Span) -> Option<Term> {
    let mut words = code
        .rest()
        .split_whitespace()
        .rev()
        .skip_while(|&it| it == "silent");
    let name = words.next().filter(|_| words.next() == Some("as"))?;
    Some(Term::new(Form::Name(name.to_owned()), span))
}

impl<'s> Parser<'s> {
    /// The node of a tag, with its body if it has one. None if it is malformed.
    pub(super) fn tag(&mut self, head: &mut Head<'s>) -> Option<Node> {
        let (name, span, engine) = (head.name, head.span, self.engine);
        let code = &mut head.code;
        Some(match name {
            "if" => {
                let test = code.whole();
                self.arms(head, test, &["elif", "elseif", "else", "endif"], |it| {
                    it.code.whole()
                })
            }
            "ifequal" | "ifnotequal" => {
                let sign = if name == "ifequal" { "==" } else { "!=" };
                let test = Term::binary(sign, code.operand()?, code.operand()?);
                self.arms(head, test, &["else", &format!("end{name}")], |it| {
                    it.code.whole()
                })
            }
            "ifchanged" => {
                let test = Term::function(name, std::iter::from_fn(|| code.operand()), span);
                self.arms(head, test, &["else", "endifchanged"], |it| it.code.whole())
            }
            "for" => self.for_loop(head)?,
            "break" => Node::Break,
            "continue" => Node::Continue,
            "set" if engine != Engine::Django => self.set(head)?,
            "do" => Node::Do(code.whole()),
            "with" => {
                let arguments = match engine {
                    Engine::Twig if code.sees("only") => Vec::new(),
                    Engine::Twig => code.term().into_iter().map(Argument::from).collect(),
                    _ => bindings(code, engine),
                };
                let role = Role::With {
                    is_isolated: code.eat("only"),
                };
                code.is_done().then_some(())?;
                Node::tag(role, arguments, self.block(head), span)
            }
            "autoescape" => {
                let setting = match code.rest().trim_end() {
                    "" | "on" => Term::new(Form::Bool(true), span),
                    "off" => Term::new(Form::Bool(false), span),
                    _ => code.whole(),
                };
                Node::tag(
                    Role::Autoescape,
                    vec![setting.into()],
                    self.block(head),
                    span,
                )
            }
            "spaceless" => Node::tag(Role::Spaceless, Vec::new(), self.block(head), span),
            "apply" if code.rest().trim_end() == "spaceless" => {
                Node::tag(Role::Spaceless, Vec::new(), self.block(head), span)
            }
            "filter" | "apply" => {
                let body = Term::new(Form::Capture(self.block(head)), span);
                let filtered = head.code.filters(body)?;
                if engine == Engine::Twig {
                    Node::Print(filtered)
                } else {
                    Node::Raw(filtered)
                }
            }
            "block" => {
                let name = match engine {
                    Engine::Django => code.rest().trim_end(),
                    _ => code.word()?,
                };
                let is_scoped = engine != Engine::Jinja || code.rest().contains("scoped");
                let body = match engine == Engine::Twig && !code.is_done() {
                    true => vec![Node::Print(code.whole())],
                    false => self.block(head),
                };
                Node::Block(Block {
                    name: name.to_owned(),
                    is_scoped,
                    body,
                    span,
                })
            }
            "extends" => Node::Extends(code.whole()),
            "use" if engine == Engine::Twig => {
                let mut arguments = vec![code.term()?.into()];
                code.eat("with");
                arguments.extend(bindings(code, engine));
                Node::tag(Role::Use, arguments, Vec::new(), span)
            }
            "include" | "embed" => self.include(head)?,
            "macro" => Node::Macro(Macro {
                name: code.word()?.to_owned(),
                parameters: parameters(code)?,
                body: self.block(head),
            }),
            "call" if engine == Engine::Jinja => {
                let (parameters, mut call) = (parameters(code)?, code.whole());
                let caller = Macro {
                    name: "caller".to_owned(),
                    parameters,
                    body: self.block(head),
                };
                let (Form::Function(_, arguments) | Form::Method(_, arguments)) = &mut call.form
                else {
                    return None;
                };
                arguments.push(Argument::named(
                    "caller",
                    Term::new(Form::Caller(caller.into()), span),
                ));
                Node::Raw(call)
            }
            "import" | "from" => {
                let (from, mut names) = (code.term()?, Vec::new());
                if name == "import" {
                    names.push((
                        None,
                        code.expect("as").and_then(|()| code.word())?.to_owned(),
                    ));
                }
                while name == "from" && (code.eat("import") || code.eat(",")) {
                    let own = code.word()?;
                    let alias = if code.eat("as") { code.word()? } else { own };
                    names.push((Some(own.to_owned()), alias.to_owned()));
                }
                Node::Import {
                    from,
                    names,
                    with_context: code.eat("with context"),
                }
            }
            "blocktrans" | "blocktranslate" => self.translation(head),
            "trans" if engine != Engine::Django => self.translation(head),
            "templatetag" => {
                let found = TEMPLATE_TAGS.iter().find(|it| code.sees(it.0))?;
                Node::Raw(Term::text(found.1, span))
            }
            _ if is_among(SILENT, name) => nothing(),
            _ if is_among(TRANSPARENT, name) => transparent(self.block(head), span),
            _ if engine == Engine::Django && is_among(VALUES, name) => {
                let (target, is_silent) = (
                    alias(code, span),
                    code.rest().trim_end().ends_with(" silent"),
                );
                let mut terms = Vec::new();
                while !code.sees("as") {
                    code.attempt(|code| code.key(false));
                    let Some(term) = code.operand() else { break };
                    terms.push(term);
                }
                let value = Term::function(name, terms, span);
                match target {
                    Some(target) if name == "cycle" && !is_silent => {
                        self.before.push(Node::Set(target.clone(), value));
                        Node::Print(target)
                    }
                    Some(target) => Node::Set(target, value),
                    None => Node::Print(value),
                }
            }
            _ => match alias(code, span) {
                Some(target) if !self.has_end(name, &format!("end{name}")) => {
                    Node::Set(target, Term::new(Form::Unread, span))
                }
                _ => self.custom(head)?,
            },
        })
    }

    fn for_loop(&mut self, head: &mut Head<'s>) -> Option<Node> {
        let code = &mut head.code;
        let (mut key, mut target) = (
            None,
            tuple(code, |code| {
                if code.sees("(") {
                    code.operand()
                } else {
                    code.name()
                }
            })?,
        );
        if let (Engine::Twig, Form::List(names)) = (self.engine, &target.form) {
            (key, target) = (Some(names[0].value.clone()), names.get(1)?.value.clone());
        }
        code.expect("in")?;
        let is_over = |code: &mut Reader| {
            code.is_done()
                || ["if", "recursive", "reversed"]
                    .iter()
                    .any(|it| code.sees(it))
        };
        let list =
            code.attempt(|code| tuple(code, |code| code.binary(0)).filter(|_| is_over(code)));
        let mut list = list.unwrap_or_else(|| code.whole());
        if code.eat("reversed") {
            list = Term::new(
                Form::Filter("reversed".to_owned(), vec![list.into()]),
                head.span,
            );
        }
        let filter = if code.eat("if") {
            Some(code.term()?)
        } else {
            None
        };
        let is_recursive = code.eat("recursive");
        let (body, end) = self.body(head, &["else", "empty", "endfor"]);
        let otherwise = if matches!(end.name, "else" | "empty") {
            self.block(head)
        } else {
            Vec::new()
        };
        Some(Node::For(Box::new(For {
            key,
            target,
            list,
            filter,
            is_recursive,
            body,
            otherwise,
        })))
    }

    fn set(&mut self, head: &mut Head<'s>) -> Option<Node> {
        let code = &mut head.code;
        let target = tuple(code, |code| {
            let name = code.name()?;
            if !code.eat(".") {
                return Some(name);
            }
            let (key, span) = (Term::text(code.word()?, name.span), name.span);
            Some(Term::new(Form::Member(name.into(), key.into()), span))
        })?;
        if code.eat("=") {
            let value =
                code.attempt(|code| tuple(code, |code| code.term()).filter(|_| code.is_done()));
            return Some(Node::Set(target, value.unwrap_or_else(|| code.whole())));
        }
        let body = Term::new(Form::Capture(self.block(head)), head.span);
        let value = if head.code.eat("|") {
            head.code.filters(body)?
        } else {
            body
        };
        Some(Node::Set(target, value))
    }

    fn include(&mut self, head: &mut Head<'s>) -> Option<Node> {
        let code = &mut head.code;
        let (name, mut with) = (code.term()?, Vec::new());
        let (mut is_isolated, mut is_optional) = (false, false);
        while !code.is_done() {
            match code.word()? {
                "only" => is_isolated = true,
                "without" => is_isolated = code.eat("context"),
                "ignore" => is_optional = code.eat("missing"),
                "with" if self.engine == Engine::Jinja => code.expect("context")?,
                "with" if self.engine == Engine::Twig => with.push(code.term()?.into()),
                "with" => with = bindings(code, self.engine),
                _ => return None,
            }
        }
        let (overrides, span) = ((head.name == "embed").then(|| self.block(head)), head.span);
        Some(Node::Include(Box::new(Include {
            name,
            with,
            is_isolated,
            is_optional,
            overrides,
            span,
        })))
    }

    /// A text to translate, which is checked in the language that it is written in.
    fn translation(&mut self, head: &mut Head<'s>) -> Node {
        let (span, end) = (head.span, format!("end{}", head.name));
        let (mut arguments, mut target) = (Vec::new(), None);
        if !self.has_end(head.name, &end) {
            return Node::Raw(head.code.whole());
        }
        while !head.code.is_done() {
            let code = &mut head.code;
            _ = code.eat("with")
                || !code.sees("count=") && !code.sees("count =") && code.eat("count");
            if code.eat("asvar") {
                target = code.name();
            }
            let found = bindings(code, self.engine);
            if found.is_empty() && code.operand().is_none() && !code.eat(",") {
                break;
            }
            arguments.extend(found);
        }
        let (mut body, next) = self.body(head, &["plural", "pluralize", &end]);
        if next.name.starts_with("plural") {
            let count = arguments
                .last()
                .map_or(Term::new(Form::Unread, span), |it| it.value.clone());
            let is_one = Term::binary("==", count, Term::new(Form::Int(1), span));
            body = vec![Node::If(vec![
                (is_one, body),
                (Term::new(Form::Bool(true), span), self.block(head)),
            ])];
        }
        let text = Node::tag(Role::With { is_isolated: false }, arguments, body, span);
        match target {
            Some(target) => Node::Set(target, Term::new(Form::Capture(vec![text]), span)),
            None => text,
        }
    }
}
