//! Tells a generic function which types it is called with, so that `T::TABLE` has one meaning.
//!
//! Each type parameter that one of the project's traits bounds, and `Self` in a trait's function
//! without a receiver, is a last, optional parameter: the name of the type, or null.

use super::index::{TypeId, ValueId, name_of};
use super::lowerer::{Lowerer, Typed, Variable};
use super::types::Ty;
use absparse_ir::lowering::{NOWHERE, param, text};
use absparse_ir::{Expr, Param, Type};

fn key(parameter: &str) -> String {
    format!("{parameter}#type")
}

/// The name that a type is, behind any references or slices.
fn bare_name(ty: &syn::Type) -> Option<&syn::Ident> {
    match ty {
        syn::Type::Reference(syn::TypeReference { elem, .. })
        | syn::Type::Slice(syn::TypeSlice { elem, .. }) => bare_name(elem),
        syn::Type::Path(it) if it.qself.is_none() => it.path.get_ident(),
        _ => None,
    }
}

impl Lowerer<'_> {
    fn is_trait(&self, ty: &Ty) -> bool {
        matches!(ty, Ty::Own(id) if self.index.types[id.0].is_trait())
    }

    /// Whether `Self` is the first of a function's hidden parameters.
    pub(super) fn takes_own_type(&self, id: ValueId) -> bool {
        let value = &self.index.values[id.0];
        value.signature().is_some()
            && value.receiver().is_none()
            && value
                .scope
                .own
                .as_ref()
                .is_some_and(|own| self.is_trait(own))
    }

    /// A function's type parameters that are passed, each with its position among all of them.
    fn passed_types(&self, id: ValueId) -> Vec<(usize, &syn::Ident)> {
        let value = &self.index.values[id.0];
        let declared = value
            .signature()
            .into_iter()
            .flat_map(|it| it.generics.type_params());
        let is_bounded = |name: &syn::Ident| {
            self.is_trait(
                &self
                    .index
                    .resolve_type_path(&name.clone().into(), 1, &value.scope),
            )
        };
        declared
            .map(|it| &it.ident)
            .enumerate()
            .filter(|it| is_bounded(it.1))
            .collect()
    }

    /// Declares the hidden parameters of the function that is being lowered.
    pub(super) fn type_parameters(&mut self, id: ValueId) -> Vec<Param> {
        let own = self.takes_own_type(id).then(|| "Self".to_owned());
        let names: Vec<String> = own
            .into_iter()
            .chain(self.passed_types(id).into_iter().map(|it| name_of(it.1)))
            .collect();
        let declare = |name: String| {
            let name = self.frame.variables.declare(
                &key(&name),
                Variable {
                    ty: Ty::Unknown,
                    is_mutable: false,
                },
            );
            Param {
                default: Some(Expr::default()),
                ..param(name, Type::Any)
            }
        };
        names.into_iter().map(declare).collect()
    }

    /// The type of a function's result, given the type arguments that a call spells out.
    pub(super) fn instantiated(
        &self,
        id: ValueId,
        turbofish: Option<&syn::AngleBracketedGenericArguments>,
    ) -> Ty {
        let value = &self.index.values[id.0];
        let (Some(signature), Some(turbofish)) = (value.signature(), turbofish) else {
            return Ty::Unknown;
        };
        let syn::ReturnType::Type(_, result) = &signature.output else {
            return Ty::Unknown;
        };
        let mut scope = value.scope.clone();
        let names = signature.generics.type_params().map(|it| it.ident.clone());
        scope.arguments = names
            .zip(self.index.resolve_arguments(turbofish, &self.frame.scope))
            .collect();
        self.index.resolve_type(result, &scope)
    }

    /// What the running function has been told of one of its type parameters.
    pub(super) fn told_type(&self, parameter: &str) -> Option<Expr> {
        Some(Expr::var(
            &self.frame.variables.find(&key(parameter))?.0,
            NOWHERE,
        ))
    }

    pub(super) fn type_name(&self, id: TypeId) -> Expr {
        let definition = &self.index.types[id.0];
        if definition.is_trait() {
            Expr::default()
        } else {
            text(&definition.name)
        }
    }

    /// The hidden arguments of a call through `path`, if it has one, with `args`.
    pub(super) fn type_arguments(
        &self,
        id: ValueId,
        path: Option<&syn::Path>,
        turbofish: Option<&syn::AngleBracketedGenericArguments>,
        args: &[Typed],
    ) -> Vec<Typed> {
        let named = |ty: &Ty| {
            if let Ty::Own(id) = ty {
                self.type_name(*id)
            } else {
                Expr::default()
            }
        };
        let own = self.takes_own_type(id).then(|| {
            path.map_or(Expr::default(), |path| {
                named(&self.index.resolve_type_path(
                    path,
                    path.segments.len() - 1,
                    &self.frame.scope,
                ))
            })
        });
        let written: Vec<&syn::Type> = turbofish
            .into_iter()
            .flat_map(|it| &it.args)
            .filter_map(|it| {
                if let syn::GenericArgument::Type(ty) = it {
                    Some(ty)
                } else {
                    None
                }
            })
            .collect();
        let inputs = || {
            self.index.values[id.0]
                .signature()
                .into_iter()
                .flat_map(|it| it.inputs.iter().rev())
        };
        let passed = self.passed_types(id).into_iter().map(|(position, name)| {
            if let Some(ty) = written.get(position).filter(|it| !matches!(it, syn::Type::Infer(_))) {
                let told = bare_name(ty).and_then(|name| self.told_type(&name_of(name)));
                return told.unwrap_or_else(|| named(&self.ty(ty)));
            }
            let is_of_it = |input: &syn::FnArg| matches!(input, syn::FnArg::Typed(it) if bare_name(&it.ty) == Some(name));
            let given = inputs().zip(args.iter().rev()).find(|pair| is_of_it(pair.0)).map(|pair| pair.1.1.target());
            given.map_or(Expr::default(), |ty| named(&ty.element().or(ty)))
        });
        own.into_iter()
            .chain(passed)
            .map(|name| (name, Ty::Unknown))
            .collect()
    }
}
