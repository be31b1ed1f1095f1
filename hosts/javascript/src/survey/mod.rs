//! What one file declares, and which declaration each name means.
//!
//! A function at the top level, and each method of a class, is *lifted*: it becomes a function of
//! the intermediate form, which the analysis summarises once. Other functions are closures. A
//! variable that lifted code shares with the code around it is a *static*.
//!
//! A function that only fills an object with functions, as a plug-in's does, is a *factory*. Its
//! body counts as the top level.

mod declarations;
mod uses;

use absparse_ir::Name;
use oxc_ast::AstKind;
use oxc_ast::ast::{Expression, Program, Statement};
use oxc_ast_visit::{Visit, walk};
use oxc_span::GetSpan;
use rustc_hash::{FxHashMap, FxHashSet};

pub(crate) use self::uses::MUTATORS;
use self::uses::Use;
use crate::term::{At, Term};

/// Stands for the file's top-level code where a function is meant.
pub(crate) const TOP: At = At::MAX;
/// The name under which `module.exports` itself is defined.
pub(crate) const WHOLE: &str = "";
/// How deep expressions and statements may nest. A long sum nests as deep as it is long.
const DEPTH_LIMIT: usize = 20_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct BindingId(pub u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
struct ScopeId(usize);

const MODULE: ScopeId = ScopeId(0);

/// A declared name.
#[derive(Debug, Default)]
pub(crate) struct Binding {
    pub name: Name,
    /// The function or class that declares it, and the lifted one around that.
    pub function: At,
    lifted: At,
    /// The top-level statement that declares it.
    statement: usize,
    /// What it is declared as, and then what it is assigned.
    pub values: Vec<Term>,
    /// It is declared outside all functions and blocks.
    pub is_outermost: bool,
    /// It is a variable of the top level or of a factory.
    is_top: bool,
    pub is_var: bool,
    pub is_reassigned: bool,
    pub is_static: bool,
    /// Where it is last assigned.
    pub last_assigned: At,
    /// It is declared with an array or an object that is written out.
    pub is_fresh: bool,
    /// What it holds is changed through it; or is handed on, and so may be.
    pub is_mutated: bool,
    pub is_handed_on: bool,
    /// It is put into a tagged template.
    pub is_spliced: bool,
    /// For a function's name, where it is used.
    pub uses: Vec<At>,
}

#[derive(Clone, Debug)]
pub(crate) enum Reference {
    Binding(BindingId),
    Global(Name),
    /// The `this` of a function or class.
    This(At),
}

/// A function or a class.
#[derive(Debug, Default)]
pub(crate) struct Callable {
    pub name: Name,
    pub is_lifted: bool,
    pub is_async: bool,
    pub is_variadic: bool,
    /// It is a class with methods of its instances, or with a parent.
    pub has_methods: bool,
    /// It is passed to a router, as in `app.get("/", …)`; with a schema that checks the request.
    pub is_route: bool,
    pub is_validated: bool,
    pub uses_this: bool,
    pub this: Term,
    /// Where its parameters are declared, if they are plain names.
    pub parameters: Vec<Option<At>>,
    /// Some of what it returns.
    pub results: Vec<Term>,
    pub parent: Option<Term>,
    /// A class's static methods and getters, as the lowering names them.
    pub static_methods: Vec<Name>,
}

/// A member that something is given: an export, a property or a field.
#[derive(Debug)]
pub(crate) struct Definition {
    pub owner: Term,
    pub name: Name,
    pub value: Term,
    /// It stands outside all functions.
    pub is_outermost: bool,
}

#[derive(Debug, Default)]
pub(crate) struct Survey {
    pub bindings: Vec<Binding>,
    pub references: FxHashMap<At, Reference>,
    pub callables: FxHashMap<At, Callable>,
    pub definitions: Vec<Definition>,
    /// The specifiers of the modules that it loads, and the starts of those that are computed.
    pub imports: Vec<Name>,
    pub computed_imports: Vec<Name>,
    /// The modules whose exports are its own too.
    pub reexports: Vec<Term>,
    /// The names of the methods of its classes, and of the functions that are members of anything else.
    pub methods: FxHashSet<Name>,
    pub closures: FxHashSet<Name>,
    /// The names of the members that are read and not called at once.
    pub read_members: FxHashSet<Name>,
    /// For the aliases of types and the enums: the assumption that describes their values.
    pub types: Vec<(Name, String)>,
    /// It has a call that may send a query, or a text that starts like one.
    pub has_sql: bool,
    /// It has a text with marks that only the drivers of MySQL fill in.
    pub has_marks: bool,
    /// Where it nests too deep.
    pub too_deep: Option<At>,
}

impl Survey {
    pub(crate) fn of(program: &Program) -> Self {
        let mut surveyor = Surveyor::default();
        surveyor.scopes.push((MODULE, MODULE));
        surveyor.open.push(MODULE);
        for statement in &program.body {
            surveyor.visit_statement(statement);
        }
        surveyor.resolve()
    }

    /// The declaration of the name at an offset.
    pub(crate) fn binding(&self, at: At) -> Option<(BindingId, &Binding)> {
        match self.references.get(&at)? {
            Reference::Binding(id) => Some((*id, &self.bindings[id.0 as usize])),
            _ => None,
        }
    }
}

/// A name that is used, before it is known what it means.
struct Mention<'a> {
    at: At,
    name: &'a str,
    scope: ScopeId,
    lifted: At,
    statement: usize,
    usage: Use,
}

#[derive(Default)]
struct Surveyor<'a> {
    survey: Survey,
    /// The nodes around the present one, innermost last.
    path: Vec<AstKind<'a>>,
    /// For each scope, the one around it and that of its function.
    scopes: Vec<(ScopeId, ScopeId)>,
    open: Vec<ScopeId>,
    names: FxHashMap<(ScopeId, &'a str), BindingId>,
    /// The functions and classes around the present node, each with the nearest lifted one and with
    /// the one whose `this` it sees.
    functions: Vec<[At; 3]>,
    statement: usize,
    /// The top-level statements that give a static its first value.
    initialisers: FxHashSet<usize>,
    mentions: Vec<Mention<'a>>,
    /// The scopes of the factories.
    factories: Vec<ScopeId>,
}

/// Whether a node has a scope, and whether that is a function's.
fn scope_kind(node: AstKind) -> Option<bool> {
    match node {
        AstKind::Function(_) | AstKind::ArrowFunctionExpression(_) | AstKind::Class(_) => {
            Some(true)
        }
        AstKind::BlockStatement(_)
        | AstKind::ForStatement(_)
        | AstKind::ForInStatement(_)
        | AstKind::ForOfStatement(_)
        | AstKind::SwitchStatement(_)
        | AstKind::CatchClause(_)
        | AstKind::StaticBlock(_)
        | AstKind::TSModuleBlock(_) => Some(false),
        _ => None,
    }
}

impl<'a> Surveyor<'a> {
    fn scope(&self) -> ScopeId {
        self.open[self.open.len() - 1]
    }

    fn function(&self) -> [At; 3] {
        self.functions.last().copied().unwrap_or([TOP; 3])
    }

    fn is_top(&self, scope: ScopeId) -> bool {
        scope == MODULE || self.factories.contains(&scope)
    }

    fn is_too_deep(&mut self, at: At) -> bool {
        if self.path.len() > DEPTH_LIMIT {
            self.survey.too_deep.get_or_insert(at);
        }
        self.survey.too_deep.is_some()
    }

    fn find(&self, mut scope: ScopeId, name: &'a str) -> Option<BindingId> {
        loop {
            match self.names.get(&(scope, name)) {
                None if scope != MODULE => scope = self.scopes[scope.0].0,
                found => return found.copied(),
            }
        }
    }

    fn resolve(mut self) -> Survey {
        let mut mentions = std::mem::take(&mut self.mentions);
        // Assigning an undeclared name makes a global.
        self.statement = 0;
        for it in &mentions {
            let is_new = |this: &Self| this.find(it.scope, it.name).is_none();
            if matches!(it.usage, Use::Assigned(_)) && it.name != "exports" && is_new(&self) {
                self.declare(MODULE, it.name, it.at, Vec::new());
            }
        }
        let mut outermost = Vec::new();
        for mention in mentions.drain(..) {
            let Some(id) = self.find(mention.scope, mention.name) else {
                let global = Reference::Global(mention.name.into());
                self.survey.references.insert(mention.at, global);
                continue;
            };
            (self.survey.references).insert(mention.at, Reference::Binding(id));
            let binding = &mut self.survey.bindings[id.0 as usize];
            binding.is_static |= binding.lifted != mention.lifted;
            if let [Term::Function(_)] = binding.values[..] {
                binding.uses.push(mention.at);
            }
            if binding.is_top {
                outermost.push((mention.statement, id));
            }
            match mention.usage {
                Use::Read => {}
                Use::Spliced => binding.is_spliced = true,
                Use::HandedOn => binding.is_handed_on = true,
                Use::Mutated => binding.is_mutated = true,
                Use::Assigned(value) => {
                    binding.is_reassigned = true;
                    binding.last_assigned = mention.at;
                    binding.values.push(value);
                }
            }
        }
        // A static's first value is worked out apart from the code around it.
        let bindings = &mut self.survey.bindings;
        let statics = bindings.iter().filter(|it| it.is_static && it.is_outermost);
        self.initialisers.extend(statics.map(|it| it.statement));
        for (statement, id) in outermost.into_iter().rev() {
            let binding = &mut bindings[id.0 as usize];
            if self.initialisers.contains(&statement) {
                binding.is_static = true;
                (self.initialisers).extend(binding.is_outermost.then_some(binding.statement));
            }
        }
        self.survey
    }
}

impl<'a> Visit<'a> for Surveyor<'a> {
    fn enter_node(&mut self, node: AstKind<'a>) {
        self.note_declarations(node);
        self.note_uses(node);
        if let Some(is_function) = scope_kind(node) {
            let (outer, own) = (self.scope(), ScopeId(self.scopes.len()));
            let function = self.scopes[outer.0].1;
            (self.scopes).push((outer, if is_function { own } else { function }));
            self.open.push(own);
            if self.is_top(outer) && declarations::is_factory(node) {
                self.factories.push(own);
            }
        }
        self.path.push(node);
    }

    fn leave_node(&mut self, node: AstKind<'a>) {
        self.path.pop();
        if let Some(is_function) = scope_kind(node) {
            self.open.pop();
            self.functions.pop_if(|_| is_function);
        }
    }

    fn visit_expression(&mut self, expr: &Expression<'a>) {
        if !self.is_too_deep(expr.span().start) {
            walk::walk_expression(self, expr);
        }
    }

    fn visit_statement(&mut self, statement: &Statement<'a>) {
        self.statement += usize::from(self.is_top(self.scope()));
        if !self.is_too_deep(statement.span().start) {
            walk::walk_statement(self, statement);
        }
    }
}
