//! Finding and reading absparse.toml.

use std::path::Path;

use absparse::Position;
use absparse_project::{Config, nearest_file};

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
            .find_map(|path| nearest_file(path, FILE_NAME))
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
