//! Guards on values that keep growing.

use absparse::{Checker, FlowFile, ReasonKind, Report, Verdict};
use absparse_macros::grammar;

/// Far less than the default, so that a check which enumerates counts runs out.
const STEPS: u64 = 500_000;

pub fn check<T: 'static>(checker: Checker<'_, T>, equations: &str) -> Report {
    check_within(checker, equations, STEPS)
}

fn check_within<T: 'static>(checker: Checker<'_, T>, equations: &str, steps: u64) -> Report {
    let file = FlowFile::parse(&format!("{equations} check x;"), 0).unwrap();
    let hot_spot = file.checks[0].expr;
    let report = checker.budget(steps).check(&file.flow, hot_spot);
    for finding in &report.findings {
        assert!(checker.parse(&finding.witness).is_err(), "{report:?}");
        assert_eq!(file.flow.generates(hot_spot, &finding.witness), Some(true));
    }
    report
}

grammar! {
    grammar Counts;
    token ID = r"[a-z]+";

    Names: usize = { ID => 1, <n:Names> "," ID => n + 1 };
    Values: usize = { "?" => 1, <n:Values> "," "?" => n + 1 };
    pub Insert = "(" <c:Names> ")" "=" "(" <v:Values> ")"
        check c == v else "{c} columns but {v} values";
    pub Script = (Insert ";")+;
    pub Twice = <a:"."*> "=" <b:"!"+> require a.len() + a.len() + 1 == b.len() else "not twice";
}

#[test]
fn counts_that_grow_together_are_proved_without_a_widening() {
    let together = r#"m = ")=(" | ",a" m "?,"; i = "(a" m "?)";"#;
    assert!(check(Counts::insert(), &format!("{together} x = i;")).is_valid());
    assert!(check(Counts::script(), &format!(r#"{together} x = (i ";")+;"#)).is_valid());
    assert!(check(Counts::twice(), r#"x = "=!" | "." x "!!";"#).is_valid());
}

#[test]
fn counts_that_grow_apart_have_a_witness() {
    let report = check(Counts::insert(), r#"x = "(a" ",a"* ")=(?" ",?"* ")";"#);
    assert_eq!(report.verdict, Verdict::Invalid, "{report:?}");

    let (names, values) = (",a".repeat(300), "?,".repeat(301));
    let rare = format!(r#"m = ")=(" | ",a" m "?," | "{names}" m "{values}"; x = "(a" m "?)";"#);
    let report = check(Counts::insert(), &rare);
    assert_eq!(report.findings[0].message, "301 columns but 302 values");
}

/// Each alternative of `m` wraps it in so many names and values, so the answer is known.
#[test]
fn random_recursions_are_valid_just_if_every_alternative_is_balanced() {
    let mut rng = fastrand::Rng::with_seed(1);
    for _ in 0..40 {
        let (mut equation, mut is_balanced) = (String::from(r#"m = ")=(""#), true);
        for _ in 0..rng.usize(1..4) {
            let names = rng.usize(1..50);
            let values = names + usize::from(rng.usize(..4) == 0);
            is_balanced &= names == values;
            equation += &format!(r#" | "{}" m "{}""#, ",a".repeat(names), "?,".repeat(values));
        }
        let report = check(
            Counts::insert(),
            &format!(r#"{equation}; x = "(a" m "?)";"#),
        );
        let expected = [Verdict::Invalid, Verdict::Valid][usize::from(is_balanced)];
        assert_eq!(report.verdict, expected, "{equation}: {report:?}");
    }
}

/// A length, and whether that is only a lower bound.
type Length = (u32, bool);

grammar! {
    grammar Widened;
    widen Length = |&(n, _)| (n.min(2), true);
    unknown Length = || (1, true);
    token NUMBER = r"[0-9]+";

    Dots: Length = {
        "." => (1, false),
        <n:NUMBER> => (n.len() as u32, false),
        <(n, is_bound):Dots> "." => (n + 1, is_bound),
    };
    pub Short = <(n, _):Dots> check n < 5000 else "too long";
    pub KnownShort = <(n, is_bound):Dots> check (!is_bound).then_some(n < 5000) else "too long";
    pub Some = <(n, _):Dots> check Some(n >= 1) else "none";
    pub Doubtful = "?" check None else "perhaps wrong";
}

#[test]
fn an_approximate_value_passes_only_a_guard_that_vouches_for_it() {
    for endless in [r#"x = "."+;"#, "x = /[0-9]+/;"] {
        for checker in [Widened::short(), Widened::known_short()] {
            let report = check_within(checker, endless, STEPS / 10);
            assert_eq!(report.verdict, Verdict::Unknown);
            assert_eq!(report.reason.unwrap().kind, ReasonKind::Unsupported);
        }
        assert!(check(Widened::some(), endless).is_valid());
    }
    assert!(check(Widened::short(), r#"x = "." ".."?;"#).is_valid());
}

#[test]
fn a_guard_that_cannot_tell_gives_its_reason() {
    let reason = Widened::doubtful().check_text("?").reason.unwrap();
    assert!(reason.message.ends_with("perhaps wrong"), "{reason}");
    let verdict = check(Widened::doubtful(), r#"x = "?";"#).verdict;
    assert_eq!(verdict, Verdict::Unknown);
}
