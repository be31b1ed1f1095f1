//! Finds the private fields that always hold one text, such as the name of a repository's table.
//! That text is then known of a struct that the analysis did not see made.

use rustc_hash::{FxHashMap, FxHashSet};

use absparse_ir::{Callee, Expr, ExprKind, Name, Op, Type, Unit};

/// Derives that never make a struct with other contents than the sources give it.
pub(super) const INERT_DERIVES: [&str; 11] = [
    "Clone",
    "Copy",
    "Debug",
    "PartialEq",
    "Eq",
    "PartialOrd",
    "Ord",
    "Hash",
    "Default",
    "Serialize",
    "serde",
];

/// What the sources make each candidate with, by class and field.
#[derive(Default)]
pub(super) struct Makings(FxHashMap<(Name, Name), Vec<Expr>>);

impl Makings {
    pub(super) fn note(&mut self, class: &Name, field: &str, value: &Expr) {
        self.0
            .entry((class.clone(), field.into()))
            .or_default()
            .push(value.clone());
    }

    /// Narrows the types of the fields that are made with one constant, and never changed.
    pub(super) fn settle(&self, units: &mut [Unit]) {
        let functions = || units.iter().flat_map(|unit| &unit.functions);
        let constants: FxHashMap<&Name, &Expr> = functions()
            .filter(|it| !it.span.is_somewhere())
            .map(|it| (&it.name, &it.body))
            .collect();
        let methods = units
            .iter()
            .flat_map(|unit| &unit.classes)
            .flat_map(|class| &class.methods);
        let mut changed = FxHashSet::default();
        // Generated methods, which have no span, only construct and copy.
        for function in functions().chain(methods.filter(|it| it.span.is_somewhere())) {
            function.body.walk(&mut |expr| {
                if let ExprKind::Assign(place, _) | ExprKind::Ref(place) = &expr.kind {
                    changed.extend(field_of(place));
                }
            });
        }
        let mut fixed = FxHashMap::default();
        for (key, values) in self.0.iter().filter(|it| !changed.contains(&it.0.1)) {
            let only =
                super::drivers::only(values.iter().map(|value| literal(value, &constants, 8)))
                    .flatten();
            fixed.extend(only.map(|text| (key, regex_syntax::escape(&text))));
        }
        for class in units.iter_mut().flat_map(|unit| &mut unit.classes) {
            for field in &mut class.fields {
                if let Some(regex) = fixed.get(&(class.name.clone(), field.name.clone())) {
                    field.ty = Type::Matching(regex.as_str().into());
                }
            }
        }
    }
}

fn field_of(place: &Expr) -> Option<&Name> {
    match &place.kind {
        ExprKind::Field(_, name) => Some(name),
        ExprKind::Deref(inner) | ExprKind::Narrow(inner, _) | ExprKind::Index(inner, _) => {
            field_of(inner)
        }
        _ => None,
    }
}

/// The text of a literal or a constant, through conversions to `String`.
fn literal(value: &Expr, constants: &FxHashMap<&Name, &Expr>, depth: usize) -> Option<String> {
    let inner = |value: &Expr| literal(value, constants, depth.checked_sub(1)?);
    match &value.kind {
        ExprKind::Text(text) => Some(text.to_string()),
        ExprKind::Op(Op::Concat, pieces) => pieces.iter().map(inner).collect(),
        ExprKind::Narrow(value, _) | ExprKind::Assign(_, value) => inner(value),
        ExprKind::Seq(steps) if steps.len() == 1 => inner(&steps[0]),
        ExprKind::Call(call) => match (&call.callee, &call.args[..]) {
            (Callee::Method(text, name), []) if matches!(&**name, "to_string" | "to_owned") => {
                inner(text)
            }
            (Callee::Function(names), [only]) if &*names[0] == "converted" => inner(&only.value),
            (Callee::Function(names), []) => inner(constants.get(&names[0])?),
            _ => None,
        },
        _ => None,
    }
}
