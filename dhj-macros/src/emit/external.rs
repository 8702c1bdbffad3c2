//! `Parameters::external`: a model's lookups and roots, on one lane.

use proc_macro2::TokenStream;
use quote::quote;

use super::emitter::literal;
use super::lower::lower;
use super::print;
use crate::graph::{Checks, Equations, Id, Node};
use crate::syntax::model::ExternalFunction;

pub fn externals(functions: &[ExternalFunction]) -> Option<TokenStream> {
    let indices = 0..functions.len() as u32;
    let bodies = functions.iter().map(|function| match function {
        ExternalFunction::Lookup(code) => code.clone(),
        ExternalFunction::Root(equations) => root(equations),
    });
    (!functions.is_empty()).then(|| {
        quote! {
            fn external(
                __model: &Self, __function: ::core::primitive::u32, __operands: &[__F64],
                __parts: &[::core::primitive::u16], __results: &mut [__F64],
            ) {
                match __function { #(#indices => { #bodies })* _ => {} }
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
        print::MODEL_EXTERNAL,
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
