//! `switch`. A long one finds its case by a binary search, so that no path has a test for each.

use rustc_hash::FxHashSet;
use tree_sitter::Node;

use super::lowerer::{Lowerer, children};
use absparse_ir::lowering::{NOWHERE, block, when};
use absparse_ir::{Expr, ExprKind, Item, Label, Op};

/// The most cases that are tested in turn.
const CHAIN_LIMIT: usize = 128;

struct Case {
    /// None for the default.
    value: Option<Expr>,
    test: Option<Expr>,
    body: Expr,
    /// The source of its body has all the words of the subject.
    uses_subject: bool,
}

impl Lowerer<'_> {
    pub(super) fn switch(&mut self, node: Node) -> Expr {
        let (span, label, subject) = (self.span(node), self.label(), self.part(node, "condition"));
        let spelling = node
            .child_by_field_name("condition")
            .map_or("", |subject| self.spelling(subject));
        self.body.loops.push((label, true));
        let switch = self.with_value(subject, NOWHERE, |this, subject| {
            let cases = node
                .child_by_field_name("body")
                .map(children)
                .unwrap_or_default();
            let case = |case| this.case(case, &subject, spelling);
            let cases: Vec<Case> = cases.into_iter().map(case).collect();
            let is_constant =
                |value: &Expr| matches!(value.kind, ExprKind::Text(_) | ExprKind::Int(_));
            if cases.len() > CHAIN_LIMIT
                && cases.iter().flat_map(|case| &case.value).all(is_constant)
            {
                return this.search(label, subject, cases);
            }
            let arms = cases.into_iter().map(|case| (case.test, case.body));
            Expr::switch(label, this.unique(""), arms.collect(), NOWHERE)
        });
        self.body.loops.pop();
        // As one statement, it takes the annotations that stand before it.
        block(self.label(), switch, span)
    }

    fn case(&mut self, node: Node, subject: &Expr, spelling: &str) -> Case {
        let (label, mut statements) = (node.child_by_field_name("value"), children(node));
        statements.retain(|&child| Some(child) != label);
        let value = label.map(|value| self.expr(value));
        let test = label.zip(value.clone()).map(|(label, value)| {
            let span = self.range(node.start_byte()..label.end_byte());
            Expr::op(Op::LooseEqual, [subject.clone(), value], span)
        });
        let body = match node.is_error() {
            true => self.unreadable(node),
            false => self.sequence(&statements, self.span(node)),
        };
        let mut words = spelling.split(|c: char| !c.is_alphanumeric() && !"$_".contains(c));
        let uses_subject = words.all(|word| self.spelling(node).contains(word));
        Case {
            value,
            test,
            body,
            uses_subject,
        }
    }

    fn search(&mut self, label: Label, subject: Expr, cases: Vec<Case>) -> Expr {
        let number = Expr::var(self.unique(""), NOWHERE);
        let is_up_to = |at: usize| {
            Expr::op(
                Op::LessEqual,
                [number.clone(), Expr::int(at as i64)],
                NOWHERE,
            )
        };
        let (count, default) = (
            cases.len(),
            cases.iter().position(|case| case.value.is_none()),
        );
        // The runs of cases that fall through into each other, each with the number of its last.
        let (mut runs, mut run, mut numbers, mut seen) =
            (Vec::new(), Vec::new(), Vec::new(), FxHashSet::default());
        for (at, mut case) in cases.into_iter().enumerate() {
            let is_new = |value: &Expr| seen.insert(format!("{:?}", value.kind));
            numbers.extend(case.value.filter(is_new).map(|key| Item {
                key: Some(key),
                ..Expr::int(at as i64).into()
            }));
            if let Some(test) = case.test.filter(|_| case.uses_subject) {
                let is_own = Expr::op(Op::Equal, [number.clone(), Expr::int(at as i64)], NOWHERE);
                run.push(when(is_own, Expr::op(Op::Assume, [test], NOWHERE)));
            }
            let is_last = ends_run(&mut case.body, label) || at + 1 == count;
            run.push(if is_last {
                case.body
            } else {
                when(is_up_to(at), case.body)
            });
            if is_last {
                runs.push((at, Expr::seq(std::mem::take(&mut run), NOWHERE)));
            }
        }
        runs.push((count, Expr::default()));
        while runs.len() > 1 {
            let mut pairs = std::mem::take(&mut runs).into_iter();
            while let Some((last, first)) = pairs.next() {
                runs.push(match pairs.next() {
                    Some((end, second)) => {
                        (end, Expr::branch(is_up_to(last), first, second, NOWHERE))
                    }
                    None => (last, first),
                });
            }
        }
        let arguments = [
            subject,
            ExprKind::List(numbers).into(),
            Expr::int(default.unwrap_or(count) as i64),
        ];
        let find = Expr::assign(
            number.clone(),
            Expr::call_named("case number", arguments, NOWHERE),
            NOWHERE,
        );
        block(label, Expr::seq([find, runs.remove(0).1], NOWHERE), NOWHERE)
    }
}

/// Whether a case never falls through. The `break` that it ends with is then dropped.
fn ends_run(body: &mut Expr, label: Label) -> bool {
    match &mut body.kind {
        ExprKind::Seq(parts) => {
            let last = parts
                .iter_mut()
                .rfind(|part| !matches!(part.kind, ExprKind::Null));
            last.is_some_and(|last| ends_run(last, label))
        }
        ExprKind::Break(own, _) if *own == label => {
            *body = Expr::default();
            true
        }
        kind => matches!(
            kind,
            ExprKind::Break(..) | ExprKind::Continue(_) | ExprKind::Return(_) | ExprKind::Throw(_)
        ),
    }
}
