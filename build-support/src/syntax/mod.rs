//! Reads a grammar's text or tokens, with its includes, into [`ast::Grammar`].

pub(crate) mod ast;
pub(crate) mod code;
mod cursor;
mod items;
mod patterns;
mod reader;
mod rules;
mod tokens;

pub(crate) use reader::{Input, read};
