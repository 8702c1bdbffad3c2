//! Adapts a page of the manual, whose links are written for a git host, to rustdoc.

use std::path::Path;
use std::{env, fs};

use proc_macro2::TokenStream;
use quote::quote;
use syn::{Error, LitStr};

/// The text of `docs/<file>` in the crate that is being documented, as a string literal.
pub fn page(file: &LitStr) -> syn::Result<TokenStream> {
    let root = env::var_os("CARGO_MANIFEST_DIR").unwrap_or_default();
    let path = Path::new(&root).join("docs").join(file.value());
    let text = fs::read_to_string(&path)
        .map_err(|cause| Error::new(file.span(), format!("{}: {cause}", path.display())))?;
    let text = for_rustdoc(&text);
    Ok(quote!(#text))
}

/// Rewrites the links outside code blocks.
fn for_rustdoc(page: &str) -> String {
    let parts = page.split("```").enumerate();
    let parts = parts.map(|(i, part)| {
        if i % 2 == 0 {
            relink(part)
        } else {
            part.into()
        }
    });
    parts.collect::<Vec<_>>().join("```")
}

/// Links to pages become paths. Pictures and other files are not packaged, so they are only named.
fn relink(mut rest: &str) -> String {
    let mut done = String::new();
    while let Some((before, after)) = rest.split_once("](")
        && let Some((before, text)) = before.rsplit_once('[')
        && let Some((target, after)) = after.split_once(')')
    {
        let (file, anchor) = target.split_at(target.find('#').unwrap_or(target.len()));
        let page = file.strip_suffix(".md").filter(|page| !page.contains('/'));
        done += &if let Some(before) = before.strip_suffix('!') {
            format!("{before}*{text}: see `docs/{target}` in the repository.*")
        } else if let Some(page) = page {
            let module = page.replace('-', "_");
            format!("{before}[{text}](crate::manual::{module}{anchor})")
        } else if file.is_empty() || file.contains("://") {
            format!("{before}[{text}]({target})")
        } else {
            format!("{before}{text}")
        };
        rest = after;
    }
    done + rest
}

#[cfg(test)]
mod tests {
    use super::for_rustdoc;

    #[test]
    fn links_are_rewritten_outside_code() {
        for (page, expected) in [
            ("[a](b-c.md#d).", "[a](crate::manual::b_c#d)."),
            ("[a](#b) [c](https://d.org)", "[a](#b) [c](https://d.org)"),
            ("in [`a`](../examples/a.rs)", "in `a`"),
            ("![A](b.png)", "*A: see `docs/b.png` in the repository.*"),
            ("```\nf[0](x)\n```", "```\nf[0](x)\n```"),
        ] {
            assert_eq!(for_rustdoc(page), expected);
        }
    }
}
