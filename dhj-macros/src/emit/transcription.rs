//! The items of a control problem that only the planner uses.

use proc_macro2::{Literal, TokenStream};
use quote::quote;

use super::control::{entry_bounds, outputs};
use super::emitter::Emitter;
use crate::graph::Id;
use crate::theory::forms::Form;
use crate::theory::transcription::{self, obstacle_in_time, reads};

/// The runtime's `Row`s for kinks with these numbers of pieces.
fn kink_rows(kinks: &[usize]) -> TokenStream {
    let rows = kinks.iter().map(|&pieces| {
        let rest = std::iter::repeat_n(quote!(__dhj::control::Row::Piece), pieces);
        quote!(__dhj::control::Row::Kink { pieces: #pieces }, #(#rest),*)
    });
    quote!(&[#(#rows),*])
}

/// Those of `ControlModel`.
pub fn model_items(emitter: &mut Emitter, form: &Form) -> TokenStream {
    let (problem, model) = (&form.problem, &emitter.model);
    let rows = [&problem.dynamics[..], &problem.constraints].concat();
    let flags = reads(&model.graph, &rows, &[&problem.q[..], &problem.u].concat());
    let digits: Vec<u8> = flags
        .iter()
        .flatten()
        .map(|&flag| b'0' + u8::from(flag))
        .collect();
    let digits = Literal::byte_string(&digits);
    let mut items = quote!(const READS: &'static [::core::primitive::u8] = #digits;);

    let mut roles = ["equalities", "boundary_conditions"].into_iter();
    if let Some(name) = roles.find(|name| !outputs(model, name).is_empty()) {
        items.extend(quote! {
            const PLANNER_ONLY: ::core::option::Option<&'static ::core::primitive::str> = ::core::option::Option::Some(#name);
        });
    }
    if form.lifted {
        let (equalities, control_rows) = (problem.equalities, problem.control_kink_rows);
        let (kinks, terminal_kinks) = (kink_rows(&problem.kinks), kink_rows(&form.terminal_kinks));
        items.extend(quote! {
            const EQUALITIES: ::core::primitive::usize = #equalities;
            const KINKS: &'static [__dhj::control::Row] = #kinks;
            const CONTROL_KINK_ROWS: ::core::primitive::usize = #control_rows;
            const TERMINAL_KINKS: &'static [__dhj::control::Row] = #terminal_kinks;
        });
    }
    items.extend(boundary(emitter, form));
    items.extend(parameter_items(emitter, form));
    items
}

fn boundary(emitter: &mut Emitter, form: &Form) -> TokenStream {
    let conditions = if form.planned {
        &form.conditions[..]
    } else {
        &[]
    };
    let (q, count, entry) = (&form.problem.q, conditions.len(), entry_bounds());
    let list = quote!(type Boundary<__T: #entry> = [__T; #count];);
    if conditions.is_empty() {
        return list;
    }
    let (n, flags) = (q.len(), reads(&emitter.model.graph, conditions, q));
    let start = (0..n).filter(|&a| flags.iter().any(|row| row[a]));
    let kernel = transcription::boundary(emitter.graph(), n, conditions);
    let arguments = quote! {
        __ends: &[[__R; #n]; 2], __nu: &[__R; #count], __rows: &mut [(__R, [[__R; #n]; 2]); #count],
        __hessian: &mut [[[[__R; #n]; #n]; 2]; 2]
    };
    let function = emitter.function("boundary", arguments, &kernel).code;
    quote! {
        #list #function
        const BOUNDARY_START: &'static [::core::primitive::usize] = &[#(#start),*];
    }
}

/// The gradients in the fields that `parameters(...)` names.
fn parameter_items(emitter: &mut Emitter, form: &Form) -> TokenStream {
    let count = form
        .parametric
        .as_ref()
        .map_or(0, |_| emitter.model.parameters.len());
    let entry = entry_bounds();
    let mut items = quote!(type NamedParameters<__T: #entry> = [__T; #count];);
    let Some(form) = &form.parametric else {
        return items;
    };
    let (problem, out) = (&form.problem, quote!(__out: &mut [__R; #count]));
    let (n, m) = (problem.q.len(), problem.u.len());
    let at = quote!(__at: &__dhj::control::Point<__R, #n, #m>);
    let kernel = transcription::parameter_slopes(&mut emitter.model, &problem.free_part());
    let arguments = quote!(#at, __p: &[__R; #n], __nu: &[__R], #out);
    items.extend(
        emitter
            .function("parameter_slopes", arguments, &kernel)
            .code,
    );
    let kernel = transcription::parameter_slopes(&mut emitter.model, &problem.imposed_part());
    let arguments = quote!(#at, __nu: &[__R], #out);
    items.extend(
        emitter
            .function("constraint_parameter_slopes", arguments, &kernel)
            .code,
    );

    let terminal = [&[form.terminal_cost], &form.terminal_rows[..]].concat();
    let kernel = transcription::terminal_parameter_slopes(
        &mut emitter.model,
        &problem.q,
        &terminal,
        &form.conditions,
    );
    let arguments = quote!(__ends: &[[__R; #n]; 2], __nu: &[__R], __boundary_nu: &[__R], #out);
    items.extend(
        emitter
            .function("terminal_parameter_slopes", arguments, &kernel)
            .code,
    );
    items
}

/// Those of `ContinuousModel`: the derivatives in the time, or why there are none.
pub fn time_items(emitter: &mut Emitter, form: &Form, shared: &[Id]) -> TokenStream {
    let problem = &form.problem;
    if !form.planned {
        return TokenStream::new();
    }
    // Lifting hides the form of a kink, so this goes by the formulas as written.
    let written =
        ["velocity", "cost", "constraints", "equalities"].map(|name| outputs(&emitter.model, name));
    if let Some(name) = obstacle_in_time(&mut emitter.model, &written.concat()) {
        return quote! {
            const OPAQUE_TIME: ::core::option::Option<&'static ::core::primitive::str> = ::core::option::Option::Some(#name);
        };
    }
    let (n, m, rows, count) = (
        problem.q.len(),
        problem.u.len(),
        problem.constraints.len(),
        shared.len(),
    );
    let at = quote!(__at: &__dhj::control::Point<__R, #n, #m>);
    let out = quote!(__out: &mut __dhj::control::InTime<__R, #n, #m>);
    let mut items = TokenStream::new();
    if let Some(kernel) = transcription::in_time(emitter.graph(), &problem.free_part(), shared) {
        let arguments = quote! {
            #at, __shared: &[__R; #count], __p: &[__R; #n], __nu: &[__R; #rows], #out, __rows: &mut [__R; #rows]
        };
        items.extend(emitter.function("in_time", arguments, &kernel).code);
    }
    if let Some(kernel) = transcription::in_time(emitter.graph(), &problem.imposed_part(), &[]) {
        let arguments = quote!(#at, __nu: &[__R], #out, __rows: &mut [__R]);
        items.extend(
            emitter
                .function("constraints_in_time", arguments, &kernel)
                .code,
        );
    }
    items
}

/// The runtime's `Planned`, for the scheme at place `index`. `problem` is the type that the planner owns.
pub fn planned(
    emitter: &Emitter,
    index: usize,
    problem: &TokenStream,
    (n, m): (usize, usize),
) -> TokenStream {
    emitter.implement(
        Some(quote!(__dhj::control::Planned<#index>)),
        quote!(type Planner<__S> = __dhj::planner::Planner<#problem, #n, #m, __S>;),
    )
}
