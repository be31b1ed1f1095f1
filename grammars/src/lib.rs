//! Reference grammars for absparse: SQL dialects, HTML, XML and JSON.
