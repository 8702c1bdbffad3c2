//! What stands in for the generated code after an error, so that one mistake gives one message.
//!
//! The error is the value of a constant, and every stub has a length or a type made from that
//! constant. rustc reports nothing more about whatever it then meets of those.

use proc_macro2::TokenStream;
use quote::quote;

use crate::syntax::model::{Kind, Outline};

/// `error`, and all that the user's code may expect of the model.
pub fn stubs(kind: Kind, outline: &Outline, error: &syn::Error) -> TokenStream {
    let (generics, _, bounds) = outline.generics.split_for_impl();
    let (model, error) = (&outline.self_type, error.to_compile_error());
    let failure = quote!(__dhj::error::StepFailure);
    let implementation = match kind {
        Kind::Hamiltonian | Kind::Lagrangian => quote!(),
        Kind::DiscreteHamiltonian | Kind::DiscreteLagrangian => quote! {
            impl #generics __dhj::mechanics::DiscreteSystem<__ERROR> for #model #bounds {
                const EXPLICIT: ::core::primitive::bool = true;
                type Engine<'__a> = __Unknown where Self: '__a;
                fn engine(&self) -> ::core::result::Result<__Unknown, #failure> { loop {} }
            }
        },
        Kind::GeneratingFunction => quote! {
            impl #generics __dhj::generating::GeneratingFunction<__ERROR> for #model #bounds {
                fn eval(&self, _: __Unknown) -> __Unknown { loop {} }
            }
        },
        Kind::ControlProblem => quote! {
            impl #generics __dhj::control::ControlProblem<__ERROR, __ERROR> for #model #bounds {
                type Kernels<'__a> = __Unknown where Self: '__a;
                fn kernels(&self) -> ::core::result::Result<__Unknown, #failure> { loop {} }
                type Transcribed<'__a> = __Unknown where Self: '__a;
                fn transcribed(&self) -> ::core::result::Result<__Unknown, #failure> { loop {} }
            }
            impl #generics __dhj::control::Planned<__ERROR> for #model #bounds {
                type Planner<__S> = __Unknown;
            }
        },
    };
    super::enclose(&quote! {
        const __ERROR: ::core::primitive::usize = #error;
        type __Unknown = <[(); __ERROR] as ::core::iter::IntoIterator>::Item;
        #implementation
        impl #generics #model #bounds {
            pub const GENERATED: __Unknown = loop {};
        }
        // This answers for every method, however little of the attribute could be read.
        impl #generics ::core::ops::Deref for #model #bounds {
            type Target = __Unknown;
            fn deref(&self) -> &__Unknown { loop {} }
        }
    })
}
