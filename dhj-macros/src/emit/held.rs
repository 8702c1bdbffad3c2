//! What a continuous control problem gains when one of its schemes is held.

use proc_macro2::TokenStream;
use quote::quote;

use super::emitter::Emitter;
use crate::graph::Id;
use crate::syntax::model::Family;
use crate::theory::control::Problem;
use crate::theory::forms::Form;
use crate::theory::held::{self, Rk4};

fn is_held(emitter: &Emitter) -> bool {
    emitter.model.schemes.iter().any(|scheme| scheme.held)
}

/// That item of the runtime's `ContinuousModel`, where its default will not do.
pub fn unconstrained_curvature(
    emitter: &mut Emitter,
    problem: &Problem,
    shared: &[Id],
) -> Option<TokenStream> {
    if !is_held(emitter) || problem.imposed() == 0 {
        return None;
    }
    let kernel = held::unconstrained_curvature(emitter.graph(), problem, shared);
    let (n, m, shared) = (problem.q.len(), problem.u.len(), shared.len());
    let rows = problem.constraints.len();
    let arguments = quote! {
        __at: &__dhj::control::Point<__R, #n, #m>, __shared: &[__R; #shared], __p: &[__R; #n], __nu: &[__R; #rows],
        __out: &mut __dhj::control::StageHessian<__R, #n, #m>
    };
    Some(
        emitter
            .function("unconstrained_curvature", arguments, &kernel)
            .code,
    )
}

/// The runtime's `HeldModel`.
pub fn held(emitter: &mut Emitter, form: &Form, shared: &[Id]) -> Option<TokenStream> {
    if !is_held(emitter) {
        return None;
    }
    let (problem, lifted) = (&form.problem, form.lifted);
    let (n, m) = (problem.q.len(), problem.u.len());
    let at = quote!(__at: &__dhj::control::Point<__R, #n, #m>);
    let [values, derivatives] = held::constraints(emitter.graph(), problem);
    let arguments = quote!(#at, __constraints: &mut [__R]);
    let mut items = emitter.function("constraints", arguments, &values).code;
    let arguments = quote! {
        #at, __nu: &[__R], __constraints: &mut [([__R; #n], [__R; #m])],
        __out: &mut __dhj::control::StageHessian<__R, #n, #m>
    };
    items.extend(
        emitter
            .function("constraint_derivatives", arguments, &derivatives)
            .code,
    );
    if (emitter.model.schemes.iter()).any(|scheme| matches!(scheme.family, Family::Rk4)) {
        items.extend(rk4(emitter, problem, shared));
    }
    Some(emitter.implement(
        Some(quote!(__dhj::control::HeldModel<#n, #m, #lifted>)),
        items,
    ))
}

fn rk4(emitter: &mut Emitter, problem: &Problem, shared: &[Id]) -> TokenStream {
    let (n, m) = (problem.q.len(), problem.u.len());
    let Rk4 { kernel, timed } = held::rk4(emitter.graph(), problem, shared);
    let (body, count) = (emitter.body("rk4", &kernel).code, 2 * timed.len());
    let timed = timed.into_iter().map(|leaf| leaf as usize);
    let timed = timed
        .map(|leaf| quote!(__bound.timed(#leaf, __times[0]), __bound.timed(#leaf, __times[1])));
    quote! {
        #[cfg_attr(not(debug_assertions), inline(always))]
        fn rk4<__R: __Real>(
            __bound: &__dhj::parameters::Bound<'_, Self>, __at: &__dhj::control::Point<__R, #n, #m>,
            __steps: &[__R; 3], __times: &[__R; 2], __solved: &mut [__R],
            __out: &mut __dhj::control::Values<__R, #n>, __constraints: &mut [__R]
        ) {
            let __timed: &[__R; #count] = &[#(#timed),*];
            #body
        }
    }
}
