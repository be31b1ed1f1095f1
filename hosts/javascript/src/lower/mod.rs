//! From a file's syntax tree to the intermediate form.
//!
//! | in the language | in the form |
//! | --- | --- |
//! | `undefined`; `null` and `NaN` | null; the one object of the class `Null` or `NaN` |
//! | an array, a plain object, a `Map`, a `Set` | a cell that holds a list |
//! | a promise | its value: `await` does nothing |
//! | a regular expression, a fragment of SQL | a list with keys that start with `#` |
//! | a module's top-level code | a function that nothing calls |

mod calls;
mod classes;
mod expressions;
mod functions;
mod literals;
mod modules;
mod names;
mod operators;
mod patterns;
mod requests;
mod sinks;
mod statements;
mod tags;

use std::sync::LazyLock;

use absparse_ir::lowering::{self, Lines, NOWHERE, end_iterations, limit_depth};
use absparse_ir::{Callee, Expr, ExprKind, Function, Label, Name, Op, Source, Span, Type, Unit};
use oxc_ast::ast::Program;
use oxc_span::GetSpan;
use rustc_hash::FxHashSet;

pub(crate) use self::classes::method_name;
pub(crate) use self::modules::open_up;
use crate::link::{Entity, Link, Meaning};
use crate::modules::FileId;
use crate::survey::{BindingId, Survey, TOP};
use crate::term::{At, Term};

/// The names of the functions that have models, and those of the methods.
static MODELLED: LazyLock<[FxHashSet<String>; 2]> = LazyLock::new(|| {
    let mut unit = Unit::default();
    for source in crate::MODELS {
        absparse_ir::models::parse(source, &mut unit).expect("a well-formed model");
    }
    let methods = unit.classes.iter().filter(|it| &*it.name == "any");
    let name = |it: &Function| it.name.to_string();
    [
        unit.functions.iter().map(name).collect(),
        methods.flat_map(|it| &it.methods).map(name).collect(),
    ]
});

fn has_model(function: &str) -> bool {
    MODELLED[0].contains(function)
}

/// Whether texts, arrays or promises have a method of this name.
pub(crate) fn has_builtin_method(name: &str) -> bool {
    MODELLED[1].contains(name)
}

/// What `this` is.
#[derive(Clone, Default)]
enum This {
    /// Whatever the survey says, if it knows.
    #[default]
    Surveyed,
    Instance,
    /// An object literal, which a variable of the frame at an index holds.
    Literal(Name, usize),
}

/// A statement that `break` and `continue` can name.
struct Target {
    names: Vec<Name>,
    label: Label,
    is_loop: bool,
    /// It is a loop or a `switch`, which a plain `break` leaves.
    is_breakable: bool,
}

/// A function that is being lowered.
#[derive(Default)]
struct Frame {
    at: At,
    captures: Vec<(Name, bool)>,
    targets: Vec<Target>,
    this: This,
    /// The class whose method it is, or is in.
    class: Option<At>,
    /// The array that collects what a generator yields.
    yielded: Option<Expr>,
}

struct Lowerer<'l> {
    link: &'l Link<'l>,
    file: FileId,
    survey: &'l Survey,
    source: &'l Source,
    lines: Lines,
    unit: Unit,
    /// The innermost lifted function, and the closures in it.
    frames: Vec<Frame>,
    /// The variables whose declarations have been passed.
    declared: FxHashSet<BindingId>,
    /// The variables that may be read before the code that assigns them.
    hoisted: Vec<Name>,
    /// The statics whose declaration is being lowered, and that are variables meanwhile.
    initialised: Option<Vec<BindingId>>,
    /// What is used as a value, and so may be called from anywhere.
    escaped: Vec<Entity>,
    /// The labels of the statement that comes next.
    labels: Vec<Name>,
    /// The block that an optional chain leaves.
    chain: Option<Label>,
    /// How the expression that starts at an offset is used.
    fate: (oxc_span::Span, Fate),
    /// The calls around the present code whose callbacks may run later.
    late: Vec<oxc_span::Span>,
    counter: u32,
}

/// What becomes of a call's result, which may be a promise or a query that has not been run.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
enum Fate {
    /// It is passed to a function, or put into a list.
    #[default]
    Passed,
    /// It is put into a query, or into a variable that is.
    Spliced,
    Returned,
    /// It is dropped, or a method is called on it.
    Run,
    Awaited,
}

/// Lowers a file. Also gives what it uses as values.
pub(crate) fn file(
    link: &Link,
    file: FileId,
    index: u32,
    source: &Source,
    program: &Program,
) -> (Unit, Vec<Entity>) {
    let mut lowerer = Lowerer {
        link,
        file,
        survey: link.survey(file),
        source,
        lines: Lines::new(index, &source.text),
        unit: Unit::default(),
        frames: vec![Frame {
            at: TOP,
            ..Frame::default()
        }],
        declared: FxHashSet::default(),
        hoisted: Vec::new(),
        initialised: None,
        escaped: Vec::new(),
        labels: Vec::new(),
        chain: None,
        fate: Default::default(),
        late: Vec::new(),
        counter: 0,
    };
    lowerer.unit.source = index;
    for comment in &program.comments {
        let text = comment.span.source_text(&source.text);
        if text.contains("absparse:") {
            let span = lowerer.span(&comment.span);
            lowerer.unit.comments.push((span, text.to_owned()));
        }
    }
    let mut top = Function {
        body: lowerer.block(&program.body),
        span: lowerer.lines.span(0..source.text.len()),
        ..Function::default()
    };
    lowerer.finish(&mut top);
    lowerer.unit.functions.push(top);
    (lowerer.unit, lowerer.escaped)
}

fn cell(class: &str, content: Expr) -> Expr {
    let span = content.span;
    Expr::op(Op::Cell, [lowering::text(class), content], span)
}

fn unknown(span: Span) -> Expr {
    lowering::unknown(Type::Any, span)
}

/// A value that is only read. The analysis takes a static or a field that is passed to a call, or
/// assigned, to be changed through that.
fn lent(value: Expr) -> Expr {
    let span = value.span;
    match value.kind {
        ExprKind::Static(..) | ExprKind::Field(..) => Expr::seq([value], span),
        _ => value,
    }
}

/// A call of a model that changes no argument.
fn model(name: &str, args: impl IntoIterator<Item = Expr>, span: Span) -> Expr {
    let callee = Callee::Function(vec![name.into()]);
    Expr::call(callee, args.into_iter().map(lent), span)
}

/// Room on the stack, for code that nests deeply.
fn deep<T>(work: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(1 << 19, 8 << 20, work)
}

impl Lowerer<'_> {
    fn span(&self, node: &impl GetSpan) -> Span {
        let span = node.span();
        self.lines.span(span.start as usize..span.end as usize)
    }

    fn frame(&mut self) -> &mut Frame {
        self.frames.last_mut().expect("a function")
    }

    fn meaning(&self, term: &Term) -> Meaning {
        self.link.meaning(self.file, term)
    }

    fn label(&mut self) -> Label {
        self.counter += 1;
        Label(self.counter)
    }

    fn temporary(&mut self, span: Span) -> Expr {
        Expr::var(format!("#{}", self.label().0), span)
    }

    /// Adds the evaluation of `value` to `steps`, and gives an expression that repeats its result.
    fn keep(&mut self, value: Expr, steps: &mut Vec<Expr>) -> Expr {
        if matches!(
            value.kind,
            ExprKind::Null
                | ExprKind::Bool(_)
                | ExprKind::Int(_)
                | ExprKind::Text(_)
                | ExprKind::Var(_)
        ) {
            return value;
        }
        self.copy(value, steps)
    }

    /// The same where a variable may be assigned meanwhile.
    fn copy(&mut self, value: Expr, steps: &mut Vec<Expr>) -> Expr {
        let kept = self.temporary(value.span);
        steps.push(Expr::assign(kept.clone(), lent(value), NOWHERE));
        kept
    }

    /// Completes a function that is no closure.
    fn finish(&mut self, function: &mut Function) {
        limit_depth(&mut function.body, &mut self.unit.problems);
        let given = function.params.iter().map(|it| &it.name);
        let mut has_loop = false;
        function.body.walk(&mut |it| {
            has_loop |= matches!(it.kind, ExprKind::Loop(_) | ExprKind::Each(_));
        });
        if has_loop {
            end_iterations(&mut function.body, given.chain(&self.hoisted));
        }
    }
}
