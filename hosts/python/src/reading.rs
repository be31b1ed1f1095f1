//! Which parameters a function only reads. A module's or a class's collection that is passed to
//! one stays known.

use ruff_python_ast::visitor::{self, Visitor};
use ruff_python_ast::{self as ast, Expr, Stmt};

use crate::bindings::MUTATORS;
use crate::library::SENDERS;
use crate::survey::last_name;

/// The functions and methods that neither keep nor change their arguments.
const READERS: [&str; 16] = [
    "all",
    "any",
    "dict",
    "enumerate",
    "extend",
    "format",
    "isinstance",
    "join",
    "len",
    "list",
    "map",
    "set",
    "sorted",
    "str",
    "tuple",
    "zip",
];

/// Counts the uses of a name, and those of them that only read.
struct Uses<'n> {
    name: &'n str,
    all: usize,
    reads: usize,
}

impl Uses<'_> {
    fn read<'e>(&mut self, operands: impl IntoIterator<Item = &'e Expr>) {
        self.reads += operands
            .into_iter()
            .filter(|it| it.as_name_expr().is_some_and(|it| it.id == self.name))
            .count();
    }
}

impl<'a> Visitor<'a> for Uses<'_> {
    fn visit_stmt(&mut self, statement: &'a Stmt) {
        match statement {
            Stmt::For(it) => self.read([&*it.iter]),
            Stmt::If(it) => self.read(
                it.elif_else_clauses
                    .iter()
                    .flat_map(|it| &it.test)
                    .chain([&*it.test]),
            ),
            _ => {}
        }
        visitor::walk_stmt(self, statement);
    }

    fn visit_comprehension(&mut self, it: &'a ast::Comprehension) {
        self.read([&it.iter]);
        visitor::walk_comprehension(self, it);
    }

    fn visit_expr(&mut self, expr: &'a Expr) {
        match expr {
            Expr::Name(it) => self.all += usize::from(it.id == self.name),
            Expr::Subscript(it) if it.ctx.is_load() => self.read([&*it.value]),
            Expr::Attribute(it) if !MUTATORS.contains(&it.attr.as_str()) => self.read([&*it.value]),
            Expr::BinOp(it) => self.read([&*it.left, &*it.right]),
            Expr::Compare(it) => self.read(it.comparators.iter().chain([&*it.left])),
            Expr::UnaryOp(it) => self.read([&*it.operand]),
            Expr::Starred(it) => self.read([&*it.value]),
            Expr::If(it) => self.read([&*it.test]),
            Expr::Call(it)
                if last_name(&it.func)
                    .is_some_and(|it| READERS.contains(&it) || SENDERS.contains(&it)) =>
            {
                self.read(&it.arguments.args)
            }
            _ => {}
        }
        visitor::walk_expr(self, expr);
    }
}

/// Whether a function only reads the argument with a name, or else the one at a position.
pub(crate) fn only_reads(
    function: &ast::StmtFunctionDef,
    name: Option<&str>,
    position: usize,
) -> bool {
    let all = &function.parameters;
    let mut declared = all
        .posonlyargs
        .iter()
        .chain(&all.args)
        .map(|it| it.name().as_str());
    let Some(name) = name
        .filter(|it| all.includes(it))
        .or_else(|| declared.nth(position).filter(|_| name.is_none()))
    else {
        return false;
    };
    let mut uses = Uses {
        name,
        all: 0,
        reads: 0,
    };
    uses.visit_body(&function.body);
    uses.all == uses.reads
}
