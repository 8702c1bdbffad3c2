//! A function `S(q)` as a `GeneratingFunction`.

use proc_macro2::TokenStream;
use quote::quote;

use super::emitter::Emitter;
use crate::theory::generating::jet;

pub fn generating(emitter: &mut Emitter) -> TokenStream {
    let formula = &emitter.model.formulas[0];
    let (value, n) = (formula.outputs[0], formula.arguments[0].len);
    let kernel = jet(emitter.graph(), value, n);
    let arguments = quote! {
        __q: &[__R; #n], __value: &mut [__R; 1], __gradient: &mut [__R; #n],
        __hessian: &mut [[__R; #n]; #n]
    };
    let kernel = emitter.function("jet (value, gradient, hessian)", arguments, &kernel);
    let mut code = emitter.implement(
        Some(quote!(__dhj::generating::formula::Formula<#n>)),
        kernel.code,
    );
    code.extend(emitter.implement_public(
        Some(quote!(__dhj::generating::GeneratingFunction<#n>)),
        quote! {
            #[inline]
            fn eval(&self, __q: [__F64; #n]) -> ::core::result::Result<__dhj::generating::Jet<#n>, __dhj::Error> {
                __dhj::generating::Jet::from_derivatives(self, __q)
            }

            fn derivatives(
                &self, __q: [__F64; #n], __hessian: &mut [[__F64; #n]; #n],
            ) -> ::core::result::Result<(__F64, [__F64; #n]), __dhj::Error> {
                __dhj::generating::formula::derivatives(self, __q, __hessian)
            }
        },
    ));
    code
}
