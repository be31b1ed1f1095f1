//! One slip should be one finding, however many slips a page has.

use absparse_grammars::Html;
use fastrand::Rng;

use super::generate::{self, Author};
use crate::markup::scaled;

fn findings(page: &str) -> Vec<String> {
    let report = Html::document().check_text(page);
    report
        .findings
        .into_iter()
        .map(|finding| finding.message)
        .collect()
}

/// A table cell with one slip inside that is a parse error.
fn broken_cell(rng: &mut Rng) -> String {
    loop {
        let mut pieces = Author::cell(rng);
        generate::slip(rng, &mut pieces);
        let cell = pieces.concat();
        if !findings(&in_table(&cell)).is_empty() {
            return cell;
        }
    }
}

fn in_table(cells: &str) -> String {
    format!("<!DOCTYPE html><body><table><tr>{cells}</tr></table></body>")
}

/// The percentage of pages that have as many findings as slips.
fn exact_share(slips: usize) -> usize {
    let mut rng = Rng::with_seed(7);
    let (mut fewer, mut more) = (Vec::new(), Vec::new());
    let pages = scaled(20);
    for _ in 0..pages {
        let page = in_table(
            &(0..slips)
                .map(|_| broken_cell(&mut rng))
                .collect::<String>(),
        );
        let findings = findings(&page);
        match findings.len().cmp(&slips) {
            std::cmp::Ordering::Less => fewer.push((page, findings)),
            std::cmp::Ordering::Equal => {}
            std::cmp::Ordering::Greater => more.push((page, findings)),
        }
    }
    println!(
        "{slips} slips, {pages} pages: {} with fewer findings, {} with more",
        fewer.len(),
        more.len()
    );
    for examples in [&mut fewer, &mut more] {
        examples.sort_by_key(|(page, _)| page.len());
        examples
            .iter()
            .take(3)
            .for_each(|example| println!("    {example:?}"));
    }
    (pages - fewer.len() - more.len()) * 100 / pages
}

#[test]
fn a_run_of_misplaced_tags_is_one_slip() {
    let hidden = "<input type=hidden name=a>".repeat(5);
    let row = "<tr><td><input name=b></td></tr>";
    let page = format!("<form><table>{row}{hidden}{row}</table></form><table>{row}</table>");
    assert_eq!(
        findings(&page),
        ["`<input>` is inside `<table>` from line 1, but in none of its cells"]
    );
}

#[test]
fn no_finding_names_a_tag_that_a_repair_made_up() {
    let page = "<div><tr><td><input></td></tr><tr><td><table></table></td></tr></div>";
    let findings = findings(page);
    assert!(!findings.is_empty());
    assert!(
        !findings.iter().any(|finding| finding.contains("svg")),
        "{findings:?}"
    );
}

#[test]
fn one_slip() {
    assert!(exact_share(1) >= 85);
}

#[test]
fn three_slips() {
    assert!(exact_share(3) >= 70);
}
