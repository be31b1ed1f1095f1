//! What the configuration and annotations say about functions and values.

use rustc_hash::FxHashMap;

use crate::Target;
use absparse_ir::{Callee, Expr, ExprKind, Name, Op, Span, Type};

/// The named assumptions that are regexes.
const PATTERNS: &[(&str, &str)] = &[
    // No keyword of any grammar starts so, and every lexer takes it as a name.
    ("identifier", "_[A-Za-z0-9]+_"),
    ("number", r"-?[0-9]+(\.[0-9]+)?"),
    ("sql-string", r#"[^'"`\\\x00]*"#),
    ("sql-literal", r"'[^'\\\x00]*'"),
    ("html-text", r#"([^<>&"'\x00]|&(amp|lt|gt|quot|#39);)*"#),
];

/// The value that an assumption describes: a named kind, `/regex/` or `<Nonterminal>`.
pub fn assumption(spelling: &str, span: Span) -> Result<Expr, String> {
    let text = |op, text: &str| Ok(Expr::op(op, [Expr::text(text, Span::default())], span));
    let between = |open, close| {
        spelling
            .strip_prefix(open)
            .and_then(|rest: &str| rest.strip_suffix(close))
    };
    if let Some(pattern) = between('/', '/') {
        let pattern = pattern.replace("\\/", "/");
        absparse_runtime::Regular::new(&pattern)
            .map_err(|error| format!("in the regex {spelling}: {error}"))?;
        return text(Op::Regex, &pattern);
    }
    if let Some(nonterminal) = between('<', '>') {
        return text(Op::Phrase, nonterminal);
    }
    let ty = match spelling {
        "integer" | "int" => Type::Int,
        "natural" => Type::Natural,
        _ => {
            let Some((_, pattern)) = PATTERNS.iter().find(|named| named.0 == spelling) else {
                let names: Vec<&str> = PATTERNS.iter().map(|named| named.0).collect();
                return Err(format!(
                    "`{spelling}` is no assumption; write integer, natural, {}, a /regex/ or a <Nonterminal>",
                    names.join(", ")
                ));
            };
            return text(Op::Regex, pattern);
        }
    };
    Ok(Expr::new(ExprKind::Unknown(ty), span))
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

    pub(crate) fn is_empty(&self) -> bool {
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
