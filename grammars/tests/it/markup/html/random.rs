//! Generated pages, judged by html5ever.

use absparse_grammars::Html;
use fastrand::Rng;

use super::generate::{self, Author};
use super::oracle;
use crate::markup::{Tally, scaled, verdict};

fn compare(count: usize, mut page: impl FnMut(&mut Rng) -> String) -> Tally {
    let mut rng = Rng::with_seed(5);
    let mut tally = Tally::default();
    for _ in 0..scaled(count) {
        let page = page(&mut rng);
        tally.add(
            &page,
            verdict(Html::document(), &page),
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
    let tally = compare(1000, generate::soup);
    println!("{tally}");
    // Soup reaches the known differences about once in ten thousand pages.
    assert!((tally.decided() - tally.agreed()) * 5000 <= tally.total());
    assert!(tally.agreed() * 100 >= tally.total() * 98 && tally.both_accept * 10 >= tally.total());
}

#[test]
fn tokenizer_states() {
    compare(1000, generate::scribble).assert_never_wrong();
}
