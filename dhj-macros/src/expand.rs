//! One use of a macro, from its tokens to the tokens that replace them.
//!
//! A macro sees only its own item. For a marked item elsewhere, it calls that item's macro with its
//! own state, and [`resume`] goes on from the state and the answer.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::rc::Rc;

use proc_macro2::{Delimiter, Span, TokenStream, TokenTree};
use quote::{ToTokens, format_ident, quote};
use syn::parse::{ParseStream, Parser};
use syn::punctuated::Punctuated;
use syn::{Ident, Item, Path, Token};

use crate::graph::TooLarge;
use crate::syntax::marked::{Marked, Unit};
use crate::syntax::model::Kind;
use crate::{emit, library, syntax};

/// The user's item, and then the generated code or else one error.
pub fn expand(kind: Kind, attribute: TokenStream, item: &TokenStream) -> TokenStream {
    let (mut tokens, code) = model(kind, attribute, item, TokenStream::new());
    tokens.extend(code);
    tokens
}

/// The user's item, which waits for no answer, and what follows it.
fn model(
    kind: Kind,
    attribute: TokenStream,
    item: &TokenStream,
    answers: TokenStream,
) -> (TokenStream, TokenStream) {
    let (mut written, mut tokens) = (item.clone(), TokenStream::new());
    let generate = AssertUnwindSafe(|| {
        let marked = Rc::new(Marked::read(answers.clone())?);
        let state = |pending: &[Path]| {
            let kind = format_ident!("{}", kind.name());
            quote!(#kind { { #attribute } #item } { #(#pending),* } #answers)
        };
        if let units @ [_, ..] = &marked.unlinked()[..] {
            return Ok(emit::export::ask_links(units, &state(&[])));
        }
        let parsed = syntax::parse(kind, attribute.clone(), item.clone(), marked.clone());
        written = parsed.item;
        if let [first, rest @ ..] = &marked.questions(parsed.models.is_err())[..] {
            return Ok(emit::export::ask(first, &state(rest)));
        }
        tokens = parsed.rest;
        parsed.models?.into_iter().map(emit::model).collect()
    });
    let code = catch_unwind(generate)
        .unwrap_or_else(|cause| Err(syn::Error::new(Span::call_site(), explain(&*cause))));
    tokens.extend(code.unwrap_or_else(|error| match syntax::outline(item) {
        Some(outline) => emit::stubs(kind, &outline, &error),
        None => error.into_compile_error(),
    }));
    (written, tokens)
}

/// A marked item, and what exports it.
pub fn formula(attribute: &TokenStream, tokens: &TokenStream) -> TokenStream {
    let (mut item, unit) = match syntax::export::read(attribute, tokens) {
        Ok(read) => read,
        Err(error) => {
            return [tokens.clone(), error.into_compile_error()]
                .into_iter()
                .collect();
        }
    };
    let beside = emit::export::beside(&unit);
    if let Item::Mod(syn::ItemMod {
        content: Some((_, items)),
        ..
    }) = &mut item
    {
        items.push(Item::Verbatim(beside));
        return item.into_token_stream();
    }
    quote!(#tokens #beside)
}

/// Goes on from `(the path of dhj) macro { its input } { the paths still to ask for } answers`,
/// whose start may be in brackets.
pub fn resume(state: TokenStream) -> TokenStream {
    let go_on = |input: ParseStream| {
        let name: Ident = input.parse()?;
        let (own, pending, attribute);
        syn::braced!(own in input);
        syn::braced!(pending in input);
        let pending: Vec<Path> = Punctuated::<Path, Token![,]>::parse_terminated(&pending)?
            .into_iter()
            .collect();
        let answers: TokenStream = input.parse()?;
        if let [first, rest @ ..] = &pending[..] {
            let own: TokenStream = own.parse()?;
            return Ok(emit::export::ask(
                first,
                &quote!(#name { #own } { #(#rest),* } #answers),
            ));
        }
        let Some(kind) = Kind::ALL.into_iter().find(|kind| name == kind.name()) else {
            return Ok(emit::export::links(
                &Unit::parse(&own)?,
                &Marked::read(answers)?,
            ));
        };
        syn::braced!(attribute in own);
        Ok(model(kind, attribute.parse()?, &own.parse()?, answers).1)
    };
    let with_library = |input: ParseStream| {
        let path;
        syn::parenthesized!(path in input);
        library::scope(Some(path.parse()?), || go_on(input))
    };
    let mut tokens = state.into_iter();
    let start = match tokens.next() {
        Some(TokenTree::Group(bracketed)) if bracketed.delimiter() == Delimiter::Bracket => {
            bracketed.stream()
        }
        first => first.into_token_stream(),
    };
    with_library
        .parse2(start.into_iter().chain(tokens).collect())
        .unwrap_or_else(syn::Error::into_compile_error)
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
