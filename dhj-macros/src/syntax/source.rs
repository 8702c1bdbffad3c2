//! Both spellings as one `impl` block, and the item that is emitted again.

use std::rc::Rc;

use proc_macro2::{Delimiter, Group, Span, TokenStream, TokenTree};
use quote::{ToTokens, quote};
use syn::{
    Error, Expr, ExprClosure, FnArg, Ident, ImplItem, ImplItemFn, Item, ItemImpl, Pat, PatType,
    ReturnType, Stmt, Type, Visibility, parse_quote,
};

use super::attribute::{Attribute, ungrouped};
use super::marked::Marked;
use super::signature::{self, Presence, Returns, Role};
use super::{Clock, Kind, Outline, limits};

/// A model as written.
#[derive(Clone)]
pub struct Source {
    pub marked: Rc<Marked>,
    pub kind: Kind,
    pub attribute: Attribute,
    /// The user's `impl`, or one made of the attribute's closures.
    pub block: ItemImpl,
    /// In the struct spelling, the type's definition.
    definition: Option<TokenStream>,
    /// In the struct spelling, the fields.
    pub fields: syn::Fields,
    pub error: Option<Error>,
}

impl Source {
    pub fn read(
        kind: Kind,
        attribute: TokenStream,
        item: &TokenStream,
        marked: Rc<Marked>,
    ) -> syn::Result<Self> {
        let parsed = syn::parse2(item.clone())?;
        let mut attribute = Attribute::read(kind, attribute);
        let mut error = attribute.error.take();
        let closures = std::mem::take(&mut attribute.closures);
        let (name, generics, fields) = match parsed {
            Item::Struct(item) => (item.ident, item.generics, item.fields),
            Item::Enum(item) => (item.ident, item.generics, syn::Fields::Unit),
            Item::Impl(block) if block.trait_.is_none() => {
                if let Some((key, _)) = closures.first() {
                    let message = format!(
                        "on an impl block, `{key}` is a method\nwrite `fn {key}(&self, ...)` in the block, or move the attribute to the struct"
                    );
                    error.get_or_insert(Error::new(key.span(), message));
                }
                return Ok(Self {
                    marked,
                    kind,
                    attribute,
                    block,
                    definition: None,
                    fields: syn::Fields::Unit,
                    error,
                });
            }
            _ => {
                let message = format!(
                    "`#[{}]` goes on a struct, or on its own `impl` block\nwrite `impl Model {{ {} {{ ... }} }}`",
                    kind.name(),
                    signature::roles(kind)[0].example(false).trim_matches('`'),
                );
                return Err(Error::new(Span::call_site(), message));
            }
        };
        let (parameters, arguments, conditions) = generics.split_for_impl();
        let mut block: ItemImpl = syn::parse2(quote! {
            #[allow(clippy::must_use_candidate, clippy::unused_self, clippy::missing_panics_doc)]
            #[allow(clippy::trivially_copy_pass_by_ref, clippy::large_types_passed_by_value)]
            impl #parameters #name #arguments #conditions {}
        })?;
        for (key, closure) in closures {
            attribute.listed.push(key.clone());
            match method(key, closure) {
                Ok(method) => block.items.push(ImplItem::Fn(method)),
                Err(mistake) => drop(error.get_or_insert(mistake)),
            }
        }
        Ok(Self {
            marked,
            kind,
            attribute,
            block,
            definition: Some(item.clone()),
            fields,
            error,
        })
    }

    /// Whether the formulas are closures in the attribute.
    pub fn in_attribute(&self) -> bool {
        self.definition.is_some()
    }

    pub fn function(&self, name: &str) -> Option<&ImplItemFn> {
        self.block.items.iter().find_map(|item| match item {
            ImplItem::Fn(function) if function.sig.ident == name => Some(function),
            _ => None,
        })
    }

    /// Whether this is a control problem whose motion comes from `lagrangian` and `force`. Beside
    /// them, `next` and `velocity` are helpers.
    pub fn is_forced(&self) -> bool {
        let is_key = |key: &Ident| key == "lagrangian" || key == "force";
        self.kind == Kind::ControlProblem && self.attribute.listed.iter().any(is_key)
    }

    /// Whether this is a control problem with `velocity`. Beside it, a `next` is a helper.
    fn is_continuous(&self) -> bool {
        self.is_forced()
            || (self.function("velocity").is_some()
                && (self.function("next").is_none() || !self.attribute.schemes.is_empty()))
    }

    /// The clock that the model's formulas may take.
    pub fn clock(&self) -> Option<Clock> {
        match self.kind {
            Kind::GeneratingFunction => None,
            Kind::Hamiltonian | Kind::Lagrangian => Some(Clock::Time),
            Kind::ControlProblem if self.is_continuous() => Some(Clock::Time),
            _ => Some(Clock::Index),
        }
    }

    /// Whether the model may be differentiated in the time, as a free final time needs.
    pub fn has_time_derivatives(&self) -> bool {
        self.kind == Kind::ControlProblem && self.is_continuous()
    }

    /// Whether the dynamics take a disturbance.
    pub fn is_disturbed(&self) -> bool {
        let name = if self.is_forced() {
            "force"
        } else if self.is_continuous() {
            "velocity"
        } else {
            "next"
        };
        let role = signature::roles(self.kind)
            .iter()
            .find(|role| role.name == name);
        (role.zip(self.function(name)))
            .is_some_and(|(role, function)| signature::takes_disturbance(self, function, role))
    }

    /// The roles that are open to this model. A function with the name of any other is a helper.
    pub fn roles(&self) -> Vec<&'static Role> {
        let is_listed = |role: &Role| self.attribute.listed.iter().any(|key| key == role.name);
        let is_open = |role: &&Role| match role.presence {
            Presence::Required if self.is_forced() => role.name == "cost" || is_listed(role),
            Presence::Required | Presence::Optional => true,
            Presence::Listed => is_listed(role),
            Presence::WithDisturbance => is_listed(role) || self.is_disturbed(),
        };
        signature::roles(self.kind).iter().filter(is_open).collect()
    }

    /// The item to emit, and the methods made of its closures.
    /// `return_types` are those that evaluation found for closures without one.
    pub fn into_tokens(mut self, return_types: &[(&str, Type)]) -> (TokenStream, TokenStream) {
        let roles = self.roles();
        for item in &mut self.block.items {
            let ImplItem::Fn(function) = item else {
                continue;
            };
            let Some(role) = roles.iter().find(|role| function.sig.ident == role.name) else {
                continue;
            };
            if self.definition.is_some() && matches!(function.sig.output, ReturnType::Default) {
                let found = return_types.iter().find(|(name, _)| *name == role.name);
                let ty = found.map_or_else(|| likely_type(function, role), |(_, ty)| ty.clone());
                function.sig.output = ReturnType::Type(Default::default(), Box::new(ty));
            }
            if matches!(function.vis, Visibility::Inherited) {
                function.vis = parse_quote!(pub);
                function.attrs.push(parse_quote! {
                    #[allow(clippy::must_use_candidate, clippy::missing_panics_doc)]
                });
            }
            if !function.attrs.iter().any(|a| a.path().is_ident("doc")) {
                let doc = role.doc;
                function.attrs.push(parse_quote!(#[doc = #doc]));
            }
            // The macro is the function's user, and chose its signature.
            function.attrs.push(parse_quote! {
                #[allow(dead_code, clippy::unused_self, clippy::trivially_copy_pass_by_ref)]
            });
            function
                .attrs
                .push(parse_quote!(#[allow(clippy::large_types_passed_by_value)]));
        }
        let block = self.block.into_token_stream();
        match self.definition {
            Some(definition) => (definition, block),
            None => (block, TokenStream::new()),
        }
    }
}

/// The type that `item` defines or implements, whatever is wrong between its braces.
pub fn outline(item: &TokenStream) -> Option<Outline> {
    let mut tokens: Vec<_> = item.clone().into_iter().collect();
    if let Some(TokenTree::Group(body)) = tokens.last_mut()
        && body.delimiter() == Delimiter::Brace
    {
        *body = Group::new(Delimiter::Brace, TokenStream::new());
    }
    let header = tokens.into_iter().collect();
    limits::check_nesting(&header).ok()?;
    let (name, generics) = match syn::parse2(header).ok()? {
        Item::Struct(item) => (item.ident, item.generics),
        Item::Enum(item) => (item.ident, item.generics),
        Item::Impl(block) => {
            let (self_type, generics) = (*block.self_ty, block.generics);
            return block.trait_.is_none().then_some(Outline {
                self_type,
                generics,
            });
        }
        _ => return None,
    };
    let arguments = generics.split_for_impl().1;
    let self_type = syn::parse2(quote!(#name #arguments)).ok()?;
    Some(Outline {
        self_type,
        generics,
    })
}

/// `name = |arguments| body` as `fn name(&self, arguments) { body }`.
fn method(name: Ident, closure: ExprClosure) -> syn::Result<ImplItemFn> {
    // Under `macro_rules!` the body's `self` sees only a receiver with its own hygiene.
    let span = self_span(closure.body.to_token_stream()).unwrap_or(name.span());
    let receiver = Ident::new("self", span);
    let mut method: ImplItemFn = parse_quote!(fn #name(&#receiver) {});
    for input in closure.inputs {
        let Pat::Type(typed @ PatType { .. }) = input else {
            let written = input.to_token_stream();
            let message = format!(
                "the macro needs the type of `{written}`\nwrite `{written}: [f64; 2]`, with its length"
            );
            return Err(Error::new_spanned(written, message));
        };
        method.sig.inputs.push(FnArg::Typed(typed));
    }
    method.sig.output = closure.output;
    match *closure.body {
        Expr::Block(body) if body.label.is_none() => method.block = body.block,
        body => method.block.stmts.push(Stmt::Expr(body, None)),
    }
    Ok(method)
}

fn self_span(tokens: TokenStream) -> Option<Span> {
    tokens.into_iter().find_map(|token| match token {
        TokenTree::Ident(ident) if ident == "self" => Some(ident.span()),
        TokenTree::Group(group) => self_span(group.stream()),
        _ => None,
    })
}

/// The length of the array literal that a function ends in.
pub fn literal_len(function: &ImplItemFn) -> Option<TokenStream> {
    let Stmt::Expr(tail, None) = function.block.stmts.last()? else {
        return None;
    };
    match ungrouped(tail) {
        Expr::Array(array) => Some(syn::Index::from(array.elems.len()).into_token_stream()),
        Expr::Repeat(repeat) => Some(repeat.len.to_token_stream()),
        _ => None,
    }
}

/// The return type of a closure that was not evaluated, chosen so that rustc adds no error.
fn likely_type(function: &ImplItemFn, role: &Role) -> Type {
    let mut types = signature::parameters(&function.sig).map(|parameter| &*parameter.ty);
    let q = types.find(|ty| signature::clock_of(ty).is_none());
    match (role.returns, literal_len(function), q) {
        (Returns::Bounds(_), Some(len), _) => parse_quote!([(f64, f64); #len]),
        (_, Some(len), _) => parse_quote!([f64; #len]),
        (Returns::Number, ..) => parse_quote!(f64),
        (Returns::State, _, Some(q)) => q.clone(),
        _ => parse_quote!(impl ::core::marker::Sized),
    }
}
