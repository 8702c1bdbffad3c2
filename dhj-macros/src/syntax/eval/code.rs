//! Rust that is passed through.

use std::rc::Rc;

use proc_macro2::{Literal, TokenStream};
use quote::{ToTokens, quote};

/// Past this many operations, code is not passed through.
pub const MAX_SIZE: usize = 300;

/// An expression in `__model` and `__time` that binds at least as tightly as a method call.
#[derive(Clone)]
pub struct Code {
    tokens: TokenStream,
    /// A shorter spelling, for messages.
    name: Option<Rc<str>>,
    /// Conditions that change with time, without which the expression would panic.
    pub within: Vec<Rc<TokenStream>>,
    pub size: usize,
    pub timed: bool,
}

impl Code {
    /// `tokens` is made of `parts`.
    pub fn new<'c>(tokens: TokenStream, parts: impl IntoIterator<Item = &'c Code>) -> Self {
        let (mut size, mut timed, mut within) = (1_usize, false, Vec::new());
        for part in parts {
            size = size.saturating_add(part.size);
            timed |= part.timed;
            for bound in &part.within {
                if !within.iter().any(|known| Rc::ptr_eq(known, bound)) {
                    within.push(bound.clone());
                }
            }
        }
        Self {
            tokens,
            name: None,
            within,
            size,
            timed,
        }
    }

    pub fn timed(tokens: TokenStream) -> Self {
        Self {
            tokens,
            name: None,
            within: Vec::new(),
            size: 1,
            timed: true,
        }
    }

    /// Without a suffix, rustc infers the type as it did in the user's code.
    pub fn number(x: f64, suffixed: bool) -> Self {
        let magnitude = match x.abs() {
            x if x.is_nan() => quote!(f64::NAN),
            f64::INFINITY => quote!(f64::INFINITY),
            x if suffixed => Literal::f64_suffixed(x).into_token_stream(),
            x => Literal::f64_unsuffixed(x).into_token_stream(),
        };
        Self::new(
            if x.is_sign_negative() {
                quote!((-#magnitude))
            } else {
                magnitude
            },
            [],
        )
    }

    /// Equal for equal code.
    pub fn key(&self) -> String {
        self.tokens.to_string()
    }

    /// Close to what the user wrote.
    pub fn name(&self) -> String {
        self.name
            .as_deref()
            .map_or_else(|| tidy(&self.key()), String::from)
    }

    pub fn named(self, name: String) -> Self {
        Self {
            name: Some(name.into()),
            ..self
        }
    }

    /// This, for a place in an expression where it is computed only if `condition` holds.
    pub fn only_if(mut self, condition: &TokenStream) -> Self {
        for bound in &mut self.within {
            *bound = Rc::new(quote!((!#condition || #bound)));
        }
        self
    }

    /// This where its conditions hold, and `otherwise` where it would panic.
    pub fn or_else(&self, otherwise: TokenStream) -> Self {
        let (tokens, within) = (&self.tokens, self.within.iter().map(|bound| &**bound));
        if self.within.is_empty() {
            return self.clone();
        }
        Self {
            tokens: quote!((if #(#within)&&* { #tokens } else { #otherwise })),
            name: Some(self.name().into()),
            within: Vec::new(),
            timed: true,
            size: self.size,
        }
    }

    /// If this has a name of its own, then `derived` has the one that `rename` makes of it.
    pub fn pass_name_to(&self, derived: Self, rename: impl FnOnce(&str) -> String) -> Self {
        match &self.name {
            Some(name) => derived.named(rename(name)),
            None => derived,
        }
    }
}

impl ToTokens for Code {
    fn to_tokens(&self, tokens: &mut TokenStream) {
        self.tokens.to_tokens(tokens);
    }
}

/// Printed tokens, spaced as a person would and cut short.
pub fn tidy(text: &str) -> String {
    const LONGEST: usize = 72;
    let mut text = text.split_whitespace().collect::<Vec<_>>().join(" ");
    let spaces = [
        (" .", "."),
        (". ", "."),
        (" [", "["),
        (" ,", ","),
        (" ::", "::"),
        (":: ", "::"),
        (" ()", "()"),
    ];
    let words = [
        ("__model", "self"),
        ("(__time as i64)", "k"),
        ("__time", "t"),
        ("(& ", "(&"),
        ("(* ", "(*"),
    ];
    for (from, to) in spaces.into_iter().chain(words) {
        text = text.replace(from, to);
    }
    while let Some(inner) = text
        .strip_prefix('(')
        .and_then(|rest| rest.strip_suffix(')'))
    {
        let mut depth = 0;
        let balanced = inner.chars().all(|c| {
            depth += i32::from(c == '(') - i32::from(c == ')');
            depth >= 0
        });
        if !balanced {
            break;
        }
        text = inner.trim_start_matches(['&', '*']).to_string();
    }
    if let Some((cut, _)) = text.char_indices().nth(LONGEST) {
        text.replace_range(cut.., "...");
    }
    text
}

/// The user's tokens, for a message.
pub fn quoted(tokens: &dyn ToTokens) -> String {
    format!("`{}`", tidy(&tokens.to_token_stream().to_string()))
}
