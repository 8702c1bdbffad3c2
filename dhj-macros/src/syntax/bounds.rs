//! Bounds are plain Rust, so a gradient in a parameter that they read would miss their part.

use proc_macro2::{Delimiter, TokenStream, TokenTree};
use quote::ToTokens;
use syn::ext::IdentExt;
use syn::{Error, Ident, ImplItemFn};

use super::source::Source;

/// Refuses a function of bounds that may read a field in `parameters(...)`.
pub fn check_parameters(source: &Source, bounds: &ImplItemFn) -> syn::Result<()> {
    let name = &bounds.sig.ident;
    // The planner takes no disturbance.
    if source.attribute.parameters.is_empty() || name == "disturbance_bounds" {
        return Ok(());
    }
    let Some(read) = first_read(
        source,
        bounds.block.to_token_stream(),
        &mut vec![name.clone()],
    ) else {
        return Ok(());
    };
    let problem = match read == "self" {
        true => {
            "uses the whole of `self`, and so may read a field that `parameters` names".to_owned()
        }
        false => format!("reads `{read}`, which `parameters` names"),
    };
    let message = format!(
        "`{name}` {problem}, but bounds have no derivatives\nwrite a limit that depends on a parameter in `constraints`, and read only other fields here"
    );
    Err(Error::new(read.span(), message))
}

/// The first parameter that `tokens` read, or the first `self` that goes out of sight. Methods of
/// the block are followed, unless they are among those `seen`.
fn first_read(source: &Source, tokens: TokenStream, seen: &mut Vec<Ident>) -> Option<Ident> {
    use TokenTree::{Group, Ident, Literal, Punct};
    let tokens: Vec<TokenTree> = tokens.into_iter().collect();
    let is_call = |rest: &[TokenTree]| match rest {
        [Group(arguments), ..] => arguments.delimiter() == Delimiter::Parenthesis,
        [Punct(turbofish), ..] => turbofish.as_char() == ':',
        _ => false,
    };
    (0..tokens.len()).find_map(|start| match &tokens[start..] {
        [Group(group), ..] => first_read(source, group.stream(), seen),
        [Ident(this), rest @ ..] if this == "self" => match rest {
            [Punct(dot), Ident(method), rest @ ..] if dot.as_char() == '.' && is_call(rest) => {
                let Some(function) = source.function(&method.to_string()) else {
                    return Some(this.clone());
                };
                if seen.contains(method) {
                    return None;
                }
                seen.push(method.clone());
                first_read(source, function.block.to_token_stream(), seen)
            }
            [Punct(dot), Ident(field), ..] if dot.as_char() == '.' => {
                let mut names = source.attribute.parameters.iter();
                names
                    .any(|name| name.unraw() == field.unraw())
                    .then(|| field.clone())
            }
            [Punct(dot), Literal(_), ..] if dot.as_char() == '.' => None,
            // `self::` starts a path.
            [Punct(colon), ..] if colon.as_char() == ':' => None,
            _ => Some(this.clone()),
        },
        _ => None,
    })
}
