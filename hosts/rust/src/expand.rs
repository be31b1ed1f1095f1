//! Expands the project's own `macro_rules!` macros.

use std::collections::HashMap;

use proc_macro2::{Delimiter, Group, Spacing, TokenStream, TokenTree};
use syn::parse::discouraged::Speculative;
use syn::parse::{ParseStream, Parser};

/// The most tokens that one expansion may write.
const MAX_TOKENS: usize = 100_000;

/// The rules of one macro.
pub(super) struct Rules(Vec<(Vec<Piece>, Vec<Piece>)>);

/// A part of a rule's matcher or of its body.
enum Piece {
    Token(TokenTree),
    Group(Group, Vec<Piece>),
    /// `$name`, with its fragment specifier in a matcher.
    Variable(proc_macro2::Ident, Option<String>),
    Repeat {
        body: Vec<Piece>,
        separator: Vec<TokenTree>,
        operator: char,
    },
}

#[derive(Clone)]
enum Capture {
    One(TokenStream),
    Many(Vec<Capture>),
}

type Captures = HashMap<String, Capture>;

impl Rules {
    /// Reads the body of a `macro_rules!` definition.
    pub(super) fn parse(definition: TokenStream) -> Option<Self> {
        let groups: Vec<Group> = definition
            .into_iter()
            .filter_map(|token| match token {
                TokenTree::Group(group) => Some(group),
                _ => None,
            })
            .collect();
        let rules = groups.chunks(2).map(|rule| {
            Some((
                pieces(rule[0].stream(), true)?,
                pieces(rule.get(1)?.stream(), false)?,
            ))
        });
        rules.collect::<Option<_>>().map(Self)
    }

    /// What the first rule that matches `input` writes.
    pub(super) fn expand(&self, input: &TokenStream) -> Option<TokenStream> {
        let (captures, body) = self.0.iter().find_map(|(matcher, body)| {
            let mut captures = Captures::new();
            let parser = |input: ParseStream| match_all(matcher, input, &mut captures);
            parser.parse2(input.clone()).ok().map(|()| (captures, body))
        })?;
        let captures = captures
            .iter()
            .map(|(name, capture)| (name.as_str(), capture))
            .collect();
        let mut output = Vec::new();
        let mut budget = MAX_TOKENS;
        transcribe(body, &captures, &mut output, &mut budget)?;
        Some(output.into_iter().collect())
    }
}

fn is_mark(token: &TokenTree, marks: &str) -> bool {
    matches!(token, TokenTree::Punct(mark) if marks.contains(mark.as_char()))
}

fn pieces(tokens: TokenStream, matcher: bool) -> Option<Vec<Piece>> {
    let mut tokens = tokens.into_iter();
    let mut out = Vec::new();
    while let Some(token) = tokens.next() {
        out.push(match token {
            TokenTree::Group(group) => {
                let inner = pieces(group.stream(), matcher)?;
                Piece::Group(group, inner)
            }
            dollar if is_mark(&dollar, "$") => match tokens.next()? {
                TokenTree::Ident(name) if matcher => {
                    Piece::Variable(name, Some(tokens.nth(1)?.to_string()))
                }
                TokenTree::Ident(name) => Piece::Variable(name, None),
                TokenTree::Group(group) => {
                    let mut separator = Vec::new();
                    let operator = loop {
                        let token = tokens.next()?;
                        let more = tokens
                            .clone()
                            .next()
                            .is_some_and(|next| is_mark(&next, "*+"));
                        match &token {
                            TokenTree::Punct(mark)
                                if is_mark(&token, "*+?") && !(more && separator.is_empty()) =>
                            {
                                break mark.as_char();
                            }
                            _ => separator.push(token),
                        }
                    };
                    Piece::Repeat {
                        body: pieces(group.stream(), matcher)?,
                        separator,
                        operator,
                    }
                }
                _ => return None,
            },
            token => Piece::Token(token),
        });
    }
    Some(out)
}

fn match_all(matcher: &[Piece], input: ParseStream, captures: &mut Captures) -> syn::Result<()> {
    for piece in matcher {
        match piece {
            Piece::Token(token) => match_token(token, input)?,
            Piece::Group(expected, inner) => {
                let group: Group = input.parse()?;
                if group.delimiter() != expected.delimiter() {
                    return Err(input.error("other brackets"));
                }
                (|input: ParseStream| match_all(inner, input, captures)).parse2(group.stream())?;
            }
            Piece::Variable(name, kind) => {
                let tokens = fragment(kind.as_deref().unwrap_or_default(), input)?;
                captures.insert(name.to_string(), Capture::One(tokens));
            }
            Piece::Repeat {
                body,
                separator,
                operator,
            } => {
                let mut rounds: Vec<Captures> = Vec::new();
                while !input.is_empty() && (*operator != '?' || rounds.is_empty()) {
                    let ahead = input.fork();
                    let mut round = Captures::new();
                    let separated = rounds.is_empty()
                        || separator
                            .iter()
                            .all(|token| match_token(token, &ahead).is_ok());
                    if !separated
                        || match_all(body, &ahead, &mut round).is_err()
                        || ahead.cursor() == input.cursor()
                    {
                        break;
                    }
                    input.advance_to(&ahead);
                    rounds.push(round);
                }
                if *operator == '+' && rounds.is_empty() {
                    return Err(input.error("too few"));
                }
                for name in variables(body) {
                    let each = rounds
                        .iter_mut()
                        .filter_map(|round| round.remove(&name))
                        .collect();
                    captures.insert(name, Capture::Many(each));
                }
            }
        }
    }
    Ok(())
}

fn match_token(expected: &TokenTree, input: ParseStream) -> syn::Result<()> {
    if input.parse::<TokenTree>()?.to_string() == expected.to_string() {
        Ok(())
    } else {
        Err(input.error("another token"))
    }
}

/// Takes the tokens of one fragment, such as an `expr`.
fn fragment(kind: &str, input: ParseStream) -> syn::Result<TokenStream> {
    let ahead = input.fork();
    match kind {
        "expr" | "expr_2021" => drop(ahead.parse::<syn::Expr>()?),
        "ty" => drop(ahead.parse::<syn::Type>()?),
        "pat" => drop(syn::Pat::parse_multi_with_leading_vert(&ahead)?),
        "pat_param" => drop(syn::Pat::parse_single(&ahead)?),
        "path" => drop(ahead.parse::<syn::Path>()?),
        "block" => drop(ahead.parse::<syn::Block>()?),
        "item" => drop(ahead.parse::<syn::Item>()?),
        "meta" => drop(ahead.parse::<syn::Meta>()?),
        "vis" => drop(ahead.parse::<syn::Visibility>()?),
        "literal" => drop(ahead.parse::<syn::Lit>()?),
        "lifetime" => drop(ahead.parse::<syn::Lifetime>()?),
        "ident" => drop(<syn::Ident as syn::ext::IdentExt>::parse_any(&ahead)?),
        "tt" => {
            // `=>` and `'a` are one token to a macro.
            while matches!(ahead.parse()?, TokenTree::Punct(mark)
                if mark.spacing() == Spacing::Joint && !",;".contains(mark.as_char()))
                && !ahead.is_empty()
            {}
        }
        _ => return Err(input.error("unsupported fragment")),
    }
    let mut tokens = TokenStream::new();
    while input.cursor() < ahead.cursor() {
        tokens.extend([input.parse::<TokenTree>()?]);
    }
    if kind.starts_with("expr") && tokens.clone().into_iter().nth(1).is_some() {
        // An expression stays one operand wherever it is put.
        let first = tokens.clone().into_iter().next().map(|token| token.span());
        let mut group = Group::new(Delimiter::Parenthesis, tokens);
        group.set_span(first.unwrap_or_else(|| input.span()));
        tokens = TokenTree::Group(group).into();
    }
    Ok(tokens)
}

fn variables(pieces: &[Piece]) -> Vec<String> {
    let each = pieces.iter().flat_map(|piece| match piece {
        Piece::Token(_) => Vec::new(),
        Piece::Variable(name, _) => vec![name.to_string()],
        Piece::Group(_, inner) | Piece::Repeat { body: inner, .. } => variables(inner),
    });
    each.collect()
}

fn size(tokens: TokenStream) -> usize {
    let each = tokens.into_iter().map(|token| match token {
        TokenTree::Group(group) => 1 + size(group.stream()),
        _ => 1,
    });
    each.sum()
}

fn transcribe(
    body: &[Piece],
    captures: &HashMap<&str, &Capture>,
    output: &mut Vec<TokenTree>,
    budget: &mut usize,
) -> Option<()> {
    for piece in body {
        *budget = budget.checked_sub(1)?;
        match piece {
            Piece::Token(token) => output.push(token.clone()),
            Piece::Group(original, inner) => {
                let mut tokens = Vec::new();
                transcribe(inner, captures, &mut tokens, budget)?;
                let mut group = Group::new(original.delimiter(), tokens.into_iter().collect());
                group.set_span(original.span());
                output.push(group.into());
            }
            Piece::Variable(name, _) if name == "crate" => output.push(name.clone().into()),
            Piece::Variable(name, _) => match captures.get(name.to_string().as_str())? {
                Capture::One(tokens) => {
                    *budget = budget.checked_sub(size(tokens.clone()))?;
                    output.extend(tokens.clone());
                }
                Capture::Many(_) => return None,
            },
            Piece::Repeat {
                body, separator, ..
            } => {
                let names = variables(body);
                let repeated: Vec<(&str, &[Capture])> = names
                    .iter()
                    .filter_map(|name| match captures.get_key_value(name.as_str())? {
                        (name, Capture::Many(each)) => Some((*name, each.as_slice())),
                        _ => None,
                    })
                    .collect();
                for round in 0..repeated.first()?.1.len() {
                    if round > 0 {
                        output.extend(separator.iter().cloned());
                    }
                    let mut inner = captures.clone();
                    for (name, each) in &repeated {
                        inner.insert(name, each.get(round)?);
                    }
                    transcribe(body, &inner, output, budget)?;
                }
            }
        }
    }
    Some(())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn expand(rules: &str, input: &str) -> Option<String> {
        let rules = Rules::parse(rules.parse().unwrap())?;
        Some(
            rules
                .expand(&input.parse().unwrap())?
                .to_string()
                .replace(' ', ""),
        )
    }

    #[test]
    fn takes_the_first_rule_that_matches() {
        let rules = "(a $x:ident) => { one($x) }; ($x:expr) => { $x * 2 }";
        assert_eq!(expand(rules, "a b").unwrap(), "one(b)");
        assert_eq!(expand(rules, "a + b").unwrap(), "(a+b)*2");
        assert_eq!(expand(rules, "a b c"), None);
    }

    #[test]
    fn repetitions_nest() {
        let rules = "($($k:ident: [$($v:literal),*]);+ $(;)?) => { $($(f($k, $v);)*)+ }";
        assert_eq!(
            expand(rules, "a: [1, 2]; b: []; c: [3];").unwrap(),
            "f(a,1);f(a,2);f(c,3);"
        );
    }
}
