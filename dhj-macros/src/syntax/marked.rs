//! Items marked `#[formula]`, as another macro receives them.
//!
//! Each marked item exports a `macro_rules!` under its own name, so rustc resolves the path to it.
//! Asked, that macro answers with its [`Unit`]. A second macro gives the units that this one refers to.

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
    /// The root of its crate, if it has links to ask for there.
    pub root: TokenStream,
    /// The fields of `self` whose types it shows.
    pub shown: OnceCell<Vec<String>>,
    tokens: TokenStream,
    outer: OnceCell<Outer>,
}

/// A path, and the marked item that rustc found there.
#[derive(Clone)]
pub struct Link {
    /// The unit that the path is written in, or `None` for the macro that asks.
    pub home: Option<u64>,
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
    /// The units whose links have come.
    linked: Vec<u64>,
    /// Paths to ask for before the model can be evaluated.
    pub wanted: RefCell<Vec<Path>>,
    /// Constants that were passed through. They are asked for only if a count is missing.
    pub constants: RefCell<BTreeMap<String, Path>>,
    pub geometry: OnceCell<Unit>,
}

impl Unit {
    pub fn new(id: u64, items: Vec<Item>) -> Self {
        let tokens = without_dollars(quote!(#(#items)*));
        let outer = OnceCell::new();
        Self {
            id,
            items,
            root: TokenStream::new(),
            shown: OnceCell::new(),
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

    /// Its tokens, with `root` as the root of its crate.
    pub fn with_root(&self, root: &dyn ToTokens) -> TokenStream {
        let (id, items) = (self.id, &self.tokens);
        quote!(#id [#root] { #items })
    }

    pub fn parse(input: ParseStream) -> syn::Result<Self> {
        let id = number(input)?;
        let (root, items);
        syn::bracketed!(root in input);
        syn::braced!(items in input);
        Ok(Self {
            id,
            root: root.parse()?,
            shown: OnceCell::new(),
            tokens: items.fork().parse()?,
            items: items.parse::<syn::File>()?.items,
            outer: OnceCell::new(),
        })
    }
}

impl ToTokens for Unit {
    fn to_tokens(&self, tokens: &mut TokenStream) {
        tokens.extend(self.with_root(&self.root));
    }
}

fn number(input: ParseStream) -> syn::Result<u64> {
    input.parse::<LitInt>()?.base10_parse()
}

fn text(input: ParseStream) -> syn::Result<String> {
    Ok(input.parse::<LitStr>()?.value())
}

impl Marked {
    /// Reads answers of two forms: `"path" ("name" unit)`, with empty brackets if the item is not
    /// marked, and `id { links } (units)`.
    pub fn read(answers: TokenStream) -> syn::Result<Self> {
        let read = |input: ParseStream| {
            let mut marked = Self::default();
            while !input.is_empty() {
                match input.peek(LitStr) {
                    true => marked.read_item(input)?,
                    false => marked.read_links(input)?,
                }
            }
            Ok(marked)
        };
        read.parse2(answers)
    }

    fn read_item(&mut self, input: ParseStream) -> syn::Result<()> {
        let key = text(input)?;
        let answer;
        syn::parenthesized!(answer in input);
        self.asked.push(key.clone());
        if !answer.is_empty() {
            let (name, unit) = (text(&answer)?, self.read_unit(&answer)?);
            self.links.push(Link {
                home: None,
                key,
                unit,
                name,
            });
        }
        Ok(())
    }

    fn read_links(&mut self, input: ParseStream) -> syn::Result<()> {
        let home = number(input)?;
        let (links, units);
        syn::braced!(links in input);
        syn::parenthesized!(units in input);
        self.linked.push(home);
        while !links.is_empty() {
            self.links.push(Link {
                home: Some(home),
                key: text(&links)?,
                unit: number(&links)?,
                name: text(&links)?,
            });
        }
        while !units.is_empty() {
            self.read_unit(&units)?;
        }
        Ok(())
    }

    /// Gives the unit's number. One that is known already is not parsed again.
    fn read_unit(&mut self, input: ParseStream) -> syn::Result<u64> {
        let id = number(&input.fork())?;
        if self.unit(id).is_some() {
            let _: (LitInt, TokenTree, TokenTree) =
                (input.parse()?, input.parse()?, input.parse()?);
        } else {
            self.units.push(Unit::parse(input)?);
        }
        Ok(id)
    }

    /// The unit and the name of the marked item at the path `key` of `home`.
    pub fn link(&self, home: Option<u64>, key: &str) -> Option<(&Unit, &str)> {
        let link = (self.links.iter()).find(|link| link.home == home && link.key == key)?;
        Some((self.unit(link.unit)?, &link.name))
    }

    /// The units whose links have yet to be asked for.
    pub fn unlinked(&self) -> Vec<&Unit> {
        let waits = |unit: &&Unit| !unit.root.is_empty() && !self.linked.contains(&unit.id);
        self.units.iter().filter(waits).collect()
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

/// Whether a struct or an enum derives the trait `name`.
pub fn derives(item: &Item, name: &str) -> bool {
    let (Item::Struct(ItemStruct { attrs, .. }) | Item::Enum(syn::ItemEnum { attrs, .. })) = item
    else {
        return false;
    };
    let lists = attrs
        .iter()
        .filter(|attribute| attribute.path().is_ident("derive"));
    let mut words = lists.flat_map(|list| super::eval::identifiers(list.to_token_stream()));
    words.any(|word| word == name)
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
