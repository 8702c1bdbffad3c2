//! From an attribute and its item to a [`Model`], or to the one error that says what to write.
//!
//! `attribute` reads the keys, `source` brings both spellings to one `impl` block, `signature`
//! finds the functions that the macro needs, `eval` runs them, and `assemble` checks that the
//! results fit together. `unlisted` warns of a role that the attribute seems to have left out.
//!
//! `export` reads an item marked `#[formula]`, `outer` finds the names that it takes from outside,
//! and `marked` is its form on the way to a model. `identity` checks that a path names the item that
//! answered for it, by an `instance` of that. `sizes` makes one model of each length.

mod assemble;
mod attribute;
mod bounds;
mod eval;
pub mod export;
mod forced;
pub mod identity;
pub mod instance;
mod limits;
pub mod marked;
pub mod model;
pub mod outer;
mod schemes;
pub mod shown;
mod signature;
mod sizes;
mod source;
#[cfg(test)]
mod tests;
mod unlisted;
mod warning;

use std::rc::Rc;

use proc_macro2::TokenStream;

pub use eval::nalgebra_check;
use marked::Marked;
pub use model::*;
pub use signature::{DISTURBANCE, Returns, Role};
use source::Source;
pub use source::outline;

/// What a macro has read.
pub struct Parsed {
    /// The user's item.
    pub item: TokenStream,
    /// Warnings and checks, and for a struct an `impl` that holds its closures as methods.
    pub rest: TokenStream,
    /// One for each of the sizes.
    pub models: syn::Result<Vec<Model>>,
}

/// Reads one use of the macro `kind`. What it lacks of marked items is noted in `marked`.
pub fn parse(kind: Kind, attribute: TokenStream, item: TokenStream, marked: Rc<Marked>) -> Parsed {
    let read =
        limits::check_nesting(&item).and_then(|()| Source::read(kind, attribute, &item, marked));
    let mut source = match read {
        Ok(source) => source,
        Err(error) => {
            return Parsed {
                item,
                rest: TokenStream::new(),
                models: Err(error),
            };
        }
    };
    let mut return_types = Vec::new();
    let models = match source.error.take() {
        Some(error) => Err(error),
        None if source.attribute.sizes.is_empty() => {
            assemble::model(&source, &mut return_types).map(|model| vec![model])
        }
        // A return type that evaluation finds holds for one size only.
        None => sizes::instances(&source).and_then(|instances| {
            instances
                .iter()
                .map(|instance| assemble::model(instance, &mut Vec::new()))
                .collect()
        }),
    };
    let mut rest = schemes::constants(&source);
    if let Ok(models) = &models {
        rest.extend(models.iter().map(|model| model.warnings.clone()));
        rest.extend(unlisted::warnings(&source));
    }
    let (item, methods) = source.into_tokens(&return_types);
    rest.extend(methods);
    Parsed { item, rest, models }
}
