//! The `Parameters` of a model: what it passes through, and the coefficients made from that.

use proc_macro2::TokenStream;
use quote::quote;

use super::emitter::{Emitter, literal};
use super::lower::lower;
use super::print::{self, Counts};
use crate::graph::{Checks, Id, Node, Operation};
use crate::syntax::model::Assumption;

/// Call this after the last kernel is emitted.
pub fn parameters(emitter: &mut Emitter) -> TokenStream {
    let size = emitter.model.graph.coefficient_size(&emitter.factors);
    emitter.values.push(size);
    let Emitter { model, values, .. } = &*emitter;
    let (timed, steady): (Vec<_>, Vec<_>) = model
        .leaves
        .iter()
        .enumerate()
        .partition(|(_, leaf)| leaf.timed);
    let (count, len) = (steady.len(), values.len());

    let is_given = |id: Id| {
        matches!(
            model.graph.node(id),
            Node::Leaf(..) | Node::Constant(_) | Node::Truth(_)
        )
    };
    let code = lower(&model.graph, values, &Checks::default(), &is_given);
    let slots: rustc_hash::FxHashMap<&Id, usize> = values.iter().zip(0..count).collect();
    let derive = print::parse(&print::statements(
        &code,
        print::MODEL_EXTERNAL,
        |id| literal(model.graph.node(id)).unwrap_or_else(|| format!("__leaves[{}]", slots[&id])),
        |output, value| format!("__values[{output}] = {value};"),
    ));

    let needs = needs(emitter, &values[..count]);
    let names = steady.iter().map(|(_, leaf)| &leaf.name);
    let reads = steady.iter().map(|(_, leaf)| &leaf.code);
    let (indices, timed_reads): (Vec<_>, Vec<_>) = timed
        .iter()
        .map(|(index, leaf)| (*index, &leaf.code))
        .unzip();
    // Inlined, a caller pays only for the coefficients that it uses.
    let inline = if len <= 200 {
        quote!(inline(always))
    } else {
        quote!(inline)
    };
    let assumptions = assumptions(&model.assumptions);
    let externals = super::external::externals(&model.externals);
    let items = quote! {
        #assumptions
        #externals
        type Values = [__F64; #len];
        const NEEDS: &'static [(&'static ::core::primitive::str, __dhj::parameters::Need)] =
            &[#((#names, __dhj::parameters::Need::#needs)),*];

        #[cfg_attr(not(debug_assertions), #inline)]
        fn parameter_values(__model: &Self) -> [__F64; #len] {
            #[cfg_attr(not(debug_assertions), inline(always))]
            fn __derive<__R: __dhj::numeric::Real>(__model: &(impl __dhj::parameters::Parameters + ?::core::marker::Sized), __leaves: &[__R; #count], __values: &mut [__R; #len]) {
                use __dhj::numeric::Real as __Real;
                #derive
            }
            let mut __values = [0.0; #len];
            __derive::<__F64>(__model, &[#(#reads),*], &mut __values);
            __values
        }

        #[inline]
        fn timed_parameter(__model: &Self, __index: ::core::primitive::usize, __time: __F64) -> __F64 {
            match __index {
                #(#indices => #timed_reads,)*
                _ => __F64::NAN,
            }
        }
    };
    emitter
        .counts
        .push(("parameters, once a call".to_owned(), Counts::of(&code)));
    emitter.implement(Some(quote!(__dhj::parameters::Parameters)), items)
}

/// The checks come in the formula's order, so each may rely on those before it.
fn assumptions(assumptions: &[Assumption]) -> TokenStream {
    let (timed, steady): (Vec<_>, Vec<_>) = assumptions.iter().partition(|check| check.timed);
    let (option, claim) = (
        quote!(::core::option::Option),
        quote!(&'static ::core::primitive::str),
    );
    let steady = (!steady.is_empty()).then(|| {
        let checks = steady.iter().map(
            |Assumption { code, claim, .. }| quote!(if !(#code) { return #option::Some(#claim); }),
        );
        quote! {
            #[inline]
            fn broken_assumption(__model: &Self) -> #option<#claim> { #(#checks)* #option::None }
        }
    });
    let timed = (!timed.is_empty()).then(|| {
        let checks = timed.iter().map(|Assumption { code, claim, index, .. }| {
            let index = index.clone().unwrap_or(quote!(#option::None));
            quote!(if !(#code) { return #option::Some((#claim, #index)); })
        });
        quote! {
            fn broken_at(__model: &Self, __time: __F64) -> #option<(#claim, #option<::core::primitive::usize>)> {
                #(#checks)* #option::None
            }
        }
    });
    quote!(#steady #timed)
}

/// What each of `leaves` must be, going by its uses outside branches.
fn needs(emitter: &Emitter, leaves: &[Id]) -> Vec<TokenStream> {
    let graph = &emitter.model.graph;
    let outputs: Vec<Id> = emitter
        .model
        .formulas
        .iter()
        .flat_map(|formula| formula.outputs.clone())
        .collect();
    let anywhere = graph.reachable(&outputs, |_| true);
    let always = graph.reachable(&outputs, |id| !matches!(graph.node(id), Node::Select(..)));
    let mut divides = vec![false; graph.len()];
    for &id in &always {
        if let Node::Power(base, ..0) | Node::Verbatim(Operation::Div, _, base) = graph.node(id) {
            divides[base.index()] = true;
        }
    }
    let need = |leaf: &Id| {
        if divides[leaf.index()] {
            quote!(Divisor)
        } else if always.binary_search(leaf).is_err() && anywhere.binary_search(leaf).is_ok() {
            quote!(Ordered)
        } else {
            quote!(Finite)
        }
    };
    leaves.iter().map(need).collect()
}
