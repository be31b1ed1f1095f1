//! The files that a grammar is read from, and places in them.

use std::fs::File;
use std::io::Read;
use std::ops::Range;
use std::path::{Path, PathBuf};

use proc_macro2::Span;

use crate::limits::FILE_BYTES;

/// A position in [`Sources`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct FileId(usize);

/// Where something is written.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Place {
    /// What rustc points at. For a file that a macro includes, this is the `include`.
    pub span: Span,
    /// The file; none for the macro's own input.
    pub file: Option<FileId>,
    /// Byte offsets in the file, or the numbers of tokens in the macro's input.
    pub start: usize,
    pub end: usize,
}

/// Tells places apart, and sorts them in the order of the text.
pub(crate) type PlaceKey = (Option<FileId>, usize);

impl Place {
    pub fn key(self) -> PlaceKey {
        (self.file, self.start)
    }

    pub fn in_file(file: FileId, range: Range<usize>) -> Self {
        Self {
            span: Span::call_site(),
            file: Some(file),
            start: range.start,
            end: range.end,
        }
    }

    /// From here to the end of `last`.
    pub fn to(self, last: Self) -> Self {
        Self {
            end: last.end.max(self.end),
            ..self
        }
    }
}

pub(crate) struct Source {
    pub path: PathBuf,
    /// Without a byte-order mark, and with `\n` ending each line.
    pub text: String,
    line_starts: Vec<usize>,
    /// The span of one of its tokens, which tells its other tokens from those of other files.
    pub sample: Option<Span>,
}

impl Source {
    /// The file's name without its extension.
    pub fn stem(&self) -> String {
        self.path
            .file_stem()
            .unwrap_or_default()
            .to_string_lossy()
            .into_owned()
    }

    /// The number, from 1, and the extent of the line that holds `offset`.
    pub fn line(&self, offset: usize) -> (usize, Range<usize>) {
        let number = self.line_starts.partition_point(|&start| start <= offset);
        let next = self.line_starts.get(number);
        let end = next.map_or(self.text.len(), |next| next - 1);
        (number, self.line_starts[number - 1]..end)
    }
}

#[derive(Default)]
pub(crate) struct Sources {
    files: Vec<Source>,
    /// Texts that stand in for files.
    unsaved: Vec<(PathBuf, String)>,
}

impl Sources {
    pub fn with_unsaved(unsaved: Vec<(PathBuf, String)>) -> Self {
        let files = Vec::new();
        Self { files, unsaved }
    }

    pub fn paths(&self) -> Vec<PathBuf> {
        self.iter().map(|source| source.path.clone()).collect()
    }

    pub fn add(&mut self, path: &Path, text: &str) -> FileId {
        // A lone carriage return ends a line only in a file that has no other line ends.
        let line_end = if text.contains('\n') { "\r\n" } else { "\r" };
        let text = text.trim_start_matches('\u{feff}').replace(line_end, "\n");
        let breaks = text.match_indices('\n').map(|(at, _)| at + 1);
        self.files.push(Source {
            path: path.to_owned(),
            line_starts: std::iter::once(0).chain(breaks).collect(),
            text,
            sample: None,
        });
        FileId(self.files.len() - 1)
    }

    /// Adds a file, or says why it cannot be read.
    pub fn read(&mut self, path: &Path) -> Result<FileId, String> {
        let identity = |path: &Path| path.canonicalize().unwrap_or_else(|_| path.to_owned());
        let mut unsaved = self.unsaved.iter();
        if let Some((_, text)) = unsaved.find(|it| identity(&it.0) == identity(path)) {
            return Ok(self.add(path, &text.clone()));
        }
        // Old yacc files have Latin-1 in their comments, and must be read as they are found.
        let text = read_bytes(path).and_then(|bytes| decode(bytes, is_yacc(path)));
        let text = text.map_err(|why| format!("cannot read `{}`: {why}", path.display()))?;
        Ok(self.add(path, &text))
    }

    pub fn iter(&self) -> impl Iterator<Item = &Source> {
        self.files.iter()
    }
}

impl std::ops::Index<FileId> for Sources {
    type Output = Source;

    fn index(&self, file: FileId) -> &Source {
        &self.files[file.0]
    }
}

impl std::ops::IndexMut<FileId> for Sources {
    fn index_mut(&mut self, file: FileId) -> &mut Source {
        &mut self.files[file.0]
    }
}

pub(crate) fn is_yacc(path: &Path) -> bool {
    path.extension()
        .is_some_and(|extension| extension == "y" || extension == "yy")
}

fn read_bytes(path: &Path) -> Result<Vec<u8>, String> {
    let mut bytes = Vec::new();
    let file = File::open(path).map_err(|error| error.to_string())?;
    let read = file.take(FILE_BYTES as u64 + 1).read_to_end(&mut bytes);
    if read.map_err(|error| error.to_string())? > FILE_BYTES {
        return Err(format!("it passes the limit of {} MiB", FILE_BYTES >> 20));
    }
    Ok(bytes)
}

/// Reads UTF-16 after its byte-order mark, or else UTF-8. To guess Latin-1 could change a literal.
fn decode(bytes: Vec<u8>, may_guess: bool) -> Result<String, String> {
    let unit = match bytes[..] {
        [0xff, 0xfe, ..] => u16::from_le_bytes,
        [0xfe, 0xff, ..] => u16::from_be_bytes,
        _ if bytes.contains(&0) => {
            return Err("it is binary, or UTF-16 without a byte-order mark".into());
        }
        _ if may_guess && str::from_utf8(&bytes).is_err() => {
            return Ok(bytes.into_iter().map(char::from).collect());
        }
        _ => {
            return String::from_utf8(bytes).map_err(|error| {
                let valid = &error.as_bytes()[..error.utf8_error().valid_up_to()];
                let line = valid.split(|&byte| byte == b'\n').count();
                format!("line {line} is not UTF-8 (is it Latin-1?); save the file as UTF-8")
            });
        }
    };
    let (pairs, rest) = bytes.as_chunks();
    let units: Vec<u16> = pairs.iter().copied().map(unit).collect();
    let text = String::from_utf16(&units).ok().filter(|_| rest.is_empty());
    text.ok_or_else(|| "it is damaged UTF-16".into())
}
