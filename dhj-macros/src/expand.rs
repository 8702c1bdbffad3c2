//! One use of a macro, from its tokens to the tokens that replace them.

use std::panic::{AssertUnwindSafe, catch_unwind};

use proc_macro2::{Span, TokenStream};

use crate::syntax::model::Kind;
use crate::{emit, syntax};

/// The user's item, and then the generated code or else one error.
pub fn expand(kind: Kind, attribute: TokenStream, item: &TokenStream) -> TokenStream {
    let mut tokens = item.clone();
    let generate = AssertUnwindSafe(|| {
        let parsed = syntax::parse(kind, attribute, item.clone());
        tokens = parsed.item;
        parsed.model.and_then(emit::model)
    });
    let code = catch_unwind(generate).unwrap_or_else(|panic| {
        let text = panic.downcast_ref::<String>().map(String::as_str);
        let cause = text.or(panic.downcast_ref::<&str>().copied());
        let message = format!(
            "dhj failed on this model: {}\nthis is a bug in dhj; please report it with the model",
            cause.unwrap_or("no cause is known")
        );
        Err(syn::Error::new(Span::call_site(), message))
    });
    tokens.extend(code.unwrap_or_else(|error| match syntax::outline(item) {
        Some(outline) => emit::stubs(kind, &outline, &error),
        None => error.into_compile_error(),
    }));
    tokens
}
