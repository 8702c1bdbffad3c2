//! The entries of `schemes(...)`.

use proc_macro2::TokenStream;
use quote::{quote, quote_spanned};
use syn::spanned::Spanned;
use syn::visit::Visit;
use syn::{Error, Expr, ExprCall, ExprPath, Ident, Lit};

use super::attribute::{ungrouped, unknown};
use super::source::Source;
use super::{Family, Kind, Scheme, eval};

const MAX_STAGES: usize = 8;
const FAMILIES: [&str; 8] = [
    "euler",
    "stormer_verlet",
    "midpoint",
    "gauss",
    "lobatto",
    "radau",
    "composition",
    "galerkin",
];
const GALERKIN: &str =
    "galerkin(basis = |tau| [1.0, (PI * tau).cos()], weights = [0.5, 0.5], nodes = [0.0, 1.0])";

fn word(expr: &Expr) -> Option<&Ident> {
    match ungrouped(expr) {
        Expr::Path(path) => path.path.get_ident(),
        _ => None,
    }
}

/// `name = definition`, or a definition alone.
fn split(entry: &Expr) -> (Option<&Ident>, &Expr) {
    match ungrouped(entry) {
        Expr::Assign(assign) if word(&assign.left).is_some() => {
            (word(&assign.left), ungrouped(&assign.right))
        }
        definition => (None, definition),
    }
}

fn family_name(definition: &Expr) -> syn::Result<&Ident> {
    let name = match definition {
        Expr::Call(call) => word(&call.func),
        other => word(other),
    };
    let message = "this is not a scheme\nwrite `midpoint`, `gauss(3)` or `name = gauss(3)`";
    name.ok_or_else(|| Error::new_spanned(definition, message))
}

fn is_taken(source: &Source, name: &Ident) -> bool {
    let name = name.to_string();
    let reserved = [
        "d1",
        "d2",
        "hessian",
        "all_derivatives",
        "self",
        "Self",
        "super",
        "crate",
    ];
    reserved.contains(&name.as_str()) || source.function(&name).is_some()
}

pub fn read(source: &Source) -> syn::Result<Vec<Scheme>> {
    let mut schemes: Vec<Scheme> = Vec::new();
    for entry in &source.attribute.schemes {
        let (name, definition) = split(entry);
        let family_name = family_name(definition)?;
        let held = family_name == "hold";
        let family = match held {
            true => held_family(source, definition)?,
            false => family(source, family_name, definition)?,
        };
        let name = name.unwrap_or(family_name).clone();
        if is_taken(source, &name) || schemes.iter().any(|scheme| scheme.name == name) {
            let message = format!(
                "there is already a method `{name}`\ngive this scheme a name of its own, as in `other = {family_name}...`"
            );
            return Err(Error::new(name.span(), message));
        }
        let span = family_name.span();
        schemes.push(Scheme {
            name,
            family,
            held,
            span,
        });
    }
    Ok(schemes)
}

/// Has rustc see the constants such as `PI` that the schemes name, so that their imports are used.
pub fn constants(source: &Source) -> TokenStream {
    struct Mentions(TokenStream);
    impl Visit<'_> for Mentions {
        fn visit_expr_path(&mut self, ExprPath { path, .. }: &ExprPath) {
            let value = |bare| eval::standard_constant(path, bare);
            let (Some(value), None) = (value(true), value(false)) else {
                return;
            };
            let name = eval::quoted(path);
            let message = format!(
                "in a scheme, {name} is that of `std::f64::consts`; write your own as a number"
            );
            // As a pattern, a name that is not imported matches anything.
            let check = quote_spanned!(path.span()=> ::core::assert!(::core::matches!(#value, #path), #message));
            self.0.extend(quote! {
                #[allow(unused, non_snake_case, clippy::all, clippy::pedantic, clippy::nursery)]
                const _: () = #check;
            });
        }
    }
    let mut mentions = Mentions(TokenStream::new());
    for entry in &source.attribute.schemes {
        mentions.visit_expr(entry);
    }
    mentions.0
}

/// The scheme inside `hold(...)`.
fn held_family(source: &Source, definition: &Expr) -> syn::Result<Family> {
    let refuse = |message: &str| Err(Error::new_spanned(definition, message));
    if source.kind != Kind::ControlProblem {
        return refuse(
            "`hold` keeps a control constant over a step, and this model has no control\nwrite a symplectic scheme alone, such as `gauss(2)`",
        );
    }
    let inner = match definition {
        Expr::Call(call) if call.args.len() == 1 => ungrouped(&call.args[0]),
        _ => return refuse("`hold` takes one scheme\nwrite `hold(rk4)` or `hold(gauss(2))`"),
    };
    match (family_name(inner)?, inner) {
        (name, _) if name == "hold" => refuse("this scheme is held twice\nremove one `hold`"),
        (name, Expr::Call(_)) if name == "rk4" => {
            refuse("`rk4` takes no arguments\nwrite `hold(rk4)`")
        }
        (name, _) if name == "rk4" => Ok(Family::Rk4),
        (name, _) => family(source, name, inner),
    }
}

fn family(source: &Source, name: &Ident, definition: &Expr) -> syn::Result<Family> {
    let call = match definition {
        Expr::Call(call) => Some(call),
        _ => None,
    };
    let count =
        call.filter(|call| call.args.len() == 1)
            .and_then(|call| match ungrouped(&call.args[0]) {
                Expr::Lit(syn::ExprLit {
                    lit: Lit::Int(n), ..
                }) => n.base10_parse::<usize>().ok(),
                _ => None,
            });
    let refuse = |message: String| Err(Error::new_spanned(definition, message));
    let staged = |least: usize, family: fn(usize) -> Family| match count {
        Some(stages) if (least..=MAX_STAGES).contains(&stages) => Ok(family(stages)),
        Some(stages) => refuse(format!(
            "`{name}` has from {least} to {MAX_STAGES} stages, not {stages}"
        )),
        None => refuse(format!(
            "`{name}` takes its number of stages, as a literal\nwrite `{name}(3)`"
        )),
    };
    match (name.to_string().as_str(), call) {
        ("euler", None) => Ok(Family::Euler),
        ("stormer_verlet", None) => Ok(Family::StormerVerlet),
        ("midpoint", None) => Ok(Family::Midpoint),
        ("euler" | "stormer_verlet" | "midpoint", _) => {
            refuse(format!("`{name}` takes no arguments\nwrite `{name}` alone"))
        }
        ("gauss", _) => staged(1, Family::Gauss),
        ("lobatto", _) => staged(2, Family::Lobatto),
        ("radau", _) => staged(1, Family::Radau),
        ("composition", _) => match count {
            Some(order @ (4 | 6 | 8)) => Ok(Family::Composition(order)),
            _ => refuse("`composition` takes its order: 4, 6 or 8".into()),
        },
        ("galerkin", Some(call)) => galerkin(source, call),
        ("galerkin", None) => refuse(format!("`galerkin` needs its lists\nwrite `{GALERKIN}`")),
        ("rk4", _) if source.kind == Kind::ControlProblem => {
            refuse("`rk4` has one control for the whole step\nwrite `hold(rk4)`".into())
        }
        ("rk4", _) => refuse(
            "`rk4` is not symplectic\nwrite `gauss(2)` or `composition(4)`, which have its order"
                .into(),
        ),
        (other, _) => {
            let mut known = FAMILIES.to_vec();
            if source.kind == Kind::ControlProblem {
                known.extend(["hold", "rk4"]);
            }
            let message = unknown(&format!("`{other}` is not a scheme"), other, &known);
            Err(Error::new(name.span(), message))
        }
    }
}

fn galerkin(source: &Source, call: &ExprCall) -> syn::Result<Family> {
    const KEYS: [&str; 3] = ["basis", "weights", "nodes"];
    let mut lists = [None; 3];
    for argument in &call.args {
        let (Some(key), list) = split(argument) else {
            let message = format!("the lists of `galerkin` have names\nwrite `{GALERKIN}`");
            return Err(Error::new_spanned(argument, message));
        };
        let Some(place) = KEYS.iter().position(|known| key == known) else {
            let problem = format!("`{key}` is not a key of `galerkin`");
            return Err(Error::new(
                key.span(),
                unknown(&problem, &key.to_string(), &KEYS),
            ));
        };
        if lists[place].replace(list).is_some() {
            return Err(Error::new(
                key.span(),
                format!("`{key}` is given twice\nremove one"),
            ));
        }
    }
    let list = |place: usize| {
        let message = format!("`galerkin` lacks `{}`\nwrite `{GALERKIN}`", KEYS[place]);
        lists[place].ok_or_else(|| Error::new(call.func.span(), message))
    };
    let (basis_at, weights_at, nodes_at) = (list(0)?, list(1)?, list(2)?);
    let (graph, basis) = eval::basis(source, basis_at)?;
    let (weights, nodes) = (
        eval::numbers(source, weights_at)?,
        eval::numbers(source, nodes_at)?,
    );
    let stages = basis.len();
    if !(1..=MAX_STAGES).contains(&stages) {
        let message = format!("a basis has from 1 to {MAX_STAGES} functions, not {stages}");
        return Err(Error::new_spanned(basis_at, message));
    }
    for (name, list, at) in [
        ("weights", &weights, weights_at),
        ("nodes", &nodes, nodes_at),
    ] {
        if list.len() != stages {
            let message = format!(
                "`{name}` has length {}, but `basis` has length {stages}\ngive one weight and one node for each basis function",
                list.len()
            );
            return Err(Error::new_spanned(at, message));
        }
    }
    let entry = |list: &Expr, i: usize, message: String| match list {
        Expr::Array(array) if i < array.elems.len() => Error::new_spanned(&array.elems[i], message),
        _ => Error::new_spanned(list, message),
    };
    if let Some(i) = weights.iter().position(|b| *b == 0.0 || !b.is_finite()) {
        let what = if weights[i] == 0.0 {
            "zero"
        } else {
            "not finite"
        };
        let message = format!("this weight is {what}\nthe construction divides by each weight");
        return Err(entry(weights_at, i, message));
    }
    if let Some(i) = nodes.iter().position(|c| !(0.0..=1.0).contains(c)) {
        let message = format!(
            "the node {} is outside [0, 1]\na node is a fraction of the step",
            nodes[i]
        );
        return Err(entry(nodes_at, i, message));
    }
    let graph = Box::new(graph);
    Ok(Family::Galerkin {
        graph,
        basis,
        weights,
        nodes,
    })
}
