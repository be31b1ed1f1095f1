//! The stack domain, against the whole-program check and the concrete parser.

use absparse_macros::grammar;
use absparse_runtime::{
    Expr, FindingKind, Flow, Grammar, Operand, Position, Regular, StackDomain, Stacks, Transducer,
    Verdict,
};
use fastrand::Rng;

use super::support::{json, query, tables};
use crate::random::seeds;

/// The stacks after any number of turns of `body`.
fn looped(domain: &StackDomain<'_>, mut head: Stacks, body: impl Fn(&Stacks) -> Stacks) -> Stacks {
    loop {
        let next = body(&head);
        if domain.is_below(&next, &head) {
            return head;
        }
        head = domain.widen(&head, &next);
    }
}

/// A program that appends to one string.
#[derive(Debug)]
enum Program {
    Append(String),
    Sequence(Vec<Program>),
    Either(Box<[Program; 2]>),
    Loop(Box<Program>),
}

impl Program {
    /// `text`, in pieces that are cut anywhere.
    fn cut(rng: &mut Rng, text: &str) -> Self {
        let (head, tail) = text.split_at(rng.usize(..=text.len()));
        Self::Sequence(vec![Self::Append(head.into()), Self::Append(tail.into())])
    }

    /// A builder of JSON values, with a slip now and then.
    fn value(rng: &mut Rng, depth: u32) -> Self {
        const PLAIN: [&str; 5] = ["1", "-1.5e3", "true", "\"a,\"", " null "];
        const SLIPS: [&str; 6] = ["1.", "[", "1,", "", "\"", "]"];
        let inner = |rng: &mut Rng| Self::value(rng, depth - 1);
        let word = |text: &str| Self::Append(text.into());
        let repeated = |parts| Self::Loop(Self::Sequence(parts).into());
        match rng.u8(..if depth == 0 { 8 } else { 24 }) {
            0 => word(rng.choice(SLIPS).unwrap()),
            1 => Self::Sequence(vec![word("1"), repeated(vec![word("0")]), word(".5")]),
            2..8 => {
                let text = rng.choice(PLAIN).unwrap();
                Self::cut(rng, text)
            }
            8..13 => Self::Either([inner(rng), inner(rng)].into()),
            13..20 => Self::Sequence(vec![
                word("["),
                inner(rng),
                repeated(vec![word(","), inner(rng)]),
                word("]"),
            ]),
            20 => Self::Sequence(vec![repeated(vec![word("[")]), inner(rng)]),
            _ => Self::Sequence(vec![Self::cut(rng, "{\"k\": "), inner(rng), word("}")]),
        }
    }

    fn interpret(&self, domain: &StackDomain<'_>, before: &Stacks) -> Stacks {
        match self {
            Self::Append(text) => domain.feed(before, text.as_str()),
            Self::Sequence(parts) => {
                (parts.iter()).fold(before.clone(), |x, part| part.interpret(domain, &x))
            }
            Self::Either(both) => domain.join(
                &both[0].interpret(domain, before),
                &both[1].interpret(domain, before),
            ),
            Self::Loop(body) => looped(domain, before.clone(), |x| body.interpret(domain, x)),
        }
    }

    fn equations(&self, flow: &mut Flow) -> Expr {
        let mut all =
            |parts: &[Program]| Vec::from_iter(parts.iter().map(|part| part.equations(flow)));
        match self {
            Self::Append(text) => flow.text(text),
            Self::Sequence(parts) => {
                let parts = all(parts);
                flow.concat(parts)
            }
            Self::Either(both) => {
                let both = all(&both[..]);
                flow.choice(both)
            }
            Self::Loop(body) => {
                let body = body.equations(flow);
                flow.star(body)
            }
        }
    }
}

#[test]
fn verdicts_agree_with_the_whole_check() {
    let mut counts = [0; 3];
    for (seed, mut rng) in seeds(120) {
        let (program, domain, mut flow) =
            (Program::value(&mut rng, 2), json().stacks(), Flow::new());
        let report = domain.verdict(&program.interpret(&domain, &domain.start()));
        let root = program.equations(&mut flow);
        assert_eq!(
            report.verdict,
            json().check(&flow, root).verdict,
            "seed {seed}: {program:?}"
        );
        for finding in &report.findings {
            assert_eq!(
                flow.generates(root, &finding.witness),
                Some(true),
                "seed {seed}"
            );
            assert!(serde_json::from_str::<serde_json::Value>(&finding.witness).is_err());
        }
        counts[report.verdict as usize] += 1;
    }
    assert!(counts[0] > 30 && counts[1] > 10, "{counts:?}");
}

#[test]
fn every_kind_of_operand_can_be_fed() {
    let domain = query("Select").stacks();
    let start = domain.feed(&domain.start(), "SELECT a FROM t WHERE a = ");
    let verdict = |parts: &[Operand]| {
        let report = domain.verdict(
            &parts
                .iter()
                .fold(start.clone(), |x, part| domain.feed(&x, part)),
        );
        (
            report.verdict,
            report.findings.first().map(|finding| finding.kind),
        )
    };
    let (valid, invalid) = ((Verdict::Valid, None), |kind| {
        (Verdict::Invalid, Some(kind))
    });
    let language = |pattern| Regular::new(pattern).unwrap();
    let (quote, input) = (|| Operand::from("'"), Operand::untrusted(&Regular::any()));
    let escaped = input
        .clone()
        .through(&Transducer::replace("'", "''").unwrap());
    assert_eq!(verdict(&[Operand::regular(&language("[0-9]+"))]), valid);
    assert_eq!(
        verdict(&[Operand::regular(&language("[0-9]*"))]),
        invalid(FindingKind::Syntax)
    );
    assert_eq!(verdict(&[quote(), escaped.clone(), quote()]), valid);
    assert_eq!(
        verdict(&[quote(), input, quote()]),
        invalid(FindingKind::Injection)
    );
    assert_eq!(verdict(&[escaped]), invalid(FindingKind::Injection));
    // Each piece is one token, but the run of untrusted text is two.
    let [minus, one] = ["-", "1"].map(|text| Operand::untrusted(&language(text)));
    assert_eq!(verdict(&[minus, one]), invalid(FindingKind::Injection));
    assert_eq!(
        verdict(&[Operand::phrase("Expr"), " ORDER BY a".into()]),
        valid
    );
    assert_eq!(
        verdict(&["-".into(), Operand::phrase("Expr")]).0,
        Verdict::Invalid
    );
    assert_eq!(
        verdict(&[Operand::opaque("`load()`")]),
        (Verdict::Unknown, None)
    );

    let placed = domain.feed(&start, Operand::literal("1 1").at(Position::new(0, 3, 5)));
    assert_eq!(
        domain.verdict(&placed).findings[0].position,
        Some(Position::new(0, 3, 7))
    );
}

#[test]
fn strings_with_the_same_stacks_are_equal() {
    let domain = json().stacks();
    let of = |text| domain.feed(&domain.start(), text);
    assert_eq!(of("[1,"), of("[true, [2],"));
    assert!(!domain.is_below(&of("[1,"), &of("[[1,")));
    let both = domain.join(&of("["), &of("{"));
    assert!(domain.is_below(&of("["), &both) && !domain.is_below(&both, &of("[")));
    assert!(
        domain.is_below(&domain.nothing(), &both) && domain.is_below(&both, &domain.anything())
    );
    assert!(domain.verdict(&domain.nothing()).is_valid());
    let shown = |value| domain.display(&value).to_string();
    assert_eq!(
        [domain.start(), of("]"), of("[tr")].map(shown),
        ["ε", "error", r#""[" …"#]
    );
}

#[test]
fn widening_keeps_the_depth_beneath_a_loop() {
    let tables = tables(r#"grammar G; pub S = "[" S "]" | E; E = "a" | "-" E;"#);
    let domain = Grammar::new(&tables).checker().stacks();
    let signs = looped(&domain, domain.feed(&domain.start(), "[["), |x| {
        domain.feed(x, "-")
    });
    assert!(domain.verdict(&domain.feed(&signs, "a]]")).is_valid());
}

#[test]
fn a_value_of_another_domain_is_never_proved() {
    let (one, other) = (json().stacks(), query("Select").stacks());
    let value = one.feed(&one.start(), "1");
    assert!(one.verdict(&value).is_valid());
    assert_eq!(
        other.verdict(&other.feed(&value, "")).verdict,
        Verdict::Unknown
    );
}

grammar! {
    grammar Tally;
    pub Few = <n:Marks> "." check n.len() < 30 else "too many";
    Marks: Vec<()> = { "|" => vec![()], <mut n:Marks> "|" => { n.push(()); n } };
}

#[test]
fn a_value_that_keeps_growing_is_given_up_and_proves_no_guard() {
    let verdict = |semantic| {
        let domain = Tally::few().semantic(semantic).stacks();
        let marks = looped(&domain, domain.feed(&domain.start(), "|"), |x| {
            domain.feed(x, "|")
        });
        assert!(!marks.is_anything());
        domain.verdict(&domain.feed(&marks, ".")).verdict
    };
    assert_eq!(
        [true, false].map(verdict),
        [Verdict::Unknown, Verdict::Valid]
    );
}
