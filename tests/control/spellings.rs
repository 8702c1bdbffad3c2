//! The ways to write a problem, with every optional function.

use dhj::__private::control::{ControlKernels, List, Terminal};
use dhj::nalgebra::{Matrix2, Vector1, Vector2, matrix, vector};
use dhj::prelude::*;

use crate::support::{assert_close, assert_says};

#[control_problem(
    next = |k: i64, q: [f64; 2], u: [f64; 1]| [q[0] + self.h * q[1], q[1] + self.h * (u[0] + k as f64)],
    cost = |q: [f64; 2], u: [f64; 1]| q[0] * q[0] + q[1] * q[1] + u[0] * u[0],
    terminal_cost = |q: [f64; 2]| q[0] * q[0] * q[1],
    constraints = |k: i64, q: [f64; 2], u: [f64; 1]| [q[0] + u[0] - k as f64],
    terminal_constraints = |q: [f64; 2]| [q[1] * q[1] - 1.0, -q[0]],
    control_bounds = || [(-self.limit, self.limit)],
    state_bounds = || [(-9.0, 9.0), (f64::NEG_INFINITY, 8.0)],
)]
struct OnStruct {
    h: f64,
    limit: f64,
}

struct OnImpl<const LIMIT: usize> {
    a: Matrix2<f64>,
    b: Vector2<f64>,
}

#[control_problem]
impl<const LIMIT: usize> OnImpl<LIMIT> {
    fn next(&self, k: i64, q: Vector2<f64>, u: Vector1<f64>) -> Vector2<f64> {
        self.a * q + self.b * (u + vector![k as f64])
    }

    fn cost(&self, q: Vector2<f64>, u: Vector1<f64>) -> f64 {
        q.norm_squared() + u.dot(&u)
    }

    fn terminal_cost(&self, q: Vector2<f64>) -> f64 {
        q.x.powi(2) * q.y
    }

    fn constraints(&self, k: i64, q: Vector2<f64>, u: Vector1<f64>) -> [f64; 1] {
        [q.x + u.x - k as f64]
    }

    fn terminal_constraints(&self, q: Vector2<f64>) -> [f64; 2] {
        [q.y * q.y - 1.0, -q.x]
    }

    fn control_bounds(&self) -> [(f64, f64); 1] {
        [(-(LIMIT as f64), LIMIT as f64)]
    }

    fn state_bounds(&self) -> [(f64, f64); 2] {
        [(-9.0, 9.0), (f64::NEG_INFINITY, 8.0)]
    }
}

fn check<P: ControlProblem<2, 1>>(problem: P) {
    assert_eq!(
        problem.transition(3, [1.0, 2.0], [1.0]),
        Ok(([2.0, 4.0], 6.0))
    );
    let first = problem
        .control_hamiltonian(3, [1.0, 2.0], [4.0, 6.0], [1.0])
        .unwrap();
    assert_eq!((first.value, first.d1, first.d3), (26.0, [2.0, 4.0], [1.0]));

    // Without its bounds the maximiser is `p[1] / 4`.
    let control = |k, q, p| problem.extremals().control(k, q, [0.0, p]);
    assert_close(&control(3, [1.0, 2.0], 6.0).unwrap(), &[1.5], 1e-15);
    assert_eq!(control(3, [1.0, 2.0], -60.0), Ok([-2.0]));
    assert_says(control(2, [1.0, 2.0], 6.0), "constraint 0");
    assert_says(control(3, [1.0, 7.0], 6.0), "upper bound of state 1");

    let (mut end, mut constraints) = (Terminal::zero(), List::filled((0.0, [0.0; 2])));
    let kernels = problem.kernels().unwrap();
    kernels.terminal(&[3.0, 2.0], &List::filled(0.5), &mut end, &mut constraints);
    assert_eq!((end.cost, end.gradient), (18.0, [12.0, 9.0]));
    assert_eq!(end.hessian, [[4.0, 6.0], [6.0, 1.0]]);
    assert_eq!(
        constraints.as_ref(),
        [(3.0, [0.0, 4.0]), (-3.0, [-1.0, 0.0])]
    );
}

#[test]
fn a_struct_with_arrays_and_an_impl_with_matrices_mean_the_same() {
    check(OnStruct { h: 0.5, limit: 2.0 });
    check(&OnImpl::<2> {
        a: matrix![1.0, 0.5; 0.0, 1.0],
        b: vector![0.0, 0.5],
    });
}

/// Its velocity is known in time alone, and no formula reads the state.
#[control_problem(
    schemes(radau3 = radau(2)),
    velocity = |t: f64, _q: [f64; 1], u: [f64; 1]| [3.0 * t * t + u[0]],
    cost = |t: f64, _q: [f64; 1], _u: [f64; 1]| 2.0 * t,
)]
struct Clock;

/// Radau's quadrature is exact for these.
#[test]
fn each_stage_has_its_own_time() {
    let scheme = Clock.radau3(0.5).starting_at(1.0);
    let ([next], cost) = scheme.transition(-6, [0.0], [0.0; 2]).unwrap();
    assert_eq!(scheme.time(-6), -2.0);
    assert_close(&[next, cost], &[8.0 - 3.375, 2.25 - 4.0], 1e-15);
}
