//! Finds a model's functions, has them evaluated, and checks that their lengths agree.

use proc_macro2::Span;
use syn::{Error, ImplItem, ImplItemFn, ReturnType, Type, parse_quote};

use super::attribute::nearest;
use super::eval::{self, Request};
use super::signature::{self, DISTURBANCE, Presence, Returns, Role};
use super::source::{Source, literal_len};
use super::unlisted::unlisted;
use super::{Argument, Formula, Kind, Model, bounds, forced, limits, schemes};
use crate::graph::Dependence;

/// The model. The return types that its closures left out are added to `return_types`.
pub fn model(source: &Source, return_types: &mut Vec<(&str, Type)>) -> syn::Result<Model> {
    let functions = functions(source)?;
    let mut requests: Vec<Request> = Vec::new();
    let derived = forced::dynamics(source, &functions)?;
    if let Some(main) = &derived {
        check_lengths(source.kind, main, main)?;
    }
    for &(role, function) in &functions {
        let clock = signature::check(source, function, role)?;
        if let Returns::Bounds(argument) = role.returns {
            let main = derived.as_ref().unwrap_or_else(|| &requests[0]);
            let Some(&Argument { len, .. }) = main.arguments.get(argument) else {
                let message = undisturbed(role, main.role);
                return Err(Error::new(function.sig.ident.span(), message));
            };
            check_bounds(source, function, len, main.role.argument(argument))?;
            bounds::check_parameters(source, function)?;
            if literal_len(function).is_none() {
                return_types.push((role.name, parse_quote!([(f64, f64); #len])));
            }
            continue;
        }
        let mut arguments = Vec::new();
        for parameter in signature::parameters(&function.sig).skip(usize::from(clock.is_some())) {
            arguments.push(eval::argument(source, &parameter.ty)?);
        }
        let request = Request {
            role,
            function,
            clock,
            arguments,
        };
        if derived.is_none() || !forced::is_mechanical(role) {
            let main = derived.as_ref().or(requests.first());
            check_lengths(source.kind, main.unwrap_or(&request), &request)?;
        }
        requests.push(request);
    }
    let schemes = schemes::read(source)?;
    let evaluated = eval::formulas(source, &requests)?;
    let mut formulas = Vec::new();
    let outputs = evaluated.outputs.into_iter().zip(evaluated.parametric);
    for (request, (output, parametric)) in requests.into_iter().zip(outputs) {
        return_types.push((request.role.name, output.ty));
        formulas.push(Formula {
            name: request.function.sig.ident.clone(),
            clock: request.clock,
            arguments: request.arguments,
            outputs: output.entries,
            parametric,
        });
    }
    for formula in &formulas {
        check_terminal(formula, evaluated.graph.dependence_of(&formula.outputs))?;
    }
    let has = |name: &str| functions.iter().any(|(role, _)| role.name == name);
    Ok(Model {
        kind: source.kind,
        graph: evaluated.graph,
        self_type: (*source.block.self_ty).clone(),
        generics: source.block.generics.clone(),
        formulas,
        leaves: evaluated.leaves,
        parameters: evaluated.parameters,
        externals: evaluated.externals,
        assumptions: evaluated.assumptions,
        schemes,
        control_bounds: has("control_bounds"),
        state_bounds: has("state_bounds"),
        disturbance_bounds: has("disturbance_bounds"),
        omitted: omitted(source),
        warnings: evaluated.warnings,
        show: source.attribute.show,
    })
}

/// The functions that have a role, the main one first.
fn functions(source: &Source) -> syn::Result<Vec<(&'static Role, &ImplItemFn)>> {
    let roles = signature::roles(source.kind);
    let open = source.roles();
    let mut found: Vec<_> = (open.iter().copied())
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
        Kind::ControlProblem if source.is_forced() => {
            forced::check_keys(source)?;
            if !has("cost") && !has_target(source) {
                return Err(missing_cost(source, &roles[2..3]));
            }
        }
        Kind::ControlProblem => {
            match (has("next"), has("velocity"), &source.attribute.schemes_key) {
                (false, false, _) => return Err(missing_dynamics(source, &roles[..2])),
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
            if !has("cost") && !has_target(source) {
                return Err(missing_cost(source, &roles[2..3]));
            }
        }
        _ if found.is_empty() => return Err(missing(source, roles)),
        _ => {}
    }
    let is_lacking = |role: &&Role| role.presence == Presence::Listed && !has(role.name);
    if let Some(role) = open.into_iter().find(is_lacking) {
        return Err(missing(source, std::slice::from_ref(role)));
    }
    check_spelling(source, &omitted(source))?;
    for (_, function) in &found {
        eval::check_unconditional(&function.attrs)?;
    }
    Ok(found)
}

fn has_target(source: &Source) -> bool {
    source.roles().iter().any(|role| role.name == "target")
}

/// The roles that the model may leave out, and does.
fn omitted(source: &Source) -> Vec<&'static Role> {
    let mut roles = source.roles();
    roles.retain(|role| match role.presence {
        _ if source.function(role.name).is_some() => false,
        Presence::Optional | Presence::WithDisturbance => true,
        Presence::Required => role.name == "cost" && has_target(source),
        Presence::Listed => false,
    });
    roles
}

/// The methods whose names are nearly that of one of `roles` that the model lacks.
fn near_miss<'s, 'r>(
    source: &'s Source,
    roles: impl IntoIterator<Item = &'r Role>,
) -> impl Iterator<Item = (&'s ImplItemFn, &'static str)> {
    let absent = roles.into_iter().map(|role| role.name);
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
fn check_spelling(source: &Source, omitted: &[&Role]) -> syn::Result<()> {
    for (function, meant) in near_miss(source, omitted.iter().copied()) {
        let name = &function.sig.ident;
        // Many short words are near `cost`, such as `dist`, so there the arguments must fit too.
        let fits =
            |role: &&Role| role.name == meant && signature::check(source, function, role).is_ok();
        if (meant != "cost" || omitted.iter().any(fits)) && !eval::is_called(&source.block, name) {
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

fn missing_dynamics(source: &Source, dynamics: &[Role]) -> Error {
    let Some(lagrangian) = source.function("lagrangian") else {
        return missing(source, dynamics);
    };
    let message = "`#[control_problem]` needs `next`, `velocity`, or a `lagrangian` that the attribute lists\nwrite `#[control_problem(lagrangian, force, schemes(...))]`";
    Error::new(lagrangian.sig.ident.span(), message)
}

fn missing_cost(source: &Source, cost: &[Role]) -> Error {
    let Some((_, target)) = unlisted(source)
        .into_iter()
        .find(|(role, _)| role.name == "target")
    else {
        return missing(source, cost);
    };
    let message = "`#[control_problem]` needs `cost`, or a `target` that the attribute lists\nwrite `#[control_problem(target, ...)]`";
    Error::new(target.sig.ident.span(), message)
}

/// The message for a function that is about `w`, when the dynamics `main` take none.
fn undisturbed(role: &Role, main: &Role) -> String {
    format!(
        "`{}` needs a disturbance, but `{1}` takes none\nadd `w: [f64; W]` as the last argument of `{1}`",
        role.name, main.name
    )
}

/// The kernel of the last state is given no clock. A formula may take one, if it does not read it.
fn check_terminal(formula: &Formula, dependence: Dependence) -> syn::Result<()> {
    let name = &formula.name;
    if (name == "terminal_cost" || name == "terminal_constraints" || name == "boundary_conditions")
        && dependence.meets(Dependence::TIME)
    {
        let message = format!(
            "`{name}` cannot depend on the clock\nkeep the last step's index or time in a field, and read that"
        );
        return Err(Error::new(name.span(), message));
    }
    Ok(())
}

fn check_lengths(kind: Kind, main: &Request, request: &Request) -> syn::Result<()> {
    if let Some(Argument { ty, len, .. }) = request.arguments.get(DISTURBANCE) {
        if main.arguments.len() <= DISTURBANCE {
            return Err(Error::new_spanned(ty, undisturbed(request.role, main.role)));
        }
        if *len > limits::DISTURBANCES {
            let message = format!(
                "a disturbance has from 1 to {} entries, not {len}\ncombine those that act on the same state",
                limits::DISTURBANCES
            );
            return Err(Error::new_spanned(ty, message));
        }
    }
    for (i, argument) in request.arguments.iter().enumerate() {
        let model = if kind == Kind::ControlProblem && request.role.argument(i) != "q_end" {
            i
        } else {
            0
        };
        let (len, wanted) = (argument.len, main.arguments[model].len);
        if len != wanted {
            let message = format!(
                "this has length {len}, but `{}` of `{}` has length {wanted}\nmake them equally long",
                main.role.argument(model),
                main.role.name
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
