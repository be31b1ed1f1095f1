//! Finding and reading absparse.toml.

use std::fs;
use std::path::{Path, PathBuf};

use absparse::Position;
use absparse_hosts::Config;

use super::dialect::DIALECTS;
use crate::args::Inputs;
use crate::files::{Reader, Source};
use crate::problem::{Problem, Result};

const FILE_NAME: &str = "absparse.toml";

pub fn load(inputs: &Inputs, reader: &Reader) -> Result<Config> {
    let found = || {
        inputs
            .paths
            .iter()
            .find_map(|path| nearest(path, FILE_NAME))
    };
    let Some(path) = inputs.config.clone().or_else(found) else {
        return Ok(Config::default());
    };
    let source = Source::new(&path, reader.program(&path)?);
    let config = Config::parse(&source.text).map_err(|error| {
        let before = source
            .text
            .get(..error.offset().unwrap_or(0))
            .unwrap_or_default();
        Problem::error(error.to_string()).at(&source, Position::new(0, 1, 1).after(before))
    })?;
    if let Some(name) = config
        .sql()
        .filter(|name| !DIALECTS.contains(name) && config.grammar(name).is_none())
    {
        let problem = Problem::error(format!("{}: `{name}` is not an SQL dialect", source.name));
        return Err(problem
            .about(&path)
            .help(format!("`sql` is one of {}", DIALECTS.join(", "))));
    }
    Ok(config.relative_to(path.parent().unwrap_or(Path::new(""))))
}

/// The file called `name` in the folder of `path` or the nearest one above it, as far up as the
/// root of its repository. It is spelled starting from `path`.
pub fn nearest(path: &Path, name: &str) -> Option<PathBuf> {
    let mut folder = if path.is_dir() { path } else { path.parent()? }.to_owned();
    let levels = fs::canonicalize(Path::new(".").join(&folder))
        .ok()?
        .ancestors()
        .count();
    for _ in 0..levels {
        let file = folder.join(name);
        if file.is_file() {
            return Some(file.strip_prefix(".").unwrap_or(&file).to_owned());
        }
        if folder.join(".git").exists() {
            break;
        }
        if folder.file_name().is_none() || !folder.pop() {
            folder.push("..");
        }
    }
    None
}
