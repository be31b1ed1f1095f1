//! What turns on the project as a whole: the settings that it makes anywhere, the filters that it
//! registers, and the libraries whose source it holds.

use std::collections::BTreeMap;

use rustc_hash::FxHashSet;

use absparse_ir::lowering::{NOWHERE, maybe, unknown, when};
use absparse_ir::{Call, Callee, Expr, ExprKind, Function, Item, Name, Op, Param, Type, Unit};

/// The priority of a filter that states none.
const DEFAULT_PRIORITY: i64 = 10;

/// A setting that changes what the library does, wherever in the project it is made.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Setting {
    Locale,
    ErrorHandler,
    SilentPdo,
}

impl Setting {
    /// The model that gives false, and that the project then hides by one that gives true.
    fn model(self) -> &'static str {
        match self {
            Self::Locale => "sets the locale",
            Self::ErrorHandler => "handles errors",
            Self::SilentPdo => "silences PDO",
        }
    }
}

/// A callback of `add_filter`.
#[derive(Clone)]
pub(super) struct Filter {
    hook: Name,
    priority: i64,
    callback: Expr,
    /// How many arguments it is given.
    count: i64,
}

/// What one file tells about the project.
#[derive(Clone, Default)]
pub(super) struct Facts {
    pub settings: Vec<Setting>,
    pub filters: Vec<Filter>,
}

/// The function that runs the project's filters for a hook, if it has any.
pub(super) fn filters_of(hook: &str) -> Name {
    format!("filters of {hook}").into()
}

impl Filter {
    /// The filter that these arguments of `add_filter` register. A callback that needs the
    /// variables around it, but for the receiver, is unknown.
    pub(super) fn new(arguments: &[Item], class: Option<&Name>) -> Option<Self> {
        let kind = |at: usize| arguments.get(at).map(|item| &item.value.kind);
        let number = |at, default| match kind(at) {
            Some(&ExprKind::Int(number)) => number,
            _ => default,
        };
        let ExprKind::Text(hook) = kind(0)? else {
            return None;
        };
        let mut callback = arguments.get(1)?.value.clone();
        if let (ExprKind::List(parts), Some(class)) = (&mut callback.kind, class)
            && let Some(Item { value, .. }) = parts.first_mut()
            && matches!(&value.kind, ExprKind::Var(name) if &**name == absparse_ir::THIS)
        {
            *value = unknown(Type::Object(class.clone()), value.span);
        }
        let mut is_closed = true;
        match &callback.kind {
            ExprKind::Closure(closure) => {
                is_closed = closure.captures.is_empty() && class.is_none()
            }
            _ => callback.walk(&mut |expr| is_closed &= !matches!(expr.kind, ExprKind::Var(_))),
        }
        Some(Self {
            hook: hook.clone(),
            priority: number(2, DEFAULT_PRIORITY),
            count: number(3, 1),
            callback: if is_closed {
                callback
            } else {
                unknown(Type::Any, callback.span)
            },
        })
    }

    /// The code that puts the variable `value` through it, if it has been registered by then.
    fn applied(self) -> Expr {
        let [value, values] = ["value", "values"].map(|name| Expr::var(name, NOWHERE));
        let more = (0..self.count.clamp(1, 16) - 1)
            .map(|at| Expr::index(values.clone(), Expr::int(at), NOWHERE));
        let span = self.callback.span;
        let call = Call {
            callee: Callee::Value(self.callback),
            args: [value.clone()]
                .into_iter()
                .chain(more)
                .map(Item::from)
                .collect(),
        };
        let is_registered = Expr::op(Op::Likely, [Expr::bool(true), maybe()], NOWHERE);
        when(
            is_registered,
            Expr::assign(
                value,
                Expr::new(ExprKind::Call(Box::new(call)), span),
                NOWHERE,
            ),
        )
    }
}

pub(super) fn link(units: &mut [Unit], facts: Vec<Facts>) {
    hide_libraries(units);
    let (mut settings, mut hooks) = (Vec::new(), BTreeMap::<Name, Vec<Filter>>::new());
    for own in facts {
        settings.extend(own.settings);
        for filter in own.filters {
            hooks.entry(filter.hook.clone()).or_default().push(filter);
        }
    }
    settings.sort();
    settings.dedup();
    let settings = settings.into_iter().map(|setting| Function {
        name: setting.model().into(),
        body: Expr::bool(true),
        ..Function::default()
    });
    if let Some(unit) = units.first_mut() {
        unit.functions
            .extend(settings.chain(hooks.into_iter().map(filter_function)));
    }
}

/// `apply_filters` for one hook.
fn filter_function((hook, mut filters): (Name, Vec<Filter>)) -> Function {
    filters.sort_by_key(|filter| filter.priority);
    let params = ["hook", "value", "values"].map(|name| Param {
        name: name.into(),
        variadic: name == "values",
        ..Param::default()
    });
    let arguments = ["hook", "value"].map(|name| Expr::var(name, NOWHERE));
    let last = Expr::call_named("after other filters", arguments, NOWHERE);
    let steps: Vec<Expr> = filters
        .into_iter()
        .map(Filter::applied)
        .chain([last])
        .collect();
    Function {
        name: filters_of(&hook),
        params: params.into(),
        body: Expr::seq(steps, NOWHERE),
        ..Function::default()
    }
}

/// A library's own source passes through plug-ins, drivers and caches, so its models say more. What
/// they stand for is kept under another name, for the hot spots in it.
fn hide_libraries(units: &mut [Unit]) {
    for &(models, marks) in super::LIBRARIES {
        let mut classes = units.iter().flat_map(|unit| &unit.classes);
        if !classes.any(|class| marks.contains(&&*class.name)) {
            continue;
        }
        let mut library = Unit::default();
        absparse_ir::models::parse(models, &mut library).ok();
        let modelled: FxHashSet<&Name> =
            library.functions.iter().map(|model| &model.name).collect();
        for unit in &mut *units {
            let classes = unit.classes.iter_mut().map(|class| &mut class.name);
            let functions = unit.functions.iter_mut().map(|function| &mut function.name);
            let classes = classes.filter(|name| marks.contains(&&***name));
            for name in classes.chain(functions.filter(|name| modelled.contains(&**name))) {
                *name = format!("{name}#source").into();
            }
        }
    }
}
