//! An error for an optional function of a control problem that is in another `impl` block.
//!
//! A macro sees only its own item, so the problem would be solved without that function. rustc can
//! tell: a path names an inherent function before a trait's constant, and the runtime's `Probe`
//! says whether that function has the role's arguments.

use proc_macro2::{Span, TokenStream};
use quote::{format_ident, quote};
use syn::visit_mut::VisitMut;

use crate::syntax::model::{Formula, Model};
use crate::syntax::{Returns, Role};

struct StaticLifetimes;

impl VisitMut for StaticLifetimes {
    fn visit_lifetime_mut(&mut self, lifetime: &mut syn::Lifetime) {
        *lifetime = syn::Lifetime::new("'static", Span::call_site());
    }
}

/// The checks of a problem whose `next` or `velocity` is `dynamics`.
pub fn misplaced(model: &Model, dynamics: &Formula) -> TokenStream {
    let checks = |ty: TokenStream| {
        let checks = model.omitted.iter().map(|role| check(role, &ty, dynamics));
        quote!(use __dhj::parameters::probe::{Callable as _, Other as _}; #(#checks)*)
    };
    let (generics, _, bounds) = model.generics.split_for_impl();
    let mut ty = model.self_type.clone();
    if model.generics.lifetimes().count() < model.generics.params.len() {
        let checks = checks(quote!(#ty));
        return quote!(fn __misplaced #generics (_: &#ty) #bounds { #checks });
    }
    // In a module of its own, a trait of the user's that has such a function is out of scope.
    StaticLifetimes.visit_type_mut(&mut ty);
    let (imports, checks) = (super::imports(), checks(quote!(<Tag as Names>::Model)));
    quote! {
        mod __misplaced {
            #imports
            pub(super) struct Tag;
            pub(super) trait Names { type Model; }
            fn check() { #checks }
        }
        impl __misplaced::Names for __misplaced::Tag { type Model = #ty; }
    }
}

fn check(role: &Role, model: &TokenStream, dynamics: &Formula) -> TokenStream {
    let most = role.arguments.len() + usize::from(role.disturbed);
    let vectors =
        dynamics
            .arguments
            .iter()
            .take(most)
            .map(|argument| match (&argument.ty, argument.len) {
                _ if argument.nested.is_some() => argument.nested.clone().unwrap_or_default(),
                (syn::Type::Array(_), len) => quote!([__F64; #len]),
                (_, len) => quote!(__dhj::nalgebra::SVector<__F64, #len>),
            });
    let vectors: Vec<TokenStream> = vectors.collect();
    let clock = match dynamics.name == "next" {
        true => quote!(::core::primitive::i64),
        false => quote!(__F64),
    };
    let signatures = match role.returns {
        Returns::Bounds(argument) => {
            let len = dynamics.arguments[argument].len;
            vec![quote!([(__F64, __F64); #len])]
        }
        _ if vectors.len() == 1 => vec![quote!((#(#vectors,)*))],
        _ => (role.arguments.len()..=vectors.len())
            .map(|count| &vectors[..count])
            .flat_map(|vectors| [quote!((#(#vectors),*)), quote!((#clock, #(#vectors),*))])
            .collect(),
    };
    let name = format_ident!("{}", role.name);
    let message = format!(
        "`{name}` is outside the annotated item, so the problem would be solved without it"
    );
    let label = "move it into this item, or rename it if it is no part of the problem";
    quote! {{
        trait __Absent { const #name: () = (); }
        impl<__T: ?::core::marker::Sized> __Absent for __T {}
        #[diagnostic::on_unimplemented(message = #message, label = #label)]
        trait __NoRole {}
        #[diagnostic::do_not_recommend]
        impl __NoRole for __dhj::parameters::probe::No {}
        fn __check(_: impl __NoRole) {}
        #(__check((&__dhj::parameters::probe::Probe::<#model, #signatures, _>::new(<#model>::#name)).is_callable());)*
    }}
}
