//! Cutting a Blade file into pieces. Components and the statements of PHP become tags too.

use std::ops::Range;

use super::directives;
use super::lexer::{Kind, Piece, find_outside, is_word, word};
use crate::Settings;

/// The tags that stand for a component's start and end, and for a statement of PHP.
pub(super) const COMPONENT: &str = "<x-";
pub(super) const END_COMPONENT: &str = "</x-";
pub(super) const STATEMENT: &str = "php";

/// Words after `@` that belong to CSS or to documentation comments.
const AT_RULES: &str = "apply charset container font import keyframes layer media namespace page param \
    return returns scope supports tailwind theme type var";

/// PHP's statements that have a body, each with the word that ends it.
const STRUCTURES: [(&str, &str); 4] = [
    ("if", "endif"),
    ("foreach", "endforeach"),
    ("for", "endfor"),
    ("while", "endwhile"),
];

struct Lexer<'s, 'c> {
    text: &'s str,
    settings: &'c Settings,
    pieces: Vec<Piece<'s>>,
    /// The tags that PHP's open braces stand for the start of, by the words that end them.
    braces: Vec<&'static str>,
}

pub(super) fn pieces<'s>(text: &'s str, settings: &Settings) -> Vec<Piece<'s>> {
    let (pieces, braces) = Default::default();
    let mut lexer = Lexer {
        text,
        settings,
        pieces,
        braces,
    };
    let (mut done, mut from) = (0, 0);
    while let Some(found) = text[from..].find(['@', '{', '<']) {
        let (start, count) = (from + found, lexer.pieces.len());
        from = start + 1;
        if let Some(end) = lexer.construct(start) {
            if done < start {
                lexer.pieces.insert(count, Piece::text(done..start));
            }
            (done, from) = (end, end);
        }
    }
    lexer
        .pieces
        .extend((done < text.len()).then(|| Piece::text(done..text.len())));
    lexer.pieces
}

impl<'s> Lexer<'s, '_> {
    fn push(&mut self, kind: Kind<'s>, inside: Range<usize>, whole: Range<usize>) -> usize {
        let end = whole.end;
        self.pieces.push(Piece {
            kind,
            inside,
            whole,
        });
        end
    }

    /// PHP drops the line end that follows its code.
    fn past_line_end(&self, at: usize) -> usize {
        at + usize::from(self.text[at..].starts_with('\n'))
    }

    /// What stands from `from` up to `close`, or else to the end, and where that ends.
    fn until(&self, from: usize, close: &str) -> (Range<usize>, usize) {
        match self.text[from..].find(close) {
            Some(length) => (from..from + length, from + length + close.len()),
            None => (from..self.text.len(), self.text.len()),
        }
    }

    /// Reads what starts here, if that is more than text, and gives its end.
    fn construct(&mut self, start: usize) -> Option<usize> {
        let rest = &self.text[start..];
        let echoes = [
            ("{{--", "--}}", Kind::Comment),
            ("{!!", "!!}", Kind::Raw),
            ("{{{", "}}}", Kind::Print),
            ("{{", "}}", Kind::Print),
            ("<?=", "?>", Kind::Raw),
            ("@{{", "}}", Kind::Text),
            ("@{!!", "!!}", Kind::Text),
        ];
        if let Some(&(open, close, kind)) = echoes.iter().find(|it| rest.starts_with(it.0)) {
            let (inside, end) = self.until(start + open.len(), close);
            return Some(match kind {
                Kind::Text => self.push(kind, start + 1..end, start + 1..end),
                _ if inside.end == end => self.push(Kind::Unclosed, inside, start..end),
                _ => self.push(kind, inside, start..end),
            });
        }
        if rest.starts_with("<?php") {
            let (inside, end) = self.until(start + "<?php".len(), "?>");
            self.statements(inside);
            return Some(self.past_line_end(end));
        }
        for (opener, tag) in [("<", COMPONENT), ("</", END_COMPONENT)] {
            let starts = |names: [&str; 2]| {
                rest.strip_prefix(opener)
                    .is_some_and(|it| names.iter().any(|name| it.starts_with(name)))
            };
            let is_own = starts(["x-", "x:"]);
            if is_own || starts(["livewire:", "flux:"]) {
                let from = start + if is_own { tag.len() } else { opener.len() };
                let end = from + find_outside(&self.text[from..], |it| it.starts_with('>'))?;
                self.push(Kind::Tag(tag), from..end, start..end + 1);
                return Some(self.past_line_end(end + 1));
            }
        }
        (rest.starts_with('@') && !self.text[..start].ends_with(is_word))
            .then(|| self.directive(start))?
    }

    /// What is inside the brackets that follow after blanks, and where they end.
    fn brackets(&self, at: usize) -> Option<(Range<usize>, usize)> {
        let rest = self.text[at..]
            .trim_start_matches([' ', '\t'])
            .strip_prefix('(')?;
        let from = self.text.len() - rest.len();
        let end = from + find_outside(rest, |it| it.starts_with(')'))?;
        Some((from..end, end + 1))
    }

    fn directive(&mut self, start: usize) -> Option<usize> {
        let text = self.text;
        if let Some(name) = text[start..]
            .strip_prefix("@@")
            .map(word)
            .filter(|it| !it.is_empty())
        {
            let kept = start + 1..start + 2 + name.len();
            return Some(self.push(Kind::Text, kept.clone(), kept));
        }
        let name = Some(word(&text[start + 1..])).filter(|it| !it.is_empty())?;
        let after = start + 1 + name.len();
        let brackets = self.brackets(after);
        match (name, &brackets) {
            ("verbatim", _) => {
                let (inside, end) = self.until(after, "@endverbatim");
                self.push(Kind::Text, inside.clone(), inside);
                return Some(end);
            }
            ("php", None) => {
                let (inside, end) = self.until(after, "@endphp");
                self.statements(inside);
                return Some(self.past_line_end(end));
            }
            _ => {}
        }
        // Blade leaves any other word as it is, unless a package has registered it.
        let is_alone = || {
            let line_start = text[..start].trim_end_matches([' ', '\t']);
            (line_start.is_empty() || line_start.ends_with('\n'))
                && text[after..]
                    .trim_start_matches([' ', '\t'])
                    .chars()
                    .next()
                    .is_none_or(|c| c == '\n')
        };
        let is_open = |name: &str| {
            self.pieces
                .iter()
                .rev()
                .take(1000)
                .any(|it| it.kind == Kind::Tag(name))
        };
        let is_directive = directives::is_built_in(name)
            || self.settings.directives.iter().any(|own| own == name)
            || ["end", "else"]
                .iter()
                .filter_map(|it| name.strip_prefix(it))
                .any(is_open)
            || !AT_RULES.split_whitespace().any(|rule| rule == name)
                && (brackets.is_some() && text[after..].starts_with('(')
                    || is_alone()
                    || text[after..].contains(&format!("@end{name}")));
        if !is_directive {
            return None;
        }
        let (inside, end) = brackets.unwrap_or((after..after, after));
        self.push(Kind::Tag(name), inside, start..end);
        Some(self.past_line_end(end))
    }

    fn statements(&mut self, code: Range<usize>) {
        let mut at = code.start;
        while at < code.end {
            let rest =
                self.text[at..code.end].trim_start_matches(|c: char| c.is_whitespace() || c == ';');
            at = self.statement(code.end - rest.len(), rest);
        }
    }

    /// Reads the first statement of `code`, or the head of one that has a body, and gives its end.
    fn statement(&mut self, start: usize, code: &'s str) -> usize {
        let offset = |rest: &str| start + code.len() - rest.len();
        for (open, close) in [("//", "\n"), ("#", "\n"), ("/*", "*/")] {
            if code.starts_with(open) {
                return offset(code.split_once(close).map_or("", |it| it.1));
            }
        }
        if let Some(rest) = code.strip_prefix('}')
            && let Some(end) = self.braces.pop()
        {
            if !rest.trim_start().starts_with("else") {
                self.push(Kind::Tag(end), start..start, start..start + 1);
            }
            return start + 1;
        }
        let mut name = word(code);
        let mut rest = &code[name.len()..];
        if let ("else", Some(test)) = (name, rest.trim_start().strip_prefix("if")) {
            (name, rest) = ("elseif", test);
        }
        let structure = STRUCTURES
            .iter()
            .find(|it| it.0 == name || name.starts_with("else"));
        let here = offset(rest);
        let (inside, after) = self.brackets(here).unwrap_or((here..here, here));
        let body = code.get(after - start..).unwrap_or_default().trim_start();
        if let Some((_, end)) = structure.filter(|_| body.starts_with([':', '{'])) {
            self.braces.extend(body.starts_with('{').then_some(end));
            return self.push(Kind::Tag(name), inside, start..offset(body) + 1);
        }
        let end = start + find_outside(code, |it| it.starts_with(';')).unwrap_or(code.len());
        match name {
            _ if code.is_empty() => end,
            "echo" | "print" => self.push(Kind::Raw, here..end, start..end),
            "break" | "continue" => self.push(Kind::Tag(name), here..end, start..end),
            _ if STRUCTURES.iter().any(|it| it.1 == name) => {
                self.push(Kind::Tag(name), end..end, start..end)
            }
            _ => self.push(Kind::Tag(STATEMENT), start..end, start..end),
        }
    }
}
