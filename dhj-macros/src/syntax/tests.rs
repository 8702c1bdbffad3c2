//! Refusals and limits that need no compiler to show. `tests/ui` has the messages in full.

use proc_macro2::{TokenStream, TokenTree};
use quote::quote;

use super::Kind;
use crate::expand::{expand, resume};

/// The state in a question about a marked item, if `tokens` hold one.
fn question(tokens: TokenStream) -> Option<TokenStream> {
    let tokens: Vec<_> = tokens.into_iter().collect();
    tokens
        .iter()
        .enumerate()
        .find_map(|(i, token)| match (token, &tokens[..i]) {
            (TokenTree::Group(call), [TokenTree::Ident(name), _]) if name == "__ask" => {
                Some(call.stream().into_iter().skip(1).collect())
            }
            (TokenTree::Group(group), _) => question(group.stream()),
            _ => None,
        })
}

/// The expansion of a Hamiltonian with this body, on a stack as large as rustc's.
fn expansion(len: usize, body: &str) -> String {
    let item = format!(
        "impl M {{ fn value(&self, q: [f64; {len}], p: [f64; {len}]) -> f64 {{ {body} }} }}"
    );
    let run = move || {
        let schemes = "schemes(stormer_verlet, gauss(4))".parse().unwrap();
        let mut tokens = expand(Kind::Hamiltonian, schemes, &item.parse().unwrap());
        // Nothing is marked here.
        while let Some(state) = question(tokens.clone()) {
            tokens = resume(quote!(#state ()));
        }
        tokens.to_string()
    };
    let thread = std::thread::Builder::new().stack_size(8 << 20);
    thread.spawn(run).unwrap().join().unwrap()
}

fn error(expansion: &str) -> Option<&str> {
    expansion.split_once("compile_error")?.1.split("} ;").next()
}

#[track_caller]
fn refuses(body: &str, words: &str) {
    let expansion = expansion(2, body);
    let error = error(&expansion).unwrap_or("no error");
    assert!(error.contains(words), "{body}: {error}");
}

#[test]
fn the_limits_are_well_above_a_long_chain_and_twenty_bodies() {
    let chain = "q.windows(2).map(|w| (w[1] - w[0]).powi(4)).sum::<f64>() + p.iter().map(|p| p * p).sum::<f64>()";
    assert_eq!(error(&expansion(2000, chain)), None);
    let bodies = "let mut energy = p.iter().map(|p| p * p).sum::<f64>();
        for i in 0..q.len() / 3 {
            for j in 0..i {
                let square: f64 = (0..3).map(|d| (q[3 * i + d] - q[3 * j + d]).powi(2)).sum();
                energy -= self.mass[i] * self.mass[j] / square.sqrt();
            }
        }
        energy";
    assert_eq!(error(&expansion(3 * 50, bodies)), None);
}

#[test]
fn nothing_nests_past_the_stack() {
    let nested = |open: &str, close: &str, depth: usize| {
        format!("{}q[0]{}", open.repeat(depth), close.repeat(depth))
    };
    refuses(&nested("(", ")", 200), "nest more than 64");
    refuses(&nested("", ".sin()", 400), "nest more than 128");
    for (open, close) in [
        ("-", ""),
        ("|| ", ""),
        ("return ", ""),
        ("", " + p[0]"),
        ("", " as f64"),
        ("if true { 0.0 } else ", ""),
    ] {
        refuses(&nested(open, close, 20_000), "about 1000 operators");
    }
    let calls: String = (0..200)
        .map(|i| format!("let f{} = |x| f{i}(x);", i + 1))
        .collect();
    refuses(
        &format!("let f0 = |x| x; {calls} f200(q[0])"),
        "nest more than 128",
    );
    refuses(
        "let mut x = (q[0],); loop { x = (x,); }",
        "nests more than 24",
    );
}

#[test]
fn nothing_runs_for_ever() {
    refuses("for _ in 0..1_000_000_000 {} q[0]", "unrolled steps");
    refuses("(0..).map(|_| q[0]).sum()", "past the limit");
    refuses(
        "let mut x = q[0]; loop { x = x.sin(); if x < p[0] { break x } }",
        "number of rounds",
    );
    let doubling: String = (0..40)
        .map(|i| format!("let f{} = |x| f{i}(f{i}(x));", i + 1))
        .collect();
    refuses(
        &format!("let f0 = |x: f64| x.sin(); {doubling} f40(q[0])"),
        "past the limit",
    );
}

#[test]
fn what_could_differ_from_rustc_is_refused() {
    for (body, words) in [
        (
            "let f = |c| move |x| c * x; (if q[0] > 0.0 { f(1.0) } else { f(2.0) })(p[0])",
            "chooses between",
        ),
        (
            "let cell = Cell::new(0.0); cell.set(1.0); cell.get() * q[0]",
            "what this call does",
        ),
        (
            "let mut x = [1.0]; change(&mut x); x[0] * q[0]",
            "out of the macro's sight",
        ),
        (
            "let mut rest = q.iter(); let any = rest.any(|q| *q > 0.0); rest.sum()",
            "lost track",
        ),
        (
            "let mut rest = q.iter(); (&mut rest).take(1).sum()",
            "borrowed iterator",
        ),
        ("(q[0] as f32) as f64", "computed in `f64`"),
        ("q[(0usize - 1) % 2]", "overflows"),
        ("let mut x = q[0]; #[cfg(test)] { x += 1.0; } x", "`cfg`"),
        ("if q[0] < 0.0 { panic!() } p[0]", "cannot reach `panic!`"),
        ("square!(q[0])", "what `square!` expands to"),
    ] {
        refuses(body, words);
    }
}

/// The derivatives in `a` and `b` of a Hamiltonian with this body, where every number is 2.
fn parameter_slopes(body: &str) -> syn::Result<Vec<f64>> {
    let item =
        format!("impl M {{ fn value(&self, q: [f64; 1], p: [f64; 1]) -> f64 {{ {body} }} }}");
    let marked = super::Marked::read(TokenStream::new())?.into();
    let key = quote!(parameters(a, b));
    let parsed = super::parse(Kind::Hamiltonian, key, item.parse().unwrap(), marked);
    let mut model = parsed.models?.remove(0);
    let value = model.formulas[0].parametric.clone();
    let slopes = model.parameter_derivatives(&value).concat();
    Ok(model.graph.evaluate(&slopes, &|_| 2.0))
}

#[test]
fn named_parameters_are_variables_however_they_are_read() {
    let body = "let Self { b, c, .. } = self; self.a.powi(3) * q[0] + c * p[0] / *b";
    assert_eq!(parameter_slopes(body).unwrap(), [24.0, -1.0]);
}

#[test]
fn a_named_parameter_cannot_be_read_out_of_sight() {
    for body in [
        "self.mass() * q[0]",
        "mass(self) * q[0]",
        "f(self.a) * q[0]",
    ] {
        assert!(parameter_slopes(body).is_err(), "{body}");
    }
    assert_eq!(parameter_slopes("f(self.c) * self.b").unwrap(), [0.0, 2.0]);
}
