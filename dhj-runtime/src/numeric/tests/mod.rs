//! The dense core against closed forms and nalgebra.

mod ldl;
mod lu;
mod newton;
mod vector;

use nalgebra::SMatrix;

use super::{Pair, Real};

/// Four lanes on any processor.
type Four = Pair<Pair<f64>>;

/// A dense matrix with no structure; each `seed` gives another.
fn scattered<const N: usize>(seed: usize) -> SMatrix<f64, N, N> {
    SMatrix::from_fn(|i, j| {
        libm::sin((1 + seed + 3 * i * i + 7 * j * j + (seed + 1) * i * j) as f64)
    })
}

fn rows<const N: usize>(matrix: &SMatrix<f64, N, N>) -> [[f64; N]; N] {
    matrix.transpose().data.0
}

/// The rows of one matrix in each lane.
fn in_lanes<const N: usize>(matrices: &[SMatrix<f64, N, N>; 4]) -> [[Four; N]; N] {
    core::array::from_fn(|i| core::array::from_fn(|j| Four::from_fn(|lane| matrices[lane][(i, j)])))
}

#[track_caller]
fn assert_close(found: &[f64], expected: &[f64], tolerance: f64) {
    assert_eq!(found.len(), expected.len());
    let close = |(a, b): (&f64, &f64)| (a - b).abs() <= tolerance * b.abs();
    assert!(
        found.iter().zip(expected).all(close),
        "{found:?} is not {expected:?}"
    );
}
