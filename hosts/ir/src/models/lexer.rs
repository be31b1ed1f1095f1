//! The tokens of the model notation.

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Token<'s> {
    Word(&'s str),
    Int(i64),
    Text(String),
    Sign(&'static str),
    End,
}

/// Longer signs come before their prefixes.
const SIGNS: &[&str] = &[
    "...", "::", "=>", "==", "!=", "<=", ">=", "&&", "||", "~=", "+=", "-=", "(", ")", "[", "]",
    "{", "}", ",", ";", ".", ":", "=", "<", ">", "~", "+", "-", "*", "/", "%", "!", "&", "|", "@",
    "?", "$",
];

/// The tokens of `source`, each with its byte offset; or the offset of what is no token.
pub(super) fn tokens(source: &str) -> Result<Vec<(Token<'_>, usize)>, usize> {
    let mut tokens = Vec::new();
    let mut at = 0;
    while let Some(first) = source[at..].chars().next() {
        let rest = &source[at..];
        let run = |keep: fn(char) -> bool| rest.find(|c| !keep(c)).unwrap_or(rest.len());
        let (token, length) = match first {
            '#' => (None, run(|c| c != '\n')),
            _ if first.is_whitespace() => (None, run(char::is_whitespace)),
            '0'..='9' => {
                let length = run(|c| c.is_ascii_digit());
                (
                    Some(Token::Int(rest[..length].parse().map_err(|_| at)?)),
                    length,
                )
            }
            _ if first.is_alphabetic() || first == '_' => {
                let length = run(|c| c.is_alphanumeric() || c == '_');
                (Some(Token::Word(&rest[..length])), length)
            }
            '`' => {
                let length = rest[1..].find('`').ok_or(at)?;
                (Some(Token::Text(rest[1..=length].to_owned())), length + 2)
            }
            '"' => {
                let (text, length) = quoted(rest).ok_or(at)?;
                (Some(Token::Text(text)), length)
            }
            _ => {
                let sign = SIGNS
                    .iter()
                    .find(|sign| rest.starts_with(**sign))
                    .ok_or(at)?;
                (Some(Token::Sign(sign)), sign.len())
            }
        };
        tokens.extend(token.map(|token| (token, at)));
        at += length;
    }
    tokens.push((Token::End, at));
    Ok(tokens)
}

/// The value and the length of the quoted text that `source` starts with.
fn quoted(source: &str) -> Option<(String, usize)> {
    let mut text = String::new();
    let mut chars = source.char_indices().skip(1);
    loop {
        text.push(match chars.next()? {
            (at, '"') => return Some((text, at + 1)),
            (_, '\\') => match chars.next()? {
                (_, 'n') => '\n',
                (_, 'r') => '\r',
                (_, 't') => '\t',
                (_, '0') => '\0',
                (at, 'x') => {
                    chars.nth(1)?;
                    u8::from_str_radix(source.get(at + 1..at + 3)?, 16)
                        .ok()?
                        .into()
                }
                (_, 'u') => {
                    let digits = chars
                        .by_ref()
                        .skip(1)
                        .map(|it| it.1)
                        .take_while(|it| *it != '}');
                    char::from_u32(u32::from_str_radix(&digits.collect::<String>(), 16).ok()?)?
                }
                (_, c @ ('\\' | '"' | '\'')) => c,
                _ => return None,
            },
            (_, c) => c,
        });
    }
}
