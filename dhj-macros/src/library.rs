//! The path by which the user's crate reaches dhj.
//!
//! It is the value of the key `crate`, or else the name that the manifest gives dhj. One path holds
//! for a whole expansion, so it is kept for that long and not handed from function to function.

use std::cell::RefCell;

use proc_macro_crate::{FoundCrate, crate_name};
use proc_macro2::{Ident, Span, TokenStream, TokenTree};
use quote::{ToTokens, quote};
use syn::{Error, Path};

thread_local! {
    static GIVEN: RefCell<Option<Path>> = const { RefCell::new(None) };
}

/// Takes `crate = path` out of an attribute, and returns that path and the other keys.
pub fn take_key(attribute: TokenStream) -> syn::Result<(Option<Path>, TokenStream)> {
    let is_mark =
        |token: &TokenTree, mark| matches!(token, TokenTree::Punct(p) if p.as_char() == mark);
    let tokens: Vec<TokenTree> = attribute.into_iter().collect();
    let (mut given, mut rest) = (None, TokenStream::new());
    for entry in tokens.split_inclusive(|token| is_mark(token, ',')) {
        match entry {
            // After a comma in a closure's types, `crate` may also begin a path.
            [TokenTree::Ident(key), value @ ..]
                if key == "crate" && !value.first().is_some_and(|token| is_mark(token, ':')) =>
            {
                let path = value.iter().skip(1).filter(|token| !is_mark(token, ','));
                let path = syn::parse2::<Path>(path.cloned().collect()).ok();
                let message = match path.filter(|_| is_mark(&value[0], '=')) {
                    Some(path) if given.is_none() => {
                        given = Some(path);
                        continue;
                    }
                    Some(_) => "`crate` is given twice\nremove one",
                    None => "`crate` takes the path of dhj\nwrite `crate = other::dhj`",
                };
                return Err(Error::new(key.span(), message));
            }
            _ => rest.extend(entry.iter().cloned()),
        }
    }
    Ok((given, rest))
}

/// Runs `expand` with this path of dhj, if one is given.
pub fn scope<T>(given: Option<Path>, expand: impl FnOnce() -> T) -> T {
    /// Tokens must not outlive their expansion, even after a panic.
    struct Clear;
    impl Drop for Clear {
        fn drop(&mut self) {
            GIVEN.take();
        }
    }
    let _clear = Clear;
    GIVEN.set(given);
    expand()
}

/// The name that the manifest gives dhj.
fn dependency() -> Ident {
    let name = match crate_name("dhj") {
        Ok(FoundCrate::Name(name)) => name,
        Ok(FoundCrate::Itself) | Err(_) => "dhj".into(),
    };
    // syn does not know that `gen` is a keyword of the edition that these macros are written in.
    let ident = syn::parse_str(&name).ok().filter(|_| name != "gen");
    ident.unwrap_or_else(|| Ident::new_raw(&name, Span::call_site()))
}

pub fn path() -> TokenStream {
    let given = GIVEN.with_borrow(|given| given.as_ref().map(Path::to_token_stream));
    given.unwrap_or_else(|| {
        let name = dependency();
        quote!(::#name)
    })
}

/// Whether `item` names something at the top of dhj.
pub fn holds(item: &Path) -> bool {
    let unraw = |name: &Ident| name.to_string().trim_start_matches("r#").to_owned();
    let names = |path: &Path| -> Vec<String> {
        path.segments
            .iter()
            .map(|segment| unraw(&segment.ident))
            .collect()
    };
    let mut module = names(item);
    module.pop();
    GIVEN.with_borrow(|given| given.as_ref().is_some_and(|given| names(given) == module))
        || matches!(&module[..], [name] if name == "dhj" || *name == unraw(&dependency()))
}
