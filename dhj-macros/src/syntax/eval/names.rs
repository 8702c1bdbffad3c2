//! What a path stands for.

use super::Evaluator;
use super::code::Code;
use super::expression::unconditional;
use super::scope::{Found, Scope};
use super::shape::Shape;
use super::stop::{Eval, unfollowed};
use super::value::{Form, Value};
use quote::quote;
use syn::{Attribute, Expr, ImplItem, Item, Path};

impl<'a> Evaluator<'a> {
    pub fn path(&mut self, path: &'a Path) -> Eval<Value<'a>> {
        if let (1, Some(only)) = (path.segments.len(), path.segments.first()) {
            let name = only.ident.to_string();
            match self.find(&name) {
                Some(Found::Variable(cell)) => {
                    let value = cell.value.borrow().clone();
                    return match value {
                        Value::Closure(closure, scope) => self.closure(closure, scope),
                        _ => Ok(value),
                    };
                }
                Some(Found::Item(Item::Fn(function), scope)) => {
                    unconditional(&function.attrs)?;
                    return self.function(&function.sig, &function.block, scope, only);
                }
                Some(Found::Item(Item::Const(item), scope)) => {
                    return self.named_constant(&item.attrs, &item.ty, &item.expr, scope);
                }
                Some(Found::Item(Item::Static(item), scope)) => {
                    return self.named_constant(&item.attrs, &item.ty, &item.expr, scope);
                }
                _ if name == "None" => return Ok(Value::Option(None)),
                _ => {}
            }
        } else if let Some(last) = self.own_item(path).filter(|_| self.scope.home().is_none()) {
            for item in &self.source.block.items {
                match item {
                    ImplItem::Const(item) if item.ident == last.ident => {
                        return self.named_constant(
                            &item.attrs,
                            &item.ty,
                            &item.expr,
                            Scope::default(),
                        );
                    }
                    ImplItem::Fn(function) if function.sig.ident == last.ident => {
                        unconditional(&function.attrs)?;
                        return self.function(
                            &function.sig,
                            &function.block,
                            Scope::default(),
                            last,
                        );
                    }
                    _ => {}
                }
            }
        }
        if let Some(home) = self.scope.home() {
            return self.foreign_path(path, home);
        }
        if crate::syntax::outer::is_constant(path) {
            if let Some(value) = self.marked_constant(path)? {
                return Ok(value);
            }
            self.note_unseen(path);
        }
        match super::standard_constant(path, self.closed) {
            Some(x) => Ok(self.constant(x)),
            None => {
                let code = self.with_items(Code::new(quote!(#path), []), path);
                self.pass(code, Shape::Unknown, Form::Path(path, self.scope.clone()))
            }
        }
    }

    /// `<f64>::sin`, as `f64::sin`.
    pub fn qualified_path(&mut self, path: &'a syn::ExprPath) -> Eval<Value<'a>> {
        if let Some(qualifier) = &path.qself
            && qualifier.position == 0
            && let (ty, rest) = (&qualifier.ty, &path.path.segments)
            && let Ok(plain @ Expr::Path(syn::ExprPath { qself: None, .. })) =
                syn::parse2(quote!(#ty::#rest))
        {
            self.spend(20)?;
            return self.value(self.arena.alloc(plain));
        }
        Err(unfollowed(
            "the macro cannot follow this path\nwrite it without the angle brackets",
        ))
    }

    /// The last segment of `Self::name` or `Model::name`.
    fn own_item(&self, path: &'a Path) -> Option<&'a syn::PathSegment> {
        let mut ty = &*self.source.block.self_ty;
        while let syn::Type::Group(group) = ty {
            ty = &group.elem;
        }
        let first = &path.segments.first()?.ident;
        let named = matches!(ty, syn::Type::Path(ty) if ty.path.segments.last().is_some_and(|last| last.ident == *first && last.arguments.is_none()));
        path.segments
            .last()
            .filter(|_| path.segments.len() == 2 && (named || first == "Self"))
    }

    pub fn named_constant(
        &mut self,
        attributes: &[Attribute],
        ty: &'a syn::Type,
        expr: &'a Expr,
        scope: Scope<'a>,
    ) -> Eval<Value<'a>> {
        unconditional(attributes)?;
        let outer = std::mem::replace(&mut self.scope, scope);
        let value = self.shape(ty).and_then(|shape| {
            let value = self.eval(expr, &shape)?;
            self.declared(value, ty, &shape)
        });
        self.scope = outer;
        value
    }
}
