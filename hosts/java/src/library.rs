//! The static types of the library's members. What they do is in the models.

use std::sync::LazyLock;

use rustc_hash::FxHashSet;

use super::lowerer::Typed;
use super::types::{BOOLEAN, CHAR, DOUBLE, INT, LONG, Ty, family};
use absparse_ir::{ExprKind, Receiver, Unit};

/// The type of a lambda or method reference that is an argument.
pub(super) const FUNCTION: &str = "->";

/// Whether the models have a static method.
pub(super) fn has_static(class: &str, name: &str) -> bool {
    static STATICS: LazyLock<FxHashSet<String>> = LazyLock::new(|| {
        let mut unit = Unit::default();
        // The analysis reports a fault in the models.
        let _ = super::FRONTEND
            .models
            .iter()
            .try_for_each(|it| absparse_ir::models::parse(it, &mut unit));
        let statics = unit.classes.iter().flat_map(|class| {
            let methods = class
                .methods
                .iter()
                .filter(|method| method.receiver == Receiver::None);
            methods.map(|method| format!("{}.{}", class.name, method.name))
        });
        statics.collect()
    });
    STATICS.contains(&format!("{class}.{name}"))
}

/// Whether a method of this name is, in all likelihood, `String`'s.
pub(super) fn is_of_strings(name: &str, arguments: usize) -> bool {
    matches!(
        (name, arguments),
        ("replace" | "replaceAll", 2)
            | (
                "trim" | "isBlank" | "toLowerCase" | "toUpperCase" | "toCharArray",
                0
            )
            | ("matches" | "equalsIgnoreCase", 1)
    )
}

/// Whether a factory of this name makes a collection that cannot be changed.
pub(super) fn makes_immutable(factory: &str) -> bool {
    matches!(factory, "of" | "ofEntries" | "copyOf")
        || ["unmodifiable", "singleton", "empty"]
            .iter()
            .any(|prefix| factory.starts_with(prefix))
}

/// Whether a method of this name only reads the builder or collection that it is called on.
pub(super) fn reads_receiver(name: &str) -> bool {
    const READERS: &[&str] = &[
        "get",
        "getOrDefault",
        "getFirst",
        "getLast",
        "size",
        "length",
        "isEmpty",
        "contains",
        "containsKey",
        "containsValue",
        "hasValue",
        "indexOf",
        "stream",
        "forEach",
        "toString",
        "toArray",
        "keySet",
        "values",
        "entrySet",
        "clone",
    ];
    READERS.contains(&name)
}

/// Whether a library's method of this name only reads the collections that it is given.
pub(super) fn reads_arguments(name: &str) -> bool {
    matches!(
        name,
        "join"
            | "stream"
            | "copyOf"
            | "toString"
            | "containsAll"
            | "putAll"
            | "isEmpty"
            | "isNotEmpty"
    )
}

/// Whether a collection has a method of this name that changes it, other than by adding.
pub(super) fn may_change_collection(name: &str) -> bool {
    [
        "remove", "retain", "clear", "set", "sort", "replace", "put", "add", "compute", "merge",
    ]
    .iter()
    .any(|it| name.starts_with(it))
}

/// The name in the models of a method whose overload turns on the types of its arguments.
pub(super) fn overload<'n>(receiver: &Ty, name: &'n str, args: &[Typed]) -> &'n str {
    match (
        receiver.library_name().map(|it| family(it).unwrap_or(it)),
        name,
        args,
    ) {
        (Some("List"), "remove", [(_, Ty::Primitive(_))]) => "remove#index",
        (Some("List"), "remove", [(_, Ty::Library(..) | Ty::Class(_))]) => "remove#value",
        (Some("String"), "charAt", [(at, _)]) if matches!(at.kind, ExprKind::Var(_)) => {
            "charAt#any"
        }
        (Some("String"), "equals", [(_, other)]) if other.is_mutable() => "equals#never",
        _ => name,
    }
}

/// The characters for which a method of `Character` holds.
pub(super) fn character_class(test: &str) -> Option<&'static str> {
    Some(match test {
        "isDigit" => r"\d",
        "isLetter" => r"\pL",
        "isLetterOrDigit" => r"[\pL\d]",
        "isLowerCase" => r"\p{Lowercase}",
        "isUpperCase" => r"\p{Uppercase}",
        _ => return None,
    })
}

/// The type of a constant that the models have.
pub(super) fn constant_type(class: &str, name: &str) -> Option<Ty> {
    Some(match (class, name) {
        ("Integer", "MAX_VALUE" | "MIN_VALUE") | ("Pattern", "CASE_INSENSITIVE") => INT,
        ("Long", "MAX_VALUE") => LONG,
        ("Boolean", "TRUE" | "FALSE") => Ty::library("Boolean"),
        ("StringUtils", "EMPTY" | "SPACE") => Ty::string(),
        _ => return None,
    })
}

/// The type that a library method returns, if that is known.
pub(super) fn result_type(receiver: &Ty, name: &str, args: &[Typed], is_static: bool) -> Ty {
    let class = receiver.library_name().unwrap_or_default();
    let class = family(class).unwrap_or(class);
    let first = args.first().map(|arg| arg.1.clone()).unwrap_or_default();
    let of = |class: &str, element: Ty| Ty::Library(class.into(), vec![element]);
    let is_textual = matches!(
        class,
        "String" | "StringBuilder" | "CharSequence" | "StringJoiner"
    );
    match (class, name) {
        (_, "toString") => Ty::string(),
        (_, "equals") => BOOLEAN,
        (_, "hashCode" | "compareTo" | "ordinal") => INT,
        ("" | "Enum", "name") if matches!(receiver, Ty::Class(_)) => Ty::string(),
        ("", _) if *receiver != Ty::Unknown => conventional_type(name),
        (_, "isEmpty" | "isBlank" | "contains" | "containsKey" | "isPresent" | "hasNext") => {
            BOOLEAN
        }
        (_, "size" | "length" | "indexOf" | "lastIndexOf" | "intValue") if !class.is_empty() => INT,
        (_, "charAt") if is_textual => CHAR,
        ("String", "toCharArray") => Ty::Array(Box::new(CHAR)),
        ("String", "split") => Ty::Array(Box::new(Ty::string())),
        ("String", "startsWith" | "endsWith" | "matches" | "equalsIgnoreCase") => BOOLEAN,
        (
            "String",
            "valueOf" | "format" | "formatted" | "join" | "concat" | "replace" | "replaceAll"
            | "replaceFirst" | "trim" | "strip" | "toLowerCase" | "toUpperCase" | "repeat"
            | "intern" | "substring",
        )
        | ("StringBuilder", "substring") => Ty::string(),
        ("StringBuilder", "append" | "insert" | "delete" | "deleteCharAt")
        | ("StringJoiner", "add") => receiver.clone(),
        ("Integer", "parseInt") => INT,
        ("Long", "parseLong") | ("System", "currentTimeMillis" | "nanoTime") | (_, "longValue") => {
            LONG
        }
        ("Double", "parseDouble") | (_, "doubleValue") => DOUBLE,
        ("Math", "min" | "max" | "abs") => {
            let widest = args
                .iter()
                .map(|arg| arg.1.unboxed())
                .collect::<Option<Vec<_>>>();
            widest
                .and_then(|all| all.into_iter().max())
                .map(Ty::Primitive)
                .unwrap_or_default()
        }
        (_, "valueOf") if receiver.unboxed().is_some() => receiver.clone(),
        ("UUID", "randomUUID" | "fromString") | ("BigDecimal" | "BigInteger", "valueOf") => {
            receiver.clone()
        }
        ("LocalDate" | "LocalDateTime" | "LocalTime" | "Instant", "now" | "parse" | "of") => {
            receiver.clone()
        }
        ("LocalDate" | "LocalDateTime" | "Instant", _)
            if name.starts_with("plus") || name.starts_with("minus") =>
        {
            receiver.clone()
        }
        ("Objects", "requireNonNull") => first,
        ("List" | "Set" | "Stream" | "Optional", "of" | "ofNullable") | ("Arrays", "asList")
            if is_static =>
        {
            let same = args.iter().all(|arg| arg.1 == first)
                && !matches!(first, Ty::Array(_) | Ty::Primitive(_));
            of(
                if class == "Arrays" { "List" } else { class },
                if same { first } else { Ty::Unknown },
            )
        }
        ("Arrays", "stream") => of("Stream", first.element()),
        ("List", "get" | "getFirst" | "getLast" | "peek" | "poll" | "pop" | "elementAt")
        | ("Iterator", "next")
        | ("Optional", "get" | "orElse" | "orElseGet" | "orElseThrow")
        | ("Supplier" | "ThreadLocal" | "Atomic", "get")
        | ("Entry", "getKey") => receiver.argument(0),
        ("Map", "get" | "getOrDefault") | ("Entry", "getValue") => receiver.argument(1),
        ("Map", "keySet") => of("Set", receiver.argument(0)),
        ("Map", "values") => of("Collection", receiver.argument(1)),
        ("Map", "entrySet") => of(
            "Set",
            Ty::Library(
                "Entry".into(),
                vec![receiver.argument(0), receiver.argument(1)],
            ),
        ),
        ("List" | "Set", "stream") => of("Stream", receiver.element()),
        ("List" | "Set", "iterator") => of("Iterator", receiver.element()),
        ("Stream" | "Optional", "filter" | "sorted" | "distinct" | "limit" | "skip") => {
            receiver.clone()
        }
        ("", "stream") => Ty::library("Stream"),
        ("Stream" | "Optional", "map") => Ty::library(class),
        ("ResultSet" | "CallableStatement", "getString") => Ty::string(),
        ("ResultSet" | "CallableStatement", "getDate") => Ty::library("LocalDate"),
        ("Pageable" | "PageRequest", "getOffset") | ("Date" | "Timestamp", "getTime") => LONG,
        ("Class", "getName" | "getSimpleName") => Ty::string(),
        (_, "getParameter" | "getHeader") if class.ends_with("Request") => Ty::string(),
        (
            "Math",
            "round" | "floorMod" | "floorDiv" | "toIntExact" | "addExact" | "multiplyExact",
        )
        | ("Integer" | "Long", "signum" | "compare" | "sum")
        | ("Stream", "count")
        | ("IntStream" | "LongStream", "sum" | "count") => LONG,
        ("Math", _) => DOUBLE,
        ("SQLiteDatabase", _) if name.starts_with("insert") || name.starts_with("replace") => LONG,
        ("Atomic", "getAndIncrement" | "incrementAndGet") => LONG,
        ("StringUtils", "countMatches" | "countOccurrencesOf") => INT,
        (
            "BigDecimal" | "BigInteger",
            "add" | "subtract" | "multiply" | "divide" | "negate" | "abs" | "min" | "max"
            | "setScale" | "round" | "stripTrailingZeros",
        ) => receiver.clone(),
        ("Date", "valueOf") | (_, "toLocalDate") => Ty::library("LocalDate"),
        ("Timestamp", "valueOf" | "from") => receiver.clone(),
        ("List", "subList") | ("Map", "addValue") | ("Optional", "or") => receiver.clone(),
        ("String", "lines") => of("Stream", Ty::string()),
        ("Pattern", "compile") => receiver.clone(),
        ("Pattern", "matcher") => Ty::library("Matcher"),
        ("Matcher", "group" | "replaceAll")
        | (
            "SimpleDateFormat" | "DateFormat" | "DateTimeFormatter" | "LocalDate" | "LocalDateTime"
            | "MessageFormat",
            "format",
        )
        | ("String", "stripIndent" | "indent" | "stripLeading" | "stripTrailing") => Ty::string(),
        _ => conventional_type(name),
    }
}

/// What a library's method of this name returns, whichever class has it.
fn conventional_type(name: &str) -> Ty {
    match name {
        "getInt" | "getShort" | "nextInt" | "asInt" | "getAsInt" | "getIntHeader"
        | "getContentLength" | "getPageSize" | "getPageNumber" | "getYear" | "getMonthValue"
        | "getDayOfMonth" | "getUpdateCount" | "executeUpdate" => INT,
        "getLong" | "nextLong" | "asLong" | "getAsLong" | "toEpochMilli" | "getEpochSecond"
        | "toEpochDay" | "getTimeInMillis" | "toMillis" | "toSeconds" | "getSeconds"
        | "toMinutes" | "toHours" | "toDays" => LONG,
        "getDouble" | "getFloat" | "nextDouble" | "asDouble" | "getAsDouble" => DOUBLE,
        "getBoolean" => BOOLEAN,
        "getBigDecimal" => Ty::library("BigDecimal"),
        "toPlainString" => Ty::string(),
        "executeQuery" | "getGeneratedKeys" | "getResultSet" => Ty::library("ResultSet"),
        "getJdbcOperations" => Ty::library("JdbcOperations"),
        "createStatement" => Ty::library("Statement"),
        "getJdbcTemplate" => Ty::library("JdbcTemplate"),
        "getNamedParameterJdbcTemplate" => Ty::library("NamedParameterJdbcTemplate"),
        "getWritableDatabase" | "getReadableDatabase" => Ty::library("SQLiteDatabase"),
        _ => Ty::Unknown,
    }
}
