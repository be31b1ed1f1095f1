//! Turns a file into pure PHP code of the same length, so that offsets carry over.
//!
//! tree-sitter treats inline HTML as a comment that may stand anywhere, and knows neither the old
//! tags nor `$text{0}`. Here each stretch of HTML becomes the statement `_;`, and `<?=` becomes
//! `echo`, or `@` where there is no room for that.

use std::ops::Range;

use rustc_hash::{FxHashMap, FxHashSet};

#[derive(Default)]
pub(super) struct Masked {
    pub code: Vec<u8>,
    /// The HTML that the statement at each offset stands for.
    pub html: FxHashMap<usize, Range<usize>>,
    /// The offsets of the statements that `<?=` starts.
    pub echoes: FxHashSet<usize>,
    pub has_code: bool,
}

fn starts_with(text: &[u8], prefix: &str) -> bool {
    text.get(..prefix.len())
        .is_some_and(|start| start.eq_ignore_ascii_case(prefix.as_bytes()))
}

fn find(text: &[u8], from: usize, wanted: &[u8]) -> Option<usize> {
    text.get(from..)?
        .windows(wanted.len())
        .position(|window| window == wanted)
        .map(|at| at + from)
}

fn is_word(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || byte == b'_' || byte >= 0x80
}

/// The length of the opening tag that the text starts with, and the tag that closes it.
fn opening_tag(text: &[u8], has_asp_tags: bool) -> Option<(usize, &'static str)> {
    let equals = usize::from(text.get(2) == Some(&b'='));
    if starts_with(text, "<?php") && text.get(5).is_none_or(|&next| !is_word(next)) {
        Some((5, "?>"))
    } else if starts_with(text, "<?") && !starts_with(text, "<?xml") {
        Some((2 + equals, "?>"))
    } else if has_asp_tags && starts_with(text, "<%") {
        Some((2 + equals, "%>"))
    } else if starts_with(text, "<script") {
        let length = text.iter().take(40).position(|&byte| byte == b'>')? + 1;
        let bare: Vec<u8> = text[..length]
            .iter()
            .copied()
            .filter(|byte| !b" \t\r\n\"'".contains(byte))
            .collect();
        starts_with(&bare, "<scriptlanguage=php>").then_some((length, "</script>"))
    } else {
        None
    }
}

pub(super) fn mask(text: &str) -> Masked {
    // `<% %>` is far more often a JavaScript template's than PHP's.
    let has_asp_tags = !text.contains("<?")
        && text.split("<%").skip(1).any(|code| {
            code.split("%>")
                .next()
                .is_some_and(|code| code.contains('$') || code.contains("echo "))
        });
    let bytes = text.as_bytes();
    let mut masked = Masked {
        code: bytes.to_vec(),
        ..Masked::default()
    };
    // Room for the statement of the last HTML. The line end stops a comment that ends the file.
    masked.code.extend(b"\n  ");
    let shebang = if text.starts_with("#!") {
        text.find('\n').map_or(0, |end| end + 1)
    } else {
        0
    };
    let (mut gap, mut html, mut needs_semicolon) = (0, shebang, false);
    loop {
        let tag = (html..bytes.len())
            .filter(|&at| bytes[at] == b'<')
            .find_map(|at| Some((at, opening_tag(&bytes[at..], has_asp_tags)?)));
        let (html_end, code) = tag.map_or((bytes.len(), masked.code.len()), |(at, (length, _))| {
            (at, at + length)
        });
        masked.code[gap..code].fill(b' ');
        if masked.has_code {
            // A closing tag ends a comment too.
            masked.code[gap] = b'\n';
            gap += 1;
        }
        if needs_semicolon {
            masked.code[gap] = b';';
            gap += 1;
        }
        if html < html_end {
            masked.code[gap..gap + 2].copy_from_slice(b"_;");
            masked.html.insert(gap, html..html_end);
            gap += 2;
        }
        let Some((_, (_, closing))) = tag else {
            return masked;
        };
        masked.has_code = true;
        if bytes[code - 1] == b'=' {
            if code - gap >= 5 {
                masked.code[code - 5..code].copy_from_slice(b"echo ");
                masked.echoes.insert(code - 5);
            } else {
                masked.code[code - 1] = b'@';
                masked.echoes.insert(code - 1);
            }
        }
        let (end, last) = scan_code(&mut masked.code[..bytes.len()], code, closing);
        if end == bytes.len() {
            return masked;
        }
        needs_semicolon = !matches!(last, None | Some(b';' | b'{' | b':'));
        (gap, html) = (end, end + closing.len());
        html += ["\r\n", "\n"]
            .iter()
            .find(|newline| starts_with(&bytes[html..], newline))
            .map_or(0, |newline| newline.len());
    }
}

/// Finds the closing tag, and the last byte of code before it. Rewrites `$text{0}` on the way.
fn scan_code(code: &mut [u8], mut at: usize, closing: &str) -> (usize, Option<u8>) {
    let mut last = None;
    while at < code.len() && !starts_with(&code[at..], closing) {
        let (byte, next) = (code[at], code.get(at + 1).copied());
        at = match (byte, next) {
            (b'/', Some(b'*')) => find(code, at + 2, b"*/").map_or(code.len(), |end| end + 2),
            (b'/', Some(b'/')) | (b'#', _) if next != Some(b'[') => {
                let ends = |&at: &usize| {
                    code[at] == b'\n' || closing.len() == 2 && starts_with(&code[at..], closing)
                };
                (at..code.len()).find(ends).unwrap_or(code.len())
            }
            _ if byte.is_ascii_whitespace() => at + 1,
            _ => {
                last = Some(byte);
                match byte {
                    b'\'' => skip_string(code, at),
                    b'"' | b'`' => rewrite_keys(code, at, skip_string(code, at)),
                    b'<' if code[at..].starts_with(b"<<<") => {
                        rewrite_keys(code, at, skip_heredoc(code, at + 3))
                    }
                    b'{' => rewrite_offset(code, at),
                    b'(' if starts_with(&code[at..], "(void)") => {
                        blank(code, at..at + "(void)".len())
                    }
                    b'(' => rewrite_callee(code, at),
                    _ if is_word(byte) => rewrite_word(code, at),
                    _ => at + 1,
                }
            }
        };
    }
    (at.min(code.len()), last)
}

fn blank(code: &mut [u8], range: Range<usize>) -> usize {
    code[range.clone()].fill(b' ');
    range.end
}

/// Whether the code starts with brackets that have a comma of their own.
fn has_second_argument(code: &[u8]) -> bool {
    let mut depth = 0;
    let inside = code
        .trim_ascii_start()
        .iter()
        .take(1000)
        .map_while(|&byte| {
            depth += i32::from(b"([".contains(&byte)) - i32::from(b")]".contains(&byte));
            (depth > 0).then_some((depth, byte))
        });
    inside.into_iter().any(|next| next == (1, b','))
}

/// Makes `exit` and `clone` ordinary names, as they are in PHP 8.5, and drops `final` from a parameter.
fn rewrite_word(code: &mut [u8], at: usize) -> usize {
    let end = (at..code.len())
        .find(|&end| !is_word(code[end]))
        .unwrap_or(code.len());
    let is_clone_with =
        code[at..end].eq_ignore_ascii_case(b"clone") && has_second_argument(&code[end..]);
    if code[at..end].eq_ignore_ascii_case(b"exit") || is_clone_with {
        code[at] = b'_';
    } else if code[at..end].eq_ignore_ascii_case(b"final")
        && matches!(code[..at].trim_ascii_end().last(), Some(b'(' | b','))
        && code[end..]
            .trim_ascii_start()
            .first()
            .is_some_and(|&next| is_word(next))
    {
        blank(code, at..end);
    }
    end
}

/// Keeps a function that is named like a type, as in `bool($text)`, from being read as one.
fn rewrite_callee(code: &mut [u8], at: usize) -> usize {
    let start = code[..at]
        .iter()
        .rposition(|&byte| !is_word(byte))
        .map_or(0, |before| before + 1);
    if matches!(
        &code[start..at],
        b"bool" | b"int" | b"float" | b"string" | b"void" | b"mixed"
    ) {
        code[start] = b'_';
    }
    at + 1
}

fn rewrite_offset(code: &mut [u8], at: usize) -> usize {
    let name = code[..at]
        .iter()
        .rposition(|&byte| !is_word(byte))
        .unwrap_or(0);
    let follows_place = code[..at].ends_with(b"]")
        || name + 1 < at && (code[name] == b'$' || code[..=name].ends_with(b"->"));
    let end = (at + 1..code.len())
        .take(80)
        .find(|&end| b"};\n{".contains(&code[end]));
    if let Some(end) = end.filter(|&end| follows_place && end > at + 1 && code[end] == b'}') {
        (code[at], code[end]) = (b'[', b']');
    }
    at + 1
}

/// Keeps the names in `"$row[class]"` and `"$row->class"` from being read as keywords. Gives `end`.
fn rewrite_keys(code: &mut [u8], start: usize, end: usize) -> usize {
    for at in start + 1..end.min(code.len()).saturating_sub(1) {
        if code[at] == b'[' && code[at + 1].is_ascii_alphabetic() && is_word(code[at - 1]) {
            let after = code[at + 1..].iter().find(|&&byte| !is_word(byte));
            if after == Some(&b']') {
                code[at + 1] = b'_';
            }
        } else if code[at + 1].is_ascii_alphabetic() && code[..=at].ends_with(b"->") {
            code[at + 1] = b'_';
        }
    }
    end
}

/// The offset after the string that starts at `at`, whose `{$…}` may hold strings in turn.
fn skip_string(code: &[u8], mut at: usize) -> usize {
    let mut open = vec![code[at]];
    at += 1;
    while let (Some(&inside), Some(&byte)) = (open.last(), code.get(at)) {
        match (inside, byte) {
            (b'{', b'}') => drop(open.pop()),
            (b'{', b'{' | b'"' | b'\'') => open.push(byte),
            (b'{', _) => {}
            (_, b'\\') => at += 1,
            (b'"' | b'`', b'{') if code.get(at + 1) == Some(&b'$') => open.push(byte),
            _ if byte == inside => drop(open.pop()),
            _ => {}
        }
        at += 1;
    }
    at
}

fn skip_heredoc(code: &[u8], at: usize) -> usize {
    let run = |from: usize, keep: fn(u8) -> bool| {
        (from..code.len())
            .find(|&at| !keep(code[at]))
            .unwrap_or(code.len())
    };
    let start = run(at, |byte| b" \t\"'".contains(&byte));
    let name = &code[start..run(start, is_word)];
    let mut line = start;
    while let Some(newline) = find(code, line, b"\n").filter(|_| !name.is_empty()) {
        line = run(newline + 1, |byte| byte == b' ' || byte == b'\t');
        if code[line..run(line, is_word)] == *name {
            return line + name.len();
        }
    }
    if name.is_empty() { at } else { code.len() }
}
