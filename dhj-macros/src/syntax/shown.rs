//! The types that a marked impl block shows of the fields of `self`, whose struct is out of sight.
//!
//! With a type, a field can have an accessor, and so may be private.

use proc_macro2::TokenStream;
use quote::ToTokens;
use syn::visit::{self, Visit};
use syn::{Expr, ImplItem, Item, Member, Pat, Type};

use super::eval::identifiers;
use super::marked::{Marked, Unit, item_name};
use super::outer::{self, Survey, is_conditional, key, member_name};

/// Stands for the type in the names of these accessors.
pub const OWNER: &str = "Self";

struct Search<'m> {
    marked: &'m Marked,
    home: Option<u64>,
    /// The names that the function at hand declares, which mean nothing outside it.
    local: Vec<String>,
    found: Vec<(Member, TokenStream)>,
}

/// Each field that `unit` writes in `let x: &Type = &self.field`, `let x: Type = self.field` or
/// `Type::method(&self.field)`, and its type. `marked` has the unit's links under `home`.
pub fn fields(unit: &Unit, marked: &Marked, home: Option<u64>) -> Vec<(Member, TokenStream)> {
    let [Item::Impl(block)] = &unit.items[..] else {
        return Vec::new();
    };
    let mut search = Search {
        marked,
        home,
        local: Vec::new(),
        found: Vec::new(),
    };
    for member in &block.items {
        if let ImplItem::Fn(function) = member
            && function.sig.receiver().is_some()
            && !is_conditional(&function.attrs)
        {
            let mut survey = Survey::default();
            survey.visit_impl_item(member);
            let imported = survey.items.iter().flat_map(|item| match item {
                Item::Use(import) => identifiers(import.to_token_stream()),
                _ => item_name(item).into_iter().cloned().collect(),
            });
            let generics = survey.generics.iter().map(ToString::to_string);
            search.local = imported
                .map(|name| name.to_string())
                .chain(generics)
                .collect();
            search.visit_block(&function.block);
        }
    }
    search.found
}

impl Search<'_> {
    fn note(&mut self, expr: &Expr, ty: &dyn ToTokens) {
        let Expr::Field(field) = expr else { return };
        let ty = ty.to_token_stream();
        let is_unnameable = |word: &syn::Ident| {
            word == "_" || word == "dyn" || self.local.contains(&word.to_string())
        };
        let is_new = |(known, _): &(Member, _)| member_name(known) != member_name(&field.member);
        if matches!(&*field.base, Expr::Path(base) if base.path.is_ident("self"))
            && !identifiers(ty.clone()).iter().any(is_unnameable)
            && !ty.to_string().contains('&')
            && self.found.iter().all(is_new)
        {
            self.found.push((field.member.clone(), ty));
        }
    }

    /// The type in `path`, if that is a method of a marked type without generics.
    fn receiver_type(&self, path: &syn::Path) -> Option<syn::Path> {
        let ty = outer::owner(path)?;
        let (unit, name) = self.marked.link(self.home, &key(&ty))?;
        let members = unit.members(name, &path.segments.last()?.ident.to_string());
        let (block, ImplItem::Fn(method)) = members.first()? else {
            return None;
        };
        let is_plain = matches!(&*block.self_ty, Type::Path(own) if own.path.get_ident().is_some());
        (is_plain && method.sig.receiver()?.colon_token.is_none()).then_some(ty)
    }
}

impl Visit<'_> for Search<'_> {
    fn visit_local(&mut self, local: &syn::Local) {
        if is_conditional(&local.attrs) {
            return;
        }
        if let (Pat::Type(typed), Some(init)) = (&local.pat, &local.init) {
            match (&*typed.ty, &*init.expr) {
                (Type::Reference(ty), Expr::Reference(place)) => self.note(&place.expr, &ty.elem),
                (ty, place) => self.note(place, ty),
            }
        }
        visit::visit_local(self, local);
    }

    fn visit_expr_call(&mut self, call: &syn::ExprCall) {
        if let (Expr::Path(callee), Some(Expr::Reference(first))) = (&*call.func, call.args.first())
            && let Some(ty) = self.receiver_type(&callee.path)
        {
            self.note(&first.expr, &ty);
        }
        visit::visit_expr_call(self, call);
    }

    fn visit_item(&mut self, _: &Item) {}
}
