//! The state of the lowering of one file, and the meaning of simple names.

use rustc_hash::{FxHashMap, FxHashSet};
use tree_sitter::Node;

use super::clues::Clues;
use super::constructors::getter;
use super::index::{ClassId, Field, Index};
use super::names::Place;
use super::survey::Survey;
use super::syntax::File;
use super::types::Ty;
use absparse_ir::lowering::{
    NOWHERE, Scopes, field, havoc, method, static_of, this, too_deep, unknown,
};
use absparse_ir::{Expr, Label, MAX_DEPTH, Name, Op, Span, Type, Unit};

/// An expression with its static type.
pub(super) type Typed = (Expr, Ty);

pub(super) struct Lowerer<'t> {
    pub index: &'t Index<'t>,
    pub surveys: &'t [Survey<'t>],
    /// What the literals of the whole project hold.
    pub clues: Clues,
    pub file: &'t File<'t>,
    pub file_index: usize,
    pub unit: Unit,
    pub frame: Frame<'t>,
    /// The variables that each local or anonymous class keeps in fields.
    pub captured: FxHashMap<ClassId, Vec<(&'t str, Ty)>>,
    /// The lines that `check` comments are about.
    pub checked: Vec<u32>,
    /// An expression that has been lowered ahead of its statement, and what stands for it.
    pub hoisted: Option<(Node<'t>, Typed)>,
    /// Where the names of the calls that have been lowered start.
    pub calls: FxHashSet<usize>,
    depth: usize,
    is_too_deep: bool,
}

/// The method or initialiser that is being lowered.
#[derive(Default)]
pub(super) struct Frame<'t> {
    pub class: Option<ClassId>,
    pub is_static: bool,
    /// The class whose constructor it is.
    pub constructs: Option<ClassId>,
    pub scopes: Scopes<Ty>,
    pub type_variables: Vec<&'t str>,
    pub returns: Ty,
    /// A `try` around catches exceptions that any statement may throw.
    pub expects_faults: bool,
    /// A `try` around catches `Exception` or `Throwable`.
    pub catches_all: bool,
    /// The statements that can be left or continued, innermost last.
    pub targets: Vec<Target<'t>>,
}

#[derive(Clone, Copy)]
pub(super) struct Target<'t> {
    pub kind: TargetKind,
    pub name: Option<&'t str>,
    pub label: Label,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum TargetKind {
    Loop,
    Switch,
    SwitchExpression,
    Labelled,
}

impl<'t> Lowerer<'t> {
    pub(super) fn new(
        index: &'t Index<'t>,
        surveys: &'t [Survey<'t>],
        clues: Clues,
        file_index: usize,
    ) -> Self {
        let (file, survey) = (&index.files[file_index], &surveys[file_index]);
        let unit = Unit {
            source: file.source,
            comments: survey.comments.clone(),
            problems: survey.problems.clone(),
            ..Unit::default()
        };
        let (frame, captured) = Default::default();
        Self {
            index,
            surveys,
            file,
            file_index,
            unit,
            frame,
            captured,
            checked: absparse_ir::comments::checked_lines(&survey.comments, file.text),
            hoisted: None,
            clues,
            calls: FxHashSet::default(),
            depth: 0,
            is_too_deep: false,
        }
    }

    pub(super) fn span(&self, node: Node) -> Span {
        self.file.span(node)
    }

    pub(super) fn place(&self) -> Place<'_> {
        Place {
            file: self.file_index,
            class: self.frame.class,
            variables: &self.frame.type_variables,
        }
    }

    pub(super) fn lowered(&self, ty: &Ty) -> Type {
        ty.lowered(self.index)
    }

    /// Runs `lower` one level further down, if there is room.
    pub(super) fn nested(&mut self, node: Node, lower: impl FnOnce(&mut Self) -> Typed) -> Typed {
        if self.depth >= MAX_DEPTH {
            if !std::mem::replace(&mut self.is_too_deep, true) {
                self.unit.problems.extend(too_deep(self.span(node)));
            }
            return (havoc(self.span(node)), Ty::Unknown);
        }
        self.depth += 1;
        let lowered = stacker::maybe_grow(256 << 10, 4 << 20, || lower(self));
        self.depth -= 1;
        lowered
    }

    /// Runs `lower` in a scope of its own.
    pub(super) fn scoped<T>(&mut self, lower: impl FnOnce(&mut Self) -> T) -> T {
        let scope = self.frame.scopes.open();
        let lowered = lower(self);
        self.frame.scopes.close(scope);
        lowered
    }

    pub(super) fn declare(&mut self, name: &str, ty: Ty, span: Span) -> Expr {
        Expr::var(self.frame.scopes.declare(name, ty), span)
    }

    /// The variable or field that a simple name means.
    pub(super) fn variable(&self, name: &str, span: Span) -> Option<Typed> {
        if let Some((variable, ty)) = self.frame.scopes.find(name) {
            return Some((Expr::var(variable, span), ty.clone()));
        }
        for class in self.index.enclosing(self.frame.class) {
            if let Some((owner, found)) = self.index.field(class, name) {
                return Some(self.member(self.instance(class), owner, found, span));
            }
            let mut captured = self.captured.get(&class).into_iter().flatten();
            if let Some((_, ty)) = captured.find(|variable| variable.0 == name) {
                return Some((
                    field(self.instance(class), captured_field(name), span),
                    ty.clone(),
                ));
            }
        }
        self.index
            .static_imports(self.file_index, name)
            .iter()
            .find_map(|owner| {
                let Ty::Class(class) = owner else { return None };
                let (owner, found) = self.index.field(*class, name)?;
                Some(self.member(Expr::default(), owner, found, span))
            })
    }

    /// A field of `object`, or a static one.
    pub(super) fn member(&self, object: Expr, owner: ClassId, member: &Field, span: Span) -> Typed {
        let place = if member.modifiers.is_static {
            static_of(&self.index[owner].name, &member.name, span)
        } else if self.frame.constructs != Some(owner)
            && self.index.passed.is_passed(owner, &member.name)
        {
            method(object, getter(&member.name), [], span)
        } else {
            field(object, &member.name, span)
        };
        // An immutable collection is read as a copy, so that passing it on does not make it unknown.
        let is_immutable = member.modifiers.is_final && member.ty.is_mutable() && {
            let value = member
                .node
                .child_by_field_name("value")
                .filter(|it| it.kind() == "method_invocation");
            value.is_some_and(|call| {
                super::library::makes_immutable(
                    self.index.files[self.index[owner].file].field_text(call, "name"),
                )
            })
        };
        (
            if is_immutable {
                Expr::op(Op::Copy, [place], span)
            } else {
                place
            },
            member.ty.clone(),
        )
    }

    /// `Class.this`, for the current class or one around it.
    pub(super) fn instance(&self, wanted: ClassId) -> Expr {
        let mut object = Some(this()).filter(|_| !self.frame.is_static);
        for class in self
            .index
            .enclosing(self.frame.class)
            .take_while(|class| *class != wanted)
        {
            let inner = object.filter(|_| !self.index[class].modifiers.is_static);
            object = inner.map(|inner| field(inner, outer_field(class), NOWHERE));
        }
        object.unwrap_or_else(|| unknown(Type::Object(self.index[wanted].name.clone()), NOWHERE))
    }
}

/// The field in which an inner class keeps the instance around it.
pub(super) fn outer_field(class: ClassId) -> Name {
    format!("this#{}", class.0).into()
}

/// The field in which a local class keeps a variable.
pub(super) fn captured_field(variable: &str) -> Name {
    format!("{variable}#captured").into()
}
