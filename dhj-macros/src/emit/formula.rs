//! `d1`, `d2` and `hessian`, and the kernels behind them.

use proc_macro2::TokenStream;
use quote::{format_ident, quote};

use super::emitter::Emitter;
use crate::syntax::model::Clock;
use crate::theory::formula::Derivatives;
use crate::theory::sensitivity::parameter_partials;

/// The names of a mechanical model's two vector arguments.
pub type Names = [&'static str; 2];

/// Differentiates the model's one function, and emits what every mechanical model has.
pub fn formula(emitter: &mut Emitter, names: Names) -> (Derivatives, TokenStream) {
    let formula = &emitter.model.formulas[0];
    let (value, n) = (formula.outputs[0], formula.arguments[0].len);
    let derivatives = Derivatives::new(emitter.graph(), value, n);
    let point = quote! {
        __t: __R, __a: &[__R; #n], __b: &[__R; #n], __out: &mut __dhj::mechanics::Partials<__R, #n>
    };
    let first = emitter
        .function("first (value, d1, d2)", point.clone(), &derivatives.first())
        .code;
    let second = emitter.function(
        "second (those and hessian)",
        quote!(#point, __hessian: &mut __dhj::mechanics::SecondPartials<'_, __R, #n>),
        &derivatives.second(),
    );
    let (operations, second) = (second.operations, second.code);
    let (by_parameter, parametric) = parametric(emitter, n).unzip();
    let kernels = emitter.implement(
        Some(quote!(__dhj::mechanics::Formula<#n>)),
        quote!(const OPERATIONS: ::core::primitive::usize = #operations; #first #second #by_parameter),
    );
    let methods = emitter.implement(None, methods(emitter, names, n));
    (derivatives, quote!(#kernels #methods #parametric))
}

/// If the model names parameters: the kernel of its derivatives in them, and its `Parametric`.
fn parametric(emitter: &mut Emitter, n: usize) -> Option<(TokenStream, TokenStream)> {
    let kernels = parameter_partials(&mut emitter.model);
    let (count, indices) = (kernels.len(), 0..kernels.len());
    let body = |(index, kernel)| {
        emitter
            .body(&format!("parameter_partials ({index})"), kernel)
            .code
    };
    let bodies: Vec<TokenStream> = kernels.iter().enumerate().map(body).collect();
    let kernel = quote! {
        fn parameter_partials<__R: __Real>(
            __bound: &__dhj::parameters::Bound<'_, Self>, __index: ::core::primitive::usize,
            __t: __R, [__a, __b, __v, __impulse]: [&[__R; #n]; 4],
            __out: &mut __dhj::mechanics::ParameterPartials<__R, #n>,
        ) {
            match __index { #(#indices => { #bodies })* _ => {} }
        }
    };
    let marker = emitter.implement(Some(quote!(__dhj::mechanics::Parametric<#count>)), quote!());
    (count > 0).then_some((kernel, marker))
}

fn methods(emitter: &Emitter, names: Names, n: usize) -> TokenStream {
    let formula = &emitter.model.formulas[0];
    let [a, b] = names.map(|name| format_ident!("{name}"));
    let (a_type, b_type) = (&formula.arguments[0].ty, &formula.arguments[1].ty);
    let (clock, time) = match formula.clock {
        Some(Clock::Index) => (quote!(k: ::core::primitive::i64,), quote!(k as __F64)),
        Some(Clock::Time) => (quote!(t: __F64,), quote!(t)),
        None => (quote!(), quote!(0.0)),
    };
    let arguments = quote!(&self, #clock #a: #a_type, #b: #b_type);
    let [first, second] =
        [(&a, 0), (&b, 1)].map(|(name, place)| match formula.arguments[place].nested {
            Some(_) => quote!(__dhj::parameters::layout::flat::<#n>(#name)),
            None => quote!(::core::convert::Into::into(#name)),
        });
    let point = quote! {
        &__dhj::parameters::Bound::unchecked(self).at::<#n>(&[#first, #second]),
        #time,
        &#first,
        &#second
    };
    let check = |part: TokenStream| {
        (!emitter.model.assumptions.is_empty()).then(|| {
            quote! {
                if <Self as __dhj::parameters::Parameters>::broken_assumption(self).is_some() {
                    return __dhj::mechanics::AllDerivatives::<#n>::undefined() #part;
                }
            }
        })
    };
    let [check_d1, check_d2, check_hessian, check_all] =
        [quote!(.d1), quote!(.d2), quote!(.hessian), quote!()].map(check);
    let name = &formula.name;
    let [d1, d2] = names.map(|argument| format!("The gradient of `{name}` in `{argument}`."));
    let hessian =
        format!("The second derivatives of `{name}`: 1 stands for `{a}`, and 2 for `{b}`.");
    let all =
        format!("The value of `{name}` with its first and second derivatives, from one pass.");
    quote! {
        #[doc = #d1]
        #[inline]
        #[must_use]
        pub fn d1(#arguments) -> [::core::primitive::f64; #n] {
            #check_d1
            __dhj::mechanics::Partials::<__F64, #n>::of(#point).d1
        }

        #[doc = #d2]
        #[inline]
        #[must_use]
        pub fn d2(#arguments) -> [::core::primitive::f64; #n] {
            #check_d2
            __dhj::mechanics::Partials::<__F64, #n>::of(#point).d2
        }

        #[doc = #hessian]
        #[inline]
        #[must_use]
        pub fn hessian(#arguments) -> __dhj::mechanics::Hessian<#n> {
            #check_hessian
            __dhj::mechanics::AllDerivatives::<#n>::of(#point).hessian
        }

        #[doc = #all]
        #[inline]
        #[must_use]
        pub fn all_derivatives(#arguments) -> __dhj::mechanics::AllDerivatives<#n> {
            #check_all
            __dhj::mechanics::AllDerivatives::<#n>::of(#point)
        }
    }
}
