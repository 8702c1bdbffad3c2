//! The generated code as text, for the key `show`.

use std::fmt::Write;

use proc_macro2::TokenStream;
use quote::quote;

use super::emitter::Emitter;

/// The constant `GENERATED`: a table of operation counts, and then `code`, formatted.
pub fn show(emitter: &Emitter, code: &TokenStream) -> TokenStream {
    let mut text = format!(
        "// {:<40} arithmetic divisions roots functions checks\n",
        "kernel"
    );
    for (name, counts) in &emitter.counts {
        let _ = writeln!(
            text,
            "// {name:<40} {:>10} {:>9} {:>5} {:>9} {:>6}",
            counts.arithmetic, counts.divisions, counts.roots, counts.functions, counts.checks
        );
    }
    text.push('\n');
    text += &syn::parse2(code.clone())
        .map_or_else(|_| code.to_string(), |file| prettyplease::unparse(&file));
    let constant = quote! {
        /// The code that dhj generated for this model, after a table of operation counts.
        pub const GENERATED: &'static ::core::primitive::str = #text;
    };
    emitter.implement(None, constant)
}
