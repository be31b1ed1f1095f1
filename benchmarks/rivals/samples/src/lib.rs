//! Seeded random inputs for the benchmarks.

use fastrand::Rng;

/// What each placeholder, written `$X`, may become. The first choice never recurses. Any other `$`
/// stands for itself.
pub type Shapes<'a> = &'a [(char, &'a [&'a str])];

/// Expansions of `$S`, with about 2 MB in all.
pub fn generate(shapes: Shapes<'_>) -> Vec<String> {
    let (mut rng, mut texts, mut bytes) = (Rng::with_seed(1), Vec::new(), 0);
    while bytes < 2_000_000 {
        let mut text = String::new();
        expand("$S", shapes, 0, &mut rng, &mut text);
        bytes += text.len();
        texts.push(text);
    }
    texts
}

fn expand(template: &str, shapes: Shapes<'_>, depth: usize, rng: &mut Rng, out: &mut String) {
    let mut chars = template.chars();
    while let Some(c) = chars.next() {
        let name = chars.clone().next().filter(|_| c == '$');
        let Some((_, choices)) = shapes.iter().find(|(known, _)| Some(*known) == name) else {
            out.push(c);
            continue;
        };
        chars.next();
        let choice = if depth > 5 {
            0
        } else {
            rng.usize(..choices.len())
        };
        expand(choices[choice], shapes, depth + 1, rng, out);
    }
}
