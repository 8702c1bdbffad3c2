//! A hundred states, on a test thread's stack of 2 MiB.

use dhj::hamilton_jacobi::{self as hj, riccati};
use dhj::nalgebra::SMatrix;
use dhj::prelude::*;

use crate::close;

const N: usize = 100;

#[discrete_hamiltonian(right = |q: [f64; 100], p: [f64; 100]| {
    (0..100).map(|i| q[i] * p[i] + 0.05 * p[i] * p[i]).sum::<f64>()
})]
struct Gas;

#[generating_function(value = |q: [f64; 100]| q.iter().map(|x| x * x / 2.0).sum::<f64>())]
struct Bowl;

#[test]
fn paths() {
    close(
        &[hj::two_point(&Gas, [0.0; N], [1.0; N], 2).unwrap().action],
        &[250.0],
        1e-13,
    );
    close(
        &[hj::Solution::new(Gas, Bowl)
            .at(2)
            .eval([1.0; N])
            .unwrap()
            .value],
        &[50.0 / 1.2],
        1e-13,
    );
}

#[test]
fn maps() {
    close(
        &hj::f_plus(&Gas, &Bowl, 0, [0.9; N]).unwrap(),
        &[1.0; N],
        1e-14,
    );
}

#[test]
fn linear_system() {
    let system =
        riccati::LinearSystem::at_fixed_point(&Gas, State::new([0.0; N], [0.0; N])).unwrap();
    let s = Quadratic {
        b: [1.0; N],
        ..Quadratic::default()
    };
    close(&[system.advance(&s).unwrap().c], &[-5.0], 1e-14);
}

#[test]
fn regulator() {
    let i = SMatrix::<f64, N, N>::identity();
    let golden = (1.0 + 5f64.sqrt()) / 2.0;
    close(
        &[riccati::Regulator::new(i, i, i, i).stationary().unwrap().p[(7, 7)]],
        &[golden],
        1e-14,
    );
}
