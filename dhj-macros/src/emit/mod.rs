//! From kernels to tokens.
//!
//! Everything generated sits in one anonymous constant and calls the hidden module
//! `dhj::__private`. Its own names begin with two underscores, clear of the user's.

mod coefficients;
mod continuous;
mod control;
mod discrete;
mod emitter;
mod formula;
mod generating;
mod lower;
mod parameters;
mod print;
mod show;
mod stubs;

use proc_macro_crate::{FoundCrate, crate_name};
use proc_macro2::TokenStream;
use quote::{format_ident, quote};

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
    code.extend(parameters::parameters(&mut emitter));
    if emitter.model.show {
        code.extend(show::show(&emitter, &code));
    }
    Ok(enclose(&code))
}

/// Puts `code` where the names that it uses are in scope.
fn enclose(code: &TokenStream) -> TokenStream {
    let dhj = match crate_name("dhj") {
        Ok(FoundCrate::Name(name)) => format_ident!("{name}"),
        Ok(FoundCrate::Itself) | Err(_) => format_ident!("dhj"),
    };
    quote! {
        #[allow(unused, clippy::all, clippy::pedantic, clippy::nursery)]
        const _: () = {
            use ::#dhj::__private as __dhj;
            use __dhj::numeric::Real as __Real;
            use ::core::primitive::f64 as __F64;
            #code
        };
    }
}
