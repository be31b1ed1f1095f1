//! Turns an alternative's guards and action into functions of its symbols.

use absparse_runtime::tables::GuardKind;
use proc_macro2::{Ident, Span, TokenStream};
use quote::{ToTokens, format_ident, quote};

use super::Lowerer;
use super::terms::{Member, Scope};
use super::types::{Choice, Form, Ty, Type};
use super::value::{Body, Function, Operation, Parameter, Value};
use crate::problem::{Fallible, Problem};
use crate::source::Place;
use crate::syntax::ast::{Alternative, Rule};
use crate::syntax::code::{Mentions, fill_selection};

/// A value in terms of an alternative's symbols, before it is known how those expand.
pub(super) enum Recipe {
    Member(usize),
    Sum,
    Apply(Operation, Vec<Recipe>),
}

impl Recipe {
    pub const UNIT: Self = Self::Apply(Operation::Tuple, Vec::new());

    pub fn of_choice(choice: Choice) -> Option<Self> {
        match choice {
            Choice::One(at) => Some(Self::Member(at)),
            Choice::Several(all) => Some(Self::Apply(
                Operation::Tuple,
                all.into_iter().map(Self::Member).collect(),
            )),
            Choice::Nothing => None,
        }
    }

    pub fn follow(&self, members: &[Value], sum: &[Value], work: &mut usize) -> Value {
        match self {
            Self::Member(at) => members[*at].shifted(0, work),
            Self::Sum => Value::Apply(
                Operation::Sum,
                sum.iter().map(|part| part.shifted(0, work)).collect(),
            ),
            Self::Apply(operation, parts) => {
                let parts = parts.iter().map(|part| part.follow(members, sum, work));
                Value::Apply(operation.clone(), parts.collect())
            }
        }
    }
}

/// An alternative of one instance of a rule.
pub(super) struct Site<'s, 'g> {
    pub rule: &'g Rule,
    pub alternative: &'g Alternative,
    pub members: &'s [Member<'g>],
    pub scope: Scope<'s>,
    pub ty: &'s Ty,
}

impl Site<'_, '_> {
    /// Replaces `<>` by the selected symbols' names.
    fn fill(&self, tokens: &TokenStream) -> TokenStream {
        let selected = self
            .members
            .iter()
            .enumerate()
            .filter(|(_, m)| m.is_selected);
        let mut selected: Vec<_> = selected.map(|(at, _)| at).collect();
        if selected.is_empty() {
            selected.extend(0..self.members.len());
        }
        let names = selected.into_iter().map(|at| {
            let pattern = self.pattern(at).into_iter();
            pattern
                .filter(|tree| tree.to_string() != "mut")
                .collect::<TokenStream>()
        });
        fill_selection(tokens.clone(), &quote!(#(#names),*))
    }

    fn pattern(&self, at: usize) -> TokenStream {
        match self.members[at].pattern {
            Some(pattern) => pattern.tokens.clone(),
            None => format_ident!("__symbol{at}", span = self.members[at].place.span)
                .into_token_stream(),
        }
    }
}

impl<'g> Lowerer<'g> {
    pub(super) fn guard_recipes(
        &mut self,
        site: &Site<'_, 'g>,
    ) -> Fallible<Vec<(GuardKind, Recipe)>> {
        let guards = site.alternative.guards.iter().map(|guard| {
            let body = Body::Guard(
                site.fill(&guard.condition.tokens),
                guard.message.tokens.clone(),
            );
            Ok((guard.kind, self.call(site, body, guard.condition.place)?))
        });
        guards.collect()
    }

    pub(super) fn value_recipe(&mut self, site: &Site<'_, 'g>) -> Fallible<Recipe> {
        let name = &site.rule.name.text;
        if let Some(action) = &site.alternative.action {
            if site.rule.ty.is_none() && self.sum.is_none() {
                let problem =
                    Problem::error(action.place, format!("`{name}` has an action but no type"));
                return Err(problem.help(format!("declare it as `{name}: Type = …`")));
            }
            let (code, ty) = (site.fill(&action.tokens), site.ty.clone());
            let body = match (site.alternative.is_fallible, site.rule.inline) {
                (false, _) => Body::Action(code, ty),
                (true, false) => Body::Fallible(code, ty),
                (true, true) => {
                    let problem =
                        Problem::error(action.place, "the action of an inline rule cannot fail");
                    return Err(problem.help(format!("do not make `{name}` inline")));
                }
            };
            return self.call(site, body, action.place);
        }
        match site.ty.form {
            Form::Unit => return Ok(Recipe::UNIT),
            Form::Sum => return Ok(Recipe::Sum),
            _ => {}
        }
        let place = site.alternative.place;
        let members: Vec<_> = site
            .members
            .iter()
            .map(|m| (m.term, m.is_selected))
            .collect();
        let Some(recipe) = Recipe::of_choice(self.choose(&members)) else {
            let problem =
                Problem::error(place, format!("this alternative gives `{name}` no value"));
            return Err(problem.help("add `=> value`, or select a symbol with `<…>`"));
        };
        let ty = self.sequence_type(&members);
        check_bindable(&ty, place)?;
        if ty.key == site.ty.key {
            return Ok(recipe);
        }
        // The two may be spellings of one type. Let rustc decide, at this alternative.
        let pattern = Ident::new("__value", place.span).into_token_stream();
        let function = Function {
            rule: name.clone(),
            place,
            body: Body::Action(pattern.clone(), site.ty.clone()),
            parameters: vec![Parameter {
                pattern,
                ty,
                borrows: site.ty.borrows(),
            }],
            aliases: TokenStream::new(),
        };
        Ok(self.add_function(function, vec![recipe]))
    }

    /// A call of `body` with what it mentions, and no more, so that the rest need not be known.
    fn call(&mut self, site: &Site<'_, 'g>, body: Body, place: Place) -> Fallible<Recipe> {
        self.work += 16 * site.members.len() + (place.end - place.start) / 4;
        self.check_work(place)?;
        let mut mentions = Mentions::default();
        match &body {
            Body::Action(code, _) | Body::Fallible(code, _) => mentions.add(code.clone()),
            Body::Guard(condition, message) => mentions.add(quote!(#condition #message)),
        }
        let (mut parameters, mut arguments) = (Vec::new(), Vec::new());
        let mut bound = Mentions::default();
        for (at, member) in site.members.iter().enumerate() {
            let pattern = site.pattern(at);
            let names = Mentions::of_pattern(pattern.clone());
            if names.meets(&bound) {
                return Err(Problem::error(
                    member.place,
                    "this alternative binds a name twice",
                ));
            }
            if mentions.meets(&names) {
                let ty = self[member.term].ty.clone();
                check_bindable(&ty, member.place)?;
                let borrows = !member.is_parameter;
                parameters.push(Parameter {
                    pattern,
                    ty,
                    borrows,
                });
                arguments.push(Recipe::Member(at));
            }
            bound.0.extend(
                names
                    .0
                    .into_iter()
                    .filter(|(name, _)| !name.starts_with(char::is_uppercase)),
            );
        }
        if let (Some(ty), Some(&span)) = (&self.sum, mentions.0.get("sum"))
            && !bound.0.contains_key("sum")
        {
            let pattern = Ident::new("sum", span).into_token_stream();
            parameters.push(Parameter {
                pattern,
                ty: ty.clone(),
                borrows: false,
            });
            arguments.push(Recipe::Sum);
        }
        for (name, ty) in self.grammar.header.iter().flat_map(|h| &h.parameters) {
            let text = name.to_string();
            let text = text.trim_start_matches("r#");
            if let (Some(&span), false) = (mentions.0.get(text), bound.0.contains_key(text)) {
                let mut pattern = name.clone();
                pattern.set_span(span);
                parameters.push(Parameter {
                    pattern: pattern.into_token_stream(),
                    ty: Type::new(ty.tokens.clone(), Form::Other, false),
                    borrows: false,
                });
                arguments.push(Recipe::Apply(
                    Operation::Parameter(name.clone()),
                    Vec::new(),
                ));
            }
        }
        let mut aliases = TokenStream::new();
        for (name, &argument) in site.scope.parameters.iter().zip(site.scope.arguments) {
            if mentions.0.contains_key(&name.text)
                && name.text.starts_with(char::is_uppercase)
                && name.text != "Self"
            {
                let (name, ty) = (
                    Ident::new(&name.text, Span::call_site()),
                    &self[argument].ty.tokens,
                );
                let input = self[argument].ty.borrows().then(|| quote!(<'input>));
                aliases.extend(quote!(type #name #input = #ty;));
            }
        }
        let function = Function {
            rule: site.rule.name.text.clone(),
            place,
            parameters,
            aliases,
            body,
        };
        Ok(self.add_function(function, arguments))
    }

    fn add_function(&mut self, function: Function, arguments: Vec<Recipe>) -> Recipe {
        // The instances of a rule share a function unless their types differ.
        let mut types = function.aliases.to_string();
        types.extend(
            function
                .parameters
                .iter()
                .flat_map(|p| [if p.is_borrowed() { "&" } else { ";" }, &p.ty.key]),
        );
        if let Body::Action(_, ty) | Body::Fallible(_, ty) = &function.body {
            types.extend(["->", &ty.key]);
        }
        let key = (function.place.key(), types);
        let index = *self.function_numbers.entry(key).or_insert_with(|| {
            self.functions.push(function);
            self.functions.len() - 1
        });
        Recipe::Apply(Operation::Call(index), arguments)
    }
}

fn check_bindable(ty: &Ty, place: Place) -> Fallible<()> {
    if ty.form == Form::Mixed {
        let problem = Problem::error(place, "the alternatives of this group differ in type");
        return Err(problem.help("make the group a rule with a type and actions"));
    }
    Ok(())
}
