//! The constraints of a continuous model: their kernels, and the schemes that can keep them.

use proc_macro2::TokenStream;
use quote::quote;
use syn::Error;

use super::emitter::Emitter;
use crate::graph::Dependence;
use crate::syntax::model::{Family, Model, Scheme};
use crate::theory::constraints::{Constraints, timed_leaf};

/// The model's constraints, of which there may be none.
pub fn constraints(model: &mut Model, n: usize) -> syn::Result<Constraints> {
    let [holonomic, nonholonomic] = ["holonomic", "nonholonomic"].map(|name| model.formula(name));
    if let Some(formula) = holonomic
        && let Some(leaf) = timed_leaf(&model.graph, &formula.outputs)
    {
        let message = format!(
            "a holonomic constraint is differentiated in time, and the macro cannot see into `{}`\nmove the function into this impl block, or read a table with `dhj::lookup`",
            model.leaves[leaf].name
        );
        return Err(Error::new(formula.name.span(), message));
    }
    if let Some(formula) = nonholonomic
        && !(model.graph).is_affine(&formula.outputs, Dependence::argument(1))
    {
        let message = "a nonholonomic constraint must be linear in `v`\nwrite each entry as a sum of terms `a(q) * v[i]`, with perhaps one that is free of `v`";
        return Err(Error::new(formula.name.span(), message));
    }
    let [g, c] = [holonomic, nonholonomic].map(|f| f.map_or(Vec::new(), |f| f.outputs.clone()));
    if let Some(formula) = nonholonomic.or(holonomic).filter(|_| g.len() + c.len() > n) {
        let message = format!(
            "{} constraints cannot be independent, since `q` has length {n}\nremove those that follow from the others",
            g.len() + c.len()
        );
        return Err(Error::new(formula.name.span(), message));
    }
    Ok(Constraints::new(&mut model.graph, n, &g, &c))
}

/// Refuses a scheme that cannot keep `constraints`.
pub fn check_scheme(scheme: &Scheme, constraints: &Constraints) -> syn::Result<()> {
    let message = match scheme.family {
        _ if constraints.velocity.is_empty() => return Ok(()),
        Family::StormerVerlet | Family::Lobatto(_) | Family::Composition(_) => return Ok(()),
        _ if !constraints.position.is_empty() => {
            "this scheme cannot keep holonomic constraints\nwrite `stormer_verlet`, which is RATTLE, or `lobatto(3)` or `composition(4)` for a higher order"
        }
        Family::Midpoint | Family::Gauss(_) => return Ok(()),
        _ => {
            "this scheme cannot keep nonholonomic constraints\nwrite `stormer_verlet`, or `gauss(2)` or `lobatto(3)` for a higher order"
        }
    };
    Err(Error::new(scheme.span, message))
}

/// The items of `Continuous` that are about constraints.
pub fn kernels(emitter: &mut Emitter, constraints: &Constraints, n: usize) -> TokenStream {
    let (holonomic, count) = (constraints.position.len(), constraints.velocity.len());
    if count == 0 {
        return quote!();
    }
    let (vector, square) = (quote!([__R; #n]), quote!([[__R; #n]; #n]));
    let at = quote!(__t: __R, __q: &#vector);
    let jacobians = constraints.jacobians(emitter.graph());
    let functions = [
        (
            "constraints",
            quote!(#at, __v: &#vector, __position: &mut #vector, __velocity: &mut #vector),
            constraints.values(),
        ),
        (
            "constraint_matrix",
            quote!(#at, __matrix: &mut #square),
            constraints.matrix(),
        ),
        (
            "reaction",
            quote!(#at, __impulse: &#vector, __reaction: &mut #vector),
            constraints.reaction(),
        ),
        (
            "constraint_jacobians",
            quote! {
                #at, __v: &#vector, __impulse: &#vector,
                __of_velocity: &mut #square, __of_reaction: &mut #square
            },
            jacobians,
        ),
    ]
    .map(|(name, arguments, kernel)| emitter.function(name, arguments, &kernel).code);
    quote! {
        const CONSTRAINTS: ::core::primitive::usize = #count;
        const HOLONOMIC: ::core::primitive::usize = #holonomic;
        #(#functions)*
    }
}
