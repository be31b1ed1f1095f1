//! Says what is likely to remove a conflict, in the syntax of the grammar.

use absparse_runtime::tables::{RuleId, Symbol, TerminalId};

use super::groups::Clash;
use super::reading::Reading;
use super::{Cause, Finding, list};
use crate::cfg::{Cfg, Notation};
use crate::lr::contests::Choice;
use crate::lr::limits::MAX_PEEK_STEPS_EACH;

const REWRITE: &str = "rewrite the rules so that only one reading is left";

/// `finding` is about the conflict of `group` that is shown; `shifted` is the rule that it shifts in.
pub(super) fn remedy(
    cfg: &Cfg,
    group: &[Clash<'_>],
    finding: &Finding<'_>,
    shifted: Option<RuleId>,
) -> String {
    let (clash, cause) = (finding.clash, finding.cause);
    let same_text = |[a, b]: &[Reading<'_>; 2]| a.reduced_length() == b.reduced_length();
    let yacc = cfg.notation == Notation::Yacc;
    let lhs = |rule: RuleId| &cfg.nonterminals[cfg.rules[rule.index()].lhs.index()];
    let reduced = lhs(clash.second);
    match (cause, clash.first) {
        (Cause::MergedStates, _) => format!(
            "LALR(1) takes two different places for one; use {}",
            if yacc {
                "`%define lr.type ielr`"
            } else {
                "`algorithm lr1;`"
            }
        ),
        (Cause::NeedsLookahead(k), _) => format!(
            "{k} tokens of lookahead decide this; use {}",
            if yacc {
                format!("`--algorithm lr{k}`")
            } else {
                format!("`algorithm lr({k});`")
            }
        ),
        (Cause::Ambiguous, Choice::Reduce(_))
            if !finding.readings.as_ref().is_some_and(same_text) =>
        {
            REWRITE.to_owned()
        }
        (Cause::Ambiguous, Choice::Reduce(first)) if lhs(first) == reduced => {
            format!("two alternatives of `{reduced}` match the same text; remove or narrow one")
        }
        (Cause::Ambiguous, Choice::Reduce(first)) => format!(
            "`{}` and `{reduced}` match the same text in the same place; remove it from one of them",
            lhs(first)
        ),
        (Cause::Ambiguous, Choice::Shift) => precedence(cfg, group, clash, shifted),
        (Cause::Unknown, _) if clash.contest.abandoned => format!(
            "looking further ahead passed the limit of work ({MAX_PEEK_STEPS_EACH} steps for one \
             conflict); use a smaller k, or rewrite the rules so that `{reduced}` ends later"
        ),
        (Cause::Unknown, _) => format!(
            "a few more tokens do not decide this; put off the choice: {}, or let both readings \
             share one rule up to where they differ",
            if yacc {
                format!("write the alternatives of `{reduced}` out where it is used")
            } else {
                format!("make `{reduced}` `inline`")
            }
        ),
    }
}

fn last_token(cfg: &Cfg, rule: RuleId) -> Option<TerminalId> {
    cfg.rules[rule.index()]
        .rhs
        .iter()
        .rev()
        .find_map(|symbol| match symbol {
            Symbol::Terminal(terminal) => Some(*terminal),
            Symbol::Nonterminal(_) => None,
        })
}

fn precedence(cfg: &Cfg, group: &[Clash<'_>], clash: Clash<'_>, shifted: Option<RuleId>) -> String {
    let yacc = cfg.notation == Notation::Yacc;
    let declare = |kind: &str, tokens: &str| match yacc {
        true => format!("`%{kind} {tokens}`"),
        false => format!("`{kind} {tokens};`"),
    };
    let (token, rule) = (clash.contest.terminal, &cfg.rules[clash.second.index()]);
    let name = cfg.terminal_name(token);
    let has_precedence = |token: TerminalId| cfg.terminal_precedence[token.index()].is_some();
    if token == TerminalId::END {
        let lhs = &cfg.nonterminals[rule.lhs.index()];
        return format!("`{lhs}` can be added without reading anything; remove that way to it");
    }
    let longer = shifted.map(|shifted| &cfg.rules[shifted.index()].rhs);
    let is_optional_tail = longer.is_some_and(|longer| longer.starts_with(&rule.rhs));
    let is_operator = matches!(rule.rhs.last(), Some(Symbol::Nonterminal(_)));
    let Some(own) = last_token(cfg, clash.second).filter(|_| is_operator || is_optional_tail)
    else {
        if cfg.rule_precedence[clash.second.index()].is_some() && !has_precedence(token) {
            return format!("give {name} a precedence, as in {}", declare("left", name));
        }
        return format!(
            "{REWRITE}; or, to always shift, give `{}` a \
             precedence below that of {name} with `{}`",
            cfg.show_rule(clash.second, None),
            if yacc { "%prec" } else { "prec" }
        );
    };
    if is_optional_tail && own != token && !has_precedence(own) && !has_precedence(token) {
        let both = format!("{} {name}", cfg.terminal_name(own));
        let declaration = declare("right", &both);
        return format!("to give {name} to the innermost phrase, declare {declaration}");
    }
    let mut missing = Vec::new();
    for clash in [&clash].into_iter().chain(group) {
        let lacks = cfg.rule_precedence[clash.second.index()].is_none();
        let own = last_token(cfg, clash.second).filter(|_| lacks);
        missing.extend(own.into_iter().chain([clash.contest.terminal]));
    }
    missing.retain(|&token| !has_precedence(token) && token != TerminalId::END);
    match missing.first() {
        Some(&first) => format!(
            "give {} a precedence, as in {}; later declarations bind tighter",
            list(missing.iter().map(|&token| cfg.terminal_name(token))),
            declare("left", cfg.terminal_name(first))
        ),
        None if cfg.rule_precedence[clash.second.index()].is_none() => format!(
            "give `{}` a precedence with `{}`",
            cfg.show_rule(clash.second, None),
            if yacc { "%prec" } else { "prec" }
        ),
        None => format!(
            "{name} has a level but no associativity; declare it as in {}",
            declare("left", name)
        ),
    }
}
