//! What stands beside a marked item: the macros that hand out its tokens.
//!
//! The item first asks for the marked items that it refers to, since only here do their paths
//! resolve. It does so in a module of its own: while a macro call waits in a module, rustc cannot
//! tell that a name there is not a macro.

use proc_macro2::TokenStream;
use quote::{format_ident, quote};
use syn::{Ident, Visibility};

use super::{carried, private};
use crate::library;
use crate::syntax::marked::{Marked, Unit};
use crate::syntax::outer::key;
use crate::syntax::{export, identity, nalgebra_check};

fn alias(unit: &Unit, place: usize) -> Ident {
    format_ident!("__dhj_{:x}_{place}", unit.id)
}

/// The items to put in the module of `unit`.
pub fn beside(unit: &Unit) -> TokenStream {
    let module = format_ident!("__dhj_{:x}", unit.id);
    let imports = &unit.outer().imports;
    let aliases = (0..imports.len()).map(|place| alias(unit, place));
    let (names, visibilities): (Vec<_>, Vec<_>) = export::names(unit).into_iter().unzip();
    let (carried, inside) = (carried::carried(unit), next(unit, &TokenStream::new(), 0));
    let allow = quote!(#[allow(unused, unreachable_pub, non_local_definitions, deprecated, clippy::all, clippy::pedantic, clippy::nursery)]);
    quote! {
        #carried
        #(#allow use #imports as #aliases;)*
        #allow mod #module { #inside }
        #(#allow #[doc(hidden)] #visibilities use #module::#names;)*
    }
}

/// Asks for the import at `place`, or after the last one defines the macros.
pub fn next(unit: &Unit, answers: &TokenStream, place: usize) -> TokenStream {
    let Some(path) = unit.outer().imports.get(place) else {
        return Marked::read(answers.clone())
            .map_or_else(syn::Error::into_compile_error, |marked| {
                define(unit, &marked)
            });
    };
    let (dhj, private, alias, key) = (library::path(), private(), alias(unit, place), key(path));
    let (outside, unmarked) = (
        up(place + 3),
        concat!(env!("CARGO_MANIFEST_DIR"), "/src/emit/unmarked.rs"),
    );
    // If the import is a macro too, it hides the standard `include!`. Only the prelude can be hidden
    // like this in a module: a generated import beside a glob is ambiguous.
    quote! {
        mod __ask {
            macro_rules! __dhj_answer {
                ($($answer:tt)*) => {
                    #private::resume! { [#dhj] formula { #unit } {} #answers #key ($($answer)*) }
                };
            }
            mod outer {
                pub(crate) use #outside *;
                pub(crate) fn #alias() {}
            }
            use self::outer::#alias as include;
            include!(#unmarked);
        }
        pub use self::__ask::*;
    }
}

/// The start of a path that leaves this many modules.
fn up(modules: usize) -> TokenStream {
    std::iter::repeat_n(quote!(super::), modules).collect()
}

fn define(unit: &Unit, marked: &Marked) -> TokenStream {
    let outside = up(unit.outer().imports.len() + 1);
    let (mut checks, mut types) = (Vec::new(), Vec::new());
    for (place, path) in unit.outer().imports.iter().enumerate() {
        let alias = alias(unit, place);
        let link = marked.links.iter().find(|link| link.key == key(path));
        if let Some((link, target)) = link.and_then(|link| Some((link, marked.unit(link.unit)?))) {
            checks.extend(identity::check(
                target,
                &link.name,
                &quote!(#outside #alias),
            ));
        } else if let Some(name) = path.segments.last().map(|last| &last.ident)
            && unit.outer().called.contains(&key(path))
            && let Some(check) = nalgebra_check(name, &alias)
        {
            // Inside a function the import is out of reach, and the outer one stands in.
            types
                .push(quote!({ use __dhj::nalgebra::#name as #alias; { use #outside *; #check } }));
        }
    }
    let holds = quote!({ #(#types)* true #(&& #checks)* });
    let checks = super::enclose(&carried::value(
        unit.slot("links"),
        &quote!(::core::primitive::bool),
        &holds,
    ));
    let (id, others) = (unit.id, &marked.units);
    let linked = Unit::new(id, unit.items.clone(), marked.links.clone());
    let macros = export::names(unit)
        .into_iter()
        .enumerate()
        .map(|(place, (name, visibility))| {
            let (hidden, text) = (format_ident!("__dhj_{id:x}_macro{place}"), name.to_string());
            let (export, visibility) = match visibility {
                Visibility::Public(_) => (quote!(#[macro_export]), quote!(pub)),
                _ => (quote!(), quote!(pub(crate))),
            };
            quote! {
                #[doc(hidden)]
                #export
                macro_rules! #hidden {
                    ([$($callback:tt)*] $($state:tt)*) => {
                        $($callback)*! { $($state)* (#id #text #linked #(#others)*) }
                    };
                    ($file:literal) => { __dhj_answer! { #id #text #linked #(#others)* } };
                }
                #visibility use #hidden as #name;
            }
        });
    quote!(#checks #(#macros)*)
}

/// Asks for the item at `path` on behalf of a model, whose macro goes on from `state`.
pub fn ask(path: &syn::Path, state: &TokenStream) -> TokenStream {
    let (dhj, private, key) = (library::path(), private(), key(path));
    // The inner import hides the outer one only if it is a macro too. The call has a block of its
    // own, since beside the import it might define the very name that is imported.
    quote! {
        const _: () = {
            #[allow(unused_imports)]
            use #private::unmarked::ask as __ask;
            const _: () = {
                #[allow(unused_imports, deprecated)]
                use #path as __ask;
                const _: () = {
                    __ask! { [#private::resume] [#dhj] #state #key }
                };
            };
        };
    }
}
