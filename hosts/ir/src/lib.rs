//! The intermediate form: a small, dynamically typed, expression-oriented language.
//!
//! A front end lowers each file to a [`Unit`]. Everything is linked by name: functions, classes,
//! methods, fields, statics and variables. The values are
//!
//! - null, booleans, integers and texts;
//! - *lists*: ordered maps with copy semantics, which also serve as tuples, records and sets;
//! - *objects*, which have identity, a class and fields;
//! - *references* to a variable or field, closures;
//! - *unknowns* of a [`Type`], which unfold on demand and answer a repeated question the same way.
//!
//! A front end keeps its trees under [`MAX_DEPTH`] levels and lowers whatever it does not
//! understand to [`Op::Unmodelled`], never to nothing.

#![allow(
    missing_docs,
    reason = "it is shared between the crates of absparse, and is no API"
)]

pub mod comments;
pub mod cut;
pub mod format;
pub mod lowering;
pub mod models;
mod name;
mod op;
pub mod operation;
pub mod patterns;
mod semantics;
mod source;
mod walk;

use std::sync::Arc;

use absparse_runtime::{Position, Transducer};

pub use name::Name;
pub use op::Op;
pub use semantics::{Protocol, Semantics};
pub use source::{Memo, Problem, Source, absolute};

/// How deep an [`Expr`] may nest.
pub const MAX_DEPTH: usize = 1000;

/// The variable that holds a method's receiver.
pub const THIS: &str = "this";

/// The name of a parameter that takes, as a map, the named arguments that no other one takes; and
/// of an argument that is a map of further named ones.
pub const KEYWORDS: &str = "**";

/// A stretch of source text. The default span, with line 0, is nowhere: code that has it takes
/// the position of the call that led to it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Span {
    /// The index of the file among the sources.
    pub source: u32,
    /// The line of the first character, from 1.
    pub line: u32,
    /// Its column in characters, from 1.
    pub column: u32,
    /// The byte range, from which messages quote conditions and calls.
    pub start: u32,
    pub end: u32,
}

impl Span {
    pub fn is_somewhere(self) -> bool {
        self.line != 0
    }

    pub fn position(self) -> Option<Position> {
        self.is_somewhere()
            .then(|| Position::new(self.source, self.line, self.column))
    }
}

/// One lowered file.
#[derive(Clone, Debug, Default)]
pub struct Unit {
    pub source: u32,
    /// The file's top-level code, in a language that has any.
    pub script: Option<Function>,
    pub functions: Vec<Function>,
    pub classes: Vec<Class>,
    /// Constants and static variables outside classes.
    pub statics: Vec<Field>,
    /// Comments that hold `absparse:`, with or without their markers.
    pub comments: Vec<(Span, String)>,
    /// The calls of [deferred](Function::is_deferred) functions that are run in full where they stand.
    pub awaited: Vec<Span>,
    /// What declarations that nothing enforces say of a value: the span of a parameter's name, and
    /// an assumption as the configuration spells it. A proof that needs one is only given it.
    pub claims: Vec<(Span, String)>,
    pub problems: Vec<Problem>,
}

#[derive(Clone, Debug, Default)]
pub struct Function {
    /// Several functions, or methods of one class, may share a name: a call takes those that
    /// accept its number of arguments, and any one of them if there are several.
    pub name: Name,
    pub span: Span,
    /// The declared parameters. A method's receiver is not among them.
    pub params: Vec<Param>,
    /// The function's value is that of its body, unless it returns earlier.
    pub body: Expr,
    /// What is known of the result if the body is absent or not followed.
    pub returns: Type,
    pub receiver: Receiver,
    /// There is no body.
    pub is_abstract: bool,
    /// It is analysed from its parameter types even if something calls it.
    pub is_entry: bool,
    /// A call of it is [`Op::Deferred`].
    pub is_deferred: bool,
}

/// How a method takes its receiver, which it finds in the variable [`THIS`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Receiver {
    /// A function or static method.
    #[default]
    None,
    Value,
    /// Like a parameter with [`Param::by_ref`].
    Ref,
}

#[derive(Clone, Debug, Default)]
pub struct Param {
    pub name: Name,
    /// Narrows an unknown argument, and gives the value if nothing calls the function.
    pub ty: Type,
    pub default: Option<Expr>,
    /// The parameter is another name for the argument's place, or for the place that the argument
    /// refers to.
    pub by_ref: bool,
    /// It takes the remaining arguments, as a list. Later parameters are passed only by name.
    pub variadic: bool,
}

#[derive(Clone, Debug, Default)]
pub struct Class {
    pub name: Name,
    /// Where members are looked up next, in order: traits, the superclass, interfaces. A parent
    /// may be a library class, which has models in place of methods.
    pub parents: Vec<Name>,
    pub fields: Vec<Field>,
    /// Static fields and constants, read as [`ExprKind::Static`].
    pub statics: Vec<Field>,
    /// Constructors are the methods named [`Protocol::constructor`].
    pub methods: Vec<Function>,
    /// It has no instances of its own, so an unknown of this type is one of its subclasses. That
    /// also serves for Rust's enums, with a subclass for each variant.
    pub is_abstract: bool,
    /// If not empty, the statics that are its only instances.
    pub instances: Vec<Name>,
}

/// A field, static variable or constant.
#[derive(Clone, Debug, Default)]
pub struct Field {
    pub name: Name,
    pub ty: Type,
    /// Run when an object is made, with [`THIS`] bound; for a static, when it is first used.
    pub init: Option<Expr>,
    /// Code outside the analysed sources may set it, so that where its history is not known it is
    /// any value of its type. Otherwise it holds only what the sources store in it.
    pub is_open: bool,
    /// It is a static that is null until those before it in its class have been initialised.
    pub is_ordered: bool,
}

/// What is known of an unknown value.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub enum Type {
    #[default]
    Any,
    Bool,
    Int,
    /// An integer that is not negative.
    Natural,
    /// A number that prints as [`Semantics::float`].
    Float,
    Text,
    /// A text that matches this regex as a whole, such as a date. It is neither opaque nor
    /// untrusted.
    Matching(Name),
    /// A list with keys 0, 1, …
    List(Arc<Type>),
    /// A list with these keys and values.
    Map(Arc<Type>, Arc<Type>),
    /// A list that is not empty, with any keys and values.
    Record,
    Tuple(Arc<[Type]>),
    /// Null, or a value of the type. [`Type::Any`] may be null as well; no other type may.
    Optional(Arc<Type>),
    /// Like `Optional`, where there is no reason to believe in the null if it is printed.
    Nullable(Arc<Type>),
    /// An instance of the class, a user's or a library's, or of a subclass.
    Object(Name),
    /// A reference, as [`Op::Cell`] makes them, of a class and to a value of a type.
    Cell(Name, Arc<Type>),
}

#[derive(Clone, Debug, Default)]
pub struct Expr {
    pub kind: ExprKind,
    pub span: Span,
}

/// Names a block or loop, uniquely within its function.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Label(pub u32);

/// The *places* are `Var`, `Global`, `Static`, `Field`, `Index`, `Append` and `Deref`.
#[derive(Clone, Debug, Default)]
pub enum ExprKind {
    #[default]
    Null,
    Bool(bool),
    Int(i64),
    /// Its span starts at its first character, and the source must spell it character for
    /// character: split a literal after each escape, and join the pieces with [`Op::Concat`].
    Text(Name),
    /// Any value of the type. The span is quoted as the reason if it is opaque.
    Unknown(Type),
    List(Vec<Item>),

    /// A variable of the running function; there are no inner scopes. Where a name is shadowed,
    /// call the later variables `name#2` and so on.
    Var(Name),
    /// A variable of the top-level script.
    Global(Name),
    /// A static of a class, or with no class one of [`Unit::statics`].
    Static(Option<ClassRef>, Name),
    /// A field of an object. References to the object are followed.
    Field(Box<Expr>, Name),
    /// The element with a key, or null. References to the list are followed.
    Index(Box<Expr>, Box<Expr>),
    /// The place after a list's last element.
    Append(Box<Expr>),
    /// What a reference refers to. For a value that is no reference, the operand itself.
    Deref(Box<Expr>),

    /// `place = value`, whose value it has.
    Assign(Box<Expr>, Box<Expr>),
    /// `place = op(place, value)`, with the place worked out once.
    Update(Op, Box<Expr>, Box<Expr>),
    /// Makes the first place another name for the second.
    Alias(Box<Expr>, Box<Expr>),
    /// A reference to a place, or to a temporary. It keeps aliasing only for variables, statics
    /// and fields: a list with a reference into it becomes unknown.
    Ref(Box<Expr>),

    Op(Op, Vec<Expr>),
    /// A text through a transducer.
    Apply(Transducer, Box<Expr>),
    /// The value itself, but an unknown is taken to have the type.
    Narrow(Box<Expr>, Type),
    InstanceOf(Box<Expr>, ClassRef),
    Call(Box<Call>),
    Closure(Box<Closure>),
    /// Calls [`Frontend::native`] for each combination of constants that the arguments can be,
    /// and evaluates what it returns; otherwise evaluates `fallback`.
    Native {
        name: Name,
        args: Vec<Expr>,
        fallback: Box<Expr>,
    },

    /// Each in turn; the value is the last one's.
    Seq(Vec<Expr>),
    /// Condition, then, else. The condition's span is quoted in the steps of a finding.
    If(Box<[Expr; 3]>),
    /// Something to [`Break`](Self::Break) out of.
    Block(Label, Box<Expr>),
    Loop(Box<Loop>),
    Each(Box<Each>),
    /// Leaves a block or loop, which then has the value.
    Break(Label, Box<Expr>),
    Continue(Label),
    Return(Box<Expr>),
    Throw(Box<Expr>),
    Try(Box<Try>),
}

/// An element of a list, or an argument of a call (with a text key if it is passed by name).
#[derive(Clone, Debug)]
pub struct Item {
    pub key: Option<Expr>,
    pub value: Expr,
    /// The value is a list whose elements go here.
    pub spread: bool,
}

#[derive(Clone, Debug)]
pub enum ClassRef {
    Named(Name),
    /// The class that the running static method was called on, or that of the receiver.
    Late,
    /// The class of an object, or the one that a text names.
    Of(Box<Expr>),
}

#[derive(Clone, Debug)]
pub struct Call {
    pub callee: Callee,
    pub args: Vec<Item>,
}

/// What a call runs: the user's code if there is any, or else a model. A call that has neither
/// gives an opaque result, may throw, spoils the references and objects that it is given, and
/// runs the closures that it is given any number of times.
#[derive(Clone, Debug)]
pub enum Callee {
    /// The first of these names that is defined.
    Function(Vec<Name>),
    /// Dispatches on the receiver's class and its ancestors. A cell has the class that it was made
    /// with, and other references are followed. Other values have the classes `null`, `bool`,
    /// `int`, `float`, `text`, `list` and `closure`. The class `any` comes last for all.
    Method(Expr, Name),
    /// A method of this class or an ancestor, without dispatch. If it has a receiver, that is the
    /// caller's own when the caller is a method of such a class (`super.f()`), and otherwise the
    /// first argument (`Type::f(x)`).
    Static(ClassRef, Name),
    /// Makes an object, runs its fields' initialisers and calls its constructor. For a library
    /// class, calls the model `Class::new`.
    New(ClassRef),
    /// A closure, or the function that a text names.
    Value(Expr),
}

#[derive(Clone, Debug)]
pub struct Closure {
    pub function: Function,
    /// Variables of the enclosing function, each with whether it is shared and not copied.
    /// [`THIS`] is always captured.
    pub captures: Vec<(Name, bool)>,
}

/// `while (condition) { body; step }`, where `continue` goes to the step.
#[derive(Clone, Debug)]
pub struct Loop {
    pub label: Label,
    pub condition: Expr,
    pub body: Expr,
    pub step: Expr,
    /// The body runs once before the first test.
    pub body_first: bool,
}

/// Runs the body for each element of a list, or of the list that a reference refers to.
#[derive(Clone, Debug)]
pub struct Each {
    pub label: Label,
    pub list: Expr,
    /// The places that take the key and the value.
    pub key: Option<Expr>,
    pub value: Expr,
    /// What the body leaves in `value` is stored back in the list.
    pub by_ref: bool,
    pub body: Expr,
}

#[derive(Clone, Debug)]
pub struct Try {
    pub body: Expr,
    pub catches: Vec<Catch>,
    pub finally: Option<Expr>,
}

#[derive(Clone, Debug)]
pub struct Catch {
    /// The classes that it catches; none for all.
    pub classes: Vec<Name>,
    pub variable: Option<Name>,
    pub body: Expr,
}

/// A host language.
pub struct Frontend {
    /// Lowers all the language's files, each given with its index among the sources. It runs on a
    /// thread pool with large stacks, and may use `rayon`.
    pub lower: fn(&[(u32, &crate::Source)]) -> Vec<Unit>,
    /// The files that the sources embed or import. Those that can be read are given to `lower` too.
    pub embedded: fn(&[crate::Source]) -> Vec<std::path::PathBuf>,
    /// The library models, in the notation of [`crate::models`].
    pub models: &'static [&'static str],
    /// Expands `native name(arguments)` in a model, given constant arguments as texts. The result
    /// may use the model's variables. A text in it whose span is nowhere, but has a byte range, is
    /// that part of the first argument, and takes its position from there.
    pub native: fn(name: &str, arguments: &[&str]) -> Option<Expr>,
    pub semantics: Semantics,
}

impl Expr {
    pub fn new(kind: ExprKind, span: Span) -> Self {
        Self { kind, span }
    }

    pub fn text(text: &str, span: Span) -> Self {
        Self::new(ExprKind::Text(text.into()), span)
    }

    pub fn int(value: i64) -> Self {
        ExprKind::Int(value).into()
    }

    pub fn bool(value: bool) -> Self {
        ExprKind::Bool(value).into()
    }

    pub fn var(name: impl Into<Name>, span: Span) -> Self {
        Self::new(ExprKind::Var(name.into()), span)
    }

    pub fn op(op: Op, args: impl Into<Vec<Expr>>, span: Span) -> Self {
        Self::new(ExprKind::Op(op, args.into()), span)
    }

    pub fn seq(parts: impl Into<Vec<Expr>>, span: Span) -> Self {
        Self::new(ExprKind::Seq(parts.into()), span)
    }

    pub fn assign(place: Expr, value: Expr, span: Span) -> Self {
        Self::new(ExprKind::Assign(Box::new(place), Box::new(value)), span)
    }

    pub fn index(list: Expr, key: Expr, span: Span) -> Self {
        Self::new(ExprKind::Index(Box::new(list), Box::new(key)), span)
    }

    pub fn branch(condition: Expr, then: Expr, otherwise: Expr, span: Span) -> Self {
        Self::new(ExprKind::If(Box::new([condition, then, otherwise])), span)
    }

    /// `left && right`.
    pub fn and(left: Expr, right: Expr, span: Span) -> Self {
        Self::branch(
            left,
            Self::op(Op::Truthy, [right], span),
            Self::bool(false),
            span,
        )
    }

    /// `left || right`.
    pub fn or(left: Expr, right: Expr, span: Span) -> Self {
        Self::branch(
            left,
            Self::bool(true),
            Self::op(Op::Truthy, [right], span),
            span,
        )
    }

    pub fn list(values: impl IntoIterator<Item = Expr>, span: Span) -> Self {
        Self::new(
            ExprKind::List(values.into_iter().map(Item::from).collect()),
            span,
        )
    }

    pub fn call(callee: Callee, args: impl IntoIterator<Item = Expr>, span: Span) -> Self {
        let args = args.into_iter().map(Item::from).collect();
        Self::new(ExprKind::Call(Box::new(Call { callee, args })), span)
    }

    /// A call of a function or model by name.
    pub fn call_named(name: &str, args: impl IntoIterator<Item = Expr>, span: Span) -> Self {
        Self::call(Callee::Function(vec![name.into()]), args, span)
    }

    /// A C-style switch, in which each arm falls through into the next. An arm is its condition
    /// (none for the default), which must be free of effects, and its body. `flag` is a variable
    /// that nothing else uses; `break` is a [`ExprKind::Break`] to `label`.
    pub fn switch(label: Label, flag: Name, arms: Vec<(Option<Expr>, Expr)>, span: Span) -> Self {
        let flag = Self::var(flag, Span::default());
        let conditions: Vec<Expr> = arms.iter().filter_map(|arm| arm.0.clone()).collect();
        let mut parts = vec![Self::assign(
            flag.clone(),
            Self::bool(false),
            Span::default(),
        )];
        for (condition, body) in arms {
            let condition = condition.unwrap_or_else(|| {
                let any = Self::op(Op::Or, conditions.clone(), Span::default());
                Self::op(Op::Not, [any], Span::default())
            });
            let at = condition.span;
            let entered = Self::assign(
                flag.clone(),
                Self::op(Op::Or, [flag.clone(), condition], at),
                at,
            );
            parts.push(Self::branch(
                entered,
                body,
                Self::default(),
                Span::default(),
            ));
        }
        Self::new(
            ExprKind::Block(label, Box::new(Self::seq(parts, span))),
            span,
        )
    }

    pub fn is_place(&self) -> bool {
        use ExprKind::{Append, Deref, Field, Global, Index, Static, Var};
        matches!(
            self.kind,
            Var(_) | Global(_) | Static(..) | Field(..) | Index(..) | Append(_) | Deref(_)
        )
    }
}

impl From<ExprKind> for Expr {
    fn from(kind: ExprKind) -> Self {
        Self::new(kind, Span::default())
    }
}

impl From<Expr> for Item {
    fn from(value: Expr) -> Self {
        Self {
            key: None,
            value,
            spread: false,
        }
    }
}
