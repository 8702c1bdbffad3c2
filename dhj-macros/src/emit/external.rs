//! `Parameters::lookup` and `Parameters::root`: a model's external functions.

use proc_macro2::TokenStream;
use quote::quote;

use super::emitter::literal;
use super::lower::lower;
use super::print;
use crate::graph::{Checks, Equations, Id, Node};
use crate::syntax::model::ExternalFunction;

pub fn externals(functions: &[ExternalFunction]) -> Option<TokenStream> {
    let (mut kinds, mut lookups, mut roots) = (Vec::new(), Vec::new(), Vec::new());
    for (index, function) in (0_u32..).zip(functions) {
        match function {
            ExternalFunction::Lookup { code, timed } => {
                kinds.push(if *timed {
                    quote!(TimedLookup)
                } else {
                    quote!(Lookup)
                });
                lookups.push(quote!(#index => { #code }));
            }
            ExternalFunction::Root(equations) => {
                let code = root(equations);
                kinds.push(quote!(Root));
                roots.push(quote!(#index => { #code }));
            }
        }
    }
    (!functions.is_empty()).then(|| {
        quote! {
            const EXTERNALS: &'static [__dhj::parameters::External] =
                &[#(__dhj::parameters::External::#kinds),*];

            #[cfg_attr(not(debug_assertions), inline(always))]
            fn lookup<__R: __dhj::numeric::Real, const __P: ::core::primitive::usize>(
                __model: &Self, __function: ::core::primitive::u32, __operands: &[__R],
                __parts: &[::core::primitive::u16; __P], __results: &mut [__R; __P],
            ) {
                match __function { #(#lookups)* _ => {} }
            }

            fn root(
                __model: &Self, __function: ::core::primitive::u32, __operands: &[__F64],
                __parts: &[::core::primitive::u16], __results: &mut [__F64],
            ) {
                match __function { #(#roots)* _ => {} }
            }
        }
    })
}

/// Hands the equations to the iteration that the user's own function calls.
fn root(Equations { graph, residuals }: &Equations) -> TokenStream {
    let n = residuals.len();
    let is_given = |id: Id| {
        matches!(
            graph.node(id),
            Node::Input(..) | Node::Constant(_) | Node::Truth(_)
        )
    };
    let read = |id: Id| match graph.node(id) {
        Node::Input(0, index) => format!("__x[{index}]"),
        Node::Input(_, index) => format!("__operands[{}]", n + index as usize),
        node => literal(node).expect("only inputs and constants are given"),
    };
    let statements = print::parse(&print::statements(
        &lower(graph, residuals, &Checks::default(), &is_given),
        "__model",
        read,
        |output, value| format!("__residuals[{output}] = {value};"),
    ));
    quote! {
        use __dhj::numeric::Real as __Real;
        type __R = __F64;
        let __equations = |__x: [__F64; #n]| {
            let mut __residuals = [0.0; #n];
            #statements
            __residuals
        };
        __dhj::root::components(&__equations, __operands, __parts, __results);
    }
}
