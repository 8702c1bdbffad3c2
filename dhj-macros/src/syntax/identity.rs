//! Checks that a path names the marked item whose macro it names.
//!
//! Macros and values are looked up apart. Beside `use physics::*`, a local `fn drag` hides the
//! marked function but not its macro, and the wrong body would be differentiated. So a function or a
//! type is compared by the name of one instance, and a constant by its value.

use proc_macro2::TokenStream;
use quote::{ToTokens, quote};
use syn::{Expr, Generics, Item, ItemConst, PathArguments, Signature};

use super::eval::identifiers;
use super::instance::{Carried, Instance, substituted};
use super::marked::{Unit, type_path};
use super::signature::parameters;

/// What a marked item carries so that it can be recognised.
pub struct Evidence {
    pub slot: u64,
    pub ty: TokenStream,
    pub value: TokenStream,
    /// The types that name its instance.
    pub types: Vec<Carried>,
}

fn slot(unit: &Unit, name: &str) -> u64 {
    unit.slot(&format!("is {name}"))
}

/// A `bool` expression: whether `path` is the item `name` of `unit`. There is none for an item whose
/// bounds no known type meets.
pub fn check(unit: &Unit, name: &str, path: &dyn ToTokens) -> Option<TokenStream> {
    let slot = slot(unit, name);
    let carried = quote!(__dhj::parameters::carried::value::<#slot, _>());
    if let Some(Item::Const(_)) = unit.item(name) {
        return Some(quote!((#carried(&#path))));
    }
    let (found, _) = instance_name(unit, name, path)?;
    Some(quote!((#found == #carried)))
}

/// For the item `name` of `unit`, which is at `path` there.
pub fn evidence(unit: &Unit, name: &str, path: &dyn ToTokens) -> Option<Evidence> {
    let (ty, value, types) = match unit.item(name) {
        Some(Item::Const(item)) => {
            let ty = quote!(fn(&dyn ::core::any::Any) -> ::core::primitive::bool);
            let same = equality(unit, item, &item.expr, &quote!());
            let test = quote!(|__other| __carried::is_like(__other, &#path, |__a, __b| #same));
            (ty, test, Vec::new())
        }
        _ => {
            let (value, instance) = instance_name(unit, name, path)?;
            let ty = quote!(&'static ::core::primitive::str);
            (ty, value, instance.carried)
        }
    };
    let slot = slot(unit, name);
    Some(Evidence {
        slot,
        ty,
        value,
        types,
    })
}

/// Whether `__a` and `__b` agree in `part`, which the constant `item` gives as `expr`. A literal
/// shows the fields of a struct, which then needs no `PartialEq`.
fn equality(unit: &Unit, item: &ItemConst, expr: &Expr, part: &TokenStream) -> TokenStream {
    let types = identifiers(item.ty.to_token_stream());
    let is_struct = |path: &syn::Path| {
        path.segments.last().is_some_and(|last| {
            types.contains(&last.ident) || unit.structure(&last.ident.to_string()).is_some()
        })
    };
    let numbered = |(i, expr)| {
        let i = syn::Index::from(i);
        (quote!(.#i), expr)
    };
    let parts: Vec<(TokenStream, &Expr)> = match expr {
        Expr::Struct(literal) if literal.rest.is_none() && is_struct(&literal.path) => {
            let fields = literal.fields.iter();
            fields
                .map(|syn::FieldValue { member, expr, .. }| (quote!(.#member), expr))
                .collect()
        }
        Expr::Call(call) if matches!(&*call.func, Expr::Path(name) if is_struct(&name.path)) => {
            call.args.iter().enumerate().map(numbered).collect()
        }
        Expr::Tuple(tuple) => tuple.elems.iter().enumerate().map(numbered).collect(),
        Expr::Array(array)
            if !matches!(array.elems.first(), Some(Expr::Lit(_) | Expr::Unary(_))) =>
        {
            let entries = array.elems.iter().enumerate();
            entries.map(|(i, expr)| (quote!([#i]), expr)).collect()
        }
        _ => return quote!(__carried::Compared(&(*__a)#part, &(*__b)#part).agree()),
    };
    let tests = (parts.iter()).map(|(step, expr)| equality(unit, item, expr, &quote!(#part #step)));
    quote!((true #(&& #tests)*))
}

/// An expression in `path` for the name of one instance of the function or type `name`.
fn instance_name<'u>(
    unit: &'u Unit,
    name: &str,
    path: &dyn ToTokens,
) -> Option<(TokenStream, Instance<'u>)> {
    let of_type = |arguments: Vec<TokenStream>| {
        let code = quote!(::core::any::type_name::<#path<#(#arguments),*>>());
        let is_inferred = identifiers(quote!(#(#arguments)*))
            .iter()
            .any(|word| word == "_");
        // A slot's site is inferred whatever the bounds are.
        (!is_inferred || code.to_string().contains("Carried")).then_some(code)
    };
    let declared = |generics: &'u Generics| {
        Instance::find(unit, generics, |instance| {
            let lifetimes = generics.lifetimes().map(|_| quote!('static));
            of_type(lifetimes.chain(instance.arguments()?).collect())
        })
    };
    match unit.item(name) {
        Some(Item::Fn(function)) => Instance::find(unit, &function.sig.generics, |instance| {
            function_name(&function.sig, instance, path)
        }),
        Some(Item::Struct(item)) => declared(&item.generics),
        Some(Item::Enum(item)) => declared(&item.generics),
        Some(Item::Type(item)) => declared(&item.generics),
        _ => {
            let block = unit.blocks().next()?;
            let written = match &type_path(&block.self_ty)?.segments.last()?.arguments {
                PathArguments::AngleBracketed(list) => list.args.iter().collect(),
                _ => Vec::new(),
            };
            Instance::find(unit, &block.generics, |instance| {
                let chosen = instance.arguments()?;
                let arguments = written
                    .iter()
                    .map(|a| substituted(&block.generics, &chosen, a));
                of_type(arguments.collect::<Option<_>>()?)
            })
        }
    }
}

fn function_name(
    signature: &Signature,
    instance: &mut Instance,
    path: &dyn ToTokens,
) -> Option<TokenStream> {
    let generics = instance.arguments()?;
    let arguments = parameters(signature).map(|parameter| instance.parameter(&parameter.ty));
    let arguments: Vec<_> = arguments.collect::<Option<_>>()?;
    // The call never runs. It gives the types of `impl Trait` parameters.
    signature.unsafety.is_none().then(|| {
        quote!({
            let __function = #path::<#(#generics),*>;
            let _ = || { let _ = __function(#(__dhj::parameters::carried::any::<#arguments>()),*); };
            ::core::any::type_name_of_val(&__function)
        })
    })
}
