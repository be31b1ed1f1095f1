//! The character references that the lexer leaves to guards.

use std::sync::LazyLock;

/// The standard's names in order. Those that are also recognised without a `;` are there twice.
static NAMES: LazyLock<Vec<&str>> = LazyLock::new(|| {
    include_str!("references.txt")
        .split_ascii_whitespace()
        .collect()
});

/// The length of the longest name that is recognised without a `;`.
const LONGEST_LEGACY_NAME: usize = 6;

/// Why the text after an `&` is a parse error.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Fault {
    /// It starts a reference that has no `;`.
    Unterminated,
    /// It has the form of a reference, and is none.
    Unknown,
    /// It is the number of a control character, a surrogate or a noncharacter, or of nothing.
    Forbidden,
}

/// Checks what follows an `&` in text.
pub(crate) fn in_text(rest: &str) -> Result<(), Fault> {
    check(rest, false)
}

/// Checks what follows an `&` in an attribute value, where `=` does not follow the name.
pub(crate) fn in_value(rest: &str) -> Result<(), Fault> {
    check(rest, true)
}

fn check(rest: &str, in_value: bool) -> Result<(), Fault> {
    if let Some(number) = rest.strip_prefix('#') {
        return numeric(number);
    }
    let length = rest.bytes().take_while(u8::is_ascii_alphanumeric).count();
    let terminated = length > 0 && rest[length..].starts_with(';');
    let is_name = |length: usize| NAMES.binary_search(&&rest[..length]).is_ok();
    if terminated && is_name(length + 1) {
        return Ok(());
    }
    match (1..=length.min(LONGEST_LEGACY_NAME)).rfind(|&prefix| is_name(prefix)) {
        // Query strings such as `?a&copyright` are left alone in attribute values.
        Some(prefix) if in_value && prefix < length => Ok(()),
        _ if terminated => Err(Fault::Unknown),
        Some(_) => Err(Fault::Unterminated),
        None => Ok(()),
    }
}

fn numeric(number: &str) -> Result<(), Fault> {
    let (number, radix) = number
        .strip_prefix(['x', 'X'])
        .map_or((number, 10), |hex| (hex, 16));
    let (digits, rest) = number.split_at(number.chars().take_while(|c| c.is_digit(radix)).count());
    if digits.is_empty() {
        return Err(Fault::Unknown);
    }
    if !rest.starts_with(';') {
        return Err(Fault::Unterminated);
    }
    match u32::from_str_radix(digits, radix)
        .ok()
        .and_then(char::from_u32)
    {
        Some('\t' | '\n' | '\x0C') => Ok(()),
        Some(c) if !c.is_control() && !is_noncharacter(c) => Ok(()),
        _ => Err(Fault::Forbidden),
    }
}

fn is_noncharacter(c: char) -> bool {
    ('\u{FDD0}'..='\u{FDEF}').contains(&c) || u32::from(c) & 0xFFFE == 0xFFFE
}
