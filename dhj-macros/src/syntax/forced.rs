//! A control problem that has `lagrangian` and `force` in place of `velocity`.
//!
//! Its state is `q` and then `v`, and its other functions are checked against that.

use proc_macro2::Span;
use syn::{Error, ImplItemFn, parse_quote};

use super::eval::{self, Request};
use super::signature::{self, Presence, Returns, Role};
use super::source::Source;
use super::{Argument, Clock};

/// How a message names the arguments that the other functions must match.
static DYNAMICS: Role = Role {
    name: "force",
    presence: Presence::Listed,
    arguments: &["(q, v)", "u"],
    disturbed: true,
    returns: Returns::State,
    doc: "",
};

/// Whether `role` takes `q` and `v` apart.
pub fn is_mechanical(role: &Role) -> bool {
    matches!(role.name, "lagrangian" | "force")
}

/// Checks that the attribute has both keys and a scheme, and no other dynamics.
pub fn check_keys(source: &Source) -> syn::Result<()> {
    let key = |name: &str| source.attribute.listed.iter().find(|&key| key == name);
    let (span, message) = match (key("lagrangian"), key("force"), key("velocity").or(key("next"))) {
        (Some(_), _, Some(other)) => (
            other.span(),
            format!("a model has `lagrangian` or `{other}`, not both\nremove one"),
        ),
        (Some(key), None, _) => (
            key.span(),
            "the control acts on a Lagrangian through `force`\nadd `force` to the attribute, with the arguments `q`, `v` and `u`".to_owned(),
        ),
        (None, Some(key), _) => (
            key.span(),
            "`force` belongs to a Lagrangian\nadd `lagrangian` to the attribute, or remove `force` and write `velocity`".to_owned(),
        ),
        (key, ..) if source.attribute.schemes.is_empty() => (
            key.map_or(Span::call_site(), syn::Ident::span),
            "a problem with `lagrangian` needs a scheme\nadd `schemes(gauss(2))` to the attribute".to_owned(),
        ),
        _ => return Ok(()),
    };
    Err(Error::new(span, message))
}

/// The signature that the derived `velocity` has, if `functions` have a Lagrangian. It is not evaluated.
pub fn dynamics<'a>(
    source: &Source,
    functions: &[(&'static Role, &'a ImplItemFn)],
) -> syn::Result<Option<Request<'a>>> {
    let mut mechanical = functions.iter().filter(|(role, _)| is_mechanical(role));
    let (true, Some(lagrangian), Some(force)) =
        (source.is_forced(), mechanical.next(), mechanical.next())
    else {
        return Ok(None);
    };
    let mut vectors = Vec::new();
    for &(role, function) in [lagrangian, force] {
        let clock = signature::check(source, function, role)?;
        for parameter in signature::parameters(&function.sig).skip(usize::from(clock.is_some())) {
            vectors.push(eval::argument(source, &parameter.ty)?);
        }
    }
    // What is left is `q` and `v` of each function.
    let (controls, n) = (vectors.split_off(4), vectors[0].len);
    if let Some(Argument { ty, len, .. }) = vectors.iter().find(|vector| vector.len != n) {
        let message = format!(
            "this has length {len}, but `q` of `lagrangian` has length {n}\nmake them equally long"
        );
        return Err(Error::new_spanned(ty, message));
    }
    let len = 2 * n;
    let state = Argument {
        ty: parse_quote!([f64; #len]),
        len,
        nested: None,
    };
    Ok(Some(Request {
        role: &DYNAMICS,
        function: force.1,
        clock: Some(Clock::Time),
        arguments: [state].into_iter().chain(controls).collect(),
    }))
}
