//! The rules that JSON and XML have for a document's encoding.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

/// A document's text, or what its encoding already says of its verdict.
pub enum Document {
    /// UTF-8, unless the document is at fault; the parser finds where.
    Bytes(Vec<u8>),
    /// What is wrong, and the bytes as far as they can be shown.
    Invalid(String, String),
    Unknown(String),
}

fn invalid(message: String, bytes: &[u8]) -> Document {
    Document::Invalid(message, String::from_utf8_lossy(bytes).into_owned())
}

/// RFC 8259 allows only UTF-8, and lets a reader ignore a byte-order mark.
pub fn json(mut bytes: Vec<u8>) -> Document {
    strip_bom(&mut bytes);
    Document::Bytes(bytes)
}

/// XML is UTF-8 or UTF-16 unless it declares otherwise, and must be what it declares.
pub fn xml(mut bytes: Vec<u8>) -> Document {
    let mut marked = utf16(&bytes);
    if let Some(encoding) = marked {
        match strictly(encoding, &bytes) {
            Ok(text) => bytes = text.into_bytes(),
            Err(message) => return invalid(message, &bytes),
        }
    } else if strip_bom(&mut bytes) {
        marked = Some(UTF_8);
    }
    let Some(label) = declared_encoding(&bytes) else {
        return Document::Bytes(bytes);
    };
    let is_utf16 = |encoding| encoding == UTF_16LE || encoding == UTF_16BE;
    let Some(declared) = Encoding::for_label_no_replacement(label.as_bytes()) else {
        return Document::Unknown(format!(
            "cannot decode `{label}`; save the document as UTF-8"
        ));
    };
    match marked {
        Some(actual) if actual == declared || (is_utf16(actual) && is_utf16(declared)) => {}
        None if declared == UTF_8 => {}
        // The web's labels make ASCII an alias of Windows-1252.
        None if label.to_ascii_lowercase().ends_with("ascii") && !bytes.is_ascii() => {
            return invalid(format!("the text is not valid {label}"), &bytes);
        }
        None if !is_utf16(declared) => match strictly(declared, &bytes) {
            Ok(text) => bytes = text.into_bytes(),
            Err(message) => return invalid(message, &bytes),
        },
        _ => {
            return invalid(
                format!("the document declares {label}, but is not in it"),
                &bytes,
            );
        }
    }
    Document::Bytes(bytes)
}

/// A document that [`xml`] has decoded, with UTF-8 as its declared encoding, for that is what the
/// grammar gets. Spaces keep the offsets as they are. `None` if there is nothing to change.
pub fn declared_as_utf8(bytes: &[u8]) -> Option<Vec<u8>> {
    let label = declared_encoding(bytes).filter(|label| !label.eq_ignore_ascii_case("UTF-8"))?;
    let start = label.as_ptr().addr() - bytes.as_ptr().addr();
    let quoted = format!("{}UTF8", char::from(bytes[start - 1]));
    let padded = format!("{quoted:>0$}", label.len() + 1);
    Some(
        [
            &bytes[..start - 1],
            padded.as_bytes(),
            &bytes[start + label.len()..],
        ]
        .concat(),
    )
}

/// The well-formed name after `encoding=` in the XML declaration. The grammar judges the rest.
fn declared_encoding(bytes: &[u8]) -> Option<&str> {
    let rest = bytes
        .strip_prefix(b"<?xml")
        .filter(|rest| rest.first().is_some_and(u8::is_ascii_whitespace))?;
    let declaration = str::from_utf8(rest.split(|&byte| byte == b'>').next()?).ok()?;
    let (_, rest) = declaration.split_once("encoding")?;
    let rest = rest.trim_start().strip_prefix('=')?.trim_start();
    let (label, _) = rest.strip_prefix(['"', '\''])?.split_once(&rest[..1])?;
    let is_name = label.starts_with(|c: char| c.is_ascii_alphabetic())
        && label
            .chars()
            .all(|c| c.is_ascii_alphanumeric() || "._-".contains(c));
    is_name.then_some(label)
}

fn strip_bom(bytes: &mut Vec<u8>) -> bool {
    let marked = bytes.starts_with("\u{feff}".as_bytes());
    if marked {
        bytes.drain(..3);
    }
    marked
}

/// Which UTF-16 an XML document is in, by its byte-order mark or its first character.
fn utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    match bytes {
        [0xff, 0xfe, ..] | [b'<', 0, ..] => Some(UTF_16LE),
        [0xfe, 0xff, ..] | [0, b'<', ..] => Some(UTF_16BE),
        _ => None,
    }
}

fn strictly(encoding: &'static Encoding, bytes: &[u8]) -> Result<String, String> {
    match encoding.decode_with_bom_removal(bytes) {
        (text, false) => Ok(text.into_owned()),
        (_, true) => Err(format!("the text is not valid {}", encoding.name())),
    }
}
