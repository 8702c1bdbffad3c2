//! A discrete Hamiltonian or Lagrangian as a `DiscreteSystem`.

use proc_macro2::TokenStream;
use quote::{format_ident, quote};

use super::emitter::Emitter;
use super::formula::{Names, formula};
use crate::theory::step::{Form, Step, step};

pub fn discrete(emitter: &mut Emitter) -> syn::Result<TokenStream> {
    let name = emitter.model.formulas[0].name.clone();
    let (form, names, example) = match name.to_string().as_str() {
        "right" => (Form::Right, ["q", "p_next"], "`q·p_next + h H(q, p_next)`"),
        "left" => (Form::Left, ["p", "q_next"], "`-p·q_next + h H(q_next, p)`"),
        _ => (
            Form::Lagrangian,
            ["q", "q_next"],
            "`h L(q, (q_next - q) / h)`",
        ),
    };
    let (derivatives, mut code) = formula(emitter, names);
    let n = derivatives.a.len();
    for forward in [true, false] {
        let step = step(emitter.graph(), form, &derivatives, forward).map_err(|component| {
            syn::Error::new(name.span(), singular(names, forward, component, example))
        })?;
        code.extend(step_kernels(emitter, &step, n, forward));
    }
    let form = format_ident!("{}", format!("{form:?}"));
    code.extend(emitter.implement(
        Some(quote!(__dhj::mechanics::discrete::Generating<#n>)),
        quote!(const FORM: __dhj::mechanics::Form = __dhj::mechanics::Form::#form;),
    ));
    code.extend(emitter.implement_public(
        Some(quote!(__dhj::mechanics::DiscreteSystem<#n>)),
        quote! {
            const EXPLICIT: ::core::primitive::bool = <Self as __dhj::mechanics::discrete::Step<#n, true>>::EXPLICIT;
            type Engine<'__a> = __dhj::mechanics::discrete::Discrete<'__a, Self> where Self: '__a;

            #[inline(always)]
            fn engine(&self) -> ::core::result::Result<Self::Engine<'_>, __dhj::error::StepFailure> {
                __dhj::mechanics::discrete::Discrete::new(self)
            }

            fn broken_step(&self, __k: ::core::primitive::i64) -> ::core::option::Option<__dhj::error::StepFailure> {
                __dhj::parameters::broken_at(self, [__k as __F64])
            }
        },
    ));
    let count = emitter.model.parameters.len();
    if count > 0 {
        code.extend(emitter.implement(
            None,
            quote! {
                /// The state `steps` later, with its derivatives in the fields of `parameters(...)`.
                /// It starts from a `State`, or goes on from a `Sensitivity`.
                ///
                /// # Errors
                ///
                /// As `advance`, and if a derivative is not finite.
                pub fn sensitivity(
                    &self, __z: impl ::core::convert::Into<__dhj::mechanics::Sensitivity<#n, #count>>, __steps: ::core::primitive::usize,
                ) -> ::core::result::Result<__dhj::mechanics::Sensitivity<#n, #count>, __dhj::Error> {
                    ::core::convert::Into::into(__z).advanced(self, __steps)
                }
            },
        ));
    }
    Ok(code)
}

fn singular([a, b]: Names, forward: bool, component: usize, example: &str) -> String {
    let (known, unknown) = if forward { (a, b) } else { (b, a) };
    format!(
        "the mixed Hessian is structurally singular, so this defines no step: \
         `{known}[{component}]` is not coupled to a component of `{unknown}` of its own\n\
         couple every component, as {example} does"
    )
}

fn step_kernels(emitter: &mut Emitter, step: &Step, n: usize, forward: bool) -> TokenStream {
    let direction = if forward { "step" } else { "step_back" };
    let (shared, keeps_nan, explicit) = (step.shared, step.keeps_nan, step.equations.is_none());
    let phase = quote!(__dhj::mechanics::Lanes<__R, #n>);
    let share = emitter.function(
        &format!("share ({direction})"),
        quote!(__z: &#phase, __shared: &mut [__R; #shared]),
        &step.share,
    );
    let equations = step.equations.as_ref().map(|kernel| {
        let arguments = quote! {
            __z: &#phase, __shared: &[__R; #shared], __x: &[__R; #n],
            __residual: &mut [__R; #n], __jacobian: &mut [[__R; #n]; #n]
        };
        emitter.function(
            &format!("equations ({direction}, each iteration)"),
            arguments,
            kernel,
        )
    });
    let finish = emitter.function(
        &format!("finish ({direction})"),
        quote!(__z: &mut #phase, __shared: &mut [__R; #shared], __x: &[__R; #n]),
        &step.finish,
    );
    let operations = finish.operations
        + equations
            .as_ref()
            .map_or(0, |body| body.operations + share.operations);
    let functions = [Some(share), equations, Some(finish)]
        .into_iter()
        .flatten()
        .map(|body| body.code);
    emitter.implement(
        Some(quote!(__dhj::mechanics::discrete::Step<#n, #forward>)),
        quote! {
            const EXPLICIT: ::core::primitive::bool = #explicit;
            const KEEPS_NAN: ::core::primitive::bool = #keeps_nan;
            const OPERATIONS: ::core::primitive::usize = #operations;
            type Shared<__R: __Real> = [__R; #shared];
            #(#functions)*
        },
    )
}
