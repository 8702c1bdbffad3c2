//! From kernels to tokens.
//!
//! Everything generated sits in one anonymous constant and calls the hidden module
//! `dhj::__private`. Its own names begin with two underscores, clear of the user's.

mod carried;
mod coefficients;
mod constraints;
mod continuous;
mod control;
mod control_scheme;
mod discrete;
mod emitter;
pub mod export;
mod external;
mod fallback;
mod formula;
mod generating;
mod held;
mod lower;
mod misplaced;
mod parameters;
mod print;
mod program;
mod show;
mod stubs;
mod transcription;

use proc_macro2::TokenStream;
use quote::quote;

use crate::library;
use crate::syntax::model::{Kind, Model};
use emitter::Emitter;
pub use stubs::stubs;

/// All that is generated for a model.
pub fn model(model: Model) -> syn::Result<TokenStream> {
    let mut emitter = Emitter::new(model);
    let mut code = match emitter.model.kind {
        Kind::DiscreteHamiltonian | Kind::DiscreteLagrangian => discrete::discrete(&mut emitter)?,
        Kind::Hamiltonian | Kind::Lagrangian => continuous::continuous(&mut emitter)?,
        Kind::GeneratingFunction => generating::generating(&mut emitter),
        Kind::ControlProblem => control::control(&mut emitter)?,
    };
    let parameters = parameters::parameters(&mut emitter);
    if emitter.model.show {
        code.extend(show::show(&emitter, &quote!(#code #parameters)));
    }
    // Only `parameters` holds the user's expressions, which must see the user's names and traits.
    // Here a constant such as `h` would turn an argument into a pattern, unless a function hides it.
    Ok(enclose(&quote! {
        #parameters
        const _: () = {
            use __dhj::numeric::Real as __Real;
            fn h() {} fn k() {} fn t() {} fn q() {} fn p() {} fn v() {} fn q_next() {} fn p_next() {}
            #code
        };
    }))
}

/// The path of the hidden module.
fn private() -> TokenStream {
    let dhj = library::path();
    quote!(#dhj::__private)
}

/// The names that generated code uses.
fn imports() -> TokenStream {
    let private = private();
    quote! {
        use #private as __dhj;
        use ::core::primitive::f64 as __F64;
    }
}

/// Puts `code` where those are in scope.
fn enclose(code: &TokenStream) -> TokenStream {
    let imports = imports();
    quote! {
        #[allow(unused, non_upper_case_globals, clippy::all, clippy::pedantic, clippy::nursery)]
        const _: () = {
            #imports
            #code
        };
    }
}
