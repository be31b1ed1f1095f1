//! One syntax tree and one parser for all the engines.
//!
//! `lexer` and `blade_lexer` cut a file into text, prints and tags. `parser` nests them, with
//! `tags` and `directives` for what each tag means, and `terms` reads the expressions.

mod blade_lexer;
mod directives;
mod lexer;
mod parser;
mod tags;
mod terms;

use absparse_ir::Span;

pub(crate) use parser::parse;

/// An expression.
#[derive(Clone, Debug)]
pub(crate) struct Term {
    pub form: Form,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub(crate) enum Form {
    Null,
    Bool(bool),
    Int(i64),
    Float(String),
    /// A literal, and where its first character is.
    Text(String, Span),
    Name(String),
    List(Vec<Argument>),
    /// A mapping, in an engine where that is not a list.
    Dict(Vec<Argument>),
    /// `a.b`, `a[b]` and `$a->b`.
    Member(Box<Term>, Box<Term>),
    Function(String, Vec<Argument>),
    /// The first argument of these three is the subject.
    Method(String, Vec<Argument>),
    Filter(String, Vec<Argument>),
    Test(String, Vec<Argument>),
    Binary(&'static str, Box<Term>, Box<Term>),
    Not(Box<Term>),
    /// Condition, then, else.
    Choice(Box<[Term; 3]>),
    /// What some nodes print.
    Capture(Vec<Node>),
    /// The body of a `{% call %}`.
    Caller(Box<Macro>),
    /// Code that is not understood.
    Unread,
}

/// An argument, an element or a binding.
#[derive(Clone, Debug)]
pub(crate) struct Argument {
    pub key: Option<Term>,
    pub value: Term,
}

#[derive(Clone, Debug)]
pub(crate) enum Node {
    Text(String, Span),
    Print(Term),
    /// A print that is never escaped.
    Raw(Term),
    /// The first arm whose condition holds.
    If(Vec<(Term, Vec<Node>)>),
    /// Arms that fall through; the default has no condition.
    Switch(Vec<(Option<Term>, Vec<Node>)>),
    For(Box<For>),
    While {
        test: Term,
        body: Vec<Node>,
        step: Vec<Node>,
    },
    Break,
    Continue,
    Set(Term, Term),
    Do(Term),
    Block(Block),
    Extends(Term),
    Include(Box<Include>),
    Macro(Macro),
    /// Each name is a macro's, or none for the whole template, and what it is called here.
    Import {
        from: Term,
        names: Vec<(Option<String>, String)>,
        with_context: bool,
    },
    Tag(Tag),
}

#[derive(Clone, Debug)]
pub(crate) struct For {
    pub key: Option<Term>,
    /// A name, or a list of them.
    pub target: Term,
    pub list: Term,
    pub filter: Option<Term>,
    pub is_recursive: bool,
    pub body: Vec<Node>,
    pub otherwise: Vec<Node>,
}

#[derive(Clone, Debug)]
pub(crate) struct Block {
    pub name: String,
    /// It sees the variables of the loops around it.
    pub is_scoped: bool,
    pub body: Vec<Node>,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub(crate) struct Include {
    /// A name, or a list of which the first that exists is taken.
    pub name: Term,
    /// Bindings, and without a key mappings of them.
    pub with: Vec<Argument>,
    pub is_isolated: bool,
    pub is_optional: bool,
    /// The nodes of an `embed`, which extend the template.
    pub overrides: Option<Vec<Node>>,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub(crate) struct Macro {
    pub name: String,
    pub parameters: Vec<(String, Option<Term>)>,
    pub body: Vec<Node>,
}

/// A tag whose syntax is no more than arguments and a body.
#[derive(Clone, Debug)]
pub(crate) struct Tag {
    pub role: Role,
    pub arguments: Vec<Argument>,
    pub body: Vec<Node>,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    /// A tag of the project's own, or of a library.
    Custom,
    /// Code that could not be parsed, and may print anything.
    Lost,
    With {
        is_isolated: bool,
    },
    Autoescape,
    Spaceless,
    /// Twig's import of another template's blocks.
    Use,
    Layout,
    Section(Ending),
    Parent,
    Yield,
    Push {
        at_start: bool,
    },
    Stack,
    Once,
    /// `<x-name>` has attributes; `@component` has only data.
    Component {
        has_attributes: bool,
    },
    Slot,
    Props,
}

/// What a Blade section does to an earlier one of its name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Ending {
    Extend,
    Append,
    Overwrite,
}

impl Term {
    pub(crate) fn new(form: Form, span: Span) -> Self {
        Self { form, span }
    }

    pub(crate) fn text(text: &str, span: Span) -> Self {
        Self::new(Form::Text(text.to_owned(), Span::default()), span)
    }

    pub(crate) fn function(name: &str, terms: impl IntoIterator<Item = Self>, span: Span) -> Self {
        let arguments = terms.into_iter().map(Argument::from).collect();
        Self::new(Form::Function(name.to_owned(), arguments), span)
    }

    pub(crate) fn binary(sign: &'static str, left: Self, right: Self) -> Self {
        let span = Span {
            end: right.span.end.max(left.span.end),
            ..left.span
        };
        Self::new(Form::Binary(sign, left.into(), right.into()), span)
    }

    pub(crate) fn negated(self) -> Self {
        let span = self.span;
        Self::new(Form::Not(self.into()), span)
    }

    pub(crate) fn as_text(&self) -> Option<&str> {
        match &self.form {
            Form::Text(text, _) => Some(text),
            _ => None,
        }
    }

    /// Whether it has no variable and no call.
    pub(crate) fn is_constant(&self) -> bool {
        match &self.form {
            Form::Null | Form::Bool(_) | Form::Int(_) | Form::Float(_) | Form::Text(..) => true,
            Form::List(parts) | Form::Dict(parts) | Form::Filter(_, parts) => {
                parts.iter().all(|it| it.value.is_constant())
            }
            Form::Binary(_, left, right) => left.is_constant() && right.is_constant(),
            _ => false,
        }
    }

    /// The variables that an assignment to this changes.
    pub(crate) fn roots<'t>(&'t self, names: &mut Vec<&'t str>) {
        match &self.form {
            Form::Name(name) => names.push(name),
            Form::Member(owner, _) => owner.roots(names),
            Form::List(parts) => parts.iter().for_each(|part| part.value.roots(names)),
            _ => {}
        }
    }
}

impl Argument {
    pub(crate) fn named(name: &str, value: Term) -> Self {
        let key = Some(Term::text(name, value.span));
        Self { key, value }
    }

    pub(crate) fn name(&self) -> Option<&str> {
        self.key.as_ref()?.as_text()
    }
}

impl From<Term> for Argument {
    fn from(value: Term) -> Self {
        Self { key: None, value }
    }
}

impl Node {
    pub(crate) fn tag(role: Role, arguments: Vec<Argument>, body: Vec<Self>, span: Span) -> Self {
        Self::Tag(Tag {
            role,
            arguments,
            body,
            span,
        })
    }

    /// The nodes directly inside this one that run as a part of its template.
    pub(crate) fn bodies(&self) -> Vec<&[Self]> {
        match self {
            Self::If(arms) => arms.iter().map(|arm| &arm.1[..]).collect(),
            Self::Switch(arms) => arms.iter().map(|arm| &arm.1[..]).collect(),
            Self::For(looped) => vec![&looped.body, &looped.otherwise],
            Self::While { body, step, .. } => vec![body, step],
            Self::Block(Block { body, .. }) | Self::Tag(Tag { body, .. }) => vec![body],
            Self::Set(_, term) | Self::Print(term) | Self::Raw(term) => {
                let mut term = term;
                loop {
                    match &term.form {
                        Form::Capture(body) => return vec![body],
                        Form::Filter(_, arguments) => term = &arguments[0].value,
                        _ => return Vec::new(),
                    }
                }
            }
            _ => Vec::new(),
        }
    }
}

/// Visits the nodes at any depth.
pub(crate) fn walk<'t>(nodes: &'t [Node], visit: &mut impl FnMut(&'t Node)) {
    for node in nodes {
        visit(node);
        node.bodies().into_iter().for_each(|body| walk(body, visit));
    }
}
