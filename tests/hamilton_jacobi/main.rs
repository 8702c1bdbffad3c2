//! The discrete Hamilton–Jacobi equations, their solutions, and the Riccati equations.

#[path = "../models/heisenberg.rs"]
mod heisenberg;
#[path = "../models/wavefronts.rs"]
mod models;

mod caustics;
mod evolve;
mod extremals;
mod large;
mod linear;
mod maps;
mod regulator;
mod solution;
mod two_point;

use std::fmt::Debug;

#[track_caller]
fn close(got: &[f64], want: &[f64], tolerance: f64) {
    let near = got
        .iter()
        .zip(want)
        .all(|(a, b)| (a - b).abs() <= tolerance * b.abs().max(1.0));
    assert!(near && got.len() == want.len(), "{got:?} is not {want:?}");
}

#[track_caller]
fn fails<T: Debug>(result: Result<T, dhj::Error>, words: &str) {
    let message = result.unwrap_err().to_string();
    assert!(message.contains(words), "{message}");
}
