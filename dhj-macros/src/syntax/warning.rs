//! Warnings. Stable Rust gives a macro none, so each is the use of a deprecated function.

use proc_macro2::{Span, TokenStream};
use quote::quote;
use syn::{Attribute, Ident};

/// A warning called `name` at `span`, which an `allow` among `attributes` silences.
pub fn warning<'a>(
    name: &str,
    note: &str,
    span: Span,
    attributes: impl IntoIterator<Item = &'a Attribute>,
) -> TokenStream {
    let is_kept = |a: &&Attribute| a.path().is_ident("allow") || a.path().is_ident("cfg");
    let kept = attributes
        .into_iter()
        .filter(is_kept)
        .map(|attribute| &attribute.meta);
    let function = Ident::new(name, span);
    quote! {
        #(#[#kept])*
        const _: () = {
            #[deprecated(note = #note)]
            const fn #function() {}
            #function();
        };
    }
}
