//! `hold(rk4)`, and `hold` of the Galerkin schemes.

use std::array::from_fn;

use dhj::__private::control::{ControlDerivatives, ControlKernels, Derivatives, List, Point};
use dhj::nalgebra::Matrix4;
use dhj::prelude::*;

use crate::quadrotor::Quadrotor;
use crate::support::{assert_close, assert_says, check_problem, difference, sample};

/// A classical Runge–Kutta step of `rate`, which gives the velocity and the running cost.
fn runge_kutta<const N: usize>(
    rate: impl Fn(f64, [f64; N]) -> ([f64; N], f64),
    (t, h): (f64, f64),
    q: [f64; N],
) -> Vec<f64> {
    let stage = |c: f64, v: [f64; N]| rate(t + c * h, from_fn(|a| q[a] + c * h * v[a]));
    let k1 = rate(t, q);
    let k2 = stage(0.5, k1.0);
    let k3 = stage(0.5, k2.0);
    let k4 = stage(1.0, k3.0);
    let sum = |a: f64, b: f64, c: f64, d: f64| h * (a + 2.0 * b + 2.0 * c + d) / 6.0;
    let next = (0..N).map(|a| q[a] + sum(k1.0[a], k2.0[a], k3.0[a], k4.0[a]));
    next.chain([sum(k1.1, k2.1, k3.1, k4.1)]).collect()
}

/// The next state and the cost of step 3, end to end.
fn step<const N: usize, const M: usize>(
    problem: impl ControlProblem<N, M>,
    q: [f64; N],
    u: [f64; M],
) -> Vec<f64> {
    let (next, cost) = problem.transition(3, q, u).unwrap();
    [&next[..], &[cost]].concat()
}

/// Time enters directly, through a function out of the macro's sight, and through an index.
struct Forced {
    wind: fn(f64) -> f64,
    prices: Vec<f64>,
}

#[control_problem(schemes(
    rk4 = hold(rk4),
    held_euler = hold(euler),
    held_gauss = hold(gauss(2)),
    held_lobatto = hold(lobatto(3)),
    gauss(2),
    lobatto(3),
))]
impl Forced {
    fn velocity(&self, t: f64, q: [f64; 3], u: [f64; 2]) -> [f64; 3] {
        [
            q[1] * u[1] + (self.wind)(t),
            u[0] * q[1].cos() - q[0].sin(),
            (t * q[0]).sin() + u[0] * u[1] - q[2].tanh(),
        ]
    }

    fn cost(&self, t: f64, q: [f64; 3], u: [f64; 2]) -> f64 {
        self.prices[t as usize] * (1.0 + u[0] * u[0] + q[2] * q[2]).sqrt() + (q[0] * u[1]).exp()
    }

    fn constraints(&self, t: f64, q: [f64; 3], u: [f64; 2]) -> [f64; 2] {
        [q[0] * q[2] * u[1] - t, u[0] * u[1] * t - q[1].exp()]
    }

    fn state_bounds(&self) -> [(f64, f64); 3] {
        [(-9.0, 9.0); 3]
    }
}

fn forced() -> Forced {
    Forced {
        wind: |t| (3.0 * t).cos(),
        prices: vec![1.0, 2.0],
    }
}

#[test]
fn rk4_is_the_classical_step_of_the_state_and_the_cost() {
    let (model, q, u) = (forced(), sample(1), sample(2));
    let rate = |t, q| (model.velocity(t, q, u), model.cost(t, q, u));
    // The price changes between the middle of the step and its end.
    let found = step(model.rk4(0.2).starting_at(0.25), q, u);
    assert_close(&found, &runge_kutta(rate, (0.85, 0.2), q), 1e-15);
    assert_says(model.rk4(0.2).transition(9, q, u), "self.prices");
    assert_says(model.rk4(-0.2).transition(0, q, u), "-0.2");
}

#[test]
fn a_held_scheme_is_the_scheme_with_one_control_at_every_stage() {
    let (model, q, u) = (forced(), sample(1), sample(2));
    let gauss = step(model.gauss(0.2), q, from_fn(|i| u[i % 2]));
    assert_close(&step(model.held_gauss(0.2), q, u), &gauss, 1e-15);
    let lobatto = step(model.lobatto(0.2), q, from_fn(|i| u[i % 2]));
    assert_close(&step(model.held_lobatto(0.2), q, u), &lobatto, 1e-15);
}

#[test]
fn derivatives_pass_through_held_stages() {
    let model = forced();
    check_problem(model.rk4(0.2).starting_at(0.25));
    check_problem(model.held_euler(0.2));
    check_problem(model.held_gauss(0.2));
    check_problem(model.held_lobatto(0.2));
}

/// Checks the constraints of step 3 against the user's at its start, and the derivatives of
/// `ℓ = C - p·f + ν·g` against differences.
fn check_constraints<K: ControlKernels<3, 2>>(kernels: K, model: &Forced, time: f64) {
    assert_eq!((K::STAGES, K::Constraints::<f64>::LEN), (1, 2));
    let (x, p, mut nu) = (sample::<5>(1), sample(2), K::Constraints::filled(0.4));
    nu.as_mut()[1] = 1.5;
    let split = |x: [f64; 5]| ([x[0], x[1], x[2]], [x[3], x[4]]);
    let expand = |x| {
        let ((q, u), mut g) = (split(x), nu);
        let (at, mut stages) = (Point::new(3.0, q, u), List::filled(f64::NAN));
        kernels.values(&at, &mut stages, &mut g);
        assert_close(g.as_ref(), &model.constraints(time, q, u), 1e-15);
        let (mut out, mut slopes) = (Derivatives::zero(), List::filled(([0.0; 3], [0.0; 2])));
        kernels.derivatives(&at, &stages, &p, &nu, &mut out, &mut slopes);
        let (mut control, mut in_u) = (ControlDerivatives::zero(), List::filled([0.0; 2]));
        kernels.control_derivatives(&at, &stages, &p, &nu, &mut control, &mut in_u);
        assert_close(
            control.uu.as_flattened(),
            out.control.uu.as_flattened(),
            1e-14,
        );
        let rows = slopes.as_ref().iter().zip(in_u.as_ref());
        let rows = rows.map(|((q, u), alone)| {
            assert_eq!(u, alone);
            [&q[..], u].concat()
        });
        (out, rows.collect::<Vec<_>>())
    };
    let gradient = |x| {
        let (out, rows) = expand(x);
        let cost = [&out.cost_q[..], &out.control.cost_u].concat();
        let next = |a: usize| [&out.next_q[a][..], &out.control.next_u[a]].concat();
        let entry = |j: usize| {
            let work: f64 = (0..3).map(|a| p[a] * next(a)[j]).sum();
            cost[j] - work + 0.4 * rows[0][j] + 1.5 * rows[1][j]
        };
        (0..5).map(entry).collect()
    };
    let (out, rows) = expand(x);
    for j in 0..5 {
        let constraints = |x| model.constraints(time, split(x).0, split(x).1).to_vec();
        assert_close(
            &[rows[0][j], rows[1][j]],
            &difference(constraints, x, j),
            1e-9,
        );
        let row = match j.checked_sub(3) {
            None => [&out.qq[j][..], &out.uq.map(|row| row[j])].concat(),
            Some(m) => [&out.uq[m][..], &out.control.uu[m]].concat(),
        };
        assert_close(&row, &difference(gradient, x, j), 1e-8);
    }
}

#[test]
fn constraints_hold_at_the_start_of_the_step_alone() {
    let model = forced();
    check_constraints(model.rk4(0.25).kernels().unwrap(), &model, 0.75);
    check_constraints(model.held_gauss(0.25).kernels().unwrap(), &model, 0.75);
}

#[control_problem(
    schemes(rk4 = hold(rk4), gauss = hold(gauss(2))),
    velocity = |_q: [f64; 1], u: [f64; 1]| u,
    cost = |q: [f64; 1], u: [f64; 1]| q[0] * q[0] + u[0] * u[0],
    constraints = |q: [f64; 1], u: [f64; 1]| [-u[0] - q[0].sqrt(), q[0] * q[0].ln()],
)]
struct Braking;

#[test]
fn a_constraint_need_not_be_defined_within_the_step() {
    // The cost is q² + q u + 4 u² / 3, and the step passes below q = 0.
    let results = [
        Braking
            .rk4(1.0)
            .control_derivatives(0, [0.01], [0.0], [-0.1]),
        Braking
            .gauss(1.0)
            .control_derivatives(0, [0.01], [0.0], [-0.1]),
    ];
    for (_, second) in results.map(Result::unwrap) {
        let found = [second.d11[0], second.d13[0], second.d33[0]];
        assert_close(&found, &[-2.0, -1.0, -8.0 / 3.0], 1e-15);
    }
}

#[control_problem(
    schemes(
        rk4 = hold(rk4),
        euler = hold(euler),
        midpoint = hold(midpoint),
        radau = hold(radau(2)),
        gauss = hold(gauss(2)),
        milne = hold(galerkin(
            basis = |tau| [1.0, tau, tau * tau],
            weights = [2.0 / 3.0, -1.0 / 3.0, 2.0 / 3.0],
            nodes = [0.25, 0.5, 0.75],
        )),
    ),
    velocity = |t: f64, q: [f64; 1], u: [f64; 1]| [-2.0 * t * u[0] * q[0] * q[0]],
    cost = |q: [f64; 1], _u: [f64; 1]| q[0],
)]
struct Decay;

#[test]
fn held_schemes_converge_at_their_orders() {
    // With u = 1, q = 1 / (1 + t²), and the cost is atan t.
    fn error(scheme: impl ControlProblem<1, 1>, steps: i64) -> f64 {
        let (q, total) = (0..steps).fold(([1.0], 0.0), |(q, total), k| {
            let (next, cost) = scheme.transition(k, q, [1.0]).unwrap();
            (next, total + cost)
        });
        (q[0] - 0.2).hypot(total - 2f64.atan())
    }
    macro_rules! check {
        ($($scheme:ident: $order:literal),*) => {$(
            let ratio = error(Decay.$scheme(1.0 / 32.0), 64) / error(Decay.$scheme(1.0 / 64.0), 128);
            assert!((ratio.log2() - f64::from($order)).abs() < 0.15, "{ratio}");
            assert_eq!(Decay.$scheme(0.1).order(), $order);
        )*};
    }
    check!(rk4: 4, euler: 1, midpoint: 2, radau: 3, gauss: 4, milne: 4);
}

#[control_problem(
    schemes(rk4 = hold(rk4), gauss = hold(gauss(2))),
    velocity = |q: [f64; 2], u: [f64; 1]| [q[1], u[0]],
    cost = |_q: [f64; 2], u: [f64; 1]| self.price * u[0] * u[0] / 2.0,
    constraints = |_q: [f64; 2], u: [f64; 1]| [u[0] * u[0] - self.most * self.most],
)]
#[derive(Clone)]
struct Cart {
    price: f64,
    most: f64,
}

const CART: Cart = Cart {
    price: 1.0,
    most: 100.0,
};

#[test]
fn the_planner_finds_the_best_piecewise_constant_control() {
    // From rest to rest over a unit of distance and time, u is linear in each step's middle.
    fn check(scheme: impl ControlProblem<2, 1>, price: f64) {
        let gain = 1.0 / (1.0 - 1.0 / 100.0);
        let exact: [f64; 10] = from_fn(|k| 12.0 * gain * (0.5 - (k as f64 + 0.5) / 10.0));
        let mut planner = Planner::new(scheme, 10).end_at([1.0, 0.0]);
        let plan = planner.solve([0.0; 2]).unwrap();
        assert_close(plan.controls().as_flattened(), &exact, 1e-6);
        assert_close(&[plan.cost()], &[6.0 * gain * price], 1e-7);
    }
    check(CART.rk4(0.1), 1.0);
    check(CART.gauss(0.1), 1.0);
    let mut owned = CART.rk4(0.1).owned();
    owned.price = 2.0;
    check(owned, 2.0);
}

#[test]
fn the_planner_keeps_a_held_constraint() {
    // Four steps move the cart by (3 u₀ + u₁) / 16, and unconstrained u₀ would be 4.8.
    fn check(scheme: impl ControlProblem<2, 1>) {
        let mut planner = Planner::new(scheme, 4).end_at([1.0, 0.0]);
        let plan = planner.solve([0.0; 2]).unwrap();
        assert_close(
            plan.controls().as_flattened(),
            &[4.5, 2.5, -2.5, -4.5],
            1e-6,
        );
    }
    let cart = Cart { most: 4.5, ..CART };
    check(cart.rk4(0.25));
    check(cart.gauss(0.25));
}

#[test]
fn extremals_of_a_held_scheme() {
    // p' = (2, 3 - 2 h), and u = p'₀ h / 2 + p'₁ = 2.5.
    let start = State::new([0.0, 1.0], [2.0, 3.0]);
    let ends = [
        CART.rk4(0.5).extremals().step(start),
        CART.gauss(0.5).extremals().step(start),
    ];
    for end in ends.map(Result::unwrap) {
        assert_close(&[end.q, end.p].concat(), &[0.8125, 2.25, 2.0, 2.0], 1e-12);
    }
}

#[test]
fn the_handle_describes_rk4() {
    let (scheme, mut a) = (CART.rk4(0.5), Matrix4::zeros());
    (a[(1, 0)], a[(2, 1)], a[(3, 2)]) = (0.5, 0.5, 1.0);
    let tableau = scheme.tableau();
    assert_eq!((tableau.a, tableau.m), (a, Matrix4::identity()));
    assert_eq!(tableau.weights, [1.0, 2.0, 2.0, 1.0].map(|b| b / 6.0));
    assert_eq!(
        (tableau.b, tableau.nodes),
        (tableau.weights, [0.0, 0.5, 0.5, 1.0])
    );
    let stages = scheme.stages(0, [0.0, 1.0], [2.0, 2.0], [4.0]).unwrap();
    assert_eq!(stages.q, [[0.0, 1.0], [0.25, 2.0], [0.5, 2.0], [1.0, 3.0]]);
    assert_eq!(stages.w, [[1.0, 4.0], [2.0, 4.0], [2.0, 4.0], [3.0, 4.0]]);
    // The costate is (2, 3 - 2 t), and each stage has it at the time of its node.
    let costates = [2.0, 3.0, 2.0, 2.5, 2.0, 2.5, 2.0, 2.0];
    assert_close(stages.p.as_flattened(), &costates, 1e-15);
}

#[control_problem(
    schemes(rk4 = hold(rk4), gauss = hold(gauss(2))),
    velocity = |_q: [f64; 1], u: [f64; 1]| u,
    cost = |_q: [f64; 1], u: [f64; 1]| u[0] * u[0],
    terminal_cost = |q: [f64; 1]| q[0] * q[0],
    control_bounds = || [(-2.0, 2.0)],
)]
struct Slide;

#[test]
fn the_bellman_loop_takes_a_held_scheme() {
    // J = q² / (1 + T), and the best control is constant.
    let grid = Grid::new([Axis::new(-2.0, 2.0, 41)]).unwrap();
    let rk4 = Bellman::new(Slide.rk4(0.25), &grid).solve(4).unwrap();
    let gauss = Bellman::new(Slide.gauss(0.25), &grid).solve(4).unwrap();
    let found = [rk4.value(0, [1.0]).unwrap(), gauss.value(0, [1.0]).unwrap()];
    assert_close(&found, &[0.5; 2], 1e-6);
}

/// The dynamics whose Runge–Kutta step [`Quadrotor`] writes out by hand.
struct Flight;

#[control_problem(schemes(hold(rk4)))]
impl Flight {
    fn velocity(&self, q: [f64; 12], u: [f64; 4]) -> [f64; 12] {
        let (g, arm, drag, j) = (9.81, 0.2, 0.02, [0.01, 0.012, 0.02]);
        let [(sr, cr), (sp, cp), (sy, cy)] = [q[3], q[4], q[5]].map(f64::sin_cos);
        let (wx, wy, wz) = (q[9], q[10], q[11]);
        let (a, turn) = (u.iter().sum::<f64>(), (sr * wy + cr * wz) / cp);
        [
            q[6],
            q[7],
            q[8],
            wx + sp * turn,
            cr * wy - sr * wz,
            turn,
            a * (cy * sp * cr + sy * sr),
            a * (sy * sp * cr - cy * sr),
            a * cp * cr - g,
            (arm * (u[1] - u[3]) + (j[1] - j[2]) * wy * wz) / j[0],
            (arm * (u[2] - u[0]) + (j[2] - j[0]) * wz * wx) / j[1],
            (drag * (u[0] - u[1] + u[2] - u[3]) + (j[0] - j[1]) * wx * wy) / j[2],
        ]
    }

    fn cost(&self, _q: [f64; 12], u: [f64; 4]) -> f64 {
        u.iter().map(|u| u * u).sum()
    }
}

#[test]
fn twelve_states_agree_with_the_step_written_by_hand() {
    let (scheme, q, u) = (Flight.hold(Quadrotor::H), sample(1), sample(3));
    assert_close(&step(scheme, q, u)[..12], &Quadrotor.next(q, u), 1e-14);
    check_problem(scheme);
}

#[control_problem(
    show,
    schemes(hold(rk4)),
    velocity = |q: [f64; 3], u: [f64; 1]| [q[2].cos(), q[2].sin(), u[0]],
    target = |q: [f64; 3]| q[0].hypot(q[1]) - 0.1,
)]
struct Dubins;

#[test]
fn equal_stages_are_computed_once() {
    // The heading is the same at both middle stages, which leaves three sines with their cosines.
    let counts = Dubins::GENERATED
        .lines()
        .find(|line| line.starts_with("// rk4"));
    assert_eq!(
        counts.unwrap().split_whitespace().nth(5),
        Some("3"),
        "{counts:?}"
    );
}
