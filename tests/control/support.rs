//! Comparisons, finite differences, and a model with a bit of everything.

use std::array::from_fn;
use std::fmt::Debug;

use dhj::prelude::*;

#[track_caller]
pub fn assert_close(found: &[f64], expected: &[f64], tolerance: f64) {
    assert_eq!(found.len(), expected.len());
    let close = |(a, b): (&f64, &f64)| (a - b).abs() <= tolerance * (1.0 + b.abs());
    assert!(
        found.iter().zip(expected).all(close),
        "{found:?} is not {expected:?}"
    );
}

#[track_caller]
pub fn assert_says<T: Debug>(result: Result<T, dhj::Error>, words: &str) {
    let message = result.unwrap_err().to_string();
    assert!(message.contains(words), "{message}");
}

/// Numbers in (-1, 1) with no pattern among them.
pub fn sample<const N: usize>(seed: usize) -> [f64; N] {
    from_fn(|i| (1.0 + (7 * seed + i * i + 3 * i) as f64).sin())
}

/// `∂f/∂x_j` by a central difference of order 4.
pub fn difference<const N: usize>(
    f: impl Fn([f64; N]) -> Vec<f64>,
    x: [f64; N],
    j: usize,
) -> Vec<f64> {
    let h = 5e-4;
    let [a, b, c, d] =
        [-2.0, -1.0, 1.0, 2.0].map(|t| f(from_fn(|i| if i == j { x[i] + t * h } else { x[i] })));
    (0..a.len())
        .map(|i| (a[i] - d[i] + 8.0 * (c[i] - b[i])) / (12.0 * h))
        .collect()
}

/// Checks the gradient of `Ĥ` against differences of `transition`, and its Hessian against
/// differences of the gradient.
#[track_caller]
pub fn check_derivatives<const N: usize, const M: usize>(
    problem: &dyn Fn(
        [f64; N],
        [f64; N],
        [f64; M],
    ) -> (dhj::ControlHamiltonian<N, M>, dhj::ControlHessian<N, M>),
    transition: &dyn Fn([f64; N], [f64; M]) -> ([f64; N], f64),
) {
    let (q, p, u) = (sample(1), sample(2), sample(3));
    let value = |q, p: [f64; N], u| {
        let (next, cost) = transition(q, u);
        (0..N).map(|a| p[a] * next[a]).sum::<f64>() - cost
    };
    let all = |q, p, u| {
        let first = problem(q, p, u).0;
        [&[value(q, p, u)][..], &first.d1, &first.d2, &first.d3].concat()
    };
    let (first, second) = problem(q, p, u);
    assert_close(&[first.value], &[value(q, p, u)], 1e-14);
    assert_close(&first.d2, &transition(q, u).0, 1e-14);
    for j in 0..N {
        let mut found = vec![first.d1[j]];
        found.extend(
            second
                .d11
                .row(j)
                .iter()
                .chain(&second.d12.row(j))
                .chain(&second.d13.row(j)),
        );
        assert_close(&found, &difference(|q| all(q, p, u), q, j), 1e-8);
    }
    for j in 0..M {
        let mut found = vec![first.d3[j]];
        found.extend(
            second
                .d13
                .column(j)
                .iter()
                .chain(&second.d23.column(j))
                .chain(&second.d33.column(j)),
        );
        assert_close(&found, &difference(|u| all(q, p, u), u, j), 1e-8);
    }
}

/// [`check_derivatives`] of a problem against its own transitions, at `k = 3`.
#[track_caller]
pub fn check_problem<const N: usize, const M: usize>(problem: impl ControlProblem<N, M>) {
    check_derivatives(
        &|q, p, u| problem.control_derivatives(3, q, p, u).unwrap(),
        &|q, u| problem.transition(3, q, u).unwrap(),
    );
}

/// States 1 and 3 feed back on each other, 0 on itself, and 2 on nothing.
#[derive(Clone, Copy, Debug)]
pub struct Mixed {
    pub gain: f64,
}

#[control_problem(schemes(
    euler,
    verlet = stormer_verlet,
    radau3 = radau(2),
    lobatto4 = lobatto(3),
    gauss10 = gauss(5),
    rk4 = hold(rk4),
    ramp = galerkin(basis = |tau| [1.0, tau], weights = [0.75, 0.25], nodes = [1.0 / 3.0, 1.0]),
))]
impl Mixed {
    pub fn velocity(&self, t: f64, q: [f64; 4], u: [f64; 2]) -> [f64; 4] {
        [
            q[1] * q[3] - q[0].tanh() + u[1] * u[0],
            q[3] + u[0] * q[1].cos(),
            q[0] * u[1] + (t * q[1]).sin(),
            -self.gain * q[1].sin() + (0.3 * u[1]).exp() * t.cos(),
        ]
    }

    pub fn cost(&self, t: f64, q: [f64; 4], u: [f64; 2]) -> f64 {
        (1.0 + u[0] * u[0] + u[1] * u[1] + q[2] * q[2]).sqrt() + t * q[0] * q[3] + u[0] * q[1]
    }

    pub fn constraints(&self, t: f64, q: [f64; 4], u: [f64; 2]) -> [f64; 2] {
        [
            q[0] * q[0] + q[2] * u[1] - 9.0,
            u[0] * u[0] * t - q[1].exp(),
        ]
    }

    pub fn state_bounds(&self) -> [(f64, f64); 4] {
        [
            (-5.0, 6.0),
            (f64::NEG_INFINITY, 7.0),
            (-8.0, f64::INFINITY),
            (-9.0, 9.0),
        ]
    }
}
