//! What a marked item reads and a model elsewhere cannot name: outer constants, and private fields.
//!
//! The runtime's `parameters::carried` says how they are found, and how their types are.

use proc_macro2::TokenStream;
use quote::{ToTokens, quote};
use syn::{Item, ItemEnum, ItemImpl, ItemStruct, Member, PathArguments};

use crate::syntax::instance::Carried;
use crate::syntax::marked::{Marked, Unit, type_name, type_path};
use crate::syntax::outer::{is_conditional, key, member_name};
use crate::syntax::{export, identity, shown};

pub fn carried(unit: &Unit) -> TokenStream {
    let mut code = TokenStream::new();
    let mut types = Vec::new();
    for (name, _) in export::names(unit) {
        let mut path = syn::Path::from(name.clone());
        if let [Item::Impl(block)] = &unit.items[..]
            && let Some(written) = type_path(&block.self_ty)
        {
            path = written.clone();
            (path.segments.iter_mut()).for_each(|segment| segment.arguments = PathArguments::None);
        }
        if let Some(evidence) = identity::evidence(unit, &name.to_string(), &path) {
            code.extend(value(evidence.slot, &evidence.ty, &evidence.value));
            types.extend(evidence.types);
        }
    }
    types.sort_by_key(|carried| carried.slot);
    types.dedup_by_key(|carried| carried.slot);
    for Carried {
        slot,
        ty,
        visibility,
    } in &types
    {
        code.extend(visible_value(
            visibility,
            *slot,
            ty,
            &quote!(__carried::any()),
        ));
    }
    for path in &unit.outer().constants {
        let kind = kind(&quote!(()), &quote!(#path));
        let copy = quote!(__carried::Probe::of(&#path).kind().copy(&#path));
        let value = value(
            unit.slot(&key(path)),
            &quote!(<__Kind as __carried::Decode>::Type),
            &copy,
        );
        code.extend(quote!(const _: () = { #kind #value };));
    }
    for item in &unit.items {
        match item {
            Item::Struct(item) if !is_conditional(&item.attrs) => {
                code.extend(declared_fields(unit, item))
            }
            Item::Enum(item) if !is_conditional(&item.attrs) => code.extend(variants(unit, item)),
            Item::Impl(block) if unit.items.len() == 1 && block.generics.params.is_empty() => {
                code.extend(
                    unit.outer()
                        .fields
                        .iter()
                        .map(|field| unseen_field(unit, block, field)),
                );
            }
            _ => {}
        }
    }
    super::enclose(&quote! {
        #[allow(private_interfaces, unreachable_pub, deprecated, missing_debug_implementations, missing_copy_implementations, non_snake_case)]
        const _: () = {
            use __dhj::parameters::carried::{self as __carried, Incomparable as _, Otherwise as _};
            #code
        };
    })
}

/// Makes `code`, of type `ty`, the value in `slot`.
pub fn value(slot: u64, ty: &TokenStream, code: &TokenStream) -> TokenStream {
    visible_value(&quote!(pub), slot, ty, code)
}

/// The same for a type that may not be public.
fn visible_value(
    visibility: &dyn ToTokens,
    slot: u64,
    ty: &TokenStream,
    code: &TokenStream,
) -> TokenStream {
    quote! {
        const _: () = {
            #visibility struct __Site;
            impl __dhj::parameters::carried::Carried<__Site> for __dhj::parameters::carried::Slot<#slot> {
                type Value = #ty;
                #[inline]
                fn value() -> #ty { #code }
            }
        };
    }
}

/// Declares `__Kind`, which stands for the type of `place`, an expression in `__owner`.
fn kind(owner: &TokenStream, place: &TokenStream) -> TokenStream {
    quote! {
        const __CODE: [::core::primitive::usize; 3] = __carried::code(|__owner: &#owner| __carried::Probe::of(&#place).kind());
        type __Kind = __carried::Kind<{ __CODE[0] }, { __CODE[1] }, { __CODE[2] }>;
    }
}

fn declared_fields(unit: &Unit, item: &ItemStruct) -> TokenStream {
    let (name, (generics, arguments, bounds)) = (&item.ident, item.generics.split_for_impl());
    let fields = item.fields.members().zip(&item.fields);
    let accessors = fields
        .filter(|(_, field)| !is_conditional(&field.attrs))
        .map(|(member, field)| {
            let (accessor, ty) = (
                unit.accessor(&name.to_string(), &member_name(&member)),
                &field.ty,
            );
            quote!(#[doc(hidden)] #[inline] pub fn #accessor(&self) -> &#ty { &self.#member })
        });
    quote! {
        impl #generics #name #arguments #bounds {
            #(#accessors)*
        }
    }
}

/// A test for each variant, and an accessor for each of its fields.
fn variants(unit: &Unit, item: &ItemEnum) -> TokenStream {
    let (name, (generics, arguments, bounds)) = (&item.ident, item.generics.split_for_impl());
    let mut methods = TokenStream::new();
    for variant in item
        .variants
        .iter()
        .filter(|variant| !is_conditional(&variant.attrs))
    {
        let (case, full) = (&variant.ident, format!("{name}::{}", variant.ident));
        let test = unit.accessor(&full, "");
        methods.extend(quote! {
            #[doc(hidden)] #[inline]
            pub fn #test(&self) -> ::core::primitive::bool { ::core::matches!(self, Self::#case { .. }) }
        });
        let fields = variant.fields.members().zip(&variant.fields);
        for (member, field) in fields.filter(|(_, field)| !is_conditional(&field.attrs)) {
            let (accessor, ty) = (unit.accessor(&full, &member_name(&member)), &field.ty);
            methods.extend(quote! {
                #[doc(hidden)] #[inline]
                pub fn #accessor(&self) -> &#ty {
                    match self { Self::#case { #member: __field, .. } => __field, _ => ::core::unreachable!() }
                }
            });
        }
    }
    quote!(impl #generics #name #arguments #bounds { #methods })
}

/// An accessor for each field whose type a marked impl block shows. `marked` has the block's links.
pub fn shown_fields(unit: &Unit, marked: &Marked) -> TokenStream {
    let (fields, Some(block)) = (shown::fields(unit, marked, None), unit.blocks().next()) else {
        return TokenStream::new();
    };
    let (own, (generics, _, bounds)) = (&block.self_ty, block.generics.split_for_impl());
    let accessors = fields.iter().map(|(member, ty)| {
        let accessor = unit.accessor(shown::OWNER, &member_name(member));
        quote! {
            #[allow(private_interfaces, unreachable_pub)]
            impl #generics #own #bounds {
                #[doc(hidden)] #[inline] pub fn #accessor(&self) -> &#ty { &self.#member }
            }
        }
    });
    accessors.collect()
}

fn unseen_field(unit: &Unit, block: &ItemImpl, member: &Member) -> TokenStream {
    let (ty, name) = (&block.self_ty, member_name(member));
    let own = type_name(ty).map(ToString::to_string).unwrap_or_default();
    let (accessor, kind) = (
        unit.accessor(&own, &name),
        kind(&quote!(#ty), &quote!(__owner.#member)),
    );
    let stand_in = match member {
        Member::Named(name) => quote!({ pub #name: <__Kind as __carried::Decode>::Type }),
        Member::Unnamed(index) => {
            let before = (0..index.index).map(|_| quote!(pub (),));
            quote!((#(#before)* pub <__Kind as __carried::Decode>::Type);)
        }
    };
    quote! {
        const _: () = {
            #kind
            pub struct __StandIn #stand_in
            impl #ty {
                #[doc(hidden)]
                #[inline]
                pub fn #accessor(&self) -> <__Kind as __carried::Decode>::Field<'_, Self, __StandIn> {
                    __carried::Probe::of(&self.#member).kind().field(self, &self.#member)
                }
            }
        };
    }
}
