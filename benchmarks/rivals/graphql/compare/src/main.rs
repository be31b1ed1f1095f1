//! Builds the same GraphQL trees with absparse, LALRPOP and pest, from text to tree.

use std::hint::black_box;

use cpu_time::ThreadTime;
use graphql_tree::Parse;

const ROUNDS: usize = 15;

#[rustfmt::skip]
const SHAPES: samples::Shapes<'_> = &[
    ('S', &[
        "query {\n  $F\n  $F\n}\n",
        "query $T($$N: $Y, $$N: $Y = 10) {\n  $F\n  $F\n  $F\n}\n",
        "# Changes one record.\nmutation $T($$N: $Y) {\n  $N($N: $V) {\n    $F\n    $F\n  }\n}\n",
        "fragment $T on $T {\n  $F\n  $F\n  $F\n}\n",
    ]),
    ('F', &[
        "$N", "$N", "$N", "$N: $N", "$N($N: $V)", "$N @include(if: $$N)", "...$T",
        "$N {\n    $F\n    $F\n    $F\n  }",
        "$N($N: $V, $N: $V) {\n    $F\n    $F\n  }",
        "... on $T {\n    $F\n    $F\n  }",
    ]),
    ('V', &[
        "25", "$$N", "$$N", "-0.5", "true", "CREATED_AT", "\"open\"", "\"a \\\"quoted\\\" title\"",
        "[$V, $V]", "{$N: $V, $N: $V}",
    ]),
    ('Y', &["$T", "$T!", "[$T!]!"]),
    ('N', &["id", "name", "first", "edges", "node", "totalCount", "createdAt", "owner", "query"]),
    ('T', &["User", "ID", "Repository", "IssueFields", "String"]),
];

const PARSERS: [(&str, Parse); 3] = [
    ("absparse", graphql_absparse::parse),
    ("LALRPOP", graphql_lalrpop::parse),
    ("pest", graphql_pest::parse),
];

fn main() {
    let queries = samples::generate(SHAPES);
    let whole = queries.concat();
    for (name, parse) in PARSERS {
        assert!(
            parse(&whole).unwrap() == PARSERS[0].1(&whole).unwrap(),
            "{name} differs"
        );
        assert!(parse("query { a(b:) }").is_err(), "{name} accepts an error");
    }
    let megabytes = whole.len() as f64 / 1e6;
    for (title, inputs) in [("one document", vec![whole]), ("query by query", queries)] {
        let mut best = [f64::MAX; 3];
        for _ in 0..ROUNDS {
            for ((_, parse), best) in PARSERS.iter().zip(&mut best) {
                // glibc puts off some of the work of freeing the last trees until a large request.
                black_box(Vec::<u8>::with_capacity(1 << 16));
                let start = ThreadTime::now();
                let trees = Vec::from_iter(inputs.iter().map(|text| parse(black_box(text))));
                *best = best.min(start.elapsed().as_secs_f64());
                assert!(trees.iter().all(Result::is_ok));
            }
        }
        for ((name, _), time) in PARSERS.iter().zip(best) {
            let (speed, ratio) = (megabytes / time, time / best[0]);
            println!("{title}: {name:9} {speed:5.1} MB/s, {ratio:.2} times absparse's time");
        }
    }
}
