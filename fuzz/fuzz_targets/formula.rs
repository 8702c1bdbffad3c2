//! Expands a macro on a model that the input chooses from a grammar.
//!
//! Most models are ill-typed, as a user's may be. Each must give code or an error, and that must parse.
#![no_main]
#![allow(dead_code)] // Only rustc can answer for a marked item, so that code is not reached.

extern crate proc_macro;

#[path = "../../dhj-macros/src/emit/mod.rs"]
mod emit;
#[path = "../../dhj-macros/src/expand.rs"]
mod expand;
mod grammar;
#[path = "../../dhj-macros/src/graph/mod.rs"]
mod graph;
#[path = "../../dhj-macros/src/library.rs"]
mod library;
#[path = "../../dhj-macros/src/syntax/mod.rs"]
mod syntax;
#[path = "../../dhj-macros/src/theory/mod.rs"]
mod theory;

use syntax::model::Kind;

/// `@` stands for the attribute's end and the item's start; the other holes are the grammar's.
const MODELS: [(Kind, &str); 7] = [
    (
        Kind::Hamiltonian,
        "schemes($G) @ impl M { $K fn value(&self, t: f64, q: [f64; 3], p: [f64; 3]) -> f64 { $L $S $S $R } }",
    ),
    (
        Kind::Lagrangian,
        "schemes(euler), value = |q: Vector3<f64>, p: [f64; 3]| { $L $S $R } @ $D",
    ),
    (
        Kind::DiscreteHamiltonian,
        "right = |k: i64, q: [f64; 3], p: [f64; 3]| { $L $S q[0] * p[0] + q[1] * p[1] + q[2] * p[2] + $R } @ $D",
    ),
    (
        Kind::DiscreteLagrangian,
        "@ impl M { $K fn value(&self, q: $T, p: $T) -> f64 { $L $R } }",
    ),
    (
        Kind::GeneratingFunction,
        "@ impl M { $K fn value(&self, q: [f64; 3]) -> f64 { let p = q; $L $S $S $S $R } }",
    ),
    (
        Kind::ControlProblem,
        "@ impl M { $K fn next(&self, k: i64, q: [f64; 3], p: [f64; 3]) -> [f64; 3] { $L $S $A } fn cost(&self, q: [f64; 3], p: [f64; 3]) -> f64 { $L $R } }",
    ),
    (
        Kind::ControlProblem,
        "schemes($G), velocity = |q: Vector3<f64>, p: Vector3<f64>| { $L $V }, cost = |q: [f64; 3], p: [f64; 3]| q[0], constraints = |q: [f64; 3], p: [f64; 3]| { $L $A } @ $D",
    ),
];

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let Some((&first, choices)) = data.split_first() else {
        return;
    };
    let (kind, model) = MODELS[usize::from(first) % MODELS.len()];
    let text = grammar::expand(model, choices);
    if std::env::var_os("DHJ_FUZZ_PRINT").is_some() {
        eprintln!("{kind:?}: {text}");
    }
    let (attribute, item) = text.split_once('@').unwrap();
    let (attribute, item) = (attribute.parse().unwrap(), item.parse().unwrap());
    // libFuzzer's panic hook aborts before `expand` can turn a panic into an error.
    let expansion = expand::expand(kind, attribute, &item);
    if syn::parse2::<syn::File>(item).is_ok() {
        syn::parse2::<syn::File>(expansion).unwrap();
    }
});
