//! One entry of a continuous control problem's `schemes(...)`: its coefficients and its method.

use proc_macro2::TokenStream;
use quote::quote;

use super::coefficients::{coefficients, list, vector};
use super::control::entry_bounds;
use super::emitter::Emitter;
use super::print::parse;
use super::transcription::planned;
use crate::syntax::model::{Family, Scheme};
use crate::theory::forms::Form;
use crate::theory::tableau::{Tableau, tableau};

/// A scheme's coefficients, if a control problem has a minimum under them.
pub fn positive_tableau(scheme: &Scheme) -> syn::Result<Tableau> {
    let error = |message| syn::Error::new(scheme.span, message);
    let tableau = tableau(&scheme.family).map_err(error)?;
    match tableau.weights.iter().position(|&weight| weight < 0.0) {
        Some(index) if !scheme.held => Err(error(format!(
            "weight {index} is negative, so the cost would fall without limit in that stage's \
             control and have no minimum\nuse a quadrature with positive weights"
        ))),
        _ => Ok(tableau),
    }
}

/// The runtime's `StageCoefficients`. `shared` is how many numbers the model's `cost` kernel leaves at each stage.
pub fn stage_coefficients(
    emitter: &Emitter,
    form: &Form,
    shared: usize,
    tableau: &Tableau,
    index: usize,
) -> TokenStream {
    let (scheme, problem, lifted) = (&emitter.model.schemes[index], &form.problem, form.lifted);
    let (n, s) = (problem.q.len(), tableau.weights.len());
    let (held, rk4) = (scheme.held, matches!(scheme.family, Family::Rk4));
    let solved = s * (n + shared);
    // A stage at one of the step's ends has that end's state bounds already.
    let inner = |&i: &usize| {
        [0.0, 1.0]
            .iter()
            .all(|end| tableau.mu[i].iter().any(|mu| mu != end))
    };
    let bounded: Vec<usize> = (0..s)
        .filter(|_| emitter.model.state_bounds && !held)
        .filter(inner)
        .collect();
    let once = if held {
        problem.imposed() + problem.control_kink_rows
    } else {
        0
    };
    let bend = parse(&vector(&tableau.bend()));
    let constraints = once + s * (problem.constraints.len() - once) + 2 * n * bounded.len();
    let matrix = parse(&list(&tableau.runge_kutta, |row| {
        format!("*{}", vector(row))
    }));
    let (coefficients, entry) = (coefficients(tableau), entry_bounds());
    emitter.implement(
        Some(quote!(__dhj::control::StageCoefficients<#s, #index, #lifted>)),
        quote! {
            const COEFFICIENTS: &'static __dhj::stages::Coefficients = &#coefficients;
            const RUNGE_KUTTA: &'static [[__F64; #s]; #s] = #matrix;
            const BEND: &'static [__F64; #s] = #bend;
            const HELD: ::core::primitive::bool = #held;
            const RK4: ::core::primitive::bool = #rk4;
            const BOUNDED: &'static [::core::primitive::usize] = &[#(#bounded),*];
            type StepConstraints<__T: #entry> = [__T; #constraints];
            type Solved<__R: __Real> = [__R; #solved];
        },
    )
}

/// The scheme's method, and the runtime's `Discretised`.
pub fn method(emitter: &Emitter, plain: &Form, tableau: &Tableau, index: usize) -> TokenStream {
    let scheme = &emitter.model.schemes[index];
    let (held, lifted) = (scheme.held, !plain.planned);
    let (n, u, s) = (
        plain.problem.q.len(),
        plain.problem.u.len(),
        tableau.weights.len(),
    );
    let m = if held { u } else { s * u };
    let (kernels, controls) = match held {
        true => (
            quote!(HeldKernels),
            "one control held over each step".to_owned(),
        ),
        false => (quote!(SchemeKernels), format!("{s} × {u} controls a step")),
    };
    let mut code = emitter.implement(
        Some(quote!(__dhj::control::Discretised<#n, #m, #s, #index>)),
        quote! {
            type SchemeKernels<'__a> = __dhj::control::#kernels<'__a, Self, #n, #u, #s, #index> where Self: '__a;
            type SchemeTranscribed<'__a> = __dhj::control::#kernels<'__a, Self, #n, #u, #s, #index, #lifted> where Self: '__a;
        },
    );
    let owned = quote!(__dhj::control::OwnedScheme<Self, #n, #m, #s, #index>);
    code.extend(planned(emitter, index, &owned, (n, m)));
    let (name, order) = (&scheme.name, tableau.order);
    let doc =
        format!("This problem under a scheme of order {order}, with step `h` and {controls}.");
    code.extend(emitter.implement(
        None,
        quote! {
            #[doc = #doc]
            #[must_use]
            pub const fn #name(&self, h: ::core::primitive::f64) -> __dhj::control::ControlScheme<'_, Self, #n, #m, #s, #index> {
                __dhj::control::ControlScheme::new(self, h)
            }
        },
    ));
    code
}
