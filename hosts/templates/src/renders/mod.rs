//! The calls in host code that render templates, and what they pass.
//!
//! They are found in the host's intermediate form, so one search serves PHP and Python. A value is
//! linked if it is a constant, another rendered template, or comes from code that reads the request
//! or writes markup. Any other stays what it is without host code: unknown data.

mod data;

use absparse_ir::{Call, Callee, ClassRef, Expr, ExprKind, Function, Item, Name, Op, Source, Unit};
use rustc_hash::FxHashSet;

use crate::names::{nearness, parts};
use crate::{Engine, TemplateId, Templates};

/// The names of the calls, in lower case and without `_`.
const RENDERERS: [&str; 11] = [
    "render",
    "rendertemplate",
    "rendertostring",
    "rendertoresponse",
    "renderview",
    "templateresponse",
    "streamtemplate",
    "display",
    "view",
    "make",
    "fetch",
];

/// Whether a host file may have a call that renders.
pub fn may_render(source: &Source) -> bool {
    let has = |words: &[&str]| words.iter().any(|it| source.text.contains(it));
    let mut parts = source
        .path
        .iter()
        .rev()
        .take(3)
        .filter_map(|it| it.to_str());
    let is_test = parts.any(|it| it == "tests" || it.starts_with("test_"));
    let may_name_one =
        source.path.extension().is_none_or(|it| it != "py") || has(&[".htm", ".j2", ".jinja"]);
    !is_test
        && may_name_one
        && has(&[
            "render",
            "view(",
            "display(",
            "TemplateResponse",
            "View::make",
        ])
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct RenderId(pub usize);

pub(crate) enum Binding {
    Constant(Expr),
    /// What another call returns.
    Rendered(RenderId),
    /// An element of what [`Render::data`] returns.
    Computed,
}

pub(crate) struct Render {
    pub template: TemplateId,
    pub bindings: Vec<(Name, Binding)>,
    /// A copy of the function with the call, which returns the data in place of making it.
    pub data: Option<Function>,
    /// Its result is passed to another template.
    pub is_nested: bool,
}

/// An assignment to a variable or to an element of one.
struct Store<'u> {
    variable: &'u Name,
    key: Option<&'u Name>,
    value: &'u Expr,
    /// It replaces all of the variable or element.
    is_plain: bool,
    /// The branches and loops that it is in.
    region: Vec<*const Expr>,
}

/// A call that renders.
struct Site<'u> {
    expr: &'u Expr,
    template: TemplateId,
    /// Its arguments: each a variable with its name, or a mapping of them.
    data: Vec<(Option<&'u Name>, &'u Expr)>,
    region: Vec<*const Expr>,
    /// How many of the function's stores come before it.
    stores: usize,
    is_returned: bool,
}

/// A function, method, closure or script that renders.
struct Host<'u> {
    function: &'u Function,
    /// The variables that it takes from the function around it.
    captures: &'u [(Name, bool)],
    path: Vec<String>,
    stores: Vec<Store<'u>>,
    sites: Vec<Site<'u>>,
}

fn last_name(name: &str) -> String {
    let name = name.split('#').next().unwrap_or(name);
    name.rsplit(['.', ':', '\\'])
        .next()
        .unwrap_or(name)
        .to_ascii_lowercase()
        .replace('_', "")
}

fn callee_name(call: &Call) -> String {
    match &call.callee {
        Callee::Function(names) => names.last().map(|it| last_name(it)).unwrap_or_default(),
        Callee::Method(_, name) | Callee::Static(_, name) | Callee::New(ClassRef::Named(name)) => {
            last_name(name)
        }
        _ => String::new(),
    }
}

/// The expression without what only gives it a type or an identity.
fn bare(expr: &Expr) -> &Expr {
    match &expr.kind {
        ExprKind::Narrow(inner, _) | ExprKind::Deref(inner) | ExprKind::Ref(inner) => bare(inner),
        ExprKind::Op(Op::Cell, parts) if matches!(parts[1].kind, ExprKind::List(_)) => &parts[1],
        ExprKind::Seq(parts) if parts.len() == 1 => bare(&parts[0]),
        _ => expr,
    }
}

fn literal(expr: &Expr) -> Option<&Name> {
    match &bare(expr).kind {
        ExprKind::Text(text) => Some(text),
        _ => None,
    }
}

/// The variable that a place is in, the first key if that is a constant, and how many keys follow.
fn place(expr: &Expr) -> Option<(&Name, Option<&Name>, usize)> {
    match &bare(expr).kind {
        ExprKind::Var(name) | ExprKind::Global(name) => Some((name, None, 0)),
        ExprKind::Index(list, key) => place(list).map(|(name, first, depth)| {
            (
                name,
                if depth == 0 { literal(key) } else { first },
                depth + 1,
            )
        }),
        ExprKind::Append(list) => place(list).map(|(name, first, depth)| (name, first, depth + 1)),
        _ => None,
    }
}

impl<'u> Host<'u> {
    fn scan(
        &mut self,
        templates: &Templates,
        expr: &'u Expr,
        region: &mut Vec<*const Expr>,
        closures: &mut Vec<&'u absparse_ir::Closure>,
    ) {
        if let ExprKind::Closure(closure) = &expr.kind {
            return closures.push(closure);
        }
        let is_branching = matches!(
            expr.kind,
            ExprKind::If(_) | ExprKind::Loop(_) | ExprKind::Each(_) | ExprKind::Try(_)
        );
        if let ExprKind::Each(each) = &expr.kind {
            self.store(&each.value, &each.list, false, region);
        }
        expr.children(|child| {
            region.extend(is_branching.then_some(std::ptr::from_ref(child)));
            self.scan(templates, child, region, closures);
            region.truncate(region.len() - usize::from(is_branching));
        });
        match &expr.kind {
            ExprKind::Assign(target, value) => self.store(target, value, true, region),
            ExprKind::Update(_, target, value) | ExprKind::Alias(value, target) => {
                self.store(target, value, false, region)
            }
            ExprKind::Return(value) => {
                let site = self
                    .sites
                    .last_mut()
                    .filter(|it| std::ptr::eq(it.expr, bare(value)));
                site.into_iter().for_each(|site| site.is_returned = true);
            }
            ExprKind::Call(call) => match self.rendered_by(templates, call) {
                Some((template, items)) => {
                    let name = |it: &'u Item| {
                        it.key
                            .as_ref()
                            .and_then(literal)
                            .filter(|it| !matches!(&***it, "context" | "**"))
                    };
                    let data = items.iter().map(|it| (name(it), &it.value)).collect();
                    let (region, stores) = (region.clone(), self.stores.len());
                    self.sites.push(Site {
                        expr,
                        template,
                        data,
                        region,
                        stores,
                        is_returned: false,
                    });
                }
                None => self.method_call(expr, call, region),
            },
            _ => {}
        }
    }

    /// Notes what a method puts in its receiver, which may be a mapping or one of Laravel's views.
    fn method_call(&mut self, expr: &'u Expr, call: &'u Call, region: &[*const Expr]) {
        let Callee::Method(receiver, name) = &call.callee else {
            return;
        };
        let (key, value) = match &call.args[..] {
            [key, value] => (literal(&key.value), &value.value),
            [only] => (None, &only.value),
            _ => return,
        };
        let site = self
            .sites
            .last_mut()
            .filter(|it| std::ptr::eq(it.expr, bare(receiver)) && &**name == "with");
        match (site, place(receiver)) {
            (Some(site), _) => {
                site.data.push((key, value));
                site.expr = expr;
            }
            (_, Some((variable, None, 0))) if key.is_some() && name.ends_with("set item") => {
                self.stores.push(Store {
                    variable,
                    key,
                    value,
                    is_plain: true,
                    region: region.to_vec(),
                });
            }
            _ => self.store(receiver, value, false, region),
        }
    }

    fn store(&mut self, target: &'u Expr, value: &'u Expr, is_plain: bool, region: &[*const Expr]) {
        if let Some((variable, key, depth)) = place(target) {
            let is_plain = is_plain && depth == usize::from(key.is_some());
            self.stores.push(Store {
                variable,
                key,
                value,
                is_plain,
                region: region.to_vec(),
            });
        }
    }

    /// The template that a call renders, and the arguments after its name.
    fn rendered_by(
        &self,
        templates: &Templates,
        call: &'u Call,
    ) -> Option<(TemplateId, &'u [Item])> {
        if !RENDERERS.contains(&&*callee_name(call)) {
            return None;
        }
        let is_php = self.path.last().is_none_or(|it| !it.ends_with(".py"));
        let wanted = |id| templates[id].settings.engine.is_php() == is_php;
        let named = |call: &Call| {
            let mut items = call.args.iter().enumerate().take(3);
            items.find_map(|(at, item)| {
                Some((
                    templates.find(literal(self.value_of(&item.value))?, &self.path, wanted)?,
                    at,
                ))
            })
        };
        if let Some((template, at)) = named(call) {
            return Some((template, &call.args[at + 1..]));
        }
        // As in `environment.get_template("a.html").render(…)`.
        match &call.callee {
            Callee::Method(receiver, _)
                if let ExprKind::Call(load) = &self.value_of(receiver).kind =>
            {
                Some((named(load)?.0, &call.args))
            }
            _ => None,
        }
    }

    /// The expression, or the one value that its variable is given.
    fn value_of(&self, expr: &'u Expr) -> &'u Expr {
        let Some((variable, None, 0)) = place(expr) else {
            return bare(expr);
        };
        let mut stores = self.stores.iter().filter(|it| it.variable == variable);
        match (stores.next(), stores.next()) {
            (Some(only), None) if only.is_plain && only.key.is_none() && only.region.is_empty() => {
                bare(only.value)
            }
            _ => bare(expr),
        }
    }

    /// Each key of a site's data, with the values that go into it, and whether it is sure to be
    /// just the last of those.
    fn entries(&self, site: &Site<'u>) -> Vec<(&'u Name, Vec<&'u Expr>, bool)> {
        let mut entries = Vec::new();
        for &(key, value) in &site.data {
            match key {
                Some(key) => add(&mut entries, key, value, true),
                None => self.add_all(&mut entries, value, site),
            }
        }
        entries
    }

    fn add_all(
        &self,
        entries: &mut Vec<(&'u Name, Vec<&'u Expr>, bool)>,
        data: &'u Expr,
        site: &Site<'u>,
    ) {
        let add_literal = |entries: &mut Vec<_>, list: &'u Expr, is_sure| {
            let (items, is_compact) = match &bare(list).kind {
                ExprKind::List(items) => (items, false),
                ExprKind::Call(call) if matches!(&*callee_name(call), "dict" | "compact") => {
                    (&call.args, callee_name(call) == "compact")
                }
                _ => {
                    return entries
                        .iter_mut()
                        .for_each(|it: &mut (_, _, bool)| it.2 = false);
                }
            };
            for item in items {
                match (item.key.as_ref().and_then(literal), literal(&item.value)) {
                    (Some(key), _) => add(entries, key, &item.value, is_sure),
                    (_, Some(key)) if is_compact => {
                        let stores = self.stores.iter().filter(|it| it.variable == key);
                        stores.for_each(|it| add(entries, key, it.value, false));
                    }
                    _ => entries.iter_mut().for_each(|it| it.2 = false),
                }
            }
        };
        let Some((variable, None, 0)) = place(data) else {
            return add_literal(entries, data, true);
        };
        for store in self.stores[..site.stores]
            .iter()
            .filter(|it| it.variable == variable)
        {
            let is_sure = store.is_plain && site.region.starts_with(&store.region);
            match store.key {
                Some(key) => add(entries, key, store.value, is_sure),
                None => add_literal(entries, store.value, is_sure),
            }
        }
    }
}

fn add<'u>(
    entries: &mut Vec<(&'u Name, Vec<&'u Expr>, bool)>,
    key: &'u Name,
    value: &'u Expr,
    is_sure: bool,
) {
    match entries.iter_mut().find(|it| it.0 == key) {
        Some(entry) => (entry.1.push(value), entry.2 = is_sure).0,
        None => entries.push((key, vec![value], is_sure)),
    }
}

fn hosts<'u>(templates: &Templates, unit: &'u Unit) -> Vec<Host<'u>> {
    let methods = unit.classes.iter().flat_map(|class| &class.methods);
    let functions = unit.script.iter().chain(&unit.functions).chain(methods);
    let (mut due, mut hosts) = (
        Vec::from_iter(functions.map(|it| (it, &[][..]))),
        Vec::new(),
    );
    let path = parts(&templates.sources[unit.source as usize].path);
    while let Some((function, captures)) = due.pop() {
        let mut host = Host {
            function,
            captures,
            path: path.clone(),
            stores: Vec::new(),
            sites: Vec::new(),
        };
        let mut closures = Vec::new();
        host.scan(templates, &function.body, &mut Vec::new(), &mut closures);
        due.extend(
            closures
                .into_iter()
                .map(|it| (&it.function, &it.captures[..])),
        );
        hosts.extend((!host.sites.is_empty()).then_some(host));
    }
    hosts
}

/// The site whose result an expression is: its own, or the one that the called function returns.
/// A function is also called by its route, as `controller('common/header')` or `'a/b.method'`.
fn site_of<'h, 'u>(
    hosts: &'h [Host<'u>],
    from: &'h Host<'u>,
    expr: &'u Expr,
) -> Option<&'h Site<'u>> {
    let expr = from.value_of(expr);
    let ExprKind::Call(call) = &expr.kind else {
        return None;
    };
    if let Some(site) = from.sites.iter().find(|it| std::ptr::eq(it.expr, expr)) {
        return Some(site);
    }
    let route = call
        .args
        .first()
        .and_then(|it| literal(&it.value))
        .filter(|it| it.contains('/'));
    let (file, name) = match route.map(|it| it.split_once(['.', '|']).unwrap_or((it, "index"))) {
        Some((file, method)) => (
            Vec::from_iter(format!("{file}.php").split('/').map(str::to_owned)),
            last_name(method),
        ),
        None => (from.path.clone(), callee_name(call)),
    };
    let callees = hosts
        .iter()
        .filter(|it| it.path.ends_with(&file) && last_name(&it.function.name) == name);
    match &callees
        .max_by_key(|it| nearness(&from.path, &it.path))?
        .sites[..]
    {
        [only] if only.is_returned => Some(only),
        _ => None,
    }
}

/// The calls in the units that render a template of the project.
pub(crate) fn find(templates: &Templates, units: &[&Unit]) -> Vec<Render> {
    let hosts = Vec::from_iter(units.iter().flat_map(|unit| hosts(templates, unit)));
    let sites = Vec::from_iter(
        hosts
            .iter()
            .flat_map(|host| host.sites.iter().map(move |site| (host, site))),
    );
    let id_of = |site: &Site| {
        sites
            .iter()
            .position(|it| std::ptr::eq(it.1.expr, site.expr))
            .map(RenderId)
    };
    let render = |(at, &(host, site)): (usize, &(&Host, &Site))| {
        let binding = |(key, values, is_sure): (&Name, Vec<&Expr>, bool)| {
            let only = values
                .last()
                .filter(|_| is_sure)
                .map(|it| host.value_of(it));
            let binding = match only.map(|it| (it, &it.kind)) {
                _ if &**key == "request" => return None,
                Some((
                    it,
                    ExprKind::Null | ExprKind::Bool(_) | ExprKind::Int(_) | ExprKind::Text(_),
                )) => Binding::Constant(it.clone()),
                Some((it, _)) if let Some(id) = site_of(&hosts, host, it).and_then(id_of) => {
                    Binding::Rendered(id)
                }
                _ if values.iter().any(|it| {
                    host.is_telling(it, templates.sources, &mut FxHashSet::default())
                }) =>
                {
                    Binding::Computed
                }
                _ => return None,
            };
            Some((key.clone(), binding))
        };
        let bindings = Vec::from_iter(host.entries(site).into_iter().filter_map(binding));
        let is_computed = bindings.iter().any(|it| matches!(it.1, Binding::Computed));
        let data =
            is_computed.then(|| host.data_function(site, format!("template data {at}").into()));
        Render {
            template: site.template,
            bindings,
            data,
            is_nested: false,
        }
    };
    let mut renders = Vec::from_iter(sites.iter().enumerate().map(render));
    let bindings = renders.iter().flat_map(|it| &it.bindings);
    let nested = bindings.filter_map(|it| {
        if let Binding::Rendered(id) = it.1 {
            Some(id.0)
        } else {
            None
        }
    });
    for at in Vec::from_iter(nested) {
        renders[at].is_nested = true;
    }
    renders
}

impl Render {
    /// Whether the engine's result is marked as markup, and so is not escaped again.
    pub(crate) fn gives_markup(&self, templates: &Templates) -> bool {
        matches!(
            templates[self.template].settings.engine,
            Engine::Blade | Engine::Django
        )
    }

    /// Whether the two calls give their template the same.
    pub(crate) fn is_like(&self, other: &Self) -> bool {
        let is_same = |((a, x), (b, y)): (&(Name, Binding), &(Name, Binding))| {
            a == b
                && match (x, y) {
                    (Binding::Rendered(x), Binding::Rendered(y)) => x == y,
                    (Binding::Constant(x), Binding::Constant(y)) => {
                        format!("{:?}", x.kind) == format!("{:?}", y.kind)
                    }
                    _ => false,
                }
        };
        self.bindings.len() == other.bindings.len()
            && self.bindings.iter().zip(&other.bindings).all(is_same)
    }
}
