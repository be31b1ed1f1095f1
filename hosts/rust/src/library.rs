//! The static types of the standard library's members. What they do is in the models.

use std::sync::LazyLock;

use absparse_runtime::Transducer;
use rustc_hash::FxHashSet;

use super::lowerer::Typed;
use super::types::Ty;
use absparse_ir::lowering::{NOWHERE, text, this};
use absparse_ir::{Expr, ExprKind, Name, Receiver, Unit};

/// The name of whatever only wraps its argument, such as `Box::new`.
pub(super) const IDENTITY: &str = "convert::identity";

struct Models {
    functions: FxHashSet<Name>,
    methods: FxHashSet<Name>,
    /// The methods that some class has a model for that takes its receiver's place.
    changing: FxHashSet<Name>,
}

static MODELS: LazyLock<Models> = LazyLock::new(|| {
    let mut unit = Unit::default();
    // The analysis reports a fault in the models.
    let _ = super::FRONTEND
        .models
        .iter()
        .try_for_each(|it| absparse_ir::models::parse(it, &mut unit));
    let methods = || unit.classes.iter().flat_map(|class| &class.methods);
    Models {
        functions: unit
            .functions
            .iter()
            .map(|function| function.name.clone())
            .collect(),
        methods: methods().map(|method| method.name.clone()).collect(),
        changing: methods()
            .filter(|it| it.receiver == Receiver::Ref)
            .map(|it| it.name.clone())
            .collect(),
    }
});

pub(super) fn has_function(name: &str) -> bool {
    MODELS.functions.contains(&Name::new(name))
}

pub(super) fn has_method(name: &str) -> bool {
    MODELS.methods.contains(&Name::new(name))
}

/// Whether a model of this name changes its receiver.
pub(super) fn takes_place(name: &str) -> bool {
    MODELS.changing.contains(&Name::new(name))
}

/// Whether a method of this name, by all convention, leaves its receiver as it is.
pub(super) fn only_reads(name: &str) -> bool {
    const PREFIXES: [&str; 8] = [
        "is_", "to_", "into", "as_", "trim", "split", "strip_", "unwrap",
    ];
    const NAMES: [&str; 31] = [
        "len",
        "clone",
        "iter",
        "get",
        "first",
        "last",
        "contains",
        "contains_key",
        "starts_with",
        "ends_with",
        "chars",
        "bytes",
        "lines",
        "char_indices",
        "matches",
        "rfind",
        "join",
        "concat",
        "repeat",
        "keys",
        "values",
        "chunks",
        "windows",
        "capacity",
        "parse",
        "expect",
        "eq",
        "eq_ignore_ascii_case",
        "replacen",
        "map",
        "sql",
    ];
    let is_reader = NAMES.contains(&name) || PREFIXES.iter().any(|prefix| name.starts_with(prefix));
    is_reader && !name.contains("_mut") && name != "split_off" && !takes_place(name)
}

/// Whether a library's method of this name gives an integer.
pub(super) fn gives_number(name: &str) -> bool {
    matches!(
        name,
        "as_secs"
            | "as_millis"
            | "as_micros"
            | "as_nanos"
            | "changes"
            | "total_changes"
            | "timestamp"
            | "timestamp_millis"
            | "timestamp_micros"
            | "unix_timestamp"
            | "num_seconds"
            | "num_milliseconds"
            | "num_days"
            | "whole_seconds"
            | "last_insert_rowid"
            | "rows_affected"
            | "affected_rows"
    )
}

/// Whether a method of this name is, in all likelihood, that of `str`.
pub(super) fn is_of_texts(name: &str, arguments: usize) -> bool {
    matches!(
        (name, arguments),
        ("replace", 2)
            | ("push_str" | "eq_ignore_ascii_case", 1)
            | ("trim" | "chars" | "to_lowercase" | "to_uppercase", 0)
    )
}

/// Whether a method of this name, on a value from a library, is `Option`'s or `Result`'s.
pub(super) fn is_of_results(name: &str) -> bool {
    name.starts_with("unwrap")
        || matches!(
            name,
            "expect" | "ok" | "map_err" | "context" | "with_context" | "is_ok" | "is_err"
        )
}

/// The name that the models know a path of the standard library by, unless it is a type's member.
pub(super) fn name_in_models(path: &[String]) -> Option<String> {
    let name = path.last()?.as_str();
    let owner = path.len().checked_sub(2).map_or("", |at| path[at].as_str());
    let is_standard = matches!(path[0].as_str(), "std" | "core" | "alloc") || path.len() <= 2;
    Some(match (owner, name) {
        ("" | "Option" | "Result" | "anyhow", "Some" | "None" | "Ok" | "Err") => name.to_owned(),
        ("Box" | "Rc" | "Arc", "new" | "from" | "pin")
        | ("Cow", "Borrowed" | "Owned" | "from")
        | (_, "AssertSqlSafe") => IDENTITY.to_owned(),
        ("Rc" | "Arc", "clone") | ("convert", "identity") => IDENTITY.to_owned(),
        ("Lazy" | "LazyLock" | "LazyCell", "new") => "Lazy::new".to_owned(),
        ("Regex", "new") | ("itertools", "join" | "repeat_n") | ("hex", "encode") => {
            format!("{owner}::{name}")
        }
        ("", "drop") | ("mem", "drop") => "mem::drop".to_owned(),
        (_, "escape_literal" | "escape_identifier") if path[0] == "postgres_protocol" => {
            name.to_owned()
        }
        (
            "mem" | "iter" | "cmp" | "process" | "Default" | "ToString" | "ToOwned" | "Clone"
            | "Into" | "From" | "AsRef" | "Display",
            _,
        ) if is_standard => {
            format!("{owner}::{name}")
        }
        _ => return None,
    })
}

pub(super) fn function_type(name: &str, args: &[Typed]) -> Ty {
    let first = args
        .first()
        .map(|arg| arg.1.target().clone())
        .unwrap_or_default();
    match name {
        "mem::replace" | "cmp::min" | "cmp::max" => first,
        "Lazy::new" => first.result(),
        "iter::repeat_with" => Ty::Iter(first.result().into()),
        "iter::once" | "iter::repeat" | "iter::repeat_n" | "itertools::repeat_n" => {
            Ty::Iter(first.into())
        }
        "itertools::join" | "hex::encode" | "escape_literal" | "escape_identifier" => Ty::Text,
        _ => Ty::Unknown,
    }
}

/// Whether two types may be the same.
pub(super) fn may_be(a: &Ty, b: &Ty) -> bool {
    match (a, b) {
        (Ty::Unknown, _) | (_, Ty::Unknown) | (Ty::Int | Ty::Natural, Ty::Int | Ty::Natural) => {
            true
        }
        (Ty::Own(a), Ty::Own(b)) => a == b,
        _ => std::mem::discriminant(a) == std::mem::discriminant(b),
    }
}

/// The type of a call's result, from its turbofish and from where it stands.
pub(super) fn expected_result(name: &str, given: Ty, expected: &Ty) -> Ty {
    match name {
        "collect" | "sum" | "product" | "random" | "gen" => given.or(expected),
        "size_of" | "size_of_val" => Ty::Natural,
        "parse" | "from_str" | "from_slice" | "from_value"
            if name == "parse" || given != Ty::Unknown =>
        {
            Ty::Option(given.or(&expected.element()).into())
        }
        _ => expected.clone(),
    }
}

/// The type of the receiver, from that of the result.
pub(super) fn expected_receiver(name: &str, result: &Ty) -> Ty {
    match name {
        _ if name.starts_with("unwrap") || name == "expect" => Ty::Option(result.clone().into()),
        "ok" | "map_err" | "ok_or" | "ok_or_else" | "context" | "with_context" => result.clone(),
        _ => Ty::Unknown,
    }
}

/// The type of the argument after `earlier`.
pub(super) fn expected_argument(receiver: &Ty, name: &str, earlier: &[Typed], result: &Ty) -> Ty {
    let returning = Ty::returning;
    match (name, receiver, earlier.len()) {
        (
            "push" | "push_back" | "push_front" | "insert" | "contains",
            Ty::List(it) | Ty::Set(it),
            _,
        ) if name != "insert" || earlier.len() == 1 => (**it).clone(),
        ("insert", Ty::Map(key, value), _) => {
            (**if earlier.is_empty() { key } else { value }).clone()
        }
        ("push_str" | "write_str", ..) => Ty::Text,
        ("unwrap_or", ..) => receiver.element().or(result),
        ("unwrap_or_else" | "get_or_insert_with", ..) => returning(receiver.element().or(result)),
        ("map_or" | "fold", _, 0) => result.clone(),
        ("map_or" | "map_or_else" | "fold", ..) => returning(
            result.clone().or(&earlier
                .first()
                .map(|it| it.1.result().or(&it.1))
                .unwrap_or_default()),
        ),
        ("map" | "then", Ty::Option(_) | Ty::Bool, _) => returning(result.element()),
        _ if closure_inputs(receiver, name, earlier).is_some() => returning(Ty::Unknown),
        _ => Ty::Unknown,
    }
}

/// What the argument after `earlier` is called with, if it is a function.
pub(super) fn closure_inputs(receiver: &Ty, name: &str, earlier: &[Typed]) -> Option<Vec<Ty>> {
    let element = if matches!(receiver, Ty::Driver(_)) {
        receiver.clone()
    } else {
        receiver.element()
    };
    Some(match (name, earlier.len()) {
        (
            "unwrap_or_else" | "or_else" | "ok_or_else" | "then" | "map_or_else"
            | "get_or_insert_with",
            0,
        ) => Vec::new(),
        ("fold", 1) => vec![earlier[0].1.clone(), element],
        ("reduce", 0) => vec![element.clone(), element],
        ("push_values" | "push_tuples", 1) => vec![receiver.clone(), earlier[0].1.element()],
        ("map_or" | "map_or_else", 1)
        | (
            "map" | "filter" | "filter_map" | "flat_map" | "for_each" | "try_for_each" | "any"
            | "all" | "find" | "find_map" | "position",
            0,
        )
        | (
            "and_then" | "is_some_and" | "is_ok_and" | "is_none_or" | "inspect" | "retain"
            | "take_while" | "skip_while" | "partition",
            0,
        ) => vec![element],
        ("call" | "with" | "interact" | "with_init" | "transaction" | "run", 0)
            if matches!(receiver, Ty::Driver(_)) =>
        {
            vec![element]
        }
        _ => return None,
    })
}

/// What a call that adds to a collection shows of the collection's type.
pub(super) fn content_type(receiver: &Ty, name: &str, args: &[Typed]) -> Option<Ty> {
    Some(match (receiver, name, args) {
        (Ty::List(_), "push" | "push_back", [(_, element)]) => Ty::List(element.clone().into()),
        (Ty::Set(_), "insert", [(_, element)]) => Ty::Set(element.clone().into()),
        (Ty::Map(..), "insert", [(_, key), (_, value)]) => {
            Ty::Map(key.clone().into(), value.clone().into())
        }
        _ => return None,
    })
}

/// The type that a library's method returns, if that is known.
pub(super) fn method_type(receiver: &Ty, name: &str, args: &[Typed]) -> Ty {
    let first = args.first().map(|arg| arg.1.clone()).unwrap_or_default();
    let made = args.last().map(|arg| arg.1.result()).unwrap_or_default();
    let (iter, option) = (|ty: Ty| Ty::Iter(ty.into()), |ty: Ty| Ty::Option(ty.into()));
    let pair = |a, b| Ty::Tuple([a, b].into());
    match (receiver, name) {
        (
            _,
            "to_string" | "to_lowercase" | "to_uppercase" | "to_ascii_lowercase"
            | "to_ascii_uppercase" | "as_str",
        ) if !matches!(receiver, Ty::Foreign | Ty::Unknown) || name != "as_str" => Ty::Text,
        (_, "len" | "count") if !matches!(receiver, Ty::Driver(_)) => Ty::Natural,
        (
            _,
            "contains"
            | "contains_key"
            | "starts_with"
            | "ends_with"
            | "any"
            | "all"
            | "eq"
            | "eq_ignore_ascii_case",
        ) => Ty::Bool,
        _ if name.starts_with("is_") => Ty::Bool,
        (_, "unwrap" | "expect" | "unwrap_or_default") => receiver.payload(),
        (_, "gen_range" | "random_range") => first.element(),
        (_, "unwrap_or") => receiver.element().or(&first),
        (_, "unwrap_or_else") => receiver.element().or(&made).or(&receiver.payload()),
        (_, "map_or" | "fold") => first.or(&made),
        (_, "map_or_else") => made.or(&first.result()),
        (
            _,
            "clone" | "to_owned" | "into_owned" | "as_ref" | "as_deref" | "as_slice" | "to_vec"
            | "deref" | "cloned" | "copied",
        ) => receiver.clone(),
        (Ty::Option(_), "optional") => option(receiver.clone()),
        (_, "ok" | "ok_or" | "ok_or_else" | "map_err" | "context" | "with_context") => {
            receiver.clone()
        }
        (
            Ty::Guarded(content),
            "lock" | "read" | "write" | "borrow" | "borrow_mut" | "blocking_lock" | "get"
            | "get_or_init" | "into_inner",
        ) => (**content).clone(),
        (Ty::Driver(_), _) => receiver.clone(),
        (Ty::Statement, "bind" | "persistent")
        | (Ty::Builder(_), "build" | "build_query_as" | "build_query_scalar") => Ty::Statement,
        (Ty::Statement, "query_map" | "query_and_then") => option(iter(made)),
        (Ty::Statement, "query_row" | "query_one") if matches!(made, Ty::Option(_)) => made,
        (Ty::Statement, _) => Ty::Option(Ty::Foreign.into()),
        (Ty::Builder(_), "push_bind_param" | "push_identifier") => option(Ty::unit()),
        (Ty::Builder(_), "sql" | "into_sql" | "into_string") if args.is_empty() => Ty::Text,
        (Ty::Builder(_), _) => receiver.clone(),
        (Ty::Bool, "then") => option(made),
        (Ty::Bool, "then_some") => option(first),
        (Ty::Int | Ty::Natural | Ty::Float, _) if name.starts_with("checked_") => {
            option(receiver.clone())
        }
        (
            Ty::Int | Ty::Natural | Ty::Float,
            "min" | "max" | "clamp" | "abs" | "pow" | "get" | "round" | "div_ceil",
        ) => receiver.clone(),
        (Ty::Int | Ty::Natural, _)
            if name.starts_with("saturating_") || name.starts_with("wrapping_") =>
        {
            receiver.clone()
        }
        (Ty::Text, "replace" | "replacen" | "repeat") => Ty::Text,
        (Ty::Text, _) if name.starts_with("trim") => Ty::Text,
        (Ty::Text, "split_once") => option(pair(Ty::Text, Ty::Text)),
        (Ty::Text, "strip_prefix" | "strip_suffix") => option(Ty::Text),
        (Ty::Text, "chars" | "#drain") => iter(Ty::Char),
        (Ty::Iter(_), "format") => Ty::Text,
        (Ty::Text, "bytes") => iter(Ty::Natural),
        (Ty::Text, "split" | "lines" | "split_whitespace") => iter(Ty::Text),
        (Ty::Text, "pop") => option(Ty::Char),
        (Ty::Text, "find" | "rfind") => option(Ty::Natural),
        (Ty::List(_) | Ty::Iter(_), "join" | "concat")
            if !matches!(receiver.element(), Ty::List(_)) =>
        {
            Ty::Text
        }
        (Ty::Unknown, "iter" | "into_iter") => iter(Ty::Unknown),
        (Ty::Unknown | Ty::Foreign | Ty::Own(_) | Ty::Text, _) => Ty::Unknown,
        (_, "iter" | "into_iter" | "drain" | "#drain") => iter(receiver.element()),
        (Ty::Map(key, _), "keys" | "into_keys") => iter((**key).clone()),
        (Ty::Map(_, value), "values" | "into_values") => iter((**value).clone()),
        (Ty::Map(_, value), "get" | "remove") => option((**value).clone()),
        (Ty::List(_), "get") if first.is_integer() => option(receiver.element()),
        (Ty::List(_), "chunks" | "windows") => iter(receiver.clone()),
        (Ty::List(_), "remove") => receiver.element(),
        (Ty::List(_), "repeat") => receiver.clone(),
        (Ty::List(_), "split_first" | "split_last") => {
            option(pair(receiver.element(), receiver.clone()))
        }
        (Ty::List(_), "map") => Ty::List(made.into()),
        (Ty::Option(_), "map") => option(made),
        (Ty::Option(_), "and_then") | (Ty::Iter(_), "find_map") => option(made.element()),
        (Ty::Option(_), "filter" | "or" | "or_else" | "take" | "inspect") => receiver.clone(),
        (Ty::Option(inner), "get_or_insert" | "get_or_insert_with" | "insert") => {
            Ty::Mut(inner.clone())
        }
        (Ty::Option(_), "replace" | "xor") => receiver.clone(),
        (Ty::Option(inner), "flatten") => (**inner).clone(),
        (Ty::Option(inner), "zip") => option(pair((**inner).clone(), first.element())),
        (
            _,
            "first" | "last" | "pop" | "next" | "peek" | "find" | "min" | "max" | "min_by_key"
            | "max_by_key" | "nth" | "reduce",
        ) => option(receiver.element()),
        (Ty::Iter(_), "map") => iter(made),
        (Ty::Iter(_), "filter_map" | "flat_map") => iter(made.element()),
        (Ty::Iter(inner), "flatten") => iter(inner.element()),
        (Ty::Iter(_), "enumerate") => iter(pair(Ty::Natural, receiver.element())),
        (Ty::Iter(_), "zip") => iter(pair(receiver.element(), first.element())),
        (Ty::Iter(_), "position") => option(Ty::Natural),
        (Ty::Iter(inner), "collect_vec") => Ty::List(inner.clone()),
        (
            Ty::Iter(_),
            "filter" | "chain" | "skip" | "take" | "rev" | "peekable" | "inspect" | "take_while"
            | "skip_while" | "cycle" | "step_by" | "unique" | "dedup" | "intersperse",
        ) => receiver.clone(),
        (Ty::Iter(_), _) if name.starts_with("sorted") => receiver.clone(),
        _ => Ty::Unknown,
    }
}

/// An offset, or null.
fn position(offset: Option<usize>) -> Expr {
    offset.map_or_else(Expr::default, |at| Expr::int(at as i64))
}

/// The parts of models that read a constant.
pub(super) fn native(name: &str, arguments: &[&str]) -> Option<Expr> {
    match (name, arguments) {
        ("replace_first", [from, to]) => Some(
            ExprKind::Apply(Transducer::replace_first(from, to).ok()?, Box::new(this())).into(),
        ),
        ("lines", [whole]) => Some(Expr::list(whole.lines().map(text), NOWHERE)),
        ("find", [whole, part]) => Some(position(whole.find(part))),
        ("rfind", [whole, part]) => Some(position(whole.rfind(part))),
        ("words", [whole]) => Some(Expr::list(whole.split_whitespace().map(text), NOWHERE)),
        ("class", [method]) => super::characters::class_of_method(method).map(text),
        _ => None,
    }
}
