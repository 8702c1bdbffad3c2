//! Items marked `#[formula]`, as another macro receives them.
//!
//! Each marked item exports a `macro_rules!` under its own name, so rustc resolves the path to it.
//! Asked, that macro answers with its [`Unit`] and with every unit that this one refers to.

use std::cell::{OnceCell, RefCell};
use std::collections::BTreeMap;
use std::hash::{DefaultHasher, Hash, Hasher};

use proc_macro2::{TokenStream, TokenTree};
use quote::{ToTokens, quote};
use syn::parse::{ParseStream, Parser};
use syn::{Ident, ImplItem, Item, ItemImpl, ItemStruct, LitInt, LitStr, Path, Type};

use super::outer::{Outer, key};

/// What one `#[formula]` is on: a function, a constant, an impl block, or a module's items.
pub struct Unit {
    pub id: u64,
    pub items: Vec<Item>,
    /// The marked items that its outer names stand for.
    pub links: Vec<Link>,
    tokens: TokenStream,
    outer: OnceCell<Outer>,
}

/// A path, and the marked item that rustc found there.
#[derive(Clone)]
pub struct Link {
    pub key: String,
    pub unit: u64,
    pub name: String,
}

/// All that a macro has asked for, and has been told.
#[derive(Default)]
pub struct Marked {
    pub units: Vec<Unit>,
    pub links: Vec<Link>,
    pub asked: Vec<String>,
    /// Paths to ask for before the model can be evaluated.
    pub wanted: RefCell<Vec<Path>>,
    /// Constants that were passed through. They are asked for only if a count is missing.
    pub constants: RefCell<BTreeMap<String, Path>>,
    pub geometry: OnceCell<Unit>,
}

impl Unit {
    pub fn new(id: u64, items: Vec<Item>, links: Vec<Link>) -> Self {
        let tokens = without_dollars(quote!(#(#items)*));
        let outer = OnceCell::new();
        Self {
            id,
            items,
            links,
            tokens,
            outer,
        }
    }

    pub fn outer(&self) -> &Outer {
        self.outer.get_or_init(|| Outer::of(&self.items))
    }

    /// The function, constant or type of this name.
    pub fn item(&self, name: &str) -> Option<&Item> {
        self.items
            .iter()
            .find(|item| item_name(item).is_some_and(|ident| ident == name))
    }

    pub fn structure(&self, name: &str) -> Option<&ItemStruct> {
        self.items.iter().find_map(|item| match item {
            Item::Struct(item) if item.ident == name => Some(item),
            _ => None,
        })
    }

    pub fn blocks(&self) -> impl Iterator<Item = &ItemImpl> {
        self.items.iter().filter_map(|item| match item {
            Item::Impl(block) => Some(block),
            _ => None,
        })
    }

    /// The members of the type `ty` that have this name, inherent ones first.
    pub fn members(&self, ty: &str, name: &str) -> Vec<(&ItemImpl, &ImplItem)> {
        let blocks = self
            .blocks()
            .filter(|block| type_name(&block.self_ty).is_some_and(|own| own == ty));
        let mut found: Vec<_> = blocks
            .flat_map(|block| block.items.iter().map(move |item| (block, item)))
            .filter(|(_, item)| match item {
                ImplItem::Fn(item) => item.sig.ident == name,
                ImplItem::Const(item) => item.ident == name,
                _ => false,
            })
            .collect();
        found.sort_by_key(|(block, _)| block.trait_.is_some());
        found
    }

    /// The number under which generated code finds a value that this unit carries.
    pub fn slot(&self, what: &str) -> u64 {
        let mut hasher = DefaultHasher::new();
        (self.id, what).hash(&mut hasher);
        hasher.finish()
    }

    /// The hidden method of `ty` that gives a field.
    pub fn accessor(&self, ty: &str, field: &str) -> Ident {
        quote::format_ident!("__dhj_{:x}", self.slot(&format!("{ty}.{field}")))
    }

    pub fn parse(input: ParseStream) -> syn::Result<Self> {
        let id = input.parse::<LitInt>()?.base10_parse()?;
        let (items, list);
        syn::braced!(items in input);
        syn::braced!(list in input);
        let mut links = Vec::new();
        while !list.is_empty() {
            let key = list.parse::<LitStr>()?.value();
            links.push(Link::parse(key, &list)?);
        }
        Ok(Self::new(id, items.parse::<syn::File>()?.items, links))
    }
}

impl ToTokens for Unit {
    fn to_tokens(&self, tokens: &mut TokenStream) {
        let (id, items) = (self.id, &self.tokens);
        let links = self
            .links
            .iter()
            .map(|Link { key, unit, name }| quote!(#key #unit #name));
        tokens.extend(quote!(#id { #items } { #(#links)* }));
    }
}

impl Link {
    fn parse(key: String, input: ParseStream) -> syn::Result<Self> {
        let unit = input.parse::<LitInt>()?.base10_parse()?;
        let name = input.parse::<LitStr>()?.value();
        Ok(Self { key, unit, name })
    }
}

impl Marked {
    /// Reads pairs of a key and its answer, which is empty if the item is not marked.
    pub fn read(answers: TokenStream) -> syn::Result<Self> {
        let read = |input: ParseStream| {
            let mut marked = Self::default();
            while !input.is_empty() {
                let key = input.parse::<LitStr>()?.value();
                let answer;
                syn::parenthesized!(answer in input);
                marked.asked.push(key.clone());
                if !answer.is_empty() {
                    marked.links.push(Link::parse(key, &answer)?);
                }
                while !answer.is_empty() {
                    let unit = Unit::parse(&answer)?;
                    if marked.unit(unit.id).is_none() {
                        marked.units.push(unit);
                    }
                }
            }
            Ok(marked)
        };
        read.parse2(answers)
    }

    pub fn unit(&self, id: u64) -> Option<&Unit> {
        self.units.iter().find(|unit| unit.id == id)
    }

    /// The paths to ask for next, each once.
    pub fn questions(&self, failed: bool) -> Vec<Path> {
        let mut paths = self.wanted.take();
        if failed && paths.is_empty() {
            paths = self.constants.take().into_values().collect();
        }
        let mut seen = self.asked.clone();
        paths.retain(|path| {
            let is_new = !seen.contains(&key(path));
            seen.push(key(path));
            is_new
        });
        paths
    }
}

pub fn item_name(item: &Item) -> Option<&Ident> {
    match item {
        Item::Fn(item) => Some(&item.sig.ident),
        Item::Const(item) => Some(&item.ident),
        Item::Static(item) => Some(&item.ident),
        Item::Struct(item) => Some(&item.ident),
        Item::Enum(item) => Some(&item.ident),
        Item::Type(item) => Some(&item.ident),
        _ => None,
    }
}

/// The path of a type, behind any references.
pub fn type_path(ty: &Type) -> Option<&Path> {
    match ty {
        Type::Group(inner) => type_path(&inner.elem),
        Type::Paren(inner) => type_path(&inner.elem),
        Type::Reference(inner) => type_path(&inner.elem),
        Type::Path(ty) if ty.qself.is_none() => Some(&ty.path),
        _ => None,
    }
}

pub fn type_name(ty: &Type) -> Option<&Ident> {
    Some(&type_path(ty)?.segments.last()?.ident)
}

/// A `$` can only be in the definition of a macro, which is never followed.
fn without_dollars(tokens: TokenStream) -> TokenStream {
    let keep = |token| match token {
        TokenTree::Punct(punct) if punct.as_char() == '$' => None,
        TokenTree::Group(group) => {
            let mut inner =
                proc_macro2::Group::new(group.delimiter(), without_dollars(group.stream()));
            inner.set_span(group.span());
            Some(inner.into())
        }
        other => Some(other),
    };
    tokens.into_iter().filter_map(keep).collect()
}
