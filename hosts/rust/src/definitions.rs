//! What the index knows of a module, a type or a value.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::paths::Scope;
use super::types::Ty;
use absparse_ir::{Name, Span};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct ModuleId(pub usize);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct TypeId(pub usize);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct ValueId(pub usize);

/// What a name means.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum Def {
    Module(ModuleId),
    Type(TypeId),
    Variant(TypeId, usize),
    /// A function or constant; several if `cfg` chooses among them.
    Values(Vec<ValueId>),
    /// Something outside the sources, by its full path.
    Foreign(Vec<String>),
}

/// A module, or a block that declares items.
#[derive(Default)]
pub(super) struct Module {
    pub parent: Option<ModuleId>,
    pub is_block: bool,
    pub file: usize,
    /// Modules and types.
    pub types: FxHashMap<String, Def>,
    pub values: FxHashMap<String, Vec<ValueId>>,
    pub uses: FxHashMap<String, Vec<String>>,
    pub globs: Vec<Vec<String>>,
}

/// A struct, enum, trait or alias.
pub(super) struct TypeDef {
    pub name: Name,
    pub scope: Scope,
    pub kind: TypeKind,
    /// A struct has one.
    pub variants: Vec<Variant>,
    pub derives: Vec<String>,
    pub traits: Vec<TypeId>,
    /// Its associated functions and constants.
    pub members: FxHashMap<String, Vec<ValueId>>,
    pub may_borrow: bool,
    /// It is a trait that other crates can use.
    pub is_public_trait: bool,
}

pub(super) enum TypeKind {
    Struct,
    Enum,
    Trait(Vec<syn::TypeParamBound>),
    Alias(Box<syn::Type>),
}

pub(super) struct Variant {
    pub simple: String,
    /// The class of its values.
    pub class: Name,
    pub fields: Vec<(String, syn::Field)>,
    pub is_default: bool,
    /// How a derived `Display` prints it, if that is known.
    pub printed: Option<String>,
}

/// A function, constant or static.
pub(super) struct Value {
    /// Unique in the project.
    pub name: Name,
    pub simple: String,
    pub span: Span,
    pub scope: Scope,
    pub kind: ValueKind,
    pub is_public: bool,
    /// A framework calls it.
    pub is_handler: bool,
    /// The last name of the trait that it is implemented for.
    pub of_trait: Option<String>,
    /// The project's trait that it is a member of, or is implemented for.
    pub declared_by: Option<TypeId>,
    /// The foreign types that have it as a method; an unknown one stands for all.
    pub extends: Vec<Ty>,
}

#[derive(Clone)]
pub(super) enum ValueKind {
    Function(Rc<syn::Signature>, Option<Rc<syn::Block>>),
    /// A `static mut` has no expression.
    Constant(Rc<syn::Type>, Option<Rc<syn::Expr>>),
}

impl TypeDef {
    pub(super) fn derives(&self, name: &str) -> bool {
        self.derives.iter().any(|derived| derived == name)
    }

    pub(super) fn is_trait(&self) -> bool {
        matches!(self.kind, TypeKind::Trait(_))
    }

    /// Whether it is an enum without fields, whose values are then constants.
    pub(super) fn is_enumeration(&self) -> bool {
        matches!(self.kind, TypeKind::Enum) && self.variants.iter().all(|it| it.fields.is_empty())
    }
}

impl Value {
    pub(super) fn signature(&self) -> Option<&syn::Signature> {
        if let ValueKind::Function(signature, _) = &self.kind {
            Some(signature)
        } else {
            None
        }
    }

    pub(super) fn receiver(&self) -> Option<&syn::Receiver> {
        self.signature()?.receiver()
    }

    pub(super) fn is_defined(&self) -> bool {
        matches!(
            self.kind,
            ValueKind::Function(_, Some(_)) | ValueKind::Constant(_, Some(_))
        )
    }
}
