//! Table files: a header, then the [`Stored`] tables in `bincode`. Only this module knows that crate.

use super::stored::Stored;
use super::validate::validate;
use super::{Tables, TablesError};

/// As in PNG, the high byte and the line ends show when a file has been taken for text.
const MAGIC: &[u8; 8] = b"\x89ABT\r\n\x1a\n";
const VERSION: u32 = 1;

impl Tables {
    /// The contents of a table file. Equal tables give equal bytes, and every later release of
    /// absparse reads them.
    ///
    /// Attribute code is not part of tables: see [`needs_attribute_code`](Self::needs_attribute_code).
    pub fn to_file_bytes(&self) -> Vec<u8> {
        let stored = Stored::new(self.view());
        let payload = bincode::serde::encode_to_vec(stored, bincode::config::standard());
        let payload = payload.expect("lists of numbers and strings can be written to memory");
        let mut file = Vec::with_capacity(payload.len() + 16);
        file.extend(MAGIC);
        file.extend(VERSION.to_le_bytes());
        file.extend(crc32fast::hash(&payload).to_le_bytes());
        file.extend(payload);
        file
    }

    /// Whether `bytes` are meant as a table file, even a damaged one, rather than as a grammar's text.
    pub fn is_table_file(bytes: &[u8]) -> bool {
        bytes.starts_with(&MAGIC[..4])
    }

    /// Loads the contents of a table file.
    ///
    /// # Errors
    ///
    /// If the bytes are not a table file, come from a later format, fail their checksum, or do not
    /// describe a lexer and an LR parser of the rules that they list.
    pub fn from_file_bytes(bytes: &[u8]) -> Result<Self, TablesError> {
        use TablesError::Damaged;
        if !Self::is_table_file(bytes) {
            return Err(TablesError::NotTableFile);
        }
        let header = bytes.strip_prefix(MAGIC).and_then(|rest| {
            let (version, rest) = rest.split_first_chunk()?;
            let (checksum, payload) = rest.split_first_chunk()?;
            Some((
                u32::from_le_bytes(*version),
                u32::from_le_bytes(*checksum),
                payload,
            ))
        });
        let (version, checksum, payload) = header.ok_or(Damaged("its header is not intact"))?;
        if version != VERSION {
            return Err(TablesError::UnknownVersion(version));
        }
        if crc32fast::hash(payload) != checksum {
            return Err(Damaged("its checksum does not match"));
        }
        // Strings are borrowed and lists grow as they are read, so a false length allocates nothing.
        let decoded =
            bincode::serde::borrow_decode_from_slice(payload, bincode::config::standard());
        let stored: Stored<'_> = match decoded {
            Ok((stored, length)) if length == payload.len() => stored,
            _ => return Err(Damaged("its contents cannot be decoded")),
        };
        let parts = stored.to_parts().map_err(Damaged)?;
        validate(&parts).map_err(Damaged)?;
        Self::pack(&parts)
    }
}
