//! The disturbance `w`, and what the kernels say of how `u` and `w` enter.

use dhj::__private::control::{ControlDerivatives, ControlKernels, List, Point};
use dhj::nalgebra::{Vector1, Vector2};
use dhj::prelude::*;

use crate::support::{assert_close, check_problem, difference};

const UNBOUNDED: (f64, f64) = (f64::NEG_INFINITY, f64::INFINITY);

/// The next state, the cost and the constraints of step 2, end to end.
fn values<K: ControlKernels<N, M>, const N: usize, const M: usize>(
    kernels: &K,
    q: [f64; N],
    u: [f64; M],
    w: [f64; 4],
) -> Vec<f64> {
    let mut constraints = K::Constraints::filled(0.0);
    let at = Point { k: 2.0, q, u, w };
    let values = kernels.values(&at, &mut List::filled(0.0), &mut constraints);
    [&values.next[..], &[values.cost], constraints.as_ref()].concat()
}

/// The length of `w`, and whether the problem is affine in `u` and in `w`.
fn form<P: ControlProblem<N, M>, const N: usize, const M: usize>(_: P) -> (usize, bool, bool) {
    (
        P::Kernels::DISTURBANCES,
        P::Kernels::AFFINE_IN_CONTROL,
        P::Kernels::AFFINE_IN_DISTURBANCE,
    )
}

#[control_problem(
    next = |k: i64, q: Vector2<f64>, u: Vector1<f64>, w: Vector2<f64>| q + w * (u[0] + k as f64),
    cost = |q: Vector2<f64>, u: Vector1<f64>, w: Vector2<f64>| q.dot(&w) + u[0] * u[0],
    constraints = |q: Vector2<f64>, u: Vector1<f64>| [q[0] - u[0]],
    disturbance_bounds = || [(-self.most, self.most), (0.0, 1.0)],
)]
struct Gust {
    most: f64,
}

#[test]
fn a_discrete_problem_reads_the_disturbance() {
    let problem = Gust { most: 3.0 };
    let kernels = problem.kernels().unwrap();
    let found = values(&kernels, [1.0, 2.0], [3.0], [0.5, -1.0, f64::NAN, f64::NAN]);
    assert_eq!(found, [3.5, -3.0, 7.5, -2.0]);
    let bounds = [(-3.0, 3.0), (0.0, 1.0), UNBOUNDED, UNBOUNDED];
    assert_eq!(kernels.disturbance_bounds(), bounds);
    assert_eq!(form(&problem), (2, false, true));
}

struct Drift;

#[control_problem(schemes(gauss(2), hold(rk4), held_gauss = hold(gauss(2))))]
impl Drift {
    fn velocity(&self, q: [f64; 2], u: [f64; 1], w: [f64; 1]) -> [f64; 2] {
        [q[1], u[0] * w[0].exp()]
    }

    fn cost(&self, t: f64, _q: [f64; 2], u: [f64; 1], w: [f64; 1]) -> f64 {
        t * w[0] + u[0]
    }

    fn constraints(&self, q: [f64; 2], u: [f64; 1], w: [f64; 1]) -> [f64; 1] {
        [q[0] + u[0] * w[0]]
    }
}

#[test]
fn every_stage_has_the_same_disturbance() {
    // A constant acceleration of 6, from t = 1 to 1.5.
    let (q, w) = ([1.0, 2.0], 2f64.ln());
    let exact = [2.75, 5.0, 0.625 * w + 1.5, 1.0 + 3.0 * w];
    let w = [w, 0.0, 0.0, 0.0];
    let (rk4, held, gauss) = (Drift.hold(0.5), Drift.held_gauss(0.5), Drift.gauss(0.5));
    assert_close(&values(&rk4.kernels().unwrap(), q, [3.0], w), &exact, 1e-15);
    assert_close(
        &values(&held.kernels().unwrap(), q, [3.0], w),
        &exact,
        1e-15,
    );
    let found = values(&gauss.kernels().unwrap(), q, [3.0; 2], w);
    assert_close(&found[..3], &exact[..3], 1e-15);
    assert_eq!(rk4.kernels().unwrap().disturbance_bounds(), [UNBOUNDED; 4]);
    assert_eq!(form(rk4), (1, true, false));
}

#[test]
fn derivatives_in_the_control_are_taken_at_the_disturbance() {
    let scheme = Drift.hold(0.5);
    let kernels = scheme.kernels().unwrap();
    let (q, u, w) = ([1.0, 2.0], [3.0], [0.7, 0.0, 0.0, 0.0]);
    let (at, mut stages) = (Point { k: 2.0, q, u, w }, List::filled(0.0));
    kernels.values(&at, &mut stages, &mut [0.0]);
    let (mut out, mut g) = (ControlDerivatives::zero(), [[0.0]]);
    kernels.control_derivatives(&at, &stages, &[0.0; 2], &[0.0], &mut out, &mut g);
    let found = [out.next_u[0][0], out.next_u[1][0], out.cost_u[0], g[0][0]];
    assert_close(
        &found,
        &difference(|u| values(&kernels, q, u, w), u, 0),
        1e-10,
    );
}

#[test]
fn everything_but_the_bellman_loop_takes_no_disturbance() {
    let (next, cost) = Drift.hold(0.5).transition(2, [1.0, 2.0], [4.0]).unwrap();
    assert_close(&[next[0], next[1], cost], &[2.5, 4.0, 2.0], 1e-15);
    check_problem(Drift.gauss(0.5));
    check_problem(Gust { most: 1.0 });
}

#[test]
fn a_problem_is_affine_only_without_products_functions_and_branches() {
    macro_rules! is_affine {
        (|$q:ident, $u:ident| $constraint:expr) => {{
            #[control_problem(
                                next = |q: [f64; 1], u: [f64; 2]| [q[0].sin() * u[0] + u[1]],
                                cost = |q: [f64; 1], u: [f64; 2]| q[0] * q[0] - u[1],
                                constraints = |$q: [f64; 1], $u: [f64; 2]| [$q[0] + $constraint],
                            )]
            struct Problem;
            form(Problem).1
        }};
    }
    assert!(is_affine!(|q, u| (u[0] - 2.0 * u[1]) / q[0]));
    assert!(is_affine!(|q, u| if q[0] > 0.0 { u[0] } else { -u[1] }));
    assert!(!is_affine!(|q, u| u[0] * u[1]));
    assert!(!is_affine!(|q, u| 1.0 / u[0]));
    assert!(!is_affine!(|q, u| u[0].abs()));
    assert!(!is_affine!(|q, u| u[0].max(0.0)));
    assert!(!is_affine!(|q, u| u[0].floor()));
    assert!(!is_affine!(|q, u| if u[0] > 0.0 { 1.0 } else { 0.0 }));
}
