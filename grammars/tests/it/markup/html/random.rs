//! Generated pages, judged by html5ever.

use absparse_grammars::Html;
use fastrand::Rng;

use super::generate::{self, Author};
use super::oracle;
use crate::markup::{Tally, scaled};

fn compare(count: usize, mut page: impl FnMut(&mut Rng) -> String) -> Tally {
    let mut rng = Rng::with_seed(5);
    let mut tally = Tally::default();
    for _ in 0..scaled(count) {
        let page = page(&mut rng);
        tally.add(
            &page,
            Html::document().check_text(&page).verdict,
            oracle::is_valid(&page),
        );
    }
    tally
}

#[test]
fn pages_without_slips() {
    let tally = compare(200, |rng| Author::page(rng).concat());
    println!("{tally}");
    assert_eq!(tally.both_accept, tally.total());
}

#[test]
fn pages_with_slips() {
    let tally = compare(200, |rng| {
        let mut pieces = Author::page(rng);
        generate::slip(rng, &mut pieces);
        pieces.concat()
    });
    tally.assert_never_wrong();
}

#[test]
fn tag_soup() {
    compare(1000, generate::soup).assert_never_wrong();
}

#[test]
fn tokenizer_states() {
    compare(1000, generate::scribble).assert_never_wrong();
}
