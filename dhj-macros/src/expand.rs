//! One use of a macro, from its tokens to the tokens that replace them.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind};

use proc_macro2::{Span, TokenStream};

use crate::graph::TooLarge;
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
    let code = catch_unwind(generate)
        .unwrap_or_else(|cause| Err(syn::Error::new(Span::call_site(), explain(&*cause))));
    tokens.extend(code.unwrap_or_else(|error| match syntax::outline(item) {
        Some(outline) => emit::stubs(kind, &outline, &error),
        None => error.into_compile_error(),
    }));
    tokens
}

fn explain(unwound: &(dyn Any + Send)) -> String {
    if let Some(TooLarge(limit)) = unwound.downcast_ref() {
        return format!(
            "the derivatives of this model are past the limit of {limit} operations\nuse a smaller model, or one whose terms each couple fewer components"
        );
    }
    let text = unwound.downcast_ref::<String>().map(String::as_str);
    let cause = text.or(unwound.downcast_ref::<&str>().copied());
    format!(
        "dhj failed on this model: {}\nthis is a bug in dhj; please report it with the model",
        cause.unwrap_or("no cause is known")
    )
}
