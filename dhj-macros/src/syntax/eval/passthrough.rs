//! Turns values, and whole expressions that use no argument, back into Rust.

use proc_macro2::{Group, Ident, Span, TokenStream, TokenTree};
use quote::{ToTokens, quote};
use syn::visit::{self, Visit};
use syn::{Expr, Item, ItemImpl, Pat, PatIdent};

use super::Evaluator;
use super::code::{Code, MAX_SIZE};
use super::portable::{COMPUTE_OUTSIDE, is_portable, refusal};
use super::scope::{Found, Scope};
use super::shape::Shape;
use super::stop::{Eval, unfollowed};
use super::uses::Uses;
use super::value::{Form, Value};

/// How deep closures that capture closures are followed.
const CAPTURES: usize = 3;

/// Whether a name in a pattern declares a variable, going by Rust's conventions.
pub fn is_variable(name: &PatIdent) -> bool {
    name.subpat.is_some()
        || name.mutability.is_some()
        || name.by_ref.is_some()
        || !name.ident.to_string().starts_with(char::is_uppercase)
}

/// The variables of a pattern. If it can fail, capitals name constants.
pub fn variables(pattern: &Pat, refutable: bool) -> Vec<&PatIdent> {
    struct Names<'p>(Vec<&'p PatIdent>);
    impl<'p> Visit<'p> for Names<'p> {
        fn visit_pat_ident(&mut self, name: &'p PatIdent) {
            self.0.push(name);
            visit::visit_pat_ident(self, name);
        }
        fn visit_type(&mut self, _: &'p syn::Type) {}
        fn visit_expr(&mut self, _: &'p Expr) {}
    }
    let mut names = Names(Vec::new());
    names.visit_pat(pattern);
    names.0.retain(|name| !refutable || is_variable(name));
    names.0
}

/// Every identifier in `tokens`.
pub fn identifiers(tokens: TokenStream) -> Vec<Ident> {
    let (mut pending, mut found) = (vec![tokens], Vec::new());
    while let Some(tokens) = pending.pop() {
        for token in tokens {
            match token {
                TokenTree::Ident(ident) => found.push(ident),
                TokenTree::Group(group) => pending.push(group.stream()),
                _ => {}
            }
        }
    }
    found
}

/// Whether the block mentions a function other than where it defines it.
pub fn is_called(block: &ItemImpl, name: &Ident) -> bool {
    identifiers(block.to_token_stream())
        .iter()
        .filter(|ident| *ident == name)
        .count()
        > 1
}

fn rename_self(tokens: TokenStream) -> TokenStream {
    let mut tokens = tokens.into_iter().peekable();
    let mut renamed = Vec::new();
    while let Some(token) = tokens.next() {
        let starts_path =
            matches!(tokens.peek(), Some(TokenTree::Punct(next)) if next.as_char() == ':');
        renamed.push(match token {
            TokenTree::Ident(ident) if !starts_path && ident == "self" => {
                Ident::new("__model", Span::call_site()).into()
            }
            TokenTree::Group(group) => {
                let mut inner = Group::new(group.delimiter(), rename_self(group.stream()));
                inner.set_span(group.span());
                inner.into()
            }
            other => other,
        });
    }
    renamed.into_iter().collect()
}

/// `code`, beside those items of `scope` that `written` may need.
fn with_items(scope: &Scope, code: Code, written: &dyn ToTokens) -> Code {
    if scope.home().is_some() {
        return match is_portable(scope, written) {
            true => code,
            false => Code::new(refusal(written, COMPUTE_OUTSIDE), []).named(code.name()),
        };
    }
    let blocks = scope.blocks();
    if blocks.is_empty() {
        return code;
    }
    let mentioned = identifiers(written.to_token_stream());
    let needed = |item: &&Item| match item {
        Item::Fn(item) => mentioned.contains(&item.sig.ident),
        Item::Const(item) => mentioned.contains(&item.ident),
        Item::Static(item) => mentioned.contains(&item.ident),
        _ => true,
    };
    if !blocks.iter().flatten().any(needed) {
        return code;
    }
    let name = code.name();
    let wrap = |code: Code, items: &Vec<&Item>| Code::new(quote!(({ #(#items)* #code })), [&code]);
    blocks.iter().fold(code, wrap).named(name)
}

impl<'a> Evaluator<'a> {
    pub fn with_items(&self, code: Code, written: &dyn ToTokens) -> Code {
        with_items(&self.scope, code, written)
    }

    /// `value` as Rust, if it does not depend on the arguments.
    pub fn spell(&self, value: &Value<'a>) -> Eval<Code> {
        self.spelt(value, CAPTURES).ok_or_else(|| {
            unfollowed(
                "this depends on the arguments, and the macro cannot follow what is done with it",
            )
        })
    }

    /// Likewise, leaving the type of a number to rustc.
    pub fn spell_operand(&self, value: &Value<'a>) -> Eval<Code> {
        match value {
            Value::Real(id) => self
                .graph
                .as_constant(*id)
                .map_or_else(|| self.spell(value), |x| Ok(Code::number(x, false))),
            _ => self.spell(value),
        }
    }

    fn spelt(&self, value: &Value<'a>, captures: usize) -> Option<Code> {
        let parts = |items: &[Value<'a>]| {
            let mut size = 0;
            let within_limit = |code: &Code| {
                size += code.size;
                size < 4 * MAX_SIZE
            };
            let codes: Vec<Code> = items
                .iter()
                .map_while(|item| self.spelt(item, captures))
                .take_while(within_limit)
                .collect();
            Some(codes).filter(|codes| codes.len() == items.len())
        };
        match value {
            Value::Real(id) | Value::Bool(id) => self.spelling(*id),
            Value::Int(integer) => Some(integer.code()),
            Value::Opaque(opaque) => Some(opaque.code.clone()),
            Value::Array(items) => {
                parts(items).map(|parts| Code::new(quote!([#(#parts),*]), &parts))
            }
            Value::Tuple(items) => {
                parts(items).map(|parts| Code::new(quote!((#(#parts,)*)), &parts))
            }
            Value::Option(None) => Some(Code::new(quote!(::core::option::Option::None), [])),
            Value::Option(Some(inner)) => self
                .spelt(inner, captures)
                .map(|inner| Code::new(quote!(::core::option::Option::Some(#inner)), [&inner])),
            Value::Matrix(matrix) => {
                let entries: Vec<_> = matrix.entries.iter().copied().map(Value::Real).collect();
                let (parts, ty) = (
                    parts(&entries)?,
                    super::matrix::type_of(matrix.rows, matrix.columns),
                );
                Some(Code::new(
                    quote!(#ty::from_column_slice(&[#(#parts),*])),
                    &parts,
                ))
            }
            Value::Closure(closure, _)
                if self.may_read_variable(&rename_self(closure.to_token_stream())) =>
            {
                None
            }
            Value::Closure(closure, scope) => {
                let uses = Uses::of(|uses| uses.visit_expr_closure(closure));
                let mut closure = (*closure).clone();
                closure.capture = Some(Default::default());
                self.captured(&uses, scope, &closure, captures.checked_sub(1)?)
                    .filter(|_| uses.changed.is_empty())
            }
            _ => None,
        }
    }

    /// `written` as it stands, after a `let` for each variable of `scope` that it uses.
    fn captured(
        &self,
        uses: &Uses,
        scope: &Scope<'a>,
        written: &dyn ToTokens,
        captures: usize,
    ) -> Option<Code> {
        let is_variable = |name: &Ident| {
            matches!(scope.find(&name.to_string()).0, Some(Found::Variable(_)))
                || crate::syntax::outer::is_standard(name)
        };
        let is_foreign = scope.home().is_some();
        if uses.escapes
            || (is_foreign && !(uses.free.iter().all(is_variable) && is_portable(scope, written)))
        {
            return None;
        }
        let (mut names, mut parts) = (Vec::new(), Vec::new());
        for name in uses.free.iter().filter(|name| *name != "self") {
            if let (Some(Found::Variable(cell)), _) = scope.find(&name.to_string()) {
                parts.push(self.spelt(&cell.value.borrow(), captures)?);
                names.push(if uses.changed.contains(name) {
                    quote!(mut #name)
                } else {
                    quote!(#name)
                });
            }
        }
        let body = rename_self(written.to_token_stream());
        let tokens = if names.is_empty() {
            quote!((#body))
        } else {
            quote!(({ let (#(#names,)*) = (#(#parts,)*); #body }))
        };
        let name = super::code::tidy(&written.to_token_stream().to_string());
        Some(with_items(scope, Code::new(tokens, &parts), written).named(name))
    }

    /// The uses of `expr`, if it can be passed through. Only a loop may change variables.
    fn passable(&self, expr: &'a Expr) -> Option<(Uses, Code)> {
        let uses = Uses::of(|uses| uses.visit_expr(expr));
        let allowed = match expr {
            Expr::ForLoop(_) | Expr::While(_) => true,
            // These mean something only as a part of what holds them.
            Expr::Let(_)
            | Expr::Range(_)
            | Expr::Closure(_)
            | Expr::Path(syn::ExprPath { qself: None, .. }) => false,
            _ => uses.changed.is_empty(),
        };
        let code = self
            .captured(&uses, &self.scope, expr, CAPTURES)
            .filter(|_| allowed && !self.closed)?;
        Some((uses, code))
    }

    pub fn is_passable(&self, literal: &'a syn::ExprStruct) -> bool {
        let uses = Uses::of(|uses| uses.visit_expr_struct(literal));
        self.captured(&uses, &self.scope, literal, CAPTURES)
            .is_some()
    }

    /// Notes that `expr` is to be passed through whole, if it can be and that is news.
    pub fn try_passing(&mut self, expr: &'a Expr) -> bool {
        self.passable(expr).is_some() && self.facts.passed.insert(expr)
    }

    /// `expr` as Rust, if it is noted for that.
    pub fn passed_whole(&mut self, expr: &'a Expr) -> Eval<Option<Value<'a>>> {
        if self.facts.passed.is_empty() || !self.facts.passed.contains(&std::ptr::from_ref(expr)) {
            return Ok(None);
        }
        self.spend(200)?;
        let Some((uses, code)) = self.passable(expr) else {
            return Ok(None);
        };
        if !matches!(expr, Expr::ForLoop(_) | Expr::While(_)) {
            return self.pass(code, Shape::Unknown, Form::Call).map(Some);
        }
        // Each variable that the loop changes becomes the whole loop, and then that variable.
        let mut results = Vec::new();
        for name in &uses.changed {
            let after = self.captured(&uses, &self.scope, &quote!({ #expr; #name }), CAPTURES);
            if let (Some(Found::Variable(cell)), Some(after)) =
                (self.find(&name.to_string()), after)
            {
                let shape = match &*cell.value.borrow() {
                    Value::Real(_) => Shape::Real,
                    Value::Array(items) => Shape::Array(Default::default(), Some(items.len())),
                    Value::Matrix(matrix) => Shape::Matrix(Some(matrix.rows), Some(matrix.columns)),
                    _ => Shape::Unknown,
                };
                results.push((
                    cell,
                    self.pass(after.named(name.to_string()), shape, Form::Other)?,
                ));
            }
        }
        for (cell, value) in results {
            cell.value.replace(value);
        }
        Ok(Some(Value::unit()))
    }
}
