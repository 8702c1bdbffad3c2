//! The keys of an attribute.

use proc_macro2::{TokenStream, TokenTree};
use syn::parse::{ParseStream, Parser};
use syn::{Error, Expr, ExprClosure, Ident, Token};

use super::signature::{self, Presence};
use super::{Kind, limits, sizes};

/// An attribute, as far as it could be read.
#[derive(Clone, Default)]
pub struct Attribute {
    pub closures: Vec<(Ident, ExprClosure)>,
    /// The roles that it names: as bare words, and on a struct as the keys of closures.
    pub listed: Vec<Ident>,
    /// The entries of `schemes(...)`.
    pub schemes: Vec<Expr>,
    /// The word `schemes`, if it is there.
    pub schemes_key: Option<Ident>,
    pub sizes: Vec<sizes::Sizes>,
    /// The fields in `parameters(...)`.
    pub parameters: Vec<Ident>,
    pub show: bool,
    /// The first mistake. Reading goes on past a misspelt key, as if it were spelt right.
    pub error: Option<Error>,
}

impl Attribute {
    pub fn read(kind: Kind, tokens: TokenStream) -> Self {
        let mut attribute = Self::default();
        let read = limits::check_nesting(&tokens)
            .and_then(|()| (|input: ParseStream| attribute.entries(kind, input)).parse2(tokens));
        if let Err(error) = read {
            attribute.error.get_or_insert(error);
        }
        attribute
    }

    fn entries(&mut self, kind: Kind, input: ParseStream) -> syn::Result<()> {
        let mut keys: Vec<&str> = signature::roles(kind).iter().map(|r| r.name).collect();
        if matches!(
            kind,
            Kind::Hamiltonian | Kind::Lagrangian | Kind::ControlProblem
        ) {
            keys.push("schemes");
        }
        if kind != Kind::GeneratingFunction {
            keys.push("parameters");
        }
        keys.extend(["sizes", "show"]);
        let mut seen = Vec::new();
        while !input.is_empty() {
            let written: Ident = input
                .parse()
                .map_err(|_| input.error(format!("expected a key: {}", list(&keys))))?;
            let name = written.to_string();
            if !keys.contains(&name.as_str()) {
                let problem = format!("`{name}` is not a key of `#[{}]`", kind.name());
                let error = Error::new(written.span(), unknown(&problem, &name, &keys));
                self.error.get_or_insert(error);
            }
            let key = Ident::new(nearest(&name, &keys).unwrap_or("unknown"), written.span());
            if seen.contains(&key) {
                let message = format!("`{key}` is given twice\nremove one");
                return Err(Error::new(key.span(), message));
            }
            seen.push(key.clone());
            self.entry(kind, key, input)?;
            if !input.is_empty() {
                input.parse::<Token![,]>()?;
            }
        }
        Ok(())
    }

    fn entry(&mut self, kind: Kind, key: Ident, input: ParseStream) -> syn::Result<()> {
        let mut roles = signature::roles(kind).iter();
        let may_be_bare = roles.any(|role| key == role.name && role.presence == Presence::Listed);
        if key == "show" {
            self.show = true;
        } else if may_be_bare && (input.is_empty() || input.peek(Token![,])) {
            self.listed.push(key);
        } else if key == "sizes" {
            self.sizes = sizes::read(&key, input)?;
        } else if key == "parameters" {
            self.parameters = parameters(&key, input)?;
        } else if key == "schemes" {
            if !input.peek(syn::token::Paren) {
                let message = "`schemes` takes a list\nwrite `schemes(midpoint, fine = gauss(3))`";
                return Err(Error::new(key.span(), message));
            }
            let list;
            syn::parenthesized!(list in input);
            let entries = list.parse_terminated(syn::parse::Parse::parse, Token![,])?;
            self.schemes = entries.into_iter().collect();
            self.schemes_key = Some(key);
        } else if key == "unknown" && !input.peek(Token![=]) {
            while !input.is_empty() && !input.peek(Token![,]) {
                input.parse::<TokenTree>()?;
            }
        } else {
            let message = format!("`{key}` takes a closure\nwrite `{key} = |...| ...`");
            if input.parse::<Token![=]>().is_err() {
                return Err(Error::new(key.span(), message));
            }
            match ungrouped(&input.parse()?) {
                Expr::Closure(_) if key == "unknown" => {}
                Expr::Closure(closure) => self.closures.push((key, closure.clone())),
                other => return Err(Error::new_spanned(other, message)),
            }
        }
        Ok(())
    }
}

/// The list that follows the key `parameters`.
fn parameters(key: &Ident, input: ParseStream) -> syn::Result<Vec<Ident>> {
    let message = "`parameters` takes the names of `f64` fields\nwrite `parameters(g, length)`";
    let read = || {
        let list;
        syn::parenthesized!(list in input);
        list.parse_terminated(<Ident as syn::parse::Parse>::parse, Token![,])
    };
    let names: Vec<Ident> = read().into_iter().flatten().collect();
    if names.is_empty() {
        return Err(Error::new(key.span(), message));
    }
    match (1..names.len()).find(|&i| names[..i].contains(&names[i])) {
        Some(i) => {
            let message = format!("`{}` is given twice\nremove one", names[i]);
            Err(Error::new(names[i].span(), message))
        }
        None => Ok(names),
    }
}

/// The expression inside parentheses, and inside the invisible ones of `macro_rules!`.
pub fn ungrouped(mut expr: &Expr) -> &Expr {
    loop {
        match expr {
            Expr::Group(group) => expr = &group.expr,
            Expr::Paren(paren) => expr = &paren.expr,
            _ => return expr,
        }
    }
}

/// `problem`, and then the name that was probably meant, or else all of them.
pub fn unknown(problem: &str, name: &str, known: &[&str]) -> String {
    match nearest(name, known) {
        Some(meant) => format!("{problem}\ndid you mean `{meant}`?"),
        None => format!("{problem}\nwrite {}", list(known)),
    }
}

fn list(names: &[&str]) -> String {
    let quoted: Vec<String> = names.iter().map(|name| format!("`{name}`")).collect();
    match quoted.split_last() {
        Some((last, [])) => last.clone(),
        Some((last, rest)) => format!("{} or {last}", rest.join(", ")),
        None => String::new(),
    }
}

/// The known name within two edits of `name`.
pub fn nearest<'k>(name: &str, known: &[&'k str]) -> Option<&'k str> {
    let distances = known.iter().map(|k| (strsim::osa_distance(name, k), *k));
    distances.min().filter(|&(d, _)| d <= 2).map(|(_, k)| k)
}
