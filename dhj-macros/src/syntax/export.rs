//! Reads the item that `#[formula]` is on.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::atomic::{AtomicU64, Ordering};

use proc_macro2::{Span, TokenStream};
use quote::ToTokens;
use syn::{Attribute, Error, GenericParam, Ident, ImplItem, Item, Visibility, parse_quote};

use super::marked::{Unit, type_name};
use super::outer::is_conditional;
use super::{instance, limits};

/// The user's item, and the unit that it exports.
pub fn read(attribute: &TokenStream, tokens: &TokenStream) -> syn::Result<(Item, Unit)> {
    if !attribute.is_empty() {
        return Err(Error::new_spanned(
            attribute,
            "`#[formula]` takes no key but `crate`\nwrite `#[dhj::formula]`",
        ));
    }
    limits::check_nesting(tokens)?;
    let mut item: Item = syn::parse2(tokens.clone())?;
    let items = match &mut item {
        Item::Impl(block) if block.trait_.is_some() => {
            let message = "the impl of a trait is followed only beside its type\nput the type and its impls in a module, and mark that with `#[dhj::formula]`";
            return Err(Error::new(Span::call_site(), message));
        }
        Item::Fn(_) | Item::Const(_) | Item::Impl(_) => vec![item.clone()],
        Item::Mod(syn::ItemMod {
            content: Some((_, items)),
            ..
        }) => {
            let is_mark = |attribute: &Attribute| {
                attribute
                    .path()
                    .segments
                    .last()
                    .is_some_and(|last| last.ident == "formula")
            };
            for item in items.iter_mut() {
                if let Item::Fn(syn::ItemFn { attrs, .. })
                | Item::Const(syn::ItemConst { attrs, .. })
                | Item::Impl(syn::ItemImpl { attrs, .. }) = item
                {
                    attrs.retain(|attribute| !is_mark(attribute));
                }
            }
            let is_followed = |item: &&Item| {
                matches!(
                    item,
                    Item::Fn(_)
                        | Item::Const(_)
                        | Item::Impl(_)
                        | Item::Struct(_)
                        | Item::Enum(_)
                        | Item::Type(_)
                )
            };
            let followed = items.iter().filter(is_followed).cloned();
            followed.map(|item| with_defaults(item, items)).collect()
        }
        _ => {
            let message = "`#[formula]` goes on a function, a constant, an impl block or a module with a body\nfor a type, mark its impl block or the module that holds it";
            return Err(Error::new(Span::call_site(), message));
        }
    };
    Ok((item, Unit::new(fresh_id(tokens), items)))
}

/// `item`, with the default methods and constants that it takes from a trait of `module`.
fn with_defaults(mut item: Item, module: &[Item]) -> Item {
    let Item::Impl(block) = &mut item else {
        return item;
    };
    let implemented = block
        .trait_
        .as_ref()
        .and_then(|(_, path, _)| path.segments.last().filter(|_| path.segments.len() == 1));
    let defaults = module.iter().find_map(|item| match item {
        Item::Trait(item) if !is_conditional(&item.attrs) && implemented?.ident == item.ident => {
            let names = item
                .generics
                .params
                .iter()
                .map(|parameter| match parameter {
                    GenericParam::Type(parameter) => Some(&parameter.ident),
                    GenericParam::Const(parameter) => Some(&parameter.ident),
                    GenericParam::Lifetime(_) => None,
                });
            let given: Vec<_> = names.zip(instance::arguments(implemented?)).collect();
            let argument = |word: &Ident| {
                let (_, argument) = given.iter().find(|(name, _)| *name == Some(word))?;
                Some(argument.to_token_stream())
            };
            // What has no body does not parse as a member of an impl.
            let members = item.items.iter().map(ToTokens::to_token_stream);
            let members = members
                .filter_map(|member| syn::parse2(instance::replaced(member, &argument)).ok());
            Some(members.collect::<Vec<ImplItem>>())
        }
        _ => None,
    });
    let name = |member: &ImplItem| match member {
        ImplItem::Fn(member) => Some(member.sig.ident.clone()),
        ImplItem::Const(member) => Some(member.ident.clone()),
        _ => None,
    };
    for member in defaults.into_iter().flatten() {
        if name(&member).is_some() && block.items.iter().all(|own| name(own) != name(&member)) {
            block.items.push(member);
        }
    }
    item
}

/// A number that no other marked item of any crate has, though a macro may write one item twice.
fn fresh_id(tokens: &TokenStream) -> u64 {
    static COUNT: AtomicU64 = AtomicU64::new(0);
    let mut hasher = DefaultHasher::new();
    let package = [
        "CARGO_PKG_NAME",
        "CARGO_PKG_VERSION",
        "CARGO_CRATE_NAME",
        "CARGO_BIN_NAME",
    ]
    .map(std::env::var_os);
    let count = COUNT.fetch_add(1, Ordering::Relaxed);
    (package, count, tokens.to_string()).hash(&mut hasher);
    hasher.finish()
}

/// The names by which a unit can be asked for.
pub fn names(unit: &Unit) -> Vec<(Ident, Visibility)> {
    let named = |item: &Item| {
        let (attributes, name, visibility) = match item {
            Item::Fn(item) => (&item.attrs, &item.sig.ident, item.vis.clone()),
            Item::Const(item) => (&item.attrs, &item.ident, item.vis.clone()),
            Item::Struct(item) => (&item.attrs, &item.ident, item.vis.clone()),
            Item::Enum(item) => (&item.attrs, &item.ident, item.vis.clone()),
            Item::Type(item) => (&item.attrs, &item.ident, item.vis.clone()),
            Item::Impl(block) if unit.items.len() == 1 => {
                (&block.attrs, type_name(&block.self_ty)?, parse_quote!(pub))
            }
            _ => return None,
        };
        (name != "_" && !is_conditional(attributes)).then(|| (name.clone(), visibility))
    };
    unit.items.iter().filter_map(named).collect()
}
