//! Checks that a path names the marked item whose macro it names.
//!
//! Macros and values are looked up apart. Beside `use physics::*`, a local `fn drag` hides the
//! marked function but not its macro, and the wrong body would be differentiated.

use proc_macro2::TokenStream;
use quote::{ToTokens, quote};
use syn::{
    GenericParam, Item, ParenthesizedGenericArguments, PathArguments, Signature, Type,
    TypeParamBound, WherePredicate,
};

use super::marked::{Unit, type_name, type_path};
use super::signature::parameters;

/// A `bool` expression: whether `path` is the item `name` of `unit`.
pub fn check(unit: &Unit, name: &str, path: &dyn ToTokens) -> Option<TokenStream> {
    let (found, _) = fingerprint(unit, name, path)?;
    let slot = unit.slot(&format!("is {name}"));
    Some(quote!((#found == __dhj::parameters::carried::value::<#slot, _>())))
}

/// An expression in `path` that tells the item `name` from others, and its type.
pub fn fingerprint(
    unit: &Unit,
    name: &str,
    path: &dyn ToTokens,
) -> Option<(TokenStream, TokenStream)> {
    let text = quote!(&'static ::core::primitive::str);
    let of_type = || (quote!(::core::any::type_name::<#path>()), text.clone());
    match unit.item(name) {
        Some(Item::Fn(function)) => Some((function_name(&function.sig, path)?, text)),
        Some(Item::Const(item)) => {
            let ty = &item.ty;
            let bits = quote!(__dhj::parameters::carried::Digest::digest(&#path));
            is_numeric(ty).then(|| (bits, quote!(::core::primitive::u64)))
        }
        Some(Item::Struct(item)) => item.generics.params.is_empty().then(of_type),
        Some(Item::Enum(item)) => item.generics.params.is_empty().then(of_type),
        Some(_) => None,
        None => {
            let last = type_path(&unit.blocks().next()?.self_ty)?.segments.last()?;
            last.arguments.is_none().then(of_type)
        }
    }
}

fn is_numeric(ty: &Type) -> bool {
    match ty {
        Type::Array(array) => is_numeric(&array.elem),
        Type::Group(inner) => is_numeric(&inner.elem),
        Type::Path(_) => type_name(ty).is_some_and(|name| {
            ["f64", "usize", "i32", "i64", "u32", "bool"]
                .iter()
                .any(|known| name == known)
        }),
        _ => false,
    }
}

/// The arguments and result of a parameter of type `ty`, if that is a function.
pub fn callable<'s>(
    signature: &'s Signature,
    ty: &'s Type,
) -> Option<&'s ParenthesizedGenericArguments> {
    let mut bounds: Vec<&TypeParamBound> = Vec::new();
    match ty {
        Type::Reference(inner) => return callable(signature, &inner.elem),
        Type::Paren(inner) => return callable(signature, &inner.elem),
        Type::Group(inner) => return callable(signature, &inner.elem),
        Type::ImplTrait(ty) => bounds.extend(&ty.bounds),
        Type::TraitObject(ty) => bounds.extend(&ty.bounds),
        _ => {
            let name = type_path(ty)?.get_ident()?;
            let declared = signature
                .generics
                .type_params()
                .filter(|p| p.ident == *name);
            bounds.extend(declared.flat_map(|parameter| &parameter.bounds));
            for predicate in signature
                .generics
                .where_clause
                .iter()
                .flat_map(|clause| &clause.predicates)
            {
                if let WherePredicate::Type(predicate) = predicate
                    && type_name(&predicate.bounded_ty) == Some(name)
                {
                    bounds.extend(&predicate.bounds);
                }
            }
        }
    }
    bounds.into_iter().find_map(|bound| match bound {
        TypeParamBound::Trait(bound) => match &bound.path.segments.last()?.arguments {
            PathArguments::Parenthesized(arguments) => Some(arguments),
            _ => None,
        },
        _ => None,
    })
}

/// The name of one instance of a function: with lengths of 1, and pointers for its closures.
fn function_name(signature: &Signature, path: &dyn ToTokens) -> Option<TokenStream> {
    let mut arguments = Vec::new();
    let mut inferred = Vec::new();
    for parameter in parameters(signature) {
        let ty = &*parameter.ty;
        let words = super::eval::identifiers(ty.to_token_stream());
        let function = callable(signature, ty).filter(|_| !words.iter().any(|word| word == "dyn"));
        let Some(function) = function else {
            if words.iter().any(|word| word == "impl") {
                return None;
            }
            arguments.push(quote!(_));
            continue;
        };
        let pointer = function
            .inputs
            .iter()
            .map(behind_reference)
            .map(|prefix| quote!(#prefix _));
        let prefix = behind_reference(ty);
        arguments.push(quote!(#prefix fn(#(#pointer),*) -> _));
        inferred.extend(type_name(ty));
    }
    let mut generics = Vec::new();
    for parameter in &signature.generics.params {
        match parameter {
            GenericParam::Const(length) if type_name(&length.ty)? == "usize" => {
                generics.push(quote!(1))
            }
            GenericParam::Type(ty) if inferred.contains(&&ty.ident) => generics.push(quote!(_)),
            GenericParam::Lifetime(_) => {}
            _ => return None,
        }
    }
    signature.unsafety.is_none().then(|| {
        quote!({
            let __function = #path::<#(#generics),*>;
            let _ = || __function(#(__dhj::parameters::carried::any::<#arguments>()),*);
            ::core::any::type_name_of_val(&__function)
        })
    })
}

fn behind_reference(ty: &Type) -> TokenStream {
    match ty {
        Type::Reference(syn::TypeReference { mutability, .. }) => quote!(&#mutability),
        _ => quote!(),
    }
}
