//! Static types. Shared references and smart pointers are not told from what they point to.

use std::rc::Rc;
use std::sync::Arc;

use super::drivers::Driver;
use super::index::{Index, TypeId};
use absparse_ir::Type;
use absparse_ir::lowering::{cell_of, list_of};

#[derive(Clone, Debug, Default, PartialEq)]
pub(super) enum Ty {
    #[default]
    Unknown,
    Bool,
    Int,
    /// An unsigned integer.
    Natural,
    Float,
    Char,
    Text,
    /// A library's value that prints as this regex.
    Printed(&'static str),
    List(Rc<Ty>),
    Set(Rc<Ty>),
    Map(Rc<Ty>, Rc<Ty>),
    Iter(Rc<Ty>),
    /// An `Option` or a `Result`.
    Option(Rc<Ty>),
    Tuple(Rc<[Ty]>),
    /// With what it returns, and what it takes if that is known.
    Closure(Rc<Ty>, Rc<[Ty]>),
    Mut(Rc<Ty>),
    /// A struct, enum or trait of the project.
    Own(TypeId),
    /// A `Mutex`, `RefCell` or the like, whose content is never known.
    Guarded(Rc<Ty>),
    /// A web framework's extractor, and whether the content comes from the request.
    Extractor(Rc<Ty>, bool),
    /// A connection, pool or transaction, or something got from one.
    Driver(Driver),
    /// A prepared statement or a query.
    Statement,
    /// sqlx's `QueryBuilder` or its `Separated`, or a query of diesel's that is added to.
    Builder(Option<&'static str>),
    /// Any other type of another crate.
    Foreign,
}

impl Ty {
    pub(super) fn unit() -> Self {
        Self::Tuple([].into())
    }

    pub(super) fn returning(result: Self) -> Self {
        Self::Closure(result.into(), [].into())
    }

    /// The type that a path outside the sources names.
    pub(super) fn foreign(path: &[String], arguments: &[Self]) -> Self {
        let (root, name) = (path[0].as_str(), path[path.len() - 1].as_str());
        let part = |position: usize| Rc::new(arguments.get(position).cloned().unwrap_or_default());
        let is_web = matches!(
            root,
            "axum" | "axum_extra" | "actix_web" | "rocket" | "poem" | "tauri"
        );
        let inner_driver = arguments.iter().find_map(|it| {
            if let Self::Driver(driver) = it {
                Some(*driver)
            } else {
                None
            }
        });
        if let Some(driver) = Driver::of_path(path).filter(|_| name != "Result") {
            let dialect = driver.dialect.or_else(|| inner_driver?.dialect);
            return match name {
                "QueryBuilder" | "Separated" if driver.library == "sqlx" => Self::Builder(dialect),
                "BoxedSqlQuery" | "AstPass" => Self::Builder(dialect),
                "Statement" | "CachedStatement" | "Query" | "QueryAs" | "QueryScalar" => {
                    Self::Statement
                }
                "Uuid" | "Decimal" | "BigDecimal" | "NaiveDate" | "NaiveDateTime" => {
                    Self::foreign(&path[path.len() - 1..], &[])
                }
                _ if name.ends_with("Row") || name.contains("Error") => Self::Foreign,
                _ => Self::Driver(Driver { dialect, ..driver }),
            };
        }
        match name {
            "Result" | "Option" => Self::Option(part(0)),
            "bool" => Self::Bool,
            "i8" | "i16" | "i32" | "i64" | "i128" | "isize" => Self::Int,
            "u8" | "u16" | "u32" | "u64" | "u128" | "usize" => Self::Natural,
            _ if name.starts_with("NonZeroU") => Self::Natural,
            _ if name.starts_with("NonZeroI") => Self::Int,
            "NonZero" => (*part(0)).clone(),
            "f32" | "f64" => Self::Float,
            "char" => Self::Char,
            "str" | "String" | "Formatter" => Self::Text,
            "Uuid" => Self::Printed("[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}"),
            "NaiveDate" => Self::Printed("[0-9]{4}-[0-9]{2}-[0-9]{2}"),
            "NaiveDateTime" => Self::Printed("[0-9]{4}-[0-9]{2}-[0-9]{2} [0-9:.]+"),
            "Decimal" | "BigDecimal" => Self::Float,
            "Vec" | "VecDeque" => Self::List(part(0)),
            "HashSet" | "BTreeSet" | "IndexSet" | "FxHashSet" => Self::Set(part(0)),
            "HashMap" | "BTreeMap" | "IndexMap" | "FxHashMap" => Self::Map(part(0), part(1)),
            "Box" | "Rc" | "Arc" | "Cow" | "Pin" | "Lazy" | "LazyLock" | "LazyCell"
            | "BoxFuture" => (*part(0)).clone(),
            "Mutex" | "RwLock" | "RefCell" | "Cell" | "OnceLock" | "OnceCell" => {
                Self::Guarded(part(0))
            }
            "MutexGuard" | "RefMut" | "RwLockWriteGuard" => Self::Mut(part(0)),
            "Path" | "Query" | "Form" | "Json" if is_web => Self::Extractor(part(0), true),
            "State" | "Data" | "Extension" if is_web => Self::Extractor(part(0), false),
            // It comes from a glob import, or from a part of the project that was not given.
            _ if inner_driver.is_none() && (path.len() == 1 || root == "self") => Self::Unknown,
            _ => inner_driver.map_or(Self::Foreign, Self::Driver),
        }
    }

    /// The type behind any mutable references and extractors.
    pub(super) fn target(&self) -> &Self {
        match self {
            Self::Mut(inner) | Self::Extractor(inner, _) => inner.target(),
            _ => self,
        }
    }

    pub(super) fn is_integer(&self) -> bool {
        matches!(self.target(), Self::Int | Self::Natural)
    }

    pub(super) fn is_textual(&self) -> bool {
        matches!(self.target(), Self::Text | Self::Char)
    }

    pub(super) fn dialect(&self) -> Option<&'static str> {
        match self.target() {
            Self::Driver(driver) => driver.dialect,
            Self::Builder(dialect) => *dialect,
            _ => None,
        }
    }

    /// What iterating over it gives.
    pub(super) fn element(&self) -> Self {
        match self.target() {
            Self::List(it) | Self::Set(it) | Self::Iter(it) | Self::Option(it) => (**it).clone(),
            Self::Map(key, value) => Self::Tuple([(**key).clone(), (**value).clone()].into()),
            _ => Self::Unknown,
        }
    }

    /// What unwrapping it gives. A library's `Result` is not always seen as one.
    pub(super) fn payload(&self) -> Self {
        match self.target() {
            Self::Option(inner) => (**inner).clone(),
            other => other.clone(),
        }
    }

    /// What calling it gives.
    pub(super) fn result(&self) -> Self {
        if let Self::Closure(result, _) = self.target() {
            (**result).clone()
        } else {
            Self::Unknown
        }
    }

    /// What it is called with, as far as that is known.
    pub(super) fn inputs(&self) -> &[Self] {
        match self.target() {
            Self::Closure(_, inputs) => inputs,
            _ => &[],
        }
    }

    /// Whether `Some` of it may need a box.
    pub(super) fn may_be_null(&self) -> bool {
        matches!(
            self.target(),
            Self::Unknown
                | Self::Option(_)
                | Self::Driver(_)
                | Self::Statement
                | Self::Foreign
                | Self::Guarded(_)
        ) || *self == Self::unit()
    }

    /// `self`, with what it leaves open taken from `other`.
    pub(super) fn or(self, other: &Self) -> Self {
        let both = |a: &Rc<Self>, b: &Rc<Self>| Rc::new((**a).clone().or(b));
        match (&self, other) {
            (Self::Unknown, _) => other.clone(),
            (Self::List(a), Self::List(b)) => Self::List(both(a, b)),
            (Self::Set(a), Self::Set(b)) => Self::Set(both(a, b)),
            (Self::Option(a), Self::Option(b)) => Self::Option(both(a, b)),
            (Self::Map(a, b), Self::Map(c, d)) => Self::Map(both(a, c), both(b, d)),
            (Self::Tuple(a), Self::Tuple(b)) if a.len() == b.len() => {
                Self::Tuple(a.iter().zip(&**b).map(|(a, b)| a.clone().or(b)).collect())
            }
            (Self::Driver(driver), Self::Driver(known)) => Self::Driver(Driver {
                dialect: driver.dialect.or(known.dialect),
                ..*driver
            }),
            _ => self,
        }
    }

    /// `self` without the parts past a modest size: `let b = (a, a);` doubles a type.
    pub(super) fn bounded(self) -> Self {
        fn fits(ty: &Ty, room: &mut usize) -> bool {
            let Some(left) = room.checked_sub(1) else {
                return false;
            };
            *room = left;
            ty.parts().into_iter().all(|part| fits(part, room))
        }
        if fits(&self, &mut 64) {
            self
        } else {
            Self::Unknown
        }
    }

    fn parts(&self) -> Vec<&Self> {
        match self {
            Self::List(it)
            | Self::Set(it)
            | Self::Iter(it)
            | Self::Option(it)
            | Self::Closure(it, _)
            | Self::Mut(it)
            | Self::Guarded(it)
            | Self::Extractor(it, _) => vec![it],
            Self::Map(key, value) => vec![key, value],
            Self::Tuple(parts) => parts.iter().collect(),
            _ => Vec::new(),
        }
    }

    /// Whether the analysis has objects or cells for a value of this type.
    pub(super) fn has_identity(&self) -> bool {
        matches!(self, Self::Own(_) | Self::Set(_) | Self::Map(..))
            || self.parts().iter().any(|part| part.has_identity())
    }

    /// Whether code that is given a value of this type can change anything through it.
    pub(super) fn gives_access(&self, index: &Index) -> bool {
        match self {
            Self::Unknown | Self::Mut(_) | Self::Closure(..) | Self::Builder(_) => true,
            Self::Own(id) => index.types[id.0].may_borrow,
            _ => self.parts().iter().any(|part| part.gives_access(index)),
        }
    }

    /// What is known of a value of this type.
    pub(super) fn lowered(&self, index: &Index) -> Type {
        match self {
            Self::Bool => Type::Bool,
            Self::Int => Type::Int,
            Self::Natural => Type::Natural,
            Self::Float => Type::Float,
            Self::Char | Self::Text => Type::Text,
            Self::Printed(regex) => Type::Matching((*regex).into()),
            Self::List(element) => list_of(element.lowered(index)),
            Self::Set(element) => cell_of("Set", list_of(element.lowered(index))),
            Self::Map(key, value) => cell_of(
                "Map",
                Type::Map(key.lowered(index).into(), value.lowered(index).into()),
            ),
            Self::Iter(_) => Type::Object("Iter".into()),
            Self::Builder(_) => Type::Object("QueryBuilder".into()),
            Self::Option(inner) => match inner.lowered(index) {
                Type::Any => Type::Any,
                // The inner option is in a box.
                Type::Optional(_) => Type::Optional(Arc::new(Type::Object("Some".into()))),
                inner => Type::Optional(Arc::new(inner)),
            },
            Self::Tuple(parts) => {
                Type::Tuple(parts.iter().map(|part| part.lowered(index)).collect())
            }
            Self::Mut(inner) | Self::Extractor(inner, _) => inner.lowered(index),
            Self::Own(id) => {
                let definition = &index.types[id.0];
                let is_open = definition.is_trait()
                    && definition
                        .members
                        .keys()
                        .any(|name| index.extensions.contains_key(name));
                if is_open {
                    Type::Any
                } else {
                    Type::Object(definition.name.clone())
                }
            }
            _ => Type::Any,
        }
    }
}
