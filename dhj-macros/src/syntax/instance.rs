//! Generic arguments that meet the bounds of a marked item, so that `identity` can name one instance.
//!
//! A bound is taken to hold only where that can be read off: from a list of the standard traits of a
//! few types, or from the impls and derives in the item's own module.

use proc_macro2::{Group, Literal, TokenStream, TokenTree};
use quote::{ToTokens, quote};
use syn::punctuated::Punctuated;
use syn::{
    GenericArgument, GenericParam, Generics, Ident, ImplItem, Item, ItemImpl,
    ParenthesizedGenericArguments, PathArguments, PathSegment, Token, Type, TypeParamBound,
    Visibility, WherePredicate,
};

use super::eval::identifiers;
use super::marked::{Unit, derives, type_name, type_path};

const AUTO_TRAITS: &str = "Sized Send Sync Unpin";

/// Of `f64`, where each argument and `Output` is `f64` too.
const NUMBER_TRAITS: &str = "Copy Clone Debug Display Default PartialEq PartialOrd Add Sub Mul Div Rem Neg \
    AddAssign SubAssign MulAssign DivAssign RemAssign Sum Product From Into Borrow";

/// The same from num-traits and nalgebra. A trait of the user's own may have such a name.
const FOREIGN_NUMBER_TRAITS: &str = "Zero One Num Signed Float Scalar RealField ComplexField";

/// Of an array of `f64`.
const ARRAY_TRAITS: &str = "Copy Clone Debug Default AsRef AsMut Index IndexMut IntoIterator";

/// Of an empty iterator.
const ITERATOR_TRAITS: &str = "Clone IntoIterator Iterator ExactSizeIterator DoubleEndedIterator";

fn is_listed(list: &str, name: &Ident) -> bool {
    list.split_whitespace().any(|known| name == known)
}

/// One choice of the generic arguments of an item.
pub struct Instance<'u> {
    unit: &'u Unit,
    generics: &'u Generics,
    /// The value of every const parameter.
    length: usize,
    /// The types of the unit that were chosen. Elsewhere they can be named only through a slot.
    pub carried: Vec<Carried>,
}

pub struct Carried {
    pub slot: u64,
    pub ty: TokenStream,
    pub visibility: Visibility,
}

/// `tokens`, with each identifier that `new` knows replaced.
pub fn replaced(tokens: TokenStream, new: &dyn Fn(&Ident) -> Option<TokenStream>) -> TokenStream {
    let replace = |token: TokenTree| match &token {
        TokenTree::Ident(name) => new(name).unwrap_or_else(|| token.into()),
        TokenTree::Group(group) => {
            Group::new(group.delimiter(), replaced(group.stream(), new)).into_token_stream()
        }
        _ => token.into(),
    };
    tokens.into_iter().map(replace).collect()
}

/// The last segment of each trait among `bounds`.
fn traits<'b>(bounds: impl IntoIterator<Item = &'b TypeParamBound>) -> Vec<&'b PathSegment> {
    let last = |bound: &'b TypeParamBound| match bound {
        TypeParamBound::Trait(bound) => bound.path.segments.last(),
        _ => None,
    };
    bounds.into_iter().filter_map(last).collect()
}

/// The traits that `unit` has impls of.
fn implemented(unit: &Unit) -> impl Iterator<Item = &PathSegment> {
    unit.blocks()
        .filter_map(|block| block.trait_.as_ref()?.1.segments.last())
}

fn predicates(generics: &Generics) -> impl Iterator<Item = &syn::PredicateType> {
    let all = generics.where_clause.iter().flat_map(|c| &c.predicates);
    all.filter_map(|predicate| match predicate {
        WherePredicate::Type(predicate) => Some(predicate),
        _ => None,
    })
}

fn is_named(ty: &Type, name: &Ident) -> bool {
    matches!(ty, Type::Path(ty) if ty.qself.is_none() && ty.path.is_ident(name))
}

/// The traits that the type parameter `name` must have.
fn bounds_of<'g>(generics: &'g Generics, name: &Ident) -> Vec<&'g PathSegment> {
    let declared = generics.type_params().filter(|p| p.ident == *name);
    let added = predicates(generics).filter(|p| is_named(&p.bounded_ty, name));
    traits((declared.flat_map(|p| &p.bounds)).chain(added.flat_map(|p| &p.bounds)))
}

fn function_bound<'b>(bounds: &[&'b PathSegment]) -> Option<&'b ParenthesizedGenericArguments> {
    bounds.iter().find_map(|bound| match &bound.arguments {
        PathArguments::Parenthesized(arguments) => Some(arguments),
        _ => None,
    })
}

/// The arguments and result of a parameter of type `ty`, if that is a function.
pub fn callable<'s>(
    generics: &'s Generics,
    ty: &'s Type,
) -> Option<&'s ParenthesizedGenericArguments> {
    match ty {
        Type::Reference(inner) => callable(generics, &inner.elem),
        Type::Paren(inner) => callable(generics, &inner.elem),
        Type::Group(inner) => callable(generics, &inner.elem),
        Type::ImplTrait(ty) => function_bound(&traits(&ty.bounds)),
        Type::TraitObject(ty) => function_bound(&traits(&ty.bounds)),
        _ => function_bound(&bounds_of(generics, type_path(ty)?.get_ident()?)),
    }
}

/// The generic arguments of `segment`.
pub fn arguments(segment: &PathSegment) -> Punctuated<GenericArgument, Token![,]> {
    match &segment.arguments {
        PathArguments::AngleBracketed(list) => list.args.clone(),
        _ => Punctuated::new(),
    }
}

impl<'u> Instance<'u> {
    /// The first instance of which `spell` can make something. A trait of the unit may hold at one
    /// length only, so each length that its impls name is tried.
    pub fn find<T>(
        unit: &'u Unit,
        generics: &'u Generics,
        spell: impl Fn(&mut Self) -> Option<T>,
    ) -> Option<(T, Self)> {
        let named = implemented(unit)
            .flat_map(arguments)
            .filter_map(|argument| argument.to_token_stream().to_string().parse().ok());
        std::iter::once(1).chain(named).find_map(|length| {
            let mut instance = Self {
                unit,
                generics,
                length,
                carried: Vec::new(),
            };
            Some((spell(&mut instance)?, instance))
        })
    }

    /// An argument for each type and const parameter.
    pub fn arguments(&mut self) -> Option<Vec<TokenStream>> {
        let (generics, mut arguments) = (self.generics, Vec::new());
        for parameter in &generics.params {
            arguments.push(match parameter {
                GenericParam::Lifetime(_) => continue,
                GenericParam::Const(parameter) => self.constant(parameter)?,
                GenericParam::Type(parameter) => {
                    let name = &parameter.ident;
                    self.meeting(Some(name), &bounds_of(generics, name))?
                }
            });
        }
        // A bound on any other type, such as `f64: Mul<T>`, is known only among numbers.
        let number = quote!(__F64).to_string();
        let is_number = |name: &Ident| {
            let all = generics.params.iter();
            let named = all.filter(|p| !matches!(p, GenericParam::Lifetime(_)));
            named.zip(&arguments).any(|(parameter, argument)| {
                matches!(parameter, GenericParam::Type(p) if p.ident == *name)
                    && argument.to_string() == number
            })
        };
        let holds = |predicate: &syn::PredicateType| {
            let ty = &predicate.bounded_ty;
            let is_operator = |bound: &&PathSegment| {
                is_listed("Add Sub Mul Div Neg", &bound.ident)
                    && has_only(&bound.arguments, "f64 Output", &is_number)
            };
            generics.type_params().any(|p| is_named(ty, &p.ident))
                || has_only(ty, "f64", &is_number)
                    && traits(&predicate.bounds).iter().all(is_operator)
        };
        predicates(generics).all(holds).then_some(arguments)
    }

    /// `ty`, the type of a function's parameter, with a type for each `impl Trait` in it.
    pub fn parameter(&mut self, ty: &Type) -> Option<TokenStream> {
        if !has_impl(ty) {
            return Some(quote!(_));
        }
        match ty {
            Type::Paren(inner) => self.parameter(&inner.elem),
            Type::Group(inner) => self.parameter(&inner.elem),
            Type::ImplTrait(ty) => self.meeting(None, &traits(&ty.bounds)),
            Type::Slice(slice) => self.parameter(&slice.elem).map(|ty| quote!([#ty])),
            Type::Array(array) => self.parameter(&array.elem).map(|ty| quote!([#ty; _])),
            Type::Reference(inner) => {
                let mutability = inner.mutability;
                self.parameter(&inner.elem)
                    .map(|ty| quote!(&#mutability #ty))
            }
            _ => None,
        }
    }

    fn constant(&self, parameter: &syn::ConstParam) -> Option<TokenStream> {
        Some(match type_name(&parameter.ty)?.to_string().as_str() {
            "bool" => quote!(true),
            "char" => quote!('a'),
            _ => Literal::usize_unsuffixed(self.length).into_token_stream(),
        })
    }

    /// `tokens`, with the values of the const parameters among `generics`.
    fn sized(&self, generics: &Generics, tokens: &dyn ToTokens) -> TokenStream {
        replaced(tokens.to_token_stream(), &|name| {
            self.constant(generics.const_params().find(|p| p.ident == *name)?)
        })
    }

    /// A type that has all of `bounds`, in which `name` stands for that type.
    fn meeting(&mut self, name: Option<&Ident>, bounds: &[&PathSegment]) -> Option<TokenStream> {
        let mut bounds = bounds.to_vec();
        bounds.retain(|bound| !is_listed(AUTO_TRAITS, &bound.ident));
        if let Some(function) = function_bound(&bounds) {
            return Some(self.pointer(function));
        }
        let is_own = |word: &Ident| Some(word) == name;
        let text = |bound: &PathSegment| bound.arguments.to_token_stream().to_string();
        let of_number = |bound: &PathSegment| {
            let is_foreign = is_listed(FOREIGN_NUMBER_TRAITS, &bound.ident)
                && implemented(self.unit).all(|own| own.ident != bound.ident);
            (is_foreign || is_listed(NUMBER_TRAITS, &bound.ident))
                && has_only(&bound.arguments, "f64 Output RealField", &is_own)
                && !text(bound).contains(['[', '(', '&'])
        };
        let of_array = |bound: &PathSegment| {
            let given = ["", "<[f64]>", "<usize,Output=f64>", "<Item=f64>"];
            is_listed(ARRAY_TRAITS, &bound.ident) && given.contains(&&*text(bound).replace(' ', ""))
        };
        let of_iterator =
            |bound: &PathSegment| is_listed(ITERATOR_TRAITS, &bound.ident) && !has_impl(bound);
        let all = |holds: &dyn Fn(&PathSegment) -> bool| bounds.iter().all(|bound| holds(bound));
        let length = Literal::usize_unsuffixed(self.length);
        if all(&of_number) {
            return Some(quote!(__F64));
        } else if all(&of_array) {
            return Some(quote!([__F64; #length]));
        } else if all(&of_iterator) && !all(&|bound| bound.arguments.is_none()) {
            return Some(quote!(::core::iter::Empty<_>));
        }
        // Each type converts into itself.
        let converted = bounds
            .iter()
            .filter(|bound| bound.ident == "Into")
            .map(|bound| arguments(bound));
        let converted = converted.map(|ty| self.sized(self.generics, &ty));
        let implementing = (self.unit.blocks())
            .filter(|block| block.trait_.is_some() && is_unconditional(block))
            .map(|block| self.sized(&block.generics, &block.self_ty));
        let mut own: Vec<_> = (converted.chain(implementing))
            .filter_map(|ty| self.exported(ty))
            .filter(|Carried { ty, .. }| {
                let is_number = ty.to_string() == "f64";
                let is_array = ty.to_string().starts_with("[f64");
                all(&|bound| {
                    self.implements(ty, name, bound)
                        || is_number && of_number(bound)
                        || is_array && of_array(bound)
                })
            })
            .collect();
        own.sort_by_key(|carried| !matches!(carried.visibility, Visibility::Public(_)));
        let chosen = own.into_iter().next()?;
        let (slot, carried) = (chosen.slot, quote!(__dhj::parameters::carried));
        self.carried.push(chosen);
        Some(quote!(<#carried::Slot<#slot> as #carried::Carried<_>>::Value))
    }

    /// A function pointer. What is not made of numbers is left to inference.
    fn pointer(&self, function: &ParenthesizedGenericArguments) -> TokenStream {
        let spell = |ty: &Type| match (ty, self.sized(self.generics, ty)) {
            (_, sized)
                if has_only(&sized, "f64 usize mut", &|_| false)
                    && !sized.to_string().contains('\'') =>
            {
                sized
            }
            (Type::Reference(syn::TypeReference { mutability, .. }), _) => quote!(&#mutability _),
            _ => quote!(_),
        };
        let inputs = function.inputs.iter().map(spell);
        match &function.output {
            syn::ReturnType::Type(_, ty) => {
                let output = spell(ty);
                quote!(fn(#(#inputs),*) -> #output)
            }
            syn::ReturnType::Default => quote!(fn(#(#inputs),*)),
        }
    }

    /// `ty`, if it is known to be visible outside the unit.
    fn exported(&self, ty: TokenStream) -> Option<Carried> {
        let words = identifiers(ty.clone());
        let name = words.first().filter(|_| !ty.to_string().contains('&'))?;
        if words[1..].iter().any(|word| word != "f64") {
            return None;
        }
        let visibility = match self.unit.item(&name.to_string()) {
            Some(Item::Struct(item)) => item.vis.clone(),
            Some(Item::Enum(item)) => item.vis.clone(),
            None if is_listed("f64 SVector Vector2 Vector3 Vector4 Vector6", name) => {
                syn::parse_quote!(pub)
            }
            _ => return None,
        };
        let slot = self.unit.slot(&format!("type {ty}"));
        (!matches!(visibility, Visibility::Inherited)).then_some(Carried {
            slot,
            ty,
            visibility,
        })
    }

    /// Whether the unit derives or implements `bound` for `ty`, which the bound calls `name`.
    fn implements(&self, ty: &TokenStream, name: Option<&Ident>, bound: &PathSegment) -> bool {
        let own = ty.to_string();
        let spell = |generics: &Generics, written: &dyn ToTokens| {
            let is_self = |word: &Ident| word == "Self" || Some(word) == name;
            let sized = self.sized(generics, written);
            replaced(sized, &|word| is_self(word).then(|| ty.clone()))
                .to_string()
                .replace(' ', "")
        };
        // An operator's right side is `Self` unless it is given.
        let positional = |generics: &Generics, segment: &PathSegment| -> Vec<String> {
            let all = arguments(segment).into_iter();
            let given = all.filter(|a| !matches!(a, GenericArgument::AssocType(_)));
            let spelt = given.map(|argument| spell(generics, &argument));
            spelt
                .filter(|argument| *argument != own.replace(' ', ""))
                .collect()
        };
        let fits = |block: &ItemImpl| {
            let binds = |argument: &GenericArgument| match argument {
                GenericArgument::AssocType(wanted) => block.items.iter().any(|item| {
                    matches!(item, ImplItem::Type(item) if item.ident == wanted.ident
                        && spell(&block.generics, &item.ty) == spell(self.generics, &wanted.ty))
                }),
                _ => true,
            };
            let implemented = block
                .trait_
                .as_ref()
                .and_then(|(_, path, _)| path.segments.last());
            implemented.is_some_and(|found| {
                found.ident == bound.ident
                    && positional(&block.generics, found) == positional(self.generics, bound)
            }) && is_unconditional(block)
                && spell(&block.generics, &block.self_ty) == own.replace(' ', "")
                && arguments(bound).iter().all(binds)
        };
        let item = identifiers(ty.clone())
            .first()
            .and_then(|name| self.unit.item(&name.to_string()));
        self.unit.blocks().any(fits)
            || bound.ident == "Into" && positional(self.generics, bound).is_empty()
            || bound.arguments.is_none()
                && item.is_some_and(|item| derives(item, &bound.ident.to_string()))
    }
}

fn has_impl(tokens: &dyn ToTokens) -> bool {
    identifiers(tokens.to_token_stream())
        .iter()
        .any(|word| word == "impl")
}

/// Whether an impl holds whatever its lengths and the build's settings are.
fn is_unconditional(block: &ItemImpl) -> bool {
    let generics = &block.generics;
    generics.where_clause.is_none()
        && generics.const_params().count() == generics.params.len()
        && !super::outer::is_conditional(&block.attrs)
}

/// Whether each word of `tokens`, lifetimes aside, is in `list` or passes `is_allowed`.
fn has_only(tokens: &dyn ToTokens, list: &str, is_allowed: &dyn Fn(&Ident) -> bool) -> bool {
    let tokens = tokens.to_token_stream();
    let text = tokens.to_string();
    identifiers(tokens)
        .iter()
        .all(|word| is_listed(list, word) || is_allowed(word) || text.contains(&format!("'{word}")))
}

/// `ty`, whose parameters are `generics`, with `arguments` for them; if it then means the same everywhere.
pub fn substituted(
    generics: &Generics,
    arguments: &[TokenStream],
    written: &GenericArgument,
) -> Option<TokenStream> {
    let names: Vec<&Ident> = (generics.params.iter())
        .filter_map(|parameter| match parameter {
            GenericParam::Type(parameter) => Some(&parameter.ident),
            GenericParam::Const(parameter) => Some(&parameter.ident),
            GenericParam::Lifetime(_) => None,
        })
        .collect();
    if matches!(written, GenericArgument::Lifetime(_)) {
        return Some(quote!('static));
    }
    let argument = |name: &Ident| Some(arguments[names.iter().position(|n| *n == name)?].clone());
    has_only(written, "f64 usize true false", &|name| {
        names.contains(&name)
    })
    .then(|| replaced(written.to_token_stream(), &argument))
}
