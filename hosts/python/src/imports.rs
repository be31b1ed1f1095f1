//! The files that a few files import, for a run on those alone.

use std::path::PathBuf;

use absparse_ir::Source;
use ruff_python_ast::statement_visitor::{self, StatementVisitor};
use ruff_python_ast::{PySourceType, Stmt};

/// With more files than this, they are the project.
const FILE_LIMIT: usize = 40;

/// Dotted names of modules, each with how many folders up it starts; none if it is absolute.
#[derive(Default)]
struct Imports(Vec<(Option<usize>, String)>);

impl StatementVisitor<'_> for Imports {
    fn visit_stmt(&mut self, statement: &Stmt) {
        match statement {
            Stmt::Import(it) => self
                .0
                .extend(it.names.iter().map(|it| (None, it.name.to_string()))),
            Stmt::ImportFrom(it) => {
                let (up, module) = (
                    (it.level as usize).checked_sub(1),
                    it.module.as_deref().unwrap_or_default(),
                );
                self.0.push((up, module.to_owned()));
                self.0.extend(
                    it.names
                        .iter()
                        .map(|it| (up, format!("{module}.{}", it.name))),
                );
            }
            _ => crate::lowerer::deep(|| statement_visitor::walk_stmt(self, statement)),
        }
    }
}

/// Where the modules that the sources import may be, but for those that are among them.
pub(crate) fn candidates(sources: &[Source]) -> Vec<PathBuf> {
    let own = Vec::from_iter(
        sources
            .iter()
            .filter(|it| it.path.extension().is_some_and(|it| it == "py")),
    );
    let mut paths = Vec::new();
    for source in own
        .iter()
        .filter(|it| own.len() <= FILE_LIMIT && it.text.contains("import"))
    {
        let (tree, mut imports) = (
            ruff_python_parser::parse_unchecked_source(&source.text, PySourceType::Python),
            Imports::default(),
        );
        imports.visit_body(tree.suite());
        // Freeing a deep tree would overflow the stack.
        if crate::survey::Module::new(0, source, &tree)
            .too_deep
            .is_some()
        {
            std::mem::forget(tree);
        }
        for (up, name) in imports.0 {
            let (mut folders, top) = (
                source.path.ancestors().skip(1),
                name.split('.').next().unwrap_or_default(),
            );
            // An absolute import is of a neighbour, or of the package that the file is in.
            let package = folders
                .clone()
                .find(|it| it.ends_with(top))
                .and_then(|it| it.parent());
            let Some(mut path) = package
                .filter(|_| up.is_none())
                .or(folders.nth(up.unwrap_or(0)))
                .map(PathBuf::from)
            else {
                continue;
            };
            path.extend(name.split('.').filter(|it| !it.is_empty()));
            paths.extend([path.with_extension("py"), path.join("__init__.py")]);
        }
    }
    paths.sort();
    paths.dedup();
    paths.retain(|path| {
        own.iter()
            .all(|it| absparse_ir::absolute(&it.path) != absparse_ir::absolute(path))
    });
    paths
}
