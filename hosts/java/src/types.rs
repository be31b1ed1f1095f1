//! Static types, as far as names, overloads, `+` and hot spots need them.

use std::sync::Arc;

use super::index::{ClassId, Index};
use absparse_ir::lowering::{cell_of, list_of};
use absparse_ir::{Name, Type};

#[derive(Clone, Debug, Default, PartialEq)]
pub(super) enum Ty {
    /// Not worked out, or a type variable.
    #[default]
    Unknown,
    Null,
    Primitive(Primitive),
    Array(Box<Ty>),
    /// A class in the sources.
    Class(ClassId),
    /// Any other class, with its type arguments. The JDK's classes and those of the modelled
    /// frameworks go by their simple names.
    Library(Name, Vec<Ty>),
}

/// In the order of widening conversions.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Primitive {
    Boolean,
    Byte,
    Short,
    Char,
    Int,
    Long,
    Float,
    Double,
}

/// Each primitive's keyword and box.
const PRIMITIVES: [(Primitive, &str, &str); 8] = [
    (Primitive::Boolean, "boolean", "Boolean"),
    (Primitive::Byte, "byte", "Byte"),
    (Primitive::Short, "short", "Short"),
    (Primitive::Char, "char", "Character"),
    (Primitive::Int, "int", "Integer"),
    (Primitive::Long, "long", "Long"),
    (Primitive::Float, "float", "Float"),
    (Primitive::Double, "double", "Double"),
];

pub(super) const BOOLEAN: Ty = Ty::Primitive(Primitive::Boolean);
pub(super) const CHAR: Ty = Ty::Primitive(Primitive::Char);
pub(super) const INT: Ty = Ty::Primitive(Primitive::Int);
pub(super) const LONG: Ty = Ty::Primitive(Primitive::Long);
pub(super) const DOUBLE: Ty = Ty::Primitive(Primitive::Double);

/// The class of the cells that stand for arrays.
pub(super) const ARRAY: &str = "[]";

/// The class in the models that stands for a mutable library class.
pub(super) fn family(class: &str) -> Option<&'static str> {
    Some(match class {
        "StringBuilder" | "StringBuffer" => "StringBuilder",
        "List"
        | "ArrayList"
        | "LinkedList"
        | "Vector"
        | "Stack"
        | "CopyOnWriteArrayList"
        | "Collection"
        | "Iterable"
        | "Queue"
        | "Deque"
        | "ArrayDeque"
        | "ImmutableList" => "List",
        "Set" | "HashSet" | "LinkedHashSet" | "TreeSet" | "SortedSet" | "NavigableSet"
        | "EnumSet" | "ImmutableSet" => "Set",
        "Map"
        | "HashMap"
        | "LinkedHashMap"
        | "TreeMap"
        | "SortedMap"
        | "NavigableMap"
        | "EnumMap"
        | "Hashtable"
        | "ConcurrentMap"
        | "ConcurrentHashMap"
        | "ImmutableMap"
        | "ContentValues"
        | "MapSqlParameterSource" => "Map",
        "AtomicInteger" | "AtomicLong" | "AtomicBoolean" | "AtomicReference" => "Atomic",
        _ => return None,
    })
}

/// How the library's value classes print.
fn printed_as(class: &str) -> Option<&'static str> {
    Some(match class {
        "UUID" => "[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}",
        "BigDecimal" => r"-?[0-9]+(\.[0-9]+)?(E[-+][0-9]+)?",
        "BigInteger" => "-?[0-9]+",
        "LocalDate" => "[0-9]{4}-[0-9]{2}-[0-9]{2}",
        "LocalTime" => "[0-9]{2}:[0-9:.]+",
        "Instant" | "LocalDateTime" | "OffsetDateTime" => "[0-9]{4}-[0-9]{2}-[0-9]{2}T[-+0-9:.Z]+",
        "Year" => "[0-9]{4}",
        "YearMonth" => "[0-9]{4}-[0-9]{2}",
        "Timestamp" => "[0-9]{4}-[0-9]{2}-[0-9]{2} [0-9:.]+",
        _ => return None,
    })
}

impl Primitive {
    pub(super) fn named(keyword: &str) -> Option<Self> {
        PRIMITIVES
            .iter()
            .find(|entry| entry.1 == keyword)
            .map(|entry| entry.0)
    }

    pub(super) fn is_floating(self) -> bool {
        self >= Self::Float
    }

    fn lowered(self) -> Type {
        match self {
            Self::Boolean => Type::Bool,
            Self::Char => Type::Text,
            Self::Float | Self::Double => Type::Float,
            _ => Type::Int,
        }
    }
}

impl Ty {
    pub(super) fn library(name: &str) -> Self {
        Self::Library(name.into(), Vec::new())
    }

    pub(super) fn string() -> Self {
        Self::library("String")
    }

    pub(super) fn library_name(&self) -> Option<&str> {
        if let Self::Library(name, _) = self {
            Some(name)
        } else {
            None
        }
    }

    pub(super) fn is_string(&self) -> bool {
        self.library_name() == Some("String")
    }

    /// The primitive that it is, or boxes.
    pub(super) fn unboxed(&self) -> Option<Primitive> {
        match self {
            Self::Primitive(primitive) => Some(*primitive),
            Self::Library(name, _) => PRIMITIVES.iter().find(|p| p.2 == &**name).map(|p| p.0),
            _ => None,
        }
    }

    /// How its values print, if it is a boxed number or boolean, or one of the library's values.
    pub(super) fn printed(&self) -> Option<&'static str> {
        match self.unboxed() {
            Some(Primitive::Boolean) => Some("true|false"),
            Some(Primitive::Char) => None,
            Some(number) if !number.is_floating() => Some("-?[0-9]+"),
            None if self.library_name()? != "Number" => printed_as(self.library_name()?),
            _ => Some(r"-?([0-9]+(\.[0-9]+)?(E[-+]?[0-9]+)?|Infinity)|NaN"),
        }
    }

    /// A type argument, or an array's element.
    pub(super) fn argument(&self, position: usize) -> Self {
        match self {
            Self::Array(element) => (**element).clone(),
            Self::Library(_, arguments) => arguments.get(position).cloned().unwrap_or_default(),
            _ => Self::Unknown,
        }
    }

    /// What iterating over it gives.
    pub(super) fn element(&self) -> Self {
        let is_sequence = self.library_name().is_none_or(|name| {
            matches!(family(name), Some("List" | "Set"))
                || matches!(name, "Stream" | "Iterator" | "Optional")
        });
        if is_sequence {
            self.argument(0)
        } else {
            Self::Unknown
        }
    }

    /// Whether a value of this type can be changed in place by a modelled operation.
    pub(super) fn is_mutable(&self) -> bool {
        matches!(self, Self::Array(_))
            || self
                .library_name()
                .is_some_and(|name| family(name).is_some() || name == "StringJoiner")
    }

    pub(super) fn same_erasure(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Library(a, _), Self::Library(b, _)) => a == b,
            (Self::Array(a), Self::Array(b)) => a.same_erasure(b),
            _ => self == other,
        }
    }

    /// What is known of a value of this type.
    pub(super) fn lowered(&self, index: &Index) -> Type {
        match (self, self.lowered_present(index)) {
            (Self::Primitive(_), ty) | (_, ty @ Type::Any) => ty,
            (_, ty) => Type::Nullable(Arc::new(ty)),
        }
    }

    /// What is known of it if neither it nor an element is null.
    pub(super) fn without_nulls(&self, index: &Index) -> Type {
        match (self.lowered_present(index), self.element()) {
            (Type::Cell(class, content), element) if matches!(*content, Type::List(_)) => {
                Type::Nullable(cell_of(&class, list_of(element.lowered_present(index))).into())
            }
            (present, _) => present,
        }
    }

    /// What is known of it if it is not null.
    pub(super) fn lowered_present(&self, index: &Index) -> Type {
        if let Some(primitive) = self.unboxed() {
            return primitive.lowered();
        }
        let part = |position| self.argument(position).lowered(index);
        let name = match self {
            Self::Array(_) => return cell_of(ARRAY, list_of(part(0))),
            Self::Class(class) if index.may_be_lambda(*class) => return Type::Any,
            Self::Class(class) => return Type::Object(index[*class].name.clone()),
            Self::Library(name, _) => name,
            _ => return Type::Any,
        };
        match family(name).unwrap_or(name) {
            "String" => Type::Text,
            "Number" => Type::Float,
            "Object" | "CharSequence" | "Comparable" | "Serializable" | "Appendable" | "Atomic" => {
                Type::Any
            }
            "StringBuilder" => cell_of("StringBuilder", Type::Text),
            class @ ("List" | "Set") => cell_of(class, list_of(part(0))),
            "Map" => {
                let key = self.argument(0).lowered_present(index);
                cell_of("Map", Type::Map(Arc::new(key), Arc::new(part(1))))
            }
            "Stream" => list_of(part(0)),
            "IntStream" | "LongStream" => list_of(Type::Int),
            "Optional" => {
                let value = Type::Optional(Arc::new(self.argument(0).lowered_present(index)));
                cell_of("Optional", Type::Tuple([value].into()))
            }
            class => match printed_as(class) {
                Some(regex) => Type::Matching(regex.into()),
                None => Type::Object(name.clone()),
            },
        }
    }

    /// How well an argument of this type suits a parameter: lower is better, none is not at all.
    /// Where the library's class hierarchy would have to be known, it may suit.
    pub(super) fn distance(&self, parameter: &Self, index: &Index) -> Option<u32> {
        const BOXING: u32 = 100;
        const PERHAPS: u32 = 50;
        const ANYTHING: u32 = 60;
        let target = parameter.library_name();
        let is_final =
            |ty: &Self| ty.unboxed().is_some() || ty.is_string() || matches!(ty, Self::Array(_));
        match (self, parameter) {
            _ if self.same_erasure(parameter) => Some(0),
            (Self::Unknown, _) => Some(0),
            (Self::Null, _) => (!matches!(parameter, Self::Primitive(_)))
                .then_some(u32::from(target == Some("Object"))),
            (_, Self::Primitive(to)) => {
                let from = self.unboxed()?;
                let widens = from < *to && from != Primitive::Boolean && *to != Primitive::Char;
                let boxing = if matches!(self, Self::Primitive(_)) {
                    0
                } else {
                    BOXING
                };
                (from == *to || widens).then(|| boxing + *to as u32 - from as u32)
            }
            (Self::Primitive(from), _) => {
                let boxed = Self::library(PRIMITIVES[*from as usize].2);
                Some(BOXING + boxed.distance(parameter, index)?)
            }
            (_, Self::Unknown) => Some(ANYTHING),
            _ if target == Some("Object") => Some(ANYTHING),
            (Self::Array(from), Self::Array(to)) if !matches!(**from, Self::Primitive(_)) => from
                .distance(to, index)
                .filter(|&distance| distance < BOXING),
            (Self::Class(from), Self::Class(to)) => index[*from]
                .ancestry
                .iter()
                .position(|class| class == to)
                .map(|steps| steps as u32),
            (_, Self::Class(_)) => None,
            _ if is_final(parameter) => None,
            (Self::Class(from), _) => index.library_parents(*from).next().map(|_| PERHAPS),
            _ if self.unboxed().is_some() => {
                matches!(target?, "Number" | "Comparable" | "Serializable").then_some(1)
            }
            _ if is_final(self) => {
                matches!(target?, "CharSequence" | "Comparable" | "Serializable").then_some(1)
            }
            _ => match (self.library_name().and_then(family), family(target?)) {
                (Some("List" | "Set"), _) if matches!(target?, "Collection" | "Iterable") => {
                    Some(2)
                }
                (Some(from), Some(to)) => (from == to).then_some(1),
                _ => Some(PERHAPS),
            },
        }
    }
}
