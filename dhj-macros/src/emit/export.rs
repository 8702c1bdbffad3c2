//! What stands beside a marked item: the macros that hand out its tokens and its links.
//!
//! The macro under the item's own name waits for nothing, so items may refer to each other in a
//! circle. Only beside the item do its own paths resolve. So it asks for them there, and exports the
//! answers, its links, as a second macro at the root of its crate.

use proc_macro2::TokenStream;
use quote::{ToTokens, format_ident, quote};
use syn::{Ident, Path, Visibility};

use super::{carried, private};
use crate::library;
use crate::syntax::marked::{Link, Marked, Unit};
use crate::syntax::outer::{is_standard_attribute, key};
use crate::syntax::{export, identity, nalgebra_check};

fn links_macro(unit: &Unit) -> Ident {
    format_ident!("__dhj_{:x}_links", unit.id)
}

/// The items to put in the module of `unit`.
pub fn beside(unit: &Unit) -> TokenStream {
    let module = format_ident!("__dhj_{:x}", unit.id);
    let (names, visibilities): (Vec<_>, Vec<_>) = export::names(unit).into_iter().unzip();
    let macros = (names.iter().zip(&visibilities).enumerate())
        .map(|(place, (name, visibility))| named_macro(unit, place, name, visibility));
    let carried = carried::carried(unit);
    let links = match &unit.outer().imports[..] {
        [first, rest @ ..] => ask(first, &quote!(formula { #unit } { #(#rest),* })),
        [] => carried::shown_fields(unit, &Marked::default()),
    };
    let allow = quote!(#[allow(unused, unreachable_pub, non_local_definitions, deprecated, clippy::all, clippy::pedantic, clippy::nursery)]);
    quote! {
        #carried
        #allow const _: () = { #links };
        #allow mod #module { #(#macros)* }
        #(#allow #[doc(hidden)] #visibilities use #module::#names;)*
    }
}

/// The macro that answers for the item `name`.
fn named_macro(unit: &Unit, place: usize, name: &Ident, visibility: &Visibility) -> TokenStream {
    let hidden = format_ident!("__dhj_{:x}_macro{place}", unit.id);
    let (export, visibility) = match visibility {
        Visibility::Public(_) => (quote!(#[macro_export]), quote!(pub)),
        _ => (quote!(), quote!(pub(crate))),
    };
    let root = (!unit.outer().imports.is_empty()).then(|| quote!($crate));
    let (text, unit) = (name.to_string(), unit.with_root(&root));
    quote! {
        #[doc(hidden)]
        #export
        macro_rules! #hidden {
            ([$($callback:tt)*] $($state:tt)*) => { $($callback)*! { $($state)* (#text #unit) } };
        }
        #visibility use #hidden as #name;
    }
}

/// The links of `unit`, given the answers for all its imports, and the check that they are right.
pub fn links(unit: &Unit, marked: &Marked) -> TokenStream {
    let (mut checks, mut types) = (Vec::new(), Vec::new());
    for path in &unit.outer().imports {
        if let Some((target, name)) = marked.link(None, &key(path)) {
            checks.extend(identity::check(target, name, path));
        } else if let Some(last) = path.segments.last()
            && unit.outer().called.contains(&key(path))
        {
            types.extend(nalgebra_check(&last.ident, path));
        }
    }
    let checks = super::enclose(&carried::value(
        unit.slot("links"),
        &quote!(::core::primitive::bool),
        &quote!({ #(#types)* true #(&& #checks)* }),
    ));
    let (name, id, units) = (links_macro(unit), unit.id, &marked.units);
    let links = marked.links.iter().map(|link| {
        let Link {
            key, unit, name, ..
        } = link;
        quote!(#key #unit #name)
    });
    let accessors = carried::shown_fields(unit, marked);
    quote! {
        #checks
        #accessors
        #[doc(hidden)]
        #[macro_export]
        macro_rules! #name {
            ([$next:ident $($later:ident)*] $($answers:tt)*) => {
                $next! { [$($later)*] $($answers)* #id { #(#links)* } (#(#units)*) }
            };
        }
    }
}

/// Asks for the item at `path` on behalf of a macro, which goes on from `state`.
pub fn ask(path: &Path, state: &TokenStream) -> TokenStream {
    let (dhj, private, key) = (library::path(), private(), key(path));
    // rustc refuses to choose between a macro and a built-in attribute, unless a module is named.
    let (module, import) = match path.get_ident().filter(|name| is_standard_attribute(name)) {
        Some(name) => (
            quote!(#[allow(unused)] mod __outer { pub(crate) use super::*; pub(crate) fn #name() {} }),
            quote!(__outer::#name),
        ),
        None => (quote!(), path.to_token_stream()),
    };
    // The inner import hides the outer one only if it is a macro too. The call has a block of its
    // own, since beside the import it might define the very name that is imported.
    quote! {
        const _: () = {
            #module
            #[allow(unused_imports)]
            use #private::unmarked::ask as __ask;
            const _: () = {
                #[allow(unused_imports, deprecated)]
                use #import as __ask;
                const _: () = {
                    __ask! { [#private::resume] (#dhj) #state #key }
                };
            };
        };
    }
}

/// Asks for the links of `units` on behalf of a model, whose macro goes on from `state`.
pub fn ask_links(units: &[&Unit], state: &TokenStream) -> TokenStream {
    let (private, roots) = (private(), units.iter().map(|unit| &unit.root));
    let mut names = units.iter().map(|unit| links_macro(unit));
    let (first, dhj) = (names.next(), library::path());
    // The macros may not exist yet. rustc waits for a name that a glob may bring, and gives up on a
    // path. The module keeps those globs from the model's own code.
    quote! {
        const _: () = {
            #[allow(unused, clippy::all, clippy::pedantic, clippy::nursery)]
            mod __links {
                #(use #roots::*;)*
                use crate::*;
                macro_rules! __dhj_last {
                    ([] $($answers:tt)*) => {
                        macro_rules! __dhj_resume {
                            ($state:tt) => { #private::resume! { $state $($answers)* } };
                        }
                        pub(crate) use __dhj_resume as resume;
                    };
                }
                #first! { [#(#names)* __dhj_last] }
            }
            const _: () = {
                __links::resume! { [(#dhj) #state] }
            };
        };
    }
}
