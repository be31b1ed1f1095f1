//! The parameters that hold a request.

use absparse_ir::Expr;
use oxc_ast::ast::{BindingPattern, FormalParameter, TSType};

use super::functions::Code;
use super::{Lowerer, model};
use crate::term::last_name;

const FRAMEWORKS: [&str; 10] = [
    "express", "fastify", "koa", "@koa/", "next", "@nestjs/", "hono", "restify", "@hapi/", "polka",
];
/// The functions that Next calls by name.
const HANDLERS: [&str; 7] = [
    "GET",
    "POST",
    "PUT",
    "PATCH",
    "DELETE",
    "HEAD",
    "getServerSideProps",
];
/// Nest's decorators of parameters.
const DECORATORS: [&str; 4] = ["Query", "Param", "Body", "Headers"];

impl Lowerer<'_> {
    /// What a parameter's value becomes, if it is a request or a part of one.
    pub(super) fn request(
        &self,
        function: &Code,
        at: usize,
        parameter: &FormalParameter,
        value: Expr,
    ) -> Option<Expr> {
        let (span, callable) = (value.span, &self.survey.callables[&function.span.start]);
        let ty = parameter
            .type_annotation
            .as_ref()
            .map(|it| &it.type_annotation);
        // A pipe, or a class of its own, checks the value.
        let is_unchecked = |it: &oxc_ast::ast::Decorator| {
            last_name(&it.expression).is_some_and(|it| DECORATORS.contains(&&*it))
                && !it.span.source_text(&self.source.text).contains("Pipe")
        };
        if parameter.decorators.iter().any(is_unchecked) {
            let is_text = matches!(
                ty,
                None | Some(TSType::TSStringKeyword(_) | TSType::TSAnyKeyword(_))
            );
            return is_text.then(|| model("request data", [value], span));
        }
        let declared = match ty {
            Some(TSType::TSTypeReference(it)) => Some(it.type_name.to_string()),
            _ => None,
        };
        let declared = declared
            .as_deref()
            .map(|it| it.rsplit('.').next().unwrap_or(it));
        let is_served = || {
            let is_framework = |it: &&str| FRAMEWORKS.iter().any(|name| it.starts_with(name));
            self.link.packages.iter().any(is_framework)
        };
        let stem = self.source.path.file_stem().unwrap_or_default();
        let is_request = match (&parameter.pattern, declared) {
            _ if callable.is_validated => false,
            (_, Some("Request" | "NextRequest" | "NextApiRequest" | "FastifyRequest")) => true,
            _ if callable.is_route && at == 0
                || HANDLERS.contains(&&*callable.name) && callable.is_lifted =>
            {
                true
            }
            (BindingPattern::BindingIdentifier(it), _) => match it.name.as_str() {
                "req" => {
                    declared.is_none_or(|it| it.ends_with("Request") || it.ends_with("Message"))
                }
                "request" => {
                    declared.is_none()
                        && (function.parameters.items.len() > 1 && is_answered(function)
                            || is_served())
                }
                "ctx" => declared.is_none_or(|it| it.ends_with("Context")) && is_served(),
                "props" => stem == "page",
                _ => false,
            },
            // The props of a page of Next's.
            (BindingPattern::ObjectPattern(_), _) => stem == "page" && callable.is_lifted,
            _ => false,
        };
        is_request.then(|| model("as request", [value], span))
    }
}

/// Whether a function takes a response too.
fn is_answered(function: &Code) -> bool {
    let mut names = function
        .parameters
        .items
        .iter()
        .filter_map(|it| it.pattern.get_identifier_name());
    names.any(|it| ["res", "response", "reply"].contains(&it.as_str()))
}
