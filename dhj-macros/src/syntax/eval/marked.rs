//! Paths to marked items, and calls of them.

use std::rc::Rc;

use quote::quote;
use syn::{GenericArgument, Ident, ImplItem, Item, Path, ReturnType, visit::Visit};

use super::Evaluator;
use super::code::{Code, quoted};
use super::expression::unconditional;
use super::geometry;
use super::scope::{Home, Scope};
use super::shape::{Shape, TypeName, generic_arguments};
use super::stop::{Eval, mistake};
use super::value::{Form, Value};
use crate::syntax::marked::{Unit, type_name, type_path};
use crate::syntax::outer::{self, Survey, key};
use crate::syntax::{Assumption, identity};

/// A marked item, by its name in its unit.
#[derive(Clone)]
pub struct Located<'a> {
    pub unit: &'a Unit,
    pub name: String,
}

impl PartialEq for Located<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.unit.id == other.unit.id && self.name == other.name
    }
}

fn is_integer(ty: &syn::Type) -> bool {
    type_name(ty).is_some_and(|name| super::integer::IntType::named(&name.to_string()).is_some())
}

impl<'a> Evaluator<'a> {
    /// `path` as it would be written beside the item at hand, with `Self` spelt out.
    pub fn outer_path(&self, path: &Path) -> Option<Path> {
        let home = self.scope.home();
        let block = home.map_or(Some(&self.source.block), |home| home.block);
        let first = &path.segments.first()?.ident;
        if first == "Self" {
            let mut own = type_path(&block?.self_ty)?.clone();
            if home.is_some() {
                own = own.segments.last()?.ident.clone().into();
            }
            own.segments.extend(path.segments.iter().skip(1).cloned());
            return Some(own);
        }
        let generics = self.generics.get_or_init(|| {
            let mut survey = Survey::default();
            survey.visit_item_impl(&self.source.block);
            survey.generics.into_iter().cloned().collect()
        });
        if home.is_none() && generics.contains(first) {
            return None;
        }
        outer::outside_blocks(path, &self.scope.blocks().concat())
    }

    /// The item or type that `path` leads to or into, in a form that outlasts the scope.
    pub fn name_of(&self, path: &Path) -> Option<Rc<TypeName>> {
        let path = outer::importable(&self.outer_path(path)?)?;
        let home = self.scope.home().map(|home| home.unit.id);
        Some(TypeName::new(path, home))
    }

    fn unit(&self, id: u64) -> Option<&'a Unit> {
        let marked = &*self.source.marked;
        if id == geometry::ID {
            Some(geometry::unit(marked))
        } else {
            marked.unit(id)
        }
    }

    /// The marked item that `name` stands for. With `ask`, evaluation stops until rustc has said.
    pub fn locate(&mut self, name: &TypeName, ask: bool) -> Eval<Option<Located<'a>>> {
        let (marked, key) = (&*self.source.marked, key(&name.path));
        let last = name.path.segments.last().map(|last| &last.ident);
        let home = name.home.and_then(|id| self.unit(id));
        if let Some(unit) = home {
            let name = key.trim_start_matches("self::");
            let implements =
                |block: &syn::ItemImpl| type_name(&block.self_ty).is_some_and(|own| own == name);
            if unit.id == geometry::ID
                && let Some(ty) = last.and_then(|last| geometry::locate(marked, last))
            {
                return Ok(Some(ty));
            }
            let is_whole = unit.items.len() == 1 || unit.id == geometry::ID;
            if unit.item(name).is_some() || (is_whole && unit.blocks().any(implements)) {
                return Ok(Some(Located {
                    unit,
                    name: name.into(),
                }));
            }
        }
        if let Some((unit, item)) = marked.link(home.map(|home| home.id), &key) {
            let located = Located {
                unit,
                name: item.into(),
            };
            self.confirm_identity(&located, name)?;
            return Ok(Some(located));
        }
        if home.is_none() && !marked.asked.contains(&key) {
            if !ask || self.closed {
                return Ok(None);
            }
            marked.wanted.borrow_mut().push(name.path.clone());
            return Err(mistake(format!("the macro cannot see `{key}`")));
        }
        Ok(last.and_then(|last| geometry::locate(marked, last)))
    }

    /// Has it checked that `written` names `item`, and that the paths in `item` name their links.
    fn confirm_identity(&mut self, item: &Located<'a>, written: &TypeName) -> Eval<()> {
        let (unit, key) = (item.unit, key(&written.path));
        if !self.identified.insert((written.home, key.clone())) {
            return Ok(());
        }
        let Some(holds) = identity::check(unit, &item.name, &written.path) else {
            return Err(mistake(format!(
                "the macro knows no type that meets the bounds of `{key}`, so it cannot check that no plain item hides the marked one\nwrite the types in place of its parameters, or put it in a marked module with a public type that meets them"
            )));
        };
        // A unit checks its own paths, and the model leaves all but integer constants to Rust.
        let is_followed =
            !matches!(unit.item(&item.name), Some(Item::Const(item)) if !is_integer(&item.ty));
        if written.home.is_none() && is_followed {
            let claim =
                format!("`{key}` is the marked item of that name, and not one that hides it");
            self.confirm(holds, claim);
        }
        if !unit.root.is_empty() {
            let slot = unit.slot("links");
            let mut claim = format!("no name in `{key}` hides a marked item of that name");
            if !unit.outer().constants.is_empty() {
                claim += ", and each marked constant that it reads is a literal or has `PartialEq`";
            }
            self.confirm(
                quote!(__dhj::parameters::carried::value::<#slot, _>()),
                claim,
            );
        }
        Ok(())
    }

    /// Has `holds` checked with the parameters, whichever branch is at hand.
    pub fn confirm(&mut self, holds: proc_macro2::TokenStream, claim: String) {
        if !self.closed && self.assumed.insert(holds.to_string()) {
            self.assumptions.push(Assumption {
                code: holds,
                claim,
                timed: false,
                index: None,
            });
        }
    }

    /// Notes that the model's `path` is worth asking for, if evaluation fails.
    pub fn note_unseen(&mut self, path: &Path) {
        if self.scope.home().is_none()
            && !self.closed
            && let Some(name) = self.name_of(path)
        {
            let mut constants = self.source.marked.constants.borrow_mut();
            constants
                .entry(key(&name.path))
                .or_insert_with(|| name.path.clone());
        }
    }

    /// Stops to ask for the constants in `count`, if one of them is new.
    pub fn ask_for_count(&mut self, count: &Code) -> Eval<()> {
        let (marked, text) = (&self.source.marked, count.key().replace(' ', ""));
        let constants = marked.constants.borrow();
        let new = constants.iter().filter(|(key, _)| {
            !marked.asked.contains(key) && text.contains(key.rsplit("::").next().unwrap_or(key))
        });
        marked
            .wanted
            .borrow_mut()
            .extend(new.map(|(_, path)| path.clone()));
        if marked.wanted.borrow().is_empty() {
            Ok(())
        } else {
            Err(mistake("the macro cannot see this count"))
        }
    }

    /// Runs `body` among the names of `home`.
    pub fn at_home<T>(
        &mut self,
        home: Home<'a>,
        body: impl FnOnce(&mut Self) -> Eval<T>,
    ) -> Eval<T> {
        self.within(&mut Scope::at(home), body)
    }

    /// The marked functions that `path` may be. Only the built-in ones are overloaded.
    pub fn marked_functions(&mut self, path: &'a Path, ask: bool) -> Eval<Vec<Value<'a>>> {
        let (Some(name), Some(last)) = (self.name_of(path), path.segments.last()) else {
            return Ok(Vec::new());
        };
        let Some(Located { unit, name: item }) = self.locate(&name, ask)? else {
            return Ok(Vec::new());
        };
        let generics = generic_arguments(last);
        if let Some(Item::Fn(function)) = unit.item(&item) {
            unconditional(&function.attrs)?;
            let scope = Scope::at(Home { unit, block: None });
            return Ok(vec![self.function(
                &function.sig,
                &function.block,
                scope,
                last,
            )?]);
        }
        let mut functions = Vec::new();
        if let Some(ty) = path
            .segments
            .iter()
            .nth_back(1)
            .filter(|ty| outer::is_capital(&ty.ident))
        {
            // The built-in `Point` has what `Point2` and `Point3` share.
            let written = name.path.segments.last().map(|last| last.ident.to_string());
            let exact = written.filter(|written| unit.id == geometry::ID && *written != item);
            for owner in exact.into_iter().chain([item]) {
                functions.extend(self.methods(
                    &Located { unit, name: owner },
                    &last.ident.to_string(),
                    &generics,
                )?);
            }
            for function in &mut functions {
                self.give_lengths(function, &generic_arguments(ty))?;
            }
        }
        Ok(functions)
    }

    /// Declares the const parameters of a function's impl block, from those of its type.
    fn give_lengths(
        &mut self,
        function: &mut Value<'a>,
        given: &[&'a GenericArgument],
    ) -> Eval<()> {
        let Value::Function(_, _, scope) = function else {
            return Ok(());
        };
        let own = scope
            .home()
            .and_then(|home| type_path(&home.block?.self_ty)?.segments.last());
        for (written, argument) in own
            .map(generic_arguments)
            .unwrap_or_default()
            .into_iter()
            .zip(given)
        {
            if let GenericArgument::Type(ty) = written
                && let Some(name) = type_name(ty)
                && let Some(n) = self.generic_count(argument)?
            {
                scope.declare(name.to_string(), self.cell(Value::count(n), false));
            }
        }
        Ok(())
    }

    /// The functions called `name` of the type `owner`, inherent ones first.
    pub fn methods(
        &mut self,
        owner: &Located<'a>,
        name: &str,
        generics: &[&'a GenericArgument],
    ) -> Eval<Vec<Value<'a>>> {
        let (unit, mut functions) = (owner.unit, Vec::new());
        let members = unit.members(&owner.name, name);
        let is_inherent = members
            .first()
            .is_some_and(|(block, _)| block.trait_.is_none());
        for (block, member) in members {
            if let ImplItem::Fn(function) = member
                && block.trait_.is_none() == is_inherent
            {
                unconditional(&block.attrs).and(unconditional(&function.attrs))?;
                let mut scope = Scope::at(Home {
                    unit,
                    block: Some(block),
                });
                self.const_arguments(&function.sig, generics, &mut scope)?;
                functions.push(Value::Function(&function.sig, &function.block, scope));
            }
        }
        Ok(functions)
    }

    /// The value of the marked constant at `path`.
    pub fn marked_constant(&mut self, path: &'a Path) -> Eval<Option<Value<'a>>> {
        let located = self
            .name_of(path)
            .map(|name| self.locate(&name, false))
            .transpose()?;
        let (Some(Located { unit, name }), Some(last)) = (located.flatten(), path.segments.last())
        else {
            return Ok(None);
        };
        let (attributes, ty, expr, block) = match (
            unit.item(&name),
            &unit.members(&name, &last.ident.to_string())[..],
        ) {
            (Some(Item::Const(item)), _) => (&item.attrs, &*item.ty, &*item.expr, None),
            (_, &[(block, ImplItem::Const(item)), ..]) => {
                (&item.attrs, &item.ty, &item.expr, Some(block))
            }
            _ => return Ok(None),
        };
        // Rust can compute any constant that the model itself names, so only counts are followed.
        let home = Home { unit, block };
        if self.scope.home().is_none() && !is_integer(ty) {
            let shape = self.at_home(home, |this| this.shape(ty))?;
            let code = self.with_items(Code::new(quote!(#path), []), path);
            return self.pass(code, shape, Form::Other).map(Some);
        }
        self.named_constant(attributes, ty, expr, Scope::at(home))
            .map(Some)
    }

    /// A path in a marked item, to something outside the function at hand.
    pub fn foreign_path(&mut self, path: &'a Path, home: Home<'a>) -> Eval<Value<'a>> {
        if let Some(value) = self.marked_constant(path)? {
            return Ok(value);
        }
        let outer = self.outer_path(path);
        if let Some(x) = outer
            .as_ref()
            .and_then(|path| super::standard_constant(path, false))
        {
            return Ok(self.constant(x));
        }
        let is_carried = |outer: &&Path| {
            home.unit
                .outer()
                .constants
                .iter()
                .any(|known| key(known) == key(outer))
        };
        let code = match &outer {
            Some(outer)
                if outer::is_standard(&outer.segments[0].ident)
                    && super::portable::is_portable(&self.scope, outer) =>
            {
                quote!(#outer)
            }
            Some(outer) if is_carried(&outer) => {
                let slot = home.unit.slot(&key(outer));
                let plain = Ident::new("plain", syn::spanned::Spanned::span(path));
                quote::quote_spanned!(plain.span()=> __dhj::parameters::carried::#plain(__dhj::parameters::carried::value::<#slot, _>()))
            }
            Some(outer) if outer::importable(outer).is_some() && outer::owner(outer).is_none() => {
                super::portable::refusal(path, &self.unmarked(path, false))
            }
            _ => super::portable::refusal(path, super::portable::COMPUTE_OUTSIDE),
        };
        self.pass(
            Code::new(code, []).named(key(path)),
            Shape::Unknown,
            Form::Path(path, self.scope.clone()),
        )
    }

    /// A call of `path`, if that is a marked function and Rust cannot be left to make the call.
    pub fn marked_call(
        &mut self,
        path: &'a Path,
        arguments: &[Value<'a>],
        hint: &Shape,
        ask: bool,
    ) -> Eval<Option<Value<'a>>> {
        if self.scope.home().is_none() && self.can_spell(arguments) {
            return Ok(None);
        }
        let functions = self.marked_functions(path, ask)?;
        let Some(function) = self.overload(functions, arguments)? else {
            return self.tuple_constructor(path, arguments, ask);
        };
        if geometry::holds(&function)
            && self.scope.home().is_none()
            && let Some(ty) = self.name_of(path)
            && let Some(check) = ty
                .path
                .segments
                .last()
                .and_then(|last| geometry::nalgebra_check(&last.ident, &ty.path))
        {
            self.confirm(quote!(({ #check true })), String::new());
        }
        self.call(&function, arguments.to_vec(), hint).map(Some)
    }

    pub fn can_spell(&self, values: &[Value<'a>]) -> bool {
        values.iter().all(|value| self.spell(value).is_ok())
    }

    /// The type that a marked function returns, as far as it does not depend on the call.
    pub fn returned_shape(&mut self, functions: &[Value<'a>]) -> Eval<Shape> {
        let [Value::Function(signature, _, scope)] = functions else {
            return Ok(Shape::Unknown);
        };
        match &signature.output {
            ReturnType::Type(_, ty) if !geometry::holds(&functions[0]) => {
                self.hint_in(signature, scope, ty)
            }
            _ => Ok(Shape::Unknown),
        }
    }

    /// The shape of a type that is named by a path, unless it is one of those that are built in.
    pub fn marked_shape(&mut self, path: &'a Path) -> Eval<Option<Shape>> {
        let is_output = path.segments.len() == 2 && path.segments[0].ident == "Self";
        if is_output && let Some(block) = self.scope.home().and_then(|home| home.block) {
            let mut types = block.items.iter().filter_map(|item| match item {
                ImplItem::Type(item) if item.ident == path.segments[1].ident => Some(&item.ty),
                _ => None,
            });
            return types.next().map(|ty| self.shape(ty)).transpose();
        }
        let Some(name) = self.name_of(path).filter(|_| outer::owner(path).is_none()) else {
            return Ok(None);
        };
        let Some(Located { unit, name: item }) = self.locate(&name, false)? else {
            return Ok(None);
        };
        match unit.item(&item) {
            Some(Item::Type(alias)) if alias.generics.params.is_empty() => {
                unconditional(&alias.attrs)?;
                self.at_home(Home { unit, block: None }, |this| this.shape(&alias.ty))
                    .map(Some)
            }
            _ => self.sized_type(name, path, (unit, &item)).map(Some),
        }
    }

    /// What to do about a call of `callee` that the macro cannot follow.
    pub fn unmarked(&self, callee: &dyn quote::ToTokens, is_method: bool) -> String {
        let path: Option<Path> = syn::parse2(callee.to_token_stream()).ok();
        let owner = path.as_ref().and_then(outer::owner);
        match owner {
            _ if is_method => format!(
                "mark its impl block with `#[dhj::formula]`, and show the receiver's type: call it as `Type::{}(&x, ...)`, or write `let x: &Type = ...`",
                callee.to_token_stream()
            ),
            None if path
                .as_ref()
                .and_then(Path::get_ident)
                .is_some_and(outer::is_standard_macro) =>
            {
                "rename it, since a standard macro has its name, and mark it with `#[dhj::formula]`"
                    .into()
            }
            Some(owner) => format!(
                "put it in an impl block of {} that is marked with `#[dhj::formula]`",
                quoted(&owner)
            ),
            None if self.scope.home().is_some() => {
                "mark it with `#[dhj::formula]`, outside any function".into()
            }
            None => "mark it with `#[dhj::formula]`".into(),
        }
    }
}
