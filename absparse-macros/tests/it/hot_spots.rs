//! Generated attribute code, run on sets of strings.

use absparse::{Flow, Verdict};
use absparse_macros::grammar;

grammar! {
    grammar Lists;
    sum u32;
    widen u32 = |&count| count.min(3);

    Item = { "?" => 1, "x" };
    pub List = Item ("," Item)*;
}

#[test]
fn a_choice_has_each_value() {
    let mut flow = Flow::new();
    let pieces = ["?", ",?,x", ",x"].map(|text| flow.text(text));
    let tail = flow.choice([pieces[1], pieces[2]]);
    let list = flow.concat([pieces[0], tail]);
    let mut values = Lists::list().evaluate(&flow, list).values.unwrap();
    values.sort_unstable();
    assert_eq!(values, [1, 2]);
}

#[test]
fn widening_ends_a_loop() {
    let mut flow = Flow::new();
    let (first, more) = (flow.text("?"), flow.text(",?"));
    let more = flow.star(more);
    let list = flow.concat([first, more]);
    let evaluation = Lists::list().evaluate(&flow, list);
    assert_eq!(evaluation.report.verdict, Verdict::Valid);
    let values = evaluation.values.unwrap();
    assert!(
        [1, 2, 3].iter().all(|count| values.contains(count)),
        "{values:?}"
    );
}
