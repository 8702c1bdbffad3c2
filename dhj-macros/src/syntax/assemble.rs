//! Finds a model's functions, has them evaluated, and checks that their lengths agree.

use proc_macro2::Span;
use syn::{Error, ImplItem, ImplItemFn, ReturnType, Type, parse_quote};

use super::attribute::nearest;
use super::eval::{self, Request};
use super::signature::{self, Returns, Role};
use super::source::{Source, literal_len};
use super::{Argument, Clock, Formula, Kind, Model, schemes};

/// The model. The return types that its closures left out are added to `return_types`.
pub fn model(source: &Source, return_types: &mut Vec<(&str, Type)>) -> syn::Result<Model> {
    let functions = functions(source)?;
    let allowed = match source.kind {
        Kind::GeneratingFunction => None,
        Kind::Hamiltonian | Kind::Lagrangian => Some(Clock::Time),
        _ if functions[0].0.name == "velocity" => Some(Clock::Time),
        _ => Some(Clock::Index),
    };
    let mut requests: Vec<Request> = Vec::new();
    for &(role, function) in &functions {
        let clock = signature::check(function, role, allowed, source.in_attribute())?;
        if let Returns::Bounds(argument) = role.returns {
            let len = requests[0].arguments[argument].len;
            check_bounds(source, function, len, functions[0].0.arguments[argument])?;
            if literal_len(function).is_none() {
                return_types.push((role.name, parse_quote!([(f64, f64); #len])));
            }
            continue;
        }
        let mut arguments = Vec::new();
        for parameter in signature::parameters(&function.sig).skip(usize::from(clock.is_some())) {
            let len = eval::argument_len(source, &parameter.ty)?;
            let ty = (*parameter.ty).clone();
            arguments.push(Argument { ty, len });
        }
        let request = Request {
            role,
            function,
            clock,
            arguments,
        };
        check_lengths(source.kind, requests.first().unwrap_or(&request), &request)?;
        requests.push(request);
    }
    let schemes = schemes::read(source)?;
    let evaluated = eval::formulas(source, &requests)?;
    let mut formulas = Vec::new();
    for (request, output) in requests.into_iter().zip(evaluated.outputs) {
        return_types.push((request.role.name, output.ty));
        formulas.push(Formula {
            name: request.function.sig.ident.clone(),
            clock: request.clock,
            arguments: request.arguments,
            outputs: output.entries,
        });
    }
    let has = |name: &str| functions.iter().any(|(role, _)| role.name == name);
    Ok(Model {
        kind: source.kind,
        graph: evaluated.graph,
        self_type: (*source.block.self_ty).clone(),
        generics: source.block.generics.clone(),
        formulas,
        leaves: evaluated.leaves,
        assumptions: evaluated.assumptions,
        schemes,
        control_bounds: has("control_bounds"),
        state_bounds: has("state_bounds"),
        show: source.attribute.show,
    })
}

/// The functions that have a role, the main one first.
fn functions(source: &Source) -> syn::Result<Vec<(&'static Role, &ImplItemFn)>> {
    let roles = signature::roles(source.kind);
    let mut found: Vec<_> = roles
        .iter()
        .filter_map(|role| Some((role, source.function(role.name)?)))
        .collect();
    let has = |name: &str| source.function(name).is_some();
    let continuous = !source.attribute.schemes.is_empty();
    let conflict = |found: &[(&Role, &ImplItemFn)]| {
        let (first, second) = (found[0].0.name, &found[1].1.sig.ident);
        let message =
            format!("a model has `{first}` or `{second}`, not both\nremove or rename one");
        Err(Error::new(second.span(), message))
    };
    match source.kind {
        Kind::DiscreteHamiltonian if found.len() == 2 => return conflict(&found),
        Kind::DiscreteHamiltonian if found.is_empty() => return Err(missing(source, roles)),
        Kind::ControlProblem => {
            match (has("next"), has("velocity"), &source.attribute.schemes_key) {
                (false, false, _) => return Err(missing(source, &roles[..2])),
                (true, true, _) if source.in_attribute() => return conflict(&found),
                // The other one is a helper.
                (true, true, _) => drop(found.remove(usize::from(!continuous))),
                (true, false, Some(key)) => {
                    let message = "a problem with `next` is discrete already\nremove `schemes`, or write `velocity` in place of `next`";
                    return Err(Error::new(key.span(), message));
                }
                (false, true, _) if !continuous => {
                    let message = "a problem with `velocity` needs a scheme\nadd `schemes(gauss(2))` to the attribute";
                    return Err(Error::new(found[0].1.sig.ident.span(), message));
                }
                _ => {}
            }
            if !has("cost") {
                return Err(missing(source, &roles[2..3]));
            }
            check_spelling(source, signature::optional_roles(source.kind))?;
        }
        _ if found.is_empty() => return Err(missing(source, roles)),
        _ => {}
    }
    for (_, function) in &found {
        eval::check_unconditional(&function.attrs)?;
    }
    Ok(found)
}

/// The first method whose name is nearly one of `roles` that the model lacks.
fn near_miss<'s>(
    source: &'s Source,
    roles: &[Role],
) -> impl Iterator<Item = (&'s ImplItemFn, &'static str)> {
    let absent = roles.iter().map(|role| role.name);
    let absent: Vec<_> = absent
        .filter(|name| source.function(name).is_none())
        .collect();
    source
        .block
        .items
        .iter()
        .filter_map(move |item| match item {
            ImplItem::Fn(function) => {
                Some((function, nearest(&function.sig.ident.to_string(), &absent)?))
            }
            _ => None,
        })
}

/// Refuses a private method that nothing in the block calls and whose name is nearly that of an
/// optional function: the problem would be solved without it.
fn check_spelling(source: &Source, optional: &[Role]) -> syn::Result<()> {
    for (function, meant) in near_miss(source, optional) {
        let name = &function.sig.ident;
        if !eval::is_called(&source.block, name) {
            let message = format!(
                "`{name}` means nothing to the macro, and would be left out of the problem\ndid you mean `{meant}`? If not, move it to another impl block"
            );
            return Err(Error::new(name.span(), message));
        }
    }
    Ok(())
}

fn missing(source: &Source, roles: &[Role]) -> Error {
    let names: Vec<_> = roles
        .iter()
        .map(|role| format!("`{}`", role.name))
        .collect();
    let problem = format!("`#[{}]` needs {}", source.kind.name(), names.join(" or "));
    if let Some((function, meant)) = near_miss(source, roles).next() {
        return Error::new(
            function.sig.ident.span(),
            format!("{problem}\ndid you mean `{meant}`?"),
        );
    }
    let example = roles[0].example(source.in_attribute());
    let advice = if source.in_attribute() {
        format!("write {example} in the attribute, or move the attribute to an impl block")
    } else {
        format!("write {example} in this block")
    };
    Error::new(Span::call_site(), format!("{problem}\n{advice}"))
}

fn check_lengths(kind: Kind, main: &Request, request: &Request) -> syn::Result<()> {
    for (i, argument) in request.arguments.iter().enumerate() {
        let model = if kind == Kind::ControlProblem { i } else { 0 };
        let (len, wanted) = (argument.len, main.arguments[model].len);
        if len != wanted {
            let message = format!(
                "this has length {len}, but `{}` of `{}` has length {wanted}\nmake them equally long",
                main.role.arguments[model], main.role.name
            );
            return Err(Error::new_spanned(&argument.ty, message));
        }
    }
    Ok(())
}

fn check_bounds(
    source: &Source,
    function: &ImplItemFn,
    wanted: usize,
    of: &str,
) -> syn::Result<()> {
    let len = match &function.sig.output {
        ReturnType::Type(_, ty) => eval::visible_len(source, ty),
        ReturnType::Default => literal_len(function).and_then(|len| len.to_string().parse().ok()),
    };
    match len {
        Some(len) if len != wanted => {
            let name = &function.sig.ident;
            let message = format!(
                "`{name}` has length {len}, but `{of}` has length {wanted}\ngive one pair for each entry, with `f64::INFINITY` where there is no limit"
            );
            Err(Error::new(name.span(), message))
        }
        _ => Ok(()),
    }
}
