//! Which Rust of a marked item can be passed through, though it lands beside a model elsewhere.

use proc_macro2::{TokenStream, TokenTree};
use quote::{ToTokens, quote};

use super::code::quoted;
use super::scope::{Found, Scope};
use crate::syntax::outer::{is_capital, is_standard};

/// Whether each type, module, macro and constant in `written` means the same everywhere.
pub fn is_portable(scope: &Scope, written: &dyn ToTokens) -> bool {
    let tokens: Vec<TokenTree> = written.to_token_stream().into_iter().collect();
    let is = |place: Option<usize>, mark: char| matches!(place.and_then(|place| tokens.get(place)), Some(TokenTree::Punct(punct)) if punct.as_char() == mark);
    tokens.iter().enumerate().all(|(i, token)| match token {
        TokenTree::Group(group) => is_portable(scope, &group.stream()),
        TokenTree::Ident(name) => {
            let before = |count: usize, mark| is(i.checked_sub(count), mark);
            let after = |count: usize, mark| is(Some(i + count), mark);
            let is_member =
                (before(1, ':') && before(2, ':')) || (before(1, '.') && !before(2, '.'));
            let is_macro = after(1, '!') && matches!(tokens.get(i + 2), Some(TokenTree::Group(_)));
            let is_outer = is_capital(name) || (after(1, ':') && after(2, ':')) || is_macro;
            let is_variable =
                || matches!(scope.find(&name.to_string()).0, Some(Found::Variable(_)));
            is_member || is_standard(name) || (name != "self" && (!is_outer || is_variable()))
        }
        _ => true,
    })
}

pub const COMPUTE_OUTSIDE: &str =
    "compute this part in the model or in a field, and pass it as a number";

/// Code that is an error at `written`, if it is ever emitted.
pub fn refusal(written: &dyn ToTokens, advice: &str) -> TokenStream {
    let message = format!(
        "{} is out of sight of the model that calls this formula\n{advice}",
        quoted(written)
    );
    let error = syn::Error::new_spanned(written, message).into_compile_error();
    quote!(({ #error }))
}
