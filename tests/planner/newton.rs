//! The Newton step, the gains and the costates, against other ways to find them.

use dhj::hamilton_jacobi::riccati::Regulator;
use dhj::nalgebra::{Matrix1, Matrix2, SMatrix, SVector, Vector2};
use dhj::prelude::*;

use crate::cart::{CART, Cart};
use crate::cartpole::{self, Cartpole};
use crate::support::assert_near;
use crate::unicycle::{self, Unicycle};

#[test]
fn gains_and_cost_are_the_regulators() {
    let (h, steps, start) = (0.1, 30, [1.0, -2.0]);
    let cart = Cart {
        h,
        weights: [3.0, 0.5, 0.2],
        ..CART
    };
    let regulator = Regulator::new(
        Matrix2::new(1.0, h, 0.0, 1.0),
        Vector2::new(h * h / 2.0, h),
        h * Matrix2::new(3.0, 0.0, 0.0, 0.5),
        h * Matrix1::new(0.2),
    );
    let feedback = regulator.finite_horizon(Matrix2::zeros(), steps).unwrap();
    let mut planner = Planner::new(cart, steps);
    let plan = planner.solve(start).unwrap();
    for (gain, feedback) in plan.gains().iter().zip(&feedback) {
        assert_near(gain.as_slice(), (-feedback.gain).as_slice(), 1e-9);
    }
    let (x, p) = (Vector2::from(start), feedback[0].p);
    assert_near(&[plan.cost()], &[x.dot(&(p * x))], 1e-9);
    assert_near(&plan.cost_gradient(), (2.0 * p * x).as_slice(), 1e-9);

    let mut planner = Planner::new(cart, 400);
    let stationary = -regulator.stationary().unwrap().gain;
    let plan = planner.solve(start).unwrap();
    assert_near(plan.gains()[0].as_slice(), stationary.as_slice(), 1e-9);
}

const STEPS: usize = 4;
/// Each step has `(u_k, p_{k+1}, q_{k+1})`; the last unknown is the multiplier of the fixed heading.
const UNKNOWNS: usize = 8 * STEPS + 1;
const HEADING: f64 = 0.1;

fn unknowns(plan: &Plan<3, 2>) -> SVector<f64, UNKNOWNS> {
    let step = |k: usize| {
        [
            &plan.controls()[k][..],
            &plan.costates()[k + 1],
            &plan.states()[k + 1],
        ]
        .concat()
    };
    SVector::from_iterator((0..STEPS).flat_map(step).chain([plan.end_multipliers()[2]]))
}

/// The gradient of the unicycle's Lagrangian, written out.
fn kkt(start: [f64; 3], x: &SVector<f64, UNKNOWNS>) -> SVector<f64, UNKNOWNS> {
    let (mut gradient, mut q) = (SVector::<f64, UNKNOWNS>::zeros(), start);
    for at in (0..STEPS).map(|k| 8 * k) {
        let (u, p, next) = (
            &x.as_slice()[at..],
            &x.as_slice()[at + 2..],
            &x.as_slice()[at + 5..],
        );
        let (sin, cos) = q[2].sin_cos();
        gradient[at] = u[0] - 0.1 * (p[0] * cos + p[1] * sin);
        gradient[at + 1] = u[1] - 0.1 * p[2];
        let moved = [u[0] * cos, u[0] * sin, u[1]];
        for i in 0..3 {
            gradient[at + 2 + i] = next[i] - q[i] - 0.1 * moved[i];
            gradient[at + 5 + i] = 100.0 * next[i] + p[i];
            if at > 0 {
                gradient[at - 3 + i] -= p[i];
            }
        }
        if at > 0 {
            gradient[at - 1] -= 0.1 * u[0] * (p[1] * cos - p[0] * sin);
        }
        q.copy_from_slice(&next[..3]);
    }
    gradient[UNKNOWNS - 2] += x[UNKNOWNS - 1];
    gradient[UNKNOWNS - 1] = q[2] - HEADING;
    gradient
}

#[test]
fn a_newton_step_is_a_dense_kkt_solve() {
    let start = [-0.3, -0.05, 0.4];
    let mut planner = Planner::new(Unicycle, STEPS).end_components([None, None, Some(HEADING)]);
    for iterations in 0..3 {
        planner.set_max_iterations(Some(iterations));
        let x = unknowns(&planner.solve(start).unwrap());
        let matrix = SMatrix::<f64, UNKNOWNS, UNKNOWNS>::from_fn(|i, j| {
            let nudge = SVector::from_fn(|l, _| if l == j { 1e-5 } else { 0.0 });
            (kkt(start, &(x + nudge))[i] - kkt(start, &(x - nudge))[i]) / 2e-5
        });
        let expected = x - matrix.lu().solve(&kkt(start, &x)).unwrap();
        planner.set_max_iterations(Some(iterations + 1));
        let plan = planner.solve_with(start, |iteration| {
            assert_eq!(
                (iteration.step_length, iteration.regularization),
                (1.0, 0.0)
            );
        });
        assert!((expected - x).amax() > 1e-3);
        assert_near(
            unknowns(&plan.unwrap()).as_slice(),
            expected.as_slice(),
            1e-7,
        );
    }
}

/// The cost's gradient and the first gain, against central differences of whole solves.
#[track_caller]
fn check_sensitivities<P: ControlProblem<N, M>, const N: usize, const M: usize>(
    planner: Planner<P, N, M>,
    start: [f64; N],
) {
    let (mut planner, delta) = (planner.tolerance(1e-10), 1e-5);
    let plan = planner.solve(start).unwrap();
    for j in 0..N {
        let [below, above] = [-delta, delta].map(|nudge| {
            let mut start = start;
            start[j] += nudge;
            let plan = planner.refine(start).unwrap();
            [&[plan.cost()], &plan.controls()[0][..]].concat()
        });
        let slopes: Vec<_> = (0..=M)
            .map(|a| (above[a] - below[a]) / (2.0 * delta))
            .collect();
        assert_near(&[plan.cost_gradient()[j]], &slopes[..1], 1e-4);
        assert_near(plan.gains()[0].column(j).as_slice(), &slopes[1..], 1e-4);
    }
}

#[test]
fn gains_and_costates_are_derivatives_in_the_start() {
    check_sensitivities(Planner::new(Unicycle, 30), unicycle::START);
    let swing_up = Planner::new(Cartpole, cartpole::STEPS).end_at(cartpole::END);
    check_sensitivities(swing_up, cartpole::START);
}

#[test]
fn a_callback_sees_every_iterate_and_quadratic_convergence() {
    let (mut planner, mut seen) = (Planner::new(Unicycle, unicycle::STEPS), Vec::new());
    let plan = planner
        .solve_with(unicycle::START, |iteration| seen.push(*iteration))
        .unwrap();
    assert!(
        seen.iter()
            .map(|iteration| iteration.index)
            .eq(0..=plan.iterations())
    );
    let [.., before, last] = seen[..] else {
        panic!("too few iterates");
    };
    assert_eq!((last.cost, last.residual), (plan.cost(), plan.residual()));
    assert!(last.residual <= (100.0 * before.residual.powi(2)).max(1e-13));
}

/// A motor with a speed limit that pays for time, for effort and for missing a mark.
#[control_problem(
    parameters(gain, limit, mark),
    schemes(gauss(2)),
    velocity = |q: [f64; 2], u: [f64; 1]| [q[1], self.gain * u[0] - q[1].sin()],
    cost = |_q: [f64; 2], u: [f64; 1]| 1.0 + u[0] * u[0],
    constraints = |q: [f64; 2], _u: [f64; 1]| [q[1] - self.limit],
    terminal_cost = |q: [f64; 2]| 30.0 * (q[0] - self.mark).abs(),
)]
struct Motor {
    gain: f64,
    limit: f64,
    mark: f64,
}

#[test]
fn the_parameter_gradient_is_that_of_whole_solves() {
    let solve = |[gain, limit, mark]: [f64; 3]| {
        let motor = Motor { gain, limit, mark };
        let planner = Planner::new(motor.gauss(0.3), 10)
            .free_time(0.0, 10.0)
            .tolerance(1e-11);
        planner
            .end_components([None, Some(0.0)])
            .solve([0.0; 2])
            .unwrap()
    };
    let (at, delta) = ([2.0, 0.8, 2.0], 1e-5);
    let slopes = [0, 1, 2].map(|j| {
        let cost = |sign: f64| {
            solve(std::array::from_fn(|i| {
                at[i] + sign * delta * f64::from(i == j)
            }))
            .cost()
        };
        (cost(1.0) - cost(-1.0)) / (2.0 * delta)
    });
    assert!(slopes.iter().all(|slope| slope.abs() > 0.1), "{slopes:?}");
    assert_near(solve(at).parameter_gradient(), &slopes, 1e-5);
}
