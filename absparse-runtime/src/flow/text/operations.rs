//! The syntax of string operations: `name(e, arguments)`.

use std::fmt::{Display, Write};

use regex_syntax::hir::{Class, HirKind};
use rustc_hash::FxHashMap;

use super::scanner::{Kind, Scanner, Token, is_hidden, quote};
use super::{FlowFileError, Result, machine};
use crate::automata::parse_pattern;
use crate::transducer::Recipe;
use crate::{CharSet, RegexError, Regular, Transducer};

/// Each operation's name, and its arguments as error messages show them.
const OPERATIONS: [(&str, &str); 18] = [
    ("replace", r#"e, "from" or /regex/, "to""#),
    ("replace_first", r#"e, "from" or /regex/, "to""#),
    ("map", r#"e, "from", "to", …"#),
    ("matching", "e, /regex/"),
    ("not_matching", "e, /regex/"),
    ("trim", r#"e, "chars""#),
    ("trim_start", r#"e, "chars""#),
    ("trim_end", r#"e, "chars""#),
    ("drop_start", "e, count"),
    ("drop_end", "e, count"),
    ("take_start", "e, count"),
    ("take_end", "e, count"),
    ("any_prefix", "e"),
    ("any_suffix", "e"),
    ("upper", "e"),
    ("lower", "e"),
    (
        "transduce",
        "e, (from, /chars/, output, to), (state, end, output), …",
    ),
    ("untrusted", "e"),
];

pub(super) fn names<'a>() -> impl Iterator<Item = &'a str> {
    OPERATIONS.iter().map(|&(name, _)| name)
}

/// The automata of one file, each compiled once however often it is written.
#[derive(Default)]
pub(super) struct Operations<'s> {
    regulars: FxHashMap<&'s str, Regular>,
    transducers: FxHashMap<Vec<Kind<'s>>, Transducer>,
}

impl<'s> Operations<'s> {
    pub fn regular(&mut self, pattern: &'s str, token: Token<'_>) -> Result<Regular> {
        if let Some(known) = self.regulars.get(pattern) {
            return Ok(known.clone());
        }
        let language = Regular::new(pattern).map_err(|error| bad_regex(pattern, token, &error))?;
        self.regulars.insert(pattern, language.clone());
        Ok(language)
    }

    /// Reads the rest of a call of `name`, from just after its expression to its `)`.
    pub fn read(&mut self, name: Token<'s>, scanner: &mut Scanner<'s>) -> Result<Transducer> {
        let mut arguments = Arguments {
            name,
            scanner: scanner.clone(),
        };
        let mut spelling = vec![name.kind];
        let mut depth = 1;
        while depth > 0 {
            let token = scanner.next()?;
            match token.kind {
                Kind::Mark(b'(') => depth += 1,
                Kind::Mark(b')') => depth -= 1,
                Kind::Mark(b';') | Kind::End => depth = 0,
                _ => {}
            }
            spelling.push(token.kind);
        }
        if let Some(known) = self.transducers.get(&spelling) {
            return Ok(known.clone());
        }
        let mut operation = self.compile(&mut arguments)?;
        if arguments.scanner.eat(Kind::Mark(b','))? {
            if !arguments.scanner.eat(Kind::Name("trusted"))? {
                return Err(arguments.misuse("no further argument"));
            }
            operation = operation.trusted_output();
        }
        if arguments.scanner.peek.kind != Kind::Mark(b')') {
            return Err(arguments.misuse("`)`"));
        }
        self.transducers.insert(spelling, operation.clone());
        Ok(operation)
    }

    fn compile(&mut self, arguments: &mut Arguments<'s>) -> Result<Transducer> {
        let call = arguments.name;
        let built = match call.kind.text() {
            name @ ("replace" | "replace_first") => {
                return replacement(arguments, name == "replace");
            }
            "map" => {
                let mut pairs = Vec::new();
                while arguments.more() {
                    pairs.push((arguments.string()?, arguments.string()?));
                }
                Transducer::map(pairs)
            }
            "matching" => Ok(Transducer::matching(&self.language(arguments)?)),
            "not_matching" => Transducer::not_matching(&self.language(arguments)?),
            "trim" => Ok(Transducer::trim(arguments.stripped()?)),
            "trim_start" => Ok(Transducer::trim_start(arguments.stripped()?)),
            "trim_end" => Ok(Transducer::trim_end(arguments.stripped()?)),
            "drop_start" => Transducer::drop_start(arguments.count()?),
            "drop_end" => Transducer::drop_end(arguments.count()?),
            "take_start" => Transducer::take_start(arguments.count()?),
            "take_end" => Transducer::take_end(arguments.count()?),
            "any_prefix" => Ok(Transducer::any_prefix()),
            "any_suffix" => Ok(Transducer::any_suffix()),
            "upper" => Ok(Transducer::upper()),
            "lower" => Ok(Transducer::lower()),
            _ => {
                let mut builder = Transducer::builder();
                while arguments.more() {
                    arguments.scanner.next()?;
                    machine::read_rule(&mut arguments.scanner, &mut builder)?;
                }
                Ok(builder.build())
            }
        };
        built.map_err(|error| too_large(call, error))
    }

    fn language(&mut self, arguments: &mut Arguments<'s>) -> Result<Regular> {
        let token = arguments.next("a regular expression", |kind| {
            matches!(kind, Kind::Regex(_))
        })?;
        arguments.scanner.next()?;
        self.regular(token.kind.text(), token)
    }
}

fn replacement(arguments: &mut Arguments<'_>, all: bool) -> Result<Transducer> {
    let is_pattern = |kind| matches!(kind, Kind::Text(_) | Kind::Regex(_));
    let token = arguments.next("a string or a regular expression", is_pattern)?;
    if let Kind::Regex(pattern) = token.kind {
        arguments.scanner.next()?;
        let build = if all {
            Transducer::replace_regex
        } else {
            Transducer::replace_first_regex
        };
        return build(pattern, &arguments.string()?).map_err(|e| bad_regex(pattern, token, &e));
    }
    let build = if all {
        Transducer::replace
    } else {
        Transducer::replace_first
    };
    build(&arguments.scanner.string()?, &arguments.string()?).map_err(|e| too_large(token, e))
}

fn too_large(token: Token<'_>, error: impl Display) -> FlowFileError {
    token.error(format!("this operation is too large: {error}"))
}

fn bad_regex(pattern: &str, token: Token<'_>, error: &RegexError) -> FlowFileError {
    let position = token.inside(pattern.get(..error.offset()).unwrap_or_default());
    FlowFileError::new(position, format!("bad regular expression: {error}"))
}

/// The arguments after an operation's expression, each preceded by a comma.
struct Arguments<'s> {
    name: Token<'s>,
    scanner: Scanner<'s>,
}

impl<'s> Arguments<'s> {
    fn misuse(&self, expected: &str) -> FlowFileError {
        let (name, found) = (self.name.kind.text(), self.scanner.peek);
        let form = OPERATIONS
            .iter()
            .find(|(known, _)| *known == name)
            .map_or("", |(_, form)| form);
        let kind = found.kind;
        found.error(format!(
            "expected {expected}, found {kind}; the form is `{name}({form})`"
        ))
    }

    /// Whether an argument other than `trusted` follows.
    fn more(&self) -> bool {
        let mut ahead = self.scanner.clone();
        ahead.eat(Kind::Mark(b',')) == Ok(true) && ahead.peek.kind != Kind::Name("trusted")
    }

    /// Takes the comma, and shows the argument after it.
    fn next(&mut self, expected: &str, fits: impl Fn(Kind<'s>) -> bool) -> Result<Token<'s>> {
        if self.scanner.eat(Kind::Mark(b','))? && fits(self.scanner.peek.kind) {
            return Ok(self.scanner.peek);
        }
        Err(self.misuse(expected))
    }

    fn string(&mut self) -> Result<String> {
        self.next("a string", |kind| matches!(kind, Kind::Text(_)))?;
        self.scanner.string()
    }

    fn count(&mut self) -> Result<usize> {
        self.next("a number", |kind| matches!(kind, Kind::Number(_)))?;
        self.scanner.number()
    }

    fn stripped(&mut self) -> Result<CharSet> {
        if !self.more() {
            return Ok(CharSet::whitespace());
        }
        self.scanner.next()?;
        read_characters(&mut self.scanner)
    }
}

/// The characters of a string, or of a regular expression that is one class.
pub(super) fn read_characters(scanner: &mut Scanner<'_>) -> Result<CharSet> {
    let token = scanner.peek;
    let Kind::Regex(pattern) = token.kind else {
        return Ok(CharSet::of(&scanner.string()?));
    };
    scanner.next()?;
    let parsed = parse_pattern(pattern, false).map_err(|e| bad_regex(pattern, token, &e))?;
    let set = match parsed.into_kind() {
        HirKind::Class(Class::Unicode(class)) => Some(class),
        HirKind::Class(Class::Bytes(class)) => class.to_unicode_class(),
        HirKind::Literal(literal) => match str::from_utf8(&literal.0) {
            Ok(text) if text.chars().count() == 1 => return Ok(CharSet::of(text)),
            _ => None,
        },
        _ => None,
    };
    let set =
        set.ok_or_else(|| token.error("expected a class of characters, such as `/[a-z]/`"))?;
    Ok(CharSet::from_ranges(
        set.iter().map(|range| (range.start(), range.end())),
    ))
}

pub(super) fn write_characters(set: &CharSet) -> String {
    if set.len() <= 12 && set.chars().all(|c| c <= '\u{ffff}') {
        return quote(&set.chars().collect::<String>());
    }
    regex_literal(&set.to_string())
}

/// The call that applies `operation` to the expression `inner`.
pub(super) fn write(operation: &Transducer, inner: String) -> String {
    write_call(operation, inner, false)
}

fn write_call(operation: &Transducer, inner: String, trusted: bool) -> String {
    let stripped =
        |set| Vec::from_iter((set != &CharSet::whitespace()).then(|| write_characters(set)));
    let (name, mut arguments) = match operation.recipe() {
        Recipe::Identity => return format!("({inner})"),
        Recipe::Trusted(plain) => return write_call(plain, inner, true),
        Recipe::Sequence(steps) => {
            return steps
                .iter()
                .fold(inner, |inner, step| write_call(step, inner, trusted));
        }
        Recipe::Replace { from, to } => ("replace", vec![quote(from), quote(to)]),
        Recipe::ReplaceFirst { from, to } => ("replace_first", vec![quote(from), quote(to)]),
        Recipe::ReplaceRegex { pattern, to } => {
            ("replace", vec![regex_literal(pattern), quote(to)])
        }
        Recipe::ReplaceFirstRegex { pattern, to } => {
            ("replace_first", vec![regex_literal(pattern), quote(to)])
        }
        Recipe::Map(pairs) => (
            "map",
            pairs
                .iter()
                .flat_map(|(from, to)| [quote(from), quote(to)])
                .collect(),
        ),
        Recipe::Matching(language) => ("matching", vec![regex_literal(language.pattern())]),
        Recipe::NotMatching(language) => ("not_matching", vec![regex_literal(language.pattern())]),
        Recipe::Trim(set) => ("trim", stripped(set)),
        Recipe::TrimStart(set) => ("trim_start", stripped(set)),
        Recipe::TrimEnd(set) => ("trim_end", stripped(set)),
        Recipe::DropStart(count) => ("drop_start", vec![count.to_string()]),
        Recipe::DropEnd(count) => ("drop_end", vec![count.to_string()]),
        Recipe::TakeStart(count) => ("take_start", vec![count.to_string()]),
        Recipe::TakeEnd(count) => ("take_end", vec![count.to_string()]),
        Recipe::AnyPrefix => ("any_prefix", vec![]),
        Recipe::AnySuffix => ("any_suffix", vec![]),
        Recipe::Upper => ("upper", vec![]),
        Recipe::Lower => ("lower", vec![]),
        Recipe::Custom => ("transduce", machine::write_rules(operation)),
    };
    arguments.insert(0, inner);
    arguments.extend(trusted.then(|| "trusted".to_owned()));
    format!("{name}({})", arguments.join(", "))
}

/// `pattern` between slashes, on one line.
pub(super) fn regex_literal(pattern: &str) -> String {
    // Under `(?x)` a line break is not itself; the parsed pattern prints without that flag.
    let plain = pattern
        .contains(is_hidden)
        .then(|| parse_pattern(pattern, false).ok())
        .flatten();
    let plain = plain.map(|parsed| parsed.to_string());
    let mut literal = String::from("/");
    let mut escaped = false;
    for c in plain.as_deref().unwrap_or(pattern).chars() {
        match c {
            '/' if !escaped => literal.push_str("\\/"),
            c if is_hidden(c) => _ = write!(literal, "\\x{{{:x}}}", u32::from(c)),
            c => literal.push(c),
        }
        escaped = c == '\\' && !escaped;
    }
    literal + "/"
}
