//! Finds the guards that compare counts, which the checker decides without enumerating values.
//!
//! A *count* is a nonterminal's value, one field of it, or its length, if every production gives it
//! as a sum of integer literals and other counts. Since it starts from a literal or a length, its
//! type is a primitive integer, whatever the grammar calls it, and `+` and `==` mean what they seem to.

use std::cell::Cell;
use std::collections::BTreeMap;

use absparse_runtime::tables::{RuleId, Symbol};
use quote::ToTokens;
use syn::{BinOp, Expr, Lit};

use super::{Body, Function, Lowered, Operation, Value};
use crate::limits::SYMBOLS;
use crate::syntax::code::parse_expression;

/// A constant, plus the counts of some children, each times a factor.
#[derive(Clone, Default)]
pub(crate) struct Linear {
    pub constant: i128,
    terms: Vec<(usize, Part, i128)>,
}

impl Linear {
    /// The positions of the children, with their factors.
    pub fn terms(&self) -> impl Iterator<Item = (usize, i128)> {
        self.terms.iter().map(|&(child, _, factor)| (child, factor))
    }

    fn constant(constant: i128) -> Self {
        let terms = Vec::new();
        Self { constant, terms }
    }

    fn plus(mut self, sign: i128, other: Self) -> Option<Self> {
        self.constant = self.constant.checked_add(sign * other.constant)?;
        let terms = other.terms.into_iter();
        (self.terms).extend(terms.map(|(child, part, factor)| (child, part, sign * factor)));
        Some(self)
    }
}

/// The way from a value to its count: names of fields, and perhaps [`LENGTH`] last.
type Part = Vec<String>;
const LENGTH: &str = "len()";

#[derive(Default)]
pub(crate) struct Counting {
    /// The count that each production of a counted nonterminal gives it.
    pub rules: BTreeMap<RuleId, Linear>,
    /// For the guards that compare counts, by production and position, the difference of the sides.
    pub guards: BTreeMap<(RuleId, usize), Linear>,
}

pub(crate) fn find(lowered: &Lowered) -> Counting {
    let mut finder = Finder {
        lowered,
        code: lowered.functions.iter().map(code_of).collect(),
        rules_of: vec![Vec::new(); lowered.nonterminals.len()],
        parts: BTreeMap::new(),
        counting: Counting::default(),
        fuel: Cell::new(SYMBOLS),
    };
    for (index, rule) in lowered.cfg.rules.iter().enumerate() {
        finder.rules_of[rule.lhs.index()].push(RuleId::new(index));
    }
    for (rule, production) in lowered.productions.iter().enumerate() {
        for (index, guard) in production.guards.iter().enumerate() {
            finder.add_guard(RuleId::new(rule), index, &guard.call);
        }
    }
    finder.counting
}

fn code_of(function: &Function) -> Option<Expr> {
    match &function.body {
        Body::Action(code, _) | Body::Guard(code, _) => parse_expression(code),
        Body::Fallible(..) => None,
    }
}

struct Finder<'l> {
    lowered: &'l Lowered,
    /// The expression of each function.
    code: Vec<Option<Expr>>,
    rules_of: Vec<Vec<RuleId>>,
    /// The count of each counted nonterminal, by its index. It has only one.
    parts: BTreeMap<usize, Part>,
    counting: Counting,
    /// How many more expressions may be read. Nested inline rules can double them at each level.
    fuel: Cell<usize>,
}

/// A function, and the values of its parameters.
type Call<'l> = (&'l Function, &'l [Value]);

impl Finder<'_> {
    /// Adds the guard and the counts that it reads, or nothing.
    fn add_guard(&mut self, rule: RuleId, index: usize, call: &Value) -> Option<()> {
        let difference = self.difference(call)?;
        let (mut parts, mut rules) = (BTreeMap::new(), BTreeMap::new());
        let mut pending = vec![(rule, difference.clone())];
        while let Some((rule, linear)) = pending.pop() {
            for (child, part, _) in linear.terms {
                let Symbol::Nonterminal(child) = self.lowered.cfg.rules[rule.index()].rhs[child]
                else {
                    return None;
                };
                match self.parts.get(&child.index()).or(parts.get(&child.index())) {
                    Some(known) if *known == part => continue,
                    Some(_) => return None,
                    None => {}
                }
                for &rule in &self.rules_of[child.index()] {
                    let value = self.lowered.productions[rule.index()].value.as_ref()?;
                    let count = self.of_value(value, &part)?;
                    rules.insert(rule, count.clone());
                    pending.push((rule, count));
                }
                parts.insert(child.index(), part);
            }
        }
        self.parts.extend(parts);
        self.counting.rules.extend(rules);
        self.counting.guards.insert((rule, index), difference);
        Some(())
    }

    /// The left side of a guard `left == right`, less the right.
    fn difference(&self, call: &Value) -> Option<Linear> {
        let Value::Apply(Operation::Call(index), arguments) = call else {
            return None;
        };
        let call = (&self.lowered.functions[*index], &arguments[..]);
        match self.code[*index].as_ref()? {
            Expr::Binary(test) if matches!(test.op, BinOp::Eq(_)) => {
                let left = self.of_code(&test.left, &[], call)?;
                left.plus(-1, self.of_code(&test.right, &[], call)?)
            }
            _ => None,
        }
    }

    fn of_value(&self, value: &Value, part: &[String]) -> Option<Linear> {
        let (operation, values) = match value {
            Value::Child(child, _, field) => {
                let whole = field.iter().map(usize::to_string).chain(part.to_vec());
                let terms = vec![(*child as usize, whole.collect(), 1)];
                return Some(Linear { constant: 0, terms });
            }
            Value::Apply(operation, values) => (operation, &values[..]),
            _ => return None,
        };
        match (operation, part) {
            (Operation::Call(index), _) => {
                let call = (&self.lowered.functions[*index], values);
                self.of_code(self.code[*index].as_ref()?, part, call)
            }
            (Operation::Tuple, [field, rest @ ..]) => {
                self.of_value(values.get(field.parse::<usize>().ok()?)?, rest)
            }
            (Operation::Empty(_) | Operation::List, [last]) if last == LENGTH => {
                Some(Linear::constant(values.len() as i128))
            }
            (Operation::Push, [last]) if last == LENGTH => {
                (self.of_value(&values[0], part)?).plus(1, Linear::constant(1))
            }
            _ => None,
        }
    }

    fn of_code(&self, code: &Expr, part: &[String], call: Call<'_>) -> Option<Linear> {
        self.fuel.set(self.fuel.get().checked_sub(1)?);
        let within = |first: String| Vec::from_iter([first].into_iter().chain(part.to_vec()));
        match (code, part) {
            (Expr::Paren(inner), _) => self.of_code(&inner.expr, part, call),
            (Expr::Lit(literal), []) => match &literal.lit {
                Lit::Int(number) if !number.suffix().starts_with('f') => {
                    Some(Linear::constant(number.base10_parse::<i64>().ok()?.into()))
                }
                _ => None,
            },
            (Expr::Binary(sum), []) if matches!(sum.op, BinOp::Add(_)) => {
                let left = self.of_code(&sum.left, part, call)?;
                left.plus(1, self.of_code(&sum.right, part, call)?)
            }
            (Expr::Path(name), _) => {
                let name = name.path.get_ident()?.to_string();
                let mut parameters = call.0.parameters.iter().zip(call.1);
                let (_, value) = parameters.find(|(p, _)| p.pattern.to_string() == name)?;
                self.of_value(value, part)
            }
            (Expr::Field(access), _) => {
                let field = access.member.to_token_stream().to_string();
                self.of_code(&access.base, &within(field), call)
            }
            (Expr::MethodCall(method), []) if method.method == "len" && method.args.is_empty() => {
                self.of_code(&method.receiver, &within(LENGTH.to_owned()), call)
            }
            (Expr::Tuple(tuple), [field, rest @ ..]) => {
                self.of_code(tuple.elems.iter().nth(field.parse().ok()?)?, rest, call)
            }
            (Expr::Struct(literal), [field, rest @ ..]) => {
                let mut fields = literal.fields.iter();
                let given = fields.find(|f| f.member.to_token_stream().to_string() == *field)?;
                let is_plain = given.attrs.is_empty();
                self.of_code(is_plain.then_some(&given.expr)?, rest, call)
            }
            _ => None,
        }
    }
}
