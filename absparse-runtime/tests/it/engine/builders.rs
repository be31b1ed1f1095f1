//! Programs that build only correct JSON, cut at arbitrary characters and then damaged.

use absparse_runtime::Verdict;
use fastrand::Rng;

use super::support::json;
use super::system::{Item, Sequence, System, chars};
use crate::random::seeds;

const VALUES: usize = 4;

/// Equations `0..VALUES` are values; the others are their loops and recursive parts.
struct Builder<'r> {
    rng: &'r mut Rng,
    system: System,
    recursive: bool,
}

impl Builder<'_> {
    fn add(&mut self, alternatives: impl FnOnce(Item) -> Vec<Sequence>) -> Sequence {
        let name = Item::Use(self.system.0.len());
        self.system.0.push(alternatives(name));
        vec![name]
    }

    fn value(&mut self, owner: usize, depth: u32) -> Sequence {
        let first = if self.recursive { 0 } else { owner + 1 };
        let inner = |this: &mut Self| this.value(owner, depth.saturating_sub(1));
        match self.rng.u8(..if depth == 0 { 2 } else { 9 }) {
            0 if first < VALUES => vec![Item::Use(self.rng.usize(first..VALUES))],
            0 | 1 => chars(
                ["1", "-2.5e3", "true", "null", "\"a]\\\"\"", "[]", "{ }"][self.rng.usize(..7)],
            ),
            2 => [
                chars("["),
                inner(self),
                chars(", "),
                inner(self),
                chars("]"),
            ]
            .concat(),
            3 => [chars("{\"k\":"), inner(self), chars("}")].concat(),
            // A loop that turns over anywhere in its body, if the body allows.
            4 | 5 => {
                let (open, key, close) =
                    [("[", "", "]"), ("{", "\"k\":", "}")][self.rng.usize(..2)];
                let item = [chars(key), inner(self)].concat();
                let (head, tail) = item.split_at(self.rng.usize(..=item.len()));
                let body = [tail, &chars(","), head].concat();
                let left = self.rng.bool();
                let more = self.add(|me| {
                    vec![
                        vec![],
                        if left {
                            [&[me], &body[..]].concat()
                        } else {
                            [&body[..], &[me]].concat()
                        },
                    ]
                });
                [&chars(open), head, &more, tail, &chars(close)].concat()
            }
            // Recursion that closes what its caller opened, and opens it again.
            6 if self.recursive => {
                let item = inner(self);
                let rows = self.add(|me| vec![item, [&[me], &chars("]],[[")[..], &[me]].concat()]);
                [chars("[[["), rows, chars("]]]")].concat()
            }
            // Recursion that starts and ends inside a token.
            7 if self.recursive => {
                let item = inner(self);
                let base = [chars("e,"), item, chars(",nu")].concat();
                let nest = self.add(|me| {
                    vec![
                        base,
                        [&chars("e,[tru")[..], &[me], &chars("ll],nu")].concat(),
                    ]
                });
                [chars("[fals"), nest, chars("ll]")].concat()
            }
            _ => {
                let alternatives = vec![inner(self), inner(self)];
                self.add(|_| alternatives)
            }
        }
    }
}

fn builder(rng: &mut Rng, recursive: bool) -> System {
    let mut builder = Builder {
        rng,
        system: System(vec![Vec::new(); VALUES]),
        recursive,
    };
    for owner in 0..VALUES {
        let mut alternatives = vec![builder.value(owner, 3), chars("0")];
        if recursive {
            alternatives.push(
                [
                    &chars("[")[..],
                    &[Item::Use((owner + 1) % VALUES)],
                    &chars("]"),
                ]
                .concat(),
            );
        }
        builder.system.0[owner] = alternatives;
    }
    let mut system = builder.system;
    system.cut(rng, 25);
    system
}

fn is_json(text: &str) -> bool {
    serde_json::from_str::<serde::de::IgnoredAny>(text).is_ok()
}

#[test]
fn correct_builders_are_proved() {
    let (mut proved, mut all) = (0, 0);
    for (seed, mut rng) in seeds(100) {
        for recursive in [false, true] {
            let system = builder(&mut rng, recursive);
            assert!(
                system.sample(&mut rng).is_none_or(|text| is_json(&text)),
                "{system}"
            );
            let (flow, root) = system.flow();
            let report = json().check(&flow, root);
            assert!(
                report.is_valid() || (recursive && report.findings.is_empty()),
                "seed {seed}\n{system}{report:#?}"
            );
            all += usize::from(recursive);
            proved += usize::from(recursive && report.is_valid());
        }
    }
    println!("{proved} of {all} recursive builders proved");
    assert!(proved * 100 >= all * 99);
}

#[test]
fn damaged_builders_get_no_wrong_verdict() {
    let (mut invalid, mut all) = (0, 0);
    for (seed, mut rng) in seeds(100) {
        let mut system = builder(&mut rng, seed % 2 == 0);
        system.damage(&mut rng, "[]{},:\"1e ");
        let (flow, root) = system.flow();
        let report = json().check(&flow, root);
        let case = || format!("seed {seed}\n{system}{report:#?}");
        for finding in report.findings.iter().take(3) {
            assert!(
                system.derives(&finding.witness) && !is_json(&finding.witness),
                "{}",
                case()
            );
        }
        if report.verdict != Verdict::Invalid {
            assert!(
                (0..200)
                    .filter_map(|_| system.sample(&mut rng))
                    .all(|text| is_json(&text)),
                "{}",
                case()
            );
            assert!(
                report.is_valid() || system.is_self_embedding(),
                "{}",
                case()
            );
        }
        all += 1;
        invalid += usize::from(report.verdict == Verdict::Invalid);
    }
    println!("{invalid} of {all} damaged builders are invalid");
    // Much damage is harmless, or lands in an equation that is not used.
    assert!(invalid * 4 > all);
}
