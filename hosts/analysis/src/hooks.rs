//! What the configuration and annotations say about functions and values.

use rustc_hash::FxHashMap;

use crate::Target;
use absparse_ir::{Callee, Expr, ExprKind, Name, Op, Span, Type};

/// The named assumptions.
const PATTERNS: &[(&str, &str)] = &[
    // No keyword of any grammar starts so, and every lexer takes it as a name.
    ("identifier", "_[A-Za-z0-9]+_"),
    ("name-prefix", "_[A-Za-z0-9]+_"),
    ("nothing", ""),
    ("where-clause", " WHERE _[A-Za-z0-9]+_ = 0"),
    ("integer", "0|-?[1-9][0-9]*"),
    ("natural", "0|[1-9][0-9]*"),
    ("number", r"-?[0-9]+(\.[0-9]+)?"),
    ("sql-string", r#"[^'"`\\\x00]*"#),
    ("sql-literal", r"'[^'\\\x00]*'"),
    ("sql-value", r"-?[0-9]+(\.[0-9]+)?|NULL|'([^'\\\x00]|'')*'"),
    // Each of these leaves the parser as it was, as any well-formed markup or attributes do.
    ("html-markup", "(<!---->)?"),
    ("html-attributes", " ?"),
    ("html-text", r#"([^<>&"'\x00]|&(amp|lt|gt|quot|#39);)*"#),
];

/// The strings that an assumption describes.
pub(crate) enum Assumed<'a> {
    Regex(String),
    Phrase(&'a str),
    /// Nothing is said but that the code leaves other values as they are.
    Harmless,
    /// Nothing more is said than that it gives no null and no empty list.
    Present,
}

/// Reads a named kind, `/regex/` or `<Nonterminal>`.
pub(crate) fn assumed(spelling: &str) -> Result<Assumed<'_>, String> {
    let between = |open, close| spelling.strip_prefix(open)?.strip_suffix::<char>(close);
    if let Some(pattern) = between('/', '/') {
        let pattern = pattern.replace("\\/", "/");
        absparse_runtime::Regular::new(&pattern)
            .map_err(|error| format!("in the regex {spelling}: {error}"))?;
        return Ok(Assumed::Regex(pattern));
    }
    if let Some(nonterminal) = between('<', '>') {
        return Ok(Assumed::Phrase(nonterminal));
    }
    let name = match spelling {
        "harmless" => return Ok(Assumed::Harmless),
        "present" => return Ok(Assumed::Present),
        "int" => "integer",
        _ => spelling,
    };
    let named = PATTERNS.iter().find(|named| named.0 == name);
    named
        .map(|named| Assumed::Regex(named.1.to_owned()))
        .ok_or_else(|| {
            let names = Vec::from_iter(PATTERNS.iter().map(|named| named.0)).join(", ");
            format!("`{spelling}` is no assumption; write {names}, present, harmless, a /regex/ or a <Nonterminal>")
        })
}

/// Fails unless this can be said of unseen code, of which more can be said than of a value.
pub fn check_unseen(spelling: &str) -> Result<(), String> {
    assumed(spelling).map(drop)
}

/// The value that an assumption describes.
pub fn assumption(spelling: &str, span: Span) -> Result<Expr, String> {
    let text = |op, text: &str| Expr::op(op, [Expr::text(text, Span::default())], span);
    Ok(match (spelling, assumed(spelling)?) {
        // Code can reckon with these.
        ("integer" | "int", _) => Expr::new(ExprKind::Unknown(Type::Int), span),
        ("natural", _) => Expr::new(ExprKind::Unknown(Type::Natural), span),
        (_, Assumed::Regex(pattern)) => text(Op::Regex, &pattern),
        (_, Assumed::Phrase(nonterminal)) => text(Op::Phrase, nonterminal),
        (_, Assumed::Harmless | Assumed::Present) => {
            return Err(format!("only `unseen` code can be `{spelling}`"));
        }
    })
}

#[derive(Clone, Debug)]
pub enum Action {
    /// The argument at this index is a hot spot.
    Sink { argument: usize, target: Target },
    /// The result is this.
    Returns(Expr),
}

/// Actions by the name of a function, each with the class that it is limited to.
#[derive(Clone, Debug, Default)]
pub struct Hooks(FxHashMap<String, Vec<(Option<String>, Action)>>);

/// A name without its qualifiers, its case, and whatever a front end adds to tell overloads apart.
fn short(name: &str) -> String {
    let name = name.split(['#', '(', '/']).next().unwrap_or(name);
    name.rsplit([':', '.', '\\', '>', '$'])
        .next()
        .unwrap_or(name)
        .to_ascii_lowercase()
}

fn callee_name(callee: &Callee) -> Option<String> {
    match callee {
        Callee::Function(names) => names.last().map(|name| short(name)),
        Callee::Method(_, name) | Callee::Static(_, name) => Some(short(name)),
        Callee::New(_) => Some("new".to_owned()),
        Callee::Value(_) => None,
    }
}

impl Hooks {
    /// `function` is `name`, `Class::name`, `Class.name` or `Class->name`.
    pub fn add(&mut self, function: &str, action: Action) {
        let function = function.trim_end_matches("()");
        let parts = ["::", "->", "."]
            .iter()
            .find_map(|sign| function.rsplit_once(sign));
        let (class, function) =
            parts.map_or((None, function), |(class, name)| (Some(short(class)), name));
        self.0
            .entry(short(function))
            .or_default()
            .push((class, action));
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(crate) fn may_be_sink(&self, callee: &Callee) -> bool {
        !self.is_empty()
            && self
                .actions(callee, None)
                .iter()
                .any(|action| matches!(action, Action::Sink { .. }))
    }

    /// What applies to a call, given the ancestry of its receiver's class if that is known.
    pub(crate) fn actions(&self, callee: &Callee, ancestry: Option<&[Name]>) -> Vec<&Action> {
        let fits = |class: &String| {
            ancestry.is_none_or(|ancestry| ancestry.iter().any(|own| short(own) == *class))
        };
        let named = callee_name(callee)
            .and_then(|name| self.0.get(&name))
            .into_iter()
            .flatten();
        named
            .filter(|hook| hook.0.as_ref().is_none_or(fits))
            .map(|hook| &hook.1)
            .collect()
    }
}
