//! A warning for a function that looks like a role, but that the attribute does not list.

use proc_macro2::{Delimiter, TokenStream, TokenTree};
use quote::ToTokens;
use syn::{Ident, ImplItemFn};

use super::signature::{self, Presence, Role};
use super::source::Source;
use super::warning::warning;

/// The functions with a role's name and number of arguments that are neither listed nor called by
/// a formula.
pub fn unlisted(source: &Source) -> Vec<(&'static Role, &ImplItemFn)> {
    let roles = signature::roles(source.kind).iter();
    let mut found: Vec<_> = roles
        .filter(|role| role.presence == Presence::Listed)
        .filter_map(|role| Some((role, source.function(role.name)?)))
        .filter(|(role, function)| signature::check(source, function, role).is_ok())
        .collect();
    if !found.is_empty() {
        let used = used(source);
        found.retain(|(role, _)| !used.iter().any(|function| function.sig.ident == role.name));
    }
    found
}

pub fn warnings(source: &Source) -> TokenStream {
    let warn = |(role, function): (&Role, &ImplItemFn)| {
        let note = format!(
            "`{0}` is no part of the model unless the attribute lists it: write `#[{1}({0}, ...)]`. If it is a helper, mark it `#[allow(deprecated)]`",
            role.name,
            source.kind.name()
        );
        let attributes = source.block.attrs.iter().chain(&function.attrs);
        warning(
            "unlisted_role",
            &note,
            function.sig.ident.span(),
            attributes,
        )
    };
    unlisted(source).into_iter().map(warn).collect()
}

/// The functions that have a role, and those that they call, directly or not.
fn used(source: &Source) -> Vec<&ImplItemFn> {
    let roles = source.roles().into_iter();
    let mut used: Vec<_> = roles
        .filter_map(|role| source.function(role.name))
        .collect();
    let mut visited = 0;
    while let Some(caller) = used.get(visited) {
        for name in callees(caller.block.to_token_stream()) {
            if !used.iter().any(|function| function.sig.ident == name) {
                used.extend(source.function(&name.to_string()));
            }
        }
        visited += 1;
    }
    used
}

/// The names in `.name(..)` and `::name`. Unlike a syntax tree, tokens reach into macro calls.
fn callees(tokens: TokenStream) -> Vec<Ident> {
    use TokenTree::{Group, Ident, Punct};
    let tokens: Vec<TokenTree> = tokens.into_iter().collect();
    let mut names = Vec::new();
    for start in 0..tokens.len() {
        match &tokens[start..] {
            [Group(group), ..] => names.extend(callees(group.stream())),
            [Punct(dot), Ident(name), Group(arguments), ..]
                if dot.as_char() == '.' && arguments.delimiter() == Delimiter::Parenthesis =>
            {
                names.push(name.clone());
            }
            [Punct(a), Punct(b), Ident(name), ..] if a.as_char() == ':' && b.as_char() == ':' => {
                names.push(name.clone());
            }
            _ => {}
        }
    }
    names
}
