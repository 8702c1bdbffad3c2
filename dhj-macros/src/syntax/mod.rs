//! From an attribute and its item to a [`Model`], or to the one error that says what to write.
//!
//! `attribute` reads the keys, `source` brings both spellings to one `impl` block, `signature`
//! finds the functions that the macro needs, `eval` runs them, and `assemble` checks that the
//! results fit together. `unlisted` warns of a role that the attribute seems to have left out.

mod assemble;
mod attribute;
mod eval;
mod limits;
pub mod model;
mod schemes;
mod signature;
mod source;
#[cfg(test)]
mod tests;
mod unlisted;

use proc_macro2::TokenStream;

pub use model::*;
pub use signature::{DISTURBANCE, Returns, Role};
use source::Source;
pub use source::outline;

/// What a macro has read.
pub struct Parsed {
    /// The user's item, and for a struct an `impl` that holds its closures as methods.
    pub item: TokenStream,
    pub model: syn::Result<Model>,
}

/// Reads one use of the macro `kind`.
pub fn parse(kind: Kind, attribute: TokenStream, item: TokenStream) -> Parsed {
    let read = limits::check_nesting(&item).and_then(|()| Source::read(kind, attribute, &item));
    let mut source = match read {
        Ok(source) => source,
        Err(error) => {
            let model = Err(error);
            return Parsed { item, model };
        }
    };
    let mut return_types = Vec::new();
    let model = match source.error.take() {
        Some(error) => Err(error),
        None => assemble::model(&source, &mut return_types),
    };
    let mut item = schemes::constants(&source);
    if model.is_ok() {
        item.extend(unlisted::warnings(&source));
    }
    item.extend(source.into_tokens(&return_types));
    Parsed { item, model }
}
