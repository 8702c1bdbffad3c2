//! `sizes(N = [3, 8])`: a model that is generic in its lengths, as one model for each.

use proc_macro2::{Group, Literal, TokenStream, TokenTree};
use quote::ToTokens;
use syn::parse::ParseStream;
use syn::{Error, GenericParam, Ident, LitInt, Token};

use super::source::Source;

/// A const parameter, and its values.
pub type Sizes = (Ident, Vec<usize>);

/// The most models that one attribute makes.
const INSTANCES: usize = 64;

pub fn read(key: &Ident, input: ParseStream) -> syn::Result<Vec<Sizes>> {
    let entry = |input: ParseStream| {
        let (name, list);
        name = input.parse()?;
        input.parse::<Token![=]>()?;
        syn::bracketed!(list in input);
        let values =
            list.parse_terminated(|input| input.parse::<LitInt>()?.base10_parse(), Token![,])?;
        let mut values: Vec<usize> = values.into_iter().collect();
        values.sort_unstable();
        values.dedup();
        Ok((name, values))
    };
    let entries = || {
        let list;
        syn::parenthesized!(list in input);
        Ok(list
            .parse_terminated(entry, Token![,])?
            .into_iter()
            .collect())
    };
    let entries: syn::Result<Vec<Sizes>> = entries();
    let is_whole =
        |all: &Vec<Sizes>| !all.is_empty() && all.iter().all(|(_, values)| !values.is_empty());
    entries.ok().filter(is_whole).ok_or_else(|| {
        let message =
            "`sizes` lists the values of const parameters, as literals\nwrite `sizes(N = [3, 8])`";
        Error::new(key.span(), message)
    })
}

/// `source` for each combination of the sizes.
pub fn instances(source: &Source) -> syn::Result<Vec<Source>> {
    let mut instances = vec![source.clone()];
    for (name, values) in &source.attribute.sizes {
        let is_named = |parameter: &GenericParam| matches!(parameter, GenericParam::Const(length) if length.ident == *name);
        if !instances[0].block.generics.params.iter().any(is_named) {
            let message = format!(
                "`{name}` is not a const parameter of this model, or is listed twice\ndeclare it as `const {name}: usize`, and list it once"
            );
            return Err(Error::new(name.span(), message));
        }
        if instances.len() * values.len() > INSTANCES {
            let message = format!(
                "these sizes make more than {INSTANCES} models\nlist only those that are used"
            );
            return Err(Error::new(name.span(), message));
        }
        let mut next = Vec::new();
        for general in &instances {
            for &value in values {
                let mut instance = general.clone();
                let parameters = &mut instance.block.generics.params;
                *parameters = parameters
                    .iter()
                    .filter(|p| !is_named(p))
                    .cloned()
                    .collect();
                instance.block =
                    syn::parse2(substitute(instance.block.to_token_stream(), name, value))
                        .map_err(|error| {
                            Error::new(
                                error.span(),
                                format!(
                                    "`{name}` has a second meaning here\nrename one of the two"
                                ),
                            )
                        })?;
                for field in &mut instance.fields {
                    field.ty = syn::parse2(substitute(field.ty.to_token_stream(), name, value))?;
                }
                next.push(instance);
            }
        }
        instances = next;
    }
    Ok(instances)
}

fn substitute(tokens: TokenStream, name: &Ident, value: usize) -> TokenStream {
    let mut before = [' '; 2];
    let replace = |token: TokenTree| {
        let is_member = before == [':', ':'] || (before[1] == '.' && before[0] != '.');
        before = [
            before[1],
            if let TokenTree::Punct(punct) = &token {
                punct.as_char()
            } else {
                ' '
            },
        ];
        match token {
            TokenTree::Ident(ident) if ident == *name && !is_member => {
                let mut literal = Literal::usize_suffixed(value);
                literal.set_span(ident.span());
                literal.into()
            }
            TokenTree::Group(group) => {
                let mut inner =
                    Group::new(group.delimiter(), substitute(group.stream(), name, value));
                inner.set_span(group.span());
                inner.into()
            }
            other => other,
        }
    };
    tokens.into_iter().map(replace).collect()
}
